//! Finding the source names of mailboxes, pools and ports, which the nucleus knows only by handle.
//!
//! The owner's variables are searched for the handle. Where the optimiser has left a variable no place in
//! memory, its name follows from the order of declaration, which is the order in which objects are made.

use rc3502_image::{
    CellId, Extent, ExtentSource, Notation, ProgramInfo, Shielded, Storage, TypeId, TypeKind,
};
use rc3502_view::{Handle, Object, ObjectKind};
use rustc_hash::FxHashMap;

use super::Nucleus;

/// Components of one process's variables that are looked at: twice what a segment has room for.
const MOST_COMPONENTS: u32 = 1 << 16;
/// Levels of arrays and records that are looked into.
const DEEPEST: usize = 16;

impl Nucleus<'_> {
    /// The name of a mailbox, pool or port in its owner's program, such as `inbox` or `lines(3).input`.
    pub fn object_name(&self, handle: Handle) -> String {
        let siblings = self.view.object(handle).map(|object| self.named_objects(object.owner));
        let found = siblings.into_iter().flatten().find(|(object, _)| object.handle == handle);
        found.map_or_else(|| "?".to_owned(), |(_, name)| name)
    }

    /// The objects of a process with their names, oldest first.
    pub fn named_objects(&self, owner: Handle) -> Vec<(Object, String)> {
        let mut found = Found::default();
        if let Some(program) = self.program(owner) {
            Search { nucleus: self, owner, program, budget: MOST_COMPONENTS, found: &mut found }.variables();
        }
        let mut seen = [0; 4];
        let name = |object: Object| {
            let (kind, word) = match object.kind {
                ObjectKind::Mailbox => (0, "mailbox"),
                ObjectKind::Pool { .. } => (1, "pool"),
                ObjectKind::Port { .. } => (2, "port"),
                ObjectKind::Region { .. } => (3, "region"),
            };
            seen[kind] += 1;
            let name = (found.held.get(&object.handle))
                .or_else(|| found.declared.get(kind)?.get(seen[kind] - 1))
                .or_else(|| found.pointed_at.get(&object.handle));
            let name = name.cloned().unwrap_or_else(|| format!("{word}#{}", seen[kind]));
            (object, name)
        };
        self.view.objects(owner).into_iter().map(name).collect()
    }
}

#[derive(Default)]
struct Found {
    held: FxHashMap<Handle, String>,
    pointed_at: FxHashMap<Handle, String>,
    /// Mailboxes, pools and ports in order of declaration.
    declared: [Vec<String>; 3],
    /// Set by a declaration of an unknown number of objects, after which the order tells nothing.
    order_is_lost: bool,
}

struct Search<'a> {
    nucleus: &'a Nucleus<'a>,
    owner: Handle,
    program: &'a ProgramInfo,
    budget: u32,
    found: &'a mut Found,
}

impl<'a> Search<'a> {
    fn variables(&mut self) {
        let source = &self.nucleus.debug.source;
        let routine = self.program.routine.and_then(|id| source.routines.get(id.index()));
        let variables =
            routine.iter().flat_map(|it| &it.variables).filter_map(|id| source.variables.get(id.index()));
        for variable in variables.filter(|variable| !variable.is_parameter && variable.lines.is_none()) {
            let offset = match variable.storage {
                Storage::Direct(cell) => self.place(cell),
                Storage::Indirect { offset, segment: None } => self.place(offset).map(|at| self.word(at)),
                _ => None,
            };
            self.object(&variable.name, variable.ty, offset, 0);
        }
    }

    fn object(&mut self, name: &str, ty: TypeId, offset: Option<u16>, depth: usize) {
        if self.budget == 0 || !self.leads_to_objects(ty, depth) {
            return;
        }
        self.budget -= 1;
        let handle = offset.map(|at| Handle(self.word(at)));
        let moved = |by: Option<i32>| Some(offset?.wrapping_add(by? as u16));
        match self.kind(ty) {
            Some(&TypeKind::Shielded(shielded)) => {
                self.found.held.extend(handle.map(|handle| (handle, name.to_owned())));
                if let (Some(kind), false) = (kind_number(shielded), self.found.order_is_lost) {
                    self.found.declared[kind].push(name.to_owned());
                }
            }
            Some(TypeKind::Pointer { .. }) => {
                if let Some(handle) =
                    handle.and_then(|pointer| self.nucleus.view.mailbox_of_pointer(pointer.0))
                {
                    self.found.pointed_at.entry(handle).or_insert_with(|| format!("{name}^"));
                }
            }
            Some(TypeKind::Record { fields }) => {
                for field in fields {
                    let at = moved(self.extent(&field.offset));
                    self.object(&format!("{name}.{}", field.name), field.ty, at, depth + 1);
                }
            }
            Some(TypeKind::Array { index, element, stride, .. }) => {
                let Some((low, high, notation)) = self.bounds(*index) else {
                    self.found.order_is_lost = true;
                    return;
                };
                let stride = self.extent(stride);
                for (position, value) in (low..=high).enumerate() {
                    if self.budget == 0 {
                        break;
                    }
                    self.budget -= 1;
                    let at = moved(stride.map(|stride| stride.wrapping_mul(position as i32)));
                    self.object(&format!("{name}({})", spelt(value, notation)), *element, at, depth + 1);
                }
            }
            _ => {}
        }
    }

    /// Whether a type is or holds a mailbox, pool or port, or a pointer to a mailbox.
    fn leads_to_objects(&mut self, ty: TypeId, depth: usize) -> bool {
        if depth > DEEPEST || self.budget == 0 {
            return false;
        }
        match self.kind(ty) {
            Some(&TypeKind::Shielded(shielded)) => kind_number(shielded).is_some(),
            Some(&TypeKind::Pointer { target: Some(target), far: false }) => {
                self.kind(target) == Some(&TypeKind::Shielded(Shielded::Mailbox))
            }
            Some(TypeKind::Record { fields }) => {
                self.budget -= 1;
                fields.iter().any(|field| self.leads_to_objects(field.ty, depth + 1))
            }
            Some(&TypeKind::Array { element, .. }) => self.leads_to_objects(element, depth + 1),
            _ => false,
        }
    }

    fn kind(&self, ty: TypeId) -> Option<&'a TypeKind> {
        self.nucleus.debug.source.types.get(ty.index()).map(|ty| &ty.kind)
    }

    fn bounds(&self, index: TypeId) -> Option<(i32, i32, &'a Notation)> {
        let TypeKind::Ordinal { low, high, notation, .. } = self.kind(index)? else { return None };
        Some((self.extent(low)?, self.extent(high)?, notation))
    }

    fn extent(&self, extent: &Extent) -> Option<i32> {
        extent.evaluate(self)
    }

    fn place(&self, cell: CellId) -> Option<u16> {
        self.program.globals.iter().find(|global| global.cell == cell).map(|global| global.offset)
    }

    fn word(&self, offset: u16) -> u16 {
        self.nucleus.view.word(self.owner, offset)
    }
}

impl ExtentSource for Search<'_> {
    fn cell(&self, cell: CellId) -> Option<u32> {
        self.place(cell).map(|at| u32::from(self.word(at)) | u32::from(self.word(at.wrapping_add(2))) << 16)
    }
}

fn kind_number(shielded: Shielded) -> Option<usize> {
    [Shielded::Mailbox, Shielded::Pool, Shielded::Port].iter().position(|&kind| kind == shielded)
}

fn spelt(value: i32, notation: &Notation) -> String {
    let name = match notation {
        Notation::Character => {
            u8::try_from(value).ok().filter(u8::is_ascii_graphic).map(|c| format!("'{}'", c as char))
        }
        _ => notation.name_of(value.into()).map(str::to_owned),
    };
    name.unwrap_or_else(|| value.to_string())
}

//! The debug information about routines, variables and types.

use rc3502_image as image;
use rc3502_image::{BitOrder, DebugType, Extent, Notation, TagTest, TypeKind};
use rc3502_ir::{Address, Slot, Width};
use rc3502_lower::{lines_of, origin};

use super::Lowering;
use super::places::{Home, Part};
use crate::tree::{Body, RoutineId, RoutineKind, Storage, VariableId};
use crate::types::{self, Kind, Ordinal, Record, Reference, TypeId};

/// The most names of values that subranges repeat; further subranges are shown as numbers.
const REPEATED_NAMES: usize = 200_000;
/// The fields of a file that are worth seeing.
const FILE_FIELDS: [&str; 6] = ["name", "mode", "trap", "errs", "at_eof", "at_eoln"];
/// Deeper variants are shown whatever their tags are.
const MAX_TAG_TESTS: usize = 8;

/// Where the upper bounds of a super array are, from this dimension on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Bounds {
    None,
    Parameter(VariableId, usize),
    Pointer(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum DebugKey {
    Type(TypeId, Bounds),
    /// The index of an array, and the characters of an `LSTRING`.
    Index(TypeId, Bounds),
    Characters(TypeId, Bounds),
}

impl Lowering<'_> {
    pub(super) fn describe_routines(&mut self, blocks: &[RoutineId]) {
        rc3502_lower::describe_files(self.map, image::Language::MsPascal, &mut self.code.module.source);
        for &id in blocks {
            let routine = self.routine(id);
            let Body::Block(block) = &routine.body else { continue };
            if block.heading.is_none() {
                continue;
            }
            let kind = match routine.kind {
                RoutineKind::Program => image::RoutineKind::Program,
                RoutineKind::Module => image::RoutineKind::Module,
                RoutineKind::Routine if routine.result.is_some() => image::RoutineKind::Function,
                RoutineKind::Routine => image::RoutineKind::Procedure,
            };
            let heading = origin(self.map, block.heading);
            let first = block
                .statements
                .iter()
                .map(|statement| statement.span)
                .find(|span| span.start > block.begin.start);
            let line = |span| {
                Some(origin(self.map, span))
                    .filter(|place| place.file == heading.file)
                    .map_or(heading.line, |place| place.line)
            };
            let described = image::Routine {
                name: self.names.text(routine.name).to_owned(),
                kind,
                parent: routine.parent.and_then(|parent| self.debug_routines.get(&parent).copied()),
                static_link: None,
                file: heading.file,
                first_line: heading.line,
                body_line: line(first.unwrap_or(block.begin)),
                last_line: line(block.end),
                variables: Vec::new(),
            };
            let number = self.code.add_debug_routine(described);
            self.debug_routines.insert(id, number);
        }
    }

    pub(super) fn describe_variables(&mut self, id: RoutineId) {
        let (routine, Some(&number)) = (self.routine(id), self.debug_routines.get(&id)) else { return };
        for &variable in routine.result.iter().chain(&routine.parameters).chain(&routine.variables) {
            if let Some(described) = self.describe_variable(variable) {
                self.code.add_debug_variable(number, described);
            }
        }
        for (name, value) in &routine.constants {
            let mut bytes = value.bytes(self.types).unwrap_or_default().to_vec();
            bytes.resize(self.size(value.ty).into(), 0);
            let (name, ty) = (self.names.text(*name).to_owned(), self.debug_type(value.ty, Bounds::None));
            let storage = image::Storage::Constant(bytes);
            self.code.add_debug_variable(
                number,
                image::Variable { name, ty, storage, is_parameter: false, lines: None },
            );
        }
        if routine.is_passed {
            self.describe_link(id, number);
        }
    }

    /// A routine that is passed may belong to another activation of its parent than the nearest.
    fn describe_link(&mut self, id: RoutineId, number: image::RoutineId) {
        let Some((parent, anchor)) =
            self.frames.linked_to(id).and_then(|parent| Some((parent, self.frame_of(parent)?)))
        else {
            return;
        };
        let cell = self.debug.tracked(Home::Link(id), 2);
        let slot = self.code.function.add_slot(Slot { size: 2, cells: vec![cell] });
        self.code.store(Width::Word, Address::slot(slot), anchor);
        let link = image::StaticLink { link: cell.cell, target: self.debug.cell(Home::Anchor(parent)) };
        self.code.module.source.routines[number.index()].static_link = Some(link);
    }

    fn describe_variable(&mut self, id: VariableId) -> Option<image::Variable> {
        let variable = self.variable(id);
        let home = if let Storage::Same(partner) = variable.storage { partner } else { id };
        let home = if let Storage::Same(partner) = self.variable(home).storage { partner } else { home };
        let storage = match self.variable(home).storage {
            Storage::Static => {
                self.global(home);
                image::Storage::Direct(self.debug.cell(Home::Of(home, Part::Object)))
            }
            _ if self.variable(home).owner != variable.owner => return None,
            Storage::Local => image::Storage::Direct(self.debug.cell(Home::Of(home, Part::Object))),
            Storage::Indirect { far } => image::Storage::Indirect {
                offset: self.debug.cell(Home::Of(home, Part::Offset)),
                segment: far.then(|| self.debug.cell(Home::Of(home, Part::Segment))),
            },
            _ => return None,
        };
        Some(image::Variable {
            // The record whose fields `WITH` makes visible has no name.
            name: variable.name.map_or("", |name| self.names.text(name)).to_owned(),
            ty: self.debug_type(variable.ty, Bounds::Parameter(id, 0)),
            storage,
            is_parameter: variable.is_parameter,
            lines: variable.scope.map(|scope| lines_of(self.map, scope)),
        })
    }

    /// Comes last, since types can point to each other in circles.
    pub(super) fn describe_targets(&mut self) {
        while let Some((pointer, DebugKey::Type(ty, bounds))) = self.debug.next_pointer() {
            let described = self.debug_type(ty, bounds);
            if let TypeKind::Pointer { target, .. } = &mut self.code.module.source.types[pointer.index()].kind
            {
                *target = Some(described);
            }
        }
    }

    fn add_type(
        &mut self,
        key: DebugKey,
        name: String,
        size: Extent,
        kind: TypeKind,
        target: Option<DebugKey>,
    ) -> image::TypeId {
        self.debug.add_type(
            &mut self.code,
            key,
            DebugType { name, size, kind, parameters: Vec::new() },
            target,
        )
    }

    fn debug_type(&mut self, ty: TypeId, bounds: Bounds) -> image::TypeId {
        let bounds = if self.types.is_super(ty) { bounds } else { Bounds::None };
        if let Some(known) = self.debug.known_type(&DebugKey::Type(ty, bounds)) {
            return known;
        }
        let (kind, size) = (self.debug_kind(ty, bounds), self.extent_of(ty, bounds));
        let is_named = self.types[ty].name.is_some() || self.types.is_text(ty);
        let name = if is_named { self.types.describe(ty).to_lowercase() } else { String::new() };
        let target = self.types.reference(ty).map(|(_, target)| DebugKey::Type(target, Bounds::Pointer(0)));
        self.add_type(DebugKey::Type(ty, bounds), name, size, kind, target)
    }

    fn debug_kind(&mut self, ty: TypeId, bounds: Bounds) -> TypeKind {
        match &self.types[ty].kind {
            Kind::Ordinal(ordinal) => {
                self.ordinal_kind(*ordinal, Extent::Constant(ordinal.high), ordinal.host != ty)
            }
            Kind::Integer4 => TypeKind::Ordinal {
                low: Extent::Constant(-i32::MAX),
                high: Extent::Constant(i32::MAX),
                signed: true,
                notation: Notation::Number,
            },
            Kind::Real => TypeKind::Real,
            Kind::Reference(reference, _) => {
                TypeKind::Pointer { target: None, far: *reference == Reference::Ads }
            }
            Kind::Nil => TypeKind::Pointer { target: None, far: false },
            Kind::Array(_) | Kind::Super(_) if self.types.is_lstring(ty) => {
                let (kind, size) = (self.array_kind(ty, bounds, 1), self.upper_bound(ty, bounds));
                TypeKind::Varying {
                    length_bytes: 1,
                    elements: self.add_type(
                        DebugKey::Characters(ty, bounds),
                        String::new(),
                        size,
                        kind,
                        None,
                    ),
                }
            }
            Kind::Array(_) | Kind::Super(_) => self.array_kind(ty, bounds, 0),
            Kind::Record(_) | Kind::File(_) if self.types.file(ty).is_some() => self.file_kind(ty),
            Kind::Record(record) => {
                let mut fields = Vec::new();
                self.describe_fields(record, &record.part, &mut Vec::new(), &mut fields);
                TypeKind::Record { fields }
            }
            Kind::Set(base) => {
                let element = self.debug_type(base.unwrap_or(TypeId::BYTE), Bounds::None);
                TypeKind::Set { element, first: Extent::Constant(0), order: BitOrder::HighFirst }
            }
            Kind::Routine(_) => TypeKind::Procedure,
            Kind::File(_) | Kind::Error | Kind::Nothing => TypeKind::Opaque,
        }
    }

    fn ordinal_kind(&mut self, range: Ordinal, high: Extent, repeats_names: bool) -> TypeKind {
        let names = self.types.values(range.host);
        self.repeated_names += names.filter(|_| repeats_names).map_or(0, |names| names.len());
        let notation = match (range.host, names) {
            (TypeId::CHAR, _) => Notation::Character,
            (TypeId::BOOLEAN, _) => Notation::Boolean,
            (_, Some(names)) if !repeats_names || self.repeated_names <= REPEATED_NAMES => {
                Notation::Names(names.iter().map(|name| name.to_string()).collect())
            }
            _ => Notation::Number,
        };
        TypeKind::Ordinal { low: Extent::Constant(range.low), high, signed: range.is_signed(), notation }
    }

    fn upper_bound(&mut self, ty: TypeId, bounds: Bounds) -> Extent {
        match bounds {
            Bounds::None => Extent::Constant(self.types.array(ty).map_or(0, |array| array.index.high)),
            Bounds::Parameter(id, dimension) => {
                Extent::Cell(self.debug.cell(Home::Of(id, Part::Bound(dimension))))
            }
            Bounds::Pointer(dimension) => Extent::InPointer(2 + 2 * dimension as u16),
        }
    }

    fn inner(&self, element: TypeId, bounds: Bounds) -> Bounds {
        match bounds {
            Bounds::Parameter(id, dimension) if self.types.is_super(element) => {
                Bounds::Parameter(id, dimension + 1)
            }
            Bounds::Pointer(dimension) if self.types.is_super(element) => Bounds::Pointer(dimension + 1),
            _ => Bounds::None,
        }
    }

    /// The first `skipped` elements are left out.
    fn array_kind(&mut self, ty: TypeId, bounds: Bounds, skipped: i32) -> TypeKind {
        let array = self.types.array(ty).expect("it is an array");
        let (inner, high) = (self.inner(array.element, bounds), self.upper_bound(ty, bounds));
        let index = self.ordinal_kind(Ordinal { low: array.index.low + skipped, ..array.index }, high, true);
        TypeKind::Array {
            index: self.add_type(
                DebugKey::Index(ty, bounds),
                String::new(),
                Extent::Constant(2),
                index,
                None,
            ),
            element: self.debug_type(array.element, inner),
            packed_bits: None,
            stride: self.extent_of(array.element, inner),
        }
    }

    fn extent_of(&mut self, ty: TypeId, bounds: Bounds) -> Extent {
        let Kind::Super(array) = self.types[ty].kind else {
            return Extent::Constant(self.size(ty).into());
        };
        if self.types.rank(ty) > MAX_TAG_TESTS {
            return Extent::Unknown;
        }
        let count = Extent::Sum(
            Box::new(self.upper_bound(ty, bounds)),
            Box::new(Extent::Constant(1 - array.index.low)),
        );
        let bytes = Extent::Product(
            Box::new(count),
            Box::new(self.extent_of(array.element, self.inner(array.element, bounds))),
        );
        Extent::Mask(Box::new(Extent::Sum(Box::new(bytes), Box::new(Extent::Constant(1)))), !1)
    }

    fn field(&mut self, name: &str, ty: TypeId, offset: u16, present_if: Vec<TagTest>) -> image::Field {
        let ty = self.debug_type(ty, Bounds::None);
        image::Field {
            name: name.to_owned(),
            ty,
            offset: Extent::Constant(offset.into()),
            bits: None,
            present_if,
        }
    }

    fn describe_fields(
        &mut self,
        record: &Record,
        part: &types::Part,
        tests: &mut Vec<TagTest>,
        out: &mut Vec<image::Field>,
    ) {
        let tag_field = part.tag.as_ref().and_then(|tag| tag.field);
        for field in part.fixed.clone().chain(tag_field).map(|index| &record.fields[index]) {
            out.push(self.field(self.names.text(field.name), field.ty, field.offset, tests.clone()));
        }
        let around = tests.len();
        for variant in part.tag.iter().flat_map(|tag| &tag.variants) {
            let is_small = around < MAX_TAG_TESTS && variant.values.len() <= 256;
            tests.extend(tag_field.filter(|_| is_small).map(|field| TagTest {
                field: self.names.text(record.fields[field].name).to_owned(),
                ranges: variant.values.clone(),
            }));
            self.describe_fields(record, &variant.part, tests, out);
            tests.truncate(around);
        }
    }

    fn file_kind(&mut self, ty: TypeId) -> TypeKind {
        let block = self.types.record(self.types.control_block).expect("FCBFQQ is a record");
        let find = |name: &str| Some(block.fields[*block.by_name.get(&self.names.get(name)?)?]);
        let shown: Vec<_> = FILE_FIELDS.iter().filter_map(|&name| Some((name, find(name)?))).collect();
        let mut fields: Vec<_> = shown
            .into_iter()
            .map(|(name, field)| self.field(name, field.ty, field.offset, Vec::new()))
            .collect();
        if let Kind::File(file) = self.types[ty].kind {
            fields.push(self.field(
                "buffer",
                file.component,
                self.size(self.types.control_block),
                Vec::new(),
            ));
        }
        TypeKind::Record { fields }
    }
}

//! Where objects lie.

use std::rc::Rc;

use rc3502_ir::{
    Address, BinaryOp, Condition, Global, GlobalId, Operand, Owner, ProgramId, Slot, Type, Width,
};
use rc3502_lower::{Emit, Test};
use smallvec::{SmallVec, smallvec};

use super::faults::Failure;
use super::{Lowering, Value};
use crate::syntax::Checks;
use crate::tree::{Expr, ExprKind, RoutineId, Storage, VariableId};
use crate::types::{Ordinal, Reference, TypeId};

/// A piece of storage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Home {
    Of(VariableId, Part),
    /// A word in a routine's frame whose address stands for the activation.
    Anchor(RoutineId),
    /// Holds the address of the enclosing routine's anchor, for the debugger.
    Link(RoutineId),
}

/// A variable itself, or a word of the reference by which it is reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Object,
    Offset,
    Segment,
    Bound(usize),
}

#[derive(Clone)]
pub struct Place {
    pub address: Address,
    /// The upper bounds of a super array.
    pub bounds: SmallVec<[Operand; 1]>,
}

impl From<Address> for Place {
    fn from(address: Address) -> Place {
        Place { address, bounds: SmallVec::new() }
    }
}

/// Whether a constant must be copied into the process's segment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    Near,
    Any,
}

impl Lowering<'_> {
    pub(super) fn owner(&self) -> Owner {
        let is_called_anywhere = self.is_library || self.tree.is_joined;
        if is_called_anywhere { Owner::EveryProcess } else { Owner::Program(ProgramId::default()) }
    }

    /// Static variables start as zeros, as they do in the original.
    pub(super) fn global(&mut self, id: VariableId) -> GlobalId {
        if let Some(&global) = self.globals.get(&id) {
            return global;
        }
        let variable = self.variable(id);
        let size =
            self.types[variable.ty].size.max(self.sizes.get(&id).copied().unwrap_or(0)).min(0xFFFF) as u16;
        let mut initial = Vec::new();
        for (offset, bytes) in &variable.initial {
            let end = usize::from(*offset) + bytes.len();
            initial.resize(initial.len().max(end), 0);
            initial[usize::from(*offset)..end].copy_from_slice(bytes);
        }
        initial.truncate(size.into());
        let name = variable.name.map_or("started", |name| self.names.text(name));
        let cells = vec![self.debug.tracked(Home::Of(id, Part::Object), self.size(variable.ty))];
        let cells = if self.is_library { Vec::new() } else { cells };
        let global = Global { initial: Some(initial), cells, ..Global::new(name, self.owner(), size) };
        let global = self.code.module.add_global(global);
        self.globals.insert(id, global);
        global
    }

    pub(super) fn fuse_neighbours(&mut self) {
        for &owner in &self.tree.contiguous {
            let variables = self.routine(owner).variables.iter().copied();
            let statics: Vec<VariableId> =
                variables.filter(|&id| self.variable(id).storage == Storage::Static).collect();
            let globals: Vec<GlobalId> = statics.iter().map(|&id| self.global(id)).collect();
            // More than this does not fit, as the linker will say.
            if statics.iter().map(|&id| u64::from(self.types[self.variable(id).ty].size) + 1).sum::<u64>()
                < 0xFFFF
            {
                self.code.module.fuse_globals(&globals);
            }
        }
    }

    pub(super) fn home(&mut self, id: VariableId, part: Part) -> Address {
        let home = Home::Of(id, part);
        if let Some(&address) = self.current.homes.get(&home) {
            return address;
        }
        let variable = self.variable(id);
        let size = if part == Part::Object { self.size(variable.ty) } else { 2 };
        let cell = self.debug.tracked(home, size);
        if variable.owner != self.current.activation.routine {
            return self.frames.capture(&mut self.code, self.current.activation, variable.owner, home, cell);
        }
        let is_seen = !self.is_library && (variable.name.is_some() || variable.scope.is_some());
        let slot =
            self.code.function.add_slot(Slot { size, cells: if is_seen { vec![cell] } else { Vec::new() } });
        self.current.homes.insert(home, Address::slot(slot));
        Address::slot(slot)
    }

    fn read_home(&mut self, id: VariableId, part: Part) -> Operand {
        let address = self.home(id, part);
        self.code.load(Width::Word, address)
    }

    /// The words of an indirect variable, in the order in which they are passed.
    pub(super) fn reference_parts(&self, id: VariableId) -> impl Iterator<Item = Part> + use<> {
        let variable = self.variable(id);
        let segment = (variable.storage == Storage::Indirect { far: true }).then_some(Part::Segment);
        (0..self.types.rank(variable.ty)).map(Part::Bound).chain(segment).chain([Part::Offset])
    }

    pub(super) fn bind(&mut self, id: VariableId, words: impl IntoIterator<Item = Operand>) {
        for (part, word) in self.reference_parts(id).zip(words) {
            let address = self.home(id, part);
            self.code.store(Width::Word, address, word);
        }
    }

    /// The words by which an object is passed.
    pub(super) fn reference(&mut self, object: &Expr, is_far: bool) -> Vec<Operand> {
        let Place { address, bounds } = self.place(object, if is_far { Reach::Any } else { Reach::Near });
        let segment = is_far.then(|| self.code.segment_of(address));
        bounds.into_iter().chain(segment).chain([self.code.offset_of(address)]).collect()
    }

    pub(super) fn variable_place(&mut self, id: VariableId) -> Place {
        let variable = self.variable(id);
        match variable.storage {
            Storage::Local => self.home(id, Part::Object).into(),
            Storage::Same(partner) => self.variable_place(partner),
            Storage::Static | Storage::Extern => {
                let global = self.global(id);
                self.code.module.address_of(global).into()
            }
            Storage::Absolute { segment: None, offset } => Address::near(Operand::word(offset)).into(),
            Storage::Absolute { segment: Some(segment), offset } => {
                Address::far(Operand::word(segment), Operand::word(offset)).into()
            }
            Storage::Indirect { far } => {
                let offset = self.read_home(id, Part::Offset);
                let address = if far {
                    Address::far(self.read_home(id, Part::Segment), offset)
                } else {
                    Address::near(offset)
                };
                let bounds = (0..self.types.rank(variable.ty))
                    .map(|dimension| self.read_home(id, Part::Bound(dimension)));
                Place { address, bounds: bounds.collect() }
            }
        }
    }

    pub(super) fn address(&mut self, object: &Expr) -> Address {
        self.place(object, Reach::Any).address
    }

    /// What is not a variable is put in a temporary.
    pub(super) fn place(&mut self, object: &Expr, reach: Reach) -> Place {
        match &object.kind {
            ExprKind::Variable(id) => self.variable_place(*id),
            ExprKind::Field(outer, offset) => self.place(outer, reach).address.plus((*offset).into()).into(),
            ExprKind::Index(array, index) => {
                let whole = self.place(array, reach);
                self.element(whole, array.ty, index, object.checks)
            }
            ExprKind::Dereference(reference) => self.referent(reference, object.checks),
            ExprKind::Buffer(file) => self.buffer_variable(file),
            ExprKind::View(array) => self.view(array, object.ty, reach),
            _ => self.value_in_memory(object, reach).into(),
        }
    }

    fn buffer_variable(&mut self, file: &Expr) -> Place {
        let address = self.address(file);
        let offset = self.code.offset_of(address);
        self.call_support("fill_buffer", vec![offset]);
        address.plus(self.size(self.types.control_block).into()).into()
    }

    pub(super) fn constant(&mut self, bytes: &Rc<[u8]>, reach: Reach) -> Address {
        if reach == Reach::Any {
            return self.code.constant_data(bytes);
        }
        let owner = self.owner();
        let global = *self.near_constants.entry(bytes.clone()).or_insert_with(|| {
            let global = Global::new("constant", owner, bytes.len() as u16);
            self.code.module.add_global(Global { initial: Some(bytes.to_vec()), is_constant: true, ..global })
        });
        self.code.module.address_of(global)
    }

    fn view(&mut self, array: &Expr, family: TypeId, reach: Reach) -> Place {
        let constant = array.bytes(self.types);
        let place = match &constant {
            Some(bytes) => self.constant(bytes, reach).into(),
            None => self.place(array, reach),
        };
        if family == TypeId::STRING && self.types.is_lstring(array.ty) {
            let length = constant.map_or_else(
                || self.code.load(Width::Byte, place.address),
                |bytes| i32::from(bytes[0]).into(),
            );
            return Place { address: place.address.plus(1), bounds: smallvec![length] };
        }
        let dimensions =
            std::iter::successors(self.types.array(array.ty), |outer| self.types.array(outer.element));
        let bounds = dimensions.map(|dimension| Operand::word(dimension.index.high as u16)).chain([1.into()]);
        Place { bounds: bounds.take(self.types.rank(family)).collect(), ..place }
    }

    fn element(&mut self, whole: Place, ty: TypeId, index: &Expr, checks: Checks) -> Place {
        let array = self.types.array(ty).expect("only arrays are indexed");
        let position = self.scalar(index);
        if checks.has(Checks::INDEX) {
            self.check_within(position, array.index, whole.bounds.first().copied());
        }
        let bounds: SmallVec<_> = whole.bounds.iter().skip(1).copied().collect();
        let stride = self.dynamic_size(array.element, &bounds, false);
        let (address, position) = match stride.constant() {
            Some(stride) => {
                (whole.address.plus(array.index.low.wrapping_mul(stride).wrapping_neg()), position)
            }
            None => (
                whole.address,
                self.code.binary(BinaryOp::Sub, Type::I16, position, Operand::word(array.index.low as u16)),
            ),
        };
        let bytes = self.code.binary(BinaryOp::Mul, Type::I16, position, stride);
        Place { address: self.code.indexed(address, bytes), bounds }
    }

    /// `high` takes the place of the range's own upper bound.
    pub(super) fn check_within(&mut self, value: Operand, range: Ordinal, high: Option<Operand>) {
        let failure = if range.is_signed() { Failure::SignedRange } else { Failure::UnsignedRange };
        let (low, high) = (Operand::word(range.low as u16), high.unwrap_or(Operand::word(range.high as u16)));
        if range.high <= i16::MAX.into() {
            let fault = self.fault_code(failure);
            return self.code.check_range(Type::I16, value, low, high, fault);
        }
        if range.low > 0 {
            self.require(Test::word(value, Condition::AboveOrEqual, low), failure);
        }
        self.require(Test::word(value, Condition::BelowOrEqual, high), failure);
    }

    /// The size of an object with these upper bounds. With `saturates`, one beyond a word gives the greatest.
    pub(super) fn dynamic_size(&mut self, ty: TypeId, bounds: &[Operand], saturates: bool) -> Operand {
        let (Some(array), [high, inner @ ..]) = (self.types.array(ty), bounds) else {
            return Operand::word(self.size(ty));
        };
        let stride = self.dynamic_size(array.element, inner, saturates);
        let count =
            self.code.binary(BinaryOp::Sub, Type::I16, *high, Operand::word((array.index.low - 1) as u16));
        let mut size = self.code.binary(BinaryOp::Mul, Type::I16, count, stride);
        if saturates {
            let exact = self.code.multiply_wide(rc3502_ir::Signedness::Unsigned, count, stride);
            size = self.choose(
                Test::new(Type::I32, exact, Condition::Below, 0xFFFE),
                Type::I16,
                |_| size,
                |_| Operand::word(0xFFFE),
            );
        }
        if stride.constant().is_some_and(|stride| stride % 2 == 0) {
            return size;
        }
        let (is_several, odd) =
            (self.code.truth(Test::word(size, Condition::Above, 1)), self.code.and(size, 1));
        let padding = self.code.and(odd, is_several);
        self.code.add(size, padding)
    }

    /// A pointer's bounds, then its offset.
    pub(super) fn pointer(&mut self, pointer: &Expr) -> Value {
        if self.types.is_held(pointer.ty) {
            return self.value(pointer);
        }
        let (address, words) = (self.address(pointer), i32::from(self.size(pointer.ty) / 2));
        (1..words).chain([0]).map(|word| self.code.load(Width::Word, address.plus(2 * word))).collect()
    }

    fn referent(&mut self, reference: &Expr, checks: Checks) -> Place {
        let mut words = self.pointer(reference);
        let offset = words.pop().expect("a reference has an offset");
        match self.types.reference(reference.ty) {
            Some((Reference::Ads, _)) => return Address::far(words[0], offset).into(),
            Some((Reference::Pointer, _)) if checks.has(Checks::NIL) => {
                let status = self.call_runtime("heap_check", vec![offset], &[Type::I16], &[Type::I16])[0];
                self.check_heap_status(status, offset, false);
            }
            _ => {}
        }
        Place { address: Address::near(offset), bounds: words.into_iter().collect() }
    }
}

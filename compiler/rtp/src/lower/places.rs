//! Finds objects and their parts, and reads and writes scalars in them.

use rc3502_ir::{Address, BinaryOp, Condition, Fault, Operand, Service, Type, Width};
use rc3502_lower::{Format, Place, Test};

use super::Lowering;
use super::messages::header;
use crate::tree::{Expr, ExprKind};
use crate::types::{Array, Bits, Field, PERIOD, Packing, Shielded, Term, TypeId};

impl Lowering<'_> {
    /// The place of an object, or of a temporary that holds a value.
    pub(super) fn place(&mut self, expr: &Expr) -> Place {
        match &expr.kind {
            ExprKind::Variable { variable, checked } => {
                self.check_presence(*variable, *checked);
                Place::at(self.address_of_variable(*variable))
            }
            ExprKind::Field(record, index) => {
                let whole = self.place(record);
                let field = self.types.record(record.ty).expect("a field belongs to a record").fields[*index];
                self.field(whole, &field)
            }
            ExprKind::Element { array, index, checked } => {
                let whole = self.place(array);
                let array = self.types.array(array.ty).expect("an element belongs to an array");
                self.indexed(whole, &array, index, *checked)
            }
            ExprKind::Target(pointer) => self.target(pointer, expr.ty),
            ExprKind::Attribute(holder, attribute) => {
                let message = self.message(holder);
                Place::at(header(message, attribute.offset))
            }
            ExprKind::Conform(object, equalities) => {
                let place = self.place(object);
                self.check_equalities(equalities);
                place
            }
            ExprKind::Bytes(bytes) => Place::at(self.code.constant_data(bytes)),
            _ => Place::at(self.copy_of(expr)),
        }
    }

    /// The address of an object or value. An irregular structure is copied to whole bytes first.
    pub(super) fn address(&mut self, expr: &Expr) -> Address {
        let place = self.place(expr);
        self.regular(place, expr.ty)
    }

    pub(super) fn regular(&mut self, place: Place, ty: TypeId) -> Address {
        if place.bit == Operand::ZERO {
            return place.address;
        }
        let bytes = self.size_of(ty);
        let copy = self.code.temporary(bytes);
        self.code.copy(Place::at(copy), place, bytes);
        copy
    }

    fn target(&mut self, pointer: &Expr, ty: TypeId) -> Place {
        let pointer = self.scalar(pointer);
        self.code.require(Test::is_set(pointer), Fault::NilPointer);
        if self.types.shielded(ty) != Some(Shielded::Mailbox) {
            return Place::at(Address::near(pointer));
        }
        // The nucleus keeps what a pointer to a mailbox means, so that it is valid in every process.
        let pointer = self.code.service(Service::PointedMailbox, vec![pointer]);
        let handle = Address::slot(self.code.slot(2));
        self.code.store(Width::Word, handle, pointer);
        Place::at(handle)
    }

    pub(super) fn field(&mut self, record: Place, field: &Field) -> Place {
        let offset = self.term(field.offset, Type::I16);
        let address = self.code.indexed(record.address, offset);
        let Some(Bits { first, width }) = field.bits else { return record.part_at(address, None) };
        let first = self.term(first, Type::I16);
        let bit = self.code.add(record.bit, first);
        self.bit_field(address, bit, width)
    }

    fn bit_field(&mut self, address: Address, bit: Operand, width: Option<Term>) -> Place {
        let mut place =
            self.code.place_at(address, bit, width.and_then(Term::constant).map(|width| width as u8));
        place.computed_width =
            width.filter(|width| width.is_dynamic()).map(|width| self.term(width, Type::I16));
        place
    }

    fn packed_element(&mut self, whole: Place, width: Term, position: Operand, ty: Type) -> Place {
        if let Some(width) = width.constant() {
            return self.code.packed_element(whole, Packing::of(width as u8), position, ty);
        }
        let periods = self.code.shift_right(ty, position, PERIOD.ilog2() as i32);
        let [periods, position] = [periods, position].map(|value| self.code.resize(value, ty, Type::I16));
        let (bits, within) = (self.term(width, Type::I16), self.code.and(position, PERIOD as i32 - 1));
        let [period_bits, bit] = [(PERIOD as i32).into(), within]
            .map(|position| self.call_packed("element_bit", vec![bits, position]));
        let period_bytes = self.code.shift_right(Type::I16, period_bits, 3);
        let bytes = self.code.binary(BinaryOp::Mul, Type::I16, periods, period_bytes);
        let (address, bit) = (self.code.indexed(whole.address, bytes), self.code.add(bit, whole.bit));
        self.bit_field(address, bit, Some(width))
    }

    pub(super) fn call_packed(&mut self, name: &str, arguments: Vec<Operand>) -> Operand {
        self.code.call_written(include_str!("packed.ir"), name, arguments)
    }

    fn indexed(&mut self, whole: Place, array: &Array, index: &Expr, checked: bool) -> Place {
        let (value, from) = (self.scalar(index), self.value_type(index.ty));
        if checked {
            self.check_bounds(value, from, array.index, Fault::Index);
        }
        let low = self.types.ordinal(array.index).map_or(0.into(), |ordinal| ordinal.low);
        if let Some(packing) = array.packing {
            let ty = self.value_type(array.index);
            let (value, low) = (self.code.resize(value, from, ty), self.term(low, ty));
            let position = self.code.binary(BinaryOp::Sub, ty, value, low);
            return self.packed_element(whole, packing, position, ty);
        }
        let value = self.code.resize(value, from, Type::I16);
        match low.constant().zip(self.types.size(array.element)) {
            Some((low, stride)) => {
                let origin = whole.address.plus(low.wrapping_mul(-stride) as i32);
                self.element(whole.part_at(origin, None), array, value)
            }
            None => {
                let low = self.term(low, Type::I16);
                let position = self.code.binary(BinaryOp::Sub, Type::I16, value, low);
                self.element(whole, array, position)
            }
        }
    }

    /// The element that has `position`, of type `ty`, others before it.
    pub(super) fn nth_element(&mut self, whole: Place, array: &Array, position: Operand, ty: Type) -> Place {
        match array.packing {
            Some(packing) => self.packed_element(whole, packing, position, ty),
            None => self.element(whole, array, position),
        }
    }

    /// The element of whole bytes that has `position` others before it.
    pub(super) fn element(&mut self, whole: Place, array: &Array, position: Operand) -> Place {
        let stride = self.size_of(array.element);
        let bytes = self.code.binary(BinaryOp::Mul, Type::I16, position, stride);
        whole.part_at(self.code.indexed(whole.address, bytes), None)
    }

    fn format(&self, ty: TypeId) -> Format {
        let signed = self.types.hull(ty).is_some_and(|hull| hull.low < 0);
        Format::new(self.types.size(ty).unwrap_or(2) as u16, signed, self.value_type(ty))
    }

    pub(super) fn load(&mut self, place: Place, ty: TypeId) -> Operand {
        let Some(width) = place.computed_width else { return self.code.load_scalar(place, self.format(ty)) };
        let low = self.types.ordinal(ty).map_or(Term::ZERO, |ordinal| ordinal.low);
        let ([segment, offset], low) = (self.code.far(place.address), self.term(low, Type::I32));
        let value = self.call_packed("packed_load", vec![segment, offset, place.bit, width, low]);
        self.code.resize(value, Type::I32, self.value_type(ty))
    }

    pub(super) fn holds_value(&mut self, place: Place, ty: TypeId, value: i32) -> Test {
        match place.computed_width {
            Some(_) => Test::new(self.value_type(ty), self.load(place, ty), Condition::Equal, value),
            None => self.code.holds_value(place, self.format(ty), value),
        }
    }

    pub(super) fn store(&mut self, place: Place, ty: TypeId, value: Operand) {
        let Some(width) = place.computed_width else {
            return self.code.store_scalar(place, self.format(ty), value);
        };
        let ([segment, offset], value) =
            (self.code.far(place.address), self.code.resize(value, self.value_type(ty), Type::I32));
        self.call_packed("packed_store", vec![segment, offset, place.bit, width, value]);
    }
}

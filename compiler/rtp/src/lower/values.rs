//! Structured values that are not constant (manual 3.8.3).
//!
//! All parts are evaluated and checked before the first is stored. So a value can be built right in
//! the variable that it is assigned to, however large that is and whatever the parts read of it.

use std::rc::Rc;

use rc3502_ir::{Address, BinaryOp, Condition, Fault, Op, Operand, Type, Width};
use rc3502_lower::{Emit, Place, Test};

use super::Lowering;
use crate::tree::{Expr, ExprKind, Item};
use crate::types::{Array, Hull, Traits, TypeId};

/// A value that can be stored without any further evaluation.
pub enum Prepared {
    Zeros,
    Scalar(Operand),
    Constant(Rc<[u8]>),
    Copy(Address),
    Record(Vec<Prepared>),
    /// Each element with the number of times that it is repeated.
    Array(Vec<(Operand, Prepared)>),
}

pub fn is_structured_value(value: &Expr) -> bool {
    match &value.kind {
        ExprKind::Conform(inner, _) => is_structured_value(inner),
        kind => matches!(kind, ExprKind::Structured { .. }),
    }
}

impl Lowering<'_> {
    pub(super) fn prepare(&mut self, value: &Expr) -> Prepared {
        match &value.kind {
            _ if self.types.is_scalar(value.ty) => Prepared::Scalar(self.scalar(value)),
            ExprKind::Bytes(bytes) => Prepared::Constant(bytes.clone()),
            ExprKind::Conform(inner, equalities) => {
                let prepared = self.prepare(inner);
                self.check_equalities(equalities);
                prepared
            }
            ExprKind::Structured { setup, items } => {
                setup.iter().for_each(|statement| self.statement_kind(statement));
                match self.types.array(value.ty) {
                    Some(array) => self.prepare_array(&array, items),
                    None => Prepared::Record(items.iter().map(|item| self.prepare_item(item)).collect()),
                }
            }
            _ => Prepared::Copy(self.copy_of(value)),
        }
    }

    fn prepare_item(&mut self, item: &Item) -> Prepared {
        item.value.as_ref().map_or(Prepared::Zeros, |value| self.prepare(value))
    }

    /// What holds the number of an array's elements, unsigned.
    fn count_type(&self, array: &Array) -> Type {
        let is_short = self.types.terms.hull(array.count).within(Hull::WORD) || array.packing.is_none();
        if is_short { Type::I16 } else { Type::I32 }
    }

    fn prepare_array(&mut self, array: &Array, items: &[Item]) -> Prepared {
        let ty = self.count_type(array);
        let (mut left, mut elements) = (self.term(array.count, ty), Vec::new());
        for item in items {
            let count = item.count.as_ref().map_or(1.into(), |count| self.repetitions(count, ty));
            elements.push((count, self.prepare_item(item)));
            self.code.require(Test::new(ty, count, Condition::BelowOrEqual, left), Fault::ValueCount);
            left = self.code.binary(BinaryOp::Sub, ty, left, count);
        }
        self.code.require(Test::new(ty, left, Condition::Equal, 0), Fault::ValueCount);
        Prepared::Array(elements)
    }

    /// As an unsigned value of type `ty`.
    fn repetitions(&mut self, count: &Expr, ty: Type) -> Operand {
        let (value, from) = (self.scalar(count), self.value_type(count.ty));
        let most = if (from, ty) == (Type::I32, Type::I16) { Hull::WORD.high as i32 } else { from.range().1 };
        self.code.check_range(from, value, 0, most, Fault::ValueCount);
        self.code.resize(value, from, ty)
    }

    pub(super) fn build(&mut self, at: Address, ty: TypeId, value: &Prepared) {
        if self.types.has(ty, Traits::GAPS.or(Traits::UNUSED)) || self.needs_zeros(ty, value) {
            let bytes = self.size_of(ty);
            self.code.fill(at, 0, bytes);
        }
        self.store_prepared(Place::at(at), ty, value);
    }

    /// Bits are stored among their neighbours, which should not be undefined.
    fn needs_zeros(&self, ty: TypeId, value: &Prepared) -> bool {
        match (value, self.types.record(ty), self.types.array(ty)) {
            (Prepared::Record(values), Some(record), _) => record
                .fields
                .iter()
                .zip(values)
                .any(|(field, value)| field.bits.is_some() || self.needs_zeros(field.ty, value)),
            (Prepared::Array(values), _, Some(array)) => {
                array.packing.is_some()
                    || values.iter().any(|(_, value)| self.needs_zeros(array.element, value))
            }
            _ => matches!(value, Prepared::Zeros),
        }
    }

    fn store_prepared(&mut self, to: Place, ty: TypeId, value: &Prepared) {
        match value {
            Prepared::Zeros => {}
            Prepared::Scalar(value) => self.store(to, ty, *value),
            Prepared::Constant(bytes) if to.bit == Operand::ZERO => {
                self.code.store_constant(to.address, bytes)
            }
            Prepared::Constant(bytes) => {
                let from = Prepared::Copy(self.code.constant_data(bytes));
                self.store_prepared(to, ty, &from);
            }
            Prepared::Copy(from) => {
                let bytes = self.size_of(ty);
                self.code.copy(to, Place::at(*from), bytes);
            }
            Prepared::Record(values) => {
                let record = self.types.record(ty).expect("the value is of a record type").clone();
                for (field, value) in
                    record.fields.iter().zip(values).filter(|(field, _)| field.name.is_some())
                {
                    let place = self.field(to, field);
                    self.store_prepared(place, field.ty, value);
                }
            }
            Prepared::Array(values) => {
                let array = self.types.array(ty).expect("the value is of an array type");
                let count_type = self.count_type(&array);
                values.iter().fold(Operand::ZERO, |first, (count, value)| {
                    self.store_elements(to, &array, first, *count, value);
                    self.code.binary(BinaryOp::Add, count_type, first, *count)
                });
            }
        }
    }

    fn store_elements(
        &mut self,
        whole: Place,
        array: &Array,
        first: Operand,
        count: Operand,
        value: &Prepared,
    ) {
        let (element, ty) = (array.element, self.count_type(array));
        let is_plain =
            array.packing.is_none() && whole.bit == Operand::ZERO && self.value_type(element) == Type::I16;
        match *value {
            Prepared::Zeros => {}
            Prepared::Scalar(Operand::ZERO) if array.packing.is_some() => {}
            Prepared::Scalar(value) if is_plain && count != Operand::Constant(1) => {
                let width = if self.types.size(element) == Some(1) { Width::Byte } else { Width::Word };
                let to = self.element(whole, array, first).address;
                self.code.effect(Op::Fill { width, to, value, count });
            }
            _ => self.repeat_in(ty, count, |lowering, index| {
                let position = lowering.code.binary(BinaryOp::Add, ty, first, index);
                let to = lowering.nth_element(whole, array, position, ty);
                lowering.store_prepared(to, element, value);
            }),
        }
    }
}

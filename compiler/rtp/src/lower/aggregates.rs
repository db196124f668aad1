//! Arrays, records and strings: assigning and copying them.

use rc3502_ir::{Address, Operand};
use rc3502_lower::{Emit, Place};

use super::Lowering;
use super::values::is_structured_value;
use crate::tree::{Expr, ExprKind};
use crate::types::TypeId;

impl Lowering<'_> {
    /// Runs the statement `target := value`, whose place has been found.
    pub(super) fn assign(&mut self, target: Place, ty: TypeId, value: &Expr) {
        if self.types.is_scalar(ty) {
            let value = self.scalar(value);
            return self.store(target, ty, value);
        }
        self.scoped(|lowering| match &value.kind {
            ExprKind::Bytes(bytes) if target.bit == Operand::ZERO => {
                lowering.code.store_constant(target.address, bytes)
            }
            _ if target.bit == Operand::ZERO && is_structured_value(value) => {
                let prepared = lowering.prepare(value);
                lowering.build(target.address, ty, &prepared);
            }
            ExprKind::Convert { value, checked } if lowering.types.is_set(ty) => {
                lowering.store_set(target.address, ty, value, *checked)
            }
            ExprKind::Convert { value, .. } => lowering.store_string(target.address, ty, value),
            ExprKind::Snapshot(object) => lowering.assign(target, ty, object),
            _ => {
                let (from, bytes) = (lowering.place(value), lowering.size_of(ty));
                lowering.code.copy(target, from, bytes);
            }
        });
    }

    /// A temporary that holds the value, and that nothing else knows.
    pub(super) fn copy_of(&mut self, value: &Expr) -> Address {
        let ty = value.ty;
        match &value.kind {
            ExprKind::Call(call) if !self.types.is_scalar(ty) => self.call(call, ty).address(),
            ExprKind::Conform(inner, equalities) if !self.types.is_scalar(ty) => {
                let address = self.copy_of(inner);
                self.check_equalities(equalities);
                address
            }
            ExprKind::Structured { .. } => {
                let (prepared, address) = (self.prepare(value), self.room_for(ty));
                self.build(address, ty, &prepared);
                address
            }
            ExprKind::Set(_) | ExprKind::Binary(..) if self.types.is_set(ty) => {
                let address = self.room_for(ty);
                self.scoped(|lowering| lowering.store_set(address, ty, value, false));
                address
            }
            // The size of a part of a function's result is known only after the call.
            ExprKind::Field(..) | ExprKind::Element { .. } if !self.types.is_scalar(ty) => {
                let (from, address, bytes) = (self.place(value), self.room_for(ty), self.size_of(ty));
                self.code.copy(Place::at(address), from, bytes);
                address
            }
            ExprKind::Snapshot(object) => self.copy_of(object),
            _ => {
                let address = self.room_for(ty);
                self.assign(Place::at(address), ty, value);
                address
            }
        }
    }

    pub(super) fn room_for(&mut self, ty: TypeId) -> Address {
        let bytes = self.size_of(ty);
        self.code.temporary(bytes)
    }

    fn store_string(&mut self, to: Address, ty: TypeId, value: &Expr) {
        let from = (self.address(value), self.size_of(value.ty));
        let to = (to, self.size_of(ty));
        self.code.copy_padded(to, from, self.rules().string_padding);
    }
}

//! Finds signs that a program reaches one static variable through the address of another.
//!
//! The original lays them out in the order of their declarations. Doing so keeps them out of registers, so it is done
//! only on such a sign.

use std::collections::{BTreeMap, BTreeSet};

use super::Checker;
use crate::tree::{Expr, ExprKind, RoutineId, Storage, VariableId};
use crate::types::TypeId;

#[derive(Default)]
pub struct Neighbours {
    certain: BTreeSet<RoutineId>,
    /// Those with a simple variable whose address is taken, which counts if any offset is changed.
    with_simple_address: BTreeSet<RoutineId>,
    changes_offsets: bool,
    /// The variable whose address has been taken as a number. A second one is a sign.
    measured: BTreeMap<RoutineId, VariableId>,
}

impl Neighbours {
    pub fn owners(&self) -> Vec<RoutineId> {
        let doubtful = self.with_simple_address.iter().filter(|_| self.changes_offsets);
        self.certain.iter().chain(doubtful).copied().collect::<BTreeSet<_>>().into_iter().collect()
    }
}

impl Checker<'_, '_> {
    /// The static variable that an address leads into, and how far.
    fn addressed(&self, address: &Expr) -> Option<(VariableId, u16)> {
        match &address.kind {
            ExprKind::Convert(address) => self.addressed(address),
            ExprKind::Address(object) => {
                self.fixed_place(object).filter(|place| self.variable(place.0).storage == Storage::Static)
            }
            _ => None,
        }
    }

    pub(super) fn note_address(&mut self, object: &Expr) {
        if let ExprKind::Variable(id) = object.kind
            && self.variable(id).storage == Storage::Static
            && self.types().is_held(object.ty)
        {
            self.neighbours.with_simple_address.insert(self.variable(id).owner);
        }
    }

    pub(super) fn note_change(&mut self, object: &Expr) {
        if let ExprKind::Field(address, 0) = &object.kind {
            self.neighbours.changes_offsets |= self.types().reference(address.ty).is_some();
        }
    }

    pub(super) fn note_offset_taken(&mut self, address: &Expr) {
        if let Some((id, _)) = self.addressed(address) {
            let owner = self.variable(id).owner;
            if self.neighbours.measured.insert(owner, id).is_some_and(|other| other != id) {
                self.neighbours.certain.insert(owner);
            }
        }
    }

    /// The arguments of a predeclared routine, of which only the moves and fills take addresses and a count.
    pub(super) fn note_block_move(&mut self, arguments: &[Expr]) {
        let Some(count) =
            arguments.iter().find(|argument| argument.ty == TypeId::WORD).and_then(Expr::as_number)
        else {
            return;
        };
        for argument in arguments {
            if let Some((id, offset)) = self.addressed(argument)
                && u32::from(offset) + count as u32 > self.types()[self.variable(id).ty].size
            {
                self.neighbours.certain.insert(self.variable(id).owner);
            }
        }
    }
}

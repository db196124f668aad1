//! Arrays, records and strings: copying and filling them.

use std::rc::Rc;

use rc3502_ir::{Address, Op, Operand, Width};

use super::Lowering;
use super::places::Place;
use super::values::is_structured_value;
use crate::tree::{Expr, ExprKind};
use crate::types::TypeId;

/// A constant of at most this many bytes is stored by instructions, not copied from data.
const IMMEDIATE_BYTES: usize = 8;
/// A word that is repeated over this many bytes of a constant is filled in, not copied.
const RUN_BYTES: usize = 32;

impl Lowering<'_> {
    /// Runs the statement `target := value`, whose place has been found.
    pub(super) fn assign(&mut self, target: Place, ty: TypeId, value: &Expr) {
        if self.types.is_scalar(ty) {
            let value = self.scalar(value);
            return self.store(target, ty, value);
        }
        self.scoped(|lowering| match &value.kind {
            ExprKind::Bytes(bytes) if target.bit == Operand::ZERO => {
                lowering.store_constant(target.address, bytes)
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
                lowering.copy(target, from, bytes);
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
                self.copy(Place::at(address), from, bytes);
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
        self.temporary(bytes)
    }

    pub(super) fn copy(&mut self, to: Place, from: Place, bytes: Operand) {
        match (to.first_bit(), from.first_bit()) {
            _ if bytes == Operand::ZERO => {}
            (0, 0) => self.code.effect(Op::Copy { to: to.address, from: from.address, bytes }),
            _ => self.repeat(bytes, |lowering, index| {
                let [to, from] = [to, from].map(|place| {
                    Place::bits(lowering.code.indexed(place.address, index), place.first_bit(), Some(8))
                });
                let byte = lowering.load(from, TypeId::BYTE);
                lowering.store(to, TypeId::BYTE, byte);
            }),
        }
    }

    pub(super) fn fill(&mut self, to: Address, byte: u8, bytes: Operand) {
        match bytes.constant().map(|bytes| bytes as u16) {
            Some(0) => {}
            Some(count) if usize::from(count) <= IMMEDIATE_BYTES => {
                self.store_immediate(to, &vec![byte; count.into()])
            }
            Some(count) if count % 2 == 0 => self.fill_words(to, [byte; 2], count / 2),
            _ => self.code.effect(Op::Fill {
                width: Width::Byte,
                to,
                value: i32::from(byte).into(),
                count: bytes,
            }),
        }
    }

    fn fill_words(&mut self, to: Address, word: [u8; 2], count: u16) {
        let (value, count) = (Operand::word(u16::from_le_bytes(word)), Operand::word(count));
        self.code.effect(Op::Fill { width: Width::Word, to, value, count });
    }

    fn store_immediate(&mut self, to: Address, bytes: &[u8]) {
        for (index, chunk) in (0..).zip(bytes.chunks(2)) {
            match *chunk {
                [low, high] => self.code.store(
                    Width::Word,
                    to.plus(2 * index),
                    Operand::word(u16::from_le_bytes([low, high])),
                ),
                _ => self.code.store(Width::Byte, to.plus(2 * index), i32::from(chunk[0])),
            }
        }
    }

    pub(super) fn store_constant(&mut self, to: Address, bytes: &[u8]) {
        let (mut copied_from, mut at) = (0, 0);
        while let Some(&word) = bytes[at..].first_chunk::<2>() {
            let run = 2 * bytes[at..].chunks_exact(2).take_while(|other| *other == word).count();
            if run >= RUN_BYTES || run == bytes.len() && run > IMMEDIATE_BYTES {
                self.store_bytes(to.plus(copied_from as i32), &bytes[copied_from..at]);
                self.fill_words(to.plus(at as i32), word, (run / 2) as u16);
                copied_from = at + run;
            }
            at += run;
        }
        self.store_bytes(to.plus(copied_from as i32), &bytes[copied_from..]);
    }

    fn store_bytes(&mut self, to: Address, bytes: &[u8]) {
        if bytes.len() <= IMMEDIATE_BYTES {
            return self.store_immediate(to, bytes);
        }
        let from = self.constant_data(&Rc::from(bytes));
        self.code.effect(Op::Copy { to, from, bytes: Operand::word(bytes.len() as u16) });
    }

    /// Copies what fits of `from`, and fills the rest with `padding`.
    pub(super) fn copy_padded(&mut self, to: (Address, Operand), from: (Address, Operand), padding: u8) {
        let copied = self.least(to.1, from.1);
        self.copy(Place::at(to.0), Place::at(from.0), copied);
        if copied != to.1 {
            let (rest, bytes) = (self.code.indexed(to.0, copied), self.subtract(to.1, copied));
            self.fill(rest, padding, bytes);
        }
    }

    fn store_string(&mut self, to: Address, ty: TypeId, value: &Expr) {
        let from = (self.address(value), self.size_of(value.ty));
        let to = (to, self.size_of(ty));
        self.copy_padded(to, from, self.rules().string_padding);
    }
}

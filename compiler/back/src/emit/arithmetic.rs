//! Arithmetic, shifts and comparisons.

use rc3502_abi::FaultCode;
use rc3502_assembler::Reg16::AX;
use rc3502_assembler::{AluOp, Cond, Instruction, Operand, Plain, Reg16, ShiftCount, ShiftOp, UnaryOp};

use super::Emitter;
use super::operands::{high_byte, is_memory, low_byte, register_of};
use crate::code::Code;
use crate::mir::{Address, Size, Src, Var, is_commutative};
use crate::registers::RegSet;

/// From here on, rotating the other way and masking is quicker than shifting a whole word.
const SHORTEST_SHIFT_BY_ROTATION: u8 = 10;
/// The same for a register whose bytes can be moved.
const SHORTEST_SHIFT_BY_ROTATION_OF_HALVES: u8 = 13;

fn names(operand: Operand, register: Reg16) -> bool {
    RegSet::in_operand(operand).contains(register)
}

impl Emitter<'_> {
    /// The register that an operand is, if the instruction is the last to need it.
    fn expendable(&self, operand: Operand) -> Option<Reg16> {
        register_of(operand).filter(|&register| !self.preserved.contains(register))
    }

    /// Has `compute` write a register of `class`, from where the value goes to `to`.
    pub(super) fn computed(&mut self, to: Var, class: RegSet, compute: impl FnOnce(&mut Self, Reg16)) {
        let to = self.operand(to);
        let register = register_of(to).filter(|&register| class.contains(register));
        let register = register.unwrap_or_else(|| self.scratch(class));
        compute(self, register);
        self.mov(to, register);
    }

    /// Has `change` turn a copy of `from` into `to`.
    pub(super) fn in_place(
        &mut self,
        to: Var,
        from: Src,
        works_on_memory: bool,
        change: impl FnOnce(&mut Self, Operand),
    ) {
        let (to, from) = (self.operand(to), self.plain(from));
        let work = match self.expendable(from) {
            _ if !is_memory(to) || to == from && works_on_memory => to,
            Some(register) => register.into(),
            None => self.scratch(RegSet::ALL).into(),
        };
        self.mov(work, from);
        change(self, work);
        self.mov(to, work);
    }

    pub(super) fn load_byte(&mut self, to: Var, from: Address, extend: bool) {
        let place = self.operand(to);
        let from = self.address(from, RegSet::NONE, register_of(place));
        if register_of(place).is_some_and(|register| !register.has_halves()) {
            self.mov(place, Operand::Mem16(from));
            if extend {
                self.op(Instruction::Alu(AluOp::And, place, 0xFF.into()));
            }
            return;
        }
        self.computed(to, RegSet::WITH_HALVES, |this, register| {
            this.mov(register.low(), Operand::Mem8(from));
            if extend {
                this.mov(register.high(), 0);
            }
        });
    }

    pub(super) fn alu(&mut self, op: AluOp, to: Var, left: Src, right: Src, sets_flags: bool) {
        let to = self.operand(to);
        let (in_left, in_right) = (self.registers_in(left), self.registers_in(right));
        let mut left = self.source(left, Size::Word, in_right, to);
        let mut right = self.source(right, Size::Word, in_left, to);
        let target = register_of(to);
        let is_blocked = |operand| target.is_some_and(|register| names(operand, register));
        let is_better_first = right == to
            || is_blocked(right) && !is_blocked(left)
            || is_memory(to) && self.expendable(right).is_some();
        if is_commutative(op) && left != to && is_better_first {
            std::mem::swap(&mut left, &mut right);
        }
        if let (AluOp::And, false, Some(register), Some(byte)) = (op, sets_flags, target, low_byte(left))
            && register.has_halves()
            && right == 0xFF.into()
        {
            self.mov(register.low(), byte);
            return self.mov(register.high(), 0);
        }
        if left == to {
            let right = if is_memory(to) { self.beside_memory(Size::Word, right) } else { right };
            return self.op(Instruction::Alu(op, to, right));
        }
        if op == AluOp::Sub && !sets_flags && right == to && target.is_some() && !is_blocked(left) {
            self.op(Instruction::Unary(UnaryOp::Neg, to));
            return self.op(Instruction::Alu(AluOp::Add, to, left));
        }
        let work = target.filter(|_| !is_blocked(right)).or(self.expendable(left));
        let work = work.unwrap_or_else(|| self.scratch(RegSet::ALL));
        self.mov(work, left);
        self.op(Instruction::Alu(op, work.into(), right));
        self.mov(to, work);
    }

    pub(super) fn update(
        &mut self,
        op: AluOp,
        size: Size,
        place: Address,
        by: Src,
        overflow: Option<FaultCode>,
    ) {
        let (place, by) = self.place_and_value(size, place, by);
        self.op(Instruction::Alu(op, place, by));
        if let Some(fault) = overflow {
            let undo = Instruction::Alu(if op == AluOp::Add { AluOp::Sub } else { AluOp::Add }, place, by);
            self.code.push(Code::choice(Cond::O, Vec::new(), vec![undo.into(), Code::Fail(fault)]));
        }
    }

    fn shift_bits(&mut self, op: ShiftOp, value: Operand, count: u8) {
        (0..count).for_each(|_| self.op(Instruction::Shift(op, value, ShiftCount::One)));
    }

    /// A shift by CL takes 4 clocks for each bit and 12 to set up, so single shifts are never slower.
    pub(super) fn shift(&mut self, op: ShiftOp, value: Operand, count: u8) {
        let halves = low_byte(value).zip(high_byte(value));
        let rotates = count
            >= if halves.is_some() {
                SHORTEST_SHIFT_BY_ROTATION_OF_HALVES
            } else {
                SHORTEST_SHIFT_BY_ROTATION
            };
        match (op, halves) {
            (ShiftOp::Sar, _) if count == 15 => {
                self.shift_bits(ShiftOp::Shl, value, 1);
                self.op(Instruction::Alu(AluOp::Sbb, value, value));
            }
            (ShiftOp::Shl, _) if rotates => {
                self.op(Instruction::Alu(AluOp::And, value, (0xFFFF >> count).into()));
                self.shift_bits(ShiftOp::Ror, value, 16 - count);
            }
            (ShiftOp::Shr, _) if rotates => {
                self.shift_bits(ShiftOp::Rol, value, 16 - count);
                self.op(Instruction::Alu(AluOp::And, value, (0xFFFF >> count).into()));
            }
            (_, Some((low, high))) if count >= 8 => {
                let (to, from) = if op == ShiftOp::Shl { (high, low) } else { (low, high) };
                self.mov(to, from);
                if op != ShiftOp::Sar {
                    self.mov(from, 0);
                } else if value == AX.into() {
                    self.op(Instruction::Plain(Plain::Cbw));
                } else {
                    self.shift_bits(ShiftOp::Shl, high, 1);
                    self.op(Instruction::Alu(AluOp::Sbb, high, high));
                }
                self.shift_bits(op, value, count - 8);
            }
            _ => self.shift_bits(op, value, count),
        }
    }

    /// Negative numbers are rare enough to be corrected out of line.
    pub(super) fn signed_mask(&mut self, value: Operand, mask: i32, gives_remainder: bool) {
        let with = |op, constant: i32| Instruction::Alu(op, value, constant.into());
        let correction = if gives_remainder {
            self.op(with(AluOp::And, mask | 0x8000));
            vec![
                Instruction::Unary(UnaryOp::Dec, value),
                with(AluOp::Or, !mask),
                Instruction::Unary(UnaryOp::Inc, value),
            ]
        } else {
            self.op(Instruction::Test(value, value));
            vec![with(AluOp::Add, mask)]
        };
        self.code.push(Code::choice(Cond::S, Vec::new(), correction.into_iter().map(Code::from).collect()));
    }

    /// Two operands that can stand in one instruction.
    fn pair(&mut self, size: Size, left: Src, right: Src) -> (Operand, Operand) {
        let (in_left, in_right) = (self.registers_in(left), self.registers_in(right));
        let nowhere = Operand::from(0);
        let mut left = self.source(left, size, in_right, nowhere);
        let mut right = self.source(right, size, in_left, nowhere);
        if size == Size::Byte {
            for operand in [&mut left, &mut right] {
                *operand = low_byte(*operand).unwrap_or_else(|| self.in_byte_register(*operand));
            }
        }
        if is_memory(left) && is_memory(right) {
            left = self.beside_memory(size, left);
        }
        (left, right)
    }

    pub(super) fn compare(&mut self, size: Size, left: Src, right: Src) {
        let (left, right) = self.pair(size, left, right);
        self.op(Instruction::Alu(AluOp::Cmp, left, right));
    }

    pub(super) fn test(&mut self, size: Size, left: Src, right: Src) {
        let Some(mask) = right.constant() else {
            let (left, right) = self.pair(size, left, right);
            return self.op(Instruction::Test(left, right));
        };
        let mask = if size == Size::Byte { mask & 0xFF } else { mask & 0xFFFF };
        let left = self.source(left, size, RegSet::NONE, 0.into());
        self.op(match (low_byte(left), high_byte(left)) {
            (Some(low), _) if mask <= 0xFF => Instruction::Test(low, mask.into()),
            (_, Some(high)) if mask & 0xFF == 0 => Instruction::Test(high, (mask >> 8).into()),
            _ => Instruction::Test(left, mask.into()),
        });
    }

    pub(super) fn set_if(&mut self, cond: Cond, to: Var) {
        self.computed(to, RegSet::ALL, |this, register| {
            let value = register.into();
            if let Cond::B | Cond::Ae = cond {
                this.op(Instruction::Alu(AluOp::Sbb, value, value));
                this.op(Instruction::Unary(if cond == Cond::B { UnaryOp::Neg } else { UnaryOp::Inc }, value));
            } else {
                this.mov(value, 0);
                this.code
                    .push(Code::unless(cond.negated(), vec![Instruction::Unary(UnaryOp::Inc, value).into()]));
            }
        });
    }
}

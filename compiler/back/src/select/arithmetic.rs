//! Addition, logic, shifts and conversions, in 16 and 32 bits.

use rc3502_assembler::Reg16::{AX, CX, DX};
use rc3502_assembler::{AluOp, Cond, Instruction, Plain, Reg16, ShiftCount, ShiftOp, UnaryOp};
use rc3502_ir::{BinaryOp, Conversion, FaultCode, Operand, Type};

use super::{Number, Selector, Words};
use crate::code::Code;
use crate::helpers::Helper;
use crate::mir::{Action, Fixed, Op, Src, is_commutative};
use crate::registers::Resources;

/// Up to here, shifting a double a bit at a time beats shifting its words and merging them.
const LONGEST_BITWISE_SHIFT: u8 = 6;

impl Selector<'_> {
    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        ty: Type,
        left: Number,
        right: Number,
        overflow: Option<FaultCode>,
    ) -> Words {
        let logic = |this: &mut Self, op| {
            let low = this.alu(op, left.low(), right.low());
            [low, if ty == Type::I32 { this.alu(op, left.words[1], right.words[1]) } else { Src::ZERO }]
        };
        match op {
            BinaryOp::Add => self.sum(AluOp::Add, ty, left.words, right.words, overflow),
            BinaryOp::Sub => self.sum(AluOp::Sub, ty, left.words, right.words, overflow),
            BinaryOp::And => logic(self, AluOp::And),
            BinaryOp::Or => logic(self, AluOp::Or),
            BinaryOp::Xor => logic(self, AluOp::Xor),
            BinaryOp::ShiftLeft => self.shift(ShiftOp::Shl, ty, left, right),
            BinaryOp::ShiftRightSigned if left.range.0 < 0 => self.shift(ShiftOp::Sar, ty, left, right),
            BinaryOp::ShiftRight | BinaryOp::ShiftRightSigned => self.shift(ShiftOp::Shr, ty, left, right),
            _ => unreachable!("multiplication and division are selected elsewhere"),
        }
    }

    /// `op` is `Add` or `Sub`.
    pub(super) fn sum(
        &mut self,
        op: AluOp,
        ty: Type,
        left: Words,
        right: Words,
        overflow: Option<FaultCode>,
    ) -> Words {
        let words = match ty {
            Type::I16 if op == AluOp::Sub && left[0] == Src::ZERO => {
                let sets_flags = overflow.is_some();
                [self.define(|to| Op::Unary { op: UnaryOp::Neg, to, from: right[0], sets_flags }), Src::ZERO]
            }
            Type::I16 if overflow.is_some() => [self.alu_with_flags(op, left[0], right[0]), Src::ZERO],
            Type::I16 => [self.alu(op, left[0], right[0]), Src::ZERO],
            Type::I32 => {
                let low = self.alu_with_flags(op, left[0], right[0]);
                let carrying = if op == AluOp::Add { AluOp::Adc } else { AluOp::Sbb };
                [low, self.alu_with_flags(carrying, left[1], right[1])]
            }
        };
        if let Some(fault) = overflow {
            self.push(Op::FailIf { cond: Cond::O, fault });
        }
        words
    }

    /// An operation whose flags do not matter, left out where a constant decides it.
    pub(super) fn alu(&mut self, op: AluOp, mut left: Src, mut right: Src) -> Src {
        if is_commutative(op)
            && (left.constant().is_some() || matches!((left, right), (Src::Imm(_), Src::Var(_))))
        {
            std::mem::swap(&mut left, &mut right);
        }
        match (op, left, right.constant()) {
            (AluOp::And, _, Some(0)) | (AluOp::Or, _, Some(-1)) => right,
            (AluOp::And, _, Some(-1)) | (_, _, Some(0)) => left,
            (AluOp::Add, Src::Imm(imm), Some(more)) => {
                imm.constant().map_or(Src::Imm(imm + more), |value| Src::word(value + more))
            }
            (AluOp::Xor, _, Some(-1)) => {
                self.define(|to| Op::Unary { op: UnaryOp::Not, to, from: left, sets_flags: false })
            }
            _ => self.define(|to| Op::Alu { op, to, left, right, sets_flags: false }),
        }
    }

    pub(super) fn alu_with_flags(&mut self, op: AluOp, mut left: Src, mut right: Src) -> Src {
        if is_commutative(op) && matches!(left, Src::Imm(_)) {
            std::mem::swap(&mut left, &mut right);
        }
        self.define(|to| Op::Alu { op, to, left, right, sets_flags: true })
    }

    fn shift(&mut self, op: ShiftOp, ty: Type, value: Number, count: Number) -> Words {
        match (count.known(), ty) {
            (Some(count), _) => self.shift_by(op, ty, value.words, (count as u32 % ty.bits()) as u8),
            (None, Type::I16) => {
                let code = Instruction::Shift(op, AX.into(), ShiftCount::Cl);
                let [low] =
                    self.in_registers(&[(AX, value.low()), (CX, count.low())], vec![code.into()], [AX]);
                [low, Src::ZERO]
            }
            (None, Type::I32) => {
                let helper = match op {
                    ShiftOp::Shl => Helper::ShiftLeft,
                    ShiftOp::Shr => Helper::ShiftRight,
                    _ => Helper::ShiftRightSigned,
                };
                let inputs = [(AX, value.words[0]), (DX, value.words[1]), (CX, count.low())];
                self.in_registers(&inputs, vec![Code::call_helper(helper)], [AX, DX])
            }
        }
    }

    pub(super) fn shift_by(&mut self, op: ShiftOp, ty: Type, [low, high]: Words, count: u8) -> Words {
        match (ty, op, count) {
            (Type::I16, ..) => [self.shift_word(op, low, count), Src::ZERO],
            (_, ShiftOp::Shl, 16..) => [Src::ZERO, self.shift_word(op, low, count - 16)],
            (_, ShiftOp::Shr, 16..) => [self.shift_word(op, high, count - 16), Src::ZERO],
            (_, _, 16..) => [self.shift_word(op, high, count - 16), self.shift_word(op, high, 15)],
            (_, _, ..=LONGEST_BITWISE_SHIFT) => {
                (0..count).fold([low, high], |words, _| self.shift_once(op, words))
            }
            (_, ShiftOp::Shl, _) => {
                let carried = self.shift_word(ShiftOp::Shr, low, 16 - count);
                let shifted = self.shift_word(op, high, count);
                let high = self.alu(AluOp::Or, shifted, carried);
                [self.shift_word(op, low, count), high]
            }
            _ => {
                let carried = self.shift_word(ShiftOp::Shl, high, 16 - count);
                let shifted = self.shift_word(ShiftOp::Shr, low, count);
                [self.alu(AluOp::Or, shifted, carried), self.shift_word(op, high, count)]
            }
        }
    }

    fn shift_once(&mut self, op: ShiftOp, [low, high]: Words) -> Words {
        let mut step =
            |op, from, sets_flags| self.define(|to| Op::Shift { op, to, from, count: 1, sets_flags });
        if op == ShiftOp::Shl {
            [step(op, low, true), step(ShiftOp::Rcl, high, false)]
        } else {
            let high = step(op, high, true);
            [step(ShiftOp::Rcr, low, false), high]
        }
    }

    pub(super) fn shift_word(&mut self, op: ShiftOp, from: Src, count: u8) -> Src {
        match (from.constant(), op) {
            _ if count == 0 => from,
            (Some(value), ShiftOp::Shl) => Src::word(value << count),
            (Some(value), ShiftOp::Shr) => Src::word(i32::from(value as u16) >> count),
            (Some(value), ShiftOp::Sar) => Src::word(value >> count),
            _ => self.define(|to| Op::Shift { op, to, from, count, sets_flags: false }),
        }
    }

    pub(super) fn convert(&mut self, conversion: Conversion, value: Operand) -> Words {
        let number = self.number(value);
        match conversion {
            Conversion::SignExtend if number.range.0 < 0 => self.sign_extend(number.low()),
            Conversion::SignExtendByte if !number.within(-128, 127) => {
                [self.extend_byte(number.low()), Src::ZERO]
            }
            _ => [number.low(), Src::ZERO],
        }
    }

    pub(super) fn sign_extend(&mut self, low: Src) -> Words {
        [low, self.shift_word(ShiftOp::Sar, low, 15)]
    }

    pub(super) fn extend_byte(&mut self, byte: Src) -> Src {
        let [word] = self.in_registers(&[(AX, byte)], vec![Instruction::Plain(Plain::Cbw).into()], [AX]);
        word
    }

    /// Machine code that takes and gives its values in certain registers.
    pub(super) fn in_registers<const N: usize>(
        &mut self,
        inputs: &[(Reg16, Src)],
        code: Vec<Code>,
        outputs: [Reg16; N],
    ) -> [Src; N] {
        let clobbers = code.iter().fold(Resources::NONE, |all, code| all | code.effects().changes);
        self.fixed(inputs, Action::Code(code), outputs, clobbers)
    }

    pub(super) fn fixed<const N: usize>(
        &mut self,
        inputs: &[(Reg16, Src)],
        action: Action,
        outputs: [Reg16; N],
        clobbers: Resources,
    ) -> [Src; N] {
        let outputs = outputs.map(|register| (register.into(), self.var()));
        let inputs = inputs.iter().map(|&(register, src)| (register.into(), src)).collect();
        self.push(Op::Fixed(Box::new(Fixed {
            inputs,
            action,
            outputs: outputs.into_iter().collect(),
            clobbers,
        })));
        outputs.map(|(_, var)| Src::Var(var))
    }
}

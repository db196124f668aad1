//! Arithmetic that tells whether it has overflowed.

use rc3502_assembler::Reg16::{AX, BX, CX, DX};
use rc3502_assembler::{AluOp, Cond, UnaryOp};
use rc3502_ir::{BinaryOp, Condition, Signedness, Type};

use super::{Number, Selector, Words};
use crate::code::Code;
use crate::helpers::Helper;
use crate::mir::{Size, Src};

impl Selector<'_> {
    /// Gives the result, and the condition on the flags that stands for overflow.
    pub(super) fn overflowing(
        &mut self,
        op: BinaryOp,
        ty: Type,
        signedness: Signedness,
        left: Number,
        right: Number,
    ) -> (Words, Cond) {
        let is_signed = signedness == Signedness::Signed;
        if op == BinaryOp::Mul {
            return self.overflowing_product(ty, is_signed, left, right);
        }
        let op = if op == BinaryOp::Add { AluOp::Add } else { AluOp::Sub };
        let words = match ty {
            Type::I16 => [self.alu_with_flags(op, left.low(), right.low()), Src::ZERO],
            Type::I32 => self.sum(op, ty, left.words, right.words, None),
        };
        (words, if is_signed { Cond::O } else { Cond::B })
    }

    fn overflowing_product(
        &mut self,
        ty: Type,
        is_signed: bool,
        left: Number,
        right: Number,
    ) -> (Words, Cond) {
        let (left, right) = if left.known().is_some() { (right, left) } else { (left, right) };
        if let Some(factor @ 2..) = right.known() {
            let product = self.multiply(ty, left, right, None);
            let (least, greatest) = match is_signed {
                true => (ty.range().0 / factor, ty.range().1 / factor),
                false => (0, (ty.unsigned(-1) / factor as u32) as i32),
            };
            // One unsigned comparison tests both ends.
            let words = self.sum(AluOp::Sub, ty, left.words, Number::constant(least).words, None);
            let span = Number::constant(ty.wrap(i64::from(greatest) - i64::from(least)));
            return (product, self.compare(Condition::Above, ty, Number { words, range: ty.range() }, span));
        }
        if ty == Type::I16 {
            let op = if is_signed { UnaryOp::Imul } else { UnaryOp::Mul };
            let [low, _] = self.multiply_instruction(op, Size::Word, left.low(), right.low());
            return ([low, Src::ZERO], Cond::O);
        }
        let helper = if is_signed { Helper::MultiplyChecked } else { Helper::MultiplyUnsignedChecked };
        let inputs = [(AX, left.words[0]), (DX, left.words[1]), (BX, right.words[0]), (CX, right.words[1])];
        (self.in_registers(&inputs, vec![Code::call_helper(helper)], [AX, DX]), Cond::O)
    }
}

//! Multiplication. `mul` takes over 118 clocks, so constants become shifts and additions, and
//! operands that are known to be small use a narrower instruction.

use rc3502_assembler::Reg16::{AX, BX, CX, DX};
use rc3502_assembler::{AluOp, Cond, ShiftOp, UnaryOp};
use rc3502_ir::{FaultCode, Type};

use super::{Number, Selector, Words};
use crate::code::Code;
use crate::helpers::Helper;
use crate::mir::{Action, Op, Product, Size, Src};
use crate::registers::Resources;

/// A step on a double takes about 8 clocks, and the two `mul` that it replaces about 270.
const LONGEST_DOUBLE_CHAIN: u32 = 24;

/// A step from the multiplicand towards the product.
#[derive(Clone, Copy)]
enum Step {
    Shift(u8),
    /// Adds or subtracts the multiplicand.
    Combine(AluOp),
}

/// The steps that multiply by `factor`, which is not 0. A run of ones costs one subtraction.
fn chain(factor: u32) -> Vec<Step> {
    let mut steps = Vec::new();
    let mut rest = u64::from(factor);
    while rest > 1 {
        let zeros = rest.trailing_zeros();
        let (step, before) = match rest {
            _ if zeros > 0 => (Step::Shift(zeros as u8), rest >> zeros),
            7.. if rest % 4 == 3 => (Step::Combine(AluOp::Sub), rest + 1),
            _ => (Step::Combine(AluOp::Add), rest - 1),
        };
        steps.push(step);
        rest = before;
    }
    steps.reverse();
    steps
}

fn chain_length(factor: u32) -> u32 {
    let length = |step: &Step| match *step {
        Step::Shift(count) => u32::from(count % 16).min(8),
        Step::Combine(_) => 1,
    };
    chain(factor).iter().map(length).sum()
}

impl Selector<'_> {
    pub(super) fn multiply(
        &mut self,
        ty: Type,
        left: Number,
        right: Number,
        overflow: Option<FaultCode>,
    ) -> Words {
        let (left, right) = if left.known().is_some() { (right, left) } else { (left, right) };
        let (least, greatest) = ty.range();
        let corners = [left.range.0, left.range.1]
            .map(i64::from)
            .into_iter()
            .flat_map(|a| [right.range.0, right.range.1].map(|b| a * i64::from(b)));
        let fits = |product: i64| (i64::from(least)..=i64::from(greatest)).contains(&product);
        let overflow = overflow.filter(|_| !corners.clone().all(fits));
        match (ty, right.known()) {
            (Type::I16, Some(factor)) => self.multiply_by(ty, left, factor, overflow),
            (Type::I16, None) => [self.multiply_words(left, right, overflow), Src::ZERO],
            (Type::I32, factor) => {
                let muls = if left.fits_word() && right.fits_word() { 1 } else { 2 };
                match factor
                    .filter(|factor| chain_length(factor.unsigned_abs()) <= muls * LONGEST_DOUBLE_CHAIN / 2)
                {
                    Some(factor) => self.multiply_by(ty, left, factor, overflow),
                    None => self.multiply_doubles(left, right, overflow),
                }
            }
        }
    }

    pub(super) fn multiply_by(
        &mut self,
        ty: Type,
        value: Number,
        factor: i32,
        overflow: Option<FaultCode>,
    ) -> Words {
        let zero = [Src::ZERO; 2];
        match factor {
            0 => return zero,
            1 => return value.words,
            2 if overflow.is_some() => return self.sum(AluOp::Add, ty, value.words, value.words, overflow),
            -1 => return self.sum(AluOp::Sub, ty, zero, value.words, overflow),
            _ => {}
        }
        if let Some(fault) = overflow {
            self.check_multiplicand(ty, value, factor, fault);
        }
        let product = chain(factor.unsigned_abs()).into_iter().fold(value.words, |words, step| match step {
            Step::Shift(count) => self.shift_by(ShiftOp::Shl, ty, words, count),
            Step::Combine(op) => self.sum(op, ty, words, value.words, None),
        });
        if factor < 0 { self.sum(AluOp::Sub, ty, zero, product, None) } else { product }
    }

    /// Faults unless `value * factor` fits. The factor is not -1, 0 or 1.
    fn check_multiplicand(&mut self, ty: Type, value: Number, factor: i32, fault: FaultCode) {
        let (a, b) = (ty.range().0 / factor, ty.range().1 / factor);
        self.check_range(ty, value, Number::constant(a.min(b)), Number::constant(a.max(b)), fault);
    }

    fn multiply_words(&mut self, left: Number, right: Number, overflow: Option<FaultCode>) -> Src {
        let both_within = |low, high| left.within(low, high) && right.within(low, high);
        let may_be_small =
            |factor: Number| factor.range.0 < Product::GREATEST_SAFE_FACTOR / 2 && factor.range.1 > 0;
        let (op, size) = match overflow {
            _ if both_within(0, 255) => (UnaryOp::Mul, Size::Byte),
            _ if both_within(-128, 127) => (UnaryOp::Imul, Size::Byte),
            _ if may_be_small(left) && may_be_small(right) => {
                let action = Action::Multiply { kind: Product::LikelySmall { overflow }, by: right.low() };
                return self.fixed(&[(AX, left.low())], action, [AX], Resources::of(&[AX, DX]))[0];
            }
            None => (UnaryOp::Mul, Size::Word),
            Some(_) => (UnaryOp::Imul, Size::Word),
        };
        let [product, _] = self.multiply_instruction(op, size, left.low(), right.low());
        match (overflow, size) {
            (Some(fault), Size::Word) => self.push(Op::FailIf { cond: Cond::O, fault }),
            (Some(fault), Size::Byte) => {
                self.push(Op::Compare { size: Size::Word, left: product, right: Src::ZERO });
                self.push(Op::FailIf { cond: Cond::S, fault });
            }
            (None, _) => {}
        }
        product
    }

    /// The product of two bytes as a word, or of two words as a double.
    pub(super) fn multiply_instruction(&mut self, op: UnaryOp, size: Size, left: Src, by: Src) -> Words {
        let action = Action::Multiply { kind: Product::Of(op, size), by };
        match size {
            Size::Byte => [self.fixed(&[(AX, left)], action, [AX], AX.into())[0], Src::ZERO],
            Size::Word => self.fixed(&[(AX, left)], action, [AX, DX], Resources::of(&[AX, DX])),
        }
    }

    fn multiply_doubles(&mut self, left: Number, right: Number, mut overflow: Option<FaultCode>) -> Words {
        if let (Some(factor), Some(fault)) = (right.known(), overflow) {
            self.check_multiplicand(Type::I32, left, factor, fault);
            overflow = None;
        }
        if left.within(0, 0xFFFF) && right.within(0, 0xFFFF) && overflow.is_none() {
            return self.multiply_instruction(UnaryOp::Mul, Size::Word, left.low(), right.low());
        }
        if left.fits_word() && right.fits_word() {
            return self.multiply_instruction(UnaryOp::Imul, Size::Word, left.low(), right.low());
        }
        let helper = if overflow.is_some() { Helper::MultiplyChecked } else { Helper::Multiply };
        let inputs = [(AX, left.words[0]), (DX, left.words[1]), (BX, right.words[0]), (CX, right.words[1])];
        let product = self.in_registers(&inputs, vec![Code::call_helper(helper)], [AX, DX]);
        if let Some(fault) = overflow {
            self.push(Op::FailIf { cond: Cond::O, fault });
        }
        product
    }
}

//! Division. One instruction gives quotient and remainder, so a `DIV` and a `MOD` of the same
//! operands share it.

use rc3502_assembler::Reg16::{AX, BX, CX, DX};
use rc3502_assembler::{AluOp, Cond, ShiftOp, UnaryOp};
use rc3502_ir as ir;
use rc3502_ir::{BinaryOp, BlockId, FaultCode, Operand, Type};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Number, Selector, Words};
use crate::code::Code;
use crate::convention::words_in;
use crate::helpers::Helper;
use crate::mir::{Action, Division, Op, Size, Src};
use crate::registers::Resources;

/// Whether it is signed, then dividend and divisor.
type Key = (bool, Type, Operand, Operand);

#[derive(Clone, Copy)]
struct Divided {
    quotient: Words,
    remainder: Words,
}

pub(super) struct Divisions {
    remainder_wanted: FxHashSet<Key>,
    done: FxHashMap<Key, (BlockId, Divided)>,
}

fn key(op: BinaryOp, ty: Type, left: Operand, right: Operand) -> Key {
    (matches!(op, BinaryOp::Div | BinaryOp::Rem), ty, left, right)
}

fn is_remainder(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::Rem | BinaryOp::RemUnsigned)
}

impl Divisions {
    pub(super) fn new(function: &ir::Function) -> Divisions {
        let remainders = function.instructions().filter_map(|instruction| match instruction.op {
            ir::Op::Binary { op, ty, left, right, .. } if is_remainder(op) => Some(key(op, ty, left, right)),
            _ => None,
        });
        Divisions { remainder_wanted: remainders.collect(), done: FxHashMap::default() }
    }
}

/// A factor and a shift such that `x / divisor == (x * factor) >> (16 + shift)` for all `x` up to `greatest`.
fn reciprocal(divisor: u32, greatest: u32) -> Option<(u16, u8)> {
    (0..16).find_map(|shift| {
        let scale = 1u64 << (16 + shift);
        let factor = scale.div_ceil(divisor.into());
        let excess = factor * u64::from(divisor) - scale;
        (excess * u64::from(greatest) < scale).then_some((u16::try_from(factor).ok()?, shift))
    })
}

/// From this divisor on, dividends are likely enough to be less than 256 times as large.
const LEAST_DIVISOR_FOR_BYTES: u8 = 10;

fn likely_byte(divisor: Number, is_signed: bool) -> Option<Division> {
    let divisor = u8::try_from(divisor.known()?).ok()?;
    (divisor >= LEAST_DIVISOR_FOR_BYTES).then_some(Division::LikelyByte { divisor, is_signed })
}

/// Beyond this, the shifts after a multiplication by the reciprocal cost what it saves.
const LONGEST_RECIPROCAL_SHIFT: u8 = 4;

impl Selector<'_> {
    pub(super) fn division(
        &mut self,
        op: BinaryOp,
        ty: Type,
        left: Operand,
        right: Operand,
        overflow: Option<FaultCode>,
    ) -> Words {
        let key = key(op, ty, left, right);
        let (dividend, divisor) = (self.number(left), self.number(right));
        if divisor.known() == Some(0) {
            // Never reached: the check before it fails.
            return [Src::ZERO; 2];
        }
        let mut overflow = overflow.filter(|_| dividend.may_be(ty.range().0) && divisor.may_be(-1));
        let earlier = self.divisions.done.get(&key).copied();
        let earlier = earlier.filter(|(block, _)| self.shape.dominators.dominates(*block, self.source_block));
        if let Some(fault) = overflow.take_if(|_| earlier.is_some() || ty == Type::I32) {
            self.check_quotient(ty, dividend, divisor, fault);
        }
        let divided = match earlier {
            Some((_, divided)) => divided,
            None if key.0 && (dividend.range.0 < 0 || divisor.range.0 < 0) => {
                self.divide_signed(ty, dividend, divisor, overflow)
            }
            None => {
                self.divide_unsigned(ty, dividend, divisor, self.divisions.remainder_wanted.contains(&key))
            }
        };
        // Shifts are cheaper to repeat than to keep.
        if earlier.is_none() && divisor.known().is_none_or(|divisor| divisor.count_ones() != 1) {
            self.divisions.done.insert(key, (self.source_block, divided));
        }
        if is_remainder(op) { divided.remainder } else { divided.quotient }
    }

    /// Faults if the least number is divided by -1.
    fn check_quotient(&mut self, ty: Type, dividend: Number, divisor: Number, fault: FaultCode) {
        let least = Number::constant(ty.range().0);
        let mut differences = Src::ZERO;
        for index in 0..words_in(ty) {
            for (word, critical) in
                [(dividend.words[index], least.words[index]), (divisor.words[index], Src::word(-1))]
            {
                let difference = self.alu(AluOp::Xor, word, critical);
                differences = self.alu(AluOp::Or, differences, difference);
            }
        }
        let left = Src::Var(self.in_var(differences));
        self.push(Op::Compare { size: Size::Word, left, right: Src::ZERO });
        self.push(Op::FailIf { cond: Cond::E, fault });
    }

    fn divide_unsigned(
        &mut self,
        ty: Type,
        dividend: Number,
        divisor: Number,
        wants_remainder: bool,
    ) -> Divided {
        let bounds = |number: Number| match number.range {
            (low, high) if low >= 0 || high < 0 => (ty.unsigned(low), ty.unsigned(high)),
            _ => (0, ty.unsigned(-1)),
        };
        let (greatest, (least_divisor, greatest_divisor)) = (bounds(dividend).1, bounds(divisor));
        let constant = divisor.known().map(|_| least_divisor);
        if let Some(power) = constant.filter(|divisor| divisor.is_power_of_two()) {
            let quotient = self.shift_by(ShiftOp::Shr, ty, dividend.words, power.trailing_zeros() as u8);
            let remainder =
                self.binary(BinaryOp::And, ty, dividend, Number::constant((power - 1) as i32), None);
            return Divided { quotient, remainder };
        }
        let greatest_quotient = greatest / least_divisor.max(1);
        let word = |low| [low, Src::ZERO];
        if greatest_divisor <= 0xFF && greatest_quotient <= 0xFF {
            let action = Action::Divide { kind: Division::Byte, by: divisor.low() };
            let [both] = self.fixed(&[(AX, dividend.low())], action, [AX], AX.into());
            let quotient = word(self.alu(AluOp::And, both, Src::word(0xFF)));
            return Divided { quotient, remainder: word(self.shift_word(ShiftOp::Shr, both, 8)) };
        }
        if greatest_divisor > 0xFFFF || greatest_quotient > 0xFFFF {
            return self.divide_doubles(Helper::DivideUnsigned, dividend, divisor);
        }
        if greatest > 0xFFFF {
            return self.divide_instruction(Division::Long, dividend, divisor);
        }
        let by_reciprocal = constant.filter(|&divisor| !wants_remainder && !(32..=0xFF).contains(&divisor));
        match by_reciprocal.and_then(|divisor| reciprocal(divisor, greatest)) {
            Some((factor, shift @ ..=LONGEST_RECIPROCAL_SHIFT)) => {
                let factor = Src::word(factor.into());
                let [_, high] = self.multiply_instruction(UnaryOp::Mul, Size::Word, dividend.low(), factor);
                Divided {
                    quotient: word(self.shift_word(ShiftOp::Shr, high, shift)),
                    remainder: [Src::ZERO; 2],
                }
            }
            _ => self.divide_instruction(
                likely_byte(divisor, false).unwrap_or(Division::Unsigned),
                dividend,
                divisor,
            ),
        }
    }

    fn divide_signed(
        &mut self,
        ty: Type,
        dividend: Number,
        divisor: Number,
        overflow: Option<FaultCode>,
    ) -> Divided {
        let zero = [Src::ZERO; 2];
        match (ty, divisor.known()) {
            (_, Some(1)) => Divided { quotient: dividend.words, remainder: zero },
            (_, Some(-1)) => Divided {
                quotient: self.sum(AluOp::Sub, ty, zero, dividend.words, overflow),
                remainder: zero,
            },
            (_, Some(power @ 2..)) if power.count_ones() == 1 => self.divide_by_power(ty, dividend, power),
            (Type::I16, _) if divisor.range.0 > 1 => self.divide_instruction(
                likely_byte(divisor, true).unwrap_or(Division::ByPositive),
                dividend,
                divisor,
            ),
            (Type::I16, _) => self.divide_instruction(Division::Signed { overflow }, dividend, divisor),
            (Type::I32, _) => self.divide_doubles(Helper::Divide, dividend, divisor),
        }
    }

    /// A shift rounds down, so a negative dividend is first raised by the divisor less one.
    fn divide_by_power(&mut self, ty: Type, dividend: Number, power: i32) -> Divided {
        let mask = Number::constant(power - 1);
        let top = dividend.words[words_in(ty) - 1];
        let any = |words| Number { words, range: ty.range() };
        let sign = self.shift_word(ShiftOp::Sar, top, 15);
        let bias = self.binary(BinaryOp::And, ty, any([sign, sign]), mask, None);
        let masked = |to, gives_remainder| Op::SignedMask { to, from: top, mask: power - 1, gives_remainder };
        let mut raised = [Src::ZERO; 2];
        if power == 2 {
            // Subtracts -1, and 1 more unless the number is negative.
            let left = Src::Var(self.in_var(top));
            self.push(Op::Compare { size: Size::Word, left, right: Src::word(i16::MIN.into()) });
            for (raised, word) in raised.iter_mut().zip(dividend.words).take(words_in(ty)) {
                *raised = self.alu_with_flags(AluOp::Sbb, word, Src::word(-1));
            }
        } else if ty == Type::I16 {
            raised[0] = self.define(|to| masked(to, false));
        } else {
            raised = self.sum(AluOp::Add, ty, dividend.words, bias, None);
        }
        let quotient = self.shift_by(ShiftOp::Sar, ty, raised, power.trailing_zeros() as u8);
        if ty == Type::I16 {
            return Divided { quotient, remainder: [self.define(|to| masked(to, true)), Src::ZERO] };
        }
        let low_bits = self.binary(BinaryOp::And, ty, any(raised), mask, None);
        Divided { quotient, remainder: self.sum(AluOp::Sub, ty, low_bits, bias, None) }
    }

    fn divide_instruction(&mut self, kind: Division, dividend: Number, divisor: Number) -> Divided {
        let inputs = [(AX, dividend.words[0]), (DX, dividend.words[1])];
        let inputs = &inputs[..if kind == Division::Long { 2 } else { 1 }];
        let action = Action::Divide { kind, by: divisor.low() };
        let [quotient, remainder] = self.fixed(inputs, action, [AX, DX], Resources::of(&[AX, DX]));
        Divided { quotient: [quotient, Src::ZERO], remainder: [remainder, Src::ZERO] }
    }

    fn divide_doubles(&mut self, helper: Helper, dividend: Number, divisor: Number) -> Divided {
        let inputs = [
            (AX, dividend.words[0]),
            (DX, dividend.words[1]),
            (BX, divisor.words[0]),
            (CX, divisor.words[1]),
        ];
        let [a, b, c, d] = self.in_registers(&inputs, vec![Code::call_helper(helper)], [AX, DX, BX, CX]);
        Divided { quotient: [a, b], remainder: [c, d] }
    }
}

#[cfg(test)]
mod tests {
    use super::reciprocal;

    #[test]
    fn a_reciprocal_is_exact_for_every_dividend() {
        for (divisor, greatest) in [(3, 0xFFFF), (7, 0x7FFF), (10, 0xFFFF), (100, 9999), (177, 0x7FFF)] {
            let (factor, shift) = reciprocal(divisor, greatest).unwrap();
            assert!(
                (0..=greatest).all(|x| (x * u32::from(factor)) >> (16 + shift) == x / divisor),
                "{divisor}"
            );
        }
        assert_eq!(reciprocal(7, 0xFFFF), None);
    }
}

//! Comparisons and checks.

use rc3502_assembler::{AluOp, Cond};
use rc3502_ir::{Condition, FaultCode, Operand, Type};

use super::{Number, Selector};
use crate::mir::{Op, Size, Src};

fn cond_of(condition: Condition) -> Cond {
    match condition {
        Condition::Equal => Cond::E,
        Condition::NotEqual => Cond::Ne,
        Condition::Less => Cond::L,
        Condition::LessOrEqual => Cond::Le,
        Condition::Greater => Cond::G,
        Condition::GreaterOrEqual => Cond::Ge,
        Condition::Below => Cond::B,
        Condition::BelowOrEqual => Cond::Be,
        Condition::Above => Cond::A,
        Condition::AboveOrEqual => Cond::Ae,
    }
}

fn unsigned(cond: Cond) -> Cond {
    match cond {
        Cond::L => Cond::B,
        Cond::Le => Cond::Be,
        Cond::G => Cond::A,
        Cond::Ge => Cond::Ae,
        other => other,
    }
}

/// A comparison of bytes spares their extension. It becomes one of words again if they are extended anyway.
fn size_for(left: Number, right: Number) -> Size {
    if left.within(0, 0xFF) && right.within(0, 0xFF) { Size::Byte } else { Size::Word }
}

impl Selector<'_> {
    /// Sets the flags, and gives the condition on them that stands for `condition`.
    pub(super) fn compare(&mut self, condition: Condition, ty: Type, left: Number, right: Number) -> Cond {
        let cond = cond_of(condition);
        let (cond, left, right) = if matches!(left.low(), Src::Imm(_)) {
            (cond.swapped(), right, left)
        } else {
            (cond, left, right)
        };
        let both_within = |low, high| left.within(low, high) && right.within(low, high);
        if size_for(left, right) == Size::Byte {
            return self.compare_words(unsigned(cond), Size::Byte, left.low(), right.low());
        }
        if ty == Type::I16 || left.fits_word() && right.fits_word() {
            return self.compare_words(cond, Size::Word, left.low(), right.low());
        }
        if both_within(0, 0xFFFF) {
            return self.compare_words(unsigned(cond), Size::Word, left.low(), right.low());
        }
        self.compare_doubles(cond, left, right)
    }

    fn compare_words(&mut self, cond: Cond, size: Size, left: Src, right: Src) -> Cond {
        // Against zero, the flags of the operation that made the value will often do.
        let (cond, right) = match (cond, right.constant()) {
            (Cond::L, Some(0)) | (Cond::Le, Some(-1)) => (Cond::S, Src::ZERO),
            (Cond::Ge, Some(0)) | (Cond::G, Some(-1)) => (Cond::Ns, Src::ZERO),
            (Cond::L, Some(1)) => (Cond::Le, Src::ZERO),
            (Cond::Ge, Some(1)) => (Cond::G, Src::ZERO),
            (Cond::A, Some(0)) => (Cond::Ne, Src::ZERO),
            (Cond::Be, Some(0)) => (Cond::E, Src::ZERO),
            _ => (cond, right),
        };
        let left = Src::Var(self.in_var(left));
        self.push(Op::Compare { size, left, right });
        cond
    }

    fn compare_doubles(&mut self, cond: Cond, left: Number, right: Number) -> Cond {
        let ([left_low, left_high], [right_low, right_high]) = (left.words, right.words);
        match cond {
            Cond::E | Cond::Ne => {
                let low = self.alu(AluOp::Xor, left_low, right_low);
                let high = self.alu(AluOp::Xor, left_high, right_high);
                let difference = self.alu(AluOp::Or, low, high);
                self.compare_words(cond, Size::Word, difference, Src::ZERO)
            }
            Cond::L | Cond::Ge | Cond::B | Cond::Ae if right_low == Src::ZERO => {
                self.compare_words(cond, Size::Word, left_high, right_high)
            }
            Cond::L | Cond::Ge | Cond::B | Cond::Ae => {
                let left_low = Src::Var(self.in_var(left_low));
                self.push(Op::Compare { size: Size::Word, left: left_low, right: right_low });
                self.alu_with_flags(AluOp::Sbb, left_high, right_high);
                cond
            }
            // A subtraction with borrow leaves no zero flag for all 32 bits.
            _ => {
                let (greatest, with_next) = match cond {
                    Cond::G => (i32::MAX, Cond::Ge),
                    Cond::Le => (i32::MAX, Cond::L),
                    Cond::A => (-1, Cond::Ae),
                    _ => (-1, Cond::B),
                };
                match right.known().filter(|&bound| bound != greatest) {
                    Some(bound) => {
                        self.compare_doubles(with_next, left, Number::constant(bound.wrapping_add(1)))
                    }
                    None => self.compare_doubles(cond.swapped(), right, left),
                }
            }
        }
    }

    /// 1 if the condition holds, else 0. The carry flag gives that without a jump.
    pub(super) fn truth(&mut self, condition: Condition, ty: Type, left: Operand, right: Operand) -> Src {
        let (left, right) = (self.number(left), self.number(right));
        let size = size_for(left, right);
        let never_negative = left.range.0 >= 0 && right.range.0 >= 0;
        let cond = match (ty, cond_of(condition)) {
            (Type::I16, cond @ (Cond::E | Cond::Ne)) => {
                let difference = self.alu(AluOp::Xor, left.low(), right.low());
                self.compare_words(
                    if cond == Cond::E { Cond::B } else { Cond::Ae },
                    size,
                    difference,
                    Src::word(1),
                )
            }
            (Type::I16, cond) if never_negative || unsigned(cond) == cond => match unsigned(cond) {
                cond @ (Cond::B | Cond::Ae) => self.compare_words(cond, size, left.low(), right.low()),
                cond => self.compare_words(cond.swapped(), size, right.low(), left.low()),
            },
            _ => self.compare(condition, ty, left, right),
        };
        self.set_if(cond)
    }

    pub(super) fn set_if(&mut self, cond: Cond) -> Src {
        self.define(|to| Op::SetIf { cond, to })
    }

    /// Faults unless the condition holds.
    pub(super) fn check(
        &mut self,
        condition: Condition,
        ty: Type,
        left: Number,
        right: Number,
        fault: FaultCode,
    ) {
        let always_holds = match (condition, left.known().zip(right.known())) {
            (_, Some((left, right))) => condition.holds(left, right),
            (Condition::GreaterOrEqual, _) => left.range.0 >= right.range.1,
            (Condition::LessOrEqual, _) => left.range.1 <= right.range.0,
            _ => false,
        };
        if !always_holds {
            let cond = self.compare(condition, ty, left, right).negated();
            self.push(Op::FailIf { cond, fault });
        }
    }

    /// Faults unless `low <= value <= high`. One unsigned comparison tests both ends where it can.
    pub(super) fn check_range(
        &mut self,
        ty: Type,
        value: Number,
        low: Number,
        high: Number,
        fault: FaultCode,
    ) {
        let tests_both_ends = value.range.0 < low.range.1 && value.range.1 > high.range.0;
        match (low.known(), high.known()) {
            (Some(0), _) if tests_both_ends && high.range.0 >= 0 => {
                self.check(Condition::BelowOrEqual, ty, value, high, fault);
            }
            (Some(first), Some(last)) if tests_both_ends && first <= last => {
                let words = self.sum(AluOp::Sub, ty, value.words, low.words, None);
                let span = Number::constant(ty.wrap(i64::from(last) - i64::from(first)));
                self.check(Condition::BelowOrEqual, ty, Number { words, range: ty.range() }, span, fault);
            }
            _ => {
                self.check(Condition::GreaterOrEqual, ty, value, low, fault);
                self.check(Condition::LessOrEqual, ty, value, high, fault);
            }
        }
    }
}

//! What an instruction adds to the facts, and how the facts simplify it.

use rc3502_ir::{
    BinaryOp, Callee, Condition, Conversion, Function, Instruction, Op, Operand, Signedness, Type, Value,
    Width,
};

use super::Summaries;
use super::facts::Facts;
use super::interval::Interval;
use crate::edit::{Emitter, wrapping};

const BYTE: Interval = Interval::new(0, 255);
const SIGNED_BYTE: Interval = Interval::new(-128, 127);
const TRUTH: Interval = Interval::new(0, 1);

pub fn learn(facts: &mut Facts, function: &Function, instruction: &Instruction, summaries: &Summaries) {
    let interval = match instruction.op {
        Op::Check { condition, left, right, .. } => return facts.assume(condition, left, right),
        Op::CheckRange { value, low, high, .. } => {
            facts.assume_at_most(low, value, 0);
            return facts.assume_at_most(value, high, 0);
        }
        Op::Binary { op, ty, left, right, overflow } => {
            return learn_binary(facts, instruction.results[0], (op, ty, left, right), overflow.is_some());
        }
        Op::Convert { conversion, value } => {
            let result = instruction.results[0];
            let (kept, otherwise) = match conversion {
                Conversion::SignExtend | Conversion::Truncate => {
                    (Interval::of(Type::I16), Interval::of(Type::I16))
                }
                Conversion::ZeroExtend => {
                    (Interval::new(0, i16::MAX.into()), Interval::new(0, u16::MAX.into()))
                }
                Conversion::SignExtendByte => (SIGNED_BYTE, SIGNED_BYTE),
            };
            let given = facts.interval(value);
            return if given.within(kept) {
                facts.define_sum(result, given, value, 0)
            } else {
                facts.define(result, otherwise)
            };
        }
        Op::Compare { condition, left, right, .. } => facts
            .decide(condition, left, right)
            .map_or(TRUTH, |holds| Interval::new(holds.into(), holds.into())),
        Op::SameBytes { .. } | Op::HasStack { .. } => TRUTH,
        Op::Overflowing { op, ty, signedness, left, right } => {
            let fits = cannot_overflow(facts, op, ty, signedness, left, right);
            facts.define(instruction.results[1], Interval::new(0, (!fits).into()));
            return learn_binary(facts, instruction.results[0], (op, ty, left, right), false);
        }
        Op::Load { width: Width::Byte, .. } | Op::PortIn { width: Width::Byte, .. } => BYTE,
        Op::Load { width: Width::SignedByte, .. } => SIGNED_BYTE,
        Op::Call { callee: Callee::Function(callee), .. } => {
            for (position, &result) in instruction.results.iter().enumerate() {
                facts.define(
                    result,
                    summaries.result(callee, position).meet(Interval::of(function.type_of(result))),
                );
            }
            return;
        }
        _ => Interval::ANY,
    };
    for &result in &instruction.results {
        facts.define(result, interval.meet(Interval::of(function.type_of(result))));
    }
}

fn learn_binary(
    facts: &mut Facts,
    result: Value,
    (op, ty, left, right): (BinaryOp, Type, Operand, Operand),
    is_checked: bool,
) {
    let (a, b) = (facts.interval(left), facts.interval(right));
    let exact = exact_result(facts, op, ty, left, right);
    if !is_checked && !exact.within(Interval::of(ty)) {
        return match (op, left, right) {
            (BinaryOp::Add, Operand::Value(base), Operand::Constant(step)) => {
                facts.define_wrapping_sum(result, Interval::of(ty), base, step.into())
            }
            _ => facts.define(result, Interval::of(ty)),
        };
    }
    let interval = exact.meet(Interval::of(ty));
    match (op, right) {
        (BinaryOp::Add, Operand::Constant(constant)) => {
            return facts.define_sum(result, interval, left, constant.into());
        }
        (BinaryOp::And, _) if is_whole_mask(a, right) => return facts.define_sum(result, interval, left, 0),
        _ => facts.define(result, interval),
    }
    let result = Operand::from(result);
    match op {
        BinaryOp::Add => {
            for (term, other) in [(left, b), (right, a)] {
                if other.low >= 0 {
                    facts.assume_at_most(term, result, -other.low);
                } else if other.high <= 0 {
                    facts.assume_at_most(result, term, other.high);
                }
            }
        }
        BinaryOp::Sub if b.low >= 0 => facts.assume_at_most(result, left, -b.low),
        BinaryOp::Rem | BinaryOp::RemUnsigned if b.low > 0 => facts.assume_at_most(result, right, -1),
        BinaryOp::Div | BinaryOp::DivUnsigned | BinaryOp::ShiftRight if a.low >= 0 && b.low >= 0 => {
            facts.assume_at_most(result, left, 0)
        }
        _ => {}
    }
}

fn exact_result(facts: &Facts, op: BinaryOp, ty: Type, left: Operand, right: Operand) -> Interval {
    let mut exact = Interval::binary(op, ty, facts.interval(left), facts.interval(right));
    if op == BinaryOp::Sub && exact.low < 0 && facts.is_at_most(right, left, 0) {
        exact.low = i64::from(facts.is_at_most(right, left, -1));
    } else if op == BinaryOp::Mul && left == right {
        exact.low = exact.low.max(0);
    }
    exact
}

fn cannot_overflow(
    facts: &Facts,
    op: BinaryOp,
    ty: Type,
    signedness: Signedness,
    left: Operand,
    right: Operand,
) -> bool {
    let exact = exact_result(facts, op, ty, left, right);
    match signedness {
        Signedness::Signed => exact.within(Interval::of(ty)),
        Signedness::Unsigned => {
            [left, right].iter().all(|&operand| facts.interval(operand).low >= 0)
                && exact.within(Interval::new(0, ty.unsigned(-1).into()))
        }
    }
}

/// Whether an `And` with this operand keeps every value of the interval.
fn is_whole_mask(interval: Interval, mask: Operand) -> bool {
    interval.low >= 0
        && mask.constant().is_some_and(|mask| i64::from(mask) & interval.mask() == interval.mask())
}

/// Appends to `emitter` what must be done in place of an instruction, given the facts before it.
/// The instructions that it adds define no value that later ones use, but for the old results.
pub fn simplify(facts: &Facts, mut instruction: Instruction, emitter: &mut Emitter<'_>) {
    emitter.origin = instruction.origin;
    let same_as = |operand: Operand, ty: Type| wrapping(BinaryOp::Add, ty, operand, 0);
    let is_word = |operand: Operand| facts.interval(operand).within(Interval::of(Type::I16));
    let truncate = |emitter: &mut Emitter<'_>, value: Operand| {
        emitter.value(Op::Convert { conversion: Conversion::Truncate, value })
    };
    match &mut instruction.op {
        &mut Op::Check { condition, left, right, .. } if facts.holds(condition, left, right) => return,
        &mut Op::CheckRange { ty, value, low, high, fault } => {
            let check = |condition, right| Op::Check { condition, ty, left: value, right, fault };
            match (facts.is_at_most(low, value, 0), facts.is_at_most(value, high, 0)) {
                (true, true) => return,
                (true, false) => instruction.op = check(Condition::LessOrEqual, high),
                (false, true) => instruction.op = check(Condition::GreaterOrEqual, low),
                (false, false) if low == Operand::ZERO && facts.interval(high).low >= 0 => {
                    instruction.op = check(Condition::BelowOrEqual, high);
                }
                (false, false) => {}
            }
        }
        &mut Op::Overflowing { op, ty, signedness, left, right }
            if cannot_overflow(facts, op, ty, signedness, left, right) =>
        {
            let overflowed = instruction.results.pop();
            emitter.instructions.push(Instruction::new(
                same_as(Operand::ZERO, Type::I16),
                overflowed,
                instruction.origin,
            ));
            instruction.op = wrapping(op, ty, left, right);
        }
        &mut Op::Compare { condition, left, right, .. } => {
            if let Some(holds) = facts.decide(condition, left, right) {
                instruction.op = same_as(i32::from(holds).into(), Type::I16);
            }
        }
        &mut Op::Convert { conversion: Conversion::SignExtendByte, value }
            if facts.interval(value).within(SIGNED_BYTE) =>
        {
            instruction.op = same_as(value, Type::I16);
        }
        Op::Binary { op, ty, left, right, overflow } => {
            let (a, b) = (facts.interval(*left), facts.interval(*right));
            let exact = exact_result(facts, *op, *ty, *left, *right);
            if exact.within(Interval::of(*ty)) {
                *overflow = None;
            }
            match *op {
                BinaryOp::Div if a.low >= 0 && b.low >= 0 && overflow.is_none() => {
                    *op = BinaryOp::DivUnsigned
                }
                BinaryOp::Rem if a.low >= 0 && b.low >= 0 => *op = BinaryOp::RemUnsigned,
                _ => {}
            }
            let is_remainder = matches!(op, BinaryOp::Rem | BinaryOp::RemUnsigned);
            let ignores_width =
                !matches!(op, BinaryOp::DivUnsigned | BinaryOp::RemUnsigned | BinaryOp::ShiftRight)
                    || a.low >= 0 && b.low >= 0;
            if let (Some(constant), None) = (exact.single(), *overflow) {
                instruction.op = same_as(ty.wrap(constant).into(), *ty);
            } else if *op == BinaryOp::And && is_whole_mask(a, *right)
                || is_remainder && a.low >= 0 && a.high < b.low
            {
                instruction.op = same_as(*left, *ty);
            } else if *ty == Type::I32
                && !op.is_shift()
                && ignores_width
                && is_word(*left)
                && is_word(*right)
                && exact.within(Interval::of(Type::I16))
            {
                let (op, left, right) = (*op, truncate(emitter, *left), truncate(emitter, *right));
                instruction.op =
                    Op::Convert { conversion: Conversion::SignExtend, value: emitter.word(op, left, right) };
            }
        }
        _ => {}
    }
    emitter.instructions.push(instruction);
}

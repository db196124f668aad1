//! Loop versioning: tests once, before a loop, what its checks would test in every turn.
//!
//! If the test fails a copy of the loop runs, so the fault still comes in the right turn. This pass
//! removes no check itself: range analysis does, where the test proves it needless.

use rc3502_ir::{BinaryOp, Condition, Edge, Function, Op, Operand, Terminator, Type};

use super::counter::Counter;
use super::{Nest, Shape};
use crate::edit::Definitions;
use crate::{Context, duplicate};

const LARGEST_LOOP: usize = 48;
const MOST_GUARDS: usize = 6;
/// Fewer turns than this do not repay the guards.
const FEWEST_TURNS: i32 = 4;

/// `left condition right`, in words.
type Guard = (Condition, Operand, Operand);

pub(crate) fn run(function: &mut Function, _: &Context<'_>) -> bool {
    let Some(nest) = Nest::new(function) else { return false };
    let definitions = Definitions::new(function);
    let chosen: Vec<(Shape<'_>, Vec<Guard>)> = (nest.innermost())
        .filter(|shape| shape.size(function) <= LARGEST_LOOP && !shape.has_call(function))
        .map(|shape| (shape, guards(function, shape, &definitions)))
        .filter(|(_, guards)| (1..=MOST_GUARDS).contains(&guards.len()))
        .collect();
    if chosen.is_empty() {
        return false;
    }
    // A guard's operand may belong to another chosen loop, so the guards are placed before the loops are isolated.
    let failures: Vec<Vec<_>> =
        chosen.iter().map(|(shape, guards)| place(function, *shape, guards)).collect();
    let slots = function.slots.len();
    duplicate::isolate(function, chosen.iter().map(|(shape, _)| shape.blocks));
    for ((shape, _), failures) in chosen.iter().zip(failures) {
        let checked = duplicate::copy(function, shape.blocks)[&shape.header];
        failures.into_iter().for_each(|block| duplicate::redirect(function, block, shape.header, checked));
    }
    duplicate::repair(function, slots);
    true
}

/// Puts the guards after the preheader, and gives their blocks. Each leads to the header when it fails.
fn place(function: &mut Function, shape: Shape<'_>, guards: &[Guard]) -> Vec<rc3502_ir::BlockId> {
    let entry: Edge = shape.edge(function, shape.preheader).clone();
    let origin = function.block(shape.preheader).origin;
    let mut current = shape.preheader;
    let mut blocks = Vec::new();
    for &(condition, left, right) in guards {
        let next = function.add_block(origin);
        function.block_mut(current).terminator = Terminator::Branch {
            condition,
            ty: Type::I16,
            left,
            right,
            then: next.into(),
            otherwise: entry.clone(),
        };
        blocks.push(std::mem::replace(&mut current, next));
    }
    function.block_mut(current).terminator = Terminator::Jump(entry);
    blocks
}

fn guards(function: &Function, shape: Shape<'_>, definitions: &Definitions) -> Vec<Guard> {
    let counter = shape.counter(function, definitions);
    let is_short = |counter: &Counter| match (counter.induction.first, counter.bound) {
        (Operand::Constant(first), Operand::Constant(bound)) => (first - bound).abs() + 1 < FEWEST_TURNS,
        _ => false,
    };
    let mut guards: Vec<Guard> = Vec::new();
    if counter.as_ref().is_some_and(is_short) {
        return guards;
    }
    let mut require = |condition: Condition, value: Operand, limit: Operand| {
        let guard = match &counter {
            _ if !shape.is_invariant(limit) => None,
            // Any loop may be left in its first turn, but one that counts seldom is.
            Some(_) if shape.is_invariant(value) => Some((condition, value, limit)),
            Some(counter) => extreme(counter, definitions, condition, value, limit),
            None => None,
        };
        let is_settled = |&(_, left, right): &Guard| {
            left == right || left.constant().is_some() && right.constant().is_some()
        };
        if let Some(guard) = guard.filter(|guard| !is_settled(guard)) {
            merge(&mut guards, guard);
        }
    };
    for op in shape.operations(function) {
        match *op {
            Op::Check { condition: Condition::BelowOrEqual, ty: Type::I16, left, right, .. }
                if !shape.is_invariant(left) =>
            {
                require(Condition::GreaterOrEqual, left, Operand::ZERO);
                require(Condition::LessOrEqual, left, right);
            }
            Op::Check { condition, ty: Type::I16, left, right, .. } => require(condition, left, right),
            Op::CheckRange { ty: Type::I16, value, low, high, .. } => {
                require(Condition::GreaterOrEqual, value, low);
                require(Condition::LessOrEqual, value, high);
            }
            _ => {}
        }
    }
    let saves_check = !guards.is_empty();
    for op in shape.operations(function).filter(|_| saves_check) {
        if let Op::Binary {
            op: BinaryOp::Add,
            ty: Type::I16,
            left: left @ Operand::Value(_),
            right: Operand::Constant(step),
            overflow: Some(_),
        } = *op
            && shape.is_invariant(left)
        {
            let guard = match step > 0 {
                true => (Condition::LessOrEqual, left, (i32::from(i16::MAX) - step).into()),
                false => (Condition::GreaterOrEqual, left, (i32::from(i16::MIN) - step).into()),
            };
            merge(&mut guards, guard);
        }
    }
    guards
}

/// Adds a guard, or tightens one that differs only in its constant.
fn merge(guards: &mut Vec<Guard>, new: Guard) {
    for (condition, _, right) in guards.iter_mut().filter(|old| (old.0, old.1) == (new.0, new.1)) {
        match (*condition, *right, new.2) {
            (_, old, new) if old == new => return,
            (Condition::LessOrEqual, Operand::Constant(a), Operand::Constant(b)) => {
                return *right = a.min(b).into();
            }
            (Condition::GreaterOrEqual, Operand::Constant(a), Operand::Constant(b)) => {
                return *right = a.max(b).into();
            }
            _ => {}
        }
    }
    guards.push(new);
}

/// The guard on the counter's first or last value under which `value` keeps to one side of `limit`.
fn extreme(
    counter: &Counter,
    definitions: &Definitions,
    condition: Condition,
    value: Operand,
    limit: Operand,
) -> Option<Guard> {
    let (root, mut offset) = definitions.without_constant(value);
    if root != counter.induction.parameter.into() {
        return None;
    }
    let rises = counter.induction.step > 0;
    let is_upper = match condition {
        Condition::Less | Condition::LessOrEqual => true,
        Condition::Greater | Condition::GreaterOrEqual => false,
        _ => return None,
    };
    let towards_limit = if is_upper { 1 } else { -1 };
    offset += towards_limit * i32::from(matches!(condition, Condition::Less | Condition::Greater));
    let end = if is_upper == rises {
        // The last value that the body sees lies this far from the bound.
        let is_strict =
            matches!(counter.condition, Condition::Less | Condition::Greater | Condition::NotEqual);
        offset += i32::from(counter.induction.step)
            - i32::from(counter.lead)
            - towards_limit * i32::from(is_strict);
        counter.bound
    } else {
        counter.induction.first
    };
    let (weak, strict) = if is_upper {
        (Condition::LessOrEqual, Condition::Less)
    } else {
        (Condition::GreaterOrEqual, Condition::Greater)
    };
    let word = |value: i32| i16::try_from(value).ok().map(|_| Operand::Constant(value));
    match (end, limit) {
        (_, Operand::Constant(limit)) => Some((weak, end, word(limit - offset)?)),
        (Operand::Constant(end), _) => Some((weak.swapped(), limit, word(end + offset)?)),
        _ if offset * towards_limit <= 0 => Some((weak, end, limit)),
        _ if offset == towards_limit => Some((strict, end, limit)),
        _ => None,
    }
}

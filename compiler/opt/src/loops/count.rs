//! Gives each counted loop its cheapest test: a count down to zero where the counter serves nothing else,
//! and otherwise a test after the step, so that the old value need not outlive the new.

use rc3502_ir::{BinaryOp, Condition, Function, Op, Operand, Terminator, Type};

use super::counter::Counter;
use super::{Nest, Shape};
use crate::Context;
use crate::edit::{Definitions, Emitter};

pub(crate) fn run(function: &mut Function, _: &Context<'_>) -> bool {
    let Some(nest) = Nest::new(function) else { return false };
    let definitions = Definitions::new(function);
    let uses = function.use_counts();
    let mut changed = false;
    for shape in nest.shapes() {
        let Some(counter) =
            shape.counter(function, &definitions).filter(|counter| counter.condition == Condition::NotEqual)
        else {
            continue;
        };
        changed = true;
        let origin = function.block(shape.latch).origin;
        let mut before = Emitter::new(function, origin);
        if counter.has_known_turns() && only_counts(&counter, &definitions, &uses) {
            let turns = counter.emit_turns(&mut before);
            before.append_to(shape.preheader);
            let left = function.add_parameter(shape.header, Type::I16);
            let mut after = Emitter::new(function, origin);
            let next = after.word(BinaryOp::Add, left, -1);
            after.append_to(shape.latch);
            shape.pass(function, shape.preheader, turns);
            shape.pass(function, shape.latch, next);
            repeat_until(function, shape, next, Operand::ZERO);
        } else {
            let end = before.word(
                BinaryOp::Add,
                counter.bound,
                i32::from(counter.induction.step.wrapping_sub(counter.lead)),
            );
            before.append_to(shape.preheader);
            repeat_until(function, shape, counter.induction.next, end);
        }
    }
    changed
}

/// Whether the counter's only uses are its own steps, the test and the edge back.
fn only_counts(counter: &Counter, definitions: &Definitions, uses: &[u32]) -> bool {
    let mut other_uses = 0;
    let mut passes_test = false;
    let mut value = counter.induction.next;
    loop {
        other_uses += value
            .value()
            .and_then(|value| uses.get(value.index()))
            .map_or(1, |count| count.saturating_sub(1));
        passes_test |= definitions.without_constant(value).1 as i16 == counter.lead;
        match definitions.of(value) {
            _ if value == counter.induction.parameter.into() => return other_uses <= u32::from(passes_test),
            Some(&Op::Binary { left, overflow: None, .. }) => value = left,
            _ => return false,
        }
    }
}

fn repeat_until(function: &mut Function, shape: Shape<'_>, value: Operand, end: Operand) {
    if let Terminator::Branch { condition, left, right, then, .. } =
        &mut function.block_mut(shape.latch).terminator
    {
        *condition = if then.target == shape.header { Condition::NotEqual } else { Condition::Equal };
        (*left, *right) = (value, end);
    }
}

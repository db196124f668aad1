//! Drops instructions and block parameters that nothing observable depends on.

use rc3502_ir::{Function, Op, Operand, Value};

use crate::edit;

pub fn run(function: &mut Function) {
    let live = live_values(function);
    let is_live = |value: Value| live[value.index()];
    edit::retain_parameters(function, is_live);
    for block in &mut function.blocks {
        block.instructions.retain_mut(|instruction| match &mut instruction.op {
            Op::Note { value, .. } => {
                *value = value.filter(|operand| operand.value().is_none_or(is_live));
                true
            }
            op => op.has_effect() || instruction.results.iter().copied().any(is_live),
        });
        // Of two notes of one cell with no code between them, the first is never seen.
        block.instructions.dedup_by(|later, earlier| match (&later.op, &earlier.op) {
            (Op::Note { cell, inlined, .. }, Op::Note { cell: other, inlined: other_call, .. })
                if (cell, inlined) == (other, other_call) =>
            {
                std::mem::swap(later, earlier);
                true
            }
            _ => false,
        });
    }
}

fn live_values(function: &Function) -> Vec<bool> {
    const END: u32 = u32::MAX;
    // What each value needs, as lists linked through `needs`.
    let mut first_need = vec![END; function.values.len()];
    let mut needs: Vec<(Value, u32)> = Vec::with_capacity(2 * function.values.len());
    let mut need = |user: Value, operand: Operand| {
        if let Operand::Value(value) = operand {
            needs.push((value, first_need[user.index()]));
            first_need[user.index()] = needs.len() as u32 - 1;
        }
    };
    let mut pending: Vec<Value> = Vec::with_capacity(2 * function.values.len());
    pending.extend(function.parameters());
    for block in &function.blocks {
        for instruction in edit::code(block) {
            if instruction.op.has_effect() {
                pending.extend(&instruction.results);
                instruction.op.visit_operands(|operand| pending.extend(operand.value()));
            } else {
                for &result in &instruction.results {
                    instruction.op.visit_operands(|operand| need(result, operand));
                }
            }
        }
        block.terminator.visit_own_operands(|operand| pending.extend(operand.value()));
        for edge in block.terminator.edges() {
            for (&parameter, &argument) in function.block(edge.target).parameters.iter().zip(&edge.arguments)
            {
                need(parameter, argument);
            }
        }
    }
    let mut live = vec![false; function.values.len()];
    while let Some(value) = pending.pop() {
        if !std::mem::replace(&mut live[value.index()], true) {
            let mut link = first_need[value.index()];
            while let Some(&(needed, next)) = needs.get(link as usize) {
                pending.push(needed);
                link = next;
            }
        }
    }
    live
}

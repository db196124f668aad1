//! Rebuilds index arithmetic: constants go into the displacement, which is free, and the terms that
//! change least are added first, so that a loop need not repeat them.

use rc3502_ir::graph::{Dominators, FlowGraph, Loops};
use rc3502_ir::{Address, BinaryOp, Function, Op, Operand, Value};

use crate::Context;
use crate::edit::{self, Definitions, Emitter};
use crate::linear::{Linear, emit_sum};

pub(crate) fn run(function: &mut Function, _: &Context<'_>) -> bool {
    edit::compact(function);
    let definitions = Definitions::new(function);
    let only_for_addresses = only_for_addresses(function, &definitions);
    if !only_for_addresses.contains(&true) {
        return false;
    }
    let graph = FlowGraph::new(function);
    let loops = Loops::new(&graph, &Dominators::new(&graph));
    let homes = edit::homes(function);
    let depth = |value: Value| loops.depth(homes[value.index()]);
    for id in function.block_ids() {
        let old = std::mem::take(&mut function.block_mut(id).instructions);
        let mut emitter = Emitter::new(function, Default::default());
        for mut instruction in old {
            emitter.origin = instruction.origin;
            instruction.op.rewrite_addresses(|address| {
                if !address.index.value().is_some_and(|index| only_for_addresses[index.index()]) {
                    return;
                }
                let mut linear =
                    Linear::of(address.index, &definitions, &|value| only_for_addresses[value.index()]);
                linear.terms.sort_by_key(|&(value, factor)| {
                    (depth(value), std::cmp::Reverse(factor.unsigned_abs()), factor < 0)
                });
                let terms: Vec<(Operand, i16)> =
                    linear.terms.iter().map(|&(value, factor)| (value.into(), factor)).collect();
                *address =
                    Address { index: emit_sum(&mut emitter, &terms), ..address.plus(linear.constant.into()) };
            });
            emitter.instructions.push(instruction);
        }
        emitter.append_to(id);
    }
    true
}

/// The results of linear arithmetic that would be dead if no address used them.
fn only_for_addresses(function: &Function, definitions: &Definitions) -> Vec<bool> {
    let is_linear = |value: Value| {
        matches!(
            definitions.of(value.into()),
            Some(
                Op::Binary { op: BinaryOp::Add | BinaryOp::Sub, overflow: None, .. }
                    | Op::Binary {
                        op: BinaryOp::Mul | BinaryOp::ShiftLeft,
                        right: Operand::Constant(_),
                        overflow: None,
                        ..
                    }
            )
        )
    };
    let mut other_uses = function.use_counts();
    let mut only = vec![false; function.values.len()];
    for instruction in function.blocks.iter().rev().flat_map(|block| block.instructions.iter().rev()) {
        let frees_operands = instruction.result().is_some_and(|result| {
            only[result.index()] = other_uses[result.index()] == 0 && is_linear(result);
            only[result.index()]
        });
        let mut discount = |operand: Operand| {
            if let Operand::Value(value) = operand {
                other_uses[value.index()] -= 1;
            }
        };
        if frees_operands {
            instruction.op.visit_operands(discount);
        } else {
            instruction.op.visit_addresses(|address| discount(address.index));
        }
    }
    only
}

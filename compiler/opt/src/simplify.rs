//! Folds each operation by the rules of `algebra`, and reuses one that a dominating block has done (common
//! subexpression elimination).

use rc3502_ir::graph::{Dominators, FlowGraph, Visit};
use rc3502_ir::{Data, Function, Instruction, Op, Terminator};
use rustc_hash::FxHashMap;

use crate::algebra::{Algebra, Results, Rewrite};
use crate::edit::{self, Definitions, Substitution};

/// The operations done on the way to the current block, each with its results.
#[derive(Default)]
struct Done {
    results: FxHashMap<Op, Results>,
    order: Vec<Op>,
}

impl Done {
    fn insert(&mut self, op: Op, results: Results) {
        if !self.results.contains_key(&op) {
            self.results.insert(op.clone(), results);
            self.order.push(op);
        }
    }

    fn record(&mut self, instruction: &Instruction) {
        let result = || instruction.results.iter().map(|&value| value.into()).collect();
        match instruction.op {
            // Once it has passed, a checked operation has the wrapping one's result too.
            Op::Binary { op, ty, left, right, overflow: Some(_) } => {
                self.insert(edit::wrapping(op, ty, left, right), result());
                self.insert(instruction.op.clone(), result());
            }
            _ if can_repeat(&instruction.op) => self.insert(instruction.op.clone(), result()),
            _ => {}
        }
    }
}

fn can_repeat(op: &Op) -> bool {
    op.is_pure()
        || op.is_pure_with_results()
        || matches!(op, Op::Binary { .. } | Op::Check { .. } | Op::CheckRange { .. })
}

/// Tells whether a branch was decided. The function must be compacted.
pub fn run(function: &mut Function, data: &[Data]) -> bool {
    let dominators = Dominators::new(&FlowGraph::new(function));
    let mut algebra = Algebra { definitions: Definitions::none(function), uses: function.use_counts(), data };
    let mut replaced = Substitution::default();
    let mut done = Done::default();
    done.results.reserve(64);
    done.order.reserve(64);
    let mut marks = Vec::new();
    let mut decided = false;
    for visit in dominators.walk() {
        let Visit::Enter(id) = visit else {
            let mark = marks.pop().expect("every block that is left was entered");
            for op in done.order.drain(mark..) {
                done.results.remove(&op);
            }
            continue;
        };
        marks.push(done.order.len());
        let block = function.block_mut(id);
        block.instructions.retain_mut(|instruction| {
            replaced.rewrite(&mut instruction.op);
            let known = match algebra.simplify(&mut instruction.op) {
                Rewrite::Results(results) => Some(results),
                Rewrite::Kept if can_repeat(&instruction.op) => done.results.get(&instruction.op).cloned(),
                Rewrite::Kept => None,
            };
            let Some(known) = known else {
                done.record(instruction);
                algebra.definitions.record(instruction);
                return true;
            };
            for (&result, operand) in instruction.results.iter().zip(known) {
                algebra.inherit_uses(operand, result);
                replaced.insert(result, operand);
            }
            false
        });
        block.terminator.rewrite_operands(|operand| *operand = replaced.resolve(*operand));
        if let Some(edge) = algebra.simplify_terminator(&mut block.terminator) {
            block.terminator = Terminator::Jump(edge);
            decided = true;
        }
    }
    decided
}

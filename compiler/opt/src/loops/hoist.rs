//! Moves what is the same in every turn of a loop to before the loop (loop-invariant code motion).

use rc3502_ir::{BinaryOp, BlockId, Function, Op, Operand, Segment, Sharing};

use super::Nest;
use crate::alias::{Aliases, Area};
use crate::edit;

/// A loop with more stores than this keeps its loads, which bounds the time to compare them.
const MOST_STORES: usize = 64;

/// A load that leaves a loop gains only while there is a register to keep its value in.
const MOST_LOADS: usize = 4;

pub(crate) fn run(function: &mut Function, sharing: &Sharing) -> bool {
    let Some(nest) = Nest::new(function) else { return false };
    let aliases = Aliases::new(function, sharing);
    let mut homes = nest.homes.clone();
    let mut changed = false;
    for shape in nest.shapes() {
        // Across a call a value needs a place in the frame, and fetching it from there gains nothing.
        let has_call = shape.has_call(function);
        let is_write = |op: &&Op| {
            op.has_effect() && !matches!(op, Op::Binary { .. } | Op::Check { .. } | Op::CheckRange { .. })
        };
        let writes: Vec<Op> =
            shape.operations(function).filter(is_write).take(MOST_STORES + 1).cloned().collect();
        let mut hoisted = Vec::new();
        let mut loads = 0;
        for &id in shape.blocks.iter().filter(|&&id| nest.loops.innermost(id) == Some(shape.number)) {
            // Until something observable has happened in the header, a check fails before the loop as in it.
            let mut is_first = id == shape.header;
            let block = function.block_mut(id);
            hoisted.extend(block.instructions.extract_if(.., |instruction| {
                let is_outside = |home: BlockId| !shape.contains(home);
                let mut is_invariant = true;
                instruction.op.visit_operands(|operand| {
                    is_invariant &= operand.value().is_none_or(|value| is_outside(homes[value.index()]))
                });
                let moves = is_invariant
                    && match instruction.op {
                        Op::Check { .. } | Op::CheckRange { .. } | Op::Binary { overflow: Some(_), .. } => {
                            is_first
                        }
                        // Reading memory has no effect, so a load may move above the test that guards it.
                        Op::Load { width, address } => {
                            loads < MOST_LOADS
                                && address.segment == Segment::Implied
                                && !aliases.is_shared(address)
                                && writes.len() <= MOST_STORES
                                && !writes
                                    .iter()
                                    .any(|write| aliases.changes(write, Area::of(width, address)))
                        }
                        // The operand may be usable only behind a test in the loop.
                        Op::Binary { op, right: Operand::Value(_) | Operand::ZERO, .. }
                            if op.is_division() || op.is_shift() =>
                        {
                            is_first
                        }
                        Op::Binary { op, .. } if op == BinaryOp::Mul || op.is_division() => {
                            shape.always_runs(id) || !has_call
                        }
                        Op::Call { .. } => instruction.op.is_pure_with_results() && shape.always_runs(id),
                        ref op => (op.is_pure() || op.is_pure_with_results()) && !has_call,
                    };
                if moves {
                    loads += usize::from(matches!(instruction.op, Op::Load { .. }));
                    instruction.results.iter().for_each(|result| homes[result.index()] = shape.preheader);
                } else if instruction.op.has_effect() && !edit::is_note(instruction) {
                    is_first = false;
                }
                moves
            }));
        }
        changed |= !hoisted.is_empty();
        function.block_mut(shape.preheader).instructions.extend(hoisted);
    }
    changed
}

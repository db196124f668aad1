//! Makes two-way branches cheaper: a packed field is tested where it lies, and what both arms start
//! with is done once, before the branch.

use rc3502_ir::graph::FlowGraph;
use rc3502_ir::{BinaryOp, BlockId, Condition, Function, Op, Operand, Terminator};

use crate::Context;
use crate::edit::{self, Definitions, Emitter, Substitution, wrapping};

pub(crate) fn run(function: &mut Function, _: &Context<'_>) -> bool {
    if function.blocks.len() == 1 {
        return false;
    }
    let graph = FlowGraph::new(function);
    let definitions = Definitions::new(function);
    let uses = function.use_counts();
    let mut merged = Substitution::default();
    let mut changed = false;
    for &id in &graph.order {
        changed |= test_in_place(function, id, &definitions, &uses).is_some();
        changed |= share_first(function, id, &graph, &mut merged).is_some();
    }
    merged.apply(function);
    changed
}

/// Turns `(x >> k) & mask = c` into `x & (mask << k) = c << k`.
fn test_in_place(
    function: &mut Function,
    id: BlockId,
    definitions: &Definitions,
    uses: &[u32],
) -> Option<()> {
    let block = function.block(id);
    let Terminator::Branch { condition: Condition::Equal | Condition::NotEqual, ty, left, right, .. } =
        block.terminator
    else {
        return None;
    };
    let used_once = |operand: Operand| {
        definitions.of(operand).filter(|_| operand.value().is_some_and(|value| uses[value.index()] == 1))
    };
    let &Op::Binary { op: BinaryOp::And, left: shifted, right: Operand::Constant(mask), .. } =
        used_once(left)?
    else {
        return None;
    };
    let &Op::Binary {
        op: BinaryOp::ShiftRight, left: whole, right: Operand::Constant(count @ 1..16), ..
    } = used_once(shifted)?
    else {
        return None;
    };
    let in_place = |bits: i32| {
        Some(u64::from(ty.unsigned(bits)) << count)
            .filter(|bits| bits >> ty.bits() == 0)
            .map(|bits| ty.wrap(bits as i64))
    };
    let (mask, expected, origin) = (in_place(mask)?, in_place(right.constant()?)?, block.origin);
    let mut emitter = Emitter::new(function, origin);
    let field = emitter.value(wrapping(BinaryOp::And, ty, whole, mask));
    emitter.append_to(id);
    if let Terminator::Branch { left, right, .. } = &mut function.block_mut(id).terminator {
        (*left, *right) = (field, expected.into());
    }
    Some(())
}

fn share_first(
    function: &mut Function,
    id: BlockId,
    graph: &FlowGraph,
    merged: &mut Substitution,
) -> Option<()> {
    let Terminator::Branch { then, otherwise, .. } = &function.block(id).terminator else { return None };
    let first = |arm: BlockId| {
        let block = function.block(arm);
        let position = block.instructions.iter().position(|instruction| !edit::is_note(instruction))?;
        (graph.predecessors(arm) == [id] && block.instructions[position].op.is_pure())
            .then_some((arm, position))
    };
    let [one, other] = [first(then.target)?, first(otherwise.target)?];
    let op = |(arm, position): (BlockId, usize)| &function.block(arm).instructions[position].op;
    if op(one) != op(other) {
        return None;
    }
    let [kept, dropped] =
        [one, other].map(|(arm, position)| function.block_mut(arm).instructions.remove(position));
    merged.insert(dropped.results[0], kept.results[0].into());
    function.block_mut(id).instructions.push(kept);
    Some(())
}

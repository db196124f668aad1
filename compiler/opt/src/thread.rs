//! Jump threading: gives an edge its own copy of a small block whose branch the edge's arguments decide.
//!
//! A truth value that one branch sets and the next tests, as after an inlined function, thus never exists.

use rc3502_ir::graph::FlowGraph;
use rc3502_ir::{Block, BlockId, Edge, Function, Operand, Terminator};

use crate::{Context, clean, duplicate, edit};

const LARGEST_COPY: usize = 4;

pub(crate) fn run(function: &mut Function, context: &Context<'_>) -> bool {
    for _ in 0..3 {
        if !thread(function) {
            break;
        }
        clean(function, context.data);
    }
    false
}

fn thread(function: &mut Function) -> bool {
    if function.blocks.len() == 1 {
        return false;
    }
    edit::compact(function);
    let graph = FlowGraph::new(function);
    let mut chosen: Vec<(BlockId, usize, BlockId)> = Vec::new();
    for (from, block) in function.block_ids().zip(&function.blocks) {
        for (position, edge) in block.terminator.edges().enumerate() {
            // A second way into a loop would make it no natural loop.
            let is_plain_join =
                matches!(graph.predecessors(edge.target), [_, .., last] if *last < edge.target);
            if is_plain_join && is_decided(function.block(edge.target), edge) {
                chosen.push((from, position, edge.target));
            }
        }
    }
    if chosen.is_empty() {
        return false;
    }
    let mut targets: Vec<BlockId> = chosen.iter().map(|&(_, _, target)| target).collect();
    targets.sort_unstable();
    targets.dedup();
    targets.iter().for_each(|&target| duplicate::pass_notes_on(function, &graph, target));
    let slots = function.slots.len();
    duplicate::isolate(function, targets.chunks(1));
    for (from, position, target) in chosen {
        let copy = duplicate::copy(function, &[target])[&target];
        function.block_mut(from).terminator.edges_mut().nth(position).expect("the edge was seen").target =
            copy;
    }
    duplicate::repair(function, slots);
    true
}

fn is_decided(block: &Block, edge: &Edge) -> bool {
    let is_constant = |operand: Operand| {
        let position = block.parameters.iter().position(|&parameter| operand == parameter.into());
        position.map_or(operand, |position| edge.arguments[position]).constant().is_some()
    };
    let decided = match block.terminator {
        Terminator::Branch { left, right, .. } => is_constant(left) && is_constant(right),
        Terminator::Switch { value, ref arms, .. } => arms.len() <= 16 && is_constant(value),
        _ => false,
    };
    decided && block.instructions.len() <= 8 * LARGEST_COPY && edit::code(block).count() <= LARGEST_COPY
}

//! The passes over loops, and the shape that they share (loop-simplify form).

mod cache;
mod count;
mod counter;
mod hoist;
mod idioms;
mod reduce;
mod rotate;
mod unroll;
mod version;

pub(crate) use cache::run as cache;
pub(crate) use count::run as count;
pub(crate) use hoist::run as hoist;
pub(crate) use idioms::run as idioms;
use rc3502_ir::graph::{Dominators, FlowGraph, Loop, Loops};
use rc3502_ir::{BlockId, Edge, Function, Op, Operand, Terminator};
pub(crate) use reduce::run as reduce;
pub(crate) use rotate::run as rotate;
pub(crate) use unroll::{fully as unroll_fully, partly as unroll};
pub(crate) use version::run as version;

use crate::{duplicate, edit};

/// Whether a compacted function has an edge that leads back.
pub fn has_cycle(function: &Function) -> bool {
    function
        .block_ids()
        .zip(&function.blocks)
        .any(|(id, block)| block.terminator.successors().any(|next| next <= id))
}

/// A function's loops, each entered by a jump from one preheader and repeated by one edge from one latch.
struct Nest {
    graph: FlowGraph,
    dominators: Dominators,
    loops: Loops,
    homes: Vec<BlockId>,
}

/// One loop of a [`Nest`].
#[derive(Clone, Copy)]
struct Shape<'a> {
    nest: &'a Nest,
    number: usize,
    preheader: BlockId,
    header: BlockId,
    latch: BlockId,
    blocks: &'a [BlockId],
}

impl Nest {
    /// Brings the loops into shape; `None` if there are none.
    fn new(function: &mut Function) -> Option<Nest> {
        edit::compact(function);
        if !has_cycle(function) {
            return None;
        }
        let mut nest = Nest::analyse(function);
        let blocks = function.blocks.len();
        for Loop { header, latches, .. } in &nest.loops.loops {
            let entries: Vec<BlockId> = nest
                .graph
                .predecessors(*header)
                .iter()
                .copied()
                .filter(|&from| !nest.dominators.dominates(*header, from))
                .collect();
            if !matches!(entries[..], [only] if matches!(function.block(only).terminator, Terminator::Jump(_)))
            {
                funnel(function, &entries, *header);
            }
            if latches.len() > 1 {
                funnel(function, latches, *header);
            }
        }
        if function.blocks.len() > blocks {
            edit::compact(function);
            nest = Nest::analyse(function);
        }
        Some(nest)
    }

    fn analyse(function: &Function) -> Nest {
        let graph = FlowGraph::new(function);
        let dominators = Dominators::new(&graph);
        Nest { loops: Loops::new(&graph, &dominators), graph, dominators, homes: edit::homes(function) }
    }

    /// Inner loops first.
    fn shapes(&self) -> impl Iterator<Item = Shape<'_>> {
        self.loops.loops.iter().enumerate().map(|(number, cycle)| Shape {
            nest: self,
            number,
            preheader: self.graph.predecessors(cycle.header)[0],
            header: cycle.header,
            latch: cycle.latches[0],
            blocks: &cycle.blocks,
        })
    }

    fn innermost(&self) -> impl Iterator<Item = Shape<'_>> {
        self.shapes().filter(|shape| {
            shape.blocks.iter().all(|&block| self.loops.innermost(block) == Some(shape.number))
        })
    }
}

/// Leads the edges from some blocks to `target` through one new block.
fn funnel(function: &mut Function, sources: &[BlockId], target: BlockId) {
    let block = function.add_block(function.block(sources[0]).origin);
    let parameters = function.block(target).parameters.clone();
    let mut arguments: Vec<Operand> = Vec::new();
    if let [only] = *sources {
        for edge in function.block_mut(only).terminator.edges_mut().filter(|edge| edge.target == target) {
            arguments = std::mem::take(&mut edge.arguments);
        }
    } else {
        arguments.extend(
            parameters
                .into_iter()
                .map(|value| Operand::Value(function.add_parameter(block, function.type_of(value)))),
        );
    }
    sources.iter().for_each(|&source| duplicate::redirect(function, source, target, block));
    function.block_mut(block).terminator = Terminator::Jump(Edge { target, arguments });
}

impl Shape<'_> {
    fn contains(self, block: BlockId) -> bool {
        self.nest.loops.contains(self.number, block)
    }

    /// Whether an operand was defined outside the loop when the nest was analysed.
    fn is_invariant(self, operand: Operand) -> bool {
        operand
            .value()
            .is_none_or(|value| self.nest.homes.get(value.index()).is_some_and(|&home| !self.contains(home)))
    }

    /// Whether a block runs in every turn that is completed.
    fn always_runs(self, block: BlockId) -> bool {
        self.nest.dominators.dominates(block, self.latch)
    }

    fn operations(self, function: &Function) -> impl Iterator<Item = &Op> {
        self.blocks
            .iter()
            .flat_map(|&block| edit::code(function.block(block)))
            .map(|instruction| &instruction.op)
    }

    fn has_call(self, function: &Function) -> bool {
        self.operations(function).any(|op| matches!(op, Op::Call { .. }))
    }

    fn size(self, function: &Function) -> usize {
        edit::size(self.blocks.iter().map(|&block| function.block(block)))
    }

    /// The edge to the header from the preheader or the latch.
    fn edge(self, function: &Function, from: BlockId) -> &Edge {
        function
            .block(from)
            .terminator
            .edges()
            .find(|edge| edge.target == self.header)
            .expect("the loop is in shape")
    }

    fn pass(self, function: &mut Function, from: BlockId, argument: Operand) {
        let mut edges = function.block_mut(from).terminator.edges_mut();
        edges.find(|edge| edge.target == self.header).expect("the loop is in shape").arguments.push(argument);
    }
}

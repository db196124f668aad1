//! Replaces a load by the value that the same place is known to hold (store-to-load forwarding and
//! redundant-load elimination).

use rc3502_ir::graph::{Dominators, FlowGraph, Loops};
use rc3502_ir::{Address, BlockId, Function, Op, Operand, Segment, Sharing, Width};

use crate::alias::{Aliases, Area};
use crate::edit::{self, Substitution};
use crate::promote::reload;

/// More values than this would not find registers.
const MOST_KNOWN: usize = 12;

#[derive(Clone, Copy, PartialEq)]
struct Known {
    address: Address,
    width: Width,
    value: Operand,
    /// Whether `value` may have bits beyond those that were stored.
    is_raw: bool,
}

impl Known {
    fn area(&self) -> Area {
        Area::of(self.width, self.address)
    }
}

pub(crate) fn run(function: &mut Function, sharing: &Sharing) -> bool {
    if !function.instructions().any(|instruction| matches!(instruction.op, Op::Load { .. })) {
        return false;
    }
    edit::compact(function);
    let aliases = Aliases::new(function, sharing);
    let graph = FlowGraph::new(function);
    let loops = Loops::new(&graph, &Dominators::new(&graph));
    let mut at_end: Vec<Vec<Known>> = Vec::with_capacity(function.blocks.len());
    let mut replaced = Substitution::default();
    let mut changed = false;
    for id in function.block_ids() {
        let predecessors = graph.predecessors(id);
        let (forward, backward) = predecessors.split_at(predecessors.partition_point(|&from| from < id));
        let mut known = meet(forward, &at_end);
        if !backward.is_empty() {
            match loops.innermost(id).map(|this| &loops.loops[this]) {
                Some(cycle) if cycle.header == id && cycle.latches.len() == backward.len() => {
                    known.retain(|entry| {
                        entry.address.segment == Segment::Implied && !aliases.is_shared(entry.address)
                    });
                    for instruction in
                        cycle.blocks.iter().flat_map(|&block| &function.block(block).instructions)
                    {
                        if known.is_empty() {
                            break;
                        }
                        known.retain(|entry| !aliases.changes(&instruction.op, entry.area()));
                    }
                }
                _ => known.clear(),
            }
        }
        function.block_mut(id).instructions.retain_mut(|instruction| {
            replaced.rewrite(&mut instruction.op);
            known.retain(|entry| !aliases.changes(&instruction.op, entry.area()));
            // Only accesses to shared memory that follow each other can be merged: another one between them may
            // have seen that the value is stale.
            if aliases.touches_shared(&instruction.op) {
                let is_loaded =
                    |entry: &Known| instruction.op == Op::Load { width: entry.width, address: entry.address };
                known.retain(|entry| !aliases.is_shared(entry.address) || is_loaded(entry));
            }
            let learnt = match instruction.op {
                Op::Store { width, address, value } => Known { address, width, value, is_raw: true },
                Op::Load { width, address } => {
                    let result = instruction.results[0];
                    if let Some(position) =
                        known.iter().position(|entry| (entry.address, entry.width) == (address, width))
                    {
                        changed = true;
                        let entry = known[position];
                        let Some(op) = reload(width, entry.value).filter(|_| entry.is_raw) else {
                            replaced.insert(result, entry.value);
                            return false;
                        };
                        instruction.op = op;
                        known.remove(position);
                    }
                    Known { address, width, value: result.into(), is_raw: false }
                }
                _ => return true,
            };
            if known.len() == MOST_KNOWN {
                known.remove(0);
            }
            known.push(learnt);
            true
        });
        at_end.push(known);
    }
    replaced.apply(function);
    changed
}

/// What is known at the end of every one of these blocks.
fn meet(blocks: &[BlockId], at_end: &[Vec<Known>]) -> Vec<Known> {
    let Some((first, others)) = blocks.split_first() else { return Vec::new() };
    let everywhere = |entry: &&Known| others.iter().all(|other| at_end[other.index()].contains(entry));
    at_end[first.index()].iter().filter(everywhere).copied().collect()
}

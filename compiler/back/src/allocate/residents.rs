//! Residents (pre-spilled variables) keep allocation linear in a function with hundreds of long-lived ones.
//!
//! Liveness costs the number of variables times the number of blocks that each lives through. Where
//! that would be too much, the longest-lived stay in memory without being looked at: at most seven of
//! them could have had a register anyway.

use std::cmp::Reverse;

use crate::allocation::{Point, Span, read_point};
use crate::mir::Function;

/// On average over a function's blocks.
const MOST_LIVE_VARIABLES: usize = 16;
/// No variable that lives through fewer blocks is made a resident.
const SHORTEST_RESIDENCE: usize = 100;

/// For each variable that stays in memory, a span that covers all its life.
pub type Residents = Vec<Option<Span>>;

pub fn choose(function: &Function) -> Residents {
    let mut residents = vec![None; function.var_count];
    if function.blocks.len() <= SHORTEST_RESIDENCE {
        return residents;
    }
    // The first and the last block that names each variable.
    let mut hulls = vec![(usize::MAX, 0); function.var_count];
    let mut block_starts: Vec<Point> = vec![0];
    for (index, block) in function.blocks.iter().enumerate() {
        for inst in &block.insts {
            inst.op.visit_vars(|var| hulls[var.index()] = (hulls[var.index()].0.min(index), index));
        }
        block_starts.push(block_starts[index] + read_point(block.insts.len()));
    }
    let length = |var: usize| hulls[var].1.saturating_sub(hulls[var].0);
    let mut longest: Vec<usize> = (0..hulls.len()).filter(|&var| length(var) >= SHORTEST_RESIDENCE).collect();
    longest.sort_by_key(|&var| Reverse(length(var)));
    let mut total: usize = longest.iter().map(|&var| length(var)).sum();
    let cycles = cycles(function);
    for var in longest {
        if total > MOST_LIVE_VARIABLES * function.blocks.len() {
            total -= length(var);
            let (first, last) = (cycles[hulls[var].0].0, cycles[hulls[var].1].1);
            residents[var] = Some(Span { start: block_starts[first], end: block_starts[last + 1] });
        }
    }
    residents
}

/// For each block, the first and last of the run of blocks around it that backward jumps tie together.
fn cycles(function: &Function) -> Vec<(usize, usize)> {
    let mut furthest_source: Vec<usize> = (0..function.blocks.len()).collect();
    for (index, block) in function.blocks.iter().enumerate() {
        block.end.successors().for_each(|next| furthest_source[next] = furthest_source[next].max(index));
    }
    let (mut cycles, mut last) = (Vec::new(), 0);
    for (index, source) in furthest_source.into_iter().enumerate() {
        last = last.max(source);
        if last == index {
            cycles.resize(index + 1, (cycles.len(), last));
        }
    }
    cycles
}

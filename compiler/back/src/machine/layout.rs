//! Puts the blocks in their final order. A taken jump costs 15 or 16 clocks, one not taken 4.

use rc3502_assembler::Cond;

use super::{Block, Function, Item};
use crate::code::{Code, size_of};
use crate::mir::{BlockIndex, End};
use crate::shape::{COLD, ENTRY_FREQUENCY, OUTERMOST, RegionId};

/// In instructions.
const LONGEST_EARLY_RETURN: usize = 8;
/// In bytes.
const LONGEST_REPEATED_LATCH: u32 = 10;
const LONGEST_REPEATED_RETURN: u32 = 4;

/// Returns the blocks that are left, the entry first. Without `optimise`, a jump of the source stays
/// for the debugger to stop at.
pub fn lay_out(function: &mut Function, optimise: bool) -> Vec<BlockIndex> {
    skip_empty_blocks(function, optimise);
    let stacks = function.stacks();
    let reached = (0..function.blocks.len()).filter(|&index| stacks[index].is_some());
    let (warm, cold): (Vec<_>, Vec<_>) =
        reached.partition(|&index| index == 0 || function.blocks[index].frequency != COLD);
    let mut order = arrange_loops(function, &warm);
    order.extend(cold);
    // Of two blocks of moves after a branch, the one whose target comes next goes last.
    for place in 1..order.len().saturating_sub(2) {
        let [first, second] = [place, place + 1].map(|place| &function.blocks[order[place]]);
        let is_branch =
            function.blocks[order[place - 1]].end.successors().any(|next| next == order[place + 1]);
        if is_branch
            && first.is_edge
            && second.is_edge
            && matches!(first.end, End::Jump(next) if next == order[place + 2])
        {
            order.swap(place, place + 1);
        }
    }
    if optimise {
        order = put_early_returns_aside(function, &order);
        repeat_short_tails(function, &order);
        let stacks = function.stacks();
        order.retain(|&index| stacks[index].is_some());
    }
    order
}

/// A branch more often goes on than returns. A block that returns needs no jump back, so it can lie
/// behind the next jump or return at no cost.
fn put_early_returns_aside(function: &Function, order: &[BlockIndex]) -> Vec<BlockIndex> {
    let (mut arranged, mut aside) = (Vec::with_capacity(order.len()), Vec::new());
    for (place, &index) in order.iter().enumerate() {
        let (block, next) = (&function.blocks[index], order.get(place + 1).copied());
        let is_early_return = |before: &BlockIndex| {
            let mut ways = function.blocks[*before].end.successors();
            let goes_on = |next: BlockIndex| {
                function.blocks[next].frequency >= block.frequency && ways.any(|way| way == next)
            };
            matches!(block.end, End::Return(_))
                && block.items.len() <= LONGEST_EARLY_RETURN
                && next.is_some_and(goes_on)
        };
        if arranged.last().is_some_and(is_early_return) {
            aside.push(index);
            continue;
        }
        arranged.push(index);
        if matches!(block.end, End::Table { .. }) || !block.end.successors().any(|way| Some(way) == next) {
            arranged.append(&mut aside);
        }
    }
    arranged
}

/// A jump to a short block that closes a loop or returns is replaced by a copy of that block.
fn repeat_short_tails(function: &mut Function, order: &[BlockIndex]) {
    for (place, &index) in order.iter().enumerate() {
        let block = &function.blocks[index];
        let End::Jump(target) = block.end else { continue };
        let tail = &function.blocks[target];
        let most_bytes = match tail.end {
            _ if order.get(place + 1) == Some(&target) => continue,
            End::Branch { then, otherwise, .. }
                if then.min(otherwise) <= target
                    && block.frequency > ENTRY_FREQUENCY
                    && block.region == tail.region =>
            {
                LONGEST_REPEATED_LATCH
            }
            End::Return(_) => LONGEST_REPEATED_RETURN,
            _ => continue,
        };
        let size = |item: &Item| match item.code {
            Code::Op(instruction) => size_of(instruction),
            Code::FailIf(Cond::O, _) => 1,
            _ => most_bytes + 1,
        };
        if tail.items.len() as u32 <= most_bytes && tail.items.iter().map(size).sum::<u32>() <= most_bytes {
            let (items, end, origin, cells) = (tail.items.clone(), tail.end.clone(), tail.origin, tail.cells);
            let block = &mut function.blocks[index];
            block.items.extend(items);
            (block.end, block.origin, block.cells) = (end, origin, cells);
        }
    }
}

fn skip_empty_blocks(function: &mut Function, optimise: bool) {
    let mut destinations: Vec<BlockIndex> = (0..function.blocks.len()).collect();
    // Backwards, so that a chain of forward jumps is followed to its end at once.
    for (index, block) in function.blocks.iter().enumerate().rev() {
        if let End::Jump(target) = block.end
            && block.items.is_empty()
            && (optimise || block.is_edge)
        {
            destinations[index] = destinations[target];
        }
    }
    for block in &mut function.blocks {
        block.end.retarget(|target| destinations[destinations[target]]);
        if let End::Branch { then, otherwise, .. } = block.end
            && then == otherwise
        {
            block.end = End::Jump(then);
        }
    }
}

/// The innermost loop that a block is really part of: an edge that leaves a loop is not.
fn home_region(function: &Function, block: &Block) -> RegionId {
    let mut region = block.region;
    match block.end {
        End::Jump(target) if block.is_edge => {
            while !function.regions.contains(region, function.blocks[target].region) {
                region = function.regions.parent(region);
            }
            region
        }
        End::Return(_) => OUTERMOST,
        _ => region,
    }
}

/// A loop whose blocks are being placed.
struct OpenLoop {
    region: RegionId,
    start: usize,
    /// The blocks on its ways out, which wait until it is complete.
    exits: Vec<BlockIndex>,
}

fn arrange_loops(function: &Function, blocks: &[BlockIndex]) -> Vec<BlockIndex> {
    let mut order = Vec::with_capacity(blocks.len());
    let mut open: Vec<OpenLoop> = Vec::new();
    let close = |done: OpenLoop, order: &mut Vec<BlockIndex>| {
        rotate(function, &mut order[done.start..]);
        let mut exits = done.exits;
        let follows = |exit: &BlockIndex| {
            order.last().is_some_and(|&last| function.blocks[last].end.successors().any(|next| next == *exit))
        };
        exits.sort_by_key(|exit| !follows(exit));
        order.extend(exits);
    };
    for &index in blocks {
        let block = &function.blocks[index];
        while let Some(done) = open.pop_if(|open| !function.regions.contains(open.region, block.region)) {
            close(done, &mut order);
        }
        let home = home_region(function, block);
        if let Some(left) = open.iter_mut().find(|open| !function.regions.contains(open.region, home)) {
            left.exits.push(index);
            continue;
        }
        if home != OUTERMOST && open.last().is_none_or(|innermost| innermost.region != home) {
            open.push(OpenLoop { region: home, start: order.len(), exits: Vec::new() });
        }
        order.push(index);
    }
    open.into_iter().rev().for_each(|done| close(done, &mut order));
    order
}

/// Turns a loop that ends in a jump so that it ends in a test for its exit instead.
fn rotate(function: &Function, blocks: &mut [BlockIndex]) {
    let (Some(&first), Some(&last)) = (blocks.first(), blocks.last()) else { return };
    if !matches!(function.blocks[last].end, End::Jump(target) if target == first) {
        return;
    }
    let region = function.blocks[first].region;
    let leaves = |index: BlockIndex| {
        !function.regions.contains(region, home_region(function, &function.blocks[index]))
    };
    let is_test = |pair: &[BlockIndex]| {
        let block = &function.blocks[pair[0]];
        let End::Branch { then, otherwise, .. } = block.end else { return false };
        let goes_on = then == pair[1] && leaves(otherwise) || otherwise == pair[1] && leaves(then);
        // The test must run about as often as the jump, or other ways round would pay for its taken branch.
        let jumps = function.blocks[last].frequency;
        goes_on && block.region == region && (jumps..=jumps + jumps / 3).contains(&block.frequency)
    };
    if let Some(place) = blocks.windows(2).rposition(is_test) {
        blocks.rotate_left(place + 1);
    }
}

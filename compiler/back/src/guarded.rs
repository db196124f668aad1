//! Shrink-wrapping: finds the guarded part of a function, the only one that needs its prologue.

use crate::allocation::{Allocation, Place};
use crate::code::CallTarget;
use crate::frame::FrameLayout;
use crate::mir::{self, Op};

/// With more copies of the prologue than this, one at the entry is better.
const MOST_PROLOGUES: usize = 3;

/// The part of a function that lies behind its prologue.
pub struct Guarded {
    pub contains: Vec<bool>,
    /// The blocks that start with the prologue (save points).
    pub openers: Vec<usize>,
    pub has_frame: bool,
}

impl Guarded {
    /// The blocks that use the frame or make a recursive call, and all that follow them.
    pub fn find(
        function: &mir::Function,
        allocation: &Allocation,
        frame: &FrameLayout,
        is_recursive_call: impl Fn(CallTarget) -> bool,
    ) -> Guarded {
        let needs_prologue = |op: &Op| {
            let mut needs = matches!(op, Op::FrameAddress { .. } | Op::ReadSp(_) | Op::WriteSp(_));
            op.visit_addresses(|address| needs |= address.in_frame);
            op.visit_vars(|var| needs |= !frame.spills_are_static && allocation.place(var) == Place::Memory);
            needs || op.callee().is_some_and(&is_recursive_call)
        };
        let blocks = 0..function.blocks.len();
        let has_frame = frame.is_on_stack();
        let mut contains = vec![false; blocks.len()];

        let needy = |index: &usize| function.blocks[*index].insts.iter().any(|inst| needs_prologue(&inst.op));
        let mut pending: Vec<usize> = blocks.clone().filter(needy).collect();
        let predecessors = if pending.is_empty() { Vec::new() } else { function.predecessors() };
        // All ways into a block agree on whether the prologue has run.
        let mut is_followed = vec![false; blocks.len()];
        while let Some(index) = pending.pop() {
            if !std::mem::replace(&mut contains[index], true) {
                for next in function.blocks[index].end.successors() {
                    if !std::mem::replace(&mut is_followed[next], true) {
                        pending.push(next);
                        pending.extend(&predecessors[next]);
                    }
                }
            }
        }
        let mut openers: Vec<usize> =
            blocks.filter(|&index| contains[index] && !is_followed[index]).collect();
        if openers.len() > MOST_PROLOGUES {
            contains.fill(true);
            openers = vec![0];
        }
        Guarded { contains, openers, has_frame }
    }

    pub fn is_framed(&self, block: usize) -> bool {
        self.has_frame && self.contains[block]
    }
}

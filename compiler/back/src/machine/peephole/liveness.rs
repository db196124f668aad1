//! Which registers and flags are live where blocks of machine code meet.

use rc3502_assembler::Reg16::BP;

use crate::code::Effects;
use crate::frame::FrameLayout;
use crate::machine::{Block, Function};
use crate::mir::End;
use crate::registers::Resources;

pub(super) struct Liveness {
    pub at_start: Vec<Resources>,
    /// The epilogue, which needs BP, is added later.
    always: Resources,
}

impl Liveness {
    pub fn new(function: &Function, frame: &FrameLayout) -> Liveness {
        let (at_start, written): (_, Vec<_>) = function.blocks.iter().map(read_and_written).unzip();
        let mut liveness =
            Liveness { at_start, always: if frame.reserves_bp() { BP.into() } else { Resources::NONE } };
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (index, block) in function.blocks.iter().enumerate().rev() {
                let live = liveness.at_start[index] | (liveness.at_end(block) - written[index]);
                has_changed |= std::mem::replace(&mut liveness.at_start[index], live) != live;
            }
        }
        liveness
    }

    pub fn at_end(&self, block: &Block) -> Resources {
        let own = match block.end {
            End::Branch { cond, .. } => Effects::of_condition(cond),
            End::Return(result) => result,
            _ => Resources::NONE,
        };
        block.end.successors().fold(own | self.always, |live, next| live | self.at_start[next])
    }
}

/// What a block reads before writing it, and what it writes.
fn read_and_written(block: &Block) -> (Resources, Resources) {
    let effects = block.items.iter().rev().map(|item| item.code.effects());
    effects.fold(Default::default(), |(reads, writes), effects| {
        (effects.live_before(reads), writes | effects.writes)
    })
}

//! Makes the moves of a short arm before the branch, where the other arm does not mind. The arm is
//! then empty, and the jump at its end is saved.

use rc3502_assembler::{Instruction, Operand, Reg16};

use super::liveness::Liveness;
use crate::code::Code;
use crate::machine::{Block, Function};
use crate::mir::End;
use crate::registers::Resources;

const MOST_MOVES: u64 = 2;
const MOVE_CLOCKS: u64 = 4;
const JUMP_CLOCKS: u64 = 15;

pub(super) fn hoist_moves(function: &mut Function, liveness: &mut Liveness) {
    let ways_in = function.ways_in();
    for index in 0..function.blocks.len() {
        let End::Branch { then, otherwise, .. } = function.blocks[index].end else { continue };
        let gain = |(arm, other): (usize, usize)| {
            let (count, written) = only_moves(&function.blocks[arm]).filter(|_| ways_in[arm] == 1)?;
            let [taken, passed] = [arm, other].map(|block| u64::from(function.blocks[block].frequency));
            let passed = passed.min(u64::from(function.blocks[index].frequency));
            let gain = (taken * JUMP_CLOCKS).checked_sub(passed * count * MOVE_CLOCKS)?;
            // The way into a loop is fallen through, and has no jump to save.
            let enters_loop = matches!(function.blocks[arm].end, End::Jump(next) if function.blocks[next].frequency / 2 > function.blocks[index].frequency);
            (!enters_loop && !written.overlaps(liveness.at_start[other])).then_some((gain, arm, written))
        };
        let best = [(then, otherwise), (otherwise, then)]
            .into_iter()
            .filter_map(gain)
            .max_by_key(|(gain, ..)| *gain);
        if let Some((_, arm, written)) = best {
            let moves: Vec<_> =
                function.blocks[arm].items.extract_if(.., |item| matches!(item.code, Code::Op(_))).collect();
            function.blocks[index].items.extend(moves);
            liveness.at_start[arm] |= written;
        }
    }
}

/// For a block that only sets registers and jumps: the number of moves, and what they write.
fn only_moves(block: &Block) -> Option<(u64, Resources)> {
    let (mut count, mut written, mut noted) = (0, Resources::NONE, Resources::NONE);
    for item in &block.items {
        match item.code {
            Code::Note(..) => noted |= item.code.effects().reads,
            Code::Op(Instruction::Mov(Operand::Reg16(to), Operand::Reg16(_) | Operand::Imm(_)))
                if to != Reg16::SP && !noted.overlaps(to.into()) && count < MOST_MOVES =>
            {
                count += 1;
                written |= to.into();
            }
            _ => return None,
        }
    }
    (count > 0 && matches!(block.end, End::Jump(_))).then_some((count, written))
}

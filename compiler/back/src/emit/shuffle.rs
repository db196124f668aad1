//! Moves that must all happen at once (parallel copies).

use rc3502_assembler::{Instruction, Operand, Reg16};
use smallvec::SmallVec;

use super::Emitter;
use super::operands::{is_memory, register_of};
use crate::mir::Transfer;
use crate::registers::RegSet;

/// Each a destination and a source: registers, or memory whose address no move changes.
pub(super) type Moves = SmallVec<[(Operand, Operand); 6]>;

fn registers(operands: impl Iterator<Item = Operand>) -> RegSet {
    operands.filter_map(register_of).fold(RegSet::NONE, |all, register| all | register.into())
}

impl Emitter<'_> {
    pub(super) fn shuffle(&mut self, transfers: &[Transfer]) {
        let moves = transfers.iter().filter_map(|transfer| {
            let to = self.operand(transfer.to);
            (!(transfer.is_stored && is_memory(to))).then(|| (to, self.plain(transfer.from)))
        });
        self.move_all(moves.collect(), self.free);
    }

    /// Changes no register but the destinations and those of `spare`, and no flag.
    pub(super) fn move_all(&mut self, mut moves: Moves, spare: RegSet) {
        let spare = spare - registers(moves.iter().flat_map(|&(to, from)| [to, from]));
        moves.retain(|(to, from)| to != from);
        // An argument for BP must wait until the frame has been read.
        let frame_pointer = Operand::from(Reg16::BP);
        if let Some(place) = moves.iter().position(|(to, _)| *to == frame_pointer && self.frame.reserves_bp())
        {
            let (_, from) = moves.remove(place);
            if moves.iter().any(|(to, _)| *to == from) {
                self.op(Instruction::Push(from));
                self.move_all(moves, spare);
                return self.op(Instruction::Pop(frame_pointer));
            }
            self.move_all(moves, spare);
            return self.mov(frame_pointer, from);
        }
        // Constants go last, which leaves their registers free for moves from memory to memory.
        let is_constant = |from: Operand| matches!(from, Operand::Imm(_) | Operand::Sreg(_));
        let constants: Moves = moves.iter().copied().filter(|(_, from)| is_constant(*from)).collect();
        moves.retain(|(_, from)| !is_constant(*from));
        moves.sort_by_key(|(to, _)| !is_memory(*to));
        while !moves.is_empty() {
            let is_read = |place: Operand| moves.iter().any(|(_, from)| *from == place);
            let Some(ready) = moves.iter().position(|(to, _)| !is_read(*to)) else {
                self.break_cycle(&mut moves);
                continue;
            };
            let (to, from) = moves.remove(ready);
            if is_memory(to) && is_memory(from) {
                let unwritten = registers(moves.iter().chain(&constants).map(|(to, _)| *to));
                let idle = unwritten - registers(moves.iter().map(|(_, from)| *from));
                self.move_through(to, from, (spare | idle).first());
            } else {
                self.mov(to, from);
            }
        }
        constants.into_iter().for_each(|(to, from)| self.mov(to, from));
    }

    fn move_through(&mut self, to: Operand, from: Operand, scratch: Option<Reg16>) {
        self.needs_room = true;
        if let Some(scratch) = scratch {
            self.mov(scratch, from);
            self.mov(to, scratch);
        } else {
            self.op(Instruction::Push(from));
            self.op(Instruction::Pop(to));
        }
    }

    /// Every move that is left is part of a cycle. An exchange completes one of them.
    fn break_cycle(&mut self, moves: &mut Moves) {
        let memory_operands =
            |(to, from): (Operand, Operand)| u8::from(is_memory(to)) + u8::from(is_memory(from));
        let cheapest = (0..moves.len()).min_by_key(|&index| memory_operands(moves[index])).unwrap_or(0);
        let (to, from) = moves.remove(cheapest);
        if is_memory(to) && is_memory(from) {
            [Instruction::Push(to), Instruction::Push(from), Instruction::Pop(to), Instruction::Pop(from)]
                .into_iter()
                .for_each(|instruction| self.op(instruction));
        } else {
            self.op(Instruction::Xchg(to, from));
        }
        moves.iter_mut().filter(|(_, source)| *source == to).for_each(|(_, source)| *source = from);
        moves.retain(|(to, from)| to != from);
    }
}

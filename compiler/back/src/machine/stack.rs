//! Follows SP and BP through machine code.

use rc3502_assembler::Reg16::{BP, SP};
use rc3502_assembler::{AluOp, Instruction, Operand};

use super::Function;
use crate::code::Code;
use crate::frame::SAVED_BP_BYTES;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stack {
    /// The bytes between SP and the return address, not counting space taken at run time.
    pub depth: u16,
    /// Whether the caller's BP is in the frame and no longer in the register.
    pub has_saved_bp: bool,
    /// Whether BP points at that word.
    pub has_frame_pointer: bool,
}

impl Stack {
    pub fn after(self, code: &Code) -> Stack {
        let Code::Op(instruction) = *code else { return self };
        let deeper = |bytes: i32| Stack { depth: self.depth.wrapping_add(bytes as u16), ..self };
        match instruction {
            Instruction::Push(_) => deeper(2),
            Instruction::Pop(Operand::Reg16(BP)) if self.has_saved_bp && self.depth == SAVED_BP_BYTES => {
                Stack::default()
            }
            Instruction::Pop(_) => deeper(-2),
            Instruction::Mov(Operand::Reg16(BP), Operand::Reg16(SP)) => {
                Stack { has_saved_bp: true, has_frame_pointer: true, ..self }
            }
            Instruction::Mov(Operand::Reg16(SP), Operand::Reg16(BP)) => {
                Stack { depth: SAVED_BP_BYTES, ..self }
            }
            Instruction::Alu(AluOp::Sub, Operand::Reg16(SP), Operand::Imm(bytes)) => {
                deeper(bytes.constant().unwrap_or(0))
            }
            Instruction::Alu(_, Operand::Reg16(BP), _) => Stack { has_frame_pointer: false, ..self },
            _ => self,
        }
    }
}

impl Function {
    /// The stack at the start of each block; `None` for one that cannot be reached.
    pub fn stacks(&self) -> Vec<Option<Stack>> {
        let mut stacks = vec![None; self.blocks.len()];
        let mut pending = vec![(0, Stack::default())];
        while let Some((index, stack)) = pending.pop() {
            if stacks[index].is_none() {
                stacks[index] = Some(stack);
                let block = &self.blocks[index];
                // Pushes and pops pair up within a block, so only a frame can outlast one.
                let items = if self.has_frame { &block.items[..] } else { &[] };
                let at_end = items.iter().fold(stack, |stack, item| stack.after(&item.code));
                pending.extend(block.end.successors().map(|next| (next, at_end)));
            }
        }
        stacks
    }
}

//! Immediates, effective addresses and the stack.

use super::Model;
use crate::encoding::{ModRm, Reg};
use crate::{QueueOperation, Width, linear};

/// What the `mod` and `r/m` fields of a ModR/M byte name.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    Register(Reg),
    Memory { segment: u16, offset: u16 },
}

impl Operand {
    pub fn is_memory(self) -> bool {
        matches!(self, Self::Memory { .. })
    }
}

impl Model<'_> {
    pub(super) fn next_byte(&mut self) -> u8 {
        self.take_from_queue(QueueOperation::Subsequent)
    }

    /// An immediate. It takes two micro-steps either way: for a byte the second is a jump.
    pub(super) fn immediate(&mut self, width: Width) -> u16 {
        let low = self.next_byte();
        match width {
            Width::Word => u16::from_le_bytes([low, self.next_byte()]),
            Width::Byte => {
                self.idle(1);
                low.into()
            }
        }
    }

    pub(super) fn signed_immediate(&mut self, width: Width) -> u16 {
        width.sign_extend(self.immediate(width)) as u16
    }

    /// The value of the segment register that a prefix names, or else of `default`.
    pub(super) fn segment_or(&self, default: Reg) -> u16 {
        self.state[self.prefixes.segment.unwrap_or(default)]
    }

    fn effective_address(&mut self, modrm: ModRm) -> (u16, u16) {
        let (base, index, segment) = modrm.address_parts();
        let displacement = if modrm.is_direct() {
            self.idle(1);
            let address = self.immediate(Width::Word);
            self.idle(1);
            address
        } else {
            self.idle(modrm.register_clocks().into());
            modrm.displacement().map_or(0, |width| {
                let displacement = self.signed_immediate(width);
                self.idle(2);
                displacement
            })
        };
        self.state.last_address = self.state[base].wrapping_add(self.state[index]).wrapping_add(displacement);
        (self.segment_or(segment), self.state.last_address)
    }

    /// Locates an operand without reading it.
    pub(super) fn locate(&mut self, modrm: ModRm) -> Operand {
        if let Some(register) = modrm.register_operand() {
            return Operand::Register(register);
        }
        let (segment, offset) = self.effective_address(modrm);
        self.idle(2);
        Operand::Memory { segment, offset }
    }

    /// Locates an operand and reads it.
    pub(super) fn load(&mut self, modrm: ModRm, width: Width) -> (Operand, u16) {
        if let Some(register) = modrm.register_operand() {
            return (Operand::Register(register), self.state.get(width, register));
        }
        let (segment, offset) = self.effective_address(modrm);
        let value = self.read(segment, offset, width);
        self.idle(2);
        (Operand::Memory { segment, offset }, value)
    }

    /// Stores a result. Only for memory does the microcode go on, for `clocks` before it writes.
    pub(super) fn store(&mut self, operand: Operand, width: Width, value: u16, clocks: u32) {
        match operand {
            Operand::Register(register) => self.state.set(width, register, value),
            Operand::Memory { segment, offset } => {
                self.idle(clocks);
                self.write(segment, offset, width, value);
            }
        }
    }

    /// Where an instruction that needs an address finds it. Given a register, it forms none and takes the last one.
    pub(super) fn address_of(&self, operand: Operand) -> (u16, u16) {
        match operand {
            Operand::Register(_) => (self.segment_or(Reg::Ds), self.state.last_address),
            Operand::Memory { segment, offset } => (segment, offset),
        }
    }

    /// The first word of a far pointer, given what [`load`](Self::load) found. With a register the chip reads nothing,
    /// and takes what its last transfer left in a latch. That is taken to be the word at the last address.
    pub(super) fn pointer_offset(&self, operand: Operand, loaded: u16) -> u16 {
        let (segment, offset) = self.address_of(operand);
        if operand.is_memory() { loaded } else { self.memory.read_word(linear(segment, offset)) }
    }

    /// Reads the second word of a far pointer.
    pub(super) fn read_pointer_segment(&mut self, operand: Operand) -> u16 {
        let (segment, offset) = self.address_of(operand);
        self.read(segment, offset.wrapping_add(2), Width::Word)
    }

    pub(super) fn push(&mut self, value: u16) {
        let sp = self.state.advance(Reg::Sp, 2u16.wrapping_neg());
        self.write(self.state[Reg::Ss], sp, Width::Word, value);
    }

    pub(super) fn pop(&mut self) -> u16 {
        let value = self.read(self.state[Reg::Ss], self.state[Reg::Sp], Width::Word);
        self.state.set_stack(self.state[Reg::Sp].wrapping_add(2));
        value
    }
}

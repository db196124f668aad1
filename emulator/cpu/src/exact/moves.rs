//! The micro-steps of the instructions that move data.

use super::Model;
use crate::Width;
use crate::encoding::{ModRm, Reg};

impl Model<'_> {
    pub(super) fn move_immediate(&mut self, width: Width, register: Reg) {
        let value = self.immediate(width);
        self.state.set(width, register, value);
    }

    pub(super) fn load_accumulator(&mut self, width: Width) {
        let offset = self.immediate(Width::Word);
        let value = self.read(self.segment_or(Reg::Ds), offset, width);
        self.state.set(width, Reg::Ax, value);
    }

    pub(super) fn store_accumulator(&mut self, width: Width) {
        let offset = self.immediate(Width::Word);
        self.idle(1);
        self.write(self.segment_or(Reg::Ds), offset, width, self.state[Reg::Ax]);
    }

    /// Ends a MOV or POP to a segment register. Loading CS this way leaves the queue as it is.
    pub(super) fn load_segment(&mut self, register: Reg, value: u16) {
        self.state[register] = value;
        self.state.segment_shadow = self.state.clock;
    }

    /// LES and LDS.
    pub(super) fn load_pointer(&mut self, segment: Reg, modrm: ModRm) {
        let (operand, offset) = self.load(modrm, Width::Word);
        let offset = self.pointer_offset(operand, offset);
        self.idle(2);
        self.state[segment] = self.read_pointer_segment(operand);
        self.state[modrm.register()] = offset;
    }

    pub(super) fn exchange(&mut self, width: Width, modrm: ModRm) {
        let register = modrm.register();
        let (operand, value) = self.load(modrm, width);
        let other = self.state.get(width, register);
        self.state.set(width, register, value);
        self.idle(2);
        self.store(operand, width, other, 2);
    }

    pub(super) fn exchange_with_accumulator(&mut self, register: Reg) {
        (self.state[Reg::Ax], self.state[register]) = (self.state[register], self.state[Reg::Ax]);
        self.idle(1);
    }

    pub(super) fn translate(&mut self) {
        let offset = self.state[Reg::Bx].wrapping_add(self.state.get(Width::Byte, Reg::Ax));
        self.idle(3);
        let value = self.read(self.segment_or(Reg::Ds), offset, Width::Byte);
        self.state.set(Width::Byte, Reg::Ax, value);
    }

    pub(super) fn push_value(&mut self, value: u16) {
        self.idle(3);
        self.push(value);
    }

    /// PUSH SP stores the value that SP has afterwards.
    pub(super) fn push_register(&mut self, register: Reg) {
        self.push_value(self.state[register].wrapping_sub(if register == Reg::Sp { 2 } else { 0 }));
    }

    pub(super) fn pop_operand(&mut self, modrm: ModRm) {
        let operand = self.locate(modrm);
        self.idle(1);
        let (address, value) = (self.state.last_address, self.pop());
        self.state.last_address = address;
        self.idle(1);
        self.store(operand, Width::Word, value, 2);
    }

    pub(super) fn pop_flags(&mut self) {
        let flags = self.pop();
        self.state.set_flags_word(flags);
    }

    pub(super) fn store_ah_in_flags(&mut self) {
        self.state.store_ah_in_flags();
        self.idle(2);
    }

    pub(super) fn input_or_output(&mut self, width: Width, output: bool, in_dx: bool) {
        let port = if in_dx { self.state[Reg::Dx] } else { self.immediate(Width::Byte) };
        if output {
            self.idle(1);
            self.write_port(port, width, self.state[Reg::Ax]);
        } else {
            let value = self.read_port(port, width);
            self.state.set(width, Reg::Ax, value);
        }
    }
}

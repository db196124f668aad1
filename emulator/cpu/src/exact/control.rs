//! The micro-steps of jumps, calls, returns and interrupts.

use super::operand::Operand;
use super::{Model, Request};
use crate::encoding::{Loop, Reg};
use crate::{Width, flag};

/// The vectors that the CPU itself uses.
pub(super) mod vector {
    pub const DIVIDE_ERROR: u8 = 0;
    pub const SINGLE_STEP: u8 = 1;
    pub const NON_MASKABLE: u8 = 2;
    pub const BREAKPOINT: u8 = 3;
    pub const OVERFLOW: u8 = 4;
}

impl Model<'_> {
    pub(super) fn relative_target(&mut self, width: Width) -> u16 {
        self.signed_immediate(width).wrapping_add(self.state.ip)
    }

    /// The three clocks take the queue's length off the fetch pointer to find IP, and add to it.
    pub(super) fn jump_relative(&mut self, target: u16) {
        self.suspend();
        self.idle(3);
        self.flush(target);
    }

    pub(super) fn jump_if(&mut self, taken: bool) {
        let target = self.relative_target(Width::Byte);
        if taken {
            self.idle(1);
            self.jump_relative(target);
        }
    }

    /// LOOPNE, LOOPE, LOOP and JCXZ.
    pub(super) fn count_and_jump(&mut self, kind: Loop) {
        self.idle(2);
        let taken = self.state.loop_is_taken(kind);
        self.state.count_loop(kind);
        if kind != Loop::Always {
            return self.jump_if(taken);
        }
        let displacement = self.next_byte() as i8;
        if taken {
            self.idle(1);
            self.jump_relative(self.state.ip.wrapping_add_signed(displacement.into()));
        }
    }

    pub(super) fn jump_far_direct(&mut self) {
        let (offset, segment) = (self.immediate(Width::Word), self.immediate(Width::Word));
        self.suspend();
        self.idle(1);
        self.state[Reg::Cs] = segment;
        self.flush(offset);
    }

    pub(super) fn jump_far_indirect(&mut self, operand: Operand, offset: u16) {
        self.idle(1);
        self.suspend();
        self.state[Reg::Cs] = self.read_pointer_segment(operand);
        self.flush(offset);
    }

    /// The return address is pushed while the first bytes of the target are being fetched.
    pub(super) fn call_near(&mut self, target: u16) {
        let next = self.state.ip;
        self.jump_relative(target);
        self.idle(2);
        self.push(next);
    }

    pub(super) fn call_far_direct(&mut self) {
        let (offset, segment) = (self.immediate(Width::Word), self.immediate(Width::Word));
        self.idle(1);
        self.call_far(segment, offset);
    }

    pub(super) fn call_far_indirect(&mut self, operand: Operand, offset: u16) {
        self.idle(1);
        let segment = self.read_pointer_segment(operand);
        self.idle(1);
        self.call_far(segment, offset);
    }

    fn call_far(&mut self, segment: u16, offset: u16) {
        self.suspend();
        self.idle(2);
        self.push(self.state[Reg::Cs]);
        self.state[Reg::Cs] = segment;
        self.call_near(offset);
    }

    pub(super) fn return_near(&mut self, releases: bool) {
        let release = if releases { self.immediate(Width::Word) } else { 0 };
        self.idle(if releases { 2 } else { 0 });
        let offset = self.pop();
        self.suspend();
        self.idle(releases.into());
        self.flush(offset);
        self.state.advance(Reg::Sp, release);
    }

    pub(super) fn return_far(&mut self, releases: bool) {
        let release = if releases { self.immediate(Width::Word) } else { 0 };
        self.idle(2);
        let offset = self.pop();
        self.suspend();
        self.idle(2);
        self.state[Reg::Cs] = self.pop();
        self.flush(offset);
        self.state.advance(Reg::Sp, release);
    }

    /// Enters the handler of `vector`, after `clocks` of the cause's own microcode.
    pub(super) fn interrupt_after(&mut self, clocks: u32, vector: u8) {
        self.idle(clocks);
        self.suspend();
        self.idle(2);
        let entry = 4 * u16::from(vector);
        let offset = self.read(0, entry, Width::Word);
        self.idle(1);
        let segment = self.read(0, entry + 2, Width::Word);
        self.idle(2);
        self.push(self.state.flags_word());
        self.state.control &= !(flag::INTERRUPT | flag::TRAP);
        self.idle(2);
        self.call_far(segment, offset);
        self.entered_handler = Some(vector);
    }

    /// Takes an interrupt between instructions, or between two iterations of one.
    pub(super) fn accept(&mut self, request: Request) {
        self.state.halted_at = None;
        if self.state.unfinished.take().is_some() || self.state.repetition_ended == self.state.clock {
            // The microcode steps back over the opcode and one prefix: any earlier prefix is lost.
            self.jump_relative(self.state.ip.wrapping_sub(2));
        }
        // With TF set, the trap is taken before the first instruction of any other handler.
        self.state.trap_pending =
            request != Request::Trap && (self.state.trap_pending || self.state.is_set(flag::TRAP));
        match request {
            Request::Trap => self.interrupt_after(4, vector::SINGLE_STEP),
            Request::NonMaskable => {
                self.state.nmi_pending = false;
                self.interrupt_after(4, vector::NON_MASKABLE);
            }
            Request::Maskable => {
                self.idle(2);
                let vector = self.acknowledge_interrupt();
                self.interrupt_after(1, vector);
            }
        }
    }
}

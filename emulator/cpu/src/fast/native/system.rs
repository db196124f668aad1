//! Translating the instructions on flags and ports: those that bear on interrupts.

use super::block::Block;
use super::convention::{
    BUS_IS_CLOSED, BUSY_END, CLOCKS_SHIFT, CONTROL, Exit, INTR_IS_HIGH, MACHINE, OFF_LONGEST, OFF_SINCE,
    OUTSIDE, Outside, PACE, PINS, VALUE, host,
};
use super::operands::{Access, Address};
use super::x64::{Alu, Condition, RAX, RCX, RDX, RSI, SAR, SHL, Size, at, fixed};
use crate::encoding::{FlagChange, Reg};
use crate::state::Machine;
use crate::{Clock, Signals, Width, flag};

const CONTROL_FLAGS: u16 = flag::TRAP | flag::INTERRUPT | flag::DIRECTION;
const OVERFLOW_BIT: u8 = flag::OVERFLOW.ilog2() as u8;
/// Set in what [`transfer`] gives, if the signals are no longer those that translated code was entered with.
const SIGNALS_CHANGED: u32 = 1 << 16;

/// Called by translated code for an IN or OUT that ends with `left` clocks of the budget to go. Gives what was read.
extern "C" fn transfer<const WORD: bool, const OUTPUT: bool>(
    outside: &mut Outside<'_>,
    port: u16,
    ax: u16,
    left: i64,
) -> u32 {
    let (clock, before) = (outside.end.wrapping_add_signed(-left), *outside.signals);
    let value = crate::fast::system::transfer(outside.bus, Width::new(WORD), OUTPUT, port, ax, clock);
    *outside.signals = Signals::ask(outside.bus, clock, before.deadline);
    let has_changed =
        outside.signals.interrupt != before.interrupt || outside.signals.horizon() < outside.end;
    u32::from(value) | if has_changed { SIGNALS_CHANGED } else { 0 }
}

/// Called by translated code after a write to the timed lock.
extern "C" fn note_lock(machine: &mut Machine, busy_clock: Clock) {
    machine.state.lock.note(&machine.memory, busy_clock);
}

impl Block<'_> {
    pub fn note_lock(&mut self) {
        self.borrow_flags();
        self.clocks_left(self.step.clocks);
        self.a.load(Size::Quad, RSI, BUSY_END);
        self.a.alu(Alu::Sub, Size::Quad, RSI, RCX);
        self.call_function(note_lock as extern "C" fn(&mut Machine, Clock) as usize, |_| {});
    }

    /// A guard on TF, IF or DF.
    pub fn expect_control(&mut self, control_flag: u16) {
        self.borrow_flags();
        self.a.test(Size::Word, CONTROL, control_flag.into());
        self.expect(Condition::NOT_EQUAL, self.step.before.is_set(control_flag));
    }

    pub fn change_flag(&mut self, change: FlagChange) {
        let instruction = match change {
            FlagChange::ComplementCarry => fixed::CMC,
            FlagChange::Carry(false) => fixed::CLC,
            FlagChange::Carry(true) => fixed::STC,
            FlagChange::Direction(set) => return self.set_control(flag::DIRECTION, set),
            FlagChange::Interrupt(set) => {
                self.prepare_interrupt_flag(set);
                self.set_control(flag::INTERRUPT, set);
                return self.track_interrupts_off(set);
            }
        };
        self.restore_flags();
        self.a.bytes(instruction);
        self.flags_are_in_host();
    }

    fn set_control(&mut self, control_flag: u16, set: bool) {
        self.borrow_flags();
        let (alu, mask) = if set { (Alu::Or, control_flag) } else { (Alu::And, !control_flag) };
        self.a.alu_immediate(alu, Size::Word, CONTROL, (mask as i16).into());
    }

    /// The guards of an instruction that leaves IF as `set` says. Letting an interrupt in is for the interpreter.
    fn prepare_interrupt_flag(&mut self, set: bool) {
        self.expect_control(flag::INTERRUPT);
        if set {
            self.a.test(Size::Byte, PINS, INTR_IS_HIGH.into());
            self.exit_if(Condition::NOT_EQUAL, Exit::Refused);
        }
    }

    /// As [`State::track_interrupts_off`](crate::state::State::track_interrupts_off).
    fn track_interrupts_off(&mut self, set: bool) {
        if set == self.step.before.is_set(flag::INTERRUPT) {
            return;
        }
        // The busy clock at the start of the instruction that clears IF, or at the end of the one that sets it.
        self.clocks_left(if set { self.step.clocks } else { 0 });
        let a = &mut self.a;
        a.load(Size::Quad, RDX, BUSY_END);
        a.alu(Alu::Sub, Size::Quad, RDX, RCX);
        if !set {
            return a.store(Size::Quad, OFF_SINCE, RDX);
        }
        a.alu_from(Alu::Sub, Size::Quad, RDX, OFF_SINCE);
        a.load(Size::Quad, RCX, OFF_LONGEST);
        a.alu(Alu::Cmp, Size::Quad, RDX, RCX);
        a.move_if(Condition::ABOVE, RCX, RDX);
        a.store(Size::Quad, OFF_LONGEST, RCX);
    }

    /// Puts in RCX what is left of the budget `clocks` into this instruction.
    fn clocks_left(&mut self, clocks: i32) {
        self.a.address(Size::Quad, RCX, at(PACE, -((self.owed.clocks + clocks) << CLOCKS_SHIFT)));
        self.a.shift(SAR, Size::Quad, RCX, CLOCKS_SHIFT);
    }

    pub fn push_flags(&mut self) {
        let top = self.memory(Address::stack(-2), Width::Word, Access::Write);
        let a = &mut self.a;
        a.bytes(fixed::LOAD_EBP_FROM_AH);
        a.load(Size::Byte, RSI, RAX);
        a.shift(SHL, Size::Double, RSI, OVERFLOW_BIT);
        a.alu(Alu::Or, Size::Double, VALUE, RSI);
        a.alu_from(Alu::Or, Size::Word, VALUE, CONTROL);
        a.alu_immediate(Alu::Or, Size::Double, VALUE, flag::ALWAYS_SET.into());
        a.store(Size::Word, top, VALUE);
        self.move_stack(-2);
    }

    /// The part of POPF and IRET that may leave the block. TF, IF and DF are taken to become what they did.
    pub fn read_flags(&mut self, address: Address) {
        self.prepare_interrupt_flag(self.step.control_after & flag::INTERRUPT != 0);
        self.read(VALUE, address);
        self.a.load(Size::Double, RCX, VALUE);
        self.a.alu_immediate(Alu::And, Size::Double, RCX, CONTROL_FLAGS.into());
        self.a.alu_immediate(Alu::Cmp, Size::Double, RCX, self.step.control_after.into());
        self.expect(Condition::EQUAL, true);
    }

    /// The rest, which takes `bytes` off the stack. It loses RCX and RDX.
    pub fn set_flags(&mut self, bytes: i16) {
        self.a.store_immediate(Size::Word, CONTROL, self.step.control_after.into());
        self.track_interrupts_off(self.step.control_after & flag::INTERRUPT != 0);
        self.a.rotate_right(RAX, VALUE, 24);
        self.a.test(Size::Double, VALUE, flag::OVERFLOW.into());
        self.a.set_if(Condition::NOT_EQUAL, RAX);
        self.a.alu_immediate(Alu::And, Size::Double, RAX, i32::from(flag::ARITHMETIC as u8) << 8 | 1);
        self.move_stack(bytes);
    }

    /// IN and OUT.
    pub fn transfer(&mut self, width: Width, output: bool) {
        let op = self.step.operands;
        self.borrow_flags();
        self.a.test(Size::Byte, PINS, BUS_IS_CLOSED.into());
        self.exit_if(Condition::NOT_EQUAL, Exit::Refused);
        if op.source == Reg::Dx {
            self.a.load(Size::Word, RSI, host(Reg::Dx));
            self.a.test(Size::Byte, RSI, (width == Width::Word).into());
            self.exit_if(Condition::NOT_EQUAL, Exit::Refused);
        } else {
            self.a.store_immediate(Size::Double, RSI, op.immediate.into());
        }
        self.note_address(RSI);
        self.a.load(Size::Word, RDX, host(Reg::Ax));
        self.clocks_left(self.step.clocks);
        self.a.load(Size::Quad, VALUE, OUTSIDE);
        let function: extern "C" fn(&mut Outside<'_>, u16, u16, i64) -> u32 = match (width, output) {
            (Width::Byte, false) => transfer::<false, false>,
            (Width::Byte, true) => transfer::<false, true>,
            (Width::Word, false) => transfer::<true, false>,
            (Width::Word, true) => transfer::<true, true>,
        };
        self.call_function(function as usize, |a| a.load(Size::Quad, MACHINE, VALUE));
        if !output {
            self.set_register(width, Reg::Ax, RDX.into());
        }
        self.a.test(Size::Double, RDX, SIGNALS_CHANGED as i32);
        self.exit_after_if(Condition::NOT_EQUAL, Exit::Yielded);
    }
}

//! The operations on flags, segment registers and ports: those that bear on interrupts.

use super::instruction::Place;
use super::op::{Flow, Outcome, Refusal, Turn};
use super::timing::{FIXED, Pace};
use crate::encoding::{FlagChange, Reg};
use crate::{Bus, Clock, Width, flag};

/// The bus's part in an IN or OUT that ends at clock `end`. Gives what AL or AX then holds.
#[inline(always)]
pub(super) fn transfer(bus: &mut dyn Bus, width: Width, output: bool, port: u16, ax: u16, end: Clock) -> u16 {
    // The instruction ends in T4 of a write, and in the clock after T4 of a read.
    let t1 = end - if output { 3 } else { 4 };
    match (output, width) {
        (false, Width::Byte) => return bus.read_port(port, t1).into(),
        (false, Width::Word) => return bus.read_port_word(port, t1),
        (true, Width::Byte) => bus.write_port(port, ax as u8, t1),
        (true, Width::Word) => bus.write_port_word(port, ax, t1),
    }
    ax
}

impl Turn<'_, '_, '_> {
    /// Whether an interrupt or a trap may be due, now or after one more instruction.
    #[inline(always)]
    fn must_yield(&self) -> bool {
        self.state.is_set(flag::TRAP) || self.context.signals.interrupt && self.state.is_set(flag::INTERRUPT)
    }

    #[inline(always)]
    fn next_or_yield(&self, pace: Pace) -> Outcome {
        Ok(if self.must_yield() { Flow::Yield(pace, self.op.next_ip()) } else { Flow::Next(pace) })
    }

    /// CMC, and the six instructions that clear and set CF, IF and DF.
    #[inline(always)]
    pub fn change_flag(&mut self, change: FlagChange) -> Outcome {
        let pace = self.time(FIXED)?;
        let was_enabled = self.state.is_set(flag::INTERRUPT);
        self.state.change_flag(change, self.clock_at(pace));
        if !matches!(change, FlagChange::Interrupt(_)) {
            return Ok(Flow::Next(pace));
        }
        self.state.track_interrupts_off(was_enabled, self.clock_at(self.pace), self.clock_at(pace));
        self.next_or_yield(pace)
    }

    #[inline(always)]
    pub fn load_ah_from_flags(&mut self) -> Outcome {
        let pace = self.time(FIXED)?;
        self.state.set(Width::Byte, Reg::AH, self.state.flags_word());
        Ok(Flow::Next(pace))
    }

    #[inline(always)]
    pub fn store_ah_in_flags(&mut self) -> Outcome {
        let pace = self.time(FIXED)?;
        self.state.store_ah_in_flags();
        Ok(Flow::Next(pace))
    }

    #[inline(always)]
    pub fn push_flags(&mut self) -> Outcome {
        self.push_value(self.state.flags_word(), FIXED)
    }

    /// Pops the flags from `distance` bytes above the top of the stack.
    #[inline(always)]
    fn restore_flags(&mut self, distance: i16) -> Result<Pace, Refusal> {
        let place = self.stack(distance);
        let pace = self.time(place.split(Width::Word))?;
        let was_enabled = self.state.is_set(flag::INTERRUPT);
        self.state.set_flags_word(place.read(self.memory, Width::Word)?);
        self.state.track_interrupts_off(was_enabled, self.clock_at(self.pace), self.clock_at(pace));
        self.state.set_stack(place.offset.wrapping_add(2));
        Ok(pace)
    }

    #[inline(always)]
    pub fn pop_flags(&mut self) -> Outcome {
        let pace = self.restore_flags(0)?;
        self.next_or_yield(pace)
    }

    #[inline(always)]
    pub fn return_from_interrupt(&mut self) -> Outcome {
        let (offset, segment) = self.stack(0).read_pointer(self.memory)?;
        let pace = self.restore_flags(4)?;
        self.state[Reg::Cs] = segment;
        Ok(if self.must_yield() { Flow::Yield(pace, offset) } else { Flow::Indirect(pace, offset) })
    }

    #[inline(always)]
    pub fn move_to_segment(&mut self, source: Place) -> Outcome {
        let (value, variant) = self.source(source, Width::Word)?;
        let pace = self.time(variant)?;
        self.load_segment(value, pace)
    }

    #[inline(always)]
    pub fn pop_segment(&mut self) -> Outcome {
        let top = self.stack(0);
        let pace = self.time(top.split(Width::Word))?;
        let value = top.read(self.memory, Width::Word)?;
        self.state.set_stack(top.offset.wrapping_add(2));
        self.load_segment(value, pace)
    }

    #[inline(always)]
    fn load_segment(&mut self, value: u16, pace: Pace) -> Outcome {
        self.state[self.op.destination] = value;
        self.state.segment_shadow = self.clock_at(pace);
        Ok(Flow::Next(pace))
    }

    /// IN and OUT. The port is the source register, DX or none, plus the immediate.
    #[inline(always)]
    pub fn transfer_with_port(&mut self, width: Width, output: bool) -> Outcome {
        let port = self.state[self.op.source].wrapping_add(self.op.immediate);
        if width == Width::Word && port & 1 != 0 || !self.context.bus.is_open() {
            return Err(Refusal);
        }
        let pace = self.time(FIXED)?;
        let end = self.clock_at(pace);
        let value = transfer(self.context.bus, width, output, port, self.state[Reg::Ax], end);
        self.state.set(width, Reg::Ax, value);
        self.state.last_address = port;
        self.context.ask_bus(end);
        if self.context.signals.horizon() < self.context.end {
            return Ok(Flow::Yield(pace, self.op.next_ip()));
        }
        self.next_or_yield(pace)
    }
}

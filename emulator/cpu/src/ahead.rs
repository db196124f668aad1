//! Running a CPU on speculation: with no effect outside itself, and with a way back.

use crate::encoding::{Opcode, Plain, Reg};
use crate::state::Machine;
use crate::{Bus, Clock, Signals, linear};

/// A CPU as it was before it ran ahead.
#[derive(Clone, Debug)]
pub struct Checkpoint(pub(crate) Box<Machine>);

/// A bus whose ports may not be used, and on which nothing changes.
pub(crate) struct Closed {
    pub interrupt: bool,
}

impl Bus for Closed {
    fn is_open(&self) -> bool {
        false
    }

    fn read_port(&mut self, _port: u16, _clock: Clock) -> u8 {
        unreachable!("the bus is closed")
    }

    fn write_port(&mut self, _port: u16, _value: u8, _clock: Clock) {
        unreachable!("the bus is closed")
    }

    fn acknowledge_interrupt(&mut self, _clock: Clock) -> u8 {
        unreachable!("the bus is closed")
    }

    fn signals(&mut self, _clock: Clock) -> Signals {
        Signals { interrupt: self.interrupt, ..Signals::QUIET }
    }
}

impl Machine {
    /// Whether the model's next step is sure to concern only the CPU and its memory. The queue must be up to date.
    pub(crate) fn keeps_to_itself(&self) -> bool {
        const MOST_PREFIXES: u16 = 2;
        if let Some(unfinished) = self.state.unfinished {
            return unfinished.repeating.is_some();
        }
        let byte = |distance| {
            self.memory.read_byte(linear(self.state[Reg::Cs], self.state.ip.wrapping_add(distance)))
        };
        let opcode = (0..=MOST_PREFIXES)
            .map(|distance| Opcode::of(byte(distance)))
            .find(|it| !matches!(it, Opcode::Prefix(_)));
        let is_queue_current = self.state.prefetcher == self.prefetcher_in(self.state.prefetcher.snapshot());
        is_queue_current && !matches!(opcode, None | Some(Opcode::Plain(Plain::Port { .. } | Plain::Halt)))
    }
}

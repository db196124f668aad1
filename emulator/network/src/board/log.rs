//! What the board has done since the node last looked.

use rc3502_board::Cycles;

use super::serial::Signal;
use crate::event::{Event, Hit};
use crate::line::Line;

#[derive(Clone, Default)]
pub(crate) struct Log {
    pub keeps_events: bool,
    pub keeps_ports: bool,
    pub events: Vec<(Cycles, Event)>,
    pub ports: Vec<Hit>,
    /// For the far end of each line, if it has one.
    pub signals: Vec<(Cycles, Line, Signal)>,
    pub first_output: Option<Cycles>,
    pub acknowledged_interrupt: bool,
    /// The first few ports with nothing behind them that the CPU has used. They stay until the power goes.
    pub unused_ports: Vec<u16>,
    /// There is something here for which the CPU must stop at its next boundary.
    pub is_urgent: bool,
}

impl Log {
    pub fn note(&mut self, time: Cycles, event: Event) {
        if self.keeps_events {
            self.events.push((time, event));
        }
    }

    #[inline]
    pub(super) fn note_port(&mut self, port: u16, value: u8, written: bool) {
        if self.keeps_ports {
            self.ports.push(Hit::Port { port, value, written });
            self.is_urgent = true;
        }
    }

    #[cold]
    pub(super) fn note_unused(&mut self, port: u16) {
        const MOST: usize = 6;
        if self.unused_ports.len() < MOST && !self.unused_ports.contains(&port) {
            self.unused_ports.push(port);
        }
    }

    pub(super) fn note_signal(&mut self, time: Cycles, line: Line, signal: Signal) {
        self.signals.push((time, line, signal));
        self.is_urgent = true;
    }

    pub(super) fn note_output(&mut self, time: Cycles, line: Line, byte: u8) {
        self.first_output.get_or_insert(time);
        self.is_urgent = true;
        self.note(time, Event::SerialOut { line, byte });
    }
}

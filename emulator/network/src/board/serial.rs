//! A serial line: an 8251A and what is plugged into it.

use std::collections::VecDeque;

use rc3502_board::Cycles;
use rc3502_board::host::source;
use rc3502_chips::usart::{Event, Levels};
use rc3502_chips::{Pic, Usart};

use crate::line::Line;

/// What reaches a line from outside.
#[derive(Clone, Debug)]
pub(crate) enum Signal {
    /// Text from a terminal that waits until the guest has read each character.
    Typed(Vec<u8>),
    /// A character from another 8251A, which waits for nobody. `bit_time` is in the timer's clocks.
    Character {
        levels: Levels,
        bit_time: u64,
    },
    Break(bool),
    /// The terminal is a pipe or a file.
    Piped,
    /// It will send no more than it has.
    Ended,
}

impl Signal {
    pub fn is_from_terminal(&self) -> bool {
        matches!(self, Signal::Typed(_) | Signal::Piped | Signal::Ended)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Serial {
    pub usart: Usart,
    pub output: Vec<(Cycles, u8)>,
    /// A character stays at the front until it is in the receive buffer, so a reset cannot lose it.
    typed: VecDeque<u8>,
    receiving_typed: bool,
    is_piped: bool,
    has_ended: bool,
    /// The guest has asked for an interrupt at the end of the input.
    pub tells_end: bool,
}

impl Serial {
    pub fn typed_ahead(&self) -> usize {
        self.typed.len()
    }

    /// The terminal keeps what it has shown and forgets what has not been sent.
    pub fn power_off(&mut self) {
        let Self { is_piped, has_ended, .. } = *self;
        *self = Self { output: std::mem::take(&mut self.output), is_piped, has_ended, ..Self::default() };
    }

    fn is_drained(&self) -> bool {
        self.has_ended && self.typed.is_empty() && !self.usart.rx_ready()
    }

    /// The bits of [`source`].
    pub fn source(&self) -> u8 {
        (u8::from(self.is_piped) * source::PIPED) | (u8::from(self.is_drained()) * source::ENDED)
    }

    pub fn bit_time(&self, baud_period: Option<u64>) -> u64 {
        self.usart.format().zip(baud_period).map_or(1, |(format, period)| format.clocks_per_bit() * period)
    }

    pub fn take(&mut self, signal: Signal, baud_period: Option<u64>) {
        self.receiving_typed &= !self.usart.listens();
        match signal {
            Signal::Typed(bytes) => self.typed.extend(bytes),
            Signal::Character { levels, bit_time } => {
                self.usart.receive(levels.resampled(bit_time, self.bit_time(baud_period)));
            }
            Signal::Piped => self.is_piped = true,
            Signal::Ended => self.has_ended = true,
            Signal::Break(held) => self.usart.receive_break(held),
        }
    }

    /// Starts the next typed character if the receiver can take it.
    pub fn feed(&mut self) {
        if let Some((&byte, format)) = self.typed.front().zip(self.usart.format())
            && self.usart.listens()
            && !self.usart.rx_ready()
        {
            self.usart.receive(format.encode(byte));
            self.receiving_typed = true;
        }
    }

    /// Carries RxRDY and TxRDY to the 8259A.
    pub fn drive(&self, pic: &mut Pic, line: Line) {
        let (receive, transmit) = line.levels();
        pic.set_input(receive, self.usart.rx_ready() || (self.tells_end && self.is_drained()));
        pic.set_input(transmit, self.usart.tx_ready());
    }

    /// Like [`Usart::advance`].
    pub fn advance(&mut self, now: Cycles, baud_pulses: u64) -> Option<Event> {
        let event = self.usart.advance(baud_pulses)?;
        match event {
            Event::Sent(byte) => self.output.push((now, byte)),
            Event::Received(_) if std::mem::take(&mut self.receiving_typed) => drop(self.typed.pop_front()),
            Event::Received(_) | Event::Sending(_) => {}
        }
        Some(event)
    }
}

//! A serial line: an 8251A and what is plugged into it.

use std::collections::VecDeque;

use rc3502_board::Cycles;
use rc3502_board::host::source;
use rc3502_chips::usart::{Event, Levels};
use rc3502_chips::{Pic, Usart};

const XON: u8 = 0x11;
const XOFF: u8 = 0x13;

/// What reaches a line from outside.
#[derive(Clone, Debug)]
pub(crate) enum Signal {
    /// Text from a terminal that waits until the guest has read each character.
    Typed(Vec<u8>),
    /// A character from another 8251A, which waits for nobody. `bit_time` is in picoseconds.
    Character {
        levels: Levels,
        bit_time: u64,
    },
    Break(bool),
    /// The terminal is a pipe or a file.
    Piped,
    /// It will send no more than it has.
    Ended,
    /// From now on it sends nothing between an XOFF and an XON.
    ObeysXoff,
    /// It goes on without the XON.
    Released,
}

impl Signal {
    pub fn is_from_terminal(&self) -> bool {
        !matches!(self, Signal::Character { .. } | Signal::Break(_))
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
    obeys_xoff: bool,
    pub is_held: bool,
    pub has_sent: bool,
    /// The guest has asked for an interrupt at the end of the input.
    pub tells_end: bool,
}

impl Serial {
    pub fn typed_ahead(&self) -> usize {
        self.typed.len()
    }

    /// The terminal keeps what it has shown and forgets what has not been sent.
    pub fn power_off(&mut self) {
        let Self { is_piped, has_ended, obeys_xoff, .. } = *self;
        *self = Self {
            output: std::mem::take(&mut self.output),
            is_piped,
            has_ended,
            obeys_xoff,
            ..Self::default()
        };
    }

    fn is_drained(&self) -> bool {
        self.has_ended && self.typed.is_empty() && !self.usart.rx_ready()
    }

    /// The bits of [`source`].
    pub fn source(&self) -> u8 {
        (u8::from(self.is_piped) * source::PIPED) | (u8::from(self.is_drained()) * source::ENDED)
    }

    /// In picoseconds, as is the period of its clock.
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
            Signal::ObeysXoff => self.obeys_xoff = true,
            Signal::Released => self.is_held = false,
            Signal::Break(held) => self.usart.receive_break(held),
        }
    }

    /// Starts the next typed character if the receiver can take it.
    pub fn feed(&mut self) {
        if let Some((&byte, format)) = self.typed.front().zip(self.usart.format())
            && self.usart.listens()
            && !self.usart.rx_ready()
            && !self.is_held
        {
            self.usart.receive(format.encode(byte));
            self.receiving_typed = true;
        }
    }

    /// Carries RxRDY and TxRDY to the 8259A.
    pub fn drive(&self, pic: &mut Pic, levels: [Option<u8>; 2]) {
        let outputs = [self.usart.rx_ready() || (self.tells_end && self.is_drained()), self.usart.tx_ready()];
        for (level, high) in levels.into_iter().zip(outputs) {
            level.into_iter().for_each(|level| pic.set_input(level, high));
        }
    }

    /// Like [`Usart::advance`].
    pub fn advance(&mut self, now: Cycles, baud_pulses: u64) -> Option<Event> {
        let event = self.usart.advance(baud_pulses)?;
        match event {
            Event::Sent(byte) => {
                self.output.push((now, byte));
                self.has_sent = true;
                self.is_held = self.obeys_xoff && byte != XON && (self.is_held || byte == XOFF);
            }
            Event::Received(_) if std::mem::take(&mut self.receiving_typed) => drop(self.typed.pop_front()),
            Event::Received(_) | Event::Sending(_) => {}
        }
        Some(event)
    }
}

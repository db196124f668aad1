//! The 8251A USART, a character at a time.
//!
//! Time is the number of pulses so far on TxC and RxC, which are tied together. CTS and DSR are asserted. In
//! synchronous mode the chip takes its sync characters and paces its transmitter, but nothing reaches the line.

mod format;

use std::fmt;

pub use format::{Format, Levels};

mod command {
    pub const TRANSMIT_ENABLE: u8 = 0x01;
    pub const RECEIVE_ENABLE: u8 = 0x04;
    pub const SEND_BREAK: u8 = 0x08;
    pub const ERROR_RESET: u8 = 0x10;
    pub const INTERNAL_RESET: u8 = 0x40;
}

pub mod status {
    pub const TX_READY: u8 = 0x01;
    pub const RX_READY: u8 = 0x02;
    pub const TX_EMPTY: u8 = 0x04;
    pub const PARITY_ERROR: u8 = 0x08;
    pub const OVERRUN_ERROR: u8 = 0x10;
    pub const FRAMING_ERROR: u8 = 0x20;
    pub const BREAK_DETECT: u8 = 0x40;
    pub const DATA_SET_READY: u8 = 0x80;
}

/// What [`Usart::advance`] has to tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// A start bit begins on TxD.
    Sending(Levels),
    /// The character has reached the centre of its last bit.
    Sent(u8),
    /// A character has arrived in the receive buffer.
    Received(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Shifter {
    Empty,
    /// Holds a character until the last one's stop bit is over.
    Loaded {
        byte: u8,
        starts: u64,
    },
    Shifting {
        byte: u8,
        done: u64,
        spoilt: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Written {
    byte: u8,
    /// When it can move to the shifter. Once the transmitter has been enabled, disabling it changes nothing.
    released: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Usart {
    now: u64,
    /// `None` after a reset, when the next control byte is the mode.
    format: Option<Format>,
    sync_characters_due: u8,
    command: u8,
    /// The error bits and BRKDET, in their places in the status.
    flags: u8,
    written: Option<Written>,
    shifter: Shifter,
    line_free: u64,
    arriving: Option<(Levels, u64)>,
    received: u8,
    rx_ready: bool,
    /// When RxD, held low, will have been so for two characters.
    break_detected: Option<u64>,
}

impl Default for Usart {
    fn default() -> Self {
        Self {
            now: 0,
            format: None,
            sync_characters_due: 0,
            command: 0,
            flags: 0,
            written: None,
            shifter: Shifter::Empty,
            line_free: 0,
            arriving: None,
            received: 0,
            rx_ready: false,
            break_detected: None,
        }
    }
}

impl Usart {
    pub fn format(&self) -> Option<Format> {
        self.format
    }

    /// The TxRDY pin. Unlike the status bit, it is low while the transmitter is disabled.
    pub fn tx_ready(&self) -> bool {
        self.written.is_none() && self.command & command::TRANSMIT_ENABLE != 0
    }

    /// The RxRDY pin.
    pub fn rx_ready(&self) -> bool {
        self.rx_ready
    }

    /// Whether TxD is being held low.
    pub fn sends_break(&self) -> bool {
        self.command & command::SEND_BREAK != 0
    }

    /// Whether the receiver is enabled.
    pub fn is_receiving(&self) -> bool {
        self.command & command::RECEIVE_ENABLE != 0
    }

    /// Whether the receiver would take notice of a start bit.
    pub fn listens(&self) -> bool {
        let asynchronous = self.format.is_some_and(|format| !format.is_synchronous());
        asynchronous && self.is_receiving() && self.arriving.is_none()
    }

    pub fn status(&self) -> u8 {
        let bit = |set: bool, bit: u8| if set { bit } else { 0 };
        let empty =
            self.shifter == Shifter::Empty && self.written.is_none_or(|written| written.released.is_none());
        bit(self.written.is_none(), status::TX_READY)
            | bit(self.rx_ready, status::RX_READY)
            | bit(empty, status::TX_EMPTY)
            | self.flags
            | status::DATA_SET_READY
    }

    /// The characters that have been written and have not left the line, oldest first.
    pub fn unsent(&self) -> impl Iterator<Item = u8> {
        let shifting = match self.shifter {
            Shifter::Empty => None,
            Shifter::Loaded { byte, .. } | Shifter::Shifting { byte, .. } => Some(byte),
        };
        shifting.into_iter().chain(self.written.map(|written| written.byte))
    }

    pub fn read_data(&mut self) -> u8 {
        self.rx_ready = false;
        self.received
    }

    /// Replaces a character that is still waiting in the buffer.
    pub fn write_data(&mut self, byte: u8) {
        self.written = Some(Written { byte, released: None });
        self.release();
    }

    pub fn write_control(&mut self, value: u8) {
        if self.format.is_none() {
            self.format = Some(Format(value));
            self.sync_characters_due = Format(value).sync_characters();
        } else if self.sync_characters_due > 0 {
            self.sync_characters_due -= 1;
        } else if value & command::INTERNAL_RESET != 0 {
            *self = Self { now: self.now, ..Self::default() };
        } else {
            self.write_command(value);
        }
    }

    /// A start bit begins on RxD.
    pub fn receive(&mut self, levels: Levels) {
        if let Some(format) = self.format.filter(|_| self.listens()) {
            self.arriving = Some((levels, self.now + format.receive_clocks()));
        }
    }

    /// Holds RxD low, or lets it go.
    pub fn receive_break(&mut self, held: bool) {
        if held {
            self.receive(Levels(0));
            let asynchronous = self.format.filter(|format| !format.is_synchronous());
            self.break_detected = asynchronous.map(|format| self.now + 2 * format.character_clocks());
        } else {
            self.break_detected = None;
            self.flags &= !status::BREAK_DETECT;
        }
    }

    /// The clock pulse at which something next happens.
    pub fn next_event(&self) -> Option<u64> {
        [self.next_transmitter_event(), self.arriving.map(|(_, done)| done), self.break_detected]
            .into_iter()
            .flatten()
            .min()
    }

    /// Moves on to pulse number `to`, or to the first event before it. Call it until it gives `None`.
    pub fn advance(&mut self, to: u64) -> Option<Event> {
        while let Some((at, format)) = self.next_event().filter(|&at| at <= to).zip(self.format) {
            self.now = self.now.max(at);
            if self.break_detected.take_if(|&mut due| due == at).is_some() {
                self.flags |= status::BREAK_DETECT;
            } else if let Some((levels, _)) = self.arriving.take_if(|&mut (_, done)| done == at) {
                return Some(self.finish_receiving(format, levels));
            } else if let Some(event) = self.step_transmitter(format) {
                return Some(event);
            }
        }
        self.now = to;
        None
    }

    fn write_command(&mut self, value: u8) {
        self.command = value;
        if value & command::ERROR_RESET != 0 {
            self.flags &= status::BREAK_DETECT;
        }
        if value & command::RECEIVE_ENABLE == 0 {
            (self.arriving, self.rx_ready) = (None, false);
        }
        if let Shifter::Shifting { spoilt, .. } = &mut self.shifter {
            *spoilt |= value & command::SEND_BREAK != 0;
        }
        self.release();
    }

    fn release(&mut self) {
        if let Some(written) = self.written.as_mut().filter(|_| self.command & command::TRANSMIT_ENABLE != 0)
        {
            written.released.get_or_insert(self.now + 1);
        }
    }

    fn next_transmitter_event(&self) -> Option<u64> {
        match self.shifter {
            Shifter::Empty => self.written?.released,
            Shifter::Loaded { starts, .. } => Some(starts),
            Shifter::Shifting { done, .. } => Some(done),
        }
    }

    fn step_transmitter(&mut self, format: Format) -> Option<Event> {
        match self.shifter {
            Shifter::Empty => {
                let byte = self.written.take()?.byte;
                self.shifter = Shifter::Loaded { byte, starts: self.now.max(self.line_free) };
                None
            }
            Shifter::Loaded { byte, .. } => {
                let spoilt = self.sends_break() || format.is_synchronous();
                self.line_free = self.now + format.character_clocks();
                let done = self.line_free - format.clocks_per_bit() / 2;
                self.shifter = Shifter::Shifting { byte, done, spoilt };
                (!spoilt).then(|| Event::Sending(format.encode(byte)))
            }
            Shifter::Shifting { byte, spoilt, .. } => {
                self.shifter = Shifter::Empty;
                (!spoilt).then(|| Event::Sent(format.data(byte)))
            }
        }
    }

    fn finish_receiving(&mut self, format: Format, levels: Levels) -> Event {
        let decoded = format.decode(levels);
        for (happened, flag) in [
            (self.rx_ready, status::OVERRUN_ERROR),
            (decoded.parity_error, status::PARITY_ERROR),
            (decoded.framing_error, status::FRAMING_ERROR),
        ] {
            if happened {
                self.flags |= flag;
            }
        }
        (self.received, self.rx_ready) = (decoded.data, true);
        Event::Received(decoded.data)
    }
}

impl fmt::Display for Usart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(format) = self.format else { return write!(f, "waiting for its mode") };
        write!(f, "{format}, command {:02X}, status {:02X}", self.command, self.status())?;
        let names = ["TxRDY", "RxRDY", "TxEMPTY", "PE", "OE", "FE", "BRKDET"];
        let mut set = names.iter().enumerate().filter(|(bit, _)| self.status() >> bit & 1 != 0);
        set.try_for_each(|(_, name)| write!(f, " {name}"))
    }
}

#[cfg(test)]
mod tests;

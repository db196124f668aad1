//! The 8251A's mode instruction, and characters as they are on the line.

use std::fmt;

/// The bits of a mode instruction. Its two-bit fields are, from the bottom: the baud rate factor, the character's
/// length, and at the top the stop bits.
mod mode {
    pub const PARITY_ENABLE: u8 = 0x10;
    pub const EVEN_PARITY: u8 = 0x20;
    /// In synchronous mode only.
    pub const SINGLE_SYNC_CHARACTER: u8 = 0x80;
}

/// A mode instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format(pub u8);

/// The levels on the line after a start bit, first in bit 0. The line is high (marking) when they run out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Levels(pub u16);

impl Levels {
    /// What a receiver sees that samples these levels at the wrong speed. The two bit times are in one unit.
    pub fn resampled(self, sender_bit: u64, receiver_bit: u64) -> Self {
        let level = |bit: u64| match (2 * bit + 3) * receiver_bit / (2 * sender_bit.max(1)) {
            0 => 0,
            sent @ 1..=16 => self.0 >> (sent - 1) & 1,
            _ => 1,
        };
        Self((0..16).fold(0, |levels, bit| levels | level(bit) << bit))
    }
}

pub(super) struct Decoded {
    pub data: u8,
    pub parity_error: bool,
    pub framing_error: bool,
}

impl Format {
    pub fn is_synchronous(self) -> bool {
        self.0 & 3 == 0
    }

    pub(super) fn sync_characters(self) -> u8 {
        match (self.is_synchronous(), self.0 & mode::SINGLE_SYNC_CHARACTER != 0) {
            (false, _) => 0,
            (true, true) => 1,
            (true, false) => 2,
        }
    }

    /// The baud rate factor.
    pub fn clocks_per_bit(self) -> u64 {
        [1, 1, 16, 64][usize::from(self.0 & 3)]
    }

    fn data_bits(self) -> u8 {
        5 + (self.0 >> 2 & 3)
    }

    fn has_parity(self) -> bool {
        self.0 & mode::PARITY_ENABLE != 0
    }

    fn even_parity(self) -> bool {
        self.0 & mode::EVEN_PARITY != 0
    }

    fn bits_before_stop(self) -> u8 {
        self.data_bits() + u8::from(self.has_parity())
    }

    /// The invalid setting 0 gives one stop bit.
    fn stop_half_bits(self) -> u64 {
        [2, 2, 3, 4][usize::from(self.0 >> 6)]
    }

    /// The clocks that a whole character takes.
    pub fn character_clocks(self) -> u64 {
        let bits = u64::from(self.bits_before_stop());
        if self.is_synchronous() {
            return bits;
        }
        ((2 * (1 + bits) + self.stop_half_bits()) * self.clocks_per_bit()).div_ceil(2)
    }

    /// The clocks from the start bit's edge to the centre of the first stop bit: a receiver needs only one.
    pub(super) fn receive_clocks(self) -> u64 {
        ((2 * u64::from(self.bits_before_stop()) + 3) * self.clocks_per_bit()).div_ceil(2)
    }

    /// The part of `byte` that a character of this length carries.
    pub(super) fn data(self, byte: u8) -> u8 {
        byte & 0xFF >> (8 - self.data_bits())
    }

    pub fn encode(self, byte: u8) -> Levels {
        let data = self.data(byte);
        let parity = self.has_parity() && (data.count_ones() % 2 == 1) == self.even_parity();
        Levels(u16::from(data) | u16::from(parity) << self.data_bits() | 0xFFFF << self.bits_before_stop())
    }

    pub(super) fn decode(self, levels: Levels) -> Decoded {
        let data = self.data(levels.0 as u8);
        let wrong = levels.0 ^ self.encode(data).0;
        Decoded {
            data,
            parity_error: self.has_parity() && wrong >> self.data_bits() & 1 != 0,
            framing_error: wrong >> self.bits_before_stop() & 1 != 0,
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parity = match (self.has_parity(), self.even_parity()) {
            (false, _) => 'N',
            (true, true) => 'E',
            (true, false) => 'O',
        };
        write!(f, "{}{parity}", self.data_bits())?;
        if self.is_synchronous() {
            return write!(f, " synchronous");
        }
        write!(f, "{} x{}", self.stop_half_bits() as f32 / 2.0, self.clocks_per_bit())
    }
}

//! The real-time clock: a counter of milliseconds that never has to be wound, and an alarm.
//!
//! It is this board's own design, after the clocks with a compare register that were common beside the 8086. Time
//! is the number of pulses on its input since power-on.

use std::fmt;

pub const PULSES_PER_MILLISECOND: u64 = 2_000;
const PULSES_PER_COARSE_UNIT: u64 = 256;

/// The four registers of 16 bits, in the order of their addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Register {
    /// The pulses into the millisecond.
    Ticks,
    Low,
    High,
    Coarse,
}

/// `address` is A2 to A0. Gives the register, and 1 for its high byte.
fn decode(address: u8) -> (Register, usize) {
    use Register::*;
    ([Ticks, Low, High, Coarse][usize::from(address >> 1 & 3)], usize::from(address & 1))
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RealTimeClock {
    /// The time as it was when the low byte of the ticks was last read, by [`Register`].
    latched: [u16; 3],
    /// The alarm's time as it has been written.
    written: [u16; 3],
    /// The pulse from which on the output is high.
    alarm: Option<u64>,
}

impl RealTimeClock {
    #[inline]
    pub fn read(&mut self, now: u64, address: u8) -> u8 {
        let (register, half) = decode(address);
        if (register, half) == (Register::Ticks, 0) {
            let milliseconds = now / PULSES_PER_MILLISECOND;
            self.latched =
                [now % PULSES_PER_MILLISECOND, milliseconds, milliseconds >> 16].map(|word| word as u16);
        }
        let word = match register {
            Register::Coarse => (now / PULSES_PER_COARSE_UNIT) as u16,
            _ => self.latched[register as usize],
        };
        word.to_le_bytes()[half]
    }

    /// The first byte of the alarm's time disarms it, and the last arms it.
    #[inline]
    pub fn write(&mut self, now: u64, address: u8, value: u8) {
        let (register, half) = decode(address);
        let Some(word) = self.written.get_mut(register as usize) else { return };
        let mut bytes = word.to_le_bytes();
        bytes[half] = value;
        *word = u16::from_le_bytes(bytes);
        match (register, half) {
            (Register::Ticks, 0) => self.alarm = None,
            (Register::High, 1) => self.alarm = Some(self.written_time(now)),
            _ => {}
        }
    }

    /// The pulse at which the output rises or rose, while the alarm is armed.
    #[inline]
    pub fn alarm(&self) -> Option<u64> {
        self.alarm
    }

    /// The milliseconds wrap after 49 days, so of the times that they may mean the nearest is taken.
    fn written_time(&self, now: u64) -> u64 {
        let [ticks, low, high] = self.written;
        let present = now / PULSES_PER_MILLISECOND;
        let ahead = (u32::from(high) << 16 | u32::from(low)).wrapping_sub(present as u32) as i32;
        present
            .checked_add_signed(ahead.into())
            .map_or(0, |due| due * PULSES_PER_MILLISECOND + u64::from(ticks))
    }
}

impl fmt::Display for RealTimeClock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.alarm {
            Some(pulse) => write!(f, "alarm at {:.3} ms", pulse as f64 / PULSES_PER_MILLISECOND as f64),
            None => write!(f, "no alarm"),
        }
    }
}

#[cfg(test)]
mod tests;

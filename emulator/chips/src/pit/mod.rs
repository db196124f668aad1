//! The 8253 programmable interval timer.
//!
//! [`Counter::pulse`] is the data sheet, clock by clock. Everything else that moves time skips the pulses that
//! only count down, and whole periods, and leaves the rest to it.

use std::fmt;

const COUNTERS: usize = 3;
const BCD_MODULUS: u32 = 10_000;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pit {
    pub counters: [Counter; COUNTERS],
}

impl Pit {
    /// `address` is A1 and A0. The control register cannot be read.
    pub fn read(&mut self, address: u8) -> Option<u8> {
        self.counters.get_mut(usize::from(address)).map(Counter::read)
    }

    pub fn write(&mut self, address: u8, value: u8) {
        match (Self::counter_at(address), Self::counter_written(address, value)) {
            (Some(index), _) => self.counters[index].write(value),
            (None, Some(index)) => self.counters[index].control(ControlWord(value)),
            (None, None) => {}
        }
    }

    /// The counter at an address, unless the control register is there.
    #[inline]
    pub fn counter_at(address: u8) -> Option<usize> {
        Some(usize::from(address)).filter(|&index| index < COUNTERS)
    }

    /// The only counter that this write can change.
    #[inline]
    pub fn counter_written(address: u8, value: u8) -> Option<usize> {
        Self::counter_at(address).or(Some(ControlWord(value).counter()).filter(|&index| index < COUNTERS))
    }
}

/// From the top: SC1 SC0, RL1 RL0, M2 M1 M0, BCD.
#[derive(Clone, Copy)]
struct ControlWord(u8);

impl ControlWord {
    /// SC. The 8253 has no counter 3.
    fn counter(self) -> usize {
        usize::from(self.0 >> 6)
    }

    /// RL. `None` is the command to latch the count, which leaves the other fields unused.
    fn access(self) -> Option<Access> {
        [None, Some(Access::Low), Some(Access::High), Some(Access::LowThenHigh)][usize::from(self.0 >> 4 & 3)]
    }

    /// M. Modes 2 and 3 ignore its top bit.
    fn mode(self) -> Mode {
        match self.0 >> 1 & 7 {
            0 => Mode::TerminalCount,
            1 => Mode::OneShot,
            2 | 6 => Mode::RateGenerator,
            3 | 7 => Mode::SquareWave,
            4 => Mode::SoftwareStrobe,
            _ => Mode::HardwareStrobe,
        }
    }

    fn is_bcd(self) -> bool {
        self.0 & 1 != 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mode {
    TerminalCount = 0,
    OneShot,
    RateGenerator,
    SquareWave,
    SoftwareStrobe,
    HardwareStrobe,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Access {
    Low,
    High,
    LowThenHigh,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// Waiting for a count or a trigger.
    Stopped,
    /// The next pulse loads the count, and does not count it down.
    Loading,
    Counting,
    /// Past terminal count in a mode that does not reload: the count wraps and OUT takes no more notice.
    Expired,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counter {
    mode: Mode,
    access: Access,
    bcd: bool,
    phase: Phase,
    /// The count last written, as a number; a written 0 is the modulus.
    initial: Option<u32>,
    /// The counting element, as a number from 1 to the modulus, which reads as 0.
    element: u32,
    /// The count as it was written, and as it was loaded unless the element has wrapped since. In BCD a digit above 9
    /// counts down as it is, which the element's number cannot show.
    written_digits: u16,
    loaded_digits: u16,
    out: bool,
    gate: bool,
    low_byte_written: Option<u8>,
    high_byte_read_next: bool,
    latch: Option<u16>,
    rises: u64,
}

/// The data sheet leaves the state at power-on open. Here a counter stands still with OUT high.
impl Default for Counter {
    fn default() -> Self {
        Self {
            mode: Mode::SoftwareStrobe,
            access: Access::LowThenHigh,
            bcd: false,
            phase: Phase::Stopped,
            initial: None,
            element: 0x1_0000,
            written_digits: 0,
            loaded_digits: 0,
            out: true,
            gate: true,
            low_byte_written: None,
            high_byte_read_next: false,
            latch: None,
            rises: 0,
        }
    }
}

impl Counter {
    pub fn out(&self) -> bool {
        self.out
    }

    /// How often OUT has risen since power-on.
    pub fn rises(&self) -> u64 {
        self.rises
    }

    /// The pulses from one rise of OUT to the next, if it goes on rising.
    pub fn period(&self) -> Option<u64> {
        let initial = u64::from(self.initial?);
        match (self.mode, initial) {
            _ if !self.gate => None,
            (Mode::RateGenerator, 2..) | (Mode::SquareWave, 2..) => Some(initial),
            // Taking 3 from a count of 1 wraps, which makes for a long low half.
            (Mode::SquareWave, _) => Some(u64::from(self.modulus()) / 2 + 1),
            _ => None,
        }
    }

    pub fn set_gate(&mut self, high: bool) {
        let triggered = high && !self.gate;
        self.gate = high;
        if !high && self.reloads() {
            self.set_out(true);
        }
        if triggered && self.initial.is_some() && !self.starts_when_written() {
            self.phase = Phase::Loading;
        }
    }

    /// Moves on by `pulses` of CLK, in constant time.
    pub fn advance(&mut self, mut pulses: u64) {
        while pulses > 0 {
            let plain = self.plain_pulses().unwrap_or(u64::MAX).min(pulses);
            self.count_down(plain);
            pulses -= plain;
            if pulses > 0 {
                pulses -= 1;
                if let Some(period) = self.pulse_to_period_start() {
                    self.rises += pulses / period;
                    pulses %= period;
                }
            }
        }
    }

    /// The pulses until OUT next changes, if it ever will.
    pub fn pulses_to_change(&self) -> Option<u64> {
        let (mut future, mut pulses) = (*self, 0);
        while future.out == self.out {
            pulses += future.skip_plain_pulses()? + 1;
            future.pulse();
        }
        Some(pulses)
    }

    /// The pulses until [`rises`](Self::rises) reaches `target`, if it ever will.
    pub fn pulses_to_rise(&self, target: u64) -> Option<u64> {
        let (mut future, mut pulses) = (*self, 0);
        while future.rises < target {
            pulses += future.skip_plain_pulses()? + 1;
            if let Some(period) = future.pulse_to_period_start() {
                return Some(pulses + (target - future.rises) * period);
            }
        }
        Some(pulses)
    }

    fn control(&mut self, word: ControlWord) {
        let Some(access) = word.access() else {
            self.latch = self.latch.or(Some(self.visible_count()));
            return;
        };
        (self.access, self.mode, self.bcd) = (access, word.mode(), word.is_bcd());
        self.phase = Phase::Stopped;
        (self.initial, self.low_byte_written, self.latch) = (None, None, None);
        self.high_byte_read_next = false;
        self.set_out(self.mode != Mode::TerminalCount);
    }

    fn write(&mut self, value: u8) {
        if self.mode == Mode::TerminalCount {
            self.phase = Phase::Stopped;
            self.set_out(false);
        }
        let bytes = match (self.access, self.low_byte_written.take()) {
            (Access::Low, _) => [value, 0],
            (Access::High, _) => [0, value],
            (Access::LowThenHigh, Some(low)) => [low, value],
            (Access::LowThenHigh, None) => {
                self.low_byte_written = Some(value);
                return;
            }
        };
        self.written_digits = u16::from_le_bytes(bytes);
        let count = if self.bcd { bcd_value(self.written_digits) } else { self.written_digits.into() };
        self.initial = Some(if count == 0 { self.modulus() } else { count });
        if self.starts_when_written() || (self.reloads() && self.phase == Phase::Stopped) {
            self.phase = Phase::Loading;
        }
    }

    fn read(&mut self) -> u8 {
        let [low, high] = self.latch.unwrap_or_else(|| self.visible_count()).to_le_bytes();
        let byte = if self.access == Access::High || self.high_byte_read_next { high } else { low };
        self.high_byte_read_next = self.access == Access::LowThenHigh && !self.high_byte_read_next;
        if !self.high_byte_read_next {
            self.latch = None;
        }
        byte
    }

    fn visible_count(&self) -> u16 {
        if self.bcd {
            bcd_after(self.loaded_digits, bcd_value(self.loaded_digits).saturating_sub(self.element))
        } else {
            self.element as u16
        }
    }

    fn modulus(&self) -> u32 {
        if self.bcd { BCD_MODULUS } else { 0x1_0000 }
    }

    fn reloads(&self) -> bool {
        matches!(self.mode, Mode::RateGenerator | Mode::SquareWave)
    }

    fn starts_when_written(&self) -> bool {
        matches!(self.mode, Mode::TerminalCount | Mode::SoftwareStrobe)
    }

    fn in_strobe(&self) -> bool {
        !self.out && matches!(self.mode, Mode::SoftwareStrobe | Mode::HardwareStrobe)
    }

    fn counts(&self) -> bool {
        let enabled = self.gate || matches!(self.mode, Mode::OneShot | Mode::HardwareStrobe);
        enabled && matches!(self.phase, Phase::Counting | Phase::Expired)
    }

    fn set_out(&mut self, high: bool) {
        self.rises += u64::from(high && !self.out);
        self.out = high;
    }

    fn load(&mut self) {
        (self.element, self.loaded_digits) = (self.initial.unwrap_or(self.modulus()), self.written_digits);
        self.phase = Phase::Counting;
    }

    /// Takes `amount` from the element, wrapping, and says whether that left exactly zero.
    fn subtract(&mut self, amount: u64) -> bool {
        let (element, modulus) = (u64::from(self.element), u64::from(self.modulus()));
        self.element =
            if amount < element { element - amount } else { modulus - (amount - element) % modulus } as u32;
        if amount >= element {
            self.loaded_digits = 0;
        }
        amount == element
    }

    /// One pulse of CLK.
    fn pulse(&mut self) {
        if self.in_strobe() {
            self.set_out(true);
        }
        if self.phase == Phase::Loading {
            self.load();
            if self.mode == Mode::OneShot {
                self.set_out(false);
            }
            return;
        }
        if !self.counts() {
            return;
        }
        match self.mode {
            Mode::RateGenerator if self.element == 1 => {
                self.load();
                self.set_out(true);
            }
            Mode::RateGenerator => {
                self.subtract(1);
                self.set_out(self.element != 1);
            }
            Mode::SquareWave => {
                // An odd count first loses 1 in the high half and 3 in the low: the high half is the longer.
                let step = match (self.element % 2, self.out) {
                    (0, _) => 2,
                    (_, true) => 1,
                    (_, false) => 3,
                };
                if self.subtract(step) {
                    self.load();
                    self.set_out(!self.out);
                }
            }
            _ => {
                if self.subtract(1) && self.phase == Phase::Counting {
                    self.phase = Phase::Expired;
                    self.set_out(matches!(self.mode, Mode::TerminalCount | Mode::OneShot));
                }
            }
        }
    }

    /// One pulse. If it begins a period, from which on all repeats, gives the period's length.
    fn pulse_to_period_start(&mut self) -> Option<u64> {
        let before = self.rises;
        self.pulse();
        if self.rises == before { None } else { self.period() }
    }

    /// How many of the coming pulses do no more than count down; `None` if all of them.
    fn plain_pulses(&self) -> Option<u64> {
        if self.phase == Phase::Loading || self.in_strobe() {
            return Some(0);
        }
        if !self.counts() || self.phase == Phase::Expired || self.stuck() {
            return None;
        }
        let element = u64::from(self.element);
        Some(match self.mode {
            Mode::RateGenerator => element.saturating_sub(2),
            Mode::SquareWave if element % 2 == 1 => 0,
            Mode::SquareWave => element / 2 - 1,
            _ => element - 1,
        })
    }

    /// Mode 2 with the forbidden count of 1 reloads on every pulse, and OUT stays high.
    fn stuck(&self) -> bool {
        self.mode == Mode::RateGenerator && self.initial == Some(1) && self.element == 1 && self.out
    }

    fn skip_plain_pulses(&mut self) -> Option<u64> {
        self.plain_pulses().inspect(|&pulses| self.count_down(pulses))
    }

    fn count_down(&mut self, pulses: u64) {
        if self.counts() && !self.stuck() {
            self.subtract(if self.mode == Mode::SquareWave { 2 * pulses } else { pulses });
        }
    }
}

/// The pulses in which these BCD digits count down to zero.
fn bcd_value(digits: u16) -> u32 {
    let value = [12, 8, 4, 0].iter().fold(0, |sum, shift| sum * 10 + u32::from(digits >> shift & 15));
    if value == 0 { BCD_MODULUS } else { value }
}

/// What BCD digits show after `pulses`: each goes from 0 to 9 and borrows from the next.
fn bcd_after(digits: u16, mut pulses: u32) -> u16 {
    [0, 4, 8, 12].iter().fold(0, |shown, shift| {
        let digit = u32::from(digits >> shift & 15);
        let borrows = pulses.saturating_sub(digit).div_ceil(10);
        shown | ((digit + 10 * borrows - std::mem::replace(&mut pulses, borrows)) as u16) << shift
    })
}

impl fmt::Display for Counter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let out = if self.out { "high" } else { "low" };
        let Some(initial) = self.initial else { return write!(f, "stopped, OUT {out}") };
        let (mode, count) = (self.mode as u8, self.element % self.modulus());
        write!(f, "mode {mode}{}, count {count} of {initial}, OUT {out}", if self.bcd { " BCD" } else { "" })
    }
}

#[cfg(test)]
mod tests;

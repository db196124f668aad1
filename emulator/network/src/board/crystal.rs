//! An oscillator: that of the timer and the real-time clock, or that of the serial lines.

use rc3502_board::{CPU_HZ, CYCLES_PER_TIMER_CLOCK, Cycles};

/// Rates and phases are in pulses, with this many bits after the point.
const FRACTION: u32 = 40;
const STANDARD_RATE: u64 = (1 << FRACTION) / CYCLES_PER_TIMER_CLOCK;

/// Turns the network's time into the pulses that the chips have had, and back.
#[derive(Clone, Copy, Debug)]
pub(super) struct Crystal {
    /// When it last changed its pace, and how far it had come by then.
    since: Cycles,
    phase: u128,
    /// For each of the network's clocks while it runs.
    rate: u64,
    /// The same without drift.
    true_rate: u64,
    runs: bool,
}

impl Crystal {
    pub fn new(hertz: u64) -> Self {
        let rate = ((u128::from(hertz) << FRACTION) / u128::from(CPU_HZ)) as u64;
        Self { since: Cycles::ZERO, phase: 0, rate, true_rate: rate, runs: true }
    }

    #[inline]
    pub fn pulses(&self, now: Cycles) -> u64 {
        (self.phase_at(now) >> FRACTION) as u64
    }

    /// The first time by which there have been this many pulses.
    pub fn time_of(&self, pulses: u64) -> Cycles {
        let ahead = (u128::from(pulses) << FRACTION).saturating_sub(self.phase);
        // Dividing by a constant is a shift.
        let cycles = match self.rate {
            _ if !self.runs => return Cycles::NEVER,
            STANDARD_RATE => ahead.div_ceil(STANDARD_RATE.into()),
            rate => ahead.div_ceil(rate.into()),
        };
        self.since + u64::try_from(cycles).map_or(Cycles::NEVER, Cycles)
    }

    /// From `now` on it is fast by this fraction, or slow if that is negative.
    pub fn set_drift(&mut self, now: Cycles, drift: f64) {
        self.anchor(now);
        self.rate = ((self.true_rate as f64 * (1.0 + drift)).round() as u64).clamp(1, 4 << FRACTION);
    }

    pub fn set_running(&mut self, now: Cycles, runs: bool) {
        self.anchor(now);
        self.runs = runs;
    }

    fn anchor(&mut self, now: Cycles) {
        (self.phase, self.since) = (self.phase_at(now), self.since.max(now));
    }

    #[inline]
    fn phase_at(&self, now: Cycles) -> u128 {
        self.phase + u128::from((now - self.since).0) * u128::from(if self.runs { self.rate } else { 0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pulse_comes_at_the_time_that_is_given_for_it() {
        for drift in [0.0, 0.01, -0.3, 1.0] {
            let mut crystal = Crystal::new(rc3502_board::TIMER_HZ);
            crystal.set_drift(Cycles(1_001), drift);
            for pulses in (251..300).chain([2_000_000_000_000]) {
                let time = crystal.time_of(pulses);
                assert_eq!((crystal.pulses(time - Cycles(1)), crystal.pulses(time)), (pulses - 1, pulses));
            }
            let in_a_second = crystal.pulses(Cycles(8_001_001)) - crystal.pulses(Cycles(1_001));
            assert!(in_a_second.abs_diff((2e6 * (1.0 + drift)) as u64) <= 1, "{drift}: {in_a_second}");
        }
    }
}

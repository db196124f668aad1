//! What a run has cost.

use std::iter::Sum;
use std::ops::Add;

use rc3502_board::Cycles;

/// Of one node through all its restarts, or summed over nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    /// Clocks with the power on.
    pub cycles: Cycles,
    /// Clocks not halted.
    pub busy_cycles: Cycles,
    pub instructions: u64,
    /// Counted from the start of the root process, or from reset for a bare ROM. Sums take the greatest.
    pub longest_interrupts_off: Cycles,
    /// The same for the nucleus's lock, if [`Network::time_lock`](crate::Network::time_lock) has asked for it.
    pub longest_locked: Cycles,
}

impl Add for Statistics {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            cycles: self.cycles + other.cycles,
            busy_cycles: self.busy_cycles + other.busy_cycles,
            instructions: self.instructions + other.instructions,
            longest_interrupts_off: self.longest_interrupts_off.max(other.longest_interrupts_off),
            longest_locked: self.longest_locked.max(other.longest_locked),
        }
    }
}

impl Sum for Statistics {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), Add::add)
    }
}

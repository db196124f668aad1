//! The board's memory map, ports and clocks, and the IMC controller's programming interface.
//!
//! An internal part of `rc3502`: its items may change in any release.

mod address;
pub mod boot;
pub mod disk;
pub mod host;
pub mod imc;
mod map;
mod time;

pub use address::{FarAddress, Register};
pub use map::{irq, memory, port, setup};
pub use time::{CPU_HZ, CYCLES_PER_TIMER_CLOCK, Cycles, LONGEST_SECONDS, ParseTimeError, TIMER_HZ};

/// A node's place in its network, counted from 0. It is also the node's address on the wire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u16);

impl NodeId {
    /// The most nodes in one network. The highest number is left free, to mean "every node" on the wire.
    pub const LIMIT: usize = u16::MAX as usize;

    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl std::fmt::Display for NodeId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

//! How the protocol's times and its own traffic follow the speed of the links.
//!
//! The unit is the *slot*: the airtime of an acknowledgement on the slowest link in use. The times of
//! `timing` are floors, which hold on every link of a megabit or so.

use rc3502_board::Cycles;
use rc3502_board::imc::MAX_CONNECTIONS;

use crate::frame::{ACK_FRAME, LONGEST_FRAME, Lateness};
use crate::timing::{ADDRESS_LIFE, CONNECT_LIMIT, KEEP_ALIVE, PROBE, SLOT_MEMORY, SLOW_SLOT};

/// Each kind of frame that is sent by the clock gets one in so many slots at most.
const SLOTS_PER_PROBE: u64 = 4;
const SLOTS_PER_NEIGHBOUR: u64 = 8;
const SLOTS_PER_CONNECTION: u64 = 16;
pub const SLOTS_PER_REPETITION: u64 = 4;

#[derive(Clone, Debug, Default)]
pub struct Pace {
    slot: Cycles,
    /// When a frame last took a link so slow.
    slot_seen: Cycles,
    /// How long a slow transmitter has kept new requests waiting, in all.
    hold_up: Cycles,
}

/// Measures patience. It stands still while this node's own transmitter keeps its requests waiting.
#[derive(Clone, Copy, Debug)]
pub struct Stopwatch {
    started: Cycles,
    hold_up: Cycles,
}

impl Pace {
    pub fn note_link(&mut self, now: Cycles, slot: Cycles) {
        if slot >= self.slot || now - self.slot_seen > SLOT_MEMORY {
            (self.slot, self.slot_seen) = (slot, now);
        }
    }

    pub fn note_hold_up(&mut self, airtime: Cycles) {
        if self.is_slow() {
            self.hold_up += airtime;
        }
    }

    pub fn is_slow(&self) -> bool {
        self.slot > SLOW_SLOT
    }

    pub fn stopwatch(&self, started: Cycles) -> Stopwatch {
        Stopwatch { started, hold_up: self.hold_up }
    }

    /// When a stopwatch will show `patience`, for a node that waits for an answer.
    pub fn deadline(&self, watch: Stopwatch, patience: Cycles, nodes: u16) -> Cycles {
        watch.started + (self.hold_up - watch.hold_up) + self.stretched(patience, nodes)
    }

    /// Longer in proportion, if an answer may wait longer than `connect` does: behind one to every node, and
    /// to every end-point of a port.
    pub fn stretched(&self, patience: Cycles, nodes: u16) -> Cycles {
        let queue = self.slot * (SLOTS_PER_REPETITION * (u64::from(nodes) + u64::from(MAX_CONNECTIONS)));
        patience * queue.0.div_ceil(CONNECT_LIMIT.0).max(1)
    }

    /// How long the result of asking so many directories serves.
    pub fn address_life(&self, directories: u16) -> Cycles {
        ADDRESS_LIFE.max(self.slot * (SLOTS_PER_NEIGHBOUR * u64::from(directories)))
    }

    /// The longest that one of so many connections sends nothing.
    pub fn connection_period(&self, connections: usize) -> Cycles {
        KEEP_ALIVE.max(self.slot * (SLOTS_PER_CONNECTION * connections as u64))
    }

    /// The longest that one of so many neighbours is sent nothing.
    pub fn neighbour_period(&self, neighbours: usize) -> Cycles {
        KEEP_ALIVE.max(self.slot * (SLOTS_PER_NEIGHBOUR * neighbours as u64))
    }

    pub fn probe_pause(&self, neighbours: usize) -> Cycles {
        PROBE.max(self.slot * (SLOTS_PER_PROBE * neighbours as u64))
    }

    /// By how much a keep-alive can be late: for the longer period, and for a long frame ahead of it.
    pub fn lateness(&self, neighbours: usize) -> Lateness {
        let longest_frame = self.slot * LONGEST_FRAME.div_ceil(ACK_FRAME) as u64;
        Lateness::at_least(self.neighbour_period(neighbours) - KEEP_ALIVE + longest_frame)
    }
}

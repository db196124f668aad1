//! The bus unit's prefetcher: a six-byte queue, and the rules for when it is filled.
//!
//! Time is counted as the pins show it: a byte leaves the queue at the clock at which the queue status
//! lines say so. In every clock the execution unit acts first, then [`Prefetcher::tick`] ends the clock.
//!
//! - The use of the bus is decided in T3 or in an idle clock, and T1 follows two clocks later.
//! - A fetch is decided when the queue, with the bytes on their way, has room for a word.
//! - The execution unit can cancel a fetch up to and including the clock that would have been its T1.
//! - Fetched bytes can be taken two clocks after T4. Nothing is decided in the clock between.

use crate::{Memory, Width, linear};

/// The size of the prefetch queue in bytes.
pub const QUEUE_SIZE: usize = 6;

/// The most bytes that the queue may hold when another fetch is decided.
const ROOM_FOR_A_WORD: u8 = QUEUE_SIZE as u8 - 2;

/// What the prefetcher does in the current clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    Idle,
    /// T4 of a transfer of the execution unit, with no fetch to follow.
    Pause,
    /// A fetch was decided in the previous clock.
    Planned,
    /// T1 of a fetch, unless it is cancelled now.
    T1,
    T2,
    T3,
    T4,
    /// T4, with another fetch decided.
    T4Planned,
    /// The clock after T4, in which the bytes enter the queue.
    Landing,
    /// The same, and T1 of the next fetch.
    LandingT1,
}

impl Phase {
    const ALL: [Self; 10] = {
        use Phase::*;
        [Idle, Pause, Planned, T1, T2, T3, T4, T4Planned, Landing, LandingT1]
    };

    /// Whether bytes are on their way to the queue.
    const fn is_fetching(self) -> bool {
        self as u8 >= Self::T2 as u8
    }

    /// The first [`Snapshot`] number of this phase. During a fetch the queue holds at most four bytes.
    const fn first_snapshot(self) -> u8 {
        let (number, resting) = (self as u8, Self::T2 as u8);
        let (all_lengths, short_lengths) = (QUEUE_SIZE as u8 + 1, ROOM_FOR_A_WORD + 1);
        if self.is_fetching() {
            resting * all_lengths + (number - resting) * short_lengths
        } else {
            number * all_lengths
        }
    }
}

/// The bus unit's state: the phase and the queue's length as one number below [`SNAPSHOTS`]. Between instructions
/// they are all that future timing depends on, apart from the parity of IP.
pub(crate) type Snapshot = u8;

pub(crate) const SNAPSHOTS: usize = 64;

const SNAPSHOT_PARTS: [(Phase, u8); SNAPSHOTS] = {
    let mut parts = [(Phase::Idle, 0); SNAPSHOTS];
    let mut number = 0;
    while number < Phase::ALL.len() {
        let phase = Phase::ALL[number];
        let mut length = 0;
        while length <= QUEUE_SIZE as u8 {
            parts[(phase.first_snapshot() + length) as usize] = (phase, length);
            length += 1;
        }
        number += 1;
    }
    parts
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Prefetcher {
    pub phase: Phase,
    /// The queue, with its oldest byte lowest and zero above its length.
    bytes: u64,
    length: u8,
    /// The address of the fetch under way, or zero.
    address: u32,
    /// Set by the microcode ahead of a jump.
    pub suspended: bool,
}

/// A fetch is a word, except the first after a jump to an odd address.
pub(crate) fn fetch_width(address: u32) -> Width {
    Width::new(address & 1 == 0)
}

impl Prefetcher {
    pub const EMPTY: Self = Self { phase: Phase::Idle, bytes: 0, length: 0, address: 0, suspended: false };

    /// An idle prefetcher that holds `bytes`.
    pub fn holding(bytes: &[u8]) -> Self {
        let bytes = &bytes[..bytes.len().min(QUEUE_SIZE)];
        let packed = bytes.iter().rev().fold(0, |packed, &byte| packed << 8 | u64::from(byte));
        Self { bytes: packed, length: bytes.len() as u8, ..Self::EMPTY }
    }

    pub fn contents(&self) -> Vec<u8> {
        self.bytes.to_le_bytes()[..usize::from(self.length)].to_vec()
    }

    pub fn is_empty(&self) -> bool {
        self.length == 0
    }

    /// Removes the oldest byte of a queue that is not empty.
    pub fn take(&mut self) -> u8 {
        let byte = self.bytes as u8;
        self.bytes >>= 8;
        self.length -= 1;
        byte
    }

    /// Whether nothing will happen until the execution unit acts.
    pub fn is_at_rest(&self) -> bool {
        self.phase == Phase::Idle && (self.suspended || self.length > ROOM_FOR_A_WORD)
    }

    /// Ends a clock. `ip` is the offset of the oldest byte, and `yielding` says that the execution unit
    /// wants or has the bus. Returns the address of a fetch whose T1 this clock was.
    #[inline(always)]
    pub fn tick(&mut self, memory: &Memory, cs: u16, ip: u16, yielding: bool) -> Option<u32> {
        let allowed = !yielding && !self.suspended;
        self.phase = match self.phase {
            Phase::Idle if allowed && self.length <= ROOM_FOR_A_WORD => Phase::Planned,
            Phase::Planned => Phase::T1,
            Phase::T1 | Phase::LandingT1 if allowed => {
                self.land(memory);
                self.address = linear(cs, ip.wrapping_add(self.length.into()));
                self.phase = Phase::T2;
                return Some(self.address);
            }
            Phase::T2 => Phase::T3,
            Phase::T3
                if allowed && self.length + fetch_width(self.address).bytes() as u8 <= ROOM_FOR_A_WORD =>
            {
                Phase::T4Planned
            }
            Phase::T3 => Phase::T4,
            Phase::T4 => Phase::Landing,
            Phase::T4Planned => Phase::LandingT1,
            Phase::Landing | Phase::LandingT1 => {
                self.land(memory);
                Phase::Idle
            }
            Phase::Idle | Phase::Pause | Phase::T1 => Phase::Idle,
        };
        None
    }

    /// Puts the bytes of a fetch that has just ended into the queue.
    #[inline(always)]
    pub fn land(&mut self, memory: &Memory) {
        if let Phase::Landing | Phase::LandingT1 = self.phase {
            let width = fetch_width(self.address);
            self.bytes |= u64::from(memory.read_aligned(self.address, width)) << (8 * self.length);
            self.length += width.bytes() as u8;
            self.address = 0;
            self.phase = if self.phase == Phase::Landing { Phase::Pause } else { Phase::T1 };
        }
    }

    pub fn snapshot(&self) -> Snapshot {
        self.phase.first_snapshot() + self.length
    }

    /// The prefetcher in the state `snapshot`, holding what memory now has at `cs:ip`.
    #[inline]
    pub fn restore(snapshot: Snapshot, memory: &Memory, cs: u16, ip: u16) -> Self {
        let (phase, length) = SNAPSHOT_PARTS[usize::from(snapshot) % SNAPSHOTS];
        let ahead = |distance: u8| linear(cs, ip.wrapping_add(distance.into()));
        let bytes = match memory.bytes_at::<8>(cs, ip) {
            Some(bytes) => u64::from_le_bytes(bytes),
            None => u64::from_le_bytes(std::array::from_fn(|index| memory.read_byte(ahead(index as u8)))),
        };
        Self {
            phase,
            bytes: bytes & ((1 << (8 * length)) - 1),
            length,
            address: if phase.is_fetching() { ahead(length) } else { 0 },
            suspended: false,
        }
    }
}

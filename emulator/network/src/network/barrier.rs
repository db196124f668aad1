//! A spin barrier: a meeting point for threads that meet every few microseconds.
//!
//! Waiting threads spin, since going to sleep would cost more than a window's work. A thread's report and the
//! sign that it has come share a cache line, so a meeting costs one transfer between cores.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};

/// Tens of microseconds: a thread that keeps the others waiting longer has much more work, or no core.
const SPINS_BEFORE_YIELDING: u64 = 1_000;

/// What a thread brings to a meeting. It takes away the least of all times, and all flags.
#[derive(Clone, Copy)]
pub struct Report {
    pub time: u64,
    pub flags: u64,
}

#[derive(Default)]
#[repr(align(128))]
struct Seat {
    /// How many meetings had begun when this report was written.
    meetings: AtomicU64,
    time: AtomicU64,
    flags: AtomicU64,
}

pub struct Barrier {
    /// Two for each thread, used in turn: one can be read while the other is written for the next meeting.
    seats: Vec<[Seat; 2]>,
    broken: AtomicBool,
}

impl Barrier {
    pub fn new(threads: usize) -> Self {
        Self { seats: (0..threads).map(|_| Default::default()).collect(), broken: AtomicBool::new(false) }
    }

    /// Waits until every thread has come to meeting number `round`, counted from 0. Gives `None` if
    /// another thread has panicked.
    pub fn meet(&self, thread: usize, round: u64, mut report: Report) -> Option<Report> {
        let turn = (round % 2) as usize;
        let own = &self.seats[thread][turn];
        own.time.store(report.time, Relaxed);
        own.flags.store(report.flags, Relaxed);
        own.meetings.store(round + 1, Release);
        let mut spins = SPINS_BEFORE_YIELDING;
        for seat in self.seats.iter().map(|seats| &seats[turn]) {
            while seat.meetings.load(Acquire) <= round {
                if spins > 0 {
                    spins -= 1;
                    std::hint::spin_loop();
                } else if self.broken.load(Relaxed) {
                    return None;
                } else {
                    std::thread::yield_now();
                }
            }
            report.time = report.time.min(seat.time.load(Relaxed));
            report.flags |= seat.flags.load(Relaxed);
        }
        Some(report)
    }

    /// Frees the other threads if this one panics while it holds the guard.
    pub fn guard(&self) -> impl Drop {
        struct Guard<'a>(&'a AtomicBool);
        impl Drop for Guard<'_> {
            fn drop(&mut self) {
                if std::thread::panicking() {
                    self.0.store(true, Relaxed);
                }
            }
        }
        Guard(&self.broken)
    }
}

//! Choosing between one thread and several. The choice changes no result, only the host's time.

use rc3502_board::Cycles;

use super::agenda::Work;

/// The windows over which work is measured on one thread.
const SAMPLE_WINDOWS: u64 = 32;
/// The busy clocks per window that other threads must take over to pay for a meeting.
const CLOCKS_PER_MEETING: u64 = 400;
/// The same for each thread beyond two, since more threads make a meeting dearer.
const CLOCKS_PER_THREAD: u64 = 1_500;
/// The same for starting a thread, and for dealing out one node.
const CLOCKS_PER_START: u64 = 100_000;
const CLOCKS_PER_NODE: u64 = 100;
/// The most samples that pass before threads are tried again on a host that had no cores for them.
const LONGEST_PAUSE: u32 = 16_384;

#[derive(Clone, Default)]
pub struct Pacing {
    pub jobs: usize,
    /// Threads are used whether or not they pay.
    pub forced: bool,
    pub sample: Work,
    /// Of the last complete sample.
    last: Work,
    pause: u32,
    samples_to_wait: u32,
}

impl Pacing {
    /// How many threads to use for the next windows, of which about `remaining` are left.
    pub fn threads(&mut self, nodes: usize, remaining: Cycles, window: Cycles) -> usize {
        let most = self.jobs.min(nodes);
        if most <= 1 || self.forced {
            return most;
        }
        if self.sample.windows >= SAMPLE_WINDOWS {
            self.last = std::mem::take(&mut self.sample);
            self.samples_to_wait = self.samples_to_wait.saturating_sub(1);
        }
        let Work { windows, total, serial } = self.last;
        let shared = (total - serial) / windows.max(1);
        if shared < CLOCKS_PER_MEETING || self.samples_to_wait > 0 {
            return 1;
        }
        let useful = total.div_ceil(serial.max(1)).min(total / windows / CLOCKS_PER_THREAD).max(2);
        let threads = most.min(useful as usize);
        let cost = CLOCKS_PER_START * threads as u64 + CLOCKS_PER_NODE * nodes as u64;
        if shared.saturating_mul(remaining.0 / window.0) < cost { 1 } else { threads }
    }

    pub fn stretch_ended(&mut self, work: Work, starved: bool) {
        (self.last, self.sample) = (work, Work::default());
        self.pause = if starved { (4 * self.pause).clamp(256, LONGEST_PAUSE) } else { self.pause / 4 };
        // A stretch that ended at once is not tried again before a new sample.
        self.samples_to_wait = if starved { self.pause } else { u32::from(work.windows < SAMPLE_WINDOWS) };
    }
}

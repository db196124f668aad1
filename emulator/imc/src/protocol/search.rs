//! Asking every node for a name, when its directories do not know it or do not answer.
//!
//! The owner is asked at last, so no fault of other nodes or their links can hide it. Only a node that knows the
//! name answers.

use std::ops::Range;

use rc3502_board::Cycles;

use crate::timing::{LONGEST_PASS, SEARCH_STEP};

/// Nodes asked in one step, at least.
const BATCH: u64 = 10;

/// Passes along a name's walk, beyond its directories.
#[derive(Clone, Debug)]
pub struct Search {
    positions: Range<u16>,
    next: u16,
    /// When the next step is due; `NEVER` until the search has been started.
    due: Cycles,
    /// Queries that have not left yet.
    pub waiting: u16,
    pass_started: Cycles,
    /// When each whole pass began and ended.
    passes: Vec<Range<Cycles>>,
}

impl Search {
    pub fn new(positions: Range<u16>) -> Search {
        let (next, due) = (positions.start, Cycles::NEVER);
        Search { positions, next, due, waiting: 0, pass_started: Cycles::ZERO, passes: Vec::new() }
    }

    /// Starts the search at `time`, unless it has started or there is nobody to ask.
    pub fn start_by(&mut self, time: Cycles) {
        if !self.positions.is_empty() && self.next == self.positions.start && self.passes.is_empty() {
            self.due = self.due.min(time);
        }
    }

    pub fn due(&self) -> Cycles {
        self.due
    }

    /// The positions to ask now. `pause` lies between two passes.
    pub fn step(&mut self, now: Cycles, pause: Cycles) -> Range<u16> {
        let first = self.next;
        self.due = now + SEARCH_STEP;
        if self.waiting > 0 {
            return first..first;
        }
        if first == self.positions.end {
            self.passes.push(self.pass_started..now);
            (self.next, self.due) = (self.positions.start, now + pause);
            return first..first;
        }
        if first == self.positions.start {
            self.pass_started = now;
        }
        let batch = BATCH.max(self.positions.len() as u64 * SEARCH_STEP.0 / LONGEST_PASS.0);
        self.next = first.saturating_add(batch as u16).min(self.positions.end);
        first..self.next
    }

    /// When every node had been asked once.
    pub fn first_pass_ended(&self) -> Cycles {
        match self.passes.first() {
            Some(pass) => pass.end,
            None if self.positions.is_empty() => Cycles::ZERO,
            None => Cycles::NEVER,
        }
    }

    /// The start of the last pass that was over by `time`.
    pub fn last_pass_before(&self, time: Cycles) -> Option<Cycles> {
        self.passes.iter().rfind(|pass| pass.end <= time).map(|pass| pass.start)
    }
}

//! Optimistic execution: a node that only computes runs far beyond its horizon, and goes back if something reaches it.
//!
//! Stopping every busy node once a window costs twice as much as its instructions do. Ahead of its horizon a CPU
//! stops before any port, halt, breakpoint or interrupt, so going back has nothing to undo but the CPU itself, and
//! nobody else can have seen it. No node is ahead between two runs of the network.

use rc3502_board::Cycles;
use rc3502_cpu::Checkpoint;

use super::{Node, Power};

/// A checkpoint costs as much as a millisecond of computing, and going back loses about the whole reach.
const LONGEST_REACH: Cycles = Cycles::from_millis(4);
const SHORTEST_REACH: Cycles = Cycles::from_millis(1);
/// A node that has gained nothing by running ahead lets up to this many chances pass.
const LONGEST_REST: u16 = 256;

#[derive(Clone)]
pub(super) struct Ahead {
    /// With the earliest limit to which a run that is not ahead would have come as far.
    checkpoint: Option<(Checkpoint, Cycles)>,
    reach: Cycles,
    /// The chances that it lets pass after its next failure, and those that it has yet to.
    rest: u16,
    resting: u16,
}

impl Default for Ahead {
    fn default() -> Self {
        Self { checkpoint: None, reach: SHORTEST_REACH, rest: 0, resting: 1 }
    }
}

impl Ahead {
    fn fail(&mut self) {
        if self.reach == SHORTEST_REACH {
            self.rest = (2 * self.rest + 1).min(LONGEST_REST);
        }
        (self.reach, self.resting) = (Cycles(self.reach.0 / 2).max(SHORTEST_REACH), self.rest);
    }
}

impl Node {
    #[inline]
    pub(crate) fn is_ahead(&self) -> bool {
        self.ahead.checkpoint.is_some()
    }

    /// For a node that has computed up to its horizon. It goes no further than `end`.
    #[inline]
    pub(super) fn consider_running_ahead(&mut self, end: Cycles) {
        match self.ahead.resting.checked_sub(1) {
            Some(left) => self.ahead.resting = left,
            None => self.run_ahead(end),
        }
    }

    fn run_ahead(&mut self, end: Cycles) {
        let (start, reach) = (self.clock(), self.ahead.reach);
        // Nodes that stop at the same times set out again in the same window, which threads can share.
        let target = Cycles((start + SHORTEST_REACH).0.next_multiple_of(reach.0));
        let limit = target.min(end).min(self.next_service()).min(self.board.next_event(true));
        if self.power != Power::Running
            || self.at_rest
            || self.is_watched_closely
            || limit < start + SHORTEST_REACH
        {
            return;
        }
        let checkpoint = self.cpu.run_ahead(self.board.interrupt(), self.clock_at(limit));
        self.ahead.checkpoint =
            checkpoint.map(|checkpoint| (checkpoint, limit.min(self.clock() + Cycles(1))));
        if self.clock() < start + Cycles(SHORTEST_REACH.0 / 2) {
            self.ahead.fail();
        }
    }

    /// Nothing unknown can come before `horizon` any more, so what was run ahead is kept or lost.
    pub(super) fn settle_ahead(&mut self, horizon: Cycles) {
        let Some((checkpoint, needed)) = self.ahead.checkpoint.take() else { return };
        if needed <= horizon.min(self.next_service()) {
            self.ahead.rest /= 2;
            self.ahead.reach = (self.ahead.reach * 2).min(LONGEST_REACH);
        } else {
            self.cpu.go_back(checkpoint);
            self.ahead.fail();
        }
    }
}

//! Choosing between one thread and several, by trying both against the host's clock. The choice changes no result.

use std::time::Duration;

use rc3502_board::Cycles;

/// How long one thread is measured, and several when they are first tried.
const TRIAL: Duration = Duration::from_millis(1);
/// A choice that goes on winning is kept four times as long each time, up to this.
const LONGEST_TERM: Duration = Duration::from_millis(256);
/// Threads meet once a window, so each must have some nodes to run in it.
const BUSY_NODES_PER_THREAD: f64 = 4.0;

/// What a part of a run has cost.
#[derive(Clone, Copy, Default)]
pub struct Work {
    pub host: Duration,
    pub simulated: Cycles,
    /// The clocks of all nodes that were not spent halted.
    pub busy: u64,
}

impl Work {
    fn price(&self) -> f64 {
        self.host.as_secs_f64() / self.busy.max(1) as f64
    }
}

#[derive(Clone)]
pub struct Pacing {
    jobs: usize,
    /// Threads are used whether or not they pay.
    forced: bool,
    threads: usize,
    /// How long the present choice lasts, and the work so far under it.
    term: Duration,
    work: Work,
    /// The price of a busy clock on one thread, as last measured.
    price_alone: f64,
    /// The next terms for one thread, if several lose, and for several.
    term_alone: Duration,
    term_together: Duration,
}

impl Pacing {
    pub fn new(jobs: usize, forced: bool) -> Self {
        Self {
            jobs,
            forced,
            threads: if forced { jobs } else { 1 },
            term: TRIAL,
            work: Work::default(),
            price_alone: 0.0,
            term_alone: TRIAL,
            term_together: TRIAL,
        }
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Whether there is a choice, so that work should be measured.
    pub fn chooses(&self) -> bool {
        self.jobs > 1 && !self.forced
    }

    /// How much of the host's time is left until the next choice.
    pub fn time_left(&self) -> Duration {
        self.term.saturating_sub(self.work.host)
    }

    pub fn record(&mut self, more: Work) {
        let Work { host, simulated, busy } = self.work;
        self.work =
            Work { host: host + more.host, simulated: simulated + more.simulated, busy: busy + more.busy };
        if self.work.host < self.term {
            return;
        }
        let work = std::mem::take(&mut self.work);
        let longer = |term: Duration| LONGEST_TERM.min(4 * term);
        if self.threads == 1 {
            let busy_nodes = work.busy as f64 / work.simulated.0.max(1) as f64;
            (self.price_alone, self.term) = (work.price(), TRIAL);
            if busy_nodes > 1.5 {
                self.threads = ((busy_nodes / BUSY_NODES_PER_THREAD).round() as usize).clamp(2, self.jobs);
                self.term = self.term_together;
            }
        } else if work.price() < self.price_alone {
            (self.term_alone, self.term_together) = (TRIAL, longer(self.term_together));
            (self.threads, self.term) = (1, TRIAL);
        } else {
            (self.term_alone, self.term_together) = (longer(self.term_alone), TRIAL);
            (self.threads, self.term) = (1, self.term_alone);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The share of ten seconds that is spent on threads, where they run `gain` times as fast.
    fn share_on_threads(busy_nodes: u64, gain: f64) -> f64 {
        let (mut pacing, mut together) = (Pacing::new(2, false), 0);
        for _ in 0..10_000 {
            together += pacing.threads() - 1;
            let simulated = if pacing.threads() == 1 { 100_000 } else { (100_000.0 * gain) as u64 };
            pacing.record(Work { host: TRIAL, simulated: Cycles(simulated), busy: busy_nodes * simulated });
        }
        together as f64 / 10_000.0
    }

    #[test]
    fn threads_are_kept_only_where_they_pay() {
        assert!(share_on_threads(16, 1.3) > 0.98);
        assert!(share_on_threads(16, 0.9) < 0.01);
        assert_eq!(share_on_threads(1, 1.3), 0.0);
    }
}

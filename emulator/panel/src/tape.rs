//! Going back along a run: snapshots of it, and what the user did to it, from which any time can be replayed.
//!
//! The past cannot be changed, since a trace may have it already.

use rc3502_network::Cycles;
use rc3502_scenario::{Action, Run};
use rc3502_trace::{Recorded, What};

use crate::history::History;
use crate::{Panel, Sink};

/// Snapshots of nodes that are kept, in all.
const NODE_SNAPSHOTS: usize = 512;
const FEWEST_SNAPSHOTS: usize = 8;
const MOST_SNAPSHOTS: usize = 128;
const SHORTEST_INTERVAL: Cycles = Cycles::from_millis(20);
const MOST_MARKS: usize = 2000;

/// All that the panel shows of one instant.
#[derive(Clone)]
struct Snapshot {
    run: Run,
    history: History,
    has_passed: Option<bool>,
    changes_made: usize,
}

#[derive(Clone)]
enum Change {
    Action(Action),
    /// The run was taken beyond its end.
    Reopen,
}

/// Something to be found again on the time line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Output,
    Links,
    Trouble,
}

#[derive(Default)]
pub struct Tape {
    /// Evenly spaced from the start; none unless the panel has a window.
    snapshots: Vec<Snapshot>,
    interval: Cycles,
    changes: Vec<(Cycles, Change)>,
    /// How many of them lie behind what is shown.
    changes_made: usize,
    /// The furthest that the run has come, while its past is shown.
    present: Option<Snapshot>,
    pub marks: Vec<(Cycles, Mark)>,
}

impl Tape {
    fn note(&mut self, recorded: &Recorded) {
        let marks = recorded.events.iter().filter_map(|(_, event)| match event.what {
            What::Crash | What::Fault { .. } => Some((event.time, Mark::Trouble)),
            What::Script { .. } => Some((event.time, Mark::Links)),
            What::Console { .. } => Some((event.time, Mark::Output)),
            _ => None,
        });
        self.marks.extend(marks);
        if let Some(&(last, _)) = self.marks.last().filter(|_| self.marks.len() > MOST_MARKS) {
            // Marks that would be drawn on each other become one.
            let grain = last.0 / (MOST_MARKS as u64 / 6) + 1;
            self.marks.sort_by_key(|&(time, mark)| (time.0 / grain, mark as u8));
            self.marks.dedup_by_key(|&mut (time, mark)| (time.0 / grain, mark));
        }
    }
}

impl Panel {
    fn snapshot(&self) -> Snapshot {
        let Panel { run, history, has_passed, tape, .. } = self;
        Snapshot {
            run: run.clone(),
            history: history.clone(),
            has_passed: *has_passed,
            changes_made: tape.changes_made,
        }
    }

    fn restore(&mut self, Snapshot { run, history, has_passed, changes_made }: Snapshot) {
        (self.run, self.history, self.has_passed, self.tape.changes_made) =
            (run, history, has_passed, changes_made);
    }

    /// From now on the run can be gone back along.
    pub(crate) fn start_tape(&mut self) {
        (self.tape.snapshots, self.tape.interval) = (vec![self.snapshot()], SHORTEST_INTERVAL);
    }

    pub(crate) fn shows_past(&self) -> bool {
        self.tape.present.is_some()
    }

    /// The furthest that the run has come.
    pub(crate) fn furthest(&self) -> Cycles {
        self.tape.present.as_ref().map_or(&self.run, |present| &present.run).now()
    }

    pub(crate) fn return_to_present(&mut self) {
        if let Some(present) = self.tape.present.take() {
            self.restore(present);
        }
    }

    /// Shows any time that the run has passed.
    pub(crate) fn seek(&mut self, time: Cycles) {
        let Some(base) = self.tape.snapshots.iter().rposition(|snapshot| snapshot.run.now() <= time) else {
            return;
        };
        if time >= self.furthest() {
            return self.return_to_present();
        }
        if !self.shows_past() {
            self.tape.present = Some(self.snapshot());
        }
        if !(self.tape.snapshots[base].run.now()..=time).contains(&self.run.now()) {
            self.restore(self.tape.snapshots[base].clone());
        }
        self.advance_to(time, &mut |_| {});
    }

    /// Does something to the run by hand. `None` only takes it beyond its end.
    pub(crate) fn change(&mut self, action: Option<Action>) {
        let changes = self.run.ending().map(|_| Change::Reopen).into_iter().chain(action.map(Change::Action));
        self.tape.changes.extend(changes.map(|change| (self.run.now(), change)));
        self.make_changes();
    }

    /// Makes those that are due, and gives the time of the next.
    fn make_changes(&mut self) -> Cycles {
        while let Some((time, change)) = self.tape.changes.get(self.tape.changes_made) {
            match change {
                _ if *time > self.run.now() => return *time,
                Change::Action(action) => self.run.intervene(action),
                Change::Reopen => self.run.reopen(),
            }
            self.tape.changes_made += 1;
        }
        Cycles::NEVER
    }

    /// Runs until `time`, or to the scenario's end. `sink` gets nothing twice.
    pub fn advance_to(&mut self, time: Cycles, sink: Sink) {
        loop {
            if self.shows_past() && self.run.now() >= self.furthest() {
                self.return_to_present();
            }
            let limit =
                self.make_changes().min(if self.shows_past() { self.furthest() } else { Cycles::NEVER });
            if self.run.ending().is_some() {
                return self.return_to_present();
            }
            let stop =
                time.min(limit).min(self.history.next_sample()).min(self.run.now() + self.run.stride());
            if self.run.advance_to(stop).is_some() {
                self.has_passed = Some(self.run.verdict().has_passed());
            }
            let recorded = self.run.take_recorded();
            if !self.shows_past() {
                sink(&recorded);
                self.tape.note(&recorded);
            }
            self.history.add(self.run.network(), recorded);
            self.keep_snapshot();
            if stop == time && (stop != limit || limit == Cycles::NEVER) {
                return;
            }
        }
    }

    fn keep_snapshot(&mut self) {
        let is_due = |last: &Snapshot| self.run.now() >= last.run.now() + self.tape.interval;
        if self.shows_past() || !self.tape.snapshots.last().is_some_and(is_due) {
            return;
        }
        self.tape.snapshots.push(self.snapshot());
        let most =
            (NODE_SNAPSHOTS / self.run.network().nodes().len()).clamp(FEWEST_SNAPSHOTS, MOST_SNAPSHOTS);
        if self.tape.snapshots.len() > most {
            self.tape.snapshots = std::mem::take(&mut self.tape.snapshots).into_iter().step_by(2).collect();
            self.tape.interval = self.tape.interval * 2;
        }
    }
}

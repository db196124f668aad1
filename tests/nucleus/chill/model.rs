//! Chapter 11 of Z.200 for processes that run until they are delayed, with the choices of docs/chill.md: the highest
//! priority first, then whoever or whatever came first.

use std::cmp::Reverse;
use std::collections::VecDeque;

pub type ProcessId = usize;

/// `None` is no limit.
pub const EVENT_LENGTHS: [Option<usize>; 3] = [None, None, Some(2)];
pub const BUFFER_LENGTHS: [Option<usize>; 4] = [None, Some(0), Some(1), Some(2)];
pub const SIGNALS: usize = 3;
pub const REGIONS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Event(usize),
    Buffer(usize),
    Signal(usize),
}

/// How an action that may delay has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Alternative { number: usize, value: u8, sender: ProcessId },
    Sent,
    Else,
    Timeout,
    DelayFail,
}

#[derive(Clone, Copy)]
pub struct Value {
    pub place: Place,
    pub value: u8,
    pub priority: usize,
    pub sender: ProcessId,
    /// For a signal to an instance.
    pub receiver: Option<ProcessId>,
}

struct Delayed {
    process: ProcessId,
    alternatives: Vec<Place>,
    priority: usize,
}

#[derive(Default)]
pub struct Process {
    pub regions: Vec<usize>,
    pub deadline: Option<usize>,
    pub outcome: Option<Outcome>,
    has_left_region: bool,
}

#[derive(Default)]
struct Region {
    is_locked: bool,
    queue: VecDeque<ProcessId>,
}

#[derive(Default)]
pub struct Model {
    pub processes: Vec<Process>,
    /// The first one runs.
    pub ready: VecDeque<ProcessId>,
    /// All in order of arrival. The flag is set while a value's sender is delayed.
    values: Vec<(Value, bool)>,
    delayed: Vec<Delayed>,
    regions: [Region; REGIONS],
}

impl Model {
    pub fn start(&mut self) -> ProcessId {
        self.processes.push(Process::default());
        self.ready.push_back(self.processes.len() - 1);
        self.processes.len() - 1
    }

    fn running(&mut self) -> &mut Process {
        &mut self.processes[self.ready[0]]
    }

    pub fn stop(&mut self) {
        while !self.running().regions.is_empty() {
            self.leave_region();
        }
        self.ready.pop_front();
    }

    pub fn enter_region(&mut self, region: usize) {
        self.running().regions.push(region);
        if std::mem::replace(&mut self.regions[region].is_locked, true) {
            self.regions[region].queue.extend(self.ready.pop_front());
        }
    }

    pub fn leave_region(&mut self) {
        let region = self.running().regions.pop().unwrap();
        self.release(region);
    }

    fn release(&mut self, region: usize) {
        let next = self.regions[region].queue.pop_front();
        self.regions[region].is_locked = next.is_some();
        self.ready.extend(next);
    }

    /// `WAIT` keeps the regions.
    pub fn sleep(&mut self, deadline: usize) {
        self.running().deadline = Some(deadline);
        self.ready.pop_front();
    }

    fn become_delayed(&mut self, deadline: Option<usize>) {
        let process = self.running();
        (process.deadline, process.has_left_region) = (deadline, !process.regions.is_empty());
        if let Some(&region) = process.regions.last() {
            self.release(region);
        }
        self.ready.pop_front();
    }

    fn reactivate(&mut self, id: ProcessId, outcome: Outcome) {
        self.delayed.retain(|delayed| delayed.process != id);
        let process = &mut self.processes[id];
        (process.deadline, process.outcome) = (None, Some(outcome));
        let region = process.regions.last().filter(|_| process.has_left_region).copied();
        process.has_left_region = false;
        match region {
            Some(region) if std::mem::replace(&mut self.regions[region].is_locked, true) => {
                self.regions[region].queue.push_back(id);
            }
            _ => self.ready.push_back(id),
        }
    }

    /// Lets the earliest deadline come, and gives it.
    pub fn pass_time(&mut self) -> Option<usize> {
        let deadlines = self.processes.iter().enumerate();
        let (deadline, id) = deadlines.filter_map(|(id, process)| Some((process.deadline?, id))).min()?;
        self.values.retain(|&(value, is_delayed)| !(is_delayed && value.sender == id));
        self.reactivate(id, Outcome::Timeout);
        Some(deadline)
    }

    /// Re-activates the best process that waits at `place`, if there is one.
    fn hand_over(&mut self, place: Place, value: u8, receiver: Option<ProcessId>) -> bool {
        let candidates =
            self.delayed.iter().filter(|delayed| receiver.is_none_or(|id| id == delayed.process));
        let chosen = candidates
            .filter_map(|delayed| {
                Some((delayed, delayed.alternatives.iter().position(|&other| other == place)?))
            })
            .min_by_key(|(delayed, _)| Reverse(delayed.priority));
        let Some((&Delayed { process, .. }, number)) = chosen else { return false };
        self.reactivate(process, Outcome::Alternative { number, value, sender: self.ready[0] });
        true
    }

    pub fn continue_event(&mut self, event: usize) {
        self.hand_over(Place::Event(event), 0, None);
    }

    pub fn delay(&mut self, alternatives: Vec<Place>, priority: usize, deadline: Option<usize>) {
        let is_full = |place: &Place| {
            let count = self.delayed.iter().filter(|delayed| delayed.alternatives.contains(place)).count();
            matches!(*place, Place::Event(event) if EVENT_LENGTHS[event] == Some(count))
        };
        if alternatives.iter().any(is_full) {
            self.running().outcome = Some(Outcome::DelayFail);
        } else {
            self.delayed.push(Delayed { process: self.ready[0], alternatives, priority });
            self.become_delayed(deadline);
        }
    }

    pub fn send(&mut self, value: Value, deadline: Option<usize>) {
        self.running().outcome = Some(Outcome::Sent);
        if !self.hand_over(value.place, value.value, value.receiver) {
            let stored =
                self.values.iter().filter(|(other, is_delayed)| other.place == value.place && !is_delayed);
            let is_full = matches!(value.place, Place::Buffer(buffer) if BUFFER_LENGTHS[buffer] == Some(stored.count()));
            self.values.push((value, is_full));
            if is_full {
                self.become_delayed(deadline);
            }
        }
    }

    /// The index of the first of the best values that are `wanted`.
    fn best(&self, wanted: impl Fn(&Value, bool) -> bool) -> Option<usize> {
        let candidates =
            self.values.iter().enumerate().filter(|(_, (value, is_delayed))| wanted(value, *is_delayed));
        candidates.min_by_key(|(_, (value, _))| Reverse(value.priority)).map(|(index, _)| index)
    }

    pub fn receive(&mut self, alternatives: Vec<Place>, has_else: bool, deadline: Option<usize>) {
        let id = self.ready[0];
        let may_take = |value: &Value, _| {
            alternatives.contains(&value.place) && value.receiver.is_none_or(|to| to == id)
        };
        let Some(index) = self.best(may_take) else {
            if has_else {
                self.running().outcome = Some(Outcome::Else);
            } else {
                self.delayed.push(Delayed { process: id, alternatives, priority: 0 });
                self.become_delayed(deadline);
            }
            return;
        };
        let (Value { place, value, sender, .. }, was_delayed) = self.values.remove(index);
        let number = alternatives.iter().position(|&other| other == place).unwrap();
        self.running().outcome = Some(Outcome::Alternative { number, value, sender });
        if was_delayed {
            self.reactivate(sender, Outcome::Sent);
        } else if let Some(index) = self.best(|other, is_delayed| other.place == place && is_delayed) {
            self.values[index].1 = false;
            self.reactivate(self.values[index].0.sender, Outcome::Sent);
        }
    }
}

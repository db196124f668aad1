//! A scenario at one instant: its network, how far the script has come, and what has been seen so far.

mod barriers;
mod faults;
mod output;
mod script;
mod waiting;

use std::collections::BTreeMap;

use rc3502_imc::{LinkSettings, Links};
use rc3502_network::{Cycles, Line, Network, NodeId, Outcome};
use rc3502_trace::{Filter, Kind, Kinds, Recorded, Recording};

use self::barriers::Barriers;
use self::faults::FaultWatch;
pub(crate) use self::faults::SeenFault;
pub(crate) use self::output::{CUT, Output, Written};
use self::waiting::{REACTION, Waiting};
use crate::check::{Lookout, Monitors, Verdict};
use crate::plan::{Action, Awaited, Expectation};
use crate::scenario::Scenario;

/// Why a run is over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// Nothing more can happen.
    Quiet,
    /// The scenario's `until` has come.
    Until,
    /// An await has passed its deadline.
    Overdue,
    /// A check can no longer hold.
    Failed,
}

/// A clone is a cheap snapshot. Advancing gives the same result however it is sliced.
#[derive(Clone)]
pub struct Run {
    pub(crate) scenario: Scenario,
    network: Network,
    ending: Option<Ending>,
    /// Set once a user takes the run beyond its end: from then on it has none.
    is_open_ended: bool,
    /// Whether the scenario alone has brought the run here.
    pub(crate) is_repeatable: bool,
    /// The next step of the script, and when the one before was done.
    pub(crate) step: usize,
    step_done: Cycles,
    waiting: Option<Waiting>,
    /// The next of the plan's fault edges.
    fault_edge: usize,
    barriers: Barriers,
    /// The next of the plan's deadlines.
    deadline: usize,
    pub(crate) lookout: Lookout,
    pub(crate) outputs: Vec<[Output; 2]>,
    pub(crate) faults: BTreeMap<NodeId, Vec<SeenFault>>,
    pub(crate) monitors: Monitors,
    recording: Recording,
    /// What the caller wants to be given, and what it has yet to take.
    wanted: Option<(Filter, Recorded)>,
}

impl Run {
    /// The scenario with its own seed, at time 0.
    pub fn new(scenario: &Scenario) -> Run {
        Run::start(scenario, None, false)
    }

    /// A run that keeps what `filter` passes, and all frames if asked, for [`Run::take_recorded`].
    pub fn recorded(scenario: &Scenario, filter: &Filter, frames: bool) -> Run {
        Run::start(scenario, Some(filter), frames)
    }

    fn start(scenario: &Scenario, filter: Option<&Filter>, frames: bool) -> Run {
        let scenario = scenario.drawn(scenario.seed());
        let plan = scenario.plan.clone();
        let mut links = Links::new(plan.seed, LinkSettings::DEFAULT);
        if let Some(Action::Network(changes)) = &plan.network {
            script::change_links(&mut links, changes);
        }
        let mut network = Network::new(links, scenario.nodes().to_vec());
        plan.wires.iter().for_each(|&[one, other]| network.wire(one, other));
        for node in (0..).map(NodeId).take(network.nodes().len()) {
            network.watch(node, FaultWatch::new(network.node(node)));
            if plan.drifts[node.index()] != 0.0 {
                network.set_drift(node, plan.drifts[node.index()]);
            }
        }
        let mut outputs: Vec<[Output; 2]> = vec![Default::default(); network.nodes().len()];
        for (lines, node) in outputs.iter_mut().zip(network.nodes()) {
            let character_set = node.image().map(|image| image.character_set()).unwrap_or_default();
            lines.iter_mut().for_each(|output| output.character_set = character_set);
        }
        plan.timed_lines().for_each(|(node, line)| outputs[node.index()][line as usize].keep_times());
        for (node, line) in plan.lines_where(Expectation::forbids_text) {
            outputs[node.index()][line as usize].keep_written();
        }

        let mut recorded = Filter::of(plan.watched_kinds());
        if let Some(filter) = filter {
            recorded.nodes = filter.nodes.clone().filter(|_| recorded.kinds == Kinds::NONE);
            recorded.kinds = recorded.kinds | filter.kinds;
        }
        Run {
            recording: Recording::start(&mut network, &recorded, frames),
            wanted: filter.map(|filter| (filter.clone(), Recorded::default())),
            monitors: Monitors::new(&plan),
            lookout: Lookout::new(&plan),
            deadline: 0,
            scenario,
            network,
            ending: None,
            is_open_ended: false,
            is_repeatable: true,
            step: 0,
            step_done: Cycles::ZERO,
            waiting: None,
            fault_edge: 0,
            barriers: Barriers::default(),
            outputs,
            faults: BTreeMap::new(),
        }
    }

    /// Makes a run that has not begun end soon after a check can no longer hold.
    pub fn failing_fast(mut self) -> Run {
        self.lookout.plan_look(Cycles::ZERO);
        self
    }

    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    pub fn network(&self) -> &Network {
        &self.network
    }

    /// For watchers, threads and a debugger's changes. The run alone takes the network's output and runs it.
    pub fn network_mut(&mut self) -> &mut Network {
        &mut self.network
    }

    pub fn now(&self) -> Cycles {
        self.network.now()
    }

    pub fn ending(&self) -> Option<Ending> {
        self.ending
    }

    /// All that a serial line has put out, through restarts too. CR LF is one newline.
    pub fn output(&self, node: NodeId, line: Line) -> &str {
        self.outputs[node.index()][line as usize].shown.text()
    }

    /// From now on, remembers when each character of every console came.
    pub fn keep_console_times(&mut self) {
        self.outputs.iter_mut().for_each(|lines| lines[Line::Console as usize].keep_times());
    }

    /// When a node's console had put out its text up to the byte `end`.
    pub fn console_time(&self, node: NodeId, end: usize) -> Option<Cycles> {
        self.outputs[node.index()][Line::Console as usize].shown.time_of(end)
    }

    /// What a node's programs have written to a line, and the line has yet to put out.
    pub(crate) fn unsent(&self, node: NodeId, line: Line) -> Vec<u8> {
        let node = self.network.node(node);
        if node.is_up() { node.unsent_output(line) } else { Vec::new() }
    }

    fn growing_output(&mut self, node: NodeId, line: Line) -> &mut Output {
        let output = &mut self.outputs[node.index()][line as usize];
        if output.keeps_written() {
            self.lookout.note_growth(node, line, output.written(None, &[]).text.len());
        }
        output
    }

    /// The events and frames since the last call.
    pub fn take_recorded(&mut self) -> Recorded {
        self.wanted.as_mut().map(|(_, recorded)| std::mem::take(recorded)).unwrap_or_default()
    }

    /// Lets the run go on for ever, even if it has ended.
    pub fn reopen(&mut self) {
        if self.ending == Some(Ending::Overdue) {
            (self.step, self.waiting) = (self.scenario.plan.steps.len(), None);
        }
        (self.ending, self.is_open_ended, self.is_repeatable) = (None, true, false);
        self.lookout.next_look = Cycles::NEVER;
    }

    pub fn is_open_ended(&self) -> bool {
        self.is_open_ended
    }

    /// How far to advance at a time so that little is held in memory.
    pub fn stride(&self) -> Cycles {
        match self.recording.kinds() {
            kinds if kinds.contains(Kind::Instruction) => {
                Cycles::from_micros(20_000 / self.outputs.len() as u64 + 1)
            }
            Kinds::NONE if self.wanted.is_none() => Cycles::from_secs(1),
            _ => Cycles::from_millis(50),
        }
    }

    /// Runs to the end, or stops here if the run has been reopened, and judges.
    pub fn complete(&mut self) -> Verdict {
        if self.is_open_ended {
            self.end(if self.network.is_quiet() { Ending::Quiet } else { Ending::Until });
        }
        self.advance_to(Cycles::NEVER);
        self.verdict()
    }

    /// Runs until `time`, with the script's steps up to and at that time, unless the run ends sooner.
    pub fn advance_to(&mut self, time: Cycles) -> Option<Ending> {
        while self.ending.is_none() {
            let next_deadline = self.mark_deadlines();
            let due = self.act();
            let until = if self.is_open_ended { Cycles::NEVER } else { self.scenario.until() };
            if self.waiting.as_ref().is_some_and(|waiting| self.is_overdue(waiting)) {
                self.end(Ending::Overdue);
            } else if self.now() >= self.lookout.next_look && self.look() {
                self.end(Ending::Failed);
            } else if self.now() >= until {
                self.end(Ending::Until);
            } else if self.now() >= time {
                break;
            } else {
                let due = due.filter(|&due| due <= until);
                let deadline = self
                    .waiting
                    .as_ref()
                    .map(|waiting| waiting.deadline + Cycles(1))
                    .filter(|&it| it > self.now());
                let stop = until.min(self.now() + self.stride()).min(self.lookout.next_look);
                let stops = [due, deadline, next_deadline, Some(stop)];
                self.run_network(stops.into_iter().flatten().fold(time, Cycles::min), due.is_some());
            }
        }
        self.ending
    }

    /// Notes what has been written by the deadlines that have come, and gives the next.
    fn mark_deadlines(&mut self) -> Option<Cycles> {
        let next = *self.scenario.plan.deadlines.get(self.deadline)?;
        if next > self.now() {
            return Some(next);
        }
        let plan = self.scenario.plan.clone();
        for (node, line) in plan.lines_where(|it| it.by == Some(next) && it.forbids_text()) {
            let unsent = self.unsent(node, line);
            self.outputs[node.index()][line as usize].mark(next, &unsent);
        }
        self.deadline += 1;
        self.mark_deadlines()
    }

    /// Runs towards `stop`, but no further than an await allows. With nothing `planned`, a quiet network ends it.
    fn run_network(&mut self, stop: Cycles, is_planned: bool) {
        let has_future = is_planned || self.is_open_ended || self.awaited_cause().is_some();
        let awaited = self.current_await().filter(|_| self.waiting.is_some()).map(|wait| &wait.what);
        let (is_text, is_event) = (
            matches!(awaited, Some(Awaited::Text(_) | Awaited::Line(_))),
            matches!(awaited, Some(Awaited::Event(_))),
        );
        let stop = match is_event {
            true => {
                stop.min(self.network.next_activity().unwrap_or(Cycles::NEVER).max(self.now()) + REACTION)
            }
            false => stop,
        };
        let outcome =
            if is_text { self.network.run_until_output(stop) } else { self.network.run_until(stop) };
        if outcome == Outcome::Quiet && has_future && !self.has_news() {
            self.network.advance_to(stop);
        }
        self.collect();
        if outcome == Outcome::Quiet && !has_future && self.awaited_cause().is_none() {
            self.end(Ending::Quiet);
        }
    }

    /// Whether an await has just been satisfied, so that the next stop must be chosen anew.
    fn has_news(&mut self) -> bool {
        let before = self.awaited_cause();
        self.collect();
        self.awaited_cause() != before
    }

    /// Takes what the nodes have put out and recorded.
    fn collect(&mut self) {
        let plan = self.scenario.plan.clone();
        let wait = plan.steps.get(self.step).and_then(|step| step.wait.as_ref());
        let ran = self.network.take_nodes_that_ran();
        for &node in &ran {
            for line in Line::BOTH {
                let characters = self.network.take_output(node, line);
                if !characters.is_empty() {
                    let output = self.growing_output(node, line);
                    characters.into_iter().for_each(|(time, byte)| output.push(time, byte));
                }
            }
            if let Some((waiting, wait)) = self.waiting.as_mut().zip(wait) {
                waiting.read(wait, node, &self.outputs[node.index()]);
            }
            if self.network.node(node).faults() > 0 {
                self.faults.extend(
                    self.network.watcher_mut::<FaultWatch>(node).map(|watch| (node, watch.seen.clone())),
                );
            }
        }
        let recorded = self.recording.collect(&mut self.network, &ran);
        self.distribute(recorded);
    }

    fn distribute(&mut self, mut recorded: Recorded) {
        let plan = &self.scenario.plan;
        let wait = plan.steps.get(self.step).and_then(|step| step.wait.as_ref());
        for (node, event) in recorded.events.iter().filter_map(|(node, event)| Some(((*node)?, event))) {
            self.monitors.see(plan, node, event);
            if let Some((waiting, wait)) = self.waiting.as_mut().zip(wait) {
                waiting.see(wait, node, event);
            }
        }
        if let Some((filter, kept)) = &mut self.wanted {
            kept.events.extend(recorded.events.into_iter().filter(|(_, event)| filter.passes(event)));
            kept.frames.append(&mut recorded.frames);
        }
    }

    fn end(&mut self, ending: Ending) {
        self.collect();
        let rest = self.recording.finish(&mut self.network);
        self.distribute(rest);
        self.ending = Some(ending);
    }
}

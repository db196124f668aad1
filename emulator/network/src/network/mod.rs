//! Nodes, their links, and one time for them all.
//!
//! This is conservative parallel discrete-event simulation. Its *lookahead* is called the window: the quickest way from
//! one node to another. The node that is due first runs until a window after the next one is due, since nothing can
//! reach it sooner. So a node whose neighbours sleep runs on undisturbed. One that only computes also runs ahead, at
//! the risk of having to go back.

mod agenda;
mod barrier;
mod pacing;
mod parallel;

use std::sync::Arc;
use std::time::Instant;

use rc3502_board::{Cycles, NodeId};
use rc3502_cpu::Cpu;
use rc3502_imc::{Controller, LinkSettings, Links, Station};

use self::agenda::Agenda;
use self::pacing::{Pacing, Work};
use self::parallel::Stretch;
use crate::board::Signal;
use crate::line::WIRE_DELAY;
use crate::node::{Limits, Message, Outbox};
use crate::{Firmware, Line, Node, Statistics, Watcher};

/// A longer window would only make a run slower to stop.
const LONGEST_WINDOW: Cycles = Cycles::from_millis(1);
/// How often a network that seems at rest is asked again whether routine frames may yet cause an event.
const LOOSE_ENDS_PERIOD: Cycles = Cycles::from_millis(100);
/// The nodes that run between two looks at the host's clock.
const TURNS_PER_MEASUREMENT: u32 = 512;

#[derive(Clone, Debug)]
pub struct NodeSetup {
    pub name: String,
    /// Nodes with the same number are in one region.
    pub region: u16,
    pub firmware: Firmware,
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The time that was asked for has come.
    Reached,
    /// Nothing more can happen until the network is changed from outside.
    Quiet,
    /// A character has left a serial line.
    Output,
}

#[derive(Clone)]
pub struct Network {
    nodes: Vec<Node>,
    links: Arc<Links>,
    now: Cycles,
    agenda: Agenda,
    pacing: Pacing,
    has_wires: bool,
    /// Until then, keep-alives may yet find out about a crash or a change of links.
    unsettled_until: Cycles,
    /// The first output that [`Network::run_until_output`] has not stopped for.
    first_output: Option<Cycles>,
}

impl Network {
    /// Powers every node on at time 0. A node's [`NodeId`] is its place in `nodes`.
    ///
    /// # Panics
    /// If there are more than [`NodeId::LIMIT`].
    pub fn new(links: Links, nodes: Vec<NodeSetup>) -> Self {
        assert!(nodes.len() <= NodeId::LIMIT, "a network has at most {} nodes", NodeId::LIMIT);
        let count = nodes.len() as u16;
        let build = |(id, setup): (NodeId, NodeSetup)| {
            let controller = Controller::new(Station { node: id, nodes: count, region: setup.region });
            Node::new(id, &setup.name, setup.firmware, controller, links.seed())
        };
        let nodes: Vec<Node> = (0..count).map(NodeId).zip(nodes).map(build).collect();
        Self {
            agenda: Agenda::new(&nodes),
            nodes,
            links: Arc::new(links),
            now: Cycles::ZERO,
            pacing: Pacing::new(1, false),
            has_wires: false,
            unsettled_until: Cycles::ZERO,
            first_output: None,
        }
    }

    /// A node by itself, called `node`.
    pub fn single(firmware: Firmware) -> Self {
        Self::single_with_seed(firmware, 0)
    }

    /// The same, with a seed for its random numbers.
    pub fn single_with_seed(firmware: Firmware, seed: u64) -> Self {
        Self::new(
            Links::new(seed, LinkSettings::DEFAULT),
            vec![NodeSetup { name: "node".into(), region: 0, firmware }],
        )
    }

    /// Every instruction and event that begins before this time is done, and none that begins at it or later.
    pub fn now(&self) -> Cycles {
        self.now
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }

    pub fn links(&self) -> &Links {
        &self.links
    }

    pub fn statistics(&self) -> Statistics {
        self.nodes.iter().map(|node| node.statistics(self.now)).sum()
    }

    /// Allows this many threads. They are used while they make the run faster.
    pub fn set_jobs(&mut self, jobs: usize) {
        self.pacing = Pacing::new(jobs.min(self.nodes.len()), false);
    }

    /// Uses this many threads however little there is to do: a test that they change nothing needs that.
    pub fn force_jobs(&mut self, jobs: usize) {
        self.pacing = Pacing::new(jobs.min(self.nodes.len()), true);
    }

    /// Runs until `time`, or until nothing more can happen. Then it stops one window (at most 1 ms) after the last
    /// thing that did, and does not move again until something is changed.
    pub fn run_until(&mut self, time: Cycles) -> Outcome {
        self.run(time, true, false)
    }

    /// Like [`run_until`](Self::run_until), but also stops one window after a character has left any serial line.
    pub fn run_until_output(&mut self, time: Cycles) -> Outcome {
        self.run(time, true, true)
    }

    /// Runs until `time`, quiet or not.
    pub fn advance_to(&mut self, time: Cycles) {
        self.run(time, false, false);
    }

    /// Whether nothing more can happen. This is true up to a window sooner than a run says so.
    pub fn is_quiet(&self) -> bool {
        self.agenda.active == 0 && self.now >= self.unsettled_until && !self.has_loose_ends()
    }

    fn has_loose_ends(&self) -> bool {
        let controller =
            |id| Some(self.node(id)).filter(|node| !node.is_paused()).map(|it| it.board().controller());
        rc3502_imc::has_loose_ends(self.nodes.len() as u16, controller, &self.links)
    }

    /// When any node next does anything, be it only timekeeping.
    pub fn next_activity(&self) -> Option<Cycles> {
        Some(self.agenda.next_due()).filter(|&due| due != Cycles::NEVER)
    }

    /// The nodes that have run, crashed or restarted since the last call, in order: only they can have new output
    /// or have told their watchers anything.
    pub fn take_nodes_that_ran(&mut self) -> Vec<NodeId> {
        self.agenda.take_run().into_iter().map(NodeId).collect()
    }

    /// The characters that have left a line since the last call, with their times.
    pub fn take_output(&mut self, id: NodeId, line: Line) -> Vec<(Cycles, u8)> {
        self.nodes[id.index()].take_output(line)
    }

    /// Types on a line's terminal, which sends a character only when the 8251A can take it. Nothing is lost unless
    /// the node is down or crashes.
    pub fn type_text(&mut self, id: NodeId, line: Line, bytes: &[u8]) {
        self.signal_line(id, line, Signal::Typed(bytes.to_vec()));
    }

    /// Tells a node that what is typed on this line comes from a pipe or a file, and needs no echo.
    pub fn pipe_input(&mut self, id: NodeId, line: Line) {
        self.signal_line(id, line, Signal::Piped);
    }

    /// Tells a node that nothing will follow what has been typed on this line.
    pub fn end_input(&mut self, id: NodeId, line: Line) {
        self.signal_line(id, line, Signal::Ended);
    }

    /// Makes a line's terminal type nothing between an XOFF and an XON that it is sent.
    pub fn obey_xoff(&mut self, id: NodeId, line: Line) {
        self.signal_line(id, line, Signal::ObeysXoff);
    }

    /// Lets it go on without the XON.
    pub fn release_input(&mut self, id: NodeId, line: Line) {
        self.signal_line(id, line, Signal::Released);
    }

    fn signal_line(&mut self, id: NodeId, line: Line, signal: Signal) {
        let message = Message::Serial { at: self.now, line, signal };
        self.change(id, |node, _| node.post(message));
    }

    /// Joins two serial lines with a null modem cable; a line may be joined to itself.
    pub fn wire(&mut self, one: (NodeId, Line), other: (NodeId, Line)) {
        self.nodes[one.0.index()].connect(one.1, other);
        self.nodes[other.0.index()].connect(other.1, one);
        self.has_wires = true;
    }

    /// Cuts a node's power, if it has any.
    pub fn crash(&mut self, id: NodeId) {
        self.unsettle();
        let (now, seed) = (self.now, self.links.seed());
        self.change(id, |node, outbox| node.crash(now, seed, outbox));
    }

    /// Boots a node afresh, whether it is up or down.
    pub fn restart(&mut self, id: NodeId) {
        self.unsettle();
        let (now, seed) = (self.now, self.links.seed());
        self.change(id, |node, outbox| node.restart(now, seed, outbox));
    }

    /// Makes a node that is up stand still, as a suspended machine does: its CPU, its clock and its controller. Frames
    /// and characters on wires that reach it meanwhile are lost, and typed text waits. A crash ends the pause.
    pub fn pause(&mut self, id: NodeId) {
        self.unsettle();
        let now = self.now;
        self.change(id, |node, outbox| node.pause(now, outbox));
    }

    /// Lets a paused node go on where it stood.
    pub fn resume(&mut self, id: NodeId) {
        self.unsettle();
        let now = self.now;
        self.change(id, |node, outbox| node.resume(now, outbox));
    }

    /// From now on, through restarts too, a node's timer and real-time clock are fast by this fraction, or slow if it
    /// is negative. Its CPU and its IMC controller keep the network's time.
    pub fn set_drift(&mut self, id: NodeId, drift: f64) {
        let now = self.now;
        self.change(id, |node, outbox| node.set_drift(now, drift, outbox));
    }

    /// An edge on a node's NMI pin.
    pub fn raise_nmi(&mut self, id: NodeId) {
        self.alter(id, Cpu::raise_nmi);
    }

    /// A change applies to the frames that are sent from now on.
    pub fn links_mut(&mut self) -> &mut Links {
        self.unsettle();
        Arc::make_mut(&mut self.links)
    }

    /// Changes a node's registers or memory, as a debugger does.
    pub fn alter(&mut self, id: NodeId, alter: impl FnOnce(&mut Cpu)) {
        let now = self.now;
        self.change(id, |node, _| alter(node.disturb(now)));
    }

    /// Measures [`Statistics::longest_locked`] on a node, through restarts too. See [`Cpu::time_lock`].
    pub fn time_lock(&mut self, id: NodeId, address: u32) {
        self.nodes[id.index()].time_lock(address);
    }

    /// Attaches a watcher to a node, in place of any other of its type. It stays through restarts.
    pub fn watch<W: Watcher>(&mut self, id: NodeId, watcher: W) {
        self.nodes[id.index()].watch(watcher);
    }

    pub fn unwatch<W: Watcher>(&mut self, id: NodeId) -> Option<W> {
        self.nodes[id.index()].unwatch()
    }

    pub fn watcher_mut<W: Watcher>(&mut self, id: NodeId) -> Option<&mut W> {
        self.nodes[id.index()].watcher_mut()
    }

    fn change(&mut self, id: NodeId, change: impl FnOnce(&mut Node, &mut Outbox)) {
        let (node, mut outbox) = (&mut self.nodes[id.index()], Outbox::default());
        change(node, &mut outbox);
        self.agenda.has_run(id.index(), node, self.now);
        self.deliver(&mut outbox);
    }

    fn unsettle(&mut self) {
        if self.nodes.iter().any(|node| node.board().controller().next_deadline() != Cycles::NEVER) {
            self.unsettled_until = self.now + rc3502_imc::SETTLE_TIME;
        }
    }

    #[inline]
    fn deliver(&mut self, outbox: &mut Outbox) {
        if outbox.messages.is_empty() {
            return;
        }
        for (to, message) in outbox.messages.drain(..) {
            self.agenda.post(to.index(), &mut self.nodes[to.index()], message);
        }
    }

    fn window(&self) -> Cycles {
        let by_wire = if self.has_wires { WIRE_DELAY } else { LONGEST_WINDOW };
        let by_link = if self.nodes.len() > 1 { self.links.least_latency() } else { LONGEST_WINDOW };
        by_wire.min(by_link).max(Cycles(1))
    }

    fn run(&mut self, time: Cycles, ends_when_quiet: bool, ends_at_output: bool) -> Outcome {
        let window = self.window();
        // A cause is no earlier than the node that is due first, so a whole window after it is a time that no node
        // has passed, in whatever order they ran.
        let after = |ends: bool| if ends { window } else { Cycles::NEVER };
        // Running ahead pays only where windows are short.
        let ahead = if self.nodes.len() > 1 && window < LONGEST_WINDOW { time } else { Cycles::ZERO };
        let mut limits =
            Limits { after_rest: after(ends_when_quiet), after_output: after(ends_at_output), ahead };
        let mut outbox = Outbox::default();
        outbox.first_output = self.first_output.filter(|&first| ends_at_output && first + window > self.now);
        loop {
            let (start, (end, outcome)) = (self.agenda.next_due(), self.end(time, limits, &outbox));
            if start >= end && std::mem::take(&mut outbox.ran_ahead) {
                limits.ahead = Cycles::ZERO;
                self.call_back(end, limits, &mut outbox);
                continue;
            } else if start >= end {
                self.now = self.now.max(end);
                if outcome == Outcome::Quiet && self.has_loose_ends() {
                    self.unsettled_until = Cycles((self.now.0 + 1).next_multiple_of(LOOSE_ENDS_PERIOD.0));
                    continue;
                }
                self.first_output = outbox.first_output.filter(|_| ends_at_output);
                return outcome;
            }
            let began = self.pacing.chooses().then(Instant::now);
            if self.pacing.threads() > 1 && self.agenda.active > 0 {
                let host_time = self.pacing.time_left();
                let stretch = Stretch {
                    links: &self.links,
                    window,
                    start,
                    end,
                    ends_at_output,
                    ahead: limits.ahead,
                    host_time,
                };
                parallel::run(&mut self.nodes, &mut self.agenda, self.pacing.threads(), stretch, &mut outbox);
            } else {
                self.run_in_turn(time, window, limits, &mut outbox);
            }
            if let Some(began) = began {
                let (simulated, busy) =
                    (self.agenda.next_due().min(end) - start, std::mem::take(&mut outbox.busy_clocks));
                self.pacing.record(Work { host: began.elapsed(), simulated, busy });
            }
        }
    }

    /// Brings the nodes that are still ahead back to `end`, or to just before it.
    fn call_back(&mut self, end: Cycles, limits: Limits, outbox: &mut Outbox) {
        for (place, node) in self.nodes.iter_mut().enumerate().filter(|(_, node)| node.is_ahead()) {
            let came_to_rest = node.run(end, limits, &self.links, outbox);
            self.agenda.has_run(place, node, came_to_rest);
        }
    }

    fn run_in_turn(&mut self, time: Cycles, window: Cycles, limits: Limits, outbox: &mut Outbox) {
        for _ in 0..TURNS_PER_MEASUREMENT {
            let (end, _) = self.end(time, limits, outbox);
            if self.agenda.next_due() >= end {
                break;
            }
            let (place, others) = self.agenda.first();
            let node = &mut self.nodes[place];
            let came_to_rest = node.run(end.min(others + window), limits, &self.links, outbox);
            self.agenda.has_run(place, node, came_to_rest);
            self.deliver(outbox);
        }
    }

    /// When and why a run until `time` ends, unless more happens.
    #[inline]
    fn end(&self, time: Cycles, limits: Limits, outbox: &Outbox) -> (Cycles, Outcome) {
        let quiet = match self.agenda.active {
            0 => self.unsettled_until.max(self.agenda.last_activity + limits.after_rest),
            _ => Cycles::NEVER,
        };
        let output = outbox.first_output.map_or(Cycles::NEVER, |first| first + limits.after_output);
        match output.min(quiet) {
            end if end > time || end == Cycles::NEVER => (time, Outcome::Reached),
            end if end == output => (end, Outcome::Output),
            end => (end, Outcome::Quiet),
        }
    }
}

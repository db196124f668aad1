//! The debugger's state: where in time it stands, what it looks at, and its breakpoints.

use std::cell::OnceCell;
use std::sync::Arc;

use rc3502_network::{Cycles, Network, Node, NodeId, RootState};
use rc3502_scenario::Run;
use rc3502_trace::nucleus::{Nucleus, ProcessSummary, State};
use rc3502_trace::unknown_name;
use rc3502_view::Handle;

use crate::breakpoint::{Breakpoint, Limits, Trigger};
use crate::error::{Error, Result, error, fail};
use crate::sites;
use crate::timeline::Timeline;
use crate::value::{Expression, Scope, Value};

/// What commands apply to: gdb's selected inferior, thread and frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Focus {
    pub node: NodeId,
    pub process: Option<Handle>,
    /// Counted from the innermost.
    pub frame: usize,
}

pub struct Debugger {
    pub(crate) timeline: Timeline,
    pub(crate) breakpoints: Vec<Breakpoint>,
    last_number: u32,
    pub focus: Focus,
    /// The node of the last stop. Of what happens in the present clock, the nodes after it are yet to be seen.
    pub(crate) cursor: NodeId,
    /// For each node that has been stepped, the addresses at which lines begin.
    line_starts: Vec<OnceCell<Arc<[u32]>>>,
}

impl Debugger {
    pub fn new(run: Run) -> Self {
        let line_starts = vec![OnceCell::new(); run.network().nodes().len()];
        let timeline = Timeline::new(run);
        Self {
            timeline,
            breakpoints: Vec::new(),
            last_number: 0,
            focus: Focus::default(),
            cursor: NodeId(0),
            line_starts,
        }
    }

    pub fn run(&self) -> &Run {
        self.timeline.world()
    }

    pub fn network(&self) -> &Network {
        self.run().network()
    }

    pub fn now(&self) -> Cycles {
        self.timeline.now()
    }

    pub fn node(&self) -> &Node {
        self.network().node(self.focus.node)
    }

    pub(crate) fn line_starts(&self) -> Arc<[u32]> {
        let find = || self.node().image().map(|image| sites::line_starts(image)).unwrap_or_default().into();
        Arc::clone(self.line_starts[self.focus.node.index()].get_or_init(find))
    }

    pub fn snapshot_count(&self) -> usize {
        self.timeline.snapshot_count()
    }

    /// Changes the network at the present instant. What had happened after it no longer has.
    pub fn intervene(&mut self, change: impl FnOnce(&mut Network)) {
        self.timeline.intervene(change);
    }

    /// Looks at a frame of a process.
    pub fn with_scope<T>(&self, focus: Focus, look: impl FnOnce(&Scope<'_>) -> T) -> T {
        Scope::with(self.network().node(focus.node), self.now(), focus.process, focus.frame, look)
    }

    pub fn processes(&self, node: NodeId) -> Vec<ProcessSummary> {
        let node = self.network().node(node);
        Nucleus::of(node)
            .and_then(|nucleus| (node.root() != RootState::NotStarted).then(|| nucleus.processes()))
            .unwrap_or_default()
    }

    pub fn node_named(&self, name: &str) -> Result<NodeId> {
        let nodes = self.network().nodes();
        let found =
            nodes.iter().find(|node| node.name() == name).or_else(|| nodes.get(name.parse::<usize>().ok()?));
        found.map(Node::id).ok_or_else(|| Error(unknown_name("node", name, nodes.iter().map(Node::name))))
    }

    /// A process of the focused node, by its name or its number in [`Debugger::processes`], from 1.
    pub fn process_named(&self, name: &str) -> Result<Handle> {
        let processes = self.processes(self.focus.node);
        let named: Vec<_> =
            processes.iter().filter(|process| process.name.eq_ignore_ascii_case(name)).collect();
        let numbered = name.parse::<usize>().ok().and_then(|number| processes.get(number.checked_sub(1)?));
        match (named.as_slice(), numbered) {
            (&[process], _) | (&[], Some(process)) => Ok(process.handle),
            ([], _) if processes.is_empty() => fail!("{} has no processes yet", self.node().name()),
            ([], _) => Err(Error(unknown_name(
                "process",
                name,
                processes.iter().map(|process| process.name.as_str()),
            ))),
            _ => fail!(
                "{} processes are called `{name}`; give the number that `info processes` shows",
                named.len()
            ),
        }
    }

    /// Focuses on a node's running process. If it has none, the focus keeps its process or takes the root.
    pub fn focus_on(&mut self, node: NodeId) {
        let processes = self.processes(node);
        let kept =
            |process: &&ProcessSummary| node == self.focus.node && Some(process.handle) == self.focus.process;
        let running = processes.iter().find(|process| process.state == State::Running);
        let process = running.or_else(|| processes.iter().find(kept)).or(processes.first());
        self.focus = Focus { node, process: process.map(|process| process.handle), frame: 0 };
    }

    pub fn breakpoints(&self) -> &[Breakpoint] {
        &self.breakpoints
    }

    pub fn breakpoint_mut(&mut self, number: u32) -> Result<&mut Breakpoint> {
        let found = self.breakpoints.iter_mut().find(|breakpoint| breakpoint.number == number);
        found.ok_or_else(|| error!("there is no breakpoint {number}"))
    }

    pub fn add_breakpoint(&mut self, trigger: Trigger, limits: Limits) -> Result<&mut Breakpoint> {
        let breakpoint = Breakpoint::new(self.last_number + 1, trigger, limits, self.network())?;
        self.last_number += 1;
        Ok(self.breakpoints.push_mut(breakpoint))
    }

    pub fn remove_breakpoint(&mut self, number: u32) {
        self.breakpoints.retain(|breakpoint| breakpoint.number != number);
    }

    /// Gives an ordinal object another value, which changes the course of the run.
    pub fn assign(&mut self, focus: Focus, object: &Value, value: &Expression) -> Result<()> {
        let (address, bytes) = self.with_scope(focus, |scope| {
            object.assignment(scope.node.memory(), scope.evaluate(value)?.integer()?)
        })?;
        self.intervene(|network| network.alter(focus.node, |cpu| cpu.memory_mut().write(address, &bytes)));
        Ok(())
    }

    /// What the focused frame will return in registers; see [`Scope::result`]. An inlined function returns nothing.
    pub fn pending_result(&self) -> Option<Value> {
        self.with_scope(self.focus, |scope| {
            let origin = scope.nucleus?.backtrace(scope.process?).nth(self.focus.frame)?.origin?;
            scope.result().filter(|_| origin.inlined.is_none())
        })
    }
}

//! The debugger's state: where in time it stands, what it looks at, and its breakpoints.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use rc3502_network::{Cycles, Network, Node, NodeId, RootState};
use rc3502_scenario::Run;
use rc3502_symbolic::{Error, Expression, Result, Scope, Value, error, fail, with_register};
use rc3502_trace::nucleus::{Nucleus, ProcessSummary, StackFrame};
use rc3502_trace::unknown_name;
use rc3502_view::Handle;

use crate::breakpoint::{Breakpoint, Limits, Trigger};
use crate::code::Code;
use crate::files::FileNames;
use crate::sites;
use crate::timeline::Timeline;

/// What commands apply to: gdb's selected inferior, thread and frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Focus {
    pub node: NodeId,
    pub process: Option<Handle>,
    /// Counted from the innermost.
    pub frame: usize,
}

/// What breakpoints with a message have had to say, until somebody takes it.
pub(crate) type Log = Rc<RefCell<Vec<String>>>;

pub struct Debugger {
    pub(crate) timeline: Timeline,
    pub(crate) breakpoints: Vec<Breakpoint>,
    last_number: u32,
    pub focus: Focus,
    /// The node of the last stop. Of what happens in the present clock, the nodes after it are yet to be seen.
    pub(crate) cursor: NodeId,
    /// When a search forwards was interrupted, if that was the last move.
    pub(crate) interrupted_at: Option<Cycles>,
    /// The frame of the last stop, if that is at the very start of a call that is inlined in it. To the user the call
    /// has not been made, so the frames within are not shown.
    pub(crate) unentered: Option<Focus>,
    pub(crate) file_names: FileNames,
    pub(crate) log: Log,
    /// For each node that has been stepped, the addresses at which lines begin.
    line_starts: Vec<OnceCell<Arc<[u32]>>>,
}

impl Debugger {
    pub fn new(mut run: Run) -> Self {
        if run.network().nodes().len() > 1 {
            run.keep_console_times();
        }
        let file_names = FileNames::new(run.network());
        let line_starts = vec![OnceCell::new(); run.network().nodes().len()];
        let timeline = Timeline::new(run);
        Self {
            timeline,
            breakpoints: Vec::new(),
            last_number: 0,
            focus: Focus::default(),
            cursor: NodeId(0),
            interrupted_at: None,
            unentered: None,
            file_names,
            log: Log::default(),
            line_starts,
        }
    }

    pub(crate) fn code(&self, node: NodeId) -> Code<'_> {
        Code { node: self.network().node(node) }
    }

    /// The innermost frame of a process that the user is shown.
    pub(crate) fn innermost(&self, node: NodeId, process: Option<Handle>) -> Focus {
        let stop = self.unentered.filter(|stop| (stop.node, stop.process) == (node, process));
        stop.unwrap_or(Focus { node, process, frame: 0 })
    }

    /// A step into an inlined call that starts right here takes no time.
    pub(crate) fn enter_inlined_call(&mut self) -> bool {
        let is_there = self.unentered == Some(self.focus);
        if is_there {
            self.focus.frame -= 1;
            self.unentered = Some(self.focus).filter(|focus| focus.frame > 0);
        }
        is_there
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

    /// What a frame of a process can see.
    pub fn scope(&self, focus: Focus) -> Scope<'_> {
        Scope::new(self.network().node(focus.node), self.now(), focus.process, focus.frame)
    }

    /// A breakpoint's condition, which may be evaluated in any language that the nodes are written in.
    pub(crate) fn condition(&self, text: &str) -> Result<Expression> {
        let languages = self.network().nodes().iter().flat_map(|node| match node.image() {
            Some(image) => image.debug.source.files.iter().map(|file| file.language).collect(),
            None => vec![rc3502_image::Language::RealTimePascal],
        });
        Expression::in_one_of(text, languages)
    }

    pub(crate) fn nucleus(&self, node: NodeId) -> Option<Nucleus<'_>> {
        let node = self.network().node(node);
        Nucleus::of(node).filter(|_| node.root() != RootState::NotStarted)
    }

    /// The frames of a process from that of `focus` outwards, each with its own focus.
    pub(crate) fn frames(&self, focus: Focus) -> impl Iterator<Item = (Focus, StackFrame<'_>)> {
        let backtrace = Nucleus::of(self.network().node(focus.node))
            .zip(focus.process)
            .map(|(it, own)| it.backtrace(own));
        let frames = backtrace.into_iter().flatten().enumerate().skip(focus.frame);
        frames.map(move |(frame, stack_frame)| (Focus { frame, ..focus }, stack_frame))
    }

    pub fn processes(&self, node: NodeId) -> Vec<ProcessSummary> {
        self.nucleus(node).map(|nucleus| nucleus.processes()).unwrap_or_default()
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
        let named: Vec<_> = processes
            .iter()
            .filter(|process| [&process.name, &process.label].iter().any(|it| it.eq_ignore_ascii_case(name)))
            .collect();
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
        let process = self.nucleus(node).and_then(|Nucleus { view, .. }| {
            let is_live = |&kept: &Handle| view.processes().iter().any(|process| process.handle == kept);
            let running =
                view.current().filter(|&current| view.state(current) == rc3502_view::State::Running);
            running.or(self.focus.process.filter(|_| node == self.focus.node).filter(is_live)).or(view.root())
        });
        self.focus = self.innermost(node, process);
    }

    pub fn breakpoints(&self) -> &[Breakpoint] {
        &self.breakpoints
    }

    pub fn breakpoint_mut(&mut self, number: u32) -> Result<&mut Breakpoint> {
        let found = self.breakpoints.iter_mut().find(|breakpoint| breakpoint.number == number);
        found.ok_or_else(|| error!("there is no breakpoint {number}"))
    }

    pub fn add_breakpoint(&mut self, trigger: Trigger, limits: Limits) -> Result<&mut Breakpoint> {
        let breakpoint = Breakpoint::new(self.last_number + 1, trigger, limits, self)?;
        self.last_number += 1;
        Ok(self.breakpoints.push_mut(breakpoint))
    }

    pub fn remove_breakpoint(&mut self, number: u32) {
        self.breakpoints.retain(|breakpoint| breakpoint.number != number);
    }

    /// Gives an object another value, which changes the course of the run.
    pub fn assign(&mut self, focus: Focus, object: &Value, value: &Expression) -> Result<()> {
        let scope = self.scope(focus);
        let memory = scope.node.memory();
        // `#HFFFF` is -1 to the language, and 65535 to a word of memory.
        let (address, bytes) = (object.assignment(memory, &scope.evaluate(value)?))
            .or_else(|cause| object.assignment(memory, &scope.evaluate_exactly(value)?).map_err(|_| cause))?;
        let mut trial = memory.clone();
        trial.write(address, &bytes);
        if (address..).zip(&bytes).any(|(at, &byte)| trial.read_byte(at) != byte) {
            fail!("{address:05X} is not in RAM");
        }
        self.intervene(|network| network.alter(focus.node, |cpu| cpu.memory_mut().write(address, &bytes)));
        Ok(())
    }

    /// The same for a register of the focus's node.
    pub fn set_register(&mut self, focus: Focus, name: &str, value: &Expression) -> Result<()> {
        let scope = self.scope(focus);
        let registers =
            with_register(scope.node.registers(), name, scope.evaluate_exactly(value)?.integer()?)?;
        self.intervene(|network| network.alter(focus.node, |cpu| cpu.set_registers(registers)));
        Ok(())
    }

    /// What the focused frame will return in registers; see [`Scope::result`]. An inlined function returns nothing.
    pub fn pending_result(&self) -> Option<Value> {
        let origin = self.frames(self.focus).next()?.1.origin?;
        self.scope(self.focus).result().filter(|_| origin.inlined.is_none())
    }
}

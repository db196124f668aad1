//! The scout: a watcher that notes, on one node, the hits at which a search might stop.

use std::ops::Range;
use std::sync::Arc;

use rc3502_image::{Origin, ProbeKind};
use rc3502_network::{Cycles, Event, Hit, Interest, Node, NodeId, StepKind, Watcher};
use rc3502_symbolic::{Expression, Radix, Result, Scope, Value};
use rc3502_trace::nucleus::{Nucleus, StackFrame};
use rc3502_view::{Handle, Observation};

use crate::Direction;
use crate::breakpoint::{Breakpoint, Limits, Trigger, probe_sites};
use crate::timeline::Moment;
use crate::watch::{Sample, Writer};

/// What one search looks for.
pub struct Query {
    pub direction: Direction,
    pub breakpoints: Vec<Breakpoint>,
    pub stops_at_faults: bool,
    pub goal: Option<(NodeId, Goal)>,
}

/// What a step looks for, on its node.
#[derive(Clone)]
pub enum Goal {
    /// The boundaries between instructions.
    Instruction,
    /// The starts of lines in a process, or in any, in frames whose anchor is at least `least_anchor`.
    Lines { starts: Arc<[u32]>, process: Option<Handle>, least_anchor: u16 },
    /// An address, on one stack while it is no deeper than `least_sp`.
    Address { address: u32, stack: u16, least_sp: u16 },
}

/// A place in the source, in one activation of a compiled function: a line with its frame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spot {
    pub anchor: u16,
    /// The line, and then the calls that were inlined to reach it.
    pub origins: Vec<Origin>,
}

impl Spot {
    pub fn of(frame: &StackFrame<'_>) -> Option<Self> {
        let origins = frame.function.activations_at(frame.offset).into_iter().map(|(_, origin)| origin);
        let origin = frame.origin?;
        Some(Self { anchor: frame.anchor?, origins: origins.skip_while(|&inner| inner != origin).collect() })
    }
}

#[derive(Clone, Debug)]
pub enum What {
    Breakpoint {
        number: u32,
        note: Option<String>,
        /// Of the running process.
        frame: usize,
    },
    Written {
        number: u32,
        old: Value,
        new: Value,
        by: Writer,
    },
    /// What a sampled watch has at the start of a line.
    Sample {
        number: u32,
        sample: Sample,
    },
    Fault(u16),
    /// The goal, with the place if it is a line. Going backwards by lines, the end of a wait is noted too.
    Goal(Option<Spot>),
    /// The goal's process has ended or, going backwards, not yet begun.
    ProcessGone,
    NodeGone,
}

#[derive(Clone, Debug)]
pub struct Found {
    pub time: Cycles,
    pub node: NodeId,
    pub what: What,
}

impl Found {
    pub fn moment(&self) -> Moment {
        (self.time, self.node)
    }
}

#[derive(Clone)]
pub struct Scout {
    query: Arc<Query>,
    node: NodeId,
    interest: Interest,
    /// In order.
    goal_sites: Vec<u32>,
    /// The last value of each watched object, by the place of its breakpoint in the query.
    watched: Vec<(usize, Value)>,
    /// When the node started the life in which those values were read.
    life: Cycles,
    pub found: Vec<Found>,
}

impl Scout {
    pub fn new(query: &Arc<Query>, node: &Node) -> Self {
        let mut interest = Interest::default();
        let mut watched = Vec::new();
        let breakpoints = query.breakpoints.iter().enumerate();
        for (place, breakpoint) in breakpoints.filter(|(_, breakpoint)| breakpoint.concerns(node.id())) {
            interest.addresses.extend(&breakpoint.sites[node.id().index()].addresses);
            match &breakpoint.trigger {
                Trigger::Interrupt(_) | Trigger::Level(_) => interest.interrupts = true,
                Trigger::Port { .. } => interest.ports = true,
                Trigger::Watch(watch) => {
                    interest.writes.extend(watch.value.addresses());
                    watched.push((place, watch.value.reread(node.memory())));
                }
                _ => {}
            }
        }
        let probes = |kind| node.image().into_iter().flat_map(move |image| probe_sites(image, kind));
        interest.addresses.extend(probes(ProbeKind::UnhandledFault).filter(|_| query.stops_at_faults));

        let goal = query.goal.as_ref().filter(|(id, _)| *id == node.id()).map(|(_, goal)| goal);
        let goal_sites = match goal {
            Some(Goal::Lines { starts, .. }) => starts.to_vec(),
            Some(Goal::Address { address, .. }) => vec![*address],
            _ => Vec::new(),
        };
        interest.addresses.extend(&goal_sites);
        interest.steps = matches!(goal, Some(Goal::Instruction));
        interest.events = goal.is_some() && !interest.steps;
        if interest.events {
            let kinds = [ProbeKind::ProcessCreated, ProbeKind::ProcessEnded, ProbeKind::ProcessRemoved];
            let ends_of_waits = [ProbeKind::Received, ProbeKind::Timeout, ProbeKind::Awoken];
            interest.addresses.extend(kinds.into_iter().chain(ends_of_waits).flat_map(probes));
        }
        Self {
            query: Arc::clone(query),
            node: node.id(),
            interest,
            goal_sites,
            watched,
            life: node.started(),
            found: Vec::new(),
        }
    }

    fn note(&mut self, time: Cycles, what: What) {
        self.found.push(Found { time, node: self.node, what });
    }

    /// Notes a breakpoint's hit if its limits allow. A condition that cannot be evaluated stops the run.
    fn consider(&mut self, node: &Node, time: Cycles, breakpoint: &Breakpoint, mut what: What) {
        let (number, frame) = (breakpoint.number, breakpoint.frame(node));
        let Limits { process, condition, .. } = &breakpoint.limits;
        if process.is_some() || condition.is_some() || breakpoint.message.is_some() {
            let scope = Scope::of_running(node, frame);
            let note = match allows(breakpoint, &scope) {
                Ok(false) => return,
                Ok(true) => breakpoint.message.as_ref().map(|message| interpolated(message, &scope)),
                Err(error) => Some(format!("its condition cannot be tested: {error}")),
            };
            what = note.map_or(what, |note| What::Breakpoint { number, note: Some(note), frame });
        }
        if let What::Breakpoint { frame: own, .. } = &mut what {
            *own = frame;
        }
        self.note(time, what);
    }

    fn written(&mut self, node: &Node, address: u32, by_cpu: bool) {
        // Forwards a stop comes after the write, and backwards before it.
        let time = match (self.query.direction, by_cpu) {
            (Direction::Forwards, false) => node.clock() + Cycles(1),
            (Direction::Backwards, true) => node.clock() - Cycles(1),
            _ => node.clock(),
        };
        let by = if by_cpu { Writer::Instruction } else { Writer::Dma };
        let query = Arc::clone(&self.query);
        let has_restarted = std::mem::replace(&mut self.life, node.started()) != node.started();
        for index in 0..self.watched.len() {
            let (place, last) = &mut self.watched[index];
            let (breakpoint, new) = (&query.breakpoints[*place], last.reread(node.memory()));
            let old = std::mem::replace(last, new.clone());
            let old = if has_restarted { old.zeroed() } else { old };
            let Trigger::Watch(watch) = &breakpoint.trigger else { continue };
            let is_hit = |range: Range<u32>| watch.any_write && range.contains(&address);
            if (old.bytes() != new.bytes() || new.addresses().is_some_and(is_hit)) && watch.exists(node) {
                self.consider(
                    node,
                    time,
                    breakpoint,
                    What::Written { number: breakpoint.number, old, new, by },
                );
            }
        }
    }

    fn sample(&mut self, node: &Node, breakpoint: &Breakpoint, hit: Hit) {
        if let (Trigger::Sampled(sampled), Hit::Address(address)) = (&breakpoint.trigger, hit)
            && node.registers().ss == sampled.process.0
            && breakpoint.lies_at(node.id(), address)
            && let Some(value) = sampled.value(node)
        {
            let sample =
                Sample { value, counts: allows(breakpoint, &Scope::of_running(node, 0)).unwrap_or(true) };
            self.note(node.clock(), What::Sample { number: breakpoint.number, sample });
        }
    }

    fn pursue(&mut self, node: &Node, goal: &Goal, hit: Hit, observation: Option<Observation>) {
        let (registers, forwards) = (node.registers(), self.query.direction == Direction::Forwards);
        let at_site = matches!(hit, Hit::Address(address) if self.goal_sites.binary_search(&address).is_ok());
        let own = match *goal {
            Goal::Instruction => None,
            Goal::Lines { process, .. } => process,
            Goal::Address { stack, .. } => Some(Handle(stack)),
        };
        let is_own = own.is_none_or(|own| own.0 == registers.ss);
        match (goal, hit) {
            (Goal::Instruction, Hit::Step(step)) if !forwards && step.kind != StepKind::Continuation => {
                self.note(step.start, What::Goal(None));
            }
            (Goal::Instruction, Hit::Step(_)) if forwards && !node.cpu().is_mid_instruction() => {
                self.note(node.clock(), What::Goal(None));
            }
            (Goal::Lines { least_anchor, .. }, _) if at_site && is_own => {
                let spot = Nucleus::of(node)
                    .and_then(|nucleus| Spot::of(&nucleus.backtrace(Handle(registers.ss)).next()?));
                if let Some(spot) = spot.filter(|spot| spot.anchor >= *least_anchor) {
                    self.note(node.clock(), What::Goal(Some(spot)));
                }
            }
            (Goal::Address { least_sp, .. }, _) if at_site && is_own && registers.sp >= *least_sp => {
                self.note(node.clock(), What::Goal(None));
            }
            (Goal::Lines { .. }, _) if is_own && !forwards && observation.is_some_and(ends_a_wait) => {
                self.note(node.clock(), What::Goal(None));
            }
            _ => {}
        }
        let gone = match observation {
            Some(Observation::ProcessEnded) if forwards => Some(Handle(registers.ss)),
            Some(Observation::ProcessRemoved { process }) if forwards => Some(process),
            Some(Observation::ProcessCreated { process }) if !forwards => Some(process),
            _ => None,
        };
        if gone.is_some() && gone == own {
            self.note(node.clock(), What::ProcessGone);
        }
    }
}

impl Watcher for Scout {
    fn interest(&self) -> Interest {
        self.interest.clone()
    }

    fn hit(&mut self, node: &Node, hit: Hit) {
        if let Hit::Write(address) | Hit::Dma(address) = hit {
            return self.written(node, address, hit == Hit::Write(address));
        }
        let query = Arc::clone(&self.query);
        let observations = observe(node, hit);
        for breakpoint in query.breakpoints.iter().filter(|breakpoint| breakpoint.concerns(node.id())) {
            self.sample(node, breakpoint, hit);
            let mut candidates = observations.iter().copied().map(Some).chain([None]);
            if let Some(note) = candidates.find_map(|observation| matches(breakpoint, node, hit, observation))
            {
                self.consider(
                    node,
                    node.clock(),
                    breakpoint,
                    What::Breakpoint { number: breakpoint.number, note, frame: 0 },
                );
            }
        }
        for observation in &observations {
            if let (Observation::UnhandledFault { code }, true) = (*observation, query.stops_at_faults) {
                self.note(node.clock(), What::Fault(code));
            }
        }
        if let Some((_, goal)) = query.goal.as_ref().filter(|(id, _)| *id == node.id()) {
            self.pursue(node, goal, hit, observations.first().copied());
        }
    }

    fn event(&mut self, time: Cycles, event: &Event) {
        if let (Event::Crashed, Direction::Forwards) | (Event::Restarted, Direction::Backwards) =
            (event, self.query.direction)
        {
            self.note(time, What::NodeGone);
        }
    }
}

fn ends_a_wait(observation: Observation) -> bool {
    matches!(
        observation,
        Observation::Received { .. } | Observation::Timeout { .. } | Observation::Awoken { .. }
    )
}

pub fn fault_text(node: &Node, code: u16) -> String {
    let meaning = node.view().description().fault_meaning(code);
    meaning.map_or_else(|| format!("fault {code}"), |meaning| format!("fault {code}, {meaning}"))
}

/// Whether the running process and the condition let a breakpoint count.
pub fn allows(breakpoint: &Breakpoint, scope: &Scope<'_>) -> Result<bool> {
    let Limits { process, condition, .. } = &breakpoint.limits;
    if let Some(wanted) = process {
        let label = || Some(scope.nucleus?.roster().label(scope.process?));
        let name = if wanted.contains('#') { label() } else { scope.process_name() };
        if !name.is_some_and(|name| name.eq_ignore_ascii_case(wanted)) {
            return Ok(false);
        }
    }
    condition.as_ref().map_or(Ok(true), |condition| scope.evaluate(condition)?.truth())
}

/// A message with each `{EXPRESSION}` replaced by its value.
fn interpolated(message: &str, scope: &Scope<'_>) -> String {
    let (mut text, mut rest) = (String::new(), message);
    while let Some((before, (inside, after))) =
        rest.split_once('{').and_then(|(before, it)| Some((before, it.split_once('}')?)))
    {
        let value = scope.evaluate(&Expression::new(inside));
        text += before;
        text += &value.map_or_else(|cause| format!("<{cause}>"), |value| scope.show(&value, Radix::Natural));
        rest = after;
    }
    text + rest
}

/// What the probes at a hit's address have to say.
fn observe(node: &Node, hit: Hit) -> Vec<Observation> {
    match (hit, Nucleus::even_booting(node)) {
        (Hit::Address(address), Some(nucleus)) => nucleus.observations(address).collect(),
        _ => Vec::new(),
    }
}

/// Whether a hit is what a breakpoint waits for, and if so any words about it.
fn matches(
    breakpoint: &Breakpoint,
    node: &Node,
    hit: Hit,
    observation: Option<Observation>,
) -> Option<Option<String>> {
    let noted = |holds: bool, note: String| holds.then_some(Some(note));
    match (&breakpoint.trigger, hit, observation) {
        (Trigger::Line { .. } | Trigger::Routine { .. } | Trigger::Address(_), Hit::Address(address), _) => {
            breakpoint.lies_at(node.id(), address).then_some(None)
        }
        (Trigger::Interrupt(wanted), Hit::Interrupt(vector), _) => {
            noted(wanted.is_none_or(|wanted| wanted == vector), format!("interrupt {vector:02X}h"))
        }
        (Trigger::Level(level), Hit::Interrupt(vector), _) => {
            noted(node.board().pic().vector(*level) == vector, format!("IR{level}"))
        }
        (&Trigger::Port { port: wanted, reads, writes }, Hit::Port { port, value, written }, _) => {
            let way = if written { "written to" } else { "read from" };
            noted(
                port == wanted && if written { writes } else { reads },
                format!("{value:02X}h {way} port {port:02X}h"),
            )
        }
        (Trigger::Fault(wanted), _, Some(Observation::Fault { code })) => {
            noted(wanted.is_none_or(|wanted| wanted == code), fault_text(node, code))
        }
        (Trigger::ImcEvent(wanted), _, Some(Observation::ImcEvent { kind, .. })) => noted(
            wanted.is_none() || *wanted == kind,
            format!("IMC event {}", kind.map_or("?", |kind| kind.text())),
        ),
        (Trigger::ImcCall(wanted), _, Some(Observation::ImcCall { operation, .. })) => {
            noted(Some(*wanted) == operation, format!("IMC call {wanted}"))
        }
        _ => None,
    }
}

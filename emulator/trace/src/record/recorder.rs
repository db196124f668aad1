//! The watcher that turns what one node does into events.

use std::sync::Arc;

use rc3502_board::imc::EventKind;
use rc3502_image::{Origin, ProbeKind};
use rc3502_network::{self as emulator, Cycles, Hit, Interest, Node, Registers, Step, StepKind, Watcher};
use rc3502_view::{Handle, Observation};
use rustc_hash::FxHashMap;

use super::imc::{self, Payloads};
use super::queues::QueueNames;
use crate::nucleus::{Line, Nucleus};
use crate::{Event, Instruction, Kind, Kinds, Name, Pid, What};

/// Characters after which a line that does not end becomes an event all the same.
const LONGEST_LINE: usize = 1024;
/// Characters of a value that is sent.
pub(super) const LONGEST_VALUE: usize = 240;

#[derive(Clone)]
pub(super) struct Recorder {
    node: Name,
    nodes: Arc<[Name]>,
    kinds: Kinds,
    /// The linear addresses of those that are wanted.
    probes: Arc<[u32]>,
    pub events: Vec<Event>,
    pub processes: FxHashMap<Handle, (Pid, Name)>,
    created: u32,
    object_names: FxHashMap<Handle, Name>,
    places: FxHashMap<Origin, Name>,
    /// Who made the IMC call that the controller is about to report.
    caller: Actor,
    /// And what that call sends.
    sent: Option<Name>,
    payloads: Payloads,
    pub queues: QueueNames,
    /// The unfinished text going out on each line, then coming in on each.
    lines: [String; 4],
    character_set: rc3502_image::CharacterSet,
    /// Whether the last character in on each line was CR, so that an LF after it ends no second line.
    after_return: [bool; 2],
}

#[derive(Clone, Default)]
struct Actor {
    process: Option<(Pid, Name)>,
    at: Option<Name>,
}

/// The kinds of event that a probe gives.
fn kinds_of(probe: ProbeKind) -> Kinds {
    Kinds::of(match probe {
        ProbeKind::ProcessCreated | ProbeKind::ProcessRemoved => return Kinds::ALL,
        ProbeKind::ProcessEnded => &[Kind::End],
        ProbeKind::Switch => &[Kind::Switch, Kind::Idle],
        ProbeKind::Signal => &[Kind::Signal],
        ProbeKind::Wait => &[Kind::Wait],
        ProbeKind::Received => &[Kind::Received],
        ProbeKind::Timeout => &[Kind::Timeout],
        ProbeKind::Alloc => &[Kind::Alloc],
        ProbeKind::Release => &[Kind::Release],
        ProbeKind::Delay => &[Kind::Delay],
        ProbeKind::Fault => &[Kind::Fault],
        ProbeKind::ImcCall => &[Kind::ImcCall, Kind::FrameSent],
        ProbeKind::Continue => &[Kind::ChillContinue],
        ProbeKind::Send => &[Kind::ChillSend],
        ProbeKind::Await => &[Kind::ChillWait],
        ProbeKind::Awoken => &[Kind::ChillWoken],
        _ => &[],
    })
}

impl Recorder {
    pub fn new(node: &Node, nodes: Arc<[Name]>, kinds: Kinds) -> Recorder {
        let probes = node.image().into_iter().flat_map(|image| &image.debug.probes);
        let wanted = probes.filter(|probe| kinds_of(probe.kind) & kinds != Kinds::NONE);
        let mut recorder = Recorder {
            node: nodes[node.id().index()].clone(),
            nodes,
            kinds,
            probes: wanted.map(|probe| probe.address.linear()).collect(),
            events: Vec::new(),
            processes: FxHashMap::default(),
            created: 0,
            object_names: FxHashMap::default(),
            places: FxHashMap::default(),
            caller: Actor::default(),
            sent: None,
            payloads: Payloads::default(),
            queues: QueueNames::default(),
            lines: Default::default(),
            character_set: node.image().map(|image| image.character_set()).unwrap_or_default(),
            after_return: [false; 2],
        };
        recorder.push(node.started(), What::Boot, Actor::default());
        recorder
    }

    /// Makes events of the lines that have not ended.
    pub fn end_lines(&mut self, time: Cycles) {
        for stream in 0..self.lines.len() {
            if !self.lines[stream].is_empty() {
                self.end_line(time, stream);
            }
        }
    }

    fn end_line(&mut self, time: Cycles, stream: usize) {
        let mut text = std::mem::take(&mut self.lines[stream]);
        text.truncate(text.strip_suffix('\r').unwrap_or(&text).len());
        let what = match stream {
            0 => What::Console { text },
            1 => What::Serial { text },
            _ => What::Input { line: stream as u8 - 2, text },
        };
        self.push(time, what, Actor::default());
    }

    fn character(&mut self, time: Cycles, stream: usize, byte: u8) {
        if byte != b'\n' {
            self.lines[stream].push(self.character_set.character(byte));
        }
        if byte == b'\n' || self.lines[stream].len() >= LONGEST_LINE {
            self.end_line(time, stream);
        }
    }

    fn push(&mut self, time: Cycles, what: What, actor: Actor) {
        if self.kinds.contains(what.kind()) {
            let (pid, process) = actor.process.unzip();
            self.events.push(Event { time, node: Some(self.node.clone()), what, process, pid, at: actor.at });
        }
    }

    pub fn process(&mut self, nucleus: &Nucleus, handle: Handle) -> (Pid, Name) {
        let new = || {
            self.created += 1;
            (Pid(self.created), nucleus.process_name(handle).into())
        };
        self.processes.entry(handle).or_insert_with(new).clone()
    }

    fn object(&mut self, nucleus: &Nucleus, handle: Handle) -> Name {
        // A process's objects are named all at once, so that an array of them is searched only once.
        if let Some(object) =
            (!self.object_names.contains_key(&handle)).then(|| nucleus.view.object(handle)).flatten()
        {
            for (sibling, name) in nucleus.named_objects(object.owner) {
                if sibling.handle == handle || !name.contains('#') {
                    self.object_names.entry(sibling.handle).or_insert_with(|| name.into());
                }
            }
        }
        self.object_names.get(&handle).cloned().unwrap_or_else(|| "?".into())
    }

    fn place(&mut self, nucleus: &Nucleus, origin: Origin) -> Name {
        let text = || Line::of(nucleus.debug, origin).map(|line| line.to_string()).unwrap_or_default().into();
        self.places.entry(origin).or_insert_with(text).clone()
    }

    fn actor(&mut self, nucleus: &Nucleus, process: Option<Handle>) -> Actor {
        let Some(process) = process else { return Actor::default() };
        let origin = nucleus.backtrace(process).find_map(|frame| frame.origin);
        Actor {
            process: Some(self.process(nucleus, process)),
            at: origin.map(|origin| self.place(nucleus, origin)),
        }
    }

    fn observe(&mut self, time: Cycles, nucleus: &Nucleus, observation: Observation) {
        let mut process = nucleus.view.current();
        let what = match observation {
            Observation::ProcessCreated { process: child } => {
                process = process.filter(|&parent| parent != child);
                self.processes.remove(&child);
                let (child_pid, name) = self.process(nucleus, child);
                let program = nucleus.program(child).map_or("?", |program| &program.name).into();
                What::Create {
                    child: name,
                    child_pid,
                    program,
                    priority: nucleus.view.process(child).priority,
                }
            }
            Observation::ProcessRemoved { process: child } => {
                let (child_pid, name) = self.process(nucleus, child);
                self.processes.remove(&child);
                // Its objects' handles will be used again.
                self.object_names.clear();
                What::Remove { child: name, child_pid }
            }
            Observation::ProcessEnded => What::End,
            Observation::Switch { to } => {
                process = to;
                if to.is_some() { What::Switch } else { What::Idle }
            }
            Observation::Signal { message, mailbox, kind } => {
                process = process.filter(|_| kind.is_none_or(|kind| kind < EventKind::PortClosed));
                let event = kind.map_or("?", EventKind::text).into();
                What::Signal { mailbox: self.object(nucleus, mailbox), message: message.0, event }
            }
            Observation::Wait { mailbox } => What::Wait { mailbox: self.object(nucleus, mailbox) },
            Observation::Received { message, mailbox } => {
                What::Received { mailbox: self.object(nucleus, mailbox), message: message.0 }
            }
            Observation::Timeout { object } => What::Timeout { mailbox: self.object(nucleus, object) },
            Observation::Alloc { message, pool } => {
                What::Alloc { pool: self.object(nucleus, pool), message: message.0 }
            }
            Observation::Release { message, pool } => {
                What::Release { pool: self.object(nucleus, pool), message: message.0 }
            }
            Observation::Delay { milliseconds } => What::Delay { ms: milliseconds },
            Observation::Fault { code } => What::Fault { code, meaning: nucleus.fault_meaning(code).into() },
            Observation::ImcCall { message, .. } => {
                self.sent = process.zip(message).and_then(|(process, message)| {
                    self.payloads.add(
                        nucleus,
                        process,
                        message,
                        nucleus.backtrace(process).find_map(|frame| frame.origin)?,
                    )
                });
                self.caller = self.actor(nucleus, process);
                return;
            }
            _ => match process.and_then(|process| self.chill(nucleus, process, observation)) {
                Some(what) => what,
                None => return,
            },
        };
        let actor = self.actor(nucleus, process);
        self.push(time, what, actor);
    }

    fn instruction(&mut self, node: &Node, step: Step) {
        let Registers { ax, cx, dx, bx, sp, bp, si, di, es, cs, ss, ds, ip, flags } = step.before;
        let linear = |offset| rc3502_board::memory::linear(cs, offset);
        let bytes: [u8; 12] =
            std::array::from_fn(|i| node.memory().read_byte(linear(ip.wrapping_add(i as u16))));
        let text =
            rc3502_assembler::disassemble(&bytes, rc3502_assembler::FarAddress { segment: cs, offset: ip })
                .text;
        let at = Nucleus::of(node)
            .and_then(|nucleus| Some(self.place(&nucleus, nucleus.debug.origin_at(linear(ip))?)));
        let actor = Actor { process: self.processes.get(&Handle(ss)).cloned(), at };
        let registers = [ax, cx, dx, bx, sp, bp, si, di, es, ss, ds, flags];
        self.push(step.start, What::Instruction(Box::new(Instruction { cs, ip, text, registers })), actor);
    }
}

impl Watcher for Recorder {
    fn interest(&self) -> Interest {
        Interest {
            addresses: self.probes.to_vec(),
            steps: self.kinds.contains(Kind::Instruction),
            events: true,
            ..Interest::default()
        }
    }

    fn hit(&mut self, node: &Node, hit: Hit) {
        match (hit, Nucleus::even_booting(node)) {
            (Hit::Address(address), Some(nucleus)) => {
                for observation in nucleus.observations(address) {
                    self.observe(node.clock(), &nucleus, observation);
                }
            }
            (Hit::Step(step), _) if step.kind == StepKind::Instruction => self.instruction(node, step),
            _ => {}
        }
    }

    fn event(&mut self, time: Cycles, event: &emulator::Event) {
        match *event {
            emulator::Event::Restarted => self.push(time, What::Boot, Actor::default()),
            emulator::Event::Crashed => {
                self.end_lines(time);
                self.processes.clear();
                self.object_names.clear();
                self.push(time, What::Crash, Actor::default());
            }
            emulator::Event::Disk(ref record) if self.kinds.contains(Kind::Disk) => {
                let actor = Actor { process: self.processes.get(&Handle(record.segment)).cloned(), at: None };
                self.push(time, What::Disk(Box::new((&**record).into())), actor);
            }
            emulator::Event::Lamps(value) => self.push(time, What::Lamps { value }, Actor::default()),
            emulator::Event::SerialOut { line, byte } => self.character(time, line as usize, byte),
            emulator::Event::SerialIn { line, byte } => {
                let follows_return = std::mem::replace(&mut self.after_return[line as usize], byte == b'\r');
                if !(follows_return && byte == b'\n') {
                    self.character(time, 2 + line as usize, if byte == b'\r' { b'\n' } else { byte });
                }
            }
            emulator::Event::FrameSent(ref sent) if self.kinds.contains(Kind::FrameSent) => {
                self.push(time, imc::transmission(sent, &self.nodes, &self.payloads), Actor::default());
            }
            emulator::Event::Imc(ref activity) if self.kinds.contains(imc::kind(activity)) => {
                let is_call = imc::kind(activity) == Kind::ImcCall;
                let actor = if is_call { std::mem::take(&mut self.caller) } else { Actor::default() };
                let value = self.sent.take_if(|_| is_call);
                self.push(time, imc::activity(activity, &self.nodes, value), actor);
            }
            _ => {}
        }
    }
}

//! A network of controllers, each with a memory and a driver that uses only the I/O ports.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};

use rc3502_board::imc::{self, EventKind, Operation, Reason, Scope, ServiceClass, Status, block};
use rc3502_board::{Cycles, NodeId};
use rc3502_imc::{
    Controller, Dma, LinkSettings, Links, Random, SETTLE_TIME, Station, Transmission, has_loose_ends,
};

const MEMORY: usize = 1 << 20;
const BLOCK: u16 = 0x100;
const NAME: u16 = 0x200;
/// A message is a header of one paragraph and then its buffer.
const FIRST_MESSAGE: u16 = 0x100;
pub const LARGEST_UNIT: usize = 4080;
const MESSAGE_PARAGRAPHS: u16 = 1 + LARGEST_UNIT as u16 / 16;
/// Event kind, reason, index, credit count, byte count.
const LAYOUT: [u16; 5] = [0, 1, 2, 4, 6];

pub fn ms(milliseconds: u64) -> Cycles {
    Cycles::from_millis(milliseconds)
}

/// Runs a test with `count` seeds, and names the seed that fails.
pub fn for_seeds(count: u64, mut test: impl FnMut(u64, &mut Random)) {
    let factor: u64 = std::env::var("RC3502_HISTORIES")
        .map_or(1, |text| text.parse::<std::num::NonZeroU64>().expect("a number above 0").get());
    assert!(factor > 0, "RC3502_HISTORIES=0 selects nothing");
    for seed in 0..count * factor {
        let outcome = catch_unwind(AssertUnwindSafe(|| test(seed, &mut Random::keyed(&[seed]))));
        assert!(outcome.is_ok(), "seed {seed} fails");
    }
}

pub fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    choices[random.below(choices.len() as u64) as usize]
}

/// Links that reorder, repeat and damage frames, and lose up to `loss` of them.
pub fn hostile(random: &mut Random, loss: f64) -> LinkSettings {
    LinkSettings {
        latency: Cycles::from_micros(pick(random, &[0, 100, 1_000, 20_000])),
        jitter: Cycles::from_micros(pick(random, &[0, 150, 3_000, 30_000])),
        bit_rate: pick(random, &[1_000_000, 10_000_000, 100_000_000]),
        loss: loss * pick(random, &[0.0, 0.2, 1.0]),
        duplicate: pick(random, &[0.0, 0.05, 0.5]),
        corrupt: loss * pick(random, &[0.0, 0.2]),
    }
}

pub struct Memory(pub Vec<u8>);

impl Dma for Memory {
    fn read(&mut self, address: u32, bytes: &mut [u8]) {
        let (before, after) = bytes.split_at_mut(bytes.len().min(MEMORY - address as usize));
        before.copy_from_slice(&self.0[address as usize..][..before.len()]);
        after.copy_from_slice(&self.0[..after.len()]);
    }

    fn write(&mut self, address: u32, bytes: &[u8]) {
        let (before, after) = bytes.split_at(bytes.len().min(MEMORY - address as usize));
        self.0[address as usize..][..before.len()].copy_from_slice(before);
        self.0[..after.len()].copy_from_slice(after);
    }
}

/// A call as a resident makes it.
#[derive(Clone, Debug)]
pub struct Call {
    pub operation: Operation,
    pub port: u16,
    pub index: u16,
    pub name: String,
    pub scope: Scope,
    pub class: ServiceClass,
    pub control: u8,
    /// What to send; for a receive message only the length counts.
    pub data: Vec<u8>,
}

impl Call {
    pub fn new(operation: Operation, port: u16, index: u16) -> Self {
        let (scope, class) = (Scope::Anonymous, ServiceClass::Normal);
        let control = imc::control::RECEIVE_ALL | imc::control::GET_CREDIT;
        Self { operation, port, index, name: String::new(), scope, class, control, data: Vec::new() }
    }

    pub fn open(port: u16, name: &str, scope: Scope, end_points: u16) -> Self {
        Self { scope, ..Self::new(Operation::OpenPort, port, end_points).to(name) }
    }

    pub fn to(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    pub fn with(self, data: Vec<u8>) -> Self {
        Self { data, ..self }
    }
}

/// A message that the rig has handed over: the number of the call, twice, plus 1 for a `disconnected` message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tag(pub u32);

impl Tag {
    pub fn disconnected(self) -> Self {
        Self(self.0 + 1)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Event {
    pub tag: Tag,
    pub kind: EventKind,
    pub index: u16,
    pub reason: Reason,
    pub credit: u16,
    pub data: Vec<u8>,
}

#[derive(Clone, Debug)]
pub struct Arrived {
    pub time: Cycles,
    pub node: usize,
    pub port: u16,
    pub event: Event,
}

pub struct Node {
    pub controller: Controller,
    pub memory: Memory,
    /// By segment: the tag and the port.
    outstanding: BTreeMap<u16, (Tag, u16)>,
    queued_for: Cycles,
}

pub struct Rig {
    pub nodes: Vec<Node>,
    links: Links,
    pub now: Cycles,
    events: Vec<Arrived>,
    /// Every frame so far, if it is `Some`.
    pub wire: Option<Vec<Transmission>>,
    pub frames: u64,
    calls: u32,
    message_paragraphs: u16,
    settled: Cycles,
    agenda: BTreeSet<(Cycles, usize)>,
}

impl Rig {
    pub fn new(nodes: usize, seed: u64, settings: LinkSettings) -> Self {
        Self::with_regions(&vec![0; nodes], seed, settings)
    }

    pub fn with_regions(regions: &[u16], seed: u64, settings: LinkSettings) -> Self {
        let node = |(node, &region)| Node {
            controller: Controller::new(Station { node: NodeId(node), nodes: regions.len() as u16, region }),
            memory: Memory(vec![0; MEMORY]),
            outstanding: BTreeMap::new(),
            queued_for: Cycles::NEVER,
        };
        let mut rig = Self {
            nodes: (0..).zip(regions).map(node).collect(),
            links: Links::new(seed, settings),
            now: Cycles::ZERO,
            events: Vec::new(),
            wire: None,
            frames: 0,
            calls: 0,
            message_paragraphs: MESSAGE_PARAGRAPHS,
            settled: Cycles::ZERO,
            agenda: BTreeSet::new(),
        };
        (0..regions.len()).for_each(|node| rig.configure(node));
        rig
    }

    /// Makes room for thousands of messages, of 16 bytes at most.
    pub fn with_small_messages(self) -> Self {
        Self { message_paragraphs: 2, ..self }
    }

    fn configure(&mut self, node: usize) {
        let words: Vec<u16> = [Operation::Configure.code().into()].into_iter().chain(LAYOUT).collect();
        assert_eq!(self.submit(node, &words), Status::Ok);
    }

    pub fn links(&mut self) -> &mut Links {
        self.settled = self.now + SETTLE_TIME;
        &mut self.links
    }

    pub fn crash(&mut self, node: usize) {
        self.settled = self.now + SETTLE_TIME;
        self.nodes[node].controller.power_off();
        self.nodes[node].outstanding.clear();
    }

    pub fn restart(&mut self, node: usize) {
        self.crash(node);
        self.nodes[node].controller.power_on(self.now);
        self.configure(node);
    }

    /// The tag that the next call will have.
    pub fn next_tag(&self) -> Tag {
        Tag(2 * self.calls)
    }

    pub fn outstanding(&self, node: usize) -> usize {
        self.nodes[node].outstanding.len()
    }

    /// Makes a call that must be accepted.
    pub fn call(&mut self, node: usize, call: Call) -> Tag {
        let tag = self.next_tag();
        assert_eq!(self.try_call(node, &call), Status::Ok, "{call:?}");
        tag
    }

    pub fn try_call(&mut self, node: usize, call: &Call) -> Status {
        let tag = self.next_tag();
        self.calls += 1;
        let tags: &[Tag] = match call.operation {
            Operation::ClosePort | Operation::AbandonPort | Operation::Disconnect => &[],
            Operation::Connect | Operation::GetConnection => &[tag, tag.disconnected()],
            _ => &[tag],
        };
        let Node { memory, outstanding, .. } = &mut self.nodes[node];
        let mut segments = [0; 2];
        for (segment, &tag) in segments.iter_mut().zip(tags) {
            let mut all = (FIRST_MESSAGE..0xF000).step_by(self.message_paragraphs.into());
            *segment = all.find(|segment| !outstanding.contains_key(segment)).expect("a free message");
            outstanding.insert(*segment, (tag, call.port));
            memory.write(u32::from(*segment) * 16, &[0; 16]);
        }
        memory.write(u32::from(segments[0]) * 16 + 16, &call.data);
        memory.write(NAME.into(), call.name.as_bytes());
        let kind = if call.operation == Operation::Connect { call.class.code() } else { call.scope.code() };
        let mut words = [0; block::SIZE as usize / 2];
        for (offset, value) in [
            (block::OPERATION, call.operation.code().into()),
            (block::PORT, call.port),
            (block::INDEX, call.index),
            (block::MESSAGE, segments[0]),
            (block::DATA_OFFSET, 16),
            (block::DATA_SEGMENT, segments[0]),
            (block::DATA_LENGTH, call.data.len() as u16),
            (block::NAME_OFFSET, NAME),
            (block::NAME_LENGTH, call.name.len() as u16),
            (block::DISCONNECTED, segments[1]),
            (block::OPTIONS, u16::from_le_bytes([kind, call.control])),
        ] {
            words[usize::from(offset / 2)] = value;
        }
        let status = self.submit(node, &words);
        if status != Status::Ok {
            self.nodes[node].outstanding.retain(|segment, _| !segments.contains(segment));
        }
        status
    }

    pub fn submit(&mut self, node: usize, words: &[u16]) -> Status {
        let Node { controller, memory, .. } = &mut self.nodes[node];
        memory.write(BLOCK.into(), &words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>());
        for (port, word) in [(imc::BLOCK_SEGMENT, BLOCK / 16), (imc::SUBMIT, 0)] {
            controller.write(self.now, port, word.to_le_bytes()[0]);
            controller.write(self.now, port + 1, word.to_le_bytes()[1]);
        }
        self.serve(node);
        Status::from_code(self.nodes[node].controller.read(imc::STATUS).into()).expect("a status")
    }

    /// Lets a controller work, and takes its frames and events.
    pub fn serve(&mut self, node: usize) {
        let mut sent = Vec::new();
        let Node { controller, memory, outstanding, .. } = &mut self.nodes[node];
        controller.advance(self.now, memory, &self.links, &mut sent);
        // A node without messages of the rig's is being driven by the test itself.
        while controller.interrupt() && !outstanding.is_empty() {
            let segment = u16::from_le_bytes([controller.read(imc::EVENT), controller.read(imc::EVENT + 1)]);
            let (tag, port) = outstanding.remove(&segment).expect("only outstanding messages come back");
            let message = &memory.0[usize::from(segment) * 16..];
            let word = |offset: usize| u16::from_le_bytes([message[offset], message[offset + 1]]);
            let event = Event {
                tag,
                kind: EventKind::from_code(message[0].into()).expect("an event kind"),
                reason: Reason::from_code(message[1].into()).expect("a reason"),
                index: message[2].into(),
                credit: word(4),
                data: message[16..][..word(6).into()].to_vec(),
            };
            self.events.push(Arrived { time: self.now, node, port, event });
        }
        for transmission in sent {
            self.frames += 1;
            for delivery in transmission.deliveries() {
                assert!(delivery.at >= self.now + self.links.least_latency());
                self.nodes[transmission.to.index()].controller.post(delivery);
            }
            self.enqueue(transmission.to.index());
            if let Some(wire) = &mut self.wire {
                wire.push(transmission);
            }
        }
        self.enqueue(node);
    }

    fn enqueue(&mut self, node: usize) {
        let Node { controller, queued_for, .. } = &mut self.nodes[node];
        self.agenda.remove(&(*queued_for, node));
        *queued_for = controller.next_deadline();
        if *queued_for != Cycles::NEVER {
            self.agenda.insert((*queued_for, node));
        }
    }

    /// Serves the next controller whose deadline is no later than `end`, or else moves on to `end`.
    pub fn step(&mut self, end: Cycles) -> bool {
        let next = self.agenda.first().copied().filter(|&(deadline, _)| deadline <= end);
        self.now = self.now.max(next.map_or(end, |(deadline, _)| deadline));
        next.map(|(_, node)| self.serve(node)).is_some()
    }

    pub fn run_for(&mut self, time: Cycles) {
        let end = self.now + time;
        while self.step(end) {}
    }

    /// Runs until nothing more can happen, by the rule that a network uses.
    pub fn rest(&mut self) {
        self.rest_within(Cycles::from_secs(60));
    }

    pub fn rest_within(&mut self, time: Cycles) {
        let limit = self.now + time;
        self.run_for(self.settled - self.now);
        let mut suspect = 0;
        loop {
            let mut nodes = (0..self.nodes.len()).map(|step| (suspect + step) % self.nodes.len());
            if let Some(busy) = nodes.find(|&node| self.nodes[node].controller.is_busy()) {
                suspect = busy;
                assert!(self.step(limit), "node {busy} never comes to rest");
            } else if has_loose_ends(
                self.nodes.len() as u16,
                |node| Some(&self.nodes[node.index()].controller),
                &self.links,
            ) {
                assert!(self.step(limit), "a loose end is never tied");
            } else {
                return;
            }
        }
    }

    pub fn take_events(&mut self) -> Vec<Arrived> {
        std::mem::take(&mut self.events)
    }

    /// The event of one message, if it has come back.
    pub fn event(&self, tag: Tag) -> Option<&Arrived> {
        self.events.iter().find(|arrived| arrived.event.tag == tag)
    }

    pub fn kind(&self, tag: Tag) -> Option<EventKind> {
        self.event(tag).map(|arrived| arrived.event.kind)
    }

    pub fn reason(&self, tag: Tag) -> Option<Reason> {
        self.event(tag).map(|arrived| arrived.event.reason)
    }

    /// Connects end-point 1 of port 1 on two nodes, and gives the `disconnected` messages of both ends.
    pub fn join(&mut self, client: usize, server: usize) -> [Tag; 2] {
        self.call(server, Call::open(1, "server", Scope::Global, 2));
        self.call(client, Call::open(1, "client", Scope::Anonymous, 2));
        let accept = self.call(server, Call::new(Operation::GetConnection, 1, 1));
        let connect = self.call(client, Call::new(Operation::Connect, 1, 1).to("server"));
        self.rest();
        assert_eq!(self.kind(connect), Some(EventKind::LocalConnect));
        [connect.disconnected(), accept.disconnected()]
    }
}

//! Residents that never wait, on a network that splits and on nodes that crash. Whatever the timing:
//! units arrive once, whole and in order or the connection ends with `reason_network`; both ends agree on
//! what arrived; every message comes back once; and the events tell a resident every state that matters.

use std::collections::BTreeMap;

use rc3502_board::imc::Operation::*;
use rc3502_board::imc::{EventKind, Reason, Scope, ServiceClass, Status};
use rc3502_board::{Cycles, NodeId};
use rc3502_imc::{EndPointState as State, LinkSettings, Random};

use crate::rig::{Arrived, Call, LARGEST_UNIT, Rig, Tag, for_seeds, hostile, ms, pick};

const END_POINTS: u16 = 2;
const MOST_OUTSTANDING: usize = 60;

/// One engagement of an end-point, as its resident knows it.
#[derive(Debug)]
struct Session {
    state: State,
    established: bool,
    /// `None` if it lasts, or its node crashed.
    reason: Option<Reason>,
    sends: Vec<Tag>,
    /// The session whose units arrive here.
    source: Option<usize>,
    /// The session at which this one's units arrive.
    sink: Option<usize>,
}

#[derive(Debug)]
struct Unit {
    session: usize,
    length: usize,
    arrived: bool,
    returned: Option<EventKind>,
    /// It came back as a dummy before a `reset_completion`, which vouches that it never arrives.
    withdrawn: bool,
}

#[derive(Clone, Copy, Default)]
struct Resident {
    open: bool,
    closing: bool,
    sessions: [Option<usize>; END_POINTS as usize],
}

struct History<'a> {
    rig: Rig,
    random: &'a mut Random,
    residents: Vec<Option<Resident>>,
    sessions: Vec<Session>,
    units: BTreeMap<Tag, Unit>,
    /// The session of each message that belongs to one.
    owners: BTreeMap<Tag, usize>,
    sizes: BTreeMap<Tag, usize>,
}

fn contents(tag: Tag, length: usize) -> Vec<u8> {
    let pattern = (0..).map(|place: u32| ((place + tag.0) % 251) as u8);
    tag.0.to_le_bytes().into_iter().chain(pattern).take(length).collect()
}

impl<'a> History<'a> {
    fn new(seed: u64, random: &'a mut Random, loss: f64) -> Self {
        let nodes = pick(random, &[1, 2, 2, 2, 3]);
        let links = hostile(random, loss);
        Self::on(Rig::new(nodes, seed, links), random)
    }

    fn on(rig: Rig, random: &'a mut Random) -> Self {
        let nodes = rig.nodes.len();
        let (sessions, units, owners, sizes) = Default::default();
        Self {
            rig,
            random,
            residents: vec![Some(Resident::default()); nodes],
            sessions,
            units,
            owners,
            sizes,
        }
    }

    fn any_node(&mut self) -> usize {
        self.random.below(self.residents.len() as u64) as usize
    }

    fn act(&mut self) {
        let (node, index) = (self.any_node(), 1 + self.random.below(END_POINTS.into()) as u16);
        let Some(resident) = self.residents[node] else { return };
        let session = resident.sessions[usize::from(index) - 1].filter(|_| !resident.closing);
        let state = session.map_or(State::Free, |session| self.sessions[session].state);
        let operation = match (self.random.below(200), state) {
            _ if !resident.open => OpenPort,
            (0, _) => ClosePort,
            (1..4, _) => Disconnect,
            _ if self.rig.outstanding(node) >= MOST_OUTSTANDING => Disconnect,
            (4..14, _) => Reset,
            (14..34, _) => pick(self.random, &[ReceiveAll, GetCredit, GetReset]),
            (_, State::Free) => pick(self.random, &[GetConnection, Connect]),
            _ => pick(self.random, &[Send, Receive]),
        };
        let (tag, length) = (self.rig.next_tag(), pick(self.random, &[4, 9, 9, 1024, 1500, LARGEST_UNIT]));
        let call = match operation {
            OpenPort => Call::open(1, &format!("n{node}"), Scope::Global, END_POINTS),
            _ => Call { class: pick(self.random, ServiceClass::ALL), ..Call::new(operation, 1, index) }
                .to(&format!("n{}", self.any_node()))
                .with(contents(tag, length)),
        };
        let allowed = matches!(
            (operation, state),
            (OpenPort | ClosePort | Disconnect | ReceiveAll, _)
                | (_, State::Free | State::Connected)
                | (GetReset, State::Resetting)
        );
        let expected = if allowed { Status::Ok } else { Status::WrongState };
        assert_eq!(self.rig.try_call(node, &call), expected, "{operation} in {state:?}");
        if allowed {
            self.note_call(node, &call, tag, session);
        }
        self.observe();
    }

    fn note_call(&mut self, node: usize, call: &Call, tag: Tag, session: Option<usize>) {
        let resident = self.residents[node].as_mut().unwrap();
        self.sizes.insert(tag, call.data.len());
        match (call.operation, session) {
            (OpenPort, _) => resident.open = true,
            (ClosePort, _) => resident.closing = true,
            (GetConnection | Connect, None) if !resident.closing => {
                let state = if call.operation == Connect { State::Connected } else { State::AcceptRemote };
                resident.sessions[usize::from(call.index) - 1] = Some(self.sessions.len());
                self.owners.extend([tag, tag.disconnected()].map(|tag| (tag, self.sessions.len())));
                self.sessions.push(Session {
                    state,
                    established: false,
                    reason: None,
                    sends: Vec::new(),
                    source: None,
                    sink: None,
                });
            }
            (ReceiveAll, _) | (_, None) => {}
            (Disconnect, Some(session)) => self.sessions[session].state = State::Disconnecting,
            (operation, Some(session)) => {
                self.owners.insert(tag, session);
                if operation == Reset {
                    self.sessions[session].state = State::Resetting;
                } else if operation == Send {
                    let length = call.data.len();
                    self.sessions[session].sends.push(tag);
                    self.units.insert(
                        tag,
                        Unit { session, length, arrived: false, returned: None, withdrawn: false },
                    );
                }
            }
        }
    }

    fn observe(&mut self) {
        for Arrived { node, event, .. } in self.rig.take_events() {
            let resident = self.residents[node].as_mut().unwrap();
            if event.kind == EventKind::PortClosed {
                assert!(resident.closing && resident.sessions == [None, None] && event.reason == Reason::Ok);
                *resident = Resident::default();
            }
            let current = resident.sessions.get(usize::from(event.index).wrapping_sub(1)).copied().flatten();
            if matches!(event.kind, EventKind::DataArrived | EventKind::DataOverrun) {
                self.check_arrival(
                    current.expect("data comes on a connection"),
                    event.tag,
                    event.kind,
                    &event.data,
                );
            }
            let Some(owner) = self.owners.remove(&event.tag) else { continue };
            assert_eq!(current, Some(owner), "{} comes before its `disconnected`", event.kind);
            let session = &mut self.sessions[owner];
            match event.kind {
                EventKind::LocalConnect => session.established = true,
                EventKind::RemoteConnect => session.state = State::Connected,
                EventKind::ResetCompletion => {
                    session.state = State::Connected;
                    for tag in &session.sends {
                        let unit = self.units.get_mut(tag).unwrap();
                        unit.withdrawn =
                            unit.returned.expect("a reset returns every send") == EventKind::DummySent;
                    }
                }
                EventKind::Disconnected => {
                    session.reason = Some(event.reason);
                    self.residents[node].as_mut().unwrap().sessions[usize::from(event.index) - 1] = None;
                }
                EventKind::DataSent | EventKind::DummySent => {
                    let oldest = session.sends.iter().find(|tag| self.units[tag].returned.is_none());
                    assert_eq!(oldest, Some(&event.tag), "send messages come back in order");
                    let unit = self.units.get_mut(&event.tag).unwrap();
                    assert!(
                        unit.arrived || event.kind == EventKind::DummySent,
                        "`data_sent` before the arrival"
                    );
                    unit.returned = Some(event.kind);
                }
                _ => {}
            }
        }
    }

    fn check_arrival(&mut self, sink: usize, message: Tag, kind: EventKind, data: &[u8]) {
        let tag = Tag(u32::from_le_bytes(data[..4].try_into().unwrap()));
        let unit = self.units.get_mut(&tag).expect("the unit was sent");
        assert!(!std::mem::replace(&mut unit.arrived, true), "a unit arrives twice");
        let (source, size) = (unit.session, self.sizes[&message]);
        assert_eq!(
            (data, kind == EventKind::DataOverrun),
            (&contents(tag, unit.length.min(size))[..], unit.length > size)
        );
        assert_eq!(
            *self.sessions[sink].source.get_or_insert(source),
            source,
            "two senders on one connection"
        );
        assert_eq!(*self.sessions[source].sink.get_or_insert(sink), sink, "two receivers on one connection");
        self.sessions[sink].established = true;
        for other in &self.sessions[source].sends {
            let Unit { arrived, withdrawn, .. } = self.units[other];
            assert!(
                *other == tag || if *other < tag { arrived || withdrawn } else { !arrived },
                "out of order"
            );
        }
    }

    fn run_for(&mut self, time: Cycles) {
        self.rig.run_for(time);
        self.observe();
    }

    fn work(&mut self, calls: u32) {
        for _ in 0..calls {
            self.act();
            let pause = pick(self.random, &[0, 0, 50, 300, 300, 2_000, 30_000]);
            self.run_for(Cycles::from_micros(pause));
        }
    }

    fn disturb(&mut self) {
        let (a, b) = (self.any_node(), self.any_node());
        match self.random.below(7) {
            0 => self.rig.links().partition(&[vec![NodeId(a as u16)]]),
            1 => self.rig.links().cut(NodeId(a as u16), NodeId(b as u16)),
            2 => {
                self.rig.crash(a);
                self.residents[a] = None;
            }
            3 | 4 => {
                self.rig.restart(a);
                self.residents[a] = Some(Resident::default());
            }
            _ => self.rig.links().heal(),
        }
    }

    /// Closes every port, and gives the number of units that arrived.
    fn finish(&mut self) -> usize {
        for node in 0..self.residents.len() {
            if let Some(resident) = &mut self.residents[node] {
                resident.closing = resident.open;
                self.rig.call(node, Call::new(ClosePort, 1, 0));
            }
        }
        self.rig.rest_within(Cycles::from_secs(3_600));
        self.observe();
        for (node, state) in self.rig.nodes.iter().enumerate() {
            assert_eq!(
                (self.rig.outstanding(node), state.controller.held_messages()),
                (0, 0),
                "a message stays away"
            );
        }
        // Routine frames may still wait for a slow link.
        self.rig.run_for(Cycles::from_secs(60));
        for state in &self.rig.nodes {
            assert_eq!(state.controller.next_deadline(), Cycles::NEVER, "a timer is left over");
        }
        for unit in self.units.values() {
            let clean = self.sessions[unit.session].reason.is_some_and(|reason| reason != Reason::Network);
            let unsent = unit.withdrawn || (clean && unit.returned == Some(EventKind::DummySent));
            assert!(!(unsent && unit.arrived), "`dummy_sent` for a unit that arrived");
        }
        self.units.values().filter(|unit| unit.arrived).count()
    }
}

#[test]
fn connections_keep_their_promises_through_partitions_and_crashes() {
    let (mut arrived, mut broken) = (0, 0);
    for_seeds(1000, |seed, random| {
        let mut history = History::new(seed, random, 0.4);
        for _ in 0..6 {
            history.work(50);
            history.disturb();
            let pause = pick(history.random, &[0, 0, 3, 100, 2_000, 5_200, 6_000]);
            history.run_for(ms(pause));
        }
        arrived += history.finish();
        broken += history.sessions.iter().filter(|session| session.reason == Some(Reason::Network)).count();
    });
    assert!(arrived > 10_000 && broken > 500, "{arrived} units and {broken} breaks prove too little");
}

#[test]
fn connections_keep_their_promises_on_slow_links_and_in_large_networks() {
    let mut arrived = 0;
    for_seeds(200, |seed, random| {
        let (nodes, bit_rate) =
            pick(random, &[(2, 2_400), (2, 9_600), (3, 64_000), (10, 9_600), (10, 1_000_000)]);
        let links = LinkSettings { bit_rate, ..hostile(random, 0.2) };
        let mut history = History::on(Rig::new(nodes, seed, links), random);
        for _ in 0..12 {
            history.work(15 * nodes as u32);
            let pause = pick(history.random, &[100, 2_000, 6_000, 30_000]);
            history.run_for(ms(pause));
            if history.random.chance(0.5) {
                history.disturb();
            }
        }
        arrived += history.finish();
    });
    assert!(arrived > 3_000, "{arrived} units prove too little");
}

#[test]
fn an_outage_of_less_than_five_seconds_breaks_nothing() {
    for_seeds(400, |seed, random| {
        let mut history = History::new(seed, random, 0.1);
        history.work(150);
        history.rig.rest();
        history.observe();
        history.work(10);
        let established: Vec<bool> = history.sessions.iter().map(|session| session.established).collect();
        let end = history.rig.now + ms(pick(history.random, &[10, 700, 4_000, 4_999]));
        if history.random.chance(0.5) {
            history.rig.links().partition(&[vec![NodeId(0)]]);
        } else {
            history.rig.links().cut(NodeId(0), NodeId(1));
        }
        while history.rig.now + ms(30) < end && history.random.chance(0.97) {
            history.work(1);
        }
        history.run_for(end - history.rig.now);
        history.rig.links().heal();
        history.work(50);
        history.finish();
        for (session, established) in history.sessions.iter().zip(established) {
            assert!(!established || session.reason != Some(Reason::Network), "{session:?}");
        }
    });
}

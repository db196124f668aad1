//! The protocol: calls and frames in, events and frames out. It knows neither memory nor links.
//!
//! A frame to the node's own address goes round through the controller like any other, so two ports of one
//! node behave like ports on two.

mod connection;
mod connections;
mod context;
mod directory;
mod letters;
mod lookup;
mod neighbours;
mod outbox;
mod pace;
mod ports;
mod publication;
mod search;
mod setup;
mod stream;
mod transmitter;

use std::collections::BTreeMap;
use std::sync::Arc;

use rc3502_board::imc::{EventKind, Operation, Reason};
use rc3502_board::{Cycles, NodeId};
use rustc_hash::FxHashMap;

use self::connection::{Connection, Peer};
use self::context::{Context, Timer};
use self::directory::Directory;
use self::letters::Letters;
use self::lookup::Lookup;
use self::neighbours::{Neighbour, NeighbourId};
use self::ports::{Port, PortId};
use self::setup::AnsweredCalls;
use self::transmitter::Transmitter;
use crate::frame::{Body, Claim, ConnectionId, Frame, Incarnation};
use crate::log::LetterLoss;
use crate::name::Name;

/// What a controller is told about its network, as if by switches on the board.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Station {
    pub node: NodeId,
    /// How many nodes there are, numbered from 0.
    pub nodes: u16,
    /// Equal for the nodes of one region.
    pub region: u16,
}

impl Station {
    /// The only node of its network.
    pub const ALONE: Self = Self { node: NodeId(0), nodes: 1, region: 0 };
}

/// A message of the guest: its segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Handle(pub u16);

impl Handle {
    pub const NIL: Self = Self(0);
}

/// A message that waits for data, and the size of its data area.
#[derive(Clone, Copy, Debug)]
struct Buffer {
    message: Handle,
    size: u16,
}

/// A call by the guest. What the operation does not use is zero or empty.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub operation: Operation,
    pub port: u16,
    pub index: u16,
    pub message: Handle,
    pub disconnected: Handle,
    /// Of the data area.
    pub size: u16,
    /// The code of a scope or a service class.
    pub kind: u8,
    pub control: u8,
    pub name: Name,
    pub data: Arc<[u8]>,
}

impl Request {
    pub fn messages(&self) -> impl Iterator<Item = Handle> + use<> {
        [self.message, self.disconnected].into_iter().filter(|&message| message != Handle::NIL)
    }

    fn buffer(&self) -> Buffer {
        Buffer { message: self.message, size: self.size }
    }
}

/// A message on its way back to the guest.
#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub message: Handle,
    pub kind: EventKind,
    pub index: u16,
    pub reason: Reason,
    pub credit: u16,
    /// What arrived, before it is cut to the data area.
    pub data: Option<Arc<[u8]>>,
}

impl Event {
    fn new(message: Handle, kind: EventKind, index: u16) -> Self {
        Self { message, kind, index, reason: Reason::Ok, credit: 0, data: None }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Notice {
    Event(Event),
    LetterLost(Name, LetterLoss),
}

#[derive(Clone, Debug)]
pub(crate) struct Protocol {
    context: Context,
    ports: BTreeMap<PortId, Port>,
    /// The ports that are not closed, by the driver's word.
    handles: FxHashMap<u16, PortId>,
    /// The open ports that can be found by each name: at most one of each scope.
    names: FxHashMap<Name, Vec<PortId>>,
    directory: Directory,
    lookups: FxHashMap<u32, Lookup>,
    /// Where names were last found.
    last_owners: FxHashMap<Name, NodeId>,
    letters: Letters,
    connections: FxHashMap<ConnectionId, Connection>,
    answered_calls: AnsweredCalls,
    neighbours: FxHashMap<NeighbourId, Neighbour>,
    transmitter: Transmitter,
}

impl Protocol {
    pub fn new(station: Station, incarnation: Incarnation, now: Cycles) -> Self {
        Self {
            context: Context::new(station, incarnation),
            ports: BTreeMap::new(),
            handles: FxHashMap::default(),
            names: FxHashMap::default(),
            directory: Directory::default(),
            lookups: FxHashMap::default(),
            last_owners: FxHashMap::default(),
            letters: Letters::new(now),
            connections: FxHashMap::default(),
            answered_calls: AnsweredCalls::default(),
            neighbours: FxHashMap::default(),
            transmitter: Transmitter::default(),
        }
    }

    pub fn set_time(&mut self, now: Cycles) {
        self.context.now = now;
    }

    pub fn next_deadline(&self) -> Cycles {
        self.context.next_deadline()
    }

    pub fn next_notice(&mut self) -> Option<Notice> {
        self.context.next_notice()
    }

    /// Handles the earliest timer.
    pub fn expire(&mut self) {
        match self.context.take_timer() {
            Some(Timer::Publication(port)) => self.publish_round(port),
            Some(Timer::Dispute(port)) => self.dispute_round(port),
            Some(Timer::Lookup(lookup)) => self.pursue_lookup(lookup),
            Some(Timer::Connection(connection)) => self.connection_timer(connection),
            Some(Timer::Neighbour(neighbour)) => self.neighbour_timer(neighbour),
            None => {}
        }
    }

    pub fn receive(&mut self, frame: Frame) {
        let Frame { from, to, incarnation, sent, routine, lateness, body } = frame;
        let station = self.context.station;
        if to != station.node || from.0 >= station.nodes {
            return;
        }
        let sender = Sender { node: from, incarnation, sent, routine, lateness: lateness.time() };
        match body {
            Body::Claim { claim, position, doubted } => self.on_claim(sender, claim, position, doubted),
            Body::Noted { claim, position, rival } => self.on_noted(claim, position, rival),
            Body::Withdraw { claim } => self.directory.withdraw(self.context.now, from, claim),
            Body::Challenge { claim, asserted } => self.on_challenge(sender, claim, asserted),
            Body::Yield { claim } => self.on_yield(from, claim),
            Body::Query { name, region, lookup, round, position, doubted } => {
                let found = self.nearest_known(&name, region, doubted);
                if found.is_some() || position < directory::circle(station.nodes) {
                    self.context.send(from, Body::Answer { name, lookup, round, position, found });
                }
            }
            Body::Answer { name, lookup, round, position, found } => {
                self.on_answer(from, lookup::Answer { name, lookup, round, position, found })
            }
            Body::Letter(letter) => self.on_letter(sender, letter),
            Body::Bounce { to, letter } if to == self.context.incarnation => self.on_bounce(from, letter),
            Body::Call { name, scope, region, caller, attempt, class } => {
                self.on_call(sender, setup::Call { name, scope, region, caller, attempt, class });
            }
            Body::Refuse { to, caller, attempt, why } if to == self.context.incarnation => {
                self.on_refusal(from, caller, attempt, why);
            }
            Body::Link { route, receipt, segment } => self.on_link(sender, route, receipt, segment),
            Body::Abort { route } => self.on_abort(sender, route),
            Body::Bounce { .. } | Body::Refuse { .. } => {}
        }
    }

    pub fn is_busy(&self) -> bool {
        self.context.outbox.has_news()
            || !self.lookups.is_empty()
            || self.transmitter.has_data()
            || self.ports.values().any(|port| port.publication.as_ref().is_some_and(|name| name.is_busy()))
            || self.connections.values().any(Connection::is_busy)
    }

    /// The other ends of the established connections.
    pub fn peers(&self) -> impl Iterator<Item = Peer> {
        self.connections.values().filter_map(Connection::peer)
    }

    /// Whether this controller has what another takes for the other end of a connection.
    pub fn has_end(&self, end: Peer) -> bool {
        end.incarnation == self.context.incarnation && self.connections.contains_key(&end.id)
    }

    pub fn claims(&self) -> impl Iterator<Item = Claim> {
        self.ports.values().filter_map(|port| Some(port.publication.as_ref()?.claim))
    }
}

/// The header of a frame that has arrived.
#[derive(Clone, Copy, Debug)]
struct Sender {
    node: NodeId,
    incarnation: Incarnation,
    sent: Cycles,
    routine: bool,
    lateness: Cycles,
}

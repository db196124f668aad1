//! One end of a connection: units, credit, reset and graceful removal (manual 11.2.1 and 11.2.2).
//!
//! A unit travels a little ahead of its credit and waits in the receiving controller. Only that controller
//! decides whether it meets a receive message, and it tells the sender how many have. A signal comes after
//! the units that were sent before it, so the two ends always agree on which were delivered.

use std::collections::VecDeque;
use std::sync::Arc;

use rc3502_board::imc::{EventKind, Operation, Reason, ServiceClass, Status};
use rc3502_board::{Cycles, NodeId};

use super::context::Context;
use super::neighbours::NeighbourId;
use super::outbox::{Occasion, Outgoing};
use super::ports::PortId;
use super::setup::Setup;
use super::stream::Stream;
use super::{Buffer, Event, Handle, Request};
use crate::frame::{Body, ConnectionId, Incarnation, MAX_PAYLOAD, Route, Segment, Signal};
use crate::name::Name;
use crate::request::ADDRESS_SPACE;
use crate::view::{ConnectionView, EndPointState, EndPointView};

/// Units that may travel without credit. They hide the delay of credit, and they feed `receiveall`.
const LOOKAHEAD: usize = 4;
/// A sender's undelivered units are in its messages, so more than this can only come from a broken one.
const MAX_WAITING_BYTES: usize = ADDRESS_SPACE as usize;
const MAX_WAITING_UNITS: usize = u16::MAX as usize;

/// An end-point.
#[derive(Clone, Copy, Debug)]
pub struct Owner {
    pub port: PortId,
    pub index: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Peer {
    pub node: NodeId,
    pub incarnation: Incarnation,
    pub id: ConnectionId,
}

#[derive(Clone, Debug)]
pub enum Path {
    Seeking(Setup),
    Established(Peer),
    Gone,
}

#[derive(Clone, Debug)]
pub struct Connection {
    id: ConnectionId,
    pub owner: Owner,
    pub class: ServiceClass,
    pub remote_name: Option<Name>,
    pub path: Path,
    /// Set once the other node has been heard.
    pub neighbour: Option<NeighbourId>,
    pub stream: Stream,
    /// Whether it waits in the queue of acknowledgers, and in that of its class.
    pub acknowledging: bool,
    pub has_turn: bool,

    /// As the resident sees it. `Free` while the last frames of a removed connection are under way.
    pub state: EndPointState,
    /// Set once this end has sent `Close`: the reason that `disconnected` will have.
    closing: Option<Reason>,
    pub connected: Option<Handle>,
    disconnected: Handle,
    reset_completion: Option<Handle>,
    credit_messages: VecDeque<Handle>,
    reset_indications: VecDeque<Handle>,

    sends: VecDeque<(Handle, Arc<[u8]>)>,
    /// How many of `sends` are in the stream.
    streamed: usize,
    /// Units that the other end has delivered, and the limit that it last signalled.
    confirmed: u32,
    limit: u32,
    /// Credit that the resident has been told of and has not used.
    credit_given: usize,

    receives: VecDeque<Buffer>,
    fragments: Vec<u8>,
    /// Whole units that wait for a receive message, with the time of their arrival.
    waiting: VecDeque<(Cycles, Arc<[u8]>)>,
    waiting_bytes: usize,
    pub delivered: u32,
}

impl Connection {
    pub fn new(
        id: ConnectionId,
        owner: Owner,
        class: ServiceClass,
        path: Path,
        disconnected: Handle,
    ) -> Self {
        Self {
            id,
            owner,
            class,
            remote_name: None,
            path,
            neighbour: None,
            stream: Stream::default(),
            acknowledging: false,
            has_turn: false,
            state: EndPointState::Connected,
            closing: None,
            connected: None,
            disconnected,
            reset_completion: None,
            credit_messages: VecDeque::new(),
            reset_indications: VecDeque::new(),
            sends: VecDeque::new(),
            streamed: 0,
            confirmed: 0,
            limit: 0,
            credit_given: 0,
            receives: VecDeque::new(),
            fragments: Vec::new(),
            waiting: VecDeque::new(),
            waiting_bytes: 0,
            delivered: 0,
        }
    }

    /// Carries out a data-transfer call. While the other end is removing the connection the resident cannot
    /// know, so the call is accepted, and its message comes back as a dummy with the rest.
    pub fn call(&mut self, request: &Request, context: &mut Context) -> Result<(), Status> {
        match (request.operation, self.state) {
            (Operation::Send, EndPointState::Connected) => {
                self.sends.push_back((request.message, request.data.clone()));
                self.credit_given = self.credit_given.saturating_sub(1);
            }
            (Operation::Receive, EndPointState::Connected) => {
                self.receives.push_back(request.buffer());
                self.deliver(&mut VecDeque::new(), context);
                self.report();
            }
            (Operation::GetCredit, EndPointState::Connected) => {
                self.credit_messages.push_back(request.message)
            }
            (Operation::GetReset, EndPointState::Connected | EndPointState::Resetting) => {
                self.reset_indications.push_back(request.message);
            }
            (Operation::Reset, EndPointState::Connected) => {
                if self.closing.is_none() {
                    self.stream_units(usize::MAX);
                    self.signal(Signal::Reset);
                }
                self.state = EndPointState::Resetting;
                self.reset_completion = Some(request.message);
                self.credit_given = 0;
            }
            _ => return Err(Status::WrongState),
        }
        self.use_credit(context);
        Ok(())
    }

    pub fn disconnect(&mut self, reason: Reason) {
        self.close(reason);
        self.state = EndPointState::Disconnecting;
    }

    fn close(&mut self, reason: Reason) {
        if self.closing.is_none() {
            self.stream_units(usize::MAX);
            self.signal(Signal::Close);
            self.closing = Some(reason);
        }
    }

    /// Takes the other end's count of delivered units. A stale count is out of range, and ignored.
    pub fn confirm(&mut self, delivered: u32, context: &mut Context) {
        let newly = delivered.wrapping_sub(self.confirmed) as usize;
        if newly <= self.streamed {
            self.confirmed = delivered;
            self.streamed -= newly;
            context.give_back(
                self.sends.drain(..newly).map(|(message, _)| message),
                EventKind::DataSent,
                self.owner.index,
            );
        }
    }

    /// Handles every segment that has arrived in order.
    pub fn absorb(&mut self, general: &mut VecDeque<Buffer>, context: &mut Context) {
        while let Some(segment) = self.stream.pop() {
            match segment {
                _ if self.state == EndPointState::Free => {}
                Segment::Data { bytes, last } => self.take_fragment(bytes, last, general, context),
                Segment::Signal { signal, limit } => {
                    self.limit = limit;
                    self.take_signal(signal, context);
                }
            }
        }
        self.use_credit(context);
    }

    fn take_fragment(
        &mut self,
        bytes: Arc<[u8]>,
        last: bool,
        general: &mut VecDeque<Buffer>,
        context: &mut Context,
    ) {
        self.waiting_bytes += bytes.len();
        if self.waiting_bytes > MAX_WAITING_BYTES || self.waiting.len() >= MAX_WAITING_UNITS {
            return self.fail(Reason::Network, context);
        }
        let is_whole = last && self.fragments.is_empty();
        if !is_whole {
            self.fragments.extend_from_slice(&bytes);
        }
        if last {
            let unit = if is_whole { bytes } else { std::mem::take(&mut self.fragments).into() };
            self.waiting.push_back((context.now, unit));
            self.deliver(general, context);
        }
    }

    fn take_signal(&mut self, signal: Signal, context: &mut Context) {
        let index = self.owner.index;
        match signal {
            Signal::Credit => {}
            Signal::Reset => {
                self.drop_waiting_units();
                if self.closing.is_none() {
                    self.stream_units(self.credit());
                }
                self.limit = self.confirmed;
                self.signal(Signal::ResetDone);
                let credit = std::mem::take(&mut self.credit_given);
                if let Some(message) = self.reset_indications.pop_front_if(|_| credit > 0) {
                    context.event(Event {
                        credit: count(credit),
                        ..Event::new(message, EventKind::ResetIndication, index)
                    });
                }
            }
            Signal::ResetDone if self.state == EndPointState::Resetting => {
                self.return_data_messages(context);
                context.give_back(self.reset_completion.take(), EventKind::ResetCompletion, index);
                self.state = EndPointState::Connected;
            }
            Signal::ResetDone => {}
            Signal::Close => {
                self.drop_waiting_units();
                self.close(Reason::Ok);
                self.signal(Signal::CloseDone);
            }
            Signal::CloseDone => self.finish(self.closing.unwrap_or(Reason::Network), context),
        }
    }

    /// Puts waiting units into this end-point's receive messages, or else into the port's general ones.
    pub fn deliver(&mut self, general: &mut VecDeque<Buffer>, context: &mut Context) {
        while !self.waiting.is_empty()
            && let Some(buffer) = self.receives.pop_front().or_else(|| general.pop_front())
            && let Some((_, unit)) = self.waiting.pop_front()
        {
            self.waiting_bytes -= unit.len();
            self.delivered = self.delivered.wrapping_add(1);
            let kind =
                if unit.len() > buffer.size.into() { EventKind::DataOverrun } else { EventKind::DataArrived };
            context.event(Event { data: Some(unit), ..Event::new(buffer.message, kind, self.owner.index) });
            self.report();
        }
    }

    /// If a unit waits: which connection gets the next general receive message, the least first.
    pub fn urgency(&self) -> Option<(bool, Cycles)> {
        self.waiting.front().map(|&(arrived, _)| (self.class != ServiceClass::High, arrived))
    }

    fn drop_waiting_units(&mut self) {
        self.waiting.clear();
        self.fragments.clear();
        self.waiting_bytes = 0;
    }

    /// Remote receive messages, those that outstanding sends will use included.
    fn credit(&self) -> usize {
        usize::try_from(self.limit.wrapping_sub(self.confirmed).cast_signed()).unwrap_or(0)
    }

    /// Sends first; what is left of the credit goes to the resident, if it asks and can hear of a reset.
    fn use_credit(&mut self, context: &mut Context) {
        if self.state != EndPointState::Connected || self.closing.is_some() {
            return;
        }
        self.stream_units(self.credit().max(LOOKAHEAD));
        let fresh = self.credit().saturating_sub(self.sends.len() + self.credit_given);
        if let Some(message) =
            self.credit_messages.pop_front_if(|_| fresh > 0 && !self.reset_indications.is_empty())
        {
            self.credit_given += fresh;
            context.event(Event {
                credit: count(fresh),
                ..Event::new(message, EventKind::Credit, self.owner.index)
            });
        }
    }

    /// Sees to it that the first `wanted` outstanding units are in the stream.
    fn stream_units(&mut self, wanted: usize) {
        while let Some((_, unit)) = self.sends.get(self.streamed).filter(|_| self.streamed < wanted) {
            let fragments = unit.len().div_ceil(MAX_PAYLOAD).max(1);
            for fragment in 1..=fragments {
                let part = (fragment - 1) * MAX_PAYLOAD..unit.len().min(fragment * MAX_PAYLOAD);
                let bytes = if fragments == 1 { unit.clone() } else { unit[part].into() };
                self.stream.push(Segment::Data { bytes, last: fragment == fragments });
            }
            self.streamed += 1;
        }
    }

    fn report(&mut self) {
        if self.closing.is_none() {
            self.signal(Signal::Credit);
        }
    }

    /// The receive messages of a resetting end-point are about to go back, so they are no longer credit.
    fn signal(&mut self, signal: Signal) {
        let offered = if self.state == EndPointState::Resetting { 0 } else { self.receives.len() as u32 };
        self.stream.push(Segment::Signal { signal, limit: self.delivered.wrapping_add(offered) });
    }

    fn return_data_messages(&mut self, context: &mut Context) {
        let index = self.owner.index;
        self.streamed = 0;
        context.give_back(self.sends.drain(..).map(|(message, _)| message), EventKind::DummySent, index);
        context.give_back(
            self.receives.drain(..).map(|buffer| buffer.message),
            EventKind::DummyArrived,
            index,
        );
        context.give_back(self.credit_messages.drain(..), EventKind::DummyCredit, index);
    }

    fn finish(&mut self, reason: Reason, context: &mut Context) {
        if std::mem::replace(&mut self.state, EndPointState::Free) == EndPointState::Free {
            return;
        }
        let index = self.owner.index;
        self.drop_waiting_units();
        context.give_back(self.connected.take(), EventKind::DummyLocalConnect, index);
        self.return_data_messages(context);
        context.give_back(self.reset_indications.drain(..), EventKind::DummyResetIndication, index);
        context.give_back(self.reset_completion.take(), EventKind::DummyResetCompletion, index);
        context.event(Event { reason, ..Event::new(self.disconnected, EventKind::Disconnected, index) });
    }

    /// Ends the connection without the other end's agreement, and tells it so once.
    pub fn fail(&mut self, reason: Reason, context: &mut Context) {
        match std::mem::replace(&mut self.path, Path::Gone) {
            Path::Established(peer) => {
                let abort = Outgoing::news(peer.node, Body::Abort { route: self.route(peer) });
                context.queue(abort, Occasion::Repetition);
                self.finish(reason, context);
            }
            // Nothing was transferred, so a removal that the resident asked for has succeeded.
            Path::Seeking(_) | Path::Gone => self.finish(self.closing.unwrap_or(reason), context),
        }
    }

    /// The other end has no such connection.
    pub fn abort(&mut self, context: &mut Context) {
        self.path = Path::Gone;
        self.finish(Reason::Network, context);
    }

    pub fn route(&self, peer: Peer) -> Route {
        Route { incarnation: peer.incarnation, receiver: peer.id, sender: self.id }
    }

    pub fn peer(&self) -> Option<Peer> {
        match self.path {
            Path::Established(peer) => Some(peer),
            Path::Seeking(_) | Path::Gone => None,
        }
    }

    pub fn is_busy(&self) -> bool {
        self.stream.is_in_doubt()
            || self.state != EndPointState::Connected
            || self.closing.is_some()
            || !self.stream.is_idle()
    }

    /// Whether nothing is left to remember.
    pub fn is_over(&self) -> bool {
        matches!(self.path, Path::Gone) || (self.state == EndPointState::Free && self.stream.is_idle())
    }

    pub fn view(&self) -> EndPointView {
        let connection = ConnectionView {
            remote_name: self.remote_name,
            remote_node: self.peer().map(|peer| peer.node),
            class: self.class,
            sends: self.sends.len(),
            receives: self.receives.len(),
            credit: self.credit().saturating_sub(self.sends.len()),
            units_sent: self.confirmed,
            units_received: self.delivered,
            retransmissions: self.stream.retransmissions,
            round_trip: self.stream.round_trip(),
        };
        EndPointView { state: self.state, connection: Some(connection) }
    }
}

/// A credit count, which the language keeps in `0..maxint`.
fn count(credit: usize) -> u16 {
    i16::try_from(credit).unwrap_or(i16::MAX).cast_unsigned()
}

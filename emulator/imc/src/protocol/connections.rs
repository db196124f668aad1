//! Joins the connections to the wire, the timers and their ports.

use std::collections::VecDeque;

use rc3502_board::imc::{EventKind, ServiceClass};
use rc3502_board::{Cycles, NodeId};

use super::connection::{Connection, Path, Peer};
use super::context::{Context, Timer};
use super::outbox::Outgoing;
use super::ports::EndPoint;
use super::transmitter::Turn;
use super::{Buffer, Protocol, Sender};
use crate::frame::{Body, ConnectionId, Receipt, Route, Segment};
use crate::view::EndPointState;

impl Protocol {
    /// Changes a connection, given its port's general receive messages, and then draws the consequences.
    pub(super) fn with_connection<T>(
        &mut self,
        id: ConnectionId,
        change: impl FnOnce(&mut Connection, &mut Context, &mut VecDeque<Buffer>) -> T,
    ) -> Option<T> {
        let connection = self.connections.get_mut(&id)?;
        let (owner, was_engaged) = (connection.owner, connection.state != EndPointState::Free);
        let mut none = VecDeque::new();
        let general = self.ports.get_mut(&owner.port).map_or(&mut none, |port| &mut port.general_receives);
        let result = change(connection, &mut self.context, general);
        if was_engaged && connection.state == EndPointState::Free {
            self.set_end_point(owner, EndPoint::Free);
            self.finish_closing(owner.port);
        }
        self.schedule(id);
        Some(result)
    }

    /// Queues the connection for the transmitter, sets its timer, or forgets it.
    fn schedule(&mut self, id: ConnectionId) {
        let (now, period) = (self.context.now, self.context.pace.connection_period(self.connections.len()));
        let Some(connection) = self.connections.get_mut(&id) else { return };
        if connection.is_over() {
            let neighbour = self.connections.remove(&id).and_then(|connection| connection.neighbour);
            neighbour.into_iter().for_each(|neighbour| self.part_from(neighbour, id));
            return self.context.set_timer(Timer::Connection(id), Cycles::NEVER);
        }
        if connection.peer().is_none() {
            return;
        }
        let (stream, transmitter) = (&connection.stream, &mut self.transmitter);
        if !connection.acknowledging && (stream.owes_receipt() || stream.next_keep_alive(period) <= now) {
            connection.acknowledging = true;
            transmitter.acknowledgers.push_back(id);
        }
        if !connection.has_turn && stream.due_segment(now).is_some() {
            connection.has_turn = true;
            let is_high = connection.class == ServiceClass::High;
            let turns = if is_high { &mut transmitter.high } else { &mut transmitter.normal };
            turns.push_back(Turn::Connection(id));
        }
        let keep_alive =
            if connection.acknowledging { Cycles::NEVER } else { stream.next_keep_alive(period) };
        let retransmission = if connection.has_turn { Cycles::NEVER } else { stream.next_retransmission() };
        self.context.set_timer(Timer::Connection(id), keep_alive.min(retransmission));
    }

    pub(super) fn connection_timer(&mut self, id: ConnectionId) {
        if self.setup(id).is_some() { self.pursue_setup(id) } else { self.schedule(id) }
    }

    /// What a connection has queued for, unless another frame has done the job meanwhile.
    pub(super) fn acknowledgement(
        &mut self,
        id: ConnectionId,
        sent_by: impl Fn(NodeId, &Body) -> Cycles,
    ) -> Option<Outgoing> {
        let period = self.context.pace.connection_period(self.connections.len());
        let connection = self.connections.get_mut(&id)?;
        connection.acknowledging = false;
        if connection.stream.owes_receipt() || connection.stream.next_keep_alive(period) <= self.context.now {
            return self.receipt_frame(id, sent_by);
        }
        self.schedule(id);
        None
    }

    /// A receipt or a keep-alive. A signal is short enough to go with it, ahead of its class.
    pub(super) fn receipt_frame(
        &mut self,
        id: ConnectionId,
        sent_by: impl Fn(NodeId, &Body) -> Cycles,
    ) -> Option<Outgoing> {
        let due = self.connections.get(&id)?.stream.due_segment(self.context.now);
        let signal = due.filter(|(_, segment)| matches!(segment, Segment::Signal { .. }));
        self.link_frame(id, signal.map(|(number, segment)| (number, segment.clone())), sent_by)
    }

    pub(super) fn next_segment(
        &mut self,
        id: ConnectionId,
        sent_by: impl Fn(NodeId, &Body) -> Cycles,
    ) -> Option<Outgoing> {
        let connection = self.connections.get_mut(&id)?;
        connection.has_turn = false;
        match connection.stream.due_segment(self.context.now) {
            Some((number, segment)) => {
                let segment = Some((number, segment.clone()));
                self.link_frame(id, segment, sent_by)
            }
            None => {
                self.schedule(id);
                None
            }
        }
    }

    fn link_frame(
        &mut self,
        id: ConnectionId,
        segment: Option<(u32, Segment)>,
        sent_by: impl Fn(NodeId, &Body) -> Cycles,
    ) -> Option<Outgoing> {
        let connection = self.connections.get_mut(&id)?;
        let (peer, neighbour) = connection.peer().zip(connection.neighbour)?;
        let routine = segment.is_none() && !connection.stream.owes_receipt();
        let is_probe = segment.is_none() && self.context.now >= self.neighbours.get(&neighbour)?.overdue_at();
        let number = segment.as_ref().map(|&(number, _)| number);
        let body = Body::Link {
            route: connection.route(peer),
            receipt: connection.stream.receipt(connection.delivered, is_probe),
            segment,
        };
        let sent = sent_by(peer.node, &body);
        connection.stream.note_sent(sent, number);
        self.note_sent_to(neighbour, sent);
        self.schedule(id);
        Some(Outgoing { to: peer.node, routine, body })
    }

    pub(super) fn on_link(
        &mut self,
        sender: Sender,
        route: Route,
        receipt: Receipt,
        segment: Option<(u32, Segment)>,
    ) {
        let (id, peer) =
            (route.receiver, Peer { node: sender.node, incarnation: sender.incarnation, id: route.sender });
        let connection = self.connections.get(&id).filter(|_| route.incarnation == self.context.incarnation);
        if !connection.is_some_and(|connection| connection.peer().is_none_or(|known| known == peer)) {
            let route = Route { incarnation: sender.incarnation, receiver: route.sender, sender: id };
            return self.context.send(sender.node, Body::Abort { route });
        }
        if let Some(lookup) = self.setup(id).and_then(|setup| setup.lookup) {
            self.end_lookup(lookup);
        }
        self.with_connection(id, |connection, context, general| {
            if connection.peer().is_none() {
                connection.stream.owe_receipt(sender.sent);
            }
            connection.path = Path::Established(peer);
            context.give_back(connection.connected.take(), EventKind::LocalConnect, connection.owner.index);
            connection.stream.take_receipt(context.now, &receipt);
            connection.confirm(receipt.delivered, context);
            if let Some((number, segment)) = segment {
                connection.stream.owe_receipt(sender.sent);
                connection.stream.take_segment(number, segment);
            }
            connection.absorb(general, context);
        });
        self.hear(sender, id);
    }

    /// A restarted node answers for its former self, but not the other way round.
    pub(super) fn on_abort(&mut self, sender: Sender, route: Route) {
        if route.incarnation != self.context.incarnation {
            return;
        }
        let is_peer = |peer: Peer| {
            (peer.node, peer.id) == (sender.node, route.sender) && peer.incarnation <= sender.incarnation
        };
        self.with_connection(route.receiver, |connection, context, _| {
            if connection.peer().is_some_and(is_peer) {
                connection.abort(context);
            }
        });
    }
}

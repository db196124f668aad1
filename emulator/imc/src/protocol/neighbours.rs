//! Whether the nodes at the other ends of connections are alive.
//!
//! A frame on any connection speaks for all that join the same two nodes, so what it costs to notice a silence
//! does not grow with their number.

use std::collections::VecDeque;

use rc3502_board::imc::Reason;
use rc3502_board::{Cycles, NodeId};

use super::context::Timer;
use super::outbox::Outgoing;
use super::pace::Pace;
use super::{Protocol, Sender};
use crate::frame::{Body, ConnectionId, Incarnation};
use crate::timing::{KEEP_ALIVE, PROBE, SILENCE_LIMIT, SUSPECT};

/// A node that has restarted is another neighbour.
pub type NeighbourId = (NodeId, Incarnation);

#[derive(Clone, Debug)]
pub struct Neighbour {
    /// They take turns at carrying keep-alives.
    connections: VecDeque<ConnectionId>,
    last_heard: Cycles,
    /// How late its frames say that the next may be.
    lateness: Cycles,
    round_trip: Cycles,
    last_sent: Cycles,
    /// When it has been promised the next frame.
    promised: Cycles,
    /// Whether it has been silent for so long that data is held back.
    is_suspect: bool,
    awaits_transmitter: bool,
    /// The timer is only ever moved forwards: most frames then leave it alone.
    timer: Cycles,
}

impl Neighbour {
    /// When it should have been heard again. From then on, keep-alives are probes.
    pub fn overdue_at(&self) -> Cycles {
        self.last_heard + KEEP_ALIVE + PROBE + self.round_trip + self.lateness
    }

    fn suspect_at(&self) -> Cycles {
        self.last_heard + SUSPECT + self.lateness
    }

    /// A frame may be late on either side of an outage.
    fn breaks_at(&self, pace: &Pace, neighbours: usize) -> Cycles {
        self.last_heard + SILENCE_LIMIT + self.lateness.max(pace.lateness(neighbours).time()) * 2
    }

    /// Probes come fast at the start of a silence, so that a lost keep-alive does not add to an outage, and
    /// again before the connections would break, in case the outage ends in time.
    fn next_keep_alive(&self, pace: &Pace, neighbours: usize) -> Cycles {
        let mut probe = self.overdue_at().max(self.last_sent + pace.probe_pause(neighbours));
        if probe >= self.suspect_at() {
            probe = probe.max(self.breaks_at(pace, neighbours) - SUSPECT - self.lateness);
        }
        self.promised.min(probe)
    }
}

impl Protocol {
    /// Notes a frame on an established connection.
    pub(super) fn hear(&mut self, sender: Sender, id: ConnectionId) {
        let (now, key) = (self.context.now, (sender.node, sender.incarnation));
        let Some(connection) = self.connections.get_mut(&id).filter(|it| it.peer().is_some()) else { return };
        let period = self.context.pace.neighbour_period(self.neighbours.len());
        let neighbour = self.neighbours.entry(key).or_insert_with(|| Neighbour {
            connections: VecDeque::new(),
            last_heard: now,
            lateness: Cycles::ZERO,
            round_trip: Cycles::ZERO,
            last_sent: now,
            promised: now + period,
            is_suspect: false,
            awaits_transmitter: false,
            timer: Cycles::NEVER,
        });
        if connection.neighbour.replace(key).is_none() {
            neighbour.connections.push_back(id);
        }
        connection.stream.lateness = sender.lateness;
        (neighbour.last_heard, neighbour.lateness) = (now, sender.lateness);
        neighbour.round_trip = connection.stream.longest_round_trip();
        if neighbour.is_suspect {
            self.set_suspect(key, false);
        }
        self.set_neighbour_timer(key);
    }

    /// Notes a frame to a neighbour, whose last bit leaves at `sent`.
    pub(super) fn note_sent_to(&mut self, key: NeighbourId, sent: Cycles) {
        let period = self.context.pace.neighbour_period(self.neighbours.len());
        if let Some(neighbour) = self.neighbours.get_mut(&key) {
            (neighbour.last_sent, neighbour.promised) = (sent, sent + period);
        }
    }

    pub(super) fn part_from(&mut self, key: NeighbourId, id: ConnectionId) {
        let Some(neighbour) = self.neighbours.get_mut(&key) else { return };
        neighbour.connections.retain(|&other| other != id);
        if neighbour.connections.is_empty() {
            self.neighbours.remove(&key);
            self.context.set_timer(Timer::Neighbour(key), Cycles::NEVER);
        }
    }

    pub(super) fn neighbour_timer(&mut self, key: NeighbourId) {
        let (now, pace, count) = (self.context.now, &self.context.pace, self.neighbours.len());
        let Some(neighbour) = self.neighbours.get_mut(&key) else { return };
        neighbour.timer = Cycles::NEVER;
        if now >= neighbour.breaks_at(pace, count) {
            for id in neighbour.connections.clone() {
                self.with_connection(id, |connection, context, _| connection.fail(Reason::Network, context));
            }
            return;
        }
        if !neighbour.awaits_transmitter && now >= neighbour.next_keep_alive(pace, count) {
            neighbour.awaits_transmitter = true;
            self.transmitter.keep_alives.push_back(key);
        }
        if !neighbour.is_suspect && now >= neighbour.suspect_at() {
            self.set_suspect(key, true);
        }
        self.set_neighbour_timer(key);
    }

    pub(super) fn keep_alive(
        &mut self,
        key: NeighbourId,
        sent_by: impl Fn(NodeId, &Body) -> Cycles,
    ) -> Option<Outgoing> {
        let (now, count) = (self.context.now, self.neighbours.len());
        let neighbour = self.neighbours.get_mut(&key)?;
        neighbour.awaits_transmitter = false;
        neighbour.connections.rotate_left(1);
        let is_due = now >= neighbour.next_keep_alive(&self.context.pace, count);
        let carrier = neighbour.connections.back().copied().filter(|_| is_due);
        let frame = carrier.and_then(|id| self.receipt_frame(id, sent_by));
        self.set_neighbour_timer(key);
        frame
    }

    fn set_suspect(&mut self, key: NeighbourId, is_suspect: bool) {
        let Some(neighbour) = self.neighbours.get_mut(&key) else { return };
        neighbour.is_suspect = is_suspect;
        for id in neighbour.connections.clone() {
            self.with_connection(id, |connection, _, _| connection.stream.is_held = is_suspect);
        }
    }

    fn set_neighbour_timer(&mut self, key: NeighbourId) {
        let (pace, count) = (&self.context.pace, self.neighbours.len());
        let Some(neighbour) = self.neighbours.get_mut(&key) else { return };
        let mut due = neighbour.breaks_at(pace, count);
        if !neighbour.awaits_transmitter {
            due = due.min(neighbour.next_keep_alive(pace, count));
        }
        if !neighbour.is_suspect {
            due = due.min(neighbour.suspect_at());
        }
        if due < neighbour.timer {
            neighbour.timer = due;
            self.context.set_timer(Timer::Neighbour(key), due);
        }
    }
}

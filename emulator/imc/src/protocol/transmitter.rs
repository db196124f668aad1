//! Choosing the next frame.
//!
//! Keep-alives that are due go first. Then come acknowledgements, naming and set-up, and data: the high service
//! class, and last the normal class and letters, a frame each in turn. None of the three starves another.

use std::collections::VecDeque;

use rc3502_board::{Cycles, NodeId};

use super::Protocol;
use super::neighbours::NeighbourId;
use super::outbox::Outgoing;
use crate::frame::{ACK_FRAME, Body, ConnectionId, Frame};
use crate::link::Links;
use crate::timing::STARVATION;

/// Who is waiting for the transmitter within a service class.
#[derive(Clone, Copy, Debug)]
pub enum Turn {
    Letters,
    Connection(ConnectionId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Priority {
    KeepAlive,
    Receipt,
    Naming,
    Data,
}

#[derive(Clone, Debug, Default)]
pub struct Transmitter {
    pub keep_alives: VecDeque<NeighbourId>,
    /// Connections that owe the other end a frame.
    pub acknowledgers: VecDeque<ConnectionId>,
    pub high: VecDeque<Turn>,
    pub normal: VecDeque<Turn>,
    naming: Neglect,
    data: Neglect,
}

/// How long frames of one priority have been passed over.
#[derive(Clone, Copy, Debug, Default)]
struct Neglect {
    waited: Cycles,
    last_airtime: Cycles,
}

impl Neglect {
    /// Twice the last frame, so that long frames leave most of the link to those above them.
    fn is_starving(self) -> bool {
        self.waited >= STARVATION.max(self.last_airtime * 2)
    }
}

impl Transmitter {
    pub fn has_data(&self) -> bool {
        !(self.high.is_empty() && self.normal.is_empty())
    }

    fn choose(&self, has_naming: bool) -> Priority {
        match () {
            () if !self.keep_alives.is_empty() => Priority::KeepAlive,
            () if self.has_data() && self.data.is_starving() => Priority::Data,
            () if has_naming && (self.acknowledgers.is_empty() || self.naming.is_starving()) => {
                Priority::Naming
            }
            () if !self.acknowledgers.is_empty() => Priority::Receipt,
            () => Priority::Data,
        }
    }

    fn note_sent(&mut self, sent: Priority, airtime: Cycles, has_naming: bool) {
        let has_data = self.has_data();
        for (priority, neglect, waits) in
            [(Priority::Naming, &mut self.naming, has_naming), (Priority::Data, &mut self.data, has_data)]
        {
            if priority == sent {
                *neglect = Neglect { waited: Cycles::ZERO, last_airtime: airtime };
            } else if waits && sent < priority {
                neglect.waited += airtime;
            }
        }
    }
}

impl Protocol {
    /// From when on [`next_frame`](Self::next_frame) is worth calling.
    pub fn wants_transmitter_at(&self) -> Cycles {
        let Transmitter { keep_alives, acknowledgers, .. } = &self.transmitter;
        if keep_alives.is_empty() && acknowledgers.is_empty() && !self.transmitter.has_data() {
            self.context.outbox.ready_at()
        } else {
            Cycles::ZERO
        }
    }

    /// The frame to send now. `None` if whoever had the turn no longer needs it.
    pub fn next_frame(&mut self, links: &Links) -> Option<Frame> {
        let (now, from) = (self.context.now, self.context.station.node);
        let sent_by = |to: NodeId, body: &Body| now + links.settings(from, to).airtime(body.frame_size());
        let has_naming = self.context.outbox.ready_at() <= now;
        let priority = self.transmitter.choose(has_naming);
        let mut is_paced = false;
        let Outgoing { to, routine, body } = match priority {
            Priority::KeepAlive => {
                let neighbour = self.transmitter.keep_alives.pop_front()?;
                self.keep_alive(neighbour, sent_by)?
            }
            Priority::Receipt => {
                let connection = self.transmitter.acknowledgers.pop_front()?;
                self.acknowledgement(connection, sent_by)?
            }
            Priority::Naming => {
                let (frame, paced) = self.context.outbox.pop()?;
                is_paced = paced;
                let is_in_vain = !self.note_departure(&frame) && (is_paced || self.context.pace.is_slow());
                (!is_in_vain).then_some(frame)?
            }
            Priority::Data => {
                match self.transmitter.high.pop_front().or_else(|| self.transmitter.normal.pop_front())? {
                    Turn::Letters => self.next_letter()?,
                    Turn::Connection(connection) => self.next_segment(connection, sent_by)?,
                }
            }
        };

        let sent = sent_by(to, &body);
        let slot = |from, to| links.settings(from, to).airtime(ACK_FRAME);
        let context = &mut self.context;
        context.pace.note_link(now, slot(from, to).max(slot(to, from)));
        if is_paced {
            context.outbox.pay_for_paced_frame(now, sent - now);
        }
        if context.outbox.has_prompt_frames() {
            context.pace.note_hold_up(sent - now);
        }
        self.transmitter.note_sent(priority, sent - now, has_naming);
        let lateness = context.pace.lateness(self.neighbours.len());
        Some(Frame { from, to, incarnation: context.incarnation, sent, routine, lateness, body })
    }

    /// Gives whether anybody still waits for the answer to a frame that is about to leave.
    fn note_departure(&mut self, frame: &Outgoing) -> bool {
        match frame.body {
            Body::Query { lookup, position, .. } => {
                let leaves_node = frame.to != self.context.station.node;
                self.lookups.get_mut(&lookup).map(|it| it.note_departure(position, leaves_node)).is_some()
            }
            Body::Call { caller, attempt, .. } => self.setup(caller).is_some_and(|it| it.attempt == attempt),
            _ => true,
        }
    }
}

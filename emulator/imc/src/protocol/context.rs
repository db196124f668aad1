//! What every part of the protocol uses: the time, timers, and the queues towards wire and guest.

use std::collections::{BTreeSet, VecDeque};

use rc3502_board::imc::EventKind;
use rc3502_board::{Cycles, NodeId};
use rustc_hash::FxHashMap;

use super::neighbours::NeighbourId;
use super::outbox::{Occasion, Outbox, Outgoing};
use super::pace::{Pace, Stopwatch};
use super::ports::PortId;
use super::{Event, Handle, Notice, Station};
use crate::frame::{Body, ConnectionId, Incarnation};
use crate::log::LetterLoss;
use crate::name::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Timer {
    Publication(PortId),
    Dispute(PortId),
    Lookup(u32),
    Connection(ConnectionId),
    Neighbour(NeighbourId),
}

#[derive(Clone, Debug)]
pub struct Context {
    pub now: Cycles,
    pub station: Station,
    pub incarnation: Incarnation,
    last_number: u32,
    unused_time: Cycles,
    timers: BTreeSet<(Cycles, Timer)>,
    due: FxHashMap<Timer, Cycles>,
    pub outbox: Outbox,
    pub pace: Pace,
    notices: VecDeque<Notice>,
}

impl Context {
    pub fn new(station: Station, incarnation: Incarnation) -> Self {
        Self {
            now: Cycles::ZERO,
            station,
            incarnation,
            last_number: 0,
            unused_time: Cycles::ZERO,
            timers: BTreeSet::new(),
            due: FxHashMap::default(),
            outbox: Outbox::default(),
            pace: Pace::default(),
            notices: VecDeque::new(),
        }
    }

    /// A number for a port, a look-up or a connection.
    pub fn fresh_number(&mut self) -> u32 {
        self.last_number = self.last_number.wrapping_add(1);
        self.last_number
    }

    /// The time, but later than any given before: it tells one opening of a name from the next.
    pub fn fresh_time(&mut self) -> Cycles {
        let time = self.now.max(self.unused_time);
        self.unused_time = time + Cycles(1);
        time
    }

    /// Sets or moves a timer; `Cycles::NEVER` cancels it.
    pub fn set_timer(&mut self, timer: Timer, at: Cycles) {
        let before = if at == Cycles::NEVER { self.due.remove(&timer) } else { self.due.insert(timer, at) };
        if before == Some(at) {
            return;
        }
        if let Some(before) = before {
            self.timers.remove(&(before, timer));
        }
        if at != Cycles::NEVER {
            self.timers.insert((at, timer));
        }
    }

    pub fn next_deadline(&self) -> Cycles {
        self.timers.first().map_or(Cycles::NEVER, |&(at, _)| at)
    }

    pub fn take_timer(&mut self) -> Option<Timer> {
        let (_, timer) = self.timers.pop_first()?;
        self.due.remove(&timer);
        Some(timer)
    }

    pub fn stopwatch(&self) -> Stopwatch {
        self.pace.stopwatch(self.now)
    }

    pub fn deadline(&self, watch: Stopwatch, patience: Cycles) -> Cycles {
        self.pace.deadline(watch, patience, self.station.nodes)
    }

    pub fn stretched(&self, patience: Cycles) -> Cycles {
        self.pace.stretched(patience, self.station.nodes)
    }

    pub fn send(&mut self, to: NodeId, body: Body) {
        self.queue(Outgoing::news(to, body), Occasion::News);
    }

    /// Gives whether the frame was taken.
    pub fn queue(&mut self, frame: Outgoing, occasion: Occasion) -> bool {
        frame.to.0 < self.station.nodes && self.outbox.push(frame, occasion, self.pace.is_slow())
    }

    pub fn event(&mut self, event: Event) {
        self.notices.push_back(Notice::Event(event));
    }

    /// Returns messages as events that carry nothing but an index.
    pub fn give_back(&mut self, messages: impl IntoIterator<Item = Handle>, kind: EventKind, index: u16) {
        self.notices
            .extend(messages.into_iter().map(|message| Notice::Event(Event::new(message, kind, index))));
    }

    pub fn lose_letter(&mut self, name: Name, cause: LetterLoss) {
        self.notices.push_back(Notice::LetterLost(name, cause));
    }

    pub fn next_notice(&mut self) -> Option<Notice> {
        self.notices.pop_front()
    }
}

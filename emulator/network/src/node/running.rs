//! Running a node up to a horizon: the time before which nothing unforeseen can reach it.
//!
//! What comes from outside (a frame, a character, DMA) takes effect at the first instruction boundary at or after
//! its time, and a run never acts at a boundary at or beyond its horizon. So where the horizons fall changes
//! nothing.

use rc3502_board::{Cycles, NodeId};
use rc3502_cpu::{Memory, Stop};
use rc3502_image::ProbeKind;
use rc3502_imc::{Delivery, Dma, Links, Transmission};

use super::{Node, Power, RootState};
use crate::board::Signal;
use crate::event::{Event, Hit, Step, StepKind};
use crate::line::{Line, WIRE_DELAY};

/// Something on its way to a node.
pub enum Message {
    Frame(Delivery),
    Serial { at: Cycles, line: Line, signal: Signal },
}

impl Message {
    pub fn arrival(&self) -> Cycles {
        match self {
            Self::Frame(delivery) => delivery.at,
            Self::Serial { at, .. } => *at,
        }
    }
}

/// What running nodes leave for the network.
#[derive(Default)]
pub struct Outbox {
    pub messages: Vec<(NodeId, Message)>,
    /// When a character first left a serial line.
    pub first_output: Option<Cycles>,
    transmissions: Vec<Transmission>,
}

struct DirectAccess<'a>(&'a mut Memory);

impl Dma for DirectAccess<'_> {
    fn read(&mut self, address: u32, buffer: &mut [u8]) {
        self.0.read(address, buffer);
    }

    fn write(&mut self, address: u32, bytes: &[u8]) {
        self.0.write(address, bytes);
    }
}

impl Node {
    /// When the node next has anything to do.
    pub(crate) fn due(&self) -> Cycles {
        let event = match self.power {
            Power::Running => Cycles::ZERO,
            Power::Asleep => self.next_service().min(self.board.next_event(self.cpu.interrupts_enabled())),
            Power::Off => self.next_service(),
        };
        event.max(self.clock())
    }

    /// Whether more than timekeeping and keep-alives is to come.
    pub(crate) fn is_active(&self) -> bool {
        !self.at_rest || !self.inbox.is_empty() || self.board.controller.is_busy()
    }

    pub(crate) fn post(&mut self, message: Message) {
        match message {
            Message::Frame(delivery) => self.board.controller.post(delivery),
            Message::Serial { at, line, signal } => {
                let key =
                    |at: Cycles, line: Line, signal: &Signal| (at, line, matches!(signal, Signal::Typed(_)));
                let place =
                    self.inbox.partition_point(|old| key(old.0, old.1, &old.2) <= key(at, line, &signal));
                self.inbox.insert(place, (at, line, signal));
            }
        }
    }

    /// Does everything that begins before `horizon`. Gives the time at which the node last ceased to be active.
    pub(crate) fn run(&mut self, horizon: Cycles, links: &Links, outbox: &mut Outbox) -> Option<Cycles> {
        let mut came_to_rest = None;
        loop {
            let now = self.due();
            if now >= horizon {
                return came_to_rest;
            }
            let was_active = self.is_active();
            self.cpu.idle_until(now.0);
            if self.next_service() <= now {
                self.serve(now, links, outbox);
            }
            if self.is_up() {
                self.execute(horizon, outbox);
            }
            if was_active && !self.is_active() {
                came_to_rest = Some(self.at_rest_since.max(now));
            }
        }
    }

    fn next_service(&self) -> Cycles {
        self.board.next_dma().min(self.inbox.front().map_or(Cycles::NEVER, |&(at, ..)| at))
    }

    fn serve(&mut self, now: Cycles, links: &Links, outbox: &mut Outbox) {
        self.board.catch_up(now);
        while let Some((_, line, signal)) = self.inbox.pop_front_if(|(at, ..)| *at <= now) {
            if self.is_up() {
                self.board.take_signal(now, line, signal);
                self.at_rest = false;
            }
        }
        if self.board.boot_store.copy_ends() <= now {
            self.board.boot_store.finish_copy(self.cpu.memory_mut());
        }
        if self.board.controller.next_deadline() <= now {
            self.serve_controller(now, links, outbox);
        }
        self.flush(outbox);
        if let Some(address) = self.cpu.memory_mut().take_watch_hit() {
            self.tell(Hit::Dma(address));
        }
    }

    fn serve_controller(&mut self, now: Cycles, links: &Links, outbox: &mut Outbox) {
        let board = &mut self.board;
        let memory = &mut DirectAccess(self.cpu.memory_mut());
        board.controller.skip_to(now);
        board.controller.advance(now, memory, links, &mut outbox.transmissions);
        board.follow_controller();
        self.at_rest &= !board.controller.interrupt();
        for record in board.controller.drain_log() {
            board.log.note(now, Event::Imc(record.activity));
        }
        for transmission in outbox.transmissions.drain(..) {
            outbox.messages.extend(
                transmission.deliveries().map(|delivery| (transmission.to, Message::Frame(delivery))),
            );
            board.log.note(now, Event::FrameSent(transmission));
        }
    }

    /// Runs the CPU until it stops for any reason.
    fn execute(&mut self, horizon: Cycles, outbox: &mut Outbox) {
        let start = self.clock();
        let mut deadline = horizon.min(self.next_service());
        let mut step = None;
        if self.single_steps {
            deadline = start + Cycles(1);
            let kind =
                if self.cpu.is_mid_instruction() { StepKind::Continuation } else { StepKind::Instruction };
            step = Some(Step { kind, start, before: self.registers() });
            self.board.log.acknowledged_interrupt = false;
        }
        let stop = self.cpu.run(&mut self.board, deadline.0);
        self.power = Power::Running;
        self.flush(outbox);
        if let Some(mut step) = step.filter(|_| self.clock() > start) {
            if self.board.log.acknowledged_interrupt {
                step.kind = StepKind::InterruptEntry;
            }
            self.tell(Hit::Step(step));
        }
        for hit in std::mem::take(&mut self.board.log.ports) {
            self.tell(hit);
        }
        match stop {
            Stop::Halted if self.clock() < deadline.min(self.next_service()) => self.fall_asleep(),
            Stop::Halted | Stop::Deadline => {}
            Stop::Breakpoint(address) => self.reach(address),
            Stop::Watchpoint(address) => self.tell(Hit::Write(address)),
            Stop::Interrupt(vector) => self.tell(Hit::Interrupt(vector)),
        }
    }

    fn fall_asleep(&mut self) {
        self.power = Power::Asleep;
        let only_keeps_time = || self.root != RootState::NotStarted && !self.view().has_deadline();
        let awaits_timer = self.cpu.interrupts_enabled() && self.board.timer_is_set() && !only_keeps_time();
        let at_rest = !awaits_timer && !self.board.is_transferring();
        if at_rest && !self.at_rest {
            self.at_rest_since = self.clock();
        }
        self.at_rest = at_rest;
    }

    fn reach(&mut self, address: u32) {
        let milestone = self.milestones().find(|&(_, at)| at == address);
        match milestone {
            Some((ProbeKind::RootStarted, _)) => {
                self.root = RootState::Started;
                self.cpu.reset_longest_interrupts_off();
            }
            Some((ProbeKind::RootEnded, _)) => self.root = RootState::Ended,
            Some(_) => self.faults = self.faults.saturating_add(1),
            None => {}
        }
        self.tell(Hit::Address(address));
    }

    fn tell(&mut self, hit: Hit) {
        if !self.watchers.is_empty() {
            let mut watchers = std::mem::take(&mut self.watchers);
            watchers.hit(self, hit);
            self.watchers = watchers;
        }
    }

    /// Empties the board's log.
    pub(super) fn flush(&mut self, outbox: &mut Outbox) {
        let log = &mut self.board.log;
        if let Some(time) = log.first_output.take() {
            outbox.first_output = Some(outbox.first_output.map_or(time, |first| first.min(time)));
        }
        if log.signals.is_empty() && log.events.is_empty() {
            return;
        }
        for (time, line, signal) in log.signals.drain(..) {
            if let Some((to, line)) = self.wires[line as usize] {
                outbox.messages.push((to, Message::Serial { at: time + WIRE_DELAY, line, signal }));
            }
        }
        for (time, event) in log.events.drain(..) {
            self.watchers.event(time, &event);
        }
    }
}

//! Running a node up to a horizon: the time before which nothing unforeseen can reach it.
//!
//! What comes from outside (a frame, a character, DMA) takes effect at the first instruction boundary at or after
//! its time, and a run never acts at a boundary at or beyond its horizon. So where the horizons fall changes
//! nothing.

use rc3502_board::{Cycles, NodeId};
use rc3502_cpu::{Cpu, Memory, Stop};
use rc3502_image::ProbeKind;
use rc3502_imc::{Delivery, Dma, Links, Transmission};

use super::{Node, Power, RootState};
use crate::board::Signal;
use crate::event::{Event, Hit, Step, StepKind};
use crate::line::{Line, WIRE_DELAY};

/// A CPU that stops this near its horizon has stopped for it, and the node's run ends there.
const NEAR: Cycles = Cycles(400);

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
    /// The clocks that they did not spend halted.
    pub busy_clocks: u64,
    /// Whether any has run ahead.
    pub ran_ahead: bool,
    transmissions: Vec<Transmission>,
    /// How far the running node may go.
    horizon: Cycles,
}

impl Outbox {
    /// The receiver may answer, so the sender stops when the message arrives.
    fn send(&mut self, to: NodeId, message: Message) {
        self.horizon = self.horizon.min(message.arrival());
        self.messages.push((to, message));
    }
}

/// What ends a node's run, besides its horizon.
#[derive(Clone, Copy)]
pub struct Limits {
    /// How long it may go on after it has ceased to be active, and after a character has left it.
    pub after_rest: Cycles,
    pub after_output: Cycles,
    /// How far it may run [ahead](super::ahead).
    pub ahead: Cycles,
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
    #[inline]
    pub(crate) fn due(&self) -> Cycles {
        let event = match self.power {
            _ if self.is_paused() => Cycles::NEVER,
            _ if self.is_ahead() => return self.clock().min(self.next_service()),
            Power::Running => Cycles::ZERO,
            Power::Asleep => self.next_service().min(self.board.next_event(self.cpu.interrupts_enabled())),
            Power::Off => self.next_service(),
        };
        event.max(self.clock())
    }

    /// Whether more than timekeeping and keep-alives is to come.
    #[inline]
    pub(crate) fn is_active(&self) -> bool {
        !self.is_paused() && (!self.at_rest || !self.inbox.is_empty() || self.board.controller.is_busy())
    }

    pub(crate) fn post(&mut self, message: Message) {
        match message {
            Message::Frame(delivery) => {
                if self.is_paused() {
                    // Nothing else empties its inbox. A second is far beyond any lookahead.
                    self.board.controller.lose_arrivals_before(delivery.start - Cycles::from_secs(1));
                }
                self.board.controller.post(delivery);
                self.board.plan_dma();
            }
            Message::Serial { at, line, signal } => {
                let key = |at: Cycles, line: Line, signal: &Signal| (at, line, signal.is_from_terminal());
                let place =
                    self.inbox.partition_point(|old| key(old.0, old.1, &old.2) <= key(at, line, &signal));
                self.inbox.insert(place, (at, line, signal));
            }
        }
    }

    /// Does everything that begins before `horizon`, or before a message that it sends arrives, or as far as `limits`
    /// allow. A busy CPU may stop a little sooner, and is then due at once, or it may run ahead. Gives the time at
    /// which the node last ceased to be active, or zero.
    pub(crate) fn run(
        &mut self,
        horizon: Cycles,
        limits: Limits,
        links: &Links,
        outbox: &mut Outbox,
    ) -> Cycles {
        if self.is_ahead() {
            self.settle_ahead(horizon);
        }
        let (mut came_to_rest, mut is_active) = (Cycles::ZERO, self.is_active());
        outbox.horizon = horizon;
        loop {
            let now = self.due();
            if let Some(time) = outbox.first_output {
                outbox.horizon = outbox.horizon.min(time + limits.after_output);
            }
            if now >= outbox.horizon {
                let busy = self.cpu.busy_clocks();
                outbox.busy_clocks += busy.saturating_sub(std::mem::replace(&mut self.counted_clocks, busy));
                if now < limits.ahead && !self.cpu.is_halted() {
                    self.consider_running_ahead(limits.ahead);
                    outbox.ran_ahead |= self.is_ahead();
                }
                return came_to_rest;
            }
            self.cpu.idle_until(self.clock_at(now));
            if self.next_service() <= now {
                self.serve(now, links, outbox);
            }
            if self.sleeps_on(outbox) {
                self.fall_asleep();
            } else if self.is_up() {
                self.execute(outbox);
            }
            if std::mem::replace(&mut is_active, self.is_active()) && !is_active {
                came_to_rest = self.at_rest_since.max(now);
                outbox.horizon = outbox.horizon.min(came_to_rest + limits.after_rest);
            }
        }
    }

    #[inline]
    pub(super) fn next_service(&self) -> Cycles {
        self.board.next_dma().min(self.inbox.front().map_or(Cycles::NEVER, |&(at, ..)| at))
    }

    #[inline(never)]
    fn serve(&mut self, now: Cycles, links: &Links, outbox: &mut Outbox) {
        self.board.catch_up(now);
        while let Some((_, line, signal)) = self.inbox.pop_front_if(|(at, ..)| *at <= now) {
            if self.is_up() {
                self.board.take_signal(now, line, signal);
                self.at_rest = false;
            }
        }
        if self.board.boot_store.copy_ends() <= now {
            self.board.boot_store.finish_copy(&mut self.cpu);
        }
        if self.board.controller.next_deadline() <= now {
            self.serve_controller(now, links, outbox);
        }
        if self.board.disk().next_deadline() <= now {
            self.board.serve_disk(now, self.cpu.memory_mut());
        }
        self.board.plan_dma();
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
        if board.log.keeps_events {
            board
                .log
                .events
                .extend(board.controller.drain_log().map(|record| (now, Event::Imc(record.activity))));
        }
        if outbox.transmissions.is_empty() {
            return;
        }
        let mut transmissions = std::mem::take(&mut outbox.transmissions);
        for transmission in transmissions.drain(..) {
            if board.log.keeps_events {
                board.log.note(now, Event::FrameSent(transmission.clone()));
            }
            let to = transmission.to;
            transmission.into_deliveries().for_each(|delivery| outbox.send(to, Message::Frame(delivery)));
        }
        outbox.transmissions = transmissions;
    }

    /// Whether a node that was asleep has only had its devices to see to.
    #[inline]
    fn sleeps_on(&mut self, outbox: &mut Outbox) -> bool {
        if self.power != Power::Asleep {
            return false;
        }
        self.board.catch_up(self.clock());
        self.flush(outbox);
        !(self.board.interrupt() && self.cpu.interrupts_enabled()) && self.clock() < self.next_service()
    }

    /// Runs the CPU until it stops for any reason.
    fn execute(&mut self, outbox: &mut Outbox) {
        let start = self.clock();
        let mut deadline = outbox.horizon.min(self.next_service());
        let mut step = None;
        if self.single_steps {
            deadline = start + Cycles(1);
            let kind =
                if self.cpu.is_mid_instruction() { StepKind::Continuation } else { StepKind::Instruction };
            step = Some(Step { kind, start, before: self.registers() });
            self.board.log.acknowledged_interrupt = false;
        }
        let is_soft = deadline == outbox.horizon;
        let run = if is_soft { Cpu::run_towards } else { Cpu::run };
        let last_clock = self.clock_at(deadline);
        let stop = run(&mut self.cpu, &mut self.board, last_clock);
        self.power = Power::Running;
        self.flush(outbox);
        if let Some(mut step) = step.filter(|_| self.clock() > start) {
            if self.board.log.acknowledged_interrupt {
                step.kind = StepKind::InterruptEntry;
            }
            self.tell(Hit::Step(step));
        }
        if !self.board.log.ports.is_empty() {
            std::mem::take(&mut self.board.log.ports).into_iter().for_each(|hit| self.tell(hit));
        }
        match stop {
            Stop::Halted if self.clock() < deadline.min(self.next_service()) => self.fall_asleep(),
            Stop::Deadline if is_soft && self.clock() + NEAR > deadline => {
                outbox.horizon = outbox.horizon.min(self.clock())
            }
            Stop::Halted | Stop::Deadline => {}
            Stop::Breakpoint(address) => self.reach(address),
            Stop::Watchpoint(address) => self.tell(Hit::Write(address)),
            Stop::Interrupt(vector) => self.tell(Hit::Interrupt(vector)),
        }
    }

    fn fall_asleep(&mut self) {
        self.power = Power::Asleep;
        let only_keeps_time = || {
            !self.board.alarm_is_set() && self.root != RootState::NotStarted && !self.view().has_deadline()
        };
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
    #[inline]
    pub(super) fn flush(&mut self, outbox: &mut Outbox) {
        if self.board.log.is_urgent || !self.board.log.events.is_empty() {
            self.empty_log(outbox);
        }
    }

    fn empty_log(&mut self, outbox: &mut Outbox) {
        let log = &mut self.board.log;
        log.is_urgent = false;
        if let Some(time) = log.first_output.take() {
            outbox.first_output = Some(outbox.first_output.map_or(time, |first| first.min(time)));
        }
        for (time, line, signal) in log.signals.drain(..) {
            if let Some((to, line)) = self.wires[line as usize] {
                outbox.send(to, Message::Serial { at: time + WIRE_DELAY, line, signal });
            }
        }
        for (time, event) in log.events.drain(..) {
            self.watchers.event(time, &event);
        }
    }
}

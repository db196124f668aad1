//! One node: a CPU on its board.

mod ahead;
mod demand;
mod power;
mod running;
mod silence;
mod watch;

use std::collections::VecDeque;
use std::sync::Arc;

use rc3502_board::{Cycles, NodeId};
use rc3502_cpu::{Cpu, Memory, Registers};
use rc3502_disk::Disk;
use rc3502_image::{Image, ProbeKind};
use rc3502_imc::Controller;
use rc3502_view::View;

use self::ahead::Ahead;
pub use self::demand::Demand;
pub(crate) use self::running::{Limits, Message, Outbox};
pub use self::silence::Idleness;
use self::watch::Watchers;
pub use self::watch::{Interest, Watcher};
use crate::board::{Dice, Signal};
use crate::{Board, Event, Firmware, Label, Line, Statistics};

/// More clocks than the nucleus ever keeps interrupts off for.
const LONGEST_INTERRUPTS_OFF: u64 = 1000;

/// How far the root process has come since the node last started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RootState {
    /// The node is booting, or has no nucleus.
    NotStarted,
    Started,
    Ended,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Power {
    Off,
    Running,
    /// Halted, and known to stay so until the next event.
    Asleep,
}

/// The far end of a serial line.
type Wire = (NodeId, Line);

#[derive(Clone)]
pub struct Node {
    id: NodeId,
    name: Arc<str>,
    firmware: Firmware,
    cpu: Cpu,
    board: Board,
    power: Power,
    /// Since when it has stood still, whatever its `power`.
    paused: Option<Cycles>,
    /// Nothing but timekeeping will happen until something comes from outside. It stays set through the
    /// timer's interrupts, so that a network that has come to rest stays at rest.
    at_rest: bool,
    at_rest_since: Cycles,
    /// In order of time, line and source.
    inbox: VecDeque<(Cycles, Line, Signal)>,
    wires: [Option<Wire>; 2],
    root: RootState,
    faults: u32,
    started: Cycles,
    /// Of the lives before this one.
    earlier: Statistics,
    watchers: Watchers,
    single_steps: bool,
    /// Steps, writes or interrupts are watched.
    is_watched_closely: bool,
    ahead: Ahead,
    /// The busy clocks that the network knows of.
    counted_clocks: u64,
    timed_lock: Option<u32>,
}

impl Node {
    pub(crate) fn new(id: NodeId, name: &str, firmware: Firmware, controller: Controller, seed: u64) -> Self {
        let mut node = Self {
            id,
            name: name.into(),
            cpu: firmware.cpu(0),
            board: Board::new(&firmware, controller, Dice::new(seed, id)),
            firmware,
            power: Power::Running,
            paused: None,
            at_rest: false,
            at_rest_since: Cycles::ZERO,
            inbox: VecDeque::new(),
            wires: [None; 2],
            root: RootState::NotStarted,
            faults: 0,
            started: Cycles::ZERO,
            earlier: Statistics::default(),
            watchers: Watchers::default(),
            single_steps: false,
            is_watched_closely: false,
            ahead: Ahead::default(),
            counted_clocks: 0,
            timed_lock: None,
        };
        node.arm();
        node
    }

    pub fn id(&self) -> NodeId {
        self.id
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn image(&self) -> Option<&Arc<Image>> {
        self.firmware.image.as_ref()
    }

    /// Those that came with a bare ROM, in order of linear address.
    pub fn labels(&self) -> &[Label] {
        self.firmware.labels.as_deref().unwrap_or_default()
    }

    pub fn cpu(&self) -> &Cpu {
        &self.cpu
    }

    pub fn board(&self) -> &Board {
        &self.board
    }

    pub fn disk(&self) -> &Disk {
        self.board.disk()
    }

    /// A node that has crashed keeps its memory and registers until it restarts.
    pub fn memory(&self) -> &Memory {
        self.cpu.memory()
    }

    pub fn registers(&self) -> Registers {
        self.cpu.registers()
    }

    /// The network time that the CPU has reached. It lags while the CPU is halted, and otherwise leads
    /// [`Network::now`](crate::Network::now) by part of an instruction.
    #[inline]
    pub fn clock(&self) -> Cycles {
        self.board.wiring().time_at(self.cpu.clock())
    }

    /// The CPU's first clock at or after a time. They differ only on a board with another clock rate.
    #[inline]
    fn clock_at(&self, time: Cycles) -> u64 {
        self.board.wiring().clock_at(time)
    }

    /// When the power last came on.
    pub fn started(&self) -> Cycles {
        self.started
    }

    pub fn is_halted(&self) -> bool {
        !self.is_up() || self.cpu.is_halted()
    }

    pub fn lamps(&self) -> u8 {
        self.board.lamps()
    }

    pub fn root(&self) -> RootState {
        self.root
    }

    /// How many faults have reached the default exception procedure, through all restarts.
    pub fn faults(&self) -> u32 {
        self.faults
    }

    /// How many typed characters have yet to reach the line's 8251A.
    pub fn typed_ahead(&self, line: Line) -> usize {
        let typed = |(_, to, signal): &(Cycles, Line, Signal)| match signal {
            Signal::Typed(bytes) if *to == line => bytes.len(),
            _ => 0,
        };
        self.board.serial[line as usize].typed_ahead() + self.inbox.iter().map(typed).sum::<usize>()
    }

    /// Whether the line's terminal has had an XOFF, and obeys it.
    pub fn is_input_held(&self, line: Line) -> bool {
        self.board.serial[line as usize].is_held
    }

    /// What programs have written to a line and has yet to leave it: the 8251A's characters, then the nucleus's.
    pub fn unsent_output(&self, line: Line) -> Vec<u8> {
        if self.is_halted() || self.cpu.interrupts_enabled() || self.image().is_none() {
            return self.waiting_output(line).collect();
        }
        // With interrupts off the nucleus may have a character in a register, between its ring and the chip.
        let mut later = self.clone();
        later.board.log.keeps_events = true;
        let limit = self.cpu.clock() + LONGEST_INTERRUPTS_OFF;
        while !later.cpu.interrupts_enabled() && !later.cpu.is_halted() && later.cpu.clock() < limit {
            let next = later.cpu.clock() + 1;
            later.cpu.run(&mut later.board, next);
            // `run` stands still for a device that is due, and nobody serves the copy's devices.
            if later.cpu.clock() < next {
                later.cpu.step(&mut later.board);
            }
        }
        let sent_meanwhile = later.board.log.events.iter().filter_map(|(_, event)| match *event {
            Event::SerialOut { line: from, byte } if from == line => Some(byte),
            _ => None,
        });
        sent_meanwhile.chain(later.waiting_output(line)).collect()
    }

    fn waiting_output(&self, line: Line) -> impl Iterator<Item = u8> {
        let buffered = if self.is_up() { self.view().unsent_output(line as u8) } else { Vec::new() };
        self.board.usart(line).unsent().chain(buffered)
    }

    /// The nucleus's structures.
    pub fn view(&self) -> View<'_> {
        View::new(self.memory(), self.registers(), self.image().map(|image| &**image))
    }

    /// Up to the network time `now`.
    pub fn statistics(&self, now: Cycles) -> Statistics {
        if !self.is_up() {
            return self.earlier;
        }
        let booting = self.root == RootState::NotStarted && self.milestones().next().is_some();
        self.earlier
            + Statistics {
                cycles: Cycles(self.clock_at(now).max(self.cpu.clock()))
                    - Cycles(self.clock_at(self.started)),
                busy_cycles: Cycles(self.cpu.busy_clocks()),
                instructions: self.cpu.instructions(),
                longest_interrupts_off: Cycles(if booting { 0 } else { self.cpu.longest_interrupts_off() }),
                longest_locked: Cycles(if booting { 0 } else { self.cpu.longest_locked() }),
            }
    }

    /// The probes that the node itself needs, with their linear addresses.
    fn milestones(&self) -> impl Iterator<Item = (ProbeKind, u32)> {
        let probes = self.image().into_iter().flat_map(|image| &image.debug.probes);
        probes.map(|probe| (probe.kind, probe.address.linear())).filter(|(kind, _)| {
            matches!(kind, ProbeKind::RootStarted | ProbeKind::RootEnded | ProbeKind::UnhandledFault)
        })
    }

    /// Tells the CPU and the board what is being watched.
    fn arm(&mut self) {
        let mut interest = self.watchers.interest();
        interest.addresses.extend(self.milestones().map(|(_, address)| address));
        self.cpu.set_breakpoints(interest.addresses);
        self.timed_lock.into_iter().for_each(|address| self.cpu.time_lock(address));
        self.cpu.stop_on_interrupts(interest.interrupts);
        self.cpu.memory_mut().set_watches(&interest.writes);
        self.single_steps = interest.steps;
        self.is_watched_closely = interest.steps || interest.interrupts || !interest.writes.is_empty();
        (self.board.log.keeps_events, self.board.log.keeps_ports) = (interest.events, interest.ports);
        self.board.controller.set_logging(interest.events);
    }

    pub(crate) fn time_lock(&mut self, address: u32) {
        self.timed_lock = Some(address);
        self.arm();
    }

    pub(crate) fn watch<W: Watcher>(&mut self, watcher: W) {
        self.watchers.attach(watcher);
        self.arm();
    }

    pub(crate) fn unwatch<W: Watcher>(&mut self) -> Option<W> {
        self.watchers.detach().inspect(|_| self.arm())
    }

    pub(crate) fn watcher_mut<W: Watcher>(&mut self) -> Option<&mut W> {
        self.watchers.get_mut()
    }

    pub(crate) fn connect(&mut self, line: Line, far_end: Wire) {
        self.wires[line as usize] = Some(far_end);
    }

    pub(crate) fn take_output(&mut self, line: Line) -> Vec<(Cycles, u8)> {
        std::mem::take(&mut self.board.serial[line as usize].output)
    }

    /// Hands the CPU to a debugger that changes it.
    pub(crate) fn disturb(&mut self, now: Cycles) -> &mut Cpu {
        if self.power == Power::Asleep && !self.is_paused() {
            self.cpu.idle_until(self.clock_at(now));
            self.power = Power::Running;
        }
        self.at_rest = !self.is_up();
        &mut self.cpu
    }

    /// Brings the counters' readings up to date, for someone who wants to look at them.
    pub fn board_at(&self, now: Cycles) -> Board {
        let mut board = self.board.clone();
        board.advance(now.max(self.clock()));
        board
    }
}

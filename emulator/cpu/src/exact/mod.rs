//! The per-clock model: the execution unit as a sequence of micro-steps, each one clock of the bus unit.
//!
//! This is the definition of the CPU's timing. The fast engine takes its tables from it, and hands it
//! every instruction that it does not want to run.
//!
//! An instruction begins at the first clock at which its opcode could leave the queue, and ends at the
//! first clock at which the next one's could.

mod arithmetic;
mod bus_unit;
mod control;
mod dispatch;
mod moves;
mod operand;
mod strings;

use crate::encoding::Opcode;
use crate::state::{Prefixes, State, Unfinished};
use crate::{Bus, Memory, QueueOperation, Recording, Width, flag};

/// A step takes no more prefixes than this, so that a segment full of them cannot hold the host.
const PREFIXES_PER_STEP: usize = 16;

/// An interrupt that is not caused by the instruction being executed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Request {
    NonMaskable,
    Maskable,
    Trap,
}

pub(crate) struct Model<'a> {
    state: &'a mut State,
    memory: &'a mut Memory,
    bus: &'a mut dyn Bus,
    prefixes: Prefixes,
    pub recording: Option<&'a mut Recording>,
    /// Drops writes to memory, so that an instruction can be timed without being run.
    pub rehearsing: bool,
    /// Whether a port or the interrupt controller was addressed.
    pub used_bus: bool,
    /// The vector whose handler was entered.
    pub entered_handler: Option<u8>,
    wrote_lock: bool,
}

impl<'a> Model<'a> {
    pub fn new(state: &'a mut State, memory: &'a mut Memory, bus: &'a mut dyn Bus) -> Self {
        Self {
            state,
            memory,
            bus,
            prefixes: Prefixes::default(),
            recording: None,
            rehearsing: false,
            used_bus: false,
            entered_handler: None,
            wrote_lock: false,
        }
    }

    /// Runs to the next boundary: takes `request`, or executes one instruction or one iteration of it.
    pub fn step(&mut self, request: Option<Request>) {
        let (start, was_enabled) = (self.state.clock, self.state.is_set(flag::INTERRUPT));
        match request {
            Some(request) => self.accept(request),
            None => self.instruction(),
        }
        self.state.track_interrupts_off(was_enabled, start, self.state.clock);
        if self.wrote_lock {
            self.state.lock.note(self.memory, self.state.clock - self.state.idle_clocks);
        }
    }

    fn instruction(&mut self) {
        self.state.trap_pending |= self.state.is_set(flag::TRAP);
        let fresh = Unfinished { start: self.state.ip, prefixes: Prefixes::default(), repeating: None };
        let Unfinished { start, prefixes, repeating } = self.state.unfinished.take().unwrap_or(fresh);
        self.prefixes = prefixes;
        if let Some((operation, width)) = repeating {
            return self.repeat_string(operation, width, start);
        }
        for _ in 0..PREFIXES_PER_STEP {
            let byte = self.take_from_queue(QueueOperation::First);
            match Opcode::of(byte) {
                Opcode::Prefix(prefix) => self.prefixes.add(prefix),
                Opcode::Plain(instruction) => {
                    self.state.instructions += 1;
                    return self.execute(instruction, Width::of(byte), start);
                }
                Opcode::WithOperand(instruction) => {
                    self.state.instructions += 1;
                    return self.execute_with_operand(instruction, Width::of(byte));
                }
            }
            self.idle(1);
        }
        self.state.unfinished = Some(Unfinished { start, prefixes: self.prefixes, repeating: None });
    }
}

impl State {
    /// The interrupt to take at this boundary, given the level of INTR.
    #[inline]
    pub fn request(&self, intr: bool) -> Option<Request> {
        let request = if self.nmi_pending {
            Request::NonMaskable
        } else if intr && self.is_set(flag::INTERRUPT) && self.sti_shadow != self.clock {
            Request::Maskable
        } else if self.trap_pending && self.halted_at.is_none() {
            Request::Trap
        } else {
            return None;
        };
        let after_prefix = self.unfinished.is_some_and(|unfinished| unfinished.repeating.is_none());
        (!after_prefix && self.segment_shadow != self.clock).then_some(request)
    }
}

//! A decoded instruction, and how control passes from one to the next.
//!
//! This is direct-threaded code. Each operation carries the function that runs it, and that function ends by
//! calling the next one's. Optimised, those calls are jumps; if not, the budget of clocks bounds how deep they nest.

use std::hint::cold_path;
use std::marker::PhantomData;

use super::cache::Recent;
use super::timing::{Pace, Timing};
use crate::encoding::Reg;
use crate::state::{Machine, State};
use crate::{Bus, Clock, Memory, Signals};

pub(super) type Handler = for<'a> fn(&mut Machine, Cursor<'a>, Pace, &mut Context<'a>) -> Pace;

/// Marks a jump whose target has not been decoded yet.
pub(super) const UNLINKED: i32 = 1;

#[derive(Clone, Copy)]
pub(super) struct Op {
    pub handler: Handler,
    pub timing: &'static Timing,
    /// For a direct jump, the distance in bytes to its target's `Op`, or [`UNLINKED`].
    pub link: i32,
    pub ip: u16,
    /// Also the segment of a direct far jump.
    pub displacement: u16,
    /// Also the target of a direct jump.
    pub immediate: u16,
    pub length: u8,
    pub destination: Reg,
    pub source: Reg,
    pub base: Reg,
    pub index: Reg,
    pub segment: Reg,
}

impl Op {
    #[inline(always)]
    pub fn next_ip(&self) -> u16 {
        self.ip.wrapping_add(self.length.into())
    }
}

/// A place among the operations of a [`Cache`](super::Cache), which guarantees two things: an operation
/// that can end in [`Flow::Next`] is never the last, and a link leads to an operation.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a>(*const Op, PhantomData<&'a [Op]>);

impl<'a> Cursor<'a> {
    #[inline(always)]
    pub fn new(ops: &'a [Op], index: u32) -> Self {
        assert!((index as usize) < ops.len());
        Self(ops.as_ptr().wrapping_add(index as usize), PhantomData)
    }

    pub fn index_in(self, ops: &[Op]) -> u32 {
        ((self.0.addr() - ops.as_ptr().addr()) / size_of::<Op>()) as u32
    }

    #[inline(always)]
    fn op(self) -> &'a Op {
        // SAFETY: the pointer comes from a slice that is borrowed for `'a`. `new` checks that it is in
        // bounds, and it moves only to the next operation or along a link, which the cache keeps valid.
        // With a checked index instead, the workloads of `rc3502 cpu bench` take 14% longer.
        unsafe { &*self.0 }
    }

    #[inline(always)]
    pub fn run(self, machine: &mut Machine, pace: Pace, context: &mut Context<'a>) -> Pace {
        (self.op().handler)(machine, self, pace, context)
    }
}

/// A side exit: an operation did not run, and has changed nothing. Either its table lacks an entry, or it is the
/// model's: it is rare, or it meets something that needs care, such as a marked byte or a shared page.
pub(super) struct Refusal;

impl Refusal {
    #[inline(always)]
    pub fn unless<T>(value: Option<T>) -> Result<T, Self> {
        match value {
            Some(value) => Ok(value),
            None => {
                cold_path();
                Err(Self)
            }
        }
    }
}

/// The arguments for [`Timing::learn`].
#[derive(Clone, Copy)]
pub(super) struct Untimed {
    pub variant: u8,
    pub extra: u32,
}

/// Where to go on after an operation has run.
#[derive(Clone, Copy)]
pub(super) enum Flow {
    Next(Pace),
    /// To the target in the operation. CS is already loaded.
    Direct(Pace),
    /// To this offset. CS is already loaded.
    Indirect(Pace, u16),
    /// To this offset, but interrupts must be looked at first.
    Yield(Pace, u16),
}

/// Why the chain of operations ended. IP is up to date.
#[derive(Clone, Copy)]
pub(super) enum Exit<'a> {
    /// The budget is spent, or the code at CS:IP must be looked up.
    Pause,
    Yield,
    Unlinked(Cursor<'a>),
    Refused(Cursor<'a>),
}

/// What operations need besides the machine.
pub(super) struct Context<'a> {
    pub ops: &'a [Op],
    pub recent: &'a Recent,
    pub bus: &'a mut dyn Bus,
    /// The bus's last answer, with the deadline of the whole run folded in.
    pub signals: Signals,
    /// The clock at which the budget in the pace runs out.
    pub end: Clock,
    pub exit: Exit<'a>,
    /// Set by a refusal for want of a table entry.
    pub untimed: Option<Untimed>,
}

impl Context<'_> {
    /// Not inlined, so that its caller keeps nothing on the stack and can end in a jump.
    #[inline(never)]
    pub fn ask_bus(&mut self, clock: Clock) {
        self.signals = Signals::ask(self.bus, clock, self.signals.deadline);
    }
}

/// One operation being run: the execution context of a handler.
pub(super) struct Turn<'t, 'a> {
    pub state: &'t mut State,
    pub memory: &'t mut Memory,
    pub op: &'a Op,
    pub pace: Pace,
    pub context: &'t mut Context<'a>,
}

pub(super) type Outcome = Result<Flow, Refusal>;

impl Turn<'_, '_> {
    /// The pace after this operation. Like everything that can refuse, it must come before any change.
    #[inline(always)]
    pub fn time(&mut self, variant: u8) -> Result<Pace, Refusal> {
        self.time_with(variant, 0)
    }

    /// The same with `extra` clocks that the bus unit spends at rest.
    #[inline(always)]
    pub fn time_with(&mut self, variant: u8, extra: u32) -> Result<Pace, Refusal> {
        let Some(pace) = self.op.timing.apply(variant, self.pace) else {
            cold_path();
            self.context.untimed = Some(Untimed { variant, extra });
            return Err(Refusal);
        };
        Ok(pace.spend(extra))
    }

    #[inline(always)]
    pub fn clock_at(&self, pace: Pace) -> Clock {
        pace.clock(self.context.end)
    }
}

/// Runs `body` as the operation at `cursor`, then whatever follows it.
#[inline(always)]
pub(super) fn drive<'a>(
    machine: &mut Machine,
    cursor: Cursor<'a>,
    pace: Pace,
    context: &mut Context<'a>,
    body: impl FnOnce(&mut Turn<'_, 'a>) -> Outcome,
) -> Pace {
    let op = cursor.op();
    let outcome =
        body(&mut Turn { state: &mut machine.state, memory: &mut machine.memory, op, pace, context });
    match outcome {
        Ok(Flow::Next(pace)) => {
            let next = Cursor(cursor.0.wrapping_add(1), PhantomData);
            if pace.is_spent() {
                return pause(machine, next, pace, context);
            }
            next.run(machine, pace, context)
        }
        Ok(Flow::Direct(pace)) => {
            if op.link == UNLINKED || pace.is_spent() {
                return pause_after_jump(machine, cursor, pace, context);
            }
            Cursor(cursor.0.wrapping_byte_offset(op.link as isize), PhantomData).run(machine, pace, context)
        }
        Ok(Flow::Indirect(pace, ip)) => match context.recent.find(machine.state[Reg::Cs], ip) {
            Some(index) if !pace.is_spent() && (index as usize) < context.ops.len() => {
                Cursor::new(context.ops, index).run(machine, pace, context)
            }
            _ => leave(machine, ip, pace, context, Exit::Pause),
        },
        Ok(Flow::Yield(pace, ip)) => leave(machine, ip, pace, context, Exit::Yield),
        Err(Refusal) => leave(machine, op.ip, pace, context, Exit::Refused(cursor)),
    }
}

#[inline(always)]
fn leave<'a>(machine: &mut Machine, ip: u16, pace: Pace, context: &mut Context<'a>, exit: Exit<'a>) -> Pace {
    cold_path();
    machine.state.ip = ip;
    context.exit = exit;
    pace
}

#[inline(always)]
fn pause<'a>(machine: &mut Machine, next: Cursor<'a>, pace: Pace, context: &mut Context<'a>) -> Pace {
    leave(machine, next.op().ip, pace, context, Exit::Pause)
}

#[inline(always)]
fn pause_after_jump<'a>(
    machine: &mut Machine,
    jump: Cursor<'a>,
    pace: Pace,
    context: &mut Context<'a>,
) -> Pace {
    let exit = if jump.op().link == UNLINKED { Exit::Unlinked(jump) } else { Exit::Pause };
    leave(machine, jump.op().immediate, pace, context, exit)
}

/// Makes a [`Handler`] of a call of a method of [`Turn`]. Its arguments must be constants.
macro_rules! handler {
    ($method:ident($($argument:expr),*)) => {{
        let handler: $crate::fast::op::Handler = |machine, cursor, pace, context| {
            $crate::fast::op::drive(
                machine,
                cursor,
                pace,
                context,
                #[inline(always)]
                |turn| turn.$method($($argument),*),
            )
        };
        handler
    }};
}

/// Turns a value known when decoding into a constant, by compiling `$body` once for each candidate.
macro_rules! specialise {
    ($name:ident: $type:ty = $value:expr, in [$($candidate:expr),+] => $body:expr) => {{
        let value: $type = $value;
        $(if value == $candidate {
            const $name: $type = $candidate;
            $body
        } else)+ {
            unreachable!("no handler for {value:?}")
        }
    }};
}

pub(super) use {handler, specialise};

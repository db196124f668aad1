//! A decoded instruction, and how control passes from one to the next.
//!
//! This is direct-threaded code. Each operation carries the function that runs it, and that function ends by
//! calling the next one's. Optimised, those calls are jumps; if not, the budget of clocks bounds how deep they nest.

use std::hint::cold_path;
use std::marker::PhantomData;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{Acquire, Release};

use super::instruction::{Action, Operands};
use super::timing::{Pace, Timing};
use crate::encoding::Reg;
use crate::state::{Machine, State};
use crate::{Bus, Clock, Memory, Signals};

pub(super) type Handler = for<'a> fn(&mut Machine, Cursor<'a>, Pace, &mut Context<'a, '_>) -> Pace;

pub(super) struct Op {
    handler: Handler,
    pub timing: &'static Timing,
    /// For a direct jump, its target's `Op` once that is known.
    link: AtomicPtr<Op>,
    pub operands: Operands,
    /// None unless it is an instruction that the fast engine runs.
    pub action: Option<Action>,
}

impl Op {
    pub fn new(
        handler: Handler,
        timing: &'static Timing,
        operands: Operands,
        action: Option<Action>,
    ) -> Self {
        Self { handler, timing, link: AtomicPtr::default(), operands, action }
    }
}

/// A place among the operations of a cache. With checked indices instead, the workloads of `rc3502 cpu bench` took
/// 14% longer.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a>(*const Op, PhantomData<&'a [Op]>);

impl<'a> Cursor<'a> {
    /// # Safety
    /// `op` lies in a slice that lives for `'a`, and in which an operation that can end in [`Flow::Next`] is never
    /// the last. Links and the [`Recent`] in which it is put only lead to slices that live as long as this one.
    #[inline(always)]
    pub unsafe fn new(op: *const Op) -> Self {
        Self(op, PhantomData)
    }

    #[inline(always)]
    pub fn op(self) -> &'a Op {
        // SAFETY: a cursor moves only to the next operation or along a link, which `new` requires to be valid.
        unsafe { &*self.0 }
    }

    pub fn link_to(self, target: Self) {
        self.op().link.store(target.0.cast_mut(), Release);
    }

    #[inline(always)]
    fn stored_in(slot: &'a AtomicPtr<Op>) -> Option<Self> {
        Some(slot.load(Acquire)).filter(|op| !op.is_null()).map(|op| Self(op, PhantomData))
    }

    #[inline(always)]
    pub fn run(self, machine: &mut Machine, pace: Pace, context: &mut Context<'a, '_>) -> Pace {
        (self.op().handler)(machine, self, pace, context)
    }
}

const RECENT_PLACES: usize = 4096;

/// A direct-mapped table in front of a cache's hash map, for returns and other indirect jumps.
pub(super) struct Recent(Box<[AtomicPtr<Op>; RECENT_PLACES]>);

impl Recent {
    pub fn new() -> Self {
        Self(Box::new([const { AtomicPtr::new(std::ptr::null_mut()) }; RECENT_PLACES]))
    }

    /// Places are seldom neighbours, so the high bits are folded into the lowest.
    #[inline(always)]
    fn slot(&self, cs: u16, ip: u16) -> &AtomicPtr<Op> {
        &self.0[usize::from(cs ^ ip ^ ip >> 12) % RECENT_PLACES]
    }

    #[inline(always)]
    pub fn find(&self, cs: u16, ip: u16) -> Option<Cursor<'_>> {
        Cursor::stored_in(self.slot(cs, ip)).filter(|found| {
            let operands = &found.op().operands;
            (operands.cs, operands.ip) == (cs, ip)
        })
    }

    pub fn insert(&self, cursor: Cursor<'_>) {
        let operands = &cursor.op().operands;
        self.slot(operands.cs, operands.ip).store(cursor.0.cast_mut(), Release);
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
pub(super) struct Context<'a, 'b> {
    pub recent: &'a Recent,
    pub bus: &'b mut dyn Bus,
    /// The bus's last answer, with the deadline of the whole run folded in.
    pub signals: Signals,
    /// The clock at which the budget in the pace runs out.
    pub end: Clock,
    pub exit: Exit<'a>,
    /// Set by a refusal for want of a table entry.
    pub untimed: Option<Untimed>,
}

impl Context<'_, '_> {
    /// Not inlined, so that its caller keeps nothing on the stack and can end in a jump.
    #[inline(never)]
    pub fn ask_bus(&mut self, clock: Clock) {
        self.signals = Signals::ask(self.bus, clock, self.signals.deadline);
    }
}

/// One operation being run: the execution context of a handler.
pub(super) struct Turn<'t, 'a, 'b> {
    pub state: &'t mut State,
    pub memory: &'t mut Memory,
    pub op: &'a Operands,
    timing: &'a Timing,
    pub pace: Pace,
    pub context: &'t mut Context<'a, 'b>,
}

pub(super) type Outcome = Result<Flow, Refusal>;

impl Turn<'_, '_, '_> {
    /// The pace after this operation. Like everything that can refuse, it must come before any change.
    #[inline(always)]
    pub fn time(&mut self, variant: u8) -> Result<Pace, Refusal> {
        self.time_with(variant, 0)
    }

    /// The same with `extra` clocks that the bus unit spends at rest.
    #[inline(always)]
    pub fn time_with(&mut self, variant: u8, extra: u32) -> Result<Pace, Refusal> {
        let Some(pace) = self.timing.apply(variant, self.pace) else {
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
pub(super) fn drive<'a, 'b>(
    machine: &mut Machine,
    cursor: Cursor<'a>,
    pace: Pace,
    context: &mut Context<'a, 'b>,
    body: impl FnOnce(&mut Turn<'_, 'a, 'b>) -> Outcome,
) -> Pace {
    let Op { timing, link, operands: op, .. } = cursor.op();
    let outcome =
        body(&mut Turn { state: &mut machine.state, memory: &mut machine.memory, op, timing, pace, context });
    match outcome {
        Ok(Flow::Next(pace)) => {
            let next = Cursor(cursor.0.wrapping_add(1), PhantomData);
            if pace.is_spent() {
                return pause(machine, next, pace, context);
            }
            next.run(machine, pace, context)
        }
        Ok(Flow::Direct(pace)) => match Cursor::stored_in(link) {
            Some(target) if !pace.is_spent() => target.run(machine, pace, context),
            Some(_) => leave(machine, op.immediate, pace, context, Exit::Pause),
            None => leave(machine, op.immediate, pace, context, Exit::Unlinked(cursor)),
        },
        Ok(Flow::Indirect(pace, ip)) => match context.recent.find(machine.state[Reg::Cs], ip) {
            Some(target) if !pace.is_spent() => target.run(machine, pace, context),
            _ => leave(machine, ip, pace, context, Exit::Pause),
        },
        Ok(Flow::Yield(pace, ip)) => leave(machine, ip, pace, context, Exit::Yield),
        Err(Refusal) => leave(machine, op.ip, pace, context, Exit::Refused(cursor)),
    }
}

#[inline(always)]
fn leave<'a>(
    machine: &mut Machine,
    ip: u16,
    pace: Pace,
    context: &mut Context<'a, '_>,
    exit: Exit<'a>,
) -> Pace {
    cold_path();
    machine.state.ip = ip;
    context.exit = exit;
    pace
}

#[inline(always)]
fn pause<'a>(machine: &mut Machine, next: Cursor<'a>, pace: Pace, context: &mut Context<'a, '_>) -> Pace {
    leave(machine, next.op().operands.ip, pace, context, Exit::Pause)
}

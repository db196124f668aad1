//! A stretch of instructions as the interpreter ran them, with the clocks that each took.

use super::convention::{Link, Position};
use crate::alu::Signs;
use crate::encoding::{FlagChange, Loop, Reg};
use crate::fast::Hooks;
use crate::fast::instruction::{Action, Operands, Place};
use crate::state::{Machine, State};
use crate::{flag, linear};

/// A block runs only if the budget lasts for all of it, so a longer one would leave more to the interpreter.
const MOST_CLOCKS: i32 = 300;
const MOST_STEPS: usize = 40;
/// The host takes larger counts modulo 32, and each count needs a block of its own.
const LONGEST_SHIFT: u8 = 16;
/// More than the operands of any multiplication or division can add.
const MOST_OPERAND_CLOCKS: i32 = 200;

pub(crate) struct Step {
    pub(super) position: Position,
    pub(super) action: Action,
    pub(super) operands: Operands,
    /// Guards compare with this whatever can change the clocks.
    pub(super) before: State,
    pub(super) after: Position,
    /// TF, IF and DF as it left them.
    pub(super) control_after: u16,
    pub(super) writes_lock: bool,
    /// Without those that translated code works out from the operands.
    pub(super) clocks: i32,
}

/// Whether translated code can ever do this. The rest is rare, or takes long in any case.
#[inline]
pub(in crate::fast) fn can_translate(action: Action) -> bool {
    !matches!(
        action,
        Action::StoreAhInFlags
            | Action::LoadAhFromFlags
            | Action::RepeatString { .. }
            | Action::CountAndJump(Loop::WhileZero | Loop::WhileNotZero)
    )
}

impl Step {
    /// The instruction that `machine` is about to run, if it can be translated.
    pub(in crate::fast) fn new(
        position: Position,
        action: Action,
        operands: Operands,
        machine: &Machine,
        hooks: &Hooks,
    ) -> Option<Self> {
        let is_long_shift = matches!(action, Action::Shift { by_cl: true, .. })
            && machine.state[Reg::Cx] as u8 > LONGEST_SHIFT;
        let mut step = Self {
            position,
            action,
            operands,
            before: machine.state.clone(),
            after: position,
            control_after: 0,
            writes_lock: hooks.is_write_to_lock(action, &operands),
            clocks: 0,
        };
        step.clocks = -step.operand_clocks(machine);
        (can_translate(action) && !is_long_shift).then_some(step)
    }

    fn operand_clocks(&self, Machine { state, memory }: &Machine) -> i32 {
        let (Action::Multiply { signed, width, place } | Action::Divide { signed, width, place }) =
            self.action
        else {
            return 0;
        };
        let op = &self.operands;
        let offset = state[op.base].wrapping_add(state[op.index]).wrapping_add(op.displacement);
        let operand = match place {
            Place::Memory => memory.read_word(linear(state[op.segment], offset)) & width.mask(),
            _ => state.get(width, op.source),
        };
        let (mut flags, accumulator) = (state.flags, state.get(width, Reg::Ax));
        let clocks = match self.action {
            Action::Multiply { .. } => {
                let product = flags.multiply(width, Signs::new(signed), accumulator, operand);
                if signed { product.clocks } else { accumulator.count_ones() + u32::from(product.high == 0) }
            }
            _ => flags
                .divide(width, Signs::new(signed), state.halves(width), operand)
                .map_or(0, |outcome| outcome.clocks),
        };
        clocks as i32
    }

    pub(super) fn most_clocks(&self) -> i32 {
        self.clocks
            + match self.action {
                Action::Multiply { signed: false, width, .. } => width.bits() as i32 + 1,
                Action::Multiply { .. } | Action::Divide { .. } => MOST_OPERAND_CLOCKS,
                _ => 0,
            }
    }

    pub(super) fn is_indirect(&self) -> bool {
        match self.action {
            Action::Jump { place, .. } | Action::Call { place, .. } => place != Place::Immediate,
            action => matches!(action, Action::Return { .. } | Action::ReturnFromInterrupt),
        }
    }

    /// Whether interrupts wait for one more instruction after it.
    fn casts_shadow(&self) -> bool {
        matches!(
            self.action,
            Action::PopSegment | Action::MoveToSegment(_) | Action::ChangeFlag(FlagChange::Interrupt(true))
        )
    }
}

pub(crate) struct Trace {
    /// For a side trace, the link of the guard that failed. Nothing else leads to it.
    pub(super) parent: Option<Link>,
    pub(super) steps: Vec<Step>,
    pub(super) end: Position,
    clocks: i32,
}

impl Trace {
    pub fn new(start: Position, parent: Option<Link>) -> Self {
        Self { parent, steps: Vec::new(), end: start, clocks: 0 }
    }

    /// Adds a step that has led to `state` and `end`. Says whether the trace may go on.
    pub fn push(&mut self, mut step: Step, state: &State, end: Position) -> bool {
        if state.is_set(flag::TRAP) {
            return false;
        }
        (step.after, step.control_after) = (end, state.control);
        step.clocks += (state.clock - step.before.clock) as i32;
        let is_call = matches!(step.action, Action::Call { .. });
        let ends = step.is_indirect() || !is_call && end.ip <= step.position.ip;
        (self.clocks, self.end) = (self.clocks + step.most_clocks(), end);
        self.steps.push(step);
        !ends && self.steps.len() < MOST_STEPS && self.clocks < MOST_CLOCKS
    }

    /// Translated code does not note a shadow, so the instruction in it must be in the same block. It is then sure to
    /// run, there or in the interpreter, before interrupts are looked at.
    pub(super) fn drop_last_shadows(&mut self) {
        while let Some(step) = self.steps.pop_if(|step| step.casts_shadow()) {
            self.end = step.position;
        }
    }
}

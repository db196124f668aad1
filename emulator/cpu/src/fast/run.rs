//! One run of the fast engine: the interpreter, translated blocks, and the way from one to the other.

use std::convert::Infallible;

use super::Ended;
use super::cache::{Cache, Volatile};
use super::native::{self, Position, Step, Trace, Translation, can_translate};
use super::op::{Context, Cursor, Exit, Untimed};
use super::timing::{LONGEST_BUDGET, Pace};
use crate::encoding::Reg;
use crate::prefetch::Snapshot;
use crate::state::Machine;
use crate::{Bus, Clock, Signals};

/// The clocks given to one chain of operations. Without optimisation each operation takes a stack frame.
const BUDGET: Clock = if cfg!(debug_assertions) { 128 } else { LONGEST_BUDGET };
/// A budget that any instruction spends.
const ONE_INSTRUCTION: Clock = 1;
/// With fewer clocks left than this, no block is looked for.
const LEAST_FOR_A_BLOCK: Clock = 16;
/// With this many left, only the limit for one entry can have stopped translated code.
const MORE_THAN_A_BLOCK: Clock = 1_000;

pub(super) struct Run<'a> {
    pub machine: &'a mut Machine,
    pub cache: &'a Cache,
    pub volatile: &'a Volatile,
    pub bus: &'a mut dyn Bus,
    pub signals: &'a mut Signals,
    /// It stands for the state's prefetcher, which is out of date meanwhile.
    pub snapshot: Snapshot,
    /// Counts the instructions that ran as translated code.
    pub translated: u64,
}

/// The run goes on unless it has ended.
type Going<T = ()> = Result<T, Ended>;

impl<'a> Run<'a> {
    #[inline]
    fn budget(&self) -> Going<Clock> {
        Some(self.signals.horizon().saturating_sub(self.machine.state.clock))
            .filter(|&left| left > 0)
            .ok_or(Ended::Look)
    }

    #[inline]
    fn position(&self) -> Position {
        Position { cs: self.machine.state[Reg::Cs], ip: self.machine.state.ip, snapshot: self.snapshot }
    }

    #[inline]
    fn find(&mut self) -> Going<Cursor<'a>> {
        let Position { cs, ip, .. } = self.position();
        self.cache.find(&mut self.machine.memory, self.volatile, cs, ip).ok_or_else(|| {
            self.machine.memory.forget_code();
            Ended::Look
        })
    }

    pub fn interpret_all(&mut self) -> Going<Infallible> {
        loop {
            let (budget, start) = (self.budget()?, self.find()?);
            self.interpret(start, budget.min(BUDGET))?;
        }
    }

    /// Runs a chain of operations. It runs nothing if the first lacks a table entry, but the next try will.
    #[inline]
    fn interpret(&mut self, start: Cursor<'a>, budget: Clock) -> Going {
        let (end, recent) = (self.machine.state.clock + budget, &self.cache.recent);
        let mut context =
            Context { recent, bus: self.bus, signals: *self.signals, end, exit: Exit::Pause, untimed: None };
        let pace = start.run(self.machine, Pace::new(budget, self.snapshot), &mut context);
        self.machine.state.clock = pace.clock(end);
        self.machine.state.instructions += pace.instructions();
        (self.snapshot, *self.signals) = (pace.snapshot(), context.signals);
        match (context.exit, context.untimed) {
            (Exit::Pause, _) => {}
            (Exit::Yield, _) => return Err(Ended::Look),
            (Exit::Unlinked(jump), _) => jump.link_to(self.find()?),
            (Exit::Refused(_), None) => return Err(Ended::NeedsModel),
            (Exit::Refused(cursor), Some(Untimed { variant, extra })) => {
                self.machine.state.prefetcher = self.machine.prefetcher_in(self.snapshot);
                cursor.op().timing.learn(variant, extra, self.machine);
            }
        }
        Ok(())
    }

    /// Interprets one instruction.
    #[inline]
    fn step(&mut self, cursor: Cursor<'a>) -> Going {
        let before = self.machine.state.instructions;
        while self.machine.state.instructions == before {
            self.interpret(cursor, ONE_INSTRUCTION)?;
        }
        Ok(())
    }

    /// Runs blocks where there are any, and otherwise interprets and counts. If the signals end at `soft_deadline`, it
    /// stops before the block that would not fit.
    pub fn translate_and_run(
        &mut self,
        translation: Translation,
        soft_deadline: Option<Clock>,
    ) -> Going<Infallible> {
        let (native, start) = (&self.cache.native, self.machine.state.clock);
        // Blocks start only where control arrives from elsewhere, or they would start everywhere.
        let (mut has_arrived, mut unlinked) = (true, None);
        loop {
            let budget = self.budget()?;
            if budget < LEAST_FOR_A_BLOCK || !native.is_possible() {
                return self.interpret_all();
            }
            let (mut parent, link) = (None, unlinked.take());
            if let Some(entry) = native.find(self.position()) {
                link.into_iter().for_each(|link| entry.link_from(link));
                let before = self.machine.state.instructions;
                let exit;
                (exit, self.snapshot) = entry.run(self.machine, self.bus, self.signals);
                self.translated += self.machine.state.instructions - before;
                has_arrived = true;
                match exit {
                    native::Exit::Arrived(link) => {
                        unlinked = link;
                        continue;
                    }
                    native::Exit::Short if self.budget()? > MORE_THAN_A_BLOCK => continue,
                    native::Exit::Short
                        if Some(self.signals.horizon()) == soft_deadline
                            && self.machine.state.clock > start =>
                    {
                        return Err(Ended::Short);
                    }
                    native::Exit::Short => return self.interpret_all(),
                    native::Exit::Yielded => return Err(Ended::Look),
                    native::Exit::Diverged(link @ Some(_)) => parent = link,
                    native::Exit::Diverged(None) | native::Exit::Refused => {
                        let cursor = self.find()?;
                        self.step(cursor)?;
                        continue;
                    }
                }
            }
            let (cursor, position) = (self.find()?, self.position());
            let translates = cursor.op().action.is_some_and(can_translate);
            if has_arrived && translates && native.is_hot(position, translation) {
                if parent.is_none() && native.recall(position) {
                    continue;
                }
                let mut trace = Trace::new(position, parent);
                let going = self.record(&mut trace);
                native.add(trace);
                going?;
            } else {
                self.step(cursor)?;
                has_arrived = !translates || self.machine.state.ip != cursor.op().operands.next_ip();
            }
        }
    }

    /// Interprets at least one instruction, and notes those that make a block.
    #[cold]
    fn record(&mut self, trace: &mut Trace) -> Going {
        loop {
            let (cursor, position, clock) = (self.find()?, self.position(), self.machine.state.clock);
            let op = cursor.op();
            let step = op
                .action
                .and_then(|action| Step::new(position, action, op.operands, self.machine, &self.cache.hooks));
            let (going, end) = (self.step(cursor), self.position());
            let Some(step) = step.filter(|_| self.machine.state.clock > clock) else { return going };
            let meets_block = end.ip != op.operands.next_ip() && self.cache.native.find(end).is_some();
            if !trace.push(step, &self.machine.state, end) || meets_block || going.is_err() {
                return going;
            }
            self.budget()?;
        }
    }
}

//! Finding handlers, and the ways out of blocks and timing actions.

use rc3502_ir::{BinaryOp, BlockId, Condition, FaultCode, Op, Operand, Service, SwitchArm, Terminator, Type};
use rc3502_lower::{Emit, Test};
use rustc_hash::FxHashMap;

use super::Lowering;
use crate::exception::Exception;
use crate::tree::{Handler, Statement};

/// An unhandled exception is the fault with this code plus its number.
const FIRST_FAULT: u16 = 3000;

/// What leaving a construct takes.
#[derive(Clone, Copy)]
pub(super) enum Cleanup {
    /// The mark from before a block's `GETSTACK`s, and the temporaries that were in use then.
    Stack(Operand, usize),
    /// The deadline from before a timing action.
    Supervision(Operand),
    Region(Operand),
}

/// How many clean-ups and temporaries there are at some place.
#[derive(Clone, Copy, Default)]
pub(super) struct Depth {
    cleanups: usize,
    temporaries: usize,
}

/// The reach of a handler or of a timing action.
pub(super) struct Reach {
    pub named: FxHashMap<Exception, BlockId>,
    pub otherwise: Option<BlockId>,
    pub depth: Depth,
}

impl<'a> Lowering<'a> {
    pub(super) fn depth(&self) -> Depth {
        Depth { cleanups: self.body.cleanups.len(), temporaries: self.code.temporaries_in_use() }
    }

    pub(super) fn inside(&mut self, cleanup: Cleanup, emit: impl FnOnce(&mut Self)) {
        let (depth, origin) = (self.depth(), self.code.origin);
        self.body.cleanups.push(cleanup);
        emit(self);
        self.code.origin = origin;
        self.unwind(depth);
        self.body.cleanups.pop();
    }

    /// Cleans up after everything beyond `depth`. Only the outermost deadline and the outermost mark matter.
    pub(super) fn unwind(&mut self, depth: Depth) {
        let (mut mark, mut deadline) = (self.code.stack_mark(depth.temporaries), None);
        for number in (depth.cleanups..self.body.cleanups.len()).rev() {
            match self.body.cleanups[number] {
                Cleanup::Stack(own, kept)
                    if self.code.stack_mark(depth.temporaries) == self.code.stack_mark(kept) =>
                {
                    mark = Some(own)
                }
                Cleanup::Stack(..) => {}
                Cleanup::Supervision(earlier) => deadline = Some(earlier),
                Cleanup::Region(lock) => _ = self.code.service(Service::LeaveRegion, vec![lock]),
            }
        }
        deadline.into_iter().for_each(|earlier| _ = self.end_supervision(earlier));
        mark.into_iter().for_each(|mark| self.code.effect(Op::StackRelease { mark }));
    }

    pub(super) fn leave(&mut self, (target, depth): (BlockId, Depth)) {
        self.unwind(depth);
        self.code.jump(target);
    }

    fn handler_for(&self, exception: Exception) -> Option<(BlockId, Depth)> {
        let takes = |reach: &Reach| {
            reach
                .named
                .get(&exception)
                .copied()
                .or(reach.otherwise.filter(|_| exception != Exception::TIME_INTERRUPT))
        };
        self.body.reaches.iter().rev().find_map(|reach| Some((takes(reach)?, reach.depth)))
    }

    /// Whether an exception that is caused here is handled, or passed on to the caller.
    pub(super) fn is_caught(&self, exception: Exception) -> bool {
        let routine = self.body.activation.routine.0;
        self.handler_for(exception).is_some()
            || self.checked.routines[routine].signature.exceptions.contains(&exception)
            || exception == Exception::TIME_INTERRUPT && self.interruptible[routine]
    }

    pub(super) fn fault_code(&mut self, exception: Exception) -> FaultCode {
        let name = match exception.0.checked_sub(Exception::FIRST_OWN.0) {
            Some(own) => &self.checked.exceptions[usize::from(own)],
            None => Exception::PREDEFINED
                .get(usize::from(exception.0) - 1)
                .map_or("time interrupt", |entry| entry.1),
        };
        let code = FaultCode(FIRST_FAULT + exception.0);
        self.code.module.name_fault(code, name);
        code
    }

    pub(super) fn cause(&mut self, exception: Exception) {
        if let Some(handler) = self.handler_for(exception) {
            self.leave(handler);
        } else if let Some(escape) = self.body.escape.filter(|_| self.is_caught(exception)) {
            self.unwind(Depth::default());
            self.code.jump_with(escape, Operand::word(exception.0));
        } else if exception == Exception::TIME_INTERRUPT {
            self.code.terminate(Terminator::Unreachable);
        } else {
            let code = self.fault_code(exception);
            self.code.fault(code);
        }
    }

    /// A block that causes an exception.
    pub(super) fn causing(&mut self, exception: Exception) -> BlockId {
        let block = self.code.new_block();
        self.aside(block, |this| this.cause(exception))
    }

    /// Causes an exception unless a test holds. The library checks only what it handles or passes on.
    pub(super) fn require(&mut self, test: Test, exception: Exception) {
        if test.outcome() == Some(true) {
        } else if self.is_caught(exception) {
            let failure = self.causing(exception);
            self.code.unless_goto(test, failure);
        } else if !self.is_library {
            let code = self.fault_code(exception);
            self.code.check(test.condition, test.ty, test.left, test.right, code);
        }
    }

    /// The same for `low <= value <= high`, signed.
    pub(super) fn require_range(
        &mut self,
        ty: Type,
        value: Operand,
        (low, high): (Operand, Operand),
        exception: Exception,
    ) {
        if self.is_caught(exception) {
            let failure = self.causing(exception);
            self.code.unless_goto(Test::new(ty, value, Condition::GreaterOrEqual, low), failure);
            self.code.unless_goto(Test::new(ty, value, Condition::LessOrEqual, high), failure);
        } else if !self.is_library {
            let code = self.fault_code(exception);
            self.code.check_range(ty, value, low, high, code);
        }
    }

    /// A block that takes the number of one of these exceptions, and causes it.
    pub(super) fn dispatcher(&mut self, possible: &[Exception]) -> BlockId {
        let block = self.code.new_block();
        let status: Operand = self.code.function.add_parameter(block, Type::I16).into();
        let (mut caught, uncaught): (Vec<Exception>, Vec<Exception>) =
            possible.iter().partition(|&&exception| self.is_caught(exception));
        let uncaught: Vec<Exception> =
            uncaught.into_iter().filter(|&exception| exception != Exception::TIME_INTERRUPT).collect();
        caught.sort_unstable();
        self.aside(block, |this| {
            let otherwise = match uncaught[..] {
                [] => caught.pop().map(|last| this.causing(last)).unwrap_or_else(|| this.code.new_block()),
                [only] => this.causing(only),
                _ => {
                    uncaught.iter().for_each(|&exception| _ = this.fault_code(exception));
                    let report = this.code.new_block();
                    this.aside(report, |this| {
                        let code = this.code.binary(BinaryOp::Add, Type::I16, status, i32::from(FIRST_FAULT));
                        this.code.service(Service::Fault, vec![code]);
                    })
                }
            };
            let arms: Vec<SwitchArm> = caught
                .iter()
                .map(|&exception| SwitchArm {
                    low: exception.0.into(),
                    high: exception.0.into(),
                    edge: this.causing(exception).into(),
                })
                .collect();
            this.code.terminate(if arms.is_empty() {
                Terminator::Jump(otherwise.into())
            } else {
                Terminator::Switch { ty: Type::I16, value: status, arms, otherwise: otherwise.into() }
            });
        })
    }

    /// Goes on if a status is 0, and else to a [`Lowering::dispatcher`].
    pub(super) fn test_status(&mut self, status: Operand, dispatcher: BlockId) {
        self.when(Test::is_set(status), |this| this.code.jump_with(dispatcher, status));
    }

    pub(super) fn handled(&mut self, statement: &'a Statement, handler: &'a Handler) {
        let alternatives: Vec<_> = handler
            .alternatives
            .iter()
            .map(|(exceptions, block)| (exceptions, block, self.code.new_block()))
            .collect();
        let (otherwise, end) =
            (handler.otherwise.as_ref().map(|block| (block, self.code.new_block())), self.code.new_block());
        let named = alternatives
            .iter()
            .flat_map(|&(exceptions, _, start)| exceptions.iter().map(move |&exception| (exception, start)))
            .collect();
        self.body.reaches.push(Reach {
            named,
            otherwise: otherwise.map(|(_, start)| start),
            depth: self.depth(),
        });
        self.statement(statement);
        self.body.reaches.pop();
        for (block, start) in
            alternatives.into_iter().map(|(_, block, start)| (block, start)).chain(otherwise)
        {
            self.code.jump(end);
            self.code.switch_to(start);
            self.block(block);
        }
        self.code.fall_into(end);
    }
}

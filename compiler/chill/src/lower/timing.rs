//! Time supervision.
//!
//! A process has one deadline, the earliest of its supervisions'. A timing action keeps the one that held before it,
//! and puts that back on every way out. A time interrupt travels like an exception to the innermost timing action
//! that changed the deadline.

use rc3502_abi::channel::outcome;
use rc3502_ir::{Address, BlockId, Condition, Operand, Service, Type, Width};
use rc3502_lower::{Emit, Test};

use super::Lowering;
use super::exceptions::{Cleanup, Depth, Reach};
use crate::exception::Exception;
use crate::tree::{Block, Expr, Statement, StatementKind, TimingKind};

/// Whether the statement is one call of a service that waits, once its operands are evaluated.
fn is_one_wait(statement: &Statement) -> bool {
    match &statement.kind {
        StatementKind::Sequence(statements) => matches!(&statements[..], [only] if is_one_wait(only)),
        StatementKind::Labelled(_, inner) | StatementKind::Handled(inner, _) => is_one_wait(inner),
        kind => matches!(kind, StatementKind::Wait(_) | StatementKind::SendBuffer { .. }),
    }
}

impl<'a> Lowering<'a> {
    /// Gives the deadline that held before.
    fn begin_supervision(&mut self, deadline: Operand) -> Operand {
        self.library("begin_supervision", "l>l", &[deadline])[0]
    }

    /// Tells whether the deadline was that of the supervision that ends.
    pub(super) fn end_supervision(&mut self, earlier: Operand) -> Test {
        Test::is_set(self.library("end_supervision", "l>w", &[earlier])[0])
    }

    fn deadline_after(&mut self, duration: Operand) -> Operand {
        self.library("deadline_after", "l>l", &[duration])[0]
    }

    /// Calls a service whose first result may be a time-out.
    pub(super) fn timeoutable(
        &mut self,
        service: Service,
        arguments: &[Operand],
        delayed: Option<(Operand, BlockId, Depth)>,
    ) -> Vec<Operand> {
        if !self.checked.has_timing {
            return self.service(service, arguments);
        }
        let own = delayed.map(|(duration, handler, depth)| {
            let deadline = self.deadline_after(duration);
            (self.begin_supervision(deadline), (handler, depth))
        });
        let again = self.code.new_block();
        self.code.fall_into(again);
        let results = self.service(service, arguments);
        self.when(Test::word(results[0], Condition::Equal, i32::from(outcome::TIMEOUT)), |this| {
            // The nucleus is given a distant deadline in pieces.
            let has_expired = this.library("has_expired", ">w", &[])[0];
            this.code.unless_goto(Test::is_set(has_expired), again);
            if let Some((earlier, handler)) = own {
                let was_own = this.end_supervision(earlier);
                this.when(was_own, |this| this.leave(handler));
            }
            this.cause(Exception::TIME_INTERRUPT);
        });
        own.into_iter().for_each(|(earlier, _)| _ = self.end_supervision(earlier));
        results
    }

    /// Emits actions under a deadline, and gives the block at which they go on when that interrupts them.
    fn supervised(&mut self, deadline: Operand, emit: impl FnOnce(&mut Self)) -> BlockId {
        let ([interrupted, expired], earlier) = (self.blocks(), self.begin_supervision(deadline));
        self.inside(Cleanup::Supervision(earlier), |this| {
            this.body.reaches.push(Reach {
                named: [(Exception::TIME_INTERRUPT, interrupted)].into_iter().collect(),
                otherwise: None,
                depth: this.depth(),
            });
            emit(this);
            this.body.reaches.pop();
        });
        self.aside(interrupted, |this| {
            let was_own = this.end_supervision(earlier);
            this.when(was_own, |this| this.code.jump(expired));
            this.cause(Exception::TIME_INTERRUPT);
        });
        expired
    }

    pub(super) fn timing(&mut self, kind: TimingKind, time: &'a Expr, body: &'a Block, timeout: &'a Block) {
        let (time, end) = (self.scalar(time), self.code.new_block());
        let expired = match kind {
            TimingKind::Cycle => return self.cycle(time, body),
            TimingKind::AfterDelay if body.statements.iter().all(is_one_wait) => {
                let expired = self.code.new_block();
                self.body.delayed = Some((time, expired, self.depth()));
                self.block(body);
                expired
            }
            _ => {
                let deadline = if kind == TimingKind::At {
                    self.library("deadline_at", "l>l", &[time])[0]
                } else {
                    self.deadline_after(time)
                };
                self.supervised(deadline, |this| this.block(body))
            }
        };
        self.code.jump(end);
        self.code.switch_to(expired);
        self.block(timeout);
        self.code.fall_into(end);
    }

    fn cycle(&mut self, period: Operand, body: &'a Block) {
        self.require(Test::new(Type::I32, period, Condition::NotEqual, 0), Exception::TIMERFAIL);
        let (origin, first, next, top) = (
            self.code.origin,
            self.deadline_after(period),
            Address::slot(self.code.slot(4)),
            self.code.new_block(),
        );
        self.code.store(Width::Double, next, first);
        self.code.fall_into(top);
        let deadline = self.code.load(Width::Double, next);
        let expired = self.supervised(deadline, |this| {
            this.block(body);
            this.code.origin = origin;
            this.wait_for_interrupt();
        });
        self.code.switch_to(expired);
        let later = self.library("later", "ll>l", &[deadline, period])[0];
        self.code.store(Width::Double, next, later);
        self.code.jump(top);
    }

    pub(super) fn wait_for_interrupt(&mut self) {
        self.library("await_expiry", "", &[]);
        self.cause(Exception::TIME_INTERRUPT);
    }
}

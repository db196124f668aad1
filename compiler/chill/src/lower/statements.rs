//! Blocks and the sequential actions.

use rc3502_ir::{Op, Operand, Service, Terminator};
use rc3502_lower::{Emit, Test};

use super::Lowering;
use super::exceptions::{Cleanup, Depth};
use super::places::Place;
use crate::exception::Exception;
use crate::tree::{Block, Case, Expr, ExprKind, Role, Statement, StatementKind, VariableId};

impl<'a> Lowering<'a> {
    pub(super) fn block(&mut self, block: &'a Block) {
        self.in_block(block, |this| this.block_contents(block));
    }

    /// Emits what belongs to a block's reach, and gives back its stack space after that.
    pub(super) fn in_block(&mut self, block: &Block, emit: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.body.takes_stack, block.takes_stack);
        if block.takes_stack {
            let mark = self.code.value(Op::StackMark);
            self.inside(Cleanup::Stack(mark, self.code.temporaries_in_use()), emit);
        } else {
            emit(self);
        }
        self.body.takes_stack = outer;
    }

    pub(super) fn block_contents(&mut self, block: &'a Block) {
        for &label in &block.labels {
            let start = self.code.new_block();
            self.body.labels.insert(label, (start, self.depth()));
        }
        for &id in &block.variables {
            let place = self.variable(id);
            self.initialise(place, self.checked.variables[id.0].is_static);
        }
        block.once.iter().chain(&block.statements).for_each(|statement| self.statement(statement));
    }

    pub(super) fn statement(&mut self, statement: &'a Statement) {
        match &statement.kind {
            StatementKind::Sequence(statements) => {
                statements.iter().for_each(|statement| self.statement(statement))
            }
            StatementKind::Block(block) => self.block(block),
            StatementKind::Handled(inner, handler) => self.handled(inner, handler),
            StatementKind::Labelled(label, inner) => {
                self.code.fall_into(self.body.labels[label].0);
                let end = self.code.new_block();
                self.body.exits.insert(*label, (end, self.depth()));
                self.statement(inner);
                self.code.fall_into(end);
            }
            StatementKind::Locked(_, inner) if matches!(&inner.kind, StatementKind::Sequence(statements) if statements.is_empty()) =>
                {}
            StatementKind::Locked(region, inner) => {
                self.at(statement.span);
                let lock = self.enter_region(*region);
                self.inside(Cleanup::Region(lock), |this| this.statement(inner));
            }
            _ => {
                self.at(statement.span);
                self.scoped(|this| this.action(&statement.kind));
            }
        }
    }

    fn action(&mut self, action: &'a StatementKind) {
        match action {
            StatementKind::Assign(targets, value) => self.assignment(targets, value),
            StatementKind::Bind(variables, source) => self.binding(variables, source),
            StatementKind::Evaluate(expr) => match &expr.kind {
                ExprKind::Call(..) => _ = self.call(expr),
                _ if self.is_scalar(expr.mode) || expr.mode == crate::modes::ModeId::NOTHING => {
                    _ = self.parts(expr)
                }
                _ => _ = self.place(expr),
            },
            StatementKind::If(arms, otherwise) => self.if_action(arms, otherwise),
            StatementKind::Case(case) => self.case_action(case),
            StatementKind::Loop { iterations, condition, body } => {
                self.repetitive(iterations, condition.as_ref(), body)
            }
            StatementKind::Exit(label) => self.leave(self.body.exits[label]),
            StatementKind::Goto(label) => self.leave(self.body.labels[label]),
            StatementKind::Result(value) => self.result(value),
            StatementKind::Return => {
                self.body.ending.into_iter().for_each(|ending| self.leave((ending, Depth::default())))
            }
            StatementKind::Assert(condition) => {
                let truth = self.scalar(condition);
                self.require(Test::is_set(truth), Exception::ASSERTFAIL);
            }
            StatementKind::Cause(exception) => self.cause(*exception),
            StatementKind::Stop => {
                self.finish_process();
                self.code.service(Service::Terminate, Vec::new());
                self.code.terminate(Terminator::Unreachable);
            }
            StatementKind::Continue(event) => {
                let event = self.place(event);
                let words = self.code.far(event.address);
                self.service(Service::Continue, &words);
            }
            StatementKind::SendSignal { signal, data, to, priority } => {
                self.send_signal(*signal, data.as_ref(), to.as_deref(), Operand::word(*priority))
            }
            StatementKind::SendBuffer { buffer, value, priority } => {
                self.send_buffer(buffer, value, Operand::word(*priority))
            }
            StatementKind::Wait(wait) => self.wait(wait),
            StatementKind::Timing { kind, time, body, timeout } => self.timing(*kind, time, body, timeout),
            StatementKind::Text(transfer) => self.text_transfer(transfer),
            _ => {}
        }
    }

    fn assignment(&mut self, targets: &'a [Expr], value: &'a Expr) {
        let places: Vec<Place> = targets.iter().map(|target| self.place(target)).collect();
        self.body.target = Some(places[0]);
        if let [place] = places[..] {
            return self.store_from(place, value, self.is_window(&targets[0]));
        }
        let value = self.hold(value);
        places.into_iter().for_each(|place| self.put(place, &value));
    }

    fn binding(&mut self, variables: &[VariableId], source: &'a Expr) {
        let variable = &self.checked.variables[variables[0].0];
        if !self.is_indirect(variables[0]) {
            let place = self.variable(variables[0]);
            return self.store(place, source);
        }
        let mut place = self.place(source);
        if matches!(variable.role, Role::Value(_)) {
            let (from, room) =
                (self.aligned(place), rc3502_ir::Address::slot(self.code.slot(self.size(place.mode).max(1))));
            let bytes = self.bytes(from);
            self.copy(room, from.address, bytes);
            place = Place { address: room, ..from };
        }
        variables.iter().for_each(|&id| self.bind(id, place, variable.name.is_none()));
    }

    fn if_action(&mut self, arms: &'a [(Expr, Block)], otherwise: &'a Block) {
        let end = self.code.new_block();
        for (condition, block) in arms {
            self.at(condition.span);
            let next = self.unless(condition);
            self.block(block);
            self.code.terminate_into(Terminator::Jump(end.into()), next);
        }
        self.block(otherwise);
        self.code.fall_into(end);
    }

    fn case_action(&mut self, case: &'a Case<Block>) {
        let end = self.code.new_block();
        let starts = self.case_starts(case, Some(end));
        for (block, start) in
            case.alternatives.iter().map(|(_, block)| block).chain(&case.otherwise).zip(starts)
        {
            self.code.switch_to(start);
            self.block(block);
            self.code.terminate_into(Terminator::Jump(end.into()), end);
        }
    }
}

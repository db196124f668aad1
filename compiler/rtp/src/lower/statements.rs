//! Statements, and the clean-up on each way out of one.

use rc3502_ir::{Address, BinaryOp, BlockId, Condition, Fault, Op, Operand, Service, SwitchArm, Terminator};
use rc3502_lower::{Emit, Place, Test, Unwind};

use super::Lowering;
use super::messages::Held;
use super::variables::Part;
use crate::tree::{Counter, Expr, ExprKind, For, LabelId, Local, Statement, StatementKind};
use crate::types::TypeId;

/// A statement that the current one is inside.
#[derive(Clone, Copy)]
pub enum Enclosing {
    Loop {
        next: BlockId,
        exit: BlockId,
    },
    Lock(Held),
    Region {
        lock: Operand,
        is_certain: bool,
    },
    Channel {
        message: Operand,
    },
    /// A `WITH` statement whose object is a temporary on the stack.
    Temporary {
        mark: Operand,
    },
}

impl Enclosing {
    /// A loop's next iteration and its exit.
    fn as_loop(self) -> Option<(BlockId, BlockId)> {
        let Enclosing::Loop { next, exit } = self else { return None };
        Some((next, exit))
    }
}

impl Lowering<'_> {
    pub(super) fn statement(&mut self, statement: &Statement) {
        self.at(statement.span);
        self.statement_kind(statement);
    }

    /// Keeps the current line, as for the statements that establish a type inside an expression.
    pub(super) fn statement_kind(&mut self, statement: &Statement) {
        self.scoped(|lowering| lowering.execute(statement));
    }

    fn execute(&mut self, statement: &Statement) {
        match &statement.kind {
            StatementKind::Define(variable, value) => {
                let (scalar, to) = (self.scalar(value), self.value_type(self.variable(*variable).ty));
                let scalar = self.code.resize(scalar, self.value_type(value.ty), to);
                self.write_home((*variable, Part::Object), scalar);
            }
            StatementKind::Validate(ty) => self.validate(*ty),
            StatementKind::Declare { variables, initial } => self.declare(variables, initial.as_ref()),
            StatementKind::Sequence(statements) => {
                statements.iter().for_each(|statement| self.statement(statement))
            }
            StatementKind::Assign { target, value } => self.assignment(target, value),
            StatementKind::Exchange { left, right } => self.exchange(left, right),
            StatementKind::Call(call) => drop(self.scalar(call)),
            StatementKind::If { branches, otherwise } => self.if_statement(branches, otherwise.as_deref()),
            StatementKind::Case { selector, labels, arms, otherwise } => {
                self.case(selector, labels, arms, otherwise.as_deref())
            }
            StatementKind::For(repetition) => self.for_statement(repetition, statement),
            StatementKind::Loop { condition, body, until } => {
                self.loop_statement(condition.as_ref(), body, until.as_ref())
            }
            StatementKind::ExitLoop => self.leave_innermost(|enclosing| Some(enclosing.as_loop()?.1)),
            StatementKind::ContinueLoop => self.leave_innermost(|enclosing| Some(enclosing.as_loop()?.0)),
            StatementKind::Exit => self.leave(0, self.current.exit),
            StatementKind::Goto(label) => {
                let target = self.label(*label);
                self.code.jump(target);
            }
            StatementKind::Label(label) => {
                let block = self.label(*label);
                self.code.fall_into(block);
                self.payloads.forget_all();
            }
            StatementKind::With { object, local } => self.with(object, local),
            StatementKind::Lock(lock) => self.lock(lock),
            StatementKind::Region { variable, body } => self.region(variable, body),
            StatementKind::Channel { reference, body } => {
                let address = self.address(reference);
                let reference = self.code.offset_of(address);
                let message = self.code.service(Service::EnterChannel, vec![reference]);
                self.inside(Enclosing::Channel { message }, |lowering| lowering.statement(body));
            }
        }
    }

    fn label(&mut self, label: LabelId) -> BlockId {
        *self.current.labels.entry(label).or_insert_with(|| self.code.new_block())
    }

    fn assignment(&mut self, target: &Expr, value: &Expr) {
        if matches!(target.kind, ExprKind::Attribute(..)) {
            // The value comes first, since a call in it could send the message away.
            let (value, place) = (self.scalar(value), self.place(target));
            self.store(place, target.ty, value);
        } else if !self.update_set(target, value) {
            let place = self.place(target);
            self.assign(place, target.ty, value);
        }
    }

    fn if_statement(&mut self, branches: &[(Expr, Statement)], otherwise: Option<&Statement>) {
        let end = self.code.new_block();
        for (index, (condition, statement)) in branches.iter().enumerate() {
            let (then, next) = (self.code.new_block(), self.code.new_block());
            if index > 0 {
                self.at(condition.span);
            }
            self.branch(condition, then, next);
            self.code.switch_to(then);
            self.alternative(statement);
            self.code.terminate_into(Terminator::Jump(end.into()), next);
        }
        otherwise.into_iter().for_each(|statement| self.alternative(statement));
        self.code.fall_into(end);
    }

    fn case(
        &mut self,
        selector: &Expr,
        labels: &[(i64, i64, usize)],
        arms: &[Statement],
        otherwise: Option<&Statement>,
    ) {
        let (value, ty) = (self.scalar(selector), self.value_type(selector.ty));
        let blocks: Vec<BlockId> = arms.iter().map(|_| self.code.new_block()).collect();
        let (unmatched, end) = (self.code.new_block(), self.code.new_block());
        let (least, greatest) = ty.range();
        let arm = |&(low, high, index): &(i64, i64, usize)| SwitchArm {
            low: (low as i32).max(least),
            high: (high as i32).min(greatest),
            edge: blocks[index].into(),
        };
        let switch = labels.iter().map(arm).filter(|arm| arm.low <= arm.high).collect();
        self.code.terminate_into(
            Terminator::Switch { ty, value, arms: switch, otherwise: unmatched.into() },
            unmatched,
        );
        if otherwise.is_none() {
            self.code.fault(Fault::NoCase);
        }
        for (statement, block) in
            arms.iter().zip(blocks).chain(otherwise.map(|statement| (statement, unmatched)))
        {
            self.code.switch_to(block);
            self.alternative(statement);
            self.code.jump(end);
        }
        self.code.switch_to(end);
    }

    fn loop_statement(&mut self, condition: Option<&Expr>, body: &Statement, until: Option<&Expr>) {
        let [top, next, exit] = [(); 3].map(|()| self.code.new_block());
        self.code.fall_into(top);
        if let Some(condition) = condition {
            let start = self.code.new_block();
            self.branch(condition, start, exit);
            self.code.switch_to(start);
        }
        self.payloads.forget_all();
        self.inside(Enclosing::Loop { next, exit }, |lowering| lowering.alternative(body));
        self.code.fall_into(next);
        match until {
            Some(condition) => {
                self.at(condition.span);
                self.branch(condition, exit, top);
            }
            None => self.code.jump(top),
        }
        self.code.switch_to(exit);
    }

    fn for_statement(&mut self, repetition: &For, statement: &Statement) {
        let For { counter, start, stop, downward, body } = repetition;
        let (base, ty) = (start.ty, self.value_type(start.ty));
        let (count, existing) = match counter {
            Counter::Declared(variable) => {
                self.describe_local(*variable, statement.span);
                (self.home((*variable, Part::Object)), None)
            }
            Counter::Existing { object, checked } => {
                let size = self.types.size(base).unwrap_or(2) as u16;
                (Address::slot(self.code.slot(size)), Some((object, self.place(object), *checked)))
            }
        };
        let (count, first, last) = (Place::at(count), self.scalar(start), self.scalar(stop));
        let (runs, goes_on, step) = match downward {
            false => (Condition::LessOrEqual, Condition::Less, 1),
            true => (Condition::GreaterOrEqual, Condition::Greater, -1),
        };
        let [top, next, exit] = [(); 3].map(|()| self.code.new_block());
        self.code.unless_goto(Test::new(ty, first, runs, last), exit);
        self.store(count, base, first);
        if let Counter::Declared(variable) = counter {
            self.note_bound(*variable, true);
        }
        self.code.fall_into(top);
        if let Some((object, place, checked)) = existing {
            let value = self.load(count, base);
            self.count_in(object, place, value, base, checked);
        }
        self.payloads.forget_all();
        self.inside(Enclosing::Loop { next, exit }, |lowering| lowering.alternative(body));
        self.code.fall_into(next);
        let value = self.load(count, base);
        self.code.unless_goto(Test::new(ty, value, goes_on, last), exit);
        let value = self.code.binary(BinaryOp::Add, ty, value, step);
        self.store(count, base, value);
        self.code.terminate_into(Terminator::Jump(top.into()), exit);
        if let Counter::Declared(variable) = counter {
            self.note_bound(*variable, false);
        }
    }

    /// Gives the existing variable of a `FOR` statement its next value.
    fn count_in(&mut self, object: &Expr, place: Place, value: Operand, base: TypeId, checked: bool) {
        if checked && self.types.bounds(object.ty) != self.types.bounds(base) {
            self.check_bounds(value, self.value_type(base), object.ty, Fault::Range);
        }
        let value = self.code.resize(value, self.value_type(base), self.value_type(object.ty));
        let place = if matches!(object.kind, ExprKind::Attribute(..)) { self.place(object) } else { place };
        self.store(place, object.ty, value);
    }

    fn with(&mut self, object: &Expr, local: &Local) {
        let kept = self.code.temporaries_in_use();
        let address = self.address(object);
        if let Some(setup) = &local.retyping {
            let available = self.size_of(object.ty);
            self.overlay(setup, local, available, Fault::RetypeSize);
        }
        self.name_object(local, address);
        // The enclosing scope frees the temporary at the statement's end, but not on a jump.
        let mark = self.code.stack_mark(kept);
        self.current.enclosing.extend(mark.map(|mark| Enclosing::Temporary { mark }));
        self.statement(&local.body);
        self.note_bound(local.variable, false);
        self.current.enclosing.pop_if(|_| mark.is_some());
    }

    /// Establishes the type of a local name, and faults if it takes more than `available` bytes.
    pub(super) fn overlay(&mut self, setup: &[Statement], local: &Local, available: Operand, fault: Fault) {
        setup.iter().for_each(|statement| self.statement_kind(statement));
        let needed = self.size_of(self.variable(local.variable).ty);
        self.code.require(Test::word(needed, Condition::BelowOrEqual, available), fault);
    }

    pub(super) fn name_object(&mut self, local: &Local, address: Address) {
        self.current.aliases.insert(local.variable, address);
        let variable = self.variable(local.variable);
        if variable.name.is_some() || self.types.record(variable.ty).is_some() {
            // Only the debugger reads these.
            let [segment, offset] = self.code.far(address);
            self.write_home((local.variable, Part::Segment), segment);
            self.write_home((local.variable, Part::Offset), offset);
            let start = if variable.name.is_some() { variable.span } else { local.body.span };
            self.describe_local(local.variable, start.to(local.body.span));
            self.note_bound(local.variable, true);
        }
    }

    fn region(&mut self, variable: &Expr, body: &Statement) {
        self.place(variable);
        let shared = variable.variable().expect("a region belongs to a whole variable");
        let lock = self.read_home((shared, Part::Lock));
        let is_certain = self.variable(shared).owner.is_some_and(|owner| self.programs.contains_key(&owner))
            && !self.variable(shared).may_be_absent;
        self.region_service(Service::EnterRegion, lock, is_certain);
        self.inside(Enclosing::Region { lock, is_certain }, |lowering| lowering.statement(body));
    }

    fn region_service(&mut self, service: Service, lock: Operand, is_certain: bool) {
        self.when(Test::is_set(if is_certain { 1.into() } else { lock }), |lowering| {
            lowering.code.service(service, vec![lock]);
        });
    }
}

impl Unwind for Lowering<'_> {
    type Enclosing = Enclosing;

    fn enclosing(&mut self) -> &mut Vec<Enclosing> {
        &mut self.current.enclosing
    }

    fn clean_up(&mut self, enclosing: Enclosing) {
        match enclosing {
            Enclosing::Loop { .. } => {}
            Enclosing::Lock(held) => self.unlock(held),
            Enclosing::Region { lock, is_certain } => {
                self.region_service(Service::LeaveRegion, lock, is_certain)
            }
            Enclosing::Channel { message } => drop(self.code.service(Service::LeaveChannel, vec![message])),
            Enclosing::Temporary { mark } => self.code.effect(Op::StackRelease { mark }),
        }
    }
}

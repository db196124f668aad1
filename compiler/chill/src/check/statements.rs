//! Blocks, modulions, handlers and the sequential actions.

use rc3502_source::{Diagnostic, Span};
use rustc_hash::FxHashSet;

use super::Checker;
use super::reaches::{Meaning, ReachId};
use crate::builtin::Builtin;
use crate::modes::Relation;
use crate::syntax::ast::{self, Name, Operator, StatementKind as Written};
use crate::tree::{Block, Class, Expr, ExprKind, Handler, LabelId, RoutineKind, Statement, StatementKind};

const NOTHING: StatementKind = StatementKind::Sequence(Vec::new());

pub(super) fn extent_of(statements: &[ast::Statement]) -> Span {
    statements.first().zip(statements.last()).map_or(Span::NONE, |(first, last)| first.span.to(last.span))
}

impl<'a> Checker<'a> {
    pub(super) fn block(&mut self, statements: &'a [ast::Statement]) -> Block {
        let reach = self.new_block(extent_of(statements));
        self.block_in(reach, statements, None)
    }

    /// Checks a block whose reach has been made. A handler that is appended to a group sees the group's names.
    pub(super) fn block_in(
        &mut self,
        reach: ReachId,
        statements: &'a [ast::Statement],
        handler: Option<&'a ast::Handler>,
    ) -> Block {
        self.within(reach, |this| {
            this.collect(statements);
            this.bind(reach);
            let body = this.body(statements, extent_of(statements));
            let statements = vec![this.handled(body, handler)];
            Block { statements, ..std::mem::take(this.block_contents()) }
        })
    }

    fn body(&mut self, written: &'a [ast::Statement], span: Span) -> Statement {
        self.check_interfaces(self.reach);
        let mut statements = Vec::new();
        for statement in written {
            let names: Vec<Name> = match &statement.kind {
                Written::Modes { definitions, .. } => {
                    definitions.iter().flat_map(|(names, _)| names).copied().collect()
                }
                Written::Synonyms(synonyms) => {
                    synonyms.iter().flat_map(|synonym| &synonym.names).copied().collect()
                }
                Written::Signals(signals) => signals.iter().map(|signal| signal.name).collect(),
                _ => Vec::new(),
            };
            names.into_iter().for_each(|name| _ = self.defined_meaning(name));
            match &statement.kind {
                Written::Declare(declarations) => statements
                    .extend(declarations.iter().filter_map(|declaration| self.declaration(declaration))),
                Written::Routine(routine) => self.routine_definition(routine),
                Written::Modes { .. }
                | Written::Synonyms(_)
                | Written::Signals(_)
                | Written::Grant(_)
                | Written::Seize(_)
                | Written::Broken(_) => {}
                _ => statements.push(self.labelled(statement)),
            }
            if self.resolving == 0 {
                self.settle_modes();
            }
        }
        Statement { kind: StatementKind::Sequence(statements), span }
    }

    fn labelled(&mut self, written: &'a ast::Statement) -> Statement {
        let name = written.label.filter(|name| self.defined.contains_key(&(self.reach, name.span)));
        let Some(Meaning::Label(label, _)) = name.map(|name| self.defined_meaning(name)) else {
            return self.statement(written);
        };
        let is_bracketed = match &written.kind {
            Written::If(..)
            | Written::Case(_)
            | Written::Loop { .. }
            | Written::With(..)
            | Written::Block(_)
            | Written::Timing { .. }
            | Written::Modulion(_) => true,
            Written::Receive { short, .. } | Written::Delay { short, .. } => !short,
            _ => false,
        };
        self.open_labels.push((label, is_bracketed));
        let inner = Box::new(self.statement(written));
        self.open_labels.pop();
        Statement { kind: StatementKind::Labelled(label, inner), span: written.span }
    }

    fn statement(&mut self, written: &'a ast::Statement) -> Statement {
        let (span, handler) = (written.span, written.handler.as_ref());
        match &written.kind {
            Written::Modulion(modulion) => self.modulion(modulion, handler, span),
            Written::Block(statements) => {
                let reach = self.new_block(span);
                Statement { kind: StatementKind::Block(self.block_in(reach, statements, handler)), span }
            }
            _ => {
                let kind = self.action(written);
                self.handled(Statement { kind, span }, handler)
            }
        }
    }

    fn modulion(
        &mut self,
        modulion: &'a ast::Modulion,
        handler: Option<&'a ast::Handler>,
        span: Span,
    ) -> Statement {
        for context in &modulion.contexts {
            self.modulion(context, None, span);
        }
        self.within(self.modulion_reaches[&std::ptr::from_ref(modulion)], |this| {
            let body = this.body(&modulion.body, span);
            let statement = this.handled(body, handler);
            match this.here().region {
                _ if this.here().is_quasi => Statement { kind: NOTHING, span },
                Some(region) if modulion.is_region => {
                    Statement { kind: StatementKind::Locked(region, Box::new(statement)), span }
                }
                _ => statement,
            }
        })
    }

    pub(super) fn handled(&mut self, statement: Statement, handler: Option<&'a ast::Handler>) -> Statement {
        let Some(written) = handler else { return statement };
        let (mut seen, span) = (FxHashSet::default(), statement.span);
        let alternatives = written
            .alternatives
            .iter()
            .map(|(names, body)| (self.exception_list(names, &mut seen), self.block(body)))
            .collect();
        let handler =
            Handler { alternatives, otherwise: written.otherwise.as_ref().map(|body| self.block(body)) };
        Statement { kind: StatementKind::Handled(Box::new(statement), handler), span }
    }

    fn action(&mut self, written: &'a ast::Statement) -> StatementKind {
        let span = written.span;
        match &written.kind {
            Written::Assign { targets, operator, value } => self.assignment(targets, *operator, value),
            Written::Call(call) => self.call_action(call),
            Written::If(arms, otherwise) => {
                let arms = arms
                    .iter()
                    .map(|(condition, body)| (self.condition(condition), self.block(body)))
                    .collect();
                StatementKind::If(arms, self.block(otherwise))
            }
            Written::Case(case) => {
                StatementKind::Case(Box::new(self.case(case, |this, body| this.block(body))))
            }
            Written::Loop { iterations, condition, body } => {
                self.repetitive(iterations, condition.as_ref(), body, span)
            }
            Written::With(controls, body) => self.with_action(controls, body, span),
            Written::Exit(name) => self.jump_target(*name, true).map_or(NOTHING, StatementKind::Exit),
            Written::Goto(name) => self.jump_target(*name, false).map_or(NOTHING, StatementKind::Goto),
            Written::Return(_) | Written::Result(_) if self.routine().kind == RoutineKind::Process => {
                self.report(
                    Diagnostic::error(span, "this stands in no procedure")
                        .hint("`STOP` ends a process, and `EXIT` leaves a module"),
                );
                NOTHING
            }
            Written::Return(None) => StatementKind::Return,
            Written::Return(Some(result)) => StatementKind::Sequence(
                [StatementKind::Result(self.result(result)), StatementKind::Return]
                    .map(|kind| Statement { kind, span })
                    .into(),
            ),
            Written::Result(result) => StatementKind::Result(self.result(result)),
            Written::Assert(condition) => StatementKind::Assert(self.condition(condition)),
            Written::Cause(name) => StatementKind::Cause(self.exception(*name)),
            Written::Stop => StatementKind::Stop,
            Written::Continue(event) => StatementKind::Continue(self.event(event)),
            Written::Delay { instance, priority, alternatives, .. } => {
                self.delay(instance.as_ref(), priority.as_ref(), alternatives)
            }
            Written::Send { what, to, priority } => {
                self.send(what, to.as_ref(), priority.as_ref()).unwrap_or(NOTHING)
            }
            Written::Receive { instance, alternatives, otherwise, short } => {
                self.receive(instance.as_ref(), alternatives, otherwise.as_deref(), *short)
            }
            Written::Timing { kind, time, body, timeout } => self.timing(*kind, time, body, timeout),
            _ => NOTHING,
        }
    }

    fn call_action(&mut self, call: &'a ast::Expr) -> StatementKind {
        if let ast::ExprKind::Apply(of, arguments) = &call.kind
            && let ast::ExprKind::Name(name) = of.kind
        {
            match self.lookup(name) {
                Some(Meaning::Builtin(builtin @ (Builtin::ReadText | Builtin::WriteText))) => {
                    return self
                        .text_transfer(builtin, arguments, call.span)
                        .map_or(NOTHING, |transfer| StatementKind::Text(Box::new(transfer)));
                }
                Some(Meaning::Builtin(_)) => return StatementKind::Evaluate(self.expression(call, None)),
                _ => {}
            }
        }
        let expr = self.expression(call, None);
        if !self.is_broken(&expr) && !matches!(expr.kind, ExprKind::Call(..) | ExprKind::Start { .. }) {
            self.error(call.span, format!("this is {}, and no action", self.describe_class(&expr)));
        }
        StatementKind::Evaluate(expr)
    }

    fn assignment(
        &mut self,
        written: &'a [ast::Expr],
        operator: Option<(Operator, Span)>,
        value: &'a ast::Expr,
    ) -> StatementKind {
        if let ([target], None) = (written, operator)
            && let Some(shortening) = self.shortening(target, value)
        {
            return StatementKind::Evaluate(shortening);
        }
        let targets: Vec<Expr> = written.iter().map(|target| self.target(target)).collect();
        let mode = targets[0].mode;
        for other in targets[1..]
            .iter()
            .filter(|other| !self.modes.are(Relation::Equivalent, mode, other.mode))
            .collect::<Vec<_>>()
        {
            let error = Diagnostic::error(
                other.span,
                format!(
                    "the locations of one assignment must have equivalent modes, but this has `{}`",
                    self.describe(other.mode)
                ),
            );
            self.report(error.related(targets[0].span, format!("and this `{}`", self.describe(mode))));
        }
        let value = match operator {
            Some((operator, at)) => {
                let current = Expr::new(ExprKind::Target, mode, Class::Value, targets[0].span);
                self.second_operand(operator, at, current, value, false)
            }
            None => self.value_or_undefined(value, Some(mode)),
        };
        self.assigned(targets, value)
    }

    pub(super) fn assigned(&mut self, targets: Vec<Expr>, value: Expr) -> StatementKind {
        let value = self.coerce(value, targets[0].mode);
        targets.iter().for_each(|target| self.require_safe(&value, target.regional));
        StatementKind::Assign(targets, value)
    }

    fn jump_target(&mut self, name: Name, is_exit: bool) -> Option<LabelId> {
        // `EXIT` goes by the name string, so it reaches out of modules without a `SEIZE`.
        let mut around =
            std::iter::successors(Some(self.reach), |reach| self.reaches[reach.0].parent).filter(|_| is_exit);
        let surrounding = around.find(|reach| {
            let link = self.reaches[reach.0].links.get(&name.symbol);
            link.is_some_and(|link| matches!(self.definitions[link.definition().0].state, super::reaches::State::Resolved(Meaning::Label(label, _)) if self.open_labels.iter().any(|open| open.0 == label)))
        });
        let (label, routine) = match self.within(surrounding.unwrap_or(self.reach), |this| this.meaning(name))
        {
            Meaning::Label(label, routine) => (label, routine),
            other => {
                self.misused(name, &other, "a label");
                return None;
            }
        };
        let (text, open) = (self.text(name.span), self.open_labels.iter().find(|open| open.0 == label));
        let error = match open {
            _ if routine != self.routine_id() => {
                Diagnostic::error(name.span, "a jump cannot leave a procedure or a process")
                    .hint("`CAUSE` an exception, and handle it there")
            }
            None if is_exit => Diagnostic::error(
                name.span,
                format!("this does not stand inside `{text}`, so it cannot leave that"),
            ),
            Some((_, false)) if is_exit => {
                Diagnostic::error(name.span, format!("`{text}` labels no bracketed action or module"))
            }
            _ => return Some(label),
        };
        self.report(error);
        None
    }
}

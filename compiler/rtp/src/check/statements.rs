//! Statements (manual chapter 5), but for jumps and those that open a scope.

use rc3502_source::{Diagnostic, Span};

use super::Checker;
use super::objects::Usage;
use super::scope::Entity;
use crate::syntax::ast;
use crate::tree::{Expr, Statement, StatementKind};
use crate::types::{Shielded, Traits, TypeId};

impl Checker<'_> {
    pub(super) fn statements(&mut self, statements: &[ast::Statement]) -> Vec<Statement> {
        statements.iter().map(|statement| self.statement(statement)).collect()
    }

    fn sequence(&mut self, statements: &[ast::Statement], span: Span) -> Statement {
        Statement { kind: StatementKind::Sequence(self.statements(statements)), span }
    }

    pub(super) fn statement(&mut self, statement: &ast::Statement) -> Statement {
        use ast::StatementKind as Ast;
        let span = statement.span;
        self.expression.operations = 0;
        let depth = self.block.jumps.enter(statement);
        let kind = match &statement.kind {
            Ast::Empty | Ast::Error => return Statement::empty(span),
            Ast::Compound(statements) => return self.sequence(statements, span),
            Ast::Assign { target, value } => self.assignment(target, value),
            Ast::Exchange { left, right } => self.exchange(left, right),
            Ast::Call(object) => self.call_statement(object),
            Ast::If { branches, otherwise } => {
                let mut branch = |branch: &ast::Branch| {
                    (self.next_condition(&branch.condition), self.statement(&branch.statement))
                };
                let branches = branches.iter().map(&mut branch).collect();
                StatementKind::If {
                    branches,
                    otherwise: otherwise.as_ref().map(|otherwise| Box::new(self.statement(otherwise))),
                }
            }
            Ast::Case { selector, arms, otherwise } => self.case(selector, arms, otherwise.as_deref(), span),
            Ast::For(repetition) => self.for_statement(repetition, span),
            Ast::Loop(body) => {
                let body = Box::new(self.in_loop(|checker| checker.sequence(body, span)));
                StatementKind::Loop { condition: None, body, until: None }
            }
            Ast::While { condition, body } => {
                let condition = Some(self.condition(condition));
                StatementKind::Loop {
                    condition,
                    body: Box::new(self.in_loop(|checker| checker.statement(body))),
                    until: None,
                }
            }
            Ast::Repeat { body, condition } => {
                let body = Box::new(self.in_loop(|checker| checker.sequence(body, span)));
                StatementKind::Loop { condition: None, body, until: Some(self.next_condition(condition)) }
            }
            Ast::ExitLoop => self.loop_jump(StatementKind::ExitLoop, "EXITLOOP", span),
            Ast::ContinueLoop => self.loop_jump(StatementKind::ContinueLoop, "CONTINUELOOP", span),
            Ast::Exit => StatementKind::Exit,
            Ast::Goto(label) => self.goto(*label),
            Ast::Labelled { label, statement } => self.labelled(*label, statement),
            Ast::With { object, local, body } => self.with(object, local.as_ref(), body),
            Ast::Lock { area, object, local, body } => self.lock(*area, object, local, body),
            Ast::Region { object, body } => self.region(object, body),
            Ast::Channel { object, body } => self.channel(object, body),
        };
        self.block.jumps.leave(depth);
        Statement { kind, span }
    }

    fn next_condition(&mut self, condition: &ast::Expr) -> Expr {
        self.expression.operations = 0;
        self.condition(condition)
    }

    fn assignment(&mut self, target: &ast::Object, value: &ast::Expr) -> StatementKind {
        let target = self.assignment_target(target);
        let mut ty = if self.require_variable(&target, "assigned to") { target.ty } else { TypeId::ERROR };
        if let Some(component) = self.component_with(ty, Traits::SHIELDED) {
            let message = format!("a variable {} cannot be assigned to", self.of_or_with(ty, component));
            let diagnostic =
                Diagnostic::error(target.span, message).note("values of shielded types cannot be copied");
            let can_move = !self.types.has(ty, Traits::MADE.or(Traits::CHAIN));
            ty = self.fail_type(if can_move {
                diagnostic.hint("exchange the two with `:=:`")
            } else {
                diagnostic
            });
        }
        if ty == TypeId::ERROR {
            self.skip_arguments(std::slice::from_ref(value));
            return StatementKind::Sequence(Vec::new());
        }
        let value = self.value(value);
        let value = self.try_assignable(value, ty).unwrap_or_else(|value| {
            let message =
                format!("this value cannot be assigned to {}", self.quote(target.span, "the variable"));
            let declared = target.variable().map_or(Span::NONE, |variable| self.variable(variable).span);
            let diagnostic = self.mismatch(&value, ty, &message).related(declared, "declared here");
            self.fail(diagnostic)
        });
        StatementKind::Assign { target, value }
    }

    fn assignment_target(&mut self, target: &ast::Object) -> Expr {
        let name = self.spelling(target.name);
        self.sight(target.name);
        match self.find(target.name.symbol) {
            Some((Entity::Routine(routine), declared))
                if !self.can_name_result(routine)
                    && self.routines[routine.index()].signature.result.is_some() =>
            {
                self.fail(
                    Diagnostic::error(
                        target.name.span,
                        format!("the result of `{name}` can be assigned only in its own action part"),
                    )
                    .related(declared, "declared here")
                    .note("not even an inner routine can assign it"),
                )
            }
            Some((entity @ (Entity::Constant(_) | Entity::Predefined(_)), declared)) => {
                self.misused(target.name, &entity, declared, "a variable");
                Expr::error(target.span)
            }
            _ => {
                let object = self.object(target, Usage::Variable);
                self.refuse_header(object)
            }
        }
    }

    fn exchange(&mut self, left: &ast::Object, right: &ast::Object) -> StatementKind {
        let (left, right) = (self.object(left, Usage::Variable), self.object(right, Usage::Variable));
        let nothing = StatementKind::Sequence(Vec::new());
        if !self.require_variable(&left, "exchanged") | !self.require_variable(&right, "exchanged") {
            return nothing;
        }
        let ty = left.ty;
        self.expression.moves += usize::from(self.types.has(ty, Traits::REFERENCE));
        let is_handle = matches!(self.types.shielded(ty), Some(Shielded::Reference | Shielded::Process));
        let diagnostic = if let Some(component) = self.component_with(ty, Traits::MADE.or(Traits::CHAIN)) {
            Diagnostic::error(
                left.span,
                format!("a variable {} cannot be exchanged", self.of_or_with(ty, component)),
            )
        } else if self.rules().exchange_only_handles && !is_handle {
            Diagnostic::error(left.span, "in this dialect only references and shadows can be exchanged")
        } else if let Some(equalities) = self.types.same(ty, right.ty) {
            return StatementKind::Exchange { right: self.conformed(right, ty, equalities), left };
        } else {
            self.mismatch(&right, ty, "the two variables of an exchange must be of the same type")
                .related(left.span, format!("this is of type {}", self.describe(ty)))
        };
        self.report(diagnostic);
        nothing
    }

    fn call_statement(&mut self, object: &ast::Object) -> StatementKind {
        let call = self.object(object, Usage::Value);
        if call.ty != TypeId::NOTHING && !call.is_error() {
            let name = self.spelling(object.name);
            self.report(match self.find(object.name.symbol) {
                Some((Entity::Routine(_) | Entity::Predefined(_), declared)) => Diagnostic::error(
                    call.span,
                    format!("`{name}` is a function, and its result must be used"),
                )
                .related(declared, "declared here")
                .hint("assign the result to a variable, or test it"),
                _ if self.types.has(call.ty, Traits::PROGRAM) && self.types.is_scalar(call.ty) => {
                    Diagnostic::error(call.span, "a program cannot be called")
                        .hint("start it as a process with `create`")
                }
                other => Diagnostic::error(
                    call.span,
                    format!("{} is not a statement", self.quote(call.span, "this")),
                )
                .label("expected a procedure, or `:=` after this")
                .related(other.map_or(Span::NONE, |(_, declared)| declared), "declared here"),
            });
        }
        StatementKind::Call(call)
    }

    fn case(
        &mut self,
        selector: &ast::Expr,
        arms: &[ast::Arm],
        otherwise: Option<&[ast::Statement]>,
        span: Span,
    ) -> StatementKind {
        let mut selector = self.value(selector);
        if self.common_ordinal(&selector, &selector, "the selecting expression").is_none() {
            selector = Expr::error(selector.span);
        }
        let (mut labels, mut statements) = (Vec::new(), Vec::new());
        for (index, arm) in arms.iter().enumerate() {
            for label in &arm.labels {
                let low = self.case_label(&label.low, &selector);
                let high = label.high.as_ref().map_or(low, |high| self.case_label(high, &selector));
                let span = label.low.span.to(label.high.as_ref().unwrap_or(&label.low).span);
                labels.extend(
                    low.zip(high)
                        .filter(|(low, high)| low <= high)
                        .map(|(low, high)| (low, high, index, span)),
                );
            }
            statements.push(self.statement(&arm.statement));
        }
        labels.sort_unstable();
        let mut furthest: Option<(i64, Span)> = None;
        for &(low, high, _, span) in &labels {
            if let Some((_, other)) = furthest.filter(|&(reach, _)| low <= reach) {
                let message =
                    format!("the case label {} occurs twice", self.types.describe_value(low, selector.ty));
                self.report(
                    Diagnostic::error(span.max(other), message).related(span.min(other), "first here"),
                );
            }
            furthest = furthest.max(Some((high, span)));
        }
        let otherwise = otherwise.map(|statements| Box::new(self.sequence(statements, span)));
        let labels = labels.into_iter().map(|(low, high, index, _)| (low, high, index)).collect();
        StatementKind::Case { selector, labels, arms: statements, otherwise }
    }

    fn case_label(&mut self, label: &ast::Expr, selector: &Expr) -> Option<i64> {
        let label = self.value(label);
        let label = self.require_constant(label, "a case label");
        self.common_ordinal(selector, &label, "a case label and the selecting expression")?;
        label.constant()
    }
}

//! Statements and labels.

use rc3502_source::{Diagnostic, Span};

use super::expressions::Want;
use super::scope::Meaning;
use super::{Checker, ReadOnly};
use crate::syntax::Checks;
use crate::syntax::ast::{self, Name};
use crate::tree::{Arm, Expr, ExprKind, For, Label, LabelId, Loop, Statement, StatementKind, Storage};
use crate::types::TypeId;

/// Every name within them is looked for in each.
const MAX_OPEN_RECORDS: usize = 250;

pub struct OpenLoop {
    labels: Vec<LabelId>,
    next: LabelId,
    exit: LabelId,
}

pub struct LabelUse {
    name: Name,
    placed: Option<Span>,
    first_jump: Option<Span>,
}

impl Checker<'_, '_> {
    pub(super) fn new_label(&mut self) -> LabelId {
        self.tree.labels.push(Label { owner: self.current(), is_distant: false });
        LabelId::at(self.tree.labels.len() - 1)
    }

    pub(super) fn declare_label(&mut self, name: Name) -> LabelId {
        let id = self.new_label();
        self.labels.insert(id, LabelUse { name, placed: None, first_jump: None });
        self.declare(name, Meaning::Label(id));
        id
    }

    /// A label that is not declared is taken to be one of this block.
    fn label(&mut self, name: Name, is_placed: bool) -> Option<LabelId> {
        match self.scopes.find(name.symbol).map(|entry| (entry.meaning.clone(), entry.depth)) {
            Some((Meaning::Label(id), _))
                if !is_placed || self.tree.labels[id.index()].owner == self.current() =>
            {
                self.mention(name, &Meaning::Label(id), self.labels[&id].name.span);
                Some(id)
            }
            Some((other, depth)) if depth == self.scopes.depth() && !matches!(other, Meaning::Unknown) => {
                self.misused(name, &other, "a label");
                None
            }
            _ => {
                let warning = Diagnostic::warning(
                    name.span,
                    format!("the label `{}` is not declared in this block", self.spelt(name)),
                );
                self.warn(warning.hint(format!("add `LABEL {};`", self.spelt(name))));
                Some(self.declare_label(name))
            }
        }
    }

    /// At the end of a block.
    pub(super) fn check_labels(&mut self, is_damaged: bool) {
        let label = |(_, entry): (_, &super::scope::Entry)| {
            if let Meaning::Label(id) = entry.meaning { Some(id) } else { None }
        };
        for id in self.scopes.here().filter_map(label).collect::<Vec<_>>() {
            let (&LabelUse { name, placed: None, first_jump }, false) = (&self.labels[&id], is_damaged)
            else {
                continue;
            };
            let message = format!("no statement has the label `{}`", self.spelt(name));
            match first_jump {
                None => self.warn(Diagnostic::warning(name.span, message)),
                Some(jump) if jump == name.span => self.error(Diagnostic::error(jump, message)),
                Some(jump) => {
                    self.error(Diagnostic::error(jump, message).related(name.span, "it is declared here"))
                }
            }
        }
    }

    pub(super) fn statements(&mut self, statements: &[ast::Statement], out: &mut Vec<Statement>) {
        for statement in statements {
            self.statement(statement, out);
        }
    }

    fn nested(&mut self, statements: &[ast::Statement]) -> Vec<Statement> {
        let mut out = Vec::new();
        self.statements(statements, &mut out);
        out
    }

    fn statement(&mut self, statement: &ast::Statement, out: &mut Vec<Statement>) {
        use ast::StatementKind as Source;
        use std::slice::from_ref;
        let labels = self.place_labels(&statement.labels, out);
        let kind = match &statement.kind {
            Source::Empty => None,
            Source::Compound(statements) => return self.statements(statements, out),
            Source::With(records, body) => return self.with(records, body, statement.span, out),
            Source::Assignment(target, value) => {
                let (target, checks, value) = (self.target(target), value.checks, self.expression(value));
                let value = self.convert(value, target.ty, checks);
                Some(StatementKind::Assign(target, value))
            }
            Source::Call(call) => return self.procedure_statement(call, statement.span, out),
            Source::If { arms, otherwise } => Some(StatementKind::If {
                arms: arms
                    .iter()
                    .map(|(condition, then)| (self.condition(condition), self.nested(from_ref(then))))
                    .collect(),
                otherwise: otherwise
                    .as_ref()
                    .map_or(Vec::new(), |otherwise| self.nested(from_ref(otherwise))),
            }),
            Source::Case { index, arms, otherwise } => Some(self.case(index, arms, otherwise.as_deref())),
            Source::While(condition, body) => {
                Some(StatementKind::While(self.condition(condition), self.loop_body(from_ref(body), labels)))
            }
            Source::Repeat(body, condition) => {
                Some(StatementKind::Repeat(self.loop_body(body, labels), self.condition(condition)))
            }
            Source::For(source) => Some(self.for_statement(source, labels, statement.span)),
            Source::Goto(name) => self.goto(*name),
            Source::Break(name) => {
                self.enclosing_loop(*name, statement.span).map(|found| StatementKind::Goto(found.exit))
            }
            Source::Cycle(name) => {
                self.enclosing_loop(*name, statement.span).map(|found| StatementKind::Goto(found.next))
            }
            Source::Return => Some(StatementKind::Return),
        };
        out.extend(kind.map(|kind| kind.at(statement.span)));
    }

    fn place_labels(&mut self, names: &[Name], out: &mut Vec<Statement>) -> Vec<LabelId> {
        let mut labels = Vec::new();
        for &name in names {
            let Some(id) = self.label(name, true) else { continue };
            if let Some(first) = self.labels.get_mut(&id).and_then(|label| label.placed.replace(name.span)) {
                let error = Diagnostic::error(
                    name.span,
                    format!("two statements have the label `{}`", self.spelt(name)),
                );
                self.error(error.related(first, "the first"));
            }
            out.push(StatementKind::Label(id).at(name.span));
            labels.push(id);
        }
        labels
    }

    fn goto(&mut self, name: Name) -> Option<StatementKind> {
        let (id, current) = (self.label(name, false)?, self.current());
        self.labels.get_mut(&id)?.first_jump.get_or_insert(name.span);
        let label = &mut self.tree.labels[id.index()];
        if label.owner != current {
            label.is_distant = true;
            self.routine_mut(current).jumps_out = true;
        }
        Some(StatementKind::Goto(id))
    }

    fn enclosing_loop(&mut self, name: Option<Name>, span: Span) -> Option<&OpenLoop> {
        let label = match name {
            Some(name) => Some(self.label(name, false)?),
            None => None,
        };
        let position =
            self.loops.iter().rposition(|found| label.is_none_or(|label| found.labels.contains(&label)));
        if position.is_none() {
            let message = name.map_or("this is not within a loop".to_owned(), |name| {
                format!("no loop around this has the label `{}`", self.spelt(name))
            });
            self.error(Diagnostic::error(span, message));
        }
        self.loops.get(position?)
    }

    fn procedure_statement(&mut self, call: &ast::Expr, span: Span, out: &mut Vec<Statement>) {
        let value = self.designator(call, Want::Value);
        match value.kind {
            _ if value.is_error() => {}
            ExprKind::After(statements, last) if value.ty == TypeId::NOTHING => {
                out.extend(statements);
                out.extend((last.ty == TypeId::NOTHING).then(|| StatementKind::Evaluate(*last).at(span)));
            }
            _ if value.ty == TypeId::NOTHING => out.push(StatementKind::Evaluate(value).at(span)),
            _ if value.is_variable() || value.is_constant() => {
                self.error(
                    Diagnostic::error(span, "this is not a statement")
                        .hint("an assignment needs `:=` and a value"),
                );
            }
            _ => self.error(
                Diagnostic::error(span, "a function cannot be called as a statement")
                    .hint("`EVAL(...)` drops its result"),
            ),
        }
    }

    fn condition(&mut self, expr: &ast::Expr) -> Expr {
        let value = self.expression(expr);
        self.convert(value, TypeId::BOOLEAN, Checks::NONE)
    }

    fn loop_body(&mut self, statements: &[ast::Statement], labels: Vec<LabelId>) -> Loop {
        let (next, exit) = (self.new_label(), self.new_label());
        self.loops.push(OpenLoop { labels, next, exit });
        let statements = self.nested(statements);
        self.loops.pop();
        Loop { statements, next, exit }
    }

    fn case(
        &mut self,
        index: &ast::Expr,
        arms: &[(Vec<ast::Element>, ast::Statement)],
        otherwise: Option<&[ast::Statement]>,
    ) -> StatementKind {
        let value = self.expression(index);
        let ty = self
            .demand_ordinal(&value, "the index of a `CASE`")
            .map_or(TypeId::ERROR, |ordinal| ordinal.host);
        let values = self.case_constants(&arms.iter().map(|arm| &arm.0[..]).collect::<Vec<_>>(), ty);
        let arm = |(values, (_, statement)): (_, &(_, ast::Statement))| Arm {
            values,
            statements: self.nested(std::slice::from_ref(statement)),
        };
        let arms = values.into_iter().zip(arms).map(arm).collect();
        let otherwise = otherwise.map(|statements| self.nested(statements));
        StatementKind::Case {
            index: value,
            arms,
            otherwise: otherwise.or_else(|| (!index.checks.has(Checks::RANGE)).then(Vec::new)),
        }
    }

    fn for_statement(&mut self, source: &ast::For, labels: Vec<LabelId>, span: Span) -> StatementKind {
        let (name, first, last) =
            (source.variable, self.expression(&source.first), self.expression(&source.last));
        if source.declares {
            // A constant goes with the other limit, which may be a WORD.
            let leader = if first.is_constant() && first.ty == TypeId::INTEGER { &last } else { &first };
            let ty = self
                .demand_ordinal(leader, "a control variable")
                .map_or(TypeId::ERROR, |ordinal| ordinal.host);
            let (id, owner) =
                (self.add_variable(Some(name.symbol), name.span, ty, Storage::Local), self.current());
            self.variable_mut(id).scope = Some(span);
            self.routine_mut(owner).variables.push(id);
            self.scopes.enter();
            self.declare(name, Meaning::Variable(id));
        }
        let variable = self.control_variable(name).checked(source.last.checks);
        let host = self.types().host(variable.ty);
        let [first, last] = [first, last].map(|limit| self.convert_to_host(limit, host));
        let control = if let ExprKind::Variable(id) = variable.kind { Some(id) } else { None };
        self.read_only.extend(control.map(|id| (id, ReadOnly::Control(name.span))));
        let body = self.loop_body(std::slice::from_ref(&source.body), labels);
        if let Some(id) = control {
            self.read_only.remove(&id);
        }
        if source.declares {
            // A label that was not declared belongs to the block.
            for (symbol, entry) in self.scopes.leave_to(self.scopes.depth() - 1) {
                if matches!(entry.meaning, Meaning::Label(_)) {
                    self.scopes.add(symbol, entry.meaning, entry.span);
                }
            }
        }
        StatementKind::For(Box::new(For { variable, first, last, is_downward: source.is_downward, body }))
    }

    fn control_variable(&mut self, name: Name) -> Expr {
        let id = match self.resolve(name) {
            Meaning::Variable(id) => id,
            other => return self.misused(name, &other, "a whole variable"),
        };
        let value = self.variable_expression(id, name.span);
        let value = self.changeable(value);
        let variable = self.variable(id);
        let is_fit = match variable.storage {
            Storage::Local => variable.owner == self.current(),
            _ => !matches!(
                variable.storage,
                Storage::Indirect { .. } | Storage::Absolute { segment: Some(_), .. }
            ),
        };
        if !is_fit && !value.is_error() {
            let error = Diagnostic::error(
                name.span,
                "a control variable must be static, or local to this very routine",
            );
            return self.fail(
                error
                    .related(variable.span, "it is declared here")
                    .hint("`FOR VAR` declares one for the loop"),
            );
        }
        self.demand_ordinal(&value, "a control variable").map_or(Expr::error(name.span), |_| value)
    }

    fn with(&mut self, records: &[ast::Expr], body: &ast::Statement, span: Span, out: &mut Vec<Statement>) {
        let around = self.scopes.records.len();
        if around + records.len() > MAX_OPEN_RECORDS {
            return self.error(Diagnostic::error(
                records[0].span,
                format!("`WITH` has more than {MAX_OPEN_RECORDS} records open here"),
            ));
        }
        for record in records {
            let mut record = self.operand(record, Want::Address);
            if !record.is_error()
                && self.types().record(record.ty).is_none()
                && self.types().file(record.ty).is_none()
            {
                let error = Diagnostic::error(
                    record.span,
                    format!("`WITH` needs a record, but this is `{}`", self.describe(record.ty)),
                );
                record = self.fail(if self.types().reference(record.ty).is_some() {
                    error.hint("add `^`")
                } else {
                    error
                });
            }
            self.warn_of_packed(&record);
            let record = self.selected_once(record, Some(span), out);
            self.scopes.records.push((record, self.scopes.depth()));
        }
        self.statement(body, out);
        self.scopes.records.truncate(around);
    }

    /// An expression for the same object that can be repeated at no cost. `scope` is where a debugger sees it.
    pub(super) fn selected_once(
        &mut self,
        object: Expr,
        scope: Option<Span>,
        out: &mut Vec<Statement>,
    ) -> Expr {
        let is_whole = matches!(object.kind, ExprKind::Variable(_));
        if object.is_error() || object.is_constant() || is_whole && scope.is_none() {
            return object;
        }
        let (span, is_variable, owner) = (object.span, object.is_variable(), self.current());
        let storage = match object.kind {
            ExprKind::Variable(id) => Storage::Same(id),
            _ if is_variable => Storage::Indirect { far: self.is_far(&object) },
            _ => Storage::Local,
        };
        let id = self.add_variable(None, span, object.ty, storage);
        let alias = Expr::new(ExprKind::Variable(id), object.ty, span);
        self.variable_mut(id).scope = scope;
        self.routine_mut(owner).variables.extend(scope.map(|_| id));
        if is_whole {
            return object;
        }
        if is_variable {
            self.read_only.extend(self.read_only(&object).map(|_| (id, ReadOnly::Value)));
            out.push(StatementKind::Bind(id, object).at(span));
        } else {
            self.read_only.insert(id, ReadOnly::Value);
            out.push(StatementKind::Assign(alias.clone(), object).at(span));
        }
        alias
    }
}

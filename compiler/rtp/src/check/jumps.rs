//! Labels and jump statements (manual 5.7).

use rc3502_source::{Diagnostic, Span};

use super::Checker;
use super::scope::Entity;
use crate::syntax::ast;
use crate::tree::{LabelId, Statement, StatementKind};

/// The state of one action part.
#[derive(Default)]
pub struct Jumps {
    pub in_action_part: bool,
    labels: Vec<Label>,
    loops: usize,
    open: Vec<Enclosure>,
}

struct Label {
    /// The span of the name where it stands before a statement.
    definition: Option<Span>,
    enclosure: Option<Enclosure>,
}

/// A statement that a `GOTO` cannot enter.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Enclosure {
    span: Span,
    name: &'static str,
    /// Whether something must be undone on the way out.
    holds: bool,
}

impl Enclosure {
    fn of(statement: &ast::Statement) -> Option<Enclosure> {
        let (name, holds) = match statement.kind {
            ast::StatementKind::For(_) => ("`FOR`", false),
            ast::StatementKind::With { .. } => ("`WITH`", false),
            ast::StatementKind::Lock { .. } => ("lock", true),
            ast::StatementKind::Region { .. } => ("region", true),
            ast::StatementKind::Channel { .. } => ("channel", true),
            _ => return None,
        };
        Some(Enclosure { span: statement.span, name, holds })
    }
}

impl Jumps {
    /// Gives what [`Jumps::leave`] needs.
    pub fn enter(&mut self, statement: &ast::Statement) -> usize {
        let depth = self.open.len();
        self.open.extend(Enclosure::of(statement));
        depth
    }

    pub fn leave(&mut self, depth: usize) {
        self.open.truncate(depth);
    }
}

impl Checker<'_> {
    pub(super) fn action_part(&mut self, statements: &[ast::Statement]) -> Vec<Statement> {
        self.block.jumps.in_action_part = true;
        statements.iter().for_each(|statement| self.find_labels(statement, None));
        self.statements(statements)
    }

    pub(super) fn declare_label(&mut self, name: ast::Name) {
        let label = LabelId::at(self.block.jumps.labels.len());
        self.block.jumps.labels.push(Label { definition: None, enclosure: None });
        self.declare(name, Entity::Label(label));
    }

    /// A label can be used before the statement that it names.
    fn find_labels(&mut self, statement: &ast::Statement, enclosure: Option<Enclosure>) {
        use ast::StatementKind as Ast;
        let enclosure = Enclosure::of(statement).or(enclosure);
        let mut visit = |inner: &ast::Statement| self.find_labels(inner, enclosure);
        match &statement.kind {
            Ast::Compound(body) | Ast::Loop(body) | Ast::Repeat { body, .. } => body.iter().for_each(visit),
            Ast::If { branches, otherwise } => {
                branches.iter().map(|branch| &branch.statement).chain(otherwise.as_deref()).for_each(visit);
            }
            Ast::Case { arms, otherwise, .. } => {
                arms.iter().map(|arm| &arm.statement).chain(otherwise.iter().flatten()).for_each(visit);
            }
            Ast::For(repetition) => visit(&repetition.body),
            Ast::While { body, .. }
            | Ast::With { body, .. }
            | Ast::Lock { body, .. }
            | Ast::Region { body, .. }
            | Ast::Channel { body, .. } => visit(body),
            Ast::Labelled { label, statement } => {
                self.define_label(*label, enclosure);
                self.find_labels(statement, enclosure);
            }
            _ => {}
        }
    }

    fn own_label(&self, name: ast::Name) -> Option<LabelId> {
        match self.scopes.local(name.symbol)?.entity {
            Entity::Label(label) => Some(label),
            _ => None,
        }
    }

    fn define_label(&mut self, name: ast::Name, enclosure: Option<Enclosure>) {
        let spelling = self.spelling(name);
        if self.own_label(name).is_none() {
            if self.rules().declared_labels {
                self.report(
                    Diagnostic::error(
                        name.span,
                        format!("the label `{spelling}` is not declared in this block"),
                    )
                    .hint(format!("write `LABEL {spelling};` among the declarations")),
                );
            }
            self.declare_label(name);
        }
        let Some(id) = self.own_label(name) else { return };
        let label = &mut self.block.jumps.labels[id.index()];
        match label.definition {
            None => *label = Label { definition: Some(name.span), enclosure },
            Some(earlier) => self.report(
                Diagnostic::error(name.span, format!("the label `{spelling}` names two statements"))
                    .related(earlier, "first here"),
            ),
        }
    }

    pub(super) fn labelled(&mut self, name: ast::Name, statement: &ast::Statement) -> StatementKind {
        let id = self.scopes.label(name.symbol);
        let label = id.map(|id| Statement { kind: StatementKind::Label(id), span: name.span });
        StatementKind::Sequence(label.into_iter().chain([self.statement(statement)]).collect())
    }

    pub(super) fn goto(&mut self, name: ast::Name) -> StatementKind {
        let (spelling, nothing) = (self.spelling(name), StatementKind::Sequence(Vec::new()));
        self.sight(name);
        let Some((entity, declared)) = self.find(name.symbol) else {
            self.report(
                Diagnostic::error(name.span, format!("there is no label `{spelling}` in this block"))
                    .note("`GOTO` cannot leave its program or routine"),
            );
            return nothing;
        };
        let Entity::Label(id) = entity else {
            self.misused(name, &entity, declared, "a label");
            return nothing;
        };
        let is_own = self
            .block
            .routine
            .is_some_and(|routine| declared.start >= self.routines[routine.index()].heading.start);
        match self.block.jumps.labels.get(id.index()).filter(|_| is_own) {
            Some(&Label { definition: Some(definition), enclosure }) => {
                self.check_goto(name.span, definition, enclosure)
            }
            Some(_) => self.report(
                Diagnostic::error(name.span, format!("no statement has the label `{spelling}`"))
                    .related(declared, "declared here"),
            ),
            None => self.report(
                Diagnostic::error(name.span, "`GOTO` cannot leave its routine")
                    .related(declared, "this label belongs to an outer block"),
            ),
        }
        StatementKind::Goto(id)
    }

    fn check_goto(&mut self, goto: Span, label: Span, enclosure: Option<Enclosure>) {
        let open = &self.block.jumps.open;
        if let Some(entered) = enclosure.filter(|enclosure| !open.contains(enclosure)) {
            let message = format!("`GOTO` cannot jump into a {} statement", entered.name);
            return self.report(Diagnostic::error(goto, message).related(label, "the label is inside it"));
        }
        let mut left = open.iter().rev().take_while(|&&open| Some(open) != enclosure);
        if let Some(left) = left.find(|left| left.holds || self.rules().goto_confined_by_for_and_with) {
            let diagnostic =
                Diagnostic::error(goto, format!("`GOTO` cannot jump out of a {} statement", left.name))
                    .related(label, "the label is outside it");
            self.report(match self.rules().goto_confined_by_for_and_with {
                true => diagnostic.hint("`EXITLOOP`, `CONTINUELOOP` and `EXIT` can"),
                false => diagnostic,
            });
        }
    }

    pub(super) fn in_loop<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        self.block.jumps.loops += 1;
        let body = check(self);
        self.block.jumps.loops -= 1;
        body
    }

    pub(super) fn loop_jump(&mut self, jump: StatementKind, keyword: &str, span: Span) -> StatementKind {
        if self.block.jumps.loops == 0 {
            self.report(
                Diagnostic::error(span, format!("`{keyword}` is outside all loops"))
                    .note("it belongs in a `FOR`, `LOOP`, `WHILE` or `REPEAT` statement")
                    .hint("`EXIT` leaves the routine or program"),
            );
        }
        jump
    }
}

//! Statements.

use rc3502_source::{Diagnostic, Span};

use super::Parser;
use crate::syntax::Checks;
use crate::syntax::ast::{For, Name, Statement, StatementKind};
use crate::syntax::token::Kind;

/// Whether no list of statements goes on past this symbol.
fn ends_statements(kind: Kind) -> bool {
    use Kind::*;
    matches!(kind, End | Until | EndOfText | Procedure | Function)
}

impl Parser<'_> {
    /// Passes the symbol that ends what started at `start`.
    pub(super) fn close(&mut self, closer: Kind, start: Span) {
        if !self.eat(closer) {
            self.error(self.expected(closer.describe()).related(start, "this is not closed"));
        }
    }

    /// Up to, but not including, `closer`.
    pub(super) fn statements(&mut self, closer: Kind) -> Vec<Statement> {
        let mut statements = Vec::new();
        loop {
            let position = self.position;
            statements.push(self.statement());
            if !self.goes_on(closer, position) {
                return statements;
            }
        }
    }

    /// Passes what parts a statement, which started at `position`, from the next one, if there is one.
    fn goes_on(&mut self, closer: Kind, position: usize) -> bool {
        let kind = self.token.kind;
        if kind == closer || ends_statements(kind) || kind == Kind::Dot && self.peek(0) == Kind::EndOfText {
            return false;
        }
        let starts_next = kind.starts_statement()
            || matches!(kind, Kind::Name | Kind::Integer | Kind::Text | Kind::OpenBracket);
        if kind == Kind::Semicolon
            || (starts_next || kind == Kind::Comma) && position < self.position && !self.is_recovering()
        {
            self.expect(Kind::Semicolon);
            return true;
        }
        self.error(match kind {
            Kind::Else => Diagnostic::error(self.token.span, "this `ELSE` belongs to no `IF`")
                .note("only one statement can stand between `THEN` and `ELSE`: `BEGIN` and `END` make one of several"),
            _ if position == self.position => self.expected("a statement"),
            _ => self.expected(&format!("`;` or {}", closer.describe())),
        });
        if position == self.position {
            self.advance();
        }
        self.skip_to(|kind| {
            kind == Kind::Semicolon || kind == closer || ends_statements(kind) || kind.starts_statement()
        });
        self.eat(Kind::Semicolon);
        true
    }

    fn statement(&mut self) -> Statement {
        let mut labels: Vec<Name> = Vec::new();
        while matches!(self.token.kind, Kind::Name | Kind::Integer) && self.peek(0) == Kind::Colon {
            if self.peek(1) == Kind::Equal {
                self.advance();
                self.error(self.expected("`:=`").hint("nothing may part the two characters of `:=`"));
                break;
            }
            labels.extend(self.label());
            self.advance();
        }
        self.operators = 0;
        let (start, position) = (self.token.span, self.position);
        let kind = self.nested(Self::statement_kind);
        let span = if position == self.position {
            labels.last().map_or(start, |label| label.span)
        } else {
            self.since(start)
        };
        Statement { labels, kind, span }
    }

    fn statement_kind(&mut self) -> StatementKind {
        match self.token.kind {
            Kind::Name => self.assignment_or_call(),
            Kind::Begin => StatementKind::Compound(self.enclosed(Kind::End)),
            Kind::OpenBracket => StatementKind::Compound(self.enclosed(Kind::CloseBracket)),
            Kind::If => self.if_statement(),
            Kind::Case => self.case_statement(),
            Kind::While => {
                self.advance();
                StatementKind::While(self.condition(), self.controlled())
            }
            Kind::Repeat => StatementKind::Repeat(self.enclosed(Kind::Until), self.condition()),
            Kind::For => self.for_statement(),
            Kind::With => {
                self.advance();
                let mut records = vec![self.expression()];
                while self.eat(Kind::Comma) {
                    self.count_operator();
                    records.push(self.expression());
                }
                StatementKind::With(records, self.controlled())
            }
            Kind::Goto => {
                let word = self.advance();
                if word.checks.has(Checks::GOTO) {
                    self.warn(Diagnostic::warning(word.span, "a `GOTO`").label("`$GOTO` is on"));
                }
                self.label().map_or(StatementKind::Empty, StatementKind::Goto)
            }
            Kind::Break => StatementKind::Break(self.loop_label()),
            Kind::Cycle => StatementKind::Cycle(self.loop_label()),
            Kind::Return => {
                self.advance();
                StatementKind::Return
            }
            _ => StatementKind::Empty,
        }
    }

    fn assignment_or_call(&mut self) -> StatementKind {
        let target = self.factor();
        if !matches!(self.token.kind, Kind::Becomes | Kind::Equal) {
            return StatementKind::Call(target);
        }
        self.expect(Kind::Becomes);
        StatementKind::Assignment(target, self.expression())
    }

    fn enclosed(&mut self, closer: Kind) -> Vec<Statement> {
        let start = self.advance().span;
        let statements = self.statements(closer);
        self.close(closer, start);
        statements
    }

    /// The statement after `DO`.
    fn controlled(&mut self) -> Box<Statement> {
        self.head_end(Kind::Do);
        Box::new(self.statement())
    }

    /// Passes `THEN`, `DO` or `OF`, and after an error all before it.
    fn head_end(&mut self, word: Kind) {
        if self.at(Kind::Becomes) {
            self.error(self.expected(word.describe()).hint("`=` compares, and `:=` assigns"));
        }
        if self.is_recovering() {
            self.skip_to(|kind| {
                kind == word || kind == Kind::Semicolon || ends_statements(kind) || kind.starts_statement()
            });
        }
        self.expect(word);
    }

    fn loop_label(&mut self) -> Option<Name> {
        self.advance();
        matches!(self.token.kind, Kind::Name | Kind::Integer).then(|| self.label()).flatten()
    }

    fn if_statement(&mut self) -> StatementKind {
        let mut arms = Vec::new();
        loop {
            self.advance();
            let condition = self.condition();
            self.head_end(Kind::Then);
            arms.push((condition, self.statement()));
            if self.at(Kind::Semicolon) && self.peek(0) == Kind::Else {
                let semicolon = self.advance().span;
                self.warn(
                    Diagnostic::warning(semicolon, "no `;` may stand before `ELSE`").label("it is ignored"),
                );
            }
            if !self.eat(Kind::Else) {
                return StatementKind::If { arms, otherwise: None };
            }
            if !self.at(Kind::If) {
                return StatementKind::If { arms, otherwise: Some(Box::new(self.statement())) };
            }
        }
    }

    fn case_statement(&mut self) -> StatementKind {
        let start = self.advance().span;
        let index = self.expression();
        self.head_end(Kind::Of);
        let mut arms = Vec::new();
        while !matches!(self.token.kind, Kind::Otherwise | Kind::Else) && !ends_statements(self.token.kind) {
            let position = self.position;
            self.operators = 0;
            let labels = self.elements();
            self.expect(Kind::Colon);
            arms.push((labels, self.statement()));
            if !matches!(self.token.kind, Kind::Otherwise | Kind::Else) && !self.goes_on(Kind::End, position)
            {
                break;
            }
        }
        if self.at(Kind::Else) {
            self.error(
                self.expected("a case constant")
                    .hint("the part for all other values starts with `OTHERWISE`"),
            );
        } else if arms.is_empty() {
            self.error(self.expected("a case constant"));
        }
        let otherwise = (self.eat(Kind::Otherwise) || self.eat(Kind::Else)).then(|| {
            if self.at(Kind::Colon) {
                let colon = self.advance().span;
                self.warn(Diagnostic::warning(colon, "no `:` follows `OTHERWISE`").label("it is ignored"));
            }
            self.statements(Kind::End)
        });
        self.close(Kind::End, start);
        StatementKind::Case { index, arms, otherwise }
    }

    fn for_statement(&mut self) -> StatementKind {
        self.advance();
        let declares = self.eat(Kind::Var);
        let variable = self.name();
        if matches!(self.token.kind, Kind::Dot | Kind::Arrow | Kind::OpenBracket) {
            self.error(self.expected("`:=`").hint("a control variable must be a whole variable"));
            self.skip_to(|kind| matches!(kind, Kind::Becomes | Kind::Do | Kind::Semicolon));
        }
        self.expect(Kind::Becomes);
        let first = self.expression();
        let is_downward = self.eat(Kind::Downto);
        if !is_downward {
            self.expect(Kind::To);
        }
        let (last, body) = (self.expression(), *self.controlled());
        variable.map_or(StatementKind::Empty, |variable| {
            StatementKind::For(Box::new(For { variable, declares, first, last, is_downward, body }))
        })
    }
}

//! Lists of statements, their labels and handlers, and the way back after a mistake.

use rc3502_source::{Diagnostic, Span};

use super::{Parse, Parser};
use crate::syntax::Spelling;
use crate::syntax::ast::{Handler, Modulion, ModulionKind, Name, Statement, StatementKind};
use crate::syntax::token::{Keyword, Kind};

/// What a list of statements belongs to, which decides what it may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Holder {
    Program,
    Module,
    Region,
    /// A spec module, a spec region or a context.
    Specification,
    /// A begin-end block, a procedure or a process.
    Block,
    Action,
}

impl Parser<'_, '_, '_> {
    pub(in crate::syntax) fn program(&mut self) -> Vec<Statement> {
        let statements = self.statements(Holder::Program, &[]);
        if statements.is_empty() {
            self.expected("a module or a region");
        }
        statements
    }

    pub(super) fn at_list_end(&self) -> bool {
        use Keyword::*;
        match self.keyword() {
            Some(End | Fi | Else | Elsif | Esac | Od | Timeout | For) => true,
            _ => self.at(Kind::EndOfText) || self.at_labels(),
        }
    }

    /// Reads statements up to one of `enders`, or up to a word that ends a construct further out.
    pub(super) fn statements(&mut self, holder: Holder, enders: &[Keyword]) -> Vec<Statement> {
        let outer = self.awaited.len();
        self.awaited.extend(enders);
        let (mut statements, mut first_action) = (Vec::new(), None);
        loop {
            if self.at_list_end() {
                let is_awaited = match self.keyword() {
                    Some(keyword) => self.awaited.contains(&keyword),
                    None => self.at(Kind::EndOfText) || self.awaited.contains(&Keyword::Of),
                };
                if is_awaited {
                    break;
                }
                self.expected("a statement");
                self.advance();
                self.skip_statement(self.position);
                continue;
            }
            let (start, first) = (self.position, self.span());
            let statement = self.nested(Self::statement).unwrap_or_else(|_| {
                self.skip_statement(start);
                let kind = StatementKind::Broken(self.names_defined_from(start));
                Statement { label: None, kind, handler: None, span: self.span_from(first) }
            });
            self.check_place(&statement, first, holder, &mut first_action);
            statements.push(statement);
        }
        self.awaited.truncate(outer);
        statements
    }

    /// Goes past the end of the statement that starts at `start`, and at least as far as the mistake in it.
    fn skip_statement(&mut self, start: usize) {
        use Keyword::*;
        let mistake = std::mem::replace(&mut self.position, start);
        let mut depth = 0;
        while !self.at(Kind::EndOfText) {
            let follows_colon = self.position > 0 && self.tokens[self.position - 1].kind == Kind::Colon;
            match self.keyword() {
                Some(If | Case | Do | Begin | On | After | At | Cycle | Module | Region | Process) => {
                    depth += 1
                }
                Some(Proc) if follows_colon && !self.modulion.1 => depth += 1,
                Some(End | Fi | Esac | Od) if depth > 0 => depth -= 1,
                Some(End | Fi | Esac | Od | Else | Elsif | Timeout)
                    if depth == 0 && self.position >= mistake =>
                {
                    break;
                }
                _ => {}
            }
            let ends = self.at(Kind::Semicolon) && depth == 0 && self.position >= mistake;
            self.advance();
            if ends {
                break;
            }
        }
        if self.at(Kind::EndOfText) {
            self.last_error = Some(self.position);
        }
    }

    /// The names that a broken statement may have meant to define, so that their uses are no further errors.
    fn names_defined_from(&self, start: usize) -> Vec<Name> {
        use Keyword::*;
        let tokens = &self.tokens[start..self.position];
        let count = match tokens {
            [first, ..]
                if matches!(first.kind, Kind::Keyword(Dcl | Syn | Synmode | Newmode | Signal | Seize)) =>
            {
                tokens.len()
            }
            [_, second, ..] if second.kind == Kind::Colon => 1,
            _ => 0,
        };
        let names = tokens[..count].iter().filter_map(|token| match token.kind {
            Kind::Name(symbol) => Some(Name { symbol, span: token.span }),
            _ => None,
        });
        names.collect()
    }

    fn check_place(
        &mut self,
        statement: &Statement,
        first: Span,
        holder: Holder,
        first_action: &mut Option<Span>,
    ) {
        use StatementKind::*;
        let is_spec = |modulion: &self::Modulion| {
            matches!(modulion.kind, ModulionKind::Spec | ModulionKind::SimpleSpec)
        };
        let is_data = matches!(
            statement.kind,
            Declare(_) | Modes { .. } | Synonyms(_) | Signals(_) | Routine(_) | Grant(_) | Seize(_)
        );
        let complaint = match (&statement.kind, holder) {
            (Empty | Broken(_), _) => return,
            (Modulion(modulion), Holder::Specification) if !is_spec(modulion) => {
                "only a spec module or a spec region can stand in a specification"
            }
            (Modulion(_), Holder::Region) => "a region cannot contain a module or a region",
            (Modulion(modulion), Holder::Block | Holder::Action)
                if modulion.is_region || is_spec(modulion) =>
            {
                "a region or a specification cannot stand inside a block"
            }
            (Modulion(_), _) => return,
            (_, Holder::Program) => {
                "a program is a list of modules and regions, and this stands outside them"
            }
            (Grant(_) | Seize(_), Holder::Block | Holder::Action) => {
                "`GRANT` and `SEIZE` belong directly in a module or a region"
            }
            (_, Holder::Action) if is_data => {
                "a declaration or definition cannot stand here: put `BEGIN` and `END` around it and the actions that use it"
            }
            (_, Holder::Region) if !is_data => {
                "a region has no actions of its own: put this in one of its procedures"
            }
            (_, Holder::Specification) if !is_data => "a specification has no actions",
            _ => {
                match *first_action {
                    Some(action) if is_data && self.spelling != Spelling::Any => {
                        let error = Diagnostic::error(
                            first,
                            "declarations and definitions must come before the actions",
                        );
                        self.report(error.related(action, "the first action is here"));
                    }
                    None if !is_data => *first_action = Some(first),
                    _ => {}
                }
                return;
            }
        };
        self.error(first, complaint);
    }

    fn statement(&mut self) -> Parse<Statement> {
        self.operators = 0;
        let first = self.span();
        if self.at(Keyword::Context) {
            return self.in_context();
        }
        let label =
            if self.at_name() && self.ahead(1) == Kind::Colon { Some(self.simple_name()?) } else { None };
        if label.is_some() {
            self.advance();
        }
        let (kind, label) = match (self.keyword(), label) {
            (Some(Keyword::Module | Keyword::Region | Keyword::Spec | Keyword::Remote), _) => {
                return self.modulion(label, first);
            }
            (Some(Keyword::Proc | Keyword::Process), Some(name)) => (self.routine(name)?, None),
            (_, None) if let Some(definition) = self.data_statement()? => (definition, None),
            _ => return self.action_statement(label, first),
        };
        self.semicolon()?;
        Ok(Statement { label, kind, handler: None, span: self.span_from(first) })
    }

    pub(super) fn labelled_modulion(&mut self) -> Parse<Statement> {
        let statement = self.nested(Self::statement)?;
        if !matches!(statement.kind, StatementKind::Modulion(_)) {
            return Err(self.fail(Diagnostic::error(statement.span, "expected a module or a region")));
        }
        Ok(statement)
    }

    fn action_statement(&mut self, label: Option<Name>, first: Span) -> Parse<Statement> {
        use StatementKind::*;
        let kind = self.action()?;
        let last = self.tokens[self.position.saturating_sub(1)].kind;
        let handler = self.handler()?;
        if let (Some(handler), Exit(_) | Goto(_) | Return(None) | Empty | Cause(_) | Stop) = (&handler, &kind)
        {
            self.error(handler.heading, "this kind of action cannot have a handler");
        }
        if handler.is_some()
            || matches!(last, Kind::Keyword(Keyword::End | Keyword::Fi | Keyword::Od | Keyword::Esac))
        {
            self.end_label(label);
        }
        self.semicolon()?;
        Ok(Statement { label, kind, handler, span: self.span_from(first) })
    }

    /// The name that may be repeated at the end of a construct.
    pub(super) fn end_label(&mut self, label: Option<Name>) {
        let Kind::Name(symbol) = self.kind() else { return };
        if self.starts_line() && self.ahead(1) != Kind::Semicolon {
            return;
        }
        let span = self.advance();
        let found = self.text(span);
        let error = match label {
            Some(label) if label.symbol == symbol => return,
            Some(label) => {
                Diagnostic::error(span, format!("this ends `{}`, not `{found}`", self.text(label.span)))
                    .related(label.span, "it starts here")
            }
            None => Diagnostic::error(span, format!("what ends here has no label `{found}`")),
        };
        self.report(error);
    }

    /// The word that ends a construct. If it is missing, the construct ends all the same.
    pub(super) fn close(&mut self, keyword: Keyword, opener: Span) {
        if !self.eat(keyword) {
            let error = self.expectation(&self.describe(keyword.into())).related(opener, "to end this");
            self.fail(error);
        }
    }

    /// The actions of one alternative, which end where the next one's labels start.
    pub(super) fn alternative(&mut self, ender: Keyword) -> Vec<Statement> {
        self.statements(Holder::Action, &[Keyword::Of, Keyword::Else, ender])
    }

    pub(super) fn otherwise(&mut self, ender: Keyword) -> Option<Vec<Statement>> {
        self.eat(Keyword::Else).then(|| self.statements(Holder::Action, &[ender]))
    }

    pub(super) fn handler(&mut self) -> Parse<Option<Handler>> {
        let heading = self.span();
        if !self.eat(Keyword::On) {
            return Ok(None);
        }
        let mut alternatives = Vec::new();
        while self.at(Kind::Open) {
            let exceptions = self.parenthesised(|this| this.list(Self::name))?;
            self.insist(Kind::Colon);
            alternatives.push((exceptions, self.alternative(Keyword::End)));
        }
        let otherwise = self.otherwise(Keyword::End);
        self.close(Keyword::End, heading);
        Ok(Some(Handler { alternatives, otherwise, heading }))
    }
}

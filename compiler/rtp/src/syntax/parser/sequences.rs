//! Sequences of statements: their separators, their closing keywords, and staying in step with them.

use rc3502_source::Diagnostic;

use super::Parser;
use crate::syntax::ast::{Statement, StatementKind};
use crate::syntax::token::{Keyword, Kind, Token};

fn closer_of(opener: Token) -> Keyword {
    match opener.kind {
        Kind::Keyword(Keyword::Loop) => Keyword::EndLoop,
        Kind::Keyword(Keyword::Repeat) => Keyword::Until,
        _ => Keyword::End,
    }
}

impl Parser<'_> {
    /// Whether the present symbol can only come after a sequence of statements.
    pub(super) fn at_end_of_sequence(&self) -> bool {
        use Keyword::{Begin, End, EndLoop, Otherwise, Until};
        matches!(self.kind(), Kind::End | Kind::Keyword(End | EndLoop | Until))
            || (self.at(Kind::Dot) && self.ahead(1).kind == Kind::End)
            || (self.at(Otherwise) && self.is_inside(Keyword::Case))
            || (self.at_declaration_keyword() && !self.at(Begin) && !self.at_declared_keyword())
    }

    pub(super) fn at_end_of_statement(&self) -> bool {
        self.at(Kind::Semicolon) || self.at(Keyword::Else) || self.at_end_of_sequence()
    }

    pub(super) fn is_inside(&self, keyword: Keyword) -> bool {
        self.recovery.openers.iter().any(|opener| opener.kind == keyword.into())
    }

    /// An opening keyword, statements and `closer`.
    pub(super) fn sequence(&mut self, closer: Keyword) -> Vec<Statement> {
        let opener = self.ahead(0);
        self.advance();
        self.recovery.openers.push(opener);
        let statements = self.statements();
        self.close_sequence(opener, closer);
        statements
    }

    pub(super) fn statements(&mut self) -> Vec<Statement> {
        let mut statements = Vec::new();
        loop {
            while self.eat(Kind::Semicolon) {}
            if self.at_end_of_sequence() {
                return statements;
            }
            if self.at(Keyword::Else) {
                self.report(Diagnostic::error(self.span(), "this `ELSE` has no `IF`").hint(
                    "several statements after `THEN` stand between `BEGIN` and `END`, and no `;` comes before `ELSE`",
                ));
                self.advance();
            }
            let statement = self.statement();
            statements.push(self.separate(statement, Self::at_statement));
        }
    }

    /// Makes sure that a separator follows `statement`; `at_next` recognises what may come after it.
    pub(super) fn separate(&mut self, statement: Statement, at_next: fn(&Self) -> bool) -> Statement {
        if self.at_end_of_statement() {
            return statement;
        }
        if self.at_word(&["endif", "endwhile", "endfor", "endcase", "fi", "od"]) {
            self.report(
                self.complaint("`;`").hint("no word closes this statement; `BEGIN` and `END` group several"),
            );
            self.advance();
            return statement;
        }
        if at_next(self)
            && (self.starts_line() || self.keyword().is_some() || self.ahead(1).kind == Kind::Becomes)
        {
            self.report_missing(Kind::Semicolon);
            return statement;
        }
        self.report(self.complaint("`;`"));
        self.skip_statement(self.position);
        Statement { kind: StatementKind::Error, span: statement.span }
    }

    pub(super) fn close_sequence(&mut self, opener: Token, closer: Keyword) {
        self.recovery.openers.pop();
        let indentation = self.indentation(self.span()).cmp(&self.indentation(opener.span));
        if self.at(closer) {
            if indentation.is_lt() && self.recovery.outdented.is_none() {
                self.recovery.outdented = Some(opener);
            }
            self.advance();
            return;
        }
        let is_closer = matches!(self.keyword(), Some(Keyword::End | Keyword::EndLoop));
        let closes_outer = self.recovery.openers.iter().any(|&outer| self.at(closer_of(outer)));
        let mut error = self.complaint(&format!("`{}`", closer.spelling()));
        if self.at_declaration_keyword() && !self.at_routine_keyword() {
            error = error.note("declarations stand before the `BEGIN` of their block");
        }
        let to_close = format!("to close this `{}`", opener.kind.spelling());
        if is_closer && (!closes_outer || indentation.is_ge() && self.ahead(1).kind != Kind::Dot) {
            self.report(error.related(opener.span, to_close));
            self.advance();
            self.keep_quiet();
            if closer == Keyword::EndLoop {
                self.eat(Keyword::Loop);
            }
        } else {
            self.lose_track(self.with_unclosed_suspect(error.related(opener.span, to_close)));
        }
    }

    /// Points at the place where the indentation suggests that an `END` is missing.
    pub(super) fn with_unclosed_suspect(&self, error: Diagnostic) -> Diagnostic {
        let Some(opener) = self.recovery.outdented else { return error };
        let remark = format!("by the indentation, this lacks its `{}`", closer_of(opener).spelling());
        error.related(opener.span, remark)
    }

    /// Skips the rest of the statement that started at the position `start`. Statements inside it
    /// are read, to keep in step with their `END`s and to report their errors.
    pub(super) fn skip_statement(&mut self, start: usize) {
        let is_if = self.tokens.get(start).is_some_and(|first| first.kind == Keyword::If.into());
        let mut else_may_follow = is_if;
        while !self.at_end_of_statement() || (else_may_follow && self.at(Keyword::Else)) {
            match self.keyword() {
                Some(keyword @ (Keyword::Then | Keyword::Do | Keyword::Else)) => {
                    else_may_follow = keyword == Keyword::Then;
                    self.advance();
                    self.statement();
                }
                Some(Keyword::Of) if self.tokens[start].kind == Keyword::Case.into() => {
                    self.advance();
                    self.arms(self.tokens[start]);
                }
                _ if self.at_statement()
                    && !self.at_name()
                    && !self.at_declared_keyword()
                    && self.position > start =>
                {
                    self.statement();
                }
                _ => {
                    // A string that is never closed has swallowed the rest of its line, with any `;`.
                    let was_invalid = self.at(Kind::Invalid);
                    self.advance();
                    if was_invalid && self.starts_line() && self.at_statement() {
                        break;
                    }
                }
            }
        }
        for pair in self.tokens[start.min(self.position)..self.position].windows(2) {
            if let (Kind::Name(label), Kind::Colon) = (pair[0].kind, pair[1].kind) {
                self.damage.doubtful.insert(label);
            }
        }
        self.keep_quiet();
    }
}

//! The symbols after a directive's name.

use rc3502_source::{Diagnostic, Symbol};

use super::{Outcome, refuse};
use crate::syntax::Dialect;
use crate::syntax::lexer::Lexer;
use crate::syntax::token::{Kind, Token};

pub(super) struct Parameters<'a, 'b> {
    pub lexer: &'b mut Lexer<'a>,
    directive: &'b str,
    pub token: Token,
}

impl<'a, 'b> Parameters<'a, 'b> {
    pub fn new(lexer: &'b mut Lexer<'a>, directive: &'b str) -> Parameters<'a, 'b> {
        let token = lexer.next();
        Parameters { lexer, directive, token }
    }

    pub fn advance(&mut self) -> Token {
        std::mem::replace(&mut self.token, self.lexer.next())
    }

    pub fn eat(&mut self, kind: Kind) -> bool {
        let found = self.token.kind == kind;
        if found {
            self.advance();
        }
        found
    }

    pub fn expect(&mut self, kind: Kind) -> Outcome {
        if self.eat(kind) { Ok(()) } else { self.expected(&format!("`{}`", kind.spelling())) }
    }

    pub fn expected<T>(&self, what: &str) -> Outcome<T> {
        if self.token.kind == Kind::Invalid { Err(None) } else { refuse(self.complaint(what)) }
    }

    fn complaint(&self, what: &str) -> Diagnostic {
        let found = match self.token.kind {
            Kind::End => "the end of the line".to_owned(),
            _ => format!("`{}`", self.lexer.slice(self.token.span)),
        };
        Diagnostic::error(self.token.span, format!("expected {what} in `${}`, found {found}", self.directive))
    }

    pub fn end(&self) -> Outcome {
        if self.token.kind == Kind::End { Ok(()) } else { self.expected("the end of the line") }
    }

    /// Reads parameters, which in some dialects may stand in parentheses.
    pub fn enclosed<T>(&mut self, read: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        match (self.lexer.dialect().grammar.parenthesised_directives, self.token.kind) {
            (true, Kind::Open) => {
                self.advance();
                let value = read(self)?;
                self.expect(Kind::Close).map(|()| value)
            }
            (false, Kind::Open) => {
                let error =
                    Diagnostic::error(self.token.span, "the parameters of a directive have no parentheses");
                refuse(error.hint(Dialect::RTP_EARLY.hint("that form")))
            }
            _ => read(self),
        }
    }

    /// A number from `least` to `maxint`.
    pub fn size(&mut self, least: u16) -> Outcome<u16> {
        let value = match self.token.kind {
            Kind::Decimal(value) => i16::try_from(value).ok(),
            Kind::Number(value, _) => i16::try_from(value).ok(),
            _ => None,
        };
        match value.and_then(|value| u16::try_from(value).ok()).filter(|&value| value >= least) {
            Some(value) => {
                self.advance();
                Ok(value)
            }
            None => self.expected(&format!("a number from {least} to {}", i16::MAX)),
        }
    }

    /// A string, as it was written.
    pub fn text(&mut self) -> Outcome<String> {
        let written = self.lexer.slice(self.token.span);
        if !matches!(self.token.kind, Kind::String(_) | Kind::Character(_)) {
            return self.expected("a string");
        }
        self.advance();
        Ok(written[1..written.len() - 1].replace("\"\"", "\""))
    }

    /// `a = 1, b = 2`
    pub fn assignments(&mut self) -> Outcome<Vec<(Symbol, i16)>> {
        let mut assignments = Vec::new();
        loop {
            let Kind::Name(switch) = self.token.kind else { return self.expected("the name of a switch") };
            self.advance();
            self.expect(Kind::Equal)?;
            assignments.push((switch, self.integer()?));
            if !self.eat(Kind::Comma) {
                return Ok(assignments);
            }
        }
    }

    /// A decimal number of the type `integer`.
    pub fn integer(&mut self) -> Outcome<i16> {
        let sign = if self.eat(Kind::Minus) { -1 } else { 1 };
        if let Kind::Decimal(digits) = self.token.kind
            && let Ok(value) = i16::try_from(sign * i64::from(digits))
        {
            self.advance();
            return Ok(value);
        }
        self.expected("a decimal number of the type `integer`")
    }
}

//! A recursive-descent parser that repairs the slips which the original repairs.
//!
//! A missing or mistaken symbol is only a warning. But if an error follows within a few symbols, the guess was
//! wrong: the slip is then reported as the error, and what followed from it is not.

mod declarations;
mod expressions;
mod statements;
mod types;

use std::collections::VecDeque;

use rc3502_source::{Diagnostic, Span};

use super::ast::{Item, Name};
use super::lexer::Lexer;
use super::token::{Kind, Literal, Token};
use super::{Listener, Text};

/// Of statements, expressions, types and blocks, all counted together.
pub const MAX_NESTING: usize = 1000;
/// Operators and selectors in one statement or declaration.
const MAX_OPERATORS: usize = 20_000;
/// The symbols that must follow a repair before it is trusted, or an error before the next is reported.
const TRUSTED_AFTER: usize = 4;

/// Reads a text to its end, or to an error past which nothing can be said. Tells whether it got to the end.
pub fn parse(text: Text, listener: &mut dyn Listener) -> bool {
    let mut lexer = Lexer::new(text, listener);
    let token = lexer.next();
    let mut parser = Parser {
        lexer,
        previous: Span::new(token.span.start, token.span.start),
        token,
        ahead: VecDeque::new(),
        position: 0,
        repairs: Vec::new(),
        last_error: None,
        errors: 0,
        depth: 0,
        operators: 0,
    };
    parser.source_file();
    parser.trust_repairs();
    !parser.lexer.has_stopped
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    token: Token,
    ahead: VecDeque<Token>,
    previous: Span,
    /// The number of symbols that have been passed.
    position: usize,
    repairs: Vec<Repair>,
    last_error: Option<usize>,
    errors: usize,
    depth: usize,
    operators: usize,
}

struct Repair {
    position: usize,
    warning: Diagnostic,
    error: Diagnostic,
}

/// Whether the original takes `found` where it wants `wanted`.
fn stands_for(found: Kind, wanted: Kind) -> bool {
    use Kind::*;
    matches!(
        (found, wanted),
        (Colon | Becomes, Equal)
            | (Equal, Colon | Becomes)
            | (OpenBracket, Open)
            | (Open, OpenBracket)
            | (Close, CloseBracket)
            | (CloseBracket, Close)
            | (Semicolon, Comma)
            | (Comma, Semicolon)
    )
}

impl Parser<'_> {
    fn take(&mut self, item: Item) {
        self.lexer.listener.take(item);
    }

    fn at(&self, kind: Kind) -> bool {
        self.token.kind == kind
    }

    /// The kind of a later symbol; 0 is the next.
    fn peek(&mut self, distance: usize) -> Kind {
        while self.ahead.len() <= distance {
            self.ahead.push_back(self.lexer.next());
        }
        self.ahead[distance].kind
    }

    fn advance(&mut self) -> Token {
        if self.repairs.last().is_some_and(|repair| self.position >= repair.position + TRUSTED_AFTER) {
            self.trust_repairs();
        }
        let next = self.ahead.pop_front().unwrap_or_else(|| self.lexer.next());
        self.position += 1;
        self.previous = self.token.span;
        std::mem::replace(&mut self.token, next)
    }

    fn eat(&mut self, kind: Kind) -> bool {
        let found = self.at(kind);
        if found {
            self.advance();
        }
        found
    }

    /// From `start` to the last symbol passed, or just `start` if that lies in another file.
    fn since(&self, start: Span) -> Span {
        let map = self.lexer.listener.map();
        let is_later = self.previous.end >= start.end && map.file_of(start) == map.file_of(self.previous);
        if is_later { start.to(self.previous) } else { start }
    }

    /// Passes the symbol or its stand-in, or else goes on as if it were there.
    fn expect(&mut self, kind: Kind) {
        if self.eat(kind) {
            return;
        }
        if stands_for(self.token.kind, kind) {
            return self.substitute(kind);
        }
        let message = format!("{} is missing", kind.describe());
        let warning = Diagnostic::warning(self.previous.after(), message).label("it is assumed here");
        let error = self.expected(kind.describe());
        if self.repairs.last().is_some_and(|repair| repair.position == self.position)
            || self.at(Kind::EndOfText)
        {
            self.error(error);
        } else {
            self.repair(warning, error);
        }
    }

    fn substitute(&mut self, wanted: Kind) {
        let message = format!("{} is taken for {}", self.token.kind.describe(), wanted.describe());
        self.repair(Diagnostic::warning(self.token.span, message), self.expected(wanted.describe()));
        self.advance();
    }

    /// Passes a symbol that no repair can supply.
    fn demand(&mut self, kind: Kind) -> bool {
        let found = self.eat(kind);
        if !found {
            self.error(self.expected(kind.describe()));
        }
        found
    }

    /// Passes the comma between two names, for which a semicolon may stand.
    fn comma_before_name(&mut self) -> bool {
        if self.at(Kind::Semicolon) && self.peek(0) == Kind::Name {
            self.substitute(Kind::Comma);
            return true;
        }
        self.eat(Kind::Comma)
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let (found, span) = match self.token.kind {
            Kind::EndOfText => (Kind::EndOfText.describe().to_owned(), self.previous.after()),
            Kind::Name => (format!("`{}`", self.lexer.listener.map().text(self.token.span)), self.token.span),
            kind => (kind.describe().to_owned(), self.token.span),
        };
        let error = Diagnostic::error(span, format!("expected {what}, found {found}"));
        if self.token.kind.is_added_word() {
            error.note(format!("{found} is a reserved word in Microsoft Pascal"))
        } else {
            error
        }
    }

    fn is_recovering(&self) -> bool {
        self.lexer.has_stopped || self.last_error.is_some_and(|error| self.position < error + TRUSTED_AFTER)
    }

    fn repair(&mut self, warning: Diagnostic, error: Diagnostic) {
        if !self.is_recovering() {
            self.repairs.push(Repair { position: self.position, warning, error });
        }
    }

    fn trust_repairs(&mut self) {
        for repair in self.repairs.drain(..) {
            self.lexer.listener.report(repair.warning);
        }
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.lexer.listener.report(warning);
    }

    fn error(&mut self, mut error: Diagnostic) {
        // A repair that is followed by the symbols it hoped for is not to blame.
        let doubtful =
            self.repairs.iter().rposition(|repair| repair.position + TRUSTED_AFTER <= self.position);
        let first = doubtful.map_or(0, |trusted| trusted + 1).min(self.repairs.len());
        if let Some(repair) = self.repairs.drain(first..).next().filter(|_| error.hints.is_empty()) {
            error = repair.error;
        }
        if !self.is_recovering() {
            self.lexer.listener.report(error);
        }
        self.last_error = Some(self.position);
        self.errors += 1;
    }

    /// Skips to a symbol from which reading can go on.
    fn skip_to(&mut self, stop: impl Fn(Kind) -> bool) {
        while !self.at(Kind::EndOfText) && !stop(self.token.kind) {
            if let Literal::Name(name) = self.advance().literal {
                self.lexer.listener.doubt(name);
            }
            self.last_error = Some(self.position);
        }
    }

    fn stop(&mut self, error: Diagnostic) {
        self.lexer.stop(error);
        self.ahead.clear();
        self.token.kind = Kind::EndOfText;
        self.errors += 1;
    }

    /// Reads something that may contain its own kind. Past the limit the text ends, and so does the recursion.
    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            let message = format!("the text nests more than {MAX_NESTING} levels deep");
            self.stop(Diagnostic::error(self.token.span, message));
        }
        let result = read(self);
        self.depth -= 1;
        result
    }

    fn count_operator(&mut self) {
        self.operators += 1;
        if self.operators > MAX_OPERATORS {
            let message =
                format!("there are more than {MAX_OPERATORS} operators and selectors in one statement");
            self.stop(Diagnostic::error(self.token.span, message));
        }
    }

    fn name(&mut self) -> Option<Name> {
        if let (Kind::Name, Literal::Name(symbol)) = (self.token.kind, &self.token.literal) {
            let symbol = *symbol;
            return Some(Name { symbol, span: self.advance().span });
        }
        self.error(self.expected("a name"));
        if self.token.kind.is_added_word() {
            self.advance();
        }
        None
    }

    fn names(&mut self) -> Vec<Name> {
        let mut names = Vec::from_iter(self.name());
        while self.comma_before_name() {
            names.extend(self.name());
        }
        names
    }

    /// Names in parentheses, if any follow.
    fn name_list(&mut self) -> Option<Vec<Name>> {
        self.eat(Kind::Open).then(|| {
            let names = self.names();
            self.expect(Kind::Close);
            names
        })
    }

    fn label(&mut self) -> Option<Name> {
        match (self.token.kind, &self.token.literal) {
            (Kind::Integer, Literal::Integer(number)) => {
                let symbol = self.lexer.listener.intern(&number.to_string());
                Some(Name { symbol, span: self.advance().span })
            }
            (Kind::Name, _) => self.name(),
            _ => {
                self.error(self.expected("a label"));
                None
            }
        }
    }
}

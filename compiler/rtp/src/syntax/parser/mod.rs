//! A recursive-descent parser for all dialects.
//!
//! A mistake whose meaning is plain, such as a missing `;` or `a[i]`, is reported and read as it was
//! meant. Any other fails the statement or declaration it is in, and `recovery` finds the next one.

mod declarations;
mod expressions;
mod recovery;
mod routines;
mod sequences;
mod statements;
mod types;

use rc3502_source::{Diagnostic, Diagnostics, Names, SourceFile, Span};

use crate::syntax::ast::{Context, Name, Routine};
use crate::syntax::dialect::Grammar;
use crate::syntax::lexer::Lexer;
use crate::syntax::token::{Keyword, Kind, Token};
use crate::syntax::{Damage, Dialect, MAX_NESTING};

/// What one file declares.
#[derive(Default)]
pub(in crate::syntax) struct Contents {
    pub contexts: Vec<Context>,
    pub prefixes: Vec<Context>,
    pub includes: Vec<Name>,
    pub routines: Vec<Routine>,
}

/// A construct could not be read, and the reason has been reported.
struct Failed;

type Parse<T> = Result<T, Failed>;

pub(in crate::syntax) struct Parser<'a> {
    file: &'a SourceFile,
    tokens: Vec<Token>,
    strings: Vec<Vec<u8>>,
    position: usize,
    dialect: &'static Dialect,
    grammar: &'static Grammar,
    names: &'a mut Names,
    diagnostics: &'a mut Diagnostics,
    damage: &'a mut Damage,
    depth: usize,
    recovery: recovery::State,
}

pub(in crate::syntax) fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("this is nested more than {MAX_NESTING} levels deep"))
        .hint("move an inner part to a variable, a type or a routine of its own")
}

pub(in crate::syntax) fn too_large(span: Span) -> Diagnostic {
    Diagnostic::error(span, "this number is too large").note(format!("the largest `double` is {}", i32::MAX))
}

impl<'a> Parser<'a> {
    pub fn new(
        file: &'a SourceFile,
        tokens: Vec<Token>,
        lexer: Lexer<'a>,
        damage: &'a mut Damage,
    ) -> Parser<'a> {
        let dialect = lexer.dialect();
        let Lexer { strings, names, diagnostics, .. } = lexer;
        let (grammar, recovery) = (&dialect.grammar, recovery::State::default());
        Parser {
            file,
            tokens,
            strings,
            position: 0,
            dialect,
            grammar,
            names,
            diagnostics,
            damage,
            depth: 0,
            recovery,
        }
    }

    fn ahead(&self, distance: usize) -> Token {
        self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    fn kind(&self) -> Kind {
        self.tokens[self.position].kind
    }

    fn span(&self) -> Span {
        self.tokens[self.position].span
    }

    fn text(&self) -> &'a str {
        self.file.slice(self.span())
    }

    /// The span of the symbol that was passed last.
    fn previous(&self) -> Span {
        self.tokens[self.position.saturating_sub(1)].span
    }

    fn span_from(&self, first: Span) -> Span {
        first.to(self.previous())
    }

    fn advance(&mut self) -> Span {
        let span = self.span();
        if self.kind() != Kind::End {
            self.position += 1;
        }
        span
    }

    fn at(&self, kind: impl Into<Kind>) -> bool {
        self.kind() == kind.into()
    }

    fn at_name(&self) -> bool {
        matches!(self.kind(), Kind::Name(_))
    }

    /// Whether the symbol is a name that is one of `words`, such as another language's keywords.
    fn at_word(&self, words: &[&str]) -> bool {
        self.at_name() && words.iter().any(|word| word.eq_ignore_ascii_case(self.text()))
    }

    fn keyword(&self) -> Option<Keyword> {
        match self.kind() {
            Kind::Keyword(keyword) => Some(keyword),
            _ => None,
        }
    }

    fn has(&self, keyword: Keyword) -> bool {
        keyword.is_in(self.dialect)
    }

    fn eat(&mut self, kind: impl Into<Kind>) -> bool {
        let found = self.at(kind);
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, kind: impl Into<Kind>) -> Parse<Span> {
        let kind = kind.into();
        if let Kind::Keyword(keyword) = kind {
            self.mend_keyword(&[keyword]);
        }
        if self.at(kind) { Ok(self.advance()) } else { self.expected(&format!("`{}`", kind.spelling())) }
    }

    /// Passes the `;` that ends a declaration.
    fn semicolon(&mut self) -> Parse<()> {
        if self.eat(Kind::Semicolon) {
            self.further_semicolons();
        } else if self.starts_line() || self.at_declaration_keyword() || self.at_variables() {
            self.report_missing(Kind::Semicolon);
        } else {
            return self.expected("`;`");
        }
        Ok(())
    }

    fn further_semicolons(&mut self) {
        if self.at(Kind::Semicolon) && !self.grammar.repeated_semicolons {
            self.report(Diagnostic::error(self.span(), "one `;` too many").hint("remove it"));
        }
        while self.eat(Kind::Semicolon) {}
    }

    fn name(&mut self, what: &str) -> Parse<Name> {
        match self.kind() {
            Kind::Name(symbol) => Ok(Name { symbol, span: self.advance() }),
            _ => self.expected(what),
        }
    }

    /// A name that is being declared.
    fn new_name(&mut self, what: &str) -> Parse<Name> {
        let is_reserved = match self.kind() {
            Kind::Name(symbol) => self.grammar.reserved_names.contains(&self.names.text(symbol)),
            _ => self.at_keyword_as_name(),
        };
        if is_reserved {
            self.treat_as_name();
        }
        self.name(what)
    }

    fn new_names(&mut self, what: &str) -> Parse<Vec<Name>> {
        self.separated(Kind::Comma, |parser| parser.new_name(what))
    }

    fn separated<T>(
        &mut self,
        separator: Kind,
        mut item: impl FnMut(&mut Self) -> Parse<T>,
    ) -> Parse<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Reads `inside` between parentheses, or between the brackets that other Pascals have there.
    fn parenthesised<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parse<T>) -> Parse<T> {
        let opener = self.ahead(0);
        let closer = if opener.kind == Kind::OpenBracket {
            let error = Diagnostic::error(self.span(), "this language has no square brackets");
            self.report(error.hint("indices stand in parentheses, as in `a(i)` and `ARRAY(1..9) OF char`"));
            self.advance();
            Kind::CloseBracket
        } else {
            self.expect(Kind::Open)?;
            Kind::Close
        };
        let value = inside(self)?;
        self.close(opener, closer).map(|()| value)
    }

    /// Passes the `closer` that belongs to `opener`.
    fn close(&mut self, opener: Token, closer: Kind) -> Parse<()> {
        if self.eat(closer) {
            return Ok(());
        }
        let error = self.complaint(&format!("`{}`", closer.spelling()));
        self.fail(error.related(opener.span, format!("to close this `{}`", opener.kind.spelling())))
    }

    /// Reads something that lies `levels` deeper in the tree.
    fn nested<T>(&mut self, levels: usize, inside: impl FnOnce(&mut Self) -> Parse<T>) -> Parse<T> {
        if self.depth + levels > MAX_NESTING {
            self.give_up(too_deep(self.span()));
            return Err(Failed);
        }
        self.depth += levels;
        let result = inside(self);
        self.depth -= levels;
        result
    }
}

//! A recursive-descent parser.
//!
//! A mistake whose meaning is plain, such as a missing `;` at the end of a line, is reported and read as it was
//! meant. Any other fails its statement, and the parser goes on after that.

mod actions;
mod definitions;
mod expressions;
mod modes;
mod modulions;
mod statements;

use rc3502_source::{Diagnostic, FileId, Span};

use super::ast::Name;
use super::lexer::Lexed;
use super::token::{Keyword, Kind, Quotation, SYMBOLS, Token};
use super::{GNU_HINT, MAX_NESTING, Reader, Spelling};

const MAX_OPERATORS: usize = 20_000;

/// A construct could not be read, and the reason has been reported.
struct Failed;

type Parse<T> = Result<T, Failed>;

pub(super) struct Parser<'p, 'a, 'files> {
    reader: &'p mut Reader<'a, 'files>,
    file: FileId,
    spelling: Spelling,
    tokens: Vec<Token>,
    quotations: Vec<Quotation>,
    /// For each `(`, the position after its `)`.
    closers: Vec<u32>,
    position: usize,
    /// Where the last error was, so that one mistake is reported once.
    last_error: Option<usize>,
    /// Operators and selectors so far in this statement.
    operators: usize,
    /// The words that end the constructs around this point.
    awaited: Vec<Keyword>,
    /// The label of the innermost modulion, and whether its definitions are quasi.
    modulion: (Option<Name>, bool),
}

impl<'p, 'a, 'files> Parser<'p, 'a, 'files> {
    pub(super) fn new(
        reader: &'p mut Reader<'a, 'files>,
        file: FileId,
        spelling: Spelling,
        lexed: Lexed,
    ) -> Self {
        let Lexed { tokens, quotations, .. } = lexed;
        let (mut closers, mut open) = (vec![0; tokens.len()], Vec::new());
        for (position, token) in tokens.iter().enumerate() {
            match token.kind {
                Kind::Open => open.push(position),
                Kind::Close => {
                    open.pop().into_iter().for_each(|opener| closers[opener] = position as u32 + 1)
                }
                _ => {}
            }
        }
        let (awaited, modulion) = (Vec::new(), (None, false));
        Parser {
            reader,
            file,
            spelling,
            tokens,
            quotations,
            closers,
            position: 0,
            last_error: None,
            operators: 0,
            awaited,
            modulion,
        }
    }

    fn ahead(&self, distance: usize) -> Kind {
        self.tokens[(self.position + distance).min(self.tokens.len() - 1)].kind
    }

    fn kind(&self) -> Kind {
        self.ahead(0)
    }

    fn span(&self) -> Span {
        self.tokens[self.position].span
    }

    fn text(&self, span: Span) -> &str {
        self.reader.session.map.file(self.file).slice(span)
    }

    fn previous(&self) -> Span {
        self.tokens[self.position.saturating_sub(1)].span
    }

    fn span_from(&self, first: Span) -> Span {
        first.to(self.previous())
    }

    fn starts_line(&self) -> bool {
        let file = self.reader.session.map.file(self.file);
        file.line_of(self.previous()) != file.line_of(self.span())
    }

    fn advance(&mut self) -> Span {
        let span = self.span();
        self.position += usize::from(self.kind() != Kind::EndOfText);
        span
    }

    fn at(&self, kind: impl Into<Kind>) -> bool {
        self.kind() == kind.into()
    }

    fn at_name(&self) -> bool {
        matches!(self.kind(), Kind::Name(_))
    }

    fn keyword(&self) -> Option<Keyword> {
        match self.kind() {
            Kind::Keyword(keyword) => Some(keyword),
            _ => None,
        }
    }

    /// Whether this is a word that is special in one place only, such as `RECURSIVE`.
    fn at_word(&self, word: &str) -> bool {
        let text = self.text(self.span());
        self.at_name() && text.eq_ignore_ascii_case(word) && self.spelling.admits(text)
    }

    /// Whether a list in parentheses starts here that is the label of an alternative.
    fn at_labels(&self) -> bool {
        let after = self.closers[self.position] as usize;
        after != 0 && matches!(self.tokens[after].kind, Kind::Colon | Kind::Comma)
    }

    fn eat(&mut self, kind: impl Into<Kind>) -> bool {
        let found = self.at(kind);
        if found {
            self.advance();
        }
        found
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.reader.session.diagnostics.push(diagnostic);
    }

    fn error(&mut self, span: Span, message: impl Into<String>) {
        self.report(Diagnostic::error(span, message));
    }

    fn fail(&mut self, diagnostic: Diagnostic) -> Failed {
        if self.last_error.replace(self.position) != Some(self.position) {
            self.report(diagnostic);
        }
        Failed
    }

    fn require_gnu(&mut self, span: Span, what: &str) {
        if self.spelling != Spelling::Any {
            self.report(Diagnostic::error(span, format!("{what} is no part of Z.200")).hint(GNU_HINT));
        }
    }

    fn describe(&self, kind: Kind) -> String {
        match kind {
            Kind::Keyword(keyword) => format!("`{}`", self.spelling.spell(&keyword.text())),
            _ => {
                format!("`{}`", SYMBOLS.iter().find(|(_, other)| *other == kind).map_or("", |(text, _)| text))
            }
        }
    }

    fn expectation(&self, wanted: &str) -> Diagnostic {
        let text = self.text(self.span());
        let found = match self.kind() {
            Kind::EndOfText => "the end of the text".to_owned(),
            Kind::Quotation(_) => "a literal".to_owned(),
            Kind::Keyword(_) => format!("the reserved word `{text}`"),
            _ => format!("`{text}`"),
        };
        let error = Diagnostic::error(self.span(), format!("expected {wanted}, found {found}"));
        let miscased = [self.span(), self.previous()]
            .into_iter()
            .map(|span| self.text(span))
            .find(|word| !self.spelling.admits(word) && Keyword::spelt(word).is_some());
        match miscased {
            Some(word) => error
                .note(format!("the special words of a file have one letter case, so `{word}` is a name here"))
                .hint(format!(
                    "write `{}`, or use `--dialect gnu-chill`, which ignores case",
                    self.spelling.spell(&word.to_ascii_uppercase())
                )),
            None => error,
        }
    }

    fn expected(&mut self, wanted: &str) -> Failed {
        let error = self.expectation(wanted);
        self.fail(error)
    }

    fn expect(&mut self, kind: impl Into<Kind>) -> Parse<Span> {
        let kind = kind.into();
        if self.at(kind) { Ok(self.advance()) } else { Err(self.expected(&self.describe(kind))) }
    }

    /// Takes a symbol whose absence leaves no doubt about what was meant.
    fn insist(&mut self, kind: impl Into<Kind>) {
        _ = self.expect(kind);
    }

    fn semicolon(&mut self) -> Parse<()> {
        if self.eat(Kind::Semicolon) {
            return Ok(());
        }
        if !self.starts_line() && !self.at_list_end() {
            return Err(self.expected("`;`"));
        }
        self.fail(
            Diagnostic::error(self.previous().after(), "a `;` is missing here")
                .note("every statement ends with one"),
        );
        Ok(())
    }

    fn simple_name(&mut self) -> Parse<Name> {
        match self.kind() {
            Kind::Name(symbol) => Ok(Name { symbol, span: self.advance() }),
            _ => Err(self.expected("a name")),
        }
    }

    /// A name with its prefixes. It stops before `! ALL`.
    fn name(&mut self) -> Parse<Name> {
        let mut name = self.simple_name()?;
        while self.at(Kind::Bang) && matches!(self.ahead(1), Kind::Name(_)) {
            self.advance();
            let last = self.simple_name()?;
            name = self.prefixed(name, last)?;
        }
        Ok(name)
    }

    fn prefixed(&mut self, prefix: Name, last: Name) -> Parse<Name> {
        let names = &mut self.reader.names;
        let text = format!("{}!{}", names.text(prefix.symbol), names.text(last.symbol));
        if text.len() > 4 * MAX_NESTING {
            return Err(self.fail(Diagnostic::error(last.span, "this name has too many prefixes")));
        }
        Ok(Name { symbol: names.intern(&text), span: prefix.span.to(last.span) })
    }

    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parse<T>) -> Parse<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(Kind::Comma) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn parenthesised<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parse<T>) -> Parse<T> {
        let open = self.expect(Kind::Open)?;
        let parsed = inner(self)?;
        if !self.eat(Kind::Close) {
            let error = self.expectation("`)`").related(open, "to close this");
            return Err(self.fail(error));
        }
        Ok(parsed)
    }

    /// A list in parentheses that may be empty.
    fn arguments<T>(&mut self, item: impl FnMut(&mut Self) -> Parse<T>) -> Parse<Vec<T>> {
        self.parenthesised(|this| if this.at(Kind::Close) { Ok(Vec::new()) } else { this.list(item) })
    }

    /// What follows `kind`, if that comes next.
    fn after<T>(
        &mut self,
        kind: impl Into<Kind>,
        item: impl FnOnce(&mut Self) -> Parse<T>,
    ) -> Parse<Option<T>> {
        if self.eat(kind) { item(self).map(Some) } else { Ok(None) }
    }

    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parse<T>) -> Parse<T> {
        if self.reader.depth >= MAX_NESTING {
            let error =
                Diagnostic::error(self.span(), format!("this is nested more than {MAX_NESTING} levels deep"));
            self.fail(error.hint("move an inner part to a location, a mode or a procedure of its own"));
            self.position = self.tokens.len() - 1;
            self.last_error = Some(self.position);
            return Err(Failed);
        }
        self.reader.depth += 1;
        let parsed = inner(self);
        self.reader.depth -= 1;
        parsed
    }

    fn count_operator(&mut self) -> Parse<()> {
        self.operators += 1;
        if self.operators > MAX_OPERATORS {
            let message = format!("this statement has more than {MAX_OPERATORS} operators and selectors");
            return Err(self.fail(Diagnostic::error(self.span(), message)));
        }
        Ok(())
    }
}

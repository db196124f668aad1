//! Reporting syntax errors, and going on after them without a cascade.

use rc3502_source::{Diagnostic, Span, nearest};
use rustc_hash::FxHashSet;

use super::{Failed, Parse, Parser};
use crate::syntax::token::{Keyword, Kind, Token};

#[derive(Default)]
pub(super) struct State {
    /// Errors before this position are taken to follow from the last one.
    quiet_until: usize,
    /// The position at which the last error was found, and what it points at.
    last_error: Option<(usize, Span)>,
    /// The blocks are out of step; nothing is reported until the next routine starts.
    pub lost: bool,
    /// The keywords of the statement sequences that are open, innermost last.
    pub openers: Vec<Token>,
    /// The first opener whose closer is indented less than it is: the likely one to lack its own.
    pub outdented: Option<Token>,
    /// Keywords that have been declared as names, and so are names from there on.
    declared_keywords: FxHashSet<Keyword>,
}

impl Parser<'_> {
    pub(super) fn report(&mut self, error: Diagnostic) {
        let found = (self.position, error.span);
        if !self.follows_from_an_error() {
            self.diagnostics.push(error);
        }
        self.recovery.last_error = Some(found);
        self.keep_quiet();
        if self.diagnostics.is_full() {
            self.stop();
        }
    }

    /// A statement or declaration gets at most one error in each line.
    fn follows_from_an_error(&self) -> bool {
        let near = &self.tokens[self.position.saturating_sub(1)..=self.position];
        let shares_line = |(last, span): (usize, Span)| {
            self.file.line_of(span) == self.file.line_of(self.span())
                && !self.tokens[last..self.position].iter().any(|token| token.kind == Kind::Semicolon)
        };
        self.position < self.recovery.quiet_until
            || self.recovery.lost
            || near.iter().any(|token| token.kind == Kind::Invalid)
            || self.recovery.last_error.is_some_and(shares_line)
    }

    /// Suppresses errors at the present symbol.
    pub(super) fn keep_quiet(&mut self) {
        self.recovery.quiet_until = self.recovery.quiet_until.max(self.position + 1);
    }

    pub(super) fn fail<T>(&mut self, error: Diagnostic) -> Parse<T> {
        self.report(error);
        Err(Failed)
    }

    pub(super) fn expected<T>(&mut self, what: &str) -> Parse<T> {
        self.fail(self.complaint(what))
    }

    /// Reports an error after which it is unknown which block the text belongs to.
    pub(super) fn lose_track(&mut self, error: Diagnostic) {
        self.report(error);
        self.recovery.lost = true;
        self.damage.structural = true;
    }

    /// Reports an error and reads no further.
    pub(super) fn give_up(&mut self, error: Diagnostic) {
        self.diagnostics.push(error);
        self.stop();
    }

    fn stop(&mut self) {
        self.tokens.truncate(self.position + 1);
        self.tokens[self.position].kind = Kind::End;
        self.recovery.quiet_until = usize::MAX;
        self.damage.structural = true;
    }

    /// "Expected `what`, found" the present symbol.
    pub(super) fn complaint(&self, what: &str) -> Diagnostic {
        let (span, found) = match self.kind() {
            Kind::End => (self.previous().after(), "the end of the file".to_owned()),
            Kind::String(_) => (self.span(), "a string".to_owned()),
            Kind::Keyword(keyword) => (self.span(), format!("the keyword `{}`", keyword.spelling())),
            _ => (self.span(), format!("`{}`", self.text())),
        };
        let error = Diagnostic::error(span, format!("expected {what}, found {found}"));
        match self.habit_hint().or_else(|| self.foreign_keyword_hint()) {
            Some(hint) => error.hint(hint),
            None => error,
        }
    }

    fn habit_hint(&self) -> Option<String> {
        let hint = match self.kind() {
            Kind::Ampersand => "`&` joins characters to a string in double quotes, as in `\"\" & 'a' & NUL`",
            Kind::Repeat => "`count *** value` belongs in a structured value, between `(:` and `:)`",
            Kind::Keyword(Keyword::Not) if self.ahead(1).kind == Keyword::In.into() => "write `NOT (x IN s)`",
            _ if self.at_word(&["by", "step"]) => "`FOR` always counts in steps of one",
            _ if self.at_word(&["shl", "shr"]) && self.has(Keyword::Shift) => {
                "`x SHIFT n` shifts to the left, and `x SHIFT (-n)` to the right"
            }
            _ => return None,
        };
        Some(hint.to_owned())
    }

    /// Names the right dialect if this or the last symbol is a keyword there.
    fn foreign_keyword_hint(&self) -> Option<String> {
        let near = &self.tokens[self.position.saturating_sub(1)..=self.position];
        let mut names = near.iter().filter(|token| matches!(token.kind, Kind::Name(_)));
        let keyword = names.find_map(|token| Keyword::named(self.file.slice(token.span)))?;
        // These two are predefined types in the dialects that do not reserve them.
        let is_type = matches!(keyword, Keyword::Process | Keyword::Pool) && self.starts_line();
        (!is_type && keyword != Keyword::Forward && !self.has(keyword))
            .then(|| keyword.home().hint(&format!("`{}`", keyword.spelling())))
    }

    /// Reports a symbol that was plainly left out before the present one.
    pub(super) fn report_missing(&mut self, kind: impl Into<Kind>) {
        let spelling = kind.into().spelling();
        let error = Diagnostic::error(self.previous().after(), format!("`{spelling}` is missing"));
        self.report(error.label(format!("add `{spelling}` here")));
    }

    /// Reports that the present symbol stands for `meant`, and makes it that.
    pub(super) fn correct(&mut self, meant: impl Into<Kind>, hint: &str) {
        let meant = meant.into();
        let message = format!("expected `{}`, found `{}`", meant.spelling(), self.text());
        self.report(Diagnostic::error(self.span(), message).hint(hint));
        self.replace(meant);
    }

    fn replace(&mut self, kind: Kind) {
        if !self.at(Kind::End) {
            self.tokens[self.position].kind = kind;
        }
    }

    /// If the present symbol is a misspelling of one of `keywords`, reports it and makes it that.
    pub(super) fn mend_keyword(&mut self, keywords: &[Keyword]) -> bool {
        if !self.at_name() {
            return false;
        }
        let spellings =
            keywords.iter().filter(|&&keyword| self.has(keyword)).map(|keyword| keyword.spelling());
        let near = nearest(self.text(), spellings).filter(|_| Keyword::named(self.text()).is_none());
        let Some(keyword) = near.and_then(Keyword::named) else { return false };
        self.correct(keyword, "the keyword seems to be misspelt");
        true
    }

    /// Whether the present symbol is a keyword that is being declared like a name.
    pub(super) fn at_keyword_as_name(&self) -> bool {
        self.keyword()
            .filter(|keyword| !matches!(keyword, Keyword::Var | Keyword::Begin | Keyword::End))
            .is_some_and(|keyword| {
                let after_name = matches!(self.ahead(1).kind, Kind::Colon | Kind::Comma | Kind::Equal);
                after_name
                    || self.recovery.declared_keywords.contains(&keyword) && !self.at_declaration_keyword()
            })
    }

    /// Reports a reserved word in the place of a new name.
    pub(super) fn treat_as_name(&mut self) {
        let error =
            Diagnostic::error(self.span(), format!("`{}` is a keyword and cannot be a name", self.text()));
        self.report(error.hint("choose another name"));
        if let Some(keyword) = self.keyword() {
            self.recovery.declared_keywords.insert(keyword);
            let symbol = self.names.intern(keyword.spelling());
            self.replace(Kind::Name(symbol));
            self.damage.doubtful.insert(symbol);
        }
    }

    /// Whether the present symbol is a keyword that was reported when it was declared as a name.
    pub(super) fn at_declared_keyword(&self) -> bool {
        self.keyword().is_some_and(|keyword| self.recovery.declared_keywords.contains(&keyword))
    }

    pub(super) fn starts_line(&self) -> bool {
        self.file.line_of(self.previous()) != self.file.line_of(self.span())
    }

    /// The number of blanks that the line of `span` starts with.
    pub(super) fn indentation(&self, span: Span) -> usize {
        const DEEPEST: usize = 200;
        let line = self.file.slice(self.file.line_span(self.file.line_of(span)));
        line.bytes().take(DEEPEST).take_while(u8::is_ascii_whitespace).count()
    }

    pub(super) fn at_routine_keyword(&self) -> bool {
        matches!(
            self.keyword(),
            Some(Keyword::Program | Keyword::Process | Keyword::Procedure | Keyword::Function)
        )
    }

    pub(super) fn at_declaration_keyword(&self) -> bool {
        use Keyword::{Begin, Const, Label, Shared, Type, Var};
        self.at_routine_keyword()
            || matches!(self.keyword(), Some(Begin | Const | Label | Shared | Type | Var))
    }

    /// Skips the rest of the declaration that started at the position `start`, but not its `;`.
    pub(super) fn skip_declaration(&mut self, start: usize) {
        let failure = self.position;
        let (mut records, mut parentheses) = (0usize, 0usize);
        self.position = start.min(failure);
        loop {
            let beyond = self.position >= failure;
            let goes_on = parentheses > 0 && self.closing_parenthesis_follows();
            let is_formal = parentheses > 0 && matches!(self.keyword(), Some(Keyword::Var | Keyword::Shared));
            let is_program_type =
                self.position > 0 && self.tokens[self.position - 1].kind == Keyword::External.into();
            match self.kind() {
                Kind::End => break,
                Kind::Semicolon if beyond && records == 0 && !goes_on => break,
                _ if beyond && self.at_declaration_keyword() && !is_formal && !is_program_type => break,
                Kind::Keyword(Keyword::Record) => records += 1,
                Kind::Keyword(Keyword::End) => records = records.saturating_sub(1),
                Kind::Open => parentheses += 1,
                Kind::Close => parentheses = parentheses.saturating_sub(1),
                Kind::Name(symbol) => {
                    self.damage.doubtful.insert(symbol);
                }
                _ => {}
            }
            self.advance();
        }
        self.keep_quiet();
    }

    /// Whether a `)` comes before the next `(`.
    fn closing_parenthesis_follows(&self) -> bool {
        const LONGEST_PARAMETER_LIST: usize = 100;
        let mut following =
            self.tokens[self.position..].iter().take(LONGEST_PARAMETER_LIST).map(|token| token.kind);
        following.find(|kind| matches!(kind, Kind::Open | Kind::Close)) == Some(Kind::Close)
    }
}

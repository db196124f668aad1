//! Cuts text into symbols, by longest match.

mod numbers;
mod quotations;

use rc3502_source::{Diagnostic, Diagnostics, Names, SourceFile, Span, Symbol};
use rustc_hash::FxHashMap;

use crate::syntax::Dialect;
use crate::syntax::token::{Keyword, Kind, PUNCTUATION, Token};

/// Messages, listings and images repeat a name many times over.
const LONGEST_NAME: usize = 1000;

/// What other languages and word processors write for one of our symbols.
const FOREIGN_SYMBOLS: [(&str, Kind); 12] = [
    ("==", Kind::Equal),
    ("!=", Kind::NotEqual),
    ("=<", Kind::LessOrEqual),
    ("=>", Kind::GreaterOrEqual),
    ("&&", Kind::Keyword(Keyword::And)),
    ("||", Kind::Keyword(Keyword::Or)),
    ("%", Kind::Keyword(Keyword::Mod)),
    ("≠", Kind::NotEqual),
    ("≤", Kind::LessOrEqual),
    ("≥", Kind::GreaterOrEqual),
    ("−", Kind::Minus),
    ("…", Kind::DotDot),
];

pub(in crate::syntax) struct Lexer<'a> {
    /// The file's text, up to the end of the directive line while one is being read.
    text: &'a str,
    whole_text: &'a str,
    /// The offset of the text in the source map.
    base: u32,
    at: usize,
    dialect: &'static Dialect,
    keywords: FxHashMap<Symbol, Keyword>,
    string_indices: FxHashMap<Vec<u8>, u32>,
    /// What the `Kind::String` tokens hold. Equal strings have equal indices.
    pub strings: Vec<Vec<u8>>,
    /// A comment or a string has swallowed the rest of the file.
    pub ran_off_the_end: bool,
    /// A quotation has been given the code of a Danish letter in ISO 646.
    pub used_danish_codes: bool,
    pub names: &'a mut Names,
    pub diagnostics: &'a mut Diagnostics,
}

impl<'a> Lexer<'a> {
    pub fn new(
        file: &'a SourceFile,
        dialect: &'static Dialect,
        names: &'a mut Names,
        diagnostics: &'a mut Diagnostics,
    ) -> Lexer<'a> {
        Lexer {
            text: file.text(),
            whole_text: file.text(),
            base: file.span().start,
            at: 0,
            dialect,
            keywords: Keyword::all().map(|keyword| (names.intern(keyword.spelling()), keyword)).collect(),
            string_indices: FxHashMap::default(),
            strings: Vec::new(),
            ran_off_the_end: false,
            used_danish_codes: false,
            names,
            diagnostics,
        }
    }

    pub fn dialect(&self) -> &'static Dialect {
        self.dialect
    }

    pub fn set_dialect(&mut self, dialect: &'static Dialect) {
        self.dialect = dialect;
    }

    pub fn next(&mut self) -> Token {
        self.skip_separators();
        let start = self.at;
        let kind = match self.peek() {
            None => Kind::End,
            Some(first) if is_letter(first) => self.word(),
            Some('0'..='9') => self.decimal_number(),
            Some('#' | '£') => self.radix_number(),
            Some(first) if quotations::is_quote(first) => self.quotation(first),
            Some('$') if self.starts_line() => {
                self.at += 1;
                Kind::Directive
            }
            Some(first) => self.punctuation(first),
        };
        Token { kind, span: self.span_from(start) }
    }

    /// Makes the end of this line look like the end of the file, until [`Lexer::leave_line`].
    pub fn confine_to_line(&mut self) {
        self.text = &self.whole_text[..self.line_end()];
    }

    pub fn leave_line(&mut self) {
        self.at = self.text.len();
        self.text = self.whole_text;
    }

    /// Moves to the next line that starts with `$`, or to the end, without reading what it passes.
    pub fn skip_to_directive(&mut self) {
        loop {
            self.at = self.line_end();
            self.take_while(char::is_whitespace);
            if matches!(self.peek(), None | Some('$')) {
                return;
            }
        }
    }

    /// The next run of letters, digits and hyphens, whatever it means in the language.
    pub fn raw_word(&mut self) -> (&'a str, Span) {
        self.take_while(char::is_whitespace);
        let start = self.at;
        while !self.rest().starts_with("--") && self.eat_if(|next| is_name_part(next) || next == '-') {}
        (&self.text[start..self.at], self.span_from(start))
    }

    /// Passes `mark` if it is the next symbol.
    pub fn eat_mark(&mut self, mark: char) -> bool {
        self.skip_separators();
        self.eat_if(|next| next == mark)
    }

    pub fn slice(&self, span: Span) -> &'a str {
        &self.whole_text[(span.start - self.base) as usize..(span.end - self.base) as usize]
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    fn eat_if(&mut self, wanted: impl Fn(char) -> bool) -> bool {
        let next = self.peek().filter(|&next| wanted(next));
        self.at += next.map_or(0, char::len_utf8);
        next.is_some()
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let start = self.at;
        self.at += self.rest().find(|next| !wanted(next)).unwrap_or(self.rest().len());
        &self.text[start..self.at]
    }

    fn line_end(&self) -> usize {
        self.rest().find(is_line_end).map_or(self.text.len(), |length| self.at + length)
    }

    fn starts_line(&self) -> bool {
        let before =
            self.text[..self.at].trim_end_matches(|blank: char| blank.is_whitespace() && !is_line_end(blank));
        before.chars().next_back().is_none_or(is_line_end)
    }

    fn span_from(&self, start: usize) -> Span {
        Span::new(self.base + start as u32, self.base + self.at as u32)
    }

    /// An error about the text from `start` up to here.
    fn error(&self, start: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(self.span_from(start), message)
    }

    fn reject(&mut self, error: Diagnostic) -> Kind {
        self.diagnostics.push(error);
        Kind::Invalid
    }

    fn skip_separators(&mut self) {
        loop {
            self.take_while(|next| next.is_whitespace() || next == '\u{200b}');
            match self.rest().as_bytes() {
                [b'(', b'*', ..] => self.skip_comment("*)"),
                [b'<', b'*', ..] => self.skip_comment("*>"),
                [b'-', b'-', ..] => self.at = self.line_end(),
                [b'/', b'/', ..] => self.skip_foreign_comment("//", "\n"),
                [b'/', b'*', ..] => self.skip_foreign_comment("/*", "*/"),
                [b'{', ..] => self.skip_foreign_comment("{", "}"),
                _ => return,
            }
        }
    }

    fn skip_comment(&mut self, closer: &str) {
        let start = self.at;
        self.at += 2;
        if let Some(length) = self.rest().find(closer) {
            self.at += length + closer.len();
            return;
        }
        let error = self.error(start, "this comment is never closed").label(format!("no `{closer}` follows"));
        self.diagnostics.push(error);
        self.at = self.text.len();
        self.ran_off_the_end = self.text.len() == self.whole_text.len();
    }

    fn skip_foreign_comment(&mut self, opener: &str, closer: &str) {
        /// A closer further away than this belongs to something else.
        const LONGEST: usize = 4000;
        let start = self.at;
        self.at += opener.len();
        let mut error = self
            .error(start, format!("`{opener}` does not start a comment in this language"))
            .hint("write `(* a comment *)`, or `--` before one that ends with the line");
        let near = &self.rest()[..self.rest().floor_char_boundary(LONGEST)];
        let length = near.find(closer).map(|length| length + closer.len());
        if length.is_none() && opener == "{" {
            error = error.hint(DANISH_HINT);
        }
        self.diagnostics.push(error);
        self.at = length.map_or_else(|| self.line_end(), |length| self.at + length);
    }

    fn word(&mut self) -> Kind {
        let (start, word) = (self.at, self.take_while(is_name_part));
        if word.len() > LONGEST_NAME && word.chars().count() > LONGEST_NAME {
            return self.reject(self.error(start, format!("a name has at most {LONGEST_NAME} characters")));
        }
        let symbol = self.names.intern(word);
        match self.keywords.get(&symbol) {
            Some(&keyword) if keyword.is_in(self.dialect) => Kind::Keyword(keyword),
            _ => Kind::Name(symbol),
        }
    }

    fn punctuation(&mut self, first: char) -> Kind {
        let (start, rest) = (self.at, self.rest());
        let may_be_foreign = !matches!(first, ';' | ',' | '(' | ')' | ':');
        if may_be_foreign
            && let Some(&(text, kind)) = FOREIGN_SYMBOLS.iter().find(|(text, _)| rest.starts_with(text))
        {
            self.at += text.len();
            let error = self.error(start, format!("`{text}` is not a symbol of this language"));
            self.diagnostics.push(error.hint(format!("write `{}`", kind.spelling())));
            return kind;
        }
        if let Some(&(text, kind)) = PUNCTUATION.iter().find(|(text, _)| rest.starts_with(text)) {
            self.at += text.len();
            return kind;
        }
        self.at += first.len_utf8();
        if first == '`' && self.dialect.grammar.grave_arrow {
            return Kind::Arrow;
        }
        self.stray_character(start, first)
    }

    fn stray_character(&mut self, start: usize, stray: char) -> Kind {
        let shown = if stray.is_ascii_graphic() || stray.is_alphanumeric() {
            format!("`{stray}`")
        } else {
            format!("U+{:04X}", u32::from(stray))
        };
        let error = self.error(start, format!("the character {shown} has no meaning here"));
        let error = match stray {
            '$' if self.peek().is_some_and(|next| next.is_ascii_hexdigit()) && self.is_hexadecimal_word() => {
                let digits = self.take_while(is_name_part);
                error.hint(format!("a hexadecimal number is written `#H{digits}`"))
            }
            '$' if self.peek().is_some_and(is_letter) => {
                self.at = self.line_end();
                self.error(start, "a directive must have a line to itself")
            }
            '_' => {
                self.take_while(is_name_part);
                self.error(start, "a name must start with a letter")
            }
            '–' | '—' => {
                self.at = self.line_end();
                error.label("a typographic dash").hint("write `-` for minus, and `--` before a comment")
            }
            '\\' | '|' | '}' => error.hint(DANISH_HINT),
            '@' => error.note("there are no pointers to declared variables"),
            '`' => error.hint("the arrow of pointers is written `^`"),
            _ => error,
        };
        self.reject(error)
    }

    fn is_hexadecimal_word(&self) -> bool {
        !self.rest().trim_start_matches(|next: char| next.is_ascii_hexdigit()).starts_with(is_name_part)
    }
}

const DANISH_HINT: &str =
    "if the file is in Danish ISO 646, where `[\\]{|}` are `ÆØÅæøå`, give `--charset danish`";

fn is_line_end(character: char) -> bool {
    matches!(character, '\n' | '\r' | '\x0c')
}

/// The letters are those of Latin-1.
fn is_letter(character: char) -> bool {
    character.is_ascii_alphabetic() || (('À'..='ÿ').contains(&character) && character.is_alphabetic())
}

fn is_name_part(character: char) -> bool {
    is_letter(character) || character.is_ascii_digit() || character == '_'
}

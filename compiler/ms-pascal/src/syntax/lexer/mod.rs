//! Cuts text into symbols, across included files.

mod literals;
mod metacommands;

use std::sync::Arc;

use rc3502_source::{Diagnostic, FileId, Span};

use self::metacommands::{Condition, Settings};
use super::token::{Kind, Literal, Token};
use super::{Listener, Text};

/// The original drops the rest of a longer line.
const LINE_LENGTH: usize = 142;
const SIGNIFICANT_CHARACTERS: usize = 31;
const MAX_INCLUDE_DEPTH: usize = 32;
/// Both limits are for one source file with all that it includes, each time counted anew.
const MAX_SYMBOLS: usize = 3_000_000;
const MAX_BYTES: usize = 64 << 20;
/// What an inclusion counts as at least, so that there cannot be millions of empty ones.
const LEAST_FILE_BYTES: usize = 1024;

struct Input {
    text: Arc<str>,
    at: usize,
    /// The file and the place of its first byte.
    file: Option<(FileId, u32)>,
}

pub struct Lexer<'a> {
    pub listener: &'a mut dyn Listener,
    input: Input,
    suspended: Vec<Input>,
    /// The source file, to whose listing the metacommands belong.
    main: Option<FileId>,
    settings: Settings,
    pushed: Vec<Settings>,
    conditions: Vec<Condition>,
    /// For each bracket that is open, whether it is square.
    brackets: Vec<bool>,
    symbols: usize,
    bytes: usize,
    /// Whether the rest of the text was given up after an error.
    pub has_stopped: bool,
}

impl<'a> Lexer<'a> {
    pub fn new(text: Text, listener: &'a mut dyn Listener) -> Lexer<'a> {
        let built_in = if let Text::BuiltIn(text) = text { text } else { "" };
        let mut lexer = Lexer {
            listener,
            input: Input { text: built_in.into(), at: 0, file: None },
            suspended: Vec::new(),
            main: None,
            settings: Settings::default(),
            pushed: Vec::new(),
            conditions: Vec::new(),
            brackets: Vec::new(),
            symbols: 0,
            bytes: 0,
            has_stopped: false,
        };
        if let Text::File { file, metacommands } = text {
            lexer.main = Some(file);
            lexer.input = lexer.open(file);
            if let Some(file) = metacommands {
                lexer.enter(file, Span::NONE);
            }
        }
        lexer.skip_separators();
        lexer
    }

    pub fn next(&mut self) -> Token {
        loop {
            let start = self.input.at;
            let symbol = self.symbol();
            let span = self.span_from(start);
            self.symbols += 1;
            if self.symbols > MAX_SYMBOLS {
                self.stop(Diagnostic::error(span, format!("the file has more than {MAX_SYMBOLS} symbols")));
            }
            self.skip_separators();
            if let Some((kind, literal)) = symbol {
                return Token { kind, span, literal, checks: self.settings.checks };
            }
        }
    }

    /// Reports an error, after which the text ends.
    pub fn stop(&mut self, error: Diagnostic) {
        if !self.has_stopped {
            self.listener.report(error);
        }
        self.give_up();
    }

    fn give_up(&mut self) {
        self.has_stopped = true;
        self.suspended.clear();
        self.conditions.clear();
        self.input.at = self.input.text.len();
    }

    fn open(&mut self, file: FileId) -> Input {
        let source = self.listener.map().file(file);
        let (mut text, base) = (source.shared_text(), source.span().start);
        self.bytes += text.len().max(LEAST_FILE_BYTES);
        if !self.listener.is_library() && text.lines().any(|line| line.len() > LINE_LENGTH) {
            text = self.cut_long_lines(&text, base).into();
        }
        Input { text, at: 0, file: Some((file, base)) }
    }

    /// The text with blanks for all that lies beyond the end of a line.
    fn cut_long_lines(&mut self, text: &str, base: u32) -> String {
        let mut kept = String::with_capacity(text.len());
        for line in text.split('\n') {
            let end = line.char_indices().nth(LINE_LENGTH).map_or(line.len(), |(end, _)| end);
            kept.push_str(&line[..end]);
            if !line[end..].trim().is_empty() {
                let start = base + kept.len() as u32;
                let span = Span::new(start, start + (line.len() - end) as u32);
                let message = format!("a line ends after {LINE_LENGTH} characters");
                self.listener.report(Diagnostic::warning(span, message).label("this is ignored"));
            }
            kept.extend(std::iter::repeat_n(' ', line.len() - end));
            kept.push('\n');
        }
        kept.pop();
        kept
    }

    fn enter(&mut self, file: FileId, at: Span) {
        if self.suspended.len() >= MAX_INCLUDE_DEPTH {
            let error =
                Diagnostic::error(at, format!("included files nest more than {MAX_INCLUDE_DEPTH} deep"));
            return self.stop(error.hint("does a file include itself?"));
        }
        if self.bytes > MAX_BYTES {
            let message =
                format!("with all that it includes, the file is larger than {} MiB", MAX_BYTES >> 20);
            return self.stop(Diagnostic::error(at, message));
        }
        let input = self.open(file);
        self.suspended.push(std::mem::replace(&mut self.input, input));
    }

    fn rest(&self) -> &str {
        &self.input.text[self.input.at..]
    }

    /// The byte so far ahead, or 0 past the end.
    fn byte(&self, ahead: usize) -> u8 {
        self.input.text.as_bytes().get(self.input.at + ahead).copied().unwrap_or(0)
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.rest().starts_with(text);
        self.input.at += if found { text.len() } else { 0 };
        found
    }

    fn skip_while(&mut self, wanted: impl Fn(char) -> bool) {
        self.input.at += self.rest().find(|c| !wanted(c)).unwrap_or(self.rest().len());
    }

    fn span(&self, start: usize, end: usize) -> Span {
        self.input.file.map_or(Span::NONE, |(_, base)| Span::new(base + start as u32, base + end as u32))
    }

    fn span_from(&self, start: usize) -> Span {
        self.span(start, self.input.at)
    }

    /// Goes on to the next symbol that is not excluded by `$IF`.
    fn skip_separators(&mut self) {
        loop {
            self.skip_while(char::is_whitespace);
            let start = self.input.at;
            if self.rest().is_empty() {
                match self.suspended.pop() {
                    Some(outer) => self.input = outer,
                    None => return self.end_conditions(),
                }
            } else if self.eat("{") {
                self.comment(start, "}");
            } else if self.eat("(*") {
                self.comment(start, "*)");
            } else if self.eat("!") {
                self.comment(start, "\n");
            } else if self.is_excluded() {
                self.skip_excluded();
            } else {
                return;
            }
        }
    }

    /// Passes a character, or a string, in which no comment starts.
    fn skip_excluded(&mut self) {
        let rest = self.rest();
        let string = rest.strip_prefix('\'').and_then(|text| {
            let end = text.find(['\'', '\n'])?;
            text[end..].starts_with('\'').then_some(end + 2)
        });
        self.input.at += string.unwrap_or_else(|| rest.chars().next().map_or(0, char::len_utf8));
    }

    fn comment(&mut self, start: usize, closer: &str) {
        let (text, inside) = (self.input.text.clone(), self.input.at);
        let length = match self.rest().find(closer) {
            Some(length) => length,
            None if closer == "\n" => self.rest().len(),
            None => {
                let error = Diagnostic::error(self.span_from(start), "this comment has no end");
                return self.stop(error.note(format!("only `{closer}` closes it")));
            }
        };
        self.input.at = text.len().min(inside + length + closer.len());
        self.metacommands(&text[inside..inside + length], inside);
    }

    /// `None` for a character that is skipped.
    fn symbol(&mut self) -> Option<(Kind, Literal)> {
        let (first, second) = (self.byte(0), self.byte(1));
        let (kind, length) = match (first, second) {
            _ if self.rest().is_empty() => (Kind::EndOfText, 0),
            (b'a'..=b'z' | b'A'..=b'Z' | b'_', _) => return Some(self.word()),
            (b'0'..=b'9' | b'#', _) | (b'.', b'0'..=b'9') => return Some(self.number()),
            (b'\'' | b'"' | b'`', _) => return Some(self.string()),
            (b'(', b'.') => (Kind::OpenBracket, 2),
            (b'.', b')') => (Kind::CloseBracket, 2),
            (b'.', b'.') => (Kind::Range, 2),
            (b':', b'=') => (Kind::Becomes, 2),
            (b'<', b'>') => (Kind::NotEqual, 2),
            (b'<', b'=') => (Kind::LessOrEqual, 2),
            (b'>', b'=') => (Kind::GreaterOrEqual, 2),
            (b'+', _) => (Kind::Plus, 1),
            (b'-', _) => (Kind::Minus, 1),
            (b'*', _) => (Kind::Star, 1),
            (b'/', next) if next != b'/' => (Kind::Slash, 1),
            (b'=', _) => (Kind::Equal, 1),
            (b'<', _) => (Kind::Less, 1),
            (b'>', _) => (Kind::Greater, 1),
            (b'(', _) => (Kind::Open, 1),
            (b')', _) => (Kind::Close, 1),
            (b'[', _) => (Kind::OpenBracket, 1),
            (b']', _) => (Kind::CloseBracket, 1),
            (b';', _) => (Kind::Semicolon, 1),
            (b':', _) => (Kind::Colon, 1),
            (b',', _) => (Kind::Comma, 1),
            (b'.', _) => (Kind::Dot, 1),
            (b'^' | b'@' | b'?', _) => (Kind::Arrow, 1),
            _ => return self.stray(),
        };
        self.input.at += length;
        match kind {
            Kind::Open | Kind::OpenBracket => self.brackets.push(kind == Kind::OpenBracket),
            Kind::Close | Kind::CloseBracket => self.brackets.truncate(self.brackets.len().saturating_sub(1)),
            _ => {}
        }
        Some((kind, Literal::None))
    }

    fn word(&mut self) -> (Kind, Literal) {
        let start = self.input.at;
        self.skip_while(is_name_character);
        let word = &self.input.text[start..self.input.at];
        if word.len() > SIGNIFICANT_CHARACTERS {
            let message = format!("only the first {SIGNIFICANT_CHARACTERS} characters of a name count");
            self.listener.report(Diagnostic::warning(self.span_from(start), message));
        }
        let word = significant(word);
        match Kind::reserved(&word.to_ascii_uppercase()) {
            Some(kind) => (kind, Literal::None),
            None => (Kind::Name, Literal::Name(self.listener.intern(word))),
        }
    }

    fn stray(&mut self) -> Option<(Kind, Literal)> {
        let start = self.input.at;
        if self.eat("//") {
            let error = Diagnostic::error(self.span_from(start), "`//` does not start a comment");
            self.listener.report(error.hint("`!` starts one that ends with the line"));
            self.skip_while(|c| c != '\n');
            return None;
        }
        let character = self.rest().chars().next()?;
        self.input.at += character.len_utf8();
        let is_hexadecimal = |word: &str| !word.is_empty() && word.chars().all(|c| c.is_ascii_hexdigit());
        let word = (character == '$').then(|| self.rest().split(|c| !is_name_character(c)).next()).flatten();
        if let Some(digits) = word.filter(|word| is_hexadecimal(word)).map(str::to_owned) {
            self.input.at += digits.len();
            let error = Diagnostic::error(self.span_from(start), "`$` does not start a number");
            self.listener.report(error.hint(format!("write `16#{}`", significant(&digits))));
            return Some((Kind::Integer, Literal::Integer(1)));
        }
        let message = format!("the character `{}` has no meaning here", character.escape_debug());
        self.listener.report(Diagnostic::warning(self.span_from(start), message).label("it is ignored"));
        None
    }
}

fn is_name_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn significant(word: &str) -> &str {
    &word[..word.len().min(SIGNIFICANT_CHARACTERS)]
}

//! From text to tokens.

use rc3502_source::{Diagnostic, Diagnostics, Names, SourceFile, Span};

use super::token::{Keyword, Kind, Piece, Quotation, SYMBOLS, Token};
use super::{MAX_SYMBOLS, Spelling};

const MAX_NAME_LENGTH: usize = 1000;

/// The tokens of a stretch of text. The last is [`Kind::EndOfText`].
#[derive(Default)]
pub struct Lexed {
    pub tokens: Vec<Token>,
    pub quotations: Vec<Quotation>,
    /// The files that `USE_SEIZE_FILE` names.
    pub seize_files: Vec<(String, Span)>,
}

struct Lexer<'a> {
    file: &'a SourceFile,
    text: &'a str,
    /// The place of the text's first byte.
    base: u32,
    at: usize,
    gnu: bool,
    names: &'a mut Names,
    diagnostics: &'a mut Diagnostics,
    lexed: Lexed,
}

/// Reads `span` of `file`. Without a `spelling`, the text's first modulion decides it.
pub fn lex(
    file: &SourceFile,
    span: Span,
    spelling: Option<Spelling>,
    names: &mut Names,
    diagnostics: &mut Diagnostics,
) -> (Lexed, Spelling) {
    let gnu = spelling == Some(Spelling::Any);
    let text = file.slice(span);
    let mut lexer =
        Lexer { file, text, base: span.start, at: 0, gnu, names, diagnostics, lexed: Lexed::default() };
    lexer.run();
    let mut lexed = lexer.lexed;
    let spelling = spelling.unwrap_or_else(|| first_spelling(file, &lexed.tokens));
    for token in lexed.tokens.iter_mut().filter(|token| matches!(token.kind, Kind::Name(_))) {
        let word = file.slice(token.span);
        if spelling.admits(word)
            && let Some(keyword) = Keyword::spelt(word)
        {
            token.kind = keyword.into();
        }
    }
    (lexed, spelling)
}

fn first_spelling(file: &SourceFile, tokens: &[Token]) -> Spelling {
    let words =
        tokens.windows(2).filter(|pair| pair[1].kind != Kind::Colon).map(|pair| file.slice(pair[0].span));
    let mut spellings = words.filter_map(|word| match word {
        "MODULE" | "REGION" | "SPEC" | "CONTEXT" | "REMOTE" => Some(Spelling::Upper),
        "module" | "region" | "spec" | "context" | "remote" => Some(Spelling::Lower),
        _ => None,
    });
    spellings.next().unwrap_or(Spelling::Upper)
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

impl<'a> Lexer<'a> {
    fn run(&mut self) {
        loop {
            self.skip_delimiters();
            let start = self.at;
            if start == self.text.len() {
                break;
            }
            if self.lexed.tokens.len() == MAX_SYMBOLS {
                self.error(start, format!("the file has more than {MAX_SYMBOLS} symbols"));
                break;
            }
            if let Some(kind) = self.token() {
                self.lexed.tokens.push(Token { kind, span: self.span_from(start) });
            }
        }
        self.lexed.tokens.push(Token { kind: Kind::EndOfText, span: self.span_from(self.at) });
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn peek(&self, distance: usize) -> u8 {
        self.text.as_bytes().get(self.at + distance).copied().unwrap_or(0)
    }

    fn span_from(&self, start: usize) -> Span {
        Span::new(self.base + start as u32, self.base + self.at as u32)
    }

    fn error(&mut self, start: usize, message: impl Into<String>) {
        self.diagnostics.push(Diagnostic::error(self.span_from(start), message));
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.bytes().take_while(|&byte| wanted(byte)).count();
        self.at += length;
        &rest[..length]
    }

    fn skip_delimiters(&mut self) {
        loop {
            self.take_while(|byte| matches!(byte, b' ' | 8..=13));
            let start = self.at;
            match [self.peek(0), self.peek(1)] {
                [b'-', b'-'] => _ = self.take_while(|byte| byte != b'\n'),
                [b'<', b'>'] => self.directive(),
                [b'/', b'*'] => {
                    self.at += 2;
                    let length = self.rest().find("*/");
                    if length.is_none() {
                        self.error(start, "this comment has no `*/`");
                    }
                    self.at = length.map_or(self.text.len(), |length| self.at + length + 2);
                }
                _ => return,
            }
        }
    }

    fn directive(&mut self) {
        let start = self.at;
        self.at += 2;
        while self.at < self.text.len() && self.peek(0) != b'\n' && [self.peek(0), self.peek(1)] != *b"<>" {
            self.at += 1;
        }
        let clause = &self.text[start + 2..self.at];
        if self.peek(0) == b'<' {
            self.at += 2;
        }
        let span = self.span_from(start);
        for directive in clause.split(',').map(str::trim).filter(|directive| !directive.is_empty()) {
            let (word, argument) =
                directive.split_at(directive.bytes().take_while(|&byte| is_word_byte(byte)).count());
            if !["USE_SEIZE_FILE", "USE_SEIZE_FILE_RESTRICTED"].contains(&word.to_ascii_uppercase().as_str())
            {
                self.diagnostics.push(
                    Diagnostic::warning(span, "this directive is unknown, and is ignored")
                        .note("the only directive is `USE_SEIZE_FILE \"name.grt\"`"),
                );
                continue;
            }
            let name = argument.trim().trim_matches(['"', '\'']);
            self.lexed.seize_files.push((format!("{}.ch", name.strip_suffix(".grt").unwrap_or(name)), span));
        }
    }

    fn token(&mut self) -> Option<Kind> {
        let (start, first) = (self.at, self.peek(0));
        let radix = match first.to_ascii_uppercase() {
            b'B' => 2,
            b'O' => 8,
            b'D' => 10,
            b'H' => 16,
            _ => 0,
        };
        if self.peek(1) == b'\'' && radix != 0 {
            return Some(self.qualified(radix));
        }
        if self.peek(1) == b'\'' && self.gnu && first.eq_ignore_ascii_case(&b'C') {
            return Some(self.hexadecimal_characters());
        }
        if first.is_ascii_digit() || first == b'.' && self.peek(1).is_ascii_digit() {
            return Some(self.number());
        }
        if is_word_byte(first) {
            return Some(self.word());
        }
        if first == b'"' || first == b'\'' {
            return Some(self.quotation(first));
        }
        if let Some(&(text, kind)) = SYMBOLS.iter().find(|(text, _)| self.rest().starts_with(text)) {
            self.at += text.len();
            return Some(kind);
        }
        let character = self.rest().chars().next()?;
        self.at += character.len_utf8();
        self.error(start, format!("`{}` is no symbol of CHILL", character.escape_debug()));
        None
    }

    fn word(&mut self) -> Kind {
        let start = self.at;
        let word = self.take_while(is_word_byte);
        if word.starts_with('_') && !word.bytes().any(|byte| byte.is_ascii_alphabetic()) {
            return self.integer(start, word, 10);
        }
        if word.starts_with('_') && !self.gnu {
            let error = Diagnostic::error(self.span_from(start), "a name must start with a letter");
            self.diagnostics.push(error.hint(super::GNU_HINT));
        }
        if word.len() > MAX_NAME_LENGTH {
            self.error(start, format!("this name has more than {MAX_NAME_LENGTH} characters"));
        }
        Kind::Name(self.names.intern(&word[..word.len().min(MAX_NAME_LENGTH)]))
    }

    fn number(&mut self) -> Kind {
        let start = self.at;
        let is_digit = |byte: u8| byte.is_ascii_digit() || byte == b'_';
        let whole = self.take_while(is_digit);
        if self.peek(0) != b'.' {
            return self.integer(start, whole, 10);
        }
        self.at += 1;
        self.take_while(is_digit);
        let is_zero = !self.text[start..self.at].bytes().any(|byte| matches!(byte, b'1'..=b'9'));
        let sign = usize::from(matches!(self.peek(1), b'+' | b'-'));
        if self.peek(0).eq_ignore_ascii_case(&b'E') && self.peek(1 + sign).is_ascii_digit() {
            self.at += 1 + sign;
            self.take_while(is_digit);
        }
        match self.text[start..self.at].replace('_', "").parse::<f64>() {
            Ok(value) if value.is_normal() || is_zero => Kind::Float(value),
            _ => {
                self.error(start, "this number is outside the range of `LONG_FLOAT`");
                Kind::Float(1.0)
            }
        }
    }

    fn digits(&mut self, start: usize, text: &str, radix: u32) -> Vec<u32> {
        let digits =
            text.chars().filter(|&digit| digit != '_').map(|digit| digit.to_digit(radix).ok_or(digit));
        digits.collect::<Result<_, _>>().unwrap_or_else(|digit| {
            self.error(start, format!("`{digit}` is no digit in base {radix}"));
            vec![1]
        })
    }

    fn integer(&mut self, start: usize, text: &str, radix: u32) -> Kind {
        let digits = self.digits(start, text, radix);
        if digits.is_empty() {
            self.error(start, "this number has no digits");
        }
        let value =
            digits.iter().try_fold(0u32, |value, &digit| value.checked_mul(radix)?.checked_add(digit));
        if value.is_none() {
            let error = Diagnostic::error(self.span_from(start), "this number is too large");
            self.diagnostics.push(error.note(format!("the largest `ULONG` is {}", u32::MAX)));
        }
        Kind::Integer(value.unwrap_or(1).into())
    }

    /// An integer such as `H'1F`, or a bit string such as `H'1F'`.
    fn qualified(&mut self, radix: u32) -> Kind {
        let start = self.at;
        self.at += 2;
        let text = self.take_while(is_word_byte);
        if radix == 10 || self.peek(0) != b'\'' {
            return self.integer(start, text, radix);
        }
        self.at += 1;
        let digits = self.digits(start, text, radix);
        let bits =
            digits.iter().flat_map(|digit| (0..radix.ilog2()).rev().map(move |bit| digit >> bit & 1 == 1));
        self.quoted(Quotation::Bits(bits.collect()))
    }

    /// GNU's `C'0D0A'`.
    fn hexadecimal_characters(&mut self) -> Kind {
        let start = self.at;
        self.at += 2;
        let text = self.take_while(is_word_byte);
        let digits = self.digits(start, text, 16);
        let closed = self.peek(0) == b'\'';
        self.at += usize::from(closed);
        if !closed || digits.len() % 2 == 1 {
            self.error(start, "`C'` must be followed by pairs of hexadecimal digits and `'`");
        }
        let bytes = digits.chunks_exact(2).map(|pair| (pair[0] * 16 + pair[1]) as u8).collect();
        self.quoted(Quotation::Characters { pieces: vec![Piece::Bytes(bytes)], apostrophes: true })
    }

    fn quoted(&mut self, quotation: Quotation) -> Kind {
        self.lexed.quotations.push(quotation);
        Kind::Quotation(self.lexed.quotations.len() as u32 - 1)
    }

    fn quotation(&mut self, mark: u8) -> Kind {
        let start = self.at;
        let apostrophes = mark == b'\'';
        if self.rest().starts_with("'''") && self.peek(3) != b'\'' {
            self.at += 3;
            return self
                .quoted(Quotation::Characters { pieces: vec![Piece::Bytes(vec![mark])], apostrophes });
        }
        self.at += 1;
        let mut pieces = Vec::new();
        loop {
            let plain = self.take_while(|byte| byte != mark && byte != b'^' && byte != b'\n');
            pieces.push(Piece::Bytes(self.file.encode(plain)));
            let escaped = match (self.peek(0), self.peek(1)) {
                (b'^', b'(') => {
                    pieces.extend(self.codes());
                    continue;
                }
                (b'^', b'^') => b'^',
                (b'^', next @ b' '..=b'~') => next ^ 0x40,
                (b'^', _) => {
                    self.at += 1;
                    self.error(self.at - 1, "`^` must be followed by `^`, `(` or a printable character");
                    continue;
                }
                (found, next) if found == mark && next == mark => mark,
                (found, _) if found == mark => {
                    self.at += 1;
                    break;
                }
                _ => {
                    self.error(start, format!("this literal has no closing `{}` on its line", mark as char));
                    break;
                }
            };
            self.at += 2;
            pieces.push(Piece::Bytes(vec![escaped]));
        }
        self.quoted(Quotation::Characters { pieces, apostrophes })
    }

    fn codes(&mut self) -> Option<Piece> {
        self.at += 2;
        let (start, mut depth) = (self.at, 1);
        while self.at < self.text.len() && self.peek(0) != b'\n' {
            depth += i32::from(self.peek(0) == b'(') - i32::from(self.peek(0) == b')');
            if depth == 0 {
                let span = self.span_from(start);
                self.at += 1;
                return Some(Piece::Codes(span));
            }
            self.at += 1;
        }
        self.error(start - 2, "this `^(` has no `)`");
        None
    }
}

//! Numbers and strings.

use rc3502_source::Diagnostic;

use super::Lexer;
use crate::syntax::token::{Kind, Literal};

impl Lexer<'_> {
    pub(super) fn number(&mut self) -> (Kind, Literal) {
        let start = self.input.at;
        self.skip_while(|c| c.is_ascii_digit());
        let whole = self.input.at;
        if self.eat("#") {
            return self.with_radix(start, whole);
        }
        // The original takes the `1.` of `(.1.)` for a real, and then fails.
        let closes_bracket = self.byte(1) == b')' && self.brackets.last() == Some(&true);
        if self.byte(0) == b'.' && self.byte(1) != b'.' && !closes_bracket {
            self.input.at += 1;
            self.skip_while(|c| c.is_ascii_digit());
            if whole == start || self.input.at == whole + 1 {
                let message = "a real number should have a digit on each side of its point";
                self.listener.report(Diagnostic::warning(self.span_from(start), message));
            }
        }
        let sign = usize::from(matches!(self.byte(1), b'+' | b'-'));
        if matches!(self.byte(0), b'e' | b'E' | b'd' | b'D') && self.byte(1 + sign).is_ascii_digit() {
            self.input.at += 1 + sign;
            self.skip_while(|c| c.is_ascii_digit());
        }
        if self.input.at == whole {
            return self.integer(start, start, 10);
        }
        let text = self.input.text[start..self.input.at].replace(['d', 'D'], "e");
        let value = text.parse().ok().filter(|value: &f64| value.is_finite()).unwrap_or_else(|| {
            let error = Diagnostic::error(self.span_from(start), "this number is too large for REAL8");
            self.listener.report(error.note("the greatest is about 1.8E308"));
            1.0
        });
        (Kind::Real, Literal::Real(value))
    }

    fn with_radix(&mut self, start: usize, mark: usize) -> (Kind, Literal) {
        let radix = if start == mark { Ok(16) } else { self.input.text[start..mark].parse() };
        let Some(radix) = radix.ok().filter(|radix| (2..=36).contains(radix)) else {
            self.skip_while(|c| c.is_ascii_alphanumeric());
            return self
                .bad_number(Diagnostic::error(self.span(start, mark), "a radix must be from 2 to 36"));
        };
        self.skip_while(|c| c.is_digit(radix));
        if self.input.at == mark + 1 || self.byte(0).is_ascii_digit() {
            self.skip_while(|c| c.is_ascii_alphanumeric());
            let message = format!("only digits of radix {radix} can follow this `#`");
            return self.bad_number(Diagnostic::error(self.span_from(start), message));
        }
        self.integer(start, mark + 1, radix)
    }

    fn integer(&mut self, start: usize, digits: usize, radix: u32) -> (Kind, Literal) {
        match u32::from_str_radix(&self.input.text[digits..self.input.at], radix) {
            // Masks such as 16#FFFF0000 stand for their bits, and so does the number in -2147483648.
            Ok(value) if radix != 10 || value <= 1 << 31 => (Kind::Integer, Literal::Integer(value as i32)),
            _ => self.bad_number(
                Diagnostic::error(self.span_from(start), "this number is too large for INTEGER4")
                    .note("MAXINT4 is 2147483647"),
            ),
        }
    }

    fn bad_number(&mut self, error: Diagnostic) -> (Kind, Literal) {
        self.listener.report(error);
        (Kind::Integer, Literal::Integer(1))
    }

    pub(super) fn string(&mut self) -> (Kind, Literal) {
        let (start, quote) = (self.input.at, char::from(self.byte(0)));
        let (text, length, is_closed) = quotation(self.rest(), quote);
        self.input.at += length;
        let span = self.span_from(start);
        if !is_closed {
            let warning = Diagnostic::warning(span, "this string has no closing quote");
            self.listener.report(warning.label("it ends with its line"));
        } else if quote != '\'' {
            self.listener.report(Diagnostic::warning(span, "a string should stand between single quotes"));
        }
        let bytes = match self.input.file {
            Some((file, _)) => self.listener.map().file(file).encode(&text),
            None => text.into_bytes(),
        };
        (Kind::Text, Literal::Text(bytes.into()))
    }
}

/// The characters of the string with which `text` starts, its length in the text, and whether it is closed.
pub(super) fn quotation(text: &str, quote: char) -> (String, usize, bool) {
    let mut characters = String::new();
    let mut rest = text.char_indices().skip(1).peekable();
    while let Some((at, character)) = rest.next() {
        if character == '\n' {
            return (characters, at, false);
        }
        if character == quote && rest.next_if(|&(_, next)| next == quote).is_none() {
            return (characters, at + 1, true);
        }
        characters.push(character);
    }
    (characters, text.len(), false)
}

//! Character literals and strings.

use rc3502_source::{Diagnostic, danish_code};

use super::{Lexer, is_line_end, is_name_part};
use crate::syntax::token::{Keyword, Kind};

const TYPOGRAPHIC_DOUBLE: [char; 5] = ['“', '”', '„', '«', '»'];
const TYPOGRAPHIC_SINGLE: [char; 4] = ['‘', '’', '‚', '´'];
const LONGEST_STRING: usize = 255;

pub(super) fn is_quote(character: char) -> bool {
    matches!(character, '"' | '\'') || is_typographic(character)
}

fn is_typographic(character: char) -> bool {
    TYPOGRAPHIC_DOUBLE.contains(&character) || TYPOGRAPHIC_SINGLE.contains(&character)
}

fn plain_quote(quote: char) -> char {
    if quote == '"' || TYPOGRAPHIC_DOUBLE.contains(&quote) { '"' } else { '\'' }
}

impl Lexer<'_> {
    pub(super) fn quotation(&mut self, quote: char) -> Kind {
        let start = self.at;
        self.at += quote.len_utf8();
        if is_typographic(quote) {
            self.report_typographic(start, quote);
            let closes = |next| is_quote(next) && plain_quote(next) == plain_quote(quote);
            self.take_while(|next| !is_line_end(next) && !closes(next));
            self.eat_if(is_quote);
            return Kind::Invalid;
        }
        let mut ahead = self.rest().chars();
        if let ('\'', Some(only), Some('\''), after) = (quote, ahead.next(), ahead.next(), ahead.next())
            && after != Some('\'')
            && !is_line_end(only)
        {
            self.at += only.len_utf8() + 1;
            return self.code(start, only).map_or(Kind::Invalid, Kind::Character);
        }
        if quote == '"' && self.dialect.grammar.one_kind_of_quotation && self.at_lone_quote() {
            self.at += 2;
            return Kind::Character(b'"');
        }
        let Some(text) = self.quoted_text(quote) else { return self.unclosed(start, quote) };
        let Some(codes) =
            text.chars().map(|character| self.code(start, character)).collect::<Option<Vec<u8>>>()
        else {
            return Kind::Invalid;
        };
        let one_kind = self.dialect.grammar.one_kind_of_quotation;
        if quote == '\'' && !one_kind {
            let hint = match text.as_str() {
                "'" => "the single quote itself is written `'''`".to_owned(),
                _ => format!("a string stands in double quotes: `\"{}\"`", text.replace('"', "\"\"")),
            };
            return self.reject(self.error(start, "single quotes enclose exactly one character").hint(hint));
        }
        match codes[..] {
            [only] if one_kind => Kind::Character(only),
            _ if codes.len() > LONGEST_STRING => {
                let error = self.error(start, format!("this string has {} characters", codes.len()));
                self.reject(error.note(format!("a string has at most {LONGEST_STRING}")))
            }
            _ => Kind::String(*self.string_indices.entry(codes).or_insert_with_key(|codes| {
                self.strings.push(codes.clone());
                self.strings.len() as u32 - 1
            })),
        }
    }

    /// Whether the opening quote starts `"""`, the quote character, and not a string that starts with one.
    fn at_lone_quote(&self) -> bool {
        self.rest().strip_prefix("\"\"").map(str::trim_start).is_some_and(|after| {
            let word = after.split(|next| !is_name_part(next)).next().unwrap_or_default();
            after.starts_with([';', ')', ',', ':', '.']) || Keyword::named(word).is_some()
        })
    }

    /// The text up to the closing quote; two quotes in a row stand for one.
    fn quoted_text(&mut self, quote: char) -> Option<String> {
        let spans_lines = self.dialect.grammar.strings_span_lines;
        let first = self.at;
        let mut text = String::new();
        loop {
            text += self.take_while(|next| next != quote && (spans_lines || next != '\n'));
            if !self.eat_if(|next| next == quote) {
                self.at = first;
                return None;
            }
            if !self.eat_if(|next| next == quote) {
                return Some(text);
            }
            text.push(quote);
        }
    }

    fn unclosed(&mut self, start: usize, quote: char) -> Kind {
        let opening = self.span_from(start);
        self.take_while(|next| next != '\n' && !is_typographic(next));
        let stop = self.at;
        match self.peek().filter(|&next| is_typographic(next)) {
            Some(typographic) => {
                self.at += typographic.len_utf8();
                self.report_typographic(stop, typographic);
            }
            None => {
                let what = if quote == '"' { "string" } else { "character literal" };
                let error = Diagnostic::error(opening, format!("this {what} is never closed"));
                self.diagnostics.push(error.label(format!("no second `{quote}` follows on this line")));
            }
        }
        Kind::Invalid
    }

    fn report_typographic(&mut self, start: usize, quote: char) {
        let message = format!("`{quote}` is a typographic quote (U+{:04X})", u32::from(quote));
        let hint = format!("write the plain quote `{}` at both ends", plain_quote(quote));
        self.diagnostics.push(self.error(start, message).hint(hint));
    }

    /// The node's code for a character of the quotation that begins at `start`.
    fn code(&mut self, start: usize, character: char) -> Option<u8> {
        let danish = self.dialect.grammar.danish_codes;
        let code = match character {
            '£' if danish => Some(b'#'),
            '↑' => Some(b'^'),
            _ if danish && !character.is_ascii() => danish_code(character),
            _ => u8::try_from(character).ok(),
        };
        self.used_danish_codes |= danish && danish_code(character).is_some();
        if code.is_none() {
            let what = if is_typographic(character) { "typographic quote" } else { "character" };
            let message =
                format!("the {what} `{character}` (U+{:04X}) has no code on the node", u32::from(character));
            let set = if danish { "Danish ISO 646" } else { "Latin-1" };
            self.diagnostics.push(self.error(start, message).note(format!("the type `char` holds {set}")));
        }
        code
    }
}

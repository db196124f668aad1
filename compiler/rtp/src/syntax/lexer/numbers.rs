//! Decimal, radix and real numbers.

use super::{Lexer, is_name_part};
use crate::syntax::Dialect;
use crate::syntax::ast::NumberKind;
use crate::syntax::token::Kind;

const RADIXES: [(char, u32, &str); 4] =
    [('B', 2, "binary"), ('O', 8, "octal"), ('D', 10, "decimal"), ('H', 16, "hexadecimal")];

impl Lexer<'_> {
    pub(super) fn decimal_number(&mut self) -> Kind {
        let start = self.at;
        let digits = self.take_while(|next| next.is_ascii_digit());
        if digits == "0" && self.rest().starts_with(['x', 'X']) && !self.rest()[1..].starts_with(['o', 'O']) {
            let hexadecimal = &self.take_while(is_name_part)[1..];
            let error = self.error(start, "`0x` does not start a number in this language");
            return self.reject(error.hint(format!("a hexadecimal number is written `#H{hexadecimal}`")));
        }
        let has_fraction = self.part_of_real(&["."]);
        let has_exponent = self.part_of_real(&["e", "E", "e+", "E+", "e-", "E-"]);
        if has_fraction || has_exponent {
            return self.real_number(start);
        }
        // Only the parser sees the sign that makes the last of these values fit.
        match digits.parse::<u32>() {
            Ok(value) if value <= i32::MIN.unsigned_abs() => Kind::Decimal(value),
            _ => self.reject(crate::syntax::parser::too_large(self.span_from(start))),
        }
    }

    /// Passes one of `leads` and the digits after it, if there are any.
    fn part_of_real(&mut self, leads: &[&str]) -> bool {
        let digits_follow = |rest: &str| rest.starts_with(|next: char| next.is_ascii_digit());
        let Some(lead) =
            leads.iter().find(|lead| self.rest().strip_prefix(**lead).is_some_and(digits_follow))
        else {
            return false;
        };
        self.at += lead.len();
        self.take_while(|next| next.is_ascii_digit());
        true
    }

    fn real_number(&mut self, start: usize) -> Kind {
        if !self.dialect.grammar.reals {
            let error = self.error(start, "Real-Time Pascal has no real numbers");
            return self.reject(error.hint(Dialect::PASCAL80.hint("the type `real`")));
        }
        match self.text[start..self.at].parse::<f32>() {
            Ok(value) if value.is_finite() => Kind::Real(value.to_bits()),
            _ => {
                let error = self.error(start, "this number is too large for the type `real`");
                self.reject(error.note(format!("the largest is {:e}", f32::MAX)))
            }
        }
    }

    pub(super) fn radix_number(&mut self) -> Kind {
        let start = self.at;
        self.eat_if(|_| true);
        let letter = self.peek().map(|letter| letter.to_ascii_uppercase());
        let Some(&(_, radix, radix_name)) = RADIXES.iter().find(|&&(known, ..)| Some(known) == letter) else {
            let word = self.take_while(is_name_part);
            let mut error = self.error(start, "`#` must be followed by a radix: `B`, `O`, `D` or `H`");
            if let Ok(code) = word.parse::<u8>() {
                error = error.hint(format!("the character with this code is `chr({code})`"));
            }
            return self.reject(error);
        };
        self.at += 1;
        let digits = self.take_while(|next| next.is_ascii_hexdigit());
        if digits.is_empty() {
            return self.reject(self.error(start, format!("this {radix_name} number has no digits")));
        }
        if let Some(wrong) = digits.chars().find(|digit| !digit.is_digit(radix)) {
            return self
                .reject(self.error(start, format!("`{wrong}` is not a digit in this {radix_name} number")));
        }
        let machine_numbers = self.dialect.grammar.machine_numbers;
        match (u16::from_str_radix(digits, radix), u32::from_str_radix(digits, radix)) {
            (Ok(value), _) if machine_numbers => {
                let digits_in_byte = if radix == 2 { 8 } else { 2 };
                let kind = if digits.len() <= digits_in_byte { NumberKind::Byte } else { NumberKind::Word };
                Kind::Number(value.into(), kind)
            }
            (Ok(value), _) => Kind::Number(value.cast_signed().into(), NumberKind::Integer),
            (_, Ok(value)) if !machine_numbers => Kind::Number(value.cast_signed(), NumberKind::Double),
            _ => {
                let widest =
                    if machine_numbers { "the 16 bits of a `word`" } else { "the 32 bits of a `double`" };
                self.reject(self.error(start, format!("this number does not fit in {widest}")))
            }
        }
    }
}

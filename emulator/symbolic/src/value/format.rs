//! Showing a value, in the language's own notation where it has one.

use rc3502_image::{Notation, Variable};

use super::Value;
use super::types::{Class, Kind, Type};
use crate::Scope;
use crate::dialect::{Family, Spelling, spell};

/// Components shown of one value; the rest is `...`, and can be asked for singly.
const MOST_COMPONENTS: usize = 400;
/// A message stack or a record is followed this deep.
const DEEPEST: usize = 24;
/// So many equal elements are shown once, with their count.
const SHORTEST_RUN: usize = 5;

/// How ordinal values are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Radix {
    /// By their type.
    Natural,
    Decimal,
    Hexadecimal,
    Binary,
    Character,
}

impl Scope<'_> {
    pub fn show(&self, value: &Value, radix: Radix) -> String {
        self.writer(radix, MOST_COMPONENTS).value(value, 0)
    }

    /// As [`show`](Self::show), but of a structure that takes more than so many characters only its brackets.
    pub fn show_briefly(&self, value: &Value, most: usize) -> String {
        let text = self.show(value, Radix::Natural);
        let [open, close] = self.dialect.spelling.structure;
        match text.split_once(open.trim_end()) {
            Some((word, _))
                if text.len() > most && value.as_text().is_none() && value.ty.ordinal().is_none() =>
            {
                format!("{word}{open}...{close}")
            }
            _ => rc3502_text::shortened(&text, most).into_owned(),
        }
    }

    /// A variable's value, or in angle brackets why it has none.
    pub fn show_variable(&self, variable: &Variable) -> String {
        self.value_of(variable)
            .map_or_else(|cause| format!("<{cause}>"), |value| self.show(&value, Radix::Natural))
    }

    fn writer(&self, radix: Radix, budget: usize) -> Writer<'_> {
        Writer { scope: self, spelling: &self.dialect.spelling, radix, budget }
    }
}

struct Writer<'a> {
    scope: &'a Scope<'a>,
    spelling: &'static Spelling,
    radix: Radix,
    budget: usize,
}

impl Writer<'_> {
    fn value(&mut self, value: &Value, depth: usize) -> String {
        self.budget = self.budget.saturating_sub(1);
        let spelling = self.spelling;
        match &value.ty.kind {
            _ if depth > DEEPEST => "...".into(),
            Kind::Ordinal(_) => ordinal_text(value.integer().unwrap_or(0), &value.ty, self.radix, spelling),
            Kind::Real { .. } if value.ty.size == 8 => format!("{:?}", value.as_real().unwrap_or(f64::NAN)),
            Kind::Real { .. } => format!("{:?}", value.as_real().unwrap_or(f64::NAN) as f32),
            Kind::Pointer { .. } | Kind::Procedure if value.is_nil() => spelling.nil.into(),
            Kind::Pointer { far: true, .. } => {
                format!("{}{:04X}:{:04X}", spelling.target, value.word_at(2), value.word_at(0))
            }
            Kind::Pointer { .. } => {
                format!("{}{}{:04X}", spelling.target, spelling.hexadecimal, value.word_at(0))
            }
            Kind::Procedure => self.routine(value.word_at(0)),
            Kind::Description(words) => words.clone(),
            Kind::Set { element, .. } => self.set(&value.members().unwrap_or_default(), element),
            Kind::Array(_) | Kind::Varying { .. } => self.array(value, depth),
            Kind::Record(_) => self.fields(value.fields(), depth),
            Kind::Shielded(kind) => match self.scope.shielded(*kind, value) {
                (word, components) if components.is_empty() => word,
                (word, components) => word + &self.fields(components, depth),
            },
        }
    }

    fn routine(&self, number: u16) -> String {
        let name = self.scope.debug().and_then(|debug| {
            let routine = *debug.procedure_values.get(usize::from(number) - 1)?;
            Some(routine.map_or("<a routine of the library>", |id| &debug.source.routines[id.index()].name))
        });
        name.unwrap_or("<no routine>").to_owned()
    }

    fn list<T>(
        &mut self,
        [open, close]: [&str; 2],
        items: impl IntoIterator<Item = T>,
        mut show: impl FnMut(&mut Self, T) -> String,
    ) -> String {
        let mut shown = Vec::new();
        for item in items {
            if self.budget == 0 {
                shown.push("...".to_owned());
                break;
            }
            shown.push(show(self, item));
        }
        format!("{open}{}{}", shown.join(", "), if shown.is_empty() { close.trim_start() } else { close })
    }

    fn fields(&mut self, fields: Vec<(impl std::fmt::Display, Value)>, depth: usize) -> String {
        self.list(self.spelling.structure, fields, |writer, (name, value)| {
            let (name, value) = (name.to_string(), writer.value(&value, depth + 1));
            // A signal's values have only their positions.
            if name.parse::<u16>().is_ok() { value } else { spell(writer.spelling.field, &[&name, &value]) }
        })
    }

    fn array(&mut self, value: &Value, depth: usize) -> String {
        let is_natural = self.radix == Radix::Natural;
        if let Some(text) = value.as_text().filter(|_| is_natural) {
            return string(&text, self.scope.dialect.family, self.spelling);
        }
        if let Some(bits) =
            value.as_bits().filter(|_| is_natural && self.scope.dialect.family == Family::Chill)
        {
            return format!("B'{}'", bits.iter().map(|&bit| if bit { '1' } else { '0' }).collect::<String>());
        }
        let elements = match value.elements() {
            Ok(elements) => elements,
            Err(cause) => return format!("<{cause}>"),
        };
        // Equal bytes do not make two queues equal: their waiters are known by their addresses.
        let runs = elements.chunk_by(|one, other| one.bytes == other.bytes && !one.is_queue());
        let runs = runs.flat_map(|run| run.chunks(if run.len() < SHORTEST_RUN { 1 } else { run.len() }));
        self.list(self.spelling.structure, runs, |writer, run| {
            match (run.len(), writer.value(&run[0], depth + 1)) {
                (1, text) => text,
                (count, text) => spell(writer.spelling.repeated, &[&count, &text]),
            }
        })
    }

    fn set(&mut self, members: &[i64], element: &Type) -> String {
        let runs = members.chunk_by(|one, next| one + 1 == *next);
        let runs = runs.flat_map(|run| run.chunks(if run.len() < 3 { 1 } else { run.len() }));
        self.list(self.spelling.set, runs, |writer, run| {
            writer.budget -= 1;
            let member = |index: usize| ordinal_text(run[index], element, writer.radix, writer.spelling);
            if run.len() == 1 {
                member(0)
            } else {
                member(0) + writer.spelling.range + &member(run.len() - 1)
            }
        })
    }
}

fn is_graphic(byte: u8) -> bool {
    !char::from(byte).is_control()
}

/// A negative number is shown in another radix as its type holds it.
pub fn ordinal_text(number: i64, ty: &Type, radix: Radix, spelling: &Spelling) -> String {
    let is_long = i16::try_from(number).is_err() || ty.ordinal().is_some_and(|it| it.class == Class::Long);
    let size = if ty.size < 8 { ty.size } else { 2 << u32::from(is_long) };
    let bits = if number < 0 { number as u64 & !(u64::MAX << (8 * size)) } else { number as u64 };
    match (radix, ty.notation()) {
        (Radix::Hexadecimal, _) => format!("{}{bits:X}", spelling.hexadecimal),
        (Radix::Binary, _) => format!("{}{bits:b}", spelling.binary),
        (Radix::Character, _) | (Radix::Natural, Some(Notation::Character)) => match u8::try_from(number) {
            Ok(b'\'') if spelling.quote == '\'' => "''''".to_owned(),
            Ok(byte) if is_graphic(byte) => format!("'{}'", char::from(byte)),
            _ => spell(spelling.control, &[&number]),
        },
        (Radix::Natural, Some(Notation::Boolean)) if matches!(number, 0 | 1) => {
            spelling.truths[number as usize].into()
        }
        (Radix::Natural, Some(Notation::Duration)) => format!("MILLISECS({number})"),
        (Radix::Natural, Some(Notation::Time)) if let Ok(seconds) = u32::try_from(number) => date(seconds),
        (Radix::Natural, Some(notation)) if let Some(name) = notation.name_of(number) => name.to_owned(),
        _ => number.to_string(),
    }
}

/// Seconds from the start of 1970, as the call that gives them.
fn date(seconds: u32) -> String {
    let (mut day, mut year, mut month) = (seconds / 86_400, 1970u32, 0);
    loop {
        let is_leap = year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400));
        let length = [31, 28 + u32::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month];
        if day < length {
            let (hour, minute, second) = (seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
            return format!("ABSTIME({year}, {}, {}, {hour}, {minute}, {second})", month + 1, day + 1);
        }
        (day, year, month) = (day - length, year + u32::from(month == 11), (month + 1) % 12);
    }
}

/// `"text" & chr(13) & 20 *** chr(0)`, as the language has it.
fn string(bytes: &[u8], family: Family, spelling: &Spelling) -> String {
    let quote = spelling.quote;
    let part = |run: &[u8]| match (is_graphic(run[0]), run.len()) {
        (true, _) => {
            let is_doubled = |character| character == quote || character == '^' && family == Family::Chill;
            let doubled = |character| std::iter::repeat_n(character, 1 + usize::from(is_doubled(character)));
            format!(
                "{quote}{}{quote}",
                run.iter().copied().map(char::from).flat_map(doubled).collect::<String>()
            )
        }
        (false, 1) => spell(spelling.control, &[&run[0]]),
        (false, count) => spell(spelling.repeated, &[&count, &spell(spelling.control, &[&run[0]])]),
    };
    let runs = bytes.chunk_by(|&one, &next| one == next || (is_graphic(one) && is_graphic(next)));
    let mut parts: Vec<String> = runs.take(MOST_COMPONENTS + 1).map(part).collect();
    if let Some(excess) = parts.get_mut(MOST_COMPONENTS) {
        *excess = "...".into();
    }
    if parts.is_empty() { format!("{quote}{quote}") } else { parts.join(spelling.join) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dialect::Dialect;

    #[test]
    fn control_characters_stay_out_of_quotes() {
        let shown = Dialect::READERS.map(|it| string(b"a\"'^\x1B\xE5\0\0", it.family, &it.spelling));
        let expected = [
            r#""a""'^" & chr(27) & "å" & 2 *** chr(0)"#,
            r#"'a"''^' * CHR(27) * 'å' * DO 2 OF CHR(0)"#,
            r#""a""'^^" // '^(27)' // "å" // (2) '^(0)'"#,
        ];
        assert_eq!(shown, expected);
    }

    #[test]
    fn a_negative_number_is_shown_as_it_is_stored() {
        let shown = |size, radix| {
            ordinal_text(-2, &Type::unsigned(size, Notation::Number), radix, &Dialect::READERS[0].spelling)
        };
        assert_eq!([shown(2, Radix::Hexadecimal), shown(1, Radix::Binary)], ["#HFFFE", "#B11111110"]);
    }

    /// The dates are those of `date -u -d @SECONDS`.
    #[test]
    fn a_time_is_shown_as_its_date() {
        assert_eq!(date(951_782_400), "ABSTIME(2000, 2, 29, 0, 0, 0)");
        assert_eq!(date(u32::MAX), "ABSTIME(2106, 2, 7, 6, 28, 15)");
    }
}

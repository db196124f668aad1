//! Showing a value, in the language's own notation where it has one.

use rc3502_image::{Notation, Variable};

use super::types::{Array, Kind};
use super::{Scope, Value};

/// Components shown of one value; the rest is `...`, and can be asked for singly.
const MOST_COMPONENTS: usize = 400;
/// A message stack or a record is followed this deep.
const DEEPEST: usize = 24;
/// So many equal elements are shown as `n *** value`.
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
        Writer { scope: self, radix, budget: MOST_COMPONENTS }.value(value, 0)
    }

    /// A variable's value, or in angle brackets why it has none.
    pub fn show_variable(&self, variable: &Variable) -> String {
        self.value_of(variable)
            .map_or_else(|cause| format!("<{cause}>"), |value| self.show(&value, Radix::Natural))
    }

    /// How many [`components`](Self::components) a value has.
    pub fn component_count(&self, value: &Value) -> usize {
        match &value.ty.kind {
            Kind::Array(array) => array.len(),
            _ => self.components(value).len(),
        }
    }

    /// The fields of a record or a shielded object, the elements of an array, or what a pointer points at.
    pub fn components(&self, value: &Value) -> Vec<(String, Value)> {
        match &value.ty.kind {
            Kind::Record(fields) => {
                let named = fields.iter().filter(|field| !matches!(field.name.as_str(), "" | "?"));
                named.map(|field| (field.name.clone(), value.component(&field.ty, field.slot))).collect()
            }
            Kind::Array(array) => {
                let label = |index: i32| {
                    format!("({})", ordinal(index.into(), array.index.notation(), 2, Radix::Natural))
                };
                (array.low..=array.high).map(label).zip(elements(value, array)).collect()
            }
            Kind::Pointer { .. } => {
                self.target(value).map(|target| ("^".to_owned(), target)).into_iter().collect()
            }
            Kind::Shielded(kind) => self
                .shielded(*kind, value)
                .1
                .into_iter()
                .map(|(name, value)| (name.to_owned(), value))
                .collect(),
            _ => Vec::new(),
        }
    }
}

fn elements<'a>(value: &'a Value, array: &'a Array) -> impl Iterator<Item = Value> + 'a {
    array.slots().map(|slot| value.component(&array.element, slot))
}

struct Writer<'a> {
    scope: &'a Scope<'a>,
    radix: Radix,
    budget: usize,
}

impl Writer<'_> {
    fn value(&mut self, value: &Value, depth: usize) -> String {
        self.budget = self.budget.saturating_sub(1);
        match &value.ty.kind {
            _ if depth > DEEPEST => "...".into(),
            Kind::Ordinal { notation, .. } => {
                ordinal(value.integer().unwrap_or(0), Some(notation), value.bytes.len(), self.radix)
            }
            Kind::Real => format!("{:?}", value.as_real().unwrap_or(f32::NAN)),
            Kind::Pointer { .. } if value.word() == 0 => "NIL".into(),
            Kind::Pointer { .. } => format!("^#H{:04X}", value.word()),
            Kind::Description(words) => words.clone(),
            Kind::Set { element, .. } => self.set(&value.members().unwrap_or_default(), element.notation()),
            Kind::Array(array) if array.is_text() && self.radix == Radix::Natural => string(&value.bytes),
            Kind::Array(array) => self.array(&elements(value, array).collect::<Vec<_>>(), depth),
            Kind::Record(_) => self.fields(self.scope.components(value), depth),
            Kind::Shielded(kind) => match self.scope.shielded(*kind, value) {
                (word, components) if components.is_empty() => word,
                (word, components) => word + &self.fields(components, depth),
            },
        }
    }

    fn list<T>(
        &mut self,
        brackets: (&str, &str),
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
        let space = if shown.is_empty() { "" } else { " " };
        format!("{} {}{space}{}", brackets.0, shown.join(", "), brackets.1)
    }

    fn fields(&mut self, fields: Vec<(impl std::fmt::Display, Value)>, depth: usize) -> String {
        self.list(("(:", ":)"), fields, |writer, (name, value)| {
            format!("{name} = {}", writer.value(&value, depth + 1))
        })
    }

    fn array(&mut self, elements: &[Value], depth: usize) -> String {
        let runs = elements.chunk_by(|one, other| one.bytes == other.bytes);
        let runs = runs.flat_map(|run| run.chunks(if run.len() < SHORTEST_RUN { 1 } else { run.len() }));
        self.list(("(:", ":)"), runs, |writer, run| match (run.len(), writer.value(&run[0], depth + 1)) {
            (1, text) => text,
            (count, text) => format!("{count} *** {text}"),
        })
    }

    fn set(&mut self, members: &[i64], notation: Option<&Notation>) -> String {
        let runs = members.chunk_by(|one, next| one + 1 == *next);
        let runs = runs.flat_map(|run| run.chunks(if run.len() < 3 { 1 } else { run.len() }));
        self.list(("(.", ".)"), runs, |writer, run| {
            writer.budget -= 1;
            let member = |index: usize| ordinal(run[index], notation, 2, writer.radix);
            if run.len() == 1 { member(0) } else { format!("{}..{}", member(0), member(run.len() - 1)) }
        })
    }
}

fn is_graphic(byte: u8) -> bool {
    !char::from(byte).is_control()
}

/// `size` is in bytes: a negative number is shown in another radix as that many bytes hold it.
fn ordinal(number: i64, notation: Option<&Notation>, size: usize, radix: Radix) -> String {
    let size = if size < 8 {
        size
    } else if i16::try_from(number).is_ok() {
        2
    } else {
        4
    };
    let bits = if number < 0 { number as u64 & !(u64::MAX << (8 * size)) } else { number as u64 };
    match (radix, notation) {
        (Radix::Hexadecimal, _) => format!("#H{bits:X}"),
        (Radix::Binary, _) => format!("#B{bits:b}"),
        (Radix::Character, _) | (Radix::Natural, Some(Notation::Character)) => match u8::try_from(number) {
            Ok(byte) if is_graphic(byte) => format!("'{}'", char::from(byte)),
            _ => format!("chr({number})"),
        },
        (Radix::Natural, Some(notation)) => {
            notation.name_of(number).map_or_else(|| number.to_string(), str::to_owned)
        }
        _ => number.to_string(),
    }
}

/// `"text" & chr(13) & 20 *** chr(0)`.
fn string(bytes: &[u8]) -> String {
    let part = |run: &[u8]| match (is_graphic(run[0]), run.len()) {
        (true, _) => {
            format!("\"{}\"", run.iter().copied().map(char::from).collect::<String>().replace('"', "\"\""))
        }
        (false, 1) => format!("chr({})", run[0]),
        (false, count) => format!("{count} *** chr({})", run[0]),
    };
    let runs = bytes.chunk_by(|&one, &next| one == next || (is_graphic(one) && is_graphic(next)));
    let mut parts: Vec<String> = runs.take(MOST_COMPONENTS + 1).map(part).collect();
    if let Some(excess) = parts.get_mut(MOST_COMPONENTS) {
        *excess = "...".into();
    }
    if parts.is_empty() { "\"\"".into() } else { parts.join(" & ") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_stay_out_of_quotes() {
        assert_eq!(string(b"a\"b\x1B\xE5\0\0"), "\"a\"\"b\" & chr(27) & \"å\" & 2 *** chr(0)");
        assert_eq!(ordinal(0x9B, Some(&Notation::Character), 1, Radix::Natural), "chr(155)");
    }

    #[test]
    fn a_negative_number_is_shown_as_it_is_stored() {
        assert_eq!(ordinal(-2, None, 2, Radix::Hexadecimal), "#HFFFE");
        assert_eq!(ordinal(-2, None, 1, Radix::Binary), "#B11111110");
    }
}

//! Modes and discrete values as CHILL text, for messages.

use rc3502_source::SourceMap;

use super::{Base, Kind, ModeId, Modes, Parameter, Passing, Signature};

/// Deeper components and further list items are left out.
const SHOWN: usize = 4;

fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    let rest = if items.len() > SHOWN { ", ..." } else { "" };
    items.take(SHOWN).collect::<Vec<_>>().join(", ") + rest
}

impl Modes {
    pub fn describe(&self, id: ModeId, map: &SourceMap) -> String {
        self.describe_at(id, map, 0)
    }

    pub fn describe_value(&self, id: ModeId, value: i64) -> String {
        match self.base(id) {
            Some(Base::Bool) => (if value == 0 { "FALSE" } else { "TRUE" }).to_owned(),
            Some(Base::Char) if (32..127).contains(&value) && value != i64::from(b'^') => {
                format!("'{}'", value as u8 as char)
            }
            Some(Base::Char) => format!("'^({value})'"),
            Some(Base::Set(set))
                if let Ok(at) = set.elements.binary_search_by_key(&value, |element| element.value) =>
            {
                set.elements[at].spelling.clone()
            }
            _ => value.to_string(),
        }
    }

    pub fn describe_bounds(&self, id: ModeId, (low, high): (i64, i64)) -> String {
        format!("{}:{}", self.describe_value(id, low), self.describe_value(id, high))
    }

    /// What a mode name stands for.
    pub fn definition(&self, id: ModeId, map: &SourceMap) -> String {
        self.spell_out(id, map, 0)
    }

    pub fn describe_signature(&self, signature: &Signature, map: &SourceMap) -> String {
        self.signature_at(signature, map, 0)
    }

    fn signature_at(&self, signature: &Signature, map: &SourceMap, depth: usize) -> String {
        let parameter = |parameter: &Parameter| {
            let attribute = match parameter.passing {
                Passing::In => "",
                Passing::Out => " OUT",
                Passing::InOut => " INOUT",
                Passing::Loc { dynamic: true, .. } => " LOC DYNAMIC",
                Passing::Loc { .. } => " LOC",
            };
            self.describe_at(parameter.mode, map, depth + 1) + attribute
        };
        let result =
            signature.result.map_or(String::new(), |result| format!(" RETURNS ({})", parameter(&result)));
        let exceptions = if signature.exceptions.is_empty() { "" } else { " EXCEPTIONS (...)" };
        format!("PROC ({}){result}{exceptions}", listed(signature.parameters.iter().map(parameter)))
    }

    fn describe_at(&self, id: ModeId, map: &SourceMap, depth: usize) -> String {
        let mode = &self[id];
        let text = match mode.name {
            Some(name) if !mode.dynamic => map.text(name).to_owned(),
            _ if depth == SHOWN => "...".to_owned(),
            _ => self.spell_out(id, map, depth),
        };
        if mode.read { format!("READ {text}") } else { text }
    }

    fn spell_out(&self, id: ModeId, map: &SourceMap, depth: usize) -> String {
        let (mode, inner) = (&self[id], |part: ModeId| self.describe_at(part, map, depth + 1));
        let optional = |length: &Option<u16>| length.map_or(String::new(), |length| format!(" ({length})"));
        match &mode.kind {
            Kind::Discrete { .. } if let Some(parent) = mode.parent => {
                format!("{} ({})", inner(parent), self.describe_bounds(id, self.bounds(id)))
            }
            Kind::Discrete { base: Base::Integer(integer), .. } => format!("{integer:?}").to_uppercase(),
            Kind::Discrete { base: Base::Set(set), .. } => {
                format!("SET ({})", listed(set.elements.iter().map(|element| element.spelling.clone())))
            }
            Kind::Discrete { base, .. } => format!("{base:?}").to_uppercase(),
            Kind::Float { range: Some((low, high)), .. } => {
                format!("{} ({low:?}:{high:?})", inner(self.root(id)))
            }
            Kind::Float { double, .. } => (if *double { "LONG_FLOAT" } else { "FLOAT" }).to_owned(),
            Kind::Powerset(member) => format!("POWERSET {}", inner(*member)),
            Kind::Ref(target) => format!("REF {}", inner(*target)),
            Kind::Row(target) => format!("ROW {}", inner(*target)),
            Kind::Procedure(signature) => self.signature_at(signature, map, depth),
            Kind::Event(length) => format!("EVENT{}", optional(length)),
            Kind::Buffer(length, element) => format!("BUFFER{} {}", optional(length), inner(*element)),
            Kind::Access { index, record, dynamic } => {
                let index = index.map_or(String::new(), |index| format!(" ({})", inner(index)));
                let record = record.map_or(String::new(), |record| format!(" {}", inner(record)));
                format!("ACCESS{index}{record}{}", if *dynamic { " DYNAMIC" } else { "" })
            }
            Kind::Text { record, .. } => format!("TEXT ({})", self.count(*record)),
            &Kind::String { bits, length, varying } => {
                let length = if mode.dynamic { "*".to_owned() } else { length.to_string() };
                format!(
                    "{} ({length}){}",
                    if bits { "BOOLS" } else { "CHARS" },
                    if varying { " VARYING" } else { "" }
                )
            }
            &Kind::Array { index, element, layout } => {
                let bounds = match self[index].parent {
                    _ if mode.dynamic => format!("{}:*", self.describe_value(index, self.bounds(index).0)),
                    Some(_) if self[index].name.is_none() => self.describe_bounds(index, self.bounds(index)),
                    _ => inner(index),
                };
                let layout = match layout {
                    super::Layout::NoPack => "",
                    super::Layout::Pack => " PACK",
                    super::Layout::Mapped { .. } => " STEP (...)",
                };
                format!("ARRAY ({bounds}) {}{layout}", inner(element))
            }
            Kind::Struct(structure, values) => {
                let fields = listed(
                    structure
                        .fields
                        .iter()
                        .map(|field| format!("{} {}", map.text(field.span), inner(field.mode))),
                );
                let values = match values {
                    Some(values) => format!(
                        " ({})",
                        listed(
                            structure
                                .selectors
                                .iter()
                                .zip(values.iter())
                                .map(|(selector, &value)| self.describe_value(selector.mode, value))
                        )
                    ),
                    None => (if mode.dynamic { " (*)" } else { "" }).to_owned(),
                };
                format!("STRUCT ({fields}){values}")
            }
            Kind::Port => "IMC_PORT".to_owned(),
            Kind::Broken | Kind::Pending | Kind::Nothing => "?".to_owned(),
            simple => format!("{simple:?}").to_uppercase(),
        }
    }
}

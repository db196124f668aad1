//! Types and values as messages write them.

use super::{Kind, Member, Scale, Target, Term, TypeId, Types};

/// Types inside one another beyond this depth are written as `...`.
const DEPTH: usize = 3;

impl Types {
    pub fn describe(&self, ty: TypeId) -> String {
        self.describe_to_depth(ty, DEPTH)
    }

    /// What a type's name stands for.
    pub fn describe_structure(&self, ty: TypeId) -> String {
        Some(self.spell_out(ty, DEPTH)).filter(|text| text != "?").unwrap_or_else(|| self.describe(ty))
    }

    fn describe_to_depth(&self, id: TypeId, depth: usize) -> String {
        self[id].name.as_ref().map_or_else(|| self.spell_out(id, depth), ToString::to_string)
    }

    fn spell_out(&self, id: TypeId, depth: usize) -> String {
        let ty = &self[id];
        let inner = |ty| self.describe_to_depth(ty, depth - 1);
        let packed = |packed| if packed { "PACKED " } else { "" };
        match (&ty.member, &ty.kind) {
            (Some(member), _) => self.describe_member(member),
            _ if depth == 0 => "...".to_owned(),
            (_, Kind::Ordinal(ordinal)) => match ordinal.scale {
                Scale::Enumeration(values) if ordinal.base == id => {
                    let names = &self.values(values).names;
                    format!(
                        "({}{})",
                        names[..names.len().min(3)].join(", "),
                        if names.len() > 3 { ", ..." } else { "" }
                    )
                }
                _ => format!(
                    "{}..{}",
                    self.describe_term(ordinal.low, id),
                    self.describe_term(ordinal.high, id)
                ),
            },
            (_, Kind::Set(Some(element))) => format!("SET OF {}", inner(*element)),
            (_, Kind::Pointer(Target::Known(target))) => format!("^{}", inner(*target)),
            (_, Kind::Pointer(Target::Member(member))) => format!("^{}", self.describe_member(member)),
            (_, Kind::Pointer(Target::Promised(promise))) => match self.promises[promise.index()] {
                Some(Target::Known(target)) => format!("^{}", inner(target)),
                _ => "^...".to_owned(),
            },
            (_, Kind::Array(array)) => {
                format!("{}ARRAY({}) OF {}", packed(array.packed), inner(array.index), inner(array.element))
            }
            (_, Kind::Record(record)) => format!("{}RECORD ... END", packed(record.packed)),
            (_, Kind::FilledPool { .. }) => "POOL".to_owned(),
            (_, Kind::Program(_)) => "program".to_owned(),
            _ => "?".to_owned(),
        }
    }

    fn describe_member(&self, member: &Member) -> String {
        let Some(family) = self.family(member.family) else { return "...".to_owned() };
        if member.arguments.iter().all(|argument| argument.is_dynamic()) {
            return format!("{}(...)", family.name);
        }
        let pairs = family.parameters.iter().zip(&*member.arguments);
        let arguments: Vec<String> =
            pairs.map(|(parameter, &term)| self.describe_term(term, parameter.ty)).collect();
        format!("{}({})", family.name, arguments.join(", "))
    }

    fn describe_term(&self, term: Term, ty: TypeId) -> String {
        term.constant().map_or_else(|| "?".to_owned(), |value| self.describe_value(value, ty))
    }

    /// An ordinal value as a program would write it.
    pub fn describe_value(&self, value: i64, ty: TypeId) -> String {
        match self.scale(ty) {
            Some(Scale::Char) if (32..127).contains(&value) => format!("'{}'", char::from(value as u8)),
            Some(Scale::Char) => format!("chr({value})"),
            Some(Scale::Enumeration(values)) => {
                let name = usize::try_from(value).ok().and_then(|index| self.values(values).names.get(index));
                name.map_or_else(|| value.to_string(), |name| name.to_string())
            }
            _ => value.to_string(),
        }
    }
}

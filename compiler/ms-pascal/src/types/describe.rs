//! Types and values as messages show them.

use rc3502_source::Names;

use super::{Kind, Ordinal, Reference, Signature, TypeId, Types};

/// Components that lie deeper are left out.
const DEPTH: usize = 3;

impl Types {
    pub fn describe(&self, id: TypeId) -> String {
        self.describe_within(id, DEPTH)
    }

    fn describe_within(&self, id: TypeId, depth: usize) -> String {
        let inner =
            |id| depth.checked_sub(1).map_or("...".to_owned(), |depth| self.describe_within(id, depth));
        let packed = |packed| if packed { "PACKED " } else { "" };
        if let Some(name) = &self[id].name {
            return name.to_string();
        }
        match &self[id].kind {
            Kind::Ordinal(ordinal) => match self.values(id) {
                Some(names) => format!("({}{})", names[0], if names.len() > 1 { ", ..." } else { "" }),
                None => self.describe_range(*ordinal),
            },
            Kind::Reference(Reference::Pointer, target) => format!("^{}", inner(*target)),
            Kind::Reference(Reference::Adr, target) => format!("ADR OF {}", inner(*target)),
            Kind::Reference(Reference::Ads, target) => format!("ADS OF {}", inner(*target)),
            Kind::Array(array) => match array
                .family
                .filter(|&family| self.rank(family) == 1 && self[family].name.is_some())
            {
                Some(family) => {
                    format!("{}({})", inner(family), self.describe_value(array.index.host, array.index.high))
                }
                None => {
                    let index = self.describe_range(array.index);
                    format!("{}ARRAY [{index}] OF {}", packed(array.packed), inner(array.element))
                }
            },
            Kind::Super(array) => {
                let low = self.describe_value(array.index.host, array.index.low);
                format!("SUPER {}ARRAY [{low}..*] OF {}", packed(array.packed), inner(array.element))
            }
            Kind::Record(record) => format!("{}RECORD", packed(record.packed)),
            Kind::Set(base) => format!("SET OF {}", inner(base.unwrap_or(TypeId::ERROR))),
            Kind::File(file) => match file.line {
                Some(line) => format!("TEXT({line})"),
                None => format!("FILE OF {}", inner(file.component)),
            },
            Kind::Routine(signature) => {
                if signature.result.is_some() { "FUNCTION" } else { "PROCEDURE" }.to_owned()
            }
            Kind::Error | Kind::Nothing | Kind::Integer4 | Kind::Real | Kind::Nil => String::new(),
        }
    }

    pub fn describe_range(&self, range: Ordinal) -> String {
        format!(
            "{}..{}",
            self.describe_value(range.host, range.low),
            self.describe_value(range.host, range.high)
        )
    }

    pub fn describe_value(&self, host: TypeId, value: i32) -> String {
        match self.values(host).and_then(|names| names.get(value as usize)) {
            Some(name) => name.to_string(),
            None if host != TypeId::CHAR => value.to_string(),
            None if (32..127).contains(&value) && value != 39 => format!("'{}'", char::from(value as u8)),
            None => format!("CHR({value})"),
        }
    }

    pub fn describe_heading(&self, name: &str, signature: &Signature, names: &Names) -> String {
        let parameters: Vec<String> = (signature.parameters.iter())
            .map(|parameter| match self.signature(parameter.ty) {
                Some(inner) => self.describe_heading(names.text(parameter.name), inner, names),
                None => format!(
                    "{}{}: {}",
                    parameter.mode.prefix(),
                    names.text(parameter.name),
                    self.describe(parameter.ty)
                ),
            })
            .collect();
        let list = if parameters.is_empty() { String::new() } else { format!("({})", parameters.join("; ")) };
        match signature.result {
            Some(result) => format!("FUNCTION {name}{list}: {}", self.describe(result)),
            None => format!("PROCEDURE {name}{list}"),
        }
    }
}

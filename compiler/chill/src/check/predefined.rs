//! The predefined names, which have the letter case of their file's special words.

use std::rc::Rc;

use rc3502_source::Span;

use super::Checker;
use super::reaches::Meaning;
use crate::builtin::{BUILTINS, Builtin};
use crate::constant::Constant;
use crate::modes::{Base, Integer, Kind, ModeId, Set, SetElement};
use crate::syntax::ast::Name;
use crate::tree::{Class, Expr, ExprKind};

const MODES: &[(&str, ModeId)] = &[
    ("UBYTE", ModeId::UBYTE),
    ("INT", ModeId::INT),
    ("UINT", ModeId::UINT),
    ("LONG", ModeId::LONG),
    ("ULONG", ModeId::ULONG),
    ("BOOL", ModeId::BOOL),
    ("CHAR", ModeId::CHAR),
    ("FLOAT", ModeId::FLOAT),
    ("REAL", ModeId::FLOAT),
    ("LONG_FLOAT", ModeId::LONG_FLOAT),
    ("LONG_REAL", ModeId::LONG_FLOAT),
    ("PTR", ModeId::PTR),
    ("INSTANCE", ModeId::INSTANCE),
    ("ASSOCIATION", ModeId::ASSOCIATION),
    ("DURATION", ModeId::DURATION),
    ("TIME", ModeId::TIME),
    ("IMC_PORT", ModeId::PORT),
];

/// Entries of [`SETS`].
#[derive(Clone, Copy)]
pub(super) enum PredefinedSet {
    Usage,
    Where,
    Scope,
    Reason,
}

const SETS: &[(&str, &[&str])] = &[
    ("USAGE", &["READONLY", "WRITEONLY", "READWRITE"]),
    ("WHERE", &["FIRST", "SAME", "LAST"]),
    ("IMC_SCOPE", &["ANONYMOUS", "LOCAL", "REGIONAL", "GLOBAL"]),
    ("IMC_REASON", &["REASON_OK", "REASON_NAME", "REASON_RESOURCE", "REASON_CLOSED", "REASON_NETWORK"]),
];

const TEXTS: [&str; 3] = ["STDIN", "STDOUT", "STDERR"];
const STANDARD_TEXT_LENGTH: u32 = 1024;

/// All of them, in upper case.
pub(super) fn names() -> impl Iterator<Item = &'static str> {
    let sets = SETS.iter().flat_map(|(name, elements)| elements.iter().chain([name]).copied());
    MODES
        .iter()
        .map(|entry| entry.0)
        .chain(BUILTINS.iter().map(|entry| entry.1))
        .chain(sets)
        .chain(TEXTS)
        .chain(["BYTE", "TRUE", "FALSE", "NULL"])
}

impl Checker<'_> {
    /// Makes the predefined modes that have names in them. `first` is in the file whose case they are written in.
    pub(super) fn predefine(&mut self, first: Span) {
        for (_, words) in SETS {
            let mut set = Set { elements: Vec::new(), by_name: Default::default(), is_numbered: false };
            for (number, word) in words.iter().enumerate() {
                set.by_name.extend(
                    [word.to_lowercase().as_str(), word].map(|text| (self.names.intern(text), number)),
                );
                let spelling = self.spelling(first).spell(word);
                set.elements.push(SetElement {
                    name: self.names.intern(&spelling),
                    spelling,
                    span: Span::NONE,
                    value: number as i64,
                });
            }
            let mode = self.modes.add(Kind::Discrete {
                base: Base::Set(Rc::new(set)),
                low: 0,
                high: words.len() as i64 - 1,
            });
            self.predefined_sets.push(mode);
        }
        self.standard_text = self.text_mode(STANDARD_TEXT_LENGTH, None, true);
    }

    pub(super) fn predefined_set(&self, set: PredefinedSet) -> ModeId {
        self.predefined_sets[set as usize]
    }

    pub(super) fn predefined(&self, name: Name) -> Option<Meaning> {
        let text = self.names.text(name.symbol);
        let word = text.to_ascii_uppercase();
        if let Some(number) = TEXTS
            .iter()
            .position(|&known| known == word)
            .filter(|_| text == word || text == word.to_ascii_lowercase())
        {
            return Some(Meaning::Builtin(Builtin::StandardText(number as u8)));
        }
        if !self.spelling(name.span).admits(text) {
            return None;
        }
        let value = |constant, mode, class| {
            Meaning::Value(Rc::new(Expr::new(ExprKind::Constant(constant), mode, class, name.span)))
        };
        let in_set = |(&(set, elements), &mode): (&(&str, &[&str]), &ModeId)| match elements
            .iter()
            .position(|&element| element == word)
        {
            Some(number) => Some(value(Constant::Integer(number as i64), mode, Class::Derived)),
            None => (set == word).then_some(Meaning::Mode(mode)),
        };
        match word.as_str() {
            "TRUE" | "FALSE" => {
                Some(value(Constant::Integer((word == "TRUE").into()), ModeId::BOOL, Class::Derived))
            }
            "NULL" => Some(value(Constant::Null, ModeId::PTR, Class::Null)),
            "BYTE" => Some(Meaning::Mode(Integer::Byte.mode())),
            "DOUBLE" if self.gnu => Some(Meaning::Mode(ModeId::LONG_FLOAT)),
            "BIT" => Some(Meaning::Bit),
            _ => (MODES.iter().find(|entry| entry.0 == word).map(|entry| Meaning::Mode(entry.1)))
                .or_else(|| {
                    BUILTINS.iter().find(|entry| entry.1 == word).map(|entry| Meaning::Builtin(entry.0))
                })
                .or_else(|| SETS.iter().zip(&self.predefined_sets).find_map(in_set)),
        }
    }
}

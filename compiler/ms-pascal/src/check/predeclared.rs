//! The names that every compiland starts with, and the compiler's own units.

use rc3502_abi::{Fault, block, message};
use rc3502_source::{Span, Symbol};

use super::scope::Meaning;
use super::{Checker, Purpose};
use crate::syntax::Text;
use crate::tree::{Expr, ExprKind, RoutineId};
use crate::types::{File, Kind, TypeId};

/// The length of the lines of a `TEXT` in `DIRECT` mode.
const DEFAULT_LINE: u16 = 255;

/// A routine that no heading can describe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Special {
    File(FileRoutine),
    Memory(MemoryRoutine),
    Function(Function),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileRoutine {
    Read,
    Readln,
    Readfn,
    Readset,
    Write,
    Writeln,
    Page,
    Eof,
    Eoln,
    Encode,
    Decode,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryRoutine {
    New,
    Dispose,
    Sizeof,
    Pack,
    Unpack,
    Retype,
    Result,
    Lower,
    Upper,
    Eval,
}

/// One that takes the values of a fixed number of arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Abs,
    Sqr,
    Real(&'static str),
    Float(TypeId),
    Trunc(TypeId),
    Round(TypeId),
    /// `ORD` and `WRD`
    Number(TypeId),
    Chr,
    Odd,
    Step(i32),
    Lobyte,
    Hibyte,
    Loword,
    Hiword,
    Byword,
    Bylong,
    Fault,
    Mulwords,
    Copybytes,
    Fillbytes,
    Portin,
    Portout,
}

const FILE_ROUTINES: [(&str, FileRoutine); 11] = [
    ("read", FileRoutine::Read),
    ("readln", FileRoutine::Readln),
    ("readfn", FileRoutine::Readfn),
    ("readset", FileRoutine::Readset),
    ("write", FileRoutine::Write),
    ("writeln", FileRoutine::Writeln),
    ("page", FileRoutine::Page),
    ("eof", FileRoutine::Eof),
    ("eoln", FileRoutine::Eoln),
    ("encode", FileRoutine::Encode),
    ("decode", FileRoutine::Decode),
];

const MEMORY_ROUTINES: [(&str, MemoryRoutine); 10] = [
    ("new", MemoryRoutine::New),
    ("dispose", MemoryRoutine::Dispose),
    ("sizeof", MemoryRoutine::Sizeof),
    ("pack", MemoryRoutine::Pack),
    ("unpack", MemoryRoutine::Unpack),
    ("retype", MemoryRoutine::Retype),
    ("result", MemoryRoutine::Result),
    ("lower", MemoryRoutine::Lower),
    ("upper", MemoryRoutine::Upper),
    ("eval", MemoryRoutine::Eval),
];

const FUNCTIONS: [(&str, Function); 26] = [
    ("abs", Function::Abs),
    ("sqr", Function::Sqr),
    ("sqrt", Function::Real("sqrt")),
    ("sin", Function::Real("sin")),
    ("cos", Function::Real("cos")),
    ("arctan", Function::Real("arctan")),
    ("exp", Function::Real("exp")),
    ("ln", Function::Real("ln")),
    ("float", Function::Float(TypeId::INTEGER)),
    ("float4", Function::Float(TypeId::INTEGER4)),
    ("trunc", Function::Trunc(TypeId::INTEGER)),
    ("trunc4", Function::Trunc(TypeId::INTEGER4)),
    ("round", Function::Round(TypeId::INTEGER)),
    ("round4", Function::Round(TypeId::INTEGER4)),
    ("ord", Function::Number(TypeId::INTEGER)),
    ("wrd", Function::Number(TypeId::WORD)),
    ("chr", Function::Chr),
    ("odd", Function::Odd),
    ("succ", Function::Step(1)),
    ("pred", Function::Step(-1)),
    ("lobyte", Function::Lobyte),
    ("hibyte", Function::Hibyte),
    ("loword", Function::Loword),
    ("hiword", Function::Hiword),
    ("byword", Function::Byword),
    ("bylong", Function::Bylong),
];

const FOR_THE_LIBRARY: [(&str, Function); 6] = [
    ("fault", Function::Fault),
    ("mulwords", Function::Mulwords),
    ("copybytes", Function::Copybytes),
    ("fillbytes", Function::Fillbytes),
    ("portin", Function::Portin),
    ("portout", Function::Portout),
];

/// What the library needs to know of the nucleus.
const NUCLEUS_CONSTANTS: [(&str, u16); 18] = [
    ("block_kind", block::KIND),
    ("block_data", block::DATA),
    ("kind_message", block::kind::MESSAGE),
    ("kind_mailbox", block::kind::MAILBOX),
    ("kind_pool", block::kind::POOL),
    ("kind_port", block::kind::PORT),
    ("message_size", message::SIZE),
    ("message_offset", message::OFFSET),
    ("message_top", message::TOP),
    ("message_byte_count", message::BYTE_COUNT),
    ("message_u1", message::U1),
    ("message_event_kind", message::EVENT_KIND),
    ("message_reason", message::REASON),
    ("message_index", message::INDEX),
    ("message_credit_count", message::CREDIT_COUNT),
    ("message_data", message::DATA),
    ("fault_no_memory", Fault::NoMemory.code()),
    ("fault_data_area", Fault::DataArea.code()),
];

/// The units that `USES` finds without an interface.
pub const NODE_UNITS: [&str; 2] = ["node", "imc"];

impl Checker<'_, '_> {
    pub(super) fn predeclare(&mut self) {
        self.scopes.enter();
        let constant = |value, ty| Meaning::Constant(Expr::number(value, ty, Span::NONE));
        let null = Expr::new(ExprKind::Bytes([0].into()), self.tree.types.lstring(0), Span::NONE);
        let named = [
            ("integer", Meaning::Type(TypeId::INTEGER)),
            ("word", Meaning::Type(TypeId::WORD)),
            ("char", Meaning::Type(TypeId::CHAR)),
            ("boolean", Meaning::Type(TypeId::BOOLEAN)),
            ("byte", Meaning::Type(TypeId::BYTE)),
            ("integer4", Meaning::Type(TypeId::INTEGER4)),
            ("real4", Meaning::Type(TypeId::REAL4)),
            ("real8", Meaning::Type(TypeId::REAL8)),
            ("real", Meaning::Real),
            ("string", Meaning::Type(TypeId::STRING)),
            ("lstring", Meaning::Type(TypeId::LSTRING)),
            ("false", constant(0, TypeId::BOOLEAN)),
            ("true", constant(1, TypeId::BOOLEAN)),
            ("null", Meaning::Constant(null)),
        ];
        let extra = if self.purpose == Purpose::Library { &FOR_THE_LIBRARY[..] } else { &[] };
        let functions =
            FUNCTIONS.iter().chain(extra).map(|&(name, function)| (name, Special::Function(function)));
        let specials = functions
            .chain(FILE_ROUTINES.map(|(name, routine)| (name, Special::File(routine))))
            .chain(MEMORY_ROUTINES.map(|(name, routine)| (name, Special::Memory(routine))));
        for (name, meaning) in
            named.into_iter().chain(specials.map(|(name, special)| (name, Meaning::Special(special))))
        {
            self.add_predeclared(name, meaning);
        }
        for (name, value) in NUCLEUS_CONSTANTS.into_iter().filter(|_| !extra.is_empty()) {
            self.add_predeclared(name, constant(value.into(), TypeId::WORD));
        }

        self.read_built_in("types", "ms", include_str!("../prelude/types.pas"));
        self.predeclare_all("types");
        self.tree.types.control_block = self.built_in_type("types", "fcbfqq");
        let text =
            self.tree.types.add(Kind::File(File { component: TypeId::CHAR, line: Some(DEFAULT_LINE) }));
        self.tree.types.name(text, "TEXT");
        self.add_predeclared("text", Meaning::Type(text));
        self.read_built_in("predeclared", "ms", include_str!("../prelude/predeclared.pas"));
        self.predeclare_all("predeclared");
        self.read_built_in("support", "ms", include_str!("../prelude/support.pas"));
        self.read_built_in("externals", "ms", include_str!("../prelude/externals.pas"));
        self.read_built_in("node", "ms_node", include_str!("../prelude/node.pas"));
        self.read_built_in("imc", "ms_imc", include_str!("../prelude/imc.pas"));
        for (symbol, entry) in
            ["predeclared", "support", "externals"].iter().flat_map(|unit| &self.built_in[unit].names)
        {
            if let Meaning::Routine(id) = entry.meaning {
                self.tree.support.insert(self.names.text(*symbol).to_owned(), id);
            }
        }
    }

    fn add_predeclared(&mut self, name: &str, meaning: Meaning) {
        self.scopes.add(self.names.intern(name), meaning, Span::NONE);
    }

    fn read_built_in(&mut self, unit: &'static str, prefix: &'static str, text: &str) {
        self.read(Text::BuiltIn(text), Some(prefix));
        self.built_in.extend(self.file.interfaces.drain().map(|(_, interface)| (unit, interface)));
    }

    fn predeclare_all(&mut self, unit: &str) {
        for (symbol, entry) in &self.built_in[unit].names {
            self.scopes.add(*symbol, entry.meaning.clone(), Span::NONE);
        }
    }

    pub(super) fn built_in_meaning(&self, unit: &str, symbol: Symbol) -> Option<&Meaning> {
        self.built_in.get(unit)?.names.iter().find(|entry| entry.0 == symbol).map(|entry| &entry.1.meaning)
    }

    pub(super) fn built_in_type(&self, unit: &str, name: &str) -> TypeId {
        match self.names.get(name).and_then(|symbol| self.built_in_meaning(unit, symbol)) {
            Some(Meaning::Type(ty)) => *ty,
            _ => unreachable!("the prelude declares {name}"),
        }
    }

    /// `INPUT` or `OUTPUT`, whatever those names mean now.
    pub(super) fn standard_file(&self, name: &str, span: Span) -> Expr {
        match self.names.get(name).and_then(|symbol| self.built_in_meaning("predeclared", symbol)) {
            Some(&Meaning::Variable(id)) => Expr::new(ExprKind::Variable(id), self.variable(id).ty, span),
            _ => unreachable!("the prelude declares {name}"),
        }
    }

    pub(super) fn support(&self, name: &str) -> RoutineId {
        self.tree.support[name]
    }

    /// How to get at a name that is declared, but not visible.
    pub(super) fn where_declared(&self, symbol: Symbol) -> Option<String> {
        if let Some(&Meaning::Routine(id)) = self.built_in_meaning("externals", symbol) {
            let heading = self.types().describe_heading(
                self.names.text(symbol),
                &self.routine(id).signature,
                &self.names,
            );
            return Some(format!("the library has it: declare `{heading}; EXTERN;`"));
        }
        if let Some(unit) = NODE_UNITS.iter().find(|unit| self.built_in_meaning(unit, symbol).is_some()) {
            return Some(format!("`USES {unit};` after the heading declares it"));
        }
        let declaring =
            self.file.interfaces.iter().filter(|entry| entry.1.names.iter().any(|name| name.0 == symbol));
        let (unit, interface) = declaring.min_by_key(|entry| entry.1.routine)?;
        let unit = self.names.text(*unit);
        Some(match interface.constituents.iter().any(|constituent| constituent.0 == symbol) {
            true => format!("the unit `{unit}` has it: write `USES {unit};` after the heading"),
            false => format!("the unit `{unit}` declares it, but its `UNIT` clause does not list it"),
        })
    }
}

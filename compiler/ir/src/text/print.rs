//! Writes the text form.

use std::fmt::{self, Display, Formatter, Write};

use rustc_hash::{FxHashMap, FxHashSet};

use super::words::{Word, fault_word};
use crate::graph::FlowGraph;
use crate::{
    Address, Callee, Edge, Function, FunctionId, GlobalId, Instruction, Item, Linkage, Module, Op, Operand,
    Origin, Owner, Segment, Signedness, Symbol, Terminator, Type, Value,
};

impl Display for Value {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "v{}", self.0)
    }
}

impl Display for Operand {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Operand::Value(value) => value.fmt(f),
            Operand::Constant(constant) => constant.fmt(f),
        }
    }
}

impl Display for Edge {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "b{}", self.target.0)?;
        if self.arguments.is_empty() { Ok(()) } else { write!(f, "({})", list(&self.arguments)) }
    }
}

impl Display for Terminator {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Terminator::Jump(edge) => write!(f, "jump {edge}"),
            Terminator::Branch { condition, ty, left, right, then, otherwise } => {
                write!(f, "branch {}.{} {left}, {right}, {then}, {otherwise}", condition.word(), ty.word())
            }
            Terminator::Switch { ty, value, arms, otherwise } => {
                write!(f, "switch.{} {value}, ", ty.word())?;
                for arm in arms {
                    write!(f, "{} to {}: {}, ", arm.low, arm.high, arm.edge)?;
                }
                write!(f, "else {otherwise}")
            }
            Terminator::Return(values) if values.is_empty() => write!(f, "return"),
            Terminator::Return(values) => write!(f, "return {}", list(values)),
            Terminator::Fault(fault) => write!(f, "fault ! {}", fault_word(*fault)),
            Terminator::Unreachable => write!(f, "unreachable"),
        }
    }
}

impl Display for Module {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Printer::new(self, false).module(f)
    }
}

/// The form in which an optimised module is kept for a [`Library`](crate::Library): only what its exports reach,
/// without lines and notes, and with the ranges of its values.
pub fn library_text(module: &Module) -> String {
    let mut text = String::new();
    Printer::new(module, true).module(&mut text).expect("a string takes any text");
    text
}

/// The text of one function of a module.
pub fn function_text(module: &Module, id: FunctionId) -> String {
    let mut text = String::new();
    Printer::new(module, false).function(&mut text, id).expect("a string takes any text");
    text
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

pub(crate) fn type_list(types: impl IntoIterator<Item = Type>) -> String {
    list(types.into_iter().map(Type::word))
}

fn identifier(name: &str) -> String {
    name.chars().map(|letter| if letter.is_alphanumeric() { letter } else { '_' }).collect()
}

fn hexadecimal(f: &mut dyn Write, bytes: &[u8]) -> fmt::Result {
    bytes.iter().try_for_each(|byte| write!(f, " {byte:02X}"))
}

struct Printer<'a> {
    module: &'a Module,
    is_library: bool,
    /// A distinct name for each function.
    names: Vec<String>,
    /// The name and keyword of each import and export.
    linkages: FxHashMap<Item, (&'a str, &'static str)>,
}

impl<'a> Printer<'a> {
    fn new(module: &'a Module, is_library: bool) -> Printer<'a> {
        let entries = |linkages: &'a [Linkage], keyword| {
            linkages.iter().map(move |linkage| (linkage.item, (&*linkage.name, keyword)))
        };
        let linkages: FxHashMap<_, _> =
            entries(&module.imports, "import ").chain(entries(&module.exports, "export ")).collect();
        let mut uses: FxHashMap<String, u32> =
            linkages.values().map(|(name, _)| ((*name).to_owned(), 1)).collect();
        let distinct = |(number, function): (usize, &Function)| {
            if let Some((name, _)) = linkages.get(&Item::Function(FunctionId::at(number))) {
                return (*name).to_owned();
            }
            let name = identifier(&function.name);
            let count = uses.entry(name.clone()).or_default();
            *count += 1;
            if *count == 1 { name } else { format!("{name}.{count}") }
        };
        let names = module.functions.iter().enumerate().map(distinct).collect();
        Printer { module, is_library, names, linkages }
    }

    fn keyword(&self, item: Item) -> &'static str {
        self.linkages.get(&item).map_or("", |(_, keyword)| keyword)
    }

    fn module(&self, f: &mut dyn Write) -> fmt::Result {
        let module = self.module;
        let mut functions: Vec<FunctionId> = (0..module.functions.len()).map(FunctionId::at).collect();
        let mut symbols = FxHashSet::default();
        if self.is_library {
            functions.retain(|&id| self.keyword(Item::Function(id)) == "export ");
            functions = module.reached_from(functions);
            functions.sort_unstable();
            for instruction in functions.iter().flat_map(|&id| module.function(id).instructions()) {
                instruction.op.visit_addresses(|address| symbols.extend(address.symbol));
                match instruction.op {
                    Op::DataSegment(data) => _ = symbols.insert(Symbol::Data(data)),
                    Op::NodeSegment(global) => _ = symbols.insert(Symbol::Node(global)),
                    _ => {}
                }
            }
        }
        let is_wanted = |symbol: Option<Symbol>| {
            !self.is_library || symbol.is_some_and(|symbol| symbols.contains(&symbol))
        };
        for id in (0..module.globals.len()).map(GlobalId::at) {
            if is_wanted(module.address_of(id).symbol) || self.keyword(Item::Global(id)) == "export " {
                self.global(f, id)?;
            }
        }
        for (number, data) in module.data.iter().enumerate() {
            if is_wanted(Some(Symbol::Data(crate::DataId::at(number)))) {
                write!(f, "data d{number}")?;
                hexadecimal(f, &data.bytes)?;
                writeln!(f)?;
            }
        }
        for (code, meaning) in module.faults.iter().filter(|_| !self.is_library) {
            writeln!(f, "fault {} {meaning}", code.0)?;
        }
        functions.into_iter().try_for_each(|id| self.function(f, id))?;
        for program in &module.programs {
            write!(f, "program {} @{}", identifier(&program.name), self.names[program.entry.index()])?;
            if let Some(exception) = program.exception {
                write!(f, " exception @{}", self.names[exception.index()])?;
            }
            writeln!(f)?;
        }
        Ok(())
    }

    fn global_name(&self, id: GlobalId) -> String {
        self.linkages
            .get(&Item::Global(id))
            .map_or_else(|| format!("g{}", id.0), |(name, _)| (*name).to_owned())
    }

    fn global(&self, f: &mut dyn Write, id: GlobalId) -> fmt::Result {
        let global = self.module.global(id);
        write!(f, "{}global {} {}", self.keyword(Item::Global(id)), self.global_name(id), global.size)?;
        match global.owner {
            Owner::Program(program) if program.0 == 0 => {}
            Owner::Program(program) => write!(f, " program {}", program.0)?,
            Owner::EveryProcess => write!(f, " every_process")?,
            Owner::Node => write!(f, " node")?,
        }
        for (holds, word) in [(global.is_constant, "constant"), (global.is_volatile, "volatile")] {
            if holds {
                write!(f, " {word}")?;
            }
        }
        match global.initial.as_deref() {
            None => {}
            Some(bytes) if bytes.iter().all(|&byte| byte == 0) => write!(f, " zero")?,
            Some(bytes) => write!(f, " =").and_then(|()| hexadecimal(f, bytes))?,
        }
        writeln!(f, " ; {}", global.name)
    }

    fn address(&self, address: &Address) -> String {
        let segment = match address.segment {
            Segment::Implied => String::new(),
            Segment::Far(segment) => format!("far {segment} "),
            Segment::Foreign(segment) => format!("foreign {segment} "),
        };
        let mut terms = Vec::new();
        terms.extend(address.symbol.map(|symbol| match symbol {
            Symbol::Slot(slot) => format!("&s{}", slot.0),
            Symbol::Global(global) | Symbol::Node(global) => format!("&{}", self.global_name(global)),
            Symbol::Data(data) => format!("&d{}", data.0),
        }));
        if address.index != Operand::ZERO {
            terms.push(address.index.to_string());
        }
        if address.offset != 0 || terms.is_empty() {
            terms.push(address.offset.to_string());
        }
        format!("{segment}[{}]", terms.join(" + "))
    }

    fn definition(&self, function: &Function, value: Value, shows_type: bool) -> String {
        let crate::ValueData { ty, range } = function.values[value.index()];
        let has_range = self.is_library && range != ty.range();
        let mut text = value.to_string();
        if shows_type || has_range && ty == Type::I32 {
            text += &format!(": {}", ty.word());
        }
        if has_range {
            text += &format!("{{{}, {}}}", range.0, range.1);
        }
        text
    }

    fn end_line(&self, f: &mut dyn Write, origin: Origin) -> fmt::Result {
        if origin.line == 0 || self.is_library { writeln!(f) } else { writeln!(f, " line {}", origin.line) }
    }

    fn function(&self, f: &mut dyn Write, id: FunctionId) -> fmt::Result {
        let (function, keyword) = (self.module.function(id), self.keyword(Item::Function(id)));
        let typed =
            |values: &[Value]| list(values.iter().map(|&value| self.definition(function, value, true)));
        let is_import = keyword == "import ";
        let parameters =
            if is_import { type_list(function.parameter_types()) } else { typed(function.parameters()) };
        write!(f, "{keyword}function @{}({parameters})", self.names[id.index()])?;
        if !function.results.is_empty() {
            write!(f, " -> {}", type_list(function.results.iter().copied()))?;
        }
        if is_import {
            return writeln!(f);
        }
        writeln!(f, "{} {{", if function.is_interrupt { " interrupt" } else { "" })?;
        let mut is_shown = vec![!self.is_library; function.slots.len()];
        for instruction in function.instructions() {
            instruction.op.visit_addresses(|address| {
                if let Some(Symbol::Slot(slot)) = address.symbol.filter(|_| self.is_library) {
                    is_shown[slot.index()] = true;
                }
            });
        }
        for (number, slot) in function.slots.iter().enumerate().filter(|(number, _)| is_shown[*number]) {
            writeln!(f, "    slot s{number} {}", slot.size)?;
        }
        let graph = FlowGraph::new(function);
        for id in function.block_ids().filter(|&id| graph.is_reachable(id)) {
            let block = function.block(id);
            match block.parameters.as_slice() {
                _ if id == Function::ENTRY => {}
                [] => writeln!(f, "b{}:", id.0)?,
                parameters => writeln!(f, "b{}({}):", id.0, typed(parameters))?,
            }
            for instruction in &block.instructions {
                if !(self.is_library && matches!(instruction.op, Op::Note { .. })) {
                    write!(f, "    ")?;
                    self.instruction(f, function, instruction)?;
                    self.end_line(f, instruction.origin)?;
                }
            }
            write!(f, "    {}", block.terminator)?;
            self.end_line(f, block.origin)?;
        }
        writeln!(f, "}}")
    }

    fn instruction(&self, f: &mut dyn Write, function: &Function, instruction: &Instruction) -> fmt::Result {
        if !instruction.results.is_empty() {
            let lacks_type = instruction.op.result_type().is_none();
            let result = |&value: &Value| {
                self.definition(function, value, lacks_type && function.type_of(value) == Type::I32)
            };
            write!(f, "{} = ", list(instruction.results.iter().map(result)))?;
        }
        let at = |address| self.address(address);
        match &instruction.op {
            Op::Binary { op, ty, left, right, overflow } => {
                write!(f, "{}.{} {left}, {right}", op.word(), ty.word())?;
                overflow.map_or(Ok(()), |fault| write!(f, " ! {}", fault_word(fault)))
            }
            Op::Compare { condition, ty, left, right } => {
                write!(f, "compare {}.{} {left}, {right}", condition.word(), ty.word())
            }
            Op::Convert { conversion, value } => write!(f, "{} {value}", conversion.word()),
            Op::AddressOf(address) => write!(f, "address {}", at(address)),
            Op::OwnSegment => write!(f, "own_segment"),
            Op::DataSegment(data) => write!(f, "data_segment &d{}", data.0),
            Op::NodeSegment(global) => write!(f, "node_segment &{}", self.global_name(*global)),
            Op::Overflowing { op, ty, signedness, left, right } => {
                let prefix = if *signedness == Signedness::Unsigned { "u" } else { "" };
                write!(f, "overflowing {prefix}{}.{} {left}, {right}", op.word(), ty.word())
            }
            Op::FunctionValue(id) => write!(f, "function_value @{}", self.names[id.index()]),
            Op::InterruptAddress { routine, is_segment } => {
                let half = if *is_segment { "segment" } else { "offset" };
                write!(f, "interrupt_{half} @{}", self.names[routine.index()])
            }
            Op::Interrupts { enabled } => write!(f, "interrupts {}", if *enabled { "on" } else { "off" }),
            Op::HasStack { bytes: None } => write!(f, "has_stack"),
            Op::HasStack { bytes: Some(bytes) } => write!(f, "has_stack {bytes}"),
            Op::ProgramHandle(program) => write!(f, "program_handle {}", program.0),
            Op::Load { width, address } => write!(f, "load.{} {}", width.word(), at(address)),
            Op::Store { width, address, value } => {
                write!(f, "store.{} {}, {value}", width.word(), at(address))
            }
            Op::Copy { to, from, bytes } => write!(f, "copy {}, {}, {bytes}", at(to), at(from)),
            Op::Fill { width, to, value, count } => {
                write!(f, "fill.{} {}, {value}, {count}", width.word(), at(to))
            }
            Op::SameBytes { left, right, bytes } => {
                write!(f, "same_bytes {}, {}, {bytes}", at(left), at(right))
            }
            Op::Check { condition, ty, left, right, fault } => {
                write!(f, "check {}.{} {left}, {right} ! {}", condition.word(), ty.word(), fault_word(*fault))
            }
            Op::CheckRange { ty, value, low, high, fault } => {
                write!(f, "check_range.{} {value}, {low}, {high} ! {}", ty.word(), fault_word(*fault))
            }
            Op::Call { callee: Callee::Function(id), arguments } => {
                write!(f, "call @{}({})", self.names[id.index()], list(arguments))
            }
            Op::Call { callee: Callee::Service(service), arguments } => {
                write!(f, "service {}({})", service.name(), list(arguments))
            }
            Op::Call { callee: Callee::Handwritten(routine), arguments } => {
                write!(f, "call @{}({})", routine.name, list(arguments))
            }
            Op::Call { callee: Callee::Value { otherwise }, arguments } => {
                let (value, others) = arguments.split_at(arguments.len().min(1));
                write!(f, "call_value {}({}) ! {}", list(value), list(others), fault_word(*otherwise))
            }
            Op::StackAllocate { bytes } => write!(f, "stack_allocate {bytes}"),
            Op::StackMark => write!(f, "stack_mark"),
            Op::StackRelease { mark } => write!(f, "stack_release {mark}"),
            Op::PortIn { width, port } => write!(f, "in.{} {port}", width.word()),
            Op::PortOut { width, port, value } => write!(f, "out.{} {port}, {value}", width.word()),
            Op::Note { cell, value, .. } => {
                write!(f, "note {}", cell.0)?;
                value.map_or(Ok(()), |value| write!(f, ", {value}"))
            }
        }
    }
}

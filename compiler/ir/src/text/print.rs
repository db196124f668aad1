//! Writes the text form.

use std::fmt::{self, Display, Formatter, Write};

use rustc_hash::FxHashMap;

use super::words::{Word, fault_word};
use crate::graph::FlowGraph;
use crate::{
    Address, Callee, Edge, Function, FunctionId, Instruction, Module, Op, Operand, Origin, Segment, Symbol,
    Terminator, Type, Value,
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

impl Display for Address {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.segment {
            Segment::Implied => {}
            Segment::Far(segment) => write!(f, "far {segment} ")?,
            Segment::Foreign(segment) => write!(f, "foreign {segment} ")?,
        }
        let mut terms = Vec::new();
        terms.extend(self.symbol.map(|symbol| match symbol {
            Symbol::Slot(slot) => format!("&s{}", slot.0),
            Symbol::Global(global) => format!("&g{}", global.0),
            Symbol::Data(data) => format!("&d{}", data.0),
        }));
        if self.index != Operand::ZERO {
            terms.push(self.index.to_string());
        }
        if self.offset != 0 || terms.is_empty() {
            terms.push(self.offset.to_string());
        }
        write!(f, "[{}]", terms.join(" + "))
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
            Terminator::Return(None) => write!(f, "return"),
            Terminator::Return(Some(value)) => write!(f, "return {value}"),
            Terminator::Fault(fault) => write!(f, "fault ! {}", fault_word(*fault)),
            Terminator::Unreachable => write!(f, "unreachable"),
        }
    }
}

impl Display for Module {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let printer = Printer::new(self);
        for (number, global) in self.globals.iter().enumerate() {
            writeln!(f, "global g{number} {} ; {}", global.size, global.name)?;
        }
        for (number, data) in self.data.iter().enumerate() {
            write!(f, "data d{number}")?;
            data.bytes.iter().try_for_each(|byte| write!(f, " {byte:02X}"))?;
            writeln!(f)?;
        }
        for id in (0..self.functions.len()).map(FunctionId::at) {
            printer.function(f, id)?;
        }
        for program in &self.programs {
            write!(f, "program {} @{}", identifier(&program.name), printer.names[program.entry.index()])?;
            if let Some(exception) = program.exception {
                write!(f, " exception @{}", printer.names[exception.index()])?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

/// The text of one function of a module.
pub fn function_text(module: &Module, id: FunctionId) -> String {
    let mut text = String::new();
    Printer::new(module).function(&mut text, id).expect("a string takes any text");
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

struct Printer<'a> {
    module: &'a Module,
    /// A distinct name for each function.
    names: Vec<String>,
}

impl Printer<'_> {
    fn new(module: &Module) -> Printer<'_> {
        let mut uses: FxHashMap<String, u32> = FxHashMap::default();
        let mut distinct = |function: &Function| {
            let name = identifier(&function.name);
            let count = uses.entry(name.clone()).or_default();
            *count += 1;
            if *count == 1 { name } else { format!("{name}.{count}") }
        };
        Printer { module, names: module.functions.iter().map(&mut distinct).collect() }
    }

    fn function(&self, f: &mut dyn Write, id: FunctionId) -> fmt::Result {
        let function = self.module.function(id);
        let typed = |values: &[Value]| {
            list(values.iter().map(|&value| format!("{value}: {}", function.type_of(value).word())))
        };
        write!(f, "function @{}({})", self.names[id.index()], typed(function.parameters()))?;
        if let Some(result) = function.result {
            write!(f, " -> {}", result.word())?;
        }
        writeln!(f, " {{")?;
        for (number, slot) in function.slots.iter().enumerate() {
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
                write!(f, "    ")?;
                self.instruction(f, function, instruction)?;
                end_line(f, instruction.origin)?;
            }
            write!(f, "    {}", block.terminator)?;
            end_line(f, block.origin)?;
        }
        writeln!(f, "}}")
    }

    fn instruction(&self, f: &mut dyn Write, function: &Function, instruction: &Instruction) -> fmt::Result {
        if !instruction.results.is_empty() {
            let is_call = matches!(instruction.op, Op::Call { .. });
            let result = |&value: &Value| match function.type_of(value) {
                Type::I32 if is_call => format!("{value}: i32"),
                _ => value.to_string(),
            };
            write!(f, "{} = ", list(instruction.results.iter().map(result)))?;
        }
        match &instruction.op {
            Op::Binary { op, ty, left, right, overflow } => {
                write!(f, "{}.{} {left}, {right}", op.word(), ty.word())?;
                overflow.map_or(Ok(()), |fault| write!(f, " ! {}", fault_word(fault)))
            }
            Op::Compare { condition, ty, left, right } => {
                write!(f, "compare {}.{} {left}, {right}", condition.word(), ty.word())
            }
            Op::Convert { conversion, value } => write!(f, "{} {value}", conversion.word()),
            Op::AddressOf(address) => write!(f, "address {address}"),
            Op::OwnSegment => write!(f, "own_segment"),
            Op::DataSegment(data) => write!(f, "data_segment &d{}", data.0),
            Op::ProgramHandle(program) => write!(f, "program_handle {}", program.0),
            Op::Load { width, address } => write!(f, "load.{} {address}", width.word()),
            Op::Store { width, address, value } => write!(f, "store.{} {address}, {value}", width.word()),
            Op::Copy { to, from, bytes } => write!(f, "copy {to}, {from}, {bytes}"),
            Op::Fill { width, to, value, count } => write!(f, "fill.{} {to}, {value}, {count}", width.word()),
            Op::SameBytes { left, right, bytes } => write!(f, "same_bytes {left}, {right}, {bytes}"),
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

fn end_line(f: &mut dyn Write, origin: Origin) -> fmt::Result {
    if origin.line == 0 { writeln!(f) } else { writeln!(f, " line {}", origin.line) }
}

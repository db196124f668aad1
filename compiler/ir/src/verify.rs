//! Checks that a module keeps the rules of the IR.

use std::fmt;

use crate::graph::{Dominators, FlowGraph};
use crate::{
    Address, BinaryOp, BlockId, Callee, Function, FunctionId, Instruction, Module, Op, Operand, Owner,
    Program, Segment, Symbol, Terminator, Type, Value, Width, text,
};

/// A broken rule, with the text of the function that breaks it.
#[derive(Clone, PartialEq, Eq)]
pub struct VerifyError(String);

impl fmt::Display for VerifyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Debug for VerifyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for VerifyError {}

type Verdict = Result<(), String>;

fn require(holds: bool, rule: &str) -> Verdict {
    if holds { Ok(()) } else { Err(rule.to_owned()) }
}

pub fn verify(module: &Module) -> Result<(), VerifyError> {
    for id in module.programs.iter().flat_map(Program::functions) {
        let function = module.function(id);
        let is_word = |&parameter| function.type_of(parameter) == Type::I16;
        let most = if module.programs.iter().any(|program| program.exception == Some(id)) { 2 } else { 1 };
        if !(1..=most).contains(&function.parameters().len()) || !function.parameters().iter().all(is_word) {
            return Err(VerifyError(format!("entry point `{}` must take one i16", function.name)));
        }
    }
    for (position, function) in module.functions.iter().enumerate() {
        verify_function(module, function).map_err(|rule| {
            VerifyError(format!("{rule}, in\n{}", text::function_text(module, FunctionId::at(position))))
        })?;
    }
    Ok(())
}

/// A place in a function: a block, and how many of its instructions come before.
type Place = (BlockId, usize);

struct Verifier<'a> {
    module: &'a Module,
    function: &'a Function,
    dominators: Dominators,
    /// The first place at which each value can be used.
    definitions: Vec<Option<Place>>,
    here: Place,
}

fn verify_function(module: &Module, function: &Function) -> Verdict {
    let result_words: u32 = function.results.iter().map(|ty| ty.bits() / 16).sum();
    require(result_words <= Function::MOST_RESULT_WORDS, "too many results")?;
    let has_signature = !function.parameters().is_empty() || result_words > 0;
    require(!(function.is_interrupt && has_signature), "an interrupt routine has parameters or results")?;
    let graph = FlowGraph::new(function);
    require(graph.predecessors(Function::ENTRY).is_empty(), "an edge leads to the entry block")?;
    let mut definitions = vec![None; function.values.len()];
    let mut define = |value: &Value, place: Place| match definitions[value.index()].replace(place) {
        Some(_) => Err(format!("{value} is defined twice")),
        None => Ok(()),
    };
    for &id in &graph.order {
        let block = function.block(id);
        block.parameters.iter().try_for_each(|value| define(value, (id, 0)))?;
        for (position, instruction) in block.instructions.iter().enumerate() {
            instruction.results.iter().try_for_each(|value| define(value, (id, position + 1)))?;
        }
    }
    let dominators = Dominators::new(&graph);
    let mut verifier = Verifier { module, function, dominators, definitions, here: (Function::ENTRY, 0) };
    for &id in &graph.order {
        let block = function.block(id);
        for (position, instruction) in block.instructions.iter().enumerate() {
            verifier.here = (id, position);
            verifier
                .instruction(instruction)
                .map_err(|rule| format!("b{}, instruction {position}: {rule}", id.0))?;
        }
        verifier.here = (id, block.instructions.len());
        verifier.terminator(&block.terminator).map_err(|rule| format!("end of b{}: {rule}", id.0))?;
    }
    Ok(())
}

impl Verifier<'_> {
    fn available(&self, value: Value) -> Verdict {
        let reaches = self.definitions[value.index()].is_some_and(|(block, position)| {
            if block == self.here.0 {
                position <= self.here.1
            } else {
                self.dominators.dominates(block, self.here.0)
            }
        });
        if reaches { Ok(()) } else { Err(format!("the definition of {value} does not dominate its use")) }
    }

    fn operands(&self, ty: Type, operands: &[Operand]) -> Verdict {
        for &operand in operands {
            let fits = match operand {
                Operand::Constant(constant) => ty.wrap(constant.into()) == constant,
                Operand::Value(value) => {
                    self.available(value).map(|()| self.function.type_of(value) == ty)?
                }
            };
            if !fits {
                return Err(format!("{operand} is not of type {ty:?}"));
            }
        }
        Ok(())
    }

    fn arguments(&self, types: impl ExactSizeIterator<Item = Type>, arguments: &[Operand]) -> Verdict {
        require(types.len() == arguments.len(), "wrong number of arguments")?;
        types.zip(arguments).try_for_each(|(ty, &argument)| self.operands(ty, &[argument]))
    }

    fn is_of_node(&self, global: crate::GlobalId) -> Option<bool> {
        self.module.globals.get(global.index()).map(|global| global.owner == Owner::Node)
    }

    fn address(&self, address: &Address) -> Verdict {
        if let Segment::Far(segment) | Segment::Foreign(segment) = address.segment {
            require(address.symbol.is_none(), "a far address has a symbol")?;
            self.operands(Type::I16, &[segment])?;
        }
        let exists = match address.symbol {
            None => true,
            Some(Symbol::Slot(slot)) => slot.index() < self.function.slots.len(),
            Some(Symbol::Global(global)) => self.is_of_node(global) == Some(false),
            Some(Symbol::Node(global)) => self.is_of_node(global) == Some(true),
            Some(Symbol::Data(data)) => data.index() < self.module.data.len(),
        };
        require(exists, "no such symbol")?;
        self.operands(Type::I16, &[address.index])
    }

    fn instruction(&self, instruction: &Instruction) -> Verdict {
        let mut addresses = Ok(());
        instruction.op.visit_addresses(|address| addresses = addresses.clone().and(self.address(address)));
        addresses?;
        let mut results: Vec<Type> = instruction.op.result_type().into_iter().collect();
        if let Some(id) = instruction.op.function() {
            let named = self.module.functions.get(id.index()).ok_or("no such function")?;
            let is_for_interrupts = matches!(instruction.op, Op::InterruptAddress { .. });
            require(
                named.is_interrupt == is_for_interrupts,
                "only an interrupt can call an interrupt routine",
            )?;
        }
        let writable =
            |address: &Address| require(!matches!(address.symbol, Some(Symbol::Data(_))), "data is written");
        match &instruction.op {
            &Op::Binary { op, ty, left, right, overflow } => {
                let can_overflow =
                    matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Div);
                require(overflow.is_none() || can_overflow, "this operation cannot overflow")?;
                self.operands(ty, &[left])?;
                self.operands(if op.is_shift() { Type::I16 } else { ty }, &[right])?;
            }
            &Op::Overflowing { op, ty, left, right, .. } => {
                require(
                    matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul),
                    "this operation cannot overflow",
                )?;
                self.operands(ty, &[left, right])?;
                results.extend([ty, Type::I16]);
            }
            &Op::Compare { ty, left, right, .. } | &Op::Check { ty, left, right, .. } => {
                self.operands(ty, &[left, right])?
            }
            &Op::CheckRange { ty, value, low, high, .. } => self.operands(ty, &[value, low, high])?,
            &Op::Convert { conversion, value } => self.operands(conversion.types().0, &[value])?,
            Op::AddressOf(address) => require(address.segment == Segment::Implied, "the address is far")?,
            Op::Store { width, address, value } => {
                writable(address).and(self.operands(width.ty(), &[*value]))?
            }
            Op::Copy { to, bytes, .. } => writable(to).and(self.operands(Type::I16, &[*bytes]))?,
            Op::Fill { width, to, value, count } => {
                require(*width != Width::Double, "a fill stores bytes or words")?;
                writable(to).and(self.operands(Type::I16, &[*value, *count]))?;
            }
            &Op::SameBytes { bytes: word, .. }
            | &Op::StackAllocate { bytes: word }
            | &Op::HasStack { bytes: Some(word) }
            | &Op::StackRelease { mark: word }
            | &Op::PortIn { port: word, .. } => self.operands(Type::I16, &[word])?,
            &Op::PortOut { port, value, .. } => self.operands(Type::I16, &[port, value])?,
            Op::Call { callee: Callee::Function(id), arguments } => {
                let callee = self.module.function(*id);
                self.arguments(callee.parameter_types(), arguments)?;
                results.extend(&callee.results);
            }
            Op::Call { callee: Callee::Handwritten(routine), arguments } => {
                self.arguments(routine.parameters.iter().copied(), arguments)?;
                results.extend(&routine.results);
            }
            Op::Call { callee: Callee::Value { .. }, arguments } => {
                let (value, others) = arguments.split_first().ok_or("a call lacks its function")?;
                self.operands(Type::I16, &[*value])?;
                for &argument in others {
                    let ty = argument.value().map_or(Type::I16, |value| self.function.type_of(value));
                    self.operands(ty, &[argument])?;
                }
                results.extend(instruction.results.iter().map(|&value| self.function.type_of(value)));
            }
            &Op::NodeSegment(global) => {
                require(self.is_of_node(global) == Some(true), "no such global of the node")?
            }
            Op::Call { callee: Callee::Service(service), arguments } => {
                let signature = service.signature();
                self.arguments(signature.parameters.iter().map(|_| Type::I16), arguments)?;
                results.extend(signature.results.iter().map(|_| Type::I16));
            }
            &Op::Note { value: Some(Operand::Value(value)), .. } => self.available(value)?,
            Op::DataSegment(data) => require(data.index() < self.module.data.len(), "no such data")?,
            Op::ProgramHandle(program) => {
                require(program.index() < self.module.programs.len(), "no such program")?
            }
            Op::OwnSegment
            | Op::FunctionValue(_)
            | Op::InterruptAddress { .. }
            | Op::Interrupts { .. }
            | Op::HasStack { bytes: None }
            | Op::Load { .. }
            | Op::StackMark
            | Op::Note { .. } => {}
        }
        let found = instruction.results.iter().map(|&value| self.function.type_of(value));
        require(found.eq(results), "wrong results")
    }

    fn terminator(&self, terminator: &Terminator) -> Verdict {
        match terminator {
            &Terminator::Branch { ty, left, right, .. } => self.operands(ty, &[left, right])?,
            Terminator::Switch { ty, value, arms, .. } => {
                self.operands(*ty, &[*value])?;
                let ordered =
                    arms.iter().all(|arm| arm.low <= arm.high) && arms.is_sorted_by(|a, b| a.high < b.low);
                require(ordered, "the arms are out of order")?;
            }
            Terminator::Return(value) => self.arguments(self.function.results.iter().copied(), value)?,
            Terminator::Jump(_) | Terminator::Fault(_) | Terminator::Unreachable => {}
        }
        terminator.edges().try_for_each(|edge| {
            let parameters = &self.function.block(edge.target).parameters;
            self.arguments(parameters.iter().map(|&value| self.function.type_of(value)), &edge.arguments)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EVERY_OPERATION: &str = "\
global g0 2 ; g0
global g1 4 node volatile zero ; g1
global g2 3 every_process constant = 01 FF ; g2
data d0 48 69
fault 2054 signed math overflow
import function @g(i16, i32) -> i32, i16
function @tick() interrupt {
    interrupts on
    return
}
export function @f(v0: i16, v1: i32) -> i32 {
    slot s0 4
    v2 = add.i16 v0, -1 ! overflow line 3
    v3 = shl.i32 v1, v2
    v4 = compare ult.i32 v3, 70000
    v5 = zext v4
    v6 = address [&s0 + v0 + 2]
    v7 = own_segment
    v8 = data_segment &d0
    v9 = load.sbyte far v7 [v6 + -2]
    store.double foreign v8 [4], v5
    copy [&s0], [&d0 + 1], 1
    fill.word [&g0], v9, 1
    v10 = same_bytes [v6], [&g0], v2
    check ne.i16 v10, 0 ! nil_pointer
    check_range.i16 v10, 1, v0 ! index
    v11: i32 = call @f(1, v3)
    v12 = stack_mark
    v13 = stack_allocate 8
    stack_release v12
    v14 = in.byte 200
    out.word v13, v14
    note 5, v14
    v15: i32, v16 = overflowing umul.i32 v1, 3
    v17 = has_stack v16
    v18 = has_stack
    v19 = node_segment &g1
    store.word [&g1 + 2], v19
    v20 = function_value @g
    v21: i32, v22 = call_value v20(1, v15) ! 2054
    v23 = interrupt_segment @tick
    switch.i16 v0, 1 to 2: b1(v11), 4 to 4: b2, else b3
b1(v24: i32):
    return v24
b2:
    branch ge.i16 v0, 0, b1(0), b3
b3:
    fault ! no_case line 9
}
";

    fn broken_rule(body: &str) -> String {
        let module = text::parse_module(&format!("function @f(a: i16, wide: i32) {{\n{body}\n}}")).unwrap();
        verify(&module).unwrap_err().to_string().split(", in\n").next().unwrap().to_owned()
    }

    #[test]
    fn the_text_form_reads_what_it_writes() {
        let module = text::parse_module(EVERY_OPERATION).unwrap();
        verify(&module).unwrap();
        assert_eq!(module.to_string(), EVERY_OPERATION);
    }

    #[test]
    fn broken_rules_are_named() {
        assert_eq!(broken_rule("x = add.i16 a, wide\nreturn"), "b0, instruction 0: v1 is not of type I16");
        assert_eq!(broken_rule("a = add.i16 1, 2\nreturn"), "v0 is defined twice");
        assert_eq!(broken_rule("jump next(a)\nnext:\nreturn"), "end of b0: wrong number of arguments");
        assert_eq!(
            broken_rule(
                "branch eq.i16 a, 0, one, two\none:\nx = add.i16 a, 1\njump two\ntwo:\ny = add.i16 x, 1\nreturn"
            ),
            "b2, instruction 0: the definition of v2 does not dominate its use"
        );
    }
}

//! Runs the sequential part of the IR on the host: the reference for the optimiser and the back end.

mod memory;
mod services;

use self::memory::{Memory, OWN_SEGMENT};
use crate::{
    Address, Callee, Edge, Fault, FaultCode, Function, FunctionId, Instruction, Module, Op, Operand, Origin,
    Segment, Symbol, Terminator, Type, Value,
};

/// Calls nested more deeply than this count as a lack of stack.
const DEEPEST_CALL: u32 = 400;
/// What a function is taken to need for its calls.
const CALLS_AHEAD: u32 = 16;
const BYTES_AHEAD: u16 = 2048;

/// What a run of the root program printed, and how it ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    /// With `\n` for a new line.
    pub output: String,
    pub end: End,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum End {
    /// The program ended, by itself or after its own exception procedure.
    Finished,
    Fault {
        fault: FaultCode,
        line: u32,
    },
    /// The run took too many steps, or so much heap that a node's might be full.
    GaveUp,
    /// The module broke a rule of the IR, or needs the nucleus.
    Stuck(String),
}

/// Runs the root program of a joined module, which has no parameters, for at most `steps` instructions.
pub fn run(module: &Module, steps: u64) -> Outcome {
    let mut machine = Machine { module, memory: Memory::new(module), output: String::new(), steps, depth: 0 };
    let program = &module.programs[module.root.index()];
    let mut ending = machine.call(program.entry, &[0]);
    if let (Err(End::Fault { fault, .. }), Some(exception)) = (&ending, program.exception) {
        machine.depth = 0;
        ending = machine.call(exception, &[Type::I16.wrap(fault.0.into())]);
    }
    Outcome { output: machine.output, end: ending.err().unwrap_or(End::Finished) }
}

struct Machine<'a> {
    module: &'a Module,
    memory: Memory<'a>,
    output: String,
    steps: u64,
    depth: u32,
}

struct Activation<'a> {
    function: &'a Function,
    values: Vec<i32>,
    slots: Vec<u16>,
}

impl Activation<'_> {
    fn get(&self, operand: Operand) -> i32 {
        match operand {
            Operand::Value(value) => self.values[value.index()],
            Operand::Constant(constant) => constant,
        }
    }

    fn set(&mut self, value: Value, number: i32) -> Result<(), End> {
        let (low, high) = self.function.values[value.index()].range;
        if !(low..=high).contains(&number) {
            return Err(End::Stuck(format!(
                "{value} of `{}` is {number}, outside {low}..{high}",
                self.function.name
            )));
        }
        self.values[value.index()] = number;
        Ok(())
    }

    fn follow(&mut self, edge: &Edge) -> Result<(), End> {
        let arguments: Vec<i32> = edge.arguments.iter().map(|&argument| self.get(argument)).collect();
        let parameters = &self.function.block(edge.target).parameters;
        parameters.iter().zip(arguments).try_for_each(|(&parameter, number)| self.set(parameter, number))
    }
}

fn require(holds: bool, fault: impl Into<FaultCode>) -> Result<(), End> {
    if holds { Ok(()) } else { Err(End::Fault { fault: fault.into(), line: 0 }) }
}

fn not_joined() -> End {
    End::Stuck("the module has not been joined".to_owned())
}

/// Gives a fault that has no line yet, as one from a library function, this one.
fn at(origin: Origin) -> impl Fn(End) -> End {
    move |end| match end {
        End::Fault { fault, line: 0 } => End::Fault { fault, line: origin.line },
        other => other,
    }
}

impl Machine<'_> {
    fn call(&mut self, id: FunctionId, arguments: &[i32]) -> Result<Vec<i32>, End> {
        let function = self.module.function(id);
        let mark = self.memory.stack;
        self.depth += 1;
        require(self.depth <= DEEPEST_CALL, Fault::StackOverflow).map_err(at(function.origin))?;
        let slots = function
            .slots
            .iter()
            .map(|slot| self.allocate(slot.size))
            .collect::<Result<_, _>>()
            .map_err(at(function.origin))?;
        let mut frame = Activation { function, values: vec![0; function.values.len()], slots };
        function
            .parameters()
            .iter()
            .zip(arguments)
            .try_for_each(|(&parameter, &number)| frame.set(parameter, number))?;
        let mut block = function.block(Function::ENTRY);
        loop {
            self.steps = self.steps.checked_sub(block.instructions.len() as u64 + 1).ok_or(End::GaveUp)?;
            for instruction in &block.instructions {
                self.execute(&mut frame, instruction).map_err(at(instruction.origin))?;
            }
            let edge = match &block.terminator {
                Terminator::Jump(edge) => edge,
                Terminator::Branch { condition, left, right, then, otherwise, .. } => {
                    if condition.holds(frame.get(*left), frame.get(*right)) { then } else { otherwise }
                }
                Terminator::Switch { value, arms, otherwise, .. } => {
                    let value = frame.get(*value);
                    arms.iter()
                        .find(|arm| (arm.low..=arm.high).contains(&value))
                        .map_or(otherwise, |arm| &arm.edge)
                }
                Terminator::Return(results) => {
                    self.memory.stack = mark;
                    self.depth -= 1;
                    return Ok(results.iter().map(|&result| frame.get(result)).collect());
                }
                Terminator::Fault(fault) => {
                    return Err(End::Fault { fault: *fault, line: block.origin.line });
                }
                Terminator::Unreachable => {
                    return Err(End::Stuck(format!("`{}` reached `unreachable`", function.name)));
                }
            };
            frame.follow(edge)?;
            block = function.block(edge.target);
        }
    }

    fn allocate(&mut self, bytes: u16) -> Result<u16, End> {
        self.memory.push(bytes).ok_or(End::Fault { fault: Fault::StackOverflow.into(), line: 0 })
    }

    /// Segment and offset.
    fn locate(&self, frame: &Activation<'_>, address: Address) -> (u16, u16) {
        let (segment, base) = match (address.segment, address.symbol) {
            (Segment::Far(segment) | Segment::Foreign(segment), _) => (frame.get(segment) as u16, 0),
            (_, None) => (OWN_SEGMENT, 0),
            (_, Some(Symbol::Slot(slot))) => (OWN_SEGMENT, frame.slots[slot.index()]),
            (_, Some(Symbol::Global(global))) => (OWN_SEGMENT, self.memory.globals[global.index()]),
            (_, Some(Symbol::Node(global))) => self.memory.place_of_node_global(global),
            (_, Some(Symbol::Data(data))) => Memory::place_of(data),
        };
        (segment, base.wrapping_add(frame.get(address.index) as u16).wrapping_add_signed(address.offset))
    }

    fn execute(&mut self, frame: &mut Activation<'_>, instruction: &Instruction) -> Result<(), End> {
        let word = |bits: u16| Type::I16.wrap(bits.into());
        let result = match instruction.op {
            Op::Binary { op, ty, left, right, overflow } => {
                let (left, right) = (frame.get(left), frame.get(right));
                let undefined = || End::Stuck(format!("{left} {op:?} {right} is undefined"));
                let (result, overflowed) = op.evaluate(ty, left, right).ok_or_else(undefined)?;
                overflow.map_or(Ok(()), |fault| require(!overflowed, fault))?;
                result
            }
            Op::Compare { condition, left, right, .. } => {
                condition.holds(frame.get(left), frame.get(right)).into()
            }
            Op::Convert { conversion, value } => conversion.evaluate(frame.get(value)),
            Op::AddressOf(address) => word(self.locate(frame, address).1),
            Op::OwnSegment => word(OWN_SEGMENT),
            Op::DataSegment(data) => word(Memory::place_of(data).0),
            Op::NodeSegment(global) => word(self.memory.place_of_node_global(global).0),
            Op::Overflowing { op, ty, signedness, left, right } => {
                let (result, overflowed) =
                    op.evaluate_overflowing(ty, signedness, frame.get(left), frame.get(right));
                frame.set(instruction.results[1], overflowed.into())?;
                result
            }
            Op::HasStack { bytes: Some(bytes) } => self.memory.fits(frame.get(bytes) as u16).is_some().into(),
            Op::HasStack { bytes: None } => {
                (self.depth + CALLS_AHEAD <= DEEPEST_CALL && self.memory.fits(BYTES_AHEAD).is_some()).into()
            }
            Op::FunctionValue(_) => return Err(not_joined()),
            Op::ProgramHandle(program) => word(program.handle()),
            Op::Load { width, address } => {
                let bytes = self.memory.read(self.locate(frame, address), width.bytes());
                width.narrow(bytes.iter().rev().fold(0, |value, &byte| value << 8 | i32::from(byte)))
            }
            Op::Store { width, address, value } => {
                return self.memory.write(
                    self.locate(frame, address),
                    &frame.get(value).to_le_bytes()[..width.bytes().into()],
                );
            }
            Op::Copy { to, from, bytes } => {
                let bytes = self.memory.read(self.locate(frame, from), frame.get(bytes) as u16);
                return self.memory.write(self.locate(frame, to), &bytes);
            }
            Op::Fill { width, to, value, count } => {
                let bytes = frame.get(value).to_le_bytes()[..width.bytes().into()]
                    .repeat((frame.get(count) as u16).into());
                return self.memory.write(self.locate(frame, to), &bytes);
            }
            Op::SameBytes { left, right, bytes } => {
                let [left, right] = [left, right]
                    .map(|side| self.memory.read(self.locate(frame, side), frame.get(bytes) as u16));
                (left == right).into()
            }
            Op::Check { condition, left, right, fault, .. } => {
                return require(condition.holds(frame.get(left), frame.get(right)), fault);
            }
            Op::CheckRange { value, low, high, fault, .. } => {
                return require((frame.get(low)..=frame.get(high)).contains(&frame.get(value)), fault);
            }
            Op::Call { callee, ref arguments } => {
                let arguments: Vec<i32> = arguments.iter().map(|&argument| frame.get(argument)).collect();
                let results = match callee {
                    Callee::Function(id) => self.call(id, &arguments)?,
                    Callee::Service(service) => self.service(service, &arguments)?.into_iter().collect(),
                    Callee::Handwritten(routine) => (routine.fold(&arguments))
                        .ok_or_else(|| End::Stuck(format!("`{}` needs the processor", routine.name)))?,
                    Callee::Value { .. } => return Err(not_joined()),
                };
                return instruction
                    .results
                    .iter()
                    .zip(results)
                    .try_for_each(|(&value, number)| frame.set(value, number));
            }
            Op::StackAllocate { bytes } => word(self.allocate(frame.get(bytes) as u16)?),
            Op::StackMark => word(self.memory.stack),
            Op::StackRelease { mark } => {
                self.memory.stack = frame.get(mark) as u16;
                return Ok(());
            }
            Op::PortIn { .. } | Op::PortOut { .. } | Op::Interrupts { .. } | Op::InterruptAddress { .. } => {
                return Err(End::Stuck("there are no ports or interrupts".to_owned()));
            }
            Op::Note { .. } => return Ok(()),
        };
        frame.set(instruction.results[0], result)
    }
}

//! Turns ordered blocks into a list of lines, each of which is a label or one instruction.

use rc3502_abi::FaultCode;
use rc3502_assembler::{Cond, Instruction, Label, Operand, Plain, Reg16, UnaryOp};
use rc3502_image::{Origin, index_type};

use super::locations::Snapshot;
use super::{Block, Function, Stack};
use crate::code::{CallTarget, Code, size_of};
use crate::mir::{BlockIndex, End};
use crate::shape::{ENTRY_FREQUENCY, Frequency};

/// The 8086 fetches words, so a jump to an odd address gets one byte from its first fetch. Targets
/// that are jumped to at least this often are made even.
const ALIGNED_FROM: Frequency = 2 * ENTRY_FREQUENCY;
/// How far back a block may start for `loop` to reach it, by the sizes before islands are added.
const LOOP_REACH: u32 = 96;

index_type!(
    /// A label within one function. The first ones are those of its blocks.
    Mark
);

/// Hands out a function's marks.
pub struct Marks {
    pub count: usize,
}

impl Marks {
    pub fn fresh(&mut self) -> Mark {
        self.count += 1;
        Mark::at(self.count - 1)
    }
}

#[derive(Clone, Debug)]
pub enum Step {
    Bind(Mark),
    Align,
    Op(Instruction),
    Repeat(Plain),
    Call(CallTarget),
    Fail(FaultCode),
    /// `into`
    FailOnOverflow,
    Jump(Mark),
    Branch(Cond, Mark),
    Loop(Mark),
    Return,
    /// Stands behind the jump that uses the table. The table itself follows the function.
    Table(Label, Box<[Mark]>),
}

impl Step {
    /// The likely size in bytes, and the greatest.
    pub fn sizes(&self) -> (u32, u32) {
        match self {
            Step::Bind(_) => (0, 0),
            Step::Align | Step::FailOnOverflow | Step::Return => (1, 1),
            Step::Op(instruction) => (size_of(*instruction), size_of(*instruction)),
            Step::Fail(fault) if fault.standard().is_none() => (5, 5),
            Step::Repeat(_) | Step::Fail(_) => (2, 2),
            Step::Call(CallTarget::Service(_)) => (5, 5),
            Step::Call(_) => (3, 5),
            Step::Jump(_) => (2, 3),
            Step::Branch(..) => (2, 5),
            Step::Loop(_) => (2, 7),
            Step::Table(_, targets) => (0, 1 + 2 * targets.len() as u32),
        }
    }

    /// Whether the next line can be reached only by a jump.
    pub fn is_barrier(&self) -> bool {
        matches!(self, Step::Fail(_) | Step::Jump(_) | Step::Return | Step::Table(..))
    }
}

/// What holds at a line.
#[derive(Clone, Copy, Debug)]
pub struct State {
    pub origin: Origin,
    pub stack: Stack,
    pub cells: Snapshot,
    pub frequency: Frequency,
}

#[derive(Clone, Debug)]
pub struct Line {
    pub step: Step,
    pub state: State,
}

/// Rare code that still needs a place within reach of its branch.
pub struct Detour {
    /// The line that branches to it.
    pub branch: usize,
    /// It starts with a label and ends in a barrier.
    pub lines: Vec<Line>,
}

struct Flattener {
    marks: Marks,
    lines: Vec<Line>,
    detours: Vec<Detour>,
    is_in_detour: bool,
    overflow_code: FaultCode,
}

/// `overflow_code` is the fault that `into` raises in this image.
pub fn flatten(
    function: &Function,
    order: &[BlockIndex],
    overflow_code: FaultCode,
) -> (Vec<Line>, Vec<Detour>, Marks) {
    let stacks = function.stacks();
    let jumps_to = frequencies_of_jumps(function, order);
    let mut first_lines = vec![usize::MAX; function.blocks.len()];
    let marks = Marks { count: function.blocks.len() };
    let lines = Vec::with_capacity(function.blocks.iter().map(|block| block.items.len() + 3).sum());
    let mut flattener = Flattener { marks, lines, detours: Vec::new(), is_in_detour: false, overflow_code };
    for (place, &index) in order.iter().enumerate() {
        let block = &function.blocks[index];
        let stack = stacks[index].unwrap_or_default();
        let at_end = State { origin: block.origin, stack, cells: block.cells, frequency: block.frequency };
        let mut state = block.items.first().map_or(at_end, |item| State {
            origin: item.origin,
            cells: item.cells,
            ..at_end
        });
        // Where the way from above runs through the padding, it must be much the rarer one.
        let is_fallen_into = flattener.lines.last().is_some_and(|line| !line.step.is_barrier());
        if jumps_to[index] >= ALIGNED_FROM && (!is_fallen_into || jumps_to[index] >= block.frequency / 4 * 3)
        {
            flattener.add(Step::Align, state);
        }
        first_lines[index] = flattener.lines.len();
        flattener.add(Step::Bind(Mark::at(index)), state);
        for item in &block.items {
            (state.origin, state.cells) = (item.origin, item.cells);
            flattener.code(&item.code, state);
            state.stack = state.stack.after(&item.code);
        }
        let state = State { stack: state.stack, ..at_end };
        flattener.end(function, block, order.get(place + 1).copied(), &first_lines, state);
    }
    (flattener.lines, flattener.detours, flattener.marks)
}

/// For each block, about how often it is reached by a jump.
fn frequencies_of_jumps(function: &Function, order: &[BlockIndex]) -> Vec<Frequency> {
    let mut frequencies = vec![0; function.blocks.len()];
    for (place, &index) in order.iter().enumerate() {
        let block = &function.blocks[index];
        for target in block.end.successors().filter(|target| order.get(place + 1) != Some(target)) {
            let is_forward_branch = target > index && matches!(block.end, End::Branch { .. });
            let frequency = if is_forward_branch { block.frequency / 2 } else { block.frequency };
            frequencies[target] = (frequencies[target] + frequency).min(function.blocks[target].frequency);
        }
    }
    frequencies
}

impl Flattener {
    fn add(&mut self, step: Step, state: State) {
        self.lines.push(Line { step, state });
    }

    fn code(&mut self, code: &Code, state: State) {
        match code {
            Code::Op(instruction) => self.add(Step::Op(*instruction), state),
            Code::Repeat(op) => self.add(Step::Repeat(*op), state),
            Code::Call(call) => self.add(Step::Call(call.target), state),
            Code::Fail(fault) => self.add(Step::Fail(*fault), state),
            Code::FailIf(Cond::O, fault) if *fault == self.overflow_code => {
                self.add(Step::FailOnOverflow, state)
            }
            Code::FailIf(cond, fault) => self.choice(*cond, None, &[], &[Code::Fail(*fault)], state),
            Code::Choice(choice) => {
                self.choice(choice.cond, choice.second_test, &choice.usual, &choice.rare, state)
            }
            Code::Note(..) => {}
        }
    }

    fn choice(
        &mut self,
        cond: Cond,
        second_test: Option<Instruction>,
        usual: &[Code],
        rare: &[Code],
        state: State,
    ) {
        let [rare_way, join] = [self.marks.fresh(), self.marks.fresh()];
        self.add(Step::Branch(cond, if rare.is_empty() { join } else { rare_way }), state);
        if let Some(test) = second_test {
            self.add(Step::Op(test), state);
            self.add(Step::Branch(cond, rare_way), state);
        }
        let branch = self.lines.len() - 1;
        usual.iter().for_each(|code| self.code(code, state));
        if !rare.is_empty() {
            if self.is_in_detour {
                self.add(Step::Jump(join), state);
            }
            let start = self.lines.len();
            let was_in_detour = std::mem::replace(&mut self.is_in_detour, true);
            self.add(Step::Bind(rare_way), state);
            rare.iter().for_each(|code| self.code(code, state));
            self.is_in_detour = was_in_detour;
            if !matches!(rare.last(), Some(Code::Fail(_))) {
                self.add(Step::Jump(join), state);
            }
            if !was_in_detour {
                self.detours.push(Detour { branch, lines: self.lines.split_off(start) });
            }
        }
        self.add(Step::Bind(join), state);
    }

    fn end(
        &mut self,
        function: &Function,
        block: &Block,
        next: Option<BlockIndex>,

        first_lines: &[usize],
        state: State,
    ) {
        let onward = match block.end {
            End::Jump(target) => target,
            End::Branch { cond, then, otherwise } => {
                let is_likelier = function.blocks[otherwise].frequency > function.blocks[then].frequency;
                let is_inverted = next == Some(then) || next != Some(otherwise) && is_likelier;
                let (cond, taken, onward) =
                    if is_inverted { (cond.negated(), otherwise, then) } else { (cond, then, otherwise) };
                if !(cond == Cond::Ne && self.count_down(first_lines[taken], Mark::at(taken), state)) {
                    self.add(Step::Branch(cond, Mark::at(taken)), state);
                }
                onward
            }
            End::Table { label, ref targets } => {
                return self.add(
                    Step::Table(label, targets.iter().map(|&target| Mark::at(target)).collect()),
                    state,
                );
            }
            End::Return(_) => return self.add(Step::Return, state),
            End::Fail(fault) => return self.add(Step::Fail(fault), state),
            // Keeps the return address of a last call inside the function.
            End::Unreachable => return self.add(Step::Op(Instruction::Plain(Plain::Nop)), state),
        };
        if next != Some(onward) {
            self.add(Step::Jump(Mark::at(onward)), state);
        }
    }

    /// Makes `loop` of a last `dec cx`, if the target is near enough behind.
    fn count_down(&mut self, target_line: usize, target: Mark, state: State) -> bool {
        const DEC_CX: Instruction = Instruction::Unary(UnaryOp::Dec, Operand::Reg16(Reg16::CX));
        let Some(body) = self.lines.get(target_line..).filter(|body| body.len() <= LOOP_REACH as usize)
        else {
            return false;
        };
        let is_near = body.iter().map(|line| line.step.sizes().0).sum::<u32>() <= LOOP_REACH;
        match self.lines.last_mut() {
            Some(line) if is_near && matches!(line.step, Step::Op(DEC_CX)) => {
                *line =
                    Line { step: Step::Loop(target), state: State { origin: state.origin, ..line.state } };
                true
            }
            _ => false,
        }
    }
}

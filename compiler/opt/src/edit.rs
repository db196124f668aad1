//! Small tools for changing a function, shared by the passes.

use rc3502_ir::graph::reverse_postorder;
use rc3502_ir::{BinaryOp, Block, BlockId, Function, Instruction, Op, Operand, Origin, Type, Value};

/// Values that are to be replaced by other operands.
#[derive(Default)]
pub struct Substitution {
    replacements: Vec<Option<Operand>>,
}

impl Substitution {
    pub fn insert(&mut self, value: Value, replacement: Operand) {
        if self.replacements.len() <= value.index() {
            self.replacements.resize(value.index() + 1, None);
        }
        self.replacements[value.index()] = Some(self.resolve(replacement));
    }

    pub fn resolve(&self, mut operand: Operand) -> Operand {
        while let Some(&Some(next)) = operand.value().and_then(|value| self.replacements.get(value.index())) {
            operand = next;
        }
        operand
    }

    pub fn is_empty(&self) -> bool {
        self.replacements.is_empty()
    }

    pub fn rewrite(&self, op: &mut Op) {
        op.rewrite_operands(|operand| *operand = self.resolve(*operand));
    }

    pub fn apply(&self, function: &mut Function) {
        if !self.is_empty() {
            function.rewrite_operands(|operand| *operand = self.resolve(*operand));
        }
    }
}

pub fn is_note(instruction: &Instruction) -> bool {
    matches!(instruction.op, Op::Note { .. })
}

/// The instructions that make code.
pub fn code(block: &Block) -> impl Iterator<Item = &Instruction> {
    block.instructions.iter().filter(|instruction| !is_note(instruction))
}

/// A measure of the code that blocks will make.
pub fn size<'a>(blocks: impl IntoIterator<Item = &'a Block>) -> usize {
    blocks.into_iter().map(|block| code(block).count() + block.terminator.edges().count().div_ceil(2)).sum()
}

/// Notes that declare unknown every cell that these instructions, which are being dropped, note.
pub fn forget_notes(instructions: &[Instruction]) -> Vec<Instruction> {
    let forget = |instruction: &Instruction| match instruction.op {
        Op::Note { cell, inlined, .. } => {
            Some(Instruction::new(Op::Note { cell, inlined, value: None }, None, instruction.origin))
        }
        _ => None,
    };
    instructions.iter().filter_map(forget).collect()
}

/// Drops unreachable blocks and puts the others in reverse postorder.
pub fn compact(function: &mut Function) {
    if function.blocks.len() == 1 {
        return;
    }
    let order = reverse_postorder(function);
    if order.iter().copied().eq(function.block_ids()) {
        return;
    }
    let mut numbers = vec![Function::ENTRY; function.blocks.len()];
    order.iter().enumerate().for_each(|(place, id)| numbers[id.index()] = BlockId::at(place));
    let mut old = std::mem::take(&mut function.blocks);
    function.blocks.reserve(order.len());
    for id in order {
        let mut block = std::mem::replace(&mut old[id.index()], Block::new(Origin::default()));
        block.terminator.edges_mut().for_each(|edge| edge.target = numbers[edge.target.index()]);
        function.blocks.push(block);
    }
}

/// Numbers the values of a compacted function in order of definition, without gaps.
pub fn renumber_values(function: &mut Function) {
    let old = std::mem::take(&mut function.values);
    let mut numbers = vec![Value(0); old.len()];
    for block in &mut function.blocks {
        let results = block.instructions.iter_mut().flat_map(|instruction| &mut instruction.results);
        for value in block.parameters.iter_mut().chain(results) {
            numbers[value.index()] = Value::at(function.values.len());
            function.values.push(old[value.index()]);
            *value = numbers[value.index()];
        }
    }
    function.rewrite_operands(|operand| {
        if let Operand::Value(value) = operand {
            *value = numbers[value.index()];
        }
    });
}

/// The block that defines each value.
pub fn homes(function: &Function) -> Vec<BlockId> {
    let mut homes = vec![Function::ENTRY; function.values.len()];
    for (id, block) in function.block_ids().zip(&function.blocks) {
        let results = block.instructions.iter().flat_map(|instruction| &instruction.results);
        block.parameters.iter().chain(results).for_each(|value| homes[value.index()] = id);
    }
    homes
}

/// The operation that defines each value, where it is arithmetic or takes an address.
pub struct Definitions {
    operations: Vec<Option<Op>>,
}

impl Definitions {
    /// Room for a function's definitions, with none recorded.
    pub fn none(function: &Function) -> Definitions {
        Definitions { operations: vec![None; function.values.len()] }
    }

    pub fn new(function: &Function) -> Definitions {
        let mut definitions = Definitions::none(function);
        function.instructions().for_each(|instruction| definitions.record(instruction));
        definitions
    }

    pub fn record(&mut self, instruction: &Instruction) {
        if let (Some(result), true) =
            (instruction.result(), instruction.op.is_pure() || matches!(instruction.op, Op::Binary { .. }))
        {
            self.operations[result.index()] = Some(instruction.op.clone());
        }
    }

    pub fn of(&self, operand: Operand) -> Option<&Op> {
        self.operations.get(operand.value()?.index())?.as_ref()
    }

    /// The operand as another plus a constant, modulo the type's width.
    pub fn without_constant(&self, mut operand: Operand) -> (Operand, i32) {
        const LONGEST_CHAIN: usize = 16;
        let mut total = 0i32;
        for _ in 0..LONGEST_CHAIN {
            let Some(&Op::Binary { op: BinaryOp::Add, left, right: Operand::Constant(step), .. }) =
                self.of(operand)
            else {
                break;
            };
            (operand, total) = (left, total.wrapping_add(step));
        }
        (operand, total)
    }
}

/// Collects new instructions for one place in a function.
pub struct Emitter<'a> {
    pub function: &'a mut Function,
    pub instructions: Vec<Instruction>,
    pub origin: Origin,
}

impl<'a> Emitter<'a> {
    pub fn new(function: &'a mut Function, origin: Origin) -> Emitter<'a> {
        Emitter { function, instructions: Vec::new(), origin }
    }

    pub fn value(&mut self, op: Op) -> Operand {
        let result = self.function.add_value(op.result_type().expect("the operation has a result"));
        self.instructions.push(Instruction::new(op, Some(result), self.origin));
        result.into()
    }

    pub fn effect(&mut self, op: Op) {
        self.instructions.push(Instruction::new(op, None, self.origin));
    }

    /// A wrapping operation on words.
    pub fn word(&mut self, op: BinaryOp, left: impl Into<Operand>, right: impl Into<Operand>) -> Operand {
        self.value(wrapping(op, Type::I16, left, right))
    }

    pub fn append_to(self, block: BlockId) {
        self.function.block_mut(block).instructions.extend(self.instructions);
    }
}

pub fn wrapping(op: BinaryOp, ty: Type, left: impl Into<Operand>, right: impl Into<Operand>) -> Op {
    Op::Binary { op, ty, left: left.into(), right: right.into(), overflow: None }
}

/// Drops the parameters that `keep` refuses from all blocks but the entry, with their arguments.
pub fn retain_parameters(function: &mut Function, keep: impl Fn(Value) -> bool) {
    if function.blocks[1..].iter().flat_map(|block| &block.parameters).all(|&value| keep(value)) {
        return;
    }
    let losing: Vec<Option<Vec<Value>>> = (function.blocks.iter().enumerate())
        .map(|(number, block)| {
            (number > 0 && !block.parameters.iter().all(|&value| keep(value)))
                .then(|| block.parameters.clone())
        })
        .collect();
    for (block, lost) in function.blocks.iter_mut().zip(&losing) {
        if lost.is_some() {
            block.parameters.retain(|&value| keep(value));
        }
        for edge in block.terminator.edges_mut() {
            if let Some(parameters) = &losing[edge.target.index()] {
                let mut parameters = parameters.iter();
                edge.arguments.retain(|_| parameters.next().is_some_and(|&value| keep(value)));
            }
        }
    }
}

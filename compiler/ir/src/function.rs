//! Functions, their blocks, values and frame slots.

use rc3502_image::{CellId, InlineId, InlinedCall, Origin, RoutineId, index_type};

use crate::{Callee, FunctionId, GlobalId, Instruction, Op, Operand, Symbol, Terminator, Type};

index_type!(
    /// An entry of [`Function::blocks`].
    BlockId
);
index_type!(
    /// An entry of [`Function::values`]: assigned once, by an instruction or as a block's parameter.
    Value
);
index_type!(
    /// An entry of [`Function::slots`].
    SlotId
);

#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    /// `None` for a library function. Its instructions have no lines, and reports leave it out.
    pub routine: Option<RoutineId>,
    /// Where a lack of stack for the function's frame is reported.
    pub origin: Origin,
    /// At most [`Function::MOST_RESULT_WORDS`] words.
    pub results: Vec<Type>,
    /// Whether interrupts call it, in the root's segment. It has no parameters, results or other callers.
    pub is_interrupt: bool,
    /// Whether it comes optimised from the library.
    pub is_library: bool,
    /// The first is the entry: its parameters are the function's, and no edge leads to it.
    /// Blocks that cannot be reached are allowed, and ignored.
    pub blocks: Vec<Block>,
    pub values: Vec<ValueData>,
    /// Slots that no instruction names take no room.
    pub slots: Vec<Slot>,
    pub inlined: Vec<InlinedCall>,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub parameters: Vec<Value>,
    pub instructions: Vec<Instruction>,
    pub terminator: Terminator,
    /// The terminator's line.
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug)]
pub struct ValueData {
    pub ty: Type,
    /// Least and greatest signed value, as far as the optimiser proved them.
    pub range: (i32, i32),
}

/// An object in the function's frame. It starts undefined, at an even address if larger than a byte.
#[derive(Clone, Debug, Default)]
pub struct Slot {
    pub size: u16,
    pub cells: Vec<TrackedCell>,
}

/// A part of a slot or global that the debugger knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TrackedCell {
    pub cell: CellId,
    pub offset: u16,
    pub size: u16,
    /// The inlined call that the slot came with; `None` from a front end.
    pub inlined: Option<InlineId>,
}

impl Block {
    pub fn new(origin: Origin) -> Block {
        Block {
            parameters: Vec::new(),
            instructions: Vec::new(),
            terminator: Terminator::Unreachable,
            origin,
        }
    }
}

impl Function {
    pub const ENTRY: BlockId = BlockId(0);
    pub const MOST_RESULT_WORDS: u32 = 6;

    /// A function whose entry block is empty and ends in [`Terminator::Unreachable`].
    pub fn new(
        name: impl Into<String>,
        parameters: &[Type],
        results: impl IntoIterator<Item = Type>,
    ) -> Function {
        let mut function = Function {
            name: name.into(),
            routine: None,
            origin: Origin::default(),
            results: results.into_iter().collect(),
            is_interrupt: false,
            is_library: false,
            blocks: vec![Block::new(Origin::default())],
            values: Vec::new(),
            slots: Vec::new(),
            inlined: Vec::new(),
        };
        for &ty in parameters {
            function.add_parameter(Function::ENTRY, ty);
        }
        function
    }

    pub fn parameters(&self) -> &[Value] {
        &self.blocks[0].parameters
    }

    pub fn parameter_types(&self) -> impl ExactSizeIterator<Item = Type> {
        self.parameters().iter().map(|&value| self.type_of(value))
    }

    #[inline]
    pub fn block(&self, id: BlockId) -> &Block {
        &self.blocks[id.index()]
    }

    #[inline]
    pub fn block_mut(&mut self, id: BlockId) -> &mut Block {
        &mut self.blocks[id.index()]
    }

    pub fn block_ids(&self) -> impl DoubleEndedIterator<Item = BlockId> + use<> {
        (0..self.blocks.len()).map(BlockId::at)
    }

    #[inline]
    pub fn type_of(&self, value: Value) -> Type {
        self.values[value.index()].ty
    }

    /// The least and greatest signed value that an operand can have.
    pub fn range_of(&self, operand: Operand) -> (i32, i32) {
        match operand {
            Operand::Value(value) => self.values[value.index()].range,
            Operand::Constant(constant) => (constant, constant),
        }
    }

    pub fn add_block(&mut self, origin: Origin) -> BlockId {
        self.blocks.push(Block::new(origin));
        BlockId::at(self.blocks.len() - 1)
    }

    pub fn add_value(&mut self, ty: Type) -> Value {
        self.values.push(ValueData { ty, range: ty.range() });
        Value::at(self.values.len() - 1)
    }

    pub fn add_parameter(&mut self, block: BlockId, ty: Type) -> Value {
        let value = self.add_value(ty);
        self.block_mut(block).parameters.push(value);
        value
    }

    pub fn add_slot(&mut self, slot: Slot) -> SlotId {
        self.slots.push(slot);
        SlotId::at(self.slots.len() - 1)
    }

    pub fn instructions(&self) -> impl Iterator<Item = &Instruction> {
        self.blocks.iter().flat_map(|block| &block.instructions)
    }

    pub fn instructions_mut(&mut self) -> impl Iterator<Item = &mut Instruction> {
        self.blocks.iter_mut().flat_map(|block| &mut block.instructions)
    }

    /// Visits a global each time that code names it.
    pub fn visit_globals(&self, mut visit: impl FnMut(GlobalId)) {
        for instruction in self.instructions() {
            instruction.op.visit_addresses(|address| {
                if let Some(Symbol::Global(global) | Symbol::Node(global)) = address.symbol {
                    visit(global);
                }
            });
            if let Op::NodeSegment(global) = instruction.op {
                visit(global);
            }
        }
    }

    /// How often code, as opposed to notes, uses each value.
    pub fn use_counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.values.len()];
        let mut count = |operand: Operand| {
            if let Operand::Value(value) = operand {
                counts[value.index()] += 1;
            }
        };
        for block in &self.blocks {
            let code =
                block.instructions.iter().filter(|instruction| !matches!(instruction.op, Op::Note { .. }));
            code.for_each(|instruction| instruction.op.visit_operands(&mut count));
            block.terminator.visit_operands(&mut count);
        }
        counts
    }

    /// The function of each call, once per call.
    pub fn callees(&self) -> impl Iterator<Item = FunctionId> {
        self.instructions().filter_map(|instruction| match instruction.op {
            Op::Call { callee: Callee::Function(id), .. } => Some(id),
            _ => None,
        })
    }

    /// Visits every operand of every instruction and terminator.
    pub fn rewrite_operands(&mut self, mut rewrite: impl FnMut(&mut Operand)) {
        for block in &mut self.blocks {
            for instruction in &mut block.instructions {
                instruction.op.rewrite_operands(&mut rewrite);
            }
            block.terminator.rewrite_operands(&mut rewrite);
        }
    }
}

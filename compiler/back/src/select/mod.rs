//! Instruction selection: from the machine-independent IR to [`mir`](crate::mir).
//!
//! A 32-bit value becomes two variables. Selection is local and generous: what it makes and nothing
//! needs is dropped by [`demand`](crate::demand), and [`fold`](crate::fold) joins what belongs together.

mod arithmetic;
mod calls;
mod compare;
mod control;
mod divide;
mod memory;
mod multiply;
mod overflow;
mod strings;

use rc3502_assembler::{Cond, Imm, Instruction, Label, Operand as Place, Plain};
use rc3502_image::Origin;
use rc3502_ir as ir;
use rc3502_ir::{BinaryOp, Condition, DataId, Operand, Type};
use rustc_hash::FxHashMap;

use crate::code::{CellPart, Half};
use crate::convention::{Convention, words_in};
use crate::frame::FrameLayout;
use crate::mir::{self, BlockIndex, End, Inst, Op, Src, Var};
use crate::shape::{Frequency, RegionId, Shape};
use crate::symbols::Symbols;

/// The low and the high word of a value. The high word of a 16-bit value is not used.
type Words = [Src; 2];

/// An operand with what is known of it.
#[derive(Clone, Copy)]
struct Number {
    words: Words,
    /// The least and the greatest signed value.
    range: (i32, i32),
}

impl Number {
    fn constant(value: i32) -> Number {
        Number { words: [Src::word(value), Src::word(value >> 16)], range: (value, value) }
    }

    fn low(self) -> Src {
        self.words[0]
    }

    fn known(self) -> Option<i32> {
        (self.range.0 == self.range.1).then_some(self.range.0)
    }

    fn within(self, low: i32, high: i32) -> bool {
        low <= self.range.0 && self.range.1 <= high
    }

    fn fits_word(self) -> bool {
        self.within(i16::MIN.into(), i16::MAX.into())
    }

    fn may_be(self, value: i32) -> bool {
        (self.range.0..=self.range.1).contains(&value)
    }
}

/// What selection needs to know of the image around the function.
pub struct Surroundings<'a> {
    pub module: &'a ir::Module,
    pub exposure: ir::Exposure<'a>,
    pub conventions: &'a [Convention],
    pub frame: &'a FrameLayout,
    /// The places of the function's own parameters, if they are fixed in advance.
    pub fixed_parameters: Option<&'a [Option<Place>]>,
}

pub struct Selection {
    pub function: mir::Function,
    /// The constants that the code reads through CS, which must lie in its segment.
    pub near_data: Vec<(DataId, Label)>,
    /// Is to be defined as the stack that any of its calls can need, if the code asks for that.
    pub call_room: Option<Label>,
}

struct Selector<'a> {
    source: &'a ir::Function,
    around: &'a Surroundings<'a>,
    symbols: &'a mut Symbols,
    shape: &'a Shape,
    values: Vec<Option<Number>>,
    use_counts: Vec<u32>,
    /// The first blocks stand for those of the source, by number.
    blocks: Vec<mir::Block>,
    order: Vec<BlockIndex>,
    current: BlockIndex,
    source_block: ir::BlockId,
    origin: Origin,
    var_count: usize,
    divisions: divide::Divisions,
    near_data: FxHashMap<DataId, Label>,
    near_data_room: usize,
    call_room: Option<Label>,
    /// A value that the flags still tell, with the condition under which it is 1.
    in_flags: Option<(ir::Value, Cond)>,
}

pub fn select(source: &ir::Function, around: &Surroundings, symbols: &mut Symbols) -> Selection {
    let shape = Shape::new(source);
    let mut selector = Selector {
        source,
        around,
        symbols,
        shape: &shape,
        values: vec![None; source.values.len()],
        use_counts: source.use_counts(),
        blocks: Vec::new(),
        order: Vec::new(),
        current: 0,
        source_block: ir::Function::ENTRY,
        origin: source.origin,
        var_count: 0,
        divisions: divide::Divisions::new(source),
        near_data: FxHashMap::default(),
        near_data_room: memory::NEAR_DATA_BYTES,
        call_room: None,
        in_flags: None,
    };
    for id in source.block_ids() {
        selector.new_block(shape.region_of[id.index()], shape.frequency[id.index()]);
        for &parameter in &source.block(id).parameters {
            let words = [Src::Var(selector.var()), Src::Var(selector.var())];
            selector.values[parameter.index()] =
                Some(Number { words, range: source.range_of(parameter.into()) });
        }
    }
    for &id in &shape.order {
        selector.source_block = id;
        if selector.is_copied_into_edges(id) {
            continue;
        }
        selector.start(id.index());
        if id == ir::Function::ENTRY {
            selector.receive_parameters();
        }
        selector.block(id);
    }
    selector.finish()
}

impl Selector<'_> {
    fn finish(self) -> Selection {
        let mut place_of = vec![usize::MAX; self.blocks.len()];
        self.order.iter().enumerate().for_each(|(place, &block)| place_of[block] = place);
        let mut unordered: Vec<_> = self.blocks.into_iter().map(Some).collect();
        let mut blocks: Vec<_> = self.order.iter().filter_map(|&block| unordered[block].take()).collect();
        blocks.iter_mut().for_each(|block| block.end.retarget(|target| place_of[target]));
        let mut near_data: Vec<_> = self.near_data.into_iter().collect();
        near_data.sort_unstable();
        let regions = self.shape.regions.clone();
        Selection {
            function: mir::Function { blocks, var_count: self.var_count, regions },
            near_data,
            call_room: self.call_room,
        }
    }

    fn block(&mut self, id: ir::BlockId) {
        let block = self.source.block(id);
        for instruction in &block.instructions {
            self.origin = instruction.origin;
            self.instruction(instruction);
        }
        self.origin = block.origin;
        self.terminator(id);
    }

    fn instruction(&mut self, instruction: &ir::Instruction) {
        let result = instruction.result();
        let word = |low: Src| [low, Src::ZERO];
        let words = match instruction.op {
            ir::Op::Binary { op, ty, left, right, overflow } if op.is_division() => {
                self.division(op, ty, left, right, overflow)
            }
            ir::Op::Binary { op, ty, left, right, overflow } => {
                let (left, right) = (self.number(left), self.number(right));
                match op {
                    BinaryOp::Mul => self.multiply(ty, left, right, overflow),
                    _ => self.binary(op, ty, left, right, overflow),
                }
            }
            ir::Op::Compare { condition, ty, left, right } => word(self.truth(condition, ty, left, right)),
            ir::Op::Overflowing { op, ty, signedness, left, right } => {
                let (left, right) = (self.number(left), self.number(right));
                let (words, cond) = self.overflowing(op, ty, signedness, left, right);
                self.set_result(result, words);
                return self.set_truth(instruction.results[1], cond);
            }
            ir::Op::Convert { conversion, value } => {
                let words = self.convert(conversion, value);
                // Even without the optimiser, this makes a product of extended words one instruction.
                let limits = match conversion {
                    ir::Conversion::ZeroExtend => (0, 0xFFFF),
                    _ => Type::I16.range(),
                };
                return self.set_result_within(result, words, limits);
            }
            ir::Op::AddressOf(address) => word(self.offset_of(address)),
            ir::Op::OwnSegment => word(Src::OwnSegment),
            ir::Op::DataSegment(data) => word(Src::Imm(self.symbols.data(data).segment())),
            ir::Op::NodeSegment(global) => word(Src::Imm(self.symbols.node_segment(global))),
            ir::Op::FunctionValue(_) => unreachable!("`join` replaces the values of functions"),
            ir::Op::InterruptAddress { routine, is_segment } => {
                let label = self.symbols.interrupt(routine);
                word(Src::Imm(if is_segment { label.segment() } else { label.into() }))
            }
            ir::Op::Interrupts { enabled } => {
                let code = Instruction::Plain(if enabled { Plain::Sti } else { Plain::Cli });
                let [] = self.in_registers(&[], vec![code.into()], []);
                return;
            }
            ir::Op::HasStack { bytes } => {
                let cond = self.has_stack(bytes);
                return self.set_truth(instruction.results[0], cond);
            }
            ir::Op::ProgramHandle(program) => word(Src::Imm(Imm::from(program.handle()))),
            ir::Op::Load { width, address } => return self.load(result, width, address),
            ir::Op::Store { width, address, value } => return self.store(width, address, value),
            ir::Op::Copy { to, from, bytes } => return self.copy(to, from, bytes),
            ir::Op::Fill { width, to, value, count } => return self.fill(width, to, value, count),
            ir::Op::SameBytes { left, right, bytes } => {
                self.same_bytes(left, right, bytes);
                return self.set_truth(instruction.results[0], Cond::E);
            }
            ir::Op::Check { condition, ty, left, right, fault } => {
                if let Some(cond) = self.told_by_flags(condition, left, right) {
                    return self.push(Op::FailIf { cond: cond.negated(), fault });
                }
                let (left, right) = (self.number(left), self.number(right));
                return self.check(condition, ty, left, right, fault);
            }
            ir::Op::CheckRange { ty, value, low, high, fault } => {
                let [value, low, high] = [value, low, high].map(|operand| self.number(operand));
                return self.check_range(ty, value, low, high, fault);
            }
            ir::Op::Call { callee, ref arguments } => {
                return self.call(callee, arguments, &instruction.results);
            }
            ir::Op::StackAllocate { bytes } => word(self.stack_allocate(bytes)),
            ir::Op::StackMark => word(self.define(Op::ReadSp)),
            ir::Op::StackRelease { mark } => {
                let mark = self.number(mark).low();
                return self.push(Op::WriteSp(mark));
            }
            ir::Op::PortIn { width, port } => word(self.port_in(width, port)),
            ir::Op::PortOut { width, port, value } => return self.port_out(width, port, value),
            ir::Op::Note { cell, inlined, value } => return self.note(cell, inlined, value),
        };
        self.set_result(result, words);
    }

    fn note(&mut self, cell: ir::CellId, inlined: Option<ir::InlineId>, value: Option<Operand>) {
        let halves = match value {
            Some(Operand::Constant(constant)) => [(Half::Whole, Some(Src::Imm(Imm::new(constant))))].to_vec(),
            Some(Operand::Value(value)) => match (self.values[value.index()], self.source.type_of(value)) {
                (Some(number), Type::I16) => [(Half::Whole, Some(number.low()))].to_vec(),
                (Some(Number { words: [low, high], .. }), Type::I32) => {
                    [(Half::Low, Some(low)), (Half::High, Some(high))].to_vec()
                }
                (None, _) => [(Half::Whole, None)].to_vec(),
            },
            None => [(Half::Whole, None)].to_vec(),
        };
        for (half, value) in halves {
            let op = Op::Note { part: CellPart { cell, inlined, half }, value };
            self.blocks[self.current].insts.push(Inst { op, origin: self.origin });
        }
    }

    fn set_result(&mut self, result: Option<ir::Value>, words: Words) {
        let Some(value) = result else { return };
        self.values[value.index()] = Some(Number { words, range: self.source.range_of(value.into()) });
    }

    /// Sets a result that is known to lie within limits, whatever range the function has recorded.
    fn set_result_within(&mut self, result: Option<ir::Value>, words: Words, (least, greatest): (i32, i32)) {
        let Some(value) = result else { return };
        let (low, high) = self.source.range_of(value.into());
        let range = (low.clamp(least, greatest), high.clamp(least, greatest));
        self.values[value.index()] = Some(Number { words, range });
    }

    /// Sets a result to 1 if the flags meet a condition, else 0.
    fn set_truth(&mut self, result: ir::Value, cond: Cond) {
        let truth = self.set_if(cond);
        self.set_result(Some(result), [truth, Src::ZERO]);
        self.in_flags = Some((result, cond));
    }

    /// The condition on the flags for a test of the truth value that they still tell, if that is its only use.
    fn told_by_flags(&self, condition: Condition, left: Operand, right: Operand) -> Option<Cond> {
        let ((value, cond), constant @ (0 | 1)) = self.in_flags.zip(right.constant())? else { return None };
        let is_test = left == value.into() && matches!(condition, Condition::Equal | Condition::NotEqual);
        (is_test && self.use_counts[value.index()] == 1)
            .then(|| if condition.holds(1, constant) { cond } else { cond.negated() })
    }

    /// An operand as a move or a store can take it.
    fn movable(&self, operand: Operand) -> Number {
        match operand {
            Operand::Constant(constant) => Number::constant(constant),
            Operand::Value(value) => {
                let number = self.values[value.index()].expect("a definition dominates its uses");
                number.known().map_or(number, Number::constant)
            }
        }
    }

    /// An operand as arithmetic can take it.
    fn number(&mut self, operand: Operand) -> Number {
        let mut number = self.movable(operand);
        if number.low() == Src::OwnSegment {
            number.words[0] = Src::Var(self.in_var(Src::OwnSegment));
        }
        number
    }

    fn words_of(&self, operand: Operand, ty: Type) -> impl Iterator<Item = Src> + use<> {
        self.movable(operand).words.into_iter().take(words_in(ty))
    }

    fn var(&mut self) -> Var {
        self.var_count += 1;
        Var::at(self.var_count - 1)
    }

    fn in_var(&mut self, src: Src) -> Var {
        src.var().unwrap_or_else(|| {
            let to = self.var();
            self.push(Op::Move { to, from: src });
            to
        })
    }

    fn push(&mut self, op: Op) {
        self.in_flags = None;
        self.blocks[self.current].insts.push(Inst { op, origin: self.origin });
    }

    /// Adds an operation that defines a new variable.
    fn define(&mut self, op: impl FnOnce(Var) -> Op) -> Src {
        let to = self.var();
        self.push(op(to));
        Src::Var(to)
    }

    fn new_block(&mut self, region: RegionId, frequency: Frequency) -> BlockIndex {
        let (insts, end, origin) = (Vec::new(), End::Unreachable, self.origin);
        self.blocks.push(mir::Block { insts, end, origin, frequency, region, is_edge: false });
        self.blocks.len() - 1
    }

    fn start(&mut self, block: BlockIndex) {
        self.current = block;
        self.in_flags = None;
        self.order.push(block);
    }

    fn end(&mut self, end: End) {
        let block = &mut self.blocks[self.current];
        (block.end, block.origin) = (end, self.origin);
    }
}

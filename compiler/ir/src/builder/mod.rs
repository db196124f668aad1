//! Appends instructions to a function, for front ends.

mod special;

use rc3502_abi::FaultCode;
use rc3502_image::Origin;
use smallvec::SmallVec;

use crate::{
    Address, BinaryOp, BlockId, Callee, Condition, Conversion, Function, Instruction, Op, Operand, Segment,
    Symbol, Terminator, Type, Value, Width,
};

/// A function under construction. Operations on constants are folded, unless they would fault.
pub struct Builder {
    pub function: Function,
    /// The line given to what is appended next.
    pub origin: Origin,
    current: BlockId,
}

impl Builder {
    /// Starts in the entry block.
    pub fn new(function: Function) -> Builder {
        Builder { origin: function.origin, function, current: Function::ENTRY }
    }

    pub fn new_block(&mut self) -> BlockId {
        self.function.add_block(self.origin)
    }

    pub fn current(&self) -> BlockId {
        self.current
    }

    pub fn switch_to(&mut self, block: BlockId) {
        self.current = block;
    }

    /// Ends the current block. Until [`Builder::switch_to`], what follows goes to an unreachable one.
    pub fn terminate(&mut self, terminator: Terminator) {
        self.end_block(terminator);
        self.current = self.new_block();
    }

    /// Ends the current block and goes on in `next`.
    pub fn terminate_into(&mut self, terminator: Terminator, next: BlockId) {
        self.end_block(terminator);
        self.current = next;
    }

    fn end_block(&mut self, terminator: Terminator) {
        let block = self.function.block_mut(self.current);
        block.terminator = terminator;
        block.origin = self.origin;
    }

    pub fn jump(&mut self, target: BlockId) {
        self.terminate(Terminator::Jump(target.into()));
    }

    pub fn ret(&mut self, results: impl IntoIterator<Item = Operand>) {
        self.terminate(Terminator::Return(results.into_iter().collect()));
    }

    /// Ends the current block with a fault.
    pub fn fault(&mut self, fault: impl Into<FaultCode>) {
        self.terminate(Terminator::Fault(fault.into()));
    }

    /// Jumps to `target` and goes on there.
    pub fn fall_into(&mut self, target: BlockId) {
        self.terminate_into(Terminator::Jump(target.into()), target);
    }

    pub fn branch(
        &mut self,
        condition: Condition,
        ty: Type,
        left: impl Into<Operand>,
        right: impl Into<Operand>,
        then: BlockId,
        otherwise: BlockId,
    ) {
        let (left, right) = (left.into(), right.into());
        self.terminate(Terminator::Branch {
            condition,
            ty,
            left,
            right,
            then: then.into(),
            otherwise: otherwise.into(),
        });
    }

    /// Appends an operation that has no result.
    pub fn effect(&mut self, op: Op) {
        debug_assert_eq!(op.result_type(), None);
        self.append(op, SmallVec::new());
    }

    /// Appends an operation that has a result.
    pub fn value(&mut self, op: Op) -> Operand {
        let result = self.function.add_value(op.result_type().expect("the operation has a result"));
        self.append(op, SmallVec::from_slice(&[result]));
        result.into()
    }

    fn append(&mut self, op: Op, results: SmallVec<[Value; 2]>) {
        let origin = self.origin;
        self.function.block_mut(self.current).instructions.push(Instruction { op, results, origin });
    }

    /// A wrapping operation.
    pub fn binary(
        &mut self,
        op: BinaryOp,
        ty: Type,
        left: impl Into<Operand>,
        right: impl Into<Operand>,
    ) -> Operand {
        self.checked(op, ty, left, right, None)
    }

    /// An operation that raises `overflow`, if given, when its signed result does not fit.
    pub fn checked(
        &mut self,
        op: BinaryOp,
        ty: Type,
        left: impl Into<Operand>,
        right: impl Into<Operand>,
        overflow: impl Into<Option<FaultCode>>,
    ) -> Operand {
        let (left, right, overflow) = (left.into(), right.into(), overflow.into());
        match (op, left, right) {
            (BinaryOp::Add | BinaryOp::Sub, _, Operand::ZERO) | (BinaryOp::Mul, _, Operand::Constant(1)) => {
                return left;
            }
            (BinaryOp::Add, Operand::ZERO, _) | (BinaryOp::Mul, Operand::Constant(1), _) => return right,
            (_, Operand::Constant(a), Operand::Constant(b)) => match op.evaluate(ty, a, b) {
                Some((result, overflowed)) if !overflowed || overflow.is_none() => return result.into(),
                _ => {}
            },
            _ => {}
        }
        self.value(Op::Binary { op, ty, left, right, overflow })
    }

    pub fn compare(
        &mut self,
        condition: Condition,
        ty: Type,
        left: impl Into<Operand>,
        right: impl Into<Operand>,
    ) -> Operand {
        match (left.into(), right.into()) {
            (Operand::Constant(a), Operand::Constant(b)) => i32::from(condition.holds(a, b)).into(),
            (left, right) => self.value(Op::Compare { condition, ty, left, right }),
        }
    }

    pub fn convert(&mut self, conversion: Conversion, value: impl Into<Operand>) -> Operand {
        match value.into() {
            Operand::Constant(constant) => conversion.evaluate(constant).into(),
            value => self.value(Op::Convert { conversion, value }),
        }
    }

    pub fn check(
        &mut self,
        condition: Condition,
        ty: Type,
        left: impl Into<Operand>,
        right: impl Into<Operand>,
        fault: impl Into<FaultCode>,
    ) {
        match (left.into(), right.into()) {
            (Operand::Constant(a), Operand::Constant(b)) if condition.holds(a, b) => {}
            (left, right) => self.effect(Op::Check { condition, ty, left, right, fault: fault.into() }),
        }
    }

    pub fn check_range(
        &mut self,
        ty: Type,
        value: impl Into<Operand>,
        low: impl Into<Operand>,
        high: impl Into<Operand>,
        fault: impl Into<FaultCode>,
    ) {
        let (value, low, high) = (value.into(), low.into(), high.into());
        let (least, greatest) = value.constant().map_or(ty.range(), |constant| (constant, constant));
        let passes = low.constant().is_some_and(|low| low <= least)
            && high.constant().is_some_and(|high| greatest <= high);
        if !passes {
            self.effect(Op::CheckRange { ty, value, low, high, fault: fault.into() });
        }
    }

    pub fn load(&mut self, width: Width, address: Address) -> Operand {
        self.value(Op::Load { width, address })
    }

    pub fn store(&mut self, width: Width, address: Address, value: impl Into<Operand>) {
        self.effect(Op::Store { width, address, value: value.into() });
    }

    /// The address a run-time number of bytes further on.
    pub fn indexed(&mut self, address: Address, bytes: impl Into<Operand>) -> Address {
        match bytes.into() {
            Operand::Constant(bytes) => address.plus(bytes),
            bytes => {
                Address { index: self.binary(BinaryOp::Add, Type::I16, address.index, bytes), ..address }
            }
        }
    }

    /// The offset part of an address, as a value.
    pub fn offset_of(&mut self, address: Address) -> Operand {
        match address.symbol {
            Some(_) => self.value(Op::AddressOf(address)),
            None => self.binary(BinaryOp::Add, Type::I16, address.index, i32::from(address.offset)),
        }
    }

    /// The segment part of an address, as a value.
    pub fn segment_of(&mut self, address: Address) -> Operand {
        match (address.segment, address.symbol) {
            (Segment::Far(segment) | Segment::Foreign(segment), _) => segment,
            (Segment::Implied, Some(Symbol::Data(data))) => self.value(Op::DataSegment(data)),
            (Segment::Implied, Some(Symbol::Node(global))) => self.value(Op::NodeSegment(global)),
            (Segment::Implied, _) => self.value(Op::OwnSegment),
        }
    }

    /// Calls a function or service whose results have the given types.
    pub fn call(
        &mut self,
        callee: Callee,
        arguments: Vec<Operand>,
        results: &[Type],
    ) -> SmallVec<[Operand; 2]> {
        self.with_results(Op::Call { callee, arguments }, results)
    }

    fn with_results(&mut self, op: Op, results: &[Type]) -> SmallVec<[Operand; 2]> {
        let results: SmallVec<[Value; 2]> = results.iter().map(|&ty| self.function.add_value(ty)).collect();
        self.append(op, results.clone());
        results.into_iter().map(Operand::from).collect()
    }
}

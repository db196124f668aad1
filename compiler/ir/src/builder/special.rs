//! Operations that take several instructions or give several results.

use smallvec::SmallVec;

use super::Builder;
use crate::{
    BinaryOp, Callee, Condition, Conversion, Edge, FaultCode, FunctionId, Op, Operand, Signedness,
    Terminator, Type,
};

impl Builder {
    /// The 32-bit product of two words, which is one instruction.
    pub fn multiply_wide(
        &mut self,
        signedness: Signedness,
        left: impl Into<Operand>,
        right: impl Into<Operand>,
    ) -> Operand {
        let extension = match signedness {
            Signedness::Signed => Conversion::SignExtend,
            Signedness::Unsigned => Conversion::ZeroExtend,
        };
        let (left, right) = (self.convert(extension, left), self.convert(extension, right));
        self.binary(BinaryOp::Mul, Type::I32, left, right)
    }

    /// The wrapped result of `Add`, `Sub`, `Mul` or `Div`, and 1 if the exact one does not fit, else 0. A branch or
    /// a check on that which follows at once tests the processor's flag. The current block may change.
    pub fn overflowing(
        &mut self,
        op: BinaryOp,
        ty: Type,
        signedness: Signedness,
        left: impl Into<Operand>,
        right: impl Into<Operand>,
    ) -> (Operand, Operand) {
        let (left, right) = (left.into(), right.into());
        match (op, signedness) {
            (BinaryOp::Div, Signedness::Signed) => {
                let is_least = self.compare(Condition::Equal, ty, left, ty.range().0);
                let negates = self.compare(Condition::Equal, ty, right, -1);
                let overflowed = match negates {
                    Operand::ZERO => Operand::ZERO,
                    _ => self.binary(BinaryOp::And, Type::I16, is_least, negates),
                };
                return (self.binary(op, ty, left, right), overflowed);
            }
            (BinaryOp::Div | BinaryOp::DivUnsigned, _) => {
                return (self.binary(BinaryOp::DivUnsigned, ty, left, right), Operand::ZERO);
            }
            _ => {}
        }
        if let (Operand::Constant(a), Operand::Constant(b)) = (left, right) {
            let (result, overflowed) = op.evaluate_overflowing(ty, signedness, a, b);
            return (result.into(), i32::from(overflowed).into());
        }
        let results =
            self.with_results(Op::Overflowing { op, ty, signedness, left, right }, &[ty, Type::I16]);
        if (op, ty) != (BinaryOp::Mul, Type::I32) {
            return (results[0], results[1]);
        }
        // The quick multiplication gives up on overflow.
        let [again, done] = [self.new_block(), self.new_block()];
        let [product, overflowed] = [ty, Type::I16].map(|ty| self.function.add_parameter(done, ty));
        let to_done =
            |product, overflowed: i32| Edge { target: done, arguments: vec![product, overflowed.into()] };
        let test = Terminator::Branch {
            condition: Condition::Equal,
            ty: Type::I16,
            left: results[1],
            right: Operand::ZERO,
            then: to_done(results[0], 0),
            otherwise: again.into(),
        };
        self.terminate_into(test, again);
        let wrapped = self.binary(op, ty, left, right);
        self.terminate_into(Terminator::Jump(to_done(wrapped, 1)), done);
        (product.into(), overflowed.into())
    }

    /// 1 if so many bytes can be taken from the stack, else 0.
    pub fn has_stack(&mut self, bytes: impl Into<Operand>) -> Operand {
        self.value(Op::HasStack { bytes: Some(bytes.into()) })
    }

    /// 1 if any call that this function makes has room, up to the next turn of a recursion, else 0.
    pub fn has_stack_to_call(&mut self) -> Operand {
        self.value(Op::HasStack { bytes: None })
    }

    /// The word, never 0, that stands for a function.
    pub fn function_value(&mut self, function: FunctionId) -> Operand {
        self.value(Op::FunctionValue(function))
    }

    /// Calls the function that `value` stands for. Raises `otherwise` unless there is one with these types.
    pub fn call_value(
        &mut self,
        value: impl Into<Operand>,
        arguments: Vec<Operand>,
        parameters: &[Type],
        results: &[Type],
        otherwise: impl Into<FaultCode>,
    ) -> SmallVec<[Operand; 2]> {
        let mut all = vec![value.into()];
        for (argument, &ty) in arguments.into_iter().zip(parameters) {
            all.push(match (argument, ty) {
                // The arguments must show their types.
                (Operand::Constant(_), Type::I32) => self.value(Op::Binary {
                    op: BinaryOp::Add,
                    ty,
                    left: argument,
                    right: Operand::ZERO,
                    overflow: None,
                }),
                _ => argument,
            });
        }
        self.call(Callee::Value { otherwise: otherwise.into() }, all, results)
    }

    /// The segment and the offset to put in an interrupt vector.
    pub fn interrupt_address(&mut self, routine: FunctionId) -> [Operand; 2] {
        [true, false].map(|is_segment| self.value(Op::InterruptAddress { routine, is_segment }))
    }
}

//! Tests, and the branches, choices and loops that are built from them.

use rc3502_ir::{BinaryOp, BlockId, Condition, Edge, Operand, Terminator, Type};

use super::Lowering;

/// A comparison that has yet to be branched on, checked or made a value.
#[derive(Clone, Copy)]
pub struct Test {
    pub condition: Condition,
    pub ty: Type,
    pub left: Operand,
    pub right: Operand,
}

impl Test {
    pub fn new(ty: Type, left: impl Into<Operand>, condition: Condition, right: impl Into<Operand>) -> Test {
        Test { condition, ty, left: left.into(), right: right.into() }
    }

    pub fn word(left: impl Into<Operand>, condition: Condition, right: impl Into<Operand>) -> Test {
        Test::new(Type::I16, left, condition, right)
    }

    pub fn is_set(word: Operand) -> Test {
        Test::word(word, Condition::NotEqual, 0)
    }

    pub fn negated(self) -> Test {
        Test { condition: self.condition.negated(), ..self }
    }

    fn outcome(self) -> Option<bool> {
        Some(self.condition.holds(self.left.constant()?, self.right.constant()?))
    }
}

impl Lowering<'_> {
    /// Ends the current block with a branch, and goes on where the condition holds.
    pub(super) fn unless_goto(&mut self, test: Test, otherwise: BlockId) {
        let then = self.code.new_block();
        self.branch_on(test, then, otherwise);
        self.code.switch_to(then);
    }

    pub(super) fn branch_on(&mut self, test: Test, then: BlockId, otherwise: BlockId) {
        match test.outcome() {
            Some(holds) => self.code.jump(if holds { then } else { otherwise }),
            None => self.code.branch(test.condition, test.ty, test.left, test.right, then, otherwise),
        }
    }

    /// Emits code that runs only if the test holds.
    pub(super) fn when(&mut self, test: Test, emit: impl FnOnce(&mut Self)) {
        match test.outcome() {
            Some(true) => emit(self),
            Some(false) => {}
            None => {
                let end = self.code.new_block();
                self.unless_goto(test, end);
                emit(self);
                self.code.fall_into(end);
            }
        }
    }

    pub(super) fn jump_with(&mut self, target: BlockId, value: Operand) {
        self.code.terminate(Terminator::Jump(Edge { target, arguments: vec![value] }));
    }

    /// The value of `then` if the test holds, else that of `otherwise`.
    pub(super) fn choose(
        &mut self,
        test: Test,
        ty: Type,
        then: impl FnOnce(&mut Self) -> Operand,
        otherwise: impl FnOnce(&mut Self) -> Operand,
    ) -> Operand {
        if let Some(holds) = test.outcome() {
            return if holds { then(self) } else { otherwise(self) };
        }
        let (other, end) = (self.code.new_block(), self.code.new_block());
        self.unless_goto(test, other);
        let value = then(self);
        self.jump_with(end, value);
        self.code.switch_to(other);
        let value = otherwise(self);
        self.jump_with(end, value);
        self.code.switch_to(end);
        self.code.function.add_parameter(end, ty).into()
    }

    /// The smaller of two unsigned words.
    pub(super) fn least(&mut self, left: Operand, right: Operand) -> Operand {
        if left == right {
            left
        } else {
            self.choose(Test::word(left, Condition::Below, right), Type::I16, |_| left, |_| right)
        }
    }

    /// The larger of two unsigned words.
    pub(super) fn greatest(&mut self, left: Operand, right: Operand) -> Operand {
        if left == right {
            left
        } else {
            self.choose(Test::word(left, Condition::Above, right), Type::I16, |_| left, |_| right)
        }
    }

    /// Emits a loop whose body gets 0, 1 and so on, below the unsigned word `count`.
    pub(super) fn repeat(&mut self, count: Operand, body: impl FnOnce(&mut Self, Operand)) {
        self.repeat_in(Type::I16, count, body);
    }

    pub(super) fn repeat_in(&mut self, ty: Type, count: Operand, body: impl FnOnce(&mut Self, Operand)) {
        if count == Operand::Constant(1) {
            return body(self, Operand::ZERO);
        }
        let (top, end) = (self.code.new_block(), self.code.new_block());
        let index = self.code.function.add_parameter(top, ty).into();
        self.jump_with(top, Operand::ZERO);
        self.code.switch_to(top);
        self.unless_goto(Test::new(ty, index, Condition::NotEqual, count), end);
        body(self, index);
        let next = self.code.binary(BinaryOp::Add, ty, index, 1);
        self.jump_with(top, next);
        self.code.switch_to(end);
    }
}

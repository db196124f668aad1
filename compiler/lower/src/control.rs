//! Tests, and the branches, choices and loops that are built from them.

use rc3502_ir::{
    BinaryOp, BlockId, Condition, Edge, FaultCode, Function, FunctionId, Operand, Terminator, Type,
};

use crate::Code;
use crate::code::Body;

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

    /// Whether it holds, if that is known when compiling.
    pub fn outcome(self) -> Option<bool> {
        Some(self.condition.holds(self.left.constant()?, self.right.constant()?))
    }
}

impl Code {
    /// Ends the current block with a branch, and goes on where the condition holds.
    pub fn unless_goto(&mut self, test: Test, otherwise: BlockId) {
        let then = self.new_block();
        self.branch_on(test, then, otherwise);
        self.switch_to(then);
    }

    pub fn branch_on(&mut self, test: Test, then: BlockId, otherwise: BlockId) {
        match test.outcome() {
            Some(holds) => self.jump(if holds { then } else { otherwise }),
            None => self.branch(test.condition, test.ty, test.left, test.right, then, otherwise),
        }
    }

    pub fn jump_with(&mut self, target: BlockId, value: Operand) {
        self.terminate(Terminator::Jump(Edge { target, arguments: vec![value] }));
    }

    /// Faults unless the test holds.
    pub fn require(&mut self, test: Test, fault: impl Into<FaultCode>) {
        self.check(test.condition, test.ty, test.left, test.right, fault);
    }

    /// 1 if the test holds, else 0.
    pub fn truth(&mut self, test: Test) -> Operand {
        self.compare(test.condition, test.ty, test.left, test.right)
    }
}

/// Whatever has a [`Code`]. The closures get it back whole, so that they can lower parts of a tree.
pub trait Emit: Sized {
    fn code(&mut self) -> &mut Code;

    /// Emits code that runs only if the test holds.
    fn when(&mut self, test: Test, emit: impl FnOnce(&mut Self)) {
        match test.outcome() {
            Some(true) => emit(self),
            Some(false) => {}
            None => {
                let end = self.code().new_block();
                self.code().unless_goto(test, end);
                emit(self);
                self.code().fall_into(end);
            }
        }
    }

    /// The value of `then` if the test holds, else that of `otherwise`.
    fn choose(
        &mut self,
        test: Test,
        ty: Type,
        then: impl FnOnce(&mut Self) -> Operand,
        otherwise: impl FnOnce(&mut Self) -> Operand,
    ) -> Operand {
        if let Some(holds) = test.outcome() {
            return if holds { then(self) } else { otherwise(self) };
        }
        let [other, end] = [(); 2].map(|()| self.code().new_block());
        self.code().unless_goto(test, other);
        let value = then(self);
        self.code().jump_with(end, value);
        self.code().switch_to(other);
        let value = otherwise(self);
        let code = self.code();
        code.jump_with(end, value);
        code.switch_to(end);
        code.function.add_parameter(end, ty).into()
    }

    /// 1 or 0, according to which of its two blocks `decide` goes on to.
    fn truth_of(&mut self, decide: impl FnOnce(&mut Self, BlockId, BlockId)) -> Operand {
        let [then, otherwise, end] = [(); 3].map(|()| self.code().new_block());
        decide(self, then, otherwise);
        let code = self.code();
        for (block, value) in [(then, 1), (otherwise, 0)] {
            code.switch_to(block);
            code.jump_with(end, value.into());
        }
        code.switch_to(end);
        code.function.add_parameter(end, Type::I16).into()
    }

    /// Emits a loop whose body gets 0, 1 and so on, below the unsigned word `count`.
    fn repeat(&mut self, count: Operand, body: impl FnOnce(&mut Self, Operand)) {
        self.repeat_in(Type::I16, count, body);
    }

    fn repeat_in(&mut self, ty: Type, count: Operand, body: impl FnOnce(&mut Self, Operand)) {
        if count == Operand::Constant(1) {
            return body(self, Operand::ZERO);
        }
        let code = self.code();
        let (top, end) = (code.new_block(), code.new_block());
        let index = code.function.add_parameter(top, ty).into();
        code.jump_with(top, Operand::ZERO);
        code.switch_to(top);
        code.unless_goto(Test::new(ty, index, Condition::NotEqual, count), end);
        body(self, index);
        let code = self.code();
        let next = code.binary(BinaryOp::Add, ty, index, 1);
        code.jump_with(top, next);
        code.switch_to(end);
    }

    /// Frees the temporaries that `emit` takes. It must take them on every path to its end.
    fn scoped<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        let kept = self.code().temporaries_in_use();
        let result = emit(self);
        self.code().free_temporaries(kept);
        result
    }

    /// Adds a function in the midst of another. `body` gets its parameters, which are words, and gives
    /// its result, if it has one, which is a word too.
    fn helper(
        &mut self,
        name: &str,
        parameters: usize,
        body: impl FnOnce(&mut Self, &[Operand]) -> Option<Operand>,
    ) -> FunctionId {
        let function = Function::new(name, &vec![Type::I16; parameters], None);
        let parameters: Vec<Operand> = function.parameters().iter().map(|&value| value.into()).collect();
        let interrupted = std::mem::replace(&mut self.code().body, Body::new(function));
        let result = body(self, &parameters);
        let code = self.code();
        code.function.results.extend(result.map(|_| Type::I16));
        code.ret(result);
        let finished = std::mem::replace(&mut code.body, interrupted);
        code.module.add_function(finished.builder.function)
    }
}

impl Emit for Code {
    fn code(&mut self) -> &mut Code {
        self
    }
}

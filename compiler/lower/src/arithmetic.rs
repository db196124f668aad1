//! Short names for wrapping operations, on words unless a type is given.

use rc3502_ir::{BinaryOp, Condition, Conversion, Operand, Type};

use crate::{Code, Emit, Test};

impl Code {
    /// Cuts a signed value, or extends it.
    pub fn resize(&mut self, value: Operand, from: Type, to: Type) -> Operand {
        match (from, to) {
            (Type::I16, Type::I32) => self.convert(Conversion::SignExtend, value),
            (Type::I32, Type::I16) => self.convert(Conversion::Truncate, value),
            _ => value,
        }
    }

    pub fn join_words(&mut self, low: Operand, high: Operand) -> Operand {
        let [low, high] = [low, high].map(|word| self.convert(Conversion::ZeroExtend, word));
        let high = self.binary(BinaryOp::ShiftLeft, Type::I32, high, 16);
        self.binary(BinaryOp::Or, Type::I32, low, high)
    }

    pub fn add(&mut self, left: Operand, right: impl Into<Operand>) -> Operand {
        self.binary(BinaryOp::Add, Type::I16, left, right)
    }

    pub fn subtract(&mut self, left: impl Into<Operand>, right: Operand) -> Operand {
        self.binary(BinaryOp::Sub, Type::I16, left, right)
    }

    pub fn and(&mut self, left: Operand, right: impl Into<Operand>) -> Operand {
        self.binary(BinaryOp::And, Type::I16, left, right)
    }

    pub fn or(&mut self, left: Operand, right: Operand) -> Operand {
        self.binary(BinaryOp::Or, Type::I16, left, right)
    }

    pub fn complement(&mut self, word: Operand) -> Operand {
        self.binary(BinaryOp::Xor, Type::I16, word, -1)
    }

    pub fn shift_left(&mut self, word: impl Into<Operand>, count: Operand) -> Operand {
        if count == Operand::ZERO {
            word.into()
        } else {
            self.binary(BinaryOp::ShiftLeft, Type::I16, word, count)
        }
    }

    pub fn shift_right(&mut self, ty: Type, value: Operand, count: i32) -> Operand {
        if count == 0 { value } else { self.binary(BinaryOp::ShiftRight, ty, value, count) }
    }

    /// The smaller of two unsigned words.
    pub fn least(&mut self, left: Operand, right: Operand) -> Operand {
        if left == right {
            left
        } else {
            self.choose(Test::word(left, Condition::Below, right), Type::I16, |_| left, |_| right)
        }
    }

    /// The larger of two unsigned words.
    pub fn greatest(&mut self, left: Operand, right: Operand) -> Operand {
        if left == right {
            left
        } else {
            self.choose(Test::word(left, Condition::Above, right), Type::I16, |_| left, |_| right)
        }
    }
}

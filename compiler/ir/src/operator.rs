//! Arithmetic, comparisons and conversions, with what each computes.

use crate::Type;

/// Results wrap unless the instruction names an overflow fault. A divisor is never zero, and a
/// shift count (always `I16`) is less than the type's bits: the front end checks both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    /// Signed, towards zero.
    Div,
    /// Has the dividend's sign; the least value by -1 gives 0.
    Rem,
    DivUnsigned,
    RemUnsigned,
    And,
    Or,
    Xor,
    ShiftLeft,
    /// Shifts zeros in.
    ShiftRight,
    ShiftRightSigned,
}

impl BinaryOp {
    pub fn is_commutative(self) -> bool {
        matches!(self, BinaryOp::Add | BinaryOp::Mul | BinaryOp::And | BinaryOp::Or | BinaryOp::Xor)
    }

    pub fn is_shift(self) -> bool {
        matches!(self, BinaryOp::ShiftLeft | BinaryOp::ShiftRight | BinaryOp::ShiftRightSigned)
    }

    pub fn is_division(self) -> bool {
        matches!(self, BinaryOp::Div | BinaryOp::Rem | BinaryOp::DivUnsigned | BinaryOp::RemUnsigned)
    }

    /// The wrapped result and whether the signed result overflowed; `None` for a zero divisor or a
    /// shift count out of range.
    pub fn evaluate(self, ty: Type, left: i32, right: i32) -> Option<(i32, bool)> {
        if self.is_division() && right == 0 || self.is_shift() && right as u32 >= ty.bits() {
            return None;
        }
        let (a, b) = (i64::from(left), i64::from(right));
        let (unsigned_a, unsigned_b) = (i64::from(ty.unsigned(left)), i64::from(ty.unsigned(right)));
        let exact = match self {
            BinaryOp::Add => a + b,
            BinaryOp::Sub => a - b,
            BinaryOp::Mul => a * b,
            BinaryOp::Div => a / b,
            BinaryOp::Rem => a % b,
            BinaryOp::DivUnsigned => unsigned_a / unsigned_b,
            BinaryOp::RemUnsigned => unsigned_a % unsigned_b,
            BinaryOp::And => a & b,
            BinaryOp::Or => a | b,
            BinaryOp::Xor => a ^ b,
            BinaryOp::ShiftLeft => a << b,
            BinaryOp::ShiftRight => unsigned_a >> b,
            BinaryOp::ShiftRightSigned => a >> b,
        };
        let wrapped = ty.wrap(exact);
        Some((wrapped, i64::from(wrapped) != exact))
    }

    /// The wrapped result of `Add`, `Sub` or `Mul`, and whether the exact one does not fit.
    pub fn evaluate_overflowing(
        self,
        ty: Type,
        signedness: Signedness,
        left: i32,
        right: i32,
    ) -> (i32, bool) {
        let number = |bits: i32| match signedness {
            Signedness::Signed => i128::from(bits),
            Signedness::Unsigned => i128::from(ty.unsigned(bits)),
        };
        let exact = match self {
            BinaryOp::Add => number(left) + number(right),
            BinaryOp::Sub => number(left) - number(right),
            _ => number(left) * number(right),
        };
        let wrapped = ty.wrap(exact as i64);
        (wrapped, number(wrapped) != exact)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Signedness {
    Signed,
    Unsigned,
}

/// `Less` to `GreaterOrEqual` are signed; `Below` to `AboveOrEqual` unsigned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Below,
    BelowOrEqual,
    Above,
    AboveOrEqual,
}

impl Condition {
    /// The condition that holds exactly when this one does not.
    pub fn negated(self) -> Condition {
        use Condition::*;
        match self {
            Equal => NotEqual,
            NotEqual => Equal,
            Less => GreaterOrEqual,
            LessOrEqual => Greater,
            Greater => LessOrEqual,
            GreaterOrEqual => Less,
            Below => AboveOrEqual,
            BelowOrEqual => Above,
            Above => BelowOrEqual,
            AboveOrEqual => Below,
        }
    }

    /// The same test with its operands exchanged.
    pub fn swapped(self) -> Condition {
        use Condition::*;
        match self {
            Equal | NotEqual => self,
            Less => Greater,
            LessOrEqual => GreaterOrEqual,
            Greater => Less,
            GreaterOrEqual => LessOrEqual,
            Below => Above,
            BelowOrEqual => AboveOrEqual,
            Above => Below,
            AboveOrEqual => BelowOrEqual,
        }
    }

    /// Sign extension keeps the unsigned order, so the type does not matter.
    pub fn holds(self, left: i32, right: i32) -> bool {
        use Condition::*;
        match self {
            Equal => left == right,
            NotEqual => left != right,
            Less => left < right,
            LessOrEqual => left <= right,
            Greater => left > right,
            GreaterOrEqual => left >= right,
            Below => (left as u32) < right as u32,
            BelowOrEqual => left as u32 <= right as u32,
            Above => left as u32 > right as u32,
            AboveOrEqual => left as u32 >= right as u32,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Conversion {
    /// `I16` to `I32`.
    SignExtend,
    /// `I16` to `I32`.
    ZeroExtend,
    /// `I32` to `I16`.
    Truncate,
    /// `I16` to `I16`, from its low byte.
    SignExtendByte,
}

impl Conversion {
    /// The operand's type and the result's.
    pub fn types(self) -> (Type, Type) {
        match self {
            Conversion::SignExtend | Conversion::ZeroExtend => (Type::I16, Type::I32),
            Conversion::Truncate => (Type::I32, Type::I16),
            Conversion::SignExtendByte => (Type::I16, Type::I16),
        }
    }

    pub fn evaluate(self, value: i32) -> i32 {
        match self {
            Conversion::SignExtend => value,
            Conversion::ZeroExtend => i32::from(value as u16),
            Conversion::Truncate => i32::from(value as i16),
            Conversion::SignExtendByte => i32::from(value as i8),
        }
    }
}

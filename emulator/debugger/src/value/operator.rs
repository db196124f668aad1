//! The operators, by their meanings.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Plus,
    Minus,
    Not,
    AddressOf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    In,
    Add,
    Subtract,
    Multiply,
    /// `/`.
    Divide,
    /// `DIV`, which rounds towards zero.
    Quotient,
    /// Has the sign of the left operand.
    Remainder,
    And,
    Or,
    Xor,
    Shift,
    AndThen,
    OrElse,
}

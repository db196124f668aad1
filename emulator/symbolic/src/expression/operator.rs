//! Operators and predefined functions, by their meanings.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Plus,
    Minus,
    Not,
    /// The linear address.
    AddressOf,
    /// CHILL's `->`.
    Reference,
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
    /// Is never negative.
    Modulo,
    Power,
    Concatenate,
    And,
    Or,
    Xor,
    Shift,
    AndThen,
    OrElse,
    /// C's `&&` and `||`, which differ from those two only in how they bind.
    LooseAnd,
    LooseOr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    Ord,
    Wrd,
    Chr,
    Abs,
    Sqr,
    Odd,
    Succ,
    Pred,
    LowByte,
    HighByte,
    Trunc,
    Round,
    Size,
    Lower,
    Upper,
    Length,
    Card,
    Min,
    Max,
    IsNil,
    /// What is at a linear address.
    Byte,
    Word,
}

/// A token that is neither a name nor a literal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Symbol {
    Operator(Binary),
    Not,
    AddressOf,
    Open,
    Close,
    OpenSquare,
    CloseSquare,
    Comma,
    Dot,
    Bang,
    Arrow,
    Range,
    Up,
}

//! The spelling of operators, conditions and widths.

use crate::{BinaryOp, Condition, Conversion, FaultCode, Type, Width};

/// An enumeration whose values have names in the text form.
pub(super) trait Word: Copy + PartialEq + 'static {
    const WORDS: &'static [(Self, &'static str)];

    fn word(self) -> &'static str {
        Self::WORDS.iter().find(|(value, _)| *value == self).expect("every value has a word").1
    }

    fn from_word(word: &str) -> Option<Self> {
        Self::WORDS.iter().find(|(_, spelling)| *spelling == word).map(|(value, _)| *value)
    }
}

impl Word for Type {
    const WORDS: &'static [(Self, &'static str)] = &[(Type::I16, "i16"), (Type::I32, "i32")];
}

impl Word for Width {
    const WORDS: &'static [(Self, &'static str)] = &[
        (Width::Byte, "byte"),
        (Width::SignedByte, "sbyte"),
        (Width::Word, "word"),
        (Width::Double, "double"),
    ];
}

impl Word for BinaryOp {
    const WORDS: &'static [(Self, &'static str)] = &[
        (BinaryOp::Add, "add"),
        (BinaryOp::Sub, "sub"),
        (BinaryOp::Mul, "mul"),
        (BinaryOp::Div, "div"),
        (BinaryOp::Rem, "rem"),
        (BinaryOp::DivUnsigned, "udiv"),
        (BinaryOp::RemUnsigned, "urem"),
        (BinaryOp::And, "and"),
        (BinaryOp::Or, "or"),
        (BinaryOp::Xor, "xor"),
        (BinaryOp::ShiftLeft, "shl"),
        (BinaryOp::ShiftRight, "shr"),
        (BinaryOp::ShiftRightSigned, "sar"),
    ];
}

impl Word for Condition {
    const WORDS: &'static [(Self, &'static str)] = &[
        (Condition::Equal, "eq"),
        (Condition::NotEqual, "ne"),
        (Condition::Less, "lt"),
        (Condition::LessOrEqual, "le"),
        (Condition::Greater, "gt"),
        (Condition::GreaterOrEqual, "ge"),
        (Condition::Below, "ult"),
        (Condition::BelowOrEqual, "ule"),
        (Condition::Above, "ugt"),
        (Condition::AboveOrEqual, "uge"),
    ];
}

impl Word for Conversion {
    const WORDS: &'static [(Self, &'static str)] = &[
        (Conversion::SignExtend, "sext"),
        (Conversion::ZeroExtend, "zext"),
        (Conversion::Truncate, "trunc"),
        (Conversion::SignExtendByte, "sextb"),
    ];
}

pub(super) fn fault_word(code: FaultCode) -> String {
    let Some(fault) = code.standard() else { return code.0.to_string() };
    let mut word = String::new();
    for letter in format!("{fault:?}").chars() {
        if letter.is_uppercase() && !word.is_empty() {
            word.push('_');
        }
        word.push(letter.to_ascii_lowercase());
    }
    word
}

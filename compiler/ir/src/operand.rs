//! Operands, their types, and the widths of objects in memory.

use crate::Value;

/// The width of a value. Operations, not values, are signed or unsigned. Bytes exist in memory and
/// through [`Conversion::SignExtendByte`]; truth values are 0 and 1; offsets and segments are `I16`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    I16,
    I32,
}

impl Type {
    pub fn bits(self) -> u32 {
        match self {
            Type::I16 => 16,
            Type::I32 => 32,
        }
    }

    /// The least and greatest signed value.
    pub fn range(self) -> (i32, i32) {
        match self {
            Type::I16 => (i16::MIN.into(), i16::MAX.into()),
            Type::I32 => (i32::MIN, i32::MAX),
        }
    }

    /// The low bits of `value`, as a constant of this type.
    pub fn wrap(self, value: i64) -> i32 {
        match self {
            Type::I16 => i32::from(value as i16),
            Type::I32 => value as i32,
        }
    }

    /// The bits of a constant of this type, read as unsigned.
    pub fn unsigned(self, value: i32) -> u32 {
        match self {
            Type::I16 => u32::from(value as u16),
            Type::I32 => value as u32,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Operand {
    Value(Value),
    /// Has the type that its place demands, and is sign-extended from it: `0xFFFF` as `I16` is -1.
    Constant(i32),
}

impl Operand {
    pub const ZERO: Operand = Operand::Constant(0);

    /// An `I16` constant with these bits.
    pub fn word(bits: u16) -> Operand {
        Operand::Constant(i32::from(bits as i16))
    }

    pub fn value(self) -> Option<Value> {
        match self {
            Operand::Value(value) => Some(value),
            Operand::Constant(_) => None,
        }
    }

    pub fn constant(self) -> Option<i32> {
        match self {
            Operand::Constant(constant) => Some(constant),
            Operand::Value(_) => None,
        }
    }
}

impl From<Value> for Operand {
    fn from(value: Value) -> Operand {
        Operand::Value(value)
    }
}

impl From<i32> for Operand {
    fn from(constant: i32) -> Operand {
        Operand::Constant(constant)
    }
}

/// The size of an object in memory. A store keeps the low bits of its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    /// Loaded as `I16` in 0..255.
    Byte,
    /// Loaded as `I16` in -128..127.
    SignedByte,
    Word,
    Double,
}

impl Width {
    pub fn bytes(self) -> u16 {
        match self {
            Width::Byte | Width::SignedByte => 1,
            Width::Word => 2,
            Width::Double => 4,
        }
    }

    pub fn ty(self) -> Type {
        if self == Width::Double { Type::I32 } else { Type::I16 }
    }

    /// What a load gives after `value` was stored.
    pub fn narrow(self, value: i32) -> i32 {
        match self {
            Width::Byte => i32::from(value as u8),
            Width::SignedByte => i32::from(value as i8),
            Width::Word => i32::from(value as i16),
            Width::Double => value,
        }
    }
}

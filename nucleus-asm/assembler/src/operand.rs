//! Labels, immediates, and the traits that say which operands go together.

use std::ops::{Add, Sub};

use rc3502_board::Register;

use crate::{Addr, Byte, Field, Mem, Reg8, Reg16, Sreg, Word};

/// A place in the code, or a number that is defined later. As an operand it is its offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Label(pub(crate) u32);

impl Label {
    /// The segment that the label lies in, as an immediate.
    pub const fn segment(self) -> Imm {
        Imm { symbol: Some((self, Part::Segment)), addend: 0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Part {
    Offset,
    Segment,
}

/// A number, or a label plus a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Imm {
    pub(crate) symbol: Option<(Label, Part)>,
    pub(crate) addend: i32,
}

impl Imm {
    pub const fn new(value: i32) -> Imm {
        Imm { symbol: None, addend: value }
    }

    /// The value, unless it depends on a label.
    pub const fn constant(self) -> Option<i32> {
        if self.symbol.is_none() { Some(self.addend) } else { None }
    }

    /// How far `other` lies above this, if both are numbers or count from the same label.
    pub fn distance_to(self, other: Imm) -> Option<i32> {
        (self.symbol == other.symbol).then(|| other.addend - self.addend)
    }

    #[track_caller]
    pub(crate) fn plus(self, other: Imm) -> Imm {
        assert!(self.symbol.is_none() || other.symbol.is_none(), "two labels cannot be added");
        Imm { symbol: self.symbol.or(other.symbol), addend: self.addend + other.addend }
    }
}

impl From<Label> for Imm {
    fn from(label: Label) -> Imm {
        Imm { symbol: Some((label, Part::Offset)), addend: 0 }
    }
}

macro_rules! numbers {
    ($($number:ty),*) => {$(
        impl From<$number> for Imm {
            fn from(number: $number) -> Imm {
                Imm::new(i32::try_from(number as i64).unwrap_or(i32::MAX))
            }
        }
    )*};
}
numbers!(i8, u8, i16, u16, i32, u32, usize);

macro_rules! offsets {
    ($($start:ty: $number:ty),*) => {$(
        impl Add<$number> for $start {
            type Output = Imm;
            fn add(self, more: $number) -> Imm {
                Imm::from(self).plus(more.into())
            }
        }

        impl Sub<$number> for $start {
            type Output = Imm;
            fn sub(self, less: $number) -> Imm {
                Imm::from(self).plus(Imm::new(-i32::from(less)))
            }
        }
    )*};
}
offsets!(Label: i32, Label: u16, Imm: i32, Imm: u16);

/// Any operand, for generators that choose operands at run time.
///
/// It is accepted wherever a typed operand is; a combination that the 8086 lacks panics.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Reg8(Reg8),
    Reg16(Reg16),
    Sreg(Sreg),
    Mem8(Addr),
    Mem16(Addr),
    Imm(Imm),
}

macro_rules! operands {
    ($($type:ty => |$value:ident| $operand:expr;)*) => {$(
        impl From<$type> for Operand {
            fn from($value: $type) -> Operand {
                $operand
            }
        }
    )*};
}
operands! {
    Reg8 => |register| Operand::Reg8(register);
    Reg16 => |register| Operand::Reg16(register);
    Sreg => |register| Operand::Sreg(register);
    Register => |register| match register {
        Register::Ax => Reg16::AX.into(),
        Register::Cx => Reg16::CX.into(),
        Register::Dx => Reg16::DX.into(),
        Register::Bx => Reg16::BX.into(),
        Register::Bp => Reg16::BP.into(),
        Register::Si => Reg16::SI.into(),
        Register::Di => Reg16::DI.into(),
        Register::Es => Sreg::ES.into(),
    };
    Mem<Byte> => |memory| Operand::Mem8(memory.addr);
    Mem<Word> => |memory| Operand::Mem16(memory.addr);
    Field<Byte> => |field| Operand::Mem8(field.into());
    Field<Word> => |field| Operand::Mem16(field.into());
}

/// A general register or a memory operand.
pub trait Place: Into<Operand> + Copy {}

/// What `push` and `pop` take: a 16-bit register, a segment register or a word of memory.
pub trait WordOperand: Into<Operand> + Copy {}

/// A second operand that arithmetic on a first operand of type `D` can take.
#[diagnostic::on_unimplemented(message = "the 8086 has no instruction with operands `{D}`, `{Self}`")]
pub trait Source<D>: Into<Operand> + Copy {}

/// What `mov` can copy to a destination of type `D`: a [`Source`], or to or from a segment register.
#[diagnostic::on_unimplemented(message = "the 8086 has no `mov {D}, {Self}`")]
pub trait MovSource<D>: Into<Operand> + Copy {}

macro_rules! mark {
    ($marker:path: $($type:ty),*) => {$( impl $marker for $type {} )*};
}
mark!(Place: Reg8, Reg16, Mem<Byte>, Mem<Word>, Field<Byte>, Field<Word>, Operand);
mark!(WordOperand: Reg16, Sreg, Mem<Word>, Field<Word>, Operand);

macro_rules! sources {
    ($($destination:ty: $($source:ty),*;)*) => {$(
        mark!(Source<$destination>: $($source),*);
        mark!(MovSource<$destination>: $($source),*);
    )*};
}
sources! {
    Reg8: Reg8, Mem<Byte>, Field<Byte>, Operand;
    Reg16: Reg16, Mem<Word>, Field<Word>, Operand;
    Mem<Byte>: Reg8, Operand;
    Mem<Word>: Reg16, Operand;
    Field<Byte>: Reg8, Operand;
    Field<Word>: Reg16, Operand;
    Operand: Reg8, Reg16, Mem<Byte>, Mem<Word>, Field<Byte>, Field<Word>, Operand;
}
mark!(MovSource<Sreg>: Reg16, Mem<Word>, Field<Word>, Operand);
impl MovSource<Reg16> for Sreg {}
impl MovSource<Mem<Word>> for Sreg {}
impl MovSource<Field<Word>> for Sreg {}
impl MovSource<Operand> for Sreg {}

macro_rules! immediates {
    ($($type:ty),*) => {$(
        operands! { $type => |value| Operand::Imm(value.into()); }
        impl<D: Place> Source<D> for $type {}
        impl<D: Place> MovSource<D> for $type {}
    )*};
}
immediates!(i8, u8, i16, u16, i32, u32, usize, Label, Imm);

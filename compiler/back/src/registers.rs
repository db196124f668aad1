//! Sets of registers: whole ones for the allocator, halves and flags for machine code.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

use rc3502_assembler::Reg16::{self, AX, BP, BX, CX, DI, DX, SI};
use rc3502_assembler::{Addr, Operand, Reg8, Sreg};

macro_rules! set_operations {
    ($($set:ident),*) => {$(
        impl $set {
            pub const NONE: $set = $set(0);

            pub fn is_empty(self) -> bool {
                self.0 == 0
            }
        }

        impl BitOr for $set {
            type Output = $set;
            fn bitor(self, other: $set) -> $set {
                $set(self.0 | other.0)
            }
        }

        impl BitOrAssign for $set {
            fn bitor_assign(&mut self, other: $set) {
                self.0 |= other.0;
            }
        }

        impl BitAnd for $set {
            type Output = $set;
            fn bitand(self, other: $set) -> $set {
                $set(self.0 & other.0)
            }
        }

        impl Sub for $set {
            type Output = $set;
            fn sub(self, other: $set) -> $set {
                $set(self.0 & !other.0)
            }
        }
    )*};
}
set_operations!(RegSet, Resources);

/// A set of general registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RegSet(u8);

/// The order in which registers are taken when nothing speaks for one: those that can address
/// memory are the scarce ones.
pub const ALLOCATION_ORDER: [Reg16; 7] = [AX, DX, CX, BX, SI, DI, BP];

impl RegSet {
    pub const ALL: RegSet = RegSet::of(&ALLOCATION_ORDER);
    pub const WITH_HALVES: RegSet = RegSet::of(&[AX, CX, DX, BX]);
    pub const BASES: RegSet = RegSet::of(&[BX, BP]);
    pub const INDEXES: RegSet = RegSet::of(&[SI, DI]);
    pub const ADDRESSING: RegSet = RegSet::of(&[BX, BP, SI, DI]);

    pub const fn of(registers: &[Reg16]) -> RegSet {
        match registers {
            [] => RegSet(0),
            [first, rest @ ..] => RegSet(1 << *first as u8 | RegSet::of(rest).0),
        }
    }

    /// The registers that an operand is, or that its address is made of.
    pub fn in_operand(operand: Operand) -> RegSet {
        Resources::in_operand(operand).registers()
    }

    pub fn contains(self, register: Reg16) -> bool {
        self.0 & 1 << register as u8 != 0
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = Reg16> {
        ALLOCATION_ORDER.into_iter().filter(move |&register| self.contains(register))
    }

    pub fn first(self) -> Option<Reg16> {
        self.iter().next()
    }
}

impl From<Reg16> for RegSet {
    fn from(register: Reg16) -> RegSet {
        RegSet(1 << register as u8)
    }
}

/// What an instruction can read or write, memory apart: registers by halves, ES and the flags.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Resources(u16);

impl Resources {
    pub const ES: Resources = Resources(1 << 12);
    pub const CARRY: Resources = Resources(1 << 13);
    pub const OVERFLOW: Resources = Resources(1 << 14);
    /// Zero and sign.
    pub const RESULT_FLAGS: Resources = Resources(1 << 15);
    pub const FLAGS: Resources = Resources(0b111 << 13);

    pub fn of(registers: &[Reg16]) -> Resources {
        RegSet::of(registers).into()
    }

    pub fn overlaps(self, other: Resources) -> bool {
        self.0 & other.0 != 0
    }

    pub fn in_address(addr: Addr) -> Resources {
        let segment = if addr.segment == Some(Sreg::ES) { Resources::ES } else { Resources::NONE };
        let part = |register: Option<Reg16>| register.map_or(Resources::NONE, Resources::from);
        segment | part(addr.mode.base()) | part(addr.mode.index())
    }

    /// The register that an operand is, or those that its address is made of.
    pub fn in_operand(operand: Operand) -> Resources {
        match operand {
            Operand::Reg16(register) => register.into(),
            Operand::Reg8(register) => register.into(),
            Operand::Sreg(Sreg::ES) => Resources::ES,
            Operand::Mem8(addr) | Operand::Mem16(addr) => Resources::in_address(addr),
            Operand::Sreg(_) | Operand::Imm(_) => Resources::NONE,
        }
    }

    /// The registers of which any part is in the set.
    pub fn registers(self) -> RegSet {
        RegSet(self.0 as u8 | (self.0 >> 8) as u8 & RegSet::WITH_HALVES.0)
    }
}

impl From<RegSet> for Resources {
    fn from(set: RegSet) -> Resources {
        Resources(u16::from_le_bytes([set.0, set.0 & RegSet::WITH_HALVES.0]))
    }
}

impl From<Reg16> for Resources {
    fn from(register: Reg16) -> Resources {
        RegSet::from(register).into()
    }
}

impl From<Reg8> for Resources {
    fn from(register: Reg8) -> Resources {
        let is_high = register != register.whole().low();
        Resources(1 << (register.whole() as u16 + 8 * u16::from(is_high)))
    }
}

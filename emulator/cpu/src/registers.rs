//! The registers as a programmer sees them.

/// The bits of the flags word.
pub mod flag {
    pub const CARRY: u16 = 1 << 0;
    pub const PARITY: u16 = 1 << 2;
    pub const AUXILIARY: u16 = 1 << 4;
    pub const ZERO: u16 = 1 << 6;
    pub const SIGN: u16 = 1 << 7;
    pub const TRAP: u16 = 1 << 8;
    pub const INTERRUPT: u16 = 1 << 9;
    pub const DIRECTION: u16 = 1 << 10;
    pub const OVERFLOW: u16 = 1 << 11;
    /// The six flags that arithmetic sets.
    pub const ARITHMETIC: u16 = CARRY | PARITY | AUXILIARY | ZERO | SIGN | OVERFLOW;
    /// The unused bits that an 8086 reads as 1.
    pub const ALWAYS_SET: u16 = 0xF002;
}

/// A copy of the registers at an instruction boundary.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Registers {
    pub ax: u16,
    pub cx: u16,
    pub dx: u16,
    pub bx: u16,
    pub sp: u16,
    pub bp: u16,
    pub si: u16,
    pub di: u16,
    pub es: u16,
    pub cs: u16,
    pub ss: u16,
    pub ds: u16,
    /// The next instruction, or the current one while a `REP` is under way.
    pub ip: u16,
    pub flags: u16,
}

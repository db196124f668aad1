//! Just enough of an x86-64 assembler.

use crate::Width;

/// A host register, by its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Host(pub u8);

pub(super) const RAX: Host = Host(0);
pub(super) const RCX: Host = Host(1);
pub(super) const RDX: Host = Host(2);
pub(super) const RBX: Host = Host(3);
pub(super) const RSP: Host = Host(4);
pub(super) const RBP: Host = Host(5);
pub(super) const RSI: Host = Host(6);
pub(super) const RDI: Host = Host(7);
pub(super) const R8: Host = Host(8);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Size {
    Byte,
    Word,
    Double,
    Quad,
}

impl From<Width> for Size {
    fn from(width: Width) -> Self {
        match width {
            Width::Byte => Self::Byte,
            Width::Word => Self::Word,
        }
    }
}

/// What a ModR/M byte can name. As a byte, a register is always its lowest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rm {
    Register(Host),
    /// The index comes with the logarithm of its scale.
    Memory {
        base: Host,
        index: Option<(Host, u8)>,
        displacement: i32,
    },
    /// An offset in the arena. Only for instructions without an immediate.
    Arena(u32),
}

impl From<Host> for Rm {
    fn from(register: Host) -> Self {
        Self::Register(register)
    }
}

pub(super) fn at(base: Host, displacement: i32) -> Rm {
    Rm::Memory { base, index: None, displacement }
}

pub(super) fn indexed(base: Host, index: Host, scale: u32, displacement: i32) -> Rm {
    Rm::Memory { base, index: Some((index, scale.ilog2() as u8)), displacement }
}

/// The operations with two operands, numbered as on the 8086.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Alu {
    Add,
    Or,
    Adc,
    Sbb,
    And,
    Sub,
    Xor,
    Cmp,
}

/// The operations with one operand, as an opcode for bytes and a `reg` field.
#[derive(Clone, Copy)]
pub(super) struct Unary(u8, u8);

impl Unary {
    pub const INC: Self = Self(0xFE, 0);
    pub const DEC: Self = Self(0xFE, 1);
    pub const NOT: Self = Self(0xF6, 2);
    pub const NEG: Self = Self(0xF6, 3);
}

/// The shifts that the translator's own arithmetic needs. All are numbered as on the 8086.
pub(super) const SHL: u8 = 4;
pub(super) const SHR: u8 = 5;
pub(super) const SAR: u8 = 7;

/// A condition, numbered as on the 8086.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Condition(pub u8);

impl Condition {
    pub const OVERFLOW: Self = Self(0);
    pub const EQUAL: Self = Self(4);
    pub const NOT_EQUAL: Self = Self(5);
    pub const BELOW_OR_EQUAL: Self = Self(6);
    pub const ABOVE: Self = Self(7);
    pub const LESS: Self = Self(12);

    /// Itself if `holds`, and otherwise its opposite.
    pub fn is(self, holds: bool) -> Self {
        Self(self.0 ^ u8::from(!holds))
    }
}

/// Instructions without operands. Those on AH cannot be had with the REX prefix that all other bytes get.
pub(super) mod fixed {
    pub const LAHF: &[u8] = &[0x9F];
    pub const SAHF: &[u8] = &[0x9E];
    pub const CMC: &[u8] = &[0xF5];
    pub const CLC: &[u8] = &[0xF8];
    pub const STC: &[u8] = &[0xF9];
    pub const RET: &[u8] = &[0xC3];
    pub const LOAD_EBP_FROM_AH: &[u8] = &[0x0F, 0xB6, 0xEC];
    pub const OR_AH_AL: &[u8] = &[0x08, 0xC4];
    pub const CLEAR_AUXILIARY_IN_AH: &[u8] = &[0x80, 0xE4, !(crate::flag::AUXILIARY as u8)];
}

/// A jump whose target is not known yet.
#[derive(Clone, Copy)]
#[must_use]
pub(super) struct Forward(usize);

pub(super) struct Assembler {
    /// Where in the arena the code will lie.
    origin: u32,
    pub code: Vec<u8>,
}

impl Assembler {
    pub fn new(origin: u32) -> Self {
        Self { origin, code: Vec::with_capacity(2048) }
    }

    pub fn here(&self) -> u32 {
        self.origin + self.code.len() as u32
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.code.extend_from_slice(bytes);
    }

    fn extensions(reg: u8, rm: Rm) -> u8 {
        let (base, index) = match rm {
            Rm::Register(register) => (register.0, 0),
            Rm::Memory { base, index, .. } => (base.0, index.map_or(0, |(index, _)| index.0)),
            Rm::Arena(_) => (0, 0),
        };
        (reg >> 3) << 2 | (index >> 3) << 1 | base >> 3
    }

    fn modrm(&mut self, reg: u8, rm: Rm) {
        let reg = (reg & 7) << 3;
        match rm {
            Rm::Register(register) => self.bytes(&[0xC0 | reg | register.0 & 7]),
            Rm::Arena(target) => {
                self.bytes(&[reg | 5]);
                self.relative(target);
            }
            Rm::Memory { base, index, displacement } => {
                // Without a displacement the numbers of RBP and R13 mean no base; those of RSP and R12 need an index byte.
                let (mode, length) = match displacement {
                    0 if base.0 & 7 != RBP.0 => (0x00, 0),
                    -128..128 => (0x40, 1),
                    _ => (0x80, 4),
                };
                match index.or((base.0 & 7 == RSP.0).then_some((RSP, 0))) {
                    Some((index, scale)) => {
                        self.bytes(&[mode | reg | 4, scale << 6 | (index.0 & 7) << 3 | base.0 & 7])
                    }
                    None => self.bytes(&[mode | reg | base.0 & 7]),
                }
                self.bytes(&displacement.to_le_bytes()[..length]);
            }
        }
    }

    fn instruction(&mut self, size: Size, opcode: &[u8], reg: u8, rm: Rm) {
        if size == Size::Word {
            self.bytes(&[0x66]);
        }
        let extensions = u8::from(size == Size::Quad) << 3 | Self::extensions(reg, rm);
        if extensions != 0 || size == Size::Byte {
            self.bytes(&[0x40 | extensions]);
        }
        self.bytes(opcode);
        self.modrm(reg, rm);
    }

    /// For an opcode whose lowest bit says that the operands are more than bytes.
    fn sized(&mut self, size: Size, opcode: u8, reg: u8, rm: Rm) {
        self.instruction(size, &[opcode | u8::from(size != Size::Byte)], reg, rm);
    }

    fn immediate(&mut self, size: Size, value: i32) {
        self.bytes(&value.to_le_bytes()[..[1, 2, 4, 4][size as usize]]);
    }

    fn relative(&mut self, target: u32) {
        self.bytes(&target.wrapping_sub(self.here() + 4).to_le_bytes());
    }

    pub fn alu(&mut self, alu: Alu, size: Size, destination: impl Into<Rm>, source: Host) {
        self.sized(size, (alu as u8) << 3, source.0, destination.into());
    }

    pub fn alu_from(&mut self, alu: Alu, size: Size, destination: Host, source: Rm) {
        self.sized(size, (alu as u8) << 3 | 2, destination.0, source);
    }

    pub fn alu_immediate(&mut self, alu: Alu, size: Size, destination: impl Into<Rm>, value: i32) {
        let is_short = size != Size::Byte && i8::try_from(value).is_ok();
        self.sized(size, if is_short { 0x82 } else { 0x80 }, alu as u8, destination.into());
        self.immediate(if is_short { Size::Byte } else { size }, value);
    }

    pub fn test(&mut self, size: Size, operand: impl Into<Rm>, mask: i32) {
        self.sized(size, 0xF6, 0, operand.into());
        self.immediate(size, mask);
    }

    pub fn unary(&mut self, Unary(opcode, reg): Unary, size: Size, operand: Rm) {
        self.sized(size, opcode, reg, operand);
    }

    pub fn shift(&mut self, shift: u8, size: Size, operand: impl Into<Rm>, count: u8) {
        self.sized(size, if count == 1 { 0xD0 } else { 0xC0 }, shift, operand.into());
        if count != 1 {
            self.bytes(&[count]);
        }
    }

    pub fn store(&mut self, size: Size, destination: impl Into<Rm>, source: Host) {
        self.sized(size, 0x88, source.0, destination.into());
    }

    pub fn store_immediate(&mut self, size: Size, destination: impl Into<Rm>, value: i32) {
        self.sized(size, 0xC6, 0, destination.into());
        self.immediate(size, value);
    }

    /// Fills the register, with zeros above `size`.
    pub fn load(&mut self, size: Size, destination: Host, source: impl Into<Rm>) {
        match size {
            Size::Byte => self.instruction(size, &[0x0F, 0xB6], destination.0, source.into()),
            Size::Word => self.instruction(Size::Double, &[0x0F, 0xB7], destination.0, source.into()),
            Size::Double | Size::Quad => self.sized(size, 0x8A, destination.0, source.into()),
        }
    }

    /// Changes only the register's lowest byte.
    pub fn load_low_byte(&mut self, destination: Host, source: Rm) {
        self.sized(Size::Byte, 0x8A, destination.0, source);
    }

    pub fn load_signed_byte(&mut self, destination: Host, source: Host) {
        self.instruction(Size::Byte, &[0x0F, 0xBE], destination.0, source.into());
    }

    pub fn load_constant(&mut self, destination: Host, value: u64) {
        self.bytes(&[0x48 | destination.0 >> 3, 0xB8 | destination.0 & 7]);
        self.bytes(&value.to_le_bytes());
    }

    /// LEA, which leaves the flags alone.
    pub fn address(&mut self, size: Size, destination: Host, operand: Rm) {
        self.instruction(size, &[0x8D], destination.0, operand);
    }

    /// RORX of 32 bits, which leaves the flags alone.
    pub fn rotate_right(&mut self, destination: Host, source: Host, count: u8) {
        self.bytes(&[0xC4, !Self::extensions(destination.0, source.into()) << 5 | 3, 0x7B, 0xF0]);
        self.modrm(destination.0, source.into());
        self.bytes(&[count]);
    }

    pub fn multiply(&mut self, destination: Host, source: Host) {
        self.instruction(Size::Double, &[0x0F, 0xAF], destination.0, source.into());
    }

    pub fn count_ones(&mut self, destination: Host, source: Host) {
        self.bytes(&[0xF3]);
        self.instruction(Size::Double, &[0x0F, 0xB8], destination.0, source.into());
    }

    pub fn set_if(&mut self, condition: Condition, destination: Host) {
        self.instruction(Size::Byte, &[0x0F, 0x90 | condition.0], 0, destination.into());
    }

    pub fn move_if(&mut self, condition: Condition, destination: Host, source: Host) {
        self.instruction(Size::Quad, &[0x0F, 0x40 | condition.0], destination.0, source.into());
    }

    pub fn push(&mut self, register: Host) {
        self.bytes(&[0x40 | register.0 >> 3, 0x50 | register.0 & 7]);
    }

    pub fn pop(&mut self, register: Host) {
        self.bytes(&[0x40 | register.0 >> 3, 0x58 | register.0 & 7]);
    }

    pub fn call(&mut self, target: Host) {
        self.instruction(Size::Double, &[0xFF], 2, target.into());
    }

    pub fn jump_through(&mut self, target: impl Into<Rm>) {
        self.instruction(Size::Double, &[0xFF], 4, target.into());
    }

    pub fn jump(&mut self, target: u32) {
        self.bytes(&[0xE9]);
        self.relative(target);
    }

    pub fn jump_if(&mut self, condition: Condition) -> Forward {
        self.bytes(&[0x0F, 0x80 | condition.0, 0, 0, 0, 0]);
        Forward(self.code.len())
    }

    /// Makes the jump lead here.
    pub fn land(&mut self, Forward(end): Forward) {
        let distance = (self.code.len() - end) as u32;
        self.code[end - 4..end].copy_from_slice(&distance.to_le_bytes());
    }
}

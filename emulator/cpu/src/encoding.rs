//! The opcode map, for both engines. Every byte does something on an 8086: the gaps are aliases of their
//! neighbours.

use crate::alu::{Operation, Width};

/// A register. As a byte operand the first eight stand for AL, CL, DL, BL, AH, CH, DH and BH.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reg {
    Ax,
    Cx,
    Dx,
    Bx,
    Sp,
    Bp,
    Si,
    Di,
    Es,
    Cs,
    Ss,
    Ds,
    /// Always zero: stands for the absent part of an address.
    Zero,
}

impl Reg {
    pub const AH: Self = Self::Sp;

    /// The general register in the low three bits of `number`.
    pub fn general(number: u8) -> Self {
        use Reg::*;
        [Ax, Cx, Dx, Bx, Sp, Bp, Si, Di][usize::from(number & 7)]
    }

    /// The segment register in the low two bits of `number`.
    pub fn segment(number: u8) -> Self {
        [Self::Es, Self::Cs, Self::Ss, Self::Ds][usize::from(number & 3)]
    }
}

/// What the first byte of an instruction is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Opcode {
    Prefix(Prefix),
    Plain(Plain),
    /// A ModR/M byte follows.
    WithOperand(WithOperand),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Prefix {
    Segment(Reg),
    Repeat(Repeat),
    Lock,
}

/// REPNE or REP. Only CMPS and SCAS tell them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Repeat {
    WhileNotZero,
    WhileZero,
}

/// The instructions without a ModR/M byte. Where none is given, the width is [`Width::of`] the opcode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Plain {
    /// With AL or AX and an immediate.
    OnAccumulator(Operation),
    /// INC or DEC of a word register.
    Count(Operation, Reg),
    Push(Reg),
    Pop(Reg),
    PopSegment(Reg),
    /// DAA and DAS.
    DecimalAdjust {
        subtraction: bool,
    },
    /// AAA and AAS.
    AsciiAdjust {
        subtraction: bool,
    },
    /// AAM.
    SplitDigits,
    /// AAD.
    JoinDigits,
    /// The undocumented SALC.
    SetAlFromCarry,
    ExchangeWithAccumulator(Reg),
    /// CBW and CWD.
    ExtendSign,
    LoadAccumulator,
    StoreAccumulator,
    MoveImmediate(Width, Reg),
    /// XLAT.
    Translate,
    String(StringOperation),
    PushFlags,
    PopFlags,
    /// SAHF.
    StoreAhInFlags,
    /// LAHF.
    LoadAhFromFlags,
    ChangeFlag(FlagChange),
    /// The condition is the opcode's low four bits.
    JumpIf(u8),
    CountAndJump(Loop),
    /// With a displacement of this width.
    JumpNear(Width),
    JumpFar,
    CallNear,
    CallFar,
    /// `releases` says that an immediate gives the bytes of parameters to drop.
    Return {
        far: bool,
        releases: bool,
    },
    /// INT 3, in one byte.
    Breakpoint,
    Interrupt,
    /// INTO.
    InterruptOnOverflow,
    ReturnFromInterrupt,
    /// IN and OUT. Without `in_dx` the port is an immediate byte.
    Port {
        output: bool,
        in_dx: bool,
    },
    Wait,
    Halt,
}

/// The instructions with a ModR/M byte, which names a register and an *operand*.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WithOperand {
    Operate {
        operation: Operation,
        to_register: bool,
    },
    Move {
        to_register: bool,
    },
    /// The `reg` field selects the operation. The immediate has this width, and its sign is extended.
    OperateWithImmediate(Width),
    MoveImmediate,
    Exchange,
    MoveFromSegment,
    MoveToSegment,
    /// LEA.
    LoadAddress,
    /// LES and LDS.
    LoadPointer(Reg),
    Pop,
    /// The `reg` field selects the shift.
    Shift {
        by_cl: bool,
    },
    /// ESC, for a coprocessor.
    Escape,
    /// The `reg` field selects one of these.
    Group(&'static [Function; 8]),
}

/// What the `reg` field selects after F6, F7, FE and FF.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    TestImmediate,
    /// NOT, NEG, INC or DEC.
    Modify(Operation),
    Multiply {
        signed: bool,
    },
    Divide {
        signed: bool,
    },
    Call {
        far: bool,
    },
    Jump {
        far: bool,
    },
    Push,
}

const ARITHMETIC_GROUP: [Function; 8] = [
    Function::TestImmediate,
    Function::TestImmediate,
    Function::Modify(Operation::Not),
    Function::Modify(Operation::Neg),
    Function::Multiply { signed: false },
    Function::Multiply { signed: true },
    Function::Divide { signed: false },
    Function::Divide { signed: true },
];

const CONTROL_GROUP: [Function; 8] = [
    Function::Modify(Operation::Inc),
    Function::Modify(Operation::Dec),
    Function::Call { far: false },
    Function::Call { far: true },
    Function::Jump { far: false },
    Function::Jump { far: true },
    Function::Push,
    Function::Push,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FlagChange {
    ComplementCarry,
    Carry(bool),
    Interrupt(bool),
    Direction(bool),
}

/// LOOPNE, LOOPE, LOOP and JCXZ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Loop {
    WhileNotZero,
    WhileZero,
    Always,
    IfCxIsZero,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StringOperation {
    Move,
    Compare,
    Store,
    Load,
    Scan,
}

impl StringOperation {
    pub fn compares(self) -> bool {
        matches!(self, Self::Compare | Self::Scan)
    }

    pub fn uses_destination(self) -> bool {
        self != Self::Load
    }

    pub fn uses_source(self) -> bool {
        matches!(self, Self::Move | Self::Compare | Self::Load)
    }
}

impl Opcode {
    #[inline]
    pub fn of(byte: u8) -> Self {
        use Plain as P;
        use WithOperand as W;
        let (plain, with_operand) = (Self::Plain, Self::WithOperand);
        let (register, segment) = (Reg::general(byte), Reg::segment(byte >> 3));
        let bit = |number: u8| byte >> number & 1 != 0;
        match byte {
            0x06 | 0x0E | 0x16 | 0x1E => plain(P::Push(segment)),
            0x07 | 0x0F | 0x17 | 0x1F => plain(P::PopSegment(segment)),
            0x26 | 0x2E | 0x36 | 0x3E => Self::Prefix(Prefix::Segment(segment)),
            0x27 | 0x2F => plain(P::DecimalAdjust { subtraction: bit(3) }),
            0x37 | 0x3F => plain(P::AsciiAdjust { subtraction: bit(3) }),
            0x00..=0x3F if bit(2) => plain(P::OnAccumulator(Operation::encoded_in(byte))),
            0x00..=0x3F => {
                with_operand(W::Operate { operation: Operation::encoded_in(byte), to_register: bit(1) })
            }
            0x40..=0x47 => plain(P::Count(Operation::Inc, register)),
            0x48..=0x4F => plain(P::Count(Operation::Dec, register)),
            0x50..=0x57 => plain(P::Push(register)),
            0x58..=0x5F => plain(P::Pop(register)),
            0x60..=0x7F => plain(P::JumpIf(byte & 15)),
            0x80..=0x83 => with_operand(W::OperateWithImmediate(Width::new(byte == 0x81))),
            0x84 | 0x85 => with_operand(W::Operate { operation: Operation::Test, to_register: false }),
            0x86 | 0x87 => with_operand(W::Exchange),
            0x88..=0x8B => with_operand(W::Move { to_register: bit(1) }),
            0x8C => with_operand(W::MoveFromSegment),
            0x8D => with_operand(W::LoadAddress),
            0x8E => with_operand(W::MoveToSegment),
            0x8F => with_operand(W::Pop),
            0x90..=0x97 => plain(P::ExchangeWithAccumulator(register)),
            0x98 | 0x99 => plain(P::ExtendSign),
            0x9A => plain(P::CallFar),
            0x9B => plain(P::Wait),
            0x9C => plain(P::PushFlags),
            0x9D => plain(P::PopFlags),
            0x9E => plain(P::StoreAhInFlags),
            0x9F => plain(P::LoadAhFromFlags),
            0xA0 | 0xA1 => plain(P::LoadAccumulator),
            0xA2 | 0xA3 => plain(P::StoreAccumulator),
            0xA4 | 0xA5 => plain(P::String(StringOperation::Move)),
            0xA6 | 0xA7 => plain(P::String(StringOperation::Compare)),
            0xA8 | 0xA9 => plain(P::OnAccumulator(Operation::Test)),
            0xAA | 0xAB => plain(P::String(StringOperation::Store)),
            0xAC | 0xAD => plain(P::String(StringOperation::Load)),
            0xAE | 0xAF => plain(P::String(StringOperation::Scan)),
            0xB0..=0xBF => plain(P::MoveImmediate(Width::new(bit(3)), register)),
            0xC0..=0xC3 | 0xC8..=0xCB => plain(P::Return { far: bit(3), releases: !bit(0) }),
            0xC4 => with_operand(W::LoadPointer(Reg::Es)),
            0xC5 => with_operand(W::LoadPointer(Reg::Ds)),
            0xC6 | 0xC7 => with_operand(W::MoveImmediate),
            0xCC => plain(P::Breakpoint),
            0xCD => plain(P::Interrupt),
            0xCE => plain(P::InterruptOnOverflow),
            0xCF => plain(P::ReturnFromInterrupt),
            0xD0..=0xD3 => with_operand(W::Shift { by_cl: bit(1) }),
            0xD4 => plain(P::SplitDigits),
            0xD5 => plain(P::JoinDigits),
            0xD6 => plain(P::SetAlFromCarry),
            0xD7 => plain(P::Translate),
            0xD8..=0xDF => with_operand(W::Escape),
            0xE0 => plain(P::CountAndJump(Loop::WhileNotZero)),
            0xE1 => plain(P::CountAndJump(Loop::WhileZero)),
            0xE2 => plain(P::CountAndJump(Loop::Always)),
            0xE3 => plain(P::CountAndJump(Loop::IfCxIsZero)),
            0xE4..=0xE7 | 0xEC..=0xEF => plain(P::Port { output: bit(1), in_dx: bit(3) }),
            0xE8 => plain(P::CallNear),
            0xE9 => plain(P::JumpNear(Width::Word)),
            0xEA => plain(P::JumpFar),
            0xEB => plain(P::JumpNear(Width::Byte)),
            0xF0 | 0xF1 => Self::Prefix(Prefix::Lock),
            0xF2 => Self::Prefix(Prefix::Repeat(Repeat::WhileNotZero)),
            0xF3 => Self::Prefix(Prefix::Repeat(Repeat::WhileZero)),
            0xF4 => plain(P::Halt),
            0xF5 => plain(P::ChangeFlag(FlagChange::ComplementCarry)),
            0xF6 | 0xF7 => with_operand(W::Group(&ARITHMETIC_GROUP)),
            0xF8 | 0xF9 => plain(P::ChangeFlag(FlagChange::Carry(bit(0)))),
            0xFA | 0xFB => plain(P::ChangeFlag(FlagChange::Interrupt(bit(0)))),
            0xFC | 0xFD => plain(P::ChangeFlag(FlagChange::Direction(bit(0)))),
            0xFE | 0xFF => with_operand(W::Group(&CONTROL_GROUP)),
        }
    }
}

/// The byte after an opcode: two bits of `mod`, three of `reg` and three of `r/m`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ModRm(pub u8);

impl ModRm {
    /// The `reg` field as a number, for the opcodes with which it selects the operation.
    pub fn selector(self) -> u8 {
        self.0 >> 3 & 7
    }

    pub fn register(self) -> Reg {
        Reg::general(self.selector())
    }

    pub fn segment(self) -> Reg {
        Reg::segment(self.selector())
    }

    /// The operand, if it is a register.
    pub fn register_operand(self) -> Option<Reg> {
        (self.0 >> 6 == 3).then(|| Reg::general(self.0))
    }

    /// The base, index and default segment of an operand in memory.
    pub fn address_parts(self) -> (Reg, Reg, Reg) {
        use Reg::*;
        match self.0 & 7 {
            0 => (Bx, Si, Ds),
            1 => (Bx, Di, Ds),
            2 => (Bp, Si, Ss),
            3 => (Bp, Di, Ss),
            4 => (Si, Zero, Ds),
            5 => (Di, Zero, Ds),
            6 if self.is_direct() => (Zero, Zero, Ds),
            6 => (Bp, Zero, Ss),
            _ => (Bx, Zero, Ds),
        }
    }

    /// Whether the address is a displacement alone. That takes the place of `[BP]` without one.
    pub fn is_direct(self) -> bool {
        (self.0 >> 6, self.0 & 7) == (0, 6)
    }

    /// The width of the displacement that follows, if one does.
    pub fn displacement(self) -> Option<Width> {
        match self.0 >> 6 {
            1 => Some(Width::Byte),
            2 => Some(Width::Word),
            _ => self.is_direct().then_some(Width::Word),
        }
    }

    /// The clocks that adding the base and index takes. `[BX+DI]` and `[BP+SI]` reach the shared addition
    /// through one more microcode jump.
    pub fn register_clocks(self) -> u8 {
        [5, 6, 6, 5, 3, 3, 3, 3][usize::from(self.0 & 7)]
    }
}

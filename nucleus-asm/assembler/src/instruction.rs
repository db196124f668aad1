//! Instructions as values. Branches to labels are not here, because their size is chosen last.

use crate::{Addr, Imm, Operand, Reg16};

/// The condition of a jump, in the order of the encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cond {
    O,
    No,
    B,
    Ae,
    E,
    Ne,
    Be,
    A,
    S,
    Ns,
    P,
    Np,
    L,
    Ge,
    Le,
    G,
}

impl Cond {
    pub const ALL: [Cond; 16] = {
        use Cond::*;
        [O, No, B, Ae, E, Ne, Be, A, S, Ns, P, Np, L, Ge, Le, G]
    };

    /// The condition that holds when this one does not.
    pub const fn negated(self) -> Cond {
        Cond::ALL[self as usize ^ 1]
    }

    /// The same comparison, for a `cmp` whose operands have changed places.
    pub const fn swapped(self) -> Cond {
        match self {
            Cond::B => Cond::A,
            Cond::A => Cond::B,
            Cond::Ae => Cond::Be,
            Cond::Be => Cond::Ae,
            Cond::L => Cond::G,
            Cond::G => Cond::L,
            Cond::Ge => Cond::Le,
            Cond::Le => Cond::Ge,
            other => other,
        }
    }
}

/// The two-operand arithmetic instructions, in the order of the encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AluOp {
    Add,
    Or,
    Adc,
    Sbb,
    And,
    Sub,
    Xor,
    Cmp,
}

/// The instructions with one register or memory operand of either size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Inc,
    Dec,
    Not,
    Neg,
    Mul,
    Imul,
    Div,
    Idiv,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ShiftOp {
    Rol,
    Ror,
    Rcl,
    Rcr,
    Shl,
    Shr,
    Sar,
}

/// The 8086 shifts by 1 or by CL, and by nothing else.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ShiftCount {
    One,
    Cl,
}

impl From<i32> for ShiftCount {
    #[track_caller]
    fn from(count: i32) -> ShiftCount {
        assert!(count == 1, "the 8086 shifts by 1 or by CL, not by {count}");
        ShiftCount::One
    }
}

impl From<crate::Reg8> for ShiftCount {
    #[track_caller]
    fn from(count: crate::Reg8) -> ShiftCount {
        assert!(count == crate::Reg8::CL, "the 8086 shifts by 1 or by CL, not by {count}");
        ShiftCount::Cl
    }
}

/// The branches on CX, in the order of the encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LoopOp {
    Loopne,
    Loope,
    Loop,
    Jcxz,
}

macro_rules! plain_instructions {
    ($($variant:ident $method:ident $code:ident,)*) => {
        /// The instructions without operands.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Plain {
            $($variant,)*
        }

        impl Plain {
            pub const ALL: &[Plain] = &[$(Plain::$variant,)*];

            pub(crate) fn code(self) -> iced_x86::Code {
                match self {
                    $(Plain::$variant => iced_x86::Code::$code,)*
                }
            }
        }

        impl crate::Assembler {
            $(pub fn $method(&mut self) {
                self.emit(Instruction::Plain(Plain::$variant));
            })*
        }
    };
}
plain_instructions! {
    Aaa aaa Aaa, Aas aas Aas, Daa daa Daa, Das das Das, Cbw cbw Cbw, Cwd cwd Cwd,
    Clc clc Clc, Stc stc Stc, Cmc cmc Cmc, Cld cld Cld, Std std Std, Cli cli Cli, Sti sti Sti,
    Hlt hlt Hlt, Nop nop Nopw, Wait wait Wait, Int3 int3 Int3, Into into_ Into, Iret iret Iretw,
    Lahf lahf Lahf, Sahf sahf Sahf, Pushf pushf Pushfw, Popf popf Popfw,
    Ret ret Retnw, Retf retf Retfw, Xlat xlat Xlat_m8,
    Movsb movsb Movsb_m8_m8, Movsw movsw Movsw_m16_m16, Cmpsb cmpsb Cmpsb_m8_m8, Cmpsw cmpsw Cmpsw_m16_m16,
    Lodsb lodsb Lodsb_AL_m8, Lodsw lodsw Lodsw_AX_m16, Stosb stosb Stosb_m8_AL, Stosw stosw Stosw_m16_AX,
    Scasb scasb Scasb_AL_m8, Scasw scasw Scasw_AX_m16,
}

/// An instruction whose size does not depend on where it lies. Destinations come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Instruction {
    Plain(Plain),
    Mov(Operand, Operand),
    Alu(AluOp, Operand, Operand),
    Test(Operand, Operand),
    Xchg(Operand, Operand),
    Unary(UnaryOp, Operand),
    Shift(ShiftOp, Operand, ShiftCount),
    Lea(Reg16, Addr),
    Les(Reg16, Addr),
    Lds(Reg16, Addr),
    Push(Operand),
    Pop(Operand),
    /// AL or AX, from a port below 256 or from DX.
    In(Operand, Operand),
    /// A port below 256 or DX, from AL or AX.
    Out(Operand, Operand),
    Int(u8),
    Aam(u8),
    CallIndirect(Operand),
    JmpIndirect(Operand),
    CallFarIndirect(Addr),
    CallFar {
        segment: Imm,
        offset: Imm,
    },
    JmpFar {
        segment: Imm,
        offset: Imm,
    },
}

impl Instruction {
    /// Whether the next instruction can follow this one.
    pub(crate) fn falls_through(self) -> bool {
        use Instruction as I;
        !matches!(
            self,
            I::Plain(Plain::Ret | Plain::Retf | Plain::Iret) | I::JmpIndirect(_) | I::JmpFar { .. }
        )
    }
}

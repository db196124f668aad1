//! One method for each mnemonic. Those without operands are made beside [`Plain`](crate::Plain).

use crate::assembler::{Branch, FixupKind, Gap};
use crate::{
    Addr, AluOp, Assembler, Cond, Dword, Imm, Instruction as I, Label, LoopOp, Mem, MovSource, Operand,
    Place, Reg16, ShiftCount, ShiftOp, Source, Sreg, UnaryOp, WordOperand,
};

const CALL_NEAR: u8 = 0xE8;

macro_rules! arithmetic {
    ($($method:ident $op:ident),*) => {$(
        #[track_caller]
        pub fn $method<D: Place>(&mut self, to: D, from: impl Source<D>) {
            self.emit(I::Alu(AluOp::$op, to.into(), from.into()));
        }
    )*};
}

macro_rules! unary {
    ($($method:ident $op:ident),*) => {$(
        #[track_caller]
        pub fn $method(&mut self, operand: impl Place) {
            self.emit(I::Unary(UnaryOp::$op, operand.into()));
        }
    )*};
}

macro_rules! shifts {
    ($($method:ident $op:ident),*) => {$(
        /// The count is `1` or `CL`.
        #[track_caller]
        pub fn $method(&mut self, operand: impl Place, count: impl Into<ShiftCount>) {
            self.emit(I::Shift(ShiftOp::$op, operand.into(), count.into()));
        }
    )*};
}

macro_rules! branches {
    ($general:ident, $kind:ident: $($method:ident $variant:ident),*) => {$(
        pub fn $method(&mut self, target: Label) {
            self.$general($kind::$variant, target);
        }
    )*};
}

macro_rules! prefixes {
    ($($method:ident $byte:literal),*) => {$(
        /// A prefix, followed by its instruction: `a.rep().movsw()`.
        pub fn $method(&mut self) -> &mut Self {
            self.bytes.push($byte);
            self
        }
    )*};
}

impl Assembler {
    arithmetic!(add Add, or Or, adc Adc, sbb Sbb, and And, sub Sub, xor Xor, cmp Cmp);
    unary!(inc Inc, dec Dec, not Not, neg Neg, mul Mul, imul Imul, div Div, idiv Idiv);
    shifts!(rol Rol, ror Ror, rcl Rcl, rcr Rcr, shl Shl, shr Shr, sar Sar);
    branches!(jcc, Cond: jo O, jno No, jb B, jc B, jae Ae, jnc Ae, je E, jz E, jne Ne, jnz Ne, jbe Be, ja A,
        js S, jns Ns, jp P, jnp Np, jl L, jge Ge, jle Le, jg G);
    branches!(branch_on_cx, LoopOp: loop_ Loop, loope Loope, loopne Loopne, jcxz Jcxz);
    prefixes!(rep 0xF3, repe 0xF3, repne 0xF2, lock 0xF0);

    /// A segment override for a string instruction or `xlat`: `a.seg(CS).lodsb()`.
    pub fn seg(&mut self, segment: Sreg) -> &mut Self {
        self.bytes.push(0x26 | (segment as u8) << 3);
        self
    }

    #[track_caller]
    pub fn mov<D: Into<Operand>>(&mut self, to: D, from: impl MovSource<D>) {
        self.emit(I::Mov(to.into(), from.into()));
    }

    #[track_caller]
    pub fn test<D: Place>(&mut self, left: D, right: impl Source<D>) {
        self.emit(I::Test(left.into(), right.into()));
    }

    #[track_caller]
    pub fn xchg<D: Place>(&mut self, left: D, right: impl Source<D> + Place) {
        self.emit(I::Xchg(left.into(), right.into()));
    }

    #[track_caller]
    pub fn lea(&mut self, to: Reg16, addr: impl Into<Addr>) {
        self.emit(I::Lea(to, addr.into()));
    }

    pub fn les(&mut self, to: Reg16, pointer: impl Into<Mem<Dword>>) {
        self.emit(I::Les(to, pointer.into().addr));
    }

    pub fn lds(&mut self, to: Reg16, pointer: impl Into<Mem<Dword>>) {
        self.emit(I::Lds(to, pointer.into().addr));
    }

    #[track_caller]
    pub fn push(&mut self, from: impl WordOperand) {
        self.emit(I::Push(from.into()));
    }

    #[track_caller]
    pub fn pop(&mut self, to: impl WordOperand) {
        self.emit(I::Pop(to.into()));
    }

    /// `in`: AL or AX, from a port below 256 or from DX.
    #[track_caller]
    pub fn in_(&mut self, accumulator: impl Place, port: impl Into<Operand>) {
        self.emit(I::In(accumulator.into(), port.into()));
    }

    /// To a port below 256 or to DX, from AL or AX.
    #[track_caller]
    pub fn out(&mut self, port: impl Into<Operand>, accumulator: impl Place) {
        self.emit(I::Out(port.into(), accumulator.into()));
    }

    pub fn int(&mut self, vector: u8) {
        self.emit(I::Int(vector));
    }

    pub fn aam(&mut self) {
        self.emit(I::Aam(10));
    }

    /// A short jump, or a near one if the target is out of reach.
    pub fn jmp(&mut self, target: Label) {
        self.gap(Gap::Branch(Branch::Always, target));
        self.falls_through = false;
    }

    /// A conditional jump. Out of reach, it becomes the opposite jump over a near `jmp`.
    pub fn jcc(&mut self, cond: Cond, target: Label) {
        self.gap(Gap::Branch(Branch::If(cond), target));
    }

    /// `loop` or one of its kin. Out of reach, it goes by way of a near `jmp`.
    fn branch_on_cx(&mut self, op: LoopOp, target: Label) {
        self.gap(Gap::Branch(Branch::Counted(op), target));
    }

    /// A near call. The target must lie in the same segment.
    pub fn call(&mut self, target: Label) {
        self.bytes.push(CALL_NEAR);
        self.word(target.into(), FixupKind::Relative);
    }

    /// A near call of the label called `name`.
    pub fn call_named(&mut self, name: &str) {
        let target = self.named(name);
        self.call(target);
    }

    /// A jump to the label called `name`.
    pub fn jmp_named(&mut self, name: &str) {
        let target = self.named(name);
        self.jmp(target);
    }

    pub fn call_far(&mut self, target: Label) {
        self.call_far_to(target.segment(), target);
    }

    pub fn jmp_far(&mut self, target: Label) {
        self.jmp_far_to(target.segment(), target);
    }

    #[track_caller]
    pub fn call_far_to(&mut self, segment: impl Into<Imm>, offset: impl Into<Imm>) {
        self.emit(I::CallFar { segment: segment.into(), offset: offset.into() });
    }

    #[track_caller]
    pub fn jmp_far_to(&mut self, segment: impl Into<Imm>, offset: impl Into<Imm>) {
        self.emit(I::JmpFar { segment: segment.into(), offset: offset.into() });
    }

    #[track_caller]
    pub fn call_indirect(&mut self, target: impl Place + WordOperand) {
        self.emit(I::CallIndirect(target.into()));
    }

    pub fn call_far_indirect(&mut self, pointer: impl Into<Mem<Dword>>) {
        self.emit(I::CallFarIndirect(pointer.into().addr));
    }
}

//! An assembler that can express only 8086 instructions.
//!
//! A program is written as calls on an [`Assembler`], one per line of the listing:
//!
//! ```text
//! use rc3502_assembler::prelude::*;
//!
//! const NEXT: Field<Word> = Field::new(0);
//! const FLAGS: Field<Byte> = Field::new(NEXT.end());
//!
//! let mut a = Assembler::new(0x0040, 0);          // the code's segment and first offset
//! let (done, total) = (a.label(), a.named("total"));
//! let again = a.routine("count_nodes");           // a named label, bound here
//! a.test(es(BX + FLAGS), 0x80);                   // test byte [es:bx+2], 0x80
//! a.jnz(done);                                    // short, or relaxed when out of reach
//! a.inc(cs(word(total)));                         // inc word [cs:total]
//! a.mov(BX, es(BX + NEXT));                       // mov bx, [es:bx]
//! a.jmp(again);
//! a.bind(done);
//! a.ret();
//! a.bind(total);
//! a.dw(0);
//! let code = a.finish()?;                         // bytes, addresses of labels, listing
//! ```
//!
//! Operands of different sizes, or two memory operands, do not type-check. What the types cannot
//! see (`AX + 4` as an address, a byte immediate of 300) is a bug in the generator and panics at
//! the caller's line. What depends on the size of the program is an [`Error`] from `finish`.
//!
//! An internal part of `rc3502`: its items may change in any release.

mod assembled;
mod assembler;
mod disassemble;
mod encode;
mod instruction;
mod listing;
mod memory;
mod mnemonics;
mod operand;
mod register;
mod relax;
#[cfg(test)]
mod tests;

pub use assembled::{Assembled, Error};
pub use assembler::Assembler;
pub use disassemble::{Disassembled, Flow, disassemble, disassemble_with};
pub use instruction::{AluOp, Cond, Instruction, LoopOp, Plain, ShiftCount, ShiftOp, UnaryOp};
pub use memory::{
    Addr, Byte, Dword, Field, Mem, Mode, Overridable, Size, Word, byte, cs, ds, dword, es, ss, word,
};
pub use operand::{Imm, Label, MovSource, Operand, Place, Source, WordOperand};
pub use rc3502_board::FarAddress;
pub use register::{Reg8, Reg16, Sreg};

/// Everything that a file of assembly code needs in scope.
pub mod prelude {
    pub use crate::Reg8::*;
    pub use crate::Reg16::*;
    pub use crate::Sreg::*;
    pub use crate::{
        Addr, Assembler, Byte, Cond, Dword, Field, Imm, Label, Mem, Reg8, Reg16, Sreg, Word, byte, cs, ds,
        dword, es, ss, word,
    };
}

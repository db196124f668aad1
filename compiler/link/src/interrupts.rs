//! The way from an interrupt vector into a compiled routine.

use rc3502_abi::{NUCLEUS_SEGMENT, process, variables};
use rc3502_assembler::prelude::*;

const SAVED: [Reg16; 7] = [AX, CX, DX, BX, BP, SI, DI];

/// Writes code that saves everything, calls `routine` in the root's segment, and returns from the interrupt.
/// `argument_bytes` of the argument area may be in use at any instant, so they are saved too.
pub fn write_entry(a: &mut Assembler, routine: Label, argument_bytes: u16) {
    let [on_roots_stack] = a.labels();
    SAVED.into_iter().for_each(|register| a.push(register));
    a.push(DS);
    a.push(ES);
    a.cld();
    a.mov(CX, SS);
    a.mov(DX, SP);
    a.mov(AX, NUCLEUS_SEGMENT);
    a.mov(DS, AX);
    a.mov(AX, word(variables::ROOT));
    a.mov(DS, AX);
    a.cmp(AX, CX);
    a.je(on_roots_stack);
    // Compiled code needs DS = SS. The root is not running, so its stack is free below where it stopped.
    a.mov(SS, AX);
    a.mov(SP, word(process::SAVED_SP));
    a.bind(on_roots_stack);
    a.push(CX);
    a.push(DX);
    let arguments = (0..argument_bytes).step_by(2).map(|offset| word(process::GLOBALS + offset));
    arguments.clone().for_each(|argument| a.push(argument));
    a.call_far(routine);
    arguments.rev().for_each(|argument| a.pop(argument));
    a.pop(DX);
    // No interrupt comes between a load of SS and the next instruction.
    a.pop(SS);
    a.mov(SP, DX);
    a.pop(ES);
    a.pop(DS);
    SAVED.into_iter().rev().for_each(|register| a.pop(register));
    a.iret();
}

//! How a function is called.
//!
//! Callees are compiled before their callers, so most functions take their parameters wherever
//! their own code wants them, and callers know exactly which registers survive. Only functions that
//! must be called before they are compiled have places fixed in advance.

use rc3502_abi::{STACK_GRACE, process};
use rc3502_assembler::Reg16::{AX, BX, CX, DI, DX, SI};
use rc3502_assembler::{Operand, Reg16, word};
use rc3502_ir::{Function, Type};

use crate::registers::Resources;

/// The words of the results in order, low words first.
pub const RESULT_REGISTERS: [Reg16; Function::MOST_RESULT_WORDS as usize] = [AX, DX, CX, BX, SI, DI];
const NUMBER_REGISTERS: [Reg16; 6] = [AX, DX, CX, BX, SI, DI];
const POINTER_REGISTERS: [Reg16; 6] = [BX, SI, DI, CX, DX, AX];

/// Whether a call is near is decided last, so stack sizes count every return address as far.
pub const RETURN_ADDRESS_BYTES: u32 = 4;
/// The most stack that a function may use below its return address without checking. The rest of
/// the grace is for a caller that saves all seven registers and calls it.
pub const UNCHECKED_STACK: u32 = STACK_GRACE as u32 - 7 * 2 - RETURN_ADDRESS_BYTES;

#[derive(Clone, Debug, Default)]
pub struct Convention {
    /// The place of each word of the parameters, low words first; `None` if it is not wanted.
    pub parameters: Vec<Option<Operand>>,
    pub clobbers: Resources,
    /// The stack that it uses below its return address before it, or a callee, checks the limit.
    pub unchecked_stack: u32,
}

pub fn words_in(ty: Type) -> usize {
    ty.bits() as usize / 16
}

/// The bytes that a function's parameters take of the argument area, if their places are fixed.
pub fn argument_area_bytes(function: &Function) -> u32 {
    let words: usize = function.parameters().iter().map(|&value| words_in(function.type_of(value))).sum();
    2 * words.saturating_sub(NUMBER_REGISTERS.len()) as u32
}

/// Places for a function's parameters: registers that suit their use, then the argument area at the
/// start of the static data, which the function empties at once.
pub fn fixed_parameters(function: &Function, is_entry: bool) -> Vec<Option<Operand>> {
    let mut indexes = Vec::new();
    for instruction in function.instructions() {
        instruction.op.visit_addresses(|address| indexes.extend(address.index.value()));
    }
    let mut places: Vec<Option<Operand>> = Vec::new();
    let mut next_in_area = process::GLOBALS;
    for &parameter in function.parameters() {
        let is_pointer = !is_entry && indexes.contains(&parameter);
        let wanted = if is_pointer { POINTER_REGISTERS } else { NUMBER_REGISTERS };
        for _ in 0..words_in(function.type_of(parameter)) {
            let register =
                wanted.into_iter().map(Operand::from).find(|&place| !places.contains(&Some(place)));
            places.push(Some(register.unwrap_or_else(|| {
                let place = word(next_in_area);
                next_in_area = next_in_area.wrapping_add(2);
                place.into()
            })));
        }
    }
    places
}

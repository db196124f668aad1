//! Operations on numbers of several words. Every list starts with the least significant.

use rc3502_assembler::Operand;
use rc3502_assembler::prelude::*;

use crate::code::Code;

/// Where a double, and the mantissa of a wide number, is held.
pub const QUAD: [Reg16; 4] = [AX, BX, CX, DX];

pub trait Words: Into<Operand> + Copy {}
impl<T: Into<Operand> + Copy> Words for T {}

fn pairs(to: &[impl Words], from: &[impl Words]) -> Vec<(Operand, Operand)> {
    assert_eq!(to.len(), from.len());
    to.iter().zip(from).map(|(&to, &from)| (to.into(), from.into())).collect()
}

impl Code<'_> {
    pub fn move_words(&mut self, to: &[impl Words], from: &[impl Words]) {
        pairs(to, from).into_iter().for_each(|(to, from)| self.mov(to, from));
    }

    pub fn exchange_words(&mut self, left: &[impl Words], right: &[impl Words]) {
        pairs(left, right).into_iter().for_each(|(left, right)| self.xchg(left, right));
    }

    pub fn add_words(&mut self, to: &[impl Words], from: &[impl Words]) {
        for (index, (to, from)) in pairs(to, from).into_iter().enumerate() {
            if index == 0 { self.add(to, from) } else { self.adc(to, from) }
        }
    }

    pub fn subtract_words(&mut self, to: &[impl Words], from: &[impl Words]) {
        for (index, (to, from)) in pairs(to, from).into_iter().enumerate() {
            if index == 0 { self.sub(to, from) } else { self.sbb(to, from) }
        }
    }

    /// Leaves the flags of an unsigned comparison.
    pub fn compare_words(&mut self, left: &[impl Words], right: &[impl Words]) {
        let decided = self.label();
        for (index, (left, right)) in pairs(left, right).into_iter().enumerate().rev() {
            self.cmp(left, right);
            if index > 0 {
                self.jne(decided);
            }
        }
        self.bind(decided);
    }

    pub fn add_carry(&mut self, to: &[Reg16]) {
        to.iter().for_each(|&register| self.adc(register, 0));
    }

    pub fn clear_words(&mut self, registers: &[Reg16]) {
        registers.iter().for_each(|&register| self.clear(register));
    }

    pub fn invert(&mut self, registers: &[Reg16]) {
        registers.iter().for_each(|&register| self.not(register));
    }

    pub fn negate(&mut self, registers: &[Reg16]) {
        self.invert(&registers[1..]);
        self.neg(registers[0]);
        registers[1..].iter().for_each(|&register| self.sbb(register, -1));
    }

    /// One bit to the left. The flags are those of the top word.
    pub fn double(&mut self, registers: &[Reg16]) {
        self.add_words(registers, registers);
    }

    /// One bit to the right, with the lost bit in the carry.
    pub fn halve(&mut self, registers: &[Reg16]) {
        let (&top, rest) = registers.split_last().expect("a number has a word");
        self.shr(top, 1);
        self.rotate_right(rest);
    }

    /// One bit to the right, with the carry as the new top bit.
    pub fn rotate_right(&mut self, registers: &[Reg16]) {
        registers.iter().rev().for_each(|&register| self.rcr(register, 1));
    }

    /// One byte to the left. The lowest byte keeps its value.
    pub fn bytes_up(&mut self, bytes: &[Reg8]) {
        bytes.windows(2).rev().for_each(|pair| self.mov(pair[1], pair[0]));
    }

    /// One byte to the right. The highest byte keeps its value.
    pub fn bytes_down(&mut self, bytes: &[Reg8]) {
        bytes.windows(2).for_each(|pair| self.mov(pair[0], pair[1]));
    }

    /// Sets the lowest bit of `byte` if the carry is set, so that rounding sees that something was lost.
    pub fn stick_carry(&mut self, byte: Reg8) {
        let exact = self.label();
        self.jnc(exact);
        self.or(byte, 1);
        self.bind(exact);
    }

    /// Sets the zero flag if all the words are zero. The first is copied to `spare`.
    pub fn test_zero(&mut self, spare: Reg16, words: &[impl Words]) {
        self.mov(spare, words[0].into());
        words[1..].iter().for_each(|&word| self.or(spare, word.into()));
    }
}

/// The bytes of [`QUAD`].
pub const QUAD_BYTES: [Reg8; 8] = [AL, AH, BL, BH, CL, CH, DL, DH];

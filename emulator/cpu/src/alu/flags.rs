//! The six arithmetic flags, kept as lazy flags: cheap to write, and decoded only when read.

use super::Width;
use crate::flag;

const AUXILIARY_CARRY: u32 = 1 << 4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Flags {
    /// The last result, sign-extended. ZF is "the low word is zero", SF is bit 31, and PF is the parity
    /// of bytes 0 and 2 together, which lets any combination of the three be stored.
    result: u32,
    /// The carries of the last addition, as for a word: AF is bit 4, and OF is bit 15 xor bit 16.
    carries: u32,
    pub carry: bool,
}

impl Flags {
    pub fn from_word(word: u16) -> Self {
        let set = |mask: u16| u32::from(word & mask != 0);
        Self {
            result: (1 - set(flag::ZERO)) << 8 | (1 - set(flag::PARITY)) << 16 | set(flag::SIGN) << 31,
            carries: set(flag::AUXILIARY) << 4 | set(flag::OVERFLOW) << 15,
            carry: word & flag::CARRY != 0,
        }
    }

    #[inline]
    pub fn to_word(self) -> u16 {
        let bit = |set: bool, mask: u16| if set { mask } else { 0 };
        bit(self.carry, flag::CARRY)
            | bit(self.parity(), flag::PARITY)
            | bit(self.auxiliary(), flag::AUXILIARY)
            | bit(self.zero(), flag::ZERO)
            | bit(self.sign(), flag::SIGN)
            | bit(self.overflow(), flag::OVERFLOW)
    }

    #[inline(always)]
    pub fn zero(&self) -> bool {
        self.result as u16 == 0
    }

    #[inline(always)]
    pub fn sign(&self) -> bool {
        self.result >> 31 != 0
    }

    #[inline(always)]
    pub fn parity(&self) -> bool {
        ((self.result ^ self.result >> 16) as u8).count_ones().is_multiple_of(2)
    }

    #[inline(always)]
    pub fn auxiliary(&self) -> bool {
        self.carries & AUXILIARY_CARRY != 0
    }

    #[inline(always)]
    pub fn overflow(&self) -> bool {
        (self.carries ^ self.carries >> 1) >> 15 & 1 != 0
    }

    /// Whether the condition in the low four bits of a conditional jump's opcode holds. The lowest negates.
    #[inline(always)]
    pub fn satisfy(&self, condition: u8) -> bool {
        let holds = match condition >> 1 & 7 {
            0 => self.overflow(),                                // JO
            1 => self.carry,                                     // JB
            2 => self.zero(),                                    // JE
            3 => self.carry | self.zero(),                       // JBE
            4 => self.sign(),                                    // JS
            5 => self.parity(),                                  // JP
            6 => self.sign() != self.overflow(),                 // JL
            _ => (self.sign() != self.overflow()) | self.zero(), // JLE
        };
        holds != (condition & 1 != 0)
    }

    /// Sets ZF, SF and PF.
    #[inline(always)]
    pub(super) fn set_result(&mut self, width: Width, result: u16) {
        self.result = width.sign_extend(result) as u32;
    }

    #[inline(always)]
    pub(super) fn set_auxiliary_and_overflow(&mut self, auxiliary: bool, overflow: bool) {
        self.carries = u32::from(auxiliary) << 4 | u32::from(overflow) << 15;
    }

    #[inline(always)]
    pub(super) fn set_overflow(&mut self, overflow: bool) {
        self.set_auxiliary_and_overflow(self.auxiliary(), overflow);
    }

    /// Sets every flag but CF from an untruncated sum or difference, and returns it truncated.
    #[inline(always)]
    pub(super) fn record_sum(&mut self, width: Width, left: u16, right: u16, sum: u32) -> u16 {
        let carries = u32::from(left ^ right) ^ sum;
        self.carries = match width {
            Width::Byte => carries << 8 | carries & AUXILIARY_CARRY,
            Width::Word => carries,
        };
        self.set_result(width, sum as u16);
        sum as u16 & width.mask()
    }
}

impl PartialEq for Flags {
    fn eq(&self, other: &Self) -> bool {
        self.to_word() == other.to_word()
    }
}

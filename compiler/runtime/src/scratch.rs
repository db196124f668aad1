//! The work space, at the start of the process's argument area. Simple routines use only its first part.

use rc3502_abi::process;
use rc3502_assembler::prelude::*;

pub const START: u16 = process::GLOBALS;

/// Room for a wide number.
#[derive(Clone, Copy)]
pub struct Slot(pub u16);

impl Slot {
    pub const BYTES: u16 = 12;
    pub const EXPONENT: u16 = 8;
    pub const SIGN: u16 = 10;

    const fn end(self) -> u16 {
        self.0 + Slot::BYTES
    }

    pub fn mantissa(self) -> [Mem<Word>; 4] {
        words_at(self.0)
    }

    pub const fn exponent(self) -> Field<Word> {
        Field::new(self.0 + Slot::EXPONENT)
    }

    pub const fn sign(self) -> Field<Word> {
        Field::new(self.0 + Slot::SIGN)
    }
}

pub fn words_at<const N: usize>(offset: u16) -> [Mem<Word>; N] {
    std::array::from_fn(|index| word(offset + 2 * index as u16))
}

const fn after(field: Field<Word>) -> Field<Word> {
    Field::new(field.end())
}

/// The first of two doubles arrives in this mantissa. Once they are unpacked, the slot has the second.
pub const OPERAND: Slot = Slot(START);
/// The exponent and sign of a result whose mantissa needs all the registers.
pub const EXPONENT: Field<Word> = Field::new(OPERAND.end());
pub const SIGN: Field<Word> = after(EXPONENT);
pub const SAVED_BP: Field<Word> = after(SIGN);
pub const SINGLE_END: u16 = SAVED_BP.end();

/// Four words: a copy of one factor, or the digits of a quotient.
pub const FACTOR: u16 = SINGLE_END;
/// For the other operand, where `wide_add` and `f64_add` cannot keep it in registers.
pub const SWAPPED: Slot = Slot(FACTOR + 8);
/// A whole product, or the fraction and integer of a reduced argument.
pub const PRODUCT: u16 = SWAPPED.end();
pub const PRODUCT_WORDS: u16 = 11;
pub const ARITHMETIC_END: u16 = PRODUCT + 2 * PRODUCT_WORDS;

/// Five words: a mantissa that is shifted so that the binary point lies between two words.
pub const ALIGNED: u16 = ARITHMETIC_END;
/// The weight of the word above those, as a power of 65536.
pub const ALIGNED_PLACE: Field<Word> = Field::new(ALIGNED + 10);
pub const COUNTER: Field<Word> = after(ALIGNED_PLACE);
pub const FRACTION_WORDS: Field<Word> = after(COUNTER);
/// The entry of a table that belongs to a reduced argument, or its quadrant.
pub const ENTRY: Field<Word> = after(FRACTION_WORDS);
/// The variable of a series.
pub const VARIABLE: Slot = Slot(ENTRY.end());
/// For the kernels: logarithm, exponential, sine and arc tangent.
pub const INNER: [Slot; 2] = [Slot(VARIABLE.end()), Slot(VARIABLE.end() + Slot::BYTES)];
/// For what is built on the kernels.
pub const OUTER: [Slot; 2] = [Slot(INNER[1].end()), Slot(INNER[1].end() + Slot::BYTES)];
pub const FUNCTIONS_END: u16 = OUTER[1].end();

/// Decimal conversion lays out its own fields from here.
pub const DECIMAL: u16 = FUNCTIONS_END;

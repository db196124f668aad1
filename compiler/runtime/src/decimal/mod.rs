//! Exact conversion between reals and decimal digits.
//!
//! Both directions rest on one *stream*, which gives the digits of a wide number as far as they are wanted.

mod read;
mod stream;
mod write;

use rc3502_assembler::prelude::*;

pub use read::FROM_DIGITS;
pub use write::{DIGITS, DIGITS_AWAY, SHORTEST};

use crate::scratch::DECIMAL;

const fn field(index: u16) -> Field<Word> {
    Field::new(DECIMAL + 2 * index)
}

/// Where digits are written.
pub const BUFFER: Field<Word> = field(0);
/// The limits of the digits to write, and how to round them.
const MOST: Field<Word> = field(1);
const DECIMALS: Field<Word> = field(2);
const ROUNDING: Field<Word> = field(3);
/// The digits that are being read, and the power of ten by which 0.DIGITS is multiplied.
const TEXT: Field<Word> = field(4);
const TEXT_END: Field<Word> = field(5);
const TEXT_POINT: Field<Word> = field(6);
/// The length and point of digits that are being tried.
const TRIED_LENGTH: Field<Word> = field(7);
const TRIED_POINT: Field<Word> = field(8);

/// The power of ten by which 0.DIGITS of the stream is multiplied.
const POINT: Field<Word> = field(9);
/// The addresses of the fraction's words that are not known to be zero, and of its end.
const LOW: Field<Word> = field(10);
const HIGH: Field<Word> = field(11);
const FRACTION_END: Field<Word> = field(12);
/// The address of the integer's next group of four digits.
const NEXT_GROUP: Field<Word> = field(13);
/// The address of the next of the four digits at `GROUP`.
const NEXT_DIGIT: Field<Word> = field(14);
const GROUP: u16 = NEXT_DIGIT.end();
/// The fraction and then the integer, in binary, and from the end down the integer in groups. The 78 groups of the
/// greatest double fit, since the binary shrinks as they are made.
const NUMBER: u16 = GROUP + 4;
const NUMBER_WORDS: u16 = 82;
pub const END: u16 = NUMBER + 2 * NUMBER_WORDS;

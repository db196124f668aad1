//! Taylor series by Horner's rule, in fixed point.
//!
//! The variable is scaled to fill 0 to 1, so the later terms have leading words of zeros. Each step multiplies
//! only the words that its partial sum has, which makes the last terms almost free.

use rc3502_assembler::prelude::*;

use super::constants::Fixed;
use crate::code::{Code, Format, Part};
use crate::scratch::{INNER, VARIABLE};
use crate::wide::product::{MULTIPLY, PRODUCT_OF, SQUARE};
use crate::wide::{NORMALISE, SHIFT_RIGHT, STORE};
use crate::words::QUAD;

/// Makes the accumulator, from 0 to 1, the variable.
const SET_VARIABLE: Part = Part::new("series_variable", |a| {
    let [below_one, store] = a.labels();
    a.neg(SI);
    a.jns(below_one);
    a.clear_words(&QUAD);
    a.invert(&QUAD);
    a.jmp(store);
    a.bind(below_one);
    a.run(SHIFT_RIGHT);
    a.bind(store);
    a.move_words(&VARIABLE.mantissa(), &QUAD);
    a.ret();
});

/// Makes the accumulator's square times 2^`scale` the variable, also in its registers. The accumulator goes to
/// `INNER[0]`.
pub fn set_square(a: &mut Code, format: Format, scale: i16) {
    a.with(STORE, INNER[0]);
    a.run(SQUARE.of(format));
    if scale != 0 {
        a.add(SI, scale);
    }
    a.run(SET_VARIABLE);
}

pub struct Series {
    /// The magnitudes of the coefficients. All partial sums are below 1.
    pub terms: Vec<Fixed>,
    pub alternates: bool,
    /// The sum is multiplied by two to this power.
    pub exponent: i16,
}

impl Series {
    /// Makes the accumulator the sum at `VARIABLE`, which is positive.
    pub fn sum(&self, a: &mut Code, format: Format) {
        let words = format.working_words();
        let least = if format == Format::Single { 1 << (64 - 38) } else { 1 };
        let coefficients = self.terms.iter().map(|term| term.fraction()).take_while(|&term| term > least);
        let coefficients: Vec<u64> = coefficients.map(|term| term >> (64 - 16 * words)).collect();
        a.mov(BP, VARIABLE.0);
        let (mut length, mut bound) = (0, 0_u64);
        for &coefficient in coefficients.iter().rev() {
            bound = if self.alternates { coefficient } else { bound + coefficient };
            let longer = bound.ilog2() as usize / 16 + 1;
            let (old, all) = (&QUAD[..length], &QUAD[..longer]);
            // To subtract is to invert, and add one more.
            let addend = coefficient.wrapping_add(u64::from(self.alternates && length > 0));
            let addend: Vec<u16> = (0..longer).map(|index| (addend >> (16 * index)) as u16).collect();
            if length == 0 {
                a.move_words(all, &addend);
            } else {
                a.run(PRODUCT_OF[length - 1]);
                a.clear_words(&all[old.len()..]);
                if self.alternates {
                    a.invert(all);
                }
                a.add_words(all, &addend);
            }
            length = longer;
        }
        if format == Format::Single {
            a.move_words(&[DX, CX, BX], &[CX, BX, AX]);
            a.clear(AX);
        }
        a.mov(SI, self.exponent);
        a.clear(DI);
        a.run(NORMALISE);
    }

    /// The accumulator times the sum at its square times 2^`scale`.
    pub fn odd(&self, a: &mut Code, format: Format, scale: i16) {
        set_square(a, format, scale);
        self.sum(a, format);
        a.with(MULTIPLY.of(format), INNER[0]);
    }
}

//! Multiplication and division, with the clocks that their microcode loops take for these operands.
//!
//! The loops work on magnitudes. The sign of the result is kept in the internal flag that a REP prefix
//! also sets, which is why that prefix negates a signed product or quotient.

use super::{Flags, Width};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Signs {
    Unsigned,
    Signed { negate: bool },
}

impl Signs {
    /// Without a REP prefix.
    #[inline(always)]
    pub const fn new(signed: bool) -> Self {
        if signed { Self::Signed { negate: false } } else { Self::Unsigned }
    }
}

/// A product, or a quotient (`low`) and its remainder (`high`).
pub(crate) struct Outcome {
    pub low: u16,
    pub high: u16,
    pub clocks: u32,
}

/// The clocks spent before a division was found to overflow.
pub(crate) struct DivideError {
    pub clocks: u32,
}

#[inline(always)]
fn magnitude(width: Width, value: u16) -> u16 {
    width.sign_extend(value).unsigned_abs() as u16
}

/// The shift-and-add loop: six clocks a bit, and one more for each addition.
#[inline(always)]
fn multiply_loop_clocks(width: Width, multiplier: u16) -> u32 {
    6 * width.bits() + multiplier.count_ones()
}

impl Flags {
    /// MUL and IMUL.
    #[inline(always)]
    pub fn multiply(&mut self, width: Width, signs: Signs, accumulator: u16, operand: u16) -> Outcome {
        let (product, clocks) = match signs {
            Signs::Unsigned => {
                (u32::from(accumulator) * u32::from(operand), 18 + multiply_loop_clocks(width, accumulator))
            }
            Signs::Signed { negate } => {
                let (left, right) = (width.is_negative(accumulator), width.is_negative(operand));
                let negative = negate ^ left ^ right;
                let multiplier = magnitude(width, accumulator);
                let product = u32::from(multiplier) * u32::from(magnitude(width, operand));
                // Negating the product ends by testing the operand's magnitude for a sign once more, and
                // the most negative number still has one.
                let negation = 12 - u32::from(width.is_negative(magnitude(width, operand)));
                let signs = 2 * u32::from(left) + u32::from(!right) + negation * u32::from(negative);
                let clocks = 27 + signs + multiply_loop_clocks(width, multiplier);
                (if negative { product.wrapping_neg() } else { product }, clocks)
            }
        };
        let (low, high) = (product as u16 & width.mask(), (product >> width.bits()) as u16 & width.mask());
        // The product fits if the high half is zero once the sign of the low half is added to it.
        let sign = signs != Signs::Unsigned && width.is_negative(low);
        let fits = self.add(width, high, 0, sign) == 0;
        self.carry = !fits;
        self.set_overflow(!fits);
        Outcome { low, high, clocks: clocks + u32::from(fits) }
    }

    /// DIV and IDIV of `high:low`.
    #[inline(always)]
    pub fn divide(
        &mut self,
        width: Width,
        signs: Signs,
        (high, low): (u16, u16),
        divisor: u16,
    ) -> Result<Outcome, DivideError> {
        let dividend = u32::from(high) << width.bits() | u32::from(low);
        let Signs::Signed { negate } = signs else {
            let outcome = self.divide_loop(width, dividend, divisor).ok_or(DivideError { clocks: 11 })?;
            return Ok(Outcome { clocks: outcome.clocks + 13, ..outcome });
        };
        let (left, right) = (width.is_negative(high), width.is_negative(divisor));
        let dividend =
            if left { dividend.wrapping_neg() & u32::MAX >> (32 - 2 * width.bits()) } else { dividend };
        let signs = 4 * u32::from(left) + u32::from(!right);
        let Outcome { low, high, clocks } = self
            .divide_loop(width, dividend, magnitude(width, divisor))
            .ok_or(DivideError { clocks: 20 + signs })?;
        // The test is on the magnitude, so the most negative quotient is refused too.
        if width.is_negative(low) {
            return Err(DivideError { clocks: clocks + 27 + signs });
        }
        self.carry = false;
        self.set_overflow(false);
        let signed =
            |value: u16, negative| if negative { value.wrapping_neg() & width.mask() } else { value };
        Ok(Outcome {
            low: signed(low, negate ^ left ^ right),
            high: signed(high, left),
            clocks: clocks + 33 + signs,
        })
    }

    /// AAM: splits AL into two digits.
    pub fn split_digits(&mut self, al: u16, base: u16) -> Result<Outcome, DivideError> {
        let outcome = self.divide_loop(Width::Byte, al.into(), base).ok_or(DivideError { clocks: 9 })?;
        self.logical(Width::Byte, outcome.high);
        Ok(Outcome { low: outcome.high, high: outcome.low, clocks: outcome.clocks + 10 })
    }

    /// AAD: joins the two digits in AX.
    pub fn join_digits(&mut self, ax: u16, base: u16) -> Outcome {
        let low = self.add(Width::Byte, ax & 0xFF, ((ax >> 8) * base) & 0xFF, false);
        Outcome { low, high: 0, clocks: 8 + multiply_loop_clocks(Width::Byte, base) }
    }

    /// The shift-and-subtract loop: eight clocks a bit, and one more for each subtraction that needed a
    /// comparison. A bit shifted out of the remainder forces the subtraction and leaves the flags alone.
    #[inline(always)]
    fn divide_loop(&mut self, width: Width, dividend: u32, divisor: u16) -> Option<Outcome> {
        let (bits, mask, wide_divisor) = (width.bits(), u32::from(width.mask()), u32::from(divisor));
        let high = dividend >> bits;
        if high >= wide_divisor {
            self.subtract(width, high as u16, divisor, false);
            return None;
        }
        let (quotient, remainder) = (dividend / wide_divisor, dividend % wide_divisor);
        let mut subtractions = quotient.count_ones();
        let mut compared = remainder + (quotient & 1) * wide_divisor;
        // Only a divisor with its top bit set lets the remainder grow large enough to lose a bit.
        if width.is_negative(divisor) {
            compared = high;
            for bit in (0..bits).rev() {
                let partial = (dividend >> bit) - (quotient >> bit & !1) * wide_divisor;
                if partial > mask {
                    subtractions -= 1;
                } else {
                    compared = partial;
                }
            }
        }
        self.subtract(width, compared as u16, divisor, false);
        // The quotient is gathered inverted, and its top bit is the last thing rotated into CF.
        self.carry = !width.is_negative(quotient as u16);
        let clocks = 8 * bits + subtractions + 2 * (quotient & 1);
        Some(Outcome { low: quotient as u16, high: remainder as u16, clocks })
    }
}

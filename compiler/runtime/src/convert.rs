//! Between reals and integers, and between the two formats. A 32-bit integer is in DX:CX.

use rc3502_assembler::prelude::*;

use crate::code::Format::{Double, Single};
use crate::code::{Code, Format, Part, Parts, parts};
use crate::status::{OK, OVERFLOW};
use crate::wide::pack::{PACK, PACK_SINGLE, UNPACK};
use crate::wide::{self, NORMALISE, SHIFT_RIGHT};

pub const FROM_I16: Parts = parts!("from_i16", |a: &mut Code, format| {
    a.run(wide::FROM_I16);
    a.end_with(if format == Single { PACK_SINGLE } else { PACK.of(format) });
});
pub const FROM_I32: Parts = parts!("from_i32", |a: &mut Code, format| {
    a.run(wide::FROM_I32);
    a.end_with(PACK.of(format));
});
pub const FROM_U32: Parts = parts!("from_u32", |a: &mut Code, format| {
    a.clear_words(&[AX, BX, DI]);
    a.mov(SI, 32);
    a.run(NORMALISE);
    a.end_with(PACK.of(format));
});
pub const TO_I32: Parts = parts!("to_i32", |a, format| unpack_for(a, format, TRUNCATE_SIGNED));
pub const TO_U32: Parts = parts!("to_u32", |a, format| unpack_for(a, format, TRUNCATE_UNSIGNED));
pub const ROUND_I32: Parts = parts!("round_i32", |a, format| unpack_for(a, format, ROUND_SIGNED));
pub const DOUBLE_FROM_SINGLE: Part = Part::new("f64_from_f32", |a| unpack_for(a, Single, PACK.of(Double)));
pub const SINGLE_FROM_DOUBLE: Part = Part::new("f32_from_f64", |a| unpack_for(a, Double, PACK.of(Single)));

const TRUNCATE_SIGNED: Part = Part::new("wide_to_i32", |a| {
    split(a);
    a.end_with(SIGNED);
});
const TRUNCATE_UNSIGNED: Part = Part::new("wide_to_u32", truncate_unsigned);
const ROUND_SIGNED: Part = Part::new("wide_round_i32", round_signed);
/// Gives the magnitude in DX:CX the sign in DI.
const SIGNED: Part = Part::new("signed_i32", signed);
const TOO_LARGE: Part = Part::new("integer_overflow", |a| a.give(OVERFLOW));

fn unpack_for(a: &mut Code, format: Format, then: Part) {
    a.run(UNPACK.of(format));
    a.end_with(then);
}

/// Leaves the integer in DX:CX and the fraction in BX:AX, or returns with an overflow.
fn split(a: &mut Code) {
    let too_large = a.address_of(TOO_LARGE);
    a.neg(SI);
    a.add(SI, 32);
    a.js(too_large);
    a.run(SHIFT_RIGHT);
}

fn signed(a: &mut Code) {
    let ([negative, fits], too_large) = (a.labels(), a.address_of(TOO_LARGE));
    a.test(DI, DI);
    a.js(negative);
    a.test(DX, DX);
    a.js(too_large);
    a.bind(fits);
    a.give(OK);
    a.bind(negative);
    a.negate(&[CX, DX]);
    a.js(fits);
    a.test_zero(AX, &[CX, DX]);
    a.jz(fits);
    a.give(OVERFLOW);
}

fn truncate_unsigned(a: &mut Code) {
    let (fits, too_large) = (a.label(), a.address_of(TOO_LARGE));
    split(a);
    a.test(DI, DI);
    a.jns(fits);
    a.test_zero(AX, &[CX, DX]);
    a.jnz(too_large);
    a.bind(fits);
    a.give(OK);
}

fn round_signed(a: &mut Code) {
    let (kept, too_large) = (a.label(), a.address_of(TOO_LARGE));
    // What the shift may lose goes into a bit that it keeps, below the one that is worth a half.
    a.cmp(SI, 30);
    a.jg(kept);
    a.or(AX, BX);
    a.neg(AX);
    a.stick_carry(CL);
    a.bind(kept);
    split(a);
    // A fraction of exactly one half carries only if the integer is odd.
    a.mov(SI, CX);
    a.shr(SI, 1);
    a.adc(AX, 0xFFFF);
    a.adc(BX, 0x7FFF);
    a.add_carry(&[CX, DX]);
    a.jc(too_large);
    a.end_with(SIGNED);
}

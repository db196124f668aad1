//! Between the IEEE formats and the accumulator.
//!
//! The greatest exponent field is read like any other, so an infinity or a NaN that a program makes from bits is
//! a number too large to be a result.

use rc3502_assembler::prelude::*;

use super::{NEGATIVE, NORMALISE, ZERO_EXPONENT};
use crate::code::{Code, Format, Part, Parts, parts};
use crate::scratch::{OPERAND, SAVED_BP};
use crate::status::{OK, OVERFLOW};
use crate::words::{QUAD, QUAD_BYTES};

/// Makes a real the accumulator.
pub const UNPACK: Parts = parts!("unpack", unpack);
/// Rounds the accumulator to nearest, ties to even, and gives the status in DI.
pub const PACK: Parts = parts!("pack", pack);
/// As [`UNPACK`], but the mantissa is DX:AX alone, and BX, CX and DI are kept.
pub const UNPACK_SINGLE: Part = Part::new("f32_unpack_short", unpack_single);
/// As [`PACK`], from a mantissa in DX:AX.
pub const PACK_SINGLE: Part = Part::new("f32_pack_short", |a| round(a, Format::Single));
/// Starts a function of one real: unpacks it and sets BP free.
pub const ENTER: Parts = parts!("enter", |a: &mut Code, format| {
    a.mov(SAVED_BP, BP);
    a.end_with(UNPACK.of(format));
});
/// Starts a function of two: the first is then the accumulator, and the second is `OPERAND`, at BP.
pub const ENTER_WITH_TWO: Parts = parts!("enter_with_two", enter_with_two);
/// Ends a function with the accumulator as its result.
pub const LEAVE: Parts = parts!("leave", |a: &mut Code, format| {
    a.mov(BP, SAVED_BP);
    a.end_with(PACK.of(format));
});
/// Ends a function with the status in DI.
pub const FAIL: Part = Part::new("real_fail", |a| {
    a.mov(BP, SAVED_BP);
    a.ret();
});

fn unpack_single(a: &mut Code) {
    let [small, zero] = a.labels();
    a.add(DX, DX);
    a.xchg(AX, SI);
    a.mov(AL, DH);
    a.and(AX, 0xFF);
    a.xchg(AX, SI);
    a.bytes_up(&[AL, AH, DL, DH]);
    a.mov(AL, 0);
    a.jz(small);
    a.stc();
    a.rcr(DH, 1);
    a.sub(SI, 1 - Format::Single.least_exponent());
    a.ret();

    a.bind(small);
    a.shr(DH, 1);
    a.test_zero(SI, &[AX, DX]);
    a.jz(zero);
    a.mov(SI, Format::Single.least_exponent());
    let again = a.here();
    a.dec(SI);
    a.double(&[AX, DX]);
    a.jns(again);
    a.ret();
    a.bind(zero);
    a.mov(SI, ZERO_EXPONENT);
    a.ret();
}

fn unpack(a: &mut Code, format: Format) {
    a.mov(DI, DX);
    if format == Format::Single {
        a.run(UNPACK_SINGLE);
        a.xchg(AX, CX);
        a.clear_words(&[AX, BX]);
        a.ret();
        return;
    }
    let small = a.label();
    a.mov(SI, DX);
    a.and(SI, 0x7FF0);
    a.jz(small);
    (0..4).for_each(|_| a.shr(SI, 1));
    a.sub(SI, 1 - format.least_exponent());
    (0..3).for_each(|_| a.double(&QUAD));
    a.or(DL, 0x80);
    a.bytes_up(&QUAD_BYTES);
    a.mov(AL, 0);
    a.ret();

    a.bind(small);
    a.and(DX, 0x0F);
    a.mov(SI, format.least_exponent() + 11);
    a.end_with(NORMALISE);
}

fn enter_with_two(a: &mut Code, format: Format) {
    let slot = OPERAND.mantissa();
    a.mov(SAVED_BP, BP);
    a.mov(BP, OPERAND.0);
    if format == Format::Single {
        a.move_words(&[slot[0], slot[3]], &[AX, DX]);
        a.move_words(&[AX, DX], &[BX, CX]);
    }
    a.run(UNPACK.of(format));
    a.exchange_words(&QUAD, &slot);
    a.move_words(&[OPERAND.exponent(), OPERAND.sign()], &[SI, DI]);
    a.end_with(UNPACK.of(format));
}

fn pack(a: &mut Code, format: Format) {
    if format == Format::Double {
        return round(a, format);
    }
    a.or(AX, BX);
    a.neg(AX);
    a.xchg(AX, CX);
    a.stick_carry(AL);
    a.end_with(PACK_SINGLE);
}

fn round(a: &mut Code, format: Format) {
    let [zero, edge, rounding, unusual, rounded, tie, tiny, overflow, subnormal] = a.labels();
    let (mantissa, bytes, field): (&[Reg16], &[Reg8], u16) = match format {
        Format::Single => (&[AX, DX], &[AL, AH, DL, DH], 0x7F80),
        Format::Double => (&QUAD, &QUAD_BYTES, 0x7FF0),
    };
    let dropped_bits = 16 * mantissa.len() as i32 - format.precision();
    let half = 1_u16 << (dropped_bits - 1);
    // SI becomes one less than the exponent field, to which the hidden bit adds itself.
    let greatest = (field >> field.trailing_zeros()) - 2;
    a.and(DI, NEGATIVE);
    a.test(DX, DX);
    a.jz(zero);
    a.sub(SI, format.least_exponent());
    a.cmp(SI, greatest);
    a.jae(edge);
    a.bind(rounding);
    a.add(AX, half);
    a.jc(unusual);
    a.test(AX, 2 * half - 1);
    a.jz(tie);
    a.bind(rounded);
    a.bytes_down(bytes);
    a.mov(DH, 0);
    if format == Format::Single {
        a.xchg(AX, SI);
        a.xchg(AH, AL);
        a.shr(AX, 1);
        a.xchg(AX, SI);
    } else {
        (0..3).for_each(|_| a.halve(mantissa));
        (0..4).for_each(|_| a.add(SI, SI));
    }
    a.add(DX, SI);
    a.or(DX, DI);
    a.give(OK);

    let no_overflow = a.label();
    a.bind(unusual);
    a.add_carry(&mantissa[1..]);
    a.jnc(no_overflow);
    a.mov(DH, 0x80);
    a.inc(SI);
    a.bind(no_overflow);
    a.test(AX, 2 * half - 1);
    a.jnz(rounded);
    a.bind(tie);
    a.and(AX, !(2 * half));
    a.jmp(rounded);

    a.bind(zero);
    a.clear_words(&mantissa[..mantissa.len() - 1]);
    a.mov(DX, DI);
    a.give(OK);

    a.bind(edge);
    a.jl(tiny);
    a.jg(overflow);
    a.call(rounding);
    a.mov(SI, DX);
    a.not(SI);
    a.test(SI, field);
    a.jz(overflow);
    a.ret();
    a.bind(overflow);
    a.give(OVERFLOW);

    // Beyond the mantissa's length, more shifting changes nothing.
    a.bind(tiny);
    a.cmp(SI, -64);
    a.jge(subnormal);
    a.mov(SI, -64);
    a.bind(subnormal);
    a.halve(mantissa);
    a.stick_carry(AL);
    a.inc(SI);
    a.jnz(subnormal);
    a.call(rounding);
    // Only a field of 0 borrows, which makes the status -1.
    a.mov(SI, DX);
    a.and(SI, field);
    a.cmp(SI, 1);
    a.sbb(DI, DI);
    a.ret();
}

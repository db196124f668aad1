//! Arithmetic on singles. The first operand and the result are in DX:AX, the second in CX:BX.
//!
//! The high word holds the sign, eight bits of exponent and the top seven of the fraction.

use rc3502_assembler::prelude::*;

use crate::code::{Code, Part};
use crate::scratch::{EXPONENT, INNER, OPERAND, SIGN};
use crate::status::{DIVIDE_BY_ZERO, DOMAIN, OK};
use crate::wide::pack::{PACK_SINGLE, UNPACK_SINGLE};
use crate::wide::quotient::{QUOTIENT_WORD, ROOT};

pub const ADD: Part = Part::new("f32_add", add);
pub const SUBTRACT: Part = Part::new("f32_subtract", |a| {
    a.xor(CH, 0x80);
    a.end_with(ADD);
});
pub const MULTIPLY: Part = Part::new("f32_multiply", multiply);
pub const DIVIDE: Part = Part::new("f32_divide", divide);
pub const COMPARE: Part = Part::new("f32_compare", compare);
pub const SQUARE_ROOT: Part = Part::new("f32_sqrt", square_root);
const UNPACK_BOTH: Part = Part::new("f32_unpack_both", unpack_both);

const EXPONENT_FIELD: u16 = 0x7F80;
const EXPONENT_ONE: u16 = 0x80;

/// The high word of two to this power.
const fn power_of_two(power: i32) -> u16 {
    (127 + power) as u16 * EXPONENT_ONE
}

/// The smaller operand is shifted in CL:BX:CH, whose last byte guards the rounding.
fn add(a: &mut Code) {
    let [same_high, swap, ordered, tiny, huge, usual, far, aligned] = a.labels();
    let [unlike, carried, normal, round, scaled, nothing] = a.labels();
    let shift = |a: &mut Code| {
        a.shr(CL, 1);
        a.rcr(BX, 1);
        a.rcr(CH, 1);
    };
    a.move_words(&[DI, SI], &[DX, CX]);
    // Without the signs, DH and CH are the exponents.
    a.add(DX, DX);
    a.add(CX, CX);
    a.cmp(DX, CX);
    a.ja(ordered);
    a.je(same_high);
    a.bind(swap);
    a.exchange_words(&[AX, DX, DI], &[BX, CX, SI]);
    a.bind(ordered);
    // Between these bounds a sum can neither be subnormal nor overflow.
    a.cmp(CH, 25);
    a.jb(tiny);
    a.cmp(DH, 254);
    a.jae(huge);
    a.bind(usual);
    a.xor(SI, DI);
    a.and(DI, !0x7F_u16);
    for top in [DL, CL] {
        a.stc();
        a.rcr(top, 1);
    }
    a.sub(DH, CH);
    a.mov(CH, 0);
    a.jz(aligned);
    a.cmp(DH, 8);
    a.ja(far);
    let again = a.here();
    for _ in 0..2 {
        shift(a);
        a.dec(DH);
        a.jz(aligned);
    }
    shift(a);
    a.dec(DH);
    a.jnz(again);
    a.bind(aligned);
    a.test(SI, SI);
    a.js(unlike);
    a.add(AX, BX);
    a.adc(DL, CL);
    a.jc(carried);
    // The hidden bit adds itself to the exponent.
    a.bind(normal);
    a.sub(DI, EXPONENT_ONE);
    let rounding = |a: &mut Code| {
        // A guard of exactly one half carries only if the last bit is odd.
        a.mov(CL, AL);
        a.shr(CL, 1);
        a.adc(CH, 0x7F);
        a.adc(AX, 0);
        a.adc(DX, DI);
        a.give(OK);
    };
    a.bind(round);
    rounding(a);

    let [to_tiny, to_huge] = a.labels();
    a.bind(same_high);
    a.cmp(AX, BX);
    a.ja(ordered);
    a.jb(swap);
    a.cmp(SI, DI);
    a.je(ordered);
    a.clear_words(&[AX, DX]);
    a.give(OK);
    a.bind(tiny);
    a.jmp(to_tiny);
    a.bind(huge);
    a.jmp(to_huge);

    // Bits first, which loses nothing, and then bytes.
    let [bytes, exact] = a.labels();
    a.bind(far);
    a.cmp(DH, 25);
    a.ja(nothing);
    let bits = a.here();
    a.test(DH, 7);
    a.jz(bytes);
    shift(a);
    a.dec(DH);
    a.jmp(bits);
    a.bind(bytes);
    a.test(CH, CH);
    a.bytes_down(&[CH, BL, BH, CL]);
    a.mov(CL, 0);
    a.jz(exact);
    a.or(CH, 1);
    a.bind(exact);
    a.sub(DH, 8);
    a.jnz(bytes);
    a.jmp(aligned);

    a.branch(carried);
    a.rcr(DL, 1);
    a.rcr(AX, 1);
    a.rcr(CH, 1);
    a.jnc(round);
    a.or(CH, 1);
    a.jmp(round);

    a.branch(unlike);
    a.neg(CH);
    a.sbb(AX, BX);
    a.sbb(DL, CL);
    a.js(normal);
    a.sub(DI, EXPONENT_ONE);
    let cancelled = a.here();
    a.sub(DI, EXPONENT_ONE);
    a.add(CH, CH);
    a.adc(AX, AX);
    a.adc(DL, DL);
    a.jns(cancelled);
    rounding(a);

    a.bind(nothing);
    a.and(DX, 0x7F);
    a.or(DX, DI);
    a.give(OK);

    a.bind(to_huge);
    a.call(usual);
    a.mov(CX, DX);
    a.not(CX);
    // Only a field of all ones gives 0, which borrows, and the status is that borrow.
    a.and(CX, EXPONENT_FIELD);
    a.cmp(CX, 1);
    a.adc(DI, DI);
    a.ret();

    let larger = a.label();
    a.bind(to_tiny);
    a.cmp(DH, 60);
    a.jae(larger);
    a.or(CX, BX);
    a.jnz(scaled);
    a.test(DH, DH);
    a.jnz(larger);
    a.or(DX, AX);
    a.jnz(scaled);
    a.bind(larger);
    a.mov(DX, DI);
    a.give(OK);

    // Both are made normal for the sum. Scaling back is exact, since a subnormal sum is.
    let other = &OPERAND.mantissa()[..2];
    let factor = |a: &mut Code, power| a.move_words(&[BX, CX], &[0, power_of_two(power)]);
    a.bind(scaled);
    a.move_words(other, &[BX, SI]);
    a.mov(DX, DI);
    factor(a, 64);
    a.run(MULTIPLY);
    a.exchange_words(&[AX, DX], other);
    factor(a, 64);
    a.run(MULTIPLY);
    a.move_words(&[BX, CX], other);
    a.run(ADD);
    factor(a, -64);
    a.end_with(MULTIPLY);
}

/// Each significand is a word and a low byte. Three products give all but the last two bits of 32, which
/// decides the rounding of 98% of the results.
fn multiply(a: &mut Code) {
    let [unusual, square, second, summed, carried, below_two, near_half, exact, zero] = a.labels();
    let [product, general] = a.labels();
    let cross = |a: &mut Code, low: Reg8, high: Reg16| {
        a.mov(AH, low);
        a.mov(AL, 0);
        a.mul(high);
    };
    let finish = |a: &mut Code, exponent_step: u16| {
        // The true low byte is up to 5 greater. This makes 7B to 80 into 0 to 5.
        a.add(AL, 0x85);
        a.cmp(AL, 6);
        a.jb(near_half);
        if exponent_step > 0 {
            a.add(SI, exponent_step);
        }
        a.cmp(AL, 0x85);
        a.bytes_down(&[AL, AH, DL, DH]);
        a.mov(DH, 0);
        a.adc(AX, 0);
        a.adc(DX, SI);
        a.give(OK);
    };
    for (field, high) in [(SI, DX), (DI, CX)] {
        a.mov(field, high);
        a.and(field, EXPONENT_FIELD);
        a.jz(unusual);
    }
    a.add(SI, DI);
    a.sub(SI, 128 * EXPONENT_ONE);
    a.cmp(SI, 252 * EXPONENT_ONE);
    a.jae(unusual);
    // The sign goes on top of SI.
    a.add(SI, SI);
    a.xor(DH, CH);
    a.add(DH, DH);
    a.rcr(SI, 1);
    // The high words go to DI and CX, and the low bytes to BH and BL.
    a.bytes_up(&[AL, BH, CL, CH]);
    a.bytes_down(&[AL, AH, DL]);
    a.or(AH, 0x80);
    a.or(CH, 0x80);
    a.xchg(AX, DI);
    a.mov(ES, BX);
    a.cmp(DI, CX);
    a.je(square);
    a.bind(general);
    a.clear(DX);
    a.test(BH, BH);
    a.jz(second);
    cross(a, BH, CX);
    a.bind(second);
    a.mov(AH, BL);
    a.mov(BX, DX);
    a.and(AX, 0xFF00);
    a.jz(product);
    a.mul(DI);
    a.bind(summed);
    a.add(BX, DX);
    a.jc(carried);
    a.bind(product);
    a.mov(AX, DI);
    a.mul(CX);
    let joined = a.here();
    a.add(AX, BX);
    a.adc(DX, 0);
    a.jns(below_two);
    finish(a, EXPONENT_ONE);

    let to_unusual = a.label();
    a.bind(unusual);
    a.jmp(to_unusual);

    a.branch(square);
    a.cmp(BL, BH);
    a.jne(general);
    cross(a, BL, CX);
    a.mov(BX, DX);
    a.jmp(summed);

    a.branch(carried);
    a.mov(AX, DI);
    a.mul(CX);
    a.inc(DX);
    a.jmp(joined);

    a.branch(below_two);
    a.double(&[AX, DX]);
    finish(a, 0);

    a.bind(near_half);
    a.mov(DX, DI);
    a.mov(DI, SI);
    a.add(SI, SI);
    a.xchg(AX, SI);
    a.mov(AL, AH);
    a.mov(AH, 0);
    a.sub(AX, 2 * 126 - 128);
    a.xchg(AX, SI);
    a.mov(AX, ES);
    a.mov(BH, AL);
    a.mov(AL, 0);
    a.mov(BL, AL);
    a.jmp(exact);

    a.bind(zero);
    a.xor(DX, CX);
    a.and(DX, 0x8000);
    a.clear(AX);
    a.give(OK);

    a.bind(to_unusual);
    for (low, high) in [(AX, DX), (BX, CX)] {
        a.mov(SI, high);
        a.add(SI, SI);
        a.or(SI, low);
        a.jz(zero);
    }
    a.run(UNPACK_BOTH);
    a.add(SI, EXPONENT);
    // All of DX:AX times CX:BX, in DX:AX:DI. Its last word is 0, as both low bytes are.
    a.bind(exact);
    a.move_words(&[EXPONENT, SIGN], &[SI, DI]);
    a.move_words(&[DI, SI], &[AX, DX]);
    a.mul(BX);
    a.xchg(AX, DI);
    a.mov(DI, DX);
    a.mul(CX);
    a.add(DI, AX);
    a.adc(DX, 0);
    a.xchg(DX, BX);
    a.mov(AX, SI);
    a.mul(DX);
    a.add_words(&[DI, BX], &[AX, DX]);
    a.xchg(AX, SI);
    a.mov(SI, 0);
    a.adc(SI, SI);
    a.mul(CX);
    a.add_words(&[AX, DX], &[BX, SI]);
    let normal = a.label();
    a.mov(SI, EXPONENT);
    a.js(normal);
    a.double(&[DI, AX, DX]);
    a.dec(SI);
    a.bind(normal);
    a.neg(DI);
    a.stick_carry(AL);
    a.mov(DI, SIGN);
    a.end_with(PACK_SINGLE);
}

/// Gives both significands in place, the first exponent in SI, the second in `EXPONENT`, and the sign of their
/// product in DI.
fn unpack_both(a: &mut Code) {
    a.mov(DI, DX);
    a.xor(DI, CX);
    a.exchange_words(&[AX, DX], &[BX, CX]);
    a.run(UNPACK_SINGLE);
    a.mov(EXPONENT, SI);
    a.exchange_words(&[AX, DX], &[BX, CX]);
    a.end_with(UNPACK_SINGLE);
}

fn divide(a: &mut Code) {
    let [by_zero, less, long, pack] = a.labels();
    a.run(UNPACK_BOTH);
    a.jcxz(by_zero);
    a.sub(SI, EXPONENT);
    a.compare_words(&[AX, DX], &[BX, CX]);
    a.jb(less);
    a.halve(&[AX, DX]);
    a.inc(SI);
    a.bind(less);
    a.test(BX, BX);
    a.jnz(long);
    a.div(CX);
    a.xchg(AX, BX);
    a.div(CX);
    a.neg(DX);
    a.mov(DX, BX);
    a.bind(pack);
    a.stick_carry(AL);
    a.go_to(PACK_SINGLE);

    a.bind(by_zero);
    a.give(DIVIDE_BY_ZERO);

    a.branch(long);
    a.move_words(&[EXPONENT, SIGN], &[SI, DI]);
    a.run(QUOTIENT_WORD);
    a.mov(ES, DI);
    a.run(QUOTIENT_WORD);
    a.or(AX, DX);
    a.neg(AX);
    a.xchg(AX, DI);
    a.mov(DX, ES);
    a.move_words(&[SI, DI], &[EXPONENT, SIGN]);
    a.jmp(pack);
}

/// Gives -1, 0 or 1 in AX.
fn compare(a: &mut Code) {
    let [unlike, differ, signed, done] = a.labels();
    a.mov(SI, DX);
    a.xor(SI, CX);
    a.js(unlike);
    a.cmp(DX, CX);
    a.jne(differ);
    a.sub(AX, BX);
    a.jz(done);
    a.bind(differ);
    a.rcr(AX, 1);
    a.xor(AX, DX);
    a.bind(signed);
    sign_of(a);
    a.bind(done);
    a.ret();

    a.branch(unlike);
    a.or(AX, BX);
    a.or(CX, DX);
    a.add(CX, CX);
    a.or(AX, CX);
    a.jz(done);
    a.mov(AX, DX);
    a.jmp(signed);
}

/// Makes AX -1 if it is negative, and otherwise 1.
pub fn sign_of(a: &mut Code) {
    a.add(AX, AX);
    a.sbb(AX, AX);
    a.or(AL, 1);
}

fn square_root(a: &mut Code) {
    let [zero, negative, even] = a.labels();
    a.mov(DI, DX);
    a.run(UNPACK_SINGLE);
    a.test(DX, DX);
    a.jz(zero);
    a.test(DI, DI);
    a.js(negative);
    a.sar(SI, 1);
    a.jnc(even);
    a.halve(&[AX, DX]);
    a.inc(SI);
    a.bind(even);
    a.mov(ES, SI);
    a.xchg(AX, CX);
    a.clear(AX);
    a.move_words(&INNER[0].mantissa(), &[AX, AX, CX, DX]);
    a.run(ROOT);
    a.move_words(&[AX, DX], &[BX, CX]);
    // A root is never halfway between two singles.
    a.or(AL, 1);
    a.mov(SI, ES);
    a.clear(DI);
    a.bind(zero);
    a.go_to(PACK_SINGLE);

    a.bind(negative);
    a.give(DOMAIN);
}

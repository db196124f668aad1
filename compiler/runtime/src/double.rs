//! Arithmetic on doubles. The first operand is in `OPERAND`; the second and the result are in DX:CX:BX:AX.
//!
//! The high word holds the sign, eleven bits of exponent and the top four of the fraction.

use rc3502_assembler::prelude::*;

use crate::code::Format::Double;
use crate::code::{Code, Part};
use crate::scratch::{EXPONENT, FACTOR, INNER, OPERAND, SAVED_BP, SIGN, SWAPPED, words_at};
use crate::single::sign_of;
use crate::status::{DIVIDE_BY_ZERO, DOMAIN, OK};
use crate::wide::pack::{ENTER, ENTER_WITH_TWO, FAIL, LEAVE, PACK};
use crate::wide::product::{PRODUCT_OF, WHOLE_PRODUCT, WORD_PRODUCT};
use crate::wide::quotient;
use crate::words::{QUAD, QUAD_BYTES};

pub const ADD: Part = Part::new("f64_add", add);
pub const SUBTRACT: Part = Part::new("f64_subtract", |a| {
    a.xor(DH, 0x80);
    a.end_with(ADD);
});
pub const MULTIPLY: Part = Part::new("f64_multiply", multiply);
pub const DIVIDE: Part = Part::new("f64_divide", divide);
pub const COMPARE: Part = Part::new("f64_compare", compare);
pub const SQUARE_ROOT: Part = Part::new("f64_sqrt", square_root);

const EXPONENT_FIELD: u16 = 0x7FF0;
const EXPONENT_ONE: u16 = 0x10;
/// The bits of a mantissa's last word that rounding drops, and their value at one half.
const DROPPED: u16 = 0x7FF;
const HALF: u16 = 0x400;

/// The larger operand stays in memory. The smaller is shifted in DL:CX:BX:AX:DH, whose last byte guards the
/// rounding.
fn add(a: &mut Code) {
    let [same_high, swap, ordered, tiny, huge, usual, larger, left, whole_bytes, aligned] = a.labels();
    let [bytes, unlike, carried, normal, round, scaled, to_tiny, to_huge] = a.labels();
    let large = OPERAND.mantissa();
    let right_one = |a: &mut Code| {
        a.shr(DL, 1);
        a.rotate_right(&QUAD[..3]);
        a.rcr(DH, 1);
    };
    a.mov(SI, DX);
    a.mov(DI, large[3]);
    a.and(SI, 0x7FFF);
    a.and(DI, 0x7FFF);
    a.cmp(SI, DI);
    a.jb(ordered);
    a.ja(swap);
    a.jmp(same_high);
    a.bind(tiny);
    a.jmp(to_tiny);
    a.bind(huge);
    a.jmp(to_huge);
    a.branch(swap);
    a.exchange_words(&QUAD, &large);
    a.xchg(SI, DI);
    a.bind(ordered);
    // Between these bounds a sum can neither be subnormal nor overflow.
    a.cmp(SI, 54 * EXPONENT_ONE);
    a.jb(tiny);
    a.cmp(DI, 2046 * EXPONENT_ONE);
    a.jae(huge);
    a.bind(usual);
    a.mov(ES, DX);
    a.and(DX, 0x0F);
    a.or(DL, 0x10);
    a.and(SI, -16);
    a.and(DI, -16);
    a.sub(DI, SI);
    a.jz(aligned);
    // Bits first, which loses nothing.
    a.mov(SI, DI);
    a.and(SI, 7 * EXPONENT_ONE);
    a.jz(whole_bytes);
    a.cmp(SI, 4 * EXPONENT_ONE);
    a.ja(left);
    let right = a.here();
    right_one(a);
    a.sub(SI, EXPONENT_ONE);
    a.jnz(right);
    a.bind(whole_bytes);
    a.sub(DI, 8 * EXPONENT_ONE);
    a.jae(bytes);
    a.bind(aligned);
    a.mov(DI, large[3]);
    a.mov(SI, DI);
    a.and(SI, 0x0F);
    a.or(SI, 0x10);
    a.mov(large[3], SI);
    a.mov(SI, ES);
    a.xor(SI, DI);
    a.js(unlike);
    a.add_words(&QUAD[..3], &large[..3]);
    a.adc(DL, large[3].low());
    a.test(DL, 0x20);
    a.jnz(carried);
    // The hidden bit adds itself to the exponent.
    a.bind(normal);
    a.sub(DI, EXPONENT_ONE);
    a.bind(round);
    a.and(DI, -16);
    // A guard of exactly one half carries only if the last bit is odd.
    a.ror(AL, 1);
    a.rol(AL, 1);
    a.adc(DH, 0x7F);
    a.mov(DH, 0);
    a.add_carry(&QUAD[..3]);
    a.adc(DX, DI);
    a.give(OK);

    // Five to seven bits to the right are a few to the left, into the top of DL, and one more byte.
    let exact = a.label();
    a.branch(left);
    a.double(&QUAD);
    a.add(SI, EXPONENT_ONE);
    a.cmp(SI, 8 * EXPONENT_ONE);
    a.jne(left);
    a.bind(bytes);
    a.test(DH, DH);
    a.mov(DH, AL);
    a.bytes_down(&QUAD_BYTES[..7]);
    a.mov(DL, 0);
    a.jz(exact);
    a.or(DH, 1);
    a.bind(exact);
    a.sub(DI, 8 * EXPONENT_ONE);
    a.jb(aligned);
    a.cmp(DI, 7 * 8 * EXPONENT_ONE);
    a.jb(bytes);
    a.jmp(larger);

    a.branch(carried);
    right_one(a);
    a.jnc(round);
    a.or(DH, 1);
    a.jmp(round);

    let [by_bytes, by_bits] = a.labels();
    a.branch(unlike);
    a.invert(&QUAD);
    a.add(DH, 1);
    QUAD[..3].iter().zip(large).for_each(|(&register, word)| a.adc(register, word));
    a.adc(DL, large[3].low());
    a.bind(by_bytes);
    a.test(DL, 0x10);
    a.jnz(normal);
    a.test(DL, DL);
    a.jnz(by_bits);
    a.cmp(CH, 0x20);
    a.jae(by_bits);
    a.bytes_up(&QUAD_BYTES[..7]);
    a.mov(AL, DH);
    a.mov(DH, 0);
    a.sub(DI, 8 * EXPONENT_ONE);
    a.jmp(by_bytes);
    a.branch(by_bits);
    a.sub(DI, EXPONENT_ONE);
    a.add(DH, DH);
    QUAD[..3].iter().for_each(|&register| a.adc(register, register));
    a.adc(DL, DL);
    a.test(DL, 0x10);
    a.jz(by_bits);
    a.jmp(normal);

    a.bind(same_high);
    a.compare_words(&QUAD[..3], &large[..3]);
    a.jb(ordered);
    a.ja(swap);
    a.cmp(DX, large[3]);
    a.je(ordered);
    a.clear_words(&QUAD);
    a.give(OK);

    a.bind(to_huge);
    a.call(usual);
    a.mov(SI, DX);
    a.not(SI);
    // Only a field of all ones gives 0, which borrows, and the status is that borrow.
    a.and(SI, EXPONENT_FIELD);
    a.cmp(SI, 1);
    a.adc(DI, DI);
    a.ret();

    a.bind(to_tiny);
    a.cmp(DI, 110 * EXPONENT_ONE);
    a.jae(larger);
    a.test_zero(SI, &[SI, AX, BX, CX]);
    a.jnz(scaled);
    a.cmp(DI, EXPONENT_ONE);
    a.jae(larger);
    large[..3].iter().for_each(|&word| a.or(DI, word));
    a.jnz(scaled);
    a.bind(larger);
    a.move_words(&QUAD, &large);
    a.give(OK);

    // Both are made normal for the sum. Scaling back is exact, since a subnormal sum is.
    let factor = |a: &mut Code, power: i32| {
        a.clear_words(&QUAD[..3]);
        a.mov(DX, (1023 + power) as u16 * EXPONENT_ONE);
    };
    a.bind(scaled);
    a.move_words(&SWAPPED.mantissa(), &QUAD);
    factor(a, 128);
    a.run(MULTIPLY);
    a.exchange_words(&QUAD, &SWAPPED.mantissa());
    a.move_words(&large, &QUAD);
    factor(a, 128);
    a.run(MULTIPLY);
    a.move_words(&large, &QUAD);
    a.move_words(&QUAD, &SWAPPED.mantissa());
    a.run(ADD);
    a.move_words(&large, &QUAD);
    factor(a, -128);
    a.end_with(MULTIPLY);
}

/// Ten of the sixteen products of words decide the rounding of all but one result in 250.
fn multiply(a: &mut Code) {
    let [zero, short_second, short, exact, guarded, normal, pack, rounded] = a.labels();
    let other = OPERAND.mantissa();
    a.run(ENTER_WITH_TWO.of(Double));
    a.xor(DI, OPERAND.sign());
    a.test(DX, DX);
    a.jz(rounded);
    a.cmp(other[3], 0);
    a.jz(zero);
    a.add(SI, OPERAND.exponent());
    a.mov(ES, SI);
    a.mov(SIGN, DI);
    a.test_zero(SI, &QUAD[..3]);
    a.jz(short);
    a.test_zero(SI, &other[..3]);
    a.jz(short_second);
    a.run(PRODUCT_OF[3]);
    a.mov(SI, ES);
    a.test(DX, DX);
    a.js(normal);
    a.double(&QUAD);
    a.dec(SI);
    a.bind(normal);
    // The true product is less than 8 greater. A subnormal one is rounded at another place.
    a.mov(DI, HALF);
    a.sub(DI, AX);
    a.test(DI, DROPPED & !7);
    a.jz(exact);
    a.cmp(SI, Double.least_exponent());
    a.jl(exact);
    a.bind(pack);
    a.mov(DI, SIGN);
    a.bind(rounded);
    a.mov(BP, SAVED_BP);
    a.go_to(PACK.of(Double));

    a.bind(zero);
    a.clear(DX);
    a.jmp(rounded);

    a.bind(exact);
    a.run(WHOLE_PRODUCT);
    a.jmp(guarded);
    a.branch(short_second);
    a.exchange_words(&QUAD, &other);
    a.bind(short);
    a.run(WORD_PRODUCT);
    let shifted = a.label();
    a.bind(guarded);
    a.mov(SI, ES);
    a.test(DX, DX);
    a.js(shifted);
    a.double(&QUAD);
    a.dec(SI);
    a.bind(shifted);
    a.test(DI, DI);
    a.jz(pack);
    a.or(AL, 1);
    a.jmp(pack);
}

fn divide(a: &mut Code) {
    let by_zero = a.label();
    a.run(ENTER_WITH_TWO.of(Double));
    a.cmp(OPERAND.mantissa()[3], 0);
    a.je(by_zero);
    a.run(quotient::DIVIDE.of(Double));
    a.go_to(LEAVE.of(Double));
    a.bind(by_zero);
    a.mov(DI, DIVIDE_BY_ZERO);
    a.end_with(FAIL);
}

/// Gives -1, 0 or 1 in AX.
fn compare(a: &mut Code) {
    let [unlike, equal, signed] = a.labels();
    let first = OPERAND.mantissa();
    a.mov(SI, first[3]);
    a.xor(SI, DX);
    a.js(unlike);
    a.compare_words(&first, &QUAD);
    a.je(equal);
    a.rcr(AX, 1);
    a.xor(AX, DX);
    a.bind(signed);
    sign_of(a);
    a.ret();

    a.bind(unlike);
    a.mov(SI, first[3]);
    a.or(SI, DX);
    a.add(SI, SI);
    QUAD[..3].iter().zip(first).for_each(|(&register, word)| {
        a.or(SI, register);
        a.or(SI, word);
    });
    a.mov(AX, first[3]);
    a.jnz(signed);
    a.bind(equal);
    a.clear(AX);
    a.ret();
}

fn square_root(a: &mut Code) {
    let [done, negative, decided] = a.labels();
    a.run(ENTER.of(Double));
    a.test(DX, DX);
    a.jz(done);
    a.test(DI, DI);
    a.js(negative);
    a.run(quotient::SQUARE_ROOT);
    // The true root is between one less and two more, and never halfway between two doubles.
    a.inc(AX);
    a.mov(BP, AX);
    a.dec(AX);
    a.and(BP, DROPPED - 1);
    a.cmp(BP, HALF);
    a.jne(done);
    a.inc(AX);
    a.and(AL, !1_u8);
    a.mov(EXPONENT, SI);
    a.move_words(&words_at::<4>(FACTOR), &QUAD);
    a.mov(BP, FACTOR);
    a.run(WHOLE_PRODUCT);
    a.compare_words(&QUAD, &INNER[0].mantissa());
    a.move_words(&QUAD, &words_at::<4>(FACTOR));
    a.inc(AX);
    a.jb(decided);
    a.sub(AX, 2);
    a.bind(decided);
    a.mov(SI, EXPONENT);
    a.clear(DI);
    a.bind(done);
    a.go_to(LEAVE.of(Double));

    a.bind(negative);
    a.mov(DI, DOMAIN);
    a.end_with(FAIL);
}

//! Long division and square roots, a word at a time.

use rc3502_assembler::prelude::*;

use super::{NORMALISE, operand, operand_exponent, operand_sign};
use crate::code::{Code, Format, Part, Parts, parts};
use crate::scratch::{EXPONENT, FACTOR, INNER, SIGN, words_at};
use crate::words::QUAD;

/// The accumulator by the operand, which is not 0. A double's last bit is set if there is a remainder.
pub const DIVIDE: Parts = parts!("wide_divide", divide);
/// One word of DX:AX by a greater CX:BX, whose top bit is set: gives it in DI, and the remainder in DX:AX.
pub const QUOTIENT_WORD: Part = Part::new("quotient_word_2", quotient_word);
/// The same for DX:CX:BX:SI by the operand's mantissa. It gives the word in AX.
const LONG_QUOTIENT_WORD: Part = Part::new("quotient_word_4", long_quotient_word);
/// The integer root of the mantissa of `INNER[0]`, which is at least 2^62 and has its top half also in DX:CX.
/// Gives the root in CX:BX and the remainder in SI:DX:AX.
pub const ROOT: Part = Part::new("integer_root", root);
/// Of an accumulator that is not negative. The true mantissa is from one less to two more. `INNER[0]` keeps the
/// mantissa whose root it is.
pub const SQUARE_ROOT: Part = Part::new("wide_square_root", square_root);
/// For each top byte of a 32-bit number from 2^30, the top byte of its greatest root.
const FIRST_ROOTS: Part = Part::new("first_roots", |a| {
    let roots: Vec<u8> = (64..256_u64).map(|top| ((((top + 1) << 24) - 1).isqrt() >> 8) as u8).collect();
    a.bytes(&roots);
});

fn divide(a: &mut Code, format: Format) {
    let [less, short, sticky, done] = a.labels();
    let (divisor, digits) = (operand::<4>(), words_at::<4>(FACTOR));
    a.xor(DI, operand_sign());
    a.test(DX, DX);
    a.jz(done);
    a.sub(SI, operand_exponent());
    a.compare_words(&QUAD, &divisor);
    a.jb(less);
    a.halve(&QUAD);
    a.inc(SI);
    a.bind(less);
    a.move_words(&[EXPONENT, SIGN], &[SI, DI]);
    a.test_zero(SI, &divisor[..3]);
    a.jz(short);
    a.xchg(AX, SI);
    for index in (4 - format.working_words()..4).rev() {
        a.run(LONG_QUOTIENT_WORD);
        if index > 0 {
            a.mov(digits[index], AX);
        }
    }
    if format == Format::Single {
        a.clear(AX);
    }
    [DX, CX, BX].into_iter().for_each(|register| a.or(SI, register));
    a.move_words(&QUAD[1..], &digits[1..]);
    a.bind(sticky);
    a.neg(SI);
    a.stick_carry(AL);
    a.move_words(&[SI, DI], &[EXPONENT, SIGN]);
    // Halving an odd mantissa can leave the quotient just below one half.
    a.test(DX, DX);
    let normalise = a.address_of(NORMALISE);
    a.jns(normalise);
    a.bind(done);
    a.ret();

    a.branch(short);
    a.mov(SI, divisor[3]);
    a.xchg(AX, DI);
    for next in [CX, BX, DI] {
        a.xchg(AX, next);
        a.div(SI);
        a.mov(next, AX);
    }
    a.clear(AX);
    a.div(SI);
    a.move_words(&[SI, DX, CX, BX], &[DX, CX, BX, DI]);
    a.jmp(sticky);
}

/// The top words give a guess that is at most two too large.
fn quotient_word(a: &mut Code) {
    let [same_top, too_large] = a.labels();
    a.cmp(DX, CX);
    a.jae(same_top);
    a.div(CX);
    a.move_words(&[DI, SI], &[AX, DX]);
    a.mul(BX);
    a.neg(AX);
    a.sbb(SI, DX);
    a.mov(DX, SI);
    a.jc(too_large);
    a.ret();

    // The guess is 65536, which DIV cannot give.
    a.bind(same_top);
    a.sub(AX, BX);
    a.xchg(AX, DX);
    a.clear_words(&[AX, DI]);
    a.bind(too_large);
    a.dec(DI);
    a.add_words(&[AX, DX], &[BX, CX]);
    a.jnc(too_large);
    a.ret();
}

/// The guess, in ES, is mended after each word of the divisor whose product makes the remainder negative.
fn long_quotient_word(a: &mut Code) {
    let same_top = a.label();
    let (too_large, mended): ([Label; 3], [Label; 3]) = (a.labels(), a.labels());
    let (divisor, remainder) = (operand::<4>(), [DI, SI, BX, CX]);
    a.cmp(DX, divisor[3]);
    a.jae(same_top);
    a.xchg(AX, CX);
    a.div(divisor[3]);
    a.mov(CX, DX);
    a.mov(ES, AX);
    a.clear(DI);
    for place in (0..3).rev() {
        a.mul(divisor[place]);
        a.subtract_words(&remainder[place..][..2], &[AX, DX]);
        remainder[place + 2..].iter().for_each(|&register| a.sbb(register, 0));
        a.mov(AX, ES);
        a.jc(too_large[place]);
        a.bind(mended[place]);
    }
    a.move_words(&[DX, CX, BX, SI], &[CX, BX, SI, DI]);
    a.ret();

    // The guess is 65536, which DIV cannot give.
    a.bind(same_top);
    a.subtract_words(&remainder[1..], &divisor[..3]);
    a.clear_words(&[AX, DI]);
    for place in 0..3 {
        a.bind(too_large[place]);
        a.dec(AX);
        a.add_words(&remainder[place..], &divisor[place..]);
        a.jnc(too_large[place]);
        a.mov(ES, AX);
        a.jmp(mended[place]);
    }
}

/// A table and one step of Newton's give the first word. The second is the remainder by twice the first
/// (Zimmermann's Karatsuba square root).
fn root(a: &mut Code) {
    let [guessed, first_found, greatest, divided, done] = a.labels();
    let (square, table) = (INNER[0].mantissa(), a.address_of(FIRST_ROOTS));
    a.mov(DI, DX);
    a.mov(BL, DH);
    a.mov(BH, 0);
    a.mov(BH, cs(byte(BX + (table - 64))));
    a.mov(BL, 0xFF);
    a.cmp(DX, BX);
    a.jae(guessed);
    a.mov(AX, CX);
    a.div(BX);
    a.add(BX, AX);
    a.rcr(BX, 1);
    a.bind(guessed);
    a.mov(AX, BX);
    a.mul(BX);
    a.subtract_words(&[CX, DI], &[AX, DX]);
    a.jns(first_found);
    let too_large = a.here();
    a.add(CX, BX);
    a.adc(DI, 0);
    a.dec(BX);
    a.add(CX, BX);
    a.adc(DI, 0);
    a.js(too_large);
    a.bind(first_found);
    a.mov(DX, CX);
    a.mov(AX, square[1]);
    a.halve(&[AX, DX, DI]);
    a.cmp(DX, BX);
    a.jae(greatest);
    a.div(BX);
    a.bind(divided);
    a.move_words(&[CX, BX], &[BX, AX]);
    a.mov(SI, square[1]);
    a.shr(SI, 1);
    a.adc(DX, DX);
    a.adc(DI, DI);
    a.mov(SI, DX);
    a.mul(BX);
    // The remainder is DI:SI and the last word, less that square.
    a.sub(AX, square[0]);
    a.sbb(DX, SI);
    a.mov(SI, 0);
    a.sbb(SI, DI);
    a.negate(&[AX, DX, SI]);
    a.jns(done);
    let add_root = |a: &mut Code| {
        a.add_words(&[AX, DX], &[BX, CX]);
        a.adc(SI, 0);
    };
    add_root(a);
    a.subtract_words(&[BX, CX], &[1_u16, 0]);
    add_root(a);
    a.bind(done);
    a.ret();

    a.bind(greatest);
    a.mov(DX, AX);
    a.add(DX, BX);
    a.adc(DI, DI);
    a.mov(AX, 0xFFFF);
    a.jmp(divided);
}

/// The low half is the remainder by twice the high half.
fn square_root(a: &mut Code) {
    let [even, less, zero] = a.labels();
    a.test(DX, DX);
    a.jz(zero);
    a.sar(SI, 1);
    a.jnc(even);
    a.halve(&QUAD);
    a.inc(SI);
    a.bind(even);
    a.mov(EXPONENT, SI);
    a.move_words(&INNER[0].mantissa(), &QUAD);
    a.run(ROOT);
    a.halve(&[AX, DX, SI]);
    a.compare_words(&[AX, DX], &[BX, CX]);
    a.jb(less);
    a.subtract_words(&[AX, DX], &[1_u16, 0]);
    a.bind(less);
    a.run(QUOTIENT_WORD);
    a.mov(ES, DI);
    a.run(QUOTIENT_WORD);
    a.move_words(&[DX, CX, AX], &[CX, BX, DI]);
    a.mov(BX, ES);
    a.mov(SI, EXPONENT);
    a.clear(DI);
    a.bind(zero);
    a.ret();
}

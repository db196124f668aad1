//! The exact digits of a wide number, four at a time: the integer's by division, the fraction's by multiplication.

use rc3502_assembler::prelude::*;

use super::{END, FRACTION_END, GROUP, HIGH, LOW, NEXT_DIGIT, NEXT_GROUP, NUMBER, NUMBER_WORDS, POINT};
use crate::code::{Code, Part};
use crate::functions::reduce::ALIGN;
use crate::scratch::ALIGNED;

/// Starts the stream at the first digit of the accumulator, which is not 0, and sets `POINT`.
pub const START: Part = Part::new("digits_start", start);
/// Gives the next digit's value in AL, or 0 and a carry if only zeros are left. It keeps DI and BP.
pub const NEXT: Part = Part::new("digits_next", next);
/// Uses the stream up, and sets the carry if all its digits were zeros. It keeps DI and BP.
pub const REST_IS_ZERO: Part = Part::new("digits_rest_is_zero", |a| {
    let (again, done) = (a.here(), a.label());
    a.run(NEXT);
    a.jc(done);
    a.test(AL, AL);
    a.jz(again);
    a.bind(done);
    a.ret();
});

const GROUP_SIZE: u16 = 10_000;

fn start(a: &mut Code) {
    let [placed, high_found, trim, divide, grouped, leading] = a.labels();
    a.run(ALIGN);
    a.xchg(AX, BX);
    a.mov(AX, DS);
    a.mov(ES, AX);
    a.mov(DI, NUMBER);
    a.mov(LOW, DI);
    a.mov(CX, NUMBER_WORDS);
    a.clear(AX);
    a.rep().stosw();
    // BX becomes the bytes of zeros below the mantissa, or minus those of the fraction.
    a.sub(BX, 5);
    a.add(BX, BX);
    a.lea(DI, BX + NUMBER);
    a.mov(BP, NUMBER);
    a.jns(placed);
    a.mov(DI, BP);
    a.sub(BP, BX);
    a.bind(placed);
    a.mov(SI, ALIGNED);
    a.mov(CL, 5);
    a.rep().movsw();
    a.mov(FRACTION_END, BP);
    a.mov(AX, DI);
    a.cmp(AX, BP);
    a.jbe(high_found);
    a.mov(AX, BP);
    a.bind(high_found);
    a.mov(HIGH, AX);

    // The integer lies from BP to DI, and BX is its last group so far.
    a.mov(BX, END);
    a.mov(CX, GROUP_SIZE);
    a.inc(DI);
    a.inc(DI);
    a.bind(trim);
    a.dec(DI);
    a.dec(DI);
    let again = a.here();
    a.cmp(DI, BP);
    a.jbe(grouped);
    a.cmp(word(DI - 2), 0);
    a.je(trim);
    a.mov(SI, DI);
    a.clear(DX);
    a.bind(divide);
    a.dec(SI);
    a.dec(SI);
    a.mov(AX, word(SI));
    a.div(CX);
    a.mov(word(SI), AX);
    a.cmp(SI, BP);
    a.jne(divide);
    a.dec(BX);
    a.dec(BX);
    a.mov(word(BX), DX);
    a.jmp(again);

    a.bind(grouped);
    a.mov(NEXT_GROUP, BX);
    a.mov(NEXT_DIGIT, GROUP + 4);
    a.mov(DI, END);
    a.sub(DI, BX);
    a.add(DI, DI);
    a.inc(DI);
    a.bind(leading);
    a.dec(DI);
    a.run(NEXT);
    a.test(AL, AL);
    a.jz(leading);
    a.dec(NEXT_DIGIT);
    a.mov(POINT, DI);
    a.ret();
}

fn next(a: &mut Code) {
    let [refill, take, split, fraction, trim, multiply, zeros, ended] = a.labels();
    a.mov(SI, NEXT_DIGIT);
    a.cmp(SI, GROUP + 4);
    a.je(refill);
    a.bind(take);
    a.lodsb();
    a.mov(NEXT_DIGIT, SI);
    a.clc();
    a.ret();

    a.bind(refill);
    a.mov(SI, NEXT_GROUP);
    a.cmp(SI, END);
    a.je(fraction);
    a.lodsw();
    a.mov(NEXT_GROUP, SI);
    a.bind(split);
    a.mov(CX, 10 << 8 | 100);
    a.div(CL);
    a.mov(BL, AH);
    a.mov(AH, 0);
    a.div(CH);
    a.mov(word(GROUP), AX);
    a.mov(AL, BL);
    a.mov(AH, 0);
    a.div(CH);
    a.mov(word(GROUP + 2), AX);
    a.mov(SI, GROUP);
    a.jmp(take);

    a.bind(ended);
    a.mov(AL, 0);
    a.stc();
    a.ret();

    a.bind(trim);
    a.add(LOW, 2);
    a.bind(fraction);
    a.mov(SI, LOW);
    a.cmp(SI, HIGH);
    a.je(ended);
    a.cmp(word(SI), 0);
    a.je(trim);
    a.mov(CX, GROUP_SIZE);
    a.clear(DX);
    a.bind(multiply);
    a.mov(BX, DX);
    a.lodsw();
    a.mul(CX);
    a.add(AX, BX);
    a.adc(DX, 0);
    a.mov(word(SI - 2), AX);
    a.cmp(SI, HIGH);
    a.jne(multiply);
    a.xchg(AX, DX);
    a.cmp(SI, FRACTION_END);
    a.je(split);
    // The carry has not reached the point yet.
    a.test(AX, AX);
    a.jz(zeros);
    a.mov(word(SI), AX);
    a.add(HIGH, 2);
    a.clear(AX);
    a.bind(zeros);
    a.jmp(split);
}

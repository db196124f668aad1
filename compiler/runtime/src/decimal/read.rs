//! From digits to the nearest real.
//!
//! Wide arithmetic finds the real below the number, or one next to it, to within a quarter of their distance. The
//! digits of the point halfway to the next are then compared with the text, so its length does not matter.

use rc3502_assembler::prelude::*;

use super::stream::{NEXT, REST_IS_ZERO, START};
use super::{POINT, TEXT, TEXT_END, TEXT_POINT};
use crate::code::Format::Double;
use crate::code::{Code, Format, Part, Parts, parts};
use crate::scratch::{COUNTER, INNER, OUTER, SAVED_BP};
use crate::wide::pack::LEAVE;
use crate::wide::product::{MULTIPLY, RAISE};
use crate::wide::quotient::DIVIDE;
use crate::wide::{Constant, LOAD, NORMALISE, SHIFT_RIGHT, STORE};
use crate::words::QUAD;

/// CX digits at SI, times ten to the power DX.
pub const FROM_DIGITS: Parts = parts!("from_digits", |a: &mut Code, format| {
    a.mov(SAVED_BP, BP);
    a.run(NEAREST.of(format));
    a.end_with(LEAVE.of(format));
});
/// The same, as an accumulator that rounds to the right real.
pub const NEAREST: Parts = parts!("nearest", nearest);
/// The same, roughly. A carry says that the number is 0 or beyond every format.
const ESTIMATE: Part = Part::new("decimal_estimate", estimate);
/// Moves the accumulator a little towards the text, unless they are equal.
const NUDGE: Part = Part::new("decimal_nudge", nudge);

const TEN: Constant = Constant { mantissa: 10 << 60, exponent: 4 };
/// So many digits always fit in a mantissa.
const MOST_DIGITS: u16 = 19;

fn estimate(a: &mut Code) {
    let [zero, first, huge, tiny, extreme, gathered, negative, done] = a.labels();
    let digits = OUTER[0];
    let skip = a.here();
    a.test(CX, CX);
    a.jle(zero);
    a.cmp(byte(SI), b'0');
    a.jne(first);
    a.inc(SI);
    a.dec(CX);
    a.jmp(skip);

    a.bind(zero);
    a.load_constant(Constant::ZERO);
    a.stc();
    a.ret();
    a.bind(huge);
    a.mov(SI, 2000);
    a.jmp(extreme);
    a.bind(tiny);
    a.mov(SI, -2000);
    a.bind(extreme);
    a.mov(DH, 0x80);
    a.clear(DI);
    a.stc();
    a.ret();

    a.bind(first);
    a.add(DX, CX);
    a.jo(huge);
    a.cmp(DX, 310);
    a.jg(huge);
    a.cmp(DX, -324);
    a.jl(tiny);
    a.move_words(&[TEXT, TEXT_POINT], &[SI, DX]);
    a.mov(AX, SI);
    a.add(AX, CX);
    a.mov(TEXT_END, AX);
    a.cmp(CX, MOST_DIGITS);
    a.jbe(gathered);
    a.mov(CX, MOST_DIGITS);
    a.bind(gathered);
    a.sub(DX, CX);
    a.mov(COUNTER, DX);
    a.clear(AX);
    a.move_words(&digits.mantissa(), &[AX; 4]);
    let next_digit = a.here();
    a.lodsb();
    a.and(AX, 0x0F);
    a.xchg(AX, BX);
    for word in digits.mantissa() {
        a.mov(AX, 10);
        a.mul(word);
        a.add(AX, BX);
        a.adc(DX, 0);
        a.mov(word, AX);
        a.mov(BX, DX);
    }
    a.loop_(next_digit);
    a.move_words(&QUAD, &digits.mantissa());
    a.mov(SI, 64);
    a.clear(DI);
    a.run(NORMALISE);
    a.cmp(COUNTER, DI);
    a.je(done);
    a.with(STORE, digits);
    a.load_constant(TEN);
    a.cmp(COUNTER, DI);
    a.jl(negative);
    a.run(RAISE);
    a.with(MULTIPLY.of(Double), digits);
    a.jmp(done);
    a.bind(negative);
    a.neg(COUNTER);
    a.run(RAISE);
    a.with(STORE, INNER[0]);
    a.with(LOAD, digits);
    a.with(DIVIDE.of(Double), INNER[0]);
    a.bind(done);
    a.clc();
    a.ret();
}

fn nearest(a: &mut Code, format: Format) {
    let [normal, done] = a.labels();
    a.run(ESTIMATE);
    a.jc(done);
    // BP becomes the exponent of the bit that is worth half the real's last.
    a.mov(BP, SI);
    a.cmp(BP, format.least_exponent());
    a.jge(normal);
    a.mov(BP, format.least_exponent());
    a.bind(normal);
    a.sub(BP, format.precision() + 1);
    a.neg(SI);
    a.lea(SI, BP + SI + 64);
    a.run(SHIFT_RIGHT);
    a.or(AL, 1);
    a.lea(SI, BP + 64);
    a.run(NORMALISE);
    a.go_to(NUDGE);
    a.bind(done);
    a.ret();
}

fn nudge(a: &mut Code) {
    let [text_ended, above, below, equal] = a.labels();
    let halfway = OUTER[0];
    a.with(STORE, halfway);
    a.run(START);
    a.mov(AX, TEXT_POINT);
    a.cmp(AX, POINT);
    a.jg(above);
    a.jl(below);
    a.mov(DI, TEXT);
    let again = a.here();
    a.cmp(DI, TEXT_END);
    a.je(text_ended);
    a.run(NEXT);
    a.add(AL, b'0');
    a.inc(DI);
    a.cmp(byte(DI - 1), AL);
    a.je(again);
    a.jb(below);
    a.bind(above);
    a.with(LOAD, halfway);
    a.inc(AX);
    a.ret();

    a.bind(text_ended);
    a.run(REST_IS_ZERO);
    a.jc(equal);
    a.bind(below);
    a.with(LOAD, halfway);
    a.subtract_words(&QUAD, &[1_u16, 0, 0, 0]);
    a.go_to(NORMALISE);
    a.bind(equal);
    a.mov(BP, halfway.0);
    a.end_with(LOAD);
}

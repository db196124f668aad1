//! The exponential function, logarithms, hyperbolic functions and powers.

use rc3502_assembler::prelude::*;

use super::constants::{self, Fixed, terms};
use super::reduce::{ALIGN, INTEGER, subtract_multiple};
use super::series::Series;
use super::trigonometric::{add_entry, odd_powers};
use super::{leave_or_fail, total};
use crate::code::{Code, Format, Part, Parts, parts};
use crate::scratch::{ALIGNED, COUNTER, ENTRY, INNER, OPERAND, OUTER, SAVED_BP, VARIABLE, words_at};
use crate::status::{DIVIDE_BY_ZERO, DOMAIN};
use crate::wide::pack::{ENTER, ENTER_WITH_TWO, FAIL, LEAVE, UNPACK};
use crate::wide::product::{MULTIPLY, RAISE, SQUARE};
use crate::wide::quotient::{DIVIDE, SQUARE_ROOT};
use crate::wide::{ADD, Constant, FROM_I16, FROM_I32, LOAD, NEGATIVE, NORMALISE, SHIFT_RIGHT, STORE};
use crate::words::QUAD;

pub const EXP: Parts = parts!("exp", |a, format| total(a, format, WIDE_EXP.of(format)));
pub const LN: Parts = parts!("ln", |a, format| logarithm(a, format, None));
pub const LOG10: Parts = parts!("log10", |a, format| {
    let ln_10 = ln_2().scaled(3, 1).plus(constants::ln(5, 4));
    logarithm(a, format, Some(ln_10.reciprocal().wide()))
});
pub const SINH: Parts = parts!("sinh", |a, format| total(a, format, WIDE_SINH.of(format)));
pub const COSH: Parts = parts!("cosh", |a: &mut Code, format| {
    a.run(ENTER.of(format));
    mean_of_exponentials(a, format, false);
    a.end_with(LEAVE.of(format));
});
pub const TANH: Parts = parts!("tanh", hyperbolic_tangent);
pub const POWER: Parts = parts!("power", |a: &mut Code, format| {
    a.run(ENTER_WITH_TWO.of(format));
    a.end_with(WIDE_POWER.of(format));
});
pub const POWER_I32: Parts = parts!("power_i32", power_i32);

const WIDE_EXP: Parts = parts!("wide_exp", exponential);
const WIDE_LN: Parts = parts!("wide_ln", natural_logarithm);
const WIDE_SINH: Parts = parts!("wide_sinh", hyperbolic_sine);
/// Ends a function with the accumulator to the power `OPERAND`.
const WIDE_POWER: Parts = parts!("wide_power", power);

/// An exponential is reduced to a whole number of these steps in a doubling, and a rest of at most one.
const STEPS: u32 = 32;
/// The mantissa of two to each step.
const POWERS_OF_TWO: Part = Part::new("powers_of_two", |a| {
    for step in 0..STEPS {
        let words = constants::exp(ln_2().scaled(step, STEPS)).wide().words();
        words[..4].iter().for_each(|&word| a.dw(word));
    }
});
/// Of 12/16 to 24/16.
const LOGARITHMS: Part = Part::new("logarithms", |a| {
    for sixteenths in 12..=24 {
        let mut words = constants::ln(sixteenths, 16).wide().words();
        words[5] = if sixteenths < 16 { NEGATIVE } else { 0 };
        words.into_iter().for_each(|word| a.dw(word));
    }
});

fn ln_2() -> Fixed {
    constants::ln(2, 1)
}

fn exponential(a: &mut Code, format: Format) {
    /// Beyond every format, also after a multiplication.
    const BEYOND: i16 = 4000;
    let [huge, below_one, too_few, negative, reduced, signed] = a.labels();
    let (sign, doublings) = (INNER[1].sign(), INNER[1].exponent());
    let words = format.working_words();
    let step = &ln_2().wide().words()[..4];
    a.cmp(SI, 10);
    a.jg(huge);
    a.mov(sign, DI);
    // Times `STEPS`, a step is ln 2. SI counts them, from a guess that is a little too small.
    a.add(SI, STEPS.ilog2());
    a.js(below_one);
    a.run(ALIGN);
    a.mov(SI, word(ALIGNED + 8));
    a.mov(AX, ln_2().reciprocal().fraction_words()[0]);
    a.mul(SI);
    a.add(SI, DX);
    subtract_multiple(a, ln_2(), if format == Format::Single { 3 } else { 5 });
    a.clear_words(&QUAD[..4 - words]);
    a.move_words(&QUAD[4 - words..], &words_at::<4>(INTEGER - 8)[4 - words..]);
    a.jmp(too_few);
    a.bind(below_one);
    a.neg(SI);
    a.run(SHIFT_RIGHT);
    a.clear_words(&[SI, DI]);
    a.bind(too_few);
    a.inc(SI);
    a.subtract_words(&QUAD, step);
    a.sbb(DI, 0);
    a.jnc(too_few);
    a.cmp(sign, 0);
    a.js(negative);
    a.add_words(&QUAD, step);
    a.dec(SI);
    a.inc(DI);
    a.jmp(reduced);
    a.bind(negative);
    a.negate(&QUAD);
    a.neg(SI);
    a.bind(reduced);
    a.move_words(&VARIABLE.mantissa(), &QUAD);
    a.mov(ENTRY, SI);
    // The number of steps has 17 bits with its sign.
    a.halve(&[SI, DI]);
    (1..STEPS.ilog2()).for_each(|_| a.sar(SI, 1));
    a.inc(SI);
    a.mov(doublings, SI);
    let terms = terms(Fixed::ONE.scaled(1, 2), |term, k| term.scaled(1, STEPS * k));
    Series { terms, alternates: false, exponent: 1 }.sum(a, format);
    a.with(STORE, INNER[0]);
    let table = a.address_of(POWERS_OF_TWO);
    a.mov(SI, ENTRY);
    a.and(SI, STEPS - 1);
    (0..3).for_each(|_| a.add(SI, SI));
    (0..).zip(QUAD).for_each(|(index, register)| a.mov(register, cs(word(SI + (table + 2 * index)))));
    a.mov(SI, doublings);
    a.go_to(MULTIPLY.of(format));

    a.bind(huge);
    a.mov(SI, BEYOND);
    a.test(DI, DI);
    a.jns(signed);
    a.neg(SI);
    a.bind(signed);
    a.clear(DI);
    a.ret();
}

/// With m from 0.75 to 1.5 and c the nearest sixteenth, ln m = ln c + 2 artanh ((m - c) / (m + c)).
fn natural_logarithm(a: &mut Code, format: Format) {
    let [scaled, above, done] = a.labels();
    let ([m, sum], doublings, near) = (INNER, COUNTER, INNER[0].exponent());
    // Two bits go before the point. A real's last bits are zeros, so none is lost.
    a.dec(SI);
    a.halve(&QUAD);
    a.cmp(DH, 0x60);
    a.jb(scaled);
    a.inc(SI);
    a.halve(&QUAD);
    a.bind(scaled);
    a.mov(doublings, SI);
    a.move_words(&m.mantissa(), &QUAD);
    a.mov(SI, DX);
    a.add(SI, 0x200);
    a.and(SI, 0xFC00);
    a.mov(near, SI);
    a.add(DX, SI);
    a.mov(SI, 2);
    a.run(NORMALISE);
    a.with(STORE, sum);
    a.mov(AX, near);
    a.mov(SI, AX);
    a.mov(AL, AH);
    a.cbw();
    a.shr(AX, 1);
    a.shr(AX, 1);
    a.sub(AX, 12);
    a.mov(ENTRY, AX);
    a.move_words(&QUAD, &m.mantissa());
    a.sub(DX, SI);
    a.sbb(DI, DI);
    a.jz(above);
    a.negate(&QUAD);
    a.bind(above);
    a.mov(SI, 2);
    a.run(NORMALISE);
    a.run(DIVIDE.of(format));
    odd_powers(2048, false, 2).odd(a, format, 11);
    add_entry(a, LOGARITHMS);
    a.cmp(doublings, 0);
    a.je(done);
    a.with(STORE, m);
    a.load_constant(ln_2().wide());
    a.with(STORE, sum);
    a.mov(DX, doublings);
    a.run(FROM_I16);
    a.run(MULTIPLY.of(format));
    a.with(ADD, m);
    a.bind(done);
    a.ret();
}

fn logarithm(a: &mut Code, format: Format, factor: Option<Constant>) {
    let outside = a.label();
    a.run(ENTER.of(format));
    a.test(DX, DX);
    a.jz(outside);
    a.test(DI, DI);
    a.js(outside);
    a.run(WIDE_LN.of(format));
    if let Some(factor) = factor {
        a.constant_with(factor, MULTIPLY.of(format), INNER[0]);
    }
    leave_or_fail(a, format, outside, DOMAIN);
}

/// Half the sum, or the difference, of e to the accumulator and its reciprocal.
fn mean_of_exponentials(a: &mut Code, format: Format, is_difference: bool) {
    a.run(WIDE_EXP.of(format));
    a.constant_with(Constant::ONE, DIVIDE.of(format), INNER[0]);
    if is_difference {
        a.change_sign();
    }
    a.run(ADD);
    a.dec(SI);
}

fn hyperbolic_sine(a: &mut Code, format: Format) {
    let below_one = a.label();
    a.test(SI, SI);
    a.jle(below_one);
    mean_of_exponentials(a, format, true);
    a.ret();
    a.bind(below_one);
    let terms = terms(Fixed::ONE.scaled(1, 2), |term, k| term.scaled(1, 2 * k * (2 * k + 1)));
    Series { terms, alternates: false, exponent: 1 }.odd(a, format, 0);
    a.ret();
}

/// With s the hyperbolic sine, it is s by the root of 1 + s^2, in which nothing cancels.
fn hyperbolic_tangent(a: &mut Code, format: Format) {
    let [sine, cosine] = OUTER;
    a.run(ENTER.of(format));
    a.run(WIDE_SINH.of(format));
    a.with(STORE, sine);
    a.run(SQUARE.of(format));
    a.constant_with(Constant::ONE, ADD, cosine);
    a.run(SQUARE_ROOT);
    a.with(STORE, cosine);
    a.with(LOAD, sine);
    a.with(DIVIDE.of(format), cosine);
    a.end_with(LEAVE.of(format));
}

fn power_i32(a: &mut Code, format: Format) {
    let slot = OPERAND.mantissa();
    a.mov(SAVED_BP, BP);
    if format == Format::Single {
        a.move_words(&[slot[0], slot[3]], &[AX, DX]);
        a.move_words(&[DX, CX], &[CX, BX]);
    }
    a.run(FROM_I32);
    a.exchange_words(&QUAD, &slot);
    a.move_words(&[OPERAND.exponent(), OPERAND.sign()], &[SI, DI]);
    a.run(UNPACK.of(format));
    a.end_with(WIDE_POWER.of(format));
}

/// A small whole power is made by multiplying, so that it is exact if it can be.
fn power(a: &mut Code, format: Format) {
    let [one, of_zero, fraction, whole, by_logarithm, signed, done, outside] = a.labels();
    let base = OUTER[0];
    a.cmp(OPERAND.mantissa()[3], 0);
    a.je(one);
    a.test(DX, DX);
    a.jz(of_zero);
    a.with(STORE, base);
    a.with(LOAD, OPERAND);
    // The whole part is shifted out, and its last bit ends at the top of DI.
    a.mov(BP, SI);
    a.test(SI, SI);
    a.jle(fraction);
    let again = a.here();
    a.double(&QUAD);
    a.rcr(DI, 1);
    a.dec(BP);
    a.jnz(again);
    a.test_zero(AX, &QUAD);
    a.jz(whole);
    a.bind(fraction);
    a.cmp(base.sign(), 0);
    a.jns(by_logarithm);
    a.jmp(outside);

    a.bind(whole);
    a.and(base.sign(), DI);
    a.cmp(SI, 10);
    a.jg(by_logarithm);
    a.with(LOAD, OPERAND);
    a.neg(SI);
    a.add(SI, 16);
    a.run(SHIFT_RIGHT);
    a.mov(COUNTER, DX);
    a.with(LOAD, base);
    a.run(RAISE);
    a.cmp(OPERAND.sign(), 0);
    a.jns(signed);
    a.constant_with(Constant::ONE, DIVIDE.of(format), INNER[0]);
    a.jmp(signed);

    a.bind(of_zero);
    a.clear(DI);
    a.cmp(OPERAND.sign(), DI);
    a.jns(done);
    a.mov(DI, DIVIDE_BY_ZERO);
    a.go_to(FAIL);
    a.bind(one);
    a.load_constant(Constant::ONE);
    a.jmp(done);

    a.bind(by_logarithm);
    a.with(LOAD, base);
    a.clear(DI);
    a.run(WIDE_LN.of(format));
    a.with(MULTIPLY.of(format), OPERAND);
    a.run(WIDE_EXP.of(format));
    a.bind(signed);
    a.mov(DI, base.sign());
    a.bind(done);
    leave_or_fail(a, format, outside, DOMAIN);
}

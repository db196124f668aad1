//! Sine, cosine and tangent, and their inverses.

use rc3502_assembler::prelude::*;

use super::constants::{self, Fixed, TWO_OVER_PI, half_pi, terms};
use super::reduce::{ALIGN, INTEGER, MOST_FRACTION_WORDS, TO_QUARTER_TURNS, subtract_multiple};
use super::series::{Series, set_square};
use super::{leave_or_fail, total};
use crate::code::{Code, Format, Part, Parts, parts};
use crate::scratch::{ALIGNED, COUNTER, ENTRY, FRACTION_WORDS, INNER, OPERAND, OUTER, Slot, VARIABLE};
use crate::status::DOMAIN;
use crate::wide::pack::{ENTER, ENTER_WITH_TWO, LEAVE};
use crate::wide::product::MULTIPLY;
use crate::wide::quotient::{DIVIDE, SQUARE_ROOT};
use crate::wide::{ADD, Constant, FROM_I16, LOAD, LOAD_CONSTANT, NEGATIVE, STORE};
use crate::words::QUAD;

pub const SIN: Parts = parts!("sin", |a: &mut Code, format| {
    a.run(ENTER.of(format));
    a.run(QUARTER_TURNS.of(format));
    a.run(SINE_OF_TURNS.of(format));
    a.end_with(LEAVE.of(format));
});
pub const COS: Parts = parts!("cos", |a: &mut Code, format| {
    a.run(ENTER.of(format));
    a.run(QUARTER_TURNS.of(format));
    a.inc(ENTRY);
    a.run(SINE_OF_TURNS.of(format));
    a.end_with(LEAVE.of(format));
});
pub const TAN: Parts = parts!("tan", tangent);
pub const ARCTAN: Parts = parts!("arctan", |a, format| total(a, format, WIDE_ARCTAN.of(format)));
pub const ARCTAN2: Parts = parts!("arctan2", arctan2);
pub const ARCSIN: Parts = parts!("arcsin", |a, format| inverse(a, format, false));
pub const ARCCOS: Parts = parts!("arccos", |a, format| inverse(a, format, true));

/// Splits the accumulator into a whole number of right angles, in `ENTRY`, and an angle of at most 0.8.
const QUARTER_TURNS: Parts = parts!("quarter_turns", quarter_turns);
const SINE_OF_TURNS: Parts = parts!("sine_of_turns", sine_of_turns);
const WIDE_ARCTAN: Parts = parts!("wide_arctan", arctan);
/// The angle of the point whose y is the accumulator and whose x is `OPERAND`.
const ANGLE: Parts = parts!("wide_angle", angle);
/// The arc tangents of 0 to 1 in sixteenths, of eight steps in each doubling up to 32, and of infinity.
const ARC_TANGENTS: Part = Part::new("arc_tangents", |a| {
    let sixteenths = (0..8).chain((0..6).flat_map(|doubling| (8..16).map(move |step| step << doubling)));
    let angles = sixteenths.chain([512]).map(|sixteenths: u32| constants::arctan(sixteenths, 16));
    angles.chain([half_pi()]).flat_map(|angle| angle.wide().words()).for_each(|word| a.dw(word));
});
const INFINITY_ENTRY: u16 = 57;

fn quarter_turns(a: &mut Code, format: Format) {
    let [small, not_small, by_multiplying, enough, take_fraction] = a.labels();
    let is_single = format == Format::Single;
    let sign = INNER[1].sign();
    a.test(SI, SI);
    a.jg(not_small);
    a.js(small);
    a.cmp(DX, half_pi().wide().words()[3]);
    a.jae(not_small);
    a.bind(small);
    a.mov(ENTRY, 0);
    a.ret();

    a.bind(not_small);
    a.mov(sign, DI);
    a.mov(ES, SI);
    a.run(ALIGN);
    a.mov(SI, ES);
    a.cmp(SI, 8);
    a.jg(by_multiplying);
    // Eight bits before the point and eight behind it find the multiple, or the next if that is nearly as close.
    a.mov(AX, TWO_OVER_PI[0]);
    a.mul(word(ALIGNED + 7));
    a.add(DX, 0x80);
    a.mov(AL, DH);
    a.mov(AH, 0);
    a.xchg(AX, SI);
    subtract_multiple(a, half_pi(), if is_single { 3 } else { 5 });
    a.sub(DI, SI);
    // Close to a multiple, the leading bits cancel, and more must follow them.
    a.xor(AX, DI);
    a.cmp(AX, if is_single { 1024 } else { 64 });
    a.xchg(AX, SI);
    a.mov(DX, DI);
    a.jae(take_fraction);

    a.bind(by_multiplying);
    a.mov(FRACTION_WORDS, if is_single { 4 } else { 6 });
    a.run(TO_QUARTER_TURNS);
    a.mov(AX, word(INTEGER - 2));
    a.add(AX, 16);
    a.cmp(AX, 32);
    a.jae(enough);
    a.mov(FRACTION_WORDS, MOST_FRACTION_WORDS);
    a.run(TO_QUARTER_TURNS);
    a.bind(enough);
    a.mov(AX, word(INTEGER - 2));
    a.cwd();
    a.mov(AX, word(INTEGER));
    a.sub(AX, DX);
    a.call(take_fraction);
    a.constant_with(half_pi().wide(), MULTIPLY.of(format), INNER[0]);
    a.ret();

    // AX is the multiple. DX is all ones if that is above the angle, so that the fraction is negative.
    let [positive, by_word, first_word, by_bit, found] = a.labels();
    a.branch(take_fraction);
    a.mov(BP, DX);
    a.xor(DX, sign);
    a.cmp(sign, 0);
    a.jns(positive);
    a.neg(AX);
    a.bind(positive);
    a.move_words(&[ENTRY, sign], &[AX, DX]);
    a.mov(DI, INTEGER - 2);
    a.clear(SI);
    a.bind(by_word);
    a.cmp(word(DI), BP);
    a.jne(first_word);
    a.sub(DI, 2);
    a.sub(SI, 16);
    a.cmp(SI, -64);
    a.jne(by_word);
    a.bind(first_word);
    let (fraction, known) = ([DX, CX, BX, AX, DI], if is_single { 3 } else { 5 });
    for (index, &register) in (0_u16..).zip(&fraction[..known]) {
        a.mov(register, word(DI - 2 * index));
        a.xor(register, BP);
    }
    a.clear_words(&fraction[known..]);
    a.test(DX, DX);
    a.jle(found);
    a.bind(by_bit);
    a.dec(SI);
    a.double(&[DI, AX, BX, CX, DX]);
    a.jns(by_bit);
    a.bind(found);
    a.mov(DI, sign);
    a.ret();
}

fn sine_of_turns(a: &mut Code, format: Format) {
    let [cosine, signed, done] = a.labels();
    let series = |power: u32| Series {
        terms: terms(Fixed::ONE, |term, k| term.scaled(2, 3 * (2 * k + power - 1) * (2 * k + power))),
        alternates: true,
        exponent: 0,
    };
    // The square is below 2/3, so the variable is half as much again.
    set_square(a, format, 0);
    a.halve(&QUAD);
    a.add_words(&VARIABLE.mantissa(), &QUAD);
    a.test(ENTRY.low(), 1);
    a.jnz(cosine);
    series(1).sum(a, format);
    a.with(MULTIPLY.of(format), INNER[0]);
    a.jmp(signed);
    a.branch(cosine);
    series(0).sum(a, format);
    a.bind(signed);
    a.test(ENTRY.low(), 2);
    a.jz(done);
    a.change_sign();
    a.bind(done);
    a.ret();
}

fn tangent(a: &mut Code, format: Format) {
    let [turns, cosine] = OUTER;
    a.run(ENTER.of(format));
    a.run(QUARTER_TURNS.of(format));
    a.with(STORE, turns);
    a.inc(ENTRY);
    a.run(SINE_OF_TURNS.of(format));
    a.with(STORE, cosine);
    a.dec(ENTRY);
    a.with(LOAD, turns);
    a.run(SINE_OF_TURNS.of(format));
    a.with(DIVIDE.of(format), cosine);
    a.end_with(LEAVE.of(format));
}

/// With c near x, arctan x = arctan c + arctan ((x - c) / (1 + x c)), and that last argument is at most 1/32.
fn arctan(a: &mut Code, format: Format) {
    let [large, from_half, reduced] = a.labels();
    let ([x, below], near, sign) = (INNER, VARIABLE, COUNTER);
    a.mov(sign, DI);
    a.clear(DI);
    a.mov(ENTRY, DI);
    a.cmp(SI, -4);
    a.jl(reduced);
    a.with(STORE, x);
    a.cmp(SI, 5);
    a.jg(large);
    // c is the top four bits, rounded, but no finer than a sixteenth.
    a.mov(CX, 11);
    a.test(SI, SI);
    a.jns(from_half);
    a.sub(CX, SI);
    a.clear(SI);
    a.bind(from_half);
    a.shr(DX, CL);
    a.inc(DX);
    a.shr(DX, 1);
    a.mov(BP, SI);
    (0..3).for_each(|_| a.add(SI, SI));
    a.add(SI, DX);
    a.mov(ENTRY, SI);
    a.run(FROM_I16);
    a.lea(SI, BP + SI - 4);
    a.with(STORE, near);
    a.with(MULTIPLY.of(format), x);
    a.constant_with(Constant::ONE, ADD, below);
    a.with(STORE, below);
    a.with(LOAD, near);
    a.change_sign();
    a.with(ADD, x);
    a.with(DIVIDE.of(format), below);
    a.jmp(reduced);

    a.bind(large);
    a.mov(ENTRY, INFINITY_ENTRY);
    a.load_constant(Constant::ONE);
    a.change_sign();
    a.run(DIVIDE.of(format));
    a.bind(reduced);
    odd_powers(1024, true, 1).odd(a, format, 10);
    add_entry(a, ARC_TANGENTS);
    a.mov(DI, sign);
    a.ret();
}

/// The series of (arctan s) / s, or of its hyperbolic kin, in `scale` times the square of s.
pub(super) fn odd_powers(scale: u32, alternates: bool, exponent: i16) -> Series {
    let next = |term: Fixed, k: u32| term.scaled(2 * k - 1, scale * (2 * k + 1));
    Series { terms: terms(Fixed::ONE.scaled(1, 2), next), alternates, exponent }
}

/// Adds the wide number at `ENTRY` in a table.
pub(super) fn add_entry(a: &mut Code, table: Part) {
    const _: () = assert!(Slot::BYTES == 12);
    let table = a.address_of(table);
    a.with(STORE, INNER[0]);
    a.mov(AX, ENTRY);
    a.mov(BP, AX);
    a.add(BP, AX);
    a.add(BP, AX);
    a.add(BP, BP);
    a.add(BP, BP);
    a.add(BP, table);
    a.run(LOAD_CONSTANT);
    a.with(ADD, INNER[0]);
}

fn angle(a: &mut Code, format: Format) {
    let [upright, signed] = a.labels();
    let sign = OUTER[1].sign();
    a.mov(sign, DI);
    a.cmp(OPERAND.mantissa()[3], 0);
    a.je(upright);
    a.with(DIVIDE.of(format), OPERAND);
    a.clear(DI);
    a.run(WIDE_ARCTAN.of(format));
    a.cmp(OPERAND.sign(), 0);
    a.jns(signed);
    a.mov(DI, NEGATIVE);
    a.constant_with(half_pi().scaled(2, 1).wide(), ADD, INNER[0]);
    a.jmp(signed);
    a.bind(upright);
    a.load_constant(half_pi().wide());
    a.bind(signed);
    a.mov(DI, sign);
    a.ret();
}

fn arctan2(a: &mut Code, format: Format) {
    let origin = a.label();
    a.run(ENTER_WITH_TWO.of(format));
    a.mov(BP, DX);
    a.or(BP, OPERAND.mantissa()[3]);
    a.jz(origin);
    a.run(ANGLE.of(format));
    leave_or_fail(a, format, origin, DOMAIN);
}

/// The other side of the triangle is the root of (1 - x) (1 + x), whose factors are exact near the ends.
fn inverse(a: &mut Code, format: Format, is_cosine: bool) {
    let outside = a.label();
    let [x, other] = OUTER;
    a.run(ENTER.of(format));
    a.constant_with(Constant::ONE, ADD, x);
    a.with(STORE, other);
    a.with(LOAD, x);
    a.change_sign();
    a.constant_with(Constant::ONE, ADD, OPERAND);
    a.with(MULTIPLY.of(format), other);
    a.test(DI, DI);
    a.js(outside);
    a.run(SQUARE_ROOT);
    if is_cosine {
        a.with(STORE, other);
        a.with(LOAD, x);
    }
    a.with(STORE, OPERAND);
    a.with(LOAD, if is_cosine { other } else { x });
    a.run(ANGLE.of(format));
    leave_or_fail(a, format, outside, DOMAIN);
}

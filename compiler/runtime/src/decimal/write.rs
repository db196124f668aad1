//! From a real to digits at `BUFFER`. The length is given in AX, and the power of ten of 0.DIGITS in DX.

use rc3502_assembler::prelude::*;

use super::read::NEAREST;
use super::stream::{NEXT, REST_IS_ZERO, START};
use super::{BUFFER, DECIMALS, MOST, POINT, ROUNDING, TRIED_LENGTH, TRIED_POINT};
use crate::code::Format::Double;
use crate::code::{Code, Format, Part, Parts, parts};
use crate::scratch::{OPERAND, OUTER, SAVED_BP};
use crate::wide::pack::{ENTER, PACK};
use crate::wide::{LOAD, STORE};
use crate::words::QUAD;

/// At most SI significant digits, and at most DI after the point.
pub const DIGITS: Part = Part::new("f64_digits", |a| digits(a, Rounding::TiesToEven));
pub const DIGITS_AWAY: Part = Part::new("f64_digits_away", |a| digits(a, Rounding::TiesAway));
pub const SHORTEST: Parts = parts!("shortest", shortest);
/// Of the accumulator, as `MOST`, `DECIMALS` and `ROUNDING` say.
const ROUNDED: Part = Part::new("wide_digits", rounded);

#[derive(Clone, Copy)]
enum Rounding {
    TiesToEven,
    TiesAway,
    Up,
}

fn digits(a: &mut Code, rounding: Rounding) {
    a.move_words(&[MOST, DECIMALS], &[SI, DI]);
    a.mov(ROUNDING, rounding as u16);
    a.run(ENTER.of(Double));
    a.run(ROUNDED);
    a.mov(BP, SAVED_BP);
    a.ret();
}

fn rounded(a: &mut Code) {
    let [zero, most, counted, decide, up, carry, raise, trim] = a.labels();
    a.test(DX, DX);
    a.jz(zero);
    a.run(START);
    a.mov(BP, DECIMALS);
    a.cmp(BP, i16::MAX);
    a.je(most);
    a.add(BP, POINT);
    a.jo(most);
    a.cmp(BP, MOST);
    a.jl(counted);
    a.bind(most);
    a.mov(BP, MOST);
    a.bind(counted);
    a.mov(DI, BUFFER);
    a.test(BP, BP);
    a.js(zero);
    a.jz(decide);
    let again = a.here();
    a.run(NEXT);
    a.jc(trim);
    a.add(AL, b'0');
    a.mov(byte(DI), AL);
    a.inc(DI);
    a.dec(BP);
    a.jnz(again);

    a.bind(decide);
    a.cmp(ROUNDING, Rounding::Up as u16);
    a.je(up);
    a.run(NEXT);
    a.cmp(AL, 5);
    a.jb(trim);
    a.ja(up);
    a.cmp(ROUNDING, Rounding::TiesAway as u16);
    a.je(up);
    a.run(REST_IS_ZERO);
    a.jnc(up);
    a.cmp(DI, BUFFER);
    a.je(zero);
    a.test(byte(DI - 1), 1);
    a.jnz(up);
    a.jmp(trim);

    a.bind(zero);
    a.clear(AX);
    a.mov(DX, 1);
    a.ret();

    a.bind(carry);
    a.dec(DI);
    a.bind(up);
    a.cmp(DI, BUFFER);
    a.jne(raise);
    a.mov(byte(DI), b'0');
    a.inc(DI);
    a.inc(POINT);
    a.bind(raise);
    a.cmp(byte(DI - 1), b'9');
    a.je(carry);
    a.inc(byte(DI - 1));

    a.bind(trim);
    a.mov(AX, DI);
    a.sub(AX, BUFFER);
    a.jz(zero);
    a.dec(DI);
    a.cmp(byte(DI), b'0');
    a.je(trim);
    a.mov(DX, POINT);
    a.ret();
}

/// Tries ever more digits until they read back equal. Every decimal of up to 6 or 15 digits is given back by its
/// normal real, so for those no fewer need be tried.
fn shortest(a: &mut Code, format: Format) {
    let [longer, attempt, differs, done] = a.labels();
    let (number, bits) = (OPERAND, OUTER[1].mantissa());
    let (registers, always_kept): (&[Reg16], u16) = match format {
        Format::Single => (&[AX, DX], 6),
        Format::Double => (&QUAD, 15),
    };
    let bits = &bits[..registers.len()];
    a.and(DH, 0x7F);
    a.move_words(bits, registers);
    a.run(ENTER.of(format));
    a.with(STORE, number);
    a.mov(DECIMALS, i16::MAX);
    a.mov(MOST, 0);
    a.cmp(SI, format.least_exponent());
    a.jl(longer);
    a.mov(MOST, always_kept - 1);
    a.bind(longer);
    a.inc(MOST);
    a.mov(ROUNDING, Rounding::TiesAway as u16);
    a.bind(attempt);
    a.with(LOAD, number);
    a.run(ROUNDED);
    // Bits that are no real never read back.
    a.cmp(MOST, if format == Format::Single { 9 } else { 17 });
    a.je(done);
    a.move_words(&[TRIED_LENGTH, TRIED_POINT], &[AX, DX]);
    a.sub(DX, AX);
    a.xchg(AX, CX);
    a.mov(SI, BUFFER);
    a.run(NEAREST.of(format));
    a.run(PACK.of(format));
    a.test(DI, DI);
    a.jg(differs);
    a.compare_words(registers, bits);
    a.jne(differs);
    a.move_words(&[AX, DX], &[TRIED_LENGTH, TRIED_POINT]);
    a.bind(done);
    a.mov(BP, SAVED_BP);
    a.ret();

    // A power of two has more room above than below, where the nearest digits may miss it.
    a.bind(differs);
    a.cmp(ROUNDING, Rounding::Up as u16);
    a.je(longer);
    a.with(LOAD, number);
    a.add(DX, DX);
    a.test_zero(AX, &QUAD);
    a.jnz(longer);
    a.mov(ROUNDING, Rounding::Up as u16);
    a.jmp(attempt);
}

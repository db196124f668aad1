//! Functions whose results are exact: whole parts, remainders, and the lesser or greater of two.

use rc3502_assembler::prelude::*;

use super::leave_or_fail;
use crate::code::{Code, Format, Parts, parts};
use crate::scratch::OPERAND;
use crate::status::DIVIDE_BY_ZERO;
use crate::wide::pack::{ENTER_WITH_TWO, PACK, UNPACK};
use crate::wide::{NORMALISE, SHIFT_RIGHT};
use crate::words::QUAD;
use crate::{double, single};

pub const TRUNCATE: Parts = parts!("truncate", |a, format| whole_part(a, format, false));
pub const ROUND_AWAY: Parts = parts!("round_away", |a, format| whole_part(a, format, true));
pub const MODULO: Parts = parts!("modulo", modulo);
pub const MINIMUM: Parts = parts!("minimum", |a, format| choose(a, format, Cond::G));
pub const MAXIMUM: Parts = parts!("maximum", |a, format| choose(a, format, Cond::L));

fn whole_part(a: &mut Code, format: Format, rounds: bool) {
    let whole = a.label();
    a.run(UNPACK.of(format));
    a.cmp(SI, 63);
    a.jg(whole);
    a.neg(SI);
    a.add(SI, 63);
    a.run(SHIFT_RIGHT);
    a.halve(&QUAD);
    if rounds {
        a.add_carry(&QUAD);
    }
    a.mov(SI, 64);
    a.run(NORMALISE);
    a.bind(whole);
    a.end_with(PACK.of(format));
}

/// Long division, a bit at a time.
fn modulo(a: &mut Code, format: Format) {
    let [by_zero, compare, subtract, next, done] = a.labels();
    let divisor = OPERAND.mantissa();
    a.run(ENTER_WITH_TWO.of(format));
    a.cmp(divisor[3], 0);
    a.je(by_zero);
    a.cmp(SI, OPERAND.exponent());
    a.jl(done);
    a.bind(compare);
    a.compare_words(&QUAD, &divisor);
    a.jb(next);
    a.bind(subtract);
    a.subtract_words(&QUAD, &divisor);
    a.bind(next);
    a.cmp(SI, OPERAND.exponent());
    a.je(done);
    a.dec(SI);
    a.double(&QUAD);
    a.jc(subtract);
    a.jmp(compare);
    a.bind(done);
    a.run(NORMALISE);
    leave_or_fail(a, format, by_zero, DIVIDE_BY_ZERO);
}

/// Gives the second operand if comparing the first with it gives `second_if`.
fn choose(a: &mut Code, format: Format, second_if: Cond) {
    let done = a.label();
    a.mov(DI, AX);
    if format == Format::Single {
        a.mov(ES, CX);
        a.run(single::COMPARE);
        a.test(AX, AX);
        a.xchg(AX, DI);
        a.jcc(second_if.negated(), done);
        a.xchg(AX, BX);
        a.mov(DX, ES);
    } else {
        a.run(double::COMPARE);
        a.test(AX, AX);
        a.xchg(AX, DI);
        a.jcc(second_if, done);
        a.move_words(&QUAD, &OPERAND.mantissa());
    }
    a.bind(done);
    a.ret();
}

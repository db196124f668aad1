//! Reduction of an argument, in fixed point.
//!
//! From a moderate one, a multiple of a constant is subtracted (Cody and Waite). An angle that is large, or close to
//! a multiple, is multiplied by just those words of 2 / pi that matter to the fraction of the product and to its
//! last integer word (Payne and Hanek).

use rc3502_assembler::prelude::*;

use super::constants::{Fixed, TWO_OVER_PI};
use crate::code::{Code, Part};
use crate::scratch::{ALIGNED, ALIGNED_PLACE, COUNTER, FRACTION_WORDS, PRODUCT, PRODUCT_WORDS, words_at};
use crate::words::QUAD;

/// Puts the accumulator's mantissa in `ALIGNED`, and gives `ALIGNED_PLACE` also in AX.
pub const ALIGN: Part = Part::new("wide_align", align);
/// Multiplies `ALIGNED` by 2 / pi. Gives the integer at [`INTEGER`] and `FRACTION_WORDS` words below it. The last
/// only guards the one before, which is up to 5 too small.
pub const TO_QUARTER_TURNS: Part = Part::new("to_quarter_turns", to_quarter_turns);
const TURNS_IN_A_RADIAN: Part =
    Part::new("two_over_pi", |a| TWO_OVER_PI.into_iter().rev().for_each(|word| a.dw(word)));

/// The word above this takes a carry that nothing needs.
pub const INTEGER: u16 = PRODUCT + 2 * (PRODUCT_WORDS - 2);
pub const MOST_FRACTION_WORDS: u16 = PRODUCT_WORDS - 2;

/// Subtracts SI times the fraction of `constant` from `ALIGNED`, whose top word is its integer. Gives the integer
/// in DI, and so many words of the fraction below [`INTEGER`].
pub fn subtract_multiple(a: &mut Code, constant: Fixed, words: usize) {
    let aligned = words_at::<5>(ALIGNED);
    a.clear(BX);
    for (place, &part) in constant.fraction_words()[..words].iter().enumerate().rev() {
        a.mov(AX, part);
        a.mul(SI);
        a.add(AX, BX);
        a.adc(DX, 0);
        match 3_usize.checked_sub(place) {
            Some(index) => {
                a.mov(CX, aligned[index]);
                a.sub(CX, AX);
                a.xchg(AX, CX);
            }
            None => a.neg(AX),
        }
        a.mov(word(INTEGER - 2 - 2 * place as u16), AX);
        a.adc(DX, 0);
        a.mov(BX, DX);
    }
    a.mov(DI, aligned[4]);
    a.sub(DI, BX);
}

fn align(a: &mut Code) {
    let [right, store, placed] = a.labels();
    let aligned = words_at::<5>(ALIGNED);
    a.mov(BP, SI);
    a.clear(DI);
    a.and(SI, 15);
    a.jz(store);
    a.cmp(SI, 8);
    a.ja(right);
    let left = a.here();
    a.double(&[AX, BX, CX, DX, DI]);
    a.dec(SI);
    a.jnz(left);
    a.bind(store);
    a.move_words(&aligned, &[AX, BX, CX, DX, DI]);
    a.bind(placed);
    a.xchg(AX, BP);
    (0..4).for_each(|_| a.sar(AX, 1));
    a.inc(AX);
    a.mov(ALIGNED_PLACE, AX);
    a.ret();

    a.branch(right);
    a.halve(&QUAD);
    a.rcr(DI, 1);
    a.inc(SI);
    a.cmp(SI, 16);
    a.jne(right);
    a.move_words(&aligned, &[DI, AX, BX, CX, DX]);
    a.jmp(placed);
}

/// One row for each word of the argument, from the least significant. `COUNTER` is how many words of the constant
/// reach down to the last word of the fraction; of more than fit, the first only change higher words.
fn to_quarter_turns(a: &mut Code) {
    let ([fits, next_row], table) = (a.labels(), a.address_of(TURNS_IN_A_RADIAN));
    a.mov(AX, DS);
    a.mov(ES, AX);
    a.mov(CX, FRACTION_WORDS);
    a.mov(AX, ALIGNED_PLACE);
    a.add(AX, CX);
    a.sub(AX, 5);
    a.mov(COUNTER, AX);
    a.mov(DI, INTEGER);
    a.sub(DI, CX);
    a.sub(DI, CX);
    a.inc(CX);
    a.clear(AX);
    a.rep().stosw();
    a.mov(BX, ALIGNED);
    let row = a.here();
    a.mov(CX, COUNTER);
    a.test(CX, CX);
    a.jle(next_row);
    a.cmp(word(BX), 0);
    a.je(next_row);
    a.mov(SI, table + 2 * TWO_OVER_PI.len() as u16);
    a.sub(SI, CX);
    a.sub(SI, CX);
    a.mov(AX, FRACTION_WORDS);
    a.mov(DI, INTEGER);
    a.sub(DI, AX);
    a.sub(DI, AX);
    a.inc(AX);
    a.cmp(CX, AX);
    a.jbe(fits);
    a.xchg(AX, CX);
    a.bind(fits);
    a.clear(DX);
    let column = a.here();
    a.mov(BP, DX);
    a.seg(CS).lodsw();
    a.mul(word(BX));
    a.add(AX, BP);
    a.adc(DX, 0);
    a.add(AX, word(DI));
    a.adc(DX, 0);
    a.stosw();
    a.loop_(column);
    a.mov(word(DI), DX);
    a.bind(next_row);
    a.inc(COUNTER);
    a.inc(BX);
    a.inc(BX);
    a.cmp(BX, ALIGNED + 10);
    a.jne(row);
    a.ret();
}

//! Multiplication of mantissas and of wide numbers.

use rc3502_assembler::prelude::*;

use super::{LOAD, STORE, ZERO_EXPONENT, operand, operand_exponent, operand_sign};
use crate::code::Format::Double;
use crate::code::{Code, Format, Part, Parts, parts};
use crate::scratch::{COUNTER, FACTOR, INNER, PRODUCT, SIGN, words_at};
use crate::words::QUAD;

/// Entry `n - 1` multiplies the first `n` registers of the mantissa by the top `n` words of the operand, as
/// fractions. The result is less than `n` too small. `FACTOR` keeps the first factor; SI and DI are lost.
pub const PRODUCT_OF: [Part; 4] = [
    Part::new("fraction_product_1", |a| {
        a.mul(operand::<4>()[3]);
        a.xchg(AX, DX);
        a.ret();
    }),
    Part::new("fraction_product_2", |a| truncated_product(a, 2, false)),
    Part::new("fraction_product_3", |a| truncated_product(a, 3, false)),
    Part::new("fraction_product_4", |a| truncated_product(a, 4, false)),
];
/// DX times the operand's mantissa, with the fifth word in DI.
pub const WORD_PRODUCT: Part = Part::new("fraction_word_product", word_product);
/// The top half of `FACTOR` times the operand's mantissa. DI is 0 only if the other half is.
pub const WHOLE_PRODUCT: Part = Part::new("fraction_whole_product", whole_product);
/// It keeps BP.
pub const MULTIPLY: Parts = parts!("wide_multiply", multiply);
/// The operand's square, as the accumulator. It keeps BP.
pub const SQUARE: Parts = parts!("wide_square", square);
/// The accumulator, which is not 0, to the power `COUNTER`, from 1 to 32767. An exponent that is beyond every
/// format stops growing.
pub const RAISE: Part = Part::new("wide_raise", raise);

/// Sums the products column by column, from the one that only guards the result's last word. A square is of
/// the operand alone, and has most products twice.
fn truncated_product(a: &mut Code, words: usize, is_square: bool) {
    let right = &operand::<4>()[4 - words..];
    let left = if is_square { right } else { &words_at::<4>(FACTOR)[..words] };
    // The guard's register is free again when the top word needs one.
    let sums = &[DI, SI, BX, CX, DI][..=words];
    if !is_square {
        a.move_words(left, &QUAD[..words]);
    }
    for column in 0..words {
        let pairs = (column..words).zip((column..words).rev());
        for (row, other) in pairs.filter(|(row, other)| !is_square || row <= other) {
            let is_first = column == 0 && row == 0;
            if is_square || !is_first {
                a.mov(AX, left[row]);
            }
            a.mul(right[other]);
            let above = sums.get(column + 2).copied();
            if let Some(above) = above.filter(|_| row == column) {
                a.clear(above);
            }
            if is_first {
                a.move_words(&sums[..2], &[AX, DX]);
            }
            for _ in usize::from(is_first)..if is_square && row != other { 2 } else { 1 } {
                a.add_words(&sums[column..][..2], &[AX, DX]);
                a.add_carry(above.as_slice());
            }
        }
    }
    a.xchg(AX, SI);
    if words == 4 {
        a.mov(DX, DI);
    }
    if !is_square {
        a.ret();
    }
}

fn word_product(a: &mut Code) {
    let right = operand::<4>();
    a.mov(SI, DX);
    a.xchg(AX, DX);
    a.mul(right[0]);
    a.move_words(&[DI, BX], &[AX, DX]);
    a.mov(AX, SI);
    a.mul(right[1]);
    a.add(BX, AX);
    a.adc(DX, 0);
    a.mov(CX, DX);
    a.mov(AX, SI);
    a.mul(right[2]);
    a.add(CX, AX);
    a.adc(DX, 0);
    a.xchg(AX, SI);
    a.mov(SI, DX);
    a.mul(right[3]);
    a.add(AX, SI);
    a.adc(DX, 0);
    a.xchg(AX, CX);
    a.xchg(AX, BX);
    a.ret();
}

fn whole_product(a: &mut Code) {
    let product = words_at::<8>(PRODUCT);
    a.clear_words(&[AX, SI]);
    a.move_words(&product[..4], &[AX; 4]);
    let row = a.here();
    a.clear(CX);
    for (column, right) in (0..).zip(operand::<4>()) {
        a.mov(AX, word(SI + FACTOR));
        a.mul(right);
        a.add(AX, CX);
        a.adc(DX, 0);
        a.add(word(SI + (PRODUCT + 2 * column)), AX);
        a.adc(DX, 0);
        a.mov(CX, DX);
    }
    a.mov(word(SI + (PRODUCT + 8)), CX);
    a.add(SI, 2);
    a.cmp(SI, 8);
    a.jb(row);
    a.move_words(&QUAD, &product[4..]);
    a.test_zero(DI, &product[..4]);
    a.ret();
}

fn multiply(a: &mut Code, format: Format) {
    let [zero, short, multiplied, done] = a.labels();
    a.xor(DI, operand_sign());
    a.test(DX, operand::<4>()[3]);
    a.jz(zero);
    a.add(SI, operand_exponent());
    a.mov(ES, SI);
    a.mov(SIGN, DI);
    a.test_zero(SI, &QUAD[..3]);
    a.jz(short);
    if format == Format::Single {
        a.move_words(&QUAD[..3], &QUAD[1..]);
    }
    a.run(PRODUCT_OF[format.working_words() - 1]);
    if format == Format::Single {
        a.move_words(&[DX, CX, BX], &[CX, BX, AX]);
        a.clear(AX);
    }
    a.bind(multiplied);
    a.mov(SI, ES);
    a.test(DX, DX);
    a.js(done);
    a.double(&QUAD);
    a.dec(SI);
    a.bind(done);
    a.mov(DI, SIGN);
    a.ret();

    a.branch(short);
    a.run(WORD_PRODUCT);
    a.jmp(multiplied);

    a.bind(zero);
    a.clear_words(&QUAD);
    a.mov(SI, ZERO_EXPONENT);
    a.ret();
}

fn square(a: &mut Code, format: Format) {
    let done = a.label();
    truncated_product(a, format.working_words(), true);
    if format == Format::Single {
        a.move_words(&[DX, CX, BX], &[CX, BX, AX]);
        a.clear(AX);
    }
    a.mov(SI, operand_exponent());
    a.add(SI, SI);
    a.clear(DI);
    a.test(DX, DX);
    a.js(done);
    a.double(&QUAD);
    a.dec(SI);
    a.bind(done);
    a.ret();
}

/// Squares and multiplies, from the exponent's top bit down.
fn raise(a: &mut Code) {
    const BEYOND: i16 = 4000;
    let [next, done, not_above, bounded] = a.labels();
    let [base, so_far] = INNER;
    a.with(STORE, base);
    // A 1 is shifted in behind the bits, so that the counter is 0 only when they have all gone.
    a.mov(AX, COUNTER);
    a.stc();
    a.adc(AX, AX);
    let align = a.here();
    a.add(AX, AX);
    a.jnc(align);
    a.mov(COUNTER, AX);
    a.run(LOAD);
    a.bind(next);
    a.cmp(COUNTER, 0x8000);
    a.je(done);
    a.cmp(SI, BEYOND);
    a.jle(not_above);
    a.mov(SI, BEYOND);
    a.bind(not_above);
    a.cmp(SI, -BEYOND);
    a.jge(bounded);
    a.mov(SI, -BEYOND);
    a.bind(bounded);
    a.with(STORE, so_far);
    a.run(SQUARE.of(Double));
    a.shl(COUNTER, 1);
    a.jnc(next);
    a.with(MULTIPLY.of(Double), base);
    a.jmp(next);
    a.bind(done);
    a.ret();
}

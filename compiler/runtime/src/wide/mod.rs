//! Wide numbers, in which everything but the simplest operations is worked out.
//!
//! The value is mantissa * 2^exponent, with a 64-bit mantissa from 0.5 to below 1, or 0. The *accumulator* has
//! its mantissa in DX:CX:BX:AX, its exponent in SI and its sign in the top bit of DI. A second operand is in the
//! [`Slot`] that BP points to, and is not changed. Results are truncated, and ES is lost.

pub mod pack;
pub mod product;
pub mod quotient;

use rc3502_assembler::prelude::*;

use crate::code::{Code, Part};
use crate::scratch::{SWAPPED, Slot};
use crate::words::{QUAD, QUAD_BYTES};

/// The accumulator, in the order of a slot.
pub const ACCUMULATOR: [Reg16; 6] = [AX, BX, CX, DX, SI, DI];
/// The exponent of zero, which is below that of every other number. A square may have twice this.
pub const ZERO_EXPONENT: i16 = -0x3000;
pub const NEGATIVE: u16 = 0x8000;

pub const LOAD: Part = Part::new("wide_load", |a| {
    a.move_words(&ACCUMULATOR, &operand::<6>());
    a.ret();
});
/// From the code segment.
pub const LOAD_CONSTANT: Part = Part::new("wide_load_constant", |a| {
    a.move_words(&ACCUMULATOR, &operand::<6>().map(cs));
    a.ret();
});
pub const STORE: Part = Part::new("wide_store", |a| {
    a.move_words(&operand::<6>(), &ACCUMULATOR);
    a.ret();
});
pub const ADD: Part = Part::new("wide_add", add);
/// Makes the accumulator wide again, whatever its mantissa.
pub const NORMALISE: Part = Part::new("wide_normalise", normalise);
/// Shifts the mantissa right by SI bits, and loses SI.
pub const SHIFT_RIGHT: Part = Part::new("wide_shift_right", shift_right);
/// From the signed word in DX.
pub const FROM_I16: Part = Part::new("wide_from_i16", from_i16);
/// From the signed number in DX:CX.
pub const FROM_I32: Part = Part::new("wide_from_i32", from_i32);

/// The words of the slot that BP points to.
pub fn operand<const N: usize>() -> [Mem<Word>; N] {
    std::array::from_fn(|index| word(BP + 2 * index as u16))
}

pub fn operand_exponent() -> Mem<Word> {
    word(BP + Slot::EXPONENT)
}

pub fn operand_sign() -> Mem<Word> {
    word(BP + Slot::SIGN)
}

/// A positive wide number that is known when the code is written.
#[derive(Clone, Copy)]
pub struct Constant {
    pub mantissa: u64,
    pub exponent: i16,
}

impl Constant {
    pub const ZERO: Constant = Constant { mantissa: 0, exponent: ZERO_EXPONENT };
    pub const ONE: Constant = Constant { mantissa: 1 << 63, exponent: 1 };

    pub fn words(self) -> [u16; 6] {
        let part = |index: u32| (self.mantissa >> (16 * index)) as u16;
        [part(0), part(1), part(2), part(3), self.exponent as u16, 0]
    }
}

impl Code<'_> {
    /// Calls a part with `slot` as its operand.
    pub fn with(&mut self, part: Part, slot: Slot) {
        self.mov(BP, slot.0);
        self.run(part);
    }

    pub fn load_constant(&mut self, constant: Constant) {
        for (register, value) in ACCUMULATOR.into_iter().zip(constant.words()) {
            if value == 0 { self.clear(register) } else { self.mov(register, value) }
        }
    }

    /// Combines a constant, as first operand, with the accumulator, which goes to `slot`.
    pub fn constant_with(&mut self, constant: Constant, part: Part, slot: Slot) {
        self.with(STORE, slot);
        self.load_constant(constant);
        self.run(part);
    }

    pub fn change_sign(&mut self) {
        self.xor(DI, NEGATIVE);
    }
}

/// A sum of zero is positive.
fn add(a: &mut Code) {
    let [ordered, unlike, done, no_borrow] = a.labels();
    a.cmp(SI, operand_exponent());
    a.jle(ordered);
    a.move_words(&SWAPPED.mantissa(), &QUAD);
    a.move_words(&[SWAPPED.exponent(), SWAPPED.sign()], &[SI, DI]);
    a.move_words(&ACCUMULATOR, &operand::<6>());
    a.mov(BP, SWAPPED.0);
    a.bind(ordered);
    a.neg(SI);
    a.add(SI, operand_exponent());
    a.run(SHIFT_RIGHT);
    a.mov(SI, operand_exponent());
    a.xor(DI, operand_sign());
    a.mov(DI, operand_sign());
    a.js(unlike);
    a.add_words(&QUAD, &operand::<4>());
    a.jnc(done);
    a.rotate_right(&QUAD);
    a.inc(SI);
    a.bind(done);
    a.ret();

    a.branch(unlike);
    a.subtract_words(&QUAD, &operand::<4>());
    a.jnc(no_borrow);
    a.negate(&QUAD);
    a.go_to(NORMALISE);
    a.bind(no_borrow);
    a.change_sign();
    a.run(NORMALISE);
    a.test(DX, DX);
    a.jnz(done);
    a.clear(DI);
    a.ret();
}

fn normalise(a: &mut Code) {
    let [done, words, by_word, within_word, by_bit, zero] = a.labels();
    a.test(DX, DX);
    a.js(done);
    a.jz(words);
    a.bind(within_word);
    a.test(DH, DH);
    a.jnz(by_bit);
    a.bytes_up(&QUAD_BYTES);
    a.mov(AL, 0);
    a.sub(SI, 8);
    a.test(DH, DH);
    a.js(done);
    a.bind(by_bit);
    a.dec(SI);
    a.double(&QUAD);
    a.jns(by_bit);
    a.bind(done);
    a.ret();

    a.bind(words);
    a.test_zero(DX, &QUAD[..3]);
    a.jz(zero);
    a.bind(by_word);
    a.move_words(&[DX, CX, BX], &[CX, BX, AX]);
    a.clear(AX);
    a.sub(SI, 16);
    a.test(DX, DX);
    a.jz(by_word);
    a.jns(within_word);
    a.ret();
    a.bind(zero);
    a.mov(SI, ZERO_EXPONENT);
    a.ret();
}

fn shift_right(a: &mut Code) {
    let [far, bits, by_bit, by_word, within_word, done, zero] = a.labels();
    a.cmp(SI, 8);
    a.jae(far);
    a.bind(bits);
    a.test(SI, SI);
    a.jz(done);
    a.bind(by_bit);
    a.halve(&QUAD);
    a.dec(SI);
    a.jnz(by_bit);
    a.bind(done);
    a.ret();

    a.branch(far);
    a.cmp(SI, 64);
    a.jae(zero);
    a.cmp(SI, 16);
    a.jb(within_word);
    a.bind(by_word);
    a.move_words(&QUAD[..3], &QUAD[1..]);
    a.clear(DX);
    a.sub(SI, 16);
    a.cmp(SI, 16);
    a.jae(by_word);
    a.cmp(SI, 8);
    a.jb(bits);
    a.bind(within_word);
    a.bytes_down(&QUAD_BYTES);
    a.mov(DH, 0);
    a.sub(SI, 8);
    a.jnz(by_bit);
    a.ret();
    a.bind(zero);
    a.clear_words(&QUAD);
    a.ret();
}

fn from_i16(a: &mut Code) {
    let [positive, by_bit, done, zero] = a.labels();
    a.clear_words(&QUAD[..3]);
    a.mov(SI, 16);
    a.mov(DI, DX);
    a.test(DX, DX);
    a.jg(positive);
    a.jz(zero);
    a.neg(DX);
    a.js(done);
    a.bind(positive);
    a.test(DH, DH);
    a.jnz(by_bit);
    a.mov(SI, 8);
    a.xchg(DH, DL);
    a.test(DH, DH);
    a.js(done);
    a.bind(by_bit);
    a.dec(SI);
    a.add(DX, DX);
    a.jns(by_bit);
    a.bind(done);
    a.ret();
    a.bind(zero);
    a.mov(SI, ZERO_EXPONENT);
    a.ret();
}

fn from_i32(a: &mut Code) {
    let positive = a.label();
    a.mov(DI, DX);
    a.test(DX, DX);
    a.jns(positive);
    a.negate(&[CX, DX]);
    a.bind(positive);
    a.clear_words(&[AX, BX]);
    a.mov(SI, 32);
    a.end_with(NORMALISE);
}

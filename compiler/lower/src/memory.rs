//! Copies and fills objects of any size.

use std::rc::Rc;

use rc3502_ir::{Address, Op, Operand, Width};

use crate::{Code, Emit, Format, Place};

/// A constant of at most this many bytes is stored by instructions, not copied from data.
const IMMEDIATE_BYTES: usize = 8;
/// A word that is repeated over this many bytes of a constant is filled in, not copied.
const RUN_BYTES: usize = 32;

impl Code {
    pub fn copy(&mut self, to: Place, from: Place, bytes: Operand) {
        match (to.bit, from.bit) {
            _ if bytes == Operand::ZERO => {}
            (Operand::ZERO, Operand::ZERO) => {
                self.effect(Op::Copy { to: to.address, from: from.address, bytes })
            }
            _ => self.repeat(bytes, |code, index| {
                let [to, from] =
                    [to, from].map(|place| place.part_at(code.indexed(place.address, index), Some(8)));
                let byte = code.load_scalar(from, Format::BYTE);
                code.store_scalar(to, Format::BYTE, byte);
            }),
        }
    }

    pub fn fill(&mut self, to: Address, byte: u8, bytes: Operand) {
        match bytes.constant().map(|bytes| bytes as u16) {
            Some(0) => {}
            Some(count) if usize::from(count) <= IMMEDIATE_BYTES => {
                self.store_immediate(to, &vec![byte; count.into()])
            }
            Some(count) if count % 2 == 0 => self.fill_words(to, [byte; 2], count / 2),
            _ => {
                self.effect(Op::Fill { width: Width::Byte, to, value: i32::from(byte).into(), count: bytes })
            }
        }
    }

    fn fill_words(&mut self, to: Address, word: [u8; 2], count: u16) {
        let (value, count) = (Operand::word(u16::from_le_bytes(word)), Operand::word(count));
        self.effect(Op::Fill { width: Width::Word, to, value, count });
    }

    fn store_immediate(&mut self, to: Address, bytes: &[u8]) {
        for (index, chunk) in (0..).zip(bytes.chunks(2)) {
            match *chunk {
                [low, high] => self.store(
                    Width::Word,
                    to.plus(2 * index),
                    Operand::word(u16::from_le_bytes([low, high])),
                ),
                _ => self.store(Width::Byte, to.plus(2 * index), i32::from(chunk[0])),
            }
        }
    }

    pub fn store_constant(&mut self, to: Address, bytes: &[u8]) {
        let (mut copied_from, mut at) = (0, 0);
        while let Some(&word) = bytes[at..].first_chunk::<2>() {
            let run = 2 * bytes[at..].chunks_exact(2).take_while(|other| *other == word).count();
            if run >= RUN_BYTES || run == bytes.len() && run > IMMEDIATE_BYTES {
                self.store_bytes(to.plus(copied_from as i32), &bytes[copied_from..at]);
                self.fill_words(to.plus(at as i32), word, (run / 2) as u16);
                copied_from = at + run;
            }
            at += run;
        }
        self.store_bytes(to.plus(copied_from as i32), &bytes[copied_from..]);
    }

    fn store_bytes(&mut self, to: Address, bytes: &[u8]) {
        if bytes.len() <= IMMEDIATE_BYTES {
            return self.store_immediate(to, bytes);
        }
        let from = self.constant_data(&Rc::from(bytes));
        self.effect(Op::Copy { to, from, bytes: Operand::word(bytes.len() as u16) });
    }

    /// Copies what fits of `from`, and fills the rest with `padding`.
    pub fn copy_padded(&mut self, to: (Address, Operand), from: (Address, Operand), padding: u8) {
        let copied = self.least(to.1, from.1);
        self.copy(Place::at(to.0), Place::at(from.0), copied);
        if copied != to.1 {
            let (rest, bytes) = (self.indexed(to.0, copied), self.subtract(to.1, copied));
            self.fill(rest, padding, bytes);
        }
    }
}

//! Copying, filling and comparing areas: plain moves for a few words, string instructions for more.

use rc3502_assembler::Reg8::{AH, AL};
use rc3502_assembler::Reg16::{AX, CX, DI, SI};
use rc3502_assembler::Sreg::{CS, DS, SS};
use rc3502_assembler::{AluOp, Cond, Instruction, Plain, Reg16, ShiftCount, ShiftOp};
use rc3502_ir as ir;
use rc3502_ir::{Operand, Width};

use super::Selector;
use crate::code::Code;
use crate::mir::{Address, Op, Segment, Size, Src};

/// Up to so many bytes, moves take less time than setting up a string instruction, and no fixed registers.
const MOST_BYTES_MOVED: u16 = 6;
const MOST_BYTES_STORED: u32 = 8;
/// `rep` and its count take 13 clocks, and save one on each repetition.
const MOST_REPEATED_IN_LINE: u16 = 4;

fn once(op: Plain) -> Code {
    Instruction::Plain(op).into()
}

/// The offsets and sizes of the words, and perhaps a last byte, of an area.
fn parts(bytes: u16) -> impl Iterator<Item = (i32, Size)> {
    (0..bytes).step_by(2).map(move |at| (at.into(), if at + 1 < bytes { Size::Word } else { Size::Byte }))
}

/// Halves the count of bytes in CX; the carry flag tells whether one is left over.
fn halve_count() -> Code {
    Instruction::Shift(ShiftOp::Shr, CX.into(), ShiftCount::One).into()
}

fn repeat_words(op: Plain, words: u16) -> Vec<Code> {
    if words <= MOST_REPEATED_IN_LINE {
        return vec![once(op); words.into()];
    }
    vec![Instruction::Mov(CX.into(), words.into()).into(), Code::Repeat(op)]
}

impl Selector<'_> {
    pub(super) fn copy(&mut self, to: ir::Address, from: ir::Address, bytes: Operand) {
        let bytes = self.number(bytes).low();
        let known = bytes.constant().map(|bytes| bytes as u16);
        if let Some(bytes @ ..=MOST_BYTES_MOVED) = known {
            for (at, size) in parts(bytes) {
                let part = self.known_part(from, at, size).unwrap_or_else(|| {
                    let from = self.reach(from).plus(at);
                    self.load_part(size, from)
                });
                let to = self.reach(to).plus(at);
                self.store_part(size, to, part);
            }
            return;
        }
        let (inputs, code) = self.in_words(Plain::Movsw, Plain::Movsb, bytes);
        self.between_areas(from, to, inputs, code);
    }

    /// The contents of a part of a constant.
    fn known_part(&self, address: ir::Address, at: i32, size: Size) -> Option<Src> {
        let Some(ir::Symbol::Data(data)) = address.symbol else { return None };
        let start = (address.index.constant()? + i32::from(address.offset) + at) as u16;
        let bytes = self.around.module.data[data.index()].bytes.get(start.into()..)?;
        let high = if size == Size::Word { *bytes.get(1)? } else { 0 };
        Some(Src::word(i16::from_le_bytes([*bytes.first()?, high]).into()))
    }

    /// Code that does so many bytes with a string instruction, a word at a time, and its input.
    fn in_words(&self, on_word: Plain, on_byte: Plain, bytes: Src) -> (Vec<(Reg16, Src)>, Vec<Code>) {
        match bytes.constant().map(|bytes| bytes as u16) {
            Some(bytes) => {
                let mut code = repeat_words(on_word, bytes / 2);
                code.extend((bytes % 2 == 1).then(|| once(on_byte)));
                (Vec::new(), code)
            }
            None => {
                let code =
                    vec![halve_count(), Code::Repeat(on_word), Code::unless(Cond::Ae, vec![once(on_byte)])];
                (vec![(CX, bytes)], code)
            }
        }
    }

    pub(super) fn fill(&mut self, width: Width, to: ir::Address, value: Operand, count: Operand) {
        let (value, count) = (self.number(value).low(), self.number(count).low());
        let is_bytes = width.bytes() == 1;
        let pattern = match value.constant() {
            Some(byte) if is_bytes => Some(Src::word((byte & 0xFF) * 0x101)),
            _ => (!is_bytes).then_some(value),
        };
        let bytes = count.constant().map(|count| u32::from(count as u16) * u32::from(width.bytes()));
        if let (Some(pattern), Some(bytes @ ..=MOST_BYTES_STORED)) = (pattern, bytes) {
            let to = self.reach(to);
            return parts(bytes as u16).for_each(|(at, size)| self.store_part(size, to.plus(at), pattern));
        }
        let (mut inputs, mut code) = match count.constant() {
            _ if is_bytes => self.in_words(Plain::Stosw, Plain::Stosb, count),
            Some(words) => (Vec::new(), repeat_words(Plain::Stosw, words as u16)),
            None => (vec![(CX, count)], vec![Code::Repeat(Plain::Stosw)]),
        };
        if pattern.is_none() {
            code.insert(0, Instruction::Mov(AH.into(), AL.into()).into());
        }
        inputs.extend([(AX, pattern.unwrap_or(value)), (DI, self.destination(to))]);
        self.in_registers(&inputs, code, []);
    }

    /// Sets the zero flag if the areas are alike.
    pub(super) fn same_bytes(&mut self, left: ir::Address, right: ir::Address, bytes: Operand) {
        let is_constant = |address: ir::Address| matches!(address.symbol, Some(ir::Symbol::Data(_)));
        let (left, right) = if is_constant(right) { (right, left) } else { (left, right) };
        let bytes = self.number(bytes).low();
        // With a count of 0, `repe cmpsw` leaves the flags as they are.
        let alike: Code = Instruction::Alu(AluOp::Cmp, CX.into(), CX.into()).into();
        let (count, code) = match bytes.constant().map(|bytes| bytes as u16) {
            Some(0) => (Src::ZERO, vec![alike]),
            Some(1) => (Src::ZERO, vec![once(Plain::Cmpsb)]),
            Some(bytes) => {
                let mut code = vec![Code::Repeat(Plain::Cmpsw)];
                code.extend((bytes % 2 == 1).then(|| Code::unless(Cond::Ne, vec![once(Plain::Cmpsb)])));
                (Src::word((bytes / 2).into()), code)
            }
            None => {
                let odd_byte = Code::choice(Cond::B, vec![alike], vec![once(Plain::Cmpsb)]);
                (
                    bytes,
                    vec![halve_count(), odd_byte, Code::unless(Cond::Ne, vec![Code::Repeat(Plain::Cmpsw)])],
                )
            }
        };
        self.between_areas(left, right, vec![(CX, count)], code);
    }

    /// Runs string instructions with DS:SI at `source` and ES:DI at `destination`.
    ///
    /// An interrupted 8086 forgets all prefixes but the last, so a repeated instruction cannot have
    /// a segment override: DS itself is changed.
    fn between_areas(
        &mut self,
        source: ir::Address,
        destination: ir::Address,
        mut inputs: Vec<(Reg16, Src)>,
        mut code: Vec<Code>,
    ) {
        let from: Address = self.access(source);
        let mov = |to: rc3502_assembler::Operand, from: rc3502_assembler::Operand| {
            Code::from(Instruction::Mov(to, from))
        };
        if from.segment != Segment::Own {
            code.insert(0, mov(DS.into(), AX.into()));
            match self.far_segment(source) {
                Some(segment) => inputs.push((AX, segment)),
                None => code.insert(0, mov(AX.into(), CS.into())),
            }
            code.extend([mov(AX.into(), SS.into()), mov(DS.into(), AX.into())]);
        }
        inputs.extend([(SI, self.add_up(from)), (DI, self.destination(destination))]);
        self.in_registers(&inputs, code, []);
    }

    /// Loads ES for the destination of a string instruction, and gives its offset.
    fn destination(&mut self, address: ir::Address) -> Src {
        let segment = match address.symbol {
            Some(ir::Symbol::Data(data)) => Src::Imm(self.symbols.data(data).segment()),
            _ => self.far_segment(address).unwrap_or(Src::OwnSegment),
        };
        let offset = self.offset_of(address);
        self.push(Op::LoadEs(segment));
        offset
    }
}

//! Remembers, through a block, which registers, spilled words and flags hold the same value.

use rc3502_assembler::{AluOp, Cond, Instruction, Operand, Reg16, ShiftCount, ShiftOp, UnaryOp};
use rc3502_image::Location;

use crate::code::Code;
use crate::frame::FrameLayout;
use crate::machine::{Block, Function};
use crate::mir::End;
use crate::registers::{RegSet, Resources};
use crate::shape::OUTERMOST;

const MOST_SPILLS_REMEMBERED: usize = 8;

type ValueNumber = u32;

/// The flags are those of an operation that gave this value.
#[derive(Clone, Copy)]
struct Flags {
    value: ValueNumber,
    has_no_overflow: bool,
}

struct Values<'a> {
    frame: &'a FrameLayout,
    /// For each register, its value and when it got it.
    registers: [(ValueNumber, u32); 8],
    spills: Vec<(Location, ValueNumber)>,
    flags: Option<Flags>,
    /// The halves of registers that have been set to 0.
    zero_bytes: Resources,
    time: u32,
}

pub(super) fn reuse_values(block: &mut Block, frame: &FrameLayout) {
    let registers = std::array::from_fn(|number| (number as ValueNumber, 0));
    let mut values =
        Values { frame, registers, spills: Vec::new(), flags: None, zero_bytes: Resources::NONE, time: 8 };
    let mut kept = 0;
    for index in 0..block.items.len() {
        let tested = || condition_after(block, index);
        if let Some(code) = values.simplified(&block.items[index].code, tested) {
            block.items[index].code = code;
        } else if values.is_needless(&block.items[index].code, tested) {
            continue;
        }
        values.step(&block.items[index].code);
        block.items.swap(kept, index);
        kept += 1;
    }
    block.items.truncate(kept);
}

/// Drops a comparison that repeats the one whose branch led to it, as in a test for less, equal or greater.
/// Only in loops: elsewhere a prologue may yet come between the two.
pub(super) fn reuse_comparisons(function: &mut Function) {
    let ways_in = function.ways_in();
    for index in (0..function.blocks.len()).rev() {
        let block = &function.blocks[index];
        let End::Branch { then, otherwise, .. } = block.end else { continue };
        let Some(&Code::Op(
            comparison @ Instruction::Alu(AluOp::Cmp, Operand::Reg16(_) | Operand::Reg8(_), right),
        )) = block.items.last().map(|item| &item.code)
        else {
            continue;
        };
        let region = block.region;
        if region == OUTERMOST || matches!(right, Operand::Mem8(_) | Operand::Mem16(_)) {
            continue;
        }
        for next in [then, otherwise].into_iter().filter(|&next| ways_in[next] == 1) {
            let next = &mut function.blocks[next];
            let first = next.items.iter().position(|item| !matches!(item.code, Code::Note(..)));
            if let Some(first) = first.filter(|&first| {
                next.region == region
                    && matches!(next.items[first].code, Code::Op(same) if same == comparison)
            }) {
                next.items.remove(first);
            }
        }
    }
}

/// The condition that the flags of an item are tested for, if that is their use.
fn condition_after(block: &Block, index: usize) -> Option<Cond> {
    let mut later = block.items[index + 1..].iter().map(|item| &item.code);
    match (later.find(|code| code.effects().reads.overlaps(Resources::FLAGS)), &block.end) {
        (Some(Code::FailIf(cond, _)), _) | (None, End::Branch { cond, .. }) => Some(*cond),
        (Some(Code::Choice(choice)), _) => Some(choice.cond),
        _ => None,
    }
}

impl Values<'_> {
    fn value(&self, operand: Operand) -> Option<ValueNumber> {
        match operand {
            Operand::Reg16(Reg16::SP) => None,
            Operand::Reg16(register) => Some(self.registers[register as usize].0),
            Operand::Mem16(addr) => {
                let location = self.frame.spill_location(addr)?;
                self.spills.iter().find(|(other, _)| *other == location).map(|(_, value)| *value)
            }
            _ => None,
        }
    }

    /// The register that has held an operand's value longest, if that is another operand. Reading it
    /// instead saves a memory access, or may make a copy needless.
    fn better(&self, operand: Operand) -> Option<Operand> {
        let value = self.value(operand)?;
        let holders = RegSet::ALL.iter().filter(|&register| self.registers[register as usize].0 == value);
        holders
            .min_by_key(|&register| self.registers[register as usize].1)
            .map(Operand::from)
            .filter(|best| *best != operand)
    }

    fn is_needless(&self, code: &Code, tested: impl Fn() -> Option<Cond>) -> bool {
        match *code {
            Code::Op(Instruction::Mov(Operand::Reg8(half), from)) if from == 0.into() => {
                self.zero_bytes.overlaps(half.into())
            }
            Code::Op(Instruction::Mov(to, from)) => {
                self.value(to).is_some() && self.value(to) == self.value(from)
            }
            Code::Op(Instruction::Alu(AluOp::Cmp, left, right)) if right == 0.into() => {
                self.flags_tell(left, tested)
            }
            Code::Op(Instruction::Test(left, right)) if left == right => self.flags_tell(left, tested),
            _ => false,
        }
    }

    /// Whether the flags say of an operand what comparing it with zero would.
    fn flags_tell(&self, operand: Operand, tested: impl Fn() -> Option<Cond>) -> bool {
        self.flags.filter(|flags| Some(flags.value) == self.value(operand)).is_some_and(
            |flags| match tested() {
                Some(Cond::E | Cond::Ne | Cond::S | Cond::Ns) => true,
                Some(Cond::G | Cond::Le) => flags.has_no_overflow,
                _ => false,
            },
        )
    }

    fn simplified(&self, code: &Code, tested: impl Fn() -> Option<Cond>) -> Option<Code> {
        if self.is_needless(code, tested) {
            return None;
        }
        let from_memory = |operand| self.better(operand).filter(|_| matches!(operand, Operand::Mem16(_)));
        Some(Code::Op(match *code {
            Code::Note(part, Some(operand @ Operand::Reg16(_))) => {
                return Some(Code::Note(part, Some(self.better(operand)?)));
            }
            Code::Op(Instruction::Mov(to, from)) => Instruction::Mov(to, self.better(from)?),
            Code::Op(Instruction::Push(from)) => Instruction::Push(self.better(from)?),
            Code::Op(Instruction::Alu(AluOp::Cmp, left, right)) => {
                match (self.better(left).unwrap_or(left), right) {
                    (left @ (Operand::Reg16(_) | Operand::Reg8(_)), _) if right == 0.into() => {
                        Instruction::Test(left, left)
                    }
                    (left, _) => Instruction::Alu(AluOp::Cmp, left, from_memory(right).unwrap_or(right)),
                }
            }
            Code::Op(Instruction::Alu(op, to, from)) => Instruction::Alu(op, to, from_memory(from)?),
            _ => return None,
        }))
    }

    fn step(&mut self, code: &Code) {
        let copied = match *code {
            Code::Op(Instruction::Mov(to @ (Operand::Reg16(_) | Operand::Mem16(_)), from)) => {
                Some((to, from, self.value(from)))
            }
            _ => None,
        };
        let effects = code.effects();
        self.zero_bytes = match *code {
            Code::Op(Instruction::Mov(Operand::Reg8(half), from)) if from == 0.into() => {
                self.zero_bytes | half.into()
            }
            _ => self.zero_bytes - effects.changes,
        };
        for register in effects.changes.registers().iter() {
            self.time += 1;
            self.registers[register as usize] = (self.time, self.time);
        }
        if let Some(Operand::Mem8(addr) | Operand::Mem16(addr)) = effects.stores_to {
            let location = self.frame.spill_location(addr);
            self.spills.retain(|(other, _)| Some(*other) != location);
        }
        if self.frame.is_overwritten_by(code.callee()) {
            self.spills.clear();
        }
        match copied {
            Some((Operand::Reg16(register), _, Some(value))) => self.registers[register as usize].0 = value,
            Some((to @ Operand::Reg16(_), from, None)) => self.remember(from, self.value(to)),
            Some((to, _, value)) => self.remember(to, value),
            None => {}
        }
        if effects.changes.overlaps(Resources::FLAGS) {
            self.flags = self.flags_of(code);
        } else if let (Code::FailIf(Cond::O, _), Some(flags)) = (code, &mut self.flags) {
            flags.has_no_overflow = true;
        }
    }

    fn remember(&mut self, place: Operand, value: Option<ValueNumber>) {
        let Operand::Mem16(addr) = place else { return };
        if let Some(entry) = self.frame.spill_location(addr).zip(value) {
            if self.spills.len() == MOST_SPILLS_REMEMBERED {
                self.spills.remove(0);
            }
            self.spills.push(entry);
        }
    }

    fn flags_of(&self, code: &Code) -> Option<Flags> {
        let (result, has_no_overflow) = match *code {
            Code::Op(Instruction::Alu(AluOp::Cmp, ..)) => return None,
            Code::Op(Instruction::Alu(op, result, _)) => {
                (result, matches!(op, AluOp::And | AluOp::Or | AluOp::Xor))
            }
            Code::Op(Instruction::Test(left, right)) if left == right => (left, true),
            Code::Op(
                Instruction::Unary(UnaryOp::Inc | UnaryOp::Dec | UnaryOp::Neg, result)
                | Instruction::Shift(ShiftOp::Shl | ShiftOp::Shr | ShiftOp::Sar, result, ShiftCount::One),
            ) => (result, false),
            _ => return None,
        };
        Some(Flags { value: self.value(result)?, has_no_overflow })
    }
}

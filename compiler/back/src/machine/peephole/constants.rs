//! Puts constants into the registers that an innermost loop leaves unused. A tight loop waits for its
//! own bytes to be fetched, and a register operand is up to two bytes shorter.

use rc3502_assembler::{AluOp, Imm, Instruction, Operand, Reg16};

use super::liveness::Liveness;
use crate::code::{CLOCK, Code};
use crate::frame::FrameLayout;
use crate::machine::{Block, Function, Item};
use crate::mir::End;
use crate::registers::{RegSet, Resources};
use crate::shape::OUTERMOST;

/// What a constant must save on each entry to the loop: its load, and perhaps a caller's push and pop.
const LEAST_SAVING: u64 = 12 * CLOCK as u64;
const MOST_CANDIDATES: usize = 16;

struct Candidate {
    constant: Imm,
    is_byte: bool,
    saving: u64,
}

pub(super) fn keep_in_registers(function: &mut Function, liveness: &mut Liveness, frame: &FrameLayout) {
    let mut entries = vec![Vec::new(); function.regions.count()];
    for (index, block) in function.blocks.iter().enumerate() {
        if let End::Jump(next) = block.end
            && !function.regions.contains(function.blocks[next].region, block.region)
        {
            entries[function.blocks[next].region].push(index);
        }
    }
    let mut is_innermost = vec![true; function.regions.count()];
    (0..function.regions.count()).for_each(|region| is_innermost[function.regions.parent(region)] = false);
    let mut start = 0;
    while let Some(region) = function.blocks.get(start).map(|block| block.region) {
        let end = start + function.blocks[start..].iter().take_while(|block| block.region == region).count();
        if region != OUTERMOST && is_innermost[region] {
            let entered: u64 =
                entries[region].iter().map(|&entry| u64::from(function.blocks[entry].frequency)).sum();
            let unused = frame.usable_registers() - liveness.at_start[start].registers();
            for (register, constant) in choose(&mut function.blocks[start..end], unused, entered) {
                liveness.at_start[start..end].iter_mut().for_each(|live| *live |= register.into());
                for &entry in &entries[region] {
                    let block = &mut function.blocks[entry];
                    block
                        .items
                        .push(Item::new(Instruction::Mov(register.into(), constant.into()), block.origin));
                }
            }
        }
        start = end;
    }
}

/// Rewrites a loop to use constants in some of the `unused` registers, and says which.
fn choose(blocks: &mut [Block], mut unused: RegSet, entered: u64) -> Vec<(Reg16, Imm)> {
    let mut candidates: Vec<Candidate> = Vec::new();
    for (block, item) in blocks.iter().flat_map(|block| block.items.iter().map(move |item| (block, item))) {
        let effects = item.code.effects();
        unused = unused - Resources::registers(effects.reads | effects.changes);
        let Some((constant, is_byte, changed)) = with_register(&item.code, Reg16::CX) else { continue };
        let saving = u64::from(item.code.cost().saturating_sub(changed.cost())) * u64::from(block.frequency);
        if let Some(known) = candidates.iter_mut().find(|candidate| candidate.constant == constant) {
            known.saving += saving;
            known.is_byte |= is_byte;
        } else if candidates.len() < MOST_CANDIDATES {
            candidates.push(Candidate { constant, is_byte, saving });
        }
    }
    candidates.retain(|candidate| candidate.saving > LEAST_SAVING * entered);
    candidates.sort_by_key(|candidate| std::cmp::Reverse(candidate.saving));
    let mut chosen = Vec::new();
    for Candidate { constant, is_byte, .. } in candidates {
        let register =
            if is_byte { (unused & RegSet::WITH_HALVES).first() } else { unused.iter().next_back() };
        let Some(register) = register else { continue };
        unused = unused - register.into();
        chosen.push((register, constant));
        for item in blocks.iter_mut().flat_map(|block| &mut block.items) {
            if with_register(&item.code, Reg16::CX).is_some_and(|(used, ..)| used == constant) {
                item.code = with_register(&item.code, register).expect("it has the constant").2;
            }
        }
    }
    chosen
}

/// An instruction's constant, whether that is a byte, and the instruction with `register` in its place.
fn with_register(code: &Code, register: Reg16) -> Option<(Imm, bool, Code)> {
    let Code::Op(instruction) = *code else { return None };
    let (Instruction::Alu(_, place, Operand::Imm(constant))
    | Instruction::Test(place, Operand::Imm(constant))
    | Instruction::Mov(place @ (Operand::Mem8(_) | Operand::Mem16(_)), Operand::Imm(constant))) = instruction
    else {
        return None;
    };
    let is_byte = matches!(place, Operand::Reg8(_) | Operand::Mem8(_));
    let operand = if is_byte { register.low().into() } else { register.into() };
    let changed = match instruction {
        // These become `inc` and `dec`.
        Instruction::Alu(AluOp::Add | AluOp::Sub, ..) if matches!(constant.constant(), Some(-2..=2)) => {
            return None;
        }
        Instruction::Alu(op, ..) => Instruction::Alu(op, place, operand),
        Instruction::Test(..) => Instruction::Test(place, operand),
        _ => Instruction::Mov(place, operand),
    };
    Some((constant, is_byte, changed.into()))
}

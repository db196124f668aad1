//! Picks shorter instructions where the registers and flags that they would spoil are dead.

use rc3502_assembler::Reg16::{AX, BP, SI, SP};
use rc3502_assembler::{AluOp, Instruction, Mode, Operand, Plain, Reg8, Reg16, UnaryOp};

use super::liveness::Liveness;
use crate::code::Code;
use crate::machine::{Function, Item};
use crate::registers::Resources;

/// How many instructions after a load are searched for the step of its pointer.
const LONGEST_LOOK_AHEAD: usize = 16;

pub(super) fn use_liveness(function: &mut Function, liveness: &Liveness) {
    for block in &mut function.blocks {
        let live = liveness.at_end(block);
        let mut walk =
            Walk { done: Vec::with_capacity(block.items.len()), live, pushes: Vec::new(), last_live: live };
        while let Some(item) = block.items.pop() {
            walk.step(item);
        }
        block.items.extend(walk.done.into_iter().rev().flatten());
    }
}

struct Walk {
    /// The rest of the block, last item first.
    done: Vec<Option<Item>>,
    live: Resources,
    /// What is live after the last of `done`.
    last_live: Resources,
    /// Pushes of registers that are dead afterwards and untouched from here to there, nearest last.
    pushes: Vec<(Reg16, usize)>,
}

fn is_stack_register(operand: Operand) -> bool {
    operand == SP.into()
}

impl Walk {
    fn step(&mut self, mut item: Item) {
        let Code::Op(instruction) = item.code else { return self.keep(item, None) };
        let is_dead = |operand| !self.live.overlaps(Resources::in_operand(operand));
        let mut replacement = None;
        match instruction {
            Instruction::Mov(to, from) if is_stack_register(to) || is_stack_register(from) => {
                self.pushes.clear()
            }
            Instruction::Mov(to @ (Operand::Reg16(_) | Operand::Reg8(_)), _) if is_dead(to) => return,
            Instruction::Mov(to @ (Operand::Reg16(_) | Operand::Reg8(_)), from)
                if from == 0.into() && !self.live.overlaps(Resources::FLAGS) =>
            {
                replacement = Some(Instruction::Alu(AluOp::Xor, to, to));
            }
            // One byte instead of two.
            Instruction::Mov(to @ Operand::Reg16(_), from @ Operand::Reg16(source))
                if (to == AX.into() || source == AX) && is_dead(from) && source != BP =>
            {
                replacement = Some(Instruction::Xchg(to, from));
            }
            Instruction::Mov(to, from) if let Some(load) = self.string_load(to, from) => {
                item.code = load.into()
            }
            Instruction::Alu(op @ (AluOp::Add | AluOp::Sub), to, Operand::Imm(imm))
                if !is_stack_register(to) =>
            {
                let change = imm.constant().map(|by| if op == AluOp::Add { by } else { -by });
                return self.add_constant(item, to, change);
            }
            Instruction::Pop(Operand::Reg16(register)) => {
                if self.pushes.last().is_some_and(|(pushed, _)| *pushed == register) {
                    self.pushes.pop().into_iter().for_each(|(_, place)| self.done[place] = None);
                    self.live = self.live - register.into();
                    return;
                }
                if let Some(to) = self.sole_copy_of(register) {
                    self.done.pop();
                    self.live = self.last_live;
                    item.code = Instruction::Pop(to.into()).into();
                }
            }
            _ => {}
        }
        self.keep(item, replacement);
    }

    /// The replacement does the same to everything that is live.
    fn keep(&mut self, mut item: Item, replacement: Option<Instruction>) {
        let effects = item.code.effects();
        if let Some(replacement) = replacement {
            item.code = replacement.into();
        }
        let touched = effects.reads | effects.changes | item.code.effects().changes;
        let is_blocked = |&(register, _): &(Reg16, usize)| touched.overlaps(register.into());
        // A push can go only together with those that come before it.
        if let Some(last_blocked) = self.pushes.iter().rposition(is_blocked) {
            self.pushes.drain(..=last_blocked);
        }
        match item.code {
            Code::Op(Instruction::Push(Operand::Reg16(register))) if !self.live.overlaps(register.into()) => {
                self.pushes.push((register, self.done.len()));
            }
            Code::Op(Instruction::Push(_) | Instruction::Pop(_)) | Code::Call(_) => self.pushes.clear(),
            _ => {}
        }
        self.last_live = self.live;
        self.live = effects.live_before(self.live);
        self.done.push(Some(item));
    }

    fn add_constant(&mut self, item: Item, to: Operand, change: Option<i32>) {
        let step = |change: i32| Instruction::Unary(if change > 0 { UnaryOp::Inc } else { UnaryOp::Dec }, to);
        match change {
            Some(change @ (-1 | 1)) if !self.live.overlaps(Resources::CARRY) => {
                self.keep(item, Some(step(change)))
            }
            Some(change @ (-2 | 2))
                if matches!(to, Operand::Reg16(register) if register != BP)
                    && !self.live.overlaps(Resources::CARRY | Resources::OVERFLOW) =>
            {
                self.keep(item.clone(), Some(step(change)));
                self.keep(item, Some(step(change)));
            }
            _ => self.keep(item, None),
        }
    }

    /// The register to which the next instruction moves `register`, if that is its last use.
    fn sole_copy_of(&self, register: Reg16) -> Option<Reg16> {
        let (to, from) = match self.done.last()?.as_ref()?.code {
            Code::Op(Instruction::Mov(Operand::Reg16(to), Operand::Reg16(from))) => (to, from),
            Code::Op(Instruction::Xchg(Operand::Reg16(to), Operand::Reg16(from))) => (to, from),
            _ => return None,
        };
        (from == register && to != SP && !self.last_live.overlaps(register.into())).then_some(to)
    }

    /// `lods` for a load from `[si]`, taking over the `inc si` that follow it.
    fn string_load(&mut self, to: Operand, from: Operand) -> Option<Instruction> {
        let (op, addr, steps) = match (to, from) {
            (Operand::Reg8(Reg8::AL), Operand::Mem8(addr)) => (Plain::Lodsb, addr, 1),
            (Operand::Reg16(AX), Operand::Mem16(addr)) => (Plain::Lodsw, addr, 2),
            _ => return None,
        };
        if addr.mode != Mode::Si || addr.segment.is_some() || addr.displacement.constant() != Some(0) {
            return None;
        }
        let mut found = Vec::new();
        for (place, item) in self.done.iter().enumerate().rev().take(LONGEST_LOOK_AHEAD) {
            let Some(item) = item else { continue };
            let effects = item.code.effects();
            let is_step = matches!(item.code, Code::Op(Instruction::Unary(UnaryOp::Inc, Operand::Reg16(SI))));
            if found.len() == steps {
                // The flags of the steps must be dead.
                if effects.reads.overlaps(Resources::FLAGS) {
                    return None;
                }
                if (Resources::FLAGS - Resources::CARRY - effects.writes).is_empty() {
                    found.into_iter().for_each(|place: usize| self.done[place] = None);
                    return Some(Instruction::Plain(op));
                }
            } else if is_step {
                found.push(place);
            } else if (effects.reads | effects.changes).overlaps(SI.into()) || !found.is_empty() {
                return None;
            }
        }
        None
    }
}

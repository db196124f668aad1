//! Translates instructions into machine code, wherever their variables are.
//!
//! When an operand is not where the 8086 needs it, the emitter takes a free register, and when none
//! is free it borrows one for the length of the instruction. Such detours never change the flags,
//! except that an address may be added up before an instruction that does not read them.

mod arithmetic;
mod fixed;
mod operands;
mod shuffle;

use rc3502_assembler::Reg16::{AX, BP, DX, SP};
use rc3502_assembler::{Instruction, Operand, Plain, ShiftOp, Sreg};
use smallvec::SmallVec;

use crate::allocation::{Allocation, Place};
use crate::code::Code;
use crate::frame::FrameLayout;
use crate::machine::{self, Item};
use crate::mir::{self, Op, Size, Src, Var};
use crate::registers::RegSet;

pub struct Emitter<'a> {
    allocation: &'a Allocation,
    frame: &'a FrameLayout,
    code: &'a mut Vec<Code>,
    /// Leaves out what no allocation can change.
    is_trial: bool,
    /// The registers whose contents must survive the instruction.
    preserved: RegSet,
    /// The registers that hold nothing before or after the instruction, and have not been taken.
    free: RegSet,
    /// The registers that the instruction names or has taken, which cannot be borrowed.
    locked: RegSet,
    /// What gives borrowed registers back, in the order of borrowing.
    restores: SmallVec<[Instruction; 2]>,
    needs_room: bool,
}

/// Translates a function. `is_framed` tells for each block whether BP points at a frame.
pub fn emit(
    function: &mir::Function,
    allocation: &Allocation,
    frame: &FrameLayout,
    is_framed: impl Fn(usize) -> bool,
) -> machine::Function {
    let mut code = Vec::new();
    let mut index = 0;
    let mut translate = |(number, block): (usize, &mir::Block)| {
        let mut items = Vec::with_capacity(block.insts.len() * 3 / 2);
        for inst in &block.insts {
            Emitter::new(allocation, frame, index, &inst.op, is_framed(number), &mut code)
                .translate(&inst.op);
            items.extend(code.drain(..).map(|code| Item::new(code, inst.origin)));
            index += 1;
        }
        machine::Block::like(block, items)
    };
    let blocks = function.blocks.iter().enumerate().map(&mut translate).collect();
    machine::Function { blocks, regions: function.regions.clone(), has_frame: frame.is_on_stack() }
}

impl<'a> Emitter<'a> {
    /// Adds to `code` the part of an instruction's code that depends on the allocation, and returns
    /// whether that depends on which other registers are busy.
    pub fn trial(
        allocation: &Allocation,
        frame: &FrameLayout,
        index: usize,
        op: &Op,
        code: &mut Vec<Code>,
    ) -> bool {
        let mut emitter =
            Emitter { is_trial: true, ..Emitter::new(allocation, frame, index, op, false, code) };
        emitter.translate(op);
        emitter.needs_room
    }

    fn new(
        allocation: &'a Allocation,
        frame: &'a FrameLayout,
        index: usize,
        op: &Op,
        is_framed: bool,
        code: &'a mut Vec<Code>,
    ) -> Emitter<'a> {
        let register_of = |var| match allocation.place(var) {
            Place::Register(register) => register.into(),
            Place::Memory => RegSet::NONE,
        };
        let (mut read, mut written) = (RegSet::NONE, RegSet::NONE);
        op.visit_uses(|var| read |= register_of(var));
        op.visit_defs(|var| written |= register_of(var));
        let (before, after) = allocation.busy_around(index);
        let frame_pointer = if is_framed { BP.into() } else { RegSet::NONE };
        Emitter {
            allocation,
            frame,
            code,
            is_trial: false,
            preserved: (after - written) | frame_pointer,
            free: frame.usable_registers() - before - after,
            locked: read | written,
            restores: SmallVec::new(),
            needs_room: false,
        }
    }

    fn translate(&mut self, op: &Op) {
        match *op {
            Op::Move { to, from } => self.move_word(to, from),
            Op::LoadByte { to, from, extend } => self.load_byte(to, from, extend),
            Op::Store { size, to, from } => {
                let (place, value) = self.place_and_value(size, to, from);
                self.op(Instruction::Mov(place, value));
            }
            Op::Alu { op, to, left, right, sets_flags } => self.alu(op, to, left, right, sets_flags),
            Op::Update { op, size, place, by, overflow } => self.update(op, size, place, by, overflow),
            Op::Unary { op, to, from, .. } => self.in_place(to, from, true, |this, value| {
                this.op(Instruction::Unary(op, value));
            }),
            Op::SignedMask { to, from, mask, gives_remainder } => {
                self.in_place(to, from, false, |this, value| this.signed_mask(value, mask, gives_remainder));
            }
            Op::Shift { op: ShiftOp::Sar, to, from, count: 15, .. }
                if (self.operand(to), self.plain(from)) == (DX.into(), AX.into()) =>
            {
                self.op(Instruction::Plain(Plain::Cwd));
            }
            Op::Shift { op, to, from, count, .. } => {
                self.in_place(to, from, count == 1, |this, value| this.shift(op, value, count));
            }
            Op::FrameAddress { to, displacement } => self.computed(to, RegSet::ALL, |this, register| {
                this.op(Instruction::Lea(register, BP + (this.frame.slots_top() + displacement)));
            }),
            Op::Compare { size, left, right } => self.compare(size, left, right),
            Op::Test { size, left, right } => self.test(size, left, right),
            Op::FailIf { cond, fault } => self.code.push(Code::FailIf(cond, fault)),
            Op::SetIf { cond, to } => self.set_if(cond, to),
            Op::LoadEs(from) => self.load_es(from),
            Op::ReadSp(to) => self.op(Instruction::Mov(self.operand(to), SP.into())),
            Op::WriteSp(from) => self.op(Instruction::Mov(SP.into(), self.plain(from))),
            Op::JumpTo(target) => self.op(Instruction::JmpIndirect(self.plain(target))),
            Op::Fixed(ref fixed) => self.fixed(fixed),
            Op::Enter(ref parameters) if self.is_trial => self.charge_for_parameters(parameters),
            Op::Enter(_) => {}
            Op::Shuffle(ref transfers) => self.shuffle(transfers),
            Op::Note { part, value } => self.code.push(Code::Note(part, value.map(|src| self.plain(src)))),
        }
        while let Some(restore) = self.restores.pop() {
            self.op(restore);
        }
    }

    fn op(&mut self, instruction: Instruction) {
        self.code.push(Code::Op(instruction));
    }

    fn mov(&mut self, to: impl Into<Operand>, from: impl Into<Operand>) {
        let (to, from) = (to.into(), from.into());
        if to != from {
            self.op(Instruction::Mov(to, from));
        }
    }

    fn move_word(&mut self, to: Var, from: Src) {
        let to = self.operand(to);
        let mut from = self.source(from, Size::Word, RegSet::NONE, to);
        if operands::is_memory(to) && operands::is_memory(from) && to != from {
            from = self.in_register(from, RegSet::ALL);
        }
        self.mov(to, from);
    }

    fn load_es(&mut self, from: Src) {
        let from = self.source(from, Size::Word, RegSet::NONE, Sreg::ES.into());
        match from {
            Operand::Sreg(_) if self.free.is_empty() => {
                self.needs_room = true;
                self.op(Instruction::Push(from));
                self.op(Instruction::Pop(Sreg::ES.into()));
            }
            Operand::Sreg(_) | Operand::Imm(_) => {
                let from = self.in_register(from, RegSet::ALL);
                self.mov(Sreg::ES, from);
            }
            _ => self.mov(Sreg::ES, from),
        }
    }

    /// A parameter in memory costs each caller a store.
    fn charge_for_parameters(&mut self, parameters: &[Option<Var>]) {
        for &parameter in parameters.iter().flatten() {
            if self.allocation.place(parameter) == Place::Memory {
                self.mov(self.operand(parameter), BP);
            }
        }
    }
}

/// The operand that stands for a variable.
pub fn operand_of(var: Var, allocation: &Allocation, frame: &FrameLayout) -> Operand {
    match allocation.place(var) {
        Place::Register(register) => register.into(),
        Place::Memory => Operand::Mem16(frame.spill(allocation.spill_number(var))),
    }
}

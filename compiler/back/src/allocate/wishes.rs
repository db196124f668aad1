//! Wishes (register hints) of instructions that the peephole pass can shorten if their variables are in certain
//! registers.

use rc3502_assembler::Reg16::{AX, CX, SI};
use rc3502_assembler::{AluOp, Cond, Reg16};

use crate::mir::{Address, Block, End, Op, Segment, Src, Var};
use crate::shape::OUTERMOST;

/// How many instructions after a load are searched for the step of its pointer.
const LONGEST_LOOK_AHEAD: usize = 12;

pub struct Wish {
    pub registers: [Option<(Var, Reg16)>; 2],
    /// What is saved if all are granted.
    pub clocks: u32,
}

/// The wish of the instruction at `place` in a block.
pub fn wish(block: &Block, place: usize) -> Option<Wish> {
    if block.region == OUTERMOST {
        return None;
    }
    let later =
        || block.insts[place + 1..].iter().map(|inst| &inst.op).filter(|op| !matches!(op, Op::Note { .. }));
    let (to, from, bytes) = match block.insts[place].op {
        Op::Move { to, from: Src::Mem(from) } => (to, from, 2),
        Op::LoadByte { to, from, .. } => (to, from, 1),
        ref op @ Op::Alu { to, .. } if step_of(op, to) == Some(-1) => {
            let mut later = later();
            let is_tested = matches!(later.next(), Some(&Op::Compare { left, right: Src::ZERO, .. }) if left == Src::Var(to));
            let closes_loop =
                matches!(block.end, End::Branch { cond: Cond::E | Cond::Ne, .. }) && later.next().is_none();
            return (is_tested && closes_loop)
                .then_some(Wish { registers: [Some((to, CX)), None], clocks: 2 });
        }
        _ => return None,
    };
    let Address {
        segment: Segment::Own, in_frame: false, terms: [Some(pointer), None], displacement, ..
    } = from
    else {
        return None;
    };
    let names_pointer = |op: &&Op| {
        let mut is_named = false;
        op.visit_vars(|var| is_named |= var == pointer);
        is_named
    };
    let is_stepped = || {
        later()
            .take(LONGEST_LOOK_AHEAD)
            .find(names_pointer)
            .is_some_and(|op| step_of(op, pointer) == Some(bytes))
    };
    (displacement.constant() == Some(0) && is_stepped())
        .then_some(Wish { registers: [Some((to, AX)), Some((pointer, SI))], clocks: 2 + 2 * bytes as u32 })
}

/// The constant by which an operation changes a variable in place, unchecked.
fn step_of(op: &Op, var: Var) -> Option<i32> {
    match *op {
        Op::Alu { op, to, left, right, sets_flags: false } if to == var && left == Src::Var(var) => {
            match op {
                AluOp::Add => right.constant(),
                AluOp::Sub => right.constant().map(|less| -less),
                _ => None,
            }
        }
        _ => None,
    }
}

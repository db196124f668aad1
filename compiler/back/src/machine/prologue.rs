//! Sets up frames and checks the stack, only on the ways that need it.
//!
//! A function may use [`UNCHECKED_STACK`] bytes, its callees' included, without looking at the limit.
//! So the checks are in recursive functions, before large frames, and at every few levels of a deep
//! chain of calls.

use rc3502_abi::{Fault, process};
use rc3502_assembler::Reg16::{BP, SP};
use rc3502_assembler::{AluOp, Cond, Instruction, Reg16, word};
use rc3502_image::Origin;

use super::{Function, Item, Stack};
use crate::code::{CallTarget, Code};
use crate::convention::{RETURN_ADDRESS_BYTES, UNCHECKED_STACK};
use crate::frame::{FrameLayout, SAVED_BP_BYTES};
use crate::guarded::Guarded;
use crate::mir::End;

/// The most stack that some blocks use, given what each callee uses.
pub fn stack_use<'a>(
    blocks: impl Iterator<Item = (&'a super::Block, Stack)>,
    callee_use: impl Fn(CallTarget) -> u32,
) -> u32 {
    let mut most = 0;
    for (block, mut stack) in blocks {
        for item in &block.items {
            stack = stack.after(&item.code);
            most = most.max(stack.depth.into());
            item.code.visit_calls(&mut |target| {
                most = most
                    .max(callee_use(target).saturating_add(u32::from(stack.depth) + RETURN_ADDRESS_BYTES));
            });
        }
    }
    most
}

/// Adds prologues and epilogues, and returns the stack that the function uses before a check.
pub fn add(
    function: &mut Function,
    guarded: &Guarded,
    frame: &FrameLayout,
    is_recursive: bool,
    origin: Origin,
    unchecked_use: impl Fn(CallTarget) -> u32 + Copy,
) -> u32 {
    let [outside, inside] = [false, true].map(|is_inside| {
        let blocks =
            function.blocks.iter().zip(&guarded.contains).filter(|(_, contains)| **contains == is_inside);
        stack_use(blocks.map(|(block, _)| (block, Stack::default())), unchecked_use)
    });
    let frame_bytes = if guarded.has_frame { u32::from(SAVED_BP_BYTES) + frame.stack_bytes() } else { 0 };
    let checks_inside = is_recursive || frame_bytes + inside > UNCHECKED_STACK;
    let is_large = frame_bytes > UNCHECKED_STACK;

    let mut prologue: Vec<Code> = Vec::new();
    let point_bp = Instruction::Mov(BP.into(), SP.into());
    let lower = |register: Reg16| Instruction::Alu(AluOp::Sub, register.into(), frame.stack_bytes().into());
    if guarded.has_frame {
        prologue.extend([Instruction::Push(BP.into()).into(), point_bp.into()]);
    }
    if is_large {
        // SP must not pass the limit even for a moment: an interrupt would write there.
        prologue.extend([lower(BP).into(), out_of_stack()]);
        prologue.extend(check(BP));
        prologue.push(point_bp.into());
    }
    if frame.stack_bytes() > 0 {
        prologue.push(lower(SP).into());
    }
    if checks_inside && !is_large {
        prologue.extend(check(SP));
    }
    let mut insert = |index: usize, code: &[Code]| {
        function.blocks[index].items.splice(0..0, code.iter().map(|code| Item::new(code.clone(), origin)));
    };
    guarded.openers.iter().for_each(|&index| insert(index, &prologue));
    if outside > UNCHECKED_STACK {
        insert(0, &check(SP));
    }
    for (index, block) in function.blocks.iter_mut().enumerate() {
        if guarded.is_framed(index) && matches!(block.end, End::Return(_)) {
            let epilogue = [Instruction::Mov(SP.into(), BP.into()), Instruction::Pop(BP.into())];
            block.items.extend(epilogue.map(|instruction| Item::new(instruction, block.origin)));
        }
    }
    match (outside > UNCHECKED_STACK, is_large, checks_inside) {
        (true, ..) => 0,
        (_, true, _) => outside.max(SAVED_BP_BYTES.into()),
        (_, _, true) => outside.max(frame_bytes),
        _ => outside.max(frame_bytes + inside),
    }
}

fn out_of_stack() -> Code {
    Code::FailIf(Cond::B, Fault::StackOverflow.into())
}

fn check(register: Reg16) -> [Code; 2] {
    [Instruction::Alu(AluOp::Cmp, register.into(), word(process::STACK_LIMIT).into()).into(), out_of_stack()]
}

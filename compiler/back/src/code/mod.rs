//! Pieces of machine code with real registers: what they are, what they touch and what they cost.

mod cost;
mod effects;

pub use cost::{CLOCK, Cost, size_of};
pub use effects::Effects;

use rc3502_abi::{FaultCode, Service};
use rc3502_assembler::{Cond, Instruction, Operand, Plain};
use rc3502_image::{CellId, InlineId};
use rc3502_ir::{FunctionId, Handwritten};

use crate::helpers::Helper;
use crate::registers::Resources;

/// Which part of a cell a note is about. The note on a low word comes before that on its high word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Half {
    Whole,
    Low,
    High,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct CellPart {
    pub cell: CellId,
    pub inlined: Option<InlineId>,
    pub half: Half,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallTarget {
    Function(FunctionId),
    Service(Service),
    Helper(Helper),
    Handwritten(&'static Handwritten),
}

impl CallTarget {
    /// Whether it only computes.
    fn is_pure(self) -> bool {
        match self {
            CallTarget::Function(_) | CallTarget::Service(_) => false,
            CallTarget::Helper(_) => true,
            CallTarget::Handwritten(routine) => routine.is_pure,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Call {
    pub target: CallTarget,
    pub reads: Resources,
    pub clobbers: Resources,
}

/// Two ways on, of which the rare one lies out of line. Neither moves SP.
#[derive(Clone, Debug)]
pub struct Choice {
    /// The condition for the rare way.
    pub cond: Cond,
    /// A further comparison, made if the first allows the usual way, for the same condition.
    pub second_test: Option<Instruction>,
    pub usual: Vec<Code>,
    pub rare: Vec<Code>,
}

#[derive(Clone, Debug)]
pub enum Code {
    Op(Instruction),
    /// A string instruction with `rep`.
    Repeat(Plain),
    Call(Call),
    FailIf(Cond, FaultCode),
    Fail(FaultCode),
    Choice(Box<Choice>),
    /// The operand holds the part of a cell; `None` if nothing is known to.
    Note(CellPart, Option<Operand>),
}

impl From<Instruction> for Code {
    fn from(instruction: Instruction) -> Code {
        Code::Op(instruction)
    }
}

impl Code {
    pub fn call_helper(helper: Helper) -> Code {
        let (reads, clobbers) = helper.registers();
        let (reads, clobbers) = (Resources::of(reads), Resources::of(clobbers) | Resources::FLAGS);
        Code::Call(Call { target: CallTarget::Helper(helper), reads, clobbers })
    }

    pub fn choice(cond: Cond, usual: Vec<Code>, rare: Vec<Code>) -> Code {
        Code::Choice(Box::new(Choice { cond, second_test: None, usual, rare }))
    }

    /// Code that is jumped over if the condition holds.
    pub fn unless(cond: Cond, code: Vec<Code>) -> Code {
        Code::choice(cond, code, Vec::new())
    }

    /// Whether it must run even if nothing needs the registers that it writes.
    pub fn has_effect(&self) -> bool {
        match self {
            Code::Op(instruction) => matches!(instruction, Instruction::In(..) | Instruction::Out(..)),
            Code::Call(_) => self.callee().is_some(),
            _ => true,
        }
    }

    /// What it calls, unless that only computes.
    pub fn callee(&self) -> Option<CallTarget> {
        match self {
            Code::Call(call) if !call.target.is_pure() => Some(call.target),
            _ => None,
        }
    }

    /// Visits the calls in it.
    pub fn visit_calls(&self, visit: &mut impl FnMut(CallTarget)) {
        match self {
            Code::Call(call) => visit(call.target),
            Code::Choice(choice) => {
                choice.usual.iter().chain(&choice.rare).for_each(|code| code.visit_calls(visit))
            }
            _ => {}
        }
    }
}

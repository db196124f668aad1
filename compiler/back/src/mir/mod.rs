//! The back end's own IR: 8086 operations on any number of 16-bit variables.
//!
//! It is in SSA form until variables are coalesced. An instruction works with its variables in any
//! registers or in memory, so allocation can only make code slow, never wrong. The flags pass from
//! one instruction to the next and never from block to block.

mod operands;

use rc3502_abi::FaultCode;
use rc3502_assembler::{AluOp, Cond, Imm, Label, Operand, ShiftOp, UnaryOp};
use rc3502_image::{Origin, index_type};
use rc3502_ir::Symbol;
use smallvec::SmallVec;

use crate::code::{CallTarget, CellPart, Code};
use crate::registers::Resources;
use crate::shape::{Frequency, RegionId, Regions};

index_type!(
    /// A 16-bit variable.
    Var
);

pub type BlockIndex = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Byte,
    Word,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Segment {
    Own,
    /// The function's own code segment.
    Code,
    /// Whatever the last [`Op::LoadEs`] gave.
    Extra,
}

/// What an address is known to point into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Object {
    Named(Symbol),
    /// A message or an object of the nucleus.
    Foreign,
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    pub segment: Segment,
    /// Whether BP is added, the displacement counting from the top of the frame's slots.
    pub in_frame: bool,
    /// Added up. With `in_frame` there is at most one.
    pub terms: [Option<Var>; 2],
    pub displacement: Imm,
    pub object: Object,
    /// Whether another process or an interrupt routine can reach it.
    pub is_shared: bool,
}

impl Address {
    pub fn direct(segment: Segment, displacement: Imm, object: Object) -> Address {
        Address { segment, in_frame: false, terms: [None, None], displacement, object, is_shared: false }
    }

    pub fn plus(self, bytes: i32) -> Address {
        Address { displacement: self.displacement + bytes, ..self }
    }

    /// How many registers are added up.
    pub fn components(&self) -> usize {
        usize::from(self.in_frame) + self.terms.iter().flatten().count()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Src {
    Var(Var),
    Imm(Imm),
    /// Of the instruction's size. An instruction has at most one address with terms.
    Mem(Address),
    /// DS, the process's own segment. Only moves and stores take it.
    OwnSegment,
}

impl Src {
    pub const ZERO: Src = Src::Imm(Imm::new(0));

    /// The constant with the low 16 bits of `value`.
    pub fn word(value: i32) -> Src {
        Src::Imm(Imm::new(i32::from(value as i16)))
    }

    pub fn constant(self) -> Option<i32> {
        match self {
            Src::Imm(imm) => imm.constant().map(|value| i32::from(value as i16)),
            _ => None,
        }
    }

    pub fn var(self) -> Option<Var> {
        match self {
            Src::Var(var) => Some(var),
            _ => None,
        }
    }
}

/// One of the moves on an edge.
#[derive(Clone, Copy, Debug)]
pub struct Transfer {
    pub to: Var,
    pub from: Src,
    /// If `to` lives in memory, the value is there already.
    pub is_stored: bool,
}

/// What happens between the inputs and the outputs of a [`Fixed`].
#[derive(Clone, Debug)]
pub enum Action {
    Code(Vec<Code>),
    /// AX or AL by the operand. The two may change places.
    Multiply {
        kind: Product,
        by: Src,
    },
    /// DX:AX or AX by the operand.
    Divide {
        kind: Division,
        by: Src,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Product {
    /// `mul` or `imul` as it is.
    Of(UnaryOp, Size),
    /// The low word, by way of a byte multiplication if the factors turn out to allow it.
    LikelySmall { overflow: Option<FaultCode> },
}

impl Product {
    /// The greatest number whose square is a positive word.
    pub const GREATEST_SAFE_FACTOR: i32 = 181;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Division {
    /// AX by a byte.
    Byte,
    /// AX, unsigned.
    Unsigned,
    /// DX:AX, unsigned.
    Long,
    /// AX, signed, by a number above 1.
    ByPositive,
    /// AX by a constant, by way of a byte division if the quotient turns out to allow it.
    LikelyByte { divisor: u8, is_signed: bool },
    /// AX, signed, by anything but 0.
    Signed { overflow: Option<FaultCode> },
}

/// An operation whose operands have places that the 8086 or a calling convention dictates.
#[derive(Clone, Debug)]
pub struct Fixed {
    pub inputs: SmallVec<[(Operand, Src); 2]>,
    pub action: Action,
    pub outputs: SmallVec<[(Operand, Var); 2]>,
    /// The outputs included.
    pub clobbers: Resources,
}

/// `sets_flags` says that the next reader of the flags needs those of this very operation.
#[derive(Clone, Debug)]
pub enum Op {
    Move {
        to: Var,
        from: Src,
    },
    /// Without `extend` the high byte is anything.
    LoadByte {
        to: Var,
        from: Address,
        extend: bool,
    },
    Store {
        size: Size,
        to: Address,
        from: Src,
    },
    Alu {
        op: AluOp,
        to: Var,
        left: Src,
        right: Src,
        sets_flags: bool,
    },
    /// Changes memory in place. On overflow the change is undone before the fault.
    Update {
        op: AluOp,
        size: Size,
        place: Address,
        by: Src,
        overflow: Option<FaultCode>,
    },
    /// `neg` or `not`.
    Unary {
        op: UnaryOp,
        to: Var,
        from: Src,
        sets_flags: bool,
    },
    Shift {
        op: ShiftOp,
        to: Var,
        from: Src,
        count: u8,
        sets_flags: bool,
    },
    /// Prepares a signed division by `mask + 1`, a power of two: gives the remainder, or else what to shift.
    SignedMask {
        to: Var,
        from: Src,
        mask: i32,
        gives_remainder: bool,
    },
    FrameAddress {
        to: Var,
        displacement: i32,
    },
    /// `left` is not a constant.
    Compare {
        size: Size,
        left: Src,
        right: Src,
    },
    /// Sets the zero flag by `left AND right`.
    Test {
        size: Size,
        left: Src,
        right: Src,
    },
    FailIf {
        cond: Cond,
        fault: FaultCode,
    },
    SetIf {
        cond: Cond,
        to: Var,
    },
    LoadEs(Src),
    ReadSp(Var),
    WriteSp(Src),
    /// The jump of an [`End::Table`].
    JumpTo(Src),
    Fixed(Box<Fixed>),
    /// Parameters that arrive wherever the allocator puts them.
    Enter(Vec<Option<Var>>),
    /// Simultaneous moves. Every block that ends in a jump has one last.
    Shuffle(Vec<Transfer>),
    /// For the debugger. It does not keep its value alive.
    Note {
        part: CellPart,
        value: Option<Src>,
    },
}

#[derive(Clone, Debug)]
pub struct Inst {
    pub op: Op,
    pub origin: Origin,
}

#[derive(Clone, Debug)]
pub enum End {
    Jump(BlockIndex),
    Branch {
        cond: Cond,
        then: BlockIndex,
        otherwise: BlockIndex,
    },
    Table {
        label: Label,
        targets: Vec<BlockIndex>,
    },
    /// With the registers that hold the result.
    Return(Resources),
    Fail(FaultCode),
    Unreachable,
}

impl End {
    pub fn successors(&self) -> impl Iterator<Item = BlockIndex> {
        let (pair, table): (_, &[BlockIndex]) = match self {
            End::Jump(target) => ([Some(*target), None], &[]),
            End::Branch { then, otherwise, .. } => ([Some(*then), Some(*otherwise)], &[]),
            End::Table { targets, .. } => ([None, None], targets),
            End::Return(_) | End::Fail(_) | End::Unreachable => ([None, None], &[]),
        };
        pair.into_iter().flatten().chain(table.iter().copied())
    }

    pub fn retarget(&mut self, mut new: impl FnMut(BlockIndex) -> BlockIndex) {
        match self {
            End::Jump(target) => *target = new(*target),
            End::Branch { then, otherwise, .. } => (*then, *otherwise) = (new(*then), new(*otherwise)),
            End::Table { targets, .. } => targets.iter_mut().for_each(|target| *target = new(*target)),
            End::Return(_) | End::Fail(_) | End::Unreachable => {}
        }
    }
}

#[derive(Clone, Debug)]
pub struct Block {
    pub insts: Vec<Inst>,
    pub end: End,
    pub origin: Origin,
    pub frequency: Frequency,
    /// A block that leaves its region ends in a jump.
    pub region: RegionId,
    /// Made to hold the moves of a branch's edge.
    pub is_edge: bool,
}

pub struct Function {
    /// Each comes after its dominators, and the blocks of a loop are together.
    pub blocks: Vec<Block>,
    pub var_count: usize,
    pub regions: Regions,
}

impl Function {
    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.iter().flat_map(|block| &block.insts)
    }

    pub fn predecessors(&self) -> Vec<SmallVec<[BlockIndex; 2]>> {
        let mut predecessors = vec![SmallVec::new(); self.blocks.len()];
        for (index, block) in self.blocks.iter().enumerate() {
            block.end.successors().for_each(|next| predecessors[next].push(index));
        }
        predecessors
    }
}

impl Op {
    pub fn reads_flags(&self) -> bool {
        matches!(
            self,
            Op::FailIf { .. }
                | Op::SetIf { .. }
                | Op::Alu { op: AluOp::Adc | AluOp::Sbb, .. }
                | Op::Shift { op: ShiftOp::Rcl | ShiftOp::Rcr, .. }
        )
    }

    /// Whether the next reader of the flags can mean this operation's.
    pub fn sets_flags(&self) -> bool {
        match self {
            Op::Alu { sets_flags, .. } | Op::Unary { sets_flags, .. } | Op::Shift { sets_flags, .. } => {
                *sets_flags
            }
            Op::Compare { .. } | Op::Test { .. } | Op::Fixed(_) => true,
            _ => false,
        }
    }

    /// What it calls, unless that only computes.
    pub fn callee(&self) -> Option<CallTarget> {
        let Op::Fixed(fixed) = self else { return None };
        match &fixed.action {
            Action::Code(code) => code.last()?.callee(),
            _ => None,
        }
    }

    pub fn clobbers(&self) -> Resources {
        match self {
            Op::Fixed(fixed) => fixed.clobbers,
            _ => Resources::NONE,
        }
    }
}

impl Fixed {
    /// Whether it may write memory, fault or not come back.
    pub fn has_effect(&self) -> bool {
        match &self.action {
            Action::Code(code) => self.outputs.is_empty() || code.iter().any(Code::has_effect),
            Action::Multiply { kind, .. } => matches!(kind, Product::LikelySmall { overflow: Some(_) }),
            Action::Divide { kind, .. } => matches!(kind, Division::Signed { overflow: Some(_) }),
        }
    }
}

pub fn is_commutative(op: AluOp) -> bool {
    matches!(op, AluOp::Add | AluOp::Adc | AluOp::And | AluOp::Or | AluOp::Xor)
}

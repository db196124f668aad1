//! An instruction as the fast engine understands it.

use crate::alu::{Operation, Shift, Width};
use crate::encoding::{FlagChange, Loop, Reg, StringOperation};

/// Where an operand is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Place {
    Register,
    Memory,
    Immediate,
}

/// What an instruction does to its [`Operands`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    /// An operation with no source has an immediate, which it ignores.
    Operate {
        operation: Operation,
        width: Width,
        destination: Place,
        source: Place,
    },
    Shift {
        shift: Shift,
        width: Width,
        place: Place,
        by_cl: bool,
    },
    Multiply {
        signed: bool,
        width: Width,
        place: Place,
    },
    Divide {
        signed: bool,
        width: Width,
        place: Place,
    },
    Exchange {
        width: Width,
        place: Place,
    },
    ExtendSign(Width),
    LoadAddress,
    LoadPointer(Reg),
    Translate,
    Push(Place),
    Pop(Place),
    PopSegment,
    MoveToSegment(Place),
    PushFlags,
    PopFlags,
    StoreAhInFlags,
    LoadAhFromFlags,
    ChangeFlag(FlagChange),
    JumpIf(u8),
    CountAndJump(Loop),
    Jump {
        place: Place,
        far: bool,
    },
    Call {
        place: Place,
        far: bool,
    },
    Return {
        far: bool,
    },
    CheckOverflow,
    ReturnFromInterrupt,
    Port {
        width: Width,
        output: bool,
    },
    String {
        operation: StringOperation,
        width: Width,
    },
    RepeatString {
        operation: StringOperation,
        width: Width,
    },
}

impl Action {
    /// Whether it may go on to the instruction behind it.
    pub fn falls_through(self) -> bool {
        !matches!(
            self,
            Self::Jump { .. } | Self::Call { .. } | Self::Return { .. } | Self::ReturnFromInterrupt
        )
    }

    /// Whether it writes to memory while the bytes behind it may be in the queue.
    pub fn writes(self) -> bool {
        match self {
            Self::Operate { operation, destination, .. } => {
                destination == Place::Memory && operation.stores()
            }
            Self::Shift { place, .. } | Self::Exchange { place, .. } | Self::Pop(place) => {
                place == Place::Memory
            }
            Self::String { operation, .. } | Self::RepeatString { operation, .. } => {
                matches!(operation, StringOperation::Move | StringOperation::Store)
            }
            _ => matches!(self, Self::Push(_) | Self::PushFlags),
        }
    }
}

/// An instruction's place, and the numbers and registers in its bytes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Operands {
    pub cs: u16,
    pub ip: u16,
    /// Also the segment of a direct far jump.
    pub displacement: u16,
    /// Also the target of a direct jump, and the bytes that a return takes off the stack.
    pub immediate: u16,
    pub length: u8,
    pub destination: Reg,
    pub source: Reg,
    pub base: Reg,
    pub index: Reg,
    pub segment: Reg,
}

impl Operands {
    pub fn at(cs: u16, ip: u16) -> Self {
        Self {
            cs,
            ip,
            displacement: 0,
            immediate: 0,
            length: 0,
            destination: Reg::Ax,
            source: Reg::Ax,
            base: Reg::Zero,
            index: Reg::Zero,
            segment: Reg::Ds,
        }
    }

    #[inline(always)]
    pub fn next_ip(&self) -> u16 {
        self.ip.wrapping_add(self.length.into())
    }
}

//! Instructions.

use rc3502_abi::{FaultCode, Service};
use rc3502_image::{CellId, InlineId, Origin};
use smallvec::SmallVec;

use crate::{
    Address, BinaryOp, Condition, Conversion, DataId, FunctionId, GlobalId, Handwritten, Operand, ProgramId,
    Signedness, Type, Value, Width,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    Function(FunctionId),
    /// Arguments and results follow the service's signature in the ABI.
    Service(Service),
    /// [`join`](crate::join) makes it of an import.
    Handwritten(&'static Handwritten),
    /// The function that the first argument stands for, if the other arguments and the results have its types. A
    /// constant argument is a word. [`join`](crate::join) makes direct calls of it.
    Value {
        otherwise: FaultCode,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// Only `Add`, `Sub`, `Mul` and `Div` may have `overflow`, raised when the signed result does not fit.
    Binary {
        op: BinaryOp,
        ty: Type,
        left: Operand,
        right: Operand,
        overflow: Option<FaultCode>,
    },
    /// `Add`, `Sub` or `Mul` with two results: the wrapped one, and 1 if the exact one does not fit, else 0. The
    /// product of two `I32` is undefined if it does not fit.
    Overflowing {
        op: BinaryOp,
        ty: Type,
        signedness: Signedness,
        left: Operand,
        right: Operand,
    },
    /// Gives 1 or 0 as `I16`.
    Compare {
        condition: Condition,
        ty: Type,
        left: Operand,
        right: Operand,
    },
    Convert {
        conversion: Conversion,
        value: Operand,
    },
    /// The offset part of an address, whose segment is `Implied`.
    AddressOf(Address),
    /// The process's own segment.
    OwnSegment,
    /// The segment of a constant.
    DataSegment(DataId),
    /// The segment of a global that the node owns.
    NodeSegment(GlobalId),
    /// The word, never 0, for a call through [`Callee::Value`].
    FunctionValue(FunctionId),
    /// A half of the address at which an interrupt enters a routine.
    InterruptAddress {
        routine: FunctionId,
        is_segment: bool,
    },
    /// The word by which the nucleus knows a program.
    ProgramHandle(ProgramId),
    /// A `Far` or `Foreign` load may see a device or the nucleus at work, so it is repeated in a loop.
    Load {
        width: Width,
        address: Address,
    },
    Store {
        width: Width,
        address: Address,
        value: Operand,
    },
    /// Copies an unsigned number of bytes, perhaps 0, between areas that are the same or apart.
    Copy {
        to: Address,
        from: Address,
        bytes: Operand,
    },
    /// Stores `value` in an unsigned number, perhaps 0, of consecutive bytes or words.
    Fill {
        width: Width,
        to: Address,
        value: Operand,
        count: Operand,
    },
    /// Gives 1 if an unsigned number of bytes, perhaps 0, are alike in both areas, else 0.
    SameBytes {
        left: Address,
        right: Address,
        bytes: Operand,
    },
    /// Goes on if the condition holds.
    Check {
        condition: Condition,
        ty: Type,
        left: Operand,
        right: Operand,
        fault: FaultCode,
    },
    /// Goes on if `low <= value <= high`, signed. The range may be empty.
    CheckRange {
        ty: Type,
        value: Operand,
        low: Operand,
        high: Operand,
        fault: FaultCode,
    },
    Call {
        callee: Callee,
        arguments: Vec<Operand>,
    },
    /// Takes an unsigned number of bytes from the stack until the function returns, and gives their
    /// even near offset. Faults if there is no room.
    StackAllocate {
        bytes: Operand,
    },
    /// Gives 1 if `StackAllocate` could take so many bytes, else 0. Without `bytes` it tells whether every call that
    /// the function makes has room, up to the next turn of a recursion.
    HasStack {
        bytes: Option<Operand>,
    },
    /// Gives a mark for `StackRelease`.
    StackMark,
    /// Gives back what was allocated since the mark.
    StackRelease {
        mark: Operand,
    },
    /// The width is `Byte` or `Word`.
    PortIn {
        width: Width,
        port: Operand,
    },
    PortOut {
        width: Width,
        port: Operand,
        value: Operand,
    },
    /// Sets the processor's interrupt flag.
    Interrupts {
        enabled: bool,
    },
    /// Tells the debugger what a cell that is no longer in memory holds from here on: `None` when that
    /// is unknown. Makes no code and keeps no value alive. Where paths that disagree meet, the cell is
    /// unknown until its next note.
    Note {
        cell: CellId,
        inlined: Option<InlineId>,
        value: Option<Operand>,
    },
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub op: Op,
    /// At most one, but for a call and for `Overflowing`.
    pub results: SmallVec<[Value; 2]>,
    pub origin: Origin,
}

impl Instruction {
    pub fn new(op: Op, result: Option<Value>, origin: Origin) -> Instruction {
        Instruction { op, results: result.into_iter().collect(), origin }
    }

    pub fn result(&self) -> Option<Value> {
        self.results.first().copied()
    }
}

/// The one list of each operation's operands, for both shared and mutable access.
macro_rules! each_operand {
    ($op:expr, $operand:ident => $on_operand:expr, $address:ident => $on_address:expr) => {{
        let (operands, addresses) = match $op {
            Op::Binary { left, right, .. }
            | Op::Overflowing { left, right, .. }
            | Op::Compare { left, right, .. }
            | Op::Check { left, right, .. } => ([Some(left), Some(right), None], [None, None]),
            Op::CheckRange { value, low, high, .. } => ([Some(value), Some(low), Some(high)], [None, None]),
            Op::Convert { value, .. }
            | Op::StackAllocate { bytes: value }
            | Op::HasStack { bytes: Some(value) }
            | Op::StackRelease { mark: value }
            | Op::PortIn { port: value, .. }
            | Op::Note { value: Some(value), .. } => ([Some(value), None, None], [None, None]),
            Op::PortOut { port, value, .. } => ([Some(port), Some(value), None], [None, None]),
            Op::AddressOf(address) | Op::Load { address, .. } => ([None, None, None], [Some(address), None]),
            Op::Store { address, value, .. } => ([Some(value), None, None], [Some(address), None]),
            Op::Fill { to, value, count, .. } => ([Some(value), Some(count), None], [Some(to), None]),
            Op::Copy { to: left, from: right, bytes } | Op::SameBytes { left, right, bytes } => {
                ([Some(bytes), None, None], [Some(left), Some(right)])
            }
            Op::Call { arguments, .. } => {
                for $operand in arguments {
                    $on_operand;
                }
                ([None, None, None], [None, None])
            }
            Op::OwnSegment
            | Op::DataSegment(_)
            | Op::NodeSegment(_)
            | Op::FunctionValue(_)
            | Op::InterruptAddress { .. }
            | Op::ProgramHandle(_)
            | Op::StackMark
            | Op::HasStack { bytes: None }
            | Op::Interrupts { .. }
            | Op::Note { value: None, .. } => ([None, None, None], [None, None]),
        };
        for place in addresses {
            let Some($address) = place else { break };
            $on_address;
        }
        for place in operands {
            let Some($operand) = place else { break };
            $on_operand;
        }
    }};
}

impl Op {
    /// Visits every operand, those within addresses and notes too.
    pub fn visit_operands(&self, mut visit: impl FnMut(Operand)) {
        each_operand!(self, operand => visit(*operand), address => address.visit_operands(&mut visit));
    }

    pub fn rewrite_operands(&mut self, mut rewrite: impl FnMut(&mut Operand)) {
        each_operand!(self, operand => rewrite(operand), address => address.rewrite_operands(&mut rewrite));
    }

    pub fn visit_addresses(&self, mut visit: impl FnMut(&Address)) {
        each_operand!(self, _operand => {}, address => visit(address));
    }

    pub fn rewrite_addresses(&mut self, mut rewrite: impl FnMut(&mut Address)) {
        each_operand!(self, _operand => {}, address => rewrite(address));
    }

    /// The function that it calls or names.
    pub fn function(&self) -> Option<FunctionId> {
        match *self {
            Op::Call { callee: Callee::Function(id), .. }
            | Op::FunctionValue(id)
            | Op::InterruptAddress { routine: id, .. } => Some(id),
            _ => None,
        }
    }

    pub fn function_mut(&mut self) -> Option<&mut FunctionId> {
        match self {
            Op::Call { callee: Callee::Function(id), .. }
            | Op::FunctionValue(id)
            | Op::InterruptAddress { routine: id, .. } => Some(id),
            _ => None,
        }
    }

    /// The type of the result, for any operation but a call and `Overflowing`.
    pub fn result_type(&self) -> Option<Type> {
        match self {
            Op::Binary { ty, .. } => Some(*ty),
            Op::Convert { conversion, .. } => Some(conversion.types().1),
            Op::Load { width, .. } => Some(width.ty()),
            Op::Compare { .. }
            | Op::AddressOf(_)
            | Op::OwnSegment
            | Op::DataSegment(_)
            | Op::NodeSegment(_)
            | Op::FunctionValue(_)
            | Op::InterruptAddress { .. }
            | Op::ProgramHandle(_)
            | Op::SameBytes { .. }
            | Op::StackAllocate { .. }
            | Op::HasStack { .. }
            | Op::StackMark
            | Op::PortIn { .. } => Some(Type::I16),
            _ => None,
        }
    }

    /// Whether its one result depends on the operands alone, and nothing else happens.
    pub fn is_pure(&self) -> bool {
        matches!(
            self,
            Op::Binary { overflow: None, .. }
                | Op::Compare { .. }
                | Op::Convert { .. }
                | Op::AddressOf(_)
                | Op::OwnSegment
                | Op::DataSegment(_)
                | Op::NodeSegment(_)
                | Op::FunctionValue(_)
                | Op::InterruptAddress { .. }
                | Op::ProgramHandle(_)
        )
    }

    /// Whether it is like a pure operation, but may have several results.
    pub fn is_pure_with_results(&self) -> bool {
        match self {
            Op::Call { callee: Callee::Handwritten(routine), .. } => routine.is_pure,
            _ => matches!(self, Op::Overflowing { .. }),
        }
    }

    /// Whether the instruction must stay even when its results are unused.
    pub fn has_effect(&self) -> bool {
        let only_reads = matches!(
            self,
            Op::Load { .. } | Op::SameBytes { .. } | Op::StackMark | Op::HasStack { .. } | Op::Note { .. }
        );
        !(only_reads || self.is_pure() || self.is_pure_with_results())
    }
}

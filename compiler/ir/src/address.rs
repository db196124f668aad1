//! Near and far addresses.

use crate::{DataId, GlobalId, Operand, SlotId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Symbol {
    Slot(SlotId),
    /// A global in the process's segment.
    Global(GlobalId),
    /// A global that the node owns.
    Node(GlobalId),
    Data(DataId),
}

impl Symbol {
    /// Whether it lies in the process's own segment.
    pub fn is_near(self) -> bool {
        matches!(self, Symbol::Slot(_) | Symbol::Global(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Segment {
    /// The symbol's segment, or without one the process's own.
    Implied,
    /// Any segment, the process's own included. The address has no symbol.
    Far(Operand),
    /// A segment that holds no variable of any process: a message or an object of the nucleus.
    /// The address has no symbol.
    Foreign(Operand),
}

/// `symbol + index + offset` within a segment, wrapping at 16 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub segment: Segment,
    pub symbol: Option<Symbol>,
    /// In bytes; [`Operand::ZERO`] for none.
    pub index: Operand,
    pub offset: i16,
}

impl Address {
    pub fn of(symbol: Symbol) -> Address {
        Address { segment: Segment::Implied, symbol: Some(symbol), index: Operand::ZERO, offset: 0 }
    }

    pub fn slot(slot: SlotId) -> Address {
        Address::of(Symbol::Slot(slot))
    }

    pub fn global(global: GlobalId) -> Address {
        Address::of(Symbol::Global(global))
    }

    pub fn data(data: DataId) -> Address {
        Address::of(Symbol::Data(data))
    }

    pub fn near(offset: impl Into<Operand>) -> Address {
        Address { segment: Segment::Implied, symbol: None, index: offset.into(), offset: 0 }
    }

    pub fn far(segment: impl Into<Operand>, offset: impl Into<Operand>) -> Address {
        Address { segment: Segment::Far(segment.into()), ..Address::near(offset) }
    }

    pub fn foreign(segment: impl Into<Operand>, offset: impl Into<Operand>) -> Address {
        Address { segment: Segment::Foreign(segment.into()), ..Address::near(offset) }
    }

    /// The address `bytes` further on.
    pub fn plus(self, bytes: i32) -> Address {
        Address { offset: self.offset.wrapping_add(bytes as i16), ..self }
    }

    pub(crate) fn rewrite_operands(&mut self, rewrite: &mut impl FnMut(&mut Operand)) {
        if let Segment::Far(segment) | Segment::Foreign(segment) = &mut self.segment {
            rewrite(segment);
        }
        rewrite(&mut self.index);
    }

    pub(crate) fn visit_operands(&self, visit: &mut impl FnMut(Operand)) {
        if let Segment::Far(segment) | Segment::Foreign(segment) = self.segment {
            visit(segment);
        }
        visit(self.index);
    }
}

//! Which memory an operation may change.

use rc3502_ir::{Address, Exposure, Function, Op, Operand, Segment, Sharing, Symbol, Width};

/// Bytes at an address; `None` for a number that is not known.
#[derive(Clone, Copy)]
pub struct Area {
    pub address: Address,
    pub bytes: Option<u16>,
}

impl Area {
    pub fn of(width: Width, address: Address) -> Area {
        Area { address, bytes: Some(width.bytes()) }
    }
}

pub struct Aliases<'a> {
    exposure: Exposure<'a>,
}

impl<'a> Aliases<'a> {
    pub fn new(function: &Function, sharing: &'a Sharing) -> Aliases<'a> {
        Aliases { exposure: sharing.of(function) }
    }

    /// Whether another process or an interrupt routine may change what lies at an address.
    pub fn is_shared(&self, address: Address) -> bool {
        self.exposure.is_shared(address)
    }

    /// Whether an operation reads or writes shared memory itself.
    pub fn touches_shared(&self, op: &Op) -> bool {
        let mut touches = false;
        op.visit_addresses(|address| touches |= self.is_shared(*address));
        touches && !matches!(op, Op::AddressOf(_))
    }

    /// Whether an operation may change an area. Every call may: a value kept across a call would
    /// cost a save and a restore, which is no cheaper than loading it again.
    pub fn changes(&self, op: &Op, area: Area) -> bool {
        let written = match *op {
            Op::Store { width, address, .. } => Area::of(width, address),
            Op::Copy { to, bytes, .. } => {
                Area { address: to, bytes: bytes.constant().map(|bytes| bytes as u16) }
            }
            Op::Fill { to, .. } => Area { address: to, bytes: None },
            Op::Call { .. }
            | Op::PortIn { .. }
            | Op::PortOut { .. }
            | Op::Interrupts { .. }
            | Op::StackRelease { .. } => {
                return true;
            }
            _ => return false,
        };
        self.may_overlap(written, area)
    }

    pub fn may_overlap(&self, a: Area, b: Area) -> bool {
        let base = |address: Address| -> (Segment, Option<Symbol>, Operand) {
            (address.segment, address.symbol, address.index)
        };
        if base(a.address) == base(b.address) {
            let reaches = |from: Area, to: Area| {
                from.bytes
                    .is_none_or(|bytes| (to.address.offset.wrapping_sub(from.address.offset) as u16) < bytes)
            };
            return reaches(a, b) || reaches(b, a);
        }
        match (a.address, b.address) {
            (Address { symbol: Some(one), .. }, Address { symbol: Some(other), .. }) => one == other,
            (Address { symbol: Some(symbol), .. }, pointer)
            | (pointer, Address { symbol: Some(symbol), .. }) => {
                let can_be_there = match pointer.segment {
                    Segment::Implied => symbol.is_near(),
                    Segment::Far(_) => true,
                    Segment::Foreign(_) => false,
                };
                can_be_there && self.exposure.has_escaped(symbol)
            }
            _ => !matches!(
                (a.address.segment, b.address.segment),
                (Segment::Foreign(_), Segment::Implied) | (Segment::Implied, Segment::Foreign(_))
            ),
        }
    }
}

//! Where the values of a scope's variables are.

use rc3502_board::memory::{ROM_SEGMENT, linear};
use rc3502_image::{
    CellId, FarAddress, Location, ProgramInfo, Register, Shielded, StaticLink, Storage, TypeKind, Variable,
};
use rc3502_view::Handle;

use super::Scope;
use crate::dialect::Family;
use crate::nucleus::StackFrame;
use crate::{Error, Result, Value, fail};

/// One activation of a compiled function, by its anchor (canonical frame address).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameId {
    pub process: Handle,
    pub function: u32,
    pub anchor: u16,
}

impl FrameId {
    pub fn of(process: Handle, frame: &StackFrame<'_>) -> Option<Self> {
        Some(Self { process, function: frame.function.start.linear(), anchor: frame.anchor? })
    }
}

/// Where a cell or an object is.
#[derive(Clone, Copy)]
enum Whereabouts {
    Memory(FarAddress),
    Held(u32),
}

impl<'a> Scope<'a> {
    pub fn value_of(&self, variable: &Variable) -> Result<Value> {
        if let Storage::Constant(bytes) = &variable.storage {
            return Ok(Value::new(self.resolve(variable.ty)?, bytes));
        }
        let whereabouts = self.whereabouts_of(variable)?;
        let address = if let Whereabouts::Memory(address) = whereabouts { Some(address) } else { None };
        let ty = self.resolve_at(variable.ty, &[], address)?;
        Ok(match whereabouts {
            Whereabouts::Memory(address) => Value::in_memory(ty, self.node.memory(), address),
            // The rest of it is not known.
            Whereabouts::Held(_) if ty.size > 4 => return Err(Error::optimised_out()),
            Whereabouts::Held(bits) => Value::new(ty, &bits.to_le_bytes()),
        })
    }

    pub(crate) fn address_of(&self, variable: &Variable) -> Option<FarAddress> {
        if let Ok(Whereabouts::Memory(address)) = self.whereabouts_of(variable) {
            Some(address)
        } else {
            None
        }
    }

    fn whereabouts_of(&self, variable: &Variable) -> Result<Whereabouts> {
        if !self.is_bound(variable).unwrap_or_else(|| self.seems_bound(variable)) {
            fail!("not bound here");
        }
        let word = |cell| self.cell(cell).map(|bits| bits as u16).ok_or_else(Error::optimised_out);
        match variable.storage {
            Storage::Constant(_) => fail!("it is a constant"),
            Storage::Direct(cell) => self
                .whereabouts(cell)
                .or_else(|| self.declared_object(variable))
                .ok_or_else(Error::optimised_out),
            Storage::Indirect { offset, segment } => {
                let address = FarAddress::new(segment.map_or(Ok(self.own_segment()), word)?, word(offset)?);
                let may_be_absent = variable.is_parameter && self.dialect.family == Family::Regnecentralen;
                if may_be_absent
                    && address.offset == 0
                    && (segment.is_none() || address.segment == ROM_SEGMENT)
                {
                    fail!("given as ?");
                }
                Ok(Whereabouts::Memory(address))
            }
        }
    }

    pub(crate) fn own_segment(&self) -> u16 {
        self.process.map_or(0, |process| process.0)
    }

    /// Whether a name is bound, unless it is one that a statement introduces and the image does not say.
    pub(super) fn is_bound(&self, variable: &Variable) -> Option<bool> {
        let Some((first, last)) = variable.lines else { return Some(true) };
        let (block, id) = self.id_of(variable)?;
        let frame = block.frame.as_ref()?;
        if (first + 1..last).contains(&frame.origin?.line) {
            return Some(true);
        }
        let &(_, cell) = self.debug()?.source.bindings.iter().find(|&&(bound, _)| bound == id)?;
        Some(self.in_frame(frame, cell).is_some())
    }

    /// On the first line of its statement, a name is taken to be bound only within a call or at a fault.
    fn seems_bound(&self, variable: &Variable) -> bool {
        let frame = self.id_of(variable).and_then(|(block, _)| block.frame.as_ref());
        let is_later =
            |frame: &StackFrame<'_>| frame.origin.map(|at| at.line) > variable.lines.map(|(first, _)| first);
        frame.is_some_and(|frame| is_later(frame) || frame.is_in_call)
    }

    /// A program's own mailbox, pool or port, which the nucleus knows even if no variable is left.
    fn declared_object(&self, variable: &Variable) -> Option<Whereabouts> {
        let (nucleus, (block, _)) = (self.nucleus?, self.id_of(variable)?);
        let kind = &nucleus.debug.source.types[variable.ty.index()].kind;
        let is_object =
            matches!(kind, TypeKind::Shielded(Shielded::Mailbox | Shielded::Pool | Shielded::Port));
        if !is_object || variable.is_parameter || Some(block.id) != self.program?.routine {
            return None;
        }
        let (object, _) =
            nucleus.named_objects(self.process?).into_iter().find(|(_, name)| *name == variable.name)?;
        Some(Whereabouts::Held(object.handle.0.into()))
    }

    fn whereabouts(&self, cell: CellId) -> Option<Whereabouts> {
        let mut frames = self.blocks.iter().filter_map(|block| block.frame.as_ref());
        if let Some((frame, location)) = frames.find_map(|frame| Some((frame, self.in_frame(frame, cell)?))) {
            return self.at(frame, location);
        }
        let nucleus = self.nucleus?;
        let global = |process: Handle, program: &ProgramInfo| {
            program.globals.iter().find(|it| it.cell == cell).map(|it| FarAddress::new(process.0, it.offset))
        };
        let of_node = || nucleus.debug.node_cells.iter().find(|it| it.cell == cell).map(|it| it.address);
        let of_root = || nucleus.view.root().and_then(|root| global(root, nucleus.program(root)?));
        let own = self.process.zip(self.program).and_then(|(process, program)| global(process, program));
        own.or_else(of_node).or_else(of_root).map(Whereabouts::Memory)
    }

    fn in_frame(&self, frame: &StackFrame<'_>, cell: CellId) -> Option<Location> {
        frame.function.locate(cell, frame.origin.and_then(|origin| origin.inlined), frame.offset)
    }

    fn at(&self, frame: &StackFrame<'_>, location: Location) -> Option<Whereabouts> {
        let own = |offset| Whereabouts::Memory(FarAddress::new(self.own_segment(), offset));
        let register = |register| self.register(frame, register).map(u32::from);
        Some(match location {
            Location::Frame(distance) => own(frame.anchor?.wrapping_add(distance as u16)),
            Location::Static(offset) => own(offset),
            Location::Register(only) => Whereabouts::Held(register(only)?),
            Location::Pair { low, high } => Whereabouts::Held(register(low)? | register(high)? << 16),
            Location::Constant(value) => Whereabouts::Held(value as u32),
            Location::OwnSegment => Whereabouts::Held(self.process?.0.into()),
        })
    }

    /// Whether the static link of one frame leads to another.
    pub(super) fn is_linked(&self, inner: &StackFrame<'_>, outer: &StackFrame<'_>, link: StaticLink) -> bool {
        let find = |frame, cell| self.at(frame, self.in_frame(frame, cell)?);
        match (find(inner, link.link), find(outer, link.target)) {
            (Some(link), Some(Whereabouts::Memory(target))) => self.bits(link) as u16 == target.offset,
            _ => false,
        }
    }

    /// The value that a register has for a frame, unless the nucleus has put it aside. A cell is in a register during
    /// a call only if the callees save it or leave it alone.
    fn register(&self, frame: &StackFrame<'_>, register: Register) -> Option<u16> {
        if let Some(&(_, value)) = frame.restored.iter().find(|(saved, _)| *saved == register) {
            return Some(value);
        }
        let (view, process) = (self.nucleus?.view, self.process?);
        let is_running = view.current() == Some(process);
        match register {
            Register::Bp if !is_running => view.continuation(process).map(|place| place.bp),
            _ if !is_running || view.is_in_nucleus() => None,
            _ => Some(rc3502_image::Machine::register(&view, register)),
        }
    }

    /// A cell's first four bytes.
    pub(super) fn cell(&self, cell: CellId) -> Option<u32> {
        self.whereabouts(cell).map(|whereabouts| self.bits(whereabouts))
    }

    fn bits(&self, whereabouts: Whereabouts) -> u32 {
        match whereabouts {
            Whereabouts::Held(bits) => bits,
            Whereabouts::Memory(at) => {
                let word = |offset| u32::from(self.node.view().word(Handle(at.segment), offset));
                word(at.offset) | word(at.offset.wrapping_add(2)) << 16
            }
        }
    }

    /// The activation whose variable lies at an address, unless that lasts as long as its process.
    pub fn frame_holding(&self, address: u32) -> Option<FrameId> {
        let (nucleus, process, program) = (self.nucleus?, self.process?, self.program?);
        let offset = u16::try_from(address.checked_sub(linear(process.0, 0))?).ok()?;
        let locations = |frame: &StackFrame<'a>| frame.function.cells.iter().map(|range| range.location);
        let static_end = u32::from(nucleus.debug.nucleus.process.static_data) + program.variable_bytes;
        let frame = if offset >= nucleus.view.continuation(process)?.sp {
            // Parameters lie above the anchor.
            let above = |location| if let Location::Frame(distance) = location { distance + 2 } else { 0 };
            let top = |frame: &StackFrame<'a>| {
                Some(i32::from(frame.anchor?) + locations(frame).map(above).fold(0, i32::max))
            };
            nucleus.backtrace(process).find(|frame| Some(i32::from(offset)) < top(frame))?
        } else if u32::from(offset) < static_end {
            // Routines that are never active together share their places among the program's variables.
            let start = |location| if let Location::Static(start) = location { Some(start) } else { None };
            let nearest = |frame: &StackFrame<'a>| {
                locations(frame).filter_map(start).filter(|&start| start <= offset).max()
            };
            let global =
                program.globals.iter().map(|global| global.offset).filter(|&start| start <= offset).max();
            nucleus.backtrace(process).max_by_key(nearest).filter(|frame| nearest(frame) > global)?
        } else {
            return None;
        };
        FrameId::of(process, &frame).filter(|_| frame.function.routine != program.routine)
    }

    /// False for a variable that is ever in a register, or shares its word of memory with other values.
    pub(crate) fn has_one_place(&self, variable: &Variable) -> bool {
        let Storage::Direct(cell) = variable.storage else { return true };
        self.blocks.iter().filter_map(|block| block.frame.as_ref()).all(
            |StackFrame { function, origin, .. }| {
                let inlined = origin.and_then(|origin| origin.inlined);
                let mut ranges =
                    function.cells.iter().filter(|range| range.cell == cell && range.inlined == inlined);
                let first = ranges.clone().next().map(|range| range.location);
                ranges.all(|range| match range.location {
                    Location::Static(_) => (range.from, range.to) == (0, function.length),
                    Location::Frame(_) => Some(range.location) == first,
                    _ => false,
                })
            },
        )
    }
}

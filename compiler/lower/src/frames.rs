//! Static links. The variables of a routine that inner routines use share one slot, its frame, whose near
//! address an inner routine is passed as its link.
//!
//! Inner routines must be lowered first, so that each routine knows which of its variables they use.

use std::hash::Hash;

use rc3502_ir::{Address, Operand, Slot, SlotId, TrackedCell, Width};
use rustc_hash::FxHashMap;

use crate::Code;

/// `R` names a routine, and `H` a home: a variable, or one of the pieces of storage that it consists of.
pub struct Frames<R, H> {
    /// The routine whose frame each routine's link leads to.
    parents: FxHashMap<R, R>,
    frames: FxHashMap<R, Frame<H>>,
}

/// The routine's own link comes first.
struct Frame<H> {
    offsets: FxHashMap<H, u16>,
    cells: Vec<TrackedCell>,
    size: u16,
    /// Whether an inner routine follows the link that is kept here.
    passes_link: bool,
}

/// The routine that is being lowered, and its ways to frames.
#[derive(Clone, Copy)]
pub struct Activation<R> {
    pub routine: R,
    link: Option<Operand>,
    frame: Option<SlotId>,
}

impl<R> Activation<R> {
    /// For code that neither has a link nor a frame.
    pub fn unlinked(routine: R) -> Activation<R> {
        Activation { routine, link: None, frame: None }
    }
}

impl<R: Copy + Eq + Hash, H: Copy + Eq + Hash> Frames<R, H> {
    /// Takes each routine that is passed a link, with the routine that encloses it.
    pub fn new(parents: impl IntoIterator<Item = (R, R)>) -> Frames<R, H> {
        Frames { parents: parents.into_iter().collect(), frames: FxHashMap::default() }
    }

    /// The routine whose frame a routine's link leads to.
    pub fn linked_to(&self, routine: R) -> Option<R> {
        self.parents.get(&routine).copied()
    }

    fn frame(&mut self, routine: R) -> &mut Frame<H> {
        let size = if self.linked_to(routine).is_some() { 2 } else { 0 };
        let empty = || Frame { offsets: FxHashMap::default(), cells: Vec::new(), size, passes_link: false };
        self.frames.entry(routine).or_insert_with(empty)
    }

    /// At the entry of a routine: makes its frame, if inner routines need one, and gives the homes in it.
    pub fn enter(
        &mut self,
        code: &mut Code,
        routine: R,
        link: Option<Operand>,
    ) -> (Activation<R>, Vec<(H, Address)>) {
        let Some(frame) = self.frames.remove(&routine) else {
            return (Activation { routine, link, frame: None }, Vec::new());
        };
        let slot = code.function.add_slot(Slot { size: frame.size, cells: frame.cells });
        if let Some(link) = link.filter(|_| frame.passes_link) {
            code.store(Width::Word, Address::slot(slot), link);
        }
        let homes =
            frame.offsets.into_iter().map(|(home, offset)| (home, Address::slot(slot).plus(offset.into())));
        (Activation { routine, link, frame: Some(slot) }, homes.collect())
    }

    /// The address of a home of the enclosing routine `owner`, which from now on lies in its frame. `cell`
    /// gives the home's size and its number for the debugger.
    pub fn capture(
        &mut self,
        code: &mut Code,
        from: Activation<R>,
        owner: R,
        home: H,
        cell: TrackedCell,
    ) -> Address {
        let Frame { offsets, cells, size, .. } = self.frame(owner);
        let offset = *offsets.entry(home).or_insert_with(|| {
            let offset = if cell.size > 1 { size.saturating_add(1) & !1 } else { *size };
            *size = offset.saturating_add(cell.size);
            cells.push(TrackedCell { offset, ..cell });
            offset
        });
        Address::near(self.address(code, from, owner)).plus(offset.into())
    }

    /// The frame of the present routine, or of one that encloses it: the link for a routine declared in `owner`.
    pub fn address(&mut self, code: &mut Code, from: Activation<R>, owner: R) -> Operand {
        if owner == from.routine {
            return from.frame.map_or(Operand::ZERO, |frame| code.offset_of(Address::slot(frame)));
        }
        let (mut address, mut holder) = (from.link.unwrap_or(Operand::ZERO), self.linked_to(from.routine));
        while let Some(between) = holder.filter(|&holder| holder != owner) {
            self.frame(between).passes_link = true;
            address = code.load(Width::Word, Address::near(address));
            holder = self.linked_to(between);
        }
        address
    }
}

//! Where a function's slots and spilled variables lie.
//!
//! A function that is never active twice keeps them at fixed offsets of the process's segment, above
//! those of everything that it calls. It then needs no prologue, and BP is free. Other functions,
//! and slots too large to keep for good, use a frame on the stack:
//!
//! ```text
//! return address      <- the anchor
//! caller's BP         <- BP
//! spilled variables
//! slots               <- SP, until space is taken at run time
//! ```

use rc3502_assembler::Reg16::BP;
use rc3502_assembler::{Addr, Mode};
use rc3502_image::Location;
use rc3502_ir::{Function, FunctionId, SlotId, Symbol};

use crate::call_graph::Node;
use crate::code::CallTarget;
use crate::registers::RegSet;

/// The distance from BP up to the anchor.
pub const SAVED_BP_BYTES: u16 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SlotPlace {
    Unused,
    Static(u32),
    /// A negative distance from the top of the frame's slots.
    Stack(i32),
}

#[derive(Clone)]
pub struct FrameLayout {
    slots: Vec<SlotPlace>,
    /// The end of its static slots, where static spills start.
    static_slots_end: u32,
    stack_slot_bytes: u32,
    pub spill_bytes: u32,
    pub spills_are_static: bool,
    pub is_dynamic: bool,
    /// For a recursive function with static spills: itself, a call of which destroys them.
    reentered_by: Option<CallTarget>,
    keeps_bp: bool,
}

impl FrameLayout {
    /// Lays out the slots, smallest first. They are static from `static_start` up to `static_limit`.
    pub fn new(function: &Function, node: &Node, static_start: u32, static_limit: u32) -> FrameLayout {
        let mut used: Vec<SlotId> = Vec::new();
        for instruction in function.instructions() {
            instruction.op.visit_addresses(|address| {
                if let Some(Symbol::Slot(slot)) = address.symbol {
                    used.push(slot);
                }
            });
        }
        used.sort_unstable_by_key(|slot| (function.slots[slot.index()].size, *slot));
        used.dedup();
        let mut frame = FrameLayout {
            slots: vec![SlotPlace::Unused; function.slots.len()],
            static_slots_end: static_start,
            stack_slot_bytes: 0,
            spill_bytes: 0,
            spills_are_static: FrameLayout::can_be_static(node),
            is_dynamic: node.has_dynamic_frame,
            reentered_by: None,
            keeps_bp: node.keeps_bp,
        };
        for slot in used {
            let bytes = u32::from(function.slots[slot.index()].size).max(1).next_multiple_of(2);
            frame.slots[slot.index()] =
                if frame.spills_are_static && frame.static_slots_end + bytes <= static_limit {
                    frame.static_slots_end += bytes;
                    SlotPlace::Static(frame.static_slots_end - bytes)
                } else {
                    frame.stack_slot_bytes = frame.stack_slot_bytes.saturating_add(bytes);
                    SlotPlace::Stack(-(frame.stack_slot_bytes.min(1 << 16) as i32))
                };
        }
        frame
    }

    /// The frame of a function that calls only itself recursively, if it can do without BP. What lives
    /// through such a call must then be in a register, and is pushed.
    pub fn without_pointer(&self, function: FunctionId, node: &Node) -> Option<FrameLayout> {
        let is_possible = self.stack_slot_bytes == 0 && !self.is_dynamic && !node.runs_after_fault;
        let reentered_by = Some(CallTarget::Function(function));
        is_possible.then(|| FrameLayout { spills_are_static: true, reentered_by, ..self.clone() })
    }

    /// Whether the spilled words are lost in a call.
    pub fn is_overwritten_by(&self, callee: Option<CallTarget>) -> bool {
        callee.is_some() && callee == self.reentered_by
    }

    pub fn can_be_static(node: &Node) -> bool {
        !node.is_recursive && !node.runs_after_fault
    }

    pub fn slot(&self, slot: SlotId) -> SlotPlace {
        self.slots[slot.index()]
    }

    /// Whether BP is set aside to point at a frame.
    pub fn reserves_bp(&self) -> bool {
        !self.spills_are_static || self.stack_slot_bytes > 0 || self.is_dynamic
    }

    pub fn usable_registers(&self) -> RegSet {
        if self.reserves_bp() || self.keeps_bp { RegSet::ALL - BP.into() } else { RegSet::ALL }
    }

    /// The first offset above all that it keeps in static data.
    pub fn static_end(&self) -> u32 {
        self.static_slots_end + if self.spills_are_static { self.spill_bytes } else { 0 }
    }

    pub fn is_on_stack(&self) -> bool {
        self.stack_bytes() > 0 || self.is_dynamic
    }

    /// The bytes between BP and SP.
    pub fn stack_bytes(&self) -> u32 {
        self.stack_slot_bytes.saturating_add(self.stack_spill_bytes())
    }

    fn stack_spill_bytes(&self) -> u32 {
        if self.spills_are_static { 0 } else { self.spill_bytes }
    }

    /// The displacement from BP of the top of the slots.
    pub fn slots_top(&self) -> i32 {
        -(self.stack_spill_bytes() as i32)
    }

    /// The address of the spilled word with this number.
    pub fn spill(&self, number: u32) -> Addr {
        if self.spills_are_static {
            Addr::from((self.static_slots_end + 2 * number) as i32)
        } else {
            BP - 2 * (number as i32 + 1)
        }
    }

    /// Where the debugger finds the byte or word at `addr`, if that is among the spilled words.
    pub fn spill_location(&self, addr: Addr) -> Option<Location> {
        let displacement = addr.displacement.constant().filter(|_| addr.segment.is_none())?;
        match (addr.mode, self.spills_are_static) {
            (Mode::Direct, true) => (self.static_slots_end..self.static_end())
                .contains(&u32::from(displacement as u16))
                .then_some(Location::Static(displacement as u16 & !1)),
            (Mode::Bp, false) => (self.slots_top()..0)
                .contains(&displacement)
                .then_some(Location::Frame((displacement & !1) - i32::from(SAVED_BP_BYTES))),
            _ => None,
        }
    }

    /// Where the debugger finds the byte at `offset` of a slot.
    pub fn slot_location(&self, slot: SlotId, offset: u16) -> Option<Location> {
        match self.slot(slot) {
            SlotPlace::Unused => None,
            SlotPlace::Static(start) => Some(Location::Static((start as u16).wrapping_add(offset))),
            SlotPlace::Stack(start) => Some(Location::Frame(
                self.slots_top() + start + i32::from(offset) - i32::from(SAVED_BP_BYTES),
            )),
        }
    }
}

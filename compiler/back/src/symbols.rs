//! Labels for what code refers to before the linker has placed it.

use rc3502_assembler::{Assembler, Imm, Label};
use rc3502_ir::{DataId, FunctionId, GlobalId, Module, Owner};
use rustc_hash::FxHashMap;

/// The bytes that the node's globals leave unused at the start of each segment, so that no offset is 0.
pub const NODE_SEGMENT_GAP: u16 = 2;

/// Only what has been given a label takes room in the image.
pub struct Symbols {
    pub assembler: Assembler,
    pub globals: Vec<Option<Label>>,
    pub data: Vec<Option<Label>>,
    /// The start of each segment of the node's globals, and the globals that it has room for. They are divided in
    /// advance, so that ES can stay as it is from one to the next.
    pub node_segments: Vec<(Label, Vec<GlobalId>)>,
    /// Where an interrupt enters each routine whose address is taken.
    pub interrupts: FxHashMap<FunctionId, Label>,
}

impl Symbols {
    pub(crate) fn new(module: &Module, mut assembler: Assembler) -> Symbols {
        let mut node_segments: Vec<(Label, Vec<GlobalId>)> = Vec::new();
        let mut room = 0;
        for id in
            (0..module.globals.len()).map(GlobalId::at).filter(|&id| module.global(id).owner == Owner::Node)
        {
            let bytes = u32::from(module.global(id).size).next_multiple_of(2);
            if bytes >= room {
                node_segments.push((assembler.label(), Vec::new()));
                room = 0xFFFE - u32::from(NODE_SEGMENT_GAP);
            }
            room = room.saturating_sub(bytes);
            node_segments.last_mut().into_iter().for_each(|(_, globals)| globals.push(id));
        }
        Symbols {
            assembler,
            globals: vec![None; module.globals.len()],
            data: vec![None; module.data.len()],
            node_segments,
            interrupts: FxHashMap::default(),
        }
    }

    pub fn global(&mut self, id: GlobalId) -> Label {
        *self.globals[id.index()].get_or_insert_with(|| self.assembler.label())
    }

    /// The copy of a constant that has a segment and an offset for all code alike.
    pub(crate) fn data(&mut self, id: DataId) -> Label {
        *self.data[id.index()].get_or_insert_with(|| self.assembler.label())
    }

    pub(crate) fn node_segment(&mut self, id: GlobalId) -> Imm {
        self.global(id);
        let later = self.node_segments.partition_point(|(_, globals)| globals[0] <= id);
        self.node_segments[later - 1].0.segment()
    }

    pub(crate) fn interrupt(&mut self, routine: FunctionId) -> Label {
        *self.interrupts.entry(routine).or_insert_with(|| self.assembler.label())
    }
}

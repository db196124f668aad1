//! Machine code in blocks: real registers, but no addresses yet.

pub mod flatten;
pub mod islands;
pub mod layout;
pub mod locations;
pub mod peephole;
pub mod prologue;
mod stack;

pub use stack::Stack;

use rc3502_image::Origin;

use crate::code::Code;
use crate::mir::{self, End};
use crate::shape::{Frequency, RegionId, Regions};

#[derive(Clone, Debug)]
pub struct Item {
    pub code: Code,
    pub origin: Origin,
    /// Where the cells are while it runs.
    pub cells: locations::Snapshot,
}

impl Item {
    pub fn new(code: impl Into<Code>, origin: Origin) -> Item {
        Item { code: code.into(), origin, cells: locations::Snapshot::default() }
    }
}

pub struct Block {
    pub items: Vec<Item>,
    pub end: End,
    /// The line of the end, and where the cells are there.
    pub origin: Origin,
    pub cells: locations::Snapshot,
    pub frequency: Frequency,
    pub region: RegionId,
    pub is_edge: bool,
}

impl Block {
    pub fn like(block: &mir::Block, items: Vec<Item>) -> Block {
        let mir::Block { origin, frequency, region, is_edge, .. } = *block;
        Block { items, end: block.end.clone(), origin, cells: Default::default(), frequency, region, is_edge }
    }
}

pub struct Function {
    pub blocks: Vec<Block>,
    pub regions: Regions,
    pub has_frame: bool,
}

impl Function {
    /// For each block, the number of edges that lead to it.
    pub fn ways_in(&self) -> Vec<u32> {
        let mut counts = vec![0; self.blocks.len()];
        self.blocks.iter().flat_map(|block| block.end.successors()).for_each(|next| counts[next] += 1);
        counts
    }

    pub fn codes(&self) -> impl Iterator<Item = &Code> {
        self.blocks.iter().flat_map(|block| &block.items).map(|item| &item.code)
    }
}

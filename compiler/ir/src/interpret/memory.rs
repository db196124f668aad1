//! The interpreter's memory: one process's segment, and a segment for each constant and each global of the node.

use super::End;
use crate::{DataId, GlobalId, Module, Owner};

pub const OWN_SEGMENT: u16 = 0;
/// Nothing lies at offset 0, which stands for NIL and for a missing parameter.
const FIRST_OFFSET: u16 = 16;
/// What undefined memory holds; not 0, so that a reliance on it shows.
const GARBAGE: u8 = 0xA5;

/// Where a node's heap runs out depends on the size of its frames, so the interpreter stays well below that.
const HEAP_END: u16 = 48 << 10;

pub struct Memory<'a> {
    module: &'a Module,
    own: Vec<u8>,
    /// By the numbers of the globals; empty for a near one.
    of_node: Vec<Vec<u8>>,
    pub globals: Vec<u16>,
    heap: u16,
    pub stack: u16,
}

impl<'a> Memory<'a> {
    pub fn new(module: &'a Module) -> Memory<'a> {
        let mut heap = FIRST_OFFSET;
        let mut place = |global: &crate::Global| {
            let offset = heap;
            if [Owner::Program(module.root), Owner::EveryProcess].contains(&global.owner) {
                heap = heap.saturating_add(global.size).saturating_add(global.size % 2);
            }
            offset
        };
        let globals = module.globals.iter().map(&mut place).collect();
        let contents = |global: &crate::Global| {
            let mut bytes = global.initial.clone().unwrap_or_default();
            let padding = if global.initial.is_some() { 0 } else { GARBAGE };
            bytes.resize(if global.owner == Owner::Node { global.size.into() } else { 0 }, padding);
            bytes
        };
        let of_node = module.globals.iter().map(contents).collect();
        Memory { module, own: vec![GARBAGE; 1 << 16], of_node, globals, heap, stack: 0xFFFE }
    }

    pub fn place_of(data: DataId) -> (u16, u16) {
        (data.0 as u16 + 1, FIRST_OFFSET)
    }

    pub fn place_of_node_global(&self, global: GlobalId) -> (u16, u16) {
        ((1 + self.module.data.len() + global.index()) as u16, FIRST_OFFSET)
    }

    pub fn fits(&self, bytes: u16) -> Option<u16> {
        bytes.checked_next_multiple_of(2).filter(|&bytes| bytes <= self.stack.saturating_sub(self.heap))
    }

    pub fn push(&mut self, bytes: u16) -> Option<u16> {
        self.stack -= self.fits(bytes)?;
        Some(self.stack)
    }

    /// Takes zeroed bytes from the heap.
    pub fn take(&mut self, bytes: u16) -> Option<u16> {
        let start = self.heap;
        self.heap = Some(start + self.fits(bytes.max(1))?).filter(|&end| end <= HEAP_END)?;
        self.own[start.into()..self.heap.into()].fill(0);
        Some(start)
    }

    /// Any place can be read, as on the board: the optimiser may load before it knows that it needs to.
    pub fn read(&self, (segment, offset): (u16, u16), count: u16) -> Vec<u8> {
        let byte = |offset: u16| match segment.checked_sub(1) {
            None => Some(self.own[usize::from(offset)]),
            Some(number) => {
                let (number, data) = (usize::from(number), &self.module.data);
                let bytes = data
                    .get(number)
                    .map(|data| &data.bytes)
                    .or_else(|| self.of_node.get(number - data.len()))?;
                bytes.get(usize::from(offset.checked_sub(FIRST_OFFSET)?)).copied()
            }
        };
        (0..count).map(|step| byte(offset.wrapping_add(step)).unwrap_or(GARBAGE)).collect()
    }

    pub fn write(&mut self, (segment, offset): (u16, u16), bytes: &[u8]) -> Result<(), End> {
        let area = match usize::from(segment).checked_sub(1 + self.module.data.len()) {
            _ if segment == OWN_SEGMENT => Some(&mut self.own[FIRST_OFFSET.into()..]),
            global => global.and_then(|global| self.of_node.get_mut(global)).map(Vec::as_mut_slice),
        };
        let start = offset.checked_sub(FIRST_OFFSET).map(usize::from);
        match area.zip(start).and_then(|(area, start)| area.get_mut(start..start + bytes.len())) {
            _ if bytes.is_empty() => {}
            Some(place) => place.copy_from_slice(bytes),
            _ => {
                return Err(End::Stuck(format!(
                    "a store to {segment:04X}:{offset:04X} is outside the process's objects"
                )));
            }
        }
        Ok(())
    }
}

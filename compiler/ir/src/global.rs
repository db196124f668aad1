//! Objects that last as long as a process or the node.

use rc3502_image::index_type;

use crate::{Address, Function, Module, ProgramId, SlotId, Symbol, TrackedCell};

index_type!(
    /// An entry of [`Module::globals`].
    GlobalId
);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    /// It lies in the segment of each process of one program.
    Program(ProgramId),
    /// It lies in the segment of every process, at one offset.
    EveryProcess,
    /// There is one, outside all processes. Code names it as [`Symbol::Node`].
    Node,
}

#[derive(Clone, Debug)]
pub struct Global {
    pub name: String,
    pub owner: Owner,
    pub size: u16,
    /// Its first contents, padded with zeros; `None` if it starts undefined.
    pub initial: Option<Vec<u8>>,
    /// Whether it keeps its first contents: a constant that needs a near address.
    pub is_constant: bool,
    /// Whether something that the compiler cannot see may change it at any time.
    pub is_volatile: bool,
    pub cells: Vec<TrackedCell>,
}

impl Global {
    pub fn new(name: impl Into<String>, owner: Owner, size: u16) -> Global {
        let (name, cells) = (name.into(), Vec::new());
        Global { name, owner, size, initial: None, is_constant: false, is_volatile: false, cells }
    }
}

/// Places objects one behind the other, those of more than a byte at even offsets.
#[derive(Default)]
struct Row {
    size: u16,
    cells: Vec<TrackedCell>,
}

impl Row {
    /// Gives the object's offset, or `None` if the row would not fit a segment.
    fn add(&mut self, size: u16, cells: &[TrackedCell]) -> Option<u16> {
        let start = self.size.checked_next_multiple_of(if size > 1 { 2 } else { 1 })?;
        self.size = start.checked_add(size)?;
        self.cells.extend(
            cells.iter().map(|cell| TrackedCell { offset: cell.offset.wrapping_add(start), ..*cell }),
        );
        Some(start)
    }
}

impl Module {
    pub fn global(&self, id: GlobalId) -> &Global {
        &self.globals[id.index()]
    }

    pub fn address_of(&self, id: GlobalId) -> Address {
        Address::of(if self.global(id).owner == Owner::Node { Symbol::Node(id) } else { Symbol::Global(id) })
    }

    /// Makes one object of several with one owner, in this order, so that an address may pass from one to the next.
    /// The first stands for all afterwards. Those that would take it beyond 64 KiB stay apart, as do imported ones.
    /// An exported one can only be the first.
    pub fn fuse_globals(&mut self, ids: &[GlobalId]) {
        let is_named = |linkages: &[crate::Linkage], id| {
            linkages.iter().any(|linkage| linkage.item == crate::Item::Global(id))
        };
        let own: Vec<GlobalId> = ids.iter().copied().filter(|&id| !is_named(&self.imports, id)).collect();
        let Some(&first) = own.first() else { return };
        let mut whole = Global { initial: None, ..self.global(first).clone() };
        let (mut row, mut offsets) = (Row::default(), vec![None; self.globals.len()]);
        for id in own {
            if id != first && is_named(&self.exports, id) {
                continue;
            }
            let part = &mut self.globals[id.index()];
            let Some(offset) = row.add(part.size, &part.cells) else { continue };
            offsets[id.index()] = Some(offset);
            if let Some(bytes) = part.initial.take() {
                let all = whole.initial.get_or_insert_default();
                all.resize(offset.into(), 0);
                all.extend(bytes);
            }
            whole.is_constant &= part.is_constant;
            whole.is_volatile |= part.is_volatile;
            (part.size, part.cells) = (0, Vec::new());
        }
        self.globals[first.index()] = Global { size: row.size, cells: row.cells, ..whole };
        for instruction in self.functions.iter_mut().flat_map(Function::instructions_mut) {
            instruction.op.rewrite_addresses(|address| {
                if let Some(Symbol::Global(id) | Symbol::Node(id)) = &mut address.symbol
                    && let Some(offset) = offsets[id.index()]
                {
                    *id = first;
                    *address = address.plus(offset.into());
                }
            });
            if let crate::Op::NodeSegment(id) = &mut instruction.op
                && offsets[id.index()].is_some()
            {
                *id = first;
            }
        }
    }
}

impl Function {
    /// Does to slots what [`Module::fuse_globals`] does to globals.
    pub fn fuse_slots(&mut self, ids: &[SlotId]) {
        let Some(&first) = ids.first() else { return };
        let (mut row, mut offsets) = (Row::default(), vec![None; self.slots.len()]);
        for id in ids {
            let part = &mut self.slots[id.index()];
            offsets[id.index()] = row.add(part.size, &part.cells);
            if offsets[id.index()].is_some() {
                *part = crate::Slot::default();
            }
        }
        self.slots[first.index()] = crate::Slot { size: row.size, cells: row.cells };
        for instruction in self.instructions_mut() {
            instruction.op.rewrite_addresses(|address| {
                if let Some(Symbol::Slot(id)) = address.symbol
                    && let Some(offset) = offsets[id.index()]
                {
                    *address = Address { symbol: Some(Symbol::Slot(first)), ..address.plus(offset.into()) };
                }
            });
        }
    }
}

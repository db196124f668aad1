//! Labels for what code refers to before the linker has placed it.

use rc3502_assembler::{Assembler, Label};
use rc3502_ir::{DataId, GlobalId, Module};

/// Only what has been given a label takes room in the image.
pub struct Symbols {
    pub assembler: Assembler,
    pub globals: Vec<Option<Label>>,
    pub data: Vec<Option<Label>>,
}

impl Symbols {
    pub fn new(module: &Module, assembler: Assembler) -> Symbols {
        Symbols { assembler, globals: vec![None; module.globals.len()], data: vec![None; module.data.len()] }
    }

    pub fn global(&mut self, id: GlobalId) -> Label {
        *self.globals[id.index()].get_or_insert_with(|| self.assembler.label())
    }

    /// The copy of a constant that has a segment and an offset for all code alike.
    pub fn data(&mut self, id: DataId) -> Label {
        *self.data[id.index()].get_or_insert_with(|| self.assembler.label())
    }
}

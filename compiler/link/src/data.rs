//! What lies behind the code: constants, and the globals that the node owns.

use rc3502_assembler::{Assembled, Label};
use rc3502_back::{NODE_SEGMENT_GAP, Options, Symbols};
use rc3502_image::{FarAddress, NodeCell};
use rc3502_ir::{DataId, GlobalId, Module};

use crate::SEGMENT_BYTES;
use crate::assemble::write_constant;

/// Writes the constants whose addresses are taken, and gives the place of the first.
pub fn write_constants(module: &Module, symbols: &mut Symbols) -> Option<Label> {
    let a = &mut symbols.assembler;
    let mut used = SEGMENT_BYTES;
    for (index, label) in symbols.data.iter().enumerate() {
        let Some(label) = *label else { continue };
        let bytes = module.data[index].bytes.len().next_multiple_of(2) as u32;
        if used + bytes >= SEGMENT_BYTES {
            a.start_segment();
            used = 0;
        }
        write_constant(module, DataId::at(index), &[label], a);
        used += bytes;
    }
    symbols.data.iter().flatten().next().copied()
}

/// Writes the node's globals, and gives their places in order. Without optimisation, those that no code names are
/// kept too.
pub fn write_node_globals(
    module: &Module,
    symbols: &mut Symbols,
    options: &Options,
) -> Vec<(GlobalId, Label)> {
    let mut written = Vec::new();
    for (start, mut globals) in std::mem::take(&mut symbols.node_segments) {
        globals.retain(|id| !options.optimise || symbols.globals[id.index()].is_some());
        if globals.is_empty() {
            continue;
        }
        symbols.assembler.start_segment();
        symbols.assembler.bind(start);
        symbols.assembler.zeros(NODE_SEGMENT_GAP.into());
        for id in globals {
            let (global, label) = (module.global(id), symbols.global(id));
            let mut bytes = global.initial.clone().unwrap_or_default();
            bytes.resize(global.size.into(), 0);
            symbols.assembler.align_with(2, 0);
            symbols.assembler.bind(label);
            symbols.assembler.bytes(&bytes);
            written.push((id, label));
        }
    }
    written
}

pub fn node_cells(module: &Module, globals: &[(GlobalId, Label)], code: &Assembled) -> Vec<NodeCell> {
    let mut cells = Vec::new();
    for &(id, label) in globals {
        let start = code.address(label);
        cells.extend(module.global(id).cells.iter().map(|tracked| NodeCell {
            cell: tracked.cell,
            address: FarAddress { offset: start.offset.wrapping_add(tracked.offset), ..start },
        }));
    }
    cells
}

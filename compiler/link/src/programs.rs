//! The segment of each program's processes: where the variables lie, and how large it is by default.

use rc3502_abi::{STACK_SLACK, process, tables};
use rc3502_back::{Needs, Options, Symbols};
use rc3502_image::{FarAddress, GlobalCell, ProgramInfo};
use rc3502_ir::{FunctionId, Global, GlobalId, Module, Owner, Program, ProgramId};

use crate::Error;
use crate::SEGMENT_BYTES;

/// What a process of the default size gets beyond its variables and its deepest chain of calls.
const SPARE_BYTES: u32 = 64;
const SPARE_FOR_RECURSION: u32 = 8 * 1024;
const SPARE_FOR_HEAP: u32 = 8 * 1024;
/// Static data must leave this much of a segment for the parameters and a first call.
const LEAST_STACK: u32 = STACK_SLACK as u32 + 64;

pub struct Layout {
    /// The first offset above the static frames and the variables.
    static_end: u32,
    variable_bytes: u32,
    cells: Vec<GlobalCell>,
}

/// Puts each program's variables above its static frames. Without optimisation, those that no code
/// names are kept too.
pub fn lay_out_variables(
    module: &Module,
    needs: &[Needs],
    common_globals: &[(GlobalId, u16)],
    symbols: &mut Symbols,
    options: &Options,
) -> Result<Vec<Layout>, Error> {
    let frames_end = |program: &Program| program.functions().map(|id| needs[id.index()].static_end).max();
    let common = common_globals.iter().flat_map(|&(id, offset)| cells_at(module.global(id), offset));
    let layout = |program| Layout {
        static_end: frames_end(program).unwrap_or(0),
        variable_bytes: 0,
        cells: common.clone().collect(),
    };
    let mut layouts: Vec<Layout> = module.programs.iter().map(layout).collect();
    for (index, global) in module.globals.iter().enumerate() {
        let Owner::Program(program) = global.owner else { continue };
        if options.optimise && symbols.globals[index].is_none() {
            continue;
        }
        let layout = &mut layouts[program.index()];
        let offset = layout.static_end.next_multiple_of(if global.size > 1 { 2 } else { 1 });
        layout.static_end = offset.saturating_add(global.size.into()).min(u32::MAX - 1);
        layout.variable_bytes = layout.variable_bytes.saturating_add(global.size.into());
        let label = symbols.global(GlobalId::at(index));
        symbols.assembler.define(label, offset as u16);
        layout.cells.extend(cells_at(global, offset as u16));
    }
    for (program, layout) in module.programs.iter().zip(&mut layouts) {
        layout.static_end = layout.static_end.next_multiple_of(2);
        if layout.static_end > SEGMENT_BYTES - LEAST_STACK {
            return Err(Error::VariablesTooLarge {
                program: program.name.clone(),
                bytes: layout.static_end - u32::from(process::GLOBALS),
                limit: SEGMENT_BYTES - LEAST_STACK - u32::from(process::GLOBALS),
                origin: module.function(program.entry).origin,
            });
        }
    }
    Ok(layouts)
}

fn cells_at(global: &Global, offset: u16) -> impl Iterator<Item = GlobalCell> + Clone {
    global
        .cells
        .iter()
        .map(move |tracked| GlobalCell { cell: tracked.cell, offset: offset.wrapping_add(tracked.offset) })
}

fn clamped(number: u32) -> u16 {
    number.try_into().unwrap_or(u16::MAX)
}

/// The programs as the nucleus and as the host know them.
pub fn describe(
    module: &Module,
    layouts: &[Layout],
    needs: &[Needs],
    entry_of: impl Fn(FunctionId) -> FarAddress,
) -> (Vec<tables::Program>, Vec<ProgramInfo>) {
    let describe = |(index, (program, layout)): (usize, (&Program, &Layout))| {
        let body = needs[program.entry.index()];
        let handler = program.exception.map(|function| needs[function.index()]).unwrap_or_default();
        let spare = |is_needed: bool, bytes: u32| if is_needed { bytes } else { 0 };
        let default_bytes = (layout.variable_bytes + SPARE_BYTES)
            .saturating_add(body.stack_bytes)
            .saturating_add(spare(
                body.has_unbounded_stack || handler.has_unbounded_stack,
                SPARE_FOR_RECURSION,
            ))
            .saturating_add(spare(body.uses_heap || handler.uses_heap, SPARE_FOR_HEAP));
        let default_words =
            program.creation.default_words.unwrap_or(default_bytes.min(SEGMENT_BYTES).div_ceil(2) as u16);
        let for_nucleus = tables::Program {
            name: program.name.clone(),
            linkable: program.creation.linkable,
            parameter_hash: program.creation.parameter_hash,
            releases: program.creation.releases,
            body: entry_of(program.entry),
            exception: program.exception.map(&entry_of),
            static_bytes: (layout.static_end - u32::from(process::GLOBALS)) as u16,
            variable_bytes: layout.variable_bytes as u16,
            default_words,
            stack_bytes: clamped(body.stack_bytes),
            exception_stack_bytes: clamped(handler.stack_bytes),
            object_paragraphs: program.creation.object_paragraphs,
        };
        let for_host = ProgramInfo {
            name: program.name.clone(),
            routine: program.routine,
            is_outer: program.creation.linkable,
            is_root: index == module.root.index(),
            handle: ProgramId::at(index).handle(),
            entry: entry_of(program.entry),
            variable_bytes: layout.variable_bytes,
            default_words: default_words.into(),
            globals: layout.cells.clone(),
        };
        (for_nucleus, for_host)
    };
    module.programs.iter().zip(layouts).enumerate().map(describe).unzip()
}

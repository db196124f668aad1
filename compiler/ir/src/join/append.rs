//! Moves one module's contents behind those of another.

use super::source::Renumbering;
use crate::{Function, Item, Module, Op, Owner, Symbol};

/// How many entries come before the appended module's in each table.
#[derive(Clone, Copy)]
struct Offsets {
    programs: u32,
    functions: u32,
    globals: u32,
    data: u32,
}

/// `cell_count` is the first number that no cell of `whole` has.
pub fn append(whole: &mut Module, module: Module, cell_count: &mut u32) {
    let Module {
        programs,
        functions,
        globals,
        data,
        imports,
        exports,
        faults,
        function_values: _,
        root,
        root_parameters,
        source,
    } = module;
    let offsets = Offsets {
        programs: whole.programs.len() as u32,
        functions: whole.functions.len() as u32,
        globals: whole.globals.len() as u32,
        data: whole.data.len() as u32,
    };
    let mut debug = Renumbering::append(&mut whole.source, source, *cell_count);
    if whole.programs.is_empty() {
        (whole.root, whole.root_parameters) = (root, root_parameters);
    }
    let has_programs = !programs.is_empty();
    for mut program in programs {
        program.routine.iter_mut().for_each(|routine| debug.routine(routine));
        program.entry.0 += offsets.functions;
        program.exception.iter_mut().for_each(|function| function.0 += offsets.functions);
        whole.programs.push(program);
    }
    for mut function in functions {
        renumber(&mut function, offsets, &mut debug);
        whole.functions.push(function);
    }
    for mut global in globals {
        match &mut global.owner {
            Owner::Program(program) if has_programs => program.0 += offsets.programs,
            Owner::Program(_) => global.owner = Owner::EveryProcess,
            Owner::EveryProcess | Owner::Node => {}
        }
        global.cells.iter_mut().for_each(|tracked| debug.cell(&mut tracked.cell));
        whole.globals.push(global);
    }
    whole.data.extend(data);
    faults.into_iter().for_each(|(code, meaning)| whole.name_fault(code, meaning));
    for (linkages, joined) in [(imports, &mut whole.imports), (exports, &mut whole.exports)] {
        for mut linkage in linkages {
            match &mut linkage.item {
                Item::Function(function) => function.0 += offsets.functions,
                Item::Global(global) => global.0 += offsets.globals,
            }
            debug.file(&mut linkage.heading.origin.file);
            joined.push(linkage);
        }
    }
    *cell_count = debug.cell_count;
}

fn renumber(function: &mut Function, offsets: Offsets, debug: &mut Renumbering) {
    function.routine.iter_mut().for_each(|routine| debug.routine(routine));
    debug.file(&mut function.origin.file);
    for inlined in &mut function.inlined {
        debug.routine(&mut inlined.routine);
        debug.file(&mut inlined.call.file);
    }
    function
        .slots
        .iter_mut()
        .flat_map(|slot| &mut slot.cells)
        .for_each(|tracked| debug.cell(&mut tracked.cell));
    for block in &mut function.blocks {
        debug.file(&mut block.origin.file);
        for instruction in &mut block.instructions {
            debug.file(&mut instruction.origin.file);
            instruction.op.rewrite_addresses(|address| match &mut address.symbol {
                Some(Symbol::Global(global) | Symbol::Node(global)) => global.0 += offsets.globals,
                Some(Symbol::Data(data)) => data.0 += offsets.data,
                Some(Symbol::Slot(_)) | None => {}
            });
            instruction.op.function_mut().into_iter().for_each(|id| id.0 += offsets.functions);
            match &mut instruction.op {
                Op::NodeSegment(global) => global.0 += offsets.globals,
                Op::DataSegment(data) => data.0 += offsets.data,
                Op::ProgramHandle(program) => program.0 += offsets.programs,
                Op::Note { cell, .. } => debug.cell(cell),
                _ => {}
            }
        }
    }
}

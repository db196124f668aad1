//! The linker. An image holds, from address 0: the nucleus, the code in segments of up to 64 KiB,
//! the constants, the node's globals, and the nucleus's tables of programs and fault sites.
//!
//! An internal part of `rc3502`: its items may change in any release.

mod assemble;
mod data;
mod debug;
mod disassembly;
mod error;
mod interrupts;
mod library;
mod parts;
mod programs;

use rc3502_abi::NUCLEUS_SEGMENT;
use rc3502_abi::tables::Tables;
use rc3502_assembler::Assembler;
use rc3502_back::CompiledModule;
use rc3502_image::{DebugInfo, FarAddress, Image, Symbol};
use rc3502_ir::{Callee, Fault, Module, Op, Service};
use rc3502_nucleus::Nucleus;

pub use disassembly::{CodeLine, disassemble_range, disassembly};
pub use error::Error;
pub use library::library;
pub use rc3502_back::Options;

const PARAGRAPH: usize = 16;
const SEGMENT_BYTES: u32 = 0x1_0000;
/// What an image leaves free for the root's arguments.
const ARGUMENT_ROOM: usize = 4096;

fn services(module: &Module) -> impl Iterator<Item = Service> {
    let instructions = module.functions.iter().flat_map(|function| function.instructions());
    instructions.filter_map(|instruction| match instruction.op {
        Op::Call { callee: Callee::Service(service), .. } => Some(service),
        _ => None,
    })
}

/// Compiles a module that has been [joined](rc3502_ir::join) with the [`library()`], and links it with the nucleus.
pub fn link(module: &Module, options: &Options) -> Result<Image, Error> {
    let nucleus = Nucleus::with(services(module));
    let code_start = nucleus.size().next_multiple_of(PARAGRAPH);
    let assembler = Assembler::new((code_start / PARAGRAPH) as u16, 0);
    let CompiledModule { mut functions, needs, mut symbols, argument_bytes, common_globals, overflow_code } =
        rc3502_back::compile(module, options, assembler)?;

    let layouts = programs::lay_out_variables(module, &needs, &common_globals, &mut symbols, options)?;
    let parts = parts::divide(module, &mut functions);
    let written = assemble::write_code(module, nucleus, &functions, &parts, &mut symbols.assembler);
    let mut interrupts: Vec<_> = symbols.interrupts.drain().collect();
    interrupts.sort_unstable_by_key(|(routine, _)| *routine);
    let interrupts = assemble::write_interrupt_entries(
        module,
        &interrupts,
        argument_bytes,
        &written,
        &mut symbols.assembler,
    );
    let constants = data::write_constants(module, &mut symbols);
    let node_globals = data::write_node_globals(module, &mut symbols, options);
    let root_objects = module.programs[module.root.index()].creation.object_paragraphs;
    let reserved = nucleus.working_bytes() + ARGUMENT_ROOM + usize::from(root_objects) * PARAGRAPH;
    let limit = rc3502_board::memory::RAM_SIZE.saturating_sub(reserved);
    let too_large = |bytes| Error::ImageTooLarge { bytes, limit };
    let code = symbols.assembler.finish().map_err(|error| match error {
        rc3502_assembler::Error::BeyondMemory(bytes) => too_large(bytes as usize),
        other => unreachable!("segments are filled by the greatest sizes of their parts: {other}"),
    })?;

    let tables_start = (code_start + code.bytes.len()).next_multiple_of(PARAGRAPH);
    let tables_segment = (tables_start / PARAGRAPH) as u16;
    let (scopes, sites) = debug::fault_sites(module, &written, &code);
    let entry_of = |function: rc3502_ir::FunctionId| code.address(written.entries[function.index()]);
    let (table_programs, programs) = programs::describe(module, &layouts, &needs, entry_of);
    let mut description = nucleus.description.clone();
    description.faults.extend(module.faults.iter().map(|(code, meaning)| (code.0, meaning.clone())));
    let tables = Tables {
        programs: table_programs,
        root: module.root.handle(),
        scopes,
        sites,
        faults: description.faults.clone(),
        overflow_code: overflow_code.0,
        divide_code: Fault::DivideByZero.code(),
    };

    let mut bytes = nucleus.code(tables_segment);
    bytes.resize(code_start, 0);
    bytes.extend(&code.bytes);
    bytes.resize(tables_start, 0);
    bytes.extend(tables.encode(tables_segment));
    if bytes.len() > limit {
        return Err(too_large(bytes.len()));
    }

    let in_nucleus = |offset| FarAddress { segment: NUCLEUS_SEGMENT, offset };
    let mut symbols: Vec<Symbol> = (nucleus.symbols.iter())
        .map(|(name, offset)| Symbol { name: name.clone(), address: in_nucleus(*offset), is_code: true })
        .collect();
    symbols.extend(interrupts.into_iter().map(|(name, label)| Symbol {
        name,
        address: code.address(label),
        is_code: true,
    }));
    let data = |name: &str, address| Symbol { name: name.to_owned(), address, is_code: false };
    symbols.extend(constants.map(|label| data("constants", code.address(label))));
    symbols.extend(node_globals.first().map(|&(_, label)| data("variables", code.address(label))));
    symbols.push(data("tables", FarAddress { segment: tables_segment, offset: 0 }));
    let debug = DebugInfo {
        source: module.source.clone(),
        programs,
        functions: debug::code_functions(written, &code),
        symbols,
        probes: nucleus.probes.clone(),
        nucleus: description,
        node_cells: data::node_cells(module, &node_globals, &code),
        procedure_values: module.function_values.clone(),
    };
    let root = module.root_parameters.clone();
    Ok(Image { bytes, load_segment: NUCLEUS_SEGMENT, entry: in_nucleus(nucleus.entry), root, debug })
}

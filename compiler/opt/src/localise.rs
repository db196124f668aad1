//! Moves the node's globals that only the root's code names into the root's segment, where they are near.

use rc3502_ir::{Function, Module, Op, Owner, Symbol};

/// The root's variables may grow to this, which leaves half of its segment to the stack and the heap.
const MOST_BYTES: u32 = 32 * 1024;

pub fn run(module: &mut Module) {
    let mut chosen: Vec<usize> =
        (0..module.globals.len()).filter(|&id| module.globals[id].owner == Owner::Node).collect();
    if chosen.is_empty() || module.programs.is_empty() || module.can_repeat_root() {
        return;
    }
    for program in module.program_ids() {
        let named = module.globals_named_by(program);
        chosen.retain(|&id| named[id] == (program == module.root));
    }
    chosen.sort_by_key(|&id| module.globals[id].size);
    let root = Owner::Program(module.root);
    let in_root = module.globals.iter().filter(|global| [root, Owner::EveryProcess].contains(&global.owner));
    let mut bytes: u32 = in_root.map(|global| u32::from(global.size)).sum();
    for id in chosen {
        bytes += u32::from(module.globals[id].size);
        if bytes <= MOST_BYTES {
            module.globals[id].owner = root;
        }
    }
    let globals = &module.globals;
    for instruction in module.functions.iter_mut().flat_map(Function::instructions_mut) {
        instruction.op.rewrite_addresses(|address| match address.symbol {
            Some(Symbol::Node(id)) if globals[id.index()].owner == root => {
                address.symbol = Some(Symbol::Global(id))
            }
            _ => {}
        });
        if matches!(instruction.op, Op::NodeSegment(id) if globals[id.index()].owner == root) {
            instruction.op = Op::OwnSegment;
        }
    }
    module.initialise_globals();
}

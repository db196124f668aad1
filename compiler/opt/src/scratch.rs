//! Makes a global that carries no value from one function to another a local of each (privatisation).
//!
//! Old programs declare their loop counters and work variables once, and use them in every routine.

use rc3502_ir::graph::{Dominators, FlowGraph, Loops};
use rc3502_ir::{Address, Callee, Function, FunctionId, GlobalId, Module, Op, Operand, Slot, Symbol};

use crate::{calls, promote};

/// One bit for each candidate.
type Set = u128;

#[derive(Clone, Copy, PartialEq)]
enum Usage {
    /// Only as a whole, and never read in a loop.
    Cold,
    Hot,
    Unsuitable,
}

pub fn run(module: &mut Module) {
    let order = calls::callees_first(module);
    let usages = usages(module, &order);
    let hot = (0..usages.len()).filter(|&number| usages[number] == Usage::Hot);
    let candidates: Vec<GlobalId> = hot.take(Set::BITS as usize).map(GlobalId::at).collect();
    if candidates.is_empty() {
        return;
    }
    let mut bits: Vec<Set> = vec![0; module.globals.len()];
    candidates.iter().enumerate().for_each(|(bit, global)| bits[global.index()] = 1 << bit);
    let bit_of = |address: &Address| match address.symbol {
        Some(Symbol::Global(global)) => bits[global.index()],
        _ => 0,
    };
    let written = written_by_calls(module, &order, &bit_of);
    let carried =
        order.iter().fold(0, |all, &id| all | read_from_elsewhere(module.function(id), &written, &bit_of));
    for &id in &order {
        let function = &mut module.functions[id.index()];
        let mut slots = std::mem::take(&mut function.slots);
        let mut slot_of = [None; Set::BITS as usize];
        for instruction in function.instructions_mut() {
            instruction.op.rewrite_addresses(|address| {
                let bit = bit_of(address) & !carried;
                if bit != 0 {
                    let number = bit.trailing_zeros() as usize;
                    address.symbol = Some(Symbol::Slot(*slot_of[number].get_or_insert_with(|| {
                        let global = &module.globals[candidates[number].index()];
                        slots.push(Slot { size: global.size, cells: global.cells.clone() });
                        rc3502_ir::SlotId::at(slots.len() - 1)
                    })));
                }
            });
        }
        function.slots = slots;
        if slot_of.iter().any(Option::is_some) {
            promote::thoroughly(function, &module.data);
        }
    }
}

fn usages(module: &Module, order: &[FunctionId]) -> Vec<Usage> {
    let is_plain = |global: &rc3502_ir::Global| global.size <= 4 && !global.is_volatile;
    let mut usages: Vec<Usage> = module
        .globals
        .iter()
        .map(|global| if is_plain(global) { Usage::Cold } else { Usage::Unsuitable })
        .collect();
    // What interrupts name is out of the question, and so is all of a library, whose users are not in sight.
    let in_interrupts = module.reached_from(module.interrupt_routines());
    for &id in order {
        let function = module.function(id);
        let is_fixed = function.is_library || !module.exports.is_empty() || in_interrupts.contains(&id);
        let mut loops = None;
        for (block_id, block) in function.block_ids().zip(&function.blocks) {
            for instruction in &block.instructions {
                instruction.op.visit_addresses(|address| {
                    let Some(Symbol::Global(global)) = address.symbol else { return };
                    let is_whole = matches!(instruction.op, Op::Load { width, .. } | Op::Store { width, .. } if width.bytes() == module.global(global).size)
                        && (address.index, address.offset) == (Operand::ZERO, 0);
                    let usage = &mut usages[global.index()];
                    if is_fixed || !is_whole {
                        *usage = Usage::Unsuitable;
                    } else if *usage == Usage::Cold && matches!(instruction.op, Op::Load { .. }) {
                        let loops = loops.get_or_insert_with(|| {
                            let graph = FlowGraph::new(function);
                            Loops::new(&graph, &Dominators::new(&graph))
                        });
                        if loops.depth(block_id) > 0 {
                            *usage = Usage::Hot;
                        }
                    }
                });
            }
        }
    }
    usages
}

/// For each function, what it or its callees store.
fn written_by_calls(module: &Module, order: &[FunctionId], bit_of: &impl Fn(&Address) -> Set) -> Vec<Set> {
    let mut written: Vec<Set> = vec![0; module.functions.len()];
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for &id in order {
            let all = module.function(id).instructions().fold(0, |all, instruction| match &instruction.op {
                Op::Store { address, .. } => all | bit_of(address),
                Op::Call { callee: Callee::Function(callee), .. } => all | written[callee.index()],
                _ => all,
            });
            has_changed |= std::mem::replace(&mut written[id.index()], all) != all;
        }
    }
    written
}

/// What a function may load without having been the last to store it.
fn read_from_elsewhere(function: &Function, written: &[Set], bit_of: &impl Fn(&Address) -> Set) -> Set {
    let mut read = 0;
    // What another function may have stored last, at the start of each block.
    let mut foreign: Vec<Option<Set>> = vec![None; function.blocks.len()];
    foreign[0] = Some(Set::MAX);
    let mut pending = std::collections::BTreeSet::from([Function::ENTRY]);
    while let Some(id) = pending.pop_first() {
        let mut now = foreign[id.index()].unwrap_or(0);
        for instruction in &function.block(id).instructions {
            match &instruction.op {
                Op::Load { address, .. } => read |= now & bit_of(address),
                Op::Store { address, .. } => now &= !bit_of(address),
                Op::Call { callee: Callee::Function(callee), .. } => now |= written[callee.index()],
                _ => {}
            }
        }
        for next in function.block(id).terminator.successors() {
            let merged = Some(foreign[next.index()].unwrap_or(0) | now);
            if std::mem::replace(&mut foreign[next.index()], merged) != merged {
                pending.insert(next);
            }
        }
    }
    read
}

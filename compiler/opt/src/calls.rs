//! The call graph, and the pass that empties the functions which it does not reach.

use rc3502_ir::{Function, FunctionId, Module};

/// The functions that the programs can reach, each after those it calls, as far as cycles allow.
pub fn callees_first(module: &Module) -> Vec<FunctionId> {
    let mut order = Vec::new();
    let mut seen = vec![false; module.functions.len()];
    // The flag marks the second visit, after all callees.
    let mut stack: Vec<(FunctionId, bool)> =
        module.entry_points().into_iter().map(|id| (id, false)).collect();
    while let Some((id, finished)) = stack.pop() {
        if finished {
            order.push(id);
        } else if !std::mem::replace(&mut seen[id.index()], true) {
            stack.push((id, true));
            stack.extend(module.function(id).callees().map(|callee| (callee, false)));
        }
    }
    order
}

/// How many calls each function has; the nucleus counts as many callers.
pub fn call_counts(module: &Module) -> Vec<u32> {
    let mut counts = vec![0; module.functions.len()];
    module.functions.iter().flat_map(Function::callees).for_each(|callee| counts[callee.index()] += 1);
    module.entry_points().into_iter().for_each(|id| counts[id.index()] = u32::MAX / 2);
    counts
}

pub fn prune(module: &mut Module) {
    module.functions.iter_mut().for_each(crate::edit::compact);
    let mut reached = vec![false; module.functions.len()];
    callees_first(module).into_iter().for_each(|id| reached[id.index()] = true);
    for (function, _) in module.functions.iter_mut().zip(reached).filter(|(_, reached)| !reached) {
        *function = Function::new(std::mem::take(&mut function.name), &[], None);
    }
}

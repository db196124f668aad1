//! Makes what names an import name the export instead.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Declaration, JoinError};
use crate::{Callee, Item, Linkage, Module, Op, Symbol};

/// Leaves the module without imports and exports.
pub fn bind(module: &mut Module) -> Vec<JoinError> {
    let (imports, exports) = (std::mem::take(&mut module.imports), std::mem::take(&mut module.exports));
    let mut errors = Vec::new();
    let mut by_name: FxHashMap<&str, &Linkage> = FxHashMap::default();
    for export in &exports {
        let first = *by_name.entry(&export.name).or_insert(export);
        if first.item != export.item {
            let [first, second] = [first, export].map(|side| Declaration::of(module, side));
            errors.push(JoinError::Duplicate { name: export.name.clone(), first, second });
        }
    }
    if imports.is_empty() {
        return errors;
    }
    let mut used = FxHashSet::default();
    rewrite_items(module, |item| {
        used.insert(item);
        item
    });
    let mut bindings: FxHashMap<Item, Item> = FxHashMap::default();
    for import in &imports {
        let name = import.name.clone();
        match by_name.get(&*import.name) {
            Some(export) if agree(module, import, export) => _ = bindings.insert(import.item, export.item),
            Some(export) => {
                let [import, export] = [import, export].map(|side| Declaration::of(module, side));
                errors.push(JoinError::Mismatch { name, import, export });
            }
            None if used.contains(&import.item) => {
                errors.push(JoinError::Undefined { name, import: Declaration::of(module, import) })
            }
            None => {}
        }
    }
    for import in &imports {
        // The debugger finds the variable under each of its declarations.
        if let (Item::Global(placeholder), Some(Item::Global(global))) =
            (import.item, bindings.get(&import.item))
        {
            let placeholder = &mut module.globals[placeholder.index()];
            placeholder.size = 0;
            let cells = std::mem::take(&mut placeholder.cells);
            module.globals[global.index()].cells.extend(cells);
        }
    }
    rewrite_items(module, |item| bindings.get(&item).copied().unwrap_or(item));
    errors
}

fn agree(module: &Module, import: &Linkage, export: &Linkage) -> bool {
    let (wanted, given) = (&import.heading.shape, &export.heading.shape);
    let in_the_ir = match (import.item, export.item) {
        (Item::Function(wanted), Item::Function(given)) => {
            let (wanted, given) = (module.function(wanted), module.function(given));
            wanted.parameter_types().eq(given.parameter_types()) && wanted.result == given.result
        }
        (Item::Global(wanted), Item::Global(given)) => {
            module.globals[wanted.index()].size <= module.globals[given.index()].size
        }
        _ => false,
    };
    in_the_ir && (wanted == given || wanted.is_empty() || given.is_empty())
}

/// Replaces each function and global that code names by another of its kind.
fn rewrite_items(module: &mut Module, mut rewrite: impl FnMut(Item) -> Item) {
    let blocks = module.functions.iter_mut().flat_map(|function| &mut function.blocks);
    for instruction in blocks.flat_map(|block| &mut block.instructions) {
        if let Op::Call { callee: Callee::Function(callee), .. } = &mut instruction.op
            && let Item::Function(bound) = rewrite(Item::Function(*callee))
        {
            *callee = bound;
        }
        instruction.op.rewrite_addresses(|address| {
            if let Some(Symbol::Global(global)) = &mut address.symbol
                && let Item::Global(bound) = rewrite(Item::Global(*global))
            {
                *global = bound;
            }
        });
    }
}

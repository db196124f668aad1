//! Makes what names an import name the export instead.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Declaration, JoinError, append};
use crate::{Callee, Function, Handwritten, Heading, Item, Library, Linkage, Module, Op, Owner, Symbol};

#[derive(Clone, Copy)]
enum Target {
    Item(Item),
    Handwritten(&'static Handwritten),
}

/// Leaves the module without imports and exports.
pub fn bind(module: &mut Module, library: &Library) -> Vec<JoinError> {
    let exports = std::mem::take(&mut module.exports);
    let mut errors = Vec::new();
    let mut defined: FxHashMap<&str, &Linkage> = FxHashMap::default();
    for export in &exports {
        let first = *defined.entry(&export.name).or_insert(export);
        if first.item != export.item {
            let [first, second] = [first, export].map(|side| Declaration::of(module, side));
            errors.push(JoinError::Duplicate { name: export.name.clone(), first, second });
        }
    }
    if module.imports.is_empty() {
        return errors;
    }
    // What the source declares is the user's if the user defines it. What the compiler calls is the library's,
    // whatever names the user has chosen.
    let users_own = |import: &Linkage| {
        let export = defined.get(&*import.name).copied();
        export.filter(|_| import.heading != Heading::default() || !library.has(&import.name))
    };
    let mut used = used_items(module);
    let wanted =
        module.imports.iter().filter(|import| used.contains(&import.item) && users_own(import).is_none());
    let parts = library.select(wanted.map(|import| &*import.name));
    if !parts.is_empty() {
        parts.into_iter().for_each(|part| append::append(module, part, &mut 0));
        used = used_items(module);
    }
    let (imports, of_library) = (std::mem::take(&mut module.imports), std::mem::take(&mut module.exports));

    let mut targets: FxHashMap<Item, Target> = FxHashMap::default();
    for import in &imports {
        let name = import.name.clone();
        let export = users_own(import).or_else(|| of_library.iter().find(|export| export.name == name));
        let found = match (export, library.handwritten(&name)) {
            (Some(export), _) if agree(module, import, export) => Ok(Target::Item(export.item)),
            (Some(export), _) => Err(Declaration::of(module, export)),
            (None, _) if !used.contains(&import.item) => continue,
            (None, Some(routine)) if has_types_of(module, import, routine) => {
                Ok(Target::Handwritten(routine))
            }
            (None, Some(routine)) => Err(Declaration::of_handwritten(routine)),
            (None, None) => {
                errors.push(JoinError::Undefined { name, import: Declaration::of(module, import) });
                continue;
            }
        };
        match found {
            Ok(target) => _ = targets.insert(import.item, target),
            Err(export) => {
                errors.push(JoinError::Mismatch { name, import: Declaration::of(module, import), export })
            }
        }
    }
    for import in &imports {
        // The debugger finds the variable under each of its declarations.
        if let (Item::Global(placeholder), Some(Target::Item(Item::Global(global)))) =
            (import.item, targets.get(&import.item))
        {
            let placeholder = &mut module.globals[placeholder.index()];
            placeholder.size = 0;
            let cells = std::mem::take(&mut placeholder.cells);
            module.globals[global.index()].cells.extend(cells);
        }
    }
    redirect(module, &targets);
    errors
}

fn agree(module: &Module, import: &Linkage, export: &Linkage) -> bool {
    let (wanted, given) = (&import.heading.shape, &export.heading.shape);
    let in_the_ir = match (import.item, export.item) {
        (Item::Function(wanted), Item::Function(given)) => {
            let (wanted, given) = (module.function(wanted), module.function(given));
            wanted.parameter_types().eq(given.parameter_types())
                && (&wanted.results, wanted.is_interrupt) == (&given.results, given.is_interrupt)
        }
        (Item::Global(wanted), Item::Global(given)) => {
            let (wanted, given) = (module.global(wanted), module.global(given));
            wanted.size <= given.size && (wanted.owner == Owner::Node) == (given.owner == Owner::Node)
        }
        _ => false,
    };
    in_the_ir && (wanted == given || wanted.is_empty() || given.is_empty())
}

fn has_types_of(module: &Module, import: &Linkage, routine: &Handwritten) -> bool {
    let Item::Function(id) = import.item else { return false };
    let function = module.function(id);
    function.parameter_types().eq(routine.parameters.iter().copied()) && function.results == routine.results
}

fn used_items(module: &Module) -> FxHashSet<Item> {
    let mut used = FxHashSet::default();
    for function in &module.functions {
        used.extend(
            function.instructions().filter_map(|instruction| instruction.op.function()).map(Item::Function),
        );
        function.visit_globals(|global| _ = used.insert(Item::Global(global)));
    }
    used
}

fn redirect(module: &mut Module, targets: &FxHashMap<Item, Target>) {
    let mut wrappers = Vec::new();
    let global = |id: &mut crate::GlobalId| {
        if let Some(Target::Item(Item::Global(bound))) = targets.get(&Item::Global(*id)) {
            *id = *bound;
        }
    };
    for instruction in module.functions.iter_mut().flat_map(Function::instructions_mut) {
        let op = &mut instruction.op;
        match op.function().and_then(|id| Some((id, *targets.get(&Item::Function(id))?))) {
            Some((_, Target::Item(Item::Function(bound)))) => {
                op.function_mut().into_iter().for_each(|id| *id = bound)
            }
            Some((placeholder, Target::Handwritten(routine))) => match op {
                Op::Call { callee, .. } => *callee = Callee::Handwritten(routine),
                _ => wrappers.push((placeholder, routine)),
            },
            _ => {}
        }
        op.rewrite_addresses(|address| {
            if let Some(Symbol::Global(id) | Symbol::Node(id)) = &mut address.symbol {
                global(id);
            }
        });
        if let Op::NodeSegment(id) = op {
            global(id);
        }
    }
    // Only a function can be a value, so the placeholder becomes one that calls the routine.
    for (placeholder, routine) in wrappers {
        let mut code =
            crate::Builder::new(Function::new(routine.name, &routine.parameters, routine.results.clone()));
        let arguments = code.function.parameters().iter().map(|&value| value.into()).collect();
        let results = code.call(Callee::Handwritten(routine), arguments, &routine.results);
        code.ret(results);
        module.functions[placeholder.index()] = code.function;
    }
}

//! The optimiser's passes over the IR.
//!
//! An internal part of `rc3502`: its items may change in any release.
//!
//! No pass changes output, or which fault occurs at which line. A range is proved only from the
//! values computed and the checks passed, never from a declaration. Stores stay in order and in
//! place, so an exception procedure and the debugger find memory as the source leaves it.

mod addresses;
mod algebra;
mod alias;
mod arguments;
mod branches;
mod calls;
mod dead;
mod duplicate;
mod edit;
mod flow;
mod forward;
mod inline;
mod linear;
mod localise;
mod loops;
mod promote;
mod ranges;
mod simplify;
mod sink;
mod thread;

use rayon::prelude::*;
use rc3502_ir::{Data, Function, Module, Sharing};

use crate::Images::{All, Small};
use crate::ranges::Goal;

/// Above this many instructions an image is not made larger for speed, lest it outgrow the node.
const ROOMY_IMAGE: usize = 10_000;

/// What a pass over one function may know of the whole image.
struct Context<'a> {
    data: &'a [Data],
    may_grow: bool,
}

/// Tells whether it left work for [`clean`].
type FunctionPass = fn(&mut Function, &Context<'_>) -> bool;

enum Pass {
    Function(FunctionPass),
    /// One that must know what pointers and other processes can reach.
    Memory(fn(&mut Function, &Sharing) -> bool),
    Module(fn(&mut Module)),
}

/// The images that a pass is run on.
#[derive(Clone, Copy, PartialEq)]
enum Images {
    All,
    /// Those with room to grow: it trades space or the time to build for a little speed.
    Small,
}

const PIPELINE: &[(&str, Images, Pass)] = &[
    ("prune", All, Pass::Module(calls::prune)),
    ("localise", All, Pass::Module(localise::run)),
    ("promote", All, Pass::Function(promote::slots)),
    ("inline", All, Pass::Module(inline::run)),
    ("arguments", All, Pass::Module(arguments::run)),
    ("promote-globals", All, Pass::Module(promote::globals)),
    ("forward", All, Pass::Memory(forward::run)),
    ("thread", Small, Pass::Function(thread::run)),
    ("rotate", All, Pass::Function(loops::rotate)),
    ("forward", Small, Pass::Memory(forward::run)),
    ("hoist", All, Pass::Memory(loops::hoist)),
    ("result-ranges", Small, Pass::Module(ranges::callees_first)),
    ("branches", Small, Pass::Function(branches::run)),
    ("version", Small, Pass::Function(loops::version)),
    ("argument-ranges", All, Pass::Module(ranges::callers_first)),
    ("unroll-fully", Small, Pass::Function(loops::unroll_fully)),
    ("addresses", All, Pass::Function(addresses::run)),
    ("forward", Small, Pass::Memory(forward::run)),
    ("hoist", Small, Pass::Memory(loops::hoist)),
    ("idioms", All, Pass::Memory(loops::idioms)),
    ("reduce", All, Pass::Function(loops::reduce)),
    ("sink", Small, Pass::Function(sink::run)),
    ("unroll", Small, Pass::Function(loops::unroll)),
    ("count", All, Pass::Function(loops::count)),
    ("record-ranges", All, Pass::Function(record_ranges)),
];

/// Runs every pass. `after_pass` sees the module after each, with the pass's name.
pub fn optimise(module: &mut Module, after_pass: &mut dyn FnMut(&str, &Module)) {
    for (name, images, pass) in PIPELINE {
        if *images == All || may_grow(module) {
            pass.run(module);
            after_pass(name, module);
        }
    }
}

/// Runs the one pass of this name, if there is one.
pub fn run_pass(module: &mut Module, name: &str) -> bool {
    PIPELINE.iter().find(|(known, ..)| *known == name).map(|(.., pass)| pass.run(module)).is_some()
}

impl Pass {
    fn run(&self, module: &mut Module) {
        let (sharing, context);
        let pass: &(dyn Fn(&mut Function) -> bool + Sync) = match self {
            Pass::Module(pass) => return pass(module),
            Pass::Memory(pass) => {
                sharing = Sharing::new(module);
                &|function| pass(function, &sharing)
            }
            Pass::Function(pass) => {
                context = Context { data: &module.data, may_grow: may_grow(module) };
                &|function| pass(function, &context)
            }
        };
        in_parallel(&mut module.functions, |function| {
            if !function.is_library && pass(function) {
                clean(function, &module.data);
            }
        });
    }
}

/// Does the same to every function, on several threads if there are many. Each is changed on its own, so the
/// result is the same either way.
fn in_parallel(functions: &mut [Function], change: impl Fn(&mut Function) + Send + Sync) {
    const FEWEST_FOR_THREADS: usize = 64;
    if functions.len() < FEWEST_FOR_THREADS {
        functions.iter_mut().for_each(change);
    } else {
        functions.par_iter_mut().for_each(change);
    }
}

fn may_grow(module: &Module) -> bool {
    let own = module.functions.iter().filter(|function| !function.is_library);
    own.map(|function| edit::size(&function.blocks)).sum::<usize>() < ROOMY_IMAGE
}

/// Folds what has become constant or redundant, and drops what has become unused.
fn clean(function: &mut Function, data: &[Data]) {
    flow::tidy(function);
    for _ in 0..4 {
        let folded_branch = simplify::run(function, data);
        dead::run(function);
        if !(flow::tidy(function) | folded_branch) {
            break;
        }
    }
}

/// Leaves the back end the ranges of the final code.
fn record_ranges(function: &mut Function, _: &Context<'_>) -> bool {
    flow::tidy(function);
    edit::renumber_values(function);
    ranges::run(function, Goal::Record, &mut ranges::Summaries::default());
    false
}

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
mod favour;
mod flow;
mod forward;
mod inline;
mod linear;
mod localise;
mod loops;
mod promote;
mod ranges;
mod scratch;
mod simplify;
mod sink;
mod thread;

use rayon::prelude::*;
use rc3502_ir::{Data, Function, Module, Sharing};

use crate::Functions::{All, Favoured};
use crate::ranges::Goal;

/// What a pass over one function may know of the whole image.
struct Context<'a> {
    data: &'a [Data],
    /// Whether the function is [favoured](favour).
    may_grow: bool,
}

/// Tells whether it left work for [`clean`].
type FunctionPass = fn(&mut Function, &Context<'_>) -> bool;

enum Pass {
    Function(FunctionPass),
    /// One that must know what pointers and other processes can reach.
    Memory(fn(&mut Function, &Sharing) -> bool),
    Module(fn(&mut Module)),
    /// One over the module that is told which functions are favoured.
    Selective(fn(&mut Module, &[bool])),
}

/// The functions that a pass is run on.
#[derive(Clone, Copy, PartialEq)]
enum Functions {
    All,
    Favoured,
}

const PIPELINE: &[(&str, Functions, Pass)] = &[
    ("prune", All, Pass::Module(calls::prune)),
    ("localise", All, Pass::Module(localise::run)),
    ("promote", All, Pass::Function(promote::slots)),
    ("inline", All, Pass::Selective(inline::run)),
    ("arguments", All, Pass::Module(arguments::run)),
    ("promote-globals", All, Pass::Module(promote::globals)),
    ("scratch", All, Pass::Module(scratch::run)),
    ("cache", Favoured, Pass::Memory(loops::cache)),
    ("forward", All, Pass::Memory(forward::run)),
    ("thread", All, Pass::Function(thread::run)),
    ("rotate", All, Pass::Function(loops::rotate)),
    ("forward", Favoured, Pass::Memory(forward::run)),
    ("hoist", All, Pass::Memory(loops::hoist)),
    ("result-ranges", Favoured, Pass::Selective(ranges::callees_first)),
    ("branches", Favoured, Pass::Function(branches::run)),
    ("version", Favoured, Pass::Function(loops::version)),
    ("argument-ranges", All, Pass::Module(ranges::callers_first)),
    ("unroll-fully", Favoured, Pass::Function(loops::unroll_fully)),
    ("addresses", All, Pass::Function(addresses::run)),
    ("forward", Favoured, Pass::Memory(forward::run)),
    ("hoist", Favoured, Pass::Memory(loops::hoist)),
    ("idioms", All, Pass::Memory(loops::idioms)),
    ("reduce", All, Pass::Function(loops::reduce)),
    ("sink", Favoured, Pass::Function(sink::run)),
    ("unroll", Favoured, Pass::Function(loops::unroll)),
    ("count", All, Pass::Function(loops::count)),
    ("record-ranges", All, Pass::Function(record_ranges)),
];

/// Runs every pass. `after_pass` sees the module after each, with the pass's name.
pub fn optimise(module: &mut Module, after_pass: &mut dyn FnMut(&str, &Module)) {
    let mut favoured = vec![false; module.functions.len()];
    for (name, functions, pass) in PIPELINE {
        // Promotion and inlining change the sizes most.
        if matches!(*name, "inline" | "cache") {
            favoured = favour::favoured(module);
        }
        pass.run(module, *functions, &favoured);
        after_pass(name, module);
    }
}

/// Runs the one pass of this name, if there is one.
pub fn run_pass(module: &mut Module, name: &str) -> bool {
    let favoured = vec![true; module.functions.len()];
    PIPELINE
        .iter()
        .find(|(known, ..)| *known == name)
        .map(|(.., pass)| pass.run(module, All, &favoured))
        .is_some()
}

impl Pass {
    fn run(&self, module: &mut Module, functions: Functions, favoured: &[bool]) {
        const FEWEST_FOR_THREADS: usize = 64;
        let sharing;
        let pass: &(dyn Fn(&mut Function, &Context<'_>) -> bool + Sync) = match self {
            Pass::Module(pass) => return pass(module),
            Pass::Selective(pass) => return pass(module, favoured),
            Pass::Memory(pass) => {
                sharing = Sharing::new(module);
                &|function, _| pass(function, &sharing)
            }
            Pass::Function(pass) => pass,
        };
        let data = &module.data;
        let change = |(function, &may_grow): (&mut Function, &bool)| {
            if (may_grow || functions == All)
                && !function.is_library
                && pass(function, &Context { data, may_grow })
            {
                clean(function, data);
            }
        };
        // Each function is changed on its own, so the result is the same with threads or without.
        if module.functions.iter().filter(|function| !function.is_library).count() < FEWEST_FOR_THREADS {
            module.functions.iter_mut().zip(favoured).for_each(change);
        } else {
            module.functions.par_iter_mut().zip(favoured).for_each(change);
        }
    }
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

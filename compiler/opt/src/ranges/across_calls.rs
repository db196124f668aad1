//! Carries the ranges of results up the call graph, and those of arguments down it.

use rc3502_ir::{Function, FunctionId, Module, Terminator};

use super::interval::Interval;
use super::{Goal, Outcome, run};
use crate::{calls, clean};

/// What crosses calls.
#[derive(Default)]
pub struct Summaries {
    results: Vec<Vec<Interval>>,
    /// The arguments of the calls seen so far, by callee.
    pub(super) arguments: Vec<Vec<Interval>>,
    /// The ranges of the parameters of the function in hand, if they are known.
    pub(super) parameters: Vec<Interval>,
}

impl Summaries {
    pub(super) fn result(&self, callee: FunctionId, position: usize) -> Interval {
        let known = self.results.get(callee.index()).and_then(|results| results.get(position));
        known.copied().filter(|range| !range.is_empty()).unwrap_or(Interval::ANY)
    }
}

/// Simplifies the favoured functions, knowing the results of those it calls.
pub fn callees_first(module: &mut Module, favoured: &[bool]) {
    let mut summaries =
        Summaries { results: vec![Vec::new(); module.functions.len()], ..Summaries::default() };
    for id in calls::callees_first(module) {
        let function = &mut module.functions[id.index()];
        if function.is_library {
            summaries.results[id.index()] = recorded_results(function);
            continue;
        }
        if !favoured[id.index()] {
            continue;
        }
        let Outcome { results, needs_cleaning } = run(function, Goal::Simplify, &mut summaries);
        if needs_cleaning {
            clean(function, &module.data);
        }
        summaries.results[id.index()] = results;
    }
}

/// What a function that was optimised earlier is known to return.
fn recorded_results(function: &Function) -> Vec<Interval> {
    let mut ranges = vec![Interval::EMPTY; function.results.len()];
    for block in &function.blocks {
        if let Terminator::Return(results) = &block.terminator {
            for (range, &result) in ranges.iter_mut().zip(results) {
                *range = range.join(function.range_of(result).into());
            }
        }
    }
    ranges
}

/// Simplifies every function, knowing the arguments that it is called with.
pub fn callers_first(module: &mut Module) {
    calls::prune(module);
    let mut unseen_calls = calls::call_counts(module);
    let arguments =
        module.functions.iter().map(|function| vec![Interval::EMPTY; function.parameters().len()]).collect();
    let mut summaries = Summaries { arguments, ..Summaries::default() };
    for id in calls::callees_first(module).into_iter().rev() {
        let function = &mut module.functions[id.index()];
        if function.is_library {
            continue;
        }
        function.callees().for_each(|callee| unseen_calls[callee.index()] -= 1);
        let seen = &summaries.arguments[id.index()];
        let is_known = unseen_calls[id.index()] == 0 && !seen.iter().any(|interval| interval.is_empty());
        summaries.parameters = if is_known { seen.clone() } else { Vec::new() };
        if !summaries.parameters.is_empty() && function.callees().any(|callee| callee == id) {
            allow_for_recursion(function, id, &mut summaries);
        }
        if run(function, Goal::Count, &mut summaries).needs_cleaning {
            clean(function, &module.data);
        }
    }
}

/// Widens the parameters' ranges until they hold what the function passes to itself.
fn allow_for_recursion(function: &mut Function, id: FunctionId, summaries: &mut Summaries) {
    // What is passed to others under assumptions that are still too wide must not stay on record.
    let callees: Vec<FunctionId> = function.callees().collect();
    let before: Vec<Vec<Interval>> =
        callees.iter().map(|callee| summaries.arguments[callee.index()].clone()).collect();
    loop {
        run(function, Goal::Observe, summaries);
        let passed = summaries.arguments[id.index()].clone();
        for (callee, arguments) in callees.iter().zip(&before) {
            summaries.arguments[callee.index()].clone_from(arguments);
        }
        if passed.iter().zip(&summaries.parameters).all(|(passed, assumed)| passed.within(*assumed)) {
            summaries.parameters = passed;
            return;
        }
        for (assumed, passed) in summaries.parameters.iter_mut().zip(passed) {
            *assumed = assumed.join(passed.widened_beyond(*assumed));
        }
    }
}

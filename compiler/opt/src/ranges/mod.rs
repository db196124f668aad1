//! Range analysis: removes the checks that cannot fail and the branches that cannot be taken.
//!
//! It walks the dominator tree, so that every branch and check on the way to a block is a fact there.
//! What loops bring back to their headers is first assumed and then checked, until the two agree.

mod across_calls;
mod facts;
mod interval;
mod invariants;
mod transfer;

use rc3502_ir::graph::{Dominators, FlowGraph, Visit};
use rc3502_ir::{BlockId, Callee, Condition, Edge, Function, Op, Operand, Terminator, Value};
use smallvec::SmallVec;

pub use self::across_calls::{Summaries, callees_first, callers_first};
use self::facts::Facts;
use self::interval::Interval;
use self::invariants::Guess;
use crate::edit::{self, Emitter};

/// After this many walks without agreement, nothing is assumed of any loop.
const MOST_WALKS: usize = 12;

#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    Simplify,
    /// Simplify, and end each loop that counts up to its bound with a test for equality.
    Count,
    /// Change no code, and store each value's range in the function.
    Record,
    /// Change nothing, and see what the calls pass.
    Observe,
}

pub struct Outcome {
    /// The ranges of the function's results.
    results: Vec<Interval>,
    /// Whether something may now fold, or has become unused.
    needs_cleaning: bool,
}

pub fn run(function: &mut Function, goal: Goal, summaries: &mut Summaries) -> Outcome {
    edit::compact(function);
    let graph = FlowGraph::new(function);
    let dominators = Dominators::new(&graph);
    let (values, blocks) = (function.values.len(), function.blocks.len());
    let results = vec![Interval::EMPTY; function.results.len()];
    let mut analysis = Analysis {
        guesses: invariants::guess(function, &graph, &dominators),
        visits: dominators.walk(),
        function,
        graph,
        dominators,
        summaries,
        facts: Facts::new(values),
        incoming: vec![Interval::EMPTY; values],
        assumed: vec![Interval::EMPTY; values],
        returning: vec![Interval::EMPTY; values],
        is_reached_again: vec![false; blocks],
        is_settled: false,
        has_surprise: false,
        outcome: Outcome { results, needs_cleaning: false },
    };
    if crate::loops::has_cycle(analysis.function) {
        analysis.settle();
    }
    analysis.walk(Some(goal));
    analysis.outcome
}

struct Analysis<'a> {
    function: &'a mut Function,
    graph: FlowGraph,
    dominators: Dominators,
    visits: Vec<Visit>,
    summaries: &'a mut Summaries,
    facts: Facts,
    guesses: Vec<Vec<Guess>>,
    /// For each parameter: what this walk has brought from earlier blocks, and then its whole range.
    incoming: Vec<Interval>,
    /// What later blocks are assumed to bring it.
    assumed: Vec<Interval>,
    /// What they did bring in this walk.
    returning: Vec<Interval>,
    is_reached_again: Vec<bool>,
    /// Whether the assumptions are known to be true.
    is_settled: bool,
    has_surprise: bool,
    outcome: Outcome,
}

impl Analysis<'_> {
    fn settle(&mut self) {
        for _ in 0..MOST_WALKS {
            self.has_surprise = false;
            self.walk(None);
            for (number, returning) in
                self.returning.iter().enumerate().filter(|(_, returning)| !returning.is_empty())
            {
                let used = self.incoming[number];
                self.has_surprise |= !returning.within(used);
                self.assumed[number] = self.assumed[number].join(returning.widened_beyond(used));
            }
            if !self.has_surprise {
                break;
            }
        }
        self.is_settled = true;
        if self.has_surprise {
            self.assumed.fill(Interval::ANY);
            self.guesses.iter_mut().for_each(Vec::clear);
            self.is_reached_again.fill(true);
        } else {
            // What came back under true assumptions is a truth too, and often a narrower one.
            self.assumed.copy_from_slice(&self.returning);
        }
        self.walk(None);
        self.assumed.copy_from_slice(&self.returning);
    }

    fn walk(&mut self, goal: Option<Goal>) {
        self.incoming.fill(Interval::EMPTY);
        self.returning.fill(Interval::EMPTY);
        for (position, parameter) in self.function.parameters().iter().enumerate() {
            self.incoming[parameter.index()] =
                self.summaries.parameters.get(position).copied().unwrap_or(Interval::ANY);
        }
        if goal == Some(Goal::Record) {
            self.function.values.iter_mut().for_each(|value| value.range = value.ty.range());
        }
        let mut progress = vec![Progress::Unreached; self.function.blocks.len()];
        progress[0] = Progress::Reached(0);
        let mut marks = Vec::new();
        let mut skipping = None;
        for step in 0..self.visits.len() {
            match self.visits[step] {
                Visit::Leave(id) if skipping.is_some() => skipping = skipping.filter(|&root| root != id),
                Visit::Leave(_) => {
                    self.facts.forget(marks.pop().expect("every block that is left was entered"))
                }
                Visit::Enter(id) => {
                    let arrival = std::mem::replace(&mut progress[id.index()], Progress::Passed);
                    if skipping.is_some() {
                        continue;
                    }
                    if arrival == Progress::Unreached && !self.is_reached_again[id.index()] {
                        skipping = Some(id);
                        continue;
                    }
                    marks.push(self.facts.mark());
                    if let (Some(from), Progress::Reached(edge)) = (self.only_way_in(id), arrival) {
                        assume_edge(&mut self.facts, &self.function.block(from).terminator, edge);
                    }
                    self.enter(id, goal);
                    self.instructions(id, goal);
                    self.leave(id, goal, &mut progress);
                }
            }
        }
    }

    /// The block whose one edge is taken before any other to `id`, which may be a loop's header.
    fn only_way_in(&self, id: BlockId) -> Option<BlockId> {
        let (&first, others) = self.graph.predecessors(id).split_first()?;
        others.iter().all(|&other| self.dominators.dominates(id, other)).then_some(first)
    }

    fn enter(&mut self, id: BlockId, goal: Option<Goal>) {
        for position in 0..self.function.block(id).parameters.len() {
            let parameter = self.function.block(id).parameters[position];
            let number = parameter.index();
            self.incoming[number] = self.incoming[number].join(self.assumed[number]);
            self.facts.define(
                parameter,
                self.incoming[number].meet(Interval::of(self.function.type_of(parameter))),
            );
            for guess in &self.guesses[number] {
                let (a, b) = guess.sides(parameter.into());
                self.facts.assume_at_most(a, b, guess.slack);
            }
            self.record(parameter, goal);
        }
    }

    fn record(&mut self, value: Value, goal: Option<Goal>) {
        if goal == Some(Goal::Record) && !self.facts.is_contradictory {
            let Interval { low, high } = self.facts.interval(value.into());
            self.function.values[value.index()].range = (low as i32, high as i32);
        }
    }

    fn instructions(&mut self, id: BlockId, goal: Option<Goal>) {
        let old = std::mem::take(&mut self.function.block_mut(id).instructions);
        let simplifies = matches!(goal, Some(Goal::Simplify | Goal::Count));
        let mut kept = Vec::with_capacity(if simplifies { old.len() } else { 0 });
        for instruction in &old {
            if simplifies {
                let mut emitter = Emitter::new(self.function, instruction.origin);
                emitter.instructions = kept;
                let first = emitter.instructions.len();
                if self.facts.is_contradictory {
                    emitter.instructions.push(instruction.clone());
                } else {
                    transfer::simplify(&self.facts, instruction.clone(), &mut emitter);
                }
                self.outcome.needs_cleaning |=
                    !emitter.instructions[first..].iter().map(|new| &new.op).eq([&instruction.op]);
                kept = emitter.instructions;
            }
            if self.facts.is_contradictory || edit::is_note(instruction) {
                continue;
            }
            if let (
                Op::Call { callee: Callee::Function(callee), arguments },
                Some(Goal::Count | Goal::Observe),
            ) = (&instruction.op, goal)
            {
                for (seen, &argument) in self.summaries.arguments[callee.index()].iter_mut().zip(arguments) {
                    *seen = seen.join(self.facts.interval(argument));
                }
            }
            transfer::learn(&mut self.facts, self.function, instruction, self.summaries);
            instruction.results.iter().for_each(|&result| self.record(result, goal));
        }
        self.function.block_mut(id).instructions = if simplifies { kept } else { old };
    }

    fn leave(&mut self, id: BlockId, goal: Option<Goal>, progress: &mut [Progress]) {
        let simplifies = matches!(goal, Some(Goal::Simplify | Goal::Count));
        let mut terminator =
            std::mem::replace(&mut self.function.block_mut(id).terminator, Terminator::Unreachable);
        if self.facts.is_contradictory {
            // A check before here always fails.
            self.outcome.needs_cleaning = true;
            if !simplifies {
                self.function.block_mut(id).terminator = terminator;
            }
            return;
        }
        let outcome = match terminator {
            Terminator::Branch { condition, left, right, .. } => self.facts.decide(condition, left, right),
            Terminator::Return(ref results) if goal.is_some() => {
                for (range, &result) in self.outcome.results.iter_mut().zip(results) {
                    *range = range.join(self.facts.interval(result));
                }
                None
            }
            _ => None,
        };
        let mut feasible: SmallVec<[usize; 4]> = SmallVec::new();
        for (position, edge) in terminator.edges().enumerate() {
            let mark = self.facts.mark();
            assume_edge(&mut self.facts, &terminator, position);
            if !self.facts.is_contradictory && outcome.is_none_or(|holds| holds == (position == 0)) {
                self.follow(edge, position, &mut progress[edge.target.index()]);
                feasible.push(position);
            }
            self.facts.forget(mark);
        }
        if simplifies && feasible.len() < terminator.edges().count() {
            // The blocks beyond still ask this terminator what they may assume, so its edges keep their places.
            self.outcome.needs_cleaning = true;
            match feasible.last().and_then(|&last| terminator.edges().nth(last)).cloned() {
                Some(stand_in) => {
                    let edges = terminator.edges_mut().enumerate();
                    edges
                        .filter(|(position, _)| feasible.binary_search(position).is_err())
                        .for_each(|(_, edge)| *edge = stand_in.clone());
                }
                None => terminator = Terminator::Unreachable,
            }
        } else if goal == Some(Goal::Count) {
            self.test_for_equality(id, &mut terminator);
        }
        self.function.block_mut(id).terminator = terminator;
    }

    fn follow(&mut self, edge: &Edge, position: usize, progress: &mut Progress) {
        let goes_back = *progress == Progress::Passed;
        if !goes_back {
            *progress = Progress::Reached(position);
        } else if !std::mem::replace(&mut self.is_reached_again[edge.target.index()], true) {
            self.has_surprise = true;
        }
        let table = if goes_back { &mut self.returning } else { &mut self.incoming };
        for (parameter, &argument) in self.function.block(edge.target).parameters.iter().zip(&edge.arguments)
        {
            table[parameter.index()] = table[parameter.index()].join(self.facts.interval(argument));
            if !self.is_settled {
                self.guesses[parameter.index()].retain(|guess| {
                    let (a, b) = guess.sides(argument);
                    let holds = self.facts.is_at_most(a, b, guess.slack);
                    // On the way in, the header has not yet been told of the guess.
                    self.has_surprise |= !holds && goes_back;
                    holds
                });
            }
        }
    }

    /// Where a loop's counter cannot pass its bound, "below it" is "not at it", and the number of turns follows.
    fn test_for_equality(&self, id: BlockId, terminator: &mut Terminator) {
        let Terminator::Branch { condition, ty, left, right, then, otherwise } = terminator else { return };
        // If both edges lead back, the later header is the inner loop's.
        let header = |edge: &Edge| Some(edge.target).filter(|&target| target <= id);
        if header(then) == header(otherwise) {
            return;
        }
        let repeats_if_true = header(then) > header(otherwise);
        let (below, above, is_strict) = match if repeats_if_true { *condition } else { condition.negated() } {
            Condition::Less => (*left, *right, true),
            Condition::LessOrEqual => (*left, *right, false),
            Condition::Greater => (*right, *left, true),
            Condition::GreaterOrEqual => (*right, *left, false),
            _ => return,
        };
        let before_step = |operand: Operand, step: i64| {
            let (root, offset) = self.facts.root(operand.value()?);
            (offset == step && self.function.type_of(root) == *ty).then_some(Operand::Value(root))
        };
        let sides = match is_strict {
            true => Some((below, above)),
            false => before_step(below, 1)
                .map(|below| (below, above))
                .or_else(|| Some((below, before_step(above, -1)?))),
        };
        if let Some((below, above)) = sides.filter(|&(below, above)| self.facts.is_at_most(below, above, 0)) {
            (*left, *right) = (below, above);
            *condition = if repeats_if_true { Condition::NotEqual } else { Condition::Equal };
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Unreached,
    /// By the edge in this place of a predecessor's terminator.
    Reached(usize),
    Passed,
}

fn assume_edge(facts: &mut Facts, terminator: &Terminator, position: usize) {
    match terminator {
        &Terminator::Branch { condition, left, right, .. } => {
            facts.assume(if position == 0 { condition } else { condition.negated() }, left, right);
        }
        Terminator::Switch { value, arms, .. } => match arms.get(position) {
            Some(arm) => facts.narrow(*value, (arm.low, arm.high).into()),
            None => {
                let mut rest = facts.interval(*value);
                for arm in arms {
                    if (arm.low.into()..=arm.high.into()).contains(&rest.low) {
                        rest.low = i64::from(arm.high) + 1;
                    }
                }
                facts.narrow(*value, rest);
            }
        },
        _ => {}
    }
}

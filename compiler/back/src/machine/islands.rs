//! Finds places for failure stubs and other rare code (detours, or out-of-line code).
//!
//! A conditional jump reaches only 128 bytes, and one that must be turned round costs 16 clocks on
//! the usual way instead of 4. So rare code goes behind the nearest jump or return, and where there
//! is none, into an island of its own that is jumped over at the least busy place in reach.

use std::collections::BTreeMap;

use super::flatten::{Detour, Line, Marks, Step};
use super::locations::Snapshots;

/// Less than a short jump's reach, to allow for jumps that turn out long.
const REACH: u32 = 112;
const JUMP_CLOCKS: u64 = 15;
/// What a check loses when it has to jump over its own stub.
const TURNED_BRANCH_CLOCKS: u64 = 12;

/// Rare code before some line.
#[derive(Default)]
struct Island {
    /// Whether the line before runs into it.
    needs_jump_over: bool,
    detours: Vec<Vec<Line>>,
    bytes: u32,
}

struct Planner<'a> {
    lines: &'a [Line],
    /// For each line and for the end, its distance from the start without islands.
    offsets: Vec<u32>,
    /// By the number of the line that follows.
    islands: BTreeMap<usize, Island>,
}

pub fn place(
    lines: Vec<Line>,
    detours: Vec<Detour>,
    snapshots: &mut Snapshots,
    marks: &mut Marks,
) -> Vec<Line> {
    if detours.is_empty() {
        return lines;
    }
    let mut offsets = vec![0];
    lines.iter().for_each(|line| offsets.push(offsets[offsets.len() - 1] + line.step.sizes().0));
    let barriers = (1..=lines.len()).filter(|&next| next == lines.len() || lines[next - 1].step.is_barrier());
    let mut planner =
        Planner { lines: &lines, offsets, islands: barriers.map(|next| (next, Island::default())).collect() };
    let branches: Vec<usize> = detours.iter().map(|detour| detour.branch).collect();
    let mut in_line: BTreeMap<usize, Vec<Line>> = BTreeMap::new();
    for (index, Detour { branch, lines }) in detours.into_iter().enumerate() {
        match planner.island_in_reach(branch).or_else(|| planner.new_island(&branches[index..])) {
            Some(next) => planner.islands.entry(next).or_default().add(lines, next <= branch, snapshots),
            None => _ = in_line.insert(branch, lines),
        }
    }

    let mut islands = planner.islands.into_iter().peekable();
    let mut placed = Vec::with_capacity(lines.len() * 5 / 4);
    for (index, line) in lines.into_iter().map(Some).chain([None]).enumerate() {
        if let Some((_, island)) = islands.next_if(|(next, _)| *next == index) {
            let over =
                line.as_ref().filter(|_| island.needs_jump_over).map(|line| (marks.fresh(), line.state));
            placed.extend(over.map(|(label, state)| Line { step: Step::Jump(label), state }));
            placed.extend(island.detours.into_iter().flatten());
            placed.extend(over.map(|(label, state)| Line { step: Step::Bind(label), state }));
        }
        match (line, in_line.remove(&index)) {
            (Some(Line { step: Step::Branch(cond, _), state }), Some(rare)) => {
                let over = marks.fresh();
                placed.push(Line { step: Step::Branch(cond.negated(), over), state });
                placed.extend(rare);
                placed.push(Line { step: Step::Bind(over), state });
            }
            (line, _) => placed.extend(line),
        }
    }
    placed
}

impl Planner<'_> {
    /// The nearest island after a branch, or else before it.
    fn island_in_reach(&self, branch: usize) -> Option<usize> {
        let in_reach = |(next, island): (&usize, &Island)| {
            (self.offsets[*next].abs_diff(self.offsets[branch]) + island.bytes <= REACH).then_some(*next)
        };
        let after = self.islands.range(branch + 1..).next().and_then(in_reach);
        after.or_else(|| self.islands.range(..=branch).next_back().and_then(in_reach))
    }

    /// Starts an island for the first of `branches`, if that is cheaper than turning round all that could use it.
    fn new_island(&mut self, branches: &[usize]) -> Option<usize> {
        let (branch, offsets, lines) = (branches[0], &self.offsets, self.lines);
        let is_near = |a: usize, b: usize| offsets[a].abs_diff(offsets[b]) <= REACH - 16;
        let before =
            (1..=branch).rev().take_while(|&next| is_near(next, branch) && !self.islands.contains_key(&next));
        let after = (branch + 1..lines.len())
            .take_while(|&next| is_near(next, branch) && !self.islands.contains_key(&next));
        // Before an instruction, and not between a jump and its table.
        let is_possible = |next: &usize| {
            !matches!(lines[*next].step, Step::Table(..)) && !matches!(lines[next - 1].step, Step::Align)
        };
        let frequency = |next: usize| u64::from(lines[next - 1].state.frequency);
        let next = before
            .chain(after)
            .filter(is_possible)
            .min_by_key(|&next| (frequency(next), std::cmp::Reverse(next)))?;
        let users = branches.iter().take_while(|&&user| is_near(user, next));
        let saved: u64 =
            users.map(|&user| TURNED_BRANCH_CLOCKS * u64::from(lines[user].state.frequency)).sum();
        (saved > JUMP_CLOCKS * frequency(next)).then(|| {
            self.islands.insert(next, Island { needs_jump_over: true, detours: Vec::new(), bytes: 2 });
            next
        })
    }
}

impl Island {
    /// Checks on one line for one fault share their stub.
    fn add(&mut self, mut lines: Vec<Line>, lies_before: bool, snapshots: &mut Snapshots) {
        if let [label, Line { step: Step::Fail(fault), state }] = &lines[..] {
            let is_same = |detour: &&mut Vec<Line>| {
                let is_stub = matches!(detour[detour.len() - 2].step, Step::Bind(_));
                let other = &detour[detour.len() - 1];
                let is_alike = (other.state.origin, other.state.stack) == (state.origin, state.stack);
                is_stub && is_alike && matches!(other.step, Step::Fail(other) if other == *fault)
            };
            if let Some(stub) = self.detours.iter_mut().find(is_same) {
                let cells = snapshots.common(stub[0].state.cells, state.cells);
                stub.insert(stub.len() - 1, label.clone());
                return stub.iter_mut().for_each(|line| line.state.cells = cells);
            }
        }
        self.bytes += lines.iter().map(|line| line.step.sizes().0).sum::<u32>();
        lines.iter_mut().for_each(|line| line.state.frequency = 0);
        // What is there already must not move away from its branch.
        self.detours.insert(if lies_before { 0 } else { self.detours.len() }, lines);
    }
}

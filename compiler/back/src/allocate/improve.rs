//! Local search on an allocation, judged by the clocks of the code that the emitter really makes.
//!
//! It looks at instructions that needed extra moves or memory, the costliest first, and tries their
//! variables in other places, pushing aside those that are there.

use std::cmp::Reverse;

use rc3502_assembler::{Instruction, Operand, Reg16};
use smallvec::SmallVec;

use super::Allocator;
use super::preferences::Bond;
use super::wishes::{Wish, wish};
use crate::allocation::{Place, write_point};
use crate::code::{CLOCK, CallTarget, Code, Cost};
use crate::emit::Emitter;
use crate::frame::FrameLayout;
use crate::lists::Lists;
use crate::mir::{Block, Function, Op, Var};

const MOST_ROUNDS: usize = 4;
/// The search leaves alone an instruction that takes less than one part in so many of the function's time, and ends
/// with a round that gains less than the second share.
const NEGLIGIBLE_SHARE: u64 = 400;
const LEAST_GAIN_SHARE: u64 = 200;
/// What a service of the nucleus is taken to cost.
const SERVICE: Cost = 400 * CLOCK;
/// A trial that would push more variables aside is not made.
const MOST_EVICTED: usize = 6;
/// How many variables that moves connect are tried in a new place together.
const LARGEST_GROUP: usize = 6;
/// Moves on the edge of a branch mostly need a jump too.
const EDGE_JUMP: Cost = 8 * CLOCK;
/// Looking at so many points takes about as long as translating an instruction.
const POINTS_PER_TRANSLATION: usize = 32;

type Vars = SmallVec<[Var; 8]>;

/// What an instruction comes to under the present allocation.
#[derive(Clone, Copy, Default)]
struct Outcome {
    /// Weighted by frequency.
    cost: u64,
    /// Whether it depends on which registers are free.
    needs_room: bool,
    /// Whether better places might save something.
    is_wasteful: bool,
}

struct Search<'a> {
    allocator: &'a mut Allocator,
    frame: &'a FrameLayout,
    insts: Vec<(&'a Op, &'a Block)>,
    wishes: Vec<Option<Wish>>,
    /// For each variable, the instructions that name it.
    mentions: Lists<u32>,
    outcomes: Vec<Outcome>,
    /// The translations that are left.
    budget: i64,
    code: Vec<Code>,
    affected: Vec<u32>,
    new_outcomes: Vec<Outcome>,
}

/// Returns the cost of the result, weighted by frequency.
pub(super) fn improve(
    allocator: &mut Allocator,
    function: &Function,
    frame: &FrameLayout,
    effort: u32,
) -> u64 {
    let insts =
        function.blocks.iter().flat_map(|block| block.insts.iter().map(move |inst| (&inst.op, block)));
    let insts: Vec<_> = insts.collect();
    let mut mentions = Vec::new();
    for (index, (op, _)) in (0..).zip(&insts) {
        op.visit_vars(|var| mentions.push((var.0, index)));
    }
    let mut search = Search {
        allocator,
        frame,
        mentions: Lists::new(function.var_count, &mentions),
        wishes: function
            .blocks
            .iter()
            .flat_map(|block| (0..block.insts.len()).map(|place| wish(block, place)))
            .collect(),
        outcomes: Vec::new(),
        budget: i64::from(effort) * insts.len() as i64,
        insts,
        code: Vec::new(),
        affected: Vec::new(),
        new_outcomes: Vec::new(),
    };
    search.outcomes = (0..search.insts.len()).map(|index| search.translate(index)).collect();
    let services = search.insts.iter().filter(|(op, _)| matches!(op.callee(), Some(CallTarget::Service(_))));
    let in_services: u64 = services.map(|(_, block)| u64::from(SERVICE) * u64::from(block.frequency)).sum();
    let mut total = search.total();
    for _ in 0..MOST_ROUNDS {
        search.round((total + in_services) / NEGLIGIBLE_SHARE);
        let before = std::mem::replace(&mut total, search.total());
        if before - total <= (before + in_services) / LEAST_GAIN_SHARE || search.budget <= 0 {
            break;
        }
    }
    total
}

impl Search<'_> {
    fn translate(&mut self, index: usize) -> Outcome {
        let (op, block) = self.insts[index];
        let allocation = &self.allocator.allocation;
        self.code.clear();
        let needs_room = Emitter::trial(allocation, self.frame, index, op, &mut self.code);
        let mut cost: Cost = self.code.iter().map(Code::cost).sum();
        let mut is_wasteful = self.code.iter().any(|code| {
            use Instruction::{Mov, Push, Xchg};
            matches!(code, Code::Op(Mov(Operand::Reg16(_), Operand::Reg16(_)) | Xchg(..) | Push(_)))
        });
        op.visit_vars(|var| {
            self.budget -= i64::from(matches!(op, Op::Shuffle(_)));
            is_wasteful |= cost > 0 && allocation.place(var) == Place::Memory;
        });
        if let Some(wish) = &self.wishes[index]
            && wish
                .registers
                .into_iter()
                .flatten()
                .any(|(var, register)| allocation.place(var) != Place::Register(register))
        {
            cost += wish.clocks * CLOCK;
            is_wasteful = true;
        }
        if block.is_edge && cost > 0 && matches!(op, Op::Shuffle(_)) {
            cost += EDGE_JUMP;
        }
        self.budget -= 1;
        Outcome { cost: u64::from(cost) * u64::from(block.frequency.max(1)), needs_room, is_wasteful }
    }

    fn total(&self) -> u64 {
        self.outcomes.iter().map(|outcome| outcome.cost).sum()
    }

    /// Leaves alone the instructions that cost less than `negligible`.
    fn round(&mut self, negligible: u64) {
        let mut wasteful: Vec<usize> = (0..self.insts.len())
            .filter(|&index| self.outcomes[index].is_wasteful && self.outcomes[index].cost >= negligible)
            .collect();
        wasteful.sort_by_key(|&index| Reverse((self.insts[index].1.frequency, index)));
        let mut is_tried = vec![false; self.allocator.allocation.places.len()];
        for index in wasteful {
            for var in self.suspects(index) {
                if self.budget <= 0 {
                    return;
                }
                if self.outcomes[index].is_wasteful && !std::mem::replace(&mut is_tried[var.index()], true) {
                    self.try_everywhere(var);
                }
            }
        }
    }

    /// The variables whose places decide what an instruction costs.
    fn suspects(&self, index: usize) -> Vars {
        let mut suspects = Vars::new();
        self.insts[index].0.visit_vars(|var| suspects.push(var));
        if self.outcomes[index].needs_room {
            let point = write_point(index) as usize;
            let occupants = &self.allocator.occupants[point];
            suspects.extend(
                self.allocator.allocation.busy[point].iter().map(|register| occupants[register as usize]),
            );
        }
        suspects
    }

    fn try_everywhere(&mut self, var: Var) {
        let places = self.allocator.candidates(var).iter().map(Place::Register).chain([Place::Memory]);
        for place in places {
            if place != self.allocator.allocation.place(var) {
                let group = self.group_of(var);
                if !self.try_move(&[var], place) && group.len() > 1 {
                    self.try_move(&group, place);
                }
            }
        }
    }

    /// A variable and those that share its place with profit. Moved alone, it would only shift a
    /// move from one instruction to another.
    fn group_of(&self, var: Var) -> Vars {
        let allocation = &self.allocator.allocation;
        let mut group = Vars::from_slice(&[var]);
        let mut next = 0;
        while let Some(&member) = group.get(next) {
            for hint in self.allocator.preferences.hints(member).iter().take(4 * LARGEST_GROUP) {
                let is_joined = match allocation.place(var) {
                    Place::Memory => allocation.spill_number(hint.other) == allocation.spill_number(var),
                    Place::Register(_) => hint.bond != Bond::AddressPair,
                };
                let shares_place = allocation.place(hint.other) == allocation.place(var);
                if is_joined && shares_place && group.len() < LARGEST_GROUP && !group.contains(&hint.other) {
                    group.push(hint.other);
                }
            }
            next += 1;
        }
        group
    }

    /// The variables that are in the way if `vars` go to `register`, unless there are too many.
    fn in_the_way(&mut self, vars: &[Var], register: Reg16) -> Option<Vars> {
        let allocator = &self.allocator;
        let mut found = Vars::new();
        for span in vars.iter().flat_map(|&var| allocator.liveness.spans(var)) {
            self.budget -= (span.points().len() / POINTS_PER_TRANSLATION) as i64;
            for point in span.points().filter(|&point| allocator.allocation.busy[point].contains(register)) {
                let occupant = allocator.occupants[point][register as usize];
                if !found.contains(&occupant) {
                    if found.len() == MOST_EVICTED {
                        return None;
                    }
                    found.push(occupant);
                }
            }
        }
        Some(found)
    }

    /// Moves variables that are never live together to `place`, if that makes the code cheaper.
    fn try_move(&mut self, vars: &[Var], place: Place) -> bool {
        self.budget -= 1;
        let evicted = match place {
            Place::Register(register) => self.in_the_way(vars, register),
            Place::Memory => Some(Vars::new()),
        };
        let Some(mut evicted) = evicted else { return false };
        let allocator = &mut *self.allocator;
        evicted.sort_by_key(|&var| Reverse(allocator.preferences.benefit(var)));
        let changed = || vars.iter().chain(&evicted).copied();
        let old_places: SmallVec<[Place; 12]> =
            changed().map(|var| allocator.allocation.place(var)).collect();
        changed().for_each(|var| allocator.put(var, Place::Memory));
        vars.iter().for_each(|&var| allocator.put(var, place));
        evicted.iter().for_each(|&var| allocator.put(var, allocator.best_free(var)));
        let is_allowed =
            changed().all(|var| allocator.preferences.allows(var, allocator.allocation.place(var)));
        if is_allowed && self.is_cheaper(changed()) {
            return true;
        }
        changed().for_each(|var| self.allocator.put(var, Place::Memory));
        changed().zip(old_places).for_each(|(var, place)| self.allocator.put(var, place));
        false
    }

    /// Translates what the new places of these variables affect, and keeps the outcomes if they are better.
    fn is_cheaper(&mut self, changed: impl Iterator<Item = Var>) -> bool {
        let mut affected = std::mem::take(&mut self.affected);
        affected.clear();
        for var in changed {
            affected.extend(self.mentions.get(var.index()));
            for span in self.allocator.liveness.spans(var) {
                self.budget -= (4 * span.points().len() / POINTS_PER_TRANSLATION) as i64;
                affected.extend(
                    span.insts().filter(|&index| self.outcomes[index].needs_room).map(|index| index as u32),
                );
            }
        }
        affected.sort_unstable();
        affected.dedup();
        let old_cost: u64 = affected.iter().map(|&index| self.outcomes[index as usize].cost).sum();
        let mut new_cost = 0;
        self.new_outcomes.clear();
        for &index in &affected {
            let outcome = self.translate(index as usize);
            self.new_outcomes.push(outcome);
            new_cost += outcome.cost;
            if new_cost >= old_cost {
                break;
            }
        }
        if new_cost < old_cost {
            affected
                .iter()
                .zip(&self.new_outcomes)
                .for_each(|(&index, new)| self.outcomes[index as usize] = *new);
        }
        self.affected = affected;
        new_cost < old_cost
    }
}

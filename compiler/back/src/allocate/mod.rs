//! Register allocation.
//!
//! The [emitter](crate::emit) can translate an instruction with its variables in any places, so this
//! is a search for cheap places and never has to be repeated. It starts from a greedy choice by
//! estimates, and improves that where the code is hot by trying changes out on the emitter itself.

mod improve;
mod liveness;
mod preferences;
mod residents;
mod webs;
mod wishes;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use self::liveness::Liveness;
use self::preferences::Preferences;
use crate::allocation::{Allocation, Place, Point, read_point};
use crate::frame::FrameLayout;
use crate::mir::{Function, Var};
use crate::registers::RegSet;

struct Allocator {
    allocation: Allocation,
    liveness: Liveness,
    preferences: Preferences,
    residents: residents::Residents,
    usable: RegSet,
    /// For each point, the variable in each busy register.
    occupants: Vec<[Var; 8]>,
}

/// Gives every variable a place, and the frame its room for spills. `effort` is about the number of
/// trial translations that may be spent on each instruction. It can fail only for a frame that is
/// [without a pointer](FrameLayout::without_pointer).
pub fn allocate(function: &mut Function, frame: &mut FrameLayout, effort: u32) -> Option<Allocation> {
    let webs::Units { homes, residents } = webs::form_units(function, frame);
    let liveness = Liveness::new(function, &residents);
    let points = read_point(function.insts().count()) as usize;
    let mut allocator = Allocator {
        allocation: Allocation {
            places: vec![Place::Memory; function.var_count],
            spill_numbers: homes.iter().map(|home| home.0).collect(),
            busy: vec![RegSet::NONE; points],
            cost: 0,
        },
        preferences: Preferences::new(function, &liveness, frame),
        liveness,
        residents,
        usable: frame.usable_registers(),
        occupants: vec![[Var(0); 8]; points],
    };
    allocator.choose_greedily();
    if !(0..homes.len())
        .map(Var::at)
        .all(|var| allocator.preferences.allows(var, allocator.allocation.place(var)))
    {
        return None;
    }
    if effort > 0 {
        allocator.allocation.cost = improve::improve(&mut allocator, function, frame, effort);
    }
    frame.spill_bytes = 2 * allocator.number_spills(&homes);
    Some(allocator.allocation)
}

impl Allocator {
    /// Those that gain most for each point that they occupy choose first. In a second round each
    /// chooses again, now that it knows its neighbours.
    fn choose_greedily(&mut self) {
        let density = |var: Var| {
            let length: u64 =
                self.liveness.spans(var).iter().map(|span| u64::from(span.end - span.start)).sum();
            self.preferences.benefit(var) * 64 / (length + 4)
        };
        let mut order: Vec<Var> = (0..self.allocation.places.len()).map(Var::at).collect();
        order.sort_by_cached_key(|&var| Reverse(density(var)));
        let mut is_settled = vec![false; order.len()];
        for &var in &order {
            let place_of = |other: Var| is_settled[other.index()].then(|| self.allocation.place(other));
            self.put(var, self.preferences.best(var, self.free_for(var), place_of));
            is_settled[var.index()] = true;
        }
        for &var in order.iter().rev() {
            if !self.preferences.hints(var).is_empty() {
                self.put(var, Place::Memory);
                self.put(var, self.best_free(var));
            }
        }
    }

    fn best_free(&self, var: Var) -> Place {
        self.preferences.best(var, self.free_for(var), |other| Some(self.allocation.place(other)))
    }

    /// The registers that a variable may have at all.
    fn candidates(&self, var: Var) -> RegSet {
        if self.residents[var.index()].is_some() { RegSet::NONE } else { self.usable }
    }

    /// The registers that are free wherever a variable is live.
    fn free_for(&self, var: Var) -> RegSet {
        let mut free = self.candidates(var);
        for span in self.liveness.spans(var) {
            for chunk in self.allocation.busy[span.points()].chunks(64) {
                free = free - chunk.iter().fold(RegSet::NONE, |all, busy| all | *busy);
                if free.is_empty() {
                    return free;
                }
            }
        }
        free
    }

    /// Moves a variable to a place, which must be free for it.
    fn put(&mut self, var: Var, place: Place) {
        let old = std::mem::replace(&mut self.allocation.places[var.index()], place);
        for span in self.liveness.spans(var) {
            if let Place::Register(register) = old {
                self.allocation.busy[span.points()]
                    .iter_mut()
                    .for_each(|busy| *busy = *busy - register.into());
            }
            if let Place::Register(register) = place {
                self.allocation.busy[span.points()].iter_mut().for_each(|busy| *busy |= register.into());
                self.occupants[span.points()]
                    .iter_mut()
                    .for_each(|occupants| occupants[register as usize] = var);
            }
        }
    }

    /// Gives a word of memory to each web that needs one, and returns how many there are. A word is
    /// used again once its web has ended.
    fn number_spills(&mut self, homes: &[Var]) -> u32 {
        let mut extents = vec![(Point::MAX, 0); homes.len()];
        let mut spilled = Vec::new();
        for (var, home) in homes.iter().enumerate().map(|(var, home)| (Var::at(var), home.index())) {
            let spans = self.liveness.spans(var);
            if let Some((first, last)) = spans.first().zip(spans.last()) {
                extents[home] = (extents[home].0.min(first.start), extents[home].1.max(last.end));
            }
            if self.allocation.place(var) == Place::Memory {
                spilled.push(home);
            }
        }
        spilled.sort_unstable_by_key(|&home| (extents[home], home));
        spilled.dedup();
        let mut numbers = vec![0; homes.len()];
        let mut in_use: BinaryHeap<Reverse<(Point, u32)>> = BinaryHeap::new();
        for home in spilled {
            let (start, end) = extents[home];
            numbers[home] = match in_use.peek() {
                Some(&Reverse((free_from, number))) if free_from <= start => {
                    in_use.pop();
                    number
                }
                _ => in_use.len() as u32,
            };
            in_use.push(Reverse((end, numbers[home])));
        }
        self.allocation.spill_numbers = homes.iter().map(|home| numbers[home.index()]).collect();
        in_use.len() as u32
    }
}

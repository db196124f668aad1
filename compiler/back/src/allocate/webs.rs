//! Turns SSA variables into the units that get a place each.
//!
//! Variables that a move connects and that are never live together become one web (coalescing). Each web is
//! then cut into units at the borders of loops (live-range splitting), so that what happens outside a loop cannot
//! cost it a register.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use super::liveness::Liveness;
use super::residents::{self, Residents};
use crate::allocation::{Span, read_point};
use crate::frame::FrameLayout;
use crate::mir::{End, Function, Op, Src, Transfer, Var, is_commutative};
use crate::shape::{OUTERMOST, RegionId};

pub struct Units {
    /// For each unit, the first of its web. The units of a web share one place in memory.
    pub homes: Vec<Var>,
    pub residents: Residents,
}

/// Renames the function's variables to units.
pub fn form_units(function: &mut Function, frame: &FrameLayout) -> Units {
    let residents = residents::choose(function);
    let liveness = Liveness::new(function, &residents);
    forget_dead_notes(function, &liveness);
    let web_of = coalesce(function, &liveness, &residents);
    for inst in function.blocks.iter_mut().flat_map(|block| &mut block.insts) {
        inst.op.rename_uses(|var| web_of[var.index()]);
        inst.op.rename_defs(|var| web_of[var.index()]);
    }
    add_border_transfers(function, frame, &liveness, &web_of);
    split_by_region(function, &residents)
}

/// Where a value is dead, its web may hold another.
fn forget_dead_notes(function: &mut Function, liveness: &Liveness) {
    for (index, inst) in function.blocks.iter_mut().flat_map(|block| &mut block.insts).enumerate() {
        if let Op::Note { value, .. } = &mut inst.op {
            value.take_if(|src| src.var().is_some_and(|var| !liveness.is_live(var, read_point(index))));
        }
    }
}

struct Webs<'a> {
    liveness: &'a Liveness,
    parents: Vec<Var>,
    /// The spans of each web of more than one variable.
    merged: Vec<Vec<Span>>,
}

impl Webs<'_> {
    fn find(&mut self, mut var: Var) -> Var {
        while self.parents[var.index()] != var {
            let grandparent = self.parents[self.parents[var.index()].index()];
            self.parents[var.index()] = grandparent;
            var = grandparent;
        }
        var
    }

    fn spans(&self, web: Var) -> &[Span] {
        let merged = &self.merged[web.index()];
        if merged.is_empty() { self.liveness.spans(web) } else { merged }
    }

    /// Joins the webs of two variables, unless they are live together somewhere.
    fn join(&mut self, a: Var, b: Var) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        let (small, large) = if self.spans(a).len() < self.spans(b).len() { (a, b) } else { (b, a) };
        let first_after =
            |spans: &[Span], span: &Span| spans.partition_point(|other| other.end <= span.start);
        let collides = |span: &Span| {
            let spans = self.spans(large);
            spans.get(first_after(spans, span)).is_some_and(|other| other.start < span.end)
        };
        if a == b || self.spans(small).iter().any(collides) {
            return a == b;
        }
        let mut spans = std::mem::take(&mut self.merged[large.index()]);
        if spans.is_empty() {
            spans.extend(self.liveness.spans(large));
        }
        self.spans(small).iter().for_each(|span| spans.insert(first_after(&spans, span), *span));
        (self.merged[small.index()], self.merged[large.index()]) = (Vec::new(), spans);
        self.parents[small.index()] = large;
        true
    }
}

fn coalesce(function: &Function, liveness: &Liveness, residents: &Residents) -> Vec<Var> {
    let vars = || (0..function.var_count).map(Var::at);
    let mut webs = Webs { liveness, parents: vars().collect(), merged: vec![Vec::new(); function.var_count] };
    let mut is_temporary: Vec<bool> = residents.iter().map(Option::is_none).collect();
    let mut moves = Vec::new();
    for (index, block) in function.blocks.iter().enumerate() {
        liveness.live_in(index).iter().for_each(|var| is_temporary[var.index()] = false);
        if let Some(Op::Shuffle(transfers)) = block.insts.last().map(|inst| &inst.op) {
            let pairs = transfers.iter().filter_map(|transfer| Some((transfer.to, transfer.from.var()?)));
            moves.extend(pairs.map(|pair| (block.frequency, pair)));
        }
    }
    moves.sort_by_key(|(frequency, _)| Reverse(*frequency));
    for (_, (to, from)) in moves {
        if residents[to.index()].is_none() && residents[from.index()].is_none() && webs.join(to, from) {
            is_temporary[from.index()] = false;
        }
    }
    // The steps of one expression work on one register.
    for inst in function.insts() {
        let (to, sources) = match inst.op {
            Op::Alu { op, to, left, right, .. } => (to, [Some(left), is_commutative(op).then_some(right)]),
            Op::Move { to, from }
            | Op::Unary { to, from, .. }
            | Op::Shift { to, from, .. }
            | Op::SignedMask { to, from, .. } => (to, [Some(from), None]),
            _ => continue,
        };
        let sources = sources.into_iter().filter_map(|source| source?.var());
        for from in sources.filter(|from| is_temporary[to.index()] && is_temporary[from.index()]) {
            if webs.join(to, from) {
                break;
            }
        }
    }
    vars().map(|var| webs.find(var)).collect()
}

/// Gives every web that is live across a loop's border a move there, and drops the other moves of a
/// web to itself.
fn add_border_transfers(function: &mut Function, frame: &FrameLayout, liveness: &Liveness, web_of: &[Var]) {
    let changed = webs_changed_in_loops(function);
    // Whether the memory of a web that a loop does not change is still as the region around it left it.
    let mut keeps_memory = vec![true; function.regions.count()];
    for (index, block) in function.blocks.iter().enumerate() {
        let (from, to) = regions_of_jump(function, index);
        keeps_memory[to] &= function.regions.contains(to, from) || function.regions.parent(to) == from;
        if block.insts.iter().any(|inst| frame.is_overwritten_by(inst.op.callee())) {
            let around = std::iter::successors(Some(from), |&region| {
                (region != OUTERMOST).then(|| function.regions.parent(region))
            });
            around.for_each(|region| keeps_memory[region] = false);
        }
    }
    for index in 0..function.blocks.len() {
        let End::Jump(target) = function.blocks[index].end else { continue };
        let (from, to) = regions_of_jump(function, index);
        let returns_to_parent = from != to && function.regions.parent(from) == to && keeps_memory[from];
        let Some(Op::Shuffle(transfers)) = function.blocks[index].insts.last_mut().map(|inst| &mut inst.op)
        else {
            unreachable!("a jump follows a shuffle");
        };
        transfers.retain(|transfer| transfer.from != Src::Var(transfer.to));
        if from != to {
            let assigned: FxHashSet<Var> = transfers.iter().map(|transfer| transfer.to).collect();
            let crossing = liveness.live_in(target).iter().map(|var| web_of[var.index()]);
            transfers.extend(crossing.filter(|web| !assigned.contains(web)).map(|web| Transfer {
                to: web,
                from: Src::Var(web),
                is_stored: returns_to_parent && !changed.contains(&(web, from)),
            }));
        }
    }
}

/// The region of a block, and the region in which what its last instruction writes will live.
fn regions_of_jump(function: &Function, index: usize) -> (RegionId, RegionId) {
    let block = &function.blocks[index];
    match block.end {
        End::Jump(target) => (block.region, function.blocks[target].region),
        _ => (block.region, block.region),
    }
}

fn webs_changed_in_loops(function: &Function) -> FxHashSet<(Var, RegionId)> {
    let mut changed = FxHashSet::default();
    let mut add = |web, mut region| {
        while region != OUTERMOST && changed.insert((web, region)) {
            region = function.regions.parent(region);
        }
    };
    for (index, block) in function.blocks.iter().enumerate() {
        for inst in &block.insts {
            if let Op::Shuffle(transfers) = &inst.op {
                let real = transfers.iter().filter(|transfer| transfer.from != Src::Var(transfer.to));
                real.for_each(|transfer| add(transfer.to, regions_of_jump(function, index).1));
            } else {
                inst.op.visit_defs(|web| add(web, block.region));
            }
        }
    }
    changed
}

fn split_by_region(function: &mut Function, residents: &Residents) -> Units {
    let mut units = Units { homes: Vec::new(), residents: Vec::new() };
    // Most webs lie in one region, so the first unit of each is kept apart from the map.
    let mut first_units: Vec<Option<(RegionId, Var)>> = vec![None; function.var_count];
    let mut other_units: FxHashMap<(Var, RegionId), Var> = FxHashMap::default();
    let mut unit = |web: Var, region: RegionId| {
        let (fresh, residence) = (Var::at(units.homes.len()), residents[web.index()]);
        let (first_region, first) = *first_units[web.index()].get_or_insert((region, fresh));
        let unit = if first_region == region || residence.is_some() {
            first
        } else {
            *other_units.entry((web, region)).or_insert(fresh)
        };
        if unit == fresh {
            units.homes.push(first);
            units.residents.push(residence);
        }
        unit
    };
    for index in 0..function.blocks.len() {
        let (region, next_region) = regions_of_jump(function, index);
        for inst in &mut function.blocks[index].insts {
            let written_in = if matches!(inst.op, Op::Shuffle(_)) { next_region } else { region };
            inst.op.rename_uses(|web| unit(web, region));
            inst.op.rename_defs(|web| unit(web, written_in));
        }
    }
    function.var_count = units.homes.len();
    units
}

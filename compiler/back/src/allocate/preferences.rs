//! A quick estimate, in clocks, of what each place would cost a variable.

use rc3502_assembler::{Operand, Reg16};

use super::liveness::Liveness;
use super::wishes::wish;
use crate::allocation::Place;
use crate::frame::FrameLayout;
use crate::lists::Lists;
use crate::mir::{Action, Function, Op, Size, Src, Var, is_commutative};
use crate::registers::RegSet;

const MEMORY_OPERAND: u64 = 12;
const MEMORY_MOVE: u64 = 15;
const REGISTER_MOVE: u64 = 3;
/// A move to a register of the right kind, which must also be free.
const DETOUR: u64 = 6;
const WISH: u64 = 2;
const PUSH_AND_POP: u64 = 19;
/// More than any sum of real costs is likely to be.
const IMPOSSIBLE: u64 = 1 << 42;

/// A table has an entry for each register by its number, and memory in the place of SP.
const MEMORY: usize = Reg16::SP as usize;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bond {
    /// One is moved to the other at the end of a block.
    Transfer,
    /// One is computed from the other, in place if they share a register.
    Operation,
    /// They are added up in an address.
    AddressPair,
}

#[derive(Clone, Copy)]
pub struct Hint {
    pub other: Var,
    pub bond: Bond,
    frequency: u32,
}

pub struct Preferences {
    tables: Vec<[u64; 8]>,
    /// Whether memory would not keep the variable.
    needs_register: Vec<bool>,
    hints: Lists<Hint>,
}

struct Collector {
    tables: Vec<[u64; 8]>,
    hints: Vec<(u32, Hint)>,
    frequency: u32,
}

impl Preferences {
    pub fn new(function: &Function, liveness: &Liveness, frame: &FrameLayout) -> Preferences {
        let mut collector =
            Collector { tables: vec![[0; 8]; function.var_count], hints: Vec::new(), frequency: 0 };
        // The instructions that clobber registers, each with the cost of saving each register at all up to it.
        let mut saves: Vec<(usize, [u64; 8])> = Vec::new();
        let insts = function
            .blocks
            .iter()
            .flat_map(|block| block.insts.iter().enumerate().map(move |inst| (block, inst)));
        for (index, (block, (place, inst))) in insts.enumerate() {
            collector.frequency = block.frequency.max(1);
            collector.operation(&inst.op);
            for (var, register) in wish(block, place).into_iter().flat_map(|wish| wish.registers).flatten() {
                collector.charge(var, register.into(), WISH);
            }
            if let Op::Fixed(fixed) = &inst.op {
                let mut sums = saves.last().map_or([0; 8], |(_, sums)| *sums);
                for register in fixed.clobbers.registers().iter() {
                    sums[register as usize] += PUSH_AND_POP * u64::from(collector.frequency);
                }
                if frame.is_overwritten_by(inst.op.callee()) {
                    sums[MEMORY] = sums[MEMORY].wrapping_add(IMPOSSIBLE);
                }
                saves.push((index, sums));
            }
        }
        let sums_before = |inst: usize| match saves.partition_point(|(index, _)| *index < inst) {
            0 => &[0; 8],
            count => &saves[count - 1].1,
        };
        let mut needs_register = vec![false; function.var_count];
        for (var, table) in collector.tables.iter_mut().enumerate() {
            for span in liveness.spans(Var::at(var)) {
                let crossed = span.start.div_ceil(2) as usize..span.end as usize / 2;
                if !crossed.is_empty() {
                    let (before, after) = (sums_before(crossed.start), sums_before(crossed.end));
                    (0..8).for_each(|place| {
                        table[place] += after[place].wrapping_sub(before[place]).min(IMPOSSIBLE)
                    });
                    needs_register[var] |= after[MEMORY] != before[MEMORY];
                    table[MEMORY] = table[MEMORY].min(2 * IMPOSSIBLE);
                }
            }
        }
        Preferences {
            tables: collector.tables,
            needs_register,
            hints: Lists::new(function.var_count, &collector.hints),
        }
    }

    pub fn hints(&self, var: Var) -> &[Hint] {
        self.hints.get(var.index())
    }

    pub fn allows(&self, var: Var, place: Place) -> bool {
        place != Place::Memory || !self.needs_register[var.index()]
    }

    /// What the best register saves over memory, whatever its neighbours get.
    pub fn benefit(&self, var: Var) -> u64 {
        let table = &self.tables[var.index()];
        table[MEMORY]
            .saturating_sub(RegSet::ALL.iter().map(|register| table[register as usize]).min().unwrap_or(0))
    }

    /// The cheapest of memory and the `free` registers, given the places that are settled.
    pub fn best(&self, var: Var, free: RegSet, place_of: impl Fn(Var) -> Option<Place>) -> Place {
        let mut table = self.tables[var.index()];
        for hint in self.hints(var) {
            let mut charge = |places: RegSet, clocks: u64, memory_clocks: u64| {
                places
                    .iter()
                    .for_each(|register| table[register as usize] += clocks * u64::from(hint.frequency));
                table[MEMORY] += memory_clocks * u64::from(hint.frequency);
            };
            match (hint.bond, place_of(hint.other)) {
                (Bond::Transfer, Some(Place::Memory)) => charge(RegSet::ALL, MEMORY_MOVE, 0),
                (Bond::Transfer, None) => charge(RegSet::NONE, 0, MEMORY_MOVE / 2),
                (Bond::Transfer, Some(Place::Register(theirs))) => {
                    charge(RegSet::ALL - theirs.into(), REGISTER_MOVE, MEMORY_MOVE);
                }
                (Bond::Operation, Some(Place::Register(theirs))) => {
                    charge(RegSet::ALL - theirs.into(), REGISTER_MOVE, REGISTER_MOVE);
                }
                (Bond::AddressPair, Some(Place::Register(theirs))) => {
                    let partners =
                        if RegSet::BASES.contains(theirs) { RegSet::INDEXES } else { RegSet::BASES };
                    charge(RegSet::ALL - partners, DETOUR, DETOUR);
                }
                _ => {}
            }
        }
        match free.iter().min_by_key(|&register| table[register as usize]) {
            Some(register) if table[register as usize] <= table[MEMORY] => Place::Register(register),
            _ => Place::Memory,
        }
    }
}

impl Collector {
    fn charge(&mut self, var: Var, outside: RegSet, clocks: u64) {
        for register in (RegSet::ALL - outside).iter() {
            self.tables[var.index()][register as usize] += clocks * u64::from(self.frequency);
        }
        self.tables[var.index()][MEMORY] += clocks * u64::from(self.frequency);
    }

    fn prefer(&mut self, src: Src, registers: RegSet, clocks: u64) {
        src.var().into_iter().for_each(|var| self.charge(var, registers, clocks));
    }

    fn bond(&mut self, a: Var, b: Src, bond: Bond) {
        if let Some(b) = b.var().filter(|&b| b != a) {
            let frequency = self.frequency;
            self.hints.extend([(a, b), (b, a)].map(|(var, other)| (var.0, Hint { other, bond, frequency })));
        }
    }

    fn operation(&mut self, op: &Op) {
        if let Op::Shuffle(transfers) = op {
            return transfers
                .iter()
                .for_each(|transfer| self.bond(transfer.to, transfer.from, Bond::Transfer));
        }
        op.visit_vars(|var| self.charge(var, RegSet::ALL, MEMORY_OPERAND));
        op.visit_addresses(|address| {
            let registers = if address.in_frame { RegSet::INDEXES } else { RegSet::ADDRESSING };
            address.terms.into_iter().flatten().for_each(|term| self.charge(term, registers, DETOUR));
            if let [Some(first), Some(second)] = address.terms {
                self.bond(first, Src::Var(second), Bond::AddressPair);
            }
        });
        match *op {
            Op::Move { to, from } | Op::Unary { to, from, .. } | Op::SignedMask { to, from, .. } => {
                self.bond(to, from, Bond::Operation)
            }
            Op::Shift { to, from, count, .. } => {
                self.bond(to, from, Bond::Operation);
                self.charge(to, RegSet::WITH_HALVES, if count >= 8 { PUSH_AND_POP } else { 0 });
            }
            Op::Alu { op, to, left, right, .. } => {
                self.bond(to, left, Bond::Operation);
                if is_commutative(op) && left != Src::Var(to) && left != right {
                    self.bond(to, right, Bond::Operation);
                }
            }
            Op::LoadByte { to, .. } => self.charge(to, RegSet::WITH_HALVES, REGISTER_MOVE),
            Op::Store { size: Size::Byte, .. }
            | Op::Update { size: Size::Byte, .. }
            | Op::Compare { size: Size::Byte, .. }
            | Op::Test { size: Size::Byte, .. } => {
                op.visit_sources(|src| self.prefer(*src, RegSet::WITH_HALVES, DETOUR))
            }
            Op::Fixed(ref fixed) => {
                let outputs = fixed.outputs.iter().map(|&(place, var)| (place, Src::Var(var)));
                for (place, src) in fixed.inputs.iter().copied().chain(outputs) {
                    if let Operand::Reg16(register) = place {
                        self.prefer(src, register.into(), REGISTER_MOVE);
                    }
                }
                if let Action::Divide { by, .. } = fixed.action {
                    self.prefer(by, RegSet::ALL - fixed.clobbers.registers(), DETOUR);
                }
            }
            _ => {}
        }
    }
}

//! Works out where the debugger finds each cell, from the finished code.
//!
//! A note says that a cell is in some register or spilled word. Moves, pushes and pops copy that
//! fact, any other write ends it, and where ways meet only the facts of all of them remain. So a
//! location is right whatever the passes before have done.

use rc3502_assembler::{Instruction, Operand, Reg16, Sreg};
use rc3502_image::{CellId, InlineId, Location, Register};

use super::{Function, Stack};
use crate::code::{CellPart, Code, Half};
use crate::frame::FrameLayout;
use crate::registers::RegSet;

/// Beyond so many facts at one place, constants are forgotten.
const MOST_FACTS: usize = 64;

pub type CellKey = (CellId, Option<InlineId>);

/// A part of [`Snapshots`]: the known cells at one place, in order of their keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Snapshot {
    start: u32,
    end: u32,
}

#[derive(Default)]
pub struct Snapshots(Vec<(CellKey, Location)>);

impl Snapshots {
    pub fn get(&self, snapshot: Snapshot) -> &[(CellKey, Location)] {
        &self.0[snapshot.start as usize..snapshot.end as usize]
    }

    /// What two snapshots agree on.
    pub fn common(&mut self, a: Snapshot, b: Snapshot) -> Snapshot {
        let common: Vec<_> =
            self.get(a).iter().copied().filter(|entry| self.get(b).contains(entry)).collect();
        self.add(a, common.into_iter())
    }

    /// Adds a snapshot, unless it is the same as `previous`.
    fn add(&mut self, previous: Snapshot, cells: impl Iterator<Item = (CellKey, Location)>) -> Snapshot {
        let start = self.0.len();
        self.0.extend(cells);
        if self.0[start..] == *self.get(previous) {
            self.0.truncate(start);
            return previous;
        }
        Snapshot { start: start as u32, end: self.0.len() as u32 }
    }
}

/// In order of their parts, and for each part from the oldest to the newest.
#[derive(Clone, Default)]
struct Facts {
    list: Vec<(CellPart, Location)>,
    /// At least the registers that are in the list.
    registers: RegSet,
    has_changed: bool,
}

/// Gives every item its snapshot, and removes the notes.
pub fn locate(function: &mut Function, frame: &FrameLayout) -> Snapshots {
    let mut snapshots = Snapshots::default();
    if !function.codes().any(|code| matches!(code, Code::Note(..))) {
        return snapshots;
    }
    let stacks = function.stacks();
    let at_start = facts_at_block_starts(function, &stacks, frame);
    let mut current = Snapshot::default();
    for ((block, facts), stack) in function.blocks.iter_mut().zip(at_start).zip(stacks) {
        let (mut facts, mut stack) = (facts.unwrap_or_default(), stack.unwrap_or_default());
        facts.has_changed = true;
        let mut snapshot = |facts: &mut Facts| {
            if std::mem::take(&mut facts.has_changed) {
                current = snapshots.add(current, facts.cells());
            }
            current
        };
        block.items.retain_mut(|item| {
            // What a call or a longer piece of code spoils is not to be trusted while it runs.
            let takes_effect_first = !matches!(item.code, Code::Op(_));
            if !takes_effect_first {
                item.cells = snapshot(&mut facts);
            }
            facts.step(&item.code, stack, frame);
            stack = stack.after(&item.code);
            let is_note = matches!(item.code, Code::Note(..));
            if takes_effect_first && !is_note {
                item.cells = snapshot(&mut facts);
            }
            !is_note
        });
        block.cells = snapshot(&mut facts);
    }
    snapshots
}

fn facts_at_block_starts(
    function: &Function,
    stacks: &[Option<Stack>],
    frame: &FrameLayout,
) -> Vec<Option<Facts>> {
    let mut at_start: Vec<Option<Facts>> = vec![None; function.blocks.len()];
    let mut is_stale = vec![false; function.blocks.len()];
    (at_start[0], is_stale[0]) = (Some(Facts::default()), true);
    let mut index = 0;
    while let Some(block) = function.blocks.get(index) {
        let mut next_index = index + 1;
        if std::mem::take(&mut is_stale[index]) {
            let (mut facts, mut stack) =
                (at_start[index].clone().unwrap_or_default(), stacks[index].unwrap_or_default());
            for item in &block.items {
                facts.step(&item.code, stack, frame);
                stack = stack.after(&item.code);
            }
            for next in block.end.successors() {
                let has_changed = match &mut at_start[next] {
                    Some(known) => known.keep_common(&facts),
                    unknown => unknown.replace(facts.clone()).is_none(),
                };
                if has_changed {
                    is_stale[next] = true;
                    next_index = next_index.min(next);
                }
            }
        }
        index = next_index;
    }
    at_start
}

fn register_location(register: Reg16) -> Option<Location> {
    Some(Location::Register(match register {
        Reg16::AX => Register::Ax,
        Reg16::CX => Register::Cx,
        Reg16::DX => Register::Dx,
        Reg16::BX => Register::Bx,
        Reg16::BP => Register::Bp,
        Reg16::SI => Register::Si,
        Reg16::DI => Register::Di,
        Reg16::SP => return None,
    }))
}

/// The location that a word operand is, if it is one that is followed.
fn location_of(operand: Operand, frame: &FrameLayout) -> Option<Location> {
    match operand {
        Operand::Reg16(register) => register_location(register),
        Operand::Mem16(addr) => frame.spill_location(addr),
        _ => None,
    }
}

impl Facts {
    fn keep_common(&mut self, other: &Facts) -> bool {
        let before = self.list.len();
        self.list.retain(|fact| other.about(fact.0).contains(fact));
        self.list.len() != before
    }

    fn about(&self, part: CellPart) -> &[(CellPart, Location)] {
        let start = self.list.partition_point(|(other, _)| *other < part);
        let count = self.list[start..].iter().take_while(|(other, _)| *other == part).count();
        &self.list[start..start + count]
    }

    fn forget(&mut self, is_lost: impl Fn(&(CellPart, Location)) -> bool) {
        let before = self.list.len();
        self.list.retain(|fact| !is_lost(fact));
        self.has_changed |= self.list.len() != before;
    }

    fn learn(&mut self, part: CellPart, location: Location) {
        if self.list.len() >= MOST_FACTS {
            let constant =
                self.list.iter().position(|(_, location)| matches!(location, Location::Constant(_)));
            self.list.remove(constant.unwrap_or(0));
        }
        self.list.insert(self.list.partition_point(|(other, _)| *other <= part), (part, location));
        self.has_changed = true;
    }

    fn step(&mut self, code: &Code, stack: Stack, frame: &FrameLayout) {
        if let Code::Note(part, value) = *code {
            return self.note(part, value, frame);
        }
        if self.list.is_empty() {
            return;
        }
        let location = |operand| location_of(operand, frame);
        let pushed = |depth: u16| (!frame.is_dynamic).then_some(Location::Frame(-i32::from(depth)));
        // Each a destination and a source.
        let copies = match *code {
            Code::Op(Instruction::Mov(to, from)) => [(location(to), location(from)), (None, None)],
            Code::Op(Instruction::Xchg(a, b)) => [(location(a), location(b)), (location(b), location(a))],
            Code::Op(Instruction::Push(from)) => [(pushed(stack.depth + 2), location(from)), (None, None)],
            Code::Op(Instruction::Pop(to)) => [(location(to), pushed(stack.depth)), (None, None)],
            _ => [(None, None); 2],
        };
        let mut copied = smallvec::SmallVec::<[(CellPart, Location); 4]>::new();
        for (to, from) in copies.into_iter().filter_map(|(to, from)| to.zip(from)) {
            copied.extend(self.list.iter().filter(|(_, at)| *at == from).map(|(part, _)| (*part, to)));
        }

        let effects = code.effects();
        let changed = effects.changes.registers();
        for register in (changed & self.registers).iter() {
            self.forget(|(_, at)| Some(*at) == register_location(register));
        }
        self.registers = if copied.is_empty() { self.registers - changed } else { self.registers | changed };
        if let Some(Operand::Mem8(addr) | Operand::Mem16(addr)) = effects.stores_to
            && let Some(stored) = frame.spill_location(addr)
        {
            self.forget(|(_, at)| *at == stored);
        }
        if frame.is_overwritten_by(code.callee()) {
            self.forget(|(_, at)| matches!(at, Location::Static(_)));
        }
        let depth = stack.after(code).depth;
        if depth < stack.depth {
            self.forget(|(_, at)| matches!(at, Location::Frame(offset) if *offset < -i32::from(depth)));
        }
        copied.into_iter().for_each(|(part, location)| self.learn(part, location));
    }

    fn note(&mut self, part: CellPart, value: Option<Operand>, frame: &FrameLayout) {
        if part.half != Half::High {
            self.forget(|(other, _)| (other.cell, other.inlined) == (part.cell, part.inlined));
        }
        let location = value.and_then(|operand| match operand {
            Operand::Imm(imm) => imm.constant().map(Location::Constant),
            Operand::Sreg(Sreg::DS) => Some(Location::OwnSegment),
            _ => location_of(operand, frame),
        });
        if let Some(Operand::Reg16(register)) = value {
            self.registers |= register.into();
        }
        location.into_iter().for_each(|location| self.learn(part, location));
    }

    /// One location for each cell. Memory is preferred, because it can be read in a caller's frame too.
    fn cells(&self) -> impl Iterator<Item = (CellKey, Location)> {
        let key = |part: &CellPart| (part.cell, part.inlined);
        self.list.chunk_by(move |a, b| key(&a.0) == key(&b.0)).filter_map(move |facts| {
            let of =
                |half| facts.iter().filter(move |(part, _)| part.half == half).map(|(_, location)| *location);
            let whole = of(Half::Whole).min_by_key(|location| matches!(location, Location::Register(_)));
            let joined = || of(Half::Low).find_map(|low| of(Half::High).find_map(|high| join(low, high)));
            Some((key(&facts[0].0), whole.or_else(joined)?))
        })
    }
}

fn join(low: Location, high: Location) -> Option<Location> {
    match (low, high) {
        (Location::Register(low), Location::Register(high)) => Some(Location::Pair { low, high }),
        (Location::Constant(low), Location::Constant(high)) => {
            Some(Location::Constant(high << 16 | low & 0xFFFF))
        }
        (Location::Frame(first), Location::Frame(second)) if second == first + 2 => Some(low),
        (Location::Static(first), Location::Static(second)) if second == first.wrapping_add(2) => Some(low),
        _ => None,
    }
}

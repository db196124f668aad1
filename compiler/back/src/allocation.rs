//! Where each variable is: what the allocator decides and the emitter obeys.

use rc3502_assembler::Reg16;

use crate::mir::Var;
use crate::registers::RegSet;

/// Instruction number `n` reads at point `2n` and writes at point `2n + 1`, so its result can take the register of
/// an operand that it is the last to read.
pub type Point = u32;

pub fn read_point(inst: usize) -> Point {
    2 * inst as Point
}

pub fn write_point(inst: usize) -> Point {
    read_point(inst) + 1
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Register(Reg16),
    Memory,
}

pub struct Allocation {
    pub places: Vec<Place>,
    /// For each variable, the number of its word of memory.
    pub spill_numbers: Vec<u32>,
    /// For each point, the registers that hold a variable.
    pub busy: Vec<RegSet>,
    /// What the search found the code to cost, weighted by frequency.
    pub cost: u64,
}

impl Allocation {
    pub fn place(&self, var: Var) -> Place {
        self.places[var.index()]
    }

    pub fn spill_number(&self, var: Var) -> u32 {
        self.spill_numbers[var.index()]
    }

    /// The registers that hold a variable before an instruction, and after it.
    pub fn busy_around(&self, inst: usize) -> (RegSet, RegSet) {
        (self.busy[read_point(inst) as usize], self.busy[write_point(inst) as usize])
    }
}

/// The points `start..end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub start: Point,
    pub end: Point,
}

impl Span {
    pub fn points(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The instructions at which it has a point.
    pub fn insts(self) -> std::ops::Range<usize> {
        self.start as usize / 2..(self.end as usize).div_ceil(2)
    }
}

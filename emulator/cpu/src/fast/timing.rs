//! Clocks by table. The effect of an instruction on the bus unit depends only on its *shape* (its timing class),
//! on a few facts known when it runs (its *variant*), and on the prefetcher's [`Snapshot`]. The per-clock model
//! works out each combination once, when it first occurs, for all the CPUs of the process: the tables memoise it.

use std::sync::atomic::{AtomicI32, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::exact::Model;
use crate::prefetch::{SNAPSHOTS, Snapshot};
use crate::state::Machine;
use crate::{Clock, EmptyBus};

const VARIANTS: usize = 16;

/// The variant of an instruction whose bytes and place alone decide its timing.
pub(super) const FIXED: u8 = 0;
/// The variants of a conditional jump.
pub(super) const NOT_TAKEN: u8 = 0;
pub(super) const TAKEN: u8 = 1;

/// The variant of an instruction that has one more yes-or-no fact than those in `variant`.
#[inline(always)]
pub(super) fn and(variant: u8, fact: u8) -> u8 {
    variant << 1 | fact
}

const INSTRUCTIONS_SHIFT: u32 = SNAPSHOTS.ilog2();
const CLOCKS_SHIFT: u32 = INSTRUCTIONS_SHIFT + 12;

/// The most clocks that one [`Pace`] may be given: its instruction count must not overflow.
pub(super) const LONGEST_BUDGET: Clock = 1 << (CLOCKS_SHIFT - INSTRUCTIONS_SHIFT);

/// The most clocks that one instruction may spend beyond its table entry: the clocks left must not overflow.
pub(super) const MOST_EXTRA_CLOCKS: u32 = 4000;

/// The cycle budget, packed with the other two things that every instruction changes so that one addition
/// updates them all. From the top: the clocks left less one, the instructions run, and the prefetcher's snapshot.
#[derive(Clone, Copy)]
pub(super) struct Pace(i32);

impl Pace {
    pub fn new(budget: Clock, snapshot: Snapshot) -> Self {
        Self((budget as i32 - 1) << CLOCKS_SHIFT | i32::from(snapshot))
    }

    #[inline(always)]
    pub fn is_spent(self) -> bool {
        self.0 < 0
    }

    /// The clock now, given the one at which the budget runs out.
    #[inline(always)]
    pub fn clock(self, end: Clock) -> Clock {
        end.wrapping_add_signed((!(self.0 >> CLOCKS_SHIFT)).into())
    }

    pub fn instructions(self) -> u64 {
        (self.0 >> INSTRUCTIONS_SHIFT) as u64 % LONGEST_BUDGET
    }

    #[inline(always)]
    pub fn snapshot(self) -> Snapshot {
        self.0 as u8 % SNAPSHOTS as u8
    }

    #[inline(always)]
    pub fn spend(self, clocks: u32) -> Self {
        Self(self.0 - ((clocks as i32) << CLOCKS_SHIFT))
    }

    pub fn refund(self, clocks: u32) -> Self {
        Self(self.0 + ((clocks as i32) << CLOCKS_SHIFT))
    }
}

/// Everything in an instruction's bytes and place that can affect its timing.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Shape {
    pub prefixes: u8,
    pub repeats: bool,
    pub opcode: u8,
    /// The `reg` field of the ModR/M byte, where it selects microcode.
    pub selector: u8,
    /// For an operand in memory, the clocks for its registers and the bytes of its displacement.
    pub addressing: Option<(u8, u16)>,
    pub odd_address: bool,
    pub odd_target: bool,
}

/// What a shape adds to the pace, by variant and snapshot. Zero is not yet known. Threads that race for
/// an entry store the same value.
pub(super) struct Timing([[AtomicI32; SNAPSHOTS]; VARIANTS]);

impl Timing {
    const fn unknown() -> Self {
        Self([const { [const { AtomicI32::new(0) }; SNAPSHOTS] }; VARIANTS])
    }

    /// The table of operations that are not instructions. It stays empty.
    pub fn none() -> &'static Self {
        static NONE: Timing = Timing::unknown();
        &NONE
    }

    /// The table of `shape`. There are only so many shapes, so tables are never freed.
    pub fn of(shape: Shape) -> &'static Self {
        static TABLES: LazyLock<Mutex<FxHashMap<Shape, &'static Timing>>> = LazyLock::new(Mutex::default);
        let mut tables = TABLES.lock().unwrap_or_else(PoisonError::into_inner);
        tables.entry(shape).or_insert_with(|| Box::leak(Box::new(Self::unknown())))
    }

    #[inline(always)]
    fn entry(&self, variant: u8, snapshot: Snapshot) -> &AtomicI32 {
        &self.0[usize::from(variant) % VARIANTS][usize::from(snapshot)]
    }

    #[inline(always)]
    pub fn apply(&self, variant: u8, pace: Pace) -> Option<Pace> {
        let change = self.entry(variant, pace.snapshot()).load(Relaxed);
        (change != 0).then_some(Pace(pace.0 + change))
    }

    /// Fills in an entry by rehearsing the instruction at CS:IP on the per-clock model. `extra` of its
    /// clocks are spent with the bus unit at rest, depend on the operands, and are left out of the table.
    pub fn learn(&self, variant: u8, extra: u32, machine: &mut Machine) {
        let mut state = machine.state.clone();
        let mut bus = EmptyBus;
        loop {
            let mut model = Model::new(&mut state, &mut machine.memory, &mut bus);
            model.rehearsing = true;
            model.step(None);
            if state.unfinished.is_none() {
                break;
            }
        }
        let clocks = (state.clock - machine.state.clock - Clock::from(extra)) as i32;
        let (before, after) = (machine.state.prefetcher.snapshot(), state.prefetcher.snapshot());
        let change =
            (1 << INSTRUCTIONS_SHIFT) - (clocks << CLOCKS_SHIFT) + i32::from(after) - i32::from(before);
        self.entry(variant, before).store(change, Relaxed);
    }
}

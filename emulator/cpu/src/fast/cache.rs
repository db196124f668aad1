//! Decoded instructions, laid out in the order in which they run.
//!
//! A cache only grows, and an operation never moves, so any number of threads can run from one while it is added to.

use std::sync::{Mutex, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};

use super::decode::{self, Decoded};
use super::handlers::{CONTINUATION, FOR_MODEL, handler, write_lock};
use super::instruction::{Action, Operands};
use super::native::Native;
use super::op::{Cursor, Op, Recent};
use super::timing::Timing;
use crate::encoding::Reg;
use crate::{MEMORY_SIZE, Memory, linear};

/// With more operations than this (6 MiB of them), a CPU starts afresh.
const OP_LIMIT: usize = 1 << 17;

/// A run of operations that meets code decoded before repeats at most this much of it, then jumps there.
/// The repetition spares short loops that jump.
const REPEATED_OPS: usize = 12;

/// No run of operations is longer than this, so that data after code is not decoded without end.
const LONGEST_RUN: usize = 64;

/// Bytes that changed after they were decoded. Instructions that depend on one are left to the model, so that code
/// which keeps modifying itself does not keep emptying the cache.
pub(super) type Volatile = FxHashSet<u32>;

/// What the host has decoded into a cache besides the program.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Hooks {
    /// Sorted linear addresses, whose instructions are left to the model.
    pub breakpoints: Vec<u32>,
    /// The byte whose writes are timed.
    pub lock: Option<u32>,
}

impl Hooks {
    pub(super) fn is_write_to_lock(&self, action: Action, op: &Operands) -> bool {
        matches!(action, Action::Operate { .. } | Action::Exchange { .. })
            && action.writes()
            && (op.segment, op.base) == (Reg::Cs, Reg::Zero)
            && self.lock == Some(linear(op.cs, op.displacement))
    }
}

pub(super) struct Cache {
    pub hooks: Hooks,
    pub recent: Recent,
    pub native: Native,
    store: Mutex<Store>,
}

#[derive(Default)]
struct Store {
    runs: Vec<Vec<Op>>,
    /// For a segment and offset, a run and a place in it.
    places: FxHashMap<(u16, u16), (u32, u32)>,
    ops: usize,
}

impl Cache {
    pub fn new(hooks: &Hooks) -> Self {
        Self { hooks: hooks.clone(), recent: Recent::new(), native: Native::new(), store: Mutex::default() }
    }

    /// The operation at `cs:ip`, which is decoded if need be. `None` if this cache cannot have it: it is full, or it
    /// is shared and the instruction is not.
    #[inline]
    pub fn find(&self, memory: &mut Memory, volatile: &Volatile, cs: u16, ip: u16) -> Option<Cursor<'_>> {
        self.recent.find(cs, ip).or_else(|| self.find_in_store(memory, volatile, cs, ip))
    }

    #[inline(never)]
    fn find_in_store(
        &self,
        memory: &mut Memory,
        volatile: &Volatile,
        cs: u16,
        ip: u16,
    ) -> Option<Cursor<'_>> {
        let mut store = self.store.lock().unwrap_or_else(PoisonError::into_inner);
        if !store.places.contains_key(&(cs, ip)) {
            if store.ops >= OP_LIMIT || !memory.mark_code(linear(cs, ip), memory.follows_base().into()) {
                return None;
            }
            self.decode_run(&mut store, memory, volatile, cs, ip);
        }
        let (run, place) = store.places[&(cs, ip)];
        // SAFETY: a run ends with an operation that does not go on, and is neither changed nor dropped before the
        // cache is. `recent` and the links of its operations are only given cursors from this cache.
        let cursor = unsafe { Cursor::new(store.runs[run as usize].as_ptr().wrapping_add(place as usize)) };
        self.recent.insert(cursor);
        Some(cursor)
    }

    /// Decodes up to an operation that never goes on to the next.
    fn decode_run(&self, store: &mut Store, memory: &mut Memory, volatile: &Volatile, cs: u16, mut ip: u16) {
        let (mut run, mut repeated) = (Vec::new(), 0);
        loop {
            let here = (store.runs.len() as u32, run.len() as u32);
            repeated += usize::from(*store.places.entry((cs, ip)).or_insert(here) != here);
            let Some(Decoded { action, operands, shape }) = self.decode(memory, volatile, cs, ip) else {
                run.push(Op::new(FOR_MODEL, Timing::none(), Operands::at(cs, ip), None));
                break;
            };
            let handler =
                if self.hooks.is_write_to_lock(action, &operands) { write_lock } else { handler(action) };
            run.push(Op::new(handler, Timing::of(shape), operands, Some(action)));
            ip = operands.next_ip();
            if !action.falls_through() {
                break;
            } else if repeated >= REPEATED_OPS || run.len() >= LONGEST_RUN {
                run.push(Op::new(
                    CONTINUATION,
                    Timing::none(),
                    Operands { immediate: ip, ..Operands::at(cs, ip) },
                    None,
                ));
                break;
            }
        }
        run.shrink_to_fit();
        store.ops += run.len();
        store.runs.push(run);
    }

    fn decode(&self, memory: &mut Memory, volatile: &Volatile, cs: u16, ip: u16) -> Option<Decoded> {
        let address = linear(cs, ip);
        let decoded = decode::instruction(memory, cs, ip).ok()?;
        let is_volatile = |byte| volatile.contains(&(byte % MEMORY_SIZE));
        let is_steady = volatile.is_empty() || !(address..address + decoded.depends_on()).any(is_volatile);
        (is_steady
            && self.hooks.breakpoints.binary_search(&address).is_err()
            && memory.mark_code(address, decoded.depends_on()))
        .then_some(decoded)
    }
}

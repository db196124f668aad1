//! The decoded instructions of one CPU, laid out in the order in which they run.

use rustc_hash::{FxHashMap, FxHashSet};

use super::decode::{self, Decoded};
use super::op::Op;
use crate::{MEMORY_SIZE, Memory, linear};

/// With more operations than this (4 MiB of them), the cache starts afresh.
const OP_LIMIT: usize = 1 << 17;

/// A run of operations that meets code decoded before repeats at most this much of it, then jumps there.
/// The repetition spares short loops that jump.
const REPEATED_OPS: usize = 12;

/// No run of operations is longer than this, so that data after code is not decoded without end.
const LONGEST_RUN: usize = 64;

/// With more bytes than this known to change, they are all given another chance.
const VOLATILE_LIMIT: usize = 4096;

const RECENT_PLACES: usize = 1024;

#[inline(always)]
fn key(cs: u16, ip: u16) -> u32 {
    u32::from(cs) << 16 | u32::from(ip)
}

/// A direct-mapped table in front of the hash map, for returns and other indirect jumps.
pub(super) struct Recent([(u32, u32); RECENT_PLACES]);

impl Recent {
    /// Each slot starts with a key that belongs in another, so that it matches nothing.
    fn empty() -> Box<Self> {
        Box::new(Self(std::array::from_fn(|slot| (slot as u32 ^ 1, 0))))
    }

    #[inline(always)]
    fn slot(cs: u16, ip: u16) -> usize {
        usize::from(cs ^ ip) % RECENT_PLACES
    }

    #[inline(always)]
    pub fn find(&self, cs: u16, ip: u16) -> Option<u32> {
        let (found, index) = self.0[Self::slot(cs, ip)];
        (found == key(cs, ip)).then_some(index)
    }
}

#[derive(Default)]
pub(crate) struct Cache {
    ops: Vec<Op>,
    places: FxHashMap<u32, u32>,
    recent: Option<Box<Recent>>,
    /// Bytes that changed after they were decoded. Instructions that depend on one are left to the model,
    /// so that code which keeps modifying itself does not keep emptying the cache.
    volatile: FxHashSet<u32>,
}

impl Cache {
    pub fn clear(&mut self, memory: &mut Memory) {
        self.ops.clear();
        self.places.clear();
        self.recent = None;
        memory.unmark_code();
    }

    /// Empties the cache if memory no longer holds what was decoded, or if it is full. Returns whether
    /// it was kept.
    #[inline]
    pub(super) fn revalidate(&mut self, memory: &mut Memory) -> bool {
        if let Some(address) = memory.overwritten_code() {
            if self.volatile.len() >= VOLATILE_LIMIT {
                self.volatile.clear();
            }
            self.volatile.insert(address);
        } else if self.ops.len() < OP_LIMIT && (memory.has_code_marks() || self.ops.is_empty()) {
            return true;
        }
        self.clear(memory);
        false
    }

    /// The index of the operation at `cs:ip`, which is decoded if need be.
    #[inline]
    pub(super) fn find(&mut self, memory: &mut Memory, breakpoints: &[u32], cs: u16, ip: u16) -> u32 {
        if let Some(index) = self.recent.as_ref().and_then(|recent| recent.find(cs, ip)) {
            return index;
        }
        let known = self.places.get(&key(cs, ip)).copied();
        let index = known.unwrap_or_else(|| self.decode_run(memory, breakpoints, cs, ip));
        self.recent.get_or_insert_with(Recent::empty).0[Recent::slot(cs, ip)] = (key(cs, ip), index);
        index
    }

    /// The operations and the table of recent places. [`find`](Self::find) must have been called.
    #[inline]
    pub(super) fn parts(&self) -> (&[Op], &Recent) {
        (&self.ops, self.recent.as_ref().expect("a place was looked up"))
    }

    pub(super) fn link(&mut self, jump: u32, target: u32) {
        assert!((target as usize) < self.ops.len());
        self.ops[jump as usize].link = (target as i32 - jump as i32) * size_of::<Op>() as i32;
    }

    /// Decodes up to an operation that never goes on to the next.
    #[inline(never)]
    fn decode_run(&mut self, memory: &mut Memory, breakpoints: &[u32], cs: u16, mut ip: u16) -> u32 {
        let first = self.ops.len();
        let mut repeated = 0;
        loop {
            let index = self.ops.len();
            let address = linear(cs, ip);
            let place = *self.places.entry(key(cs, ip)).or_insert(index as u32);
            repeated += usize::from(place != index as u32);
            let decoded = if breakpoints.binary_search(&address).is_ok() {
                None
            } else {
                decode::instruction(memory, cs, ip).ok().filter(|decoded| !self.is_volatile(address, decoded))
            };
            memory.mark_code(address, decoded.as_ref().map_or(0, |decoded| decoded.depends_on));
            self.ops.push(decoded.as_ref().map_or_else(|| decode::for_model(ip), |decoded| decoded.op));
            let Some(Decoded { op, falls_through: true, .. }) = decoded else { break };
            ip = op.next_ip();
            if repeated >= REPEATED_OPS || self.ops.len() - first >= LONGEST_RUN {
                self.ops.push(decode::continuation(ip));
                break;
            }
        }
        first as u32
    }

    fn is_volatile(&self, address: u32, decoded: &Decoded) -> bool {
        !self.volatile.is_empty()
            && (address..address + decoded.depends_on)
                .any(|byte| self.volatile.contains(&(byte % MEMORY_SIZE)))
    }
}

impl Clone for Cache {
    /// A cache is not state: the clone is empty.
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl std::fmt::Debug for Cache {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Cache").field("ops", &self.ops.len()).finish_non_exhaustive()
    }
}

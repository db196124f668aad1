//! A tracing translator: what runs often is turned into x86-64 code. Other hosts only interpret.
//!
//! The interpreter records a *trace*, and its *block* takes the same way with the same clocks, added up in advance.
//! Whatever could change them (a branch, an odd address, a shift count) is checked by a *guard*, which leaves the
//! block before the instruction. A guard that fails often gets a *side trace*. So the translator knows nothing of
//! the bus unit: it copies what the tables gave.
//!
//! Blocks depend on the same marked bytes as the cache that they belong to, and end with it.

mod arena;
mod arithmetic;
mod block;
mod convention;
mod flow;
mod instructions;
mod operands;
mod system;
mod trace;
mod x64;

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use self::arena::{Arena, HEAD_BIAS, HEADS};
use self::block::HEADER_BYTES;
use self::convention::{
    BUS_IS_CLOSED, CLOCKS_SHIFT, ENTER, Enter, INTR_IS_HIGH, LEAVE, Link, Outside, Returned, pack, unpack,
};
pub(super) use self::convention::{Exit, Position};
pub(super) use self::trace::{Step, Trace, can_translate};
use crate::prefetch::Snapshot;
use crate::state::Machine;
use crate::{Bus, Clock, Signals};

/// The most clocks for one entry: its count of instructions must not overflow.
const LONGEST_BUDGET: Clock = 1 << CLOCKS_SHIFT;
/// Blocks start on a line of the host's cache, so no thread has fetched from a line that is written.
const ALIGNMENT: u32 = 64;

/// When instructions are translated to the host's. No guest can tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Translation {
    Never,
    /// Once they have been interpreted for about as long as translating takes.
    #[default]
    WhenHot,
    /// When they first run, for tests.
    AtOnce,
}

/// The translations of one cache.
pub(super) struct Native {
    /// How often the positions with each hash have been interpreted. Threads may lose each other's counts.
    heat: Box<[AtomicU8; HEADS]>,
    /// Made when the first trace is.
    blocks: OnceLock<Option<Blocks>>,
}

struct Blocks {
    arena: Arena,
    store: Mutex<Store>,
}

struct Store {
    /// The offset of each block's header. Side traces are not here.
    heads: FxHashMap<Position, u32>,
    free: u32,
    next_link: u32,
}

/// A block that can be entered.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    arena: &'a Arena,
    code: u32,
}

impl Native {
    pub fn new() -> Self {
        Self { heat: Box::new([const { AtomicU8::new(0) }; HEADS]), blocks: OnceLock::new() }
    }

    /// False once it has turned out that this host cannot run translations.
    #[inline]
    pub fn is_possible(&self) -> bool {
        !matches!(self.blocks.get(), Some(None))
    }

    #[inline]
    pub fn find(&self, position: Position) -> Option<Entry<'_>> {
        let arena = &self.blocks.get()?.as_ref()?.arena;
        let header = HEAD_BIAS + arena.head(position.hash()).load(Acquire);
        // SAFETY: the table leads to a header, or to a link that is never set. Neither is written any more.
        let key = unsafe { arena.address(header).cast::<u64>().read() };
        (key == position.key()).then_some(Entry { arena, code: header + HEADER_BYTES })
    }

    /// Counts a visit, and says whether it is time to translate.
    #[inline]
    pub fn is_hot(&self, position: Position, translation: Translation) -> bool {
        const VISITS: u8 = 24;
        let heat = &self.heat[position.hash()];
        let visits = heat.load(Relaxed) + 1;
        heat.store(visits % VISITS, Relaxed);
        visits == VISITS || translation == Translation::AtOnce
    }

    /// Puts a block back in the table of heads, if another has merely taken its place there.
    pub fn recall(&self, position: Position) -> bool {
        let Some(Some(blocks)) = self.blocks.get() else { return false };
        blocks.store().heads.get(&position).inspect(|&&header| blocks.publish(position, header)).is_some()
    }

    /// Translates a trace, unless there is no room.
    pub fn add(&self, mut trace: Trace) {
        trace.drop_last_shadows();
        let Some((blocks, first)) = self.blocks.get_or_init(Blocks::new).as_ref().zip(trace.steps.first())
        else {
            return;
        };
        let mut store = blocks.store();
        let header = store.free;
        let is_loop = trace.parent.is_none() && trace.end == first.position;
        let known = if is_loop { Some(header) } else { store.heads.get(&trace.end).copied() };
        let translated =
            block::translate(&trace, header, store.next_link, known.map(|header| header + HEADER_BYTES));
        let end = header + translated.code.len() as u32;
        if end >= arena::SIZE {
            return;
        }
        // SAFETY: the lock gives this thread everything from `free` on, and nothing leads there yet.
        unsafe { blocks.arena.write(header, &translated.code) };
        (store.free, store.next_link) =
            (end.next_multiple_of(ALIGNMENT), store.next_link + translated.links.len() as u32);
        for (link, code) in translated.links {
            Entry { arena: &blocks.arena, code }.link_from(link);
        }
        match trace.parent {
            Some(link) => Entry { arena: &blocks.arena, code: header + HEADER_BYTES }.link_from(link),
            None => {
                store.heads.insert(first.position, header);
                blocks.publish(first.position, header);
            }
        }
    }
}

impl Blocks {
    fn new() -> Option<Self> {
        let (arena, gateway) = (Arena::new()?, convention::gateway());
        // SAFETY: nothing else knows the arena yet.
        unsafe { arena.write(LEAVE, &gateway.code) };
        let store = Store {
            heads: FxHashMap::default(),
            free: gateway.here().next_multiple_of(ALIGNMENT),
            next_link: 1,
        };
        Some(Self { arena, store: Mutex::new(store) })
    }

    fn store(&self) -> MutexGuard<'_, Store> {
        self.store.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn publish(&self, position: Position, header: u32) {
        self.arena.head(position.hash()).store(header - HEAD_BIAS, Release);
    }
}

impl Entry<'_> {
    /// Makes the exit with this link, which is of the same arena and position, go straight here.
    pub fn link_from(self, link: Link) {
        self.arena.link(link.get()).store(self.arena.address(self.code).expose_provenance(), Release);
    }

    /// Runs blocks for as long as each of their instructions begins within the horizon of `signals`. The prefetcher is
    /// left as it was, and its snapshot is returned.
    #[inline]
    pub fn run(self, machine: &mut Machine, bus: &mut dyn Bus, signals: &mut Signals) -> (Exit, Snapshot) {
        let budget = signals.horizon().saturating_sub(machine.state.clock).min(LONGEST_BUDGET);
        let end = machine.state.clock + budget;
        let pins = (u8::from(signals.interrupt) * INTR_IS_HIGH) | (u8::from(!bus.is_open()) * BUS_IS_CLOSED);
        let flags = u32::from(pins) << 16 | u32::from(pack(machine.state.flags));
        let (busy_end, mut outside) = (end - machine.state.idle_clocks, Outside { bus, signals, end });
        // SAFETY: the gateway is at `ENTER` and follows the C convention. Blocks reach memory only through the page
        // table, as `Pages` does itself: with a page number of eight bits, an offset within the page, and for a write
        // a guard of zero. Otherwise they touch only the fields of the state that `convention` names, and jump only to
        // blocks and exits of this arena, which is borrowed.
        let Returned { exit, pace_and_flags } = unsafe {
            let enter = std::mem::transmute::<*mut u8, Enter>(self.arena.address(ENTER));
            enter(
                machine,
                self.arena.address(self.code),
                (budget << CLOCKS_SHIFT) as i64,
                flags,
                busy_end,
                &raw mut outside,
            )
        };
        let (state, pace) = (&mut machine.state, pace_and_flags >> 16);
        let (exit, ip, snapshot) = Exit::from_word(exit);
        (state.ip, state.flags) = (ip, unpack(pace_and_flags as u16));
        state.clock = end.wrapping_add_signed(-(pace >> CLOCKS_SHIFT));
        state.instructions += u64::from(pace as u16);
        (exit, snapshot)
    }
}

//! What many memories have in common: the pages that they start with, their ROM, and which bytes are code.
//!
//! Decoded code can be shared while every memory still has the bytes that it was decoded from. So each byte of a
//! program is *claimed*, once and for all memories, by whatever comes first: decoding makes it code, and a write
//! makes it data. A memory that changes code, or runs data, stops following the base and decodes for itself.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering::Relaxed};

/// The size of the address space. Addresses wrap at it.
pub const MEMORY_SIZE: u32 = 1 << 20;

pub(crate) const PAGE_SIZE: usize = 4096;
pub(crate) const PAGES: usize = MEMORY_SIZE as usize / PAGE_SIZE;

pub(crate) type Page = [u8; PAGE_SIZE];
/// A byte for each byte of a page, which is zero if a write to it needs no care.
pub(crate) type Marks = [AtomicU8; PAGE_SIZE];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Claim {
    Data = 0,
    Code,
}

const UNCLAIMED: u8 = 2;

/// The page of a linear address, and the offset in it.
#[inline(always)]
pub(super) fn split(address: u32) -> (u8, usize) {
    ((address as usize / PAGE_SIZE) as u8, address as usize % PAGE_SIZE)
}

pub(super) fn addresses_of(page: u8) -> Range<u32> {
    let start = u32::from(page) * PAGE_SIZE as u32;
    start..start + PAGE_SIZE as u32
}

pub(super) fn overlap(one: &Range<u32>, other: &Range<u32>) -> Range<u32> {
    one.start.max(other.start)..one.end.min(other.end)
}

/// Names one state of affairs in which code was decoded. No two in the process are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CodeVersion(u64);

impl CodeVersion {
    pub fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}

pub(crate) struct Base {
    pub(super) pages: Vec<Arc<Page>>,
    pub(super) rom: Vec<Range<u32>>,
    /// The RAM that may hold shared code.
    pub(super) program: Vec<Range<u32>>,
    claims: Vec<Option<Box<Marks>>>,
    pub(crate) version: CodeVersion,
}

impl Base {
    pub(super) fn new(pages: Vec<Arc<Page>>, rom: Vec<Range<u32>>, program: Vec<Range<u32>>) -> Self {
        let mut claims: Vec<Option<Box<Marks>>> = (0..PAGES).map(|_| None).collect();
        for (page, offset) in program.iter().cloned().flatten().map(split) {
            let all_data = || Box::new([const { AtomicU8::new(Claim::Data as u8) }; PAGE_SIZE]);
            *claims[usize::from(page)].get_or_insert_with(all_data)[offset].get_mut() = UNCLAIMED;
        }
        Self { pages, rom, program, claims, version: CodeVersion::fresh() }
    }

    pub(super) fn is_rom(&self, address: u32) -> bool {
        self.rom.iter().any(|range| range.contains(&address))
    }

    pub(super) fn has_rom_in(&self, page: u8) -> bool {
        self.rom.iter().any(|range| !overlap(range, &addresses_of(page)).is_empty())
    }

    pub(super) fn claims(&self, page: u8) -> Option<&Marks> {
        self.claims[usize::from(page)].as_deref()
    }

    /// Whether the byte is what `claim` says, now or since earlier.
    pub(super) fn claim(&self, address: u32, claim: Claim) -> bool {
        let (page, offset) = split(address);
        let Some(claims) = self.claims(page) else { return claim == Claim::Data };
        claims[offset]
            .compare_exchange(UNCLAIMED, claim as u8, Relaxed, Relaxed)
            .err()
            .is_none_or(|old| old == claim as u8)
    }
}

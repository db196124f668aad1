//! The megabyte: copy-on-write pages, a ROM area, and marks on the bytes whose change must be noticed.

use std::hint::cold_path;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};

use crate::Width;

/// The size of the address space. Addresses wrap at it.
pub const MEMORY_SIZE: u32 = 1 << 20;

pub(crate) const ADDRESS_MASK: u32 = MEMORY_SIZE - 1;
pub(crate) const PAGE_SIZE: usize = 4096;
const PAGES: usize = MEMORY_SIZE as usize / PAGE_SIZE;

type Page = [u8; PAGE_SIZE];

/// Why a write to a byte must be noticed.
#[derive(Clone, Copy)]
enum Mark {
    /// The fast engine has decoded it, or counts on it to be in the prefetch queue unchanged.
    Code = 1,
    Watched = 2,
}

/// A set of [`Mark`]s for each byte of a page.
type PageMarks = [u8; PAGE_SIZE];

static ZERO_PAGE: LazyLock<Arc<Page>> = LazyLock::new(|| Arc::new([0; PAGE_SIZE]));

/// The 20-bit address of `segment:offset`.
#[inline]
pub fn linear(segment: u16, offset: u16) -> u32 {
    ((u32::from(segment) << 4) + u32::from(offset)) & ADDRESS_MASK
}

#[inline]
fn split(address: u32) -> (usize, usize) {
    (address as usize / PAGE_SIZE % PAGES, address as usize % PAGE_SIZE)
}

/// A megabyte of memory. Only pages that were written take space, and a clone shares every page with its
/// original until one of them writes to it.
pub struct Memory {
    pages: [Arc<Page>; PAGES],
    /// Set for a page that is all RAM and that no clone shares.
    /// Atomic only because `clone` must clear it through a shared reference.
    owned: [AtomicBool; PAGES],
    marks: [Option<Box<PageMarks>>; PAGES],
    has_code_marks: bool,
    overwritten_code: Option<u32>,
    rom_start: u32,
    watches: Vec<Range<u32>>,
    watch_hit: Option<u32>,
}

impl Memory {
    /// All RAM, all zero.
    pub fn new() -> Self {
        Self {
            pages: std::array::from_fn(|_| Arc::clone(&ZERO_PAGE)),
            owned: [const { AtomicBool::new(false) }; PAGES],
            marks: [const { None }; PAGES],
            has_code_marks: false,
            overwritten_code: None,
            rom_start: MEMORY_SIZE,
            watches: Vec::new(),
            watch_hit: None,
        }
    }

    /// Zeroed RAM below `rom_start` and ROM from there up. `rom` ends at FFFFF and the rest of the area
    /// reads FF.
    ///
    /// # Panics
    /// If `rom` is larger than the area.
    pub fn with_rom(rom_start: u32, rom: &[u8]) -> Self {
        let mut area = vec![0xFF; (MEMORY_SIZE - rom_start) as usize];
        let padding = area.len().checked_sub(rom.len()).expect("the ROM fits its area");
        area[padding..].copy_from_slice(rom);
        let mut memory = Self::new();
        memory.write(rom_start, &area);
        memory.rom_start = rom_start;
        memory.disown_pages();
        memory
    }

    /// The byte at a linear address.
    #[inline]
    pub fn read_byte(&self, address: u32) -> u8 {
        let (page, offset) = split(address);
        self.pages[page][offset]
    }

    /// The little-endian word at a linear address.
    #[inline]
    pub fn read_word(&self, address: u32) -> u16 {
        let (page, offset) = split(address);
        match self.pages[page].get(offset..offset + 2) {
            Some(&[low, high]) => u16::from_le_bytes([low, high]),
            _ => u16::from_le_bytes([self.read_byte(address), self.read_byte(address.wrapping_add(1))]),
        }
    }

    /// Fills `buffer` from a linear address on.
    pub fn read(&self, mut address: u32, mut buffer: &mut [u8]) {
        while !buffer.is_empty() {
            let (page, offset) = split(address);
            let (part, rest) = buffer.split_at_mut(buffer.len().min(PAGE_SIZE - offset));
            part.copy_from_slice(&self.pages[page][offset..offset + part.len()]);
            address = address.wrapping_add(part.len() as u32);
            buffer = rest;
        }
    }

    /// Writes a byte, unless it lies in ROM.
    #[inline]
    pub fn write_byte(&mut self, address: u32, value: u8) {
        match self.unmarked_bytes(address) {
            Some(bytes) => *bytes = [value],
            None => self.write_noticed(address & ADDRESS_MASK, value),
        }
    }

    /// Writes a little-endian word at a linear address.
    #[inline]
    pub fn write_word(&mut self, address: u32, value: u16) {
        let [low, high] = value.to_le_bytes();
        self.write_byte(address, low);
        self.write_byte(address.wrapping_add(1), high);
    }

    /// Writes `bytes` from a linear address on, as DMA does.
    pub fn write(&mut self, mut address: u32, mut bytes: &[u8]) {
        while let [first, rest @ ..] = bytes {
            let (page, offset) = split(address);
            if let Some(target) = self.plain_page(page) {
                let (part, rest) = bytes.split_at(bytes.len().min(PAGE_SIZE - offset));
                target[offset..offset + part.len()].copy_from_slice(part);
                address = address.wrapping_add(part.len() as u32);
                bytes = rest;
            } else {
                self.write_noticed(address & ADDRESS_MASK, *first);
                address = address.wrapping_add(1);
                bytes = rest;
            }
        }
    }

    /// Replaces the watched ranges. A write into one, by the CPU or through this type, is reported as
    /// [`Stop::Watchpoint`](crate::Stop::Watchpoint) whether or not it changes the byte.
    pub fn set_watches(&mut self, ranges: &[Range<u32>]) {
        self.watches = ranges.to_vec();
        self.watch_hit = None;
        self.unmark(Mark::Watched);
        self.mark_watches();
    }

    /// The first watched byte written since the last call, or since a run last reported one.
    pub fn take_watch_hit(&mut self) -> Option<u32> {
        self.watch_hit.take()
    }

    /// A byte, or a word at an even address.
    #[inline(always)]
    pub(crate) fn read_aligned(&self, address: u32, width: Width) -> u16 {
        match width {
            Width::Byte => self.read_byte(address).into(),
            Width::Word => self.read_word(address & !1),
        }
    }

    /// The bytes at `segment:offset`, unless they wrap in the segment or cross a page.
    #[inline(always)]
    pub(crate) fn bytes_at<const N: usize>(&self, segment: u16, offset: u16) -> Option<[u8; N]> {
        if offset > u16::MAX - (N as u16 - 1) {
            return None;
        }
        let (page, offset) = split(linear(segment, offset));
        self.pages[page][offset..].first_chunk().copied()
    }

    /// The same bytes for writing, unless a write to them needs any further care.
    #[inline(always)]
    pub(crate) fn bytes_at_mut<const N: usize>(&mut self, segment: u16, offset: u16) -> Option<&mut [u8; N]> {
        if offset > u16::MAX - (N as u16 - 1) {
            return None;
        }
        self.unmarked_bytes(linear(segment, offset))
    }

    /// The bytes from `address` to the end of its page.
    pub(crate) fn rest_of_page(&self, address: u32) -> &[u8] {
        let (page, offset) = split(address);
        &self.pages[page][offset..]
    }

    /// `length` bytes within one page for writing, unless a write to them needs any further care.
    pub(crate) fn unmarked_block(&mut self, address: u32, length: usize) -> Option<&mut [u8]> {
        let (page, offset) = split(address);
        if self.marks[page]
            .as_ref()
            .is_some_and(|marks| marks[offset..][..length].iter().any(|&set| set != 0))
        {
            return None;
        }
        self.owned_page(page)?.get_mut(offset..offset + length)
    }

    /// Copies upwards between blocks that each lie within a page. Declines if the destination needs care,
    /// or if the copy would read what it has written.
    pub(crate) fn copy_unmarked(&mut self, source: u32, destination: u32, length: usize) -> bool {
        let feeds_itself = (1..length as u32).contains(&destination.wrapping_sub(source));
        if feeds_itself || self.unmarked_block(destination, length).is_none() {
            return false;
        }
        let ((source_page, from), (page, to)) = (split(source), split(destination));
        match self.pages.get_disjoint_mut([source_page, page]) {
            Ok([source, page]) => {
                Arc::make_mut(page)[to..][..length].copy_from_slice(&source[from..][..length])
            }
            Err(_) => Arc::make_mut(&mut self.pages[page]).copy_within(from..from + length, to),
        }
        true
    }

    /// Notes that decoded code depends on `length` bytes from `address` on.
    pub(crate) fn mark_code(&mut self, address: u32, length: u32) {
        self.has_code_marks = true;
        for address in (address..address + length).map(|address| address & ADDRESS_MASK) {
            if address < self.rom_start {
                self.mark(address, Mark::Code);
            }
        }
    }

    pub(crate) fn unmark_code(&mut self) {
        self.has_code_marks = false;
        self.overwritten_code = None;
        self.unmark(Mark::Code);
    }

    /// False for a memory that has been put in the place of the one that code was decoded from.
    pub(crate) fn has_code_marks(&self) -> bool {
        self.has_code_marks
    }

    /// The first byte that has changed since it was marked as code.
    pub(crate) fn overwritten_code(&self) -> Option<u32> {
        self.overwritten_code
    }

    #[inline(always)]
    fn owned_page(&mut self, page: usize) -> Option<&mut Page> {
        // SAFETY: `owned` is set only after `Arc::make_mut` has made the page unique, and `clone`, the
        // only way to share it again, clears it. `&mut self` rules out any other borrow. This spares
        // every guest write the locked instruction of `Arc::get_mut`, with which the workloads of
        // `rc3502 cpu bench` take 17% longer.
        self.owned[page].get_mut().then(|| unsafe { &mut *Arc::as_ptr(&self.pages[page]).cast_mut() })
    }

    fn plain_page(&mut self, page: usize) -> Option<&mut Page> {
        if self.marks[page].is_some() { None } else { self.owned_page(page) }
    }

    #[inline(always)]
    fn unmarked_bytes<const N: usize>(&mut self, address: u32) -> Option<&mut [u8; N]> {
        let (page, offset) = split(address);
        if let Some(marks) = &self.marks[page] {
            cold_path();
            if *marks[offset..].first_chunk()? != [0; N] {
                return None;
            }
        }
        self.owned_page(page)?[offset..].first_chunk_mut()
    }

    #[inline(never)]
    fn write_noticed(&mut self, address: u32, value: u8) {
        if address >= self.rom_start {
            return;
        }
        let (page, offset) = split(address);
        let marks = self.marks[page].as_ref().map_or(0, |marks| marks[offset]);
        if marks & Mark::Watched as u8 != 0 {
            self.watch_hit.get_or_insert(address);
        }
        if marks & Mark::Code as u8 != 0 && self.pages[page][offset] != value {
            self.overwritten_code.get_or_insert(address);
        }
        Arc::make_mut(&mut self.pages[page])[offset] = value;
        *self.owned[page].get_mut() = (page + 1) * PAGE_SIZE <= self.rom_start as usize;
    }

    fn mark(&mut self, address: u32, mark: Mark) {
        let (page, offset) = split(address);
        self.marks[page].get_or_insert_with(|| Box::new([0; PAGE_SIZE]))[offset] |= mark as u8;
    }

    fn mark_watches(&mut self) {
        for range in self.watches.clone() {
            for address in range.start..range.end.min(MEMORY_SIZE) {
                self.mark(address, Mark::Watched);
            }
        }
    }

    fn unmark(&mut self, mark: Mark) {
        for slot in &mut self.marks {
            if let Some(marks) = slot {
                marks.iter_mut().for_each(|set| *set &= !(mark as u8));
                if **marks == [0; PAGE_SIZE] {
                    *slot = None;
                }
            }
        }
    }

    fn disown_pages(&self) {
        for owned in &self.owned {
            owned.store(false, Relaxed);
        }
    }
}

impl Default for Memory {
    fn default() -> Self {
        Self::new()
    }
}

impl Clone for Memory {
    /// The clone has no code marks, since a cloned CPU starts with an empty cache.
    fn clone(&self) -> Self {
        self.disown_pages();
        let mut clone = Self {
            pages: self.pages.clone(),
            owned: [const { AtomicBool::new(false) }; PAGES],
            marks: [const { None }; PAGES],
            has_code_marks: false,
            overwritten_code: None,
            rom_start: self.rom_start,
            watches: self.watches.clone(),
            watch_hit: self.watch_hit,
        };
        clone.mark_watches();
        clone
    }
}

impl PartialEq for Memory {
    /// Compares contents.
    fn eq(&self, other: &Self) -> bool {
        self.pages == other.pages
    }
}

impl std::fmt::Debug for Memory {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Memory").field("rom_start", &self.rom_start).finish_non_exhaustive()
    }
}

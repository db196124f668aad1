//! The megabyte: copy-on-write pages, ROM, and marks on the bytes whose change must be noticed.

mod base;
mod pages;

use std::ops::Range;
use std::sync::{Arc, LazyLock};

pub use self::base::MEMORY_SIZE;
pub(crate) use self::base::{Base, CodeVersion, PAGE_SIZE};
use self::base::{Claim, PAGES, addresses_of, overlap, split};
pub(crate) use self::pages::Pages;
use crate::Width;

const ADDRESS_MASK: u32 = MEMORY_SIZE - 1;

/// Why a write to a byte must be noticed.
mod mark {
    /// The fast engine has decoded it, or counts on it to be in the prefetch queue unchanged.
    pub const CODE: u8 = 1;
    pub const WATCHED: u8 = 2;
}

static EMPTY: LazyLock<Arc<Base>> = LazyLock::new(|| {
    let zeros = Arc::new([0; PAGE_SIZE]);
    Arc::new(Base::new(vec![zeros; PAGES], Vec::new(), Vec::new()))
});

/// The 20-bit address of `segment:offset`.
#[inline]
pub fn linear(segment: u16, offset: u16) -> u32 {
    ((u32::from(segment) << 4) + u32::from(offset)) & ADDRESS_MASK
}

/// A megabyte of memory. Only pages that were written take space, and a clone shares every page with its
/// original until one of them writes to it.
pub struct Memory {
    pub(crate) pages: Pages,
    /// That of the base while this memory follows it.
    code_version: CodeVersion,
    overwritten_code: Option<u32>,
    watches: Vec<Range<u32>>,
    watch_hit: Option<u32>,
}

impl Memory {
    /// All RAM, all zero.
    pub fn new() -> Self {
        Self::over(Arc::clone(&EMPTY), false)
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
        memory.with_read_only(std::iter::once(rom_start..MEMORY_SIZE))
    }

    /// The same contents, with writes to these ranges ignored.
    pub fn with_read_only(&self, ranges: impl IntoIterator<Item = Range<u32>>) -> Self {
        Self::over(Arc::new(Base::new(self.pages.freeze(), ranges.into_iter().collect(), Vec::new())), false)
    }

    pub(crate) fn over(base: Arc<Base>, follows_base: bool) -> Self {
        Self {
            code_version: if follows_base { base.version } else { CodeVersion::fresh() },
            pages: Pages::new(base, follows_base),
            overwritten_code: None,
            watches: Vec::new(),
            watch_hit: None,
        }
    }

    /// The present contents as a base, whose shared code may lie in ROM and in `program`.
    pub(crate) fn to_base(&self, program: Vec<Range<u32>>) -> Base {
        Base::new(self.pages.freeze(), self.pages.base().rom.clone(), program)
    }

    /// The byte at a linear address.
    #[inline]
    pub fn read_byte(&self, address: u32) -> u8 {
        let (page, offset) = split(address);
        self.pages.get(page)[offset]
    }

    /// The little-endian word at a linear address.
    #[inline]
    pub fn read_word(&self, address: u32) -> u16 {
        match self.rest_of_page(address) {
            &[low, high, ..] => u16::from_le_bytes([low, high]),
            _ => u16::from_le_bytes([self.read_byte(address), self.read_byte(address.wrapping_add(1))]),
        }
    }

    /// Fills `buffer` from a linear address on.
    pub fn read(&self, mut address: u32, mut buffer: &mut [u8]) {
        while !buffer.is_empty() {
            let source = self.rest_of_page(address);
            let (part, rest) = buffer.split_at_mut(buffer.len().min(source.len()));
            part.copy_from_slice(&source[..part.len()]);
            address = address.wrapping_add(part.len() as u32);
            buffer = rest;
        }
    }

    /// Writes a byte, unless it lies in ROM.
    #[inline]
    pub fn write_byte(&mut self, address: u32, value: u8) {
        match self.unmarked_block(address, 1) {
            Some(bytes) => bytes[0] = value,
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
        while !bytes.is_empty() {
            let (part, rest) = bytes.split_at(bytes.len().min(self.rest_of_page(address).len()));
            // The first byte makes the page this memory's own, which may be all the care that the others need.
            self.write_byte(address, part[0]);
            match self.unmarked_block(address, part.len()) {
                Some(target) => target.copy_from_slice(part),
                None => (0..).zip(part).for_each(|(index, &byte)| self.write_byte(address + index, byte)),
            }
            address = address.wrapping_add(part.len() as u32);
            bytes = rest;
        }
    }

    /// Writes the program of `base`, as DMA does. If `base` is `parent` with just that written, and this memory
    /// started as `parent`, it takes the pages themselves and follows `base` from now on.
    pub(crate) fn load(&mut self, base: &Arc<Base>, parent: Option<CodeVersion>) {
        let follows = parent == Some(self.pages.base().version);
        if follows {
            let is_covered = |page| {
                base.program.iter().any(|range| overlap(range, &addresses_of(page)).len() == PAGE_SIZE)
            };
            self.forget_code();
            self.pages.rebase(Arc::clone(base), |page| !is_covered(page));
            self.code_version = base.version;
        }
        for range in &base.program {
            for page in (0..=u8::MAX).skip(range.start as usize / PAGE_SIZE) {
                let part = overlap(range, &addresses_of(page));
                if part.is_empty() {
                    break;
                }
                let offsets = split(part.start).1..split(part.start).1 + part.len();
                let bytes = &base.pages[usize::from(page)][offsets.clone()];
                if !follows {
                    self.write(part.start, bytes);
                } else if self.pages.is_written(page) {
                    self.pages.own(page)[offsets].copy_from_slice(bytes);
                }
            }
            let watched =
                self.watches.iter().map(|watch| overlap(watch, range)).filter(|part| !part.is_empty());
            self.watch_hit = self.watch_hit.or(watched.map(|part| part.start).min());
        }
    }

    /// Replaces the watched ranges. A write into one, by the CPU or through this type, is reported as
    /// [`Stop::Watchpoint`](crate::Stop::Watchpoint) whether or not it changes the byte.
    pub fn set_watches(&mut self, ranges: &[Range<u32>]) {
        self.watch_hit = None;
        if ranges == self.watches {
            return;
        }
        self.watches = ranges.to_vec();
        if self.follows_base() { self.mark_only_watches() } else { self.forget_code() }
    }

    /// The first watched byte written since the last call, or since a run last reported one.
    #[inline]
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
        self.rest_of_page(linear(segment, offset)).first_chunk().copied()
    }

    /// The same bytes for writing, unless a write to them needs any further care.
    #[inline(always)]
    pub(crate) fn bytes_at_mut<const N: usize>(&mut self, segment: u16, offset: u16) -> Option<&mut [u8; N]> {
        if offset > u16::MAX - (N as u16 - 1) {
            return None;
        }
        self.unmarked_block(linear(segment, offset), N)?.first_chunk_mut()
    }

    /// The bytes from `address` to the end of its page.
    #[inline(always)]
    pub(crate) fn rest_of_page(&self, address: u32) -> &[u8] {
        let (page, offset) = split(address);
        &self.pages.get(page)[offset..]
    }

    /// Some bytes within one page for writing, unless a write to them needs any further care.
    #[inline(always)]
    pub(crate) fn unmarked_block(&mut self, address: u32, length: usize) -> Option<&mut [u8]> {
        let (page, offset) = split(address);
        self.pages.unguarded(page, offset, length)
    }

    /// Copies upwards between blocks that each lie within a page. Declines if the destination needs care,
    /// or if the copy would read what it has written.
    pub(crate) fn copy_unmarked(&mut self, source: u32, destination: u32, length: usize) -> bool {
        /// Small enough to clear for nothing.
        const CHUNK: usize = 128;
        let feeds_itself = (1..length as u32).contains(&destination.wrapping_sub(source));
        if feeds_itself || self.unmarked_block(destination, length).is_none() {
            return false;
        }
        let mut buffer = [0; CHUNK];
        for done in (0..length).step_by(CHUNK) {
            let part = &mut buffer[..CHUNK.min(length - done)];
            self.read(source + done as u32, part);
            self.unmarked_block(destination + done as u32, part.len())
                .expect("it was so above")
                .copy_from_slice(part);
        }
        true
    }

    /// Notes that decoded code depends on `length` bytes from `address` on. False if the code is to be shared, and
    /// other memories may have something else there.
    pub(crate) fn mark_code(&mut self, address: u32, length: u32) -> bool {
        (address..address + length).map(|address| address & ADDRESS_MASK).all(|address| {
            if self.pages.base().is_rom(address) {
                return true;
            } else if self.follows_base() {
                return self.pages.base().claim(address, Claim::Code);
            }
            let (page, offset) = split(address);
            self.pages.mark(page, offset, mark::CODE);
            true
        })
    }

    /// From now on no decoded code depends on this memory, nor does it follow its base.
    pub(crate) fn forget_code(&mut self) {
        self.code_version = CodeVersion::fresh();
        self.pages.stop_following();
        self.mark_only_watches();
    }

    /// Code that was decoded under one version is right for as long as that lasts.
    #[inline]
    pub(crate) fn code_version(&self) -> CodeVersion {
        self.code_version
    }

    pub(crate) fn follows_base(&self) -> bool {
        self.pages.follows_base()
    }

    /// The byte whose change ended the last version.
    pub(crate) fn take_overwritten_code(&mut self) -> Option<u32> {
        self.overwritten_code.take()
    }

    #[inline(never)]
    fn write_noticed(&mut self, address: u32, value: u8) {
        if self.pages.base().is_rom(address) {
            return;
        }
        let (page, offset) = split(address);
        let marks = self.pages.marks(page, offset);
        if marks & mark::WATCHED != 0 {
            self.watch_hit.get_or_insert(address);
        }
        let is_code =
            marks & mark::CODE != 0 || self.follows_base() && !self.pages.base().claim(address, Claim::Data);
        if std::mem::replace(&mut self.pages.own(page)[offset], value) != value && is_code {
            self.overwritten_code = Some(address);
            self.forget_code();
        }
    }

    fn mark_only_watches(&mut self) {
        self.pages.unmark_all();
        for range in &self.watches {
            for (page, offset) in (range.start..range.end.min(MEMORY_SIZE)).map(split) {
                self.pages.mark(page, offset, mark::WATCHED);
            }
        }
    }
}

impl Default for Memory {
    fn default() -> Self {
        Self::new()
    }
}

impl Clone for Memory {
    /// Only shared code goes with the clone.
    fn clone(&self) -> Self {
        let mut clone = Self {
            pages: self.pages.clone(),
            code_version: if self.follows_base() { self.code_version } else { CodeVersion::fresh() },
            overwritten_code: None,
            watches: self.watches.clone(),
            watch_hit: self.watch_hit,
        };
        clone.mark_only_watches();
        clone
    }
}

impl PartialEq for Memory {
    /// Compares contents.
    fn eq(&self, other: &Self) -> bool {
        (0..=u8::MAX)
            .map(|page| (self.pages.get(page), other.pages.get(page)))
            .all(|(a, b)| std::ptr::eq(a, b) || a == b)
    }
}

impl std::fmt::Debug for Memory {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Memory").field("rom", &self.pages.base().rom).finish_non_exhaustive()
    }
}

//! Executable memory. Code is only ever added, and never patched: what changes lies in tables before it.

use std::ptr::NonNull;
use std::sync::atomic::{AtomicU32, AtomicUsize};

/// A direct-mapped table of the offsets of block headers.
pub(super) const HEADS: usize = 1 << 14;
/// They are counted from here, so that an empty place leads to link 0, which is never set and equals no key.
pub(super) const HEAD_BIAS: u32 = LINKS_START;
/// The addresses through which blocks jump to one another.
pub(super) const LINKS: u32 = 1 << 16;
const LINKS_START: u32 = (HEADS * size_of::<u32>()) as u32;
pub(super) const CODE_START: u32 = LINKS_START + LINKS * size_of::<usize>() as u32;
/// Only the pages that are used take memory.
pub(super) const SIZE: u32 = 16 << 20;

pub(super) struct Arena(NonNull<u8>);

// SAFETY: the tables are atomic, and `write` leaves the rest to its caller.
unsafe impl Send for Arena {}
// SAFETY: as above.
unsafe impl Sync for Arena {}

#[cfg(all(target_arch = "x86_64", unix))]
impl Arena {
    /// `None` if the host lacks an instruction that translations use, or allows no writable code.
    pub fn new() -> Option<Self> {
        // Every processor with BMI2 has LAHF too.
        if !(is_x86_feature_detected!("bmi2") && is_x86_feature_detected!("popcnt")) {
            return None;
        }
        let access = libc::PROT_READ | libc::PROT_WRITE | libc::PROT_EXEC;
        // SAFETY: a new anonymous mapping overlaps nothing.
        let start = unsafe {
            libc::mmap(std::ptr::null_mut(), SIZE as usize, access, libc::MAP_PRIVATE | libc::MAP_ANON, -1, 0)
        };
        NonNull::new(start.cast()).filter(|_| start != libc::MAP_FAILED).map(Self)
    }
}

#[cfg(all(target_arch = "x86_64", unix))]
impl Drop for Arena {
    fn drop(&mut self) {
        // SAFETY: code runs only while its arena is borrowed.
        unsafe { libc::munmap(self.0.as_ptr().cast(), SIZE as usize) };
    }
}

#[cfg(not(all(target_arch = "x86_64", unix)))]
impl Arena {
    pub fn new() -> Option<Self> {
        None
    }
}

impl Arena {
    #[inline]
    pub fn address(&self, offset: u32) -> *mut u8 {
        assert!(offset < SIZE);
        self.0.as_ptr().wrapping_add(offset as usize)
    }

    #[inline]
    pub fn head(&self, index: usize) -> &AtomicU32 {
        // SAFETY: the table starts the mapping, and Rust only ever takes it as atomics.
        unsafe { AtomicU32::from_ptr(self.address((index % HEADS * size_of::<u32>()) as u32).cast()) }
    }

    pub fn offset_of_link(number: u32) -> u32 {
        LINKS_START + number % LINKS * size_of::<usize>() as u32
    }

    pub fn link(&self, number: u32) -> &AtomicUsize {
        // SAFETY: as for `head`.
        unsafe { AtomicUsize::from_ptr(self.address(Self::offset_of_link(number)).cast()) }
    }

    /// # Safety
    /// Nothing else reads, writes or runs these bytes meanwhile.
    pub unsafe fn write(&self, offset: u32, code: &[u8]) {
        assert!(offset >= CODE_START && offset as usize + code.len() <= SIZE as usize);
        // SAFETY: the bytes are in the mapping, and the caller's.
        unsafe { self.address(offset).copy_from_nonoverlapping(code.as_ptr(), code.len()) };
    }
}

//! The page table: copy-on-write pages over a [`Base`], and for each a guard that says which bytes may simply be
//! written. All of memory's `unsafe` is here.
//!
//! The table holds plain pointers so that a write needs no `Arc::get_mut`, whose locked instruction made the
//! workloads of `rc3502 cpu bench` 17% slower, and so that a clone counts references only to written pages.

use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, AtomicU8, Ordering::Relaxed};

use super::base::{Base, Marks, PAGE_SIZE, PAGES, Page};

static OPEN: Marks = [const { AtomicU8::new(0) }; PAGE_SIZE];
static CLOSED: Marks = [const { AtomicU8::new(u8::MAX) }; PAGE_SIZE];

pub(crate) struct Pages {
    /// Each points into `written` if the page is there, and otherwise into `base`.
    pub(crate) data: [*const Page; PAGES],
    /// Each points to [`OPEN`], [`CLOSED`], or the page's `marks` or claims in `base`. It is `CLOSED` unless the page
    /// is in `written` and in no clone. Atomic only because `clone` must close it through a shared reference.
    pub(crate) guards: [AtomicPtr<Marks>; PAGES],
    base: Arc<Base>,
    /// Whether the claims of `base` bind this memory.
    follows_base: bool,
    written: Vec<(u8, Arc<Page>)>,
    marks: Vec<(u8, Arc<Marks>)>,
}

// SAFETY: the pointers stand for references to what the other fields own, all of which is `Send` and `Sync`, and a
// page is written only through `&mut self`.
unsafe impl Send for Pages {}
// SAFETY: as above.
unsafe impl Sync for Pages {}

fn all_closed() -> [AtomicPtr<Marks>; PAGES] {
    [const { AtomicPtr::new((&raw const CLOSED).cast_mut()) }; PAGES]
}

fn find<T>(list: &[(u8, T)], page: u8) -> Option<usize> {
    list.iter().position(|&(number, _)| number == page)
}

impl Pages {
    pub fn new(base: Arc<Base>, follows_base: bool) -> Self {
        let data = std::array::from_fn(|page| Arc::as_ptr(&base.pages[page]));
        Self { data, guards: all_closed(), base, follows_base, written: Vec::new(), marks: Vec::new() }
    }

    pub fn base(&self) -> &Arc<Base> {
        &self.base
    }

    pub fn follows_base(&self) -> bool {
        self.follows_base
    }

    #[inline(always)]
    pub fn get(&self, page: u8) -> &Page {
        // SAFETY: see `data`. Whatever removes a page from `written` or replaces `base` sets the pointer anew.
        unsafe { &*self.data[usize::from(page)] }
    }

    /// `length` bytes of a page, unless a write to one of them needs care.
    #[inline(always)]
    pub fn unguarded(&mut self, page: u8, offset: usize, length: usize) -> Option<&mut [u8]> {
        let guard = *self.guards[usize::from(page)].get_mut();
        // SAFETY: see `guards`. Whatever removes marks or replaces `base` sets the pointer anew.
        let marks = unsafe { &*guard }.get(offset..offset + length)?;
        let is_open = length > 4 && std::ptr::eq(guard, &OPEN);
        if length == 0 || !is_open && marks.iter().fold(0, |all, mark| all | mark.load(Relaxed)) != 0 {
            return None;
        }
        // SAFETY: a byte of the guard is zero, so it is not `CLOSED`, and nothing else refers to the page.
        Some(&mut unsafe { &mut *self.data[usize::from(page)].cast_mut() }[offset..offset + length])
    }

    /// The whole page, whatever its guard says. It is copied first if it is shared.
    pub fn own(&mut self, page: u8) -> &mut Page {
        let place = find(&self.written, page).unwrap_or_else(|| {
            self.written.push((page, Arc::clone(&self.base.pages[usize::from(page)])));
            self.written.len() - 1
        });
        Arc::make_mut(&mut self.written[place].1);
        self.data[usize::from(page)] = Arc::as_ptr(&self.written[place].1);
        self.set_guard(page);
        // SAFETY: `make_mut` has just made the page unique.
        unsafe { &mut *self.data[usize::from(page)].cast_mut() }
    }

    /// The pages as they are now, for a new [`Base`].
    pub fn freeze(&self) -> Vec<Arc<Page>> {
        let mut pages = self.base.pages.clone();
        self.written.iter().for_each(|(page, bytes)| pages[usize::from(*page)] = Arc::new(**bytes));
        pages
    }

    /// Follows another base, which shows wherever no page is left that `keeps` accepts.
    pub fn rebase(&mut self, base: Arc<Base>, keeps: impl Fn(u8) -> bool) {
        let (mut written, marks) = (std::mem::take(&mut self.written), std::mem::take(&mut self.marks));
        written.retain(|&(page, _)| keeps(page));
        *self = Self { marks, ..Self::new(base, true) };
        written.iter().for_each(|(page, bytes)| self.data[usize::from(*page)] = Arc::as_ptr(bytes));
        self.written = written;
        self.set_guards();
    }

    pub fn is_written(&self, page: u8) -> bool {
        find(&self.written, page).is_some()
    }

    pub fn stop_following(&mut self) {
        self.follows_base = false;
        self.set_guards();
    }

    pub fn marks(&self, page: u8, offset: usize) -> u8 {
        find(&self.marks, page).map_or(0, |place| self.marks[place].1[offset].load(Relaxed))
    }

    pub fn mark(&mut self, page: u8, offset: usize, mark: u8) {
        let place = find(&self.marks, page).unwrap_or_else(|| {
            self.marks.push((page, Arc::new([const { AtomicU8::new(0) }; PAGE_SIZE])));
            self.set_guard(page);
            self.marks.len() - 1
        });
        let marks = &self.marks[place].1[offset];
        marks.store(marks.load(Relaxed) | mark, Relaxed);
    }

    pub fn unmark_all(&mut self) {
        if !std::mem::take(&mut self.marks).is_empty() {
            self.set_guards();
        }
    }

    fn set_guards(&mut self) {
        (0..self.written.len()).for_each(|place| self.set_guard(self.written[place].0));
    }

    fn set_guard(&mut self, page: u8) {
        let is_own =
            find(&self.written, page).is_some_and(|place| Arc::get_mut(&mut self.written[place].1).is_some());
        let marks = find(&self.marks, page).map(|place| &*self.marks[place].1);
        let guard = match (marks, self.base.claims(page).filter(|_| self.follows_base)) {
            _ if !is_own || self.base.has_rom_in(page) => &CLOSED,
            (None, None) => &OPEN,
            (Some(marks), None) | (None, Some(marks)) => marks,
            (Some(_), Some(_)) => &CLOSED,
        };
        *self.guards[usize::from(page)].get_mut() = std::ptr::from_ref(guard).cast_mut();
    }
}

impl Clone for Pages {
    /// The clone has no marks.
    fn clone(&self) -> Self {
        for &(page, _) in &self.written {
            self.guards[usize::from(page)].store((&raw const CLOSED).cast_mut(), Relaxed);
        }
        Self {
            data: self.data,
            guards: all_closed(),
            base: Arc::clone(&self.base),
            follows_base: self.follows_base,
            written: self.written.clone(),
            marks: Vec::new(),
        }
    }
}

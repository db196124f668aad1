//! One file: what it holds, what is durable, and what a crash may leave of the rest.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::bytes::Bytes;

/// The disk's cache holds so much of a file's changes. Older ones have reached the platter.
const CACHED_CHANGES: usize = 256;
const CACHED_BYTES: usize = 64 << 10;

#[derive(Clone, Debug)]
pub(crate) enum Change {
    Write { at: usize, bytes: Arc<[u8]> },
    Resize(usize),
}

impl Change {
    fn bytes(&self) -> usize {
        if let Change::Write { bytes, .. } = self { bytes.len() } else { 0 }
    }

    fn apply(&self, to: &mut Bytes) {
        match self {
            Change::Write { at, bytes } => to.write(*at, bytes),
            Change::Resize(length) => to.resize(*length),
        }
    }

    /// The least size of the file afterwards.
    pub fn end(&self) -> usize {
        match self {
            Change::Write { at, bytes } => at.saturating_add(bytes.len()),
            Change::Resize(length) => *length,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct File {
    /// `None` for a temporary file.
    pub(crate) name: Option<Arc<str>>,
    pub(crate) bytes: Bytes,
    /// As it was last flushed, if it ever was.
    pub(crate) durable: Option<Bytes>,
    /// On the platter, if it is there at all. With the cached changes, in order, that makes `bytes`.
    settled: Option<Bytes>,
    cached: VecDeque<Change>,
    cached_bytes: usize,
    /// Its greatest size since it was flushed, which any state that a crash can leave must fit.
    pub(crate) room: usize,
}

impl File {
    pub(crate) fn empty(name: Option<Arc<str>>) -> File {
        File { name, ..File::default() }
    }

    pub(crate) fn stored(name: Arc<str>, bytes: Bytes) -> File {
        let mut file = File { name: Some(name), bytes, ..File::default() };
        file.flush();
        file
    }

    /// `None` for a temporary file.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    /// Fewer than `count` at the end.
    pub fn read(&self, at: usize, count: usize) -> Vec<u8> {
        self.bytes.read(at, count)
    }

    pub fn contents(&self) -> Vec<u8> {
        self.read(0, self.size())
    }

    /// Whether all of it would survive a crash.
    pub fn is_durable(&self) -> bool {
        self.durable.as_ref().is_some_and(|durable| durable.is_clone_of(&self.bytes))
    }

    pub(crate) fn change(&mut self, change: Change) {
        change.apply(&mut self.bytes);
        if self.name.is_none() {
            self.room = self.size();
            return;
        }
        self.room = self.room.max(self.size());
        self.cached_bytes += change.bytes();
        self.cached.push_back(change);
        while self.cached.len() > CACHED_CHANGES || self.cached_bytes > CACHED_BYTES {
            self.settle_oldest();
        }
    }

    fn settle_oldest(&mut self) {
        if let Some(change) = self.cached.pop_front() {
            self.cached_bytes -= change.bytes();
            change.apply(self.settled.get_or_insert_default());
        }
    }

    pub(crate) fn flush(&mut self) {
        (self.durable, self.settled) = (Some(self.bytes.clone()), Some(self.bytes.clone()));
        (self.cached, self.cached_bytes, self.room) = (VecDeque::new(), 0, self.size());
    }

    /// What a crash leaves: the first few cached changes, and perhaps the start of the next. `below(n)` draws a
    /// number from 0 to n - 1.
    pub(crate) fn after_crash(&self, below: &mut dyn FnMut(u64) -> u64) -> Option<File> {
        let (name, mut file) = (self.name.clone()?, self.clone());
        let mut draw = |most: usize| below(most as u64 + 1) as usize;
        if file.settled.is_none() && draw(self.cached.len() + 1) == 0 {
            return None;
        }
        (0..draw(self.cached.len())).for_each(|_| file.settle_oldest());
        let mut left = file.settled.unwrap_or_default();
        if let Some(Change::Write { at, bytes }) = file.cached.front()
            && draw(1) == 1
        {
            left.write(*at, &bytes[..draw(bytes.len())]);
        }
        Some(File::stored(name, left))
    }
}

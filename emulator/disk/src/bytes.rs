//! A file's bytes, in chunks that clones share until one of them writes.

use std::sync::Arc;

const CHUNK: usize = 4096;

/// Every chunk but the last is full.
#[derive(Clone, Default, Debug)]
pub struct Bytes(Arc<Vec<Arc<Vec<u8>>>>);

impl Bytes {
    pub fn of(bytes: &[u8]) -> Bytes {
        Bytes(Arc::new(bytes.chunks(CHUNK).map(|chunk| Arc::new(chunk.to_vec())).collect()))
    }

    pub fn len(&self) -> usize {
        self.0.last().map_or(0, |last| (self.0.len() - 1) * CHUNK + last.len())
    }

    /// Whether nothing has been written since one was cloned from the other.
    pub fn is_clone_of(&self, other: &Bytes) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn chunks(&self) -> impl Iterator<Item = &[u8]> {
        self.0.iter().map(|chunk| chunk.as_slice())
    }

    /// Fewer than `count` at the end.
    pub fn read(&self, mut at: usize, count: usize) -> Vec<u8> {
        let (end, mut bytes) = (self.len().min(at.saturating_add(count)), Vec::new());
        while at < end {
            let rest = &self.0[at / CHUNK][at % CHUNK..];
            let taken = rest.len().min(end - at);
            bytes.extend_from_slice(&rest[..taken]);
            at += taken;
        }
        bytes
    }

    /// New bytes are zeros.
    pub fn resize(&mut self, length: usize) {
        let (count, chunks) = (length.div_ceil(CHUNK), Arc::make_mut(&mut self.0));
        let old_last = chunks.len().saturating_sub(1);
        if count > chunks.len() + 1 {
            chunks.resize(count - 1, Arc::new(vec![0; CHUNK]));
        }
        chunks.resize_with(count, Arc::default);
        for index in [old_last, count.saturating_sub(1)].into_iter().filter(|&index| index < count) {
            let size = CHUNK.min(length - index * CHUNK);
            if chunks[index].len() != size {
                Arc::make_mut(&mut chunks[index]).resize(size, 0);
            }
        }
    }

    pub fn write(&mut self, mut at: usize, mut bytes: &[u8]) {
        if !bytes.is_empty() && at + bytes.len() > self.len() {
            self.resize(at + bytes.len());
        }
        while !bytes.is_empty() {
            let chunk = Arc::make_mut(&mut Arc::make_mut(&mut self.0)[at / CHUNK]);
            let (part, rest) = bytes.split_at(bytes.len().min(CHUNK - at % CHUNK));
            chunk[at % CHUNK..][..part.len()].copy_from_slice(part);
            (at, bytes) = (at + part.len(), rest);
        }
    }
}

//! Bytes on their way from a thread that reads them to the thread that runs the node.

use std::io::{ErrorKind, Read};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

/// When this much is waiting, the reader stops reading.
pub const CAPACITY: usize = 64 << 10;
/// More than a serial line carries in hours.
const MOST_AT_ONCE: usize = 16 << 20;
/// How long a pipe gets to show whether it has more.
const PATIENCE: Duration = Duration::from_millis(100);
const NAP: Duration = Duration::from_millis(1);

pub struct Inlet(HeapCons<u8>);

/// The reader's end. Dropping it ends the input.
pub struct Feeder {
    ring: HeapProd<u8>,
    taker: Thread,
}

impl Inlet {
    /// Runs `reader` on a thread of its own, which wakes this one whenever it has news.
    pub fn spawn(reader: impl FnOnce(&mut Feeder) + Send + 'static) -> Self {
        let (ring, inlet) = HeapRb::new(CAPACITY).split();
        let taker = thread::current();
        thread::spawn(move || {
            reader(&mut Feeder { ring, taker: taker.clone() });
            taker.unpark();
        });
        Self(inlet)
    }

    pub fn has_ended(&self) -> bool {
        !self.0.write_is_held() && self.0.is_empty()
    }

    pub fn take(&mut self) -> Vec<u8> {
        self.0.pop_iter().collect()
    }

    pub fn take_one(&mut self) -> Option<u8> {
        self.0.try_pop()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// All that comes without a pause, up to a limit.
    pub fn take_all(mut self) -> Vec<u8> {
        let mut bytes = Vec::new();
        while !self.0.is_empty() && bytes.len() < MOST_AT_ONCE {
            bytes.extend(self.take());
            self.wait();
        }
        bytes
    }

    /// Waits for the end of the input or a full ring, so that what is typed first does not depend on the host.
    pub fn wait(&self) {
        let start = Instant::now();
        while self.0.write_is_held() && !self.0.is_full() && start.elapsed() < PATIENCE {
            thread::park_timeout(NAP);
        }
    }
}

impl Feeder {
    /// Passes on what `source` gives until it ends. `filter` may change each piece, and returns false after the
    /// last one.
    pub fn pump(&mut self, mut source: impl Read, mut filter: impl FnMut(&mut Vec<u8>) -> bool) {
        let mut buffer = vec![0; CAPACITY];
        loop {
            let mut piece = match source.read(&mut buffer) {
                Err(error) if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) => {
                    thread::sleep(NAP);
                    continue;
                }
                Ok(0) | Err(_) => return,
                Ok(length) => buffer[..length].to_vec(),
            };
            let goes_on = filter(&mut piece);
            self.push(&piece);
            if !goes_on {
                return;
            }
        }
    }

    pub fn push(&mut self, mut bytes: &[u8]) {
        while self.ring.read_is_held() {
            bytes = &bytes[self.ring.push_slice(bytes)..];
            self.taker.unpark();
            if bytes.is_empty() {
                return;
            }
            thread::sleep(NAP);
        }
    }
}

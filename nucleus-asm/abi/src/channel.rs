//! CHILL's events, buffers and signals as compiled code lays them out.
//!
//! A queue head is zeroed memory that only the nucleus touches from then on. A signal is a buffer without a length:
//! one for sends to anybody, and for sends to an instance an inbox, which lies at the same offset in every process.

pub const EVENT_BYTES: u16 = 4;
pub const BUFFER_BYTES: u16 = 12;
pub const INBOX_BYTES: u16 = BUFFER_BYTES;
/// The length of an event or buffer that has none.
pub const UNLIMITED: u16 = u16::MAX;

/// One of the things that a process waits for.
pub mod alternative {
    /// The far address of the queue head.
    pub const OFFSET: u16 = 0;
    pub const SEGMENT: u16 = 2;
    /// Read only for an event.
    pub const LENGTH: u16 = 4;
    pub const BYTES: u16 = 6;
}

/// The room for a list of so many alternatives. Behind them the nucleus keeps a paragraph for each.
pub const fn list_bytes(count: u16) -> u16 {
    count.saturating_mul(alternative::BYTES + 16).saturating_add(16)
}

/// The results of waiting and sending, besides the number of an alternative.
pub mod outcome {
    pub const DONE: i16 = 0;
    pub const TIMEOUT: i16 = -1;
    pub const ELSE: i16 = -2;
    pub const DELAY_FAIL: i16 = -3;
    pub const SEND_FAIL: i16 = -4;
    pub const SPACE_FAIL: i16 = -5;
}

//! The disk as a driver sees it: ports, the request block, and the limits.
//!
//! A driver writes the address of a [`block`] to [`OFFSET`] and [`SUBMIT`]. The disk fetches the block, with the
//! name or the bytes to write, and carries requests out in order. It interrupts while [`DONE`] has a request to
//! report, and keeps each answer until [`COLLECT`] asks for it. So it touches memory only right after a port is
//! written, and a process that is removed while it waits needs no cleaning up.
//!
//! A request is known by its block's segment. A new one cancels an earlier one from the same segment.

use crate::Cycles;
use crate::port::DISK_FIRST;

/// Written, 16 bits: the offset of the next request's block.
pub const OFFSET: u8 = DISK_FIRST;
/// Written, 16 bits: its segment, which starts the request.
pub const SUBMIT: u8 = DISK_FIRST + 2;
/// Read, 16 bits: the segment of the next request that is done, or 0.
pub const DONE: u8 = DISK_FIRST + 4;
/// Written, 16 bits: the segment of a request that is done. Its answer is in memory before the next instruction.
pub const COLLECT: u8 = DISK_FIRST + 6;

/// The bytes of all files together.
pub const CAPACITY: u32 = 64 << 20;
pub const MAX_FILES: usize = 1024;
pub const MAX_NAME: usize = 64;
/// Requests that wait, and answers that wait. That is more than a node has room for processes.
pub const MAX_REQUESTS: usize = 4096;

pub const REQUEST_TIME: Cycles = Cycles::from_micros(200);
pub const BYTE_TIME: Cycles = Cycles::from_micros(1);
/// On top, for a request that makes something durable.
pub const FLUSH_TIME: Cycles = Cycles::from_millis(2);

/// The indexes of a request block's words.
pub mod block {
    /// A [`Command`](super::Command). The answer has a [`Status`](super::Status) here.
    pub const COMMAND: usize = 0;
    /// The answer to `Open` has the file here.
    pub const FILE: usize = 1;
    /// 32 bits, the low word first: a position, a size, a [`Mode`](super::Mode), or whether `Rename` may replace
    /// a file. The answer to `Open` and `Size` has the size here.
    pub const ARGUMENT: usize = 2;
    /// The bytes of the buffer or name. The answer to `Read` has the number that were read here.
    pub const COUNT: usize = 4;
    pub const BUFFER_OFFSET: usize = 5;
    pub const BUFFER_SEGMENT: usize = 6;
    pub const WORDS: usize = 7;
}

macro_rules! numbered {
    ($(#[$doc:meta])* $type:ident { $($(#[$variant_doc:meta])* $variant:ident $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $type { $($(#[$variant_doc])* $variant,)* }

        impl $type {
            pub const ALL: &[$type] = &[$($type::$variant,)*];

            pub fn numbered(number: u16) -> Option<$type> {
                $type::ALL.get(usize::from(number)).copied()
            }

            pub const fn name(self) -> &'static str {
                match self { $($type::$variant => $name,)* }
            }
        }
    };
}

numbered! {
    Command {
        Open "open",
        Read "read",
        Write "write",
        Size "size",
        Resize "resize",
        Flush "flush",
        /// As `Flush`, but it deletes a temporary file.
        Close "close",
        Rename "rename",
        Delete "delete",
    }
}

numbered! {
    /// How a file is opened.
    Mode {
        Existing "existing",
        /// It is made, or emptied.
        Replace "replace",
        /// It is made if it is missing.
        Keep "keep",
        /// It is made, and must not exist.
        New "new",
        /// A new file without a name, which lasts until it is closed or the power goes.
        Temporary "temporary",
    }
}

numbered! {
    Status {
        Done "done",
        /// No file has that name, or that number any more.
        NotFound "not_found",
        Exists "exists",
        BadName "bad_name",
        Full "full",
        TooManyFiles "too_many_files",
        BadRequest "bad_request",
    }
}

//! CHILL's concurrency.
//!
//! An event or a buffer is a queue head in the program's own memory, and a signal is a buffer. A process that waits
//! leaves its name with every alternative: in the head itself if it is the only receiver, and otherwise by a node.
//! It does so one alternative at a time, and is delayed only once all are done. Whoever meets its name before then
//! strikes it out and marks the process as disturbed, which makes it start again. So nothing here holds the lock for
//! longer the more alternatives, processes or values there are.

mod events;
mod processes;
mod queues;
mod receive;
mod send;
mod waiting;

use rc3502_image::{BufferDescription, Formula, List};

use crate::code::prelude::*;

pub mod routines {
    pub use super::processes::routines::*;
    pub use super::queues::routines::*;
    pub use super::receive::routines::*;
    pub use super::send::routines::*;
    pub use super::waiting::routines::*;
}

/// A buffer. Its `WAITER` and `MARK` are those of a node.
mod head {
    use crate::code::prelude::*;

    variables! { 0;
        WAITER: Word,
        MARK: Word,
        VALUES: Word,
        /// How many items the three queues hold.
        ITEMS: Word,
        /// The nodes of those who wait behind `WAITER`.
        RECEIVERS: Word,
        /// The values of delayed senders.
        SENDERS: Word,
        => BYTES
    }
    const _: () = assert!(BYTES == rc3502_abi::channel::BUFFER_BYTES);
}

mod event {
    use crate::code::prelude::*;

    variables! { 0;
        ITEMS: Word,
        DELAYED: Word,
        => BYTES
    }
    const _: () = assert!(BYTES == rc3502_abi::channel::EVENT_BYTES);
}

/// From a queue of nodes to the count of its head.
const QUEUE_TO_ITEMS: u16 = 2;
const _: () = assert!(head::RECEIVERS.offset() - head::ITEMS.offset() == QUEUE_TO_ITEMS);
const _: () = assert!(event::DELAYED.offset() - event::ITEMS.offset() == QUEUE_TO_ITEMS);

/// What a queue holds: a node, which has only the 16 bytes from `NEXT` on, or a value, which is a block.
mod item {
    use crate::code::prelude::*;

    variables! { PREVIOUS.end();
        /// In the first and the last item of one rank: the other of them. Otherwise 0.
        MATE: Word,
        /// CHILL's priority.
        RANK: Word,
        /// Who waits, or who has sent the value.
        PROCESS: Word,
        /// In a node: how many alternatives are left from this one on. In a value: the sender's serial number.
        MARK: Word,
        /// The word that points at the queue's first item; the segment is 0 if it is in none.
        QUEUE: Dword,
        /// Tells which of two values was sent first.
        SEQUENCE: Dword,
        WORDS: Word,
        => DATA
    }
    const _: () = assert!(SEQUENCE.offset() - NEXT.offset() == 16 && DATA == 32);
}

/// The offsets of an alternative as operands.
mod alternative {
    use rc3502_abi::channel::alternative as abi;

    use crate::code::prelude::*;

    pub const HEAD: Field<Dword> = Field::new(abi::OFFSET);
    pub const LENGTH: Field<Word> = Field::new(abi::LENGTH);
    pub const BYTES: u16 = abi::BYTES;
}

/// A value of up to so many words is copied under the lock.
const SHORT_VALUE_WORDS: u16 = 48;

pub fn describe_buffer() -> BufferDescription {
    let (segment, offset) = (Formula::subject() / 0x1_0000, Formula::subject() & 0xFFFF);
    let values = List {
        first: segment.word(offset + head::VALUES.offset()),
        next: Formula::subject().word(NEXT.offset()),
    };
    BufferDescription { values, value_offset: item::DATA }
}

pub fn emit(a: &mut Code) {
    processes::emit(a);
    queues::emit(a);
    waiting::emit(a);
    events::emit(a);
    receive::emit(a);
    send::emit(a);
}

/// Points SI at the caller's alternatives, and counts them in CX.
fn load_list(a: &mut Code) {
    a.mov(SI, ss(WAIT_LIST));
    a.mov(CX, ss(WAIT_COUNT));
}

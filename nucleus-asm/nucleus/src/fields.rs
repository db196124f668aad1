//! The structures of `rc3502_abi` as typed operands, and the variables that only the nucleus knows.

use rc3502_abi as abi;
use rc3502_assembler::prelude::*;

macro_rules! import {
    ($module:path, $size:ident: $($name:ident),*) => {$(
        pub const $name: Field<$size> = Field::new({ use $module as module; module::$name });
    )*};
}

/// Lays variables out one after the other; the name after `=>` is the offset behind the last.
macro_rules! variables {
    ($at:expr; => $end:ident) => { pub const $end: u16 = $at; };
    ($at:expr; $(#[$doc:meta])* $name:ident: $size:ident, $($rest:tt)*) => {
        $(#[$doc])* pub const $name: Field<$size> = Field::new($at);
        variables!($name.end(); $($rest)*);
    };
}

import!(abi::block, Word: PARAGRAPHS, BEFORE, KIND, RING_NEXT, RING_PREVIOUS, NEXT, PREVIOUS);
import!(abi::message, Word: HOLDER, HOME, ANSWER, BELOW, BUFFER, SIZE, OFFSET, TOP, BYTE_COUNT, LOCKS, INDEX,
    CREDIT_COUNT, OWN_SIZE, MESSAGE_KIND);
import!(abi::message, Byte: U1, EVENT_KIND, REASON);
import!(abi::object, Word: MESSAGES, WAITERS, LAST, OWNER, SIBLING, POOL_BUFFER_SIZE, POOL_MEMBERS,
    REGION_HOLDER, REGION_DEPTH, REGION_OUTER, PORT_NAME_LENGTH);
import!(abi::process, Word: PEER, GROUP_LAST, LOWER, PRIORITY, WAKE_KEY, STACK_LIMIT, SAVED_SP, FRAME, WAITS_ON,
    LAST_MAILBOX, RECEIVED, TIMER_SLOT, DEADLINE_TICKS, DEADLINE_EPOCH, OWN_PRIORITY, PARENT, CHILD, OLDER, YOUNGER, PROGRAM,
    PROGRAM_OBJECT, OBJECTS, RESERVE, HEAP_TOP, NAME, REGIONS, FORCED_FAULT, LINE, CHANNELS);
import!(abi::process, Byte: FLAGS);
import!(abi::variables, Word: TABLES, ROOT, FIRST_BLOCK, LAST_PEER, TIMERS, TIMER_HEAP, FREE_PARAGRAPHS);
import!(abi::variables, Dword: EPOCH);
import!(abi::variables, Byte: LOCK);

pub mod chain {
    use super::*;
    import!(abi::chain, Word: CURRENT, START, LENGTH);
}

pub mod create_block {
    use super::*;
    import!(abi::create_block, Word: SIZE, PRIORITY, FLAGS, PARAMETER_BYTES);
}

pub mod directory {
    use super::*;
    import!(abi::tables::encoded::directory, Word: ROOT, PROGRAM_COUNT, INDEX);
}

pub mod program {
    use super::*;
    import!(abi::tables::encoded::program, Dword: NAME, HASH, BODY, EXCEPTION, TEMPLATE);
    import!(abi::tables::encoded::program, Word: TEMPLATE_BYTES, ZERO_BYTES, STATIC_BYTES, VARIABLE_BYTES,
        DEFAULT_WORDS, STACK_BYTES, EXCEPTION_STACK_BYTES, OBJECT_PARAGRAPHS, NUMBER);
    import!(abi::tables::encoded::program, Byte: FLAGS, LINKABLE);
}

pub mod index {
    use super::*;
    import!(abi::tables::encoded::index, Word: CODE_SEGMENT, LAST_OFFSET, RUNS);
}

pub mod run {
    use super::*;
    import!(abi::tables::encoded::run, Word: LAST_OFFSET, LINE, SCOPE, RETURN_ADDRESS);
}

pub mod scope {
    use super::*;
    import!(abi::tables::encoded::scope, Dword: ROUTINE, FILE);
    import!(abi::tables::encoded::scope, Word: CALLER, CALL_LINE, SAVED_BP);
    import!(abi::tables::encoded::scope, Byte: LINE_HIGH, FLAGS);
}

/// The first group of ready processes: the idle process's `LOWER`.
pub const READY: Field<Word> = LOWER.within(abi::IDLE_SEGMENT * 16);

variables! { abi::variables::END;
    /// The priority of the running group, or `NO_GROUP` on the way to `dispatch`.
    RUNNING_PRIORITY: Word,
    /// The running priority while the timer guards the slice, otherwise `NO_GROUP`. A process whose `WAKE_KEY`
    /// equals it can be woken by appending it to the running group.
    FAST_KEY: Word,
    /// The epoch of the earliest deadline.
    DUE_EPOCH: Word,
    /// The high byte of the clock counter when the slice began.
    SLICE_START: Byte,
    /// Not 0 while counter 0 will interrupt no later than the end of the slice.
    SLICING: Byte,
    /// Not 0 if counter 0 must be programmed anew.
    RETIME: Byte,
    /// Not 0 if the stack walk cannot trust the frame that it is in.
    WALK_STOPS: Byte,
    WALK_ADDRESS: Dword,
    WALK_SP: Word,
    WALK_BP: Word,
    /// The next scope of the current frame to report, or 0, and its line.
    WALK_SCOPE: Word,
    WALK_LINE: Word,
    => IMC_BLOCK
}
const _: () = assert!(IMC_BLOCK + rc3502_board::imc::block::SIZE <= abi::IDLE_SEGMENT * 16);

/// The bits of `LOCK`. All but the first are work for whoever gives the lock up.
pub mod work {
    pub const LOCKED: u8 = 0x01;
    pub const RESCHEDULE: u8 = 0x02;
    pub const TIMER: u8 = 0x04;
    pub const IMC: u8 = 0x08;
    /// A serial line or a driver's interrupt level may have something for a waiting process.
    pub const DEVICE: u8 = 0x10;
}

/// The ends of the range of priorities, which programs do not get.
pub mod priority {
    pub const NO_GROUP: i16 = i16::MIN;
    /// The `WAKE_KEY` of a process that is stopped, has a deadline or has a new priority.
    pub const NO_KEY: i16 = i16::MIN + 1;
    pub const IDLE: i16 = i16::MIN + 2;
    pub const LOWEST: i16 = i16::MIN + 3;
    pub const HIGHEST: i16 = i16::MAX - 1;
    pub const CHANNEL: i16 = i16::MAX;
}

/// The record of a serial line. It starts with four queues, at these distances in paragraphs.
pub mod line {
    use super::*;

    /// Held for the whole of a `write`.
    pub const WRITER_LOCK: u16 = 0;
    /// Held for the whole of a `readln`.
    pub const READER_LOCK: u16 = 2;
    pub const ROOM_QUEUE: u16 = 4;
    pub const INPUT_QUEUE: u16 = 5;

    variables! { 6 * 16;
        /// The 8251A's data port; its control port is 2 higher.
        DATA_PORT: Word,
        /// The segment of the two rings, output first.
        RINGS: Word,
        /// Counts of bytes, which wrap.
        OUTPUT_PUT: Word,
        OUTPUT_TAKEN: Word,
        INPUT_PUT: Word,
        INPUT_TAKEN: Word,
        /// The highest priority that has waited for the writer's lock since its queue was last empty.
        CEILING: Word,
        /// Not 0 if a transmitter interrupt is on its way.
        TRANSMITTING: Byte,
        /// Not 0 if the last byte written was not a line feed.
        MID_LINE: Byte,
        /// Not 0 if the last byte that `readln` took was a carriage return.
        AFTER_RETURN: Byte,
        /// Not 0 if the line's interrupts go to the nucleus's driver.
        OPEN: Byte,
        => BYTES
    }

    pub const OUTPUT_RING_BYTES: u16 = 4096;
    pub const INPUT_RING_BYTES: u16 = 1024;
}

/// The segments of the nucleus's fixed structures, which follow the idle process.
pub mod fixed {
    use super::{abi, line};

    pub const IDLE_STACK_TOP: u16 = abi::process::GLOBALS + abi::STACK_SLACK;
    /// The anchor of the ring of free blocks.
    pub const FREE_RING: u16 = abi::IDLE_SEGMENT + IDLE_STACK_TOP.div_ceil(16);
    pub const CONSOLE: u16 = FREE_RING + 1;
    pub const SECOND_LINE: u16 = CONSOLE + line::BYTES.div_ceil(16);
    pub const LINES: [u16; 2] = [CONSOLE, SECOND_LINE];
    /// A queue for each of `DRIVER_LEVELS`.
    pub const DRIVER_QUEUES: u16 = SECOND_LINE + line::BYTES.div_ceil(16);
    pub const END: u16 = DRIVER_QUEUES + super::DRIVER_LEVELS.len() as u16;
}

/// The interrupt levels that a program may take.
pub const DRIVER_LEVELS: [u8; 3] = {
    use rc3502_board::irq;
    [irq::SECOND_LINE_RECEIVE, irq::SECOND_LINE_TRANSMIT, irq::SPURIOUS]
};
/// In a driver's queue: not 0 if the level has interrupted since a wait for it last ended.
pub const LATCH: Field<Word> = SIBLING;

/// The 8259A's level 0 has this vector.
pub const FIRST_DEVICE_VECTOR: u8 = 0x20;

/// The offset word of the vector of an interrupt level.
pub const fn vector(level: u8) -> Field<Word> {
    Field::new((FIRST_DEVICE_VECTOR + level) as u16 * 4)
}

/// A field of a structure that starts so many paragraphs into a segment.
pub const fn of<S: rc3502_assembler::Size>(segment: u16, field: Field<S>) -> Field<S> {
    field.within(segment * 16)
}

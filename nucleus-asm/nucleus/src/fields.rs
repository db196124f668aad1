//! The structures of `rc3502_abi` as typed operands, and the variables that only the nucleus knows.

use rc3502_abi as abi;
use rc3502_assembler::prelude::*;

/// Lays variables out one after the other; the name after `=>` is the offset behind the last.
macro_rules! variables {
    ($at:expr; => $end:ident) => { pub const $end: u16 = $at; };
    ($at:expr; $(#[$doc:meta])* $name:ident: $size:ident, $($rest:tt)*) => {
        $(#[$doc])* pub const $name: Field<$size> = Field::new($at);
        variables!($name.end(); $($rest)*);
    };
}

macro_rules! import {
    ($module:path, $size:ident: $($name:ident),*) => {$(
        pub const $name: Field<$size> = Field::new({ use $module as module; module::$name });
    )*};
}

import!(abi::block, Word: PARAGRAPHS, BEFORE, KIND, RING_NEXT, RING_PREVIOUS, NEXT, PREVIOUS);
import!(abi::message, Word: HOLDER, HOME, ANSWER, BELOW, BUFFER, SIZE, OFFSET, TOP, BYTE_COUNT, LOCKS, INDEX,
    CREDIT_COUNT, OWN_SIZE, MESSAGE_KIND);
import!(abi::message, Byte: U1, EVENT_KIND, REASON);
import!(abi::object, Word: MESSAGES, WAITERS, LAST, OWNER, SIBLING, POOL_BUFFER_SIZE, POOL_MEMBERS,
    REGION_HOLDER, REGION_DEPTH, REGION_OUTER, PORT_NAME_LENGTH);
import!(abi::process, Word: PEER, GROUP_END, PRIORITY, WAKE_KEY, STACK_LIMIT, SAVED_SP, FRAME, WAITS_ON,
    LAST_MAILBOX, RECEIVED, HAS_DEADLINE, DEADLINE_TICKS, OWN_PRIORITY, PARENT, CHILD, OLDER, YOUNGER, PROGRAM,
    PROGRAM_OBJECT, OBJECTS, RESERVE, HEAP_TOP, NAME, REGIONS, FORCED_FAULT, LINE, CHANNELS, SERIAL, WAIT_LIST,
    WAIT_COUNT, WAIT_VALUE, OUTCOME, LEFT_REGION, NODES);
import!(abi::process, Dword: DEADLINE, SENDER, SUPERVISION);
import!(abi::process, Byte: FLAGS, MORE_FLAGS, DISTURBED, SUPERVISED);
import!(abi::variables, Word: TABLES, ROOT, FIRST_BLOCK, LAST_PEER, NEXT_GROUP, TIMERS, FREE_PARAGRAPHS);
import!(abi::variables, Byte: LOCK);

pub const DISTURBED_OR_SUPERVISED: Field<Word> = Field::new(DISTURBED.offset());
/// A CHILL process has no use for these words of the header. The parcel is a value that it sends or is given.
pub const PARCEL: Field<Word> = LAST_MAILBOX;
pub const FIRST_NODE: Field<Word> = PROGRAM_OBJECT;
/// Nor has any other for this one, nor a process that faults for the last two.
pub const PARAMETERS: Field<Word> = WAIT_VALUE;
pub const FAULT_TEXT: Field<Dword> = SENDER;
pub const FAULT_TEXT_LENGTH: Field<Word> = WAIT_COUNT;

/// The paragraph of a process whose ring links are `VALUES`.
pub const VALUES_ANCHOR: u16 = 3;
const _: () = assert!(
    abi::process::OPENING == of(1, RING_NEXT).offset()
        && abi::process::CLOSING == of(2, RING_NEXT).offset()
        && abi::process::VALUES == of(VALUES_ANCHOR, RING_NEXT).offset()
);

/// A process's fields as seen from its opening token, which is its second paragraph. A heap's anchor has them too.
pub mod token {
    use super::*;

    pub const PRIORITY: Field<Word> = Field::new(abi::process::PRIORITY - 16);
    pub const TICKS: Field<Word> = Field::new(abi::process::DEADLINE_TICKS - 16);
    pub const MILLISECONDS: Field<Dword> = Field::new(abi::process::DEADLINE - 16);
    /// What follows the closing token.
    pub const AFTER_TREE: Field<Word> = of(1, RING_NEXT);
    /// Only in an anchor.
    pub const INSERTIONS: Field<Word> = Field::new(0);
    pub const NEXT_CLASS: Field<Word> = Field::new(4);
    const _: () = assert!(MILLISECONDS.end() <= 16);
}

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
    import!(abi::tables::encoded::directory, Word: ROOT, PROGRAM_COUNT, INDEX, FAULTS, FAULT_COUNT,
        OVERFLOW_CODE, DIVIDE_CODE);
}

pub mod program {
    use super::*;
    import!(abi::tables::encoded::program, Dword: NAME, HASH, BODY, EXCEPTION);
    import!(abi::tables::encoded::program, Word: ZERO_BYTES, STATIC_BYTES, VARIABLE_BYTES,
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

pub mod meaning {
    use super::*;
    import!(abi::tables::encoded::fault, Word: CODE);
    import!(abi::tables::encoded::fault, Dword: MEANING);
}

pub const FIRST_CLASS: Field<Word> = of(fixed::CLASS_LIST, token::NEXT_CLASS);
/// No group in the heap of ready ones is more urgent.
pub const READY_BOUND: Field<Word> = of(fixed::READY_HEAP, token::PRIORITY);

variables! { abi::variables::END;
    /// The priority of the running group, or `NO_GROUP` while another is being chosen.
    RUNNING_PRIORITY: Word,
    /// The running priority while the timer guards the slice, otherwise `NO_GROUP`. A process whose `WAKE_KEY`
    /// equals it can be woken by appending it to the running group.
    FAST_KEY: Word,
    /// The highest priority for which work has been postponed, or `NO_GROUP`.
    POSTPONED: Word,
    /// The highest and the lowest priority at which the IMC has been called.
    IMC_CEILING: Word,
    IMC_FLOOR: Word,
    /// A message from the controller that has yet to be sent back.
    HELD_EVENT: Word,
    LAST_SERIAL: Word,
    /// The segment of the table of pointers to mailboxes.
    TICKETS: Word,
    LAST_TICKET: Word,
    /// Counts the values that have been stored in buffers.
    SEQUENCE: Dword,
    /// The clock's coarse count when the slice began, and when the last pause in work for lower priorities did.
    SLICE_START: Byte,
    PAUSE_START: Byte,
    /// Not 0 if counter 0 has interrupted.
    SLICE_ALARM: Byte,
    /// Not 0 if counter 0 was left running at a switch to a more urgent process, and has been left alone since.
    SLICE_IS_PARKED: Byte,
    ALARM_IS_SET: Byte,
    /// The bits of `work` that have been postponed, apart from the timer's.
    POSTPONED_WORK: Byte,
    /// How many more steps the work in hand may take.
    BUDGET: Word,
    WALK_ADDRESS: Dword,
    WALK_SP: Word,
    WALK_BP: Word,
    /// The next scope of the current frame to report, or 0, and its line.
    WALK_SCOPE: Word,
    WALK_LINE: Word,
    /// Not 0 if the stack walk cannot trust the frame that it is in.
    WALK_STOPS: Word,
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
    pub const OF_DEVICES: u8 = TIMER | IMC | DEVICE;
    pub const ANY: u8 = RESCHEDULE | OF_DEVICES;
}

/// Times for `WAIT_IN_QUEUE`. The second is for ever too, unless the process has a time supervision.
pub const FOR_EVER: i16 = -1;
pub const WHILE_SUPERVISED: i16 = -2;

/// Free blocks are sorted by powers of four; the last class has all of 4 KiB and more.
pub const SIZE_CLASSES: u16 = 5;
/// The priorities that the classes of deadlines have at first.
pub const CLASS_PRIORITIES: [i16; 4] = [1, 0, -1, -2];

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
        /// The port that tells where its input comes from.
        SOURCE_PORT: Word,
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
        /// Not 0 if the holder of the reader's lock is to be told of the end of the input.
        WANTS_END: Byte,
        => BYTES
    }

    pub const OUTPUT_RING_BYTES: u16 = 4096;
    pub const INPUT_RING_BYTES: u16 = 1024;
}

/// The segments of the nucleus's fixed structures, which follow the idle process.
pub mod fixed {
    use super::{abi, line};

    pub const IDLE_STACK_TOP: u16 = abi::process::GLOBALS + abi::STACK_SLACK;
    /// The anchors of the rings of free blocks, and of the heaps.
    pub const FREE_RINGS: u16 = abi::IDLE_SEGMENT + IDLE_STACK_TOP.div_ceil(16);
    pub const READY_HEAP: u16 = FREE_RINGS + super::SIZE_CLASSES;
    /// That anchor has no other use for its `NEXT_CLASS`, which starts the list of classes.
    pub const CLASS_LIST: u16 = READY_HEAP;
    pub const TIMER_CLASSES: u16 = READY_HEAP + 1;
    /// Times, laid out as a token's deadline: the end of a pause, that of the alarm, and that at which `clock` was 0.
    pub const NOW: u16 = TIMER_CLASSES + super::CLASS_PRIORITIES.len() as u16;
    pub const ALARM: u16 = NOW + 1;
    pub const ORIGIN: u16 = ALARM + 1;
    pub const CONSOLE: u16 = ORIGIN + 1;
    pub const SECOND_LINE: u16 = CONSOLE + line::BYTES.div_ceil(16);
    pub const LINES: [u16; 2] = [CONSOLE, SECOND_LINE];
    /// A queue for each of `DRIVER_LEVELS`.
    pub const DRIVER_QUEUES: u16 = SECOND_LINE + line::BYTES.div_ceil(16);
    pub const DISK_QUEUE: u16 = DRIVER_QUEUES + super::DRIVER_LEVELS.len() as u16;
    pub const END: u16 = DISK_QUEUE + 1;
}

/// The interrupt levels that a program may wait for. The last never interrupts it, as the clock has that level.
pub const DRIVER_LEVELS: [u8; 3] = {
    use rc3502_board::irq;
    [irq::SECOND_LINE_RECEIVE, irq::SECOND_LINE_TRANSMIT, irq::CLOCK]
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

//! The nucleus's data structures, as byte offsets. A handle is the segment at which a structure starts.

/// The nucleus lies at address 0, interrupt vectors first.
pub const NUCLEUS_SEGMENT: u16 = 0;
/// The process that halts the CPU when no other can run.
pub const IDLE_SEGMENT: u16 = 0x30;
/// Bytes below the stack limit that compiled code may use without a check.
pub const STACK_GRACE: u16 = 64;
/// Bytes between the heap's top and the stack limit: the grace, a service and nested interrupts.
pub const STACK_SLACK: u16 = STACK_GRACE + 192;

/// Lays fields out one after the other; the name after `=>` is the offset behind the last.
macro_rules! fields {
    ($at:expr; => $(#[$doc:meta])* $end:ident) => { $(#[$doc])* pub const $end: u16 = $at; };
    ($at:expr; $(#[$doc:meta])* $name:ident: $bytes:literal, $($rest:tt)*) => {
        $(#[$doc])* pub const $name: u16 = $at;
        fields!($name + $bytes; $($rest)*);
    };
}

/// The start of every block of memory, free or not.
pub mod block {
    fields! { 0;
        /// The block's size. It is 0 for an object that lies inside its owner's block.
        PARAGRAPHS: 2,
        /// The block just below this one.
        BEFORE: 2,
        /// One of [`kind`].
        KIND: 2,
        => HEADER
    }
    fields! { HEADER;
        /// A ring: the free blocks, or every message of the node.
        RING_NEXT: 2,
        RING_PREVIOUS: 2,
        /// A queue of messages or processes, which ends with 0.
        NEXT: 2,
        /// Not kept for the first in a queue.
        PREVIOUS: 2,
        => LINKS_END
    }

    /// Where the program's part of a block from [`Service::Allocate`](crate::Service::Allocate) starts.
    pub const DATA: u16 = 16;

    /// Unlikely words, so that a stale handle is not taken for a live one.
    pub mod kind {
        pub const FREE: u16 = 0xD7F0;
        /// Belongs to the nucleus for good.
        pub const FIXED: u16 = 0xD7F1;
        pub const MESSAGE: u16 = 0xD7F2;
        pub const PROCESS: u16 = 0xD7F3;
        pub const MAILBOX: u16 = 0xD7F4;
        pub const POOL: u16 = 0xD7F5;
        pub const PORT: u16 = 0xD7F6;
        pub const REGION: u16 = 0xD7F7;
        /// A process whose messages are being taken from it.
        pub const DYING: u16 = 0xD7F8;
        /// An object of a process that is being removed.
        pub const DEAD: u16 = 0xD7F9;
        /// Queues of the nucleus's own, whose `OWNER` is the number of a serial line or an interrupt level.
        pub const OUTPUT: u16 = 0xD7FA;
        pub const INPUT: u16 = 0xD7FB;
        pub const INTERRUPT: u16 = 0xD7FC;
        /// Allocated by the program.
        pub const DATA: u16 = 0xD7FD;
        /// A value or signal of CHILL's on its way.
        pub const VALUE: u16 = 0xD7FE;
    }
}

/// A message. Compiled code reads and writes the attributes inline, after a check for NIL.
///
/// A lock statement faults with `NoBuffer` if [`SIZE`](message::SIZE) is 0, adds one to
/// [`LOCKS`](message::LOCKS) on the way in and takes one off on every way out. Byte `i` of the buffer is at
/// `BUFFER:DATA + i`, where `BUFFER` stands for the word in that field. An exchange of references faults if
/// either message has locks.
pub mod message {
    fields! { super::block::LINKS_END;
        /// The process, mailbox or pool that has the message, the message above it in a stack, or
        /// [`WITH_IMC`].
        HOLDER: 2,
        /// The home pool, or 0 after its owner's removal.
        HOME: 2,
        /// The return address, or 0 if there is none any more.
        ANSWER: 2,
        /// The rest of the stack, or 0.
        BELOW: 2,
        /// The topmost non-empty message of the stack from here down.
        BUFFER: 2,
        /// `bufsize`: the size of that message's buffer.
        SIZE: 2,
        OFFSET: 2,
        TOP: 2,
        BYTE_COUNT: 2,
        U1: 1,
        U2: 1,
        U3: 1,
        U4: 1,
        /// A byte: an [`EventKind`](crate::EventKind).
        EVENT_KIND: 1,
        /// A byte: a [`Reason`](crate::Reason).
        REASON: 1,
        /// A word: how many lock statements are open on the message.
        LOCKS: 2,
        INDEX: 2,
        CREDIT_COUNT: 2,
        /// The size of this message's own buffer.
        OWN_SIZE: 2,
        /// What PASCAL80 calls `messagekind`: 0 for a message without data, otherwise 1.
        MESSAGE_KIND: 2,
        => /** Where the buffer starts. */ DATA
    }

    /// The holder of a message that is outstanding at the IMC controller.
    pub const WITH_IMC: u16 = 0;
}

/// A chain variable. Its first word is like a reference, so attributes and locks work alike on both.
pub mod chain {
    fields! { 0;
        /// The current message, or 0.
        CURRENT: 2,
        START: 2,
        /// `chainlength`, read inline.
        LENGTH: 2,
        => BYTES
    }
}

/// A mailbox, pool, port or region lock.
pub mod object {
    fields! { super::block::HEADER;
        /// The first of the queued messages.
        MESSAGES: 2,
        /// The first of the waiting processes.
        WAITERS: 2,
        /// The last of whichever queue is not empty. It is not kept for a single waiter.
        LAST: 2,
        OWNER: 2,
        /// The owner's next object.
        SIBLING: 2,
        => MAILBOX_BYTES
    }
    fields! { MAILBOX_BYTES;
        POOL_BUFFER_SIZE: 2,
        /// How many messages have this home.
        POOL_MEMBERS: 2,
        => POOL_BYTES
    }
    fields! { MAILBOX_BYTES;
        /// The process that is inside, or 0.
        REGION_HOLDER: 2,
        REGION_DEPTH: 2,
        /// The region that the holder entered before this one.
        REGION_OUTER: 2,
        => REGION_BYTES
    }
    fields! { MAILBOX_BYTES;
        /// The length of the name with which the port was last opened.
        PORT_NAME_LENGTH: 2,
        PORT_NAME: 12,
        => PORT_BYTES
    }

    pub const MAILBOX_PARAGRAPHS: u16 = MAILBOX_BYTES.div_ceil(16);
    pub const POOL_PARAGRAPHS: u16 = POOL_BYTES.div_ceil(16);
    pub const REGION_PARAGRAPHS: u16 = REGION_BYTES.div_ceil(16);
    pub const PORT_PARAGRAPHS: u16 = PORT_BYTES.div_ceil(16);
}

/// The header of a process's segment. Compiled code reads only [`STACK_LIMIT`](process::STACK_LIMIT).
pub mod process {
    fields! { super::block::LINKS_END;
        /// The next ready process of the same priority, or 0.
        PEER: 2,
        /// In the first and the last of such a group, unless it is running: the other of them.
        GROUP_END: 2,
        /// Signed; larger is more urgent. It may be raised above [`OWN_PRIORITY`] for a while.
        PRIORITY: 2,
        /// The priority again if waking the process takes no more than queueing it, otherwise no priority at all.
        WAKE_KEY: 2,
        /// The ring links of the process's second paragraph, by which it is in a heap of deadlines or of groups.
        OPENING: 4,
        DEADLINE_TICKS: 2,
        /// In the milliseconds of the real-time clock.
        DEADLINE: 4,
        STACK_LIMIT: 2,
        /// Where `BP` and a near return address lie while the process is not running.
        SAVED_SP: 2,
        /// A byte: bits of [`flag`].
        FLAGS: 1,
        /// A byte: bits of [`more_flags`].
        MORE_FLAGS: 1,
        /// The ring links of the third paragraph, which goes with [`OPENING`].
        CLOSING: 4,
        /// Where on the stack the far address lies at which compiled code will go on.
        FRAME: 2,
        /// The object in whose queue the process waits, or one of [`state`].
        WAITS_ON: 2,
        /// The mailbox of the last `wait` or `waitdelay`, for the host.
        LAST_MAILBOX: 2,
        /// What ended the last wait: a message, or 0 for a timeout.
        RECEIVED: 2,
        HAS_DEADLINE: 2,
        OWN_PRIORITY: 2,
        /// The ring links of the fourth paragraph: the values that wait in the process's buffers and inboxes.
        VALUES: 4,
        PARENT: 2,
        /// The youngest child.
        CHILD: 2,
        OLDER: 2,
        YOUNGER: 2,
        /// The segment of the program's entry in the program table.
        PROGRAM: 2,
        /// The offset, in the parent, of the program object from which the process was created.
        PROGRAM_OBJECT: 2,
        /// The newest mailbox, pool, port or region lock that the process owns.
        OBJECTS: 2,
        /// The next unused paragraph of the room for objects, which ends with the block.
        RESERVE: 2,
        HEAP_TOP: 2,
        /// Starts as 0, and belongs to the library's heap.
        HEAP_FREE: 2,
        /// The offset of the process's name: a length byte and the characters.
        NAME: 2,
        /// The innermost region that the process is in.
        REGIONS: 2,
        /// The code of a fault that the process is to take when it next runs.
        FORCED_FAULT: 2,
        /// The nucleus's record of the serial line that `write` and `readln` use.
        LINE: 2,
        /// How many channel statements the process is in.
        CHANNELS: 2,
        /// Tells apart the processes that have had one handle. It is 0 once a CHILL process has ended.
        SERIAL: 2,
        /// The offset of the [`alternative`](crate::channel::alternative)s of a CHILL process's wait.
        WAIT_LIST: 2,
        WAIT_COUNT: 2,
        /// Where a value that is received belongs.
        WAIT_VALUE: 2,
        /// What has ended the wait: the alternative counted from the last, which is 1; or 0 for a time-out.
        OUTCOME: 2,
        /// The serial number and the handle of the process that has ended it.
        SENDER: 4,
        /// The region that the process has left for the time of the wait.
        LEFT_REGION: 2,
        /// How many queues it has joined.
        NODES: 2,
        /// The deadline of its time supervision.
        SUPERVISION: 4,
        /// Bytes: whether the wait must be prepared again, and whether [`SUPERVISION`] is valid.
        DISTURBED: 1,
        SUPERVISED: 1,
        => HEADER_END
    }
    /// Added to [`FRAME`] when a device's interrupt left it, so that the flags follow the address. `SP` is even.
    pub const FRAME_HAS_FLAGS: u16 = 1;
    /// The paragraph of an [`object`](super::object) in which `remove` gathers the messages that the process held.
    pub const ESTATE: u16 = HEADER_END.div_ceil(16);
    /// Where the program's static data starts.
    pub const GLOBALS: u16 = (ESTATE + super::object::MAILBOX_PARAGRAPHS) * 16;

    /// The values of [`WAITS_ON`] that are not handles.
    pub mod state {
        /// Running, or able to unless stopped.
        pub const READY: u16 = 0;
        pub const DELAYED: u16 = 1;
        pub const ENDED: u16 = 2;
        /// Not yet wholly created.
        pub const UNBORN: u16 = 3;
        /// Being removed.
        pub const REMOVED: u16 = 4;
        /// Delayed by CHILL's `DELAY`, `RECEIVE`, or `SEND` to a full buffer.
        pub const EVENTS: u16 = 5;
        pub const RECEIVING: u16 = 6;
        pub const SENDING: u16 = 7;
    }

    pub mod more_flags {
        /// Frees itself when it ends.
        pub const DETACHED: u8 = 0x01;
        /// Its fault has a text of its own.
        pub const FAULT_TEXT: u8 = 0x02;
    }

    pub mod flag {
        pub const STOPPED: u8 = 0x01;
        /// Has a pool or a shared variable as a parameter.
        pub const SHARER: u8 = 0x02;
        /// Ends by PASCAL80's rules.
        pub const RELEASES: u8 = 0x04;
        /// Has taken a fault.
        pub const FAULTED: u8 = 0x08;
        /// Has a line to itself; a stop or a forced fault waits until the text is complete.
        pub const WRITING: u8 = 0x10;
        pub const STOP_AFTER_WRITE: u8 = 0x20;
        /// [`FORCED_FAULT`](super::FORCED_FAULT) is valid.
        pub const FORCED: u8 = 0x40;
        /// Has yet to set up its static data; a forced fault waits until it has.
        pub const STARTING: u8 = 0x80;
    }
}

/// What compiled code hands to [`Service::Create`](crate::Service::Create): four words, then the parameters.
pub mod create_block {
    fields! { 0;
        /// The size argument in words; or, as 0 or less, how many words to add to the program's default.
        SIZE: 2,
        /// A number, see [`Priority::number`](crate::Priority::number).
        PRIORITY: 2,
        /// [`STOPPED`] and [`SHARER`].
        FLAGS: 2,
        PARAMETER_BYTES: 2,
        => /** The child's body gets the address of a copy of the bytes from here on. */ PARAMETERS
    }
    /// The child is created stopped.
    pub const STOPPED: u16 = super::process::flag::STOPPED as u16;
    /// A parameter is a pool or a shared variable, so the parent may not remove the child.
    pub const SHARER: u16 = super::process::flag::SHARER as u16;
}

/// The variables of the nucleus that the linker or the host uses, as offsets in [`NUCLEUS_SEGMENT`].
pub mod variables {
    fields! { 0x200;
        /// Patched by the linker: the segment of the encoded [`Tables`](crate::tables::Tables).
        TABLES: 2,
        /// The root process; 0 until it exists.
        ROOT: 2,
        /// The lowest block of memory.
        FIRST_BLOCK: 2,
        /// The last ready process of the running priority; the first is the running one.
        LAST_PEER: 2,
        /// The first process of the most urgent group that is ready and not running, or 0 if that is in the heap.
        NEXT_GROUP: 2,
        /// How many processes have a deadline.
        TIMERS: 2,
        FREE_PARAGRAPHS: 2,
        /// A byte: not 0 while the nucleus's structures are being changed. Whenever 0 or 1 is written to it, the
        /// nucleus has taken all the work that interrupts have left.
        LOCK: 2,
        => END
    }
}

const _: () = assert!(message::DATA.is_multiple_of(16) && object::MAILBOX_PARAGRAPHS == 1);

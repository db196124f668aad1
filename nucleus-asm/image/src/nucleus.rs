//! What an image says of its own nucleus. The host knows nothing else of it.
//!
//! A handle is the segment at which a process, object or message starts, and 0 is none. Whatever a description
//! leaves out is 0, so a nucleus describes only what it has.

use serde::{Deserialize, Serialize};

use crate::{FarAddress, Formula};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct NucleusDescription {
    /// The segment in which its code runs.
    pub code_segment: u16,
    /// The root process, once it exists.
    pub root: Formula,
    /// Whether any process waits for a time. If none does, the timer's interrupts are mere timekeeping.
    pub has_deadline: Formula,
    /// Whether it is in the middle of a change, so that queues may look broken.
    pub is_locked: Formula,
    /// The byte that is its lock, if that can be timed: a write of 0 or 1 ends a stretch under the lock, and any value
    /// but 0 begins one.
    pub lock: Option<FarAddress>,
    pub free_bytes: Formula,
    pub process: ProcessDescription,
    pub object: ObjectDescription,
    pub message: MessageDescription,
    pub buffer: BufferDescription,
    /// The mailbox that a pointer leads to, if it still exists. The subject is the pointer.
    pub mailbox_of_pointer: Formula,
    /// For each serial line, what has been written but not yet given to the 8251A.
    pub output: Vec<Ring>,
    /// The offset of the length in a `chain` variable, which starts with its current message.
    pub chain_length: u16,
    /// The priorities that have names.
    pub priorities: Vec<(i16, String)>,
    /// Each fault code with its meaning.
    pub faults: Vec<(u16, String)>,
}

/// The subject of each formula is a process.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ProcessDescription {
    /// Asked of the stack segment: whether it belongs to a process of the program's.
    pub is_process: Formula,
    pub name: Text,
    /// The `handle` of its program.
    pub program: Formula,
    pub parent: Formula,
    /// Youngest first.
    pub children: List,
    /// Its mailboxes, pools, ports and region locks, newest first.
    pub objects: List,
    pub priority: Formula,
    pub is_stopped: Formula,
    pub has_faulted: Formula,
    /// The first that holds is its state.
    pub states: Vec<StateRule>,
    /// In the states of CHILL's queues: the offset of so many records, each starting with the far address of a queue.
    pub wait_list: Formula,
    pub wait_count: Formula,
    pub wait_record_bytes: u16,
    /// Tells apart the processes that have had one handle.
    pub serial: Formula,
    /// Whether it is reading a whole line, and not single bytes.
    pub reads_line: Formula,
    pub has_deadline: Formula,
    /// In the milliseconds of `clock`.
    pub deadline: Formula,
    pub continuation: ContinuationDescription,
    /// The offset at which its program's variables start.
    pub static_data: u16,
}

/// Where a process that is not running compiled code will go on in it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ContinuationDescription {
    /// False before it has begun and after it has ended.
    pub exists: Formula,
    pub cs: Formula,
    pub ip: Formula,
    pub sp: Formula,
    /// Not asked of the running process, whose `BP` the nucleus leaves alone.
    pub bp: Formula,
    /// Whether it was interrupted there. Otherwise the address follows a call or a faulting instruction.
    pub is_interrupted: Formula,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StateRule {
    pub state: StateKind,
    pub when: Formula,
    /// The object, serial line or interrupt level that it waits for.
    #[serde(default)]
    pub operand: Formula,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StateKind {
    /// Running, or able to unless it is stopped.
    Ready,
    Mailbox,
    Pool,
    Region,
    Delay,
    Output,
    Input,
    Interrupt,
    /// CHILL's `DELAY`, `RECEIVE`, and `SEND` to a full buffer.
    Events,
    Receiving,
    Sending,
    Ended,
    /// Not yet wholly created, or being removed.
    Dormant,
}

/// The subject of each formula is a mailbox, pool, port or region lock.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ObjectDescription {
    pub is_mailbox: Formula,
    pub is_pool: Formula,
    pub is_port: Formula,
    pub is_region: Formula,
    pub owner: Formula,
    pub messages: List,
    pub waiters: List,
    pub pool_buffer_size: Formula,
    pub pool_members: Formula,
    pub region_holder: Formula,
    pub region_depth: Formula,
    /// The name with which it was last opened.
    pub port_name: Text,
}

/// The subject of each formula is a message. What a debugger may change is given by its offset.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct MessageDescription {
    pub is_message: Formula,
    /// Leads past every message of the node, oldest first, and perhaps past other things.
    pub all: List,
    /// A process, an object, or the message above it in a stack; none while the IMC controller has it.
    pub holder: Formula,
    pub home: Formula,
    pub answer: Formula,
    pub below: Formula,
    /// The buffer that a lock statement would give.
    pub buffer_segment: Formula,
    pub buffer_offset: Formula,
    /// PASCAL80's `messagekind`.
    pub message_kind: Formula,
    /// Bytes: `u1` to `u4`, and the IMC controller's code for the kind of event.
    pub user: [u16; 4],
    pub event_kind: u16,
    /// Words.
    pub size: u16,
    pub offset: u16,
    pub top: u16,
    pub byte_count: u16,
}

/// One of CHILL's buffers, or the queue of a signal.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct BufferDescription {
    /// The handles of the values that it holds, in the order of receiving. The subject of `first` is 65536 times the
    /// buffer's segment, plus its offset.
    pub values: List,
    /// Where the bytes of such a value start.
    pub value_offset: u16,
}

/// A linked list, which ends with 0 or where it meets itself.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct List {
    pub first: Formula,
    /// Its subject is the member before.
    pub next: Formula,
}

/// A ring buffer at the start of a segment. The counts of bytes wrap at 16 bits.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ring {
    pub segment: Formula,
    pub bytes: u16,
    pub put: Formula,
    pub taken: Formula,
}

/// At most 255 characters in the subject's segment.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Text {
    pub offset: Formula,
    pub length: Formula,
}

/// An instruction at whose start the host can observe an event of the nucleus: a tracepoint.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Probe {
    pub kind: ProbeKind,
    pub address: FarAddress,
    /// As its kind lists them. Their subject is the stack segment.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub operands: Vec<Formula>,
}

/// What has happened at a probe, and in brackets its operands. A kind may have any number of probes.
///
/// The process concerned is the running one unless an operand names another, and its continuation is then the place
/// in the program that made the call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ProbeKind {
    /// The root is about to run for the first time.
    RootStarted,
    /// Follows the root's `ProcessEnded`.
    RootEnded,
    /// (process) The running process, or the boot code, has made another, whose header is complete.
    ProcessCreated,
    ProcessEnded,
    /// (process) It will never run again. Its header can still be read.
    ProcessRemoved,
    /// (process) The CPU goes to another process, or to sleep if there is none.
    Switch,
    /// (message, mailbox) By `signal`, by `return`, by a removal or as an IMC event, as the message's kind of event
    /// tells. After an `ImcEvent` the running process is merely the one that was interrupted.
    Signal,
    /// (mailbox) `wait` or `waitdelay` is called. `Received` or `Timeout` follows in the same process.
    Wait,
    /// (message, mailbox)
    Received,
    /// (object) `waitdelay` or `allocdelay` gives `a_delay`.
    Timeout,
    /// (message, pool)
    Alloc,
    /// (message, pool)
    Release,
    /// (milliseconds)
    Delay,
    /// (code) Before any exception procedure runs.
    Fault,
    /// (code) The default exception procedure has yet to print. Not reported for `trace`.
    UnhandledFault,
    /// (the IMC controller's code for the operation, the message if it is one to be sent) A routine of the IMC is called.
    ImcCall,
    /// (message) The controller gives a message back, with its attributes set.
    ImcEvent,
    /// (segment, offset of the event) CHILL's `CONTINUE` is called.
    Continue,
    /// (segment, offset of the queue, receiver or 0, offset of the value, its words) CHILL's `SEND` is called.
    Send,
    /// (0, 1 or 2) `DELAY` is called, `RECEIVE` is called, or `SEND` finds its buffer full. The wait list is set.
    Await,
    /// (the alternative from 0, -1 for a timeout, or less for `ELSE` and failures; the sender) That call returns.
    Awoken,
}

impl NucleusDescription {
    pub fn fault_meaning(&self, code: u16) -> Option<&str> {
        self.faults.iter().find(|(known, _)| *known == code).map(|(_, meaning)| meaning.as_str())
    }

    /// `stdpriority` and its like, or the number for a priority that has no name.
    pub fn priority_name(&self, priority: i16) -> String {
        let named = self.priorities.iter().find(|(known, _)| *known == priority);
        named.map_or_else(|| priority.to_string(), |(_, name)| name.clone())
    }
}

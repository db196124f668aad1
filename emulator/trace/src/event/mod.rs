//! The events of a trace. Their serde form is the file format.

mod disk;
mod words;

use std::sync::Arc;

use rc3502_board::Cycles;
use serde::{Deserialize, Serialize};

pub use self::disk::DiskRequest;
pub(crate) use self::words::milliseconds;
use crate::Kind;
use rc3502_text::printable;

/// A name that many events share.
pub type Name = Arc<str>;

/// Counts the processes of one node from 1, through its restarts too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Pid(pub u32);

/// One line of a trace.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Event {
    #[serde(rename = "t", with = "clocks")]
    pub time: Cycles,
    /// `None` for what concerns the whole network.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub node: Option<Name>,
    #[serde(flatten)]
    pub what: What,
    /// The process that acts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub process: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pid: Option<Pid>,
    /// Its `file:line`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<Name>,
}

/// What happened. A `message` is the segment of one, which names it until its memory is freed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum What {
    Boot,
    Crash,
    /// A change to the network, by the script, a timed fault or a user.
    Script {
        action: String,
    },
    Create {
        child: Name,
        child_pid: Pid,
        program: Name,
        priority: i16,
    },
    End,
    Remove {
        child: Name,
        child_pid: Pid,
    },
    /// The CPU goes to the event's process.
    Switch,
    Idle,
    /// `event` is the message's new `eventkind`.
    Signal {
        mailbox: Name,
        message: u16,
        event: Name,
    },
    Wait {
        mailbox: Name,
    },
    Received {
        mailbox: Name,
        message: u16,
    },
    /// `mailbox` is a pool after `allocdelay`.
    Timeout {
        mailbox: Name,
    },
    Alloc {
        pool: Name,
        message: u16,
    },
    Release {
        pool: Name,
        message: u16,
    },
    Delay {
        ms: u32,
    },
    /// CHILL's `CONTINUE`. A `queue` is an event, a buffer or a signal.
    ChillContinue {
        queue: Name,
    },
    ChillSend(Sent),
    /// A process asks to be delayed at any of these.
    ChillWait {
        action: Awaiting,
        queues: Vec<Name>,
    },
    ChillWoken(Awoken),
    Fault {
        code: u16,
        meaning: Name,
    },
    ImcCall(ImcCall),
    ImcEvent(ImcEvent),
    LetterLost {
        remote: Name,
        cause: Name,
    },
    FrameSent {
        to: Name,
        #[serde(flatten)]
        frame: FrameSummary,
        fate: Fate,
    },
    FrameReceived {
        from: Name,
        #[serde(flatten)]
        frame: FrameSummary,
        #[serde(default, skip_serializing_if = "is_default")]
        damaged: bool,
    },
    /// A line that has left the console.
    Console {
        text: String,
    },
    /// A line that has left the second serial line.
    Serial {
        text: String,
    },
    /// A line that has come in: on the console if `line` is 0.
    Input {
        line: u8,
        text: String,
    },
    Disk(Box<DiskRequest>),
    Lamps {
        value: u8,
    },
    Instruction(Box<Instruction>),
    /// The last line of every trace.
    Finish,
}

/// A value for one of CHILL's buffers, or a signal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sent {
    pub queue: Name,
    /// As the language writes it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub value: Option<Name>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub to: Option<Name>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub to_pid: Option<Pid>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Awaiting {
    Delay,
    Receive,
    /// The buffer is full.
    Send,
}

/// How a wait at CHILL's queues has ended.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Awoken {
    pub outcome: Outcome,
    #[serde(default, skip_serializing_if = "is_default")]
    pub queue: Option<Name>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub from: Option<Name>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub from_pid: Option<Pid>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Done,
    Timeout,
    Else,
    Failed,
}

/// A request to the IMC controller.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ImcCall {
    pub call: Name,
    #[serde(default, skip_serializing_if = "is_default")]
    pub port: Option<Name>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub index: u16,
    #[serde(default, skip_serializing_if = "is_default")]
    pub remote: Option<Name>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub bytes: Option<u16>,
    /// The data that is sent, as its language writes it, if the image says of what type it is.
    #[serde(default, skip_serializing_if = "is_default")]
    pub value: Option<Name>,
    /// Why the controller did not accept the call.
    #[serde(default, skip_serializing_if = "is_default")]
    pub refused: Option<Name>,
}

/// A message that the IMC controller gives back.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ImcEvent {
    pub event: Name,
    #[serde(default, skip_serializing_if = "is_default")]
    pub port: Option<Name>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub index: u16,
    #[serde(default, skip_serializing_if = "is_default")]
    pub reason: Option<Name>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub credit: Option<u16>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub bytes: Option<u16>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FrameSummary {
    /// Counts the frames from one node to another, so that an arrival can be paired with its departure.
    pub serial: u64,
    /// The frame in words; the first is its type.
    pub frame: String,
    pub size: u16,
    /// The first bytes that a program has put in it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub data: Vec<u8>,
    /// All of them as the sender's language writes them, if their type is known.
    #[serde(default, skip_serializing_if = "is_default")]
    pub value: Option<Name>,
    /// It only looks after names, acknowledgements, credit or liveness.
    #[serde(default, skip_serializing_if = "is_default")]
    pub bookkeeping: bool,
}

/// What the network does with a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Fate {
    Delivered,
    Duplicated,
    Lost,
    /// Stopped by a partition or a cut.
    Blocked,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Instruction {
    pub cs: u16,
    pub ip: u16,
    pub text: String,
    /// AX, CX, DX, BX, SP, BP, SI, DI, ES, SS, DS and the flags, before it.
    pub registers: [u16; 12],
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

mod clocks {
    use rc3502_board::Cycles;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(time: &Cycles, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(time.0)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Cycles, D::Error> {
        u64::deserialize(deserializer).map(Cycles)
    }
}

impl Event {
    /// An event that belongs to no process.
    pub fn new(time: Cycles, node: Option<Name>, what: What) -> Event {
        Event { time, node, what, process: None, pid: None, at: None }
    }

    /// The event without its time and node, on one line that is safe to print.
    pub fn summary(&self) -> String {
        let process = self.process.as_ref().map(|name| format!("{name}: ")).unwrap_or_default();
        let place = self.at.as_ref().map(|place| format!("  ({place})")).unwrap_or_default();
        printable(&format!("{process}{}{place}", self.what)).into_owned()
    }
}

impl What {
    pub fn kind(&self) -> Kind {
        match self {
            What::Boot => Kind::Boot,
            What::Crash => Kind::Crash,
            What::Script { .. } => Kind::Script,
            What::Create { .. } => Kind::Create,
            What::End => Kind::End,
            What::Remove { .. } => Kind::Remove,
            What::Switch => Kind::Switch,
            What::Idle => Kind::Idle,
            What::Signal { .. } => Kind::Signal,
            What::Wait { .. } => Kind::Wait,
            What::Received { .. } => Kind::Received,
            What::Timeout { .. } => Kind::Timeout,
            What::Alloc { .. } => Kind::Alloc,
            What::Release { .. } => Kind::Release,
            What::Delay { .. } => Kind::Delay,
            What::ChillContinue { .. } => Kind::ChillContinue,
            What::ChillSend(_) => Kind::ChillSend,
            What::ChillWait { .. } => Kind::ChillWait,
            What::ChillWoken(_) => Kind::ChillWoken,
            What::Fault { .. } => Kind::Fault,
            What::ImcCall(_) => Kind::ImcCall,
            What::ImcEvent(_) => Kind::ImcEvent,
            What::LetterLost { .. } => Kind::LetterLost,
            What::FrameSent { .. } => Kind::FrameSent,
            What::FrameReceived { .. } => Kind::FrameReceived,
            What::Console { .. } => Kind::Console,
            What::Serial { .. } => Kind::Serial,
            What::Input { .. } => Kind::Input,
            What::Lamps { .. } => Kind::Lamps,
            What::Disk(_) => Kind::Disk,
            What::Instruction(_) => Kind::Instruction,
            What::Finish => Kind::Finish,
        }
    }

    /// Without what is only another way to show its data, and which an older trace therefore lacks.
    pub(crate) fn without_value(&self) -> What {
        let mut what = self.clone();
        if let What::ImcCall(ImcCall { value, .. })
        | What::FrameSent { frame: FrameSummary { value, .. }, .. } = &mut what
        {
            *value = None;
        }
        what
    }

    pub fn is_bookkeeping(&self) -> bool {
        matches!(self, What::FrameSent { frame, .. } | What::FrameReceived { frame, .. } if frame.bookkeeping)
    }
}

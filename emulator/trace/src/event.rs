//! The events of a trace. Their serde form is the file format.

use std::fmt;
use std::sync::Arc;

use rc3502_board::Cycles;
use serde::{Deserialize, Serialize};

use crate::Kind;
use rc3502_text::{counted, printable};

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
    Lamps {
        value: u8,
    },
    Instruction(Box<Instruction>),
    /// The last line of every trace.
    Finish,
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

/// Milliseconds to the microsecond, so that a column of times lines up.
pub(crate) fn milliseconds(time: Cycles) -> String {
    format!("{}.{:03}ms", time.as_millis(), time.as_micros() % 1000)
}

/// Time, node and summary in columns; a width sets that of the node's.
impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (node, width) = (printable(self.node.as_deref().unwrap_or("*")), f.width().unwrap_or(0));
        write!(f, "{:>12}  {node:width$}  {}", milliseconds(self.time), self.summary())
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
            What::Instruction(_) => Kind::Instruction,
            What::Finish => Kind::Finish,
        }
    }

    pub fn is_bookkeeping(&self) -> bool {
        matches!(self, What::FrameSent { frame, .. } | What::FrameReceived { frame, .. } if frame.bookkeeping)
    }
}

impl fmt::Display for What {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            What::Boot => f.write_str("boots"),
            What::Crash => f.write_str("crashes"),
            What::Script { action } => f.write_str(action),
            What::Create { child, program, priority, .. } => {
                write!(f, "create {child}, program {program}, {}", priority_name(*priority))
            }
            What::End => f.write_str("ends"),
            What::Remove { child, .. } => write!(f, "remove {child}"),
            What::Switch => f.write_str("runs"),
            What::Idle => f.write_str("idle"),
            What::Signal { mailbox, message, event } => match &**event {
                "message_event" => write!(f, "signal {mailbox}, message {message:04X}"),
                "answer_event" => write!(f, "return to {mailbox}, message {message:04X}"),
                _ => write!(f, "{event} to {mailbox}, message {message:04X}"),
            },
            What::Wait { mailbox } => write!(f, "wait {mailbox}"),
            What::Received { mailbox, message } => write!(f, "received message {message:04X} from {mailbox}"),
            What::Timeout { mailbox } => write!(f, "timeout at {mailbox}"),
            What::Alloc { pool, message } => write!(f, "alloc message {message:04X} from {pool}"),
            What::Release { pool, message } => write!(f, "release message {message:04X} to {pool}"),
            What::Delay { ms } => write!(f, "delay {ms} ms"),
            What::Fault { code, meaning } => write!(f, "fault {code}: {meaning}"),
            What::ImcCall(call) => call.fmt(f),
            What::ImcEvent(event) => event.fmt(f),
            What::LetterLost { remote, cause } => write!(f, "letter to \"{remote}\" dropped: {cause}"),
            What::FrameSent { to, frame, fate } => {
                let fate = match fate {
                    Fate::Delivered => "",
                    Fate::Duplicated => " (duplicated)",
                    Fate::Lost => " (lost)",
                    Fate::Blocked => " (blocked)",
                };
                write!(f, "frame to {to}: {frame}{fate}")
            }
            What::FrameReceived { from, frame, .. } => write!(f, "frame from {from}: {frame}"),
            What::Console { text } => write!(f, "console \"{text}\""),
            What::Serial { text } => write!(f, "serial \"{text}\""),
            What::Input { line: 0, text } => write!(f, "typed \"{text}\""),
            What::Input { text, .. } => write!(f, "serial input \"{text}\""),
            What::Lamps { value } => write!(f, "lamps {value:08b}"),
            What::Instruction(it) => {
                let [ax, cx, dx, bx, sp, ..] = it.registers;
                write!(f, "{:04X}:{:04X} {:32} ", it.cs, it.ip, it.text)?;
                write!(f, "ax={ax:04X} bx={bx:04X} cx={cx:04X} dx={dx:04X} sp={sp:04X}")
            }
            What::Finish => f.write_str("the run ends"),
        }
    }
}

fn end_point(f: &mut fmt::Formatter, port: &Option<Name>, index: u16) -> fmt::Result {
    port.iter().try_for_each(|port| write!(f, " \"{port}\""))?;
    if index == 0 { Ok(()) } else { write!(f, "({index})") }
}

/// The frame in words, then its data: text where it looks like text, and otherwise hexadecimal bytes.
impl fmt::Display for FrameSummary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const SHORTEST_TEXT: usize = 4;
        let is_text = |byte: &u8| (b' '..=b'~').contains(byte);
        write!(f, "{}{}", self.frame, if self.data.is_empty() { "" } else { ":" })?;
        for run in self.data.chunk_by(|one, next| is_text(one) == is_text(next)) {
            if run.len() >= SHORTEST_TEXT && is_text(&run[0]) {
                write!(f, " '{}'", String::from_utf8_lossy(run))?;
            } else {
                run.iter().try_for_each(|byte| write!(f, " {byte:02X}"))?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for ImcCall {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.call)?;
        end_point(f, &self.port, self.index)?;
        self.remote.iter().try_for_each(|remote| write!(f, " to \"{remote}\""))?;
        self.bytes.iter().try_for_each(|&bytes| write!(f, ", {}", counted(bytes.into(), "byte")))?;
        self.refused.iter().try_for_each(|why| write!(f, ", refused: {why}"))
    }
}

impl fmt::Display for ImcEvent {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.event)?;
        end_point(f, &self.port, self.index)?;
        self.reason.iter().try_for_each(|reason| write!(f, ", {reason}"))?;
        self.credit.iter().try_for_each(|credit| write!(f, ", credit {credit}"))?;
        self.bytes.iter().try_for_each(|&bytes| write!(f, ", {}", counted(bytes.into(), "byte")))
    }
}

/// The trace format fixes what these numbers mean.
fn priority_name(priority: i16) -> String {
    match priority {
        -1 => "minpriority".to_owned(),
        0 => "stdpriority".to_owned(),
        1 => "maxpriority".to_owned(),
        _ => priority.to_string(),
    }
}

//! Events in words.

use std::fmt;

use rc3502_board::Cycles;
use rc3502_text::{counted, printable};

use super::{Awaiting, Awoken, Event, Fate, FrameSummary, ImcCall, ImcEvent, Name, Outcome, Sent, What};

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
            What::ChillContinue { queue } => write!(f, "continue {queue}"),
            What::ChillSend(Sent { queue, value, to, .. }) => {
                write!(f, "send {queue}")?;
                value.iter().try_for_each(|value| write!(f, " {value}"))?;
                to.iter().try_for_each(|to| write!(f, " to {to}"))
            }
            What::ChillWait { action, queues } => {
                let words = match action {
                    Awaiting::Delay => "delay",
                    Awaiting::Receive => "receive",
                    Awaiting::Send => "wait for room in",
                };
                write!(f, "{words} {}", queues.join(", "))
            }
            What::ChillWoken(Awoken { outcome, queue, from, .. }) => {
                match (outcome, queue) {
                    (Outcome::Done, Some(queue)) => write!(f, "goes on by {queue}")?,
                    (Outcome::Done, None) => f.write_str("goes on")?,
                    (Outcome::Timeout, _) => f.write_str("times out")?,
                    (Outcome::Else, _) => f.write_str("finds nothing to receive")?,
                    (Outcome::Failed, _) => f.write_str("cannot be delayed")?,
                }
                from.iter().try_for_each(|from| write!(f, " from {from}"))
            }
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
            What::Disk(request) => request.fmt(f),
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
        if let Some(value) = &self.value {
            return write!(f, "{}: {value}", self.frame);
        }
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
        self.value.iter().try_for_each(|value| write!(f, ": {value}"))?;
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

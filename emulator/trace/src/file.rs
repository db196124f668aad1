//! Trace files: a header line, then one event per line, then a `finish` line. Both ways are streamed.

use std::io::{self, BufRead, Read, Write};

use rc3502_board::{CPU_HZ, Cycles};
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use crate::{Event, Filter, Kinds, Name, What};

/// The version of the format that this release writes. Version 1 only has fewer kinds of event.
pub const VERSION: u64 = 2;
/// Bytes in one line of a trace.
const LONGEST_LINE: u64 = 16 << 20;
const FORMAT: &str = "rc3502-trace";

/// The first line of a trace.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Header {
    format: String,
    version: u64,
    /// Units of `t` in a second.
    clock_hz: u64,
    /// The scenario's file name, without its folder.
    pub scenario: String,
    pub seed: u64,
    /// The nodes whose events were recorded.
    pub nodes: Vec<Name>,
    /// The kinds of event that were recorded.
    kinds: Vec<String>,
}

impl Header {
    /// The header of a trace of what `filter` passes of these nodes.
    pub fn new(scenario: &str, seed: u64, nodes: &[Name], filter: &Filter) -> Header {
        Header {
            format: FORMAT.to_owned(),
            version: VERSION,
            clock_hz: CPU_HZ,
            scenario: scenario.to_owned(),
            seed,
            nodes: nodes.iter().filter(|node| filter.has_node(node)).cloned().collect(),
            kinds: filter.kinds.names().map(str::to_owned).collect(),
        }
    }

    /// That of a trace of what `filter` passes of this one, in the same version.
    pub fn filtered(&self, filter: &Filter) -> Header {
        Header { version: self.version, ..Header::new(&self.scenario, self.seed, &self.nodes, filter) }
    }

    pub fn kinds(&self) -> Kinds {
        self.kinds
            .iter()
            .filter_map(|name| Kinds::parse(&[name]).ok())
            .fold(Kinds::NONE, |all, kind| all | kind)
    }

    /// The width of a column of node names.
    pub fn name_width(&self) -> usize {
        self.nodes.iter().map(|name| name.chars().count()).max().unwrap_or(1).min(64)
    }
}

pub struct Writer<W: Write> {
    out: W,
}

impl<W: Write> Writer<W> {
    pub fn new(out: W, header: &Header) -> io::Result<Self> {
        let mut writer = Writer { out };
        writer.line(header)?;
        Ok(writer)
    }

    pub fn write(&mut self, event: &Event) -> io::Result<()> {
        self.line(event)
    }

    /// Ends the trace, and gives the output back to be flushed.
    pub fn finish(mut self, time: Cycles) -> io::Result<W> {
        self.write(&Event::new(time, None, What::Finish))?;
        Ok(self.out)
    }

    fn line(&mut self, value: &impl Serialize) -> io::Result<()> {
        serde_json::to_writer(&mut self.out, value)?;
        self.out.write_all(b"\n")
    }
}

#[derive(Debug, thiserror::Error)]
pub enum TraceError {
    #[error("not an rc3502 trace: its first line is no trace header in UTF-8 JSON")]
    NotATrace,
    #[error("this trace has format version {0}, and this release reads versions up to {VERSION}")]
    Version(u64),
    #[error("line {line} of the trace is damaged: {cause}")]
    Damaged { line: u64, cause: String },
    #[error("the trace is cut short after line {0}: it has no `finish` line")]
    CutShort(u64),
    #[error("cannot be read: {0}")]
    Io(#[from] io::Error),
}

/// The events of a trace, the last of them [`What::Finish`]. Nothing follows an error.
pub struct Reader<R: BufRead> {
    lines: Lines<R>,
    header: Header,
    nodes: FxHashSet<Name>,
    time: Cycles,
    is_done: bool,
}

impl<R: BufRead> Reader<R> {
    pub fn new(input: R) -> Result<Self, TraceError> {
        let mut lines = Lines { input, text: Vec::new(), number: 0 };
        let first = match lines.next() {
            Ok(Some(line)) => serde_json::from_slice::<serde_json::Value>(line).ok(),
            Err(TraceError::Io(error)) => return Err(error.into()),
            _ => None,
        };
        let first = first.filter(|value| value["format"] == FORMAT).ok_or(TraceError::NotATrace)?;
        if let Some(version) = first["version"].as_u64().filter(|version| !(1..=VERSION).contains(version)) {
            return Err(TraceError::Version(version));
        }
        let header: Header = serde_json::from_value(first).map_err(|error| lines.damaged(error))?;
        if header.clock_hz != CPU_HZ {
            return Err(lines.damaged(format!("`clock_hz` is not {CPU_HZ}")));
        }
        let nodes = header.nodes.iter().cloned().collect();
        Ok(Reader { lines, header, nodes, time: Cycles::ZERO, is_done: false })
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self) -> Result<Event, TraceError> {
        let Some(line) = self.lines.next()? else { return Err(TraceError::CutShort(self.lines.number)) };
        let event: Event = serde_json::from_slice(line).map_err(|error| self.lines.damaged(error))?;
        if event.time < self.time {
            return Err(self.lines.damaged("its time is earlier than that of the line before"));
        }
        if let Some(node) = event.node.as_ref().filter(|node| !self.nodes.contains(*node)) {
            return Err(self.lines.damaged(format!("the header has no node `{}`", crate::printable(node))));
        }
        self.time = event.time;
        if event.what == What::Finish && self.lines.next()?.is_some() {
            return Err(self.lines.damaged("it follows the `finish` line"));
        }
        Ok(event)
    }
}

impl<R: BufRead> Iterator for Reader<R> {
    type Item = Result<Event, TraceError>;

    fn next(&mut self) -> Option<Self::Item> {
        let result = (!self.is_done).then(|| self.read())?;
        self.is_done = !result.as_ref().is_ok_and(|event| event.what != What::Finish);
        Some(result)
    }
}

struct Lines<R> {
    input: R,
    text: Vec<u8>,
    number: u64,
}

impl<R: BufRead> Lines<R> {
    /// The next line that is not blank, without a byte order mark.
    fn next(&mut self) -> Result<Option<&[u8]>, TraceError> {
        loop {
            self.text.clear();
            let length = (&mut self.input).take(LONGEST_LINE + 1).read_until(b'\n', &mut self.text)?;
            if length == 0 {
                return Ok(None);
            }
            self.number += 1;
            if length as u64 > LONGEST_LINE {
                return Err(self.damaged(format!("it is longer than {} MiB", LONGEST_LINE >> 20)));
            }
            if !self.text.trim_ascii().is_empty() {
                return Ok(Some(self.text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.text)));
            }
        }
    }

    fn damaged(&self, cause: impl ToString) -> TraceError {
        // serde counts lines within the one that it was given, and lists every kind when it meets a new one.
        let cause = cause.to_string();
        let cause = cause.split(" at line ").next().and_then(|it| it.split(", expected one of").next());
        TraceError::Damaged {
            line: self.number,
            cause: crate::shortened(cause.unwrap_or_default(), 200).into(),
        }
    }
}

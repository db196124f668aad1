//! A trace as Chrome trace JSON, which Perfetto shows with a track for each process.

use std::collections::BTreeMap;
use std::io::{self, Write};

use rc3502_board::{CPU_HZ, Cycles};
use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::{Value, json};

use crate::{Event, Fate, Name, Pid, What};

/// A node's own tracks come before those of its processes.
const CONSOLE_TRACK: u64 = 1;
const IMC_TRACK: u64 = 2;
const OWN_TRACKS: [(u64, &str); 2] = [(CONSOLE_TRACK, "console"), (IMC_TRACK, "IMC")];
/// Arrows can join only slices, so a frame is one of this length.
const FRAME_SLICE: Cycles = Cycles(1);

/// Streams the JSON; it remembers only what each live process is doing.
pub struct Timeline<W: Write> {
    out: W,
    is_first: bool,
    numbers: FxHashMap<Name, usize>,
    nodes: Vec<Node>,
    arrows: u64,
    time: Cycles,
}

#[derive(Default)]
struct Node {
    running: Option<Pid>,
    /// What each process has been doing, and since when.
    doing: BTreeMap<Pid, (String, Cycles)>,
    /// What the running process will be doing if it loses the CPU now.
    waiting_for: Option<String>,
    named: FxHashSet<Pid>,
    /// The arrow of each message that is in a mailbox.
    signalled: FxHashMap<u16, u64>,
}

fn microseconds(time: Cycles) -> f64 {
    time.0 as f64 * 1e6 / CPU_HZ as f64
}

/// The id of a frame's arrow. Those of messages count up from 1, and stay far below.
fn frame_arrow(from: usize, to: usize, serial: u64) -> u64 {
    (from as u64 + 1) << 48 | (to as u64) << 32 | serial & 0xFFFF_FFFF
}

fn track(pid: Pid) -> u64 {
    u64::from(pid.0) + IMC_TRACK
}

impl<W: Write> Timeline<W> {
    pub fn new(mut out: W) -> io::Result<Self> {
        out.write_all(b"{\"displayTimeUnit\":\"ns\",\"traceEvents\":[")?;
        let (numbers, nodes) = Default::default();
        Ok(Timeline { out, is_first: true, numbers, nodes, arrows: 0, time: Cycles::ZERO })
    }

    pub fn add(&mut self, event: &Event) -> io::Result<()> {
        self.time = event.time;
        let Some(name) = &event.node else {
            let ts = microseconds(event.time);
            return self.write(
                json!({"ph": "i", "s": "g", "name": event.what.to_string(), "ts": ts, "pid": 0, "tid": 0}),
            );
        };
        let node = self.node_number(name)?;
        if let (Some(pid), Some(process)) = (event.pid, &event.process) {
            self.name_process(node, pid, process)?;
        }
        match &event.what {
            What::Switch | What::Idle => return self.switch(node, event.pid),
            What::FrameSent { to, frame, fate } => {
                let arrow = frame_arrow(node, self.node_number(to)?, frame.serial);
                self.slice(node, IMC_TRACK, &event.what.to_string(), event.time, event.time + FRAME_SLICE)?;
                let arrives = matches!(fate, Fate::Delivered | Fate::Duplicated);
                return if arrives { self.arrow("s", node, IMC_TRACK, arrow) } else { Ok(()) };
            }
            What::FrameReceived { from, frame, .. } => {
                self.slice(node, IMC_TRACK, &event.what.to_string(), event.time, event.time + FRAME_SLICE)?;
                let arrow = frame_arrow(self.node_number(from)?, node, frame.serial);
                return self.arrow("f", node, IMC_TRACK, arrow);
            }
            What::Lamps { value } => {
                return self.write_at(node, 0, json!({"ph": "C", "name": "lamps", "args": {"value": value}}));
            }
            What::Create { child, child_pid, .. } => {
                self.name_process(node, *child_pid, child)?;
                self.begin(node, *child_pid, Some("ready".to_owned()))?;
            }
            What::Remove { child_pid, .. } => {
                self.begin(node, *child_pid, None)?;
                self.nodes[node].named.remove(child_pid);
            }
            What::End => {
                event.pid.map_or(Ok(()), |pid| self.begin(node, pid, None))?;
                self.nodes[node].running = None;
            }
            What::Crash | What::Boot => self.stop_all(node)?,
            What::Wait { mailbox } => self.nodes[node].waiting_for = Some(format!("wait {mailbox}")),
            What::Delay { .. } => self.nodes[node].waiting_for = Some("delay".to_owned()),
            What::ChillWait { .. } => self.nodes[node].waiting_for = Some(event.what.to_string()),
            What::Timeout { .. } | What::ChillWoken(_) => self.nodes[node].waiting_for = None,
            What::Signal { message, .. } => {
                self.nodes[node].signalled.remove(message);
                if let Some(pid) = event.pid {
                    self.arrows += 1;
                    self.nodes[node].signalled.insert(*message, self.arrows);
                    self.arrow("s", node, track(pid), self.arrows)?;
                }
            }
            What::Received { message, .. } => {
                self.nodes[node].waiting_for = None;
                if let (Some(arrow), Some(pid)) = (self.nodes[node].signalled.remove(message), event.pid) {
                    self.arrow("f", node, track(pid), arrow)?;
                }
            }
            _ => {}
        }
        let own_track = match event.what {
            What::ImcEvent(_) | What::LetterLost { .. } | What::Signal { .. } => IMC_TRACK,
            _ => CONSOLE_TRACK,
        };
        let arguments = event.at.as_ref().map_or(json!({}), |at| json!({"at": at}));
        let (name, kind) = (event.what.to_string(), event.what.kind().name());
        let instant = json!({"ph": "i", "s": "t", "name": name, "cat": kind, "args": arguments});
        self.write_at(node, event.pid.map_or(own_track, track), instant)
    }

    /// Closes every open slice, and gives the output back to be flushed.
    pub fn finish(mut self) -> io::Result<W> {
        (0..self.nodes.len()).try_for_each(|node| self.stop_all(node))?;
        self.out.write_all(b"\n]}\n")?;
        Ok(self.out)
    }

    fn switch(&mut self, node: usize, to: Option<Pid>) -> io::Result<()> {
        let Node { running, waiting_for, .. } = &mut self.nodes[node];
        let next = waiting_for.take().unwrap_or_else(|| "not running".to_owned());
        if let Some(from) = std::mem::replace(running, to) {
            self.begin(node, from, Some(next))?;
        }
        to.map_or(Ok(()), |to| self.begin(node, to, Some("running".to_owned())))
    }

    /// Ends what a process was doing, and starts the next thing if there is one.
    fn begin(&mut self, node: usize, pid: Pid, next: Option<String>) -> io::Result<()> {
        let doing = &mut self.nodes[node].doing;
        let ended = match next {
            Some(next) => doing.insert(pid, (next, self.time)),
            None => doing.remove(&pid),
        };
        ended.map_or(Ok(()), |(name, since)| self.slice(node, track(pid), &name, since, self.time))
    }

    fn stop_all(&mut self, node: usize) -> io::Result<()> {
        let Node { doing, .. } = std::mem::take(&mut self.nodes[node]);
        doing
            .into_iter()
            .try_for_each(|(pid, (name, since))| self.slice(node, track(pid), &name, since, self.time))
    }

    fn node_number(&mut self, name: &Name) -> io::Result<usize> {
        if let Some(&node) = self.numbers.get(name) {
            return Ok(node);
        }
        let node = self.nodes.len();
        self.nodes.push(Node::default());
        self.numbers.insert(name.clone(), node);
        self.write(json!({"ph": "M", "name": "process_name", "pid": node + 1, "args": {"name": name}}))?;
        OWN_TRACKS.into_iter().try_for_each(|(track, name)| self.name_track(node, track, name))?;
        Ok(node)
    }

    fn name_process(&mut self, node: usize, pid: Pid, name: &str) -> io::Result<()> {
        if self.nodes[node].named.insert(pid) { self.name_track(node, track(pid), name) } else { Ok(()) }
    }

    fn name_track(&mut self, node: usize, track: u64, name: &str) -> io::Result<()> {
        self.write_on(node, track, json!({"ph": "M", "name": "thread_name", "args": {"name": name}}))
    }

    fn slice(&mut self, node: usize, track: u64, name: &str, from: Cycles, to: Cycles) -> io::Result<()> {
        let (ts, duration) = (microseconds(from), microseconds(to - from));
        self.write_on(node, track, json!({"ph": "X", "name": name, "ts": ts, "dur": duration}))
    }

    /// `end` is `s` for the start of an arrow and `f` for its finish.
    fn arrow(&mut self, end: &str, node: usize, track: u64, id: u64) -> io::Result<()> {
        // Perfetto wants a number, and a JSON number has too few bits.
        let id = format!("{id:#x}");
        self.write_at(
            node,
            track,
            json!({"ph": end, "bp": "e", "name": "message", "cat": "message", "id": id}),
        )
    }

    fn write_at(&mut self, node: usize, track: u64, mut value: Value) -> io::Result<()> {
        value["ts"] = microseconds(self.time).into();
        self.write_on(node, track, value)
    }

    /// Perfetto takes `tid` for a thread of the whole machine, so the tracks of two nodes must differ in it.
    fn write_on(&mut self, node: usize, track: u64, mut value: Value) -> io::Result<()> {
        const TRACKS_PER_NODE: u64 = 100_000;
        value["pid"] = (node + 1).into();
        value["tid"] = ((node as u64 + 1) * TRACKS_PER_NODE + track % TRACKS_PER_NODE).into();
        self.write(value)
    }

    fn write(&mut self, value: Value) -> io::Result<()> {
        self.out.write_all(if std::mem::take(&mut self.is_first) { b"\n" } else { b",\n" })?;
        Ok(serde_json::to_writer(&mut self.out, &value)?)
    }
}

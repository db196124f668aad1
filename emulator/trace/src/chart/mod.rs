//! Message sequence charts. This module decides what stands in each row; `svg` draws it.
//!
//! Time runs down, one row to an event, so a microsecond and a minute take the same room.

mod svg;

use std::collections::VecDeque;

use rc3502_board::Cycles;
use rustc_hash::FxHashMap;

use crate::event::{Awoken, Outcome, Sent};
use crate::{Event, Fate, Header, Name, Pid, What};

/// What a chart shows beyond consoles, faults, power, the script and the frames that matter to a program.
#[derive(Clone, Copy, Debug)]
pub struct ChartOptions {
    /// A lifeline for each process, with its messages and IMC calls.
    pub processes: bool,
    /// Every IMC call and event.
    pub imc: bool,
    /// Frames for names, acknowledgements, credit and liveness too.
    pub all_frames: bool,
    pub most_rows: usize,
}

pub struct Chart {
    options: ChartOptions,
    title: String,
    nodes: FxHashMap<Name, usize>,
    lanes: Vec<Lane>,
    lane_numbers: FxHashMap<(Name, Option<Pid>), usize>,
    /// The lanes of each node that its next boot or crash ends.
    living: FxHashMap<Name, Vec<usize>>,
    /// The time of each row.
    rows: Vec<Cycles>,
    notes: Vec<Note>,
    arrows: Vec<Arrow>,
    bands: Vec<(usize, String)>,
    /// The arrows of frames that are on their way, by sender, receiver and serial number.
    in_flight: FxHashMap<(Name, Name, u64), usize>,
    /// The arrows of messages that are in mailboxes.
    in_mailboxes: FxHashMap<(Name, u16), usize>,
    /// The arrows of what a process has sent or continued and nobody has got yet, by node, queue and sender.
    in_queues: FxHashMap<(Name, Name, Pid), VecDeque<Unreceived>>,
    left_out: u64,
}

/// An arrow, and its receiver if it names one.
type Unreceived = (usize, Option<Pid>);

struct Lane {
    /// Where it stands among the others.
    order: (usize, Option<Pid>),
    node: Name,
    process: Option<Name>,
    /// The rows at which it comes to life (true) and ends (false).
    changes: Vec<(usize, bool)>,
}

/// A lane and a row.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Point {
    lane: usize,
    row: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Tone {
    Frame,
    Bookkeeping,
    Message,
    Console,
    Plain,
    Trouble,
}

struct Note {
    at: Point,
    text: String,
    tone: Tone,
}

struct Arrow {
    from: Point,
    /// The lane that it is meant for, if that is known.
    towards: Option<usize>,
    /// Where it arrives: twice if it was duplicated.
    ends: Vec<Point>,
    is_lost: bool,
    text: String,
    tone: Tone,
}

impl Chart {
    pub fn new(header: &Header, options: ChartOptions) -> Chart {
        Chart {
            options,
            title: format!("{}, seed {}", header.scenario, header.seed),
            nodes: header.nodes.iter().cloned().zip(0..).collect(),
            lanes: Vec::new(),
            lane_numbers: FxHashMap::default(),
            living: FxHashMap::default(),
            rows: Vec::new(),
            notes: Vec::new(),
            arrows: Vec::new(),
            bands: Vec::new(),
            in_flight: FxHashMap::default(),
            in_mailboxes: FxHashMap::default(),
            in_queues: FxHashMap::default(),
            left_out: 0,
        }
    }

    /// How many events came after the last row.
    pub fn left_out(&self) -> u64 {
        self.left_out
    }

    pub fn add(&mut self, event: &Event) {
        if !self.shows(event) {
            return;
        }
        if self.rows.len() >= self.options.most_rows {
            self.left_out += 1;
            return;
        }
        let Some(node) = &event.node else {
            let row = self.row(event.time);
            return self.bands.push((row, event.what.to_string()));
        };
        let own = self.lane(node, None);
        let actor = event.pid.zip(event.process.as_ref()).filter(|_| self.options.processes);
        let lane = self.lane(node, actor);
        let text = event.what.to_string();
        match &event.what {
            What::FrameSent { to, frame, fate } => {
                let tone = if frame.bookkeeping { Tone::Bookkeeping } else { Tone::Frame };
                let towards = self.lane(to, None);
                let arrow = self.depart(event.time, own, Some(towards), frame.to_string(), tone);
                self.arrows[arrow].is_lost = matches!(fate, Fate::Lost | Fate::Blocked);
                self.in_flight.insert((node.clone(), to.clone(), frame.serial), arrow);
            }
            What::FrameReceived { from, frame, damaged } => {
                let arrow = self.in_flight[&(from.clone(), node.clone(), frame.serial)];
                let at = self.arrive(event.time, arrow, own);
                if *damaged {
                    self.notes.push(Note { at, text: "damaged".to_owned(), tone: Tone::Trouble });
                }
            }
            What::Signal { mailbox, message, event: kind } => {
                let text = match &**kind {
                    "message_event" => mailbox.to_string(),
                    "answer_event" => format!("return to {mailbox}"),
                    _ => format!("{kind} to {mailbox}"),
                };
                let arrow = self.depart(event.time, lane, None, text, Tone::Message);
                self.in_mailboxes.insert((node.clone(), *message), arrow);
            }
            What::Received { message, .. } => {
                if let Some(arrow) = self.in_mailboxes.remove(&(node.clone(), *message)) {
                    self.arrive(event.time, arrow, lane);
                }
            }
            What::ChillContinue { queue } | What::ChillSend(Sent { queue, .. }) => {
                let (receiver, label) = match &event.what {
                    What::ChillSend(it) => (
                        it.to_pid,
                        it.value.iter().fold(queue.to_string(), |name, value| format!("{name} {value}")),
                    ),
                    _ => (None, text),
                };
                let arrow = self.depart(event.time, lane, None, label, Tone::Message);
                let waiting = self
                    .in_queues
                    .entry((node.clone(), queue.clone(), event.pid.unwrap_or(Pid(0))))
                    .or_default();
                // An event is not kept for those who come later, so the newest is the one that is met.
                if matches!(event.what, What::ChillContinue { .. }) {
                    waiting.push_front((arrow, receiver));
                } else {
                    waiting.push_back((arrow, receiver));
                }
            }
            What::ChillWoken(Awoken { queue: Some(queue), from_pid: Some(sender), .. }) => {
                let waiting = self.in_queues.entry((node.clone(), queue.clone(), *sender)).or_default();
                let own =
                    waiting.iter().position(|(_, receiver)| receiver.is_none() || *receiver == event.pid);
                if let Some((arrow, _)) = own.and_then(|place| waiting.remove(place)) {
                    self.arrive(event.time, arrow, lane);
                }
            }
            What::ImcCall(_) if lane != own => drop(self.join(event.time, lane, own, text)),
            What::Create { child, child_pid, .. } | What::Remove { child, child_pid } => {
                let is_born = matches!(event.what, What::Create { .. });
                let child = self.lane(node, Some((*child_pid, child)));
                let row = self.join(event.time, lane, child, event.what.kind().name().to_owned());
                self.lanes[child].changes.push((row, is_born));
                self.living.entry(node.clone()).or_default().extend(is_born.then_some(child));
            }
            What::Boot | What::Crash | What::End => {
                let tone = if event.what == What::Crash { Tone::Trouble } else { Tone::Plain };
                let row = self.note(event.time, lane, text, tone);
                self.lanes[lane].changes.push((row, event.what == What::Boot));
                if event.what != What::End {
                    let living = self.living.remove(node).unwrap_or_default();
                    for other in living.into_iter().filter(|&other| other != lane) {
                        self.lanes[other].changes.push((row, false));
                    }
                }
            }
            What::Console { text } => drop(self.note(event.time, own, text.clone(), Tone::Console)),
            What::Fault { .. } => drop(self.note(event.time, lane, event.summary(), Tone::Trouble)),
            What::LetterLost { .. } => drop(self.note(event.time, own, text, Tone::Trouble)),
            What::ImcEvent(it) if it.reason.as_deref().is_some_and(|reason| reason != "reason_ok") => {
                self.note(event.time, own, text, Tone::Trouble);
            }
            _ => drop(self.note(event.time, lane, text, Tone::Plain)),
        }
    }

    fn shows(&self, event: &Event) -> bool {
        let ChartOptions { processes, imc, all_frames, .. } = self.options;
        match &event.what {
            What::Script { .. } | What::Crash | What::Fault { .. } | What::LetterLost { .. } => true,
            What::Console { .. } | What::Serial { .. } | What::Input { .. } => true,
            What::Boot => event.time > Cycles::ZERO,
            What::FrameSent { frame, .. } => all_frames || !frame.bookkeeping,
            What::FrameReceived { from, frame, .. } => (event.node.clone())
                .is_some_and(|node| self.in_flight.contains_key(&(from.clone(), node, frame.serial))),
            What::ImcCall(_) => processes || imc,
            What::ImcEvent(it) => imc || it.reason.is_some(),
            What::Create { .. } | What::Remove { .. } | What::End => processes,
            What::Signal { .. } | What::Received { .. } | What::Timeout { .. } => processes,
            What::ChillContinue { .. } | What::ChillSend(_) => processes,
            What::ChillWoken(it) => processes && (it.from_pid.is_some() || it.outcome == Outcome::Timeout),
            _ => false,
        }
    }

    fn lane(&mut self, node: &Name, process: Option<(Pid, &Name)>) -> usize {
        let pid = process.map(|(pid, _)| pid);
        *self.lane_numbers.entry((node.clone(), pid)).or_insert_with(|| {
            let next = self.nodes.len();
            let order = (*self.nodes.entry(node.clone()).or_insert(next), pid);
            let process = process.map(|(_, name)| name.clone());
            self.lanes.push(Lane { order, node: node.clone(), process, changes: Vec::new() });
            self.living.entry(node.clone()).or_default().push(self.lanes.len() - 1);
            self.lanes.len() - 1
        })
    }

    fn row(&mut self, time: Cycles) -> usize {
        self.rows.push(time);
        self.rows.len() - 1
    }

    fn note(&mut self, time: Cycles, lane: usize, text: String, tone: Tone) -> usize {
        let row = self.row(time);
        self.notes.push(Note { at: Point { lane, row }, text, tone });
        row
    }

    fn depart(
        &mut self,
        time: Cycles,
        lane: usize,
        towards: Option<usize>,
        text: String,
        tone: Tone,
    ) -> usize {
        let from = Point { lane, row: self.row(time) };
        self.arrows.push(Arrow { from, towards, ends: Vec::new(), is_lost: false, text, tone });
        self.arrows.len() - 1
    }

    /// An arrow that arrives before anything else happens is level, and takes no second row.
    fn arrive(&mut self, time: Cycles, arrow: usize, lane: usize) -> Point {
        let Arrow { from, ref ends, .. } = self.arrows[arrow];
        let is_level = from.row + 1 == self.rows.len() && ends.is_empty();
        let at = Point { lane, row: if is_level { from.row } else { self.row(time) } };
        self.arrows[arrow].ends.push(at);
        at
    }

    fn join(&mut self, time: Cycles, from: usize, to: usize, text: String) -> usize {
        let arrow = self.depart(time, from, Some(to), text, Tone::Plain);
        self.arrive(time, arrow, to).row
    }
}

//! Finding the first place at which two traces differ.
//!
//! Events are sorted into strands, and each strand must be the same sequence in both traces. An exact
//! comparison has one strand. By behaviour, a node has a strand for each thing whose order its program
//! decides; how the strands interleave depends on the speed of the code, and is not compared.

use std::collections::VecDeque;
use std::fmt;

use rc3502_board::Cycles;
use rustc_hash::FxHashMap;

use crate::{Event, Kinds, Name, Pid, What};

/// Events shown before and after a divergence.
const CONTEXT: usize = 4;
/// The IMC calls that only leave a message to wait for something. A program renews them as events come, so
/// their order among its other calls is the order of arrival, which it does not decide.
const OFFERS: [&str; 6] =
    ["receive", "receiveall", "receiveletter", "getconnection", "getcredit", "getreset"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strictness {
    /// Every event, to the clock.
    Exact,
    /// Each node's order of visible events.
    Behaviour,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Expected,
    Actual,
}

/// Takes the events of two traces, each in its order. It holds only those that the other side has yet to match,
/// so feeding both by time keeps it small.
pub struct Comparison {
    strictness: Strictness,
    strands: FxHashMap<Strand, Progress>,
    namesakes: [Namesakes; 2],
    matched: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Strand {
    Everything,
    Power(Name),
    Console(Name),
    Serial(Name),
    Lamps(Name),
    /// What the nth process of one name does.
    Process(Name, Name, u32),
    /// One kind of event at one end-point of a port.
    EndPoint(Name, Name, u16, Name),
    /// One of the `OFFERS` at one end-point of a port.
    Offers(Name, Name, u16, Name),
}

#[derive(Default)]
struct Progress {
    /// The last events that both sides had.
    common: VecDeque<Event>,
    /// Each side's events since then. Both hold some only after a divergence.
    ahead: [VecDeque<Event>; 2],
    matched: u64,
}

/// Tells apart processes that have one name, by the order of their creation.
#[derive(Default)]
struct Namesakes {
    created: FxHashMap<(Name, Name), u32>,
    ordinals: FxHashMap<(Name, Pid), u32>,
}

/// Where two traces part.
#[derive(Clone, Debug)]
pub struct Divergence {
    strand: Strand,
    /// How many events of the strand were alike.
    matched: u64,
    common: Vec<Event>,
    /// What each side goes on with; empty if it has nothing more.
    pub expected: Vec<Event>,
    pub actual: Vec<Event>,
}

impl Comparison {
    pub fn new(strictness: Strictness) -> Comparison {
        Comparison { strictness, strands: FxHashMap::default(), namesakes: Default::default(), matched: 0 }
    }

    pub fn push(&mut self, side: Side, event: &Event) {
        let Some(strand) = self.strand(side, event) else { return };
        let progress = self.strands.entry(strand).or_default();
        let (own, other) = (side as usize, 1 - side as usize);
        let Some(counterpart) = progress.ahead[other].front() else {
            return progress.ahead[own].push_back(event.clone());
        };
        if progress.ahead[own].is_empty() && alike(self.strictness, counterpart, event) {
            progress.ahead[other].pop_front();
            if progress.common.len() == CONTEXT {
                progress.common.pop_front();
            }
            progress.common.push_back(event.clone());
            progress.matched += 1;
            self.matched += 1;
        } else if progress.ahead[own].len() < CONTEXT {
            progress.ahead[own].push_back(event.clone());
        }
    }

    /// The number of events that were alike, or the earliest divergence.
    pub fn finish(self) -> Result<u64, Box<Divergence>> {
        let time =
            |progress: &Progress| progress.ahead.iter().filter_map(|side| Some(side.front()?.time)).min();
        let diverged = self.strands.into_iter().filter_map(|(strand, it)| Some((time(&it)?, strand, it)));
        match diverged.min_by(|a: &(Cycles, _, _), b| (a.0, &a.1).cmp(&(b.0, &b.1))) {
            None => Ok(self.matched),
            Some((_, strand, Progress { common, ahead, matched })) => {
                let [expected, actual] = ahead.map(|side| side.into_iter().take(CONTEXT).collect());
                Err(Box::new(Divergence { strand, matched, common: common.into(), expected, actual }))
            }
        }
    }

    fn strand(&mut self, side: Side, event: &Event) -> Option<Strand> {
        if self.strictness == Strictness::Exact {
            return Some(Strand::Everything);
        }
        let node = event.node.clone().filter(|_| Kinds::VISIBLE.contains(event.what.kind()))?;
        let namesakes = &mut self.namesakes[side as usize];
        match &event.what {
            What::Create { child, child_pid, .. } => {
                let count = namesakes.created.entry((node.clone(), child.clone())).or_default();
                namesakes.ordinals.insert((node.clone(), *child_pid), *count);
                *count += 1;
            }
            What::Remove { child_pid, .. } => drop(namesakes.ordinals.remove(&(node.clone(), *child_pid))),
            _ => {}
        }
        Some(match (&event.what, &event.process) {
            (What::Console { .. }, _) => Strand::Console(node),
            (What::Serial { .. }, _) => Strand::Serial(node),
            (What::Lamps { .. }, _) => Strand::Lamps(node),
            (What::ImcEvent(it), _) => {
                Strand::EndPoint(node, it.port.clone().unwrap_or_default(), it.index, it.event.clone())
            }
            (What::ImcCall(it), _) if OFFERS.contains(&&*it.call) => {
                Strand::Offers(node, it.port.clone().unwrap_or_default(), it.index, it.call.clone())
            }
            (_, Some(process)) => {
                let ordinal = event.pid.and_then(|pid| namesakes.ordinals.get(&(node.clone(), pid)));
                Strand::Process(node, process.clone(), ordinal.copied().unwrap_or(0))
            }
            (_, None) => Strand::Power(node),
        })
    }
}

fn alike(strictness: Strictness, one: &Event, other: &Event) -> bool {
    match (strictness, &one.what, &other.what) {
        (Strictness::Exact, ..) => {
            let is_older_form = |one: &Event, other: &Event| {
                *one == Event { what: other.what.without_value(), ..other.clone() }
            };
            one == other || is_older_form(one, other) || is_older_form(other, one)
        }
        (
            _,
            What::Create { child, program, priority, .. },
            What::Create { child: c, program: p, priority: q, .. },
        ) => (child, program, priority) == (c, p, q),
        (_, What::Remove { child, .. }, What::Remove { child: other, .. }) => child == other,
        (_, one, other) => one == other || one.without_value() == other.without_value(),
    }
}

impl fmt::Display for Strand {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let text = match self {
            Strand::Everything => "the trace".to_owned(),
            Strand::Power(node) => format!("the boots and crashes of {node}"),
            Strand::Console(node) => format!("the console of {node}"),
            Strand::Serial(node) => format!("the second serial line of {node}"),
            Strand::Lamps(node) => format!("the lamps of {node}"),
            Strand::Process(node, process, 0) => format!("process {process} on {node}"),
            Strand::Process(node, process, nth) => {
                format!("process {process} (number {}) on {node}", nth + 1)
            }
            Strand::Offers(node, port, _, call) => format!("the {call} calls of port \"{port}\" on {node}"),
            Strand::EndPoint(node, port, _, event) if port.is_empty() => {
                format!("the {event} events on {node}")
            }
            Strand::EndPoint(node, port, _, event) => {
                format!("the {event} events of port \"{port}\" on {node}")
            }
        };
        f.write_str(&crate::printable(&text))
    }
}

impl Divergence {
    /// One line that says where the traces part.
    pub fn headline(&self) -> String {
        format!("first difference at event {} of {}", crate::grouped(self.matched + 1), self.strand)
    }
}

/// The events round the divergence, marked `-` for expected and `+` for actual.
impl fmt::Display for Divergence {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let all = self.common.iter().chain(&self.expected).chain(&self.actual);
        let width =
            all.filter_map(|event| Some(event.node.as_ref()?.chars().count())).max().unwrap_or(0).min(64);
        for (mark, events) in [(' ', &self.common), ('-', &self.expected), ('+', &self.actual)] {
            events.iter().try_for_each(|event| writeln!(f, "{mark} {event:width$}"))?;
            if events.is_empty() && mark != ' ' {
                writeln!(f, "{mark} (nothing more)")?;
            }
        }
        if let (Some(expected), Some(actual)) = (self.expected.first(), self.actual.first()) {
            if *expected == (Event { time: expected.time, ..actual.clone() }) {
                let (clocks, word) = (expected.time.0.abs_diff(actual.time.0), ["later", "earlier"]);
                let word = word[usize::from(actual.time < expected.time)];
                writeln!(
                    f,
                    "  The event is the same, but comes {} {word}.",
                    crate::counted(clocks, "clock")
                )?;
            } else if expected.to_string() == actual.to_string() {
                for (mark, event) in [('-', expected), ('+', actual)] {
                    let line = serde_json::to_string(event).map_err(|_| fmt::Error)?;
                    writeln!(f, "{mark} {}", crate::printable(&line))?;
                }
            }
        }
        Ok(())
    }
}

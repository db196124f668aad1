//! Running one node in slices, with its serial lines attached to the host.

use std::thread;
use std::time::{Duration, Instant};

use rc3502_disk::FolderError;
use rc3502_network::{Cycles, Demand, Idleness, Line, Network, Node, NodeId, Outcome};

use super::disk::Mirror;
use super::inlet::{self, Inlet};
use super::operator::Operator;
use super::stdio::Screen;
use super::tcp::Client;
use super::terminal;

pub const NODE: NodeId = NodeId(0);
const SLICE: Cycles = Cycles::from_millis(50);
/// Short enough that an echo seems immediate.
const PACED_SLICE: Cycles = Cycles::from_millis(5);
/// About a character at 9600 baud.
const PATIENT_SLICE: Cycles = Cycles::from_millis(1);
/// A host that has fallen this far behind the wall clock does not try to catch up.
const LONGEST_LAG: Duration = Duration::from_millis(500);

pub enum Outlet {
    Screen(Screen),
    Client(Client),
}

/// What is plugged into a serial line.
pub struct Attachment {
    pub line: Line,
    pub inlet: Inlet,
    pub outlet: Outlet,
    /// The last byte typed did not end a line.
    pub mid_line: bool,
    /// The node has been told that the input is over.
    pub has_ended: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// Nothing more can happen.
    Quiet,
    /// A bare ROM is in a loop that nothing will end.
    Stuck,
    TimeUp,
    Interrupted,
}

pub struct Session {
    pub network: Network,
    pub attachments: Vec<Attachment>,
    pub until: Cycles,
    pub realtime: bool,
    /// For a bare ROM.
    pub operator: Option<Operator>,
}

impl Session {
    /// Runs as fast as it can, but keeps to the wall clock while the node waits for input that may yet come.
    pub fn run(&mut self, mirror: &mut Mirror) -> Result<Ending, FolderError> {
        let mut pacer = None;
        let ending = loop {
            if let Some(operator) = &mut self.operator {
                operator.attend(&mut self.network);
            }
            self.type_input();
            let awaits_input = self.awaits_input();
            if self.network.is_quiet() && !awaits_input {
                break Ending::Quiet;
            } else if self.idleness() == Idleness::Stuck && !awaits_input && self.until == Cycles::NEVER {
                break Ending::Stuck;
            } else if self.network.now() >= self.until {
                break Ending::TimeUp;
            } else if terminal::is_interrupted() {
                break Ending::Interrupted;
            }
            let is_patient = self.operator.as_ref().is_some_and(|operator| operator.is_patient);
            let has_more =
                is_patient && self.attachments.iter().any(|attachment| !attachment.inlet.is_empty());
            let paced = self.realtime || awaits_input && !has_more;
            let now = self.network.now();
            // A sleeping node is not looked at until it wakes.
            let wakes = self
                .network
                .next_activity()
                .filter(|_| !paced && !self.may_get_input())
                .map_or(now, |time| time.max(now));
            let end = self.until.min(
                wakes
                    + if has_more {
                        PATIENT_SLICE
                    } else if paced {
                        PACED_SLICE
                    } else {
                        SLICE
                    },
            );
            if self.network.run_until(end) == Outcome::Quiet && awaits_input {
                self.network.advance_to(end);
            }
            // Once the input is over and only its last line end is owed, there is nobody to wait for.
            let keeps_time = paced && (self.realtime || self.may_get_input());
            pacer = keeps_time.then(|| pacer.unwrap_or_else(|| Pacer::at(now)).wait_for(self.network.now()));
            mirror.follow(self.node().disk(), paced)?;
            self.show_output(mirror)?;
        };
        for attachment in &mut self.attachments {
            match &mut attachment.outlet {
                Outlet::Screen(screen) => screen.finish(),
                Outlet::Client(client) => client.finish(),
            }
        }
        Ok(ending)
    }

    fn node(&self) -> &Node {
        self.network.node(NODE)
    }

    fn idleness(&self) -> Idleness {
        self.operator.as_ref().map_or(Idleness::Busy, Operator::idleness)
    }

    /// Whether a bare ROM that is not halted would take a character. For someone who types, it may at any time.
    fn polls(&self, Attachment { line, outlet, .. }: &Attachment) -> bool {
        let Some(operator) = self.operator.as_ref().filter(|_| !self.node().is_halted()) else {
            return false;
        };
        let is_typed = operator.has_keyboard || matches!(outlet, Outlet::Client(_));
        self.node().board().usart(*line).is_receiving() && (is_typed || operator.idleness() != Idleness::Busy)
    }

    fn may_get_input(&self) -> bool {
        self.attachments.iter().any(|attachment| !attachment.inlet.has_ended())
    }

    fn awaits_input(&self) -> bool {
        let awaited = |attachment @ Attachment { line, inlet, mid_line, .. }: &Attachment| {
            let may_come = !inlet.has_ended();
            let demand = || self.node().demand(*line).or(self.polls(attachment).then_some(Demand::Bytes));
            (may_come || *mid_line)
                && self.node().typed_ahead(*line) == 0
                && demand().is_some_and(|demand| may_come || demand == Demand::Line)
        };
        self.attachments.iter().any(awaited)
    }

    /// Keeps the node's queue from running dry, so that when a file's bytes arrive does not depend on the host.
    fn type_input(&mut self) {
        for Attachment { line, inlet, mid_line, has_ended, .. } in &mut self.attachments {
            let node = self.network.node(NODE);
            let ahead = node.typed_ahead(*line);
            let mut bytes = match &self.operator {
                Some(operator) if operator.is_patient => {
                    let waits = ahead == 0 && operator.idleness() != Idleness::Busy;
                    waits.then(|| inlet.take_one()).flatten().into_iter().collect()
                }
                _ if ahead < inlet::CAPACITY => inlet.take(),
                _ => Vec::new(),
            };
            // A last line needs no line end.
            if *mid_line
                && bytes.is_empty()
                && inlet.has_ended()
                && self.network.is_quiet()
                && node.demand(*line) == Some(Demand::Line)
            {
                bytes.push(b'\n');
            }
            if let Some(last) = bytes.last() {
                *mid_line = !b"\r\n".contains(last);
                self.network.type_text(NODE, *line, &bytes);
                self.operator.iter_mut().for_each(Operator::expect_work);
            }
            if inlet.has_ended() && !std::mem::replace(has_ended, true) {
                self.network.end_input(NODE, *line);
            }
        }
    }

    /// Whoever reads that a file has been saved finds it in the folder.
    fn show_output(&mut self, mirror: &mut Mirror) -> Result<(), FolderError> {
        for line in Line::BOTH {
            let bytes: Vec<u8> =
                self.network.take_output(NODE, line).into_iter().map(|(_, byte)| byte).collect();
            mirror.follow(self.node().disk(), !bytes.is_empty())?;
            match self.attachments.iter_mut().find(|attachment| attachment.line == line && !bytes.is_empty())
            {
                Some(Attachment { outlet: Outlet::Screen(screen), .. }) => screen.show(&bytes),
                Some(Attachment { outlet: Outlet::Client(client), .. }) => client.send(&bytes),
                None => {}
            }
        }
        Ok(())
    }
}

/// Ties a simulated time to an instant of the wall clock.
#[derive(Clone, Copy)]
struct Pacer {
    simulated: Cycles,
    wall: Instant,
}

impl Pacer {
    fn at(simulated: Cycles) -> Self {
        Self { simulated, wall: Instant::now() }
    }

    fn wait_for(self, time: Cycles) -> Self {
        let (due, elapsed) = (Duration::from_nanos((time - self.simulated).as_nanos()), self.wall.elapsed());
        thread::sleep(due.saturating_sub(elapsed));
        if elapsed > due + LONGEST_LAG { Self::at(time) } else { self }
    }
}

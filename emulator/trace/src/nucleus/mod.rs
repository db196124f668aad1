//! A node's nucleus in the words of the source program: who runs, who waits for what, and where.
//!
//! Memory may hold anything, so every walk is bounded and what makes no sense is left unnamed.

mod backtrace;
mod names;

use std::fmt;

pub use backtrace::{Backtrace, StackFrame};
use rc3502_image::{DebugInfo, Origin, ProgramInfo};
use rc3502_network::Node;
pub use rc3502_view::{Handle, ObjectKind, State};
use rc3502_view::{Object, Observation, Process, View};

/// One node at one instant.
#[derive(Clone, Copy)]
pub struct Nucleus<'a> {
    pub view: View<'a>,
    pub debug: &'a DebugInfo,
}

/// A line of a source file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Line<'a> {
    pub file: &'a str,
    pub number: u32,
}

impl<'a> Line<'a> {
    pub(crate) fn of(debug: &'a DebugInfo, origin: Origin) -> Option<Self> {
        Some(Line { file: &debug.source.files.get(origin.file.index())?.name, number: origin.line })
    }
}

impl fmt::Display for Line<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.number)
    }
}

/// A process as a table of processes shows it. It prints as one line: `sink waits for ... at sink.rtp:17`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProcessSummary {
    pub handle: Handle,
    pub name: String,
    pub program: String,
    /// How many ancestors it has.
    pub depth: usize,
    /// By its name, if it has one.
    pub priority: String,
    pub state: State,
    pub stopped: bool,
    pub faulted: bool,
    /// A phrase that follows the name, such as `waits for a message in mailbox events`.
    pub activity: String,
    /// The source name of the mailbox or pool at which it waits.
    pub waits_at: Option<String>,
    /// `file:line`.
    pub place: Option<String>,
}

impl fmt::Display for ProcessSummary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {}", self.name, self.activity)?;
        self.place.as_ref().map_or(Ok(()), |place| write!(f, " at {place}"))
    }
}

/// A mailbox, pool, port or region lock with its source name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NamedObject {
    pub name: String,
    /// The owner's name.
    pub owner: String,
    pub object: Object,
}

/// A line for each process of a node that has not ended, such as `sink waits for ... at sink.rtp:17`.
pub fn who_waits(node: &Node) -> Vec<String> {
    let processes = Nucleus::of(node).map(|nucleus| nucleus.processes()).unwrap_or_default();
    processes.iter().filter(|process| process.state != State::Ended).map(ProcessSummary::to_string).collect()
}

impl<'a> Nucleus<'a> {
    /// `None` if the node has no image, or its root process does not exist yet.
    pub fn of(node: &'a Node) -> Option<Self> {
        Self::even_booting(node).filter(|nucleus| nucleus.view.root().is_some())
    }

    /// `None` if the node has no image.
    pub fn even_booting(node: &'a Node) -> Option<Self> {
        Some(Nucleus { view: node.view(), debug: &node.image()?.debug })
    }

    /// What the probes have to say at the linear address that the CPU has reached.
    pub fn observations(self, address: u32) -> impl Iterator<Item = Observation> + 'a {
        self.debug.probes_at(address).map(move |probe| self.view.observe(probe))
    }

    pub fn fault_meaning(&self, code: u16) -> &'a str {
        self.debug.nucleus.fault_meaning(code).unwrap_or("unknown fault")
    }

    /// Every process, parents before their children.
    pub fn processes(&self) -> Vec<ProcessSummary> {
        let mut ancestors: Vec<Handle> = Vec::new();
        let summary = |process: Process| {
            let depth =
                ancestors.iter().rposition(|&above| Some(above) == process.parent).map_or(0, |at| at + 1);
            ancestors.truncate(depth);
            ancestors.push(process.handle);
            self.summary(&process, depth)
        };
        self.view.processes().into_iter().map(summary).collect()
    }

    /// Every mailbox, pool, port and region lock, by owner and then by age.
    pub fn objects(&self) -> Vec<NamedObject> {
        let of_process = |process: Process| {
            let (names, owner) = (self.named_objects(process.handle), name_of(&process));
            names.into_iter().map(move |(object, name)| NamedObject { name, owner: owner.clone(), object })
        };
        self.view.processes().into_iter().flat_map(of_process).collect()
    }

    pub fn process_name(&self, process: Handle) -> String {
        name_of(&self.view.process(process))
    }

    /// The program of which a process is an incarnation.
    pub fn program(&self, process: Handle) -> Option<&'a ProgramInfo> {
        let number = self.view.program_number(process);
        self.debug.programs.iter().find(|program| program.handle == number)
    }

    /// The innermost source line that a process is executing or waiting in.
    pub fn line(&self, process: Handle) -> Option<Line<'a>> {
        self.backtrace(process).find_map(|frame| frame.line)
    }

    fn summary(&self, process: &Process, depth: usize) -> ProcessSummary {
        let waits_at = match process.state {
            State::Mailbox(object) | State::Pool(object) => Some(self.object_name(object)),
            _ => None,
        };
        ProcessSummary {
            handle: process.handle,
            name: name_of(process),
            program: self.program(process.handle).map_or("?", |program| &program.name).to_owned(),
            depth,
            priority: self.debug.nucleus.priority_name(process.priority),
            state: process.state,
            stopped: process.stopped,
            faulted: process.faulted,
            activity: self.activity(process, waits_at.as_deref().unwrap_or_default()),
            waits_at,
            place: self.line(process.handle).map(|line| line.to_string()),
        }
    }

    fn activity(&self, process: &Process, object_name: &str) -> String {
        let line_name = |line| if line == 0 { "the console" } else { "the second serial line" };
        let of_owner = |object| match self.view.object(object) {
            Some(object) if object.owner != process.handle => {
                format!(" of {}", self.process_name(object.owner))
            }
            _ => String::new(),
        };
        let mut text = match process.state {
            State::Ready | State::Running if process.stopped => return "is stopped".to_owned(),
            State::Ended if process.faulted => return "has ended by a fault".to_owned(),
            State::Ended => return "has ended".to_owned(),
            State::Running => "runs".to_owned(),
            State::Ready => "is ready to run".to_owned(),
            State::Mailbox(at) => format!("waits for a message in mailbox {object_name}{}", of_owner(at)),
            State::Pool(at) => format!("waits for a free message in pool {object_name}{}", of_owner(at)),
            State::Region(lock) => match self.view.object(lock).map(|object| object.kind) {
                Some(ObjectKind::Region { holder: Some(holder), .. }) => {
                    format!("waits for {} to leave a region", self.process_name(holder))
                }
                _ => "waits to enter a region".to_owned(),
            },
            State::Delay => "waits".to_owned(),
            State::Output { line } => format!("waits to write on {}", line_name(line)),
            State::Input { line } => format!("waits for input from {}", line_name(line)),
            State::Interrupt { level } => format!("waits for interrupt {level}"),
            State::Events => "waits for an event".to_owned(),
            State::Receiving => "waits to receive".to_owned(),
            State::Sending => "waits for room in a buffer".to_owned(),
            State::Dormant => "is being created or removed".to_owned(),
        };
        if let Some(deadline) = process.deadline {
            text += &format!(" until clock = {deadline}");
        }
        if process.stopped {
            text += ", and is stopped,";
        }
        text
    }
}

fn name_of(process: &Process) -> String {
    crate::printable(process.name.trim_end_matches([' ', '\0'])).into_owned()
}

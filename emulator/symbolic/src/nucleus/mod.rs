//! A node's nucleus in the words of the source program: who runs, who waits for what, and where.
//!
//! Memory may hold anything, so every walk is bounded and what makes no sense is left unnamed.

mod backtrace;
mod names;
mod processes;
mod queues;

use std::fmt;

pub use backtrace::{Backtrace, StackFrame};
pub use processes::{ProcessSummary, Roster};
pub use queues::Queue;
use rc3502_image::{DebugInfo, Origin, ProgramInfo};
use rc3502_network::Node;
pub use rc3502_view::{Handle, ObjectKind, State};
use rc3502_view::{Object, Observation, Process, View};

/// One node at one instant.
#[derive(Clone, Copy)]
pub struct Nucleus<'a> {
    node: &'a Node,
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
    pub fn of(debug: &'a DebugInfo, origin: Origin) -> Option<Self> {
        Some(Line { file: &debug.source.files.get(origin.file.index())?.name, number: origin.line })
    }
}

impl fmt::Display for Line<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.number)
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
        Some(Nucleus { node, view: node.view(), debug: &node.image()?.debug })
    }

    /// What the probes have to say at the linear address that the CPU has reached.
    pub fn observations(self, address: u32) -> impl Iterator<Item = Observation> + 'a {
        self.debug.probes_at(address).map(move |probe| self.view.observe(probe))
    }

    pub fn fault_meaning(&self, code: u16) -> &'a str {
        self.debug.nucleus.fault_meaning(code).unwrap_or("unknown fault")
    }

    /// Every mailbox, pool, port and region lock, by owner and then by age.
    pub fn objects(&self) -> Vec<NamedObject> {
        let roster = self.roster();
        let of_process = |process: Process| {
            let (names, owner) = (self.named_objects(process.handle), roster.label(process.handle));
            names.into_iter().map(move |(object, name)| NamedObject { name, owner: owner.clone(), object })
        };
        self.view.processes().into_iter().flat_map(of_process).collect()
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
}

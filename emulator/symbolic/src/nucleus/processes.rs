//! What each process is doing, in words.

use std::fmt;

use rc3502_board::irq;
use rc3502_text::printable;
use rc3502_view::{Handle, ObjectKind, Process, State};
use rustc_hash::FxHashMap;

use super::Nucleus;

/// A process as a table of processes shows it. It prints as one line: `sink waits for ... at sink.rtp:17`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProcessSummary {
    pub handle: Handle,
    pub name: String,
    /// See [`Roster::label`].
    pub label: String,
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
    /// The source name of the mailbox, pool or queues at which it waits.
    pub waits_at: Option<String>,
    /// `file:line`.
    pub place: Option<String>,
}

impl fmt::Display for ProcessSummary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {}", self.name, self.activity)?;
        self.place.iter().try_for_each(|place| write!(f, " at {place}"))?;
        if self.label == self.name { Ok(()) } else { write!(f, " ({})", self.label) }
    }
}

/// The processes of a node, with names that tell them apart.
pub struct Roster<'a> {
    nucleus: Nucleus<'a>,
    processes: Vec<Process>,
    labels: FxHashMap<Handle, String>,
}

impl Roster<'_> {
    pub fn contains(&self, process: Handle) -> bool {
        self.labels.contains_key(&process)
    }

    /// Its name; and if others have that too, its number in the list of processes, as in `worker#3`.
    pub fn label(&self, process: Handle) -> String {
        self.labels.get(&process).cloned().unwrap_or_else(|| self.nucleus.process_name(process))
    }
}

impl<'a> Nucleus<'a> {
    pub fn roster(&self) -> Roster<'a> {
        let processes = self.view.processes();
        let mut counts: FxHashMap<String, u32> = FxHashMap::default();
        processes.iter().for_each(|process| *counts.entry(name_of(process).to_lowercase()).or_default() += 1);
        let label = |(process, number): (&Process, u32)| match name_of(process) {
            name if counts[&name.to_lowercase()] > 1 => (process.handle, format!("{name}#{number}")),
            name => (process.handle, name),
        };
        Roster { nucleus: *self, labels: processes.iter().zip(1..).map(label).collect(), processes }
    }

    /// Every process, parents before their children.
    pub fn processes(&self) -> Vec<ProcessSummary> {
        let (roster, mut ancestors) = (self.roster(), Vec::new());
        let summary = |process: &Process| {
            let depth =
                ancestors.iter().rposition(|&above| Some(above) == process.parent).map_or(0, |at| at + 1);
            ancestors.truncate(depth);
            ancestors.push(process.handle);
            self.summary(process, depth, &roster)
        };
        roster.processes.iter().map(summary).collect()
    }

    /// One of [`processes`](Self::processes), without its depth.
    pub fn process(&self, process: Handle) -> Option<ProcessSummary> {
        let roster = self.roster();
        roster
            .processes
            .iter()
            .find(|it| it.handle == process)
            .map(|process| self.summary(process, 0, &roster))
    }

    pub fn process_name(&self, process: Handle) -> String {
        name_of(&self.view.process(process))
    }

    fn summary(&self, process: &Process, depth: usize, roster: &Roster<'_>) -> ProcessSummary {
        let (mut activity, waits_at) = self.activity(process, roster);
        if !matches!(process.state, State::Ended | State::Ready | State::Running) {
            activity.extend(process.deadline.map(|deadline| format!(" until clock = {deadline}")));
            activity.extend(process.stopped.then_some(", and is stopped,"));
        }
        ProcessSummary {
            handle: process.handle,
            name: name_of(process),
            label: roster.label(process.handle),
            program: self.program(process.handle).map_or("?", |program| &program.name).to_owned(),
            depth,
            priority: self.debug.nucleus.priority_name(process.priority),
            state: process.state,
            stopped: process.stopped,
            faulted: process.faulted,
            activity,
            waits_at,
            place: self.line(process.handle).map(|line| line.to_string()),
        }
    }

    /// What a process does, and the name of what it waits at.
    fn activity(&self, process: &Process, roster: &Roster<'_>) -> (String, Option<String>) {
        let line_name = |line| if line == 0 { "the console" } else { "the second serial line" };
        let at_object = |words: &str, object: Handle| {
            let name = self.object_name(object);
            let owner = self.view.object(object).map(|it| it.owner).filter(|&owner| owner != process.handle);
            let owner = owner.map(|owner| format!(" of {}", roster.label(owner))).unwrap_or_default();
            (format!("waits for {words} {name}{owner}"), Some(name))
        };
        let words = match process.state {
            State::Mailbox(mailbox) => return at_object("a message in mailbox", mailbox),
            State::Pool(pool) => return at_object("a free message in pool", pool),
            State::Events | State::Receiving | State::Sending => return self.at_queues(process),
            State::Region(lock) => {
                let name = self.region_name(lock);
                let region = name.map_or("a region".to_owned(), |name| format!("region {name}"));
                let words = match self.view.object(lock).map(|object| object.kind) {
                    Some(ObjectKind::Region { holder: Some(holder), .. }) => {
                        format!("waits for {} to leave {region}", roster.label(holder))
                    }
                    _ => format!("waits to enter {region}"),
                };
                return (words, name.map(str::to_owned));
            }
            State::Ready | State::Running if process.stopped => "is stopped".to_owned(),
            State::Ended if process.faulted => "has ended by a fault".to_owned(),
            State::Ended => "has ended".to_owned(),
            State::Running => "runs".to_owned(),
            State::Ready => "is ready to run".to_owned(),
            State::Delay => "waits".to_owned(),
            State::Output { line } => format!("waits to write on {}", line_name(line)),
            State::Input { line } => format!("waits for input from {}", line_name(line)),
            State::Interrupt { level: irq::DISK } => "waits for the disk".to_owned(),
            State::Interrupt { level } => format!("waits for interrupt {level}"),
            State::Dormant => "is being created or removed".to_owned(),
        };
        (words, None)
    }

    fn at_queues(&self, process: &Process) -> (String, Option<String>) {
        let addresses = self.view.awaited_queues(process.handle).into_iter();
        let mut queues: Vec<_> = addresses.map(|address| self.queue(address, process.handle)).collect();
        // A signal has one queue for what is sent to this process, and one for the rest.
        queues.dedup_by(|one, other| one.name == other.name);
        let phrase = |queue: &super::Queue| match queue.word(if process.state == State::Events {
            "event"
        } else {
            "buffer"
        }) {
            "buffer" if process.state == State::Sending => format!("room in buffer {}", queue.name),
            "buffer" => format!("a value in buffer {}", queue.name),
            word => format!("{word} {}", queue.name),
        };
        let (phrases, names): (Vec<_>, Vec<_>) =
            queues.iter().map(|queue| (phrase(queue), queue.name.as_str())).unzip();
        let phrases = if phrases.is_empty() { "nothing".to_owned() } else { phrases.join(" or ") };
        (format!("waits for {phrases}"), Some(names.join(", ")))
    }
}

fn name_of(process: &Process) -> String {
    printable(process.name.trim_end_matches([' ', '\0'])).into_owned()
}

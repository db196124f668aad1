//! Choosing events: by kind, by node, by time, or by what they hold.

use std::collections::BTreeSet;
use std::ops::{BitAnd, BitOr};

use rc3502_board::Cycles;
use rc3502_board::imc::{EventKind, Operation};

use crate::event::Sent;
use crate::{Event, Name, What};
use rc3502_text::unknown_name;

macro_rules! kinds {
    ($($variant:ident $name:literal,)*) => {
        /// The `kind` of a trace's line.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Kind { $($variant,)* }

        impl Kind {
            const ALL: &[Kind] = &[$(Kind::$variant,)*];

            pub fn name(self) -> &'static str {
                match self { $(Kind::$variant => $name,)* }
            }
        }
    };
}

kinds! {
    Boot "boot", Crash "crash", Script "script", Create "create", End "end", Remove "remove",
    Switch "switch", Idle "idle", Signal "signal", Wait "wait", Received "received", Timeout "timeout",
    Alloc "alloc", Release "release", Delay "delay", ChillContinue "chill_continue", ChillSend "chill_send",
    ChillWait "chill_wait", ChillWoken "chill_woken", Fault "fault", ImcCall "imc_call", ImcEvent "imc_event",
    LetterLost "letter_lost", FrameSent "frame_sent", FrameReceived "frame_received", Console "console",
    Serial "serial", Input "input", Lamps "lamps", Disk "disk", Instruction "instruction", Finish "finish",
}

/// A set of kinds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Kinds(u64);

impl Kinds {
    pub const NONE: Kinds = Kinds(0);
    pub const ALL: Kinds = Kinds::of(Kind::ALL);
    /// What a trace holds unless asked otherwise.
    pub const USUAL: Kinds = Kinds::ALL.without(Kinds::of(&[Kind::Instruction]));
    pub const FRAMES: Kinds = Kinds::of(&[Kind::FrameSent, Kind::FrameReceived]);
    pub const SCHEDULE: Kinds = Kinds::of(&[Kind::Switch, Kind::Idle]);
    const POWER: Kinds = Kinds::of(&[Kind::Boot, Kind::Crash]);
    const PROCESSES: Kinds = Kinds::of(&[Kind::Create, Kind::End, Kind::Remove]);
    const MESSAGES: Kinds =
        Kinds::of(&[Kind::Signal, Kind::Wait, Kind::Received, Kind::Timeout, Kind::Alloc, Kind::Release]);
    const CHILL: Kinds =
        Kinds::of(&[Kind::ChillContinue, Kind::ChillSend, Kind::ChillWait, Kind::ChillWoken]);
    const IMC: Kinds = Kinds::of(&[Kind::ImcCall, Kind::ImcEvent, Kind::LetterLost]);
    /// What a comparison by behaviour looks at.
    pub const VISIBLE: Kinds = Kinds(
        Kinds::POWER.0
            | Kinds::PROCESSES.0
            | Kinds::of(&[
                Kind::Fault,
                Kind::ImcCall,
                Kind::ImcEvent,
                Kind::Console,
                Kind::Serial,
                Kind::Lamps,
            ])
            .0,
    );
    const GROUPS: [(&str, Kinds); 10] = [
        ("all", Kinds::ALL),
        ("usual", Kinds::USUAL),
        ("visible", Kinds::VISIBLE),
        ("power", Kinds::POWER),
        ("process", Kinds::PROCESSES),
        ("schedule", Kinds::SCHEDULE),
        ("message", Kinds::MESSAGES),
        ("chill", Kinds::CHILL),
        ("imc", Kinds::IMC),
        ("frame", Kinds::FRAMES),
    ];

    pub const fn of(kinds: &[Kind]) -> Kinds {
        match kinds {
            [] => Kinds::NONE,
            [first, rest @ ..] => Kinds(1 << *first as u32 | Kinds::of(rest).0),
        }
    }

    pub const fn without(self, others: Kinds) -> Kinds {
        Kinds(self.0 & !others.0)
    }

    pub fn contains(self, kind: Kind) -> bool {
        self.0 & 1 << kind as u32 != 0
    }

    /// The kinds and groups of kinds with these names.
    pub fn parse(names: &[impl AsRef<str>]) -> Result<Kinds, String> {
        let known = || Kind::ALL.iter().map(|&kind| (kind.name(), Kinds::of(&[kind]))).chain(Kinds::GROUPS);
        names.iter().try_fold(Kinds::NONE, |kinds, name| {
            let name = name.as_ref().trim();
            match known().find(|(known, _)| *known == name) {
                Some((_, more)) => Ok(kinds | more),
                None => Err(unknown_name("kind of event", name, known().map(|(known, _)| known))),
            }
        })
    }

    pub fn names(self) -> impl Iterator<Item = &'static str> {
        Kind::ALL
            .iter()
            .filter(move |&&kind| self.contains(kind) && kind != Kind::Finish)
            .map(|kind| kind.name())
    }
}

impl BitOr for Kinds {
    type Output = Kinds;

    fn bitor(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }
}

impl BitAnd for Kinds {
    type Output = Kinds;

    fn bitand(self, other: Kinds) -> Kinds {
        Kinds(self.0 & other.0)
    }
}

/// Which events of a trace are wanted.
#[derive(Clone, Debug)]
pub struct Filter {
    pub kinds: Kinds,
    /// `None` for all. Events of the whole network always pass.
    pub nodes: Option<BTreeSet<Name>>,
    pub from: Cycles,
    pub to: Cycles,
}

/// Passes nothing.
impl Default for Filter {
    fn default() -> Filter {
        Filter::of(Kinds::NONE)
    }
}

impl Filter {
    pub fn of(kinds: Kinds) -> Filter {
        Filter { kinds, nodes: None, from: Cycles::ZERO, to: Cycles::NEVER }
    }

    /// A filter that passes at least what either of two does.
    pub fn or(self, other: Filter) -> Filter {
        let nodes = self.nodes.zip(other.nodes).map(|(one, other)| &one | &other);
        Filter {
            kinds: self.kinds | other.kinds,
            nodes,
            from: self.from.min(other.from),
            to: self.to.max(other.to),
        }
    }

    /// Keeps only the nodes with these names among `known`. `leaf` stands for `leaf0`, `leaf1` and so on.
    pub fn choose_nodes(&mut self, names: &[String], known: &[Name]) -> Result<(), String> {
        for name in names {
            let is_member =
                |node: &&Name| node.strip_prefix(name).is_some_and(|rest| rest.parse::<u32>().is_ok());
            let found: Vec<&Name> = match known.iter().find(|node| &***node == name) {
                Some(node) => vec![node],
                None => known.iter().filter(is_member).collect(),
            };
            if found.is_empty() {
                return Err(unknown_name("node", name, known.iter().map(|node| &**node)));
            }
            self.nodes.get_or_insert_default().extend(found.into_iter().cloned());
        }
        Ok(())
    }

    pub fn has_node(&self, node: &str) -> bool {
        self.nodes.as_ref().is_none_or(|nodes| nodes.contains(node))
    }

    pub fn passes(&self, event: &Event) -> bool {
        self.kinds.contains(event.what.kind())
            && (self.from..=self.to).contains(&event.time)
            && event.node.as_ref().is_none_or(|node| self.has_node(node))
    }
}

/// A description of some events, as a scenario's expectations give it. `None` matches anything.
#[derive(Clone, Debug)]
pub struct Pattern {
    name: &'static str,
    kind: Kind,
    pub process: Option<String>,
    pub mailbox: Option<String>,
    pub port: Option<String>,
    pub remote: Option<String>,
    pub index: Option<u16>,
    pub reason: Option<String>,
    pub text: Option<String>,
}

impl Pattern {
    /// Every event of a kind, or every IMC call or event of a name.
    pub fn named(name: &str) -> Result<Pattern, String> {
        let of_nodes = |kind: &&Kind| !matches!(kind, Kind::Script | Kind::Finish);
        let calls = Operation::ALL.iter().filter(|&&call| call != Operation::Configure);
        let events = EventKind::ALL.iter().filter(|&&event| event >= EventKind::PortClosed);
        let known: Vec<(&str, Kind)> = (Kind::ALL.iter().filter(of_nodes).map(|&kind| (kind.name(), kind)))
            .chain(calls.map(|call| (call.text(), Kind::ImcCall)))
            .chain(events.map(|event| (event.text(), Kind::ImcEvent)))
            .collect();
        let Some(&(name, kind)) = known.iter().find(|(known, _)| *known == name) else {
            return Err(unknown_name("event", name, known.iter().map(|(known, _)| *known)));
        };
        let [process, mailbox, port, remote, reason, text] = [const { None }; 6];
        Ok(Pattern { name, kind, process, mailbox, port, remote, index: None, reason, text })
    }

    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// A value that the pattern asks for but that no event of its kind has.
    pub fn impossible_value(&self) -> Option<&'static str> {
        let is = |kinds: Kinds| kinds.contains(self.kind);
        let imc = is(Kinds::of(&[Kind::ImcCall, Kind::ImcEvent]));
        let of_process =
            Kinds::of(&[Kind::Switch, Kind::Delay, Kind::Fault, Kind::ImcCall, Kind::Instruction]);
        let values = [
            (
                "process",
                self.process.is_some(),
                is(Kinds::MESSAGES | Kinds::CHILL | Kinds::PROCESSES | of_process),
            ),
            ("mailbox", self.mailbox.is_some(), is(Kinds::MESSAGES | Kinds::CHILL)),
            ("port", self.port.is_some(), imc),
            ("index", self.index.is_some(), imc),
            (
                "remote",
                self.remote.is_some(),
                is(Kinds::FRAMES | Kinds::of(&[Kind::ImcCall, Kind::LetterLost])),
            ),
            ("reason", self.reason.is_some(), self.kind == Kind::ImcEvent),
        ];
        values.into_iter().find(|&(_, asked, exists)| asked && !exists).map(|(name, ..)| name)
    }

    pub fn matches(&self, event: &Event) -> bool {
        if event.what.kind() != self.kind {
            return false;
        }
        let (mut name, mut mailbox, mut port, mut remote, mut index, mut reason) = Default::default();
        match &event.what {
            What::Signal { mailbox: it, .. }
            | What::Wait { mailbox: it }
            | What::Received { mailbox: it, .. }
            | What::Timeout { mailbox: it }
            | What::Alloc { pool: it, .. }
            | What::Release { pool: it, .. }
            | What::ChillContinue { queue: it }
            | What::ChillSend(Sent { queue: it, .. }) => mailbox = Some(it),
            What::ChillWait { queues, .. } => {
                mailbox = queues.iter().find(|it| self.mailbox.as_deref() == Some(it))
            }
            What::ChillWoken(it) => mailbox = it.queue.as_ref(),
            What::LetterLost { remote: it, .. }
            | What::FrameSent { to: it, .. }
            | What::FrameReceived { from: it, .. } => {
                remote = Some(it);
            }
            What::ImcCall(it) => {
                (name, port, remote, index) = (&*it.call, it.port.as_ref(), it.remote.as_ref(), it.index)
            }
            What::ImcEvent(it) => {
                (name, port, reason, index) = (&*it.event, it.port.as_ref(), it.reason.as_ref(), it.index)
            }
            _ => {}
        }
        let same = |wanted: &Option<String>, found: Option<&Name>| {
            wanted.as_ref().is_none_or(|wanted| found.is_some_and(|found| **found == **wanted))
        };
        (self.name == self.kind.name() || self.name == name)
            && same(&self.process, event.process.as_ref())
            && same(&self.mailbox, mailbox)
            && same(&self.port, port)
            && same(&self.remote, remote)
            && same(&self.reason, reason)
            && self.index.is_none_or(|wanted| wanted == index)
            && self.text.as_ref().is_none_or(|text| event.summary().contains(text))
    }
}

impl std::fmt::Display for Pattern {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let values = [
            ("process", &self.process),
            ("mailbox", &self.mailbox),
            ("port", &self.port),
            ("index", &self.index.map(|index| index.to_string())),
            ("remote", &self.remote),
            ("reason", &self.reason),
            ("text", &self.text),
        ];
        let given: Vec<String> =
            values.iter().filter_map(|(key, value)| Some(format!("{key} {}", value.as_ref()?))).collect();
        if given.is_empty() {
            f.write_str(self.name)
        } else {
            write!(f, "{} ({})", self.name, given.join(", "))
        }
    }
}

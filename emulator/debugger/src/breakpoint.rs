//! Breakpoints: what they wait for, and at which addresses.

use std::sync::Arc;

use rc3502_board::imc::{EventKind, Operation};
use rc3502_image::{FileId, Image, Language, Origin, ProbeKind, RoutineId};
use rc3502_network::{Node, NodeId};
use rc3502_symbolic::{Error, Expression, Result, error, fail};
use rc3502_trace::nucleus::Nucleus;
use rc3502_trace::unknown_name;

use crate::files::{self, NamedFiles, base_name};
use crate::watch::{Sampled, Watch};
use crate::{Debugger, sites};

/// What a breakpoint waits for.
#[derive(Clone, Debug)]
pub enum Trigger {
    Line {
        file: String,
        line: u32,
    },
    /// A routine, in any file or in one; or a label of the nucleus or of a ROM.
    Routine {
        file: Option<String>,
        name: String,
    },
    Address(u32),
    /// The entry to a handler, by its vector.
    Interrupt(Option<u8>),
    /// The same by its level on the 8259A.
    Level(u8),
    Port {
        port: u16,
        reads: bool,
        writes: bool,
    },
    /// A fault, before any exception procedure runs.
    Fault(Option<u16>),
    ImcEvent(Option<EventKind>),
    ImcCall(Operation),
    Watch(Watch),
    Sampled(Sampled),
}

/// When a trigger counts.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    pub node: Option<NodeId>,
    /// By name, which outlasts a restart.
    pub process: Option<String>,
    pub condition: Option<Expression>,
}

#[derive(Clone, Debug)]
pub struct Breakpoint {
    pub number: u32,
    pub trigger: Trigger,
    pub limits: Limits,
    pub enabled: bool,
    /// It is deleted when it first stops the run.
    pub temporary: bool,
    /// So many more hits are passed over.
    pub ignore: u32,
    pub hits: u32,
    /// With one, it does not stop, and only has this logged. Expressions in it stand in braces.
    pub message: Option<String>,
    /// The lines that a breakpoint on a line or routine came to lie on, one for each file.
    pub lines: Vec<(String, u32)>,
    /// For each node.
    pub(crate) sites: Vec<Arc<Sites>>,
}

/// Where a breakpoint lies in one image.
#[derive(Debug, Default)]
pub(crate) struct Sites {
    /// In order.
    pub addresses: Vec<u32>,
    lines: Vec<(FileId, u32)>,
}

impl Breakpoint {
    pub(crate) fn new(number: u32, trigger: Trigger, limits: Limits, debugger: &Debugger) -> Result<Self> {
        let network = debugger.network();
        let files = match &trigger {
            Trigger::Line { file, .. } | Trigger::Routine { file: Some(file), .. } => {
                Some(NamedFiles::find(network, file))
            }
            _ => None,
        };
        let (mut sites, mut lines) = (vec![Arc::default(); network.nodes().len()], Vec::new());
        let mut known: Vec<(_, Arc<Sites>)> = Vec::new();
        for node in network.nodes().iter().filter(|node| limits.node.is_none_or(|id| id == node.id())) {
            let image = node.image().map(|image| &**image);
            let identity = (node.image().map(Arc::as_ptr), node.labels().first().map(std::ptr::from_ref));
            let place = known.iter().position(|(other, _)| *other == identity).unwrap_or_else(|| {
                let mut found = trigger.resolve(image, files.as_ref(), node.labels());
                found.addresses.sort_unstable();
                for (&(file, line), image) in found.lines.iter().zip(image.iter().cycle()) {
                    let name = debugger.file_names.of(&image.debug.source.files[file.index()]);
                    if !lines.iter().any(|(other, _)| *other == name) {
                        lines.push((name, line));
                    }
                }
                known.push((identity, found.into()));
                known.len() - 1
            });
            sites[node.id().index()] = Arc::clone(&known[place].1);
        }
        if known.iter().all(|(_, sites)| sites.addresses.is_empty()) {
            trigger.needs_no_code(debugger, limits.node, files.as_ref())?;
        }
        let (enabled, temporary, ignore, hits, message) = (true, false, 0, 0, None);
        Ok(Self { number, trigger, limits, enabled, temporary, ignore, hits, message, lines, sites })
    }

    pub(crate) fn lies_at(&self, node: NodeId, address: u32) -> bool {
        self.sites[node.index()].addresses.binary_search(&address).is_ok()
    }

    /// The line that it lies on, if that is one, with a node that has it.
    pub(crate) fn only_line(&self) -> Option<(NodeId, Origin)> {
        let mut nodes = (0..).map(NodeId).zip(&self.sites).filter(|_| self.lines.len() == 1);
        nodes.find_map(|(node, sites)| {
            sites.lines.first().map(|&(file, line)| (node, Origin { file, line, inlined: None }))
        })
    }

    /// The frame of the running process that a hit belongs to. It is not the innermost if the breakpoint's line starts
    /// with an inlined call.
    pub(crate) fn frame(&self, node: &Node) -> usize {
        let lines = &self.sites[node.id().index()].lines;
        let function = Nucleus::of(node).and_then(|it| it.debug.function_at(node.cpu().program_counter()));
        let activations =
            function.filter(|_| !lines.is_empty()).map(|(function, at)| function.activations_at(at));
        activations.into_iter().flatten().position(|(_, at)| lines.contains(&(at.file, at.line))).unwrap_or(0)
    }

    pub(crate) fn concerns(&self, node: NodeId) -> bool {
        self.enabled && self.limits.node.is_none_or(|only| only == node)
    }

    /// What it waits for, to follow its number: `at ring.rtp:17`.
    pub fn description(&self) -> String {
        let lines: Vec<String> = self.lines.iter().map(|(file, line)| format!("{file}:{line}")).collect();
        match (&self.trigger, (!lines.is_empty()).then(|| lines.join(" and "))) {
            (Trigger::Routine { name, .. }, Some(lines)) => format!("in {name} at {lines}"),
            (Trigger::Routine { name, .. }, None) => format!("at {name}"),
            (Trigger::Line { .. }, lines) => format!("at {}", lines.unwrap_or_default()),
            (Trigger::Address(address), _) => format!("at address {address:05X}"),
            (Trigger::Interrupt(None), _) => "on any interrupt".into(),
            (Trigger::Interrupt(Some(vector)), _) => format!("on interrupt {vector:02X}h"),
            (Trigger::Level(level), _) => format!("on IR{level}"),
            (Trigger::Port { port, reads, writes }, _) => {
                let way = if reads == writes {
                    ""
                } else if *reads {
                    "input from "
                } else {
                    "output to "
                };
                format!("on {way}port {port:02X}h")
            }
            (Trigger::Fault(None), _) => "on any fault".into(),
            (Trigger::Fault(Some(code)), _) => format!("on fault {code}"),
            (Trigger::ImcEvent(kind), _) => {
                format!("on IMC event {}", kind.map_or("of any kind", EventKind::text))
            }
            (Trigger::ImcCall(operation), _) => format!("on IMC call {operation}"),
            (Trigger::Watch(watch), _) => format!("on {}", watch.text),
            (Trigger::Sampled(sampled), _) => format!("on {}, line by line", sampled.expression),
        }
    }
}

pub(crate) fn probe_sites(image: &Image, kind: ProbeKind) -> impl Iterator<Item = u32> {
    image.debug.probes_of(kind).map(|probe| probe.address.linear())
}

impl Trigger {
    /// What a watchpoint watches, as the user wrote it.
    pub(crate) fn watched(&self) -> Option<String> {
        match self {
            Trigger::Watch(watch) => Some(watch.text.clone()),
            Trigger::Sampled(sampled) => Some(sampled.expression.to_string()),
            _ => None,
        }
    }

    fn resolve(
        &self,
        image: Option<&Image>,
        files: Option<&NamedFiles<'_>>,
        labels: &[rc3502_network::Label],
    ) -> Sites {
        let at = |addresses| Sites { addresses, lines: Vec::new() };
        let files = files.zip(image).map(|(files, image)| files.of_image(image));
        match (self, image) {
            (Trigger::Address(address), _) => at(vec![*address]),
            (Trigger::Line { line, .. }, Some(image)) => {
                let mut found = Sites::default();
                for file in files.into_iter().flatten() {
                    if let Some((line, addresses)) = sites::of_line(image, file, *line) {
                        found.addresses.extend(addresses);
                        found.lines.push((file, line));
                    }
                }
                found
            }
            (Trigger::Routine { name, .. }, Some(image)) => resolve_routine(image, name, files.as_deref()),
            (Trigger::Routine { name, file: None }, None) => at(labels
                .iter()
                .filter(|label| label.name == *name)
                .map(|label| label.address.linear())
                .collect()),
            (Trigger::Sampled(_), Some(image)) => at(sites::line_starts(image)),
            (Trigger::Fault(_), Some(image)) => at(probe_sites(image, ProbeKind::Fault).collect()),
            (Trigger::ImcEvent(_), Some(image)) => at(probe_sites(image, ProbeKind::ImcEvent).collect()),
            (Trigger::ImcCall(_), Some(image)) => at(probe_sites(image, ProbeKind::ImcCall).collect()),
            _ => Sites::default(),
        }
    }

    /// Explains why no address was found, unless none is needed.
    fn needs_no_code(
        &self,
        debugger: &Debugger,
        node: Option<NodeId>,
        named: Option<&NamedFiles<'_>>,
    ) -> Result<()> {
        let network = debugger.network();
        let images =
            node.map_or_else(|| files::images(network), |id| network.node(id).image().into_iter().collect());
        let debugs = || images.iter().map(|image| &image.debug);
        let nodes = || network.nodes().iter().filter(|it| node.is_none_or(|id| id == it.id()));
        let rom_labels = || nodes().flat_map(|it| it.labels()).map(|label| label.name.as_str());
        let has_file = named.is_none_or(|named| images.iter().any(|image| !named.of_image(image).is_empty()));
        match self {
            Trigger::Interrupt(_) | Trigger::Level(_) | Trigger::Port { .. } | Trigger::Watch(_) => Ok(()),
            _ if images.is_empty()
                && (rom_labels().next().is_none() || !matches!(self, Trigger::Routine { .. })) =>
            {
                fail!(
                    "a bare ROM has no source and no nucleus; break at an address, as in `break *F000:0100`, or give --labels"
                )
            }
            Trigger::Line { file, .. } | Trigger::Routine { file: Some(file), .. } if !has_file => {
                if named.is_some_and(|named| !named.is_empty()) {
                    fail!("{file} is not a source of that node");
                }
                let name = |source| {
                    if file.contains('/') {
                        files::path_of(source)
                    } else {
                        base_name(&source.name).to_owned()
                    }
                };
                let names: Vec<String> = debugs().flat_map(|debug| &debug.source.files).map(name).collect();
                Err(Error(unknown_name("source file", file, names.iter().map(String::as_str))))
            }
            Trigger::Line { file, line } => fail!("{file} has no code at line {line} or after it"),
            Trigger::Routine { name, file: Some(file) } => fail!("{file} has no code of a routine `{name}`"),
            Trigger::Routine { name, file: None } => {
                let routines =
                    || debugs().flat_map(|debug| &debug.source.routines).map(|routine| routine.name.as_str());
                if routines().any(|routine| routine.eq_ignore_ascii_case(name)) {
                    fail!("`{name}` has no code: it is never called, or the optimiser did its work");
                }
                let labels = debugs().flat_map(|debug| &debug.symbols).filter(|it| it.is_code);
                Err(Error(unknown_name(
                    "routine",
                    name,
                    routines().chain(labels.map(|label| label.name.as_str())).chain(rom_labels()),
                )))
            }
            Trigger::ImcEvent(_) | Trigger::ImcCall(_) => fail!("the program does not use the IMC"),
            _ => Err(error!("the image has no probe for that")),
        }
    }
}

fn resolve_routine(image: &Image, name: &str, files: Option<&[FileId]>) -> Sites {
    let (debug, mut found) = (&image.debug, Sites::default());
    let routines = || {
        debug
            .source
            .routines
            .iter()
            .enumerate()
            .filter(|(_, it)| files.is_none_or(|files| files.contains(&it.file)))
    };
    // In CHILL two names may differ only in their letter case.
    let counts_case = |file: FileId| debug.source.files[file.index()].language == Language::Chill;
    let has_exact = routines().any(|(_, routine)| routine.name == name);
    for (index, routine) in routines().filter(|(_, routine)| routine.name.eq_ignore_ascii_case(name)) {
        if has_exact && routine.name != name && counts_case(routine.file) {
            continue;
        }
        let id = RoutineId::at(index);
        for address in sites::of_routine(image, id) {
            let activations = debug.function_at(address).map(|(function, at)| function.activations_at(at));
            let own = activations.into_iter().flatten().find(|&(routine, _)| routine == id);
            found.lines.extend(own.map(|(_, origin)| (origin.file, origin.line)));
            found.addresses.push(address);
        }
    }
    if found.addresses.is_empty() && files.is_none() {
        let labels =
            debug.symbols.iter().filter(|it| it.is_code && it.name == name).map(|symbol| symbol.address);
        let library =
            debug.functions.iter().filter(|function| function.name == name).map(|function| function.start);
        found.addresses.extend(labels.chain(library).map(|address| address.linear()));
    }
    found
}

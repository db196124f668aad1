//! Breakpoints: what they wait for, and at which addresses.

use std::sync::Arc;

use rc3502_board::imc::{EventKind, Operation};
use rc3502_image::{Image, ProbeKind, RoutineId};
use rc3502_network::{Network, Node, NodeId};
use rc3502_trace::unknown_name;

use crate::error::{Error, Result, error, fail};
use crate::sites;
use crate::value::Expression;
use crate::watch::{Sampled, Watch};

/// What a breakpoint waits for.
#[derive(Clone, Debug)]
pub enum Trigger {
    Line {
        file: String,
        line: u32,
    },
    /// A routine, or a label of the nucleus.
    Routine(String),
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
    /// The line that a breakpoint on a line or routine came to lie on.
    pub line: Option<(String, u32)>,
    /// For each node, the addresses of its instructions, in order.
    pub(crate) sites: Vec<Arc<[u32]>>,
}

#[derive(Default)]
struct Resolved {
    sites: Vec<u32>,
    line: Option<(String, u32)>,
}

impl Breakpoint {
    pub(crate) fn new(number: u32, trigger: Trigger, limits: Limits, network: &Network) -> Result<Self> {
        let concerned = || network.nodes().iter().filter(|node| limits.node.is_none_or(|id| id == node.id()));
        let (mut sites, mut line) = (vec![Arc::from([]); network.nodes().len()], None);
        let mut known: Vec<(Option<*const Image>, Arc<[u32]>)> = Vec::new();
        for node in concerned() {
            let image = node.image().map(Arc::as_ptr);
            let place = known.iter().position(|(other, _)| *other == image).unwrap_or_else(|| {
                let mut resolved = trigger.resolve(node.image().map(|image| &**image));
                resolved.sites.sort_unstable();
                line = line.take().or(resolved.line);
                known.push((image, resolved.sites.into()));
                known.len() - 1
            });
            sites[node.id().index()] = Arc::clone(&known[place].1);
        }
        if known.iter().all(|(_, sites)| sites.is_empty()) {
            trigger.needs_no_code(concerned())?;
        }
        Ok(Self { number, trigger, limits, enabled: true, temporary: false, ignore: 0, hits: 0, line, sites })
    }

    pub(crate) fn concerns(&self, node: NodeId) -> bool {
        self.enabled && self.limits.node.is_none_or(|only| only == node)
    }

    /// What it waits for, to follow its number: `at ring.rtp:17`.
    pub fn description(&self) -> String {
        let line = self.line.as_ref().map(|(file, line)| format!("{file}:{line}"));
        match (&self.trigger, line) {
            (Trigger::Routine(name), Some(line)) => format!("in {name} at {line}"),
            (Trigger::Routine(name), None) => format!("at {name}"),
            (Trigger::Line { .. }, line) => format!("at {}", line.unwrap_or_default()),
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

    fn resolve(&self, image: Option<&Image>) -> Resolved {
        let at = |sites| Resolved { sites, line: None };
        match (self, image) {
            (Trigger::Address(address), _) => at(vec![*address]),
            (Trigger::Line { file, line }, Some(image)) => {
                let mut resolved = Resolved::default();
                for file in sites::files_named(&image.debug, file) {
                    if let Some((line, sites)) = sites::of_line(image, file, *line) {
                        resolved.sites.extend(sites);
                        resolved
                            .line
                            .get_or_insert((image.debug.source.files[file.index()].name.clone(), line));
                    }
                }
                resolved
            }
            (Trigger::Routine(name), Some(image)) => resolve_routine(image, name),
            (Trigger::Sampled(_), Some(image)) => at(sites::line_starts(image)),
            (Trigger::Fault(_), Some(image)) => at(probe_sites(image, ProbeKind::Fault).collect()),
            (Trigger::ImcEvent(_), Some(image)) => at(probe_sites(image, ProbeKind::ImcEvent).collect()),
            (Trigger::ImcCall(_), Some(image)) => at(probe_sites(image, ProbeKind::ImcCall).collect()),
            _ => Resolved::default(),
        }
    }

    /// Explains why no address was found, unless none is needed.
    fn needs_no_code<'a>(&self, nodes: impl Iterator<Item = &'a Node>) -> Result<()> {
        let mut images: Vec<&Arc<Image>> = nodes.filter_map(Node::image).collect();
        images.dedup_by_key(|image| Arc::as_ptr(image));
        let debugs = || images.iter().map(|image| &image.debug);
        match self {
            Trigger::Interrupt(_) | Trigger::Level(_) | Trigger::Port { .. } | Trigger::Watch(_) => Ok(()),
            _ if images.is_empty() => fail!(
                "a bare ROM has no source and no nucleus; break at an address, as in `break *F000:0100`"
            ),
            Trigger::Line { file, line }
                if debugs().any(|debug| !sites::files_named(debug, file).is_empty()) =>
            {
                fail!("{file} has no code at line {line} or after it")
            }
            Trigger::Line { file, .. } => {
                let names = debugs().flat_map(|debug| &debug.source.files).map(|file| base_name(&file.name));
                Err(Error(unknown_name("source file", file, names)))
            }
            Trigger::Routine(name) => {
                let routines =
                    || debugs().flat_map(|debug| &debug.source.routines).map(|routine| routine.name.as_str());
                if routines().any(|routine| routine.eq_ignore_ascii_case(name)) {
                    fail!("`{name}` has no code: it is never called, or the optimiser did its work");
                }
                let labels = debugs().flat_map(|debug| &debug.symbols).filter(|symbol| symbol.is_code);
                Err(Error(unknown_name(
                    "routine",
                    name,
                    routines().chain(labels.map(|label| label.name.as_str())),
                )))
            }
            Trigger::ImcEvent(_) | Trigger::ImcCall(_) => fail!("the program does not use the IMC"),
            _ => Err(error!("the image has no probe for that")),
        }
    }
}

pub(crate) fn base_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

fn resolve_routine(image: &Image, name: &str) -> Resolved {
    let debug = &image.debug;
    let mut resolved = Resolved::default();
    for (index, routine) in debug.source.routines.iter().enumerate() {
        if routine.name.eq_ignore_ascii_case(name) {
            let id = RoutineId::at(index);
            let sites = sites::of_routine(image, id);
            let activations = sites
                .first()
                .and_then(|&site| debug.function_at(site))
                .map(|(function, at)| function.activations_at(at));
            if let Some((_, origin)) = activations.into_iter().flatten().find(|&(routine, _)| routine == id) {
                resolved
                    .line
                    .get_or_insert((debug.source.files[origin.file.index()].name.clone(), origin.line));
            }
            resolved.sites.extend(sites);
        }
    }
    if resolved.sites.is_empty() {
        let labels = debug
            .symbols
            .iter()
            .filter(|symbol| symbol.is_code && symbol.name == name)
            .map(|symbol| symbol.address);
        let library =
            debug.functions.iter().filter(|function| function.name == name).map(|function| function.start);
        resolved.sites.extend(labels.chain(library).map(|address| address.linear()));
    }
    resolved
}

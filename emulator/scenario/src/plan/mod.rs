//! A scenario file with its names resolved and its values checked: what a run works from.

mod actions;
mod checks;
mod directory;

use std::cell::Cell;

pub use actions::Action;
pub(crate) use actions::{Step, TimedFault, listed};
pub(crate) use checks::{Await, Awaited, Check, EventCheck, Expectation, Text, TextCheck};
pub(crate) use directory::Directory;
pub use directory::Nodes;
use rc3502_network::{Cycles, Line, NodeId};
use rc3502_trace::{Filter, Kinds, Strictness, grouped};

use regex_lite::Regex;

use crate::error::Mistake;
use crate::file::{self, Drifts, ScenarioFile, Selection, Time};
use crate::limits::{MAX_LINKS, MAX_PATTERN_TEXT, MAX_RANDOM_FAULTS, MAX_SELECTED, MAX_TYPED};

const DEFAULT_SEED: u64 = 1;
const DEFAULT_UNTIL: Cycles = Cycles::from_secs(60);
const DEFAULT_SHORTEST_FAULT: Cycles = Cycles::from_millis(10);
const DEFAULT_LONGEST_FAULT: Cycles = Cycles::from_secs(2);

pub(crate) struct Plan {
    pub seed: u64,
    pub until: Cycles,
    /// What is done to the links before the nodes boot.
    pub network: Option<Action>,
    pub wires: Vec<[(NodeId, Line); 2]>,
    /// One for each node.
    pub drifts: Vec<f64>,
    pub steps: Vec<Step>,
    pub faults: Vec<TimedFault>,
    /// When each fault starts and ends, in order: the time, the fault's number, and whether it starts.
    pub fault_edges: Vec<(Cycles, usize, bool)>,
    pub chaos: Option<Chaos>,
    pub expectations: Vec<Expectation>,
    /// The times up to which expectations count, in order.
    pub deadlines: Vec<Cycles>,
    pub golden: Option<Golden>,
}

pub(crate) struct Chaos {
    pub crashes: u32,
    pub partitions: u32,
    pub cuts: u32,
    pub pauses: u32,
    pub drift: f64,
    /// Those that may crash, pause and drift.
    pub nodes: Nodes,
    /// Those that partitions and cuts may part, and the others as the file names them.
    pub parted: Nodes,
    pub spare: Option<Selection>,
    pub from: Cycles,
    pub to: Option<Cycles>,
    pub shortest: Cycles,
    pub longest: Cycles,
}

/// The trace that a run must repeat.
pub struct Golden {
    pub(crate) file: String,
    pub strictness: Strictness,
    pub filter: Filter,
}

/// Resolves names, and keeps count of what they amount to.
struct Planner<'a> {
    directory: &'a Directory,
    selected_left: Cell<usize>,
    links_left: Cell<usize>,
    typed_left: Cell<usize>,
    pattern_text_left: Cell<usize>,
}

type Planned<T> = Result<T, Mistake>;

impl Plan {
    pub fn new(file: &ScenarioFile, directory: &Directory) -> Planned<Plan> {
        Planner::new(directory, MAX_SELECTED, MAX_LINKS).plan(file)
    }

    /// For a file that has been within the limits, and has had faults drawn or taken out since.
    pub fn derived(file: &ScenarioFile, directory: &Directory) -> Planned<Plan> {
        Planner::new(directory, usize::MAX, usize::MAX).plan(file)
    }

    /// The kinds of event that awaits and expectations look at.
    pub fn watched_kinds(&self) -> Kinds {
        let awaited = self.steps.iter().filter_map(|step| match &step.wait.as_ref()?.what {
            Awaited::Event(pattern) => Some(&**pattern),
            _ => None,
        });
        let expected = self
            .event_checks()
            .flat_map(|(_, it)| it.after.iter().map(|after| &after.pattern).chain([&it.pattern]));
        awaited.chain(expected).fold(Kinds::NONE, |kinds, pattern| kinds | Kinds::of(&[pattern.kind()]))
    }

    pub fn event_checks(&self) -> impl Iterator<Item = (&Expectation, &EventCheck)> {
        self.expectations.iter().flat_map(|expectation| {
            expectation.checks.iter().filter_map(move |check| match check {
                Check::Event(event) => Some((expectation, &**event)),
                _ => None,
            })
        })
    }

    /// Each `agree`, with the numbers of its expectation and of itself in that.
    pub fn agreements(&self) -> impl Iterator<Item = (usize, usize, &Regex)> {
        self.expectations.iter().enumerate().flat_map(|(number, expectation)| {
            expectation.checks.iter().enumerate().filter_map(move |(place, check)| match check {
                Check::Agree(regex) => Some((number, place, regex)),
                _ => None,
            })
        })
    }

    /// The serial lines on which it matters when each character came.
    pub fn timed_lines(&self) -> impl Iterator<Item = (NodeId, Line)> {
        let awaited = self.steps.iter().filter_map(|step| step.wait.as_ref());
        let awaited = awaited.flat_map(|wait| wait.nodes.iter().map(|&node| (node, wait.line)));
        awaited.chain(self.lines_where(|it| it.by.is_some() || it.forbids_text()))
    }

    /// The serial lines that some expectations are about.
    pub fn lines_where(
        &self,
        is_chosen: impl Fn(&Expectation) -> bool,
    ) -> impl Iterator<Item = (NodeId, Line)> {
        let chosen = self.expectations.iter().filter(move |it| is_chosen(it));
        chosen.flat_map(|it| it.nodes.iter().filter_map(|&node| Some((node, it.line()?))))
    }
}

fn drifts(groups: &[file::NodeGroup]) -> Planned<Vec<f64>> {
    let of_group = |group: &file::NodeGroup, at: &str| {
        let count = group.count.unwrap_or(1) as usize;
        match &group.drift {
            None => Ok(vec![0.0; count]),
            Some(Drifts::All(drift)) => Ok(vec![drift.0; count]),
            Some(Drifts::Each(each)) if each.len() == count => Ok(each.iter().map(|drift| drift.0).collect()),
            Some(Drifts::Each(each)) => {
                let message = format!("the group has {count} nodes, and this list {} drifts", each.len());
                Err(Mistake::new(format!("{at}/drift"), message))
            }
        }
    };
    Ok(each(groups, "/nodes", of_group)?.concat())
}

/// Plans each item of the list at `at`.
fn each<T, U>(items: &[T], at: &str, plan: impl Fn(&T, &str) -> Planned<U>) -> Planned<Vec<U>> {
    items.iter().enumerate().map(|(number, item)| plan(item, &format!("{at}/{number}"))).collect()
}

fn cycles(time: Option<Time>) -> Option<Cycles> {
    time.map(|time| time.0)
}

fn line(line: Option<file::Line>, default: Line) -> Line {
    line.map_or(default, |line| if line == file::Line::Console { Line::Console } else { Line::Second })
}

/// Takes `amount` from what is left of a limit, or explains the limit.
fn spend(left: &Cell<usize>, amount: usize, at: &str, limit: impl FnOnce() -> String) -> Planned<()> {
    left.set(left.get().checked_sub(amount).ok_or_else(|| Mistake::new(at, limit()))?);
    Ok(())
}

impl<'a> Planner<'a> {
    fn new(directory: &'a Directory, selected: usize, links: usize) -> Self {
        Planner {
            directory,
            selected_left: selected.into(),
            links_left: links.into(),
            typed_left: MAX_TYPED.into(),
            pattern_text_left: MAX_PATTERN_TEXT.into(),
        }
    }

    fn plan(&self, file: &ScenarioFile) -> Planned<Plan> {
        let faults = each(&file.faults, "/faults", |fault, at| self.fault(fault, at))?;
        let starts = faults.iter().enumerate().map(|(number, fault)| (fault.at, number, true));
        let ends =
            faults.iter().enumerate().filter_map(|(number, it)| Some((it.at + it.lasting?, number, false)));
        let mut fault_edges: Vec<_> = starts.chain(ends).collect();
        fault_edges.sort_by_key(|&(time, ..)| time);
        let expectations =
            each(&file.expect, "/expect", |expectation, at| self.expectation(expectation, at))?;
        let mut deadlines: Vec<Cycles> =
            expectations.iter().filter_map(|expectation| expectation.by).collect();
        deadlines.sort_unstable();
        deadlines.dedup();
        Ok(Plan {
            seed: file.seed.unwrap_or(DEFAULT_SEED),
            until: cycles(file.until).unwrap_or(DEFAULT_UNTIL),
            network: file.network.as_ref().map(|network| self.network(network, "/network")).transpose()?,
            wires: self.wires(&file.wires)?,
            drifts: drifts(&file.nodes)?,
            steps: each(&file.script, "/script", |step, at| self.step(step, at))?,
            faults,
            fault_edges,
            chaos: file.chaos.as_ref().map(|chaos| self.chaos(chaos)).transpose()?,
            expectations,
            deadlines,
            golden: file.golden.as_ref().map(|golden| self.golden(golden)).transpose()?,
        })
    }

    fn select(&self, selection: &Selection, at: &str) -> Planned<Nodes> {
        let mut nodes = Vec::new();
        for (number, name) in selection.0.iter().enumerate() {
            let range = self
                .directory
                .find(name)
                .map_err(|message| Mistake::new(format!("{at}/{number}"), message))?;
            spend(&self.selected_left, range.len(), at, || {
                format!("a scenario names at most {} nodes in all", grouped(MAX_SELECTED as u64))
            })?;
            nodes.extend(range.map(NodeId));
        }
        nodes.sort_unstable();
        nodes.dedup();
        Ok(nodes.into())
    }

    fn select_or_all(&self, selection: &Option<Selection>, at: &str) -> Planned<Nodes> {
        self.select(selection.as_ref().unwrap_or(&"*".into()), at)
    }

    fn wires(&self, wires: &[file::Wire]) -> Planned<Vec<[(NodeId, Line); 2]>> {
        let wires = each(wires, "/wires", |wire, at| {
            let end = |end: &file::WireEnd, at: String| match *self.select(&end.node.as_str().into(), &at)? {
                [node] => Ok((node, line(end.line, Line::Second))),
                _ => Err(Mistake::new(at, format!("`{}` is a group, and a wire ends at one node", end.node))),
            };
            Ok([end(&wire.from, format!("{at}/from/node"))?, end(&wire.to, format!("{at}/to/node"))?])
        })?;
        let mut used = rustc_hash::FxHashMap::default();
        for (number, ends) in wires.iter().enumerate() {
            if let Some((node, _)) = ends.iter().find(|&&end| *used.entry(end).or_insert(number) != number) {
                let message = format!(
                    "this serial line of `{}` has a wire already",
                    self.directory.names[node.index()]
                );
                return Err(Mistake::new(format!("/wires/{number}"), message));
            }
        }
        Ok(wires)
    }

    fn chaos(&self, chaos: &file::Chaos) -> Planned<Chaos> {
        let most = |key: &str, count: Option<u32>| match count.unwrap_or(0) {
            count @ 0..=MAX_RANDOM_FAULTS => Ok(count),
            _ => Err(Mistake::new(
                format!("/chaos/{key}"),
                format!("a run has at most {MAX_RANDOM_FAULTS} random {key}"),
            )),
        };
        let longest = cycles(chaos.longest);
        let shortest =
            cycles(chaos.shortest).unwrap_or(DEFAULT_SHORTEST_FAULT.min(longest.unwrap_or(Cycles::NEVER)));
        let spared = chaos.spare.as_ref().map(|nodes| self.select(nodes, "/chaos/spare")).transpose()?;
        let everyone = (0..self.directory.names.len() as u16).map(NodeId);
        let is_spared =
            |node: &NodeId| spared.as_ref().is_some_and(|spared| spared.binary_search(node).is_ok());
        let parted: Nodes = everyone.filter(|node| !is_spared(node)).collect();
        let planned = Chaos {
            crashes: most("crashes", chaos.crashes)?,
            partitions: most("partitions", chaos.partitions)?,
            cuts: most("cuts", chaos.cuts)?,
            pauses: most("pauses", chaos.pauses)?,
            drift: chaos.drift.unwrap_or_default().0,
            nodes: chaos
                .nodes
                .as_ref()
                .map_or(Ok(parted.clone()), |nodes| self.select(nodes, "/chaos/nodes"))?,
            parted,
            spare: chaos.spare.clone(),
            from: cycles(chaos.from).unwrap_or_default(),
            to: cycles(chaos.to),
            shortest,
            longest: longest.unwrap_or(DEFAULT_LONGEST_FAULT.max(shortest)),
        };
        let counts = [chaos.crashes, chaos.partitions, chaos.cuts, chaos.pauses];
        if counts == [None; 4] && chaos.drift.is_none() {
            let message =
                "say how many `crashes`, `pauses`, `partitions` or `cuts` a run may have, or what `drift`";
            Err(Mistake::new("/chaos", message))
        } else if planned.drift < 0.0 {
            Err(Mistake::new("/chaos/drift", "this is the most in either direction, so it is not negative"))
        } else if planned.nodes.is_empty() {
            Err(Mistake::new("/chaos/spare", "every node is spared"))
        } else if planned.to.is_some_and(|to| to < planned.from) {
            Err(Mistake::new("/chaos/to", "`to` is earlier than `from`"))
        } else if planned.longest < planned.shortest {
            Err(Mistake::new("/chaos/longest", "`longest` is less than `shortest`"))
        } else {
            Ok(planned)
        }
    }

    fn golden(&self, golden: &file::Golden) -> Planned<Golden> {
        let (strictness, compared) = match golden.compare.unwrap_or_default() {
            file::Compare::Exact => (Strictness::Exact, Kinds::USUAL),
            file::Compare::Behaviour => (Strictness::Behaviour, Kinds::VISIBLE),
        };
        let kinds = golden.kinds.as_ref().map_or(Ok(compared), |names| Kinds::parse(&names.0));
        let mut filter = Filter::of(kinds.map_err(|message| Mistake::new("/golden/kinds", message))?);
        if strictness == Strictness::Behaviour && filter.kinds & compared == Kinds::NONE {
            return Err(Mistake::new(
                "/golden/kinds",
                "a comparison by behaviour looks at none of these kinds",
            ));
        }
        if let Some(selection) = &golden.nodes {
            let nodes = self.select(selection, "/golden/nodes")?;
            filter.nodes =
                Some(nodes.iter().map(|node| self.directory.names[node.index()].clone()).collect());
        }
        Ok(Golden { file: golden.file.clone(), strictness, filter })
    }
}

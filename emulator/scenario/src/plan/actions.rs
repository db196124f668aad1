//! What a script, a timed fault or a user does to a network.

use rc3502_image::CharacterSet;
use rc3502_imc::LinkChange;
use rc3502_network::{Cycles, Line};
use rc3502_trace::{Name, grouped};

use super::{Await, Nodes, Planned, Planner, cycles, each, line, spend};
use crate::error::Mistake;
use crate::file::{self, Selection};
use crate::limits::{MAX_LINKS, MAX_TYPED};

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Type {
        nodes: Nodes,
        line: Line,
        text: String,
    },
    /// The nodes that no group names form one more.
    Partition(Vec<Nodes>),
    Cut {
        from: Nodes,
        to: Nodes,
    },
    Mend {
        from: Nodes,
        to: Nodes,
    },
    Heal,
    /// Each change is to the links from some nodes to some others, or to all.
    Network(Vec<(Option<(Nodes, Nodes)>, LinkChange)>),
    Crash(Nodes),
    Restart(Nodes),
    Pause(Nodes),
    Resume(Nodes),
    Nmi(Nodes),
}

pub(crate) struct Step {
    pub at: Cycles,
    pub after: Cycles,
    pub action: Option<Action>,
    pub wait: Option<Await>,
}

pub(crate) struct TimedFault {
    pub at: Cycles,
    pub lasting: Option<Cycles>,
    /// A crash, a pause, a partition or a cut.
    pub action: Action,
    /// The nodes that reach every side of a partition.
    pub spared: Option<Nodes>,
}

impl TimedFault {
    pub fn describe(&self, names: &[Name]) -> String {
        let spared = self.spared.as_ref().map(|nodes| format!(", sparing {}", listed(nodes, names)));
        self.action.describe(names) + &spared.unwrap_or_default()
    }
}

/// The one of `given` that is there, if any is.
fn only_one<T>(
    given: impl IntoIterator<Item = (&'static str, Option<T>)>,
    what: &str,
    at: &str,
) -> Planned<Option<T>> {
    let mut present = given.into_iter().filter_map(|(key, value)| Some((key, value?)));
    match (present.next(), present.next()) {
        (Some((one, _)), Some((other, _))) => {
            Err(Mistake::new(at, format!("a {what} does one thing, and this has both `{one}` and `{other}`")))
        }
        (first, _) => Ok(first.map(|(_, value)| value)),
    }
}

impl Planner<'_> {
    pub(super) fn step(&self, step: &file::Step, at: &str) -> Planned<Step> {
        let key = |key: &str| format!("{at}/{key}");
        let heal = |heal: bool| {
            heal.then_some(Action::Heal).ok_or_else(|| Mistake::new(key("heal"), "`heal` can only be true"))
        };
        let mend = |(from, to)| Action::Mend { from, to };
        let actions = [
            ("type", step.type_.as_ref().map(|typing| self.typing(typing, &key("type")))),
            ("partition", step.partition.as_ref().map(|groups| self.partition(groups, &key("partition")))),
            ("cut", step.cut.as_ref().map(|cut| self.cut(cut, &key("cut")))),
            ("mend", step.mend.as_ref().map(|it| self.direction(it, &key("mend")).map(mend))),
            ("heal", step.heal.map(heal)),
            ("network", step.network.as_ref().map(|network| self.network(network, &key("network")))),
            self.on_nodes("crash", &step.crash, Action::Crash, at),
            self.on_nodes("restart", &step.restart, Action::Restart, at),
            self.on_nodes("pause", &step.pause, Action::Pause, at),
            self.on_nodes("resume", &step.resume, Action::Resume, at),
            self.on_nodes("nmi", &step.nmi, Action::Nmi, at),
        ];
        let keys = actions.iter().map(|(key, action)| (*key, action.as_ref().map(drop)));
        let has_action =
            only_one(keys.chain([("await", step.await_.as_ref().map(drop))]), "step", at)?.is_some();
        if !has_action && step.at.is_none() && step.after.is_none() {
            return Err(Mistake::new(at, "this step has neither a time nor anything to do"));
        }
        Ok(Step {
            at: cycles(step.at).unwrap_or_default(),
            after: cycles(step.after).unwrap_or_default(),
            action: actions.into_iter().find_map(|(_, action)| action).transpose()?,
            wait: step.await_.as_ref().map(|wait| self.wait(wait, &key("await"))).transpose()?,
        })
    }

    pub(super) fn fault(&self, fault: &file::Fault, at: &str) -> Planned<TimedFault> {
        let key = |key: &str| format!("{at}/{key}");
        let actions = [
            self.on_nodes("crash", &fault.crash, Action::Crash, at),
            self.on_nodes("pause", &fault.pause, Action::Pause, at),
            ("partition", fault.partition.as_ref().map(|groups| self.partition(groups, &key("partition")))),
            ("cut", fault.cut.as_ref().map(|cut| self.cut(cut, &key("cut")))),
        ];
        let action = only_one(actions, "fault", at)?;
        let needs = || Mistake::new(at, "a fault needs a `crash`, a `pause`, a `partition` or a `cut`");
        let action = action.ok_or_else(needs)??;
        if fault.spare.is_some() && fault.partition.is_none() {
            return Err(Mistake::new(key("spare"), "only a `partition` can spare nodes"));
        }
        let spared = fault.spare.as_ref().map(|nodes| self.select(nodes, &key("spare"))).transpose()?;
        Ok(TimedFault { at: fault.at.0, lasting: cycles(fault.lasting), action, spared })
    }

    fn on_nodes(
        &self,
        key: &'static str,
        nodes: &Option<Selection>,
        action: fn(Nodes) -> Action,
        at: &str,
    ) -> (&'static str, Option<Planned<Action>>) {
        (key, nodes.as_ref().map(|nodes| self.select(nodes, &format!("{at}/{key}")).map(action)))
    }

    fn typing(&self, typing: &file::Typing, at: &str) -> Planned<Action> {
        if let Some(foreign) = typing.text.chars().find(|&character| !CharacterSet::any_has(character)) {
            let message =
                format!("{foreign:?} is in neither Latin-1 nor code page 437, the nodes' character sets");
            return Err(Mistake::new(format!("{at}/text"), message));
        }
        let nodes = self.select(&typing.node, &format!("{at}/node"))?;
        spend(&self.typed_left, typing.text.chars().count() * nodes.len(), at, || {
            format!("a script types at most {} characters on all nodes together", grouped(MAX_TYPED as u64))
        })?;
        Ok(Action::Type { nodes, line: line(typing.line, Line::Console), text: typing.text.as_str().into() })
    }

    fn partition(&self, groups: &[Selection], at: &str) -> Planned<Action> {
        let groups = each(groups, at, |group, at| self.select(group, at))?;
        if groups.is_empty() {
            return Err(Mistake::new(at, "a partition needs at least one group of nodes"));
        }
        let mut placed = rustc_hash::FxHashSet::default();
        for (number, group) in groups.iter().enumerate() {
            if let Some(node) = group.iter().find(|&&node| !placed.insert(node)) {
                let message =
                    format!("`{}` is in two groups of this partition", self.directory.names[node.index()]);
                return Err(Mistake::new(format!("{at}/{number}"), message));
            }
        }
        Ok(Action::Partition(groups))
    }

    fn cut(&self, cut: &file::Direction, at: &str) -> Planned<Action> {
        self.direction(cut, at).map(|(from, to)| Action::Cut { from, to })
    }

    fn direction(&self, direction: &file::Direction, at: &str) -> Planned<(Nodes, Nodes)> {
        let from = self.select(&direction.from, &format!("{at}/from"))?;
        self.links(from, self.select(&direction.to, &format!("{at}/to"))?, at)
    }

    fn links(&self, from: Nodes, to: Nodes, at: &str) -> Planned<(Nodes, Nodes)> {
        if from.len() == 1 && from == to {
            return Err(Mistake::new(
                at,
                "a link joins two nodes; what a node sends to itself never leaves it",
            ));
        }
        spend(&self.links_left, from.len() * to.len(), at, || {
            format!("a scenario singles out at most {} links", grouped(MAX_LINKS as u64))
        })?;
        Ok((from, to))
    }

    pub(super) fn network(&self, network: &file::Network, at: &str) -> Planned<Action> {
        if network.bit_rate == Some(0) {
            return Err(Mistake::new(format!("{at}/bit_rate"), "the bit rate is at least 1"));
        }
        let chance = |chance: Option<file::Probability>| chance.map(|chance| chance.0);
        let change = LinkChange {
            latency: cycles(network.latency),
            jitter: cycles(network.jitter),
            bit_rate: network.bit_rate,
            loss: chance(network.loss),
            duplicate: chance(network.duplicate),
            corrupt: chance(network.corrupt),
        };
        let mut changes: Vec<_> =
            self.chosen_links(network, at)?.into_iter().map(|links| (links, change)).collect();
        for inner in each(&network.links, &format!("{at}/links"), |inner, at| self.network(inner, at))? {
            if let Action::Network(more) = inner {
                changes.extend(more);
            }
        }
        Ok(Action::Network(changes))
    }

    fn chosen_links(&self, network: &file::Network, at: &str) -> Planned<Vec<Option<(Nodes, Nodes)>>> {
        let key = |key: &str| format!("{at}/{key}");
        match (&network.between, &network.from, &network.to) {
            (None, None, None) => Ok(vec![None]),
            (None, from, to) => {
                let (from, to) =
                    (self.select_or_all(from, &key("from"))?, self.select_or_all(to, &key("to"))?);
                Ok(vec![Some(self.links(from, to, at)?)])
            }
            (Some(between), None, None) => {
                let sides = each(between, &key("between"), |side, at| self.select(side, at))?;
                let pairs = match &sides[..] {
                    [within] => vec![(within, within)],
                    [one, other] => vec![(one, other), (other, one)],
                    _ => return Err(Mistake::new(key("between"), "`between` lists two sides, or one group")),
                };
                pairs
                    .into_iter()
                    .map(|(from, to)| self.links(from.clone(), to.clone(), at).map(Some))
                    .collect()
            }
            _ => Err(Mistake::new(at, "choose links by `between`, or by `from` and `to`, not by both")),
        }
    }
}

/// A few names, and how many more there are.
pub(crate) fn listed(nodes: &Nodes, names: &[Name]) -> String {
    const SHOWN: usize = 6;
    let shown: Vec<&str> = nodes.iter().take(SHOWN).map(|node| &*names[node.index()]).collect();
    match nodes.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

impl Action {
    /// The action in words.
    pub fn describe(&self, names: &[Name]) -> String {
        let list = |nodes| listed(nodes, names);
        match self {
            Action::Type { nodes, text, .. } => {
                format!("type \"{}\" on {}", rc3502_trace::printable(text), list(nodes))
            }
            Action::Partition(groups) => {
                let has_rest = groups.iter().map(|group| group.len()).sum::<usize>() < names.len();
                let sides: Vec<String> =
                    groups.iter().map(list).chain(has_rest.then(|| "the rest".to_owned())).collect();
                format!("partition {}", sides.join(" | "))
            }
            Action::Cut { from, to } => format!("cut {} -> {}", list(from), list(to)),
            Action::Mend { from, to } => format!("mend {} -> {}", list(from), list(to)),
            Action::Heal => "heal".to_owned(),
            Action::Network(changes) => {
                let one = |(links, change): &(Option<(Nodes, Nodes)>, LinkChange)| {
                    let links = links
                        .as_ref()
                        .map(|(from, to)| format!("{} -> {}", listed(from, names), listed(to, names)));
                    let values = [
                        change.latency.map(|it| format!("latency {it}")),
                        change.jitter.map(|it| format!("jitter {it}")),
                        change.bit_rate.map(|it| format!("{it} bit/s")),
                        change.loss.map(|it| format!("loss {it}")),
                        change.duplicate.map(|it| format!("duplicate {it}")),
                        change.corrupt.map(|it| format!("corrupt {it}")),
                    ];
                    let values: Vec<String> = values.into_iter().flatten().collect();
                    (!values.is_empty()).then(|| {
                        format!("{}: {}", links.as_deref().unwrap_or("all links"), values.join(", "))
                    })
                };
                changes.iter().filter_map(one).collect::<Vec<_>>().join("; ")
            }
            Action::Crash(nodes) => format!("crash {}", list(nodes)),
            Action::Restart(nodes) => format!("restart {}", list(nodes)),
            Action::Pause(nodes) => format!("pause {}", list(nodes)),
            Action::Resume(nodes) => format!("resume {}", list(nodes)),
            Action::Nmi(nodes) => format!("nmi {}", list(nodes)),
        }
    }
}

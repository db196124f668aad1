//! The partitions, cuts, crashes and pauses that are in force. The script's and each timed fault's are kept apart, so
//! that the end of one leaves the others standing.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rc3502_imc::Links;
use rc3502_network::NodeId;

use crate::plan::{Action, Nodes, TimedFault};

#[derive(Clone, Default)]
pub(super) struct Barriers {
    pub partition: Vec<Nodes>,
    pub cuts: Arc<BTreeSet<(NodeId, NodeId)>>,
    /// The nodes that the script has switched off.
    pub crashed: BTreeSet<NodeId>,
    /// Those that it has paused.
    pub paused: BTreeSet<NodeId>,
    /// The numbers of the timed faults that have begun and not ended.
    pub faults: BTreeSet<usize>,
}

pub(super) fn pairs<'a>(from: &'a Nodes, to: &'a Nodes) -> impl Iterator<Item = (NodeId, NodeId)> + 'a {
    from.iter().flat_map(|&from| to.iter().map(move |&to| (from, to))).filter(|(from, to)| from != to)
}

impl Barriers {
    /// Whether anything still keeps a node switched off.
    pub fn holds_down(&self, node: NodeId, faults: &[TimedFault]) -> bool {
        let crashes =
            |&fault: &usize| matches!(&faults[fault].action, Action::Crash(nodes) if nodes.contains(&node));
        self.crashed.contains(&node) || self.faults.iter().any(crashes)
    }

    /// Whether anything still keeps a node paused.
    pub fn holds_still(&self, node: NodeId, faults: &[TimedFault]) -> bool {
        let pauses =
            |&fault: &usize| matches!(&faults[fault].action, Action::Pause(nodes) if nodes.contains(&node));
        self.paused.contains(&node) || self.faults.iter().any(pauses)
    }

    /// The groups of each partition in force, and the nodes that it spares.
    fn partitions<'a>(
        &'a self,
        faults: &'a [TimedFault],
    ) -> impl Iterator<Item = (&'a [Nodes], &'a [NodeId])> {
        let timed = self.faults.iter().filter_map(|&fault| match &faults[fault].action {
            Action::Partition(groups) => {
                Some((&groups[..], faults[fault].spared.as_deref().unwrap_or_default()))
            }
            _ => None,
        });
        timed.chain([(&self.partition[..], &[][..])]).filter(|(groups, _)| !groups.is_empty())
    }

    /// The groups of nodes that no partition parts, without the group of those that none names.
    pub fn sides(&self, faults: &[TimedFault]) -> Vec<Vec<NodeId>> {
        let mut memberships: BTreeMap<NodeId, Vec<usize>> = BTreeMap::new();
        for (number, group) in self.partitions(faults).flat_map(|(groups, _)| groups).enumerate() {
            group.iter().for_each(|&node| memberships.entry(node).or_default().push(number));
        }
        let mut sides: BTreeMap<Vec<usize>, Vec<NodeId>> = BTreeMap::new();
        for (node, groups) in memberships {
            sides.entry(groups).or_default().push(node);
        }
        sides.into_values().collect()
    }

    pub fn all_cuts<'a>(&'a self, faults: &'a [TimedFault]) -> impl Iterator<Item = (NodeId, NodeId)> + 'a {
        let timed = self.faults.iter().filter_map(|&fault| match &faults[fault].action {
            Action::Cut { from, to } => Some(pairs(from, to)),
            _ => None,
        });
        timed.flatten().chain(self.cuts.iter().copied())
    }

    pub fn impose(&self, links: &mut Links, faults: &[TimedFault]) {
        links.heal();
        self.partitions(faults).for_each(|(groups, spared)| links.add_partition(groups, spared));
        self.all_cuts(faults).for_each(|(from, to)| links.cut(from, to));
    }
}

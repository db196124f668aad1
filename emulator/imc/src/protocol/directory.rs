//! Where names are kept.
//!
//! Each name orders all nodes into a walk. Owners and seekers both talk to the first few nodes of the walk, its
//! *circle*, and go further only when that fails. So a name costs a few frames however large the network is.

use std::cmp::Reverse;

use rc3502_board::imc::Scope;
use rc3502_board::{Cycles, NodeId};
use rustc_hash::FxHashMap;

use crate::frame::{Claim, Rival};
use crate::name::Name;
use crate::timing::CLAIM_LIFE;

/// The directories of a name in a large network.
pub const REPLICAS: u16 = 3;
/// Up to this many nodes, every node is a directory of every name, which no pattern of cuts can defeat.
const SMALL_NETWORK: u16 = 8;
/// How many times more nodes are tried after a silence.
const WIDENING: u16 = 4;
/// The names that one directory keeps. Claims to further ones are not stored.
const MAX_NAMES: usize = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub struct Walk {
    nodes: u16,
    start: u16,
    stride: u16,
}

impl Walk {
    pub fn new(name: &Name, nodes: u16) -> Self {
        let nodes = nodes.max(1);
        let start = (crc32fast::hash(&name.0) % u32::from(nodes)) as u16;
        // A stride near the golden section spreads every prefix of the walk evenly over the numbers, so
        // a partition into runs of nodes cannot hold all of a long prefix.
        let golden = (u32::from(nodes) * 618 / 1000) as u16;
        let stride = (golden..nodes).find(|&stride| gcd(stride, nodes) == 1).unwrap_or(1);
        Self { nodes, start, stride }
    }

    pub fn node(&self, position: u16) -> NodeId {
        NodeId(
            ((u32::from(self.start) + u32::from(position) * u32::from(self.stride)) % u32::from(self.nodes))
                as u16,
        )
    }

    /// How many nodes are always asked.
    pub fn circle(&self) -> u16 {
        circle(self.nodes)
    }

    pub fn is_in_circle(&self, node: NodeId) -> bool {
        (0..self.circle()).any(|position| self.node(position) == node)
    }

    pub fn widen(&self, width: u16) -> u16 {
        self.clamp(width.saturating_mul(WIDENING))
    }

    pub fn clamp(&self, width: u16) -> u16 {
        width.clamp(self.circle(), self.nodes)
    }
}

/// How many directories a name has.
pub fn circle(nodes: u16) -> u16 {
    if nodes <= SMALL_NETWORK { nodes } else { REPLICAS }
}

fn gcd(a: u16, b: u16) -> u16 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// A set of positions within a walk's circle.
#[derive(Clone, Copy, Debug, Default)]
pub struct Positions(u8);

impl Positions {
    pub fn insert(&mut self, position: u16) {
        self.0 |= 1u8.checked_shl(position.into()).unwrap_or(0);
    }

    pub fn contains(self, position: u16) -> bool {
        self.0.checked_shr(position.into()).is_some_and(|rest| rest & 1 != 0)
    }

    pub fn covers(self, walk: &Walk) -> bool {
        self.0.trailing_ones() >= walk.circle().into()
    }
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    owner: NodeId,
    claim: Claim,
    heard: Cycles,
    /// Kept for a while, since the claim may arrive again after its withdrawal.
    withdrawn: bool,
}

impl Entry {
    fn is_recent(&self, now: Cycles) -> bool {
        now - self.heard < CLAIM_LIFE
    }

    fn is_live(&self, now: Cycles) -> bool {
        !self.withdrawn && self.is_recent(now)
    }
}

/// The claims that this node has heard. They are hints: only an owner's own word decides anything.
#[derive(Clone, Debug, Default)]
pub struct Directory {
    names: FxHashMap<Name, Vec<Entry>>,
    swept: Cycles,
}

impl Directory {
    /// Stores a claim, and gives the earliest one that conflicts with it; the `doubted` node's only if there
    /// is no other.
    pub fn note(
        &mut self,
        now: Cycles,
        owner: NodeId,
        claim: Claim,
        doubted: Option<NodeId>,
    ) -> Option<Rival> {
        self.store(Entry { owner, claim, heard: now, withdrawn: false });
        self.names
            .get(&claim.name)?
            .iter()
            .filter(|other| other.owner != owner && other.is_live(now) && other.claim.conflicts_with(&claim))
            .map(|other| Rival { opened: other.claim.opened, node: other.owner })
            .min_by_key(|&rival| (Some(rival.node) == doubted, rival))
    }

    pub fn withdraw(&mut self, now: Cycles, owner: NodeId, claim: Claim) {
        self.store(Entry { owner, claim, heard: now, withdrawn: true });
    }

    /// The port of the nearest scope; of several, the one last heard of, since the others may have crashed.
    /// The `doubted` node's comes last.
    pub fn find(
        &self,
        now: Cycles,
        name: &Name,
        region: u16,
        doubted: Option<NodeId>,
    ) -> Option<(NodeId, Scope)> {
        let entries = self.names.get(name)?.iter();
        entries
            .filter(|entry| entry.is_live(now) && entry.claim.is_visible_in(region))
            .min_by_key(|entry| (Some(entry.owner) == doubted, entry.claim.scope, Reverse(entry.heard)))
            .map(|entry| (entry.owner, entry.claim.scope))
    }

    fn store(&mut self, entry: Entry) {
        self.sweep(entry.heard);
        if self.names.len() >= MAX_NAMES && !self.names.contains_key(&entry.claim.name) {
            return;
        }
        let entries = self.names.entry(entry.claim.name).or_default();
        let stage = |entry: &Entry| (entry.claim.opened, entry.withdrawn);
        match entries.iter_mut().find(|old| (old.owner, old.claim.scope) == (entry.owner, entry.claim.scope))
        {
            Some(old) if stage(old) <= stage(&entry) => *old = entry,
            Some(_) => {}
            None => entries.push(entry),
        }
    }

    fn sweep(&mut self, now: Cycles) {
        if now - self.swept >= CLAIM_LIFE {
            self.swept = now;
            self.names.retain(|_, entries| {
                entries.retain(|entry| entry.is_recent(now));
                !entries.is_empty()
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_walk_visits_every_node_once() {
        for nodes in (1..200).chain([1000, 1024, u16::MAX]) {
            let walk = Walk::new(&Name::new(b"hub").unwrap(), nodes);
            let mut visited: Vec<u16> = (0..nodes).map(|position| walk.node(position).0).collect();
            visited.sort_unstable();
            assert!(visited.into_iter().eq(0..nodes), "{nodes} nodes");
        }
    }
}

//! The links between nodes: what becomes of a frame on its way.

use std::sync::Arc;

use rc3502_board::{CPU_HZ, Cycles, NodeId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::frame::SHORTEST_FRAME;
use crate::random::Random;

/// The side of a node that a partition spares.
const EVERY_SIDE: u32 = u32::MAX;

/// The quality of a link in one direction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LinkSettings {
    pub latency: Cycles,
    /// The most that is added to the latency, evenly distributed and drawn for each frame.
    pub jitter: Cycles,
    /// Bits per second. A node sends one frame at a time, at the rate of the link that the frame takes.
    pub bit_rate: u64,
    /// The probability that a frame vanishes.
    pub loss: f64,
    /// The probability that a frame that is not lost arrives twice.
    pub duplicate: f64,
    /// The probability that an arriving frame has a damaged byte.
    pub corrupt: f64,
}

impl LinkSettings {
    /// A link unless a scenario says otherwise, and always a node's link to itself.
    pub const DEFAULT: Self = Self {
        latency: Cycles::from_micros(100),
        jitter: Cycles::ZERO,
        bit_rate: 10_000_000,
        loss: 0.0,
        duplicate: 0.0,
        corrupt: 0.0,
    };

    /// How long a frame of this many bytes occupies the transmitter; at least one clock.
    pub fn airtime(&self, bytes: usize) -> Cycles {
        Cycles((bytes as u64 * 8 * CPU_HZ).div_ceil(self.bit_rate.max(1)))
    }

    fn least_delay(&self) -> Cycles {
        self.airtime(SHORTEST_FRAME) + self.latency
    }

    fn apply(&mut self, change: &LinkChange) {
        self.latency = change.latency.unwrap_or(self.latency);
        self.jitter = change.jitter.unwrap_or(self.jitter);
        self.bit_rate = change.bit_rate.unwrap_or(self.bit_rate);
        self.loss = change.loss.unwrap_or(self.loss);
        self.duplicate = change.duplicate.unwrap_or(self.duplicate);
        self.corrupt = change.corrupt.unwrap_or(self.corrupt);
    }
}

impl Default for LinkSettings {
    fn default() -> Self {
        Self::DEFAULT
    }
}

/// New values for some of the [`LinkSettings`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LinkChange {
    pub latency: Option<Cycles>,
    pub jitter: Option<Cycles>,
    pub bit_rate: Option<u64>,
    pub loss: Option<f64>,
    pub duplicate: Option<f64>,
    pub corrupt: Option<f64>,
}

/// Every link of a network. Sending does not change it, so threads can share one.
///
/// A frame meets the link as it is when its first bit is sent.
#[derive(Clone, Debug)]
pub struct Links {
    seed: u64,
    common: LinkSettings,
    special: FxHashMap<(NodeId, NodeId), LinkSettings>,
    /// For each partition, the side that each node is on; 0 beyond the end.
    partitions: Vec<Vec<u32>>,
    cuts: FxHashSet<(NodeId, NodeId)>,
    least_latency: Cycles,
}

impl Links {
    pub fn new(seed: u64, common: LinkSettings) -> Self {
        Self {
            seed,
            common,
            special: FxHashMap::default(),
            partitions: Vec::new(),
            cuts: FxHashSet::default(),
            least_latency: common.least_delay(),
        }
    }

    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Changes every link, those that were changed singly too.
    pub fn change_all(&mut self, change: &LinkChange) {
        self.common.apply(change);
        self.least_latency = self.common.least_delay();
        for settings in self.special.values_mut() {
            settings.apply(change);
            self.least_latency = self.least_latency.min(settings.least_delay());
        }
    }

    /// Changes one link in one direction.
    pub fn change(&mut self, from: NodeId, to: NodeId, change: &LinkChange) {
        let settings = self.special.entry((from, to)).or_insert(self.common);
        settings.apply(change);
        self.least_latency = self.least_latency.min(settings.least_delay());
    }

    /// Lets frames pass within each group only, in place of any earlier partition. The nodes that no group
    /// names form one more group.
    pub fn partition(&mut self, groups: &[Vec<NodeId>]) {
        self.partitions.clear();
        self.add_partition(groups, &[]);
    }

    /// The same on top of earlier partitions. The `spared` nodes reach every side.
    pub fn add_partition(&mut self, groups: &[impl AsRef<[NodeId]>], spared: &[NodeId]) {
        let mut sides = Vec::new();
        for (side, group) in (1..).zip(groups.iter().map(AsRef::as_ref)).chain([(EVERY_SIDE, spared)]) {
            for node in group {
                sides.resize(sides.len().max(node.index() + 1), 0);
                sides[node.index()] = side;
            }
        }
        self.partitions.push(sides);
    }

    /// Blocks one link in one direction.
    pub fn cut(&mut self, from: NodeId, to: NodeId) {
        self.cuts.insert((from, to));
    }

    /// Undoes one [`cut`](Self::cut).
    pub fn mend(&mut self, from: NodeId, to: NodeId) {
        self.cuts.remove(&(from, to));
    }

    /// Undoes every partition and cut.
    pub fn heal(&mut self) {
        self.partitions.clear();
        self.cuts.clear();
    }

    pub fn is_blocked(&self, from: NodeId, to: NodeId) -> bool {
        let parts = |sides: &Vec<u32>| {
            let [one, other] = [from, to].map(|node| sides.get(node.index()).copied().unwrap_or(0));
            one != other && one != EVERY_SIDE && other != EVERY_SIDE
        };
        from != to && (self.partitions.iter().any(parts) || self.cuts.contains(&(from, to)))
    }

    /// Whether a frame has any chance of arriving whole.
    pub fn can_carry(&self, from: NodeId, to: NodeId) -> bool {
        let LinkSettings { loss, corrupt, .. } = self.settings(from, to);
        !self.is_blocked(from, to) && loss < 1.0 && corrupt < 1.0
    }

    pub fn settings(&self, from: NodeId, to: NodeId) -> LinkSettings {
        if from == to {
            return LinkSettings::DEFAULT;
        }
        if self.special.is_empty() {
            return self.common;
        }
        *self.special.get(&(from, to)).unwrap_or(&self.common)
    }

    /// No frame reaches another node sooner than this after its first bit is sent. At least one clock.
    pub fn least_latency(&self) -> Cycles {
        self.least_latency
    }

    /// Decides the fate of the frame that is number `serial` on its link.
    pub(crate) fn carry(&self, frame: Departure) -> Transmission {
        let Departure { from, to, start, serial, bytes, routine } = frame;
        let link = self.settings(from, to);
        let airtime = link.airtime(bytes.len());
        let mut random = Random::keyed(&[self.seed, from.0.into(), to.0.into(), serial]);
        let fate = if self.is_blocked(from, to) {
            Fate::Blocked
        } else if random.chance(link.loss) {
            Fate::Lost
        } else if random.chance(link.duplicate) {
            Fate::Duplicated
        } else {
            Fate::Delivered
        };
        let copies = [0, 1].map(|copy: u8| {
            (copy < fate.copies()).then(|| {
                let jitter = Cycles(random.below(link.jitter.0.saturating_add(1)));
                let at = start + airtime * (1 + u64::from(copy)) + link.latency + jitter;
                let corrupted = random.chance(link.corrupt);
                let bytes = if corrupted { damage(&bytes, &mut random) } else { bytes.clone() };
                Delivery { at, from, serial, copy, to, start, corrupted, routine, bytes }
            })
        });
        Transmission { from, to, serial, start, end: start + airtime, bytes, routine, fate, copies }
    }
}

impl Default for Links {
    fn default() -> Self {
        Self::new(0, LinkSettings::DEFAULT)
    }
}

fn damage(bytes: &[u8], random: &mut Random) -> Arc<[u8]> {
    let mut damaged = bytes.to_vec();
    damaged[random.below(bytes.len() as u64) as usize] ^= 1 + random.below(255) as u8;
    damaged.into()
}

/// A frame that is about to enter a link.
pub(crate) struct Departure {
    pub from: NodeId,
    pub to: NodeId,
    pub start: Cycles,
    pub serial: u64,
    pub bytes: Arc<[u8]>,
    pub routine: bool,
}

/// What a link does with a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Delivered,
    Duplicated,
    Lost,
    /// Stopped by a partition or a cut.
    Blocked,
}

impl Fate {
    fn copies(self) -> u8 {
        match self {
            Self::Lost | Self::Blocked => 0,
            Self::Delivered => 1,
            Self::Duplicated => 2,
        }
    }
}

/// A frame that one node has sent to another.
#[derive(Clone, Debug)]
pub struct Transmission {
    pub from: NodeId,
    pub to: NodeId,
    /// Counts the frames of this link, through restarts too.
    pub serial: u64,
    /// When the first bit leaves.
    pub start: Cycles,
    /// When the last bit has left.
    pub end: Cycles,
    /// The frame as it was sent.
    pub bytes: Arc<[u8]>,
    /// A keep-alive or the refresh of a name: not a sign that anything is happening.
    pub routine: bool,
    pub fate: Fate,
    copies: [Option<Delivery>; 2],
}

impl Transmission {
    /// The copies that arrive: none, one or two.
    pub fn deliveries(&self) -> impl Iterator<Item = Delivery> + '_ {
        self.copies.iter().flatten().cloned()
    }

    pub fn into_deliveries(self) -> impl Iterator<Item = Delivery> {
        self.copies.into_iter().flatten()
    }
}

/// A frame on its way to a node. The order is that in which a controller takes them.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Delivery {
    /// When the last bit arrives.
    pub at: Cycles,
    pub from: NodeId,
    /// The `serial` of the transmission.
    pub serial: u64,
    /// 1 for a duplicate, else 0.
    pub copy: u8,
    pub to: NodeId,
    /// The `start` of the transmission.
    pub start: Cycles,
    pub corrupted: bool,
    pub routine: bool,
    pub bytes: Arc<[u8]>,
}

#[cfg(test)]
mod tests {
    use super::*;

    const A: NodeId = NodeId(0);
    const B: NodeId = NodeId(1);
    const C: NodeId = NodeId(2);

    fn send(links: &Links, from: NodeId, to: NodeId, serial: u64) -> Transmission {
        let bytes = vec![0; 125].into();
        links.carry(Departure { from, to, start: Cycles::ZERO, serial, bytes, routine: false })
    }

    #[test]
    fn a_frame_takes_its_airtime_and_the_latency() {
        let sent = send(&Links::default(), A, B, 0);
        assert_eq!(sent.end, Cycles::from_micros(100));
        assert_eq!(sent.deliveries().map(|copy| copy.at).collect::<Vec<_>>(), [Cycles::from_micros(200)]);
    }

    #[test]
    fn faults_come_at_their_rates() {
        let jitter = Cycles::from_micros(50);
        let hostile = LinkSettings { jitter, loss: 0.2, duplicate: 0.1, corrupt: 0.3, ..Default::default() };
        let links = Links::new(7, hostile);
        let sent: Vec<_> = (0..10_000).map(|serial| send(&links, A, B, serial)).collect();
        let count = |fate| sent.iter().filter(|frame| frame.fate == fate).count();
        assert!((1_850..2_150).contains(&count(Fate::Lost)));
        assert!((700..900).contains(&count(Fate::Duplicated)));
        let firsts: Vec<_> = sent.iter().filter_map(|frame| frame.deliveries().next()).collect();
        assert!((2_250..2_550).contains(&firsts.iter().filter(|copy| copy.corrupted).count()));
        assert!(firsts.iter().all(|copy| copy.corrupted == copy.bytes.iter().any(|&byte| byte != 0)));
        assert_eq!(firsts.iter().map(|copy| copy.at).min(), Some(Cycles::from_micros(200)));
        assert_eq!(firsts.iter().map(|copy| copy.at).max(), Some(Cycles::from_micros(250)));
    }

    #[test]
    fn each_seed_and_link_has_its_own_stream() {
        let fates = |seed, from, to| {
            let links = Links::new(seed, LinkSettings { loss: 0.5, ..Default::default() });
            (0..64).map(|serial| send(&links, from, to, serial).fate).collect::<Vec<_>>()
        };
        assert_eq!(fates(1, A, B), fates(1, A, B));
        for other in [fates(2, A, B), fates(1, B, A), fates(1, A, C)] {
            assert_ne!(fates(1, A, B), other);
        }
    }

    #[test]
    fn partitions_and_cuts_block() {
        let mut links = Links::default();
        links.partition(&[vec![A]]);
        links.cut(B, C);
        let pairs = [(A, A), (A, B), (C, A), (B, C), (C, B)];
        assert_eq!(pairs.map(|(from, to)| links.is_blocked(from, to)), [false, true, true, true, false]);
        assert_eq!(send(&links, A, B, 0).deliveries().count(), 0);
        links.mend(B, C);
        assert!(!links.is_blocked(B, C) && links.is_blocked(A, B));
        links.heal();
        assert!(!links.is_blocked(A, B));
    }

    #[test]
    fn the_last_change_wins_and_bounds_the_lookahead() {
        let mut links = Links::default();
        let instant =
            LinkChange { latency: Some(Cycles::ZERO), bit_rate: Some(u64::MAX), ..Default::default() };
        links.change(A, B, &LinkChange { loss: Some(0.5), ..instant });
        assert_eq!(links.settings(B, A), LinkSettings::DEFAULT);
        assert_eq!(links.least_latency(), Cycles(1));
        links.change_all(&LinkChange { latency: Some(Cycles(1_000)), ..Default::default() });
        assert_eq!((links.settings(A, B).latency, links.settings(A, B).loss), (Cycles(1_000), 0.5));
        assert_eq!(links.least_latency(), Cycles(1_001));
    }
}

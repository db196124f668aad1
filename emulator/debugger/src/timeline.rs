//! The whole run as something to move about in, by snapshots (checkpoints) and replay.
//!
//! Nothing ever stops a network in mid-run. To find a place, a stretch of time is run with scouts that note
//! what they see; to go there, the network is run to that clock from the last snapshot before it.

use std::ops::ControlFlow;
use std::sync::Arc;

use rc3502_network::{Cycles, Network, NodeId};
use rc3502_scenario::Run;

use crate::scout::{Found, Query, Scout};

/// Longer than any instruction: what a node finds at some time, it reports no earlier than this before it.
const MARGIN: Cycles = Cycles(2_000);
/// A snapshot is taken after this many instructions, or this much time.
const SNAPSHOT_INSTRUCTIONS: u64 = 200_000;
const SNAPSHOT_INTERVAL: Cycles = Cycles::from_secs(2);
/// Others are taken so long before a stop, unless the one before is within so many instructions.
const NEARBY: [Cycles; 2] = [Cycles::from_millis(16), Cycles::from_millis(1)];
const NEARBY_INSTRUCTIONS: u64 = 5_000;
/// Snapshots of nodes that are kept, in all. Each holds only pages that changed, so at most a megabyte.
const NODE_SNAPSHOTS: usize = 256;
const FEWEST_SNAPSHOTS: usize = 12;
/// Time is run in pieces that grow while little happens in them.
const SHORTEST_PIECE: Cycles = Cycles(4_000);
const LONGEST_PIECE: Cycles = Cycles::from_millis(256);

/// Orders all that happens: by time, and within a clock by node.
pub type Moment = (Cycles, NodeId);

/// Shown the run between pieces, and says whether the user has lost patience.
pub type Interrupt<'a> = &'a mut dyn FnMut(&Run) -> bool;

/// How a search ended.
pub enum Searched<T> {
    Found(T),
    /// At the end of the run, or going backwards at its start.
    Exhausted,
    Interrupted,
}

struct Snapshot {
    world: Run,
    time: Cycles,
    instructions: u64,
    /// No replay leads here: it is the start, or the user changed something.
    pinned: bool,
}

pub struct Timeline {
    world: Run,
    /// In order of time.
    snapshots: Vec<Snapshot>,
    piece: Cycles,
    /// What the scouts on `world` are looking for, if there are any.
    query: Option<Arc<Query>>,
    found: Vec<Found>,
}

impl Timeline {
    pub fn new(world: Run) -> Self {
        let mut timeline =
            Self { world, snapshots: Vec::new(), piece: SHORTEST_PIECE, query: None, found: Vec::new() };
        timeline.take_snapshot(true);
        timeline
    }

    pub fn world(&self) -> &Run {
        &self.world
    }

    pub fn now(&self) -> Cycles {
        self.world.network().now()
    }

    pub fn snapshot_count(&self) -> usize {
        self.snapshots.len()
    }

    /// Changes the present, and so forgets the future.
    pub fn intervene(&mut self, change: impl FnOnce(&mut Network)) {
        let now = self.now();
        if self.world.ending().is_some() {
            self.world.reopen();
        }
        change(self.world.network_mut());
        self.snapshots.retain(|snapshot| snapshot.time < now);
        self.take_snapshot(true);
    }

    /// Goes to `time`, and on the way leaves snapshots for the steps that are likely to follow.
    pub fn settle(&mut self, time: Cycles, interrupt: Interrupt<'_>) -> Searched<()> {
        for stage in NEARBY.map(|distance| time - distance) {
            if stage <= self.snapshots[self.before(time)].time {
                continue;
            } else if let Searched::Interrupted = self.seek(stage, interrupt) {
                return Searched::Interrupted;
            } else if self.instructions() - self.latest().instructions > NEARBY_INSTRUCTIONS {
                self.take_snapshot(false);
            }
        }
        self.seek(time, interrupt)
    }

    /// Shows `visit` what is found after `moment`, in order, until it breaks. The present is then somewhat later.
    pub fn search_forwards<T>(
        &mut self,
        query: Query,
        moment: Moment,
        interrupt: Interrupt<'_>,
        mut visit: impl FnMut(&[Found]) -> ControlFlow<T>,
    ) -> Searched<T> {
        self.settle(moment.0 - MARGIN, &mut |_| false);
        self.set_query(Some(Arc::new(query)));
        self.piece = SHORTEST_PIECE;
        let mut pending = Vec::new();
        let searched = loop {
            let goes_on = self.run_piece(Cycles::NEVER) && !self.has_petered_out();
            pending.extend(self.found.drain(..).filter(|found| found.moment() > moment));
            pending.sort_by_key(Found::moment);
            // What lies ahead of the present may yet be overtaken by another node.
            let certain =
                pending.partition_point(|found| found.time < self.now() + Cycles((!goes_on).into()));
            if let ControlFlow::Break(value) = moments(&pending[..certain]).try_for_each(&mut visit) {
                break Searched::Found(value);
            }
            pending.drain(..certain);
            if !goes_on {
                break Searched::Exhausted;
            } else if self.now() > moment.0 && interrupt(self.world()) {
                break Searched::Interrupted;
            }
        };
        self.set_query(None);
        searched
    }

    /// The same for what is found before `moment`, latest first.
    pub fn search_backwards<T>(
        &mut self,
        query: Query,
        moment: Moment,
        interrupt: Interrupt<'_>,
        mut visit: impl FnMut(&[Found]) -> ControlFlow<T>,
    ) -> Searched<T> {
        let query = Arc::new(query);
        let (mut end, mut length, mut pending) = (moment.0 + Cycles(1), MARGIN * 2, Vec::new());
        loop {
            // Starting from a snapshot spares a replay.
            let start = (end - length).max(self.snapshots[self.before(end - Cycles(1))].time);
            self.settle(start, &mut |_| false);
            self.set_query(Some(Arc::clone(&query)));
            while self.now() < end && self.run_piece(end) {}
            self.set_query(None);
            pending.extend(self.found.drain(..).filter(|found| found.moment() < moment));
            pending.sort_by_key(Found::moment);
            let is_first = start == Cycles::ZERO;
            let doubtful = pending.partition_point(|found| !is_first && found.time < start + MARGIN);
            if let ControlFlow::Break(value) = moments(&pending[doubtful..]).rev().try_for_each(&mut visit) {
                return Searched::Found(value);
            }
            pending.truncate(doubtful);
            if is_first || interrupt(self.world()) {
                self.seek(if is_first { start } else { moment.0.min(start + MARGIN) }, &mut |_| false);
                return if is_first { Searched::Exhausted } else { Searched::Interrupted };
            }
            (end, length) = (start, SNAPSHOT_INTERVAL.min(length * 4));
        }
    }

    fn seek(&mut self, time: Cycles, interrupt: Interrupt<'_>) -> Searched<()> {
        let base = self.before(time);
        if !(self.snapshots[base].time..=time).contains(&self.now()) {
            self.restore(base);
        }
        while self.now() < time {
            if !self.run_piece(time) {
                return Searched::Exhausted;
            } else if self.now() < time && interrupt(self.world()) {
                return Searched::Interrupted;
            }
        }
        Searched::Found(())
    }

    /// Runs on, but not past `limit`. False if the run has ended.
    fn run_piece(&mut self, limit: Cycles) -> bool {
        let (start, instructions) = (self.now(), self.instructions());
        let pin = self.snapshots.iter().position(|snapshot| snapshot.pinned && snapshot.time > start);
        let end =
            limit.min(start + self.piece).min(pin.map_or(Cycles::NEVER, |pin| self.snapshots[pin].time));
        self.world.advance_to(end);
        self.collect();
        let work = self.instructions() - instructions;
        if work < SNAPSHOT_INSTRUCTIONS / 4 {
            self.piece = LONGEST_PIECE.min(self.piece * 2);
        } else if work > SNAPSHOT_INSTRUCTIONS {
            self.piece = SHORTEST_PIECE.max(Cycles(self.piece.0 / 4));
        }
        if let Some(pin) = pin.filter(|&pin| self.snapshots[pin].time == self.now()) {
            self.restore(pin);
            return true;
        }
        let latest = self.latest();
        if self.instructions() - latest.instructions >= SNAPSHOT_INSTRUCTIONS
            || self.now() - latest.time >= SNAPSHOT_INTERVAL
        {
            self.take_snapshot(false);
        }
        self.now() == end
    }

    /// A run that the user has revived has no end of its own.
    fn has_petered_out(&self) -> bool {
        let is_last = self.snapshots.iter().all(|snapshot| !snapshot.pinned || snapshot.time < self.now());
        self.world.is_open_ended() && self.world.network().is_quiet() && is_last
    }

    fn instructions(&self) -> u64 {
        self.world.network().statistics().instructions
    }

    /// The last snapshot at or before `time`.
    fn before(&self, time: Cycles) -> usize {
        self.snapshots.partition_point(|snapshot| snapshot.time <= time).saturating_sub(1)
    }

    fn latest(&self) -> &Snapshot {
        &self.snapshots[self.before(self.now())]
    }

    fn restore(&mut self, index: usize) {
        self.world = self.snapshots[index].world.clone();
        self.piece = SHORTEST_PIECE;
        if let Some(query) = &self.query {
            post_scouts(self.world.network_mut(), Some(query));
        }
    }

    fn take_snapshot(&mut self, pinned: bool) {
        let (mut world, time) = (self.world.clone(), self.now());
        post_scouts(world.network_mut(), None);
        let place = self.snapshots.partition_point(|snapshot| snapshot.time <= time);
        self.snapshots.insert(place, Snapshot { world, time, instructions: self.instructions(), pinned });
        let most = FEWEST_SNAPSHOTS.max(NODE_SNAPSHOTS / self.world.network().nodes().len().max(1));
        if self.snapshots.iter().filter(|snapshot| !snapshot.pinned).count() > most {
            self.thin(place);
        }
    }

    /// Drops the snapshot whose loss leaves the least work, for its distance from snapshot `present`. The gaps so
    /// come to grow with the distance, and going back costs in proportion to how far.
    fn thin(&mut self, present: usize) {
        let work = |index: usize| {
            let snapshot = &self.snapshots[index];
            snapshot.instructions as f64
                + snapshot.time.as_secs_f64() / SNAPSHOT_INTERVAL.as_secs_f64() * SNAPSHOT_INSTRUCTIONS as f64
        };
        let loss =
            |index: usize| (work(index + 1) - work(index - 1)) / ((work(index) - work(present)).abs() + 1.0);
        let spare =
            (1..self.snapshots.len() - 1).filter(|&index| index != present && !self.snapshots[index].pinned);
        if let Some(index) = spare.min_by(|&one, &other| loss(one).total_cmp(&loss(other))) {
            self.snapshots.remove(index);
        }
    }

    fn set_query(&mut self, query: Option<Arc<Query>>) {
        post_scouts(self.world.network_mut(), query.as_ref());
        self.query = query;
    }

    fn collect(&mut self) {
        let network = self.world.network_mut();
        for id in node_ids(network).filter(|_| self.query.is_some()) {
            if let Some(scout) = network.watcher_mut::<Scout>(id) {
                self.found.append(&mut scout.found);
            }
        }
    }
}

fn node_ids(network: &Network) -> impl Iterator<Item = NodeId> + use<> {
    (0..network.nodes().len() as u16).map(NodeId)
}

fn post_scouts(network: &mut Network, query: Option<&Arc<Query>>) {
    for id in node_ids(network) {
        match query {
            Some(query) => network.watch(id, Scout::new(query, network.node(id))),
            None => drop(network.unwatch::<Scout>(id)),
        }
    }
}

/// Groups what was found at one moment.
fn moments(found: &[Found]) -> impl DoubleEndedIterator<Item = &[Found]> {
    found.chunk_by(|one, other| one.moment() == other.moment())
}

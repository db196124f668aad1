//! Finding the node that has a name.

use rc3502_board::imc::Scope;
use rc3502_board::{Cycles, NodeId};

use super::Protocol;
use super::context::{Context, Timer};
use super::directory::{Positions, Walk};
use super::outbox::{Occasion, Outgoing};
use super::pace::Stopwatch;
use super::search::Search;
use crate::frame::{Body, ConnectionId};
use crate::name::Name;
use crate::timing::{LETTER_FRESHNESS, NEARER_GRACE, WIDEN, retry_pause};

/// The position in a query to the node that last had the name.
const LAST_OWNER: u16 = u16::MAX;
/// Names whose last owner is remembered.
const MAX_LAST_OWNERS: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub enum Seeker {
    Letters,
    Connection(ConnectionId),
}

/// Where a port was found. A directory may be out of date, so the node is told which scope was expected,
/// lest its global port be taken for the regional one that it had.
#[derive(Clone, Copy, Debug)]
pub struct Address {
    pub node: NodeId,
    /// The widest scope that will do.
    pub scope: Scope,
}

impl Address {
    fn any_scope(node: NodeId) -> Self {
        Self { node, scope: Scope::Global }
    }
}

/// When a look-up may end without a port.
#[derive(Clone, Copy, Debug)]
pub struct Patience {
    /// If every directory has denied the name.
    pub denied: Cycles,
    /// Whether all other nodes must have been asked by then too.
    pub is_thorough: bool,
    /// In any case, once the stopwatch shows `limit`.
    pub watch: Stopwatch,
    pub limit: Cycles,
}

impl Patience {
    pub fn end(&self, context: &Context) -> Cycles {
        context.deadline(self.watch, self.limit)
    }

    /// The first denial will do.
    pub fn give_up(&mut self) {
        (self.denied, self.is_thorough) = (Cycles::ZERO, false);
    }
}

/// A directory's answer to one round of a look-up.
pub struct Answer {
    pub name: Name,
    pub lookup: u32,
    pub round: u8,
    pub position: u16,
    pub found: Option<(NodeId, Scope)>,
}

#[derive(Clone, Debug)]
pub struct Lookup {
    name: Name,
    seeker: Seeker,
    doubted: Option<NodeId>,
    pub patience: Patience,
    walk: Walk,
    /// The node that had the name when it was last found, unless that is a directory.
    last_owner: Option<NodeId>,
    search: Search,
    started: Cycles,
    /// Whether any query has left this node.
    has_asked: bool,
    /// When each round was asked.
    rounds: Vec<Cycles>,
    next_round: Cycles,
    answered: Positions,
    /// The best port so far, and when to stop waiting for a nearer one.
    found: Option<(Address, Cycles)>,
    /// When the earliest query was asked to which another node knew a port.
    reached: Option<Cycles>,
}

impl Lookup {
    /// `Some` once the look-up is over. `own` is the nearest scope of this node's ports of the name.
    fn verdict(&self, context: &Context, own: Option<Scope>) -> Option<Option<Address>> {
        let (now, here) = (context.now, Address::any_scope(context.station.node));
        let complete = self.answered.covers(&self.walk);
        match (own, self.found) {
            (Some(Scope::Local | Scope::Regional), _) => Some(Some(here)),
            (_, Some((address, settled))) if complete || now >= settled => Some(Some(address)),
            (Some(_), None) if complete || now - self.started >= WIDEN => Some(Some(here)),
            (_, found) if now >= self.limit(context) => Some(found.map(|(address, _)| address)),
            _ if complete && now >= self.patience.denied.max(self.searched_at(context)) => Some(None),
            _ => None,
        }
    }

    /// From when on no answer is expected of the nodes beyond the circle.
    fn searched_at(&self, context: &Context) -> Cycles {
        match self.search.first_pass_ended() {
            ended if ended == Cycles::ZERO || !self.patience.is_thorough => Cycles::ZERO,
            ended => ended + context.stretched(WIDEN),
        }
    }

    /// A connection must fail in time, but a letter can wait until all nodes have been asked.
    fn limit(&self, context: &Context) -> Cycles {
        match self.seeker {
            Seeker::Letters => self.patience.end(context).max(self.searched_at(context)),
            Seeker::Connection(_) => self.patience.end(context),
        }
    }

    /// Letters posted before this time have met an outage: the owner was asked in vain after them.
    fn stale_before(&self, owner: NodeId) -> Cycles {
        let Some(reached) = self.reached else { return Cycles::ZERO };
        let asked_in_vain = match self.last_owner == Some(owner) || self.walk.is_in_circle(owner) {
            true => Cycles::NEVER,
            false => self.search.last_pass_before(reached).unwrap_or(Cycles::ZERO),
        };
        asked_in_vain.min(reached - LETTER_FRESHNESS)
    }

    /// Gives whether the query was queued.
    fn ask(&self, id: u32, position: u16, to: NodeId, occasion: Occasion, context: &mut Context) -> bool {
        let (name, region, doubted) = (self.name, context.station.region, self.doubted);
        let round = u8::try_from(self.rounds.len().saturating_sub(1)).unwrap_or(u8::MAX);
        let query = Body::Query { name, region, lookup: id, round, position, doubted };
        context.queue(Outgoing::news(to, query), occasion)
    }

    fn ask_directories(&mut self, id: u32, context: &mut Context) {
        let round = self.rounds.len() as u32;
        self.rounds.push(context.now);
        self.next_round = context.now + retry_pause(round);
        for position in 0..self.walk.circle() {
            self.ask(id, position, self.walk.node(position), Occasion::of_round(round), context);
        }
        if round > 0 {
            self.ask_last_owner(id, context);
        }
    }

    fn ask_last_owner(&self, id: u32, context: &mut Context) {
        if let Some(owner) = self.last_owner {
            self.ask(id, LAST_OWNER, owner, Occasion::Repetition, context);
        }
    }

    fn ask_further(&mut self, id: u32, context: &mut Context) {
        for position in self.search.step(context.now, context.stretched(WIDEN)) {
            let is_queued = self.ask(id, position, self.walk.node(position), Occasion::Repetition, context);
            self.search.waiting += u16::from(is_queued);
        }
    }

    pub fn note_departure(&mut self, position: u16, leaves_node: bool) {
        self.has_asked |= leaves_node;
        if (self.walk.circle()..LAST_OWNER).contains(&position) {
            self.search.waiting -= 1;
        }
    }
}

impl Protocol {
    /// This node, if no other can have a nearer port of the name.
    pub(super) fn resolve_here(&self, name: &Name) -> Option<Address> {
        let station = self.context.station;
        self.own_scope(name)
            .filter(|&scope| scope != Scope::Global || station.nodes == 1)
            .map(|_| Address::any_scope(station.node))
    }

    /// A directory's answer. Its own ports count even before their claims have come round.
    pub(super) fn nearest_known(
        &self,
        name: &Name,
        region: u16,
        doubted: Option<NodeId>,
    ) -> Option<(NodeId, Scope)> {
        let station = self.context.station;
        let reaches =
            |&scope: &Scope| scope == Scope::Global || (scope == Scope::Regional && region == station.region);
        let own = self.own_scopes(name).filter(reaches).min().map(|scope| (station.node, scope));
        let heard = self.directory.find(self.context.now, name, region, doubted);
        heard.into_iter().chain(own).min_by_key(|&(node, scope)| (Some(node) == doubted, scope))
    }

    /// Starts a look-up, which reports to the seeker in a later step.
    pub(super) fn start_lookup(
        &mut self,
        name: Name,
        seeker: Seeker,
        patience: Patience,
        doubted: Option<NodeId>,
    ) -> u32 {
        let (id, now) = (self.context.fresh_number(), self.context.now);
        let walk = Walk::new(&name, self.context.station.nodes);
        let lookup = Lookup {
            name,
            seeker,
            doubted,
            patience,
            walk,
            last_owner: self.last_owners.get(&name).copied(),
            search: Search::new(walk.circle()..self.context.station.nodes),
            started: now,
            has_asked: false,
            rounds: Vec::new(),
            next_round: now,
            answered: Positions::default(),
            found: None,
            reached: None,
        };
        self.lookups.insert(id, lookup);
        self.context.set_timer(Timer::Lookup(id), now);
        id
    }

    pub(super) fn end_lookup(&mut self, id: u32) {
        self.lookups.remove(&id);
        self.context.set_timer(Timer::Lookup(id), Cycles::NEVER);
    }

    /// Asks at once if the directories have denied the name: the port may have opened since.
    pub(super) fn renew_lookup(&mut self, id: u32) {
        if let Some(lookup) = self.lookups.get_mut(&id).filter(|it| it.answered.covers(&it.walk)) {
            lookup.next_round = self.context.now;
            self.context.set_timer(Timer::Lookup(id), self.context.now);
        }
    }

    pub(super) fn on_answer(&mut self, from: NodeId, answer: Answer) {
        let Answer { name, lookup: id, round, position, found } = answer;
        let (now, nodes) = (self.context.now, self.context.station.nodes);
        let Some(lookup) = self.lookups.get_mut(&id).filter(|lookup| lookup.name == name) else { return };
        let was_complete = lookup.answered.covers(&lookup.walk);
        lookup.answered.insert(position);
        if found.is_some() && from != self.context.station.node {
            lookup.reached =
                lookup.reached.iter().chain(lookup.rounds.get(usize::from(round))).min().copied();
        }
        if let Some((_, settled)) = lookup.found.as_mut().filter(|_| position < lookup.walk.circle()) {
            *settled = (*settled).min(now + NEARER_GRACE);
        }
        match (found.filter(|(node, _)| node.0 < nodes), &mut lookup.found) {
            (Some((node, scope @ Scope::Regional)), best) if Some(node) != lookup.doubted => {
                *best = Some((Address { node, scope }, now))
            }
            // Only a directory knows whether there is a nearer port, so the word of another node waits longer.
            (Some((node, _)), best @ None) => {
                let doubt = if position < lookup.walk.circle() { Cycles::ZERO } else { WIDEN };
                *best = Some((Address::any_scope(node), (now + NEARER_GRACE).max(lookup.started + doubt)));
            }
            // What a directory has heard may be of a node that has crashed since.
            (Some((node, _)), Some((best, _))) if node == from && best.scope == Scope::Global => {
                best.node = node
            }
            (None, None) if !was_complete && lookup.answered.covers(&lookup.walk) => {
                lookup.ask_last_owner(id, &mut self.context);
                lookup.search.start_by(now + NEARER_GRACE);
            }
            _ => {}
        }
        self.pursue_lookup(id);
    }

    pub(super) fn pursue_lookup(&mut self, id: u32) {
        let own = self.lookups.get(&id).and_then(|lookup| self.own_scope(&lookup.name));
        let Some(lookup) = self.lookups.get_mut(&id) else { return };
        let (now, context) = (self.context.now, &mut self.context);
        if let Some(address) = lookup.verdict(context, own) {
            return self.conclude_lookup(id, address);
        }
        if now >= lookup.next_round {
            lookup.ask_directories(id, context);
        }
        if now - lookup.started >= context.stretched(WIDEN) {
            lookup.search.start_by(now);
        }
        if now >= lookup.search.due() {
            lookup.ask_further(id, context);
        }
        let settled = lookup.found.map_or(Cycles::NEVER, |(_, settled)| settled);
        let due = [lookup.next_round, lookup.search.due(), settled, lookup.limit(context)];
        context.set_timer(Timer::Lookup(id), due.into_iter().fold(Cycles::NEVER, Cycles::min));
    }

    fn conclude_lookup(&mut self, id: u32, address: Option<Address>) {
        self.context.set_timer(Timer::Lookup(id), Cycles::NEVER);
        let Some(lookup) = self.lookups.remove(&id) else { return };
        if let Some(address) = address {
            if !lookup.walk.is_in_circle(address.node) {
                if self.last_owners.len() >= MAX_LAST_OWNERS {
                    self.last_owners.clear();
                }
                self.last_owners.insert(lookup.name, address.node);
            }
            if self.context.pace.is_slow() && lookup.has_asked {
                self.share_result(&lookup, address);
            }
        }
        match lookup.seeker {
            Seeker::Letters => {
                let stale_before = address.map_or(Cycles::ZERO, |address| lookup.stale_before(address.node));
                self.address_letters(lookup.name, address, lookup.started, stale_before)
            }
            Seeker::Connection(connection) => self.on_found(connection, address),
        }
    }

    /// Spares a slow link the queries of look-ups that still wait to ask the same.
    fn share_result(&mut self, lookup: &Lookup, address: Address) {
        let is_alike = |it: &Lookup| !it.has_asked && (it.name, it.doubted) == (lookup.name, lookup.doubted);
        for (&id, other) in self.lookups.iter_mut().filter(|(_, other)| is_alike(other)) {
            other.found = Some((address, self.context.now));
            self.context.set_timer(Timer::Lookup(id), self.context.now);
        }
    }
}

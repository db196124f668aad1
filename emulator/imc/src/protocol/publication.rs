//! Keeping a port's name known, and settling who keeps a name that two ports claim.

use rc3502_board::imc::Reason;
use rc3502_board::{Cycles, NodeId};

use super::context::{Context, Timer};
use super::directory::{Positions, REPLICAS, Walk};
use super::outbox::{Occasion, Outgoing};
use super::ports::PortId;
use super::{Protocol, Sender};
use crate::frame::{Body, Claim, Rival};
use crate::timing::{REFRESH, WIDEN, retry_pause};

/// How often a new claim goes to a silent directory, or a challenge to a silent rival.
const EAGER_ROUNDS: u32 = 16;
/// A rival that is still silent in this round may have crashed, and must not hide a live one.
const SUSPICIOUS_ROUND: u32 = 3;
/// A new claim becomes routine after this many rounds even if no directory at all has answered.
const MOST_EAGER_ROUNDS: u32 = 40;

#[derive(Clone, Debug)]
pub struct Publication {
    pub claim: Claim,
    walk: Walk,
    /// How many nodes of the walk get the claim.
    width: u16,
    /// The rounds so far of a new claim; `None` once it is only refreshed.
    eager: Option<u32>,
    /// When the claim first went to this many nodes, or was last refreshed.
    since: Cycles,
    /// The first position that has answered since then.
    nearest: Option<u16>,
    noted: Positions,
    /// The rival being challenged, and the rounds so far.
    dispute: Option<(Rival, u32)>,
    /// The last rival that turned out to be gone or out of reach.
    doubted: Option<Rival>,
}

impl Publication {
    pub fn new(claim: Claim, nodes: u16) -> Self {
        let walk = Walk::new(&claim.name, nodes);
        Self {
            claim,
            walk,
            width: walk.circle(),
            eager: Some(0),
            since: claim.opened,
            nearest: None,
            noted: Positions::default(),
            dispute: None,
            doubted: None,
        }
    }

    pub fn is_busy(&self) -> bool {
        self.eager.is_some() || self.dispute.is_some()
    }

    pub fn withdraw(&self, port: PortId, context: &mut Context) {
        context.set_timer(Timer::Publication(port), Cycles::NEVER);
        context.set_timer(Timer::Dispute(port), Cycles::NEVER);
        for position in 0..self.width {
            context.send(self.walk.node(position), Body::Withdraw { claim: self.claim });
        }
    }

    /// Sends the claim to the directories that have not noted it, and gives the time of the next round.
    fn round(&mut self, context: &mut Context) -> Cycles {
        let now = context.now;
        if self.nearest.is_none() && now - self.since >= context.stretched(WIDEN) {
            self.width = self.walk.widen(self.width);
            self.since = now;
        }
        let enough = if self.nearest.is_some() { EAGER_ROUNDS } else { MOST_EAGER_ROUNDS };
        let round = self.eager.filter(|&round| round < enough);
        self.eager = round.map(|round| round + 1);

        if round.is_none() && now - self.since >= REFRESH {
            self.nearest = None;
            self.noted = Positions::default();
            self.since = now;
        }
        // Between refreshes only the circle is reminded: the stand-ins beyond it have been heard.
        let width = if round.is_none() && self.nearest.is_some() { self.walk.circle() } else { self.width };
        let doubted = self.dispute.map(|(rival, _)| rival).or(self.doubted).map(|rival| rival.node);
        let occasion = round.map_or(Occasion::Repetition, Occasion::of_round);
        for position in (0..width).filter(|&position| !self.noted.contains(position)) {
            let body = Body::Claim { claim: self.claim, position, doubted };
            context
                .queue(Outgoing { to: self.walk.node(position), routine: round.is_none(), body }, occasion);
        }
        now + round.map_or(WIDEN, retry_pause)
    }

    /// Takes a directory's answer. Once the whole circle has answered, gives the time of the next refresh.
    fn note(&mut self, position: u16) -> Option<Cycles> {
        let nearest = self.nearest.map_or(position, |nearest| nearest.min(position));
        self.nearest = Some(nearest);
        self.width = self.walk.clamp(nearest.saturating_add(REPLICAS));
        self.noted.insert(position);
        self.noted.covers(&self.walk).then(|| {
            self.eager = None;
            self.since + REFRESH
        })
    }

    fn suspect(&mut self, rival: Rival, port: PortId, context: &mut Context) {
        match self.dispute {
            _ if self.doubted == Some(rival) => self.challenge(rival.node, true, context),
            Some((current, _)) if current == rival => {}
            Some(_) => self.challenge(rival.node, false, context),
            None => {
                self.dispute = Some((rival, 0));
                context.set_timer(Timer::Dispute(port), context.now);
            }
        }
    }

    fn challenge(&self, to: NodeId, routine: bool, context: &mut Context) {
        let body = Body::Challenge { claim: self.claim, asserted: context.now };
        context.queue(Outgoing { to, routine, body }, Occasion::Repetition);
    }

    /// Ends a dispute that this port survived.
    fn end_dispute(&mut self, port: PortId, context: &mut Context) {
        self.doubted = self.dispute.take().map(|(rival, _)| rival);
        context.set_timer(Timer::Dispute(port), Cycles::NEVER);
        self.ask_for_other_rivals(port, context);
    }

    fn ask_for_other_rivals(&mut self, port: PortId, context: &mut Context) {
        self.eager = Some(0);
        self.noted = Positions::default();
        context.set_timer(Timer::Publication(port), context.now + retry_pause(0));
    }
}

impl Protocol {
    pub(super) fn publish_round(&mut self, port: PortId) {
        let Some((publication, context)) = self.publication(port) else { return };
        let next = publication.round(context);
        context.set_timer(Timer::Publication(port), next);
    }

    pub(super) fn dispute_round(&mut self, port: PortId) {
        let Some((publication, context)) = self.publication(port) else { return };
        match publication.dispute {
            Some((rival, round)) if round < EAGER_ROUNDS => {
                publication.dispute = Some((rival, round + 1));
                publication.challenge(rival.node, false, context);
                if round == SUSPICIOUS_ROUND {
                    publication.ask_for_other_rivals(port, context);
                }
                context.set_timer(Timer::Dispute(port), context.now + retry_pause(round));
            }
            _ => publication.end_dispute(port, context),
        }
    }

    pub(super) fn on_claim(&mut self, sender: Sender, claim: Claim, position: u16, doubted: Option<NodeId>) {
        let rival = self.directory.note(self.context.now, sender.node, claim, doubted);
        let body = Body::Noted { claim, position, rival };
        self.context.queue(Outgoing { to: sender.node, routine: sender.routine, body }, Occasion::News);
        if sender.node != self.context.station.node
            && let Some((port, publication, context)) = self.publication_where(&claim, Claim::conflicts_with)
        {
            publication.suspect(Rival { opened: claim.opened, node: sender.node }, port, context);
        }
    }

    pub(super) fn on_noted(&mut self, claim: Claim, position: u16, rival: Option<Rival>) {
        let Some((port, publication, context)) = self.publication_where(&claim, Claim::eq) else { return };
        if let Some(next) = publication.note(position) {
            context.set_timer(Timer::Publication(port), next);
        }
        if let Some(rival) = rival.filter(|rival| rival.node != context.station.node) {
            publication.suspect(rival, port, context);
        }
    }

    pub(super) fn on_challenge(&mut self, sender: Sender, claim: Claim, asserted: Cycles) {
        if sender.node == self.context.station.node {
            return;
        }
        if let Some((port, publication, context)) = self.publication_where(&claim, Claim::conflicts_with) {
            let own = Rival { opened: publication.claim.opened, node: context.station.node };
            // A challenge older than this port does not prove that the two were ever open together.
            if own < (Rival { opened: claim.opened, node: sender.node }) || asserted < own.opened {
                return publication.challenge(sender.node, sender.routine, context);
            }
            self.close_port(port, Reason::Name);
        }
        let body = Body::Yield { claim };
        self.context.queue(Outgoing { to: sender.node, routine: sender.routine, body }, Occasion::News);
    }

    pub(super) fn on_yield(&mut self, from: NodeId, claim: Claim) {
        if let Some((port, publication, context)) = self.publication_where(&claim, Claim::eq)
            && publication.dispute.is_some_and(|(rival, _)| rival.node == from)
        {
            publication.end_dispute(port, context);
        }
    }

    fn publication(&mut self, port: PortId) -> Option<(&mut Publication, &mut Context)> {
        Some((self.ports.get_mut(&port)?.publication.as_mut()?, &mut self.context))
    }

    /// This node's port whose claim has the relation to the given one.
    fn publication_where(
        &mut self,
        claim: &Claim,
        relation: fn(&Claim, &Claim) -> bool,
    ) -> Option<(PortId, &mut Publication, &mut Context)> {
        let related = |port: &&PortId| {
            self.ports[port].publication.as_ref().is_some_and(|own| relation(&own.claim, claim))
        };
        let port = *self.names.get(&claim.name)?.iter().find(related)?;
        self.publication(port).map(|(publication, context)| (port, publication, context))
    }
}

//! Establishing a connection: look the name up, call its node, and be accepted or refused.

use std::collections::VecDeque;

use rc3502_board::imc::{EventKind, Reason, Scope, ServiceClass};
use rc3502_board::{Cycles, NodeId};
use rustc_hash::FxHashMap;

use super::connection::{Connection, Owner, Path, Peer};
use super::context::Timer;
use super::lookup::{Address, Patience, Seeker};
use super::outbox::{Occasion, Outgoing};
use super::pace::Stopwatch;
use super::ports::EndPoint;
use super::{Handle, Protocol, Request, Sender};
use crate::frame::{Body, ConnectionId, Incarnation, Refusal};
use crate::name::Name;
use crate::timing::{CALL_MEMORY, CALL_PATIENCE, CONNECT_LIMIT, DENIAL_PATIENCE, retry_pause};

/// The active end of a connection that is not yet established.
#[derive(Clone, Debug)]
pub struct Setup {
    name: Name,
    patience: Patience,
    pub lookup: Option<u32>,
    /// The node being called, and since when.
    target: Option<(Address, Stopwatch)>,
    /// A node answers each attempt one way only, however often its call arrives.
    pub attempt: u16,
    round: u32,
    found_busy: bool,
    /// The last node that had no such port.
    doubted: Option<NodeId>,
}

#[derive(Clone, Copy, Debug)]
pub struct Call {
    pub name: Name,
    pub scope: Scope,
    pub region: u16,
    pub caller: ConnectionId,
    pub attempt: u16,
    pub class: ServiceClass,
}

type CallKey = (NodeId, Incarnation, ConnectionId, u16);

/// Recent answers, so that a repeated call cannot take a second end-point.
#[derive(Clone, Debug, Default)]
pub struct AnsweredCalls {
    answers: FxHashMap<CallKey, Result<ConnectionId, Refusal>>,
    by_age: VecDeque<(Cycles, CallKey)>,
}

impl AnsweredCalls {
    /// On a slow link the caller may not have heard the answer for as long as the connection lasts.
    fn forget_old(&mut self, now: Cycles, memory: Cycles, lasts: impl Fn(ConnectionId) -> bool) {
        while let Some((_, old)) = self.by_age.pop_front_if(|(answered, _)| now - *answered > memory) {
            match self.answers.get(&old) {
                Some(&Ok(connection)) if lasts(connection) => self.by_age.push_back((now, old)),
                _ => drop(self.answers.remove(&old)),
            }
        }
    }

    fn insert(&mut self, now: Cycles, key: CallKey, answer: Result<ConnectionId, Refusal>) {
        self.answers.insert(key, answer);
        self.by_age.push_back((now, key));
    }
}

impl Protocol {
    pub(super) fn connect(&mut self, owner: Owner, request: &Request, class: ServiceClass) {
        let id = ConnectionId(self.context.fresh_number());
        let (denied, watch) = (self.context.now + DENIAL_PATIENCE, self.context.stopwatch());
        let setup = Setup {
            name: request.name,
            patience: Patience { denied, is_thorough: true, watch, limit: CONNECT_LIMIT },
            lookup: None,
            target: None,
            attempt: 0,
            round: 0,
            found_busy: false,
            doubted: None,
        };
        let mut connection = Connection::new(id, owner, class, Path::Seeking(setup), request.disconnected);
        connection.remote_name = Some(request.name);
        connection.connected = Some(request.message).filter(|&message| message != Handle::NIL);
        self.connections.insert(id, connection);
        self.set_end_point(owner, EndPoint::Engaged(id));
        self.pursue_setup(id);
    }

    /// Takes the next step towards a connection, and sets the timer for the one after.
    pub(super) fn pursue_setup(&mut self, id: ConnectionId) {
        let (now, region) = (self.context.now, self.context.station.region);
        let Some(Connection { path: Path::Seeking(setup), class, .. }) = self.connections.get_mut(&id) else {
            return;
        };
        let Setup { name, patience, attempt, round, doubted, .. } = *setup;
        let limit = patience.end(&self.context);
        if now >= limit {
            return self.fail_setup(id, Reason::Name);
        }
        match setup.target {
            Some((Address { node, scope }, since)) if now < self.context.deadline(since, CALL_PATIENCE) => {
                setup.round += 1;
                let call = Body::Call { name, scope, region, caller: id, attempt, class: *class };
                self.context.queue(Outgoing::news(node, call), Occasion::of_round(round));
                self.context.set_timer(Timer::Connection(id), (now + retry_pause(round)).min(limit));
            }
            _ => match self.resolve_here(&name) {
                Some(here) => self.on_found(id, Some(here)),
                None => {
                    let lookup = self.start_lookup(name, Seeker::Connection(id), patience, doubted);
                    if let Some(setup) = self.setup(id) {
                        setup.lookup = Some(lookup);
                    }
                }
            },
        }
    }

    pub(super) fn on_found(&mut self, id: ConnectionId, address: Option<Address>) {
        let watch = self.context.stopwatch();
        let Some(setup) = self.setup(id) else { return };
        setup.lookup = None;
        let Some(address) = address else { return self.fail_setup(id, Reason::Name) };
        if setup.target.is_none_or(|(called, _)| called.node != address.node) {
            setup.attempt += 1;
        }
        setup.target = Some((address, watch));
        setup.round = 0;
        self.pursue_setup(id);
    }

    pub(super) fn on_refusal(&mut self, from: NodeId, id: ConnectionId, attempt: u16, why: Refusal) {
        let (now, watch) = (self.context.now, self.context.stopwatch());
        let current = |setup: &&mut Setup| {
            setup.attempt == attempt && setup.target.is_some_and(|(called, _)| called.node == from)
        };
        let Some(setup) = self.setup(id).filter(current) else { return };
        let pause = match why {
            Refusal::NoEndPoint if setup.found_busy => return self.fail_setup(id, Reason::Resource),
            // A second call finds a server that was just between `disconnected` and its next `getconnection`.
            Refusal::NoEndPoint => {
                setup.found_busy = true;
                setup.attempt += 1;
                setup.target = setup.target.map(|(address, _)| (address, watch));
                setup.round = 0;
                retry_pause(0)
            }
            Refusal::NoPort => {
                setup.target = None;
                setup.doubted = Some(from);
                retry_pause(u32::from(attempt) - 1)
            }
        };
        let (patience, lookup) = (setup.patience, setup.lookup.take());
        let next = (now + pause).min(patience.end(&self.context));
        if let Some(lookup) = lookup {
            self.end_lookup(lookup);
        }
        self.context.set_timer(Timer::Connection(id), next);
    }

    /// The resident no longer wants the connection, so it is not worth waiting for the name to appear.
    pub(super) fn hurry_setup(&mut self, id: ConnectionId) {
        let Some(setup) = self.setup(id) else { return };
        setup.patience.give_up();
        if let Some(lookup) = setup.lookup.and_then(|lookup| self.lookups.get_mut(&lookup)) {
            lookup.patience.give_up();
        }
    }

    fn fail_setup(&mut self, id: ConnectionId, reason: Reason) {
        if let Some(lookup) = self.setup(id).and_then(|setup| setup.lookup.take()) {
            self.end_lookup(lookup);
        }
        self.with_connection(id, |connection, context, _| connection.fail(reason, context));
    }

    pub(super) fn setup(&mut self, id: ConnectionId) -> Option<&mut Setup> {
        match &mut self.connections.get_mut(&id)?.path {
            Path::Seeking(setup) => Some(setup),
            _ => None,
        }
    }

    pub(super) fn on_call(&mut self, sender: Sender, call: Call) {
        let now = self.context.now;
        if now - sender.sent > CONNECT_LIMIT {
            return;
        }
        let key = (sender.node, sender.incarnation, call.caller, call.attempt);
        let answer = self.answered_calls.answers.get(&key).copied().unwrap_or_else(|| {
            let answer = self.accept(sender, call);
            let memory = self.context.stretched(CALL_MEMORY);
            self.answered_calls.forget_old(now, memory, |id| self.connections.contains_key(&id));
            self.answered_calls.insert(now, key, answer);
            answer
        });
        let acknowledged = answer.and_then(|id| {
            let greet = |connection: &mut Connection, _: &mut _, _: &mut _| {
                connection.stream.owe_receipt(sender.sent)
            };
            self.with_connection(id, greet).map(|()| self.hear(sender, id)).ok_or(Refusal::NoEndPoint)
        });
        if let Err(why) = acknowledged {
            let Call { caller, attempt, .. } = call;
            self.context.send(sender.node, Body::Refuse { to: sender.incarnation, caller, attempt, why });
        }
    }

    /// Gives the call to the accepting end-point with the lowest index.
    fn accept(&mut self, sender: Sender, call: Call) -> Result<ConnectionId, Refusal> {
        let port =
            self.visible_port(&call.name, call.scope, sender.node, call.region).ok_or(Refusal::NoPort)?;
        let accepting =
            (1..).zip(&self.ports[&port].end_points).find_map(|(index, end_point)| match *end_point {
                EndPoint::Accepting { connected, disconnected } => Some((index, connected, disconnected)),
                _ => None,
            });
        let (index, connected, disconnected) = accepting.ok_or(Refusal::NoEndPoint)?;
        let (id, owner) = (ConnectionId(self.context.fresh_number()), Owner { port, index });
        let peer = Peer { node: sender.node, incarnation: sender.incarnation, id: call.caller };
        self.connections
            .insert(id, Connection::new(id, owner, call.class, Path::Established(peer), disconnected));
        self.set_end_point(owner, EndPoint::Engaged(id));
        self.context.give_back([connected], EventKind::RemoteConnect, index);
        Ok(id)
    }
}

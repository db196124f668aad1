//! What controllers say to each other. `codec` has the layout in bytes.

mod codec;
mod describe;

use std::sync::Arc;

use rc3502_board::imc::{MAX_LETTER_SIZE, Scope, ServiceClass};
use rc3502_board::{Cycles, NodeId};

pub(crate) use codec::ACK_FRAME;
pub use codec::{DecodeError, LONGEST_FRAME, SHORTEST_FRAME};

use crate::name::Name;
use crate::timing::PROBE;

/// The most data in one frame: a whole letter, or a fragment of a unit.
pub const MAX_PAYLOAD: usize = MAX_LETTER_SIZE as usize;

/// Counts a node's starts, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Incarnation(pub u32);

/// A controller's number for one of its connections, never used again in the same incarnation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ConnectionId(pub u32);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    pub from: NodeId,
    pub to: NodeId,
    /// The sender's.
    pub incarnation: Incarnation,
    /// When the last bit left, by the network's clock.
    pub sent: Cycles,
    /// A keep-alive or the refresh of a name.
    pub routine: bool,
    pub lateness: Lateness,
    pub body: Body,
}

/// By how much the sender's keep-alives may be later than on a fast link. In seven bits: 0 for none, and then
/// four steps to each doubling.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Lateness(u8);

impl Lateness {
    const GREATEST: u8 = 0x7F;

    /// What is shorter than the pause between probes counts as none.
    pub(crate) fn at_least(time: Cycles) -> Lateness {
        if time < PROBE {
            return Lateness(0);
        }
        (1..Self::GREATEST).map(Lateness).find(|it| it.time() >= time).unwrap_or(Lateness(Self::GREATEST))
    }

    pub fn time(self) -> Cycles {
        let Some(step) = self.0.checked_sub(1) else { return Cycles::ZERO };
        Cycles(PROBE.0 / 4) * (u64::from(4 + step % 4) << (step / 4))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Body {
    /// To the directory at `position` of the name's walk. `doubted` is a rival that has been checked.
    Claim {
        claim: Claim,
        position: u16,
        doubted: Option<NodeId>,
    },
    /// A directory has the claim, and perhaps a rival one.
    Noted {
        claim: Claim,
        position: u16,
        rival: Option<Rival>,
    },
    /// To a directory: the port has closed.
    Withdraw {
        claim: Claim,
    },
    /// To a rival: the sender's port was still open at `asserted`.
    Challenge {
        claim: Claim,
        asserted: Cycles,
    },
    /// To a challenger: the sender has no port, or no longer, that conflicts with this claim.
    Yield {
        claim: Claim,
    },
    /// To a directory: which port of this name is nearest to the region? `doubted` has denied having it.
    Query {
        name: Name,
        region: u16,
        lookup: u32,
        round: u8,
        position: u16,
        doubted: Option<NodeId>,
    },
    Answer {
        name: Name,
        lookup: u32,
        round: u8,
        position: u16,
        found: Option<(NodeId, Scope)>,
    },
    Letter(Letter),
    /// A letter back to its sender, since no port here has the name.
    Bounce {
        to: Incarnation,
        letter: Letter,
    },
    /// Asks for a connection to a port whose scope is no wider than `scope`. Any `Link` frame accepts it.
    Call {
        name: Name,
        scope: Scope,
        region: u16,
        caller: ConnectionId,
        attempt: u16,
        class: ServiceClass,
    },
    Refuse {
        to: Incarnation,
        caller: ConnectionId,
        attempt: u16,
        why: Refusal,
    },
    /// An acknowledgement on a connection, with or without a segment.
    Link {
        route: Route,
        receipt: Receipt,
        segment: Option<(u32, Segment)>,
    },
    /// The sender has no such connection.
    Abort {
        route: Route,
    },
}

/// A port's claim to its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Claim {
    pub name: Name,
    pub scope: Scope,
    pub region: u16,
    pub opened: Cycles,
}

impl Claim {
    /// Whether two published ports on different nodes cannot both stay open.
    pub(crate) fn conflicts_with(&self, other: &Self) -> bool {
        self.name == other.name && self.scope == other.scope && self.is_visible_in(other.region)
    }

    /// Whether another node, in this region, can find the port.
    pub(crate) fn is_visible_in(&self, region: u16) -> bool {
        self.scope == Scope::Global || (self.scope == Scope::Regional && self.region == region)
    }
}

/// One of several ports that claim a name. The least keeps it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rival {
    pub opened: Cycles,
    pub node: NodeId,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Letter {
    pub name: Name,
    /// The widest scope that the port may have.
    pub scope: Scope,
    /// The sender's.
    pub region: u16,
    /// Counts the sender's letters, so that a duplicate can be dropped.
    pub number: u32,
    /// It has bounced once, and will not again.
    pub resent: bool,
    pub data: Arc<[u8]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Refusal {
    NoPort,
    NoEndPoint,
}

/// Names a connection as both of its ends know it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Route {
    /// The receiver's, as the sender knows it.
    pub incarnation: Incarnation,
    pub receiver: ConnectionId,
    pub sender: ConnectionId,
}

/// What one end of a connection has got from the other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Receipt {
    /// The first segment that has not arrived.
    pub expected: u32,
    /// Bit `n` is set if segment `expected + n` has.
    pub ahead: u64,
    /// Units put into receive messages so far.
    pub delivered: u32,
    /// The low half of `sent` of the frame that this one answers, or 0.
    pub echo: u32,
    /// The sender has heard nothing for too long, and wants a frame at once. Never set with a segment.
    pub is_probe: bool,
}

/// An element of the reliable, ordered stream that a connection has in each direction.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Segment {
    Data {
        bytes: Arc<[u8]>,
        last: bool,
    },
    /// `limit` is the credit: the units delivered so far plus the receive messages waiting.
    Signal {
        signal: Signal,
        limit: u32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Signal {
    /// The limit or the number of delivered units has changed.
    Credit,
    /// Drop my undelivered units, send what there is credit for, then answer.
    Reset,
    ResetDone,
    /// No more units follow. Drop the undelivered ones.
    Close,
    /// Both ends have sent `Close`, and the sender's count of delivered units is final.
    CloseDone,
}

//! Frames as bytes: a header, a body and a CRC-32, all numbers little-endian.
//!
//! `docs/imc-protocol.md` and the Wireshark dissector repeat this layout.

use std::fmt;
use std::sync::Arc;

use rc3502_board::imc::{Scope, ServiceClass};
use rc3502_board::{Cycles, NodeId};

use super::{
    Body, Claim, ConnectionId, Frame, Incarnation, Lateness, Letter, MAX_PAYLOAD, Receipt, Refusal, Rival,
    Route, Segment, Signal,
};
use crate::name::Name;

const VERSION: u8 = 1;
const HEADER: usize = 19;
const CHECKSUM: usize = 4;
const ROUTINE_FLAG: u8 = 1;
const NO_NODE: u16 = u16::MAX;

/// A refusal.
pub const SHORTEST_FRAME: usize = HEADER + 11 + CHECKSUM;
/// A receipt alone.
pub const ACK_FRAME: usize = HEADER + 32 + CHECKSUM;
/// A full fragment of a unit.
pub const LONGEST_FRAME: usize = HEADER + 37 + MAX_PAYLOAD + CHECKSUM;

mod kind {
    pub const CLAIM: u8 = 1;
    pub const NOTED: u8 = 2;
    pub const WITHDRAW: u8 = 3;
    pub const CHALLENGE: u8 = 4;
    pub const YIELD: u8 = 5;
    pub const QUERY: u8 = 6;
    pub const ANSWER: u8 = 7;
    pub const LETTER: u8 = 8;
    pub const BOUNCE: u8 = 9;
    pub const CALL: u8 = 10;
    pub const REFUSE: u8 = 11;
    pub const ABORT: u8 = 12;
    pub const ACK: u8 = 13;
    pub const DATA: u8 = 14;
    /// The signals follow in the order of `SIGNALS`.
    pub const FIRST_SIGNAL: u8 = 15;
    pub const PROBE: u8 = 20;
}

const SIGNALS: [Signal; 5] =
    [Signal::Credit, Signal::Reset, Signal::ResetDone, Signal::Close, Signal::CloseDone];

/// Why some bytes are not a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecodeError {
    Checksum,
    Version(u8),
    Malformed,
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Checksum => f.write_str("the frame's checksum is wrong"),
            Self::Version(version) => write!(f, "the frame is of protocol version {version}, not {VERSION}"),
            Self::Malformed => f.write_str("the frame is malformed"),
        }
    }
}

impl std::error::Error for DecodeError {}

impl Frame {
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.encode_into(&mut bytes);
        bytes
    }

    /// Replaces the contents of `bytes`.
    pub(crate) fn encode_into(&self, bytes: &mut Vec<u8>) {
        bytes.clear();
        let flags = self.lateness.0 << 1 | if self.routine { ROUTINE_FLAG } else { 0 };
        bytes.put(&[VERSION, self.body.code(), flags]);
        bytes.u16(self.from.0).u16(self.to.0).u32(self.incarnation.0).u64(self.sent.0);
        self.body.write(bytes);
        let checksum = crc32fast::hash(bytes);
        bytes.u32(checksum);
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        let (covered, checksum) = bytes.split_last_chunk::<CHECKSUM>().ok_or(DecodeError::Malformed)?;
        if crc32fast::hash(covered) != u32::from_le_bytes(*checksum) {
            return Err(DecodeError::Checksum);
        }
        let mut reader = Reader(covered);
        match reader.u8() {
            Some(VERSION) => reader.frame().filter(|_| reader.0.is_empty()).ok_or(DecodeError::Malformed),
            Some(version) => Err(DecodeError::Version(version)),
            None => Err(DecodeError::Malformed),
        }
    }
}

impl Body {
    /// The bytes in a frame with this body.
    pub(crate) fn frame_size(&self) -> usize {
        let mut size = Counter(HEADER + CHECKSUM);
        self.write(&mut size);
        size.0
    }

    fn code(&self) -> u8 {
        match self {
            Self::Claim { .. } => kind::CLAIM,
            Self::Noted { .. } => kind::NOTED,
            Self::Withdraw { .. } => kind::WITHDRAW,
            Self::Challenge { .. } => kind::CHALLENGE,
            Self::Yield { .. } => kind::YIELD,
            Self::Query { .. } => kind::QUERY,
            Self::Answer { .. } => kind::ANSWER,
            Self::Letter(_) => kind::LETTER,
            Self::Bounce { .. } => kind::BOUNCE,
            Self::Call { .. } => kind::CALL,
            Self::Refuse { .. } => kind::REFUSE,
            Self::Abort { .. } => kind::ABORT,
            Self::Link { segment: None, receipt, .. } if receipt.is_probe => kind::PROBE,
            Self::Link { segment: None, .. } => kind::ACK,
            Self::Link { segment: Some((_, Segment::Data { .. })), .. } => kind::DATA,
            Self::Link { segment: Some((_, Segment::Signal { signal, .. })), .. } => {
                kind::FIRST_SIGNAL + *signal as u8
            }
        }
    }

    fn write(&self, out: &mut impl Sink) {
        match self {
            Self::Claim { claim, position, doubted } => out.claim(claim).u16(*position).node(*doubted),
            Self::Noted { claim, position, rival } => out
                .claim(claim)
                .u16(*position)
                .node(rival.map(|rival| rival.node))
                .u64(rival.map_or(0, |rival| rival.opened.0)),
            Self::Withdraw { claim } | Self::Yield { claim } => out.claim(claim),
            Self::Challenge { claim, asserted } => out.claim(claim).u64(asserted.0),
            Self::Query { name, region, lookup, round, position, doubted } => {
                out.put(&name.0).u16(*region).u32(*lookup).u8(*round).u16(*position).node(*doubted)
            }
            Self::Answer { name, lookup, round, position, found } => out
                .put(&name.0)
                .u32(*lookup)
                .u8(*round)
                .u16(*position)
                .node(found.map(|(node, _)| node))
                .u8(found.map_or(0, |(_, scope)| scope.code())),
            Self::Letter(letter) => out.letter(letter),
            Self::Bounce { to, letter } => out.u32(to.0).letter(letter),
            Self::Call { name, scope, region, caller, attempt, class } => {
                out.put(&name.0).u8(scope.code()).u16(*region).u32(caller.0).u16(*attempt).u8(class.code())
            }
            Self::Refuse { to, caller, attempt, why } => {
                out.u32(to.0).u32(caller.0).u16(*attempt).u8(*why as u8)
            }
            Self::Abort { route } => out.route(route),
            Self::Link { route, receipt, segment } => {
                out.route(route)
                    .u32(receipt.expected)
                    .u64(receipt.ahead)
                    .u32(receipt.delivered)
                    .u32(receipt.echo);
                match segment {
                    None => out,
                    Some((number, Segment::Data { bytes, last })) => {
                        out.u32(*number).u8((*last).into()).put(bytes)
                    }
                    Some((number, Segment::Signal { limit, .. })) => out.u32(*number).u32(*limit),
                }
            }
        };
    }
}

trait Sink {
    fn put(&mut self, bytes: &[u8]) -> &mut Self;

    fn u8(&mut self, value: u8) -> &mut Self {
        self.put(&[value])
    }

    fn u16(&mut self, value: u16) -> &mut Self {
        self.put(&value.to_le_bytes())
    }

    fn u32(&mut self, value: u32) -> &mut Self {
        self.put(&value.to_le_bytes())
    }

    fn u64(&mut self, value: u64) -> &mut Self {
        self.put(&value.to_le_bytes())
    }

    fn node(&mut self, node: Option<NodeId>) -> &mut Self {
        self.u16(node.map_or(NO_NODE, |node| node.0))
    }

    fn claim(&mut self, claim: &Claim) -> &mut Self {
        self.put(&claim.name.0).u8(claim.scope.code()).u16(claim.region).u64(claim.opened.0)
    }

    fn letter(&mut self, letter: &Letter) -> &mut Self {
        self.put(&letter.name.0)
            .u8(letter.scope.code())
            .u16(letter.region)
            .u32(letter.number)
            .u8(letter.resent.into())
            .put(&letter.data)
    }

    fn route(&mut self, route: &Route) -> &mut Self {
        self.u32(route.incarnation.0).u32(route.receiver.0).u32(route.sender.0)
    }
}

impl Sink for Vec<u8> {
    fn put(&mut self, bytes: &[u8]) -> &mut Self {
        self.extend_from_slice(bytes);
        self
    }
}

struct Counter(usize);

impl Sink for Counter {
    fn put(&mut self, bytes: &[u8]) -> &mut Self {
        self.0 += bytes.len();
        self
    }
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn frame(&mut self) -> Option<Frame> {
        let (code, flags) = (self.u8()?, self.u8()?);
        Some(Frame {
            routine: flags & ROUTINE_FLAG != 0,
            lateness: Lateness(flags >> 1),
            from: NodeId(self.u16()?),
            to: NodeId(self.u16()?),
            incarnation: self.incarnation()?,
            sent: self.time()?,
            body: self.body(code)?,
        })
    }

    fn body(&mut self, code: u8) -> Option<Body> {
        Some(match code {
            kind::CLAIM => Body::Claim { claim: self.claim()?, position: self.u16()?, doubted: self.node()? },
            kind::NOTED => {
                let (claim, position, node, opened) =
                    (self.claim()?, self.u16()?, self.node()?, self.time()?);
                Body::Noted { claim, position, rival: node.map(|node| Rival { opened, node }) }
            }
            kind::WITHDRAW => Body::Withdraw { claim: self.claim()? },
            kind::CHALLENGE => Body::Challenge { claim: self.claim()?, asserted: self.time()? },
            kind::YIELD => Body::Yield { claim: self.claim()? },
            kind::QUERY => Body::Query {
                name: self.name()?,
                region: self.u16()?,
                lookup: self.u32()?,
                round: self.u8()?,
                position: self.u16()?,
                doubted: self.node()?,
            },
            kind::ANSWER => Body::Answer {
                name: self.name()?,
                lookup: self.u32()?,
                round: self.u8()?,
                position: self.u16()?,
                found: self.node()?.zip(Some(self.choice(Scope::ALL)?)),
            },
            kind::LETTER => Body::Letter(self.letter()?),
            kind::BOUNCE => Body::Bounce { to: self.incarnation()?, letter: self.letter()? },
            kind::CALL => Body::Call {
                name: self.name()?,
                scope: self.choice(Scope::ALL)?,
                region: self.u16()?,
                caller: self.connection()?,
                attempt: self.u16()?,
                class: self.choice(ServiceClass::ALL)?,
            },
            kind::REFUSE => Body::Refuse {
                to: self.incarnation()?,
                caller: self.connection()?,
                attempt: self.u16()?,
                why: self.choice(&[Refusal::NoPort, Refusal::NoEndPoint])?,
            },
            kind::ABORT => Body::Abort { route: self.route()? },
            _ => Body::Link {
                route: self.route()?,
                receipt: self.receipt(code)?,
                segment: self.segment(code)?,
            },
        })
    }

    fn segment(&mut self, code: u8) -> Option<Option<(u32, Segment)>> {
        if matches!(code, kind::ACK | kind::PROBE) {
            return Some(None);
        }
        let number = self.u32()?;
        let segment = if code == kind::DATA {
            Segment::Data { last: self.choice(&[false, true])?, bytes: self.payload()? }
        } else {
            let signal = *SIGNALS.get(usize::from(code.checked_sub(kind::FIRST_SIGNAL)?))?;
            Segment::Signal { signal, limit: self.u32()? }
        };
        Some(Some((number, segment)))
    }

    fn receipt(&mut self, code: u8) -> Option<Receipt> {
        Some(Receipt {
            expected: self.u32()?,
            ahead: self.u64()?,
            delivered: self.u32()?,
            echo: self.u32()?,
            is_probe: code == kind::PROBE,
        })
    }

    fn route(&mut self) -> Option<Route> {
        Some(Route {
            incarnation: self.incarnation()?,
            receiver: self.connection()?,
            sender: self.connection()?,
        })
    }

    fn claim(&mut self) -> Option<Claim> {
        Some(Claim {
            name: self.name()?,
            scope: self.choice(Scope::ALL)?,
            region: self.u16()?,
            opened: self.time()?,
        })
    }

    fn letter(&mut self) -> Option<Letter> {
        Some(Letter {
            name: self.name()?,
            scope: self.choice(Scope::ALL)?,
            region: self.u16()?,
            number: self.u32()?,
            resent: self.choice(&[false, true])?,
            data: self.payload()?,
        })
    }

    fn payload(&mut self) -> Option<Arc<[u8]>> {
        (self.0.len() <= MAX_PAYLOAD).then(|| std::mem::take(&mut self.0).into())
    }

    fn choice<T: Copy>(&mut self, values: &[T]) -> Option<T> {
        values.get(usize::from(self.u8()?)).copied()
    }

    fn node(&mut self) -> Option<Option<NodeId>> {
        self.u16().map(|node| (node != NO_NODE).then_some(NodeId(node)))
    }

    fn name(&mut self) -> Option<Name> {
        self.take().map(Name)
    }

    fn incarnation(&mut self) -> Option<Incarnation> {
        self.u32().map(Incarnation)
    }

    fn connection(&mut self) -> Option<ConnectionId> {
        self.u32().map(ConnectionId)
    }

    fn time(&mut self) -> Option<Cycles> {
        self.u64().map(Cycles)
    }

    fn u8(&mut self) -> Option<u8> {
        self.take().map(u8::from_le_bytes)
    }

    fn u16(&mut self) -> Option<u16> {
        self.take().map(u16::from_le_bytes)
    }

    fn u32(&mut self) -> Option<u32> {
        self.take().map(u32::from_le_bytes)
    }

    fn u64(&mut self) -> Option<u64> {
        self.take().map(u64::from_le_bytes)
    }

    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (first, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*first)
    }
}

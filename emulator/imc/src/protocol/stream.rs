//! A reliable, ordered stream of segments in each direction: sequence numbers, selective acknowledgement
//! and retransmission.

use std::collections::VecDeque;

use rc3502_board::Cycles;

use crate::frame::{Receipt, Segment, Signal};
use crate::timing::{FIRST_TIMEOUT, SILENCE_LIMIT, SLOWEST_RETRY, TIMEOUT_SLACK};

/// Segments that may be unacknowledged: as many as a receipt has bits for.
const WINDOW: usize = u64::BITS as usize;

#[derive(Clone, Debug)]
struct InFlight {
    /// `None` once it is known to have arrived.
    segment: Option<Segment>,
    sent: Cycles,
    transmissions: u32,
}

/// The smoothed round trip and its mean deviation, kept as TCP does (RFC 6298).
#[derive(Clone, Copy, Debug)]
struct RoundTrip {
    mean: u64,
    deviation: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Stream {
    unsent: VecDeque<Segment>,
    in_flight: VecDeque<InFlight>,
    /// The number of the first in `in_flight`.
    oldest: u32,
    round_trip: Option<RoundTrip>,
    last_sent: Cycles,
    pub retransmissions: u64,
    /// Set while the other node is silent: no segment is sent.
    pub is_held: bool,
    /// How late the other node says that its frames may be.
    pub lateness: Cycles,

    expected: u32,
    /// The segments from `expected` on, with gaps.
    arrived: VecDeque<Option<Segment>>,
    /// When the earliest frame that has not been answered was sent.
    unanswered: Option<Cycles>,
    /// Whether the other end is known to have heard this one.
    answered: bool,
    /// Whether a probe has come since the last frame was sent.
    probed: bool,
}

impl Stream {
    pub fn push(&mut self, segment: Segment) {
        let is_credit = |segment: &Segment| matches!(segment, Segment::Signal { signal: Signal::Credit, .. });
        if is_credit(&segment) {
            self.unsent.pop_back_if(|last| is_credit(last));
        }
        self.unsent.push_back(segment);
    }

    /// Notes a frame from the other end that asks for an answer.
    pub fn owe_receipt(&mut self, sent: Cycles) {
        self.unanswered.get_or_insert(sent);
    }

    pub fn take_receipt(&mut self, now: Cycles, receipt: &Receipt) {
        self.answered = true;
        self.probed |= receipt.is_probe;
        if receipt.echo != 0 {
            self.measure(Cycles((now.0 as u32).wrapping_sub(receipt.echo).into()));
        }
        let acknowledged = receipt.expected.wrapping_sub(self.oldest) as usize;
        if acknowledged > self.in_flight.len() {
            return;
        }
        self.in_flight.drain(..acknowledged);
        self.oldest = receipt.expected;
        for (bit, waiting) in self.in_flight.iter_mut().enumerate().skip(1) {
            if receipt.ahead >> bit & 1 != 0 {
                waiting.segment = None;
            }
        }
    }

    fn measure(&mut self, sample: Cycles) {
        let sample = sample.min(SILENCE_LIMIT + self.lateness).0;
        self.round_trip = Some(match self.round_trip {
            None => RoundTrip { mean: sample, deviation: sample / 2 },
            Some(RoundTrip { mean, deviation }) => RoundTrip {
                mean: (7 * mean + sample) / 8,
                deviation: (3 * deviation + mean.abs_diff(sample)) / 4,
            },
        });
    }

    pub fn take_segment(&mut self, number: u32, segment: Segment) {
        let place = number.wrapping_sub(self.expected) as usize;
        if place < WINDOW {
            self.arrived.resize(self.arrived.len().max(place + 1), None);
            self.arrived[place] = Some(segment);
        }
    }

    /// The next segment in order, if it has arrived.
    pub fn pop(&mut self) -> Option<Segment> {
        let segment = self.arrived.pop_front_if(|first| first.is_some())?;
        self.expected = self.expected.wrapping_add(1);
        segment
    }

    /// The receipt for a frame that is about to be sent.
    pub fn receipt(&mut self, delivered: u32, is_probe: bool) -> Receipt {
        let ahead =
            self.arrived.iter().rev().fold(0, |bits, segment| bits << 1 | u64::from(segment.is_some()));
        Receipt {
            expected: self.expected,
            ahead,
            delivered,
            echo: self.unanswered.take().map_or(0, |sent| sent.0 as u32),
            is_probe,
        }
    }

    /// The segment to send now, with its number: the oldest that has timed out, or else a new one.
    pub fn due_segment(&self, now: Cycles) -> Option<(u32, &Segment)> {
        if self.is_held {
            return None;
        }
        let number = |place: usize| self.oldest.wrapping_add(place as u32);
        match self.in_flight.iter().position(|waiting| self.timeout(waiting) <= now) {
            Some(place) => Some((number(place), self.in_flight[place].segment.as_ref()?)),
            None if self.in_flight.len() < WINDOW => {
                Some((number(self.in_flight.len()), self.unsent.front()?))
            }
            None => None,
        }
    }

    /// Notes a frame whose last bit leaves at `sent`, and the number of the due segment if it has that.
    pub fn note_sent(&mut self, sent: Cycles, number: Option<u32>) {
        self.last_sent = sent;
        self.probed = false;
        let Some(number) = number else { return };
        match self.in_flight.get_mut(number.wrapping_sub(self.oldest) as usize) {
            Some(waiting) => {
                waiting.sent = sent;
                waiting.transmissions += 1;
                self.retransmissions += 1;
            }
            None => self.in_flight.push_back(InFlight {
                segment: self.unsent.pop_front(),
                sent,
                transmissions: 1,
            }),
        }
    }

    /// A single loss says nothing about the round trip, so only the third transmission backs off.
    fn timeout(&self, waiting: &InFlight) -> Cycles {
        if waiting.segment.is_none() {
            return Cycles::NEVER;
        }
        let first = self.longest_round_trip();
        let doublings = waiting.transmissions.saturating_sub(2).min(16);
        waiting.sent + (first * (1 << doublings)).min(SLOWEST_RETRY + self.lateness).max(first)
    }

    pub fn longest_round_trip(&self) -> Cycles {
        self.round_trip.map_or(FIRST_TIMEOUT, |RoundTrip { mean, deviation }| {
            Cycles(mean) + Cycles(4 * deviation).max(TIMEOUT_SLACK)
        })
    }

    pub fn next_retransmission(&self) -> Cycles {
        let timeouts = self.in_flight.iter().map(|waiting| self.timeout(waiting));
        timeouts.min().filter(|_| !self.is_held).unwrap_or(Cycles::NEVER)
    }

    /// When a frame must be sent, to answer a probe or to show that this end is still there.
    pub fn next_keep_alive(&self, period: Cycles) -> Cycles {
        if self.probed { Cycles::ZERO } else { self.last_sent + period }
    }

    /// Whether the connection may be on its way to breaking.
    pub fn is_in_doubt(&self) -> bool {
        !self.answered || self.is_held
    }

    pub fn owes_receipt(&self) -> bool {
        self.unanswered.is_some()
    }

    /// Whether neither end waits for anything from the other.
    pub fn is_idle(&self) -> bool {
        self.unsent.is_empty() && self.in_flight.is_empty() && !self.owes_receipt()
    }

    pub fn round_trip(&self) -> Option<Cycles> {
        self.round_trip.map(|round_trip| Cycles(round_trip.mean))
    }
}

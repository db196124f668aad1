//! Letters: sent once, never delivered twice, and not acknowledged.
//!
//! A number goes to one node, which delivers or bounces it once. The sender takes a bounce once, and sends the
//! letter again under a new number.

use std::collections::VecDeque;
use std::sync::Arc;

use rc3502_board::imc::{EventKind, Scope};
use rc3502_board::{Cycles, NodeId};
use rustc_hash::FxHashMap;

use super::directory;
use super::lookup::{Address, Patience, Seeker};
use super::outbox::Outgoing;
use super::ports::PortId;
use super::transmitter::Turn;
use super::{Event, Handle, Protocol, Sender};
use crate::frame::{Body, Incarnation, Letter};
use crate::log::LetterLoss;
use crate::name::Name;
use crate::timing::LETTER_PATIENCE;

/// Letters that may wait for a look-up or for the transmitter after their messages have gone back.
const MAX_WAITING_LETTERS: usize = 4096;

#[derive(Clone, Debug, Default)]
pub struct Letters {
    last_number: u32,
    /// The number of the last letter that has left.
    last_sent: u32,
    /// When this incarnation began. An older letter may be a copy of one that the last incarnation got.
    since: Cycles,
    /// Recent look-ups, each with the end of its life.
    addresses: FxHashMap<Name, (Address, Cycles)>,
    unaddressed: FxHashMap<Name, Unaddressed>,
    unaddressed_count: usize,
    outbox: VecDeque<Posted>,
    seen: FxHashMap<NodeId, Seen>,
    /// This node's letters that each other has sent back.
    bounced: FxHashMap<NodeId, Seen>,
}

impl Letters {
    pub fn new(since: Cycles) -> Letters {
        Letters { since, ..Letters::default() }
    }

    fn fresh_number(&mut self) -> u32 {
        self.last_number = self.last_number.wrapping_add(1);
        self.last_number
    }
}

/// The letters that wait for one look-up, and when each was posted.
#[derive(Clone, Debug)]
struct Unaddressed {
    lookup: u32,
    letters: VecDeque<(Cycles, Letter)>,
}

/// A place in the queue for the transmitter. A message is returned when its place comes up, even if its
/// letter still lacks an address: so a slow wire holds the sender back, and an unknown name does not.
#[derive(Clone, Debug)]
struct Posted {
    letter: Option<(NodeId, Letter)>,
    message: Option<Handle>,
}

/// The latest letter numbers from one node.
#[derive(Clone, Copy, Debug)]
struct Seen {
    incarnation: Incarnation,
    latest: u32,
    /// Bit `n` stands for number `latest - n`.
    recent: u128,
}

impl Seen {
    /// A letter too old to tell counts as seen.
    fn contains(&self, incarnation: Incarnation, number: u32) -> bool {
        if incarnation != self.incarnation {
            return incarnation < self.incarnation;
        }
        let age = self.latest.wrapping_sub(number);
        age.cast_signed() >= 0 && self.recent.checked_shr(age).is_none_or(|rest| rest & 1 != 0)
    }

    /// Adds a number that it does not contain.
    fn insert(&mut self, incarnation: Incarnation, number: u32) {
        let age = self.latest.wrapping_sub(number);
        if incarnation == self.incarnation && age.cast_signed() >= 0 {
            self.recent |= 1 << age;
        } else {
            let kept =
                self.recent.checked_shl(age.wrapping_neg()).filter(|_| incarnation == self.incarnation);
            *self = Self { incarnation, latest: number, recent: kept.unwrap_or(0) | 1 };
        }
    }
}

/// Notes a letter of a node's, and gives whether that is the first time.
fn is_new(seen: &mut FxHashMap<NodeId, Seen>, node: NodeId, incarnation: Incarnation, number: u32) -> bool {
    let seen = seen.entry(node).or_insert(Seen { incarnation, latest: number, recent: 0 });
    let is_new = !seen.contains(incarnation, number);
    if is_new {
        seen.insert(incarnation, number);
    }
    is_new
}

impl Protocol {
    pub(super) fn send_letter(&mut self, name: Name, data: Arc<[u8]>, message: Handle) {
        let (region, number) = (self.context.station.region, self.letters.fresh_number());
        self.route_letter(
            Letter { name, scope: Scope::Global, region, number, resent: false, data },
            Some(message),
            None,
        );
    }

    fn route_letter(&mut self, letter: Letter, message: Option<Handle>, doubted: Option<NodeId>) {
        let (now, name) = (self.context.now, letter.name);
        let recent =
            self.letters.addresses.get(&name).filter(|&&(_, until)| now < until).map(|&(address, _)| address);
        match self.resolve_here(&name).or(recent) {
            Some(address) if !self.letters.unaddressed.contains_key(&name) => {
                self.dispatch(address, letter, message)
            }
            _ => {
                self.await_address(now, letter, doubted);
                if message.is_some() {
                    self.post(Posted { letter: None, message });
                }
            }
        }
    }

    fn await_address(&mut self, posted: Cycles, letter: Letter, doubted: Option<NodeId>) {
        let name = letter.name;
        if self.letters.unaddressed_count >= MAX_WAITING_LETTERS {
            self.drop_unaddressed_letter();
        }
        let lookup = match self.letters.unaddressed.get(&name) {
            Some(&Unaddressed { lookup, .. }) => {
                self.renew_lookup(lookup);
                lookup
            }
            None => {
                let watch = self.context.pace.stopwatch(posted);
                let patience =
                    Patience { denied: Cycles::ZERO, is_thorough: true, watch, limit: LETTER_PATIENCE };
                self.start_lookup(name, Seeker::Letters, patience, doubted)
            }
        };
        let waiting = self.letters.unaddressed.entry(name);
        waiting
            .or_insert(Unaddressed { lookup, letters: VecDeque::new() })
            .letters
            .push_back((posted, letter));
        self.letters.unaddressed_count += 1;
    }

    /// From the longest queue, so that letters to a name that is gone do not crowd out the others.
    fn drop_unaddressed_letter(&mut self) {
        let queues = self.letters.unaddressed.iter_mut();
        if let Some((&name, longest)) = queues.max_by_key(|(name, it)| (it.letters.len(), **name))
            && longest.letters.pop_front().is_some()
        {
            self.letters.unaddressed_count -= 1;
            self.context.lose_letter(name, LetterLoss::BufferShortage);
        }
    }

    /// Takes the result of the look-up that began at `started`.
    pub(super) fn address_letters(
        &mut self,
        name: Name,
        address: Option<Address>,
        started: Cycles,
        stale_before: Cycles,
    ) {
        let now = self.context.now;
        let letters = self.letters.unaddressed.remove(&name).map(|it| it.letters).unwrap_or_default();
        self.letters.unaddressed_count -= letters.len();
        let life = self.context.pace.address_life(directory::circle(self.context.station.nodes));
        self.letters.addresses.retain(|_, &mut (_, until)| now < until);
        self.letters.addresses.extend(address.map(|address| (name, (address, now + life))));
        for (posted, letter) in letters {
            match address {
                Some(address) if posted >= stale_before => self.dispatch(address, letter, None),
                // The port may have opened between the directories' answers and this letter.
                None if posted > started => self.await_address(posted, letter, None),
                _ => self.context.lose_letter(name, LetterLoss::UnknownName),
            }
        }
    }

    fn dispatch(&mut self, Address { node, scope }: Address, letter: Letter, message: Option<Handle>) {
        let letter = Letter { scope, ..letter };
        if node == self.context.station.node && self.addressee(node, &letter).is_some() {
            // Otherwise the message could come back, and the sender move on, before the letter is there.
            self.context.give_back(message, EventKind::LetterSent, 0);
            self.deliver_letter(node, letter);
        } else if message.is_none() && self.letters.outbox.len() >= MAX_WAITING_LETTERS {
            self.context.lose_letter(letter.name, LetterLoss::BufferShortage);
        } else {
            self.post(Posted { letter: Some((node, letter)), message });
        }
    }

    fn post(&mut self, posted: Posted) {
        if self.letters.outbox.is_empty() {
            self.transmitter.normal.push_back(Turn::Letters);
        }
        self.letters.outbox.push_back(posted);
    }

    pub(super) fn next_letter(&mut self) -> Option<Outgoing> {
        let Posted { letter, message } = self.letters.outbox.pop_front()?;
        if !self.letters.outbox.is_empty() {
            self.transmitter.normal.push_back(Turn::Letters);
        }
        self.context.give_back(message, EventKind::LetterSent, 0);
        let (to, mut letter) = letter?;
        // Numbers leave in order, or a letter that has waited long would look too old to tell.
        if letter.number.wrapping_sub(self.letters.last_sent).cast_signed() <= 0 {
            letter.number = self.letters.fresh_number();
        }
        self.letters.last_sent = letter.number;
        Some(Outgoing::news(to, Body::Letter(letter)))
    }

    pub(super) fn on_letter(&mut self, sender: Sender, letter: Letter) {
        let Sender { node, incarnation, sent, .. } = sender;
        if sent < self.letters.since || !is_new(&mut self.letters.seen, node, incarnation, letter.number) {
            return;
        }
        if self.addressee(node, &letter).is_some() {
            self.deliver_letter(node, letter);
        } else if letter.resent {
            self.context.lose_letter(letter.name, LetterLoss::UnknownName);
        } else {
            self.context.send(node, Body::Bounce { to: incarnation, letter });
        }
    }

    fn addressee(&self, from: NodeId, letter: &Letter) -> Option<PortId> {
        self.visible_port(&letter.name, letter.scope, from, letter.region)
    }

    fn deliver_letter(&mut self, from: NodeId, letter: Letter) {
        let port = self.addressee(from, &letter).and_then(|port| self.ports.get_mut(&port));
        match port.and_then(|port| port.letter_receives.pop_front()) {
            Some(message) => {
                self.context.event(Event {
                    data: Some(letter.data),
                    ..Event::new(message, EventKind::LetterArrived, 0)
                });
            }
            None => self.context.lose_letter(letter.name, LetterLoss::NoReceiveMessage),
        }
    }

    /// The name has moved or gone since it was looked up.
    pub(super) fn on_bounce(&mut self, from: NodeId, letter: Letter) {
        if !is_new(&mut self.letters.bounced, from, self.context.incarnation, letter.number) {
            return;
        }
        self.letters.addresses.remove(&letter.name);
        self.route_letter(Letter { resent: true, ..letter }, None, Some(from));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_remembered_across_the_wrap_and_forgotten_at_a_restart() {
        let (first, second) = (Incarnation(1), Incarnation(2));
        let mut seen = Seen { incarnation: first, latest: u32::MAX - 1, recent: 1 };
        seen.insert(first, 1);
        assert_eq!(
            [u32::MAX - 1, u32::MAX, 0, 1, 2].map(|n| seen.contains(first, n)),
            [true, false, false, true, false]
        );
        seen.insert(first, 0);
        assert!(seen.contains(first, 0) && seen.contains(first, u32::MAX - 200));
        assert!(!seen.contains(second, 1));
        seen.insert(second, 2);
        assert!(!seen.contains(second, 1) && seen.contains(first, 7));
    }
}

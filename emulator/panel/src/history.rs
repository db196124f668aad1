//! The recent past, of which the panel shows some: load, frames and events.

use std::collections::VecDeque;

use rc3502_imc::{Fate, Frame, Transmission};
use rc3502_network::{Cycles, Network, NodeId};
use rc3502_trace::{Event, Kind, Kinds, Recorded};

pub const KINDS: Kinds = Kinds::USUAL.without(Kinds::SCHEDULE).without(Kinds::FRAMES).without(Kinds::of(&[
    Kind::Wait,
    Kind::Received,
    Kind::Alloc,
    Kind::Release,
    Kind::Delay,
    Kind::ChillWait,
    Kind::ChillWoken,
    Kind::Serial,
]));

const SAMPLE: Cycles = Cycles::from_millis(20);
const SAMPLES: usize = 48;
const EVENTS: usize = 80;
const FLIGHTS: usize = 400;

#[derive(Clone)]
pub struct History {
    pub loads: Vec<Load>,
    sampled: Cycles,
    pub events: VecDeque<Event>,
    /// How many events there have been.
    pub events_seen: u64,
    pub flights: VecDeque<Flight>,
    pub frames_sent: u64,
    pub frames_lost: u64,
}

#[derive(Clone, Default)]
pub struct Load {
    busy: Cycles,
    /// The share of each of the last samples in which the CPU was not halted, oldest first.
    pub shares: VecDeque<f32>,
}

/// A frame on its way.
#[derive(Clone)]
pub struct Flight {
    pub from: NodeId,
    pub to: NodeId,
    pub start: Cycles,
    pub duration: Cycles,
    pub outcome: Outcome,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Outcome {
    Data,
    Bookkeeping,
    Damaged,
    Lost,
}

impl Load {
    /// Over the last half second.
    pub fn recent(&self) -> f32 {
        let recent = self.shares.iter().rev().take(SAMPLES / 2);
        recent.clone().fold(0.0, |sum, share| sum + share) / recent.count().max(1) as f32
    }
}

impl History {
    pub fn new(nodes: usize) -> History {
        History {
            loads: vec![Load::default(); nodes],
            sampled: Cycles::ZERO,
            events: VecDeque::new(),
            events_seen: 0,
            flights: VecDeque::new(),
            frames_sent: 0,
            frames_lost: 0,
        }
    }

    pub fn next_sample(&self) -> Cycles {
        self.sampled + SAMPLE
    }

    pub fn add(&mut self, network: &Network, recorded: Recorded) {
        // An IMC event is shown once, not again when it reaches its mailbox.
        let is_shown = |event: &Event| {
            KINDS.contains(event.what.kind()) && (event.what.kind() != Kind::Signal || event.pid.is_some())
        };
        for event in recorded.events.into_iter().map(|(_, event)| event).filter(is_shown) {
            self.events_seen += 1;
            push(&mut self.events, event, EVENTS);
        }
        for frame in recorded.frames.iter().filter(|frame| !frame.routine) {
            self.frames_sent += 1;
            self.frames_lost += u64::from(matches!(frame.fate, Fate::Lost | Fate::Blocked));
            push(&mut self.flights, flight(network, frame), FLIGHTS);
        }
        let now = network.now();
        if now >= self.next_sample() {
            for (load, node) in self.loads.iter_mut().zip(network.nodes()) {
                let busy = node.statistics(now).busy_cycles;
                let share = (busy - load.busy).0 as f32 / (now - self.sampled).0 as f32;
                push(&mut load.shares, share.min(1.0), SAMPLES);
                load.busy = busy;
            }
            self.sampled = now;
        }
    }
}

fn push<T>(queue: &mut VecDeque<T>, item: T, most: usize) {
    if queue.len() == most {
        queue.pop_front();
    }
    queue.push_back(item);
}

fn flight(network: &Network, frame: &Transmission) -> Flight {
    let delivery = frame.deliveries().next();
    let latency = network.links().settings(frame.from, frame.to).latency;
    let outcome = match &delivery {
        None => Outcome::Lost,
        Some(delivery) if delivery.corrupted => Outcome::Damaged,
        Some(_) if Frame::decode(&frame.bytes).is_ok_and(|frame| frame.is_bookkeeping()) => {
            Outcome::Bookkeeping
        }
        Some(_) => Outcome::Data,
    };
    let arrival = delivery.map_or(frame.end + latency, |delivery| delivery.at);
    Flight { from: frame.from, to: frame.to, start: frame.start, duration: arrival - frame.start, outcome }
}

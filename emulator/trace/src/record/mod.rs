//! Recording a network: a watcher on each node, and one stream in an order that no slicing or threading changes.

mod chill;
mod imc;
pub(crate) mod queues;
mod recorder;

use std::sync::Arc;

use rc3502_imc::Transmission;
use rc3502_network::{self as emulator, Cycles, Interest, Network, NodeId, Watcher};

use self::recorder::Recorder;
use crate::{Event, Filter, Kind, Kinds, Name, What};

/// The host's side of the recorders of one network. Clone it with the network.
#[derive(Clone, Default)]
pub struct Recording {
    kinds: Kinds,
    /// What has been taken from the nodes but may yet be preceded by something.
    held: Recorded,
}

/// A stretch of a recording, in order of time and then of node.
#[derive(Clone, Default)]
pub struct Recorded {
    pub events: Vec<(Option<NodeId>, Event)>,
    pub frames: Vec<Transmission>,
}

impl Recording {
    /// Starts to record a network that has not run yet: what `filter` passes, and all frames if asked.
    pub fn start(network: &mut Network, filter: &Filter, frames: bool) -> Recording {
        let names: Arc<[Name]> = network.nodes().iter().map(|node| node.name().into()).collect();
        for (id, name) in (0..).map(NodeId).zip(names.iter()) {
            if filter.kinds != Kinds::NONE && filter.has_node(name) {
                network.watch(id, Recorder::new(network.node(id), names.clone(), filter.kinds));
            }
            if frames {
                network.watch(id, FrameTap::default());
            }
        }
        let mut recording = Recording { kinds: filter.kinds, held: Recorded::default() };
        (0..).map(NodeId).take(names.len()).for_each(|id| recording.take(network, id));
        recording
    }

    pub fn kinds(&self) -> Kinds {
        self.kinds
    }

    /// Records a change that is made to the whole network.
    pub fn note(&mut self, time: Cycles, action: impl FnOnce() -> String) {
        if self.kinds.contains(Kind::Script) {
            self.held.events.push((None, Event::new(time, None, What::Script { action: action() })));
        }
    }

    /// Everything new that lies before the network's present. Only the nodes that `ran` are asked.
    pub fn collect(&mut self, network: &mut Network, ran: &[NodeId]) -> Recorded {
        ran.iter().for_each(|&id| self.take(network, id));
        self.release(network.now())
    }

    /// The rest, with the lines that were left unfinished. What the last instructions did is dated to the end.
    pub fn finish(&mut self, network: &mut Network) -> Recorded {
        let now = network.now();
        for id in (0..).map(NodeId).take(network.nodes().len()) {
            if let Some(recorder) = network.watcher_mut::<Recorder>(id) {
                recorder.end_lines(now);
            }
            self.take(network, id);
        }
        let mut rest = self.release(Cycles::NEVER);
        rest.events.iter_mut().for_each(|(_, event)| event.time = event.time.min(now));
        rest
    }

    fn take(&mut self, network: &mut Network, id: NodeId) {
        if let Some(recorder) = network.watcher_mut::<Recorder>(id) {
            self.held
                .events
                .extend(std::mem::take(&mut recorder.events).into_iter().map(|event| (Some(id), event)));
        }
        if let Some(FrameTap(frames)) = network.watcher_mut(id) {
            self.held.frames.append(frames);
        }
    }

    fn release(&mut self, before: Cycles) -> Recorded {
        fn split<T, K: Ord>(held: &mut Vec<T>, before: Cycles, key: impl Fn(&T) -> (Cycles, K)) -> Vec<T> {
            held.sort_by_key(&key);
            let later = held.split_off(held.partition_point(|item| key(item).0 < before));
            std::mem::replace(held, later)
        }
        Recorded {
            events: split(&mut self.held.events, before, |(node, event)| (event.time, *node)),
            frames: split(&mut self.held.frames, before, |frame| (frame.start, frame.from)),
        }
    }
}

#[derive(Clone, Default)]
struct FrameTap(Vec<Transmission>);

impl Watcher for FrameTap {
    fn interest(&self) -> Interest {
        Interest { events: true, ..Interest::default() }
    }

    fn event(&mut self, _: Cycles, event: &emulator::Event) {
        if let emulator::Event::FrameSent(frame) = event {
            self.0.push(frame.clone());
        }
    }
}

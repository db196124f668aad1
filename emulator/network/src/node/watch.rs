//! Watching a node from the host.

use std::any::Any;
use std::ops::Range;

use rc3502_board::Cycles;

use super::Node;
use crate::event::{Event, Hit};

/// Sees what one node does, on whichever thread runs that node. It is cloned with the network.
///
/// A node's times never decrease, and are the same however a run is sliced. After a run, everything earlier
/// than [`Network::now`](crate::Network::now) has been reported. So has the last instruction that began before
/// then, and its effects may bear a later time: to merge the streams of several nodes, hold those back.
pub trait Watcher: Any + Send + Sync + CloneWatcher {
    /// Asked once, when the watcher is attached.
    fn interest(&self) -> Interest;

    /// `node` has its registers and memory as they are at this instant, which is [`Node::clock`].
    fn hit(&mut self, _node: &Node, _hit: Hit) {}

    fn event(&mut self, _time: Cycles, _event: &Event) {}
}

/// Implemented for every [`Watcher`] that is `Clone`.
pub trait CloneWatcher {
    fn clone_watcher(&self) -> Box<dyn Watcher>;
}

impl<T: Watcher + Clone> CloneWatcher for T {
    fn clone_watcher(&self) -> Box<dyn Watcher> {
        Box::new(self.clone())
    }
}

/// What a watcher wants to be told. The rest costs nothing.
#[derive(Clone, Debug, Default)]
pub struct Interest {
    /// Linear addresses, for [`Hit::Address`].
    pub addresses: Vec<u32>,
    /// Linear addresses, for [`Hit::Write`] and [`Hit::Dma`].
    pub writes: Vec<Range<u32>>,
    pub steps: bool,
    pub interrupts: bool,
    pub events: bool,
    pub ports: bool,
}

struct Attached {
    watcher: Box<dyn Watcher>,
    /// With its addresses sorted.
    interest: Interest,
}

impl Clone for Attached {
    fn clone(&self) -> Self {
        Self { watcher: self.watcher.clone_watcher(), interest: self.interest.clone() }
    }
}

/// A node's watchers, at most one of each type.
#[derive(Clone, Default)]
pub(crate) struct Watchers(Vec<Attached>);

impl Watchers {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn attach<W: Watcher>(&mut self, watcher: W) {
        self.detach::<W>();
        let mut interest = watcher.interest();
        interest.addresses.sort_unstable();
        self.0.push(Attached { watcher: Box::new(watcher), interest });
    }

    pub fn detach<W: Watcher>(&mut self) -> Option<W> {
        let index = self.0.iter().position(|attached| (&*attached.watcher as &dyn Any).is::<W>())?;
        (self.0.remove(index).watcher as Box<dyn Any>).downcast().ok().map(|watcher| *watcher)
    }

    pub fn get_mut<W: Watcher>(&mut self) -> Option<&mut W> {
        self.0.iter_mut().find_map(|attached| (&mut *attached.watcher as &mut dyn Any).downcast_mut())
    }

    /// What any of them wants.
    pub fn interest(&self) -> Interest {
        let mut all = Interest::default();
        for Attached { interest, .. } in &self.0 {
            all.addresses.extend(&interest.addresses);
            all.writes.extend(interest.writes.iter().cloned());
            all.steps |= interest.steps;
            all.interrupts |= interest.interrupts;
            all.events |= interest.events;
            all.ports |= interest.ports;
        }
        all
    }

    pub fn hit(&mut self, node: &Node, hit: Hit) {
        for Attached { watcher, interest } in &mut self.0 {
            let wanted = match hit {
                Hit::Address(address) => interest.addresses.binary_search(&address).is_ok(),
                Hit::Port { .. } => interest.ports,
                Hit::Write(address) | Hit::Dma(address) => {
                    interest.writes.iter().any(|range| range.contains(&address))
                }
                Hit::Interrupt(_) => interest.interrupts,
                Hit::Step(_) => interest.steps,
            };
            if wanted {
                watcher.hit(node, hit);
            }
        }
    }

    pub fn event(&mut self, time: Cycles, event: &Event) {
        for Attached { watcher, interest } in &mut self.0 {
            if interest.events {
                watcher.event(time, event);
            }
        }
    }
}

//! The names of CHILL's queues, remembered where they cannot change.

use rc3502_image::FarAddress;
use rc3502_view::Handle;
use rustc_hash::FxHashMap;

use crate::nucleus::{Nucleus, Queue};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    /// At an offset in every process of a program.
    Program(u16, u16),
    Node(FarAddress),
}

#[derive(Clone, Default)]
pub(crate) struct QueueNames(FxHashMap<Place, Queue>);

impl QueueNames {
    /// The queue at an address that the process `user` has named.
    pub fn get(&mut self, nucleus: &Nucleus, address: FarAddress, user: Handle) -> Queue {
        let segment = Handle(address.segment);
        let place = match nucleus.view.is_process(segment) {
            true => Place::Program(nucleus.view.program_number(segment), address.offset),
            false => Place::Node(address),
        };
        let queue = self.0.get(&place).cloned().unwrap_or_else(|| nucleus.queue(address, user));
        if queue.is_static {
            self.0.entry(place).or_insert_with(|| queue.clone());
        }
        queue
    }

    /// The names of what a process has asked to wait at, by alternative.
    pub fn awaited(&mut self, nucleus: &Nucleus, process: Handle) -> Vec<String> {
        let addresses = nucleus.view.awaited_queues(process).into_iter();
        addresses.map(|address| self.get(nucleus, address, process).name).collect()
    }
}

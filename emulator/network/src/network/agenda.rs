//! The event queue: a set of nodes in order of when they are due. Idle nodes cost nothing in between.

use std::borrow::BorrowMut;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rc3502_board::Cycles;
use rc3502_imc::Links;

use crate::Node;
use crate::node::{Message, Outbox};

#[derive(Clone, Copy)]
struct Entry {
    /// The time under which the node stands in the queue; other places that it has there are stale.
    due: Cycles,
    active: bool,
    has_run: bool,
}

/// Nodes are known by their place in the slice that every method is given.
#[derive(Clone, Default)]
pub struct Agenda {
    entries: Vec<Entry>,
    queue: BinaryHeap<Reverse<(Cycles, u16)>>,
    have_run: Vec<u16>,
    /// How many nodes have more to do than timekeeping and keep-alives.
    pub active: usize,
    /// The latest time at which one ceased to.
    pub last_activity: Cycles,
}

/// What some windows cost, to judge whether threads would pay.
#[derive(Clone, Copy, Default)]
pub struct Work {
    pub windows: u64,
    /// Busy clocks of all nodes.
    pub total: u64,
    /// Busy clocks of the busiest node of each window, which no number of threads can shorten.
    pub serial: u64,
}

impl Agenda {
    pub fn new(nodes: &mut [impl BorrowMut<Node>]) -> Self {
        let entry = Entry { due: Cycles::NEVER, active: false, has_run: false };
        let mut agenda = Self { entries: vec![entry; nodes.len()], ..Self::default() };
        agenda.review_all(nodes);
        agenda
    }

    pub fn review_all(&mut self, nodes: &mut [impl BorrowMut<Node>]) {
        for (place, node) in nodes.iter_mut().enumerate() {
            self.review(place, node.borrow_mut());
        }
    }

    /// Takes note of a change in a node.
    pub fn review(&mut self, place: usize, node: &Node) {
        let entry = &mut self.entries[place];
        let (due, active) = (node.due(), node.is_active());
        if due != entry.due && due != Cycles::NEVER {
            self.queue.push(Reverse((due, place as u16)));
        }
        self.active = self.active + usize::from(active) - usize::from(entry.active);
        (entry.due, entry.active) = (due, active);
    }

    pub fn post(&mut self, place: usize, node: &mut Node, message: Message) {
        node.post(message);
        self.review(place, node);
    }

    pub fn next_due(&mut self) -> Cycles {
        while let Some(&Reverse((due, place))) = self.queue.peek() {
            if self.entries[usize::from(place)].due == due {
                return due;
            }
            self.queue.pop();
        }
        Cycles::NEVER
    }

    /// Runs every node that is due before `horizon` up to it.
    pub fn run_window(
        &mut self,
        nodes: &mut [impl BorrowMut<Node>],
        horizon: Cycles,
        links: &Links,
        outbox: &mut Outbox,
        work: &mut Work,
    ) {
        let mut busiest = 0;
        while self.next_due() < horizon
            && let Some(Reverse((_, place))) = self.queue.pop()
        {
            let place = usize::from(place);
            let node = nodes[place].borrow_mut();
            let busy_before = node.cpu().busy_clocks();
            if let Some(time) = node.run(horizon, links, outbox) {
                self.last_activity = self.last_activity.max(time);
            }
            let busy = node.cpu().busy_clocks() - busy_before;
            (work.total, busiest) = (work.total + busy, busiest.max(busy));
            self.mark_run(place);
            self.review(place, node);
        }
        (work.windows, work.serial) = (work.windows + 1, work.serial + busiest);
    }

    pub fn mark_run(&mut self, place: usize) {
        if !std::mem::replace(&mut self.entries[place].has_run, true) {
            self.have_run.push(place as u16);
        }
    }

    /// The places of the nodes that have run since the last call, in order.
    pub fn take_run(&mut self) -> Vec<u16> {
        let mut places = std::mem::take(&mut self.have_run);
        places.sort_unstable();
        places.iter().for_each(|&place| self.entries[usize::from(place)].has_run = false);
        places
    }
}

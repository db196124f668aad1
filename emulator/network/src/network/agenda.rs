//! The event queue: a set of nodes in order of when they are due. Idle nodes cost nothing in between.

use std::borrow::Borrow;

use rc3502_board::Cycles;

use crate::node::{Message, Node};

#[derive(Clone, Copy, Default)]
struct Entry {
    active: bool,
    has_run: bool,
}

/// Nodes are known by their place in the slice that it was made of.
#[derive(Clone)]
pub struct Agenda {
    /// A tournament tree. Its second half says when each node is due, and element `n` is the earlier of `2n` and
    /// `2n + 1`.
    due: Vec<Cycles>,
    entries: Vec<Entry>,
    have_run: Vec<u16>,
    /// How many nodes have more to do than timekeeping and keep-alives.
    pub active: usize,
    /// The latest time at which one ceased to.
    pub last_activity: Cycles,
}

impl Agenda {
    pub fn new(nodes: &[impl Borrow<Node>]) -> Self {
        let mut agenda = Self {
            due: vec![Cycles::NEVER; 2 * nodes.len().next_power_of_two()],
            entries: vec![Entry::default(); nodes.len()],
            have_run: Vec::new(),
            active: 0,
            last_activity: Cycles::ZERO,
        };
        nodes.iter().enumerate().for_each(|(place, node)| agenda.review(place, node.borrow()));
        agenda
    }

    /// Takes note of a change in a node.
    #[inline]
    pub fn review(&mut self, place: usize, node: &Node) {
        let active = node.is_active();
        self.active = self.active + usize::from(active) - usize::from(self.entries[place].active);
        self.entries[place].active = active;
        let (mut element, mut due) = (self.due.len() / 2 + place, node.due());
        while std::mem::replace(&mut self.due[element], due) != due && element > 1 {
            (due, element) = (due.min(self.due[element ^ 1]), element / 2);
        }
    }

    pub fn post(&mut self, place: usize, node: &mut Node, message: Message) {
        node.post(message);
        self.review(place, node);
    }

    #[inline]
    pub fn next_due(&self) -> Cycles {
        self.due[1]
    }

    /// The node that is due first, and when the first of the others is.
    #[inline]
    pub fn first(&self) -> (usize, Cycles) {
        let (mut element, mut others) = (1, Cycles::NEVER);
        while let Some(&[left, right]) = self.due.get(2 * element..2 * element + 2) {
            (element, others) = (2 * element + usize::from(right < left), others.min(left.max(right)));
        }
        (element - self.due.len() / 2, others)
    }

    /// The first place from `start` on whose node is due before `horizon`.
    pub fn next_before(&self, horizon: Cycles, start: usize) -> Option<usize> {
        let leaves = self.due.len() / 2;
        let mut element = leaves + start;
        if start >= leaves {
            return None;
        }
        while self.due[element] >= horizon {
            // On to the subtree to the right of this one, unless this is the last.
            element = Some((element + 1) >> element.trailing_ones()).filter(|&next| next > 1)?;
        }
        while element < leaves {
            element = 2 * element + usize::from(self.due[2 * element] >= horizon);
        }
        Some(element - leaves)
    }

    /// Takes note of a node's run, and of when in it the node ceased to be active.
    #[inline]
    pub fn has_run(&mut self, place: usize, node: &Node, came_to_rest: Cycles) {
        self.last_activity = self.last_activity.max(came_to_rest);
        if !std::mem::replace(&mut self.entries[place].has_run, true) {
            self.have_run.push(place as u16);
        }
        self.review(place, node);
    }

    /// The places of the nodes that have run since the last call, in order.
    pub fn take_run(&mut self) -> Vec<u16> {
        let mut places = std::mem::take(&mut self.have_run);
        places.sort_unstable();
        places.iter().for_each(|&place| self.entries[usize::from(place)].has_run = false);
        places
    }
}

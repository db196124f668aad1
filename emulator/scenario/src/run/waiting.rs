//! An await that is under way.
//!
//! The script goes on a fixed time after the cause, which is long enough for any run to have stopped and noticed.
//! So when it goes on depends on the nodes alone, not on how the run was sliced.

use rc3502_network::{Cycles, NodeId};
use rc3502_trace::Event;

use super::Output;
use crate::plan::{Await, Awaited};

/// From the character or event that satisfies an await to the next step.
pub(super) const REACTION: Cycles = Cycles::from_millis(1);

#[derive(Clone)]
pub(super) struct Waiting {
    pub since: Cycles,
    /// The last time at which a cause counts.
    pub deadline: Cycles,
    /// One for each node of the await.
    searches: Vec<Search>,
    /// How many nodes have met it, and the first and last time of that.
    met: usize,
    span: (Cycles, Cycles),
}

#[derive(Clone, Copy, Default)]
struct Search {
    /// How far the output has been searched, or where the match ends.
    position: usize,
    found: Option<Cycles>,
}

impl Waiting {
    pub fn new(wait: &Await, now: Cycles, outputs: &[[Output; 2]]) -> Waiting {
        let mut waiting = Waiting {
            since: now,
            deadline: wait.within.map_or(Cycles::NEVER, |within| now + within),
            searches: vec![Search::default(); wait.nodes.len()],
            met: 0,
            span: (Cycles::NEVER, Cycles::ZERO),
        };
        wait.nodes.iter().for_each(|&node| waiting.read(wait, node, &outputs[node.index()]));
        waiting
    }

    /// Searches what is new in a node's output.
    pub fn read(&mut self, wait: &Await, node: NodeId, outputs: &[Output; 2]) {
        let Some(place) = self.open_search(wait, node) else { return };
        let output = &outputs[wait.line as usize];
        let (text, search) = (output.shown.text(), &mut self.searches[place]);
        search.position = search.position.max(output.awaited);
        let end = match &wait.what {
            Awaited::Text(needle) => {
                let overlap = text.floor_char_boundary(search.position.saturating_sub(needle.len()));
                let from = overlap.max(output.awaited);
                search.position = text.len();
                text[from..].find(needle).map(|start| from + start + needle.len())
            }
            Awaited::Line(regex) => {
                let lines =
                    text[search.position..].split_inclusive('\n').map_while(|line| line.strip_suffix('\n'));
                lines.map(|line| (regex.is_match(line), line.len())).find_map(|(is_match, length)| {
                    search.position += length + 1;
                    is_match.then_some(search.position)
                })
            }
            Awaited::Event(_) => None,
        };
        if let Some((end, time)) = end.and_then(|end| Some((end, output.shown.time_of(end)?))) {
            search.position = end;
            self.meet(place, time);
        }
    }

    pub fn see(&mut self, wait: &Await, node: NodeId, event: &Event) {
        if let Awaited::Event(pattern) = &wait.what
            && event.time >= self.since
            && let Some(place) = self.open_search(wait, node).filter(|_| pattern.matches(event))
        {
            self.meet(place, event.time);
        }
    }

    fn open_search(&self, wait: &Await, node: NodeId) -> Option<usize> {
        wait.nodes.binary_search(&node).ok().filter(|&place| self.searches[place].found.is_none())
    }

    fn meet(&mut self, place: usize, time: Cycles) {
        self.searches[place].found = Some(time);
        self.met += 1;
        self.span = (self.span.0.min(time), self.span.1.max(time));
    }

    /// The time of what satisfies the await, if that has come in time.
    pub fn cause(&self, wait: &Await) -> Option<Cycles> {
        let cause = match wait.any {
            true => (self.met > 0).then_some(self.span.0),
            false => (self.met == self.searches.len()).then_some(self.span.1),
        };
        cause.filter(|&cause| cause <= self.deadline)
    }

    /// The nodes that have not met the await in time.
    pub fn missing(&self, wait: &Await) -> Vec<NodeId> {
        let is_missing = |search: &Search| search.found.is_none_or(|time| time > self.deadline);
        wait.nodes
            .iter()
            .zip(&self.searches)
            .filter(|(_, search)| is_missing(search))
            .map(|(&node, _)| node)
            .collect()
    }

    /// Makes the next await on these lines start behind what this one found.
    pub fn consume(&self, wait: &Await, cause: Cycles, outputs: &mut [[Output; 2]]) {
        for (node, search) in wait.nodes.iter().zip(&self.searches) {
            if search.found.is_some_and(|time| time <= cause) {
                let output = &mut outputs[node.index()][wait.line as usize];
                output.awaited = output.awaited.max(search.position);
            }
        }
    }
}

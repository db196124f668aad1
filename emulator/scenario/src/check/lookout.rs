//! Noticing, while a run goes on, that a check may have failed for good.
//!
//! Looks are taken at times that depend on nothing else, so a run ends at the same clock however it is sliced.
//! They grow rarer, since each stops all threads.

use std::collections::BTreeMap;

use rc3502_network::{Cycles, Line, NodeId};

use super::agree::{self, Ledger};
use crate::plan::{Check, Plan, Text};
use crate::run::Run;

const SHORTEST_PAUSE: Cycles = Cycles::from_millis(10);
const LONGEST_PAUSE: Cycles = Cycles::from_secs(1);
/// Between those two, a run goes on for this part of its length at most.
const OVERRUN: u64 = 32;

#[derive(Clone)]
pub(crate) struct Lookout {
    /// `NEVER` unless the run is to stop at its first failure.
    pub next_look: Cycles,
    last_look: Cycles,
    /// The lines that have grown since, and how much of what was written to each had been looked at.
    unread: BTreeMap<(NodeId, Line), usize>,
    /// One for each `agree` of the plan.
    pub(super) ledgers: Vec<Ledger>,
}

impl Lookout {
    pub fn new(plan: &Plan) -> Lookout {
        let ledgers = plan.agreements().map(|_| Ledger::default()).collect();
        Lookout { next_look: Cycles::NEVER, last_look: Cycles::ZERO, unread: BTreeMap::new(), ledgers }
    }

    pub fn plan_look(&mut self, now: Cycles) {
        self.last_look = now;
        self.next_look = now
            + Cycles::from_millis((now.as_micros() / OVERRUN) / 1000).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
    }

    /// To be called before a line's written text grows beyond `length`.
    pub fn note_growth(&mut self, node: NodeId, line: Line, length: usize) {
        self.unread.entry((node, line)).or_insert(length);
    }

    /// How much of what has been written to a line is in the ledgers, if `length` is all of it.
    pub(super) fn read(&self, node: NodeId, line: Line, length: usize) -> usize {
        self.unread.get(&(node, line)).map_or(length, |&read| read.min(length))
    }
}

impl Run {
    /// Takes the look that is due, and gives whether the run has failed for good.
    pub(crate) fn look(&mut self) -> bool {
        let (now, since) = (self.now(), self.lookout.last_look);
        let plan = self.scenario.plan.clone();
        let unread = std::mem::take(&mut self.lookout.unread);
        self.lookout.plan_look(now);
        let mut has_news = self.monitors.has_failed(&plan, now)
            || self.faults_have_been_reported()
            || plan.deadlines.iter().any(|deadline| (since..now).contains(deadline));

        let mut ledgers = self.lookout.ledgers.iter_mut();
        for expectation in &plan.expectations {
            let grown = unread.iter().filter(|&(&(node, line), _)| {
                expectation.text == Text::Line(line) && expectation.nodes.binary_search(&node).is_ok()
            });
            let grown =
                grown.map(|(&(node, line), &read)| (node, &self.outputs[node.index()][line as usize], read));
            for check in &expectation.checks {
                match check {
                    Check::Text(check) => {
                        has_news |= grown.clone().any(|(_, output, read)| check.may_be_broken(output, read));
                    }
                    Check::Agree(regex) => {
                        let statements = grown.clone().flat_map(|(node, output, read)| {
                            let written = output.written(expectation.by, &[]);
                            agree::statements(regex, node, &written.text, read, Some(&written))
                        });
                        let ledger = ledgers.next().expect("each agreement has a ledger");
                        ledger.enter(statements.collect());
                        has_news |= ledger.conflict.is_some();
                    }
                    _ => {}
                }
            }
        }
        has_news && !self.final_failures(true).is_empty()
    }
}

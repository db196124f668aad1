//! Following the events that expectations speak of. No event is kept.

use std::collections::VecDeque;

use rc3502_network::{Cycles, NodeId};
use rc3502_trace::{Event, counted};

use super::Finding;
use crate::plan::{EventCheck, Plan};

/// For each event check of a plan, a tally for each of its nodes.
#[derive(Clone)]
pub(crate) struct Monitors(Vec<Vec<Tally>>);

#[derive(Clone, Default)]
struct Tally {
    count: u64,
    /// When the count first went above what is allowed.
    exceeded: Option<Cycles>,
    /// The first event that came too late to count.
    belated: Option<Cycles>,
    /// When the triggers came that have no answer yet.
    unanswered: VecDeque<Cycles>,
    /// The first trigger whose answer was late, and when that came.
    overdue: Option<(Cycles, Cycles)>,
}

impl Monitors {
    pub fn new(plan: &Plan) -> Monitors {
        Monitors(
            plan.event_checks()
                .map(|(expectation, _)| vec![Tally::default(); expectation.nodes.len()])
                .collect(),
        )
    }

    pub fn see(&mut self, plan: &Plan, node: NodeId, event: &Event) {
        /// Unanswered triggers that one node can owe. Whoever is this far behind has failed in any case.
        const MOST_OWED: usize = 1 << 20;
        for ((expectation, check), tallies) in plan.event_checks().zip(&mut self.0) {
            let own = expectation.nodes.binary_search(&node).ok();
            if let Some(place) = own.filter(|_| check.pattern.matches(event)) {
                tallies[place].occur(check, event.time, expectation.by);
            }
            let Some(trigger) = check.after.as_ref().filter(|trigger| trigger.pattern.matches(event)) else {
                continue;
            };
            let owing = match &trigger.nodes {
                Some(nodes) if nodes.binary_search(&node).is_ok() => &mut tallies[..],
                Some(_) => &mut [],
                None => own.map_or(&mut [][..], |place| &mut tallies[place..=place]),
            };
            for tally in owing.iter_mut().filter(|tally| tally.unanswered.len() < MOST_OWED) {
                tally.unanswered.push_back(event.time);
            }
        }
    }

    /// Whether any event check has failed for good on any node, other than by a deadline of its own.
    pub fn has_failed(&self, plan: &Plan, now: Cycles) -> bool {
        plan.event_checks().zip(&self.0).any(|((_, check), tallies)| {
            let within = check.after.as_ref().and_then(|trigger| trigger.within).unwrap_or(Cycles::NEVER);
            let is_late = |tally: &Tally| tally.unanswered.front().is_some_and(|&cause| cause + within < now);
            tallies.iter().any(|tally| tally.exceeded.is_some() || tally.overdue.is_some() || is_late(tally))
        })
    }

    /// Judges the `number`th event check for the node at `place` among its nodes. `cut_off` is the time at which the
    /// run was stopped, unless it came to rest.
    pub fn judge(
        &self,
        number: usize,
        place: usize,
        check: &EventCheck,
        by: Option<Cycles>,
        cut_off: Option<Cycles>,
    ) -> Option<Finding> {
        let (tally, event) = (&self.0[number][place], &check.pattern);
        if let Some(trigger) = &check.after {
            let within = trigger.within.map(|within| format!(" within {within}")).unwrap_or_default();
            let expected = format!("{event}{within} after each {}", trigger.pattern);
            if let Some((cause, answer)) = tally.overdue {
                let actual = format!("the one at {cause} was answered after {}", answer - cause);
                return Some(Finding::new(&format!("{event} came too late"), expected, actual).at(answer));
            }
            let deadline = |cause: Cycles| trigger.within.map(|within| cause + within);
            let had_time =
                |&&cause: &&Cycles| cut_off.zip(deadline(cause)).is_none_or(|(end, deadline)| deadline < end);
            if let Some(&cause) =
                tally.unanswered.front().filter(had_time).filter(|_| tally.exceeded.is_none())
            {
                let finding = Finding::new(
                    &format!("{event} never came"),
                    expected,
                    format!("the one at {cause} was not answered"),
                );
                return Some(Finding { time: deadline(cause), ..finding });
            }
        }
        let times = match (*check.count.start(), *check.count.end()) {
            _ if check.count.contains(&tally.count) => return None,
            (0, 0) => "never".to_owned(),
            (least, most) if least == most => counted(least, "time"),
            (least, u64::MAX) => format!("at least {}", counted(least, "time")),
            (0, most) => format!("at most {}", counted(most, "time")),
            (least, most) => format!("{least} to {most} times"),
        };
        let after =
            check.after.as_ref().map(|trigger| format!(" after {}", trigger.pattern)).unwrap_or_default();
        let deadline = by.map(|by| format!(" by {by}")).unwrap_or_default();
        let next = tally.belated.map(|time| format!("; the next came at {time}")).unwrap_or_default();
        let headline = if tally.exceeded.is_some() { "occurred too often" } else { "is missing" };
        let finding = Finding::new(
            &format!("{event} {headline}"),
            format!("{event}{after} {times}{deadline}"),
            counted(tally.count, "time") + &next,
        );
        Some(Finding { time: tally.exceeded.or(by), ..finding })
    }
}

impl Tally {
    fn occur(&mut self, check: &EventCheck, time: Cycles, by: Option<Cycles>) {
        if by.is_some_and(|by| time > by) {
            self.belated.get_or_insert(time);
            return;
        }
        if let Some(trigger) = &check.after {
            let Some(cause) = self.unanswered.pop_front() else { return };
            if trigger.within.is_some_and(|within| time - cause > within) {
                self.overdue.get_or_insert((cause, time));
            }
        }
        self.count += 1;
        if self.count > *check.count.end() {
            self.exceeded.get_or_insert(time);
        }
    }
}

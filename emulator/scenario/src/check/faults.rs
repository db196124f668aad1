//! Judging the faults that have reached a node's default exception procedure.

use rc3502_network::{Cycles, Line, NodeId};
use rc3502_trace::printable;

use super::{Failure, Finding, Subject};
use crate::file::ExpectedFault;
use crate::plan::{Check, Expectation};
use crate::run::{Run, SeenFault};

const REPORT_START: &str = "*** fault";
/// How the further lines of a report start.
const REPORT_INDENT: &str = "    ";
/// A report has begun this long after its fault, and has left a full buffer after the second time.
const REPORT_BEGUN: Cycles = Cycles::from_millis(20);
const REPORT_SENT: Cycles = Cycles::from_secs(5);

impl Run {
    pub(super) fn check_fault(
        &self,
        expected: &ExpectedFault,
        node: NodeId,
        by: Option<Cycles>,
    ) -> Option<Finding> {
        let seen =
            || self.faults.get(&node).into_iter().flatten().filter(|it| by.is_none_or(|by| it.time <= by));
        let wanted = match expected {
            ExpectedFault::Any(false) => {
                return seen().next().map(|it| Finding::new("a fault", "none", it.to_string()).at(it.time));
            }
            _ if seen().any(|fault| self.is_fault(expected, node, fault)) => return None,
            ExpectedFault::Any(true) => "a fault".to_owned(),
            ExpectedFault::Code(code) => format!("fault {code}"),
            ExpectedFault::Text(text) => format!("a fault with \"{text}\""),
        };
        let actual = seen().next().map_or_else(|| "no fault".to_owned(), SeenFault::to_string);
        // The text that is asked for may yet come in the report of a fault that has happened.
        let time = by.filter(|_| seen().next().is_none());
        Some(Finding { time, ..Finding::new("an announced fault did not happen", wanted, actual) })
    }

    /// The first lines of the reports on a node's console that may be this fault's.
    fn reports<'a>(&'a self, node: NodeId, fault: &'a SeenFault) -> impl Iterator<Item = &'a str> {
        let lines = self.output(node, Line::Console).lines();
        lines
            .filter_map(|line| Some(&line[line.find(REPORT_START)?..]))
            .filter(|line| line.contains(fault.meaning()))
    }

    /// The lines of a node's console without the reports of faults.
    fn own_lines(&self, node: NodeId) -> Vec<&str> {
        let mut in_report = false;
        let own = self.output(node, Line::Console).lines().filter_map(|line| {
            if let Some((before, _)) = line.split_once(REPORT_START) {
                in_report = true;
                return Some(before).filter(|before| !before.is_empty());
            }
            in_report &= line.starts_with(REPORT_INDENT);
            (!in_report).then_some(line)
        });
        own.collect()
    }

    fn is_fault(&self, expected: &ExpectedFault, node: NodeId, fault: &SeenFault) -> bool {
        match expected {
            ExpectedFault::Any(any) => *any,
            ExpectedFault::Code(code) => *code == fault.code,
            ExpectedFault::Text(text) => {
                fault.to_string().contains(text) || self.reports(node, fault).any(|it| it.contains(text))
            }
        }
    }

    /// Whether the console shows all of a fault's report, by which a check may announce it.
    fn is_reported(&self, node: NodeId, fault: &SeenFault) -> bool {
        let waited = self.now() - fault.time;
        let is_sent = waited >= REPORT_SENT || self.unsent(node, Line::Console).is_empty();
        waited >= REPORT_BEGUN && is_sent && self.reports(node, fault).next().is_some()
    }

    pub(super) fn faults_have_been_reported(&self) -> bool {
        !self.unannounced_faults(true).is_empty()
    }

    /// With `only_reported`, those whose report is still under way are left out.
    pub(super) fn unannounced_faults(&self, only_reported: bool) -> Vec<Failure> {
        let is_announced = |node: NodeId, fault: &SeenFault, own: &[&str]| {
            let is_about_node = |it: &&Expectation| it.nodes.binary_search(&node).is_ok();
            self.scenario.plan.expectations.iter().filter(is_about_node).any(|expectation| {
                expectation.checks.iter().any(|check| match check {
                    Check::Fault(expected) => self.is_fault(expected, node, fault),
                    Check::Text(check) if expectation.line().is_some() => {
                        self.reports(node, fault).any(|report| check.asks_for(report, fault.meaning(), own))
                    }
                    _ => false,
                })
            })
        };
        let mut unannounced = Vec::new();
        for (&node, faults) in &self.faults {
            let own = self.own_lines(node);
            let faults = faults.iter().filter(|fault| !is_announced(node, fault, &own));
            let faults = faults.filter(|fault| !only_reported || self.is_reported(node, fault));
            unannounced.extend(faults.map(|fault| (node, fault)));
        }
        unannounced.sort_by_key(|(_, fault)| fault.time);
        let failure = |(node, fault): (NodeId, &SeenFault)| {
            let details = vec![format!("It happened at {}, and no expectation announces it.", fault.time)];
            let headline = printable(&fault.to_string()).into_owned();
            let finding = Finding { headline, details, time: Some(fault.time) };
            self.failure(Subject::Fault { code: fault.code }, vec![node], finding)
        };
        unannounced.into_iter().map(failure).collect()
    }
}

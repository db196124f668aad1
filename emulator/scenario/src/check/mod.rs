//! Judging a run by its expectations.

mod monitor;
mod text;

use rc3502_network::{Cycles, Line, NodeId, RootState, Statistics};
use rc3502_trace::printable;

pub(crate) use self::monitor::Monitors;
use crate::file::{ExpectedFault, Quantifier};
use crate::plan::{Awaited, Check, Expectation, listed};
use crate::run::{Ending, Run, SeenFault};

const REPORT_START: &str = "*** fault";
/// How the further lines of a report start.
const REPORT_INDENT: &str = "    ";

/// How a run went.
#[derive(Clone, Debug)]
pub struct Verdict {
    pub end: Cycles,
    /// `None` if the run is not over.
    pub ending: Option<Ending>,
    pub statistics: Statistics,
    /// Faults first, since they tend to be the cause of the rest.
    pub failures: Vec<Failure>,
}

/// One thing that is not as expected.
#[derive(Clone, Debug)]
pub struct Failure {
    pub(crate) subject: Subject,
    /// One line, which names the node.
    pub headline: String,
    /// Expected and actual.
    pub details: Vec<String>,
    /// The nodes whose last events may explain it.
    pub(crate) nodes: Vec<NodeId>,
    /// When it went wrong, if that was before the end.
    pub(crate) time: Option<Cycles>,
}

/// What has failed. Two runs with the same subject fail in the same way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    Fault { code: u16 },
    Await { step: usize },
    Expectation { number: usize, check: usize },
}

/// Why one check fails on one node.
pub(crate) struct Finding {
    headline: String,
    details: Vec<String>,
    time: Option<Cycles>,
}

impl Finding {
    fn new(headline: &str, expected: impl AsRef<str>, actual: impl AsRef<str>) -> Finding {
        let line = |label: &str, text: &str| format!("{label:10}{}", printable(text)).trim_end().to_owned();
        let details = vec![line("expected:", expected.as_ref()), line("actual:", actual.as_ref())];
        Finding { headline: printable(headline).into_owned(), details, time: None }
    }

    fn showing(mut self, lines: Vec<String>) -> Finding {
        match &lines[..] {
            [only] => {
                *self.details.last_mut().expect("a finding has an actual") +=
                    &format!("   {}", only.trim_start())
            }
            _ => self.details.extend(lines),
        }
        self
    }

    fn at(self, time: Cycles) -> Finding {
        Finding { time: Some(time), ..self }
    }
}

impl Verdict {
    pub fn has_passed(&self) -> bool {
        self.failures.is_empty()
    }
}

impl Run {
    /// Judges the run as it stands. If an await has failed, the script was cut short, and no expectation is judged.
    pub fn verdict(&self) -> Verdict {
        let mut failures = self.unannounced_faults();
        match self.failed_await() {
            Some(failure) => failures.push(failure),
            None => {
                let mut event_checks = 0;
                for (number, expectation) in self.scenario.plan.expectations.iter().enumerate() {
                    failures.extend(self.judge(number, expectation, event_checks));
                    event_checks +=
                        expectation.checks.iter().filter(|check| matches!(check, Check::Event(_))).count();
                }
            }
        }
        Verdict { end: self.now(), ending: self.ending(), statistics: self.network().statistics(), failures }
    }

    fn failure(&self, subject: Subject, nodes: Vec<NodeId>, finding: Finding) -> Failure {
        let names = listed(&nodes.as_slice().into(), self.scenario.node_names());
        Failure {
            subject,
            headline: format!("{names}: {}", finding.headline),
            details: finding.details,
            nodes,
            time: finding.time,
        }
    }

    /// A failure for each check that does not hold on enough of the expectation's nodes.
    fn judge(&self, number: usize, expectation: &Expectation, monitor: usize) -> Vec<Failure> {
        // For each check, why it fails on the first node on which it does, and all those nodes.
        let mut failed: Vec<(Option<Finding>, Vec<NodeId>)> =
            expectation.checks.iter().map(|_| (None, Vec::new())).collect();
        let mut holding = Vec::new();
        for (place, &node) in expectation.nodes.iter().enumerate() {
            let mut holds = true;
            for (check, (first, nodes)) in expectation.checks.iter().zip(&mut failed) {
                if let Some(finding) = self.check(expectation, check, node, (monitor, place)) {
                    first.get_or_insert(finding);
                    nodes.push(node);
                    holds = false;
                }
            }
            holding.extend(holds.then_some(node));
        }
        match expectation.quantifier {
            Quantifier::One if holding.len() > 1 => {
                let finding = Finding::new(
                    "the expectation holds for each of these",
                    "exactly one node",
                    holding.len().to_string(),
                );
                return vec![self.failure(
                    Subject::Expectation { number, check: failed.len() },
                    holding,
                    finding,
                )];
            }
            Quantifier::One | Quantifier::Any if !holding.is_empty() => return Vec::new(),
            _ => {}
        }
        let failure = |(check, (finding, nodes)): (usize, (Option<Finding>, Vec<NodeId>))| {
            let mut finding = finding?;
            if nodes.len() > 1 {
                finding.details.insert(0, format!("on {}:", self.scenario.node_names()[nodes[0].index()]));
            }
            let mut failure = self.failure(Subject::Expectation { number, check }, nodes, finding);
            if let Check::Event(event) = &expectation.checks[check] {
                let triggers =
                    event.after.iter().flat_map(|after| &after.nodes).flat_map(|nodes| nodes.iter());
                failure.nodes.splice(1..1, triggers.copied());
            }
            Some(failure)
        };
        failed.into_iter().enumerate().filter_map(failure).collect()
    }

    fn check(
        &self,
        expectation: &Expectation,
        check: &Check,
        node: NodeId,
        monitor: (usize, usize),
    ) -> Option<Finding> {
        let by = expectation.by;
        match check {
            Check::Text(check) => {
                let mut finding =
                    check.judge(self.outputs[node.index()][expectation.line as usize].text_by(by))?;
                finding.headline.extend(by.map(|by| format!(" by {by}")));
                Some(Finding { time: by, ..finding })
            }
            Check::Lamps(expected) => {
                let lamps = self.network().node(node).lamps();
                let shown = |lamps: u8| format!("{lamps} ({lamps:08b})");
                (lamps != *expected)
                    .then(|| Finding::new("the lamps are wrong", shown(*expected), shown(lamps)))
            }
            Check::Ended(expected) => {
                let state = |has_ended| if has_ended { "has ended" } else { "has not ended" };
                let has_ended = self.network().node(node).root() == RootState::Ended;
                (has_ended != *expected).then(|| {
                    Finding::new(
                        &format!("the root process {}", state(has_ended)),
                        format!("it {}", state(*expected)),
                        format!("it {}", state(has_ended)),
                    )
                })
            }
            Check::Event(check) => {
                let cut_off = (self.ending() != Some(Ending::Quiet)).then(|| self.now());
                self.monitors.judge(monitor.0, monitor.1, check, by, cut_off)
            }
            Check::Fault(expected) => {
                let seen = || {
                    self.faults
                        .get(&node)
                        .into_iter()
                        .flatten()
                        .filter(|it| by.is_none_or(|by| it.time <= by))
                };
                let wanted = match expected {
                    ExpectedFault::Any(false) => {
                        return seen().next().map(|it| Finding::new("a fault", "none", it.to_string()));
                    }
                    _ if seen().any(|fault| self.is_fault(expected, node, fault)) => return None,
                    ExpectedFault::Any(true) => "a fault".to_owned(),
                    ExpectedFault::Code(code) => format!("fault {code}"),
                    ExpectedFault::Text(text) => format!("a fault with \"{text}\""),
                };
                let actual = seen().next().map_or_else(|| "no fault".to_owned(), SeenFault::to_string);
                Some(Finding::new("an announced fault did not happen", wanted, actual))
            }
        }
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

    fn unannounced_faults(&self) -> Vec<Failure> {
        let is_announced = |node: NodeId, fault: &SeenFault, own: &[&str]| {
            let expectations =
                self.scenario.plan.expectations.iter().filter(|it| it.nodes.binary_search(&node).is_ok());
            expectations.flat_map(|expectation| &expectation.checks).any(|check| match check {
                Check::Fault(expected) => self.is_fault(expected, node, fault),
                Check::Text(check) => {
                    self.reports(node, fault).any(|report| check.asks_for(report, fault.meaning(), own))
                }
                _ => false,
            })
        };
        let mut unannounced = Vec::new();
        for (&node, faults) in &self.faults {
            let own = self.own_lines(node);
            let faults = faults.iter().filter(|fault| !is_announced(node, fault, &own));
            unannounced.extend(faults.map(|fault| (node, fault)));
        }
        unannounced.sort_by_key(|(_, fault)| fault.time);
        let failure = |(node, fault): (NodeId, &SeenFault)| {
            let details = vec![format!("It happened at {}, and no expectation announces it.", fault.time)];
            let finding = Finding {
                headline: printable(&fault.to_string()).into_owned(),
                details,
                time: Some(fault.time),
            };
            self.failure(Subject::Fault { code: fault.code }, vec![node], finding)
        };
        unannounced.into_iter().map(failure).collect()
    }

    fn failed_await(&self) -> Option<Failure> {
        let (step, since, nodes) = self.unmet_await()?;
        let wait = self.scenario.plan.steps[step].wait.as_ref()?;
        let what = match &wait.what {
            Awaited::Text(text) => format!("\"{text}\""),
            Awaited::Line(regex) => format!("a line that matches /{regex}/"),
            Awaited::Event(pattern) => pattern.to_string(),
        };
        let within = wait.within.map(|within| format!(" within {within}")).unwrap_or_default();
        let from = since.map(|since| format!(" from {since}")).unwrap_or_default();
        let actual = match (since, self.ending()) {
            (None, _) => format!("the run ended at {}, before this step", self.now()),
            (_, Some(Ending::Overdue)) => "the time ran out".to_owned(),
            (_, Some(Ending::Quiet)) => format!("nothing more could happen after {}", self.now()),
            _ => format!("the run ended at {}", self.now()),
        };
        let mut finding =
            Finding::new(&format!("awaited {what} in vain"), format!("{what}{within}{from}"), actual);
        if let Some(node) = nodes.first().filter(|_| !matches!(wait.what, Awaited::Event(_))) {
            finding.details.extend(text::tail(self.output(*node, wait.line)));
        }
        Some(self.failure(Subject::Await { step }, nodes, finding))
    }
}

//! Judging a run by its expectations.

mod agree;
mod faults;
mod lookout;
mod monitor;
mod text;

use rc3502_network::{Cycles, Line, NodeId, RootState, Statistics};
use rc3502_trace::printable;

pub(crate) use self::lookout::Lookout;
pub(crate) use self::monitor::Monitors;
use crate::error::{Mistake, ScenarioError};
use crate::file::Quantifier;
use crate::plan::{Awaited, Check, Expectation, Text, TextCheck, listed};
use crate::run::{Ending, Run};

const MOST_FILES_LISTED: usize = 8;

/// How a run went.
#[derive(Clone, Debug)]
pub struct Verdict {
    pub end: Cycles,
    /// `None` if the run is not over.
    pub ending: Option<Ending>,
    pub statistics: Statistics,
    /// Faults first, since they tend to be the cause of the rest; then in order of time.
    pub failures: Vec<Failure>,
    /// The numbers of the expectations with an `agree` that no line has matched.
    pub vacuous: Vec<usize>,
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
    /// From when on it could no longer hold, if more of the run would not have helped.
    pub(crate) time: Option<Cycles>,
}

/// What has failed. Two runs with the same subject fail in the same way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    Fault {
        code: u16,
    },
    Await {
        step: usize,
    },
    Expectation {
        number: usize,
        check: usize,
    },
    /// Whatever the caller checks for itself.
    Outside,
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

    /// When the first failure came about; the end, for one that only the whole run shows.
    pub fn failure_time(&self) -> Cycles {
        self.failures.first().and_then(|failure| failure.time).map_or(self.end, |time| time.min(self.end))
    }

    /// Adds the failure of a check that is not the scenario's own.
    pub fn fail(&mut self, headline: String, details: Vec<String>) {
        self.failures.push(Failure {
            subject: Subject::Outside,
            headline,
            details,
            nodes: Vec::new(),
            time: None,
        });
    }
}

impl crate::Scenario {
    /// The warning about one of [`Verdict::vacuous`].
    pub fn vacuity(&self, number: usize) -> ScenarioError {
        self.error(Mistake::new(
            format!("/expect/{number}/agree"),
            "no line matched, so nothing was compared",
        ))
    }
}

impl Run {
    /// Judges the run as it stands. If it was cut short, by a check or by an await that failed, only what can no
    /// longer hold is judged.
    pub fn verdict(&self) -> Verdict {
        let ledgers = self.ledgers();
        let failures = match (self.ending(), self.failed_await()) {
            (Some(Ending::Failed), _) => self.final_failures(false),
            (_, Some(failure)) => self.final_failures(false).into_iter().chain([failure]).collect(),
            (_, None) => self.failures(false, false, &ledgers),
        };
        let agreements = self.scenario.plan.agreements().zip(&ledgers);
        let vacuous =
            agreements.filter(|(_, ledger)| ledger.is_empty()).map(|((number, ..), _)| number).collect();
        Verdict {
            end: self.now(),
            ending: self.ending(),
            statistics: self.network().statistics(),
            failures,
            vacuous,
        }
    }

    /// What more of the run would not mend. With `only_reported`, a fault waits for its report.
    fn final_failures(&self, only_reported: bool) -> Vec<Failure> {
        self.failures(true, only_reported, &self.ledgers())
    }

    fn failures(&self, only_final: bool, only_reported: bool, ledgers: &[agree::Ledger]) -> Vec<Failure> {
        let plan = &self.scenario.plan;
        let (mut failures, mut event_checks) = (Vec::new(), 0);
        for (number, expectation) in plan.expectations.iter().enumerate() {
            failures.extend(self.judge(number, expectation, event_checks, only_final));
            event_checks +=
                expectation.checks.iter().filter(|check| matches!(check, Check::Event(_))).count();
        }
        for ((number, check, regex), ledger) in plan.agreements().zip(ledgers) {
            let Some(conflict) = &ledger.conflict else { continue };
            let finding = agree::finding(conflict, regex, self.scenario.node_names());
            let mut nodes: Vec<NodeId> = conflict.iter().map(|statement| statement.node).collect();
            nodes.dedup();
            if !only_final || finding.time.is_some() {
                failures.push(self.failure(Subject::Expectation { number, check }, nodes, finding));
            }
        }
        failures.sort_by_key(|failure| failure.time.unwrap_or(Cycles::NEVER));
        self.unannounced_faults(only_reported).into_iter().chain(failures).collect()
    }

    /// The lookout's ledgers, with all that it has not seen.
    fn ledgers(&self) -> Vec<agree::Ledger> {
        let plan = &self.scenario.plan;
        let mut ledgers = self.lookout.ledgers.clone();
        for ((number, _, regex), ledger) in plan.agreements().zip(&mut ledgers) {
            let expectation = &plan.expectations[number];
            let statements = |&node: &NodeId| match &expectation.text {
                Text::File(name) => {
                    agree::statements(regex, node, &self.file(node, name).unwrap_or_default(), 0, None)
                }
                &Text::Line(line) => {
                    let written = self.outputs[node.index()][line as usize]
                        .written(expectation.by, &self.unsent(node, line));
                    let read = self.lookout.read(node, line, written.sent);
                    agree::statements(regex, node, &written.text, read, Some(&written))
                }
            };
            ledger.enter(expectation.nodes.iter().flat_map(statements).collect());
        }
        ledgers
    }

    /// A file of a node's disk as text, with CR LF as one newline.
    fn file(&self, node: NodeId, name: &str) -> Option<String> {
        let bytes = self.network().node(node).disk().files().find(name)?.contents();
        Some(bytes.into_iter().map(char::from).collect::<String>().replace("\r\n", "\n"))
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
    fn judge(
        &self,
        number: usize,
        expectation: &Expectation,
        monitor: usize,
        only_final: bool,
    ) -> Vec<Failure> {
        // For each check, why it fails on the node on which it did so first, and all those nodes.
        let mut failed: Vec<(Option<Finding>, Vec<NodeId>)> =
            expectation.checks.iter().map(|_| (None, Vec::new())).collect();
        let (mut holding, mut last_hope) = (Vec::new(), Cycles::ZERO);
        let time = |finding: &Finding| finding.time.unwrap_or(Cycles::NEVER);
        for (place, &node) in expectation.nodes.iter().enumerate() {
            let mut failed_at = None;
            for (check, (first, nodes)) in expectation.checks.iter().zip(&mut failed) {
                let finding = self.check(expectation, check, node, (monitor, place));
                let Some(finding) = finding.filter(|it| !only_final || self.is_final(it, expectation)) else {
                    continue;
                };
                failed_at = Some(failed_at.map_or(time(&finding), |other: Cycles| other.min(time(&finding))));
                if first.as_ref().is_none_or(|first| time(&finding) < time(first)) {
                    *first = Some(finding);
                    nodes.insert(0, node);
                } else {
                    nodes.push(node);
                }
            }
            match failed_at {
                Some(failed_at) => last_hope = last_hope.max(failed_at),
                None => holding.push(node),
            }
        }
        match expectation.quantifier {
            Quantifier::One if holding.len() > 1 && !only_final => {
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
            if expectation.quantifier != Quantifier::All {
                finding.time = Some(last_hope).filter(|&time| time != Cycles::NEVER);
            }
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

    /// What happens at the very time of a deadline still counts.
    fn is_final(&self, finding: &Finding, expectation: &Expectation) -> bool {
        finding
            .time
            .is_some_and(|time| time < self.now() || (time == self.now() && expectation.by != Some(time)))
    }

    fn check_line(&self, check: &TextCheck, node: NodeId, line: Line, by: Option<Cycles>) -> Option<Finding> {
        let (output, unsent) = (&self.outputs[node.index()][line as usize], self.unsent(node, line));
        let shown = output.shown.text_by(by);
        let mut finding = if check.is_prohibition() {
            let written = output.written(by, &unsent);
            let mut finding = check.judge(&written.text, "the output")?;
            if check.judge(shown, "").is_none() {
                finding
                    .details
                    .push("The program has written it, but the line had not sent it yet.".to_owned());
            }
            finding.time = check.broken_at(&written.text).and_then(|end| written.time_of(end));
            finding
        } else if let Some(finding) = check.judge(shown, "the output") {
            Finding { time: check.broken_at(shown).and_then(|end| output.shown.time_of(end)), ..finding }
        } else {
            let is_about_end = by.is_none() && matches!(check, TextCheck::Whole(_) | TextCheck::LastLine(_));
            let more = Some(output.shown.continuation(&unsent, output.character_set))
                .filter(|more| is_about_end && !more.is_empty())?;
            let mut finding = check.judge(&[shown, &more].concat(), "the output")?;
            finding.details.push("The program has written more than the line had sent.".to_owned());
            finding
        };
        finding.headline.extend(by.map(|by| format!(" by {by}")));
        Some(Finding { time: finding.time.or(by), ..finding })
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
            Check::Text(_) | Check::Agree(_) if let Text::File(name) = &expectation.text => {
                let Some(text) = self.file(node, name) else {
                    let files =
                        self.network().node(node).disk().files().iter().filter_map(|file| file.name());
                    let files = files.take(MOST_FILES_LISTED).collect::<Vec<_>>().join(", ");
                    let actual = if files.is_empty() { "an empty disk".to_owned() } else { files };
                    return Some(Finding::new(&format!("the disk has no file \"{name}\""), name, actual));
                };
                let Check::Text(check) = check else { return None };
                check.judge(&text, &format!("the file \"{name}\""))
            }
            Check::Text(check) => self.check_line(check, node, expectation.line()?, by),
            Check::Agree(_) => None,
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
            Check::Fault(expected) => self.check_fault(expected, node, by),
        }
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

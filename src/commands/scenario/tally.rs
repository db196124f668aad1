//! Counting results, for the summary, the exit status, `--junit` and `--stats`.

use std::path::Path;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use rc3502_network::{Cycles, Network, NodeId, Statistics};
use rc3502_scenario::{Case, CaseResult, Scenario, junit};

use super::Args;
use super::execute::Report;
use crate::commands::run::terminal;
use crate::failure::{Failure, Outcome, Status};
use crate::files;
use crate::output::{self, errln, outln};

#[derive(Default)]
pub struct Tally {
    passed: u64,
    failed: u64,
    broken: u64,
    /// Kept only for `--junit`.
    cases: Option<Vec<Case>>,
    statistics: Statistics,
    simulated: Cycles,
    host_time: Duration,
}

/// A bar on stderr, if that is a terminal and there are several runs.
pub fn progress_bar(runs: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{prefix} [{bar:40}] {pos}/{len}, {eta} left  {msg}");
    let bar = if runs > 1 { ProgressBar::new(runs) } else { ProgressBar::hidden() };
    bar.with_style(style.expect("the template is valid").progress_chars("=> "))
}

/// The start of a scenario's line of results.
pub fn heading(scenario: &Scenario, has_passed: bool) -> String {
    let word = if has_passed { output::green("ok") } else { output::red("FAILED") };
    format!("{word} {}", output::printable(&scenario.path().display().to_string()))
}

impl Tally {
    pub fn new(keeps_cases: bool) -> Tally {
        Tally { cases: keeps_cases.then(Vec::new), ..Tally::default() }
    }

    pub fn has_trouble(&self) -> bool {
        self.failed + self.broken > 0
    }

    pub fn add(&mut self, scenario: &Scenario, report: &Report, reproduction: &str) {
        *if report.trouble.is_none() { &mut self.passed } else { &mut self.failed } += 1;
        self.statistics = self.statistics + report.verdict.statistics;
        self.simulated += report.verdict.end;
        self.host_time += report.host_time;
        let Some(cases) = &mut self.cases else { return };
        let result = report.trouble.as_ref().map_or(CaseResult::Passed, |trouble| CaseResult::Failed {
            headline: trouble.headline.clone(),
            report: format!("{}reproduce with: {reproduction}\n", trouble.explanation),
        });
        let title = scenario.description().map_or_else(|| scenario.name(), str::to_owned);
        let (name, host_seconds) =
            (format!("{title} (seed {})", scenario.seed()), report.host_time.as_secs_f64());
        cases.push(Case { scenario: scenario.path().display().to_string(), name, host_seconds, result });
    }

    /// Reports a scenario that could not be run.
    pub fn broken(&mut self, path: &Path, failure: &Failure) {
        failure.report();
        self.broken += 1;
        let Some(cases) = &mut self.cases else { return };
        let (Failure::Message(text) | Failure::Rendered(text)) = failure;
        let result = CaseResult::Broken { message: anstream::adapter::strip_str(text).to_string() };
        let scenario = path.display().to_string();
        cases.push(Case { name: scenario.clone(), scenario, host_seconds: 0.0, result });
    }

    pub fn conclude(self, has_summary: bool, args: &Args) -> Outcome {
        if has_summary {
            let broken =
                if self.broken > 0 { format!(", {} could not be run", self.broken) } else { String::new() };
            outln!("\n{} passed, {} failed{broken}", self.passed, self.failed);
        }
        if let Some((path, cases)) = args.junit.as_ref().zip(self.cases) {
            files::write(path, junit(&cases).as_bytes())?;
        }
        if let Some(path) = args.stats.as_ref().filter(|_| self.passed + self.failed > 0) {
            files::write(path, statistics_json(self.statistics, self.simulated, self.host_time).as_bytes())?;
        }
        if terminal::is_interrupted() {
            errln!("interrupted");
            terminal::die_of_interrupt();
        }
        Ok(match (self.broken, self.failed) {
            (0, 0) => Status::Done,
            (0, _) => Status::Failed,
            _ => Status::BadInput,
        })
    }
}

/// Measures the time under the lock, on each node whose image says where that is.
pub fn prepare_statistics(network: &mut Network) {
    for id in (0..).map(NodeId).take(network.nodes().len()) {
        if let Some(lock) = network.node(id).image().and_then(|image| image.debug.nucleus.lock) {
            network.time_lock(id, lock.linear());
        }
    }
}

/// The contents of a `--stats` file.
pub fn statistics_json(statistics: Statistics, simulated: Cycles, host_time: Duration) -> String {
    let json = serde_json::json!({
        "cycles": statistics.cycles.0,
        "busy_cycles": statistics.busy_cycles.0,
        "instructions": statistics.instructions,
        "simulated_seconds": simulated.as_secs_f64(),
        "host_seconds": host_time.as_secs_f64(),
        "longest_interrupts_off": statistics.longest_interrupts_off.0,
        "longest_locked": statistics.longest_locked.0,
    });
    format!("{json:#}\n")
}

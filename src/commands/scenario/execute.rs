//! One run from start to verdict, with the files and the panel that the options ask for.

use std::fmt::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use rc3502_network::{Line, NodeId};
use rc3502_panel::Panel;
use rc3502_scenario::{Run, Scenario, Verdict, explain};
use rc3502_trace::{Filter, Recorded, printable};

use super::Args;
use super::recordings::{GoldenResult, Recordings};
use crate::failure::Failure;

/// What is kept of a run.
pub struct Report {
    pub verdict: Verdict,
    pub host_time: Duration,
    /// Every node's console, if it is to be shown.
    pub consoles: String,
    pub trouble: Option<Trouble>,
    /// The golden trace, if the run wrote it.
    pub updated: Option<PathBuf>,
}

/// Why a run has failed.
pub struct Trouble {
    pub headline: String,
    pub explanation: String,
}

/// Runs for the verdict alone, as a sweep does.
pub fn briefly(scenario: &Scenario) -> Report {
    let started = Instant::now();
    let verdict = Run::new(scenario).complete();
    let trouble = verdict.failures.first().map(|failure| Trouble {
        headline: failure.headline.clone(),
        explanation: failure
            .details
            .iter()
            .fold(format!("{}\n", failure.headline), |text, line| format!("{text}    {line}\n")),
    });
    Report { verdict, host_time: started.elapsed(), consoles: String::new(), trouble, updated: None }
}

pub fn fully(scenario: &Scenario, args: &Args, jobs: usize, shows_consoles: bool) -> Result<Report, Failure> {
    let started = Instant::now();
    let mut recordings = Recordings::open(scenario, args)?;
    let for_panel = args.panel.is_wanted().then(|| Filter::of(Panel::KINDS));
    let filter = recordings.filters().chain(&for_panel).cloned().reduce(Filter::or);
    let needs_frames = recordings.needs_frames() || for_panel.is_some();
    let mut run = match filter {
        None if !needs_frames => Run::new(scenario),
        filter => Run::recorded(scenario, &filter.unwrap_or_default(), needs_frames),
    };
    run.network_mut().set_jobs(jobs);

    if for_panel.is_some() {
        let mut written = Ok(());
        let mut sink = |recorded: &Recorded| {
            if written.is_ok() {
                written = recordings.add(recorded);
            }
        };
        run = args.panel.show(run, &mut sink)?;
        written?;
    }
    while run.ending().is_none() && !run.is_open_ended() {
        run.advance_to(run.now() + run.stride());
        recordings.add(&run.take_recorded())?;
    }
    let verdict = run.complete();
    recordings.add(&run.take_recorded())?;
    let golden = recordings.finish(verdict.end, verdict.has_passed())?;
    let host_time = started.elapsed();

    let mut trouble = (verdict.failures.first())
        .map(|failure| Trouble { headline: failure.headline.clone(), explanation: explain(&run, &verdict) });
    let mut updated = None;
    match golden {
        GoldenResult::Agrees => {}
        GoldenResult::Written(path) => updated = Some(path),
        GoldenResult::Differs { headline, report } => {
            trouble.get_or_insert(Trouble { headline, explanation: String::new() }).explanation += &report;
        }
    }
    let consoles = if shows_consoles { consoles(&run) } else { String::new() };
    Ok(Report { verdict, host_time, consoles, trouble, updated })
}

fn consoles(run: &Run) -> String {
    let named = (0..).map(NodeId).zip(run.scenario().node_names());
    let outputs = named
        .map(|(node, name)| (name, run.output(node, Line::Console)))
        .filter(|(_, text)| !text.is_empty());
    let width = outputs.clone().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    let mut text = String::new();
    for (name, output) in outputs {
        for line in output.split_terminator('\n') {
            let line = line.split('\t').map(printable).collect::<Vec<_>>().join("\t");
            let _ = writeln!(text, "{}", format!("{name:width$} | {line}").trim_end());
        }
    }
    text
}

//! One run from start to verdict, with the files and the panel that the options ask for.

use std::fmt::Write;
use std::hash::{Hash, Hasher};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rc3502_disk::Folder;
use rc3502_network::{Line, NodeId};
use rc3502_panel::Panel;
use rc3502_scenario::{Run, Scenario, Verdict, explain};
use rc3502_trace::{Filter, Profile, Recorded, counted, printable};

use super::Args;
use super::recordings::{GoldenResult, Recordings};
use crate::commands::run::{PROFILE_ROWS, terminal};
use crate::failure::Failure;
use crate::output::errln;

/// The busiest nodes, whose profiles are printed.
const MOST_PROFILES: usize = 16;

/// What is kept of a run.
pub struct Report {
    pub verdict: Verdict,
    pub host_time: Duration,
    /// Every node's console, if it is to be shown.
    pub consoles: String,
    pub trouble: Option<Trouble>,
    /// The golden trace, if the run wrote it.
    pub updated: Option<PathBuf>,
    /// Equal for runs that took the same clocks and printed the same.
    pub fingerprint: u64,
}

/// Why a run has failed.
pub struct Trouble {
    pub headline: String,
    pub explanation: String,
}

/// Runs for the verdict alone, as a sweep does. `None` if the command has been interrupted.
pub fn briefly(scenario: &Scenario, args: &Args, jobs: usize) -> Result<Option<Report>, Failure> {
    let started = Instant::now();
    let mut recordings = Recordings::for_check(scenario, args)?;
    let mut run = start(scenario, args, &recordings, None, jobs);
    let Some(mut verdict) = complete(&mut run, &mut recordings)? else { return Ok(None) };
    recordings.finish(&mut verdict)?;
    let trouble = verdict.failures.first().map(|failure| Trouble {
        headline: failure.headline.clone(),
        explanation: failure
            .details
            .iter()
            .fold(format!("{}\n", failure.headline), |text, line| format!("{text}    {line}\n")),
    });
    let (host_time, fingerprint) = (started.elapsed(), fingerprint(&run, &verdict));
    let report = Report { verdict, host_time, consoles: String::new(), trouble, updated: None, fingerprint };
    // The interrupt may have ended the command of `--check` too.
    Ok(Some(report).filter(|_| !terminal::is_interrupted()))
}

/// `None` if the command has been interrupted.
pub fn fully(
    scenario: &Scenario,
    args: &Args,
    jobs: usize,
    shows_consoles: bool,
) -> Result<Option<Report>, Failure> {
    let started = Instant::now();
    let mut recordings = Recordings::open(scenario, args)?;
    let mut run =
        start(scenario, args, &recordings, args.panel.is_wanted().then(|| Filter::of(Panel::KINDS)), jobs);
    if args.profile {
        for node in nodes(scenario) {
            let profile = Profile::new(run.network().node(node));
            run.network_mut().watch(node, profile);
        }
    }
    if args.panel.is_wanted() {
        let mut written = Ok(());
        let mut sink = |recorded: &Recorded| {
            if written.is_ok() {
                written = recordings.add(recorded);
            }
        };
        run = args.panel.show(run, &mut sink)?;
        written?;
    }
    let Some(mut verdict) = complete(&mut run, &mut recordings)? else { return Ok(None) };
    let golden = recordings.finish(&mut verdict)?;
    let (host_time, fingerprint) = (started.elapsed(), fingerprint(&run, &verdict));
    args.disks_to.iter().try_for_each(|folder| store_disks(&run, folder))?;
    if args.profile {
        print_profiles(&mut run);
    }

    let consoles = if shows_consoles { consoles(&run) } else { String::new() };
    let mut trouble = (verdict.failures.first())
        .map(|failure| Trouble { headline: failure.headline.clone(), explanation: explain(run, &verdict) });
    let mut updated = None;
    match golden {
        GoldenResult::Agrees => {}
        GoldenResult::Written(path) => updated = Some(path),
        GoldenResult::Differs { headline, report } => {
            trouble.get_or_insert(Trouble { headline, explanation: String::new() }).explanation += &report;
        }
    }
    Ok(Some(Report { verdict, host_time, consoles, trouble, updated, fingerprint }))
}

fn nodes(scenario: &Scenario) -> impl Iterator<Item = NodeId> + use<> {
    (0..).map(NodeId).take(scenario.node_names().len())
}

/// On the panel a run goes on after a failure, to be watched.
fn start(
    scenario: &Scenario,
    args: &Args,
    recordings: &Recordings,
    for_panel: Option<Filter>,
    jobs: usize,
) -> Run {
    let filter = recordings.filters().chain(&for_panel).cloned().reduce(Filter::or);
    let needs_frames = recordings.needs_frames() || for_panel.is_some();
    let mut run = match filter {
        None if !needs_frames => Run::new(scenario),
        filter => Run::recorded(scenario, &filter.unwrap_or_default(), needs_frames),
    };
    run.network_mut().set_jobs(jobs);
    if args.stats.is_some() {
        super::prepare_statistics(run.network_mut());
    }
    if for_panel.is_some() { run } else { run.failing_fast() }
}

fn complete(run: &mut Run, recordings: &mut Recordings) -> Result<Option<Verdict>, Failure> {
    while run.ending().is_none() && !run.is_open_ended() {
        if terminal::is_interrupted() {
            return Ok(None);
        }
        run.advance_to(run.now() + run.stride());
        recordings.add(&run.take_recorded())?;
    }
    let verdict = run.complete();
    recordings.add(&run.take_recorded())?;
    Ok(Some(verdict))
}

fn fingerprint(run: &Run, verdict: &Verdict) -> u64 {
    let mut hasher = rustc_hash::FxHasher::default();
    (verdict.end, verdict.statistics.busy_cycles, verdict.statistics.instructions).hash(&mut hasher);
    for node in nodes(run.scenario()) {
        (Line::BOTH.map(|line| run.output(node, line)), run.network().node(node).lamps()).hash(&mut hasher);
    }
    hasher.finish()
}

fn store_disks(run: &Run, folder: &Path) -> Result<(), Failure> {
    for node in run.network().nodes() {
        Folder::store(&folder.join(node.name()), node.disk().files())?;
    }
    Ok(())
}

fn print_profiles(run: &mut Run) {
    let mut nodes: Vec<NodeId> = nodes(run.scenario()).collect();
    let left_out = nodes.len().saturating_sub(MOST_PROFILES);
    if left_out > 0 {
        nodes.sort_by_key(|&node| {
            std::cmp::Reverse(run.network().node(node).statistics(run.now()).busy_cycles)
        });
    }
    for node in nodes.into_iter().take(MOST_PROFILES) {
        if let Some(profile) = run.network_mut().unwatch::<Profile>(node) {
            errln!(
                "node {}\n{}\n",
                printable(run.network().node(node).name()),
                profile.report(PROFILE_ROWS).trim_end()
            );
        }
    }
    if left_out > 0 {
        errln!("and {} less busy", counted(left_out as u64, "node"));
    }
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

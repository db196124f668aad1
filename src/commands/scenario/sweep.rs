//! Many seeds of each scenario, and the shrinking of the first that fails.

use std::ops::{ControlFlow, RangeInclusive};
use std::path::{Path, PathBuf};

use rc3502_scenario::{Scenario, Shrunk, Verdict, in_order, shrink};
use rc3502_trace::{counted, grouped};

use super::execute::Report;
use super::tally::{Tally, heading, progress_bar};
use super::{Args, execute};
use crate::commands::run::terminal;
use crate::failure::Failure;
use crate::output::{self, errln, outln};
use crate::{claims, files};

/// Failing seeds that are listed.
const MOST_LISTED: usize = 12;

/// What the seeds of one scenario have given so far.
#[derive(Default)]
struct Findings {
    ran: u64,
    failed: u64,
    listed: Vec<String>,
    earliest: Option<(Scenario, Verdict)>,
    /// That of the first run, and whether any other has differed.
    fingerprint: Option<u64>,
    varies: bool,
    /// The expectations that have compared nothing in any run.
    vacuous: Option<Vec<usize>>,
}

pub fn run(scenarios: &[Scenario], seeds: &RangeInclusive<u64>, args: &Args, tally: &mut Tally) {
    for scenario in scenarios {
        if let Err(failure) = sweep(scenario, seeds, args, tally) {
            tally.broken(scenario.path(), &failure);
        }
        if terminal::is_interrupted() || (args.fail_fast && tally.has_trouble()) {
            break;
        }
    }
}

fn sweep(
    scenario: &Scenario,
    seeds: &RangeInclusive<u64>,
    args: &Args,
    tally: &mut Tally,
) -> Result<(), Failure> {
    let (first, count) = (*seeds.start(), seeds.end() - seeds.start() + 1);
    // An argument that cannot take the last seed is better refused now.
    scenario.with_seed(*seeds.end())?;
    let (mut findings, mut broken) = (Findings::default(), None);
    let bar = progress_bar(count).with_prefix(output::printable(&scenario.name()));
    let (runs_at_once, jobs_each) = args.share_jobs(count, scenario.node_names().len());
    let work = |number: u64| -> Result<_, Failure> {
        let scenario = scenario.with_seed(first + number)?;
        Ok(execute::briefly(&scenario, args, jobs_each)?.map(|report| (report, scenario)))
    };
    in_order(runs_at_once, count, work, |_, outcome| {
        let Some((report, scenario)) = outcome.unwrap_or_else(|failure| broken.replace(failure).and(None))
        else {
            return ControlFlow::Break(());
        };
        tally.add(&scenario, &report, &args.reproduction(scenario.path(), scenario.seed()));
        let has_failed = findings.add(scenario, report);
        bar.inc(1);
        if has_failed {
            bar.set_message(format!("{} failed", findings.failed));
        }
        if has_failed && args.fail_fast { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    bar.finish_and_clear();
    if let Some(failure) = broken {
        return Err(failure);
    }
    findings.print(scenario, first);
    match findings.earliest {
        _ if terminal::is_interrupted() => {}
        Some((failing, verdict)) => explain_first(&failing, &verdict, args)?,
        None if args.trace.is_some() || args.pcap.is_some() || args.disks_to.is_some() => {
            errln!("note: a sweep records only a failure, so no trace, capture or disk was written");
        }
        None => {}
    }
    Ok(())
}

impl Findings {
    /// Gives whether the run has failed.
    fn add(&mut self, scenario: Scenario, report: Report) -> bool {
        self.ran += 1;
        self.varies |= *self.fingerprint.get_or_insert(report.fingerprint) != report.fingerprint;
        let vacuous = &report.verdict.vacuous;
        self.vacuous.get_or_insert_with(|| vacuous.clone()).retain(|number| vacuous.contains(number));
        let Some(trouble) = report.trouble else { return false };
        self.failed += 1;
        if self.listed.len() < MOST_LISTED {
            self.listed.push(format!("seed {}: {}", scenario.seed(), trouble.headline));
        }
        self.earliest.get_or_insert((scenario, report.verdict));
        true
    }

    fn print(&self, scenario: &Scenario, first: u64) {
        let (seeds, heading) = (counted(self.ran, "seed"), heading(scenario, self.failed == 0));
        match self.failed {
            _ if self.ran == 0 => {}
            0 => outln!("{heading} ({seeds}, {first} to {})", first + (self.ran - 1)),
            failed => outln!("{heading} ({} of {seeds} failed)", grouped(failed)),
        }
        self.listed.iter().for_each(|line| outln!("  {line}"));
        if self.failed > self.listed.len() as u64 {
            outln!("  and {} more", grouped(self.failed - self.listed.len() as u64));
        }
        if self.ran > 1 && !self.varies {
            outln!(
                "  note: the seed changed nothing: all {seeds} gave the same run. \
                 It decides `jitter`, `loss`, `chaos`, `random` and \"$seed\"."
            );
        }
        if self.failed == 0 {
            self.vacuous.iter().flatten().for_each(|&number| super::load::warn(&scenario.vacuity(number)));
        }
    }
}

fn explain_first(failing: &Scenario, verdict: &Verdict, args: &Args) -> Result<(), Failure> {
    let seed = failing.seed();
    let (runs_at_once, jobs_each) = args.share_jobs(u64::MAX, failing.node_names().len());
    let run = |scenario: &Scenario| Some(execute::briefly(scenario, args, jobs_each).ok()??.verdict);
    let shrunk = (!args.no_shrink).then(|| shrink(failing, verdict, runs_at_once, run));
    let shown = shrunk.as_ref().map_or(failing, |shrunk| &shrunk.scenario);
    let Some(report) = execute::fully(shown, args, args.jobs(), args.verbose)? else { return Ok(()) };
    match &shrunk {
        None => outln!("\n  seed {seed}:"),
        Some(shrunk) => print_shrunk(shrunk, seed),
    }
    let explanation = report.trouble.iter().flat_map(|trouble| trouble.explanation.lines());
    report.consoles.lines().chain(explanation).for_each(|line| outln!("  {line}"));
    outln!("  reproduce with: {}", output::printable(&args.reproduction(failing.path(), seed)));
    let time = report.verdict.failure_time();
    let debugging = if shrunk.is_some() {
        let path = write_scenario(shown, seed, &args.shrunk_to)?;
        outln!("  or, shrunk:     {}", output::printable(&args.command_for(&path)));
        args.debugging(&path, None, time)
    } else {
        args.debugging(failing.path(), Some(seed), time)
    };
    outln!("  debug with:     {}", output::printable(&debugging));
    Ok(())
}

fn print_shrunk(Shrunk { scenario, started_with, faults, runs }: &Shrunk, seed: u64) {
    let luck = if scenario.seed() == seed {
        String::new()
    } else {
        format!(", with the luck of seed {}", scenario.seed())
    };
    if faults.is_empty() {
        outln!("\n  seed {seed} fails without any random fault{luck}:");
    } else if faults.len() == *started_with {
        outln!("\n  seed {seed} needs all that it has to fail: {}", faults.join("; "));
    } else {
        let (before, runs) = (counted(*started_with as u64, "fault"), counted(*runs as u64, "run"));
        outln!("\n  seed {seed}, shrunk from {before} to {} in {runs}{luck}:", faults.len());
        faults.iter().for_each(|fault| outln!("      {fault}"));
    }
}

/// Writes `NAME.seedN.json`, with paths that lead from `folder` to the programs. If the command has read or written
/// a file of that name, a number is added.
fn write_scenario(scenario: &Scenario, seed: u64, folder: &Path) -> Result<PathBuf, Failure> {
    let own_folder = files::folder_of(scenario.path());
    let folders = std::fs::create_dir_all(folder)
        .and_then(|()| Ok((own_folder.canonicalize()?, folder.canonicalize()?)));
    let (own_folder, new_folder) = folders.map_err(|error| files::unwritable(folder, &error))?;
    let stem = scenario.path().file_stem().unwrap_or_default().display();
    let path = |number: u64| {
        let suffix = if number == 1 { String::new() } else { format!("-{number}") };
        let name = format!("{stem}.seed{seed}{suffix}.json");
        if folder == "." { PathBuf::from(name) } else { folder.join(name) }
    };
    let path = (1..).map(path).find(|path| claims::output(path).is_ok()).expect("some number is free");
    files::write(&path, scenario.to_text(&own_folder, &new_folder).as_bytes())?;
    Ok(path)
}

//! One run of each scenario.

use std::ops::ControlFlow;

use rc3502_scenario::{Ending, Scenario, in_order};
use rc3502_trace::counted;

use super::Args;
use super::execute::{self, Report};
use super::tally::{Tally, heading, progress_bar};
use crate::failure::Failure;
use crate::output::{self, out, outln};

pub fn run(scenarios: &[Scenario], is_suite: bool, args: &Args, tally: &mut Tally) {
    let shows_consoles = args.verbose || !(is_suite || args.quiet);
    let most_nodes = scenarios.iter().map(|scenario| scenario.node_names().len()).max().unwrap_or(1);
    let (runs_at_once, jobs_each) = args.share_jobs(scenarios.len() as u64, most_nodes);
    let work = |number: u64| -> Result<_, Failure> {
        let scenario = &scenarios[number as usize];
        let scenario = scenario.with_seed(args.seed.unwrap_or(scenario.seed()))?;
        Ok(execute::fully(&scenario, args, jobs_each, shows_consoles)?.map(|report| (scenario, report)))
    };
    let bar = progress_bar(scenarios.len() as u64);
    in_order(runs_at_once, scenarios.len() as u64, work, |number, outcome| {
        let Some(outcome) = outcome.transpose() else { return ControlFlow::Break(()) };
        bar.suspend(|| match &outcome {
            Ok((scenario, report)) => {
                print(scenario, report, args);
                tally.add(scenario, report, &args.reproduction(scenario.path(), scenario.seed()));
            }
            Err(failure) => tally.broken(scenarios[number as usize].path(), failure),
        });
        bar.inc(1);
        if args.fail_fast && tally.has_trouble() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    bar.finish_and_clear();
}

fn print(scenario: &Scenario, report: &Report, args: &Args) {
    out!("{}", report.consoles);
    let nodes = counted(scenario.node_names().len() as u64, "node");
    let end = report.verdict.end;
    let ending = match report.verdict.ending {
        Some(Ending::Quiet) => format!("at rest after {end:.3}"),
        Some(Ending::Until) => format!("ran for {end}"),
        _ => format!("stopped at {end:.3}"),
    };
    outln!("{} ({nodes}, seed {}, {ending})", heading(scenario, report.trouble.is_none()), scenario.seed());
    if let Some(path) = &report.updated {
        outln!("  wrote {}", output::printable(&path.display().to_string()));
    }
    if let Some(trouble) = &report.trouble {
        trouble.explanation.lines().for_each(|line| outln!("  {line}"));
        let (path, seed) = (scenario.path(), scenario.seed());
        outln!("  reproduce with: {}", output::printable(&args.reproduction(path, seed)));
        outln!(
            "  debug with:     {}",
            output::printable(&args.debugging(path, Some(seed), report.verdict.failure_time()))
        );
    } else {
        report.verdict.vacuous.iter().for_each(|&number| super::load::warn(&scenario.vacuity(number)));
    }
}

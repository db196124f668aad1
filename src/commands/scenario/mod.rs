//! `rc3502 scenario`.

mod execute;
pub mod load;
pub mod panel;
mod recordings;
mod suite;
mod sweep;
mod tally;

use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use rc3502_scenario::{MAX_RANDOM_FAULTS, MAX_SEEDS};

use self::panel::PanelOptions;
use self::tally::Tally;
pub use self::tally::statistics_json;
use crate::failure::{Failure, Outcome, Status};
use crate::output::{errln, out};

const EXAMPLES: &str = "\
Examples:
  rc3502 scenario ring.json                       run one scenario and show each node's console
  rc3502 scenario scenarios --junit report.xml    run a folder as a suite
  rc3502 scenario ring.json --seeds 1..200        sweep 200 seeds, and shrink the first failure
  rc3502 scenario ring.json --seeds 1..200 --crashes 2 --partitions 1
  rc3502 scenario ring.json --trace ring.jsonl    record what happens, for `rc3502 trace`
  rc3502 scenario ring.json --update              write the golden trace that the file names
  rc3502 scenario ring.json --window              watch it on the front panel

Exit status: 0 all expectations hold, 1 a fault or a failed expectation, 2 bad input.";

/// More threads than this are never of use.
const MOST_JOBS: usize = 1024;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Scenario files, or folders of them
    #[arg(value_name = "PATH", required_unless_present = "schema")]
    paths: Vec<PathBuf>,
    /// Use this seed instead of the file's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Use this many threads [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Compile with this level of optimisation where the file does not say; -O0 turns it off
    #[arg(short = 'O', value_name = "LEVEL", value_parser = clap::value_parser!(u8).range(..=3))]
    optimisation: Option<u8>,
    /// Write the golden traces that the files name, instead of comparing with them
    #[arg(long, conflicts_with_all = ["seed", "seeds", "crashes", "partitions", "window"])]
    update: bool,
    /// Stop at the first run that fails
    #[arg(long)]
    fail_fast: bool,
    /// Show the consoles of every run, not only those of a single one
    #[arg(short, long)]
    verbose: bool,
    /// Show no consoles
    #[arg(short, long, conflicts_with = "verbose")]
    quiet: bool,
    /// Print the JSON Schema of scenario files
    #[arg(long, exclusive = true)]
    schema: bool,

    /// Run every seed from A to B, both included
    #[arg(long, value_name = "A..B", value_parser = parse_seeds, help_heading = "Sweeps")]
    #[arg(conflicts_with_all = ["seed", "window", "screenshot"])]
    seeds: Option<RangeInclusive<u64>>,
    /// Add up to N crashes, drawn from the seed, each with a restart
    #[arg(long, value_name = "N", value_parser = fault_count(), help_heading = "Sweeps")]
    crashes: Option<u32>,
    /// Add up to N partitions, drawn from the seed, each healed later
    #[arg(long, value_name = "N", value_parser = fault_count(), help_heading = "Sweeps")]
    partitions: Option<u32>,
    /// The folder for the shrunk scenario of a failed sweep
    #[arg(long, value_name = "DIR", default_value = ".", help_heading = "Sweeps")]
    shrunk_to: PathBuf,
    /// Report a sweep's first failure as it is, and write no scenario
    #[arg(long, help_heading = "Sweeps")]
    no_shrink: bool,

    /// Write the events as JSON Lines; of a sweep, those of its first failure
    #[arg(long, value_name = "FILE", help_heading = "Output files")]
    trace: Option<PathBuf>,
    /// Trace only these nodes or groups
    #[arg(
        long,
        value_name = "NAME,...",
        value_delimiter = ',',
        requires = "trace",
        help_heading = "Output files"
    )]
    trace_nodes: Vec<String>,
    /// Trace these kinds of event; `all` adds instructions to the usual ones
    #[arg(
        long,
        value_name = "KIND,...",
        value_delimiter = ',',
        requires = "trace",
        help_heading = "Output files"
    )]
    trace_kinds: Vec<String>,
    /// Write the frames as pcapng
    #[arg(long, value_name = "FILE", help_heading = "Output files")]
    pcap: Option<PathBuf>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE", help_heading = "Output files")]
    junit: Option<PathBuf>,
    /// Write clock and instruction counts as JSON, summed over nodes and runs
    #[arg(long, value_name = "FILE", help_heading = "Output files")]
    stats: Option<PathBuf>,

    #[command(flatten)]
    panel: PanelOptions,
}

fn fault_count() -> clap::builder::RangedI64ValueParser<u32> {
    clap::value_parser!(u32).range(..=i64::from(MAX_RANDOM_FAULTS))
}

fn parse_seeds(text: &str) -> Result<RangeInclusive<u64>, String> {
    let seed = |text: &str| text.trim().parse::<u64>().ok();
    let ends =
        text.split_once("..").and_then(|(first, last)| seed(first).zip(seed(last.trim_start_matches('='))));
    match ends.ok_or("write the first and the last seed, as in 1..200")? {
        (first, last) if first > last => Err("the first seed is greater than the last".to_owned()),
        (first, last) if last - first >= MAX_SEEDS => Err(format!("a sweep has at most {MAX_SEEDS} seeds")),
        (first, last) => Ok(first..=last),
    }
}

impl Args {
    fn jobs(&self) -> usize {
        self.jobs
            .or_else(|| std::thread::available_parallelism().ok())
            .map_or(1, NonZeroUsize::get)
            .min(MOST_JOBS)
    }

    /// The command that repeats one run.
    fn reproduction(&self, path: &std::path::Path, seed: u64) -> String {
        let options = [
            self.crashes.map(|count| format!(" --crashes {count}")),
            self.partitions.map(|count| format!(" --partitions {count}")),
        ];
        format!(
            "{} --seed {seed}{}",
            self.command_for(path),
            options.into_iter().flatten().collect::<String>()
        )
    }

    fn command_for(&self, path: &std::path::Path) -> String {
        let path = path.display().to_string();
        let is_plain = path.chars().all(|part| part.is_alphanumeric() || "/._-+,:@".contains(part));
        let path = if is_plain { path } else { format!("'{}'", path.replace('\'', r"'\''")) };
        format!(
            "rc3502 scenario {path}{}",
            self.optimisation.map(|level| format!(" -O{level}")).unwrap_or_default()
        )
    }
}

pub fn run(args: Args) -> Outcome {
    if args.schema {
        out!("{}", include_str!("../../../docs/scenario.schema.json"));
        return Ok(Status::Done);
    }
    let paths = load::find(&args.paths)?;
    if paths.len() > 1 && (args.trace.is_some() || args.pcap.is_some() || args.panel.is_wanted()) {
        let count = paths.len();
        return Err(Failure::new(format!(
            "--trace, --pcap, --window and --screenshot take one scenario, not {count}"
        )));
    }

    let outputs = [&args.trace, &args.pcap, &args.junit, &args.stats];
    for output in outputs.into_iter().flatten() {
        let target = output.canonicalize().ok();
        if target.is_some() && paths.iter().any(|path| path.canonicalize().ok() == target) {
            return Err(Failure::in_file(output, "is a scenario of this run, and would be overwritten"));
        }
    }

    let mut tally = Tally::new(args.junit.is_some());
    let mut library = load::library(args.optimisation != Some(0));
    let mut scenarios = Vec::new();
    for path in &paths {
        match load::scenario(&mut library, path) {
            Ok(scenario) => scenarios.push(scenario.with_chaos(args.crashes, args.partitions)),
            Err(failure) => tally.broken(path, &failure),
        }
    }
    if args.update && !scenarios.is_empty() && scenarios.iter().all(|scenario| scenario.golden().is_none()) {
        errln!(
            r#"note: there is nothing to update; a scenario names its trace with "golden": {{"file": ...}}"#
        );
    }
    let is_suite = paths.len() > 1 || args.paths.iter().any(|path| path.is_dir());
    match &args.seeds {
        Some(seeds) => sweep::run(&scenarios, seeds, &args, &mut tally),
        None => suite::run(&scenarios, is_suite, &args, &mut tally),
    }
    tally.conclude(is_suite || (args.seeds.is_some() && !scenarios.is_empty()), &args)
}

//! `rc3502 scenario`.

mod check;
mod execute;
pub mod load;
pub mod panel;
mod recordings;
mod suite;
mod sweep;
mod tally;

use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use rc3502_network::Cycles;
use rc3502_scenario::{MAX_RANDOM_FAULTS, MAX_SEEDS, Scenario};

use self::panel::PanelOptions;
use self::tally::Tally;
pub use self::tally::{prepare_statistics, statistics_json};
use crate::claims;
use crate::commands::build::parse_switch;
use crate::commands::run::terminal;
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
/// The nodes of all runs that go side by side. It bounds their memory.
const MOST_NODES_AT_ONCE: usize = 16_000;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("traced").multiple(true))]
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
    /// Set a switch in every node's program, whatever the file says; may be repeated
    #[arg(long, value_name = "NAME=N", value_parser = parse_switch)]
    set: Vec<(String, i16)>,
    /// Write the golden traces that the files name, instead of comparing with them
    #[arg(long, conflicts_with_all = ["seed", "seeds", "crashes", "partitions", "set", "window"])]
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
    /// Run this shell command after each run, with the path of the run's trace added; a status other than 0 fails the run
    #[arg(long, value_name = "COMMAND", group = "traced")]
    check: Option<String>,
    /// Print on stderr the clocks that each node spent in each process, routine and line
    #[arg(long, conflicts_with = "seeds")]
    profile: bool,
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
    #[arg(long, value_name = "FILE", group = "traced", help_heading = "Output files")]
    trace: Option<PathBuf>,
    /// Trace only these nodes or groups
    #[arg(
        long,
        value_name = "NAME,...",
        value_delimiter = ',',
        requires = "traced",
        help_heading = "Output files"
    )]
    trace_nodes: Vec<String>,
    /// Trace these kinds of event; `all` adds instructions to the usual ones
    #[arg(
        long,
        value_name = "KIND,...",
        value_delimiter = ',',
        requires = "traced",
        help_heading = "Output files"
    )]
    trace_kinds: Vec<String>,
    /// Write the frames as pcapng
    #[arg(long, value_name = "FILE", help_heading = "Output files")]
    pcap: Option<PathBuf>,
    /// Store each node's disk at the end as DIR/NODE/; of a sweep, those of its first failure
    #[arg(long, value_name = "DIR", help_heading = "Output files")]
    disks_to: Option<PathBuf>,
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

    /// How many of `runs` runs go side by side, and the threads that are left for the nodes of each.
    fn share_jobs(&self, runs: u64, nodes: usize) -> (usize, usize) {
        let at_once = (runs.min(self.jobs() as u64) as usize).min(MOST_NODES_AT_ONCE / nodes).max(1);
        (at_once, self.jobs() / at_once)
    }

    /// The command that repeats one run.
    fn reproduction(&self, path: &Path, seed: u64) -> String {
        format!("{}{}", self.command_for(path), self.options_for(seed))
    }

    /// The command that opens the debugger at a time of one run. Without a seed, the file holds all its faults.
    fn debugging(&self, path: &Path, seed: Option<u64>, time: Cycles) -> String {
        let options = seed.map(|seed| self.options_for(seed)).unwrap_or_default();
        format!("rc3502 debug {}{options} --at {time}", self.target(path))
    }

    fn command_for(&self, path: &Path) -> String {
        let mut command = format!("rc3502 scenario {}", self.target(path));
        if let Some(check) = &self.check {
            command += &format!(" --check {}", quoted(check));
            for (option, values) in
                [("--trace-nodes", &self.trace_nodes), ("--trace-kinds", &self.trace_kinds)]
            {
                command
                    .extend((!values.is_empty()).then(|| format!(" {option} {}", quoted(&values.join(",")))));
            }
        }
        command
    }

    fn target(&self, path: &Path) -> String {
        quoted(&path.display().to_string())
            + &self.optimisation.map(|level| format!(" -O{level}")).unwrap_or_default()
    }

    fn options_for(&self, seed: u64) -> String {
        let counts = [("--crashes", self.crashes), ("--partitions", self.partitions)];
        let counts = counts.into_iter().filter_map(|(option, count)| Some(format!(" {option} {}", count?)));
        let switches = self.set.iter().map(|(name, value)| format!(" --set {name}={value}"));
        format!(" --seed {seed}{}", counts.chain(switches).collect::<String>())
    }

    /// Refuses, before any run, to write over an input or another output, or where nothing can be written.
    fn claim_outputs(&self, scenarios: &[Scenario]) -> Result<(), Failure> {
        for (_, path) in scenarios.iter().filter_map(Scenario::golden) {
            if self.update { claims::output(&path)? } else { claims::input(&path)? }
        }
        let outputs = [&self.trace, &self.pcap, &self.junit, &self.stats, &self.panel.screenshot];
        claims::outputs(outputs.into_iter().flatten())?;
        let Some(folder) = &self.disks_to else { return Ok(()) };
        for name in scenarios.iter().flat_map(Scenario::node_names) {
            if Path::new(&**name).file_name().is_none_or(|plain| plain != &**name) || name.contains('\\') {
                return Err(Failure::new(format!(
                    "--disks-to: the node `{name}` cannot give its name to a folder"
                )));
            }
            claims::output_folder(&folder.join(&**name))?;
        }
        Ok(())
    }
}

/// A word as a shell takes it.
fn quoted(word: &str) -> String {
    let is_plain = word.chars().all(|part| part.is_alphanumeric() || "/._-+,:@".contains(part));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

pub fn run(args: Args) -> Outcome {
    if args.schema {
        out!("{}", include_str!("../../../docs/scenario.schema.json"));
        return Ok(Status::Done);
    }
    let paths = load::find(&args.paths)?;
    let is_for_one = [&args.trace, &args.pcap, &args.disks_to].iter().any(|output| output.is_some());
    if paths.len() > 1 && (is_for_one || args.profile || args.panel.is_wanted()) {
        let options = "--trace, --pcap, --disks-to, --profile, --window and --screenshot";
        return Err(Failure::new(format!("{options} take one scenario, not {}", paths.len())));
    }

    let mut tally = Tally::new(args.junit.is_some());
    let mut library = load::library(args.optimisation != Some(0)).with_switches(&args.set);
    let mut scenarios = Vec::new();
    for path in &paths {
        match load::scenario(&mut library, path) {
            Ok(scenario) => scenarios.push(scenario.with_chaos(args.crashes, args.partitions)),
            Err(failure) => tally.broken(path, &failure),
        }
    }
    if scenarios.len() == paths.len() {
        load::check_switches(&library)?;
    }
    if args.update && !scenarios.is_empty() && scenarios.iter().all(|scenario| scenario.golden().is_none()) {
        errln!(
            r#"note: there is nothing to update; a scenario names its trace with "golden": {{"file": ...}}"#
        );
    }
    args.claim_outputs(&scenarios)?;
    if !args.panel.window {
        terminal::catch_termination();
    }
    let is_suite = paths.len() > 1 || args.paths.iter().any(|path| path.is_dir());
    match &args.seeds {
        Some(seeds) => sweep::run(&scenarios, seeds, &args, &mut tally),
        None => suite::run(&scenarios, is_suite, &args, &mut tally),
    }
    tally.conclude(is_suite || (args.seeds.is_some() && !scenarios.is_empty()), &args)
}

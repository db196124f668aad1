//! `rc3502 trace`.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

use rc3502_network::Cycles;
use rc3502_trace::{
    Chart, ChartOptions, Comparison, Divergence, Event, Filter, Header, Kinds, Reader, Side, Strictness,
    Timeline, TraceError, Writer, counted,
};

use crate::claims;
use crate::failure::{Failure, Outcome, Status};
use crate::files::{self, AtomicFile};
use crate::output::{self, errln, out, outln};

const EXAMPLES: &str = "\
Examples:
  rc3502 scenario ring.json --trace ring.jsonl             record a trace
  rc3502 trace show ring.jsonl --node ring0 --kind imc     read some of it
  rc3502 trace diff old.jsonl new.jsonl --behaviour        find where two runs part
  rc3502 trace chart ring.jsonl --from 1s -o ring.svg      draw a message sequence chart
  rc3502 trace timeline ring.jsonl -o ring.perfetto.json   write a timeline for ui.perfetto.dev";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Print events, one to a line
    Show {
        /// The trace, or - for stdin
        trace: PathBuf,
        /// Print the chosen events as a trace of their own
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        choice: Choice,
    },
    /// Show where two traces first differ; exit 1 if they do
    Diff {
        expected: PathBuf,
        actual: PathBuf,
        /// Compare only each node's order of visible events, which survives a change of speed
        #[arg(long, alias = "behavior")]
        behaviour: bool,
        /// Compare every event to the clock, which is the default
        #[arg(long, conflicts_with = "behaviour")]
        exact: bool,
        #[command(flatten)]
        choice: Choice,
    },
    /// Print the Wireshark dissector for the captures of `scenario --pcap`
    Dissector,
    /// Draw a message sequence chart as SVG
    Chart {
        trace: PathBuf,
        /// The file to write [default: stdout]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
        /// Give each process a lifeline, with its messages and IMC calls [default: for a single node]
        #[arg(long)]
        processes: bool,
        /// Show every IMC call and event
        #[arg(long)]
        imc: bool,
        /// Show the frames for names, acknowledgements, credit and liveness too
        #[arg(long)]
        all_frames: bool,
        /// Stop after this many rows
        #[arg(long, value_name = "N", default_value_t = 400, value_parser = clap::value_parser!(u32).range(1..=100_000))]
        rows: u32,
        #[command(flatten)]
        choice: Choice,
    },
    /// Write Chrome trace JSON for Perfetto, with a track for each process
    Timeline {
        trace: PathBuf,
        /// The file to write [default: stdout]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
        #[command(flatten)]
        choice: Choice,
    },
}

#[derive(clap::Args)]
#[command(next_help_heading = "Choosing events")]
struct Choice {
    /// Only these nodes or groups
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    node: Vec<String>,
    /// Only these kinds, or groups of kinds: process, schedule, message, imc, frame, power, visible
    #[arg(long, value_name = "KIND,...", value_delimiter = ',')]
    kind: Vec<String>,
    /// Nothing before this time
    #[arg(long, value_name = "TIME")]
    from: Option<Cycles>,
    /// Nothing after this time
    #[arg(long, value_name = "TIME")]
    to: Option<Cycles>,
}

impl Choice {
    fn filter(&self, header: &Header) -> Result<Filter, Failure> {
        let kinds =
            if self.kind.is_empty() { Kinds::ALL } else { Kinds::parse(&self.kind).map_err(Failure::new)? };
        let (from, to) = (self.from.unwrap_or_default(), self.to.unwrap_or(Cycles::NEVER));
        let mut filter = Filter { from, to, ..Filter::of(kinds) };
        filter.choose_nodes(&self.node, &header.nodes).map_err(Failure::new)?;
        Ok(filter)
    }
}

/// A trace that is being read, whose errors name its file.
pub struct TraceFile {
    path: PathBuf,
    reader: Reader<Box<dyn BufRead>>,
    /// An event that has been read but not yet given.
    ahead: Option<Event>,
}

fn unreadable(path: &Path, error: TraceError) -> Failure {
    match error {
        TraceError::Io(error) => Failure::in_file(path, format!("cannot be read: {}", files::cause(&error))),
        other => Failure::in_file(path, other),
    }
}

impl TraceFile {
    pub fn open(path: &Path) -> Result<TraceFile, Failure> {
        claims::input(path)?;
        let input: Box<dyn BufRead> = match path == "-" {
            true => Box::new(BufReader::new(io::stdin())),
            false => {
                Box::new(BufReader::new(File::open(path).map_err(|error| unreadable(path, error.into()))?))
            }
        };
        let reader = Reader::new(input).map_err(|error| unreadable(path, error))?;
        Ok(TraceFile { path: path.to_owned(), reader, ahead: None })
    }

    /// The next event, unless it is later than `time`.
    fn next_until(&mut self, time: Cycles) -> Result<Option<Event>, Failure> {
        if self.ahead.is_none() {
            self.ahead = self.reader.next().transpose().map_err(|error| unreadable(&self.path, error))?;
        }
        Ok(self.ahead.take_if(|event| event.time <= time))
    }

    /// Gives the events up to `time` that pass the filter.
    pub fn read_until(
        &mut self,
        time: Cycles,
        filter: &Filter,
        mut take: impl FnMut(&Event) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        while let Some(event) = self.next_until(time)? {
            if filter.passes(&event) {
                take(&event)?;
            }
        }
        Ok(())
    }
}

/// A file that is written atomically, or stdout.
fn write_to(
    path: Option<&Path>,
    write: impl FnOnce(&mut dyn Write, &dyn Fn(io::Error) -> Failure) -> Result<(), Failure>,
) -> Outcome {
    if let Some(path) = path {
        let mut file = AtomicFile::create(path)?;
        write(&mut file, &|error| files::unwritable(path, &error))?;
        file.commit()?;
    } else {
        let mut stdout = BufWriter::new(io::stdout().lock());
        let written = write(&mut stdout, &|error| output::stdout_failed(&error));
        stdout.flush().unwrap_or_else(|error| output::stdout_failed(&error));
        written?;
    }
    Ok(Status::Done)
}

pub fn run(args: Args) -> Outcome {
    match args.command {
        Command::Show { trace, json, choice } => show(TraceFile::open(&trace)?, json, &choice),
        Command::Diff { expected, actual, behaviour, choice, .. } => {
            let strictness = if behaviour { Strictness::Behaviour } else { Strictness::Exact };
            diff(TraceFile::open(&expected)?, TraceFile::open(&actual)?, strictness, &choice)
        }
        Command::Dissector => {
            out!("{}", rc3502_imc::DISSECTOR);
            Ok(Status::Done)
        }
        Command::Chart { trace, output, processes, imc, all_frames, rows, choice } => {
            let mut trace = TraceFile::open(&trace)?;
            let header = trace.reader.header();
            let filter = choice.filter(header)?;
            let processes = processes || header.nodes.len() == 1;
            let mut chart =
                Chart::new(header, ChartOptions { processes, imc, all_frames, most_rows: rows as usize });
            trace.read_until(Cycles::NEVER, &filter, |event| {
                chart.add(event);
                Ok(())
            })?;
            if chart.left_out() > 0 {
                errln!(
                    "note: the chart ends after {rows} rows; choose with --from, --to and --node, or raise --rows"
                );
            }
            write_to(output.as_deref(), |out, failed| write!(out, "{chart}").map_err(failed))
        }
        Command::Timeline { trace, output, choice } => {
            let mut trace = TraceFile::open(&trace)?;
            let filter = choice.filter(trace.reader.header())?;
            write_to(output.as_deref(), |out, failed| {
                let mut timeline = Timeline::new(out).map_err(failed)?;
                trace.read_until(Cycles::NEVER, &filter, |event| timeline.add(event).map_err(failed))?;
                timeline.finish().map(drop).map_err(failed)
            })
        }
    }
}

fn show(mut trace: TraceFile, as_json: bool, choice: &Choice) -> Outcome {
    let header = trace.reader.header().clone();
    let mut filter = choice.filter(&header)?;
    write_to(None, |out, failed| {
        if !as_json {
            let width = header.name_width();
            return trace
                .read_until(Cycles::NEVER, &filter, |event| writeln!(out, "{event:width$}").map_err(failed));
        }
        filter.kinds = filter.kinds & header.kinds();
        let header = header.filtered(&filter);
        let (mut writer, mut end) = (Writer::new(out, &header).map_err(failed)?, Cycles::ZERO);
        trace.read_until(Cycles::NEVER, &Filter::of(Kinds::ALL), |event| {
            end = event.time;
            if filter.passes(event) { writer.write(event).map_err(failed) } else { Ok(()) }
        })?;
        writer.finish(end.min(filter.to)).map(drop).map_err(failed)
    })
}

fn diff(mut expected: TraceFile, mut actual: TraceFile, strictness: Strictness, choice: &Choice) -> Outcome {
    let mut filter = choice.filter(expected.reader.header())?;
    let [one, other] = [&expected, &actual].map(|trace| trace.reader.header().kinds() & filter.kinds);
    let compared = if strictness == Strictness::Exact { Kinds::ALL } else { Kinds::VISIBLE };
    let one_sided = (one | other).without(one & other) & compared;
    if one & other & compared == Kinds::NONE {
        return Err(Failure::new("these traces have no kind of event in common that can be compared"));
    } else if one_sided != Kinds::NONE {
        errln!(
            "note: left out, as only one trace records them: {}",
            one_sided.names().collect::<Vec<_>>().join(", ")
        );
        filter.kinds = filter.kinds.without(one_sided);
    }

    let mut comparison = Comparison::new(strictness);
    let mut catch_up = |comparison: &mut Comparison, time| {
        expected.read_until(time, &filter, |event| {
            comparison.push(Side::Expected, event);
            Ok(())
        })
    };
    actual.read_until(Cycles::NEVER, &filter, |event| {
        catch_up(&mut comparison, event.time).map(|()| comparison.push(Side::Actual, event))
    })?;
    catch_up(&mut comparison, Cycles::NEVER)?;
    match comparison.finish() {
        Ok(events) => {
            let how = if strictness == Strictness::Exact { "to the clock" } else { "in behaviour" };
            outln!("the traces agree {how} ({})", counted(events, "event"));
            Ok(Status::Done)
        }
        Err(divergence) => {
            let [expected, actual] = [expected, actual].map(|trace| trace.path.display().to_string());
            outln!("{}", coloured(&describe(&divergence, &expected, &actual)));
            Ok(Status::Failed)
        }
    }
}

/// A divergence in the manner of a unified diff.
pub fn describe(divergence: &Divergence, expected: &str, actual: &str) -> String {
    let text = format!("{}\n--- {expected}\n+++ {actual}\n{divergence}", divergence.headline());
    output::printable(text.trim_end())
}

fn coloured(diff: &str) -> String {
    let line = |line: &str| match line.chars().next() {
        Some('-') => output::red(line),
        Some('+') => output::green(line),
        _ => line.to_owned(),
    };
    diff.lines().map(line).collect::<Vec<_>>().join("\n")
}

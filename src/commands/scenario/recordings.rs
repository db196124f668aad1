//! The files that a run writes or is compared with as it goes: traces and a capture.

use std::path::{Path, PathBuf};

use rc3502_imc::PcapWriter;
use rc3502_network::Cycles;
use rc3502_scenario::{Ending, Scenario, Verdict};
use rc3502_trace::{Comparison, Event, Filter, Header, Kind, Kinds, Recorded, Side, What, Writer};

use super::Args;
use super::check::OutsideCheck;
use crate::commands::trace::{self, TraceFile};
use crate::failure::Failure;
use crate::files::{self, AtomicFile};

#[derive(Default)]
pub struct Recordings {
    check: Option<OutsideCheck>,
    trace: Option<TraceOutput>,
    capture: Option<(PathBuf, PcapWriter<AtomicFile>)>,
    new_golden: Option<TraceOutput>,
    old_golden: Option<GoldenCheck>,
}

/// What became of the golden trace.
pub enum GoldenResult {
    Agrees,
    Written(PathBuf),
    Differs { headline: String, report: String },
}

struct TraceOutput {
    path: PathBuf,
    filter: Filter,
    writer: Writer<AtomicFile>,
}

struct GoldenCheck {
    path: PathBuf,
    filter: Filter,
    expected: TraceFile,
    comparison: Comparison,
}

impl TraceOutput {
    fn create(path: &Path, scenario: &Scenario, filter: Filter) -> Result<TraceOutput, Failure> {
        let header = Header::new(&scenario.name(), scenario.seed(), scenario.node_names(), &filter);
        let writer = Writer::new(AtomicFile::create(path)?, &header)
            .map_err(|error| files::unwritable(path, &error))?;
        Ok(TraceOutput { path: path.to_owned(), filter, writer })
    }

    fn finish(self, end: Cycles) -> Result<PathBuf, Failure> {
        self.writer.finish(end).map_err(|error| files::unwritable(&self.path, &error))?.commit()?;
        Ok(self.path)
    }
}

impl GoldenCheck {
    fn catch_up(&mut self, time: Cycles) -> Result<(), Failure> {
        self.expected.read_until(time, &self.filter, |event| {
            self.comparison.push(Side::Expected, event);
            Ok(())
        })
    }

    fn add(&mut self, event: &Event) -> Result<(), Failure> {
        self.catch_up(event.time)?;
        if self.filter.passes(event) {
            self.comparison.push(Side::Actual, event);
        }
        Ok(())
    }

    fn finish(mut self, end: Cycles) -> Result<GoldenResult, Failure> {
        self.add(&Event::new(end, None, What::Finish))?;
        self.catch_up(Cycles::NEVER)?;
        let Err(divergence) = self.comparison.finish() else { return Ok(GoldenResult::Agrees) };
        let difference = trace::describe(&divergence, &self.path.display().to_string(), "this run");
        Ok(GoldenResult::Differs {
            headline: format!("golden trace: {}", divergence.headline()),
            report: format!(
                "golden trace: {difference}\nIf the change is meant, write the trace anew with --update.\n"
            ),
        })
    }
}

impl Recordings {
    /// Only what the verdict depends on.
    pub fn for_check(scenario: &Scenario, args: &Args) -> Result<Recordings, Failure> {
        let check = |command: &String| OutsideCheck::new(command, scenario, trace_filter(scenario, args)?);
        Ok(Recordings { check: args.check.as_ref().map(check).transpose()?, ..Recordings::default() })
    }

    pub fn open(scenario: &Scenario, args: &Args) -> Result<Recordings, Failure> {
        let mut recordings = Recordings::for_check(scenario, args)?;
        if let Some(path) = &args.trace {
            recordings.trace = Some(TraceOutput::create(path, scenario, trace_filter(scenario, args)?)?);
        }
        if let Some(path) = &args.pcap {
            let names = scenario.node_names().iter().map(ToString::to_string).collect();
            let writer = PcapWriter::new(AtomicFile::create(path)?, names)
                .map_err(|error| files::unwritable(path, &error))?;
            recordings.capture = Some((path.clone(), writer));
        }
        // What a user does in the window is in no golden trace.
        let Some((golden, path)) = scenario.golden().filter(|_| !args.panel.window) else {
            return Ok(recordings);
        };
        let mut filter = golden.filter.clone();
        if args.update {
            if let Some(folder) = path.parent() {
                std::fs::create_dir_all(folder).map_err(|error| files::unwritable(&path, &error))?;
            }
            recordings.new_golden = Some(TraceOutput::create(&path, scenario, filter)?);
        } else if path.exists() {
            filter.kinds = filter.kinds | Kinds::of(&[Kind::Finish]);
            let (expected, comparison) = (TraceFile::open(&path)?, Comparison::new(golden.strictness));
            recordings.old_golden = Some(GoldenCheck { path, filter, expected, comparison });
        } else {
            return Err(Failure::in_file(&path, "this golden trace does not exist yet; --update writes it"));
        }
        Ok(recordings)
    }

    /// The events that any of the files needs.
    pub fn filters(&self) -> impl Iterator<Item = &Filter> {
        let outputs = self.trace.iter().chain(&self.new_golden).map(|output| &output.filter);
        let outputs = outputs.chain(self.check.iter().map(|check| &check.filter));
        outputs.chain(self.old_golden.iter().map(|check| &check.filter))
    }

    pub fn needs_frames(&self) -> bool {
        self.capture.is_some()
    }

    pub fn add(&mut self, recorded: &Recorded) -> Result<(), Failure> {
        for (_, event) in &recorded.events {
            for output in
                self.trace.iter_mut().chain(&mut self.new_golden).filter(|output| output.filter.passes(event))
            {
                output.writer.write(event).map_err(|error| files::unwritable(&output.path, &error))?;
            }
            self.check.iter_mut().try_for_each(|check| check.add(event))?;
            self.old_golden.iter_mut().try_for_each(|check| check.add(event))?;
        }
        let Some((path, writer)) = &mut self.capture else { return Ok(()) };
        let written = recorded.frames.iter().try_for_each(|frame| writer.write(frame));
        written.map_err(|error| files::unwritable(path, &error))
    }

    /// Completes the files, and the verdict by `--check`. A run that has failed does not become the golden one, and
    /// one that was stopped for that is not compared.
    pub fn finish(self, verdict: &mut Verdict) -> Result<GoldenResult, Failure> {
        self.check.map(|check| check.judge(verdict)).transpose()?;
        let (end, is_whole) = (verdict.end, verdict.ending != Some(Ending::Failed));
        self.trace.map(|output| output.finish(end)).transpose()?;
        self.capture.map(|(_, writer)| writer.into_inner().commit()).transpose()?;
        match (self.new_golden.filter(|_| verdict.has_passed()), self.old_golden.filter(|_| is_whole)) {
            (Some(output), _) => output.finish(end).map(GoldenResult::Written),
            (_, Some(check)) => check.finish(end),
            (None, None) => Ok(GoldenResult::Agrees),
        }
    }
}

fn trace_filter(scenario: &Scenario, args: &Args) -> Result<Filter, Failure> {
    let kinds = if args.trace_kinds.is_empty() { Ok(Kinds::USUAL) } else { Kinds::parse(&args.trace_kinds) };
    let mut filter = Filter::of(kinds.map_err(Failure::new)?);
    filter.choose_nodes(&args.trace_nodes, scenario.node_names()).map_err(Failure::new)?;
    Ok(filter)
}

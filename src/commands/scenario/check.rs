//! `--check`: a command of the user's that judges each run by its trace.

use std::io::BufWriter;
use std::process::{Command, Stdio};

use rc3502_scenario::{Scenario, Verdict};
use rc3502_trace::{Event, Filter, Header, Writer, printable, shortened};
use tempfile::NamedTempFile;

use crate::failure::Failure;
use crate::files;

/// The last lines of the command's output that a failure shows.
const MOST_LINES: usize = 20;
const WIDEST: usize = 200;

/// The trace of one run, in a temporary file.
pub struct OutsideCheck {
    command: String,
    pub filter: Filter,
    writer: Writer<BufWriter<NamedTempFile>>,
}

fn unwritable(error: std::io::Error) -> Failure {
    Failure::new(format!("the trace for --check cannot be written: {}", files::cause(&error)))
}

impl OutsideCheck {
    pub fn new(command: &str, scenario: &Scenario, filter: Filter) -> Result<OutsideCheck, Failure> {
        let file =
            tempfile::Builder::new().prefix("rc3502-").suffix(".jsonl").tempfile().map_err(unwritable)?;
        let header = Header::new(&scenario.name(), scenario.seed(), scenario.node_names(), &filter);
        let writer = Writer::new(BufWriter::new(file), &header).map_err(unwritable)?;
        Ok(OutsideCheck { command: command.to_owned(), filter, writer })
    }

    pub fn add(&mut self, event: &Event) -> Result<(), Failure> {
        if self.filter.passes(event) { self.writer.write(event).map_err(unwritable) } else { Ok(()) }
    }

    /// Runs the command, and adds a failure to the verdict unless its status is 0.
    pub fn judge(self, verdict: &mut Verdict) -> Result<(), Failure> {
        let buffered = self.writer.finish(verdict.end).map_err(unwritable)?;
        let trace = buffered.into_inner().map_err(|error| unwritable(error.into_error()))?;
        let ran = shell(&self.command).arg(trace.path()).stdin(Stdio::null()).output();
        let ran =
            ran.map_err(|error| Failure::new(format!("--check cannot be run: {}", files::cause(&error))))?;
        if !ran.status.success() {
            let said = [ran.stdout, ran.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
            let lines: Vec<&str> = said.iter().flat_map(|text| text.lines()).collect();
            let last = lines[lines.len().saturating_sub(MOST_LINES)..].iter();
            let details = last.map(|line| shortened(&printable(line), WIDEST).into_owned()).collect();
            let how =
                ran.status.code().map_or("was killed".to_owned(), |code| format!("ended with status {code}"));
            verdict.fail(format!("the check `{}` {how}", printable(&self.command)), details);
        }
        Ok(())
    }
}

/// The system's shell, about to run a command with whatever arguments are added.
fn shell(command: &str) -> Command {
    let mut shell = Command::new(if cfg!(windows) { "cmd" } else { "sh" });
    if cfg!(windows) {
        shell.args(["/C", command]);
    } else {
        shell.args(["-c", &format!("{} \"$@\"", command.trim_end()), "sh"]);
    }
    shell
}

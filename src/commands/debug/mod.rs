//! `rc3502 debug`.

mod prompt;

use std::io::{BufRead, IsTerminal, Read};
use std::path::PathBuf;

use rc3502_debugger::{Console, Debugger, Host, Reply};
use rc3502_driver::Charset;
use rc3502_network::{Line, NodeId};
use rc3502_scenario::{MAX_RANDOM_FAULTS, Run, Scenario};

use super::build::BuildOptions;
use super::run::{self, BootOptions, tcp, terminal};
use super::scenario::load;
use crate::failure::{Failure, Outcome, Status};
use crate::files;
use crate::output::{errln, outln, printable};

const EXAMPLES: &str = "\
Examples:
  rc3502 debug hello.rtp                    compile with -O0 and debug; `help` lists the commands
  rc3502 debug ring.json --seed 17          debug every node of a scenario, as it would run
  rc3502 debug hello.rtp --script steps.txt take the commands from a file
  rc3502 debug node.img --gdb 1234          serve gdb's `target remote localhost:1234`";

const PROMPT: &str = "(rc3502) ";
/// Of a command from a pipe.
const LONGEST_LINE: u64 = 1 << 16;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Read the commands from this file; with --gdb, before gdb connects
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,
    /// Print each command of a script or a pipe before its answer
    #[arg(long)]
    echo: bool,
    /// Serve gdb on this TCP port of 127.0.0.1 (0: any) instead of reading commands
    #[arg(long, value_name = "PORT")]
    gdb: Option<u16>,
    #[command(flatten)]
    target: Target,
}

/// What to debug.
#[derive(clap::Args)]
pub struct Target {
    /// Source files, an image or a scenario. Sources are built with -O0 unless -O1 is given
    #[arg(value_name = "TARGET", required_unless_present = "bare")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    boot: BootOptions,
    /// Type this file on the console of the first node
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,
    /// Add a scenario's random crashes, as `rc3502 scenario` does
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=i64::from(MAX_RANDOM_FAULTS)))]
    crashes: Option<u32>,
    /// Add its random partitions
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=i64::from(MAX_RANDOM_FAULTS)))]
    partitions: Option<u32>,
    #[command(flatten)]
    options: BuildOptions,
}

impl Target {
    /// The run at time 0.
    pub fn start(&self) -> Result<Run, Failure> {
        let scenario = match &self.files[..] {
            [path] if load::is_scenario(path) => {
                if !self.boot.arguments.is_empty() || self.boot.until.is_some() || self.boot.disk.is_some() {
                    return Err(Failure::in_file(path, "a scenario has its own `args`, `until` and `disk`"));
                }
                let scenario =
                    load::scenario(&mut load::library(self.options.optimisation != Some(0)), path)?;
                let scenario = scenario.with_chaos(self.crashes, self.partitions);
                scenario.with_seed(self.boot.seed.unwrap_or(scenario.seed()))?
            }
            _ if self.boot.seed.is_some() || self.crashes.is_some() || self.partitions.is_some() => {
                return Err(Failure::new("--seed, --crashes and --partitions are for a scenario"));
            }
            files => {
                let options = BuildOptions {
                    optimisation: self.options.optimisation.or(Some(0)),
                    ..self.options.clone()
                };
                let (path, firmware) = self.boot.load(files, &options)?;
                Scenario::single(path, "node", firmware, self.boot.end())
            }
        };
        let mut run = Run::new(&scenario);
        if let Some(path) = &self.input {
            let bytes = files::read(path)?;
            let set = run.network().node(NodeId(0)).image().map(|image| image.character_set());
            let bytes = run::narrowed(&bytes, set);
            run.network_mut().type_text(NodeId(0), Line::Console, &bytes);
        }
        Ok(run)
    }
}

/// Stdout, and Ctrl-C.
struct Stdout;

impl Host for Stdout {
    fn print(&mut self, line: &str) {
        outln!("{line}");
    }

    fn is_interrupted(&mut self) -> bool {
        terminal::is_interrupted()
    }
}

/// Carries out one command. A mistake is reported, with `place` in front, and changes nothing.
fn execute(console: &mut Console, line: &str, place: &str) -> Reply {
    let reply = console.execute(line, &mut Stdout);
    terminal::take_interrupt();
    reply.unwrap_or_else(|error| {
        Failure::new(format!("{place}{error}")).report();
        Reply::Done
    })
}

pub fn run(args: Args) -> Outcome {
    let read_script = |path: &PathBuf| {
        let decoded = rc3502_source::decode(&files::read(path)?, Charset::Auto);
        decoded
            .map(|decoded| (path.display().to_string(), decoded.text))
            .map_err(|error| Failure::in_file(path, error))
    };
    let script = args.script.as_ref().map(read_script).transpose()?;
    let mut console = Console::new(Debugger::new(args.target.start()?));
    if let Some((name, text)) = &script {
        for (line, number) in text.lines().zip(1..) {
            echo(args.echo, line);
            if execute(&mut console, line, &format!("{name}:{number}: ")) == Reply::Quit {
                return Ok(Status::Done);
            }
        }
    }
    match args.gdb {
        Some(port) => serve_gdb(&mut console, port)?,
        None if script.is_some() => {}
        None if std::io::stdin().is_terminal() => prompt::converse(console)?,
        None => read_pipe(&mut console, args.echo)?,
    }
    Ok(Status::Done)
}

fn echo(is_wanted: bool, line: &str) {
    if is_wanted {
        outln!("{PROMPT}{}", printable(line.trim_end()));
    }
}

fn read_pipe(console: &mut Console, echoes: bool) -> Result<(), Failure> {
    let mut input = std::io::stdin().lock();
    loop {
        let mut line = Vec::new();
        match input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line)? as u64 {
            0 => return Ok(()),
            LONGEST_LINE => {
                return Err(Failure::new(format!("a command has at most {LONGEST_LINE} characters")));
            }
            _ => {}
        }
        let line = String::from_utf8_lossy(&line);
        let line = line.trim_start_matches('\u{feff}');
        echo(echoes, line);
        if execute(console, line, "") == Reply::Quit {
            return Ok(());
        }
    }
}

/// Serves until a client that has said something leaves: one that only tries the port does not count.
fn serve_gdb(console: &mut Console, port: u16) -> Result<(), Failure> {
    let (listener, address) = tcp::listen(port)?;
    errln!("waiting for gdb: target remote {address}");
    for stream in listener.incoming() {
        let stream = stream?;
        if stream.peek(&mut [0]).is_ok_and(|length| length > 0) {
            let served = rc3502_debugger::gdb::serve(console, stream, &mut Stdout);
            return served.map_err(|error| {
                Failure::new(format!("the connection to gdb broke: {}", files::cause(&error)))
            });
        }
    }
    Ok(())
}

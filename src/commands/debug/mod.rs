//! `rc3502 debug`.

mod prompt;
mod target;

use std::io::{BufRead, IsTerminal, Read};
use std::path::PathBuf;

use rc3502_debugger::dap::Launched;
use rc3502_debugger::{Console, Host, Reply};
use rc3502_driver::Charset;

pub use self::target::Target;
use super::run::{tcp, terminal};
use crate::failure::{Failure, Outcome, Status};
use crate::files;
use crate::output::{errln, outln, printable};

const EXAMPLES: &str = "\
Examples:
  rc3502 debug hello.rtp                    compile with -O0 and debug; `help` lists the commands
  rc3502 debug ring.json --seed 17          debug every node of a scenario, as it would run
  rc3502 debug ring.json --at 1.25s         start at a time that a failure's report gives
  rc3502 debug --rom a.bin --labels a.lst   debug a ROM by the labels of its NASM listing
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
    let Launched { debugger, at, .. } = args.target.start()?;
    let mut console = Console::new(debugger);
    if let Some(time) = at {
        execute(&mut console, &format!("goto {time}"), "");
    }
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

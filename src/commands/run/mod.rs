//! `rc3502 run`.

mod boot;
mod disk;
mod inlet;
mod operator;
mod session;
mod stdio;
pub mod tcp;
mod telnet;
pub mod terminal;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rc3502_network::{Firmware, Line, Network, Node, RootState};
use rc3502_scenario::Scenario;
use rc3502_trace::Profile;
use rc3502_trace::nucleus::who_waits;

pub use self::boot::BootOptions;
use self::disk::Mirror;
use self::operator::Operator;
use self::session::{Attachment, Ending, NODE, Outlet, Session};
use self::stdio::Screen;
pub use self::stdio::narrowed;
use self::tcp::Client;
use super::build::BuildOptions;
use super::scenario::panel::PanelOptions;
use super::scenario::{prepare_statistics, statistics_json};
use crate::claims;
use crate::failure::{Failure, Outcome, Status};
use crate::files;
use crate::output::{errln, out};

const EXAMPLES: &str = "\
Examples:
  rc3502 run hello.rtp                          compile and run
  rc3502 run node.img --arg 3 --arg hub         give the root program its parameters
  rc3502 run shell.rtp < commands.txt           type a file on the console
  rc3502 run ledger.pas --disk work             keep the program's files in the folder `work`
  rc3502 run clock.rtp --realtime --until 60s   keep to the wall clock for a minute
  rc3502 run modem.rtp --tcp 2323 --telnet      serve the second line to `telnet localhost 2323`
  rc3502 run --rom monitor.bin                  boot a ROM of your own
  rc3502 run --rom monitor.hex --board sbc.json boot one that was written for another board

Exit status: 0 the root ended and nothing more can happen, 1 a fault, 2 bad input,
3 the time limit was reached or the root waits for something that can never come.";

pub const PROFILE_ROWS: usize = 20;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("sockets").multiple(true).conflicts_with_all(["window", "screenshot"]))]
pub struct Args {
    /// Source files, or one image
    #[arg(value_name = "SOURCE|IMAGE", required_unless_present = "bare")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    boot: BootOptions,
    /// Write clock and instruction counts as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// Print on stderr the clocks spent in each process, routine and line
    #[arg(long)]
    profile: bool,
    /// Keep simulated time to the wall clock
    #[arg(long)]
    realtime: bool,
    /// Type each character only when the ROM waits for one
    #[arg(long, requires = "bare")]
    paced: bool,
    /// Put the second serial line on this TCP port of 127.0.0.1 (0: any), and boot when a client connects
    #[arg(long, value_name = "PORT", group = "sockets")]
    tcp: Option<u16>,
    /// The same for the console, instead of stdin and stdout
    #[arg(long, value_name = "PORT", group = "sockets")]
    console_tcp: Option<u16>,
    /// Speak telnet on those ports: character mode, and no local echo
    #[arg(long, requires = "sockets")]
    telnet: bool,
    #[command(flatten)]
    options: BuildOptions,
    #[command(flatten)]
    panel: PanelOptions,
}

pub fn run(args: Args) -> Outcome {
    claims::outputs([&args.stats, &args.panel.screenshot].into_iter().flatten())?;
    let (path, firmware) = args.boot.load(&args.files, &args.options)?;
    let mut mirror = Mirror::new(args.boot.disk.as_deref(), firmware.disk());
    let (mut network, ending, host_time) = if args.panel.is_wanted() {
        run_on_panel(&args, path, firmware)?
    } else {
        run_on_host(&args, firmware, &mut mirror)?
    };

    let status = conclude(&network, ending);
    mirror.finish(network.node(NODE).disk())?;
    if let Some(profile) = network.unwatch::<Profile>(NODE) {
        errln!("{}", profile.report(PROFILE_ROWS).trim_end());
    }
    if let Some(path) = &args.stats {
        files::write(path, statistics_json(network.statistics(), network.now(), host_time).as_bytes())?;
    }
    if ending == Ending::Interrupted {
        terminal::die_of_interrupt();
    }
    Ok(status)
}

impl Args {
    fn prepare(&self, network: &mut Network) {
        if self.stats.is_some() {
            prepare_statistics(network);
        }
        if self.profile {
            network.watch(NODE, Profile::new(network.node(NODE)));
        }
    }
}

fn run_on_host(
    args: &Args,
    firmware: Firmware,
    mirror: &mut Mirror,
) -> Result<(Network, Ending, Duration), Failure> {
    let mut attachments = attach_sockets(args)?;
    terminal::catch_interrupt();
    let _raw_mode = args.console_tcp.is_none().then(|| {
        let (inlet, raw_mode) = stdio::open_input(firmware.character_set());
        let outlet = Outlet::Screen(Screen::new(firmware.character_set()));
        attachments.push(Attachment {
            line: Line::Console,
            inlet,
            outlet,
            mid_line: false,
            has_ended: false,
        });
        raw_mode
    });
    let (started, mut network) =
        (Instant::now(), Network::single_with_seed(firmware, args.boot.seed.unwrap_or(1)));
    if args.console_tcp.is_none() && !std::io::stdin().is_terminal() {
        network.pipe_input(NODE, Line::Console);
    }
    args.prepare(&mut network);
    let until = args.boot.end();
    let has_keyboard = args.console_tcp.is_none() && std::io::stdin().is_terminal();
    let operator = args.boot.is_bare().then(|| Operator::new(&mut network, args.paced, has_keyboard));
    let mut session = Session { network, attachments, until, realtime: args.realtime, operator };
    let ending = session.run(mirror)?;
    Ok((session.network, ending, started.elapsed()))
}

/// The console is on the panel. What stdin holds at the start is typed there, and stdout gets all at the end.
fn run_on_panel(
    args: &Args,
    path: &Path,
    firmware: Firmware,
) -> Result<(Network, Ending, Duration), Failure> {
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    let set = firmware.character_set();
    let scenario = Scenario::single(path, &name, firmware, args.boot.end());
    let mut run = PanelOptions::start(&scenario.with_seed(args.boot.seed.unwrap_or(1))?);
    args.prepare(run.network_mut());
    if !std::io::stdin().is_terminal() {
        let network = run.network_mut();
        network.type_text(NODE, Line::Console, &stdio::open_input(set).0.take_all());
        // In a window the keyboard can go on where the pipe has ended.
        if !args.panel.window {
            network.pipe_input(NODE, Line::Console);
            network.end_input(NODE, Line::Console);
        }
    }
    let started = Instant::now();
    let mut run = args.panel.show(run, &mut |_| {})?;
    if !args.panel.window {
        run.complete();
    }
    out!("{}", run.output(NODE, Line::Console));
    let ending = if run.network().is_quiet() { Ending::Quiet } else { Ending::TimeUp };
    Ok((run.network().clone(), ending, started.elapsed()))
}

/// Opens the TCP ports that are asked for, and waits for a client on each.
fn attach_sockets(args: &Args) -> Result<Vec<Attachment>, Failure> {
    let (mut attachments, mut clients) = (Vec::new(), Vec::new());
    for (line, name, port) in
        [(Line::Console, "console", args.console_tcp), (Line::Second, "second line", args.tcp)]
    {
        let Some(port) = port else { continue };
        let (listener, address) = tcp::listen(port)?;
        errln!("the {name} waits for a client on {address}");
        let (client, inlet) = Client::serve(listener, args.telnet);
        clients.push(client.clone());
        attachments.push(Attachment {
            line,
            inlet,
            outlet: Outlet::Client(client),
            mid_line: false,
            has_ended: false,
        });
    }
    while !clients.iter().all(Client::is_connected) {
        std::thread::sleep(Duration::from_millis(10));
    }
    Ok(attachments)
}

/// Gives the exit status, and explains an end that is not the program's own.
fn conclude(network: &Network, ending: Ending) -> Status {
    let node = network.node(NODE);
    let finished = ending == Ending::Quiet && (node.root() == RootState::Ended || node.image().is_none());
    if !finished {
        let now = network.now();
        match ending {
            Ending::Quiet => {
                errln!("stopped at {now:.3}: nothing more can happen, and the root has not ended")
            }
            Ending::Stuck => errln!("stopped at {now:.3}: the ROM waits for something that can never come"),
            Ending::TimeUp => errln!("stopped at {now}: the program has not finished in the time allowed"),
            Ending::Interrupted => errln!("interrupted at {now:.3}"),
        }
        for line in whereabouts(node) {
            errln!("  {line}");
        }
    }
    if node.image().is_none() {
        node.hindrances().iter().for_each(|hindrance| errln!("note: {hindrance}"));
    }
    match (node.faults(), finished) {
        (1.., _) => Status::Failed,
        (0, true) => Status::Done,
        (0, false) => Status::Unfinished,
    }
}

/// Who waits for what, or without a nucleus where the CPU is.
fn whereabouts(node: &Node) -> Vec<String> {
    if node.root() != RootState::NotStarted {
        return who_waits(node);
    }
    let (registers, state) = (node.registers(), if node.is_halted() { "is halted" } else { "runs" });
    vec![format!("the CPU {state} at {:04X}:{:04X}", registers.cs, registers.ip)]
}

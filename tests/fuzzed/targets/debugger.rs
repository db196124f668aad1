//! The debugger's three faces: its own commands, gdb's packets and an editor's requests.

use std::io::{self, BufRead, BufReader, PipeReader, Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::path::Path;
use std::sync::LazyLock;

use rc3502_debugger::{Console, Debugger, Host, dap, gdb};
use rc3502_scenario::{Run, Scenario};
use serde_json::Value;

use super::programs::library;

const NETWORK: &str = r#"{"until": "40ms", "nodes": [
    {"name": "pipeline", "program": "pipeline"},
    {"name": "shapes", "program": "shapes"},
    {"name": "optimised", "program": "optimised"},
    {"name": "actor", "program": "actor"}
]}"#;

static SCENARIO: LazyLock<Scenario> = LazyLock::new(|| {
    library().load(Path::new("network.json"), NETWORK).unwrap_or_else(|error| panic!("{error}"))
});

/// The first character chooses the face: `$` for gdb, `{` for an editor. Each line is one command, packet or
/// request. Returns whether any was carried out.
pub fn debugger(input: &[u8]) -> bool {
    let run = Run::new(&SCENARIO);
    match input.first() {
        Some(b'$') => packets(run, input),
        Some(b'{') => requests(run, input),
        _ => execute(&mut Console::new(Debugger::new(run)), &String::from_utf8_lossy(input)),
    }
}

/// A user who presses Ctrl-C after a while. Whatever does not ask, and goes on, hangs.
struct Impatient {
    patience: u32,
}

const PATIENCE: u32 = 400;

impl Host for Impatient {
    fn print(&mut self, _: &str) {}

    fn is_interrupted(&mut self) -> bool {
        self.patience = self.patience.saturating_sub(1);
        self.patience == 0
    }
}

pub(super) fn execute(console: &mut Console, commands: &str) -> bool {
    let mut user = Impatient { patience: PATIENCE };
    let mut any_succeeded = false;
    for line in commands.lines() {
        any_succeeded |= console.execute(line, &mut user).is_ok();
    }
    console.complete(commands.lines().last().unwrap_or_default());
    any_succeeded
}

/// A line that starts with `$` gets its checksum, and any other is sent as it is.
fn packets(run: Run, input: &[u8]) -> bool {
    let mut bytes = Vec::new();
    for line in input.split(|&byte| byte == b'\n') {
        bytes.extend(line);
        if let [b'$', body @ ..] = line {
            write!(bytes, "#{:02x}", body.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte))).unwrap();
        }
    }
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let client = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let (stream, _) = listener.accept().unwrap();
    let mut answers = Vec::new();
    // The server may leave at any packet, so the client's errors mean nothing.
    std::thread::scope(|scope| {
        scope.spawn(|| (&client).write_all(&bytes).and_then(|()| client.shutdown(Shutdown::Write)).ok());
        scope.spawn(|| (&client).read_to_end(&mut answers).ok());
        gdb::serve(&mut Console::new(Debugger::new(run)), stream, &mut Impatient { patience: PATIENCE }).ok();
    });
    answers.windows(3).any(|part| part == b"$OK")
}

/// A line that starts with `{` gets its header and is waited for. At any other, the rest is sent as it is.
fn requests(run: Run, input: &[u8]) -> bool {
    let (server_input, mut to_server) = io::pipe().unwrap();
    let (from_server, mut server_output) = io::pipe().unwrap();
    std::thread::scope(|scope| {
        let editor = scope.spawn(move || {
            let mut from_server = BufReader::new(from_server);
            let (mut any_succeeded, mut rest) = (false, input);
            while rest.starts_with(b"{") {
                let (line, later) =
                    rest.split_at(rest.iter().position(|&byte| byte == b'\n').unwrap_or(rest.len()));
                rest = later.get(1..).unwrap_or_default();
                write!(to_server, "Content-Length: {}\r\n\r\n", line.len())
                    .and(to_server.write_all(line))
                    .ok();
                any_succeeded |= await_answer(&mut from_server);
            }
            scope.spawn(move || io::copy(&mut from_server, &mut io::sink()).ok());
            to_server.write_all(rest).ok();
            any_succeeded
        });
        let launched = || dap::Launched { debugger: Debugger::new(run.clone()), is_program: false, at: None };
        dap::serve(server_input, &mut server_output, &mut |_| Ok(launched())).unwrap();
        drop(server_output);
        editor.join().unwrap()
    })
}

/// Reads up to the next response, and after a motion until it stops. Returns whether the request succeeded.
fn await_answer(server: &mut BufReader<PipeReader>) -> bool {
    const MOTIONS: [&str; 6] = ["continue", "reverseContinue", "next", "stepIn", "stepOut", "stepBack"];
    let mut messages = std::iter::from_fn(|| message(server));
    let Some(response) = messages.find(|message| message["type"] == "response") else { return false };
    let succeeded = response["success"] == true;
    if succeeded && MOTIONS.iter().any(|motion| response["command"] == *motion) {
        messages.find(|message| message["event"] == "stopped" || message["event"] == "terminated");
    }
    succeeded
}

fn message(server: &mut BufReader<PipeReader>) -> Option<Value> {
    let mut header = String::new();
    server.read_line(&mut header).and(server.read_line(&mut header)).unwrap();
    let mut body = vec![0; header.strip_prefix("Content-Length: ")?.trim().parse().unwrap()];
    server.read_exact(&mut body).unwrap();
    Some(serde_json::from_slice(&body).expect("the adapter writes JSON"))
}

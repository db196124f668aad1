//! `rc3502 run`: how it ends, and the console on pipes, sockets and a terminal.

#[path = "../common/mod.rs"]
mod common;
mod disk;
mod reals;
mod roms;
#[cfg(target_os = "linux")]
mod terminal;
#[path = "../common/tools.rs"]
mod tools;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use common::rc3502;
use serde_json::Value;

const ENDINGS: &str = "tests/run/programs/endings.rtp";
const LENGTHS: &str = "tests/run/programs/lengths.rtp";

fn spawn(arguments: &[&str]) -> Child {
    let command = &mut Command::new(env!("CARGO_BIN_EXE_rc3502"));
    command
        .arg("run")
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// Reads until the text so far ends with `end`.
fn read_through(source: &mut impl Read, end: &[u8]) -> Vec<u8> {
    let mut text = Vec::new();
    while !text.ends_with(end) {
        let mut byte = [0];
        source
            .read_exact(&mut byte)
            .unwrap_or_else(|_| panic!("it ends after {:?}", String::from_utf8_lossy(&text)));
        text.extend(byte);
    }
    text
}

fn statistics(arguments: &[&str], stdin: &str) -> Value {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("stats.json");
    rc3502(&[&["run", "--stats", path.to_str().unwrap()], arguments].concat(), stdin);
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

#[test]
fn a_run_outlasts_its_root_and_a_childs_fault_fails_it() {
    let ran = rc3502(&["run", ENDINGS, "--arg", "0"], "");
    assert_eq!((ran.status, ran.stdout.as_str(), ran.stderr.as_str()), (0, "late\n", ""));
    let ran = rc3502(&["run", ENDINGS, "--arg", "1"], "");
    assert!(ran.status == 1 && ran.stdout.starts_with("*** fault"), "{ran:?}");
}

#[test]
fn a_stuck_root_is_explained_even_while_stdin_is_open() {
    let mut child = spawn(&[ENDINGS, "--arg", "2"]);
    let _open = child.stdin.take();
    let output = child.wait_with_output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(3));
    assert!(
        stderr.ends_with(&format!("  endings waits for a message in mailbox inbox at {ENDINGS}:18\n")),
        "{stderr}"
    );
}

#[test]
fn until_stops_a_run_at_exactly_its_time() {
    let arguments = [ENDINGS, "--arg", "3", "--until", "1.5s"];
    let ran = rc3502(&[&["run"], &arguments[..]].concat(), "");
    assert!(
        ran.status == 3 && ran.stderr.starts_with("stopped at 1.5s") && ran.stderr.contains("endings.rtp:19"),
        "{ran:?}"
    );
    let statistics = statistics(&arguments, "");
    assert!(statistics["cycles"] == 12_000_000 && statistics["simulated_seconds"] == 1.5, "{statistics}");
    let number = |key: &str| statistics[key].as_u64().unwrap();
    assert!(number("instructions") * 2 < number("busy_cycles") && number("busy_cycles") < 1_200_000);
    assert!((1..=4500).contains(&number("longest_locked")));
    assert!((1..=800).contains(&number("longest_interrupts_off")) && statistics["host_seconds"].is_f64());
}

#[test]
fn realtime_does_not_outrun_the_wall_clock() {
    let start = Instant::now();
    assert_eq!(rc3502(&["run", ENDINGS, "--arg", "0", "--realtime"], "").stdout, "late\n");
    assert!(start.elapsed() >= Duration::from_millis(300));
}

#[test]
fn piped_input_is_not_lost_however_much_there_is() {
    let lines = || (0..7_000).map(|number| "x".repeat(1 + number % 39));
    let input: String = lines().map(|line| line + "\n").collect();
    let expected: String = lines().map(|line| format!("{line}\n<{}>\n", line.len())).collect();
    let ran = rc3502(&["run", LENGTHS, "--arg", "0"], &input);
    assert!(ran.stdout == expected);
    assert!(
        ran.status == 3 && ran.stderr.contains("lengths waits for input from the console"),
        "{}",
        ran.stderr
    );
}

#[test]
fn text_is_latin_1_on_the_node_and_the_last_line_needs_no_end() {
    let mut child = spawn(&[LENGTHS, "--arg", "0"]);
    child.stdin.take().unwrap().write_all("blåbær\r\nlast".as_bytes()).unwrap();
    assert_eq!(
        String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap(),
        "blåbær\n<6>\nlast\n<4>\n"
    );
}

#[test]
fn a_program_can_converse_with_a_node_through_pipes() {
    let mut child = spawn(&[LENGTHS, "--arg", "0"]);
    for (line, answer) in [("one\n", "one\n<3>\n"), ("\n", "\n<0>\n")] {
        child.stdin.as_ref().unwrap().write_all(line.as_bytes()).unwrap();
        assert_eq!(read_through(child.stdout.as_mut().unwrap(), b">\n"), answer.as_bytes());
    }
    let _open = child.stdin.take();
    assert!(child.wait().unwrap().success());
}

#[test]
fn either_line_can_be_served_on_tcp_to_one_client_after_another() {
    for (line, option, greeting) in [
        ("1", &["--tcp", "0"][..], &b""[..]),
        ("0", &["--console-tcp", "0", "--telnet"], b"\xFF\xFB\x01\xFF\xFB\x03"),
    ] {
        let mut child = spawn(&[&[LENGTHS, "--arg", line], option].concat());
        let mut notice = String::new();
        BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut notice).unwrap();
        let address = notice.split_whitespace().last().unwrap();
        assert!(address.starts_with("127.0.0.1:"), "{notice}");
        for (sent, answer) in [("two\r", "two\r\n<3>\r\n"), ("\r", "\r\n<0>\r\n")] {
            let mut client = TcpStream::connect(address).unwrap();
            client.write_all(sent.as_bytes()).unwrap();
            assert_eq!(read_through(&mut client, b">\r\n"), [greeting, answer.as_bytes()].concat());
        }
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && output.stdout.is_empty());
    }
}

#[test]
fn the_profile_goes_to_stderr_and_changes_no_clock() {
    let ran = rc3502(&["run", ENDINGS, "--arg", "0", "--profile"], "");
    assert!(
        ran.stdout == "late\n" && ran.stderr.contains("straggler") && ran.stderr.contains("endings.rtp:12"),
        "{ran:?}"
    );
    let [plain, profiled] = [&[][..], &["--profile"]]
        .map(|option| statistics(&[&[LENGTHS, "--arg", "0"], option].concat(), "ab\n\n"));
    assert!(plain["busy_cycles"] == profiled["busy_cycles"] && plain["cycles"] == profiled["cycles"]);
}

#[test]
fn a_rom_assembled_with_nasm_uses_console_timer_and_interrupts() {
    let folder = tempfile::tempdir().unwrap();
    let rom = folder.path().join("echo.bin");
    if !tools::is_installed("nasm") {
        return;
    }
    assert!(Command::new("nasm").args(["roms/echo.asm", "-o"]).arg(&rom).status().unwrap().success());
    let ran = rc3502(&["run", "--rom", rom.to_str().unwrap()], "hello.");
    assert_eq!((ran.status, ran.stdout.as_str()), (0, "RC3502 ready\nHELLO."));
    let ran = rc3502(&["run", "--rom", rom.to_str().unwrap(), "--until", "1s"], "hi");
    assert!(ran.status == 3 && ran.stderr.contains("the CPU is halted at F000:"), "{ran:?}");
}

#[test]
fn bad_input_is_refused_before_the_node_boots() {
    for (arguments, phrase) in [
        (&[ENDINGS, "--start", "0:0"][..], "--rom"),
        (&["--rom", "roms/boot.bin", "--arg", "1"], "cannot be used with"),
        (&[ENDINGS], "way"),
        (&[ENDINGS, "--arg", "0", "--until", "5"], "is not a time"),
        (&[ENDINGS, "--arg", "0", "--stats", "no/such/folder/stats.json"], "cannot be written"),
        (&[ENDINGS, "--arg", "0", "--telnet"], "--tcp"),
        (&["scenarios/ring/ring4.json"], "`rc3502 scenario` runs it"),
    ] {
        let ran = rc3502(&[&["run"], arguments].concat(), "");
        assert!(
            ran.status == 2 && ran.stdout.is_empty() && ran.stderr.contains(phrase),
            "{arguments:?}: {ran:?}"
        );
    }
}

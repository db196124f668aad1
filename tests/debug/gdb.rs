//! `rc3502 debug --gdb`, with the real gdb and with a client that makes mistakes.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

/// Starts a server, and gives its address.
fn serve(target: &[&str]) -> (Child, String) {
    let mut server = Command::new(env!("CARGO_BIN_EXE_rc3502"))
        .args(["debug", "--gdb", "0"])
        .args(target)
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut line = String::new();
    BufReader::new(server.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
    (server, line.split_whitespace().last().unwrap().to_owned())
}

#[test]
fn gdb_reads_steps_breaks_watches_and_reverses() {
    if !crate::tools::is_installed("gdb") {
        return;
    }
    let (server, address) = serve(&["--rom", "roms/boot.bin"]);
    // The addresses and values are those of roms/boot.lst.
    let session = [
        (&*format!("target remote {address}"), "0x000ffff0"),
        ("stepi", "0x000ffe00"),
        ("x/3i $pc", "mov    $0xe000,%ax"),
        ("break *0xffe07", "Breakpoint 1"),
        ("continue", "Breakpoint 1, 0x000ffe07"),
        ("print/x $ss", "= 0xe000"),
        ("watch *(short *)0", "Hardware watchpoint 2"),
        ("continue", "New value = 21930"),
        ("x/1xh 0", "0x55aa"),
        ("reverse-stepi", "0x000ffe10"),
        ("delete 2", ""),
        ("reverse-continue", "Breakpoint 1, 0x000ffe07"),
        ("reverse-continue", "No more reverse-execution history"),
        ("continue", "Breakpoint 1, 0x000ffe07"),
        ("set $di = 0x1234", ""),
        ("set {char}0x500 = 7", ""),
        ("stepi", "0x000ffe09"),
        ("monitor print $di + byte(0x500)", "= 4667"),
        ("continue", "No more reverse-execution history"),
        ("monitor info console", "boot: no program"),
        ("kill", "killed"),
    ];
    converse(server, &session);
}

#[test]
fn gdb_steps_over_a_recursive_call_and_knows_the_labels() {
    if !crate::tools::is_installed("gdb") {
        return;
    }
    let (server, address) =
        serve(&["--rom", "tests/debug/programs/calls.bin", "--labels", "tests/debug/programs/calls.lst"]);
    let session = [
        (&*format!("target remote {address}"), "in reset"),
        ("stepi 8", "in first ()"),
        ("stepi 4", "in count ()"),
        ("x/i $pc", "call"),
        ("nexti", "in count ()"),
        // The calls within have come to the same address, and have returned.
        ("print/x $esp", "= 0xffe"),
        ("print $ax", "= 3"),
        ("finish", "in first ()"),
        ("kill", "killed"),
    ];
    converse(server, &session);
}

/// Gives gdb commands, each with a phrase that it must answer.
fn converse(mut server: Child, session: &[(&str, &str)]) {
    let (mut reader, writer) = std::io::pipe().unwrap();
    let mut gdb = Command::new("gdb")
        .args(["-nx", "-batch"])
        .args(session.iter().flat_map(|&(command, _)| ["-ex", command]))
        .stdout(writer.try_clone().unwrap())
        .stderr(writer)
        .spawn()
        .unwrap();
    let mut transcript = String::new();
    reader.read_to_string(&mut transcript).unwrap();
    assert!(gdb.wait().unwrap().success() && server.wait().unwrap().success(), "{transcript}");
    let mut rest = transcript.as_str();
    for (command, expected) in session {
        rest = rest
            .split_once(expected)
            .unwrap_or_else(|| panic!("`{command}` gave no `{expected}`:\n{transcript}"))
            .1;
    }
}

fn packet(body: &str) -> String {
    format!("${body}#{:02x}", body.bytes().fold(0u8, u8::wrapping_add))
}

#[test]
fn a_malformed_packet_gets_an_error_and_the_session_goes_on() {
    let (mut server, address) = serve(&["--rom", "roms/boot.bin"]);
    drop(TcpStream::connect(&address).unwrap());
    let mut stream = TcpStream::connect(&address).unwrap();
    let mut ask = |sent: &str, expected: &str| {
        stream.write_all(sent.as_bytes()).unwrap();
        let mut answer = vec![0; expected.len()];
        stream.read_exact(&mut answer).unwrap();
        assert_eq!(String::from_utf8_lossy(&answer), expected, "the answer to {sent:.40}");
    };
    let refusal = format!("+{}", packet("E16"));
    ask("$g#00", "-");
    ask(&format!("noise{}", packet("mzz,")), &refusal);
    ask(&packet("G12"), &refusal);
    ask(&packet("Z0,"), &refusal);
    ask(&packet("m100000,4"), &format!("+{}", packet("E79")));
    ask(&packet("no such packet"), "+$#00");
    ask(&packet("Z3,500,2"), "+$#00");
    // One removal undoes any number of insertions.
    for request in ["Z0,ffe07,1", "Z0,ffe07,1", "z0,ffe07,1", "z0,ffe07,1"] {
        ask(&packet(request), &format!("+{}", packet("OK")));
    }
    ask(&packet(&"q".repeat(5000)), "-");
    ask(&format!("$cut short{}", packet("mffff0,1")), &format!("+{}", packet("ea")));
    ask("-", &packet("ea"));
    ask(&packet("c"), &format!("+{}", packet("T05replaylog:end;")));
    drop(stream);
    assert!(server.wait().unwrap().success());
}

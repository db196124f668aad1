//! Other people's ROMs: their files, their boards, and why one may stay silent.

use std::path::PathBuf;
use std::process::Command;

use rc3502_assembler::prelude::*;
use rc3502_board::{port, setup};
use serde_json::Value;

use crate::common::{Ran, rc3502};
use crate::tools;

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn file(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        let path: PathBuf = self.0.path().join(name);
        std::fs::write(&path, contents).unwrap();
        path.to_str().unwrap().to_owned()
    }

    /// `roms/sbc.asm`, if NASM is there.
    pub fn sbc_rom(&self) -> Option<String> {
        let rom = tools::is_installed("nasm").then(|| self.file("sbc.bin", ""))?;
        assert!(Command::new("nasm").args(["roms/sbc.asm", "-o", &rom]).status().unwrap().success());
        Some(rom)
    }
}

fn run(arguments: &[&str], stdin: &str) -> Ran {
    rc3502(&[&["run"], arguments].concat(), stdin)
}

fn output(a: &mut Assembler, port: u8, bytes: &[u8]) {
    for &byte in bytes {
        a.mov(AL, byte);
        a.out(port, AL);
    }
}

fn start_baud_clock(a: &mut Assembler) {
    output(a, port::TIMER_CONTROL, &[setup::timer_mode(2, 3)]);
    output(a, port::TIMER_2, &setup::COUNT_FOR_9600_BAUD.to_le_bytes());
}

fn start_line(a: &mut Assembler, control: u8, mode: u8) {
    start_baud_clock(a);
    output(a, control, &[mode, setup::SERIAL_TRANSMIT_ENABLE | setup::SERIAL_RECEIVE_ENABLE]);
}

fn poll(a: &mut Assembler, port: u8, bits: u8) {
    let again = a.here();
    a.in_(AL, port);
    a.test(AL, bits);
    a.jz(again);
}

fn print_bl(a: &mut Assembler) {
    poll(a, port::CONSOLE_CONTROL, setup::SERIAL_TX_READY);
    a.mov(AL, BL);
    a.out(port::CONSOLE_DATA, AL);
}

fn pause(a: &mut Assembler, rounds: u16) {
    a.mov(CX, rounds);
    let again = a.here();
    a.loop_(again);
}

/// The last 512 bytes of memory: `body`, HLT, and the jump at reset.
fn rom(body: impl FnOnce(&mut Assembler)) -> Vec<u8> {
    let mut a = Assembler::new(0xF000, 0xFE00);
    let start = a.here();
    body(&mut a);
    a.hlt();
    a.origin(0xFFF0, 0xFF);
    a.jmp_far(start);
    a.zeros(11);
    a.finish().unwrap().bytes
}

/// Prints the byte at `segment:0000` after trying to change it to `!`. It runs at any address.
fn printer(segment: u16) -> Vec<u8> {
    rom(|a| {
        start_line(a, port::CONSOLE_CONTROL, setup::SERIAL_8N1_X16);
        a.mov(AX, segment);
        a.mov(DS, AX);
        a.mov(BL, byte(0));
        print_bl(a);
        a.mov(byte(0), b'!');
        a.mov(BL, byte(0));
        print_bl(a);
    })
}

fn record(kind: u8, offset: u16, data: &[u8]) -> String {
    let bytes = [&[data.len() as u8], &offset.to_be_bytes()[..], &[kind], data].concat();
    let checksum = bytes.iter().fold(0u8, |sum, &byte| sum.wrapping_sub(byte));
    format!(":{}{checksum:02X}\r\n", bytes.iter().map(|byte| format!("{byte:02X}")).collect::<String>())
}

fn hex(head: &str, offset: u16, bytes: &[u8]) -> String {
    let data = (0..).zip(bytes.chunks(16)).map(|(index, chunk)| record(0, offset + 16 * index, chunk));
    format!("{head}{}{}", data.collect::<String>(), record(1, 0, &[]))
}

#[test]
fn a_rom_comes_as_a_binary_as_hex_or_in_halves() {
    let (folder, mut bytes) = (Folder::new(), printer(0xFFFF));

    let half = |parity| bytes.iter().copied().skip(parity).step_by(2).collect::<Vec<u8>>();
    let halves =
        format!("{},{}", folder.file("even.bin", half(0)), folder.file("odd.hex", hex("", 0, &half(1))));
    let files = [
        folder.file("a@b,c.bin", &bytes),
        folder.file("segment", hex(&record(2, 0, &[0xFF, 0xE0]), 0, &bytes)),
        folder.file("linear", hex(&format!("\u{feff}\n{}", record(4, 0, &[0, 0x0F])), 0xFE00, &bytes)),
        folder.file("for-a-programmer", hex("", 0x1E00, &bytes)),
        halves,
    ];
    // The first byte of the reset code is no UTF-8, and reads as one replacement character each time.
    let expected = "\u{fffd}".repeat(2);
    for file in files {
        let ran = run(&["--rom", &file], "");
        assert_eq!((ran.status, &ran.stdout, ran.stderr.as_str()), (0, &expected, ""), "{file}");
    }
    bytes = [b"R".as_slice(), &[0; 0x1_FDFF], &printer(0xE000)].concat();
    assert_eq!(run(&["--rom", &folder.file("large", bytes)], "").stdout, "RR");
}

#[test]
fn loaded_files_go_to_ram_and_need_no_rom() {
    let folder = Folder::new();
    let (code, data) = (folder.file("code", printer(0x300)), folder.file("data", "d"));
    let with_start = folder.file("hex", hex(&record(3, 0, &[0, 0x10, 0, 0]), 0x100, &printer(0x300)));
    for arguments in [
        &["--load", &format!("{code}@1234:5"), "--start", "12345"][..],
        &["--load", &code, "--start", "50:0"],
        &["--load", &with_start],
        &["--rom", &code],
    ] {
        let ran = run(&[arguments, &["--load", &format!("{data}@3000")]].concat(), "");
        assert_eq!((ran.status, ran.stdout.as_str()), (0, "d!"), "{arguments:?}: {ran:?}");
    }
}

#[test]
fn bad_files_and_boards_are_refused_with_their_place() {
    let folder = Folder::new();
    let (rom, byte) = (folder.file("rom", printer(0)), folder.file("byte", "x"));
    let damaged = folder.file("damaged.hex", hex("", 0, &[1; 40]).replace(":080020", ":080021"));
    let files = [
        (vec!["--rom".to_owned(), damaged], "damaged.hex:3:1: the checksum is"),
        (
            vec!["--rom".into(), folder.file("low.hex", hex("", 0x100, &[1; 9]))],
            "fills 00100 to 00108, and nothing is at",
        ),
        (vec!["--rom".into(), format!("{rom},{byte}")], "has 1 bytes, and the even half 512"),
        (vec!["--rom".into(), folder.file("huge", vec![0; 0x10_0001])], "can address 1048576"),
        (vec!["--load".into(), byte.clone()], "needs an address"),
        (vec!["--load".into(), format!("{rom}@FFFF:0")], "would end at 1001EF"),
        (vec!["--load".into(), format!("{byte}@1:2:3")], "is not an address"),
        (vec!["--rom".into(), rom.clone(), "--labels".into(), byte], "has no labels"),
    ];
    let boards = [
        (r#"{"consol": {}}"#, "1:2: unknown key `consol`; did you mean `console`?"),
        (
            r#"{"console": {"data": "D0"}}"#,
            "1:13: `console` has port D0, and so has the standard board's `timer`",
        ),
        (
            r#"{"console": {"data": "1C8"}, "lamps": "C8", "port_bits": 8}"#,
            "`lamps` and `console` both have port C8",
        ),
        (r#"{"console": {"receive_level": 3}}"#, "add \"node_devices\": false"),
        (r#"{"ram": ["0-FFF", "800-1FFF"]}"#, "1:19: 00800-01FFF overlaps 00000-00FFF"),
        (r#"{"rom": ["8000-FFFF"]}"#, "has a byte for FFE00, where the board has no memory"),
        (r#"{"mirrors": [{"of": "0-FF", "at": "10000"}]}"#, "only ROM can be mirrored"),
        (r#"{"timer": null}"#, "need a `serial_clock`"),
        (r#"{"setup": [{"port": "12", "bytes": ["00"]}]}"#, "nothing is at this port"),
        (r#"{"lamps": 200}"#, "expected hexadecimal digits in a string"),
        (r#"{"clock": 0}"#, "from 1000000 to 16000000"),
    ];
    let boards = (0..).zip(boards).map(|(number, (text, phrase))| {
        (
            vec!["--rom".into(), rom.clone(), "--board".into(), folder.file(&format!("{number}.json"), text)],
            phrase,
        )
    });
    for (arguments, phrase) in files.into_iter().chain(boards) {
        let ran = run(&arguments.iter().map(String::as_str).collect::<Vec<_>>(), "");
        assert!(ran.status == 2 && ran.stderr.contains(phrase), "{arguments:?}: {ran:?}");
    }
}

#[test]
fn the_single_board_computer_loses_no_piped_text() {
    let folder = Folder::new();
    let Some(rom) = folder.sbc_rom() else { return };
    let description = std::fs::read_to_string("roms/sbc.json").unwrap();
    assert!(std::fs::read_to_string("docs/roms.md").unwrap().contains(&description));
    // Each line brings a prompt, so the output is twice as long as the input and the ring would overflow.
    let (input, expected) = ("a\n".repeat(600), format!("32 KiB\n{}> ", "> A\n".repeat(600)));
    for (options, sends_xoff) in [(&[][..], true), (&["--paced"], false)] {
        let ran = run(&[&["--rom", &rom, "--board", "roms/sbc.json"], options].concat(), &input);
        assert!(ran.stdout.replace(['\x11', '\x13'], "") == expected, "{options:?}: {ran:?}");
        assert_eq!(ran.stdout.contains('\x13'), sends_xoff);
        assert!(ran.status == 3 && ran.stderr.contains("waits for something that can never come"), "{ran:?}");
    }
}

#[test]
fn a_board_has_its_own_clocks_ports_levels_and_setup() {
    let folder = Folder::new();
    let board = r#"{
        "clock": 4000000,
        "interrupt_controller": {"ports": ["20", "21"]},
        "timer": {"ports": ["40", "41", "42", "43"], "clock": 100000, "levels": [5, null]},
        "console": {"data": "FFF0", "control": "FFF2", "receive_bit": 0, "transmit_bit": 1},
        "second_line": null,
        "serial_clock": 1600000,
        "setup": [{"port": "FFF2", "bytes": ["4E", "01"]}, {"port": "20", "bytes": ["13"]}, {"port": "21", "bytes": ["08", "01", "DF"]}]
    }"#;
    // Sleeps for 50,000 of the timer's clocks, and then sends the status.
    let rom = rom(|a| {
        let woken = a.label();
        a.mov(word(4 * (8 + 5)), woken);
        a.mov(word(4 * (8 + 5) + 2), CS);
        a.mov(SP, 0x1000);
        output(a, 0x43, &[setup::timer_mode(0, 0)]);
        output(a, 0x40, &50_000u16.to_le_bytes());
        a.sti();
        a.hlt();
        a.hlt();
        a.bind(woken);
        a.mov(DX, 0xFFF2);
        a.in_(AL, DX);
        a.xor(AL, 0x80 | b'0');
        a.mov(DL, 0xF0);
        a.out(DX, AL);
    });
    let stats = folder.file("stats", "");
    let ran = run(
        &["--rom", &folder.file("rom", rom), "--board", &folder.file("board", board), "--stats", &stats],
        "",
    );
    assert_eq!((ran.status, ran.stdout.as_str()), (0, "6"), "{ran:?}");
    let stats: Value = serde_json::from_slice(&std::fs::read(stats).unwrap()).unwrap();
    let seconds = stats["simulated_seconds"].as_f64().unwrap();
    assert!((0.501..0.5014).contains(&seconds), "{stats}");
    assert_eq!((stats["cycles"].as_f64().unwrap() / seconds / 1e3).round(), 4e3);
}

#[test]
fn a_silent_rom_is_told_why() {
    type Body = fn(&mut Assembler);
    let cases: [(Body, &str); 7] = [
        (|a| output(a, port::CONSOLE_DATA, b"x"), "has not been given its mode"),
        (
            |a| {
                [(port::CONSOLE_CONTROL, 0x4E), (port::CONSOLE_DATA, 1)]
                    .into_iter()
                    .for_each(|(at, it)| output(a, at, &[it]))
            },
            "transmitter is not enabled",
        ),
        (
            |a| {
                output(a, port::CONSOLE_CONTROL, &[setup::SERIAL_8N1_X16, setup::SERIAL_TRANSMIT_ENABLE]);
                output(a, port::CONSOLE_DATA, b"x");
            },
            "a character waits in the console's 8251A, since counter 2",
        ),
        (
            |a| poll(a, port::CONSOLE_CONTROL, setup::SERIAL_RX_READY),
            "input waits for the console's 8251A, whose receiver is not",
        ),
        (|a| poll(a, 0x81, 0), "polls port 81, and nothing is there"),
        (|a| output(a, 0x01, b"x"), "has used port 01, and nothing is there"),
        (|a| a.bytes(&[0xEA, 0, 0, 0, 0x10]), "strayed into empty memory"),
    ];
    let folder = Folder::new();
    for (body, phrase) in cases {
        let ran = run(&["--rom", &folder.file("rom", rom(body)), "--until", "10ms"], "typed");
        assert!(ran.stderr.contains(phrase) && ran.stderr.matches("note:").count() == 1, "{phrase}: {ran:?}");
    }
    assert_eq!(run(&["--rom", &folder.file("rom", rom(|_| {}))], "typed").stderr, "");
}

/// The receiver prints the error bits of its status, from `0` for none, once the sender is done.
#[test]
fn a_wire_between_roms_carries_overruns_breaks_and_framing_errors() {
    const SEND_BREAK: u8 = 0x08;
    const FIVE_BITS: u8 = 0x42;
    const LINE: u8 = port::SECOND_LINE_CONTROL;
    let send = |a: &mut Assembler, bytes: &[u8]| {
        for &byte in bytes {
            poll(a, LINE, setup::SERIAL_TX_READY);
            output(a, port::SECOND_LINE_DATA, &[byte]);
        }
    };
    let folder = Folder::new();
    for (receiver_mode, bytes, breaks, errors) in [
        (setup::SERIAL_8N1_X16, &b"a"[..], false, 0),
        (setup::SERIAL_8N1_X16, b"ab", false, 0x10),
        (FIVE_BITS, b"\x1F", false, 0x20),
        (setup::SERIAL_8N1_X16, b"", true, 0x60),
    ] {
        let sender = rom(|a| {
            start_line(a, LINE, setup::SERIAL_8N1_X16);
            pause(a, 100);
            send(a, bytes);
            output(a, LINE, &[setup::SERIAL_TRANSMIT_ENABLE | if breaks { SEND_BREAK } else { 0 }]);
        });
        let receiver = rom(|a| {
            start_line(a, LINE, receiver_mode);
            start_line(a, port::CONSOLE_CONTROL, setup::SERIAL_8N1_X16);
            pause(a, 4_000);
            a.in_(AL, LINE);
            a.mov(CL, 3);
            a.shr(AL, CL);
            a.and(AL, 15);
            a.add(AL, b'0');
            a.mov(BL, AL);
            print_bl(a);
        });
        folder.file("sender.hex", hex("", 0, &sender));
        folder.file("receiver.bin", receiver);
        folder.file("slow.json", r#"{"clock": 5000000, "timer": {"clock": 2000000}}"#);
        let scenario = format!(
            r#"{{"nodes": [{{"name": "from", "rom": "sender.hex"}},
                           {{"name": "to", "load": "receiver.bin", "start": "100:0", "board": "slow.json"}}],
                "wires": [{{"from": {{"node": "from"}}, "to": {{"node": "to"}}}}],
                "expect": [{{"node": "to", "console": ["{}"]}}]}}"#,
            char::from(b'0' + (errors >> 3))
        );
        let ran = rc3502(&["scenario", &folder.file("wire.json", scenario)], "");
        assert_eq!(ran.status, 0, "{errors:02X}: {ran:?}");
    }
}

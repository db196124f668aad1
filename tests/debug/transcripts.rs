//! Sessions of `rc3502 debug`, as snapshots. Times and addresses are left out: a better compiler changes them.

use std::io::Read;
use std::process::Command;

use regex_lite::Regex;

use crate::common::rc3502;

const VOLATILE: [(&str, &str); 7] = [
    (r"\b\d+\.\d{3}(ms|s|us)\b", "TIME"),
    (r"\b[0-9A-F]{4}:[0-9A-F]{4}\b", "ADDR"),
    (r"(?m)^=> ADDR <(\w+).*$", "=> ADDR <$1>"),
    (r"\^#H[0-9A-F]{4}", "^ADDR"),
    (r"\b[CDE][0-9A-F]{3}\b", "SEGM"),
    (r"count \d+ of (\d+), OUT \w+", "count N of $1"),
    (r"\d+\.\d% +", "LOAD  "),
];

fn check(script: &str, target: &[&str]) {
    let (mut reader, writer) = std::io::pipe().unwrap();
    let mut child = Command::new(env!("CARGO_BIN_EXE_rc3502"))
        .current_dir("tests/debug/programs")
        .args(["debug", "--echo", "--script", &format!("../scripts/{script}.txt")])
        .args(target)
        .stdout(writer.try_clone().unwrap())
        .stderr(writer)
        .spawn()
        .unwrap();
    let mut text = String::new();
    reader.read_to_string(&mut text).unwrap();
    assert!(child.wait().unwrap().success(), "{text}");
    for (pattern, replacement) in VOLATILE {
        text = Regex::new(pattern).unwrap().replace_all(&text, replacement).into_owned();
    }
    insta::allow_duplicates!(insta::assert_snapshot!(script, text));
}

#[test]
fn objects_are_shown_by_their_types() {
    check("values", &["shapes.rtp"]);
}

#[test]
fn chill_s_modes_and_queues_are_shown_in_its_own_words() {
    check("chill", &["queues.ch"]);
}

#[test]
fn microsoft_pascal_s_types_are_shown_in_its_own_words() {
    check("microsoft", &["kinds.pas"]);
}

#[test]
fn the_disk_is_listed_and_rewound() {
    check("disk", &["journal.rtp"]);
}

#[test]
fn a_name_means_what_it_does_in_the_source() {
    check("names", &["names.rtp"]);
}

#[test]
fn steps_stay_in_their_process() {
    check("processes", &["pipeline.rtp"]);
}

#[test]
fn the_run_goes_backwards() {
    check("reverse", &["pipeline.rtp"]);
}

#[test]
fn a_watch_knows_its_frame() {
    check("locals", &["shapes.rtp"]);
}

#[test]
fn ports_interrupts_and_faults_stop_the_run() {
    check("events", &["faulty.rtp"]);
}

#[test]
fn breakpoints_outlast_a_restart() {
    check("network", &["restart.json", "-O0"]);
}

#[test]
fn files_of_one_name_are_told_apart_and_output_is_in_order_of_time() {
    check("twins", &["twins"]);
}

#[test]
fn a_statement_s_name_has_no_value_until_it_is_bound() {
    check("binding", &["lock.rtp"]);
}

#[test]
fn a_line_that_starts_with_an_inlined_call_is_stopped_at_in_its_own_frame() {
    check("inlined", &["loop.rtp", "-O1"]);
}

#[test]
fn processes_of_one_name_are_told_apart() {
    check("namesakes", &["dead.rtp", "-O1"]);
}

#[test]
fn a_rom_has_labels_from_its_listing_or_its_map_and_can_be_changed() {
    for labels in ["calls.lst", "calls.map", "calls.map@F000:FF00"] {
        check("rom", &["--rom", "calls.bin", "--labels", labels]);
    }
}

#[test]
fn a_session_starts_at_a_time_and_ends_with_who_waits_on_every_node() {
    let ran = rc3502(
        &["debug", "tests/debug/programs/restart.json", "--seed", "5", "--at", "250.000125ms"],
        "info time\nc\n",
    );
    assert!(ran.stdout.contains("\n250.000125ms (clock 2000001)\n"), "{ran:?}");
    let ran = rc3502(&["debug", "scenarios/layers"], "continue\n");
    let (_, waits) = ran.stdout.split_once("The run ends").unwrap();
    assert!(waits.contains(": datalink waits for a message in mailbox"), "{ran:?}");
}

#[test]
fn optimised_code_says_what_is_gone() {
    let ran = rc3502(
        &["debug", "tests/debug/programs/shapes.rtp", "-O1"],
        "continue\nprint shade\nprint shade = shade\nprint h.length\n",
    );
    assert!(ran.stdout.ends_with("shade = <optimised out> (-O0 would keep it)\nh.length = 301\n"), "{ran:?}");
    assert_eq!(ran.stderr, "error: `shade` has no value: optimised out; -O0 would keep it\n");
}

/// Each change that the watchpoints report, as `OLD>NEW`.
fn changes(level: &str, commands: &str) -> String {
    let ran = rc3502(&["debug", "tests/debug/programs/sums.rtp", level], &commands.replace("; ", "\n"));
    assert_eq!(ran.stderr, "");
    let change = Regex::new(r"Old value = (\w+)\nNew value = (\w+)").unwrap();
    let changes = change.captures_iter(&ran.stdout).map(|found| format!("{}>{}", &found[1], &found[2]));
    changes.collect::<Vec<_>>().join(" ")
}

#[test]
fn variables_in_registers_and_expressions_are_watched_both_ways() {
    let ran = rc3502(
        &["debug", "tests/debug/programs/sums.rtp", "-O1"],
        "watch total\nc\nd\ngoto 350ms\nwatch total > typo\n",
    );
    assert!(ran.stderr.starts_with("error: "), "{ran:?}");
    assert!(ran.stdout.starts_with("Watchpoint 1 on total, line by line\n"), "{ran:?}");
    for level in ["-O0", "-O1"] {
        assert_eq!(changes(level, "watch total; c; c; c; rc; rc; c"), "0>1 1>3 3>6 3>6 1>3 1>3", "{level}");
        assert_eq!(changes(level, "watch total if total > 10; c; c"), "10>15 15>21", "{level}");
        assert_eq!(changes(level, "watch total > 5; c; c; rc"), "false>true false>true", "{level}");
        // The process is in the nucleus, and its registers are put aside.
        assert_eq!(changes(level, "goto 350ms; watch total; c"), "6>10", "{level}");
        assert_eq!(changes(level, "c; last-write total"), "190>210", "{level}");
    }
}

#[test]
fn gdbs_other_spellings_are_understood() {
    check("spellings", &["pipeline.rtp"]);
}

#[test]
fn a_mistake_gets_an_error_and_the_session_goes_on() {
    check("mistakes", &["pipeline.rtp"]);
}

#[test]
fn commands_come_from_a_pipe() {
    let ran = rc3502(
        &["debug", crate::PIPELINE],
        "nonsense\r\nbreak pipeline.rtp:42\r\nc\r\nprint total\r\nquit\r\nprint 1\r\n",
    );
    assert!(ran.stdout.ends_with("\ntotal = 150\n"), "{ran:?}");
    assert!(ran.status == 0 && ran.stderr.starts_with("error: unknown command `nonsense`"), "{ran:?}");
}

#[test]
fn a_bare_rom_is_stepped_by_instructions() {
    let script = "stepi 2\nreverse-stepi\nx/2i $pc\nstep\nbreak port 0xC8\ncontinue\nprint/x $al\n";
    let ran = rc3502(&["debug", "--rom", "roms/boot.bin"], script);
    assert!(ran.stdout.contains("=> F000:FE00  cli\n   F000:FE01  cld\n"), "{ran:?}");
    assert!(
        ran.stdout.contains("F4h written to port C8h") && ran.stdout.ends_with("$al = #HF4\n"),
        "{ran:?}"
    );
    assert_eq!(ran.stderr, "error: a bare ROM has no source lines; use `stepi`\n");
}

#[test]
fn code_is_shown_beside_its_source_even_before_it_is_loaded() {
    let ran = rc3502(
        &["debug", crate::PIPELINE],
        "disassemble factorial\nbreak signal\ncontinue\ndisassemble\ninfo registers\nx/i factorial+1\n",
    );
    for pattern in [
        r"15\t    IF n <= 1 THEN\n   \S+ <factorial\+\d+>  ",
        r"call factorial\n",
        r"\nqueue.*\n   \S+ <factorial\+1>  ",
        r"=> 0000:\S+ <signal>  ",
        r"\ncs 0000 .*\nip .*\nqueue",
    ] {
        assert!(Regex::new(pattern).unwrap().is_match(&ran.stdout), "{pattern}: {}", ran.stdout);
    }
}

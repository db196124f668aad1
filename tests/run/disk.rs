//! `run --disk`, and what is said without it.

use std::fs;

use crate::common::rc3502;
use crate::{read_through, spawn};

const TALLY: &str = "tests/run/programs/tally.pas";

#[test]
fn files_last_from_run_to_run_and_keep_the_hosts_name() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("TALLY.TXT"), "6\n").unwrap();
    for expected in ["saved 7\n", "saved 8\n"] {
        let ran = rc3502(&["run", TALLY, "--disk", folder.path().to_str().unwrap()], "");
        assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (0, expected, ""));
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    assert_eq!(fs::read_to_string(folder.path().join("TALLY.TXT")).unwrap(), "8\r\n");
}

#[test]
fn a_file_is_in_the_folder_by_the_time_that_the_program_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let mut child = spawn(&[TALLY, "--disk", folder.path().to_str().unwrap()]);
    read_through(child.stdout.as_mut().unwrap(), b"saved 1");
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(fs::read_to_string(folder.path().join("Tally.txt")).unwrap(), "1\r\n");
}

#[test]
fn without_a_folder_the_option_is_mentioned() {
    let ran = rc3502(&["run", TALLY], "");
    assert_eq!((ran.status, &*ran.stdout), (0, "saved 1\n"));
    assert_eq!(
        ran.stderr,
        "note: the program left `Tally.txt` on its disk; `--disk DIR` keeps its files in a folder\n"
    );
}

#[test]
fn a_missing_folder_is_bad_input() {
    let ran = rc3502(&["run", TALLY, "--disk", "no-such-folder"], "");
    assert_eq!(
        (ran.status, &*ran.stderr),
        (2, "error: no-such-folder: cannot be read as a disk: no such file or directory\n")
    );
}

#[test]
fn processes_can_be_stopped_and_removed_while_they_wait_for_it() {
    let ran = rc3502(&["run", "tests/run/programs/writers.rtp", "--until", "60s"], "");
    assert_eq!((ran.status, &*ran.stdout), (0, "80 true\n"), "{ran:?}");
}

#[test]
fn the_debugger_works_on_a_copy() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("tally.txt"), "6\n").unwrap();
    let ran = rc3502(&["debug", TALLY, "--disk", folder.path().to_str().unwrap()], "continue\n");
    assert!(ran.stdout.contains("saved 7"), "{ran:?}");
    assert_eq!(fs::read_to_string(folder.path().join("tally.txt")).unwrap(), "6\n");
}

#[test]
fn a_trace_shows_each_request() {
    let folder = tempfile::tempdir().unwrap();
    let [scenario, trace] = ["s.json", "t.jsonl"].map(|name| folder.path().join(name).display().to_string());
    fs::copy("tests/debug/programs/journal.rtp", folder.path().join("p.rtp")).unwrap();
    fs::write(&scenario, r#"{"nodes": [{"name": "n", "program": "p.rtp"}]}"#).unwrap();
    assert_eq!(rc3502(&["scenario", &scenario, "--trace", &trace], "").status, 0);
    let shown = rc3502(&["trace", "show", &trace, "--kind", "disk"], "").stdout;
    let requests: Vec<&str> =
        shown.lines().filter_map(|line| Some(line.split_once("journal: disk ")?.1)).collect();
    let expected = [
        r#"open "missing" (existing), refused: not_found"#,
        r#"open "Log" (keep), 0 bytes"#,
        r#"write "Log", 5 bytes at 0"#,
        r#"flush "Log""#,
        r#"write "Log", 2 bytes at 5"#,
        r#"open "log" (existing), 7 bytes"#,
        r#"rename "Log" to "kept""#,
    ];
    assert_eq!(requests, expected);
}

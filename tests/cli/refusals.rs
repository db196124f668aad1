//! Bad input gets one clear message and status 2, and costs the user nothing.

use std::fs;

use crate::Scratch;
use crate::common::rc3502;

#[track_caller]
fn refused(arguments: &[&str], phrases: &[&str]) {
    let ran = rc3502(arguments, "");
    assert_eq!((ran.status, ran.stdout.as_str()), (2, ""), "{}", ran.stderr);
    assert_eq!(ran.stderr.lines().filter(|line| line.starts_with("error")).count(), 1, "{}", ran.stderr);
    assert!(!ran.stderr.contains('\x1b') && ran.stderr.len() < 2000, "{}", ran.stderr);
    for phrase in phrases {
        assert!(ran.stderr.contains(phrase), "{phrase:?} is not in {}", ran.stderr);
    }
}

#[test]
fn a_syntax_error() {
    let scratch = Scratch::new();
    refused(
        &["run", &scratch.file("bad.rtp", "PROGRAM bad;\nBEGIN\n  writeln(1 +)\nEND.\n")],
        &["bad.rtp:3:14", "writeln(1 +)"],
    );
}

#[test]
fn a_missing_file() {
    for command in ["build", "run", "scenario", "inspect", "debug"] {
        refused(&[command, "nowhere.rtp"], &["nowhere.rtp", "no such file"]);
    }
}

#[test]
fn a_truncated_damaged_or_newer_image() {
    let scratch = Scratch::new();
    let image = scratch.path("tour.img");
    assert_eq!(rc3502(&["build", "tests/cli/programs/tour.rtp", "-o", &image], "").status, 0);
    let whole = fs::read(&image).unwrap();
    let changed = |at: usize| [&whole[..at], &[whole[at] ^ 8], &whole[at + 1..]].concat();
    for (bytes, cause) in [
        (whole[..3].to_vec(), "truncated"),
        (whole[..999].to_vec(), "truncated"),
        (changed(999), "checksum"),
        (changed(8), "version 10"),
    ] {
        for command in ["run", "inspect", "debug"] {
            refused(&[command, &scratch.file("broken.img", &bytes)], &["broken.img", cause]);
        }
    }
}

#[test]
fn a_failed_build_leaves_the_old_image() {
    let scratch = Scratch::new();
    let image = scratch.file("node.img", "the old image");
    refused(
        &["build", &scratch.file("bad.rtp", "PROGRAM bad; BEGIN unknown END."), "-o", &image],
        &["unknown"],
    );
    assert_eq!(fs::read_to_string(image).unwrap(), "the old image");
    assert_eq!(fs::read_dir(scratch.0.path()).unwrap().count(), 2);
}

#[test]
fn one_file_for_two_outputs() {
    let scratch = Scratch::new();
    let both = scratch.path("both");
    refused(
        &["build", "tests/cli/programs/tour.rtp", "-o", &both, "--listing", &both],
        &["both: is named for two outputs"],
    );
}

#[test]
fn what_is_far_beyond_a_limit() {
    let scratch = Scratch::new();
    let nested =
        format!("PROGRAM deep; BEGIN writeln({}1{}) END.", "(".repeat(1_000_000), ")".repeat(1_000_000));
    refused(&["build", &scratch.file("deep.rtp", nested)], &["deep.rtp:1:", "nest"]);
    let huge = "PROGRAM huge; TYPE t = ARRAY(1..30000, 1..30000) OF integer;\nVAR a: t := (: 30000 *** (: 30000 *** 0 :) :); BEGIN END.";
    refused(&["build", &scratch.file("huge.rtp", huge)], &["huge.rtp:1:", "large"]);
    scratch.file("empty.rtp", "PROGRAM empty; BEGIN END.");
    let crowd = r#"{"nodes": [{"name": "n", "program": "empty.rtp", "count": 1000000000}]}"#;
    refused(&["scenario", &scratch.file("crowd.json", crowd)], &["crowd.json:1:", "nodes"]);
}

//! An image of each released format version still runs, and the host still understands its nucleus.

use std::fs;

use regex_lite::Regex;

use crate::Scratch;
use crate::common::rc3502;

const VERSION_1: &str = "tests/formats/image-v1.img";
/// `tests/formats/make-samples` filled each of these, with the release that wrote that version.
const SAMPLES: [&str; 2] = ["tests/formats/image-v1", "tests/formats/image-v2"];

/// The path of each build of a program, less its ending.
fn samples(program: &str) -> impl Iterator<Item = String> {
    SAMPLES
        .into_iter()
        .flat_map(move |folder| ["O0", "O1"].map(|level| format!("{folder}/{program}-{level}")))
}

/// Repeats the command that a file has recorded. Gives what it printed then and what it prints now.
fn repeat(path: &str) -> (String, String) {
    let recorded = fs::read_to_string(path).unwrap();
    let [command, input, status, then] = recorded.splitn(4, '\n').collect::<Vec<_>>()[..] else {
        panic!("{path} is cut short")
    };
    let ran = rc3502(&command.split(' ').skip(1).collect::<Vec<_>>(), input.trim_start_matches("input: "));
    assert_eq!(format!("status: {}", ran.status), status, "{path}: {ran:?}");
    (then.to_owned(), ran.stdout + &ran.stderr)
}

fn assert_same_trace(sample: &str, comparison: &[&str]) {
    let scratch = Scratch::new();
    let (then, now) = (format!("{sample}.jsonl"), scratch.path("now.jsonl"));
    let ran = rc3502(&["scenario", &format!("{sample}.json"), "--trace", &now], "");
    assert_eq!(ran.status, 0, "{ran:?}");
    let compared = rc3502(&[&["trace", "diff", &then, &now], comparison].concat(), "");
    assert_eq!(compared.status, 0, "{sample}: {}{}", compared.stdout, compared.stderr);
}

#[test]
fn an_old_nucleus_is_traced_as_it_was_to_the_clock() {
    samples("office").for_each(|sample| assert_same_trace(&sample, &["--exact"]));
}

#[test]
fn an_old_nucleus_has_the_same_profile_and_is_seen_to_wait_in_readln() {
    for sample in samples("office") {
        let (then, now) = repeat(&format!("{sample}-profile.txt"));
        if sample.ends_with("v1/office-O0") {
            // An interrupt falls in the last iteration of a REP, to which that release wrongly did not return.
            let head = |text: &str| text.split_once(" busy clocks").unwrap().0.to_owned();
            assert_eq!(head(&now), head(&then).replace("323,827", "323,847"), "{sample}");
        } else {
            assert_eq!(now, then, "{sample}");
        }
    }
}

#[test]
fn an_old_nucleus_shows_the_same_processes_objects_and_backtrace() {
    for sample in samples("office") {
        let (then, now) = repeat(&format!("{sample}-debug.txt"));
        let without_advice = |text: String| text.replace(" (-O0 would keep it)", "");
        assert_eq!(without_advice(now), without_advice(then), "{sample}");
    }
}

/// The controller's protocol is no part of an image, so frames and times may change.
#[test]
fn an_old_nucleus_makes_the_same_imc_calls_and_stops_at_them() {
    let time = Regex::new(r"[\d.]+ms").unwrap();
    for sample in samples("courier") {
        assert_same_trace(&sample, &["--behaviour"]);
        let (then, now) = repeat(&format!("{sample}-debug.txt"));
        assert_eq!(time.replace_all(&now, "TIME"), time.replace_all(&then, "TIME"), "{sample}");
    }
}

#[test]
fn an_image_of_version_1_runs() {
    let ran = rc3502(&["run", VERSION_1, "--arg", "4", "--arg", "hello"], "");
    assert_eq!((ran.status, ran.stdout.as_str()), (3, "hello, letter_arrived\n20\n"));
    for waiting in ["answers", "image-v1.rtp:45", "doubler", "requests", "image-v1.rtp:17"] {
        assert!(ran.stderr.contains(waiting), "{waiting:?} is not in {}", ran.stderr);
    }
    let faulted = rc3502(&["run", VERSION_1, "--arg", "10", "--arg", "hello"], "");
    assert!(faulted.status == 1 && faulted.stdout.contains("image-v1.rtp:40"), "{faulted:?}");
}

#[test]
fn an_image_of_version_1_can_be_inspected_and_debugged() {
    assert!(rc3502(&["inspect", VERSION_1], "").stdout.contains("n := 2 * n"));
    let script = "break 43\ncontinue\nprint t\ninfo processes\ninfo pools\ninfo ports\n";
    let transcript = rc3502(&["debug", VERSION_1, "--arg", "2", "--arg", "hello"], script).stdout;
    for shown in ["sum = 6", "doubler", "messages", "global"] {
        assert!(transcript.contains(shown), "{shown:?} is not in {transcript}");
    }
}

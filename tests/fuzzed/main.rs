//! Inputs that once broke a parser, given again to the fuzzers' own targets. See `fuzz/README.md`.

#[path = "../common/mod.rs"]
mod common;
mod targets;

use std::fs;
use std::path::{Path, PathBuf};

/// The inputs that are kept for a target, or those in its part of the folder that `FUZZED` names.
fn inputs(target: &str) -> Vec<(PathBuf, Vec<u8>)> {
    let root = std::env::var("FUZZED").unwrap_or_else(|_| "tests/fuzzed/inputs".to_owned());
    let paths = fs::read_dir(Path::new(&root).join(target)).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

/// No input may panic. Those called `sound` must get through, or the target would try nothing but refusals.
fn replay(name: &str, target: fn(&[u8]) -> bool) {
    let fails = |(path, input): &(PathBuf, Vec<u8>)| match std::panic::catch_unwind(|| target(input)) {
        Ok(is_accepted) => !is_accepted && path.file_name().unwrap().as_encoded_bytes().starts_with(b"sound"),
        Err(_) => true,
    };
    let inputs = inputs(name);
    assert!(!inputs.is_empty(), "there is no input for `{name}`");
    let failures: Vec<PathBuf> = inputs.into_iter().filter(fails).map(|(path, _)| path).collect();
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn source() {
    replay("source", targets::source);
}

#[test]
fn ms_pascal() {
    replay("ms_pascal", targets::ms_pascal);
}

#[test]
fn image() {
    replay("image", targets::image);
}

#[test]
fn chill() {
    replay("chill", targets::chill);
}

#[test]
fn scenario() {
    replay("scenario", targets::scenario);
}

#[test]
fn trace() {
    replay("trace", targets::trace);
}

#[test]
fn debugger() {
    replay("debugger", targets::debugger);
}

#[test]
fn frames() {
    replay("frames", targets::frames);
}

/// `inspect` is a part of the command, which a fuzzer cannot call.
#[test]
fn the_command_shows_or_refuses_each_image() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("input.img");
    for (path, input) in inputs("image") {
        let is_whole = rc3502_image::Image::is_image(&input);
        fs::write(&file, if is_whole { input } else { targets::edited_image(&input) }).unwrap();
        let ran = common::rc3502(&["inspect", file.to_str().unwrap()], "");
        let is_shown = ran.status == 0 && ran.stdout.starts_with("Image: ");
        assert!(is_shown || ran.status == 2 && ran.stderr.contains("input.img"), "{path:?}: {}", ran.stderr);
    }
}

#[test]
fn changes_by_token_often_leave_a_program_valid() {
    let program = fs::read("tests/debug/programs/pipeline.rtp").unwrap();
    let changed = (0..40).map(|seed| targets::mutate_tokens(&program, seed)).filter(|text| *text != program);
    let valid = changed.filter(|text| targets::source(text)).count();
    assert!(valid >= 8, "only {valid} of 40");
}

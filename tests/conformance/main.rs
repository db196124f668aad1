//! Runs the conformance programs; `README.md` describes their form.

mod check;
#[path = "../common/mod.rs"]
mod common;
mod docs;
mod expectations;

use std::path::PathBuf;
use std::sync::Mutex;

const DIALECTS: [&str; 3] = ["rtp", "rtp-early", "pascal80"];

/// The programs of a dialect that `CONFORMANCE` selects. Each of its parts must select one in some dialect.
fn programs(dialect: &str) -> Vec<PathBuf> {
    let all = |dialect: &str| -> Vec<PathBuf> {
        let entries =
            std::fs::read_dir(format!("tests/conformance/{dialect}")).expect("the folder of programs exists");
        entries.flatten().map(|entry| entry.path()).filter(|path| path.is_file()).collect()
    };
    let wanted = std::env::var("CONFORMANCE").unwrap_or_default();
    let selects = |part: &str, path: &PathBuf| path.to_string_lossy().contains(part);
    let every = DIALECTS.map(all).concat();
    for part in wanted.split(',') {
        assert!(
            every.iter().any(|path| selects(part, path)),
            "CONFORMANCE: no program's path contains `{part}`"
        );
    }
    let mut paths = all(dialect);
    assert!(!paths.is_empty());
    paths.retain(|path| wanted.split(',').any(|part| selects(part, path)));
    paths
}

fn conform(dialect: &str) {
    let programs = programs(dialect);
    let waiting = Mutex::new(programs.iter());
    let failures = Mutex::new(Vec::new());
    let next = || waiting.lock().unwrap().next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some(path) = next() {
                    if let Err(cause) = check::program(path, dialect) {
                        failures.lock().unwrap().push(format!("=== {}\n{cause}", path.display()));
                    }
                }
            });
        }
    });
    let mut failures = failures.into_inner().unwrap();
    failures.sort();
    assert!(
        failures.is_empty(),
        "{} of {} programs fail\n{}",
        failures.len(),
        programs.len(),
        failures.join("\n")
    );
}

#[test]
fn rtp() {
    conform("rtp");
}

#[test]
fn rtp_early() {
    conform("rtp-early");
}

#[test]
fn pascal80() {
    conform("pascal80");
}

//! CHILL programs on a node.
//!
//! A program in `cases` has its output beside it, and perhaps its input; one in `programs` checks itself and prints
//! `done`. `FAULT` marks the line that a fault report must name, and `ERROR` a line that the compiler must refuse.

#[path = "../common/mod.rs"]
mod common;
mod generated;
mod limits;

use std::fs;
use std::path::{Path, PathBuf};

use common::rc3502;

fn programs(folder: &str) -> Vec<PathBuf> {
    let paths =
        fs::read_dir(Path::new("tests/chill").join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut programs: Vec<PathBuf> = paths
        .map(|path| if path.is_dir() { path.join("main.ch") } else { path })
        .filter(|path| path.extension().is_some_and(|ending| ending == "ch"))
        .collect();
    programs.sort();
    assert!(!programs.is_empty());
    programs
}

/// The lines that have this mark, each with what follows it.
fn marked(text: &str, mark: &str) -> Vec<(usize, String)> {
    let lines = text
        .lines()
        .zip(1..)
        .filter_map(|(line, number)| Some((number, line.split_once(&format!("-- {mark}"))?.1)));
    lines.map(|(number, rest)| (number, rest.trim_start_matches([':', ' ']).to_owned())).collect()
}

fn check(path: &Path, expected: &str) {
    let (text, name) = (fs::read_to_string(path).unwrap(), path.to_str().unwrap());
    let input = fs::read_to_string(path.with_extension("in")).unwrap_or_default();
    let dialect = if name.ends_with("gnu.ch") { "--dialect=gnu-chill" } else { "--dialect=chill" };
    for level in [&[][..], &["-O0"]] {
        let ran = rc3502(&[&["run", name, dialect], level].concat(), &input);
        let context = format!("{name} {level:?}: {ran:#?}");
        if let [(line, _)] = marked(&text, "ERROR")[..] {
            assert!(ran.status == 2 && ran.stderr.contains(&format!("{name}:{line}:")), "{context}");
        } else if let [(line, exception)] = &marked(&text, "FAULT")[..] {
            let report = ran
                .stdout
                .strip_prefix(expected.trim_end())
                .unwrap_or_default()
                .trim_start()
                .lines()
                .next()
                .unwrap_or_default();
            assert!(
                ran.status == 1
                    && report.starts_with("*** fault")
                    && report.contains(exception)
                    && report.ends_with(&format!(".ch:{line}")),
                "{context}"
            );
        } else {
            assert!(ran.status == 0 && ran.stdout == expected, "{context}");
        }
    }
}

#[test]
fn cases_print_what_they_should() {
    for path in programs("cases") {
        check(&path, &fs::read_to_string(path.with_extension("out")).unwrap_or_default());
    }
}

#[test]
fn programs_pass_their_own_checks() {
    programs("programs").iter().for_each(|path| check(path, "done\n"));
}

#[test]
fn each_mistake_gets_one_error_that_names_it() {
    let folder = tempfile::tempdir().unwrap();
    for path in programs("refused") {
        let name = path.to_str().unwrap();
        let ran = rc3502(&["build", name, "-o", folder.path().join("image").to_str().unwrap()], "");
        let lines: Vec<&str> = ran.stderr.lines().collect();
        let errors = lines.windows(2).filter(|pair| pair[0].starts_with("error"));
        let errors: Vec<(usize, &str)> = errors
            .filter_map(|pair| {
                Some((pair[1].split_once(".ch:")?.1.split(':').next()?.parse().ok()?, pair[0]))
            })
            .collect();
        let wanted = marked(&fs::read_to_string(&path).unwrap(), "ERROR");
        assert_eq!(
            errors.iter().map(|error| error.0).collect::<Vec<_>>(),
            wanted.iter().map(|wanted| wanted.0).collect::<Vec<_>>(),
            "{}",
            ran.stderr
        );
        for ((line, message), (_, words)) in errors.iter().zip(&wanted) {
            assert!(message.contains(words), "{name}:{line}: {message}");
        }
    }
}

/// An example is followed by what it prints.
#[test]
fn the_manual_is_true() {
    let (text, folder) = (fs::read_to_string("docs/chill.md").unwrap(), tempfile::tempdir().unwrap());
    let examples: Vec<&str> = text.split("```chill\n").skip(1).collect();
    assert!(!examples.is_empty());
    for example in examples {
        let (path, parts) = (folder.path().join("example.ch"), example.split("```").collect::<Vec<_>>());
        fs::write(&path, parts[0]).unwrap();
        check(&path, parts[2].strip_prefix("text\n").unwrap());
    }
}

#[test]
fn arguments_are_read_as_their_locations_ask() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("arguments.ch");
    let program = "MODULE DCL n LONG, s CHARS (9) VARYING, b BOOL;
        IF ARGUMENT(1, n) AND ARGUMENT(2, s) AND ARGUMENT(3, b) AND NOT ARGUMENT(4, n) THEN WRITETEXT(stdout, \"%C [%C] %C%/\", n, s, b); FI;
        END;";
    fs::write(&path, program).unwrap();
    let ran = rc3502(&["run", path.to_str().unwrap(), "--arg=-70000", "--arg=two words", "--arg=true"], "");
    assert_eq!((ran.status, ran.stdout.as_str()), (0, "-70000 [two words] TRUE\n"), "{}", ran.stderr);
}

#[test]
fn the_benchmarks_compute_what_the_pascal_ones_do() {
    for (name, result) in [("sieve", "5697\n"), ("fib", "10946\n"), ("sort", "11870\n"), ("matmul", "2016\n")]
    {
        assert_eq!(rc3502(&["run", &format!("benchmarks/chill/{name}.ch")], "").stdout, result);
    }
}

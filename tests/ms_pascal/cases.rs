//! The model-written programs in `cases`, each at both levels of optimisation.
//!
//! A case is `NAME.pas`, or a folder with `main.pas` and further sources. `NAME.in` is its input, and `NAME.out` what
//! Microsoft's compiler 3.31 made of it, unless a comment says otherwise. A line with `FAULT n` must be named by the
//! report of that fault, and one with `ERROR` must be refused. `CASES=text` runs those whose names contain the text.

use std::path::{Path, PathBuf};

use crate::common::rc3502;

fn sorted(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> =
        std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

fn is_source(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending == "pas")
}

fn check(case: &Path, level: &str) -> Result<(), String> {
    let main = if case.is_dir() { case.join("main.pas") } else { case.to_owned() };
    let others = if case.is_dir() { sorted(case) } else { Vec::new() };
    let sources = [&main].into_iter().chain(others.iter().filter(|path| is_source(path) && **path != main));
    let mut arguments = vec!["run", "--dialect", "ms-pascal", "--verify-ir", "--until", "60s"];
    arguments.extend(
        sources.map(|path| path.to_str().unwrap()).chain(Some(level).filter(|level| !level.is_empty())),
    );
    let text = |ending: &str| std::fs::read_to_string(main.with_extension(ending)).unwrap_or_default();
    let (ran, source, expected) = (rc3502(&arguments, &text("in")), text("pas"), text("out"));

    let marked = |mark: &str| {
        source.lines().zip(1..).find_map(|(line, number)| Some((line.split_once(mark)?.1, number)))
    };
    let names = |report: &str, line: usize| {
        let place = format!("{}:{line}", main.file_name().unwrap().display());
        report.split(&place).skip(1).any(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()))
    };
    let is_right = match (marked("{ ERROR"), marked("{ FAULT ")) {
        (Some((_, line)), _) => ran.status == 2 && names(&ran.stderr, line),
        (_, Some((rest, line))) => {
            let report = ran.stdout.strip_prefix(&expected).unwrap_or("").trim_start();
            let code = rest.split(' ').next().unwrap();
            ran.status == 1 && report.starts_with(&format!("*** fault {code} ")) && names(report, line)
        }
        _ => ran.status == 0 && ran.stdout == expected,
    };
    if is_right {
        Ok(())
    } else {
        Err(format!("=== {} {level}: status {}\n{}{}", case.display(), ran.status, ran.stdout, ran.stderr))
    }
}

fn all_pass(level: &str) {
    let wanted = std::env::var("CASES").unwrap_or_default();
    let mut cases = sorted(Path::new("tests/ms_pascal/cases"));
    cases.retain(|path| (path.is_dir() || is_source(path)) && path.to_string_lossy().contains(&wanted));
    assert!(!cases.is_empty(), "no case is called so");
    let failures: Vec<String> = cases.iter().filter_map(|case| check(case, level).err()).collect();
    assert!(failures.is_empty(), "{} of {} cases fail\n{}", failures.len(), cases.len(), failures.join("\n"));
}

#[test]
fn optimised() {
    all_pass("");
}

#[test]
fn unoptimised() {
    all_pass("-O0");
}

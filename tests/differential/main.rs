//! Generated programs must do the same in the IR's interpreter and on the node, optimised or not, and the
//! same as in Free Pascal.
//!
//! ```sh
//! SEEDS=0..20000 cargo test --release --test differential levels -- --nocapture
//! FREE_PASCAL_SEEDS=0..2000 cargo test --release --test differential free_pascal -- --nocapture
//! ```

#[path = "../common/mod.rs"]
mod common;
mod debugger;
mod generator;
mod modelled;
mod random;
#[path = "../common/tools.rs"]
mod tools;

use std::fmt::Write;
use std::ops::Range;
use std::path::Path;
use std::process::Command;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use rc3502_driver::{Options, Source};
use rc3502_ir::interpret::{self, End};
use rc3502_ir::{Fault, Module};
use rc3502_network::{Cycles, Firmware, Line, Network, NodeId, Outcome};

use crate::generator::Flavour;

/// A program that takes longer than this in the interpreter is passed over.
const MOST_STEPS: u64 = 300_000;
const MOST_FAILURES: usize = 8;

#[derive(Debug, PartialEq)]
struct Behaviour {
    output: String,
    /// Code and line.
    fault: Option<(u16, u32)>,
}

enum Verdict {
    TooLong,
    /// Free Pascal may meet the faults of one statement in another order. That must be rare.
    OtherFault,
    Agreed {
        faults: bool,
    },
}

/// `None` if the program takes too long.
fn interpreted(module: &Module, steps: u64) -> Result<Option<Behaviour>, String> {
    let interpret::Outcome { output, end } = interpret::run(module, steps);
    match end {
        End::Finished => Ok(Some(Behaviour { output, fault: None })),
        End::GaveUp => Ok(None),
        End::Fault { fault, .. } if fault == Fault::StackOverflow.into() => Ok(None),
        End::Fault { fault, line } => Ok(Some(Behaviour { output, fault: Some((fault.0, line)) })),
        End::Stuck(cause) => Err(cause),
    }
}

fn on_the_node(source: &Source, optimise: bool) -> Result<Behaviour, String> {
    let options = Options { optimise, verify: true, ..Options::default() };
    let image = rc3502_driver::compile(std::slice::from_ref(source), &options)
        .into_result()
        .map_err(|report| report.to_string())?;
    let mut network = Network::single(Firmware::image(Arc::new(image), &[]).unwrap());
    if network.run_until(Cycles::from_millis(600_000)) != Outcome::Quiet {
        return Err("the node does not finish".to_owned());
    }
    let console: String =
        network.take_output(NodeId(0), Line::Console).into_iter().map(|(_, byte)| char::from(byte)).collect();
    let console = console.replace("\r\n", "\n");
    let Some((output, report)) = console.split_once("*** fault") else {
        return Ok(Behaviour { output: console, fault: None });
    };
    let number_after = |mark: &str| {
        let rest = report.split_once(mark).map_or("", |(_, rest)| rest);
        rest.split(|letter: char| !letter.is_ascii_digit())
            .next()
            .unwrap()
            .parse::<u32>()
            .map_err(|_| format!("a strange report: {report}"))
    };
    Ok(Behaviour {
        output: output.to_owned(),
        fault: Some((number_after(" ")? as u16, number_after(".rtp:")?)),
    })
}

fn compare(what: &str, expected: &Behaviour, found: &Behaviour) -> Result<(), String> {
    if expected.fault != found.fault {
        return Err(format!("{what}: fault {:?}, not {:?}", found.fault, expected.fault));
    }
    compare_output(what, &expected.output, &found.output)
}

fn compare_output(what: &str, expected: &str, found: &str) -> Result<(), String> {
    // A fault report begins a line of its own.
    let [left, right] = [expected, found].map(|output| Vec::from_iter(output.trim_end_matches('\n').lines()));
    match (0..left.len().max(right.len())).find(|&line| left.get(line) != right.get(line)) {
        Some(line) => Err(format!(
            "{what}: output line {} is {:?}, not {:?}",
            line + 1,
            right.get(line),
            left.get(line)
        )),
        None => Ok(()),
    }
}

fn lower(source: &Source) -> Result<Module, String> {
    rc3502_driver::lower(std::slice::from_ref(source), &Options::default())
        .map_err(|report| report.to_string())
}

fn levels_agree(source: &Source) -> Result<Verdict, String> {
    let unoptimised = lower(source)?;
    let Some(expected) = interpreted(&unoptimised, MOST_STEPS)? else { return Ok(Verdict::TooLong) };
    let check = |pass: &str, module: &Module| {
        rc3502_ir::verify(module).map_err(|error| format!("after `{pass}`: {error}"))?;
        let found =
            interpreted(module, 10 * MOST_STEPS).map_err(|cause| format!("after `{pass}`: {cause}"))?;
        compare(
            &format!("after `{pass}`"),
            &expected,
            &found.ok_or(format!("after `{pass}` it does not finish"))?,
        )
    };
    let mut optimised = unoptimised.clone();
    rc3502_opt::optimise(&mut optimised, &mut |_, _| {});
    if check("all passes", &optimised).is_err() {
        let mut first = Ok(());
        rc3502_opt::optimise(&mut unoptimised.clone(), &mut |pass, module| {
            first = first.clone().and_then(|()| check(pass, module))
        });
        first?;
    }
    compare("-O0", &expected, &on_the_node(source, false)?)?;
    compare("optimised", &expected, &on_the_node(source, true)?)?;
    Ok(Verdict::Agreed { faults: expected.fault.is_some() })
}

fn free_pascal_agrees(source: &Source, seed: u64) -> Result<Verdict, String> {
    if interpreted(&lower(source)?, MOST_STEPS)?.is_none() {
        return Ok(Verdict::TooLong);
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("generated.pas"), generator::program(seed, Flavour::FreePascal))
        .unwrap();
    let built = Command::new("fpc")
        .args(["-O-", "generated.pas"])
        .current_dir(&folder)
        .output()
        .map_err(|error| format!("fpc: {error}"))?;
    if !built.status.success() {
        return Err(String::from_utf8_lossy(&built.stdout)
            .lines()
            .filter(|line| line.contains("Error"))
            .collect());
    }
    let ran = Command::new(folder.path().join("generated")).output().unwrap();
    let found = on_the_node(source, true)?;
    let alike: &[Fault] = match ran.status.code() {
        Some(0) => &[],
        Some(200) => &[Fault::DivideByZero],
        Some(201) => &[Fault::Range, Fault::Index, Fault::SetElement],
        Some(215) => &[Fault::Overflow],
        _ => return Err(format!("Free Pascal's program ends with {}", ran.status)),
    };
    if alike.is_empty() != found.fault.is_none() {
        return Err(format!("fault {:?}, but Free Pascal's program ends with {}", found.fault, ran.status));
    }
    let output = String::from_utf8_lossy(&ran.stdout).split("Runtime error").next().unwrap().to_owned();
    compare_output("beside Free Pascal", &output, &found.output)?;
    Ok(match found.fault {
        Some((code, _)) if alike.iter().all(|fault| fault.code() != code) => Verdict::OtherFault,
        fault => Verdict::Agreed { faults: fault.is_some() },
    })
}

fn seeds(variable: &str, default: Range<u64>) -> Range<u64> {
    let Ok(text) = std::env::var(variable) else { return default };
    let (first, end) = text.split_once("..").expect("seeds are given as A..B");
    let seeds: Range<u64> = first.parse().unwrap()..end.parse().unwrap();
    assert!(!seeds.is_empty(), "{variable}={text} holds no seed");
    seeds
}

/// Tries each seed on all cores, and keeps the programs that fail.
fn sweep(seeds: Range<u64>, flavour: Flavour, test: impl Fn(&Source, u64) -> Result<Verdict, String> + Sync) {
    let next = AtomicU64::new(seeds.start);
    let [clean, faulting, other_fault, too_long] = [0; 4].map(AtomicU64::new);
    let failures = Mutex::new(Vec::new());
    let work = || {
        while let seed = next.fetch_add(1, Ordering::Relaxed)
            && seed < seeds.end
            && failures.lock().unwrap().len() < MOST_FAILURES
        {
            let source = Source::new("generated.rtp", generator::program(seed, flavour));
            let verdict = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| test(&source, seed)));
            let counter = match verdict.unwrap_or_else(|_| Err("panicked".to_owned())) {
                Ok(Verdict::TooLong) => &too_long,
                Ok(Verdict::OtherFault) => &other_fault,
                Ok(Verdict::Agreed { faults: true }) => &faulting,
                Ok(Verdict::Agreed { faults: false }) => &clean,
                Err(cause) => {
                    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("seed{seed}.rtp"));
                    std::fs::write(&path, &source.bytes).unwrap();
                    failures.lock().unwrap().push((path, cause));
                    continue;
                }
            };
            counter.fetch_add(1, Ordering::Relaxed);
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            std::thread::Builder::new().stack_size(64 << 20).spawn_scoped(scope, work).unwrap();
        }
    });
    let [clean, faulting, other_fault, too_long] =
        [clean, faulting, other_fault, too_long].map(AtomicU64::into_inner);
    println!(
        "{clean} programs ended alike, {faulting} faulted alike, {other_fault} otherwise, {too_long} were too long to try"
    );
    let mut report = String::new();
    for (path, cause) in failures.into_inner().unwrap() {
        writeln!(report, "{}: {}", path.display(), cause.lines().take(12).collect::<Vec<_>>().join("\n"))
            .unwrap();
    }
    assert!(report.is_empty(), "{report}");
    assert!(too_long * 5 <= clean + faulting, "too many programs were passed over");
    assert!(other_fault * 10 <= faulting, "too many programs met another fault");
}

#[test]
fn all_levels_agree() {
    sweep(seeds("SEEDS", 0..150), Flavour::Whole, |source, _| levels_agree(source));
}

#[test]
fn free_pascal_prints_the_same() {
    if std::env::var_os("FREE_PASCAL_SEEDS").is_none() && !tools::is_installed("fpc") {
        return;
    }
    sweep(seeds("FREE_PASCAL_SEEDS", 0..30), Flavour::Common, free_pascal_agrees);
}

//! The engine's promises: going back retraces the way there, and nothing that it does changes the run.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rc3502_debugger::Direction::{Backwards, Forwards};
use rc3502_debugger::{Console, Debugger, Direction, Limits, Motion, Stop, Trigger};
use rc3502_driver::{Options, Source};
use rc3502_image::Image;
use rc3502_network::{Cycles, Firmware};
use rc3502_scenario::{Build, Library, Loader, Run, Scenario};
use rc3502_trace::{Filter, Kinds};

fn compile(path: &Path, optimise: bool) -> Image {
    let source = Source::new(path.file_name().unwrap().to_str().unwrap(), fs::read(path).unwrap());
    rc3502_driver::compile(&[source], &Options { optimise, ..Options::default() }).into_result().unwrap()
}

struct Compiler;

impl Loader for Compiler {
    fn compile(&mut self, build: &Build) -> Result<Image, String> {
        Ok(compile(&build.sources[0], true))
    }

    fn read_image(&mut self, path: &Path) -> Result<Image, String> {
        Err(format!("{} is no source", path.display()))
    }
}

fn scenario(path: &str) -> Scenario {
    Library::new(Compiler).load(path.as_ref(), &fs::read_to_string(path).unwrap()).unwrap()
}

fn program(path: &str, optimise: bool) -> Debugger {
    let firmware = Firmware::image(compile(path.as_ref(), optimise).into(), &[]).unwrap();
    Debugger::new(Run::new(&Scenario::single(path.as_ref(), "node", firmware, Cycles::NEVER)))
}

fn go(debugger: &mut Debugger, motion: Motion, direction: Direction) -> Stop {
    debugger.go(motion, direction, &mut |_| false).unwrap()
}

fn place(debugger: &Debugger) -> String {
    format!("{} {:?} {:?}", debugger.now(), debugger.focus.node, debugger.node().registers())
}

#[track_caller]
fn retraces(debugger: &mut Debugger, motion: Motion, most: usize) -> usize {
    let mut places = Vec::new();
    while places.len() < most
        && matches!(go(debugger, motion, Forwards), Stop::Arrived | Stop::Breakpoint { .. })
    {
        places.push(place(debugger));
    }
    let count = places.len();
    places.truncate(most - 1);
    while let Some(expected) = places.pop() {
        go(debugger, motion, Backwards);
        assert_eq!(place(debugger), expected, "{motion:?} number {}", places.len());
    }
    count
}

#[test]
fn every_kind_of_step_is_undone_by_its_reverse() {
    for optimise in [false, true] {
        for (motion, least) in [(Motion::Step, 20), (Motion::Next, 20), (Motion::Instruction, 400)] {
            let mut debugger = program(crate::PIPELINE, optimise);
            go(&mut debugger, Motion::Step, Forwards);
            assert!(retraces(&mut debugger, motion, 400) >= least, "{motion:?}");
        }
    }
}

#[test]
fn hits_of_several_nodes_in_one_clock_are_each_seen_both_ways() {
    let mut debugger = Debugger::new(Run::new(&scenario("tests/debug/programs/restart.json")));
    debugger.add_breakpoint(Trigger::Line { file: "ring.rtp".into(), line: 35 }, Limits::default()).unwrap();
    debugger.add_breakpoint(Trigger::ImcEvent(None), Limits::default()).unwrap();
    // Four boots, and six letters that are each sent and received.
    assert_eq!(retraces(&mut debugger, Motion::Continue, 100), 4 + 2 * 6);
}

/// Every tuple of values that `print` shows at a line.
fn seen(optimise: bool, line: u32, names: &[&str]) -> BTreeSet<Vec<String>> {
    let mut console = Console::new(program("tests/debug/programs/shapes.rtp", optimise));
    console.execute(&format!("break {line}"), &mut String::new()).unwrap();
    let has_code = console.debugger.breakpoints()[0].lines.first().is_some_and(|&(_, found)| found == line);
    let mut seen = BTreeSet::new();
    while has_code && let Stop::Breakpoint { .. } = go(&mut console.debugger, Motion::Continue, Forwards) {
        let print = |name: &&str| {
            let mut text = String::new();
            console.execute(&format!("print {name}"), &mut text).map_or(String::new(), |_| text)
        };
        seen.insert(names.iter().map(print).collect());
    }
    seen
}

#[test]
fn optimised_code_shows_true_values_or_none() {
    let names = ["total", "i", "c", "n", "big", "h", "shade", "long", "codes", "list^.value"];
    let mut shown = 0;
    for line in [35, 36, 43, 51, 52, 56, 57, 59] {
        let truths = seen(false, line, &names);
        for values in seen(true, line, &names) {
            let is_gone = |value: &String| value.is_empty() || value.contains('<');
            let agrees = |truth: &Vec<String>| {
                truth.iter().zip(&values).all(|(truth, value)| is_gone(value) || truth == value)
            };
            assert!(truths.iter().any(agrees), "line {line}: {values:?} is none of {truths:?}");
            shown += values.iter().filter(|value| !is_gone(value)).count();
        }
    }
    assert!(shown > 10);
}

#[test]
fn a_long_run_keeps_few_snapshots_and_can_be_entered_anywhere() {
    let scenario = scenario("benchmarks/network/busy4.json");
    let (mut debugger, mut straight) = (Debugger::new(Run::new(&scenario)), Run::new(&scenario));
    debugger.go_to(Cycles::from_secs(6), &mut |_| false);
    assert!((32..=65).contains(&debugger.snapshot_count()), "{}", debugger.snapshot_count());
    let time = Cycles(8_765_432);
    debugger.go_to(time, &mut |_| false);
    straight.advance_to(time);
    for (node, expected) in debugger.network().nodes().iter().zip(straight.network().nodes()) {
        assert!(node.registers() == expected.registers() && node.memory() == expected.memory());
    }
}

#[test]
fn names_are_completed() {
    let mut console = Console::new(program(crate::PIPELINE, false));
    console.execute("advance 37", &mut String::new()).unwrap();
    for (line, start, candidates) in [
        ("reverse-s", 0, &["reverse-step", "reverse-stepi"][..]),
        ("info p", 5, &["pools", "ports", "processes"]),
        ("b f", 2, &["factorial"]),
        ("break 3 process w", 16, &["worker"]),
        ("print 1+to", 8, &["total"]),
    ] {
        assert_eq!(
            console.complete(line),
            (start, candidates.iter().map(ToString::to_string).collect()),
            "{line}"
        );
    }
}

const COMMANDS: [&str; 24] = [
    "continue",
    "step",
    "next",
    "finish",
    "stepi 7",
    "nexti",
    "reverse-continue",
    "reverse-step",
    "reverse-next",
    "reverse-stepi 5",
    "reverse-finish",
    "goto 1.001s",
    "goto 250ms",
    "goto -3ms",
    "break pass_on",
    "break imc",
    "break interrupt 0x23",
    "watch hops",
    "last-write hops",
    "delete",
    "node ring1",
    "node ring2",
    "info locals",
    "backtrace",
];

fn trace(mut run: Run) -> String {
    run.complete();
    format!("{:?}", run.take_recorded().events)
}

#[test]
fn a_run_that_was_stopped_stepped_and_rewound_leaves_the_same_trace() {
    let start =
        Run::recorded(&scenario("tests/debug/programs/restart.json"), &Filter::of(Kinds::USUAL), false);
    let expected = trace(start.clone());
    assert!(expected.len() > 10_000);
    let config =
        Config { cases: 12, rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..Config::default() };
    proptest!(config, |(commands in prop::collection::vec(prop::sample::select(&COMMANDS[..]), 30))| {
        let mut console = Console::new(Debugger::new(start.clone()));
        for command in commands {
            // Some make no sense where they come, and that must do no harm either.
            console.execute(command, &mut String::new()).ok();
        }
        prop_assert!(trace(console.debugger.run().clone()) == expected);
    });
}

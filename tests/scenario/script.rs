//! Steps, timed faults and links.

use rc3502_network::{Cycles, Line, NodeId};
use rc3502_scenario::{Ending, Run};
use rc3502_trace::{Event, Filter, Kinds};

use crate::project::{LETTERS, SHELL, scenario};

fn finished(keys: &[&str]) -> Run {
    let mut run = Run::new(&scenario(keys));
    let verdict = run.complete();
    assert!(verdict.has_passed(), "{:#?}", verdict.failures);
    run
}

/// What the last node has printed.
fn console(keys: &[&str]) -> String {
    let run = finished(keys);
    run.output(NodeId(run.network().nodes().len() as u16 - 1), Line::Console).to_owned()
}

const DIALOGUE: &str = r#""script": [
    {"await": {"node": "a", "console": "ready"}},
    {"type": {"node": "a", "text": "blå\n"}},
    {"await": {"node": "a", "matches": "^length \\d+$", "within": "100ms"}},
    {"after": "50ms", "type": {"node": "a", "text": "status\n"}},
    {"await": {"node": "a", "event": "lamps"}},
    {"await": {"node": "a", "console": "length"}},
    {"at": "1s", "type": {"node": "a", "text": "\n"}}]"#;

#[test]
fn a_dialogue_takes_its_turns() {
    let run = finished(&[SHELL, DIALOGUE]);
    assert_eq!(run.output(NodeId(0), Line::Console), "ready\nblå\nlength 3\nstatus\nlength 6\n\nbye\n");
    assert_eq!(run.ending(), Some(Ending::Quiet));
    assert!((Cycles::from_secs(1)..Cycles::from_millis(1020)).contains(&run.now()), "{}", run.now());
}

#[test]
fn an_await_does_not_find_what_the_one_before_it_found() {
    let twice = r#""script": [{"await": {"node": "a", "console": "ready"}}, {"await": {"node": "a", "console": "ready"}}]"#;
    let verdict = Run::new(&scenario(&[SHELL, twice])).complete();
    assert_eq!(
        (verdict.ending, &*verdict.failures[0].headline),
        (Some(Ending::Quiet), r#"a: awaited "ready" in vain"#)
    );
}

#[test]
fn an_overdue_await_ends_the_run_at_its_deadline() {
    let script =
        r#""script": [{"at": "20ms", "await": {"node": "to", "console": "got 3", "within": "200ms"}}]"#;
    let verdict = Run::new(&scenario(&[LETTERS, script])).complete();
    assert_eq!((verdict.ending, verdict.end), (Some(Ending::Overdue), Cycles::from_millis(220) + Cycles(1)));
    assert!(!verdict.has_passed());
}

#[test]
fn until_ends_a_run_that_could_go_on() {
    let run = finished(&[LETTERS, r#""until": "250ms""#]);
    assert_eq!((run.ending(), run.now()), (Some(Ending::Until), Cycles::from_millis(250)));
    assert_eq!(run.output(NodeId(1), Line::Console), "got 1\ngot 2\n");
}

#[test]
fn each_way_of_blocking_a_link_loses_just_the_letter_sent_meanwhile() {
    for keys in [
        r#""script": [{"at": "150ms", "partition": [["from"], ["to"]]}, {"at": "250ms", "heal": true}]"#,
        r#""script": [{"at": "150ms", "cut": {"from": "from", "to": "to"}}, {"at": "250ms", "mend": {"from": "*", "to": "to"}}]"#,
        r#""script": [{"at": "150ms", "network": {"between": ["to", "from"], "loss": 1}}, {"at": "250ms", "network": {"loss": 0}}]"#,
        r#""faults": [{"at": "150ms", "for": "100ms", "partition": ["to"]}]"#,
        // Neither the end of another fault nor the script's heal lifts a fault that is still in force.
        r#""faults": [{"at": "150ms", "for": "100ms", "partition": ["to"]}, {"at": "140ms", "for": "20ms", "partition": ["from"]}],
           "script": [{"at": "170ms", "heal": true}]"#,
        r#""faults": [{"at": "150ms", "for": "100ms", "crash": "to"}, {"at": "140ms", "for": "20ms", "crash": "to"}]"#,
    ] {
        assert_eq!(console(&[LETTERS, keys]), "got 1\ngot 3\n", "{keys}");
    }
}

#[test]
fn a_cut_leaves_the_other_direction_open() {
    let cut = r#""script": [{"at": "150ms", "cut": {"from": "to", "to": "from"}}]"#;
    assert_eq!(console(&[LETTERS, cut]), "got 1\ngot 2\ngot 3\n");
}

#[test]
fn a_restarted_node_starts_afresh_and_keeps_its_console() {
    let script = r#""script": [{"at": "1s", "crash": "a"}, {"type": {"node": "a", "text": "lost\n"}}, {"at": "2s", "restart": "a"}]"#;
    assert_eq!(console(&[SHELL, script]), "ready\nready\n");
}

#[test]
fn a_wire_joins_two_serial_lines() {
    let keys = r#""nodes": [{"name": "a", "program": "wire.rtp"}, {"name": "b", "program": "wire.rtp", "main": "listener"}],
        "wires": [{"from": {"node": "a"}, "to": {"node": "b"}}],
        "expect": [{"node": "a", "line": "second", "console": ["hello"]}]"#;
    assert_eq!(console(&[keys]), "HELLO");
}

/// Every event of a run that is advanced by these steps in turn, and thrown back to a snapshot after each.
fn events(keys: &[&str], steps: &[u64], jobs: usize) -> (Vec<Event>, Cycles) {
    let mut run = Run::recorded(&scenario(keys), &Filter::of(Kinds::USUAL), false);
    run.network_mut().force_jobs(jobs);
    let mut events = Vec::new();
    for &step in steps.iter().cycle() {
        let snapshot = run.clone();
        run.advance_to(run.now() + Cycles(step / 2));
        run = snapshot;
        let target = run.now() + Cycles(step);
        let ending = run.advance_to(target);
        events.extend(run.take_recorded().events.into_iter().map(|(_, event)| event));
        if ending.is_some() {
            break;
        }
        assert_eq!(run.now(), target);
    }
    (events, run.now())
}

#[test]
fn slices_snapshots_and_threads_change_no_event() {
    let noisy = r#""until": "1s", "network": {"jitter": "300us", "loss": 0.1, "duplicate": 0.2},
        "script": [{"await": {"node": "*", "holds_for": "any", "event": "letter_arrived"}}, {"restart": "from"},
                   {"await": {"node": "to", "console": "got 2"}}, {"after": "33us", "crash": "to"}]"#;
    for keys in [[SHELL, DIALOGUE], [LETTERS, noisy]] {
        let whole = events(&keys, &[u64::MAX], 1);
        assert!(whole.0.len() > 20);
        assert_eq!(events(&keys, &[1, 997, 13, 8000, 4001], 1), whole);
        assert_eq!(events(&keys, &[300_007], 2), whole);
    }
}

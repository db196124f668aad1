//! What a distributed protocol needs to be tested: checks that cannot pass falsely, and more kinds of fault.

use crate::project::{LETTERS, Project, SHELL};

/// A project whose node `a`, or whose two nodes `a0` and `a1`, run this program.
fn running(program: &str, node: &str, keys: &[&str]) -> Project {
    let nodes = format!(r#""nodes": [{{"name": "a", "program": "p.rtp"{node}}}]"#);
    let project = Project::with(&[&[nodes.as_str()], keys].concat());
    project.write("p.rtp", program);
    project
}

const PAIR: &str = r#", "count": 2, "args": ["$index"]"#;
/// The last line leaves the node after two seconds.
const BACKLOG: &str = r#"PROGRAM p; BEGIN
    FOR i := 1 TO 60 DO writeln("routine log line number ", i, " of the node");
    writeln("VIOLATION"); LOOP delay(1000) ENDLOOP END."#;
const LATE: &str =
    r#"PROGRAM p; BEGIN delay(100); writeln("VIOLATION"); LOOP delay(100); writeln("tick") ENDLOOP END."#;
const TICKS: &str = r#"PROGRAM p; BEGIN FOR i := 1 TO 10 DO BEGIN delay(100); setlamps(i) END END."#;

#[test]
fn text_that_was_written_but_never_sent_is_still_forbidden() {
    for check in [r#""never": "VIOLATION""#, r#""never_matches": "^VIOL""#] {
        let plain = format!(r#""expect": [{{"node": "a", {check}}}]"#);
        let within = format!(r#""expect": [{{"node": "a", {check}, "within": "1s"}}]"#);
        for keys in [
            [r#""until": "1s""#, &plain],
            [r#""faults": [{"at": "1s", "crash": "a"}]"#, &plain],
            [r#""until": "1.01s", "script": [{"at": "1s", "restart": "a"}]"#, &plain],
            [r#""script": [{"at": "1s", "pause": "a"}]"#, &plain],
            [r#""until": "5s""#, &within],
        ] {
            let output = running(BACKLOG, "", &keys).expect(1, "scenario @s.json --quiet");
            assert!(output.contains(r#"a: the output holds "VIOLATION""#), "{output}");
            assert!(output.contains("the line had not sent it yet"), "{output}");
        }
    }
}

#[test]
fn the_end_of_the_output_is_not_where_a_run_was_cut_off() {
    let keys = [
        r#""script": [{"await": {"node": "a", "console": "number 1 of the node\n"}}, {"pause": "a"}]"#,
        r#""expect": [{"node": "a", "last_line": "routine log line number 1 of the node"}]"#,
    ];
    let output = running(BACKLOG, "", &keys).expect(1, "scenario @s.json --quiet");
    assert!(output.contains("has written more than the line had sent"), "{output}");
}

#[test]
fn a_run_stops_at_the_first_check_that_can_no_longer_hold() {
    for check in [
        r#""never": "VIOLATION""#,
        r#""never_matches": "^V.*N$""#,
        r#""console": ["tick"]"#,
        r#""contains": "tick", "within": "110ms""#,
        r#""event": "console", "at_most": 0"#,
        r#""event": "lamps", "after": {"event": "boot"}, "within": "110ms""#,
    ] {
        let expect =
            format!(r#""expect": [{{"node": "a", "contains": "much later"}}, {{"node": "a", {check}}}]"#);
        let project = running(LATE, "", &[&expect]);
        let output = project.expect(1, "scenario @s.json --stats @stats.json");
        let stats: serde_json::Value = serde_json::from_str(&project.read("stats.json")).unwrap();
        assert!((0.1..0.14).contains(&stats["simulated_seconds"].as_f64().unwrap()), "{output}");
        assert!(output.contains("last events up to 11") && !output.contains("much later"), "{output}");
        assert!(output.contains("debug with:     rc3502 debug @s.json --seed 1 --at 11"), "{output}");
    }
}

#[test]
fn a_fault_stops_a_run_once_its_report_is_out() {
    let program = "PROGRAM p; VAR n: integer := 0; c: process; PROGRAM busy; BEGIN LOOP delay(5) ENDLOOP END;
        BEGIN IF create(\"busy\", busy, c, 0, stdpriority) = create_ok THEN n := 1 DIV n END.";
    let output = running(program, "", &[]).expect(1, "scenario @s.json");
    assert!(output.contains("a |     p at p.rtp:2\n") && output.contains("seed 1, stopped at "), "{output}");
    running(program, "", &[r#""until": "2s", "expect": [{"node": "a", "contains": "*** fault"}]"#])
        .expect(0, "scenario @s.json");
}

#[test]
fn any_node_keeps_a_run_going_while_one_can_still_hold() {
    let program = r#"PROGRAM p(me: integer); BEGIN delay(100 + 900 * me); writeln("bad"); LOOP delay(100) ENDLOOP END."#;
    let expect = r#""expect": [{"node": "a", "holds_for": "any", "never": "bad"}]"#;
    let output = running(program, PAIR, &[expect]).expect(1, "scenario @s.json");
    assert!(output.contains("stopped at 1.0"), "{output}");
}

#[test]
fn nodes_must_agree_on_the_value_of_each_key() {
    let program = r#"PROGRAM p(me: integer); BEGIN
        FOR i := 1 TO 9 DO BEGIN delay(50); writeln("apply ", i, " = ", 10 * i + me * (i DIV 7)) END;
        writeln("leader of term ", me + 1); writeln("leader of term 9"); write("apply 1 = ", me) END."#;
    let run = |status, check: &str| {
        let expect = format!(r#""expect": [{{"node": "a", {check}}}]"#);
        running(program, PAIR, &[&expect]).expect(status, "scenario @s.json --quiet")
    };
    let output = run(1, r#""agree": "apply (?<key>\\d+) = (?<value>\\d+)""#);
    assert!(output.contains(r#"a0, a1: both "70" and "71" for "7""#), "{output}");
    assert!(output.contains("stopped at 3"), "{output}");
    assert!(!run(0, r#""agree": "apply (?<key>[1-6]) = (?<value>\\d+)""#).contains("warning"));
    run(0, r#""agree": "apply (?<key>\\d+) = (?<value>\\d+)", "within": "300ms""#);
    run(0, r#""agree": "term (?<key>[12])""#);
    assert!(run(1, r#""agree": "term (?<key>\\d)""#).contains(r#"more than one node speaks for "9""#));
    assert!(run(0, r#""agree": "aply (?<key>\\d)""#).contains("no line matched, so nothing was compared"));
}

#[test]
fn a_line_that_a_crash_tore_is_no_statement() {
    let program = r#"PROGRAM p; BEGIN write("x = 1"); delay(100); writeln("2") END."#;
    let keys = [
        r#""script": [{"at": "50ms", "restart": "a"}]"#,
        r#""expect": [{"node": "a", "agree": "x = (?<value>\\d+)", "console": ["x = 1x = 12"]}]"#,
    ];
    running(program, "", &keys).expect(0, "scenario @s.json");
}

#[test]
fn drift_and_pauses_move_a_node_s_time() {
    let lamps_at = |node: &str, more: &str, within: &str| {
        let expect =
            format!(r#""expect": [{{"node": "a", "event": "lamps", "at_least": 10, "within": "{within}"}}]"#);
        running(TICKS, node, &[more, &expect]).run("scenario @s.json").status == 0
    };
    let pause = r#""faults": [{"at": "250ms", "for": "500ms", "pause": "a"}, {"at": "300ms", "for": "100ms", "pause": "a"}]"#;
    for (node, more, too_soon, in_time) in [
        (r#", "drift": 0.25"#, r#""seed": 1"#, "800ms", "830ms"),
        (r#", "drift": [-0.2]"#, r#""seed": 1"#, "1250ms", "1280ms"),
        ("", pause, "1500ms", "1530ms"),
        ("", r#""script": [{"at": "10ms", "pause": "a"}, {"after": "1s", "resume": "a"}]"#, "2s", "2030ms"),
    ] {
        assert!(!lamps_at(node, more, too_soon) && lamps_at(node, more, in_time), "{node} {more}");
    }
}

#[test]
fn drawn_drift_and_pauses_are_shrunk_and_the_run_is_shortened() {
    let program =
        r#"PROGRAM p(me: integer); BEGIN delay(1000); writeln("woke"); LOOP delay(1000) ENDLOOP END."#;
    let keys = [
        r#""chaos": {"drift": 0.2, "pauses": 3, "from": "2s"}"#,
        r#""expect": [{"node": "a1", "never": "woke", "within": "900ms"}]"#,
    ];
    let project = running(program, PAIR, &keys);
    let output = project.expect(1, "scenario @s.json --seeds 1..30 --fail-fast --shrunk-to @out");
    let path =
        output.lines().find_map(|line| line.strip_prefix("  or, shrunk:     rc3502 scenario @")).unwrap();
    let shrunk: serde_json::Value = serde_json::from_str(&project.read(path)).unwrap();
    let drifts = &shrunk["nodes"][0]["drift"];
    assert!(drifts[0] == 0.0 && drifts[1].as_f64().unwrap() > 0.1 && shrunk["faults"].is_null(), "{shrunk}");
    assert!(shrunk["until"].as_str().unwrap().ends_with("ms"), "{shrunk}");
    assert!(!project.expect(1, &format!("scenario @{path}")).contains("warning"));
}

#[test]
fn a_spared_node_reaches_every_side() {
    let nodes = LETTERS.replace("}]", r#"}, {"name": "other", "program": "shell.rtp", "count": 2}]"#);
    let expect = r#""expect": [{"node": "to", "contains": ["got 1", "got 2", "got 3"]}]"#;
    let chaos = |spare: &str| format!(r#""chaos": {{"partitions": 4, "cuts": 4, "to": "200ms"{spare}}}"#);
    Project::with(&[&nodes, expect, &chaos("")]).expect(1, "scenario @s.json --seeds 1..20 --no-shrink");
    Project::with(&[&nodes, expect, &chaos(r#", "spare": "to""#)])
        .expect(0, "scenario @s.json --seeds 1..20");
}

#[test]
fn an_argument_can_be_the_seed() {
    let program = r#"PROGRAM p(seed: 1..50); BEGIN writeln("seed ", seed) END."#;
    let project =
        running(program, r#", "args": ["$seed"]"#, &[r#""expect": [{"node": "a", "never": "seed 17"}]"#]);
    let output = project.expect(1, "scenario @s.json --seeds 1..20 --no-shrink");
    assert!(
        output.contains("(1 of 20 seeds failed)\n  seed 17:") && !output.contains("changed nothing"),
        "{output}"
    );
    assert!(project.expect(2, "scenario @s.json --seeds 1..51").contains("node `a`"));
}

#[test]
fn a_sweep_says_so_if_the_seed_changes_nothing() {
    assert!(
        Project::with(&[SHELL])
            .expect(0, "scenario @s.json --seeds 1..3")
            .contains("the seed changed nothing")
    );
}

#[test]
fn faults_that_can_never_start_draw_a_warning() {
    let late =
        r#""until": "2s", "faults": [{"at": "3s", "crash": "a"}], "chaos": {"crashes": 3, "from": "3s"}"#;
    let output = Project::with(&[SHELL, late]).expect(0, "scenario @s.json");
    assert!(
        output.contains("this fault never starts") && output.contains("no random fault ever starts"),
        "{output}"
    );
}

#[cfg(unix)]
#[test]
fn an_outside_check_fails_a_run_and_steers_shrinking() {
    let faults = r#""faults": [{"at": "20ms", "for": "10ms", "partition": ["to"]},
        {"at": "150ms", "for": "300ms", "cut": {"from": "from", "to": "to"}}]"#;
    let project = Project::with(&[LETTERS, faults]);
    project.write("judge", "grep -q \"got 2\" \"$1\" || { echo 'no second letter'; exit 7; }");
    let run = |options: &[&str]| {
        let (file, check) = (project.path("s.json"), format!("sh '{}'", project.path("judge")));
        crate::common::rc3502(&[&["scenario", &file, "--check", &check], options].concat(), "")
    };
    let ran = run(&["--seeds", "1..2", "--shrunk-to", &project.path("out")]);
    assert!(ran.status == 1 && ran.stdout.contains("ended with status 7\n      no second letter"), "{ran:?}");
    assert!(
        ran.stdout.contains("shrunk from 2 faults to 1") && ran.stdout.contains("cut from -> to"),
        "{ran:?}"
    );
    project.write("s.json", crate::project::text(&[LETTERS]));
    assert_eq!(run(&[]).status, 0);
}

#[test]
fn each_node_has_its_profile() {
    let ran = Project::with(&[LETTERS]).run("scenario @s.json --profile");
    assert!(
        ran.stderr.starts_with("node from\nProfile: ") && ran.stderr.contains("\nnode to\nProfile: "),
        "{ran:?}"
    );
}

#[test]
fn a_disk_starts_as_its_folder_and_outlives_a_restart() {
    let program = r#"PROGRAM p; VAR f: file; c: char; r: file_result; BEGIN
        r := openfile(f, "count", existing_file); r := readfile(f, c);
        f.position := filesize(f); r := writefile(f, succ(c)); writeln(flushfile(f)) END."#;
    let keys = [
        r#""script": [{"at": "1s", "restart": "a"}]"#,
        r#""expect": [{"node": "a", "file": "count", "contains": "122"}]"#,
    ];
    let project = running(program, r#", "disk": "start""#, &keys);
    std::fs::create_dir(project.path("start")).unwrap();
    project.write("start/count", "1");
    project.expect(0, "scenario @s.json --disks-to @end");
    assert_eq!([project.read("start/count"), project.read("end/a/count")], ["1", "122"]);

    project.write("s.json", project.read("s.json").replace(r#""file": "count""#, r#""file": "other""#));
    assert!(project.expect(1, "scenario @s.json").contains("other"));
}

#[test]
fn a_switch_on_the_command_line_wins_and_a_misspelt_one_is_refused() {
    let program = "PROGRAM p; BEGIN writeln(getswitch(level)) END.";
    let project =
        running(program, r#", "set": {"Level": 1}"#, &[r#""expect": [{"node": "a", "console": ["1"]}]"#]);
    project.expect(0, "scenario @s.json");
    let output = project.expect(1, "scenario @s.json --set level=2");
    assert!(output.contains("reproduce with: rc3502 scenario @s.json --seed 1 --set level=2"), "{output}");
    assert!(project.expect(2, "scenario @s.json --set leve=2").contains("no program has a switch `leve`"));
}

#[test]
fn a_sweep_finds_the_raft_whose_votes_ignore_the_log() {
    let sweep = "scenario scenarios/raft --seeds 1..10 --fail-fast --no-shrink --quiet --set blind_vote=1";
    let output = Project::with(&[]).expect(1, sweep);
    assert!(output.contains("one value for each key of /apply"), "{output}");
}

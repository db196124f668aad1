//! Recording traces, and the commands that read them.

use crate::project::{LETTERS, Project, TEAM, timeless};

#[test]
fn a_trace_names_processes_mailboxes_and_lines_at_every_level_of_optimisation() {
    let project = Project::with(&[TEAM]);
    let show = |level: &str| {
        project.expect(0, &format!("scenario @s.json {level} --trace @t.jsonl"));
        timeless(&project.expect(0, "trace show @t.jsonl --kind power,process,message"))
    };
    let shown = show("-O1");
    assert_eq!(show("-O0"), shown);
    insta::assert_snapshot!(shown);
}

#[test]
fn a_letter_can_be_followed_from_call_to_console() {
    let project = Project::with(&[LETTERS]);
    project.expect(0, "scenario @s.json --trace @t.jsonl");
    insta::assert_snapshot!(timeless(
        &project.expect(0, "trace show @t.jsonl --kind imc,console --from 150ms --to 250ms")
    ));
    let frames = project.expect(0, "trace show @t.jsonl --kind frame_received --node to");
    assert!(frames.contains("to    frame from from: letter \"inbox\", 2 bytes: 02 00\n"), "{frames}");
    assert!(
        project
            .expect(2, "trace show @t.jsonl --node form")
            .contains("unknown node `form`; did you mean `from`?")
    );
}

#[test]
fn recording_costs_the_nodes_no_clock_and_every_instruction_can_be_had() {
    let project = Project::with(&[TEAM]);
    let statistics = |options: &str| {
        project.expect(0, &format!("scenario @s.json --stats @stats.json{options}"));
        let all: serde_json::Value = serde_json::from_str(&project.read("stats.json")).unwrap();
        ["cycles", "busy_cycles", "instructions"].map(|key| all[key].as_u64().unwrap())
    };
    let plain = statistics("");
    assert_eq!(statistics(" --trace @t.jsonl --trace-kinds all"), plain);
    assert_eq!(project.read("t.jsonl").matches(r#""kind":"instruction""#).count() as u64, plain[2]);
}

#[test]
fn diff_tells_timing_from_behaviour() {
    let project = Project::with(&[LETTERS]);
    project.expect(0, "scenario @s.json --trace @one.jsonl --jobs 1");
    project.expect(0, "scenario @s.json --trace @two.jsonl --jobs 2");
    assert!(
        project.expect(0, "trace diff @one.jsonl @two.jsonl").starts_with("the traces agree to the clock")
    );
    project.expect(0, "scenario @s.json --trace @two.jsonl -O0");
    assert!(project.expect(1, "trace diff @one.jsonl @two.jsonl").starts_with("first difference at event"));
    project.expect(0, "trace diff @one.jsonl @two.jsonl --behaviour");
    project.write("two.jsonl", project.read("two.jsonl").replace("got 3", "got 4"));
    let output = project.expect(1, "trace diff @one.jsonl @two.jsonl --behaviour");
    insta::assert_snapshot!(timeless(&output.replace("\n- ", "\n-\n").replace("\n+ ", "\n+\n")));
}

#[test]
fn pictures_are_written_whole_or_not_at_all() {
    let project = Project::with(&[LETTERS]);
    project.expect(0, "scenario @s.json --trace @t.jsonl");
    project.expect(0, "trace chart @t.jsonl -o @chart.svg");
    for value in 1..=3 {
        assert!(project.read("chart.svg").contains(&format!(">letter &quot;inbox&quot;, 2 bytes: {value}<")));
    }
    project.expect(0, "trace timeline @t.jsonl -o @timeline.json");
    let timeline = project.read("timeline.json");
    assert!(
        serde_json::from_str::<serde_json::Value>(&timeline).is_ok()
            && timeline.contains(r#""name":"wait arrivals""#)
    );

    let trace = project.read("t.jsonl");
    project.write("t.jsonl", &trace[..trace.trim_end().rfind('\n').unwrap()]);
    assert!(
        project
            .expect(2, "trace timeline @t.jsonl -o @timeline.json")
            .contains("@t.jsonl: the trace is cut short")
    );
    assert_eq!(project.read("timeline.json"), timeline);
}

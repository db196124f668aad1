//! Scenario files as people have them, and as earlier releases wrote them.

use crate::common::rc3502;
use crate::project::{Project, SHELL, text};

#[test]
fn the_command_prints_the_schema_of_the_docs() {
    let kept = std::fs::read_to_string("docs/scenario.schema.json").unwrap();
    assert!(kept == rc3502(&["scenario", "--schema"], "").stdout);
}

#[test]
fn a_scenario_of_version_1_still_passes() {
    let ran = rc3502(&["scenario", "tests/formats/scenario-v1.json"], "");
    assert_eq!(ran.status, 0, "{}{}", ran.stdout, ran.stderr);
}

#[test]
fn a_trace_of_each_version_still_means_the_same() {
    means_the_same("tests/formats/trace-v1.jsonl");
    means_the_same("tests/formats/trace-v2.jsonl");
}

fn means_the_same(path: &str) {
    assert_eq!(rc3502(&["trace", "show", path, "--json"], "").stdout, std::fs::read_to_string(path).unwrap());
    let header = rc3502_trace::Reader::new(&std::fs::read(path).unwrap()[..]).unwrap().header().clone();
    for kind in header.kinds().names() {
        assert_ne!(rc3502(&["trace", "show", path, "--kind", kind], "").stdout, "", "{kind}");
    }
}

#[test]
fn every_encoding_gives_the_same_run() {
    let keys = r#""script": [{"type": {"node": "a", "text": "æblegrød\n"}}], // typed
        "expect": [{"node": "a", "contains": ["æblegrød", "length 8"],},]"#;
    let (project, clean) = (Project::with(&[]), text(&[SHELL, keys]));
    let files: [Vec<u8>; 5] = [
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into(),
        clean.replace('\n', "\r").into(),
        clean.chars().map(|character| character as u8).chain([0x1A, 0, 0]).collect(),
        format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        clean.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for bytes in files {
        project.write("Ø.JSON", bytes);
        project.expect(0, "scenario @Ø.JSON");
    }
}

#[test]
fn a_node_can_boot_a_built_image() {
    let project = Project::with(&[r#""nodes": [{"name": "a", "image": "divide.img", "args": [4]}]"#]);
    project.expect(0, "build @divide.rtp");
    assert!(
        project
            .expect(0, "scenario @s.json")
            .starts_with("a | dividing\na | 25\nok @s.json (1 node, seed 1, at rest")
    );
}

#[test]
fn a_missing_or_faulty_program_is_bad_input() {
    let project = Project::with(&[r#""nodes": [{"name": "a", "program": "new.rtp"}]"#]);
    let output = project.expect(2, "scenario @s.json");
    assert!(output.starts_with("error: @s.json:1:37: @new.rtp: cannot be read: no such file"), "{output}");
    project.write("new.rtp", "PROGRAM new;\nBEGIN\n  x := 1\nEND.");
    let output = project.expect(2, "scenario @s.json");
    assert!(
        output.contains("the program of `a` does not compile") && output.contains("@new.rtp:3:3"),
        "{output}"
    );
}

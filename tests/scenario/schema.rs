//! The JSON Schema accepts what the reader does, and refuses what can be seen without names and files.

use std::process::Command;

use crate::project::{Project, SHELL, text};

const ACCEPTED: &[&str] = &[
    r#""until": ".5s", "version": 1, "seed": 18446744073709551615"#,
    r#""until": " 5. ms ", "description": null"#,
    r#""network": {"bit_rate": 1e6, "loss": 1}"#,
    r#""chaos": {"drift": 0.5, "pauses": 1000}"#,
    r#""script": [{"after": "1ms"}, {"heal": true, "crash": null}, {"nmi": "a"}]"#,
    r#""faults": [{"at": "1s", "partition": ["a"], "spare": "a"}]"#,
    r#""expect": [{"node": "a", "agree": "(?<key>.)"}]"#,
    r#""golden": {"file": "g", "compare": "behavior"}"#,
];
const REFUSED: &[&str] = &[
    r#""version": 2"#,
    r#""version": 0"#,
    r#""until": ".s""#,
    r#""network": {"bit_rate": 0}"#,
    r#""network": {"between": []}"#,
    r#""chaos": {}"#,
    r#""chaos": {"crashes": 1001}"#,
    r#""chaos": {"drift": -0.1}"#,
    r#""script": [{}]"#,
    r#""script": [{"heal": false}]"#,
    r#""script": [{"crash": "a", "pause": "a"}]"#,
    r#""script": [{"partition": []}]"#,
    r#""script": [{"await": {"node": "a"}}]"#,
    r#""script": [{"await": {"node": "a", "console": "x", "holds_for": "one"}}]"#,
    r#""faults": [{"at": "1s"}]"#,
    r#""expect": [{"node": "a"}]"#,
    r#""expect": [{"node": "a", "never": ""}]"#,
    r#""expect": [{"node": "a", "never": "x", "count": 1}]"#,
    r#""expect": [{"node": "a", "lamps": 256}]"#,
];
const REFUSED_NODES: &[&str] = &[
    "",
    r#"{"name": "a"}"#,
    r#"{"name": "a", "program": "shell.rtp", "count": 0}"#,
    r#"{"name": "a", "program": "shell.rtp", "count": 10001}"#,
    r#"{"name": "a", "program": "shell.rtp", "image": "shell.img"}"#,
    r#"{"name": "a,b", "program": "shell.rtp"}"#,
    r#"{"name": " ", "program": "shell.rtp"}"#,
    r#"{"name": "a", "program": "shell.rtp", "drift": 2}"#,
];

/// Prints `true` or `false` for each file after the schema.
const VALIDATE: &str = "import json, sys, jsonschema
schema, *files = (json.load(open(path)) for path in sys.argv[1:])
jsonschema.Draft202012Validator.check_schema(schema)
for file in files: print(json.dumps(jsonschema.Draft202012Validator(schema).is_valid(file)))";

#[test]
fn the_schema_agrees_with_the_reader() {
    if !crate::tools::is_installed("jsonschema") {
        return;
    }
    let with_node =
        |keys: &[&str], is_valid| keys.iter().map(|keys| (text(&[SHELL, keys]), is_valid)).collect();
    let nodes = REFUSED_NODES.iter().map(|node| (format!(r#"{{"nodes": [{node}]}}"#), false)).collect();
    let cases: Vec<(String, bool)> = Vec::from([with_node(ACCEPTED, true), with_node(REFUSED, false), nodes])
        .into_iter()
        .flat_map(Vec::into_iter)
        .collect();
    let (project, mut python) = (Project::with(&[SHELL]), Command::new("python3"));
    python.args(["-c", VALIDATE, "docs/scenario.schema.json"]);
    for (number, (text, is_valid)) in cases.iter().enumerate() {
        project.write(&format!("{number}.json"), text);
        python.arg(project.path(&format!("{number}.json")));
        assert_eq!(
            project.run(&format!("scenario @{number}.json --update")).status != 2,
            *is_valid,
            "{text}"
        );
    }
    let answers = String::from_utf8(python.output().unwrap().stdout).unwrap();
    assert_eq!(answers.lines().count(), cases.len());
    for (answer, (text, is_valid)) in answers.lines().zip(&cases) {
        assert_eq!(answer, is_valid.to_string(), "{text}");
    }
}

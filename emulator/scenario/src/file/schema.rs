//! Derives `docs/scenario.schema.json`. The command prints that file, so that only tests build the generator.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};

use serde_json::{Value, json};

use super::{OneOrMore, ScenarioFile, Time, VERSION};
use crate::limits::{MAX_DRIFT, MAX_NAME_LENGTH, MAX_NODES, MAX_RANDOM_FAULTS};

const KEPT: &str = "../../docs/scenario.schema.json";

impl JsonSchema for Time {
    fn schema_name() -> Cow<'static, str> {
        "Time".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "description": "A number and us, ms or s.",
            "type": "string",
            "pattern": r"^\s*([0-9]+\.?[0-9]*|\.[0-9]+)\s*(us|ms|s)\s*$",
        })
    }
}

impl JsonSchema for OneOrMore {
    fn schema_name() -> Cow<'static, str> {
        "OneOrMore".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": ["string", "array"], "items": {"type": "string"}, "minItems": 1})
    }
}

/// For each key, that an object has it. A null counts as absent.
fn given(keys: &str) -> Vec<Value> {
    keys.split(' ')
        .map(|key| json!({"required": [key], "properties": {key: {"not": {"type": "null"}}}}))
        .collect()
}

/// What the plan checks beyond the types, as far as that needs no names and no files: a place and its further keywords.
fn rules() -> Vec<(String, Value)> {
    let actions = "await type partition cut mend heal network crash restart pause resume nmi";
    let checks =
        "console contains in_order never matches never_matches last_line agree fault lamps ended event";
    let without = |keys| json!({"not": {"anyOf": given(keys)}});
    let idle = json!({"allOf": [without(actions), {"anyOf": given("at after")}]});
    let bare = json!({"anyOf": given("rom load")});
    let text = json!({"minLength": 1, "items": {"minLength": 1}});
    let mut rules = vec![
        ("/properties/version", json!({"minimum": 1, "maximum": VERSION})),
        ("/properties/nodes", json!({"minItems": 1})),
        ("NodeGroup", json!({"oneOf": given("program image").into_iter().chain([bare]).collect::<Vec<_>>()})),
        (
            "NodeGroup.name",
            json!({"maxLength": MAX_NAME_LENGTH, "pattern": r"^(?!\s*$)[^*,\x00-\x1F\x7F-\x9F]*$"}),
        ),
        ("NodeGroup.count", json!({"minimum": 1, "maximum": MAX_NODES})),
        ("Network.bit_rate", json!({"minimum": 1})),
        ("Network.between", json!({"minItems": 1, "maxItems": 2})),
        ("Step", json!({"oneOf": given(actions).into_iter().chain([idle]).collect::<Vec<_>>()})),
        ("Step.heal", json!({"not": {"const": false}})),
        ("Step.partition", json!({"minItems": 1})),
        ("Await", json!({"oneOf": given("console matches event")})),
        ("Await.console", text.clone()),
        ("Await.holds_for", json!({"not": {"const": "one"}})),
        ("Fault", json!({"oneOf": given("crash pause partition cut")})),
        ("Fault.partition", json!({"minItems": 1})),
        ("Chaos", json!({"anyOf": given("crashes pauses partitions cuts drift")})),
        ("Chaos.drift", json!({"minimum": 0, "maximum": MAX_DRIFT})),
        (
            "Expectation",
            json!({"anyOf": given(checks), "if": without("event"), "then": without("where count at_least at_most after")}),
        ),
    ];
    rules.extend(
        ["Expectation.contains", "Expectation.never", "Expectation.in_order"].map(|at| (at, text.clone())),
    );
    let most = json!({"maximum": MAX_RANDOM_FAULTS});
    rules.extend(
        ["Chaos.crashes", "Chaos.pauses", "Chaos.partitions", "Chaos.cuts"].map(|at| (at, most.clone())),
    );
    let pointer = |at: &str| {
        if at.starts_with('/') {
            at.to_owned()
        } else {
            format!("/$defs/{}", at.replace('.', "/properties/"))
        }
    };
    rules.into_iter().map(|(at, keywords)| (pointer(at), keywords)).collect()
}

#[test]
fn the_schema_in_the_docs_is_current() {
    let mut schema = schemars::schema_for!(ScenarioFile).to_value();
    for (pointer, keywords) in rules() {
        let place = schema.pointer_mut(&pointer).and_then(Value::as_object_mut).expect(&pointer);
        place.extend(keywords.as_object().unwrap().clone());
    }
    let spellings = schema.pointer_mut("/$defs/Compare/oneOf").and_then(Value::as_array_mut).unwrap();
    spellings.push(json!({"const": "behavior", "description": "The same as behaviour."}));
    let derived = format!("{schema:#}\n");
    if std::env::var_os("UPDATE_SCHEMA").is_some() {
        std::fs::write(KEPT, &derived).unwrap();
    }
    assert!(std::fs::read_to_string(KEPT).unwrap() == derived, "run this test with UPDATE_SCHEMA=1");
}

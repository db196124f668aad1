//! Derives `docs/scenario.schema.json`. The command prints that file, so that only tests build the generator.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};

use super::{OneOrMore, ScenarioFile, Time};

const KEPT: &str = "../../docs/scenario.schema.json";

impl JsonSchema for Time {
    fn schema_name() -> Cow<'static, str> {
        "Time".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "description": "A number and us, ms or s.",
            "type": "string",
            "pattern": r"^[0-9]+(\.[0-9]+)? ?(us|ms|s)$",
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

#[test]
fn the_schema_in_the_docs_is_current() {
    let derived = format!("{:#}\n", schemars::schema_for!(ScenarioFile).as_value());
    if std::env::var_os("UPDATE_SCHEMA").is_some() {
        std::fs::write(KEPT, &derived).unwrap();
    }
    assert!(std::fs::read_to_string(KEPT).unwrap() == derived, "run this test with UPDATE_SCHEMA=1");
}

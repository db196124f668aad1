//! Derives `docs/board.schema.json`.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};

use super::description::{Bounded, Description, Hexadecimal, Optional, Span};

const KEPT: &str = "../../docs/board.schema.json";

/// A type whose schema stands wherever it is used.
macro_rules! inline_schema {
    ([$($parameters:tt)*] $type:ty, |$generator:pat_param| $schema:expr) => {
        impl<$($parameters)*> JsonSchema for $type {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> Cow<'static, str> {
                std::any::type_name::<Self>().into()
            }

            fn json_schema($generator: &mut SchemaGenerator) -> Schema {
                $schema
            }
        }
    };
}

fn digits(most: u32) -> String {
    format!("(0[xX])?0*[0-9A-Fa-f]{{1,{}}}[hH]?", most.ilog(16) + 1)
}

inline_schema!([T: JsonSchema] Optional<T>, |generator| generator.subschema_for::<Option<T>>());
inline_schema!([const MOST: u32] Hexadecimal<MOST>, |_| json_schema!({"type": "string", "pattern": format!("^{}$", digits(MOST))}));
inline_schema!([] Span, |_| json_schema!({"type": "string", "pattern": format!("^{0} ?- ?{0}$", digits(0xF_FFFF))}));
inline_schema!([const LEAST: u64, const MOST: u64] Bounded<LEAST, MOST>, |_| {
    json_schema!({"type": "integer", "minimum": LEAST, "maximum": MOST})
});

#[test]
fn the_boards_schema_in_the_docs_is_current() {
    let derived = format!("{:#}\n", schemars::schema_for!(Description).as_value());
    if std::env::var_os("UPDATE_SCHEMA").is_some() {
        std::fs::write(KEPT, &derived).unwrap();
    }
    assert!(std::fs::read_to_string(KEPT).unwrap() == derived, "run this test with UPDATE_SCHEMA=1");
}

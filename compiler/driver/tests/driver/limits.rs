//! Text up to the limits builds, and text past them gets one error.

use rc3502_driver::Options;
use rc3502_rtp::MAX_NESTING;
use rc3502_source::{MAX_ERRORS, MAX_SOURCE_BYTES};

use crate::{build, errors};

fn program(statement: &str) -> String {
    format!("PROGRAM p(n: integer); VAR a: ARRAY(0..9) OF integer; BEGIN {statement}; writeln(n) END.")
}

/// Each way to nest, `depth` levels deep.
fn nestings(depth: usize) -> [String; 7] {
    let around = |before: &str, inside: &str, after: &str| {
        format!("{}{inside}{}", before.repeat(depth), after.repeat(depth))
    };
    [
        program(&format!("n := {}", around("(n + ", "1", ")"))),
        program(&format!("n := {}", around("a(", "1", ")"))),
        program(&format!("n := {}", around("NOT ", "n", ""))),
        program(&around("BEGIN ", "n := 1", " END")),
        program(&around("IF n > 0 THEN ", "n := 1", "")),
        format!("PROGRAM p; VAR x: {}; BEGIN END.", around("^", "integer", "")),
        format!("PROGRAM p; {} BEGIN q END.", around("PROCEDURE q; ", "", "BEGIN writeln END; ")),
    ]
}

#[test]
fn nesting_up_to_the_limit_builds() {
    for text in nestings(MAX_NESTING - 5) {
        build(text, &Options::default()).into_result().unwrap();
    }
}

#[test]
fn nesting_past_the_limit_is_one_error() {
    for text in nestings(10 * MAX_NESTING) {
        let errors = errors(text);
        assert!(errors.contains("levels deep") && errors.matches("error").count() == 1, "{errors}");
    }
}

#[test]
fn chains_are_no_nesting() {
    let links = 2 * MAX_NESTING;
    let choices: String = (0..links).map(|value| format!("IF n = {value} THEN n := 1 ELSE ")).collect();
    for statement in [format!("n := n{}", " + n".repeat(links)), choices] {
        build(program(&statement), &Options::default()).into_result().unwrap();
    }
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    let errors = errors(program(&"n := ;\n".repeat(10 * MAX_ERRORS)));
    assert_eq!(errors.matches("expected an expression").count(), MAX_ERRORS);
    assert!(errors.contains("too many errors"));
}

#[test]
fn a_huge_file_is_refused() {
    assert!(errors(vec![b' '; MAX_SOURCE_BYTES + 1]).contains("limit of 16 MiB"));
}

#[test]
fn loops_made_with_goto_count_as_nesting() {
    let nest = |depth: usize| {
        let level = |n: usize| format!("l{n}: inc(n); IF n = 7 THEN GOTO l{};\n", n - 1);
        program(&format!("l0: inc(n);\n{}", (1..=depth).map(level).collect::<String>()))
    };
    build(nest(250), &Options::default()).into_result().unwrap();
    for depth in [251, 5000] {
        let errors = errors(nest(depth));
        assert!(errors.contains("loops nest more than 250 deep") && errors.contains("| l25"), "{errors}");
    }
}

#[test]
fn a_name_has_a_greatest_length() {
    let named = |length| format!("PROGRAM {}; BEGIN END.", "æ".repeat(length));
    build(named(1000), &Options::default()).into_result().unwrap();
    assert!(errors(named(1001)).contains("a name has at most 1000 characters"));
}

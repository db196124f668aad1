//! Programs that are large in one direction get an image or a clear error.

use crate::{errors, output};

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (1..=count).map(|number| line(number) + "\n").collect()
}

fn assert_refused(declarations: &str, statements: &str, message: &str) {
    let report = errors(&[&format!("PROGRAM p; {declarations} BEGIN {statements} END.")]);
    assert!(report.contains(message), "{report}");
}

#[test]
fn an_expression_may_be_long_but_not_endless() {
    let sum = |terms: usize| format!("writeln(n{})", "\n+ n".repeat(terms));
    assert_eq!(output(&format!("PROGRAM p; VAR n: integer := 1; BEGIN {} END.", sum(20_000))), "20001\n");
    assert_refused("VAR n: integer;", &sum(20_001), "more than 20000 operations");
}

#[test]
fn constants_do_not_count_as_operations() {
    assert_eq!(output(&format!("PROGRAM p; BEGIN writeln(0{}) END.", " + 1".repeat(30_000))), "30000\n");
}

#[test]
fn objects_fit_in_a_segment() {
    assert_refused("VAR a: ARRAY(integer, integer, double) OF double;", "", "too large");
    assert_refused("VAR a, b: ARRAY(1..20000) OF integer;", "", "more than 65000 bytes");
}

#[test]
fn empty_parts_cannot_multiply_without_end() {
    let doubling = lines(40, |n| format!("t{n} = RECORD a, b: t{} END;", n - 1));
    assert_refused(&format!("TYPE t0 = ARRAY(1..0) OF mailbox; {doubling} VAR v: t40;"), "", "fields in all");
}

#[test]
fn computed_bounds_cannot_multiply_without_end() {
    let doubling =
        lines(10, |n| format!("f{n}(n: integer) = RECORD a: f{0}(n); b: f{0}(n DIV 2) END;", n - 1));
    assert_refused(
        &format!("TYPE f0(n: integer) = ARRAY(1..n) OF char; {doubling}"),
        "",
        "more than 256 bounds",
    );
}

#[test]
fn named_types_nest_no_deeper_than_written_ones() {
    let chain = lines(1000, |n| format!("t{n} = RECORD a: t{} END;", n - 1));
    assert_refused(&format!("TYPE t0 = char; {chain}"), "", "nest more than 1000 deep");
}

#[test]
fn the_names_of_written_values_fit_in_a_segment() {
    let declarations =
        |count| format!("VAR v: ({} last) := last;", lines(count, |n| format!("value{:05},", n)));
    assert_eq!(output(&format!("PROGRAM p; {} BEGIN write(v) END.", declarations(5400))), "last");
    assert_refused(&declarations(5500), "write(v)", "too many or too long names");
}

#[test]
fn constants_fit_in_the_hosts_memory() {
    let large = lines(600, |n| format!("a := t(: 30000 *** {n} :);"));
    assert_refused("TYPE t = ARRAY(1..30000) OF integer; VAR a: t;", &large, "more than 32 MiB");
    assert_refused("VAR n: integer;", &"IF n IN (. maxint .) THEN;\n".repeat(8200), "more than 32 MiB");
}

//! The whole text of the fault report.

use crate::machine::{Machine, build};

/// The report does not depend on what the optimiser inlines.
fn check(source: &str, expected: &str) {
    for optimise in [false, true] {
        let console = Machine::boot(&build("t.rtp", source, optimise), &[]).checked().finish();
        assert_eq!(console, expected, "optimised: {optimise}");
    }
}

#[test]
fn it_names_every_active_routine() {
    check(
        "PROGRAM outer;
         VAR big: double := 5;
         FUNCTION ratio(n: integer): double;
         BEGIN ratio := big DIV n END;
         PROCEDURE sized(n: integer);
         VAR text: string(n + 3);
           PROCEDURE nested;
           BEGIN text(1) := chr(ratio(n)) END;
         BEGIN
           IF n > 0 THEN sized(n - 1);
           nested; write(text(1))
         END;
         BEGIN
           sized(1)
         END.",
        "*** fault 2 (division by zero) in process outer at t.rtp:4
    ratio at t.rtp:4
    nested at t.rtp:8
    sized at t.rtp:11
    sized at t.rtp:10
    outer at t.rtp:14
",
    );
}

#[test]
fn a_trace_in_the_exception_procedure_goes_on_to_the_fault() {
    check(
        "PROGRAM outer;
         VAR r: reference;
         PROCEDURE exception(fault: integer);
         BEGIN trace(fault) END;
         PROCEDURE give_back;
         BEGIN return(r) END;
         BEGIN give_back END.",
        "*** fault 20 (reference is NIL) in process outer at t.rtp:4
    exception at t.rtp:4
    give_back at t.rtp:6
    outer at t.rtp:7
",
    );
}

#[test]
fn the_middle_of_a_deep_stack_is_counted_and_not_listed() {
    let down = |count| "    down at t.rtp:4\n".repeat(count);
    check(
        "PROGRAM outer;
         PROCEDURE down(n: integer);
         BEGIN IF n = 0 THEN trace(99) ELSE
           down(n - 1); setlamps(n) END;
         BEGIN down(100) END.",
        &format!(
            "*** fault 99 (code chosen by the program) in process outer at t.rtp:3\n    down at t.rtp:3\n\
             {}    ... 52 more\n{}    outer at t.rtp:5\n",
            down(39),
            down(9)
        ),
    );
}

#[test]
fn a_process_without_room_for_its_variables_faults_at_its_heading() {
    check(
        r#"PROGRAM outer;
         VAR child: process;
         PROGRAM large;
         VAR table: ARRAY(1..1000) OF integer;
         BEGIN
           table(1 + inbyte(0)) := 1; writeln(table(256)) END;
         BEGIN IF create("cramped", large, child, 10, maxpriority) = create_ok THEN END."#,
        "*** fault 7 (out of stack) in process cramped at t.rtp:3\n    large at t.rtp:3\n",
    );
}

/// Inlined routines take no stack, so a segment has room for more of them than an `integer` counts.
#[test]
fn the_count_of_unlisted_routines_is_never_negative() {
    let source = "PROGRAM t; FUNCTION g: integer; BEGIN g := 1; g := g + 1 END; BEGIN writeln(g) END.";
    let console = Machine::boot(&build("t.rtp", source, true), &[]).finish();
    let count = console
        .lines()
        .find_map(|line| line.strip_prefix("    ... ")?.strip_suffix(" more")?.parse::<i64>().ok());
    assert!(count.is_some_and(|count| count > 32_767), "{console}");
}

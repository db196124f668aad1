//! Segments, stack checks, process sizes, and programs that do not fit.

use std::collections::BTreeSet;
use std::fmt::Write;

use rc3502_image::Image;
use rc3502_link::{Error, Options};

use crate::{build, compare, console, module};

fn code_segments(image: &Image) -> usize {
    image.debug.functions.iter().map(|function| function.start.segment).collect::<BTreeSet<_>>().len()
}

/// The lines of the fault report that name a routine, without their indentation.
fn backtrace(console: &str) -> Vec<&str> {
    console.lines().skip_while(|line| !line.starts_with("*** fault")).skip(1).map(str::trim).collect()
}

/// Statements that take about 100 bytes of code each.
fn padding(count: usize) -> String {
    "y := y * x DIV (x + 1) + x MOD (y + 9);\n".repeat(count)
}

#[test]
fn calls_constants_helpers_and_reports_cross_segments() {
    const ROUTINES: usize = 5;
    const STATEMENTS: usize = 130;
    let mut source = String::from(
        "PROGRAM wide;\nCONST digits = \"31415\";\nVAR y: integer := 0;\n\
         FUNCTION f0(x: integer): double; BEGIN f0 := 100000 DIV x END;\n",
    );
    for n in 1..=ROUTINES {
        let (before, padding) = (n - 1, padding(STATEMENTS));
        writeln!(source, "FUNCTION f{n}(x: integer): double;\nVAR at: integer := {n}; BEGIN\n{padding}")
            .unwrap();
        writeln!(source, "f{n} := f{before}(x) * 3 DIV 2 + ord(digits(at)) - ord('0') END;").unwrap();
    }
    writeln!(source, "BEGIN writeln(f{ROUTINES}(7));\nwriteln(f{ROUTINES}(0)) END.").unwrap();
    let image = build(&source, false).unwrap();
    assert!(code_segments(&image) >= 2);
    assert!(image.debug.functions.iter().any(|function| !function.returns_far && function.routine.is_some()));

    let console = console(image);
    let expected = [3, 1, 4, 1, 5].into_iter().fold(100_000 / 7, |value, digit| value * 3 / 2 + digit);
    assert_eq!(console.lines().next(), Some(&*expected.to_string()));
    let report = backtrace(&console);
    assert_eq!(report.len(), ROUTINES + 2, "{console}");
    for (n, line) in report[..=ROUTINES].iter().enumerate() {
        assert!(
            line.contains(&format!("f{n} ")) && line.contains(&format!("t.rtp:{}", 4 + n * (STATEMENTS + 4))),
            "{console}"
        );
    }
}

#[test]
fn a_function_longer_than_a_segment_is_cut_into_parts() {
    let mut text = String::from(
        "global cell 4\ndata steps 01 02 03 04 05 06 07 08 09\nfunction @main(block: i16) {\nstore.double [&cell], 1\njump top(0)\ntop(round: i16):\n",
    );
    text += "switch.i16 round, 0 to 0: b0, 1 to 1: b299, 2 to 2: b150, 3 to 3: b7, 4 to 4: b220, else done\n";
    for n in 0..300 {
        writeln!(
            text,
            "b{n}:\nx{n} = load.double [&cell]\ny{n} = mul.i32 x{n}, 699051\nz{n} = rem.i32 y{n}, {}",
            1_000_003 + n
        )
        .unwrap();
        writeln!(text, "w{n} = mul.i32 z{n}, 43691\nv{n} = mul.i32 w{n}, 21845\nu{n} = mul.i32 v{n}, 10923\ns{n} = load.double [&steps + round]\nt{n} = add.i32 u{n}, s{n}\nstore.double [&cell], t{n}\njump b{}", n + 1).unwrap();
    }
    text += "b300:\nnext = add.i16 round, 1\njump top(next)\ndone:\nresult = load.word [&cell]\n\
             service write_begin()\nservice write_integer(result, 0)\nservice write_line_end()\nreturn\n}\nprogram main @main\n";
    let module = module(&text);
    let image = rc3502_link::link(&module, &Options::default()).unwrap();
    assert!(image.debug.functions.iter().filter(|function| function.name == "main").count() >= 2);
    assert!(code_segments(&image) >= 2);
    assert_eq!(compare(&module, false), Ok(false));
}

#[test]
fn hundreds_of_values_live_through_hundreds_of_loops() {
    const VALUES: usize = 150;
    let mut text =
        String::from("function @main(block: i16) {\njump outer(0, 1)\nouter(round: i16, v0: i16):\n");
    for n in 1..=VALUES {
        let (before, earlier) = (n - 1, n / 2);
        writeln!(text, "jump top{n}(3, v{before})\ntop{n}(left{n}: i16, x{n}: i16):\ny{n} = mul.i16 x{n}, 3\nv{n} = add.i16 y{n}, v{earlier}").unwrap();
        writeln!(
            text,
            "less{n} = sub.i16 left{n}, 1\nbranch ne.i16 less{n}, 0, top{n}(less{n}, v{n}), out{n}\nout{n}:"
        )
        .unwrap();
    }
    text += "s0 = add.i16 round, 1\n";
    (1..=VALUES).for_each(|n| writeln!(text, "s{n} = sub.i16 x{n}, s{}", n - 1).unwrap());
    writeln!(text, "branch lt.i16 s0, 3, outer(s0, s{VALUES}), done\ndone:\nservice write_begin()\nservice write_integer(s{VALUES}, 0)").unwrap();
    text += "service write_line_end()\nreturn\n}\nprogram main @main\n";
    assert_eq!(compare(&module(&text), true), Ok(false));
}

#[test]
fn a_report_walks_through_every_kind_of_frame() {
    let source = "PROGRAM frames;
        TYPE row(n: integer) = ARRAY(1..n) OF integer;
        FUNCTION leaf(x: integer): integer; BEGIN leaf := 7 DIV x END;
        FUNCTION large(x: integer): integer; VAR a: row(12000);
        BEGIN a(x + 1) := x; large := leaf(a(1)) + a(x + 1) END;
        FUNCTION deep(n, x: integer): integer;
        BEGIN IF n = 0 THEN deep := large(x) ELSE deep := deep(n - 1, x) + n END;
        FUNCTION sized(n, x: integer): integer; VAR a: row(n);
        BEGIN a(n) := x; sized := deep(2, a(n)) + a(n) END;
        BEGIN FOR x := 0 TO 3 DO writeln(sized(5 + x, x)) END.";
    for optimise in [false, true] {
        let console = console(build(source, optimise).unwrap());
        let expected =
            [("leaf", 3), ("large", 5), ("deep", 7), ("deep", 7), ("deep", 7), ("sized", 9), ("frames", 10)];
        let report = backtrace(&console);
        assert_eq!(report.len(), expected.len(), "{console}");
        for (line, (name, number)) in report.into_iter().zip(expected) {
            assert!(line.contains(name) && line.contains(&format!("t.rtp:{number}")), "{console}");
        }
    }
}

/// A child of some size that makes a chain of calls without recursion.
fn deep_chain(depth: usize, words: u16) -> String {
    let mut source = String::from(
        "PROGRAM parent; VAR p: process;
         PROGRAM child;
         PROCEDURE p0; BEGIN writeln(\"bottom\") END;\n",
    );
    (1..=depth).for_each(|n| writeln!(source, "PROCEDURE p{n}; BEGIN p{} END;", n - 1).unwrap());
    write!(source, "BEGIN p{depth} END;\nBEGIN IF create(\"child\", child, p, {words}, stdpriority) <> create_ok THEN writeln(\"refused\") END.").unwrap();
    source
}

#[test]
fn the_default_size_holds_the_deepest_chain_and_a_smaller_one_faults() {
    assert_eq!(console(build(&deep_chain(300, 0), false).unwrap()), "bottom\n");
    let cramped = console(build(&deep_chain(300, 100), false).unwrap());
    assert!(cramped.starts_with("*** fault") && cramped.contains("out of stack"), "{cramped}");
}

#[test]
fn only_variables_that_create_cannot_count_get_room_to_spare() {
    let grown = "FUNCTION grown: integer; BEGIN m := 3000; grown := 0 END;";
    for (declarations, has_spare) in [
        ("VAR a, b: ARRAY(1..m) OF integer;".to_owned(), false),
        ("VAR a: ARRAY(1..m) OF integer; b: ARRAY(1..m + ord(clock < 0)) OF integer;".to_owned(), true),
        (format!("{grown} TYPE t = 0..grown; VAR a, b: ARRAY(1..m) OF integer;"), true),
    ] {
        let source = format!(
            "PROGRAM parent; VAR p: process;
            PROGRAM child(n: integer); VAR m: integer := n; {declarations}
            BEGIN a(m) := 1; b(m) := 2; writeln(a(m) + b(m)) END;
            BEGIN IF create(\"child\", child(1500), p, 0, stdpriority) <> create_ok THEN writeln(\"refused\") END."
        );
        for optimise in [false, true] {
            let image = build(&source, optimise).unwrap();
            let child = image.debug.programs.iter().find(|program| !program.is_root).unwrap();
            assert_eq!(child.default_words > 4096, has_spare, "{declarations}");
            assert_eq!(console(image), "3\n", "{declarations}");
        }
    }
}

#[test]
fn a_child_too_small_for_its_variables_faults_at_its_heading() {
    let source = "PROGRAM parent; VAR p: process;
        PROGRAM child; VAR a: ARRAY(1..1000) OF integer;
        BEGIN a(1) := 1; writeln(a(a(1))) END;
        BEGIN IF create(\"child\", child, p, 10, stdpriority) <> create_ok THEN writeln(\"refused\") END.";
    let console = console(build(source, false).unwrap());
    let first = console.lines().next().unwrap();
    assert!(first.contains("out of stack") && first.contains("t.rtp:2"), "{console}");
}

#[test]
fn endless_recursion_and_huge_frames_run_out_of_stack() {
    for routine in [
        "PROCEDURE p(n: integer); BEGIN p(n); writeln(n) END;",
        "PROCEDURE p(n: integer); VAR a: ARRAY(1..20000) OF integer; BEGIN a(n) := n; p(a(1)); writeln(a(n)) END;",
        "PROCEDURE p(n: integer); VAR a: ARRAY(1..n * 20000) OF integer; BEGIN a(n) := n; p(a(1)); writeln(a(n)) END;",
    ] {
        for optimise in [false, true] {
            let console = console(build(&format!("PROGRAM t; {routine} BEGIN p(1) END."), optimise).unwrap());
            assert!(
                console.starts_with("*** fault") && console.contains("out of stack"),
                "{routine}\n{console}"
            );
        }
    }
}

#[test]
fn what_does_not_fit_is_named() {
    let error = |declarations: &str, body: &str| {
        let text =
            format!("{declarations}\nfunction @main(block: i16) {{\n{body}\nreturn\n}}\nprogram big @main");
        rc3502_link::link(&module(&text), &Options::default()).unwrap_err()
    };
    let variables = error("global a 40000\nglobal b 30000", "");
    assert!(
        matches!(variables, Error::VariablesTooLarge { ref program, bytes: 70_000, .. } if program == "big"),
        "{variables}"
    );
    let frame = error("", "slot a 40000\nslot b 30000\ncopy [&a], [&b], 100");
    assert!(
        matches!(frame, Error::FrameTooLarge { ref routine, bytes: 70_000, .. } if routine == "main"),
        "{frame}"
    );

    let copies: String = (0..15).map(|n| format!("copy [&a], [&d{n}], 100\n")).collect();
    let constants: String = (0..15).map(|n| format!("data d{n} {n:02X}\n")).collect();
    let mut module = module(&format!(
        "global a 100\n{constants}function @main(block: i16) {{\n{copies}return\n}}\nprogram big @main"
    ));
    for bytes in [62_000, 65_535] {
        module.data.iter_mut().for_each(|data| data.bytes.resize(bytes, 0));
        let image = rc3502_link::link(&module, &Options::default()).unwrap_err();
        assert!(matches!(image, Error::ImageTooLarge { bytes, limit } if bytes > limit), "{image}");
    }
}

//! Measures how long generated programs take to build, from text to linked image.
//!
//! `build_time [LINES]...` times each size; `build_time --print LINES` writes the program instead.

use std::fmt::Write;
use std::time::{Duration, Instant};

use rc3502_driver::{Options, Source, compile};

const LINES_PER_PROGRAM: usize = 5000;
const RUNS: usize = 3;

/// A routine of 25 lines, which `@` numbers. It calls the one before it with an argument that the
/// optimiser cannot bound, so that none is dead code.
const ROUTINE: &str = "\
FUNCTION step@(VAR t: table; limit: integer): integer;
VAR sum, best: integer := 0;
  seen: SET OF 0..15 := (..);
BEGIN
  FOR i := 1 TO limit DO
    WITH t(i) DO
    BEGIN
      IF (key > best) AND NOT done THEN
        best := key
      ELSE IF key MOD 7 = @ MOD 7 THEN
        sum := sum + count DIV 2;
      seen := seen + (. key AND 15 .)
    END;
  WHILE sum > @ DO
    sum := sum - best - 1;
  CASE best MOD 4 OF
    0: t(1).count := sum;
    1, 2: t(limit).done := 3 IN seen;
    OTHERWISE writeln(\"step @: \", best)
  END;
  IF limit > 1 THEN
    sum := sum + step<(t, best);
  step@ := sum
END;

";

fn program(number: usize, lines: usize) -> String {
    let mut text = format!(
        "PROGRAM part{number};
TYPE table = ARRAY(1..20) OF RECORD key, count: integer; done: boolean END;
VAR rows: table := (: 20 *** (: 5, 1, false :) :);
FUNCTION step0(VAR t: table; limit: integer): integer; BEGIN step0 := limit END;\n"
    );
    let routines = lines / ROUTINE.lines().count();
    for routine in 1..=routines {
        text += &ROUTINE.replace("step<", &format!("step{}", routine - 1)).replace('@', &routine.to_string());
    }
    write!(text, "BEGIN writeln(step{routines}(rows, readbyte(0) + 21)) END")
        .expect("a string can be written");
    text
}

fn unit(lines: usize) -> String {
    let programs = lines.div_ceil(LINES_PER_PROGRAM);
    (0..programs).map(|number| program(number, lines / programs)).collect::<Vec<_>>().join(";\n") + ".\n"
}

fn measure(lines: usize) {
    let sources = [Source::new("generated.rtp", unit(lines))];
    let (mut best, mut outcome) = (Duration::MAX, String::new());
    for _ in 0..RUNS {
        let start = Instant::now();
        let built = compile(&sources, &Options::default()).into_result();
        best = best.min(start.elapsed());
        outcome = match built {
            Ok(image) => format!("{} bytes", image.bytes.len()),
            Err(report) => report.diagnostics.iter().map(|error| error.message.as_str()).take(1).collect(),
        };
    }
    let seconds = best.as_secs_f64();
    println!("{lines:>7} lines {seconds:>7.3} s {:>5.1} us a line  {outcome}", seconds * 1e6 / lines as f64);
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let mut sizes: Vec<usize> = arguments.iter().filter_map(|argument| argument.parse().ok()).collect();
    if sizes.is_empty() {
        sizes = vec![10_000, 30_000, 100_000];
    }
    for lines in sizes {
        if arguments.iter().any(|argument| argument == "--print") {
            print!("{}", unit(lines))
        } else {
            measure(lines)
        }
    }
}

//! A child that faults at its entry or among its declarations, and whose exception procedure uses some of them.

use std::fmt::Write;

use rc3502_ir::Fault;

use super::Case;
use crate::random::Random;

/// A declaration of `@`, an expression that uses it, its value, and its value before the declaration has run,
/// unless it cannot be used then. The child's `n` is 3.
const DECLARATIONS: [(&str, &str, &str, Option<&str>); 8] = [
    ("VAR @: integer := n + 4;", "@", "7", Some("0")),
    ("VAR @: 2..9 := 5;", "@", "5", Some("0")),
    ("VAR @: reference;", "nil(@)", "true", Some("true")),
    ("VAR @: chain;", "chainlength(@)", "0", Some("0")),
    ("VAR @: mailbox;", "passive(@)", "true", None),
    ("VAR @: ARRAY(1..2) OF pool;", "allocpool(@(2), 1, 2)", "1", None),
    ("VAR @: ARRAY(1..n) OF integer := (: n *** 6 :);", "@(n)", "6", None),
    ("TYPE @ = string(2 * n);", "typesize(@)", "6", None),
];

const FAULTS: [(&str, Fault); 3] = [
    ("VAR wrong: 0..2 := n;", Fault::Range),
    ("VAR wrong: ARRAY(1..9 DIV (n - 3)) OF char;", Fault::DivideByZero),
    ("VAR wrong: ARRAY(1..n * 10000, 1..n) OF integer;", Fault::TypeSize),
];

pub fn generate(random: &mut Random) -> Case {
    let (count, at_entry) = (random.between(1, 5), random.chance(20));
    let faulty = if at_entry { 0 } else { random.between(0, count) };
    let (wrong, fault) = if at_entry { ("", Fault::StackOverflow) } else { random.pick(&FAULTS) };
    let (mut declarations, mut routines, mut uses) = (String::new(), String::new(), String::new());
    let (mut output, mut unhandled) = (format!("{} 3 changed 11\n", fault.code()), None);
    for position in 0..=count {
        declarations += if position == faulty { wrong } else { "" };
        let (declaration, expression, value, early) = random.pick(&DECLARATIONS);
        let name = format!("v{position}");
        writeln!(declarations, "{}", declaration.replace('@', &name)).unwrap();
        writeln!(
            routines,
            "PROCEDURE show{position}; BEGIN writeln({}) END;",
            expression.replace('@', &name)
        )
        .unwrap();
        if random.chance(60) && unhandled.is_none() {
            write!(uses, " show{position};").unwrap();
            match if position < faulty { Some(value) } else { early } {
                Some(value) => writeln!(output, "{value}").unwrap(),
                None => unhandled = Some(fault.code()),
            }
        }
    }
    let (work, words) = if at_entry {
        ("VAR work: ARRAY(1..2000) OF integer; BEGIN work(n) := n; writeln(work(level - 8))", 100)
    } else {
        ("BEGIN", 0)
    };
    let text = format!(
        "PROGRAM parent;
VAR c: process; level: integer := 11;
PROGRAM child(n: integer; state: string(7); INSPECT level: integer);
{declarations}{routines}PROCEDURE exception(code: integer);
BEGIN state := \"changed\"; writeln(code, \" \", n, \" \", state, \" \", level);{uses} END;
{work} END;
BEGIN writeln(create(\"c\", child(3, \"started\", level), c, {words}, minpriority)) END.\n"
    );
    Case { text, output: format!("create_ok\n{output}"), fault: unhandled }
}

//! A parent and a child of one priority, of which one spins until the other has written a variable.

use super::Case;
use crate::random::Random;

/// A type, its first value, a part of the variable `@`, and a new value for that part.
const OBJECTS: [(&str, &str, &str, &str); 8] = [
    ("integer", "0", "@", "77"),
    ("boolean", "false", "@", "true"),
    ("0..200", "3", "@", "4"),
    ("double", "0", "@", "70000"),
    ("RECORD a, b: integer END", "(: 1, 2 :)", "@.b", "9"),
    ("PACKED RECORD a: 0..7; b: boolean END", "(: 1, false :)", "@.b", "true"),
    ("ARRAY(1..4) OF integer", "(: 4 *** 0 :)", "@(3)", "5"),
    ("string(3)", "\"abc\"", "@(2)", "'x'"),
];

/// Routines that the loop needs, and a loop that ends once `done` holds. `turns` is an integer variable.
fn spin(random: &mut Random, done: &str, has_exit_loop: bool) -> (String, String) {
    let work = random.pick(&["", "turns := (turns + 1) MOD 100", "turns := 5"]);
    let (mut routines, mut done) = (String::new(), format!("({done})"));
    if random.chance(30) {
        routines = format!("FUNCTION ready: boolean; BEGIN ready := {done} END;\n");
        done = "ready".to_owned();
    }
    let mut statement = match random.between(0, if has_exit_loop { 3 } else { 2 }) {
        0 => format!("WHILE NOT {done} DO {work}"),
        1 => format!("REPEAT {work} UNTIL {done}"),
        2 => format!("IF NOT {done} THEN REPEAT WHILE turns > 50 DO turns := turns - 7; {work} UNTIL {done}"),
        _ => format!("LOOP {work}; IF {done} THEN EXITLOOP ENDLOOP"),
    };
    if random.chance(30) {
        routines += &format!("PROCEDURE await; BEGIN {statement} END;\n");
        statement = "await".to_owned();
    }
    (routines, statement)
}

pub fn generate(random: &mut Random) -> Case {
    let text = match random.between(0, 2) {
        0 => inspected(random),
        1 => in_regions(random),
        _ => published(random),
    };
    Case { text, output: "seen 42\n".to_owned(), fault: None }
}

/// The parent writes, and then stays busy or ends, so that nothing forces its stores out.
fn inspected(random: &mut Random) -> String {
    let (ty, first, part, value) = random.pick(&OBJECTS);
    let (variable, object) =
        random.pick(&[("v: t := FIRST", "v"), ("v: ARRAY(1..2) OF t := (: 2 *** FIRST :)", "v(2)")]);
    let (routines, wait) = spin(random, &format!("{} = {value}", part.replace('@', "seen")), true);
    let before = random.pick(&["", "delay(3);", "FOR i := 1 TO 20000 DO data := i MOD 7;"]);
    let after = random.pick(&["", "; start := clock; WHILE clock < start + 40 DO", "; delay(40); data := 0"]);
    format!(
        "common; TYPE t = {ty}; .
PROGRAM parent;
VAR c: process; {}; data: integer := 0; start: double;
PROGRAM child(INSPECT seen: t; INSPECT data: integer);
VAR turns: integer := 0;
{routines}BEGIN turns := data; {wait}; writeln(\"seen \", data) END;
BEGIN
  IF create(\"c\", child({object}, data), c, 0, stdpriority) <> create_ok THEN EXIT;
  {before} data := 42; {} := {value}{after}
END.\n",
        variable.replace("FIRST", first),
        part.replace('@', object)
    )
}

/// The child writes a shared variable.
fn in_regions(random: &mut Random) -> String {
    let (ty, first, part, value) = random.pick(&OBJECTS);
    let (part, pause) = (part.replace('@', "s.flag"), random.pick(&["", "delay(3);"]));
    let (routines, wait) = spin(random, "look", true);
    format!(
        "common; TYPE t = {ty}; pair = RECORD flag: t; data: integer END; .
PROGRAM parent;
SHARED s: pair := (: {first}, 0 :);
VAR c: process; turns: integer := 0;
PROGRAM child(SHARED s: pair);
BEGIN {pause} REGION s DO BEGIN s.data := 42; {part} := {value} END END;
FUNCTION look: boolean; BEGIN REGION s DO look := {part} = {value} END;
{routines}BEGIN
  IF create(\"c\", child(s), c, 0, stdpriority) <> create_ok THEN EXIT;
  {wait}; REGION s DO writeln(\"seen \", s.data)
END.\n"
    )
}

/// In PASCAL80 a child writes its parent's pointer to a semaphore.
fn published(random: &mut Random) -> String {
    let (ty, part) = random.pick(&[
        ("^semaphore", "@"),
        ("ARRAY(1..3) OF ^semaphore", "@(2)"),
        ("RECORD a, b: ^semaphore END", "@.b"),
    ]);
    let (part, pause) = (part.replace('@', "q"), random.pick(&["", "delay(3);"]));
    let (routines, wait) = spin(random, &format!("NOT nil({part})"), false);
    format!(
        "$DIALECT pascal80
PROCESS parent;
TYPE t = {ty};
VAR q: t; c: shadow; turns: integer := 0; p: POOL 1; r: reference; back: semaphore;
PROCESS child(VAR q: t);
VAR own: semaphore; r: reference;
BEGIN {pause} {part} := ref(own); wait(r, own); writeln(\"seen \", r^.u1); return(r) END;
{routines}BEGIN
  alloc(r, p, back); r^.u1 := 42;
  create(child(q), c, 0, 0); start(c, 0);
  {wait}; signal(r, {part}^); wait(r, back)
END.\n"
    )
}

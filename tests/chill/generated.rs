//! Random sequential programs. Each statement is carried out here as it is made, by the rules of Z.200, so the
//! output is known; the node must print it at both levels of optimisation. `CHILL_SEEDS=n` runs more of them.

use std::fmt::Write;

use crate::common::rc3502;

/// The name and the bounds of each integer mode, narrowest first.
const INTEGERS: [(&str, i64, i64); 6] = [
    ("BYTE", -128, 127),
    ("UBYTE", 0, 255),
    ("INT", -32_768, 32_767),
    ("UINT", 0, 65_535),
    ("LONG", -2_147_483_648, 2_147_483_647),
    ("ULONG", 0, 4_294_967_295),
];
const ELEMENTS: i64 = 5;
const STRING_LENGTH: usize = 12;
const MEMBERS: (i64, i64) = (-3, 37);

/// A value, or the exception that its evaluation causes.
type Outcome<T> = Result<T, &'static str>;

/// The text of an integer expression, its mode, and its outcome.
type Number = (String, usize, Outcome<i64>);

struct Model {
    state: u64,
    /// For each mode a location, a packed field and an array.
    numbers: [[i64; 2 + ELEMENTS as usize]; 6],
    strings: [Vec<u8>; 2],
    sets: [u64; 2],
}

fn within(value: i64, mode: usize, exception: &'static str) -> Outcome<i64> {
    if (INTEGERS[mode].1..=INTEGERS[mode].2).contains(&value) { Ok(value) } else { Err(exception) }
}

fn common(left: usize, right: usize) -> usize {
    let holds = |wide: usize, mode: usize| {
        INTEGERS[wide].1 <= INTEGERS[mode].1 && INTEGERS[mode].2 <= INTEGERS[wide].2
    };
    (0..6).find(|&wide| holds(wide, left) && holds(wide, right)).unwrap_or(5)
}

impl Model {
    fn below(&mut self, count: usize) -> usize {
        self.state =
            self.state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.state >> 33) as usize % count
    }

    fn literal(&mut self, mode: usize) -> i64 {
        let (_, low, high) = INTEGERS[mode];
        [
            low,
            high,
            high / 2 + 1,
            self.below(100) as i64,
            self.below(7) as i64,
            self.below(7) as i64,
            -(self.below(9) as i64),
        ][self.below(7)]
        .clamp(low, high)
    }

    /// The text of a location, its mode, and its place in `numbers`.
    fn location(&mut self, depth: usize) -> (String, usize, Outcome<usize>) {
        let mode = self.below(6);
        match self.below(4) {
            0 => (format!("packed.f{mode}"), mode, Ok(1)),
            1 => {
                let (text, _, index) = self.small(depth);
                (
                    format!("a{mode}({text})"),
                    mode,
                    index.and_then(|index| {
                        if (1..=ELEMENTS).contains(&index) {
                            Ok(1 + index as usize)
                        } else {
                            Err("RANGEFAIL")
                        }
                    }),
                )
            }
            _ => (format!("n{mode}"), mode, Ok(0)),
        }
    }

    /// An expression that is often a fit index.
    fn small(&mut self, depth: usize) -> Number {
        let (text, mode, value) = self.number(depth.saturating_sub(1));
        let modulus = 3 + self.below(5) as i64;
        (format!("{text} MOD {modulus}"), mode, value.map(|value| value.rem_euclid(modulus)))
    }

    fn number(&mut self, depth: usize) -> Number {
        match if depth == 0 { 0 } else { self.below(9) } {
            0 if depth == 0 => {
                let mode = self.below(6);
                (format!("n{mode}"), mode, Ok(self.numbers[mode][0]))
            }
            0 | 1 => {
                let (text, mode, place) = self.location(depth);
                (text, mode, place.map(|place| self.numbers[mode][place]))
            }
            2 => {
                let ((text, _, value), mode) = (self.number(depth - 1), self.below(6));
                (
                    format!("{}({text})", INTEGERS[mode].0),
                    mode,
                    value.and_then(|value| within(value, mode, "OVERFLOW")),
                )
            }
            3 => {
                let (text, mode, value) = self.number(depth - 1);
                let (name, apply): (&str, fn(i64) -> i64) = [
                    ("ABS", i64::abs as fn(i64) -> i64),
                    ("-", |value| -value),
                    ("SUCC", |value| value + 1),
                    ("PRED", |value| value - 1),
                ][self.below(4)];
                (
                    format!("({name}({text}))"),
                    mode,
                    value.and_then(|value| within(apply(value), mode, "OVERFLOW")),
                )
            }
            4 => {
                let ((condition, holds), (first, _, then), (second, _, otherwise)) =
                    (self.condition(depth - 1), self.number(depth - 1), self.number(depth - 1));
                let value = holds.and_then(|holds| if holds { then } else { otherwise });
                (
                    format!("same(IF {condition} THEN {first} ELSE {second} FI)"),
                    4,
                    value.and_then(|value| within(value, 4, "RANGEFAIL")),
                )
            }
            _ => self.operation(depth),
        }
    }

    fn operation(&mut self, depth: usize) -> Number {
        let (first, left_mode, left) = self.number(depth - 1);
        let literal = self.literal(left_mode);
        let (second, right_mode, right) = if self.below(2) == 0 {
            (format!("({literal})"), left_mode, Ok(literal))
        } else {
            self.number(depth - 1)
        };
        let (operator, mode) =
            (["+", "-", "*", "/", "MOD", "REM", "+", "-"][self.below(8)], common(left_mode, right_mode));
        let value = || {
            let (left, right) = (within(left?, mode, "OVERFLOW")?, within(right?, mode, "OVERFLOW")?);
            let exact = match operator {
                "+" => Some(left + right),
                "-" => Some(left - right),
                "*" => left.checked_mul(right),
                "/" => left.checked_div(right),
                "REM" => left.checked_rem(right),
                _ => (right > 0).then(|| left.rem_euclid(right)),
            };
            within(exact.ok_or("OVERFLOW")?, mode, "OVERFLOW")
        };
        (format!("({first} {operator} {second})"), mode, value())
    }

    fn condition(&mut self, depth: usize) -> (String, Outcome<bool>) {
        let (relation, wanted) =
            [("=", [0, 0]), ("/=", [-1, 1]), ("<", [-1, -1]), ("<=", [-1, 0]), (">", [1, 1]), (">=", [0, 1])]
                [self.below(6)];
        let holds = |order: std::cmp::Ordering| wanted.contains(&(order as i32));
        match self.below(if depth == 0 { 3 } else { 5 }) {
            0 => {
                let ((first, left), (second, right)) = (self.string(depth), self.string(depth));
                (format!("{first} {relation} {second}"), left.and_then(|left| Ok(holds(left.cmp(&right?)))))
            }
            1 => {
                let ((text, _, member), set) = (self.number(depth), self.below(2));
                (
                    format!("{text} IN p{set}"),
                    member.map(|member| {
                        (MEMBERS.0..=MEMBERS.1).contains(&member)
                            && self.sets[set] >> (member - MEMBERS.0) & 1 == 1
                    }),
                )
            }
            2 => {
                let ((first, _, left), (second, _, right)) = (self.number(depth), self.number(depth));
                (format!("{first} {relation} {second}"), left.and_then(|left| Ok(holds(left.cmp(&right?)))))
            }
            _ => {
                let ((first, left), (second, right), operator) = (
                    self.condition(depth - 1),
                    self.condition(depth - 1),
                    ["AND", "OR", "ANDIF", "ORIF", "XOR"][self.below(5)],
                );
                let value = left.and_then(|left| match operator {
                    "ANDIF" if !left => Ok(false),
                    "ORIF" if left => Ok(true),
                    "AND" | "ANDIF" => Ok(right? && left),
                    "OR" | "ORIF" => Ok(right? || left),
                    _ => Ok(right? != left),
                });
                (format!("({first} {operator} {second})"), value)
            }
        }
    }

    fn string(&mut self, depth: usize) -> (String, Outcome<Vec<u8>>) {
        let which = self.below(2);
        match self.below(if depth == 0 { 2 } else { 4 }) {
            0 => (format!("s{which}"), Ok(self.strings[which].clone())),
            1 => {
                let text: String = (0..self.below(4)).map(|_| ['a', 'b', 'c'][self.below(3)]).collect();
                (format!("\"{text}\""), Ok(text.into_bytes()))
            }
            2 => {
                let ((first, _, start), (second, _, count)) = (self.small(depth), self.small(depth));
                let slice = |start: i64, count: i64| {
                    if count == 0 {
                        Some(&[][..])
                    } else {
                        self.strings[which].get(start as usize..(start + count) as usize)
                    }
                };
                (
                    format!("s{which}({first} UP {second})"),
                    start.and_then(|start| slice(start, count?).map(<[u8]>::to_vec).ok_or("RANGEFAIL")),
                )
            }
            _ => {
                let ((first, left), (second, right)) = (self.string(depth - 1), self.string(depth - 1));
                (format!("{first} // {second}"), left.and_then(|left| Ok([left, right?].concat())))
            }
        }
    }

    /// An action, and what it prints.
    fn action(&mut self) -> (String, Outcome<String>) {
        let which = self.below(2);
        match self.below(8) {
            0 => {
                let (text, value) = self.string(2);
                let value =
                    value.and_then(
                        |value| if value.len() <= STRING_LENGTH { Ok(value) } else { Err("RANGEFAIL") },
                    );
                value.iter().for_each(|value| self.strings[which] = value.clone());
                (
                    format!("s{which} := {text}; WRITETEXT(stdout, \"[%C]%/\", s{which});"),
                    value.map(|value| format!("[{}]", String::from_utf8(value).unwrap())),
                )
            }
            1 => {
                let ((first, _, low), (second, _, high), operator) =
                    (self.small(1), self.number(1), ["OR", "-", "XOR"][self.below(3)]);
                let members = low.and_then(|low| match high? {
                    high if high > MEMBERS.1 => Err("RANGEFAIL"),
                    high => Ok((low..=high).fold(0, |set, member| set | 1u64 << (member - MEMBERS.0))),
                });
                let other = self.sets[1 - which];
                let set = members.map(|members| {
                    [other | members, other & !members, other ^ members]
                        [["OR", "-", "XOR"].iter().position(|&known| known == operator).unwrap()]
                });
                set.iter().for_each(|&set| self.sets[which] = set);
                let text = format!(
                    "p{which} := p{} {operator} [{first}:{second}]; WRITETEXT(stdout, \"%C%/\", CARD(p{which}));",
                    1 - which
                );
                (text, set.map(|set| set.count_ones().to_string()))
            }
            2 => {
                let ((first, _, start), (second, _, end), step, down) =
                    (self.small(1), self.small(1), 1 + self.below(3), self.below(2) == 0);
                let sum = start.and_then(|start| {
                    let end = end?;
                    Ok(if down {
                        (end..=start).rev().step_by(step).sum::<i64>()
                    } else {
                        (start..=end).step_by(step).sum()
                    })
                });
                let direction = if down { "DOWN " } else { "" };
                let text = format!(
                    "sum := 0; DO FOR i := INT({first}) BY {step} {direction}TO INT({second}); add(sum, i); OD; WRITETEXT(stdout, \"%C%/\", sum);"
                );
                (text, sum.map(|sum| sum.to_string()))
            }
            3 => {
                let (text, holds) = self.condition(2);
                (
                    format!(
                        "IF {text} THEN WRITETEXT(stdout, \"yes%/\"); ELSE WRITETEXT(stdout, \"no%/\"); FI;"
                    ),
                    holds.map(|holds| if holds { "yes" } else { "no" }.to_owned()),
                )
            }
            _ => {
                let (target, mode, place) = self.location(1);
                let literal = self.literal(mode);
                let (text, _, value) = if self.below(4) == 0 {
                    (literal.to_string(), mode, Ok(literal))
                } else {
                    self.number(3)
                };
                let stored = place.and_then(|place| Ok((place, within(value?, mode, "RANGEFAIL")?)));
                stored.iter().for_each(|&(place, value)| self.numbers[mode][place] = value);
                let sum =
                    self.numbers[mode].iter().map(|value| value.to_string()).collect::<Vec<_>>().join(" ");
                (format!("{target} := {text}; show{mode}();"), stored.map(|_| sum))
            }
        }
    }
}

/// A program and its output.
fn program(seed: u64) -> (String, String) {
    let mut model = Model {
        state: seed,
        numbers: [[3; 7]; 6],
        strings: [b"abcab".to_vec(), b"abcab".to_vec()],
        sets: [0; 2],
    };
    let mut text = format!(
        "MODULE
         DCL s0, s1 CHARS ({STRING_LENGTH}) VARYING := \"abcab\", p0, p1 POWERSET INT ({}:{}) := [], sum LONG;
         DCL packed STRUCT (f0 BYTE POS (0, 1), f1 UBYTE POS (0, 9), f2 INT POS (1, 1), f3 UINT POS (2, 8), f4 LONG POS (3, 11), f5 ULONG POS (6))
             := [3, 3, 3, 3, 3, 3];
         same: PROC (n LONG) RETURNS (LONG); RETURN n; END;
         add: PROC (total LONG INOUT, n INT); total +:= n; END;\n",
        MEMBERS.0, MEMBERS.1
    );
    for (mode, (name, ..)) in INTEGERS.iter().enumerate() {
        writeln!(text, "DCL n{mode} {name} := 3, a{mode} ARRAY (1:{ELEMENTS}) {name} := [(*): 3];").unwrap();
        writeln!(text, "show{mode}: PROC (); WRITETEXT(stdout, \"%C %C\", n{mode}, packed.f{mode}); DO FOR e IN a{mode}; WRITETEXT(stdout, \" %C\", e); OD; WRITETEXT(stdout, \"%/\"); END;").unwrap();
    }
    let (mut output, mut actions) = (String::new(), String::new());
    for number in 0..60 {
        let (action, outcome) = model.action();
        // Where nothing is caused, the checks are also tried in the form that they have without a handler.
        let handler = if outcome.is_err() || number % 3 == 0 {
            " ON (OVERFLOW): WRITETEXT(stdout, \"OVERFLOW%/\"); (RANGEFAIL): WRITETEXT(stdout, \"RANGEFAIL%/\"); END"
        } else {
            ""
        };
        if number % 2 == 0 {
            writeln!(text, "step{number}: PROC () EXCEPTIONS (OVERFLOW, RANGEFAIL); {action} END;").unwrap();
            writeln!(actions, "step{number}(){handler};").unwrap();
        } else {
            writeln!(actions, "BEGIN {action} END{handler};").unwrap();
        }
        writeln!(output, "{}", outcome.unwrap_or_else(str::to_owned)).unwrap();
    }
    (text + &actions + "END;\n", output)
}

#[test]
fn programs_print_what_the_rules_say() {
    let seeds =
        std::env::var("CHILL_SEEDS").map_or(4, |count| count.parse().expect("CHILL_SEEDS is a number"));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("generated.ch");
    assert!(seeds > 0);
    for seed in 1..=seeds {
        let (text, output) = program(seed);
        std::fs::write(&path, &text).unwrap();
        for level in ["--verify-ir", "-O0"] {
            let ran = rc3502(&["run", path.to_str().unwrap(), level], "");
            let wrong = ran.stdout.lines().zip(output.lines()).position(|(found, wanted)| found != wanted);
            assert!(
                ran.status == 0 && ran.stdout == output,
                "seed {seed} {level}, action {wrong:?}\n{text}\n{}\nexpected:\n{output}\n{}",
                ran.stdout,
                ran.stderr
            );
        }
    }
}

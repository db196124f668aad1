//! In generated programs of every language, what the debugger prints at a `write` is what the program then writes, or
//! is said to be unavailable.

use rc3502_debugger::{Console, Debugger, Direction, Motion, Stop};
use rc3502_driver::{FrontOptions, Language, Options, Source};
use rc3502_network::{Cycles, Firmware, Line, NodeId};
use rc3502_scenario::{Run, Scenario};

const STATEMENTS_FOR_A_MARK: usize = 4;

/// In a frame, a line `@ NAMES | OTHERS` becomes statements that assign to the names, and read those and the others.
/// In the forms, `N` is a number, `B` a truth, `K` a small literal above 0, and `V` a name.
struct Grammar {
    language: Language,
    frame: &'static str,
    /// Of a name and a number.
    assignment: &'static str,
    /// Of a line's number and a value.
    write: &'static str,
    numbers: &'static [&'static str],
    truths: &'static [&'static str],
    /// Whole values of other types.
    others: &'static [&'static str],
    /// Statements that change those.
    changes: &'static [&'static str],
}

const REAL_TIME_PASCAL: Grammar = Grammar {
    language: Language::Rtp,
    frame: "PROGRAM t;
TYPE colour = (red, green, blue); pair = PACKED RECORD x: -100..100; y: boolean; z: 0..7 END;
VAR a, b, c: integer := 7; d: double := 70000; v: ARRAY(1..4) OF integer := (: 4 *** -3 :);
  r: pair := (: -5, true, 2 :); s: SET OF 0..9 := (. 1, 4 .); k: colour := green; w: string(4) := \"ab\";
  m: reference; box: mailbox; store: pool;
PROCEDURE p(n: integer; VAR o: integer);
VAR l: integer := 2;
  PROCEDURE q(z: integer);
  BEGIN
@ l o a | z n
  END;
BEGIN
@ l o b | n
  q(l);
  IF n > 0 THEN p(n - 1, l);
@ l v(2) | n o
END;
BEGIN
  IF allocpool(store, 1, 2) <> 1 THEN EXIT;
  alloc(m, store, box);
  FOR i := -1 TO 2 DO
  BEGIN
@ a b c r.x | i v(3)
    LOCKBUF m TO h: integer DO
    BEGIN
      h := a;
@ h b | i
    END;
    WITH r DO
    BEGIN
@ x v(1) | z i
    END;
    p(1, c)
  END;
@ a v(4) | b c
  release(m)
END.",
    assignment: "{} := ({}) MOD 97;",
    write: "writeln({}, \" \", {});",
    numbers: &[
        "(N + N)",
        "(N - N)",
        "(N * K)",
        "(N DIV K)",
        "(N MOD K)",
        "(N MOD (-K))",
        "(N AND N)",
        "(N OR N)",
        "(N XOR N)",
        "(NOT V)",
        "(-V AND K)",
        "(V SHIFT K)",
        "((V SHIFT (-K)) MOD 50)",
        "(V AND #HFFF0)",
        "abs(N)",
        "ord(k)",
        "succ(N)",
        "v(1 + abs(V) MOD 4)",
    ],
    truths: &[
        "(N < N)",
        "(N = N)",
        "(N >= K)",
        "(B AND B)",
        "(B OR B)",
        "(B XOR B)",
        "(NOT B)",
        "(V IN s)",
        "r.y",
        "(V IN (. 1..K, 50 .))",
        "(s <= (. 0..K .))",
        "(k = blue)",
        "(w = \"ab\")",
    ],
    others: &[
        "k",
        "d",
        "d * N",
        "d SHIFT (-K)",
        "V SHIFT (-K)",
        "V SHIFT (K + 6)",
        "d MOD K",
        "chr(65 + abs(V) MOD 26)",
    ],
    changes: &[
        "d := -d + N;",
        "s := s + (. abs(V) MOD 10 .);",
        "r.y := B;",
        "IF B THEN k := blue ELSE k := red;",
    ],
};

const MS_PASCAL: Grammar = Grammar {
    language: Language::MsPascal,
    frame: "PROGRAM t(OUTPUT);
TYPE colour = (red, green, blue); shape = RECORD x: INTEGER; CASE y: BOOLEAN OF TRUE: (z: INTEGER); FALSE: (u: WORD) END;
  row = SUPER ARRAY [1..*] OF INTEGER;
VAR a, b, c, i: INTEGER; d: INTEGER4; w: WORD; e: BYTE; v: row(4); r: shape; s: SET OF 0..19; k: colour;
  t: LSTRING(9); h: ^row; f: REAL4; g: REAL8;
PROCEDURE call(PROCEDURE back(z: INTEGER); n: INTEGER); FORWARD;
PROCEDURE p(n: INTEGER; VAR o: INTEGER; VARS all: row);
VAR l: INTEGER;
  PROCEDURE q(z: INTEGER);
  BEGIN
@ l o a | z n
  END;
BEGIN
  l := n + 2;
@ l o all[2] | n UPPER(all)
  IF n = 1 THEN call(q, n);
@ l v[2] | n o
END;
PROCEDURE call;
BEGIN
  p(n - 1, b, h^);
  back(n)
END;
BEGIN
  a := 7; b := -300; c := 11; d := 70000; w := 40000; e := 200; r.x := -5; r.y := TRUE; r.z := 2; s := [1, 12];
  k := green; t := 'ab'; f := 2.5; g := -0.1; NEW(h, 3);
  FOR i := 1 TO 4 DO v[i] := -i;
  FOR i := 1 TO 3 DO h^[i] := i;
  FOR i := -1 TO 2 DO
  BEGIN
@ a b c r.x h^[3] | i UPPER(h^)
    WITH r DO
    BEGIN
@ x v[1] | z i
    END;
    p(1, c, v)
  END;
@ a v[4] | b c
END.",
    assignment: "{} := ({}) MOD 997;",
    write: "WRITELN({}:1, ' ', {});",
    numbers: &[
        "(N + V)", "(N - V)", "(V * N)", "(V * 300)", "(N DIV K)", "(N MOD K)", "(N AND V)", "(V OR N)", "(V XOR N)",
        "(NOT V)", "(-V AND K)", "ABS(V)", "ORD(k)", "ORD(w)", "SUCC(V)", "SQR(V)", "ORD(t.LEN)", "ROUND(f)",
        "TRUNC(V / K)", "ORD(HIBYTE(V))",
    ],
    truths: &[
        "(V < N)", "(N = V)", "(B AND B)", "(B OR B)", "(NOT B)", "(ORD(e) MOD 20 IN s)", "r.y", "ODD(N)", "(w > 30000)",
        "(s <= [0..K, 12])", "(k = blue)", "(t < 'abb')", "(t[1] = 'a')", "(f * K > g)", "(V / K < f)",
    ],
    others: &["d", "d + V * V", "d DIV K", "w", "w + 30000", "w * K", "NOT w", "w DIV K", "e + e", "WRD(N)", "t", "r.u"],
    changes: &[
        "d := -d + V;", "w := w * 3 + WRD(V);", "s := s + [ABS(V) MOD 20];", "f := V / 4;", "g := g + V;", "e := LOBYTE(V);",
        "IF B THEN t := 'abc' ELSE t := 'z';",
    ],
};

const CHILL: Grammar = Grammar {
    language: Language::Chill,
    frame: "t: MODULE
NEWMODE colour = SET (red = 3, green = 5, blue = 9), pair = STRUCT (x INT, y BOOL, z UBYTE);
SYNMODE digits = POWERSET INT(2:19);
DCL a, b, c, A INT := 7, d LONG := 70000, w UINT := 40000, v ARRAY (1:4) INT := [(*): -3], r pair := [-5, TRUE, 200],
  s digits := [2, 12], k colour := green, u CHARS(9) VARYING := \"ab\", bits BOOLS(10) := B'0110000011', h REF pair;
p: PROC (n INT, o INT LOC);
  DCL l INT := 2;
  q: PROC (z INT);
@ l o a | z n
  END q;
@ l o b | n A
  q(l);
  IF n > 0 THEN p(n - 1, l); FI;
@ l v(2) | n o
END p;
h := ->r;
DO FOR i := -1 TO 2;
@ a b c A r.x | i h->.x
  BEGIN
    DCL inner INT := a;
@ inner v(1) | i
  END;
  p(1, c);
OD;
@ a v(4) | b c
END t;",
    assignment: "{} := ({}) REM 97;",
    write: "WRITETEXT(stdout, \"%C %C%/\", {}, {});",
    numbers: &[
        "(N + V)", "(V - N)", "(V * K)", "(N / K)", "(N MOD K)", "(N REM K)", "(-V MOD K)", "((V REM 9) ** 2)", "ABS(V)",
        "NUM(k)", "SUCC(V)", "LENGTH(u)", "CARD(s)", "MIN(s)", "UPPER(v)", "v(1 + V MOD 4)", "(H'1F - V)",
    ],
    truths: &[
        "(V < N)", "(N /= V)", "(B AND B)", "(B ORIF B)", "(B XOR B)", "(NOT B)", "(V < N OR V = K AND B)", "h->.y",
        "(2 + V MOD 18 IN s)", "(k = blue)", "(u = \"ab\")", "(u // \"c\" < \"abd\")", "bits(V MOD 10)",
        "(bits(1:2) = B'11')", "(h = ->r)",
    ],
    others: &["k", "d", "d * V", "d MOD K", "w", "w / K", "r.z", "u", "u(0)"],
    changes: &[
        "d := -d + V;", "s := s OR [2 + V MOD 18];", "r.y := B;", "bits := NOT bits;", "IF B THEN k := blue; ELSE k := red; FI;",
        "IF B THEN u := \"abc\"; ELSE u := \"z\"; FI;",
    ],
};

struct Generator {
    grammar: &'static Grammar,
    state: u64,
}

impl Generator {
    fn below(&mut self, bound: usize) -> usize {
        self.state =
            self.state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.state >> 33) as usize % bound
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.below(choices.len())]
    }

    /// Replaces each capital that stands alone.
    fn expand(&mut self, form: &str, names: &[&str], depth: u32) -> String {
        let is_in_word =
            |at: usize| form.as_bytes().get(at).is_some_and(|it| it.is_ascii_alphanumeric() || *it == b'\'');
        let piece = |(at, character): (usize, char)| {
            let forms = match character {
                _ if is_in_word(at.wrapping_sub(1)) || is_in_word(at + 1) => return character.to_string(),
                'K' => return (2 + self.below(7)).to_string(),
                'V' => return self.pick(names).to_owned(),
                'N' if depth == 0 => return self.pick(names).to_owned(),
                'B' if depth == 0 => &["(V > K)"],
                'N' => self.grammar.numbers,
                'B' => self.grammar.truths,
                _ => return character.to_string(),
            };
            let form = self.pick(forms);
            self.expand(form, names, depth.saturating_sub(1))
        };
        form.char_indices().map(piece).collect()
    }

    /// A program, and the expression that each of its `write` lines has.
    fn program(&mut self) -> (String, Vec<(usize, String)>) {
        let (grammar, mut lines, mut written) = (self.grammar, Vec::new(), Vec::new());
        let filled =
            |form: &str, first: &str, second: &str| form.replacen("{}", first, 1).replacen("{}", second, 1);
        for line in grammar.frame.lines() {
            let Some((targets, others)) = line.strip_prefix("@ ").and_then(|names| names.split_once(" | "))
            else {
                lines.push(line.to_owned());
                continue;
            };
            let targets: Vec<&str> = targets.split(' ').collect();
            let names: Vec<&str> = targets.iter().copied().chain(others.split(' ')).collect();
            for _ in 0..STATEMENTS_FOR_A_MARK {
                let (target, change) = (self.pick(&targets), self.pick(grammar.changes));
                lines.push(match self.below(3) {
                    0 => self.expand(change, &names, 1),
                    _ => filled(grammar.assignment, target, &self.expand("N", &names, 2)),
                });
                let other = self.pick(grammar.others);
                let form = self.pick(&["V", "N", "B", other]);
                let expression = self.expand(form, &names, 2);
                lines.push(filled(grammar.write, &(lines.len() + 1).to_string(), &expression));
                written.push((lines.len(), expression));
            }
        }
        (lines.join("\n"), written)
    }
}

/// How many values were printed, all of them rightly, and how many were unavailable.
fn compare(grammar: &'static Grammar, seed: u64, optimise: bool) -> (usize, usize) {
    let (text, written) = Generator { grammar, state: seed }.program();
    let front = FrontOptions { language: Some(grammar.language), ..FrontOptions::default() };
    let compilation = rc3502_driver::compile(
        &[Source::new("t", text.clone())],
        &Options { front, optimise, ..Options::default() },
    );
    let image = compilation.into_result().unwrap_or_else(|report| panic!("{report}\n{text}"));
    let arguments = image.root.encode(&[""; 0]).unwrap();
    let run = Run::new(&Scenario::single(
        "t".as_ref(),
        "node",
        Firmware::image(image.into(), &arguments).unwrap(),
        Cycles::NEVER,
    ));
    let mut straight = run.clone();
    straight.complete();
    let output: Vec<&str> = straight.output(NodeId(0), Line::Console).lines().collect();

    let mut console = Console::new(Debugger::new(run));
    for (line, _) in &written {
        console.execute(&format!("break {line}"), &mut String::new()).ok();
    }
    let (mut right, mut unavailable) = (0, 0);
    while let Ok(Stop::Breakpoint { number, .. }) =
        console.debugger.go(Motion::Continue, Direction::Forwards, &mut |_| false)
    {
        let debugger = &console.debugger;
        let line = debugger.breakpoints().iter().find(|it| it.number == number).unwrap().lines[0].1 as usize;
        let sent = debugger
            .run()
            .output(NodeId(0), Line::Console)
            .bytes()
            .chain(debugger.node().unsent_output(Line::Console));
        let next =
            output.get(sent.filter(|&byte| byte == b'\n').count()).and_then(|next| next.split_once(' '));
        // The program may be about to fault, and an optimised line may be entered long before its `write`.
        let Some((_, truth)) = next.filter(|(own, _)| *own == line.to_string()) else { continue };
        let (_, expression) = written.iter().find(|&&(own, _)| own == line).unwrap();
        let mut answer = String::new();
        let answer = console
            .execute(&format!("print {expression}"), &mut answer)
            .map_or_else(|error| error.0, |_| answer);
        if optimise && (answer.contains("optimised out") || answer.contains("not bound here")) {
            unavailable += 1;
            continue;
        }
        let value = answer
            .trim_end()
            .strip_prefix(&format!("{expression} = "))
            .map(|it| it.trim_matches(['\'', '"']));
        assert_eq!(
            value,
            Some(truth.trim()),
            "seed {seed}, optimised: {optimise}, line {line}: {answer}\n{text}"
        );
        right += 1;
    }
    (right, unavailable)
}

/// `DEBUG_SEEDS=500` makes a longer search.
fn holds(grammar: &'static Grammar) {
    let seeds = std::env::var("DEBUG_SEEDS").map_or(3, |count| count.parse().unwrap());
    for (optimise, least) in [(false, 50), (true, 15)] {
        let (right, unavailable): (Vec<_>, Vec<_>) =
            (0..seeds).map(|seed| compare(grammar, seed, optimise)).unzip();
        assert!(
            right.iter().sum::<usize>() >= least * seeds as usize,
            "{right:?} right, {unavailable:?} unavailable"
        );
    }
}

#[test]
fn in_real_time_pascal() {
    holds(&REAL_TIME_PASCAL);
}

#[test]
fn in_microsoft_pascal() {
    holds(&MS_PASCAL);
}

#[test]
fn in_chill() {
    holds(&CHILL);
}

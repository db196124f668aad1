//! Random programs that mean the same in Microsoft Pascal and in Free Pascal, end, and have no undefined behaviour.
//!
//! Free Pascal computes in 64 bits, so each whole number that is compared, divided or passed is cut to its type.

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Microsoft,
    Free,
}

#[derive(Clone, Copy, PartialEq)]
enum Whole {
    Integer,
    Word,
    Long,
}

/// Each word, as the two dialects have it.
const WORDS: [(&str, &str, &str); 14] = [
    (
        "%head",
        "",
        "{$mode objfpc}{$H-}{$R-}{$Q-}{$goto on}{$modeswitch nonlocalgoto}{$modeswitch nestedprocvars}",
    ),
    ("%integer", "integer", "smallint"),
    ("%long", "integer4", "longint"),
    ("%real", "real8", "double"),
    ("%text", "lstring(40)", "string[40]"),
    ("%ord(", "ord(", "smallint("),
    ("%wrd(", "wrd(", "word("),
    ("%cut(", "(", "longint("),
    ("%element(", "(", "byte("),
    ("%at ", "", "@"),
    ("%cycle", "cycle", "continue"),
    ("%return", "return", "exit"),
    ("%trunc", "trunc4", "trunc"),
    ("%pos('b', t)", "positn('b', t, 1)", "pos('b', t)"),
];

const DECLARATIONS: &str = "%head program p(output);
label 9;
type row = array [-3..4] of %integer; small = set of 0..15; large = set of 0..200; line = %text;
  cell = record c: char; n: %integer; y: byte; l: %long; r: row end; link = ^cell;
var i, j, k, fuel: %integer; v, w: word; l, m: %long; y: byte; b: boolean; x, z: %real;
  a: row; grid: array [0..3, 0..1] of cell; e: cell; q: link; s: small; u: large; t, t2: line;
function safe(n: %integer): %integer; begin if (n = 0) or (n = -1) then safe := 7 else safe := n end;
function mixed(r: row; n: %integer): %integer; begin r[0] := %ord(r[1] + n); mixed := %ord(r[0] - r[4]) end;
function next(c: cell): cell; begin c.n := %ord(c.n + 1); c.l := %cut(c.l * 3); next := c end;
procedure swap(var f, g: %integer); var h: %integer; begin h := f; f := g; g := h end;
procedure twice(procedure act(n: %integer); n: %integer); begin act(n); act(%ord(n + 1)) end;
procedure show; var n: %integer;
begin
  write(i:7, j:7, k:7, v:6, w:6, l:12, m:12, y:4, ord(b):2, %trunc(x * 1000):11, e.n:7, e.l:12, q^.n:7, ' ', t);
  for n := 0 to 200 do if (n in s) <> (n in u) then write(n:4);
  for n := -3 to 4 do write(a[n]:7, grid[n and 3, n and 1].r[n]:7); writeln
end;
";

const START: &str =
    "fuel := 150; new(q); q^ := e; i := 3; j := -77; k := 1234; v := 9; w := 50000; l := 70001; m := -5;
x := 1; z := 3; t := 'abc'; t2 := 'abd';";

struct Generator {
    state: u64,
    /// Names of INTEGER variables that may be read, and of those that may be changed too.
    readable: Vec<String>,
    writable: Vec<String>,
    routines: Vec<String>,
    labels: Vec<u32>,
    loops: usize,
}

pub fn program(seed: u64, dialect: Dialect) -> String {
    let integers = || ["i", "j", "k", "e.n", "q^.n"].map(str::to_owned).to_vec();
    let mut generator = Generator {
        state: seed,
        readable: integers(),
        writable: integers(),
        routines: Vec::new(),
        labels: Vec::new(),
        loops: 0,
    };
    let routines: String = (0..3).map(|number| generator.routine(&format!("r{number}"), 1)).collect();
    let body: String = (0..6).map(|_| format!("{};\nshow;\n", generator.statements(3, 3))).collect();
    let text = format!(
        "{DECLARATIONS}{routines}var c0, c1, c2, c3: %integer;\nbegin\n{START}\n{body}9: show\nend.\n"
    );
    let spelt = |text: String, (word, microsoft, free): &(&str, &str, &str)| {
        text.replace(word, if dialect == Dialect::Free { free } else { microsoft })
    };
    let text = WORDS.iter().fold(text, spelt);
    let join = if dialect == Dialect::Free { "t := t + t2" } else { "concat(t, t2)" };
    text.replace("%join", join).lines().map(wrapped).collect()
}

/// A line ends after 142 characters.
fn wrapped(line: &str) -> String {
    let (mut text, mut column) = (String::new(), 0);
    for word in line.split_inclusive(' ') {
        if column > 90 && word != "', " {
            (column, text) = (0, text + "\n");
        }
        (column, text) = (column + word.len(), text + word);
    }
    text + "\n"
}

impl Generator {
    fn below(&mut self, bound: usize) -> usize {
        self.state = self.state.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.state ^ self.state >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        ((mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB) >> 33) as usize % bound
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    fn variable(&mut self, ty: Whole, depth: usize, changes: bool) -> String {
        match (ty, self.below(if depth > 0 { 4 } else { 2 })) {
            (Whole::Integer, 2) => format!("a[({} and 7) - 3]", self.cut(ty, depth - 1)),
            (Whole::Integer, 3) => {
                format!("grid[{} and 3, {}].r[{}]", self.cut(ty, depth - 1), self.below(2), self.below(5))
            }
            (Whole::Integer, _) => self.pick(&if changes { &self.writable } else { &self.readable }.clone()),
            (Whole::Word, _) => self.pick(&["v", "w", "y", "e.y"]).to_owned(),
            (Whole::Long, _) => self.pick(&["l", "m", "e.l", "q^.l"]).to_owned(),
        }
    }

    fn cut(&mut self, ty: Whole, depth: usize) -> String {
        format!("{}{})", ["%ord(", "%wrd(", "%cut("][ty as usize], self.whole(ty, depth))
    }

    /// Right in its low bits. It is never a constant, which could overflow when it is compiled.
    fn whole(&mut self, ty: Whole, depth: usize) -> String {
        let Some(inner) = depth.checked_sub(1) else { return self.variable(ty, 0, false) };
        let constant = self.pick(&[1, 2, 3, 7, 8, 10, 16, 100, 255, 256, 1000, 32767]);
        let (op, division) = (self.pick(&["+", "-", "*", "and", "or", "xor"]), self.pick(&["div", "mod"]));
        match (self.below(10), ty) {
            (0..3, _) => format!("({} {op} {})", self.whole(ty, inner), self.whole(ty, inner)),
            (3, _) => format!("({} {op} {constant})", self.whole(ty, inner)),
            (4, _) => format!("({} {division} {constant})", self.cut(ty, inner)),
            (5, Whole::Word) => {
                format!("({} {division} ({} or 1))", self.cut(ty, inner), self.cut(ty, inner))
            }
            (5, _) => {
                format!("({} {division} safe({}))", self.cut(ty, inner), self.cut(Whole::Integer, inner))
            }
            (6, Whole::Integer) => format!("ord({})", self.truth(inner)),
            (6, Whole::Long) => {
                format!("({} * {} + l)", self.cut(Whole::Integer, inner), self.cut(Whole::Integer, inner))
            }
            (7, Whole::Integer) => format!("mixed(a, {})", self.cut(ty, inner)),
            (7, Whole::Long) => format!("(m + {})", self.cut(Whole::Word, inner)),
            (8, Whole::Integer) => format!("%ord({})", self.whole(Whole::Long, inner)),
            (8, Whole::Word) => format!("%wrd({})", self.whole(Whole::Integer, inner)),
            _ => self.variable(ty, depth, false),
        }
    }

    fn set(&mut self, mask: usize, depth: usize) -> String {
        let element =
            |generator: &mut Self| format!("%element({} and {mask})", generator.cut(Whole::Integer, 1));
        match (self.below(5), depth.checked_sub(1)) {
            (0 | 1, Some(inner)) => format!(
                "({} {} {})",
                self.set(mask, inner),
                self.pick(&["+", "-", "*"]),
                self.set(mask, inner)
            ),
            (2, _) => format!("[{}, {}..{}]", element(self), element(self), element(self)),
            (3, _) => format!("[{}, 3..{}]", self.below(3), self.below(mask)),
            _ => if mask > 15 && self.below(2) == 0 { "u" } else { "s" }.to_owned(),
        }
    }

    fn truth(&mut self, depth: usize) -> String {
        let (ty, relation) = (
            self.pick(&[Whole::Integer, Whole::Word, Whole::Long]),
            self.pick(&["=", "<>", "<", "<=", ">", ">="]),
        );
        match (self.below(10), depth.checked_sub(1)) {
            (0 | 1, Some(inner)) => format!(
                "({} {} {})",
                self.truth(inner),
                self.pick(&["and", "or", "xor", "="]),
                self.truth(inner)
            ),
            (2, Some(inner)) => format!("(not {})", self.truth(inner)),
            (3, _) => format!("(({} and 127) in {})", self.cut(Whole::Integer, depth), self.set(127, 1)),
            (4, _) => {
                format!("({} {} {})", self.set(127, 1), self.pick(&["=", "<>", "<=", ">="]), self.set(15, 1))
            }
            (5, _) => self.pick(&[
                format!("(t {relation} t2)"),
                format!("(x {relation} z)"),
                "b".into(),
                "odd(j)".into(),
            ]),
            _ => format!("({} {relation} {})", self.cut(ty, depth), self.cut(ty, depth.saturating_sub(1))),
        }
    }

    fn statements(&mut self, count: usize, depth: usize) -> String {
        (0..count).map(|_| self.statement(depth)).collect::<Vec<_>>().join(";\n")
    }

    fn block(&mut self, depth: usize) -> String {
        let count = 1 + self.below(3);
        format!("begin\n{}\nend", self.statements(count, depth))
    }

    fn statement(&mut self, depth: usize) -> String {
        let Some(inner) = depth.checked_sub(1).filter(|_| self.below(5) < 3) else { return self.simple() };
        match self.below(6) {
            0 | 1 => format!("if {} then {} else {}", self.truth(2), self.block(inner), self.block(inner)),
            2 => {
                let (index, [first, second, other]) =
                    (self.cut(Whole::Word, 2), [(); 3].map(|()| self.block(inner)));
                format!(
                    "case {index} of 0, 5..900: {first};\n1000..40000, 65535: {second};\notherwise {other} end"
                )
            }
            3 => format!(
                "with grid[{} and 3, 1] do begin r := a; n := r[2]; a[1] := %ord(n + 1); {} end",
                self.cut(Whole::Integer, 1),
                self.simple()
            ),
            kind => {
                let (control, limit) =
                    (format!("c{}", self.loops), format!("{} and 3", self.cut(Whole::Integer, 1)));
                self.readable.push(control.clone());
                self.loops += 1;
                let body = self.block(inner);
                self.loops -= 1;
                self.readable.pop();
                match (kind, self.below(2)) {
                    (4, 0) => format!("for {control} := 0 to {limit} do {body}"),
                    (4, _) => format!("for {control} := {limit} downto -1 do {body}"),
                    _ => format!(
                        "begin {control} := {limit}; while {control} > 0 do begin {control} := {control} - 1; {body} end end"
                    ),
                }
            }
        }
    }

    fn simple(&mut self) -> String {
        let (ty, number) = (
            self.pick(&[Whole::Integer, Whole::Integer, Whole::Word, Whole::Long]),
            self.cut(Whole::Integer, 1),
        );
        match self.below(20) {
            0 => format!("s := {}", self.set(15, 2)),
            1 => format!("u := {}", self.set(127, 2)),
            2 => format!("b := {}", self.truth(2)),
            3 => format!("begin z := {number}; x := (x * 3 + z) / (abs(z) + 4); z := sqrt(abs(x)) - z end"),
            4 => self.pick(&["e := next(q^)", "q^ := grid[2, 1]", "grid[2, 1] := next(next(e))", "a := e.r"]).to_owned(),
            5 => format!("swap({}, {})", self.variable(Whole::Integer, 1, true), self.variable(Whole::Integer, 1, true)),
            6 => "if ord(t[0]) + ord(t2[0]) < 40 then %join else begin delete(t, 2, ord(t[0]) - 3); t2 := 'ab' end".to_owned(),
            7 => format!("begin t2 := t; t2[1] := chr(97 + ({number} and 3)); if ord(t[0]) < 38 then insert('bc', t, 2); k := %pos('b', t) end"),
            8 | 9 if !self.routines.is_empty() => {
                let routine = self.pick(&self.routines.clone());
                self.pick(&[format!("{routine}({number})"), format!("twice(%at {routine}, {number})")])
            }
            10 if self.loops > 0 => format!("if {} then {}", self.truth(1), self.pick(&["break", "%cycle"])),
            11 if !self.labels.is_empty() => match self.pick(&self.labels.clone()) {
                label if self.below(3) > 0 => format!("if {} then goto {label}", self.truth(1)),
                _ => format!("if {} then %return", self.truth(1)),
            },
            _ => format!("{} := {}", self.variable(ty, 2, true), self.cut(ty, 3)),
        }
    }

    /// A procedure that may call itself, with one nested in it that may jump to its end.
    fn routine(&mut self, name: &str, nesting: u32) -> String {
        let (label, around) =
            (10 + nesting, (self.readable.len(), self.writable.len(), self.routines.len() + 1));
        let own = [format!("{name}n"), format!("{name}v")];
        self.readable.extend(own.clone());
        self.writable.extend(own);
        self.routines.push(name.to_owned());
        self.labels.push(label);
        let inner = if nesting < 3 { self.routine(&format!("{name}i"), nesting + 1) } else { String::new() };
        let body = self.statements(3, 2);
        self.labels.pop();
        self.readable.truncate(around.0);
        self.writable.truncate(around.1);
        self.routines.truncate(around.2);
        format!(
            "procedure {name}({name}n: %integer); label {label}; var {name}v, c0, c1, c2: %integer;\n{inner}begin\n\
             {name}v := 1; if fuel = 0 then %return; fuel := fuel - 1;\n{body};\n{label}: j := %ord(j + {name}v)\nend;\n"
        )
    }
}

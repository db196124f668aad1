//! A packed family, filled by code that knows its member and by code that does not, beside a model of manual 3.10.

use std::fmt::Write;

use super::Case;
use crate::random::Random;

enum Shape {
    Range(i64, i64),
    Array(i64, Box<Shape>),
    Record(Vec<Shape>),
}

/// An ordinal component: its selectors, first bit and width, and a value for it.
struct Leaf {
    path: String,
    bit: usize,
    width: usize,
    value: i64,
}

struct Family<'a> {
    random: &'a mut Random,
    arguments: Vec<i64>,
}

impl Family<'_> {
    /// Writes a number as itself, or as a new parameter of the family.
    fn bound(&mut self, value: i64) -> String {
        if self.random.chance(35) {
            return format!("({value})");
        }
        self.arguments.push(value);
        format!("p{}", self.arguments.len())
    }

    fn shape(&mut self, depth: u32) -> (Shape, String) {
        match self.random.between(if depth == 0 { 2 } else { 0 }, if depth == 3 { 1 } else { 3 }) {
            0 | 1 => {
                let most = (1 << self.random.between(0, 15)) - 1;
                let low = if self.random.chance(30) { self.random.between(-most - 1, 0) } else { 0 };
                let high = self.random.between(most / 2, most);
                (Shape::Range(low, high), format!("{}..{}", self.bound(low), self.bound(high)))
            }
            2 => {
                let (element, text) = self.shape(depth + 1);
                let count = self.random.between(1, if matches!(element, Shape::Range(..)) { 10 } else { 2 });
                (
                    Shape::Array(count, Box::new(element)),
                    format!("PACKED ARRAY(1..{}) OF {text}", self.bound(count)),
                )
            }
            _ => {
                let (fields, texts): (Vec<_>, Vec<_>) =
                    (0..self.random.between(1, 4)).map(|_| self.shape(depth + 1)).unzip();
                let texts: String =
                    texts.iter().enumerate().map(|(index, text)| format!("f{index}: {text}; ")).collect();
                (Shape::Record(fields), format!("PACKED RECORD {texts}END"))
            }
        }
    }
}

/// The components of a shape that starts at bit 0, and the bits that it takes.
fn lay_out(shape: &Shape, random: &mut Random) -> (Vec<Leaf>, usize) {
    let parts: Vec<(String, &Shape)> = match *shape {
        Shape::Range(low, high) => {
            let holds = |width: &usize| match low < 0 {
                true => *width > 0 && -(1 << (width - 1)) <= low && high < 1 << (width - 1),
                false => high < 1 << width,
            };
            let width = (0..=16).find(holds).unwrap();
            return (
                vec![Leaf { path: String::new(), bit: 0, width, value: random.between(low, high) }],
                width,
            );
        }
        Shape::Array(count, ref element) => {
            (1..=count).map(|index| (format!("({index})"), &**element)).collect()
        }
        Shape::Record(ref fields) => {
            fields.iter().enumerate().map(|(index, field)| (format!(".f{index}"), field)).collect()
        }
    };
    let (mut leaves, mut end) = (Vec::new(), 0usize);
    for (selector, part) in parts {
        let (inner, bits) = lay_out(part, random);
        if inner.iter().any(|leaf| (end + leaf.bit) % 8 + leaf.width > 16) {
            end = end.next_multiple_of(8);
        }
        leaves.extend(inner.into_iter().map(|leaf| Leaf {
            path: format!("{selector}{}", leaf.path),
            bit: end + leaf.bit,
            ..leaf
        }));
        end += bits;
    }
    (leaves, end.next_multiple_of(8))
}

pub fn generate(random: &mut Random) -> Case {
    let mut family = Family { random, arguments: vec![0] };
    let (shape, definition) = family.shape(0);
    let Family { random, arguments } = family;
    let (leaves, bits) = lay_out(&shape, random);
    let mut bytes = vec![0u8; bits / 8];
    let (mut stores, mut loads, mut values) = (String::new(), String::new(), String::new());
    for Leaf { path, bit, width, value } in &leaves {
        (0..*width).for_each(|index| {
            bytes[(bit + index) / 8] |= ((value >> index & 1) as u8) << ((bit + index) % 8)
        });
        writeln!(stores, "  x{path} := {value};").unwrap();
        writeln!(loads, "  write(x{path}, ' ');").unwrap();
        write!(values, "{value} ").unwrap();
    }
    let list = |item: &dyn Fn(usize, i64) -> String| {
        Vec::from_iter((1..).zip(&arguments).map(|(number, &value)| item(number, value))).join(", ")
    };
    let (names, constants, computed) = (
        list(&|number, _| format!("p{number}")),
        list(&|_, value| value.to_string()),
        list(&|_, value| format!("zero + ({value})")),
    );
    let dump =
        "WITH x AS raw: ARRAY(1..varsize(x)) OF byte DO FOR i := 1 TO varsize(x) DO write(raw(i), ' ')";
    let text = format!(
        "PROGRAM generated;
TYPE family({names}: integer) = {definition};
VAR zero: integer := 0; x: family({constants}); late: family({computed});
PROCEDURE fill(VAR x: family);\nBEGIN\n{stores}END;
PROCEDURE show(INSPECT x: family);\nBEGIN\n{loads}  {dump};\n  writeln\nEND;
BEGIN\n{stores}  show(x);\n  fill(late);\n  writeln(x = late);\n  x := late;\n{loads}  {dump};\n  writeln\nEND.\n"
    );
    let line = values + &String::from_iter(bytes.iter().map(|byte| format!("{byte} ")));
    Case { text, output: format!("{line}\ntrue\n{line}\n"), fault: None }
}

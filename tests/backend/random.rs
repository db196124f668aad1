//! Seeded functions that keep more values alive than there are registers, through loops, calls and
//! every kind of memory access.

use std::fmt::Write;
use std::ops::Range;

use rc3502_ir::{Module, interpret};

use crate::shrink::shrunk;
use crate::{MOST_STEPS, compare, module};

const AREA_BYTES: u32 = 96;
const FUNCTIONS: u32 = 4;
const CONDITIONS: [&str; 10] = ["eq", "ne", "lt", "le", "gt", "ge", "ult", "ule", "ugt", "uge"];

#[derive(Clone, Copy, PartialEq)]
enum Ty {
    Word,
    Double,
}

impl Ty {
    fn name(self) -> &'static str {
        if self == Ty::Word { "i16" } else { "i32" }
    }
}

struct Generator {
    state: u64,
    text: String,
    names: u32,
    /// The present value of each variable.
    variables: Vec<(Ty, String)>,
    /// The parameters of the functions so far, after their depth of recursion.
    signatures: Vec<Vec<Ty>>,
    /// Whether the present function has a slot, and space taken at run time.
    has_slot: bool,
    has_space: bool,
}

impl Generator {
    fn below(&mut self, bound: u32) -> u32 {
        self.state =
            self.state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (((self.state >> 32) * u64::from(bound)) >> 32) as u32
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u32) as usize]
    }

    fn ty(&mut self) -> Ty {
        self.pick(&[Ty::Word, Ty::Word, Ty::Word, Ty::Double])
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("n{}", self.names)
    }

    fn line(&mut self, line: impl AsRef<str>) {
        writeln!(self.text, "{}", line.as_ref()).unwrap();
    }

    fn define(&mut self, operation: String) -> String {
        let name = self.name();
        self.line(format!("{name} = {operation}"));
        name
    }

    fn constant(&mut self, ty: Ty) -> i32 {
        let bits = match self.below(4) {
            0 => self.below(u32::MAX) as i32,
            1 => self.pick(&[0xFF, 0xFF00, 0x100, 0x8000, 0xFFFF, 0x1_0000, 0x7FFF, -1, 0]),
            _ => self.below(14) as i32 - 3,
        };
        if ty == Ty::Word { i32::from(bits as i16) } else { bits }
    }

    fn variable(&mut self, ty: Ty) -> String {
        let place = self.below(self.variables.len() as u32) as usize;
        match (self.variables[place].clone(), ty) {
            ((Ty::Word, name), Ty::Double) => {
                let conversion = self.pick(&["sext", "zext"]);
                self.define(format!("{conversion} {name}"))
            }
            ((Ty::Double, name), Ty::Word) => self.define(format!("trunc {name}")),
            ((_, name), _) => name,
        }
    }

    fn masked(&mut self, ty: Ty, mask: u32, depth: u32) -> String {
        let value = self.value(ty, depth);
        self.define(format!("and.{} {value}, {mask}", ty.name()))
    }

    fn operand(&mut self, ty: Ty, depth: u32) -> String {
        if self.below(4) == 0 { self.constant(ty).to_string() } else { self.value(ty, depth) }
    }

    /// An address with at least 24 bytes behind it. Different `area`s, of 0 and 1, are apart.
    fn address(&mut self, area: u32, may_be_constant: bool) -> String {
        let mut index = if self.below(3) == 0 { "0".to_owned() } else { self.masked(Ty::Word, 31, 0) };
        if self.below(4) == 0 {
            let (more, offset) = (self.masked(Ty::Word, 15, 0), index);
            index = self.define(format!("add.i16 {offset}, {more}"));
            // A second use, which makes a pair of registers worth while.
            self.line(format!("check ult.i16 {more}, 16 ! range\ncheck ult.i16 {offset}, 32 ! range"));
        }
        let offset = self.below(8);
        let mut sum = |this: &mut Self, start: &str| {
            this.define(format!("add.i16 {start}, {}", std::mem::take(&mut index)))
        };
        match self.below(8) {
            0 if may_be_constant => format!("[&table + {index} + {offset}]"),
            1 if may_be_constant => format!("far table_segment [{} + {offset}]", sum(self, "table_at")),
            2 => format!("far own [{} + {offset}]", sum(self, &format!("at{area}"))),
            3 => format!("[{} + {offset}]", sum(self, &format!("at{area}"))),
            4 | 5 if self.has_slot && area == 0 => format!("[&local + {index} + {offset}]"),
            6 if self.has_space && area == 1 => format!("[{} + {offset}]", sum(self, "space")),
            7 if area == 1 && self.below(2) == 0 => format!("[&shared + {index} + {offset}]"),
            7 if area == 1 => format!("far shared_segment [{} + {offset}]", sum(self, "shared_at")),
            _ => format!("[&area{area} + {index} + {offset}]"),
        }
    }

    fn any_address(&mut self, may_be_constant: bool) -> String {
        let area = self.below(2);
        self.address(area, may_be_constant)
    }

    fn width(&mut self, ty: Ty) -> &'static str {
        if ty == Ty::Word { self.pick(&["byte", "byte", "sbyte", "word", "word"]) } else { "double" }
    }

    fn value(&mut self, ty: Ty, depth: u32) -> String {
        if depth == 0 {
            return self.variable(ty);
        }
        let (suffix, depth) = (ty.name(), depth - 1);
        let operation = match self.below(16) {
            0..=2 => format!("load.{} {}", self.width(ty), self.any_address(true)),
            3..=7 => {
                let op = self.pick(&["add", "add", "sub", "sub", "and", "or", "xor", "mul"]);
                format!("{op}.{suffix} {}, {}", self.operand(ty, depth), self.operand(ty, depth))
            }
            8 => {
                let bits = if ty == Ty::Word { 16 } else { 32 };
                let count = if self.below(3) == 0 {
                    self.masked(Ty::Word, bits - 1, 0)
                } else {
                    self.below(bits).to_string()
                };
                format!("{}.{suffix} {}, {count}", self.pick(&["shl", "shr", "sar"]), self.value(ty, depth))
            }
            9 => return self.division(ty, depth),
            10 => {
                let masks = [self.pick(&[0x7F, 0x7F, 0xFF]), self.pick(&[0x0F, 0x7F])];
                let [left, right] = masks.map(|mask| self.masked(ty, mask, depth));
                let bias = self.below(2) * 60;
                let left = self.define(format!("sub.{suffix} {left}, {bias}"));
                format!("{}.{suffix} {left}, {right} ! overflow", self.pick(&["add", "sub", "mul"]))
            }
            11 if ty == Ty::Word => format!("compare {}", self.comparison(depth)),
            12 if ty == Ty::Word => format!("sextb {}", self.value(ty, depth)),
            13 if ty == Ty::Word && depth == 0 => self.same_bytes(),
            14 => {
                let (result, overflowed) = self.overflowing(ty, depth);
                let overflowed =
                    if ty == Ty::Word { overflowed } else { self.define(format!("zext {overflowed}")) };
                let unless_overflowed = self.define(format!("sub.{suffix} {overflowed}, 1"));
                format!("and.{suffix} {result}, {unless_overflowed}")
            }
            15 if ty == Ty::Double => return self.through_reals(depth),
            _ => return self.variable(ty),
        };
        self.define(operation)
    }

    fn overflowing(&mut self, ty: Ty, depth: u32) -> (String, String) {
        let op = self.pick(&["add", "sub", "mul", "uadd", "usub", "umul"]);
        let (left, right) = (self.operand(ty, depth), self.operand(ty, depth));
        let (result, overflowed) = (self.name(), self.name());
        self.line(format!("{result}, {overflowed} = overflowing {op}.{} {left}, {right}", ty.name()));
        (result, overflowed)
    }

    /// Calls handwritten routines, whose parameters fill the registers and the argument area.
    fn through_reals(&mut self, depth: u32) -> String {
        let [left, right] = [(); 2].map(|()| {
            let (number, low, high) = (self.operand(Ty::Double, depth), self.name(), self.name());
            self.line(format!("{low}: i32, {high}: i32 = call @f64_from_i32({number})"));
            format!("{low}, {high}")
        });
        let (low, high, status) = (self.name(), self.name(), self.name());
        self.line(format!("{low}: i32, {high}: i32, {status} = call @f64_multiply({left}, {right})"));
        self.line(format!("check eq.i16 {status}, 0 ! 2101"));
        self.define(format!("xor.i32 {low}, {high}"))
    }

    fn division(&mut self, ty: Ty, depth: u32) -> String {
        let suffix = ty.name();
        let mask = self.pick(&[0xFF, 0x3FF, 0x7FFF]);
        let dividend = if self.below(2) == 0 { self.masked(ty, mask, depth) } else { self.value(ty, depth) };
        let divisor = match self.below(3) {
            0 => Some(self.constant(ty)).filter(|&divisor| divisor != 0).unwrap_or(100).to_string(),
            kind => {
                let value = if kind == 1 { self.masked(ty, mask, depth) } else { self.value(ty, depth) };
                self.define(format!("or.{suffix} {value}, {}", kind * 2 - 1))
            }
        };
        let signs = self.pick(&["", "u"]);
        let [first, second] = self.pick(&[["div", "rem"], ["rem", "div"]]);
        let result = self.define(format!("{signs}{first}.{suffix} {dividend}, {divisor}"));
        if self.below(2) == 0 {
            return result;
        }
        let other = self.define(format!("{signs}{second}.{suffix} {dividend}, {divisor}"));
        self.define(format!("sub.{suffix} {result}, {other}"))
    }

    fn count(&mut self, bound: u32) -> String {
        if self.below(3) == 0 { self.masked(Ty::Word, bound / 2, 0) } else { self.below(bound).to_string() }
    }

    fn same_bytes(&mut self) -> String {
        format!("same_bytes {}, {}, {}", self.any_address(true), self.any_address(true), self.count(6))
    }

    fn comparison(&mut self, depth: u32) -> String {
        let ty = self.ty();
        format!(
            "{}.{} {}, {}",
            self.pick(&CONDITIONS),
            ty.name(),
            self.operand(ty, depth),
            self.operand(ty, depth)
        )
    }

    fn assign(&mut self, value: impl FnOnce(&mut Self, Ty) -> String) {
        let place = self.below(self.variables.len() as u32) as usize;
        self.variables[place].1 = value(self, self.variables[place].0);
    }

    /// The variables as the arguments of an edge.
    fn arguments(&self) -> String {
        self.variables.iter().map(|(_, name)| name.as_str()).collect::<Vec<_>>().join(", ")
    }

    /// Starts a block that has the variables, and perhaps more, as parameters.
    fn join(&mut self, label: &str, more: &str) {
        let names: Vec<String> = (0..self.variables.len()).map(|_| self.name()).collect();
        self.variables.iter_mut().zip(names).for_each(|(variable, name)| variable.1 = name);
        let typed: Vec<String> =
            self.variables.iter().map(|(ty, name)| format!("{name}: {}", ty.name())).collect();
        self.line(format!("{label}({more}{}):", typed.join(", ")));
    }

    /// Blocks that each start from the same variables, and then meet.
    fn arms(&mut self, labels: &[String], end: &str, depth: u32) {
        let before = self.variables.clone();
        for label in labels {
            self.variables = before.clone();
            self.line(format!("{label}:"));
            self.statements(depth, 3);
            self.line(format!("jump {end}({})", self.arguments()));
        }
        self.join(end, "");
    }

    fn statements(&mut self, depth: u32, most: u32) {
        (0..=self.below(most)).for_each(|_| self.statement(depth));
    }

    fn statement(&mut self, depth: u32) {
        let ty = self.ty();
        match self.below(if depth > 0 { 20 } else { 15 }) {
            0..=6 => self.assign(|this, ty| this.value(ty, 2)),
            7 | 8 => {
                let (width, value) = (self.width(ty).replace("sbyte", "byte"), self.operand(ty, 1));
                let address = self.any_address(false);
                self.line(format!("store.{width} {address}, {value}"));
            }
            9 | 10 => {
                let (width, by, address) =
                    (self.width(ty).replace("sbyte", "byte"), self.operand(ty, 0), self.any_address(false));
                let old = self.define(format!("load.{width} {address}"));
                let op = self.pick(&["add", "sub", "and", "or", "xor"]);
                let is_checked = matches!(op, "add" | "sub") && by.len() == 1;
                let new = self.define(format!(
                    "{op}.{} {old}, {by}{}",
                    ty.name(),
                    if is_checked { " ! overflow" } else { "" }
                ));
                self.line(format!("store.{width} {address}, {new}"));
            }
            11 => {
                let area = self.below(2);
                let line = format!(
                    "copy {}, {}, {}",
                    self.address(area, false),
                    self.address(1 - area, true),
                    self.count(24)
                );
                self.line(line);
            }
            12 => {
                let width = self.pick(&["byte", "word"]);
                let line = format!(
                    "fill.{width} {}, {}, {}",
                    self.any_address(false),
                    self.operand(Ty::Word, 0),
                    self.count(12)
                );
                self.line(line);
            }
            13 if self.signatures.len() > 1 => {
                let callee = self.below(self.signatures.len() as u32 - 1) as usize;
                self.call(callee, "1");
            }
            13 | 14 => self.assign(Self::variable),
            15 | 16 => self.branch(depth - 1),
            17 => self.switch(ty),
            _ => self.repeat(depth - 1),
        }
    }

    fn call(&mut self, callee: usize, depth: &str) {
        let arguments: Vec<String> =
            self.signatures[callee].clone().into_iter().map(|ty| self.operand(ty, 1)).collect();
        let (result, word, other) = (self.name(), self.name(), self.name());
        let results = format!("{result}: i32, {word}, {other}: i32");
        if self.below(3) == 0 {
            let types = self.signatures[callee].clone();
            let typed =
                |(argument, ty): (String, Ty)| self.define(format!("add.{} {argument}, 0", ty.name()));
            let arguments: Vec<String> = arguments.into_iter().zip(types).map(typed).collect();
            let value = self.define(format!("function_value @f{callee}"));
            self.line(format!(
                "{results} = call_value {value}({depth}, own, {}) ! 3000",
                arguments.join(", ")
            ));
        } else {
            self.line(format!("{results} = call @f{callee}({depth}, own, {})", arguments.join(", ")));
        }
        self.assign(|this, ty| if ty == Ty::Word { this.define(format!("trunc {result}")) } else { result });
        if self.below(2) == 0 {
            self.assign(|_, ty| if ty == Ty::Word { word } else { other });
        }
    }

    fn branch(&mut self, depth: u32) {
        let [then, end] = [self.name(), self.name()];
        let test = match self.below(6) {
            0 => {
                let same = self.same_bytes();
                format!("{}.i16 {}, {}", self.pick(&["eq", "ne"]), self.define(same), self.below(2))
            }
            1 => {
                let mask = self.pick(&[1, 0x80, 0x300, 0x1010]);
                format!("eq.i16 {}, 0", self.masked(Ty::Word, mask, 1))
            }
            2 => {
                let ty = self.ty();
                let (result, overflowed) = self.overflowing(ty, 1);
                let place = self.variables.iter().position(|variable| variable.0 == Ty::Word);
                if let (Some(place), Ty::Word) = (place, ty) {
                    self.variables[place].1 = result;
                }
                format!("{}.i16 {overflowed}, {}", self.pick(&["eq", "ne"]), self.below(2))
            }
            _ => self.comparison(1),
        };
        self.line(format!("branch {test}, {then}, {end}({})", self.arguments()));
        self.arms(&[then], &end, depth);
    }

    fn switch(&mut self, ty: Ty) {
        let (step, first) = (self.pick(&[1, 2, 40]), self.below(8) as i32 - 4);
        let value = self.masked(ty, (step as u32 * 8).next_power_of_two() - 1, 1);
        let value = self.define(format!("sub.{} {value}, 3", ty.name()));
        let labels: Vec<String> = (0..=self.below(8)).map(|_| self.name()).collect();
        let (end, mut line) = (self.name(), format!("switch.{} {value}, ", ty.name()));
        for (low, label) in (first..).step_by(step as usize).zip(&labels) {
            write!(line, "{low} to {}: {label}, ", low + self.below(step as u32) as i32).unwrap();
        }
        self.line(format!("{line}else {end}({})", self.arguments()));
        self.arms(&labels, &end, 0);
    }

    fn repeat(&mut self, depth: u32) {
        let [top, count, onward, end] = [self.name(), self.name(), self.name(), self.name()];
        let times = 1 + self.below(3);
        self.line(format!("jump {top}({times}, {})", self.arguments()));
        self.join(&top, &format!("{count}: i16, "));
        self.statements(depth, 4);
        let test = self.comparison(0);
        self.line(format!("branch {test}, {end}({}), {onward}\n{onward}:", self.arguments()));
        self.statements(0, 3);
        let left = self.define(format!("sub.i16 {count}, 1"));
        self.line(format!("branch ne.i16 {left}, 0, {top}({left}, {0}), {end}({0})", self.arguments()));
        self.join(&end, "");
    }

    fn function(&mut self, number: u32) {
        let parameters: Vec<Ty> = (0..=self.below(9)).map(|_| self.ty()).collect();
        self.variables = parameters.iter().map(|&ty| (ty, self.name())).collect();
        self.signatures.push(parameters);
        let typed: Vec<String> =
            self.variables.iter().map(|(ty, name)| format!("{name}: {}", ty.name())).collect();
        self.line(format!(
            "function @f{number}(depth: i16, own: i16, {}) -> i32, i16, i32 {{",
            typed.join(", ")
        ));
        (self.has_slot, self.has_space) = (self.below(2) == 0, self.below(6) == 0);
        if self.has_slot {
            self.line(format!("slot local {AREA_BYTES}\ncopy [&local], [&table], {AREA_BYTES}"));
        }
        if self.has_space {
            self.line(format!("bytes = add.i16 depth, {AREA_BYTES}\nspace = stack_allocate bytes\nfill.byte [space], 7, bytes"));
        }
        self.line("at0 = address [&area0]\nat1 = address [&area1]\ntable_at = address [&table]\ntable_segment = data_segment &table");
        self.line("shared_at = address [&shared]\nshared_segment = node_segment &shared");
        self.statements(2, 6);
        if self.below(3) == 0 {
            let [deeper, end] = [self.name(), self.name()];
            self.line(format!("branch gt.i16 depth, 0, {deeper}, {end}({})\n{deeper}:", self.arguments()));
            let depth = self.define("sub.i16 depth, 1".to_owned());
            self.call(number as usize, &depth);
            self.line(format!("jump {end}({})", self.arguments()));
            self.join(&end, "");
            self.statements(1, 3);
        }
        let mut hash =
            if self.has_slot { self.define("load.double [&local + 9]".to_owned()) } else { "0".to_owned() };
        for (ty, name) in self.variables.clone() {
            let wide = if ty == Ty::Word { self.define(format!("zext {name}")) } else { name };
            let scaled = self.define(format!("mul.i32 {hash}, 3"));
            hash = self.define(format!("add.i32 {scaled}, {wide}"));
        }
        let (word, other) = (self.operand(Ty::Word, 0), self.operand(Ty::Double, 0));
        self.line(format!("return {hash}, {word}, {other}\n}}"));
    }

    fn module(seed: u64) -> String {
        let (text, variables, signatures) = Default::default();
        let mut this = Generator {
            state: seed,
            text,
            names: 0,
            variables,
            signatures,
            has_slot: false,
            has_space: false,
        };
        let table: Vec<String> = (0..AREA_BYTES)
            .map(|at| format!("{:02X}", if at % 16 < 6 { 0 } else { this.below(256) }))
            .collect();
        this.line(format!(
            "global area0 {AREA_BYTES}
            global area1 {AREA_BYTES} every_process = {0}
            global shared {AREA_BYTES} node = {0}
            data table {0}
            import function @f64_from_i32(i32) -> i32, i32
            import function @f64_multiply(i32, i32, i32, i32) -> i32, i32, i16",
            table.join(" ")
        ));
        (0..FUNCTIONS).for_each(|number| this.function(number));
        this.line(format!("function @main(block: i16) {{\ncopy [&area0], [&table], {AREA_BYTES}"));
        this.line("own = own_segment\nservice write_begin()");
        for (number, parameters) in this.signatures.clone().into_iter().enumerate() {
            let arguments: Vec<String> =
                parameters.into_iter().map(|ty| this.constant(ty).to_string()).collect();
            this.line(format!(
                "service write_end()\nr{number}: i32, w{number}, o{number}: i32 = call @f{number}(2, own, {})",
                arguments.join(", ")
            ));
            this.line(format!("h{number} = shr.i32 r{number}, 16\nlow{number} = trunc r{number}\nhigh{number} = trunc h{number}"));
            this.line(format!("service write_begin()\nservice write_double(low{number}, high{number}, 12)"));
        }
        this.line(format!(
            "jump sum(0, 0)
            sum(at: i16, hash: i16):
                first = load.word [&area0 + at]
                second = load.word [&area1 + at]
                third = load.word [&shared + at]
                others = xor.i16 second, third
                both = sub.i16 first, others
                scaled = mul.i16 hash, 3
                mixed = add.i16 scaled, both
                next = add.i16 at, 2
                branch lt.i16 next, {AREA_BYTES}, sum(next, mixed), done
            done:
                service write_integer(mixed, 7)
                service write_line_end()
                return
            }}
            program main @main"
        ));
        this.text
    }
}

pub fn random_module(seed: u64) -> Module {
    module(&Generator::module(seed))
}

/// The seeds in the variable `SEEDS`, or else so many.
pub fn seeds(count: u64) -> Range<u64> {
    let Ok(seeds) = std::env::var("SEEDS") else { return 0..count };
    let (first, end) = seeds.split_once("..").expect("SEEDS is FIRST..END");
    let range: Range<u64> = first.parse().unwrap()..end.parse().unwrap();
    assert!(!range.is_empty(), "SEEDS={seeds} holds no seed");
    range
}

#[test]
fn random_functions_do_what_the_interpreter_does() {
    let seeds = seeds(24);
    let mut faults = 0;
    for seed in seeds.clone() {
        let module = random_module(seed);
        // The quick allocation makes the emitter improvise more; the search takes it through other cases.
        match compare(&module, seed % 4 == 0) {
            Ok(faulted) => faults += usize::from(faulted),
            Err(difference) => panic!("{}\nseed {seed}: {difference}", shrunk(module, seed % 4 == 0)),
        }
    }
    assert!(faults <= seeds.count().div_ceil(2), "{faults} programs fault before they have done much");
}

#[test]
fn the_optimiser_keeps_what_random_functions_do() {
    for seed in seeds(24) {
        let mut module = random_module(seed);
        let expected = interpret::run(&module, MOST_STEPS);
        rc3502_opt::optimise(&mut module, &mut |pass, module| {
            rc3502_ir::verify(module).unwrap_or_else(|error| panic!("seed {seed}, after {pass}: {error}"));
        });
        assert_eq!(interpret::run(&module, MOST_STEPS), expected, "seed {seed}");
        if seed % 4 == 1 {
            compare(&module, true).unwrap_or_else(|difference| panic!("seed {seed}: {difference}"));
        }
    }
}

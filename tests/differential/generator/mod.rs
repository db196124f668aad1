//! Writes a well-typed sequential program from a seed.
//!
//! Every variable is given a value before it is used. Expressions carry an estimate of their range, by which
//! most are made to fit where they go; the rest may fault.

mod expressions;
mod statements;
mod types;

use std::rc::Rc;

use self::types::{Named, Ty};
use crate::random::Random;

/// The subset and spelling. The last two make the same random choices, so they give the same program.
#[derive(Clone, Copy, PartialEq)]
pub enum Flavour {
    Whole,
    Common,
    /// The common subset as Free Pascal reads it.
    FreePascal,
}

pub fn program(seed: u64, flavour: Flavour) -> String {
    let mut generator = Generator {
        random: Random::new(seed),
        flavour,
        text: String::new(),
        depth: 0,
        names: 0,
        types: Vec::new(),
        variables: Vec::new(),
        routines: Vec::new(),
        place: Place::default(),
        recklessness: 0,
    };
    generator.recklessness = generator.pick(&[0, 5, 20, 50, 100, 200]);
    generator.program();
    generator.text
}

#[derive(Clone)]
struct Variable {
    /// A name, or any denotation of the object.
    text: String,
    ty: Ty,
    is_writable: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Value,
    Var,
    Inspect,
}

struct Routine {
    name: String,
    parameters: Vec<(Mode, Ty)>,
    result: Option<Ty>,
    /// The parameter that counts its recursion down, while its own body is being written.
    depth: Option<String>,
    is_recursive: bool,
}

/// What the statement being written lies inside.
#[derive(Clone, Copy, Default)]
struct Place {
    loops: u32,
    /// Free Pascal evaluates operands in any order, so in the common subset functions change nothing outside.
    is_pure: bool,
    /// Variables before this one are outside the routine.
    first_local: usize,
}

struct Generator {
    random: Random,
    flavour: Flavour,
    text: String,
    depth: usize,
    names: u32,
    types: Vec<Rc<Named>>,
    variables: Vec<Variable>,
    routines: Vec<Rc<Routine>>,
    place: Place,
    /// In thousandths: how often an expression is left to fault.
    recklessness: i64,
}

impl Generator {
    fn between(&mut self, low: i64, high: i64) -> i64 {
        self.random.between(low, high)
    }

    fn chance(&mut self, percent: i64) -> bool {
        self.random.chance(percent)
    }

    fn dares(&mut self) -> bool {
        self.between(0, 999) < self.recklessness
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        self.random.pick(choices)
    }

    fn pick_any<T: Clone>(&mut self, choices: &[T]) -> Option<T> {
        (!choices.is_empty()).then(|| self.pick(choices))
    }

    fn is_whole(&self) -> bool {
        self.flavour == Flavour::Whole
    }

    fn spell<T>(&self, real_time: T, free: T) -> T {
        if self.flavour == Flavour::FreePascal { free } else { real_time }
    }

    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}_{}", self.names)
    }

    fn line(&mut self, text: impl AsRef<str>) {
        self.text += &format!("{:indent$}{}\n", "", text.as_ref(), indent = 2 * self.depth);
    }

    fn indented(&mut self, write: impl FnOnce(&mut Self)) {
        self.depth += 1;
        write(self);
        self.depth -= 1;
    }

    fn program(&mut self) {
        self.line(self.spell("PROGRAM generated;", include_str!("prelude.pas")));
        self.declare_types();
        let count = self.between(3, 9);
        let globals = self.declare_variables(count);
        for _ in 0..self.between(0, 4) {
            self.routine(0);
        }
        let handles_faults = self.is_whole() && self.chance(20);
        self.body(
            |generator| {
                globals.iter().for_each(|variable| generator.initialise(variable));
                let count = generator.between(4, 12);
                generator.statements(count, 3);
                globals.iter().for_each(|variable| generator.show(variable));
            },
            |generator| {
                if handles_faults {
                    generator.exception_procedure(&globals);
                }
            },
        );
        self.line("END.");
    }

    /// Only variables with an initialiser are sure to have a value at any fault.
    fn exception_procedure(&mut self, globals: &[Variable]) {
        self.line("PROCEDURE exception(code: integer);");
        self.line("BEGIN");
        self.indented(|generator| {
            generator.line("writeln(\"caught \", code);");
            globals
                .iter()
                .filter(|variable| variable.ty.is_scalar())
                .for_each(|variable| generator.show(variable));
        });
        self.line("END;");
    }

    /// Writes a block from its last declarations to just before its `END`. The statements may need variables
    /// of their own, so they are written first.
    fn body(&mut self, statements: impl FnOnce(&mut Self), declarations: impl FnOnce(&mut Self)) {
        let before = std::mem::take(&mut self.text);
        let first_name = self.names + 1;
        self.indented(statements);
        let body = std::mem::replace(&mut self.text, before);
        for number in first_name..=self.names {
            for (prefix, is_needed) in [("turn", true), ("i", self.flavour == Flavour::FreePascal)] {
                if is_needed && body.contains(&format!(" {prefix}_{number} :=")) {
                    self.line(format!("VAR {prefix}_{number}: integer;"));
                }
            }
        }
        declarations(self);
        self.line("BEGIN");
        self.text += &body;
    }

    fn declare_variables(&mut self, count: i64) -> Vec<Variable> {
        let mut declared = Vec::new();
        for _ in 0..count {
            // Twins give copies and comparisons something to work on.
            let twin = declared.last().filter(|_| self.chance(25)).map(|last: &Variable| last.ty.clone());
            let (text, ty) = (self.name("v"), twin.unwrap_or_else(|| self.variable_type()));
            let spelling = match &ty {
                Ty::Vector => format!("vector({})", self.vector_length()),
                ty => self.type_name(ty),
            };
            let first = if self.is_whole() && ty.is_scalar() {
                format!(" := {}", self.literal(&ty))
            } else {
                String::new()
            };
            self.line(format!("VAR {text}: {spelling}{first};"));
            declared.push(Variable { text, ty, is_writable: true });
        }
        self.variables.extend(declared.iter().cloned());
        declared
    }

    /// An initialiser may call no function, and only parameters have values yet.
    fn vector_length(&mut self) -> String {
        let is_parameter =
            |variable: &&Variable| variable.text.starts_with("p_") && matches!(variable.ty, Ty::Integer(..));
        let parameters: Vec<String> =
            self.variables.iter().filter(is_parameter).map(|variable| variable.text.clone()).collect();
        match self.pick_any(&parameters) {
            Some(parameter) => format!("({parameter} AND 7) + 1"),
            None => self.between(1, 12).to_string(),
        }
    }

    fn routine(&mut self, nesting: u32) {
        let (outer_place, outer_variables, outer_routines) =
            (self.place, self.variables.len(), self.routines.len());
        let name = self.name("r");
        let result = (self.chance(55) || outer_place.is_pure).then(|| self.result_type());
        self.place =
            Place { loops: 0, is_pure: result.is_some() && !self.is_whole(), first_local: outer_variables };
        let depth = self.chance(20).then(|| self.name("depth"));
        let mut formals: Vec<String> = depth.iter().map(|depth| format!("{depth}: integer")).collect();
        let mut parameters = Vec::new();
        for _ in 0..self.between(0, 4) {
            let (text, ty) = (self.name("p"), self.variable_type());
            let mode = match self.pick(&[Mode::Value, Mode::Value, Mode::Var, Mode::Inspect]) {
                Mode::Inspect if !self.is_whole() => Mode::Value,
                Mode::Var if self.place.is_pure => Mode::Value,
                mode => mode,
            };
            let keyword = ["", "VAR ", "INSPECT "][mode as usize];
            formals.push(format!("{keyword}{text}: {}", self.type_name(&ty)));
            self.variables.push(Variable { text, ty: ty.clone(), is_writable: mode != Mode::Inspect });
            parameters.push((mode, ty));
        }
        let formals = if formals.is_empty() { String::new() } else { format!("({})", formals.join("; ")) };
        match &result {
            Some(ty) => self.line(format!("FUNCTION {name}{formals}: {};", self.type_name(ty))),
            None => self.line(format!("PROCEDURE {name}{formals};")),
        }
        let routine = |depth: Option<String>, is_recursive: bool| {
            Rc::new(Routine {
                name: name.clone(),
                parameters: parameters.clone(),
                result: result.clone(),
                depth,
                is_recursive,
            })
        };
        let count = self.between(0, 4);
        let locals = self.declare_variables(count);
        if nesting < 2 && self.chance(25) {
            self.indented(|generator| generator.routine(nesting + 1));
        }
        self.body(
            |generator| {
                locals.iter().for_each(|variable| generator.initialise(variable));
                if let Some(ty) = &result {
                    let first = generator.literal(ty);
                    generator.line(format!("{name} := {first};"));
                }
                if let Some(depth) = &depth {
                    generator.line(format!("IF {depth} <= 0 THEN EXIT;"));
                    generator.routines.push(routine(Some(depth.clone()), true));
                }
                let count = generator.between(0, 5);
                generator.statements(count, 2);
                if let Some(ty) = &result {
                    let last = generator.value(ty, 2);
                    generator.line(format!("{name} := {last};"));
                }
            },
            |_| {},
        );
        self.line("END;");
        self.variables.truncate(outer_variables);
        self.routines.truncate(outer_routines);
        self.routines.push(routine(None, depth.is_some()));
        self.place = outer_place;
    }
}

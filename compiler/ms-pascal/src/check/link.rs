//! Gives each `EXTERN` its partner: a `PUBLIC` of that name, a module, or a routine of the library.

use rc3502_source::{Diagnostic, FileId, Span, Symbol, nearest};
use rustc_hash::FxHashMap;

use super::compilands::Interface;
use super::scope::Meaning;
use super::{Checker, Open, Purpose};
use crate::syntax::ast::Name;
use crate::tree::{
    Block, Body, Expr, ExprKind, Intrinsic, LabelId, RoutineId, RoutineKind, Statement, StatementKind,
    Storage, VariableId,
};
use crate::types::TypeId;

/// The first two letters of `..SRQQ` and `..DRQQ`, the real library's name, and the number of parameters.
const REAL_FUNCTIONS: [(&str, &str, usize); 21] = [
    ("ac", "arccos", 1),
    ("ai", "truncate", 1),
    ("an", "round_away", 1),
    ("as", "arcsin", 1),
    ("at", "arctan", 1),
    ("a2", "arctan2", 2),
    ("ch", "cosh", 1),
    ("cn", "cos", 1),
    ("ex", "exp", 1),
    ("ld", "log10", 1),
    ("ln", "ln", 1),
    ("md", "modulo", 2),
    ("mn", "minimum", 2),
    ("mx", "maximum", 2),
    ("pi", "power_i32", 2),
    ("pr", "power", 2),
    ("sh", "sinh", 1),
    ("sn", "sin", 1),
    ("sr", "sqrt", 1),
    ("th", "tanh", 1),
    ("tn", "tan", 1),
];

/// Predeclared, but programs for older versions declare them `EXTERN`.
const BLOCK_ROUTINES: [&str; 6] = ["movel", "mover", "fillc", "movesl", "movesr", "fillsc"];

#[derive(Default)]
pub struct Links {
    pub programs: Vec<RoutineId>,
    /// The label at the start of each program.
    pub restarts: FxHashMap<RoutineId, LabelId>,
    pub modules: FxHashMap<Symbol, RoutineId>,
    /// Of each initialised unit: the name in `USES`, the interface and its version.
    pub unit_uses: Vec<(Name, RoutineId, i32)>,
    /// The first use of each.
    pub used_routines: FxHashMap<RoutineId, Span>,
    pub used_variables: FxHashMap<VariableId, Span>,
    /// `EXTERN` routines with an `ORIGIN`.
    pub absolute: Vec<RoutineId>,
    implementations: FxHashMap<Symbol, (RoutineId, i32)>,
    routines: FxHashMap<Symbol, RoutineId>,
    variables: FxHashMap<Symbol, VariableId>,
}

/// Why a name of the original's library is not in ours.
fn lacking(name: &str, span: Span) -> Option<Diagnostic> {
    let error = |reason: &str| Diagnostic::error(span, format!("`{}` {reason}", name.to_uppercase()));
    Some(match name {
        "dosxqq" | "cesxqq" | "crcxqq" | "crdxqq" | "doseqq" | "hdluqq" | "system" | "spawnlp" | "intrp" => {
            error("needs DOS, which a node does not have")
                .hint("the built-in unit `node` reaches the node's own devices")
        }
        "vectin" | "enabin" | "disbin" => error("needs the interrupts of a PC under DOS")
            .hint("with `USES node`, `WAITINTERRUPT` waits for a device"),
        "markas" | "releas" => {
            error("is in the manual, but not in the library").hint("`DISPOSE` frees what `NEW` has allocated")
        }
        _ if name.len() == 6 && name.ends_with("qq") => {
            error("is an inner part of the library for DOS, which a node does not have")
        }
        _ => return None,
    })
}

impl Checker<'_, '_> {
    pub(super) fn publish_routine(&mut self, id: RoutineId) {
        let routine = self.routine_mut(id);
        routine.is_public = true;
        let (name, span) = (routine.name, routine.span);
        if let Some(old) = self.links.routines.insert(name, id).filter(|&old| old != id) {
            self.published_twice(name, span, self.routine(old).span);
        }
    }

    pub(super) fn publish_variable(&mut self, id: VariableId) {
        let variable = self.variable_mut(id);
        variable.is_public = true;
        let (Some(name), span) = (variable.name, variable.span) else { return };
        if let Some(old) = self.links.variables.insert(name, id) {
            self.published_twice(name, span, self.variable(old).span);
        }
    }

    fn published_twice(&mut self, name: Symbol, span: Span, first: Span) {
        let error = Diagnostic::error(span, format!("`{}` is `PUBLIC` twice", self.names.text(name)));
        let error = if first == span {
            error.note("two compilands include this")
        } else {
            error.related(first, "the first")
        };
        self.error(
            error.hint("all the routines of a module are `PUBLIC`, unless its heading is `MODULE name [];`"),
        );
    }

    pub(super) fn implement_unit(&mut self, name: Name, routine: RoutineId, interface: &Interface) {
        self.links.modules.insert(name.symbol, routine);
        if let Some((old, _)) = self.links.implementations.insert(name.symbol, (routine, interface.version)) {
            let error =
                Diagnostic::error(name.span, format!("the unit `{}` is implemented twice", self.spelt(name)));
            self.error(error.related(self.routine(old).span, "the first implementation"));
        }
    }

    pub(super) fn link(&mut self, files: &[FileId]) {
        self.choose_program(files);
        for (name, interface, version) in std::mem::take(&mut self.links.unit_uses) {
            self.link_unit(name, interface, version);
        }
        for id in (0..self.tree.variables.len()).map(VariableId::at) {
            if self.variable(id).storage == Storage::Extern {
                self.link_variable(id);
            }
        }
        for id in (0..self.tree.routines.len()).map(RoutineId::at) {
            match (&self.routine(id).body, self.links.used_routines.get(&id)) {
                (Body::Extern, Some(&used)) => self.link_routine(id, used),
                (Body::Library(name), _) if self.purpose == Purpose::Library => {
                    if let Some(&partner) =
                        self.names.get(name).and_then(|name| self.links.routines.get(&name))
                    {
                        self.pair(id, partner);
                    }
                }
                _ => {}
            }
        }
        (self.tree.start_hook, self.tree.end_hook) = (self.hook("begoqq"), self.hook("endoqq"));
    }

    fn choose_program(&mut self, files: &[FileId]) {
        let name_of = |id: &RoutineId| self.names.text(self.tree.routines[id.index()].name);
        let wanted = self.options.main.as_deref();
        let is_wanted =
            |id: &&RoutineId| wanted.is_none_or(|wanted| wanted.eq_ignore_ascii_case(name_of(id)));
        self.tree.program = self.links.programs.iter().find(is_wanted).copied();
        let error = match (self.tree.program, wanted, &self.links.programs[..]) {
            (Some(_), None, &[first, second, ..]) => {
                Diagnostic::error(self.routine(second).span, "there is more than one program")
                    .related(self.routine(first).span, "the first")
                    .hint("build them one by one, or choose with `--main`")
            }
            (None, ..) if self.tree.is_joined => return,
            (None, Some(wanted), programs @ [_, ..]) => {
                Diagnostic::error(Span::NONE, format!("there is no program called `{wanted}`"))
                    .did_you_mean(nearest(wanted, programs.iter().map(name_of)))
            }
            (None, ..) if self.purpose == Purpose::Program && !files.is_empty() => {
                Diagnostic::error(Span::NONE, "there is no program to run")
                    .note("modules and units are built together with the program that uses them")
            }
            _ => return,
        };
        self.error(error);
    }

    fn hook(&mut self, name: &str) -> Option<RoutineId> {
        let id = *self.links.routines.get(&self.names.get(name)?)?;
        let routine = self.routine(id);
        if routine.signature.result.is_some() || !routine.signature.parameters.is_empty() {
            let message = format!("`{}` must be a procedure without parameters", name.to_uppercase());
            self.error(Diagnostic::error(routine.span, message));
        }
        Some(id)
    }

    /// A missing partner is no error in a text that an editor has open alone.
    fn missing(&mut self, error: Diagnostic) {
        if self.purpose != Purpose::Survey {
            self.error(error);
        }
    }

    fn link_unit(&mut self, name: Name, interface: RoutineId, version: i32) {
        match self.links.implementations.get(&name.symbol) {
            Some(&(implementation, other)) if other != version => {
                let message = format!(
                    "version {version} of the unit `{}` is used, but version {other} is implemented",
                    self.spelt(name)
                );
                self.error(
                    Diagnostic::error(name.span, message)
                        .related(self.routine(implementation).span, "the implementation"),
                );
            }
            Some(&(implementation, _)) => self.routine_mut(interface).body = Body::Same(implementation),
            None => self.missing(
                Diagnostic::error(
                    name.span,
                    format!("the unit `{}` has no implementation", self.spelt(name)),
                )
                .hint("name the file that has it on the command line too"),
            ),
        }
    }

    fn link_variable(&mut self, id: VariableId) {
        let Some(name) = self.variable(id).name else { return };
        match (self.links.variables.get(&name), self.links.used_variables.get(&id)) {
            (Some(&partner), _) => self.variable_mut(id).storage = Storage::Same(partner),
            (None, Some(&used)) => {
                let error = self.without_partner(name, self.variable(id).span, self.links.variables.keys());
                self.missing(error.related(used, "it is used here"));
            }
            (None, None) => {}
        }
    }

    fn without_partner<'n>(
        &self,
        name: Symbol,
        span: Span,
        known: impl Iterator<Item = &'n Symbol>,
    ) -> Diagnostic {
        let text = self.names.text(name);
        lacking(text, span).unwrap_or_else(|| {
            let error = Diagnostic::error(span, format!("nothing that is `PUBLIC` is called `{text}`"));
            match nearest(text, known.map(|&symbol| self.names.text(symbol))) {
                None => error.hint("name the source file that has it on the command line too"),
                near => error.did_you_mean(near),
            }
        })
    }

    fn link_routine(&mut self, id: RoutineId, used: Span) {
        let (name, span) = (self.routine(id).name, self.routine(id).span);
        let text = self.names.text(name).to_owned();
        let program =
            self.tree.program.filter(|&program| text == "entgqq" || self.routine(program).name == name);
        let unit = if BLOCK_ROUTINES.contains(&&*text) { "predeclared" } else { "externals" };
        let library = match self.built_in_meaning(unit, name) {
            Some(&Meaning::Routine(routine)) => Some(routine),
            _ => None,
        };
        if self.links.absolute.contains(&id) {
            let error =
                Diagnostic::error(span, "a routine with an `ORIGIN` needs the code that a PC has there");
            self.error(error.related(used, "it is used here"));
        } else if let Some(&partner) =
            self.links.routines.get(&name).or(self.links.modules.get(&name)).or(program.as_ref())
        {
            self.pair(id, partner);
        } else if self.purpose == Purpose::Library {
            self.routine_mut(id).body = Body::Foreign(text);
        } else if let Some(partner) = library {
            self.pair(id, partner);
            if let (Some(program), "begxqq") = (self.tree.program, &*text) {
                let start = self.links.restarts[&program];
                self.tree.labels[start.index()].is_distant = true;
                self.routine_mut(id).jumps_out = true;
                self.supply_body(id, |_| vec![StatementKind::Goto(start).at(Span::NONE)]);
            }
        } else if self.real_function(id, &text) {
            // It has its body now.
        } else if self.tree.is_joined && lacking(&text, span).is_none() {
            self.routine_mut(id).body = Body::OtherLanguage;
        } else {
            let error = self.without_partner(name, span, self.links.routines.keys());
            self.missing(error.related(used, "it is used here"));
        }
    }

    /// As with the original's linker the types are not compared, but they must be passed alike.
    fn pair(&mut self, id: RoutineId, partner: RoutineId) {
        let (routine, other) = (self.routine(id), self.routine(partner));
        if self.types().shape(&routine.signature) != self.types().shape(&other.signature) {
            let name = self.names.text(other.name);
            let heading = self.types().describe_heading(name, &other.signature, &self.names);
            let place = if routine.span.is_none() { other.span } else { routine.span };
            let error =
                Diagnostic::error(place, format!("this heading does not agree with that of `{name}`"));
            self.error(error.related(other.span, "it is defined here").note(format!("that is `{heading}`")));
        }
        self.routine_mut(id).body = Body::Same(partner);
    }

    /// Gives a body to one of the `..SRQQ` and `..DRQQ`, whose parameters may be passed in any way.
    fn real_function(&mut self, id: RoutineId, name: &str) -> bool {
        let (real, code) = match (name.strip_suffix("srqq"), name.strip_suffix("drqq")) {
            (Some(code), _) => (TypeId::REAL4, code),
            (_, code) => (TypeId::REAL8, code.unwrap_or("")),
        };
        let Some(&(_, function, count)) = REAL_FUNCTIONS.iter().find(|entry| entry.0 == code) else {
            return false;
        };
        let wanted = &[real, if code == "pi" { TypeId::INTEGER4 } else { real }][..count];
        let signature = &self.routine(id).signature;
        if signature.result != Some(real)
            || !signature.parameters.iter().map(|parameter| parameter.ty).eq(wanted.iter().copied())
        {
            let parameters: Vec<_> = wanted
                .iter()
                .zip(["a", "b"])
                .map(|(ty, name)| format!("CONSTS {name}: {}", self.describe(*ty)))
                .collect();
            let error = Diagnostic::error(
                self.routine(id).span,
                format!("this heading does not agree with that of `{name}`"),
            );
            self.error(error.note(format!(
                "that is `FUNCTION {name}({}): {}`",
                parameters.join("; "),
                self.describe(real)
            )));
            return true;
        }
        self.supply_body(id, |checker| {
            let routine = checker.routine(id);
            let value =
                |&id: &VariableId| Expr::new(ExprKind::Variable(id), checker.variable(id).ty, Span::NONE);
            let call = ExprKind::Intrinsic(
                Intrinsic::Real(function),
                routine.parameters.iter().map(value).collect(),
            );
            let assign = |result| {
                StatementKind::Assign(value(result), Expr::new(call, real, Span::NONE)).at(Span::NONE)
            };
            routine.result.as_ref().map(assign).into_iter().collect()
        });
        true
    }

    /// The body has no lines, like one of the library.
    fn supply_body(&mut self, id: RoutineId, statements: impl FnOnce(&Self) -> Vec<Statement>) {
        debug_assert_eq!(self.routine(id).kind, RoutineKind::Routine);
        self.open.push(Open { routine: id, heading: Span::NONE, scopes: self.scopes.depth(), outline: None });
        self.add_parameters(id, false);
        self.open.pop();
        let block =
            Block { statements: statements(self), heading: Span::NONE, begin: Span::NONE, end: Span::NONE };
        self.routine_mut(id).body = Body::Block(block);
    }
}

//! Programs, modules, interfaces and implementations.

use rc3502_source::{DeclarationKind, Diagnostic, Span, Symbol, nearest};

use super::predeclared::NODE_UNITS;
use super::scope::{Entry, Meaning};
use super::{Checker, Open};
use crate::syntax::ast::{self, Attribute, AttributeKind, Name};
use crate::tree::{Body, Callee, Expr, ExprKind, RoutineId, RoutineKind, Statement, StatementKind, Storage};
use crate::types::TypeId;

#[derive(Clone)]
pub struct Interface {
    /// Stands for the implementation's body.
    pub routine: RoutineId,
    /// All that it declares or uses.
    pub names: Vec<(Symbol, Entry)>,
    pub constituents: Vec<(Symbol, Entry)>,
    pub version: i32,
    pub is_initialised: bool,
    initialised_units: Vec<RoutineId>,
}

/// The division that is being read.
#[derive(Default)]
pub struct Unit {
    pub division: Division,
    /// The units with a body that it uses, in order.
    initialised_units: Vec<RoutineId>,
    /// Whether a declaration has come, after which no `USES` may.
    pub has_declarations: bool,
}

#[derive(Default)]
pub enum Division {
    #[default]
    None,
    Interface {
        version: i32,
        constituents: Vec<Name>,
    },
    Program {
        parameters: Vec<Name>,
    },
    Module {
        is_public: bool,
    },
    Implementation(Option<Interface>),
}

impl Checker<'_, '_> {
    fn open_division(&mut self, name: Name, kind: RoutineKind, division: Division) -> RoutineId {
        self.file.unit = Unit { division, ..Unit::default() };
        let routine = self.add_routine(name, kind, Default::default());
        let outline = self.add_to_outline(name, DeclarationKind::Module);
        self.open.push(Open { routine, heading: name.span, scopes: self.scopes.depth(), outline });
        self.scopes.enter();
        routine
    }

    pub(super) fn open_interface(&mut self, name: Name, version: Option<ast::Expr>, constituents: Vec<Name>) {
        self.open_division(name, RoutineKind::Module, Division::None);
        let version = version.and_then(|version| self.ordinal_constant(&version)?.as_number()).unwrap_or(0);
        self.file.unit.division = Division::Interface { version, constituents };
    }

    pub(super) fn open_program(&mut self, name: Name, parameters: Vec<Name>) {
        let routine = self.open_division(name, RoutineKind::Program, Division::Program { parameters });
        self.links.programs.push(routine);
        // It can be called by its name, from a scope around its own.
        if self.scopes.find(name.symbol).is_none() {
            self.scopes.add(name.symbol, Meaning::Routine(routine), name.span);
            self.scopes.enter();
        }
    }

    pub(super) fn open_module(&mut self, name: Name, attributes: Option<Vec<Attribute>>) {
        let mut is_public = attributes.is_none();
        for attribute in attributes.unwrap_or_default() {
            match attribute.kind {
                AttributeKind::Public => is_public = true,
                AttributeKind::Pure
                | AttributeKind::Interrupt
                | AttributeKind::Convention
                | AttributeKind::Varying => {}
                _ => self.error(Diagnostic::error(attribute.span, "a module cannot have this attribute")),
            }
        }
        let routine = self.open_division(name, RoutineKind::Module, Division::Module { is_public });
        self.links.modules.insert(name.symbol, routine);
    }

    pub(super) fn open_implementation(&mut self, name: Name) {
        let interface = self.file.interfaces.get(&name.symbol).cloned();
        let routine =
            self.open_division(name, RoutineKind::Module, Division::Implementation(interface.clone()));
        let Some(interface) = interface else {
            return self.unknown_unit(name);
        };
        self.implement_unit(name, routine, &interface);
        for (symbol, entry) in &interface.names {
            match entry.meaning {
                Meaning::Variable(id) if self.variable(id).owner == interface.routine => {
                    self.variable_mut(id).owner = routine;
                    self.routine_mut(routine).variables.push(id);
                    if self.variable(id).storage == Storage::Extern {
                        self.variable_mut(id).storage = Storage::Static;
                        self.publish_variable(id);
                    }
                }
                Meaning::Routine(id) if self.routine(id).parent == Some(interface.routine) => {
                    self.routine_mut(id).body = Body::Awaited;
                }
                _ => {}
            }
            self.scopes.add(*symbol, entry.meaning.clone(), entry.span);
        }
        self.routine_mut(routine).constants = self.routine(interface.routine).constants.clone();
        self.file.unit.initialised_units = interface.initialised_units;
        self.scopes.enter();
    }

    fn unknown_unit(&mut self, name: Name) {
        self.file.lacks_unit = true;
        let error = Diagnostic::error(
            name.span,
            format!("no interface of the unit `{}` comes before this", self.spelt(name)),
        );
        let text = self.names.text(name.symbol);
        let known = self.file.interfaces.keys().map(|&unit| self.names.text(unit)).chain(NODE_UNITS);
        self.error(match nearest(text, known) {
            _ if ["crt", "dos", "graph", "printer", "sysutils"].contains(&text) => {
                error.note("Turbo Pascal's units do not exist here; the built-in ones are `node` and `imc`")
            }
            None => error.hint("start the file with `{$INCLUDE:'name'}` for the file that has the interface"),
            near => error.did_you_mean(near),
        });
    }

    pub(super) fn uses(&mut self, unit: Name, names: Option<Vec<Name>>) {
        if self.open.len() > 1 || self.file.unit.has_declarations {
            self.error(Diagnostic::error(
                unit.span,
                "`USES` must directly follow the heading of a compiland or an interface",
            ));
        }
        let built_in = NODE_UNITS.iter().find(|name| **name == self.names.text(unit.symbol));
        let Some(interface) =
            self.file.interfaces.get(&unit.symbol).or(built_in.map(|name| &self.built_in[name])).cloned()
        else {
            return self.unknown_unit(unit);
        };
        if interface.is_initialised {
            self.file.unit.initialised_units.push(interface.routine);
            self.links.unit_uses.push((unit, interface.routine, interface.version));
        }
        let own =
            || interface.constituents.iter().map(|entry| Name { symbol: entry.0, span: unit.span }).collect();
        let is_renamed = names.is_some();
        let names: Vec<Name> = names.unwrap_or_else(own);
        if names.len() != interface.constituents.len() {
            let message = format!(
                "the unit `{}` has {} constituents, but {} are named",
                self.spelt(unit),
                interface.constituents.len(),
                names.len()
            );
            self.error(
                Diagnostic::error(unit.span, message)
                    .note("the names of a `USES` clause replace those of the `UNIT` clause in order"),
            );
            self.doubtful.extend(names.iter().map(|name| name.symbol));
        }
        for (name, (_, entry)) in names.into_iter().zip(interface.constituents.clone()) {
            match self.scopes.find_here(name.symbol) {
                Some(old) if old.span == entry.span => {}
                _ if is_renamed => self.introduce(name, entry.meaning, entry.span),
                Some(old) => {
                    let message = format!(
                        "the unit `{}` declares `{}` a second time",
                        self.spelt(unit),
                        self.names.text(name.symbol)
                    );
                    let error =
                        Diagnostic::error(unit.span, message).related(old.span, "the first declaration");
                    self.error(error.hint("a list of names after the unit's renames its constituents"));
                }
                None => self.scopes.add(name.symbol, entry.meaning, entry.span),
            }
        }
        // A program may declare names that a built-in unit has too.
        if built_in.is_some() && self.open.len() == 1 {
            self.scopes.enter();
        }
    }

    pub(super) fn close_interface(&mut self, open: &Open, version: i32, listed: &[Name], body: &ast::Body) {
        let mut constituents = Vec::new();
        for &name in listed {
            let entry = self.scopes.find(name.symbol).filter(|entry| entry.depth > open.scopes).cloned();
            if entry.is_none() && !body.is_damaged {
                self.error(Diagnostic::error(
                    name.span,
                    format!("the interface does not declare `{}`", self.spelt(name)),
                ));
            }
            constituents.push((
                name.symbol,
                entry.unwrap_or(Entry { meaning: Meaning::Unknown, span: name.span, depth: 0 }),
            ));
        }
        let own: Vec<_> = self.scopes.here().map(|(symbol, entry)| (symbol, entry.clone())).collect();
        let mut names = self.scopes.leave_to(open.scopes);
        if self.file.built_in.is_some() {
            (names, constituents) = (own.clone(), own);
        }
        let routine = self.routine_mut(open.routine);
        routine.body = Body::Extern;
        let (symbol, span) = (routine.name, routine.span);
        let interface = Interface {
            routine: open.routine,
            names,
            constituents,
            version,
            is_initialised: body.statements.is_some(),
            initialised_units: std::mem::take(&mut self.file.unit.initialised_units),
        };
        if let Some(old) = self.file.interfaces.insert(symbol, interface) {
            let error = Diagnostic::error(
                span,
                format!("the unit `{}` has two interfaces in one file", self.names.text(symbol)),
            );
            self.error(error.related(self.routine(old.routine).span, "the first"));
        }
    }

    /// What a compiland does before the statements of its body.
    pub(super) fn prologue(&mut self, division: &Division, body: &ast::Body) -> Vec<Statement> {
        let (span, mut statements) = (body.begin, Vec::new());
        match division {
            Division::Program { .. } => {
                let start = self.new_label();
                self.links.restarts.insert(self.current(), start);
                statements.push(StatementKind::Label(start).at(span));
            }
            Division::Implementation(interface) => {
                if body.statements.is_some()
                    && interface.as_ref().is_some_and(|interface| !interface.is_initialised)
                {
                    let warning = Diagnostic::warning(
                        body.begin,
                        "nothing runs this body, as the interface has no `BEGIN`",
                    );
                    self.warn(warning.hint("end the interface with `BEGIN END;`"));
                }
                let is_done = self.hidden_variable(TypeId::BOOLEAN, Storage::Static, span);
                let leave = vec![StatementKind::Return.at(span)];
                statements.push(
                    StatementKind::If { arms: vec![(is_done.clone(), leave)], otherwise: Vec::new() }
                        .at(span),
                );
                statements
                    .push(StatementKind::Assign(is_done, Expr::number(1, TypeId::BOOLEAN, span)).at(span));
            }
            _ if body
                .statements
                .as_ref()
                .is_some_and(|list| list.len() > 1 || !matches!(list[0].kind, ast::StatementKind::Empty)) =>
            {
                self.error(
                    Diagnostic::error(body.begin, "a module has no body").hint("end it with `END.` alone"),
                );
            }
            _ => {}
        }
        for unit in std::mem::take(&mut self.file.unit.initialised_units) {
            let current = self.current();
            self.routine_mut(current).calls.push(unit);
            let call = Expr::new(ExprKind::Call(Callee::Routine(unit), Vec::new()), TypeId::NOTHING, span);
            statements.push(StatementKind::Evaluate(call).at(span));
        }
        if let Division::Program { parameters } = division {
            self.program_parameters(parameters, body.is_damaged, &mut statements);
        }
        statements
    }

    fn program_parameters(&mut self, names: &[Name], is_damaged: bool, statements: &mut Vec<Statement>) {
        let is_standard = |name: &Name| ["input", "output"].contains(&self.names.text(name.symbol));
        let names: Vec<Name> = names.iter().copied().filter(|name| !is_standard(name)).collect();
        for (index, &name) in names.iter().enumerate() {
            let Some(&Entry { meaning: Meaning::Variable(id), .. }) = self.scopes.find(name.symbol) else {
                if !is_damaged && !self.doubtful.contains(&name.symbol) {
                    let message = format!(
                        "the program's parameter `{}` is not declared as a variable",
                        self.spelt(name)
                    );
                    self.error(Diagnostic::error(name.span, message));
                }
                continue;
            };
            self.resolve(name);
            let variable = self.variable_expression(id, name.span);
            let prompt = self.text_constant(
                format!("{}: ", self.names.text(name.symbol).to_uppercase()).as_bytes(),
                name.span,
            );
            let is_last = Expr::number((index + 1 == names.len()).into(), TypeId::BOOLEAN, Span::NONE);
            let input = self.standard_file("input", name.span);
            statements.push(self.support_statement(
                "next_parameter",
                vec![input.clone(), prompt, is_last],
                name.span,
            ));
            statements.push(self.read_item(&input, variable, true));
            if index + 1 == names.len() {
                statements.push(self.support_statement("read_line_end", vec![input], name.span));
            }
        }
    }
}

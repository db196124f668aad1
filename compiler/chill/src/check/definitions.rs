//! Declarations, and the definitions of modes, synonyms, signals, procedures and processes.

use std::rc::Rc;

use rc3502_source::{Diagnostic, Span};

use super::reaches::{DefinitionId, Meaning, Source};
use super::{Checker, Purpose};
use crate::modes::{Kind, MAX_OBJECT_BYTES, ModeId, Novelty, Passing, Signature};
use crate::syntax::ast::{self, DeclarationKind, Generality};
use crate::tree::{
    Block, Class, Expr, ExprKind, Role, Routine, RoutineId, RoutineKind, Signal, SignalId, Statement,
    StatementKind, Synonym, VariableId,
};

/// The debugger is not told of larger synonyms.
const MAX_DESCRIBED_BYTES: u64 = 1024;

impl<'a> Checker<'a> {
    pub(super) fn work_out(&mut self, id: DefinitionId) -> Meaning {
        let definition = &self.definitions[id.0];
        let (name, is_quasi, extent) = (definition.name, definition.is_quasi, definition.extent);
        match definition.source {
            Source::Mode { is_new, mode } => {
                let defining = self.mode(mode);
                let named = self.modes.named(
                    defining,
                    name.span,
                    is_new.then_some(Novelty { definition: id.0 as u32, is_quasi }),
                );
                self.check_forbidden_names(id, named);
                Meaning::Mode(named)
            }
            Source::Synonym(synonym) => {
                let value = self.synonym(synonym);
                if let Some(constant) = value
                    .constant()
                    .filter(|_| !is_quasi && self.modes[value.mode].size <= MAX_DESCRIBED_BYTES)
                {
                    let described = Synonym {
                        name: name.span,
                        routine: self.routine_id(),
                        modulion: self.here().module,
                        mode: value.mode,
                        value: constant.clone(),
                    };
                    self.checked.synonyms.push(described);
                }
                Meaning::Value(Rc::new(value))
            }
            Source::Declaration(declaration) => self.declared(name, declaration),
            Source::Signal(signal) => Meaning::Signal(self.signal(signal)),
            Source::Routine(routine) => {
                let kind = match (routine.is_process, is_quasi) {
                    (true, _) => RoutineKind::Process,
                    (_, true) => RoutineKind::External,
                    _ => RoutineKind::Procedure,
                };
                let signature = Rc::new(self.signature(&routine.heading, false));
                let made = self.add_routine(name.span, extent, routine.end, kind, Some(id));
                self.checked.routines[made.0].signature = signature;
                Meaning::Routine(made)
            }
            Source::Plain => Meaning::Broken,
        }
    }

    fn synonym(&mut self, synonym: &'a ast::Synonym) -> Expr {
        let mode = synonym.mode.as_ref().map(|mode| self.value_mode(mode, "a synonym"));
        let Some(written) = &synonym.value else {
            return Expr::new(
                ExprKind::Undefined,
                mode.unwrap_or(ModeId::BROKEN),
                Class::Value,
                synonym.names[0].span,
            );
        };
        self.constant_value(written, |this| match mode {
            Some(mode) => {
                let value = this.value_for(written, mode);
                let value = if value.mode == mode || this.is_broken(&value) {
                    value
                } else {
                    value.wrapped(mode, ExprKind::Retype)
                };
                Expr { class: Class::Value, ..value }
            }
            None => this.value_or_undefined(written, None),
        })
    }

    fn signal(&mut self, signal: &'a ast::Signal) -> SignalId {
        let modes: Vec<ModeId> =
            signal.modes.iter().map(|mode| self.value_mode(mode, "a signal's value")).collect();
        let data = self.record_of(signal.name, &modes);
        let receiver = signal.receiver.and_then(|name| self.process_named(name));
        self.checked.signals.push(Signal {
            name: signal.name.span,
            modulion: self.here().module,
            data,
            receiver,
            is_broadcast: false,
            is_addressed: false,
        });
        SignalId(self.checked.signals.len() - 1)
    }

    pub(super) fn process_named(&mut self, name: ast::Name) -> Option<RoutineId> {
        match self.meaning(name) {
            Meaning::Routine(routine) if self.checked.routines[routine.0].kind == RoutineKind::Process => {
                Some(routine)
            }
            other => {
                self.misused(name, &other, "a process");
                None
            }
        }
    }

    pub(super) fn signal_modes(&self, signal: SignalId) -> Vec<ModeId> {
        match &self.modes[self.checked.signals[signal.0].data].kind {
            Kind::Struct(structure, _) => structure.fields.iter().map(|field| field.mode).collect(),
            _ => Vec::new(),
        }
    }

    fn declared(&mut self, name: ast::Name, declaration: &'a ast::Declaration) -> Meaning {
        let mut mode = self.mode(&declaration.mode);
        let (role, is_regional, is_static) = match declaration.kind {
            DeclarationKind::Based(None) => return Meaning::Mode(mode),
            DeclarationKind::Based(Some(base)) => {
                return match self.meaning(base) {
                    Meaning::Variable(variable)
                        if matches!(
                            self.modes[self.checked.variables[variable.0].mode].kind,
                            Kind::Ref(_) | Kind::Ptr
                        ) =>
                    {
                        Meaning::Based(variable, mode)
                    }
                    other => {
                        self.misused(base, &other, "a location that holds a reference");
                        Meaning::Broken
                    }
                };
            }
            DeclarationKind::Location { .. } if self.modes[mode].size > MAX_OBJECT_BYTES => {
                self.report(Diagnostic::warning(
                    name.span,
                    format!("this location has more than {MAX_OBJECT_BYTES} bytes, and cannot be used"),
                ));
                return Meaning::TooLarge;
            }
            DeclarationKind::Location { is_static, .. } => {
                (Role::Location, self.here().is_regional, is_static)
            }
            DeclarationKind::Identity { dynamic, referable } => {
                mode = if dynamic { self.dynamic_version(mode, declaration.mode.span) } else { mode };
                let (referable, is_regional) =
                    self.identity(declaration, mode).unwrap_or((referable, self.here().is_regional));
                (Role::Identity { referable }, is_regional, false)
            }
        };
        let (variable, is_outermost) =
            (self.add_variable(name.span, mode, role, is_regional), self.here().block == 0);
        let made = &mut self.checked.variables[variable.0];
        (made.is_static, made.is_per_process) =
            (is_static || is_outermost, self.purpose == Purpose::Library && is_outermost && !is_static);
        Meaning::Variable(variable)
    }

    /// Checks the location of an identity, and tells whether it is referable and whether intra-regional.
    fn identity(&mut self, declaration: &'a ast::Declaration, mode: ModeId) -> Option<(bool, bool)> {
        let key = std::ptr::from_ref(declaration);
        if !self.identities.contains_key(&key) {
            let location = self.location(declaration.value.as_ref()?);
            if let ExprKind::Element(of, _) | ExprKind::Slice { of, .. } = &location.kind
                && self.modes.is_varying(of.mode)
            {
                self.error(location.span, "a part of a varying string cannot be given another name");
            }
            self.require_read_compatible(mode, &location);
            self.identities.insert(key, location);
        }
        let location = &self.identities[&key];
        Some((location.location.is_some_and(|location| location.referable), location.regional == Some(true)))
    }

    /// What is done where a declaration stands. What is done earlier goes to its block, or to the program.
    pub(super) fn declaration(&mut self, declaration: &'a ast::Declaration) -> Option<Statement> {
        let meanings = declaration.names.iter().map(|&name| self.defined_meaning(name));
        let variables: Vec<VariableId> = meanings
            .filter_map(
                |meaning| if let Meaning::Variable(variable) = meaning { Some(variable) } else { None },
            )
            .collect();
        let (first, span) = (*variables.first().filter(|_| !self.here().is_quasi)?, declaration.span);
        let DeclarationKind::Location { once, .. } = declaration.kind else {
            let location = self.identities.remove(&std::ptr::from_ref(declaration))?;
            return Some(self.handled(
                Statement { kind: StatementKind::Bind(variables, location), span },
                declaration.handler.as_ref(),
            ));
        };
        let (mode, is_static) =
            (self.checked.variables[first.0].mode, self.checked.variables[first.0].is_static);
        let traits = self.modes[mode].traits;
        self.lifetime(is_static).variables.extend(&variables);
        let Some(written) = &declaration.value else {
            if traits.read_only {
                let error = Diagnostic::error(
                    declaration.names[0].span,
                    "a location that is read-only, or has such a part, needs an initial value",
                );
                self.report(error.hint("add `:= value`"));
            }
            return None;
        };
        if traits.non_value && !once {
            self.error(
                written.span,
                format!("`{}` has no values, so only `INIT :=` can initialise it", self.describe(mode)),
            );
            return None;
        }
        let value = if once {
            self.constant_value(written, |this| this.value_for(written, mode))
        } else {
            self.value_for(written, mode)
        };
        let targets: Vec<Expr> = variables.iter().map(|&variable| self.variable(variable, span)).collect();
        self.require_safe(&value, targets[0].regional);
        let statement = Statement { kind: StatementKind::Assign(targets, value), span };
        if once {
            self.lifetime(is_static).once.push(statement);
            return None;
        }
        Some(self.handled(statement, declaration.handler.as_ref()))
    }

    /// The block at whose entry a location's life starts.
    fn lifetime(&mut self, is_static: bool) -> &mut Block {
        if is_static { &mut self.checked.statics } else { self.block_contents() }
    }

    pub(super) fn add_routine(
        &mut self,
        name: Span,
        extent: Span,
        end: Span,
        kind: RoutineKind,
        definition: Option<DefinitionId>,
    ) -> RoutineId {
        let parent = definition.map_or(RoutineId::OUTERMOST, |_| self.routine_id());
        self.routine_definitions.push(definition);
        self.checked.routines.push(Routine {
            name,
            extent,
            end,
            kind,
            parent,
            modulion: definition.and_then(|_| self.reaches[self.reach.0].module),
            signature: Rc::new(Signature::default()),
            parameters: Vec::new(),
            body: Block::default(),
            is_exported: false,
            is_value: false,
            callees: Vec::new(),
            calls_values: false,
            waits: false,
        });
        RoutineId(self.checked.routines.len() - 1)
    }

    /// Why a procedure cannot be a value, if it cannot.
    pub(super) fn why_not_general(&self, routine: RoutineId) -> Option<&'static str> {
        let definition = &self.definitions[self.routine_definitions[routine.0]?.0];
        let reach = &self.reaches[definition.reach.0];
        match definition.source {
            _ if reach.is_regional => Some("it is defined in a region"),
            _ if reach.block != 0 => Some("it is defined inside a block"),
            Source::Routine(ast::Routine { generality: Some(Generality::Simple), .. }) => {
                Some("it is `SIMPLE`")
            }
            Source::Routine(ast::Routine { generality: Some(Generality::Inline), .. }) => {
                Some("it is `INLINE`")
            }
            _ => None,
        }
    }

    /// Whether a procedure is intra-regional.
    pub(super) fn is_regional(&self, routine: RoutineId) -> bool {
        self.routine_definitions[routine.0]
            .map(|id| &self.definitions[id.0])
            .is_some_and(|definition| self.reaches[definition.reach.0].is_regional && !definition.is_critical)
    }

    pub(super) fn routine_definition(&mut self, routine: &'a ast::Routine) {
        let Meaning::Routine(id) = self.defined_meaning(routine.name) else { return };
        if routine.is_process {
            if self.here().block != 0 || self.here().is_regional {
                self.error(
                    routine.name.span,
                    "a process cannot be defined inside a region, a procedure, a process or a block",
                );
            }
            for formal in routine
                .heading
                .parameters
                .iter()
                .filter(|formal| matches!(formal.passing, Passing::Out | Passing::InOut))
            {
                self.report(
                    Diagnostic::error(formal.span, "a process cannot copy a parameter back")
                        .hint("use `LOC`, or send the value"),
                );
            }
        } else if routine.generality == Some(Generality::General)
            && let Some(reason) = self.why_not_general(id)
        {
            self.error(routine.name.span, format!("this procedure cannot be `GENERAL`: {reason}"));
        }
        if self.here().is_quasi {
            return;
        }
        let reach = self.new_block(self.checked.routines[id.0].extent);
        self.reaches[reach.0].routine = id;
        let (signature, is_regional) = (self.checked.routines[id.0].signature.clone(), self.is_regional(id));
        let names = routine.heading.parameters.iter().flat_map(|formal| &formal.names);
        for (&name, parameter) in names.zip(&signature.parameters) {
            let role = if matches!(parameter.passing, Passing::Loc { .. }) {
                Role::Identity { referable: true }
            } else {
                Role::Location
            };
            let variable =
                self.within(reach, |this| this.define_variable(name, parameter.mode, role, is_regional));
            self.checked.routines[id.0].parameters.push(variable);
        }
        let labels = std::mem::take(&mut self.open_labels);
        self.checked.routines[id.0].body = self.block_in(reach, &routine.body, routine.handler.as_ref());
        self.open_labels = labels;
    }

    /// Inline and critical procedures must not call themselves.
    pub(super) fn refuse_recursion(&mut self) {
        let routines = &self.checked.routines;
        let components = crate::graph::components(routines.len(), |routine| {
            routines[routine].callees.iter().map(|(callee, _)| callee.0).collect()
        });
        let mut errors = Vec::new();
        for (number, routine) in routines.iter().enumerate() {
            let Some(definition) = self.routine_definitions[number].map(|id| &self.definitions[id.0]) else {
                continue;
            };
            let kind = match definition.source {
                _ if definition.is_critical => "a critical",
                Source::Routine(ast::Routine { generality: Some(Generality::Inline), .. }) => "an inline",
                _ => continue,
            };
            if let Some(&(_, call)) =
                routine.callees.iter().find(|(callee, _)| components[callee.0] == components[number])
            {
                errors.push(Diagnostic::error(
                    call,
                    format!(
                        "this call leads back to `{}`, but {kind} procedure cannot be recursive",
                        self.text(routine.name)
                    ),
                ));
            }
        }
        self.diagnostics.extend(errors);
    }
}

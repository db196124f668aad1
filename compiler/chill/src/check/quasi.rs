//! The conditions on what modulions show each other: quasi definitions (Z.200 10.10.4), `FORBID`, and regions.

use rc3502_source::{Diagnostic, Span};

use super::reaches::{DefinitionId, Meaning, ReachId, Source};
use super::{Checker, Purpose};
use crate::modes::{Field, Kind, ModeId, Relation};
use crate::syntax::ast::{self, Generality};
use crate::tree::{Role, RoutineKind};

impl Checker<'_> {
    /// Checks what the modulions in a reach have granted and seized.
    pub(super) fn check_interfaces(&mut self, reach: ReachId) {
        while let Some((quasi, real)) = self.counterparts.pop() {
            if let Err(difference) = self.compare(quasi, real) {
                let [quasi, real] = [quasi, real].map(|id| self.definitions[id.0].name.span);
                let error = Diagnostic::error(
                    quasi,
                    format!("this specification of `{}` does not match its definition", self.text(quasi)),
                );
                self.report(error.label(difference).related(real, "defined here"));
            }
        }
        let here = &self.reaches[reach.0];
        let mut undefined: Vec<DefinitionId> = here
            .links
            .values()
            .filter(|link| link.real.is_none() && !here.is_quasi)
            .filter_map(|link| link.quasi)
            .collect();
        undefined.sort_by_key(|id| id.0);
        for id in undefined.into_iter().filter(|_| self.purpose == Purpose::Program).collect::<Vec<_>>() {
            let span = self.definitions[id.0].name.span;
            let message =
                format!("`{}` is specified, but no part of the program defines it", self.text(span));
            self.report(if self.gnu {
                Diagnostic::warning(span, message).note("calling such a procedure causes `EMPTY`")
            } else {
                Diagnostic::error(span, message)
            });
        }
        for (id, span) in std::mem::take(&mut self.reaches[reach.0].regional_grants) {
            let what = match self.resolve(id) {
                Meaning::Variable(variable) if self.checked.variables[variable.0].is_regional => "location",
                Meaning::Value(value) if self.regionality(&value) == Some(true) => {
                    "reference to its location"
                }
                _ => continue,
            };
            let error = Diagnostic::error(
                span,
                format!("a region cannot grant the {what} `{}`", self.text(self.definitions[id.0].name.span)),
            );
            self.regional_error(error.hint("grant procedures that use it: they hold the region's lock"));
        }
    }

    fn compare(&mut self, quasi: DefinitionId, real: DefinitionId) -> Result<(), String> {
        let require = |holds: bool, difference: &str| if holds { Ok(()) } else { Err(difference.to_owned()) };
        let sources = [quasi, real].map(|id| self.definitions[id.0].source);
        match (self.resolve(quasi), self.resolve(real)) {
            (Meaning::Broken, _) | (_, Meaning::Broken) => Ok(()),
            (Meaning::Mode(specified), Meaning::Mode(defined)) => self.alike(specified, defined),
            (Meaning::Value(specified), Meaning::Value(defined)) => {
                require(specified.class == defined.class, "only one of them has a mode")?;
                let has_value = matches!(sources[0], Source::Synonym(ast::Synonym { value: Some(_), .. }));
                require(!has_value || specified.constant() == defined.constant(), "the values differ")?;
                self.alike(self.modes.root(specified.mode), self.modes.root(defined.mode))
            }
            (Meaning::Variable(specified), Meaning::Variable(defined)) => {
                let [specified, defined] = [specified, defined].map(|id| &self.checked.variables[id.0]);
                let hidden = Role::Identity { referable: false };
                require(
                    (specified.role == hidden) == (defined.role == hidden),
                    "only one of them is referable",
                )?;
                self.alike(specified.mode, defined.mode)
            }
            (Meaning::Routine(specified), Meaning::Routine(defined)) => {
                let [Source::Routine(first), Source::Routine(second)] = sources else { return Ok(()) };
                require(first.is_process == second.is_process, "one is a process and the other a procedure")?;
                let [specified, defined] =
                    [specified, defined].map(|id| self.checked.routines[id.0].signature.clone());
                let modes = [specified, defined].map(|signature| self.modes.add(Kind::Procedure(signature)));
                self.alike(modes[0], modes[1])?;
                let names = |routine: &ast::Routine| {
                    routine
                        .heading
                        .parameters
                        .iter()
                        .flat_map(|formal| &formal.names)
                        .map(|name| name.symbol)
                        .collect::<Vec<_>>()
                };
                require(self.gnu || names(first) == names(second), "the names of the parameters differ")?;
                let is_general = |routine: &ast::Routine| {
                    routine.generality.is_none_or(|generality| generality == Generality::General)
                };
                let [in_spec, in_body] = [quasi, real].map(|id| self.definitions[id.0].is_critical);
                require(
                    in_spec == in_body
                        || !in_spec
                            && !self.reaches[self.definitions[quasi.0].reach.0].is_regional
                            && self.is_in_context(quasi),
                    "only one of them is critical",
                )?;
                require(in_body || is_general(first) == is_general(second), "only one of them is general")
            }
            (Meaning::Signal(specified), Meaning::Signal(defined)) => {
                let [Source::Signal(first), Source::Signal(second)] = sources else { return Ok(()) };
                require(first.has_receiver == second.has_receiver, "only one of them has `TO`")?;
                let [specified, defined] = [specified, defined].map(|id| self.signal_modes(id));
                require(specified.len() == defined.len(), "the numbers of values differ")?;
                specified
                    .into_iter()
                    .zip(defined)
                    .try_for_each(|(specified, defined)| self.alike(specified, defined))
            }
            _ => require(false, "it is another kind of name"),
        }
    }

    fn is_in_context(&self, id: DefinitionId) -> bool {
        self.reaches[self.definitions[id.0].reach.0]
            .modulion
            .is_some_and(|(modulion, _)| modulion.kind == ast::ModulionKind::Context)
    }

    fn alike(&self, specified: ModeId, defined: ModeId) -> Result<(), String> {
        let [first, second] = [specified, defined].map(|mode| self.describe(mode));
        match self.modes.are(Relation::Alike, specified, defined) {
            true => Ok(()),
            false if first == second => Err("the modes are not alike".to_owned()),
            false => Err(format!("`{first}` here, but `{second}` there")),
        }
    }

    /// Checks the fields that a `FORBID` names, once the newmode is known.
    pub(super) fn check_forbidden_names(&mut self, definition: DefinitionId, mode: ModeId) {
        let Some(&(_, names)) = self.forbidden.get(&(definition.0 as u32)) else { return };
        let Kind::Struct(structure, _) = self.modes[mode].kind.clone() else {
            return self.error(
                self.definitions[definition.0].name.span,
                "this newmode is granted with `FORBID`, but is no structure mode",
            );
        };
        let mut seen = rustc_hash::FxHashSet::default();
        for name in names {
            if !structure.by_name.contains_key(&name.symbol) {
                self.error(
                    name.span,
                    format!("`{}` has no field `{}`", self.describe(mode), self.text(name.span)),
                );
            } else if !seen.insert(name.symbol) {
                self.error(name.span, "this field is forbidden twice");
            }
        }
    }

    pub(super) fn is_forbidden(&self, mode: ModeId, field: &Field) -> bool {
        let Some(&(granter, names)) =
            self.modes[mode].novelty.and_then(|novelty| self.forbidden.get(&novelty.definition))
        else {
            return false;
        };
        let partner = self.reaches[granter.0].partner;
        let mut around = std::iter::successors(Some(self.reach), |reach| self.reaches[reach.0].parent);
        (names.is_empty() || names.iter().any(|name| name.symbol == field.name))
            && !around.any(|reach| reach == granter || Some(reach) == partner)
    }

    pub(super) fn refuse_forbidden(&mut self, mode: ModeId, field: &Field, span: Span) {
        if self.is_forbidden(mode, field) {
            let error =
                Diagnostic::error(span, format!("the field `{}` is not visible here", self.text(field.span)));
            self.report(error.note(format!("`{}` is granted with `FORBID`", self.describe(mode))));
        }
    }

    pub(super) fn export_granted(&mut self) {
        let granted: Vec<DefinitionId> =
            self.reaches[0].links.values().filter_map(|link| link.real).collect();
        for id in granted {
            if let Meaning::Routine(routine) = self.resolve(id) {
                let routine = &mut self.checked.routines[routine.0];
                routine.is_exported = routine.kind == RoutineKind::Procedure;
            }
        }
    }
}

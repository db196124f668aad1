//! Joins the units: finds the block of each external routine, and checks it against the declaration.

use std::rc::Rc;

use rc3502_source::{Diagnostic, Span, Symbol, nearest};
use rustc_hash::FxHashMap;

use super::{Checker, counted};
use crate::syntax::ast::ParameterKind;
use crate::tree::{Body, Formal, Role, RoutineId, Signature, VariableId};
use crate::types::{Fingerprints, TypeId};

#[derive(Default)]
pub struct Links {
    /// The first call of each external routine.
    pub calls: FxHashMap<RoutineId, Span>,
    /// The parameters for which a call gives `?`.
    pub absent: Vec<VariableId>,
    /// Each variable that is passed whole by address, with the parameter that receives it.
    pub passed_on: Vec<(VariableId, VariableId)>,
    /// The headings of external programs, which can be linked to any program at run time.
    pub program_declarations: Vec<Rc<Signature>>,
}

/// Programs are found at run time and routines now, so the two have name spaces of their own.
type Definitions = FxHashMap<(Symbol, bool), RoutineId>;

impl Checker<'_> {
    pub(super) fn link(&mut self) {
        let definitions = self.definitions();
        for id in (0..self.routines.len()).map(RoutineId::at) {
            let routine = &self.routines[id.index()];
            if !matches!(routine.body, Body::External(_)) || routine.is_program() {
                continue;
            }
            match definitions.get(&(routine.name, false)) {
                Some(&definition) => self.link_routine(id, definition),
                None if self.is_joined || self.sightings.is_some() => {}
                None => self.report_undefined(id, &definitions),
            }
        }
        self.trace_absent_arguments();
    }

    fn definitions(&mut self) -> Definitions {
        let mut definitions = Definitions::default();
        for id in (0..self.routines.len()).map(RoutineId::at) {
            let routine = &self.routines[id.index()];
            if !routine.is_exported || !matches!(routine.body, Body::Block(_)) {
                continue;
            }
            let first = *definitions.entry((routine.name, routine.is_program())).or_insert(id);
            let (span, earlier) = (routine.span, self.routines[first.index()].span);
            // Within one unit the clash has been reported already.
            if self.map.file_of(span) != self.map.file_of(earlier) {
                let message = format!("`{}` is defined in two units", self.map.text(span));
                self.report(Diagnostic::error(span, message).related(earlier, "first defined here"));
            }
        }
        definitions
    }

    /// A declaration that nothing calls needs no block: a context can offer more than an image uses.
    fn report_undefined(&mut self, id: RoutineId, definitions: &Definitions) {
        let Some(&call) = self.links.calls.get(&id) else { return };
        let routine = &self.routines[id.index()];
        let diagnostic = Diagnostic::error(
            routine.span,
            format!("no unit defines the external routine `{}`", self.map.text(routine.span)),
        )
        .related(call, "called here");
        let routines =
            definitions.keys().filter(|(_, is_program)| !is_program).map(|&(name, _)| self.names.text(name));
        let similar =
            (!self.diagnostics.is_full()).then(|| nearest(self.names.text(routine.name), routines)).flatten();
        self.report(match similar {
            Some(_) => diagnostic.did_you_mean(similar),
            None => {
                diagnostic.hint("name the file that defines it at its outer level, together with this one")
            }
        });
    }

    fn link_routine(&mut self, id: RoutineId, definition: RoutineId) {
        self.routines[id.index()].body = Body::External(Some(definition));
        let (ours, theirs) = (&self.routines[id.index()], &self.routines[definition.index()]);
        let (name, headings) = (self.map.text(ours.span), (ours.heading, theirs.heading));
        let (ours, theirs) = (ours.signature.clone(), theirs.signature.clone());
        let pairs = ours.formals.iter().zip(&theirs.formals);
        self.links.passed_on.extend(pairs.map(|(ours, theirs)| (ours.variable, theirs.variable)));
        if let Some((here, there)) = self.disagreement(&ours, &theirs, headings) {
            self.report(
                Diagnostic::error(
                    here.0,
                    format!("the declaration of `{name}` does not agree with its definition"),
                )
                .label(here.1)
                .related(there.0, there.1),
            );
        }
    }

    /// The first difference, as a place and a remark on either side.
    fn disagreement(
        &mut self,
        ours: &Signature,
        theirs: &Signature,
        headings: (Span, Span),
    ) -> Option<((Span, String), (Span, String))> {
        let both = |remark: &dyn Fn(&Signature) -> String| {
            Some((
                (headings.0, format!("declared {}", remark(ours))),
                (headings.1, format!("defined {}", remark(theirs))),
            ))
        };
        if ours.result.is_some() != theirs.result.is_some() {
            return both(&|side| {
                if side.result.is_some() { "as a function" } else { "as a procedure" }.to_owned()
            });
        }
        if ours.formals.len() != theirs.formals.len() {
            return both(&|side| format!("with {}", counted(side.formals.len(), "parameter")));
        }
        let ((our_formals, our_result), (their_formals, their_result)) =
            (self.fingerprints(ours)?, self.fingerprints(theirs)?);
        if let Some(index) = (0..our_formals.len()).find(|&index| our_formals[index] != their_formals[index])
        {
            let side = |verb: &str, formal: &Formal| {
                let kind = match formal.kind {
                    ParameterKind::Value => "a value",
                    ParameterKind::Var => "a `VAR`",
                    ParameterKind::Inspect => "an `INSPECT`",
                    ParameterKind::Shared => "a `SHARED`",
                };
                (
                    self.variable(formal.variable).span,
                    format!("{verb} as {kind} parameter of type {}", self.describe(formal.ty)),
                )
            };
            return Some((side("declared", &ours.formals[index]), side("defined", &theirs.formals[index])));
        }
        let result = |side: &Signature| side.result.as_ref().map_or(TypeId::NOTHING, |result| result.ty);
        both(&|side| format!("with a result of type {}", self.describe(result(side))))
            .filter(|_| our_result != their_result)
    }

    /// Of the formals and of the result; `None` if a type is in error.
    pub(super) fn fingerprints(&mut self, signature: &Signature) -> Option<(Vec<u64>, Option<u64>)> {
        let result = signature.result.as_ref().map(|result| result.ty);
        if signature.formals.iter().map(|formal| formal.ty).chain(result).any(|ty| ty == TypeId::ERROR) {
            return None;
        }
        let mut fingerprints = Fingerprints::new(&mut self.types, signature);
        let formals = signature.formals.iter().map(|formal| fingerprints.formal(formal)).collect();
        Some((formals, result.map(|ty| fingerprints.of_type(ty))))
    }

    /// Only a parameter that `?` can reach needs a check of its existence.
    fn trace_absent_arguments(&mut self) {
        let Links { absent: mut pending, passed_on, program_declarations, .. } =
            std::mem::take(&mut self.links);
        if pending.is_empty() {
            return;
        }
        let mut receivers: FxHashMap<VariableId, Vec<VariableId>> = FxHashMap::default();
        passed_on.into_iter().for_each(|(from, to)| receivers.entry(from).or_default().push(to));
        // One variable stands between the declarations of programs and all programs.
        let any_program = self.add_variable(None, TypeId::ERROR, None, Role::Private);
        for formal in program_declarations.iter().flat_map(|signature| &signature.formals) {
            receivers.entry(formal.variable).or_default().push(any_program);
        }
        let programs = self.routines.iter().filter(|routine| routine.is_program() && routine.is_exported);
        let formals = programs
            .flat_map(|program| &program.signature.formals)
            .filter(|formal| formal.kind != ParameterKind::Value);
        receivers.insert(any_program, formals.map(|formal| formal.variable).collect());
        while let Some(variable) = pending.pop() {
            self.variables[variable.index()].may_be_absent = true;
            pending.extend(receivers.remove(&variable).unwrap_or_default());
        }
    }
}

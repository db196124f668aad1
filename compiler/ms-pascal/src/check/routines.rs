//! Headings and blocks.

use std::rc::Rc;

use rc3502_source::{DeclarationKind, Diagnostic, Span};

use super::compilands::Division;
use super::scope::{Entry, Meaning};
use super::{Checker, Open, ReadOnly};
use crate::syntax::ast::{self, AttributeKind, Directive, Heading, Name, Parameters};
use crate::tree::{Block, Body, Routine, RoutineId, RoutineKind, Storage};
use crate::types::{Kind, Mode, Parameter, Signature, TypeId};

impl Checker<'_, '_> {
    pub(super) fn add_routine(
        &mut self,
        name: Name,
        kind: RoutineKind,
        signature: Rc<Signature>,
    ) -> RoutineId {
        self.tree.routines.push(Routine {
            name: name.symbol,
            span: name.span,
            heading: name.span,
            kind,
            parent: self.open.last().map(|open| open.routine),
            signature,
            is_public: false,
            body: Body::Awaited,
            parameters: Vec::new(),
            result: None,
            variables: Vec::new(),
            constants: Vec::new(),
            calls: Vec::new(),
            calls_parameter: false,
            is_passed: false,
            jumps_out: false,
        });
        RoutineId::at(self.tree.routines.len() - 1)
    }

    pub(super) fn routine_declaration(&mut self, heading: &Heading, directive: Directive) {
        self.file.unit.has_declarations = true;
        let kind = if heading.is_function { DeclarationKind::Function } else { DeclarationKind::Procedure };
        let outline = self.add_to_outline(heading.name, kind);
        let id = match self.announced(heading.name) {
            Some(id) => self.completed(id, heading, directive),
            None => {
                let signature = self.signature(heading);
                let id = self.add_routine(heading.name, RoutineKind::Routine, signature);
                self.routine_mut(id).heading = heading.span;
                self.declare(heading.name, Meaning::Routine(id));
                id
            }
        };
        self.routine_attributes(id, heading, directive);
        match (directive, self.file.built_in) {
            (Directive::Forward, _) => {}
            (Directive::Constituent, Some(prefix)) => {
                self.routine_mut(id).body =
                    Body::Library(format!("{prefix}_{}", self.names.text(heading.name.symbol)));
            }
            (Directive::Extern | Directive::Constituent, _) => self.routine_mut(id).body = Body::Extern,
            (Directive::Block, _) => {
                self.open.push(Open {
                    routine: id,
                    heading: heading.span,
                    scopes: self.scopes.depth(),
                    outline,
                });
                self.scopes.enter();
                self.add_parameters(id, true);
            }
        }
    }

    /// The routine of this name that a `FORWARD` or the interface has declared, if its block is still to come.
    fn announced(&self, name: Name) -> Option<RoutineId> {
        let Some(&Entry { meaning: Meaning::Routine(id), .. }) = self.scopes.find(name.symbol) else {
            return None;
        };
        let routine = self.routine(id);
        let is_constituent = self.open.len() == 1 && self.is_constituent(id);
        let is_awaited = matches!(routine.body, Body::Awaited) && routine.kind == RoutineKind::Routine;
        (is_awaited && (routine.parent == Some(self.current()) || is_constituent)).then_some(id)
    }

    fn is_constituent(&self, id: RoutineId) -> bool {
        matches!(&self.file.unit.division, Division::Implementation(Some(unit)) if self.routine(id).parent == Some(unit.routine))
    }

    fn completed(&mut self, id: RoutineId, heading: &Heading, directive: Directive) -> RoutineId {
        let (name, first) = (heading.name, self.routine(id).span);
        self.mention(name, &Meaning::Routine(id), first);
        if heading.is_function != self.routine(id).signature.result.is_some() {
            let what = if heading.is_function { "a procedure" } else { "a function" };
            let error =
                Diagnostic::error(name.span, format!("`{}` has been declared as {what}", self.spelt(name)));
            self.error(error.related(first, "here"));
        } else if heading.parameters.is_some() || heading.result.is_some() {
            let warning = Diagnostic::warning(heading.span, "only the name should be repeated");
            self.warn(warning.label("the rest is ignored").related(first, "this heading counts"));
        }
        if self.is_constituent(id) && directive == Directive::Block {
            self.routine_mut(id).parent = Some(self.current());
            self.publish_routine(id);
        }
        id
    }

    fn routine_attributes(&mut self, id: RoutineId, heading: &Heading, directive: Directive) {
        let is_outer = self.open.len() == 1;
        let mut is_public =
            is_outer && matches!(self.file.unit.division, Division::Module { is_public: true });
        if directive == Directive::Extern && !is_outer {
            self.error(Diagnostic::error(
                heading.name.span,
                "an `EXTERN` routine cannot be declared within another routine",
            ));
        }
        for attribute in &heading.attributes {
            let message = match attribute.kind {
                AttributeKind::Pure if !heading.is_function => "only a function can be `PURE`",
                AttributeKind::Pure => continue,
                AttributeKind::Static | AttributeKind::Readonly | AttributeKind::Port(_) => {
                    "only a variable can have this attribute"
                }
                AttributeKind::Extern => "for a routine `EXTERN` is a directive, which follows the semicolon",
                _ if !is_outer => "a routine within another cannot have this attribute",
                AttributeKind::Origin { .. } if directive != Directive::Extern => {
                    "a routine with an `ORIGIN` must be `EXTERN`"
                }
                AttributeKind::Interrupt if heading.is_function || heading.parameters.is_some() => {
                    "an `INTERRUPT` routine must be a procedure without parameters"
                }
                _ => {
                    is_public |= matches!(attribute.kind, AttributeKind::Public);
                    self.links
                        .absolute
                        .extend(matches!(attribute.kind, AttributeKind::Origin { .. }).then_some(id));
                    continue;
                }
            };
            self.error(Diagnostic::error(attribute.span, message));
        }
        if is_public && matches!(directive, Directive::Block | Directive::Forward) {
            self.publish_routine(id);
        }
    }

    fn signature(&mut self, heading: &Heading) -> Rc<Signature> {
        let mut parameters = Vec::new();
        for group in heading.parameters.iter().flatten() {
            let (mode, names, ty) = match group {
                Parameters::Data { mode, names, ty } => (*mode, &names[..], self.parameter_type(*mode, ty)),
                Parameters::Routine(inner) => {
                    let signature = self.signature(inner);
                    (
                        Mode::Value,
                        std::slice::from_ref(&inner.name),
                        self.tree.types.add(Kind::Routine(signature)),
                    )
                }
            };
            parameters.extend(names.iter().map(|name| Parameter {
                name: name.symbol,
                span: name.span,
                mode,
                ty,
            }));
        }
        let result = heading.is_function.then(|| self.result_type(heading));
        let kinds = || heading.attributes.iter().map(|attribute| &attribute.kind);
        let is_interrupt = kinds().any(|kind| matches!(kind, AttributeKind::Interrupt));
        let is_varying = kinds().any(|kind| matches!(kind, AttributeKind::Varying));
        Rc::new(Signature { parameters, result, is_interrupt, is_varying })
    }

    fn parameter_type(&mut self, mode: Mode, clause: &ast::Type) -> TypeId {
        let ty = self.type_or_super(clause);
        let what = match &self.types()[ty] {
            _ if mode != Mode::Value => return ty,
            found if found.has_file => "a file",
            found if matches!(found.kind, Kind::Super(_)) => "a super array",
            _ => return self.of_object(ty, clause.span),
        };
        let error = Diagnostic::error(clause.span, format!("{what} cannot be passed by value"));
        self.error(error.hint("write `VAR` or `CONST` before the parameter"));
        TypeId::ERROR
    }

    fn result_type(&mut self, heading: &Heading) -> TypeId {
        let Some(clause) = &heading.result else {
            self.error(Diagnostic::error(heading.span, "a function needs the type of its result"));
            return TypeId::ERROR;
        };
        let ty = self.type_clause(clause);
        if self.types()[ty].has_file {
            self.error(Diagnostic::error(clause.span, "a function cannot return a file"));
            return TypeId::ERROR;
        }
        self.of_object(ty, clause.span)
    }

    pub(super) fn add_parameters(&mut self, id: RoutineId, are_visible: bool) {
        let (signature, name, span) =
            (self.routine(id).signature.clone(), self.routine(id).name, self.routine(id).span);
        self.routine_mut(id).result = signature.result.map(|ty| {
            let storage =
                if self.types().is_held(ty) { Storage::Local } else { Storage::Indirect { far: false } };
            self.add_variable(Some(name), span, ty, storage)
        });
        for &Parameter { name, span, mode, ty } in &signature.parameters {
            let storage =
                if mode == Mode::Value { Storage::Local } else { Storage::Indirect { far: mode.is_far() } };
            let variable = self.add_variable(Some(name), span, ty, storage);
            self.variable_mut(variable).is_parameter = true;
            self.routine_mut(id).parameters.push(variable);
            if mode.is_constant() {
                self.read_only.insert(variable, ReadOnly::Parameter);
            }
            if are_visible {
                self.introduce(Name { symbol: name, span }, Meaning::Variable(variable), span);
            }
        }
    }

    /// Ends a routine or a division.
    pub(super) fn close(&mut self, body: ast::Body) {
        let (id, is_division) = (self.current(), self.open.len() == 1);
        let division =
            if is_division { std::mem::take(&mut self.file.unit.division) } else { Division::None };
        let mut statements = Vec::new();
        if is_division && !matches!(division, Division::Interface { .. }) {
            statements = self.prologue(&division, &body);
        }
        self.statements(body.statements.as_deref().unwrap_or_default(), &mut statements);
        self.check_labels(body.is_damaged);
        let open = self.open.pop().expect("a heading comes before its end");
        if let Some(entry) = open
            .outline
            .filter(|_| self.session.map.file_of(open.heading) == self.session.map.file_of(body.end))
        {
            self.survey.outline[entry].extent = open.heading.to(body.end);
        }
        if let Division::Interface { version, constituents } = &division {
            return self.close_interface(&open, *version, constituents, &body);
        }
        let block = Block { statements, heading: open.heading, begin: body.begin, end: body.end };
        self.routine_mut(id).body = Body::Block(block);
        let names = self.scopes.leave_to(open.scopes);
        if !body.is_damaged {
            self.check_complete(id, &names, body.end);
        }
    }

    fn check_complete(&mut self, id: RoutineId, names: &[(rc3502_source::Symbol, Entry)], end: Span) {
        for (_, entry) in names {
            let Meaning::Routine(inner) = entry.meaning else { continue };
            let routine = self.routine(inner);
            if matches!(routine.body, Body::Awaited) && !self.doubtful.contains(&routine.name) {
                let error = Diagnostic::error(
                    routine.span,
                    format!("`{}` never gets its block", self.names.text(routine.name)),
                );
                self.error(error.related(end, "it should come before this"));
            }
        }
        let routine = self.routine(id);
        if routine.result.is_some() && !self.assigned.contains(&id) {
            let name = self.names.text(routine.name);
            let error = Diagnostic::error(end, format!("the function `{name}` never gets a result"));
            self.error(
                error.related(routine.span, "it starts here").hint(format!("assign one: `{name} := ...`")),
            );
        }
    }
}

//! Declarations of programs and routines (manual chapters 6 and 7).

use std::rc::Rc;

use rc3502_source::{Diagnostic, Symbol};

use super::scope::{Binding, Entity};
use super::{BlockState, Checker};
use crate::syntax::ast::{self, ParameterKind, RoutineKind};
use crate::tree::{
    Block, Body, Expr, ExprKind, Role, Routine, RoutineId, Signature, Statement, StatementKind,
};
use crate::types::{Hull, TypeId};

/// A routine that has been announced with `FORWARD`.
pub struct Forward {
    routine: RoutineId,
    fingerprint: u64,
    /// The names that the heading introduces.
    names: Vec<(Symbol, Binding)>,
}

impl<'a> Checker<'a> {
    pub(super) fn routine_declaration(&mut self, declaration: &'a ast::Routine, is_exported: bool) {
        let announced = match declaration.body {
            ast::Body::Block(_) => self.block.forward_routines.remove(&declaration.name.symbol),
            _ => None,
        };
        let (id, names) = match announced {
            Some(forward) if forward.fingerprint == declaration.heading_fingerprint => {
                (forward.routine, forward.names)
            }
            Some(forward) => self.reworded_heading(declaration, forward),
            None => {
                let (id, names) = self.heading(declaration, is_exported);
                self.introduce_routine(declaration, id);
                (id, names)
            }
        };
        match &declaration.body {
            ast::Body::Block(block) => {
                let routine = &mut self.routines[id.index()];
                (routine.heading, routine.span) = (declaration.heading, declaration.name.span);
                self.routine_block(id, block, names);
            }
            ast::Body::External => self.external(declaration, id),
            ast::Body::Forward => {
                if declaration.kind == RoutineKind::Program && !self.rules().forward_programs {
                    self.report(Diagnostic::error(
                        declaration.heading,
                        "only a routine can be announced with `FORWARD`",
                    ));
                }
                let forward = Forward { routine: id, fingerprint: declaration.heading_fingerprint, names };
                self.block.forward_routines.insert(declaration.name.symbol, forward);
            }
        }
    }

    /// The heading before a block, where it is not written like the one that announced it.
    fn reworded_heading(
        &mut self,
        declaration: &ast::Routine,
        forward: Forward,
    ) -> (RoutineId, Vec<(Symbol, Binding)>) {
        let (id, names) = self.heading(declaration, false);
        let (old, new) = (&self.routines[forward.routine.index()], &self.routines[id.index()]);
        let (announced, is_same_kind) = (old.heading, old.kind == new.kind);
        let (old, new) = (old.signature.clone(), new.signature.clone());
        let has_same_names =
            names.iter().map(|(name, _)| name).eq(forward.names.iter().map(|(name, _)| name));
        let by_meaning = self.rules().forward_headings_by_meaning;
        let rule = match by_meaning {
            true if is_same_kind && has_same_names && self.fingerprints(&old) == self.fingerprints(&new) => {
                return (forward.routine, forward.names);
            }
            true => {
                "after `FORWARD` the heading is repeated, with the same names and types in the same order"
            }
            false => "after `FORWARD` the whole heading is repeated, symbol for symbol",
        };
        self.report(
            Diagnostic::error(declaration.heading, "this heading differs from the one that announced it")
                .related(announced, "announced here")
                .note(rule),
        );
        // Other Pascals leave the parameters out here; their uses are then no further errors.
        let is_bare = declaration.formals.is_empty() && is_same_kind;
        if is_bare { (forward.routine, forward.names) } else { (id, names) }
    }

    pub(super) fn report_missing_blocks(&mut self) {
        for forward in std::mem::take(&mut self.block.forward_routines).into_values() {
            let Routine { span, kind, .. } = self.routines[forward.routine.index()];
            if kind != RoutineKind::Program || self.rules().forward_programs {
                self.report(
                    Diagnostic::error(
                        span,
                        format!("`{}` is announced with `FORWARD` but has no block", self.map.text(span)),
                    )
                    .note("the heading must be repeated, with the block, later in the same declaration part"),
                );
            }
        }
    }

    /// Gives the names that the heading introduces, without leaving them declared.
    fn heading(
        &mut self,
        declaration: &ast::Routine,
        is_exported: bool,
    ) -> (RoutineId, Vec<(Symbol, Binding)>) {
        let id = RoutineId::at(self.routines.len());
        self.routines.push(Routine {
            name: declaration.name.symbol,
            span: declaration.name.span,
            heading: declaration.heading,
            kind: declaration.kind,
            dialect: self.dialect,
            danish_console: self.danish_console,
            parent: self.block.routine,
            signature: Rc::default(),
            body: Body::Forward,
            callees: Vec::new(),
            calls_ahead: false,
            is_exported,
        });
        self.scopes.open();
        let is_program = declaration.kind == RoutineKind::Program;
        let formals = self.formals(&declaration.formals, Some(id), is_program);
        let result =
            declaration.result.as_ref().map(|result| self.function_result(declaration.name, result, id));
        let inherited = if is_program { self.inherited_bounds(&formals) } else { Vec::new() };
        self.routines[id.index()].signature = Rc::new(Signature { formals, result, inherited });
        (id, self.scopes.close())
    }

    fn introduce_routine(&mut self, declaration: &ast::Routine, id: RoutineId) {
        let name = declaration.name;
        if declaration.kind != RoutineKind::Program || self.block.routine.is_none() {
            self.declare(name, Entity::Routine(id));
            return self.note_exception_procedure(declaration, id);
        }
        if !self.in_program_block() {
            self.report(
                Diagnostic::error(declaration.heading, "a program cannot be declared inside a routine")
                    .hint("declare it in the enclosing program"),
            );
        }
        let ty = self.types.program(self.routines[id.index()].signature.clone());
        let ty = self.types.written_at(ty, declaration.heading);
        let variable = self.declare_variable(name, ty, self.block.routine, Role::Program);
        let is_linked = !matches!(declaration.body, ast::Body::External);
        let initial = is_linked.then(|| Expr::new(ExprKind::ProgramNumber(id), ty, name.span));
        let kind = StatementKind::Declare { variables: vec![variable], initial };
        self.establishing.statements.push(Statement { kind, span: name.span });
    }

    fn note_exception_procedure(&mut self, declaration: &ast::Routine, id: RoutineId) {
        if self.names.text(declaration.name.symbol) != "exception"
            || declaration.kind != RoutineKind::Procedure
        {
            return;
        }
        let takes_code = matches!(&self.routines[id.index()].signature.formals[..], [code]
            if code.kind == ParameterKind::Value
                && (code.ty == TypeId::ERROR || self.types.bounds(code.ty) == Some(Hull::INTEGER)));
        let is_internal = !matches!(declaration.body, ast::Body::External);
        match (self.in_program_block(), takes_code) {
            (true, true) if is_internal => self.block.exception = Some(id),
            (true, false) => self.report(
                Diagnostic::warning(
                    declaration.heading,
                    "this is not the exception procedure of its program",
                )
                .note("that has the heading `PROCEDURE exception(fault: integer)`"),
            ),
            (false, true) if self.rules().exception_only_in_programs && self.block.routine.is_some() => self
                .report(Diagnostic::error(
                    declaration.heading,
                    "an exception procedure cannot be declared inside a routine",
                )),
            _ => {}
        }
    }

    fn external(&mut self, declaration: &ast::Routine, id: RoutineId) {
        self.routines[id.index()].body = Body::External(None);
        let in_outermost = self.block.routine.is_none_or(|block| {
            let block = &self.routines[block.index()];
            if self.rules().externals_in_any_program { block.is_program() } else { block.parent.is_none() }
        });
        if !in_outermost && !self.rules().nested_externals {
            self.report(Diagnostic::error(
                declaration.heading,
                "in this dialect `EXTERNAL` cannot be used in an inner block",
            ));
        }
        let signature = self.routines[id.index()].signature.clone();
        self.require_static_formals(&signature.formals);
        if declaration.kind == RoutineKind::Program {
            self.links.program_declarations.push(signature);
        }
    }

    fn routine_block(&mut self, id: RoutineId, block: &'a ast::Block, names: Vec<(Symbol, Binding)>) {
        let outer =
            std::mem::replace(&mut self.block, BlockState { routine: Some(id), ..BlockState::default() });
        let barrier = self.scopes.barrier;
        self.scopes.open();
        if self.in_program_block() {
            self.scopes.barrier = self.scopes.level();
        }
        names
            .into_iter()
            .for_each(|(symbol, binding)| self.scopes.bind(symbol, binding.entity, binding.span));
        let has_second_scope = self.rules().heading_has_own_scope;
        if has_second_scope {
            self.scopes.open();
        }
        let ((), declarations) =
            self.establish(Some(id), |checker| checker.declarations(&block.declarations));
        let statements = self.action_part(&block.statements);
        if has_second_scope {
            self.scopes.close();
        }
        self.scopes.close();
        self.scopes.barrier = barrier;
        let BlockState { constants, exception, .. } = std::mem::replace(&mut self.block, outer);
        let routine = &mut self.routines[id.index()];
        let create_words = self.settings.at(routine.heading).create_size;
        let (begin, end) = (block.begin, block.end);
        routine.body = Body::Block(Rc::new(Block {
            declarations,
            statements,
            constants,
            begin,
            end,
            exception,
            create_words,
        }));
    }
}

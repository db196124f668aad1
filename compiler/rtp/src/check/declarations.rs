//! Declaration parts, constants and variables (manual 3.11 and 6.2.1).

use rc3502_source::{Diagnostic, Span};

use super::scope::Entity;
use super::{Checker, Restriction};
use crate::syntax::ast::{self, Declaration};
use crate::tree::{Expr, Role, Statement, StatementKind};
use crate::types::{MAX_SIZE, Traits, TypeId};

impl<'a> Checker<'a> {
    /// Leaves what is to be done at run time in `self.establishing`.
    pub(super) fn declarations(&mut self, declarations: &'a [Declaration]) {
        self.open_declarations.push(declarations);
        for declaration in declarations {
            self.expression.operations = 0;
            match declaration {
                Declaration::Constant { name, value } => self.constant_declaration(*name, value),
                Declaration::Type(declaration) => self.type_declaration(declaration, declarations),
                Declaration::Variables(variables) => self.variable_declaration(variables),
                Declaration::Labels(labels) => labels.iter().for_each(|&label| self.declare_label(label)),
                Declaration::Routine(routine) => self.routine_declaration(routine, false),
            }
            if self.block.routine.is_none() {
                self.refuse_dynamic_types();
            }
        }
        self.open_declarations.pop();
        self.report_missing_blocks();
    }

    fn constant_declaration(&mut self, name: ast::Name, value: &ast::Expr) {
        let value = self.value(value);
        let value = self.require_constant(value, "the value of a constant");
        if value.is_error() {
            return self.declare(name, Entity::Error);
        }
        if self.types.has(value.ty, Traits::PROTECTED) && !self.rules().skips_any_component {
            self.report(Diagnostic::error(value.span, "a constant cannot be of a protected type"));
        }
        self.block.constants.push((name.symbol, value.clone()));
        self.declare(name, Entity::Constant(value));
    }

    pub(super) fn require_constant(&mut self, value: Expr, purpose: &str) -> Expr {
        if value.is_constant() || value.is_error() {
            return value;
        }
        self.fail(
            Diagnostic::error(value.span, format!("{purpose} must be a constant expression"))
                .label("this is known only at run time")
                .note(format!(
                    "a constant expression has no variables, and calls only {}",
                    self.pure_functions()
                )),
        )
    }

    pub(super) fn in_program_block(&self) -> bool {
        self.block.routine.is_some_and(|routine| self.routines[routine.index()].is_program())
    }

    fn variable_declaration(&mut self, declaration: &ast::Variables) {
        let ty = self.established_type(&declaration.ty);
        self.check_variable_type(declaration, ty);
        let initial = declaration.initial.as_ref().map(|initial| self.initial_value(initial, ty));
        let role = if declaration.shared { Role::Shared } else { Role::Private };
        let mut variables = Vec::new();
        for &name in &declaration.names {
            variables.push(self.declare_variable(name, ty, self.block.routine, role));
            self.count_variable(name.span, ty);
        }
        let span = declaration.names.first().map_or(declaration.ty.span, |name| name.span);
        self.establishing
            .statements
            .push(Statement { kind: StatementKind::Declare { variables, initial }, span });
    }

    fn check_variable_type(&mut self, declaration: &ast::Variables, ty: TypeId) {
        let span = declaration.ty.span;
        if self.block.routine.is_none() {
            return self
                .report(Diagnostic::error(span, "variables can be declared only in a program or routine"));
        }
        let local_shadows = Traits::PROCESS.when(self.rules().local_processes);
        let only_in_programs = Traits::SHIELDED.without(Traits::REFERENCE).without(local_shadows);
        if let Some(component) =
            self.component_with(ty, only_in_programs).filter(|_| !self.in_program_block())
        {
            self.report(
                Diagnostic::error(
                    span,
                    format!("a routine cannot declare a variable {}", self.of_or_with(ty, component)),
                )
                .note("variables of this shielded type belong to the outer block of a program")
                .hint("declare it in the program, and pass it as a `VAR` parameter if need be"),
            );
        }
        if declaration.shared {
            self.check_shared_type(ty, span);
        }
    }

    pub(super) fn check_shared_type(&mut self, ty: TypeId, span: Span) {
        let forbidden = Traits::PRIVATE.or(Traits::POINTER.when(!self.rules().shared_pointers));
        if let Some(component) = self.component_with(ty, forbidden) {
            self.report(
                Diagnostic::error(
                    span,
                    format!("a shared variable cannot be {}", self.of_or_with(ty, component)),
                )
                .note("such a value has a meaning only in the process that holds it"),
            );
        }
    }

    /// The first component that has one of `traits`.
    pub(super) fn component_with(&mut self, ty: TypeId, traits: Traits) -> Option<TypeId> {
        self.types.find_component(ty, traits, |_, _| true)
    }

    /// ``of type `t` `` or ``with a component of type `t` ``
    pub(super) fn of_or_with(&self, ty: TypeId, component: TypeId) -> String {
        format!(
            "{}of type {}",
            if ty == component { "" } else { "with a component " },
            self.describe(component)
        )
    }

    fn count_variable(&mut self, name: Span, ty: TypeId) {
        let before = self.block.bytes;
        self.block.bytes += self.types.size(ty).unwrap_or(2);
        if before <= MAX_SIZE && self.block.bytes > MAX_SIZE {
            self.report(
                Diagnostic::error(
                    name,
                    format!("the variables of this block take more than {MAX_SIZE} bytes"),
                )
                .label(format!("with this one they take {}", self.block.bytes))
                .note("the variables, stack and heap of a process share one segment of 64 KiB")
                .hint("keep large data in messages, or spread it over several processes"),
            );
        }
    }

    fn initial_value(&mut self, initial: &ast::Expr, ty: TypeId) -> Expr {
        let value = self.restricted(Restriction::Initialiser, |checker| checker.component_value(initial, ty));
        if self.rules().constant_initialisers && !is_built_from_constants(&value) {
            return self.require_constant(value, "an initial value");
        }
        value
    }
}

/// A constant, but for a conversion that has to wait until run time.
fn is_built_from_constants(value: &Expr) -> bool {
    use crate::tree::ExprKind::{Conform, Convert, Structured};
    match &value.kind {
        Convert { value, .. } | Conform(value, _) => is_built_from_constants(value),
        Structured { items, .. } => items.iter().flat_map(|item| &item.value).all(is_built_from_constants),
        _ => value.is_constant(),
    }
}

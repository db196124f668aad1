//! Calls of routines that have a heading.

use rc3502_source::{Diagnostic, Span};

use super::Checker;
use super::expressions::Want;
use super::predeclared::Special;
use super::scope::Meaning;
use crate::syntax::Checks;
use crate::syntax::ast::{self, Argument, Arguments, Name};
use crate::tree::{Body, Callee, Expr, ExprKind, RoutineId, Statement, StatementKind};
use crate::types::{Kind, Mode, Parameter, Signature, TypeId};

/// A call of a routine that no heading can describe.
#[derive(Clone, Copy)]
pub struct Invocation<'e> {
    pub name: Name,
    pub arguments: &'e [Argument],
    pub span: Span,
    pub checks: Checks,
}

impl Checker<'_, '_> {
    pub(super) fn special(
        &mut self,
        special: Special,
        name: Name,
        arguments: Option<&Arguments>,
        expr: &ast::Expr,
    ) -> Expr {
        if let Some(arguments) = arguments {
            self.expect_brackets(arguments, false);
        }
        let arguments = arguments.map_or(&[][..], |arguments| &arguments.list);
        let call = Invocation { name, arguments, span: expr.span, checks: expr.checks };
        let result = match special {
            Special::File(routine) => self.file_routine(routine, call),
            Special::Memory(routine) => self.memory_routine(routine, call),
            Special::Function(function) => self.function(function, call),
        };
        Expr { span: expr.span, ..result.unwrap_or(Expr::error(expr.span)) }
    }

    pub(super) fn wrong_count(&self, name: Name, wanted: &str, given: usize, span: Span) -> Diagnostic {
        let given = if given == 1 { "1 is".to_owned() } else { format!("{given} are") };
        let plural = if wanted.ends_with('1') && !wanted.ends_with("11") { "" } else { "s" };
        Diagnostic::error(
            span,
            format!("`{}` takes {wanted} argument{plural}, but {given} given", self.spelt(name)),
        )
    }

    /// Exactly so many plain arguments.
    pub(super) fn arguments<'e, const N: usize>(
        &mut self,
        call: Invocation<'e>,
    ) -> Option<[&'e ast::Expr; N]> {
        let plain: Vec<&ast::Expr> =
            call.arguments.iter().map(|argument| self.plain(argument)).collect::<Option<_>>()?;
        plain
            .try_into()
            .map_err(|_| {
                self.error(self.wrong_count(call.name, &N.to_string(), call.arguments.len(), call.span))
            })
            .ok()
    }

    pub(super) fn call(
        &mut self,
        callee: Callee,
        name: Name,
        arguments: Option<&Arguments>,
        expr: &ast::Expr,
    ) -> Expr {
        let (signature, definition) = match callee {
            Callee::Routine(id) => (Some(&self.routine(id).signature), self.routine(id).span),
            Callee::Parameter(id) => (self.types().signature(self.variable(id).ty), self.variable(id).span),
        };
        let signature = signature.cloned().unwrap_or_default();
        if let Some(arguments) = arguments {
            self.expect_brackets(arguments, false);
        }
        let given = arguments.map_or(&[][..], |arguments| &arguments.list);
        let named = if signature.is_varying { signature.parameters.len() } else { usize::MAX };
        let (given, further) = given.split_at(named.min(given.len()));
        for argument in further {
            if let Some(value) = self.plain(argument) {
                self.expression(value);
            }
        }
        if given.len() != signature.parameters.len() {
            let error =
                self.wrong_count(name, &signature.parameters.len().to_string(), given.len(), expr.span);
            let heading = self.types().describe_heading(self.spelt(name), &signature, &self.names);
            let error = if definition.is_none() {
                error.note(format!("it is `{heading}`"))
            } else {
                error.related(definition, "it is declared here")
            };
            return self.fail(match self.names.text(name.symbol) {
                "reset" | "rewrite" if definition.is_none() => {
                    error.hint("`ASSIGN(f, name)` gives a file its name")
                }
                _ => error,
            });
        }
        if signature.is_interrupt {
            self.error(Diagnostic::error(name.span, "an `INTERRUPT` procedure cannot be called"));
        }
        let argument = |(argument, parameter)| match self.plain(argument) {
            Some(value) => self.argument(value, parameter),
            None => Expr::error(expr.span),
        };
        let arguments: Vec<Expr> = given.iter().zip(&signature.parameters).map(argument).collect();
        if definition.is_none() {
            self.note_block_move(&arguments);
        }
        self.calls += usize::from(
            !matches!(callee, Callee::Routine(id) if matches!(self.routine(id).body, Body::Library(_))),
        );
        self.call_with(callee, &signature, arguments, expr.span)
    }

    fn call_with(&mut self, callee: Callee, signature: &Signature, arguments: Vec<Expr>, span: Span) -> Expr {
        let current = self.current();
        match callee {
            Callee::Routine(id) => {
                self.links.used_routines.entry(id).or_insert(span);
                self.routine_mut(current).calls.push(id);
            }
            Callee::Parameter(_) => self.routine_mut(current).calls_parameter = true,
        }
        Expr::new(ExprKind::Call(callee, arguments), signature.result.unwrap_or(TypeId::NOTHING), span)
    }

    /// A call of a routine that the prelude declares.
    pub(super) fn support_call(&mut self, name: &str, arguments: Vec<Expr>, span: Span) -> Expr {
        let id = self.support(name);
        let signature = self.routine(id).signature.clone();
        debug_assert_eq!(arguments.len(), signature.parameters.len());
        let pass = |(value, parameter)| self.pass(value, parameter, Checks::NONE);
        let arguments = arguments.into_iter().zip(&signature.parameters).map(pass).collect();
        self.call_with(Callee::Routine(id), &signature, arguments, span)
    }

    pub(super) fn support_statement(&mut self, name: &str, arguments: Vec<Expr>, span: Span) -> Statement {
        StatementKind::Evaluate(self.support_call(name, arguments, span)).at(span)
    }

    fn argument(&mut self, expr: &ast::Expr, parameter: &Parameter) -> Expr {
        if let Some(wanted) = self.types().signature(parameter.ty).cloned() {
            return self.routine_argument(expr, &wanted, parameter.ty);
        }
        let value = match parameter.mode {
            Mode::Value => self.expression(expr),
            Mode::Const | Mode::Consts => self.operand(expr, Want::Address),
            Mode::Var | Mode::Vars => self.target(expr),
        };
        if !parameter.mode.is_constant() && parameter.mode != Mode::Value {
            self.warn_of_packed(&value);
        }
        self.pass(value, parameter, expr.checks)
    }

    pub(super) fn warn_of_packed(&mut self, object: &Expr) {
        let (ExprKind::Field(outer, _) | ExprKind::Index(outer, _)) = &object.kind else { return };
        let types = self.types();
        let is_packed = types.record(outer.ty).is_some_and(|record| record.packed)
            || types.array(outer.ty).is_some_and(|array| array.packed);
        if is_packed && !types.is_text(outer.ty) {
            self.warn(Diagnostic::warning(
                object.span,
                "a component of a `PACKED` structure should not be used by reference",
            ));
        }
    }

    fn pass(&mut self, value: Expr, parameter: &Parameter, checks: Checks) -> Expr {
        let (types, ty) = (self.types(), parameter.ty);
        if parameter.mode == Mode::Value || value.is_error() || ty == TypeId::ERROR {
            return self.convert(value, ty, checks);
        }
        if !parameter.mode.is_far() && self.is_far(&value) {
            let error = Diagnostic::error(value.span, "this may lie in another segment");
            return self
                .fail(error.related(parameter.span, "only a `VARS` or `CONSTS` parameter could take it"));
        }
        let is_file = |ty| types.file(ty).is_some();
        let are_alike = match (types.file(value.ty), types.file(ty)) {
            (Some(given), Some(wanted)) => given.line.is_some() && wanted.line.is_some(),
            _ => types.string_length(ty).is_some_and(|length| types.string_length(value.ty) == Some(length)),
        };
        if value.ty == ty
            || are_alike
            || is_file(value.ty) && is_file(ty) && [value.ty, ty].contains(&types.control_block)
        {
            return value;
        }
        if types.is_super(ty) {
            return self.view(value, parameter);
        }
        if !value.is_variable() {
            return self.convert(value, ty, checks);
        }
        let message = format!(
            "expected a variable of type `{}`, found one of `{}`",
            self.describe(ty),
            self.describe(value.ty)
        );
        let error = Diagnostic::error(value.span, message)
            .related(parameter.span, "a reference parameter needs the very same type");
        self.fail(match types[ty].kind {
            Kind::Array(array) if array.family.is_some() => {
                error.hint("a parameter of the super array's own type, without bounds, takes all its sizes")
            }
            _ if parameter.mode.is_constant() => {
                error.hint("in parentheses it is a value, which can be converted")
            }
            _ => error,
        })
    }

    /// An argument for a super array.
    fn view(&mut self, value: Expr, parameter: &Parameter) -> Expr {
        let value = if parameter.ty == TypeId::LSTRING { self.as_lstring(value) } else { value };
        let types = self.types();
        let fits = match parameter.ty {
            TypeId::STRING => types.is_text(value.ty) || types.host(value.ty) == TypeId::CHAR,
            family => types.array(value.ty).is_some_and(|array| array.family == Some(family)),
        };
        if fits {
            return value.wrapped(parameter.ty, ExprKind::View);
        }
        let message = format!(
            "expected an array derived from `{}`, found `{}`",
            self.describe(parameter.ty),
            self.describe(value.ty)
        );
        self.fail(Diagnostic::error(value.span, message).related(parameter.span, "the parameter"))
    }

    pub(super) fn routine_value(&mut self, id: RoutineId, span: Span) -> Expr {
        self.links.used_routines.entry(id).or_insert(span);
        self.routine_mut(id).is_passed = true;
        Expr::new(ExprKind::Routine(id), TypeId::ERROR, span)
    }

    fn routine_argument(&mut self, expr: &ast::Expr, wanted: &Signature, ty: TypeId) -> Expr {
        let ast::ExprKind::Name(name) = expr.kind else {
            return self.fail(Diagnostic::error(expr.span, "the name of a routine is needed here"));
        };
        let (value, given) = match self.resolve(name) {
            Meaning::Routine(id) => (self.routine_value(id, expr.span), self.routine(id).signature.clone()),
            Meaning::Variable(id)
                if let Some(signature) = self.types().signature(self.variable(id).ty).cloned() =>
            {
                (self.variable_expression(id, expr.span), signature)
            }
            Meaning::Special(_) => {
                let error = Diagnostic::error(expr.span, format!("`{}` cannot be passed", self.spelt(name)));
                return self.fail(error.hint("declare a routine that calls it, and pass that"));
            }
            other => return self.misused(name, &other, "a routine"),
        };
        if !self.types().are_congruent(&given, wanted) {
            let [given, wanted] = [&*given, wanted]
                .map(|signature| self.types().describe_heading(self.spelt(name), signature, &self.names));
            let error =
                Diagnostic::error(expr.span, "this routine's heading does not agree with the parameter's");
            return self
                .fail(error.label(format!("it is `{given}`")).note(format!("it should be `{wanted}`")));
        }
        Expr { ty, ..value }
    }
}

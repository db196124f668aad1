//! Calls of the predefined routines that have a heading.

use rc3502_abi::{Priority, Service};
use rc3502_source::{Diagnostic, Span};

use super::predefined::{Form, Mode, PRIORITY, Parameter, Predefined, StandardType};
use super::{Checker, vocabulary, wrong_argument_count};
use crate::syntax::ast;
use crate::tree::{Action, Expr, ExprKind};
use crate::types::{Kind, Shielded, Term, TypeId};

impl Checker<'_> {
    pub(super) fn predefined_call(
        &mut self,
        routine: &'static Predefined,
        given: &[ast::Expr],
        span: Span,
    ) -> Expr {
        let (parameters, result, action) = match routine.form {
            Form::Plain { parameters, result, action } => (parameters, result, action),
            Form::Special(special) => return self.special_call(routine.name, special, given, span),
        };
        self.note_call(routine.name, span);
        self.has_break |= action == Action::Service(Service::Break);
        let is_holder =
            |parameter: &Parameter| matches!(parameter.ty, StandardType::Reference | StandardType::Chain);
        self.expression.moves += usize::from(
            parameters.iter().any(|parameter| parameter.mode == Mode::Var && is_holder(parameter)),
        );
        let ty = result.map_or(TypeId::NOTHING, |result| self.standard_type(result));
        let errors = self.diagnostics.error_count();
        if given.len() != parameters.len() {
            self.skip_arguments(given);
            let message = wrong_argument_count(routine.name, parameters.len(), given.len());
            let diagnostic = self.with_heading(Diagnostic::error(span, message), routine);
            return self.fail(diagnostic);
        }
        let mut arguments = Vec::new();
        for (parameter, given) in parameters.iter().zip(given) {
            match self.predefined_argument(parameter, given) {
                Ok(argument) => arguments.push((parameter.name, argument)),
                Err(diagnostic) if self.diagnostics.error_count() == errors => {
                    let diagnostic = self.with_heading(*diagnostic, routine);
                    self.report(diagnostic);
                }
                Err(_) => {}
            }
        }
        Expr::new(ExprKind::Predefined(action, arguments), ty, span)
    }

    pub(super) fn predefined_argument(
        &mut self,
        parameter: &Parameter,
        given: &ast::Expr,
    ) -> Result<Expr, Box<Diagnostic>> {
        let value = match parameter.mode {
            Mode::Value => self.value(given),
            mode => self.variable_argument(given, mode == Mode::Var, Span::NONE),
        };
        let any_string = (parameter.ty == StandardType::AnyString).then(|| self.string_type(Term::ZERO));
        let value = match (any_string, parameter.mode) {
            (None, _) => value,
            (Some(_), Mode::Value) => self.char_as_string(value),
            (Some(string), _) => self.char_or_string_object(value, string),
        };
        let (ty, shielded) = (self.standard_type(parameter.ty), self.types.shielded(value.ty));
        let fits = match parameter.ty {
            _ if value.is_error() => true,
            StandardType::Holder => matches!(shielded, Some(Shielded::Reference | Shielded::Chain)),
            StandardType::AnyString => self.types.is_string(value.ty),
            StandardType::AnyProgram => matches!(self.types[value.ty].kind, Kind::Program(_)),
            _ if shielded.is_some() => shielded == self.types.shielded(ty),
            _ if parameter.mode != Mode::Value => self.types.certainly_same(value.ty, ty),
            _ => {
                return match self.try_assignable(value, ty) {
                    Ok(value) if parameter.ty == PRIORITY => Ok(self.priority_number(value)),
                    Ok(value) => Ok(value),
                    Err(value) => {
                        Err(Box::new(self.mismatch(&value, ty, "this argument is of the wrong type")))
                    }
                };
            }
        };
        if fits {
            return Ok(value);
        }
        let label = format!(
            "expected `{}`, found {}",
            self.standard_type_name(parameter.ty),
            self.describe(value.ty)
        );

        let diagnostic = Diagnostic::error(value.span, "this argument is of the wrong type").label(label);
        Err(Box::new(self.with_conversion_hint(diagnostic, &value, any_string.unwrap_or(ty))))
    }

    fn priority_number(&mut self, priority: Expr) -> Expr {
        let least = Expr::scalar(Priority::Minimum.number().into(), TypeId::INTEGER, priority.span);
        let ordinal = self.reinterpreted(priority, TypeId::INTEGER);
        self.arithmetic(ast::BinaryOperator::Add, ordinal, least, TypeId::INTEGER)
    }

    fn standard_type_name(&mut self, ty: StandardType) -> String {
        match ty {
            StandardType::Holder => "reference or chain".to_owned(),
            StandardType::AnyString => "string".to_owned(),
            StandardType::AnyProgram => "program".to_owned(),
            StandardType::Natural => "0..maxint".to_owned(),
            StandardType::Positive => "1..maxint".to_owned(),
            _ => {
                let ty = self.standard_type(ty);
                self.types.describe(ty)
            }
        }
    }

    /// Adds the heading of a predefined routine, and says so if another dialect has a different one.
    fn with_heading(&mut self, diagnostic: Diagnostic, routine: &Predefined) -> Diagnostic {
        let Form::Plain { parameters, .. } = routine.form else { return diagnostic };
        let mut describe = |parameter: &Parameter| {
            let mode = if parameter.mode == Mode::Value { "" } else { "VAR " };
            format!("{mode}{}: {}", parameter.name, self.standard_type_name(parameter.ty))
        };
        let list = parameters.iter().map(&mut describe).collect::<Vec<String>>().join("; ");
        let diagnostic = diagnostic.note(match list.is_empty() {
            true => format!("the heading is just `{}`", routine.name),
            false => format!("the heading is `{}({list})`", routine.name),
        });
        match vocabulary::variant(routine) {
            _ if matches!(routine.form, Form::Plain { action: Action::ReadLine, .. }) => diagnostic.hint(
                "write `readln(line, count)`: it reads a line into a string, and its length into an integer variable; \
                 take numbers from the characters of the line",
            ),
            Some((dialect, names)) => diagnostic.hint(dialect.hint(&format!("`{}({names})`", routine.name))),
            None => diagnostic,
        }
    }
}

//! Calls of procedures, procedure values, results, and the start of processes.

use rc3502_source::{Diagnostic, Span};

use super::{Checker, counted};
use crate::exception::Exception;
use crate::modes::{Kind, ModeId, Parameter, Passing, Signature};
use crate::syntax::ast::{self, Name};
use crate::tree::{Callee, Class, Expr, ExprKind, Location, RoutineId, RoutineKind};

impl<'a> Checker<'a> {
    pub(super) fn procedure_value(&mut self, routine: RoutineId, name: Name) -> Expr {
        let text = self.text(name.span);
        if self.checked.routines[routine.0].kind == RoutineKind::Process {
            return self.refuse(
                Diagnostic::error(name.span, format!("the process `{text}` is no value"))
                    .hint(format!("`START {text}(...)` gives an instance of it")),
            );
        }
        if let Some(reason) = self.why_not_general(routine) {
            let error =
                Diagnostic::error(name.span, format!("the procedure `{text}` cannot be a value: {reason}"));
            return self.refuse(error.hint(format!("a call has parentheses: `{text}()`")));
        }
        let routine_data = &mut self.checked.routines[routine.0];
        routine_data.is_value = true;
        let mode = self.modes.add(Kind::Procedure(routine_data.signature.clone()));
        Expr::new(ExprKind::Procedure(routine), mode, Class::Derived, name.span)
    }

    pub(super) fn named_call(&mut self, routine: RoutineId, written: &'a [ast::Expr], span: Span) -> Expr {
        let (signature, name) =
            (self.checked.routines[routine.0].signature.clone(), self.checked.routines[routine.0].name);
        self.routine().callees.push((routine, span));
        let definition = self.routine_definitions[routine.0]
            .map(|id| &self.definitions[id.0])
            .filter(|definition| definition.is_critical);
        // Inside its own region the lock is held already.
        let lock = definition
            .and_then(|definition| self.reaches[definition.reach.0].region)
            .filter(|&region| Some(region) != self.here().region);
        let is_regional = self.is_regional(routine);
        let Some(arguments) = self.arguments(&signature, written, is_regional, name, span) else {
            return Expr::broken(span);
        };
        self.call(Callee::Named(routine, lock), &signature, arguments, is_regional, span)
    }

    pub(super) fn value_call(
        &mut self,
        callee: Expr,
        signature: &Signature,
        written: &'a [ast::Expr],
        span: Span,
    ) -> Expr {
        self.routine().calls_values = true;
        let Some(arguments) = self.arguments(signature, written, false, Span::NONE, span) else {
            return Expr::broken(span);
        };
        self.call(Callee::Value(Box::new(callee)), signature, arguments, false, span)
    }

    fn call(
        &mut self,
        callee: Callee,
        signature: &Signature,
        arguments: Vec<Expr>,
        is_regional: bool,
        span: Span,
    ) -> Expr {
        let mode = signature.result.map_or(ModeId::NOTHING, |result| self.settle(result.mode));
        let location = match signature.result.map(|result| result.passing) {
            Some(Passing::Loc { referable, .. }) => Some(Location { referable, is_static: false }),
            _ => None,
        };
        Expr {
            location,
            regional: Some(is_regional),
            ..Expr::new(ExprKind::Call(callee, arguments), mode, Class::Value, span)
        }
    }

    fn arguments(
        &mut self,
        signature: &Signature,
        written: &'a [ast::Expr],
        is_regional: bool,
        name: Span,
        span: Span,
    ) -> Option<Vec<Expr>> {
        if written.len() != signature.parameters.len() {
            let callee =
                if name.is_none() { "this procedure".to_owned() } else { format!("`{}`", self.text(name)) };
            let error = Diagnostic::error(
                span,
                format!(
                    "{callee} takes {}, but is given {}",
                    counted(signature.parameters.len(), "argument"),
                    written.len()
                ),
            );
            self.report(error.related(name, "defined here"));
            return None;
        }
        Some(
            signature
                .parameters
                .iter()
                .zip(written)
                .map(|(&parameter, written)| self.argument(parameter, written, is_regional))
                .collect(),
        )
    }

    fn argument(
        &mut self,
        Parameter { mode, passing }: Parameter,
        written: &'a ast::Expr,
        is_regional: bool,
    ) -> Expr {
        let mode = self.settle(mode);
        let argument = self.expression(written, Some(mode));
        match passing {
            Passing::Loc { .. } if argument.location.is_some() => {
                self.require_referable(&argument);
                self.require_read_compatible(mode, &argument);
                self.require_same_region(&argument, Some(is_regional));
                argument
            }
            Passing::In | Passing::Loc { .. } => {
                if self.modes[mode].traits.non_value {
                    return self
                        .unsuitable(&argument, &format!("a location of mode `{}`", self.describe(mode)));
                }
                if argument.is_open(&self.modes) {
                    return self.wrong(argument.span, "nothing tells the parameters of this tuple's mode");
                }
                let value = self.contents(argument);
                let value = self.coerce(value, mode);
                self.require_safe(&value, Some(is_regional));
                value
            }
            Passing::Out | Passing::InOut => {
                let location = self.writable(argument);
                let returned = Expr::new(ExprKind::Target, mode, Class::Value, location.span);
                let lengths = self.modes.fixed_length(mode).zip(self.modes.fixed_length(location.mode));
                if self.modes[location.mode].dynamic {
                    self.error(location.span, "the mode of an `OUT` or `INOUT` argument must be static");
                } else if !self.accepts(location.mode, &returned)
                    || passing == Passing::InOut && !self.accepts(mode, &location)
                    || lengths.is_some_and(|(formal, actual)| formal != actual)
                {
                    self.mismatch(&location, mode);
                }
                self.require_safe(&location, Some(is_regional));
                location
            }
        }
    }

    pub(super) fn start(&mut self, name: Name, mut written: &'a [ast::Expr], span: Span) -> Expr {
        let Some(process) = self.process_named(name) else { return Expr::broken(span) };
        let (signature, defined) =
            (self.checked.routines[process.0].signature.clone(), self.checked.routines[process.0].name);
        let mut copy = None;
        if self.gnu {
            let Some((first, rest)) =
                written.split_first().filter(|(_, rest)| rest.len() >= signature.parameters.len())
            else {
                return self.refuse(
                    Diagnostic::error(
                        span,
                        "in GNU's dialect `START` takes a copy number before the arguments",
                    )
                    .hint(format!("write `START {}(0, ...)`", self.text(name.span))),
                );
            };
            (copy, written) = (Some(self.integer_value(first)), rest);
        }
        let mut stack = None;
        if let Some((last, rest)) =
            written.split_last().filter(|(_, rest)| rest.len() == signature.parameters.len())
        {
            let bytes = self.integer_value(last);
            (stack, written) =
                (Some(Box::new(self.convert(bytes, ModeId::UINT, Exception::SPACEFAIL))), rest);
        }
        let Some(arguments) = self.arguments(&signature, written, false, defined, span) else {
            return Expr::broken(span);
        };
        self.checked.routines[process.0].is_value = true;
        Expr::new(
            ExprKind::Start { process, copy: copy.map(Box::new), arguments, stack },
            ModeId::INSTANCE,
            Class::Derived,
            span,
        )
    }

    /// What follows `RESULT` or `RETURN`.
    pub(super) fn result(&mut self, written: &'a ast::Expr) -> Expr {
        let routine = self.routine_id();
        let (name, is_regional) = (self.checked.routines[routine.0].name, Some(self.is_regional(routine)));
        let Some(Parameter { mode, passing }) = self.checked.routines[routine.0].signature.result else {
            let error = Diagnostic::error(written.span, format!("`{}` has no result", self.text(name)));
            return self.refuse(error.hint("add `RETURNS (mode)` to its heading"));
        };
        let Passing::Loc { referable, .. } = passing else {
            let value = self.value_for(written, mode);
            self.require_safe(&value, is_regional);
            return value;
        };
        let location = self.location(written);
        if referable {
            self.require_referable(&location);
        }
        self.require_read_compatible(mode, &location);
        self.require_same_region(&location, is_regional);
        location
    }
}

//! Calls, and the binding of arguments to parameters (manual 6.1).

use rc3502_source::{Diagnostic, Span};

use super::objects::Usage;
use super::{Checker, Restriction, wrong_argument_count};
use crate::syntax::ast::{self, ParameterKind};
use crate::tree::{
    Argument, Body, Call, Constancy, Expr, ExprKind, Formal, Lifetime, RoutineId, Signature, VariableId,
};
use crate::types::{Term, Traits, TypeId};

/// The values of hidden variables.
type Bounds = Vec<(VariableId, Term)>;

/// What is called, for messages and for the rules that hold only for programs.
pub struct Callee<'s> {
    pub name: String,
    pub heading: Span,
    pub signature: &'s Signature,
    pub is_program: bool,
}

impl Checker<'_> {
    pub(super) fn call(&mut self, id: RoutineId, arguments: &[ast::Expr], span: Span) -> Expr {
        let routine = &self.routines[id.index()];
        let (signature, heading) = (routine.signature.clone(), routine.heading);
        let name = self.map.text(routine.span).to_owned();
        if matches!(routine.body, Body::External(_)) {
            self.links.calls.entry(id).or_insert(span);
        }
        if arguments.is_empty()
            && !signature.formals.is_empty()
            && signature.result.is_some()
            && self.block.routine == Some(id)
        {
            return self.fail(
                Diagnostic::error(span, format!("`{name}` is called here, without its arguments"))
                    .note("the name of a function means its result only on the left of `:=`")
                    .hint("build the result in a variable, and assign that at the end"),
            );
        }
        self.note_call(&name, span);
        self.expression.moves += 1;
        let routine = &self.routines[id.index()];
        let calls_ahead =
            routine.calls_ahead || matches!(routine.body, Body::Forward) && self.block.routine != Some(id);
        if let Some(caller) = self.block.routine {
            self.routines[caller.index()].calls_ahead |= calls_ahead;
            self.routines[caller.index()].callees.push(id);
        }
        if calls_ahead && !self.block.jumps.in_action_part && !self.block.forward_routines.is_empty() {
            self.report(
                Diagnostic::error(
                    span,
                    "this call in a declaration can reach a `FORWARD` routine whose block comes later",
                )
                .note("that routine could use variables which do not exist yet"),
            );
        }
        let callee = Callee { name, heading, signature: &signature, is_program: false };
        let bound = self.arguments(&callee, arguments, span);
        let declared = signature.result.as_ref().map_or(TypeId::NOTHING, |result| result.ty);
        let Some((arguments, mut bounds)) = bound else {
            let is_known = declared != TypeId::NOTHING && !self.types.has(declared, Traits::DYNAMIC);
            return if is_known { Expr::new(ExprKind::Error, declared, span) } else { Expr::error(span) };
        };
        let hidden = signature.result.as_ref().map_or(&[][..], |result| &result.hidden);
        let result_bounds = self.counterparts(hidden, &mut bounds);
        let ty = self.types.substitute(declared, bounds);
        let ty = self.limit_type(ty, span);
        Expr::new(ExprKind::Call(Box::new(Call { routine: id, arguments, result_bounds })), ty, span)
    }

    /// Makes a hidden variable of the caller's for each of the callee's that the caller computes.
    fn counterparts(&mut self, theirs: &[VariableId], bounds: &mut Bounds) -> Vec<VariableId> {
        let counterpart = |&theirs: &VariableId| {
            let (ours, term) = self.hidden_variable(self.types.terms.hull_of_variable(theirs), None);
            bounds.push((theirs, term));
            ours
        };
        theirs.iter().map(counterpart).collect()
    }

    /// For a routine that has effects, or a result that is not a function of its arguments.
    pub(super) fn note_call(&mut self, name: &str, span: Span) {
        self.expression.calls += 1;
        let place = match self.expression.restriction {
            Restriction::None => return,
            Restriction::Initialiser => "an initial value",
            Restriction::FrozenBound => "a type",
        };
        self.report(
            Diagnostic::error(span, format!("`{name}` cannot be called in {place}"))
                .note(format!("only {} can", self.pure_functions())),
        );
    }

    /// The functions that a constant expression may call.
    pub(super) fn pure_functions(&self) -> &'static str {
        match self.rules().machine_types {
            true => "`abs`, `byt`, `chr`, `int`, `ord`, `pred`, `succ` and `wrd`",
            false => "`abs`, `chr`, `ord`, `pred` and `succ`",
        }
    }

    /// Reports it unless `wanted` arguments are given.
    pub(super) fn has_count(
        &mut self,
        name: &str,
        wanted: usize,
        arguments: &[ast::Expr],
        span: Span,
        heading: Span,
    ) -> bool {
        if arguments.len() != wanted {
            self.skip_arguments(arguments);
            let message = wrong_argument_count(name, wanted, arguments.len());
            self.report(Diagnostic::error(span, message).related(heading, "declared here"));
        }
        arguments.len() == wanted
    }

    /// Also gives the values of the callee's hidden variables.
    pub(super) fn arguments(
        &mut self,
        callee: &Callee,
        given: &[ast::Expr],
        span: Span,
    ) -> Option<(Vec<Argument>, Bounds)> {
        let formals = &callee.signature.formals;
        if !self.has_count(&callee.name, formals.len(), given, span, callee.heading) {
            return None;
        }
        let (mut arguments, mut bounds) = (Vec::new(), Vec::new());
        for (formal, given) in formals.iter().zip(given) {
            let computed =
                if formal.is_open() { Vec::new() } else { self.counterparts(&formal.hidden, &mut bounds) };
            let is_settled =
                !formal.is_open() && self.types.has(formal.ty, Traits::DYNAMIC) && !bounds.is_empty();
            let ty =
                if is_settled { self.types.substitute(formal.ty, bounds.iter().copied()) } else { formal.ty };
            let ty = self.limit_type(ty, given.span);
            let Some(mut argument) = self.argument(callee, formal, ty, given) else { continue };
            if formal.is_open() {
                bounds.extend(formal.hidden.iter().copied().zip(argument.hidden.iter().copied()));
            } else {
                argument.hidden =
                    computed.iter().map(|&variable| self.types.terms.of_variable(variable)).collect();
            }
            arguments.push(argument);
        }
        (arguments.len() == formals.len()).then_some((arguments, bounds))
    }

    fn argument(
        &mut self,
        callee: &Callee,
        formal: &Formal,
        ty: TypeId,
        given: &ast::Expr,
    ) -> Option<Argument> {
        let declared = self.variable(formal.variable).span;
        if matches!(given.kind, ast::ExprKind::Absent) {
            return self.absent_argument(formal, given.span);
        }
        let value = match formal.kind {
            ParameterKind::Value => self.value(given),
            ParameterKind::Inspect => self.inspected(given, callee.is_program),
            ParameterKind::Var => {
                self.variable_argument(given, !self.types.has(ty, Traits::FROZEN), declared)
            }
            ParameterKind::Shared => self.shared_argument(given, declared),
        };
        if value.is_error() || ty == TypeId::ERROR {
            return None;
        }
        let (given_type, is_object) = (value.ty, value.is_object());
        let is_packed_object = matches!((&given.kind, &value.kind), (ast::ExprKind::Object(_), ExprKind::Snapshot(object))
            if self.access(object).irregular);
        let (value, hidden) = match self.bind(formal, ty, value) {
            Ok(bound) => bound,
            Err(value) => {
                let message = format!("this argument of `{}` is of the wrong type", callee.name);
                let diagnostic = self.mismatch(&value, ty, &message).related(declared, "the parameter");
                let is_near_miss = self.types.ordinal(ty).is_some() && self.types.ordinal(value.ty).is_some();
                self.report(match formal.kind {
                    ParameterKind::Var if is_near_miss => {
                        diagnostic.note("a `VAR` argument must have the same bounds as its parameter")
                    }
                    _ => diagnostic,
                });
                return None;
            }
        };
        if callee.is_program
            && formal.kind == ParameterKind::Inspect
            && (is_packed_object || is_object && !value.is_object())
        {
            let reason = match is_packed_object {
                true => "this part of a packed object has no address".to_owned(),
                false => format!("this is of type {}, not {}", self.describe(given_type), self.describe(ty)),
            };
            self.report(
                Diagnostic::warning(
                    given.span,
                    "the process inspects a copy, and will not see this variable change",
                )
                .label(reason)
                .related(declared, "the parameter")
                .hint(
                    "pass a variable of the parameter's type, or put this in parentheses if a copy is meant",
                ),
            );
        }
        if formal.kind != ParameterKind::Value {
            self.links.passed_on.extend(value.variable().map(|variable| (variable, formal.variable)));
            if callee.is_program {
                self.check_process_argument(formal, &value);
            }
        }
        Some(Argument { value: Some(value), hidden })
    }

    fn absent_argument(&mut self, formal: &Formal, span: Span) -> Option<Argument> {
        if formal.kind == ParameterKind::Value || !self.rules().open_parameters {
            let declared = self.variable(formal.variable).span;
            self.report(
                Diagnostic::error(span, "`?` cannot stand for this argument")
                    .related(declared, "this parameter needs a value"),
            );
            return None;
        }
        self.links.absent.push(formal.variable);
        let least = |&variable: &VariableId| Term::Constant(self.types.terms.hull_of_variable(variable).low);
        Some(Argument { value: None, hidden: formal.hidden.iter().map(least).collect() })
    }

    /// The argument as the parameter takes it, and the values of the parameter's hidden variables.
    fn bind(&mut self, formal: &Formal, ty: TypeId, value: Expr) -> Result<(Expr, Vec<Term>), Expr> {
        let value = match formal.kind {
            ParameterKind::Value if !formal.is_open() => value,
            ParameterKind::Value => self.char_as_string(value),
            _ => self.char_or_string_object(value, ty),
        };
        if formal.is_open() {
            let family = self.types[ty].member.as_ref().map(|member| member.family);
            let found = self.types.memberships(value.ty).find(|member| Some(member.family) == family);
            let Some(member) = found.cloned() else { return Err(value) };
            let arguments = member.arguments.to_vec();
            // An ordinal in a packed type may have less storage than its family.
            let stored = self.types.ordinal(value.ty).and_then(|_| self.types.member(member));
            return match stored.filter(|&stored| !self.types.certainly_same(value.ty, stored)) {
                Some(_) if formal.kind == ParameterKind::Var => Err(value),
                Some(stored) => Ok((self.try_assignable(value, stored)?, arguments)),
                None => Ok((value, arguments)),
            };
        }
        let same = self.types.same(value.ty, ty).filter(|_| !value.is_operation());
        let value = match (formal.kind, same) {
            (ParameterKind::Var | ParameterKind::Shared, None) => return Err(value),
            (ParameterKind::Var | ParameterKind::Shared, Some(equalities)) => {
                self.conformed(value, ty, equalities)
            }
            (ParameterKind::Inspect, Some(equalities)) if equalities.is_empty() => value,
            _ => self.try_assignable(value, ty)?,
        };
        Ok((value, Vec::new()))
    }

    /// An object that has an address is passed by it; anything else is passed as a copy.
    fn inspected(&mut self, given: &ast::Expr, for_process: bool) -> Expr {
        let value = self.value(given);
        let access = self.access(&value);
        // A process outlasts the statement, and the variable of `FOR` counts as a constant.
        let is_count = for_process && matches!(access.constant, Some((Constancy::Counter, _)));
        let is_copy = !matches!(given.kind, ast::ExprKind::Object(_)) || access.irregular || is_count;
        let ty = value.ty;
        if is_copy && value.is_object() && !self.types.has(ty, Traits::SHIELDED) {
            value.wrap(ty, ExprKind::Snapshot)
        } else {
            value
        }
    }

    /// An object that is passed by its address.
    pub(super) fn variable_argument(&mut self, given: &ast::Expr, is_changed: bool, declared: Span) -> Expr {
        let ast::ExprKind::Object(object) = &given.kind else {
            if self.value(given).is_error() {
                return Expr::error(given.span);
            }
            return self.fail(
                Diagnostic::error(given.span, "a `VAR` argument must be a variable")
                    .label("this is a value")
                    .related(declared, "the parameter"),
            );
        };
        let usage = if self.rules().result_is_variable { Usage::Variable } else { Usage::Value };
        let object = self.object(object, usage);
        let must_be_variable = is_changed || !object.is_object();
        if object.is_error() || must_be_variable && !self.require_variable(&object, "a `VAR` argument") {
            return Expr::error(object.span);
        }
        let access = self.access(&object);
        if access.irregular || access.in_packed && self.rules().packed_components_irregular {
            let why = match object.kind {
                ExprKind::Header(_) => "this is the header of a message",
                _ if access.irregular => "this part of a packed object does not consist of whole bytes",
                _ => "this is a part of a packed object",
            };
            return self.fail(
                Diagnostic::error(
                    object.span,
                    format!("{} cannot be passed by address", self.quote(object.span, "this")),
                )
                .label(why)
                .hint("copy it to a variable, and back after the call"),
            );
        }
        object
    }

    fn shared_argument(&mut self, given: &ast::Expr, declared: Span) -> Expr {
        let object = match &given.kind {
            ast::ExprKind::Object(object) => self.object(object, Usage::Shared),
            _ => self.value(given),
        };
        if object.is_error() || object.variable().is_some_and(|variable| self.is_shared(variable)) {
            return object;
        }
        self.fail(
            Diagnostic::error(object.span, "a `SHARED` argument must be a whole shared variable")
                .related(declared, "the parameter"),
        )
    }

    fn check_process_argument(&mut self, formal: &Formal, value: &Expr) {
        let access = self.access(value);
        // Whatever it is called here, a mailbox, pool or port lasts as long as its process.
        let is_handle = formal.kind == ParameterKind::Var && self.types.is_handle(value.ty);
        if value.is_object() && access.lifetime != Lifetime::Process && !is_handle {
            let declared = value.root().map_or(Span::NONE, |root| self.variable(root).span);
            self.report(
                Diagnostic::error(
                    value.span,
                    "an object that is passed to a process must belong to the outer block of the program",
                )
                .related(declared, "declared here")
                .note("the process can go on using it after this routine or statement has ended"),
            );
        } else if access.in_shared && formal.kind != ParameterKind::Shared {
            self.report(
                Diagnostic::error(
                    value.span,
                    "a shared variable can be passed to a process only as a `SHARED` parameter",
                )
                .related(self.variable(formal.variable).span, "the parameter"),
            );
        }
    }
}

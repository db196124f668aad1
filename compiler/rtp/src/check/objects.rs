//! Names with selectors: objects, their parts, and calls (manual 3.12).

use rc3502_source::{Diagnostic, Span, nearest};

use super::predefined::HEADER_FIELDS;
use super::scope::Entity;
use super::{Checker, Restriction};
use crate::constant::{self, Position};
use crate::syntax::Dialect;
use crate::syntax::ast::{self, ParameterKind, Selector, SelectorKind};
use crate::tree::{Expr, ExprKind, Role, RoutineId, VariableId};
use crate::types::{Kind, Shielded, Term, TypeId};

/// What an object denotation stands in for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    Value,
    /// The name of the current function means its result.
    Variable,
    /// A shared variable may be named outside a region.
    Shared,
}

impl Checker<'_> {
    pub(super) fn object(&mut self, object: &ast::Object, usage: Usage) -> Expr {
        let (expr, rest) = self.object_up_to_program(object, usage);
        let Some(selector) = rest.first() else { return expr };
        self.skip_selectors(rest);
        self.fail(
            Diagnostic::error(expr.span.to(selector.span), "a program cannot be called, and has no parts")
                .hint("start it as a process with `create`"),
        )
    }

    /// Stops at a program object, and gives the selectors that follow it.
    pub(super) fn object_up_to_program<'o>(
        &mut self,
        object: &'o ast::Object,
        usage: Usage,
    ) -> (Expr, &'o [Selector]) {
        let (mut expr, mut rest) = self.named_object(object, usage);
        while let [selector, following @ ..] = rest {
            if matches!(self.types[expr.ty].kind, Kind::Program(_)) {
                break;
            }
            expr = self.select(expr, selector);
            rest = following;
        }
        (expr, rest)
    }

    /// Reports what is wrong inside selectors that have nothing to select from.
    fn skip_selectors(&mut self, selectors: &[Selector]) {
        for selector in selectors {
            if let SelectorKind::Arguments(arguments) = &selector.kind {
                self.skip_arguments(arguments);
            }
        }
    }

    fn named_object<'o>(&mut self, object: &'o ast::Object, usage: Usage) -> (Expr, &'o [Selector]) {
        let (name, selectors) = (object.name, &object.selectors[..]);
        let (entity, declared) = self.resolve_in_expression(name);
        let (arguments, call_span, after_arguments) = match selectors {
            [Selector { kind: SelectorKind::Arguments(arguments), span }, rest @ ..] => {
                (&arguments[..], name.span.to(*span), rest)
            }
            _ => (&[][..], name.span, selectors),
        };
        let expr = match entity {
            Entity::Constant(value) => Expr { span: name.span, ..value },
            Entity::TypeParameter(term, ty) => Expr::term(term, ty, name.span),
            Entity::Variable(variable) => {
                let only_its_type = matches!(selectors, [Selector { kind: SelectorKind::Parameter(_), .. }]);
                self.variable_object(variable, name, usage == Usage::Shared || only_its_type)
            }
            Entity::Field(record, index) => self.field(record, index, name.span),
            Entity::Routine(routine) if usage == Usage::Variable && self.can_name_result(routine) => {
                match &self.routines[routine.index()].signature.result {
                    Some(result) => self.variable_expr(result.variable, name.span),
                    None => self.not_an_object(name, &entity, declared),
                }
            }
            Entity::Routine(routine) if !self.routines[routine.index()].is_program() => {
                let signature = &self.routines[routine.index()].signature;
                let gives_array =
                    signature.result.as_ref().is_some_and(|result| self.types.array(result.ty).is_some());
                if !(signature.formals.is_empty() && gives_array) {
                    return (self.call(routine, arguments, call_span), after_arguments);
                }
                self.call(routine, &[], name.span)
            }
            Entity::Predefined(routine) => {
                return (self.predefined_call(routine, arguments, call_span), after_arguments);
            }
            Entity::Type(ty)
                if self.rules().values_like_calls
                    && self.types.is_structured(ty)
                    && !arguments.is_empty() =>
            {
                return (self.structured_value(ty, Vec::new(), arguments, call_span), after_arguments);
            }
            Entity::Family(family) if self.rules().values_like_calls => match after_arguments {
                [Selector { kind: SelectorKind::Arguments(values), span }, rest @ ..] => {
                    let (ty, setup) = self.establish(None, |checker| {
                        let ty = checker.binding(family, arguments, call_span);
                        checker.validated(ty, call_span)
                    });
                    return (self.structured_value(ty, setup, values, name.span.to(*span)), rest);
                }
                _ => self.not_an_object(name, &entity, declared),
            },
            Entity::Type(ty) if self.types.is_structured(ty) && !arguments.is_empty() => self.fail(
                Diagnostic::error(
                    call_span,
                    format!("`{}` is a type, and cannot be called", self.spelling(name)),
                )
                .hint(format!("a structured value is written `{}(: ... :)`", self.spelling(name))),
            ),
            _ => self.not_an_object(name, &entity, declared),
        };
        (expr, selectors)
    }

    /// Whether the name of a routine can stand for its result here.
    pub(super) fn can_name_result(&self, routine: RoutineId) -> bool {
        let mut outwards =
            std::iter::successors(self.block.routine, |block| self.routines[block.index()].parent);
        self.block.routine == Some(routine)
            || self.rules().result_is_variable && outwards.any(|block| block == routine)
    }

    fn not_an_object(&mut self, name: ast::Name, entity: &Entity, declared: Span) -> Expr {
        self.misused(name, entity, declared, "a value or a variable");
        Expr::error(name.span)
    }

    pub(super) fn variable_expr(&self, variable: VariableId, span: Span) -> Expr {
        Expr::new(
            ExprKind::Variable { variable, checked: self.checks(span).access },
            self.variable(variable).ty,
            span,
        )
    }

    pub(super) fn is_shared(&self, variable: VariableId) -> bool {
        matches!(self.variable(variable).role, Role::Shared | Role::Parameter(ParameterKind::Shared))
    }

    fn variable_object(&mut self, id: VariableId, name: ast::Name, outside_region: bool) -> Expr {
        let (variable, spelling) = (self.variable(id), self.spelling(name));
        if self.is_shared(id) && !outside_region && !self.block.regions.contains(&id) {
            return self.fail(
                Diagnostic::error(
                    name.span,
                    format!("the shared variable `{spelling}` is used outside a region"),
                )
                .related(variable.span, "declared as shared here")
                .hint(format!("write `REGION {spelling} DO ...` around its use")),
            );
        }
        let is_fixed =
            variable.role == Role::Parameter(ParameterKind::Value) && self.types[variable.ty].frozen;
        if self.expression.restriction == Restriction::FrozenBound && !is_fixed {
            return self.fail(
                Diagnostic::error(name.span, format!("`{spelling}` can change, so a type cannot depend on it"))
                    .related(variable.span, "declared here")
                    .note("a bound may use constants, type parameters and value parameters of frozen type, such as `n: !integer`"),
            );
        }
        self.variable_expr(id, name.span)
    }

    fn select(&mut self, object: Expr, selector: &Selector) -> Expr {
        let span = object.span.to(selector.span);
        if object.is_error() {
            self.skip_selectors(std::slice::from_ref(selector));
            return Expr::error(span);
        }
        let part = match &selector.kind {
            SelectorKind::Arguments(indices) if indices.is_empty() => Expr::error(span),
            SelectorKind::Arguments(indices) => indices.iter().fold(object, |array, index| {
                let element = self.element(array, index, span);
                self.limit_depth(element)
            }),
            SelectorKind::Field(name) => self.named_field(object, *name, span),
            SelectorKind::Parameter(name) => self.type_parameter(object, *name, span),
            SelectorKind::Dereference => self.target(object, span),
        };
        self.limit_depth(part)
    }

    /// Reports a selector that does not suit its object.
    fn cannot_select(&mut self, object: &Expr, wanted: &str, hint: Option<&str>) -> Expr {
        let diagnostic =
            Diagnostic::error(object.span, format!("{} is not {wanted}", self.quote(object.span, "this")))
                .label(format!("this is of type {}", self.describe(object.ty)));
        let through_pointer =
            self.types.is_pointer(object.ty).then_some("follow the pointer first, with `^`");
        self.fail(hint.or(through_pointer).into_iter().fold(diagnostic, Diagnostic::hint))
    }

    fn element(&mut self, object: Expr, index: &ast::Expr, span: Span) -> Expr {
        let index = self.value(index);
        if object.is_error() {
            return object;
        }
        let string = self.string_type(Term::ZERO);
        let object = self.char_or_string_object(object, string);
        let Some(array) = self.types.array(object.ty) else {
            if matches!(object.kind, ExprKind::Element { .. }) && object.span == span {
                return self.fail(Diagnostic::error(index.span, "this index is one too many for the array"));
            }
            return self.cannot_select(&object, "an array or a routine", None);
        };
        let agrees = self.types.ordinals_agree(index.ty, array.index);
        if !agrees && !index.is_error() {
            let diagnostic = Diagnostic::error(index.span, "this index is of the wrong type")
                .label(format!("expected {}, found {}", self.describe(array.index), self.describe(index.ty)))
                .related(self.types[object.ty].span, "the array's type");
            let diagnostic = self.with_conversion_hint(diagnostic, &index, array.index);
            self.report(diagnostic);
        }
        let checked = self.checks(span).index;
        let result = Expr::new(ExprKind::Error, array.element, span);
        if let Some((value, bounds)) = index.constant().filter(|_| agrees).zip(self.types.bounds(array.index))
        {
            let position = Position::of_element(&self.types, &array, value - bounds.low);
            match (&object.kind, position) {
                (ExprKind::Bytes(bytes), Some(position)) if bounds.contains(value) => {
                    return constant::read(&self.types, bytes, position, &result);
                }
                (ExprKind::Bytes(_), _) => return self.constant_out_of_range(&index, array.index),
                _ if checked && !bounds.contains(value) => self.warn_out_of_range(&index, array.index),
                _ => {}
            }
        }
        Expr {
            kind: ExprKind::Element { array: Box::new(object), index: Box::new(index), checked },
            ..result
        }
    }

    fn named_field(&mut self, object: Expr, name: ast::Name, span: Span) -> Expr {
        let (spelling, text) = (self.spelling(name), self.names.text(name.symbol));
        let is_parameter = self.find_parameter(object.ty, name).is_some();
        let hint = is_parameter.then(|| format!("a type parameter is selected with `!{spelling}`"));
        let Some(record) = self.types.record(object.ty) else {
            return self.cannot_select(&object, "a record", hint.as_deref());
        };
        if let Some(&index) = record.by_name.get(&name.symbol) {
            self.sight_as(name, record.fields[index].span, || Entity::Field(object.clone(), index));
            return self.field(object, index, span);
        }
        let diagnostic =
            Diagnostic::error(name.span, format!("{} has no field `{spelling}`", self.describe(object.ty)))
                .related(self.types[object.ty].span, "the record's type");
        let fields = record.by_name.keys().map(|&field| self.names.text(field));
        self.fail(match hint {
            Some(hint) => diagnostic.hint(hint),
            None if self.diagnostics.is_full() => diagnostic,
            None => diagnostic.did_you_mean(nearest(text, fields)),
        })
    }

    fn field(&mut self, object: Expr, index: usize, span: Span) -> Expr {
        let Some(field) = self.types.record(object.ty).map(|record| record.fields[index]) else {
            return Expr::error(span);
        };
        let result = Expr::new(ExprKind::Error, field.ty, span);
        match (object.kind, Position::of_field(&self.types, &field)) {
            (ExprKind::Bytes(bytes), Some(position)) => {
                constant::read(&self.types, &bytes, position, &result)
            }
            (ExprKind::Header(reference), _) => {
                Expr { kind: ExprKind::Attribute(reference, HEADER_FIELDS[index].1), ..result }
            }
            (kind, _) => Expr { kind: ExprKind::Field(Box::new(Expr { kind, ..object }), index), ..result },
        }
    }

    /// The value and the type of a parameter of `ty`.
    fn find_parameter(&self, ty: TypeId, name: ast::Name) -> Option<(Term, TypeId)> {
        self.types.memberships(ty).find_map(|member| {
            let mut parameters = self.types.family(member.family)?.parameters.iter().zip(&*member.arguments);
            parameters
                .find(|(parameter, _)| parameter.name == name.symbol)
                .map(|(parameter, &term)| (term, parameter.ty))
        })
    }

    /// `a!rows`
    fn type_parameter(&mut self, object: Expr, name: ast::Name, span: Span) -> Expr {
        let Some(family) =
            self.types[object.ty].member.as_ref().and_then(|member| self.types.family(member.family))
        else {
            return self.cannot_select(&object, "of a type that has parameters", None);
        };
        let Some((term, ty)) = self.find_parameter(object.ty, name) else {
            let known: Vec<&str> =
                family.parameters.iter().map(|parameter| self.names.text(parameter.name)).collect();
            let message = format!("the family `{}` has no parameter `{}`", family.name, self.spelling(name));
            let note = format!("it has `{}`", known.join("`, `"));
            return self.fail(
                Diagnostic::error(name.span, message).related(family.span, "declared here").note(note),
            );
        };
        let value = Expr::term(term, ty, span);
        if self.cannot_fault(&object) {
            value
        } else {
            value.wrap(ty, |value| ExprKind::After(Box::new(object), value))
        }
    }

    fn cannot_fault(&self, mut object: &Expr) -> bool {
        loop {
            match &object.kind {
                ExprKind::Field(record, _) => object = record,
                ExprKind::Variable { variable, checked } => {
                    let role = self.variable(*variable).role;
                    return !checked
                        || !matches!(role, Role::Parameter(kind) if kind != ParameterKind::Value);
                }
                _ => return object.is_constant(),
            }
        }
    }

    fn target(&mut self, pointer: Expr, span: Span) -> Expr {
        if self.types.shielded(pointer.ty) == Some(Shielded::Reference) {
            if self.vocabulary.message_headers {
                return Expr::new(ExprKind::Header(Box::new(pointer)), self.standard.header, span);
            }
            return self.fail(
                Diagnostic::error(span, "a reference is not a pointer, and cannot be followed with `^`")
                    .hint("get at the buffer with a lock statement, and at the attributes with `u1`, `setu1` and the like")
                    .hint(Dialect::PASCAL80.hint("`r^.u1`")),
            );
        }
        if !self.types.is_pointer(pointer.ty) {
            return self.cannot_select(&pointer, "a pointer", None);
        }
        let ty = self.pointed_type(&pointer);
        Expr::new(ExprKind::Target(Box::new(pointer)), ty, span)
    }

    pub(super) fn pointed_type(&mut self, pointer: &Expr) -> TypeId {
        match self.types.target(pointer.ty) {
            Some(ty) => self.limit_type(ty, pointer.span),
            None => self.fail_type(
                Diagnostic::error(pointer.span, "the type that this points to is not yet defined")
                    .hint("move the definition of that type before this routine"),
            ),
        }
    }
}

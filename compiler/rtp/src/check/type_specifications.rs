//! Reads and establishes types (manual 3.1 to 3.8).

use std::rc::Rc;

use rc3502_source::{Diagnostic, Span, Symbol};
use rustc_hash::FxHashMap;

use super::scope::Entity;
use super::{Checker, Restriction, wrong_parameter_count};
use crate::constant;
use crate::syntax::MAX_NESTING;
use crate::syntax::ast::{self, BinaryOperator, Slot, TypeKind};
use crate::tree::{Expr, ExprKind, Role, RoutineId, Statement, StatementKind, VariableId};
use crate::types::{
    Density, Enumeration, FamilyId, Hull, Kind, MAX_COMPONENTS, MAX_SIZE, Member, Target, Term, Traits,
    TypeId, Types,
};

impl Checker<'_> {
    /// Reads a type, and arranges for its checks at run time.
    pub(super) fn established_type(&mut self, specification: &ast::Type) -> TypeId {
        let ty = self.type_specification(specification);
        let is_new =
            !matches!(&specification.kind, TypeKind::Named { arguments, .. } if arguments.is_empty());
        if is_new { self.validated(ty, specification.span) } else { ty }
    }

    pub(super) fn validated(&mut self, ty: TypeId, span: Span) -> TypeId {
        if self.types.has(ty, Traits::DYNAMIC) {
            self.establishing.statements.push(Statement { kind: StatementKind::Validate(ty), span });
        }
        ty
    }

    pub(super) fn type_specification(&mut self, specification: &ast::Type) -> TypeId {
        let span = specification.span;
        let ty = match &specification.kind {
            TypeKind::Error => return TypeId::ERROR,
            TypeKind::Named { name, arguments } => return self.named_type(*name, arguments, span),
            TypeKind::Implicit { .. } => self.fail_type(
                Diagnostic::error(
                    span,
                    "only a formal parameter can have type parameters that are left open",
                )
                .hint("give each type parameter a value"),
            ),
            TypeKind::Subrange { low, high } => self.subrange(low, high, span),
            TypeKind::Enumeration(slots) => self.enumeration(slots, span),
            TypeKind::Pointer(target) => {
                let target = self.pointer_target(target);
                if matches!(target, Target::Known(TypeId::ERROR)) {
                    TypeId::ERROR
                } else {
                    self.types.pointer(target)
                }
            }
            TypeKind::Set(element) => self.set_type(element),
            TypeKind::Array { packed, index, element } => {
                let index = self.ordinal_type(index, "the index type of an array");
                let element = self.type_specification(element);
                self.types.array_of(index, element, self.density(*packed))
            }
            TypeKind::Record { packed, fields } => self.record_type(fields, *packed),
            TypeKind::ExternalProgram(formals) => self.external_program_type(formals),
            TypeKind::Pool { count, element } => self.pool_type(count, element.as_deref()),
            TypeKind::Frozen(base) => {
                let base = self.type_specification(base);
                return self.types.frozen(base);
            }
        };
        let ty = self.types.written_at(ty, span);
        self.limit_type(ty, span)
    }

    fn density(&self, packed: bool) -> Density {
        match self.establishing.derived {
            _ if !packed => Density::Unpacked,
            Some(_) => Density::Exact,
            None => Density::Packed,
        }
    }

    pub(super) fn limit_type(&mut self, ty: TypeId, span: Span) -> TypeId {
        if let Some(size) = self.types.size(ty).filter(|&size| size > MAX_SIZE) {
            return self.fail_type(
                Diagnostic::error(span, format!("this type is too large: an object would take {size} bytes"))
                    .note(format!("an object lies in one segment, and can take at most {MAX_SIZE} bytes")),
            );
        }
        if self.types[ty].shape.components > MAX_COMPONENTS {
            return self.fail_type(Diagnostic::error(
                span,
                format!("this type has more than {MAX_COMPONENTS} fields in all"),
            ));
        }
        if self.types[ty].shape.depth as usize > MAX_NESTING {
            return self
                .fail_type(Diagnostic::error(span, format!("types nest more than {MAX_NESTING} deep here")));
        }
        self.limit_substitution(span);
        ty
    }

    /// Past the limit substitution gives the error type, so that must not go unreported.
    pub(super) fn limit_substitution(&mut self, span: Span) {
        if self.types.substituted > Types::MAX_SUBSTITUTED && !self.diagnostics.has_errors() {
            let message =
                format!("the members of families have more than {} parts in all", Types::MAX_SUBSTITUTED);
            self.report(Diagnostic::error(span, message));
        }
    }

    pub(super) fn ordinal_type(&mut self, specification: &ast::Type, purpose: &str) -> TypeId {
        let ty = self.type_specification(specification);
        if ty == TypeId::ERROR || self.types.ordinal(ty).is_some() {
            return ty;
        }
        self.fail_type(
            Diagnostic::error(specification.span, format!("{purpose} must be ordinal"))
                .label(format!("this is {}", self.describe(ty)))
                .note("the ordinal types are `boolean`, `char`, `integer`, `double`, enumerations and subranges"),
        )
    }

    fn named_type(&mut self, name: ast::Name, arguments: &[ast::Expr], span: Span) -> TypeId {
        let (entity, declared) = self.resolve(name);
        let spelling = self.spelling(name);
        match entity {
            Entity::Type(ty) if arguments.is_empty() => ty,
            Entity::Type(TypeId::ERROR) => TypeId::ERROR,
            Entity::Type(_) => self.fail_type(
                Diagnostic::error(span, format!("the type `{spelling}` has no parameters"))
                    .related(declared, "declared here"),
            ),
            Entity::Family(family) if self.types.family(family).is_some() => {
                self.binding(family, arguments, span)
            }
            Entity::Family(_) | Entity::Promised(_) => self.fail_type(
                Diagnostic::error(
                    name.span,
                    format!("`{spelling}` is used before its definition is complete"),
                )
                .related(declared, "declared here")
                .note("until then a type can only be pointed to")
                .hint(format!("write `^{spelling}`, or define the type earlier")),
            ),
            _ => {
                self.misused(name, &entity, declared, "a type");
                TypeId::ERROR
            }
        }
    }

    pub(super) fn pointer_target(&mut self, specification: &ast::Type) -> Target {
        if let TypeKind::Named { name, arguments } = &specification.kind {
            self.sight(*name);
            match self.find(name.symbol) {
                Some((Entity::Promised(promise), _)) if arguments.is_empty() => {
                    self.check_early_use(*name);
                    return Target::Promised(promise);
                }
                Some((Entity::Family(family), _)) if self.types.family(family).is_none() => {
                    self.check_early_use(*name);
                    return self.early_member(family, arguments, specification.span);
                }
                _ => {}
            }
        }
        Target::Known(self.type_specification(specification))
    }

    /// `column(10)`
    pub(super) fn binding(&mut self, id: FamilyId, arguments: &[ast::Expr], span: Span) -> TypeId {
        let Some(family) = self.types.family(id).cloned() else { return TypeId::ERROR };
        if arguments.len() != family.parameters.len() {
            let message = wrong_parameter_count(&family, arguments.len());
            let diagnostic = Diagnostic::error(span, message).related(family.span, "declared here");
            return self.fail_type(match arguments.len() {
                0 => diagnostic
                    .note("only a formal parameter can be of any member of a family")
                    .hint(format!("choose a member, as in `{}(10)`", family.name)),
                _ => diagnostic,
            });
        }
        let mut bound = Vec::new();
        for (parameter, argument) in family.parameters.iter().zip(arguments) {
            let value = self.type_expression(argument);
            bound.extend(self.type_argument(value, parameter.ty).map(|term| (parameter.variable, term)));
        }
        if bound.len() != arguments.len() {
            return TypeId::ERROR;
        }
        for (variable, definition) in &family.derived {
            let term = match constant::evaluate(&mut self.types, definition, &bound) {
                Some(Ok(value)) => value.into(),
                Some(Err(fault)) => {
                    let message =
                        format!("{} in a bound of this member of `{}`", fault.meaning(), family.name);
                    return self.fail_type(
                        Diagnostic::error(span, message).related(definition.span, "in this bound"),
                    );
                }
                None => {
                    // The bound may call a function.
                    self.expression.calls += 1;
                    self.expression.moves += 1;
                    let hull = self.types.terms.hull_of_variable(*variable);
                    self.pin(
                        Expr::new(ExprKind::Derived(bound.clone(), definition.clone()), definition.ty, span),
                        hull,
                    )
                }
            };
            bound.push((*variable, term));
        }
        let arguments = bound.into_iter().map(|(_, term)| term).collect();
        let ty = self.types.member(Member { family: id, arguments }).unwrap_or(TypeId::ERROR);
        if self.rules().negative_subrange_faults && self.types.has_negative_range(ty) {
            return self.fail_type(Diagnostic::error(
                span,
                "this type has a subrange with a negative number of values",
            ));
        }
        self.limit_type(ty, span)
    }

    pub(super) fn type_expression(&mut self, expr: &ast::Expr) -> Expr {
        let restriction = match self.rules().free_type_expressions {
            true => self.expression.restriction,
            false => Restriction::FrozenBound,
        };
        self.restricted(restriction, |checker| checker.value(expr))
    }

    /// The value as a term that is certain to lie in the ordinal type `ty`: layouts rely on that,
    /// so the check cannot be switched off.
    pub(super) fn type_argument(&mut self, value: Expr, ty: TypeId) -> Option<Term> {
        if !self.types.ordinals_agree(value.ty, ty) {
            self.assignable(value, ty);
            return None;
        }
        let bounds = self.types.bounds(ty);
        match self.as_term(&value) {
            Some(term) if bounds.is_some_and(|bounds| self.types.terms.hull(term).within(bounds)) => {
                Some(term)
            }
            Some(Term::Constant(_)) if bounds.is_some() => {
                self.constant_out_of_range(&value, ty);
                None
            }
            _ => {
                let hull = self.types.hull(ty)?;
                Some(self.pin(value.wrap(ty, |value| ExprKind::Convert { value, checked: true }), hull))
            }
        }
    }

    /// The expression as a term, if it is simple and cannot overflow.
    fn as_term(&mut self, expr: &Expr) -> Option<Term> {
        /// Longer expressions are computed once and kept, so that terms stay shallow.
        const DEPTH: usize = 8;
        fn convert(types: &mut Types, expr: &Expr, depth: usize) -> Option<Term> {
            let depth = depth.checked_sub(1)?;
            let term = match &expr.kind {
                ExprKind::Scalar(value) => (*value).into(),
                ExprKind::Term(term) => *term,
                ExprKind::Convert { value, checked: false } | ExprKind::Reinterpret(value) => {
                    convert(types, value, depth)?
                }
                ExprKind::Binary(operator, left, right) => {
                    let (left, right) = (convert(types, left, depth)?, convert(types, right, depth)?);
                    match operator {
                        BinaryOperator::Add => types.terms.add(left, right),
                        BinaryOperator::Subtract => types.terms.subtract(left, right),
                        BinaryOperator::Multiply => types.terms.multiply(left, right),
                        _ => return None,
                    }
                }
                _ => return None,
            };
            types.terms.hull(term).within(types.ordinal(types.base(expr.ty))?.hull).then_some(term)
        }
        convert(&mut self.types, expr, DEPTH)
    }

    pub(super) fn hidden_variable(&mut self, hull: Hull, owner: Option<RoutineId>) -> (VariableId, Term) {
        let ty = if hull.within(Hull::INTEGER) { TypeId::INTEGER } else { TypeId::DOUBLE };
        let variable = self.add_variable(None, ty, owner, Role::Private);
        (variable, self.types.terms.variable(variable, hull))
    }

    /// Keeps a value, which lies in `hull`, for as long as the type that is being established.
    fn pin(&mut self, value: Expr, hull: Hull) -> Term {
        let (variable, term) = self.hidden_variable(hull, self.establishing.owner);
        let span = value.span;
        match &mut self.establishing.derived {
            Some(derived) => derived.push((variable, Rc::new(value))),
            None => self
                .establishing
                .statements
                .push(Statement { kind: StatementKind::Define(variable, value), span }),
        }
        term
    }

    fn subrange(&mut self, low: &ast::Expr, high: &ast::Expr, span: Span) -> TypeId {
        let (low, high) = (self.type_expression(low), self.type_expression(high));
        let Some(base) = self.common_ordinal(&low, &high, "the bounds of a subrange") else {
            return TypeId::ERROR;
        };
        if low.constant().is_some_and(|low| low >= 0) {
            self.warn_of_sign(&high);
        }
        let (Some(low), Some(high)) = (self.type_argument(low, base), self.type_argument(high, base)) else {
            return TypeId::ERROR;
        };
        let ty = self.types.subrange(base, low, high);
        if self.rules().negative_subrange_faults && self.types.has_negative_range(ty) {
            return self.fail_type(
                Diagnostic::error(span, "this subrange has a negative number of values")
                    .note("in this dialect the upper bound may be at most one less than the lower"),
            );
        }
        ty
    }

    fn enumeration(&mut self, slots: &[Slot], span: Span) -> TypeId {
        if slots.len() < 2 && !self.rules().single_value_enumerations {
            self.report(Diagnostic::error(span, "an enumeration must have at least two values"));
        }
        if slots.len() as i64 > Hull::NATURAL.high + 1 {
            self.report(Diagnostic::error(
                span,
                format!("an enumeration can have at most {} values", Hull::NATURAL.high + 1),
            ));
        }
        let text = |slot: &Slot| match slot {
            Slot::Named(name) => Rc::from(self.names.text(name.symbol)),
            Slot::Unused(_) => Rc::from("?"),
        };
        let ty =
            self.types.enumeration(Enumeration { names: slots.iter().map(text).collect(), predefined: None });
        for (value, slot) in (0..).zip(slots) {
            if let Slot::Named(name) = *slot {
                let entity = Entity::Constant(Expr::scalar(value, ty, name.span));
                self.declare(name, entity);
            }
        }
        ty
    }

    fn set_type(&mut self, element: &ast::Type) -> TypeId {
        let ty = self.ordinal_type(element, "the element type of a set");
        let is_subrange = self.types.bounds(ty) != self.types.bounds(self.types.base(ty));
        let outside =
            self.types.bounds(ty).filter(|bounds| bounds.low <= bounds.high && !bounds.within(Hull::NATURAL));
        if is_subrange && outside.is_some() {
            return self.fail_type(
                Diagnostic::error(element.span, "the elements of a set must lie in `0..maxint`")
                    .label(format!("this is {}", self.describe(ty))),
            );
        }
        self.types.set(ty)
    }

    fn record_type(&mut self, groups: &[ast::Fields], packed: bool) -> TypeId {
        let mut slots = Vec::new();
        let mut seen: FxHashMap<Symbol, Span> = FxHashMap::default();
        for group in groups {
            let ty = self.type_specification(&group.ty);
            if matches!(group.ty.kind, TypeKind::Enumeration(_)) && !self.rules().enumerations_in_fields {
                self.report(
                    Diagnostic::error(
                        group.ty.span,
                        "the type of a field cannot be the definition of an enumeration",
                    )
                    .hint("declare the enumeration in a `TYPE` part, and use its name here"),
                );
            }
            for slot in &group.slots {
                match *slot {
                    Slot::Named(name) => match seen.insert(name.symbol, name.span) {
                        None => slots.push((Some(name.symbol), name.span, ty)),
                        Some(earlier) => self.report(
                            Diagnostic::error(
                                name.span,
                                format!("the field `{}` is declared twice", self.spelling(name)),
                            )
                            .related(earlier, "first declared here"),
                        ),
                    },
                    Slot::Unused(span) => {
                        if ty != TypeId::ERROR
                            && self.types.bounds(ty).is_none()
                            && !self.types.is_machine(ty)
                        {
                            self.report(
                                Diagnostic::error(span, "an unused field must be of a static ordinal type")
                                    .related(group.ty.span, format!("this is {}", self.describe(ty))),
                            );
                        }
                        slots.push((None, span, ty));
                    }
                }
            }
        }
        self.types.record_of(&slots, self.density(packed))
    }

    fn pool_type(&mut self, count: &ast::Expr, element: Option<&ast::Type>) -> TypeId {
        let count = self.type_expression(count);
        let count = self.type_argument(count, TypeId::POSITIVE);
        let ty = element.map_or(TypeId::NOTHING, |element| self.established_type(element));
        let span = element.map_or(Span::NONE, |element| element.span);
        let bytes = self.size_expression(ty, span);
        match (count, self.type_argument(bytes, TypeId::NATURAL)) {
            (Some(count), Some(bytes)) => self.types.filled_pool(count, bytes),
            _ => TypeId::ERROR,
        }
    }
}

impl Types {
    /// Whether a subrange that the type is built from is known to have fewer than no values.
    fn has_negative_range(&self, ty: TypeId) -> bool {
        let index = match self[ty].kind {
            Kind::Array(array) => array.index,
            Kind::Set(Some(element)) => element,
            _ => ty,
        };
        self.bounds(index).is_some_and(|bounds| bounds.high < bounds.low - 1)
    }
}

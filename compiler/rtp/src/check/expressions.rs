//! Expressions other than operators and structured values (manual chapter 4).

use rc3502_abi::Fault;
use rc3502_source::{Diagnostic, Span};

use super::Checker;
use super::objects::Usage;
use super::scope::Entity;
use crate::constant;
use crate::syntax::ast::{self, NumberKind};
use crate::tree::{Expr, ExprKind};
use crate::types::{Hull, Scale, TypeId};

impl Checker<'_> {
    /// An expression that must have a value.
    pub(super) fn value(&mut self, expr: &ast::Expr) -> Expr {
        let value = self.value_as_written(expr);
        self.string_as_char(value)
    }

    fn value_as_written(&mut self, expr: &ast::Expr) -> Expr {
        let span = expr.span;
        match &expr.kind {
            ast::ExprKind::Error => Expr::error(span),
            ast::ExprKind::Number { value, kind } => {
                let ty = match kind {
                    NumberKind::Integer if *value < 0 && self.map.text(span).starts_with('#') => {
                        TypeId::BIT_PATTERN
                    }
                    NumberKind::Integer => TypeId::INTEGER,
                    NumberKind::Double => TypeId::DOUBLE,
                    NumberKind::Byte => TypeId::MACHINE_BYTE,
                    NumberKind::Word => TypeId::MACHINE_WORD,
                };
                let number = Expr::scalar(constant::wrap(&self.types, ty, (*value).into()), ty, span);
                if self.map.text(span).starts_with("#D") || self.map.text(span).starts_with("#d") {
                    self.warn_of_sign(&number);
                }
                number
            }
            ast::ExprKind::Real(value) => Expr::scalar(constant::real_bits(*value), TypeId::REAL, span),
            ast::ExprKind::Character(code) => Expr::scalar((*code).into(), self.char_type(), span),
            ast::ExprKind::String(characters) => self.string_constant(characters, span),
            ast::ExprKind::Concatenation(parts) => self.concatenation(parts, span),
            ast::ExprKind::Object(object) => self.object_value(object),
            ast::ExprKind::Structured { ty: Some(ty), values } => {
                let (ty, setup) = self.establish(None, |checker| checker.established_type(ty));
                self.structured_value(ty, setup, values, span)
            }
            ast::ExprKind::Structured { ty: None, values } => {
                self.skip_arguments(values);
                self.fail(
                    Diagnostic::error(span, "this structured value needs the name of its type")
                        .note("the type may be left out only in an initial value and inside another structured value")
                        .hint("write the name of the type just before `(:`"),
                )
            }
            ast::ExprKind::Set(intervals) => self.set_value(intervals, span),
            ast::ExprKind::Parenthesised(inner) => Expr { span, ..self.value(inner) },
            ast::ExprKind::Unary { operator, operand } => self.unary(*operator, operand, span),
            ast::ExprKind::Chain { first, rest } => self.chain(first, rest),
            ast::ExprKind::TypeSize(name) => self.type_size(*name, span),
            ast::ExprKind::VarSize(name) => self.variable_size(*name, span),
            ast::ExprKind::Absent => self.fail(Diagnostic::error(span, "`?` cannot stand for a value").note(
                "it can stand for a `VAR`, `INSPECT` or `SHARED` argument of a declared routine or program",
            )),
            ast::ExprKind::Repeated { .. } => {
                self.fail(Diagnostic::error(span, "`***` can be used only in the value of an array"))
            }
            ast::ExprKind::Formatted { .. } => self.fail(Diagnostic::error(
                span,
                "a width can be given only to `write`, `writeln`, `format` and `append`",
            )),
        }
    }

    fn object_value(&mut self, object: &ast::Object) -> Expr {
        let value = self.object(object, Usage::Value);
        if value.ty == TypeId::NOTHING {
            let declared = self.find(object.name.symbol).map_or(Span::NONE, |(_, declared)| declared);
            let message = format!("`{}` is a procedure, and has no value", self.spelling(object.name));
            return self.fail(Diagnostic::error(value.span, message).related(declared, "declared here"));
        }
        self.refuse_header(value)
    }

    /// Passes on anything but a whole `r^`.
    pub(super) fn refuse_header(&mut self, value: Expr) -> Expr {
        if matches!(value.kind, ExprKind::Header(_)) {
            return self.fail(Diagnostic::error(
                value.span,
                "the header of a message can be used only field by field",
            ));
        }
        value
    }

    /// Reports what is wrong inside arguments or values whose purpose is unknown.
    pub(super) fn skip_arguments(&mut self, arguments: &[ast::Expr]) {
        for argument in arguments {
            match &argument.kind {
                ast::ExprKind::Absent => {}
                ast::ExprKind::Formatted { value, .. } | ast::ExprKind::Repeated { value, .. } => {
                    self.skip_arguments(std::slice::from_ref(value));
                }
                ast::ExprKind::Structured { ty: None, values } => self.skip_arguments(values),
                ast::ExprKind::Object(object) => drop(self.object_up_to_program(object, Usage::Shared)),
                _ => drop(self.value(argument)),
            }
        }
    }

    pub(super) fn condition(&mut self, expr: &ast::Expr) -> Expr {
        let value = self.value(expr);
        if value.is_error() || self.types.scale(value.ty) == Some(Scale::BOOLEAN) {
            return value;
        }
        let diagnostic = Diagnostic::error(value.span, "a condition must be of type `boolean`")
            .label(format!("this is of type {}", self.describe(value.ty)));
        self.fail(if self.types.is_number(value.ty) {
            diagnostic.hint("compare it, as in `n <> 0`")
        } else {
            diagnostic
        })
    }

    fn concatenation(&mut self, parts: &[ast::Expr], span: Span) -> Expr {
        let (mut characters, mut is_wrong) = (Vec::new(), false);
        for part in parts {
            let part = self.value(part);
            match &part.kind {
                ExprKind::Scalar(code) if self.types.scale(part.ty) == Some(Scale::Char) => {
                    characters.push(*code as u8)
                }
                ExprKind::Bytes(bytes) if self.types.is_string(part.ty) => {
                    characters.extend_from_slice(bytes)
                }
                _ => {
                    is_wrong = true;
                    if !part.is_error() {
                        self.report(Diagnostic::error(
                            part.span,
                            "`&` joins only constant strings and characters",
                        ));
                    }
                }
            }
        }
        if !Hull::BYTE.contains(characters.len() as i64) {
            let message = format!(
                "a string has at most {} characters, and this has {}",
                Hull::BYTE.high,
                characters.len()
            );
            return self.fail(Diagnostic::error(span, message));
        }
        if is_wrong { Expr::error(span) } else { self.string_constant(&characters, span) }
    }

    fn type_size(&mut self, name: ast::Name, span: Span) -> Expr {
        match self.resolve(name) {
            (Entity::Type(ty), _) => self.size_expression(ty, span),
            (Entity::Variable(_), declared) => self.fail(
                Diagnostic::error(name.span, format!("`{}` is a variable, not a type", self.spelling(name)))
                    .related(declared, "declared here")
                    .hint("use `varsize`"),
            ),
            (entity, declared) => {
                self.misused(name, &entity, declared, "a complete type that has no parameters");
                Expr::error(span)
            }
        }
    }

    fn variable_size(&mut self, name: ast::Name, span: Span) -> Expr {
        let ty = match self.resolve_in_expression(name) {
            (Entity::Variable(variable), _) => self.variable(variable).ty,
            (Entity::Field(object, index), _) => {
                self.types.record(object.ty).map_or(TypeId::ERROR, |record| record.fields[index].ty)
            }
            (entity, declared) => {
                self.misused(name, &entity, declared, "a variable");
                TypeId::ERROR
            }
        };
        self.size_expression(ty, span)
    }

    /// An `integer`, but for a static size above `maxint`, which like such a number is a `double`.
    pub(super) fn size_expression(&mut self, ty: TypeId, span: Span) -> Expr {
        let size = self.types[ty].size;
        if ty == TypeId::ERROR {
            Expr::error(span)
        } else if self.types.terms.hull(size).within(Hull::INTEGER) {
            Expr::term(size, TypeId::INTEGER, span)
        } else if size.is_dynamic() {
            Expr::term(size, TypeId::DOUBLE, span)
                .wrap(TypeId::INTEGER, |value| ExprKind::Convert { value, checked: true })
        } else {
            Expr::term(size, TypeId::DOUBLE, span)
        }
    }

    /// A fault in a constant expression is an error, unless the expression is never evaluated.
    pub(super) fn constant_fault(&mut self, diagnostic: Diagnostic) -> Expr {
        if self.expression.skipped { Expr::error(diagnostic.span) } else { self.fail(diagnostic) }
    }

    pub(super) fn folded(&mut self, result: Result<i64, Fault>, ty: TypeId, span: Span) -> Expr {
        let fault = match result {
            Ok(value) => return Expr::scalar(value, ty, span),
            Err(fault) => fault,
        };
        let diagnostic = Diagnostic::error(span, format!("{} in a constant expression", fault.meaning()));
        self.constant_fault(match (fault, ty) {
            (Fault::Overflow, TypeId::INTEGER) => diagnostic
                .label("the result lies outside `-32768..32767`")
                .note("arithmetic is in 16 bits unless an operand is a `double`"),
            _ => diagnostic,
        })
    }

    fn out_of_range(&self, value: &Expr, ty: TypeId) -> String {
        let shown = |value| self.types.describe_value(value, ty);
        let Hull { low, high } = self.types.bounds(ty).unwrap_or(Hull::INTEGER);
        format!(
            "{} is outside the range `{}..{}`",
            shown(value.constant().unwrap_or(0)),
            shown(low),
            shown(high)
        )
    }

    pub(super) fn constant_out_of_range(&mut self, value: &Expr, ty: TypeId) -> Expr {
        self.constant_fault(
            Diagnostic::error(value.span, self.out_of_range(value, ty))
                .related(self.types[ty].span, "the range"),
        )
    }

    pub(super) fn warn_out_of_range(&mut self, value: &Expr, ty: TypeId) {
        if !self.expression.skipped && !self.expression.in_structured_value {
            self.report(
                Diagnostic::warning(value.span, self.out_of_range(value, ty))
                    .label("a fault occurs if this is executed"),
            );
        }
    }

    /// For a value whose sign matters, because it stands beside larger numbers or was written in decimal.
    pub(super) fn warn_of_sign(&mut self, value: &Expr) {
        let Some(number) = value.constant().filter(|_| value.ty == TypeId::BIT_PATTERN) else { return };
        let unsigned = number as u16;
        self.report(
            Diagnostic::warning(value.span, format!("{} is {number} here, not {unsigned}", self.quote(value.span, "this")))
                .note("a number with a radix that fits 16 bits is an `integer` with those bits, however many digits it has")
                .hint(format!("write `{unsigned}`, which is a `double`, or `{number}` if that is meant")),
        );
    }

    /// The base type that two values have in common, which must be ordinal.
    pub(super) fn common_ordinal(&mut self, first: &Expr, second: &Expr, purpose: &str) -> Option<TypeId> {
        if first.is_error() || second.is_error() {
            return None;
        }
        match (self.types.scale(first.ty), self.types.scale(second.ty)) {
            (Some(a), Some(b)) if a == b => return Some(self.types.base(first.ty)),
            (Some(a), Some(b)) if a.agrees(b) => {
                self.warn_of_sign(first);
                self.warn_of_sign(second);
                return Some(TypeId::DOUBLE);
            }
            (Some(_), Some(_)) => self.report(
                Diagnostic::error(second.span, format!("{purpose} must be of the same type"))
                    .label(format!("this is of type {}", self.describe(self.types.base(second.ty))))
                    .related(
                        first.span,
                        format!("this is of type {}", self.describe(self.types.base(first.ty))),
                    ),
            ),
            (scale, _) => {
                let culprit = if scale.is_none() { first } else { second };
                let diagnostic =
                    Diagnostic::error(culprit.span, format!("{purpose} must be of an ordinal type"))
                        .label(format!("this is of type {}", self.describe(culprit.ty)));
                let like = if self.types.is_string(culprit.ty) { self.char_type() } else { TypeId::INTEGER };
                let diagnostic = self.with_conversion_hint(diagnostic, culprit, like);
                self.report(diagnostic);
            }
        }
        None
    }
}

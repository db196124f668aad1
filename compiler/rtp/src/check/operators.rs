//! Chooses the version of each operator, and folds constants (manual 3.4, 3.5 and 4.1).

use rc3502_source::{Diagnostic, Span};

use super::Checker;
use crate::constant::{self, set};
use crate::syntax::Dialect;
use crate::syntax::ast::{self, BinaryOperator as Op, UnaryOperator};
use crate::tree::{Expr, ExprKind};
use crate::types::{Hull, Kind, Scale, Traits, TypeId};

fn is_relation(operator: Op) -> bool {
    matches!(
        operator,
        Op::Equal | Op::NotEqual | Op::Less | Op::LessOrEqual | Op::Greater | Op::GreaterOrEqual
    )
}

fn is_logical(operator: Op) -> bool {
    matches!(operator, Op::And | Op::Or | Op::Xor)
}

fn pair(
    kind: fn(Op, Box<Expr>, Box<Expr>) -> ExprKind,
    operator: Op,
    left: Expr,
    right: Expr,
    ty: TypeId,
) -> Expr {
    let span = left.span.to(right.span);
    Expr::new(kind(operator, Box::new(left), Box::new(right)), ty, span)
}

impl Checker<'_> {
    fn is_boolean(&self, ty: TypeId) -> bool {
        self.types.scale(ty) == Some(Scale::BOOLEAN)
    }

    pub(super) fn unary(&mut self, operator: UnaryOperator, operand: &ast::Expr, span: Span) -> Expr {
        let operand = self.value(operand);
        let ty = self.types.base(operand.ty);
        let is_number = self.types.is_number(ty);
        match operator {
            _ if operand.is_error() => Expr::error(span),
            UnaryOperator::Plus if is_number || ty == TypeId::REAL => {
                Expr { span, ..self.widened(operand, ty) }
            }
            UnaryOperator::Minus if is_number || ty == TypeId::REAL => {
                self.arithmetic(Op::Subtract, Expr::scalar(0, ty, span), operand, ty)
            }
            UnaryOperator::Not
                if self.is_boolean(ty)
                    || self.types.is_machine(ty)
                    || is_number && self.rules().bitwise_integers =>
            {
                match operand.constant() {
                    Some(value) => Expr::scalar(constant::not(&self.types, ty, value), ty, span),
                    None => Expr::new(ExprKind::Not(Box::new(operand)), ty, span),
                }
            }
            _ => {
                let spelling = match operator {
                    UnaryOperator::Plus => "+",
                    UnaryOperator::Minus => "-",
                    UnaryOperator::Not => "NOT",
                };
                let message = format!("`{spelling}` cannot be applied to {}", self.describe(ty));
                let diagnostic = Diagnostic::error(span, message);
                self.fail(if is_number {
                    diagnostic.hint(Dialect::RTP.hint("`NOT` of an integer"))
                } else {
                    diagnostic
                })
            }
        }
    }

    pub(super) fn chain(&mut self, first: &ast::Expr, rest: &[ast::Operation]) -> Expr {
        let mut left = self.value(first);
        for operation in rest {
            let (operator, calls) = (operation.operator, self.expression.calls);
            let decided = matches!((operator, left.constant()), (Op::And, Some(0)) | (Op::Or, Some(1)))
                && self.is_boolean(left.ty)
                && self.rules().short_circuit;
            let skipped = self.expression.skipped;
            self.expression.skipped |= decided;
            let right = self.value(&operation.operand);
            self.expression.skipped = skipped;
            let span = left.span.to(right.span);
            if decided && (right.is_error() || self.is_boolean(right.ty)) {
                left.span = span;
                continue;
            }
            if self.expression.calls != calls {
                left = self.snapshot(left);
            }
            let result = if left.is_error() || right.is_error() {
                Expr::error(span)
            } else {
                self.binary(operator, left, right, operation.span)
            };
            left = self.limit_depth(result);
        }
        left
    }

    /// Keeps the value that an object has now. A scalar is read at once in any case.
    pub(super) fn snapshot(&self, value: Expr) -> Expr {
        let ty = value.ty;
        if value.is_object() && !self.types.is_scalar(ty) {
            value.wrap(ty, ExprKind::Snapshot)
        } else {
            value
        }
    }

    fn binary(&mut self, operator: Op, left: Expr, right: Expr, at: Span) -> Expr {
        let (a, b) = (self.types.base(left.ty), self.types.base(right.ty));
        if operator == Op::In {
            return self.membership(left, right, at);
        }
        if self.types.is_set(a) && self.types.is_set(b) {
            return self.set_operation(operator, left, right, at);
        }
        if is_relation(operator) {
            return self.comparison(operator, left, right, at);
        }
        let Some(ty) = self.result_type(operator, a, b) else {
            return self.inapplicable(operator, &left, &right, at);
        };
        if ty != TypeId::BOOLEAN || operator == Op::Xor || !self.rules().short_circuit {
            return self.arithmetic(operator, left, right, ty);
        }
        match left.constant() {
            Some(_) => Expr { span: left.span.to(right.span), ..self.widened(right, ty) },
            None => pair(ExprKind::ShortCircuit, operator, left, right, ty),
        }
    }

    fn result_type(&self, operator: Op, left: TypeId, right: TypeId) -> Option<TypeId> {
        let types = &self.types;
        let is_numeric = |ty| types.is_number(ty) || ty == TypeId::REAL;
        let wider = if left == TypeId::INTEGER { right } else { left };
        let (byte, word) = (TypeId::MACHINE_BYTE, TypeId::MACHINE_WORD);
        match operator {
            Op::Divide => (is_numeric(left) && is_numeric(right)).then_some(TypeId::REAL),
            Op::Shift if types.is_machine(left) => (right == TypeId::INTEGER).then_some(left),
            _ if types.is_number(left) && types.is_number(right) => (self.rules().bitwise_integers
                || !is_logical(operator) && operator != Op::Shift)
                .then_some(wider),
            Op::Add | Op::Subtract | Op::Multiply if is_numeric(left) && is_numeric(right) => {
                Some(TypeId::REAL)
            }
            Op::And | Op::Or | Op::Xor => {
                (left == right && (types.is_machine(left) || self.is_boolean(left))).then_some(left)
            }
            _ if !types.is_machine(left) || !types.is_machine(right) => None,
            Op::Add | Op::Subtract => Some(if (left, right) == (byte, byte) { byte } else { word }),
            Op::Multiply => Some(word),
            Op::Div | Op::Mod => Some(left),
            _ => None,
        }
    }

    /// The value as one of type `ty`, which holds all values of its own type.
    pub(super) fn widened(&self, value: Expr, ty: TypeId) -> Expr {
        match value.constant() {
            Some(number) if ty == TypeId::REAL && self.types.is_number(value.ty) => {
                Expr::scalar(constant::real_bits(number as f32), ty, value.span)
            }
            Some(constant) => Expr::scalar(constant, ty, value.span),
            None if value.is_error() => value,
            None => value.wrap(ty, |value| ExprKind::Convert { value, checked: false }),
        }
    }

    /// Leaves a value alone if only its bounds differ from those of `ty`.
    fn operand(&mut self, value: Expr, ty: TypeId) -> Expr {
        if matches!(ty, TypeId::DOUBLE | TypeId::REAL) {
            self.warn_of_sign(&value);
        }
        if self.types.base(value.ty) == ty || self.types.is_machine(ty) {
            value
        } else {
            self.widened(value, ty)
        }
    }

    pub(super) fn arithmetic(&mut self, operator: Op, left: Expr, right: Expr, ty: TypeId) -> Expr {
        let left = self.operand(left, ty);
        let right = if operator == Op::Shift { right } else { self.operand(right, ty) };
        match left.constant().zip(right.constant()) {
            Some((a, b)) => {
                self.folded(constant::binary(&self.types, operator, ty, a, b), ty, left.span.to(right.span))
            }
            None => pair(ExprKind::Binary, operator, left, right, ty),
        }
    }

    fn comparison(&mut self, relation: Op, left: Expr, right: Expr, at: Span) -> Expr {
        let (a, b) = (self.types.base(left.ty), self.types.base(right.ty));
        let is_alike = self.types.scale(a).is_some() && self.types.scale(a) == self.types.scale(b);
        let common = if is_alike || a == b && self.types.is_machine(a) {
            Some(a)
        } else {
            self.result_type(Op::Add, a, b).filter(|&ty| !self.types.is_machine(ty))
        };
        if let Some(ty) = common {
            let (left, right) = (self.operand(left, ty), self.operand(right, ty));
            return match left.constant().zip(right.constant()) {
                Some((a, b)) => {
                    truth(constant::holds(relation, constant::order(&self.types, ty, a, b)), &left, &right)
                }
                None => pair(ExprKind::Compare, relation, left, right, TypeId::BOOLEAN),
            };
        }
        let (left, right) = match self.types.is_string(a) || self.types.is_string(b) {
            true => (self.char_as_string(left), self.char_as_string(right)),
            false => (left, right),
        };
        let are_strings = self.types.is_string(left.ty) && self.types.is_string(right.ty);
        let equalities = if are_strings { Some(Vec::new()) } else { self.types.same(left.ty, right.ty) };
        let is_comparable =
            matches!(relation, Op::Equal | Op::NotEqual) && !self.types.has(a, Traits::SHIELDED);
        let Some(equalities) = equalities.filter(|_| is_comparable) else {
            return self.inapplicable(relation, &left, &right, at);
        };
        if let (ExprKind::Bytes(x), ExprKind::Bytes(y)) = (&left.kind, &right.kind) {
            let padded =
                |bytes: &[u8], index: usize| bytes.get(index).copied().unwrap_or(self.rules().string_padding);
            let equal = (0..x.len().max(y.len())).all(|index| padded(x, index) == padded(y, index));
            return truth(equal == (relation == Op::Equal), &left, &right);
        }
        let right = if are_strings { right } else { self.conformed(right, left.ty, equalities) };
        pair(ExprKind::Compare, relation, left, right, TypeId::BOOLEAN)
    }

    /// The base type of a set's elements; `None` for the empty set.
    pub(super) fn element_type(&self, set: TypeId) -> Option<TypeId> {
        match self.types[set].kind {
            Kind::Set(element) => element.map(|element| self.types.base(element)),
            _ => None,
        }
    }

    /// Whether two ordinal types agree; `None` agrees with all.
    pub(super) fn elements_agree(&self, left: Option<TypeId>, right: Option<TypeId>) -> bool {
        let scale = |ty: Option<TypeId>| self.types.scale(ty?);
        scale(left).zip(scale(right)).is_none_or(|(a, b)| a.agrees(b))
    }

    fn membership(&mut self, element: Expr, set: Expr, at: Span) -> Expr {
        let is_ordinal = self.types.ordinal(element.ty).is_some();
        if !is_ordinal
            || !self.types.is_set(set.ty)
            || !self.elements_agree(Some(element.ty), self.element_type(set.ty))
        {
            return self.inapplicable(Op::In, &element, &set, at);
        }
        if let (Some(value), ExprKind::Bytes(bytes)) = (element.constant(), &set.kind) {
            return truth(set::contains(bytes, value), &element, &set);
        }
        let span = element.span.to(set.span);
        Expr::new(ExprKind::In { element: Box::new(element), set: Box::new(set) }, TypeId::BOOLEAN, span)
    }

    fn set_operation(&mut self, operator: Op, left: Expr, right: Expr, at: Span) -> Expr {
        let (a, b) = (self.element_type(left.ty), self.element_type(right.ty));
        let combines = matches!(operator, Op::Add | Op::Subtract | Op::Multiply);
        let compares = matches!(operator, Op::Equal | Op::NotEqual | Op::LessOrEqual | Op::GreaterOrEqual);
        if !self.elements_agree(a, b) || !combines && !compares {
            return self.inapplicable(operator, &left, &right, at);
        }
        match (&left.kind, &right.kind) {
            (ExprKind::Bytes(x), ExprKind::Bytes(y)) if compares => {
                truth(constant::holds(operator, set::order(x, y)), &left, &right)
            }
            (ExprKind::Bytes(x), ExprKind::Bytes(y)) => self.set_constant(
                set::combine(constant::set_operator(operator), x, y),
                a.or(b),
                left.span.to(right.span),
            ),
            _ if compares => pair(ExprKind::Compare, operator, left, right, TypeId::BOOLEAN),
            _ => {
                let ty = a.or(b).map_or(TypeId::EMPTY_SET, |element| self.types.set(element));
                pair(ExprKind::Binary, operator, left, right, ty)
            }
        }
    }

    /// A constant whose type is just large enough for it.
    pub(super) fn set_constant(&mut self, mut bytes: Vec<u8>, element: Option<TypeId>, span: Span) -> Expr {
        let Some(element) = element else {
            return Expr::new(ExprKind::Bytes([].into()), TypeId::EMPTY_SET, span);
        };
        let last_byte = bytes.iter().rposition(|&byte| byte != 0);
        let last = last_byte.map_or(0, |index| 8 * index as i64 + i64::from(bytes[index].ilog2()));
        let range = self.types.subrange(element, Hull::NATURAL.low.into(), last.into());
        let ty = self.types.set(range);
        bytes.resize(self.types.size(ty).unwrap_or(0) as usize, 0);
        self.new_constant(bytes, ty, span)
    }

    fn inapplicable(&mut self, operator: Op, left: &Expr, right: &Expr, at: Span) -> Expr {
        let (a, b) = (self.types.base(left.ty), self.types.base(right.ty));
        let message = format!(
            "`{}` cannot be applied to {} and {}",
            operator.spelling(),
            self.describe(a),
            self.describe(b)
        );
        let diagnostic = Diagnostic::error(at, message)
            .related(left.span, format!("this is of type {}", self.describe(a)))
            .related(right.span, format!("this is of type {}", self.describe(b)));
        let types = &self.types;
        let is_text = |ty| types.is_string(ty) || types.scale(ty) == Some(Scale::Char);
        let is_ordering = is_relation(operator) && !matches!(operator, Op::Equal | Op::NotEqual);
        let diagnostic = match operator {
            Op::And | Op::Or | Op::Xor | Op::Shift if types.is_number(a) && types.is_number(b) => {
                diagnostic.hint(Dialect::RTP.hint(&format!("`{}` of integers", operator.spelling())))
            }
            Op::And | Op::Or | Op::Xor if self.is_boolean(a) != self.is_boolean(b) => {
                diagnostic.hint(format!(
                    "`{}` binds tighter than a comparison: put each comparison in parentheses",
                    operator.spelling()
                ))
            }
            Op::Add if is_text(a) && is_text(b) => {
                diagnostic.note("only constant strings can be joined, with `&`")
            }
            Op::Less | Op::Greater if types.is_set(a) => {
                diagnostic.hint("test for a proper subset with `<=` and `<>`")
            }
            _ if is_relation(operator) && types.has(a, Traits::SHIELDED) => diagnostic
                .note("objects of shielded types cannot be compared")
                .hint("test for NIL with `nil(x)`"),
            _ if is_ordering && (types.is_structured(a) || types.is_pointer(a)) => {
                diagnostic.note("such values can be compared only with `=` and `<>`")
            }
            _ if types.is_string(a) || types.is_machine(a) => self.with_conversion_hint(diagnostic, left, b),
            _ => self.with_conversion_hint(diagnostic, right, a),
        };
        self.report(diagnostic);
        Expr::error(left.span.to(right.span))
    }
}

fn truth(value: bool, left: &Expr, right: &Expr) -> Expr {
    Expr::scalar(value.into(), TypeId::BOOLEAN, left.span.to(right.span))
}

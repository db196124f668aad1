//! The types of operations, and their values where the operands are constants.

use rc3502_source::{Diagnostic, Span};

use super::Checker;
use super::conversions::reinterpret;
use crate::syntax::Checks;
use crate::syntax::ast::{BinaryOp, UnaryOp};
use crate::tree::{Arithmetic, Expr, ExprKind, Relation, Unary};
use crate::types::{Kind, Ordinal, Reference, TypeId};

/// Where an operation stands.
#[derive(Clone, Copy)]
pub struct Site {
    pub operator: Span,
    pub span: Span,
    pub checks: Checks,
}

impl Site {
    fn node(self, kind: ExprKind, ty: TypeId) -> Expr {
        Expr::new(kind, ty, self.span).checked(self.checks)
    }
}

impl Checker<'_, '_> {
    pub(super) fn is_number(&self, ty: TypeId) -> bool {
        ty.is_real() || self.is_whole_number(ty)
    }

    pub(super) fn is_whole_number(&self, ty: TypeId) -> bool {
        ty == TypeId::INTEGER4 || self.types().ordinal(ty).is_some_and(Ordinal::is_number)
    }

    pub(super) fn unary(&mut self, op: UnaryOp, operand: Expr, site: Site) -> Expr {
        let (host, span) = (self.types().host(operand.ty), site.span);
        let fits = match op {
            UnaryOp::Not => host == TypeId::BOOLEAN || self.is_whole_number(host),
            _ => self.is_number(host),
        };
        match (op, &operand.kind) {
            _ if operand.is_error() => Expr::error(span),
            _ if !fits => {
                let message = format!(
                    "{} cannot stand before `{}`",
                    if op == UnaryOp::Not { "`NOT`" } else { "a sign" },
                    self.describe(operand.ty)
                );
                self.fail(Diagnostic::error(span, message))
            }
            (UnaryOp::Not, &ExprKind::Number(value)) => match host {
                TypeId::BOOLEAN => Expr::number(value ^ 1, host, span),
                TypeId::INTEGER4 => Expr::number(!value, host, span),
                _ => Expr::number(reinterpret(!value, host), host, span),
            },
            (UnaryOp::Not, _) => site.node(ExprKind::Unary(Unary::Not, Box::new(operand)), host),
            (UnaryOp::Minus, &ExprKind::Number(value)) if host == TypeId::INTEGER4 => {
                Expr::number(value.wrapping_neg(), host, span)
            }
            (UnaryOp::Minus, &ExprKind::Number(value)) => Self::integer_literal(-value, span),
            (UnaryOp::Minus, &ExprKind::Real(value)) => Expr::new(ExprKind::Real(-value), host, span),
            (UnaryOp::Minus, _) => site.node(ExprKind::Unary(Unary::Negate, Box::new(operand)), host),
            _ => Self::as_value(Expr { span, ..operand }),
        }
    }

    /// `has_calls` tells whether the right operand calls any of the program's functions.
    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        left: Expr,
        right: Expr,
        site: Site,
        has_calls: bool,
    ) -> Expr {
        if left.is_error() || right.is_error() {
            return Expr::error(site.span);
        }
        match op {
            BinaryOp::Arithmetic(op) => self.arithmetic(op, left, right, site, has_calls),
            BinaryOp::Relation(relation) => self.comparison(relation, left, right, site),
            BinaryOp::In => self.membership(left, right, site),
            BinaryOp::AndThen | BinaryOp::OrElse => {
                let [left, right] = [left, right]
                    .map(|operand| Box::new(self.convert(operand, TypeId::BOOLEAN, Checks::NONE)));
                let kind = if op == BinaryOp::AndThen { ExprKind::AndThen } else { ExprKind::OrElse };
                site.node(kind(left, right), TypeId::BOOLEAN)
            }
        }
    }

    fn unfit(&mut self, left: &Expr, right: &Expr, site: Site, hint: Option<&str>) -> Expr {
        let operator = if site.operator.is_none() { "" } else { self.session.map.text(site.operator) };
        let message = format!(
            "`{operator}` cannot stand between `{}` and `{}`",
            self.describe(left.ty),
            self.describe(right.ty)
        );
        let error = Diagnostic::error(site.operator, message);
        self.error(hint.into_iter().fold(error, Diagnostic::hint));
        Expr::error(site.span)
    }

    /// The type in which two numbers meet, if there is one.
    fn common_number(&self, left: &Expr, right: &Expr, wants_real: bool) -> Option<TypeId> {
        let hosts = [self.types().host(left.ty), self.types().host(right.ty)];
        if !hosts.iter().all(|&host| self.is_number(host)) {
            return None;
        }
        let has = |ty| hosts.contains(&ty);
        if wants_real || has(TypeId::REAL4) || has(TypeId::REAL8) {
            let is_double = has(TypeId::REAL8) || has(TypeId::INTEGER4);
            return (!has(TypeId::WORD)).then_some(if is_double { TypeId::REAL8 } else { TypeId::REAL4 });
        }
        Some(match hosts {
            _ if has(TypeId::INTEGER4) => TypeId::INTEGER4,
            [TypeId::INTEGER, TypeId::WORD] if left.is_constant() => TypeId::WORD,
            _ => hosts[0],
        })
    }

    fn widen_to_common(&mut self, operand: Expr, ty: TypeId) -> Box<Expr> {
        Box::new(match ty {
            TypeId::INTEGER4 => self.to_integer4(operand),
            TypeId::REAL4 | TypeId::REAL8 => self.widen_to_real(operand, ty),
            _ => self.convert_to_host(operand, ty),
        })
    }

    pub(super) fn arithmetic(
        &mut self,
        op: Arithmetic,
        left: Expr,
        right: Expr,
        site: Site,
        has_calls: bool,
    ) -> Expr {
        use Arithmetic::*;
        let types = self.types();
        let hosts = [types.host(left.ty), types.host(right.ty)];
        if hosts == [TypeId::BOOLEAN; 2] && matches!(op, And | Or | Xor) {
            return Self::logical(op, left, right, site, has_calls);
        }
        if types.is_set(left.ty)
            && types.is_set(right.ty)
            && matches!(op, Add | Subtract | Multiply)
            && self.sets_agree(left.ty, right.ty)
        {
            let base = types.set_base(left.ty).or(types.set_base(right.ty));
            let ty = base.map_or(TypeId::EMPTY_SET, |base| self.tree.types.set_of(base.host));
            return site.node(ExprKind::Binary(op, Box::new(left), Box::new(right)), ty);
        }
        if let (Multiply, Some(first), Some(second)) = (op, self.text_of(&left), self.text_of(&right)) {
            return self.text_constant(&[first, second].concat(), site.span);
        }
        let common = self.common_number(&left, &right, op == Divide);
        let Some(ty) = common.filter(|ty| !ty.is_real() || matches!(op, Add | Subtract | Multiply | Divide))
        else {
            let hint = match op {
                Add | Multiply if hosts.iter().all(|&ty| types.is_text(ty) || ty == TypeId::CHAR) => {
                    Some("`CONCAT(target, source)` appends to an LSTRING, and `*` joins constants")
                }
                And | Or => {
                    Some("`AND` and `OR` bind more tightly than comparisons: put those in parentheses")
                }
                Div | Mod if common.is_some() => {
                    Some("`/` divides reals, and `TRUNC` makes an INTEGER of one")
                }
                _ if hosts.contains(&TypeId::WORD) && hosts.iter().all(|&host| self.is_number(host)) => {
                    Some("a WORD never becomes real by itself: use `FLOAT4`")
                }
                _ => None,
            };
            return self.unfit(&left, &right, site, hint);
        };
        let (left, right) = (self.widen_to_common(left, ty), self.widen_to_common(right, ty));
        match (left.as_number(), right.as_number()) {
            (Some(a), Some(b)) if ty != TypeId::INTEGER4 => self.folded(op, a, b, ty, site),
            _ => None,
        }
        .unwrap_or_else(|| site.node(ExprKind::Binary(op, left, right), ty))
    }

    /// The original may skip an operand of `AND` and `OR`, but not a call.
    fn logical(op: Arithmetic, left: Expr, right: Expr, site: Site, has_calls: bool) -> Expr {
        let (numbers, left, right) =
            (left.as_number().zip(right.as_number()), Box::new(left), Box::new(right));
        let kind = match (op, numbers) {
            (Arithmetic::And, Some((a, b))) => ExprKind::Number(a & b),
            (Arithmetic::Or, Some((a, b))) => ExprKind::Number(a | b),
            (_, Some((a, b))) => ExprKind::Number(a ^ b),
            (Arithmetic::And, _) if !has_calls => ExprKind::AndThen(left, right),
            (Arithmetic::Or, _) if !has_calls => ExprKind::OrElse(left, right),
            _ => ExprKind::Binary(op, left, right),
        };
        site.node(kind, TypeId::BOOLEAN)
    }

    /// `None` leaves the operation to run time.
    fn folded(&mut self, op: Arithmetic, a: i32, b: i32, ty: TypeId, site: Site) -> Option<Expr> {
        let (a, b) = (i64::from(a), i64::from(b));
        let bits = |value: i64| i64::from(reinterpret(value as i32, ty));
        let value = match op {
            Arithmetic::Div | Arithmetic::Mod if b == 0 => {
                return Some(self.fail(Diagnostic::error(site.span, "division by zero")));
            }
            Arithmetic::Subtract if ty == TypeId::WORD && a < b => {
                let is_signed = a > i16::MAX.into();
                return is_signed.then(|| Expr::number((a - b) as i32, TypeId::INTEGER, site.span));
            }
            Arithmetic::Add => a + b,
            Arithmetic::Subtract => a - b,
            Arithmetic::Multiply => a * b,
            Arithmetic::Div | Arithmetic::Divide => a / b,
            Arithmetic::Mod => a % b,
            Arithmetic::And => a & b,
            Arithmetic::Or => a | b,
            Arithmetic::Xor => a ^ b,
            Arithmetic::Shl => bits(a << (b & 15)),
            Arithmetic::Shr => bits(i64::from(a as u16) >> (b & 15)),
            Arithmetic::Isr => bits(i64::from(a as i16) >> (b & 15)),
        };
        if bits(value) != value {
            let error = Diagnostic::error(
                site.span,
                format!("the result, {value}, is too large for `{}`", self.describe(ty)),
            );
            return Some(self.fail(
                error.note("arithmetic on constants is done in their own type, whatever takes the result"),
            ));
        }
        Some(Expr::number(value as i32, ty, site.span))
    }

    fn comparison(&mut self, relation: Relation, left: Expr, right: Expr, site: Site) -> Expr {
        let types = self.types();
        let is_equality = matches!(relation, Relation::Equal | Relation::NotEqual);
        // The original turns `a > b` into `b < a` before it looks at the left operand's type.
        let is_turned = matches!(relation, Relation::Greater | Relation::GreaterOrEqual);
        let (first, second) = if is_turned { (&right, &left) } else { (&left, &right) };
        let (left, right) = match (&types[left.ty].kind, &types[right.ty].kind) {
            _ if let Some(ty) = self.common_number(first, second, false) => {
                let (left, right) = (*self.widen_to_common(left, ty), *self.widen_to_common(right, ty));
                match ty == TypeId::REAL8 && self.is_single(&left) && self.is_single(&right) {
                    true => (Self::as_single(left), Self::as_single(right)),
                    false => (left, right),
                }
            }
            (Kind::Ordinal(a), Kind::Ordinal(b)) if a.host == b.host => (left, right),
            (Kind::Set(_), Kind::Set(_)) if self.sets_agree(left.ty, right.ty) => (left, right),
            (Kind::Nil, Kind::Nil | Kind::Reference(Reference::Pointer, _))
            | (Kind::Reference(Reference::Pointer, _), Kind::Nil)
                if is_equality =>
            {
                (left, right)
            }
            (Kind::Reference(a, _), Kind::Reference(b, _))
                if is_equality && a == b && (*a != Reference::Pointer || left.ty == right.ty) =>
            {
                (left, right)
            }
            _ => match self.comparable_strings(left, right) {
                Ok(pair) => pair,
                Err(pair) => {
                    let hint = self.comparison_hint(pair.0.ty, pair.1.ty);
                    return self.unfit(&pair.0, &pair.1, site, hint);
                }
            },
        };
        if let (Some(a), Some(b), Some(_)) =
            (left.as_number(), right.as_number(), self.types().ordinal(left.ty))
        {
            let holds = match relation {
                Relation::Equal => a == b,
                Relation::NotEqual => a != b,
                Relation::Less => a < b,
                Relation::LessOrEqual => a <= b,
                Relation::Greater => a > b,
                Relation::GreaterOrEqual => a >= b,
            };
            return Expr::number(holds.into(), TypeId::BOOLEAN, site.span);
        }
        site.node(ExprKind::Compare(relation, Box::new(left), Box::new(right)), TypeId::BOOLEAN)
    }

    fn comparable_strings(&mut self, left: Expr, right: Expr) -> Result<(Expr, Expr), Box<(Expr, Expr)>> {
        let types = self.types();
        let length = |value: &Expr| types.string_length(value.ty).or_else(|| self.text_of(value).map(|_| 1));
        if let Some(length) = length(&left).filter(|own| length(&right) == Some(*own)) {
            let ty = self.tree.types.string(length);
            return Ok((self.convert(left, ty, Checks::NONE), self.convert(right, ty, Checks::NONE)));
        }
        let fits = |value: &Expr| {
            types.is_lstring(value.ty) || self.text_of(value).is_some_and(|text| text.len() <= 255)
        };
        if (types.is_lstring(left.ty) || types.is_lstring(right.ty)) && fits(&left) && fits(&right) {
            return Ok((self.as_lstring(left), self.as_lstring(right)));
        }
        Err(Box::new((left, right)))
    }

    fn comparison_hint(&self, left: TypeId, right: TypeId) -> Option<&'static str> {
        let types = self.types();
        let both = |is: &dyn Fn(TypeId) -> bool| is(left) && is(right);
        if both(&|ty| types.is_text(ty) || types.host(ty) == TypeId::CHAR) {
            Some("two STRINGs must have one fixed length; an LSTRING goes with another, or with a constant")
        } else if both(&|ty| types.reference(ty).is_some()) {
            Some("references of one type can be equal or not; the `.R` of addresses can be ordered")
        } else if both(&|ty| self.is_number(ty)) {
            Some("a WORD never becomes real by itself: use `FLOAT4`")
        } else if (left == TypeId::BOOLEAN) != (right == TypeId::BOOLEAN) {
            Some("`AND` and `OR` bind more tightly than comparisons: put those in parentheses")
        } else {
            (left == right).then_some("arrays and records are compared part by part")
        }
    }

    fn membership(&mut self, element: Expr, set: Expr, site: Site) -> Expr {
        let types = self.types();
        let fits = |own: Ordinal| {
            types
                .set_base(set.ty)
                .is_none_or(|base| base.host == own.host || base.is_number() && own.is_number())
        };
        if !types.is_set(set.ty) || !types.ordinal(element.ty).is_some_and(fits) {
            let hint = (element.ty == TypeId::BOOLEAN)
                .then_some("`NOT`, `AND` and `OR` bind more tightly than `IN`: use parentheses");
            return self.unfit(&element, &set, site, hint);
        }
        site.node(ExprKind::In(Box::new(element), Box::new(set)), TypeId::BOOLEAN)
    }
}

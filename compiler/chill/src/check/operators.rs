//! Monadic and dyadic operators, and their folding.

use std::cmp::Ordering;

use rc3502_source::{Diagnostic, Span};

use super::Checker;
use super::denotations::MAX_STRING_LENGTH;
use crate::constant::{Constant, bit, set_bit};
use crate::exception::Exception;
use crate::modes::{Base, Integer, Kind, ModeId};
use crate::syntax::ast;
use crate::tree::{Class, Expr, ExprKind, Operator};

/// The elements of a constant string, or of a constant character or boolean taken as one.
pub(super) fn elements_of(expr: &Expr) -> Option<Vec<u8>> {
    match expr.constant()? {
        Constant::String(elements) => Some(elements.to_vec()),
        Constant::Integer(value) => Some(vec![*value as u8]),
        _ => None,
    }
}

impl Operator {
    pub fn is_relation(self) -> bool {
        use Operator::*;
        matches!(self, Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual)
    }

    /// Whether a relation holds. `None` stands for values that have no order.
    fn holds(self, order: Option<Ordering>) -> bool {
        match self {
            Operator::Equal => order == Some(Ordering::Equal),
            Operator::NotEqual => order != Some(Ordering::Equal),
            Operator::Less => order.is_some_and(Ordering::is_lt),
            Operator::LessOrEqual => order.is_some_and(Ordering::is_le),
            Operator::Greater => order.is_some_and(Ordering::is_gt),
            _ => order.is_some_and(Ordering::is_ge),
        }
    }

    fn on_bits(self, left: u8, right: u8) -> u8 {
        match self {
            Operator::Or | Operator::OrIf => left | right,
            Operator::Xor => left ^ right,
            Operator::Subtract => left & !right,
            _ => left & right,
        }
    }

    /// `None` where the operation is not defined.
    fn on_integers(self, left: i64, right: i64) -> Option<i64> {
        match self {
            Operator::Add => Some(left + right),
            Operator::Subtract => Some(left - right),
            Operator::Multiply => Some(left.saturating_mul(right)),
            Operator::Divide => left.checked_div(right),
            Operator::Remainder => left.checked_rem(right),
            Operator::Modulo => (right > 0).then(|| left.rem_euclid(right)),
            Operator::Or => Some(left | right),
            Operator::Xor => Some(left ^ right),
            Operator::And => Some(left & right),
            _ => u32::try_from(right).ok().map(|exponent| left.saturating_pow(exponent)),
        }
    }
}

fn joined(operator: Operator, left: Expr, right: Expr, mode: ModeId, class: Class) -> Expr {
    let span = left.span.to(right.span);
    Expr::new(ExprKind::Binary(operator, Box::new(left), Box::new(right)), mode, class, span)
}

fn resulting_class(left: &Expr, right: &Expr) -> Class {
    if left.class == Class::Value || right.class == Class::Value { Class::Value } else { Class::Derived }
}

impl<'a> Checker<'a> {
    /// Whether an expression takes its mode from its surroundings.
    pub(super) fn needs_context(&self, written: &ast::Expr) -> bool {
        match &written.kind {
            ast::ExprKind::Tuple(None, _) | ast::ExprKind::If(..) | ast::ExprKind::Case(_) => true,
            ast::ExprKind::Parenthesised(inner) | ast::ExprKind::Not(inner) => self.needs_context(inner),
            ast::ExprKind::Name(name) => self.visible(self.reach, name.symbol).is_none(),
            _ => false,
        }
    }

    pub(super) fn binary(
        &mut self,
        operator: Operator,
        at: Span,
        left: &'a ast::Expr,
        right: &'a ast::Expr,
        context: Option<ModeId>,
    ) -> Expr {
        if operator == Operator::In {
            return self.membership(left, right);
        }
        let context = context.filter(|&mode| {
            !operator.is_relation() && matches!(self.modes[mode].kind, Kind::Powerset(_) | Kind::Broken)
        });
        let is_swapped = self.needs_context(left) && !self.needs_context(right);
        let first = self.value(if is_swapped { right } else { left }, context);
        self.second_operand(operator, at, first, if is_swapped { left } else { right }, is_swapped)
    }

    pub(super) fn second_operand(
        &mut self,
        operator: Operator,
        at: Span,
        first: Expr,
        second: &'a ast::Expr,
        is_swapped: bool,
    ) -> Expr {
        let context = if self.modes.is_integer(first.mode) && first.class == Class::Derived {
            None
        } else {
            Some(self.modes.root(first.mode))
        };
        let second = self.value(second, context.filter(|_| operator != Operator::Concatenate));
        if is_swapped {
            self.operation(operator, at, second, first)
        } else {
            self.operation(operator, at, first, second)
        }
    }

    pub(super) fn operation(
        &mut self,
        operator: Operator,
        at: Span,
        mut left: Expr,
        mut right: Expr,
    ) -> Expr {
        use Operator::*;
        if self.is_broken(&left) || self.is_broken(&right) {
            return Expr::broken(at);
        }
        if operator == Concatenate {
            return self.concatenation(at, left, right);
        }
        if self.modes.is_discrete(left.mode) {
            left = self.blurred(left, right.mode);
        } else {
            right = self.blurred(right, left.mode);
        }
        if operator != Power && !self.require_compatible(&left, &right, at) {
            return Expr::broken(at);
        }
        match (operator, &self.modes[left.mode].kind) {
            (Equal | NotEqual, _) => self.relation(operator, left, right),
            (
                _,
                Kind::Discrete { .. }
                | Kind::Float { .. }
                | Kind::Duration
                | Kind::Time
                | Kind::String { .. }
                | Kind::Powerset(_),
            ) if operator.is_relation() => self.relation(operator, left, right),
            (Or | OrIf | Xor | And | AndIf, Kind::Discrete { base: Base::Bool, .. })
            | (Or | Xor | And, Kind::String { bits: true, .. })
            | (Or | Xor | And | Subtract, Kind::Powerset(_)) => self.logic(operator, at, left, right),
            (
                Add | Subtract | Multiply | Divide | Modulo | Remainder | Power,
                Kind::Discrete { base: Base::Integer(_), .. },
            ) => self.integer_arithmetic(operator, at, left, right),
            (Or | Xor | And, Kind::Discrete { base: Base::Integer(_), .. })
                if self.purpose == super::Purpose::Library =>
            {
                self.integer_arithmetic(operator, at, left, right)
            }
            (Add | Subtract | Multiply | Divide | Power, Kind::Float { .. }) => {
                self.float_arithmetic(operator, at, left, right)
            }
            _ => {
                let error = Diagnostic::error(
                    at,
                    format!("`{}` does not apply to {}", self.text(at), self.describe_class(&left)),
                );
                match self.modes[left.mode].kind {
                    Kind::String { .. } if operator == Add => self.refuse(error.hint("`//` joins strings")),
                    Kind::Discrete { base: Base::Integer(_), .. } => self.refuse(error.note("`AND` and `OR` bind less tightly than comparisons, and work on booleans, bit strings and powersets")),
                    _ => self.refuse(error),
                }
            }
        }
    }

    /// The values that a discrete expression is known to lie between.
    pub(super) fn known_bounds(&self, value: &Expr) -> (i64, i64) {
        value.integer().map_or(self.modes.bounds(value.mode), |value| (value, value))
    }

    /// The mode in which an operation on two compatible integers is done.
    pub(super) fn integer_mode(&self, left: &Expr, right: &Expr) -> ModeId {
        match (left.class == Class::Value, right.class == Class::Value) {
            (true, true) if self.modes[left.mode].novelty.is_none() => {
                self.modes.integer(left.mode).common(self.modes.integer(right.mode)).mode()
            }
            (true, _) => self.modes.root(left.mode),
            (_, true) => self.modes.root(right.mode),
            _ => {
                let (left, right) = (self.known_bounds(left), self.known_bounds(right));
                Integer::natural((left.0.min(right.0), left.1.max(right.1))).unwrap_or(Integer::ULong).mode()
            }
        }
    }

    /// The exact result of an operation on constants. It keeps its class, and its mode if that holds it.
    pub(super) fn folded_integer(&mut self, value: i64, mode: ModeId, class: Class, span: Span) -> Expr {
        let exact = self.integer(value, span);
        match class {
            _ if self.is_broken(&exact) => exact,
            Class::Value
                if self.modes.integer(mode).holds((value, value)) || self.modes[mode].novelty.is_some() =>
            {
                self.convert(exact, mode, Exception::OVERFLOW)
            }
            _ => Expr { class, ..exact },
        }
    }

    fn integer_arithmetic(&mut self, operator: Operator, at: Span, left: Expr, right: Expr) -> Expr {
        if !self.modes.is_integer(right.mode) {
            return self.unsuitable(&right, "an integer exponent");
        }
        let other = if operator == Operator::Power { &left } else { &right };
        let (mode, class) = (self.integer_mode(&left, other), resulting_class(&left, other));
        if right.integer().is_some_and(|right| operator.on_integers(1, right).is_none()) {
            let what = match operator {
                Operator::Power => "the exponent of an integer cannot be negative",
                Operator::Modulo => "a modulus must be positive",
                _ => "this divides by zero",
            };
            self.failure(at, Exception::OVERFLOW, what);
        } else if let Some(value) =
            left.integer().zip(right.integer()).and_then(|(left, right)| operator.on_integers(left, right))
        {
            return self.folded_integer(value, mode, class, left.span.to(right.span));
        }
        let left = self.convert(left, mode, Exception::OVERFLOW);
        let right = if operator == Operator::Power {
            right.wrapped(ModeId::ULONG, |exponent| ExprKind::Convert(exponent, Exception::OVERFLOW))
        } else {
            self.convert(right, mode, Exception::OVERFLOW)
        };
        joined(operator, left, right, mode, class)
    }

    fn float_mode(&self, left: &Expr, right: &Expr) -> ModeId {
        let is_right =
            right.class == Class::Value && (left.class != Class::Value || self.modes.is_double(right.mode));
        self.modes.root(if is_right { right.mode } else { left.mode })
    }

    /// The result of a floating point operation on constants, if it is a number of the mode.
    pub(super) fn folded_float(
        &mut self,
        value: f64,
        mode: ModeId,
        class: Class,
        span: Span,
    ) -> Option<Expr> {
        let rounded = if self.modes.is_double(mode) { value } else { (value as f32).into() };
        let is_normal =
            if self.modes.is_double(mode) { value.is_normal() } else { (value as f32).is_normal() };
        if !is_normal && value != 0.0 {
            let (exception, what) = if rounded.is_finite() {
                (Exception::UNDERFLOW, "too small")
            } else {
                (Exception::OVERFLOW, "too large, or not defined")
            };
            self.failure(span, exception, format!("the result is {what}"));
            return None;
        }
        Some(Expr::new(ExprKind::Constant(Constant::Float(rounded)), mode, class, span))
    }

    fn float_arithmetic(&mut self, operator: Operator, at: Span, left: Expr, right: Expr) -> Expr {
        if !self.modes.is_float(right.mode) && !self.modes.is_integer(right.mode) {
            return self.unsuitable(&right, "a number as the exponent");
        }
        let other = if operator == Operator::Power
            && (left.class == Class::Value || !self.modes.is_float(right.mode))
        {
            &left
        } else {
            &right
        };
        let (mode, class) = (self.float_mode(&left, other), resulting_class(&left, other));
        let left = self.convert(left, mode, Exception::OVERFLOW);
        let right = self.convert_operand(right, mode);
        let number = |expr: &Expr| match expr.constant()? {
            Constant::Float(value) => Some(*value),
            _ => expr.integer().map(|value| value as f64),
        };
        let value = number(&left).zip(number(&right)).map(|(left, right)| match operator {
            Operator::Add => left + right,
            Operator::Subtract => left - right,
            Operator::Multiply => left * right,
            Operator::Divide => left / right,
            _ => left.powf(right),
        });
        value
            .and_then(|value| self.folded_float(value, mode, class, at))
            .unwrap_or_else(|| joined(operator, left, right, mode, class))
    }

    fn convert_operand(&mut self, operand: Expr, float: ModeId) -> Expr {
        let mode = if self.modes.is_float(operand.mode) { float } else { ModeId::LONG };
        self.convert(operand, mode, Exception::OVERFLOW)
    }

    fn relation(&mut self, operator: Operator, mut left: Expr, mut right: Expr) -> Expr {
        if self.modes.is_float(left.mode) {
            let is_single = |operand: &Expr| !matches!(operand.constant(), Some(&Constant::Float(value)) if value != 0.0 && !(value as f32).is_normal());
            let mode = if is_single(&left) && is_single(&right) {
                self.float_mode(&left, &right)
            } else {
                ModeId::LONG_FLOAT
            };
            (left, right) = (
                self.convert(left, mode, Exception::OVERFLOW),
                self.convert(right, mode, Exception::OVERFLOW),
            );
        } else if left.class == Class::Null {
            left.mode = right.mode;
        } else if right.class == Class::Null {
            right.mode = left.mode;
        }
        let order = match (left.constant(), right.constant()) {
            (Some(Constant::Integer(a)), Some(Constant::Integer(b))) => a.partial_cmp(b),
            (Some(Constant::Float(a)), Some(Constant::Float(b))) => a.partial_cmp(b),
            (Some(Constant::String(a)), Some(Constant::String(b))) => a.partial_cmp(b),
            (Some(a), Some(b)) if a == b => Some(Ordering::Equal),
            (Some(Constant::Image(a)), Some(Constant::Image(b))) => {
                let is_subset = |small: &[u8], large: &[u8]| {
                    small.iter().zip(large).all(|(small, large)| small & !large == 0)
                };
                is_subset(a, b).then_some(Ordering::Less).or(is_subset(b, a).then_some(Ordering::Greater))
            }
            _ => return joined(operator, left, right, ModeId::BOOL, Class::Derived),
        };
        self.boolean(operator.holds(order), left.span)
    }

    /// On booleans, bit strings and powersets.
    fn logic(&mut self, operator: Operator, at: Span, left: Expr, right: Expr) -> Expr {
        let class = resulting_class(&left, &right);
        let mut mode = self.modes.root(if left.class == Class::Value { left.mode } else { right.mode });
        if let Kind::String { .. } = self.modes[mode].kind {
            let lengths = [&left, &right].map(|operand| self.modes.fixed_length(operand.mode));
            if let [Some(first), Some(second)] = lengths
                && first != second
            {
                return self
                    .wrong(at, format!("these bit strings have different lengths, {first} and {second}"));
            }
            mode = self.string_like(mode, lengths[0].or(lengths[1]), self.modes.count(mode));
        }
        let combined = |a: &[u8], b: &[u8]| a.iter().zip(b).map(|(&a, &b)| operator.on_bits(a, b)).collect();
        let constant = match (left.constant(), right.constant()) {
            (Some(&Constant::Integer(a)), Some(&Constant::Integer(b))) => {
                Constant::Integer(operator.on_bits(a as u8, b as u8).into())
            }
            (Some(Constant::String(a)), Some(Constant::String(b)))
                if a.len() == b.len() && self.spend(a.len() as u64, at) =>
            {
                mode = self.string_like(mode, Some(a.len() as u32), 0);
                Constant::String(combined(a, b))
            }
            (Some(Constant::Image(a)), Some(Constant::Image(b))) if self.spend(a.len() as u64, at) => {
                Constant::Image(combined(a, b))
            }
            _ => return joined(operator, left, right, mode, class),
        };
        Expr::new(ExprKind::Constant(constant), mode, class, at)
    }

    /// A fixed string mode with the novelty of `origin`: of `length` if that is known, else dynamic up to `most`.
    fn string_like(&mut self, origin: ModeId, length: Option<u32>, most: i64) -> ModeId {
        let bits = !self.modes.is_characters(origin);
        let mode = self.modes.variation(
            origin,
            Kind::String {
                bits,
                length: length.unwrap_or(most.min(MAX_STRING_LENGTH) as u32),
                varying: false,
            },
        );
        if length.is_some() { mode } else { self.modes.dynamic(mode) }
    }

    fn concatenation(&mut self, at: Span, left: Expr, right: Expr) -> Expr {
        // Whether it has bits, its length if that is known, and its greatest length.
        let shape = |operand: &Expr| match self.modes[operand.mode].kind {
            Kind::String { bits, length, .. } => Some((
                bits,
                elements_of(operand)
                    .map(|elements| elements.len() as u32)
                    .or(self.modes.fixed_length(operand.mode)),
                length,
            )),
            Kind::Discrete { base: ref base @ (Base::Bool | Base::Char), .. } => {
                Some((matches!(base, Base::Bool), Some(1), 1))
            }
            _ => None,
        };
        let ((bits, left_length, left_most), (_, right_length, right_most)) =
            match (shape(&left), shape(&right)) {
                (Some(first), Some(second)) if first.0 == second.0 => (first, second),
                (Some(_), Some(_)) => return self.wrong(at, "characters and bits cannot be joined"),
                (first, _) => {
                    return self.unsuitable(
                        if first.is_none() { &left } else { &right },
                        "a string, a character or a boolean",
                    );
                }
            };
        let strings: Vec<&Expr> =
            [&left, &right].into_iter().filter(|operand| !self.modes.is_discrete(operand.mode)).collect();
        if strings.len() == 2 && !self.require_compatible(&left, &right, at) {
            return Expr::broken(at);
        }
        let strong = strings.iter().find(|operand| operand.class == Class::Value).map(|operand| operand.mode);
        let length = left_length.zip(right_length).map(|(left, right)| left + right);
        if length.is_some_and(|length| i64::from(length) > MAX_STRING_LENGTH) {
            return self.wrong(at, format!("a string can have at most {MAX_STRING_LENGTH} elements"));
        }
        let origin = strong.unwrap_or_else(|| self.modes.string(bits, 0));
        let (mode, class) = (
            self.string_like(origin, length, (left_most + right_most).into()),
            if strong.is_some() { Class::Value } else { Class::Derived },
        );
        match elements_of(&left).zip(elements_of(&right)) {
            Some((left, right)) => Expr { mode, class, ..self.string([left, right].concat(), bits, at) },
            None => joined(Operator::Concatenate, left, right, mode, class),
        }
    }

    fn membership(&mut self, written: &'a ast::Expr, set: &'a ast::Expr) -> Expr {
        if let ast::ExprKind::Tuple(None, items) = &set.kind {
            let member = self.discrete_value(written, None);
            let ranges = self.member_ranges(items, member.mode, |this, value| {
                if this.require_compatible(&member, &value, value.span) {
                    value
                } else {
                    Expr::broken(value.span)
                }
            });
            let constants: Option<Vec<(i64, i64)>> = ranges
                .iter()
                .map(|(low, high)| low.integer().zip(high.as_ref().unwrap_or(low).integer()))
                .collect();
            return match member.integer().zip(constants) {
                Some((value, ranges)) => {
                    self.boolean(ranges.iter().any(|&(low, high)| (low..=high).contains(&value)), set.span)
                }
                None => Expr::new(
                    ExprKind::Among(Box::new(member), ranges),
                    ModeId::BOOL,
                    Class::Derived,
                    set.span,
                ),
            };
        }
        let set = self.value(set, None);
        let Kind::Powerset(mode) = self.modes[set.mode].kind else {
            return self.unsuitable(&set, "a powerset");
        };
        let member = self.value(written, Some(mode));
        let (member, low) = (self.blurred(member, mode), self.modes.bounds(mode).0);
        match (member.integer(), set.constant()) {
            _ if !self.accepts(mode, &member) => self.mismatch(&member, mode),
            (Some(value), Some(Constant::Image(image))) => {
                self.boolean(value >= low && bit(image, (value - low) as u64), set.span)
            }
            _ => joined(Operator::In, member, set, ModeId::BOOL, Class::Derived),
        }
    }

    pub(super) fn negation(&mut self, written: &'a ast::Expr, span: Span) -> Expr {
        let operand = self.value(written, None);
        let (mode, class) = (self.modes.root(operand.mode), operand.class);
        match operand.constant() {
            Some(&Constant::Float(value)) => {
                Expr::new(ExprKind::Constant(Constant::Float(0.0 - value)), mode, class, span)
            }
            _ if self.modes.is_float(mode) => Expr { class, ..operand.wrapped(mode, ExprKind::Negate) },
            _ if self.modes.is_integer(mode) => {
                let zero = self.integer(0, span);
                self.integer_arithmetic(Operator::Subtract, span, zero, operand)
            }
            _ => self.unsuitable(&operand, "a number"),
        }
    }

    pub(super) fn complement(&mut self, written: &'a ast::Expr, context: Option<ModeId>) -> Expr {
        let operand =
            self.value(written, context.filter(|&mode| matches!(self.modes[mode].kind, Kind::Powerset(_))));
        let (mut mode, class, span) = (self.modes.root(operand.mode), operand.class, operand.span);
        match self.modes[mode].kind {
            Kind::Discrete { base: Base::Bool, .. } | Kind::Powerset(_) => {}
            Kind::String { bits: true, length, .. } => {
                let known = elements_of(&operand)
                    .map(|elements| elements.len() as u32)
                    .or(self.modes.fixed_length(mode));
                mode = self.string_like(mode, known, length.into());
            }
            _ => return self.unsuitable(&operand, "a boolean, a bit string or a powerset"),
        }
        let constant = match operand.constant().filter(|_| self.spend(8 * self.modes[mode].size, span)) {
            Some(Constant::Integer(value)) => Constant::Integer(value ^ 1),
            Some(Constant::String(bits)) => Constant::String(bits.iter().map(|bit| bit ^ 1).collect()),
            Some(Constant::Image(members)) => {
                let mut image = members.to_vec();
                (0..self.modes.count(mode) as u64)
                    .for_each(|member| set_bit(&mut image, member, !bit(members, member)));
                Constant::Image(image.into())
            }
            _ => return Expr { class, ..operand.wrapped(mode, ExprKind::Not) },
        };
        Expr::new(ExprKind::Constant(constant), mode, class, span)
    }
}

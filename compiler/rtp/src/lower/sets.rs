//! Set expressions, and the checks of their elements.

use rc3502_ir::{Address, BlockId, Condition, Fault, Operand, Type};
use rc3502_lower::{Bits, Emit, Listed, Set, Test, constant_set};

use super::Lowering;
use crate::constant::set_operator;
use crate::syntax::ast::BinaryOperator as Operator;
use crate::tree::{Expr, ExprKind};
use crate::types::{Hull, Kind, Term, TypeId};

impl Lowering<'_> {
    /// The elements that a set of type `ty` can have.
    fn element_hull(&self, ty: TypeId) -> Hull {
        let hull = match self.types[ty].kind {
            Kind::Set(Some(element)) => self.types.bounds(element).or(self.types.hull(element)),
            _ => None,
        };
        // Only ends that enclose something are sure to fit a word.
        hull.map(|hull| Hull::new(hull.low.max(0), hull.high.min(Hull::NATURAL.high)))
            .filter(|hull| !hull.is_empty())
            .unwrap_or(Hull::EMPTY)
    }

    /// If there is a `limit`, an element outside it is going to be a fault anyway.
    fn set(&mut self, expr: &Expr, limit: Option<Hull>) -> Set {
        match &expr.kind {
            ExprKind::Bytes(bytes) => self.code.constant_set(bytes),
            ExprKind::Set(intervals) => {
                let hull = limit.unwrap_or_else(|| self.element_hull(expr.ty));
                let listed = self.listed(intervals, hull);
                self.code.listed_set(&listed, hull)
            }
            ExprKind::Binary(operator, left, right) => {
                let limit = limit.filter(|_| *operator == Operator::Add);
                let (left, right) = (self.set(left, limit), self.set(right, limit));
                self.code.combine_sets(set_operator(*operator), left, right)
            }
            _ => {
                let (address, bytes) = (self.address(expr), self.size_of(expr.ty));
                self.code.set_at(address, bytes, self.element_hull(expr.ty))
            }
        }
    }

    fn listed(&mut self, intervals: &[(Expr, Option<Expr>)], hull: Hull) -> Vec<Listed> {
        let (least, most) = (hull.low as i32, hull.high as i32);
        let mut evaluate = |(low, high): &(Expr, Option<Expr>)| {
            let (first, low_type) = (self.scalar(low), self.value_type(low.ty));
            let Some(high) = high else {
                self.code.check_range(low_type, first, least, most, Fault::SetElement);
                return Listed::One(self.code.resize(first, low_type, Type::I16));
            };
            let (last, high_type) = (self.scalar(high), self.value_type(high.ty));
            let ty = if low_type == high_type { low_type } else { Type::I32 };
            let (first, last) =
                (self.code.resize(first, low_type, ty), self.code.resize(last, high_type, ty));
            let [low, high] = [(first, 1), (last, 0)].map(|(end, empty)| {
                let checked = |lowering: &mut Self| {
                    lowering.code.check_range(ty, end, least, most, Fault::SetElement);
                    lowering.code.resize(end, ty, Type::I16)
                };
                self.choose(Test::new(ty, first, Condition::LessOrEqual, last), Type::I16, checked, |_| {
                    empty.into()
                })
            });
            Listed::Interval(low, high)
        };
        intervals.iter().map(&mut evaluate).collect()
    }

    /// Gives the set of type `ty` at `to` a value, whose elements are checked if asked for.
    pub(super) fn store_set(&mut self, to: Address, ty: TypeId, value: &Expr, checked: bool) {
        let (hull, bytes) = (self.element_hull(ty), self.size_of(ty));
        let set = self.set(value, checked.then_some(hull));
        if let (Kind::Set(Some(element)), true) = (&self.types[ty].kind, checked) {
            self.check_elements(set, *element, hull);
        }
        self.code.store_set(to, bytes, set);
    }

    fn check_elements(&mut self, set: Set, element: TypeId, hull: Hull) {
        let is_static = self.types.bounds(element).is_some();
        let is_within = match set.bits {
            _ if set.hull.is_empty() || is_static && set.hull.within(hull) => return,
            Bits::Word(word) if is_static => self.code.word_is_within(word, hull),
            _ => {
                let bounds = self.element_bounds(element);
                self.code.set_is_within(set, bounds)
            }
        };
        self.code.require(is_within, Fault::SetElement);
    }

    /// The part of an ordinal type that lies in `0..maxint`; `1..0` if none does.
    fn element_bounds(&mut self, element: TypeId) -> [Operand; 2] {
        let (low, high) = self
            .types
            .ordinal(element)
            .map_or((Term::ZERO, Term::ZERO), |ordinal| (ordinal.low, ordinal.high));
        let ty = self.value_type(element);
        let (low, high) = (self.term(low, ty), self.term(high, ty));
        let most = Hull::NATURAL.high as i32;
        let low = self.choose(Test::new(ty, low, Condition::Less, 0), ty, |_| Operand::ZERO, |_| low);
        let high = self.choose(Test::new(ty, high, Condition::Greater, most), ty, |_| most.into(), |_| high);
        [(low, 1), (high, 0)].map(|(end, empty)| {
            let end = self.code.resize(end, ty, Type::I16);
            self.choose(
                Test::new(ty, low, Condition::LessOrEqual, high),
                Type::I16,
                |_| end,
                |_| empty.into(),
            )
        })
    }

    /// Runs `s := s + (. x .)` and `s := s - (. x .)` in place. Tells whether the statement is such.
    pub(super) fn update_set(&mut self, target: &Expr, value: &Expr) -> bool {
        let ExprKind::Convert { value, checked } = &value.kind else { return false };
        let ExprKind::Binary(operator @ (Operator::Add | Operator::Subtract), old, change) = &value.kind
        else {
            return false;
        };
        let Kind::Set(Some(element)) = self.types[target.ty].kind else { return false };
        let elements: Vec<(Expr, Option<Expr>)> = match &change.kind {
            ExprKind::Set(intervals) if intervals.iter().all(|(_, high)| high.is_none()) => intervals.clone(),
            ExprKind::Bytes(bytes) if bytes.iter().map(|byte| byte.count_ones()).sum::<u32>() == 1 => {
                vec![(Expr::scalar(constant_set::intervals(bytes)[0].0, TypeId::INTEGER, change.span), None)]
            }
            _ => return false,
        };
        if self.types.size(target.ty) == Some(2) || !is_same_object(target, old) {
            return false;
        }
        let (set, include) = (self.address(target), *operator == Operator::Add);
        let listed = self.listed(&elements, Hull::NATURAL);
        let elements: Vec<Operand> = listed.iter().map(|listed| listed.last()).collect();
        if include && *checked {
            elements
                .iter()
                .for_each(|&value| self.check_bounds(value, Type::I16, element, Fault::SetElement));
        }
        for element in elements {
            let is_inside = if include && *checked {
                Test::is_set(1.into())
            } else {
                self.has_room_for(element, target.ty)
            };
            self.when(is_inside, |lowering| lowering.code.change_element(set, element, include));
        }
        true
    }

    fn has_room_for(&mut self, element: Operand, ty: TypeId) -> Test {
        let (byte, bytes) = (self.code.shift_right(Type::I16, element, 3), self.size_of(ty));
        Test::word(byte, Condition::Below, bytes)
    }

    /// The value as a word, or -1 if it is a `double` that no set can hold.
    fn candidate(&mut self, element: &Expr) -> Operand {
        let value = self.scalar(element);
        if self.value_type(element.ty) == Type::I16 {
            return value;
        }
        let fits = Test::new(Type::I32, value, Condition::BelowOrEqual, Hull::NATURAL.high as i32);
        self.choose(
            fits,
            Type::I16,
            |lowering| lowering.code.resize(value, Type::I32, Type::I16),
            |_| (-1).into(),
        )
    }

    /// `element IN set`, as 1 or 0.
    pub(super) fn membership(&mut self, element: &Expr, set: &Expr) -> Operand {
        let (element, set) = (self.candidate(element), self.set(set, None));
        self.code.set_holds(set, element)
    }

    /// Branches on `element IN set`, where the set is a constant or a denotation and need not be built.
    pub(super) fn branch_on_listed(&mut self, element: &Expr, set: &Expr, then: BlockId, otherwise: BlockId) {
        let element = self.candidate(element);
        if let ExprKind::Set(intervals) = &set.kind {
            let listed = self.listed(intervals, Hull::NATURAL);
            return self.code.branch_on_listed(element, &listed, then, otherwise);
        }
        let ExprKind::Bytes(bytes) = &set.kind else { unreachable!("the set is a denotation or a constant") };
        self.code.branch_on_constant_set(element, bytes, then, otherwise);
    }

    pub(super) fn set_comparison(&mut self, relation: Operator, left: &Expr, right: &Expr) -> Test {
        let (left, right) = (self.set(left, None), self.set(right, None));
        let test = match relation {
            Operator::LessOrEqual => self.code.is_subset(left, right),
            Operator::GreaterOrEqual => self.code.is_subset(right, left),
            _ => self.code.sets_equal(left, right),
        };
        if relation == Operator::NotEqual { test.negated() } else { test }
    }
}

/// Whether two denotations are certain to mean one object, and have no effects.
fn is_same_object(left: &Expr, right: &Expr) -> bool {
    match (&left.kind, &right.kind) {
        (ExprKind::Variable { variable: a, .. }, ExprKind::Variable { variable: b, .. }) => a == b,
        (ExprKind::Scalar(a), ExprKind::Scalar(b)) => a == b,
        (ExprKind::Field(a, x), ExprKind::Field(b, y)) => x == y && is_same_object(a, b),
        (ExprKind::Target(a), ExprKind::Target(b)) => is_same_object(a, b),
        (ExprKind::Element { array: a, index: x, .. }, ExprKind::Element { array: b, index: y, .. }) => {
            is_same_object(a, b) && is_same_object(x, y)
        }
        _ => false,
    }
}

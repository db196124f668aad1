//! Boolean expressions as branches, and case selection.

use rc3502_ir::{BlockId, Condition, Operand, SwitchArm, Terminator, Type};
use rc3502_lower::{Emit, Test};

use super::Lowering;
use crate::modes::{Integer, Kind, ModeId, Ranges};
use crate::tree::{Case, Expr, ExprKind, Operator};

pub(super) fn condition_of(operator: Operator, signed: bool) -> Condition {
    match (operator, signed) {
        (Operator::Equal, _) => Condition::Equal,
        (Operator::NotEqual, _) => Condition::NotEqual,
        (Operator::Less, true) => Condition::Less,
        (Operator::Less, false) => Condition::Below,
        (Operator::LessOrEqual, true) => Condition::LessOrEqual,
        (Operator::LessOrEqual, false) => Condition::BelowOrEqual,
        (Operator::Greater, true) => Condition::Greater,
        (Operator::Greater, false) => Condition::Above,
        (_, true) => Condition::GreaterOrEqual,
        (_, false) => Condition::AboveOrEqual,
    }
}

impl<'a> Lowering<'a> {
    /// Goes on where a condition holds, and gives the block where it does not.
    pub(super) fn unless(&mut self, condition: &'a Expr) -> BlockId {
        let [then, otherwise] = self.blocks();
        self.branch(condition, then, otherwise);
        self.code.switch_to(then);
        otherwise
    }

    pub(super) fn branch(&mut self, condition: &'a Expr, then: BlockId, otherwise: BlockId) {
        // `AND` and `OR` evaluate both operands, which only shows if the second can fail or do something.
        let is_lazy = |operator, right| {
            matches!(operator, Operator::AndIf | Operator::OrIf)
                || matches!(operator, Operator::And | Operator::Or) && self.is_harmless(right, 4)
        };
        match &condition.kind {
            ExprKind::Not(operand) => self.branch(operand, otherwise, then),
            ExprKind::Binary(operator, left, right) if is_lazy(*operator, right) => {
                let next = self.code.new_block();
                if matches!(operator, Operator::And | Operator::AndIf) {
                    self.branch(left, next, otherwise)
                } else {
                    self.branch(left, then, next)
                }
                self.code.switch_to(next);
                self.branch(right, then, otherwise);
            }
            _ => {
                let test = self.scoped(|this| this.test(condition));
                self.code.branch_on(test, then, otherwise);
            }
        }
    }

    /// Whether an expression can neither fail nor change anything.
    fn is_harmless(&self, expr: &Expr, depth: u8) -> bool {
        match &expr.kind {
            ExprKind::Constant(_) | ExprKind::Variable(_) => self.is_scalar(expr.mode),
            ExprKind::Not(operand) => depth > 0 && self.is_harmless(operand, depth - 1),
            ExprKind::Binary(operator, left, right)
                if operator.is_relation() || self.modes.is_bool(expr.mode) =>
            {
                depth > 0 && self.is_harmless(left, depth - 1) && self.is_harmless(right, depth - 1)
            }
            _ => false,
        }
    }

    pub(super) fn truth(&mut self, condition: &'a Expr) -> Operand {
        if matches!(condition.kind, ExprKind::Binary(Operator::AndIf | Operator::OrIf, ..)) {
            return self.truth_of(|this, then, otherwise| this.branch(condition, then, otherwise));
        }
        let test = self.scoped(|this| this.test(condition));
        self.code.truth(test)
    }

    fn test(&mut self, condition: &'a Expr) -> Test {
        match &condition.kind {
            ExprKind::Binary(Operator::In, member, set) => self.membership(member, set),
            ExprKind::Binary(operator, left, right)
                if operator.is_relation() && self.is_scalar(left.mode) =>
            {
                let (first, second) = (self.parts(left), self.parts(right));
                self.scalar_relation(*operator, (left, &first), (right, &second))
            }
            ExprKind::Binary(operator, left, right) if operator.is_relation() => {
                self.aggregate_relation(*operator, left, right)
            }
            ExprKind::Among(member, ranges) => {
                let value = (self.scalar(member), &**member);
                let ranges: Vec<_> = ranges
                    .iter()
                    .map(|(low, high)| {
                        ((self.scalar(low), low), high.as_ref().map(|high| (self.scalar(high), high)))
                    })
                    .collect();
                Test::is_set(self.truth_of(|this, then, otherwise| {
                    for (low, high) in ranges {
                        let next = this.code.new_block();
                        let bounds = high.map_or(vec![(Operator::Equal, low)], |high| {
                            vec![(Operator::GreaterOrEqual, low), (Operator::LessOrEqual, high)]
                        });
                        for (operator, bound) in bounds {
                            let test = this.discrete_relation(operator, value, bound);
                            this.code.unless_goto(test, next);
                        }
                        this.code.terminate_into(Terminator::Jump(then.into()), next);
                    }
                    this.code.jump(otherwise);
                }))
            }
            _ => Test::is_set(self.scalar(condition)),
        }
    }

    fn scalar_relation(
        &mut self,
        operator: Operator,
        (left, first): (&Expr, &[Operand]),
        (right, second): (&Expr, &[Operand]),
    ) -> Test {
        match self.modes[left.mode].kind {
            Kind::Discrete { .. } | Kind::Duration | Kind::Time => {
                self.discrete_relation(operator, (first[0], left), (second[0], right))
            }
            _ => self.parts_relation(operator, left.mode, first, second),
        }
    }

    /// Compares two scalars of one mode. Only floating point numbers may be tested for more than equality.
    pub(super) fn parts_relation(
        &mut self,
        operator: Operator,
        mode: ModeId,
        left: &[Operand],
        right: &[Operand],
    ) -> Test {
        let condition = condition_of(operator, true);
        if self.modes.is_float(mode) {
            return Test::word(self.real("compare", mode, "FF>w", &[left, right].concat())[0], condition, 0);
        }
        let is_null = |parts: &[Operand]| parts.iter().all(|&part| part == Operand::ZERO);
        if left.len() == 1 || is_null(left) || is_null(right) {
            return Test::new(self.types(mode)[0], left[0], condition, right[0]);
        }
        // Two rows are equal if they refer to the same location, and so have the same parameter.
        let difference = left.iter().zip(right).fold(Operand::ZERO, |sum, (&left, &right)| {
            let difference = self.code.binary(rc3502_ir::BinaryOp::Xor, Type::I16, left, right);
            self.code.or(sum, difference)
        });
        Test::word(difference, condition, 0)
    }

    /// Compares two discrete values exactly, whatever modes hold them.
    pub(super) fn discrete_relation(
        &mut self,
        operator: Operator,
        left: (Operand, &Expr),
        right: (Operand, &Expr),
    ) -> Test {
        let (first, second) = (self.known(left.1), self.known(right.1));
        let hull = (first.0.min(second.0), first.1.max(second.1));
        let common = [Integer::Int, Integer::UInt, Integer::Long, Integer::ULong]
            .into_iter()
            .find(|integer| integer.holds(hull));
        let integer = common.unwrap_or(Integer::ULong);
        let [a, b] = [left, right]
            .map(|(value, expr)| self.resized(value, self.modes.integer(expr.mode), integer.ty()));
        let test = Test::new(integer.ty(), a, condition_of(operator, integer.is_signed()), b);
        if common.is_some() {
            return test;
        }
        let (signed, order) = if first.0 < 0 { (a, (0, 1)) } else { (b, (1, 0)) };
        let if_negative = i32::from(test.condition.holds(order.0, order.1)).into();
        Test::is_set(self.choose(
            Test::new(Type::I32, signed, Condition::Less, 0),
            Type::I16,
            |_| if_negative,
            |this| this.code.truth(test),
        ))
    }

    /// Ends the block with a selection, and gives the start of each alternative and of the `ELSE`, if there is one.
    pub(super) fn case_starts<T>(&mut self, case: &'a Case<T>, unmatched: Option<BlockId>) -> Vec<BlockId> {
        let selectors: Vec<(Operand, ModeId)> = case
            .selectors
            .iter()
            .map(|selector| (self.scoped(|this| this.scalar(selector)), selector.mode))
            .collect();
        let starts: Vec<BlockId> = (0..case.alternatives.len() + usize::from(case.otherwise.is_some()))
            .map(|_| self.code.new_block())
            .collect();
        let alternatives: Vec<_> =
            case.alternatives.iter().map(|(labels, _)| labels).zip(starts.iter().copied()).collect();
        self.select(
            &selectors,
            &alternatives,
            unmatched.filter(|_| case.otherwise.is_none()).unwrap_or(starts[starts.len() - 1]),
        );
        starts
    }

    pub(super) fn select(
        &mut self,
        selectors: &[(Operand, ModeId)],
        alternatives: &[(&Vec<Ranges>, BlockId)],
        otherwise: BlockId,
    ) {
        if let [selector] = *selectors {
            return self.switch(
                selector,
                alternatives
                    .iter()
                    .flat_map(|&(labels, target)| labels[0].iter().map(move |&range| (range, target))),
                otherwise,
            );
        }
        for &(labels, target) in alternatives {
            let next = self.code.new_block();
            for (&selector, ranges) in selectors.iter().zip(labels) {
                let matched = self.code.new_block();
                self.switch(selector, ranges.iter().map(|&range| (range, matched)), next);
                self.code.switch_to(matched);
            }
            self.code.terminate_into(Terminator::Jump(target.into()), next);
        }
        self.code.jump(otherwise);
    }

    fn switch(
        &mut self,
        (value, mode): (Operand, ModeId),
        ranges: impl Iterator<Item = ((i64, i64), BlockId)>,
        otherwise: BlockId,
    ) {
        let integer = self.modes.integer(mode);
        let (ty, (least, greatest)) = (integer.ty(), integer.bounds());
        // The upper half of an unsigned mode is negative to a switch.
        let halves = [(least, greatest.min(ty.range().1.into())), (i64::from(ty.range().1) + 1, greatest)];
        let pieces = ranges.flat_map(|((low, high), target)| {
            halves.map(|(first, last)| (low.max(first), high.min(last), target))
        });
        let mut arms: Vec<SwitchArm> = pieces
            .filter(|&(low, high, _)| low <= high)
            .map(|(low, high, target)| SwitchArm {
                low: ty.wrap(low),
                high: ty.wrap(high),
                edge: target.into(),
            })
            .collect();
        arms.sort_by_key(|arm| arm.low);
        self.code.terminate(match value.constant() {
            Some(known) => Terminator::Jump(
                arms.into_iter()
                    .find(|arm| (arm.low..=arm.high).contains(&known))
                    .map_or(otherwise.into(), |arm| arm.edge),
            ),
            None => Terminator::Switch { ty, value, arms, otherwise: otherwise.into() },
        });
    }
}

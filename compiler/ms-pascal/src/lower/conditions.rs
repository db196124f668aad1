//! Comparisons, and branches on truth values.

use rc3502_ir::{BinaryOp, BlockId, Condition, Op, Operand, Type, Width};
use rc3502_lower::{BitOrder, Emit, Test};

use super::Lowering;
use super::arithmetic::format;
use crate::tree::{Arithmetic, Expr, ExprKind, Relation, Unary};
use crate::types::{Kind, Reference, TypeId};

pub fn condition(relation: Relation, is_signed: bool) -> Condition {
    match (relation, is_signed) {
        (Relation::Equal, _) => Condition::Equal,
        (Relation::NotEqual, _) => Condition::NotEqual,
        (Relation::Less, true) => Condition::Less,
        (Relation::LessOrEqual, true) => Condition::LessOrEqual,
        (Relation::Greater, true) => Condition::Greater,
        (Relation::GreaterOrEqual, true) => Condition::GreaterOrEqual,
        (Relation::Less, false) => Condition::Below,
        (Relation::LessOrEqual, false) => Condition::BelowOrEqual,
        (Relation::Greater, false) => Condition::Above,
        (Relation::GreaterOrEqual, false) => Condition::AboveOrEqual,
    }
}

impl Lowering<'_> {
    pub(super) fn branch(&mut self, expr: &Expr, then: BlockId, otherwise: BlockId) {
        match &expr.kind {
            ExprKind::Unary(Unary::Not, operand) => self.branch(operand, otherwise, then),
            ExprKind::AndThen(left, right) | ExprKind::OrElse(left, right) => {
                let next = self.code.new_block();
                match expr.kind {
                    ExprKind::AndThen(..) => self.branch(left, next, otherwise),
                    _ => self.branch(left, then, next),
                }
                self.code.switch_to(next);
                self.branch(right, then, otherwise);
            }
            ExprKind::In(element, set) => self.branch_on_membership(element, set, then, otherwise),
            _ => {
                let test = self.test(expr);
                self.code.branch_on(test, then, otherwise);
            }
        }
    }

    fn test(&mut self, expr: &Expr) -> Test {
        match &expr.kind {
            ExprKind::Compare(relation, left, right) => self.comparison(*relation, left, right),
            _ => Test::is_set(self.scalar(expr)),
        }
    }

    pub(super) fn comparison(&mut self, relation: Relation, left: &Expr, right: &Expr) -> Test {
        let signed = condition(relation, true);
        match self.types[left.ty].kind {
            Kind::Ordinal(ordinal) => {
                // Below 32768 both orders agree, and the optimiser knows more of the signed one.
                let is_signed = ordinal.host != TypeId::WORD;
                Test::word(self.scalar(left), condition(relation, is_signed), self.scalar(right))
            }
            Kind::Integer4 => Test::new(Type::I32, self.scalar(left), signed, self.scalar(right)),
            Kind::Real => {
                let arguments = [self.value(left), self.value(right)].concat();
                let parameters = vec![Type::I32; arguments.len()];
                let order = self.call_runtime(
                    &format!("{}_compare", format(left.ty)),
                    arguments,
                    &parameters,
                    &[Type::I16],
                );
                Test::word(order[0], signed, 0)
            }
            Kind::Reference(Reference::Ads, _) => {
                let (left, right) = (self.value(left), self.value(right));
                let [segments, offsets] =
                    [0, 1].map(|piece| self.code.binary(BinaryOp::Xor, Type::I16, left[piece], right[piece]));
                Test::word(self.code.or(segments, offsets), signed, 0)
            }
            Kind::Reference(..) | Kind::Nil => {
                let [left, right] =
                    [left, right].map(|pointer| self.pointer(pointer).pop().unwrap_or(Operand::ZERO));
                Test::word(left, signed, right)
            }
            Kind::Set(_) => self.set_comparison(relation, left, right),
            _ => self.string_comparison(relation, left, right),
        }
    }

    fn string_comparison(&mut self, relation: Relation, left: &Expr, right: &Expr) -> Test {
        let fixed = self.types.string_length(left.ty).map(Operand::from);
        let operands = [left, right].map(|string| match string.bytes(self.types) {
            Some(bytes) => (self.code.constant_data(&bytes), fixed.or(Some(i32::from(bytes[0]).into()))),
            None => (self.address(string), fixed),
        });
        if let Relation::Equal | Relation::NotEqual = relation {
            // The lengths of two LSTRINGs are their first bytes.
            let length =
                operands[0].1.or(operands[1].1).unwrap_or_else(|| self.code.load(Width::Byte, operands[0].0));
            let bytes = self.code.add(length, i32::from(fixed.is_none()));
            let are_same =
                self.code.value(Op::SameBytes { left: operands[0].0, right: operands[1].0, bytes });
            return Test::word(are_same, condition(relation, true).negated(), 0);
        }
        let mut arguments = Vec::new();
        for (address, length) in operands {
            arguments.push(length.unwrap_or_else(|| self.code.load(Width::Byte, address)));
            arguments.extend(self.code.far(address.plus(fixed.is_none().into())));
        }
        Test::word(self.call_support("compare_strings", arguments)[0], condition(relation, true), 0)
    }

    fn set_comparison(&mut self, relation: Relation, left: &Expr, right: &Expr) -> Test {
        let (left, right) = (self.set(left), self.set(right));
        let (part, whole) = match relation {
            Relation::Equal => return self.code.sets_equal(left, right),
            Relation::NotEqual => return self.code.sets_equal(left, right).negated(),
            Relation::Less | Relation::LessOrEqual => (left, right),
            Relation::Greater | Relation::GreaterOrEqual => (right, left),
        };
        let is_subset = self.code.is_subset(part, whole);
        if let Relation::LessOrEqual | Relation::GreaterOrEqual = relation {
            return is_subset;
        }
        let differs = |lowering: &mut Self| {
            let are_equal = lowering.code.sets_equal(part, whole);
            lowering.code.truth(are_equal.negated())
        };
        Test::is_set(self.choose(is_subset, Type::I16, differs, |_| Operand::ZERO))
    }

    fn branch_on_membership(&mut self, element: &Expr, set: &Expr, then: BlockId, otherwise: BlockId) {
        let element = self.scalar(element);
        self.branch_on_element(element, set, then, otherwise);
    }

    fn branch_on_element(&mut self, element: Operand, set: &Expr, then: BlockId, otherwise: BlockId) {
        match &set.kind {
            ExprKind::Bytes(bytes) => self.code.branch_on_constant_set(
                element,
                &BitOrder::HighFirst.arrange(bytes),
                then,
                otherwise,
            ),
            ExprKind::Set(elements) => {
                let listed = self.listed(elements, set.checks, false);
                self.code.branch_on_listed(element, &listed, then, otherwise);
            }
            // The union of a set and a constant need not be made.
            ExprKind::Binary(Arithmetic::Add, left, right) if right.is_constant() => {
                let next = self.code.new_block();
                self.branch_on_element(element, left, then, next);
                self.code.switch_to(next);
                self.branch_on_element(element, right, then, otherwise);
            }
            _ => {
                let set = self.set(set);
                let holds = self.code.set_holds(set, element);
                self.code.branch_on(Test::is_set(holds), then, otherwise);
            }
        }
    }
}

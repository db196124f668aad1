//! Expressions whose value is a single number, and conditions.

use rc3502_ir::{BinaryOp, BlockId, Callee, Condition, Fault, Op, Operand, Type};
use rc3502_lower::{Emit, Test};

use super::Lowering;
use super::variables::Part;
use crate::syntax::ast::BinaryOperator as Operator;
use crate::tree::{Expr, ExprKind};
use crate::types::{Scale, TypeId};

const REAL_SIGN: i32 = i32::MIN;

impl Lowering<'_> {
    /// What holds a scalar of type `ty` in an expression.
    pub(super) fn value_type(&self, ty: TypeId) -> Type {
        if self.types.scale(ty) == Some(Scale::Double) || self.types.is_real(ty) {
            Type::I32
        } else {
            Type::I16
        }
    }

    pub(super) fn scalar(&mut self, expr: &Expr) -> Operand {
        self.scoped(|lowering| lowering.evaluate_scalar(expr))
    }

    fn evaluate_scalar(&mut self, expr: &Expr) -> Operand {
        let ty = self.value_type(expr.ty);
        match &expr.kind {
            ExprKind::Scalar(value) => ty.wrap(*value).into(),
            ExprKind::Term(term) => self.term(*term, ty),
            ExprKind::ProgramNumber(program) => self.code.value(Op::ProgramHandle(self.programs[program])),
            ExprKind::Binary(operator, left, right) => {
                let (left, count_type, right) =
                    (self.scalar(left), self.value_type(right.ty), self.scalar(right));
                self.binary(*operator, expr.ty, left, right, count_type)
            }
            ExprKind::Compare(relation, left, right) => {
                let test = self.comparison(*relation, left, right);
                self.code.truth(test)
            }
            ExprKind::In { element, set } if !matches!(set.kind, ExprKind::Set(_) | ExprKind::Bytes(_)) => {
                self.membership(element, set)
            }
            ExprKind::ShortCircuit(..) | ExprKind::In { .. } => self.truth_by_branching(expr),
            ExprKind::Not(operand) => {
                let value = self.scalar(operand);
                match expr.ty {
                    TypeId::BOOLEAN => self.code.truth(Test::is_set(value).negated()),
                    TypeId::MACHINE_BYTE => self.code.binary(BinaryOp::Xor, ty, value, 0xFF),
                    _ => self.code.binary(BinaryOp::Xor, ty, value, -1),
                }
            }
            ExprKind::Abs(operand) => self.absolute(operand, expr.ty),
            ExprKind::Step(operand, by) => self.step(operand, *by, expr.ty),
            ExprKind::Convert { value, checked } => self.conversion(value, expr.ty, *checked),
            ExprKind::Reinterpret(operand) => {
                let value = self.scalar(operand);
                let value = self.code.resize(value, self.value_type(operand.ty), ty);
                if self.types.size(expr.ty) == Some(1) { self.code.and(value, 0xFF) } else { value }
            }
            ExprKind::Conform(value, equalities) => {
                let value = self.scalar(value);
                self.check_equalities(equalities);
                value
            }
            ExprKind::Snapshot(value) => self.scalar(value),
            ExprKind::After(object, value) => {
                self.place(object);
                self.scalar(value)
            }
            ExprKind::Derived(arguments, bound) => {
                let mut argument = |&(variable, term)| {
                    ((variable, Part::Object), self.term(term, self.value_type(self.variable(variable).ty)))
                };
                let values: Vec<_> = arguments.iter().map(&mut argument).collect();
                self.standing_in(&values, |lowering| lowering.scalar(bound))
            }
            ExprKind::Call(call) => self.call(call, expr.ty).value(),
            ExprKind::Predefined(action, arguments) => self.predefined(*action, arguments),
            ExprKind::Write { items, line } => {
                self.write(items, *line);
                Operand::ZERO
            }
            ExprKind::Format { text, count, items } => {
                self.format_into(text, count.as_deref(), items);
                Operand::ZERO
            }
            ExprKind::Create(create) => self.create(create),
            ExprKind::Variable { .. }
            | ExprKind::Field(..)
            | ExprKind::Element { .. }
            | ExprKind::Target(_)
            | ExprKind::Attribute(..) => {
                let place = self.place(expr);
                self.load(place, expr.ty)
            }
            ExprKind::Error
            | ExprKind::Header(_)
            | ExprKind::Bytes(_)
            | ExprKind::Set(_)
            | ExprKind::Structured { .. } => {
                unreachable!("the checker lets only scalars through")
            }
        }
    }

    fn conversion(&mut self, operand: &Expr, ty: TypeId, checked: bool) -> Operand {
        let (value, from) = (self.scalar(operand), self.value_type(operand.ty));
        if checked {
            self.check_bounds(value, from, ty, Fault::Range);
        }
        let value = self.code.resize(value, from, self.value_type(ty));
        let becomes_real = self.types.is_real(ty) && !self.types.is_real(operand.ty);
        if becomes_real { self.call_reals("f32_from_i32", &[value], [Type::I32])[0] } else { value }
    }

    fn absolute(&mut self, operand: &Expr, result: TypeId) -> Operand {
        let (value, ty) = (self.scalar(operand), self.value_type(result));
        if result == TypeId::REAL {
            return self.code.binary(BinaryOp::And, ty, value, !REAL_SIGN);
        }
        let negated =
            |lowering: &mut Self| lowering.code.checked(BinaryOp::Sub, ty, 0, value, Fault::Overflow);
        self.choose(Test::new(ty, value, Condition::Less, 0), ty, negated, |_| value)
    }

    fn step(&mut self, operand: &Expr, by: i32, result: TypeId) -> Operand {
        let (value, ty) = (self.scalar(operand), self.value_type(result));
        let is_number = self.types.is_number(result);
        let next =
            self.code.checked(BinaryOp::Add, ty, value, by, is_number.then_some(Fault::Overflow.into()));
        self.check_bounds(next, ty, result, Fault::Range);
        next
    }

    fn binary(
        &mut self,
        operator: Operator,
        result: TypeId,
        left: Operand,
        right: Operand,
        count_type: Type,
    ) -> Operand {
        if result == TypeId::REAL {
            return self.real_binary(operator, left, right);
        }
        let (ty, is_machine) = (self.value_type(result), self.types.is_machine(result));
        let overflow = (!is_machine).then_some(Fault::Overflow.into());
        if matches!(operator, Operator::Div | Operator::Mod) {
            self.code.require(Test::new(ty, right, Condition::NotEqual, 0), Fault::DivideByZero);
        }
        let value = match operator {
            Operator::Add => self.code.checked(BinaryOp::Add, ty, left, right, overflow),
            Operator::Subtract => self.code.checked(BinaryOp::Sub, ty, left, right, overflow),
            Operator::Multiply => self.code.checked(BinaryOp::Mul, ty, left, right, overflow),
            Operator::Div if is_machine => self.code.binary(BinaryOp::DivUnsigned, ty, left, right),
            Operator::Mod if is_machine => self.code.binary(BinaryOp::RemUnsigned, ty, left, right),
            Operator::Div => self.code.checked(BinaryOp::Div, ty, left, right, overflow),
            Operator::Mod => self.code.binary(BinaryOp::Rem, ty, left, right),
            Operator::And => self.code.binary(BinaryOp::And, ty, left, right),
            Operator::Or => self.code.binary(BinaryOp::Or, ty, left, right),
            Operator::Xor => self.code.binary(BinaryOp::Xor, ty, left, right),
            _ => self.shift(ty, left, right, count_type),
        };
        let can_carry = matches!(operator, Operator::Add | Operator::Subtract | Operator::Shift);
        if result == TypeId::MACHINE_BYTE && can_carry { self.code.and(value, 0xFF) } else { value }
    }

    fn real_binary(&mut self, operator: Operator, left: Operand, right: Operand) -> Operand {
        let function = match operator {
            Operator::Add => "f32_add",
            Operator::Subtract => "f32_subtract",
            Operator::Multiply => "f32_multiply",
            _ => {
                let size = self.code.binary(BinaryOp::And, Type::I32, right, !REAL_SIGN);
                self.code.require(Test::new(Type::I32, size, Condition::NotEqual, 0), Fault::DivideByZero);
                "f32_divide"
            }
        };
        let [result, status] = self.call_reals(function, &[left, right], [Type::I32, Type::I16]);
        self.code.require(Test::word(status, Condition::LessOrEqual, 0), Fault::RealOverflow);
        result
    }

    /// Calls a routine of the run-time library whose parameters have 32 bits each.
    fn call_reals<const N: usize>(
        &mut self,
        name: &str,
        arguments: &[Operand],
        results: [Type; N],
    ) -> [Operand; N] {
        let function = self.code.module.import_function(name, &vec![Type::I32; arguments.len()], &results);
        let results = self.code.call(Callee::Function(function), arguments.to_vec(), &results);
        std::array::from_fn(|index| results[index])
    }

    /// To the left, or to the right for a negative count.
    pub(super) fn shift(&mut self, ty: Type, value: Operand, count: Operand, count_type: Type) -> Operand {
        let is_short = |count| Test::new(count_type, count, Condition::Below, ty.bits() as i32);
        let shifted = |op, count| {
            move |lowering: &mut Self| {
                let count = lowering.code.resize(count, count_type, Type::I16);
                lowering.code.binary(op, ty, value, count)
            }
        };
        self.choose(is_short(count), ty, shifted(BinaryOp::ShiftLeft, count), |lowering| {
            let count = lowering.code.binary(BinaryOp::Sub, count_type, 0, count);
            lowering.choose(is_short(count), ty, shifted(BinaryOp::ShiftRight, count), |_| Operand::ZERO)
        })
    }

    fn comparison(&mut self, relation: Operator, left: &Expr, right: &Expr) -> Test {
        if self.types.is_set(left.ty) {
            return self.scoped(|lowering| lowering.set_comparison(relation, left, right));
        }
        if !self.types.is_scalar(left.ty) {
            let equal = Test::is_set(self.scoped(|lowering| lowering.structures_equal(left, right)));
            return if relation == Operator::Equal { equal } else { equal.negated() };
        }
        if let (Some(value), Operator::Equal | Operator::NotEqual) = (right.constant(), relation)
            && self.types.ordinal(left.ty).is_some()
        {
            let equal = self.is_equal_to(left, value as i32);
            return if relation == Operator::Equal { equal } else { equal.negated() };
        }
        let (a, b) = (self.scalar(left), self.scalar(right));
        self.scalar_comparison(relation, left.ty, a, b)
    }

    fn is_equal_to(&mut self, ordinal: &Expr, value: i32) -> Test {
        if !matches!(ordinal.kind, ExprKind::Field(..) | ExprKind::Element { .. }) {
            return Test::new(self.value_type(ordinal.ty), self.scalar(ordinal), Condition::Equal, value);
        }
        self.scoped(|lowering| {
            let place = lowering.place(ordinal);
            lowering.holds_value(place, ordinal.ty, value)
        })
    }

    pub(super) fn scalar_comparison(
        &mut self,
        relation: Operator,
        ty: TypeId,
        left: Operand,
        right: Operand,
    ) -> Test {
        let condition = match (relation, self.types.is_machine(ty)) {
            (Operator::Equal, _) => Condition::Equal,
            (Operator::NotEqual, _) => Condition::NotEqual,
            (Operator::Less, false) => Condition::Less,
            (Operator::Less, true) => Condition::Below,
            (Operator::LessOrEqual, false) => Condition::LessOrEqual,
            (Operator::LessOrEqual, true) => Condition::BelowOrEqual,
            (Operator::Greater, false) => Condition::Greater,
            (Operator::Greater, true) => Condition::Above,
            (_, false) => Condition::GreaterOrEqual,
            (_, true) => Condition::AboveOrEqual,
        };
        if self.types.is_real(ty) {
            let [order] = self.call_reals("f32_compare", &[left, right], [Type::I16]);
            return Test::word(order, condition, 0);
        }
        Test::new(self.value_type(ty), left, condition, right)
    }

    /// Ends the current block with a branch on a boolean expression.
    pub(super) fn branch(&mut self, expr: &Expr, then: BlockId, otherwise: BlockId) {
        match &expr.kind {
            ExprKind::Not(operand) => self.branch(operand, otherwise, then),
            ExprKind::Convert { value, checked: false } => self.branch(value, then, otherwise),
            ExprKind::ShortCircuit(operator, left, right) => {
                let undecided = self.code.new_block();
                match operator {
                    Operator::And => self.branch(left, undecided, otherwise),
                    _ => self.branch(left, then, undecided),
                }
                self.code.switch_to(undecided);
                self.branch(right, then, otherwise);
            }
            ExprKind::Compare(relation, left, right) => {
                let test = self.comparison(*relation, left, right);
                self.code.branch_on(test, then, otherwise);
            }
            ExprKind::In { element, set } if matches!(set.kind, ExprKind::Set(_) | ExprKind::Bytes(_)) => {
                self.branch_on_listed(element, set, then, otherwise);
            }
            _ => {
                let is_false = self.is_equal_to(expr, 0);
                self.code.branch_on(is_false.negated(), then, otherwise);
            }
        }
    }

    fn truth_by_branching(&mut self, expr: &Expr) -> Operand {
        self.truth_of(|lowering, then, otherwise| lowering.branch(expr, then, otherwise))
    }
}

//! Works out in a parent what its child's declarations are going to compute, as far as that follows from the
//! parameters. Nothing is checked, so nothing can fault: wrong parameters fault later, in the child.

use rc3502_ir::{Address, BinaryOp, Condition, Operand, Terminator, Type};
use rc3502_lower::{Emit, Place, Test};

use super::Lowering;
use super::variables::Part;
use crate::syntax::ast::{BinaryOperator as Operator, ParameterKind};
use crate::tree::{Body, Call, Expr, ExprKind, Role, Statement, StatementKind, VariableId};
use crate::types::{Term, TypeId};

/// The most calls that are followed for one program, which also ends recursion.
const MAX_CALLS: usize = 32;

#[derive(Default)]
pub struct Foresight {
    calls: usize,
    /// Whether the child may come to another result, because it reads something of its parent's later.
    pub is_doubtful: bool,
}

impl Lowering<'_> {
    /// Gives a variable of the child a stand-in, which is how it comes to count as foreseen.
    pub(super) fn foresee(&mut self, variable: VariableId, value: Operand) {
        let ty = self.variable(variable).ty;
        let address = Address::slot(self.code.slot(self.types.size(ty).unwrap_or(2) as u16));
        self.current.homes.insert((variable, Part::Object), address);
        self.store(Place::at(address), ty, value);
    }

    /// As [`Lowering::foresee`], with a result of [`Lowering::estimate`].
    pub(super) fn foresee_estimate(&mut self, variable: VariableId, value: Operand) {
        let value = self.code.resize(value, Type::I32, self.value_type(self.variable(variable).ty));
        self.foresee(variable, value);
    }

    pub(super) fn is_foreseen(&self, variable: VariableId) -> bool {
        self.current.homes.contains_key(&(variable, Part::Object))
    }

    pub(super) fn foreseen_term(&mut self, term: Term) -> Option<Operand> {
        let is_foreseen =
            self.types.terms.variables(vec![term]).into_iter().all(|variable| self.is_foreseen(variable));
        is_foreseen.then(|| self.term(term, Type::I32))
    }

    /// An ordinal or machine value in 32 bits.
    pub(super) fn estimate(&mut self, expr: &Expr, foresight: &mut Foresight) -> Option<Operand> {
        self.types.hull(expr.ty)?;
        let mut operand = |lowering: &mut Self, operand: &Expr| lowering.estimate(operand, foresight);
        Some(match &expr.kind {
            ExprKind::Scalar(value) => (*value as i32).into(),
            ExprKind::Term(term) => self.foreseen_term(*term)?,
            ExprKind::Convert { value, .. }
            | ExprKind::Reinterpret(value)
            | ExprKind::Conform(value, _)
            | ExprKind::Snapshot(value)
            | ExprKind::After(_, value) => operand(self, value)?,
            ExprKind::Step(value, by) => {
                let value = operand(self, value)?;
                self.code.binary(BinaryOp::Add, Type::I32, value, *by)
            }
            ExprKind::Not(value) => {
                let value = operand(self, value)?;
                self.code.binary(
                    BinaryOp::Xor,
                    Type::I32,
                    value,
                    if expr.ty == TypeId::BOOLEAN { 1 } else { -1 },
                )
            }
            ExprKind::Abs(value) => {
                let value = operand(self, value)?;
                let negated = self.code.binary(BinaryOp::Sub, Type::I32, 0, value);
                self.choose(
                    Test::new(Type::I32, value, Condition::Less, 0),
                    Type::I32,
                    |_| negated,
                    |_| value,
                )
            }
            ExprKind::Binary(operator, left, right) | ExprKind::ShortCircuit(operator, left, right) => {
                let (left, right) = (operand(self, left)?, operand(self, right)?);
                self.estimate_binary(*operator, left, right)
            }
            ExprKind::Compare(relation, left, right) => {
                let (left, right) = (operand(self, left)?, operand(self, right)?);
                let test = self.scalar_comparison(*relation, TypeId::DOUBLE, left, right);
                let truth = self.code.truth(test);
                self.code.resize(truth, Type::I16, Type::I32)
            }
            ExprKind::Derived(arguments, bound) => {
                for &(variable, term) in arguments {
                    let value = self.foreseen_term(term)?;
                    self.foresee_estimate(variable, value);
                }
                operand(self, bound)?
            }
            ExprKind::Call(call) => self.estimate_call(call, foresight)?,
            _ => {
                let place = self.foreseen_place(expr, foresight)?;
                let value = self.load(place, expr.ty);
                self.code.resize(value, self.value_type(expr.ty), Type::I32)
            }
        })
    }

    fn estimate_binary(&mut self, operator: Operator, left: Operand, right: Operand) -> Operand {
        let op = match operator {
            Operator::Add => BinaryOp::Add,
            Operator::Subtract => BinaryOp::Sub,
            Operator::Multiply => BinaryOp::Mul,
            Operator::And => BinaryOp::And,
            Operator::Or => BinaryOp::Or,
            Operator::Xor => BinaryOp::Xor,
            Operator::Shift => return self.shift(Type::I32, left, right, Type::I32),
            _ => {
                let op = if operator == Operator::Div { BinaryOp::Div } else { BinaryOp::Rem };
                let divided = |lowering: &mut Self| lowering.code.binary(op, Type::I32, left, right);
                // Only 0 and -1 can make a division fail.
                let successor = self.code.binary(BinaryOp::Add, Type::I32, right, 1);
                let is_safe = Test::new(Type::I32, successor, Condition::Above, 1);
                return self.choose(is_safe, Type::I32, divided, |_| Operand::ZERO);
            }
        };
        self.code.binary(op, Type::I32, left, right)
    }

    fn foreseen_place(&mut self, expr: &Expr, foresight: &mut Foresight) -> Option<Place> {
        if !self.types.variables(expr.ty).into_iter().all(|variable| self.is_foreseen(variable)) {
            return None;
        }
        match &expr.kind {
            ExprKind::Variable { variable, .. } if self.is_foreseen(*variable) => {
                Some(Place::at(self.home((*variable, Part::Object))))
            }
            ExprKind::Variable { variable, .. } => {
                foresight.is_doubtful |=
                    self.variable(*variable).role == Role::Parameter(ParameterKind::Inspect);
                self.current.aliases.get(variable).copied().map(Place::at)
            }
            ExprKind::Bytes(bytes) => Some(Place::at(self.code.constant_data(bytes))),
            ExprKind::Field(record, index) => {
                let (whole, field) =
                    (self.foreseen_place(record, foresight)?, self.types.record(record.ty)?.fields[*index]);
                Some(self.field(whole, &field))
            }
            ExprKind::Element { array, index, .. } => {
                let (whole, array) = (self.foreseen_place(array, foresight)?, self.types.array(array.ty)?);
                let (index, low) = (self.estimate(index, foresight)?, self.types.ordinal(array.index)?.low);
                let [low, count] = [low, array.count].map(|term| self.term(term, Type::I32));
                let position = self.code.binary(BinaryOp::Sub, Type::I32, index, low);
                let is_inside = Test::new(Type::I32, position, Condition::Below, count);
                let position = self.choose(is_inside, Type::I32, |_| position, |_| Operand::ZERO);
                let ty = if array.packing.is_some() { Type::I32 } else { Type::I16 };
                let position = self.code.resize(position, Type::I32, ty);
                Some(self.nth_element(whole, &array, position, ty))
            }
            _ => None,
        }
    }

    /// Follows a function of ordinal values that has no loops, and assigns only to its own variables.
    fn estimate_call(&mut self, call: &Call, foresight: &mut Foresight) -> Option<Operand> {
        foresight.calls += 1;
        let id = match self.routines[call.routine.index()].body {
            _ if foresight.calls > MAX_CALLS => return None,
            Body::External(definition) => definition?,
            _ => call.routine,
        };
        let routine = &self.routines[id.index()];
        let (Body::Block(block), result) = (&routine.body, routine.signature.result.as_ref()?) else {
            return None;
        };
        let given = call.arguments.iter().map(|argument| self.estimate(argument.value.as_ref()?, foresight));
        let values = given.collect::<Option<Vec<Operand>>>()?;
        let outer = self.current.homes.clone();
        for (formal, value) in routine.signature.formals.iter().zip(values) {
            if formal.kind != ParameterKind::Var && formal.hidden.is_empty() {
                self.foresee_estimate(formal.variable, value);
            }
        }
        self.foresee(result.variable, Operand::ZERO);
        let mut statements = block.declarations.iter().chain(&block.statements);
        let followed = statements.try_for_each(|statement| self.follow(statement, id.index(), foresight));
        let value = self.read_home((result.variable, Part::Object));
        self.current.homes = outer;
        followed.map(|()| self.code.resize(value, self.value_type(result.ty), Type::I32))
    }

    fn follow(&mut self, statement: &Statement, routine: usize, foresight: &mut Foresight) -> Option<()> {
        match &statement.kind {
            StatementKind::Sequence(statements) => {
                statements.iter().try_for_each(|statement| self.follow(statement, routine, foresight))?
            }
            StatementKind::Declare { variables, initial } => {
                let value =
                    initial.as_ref().map_or(Some(Operand::ZERO), |value| self.estimate(value, foresight))?;
                self.types.bounds(self.variable(*variables.first()?).ty)?;
                variables.iter().for_each(|&variable| self.foresee_estimate(variable, value));
            }
            StatementKind::Assign { target, value } => {
                let is_own = |variable: &VariableId| {
                    self.variable(*variable).owner.map(|owner| owner.index()) == Some(routine)
                };
                let variable =
                    target.variable().filter(is_own).filter(|&variable| self.is_foreseen(variable))?;
                let value = self.estimate(value, foresight)?;
                let value = self.code.resize(value, Type::I32, self.value_type(target.ty));
                self.write_home((variable, Part::Object), value);
            }
            StatementKind::If { branches, otherwise } => {
                let (end, mut followed) = (self.code.new_block(), Some(()));
                for (condition, statement) in branches {
                    let (holds, next) = (self.estimate(condition, foresight), self.code.new_block());
                    self.code.unless_goto(
                        Test::new(Type::I32, holds.unwrap_or(Operand::ZERO), Condition::NotEqual, 0),
                        next,
                    );
                    followed = followed.and(holds).and(self.follow(statement, routine, foresight));
                    self.code.terminate_into(Terminator::Jump(end.into()), next);
                }
                followed =
                    followed.and(otherwise.iter().try_for_each(|last| self.follow(last, routine, foresight)));
                self.code.fall_into(end);
                followed?
            }
            _ => return None,
        }
        Some(())
    }
}

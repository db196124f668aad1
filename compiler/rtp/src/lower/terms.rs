//! Computes bounds, sizes and offsets, and checks that dynamic types are sound.

use rc3502_ir::{BinaryOp, Condition, Fault, FaultCode, Operand, Type};
use rc3502_lower::Test;
use rustc_hash::FxHashMap;

use super::Lowering;
use super::variables::Part;
use crate::types::{Equalities, Hull, MAX_SIZE, Node, Term, TypeId};

/// One computation. It has no branches, so what is shared needs computing only once.
#[derive(Default)]
struct Evaluation {
    known: FxHashMap<(Term, Type), Operand>,
    overflow: Option<FaultCode>,
}

impl Lowering<'_> {
    /// The low bits of a term's value.
    pub(super) fn term(&mut self, term: Term, ty: Type) -> Operand {
        self.evaluate(term, ty, &mut Evaluation::default())
    }

    /// As an unsigned word.
    pub(super) fn size_of(&mut self, ty: TypeId) -> Operand {
        self.term(self.types[ty].size, Type::I16)
    }

    fn evaluate(&mut self, term: Term, ty: Type, evaluation: &mut Evaluation) -> Operand {
        let Some(node) = self.types.terms.node(term) else {
            let value = term.constant().unwrap_or(0);
            // What cannot be held is too large in any case, and must not wrap round to a small size.
            let value = if evaluation.overflow.is_some() {
                value.clamp(Hull::DOUBLE.low, Hull::DOUBLE.high)
            } else {
                value
            };
            return ty.wrap(value).into();
        };
        if let Some(&known) = evaluation.known.get(&(term, ty)) {
            return known;
        }
        let overflow = evaluation
            .overflow
            .filter(|_| ty == Type::I32 && !self.types.terms.hull(term).within(Hull::DOUBLE));
        let mut binary = |lowering: &mut Self, op, left, right| {
            let (left, right) =
                (lowering.evaluate(left, ty, evaluation), lowering.evaluate(right, ty, evaluation));
            lowering.code.checked(op, ty, left, right, overflow)
        };
        let value = match node {
            Node::Variable(variable) => {
                let value = self.read_home((variable, Part::Object));
                self.code.resize(value, self.value_type(self.variable(variable).ty), ty)
            }
            Node::Add(left, right) => binary(self, BinaryOp::Add, left, right),
            Node::Subtract(left, right) => binary(self, BinaryOp::Sub, left, right),
            Node::Multiply(left, right) => binary(self, BinaryOp::Mul, left, right),
            Node::Mask(operand, mask) => binary(self, BinaryOp::And, operand, mask.into()),
            Node::ShiftRight(operand, bits) => {
                let exact = if self.types.terms.hull(operand).within(Hull::WORD) { ty } else { Type::I32 };
                let value = self.evaluate(operand, exact, evaluation);
                let shifted = self.code.binary(BinaryOp::ShiftRight, exact, value, i32::from(bits));
                self.code.resize(shifted, exact, ty)
            }
            Node::PackedWidth(left, right) | Node::ElementBit(left, right) => {
                let (function, operand_type) = match node {
                    Node::PackedWidth(..) => ("packed_width", Type::I32),
                    _ => ("element_bit", Type::I16),
                };
                let arguments = [left, right].map(|operand| self.evaluate(operand, operand_type, evaluation));
                let bits = self.call_packed(function, arguments.to_vec());
                self.code.resize(bits, Type::I16, ty)
            }
            Node::NonNegative(operand) => self.non_negative(operand, ty, evaluation),
        };
        evaluation.known.insert((term, ty), value);
        value
    }

    fn non_negative(&mut self, term: Term, ty: Type, evaluation: &mut Evaluation) -> Operand {
        // The sign of `n + 1` can be told in 16 bits, although its value may need 17.
        let (tested, least) = match self.types.terms.node(term) {
            Some(Node::Add(rest, Term::Constant(added))) if Hull::INTEGER.contains(-added) => {
                (rest, -added as i32)
            }
            _ => (term, 0),
        };
        let exact = self.exact_type(tested);
        let tested = self.evaluate(tested, exact, evaluation);
        let is_negative = self.code.compare(Condition::Less, exact, tested, least);
        let mask = self.code.add(is_negative, -1);
        let (mask, value) = (self.code.resize(mask, Type::I16, ty), self.evaluate(term, ty, evaluation));
        self.code.binary(BinaryOp::And, ty, value, mask)
    }

    /// The type that holds a term as a signed number.
    fn exact_type(&self, term: Term) -> Type {
        if self.types.terms.hull(term).within(Hull::INTEGER) { Type::I16 } else { Type::I32 }
    }

    /// After this, the sizes in `ty` can be computed in 16 bits without checks.
    pub(super) fn validate(&mut self, ty: TypeId) {
        let mut evaluation = Evaluation { overflow: Fault::TypeSize.into(), ..Evaluation::default() };
        for part in self.types.dynamic_parts(ty) {
            let size = self.types[part].size;
            if self.types.terms.hull(size).high > MAX_SIZE {
                let size = self.evaluate(size, Type::I32, &mut evaluation);
                self.code.require(
                    Test::new(Type::I32, size, Condition::LessOrEqual, MAX_SIZE as i32),
                    Fault::TypeSize,
                );
            }
            if let Some(ordinal) = self.types.ordinal(part).filter(|_| self.rules().negative_subrange_faults)
            {
                let span = self.types.terms.subtract(ordinal.high, ordinal.low);
                if self.types.terms.hull(span).low < -1 {
                    let span = self.evaluate(span, Type::I32, &mut evaluation);
                    self.code
                        .require(Test::new(Type::I32, span, Condition::GreaterOrEqual, -1), Fault::Range);
                }
            }
        }
    }

    pub(super) fn check_equalities(&mut self, equalities: &Equalities) {
        for &(left, right) in equalities {
            let ty = if self.exact_type(left) == Type::I16 { self.exact_type(right) } else { Type::I32 };
            let test = Test::new(ty, self.term(left, ty), Condition::Equal, self.term(right, ty));
            self.code.require(test, Fault::TypeMismatch);
        }
    }

    /// Faults unless `value`, of type `from`, lies in the ordinal type `ty`.
    pub(super) fn check_bounds(&mut self, value: Operand, from: Type, ty: TypeId, fault: Fault) {
        let Some(ordinal) = self.types.ordinal(ty) else { return };
        let common = if from == Type::I16 { self.value_type(ty) } else { from };
        let value = self.code.resize(value, from, common);
        let (low, high) = (self.term(ordinal.low, common), self.term(ordinal.high, common));
        self.code.check_range(common, value, low, high, fault);
    }
}

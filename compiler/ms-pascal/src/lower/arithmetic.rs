//! Operations on whole numbers, truth values and reals.

use rc3502_ir::{BinaryOp, Condition, Conversion, Operand, Signedness, Type};
use rc3502_lower::{Emit, Test};
use smallvec::smallvec;

use super::faults::Failure;
use super::{Lowering, Value};
use crate::syntax::Checks;
use crate::tree::{Arithmetic, Expr, Unary};
use crate::types::TypeId;

/// What the real library gives as the status of a division by zero, and of an argument outside the domain.
const DIVIDED_BY_ZERO: i32 = 2;
const OUTSIDE_DOMAIN: i32 = 3;

pub fn format(ty: TypeId) -> &'static str {
    if ty == TypeId::REAL4 { "f32" } else { "f64" }
}

impl Lowering<'_> {
    pub(super) fn binary(&mut self, op: Arithmetic, left: &Expr, right: &Expr, expr: &Expr) -> Value {
        if let Some(product) = self.wide_product(op, left, right, expr) {
            return product;
        }
        let left = self.value(left);
        let right = self.value(right);
        self.operate(op, left, right, expr)
    }

    fn operate(&mut self, op: Arithmetic, left: Value, right: Value, expr: &Expr) -> Value {
        if !expr.ty.is_real() {
            return smallvec![self.whole_operation(op, left[0], right[0], expr)];
        }
        let name = match op {
            Arithmetic::Add => "add",
            Arithmetic::Subtract => "subtract",
            Arithmetic::Multiply => "multiply",
            _ => "divide",
        };
        self.real_function(name, &[(left, expr.ty), (right, expr.ty)], expr.ty)
    }

    fn whole_operation(&mut self, op: Arithmetic, left: Operand, mut right: Operand, expr: &Expr) -> Operand {
        let (ty, is_signed, by_zero, overflow) = match expr.ty {
            TypeId::INTEGER4 => (Type::I32, true, Failure::LongDivision, Failure::LongOverflow),
            TypeId::INTEGER => (Type::I16, true, Failure::SignedDivision, Failure::SignedOverflow),
            _ => (Type::I16, false, Failure::UnsignedDivision, Failure::UnsignedOverflow),
        };
        let op = match op {
            Arithmetic::Add => BinaryOp::Add,
            Arithmetic::Subtract => BinaryOp::Sub,
            Arithmetic::Multiply => BinaryOp::Mul,
            Arithmetic::Div | Arithmetic::Divide if is_signed => BinaryOp::Div,
            Arithmetic::Div | Arithmetic::Divide => BinaryOp::DivUnsigned,
            Arithmetic::Mod if is_signed => BinaryOp::Rem,
            Arithmetic::Mod => BinaryOp::RemUnsigned,
            Arithmetic::And => BinaryOp::And,
            Arithmetic::Or => BinaryOp::Or,
            Arithmetic::Xor => BinaryOp::Xor,
            Arithmetic::Shl => BinaryOp::ShiftLeft,
            Arithmetic::Shr => BinaryOp::ShiftRight,
            Arithmetic::Isr => BinaryOp::ShiftRightSigned,
        };
        if op.is_shift() {
            right = self.code.resize(right, ty, Type::I16);
        }
        // The original stops at a division by zero whether it is checked or not.
        if op.is_division() {
            self.require(Test::new(ty, right, Condition::NotEqual, 0), by_zero);
            right = if right == Operand::ZERO { 1.into() } else { right };
        }
        if !expr.checks.has(Checks::MATH)
            || !matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Div)
        {
            return self.code.binary(op, ty, left, right);
        }
        if is_signed {
            let fault = self.fault_code(overflow);
            return self.code.checked(op, ty, left, right, fault);
        }
        let (result, overflowed) = self.code.overflowing(op, ty, Signedness::Unsigned, left, right);
        self.require(Test::is_set(overflowed).negated(), overflow);
        result
    }

    pub(super) fn unary(&mut self, op: Unary, operand: &Expr, expr: &Expr) -> Value {
        if let (Unary::Sqr, Some(_)) =
            (op, self.narrow_operand(operand, true).filter(|narrow| narrow.1 && expr.ty == TypeId::INTEGER4))
        {
            let long = self.scalar(operand);
            let word = self.code.convert(Conversion::Truncate, long);
            return smallvec![self.code.multiply_wide(Signedness::Signed, word, word)];
        }
        let mut value = self.value(operand);
        let (last, ty) = (value.len() - 1, if expr.ty == TypeId::INTEGER4 { Type::I32 } else { Type::I16 });
        let piece = value[last];
        value[last] = match op {
            Unary::Sqr => return self.operate(Arithmetic::Multiply, value.clone(), value, expr),
            Unary::Negate if expr.ty.is_real() => self.code.binary(BinaryOp::Xor, Type::I32, piece, i32::MIN),
            Unary::Abs if expr.ty.is_real() => self.code.binary(BinaryOp::And, Type::I32, piece, i32::MAX),
            Unary::Not => {
                self.code.binary(BinaryOp::Xor, ty, piece, if expr.ty == TypeId::BOOLEAN { 1 } else { -1 })
            }
            Unary::Negate if expr.ty == TypeId::WORD => self.code.subtract(0, piece),
            Unary::Negate => self.whole_operation(Arithmetic::Subtract, Operand::ZERO, piece, expr),
            Unary::Abs if expr.ty == TypeId::WORD => piece,
            Unary::Abs => {
                let negated = |lowering: &mut Self| {
                    lowering.whole_operation(Arithmetic::Subtract, Operand::ZERO, piece, expr)
                };
                self.choose(Test::new(ty, piece, Condition::Less, 0), ty, negated, |_| piece)
            }
        };
        value
    }

    /// Calls the real library, which names its functions after the format of `ty`, and checks the status.
    pub(super) fn real_function(&mut self, name: &str, operands: &[(Value, TypeId)], ty: TypeId) -> Value {
        let has_status = !matches!(
            name,
            "truncate" | "round_away" | "minimum" | "maximum" | "from_i16" | "from_i32" | "from_f32"
        );
        let parameters: Vec<Type> =
            operands.iter().flat_map(|operand| self.types.piece_types(operand.1)).collect();
        let results: Vec<Type> =
            self.types.piece_types(ty).into_iter().chain(has_status.then_some(Type::I16)).collect();
        let arguments = operands.iter().flat_map(|operand| operand.0.iter().copied()).collect();
        let mut value =
            self.call_runtime(&format!("{}_{name}", format(ty)), arguments, &parameters, &results);
        let Some(status) = has_status.then(|| value.pop()).flatten() else { return value };
        let (particular, last): (&[_], _) = match name {
            "sin" | "cos" | "tan" | "arctan" | "tanh" => return value,
            "sqrt" => (&[], Failure::SquareRoot),
            "ln" | "log10" => (&[], Failure::Logarithm),
            "arcsin" | "arccos" | "arctan2" => (&[], Failure::RealDomain),
            "modulo" => (&[], Failure::RealDivision),
            "divide" | "power_i32" => (&[(DIVIDED_BY_ZERO, Failure::RealDivision)], Failure::RealOverflow),
            "power" => (
                &[(DIVIDED_BY_ZERO, Failure::RealDivision), (OUTSIDE_DOMAIN, Failure::RealDomain)],
                Failure::RealOverflow,
            ),
            _ => (&[], Failure::RealOverflow),
        };
        for &(code, failure) in particular {
            self.require(Test::word(status, Condition::NotEqual, code), failure);
        }
        // Underflow is negative, and no error.
        self.require(Test::word(status, Condition::LessOrEqual, 0), last);
        value
    }

    pub(super) fn convert_to_real(&mut self, value: Value, from: TypeId, to: TypeId) -> Value {
        let name = match from {
            TypeId::REAL4 => "from_f32",
            TypeId::REAL8 => "from_f64",
            TypeId::INTEGER4 => "from_i32",
            _ => "from_i16",
        };
        self.real_function(name, &[(value, from)], to)
    }

    /// `TRUNC` or `ROUND`, by the library's name for it.
    pub(super) fn convert_to_whole(&mut self, name: &str, operand: &Expr, ty: TypeId) -> Operand {
        let (value, parameters) = (self.value(operand), self.types.piece_types(operand.ty));
        let results = self.call_runtime(
            &format!("{}_{name}", format(operand.ty)),
            value.to_vec(),
            &parameters,
            &[Type::I32, Type::I16],
        );
        self.require(Test::word(results[1], Condition::LessOrEqual, 0), Failure::RealToInteger);
        if ty == TypeId::INTEGER4 {
            return results[0];
        }
        let fault = self.fault_code(Failure::RealToInteger);
        self.code.check_range(Type::I32, results[0], -32768, 32767, fault);
        self.code.convert(Conversion::Truncate, results[0])
    }
}

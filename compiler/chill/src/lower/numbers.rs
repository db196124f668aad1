//! Arithmetic, and conversions between scalars.

use rc3502_ir::{BinaryOp, Condition, Conversion, Edge, Operand, Signedness, Terminator, Type};
use rc3502_lower::{Emit, Test};

use super::Lowering;
use super::places::Place;
use crate::constant::Constant;
use crate::exception::Exception;
use crate::modes::{Integer, Kind, ModeId};
use crate::tree::{Expr, Operator};

impl Lowering<'_> {
    /// The values that a discrete expression is known to lie between.
    pub(super) fn known(&self, expr: &Expr) -> (i64, i64) {
        expr.integer().map_or(self.modes.bounds(expr.mode), |value| (value, value))
    }

    pub(super) fn resized(&mut self, value: Operand, from: Integer, to: Type) -> Operand {
        if from == Integer::UInt && to == Type::I32 {
            self.code.convert(Conversion::ZeroExtend, value)
        } else {
            self.code.resize(value, from.ty(), to)
        }
    }

    /// Causes an exception unless a value that lies within `known` lies within `wanted`.
    pub(super) fn require_within(
        &mut self,
        value: Operand,
        from: Integer,
        known: (i64, i64),
        wanted: (i64, i64),
        exception: Exception,
    ) {
        let (ty, (least, greatest)) = (from.ty(), from.bounds());
        let (low, high) = (wanted.0.max(least), wanted.1.min(greatest));
        if wanted.0 <= known.0 && known.1 <= wanted.1 {
        } else if low > high {
            self.require(Test::is_set(Operand::ZERO), exception);
        } else if high <= ty.range().1.into() {
            self.require_range(ty, value, ((low as i32).into(), (high as i32).into()), exception);
        } else {
            let distance = self.code.binary(BinaryOp::Sub, ty, value, ty.wrap(low));
            self.require(Test::new(ty, distance, Condition::BelowOrEqual, ty.wrap(high - low)), exception);
        }
    }

    /// The value of a discrete expression, checked against `wanted`, in the type of `to`.
    pub(super) fn narrowed(
        &mut self,
        value: Operand,
        expr: &Expr,
        wanted: (i64, i64),
        to: Integer,
        exception: Exception,
    ) -> Operand {
        let from = self.modes.integer(expr.mode);
        self.require_within(value, from, self.known(expr), wanted, exception);
        self.resized(value, from, to.ty())
    }

    pub(super) fn converted(
        &mut self,
        parts: &[Operand],
        operand: &Expr,
        mode: ModeId,
        exception: Exception,
    ) -> Vec<Operand> {
        let modes = self.modes;
        match (&modes[operand.mode].kind, &modes[mode].kind) {
            (&Kind::Ref(target) | &Kind::Row(target), &Kind::Row(origin)) => {
                let place = Place {
                    parameter: parts.get(2).copied(),
                    ..Place::at(rc3502_ir::Address::near(0), target)
                };
                let parameter = self.parameter_within(place, origin);
                // Every empty row has the same bytes.
                let parameter =
                    self.choose(Test::is_set(parts[0]), Type::I16, |_| parameter, |_| Operand::ZERO);
                vec![parts[0], parts[1], parameter]
            }
            (Kind::Ref(_) | Kind::Ptr | Kind::Row(_) | Kind::Procedure(_) | Kind::Instance, _) => {
                parts[..self.shape(mode).len()].to_vec()
            }
            (&Kind::Float { double: from, .. }, &Kind::Float { double: to, .. }) => {
                let parts = match (from, to) {
                    (false, true) => self.import("f64_from_f32", "l>ll", parts),
                    (true, false) => self.real_routine("f32_from_f64", "ll>lw", parts),
                    _ => parts.to_vec(),
                };
                self.require_float_range(&parts, mode, exception);
                parts
            }
            (Kind::Float { .. }, _) => {
                let via = if modes.integer(mode) == Integer::ULong { Integer::ULong } else { Integer::Long };
                let whole = self.real(
                    if via == Integer::ULong { "to_u32" } else { "to_i32" },
                    operand.mode,
                    "F>lw",
                    parts,
                )[0];
                self.require_within(whole, via, via.bounds(), modes.bounds(mode), exception);
                vec![self.resized(whole, via, modes.integer(mode).ty())]
            }
            (_, Kind::Float { .. }) => {
                let from = modes.integer(operand.mode);
                let (name, heading, ty) = match from {
                    Integer::ULong => ("from_u32", "l>F", Type::I32),
                    Integer::Long | Integer::UInt => ("from_i32", "l>F", Type::I32),
                    _ => ("from_i16", "w>F", Type::I16),
                };
                let value = self.resized(parts[0], from, ty);
                let parts = self.real(name, mode, heading, &[value]);
                self.require_float_range(&parts, mode, exception);
                parts
            }
            (_, kind) => {
                let value =
                    self.narrowed(parts[0], operand, modes.bounds(mode), modes.integer(mode), exception);
                if let Kind::Discrete { base: crate::modes::Base::Set(set), .. } = kind
                    && set.is_numbered
                    && !modes.is_numbered(operand.mode)
                {
                    let (named, absent) = (self.code.new_block(), self.causing(exception));
                    self.select(
                        &[(value, mode)],
                        &[(
                            &vec![
                                set.elements.iter().map(|element| (element.value, element.value)).collect(),
                            ],
                            named,
                        )],
                        absent,
                    );
                    self.code.switch_to(named);
                }
                vec![value]
            }
        }
    }

    pub(super) fn require_float_range(&mut self, parts: &[Operand], mode: ModeId, exception: Exception) {
        let Kind::Float { range: Some((low, high)), .. } = self.modes[mode].kind else { return };
        for (bound, condition) in [(low, Condition::GreaterOrEqual), (high, Condition::LessOrEqual)] {
            let order = self.real(
                "compare",
                mode,
                "FF>w",
                &[parts, &self.constant_parts(&Constant::Float(bound), mode)].concat(),
            )[0];
            self.require(Test::word(order, condition, 0), exception);
        }
    }

    /// Calls a routine for reals of this mode, which `F` stands for in its heading.
    pub(super) fn real(
        &mut self,
        name: &str,
        mode: ModeId,
        heading: &str,
        arguments: &[Operand],
    ) -> Vec<Operand> {
        let (format, letters) = if self.modes.is_double(mode) { ("f64", "ll") } else { ("f32", "l") };
        self.real_routine(&format!("{format}_{name}"), &heading.replace('F', letters), arguments)
    }

    /// A word after another result is a status: negative for an underflow, and positive for any other failure.
    fn real_routine(&mut self, name: &str, heading: &str, arguments: &[Operand]) -> Vec<Operand> {
        let mut results = self.import(name, heading, arguments);
        if let Some(status) = results.pop_if(|_| heading.ends_with("lw")) {
            self.require(Test::word(status, Condition::LessOrEqual, 0), Exception::OVERFLOW);
            self.require(Test::word(status, Condition::Equal, 0), Exception::UNDERFLOW);
        }
        results
    }

    pub(super) fn arithmetic(
        &mut self,
        operator: Operator,
        mode: ModeId,
        left: &[Operand],
        right: &[Operand],
        right_mode: ModeId,
    ) -> Vec<Operand> {
        if !self.modes.is_float(mode) {
            return vec![self.integer_operation(operator, self.modes.integer(mode), left[0], right[0])];
        }
        let (name, heading) = match operator {
            Operator::Add => ("add", "FF>Fw"),
            Operator::Subtract => ("subtract", "FF>Fw"),
            Operator::Multiply => ("multiply", "FF>Fw"),
            Operator::Divide => ("divide", "FF>Fw"),
            _ if self.modes.is_float(right_mode) => ("power", "FF>Fw"),
            _ => ("power_i32", "Fl>Fw"),
        };
        self.real(name, mode, heading, &[left, right].concat())
    }

    pub(super) fn integer_operation(
        &mut self,
        operator: Operator,
        integer: Integer,
        left: Operand,
        right: Operand,
    ) -> Operand {
        let (ty, is_wide_unsigned) = (integer.ty(), matches!(integer, Integer::UInt | Integer::ULong));
        let op = match operator {
            Operator::Or => return self.code.binary(BinaryOp::Or, ty, left, right),
            Operator::Xor => return self.code.binary(BinaryOp::Xor, ty, left, right),
            Operator::And => return self.code.binary(BinaryOp::And, ty, left, right),
            Operator::Power => return self.power(integer, left, right),
            Operator::Add => BinaryOp::Add,
            Operator::Subtract => BinaryOp::Sub,
            Operator::Multiply => BinaryOp::Mul,
            Operator::Divide => {
                if is_wide_unsigned {
                    BinaryOp::DivUnsigned
                } else {
                    BinaryOp::Div
                }
            }
            _ => {
                if is_wide_unsigned {
                    BinaryOp::RemUnsigned
                } else {
                    BinaryOp::Rem
                }
            }
        };
        let is_modulo = operator == Operator::Modulo && !is_wide_unsigned;
        if op.is_division() {
            self.require(
                Test::new(ty, right, if is_modulo { Condition::Greater } else { Condition::NotEqual }, 0),
                Exception::OVERFLOW,
            );
            if right == Operand::ZERO {
                return right;
            }
        }
        if is_modulo
            && let Some(modulus) =
                right.constant().filter(|&modulus| modulus > 0 && modulus.count_ones() == 1)
        {
            return self.code.binary(BinaryOp::And, ty, left, modulus - 1);
        } else if is_modulo {
            let remainder = self.code.binary(op, ty, left, right);
            return self.choose(
                Test::new(ty, remainder, Condition::Less, 0),
                ty,
                |this| this.code.binary(BinaryOp::Add, ty, remainder, right),
                |_| remainder,
            );
        }
        let is_caught = self.is_caught(Exception::OVERFLOW);
        if matches!(op, BinaryOp::Rem | BinaryOp::RemUnsigned | BinaryOp::DivUnsigned)
            || self.is_library && !is_caught
        {
            self.code.binary(op, ty, left, right)
        } else if integer.bytes() == 1 {
            let result = self.code.binary(op, ty, left, right);
            self.require_within(
                result,
                Integer::Int,
                Integer::Int.bounds(),
                integer.bounds(),
                Exception::OVERFLOW,
            );
            result
        } else if is_caught || is_wide_unsigned {
            let (result, overflowed) = self.code.overflowing(
                op,
                ty,
                if is_wide_unsigned { Signedness::Unsigned } else { Signedness::Signed },
                left,
                right,
            );
            self.require(Test::word(overflowed, Condition::Equal, 0), Exception::OVERFLOW);
            result
        } else {
            let fault = self.fault_code(Exception::OVERFLOW);
            self.code.checked(op, ty, left, right, fault)
        }
    }

    /// By repeated squaring. The base is squared only while the result still needs it.
    fn power(&mut self, integer: Integer, base: Operand, exponent: Operand) -> Operand {
        let ([top, end], ty) = (self.blocks(), integer.ty());
        let [result, square, rest] =
            [ty, ty, Type::I32].map(|ty| Operand::from(self.code.function.add_parameter(top, ty)));
        self.code.terminate_into(
            Terminator::Jump(Edge { target: top, arguments: vec![1.into(), base, exponent] }),
            top,
        );
        let lowest = self.code.binary(BinaryOp::And, Type::I32, rest, 1);
        let result = self.choose(
            Test::new(Type::I32, lowest, Condition::NotEqual, 0),
            ty,
            |this| this.integer_operation(Operator::Multiply, integer, result, square),
            |_| result,
        );
        let rest = self.code.shift_right(Type::I32, rest, 1);
        self.code.unless_goto(Test::new(Type::I32, rest, Condition::NotEqual, 0), end);
        let square = self.integer_operation(Operator::Multiply, integer, square, square);
        self.code.terminate_into(
            Terminator::Jump(Edge { target: top, arguments: vec![result, square, rest] }),
            end,
        );
        result
    }
}

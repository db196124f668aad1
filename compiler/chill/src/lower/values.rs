//! Scalars, as the operands that hold them.

use rc3502_ir::{BinaryOp, BlockId, Edge, Operand, Terminator, Type, Width};
use rc3502_lower::{Emit, Format};

use super::Lowering;
use super::places::{Bits, Place, word};
use crate::constant::Constant;
use crate::modes::{Integer, Kind, ModeId};
use crate::tree::{Expr, ExprKind, Operator};

impl Integer {
    pub(super) fn ty(self) -> Type {
        if self.bytes() == 4 { Type::I32 } else { Type::I16 }
    }
}

impl<'a> Lowering<'a> {
    /// The offset and width of each part of a scalar. A reference is its segment, its offset and for a row its
    /// parameter.
    pub(super) fn shape(&self, mode: ModeId) -> &'static [(i32, Width)] {
        match self.modes[mode].kind {
            Kind::Discrete { .. } => match self.modes.integer(mode) {
                Integer::Byte => &[(0, Width::SignedByte)],
                Integer::UByte => &[(0, Width::Byte)],
                Integer::Int | Integer::UInt => &[(0, Width::Word)],
                Integer::Long | Integer::ULong => &[(0, Width::Double)],
            },
            Kind::Float { double: true, .. } => &[(0, Width::Double), (4, Width::Double)],
            Kind::Float { .. } | Kind::Duration | Kind::Time => &[(0, Width::Double)],
            Kind::Ref(_) | Kind::Ptr => &[(2, Width::Word), (0, Width::Word)],
            Kind::Row(_) => &[(2, Width::Word), (0, Width::Word), (4, Width::Word)],
            Kind::Instance => &[(0, Width::Word), (2, Width::Word)],
            Kind::Procedure(_) => &[(0, Width::Word)],
            _ => &[],
        }
    }

    pub(super) fn is_scalar(&self, mode: ModeId) -> bool {
        !self.shape(mode).is_empty()
    }

    pub(super) fn types(&self, mode: ModeId) -> Vec<Type> {
        self.shape(mode).iter().map(|(_, width)| width.ty()).collect()
    }

    pub(super) fn constant(&self, value: i64, mode: ModeId) -> Operand {
        self.modes.integer(mode).ty().wrap(value).into()
    }

    pub(super) fn constant_parts(&self, constant: &Constant, mode: ModeId) -> Vec<Operand> {
        match *constant {
            Constant::Integer(value) => vec![self.constant(value, mode)],
            Constant::Float(value) if self.modes.is_double(mode) => {
                vec![(value.to_bits() as i32).into(), ((value.to_bits() >> 32) as i32).into()]
            }
            Constant::Float(value) => vec![((value as f32).to_bits() as i32).into()],
            _ => vec![Operand::ZERO; self.shape(mode).len()],
        }
    }

    /// A scalar of one part.
    pub(super) fn scalar(&mut self, expr: &'a Expr) -> Operand {
        self.parts(expr)[0]
    }

    pub(super) fn parts(&mut self, expr: &'a Expr) -> Vec<Operand> {
        match &expr.kind {
            ExprKind::Binary(operator, left, right)
                if !operator.is_relation()
                    && !matches!(operator, Operator::In | Operator::AndIf | Operator::OrIf) =>
            {
                let (left, exponent, right) = (self.parts(left), right.mode, self.parts(right));
                self.arithmetic(*operator, expr.mode, &left, &right, exponent)
            }
            ExprKind::Convert(operand, exception) => {
                let parts = self.parts(operand);
                self.converted(&parts, operand, expr.mode, *exception)
            }
            _ => self.other_parts(expr),
        }
    }

    fn other_parts(&mut self, expr: &'a Expr) -> Vec<Operand> {
        match &expr.kind {
            ExprKind::Constant(constant) => self.constant_parts(constant, expr.mode),
            ExprKind::Undefined => self.constant_parts(&Constant::Null, expr.mode),
            ExprKind::Synonym(value) => self.parts(value),
            ExprKind::Procedure(routine) => vec![self.code.function_value(self.functions[routine.0])],
            ExprKind::Reference(location) => {
                let place = self.place(location);
                self.locator(place, location.mode, true)
            }
            ExprKind::Negate(operand) => {
                let parts = self.parts(operand);
                self.with_sign(parts, BinaryOp::Xor, i32::MIN)
            }
            ExprKind::Not(operand) => {
                let truth = self.scalar(operand);
                vec![self.code.binary(BinaryOp::Xor, Type::I16, truth, 1)]
            }
            ExprKind::Binary(..) | ExprKind::Among(..) => vec![self.truth(expr)],
            ExprKind::If(..) | ExprKind::Case(_) => {
                let types = self.types(expr.mode);
                self.alternatives(expr, &types, |this, value| this.scoped(|this| this.parts(value)))
            }
            ExprKind::Retype(operand)
                if expr.location.is_none() && self.shape(operand.mode) == self.shape(expr.mode) =>
            {
                self.parts(operand)
            }
            ExprKind::Call(..) if expr.location.is_none() => self.call(expr),
            ExprKind::Start { .. } => self.start(expr),
            ExprKind::This => self.service(rc3502_ir::Service::This, &[]),
            ExprKind::Builtin(builtin, arguments) => self.builtin(*builtin, arguments, expr.mode),
            _ => {
                let place = self.place(expr);
                self.load(Place { mode: expr.mode, ..place })
            }
        }
    }

    pub(super) fn service(&mut self, service: rc3502_ir::Service, arguments: &[Operand]) -> Vec<Operand> {
        let results = vec![Type::I16; service.signature().results.len()];
        self.code.call(rc3502_ir::Callee::Service(service), arguments.to_vec(), &results).to_vec()
    }

    /// Changes the sign bit of a floating point number.
    pub(super) fn with_sign(&mut self, mut parts: Vec<Operand>, op: BinaryOp, mask: i32) -> Vec<Operand> {
        if let Some(high) = parts.last_mut() {
            *high = self.code.binary(op, Type::I32, *high, mask);
        }
        parts
    }

    /// Lowers a conditional expression. `arm` gives operands of these types for the value that is chosen.
    pub(super) fn alternatives(
        &mut self,
        expr: &'a Expr,
        types: &[Type],
        mut arm: impl FnMut(&mut Self, &'a Expr) -> Vec<Operand>,
    ) -> Vec<Operand> {
        let end = self.code.new_block();
        let mut emit = |this: &mut Self, value: &'a Expr, next: BlockId| {
            let arguments = arm(this, value);
            this.code.terminate_into(Terminator::Jump(Edge { target: end, arguments }), next);
        };
        match &expr.kind {
            ExprKind::If(arms, otherwise) => {
                for (condition, value) in arms {
                    let next = self.unless(condition);
                    emit(self, value, next);
                }
                emit(self, otherwise, end);
            }
            ExprKind::Case(case) => {
                // Complete labels leave only undefined selectors, which may take any alternative.
                let starts = self.case_starts(case, None);
                for (value, start) in
                    case.alternatives.iter().map(|(_, value)| value).chain(&case.otherwise).zip(starts)
                {
                    self.code.switch_to(start);
                    emit(self, value, end);
                }
            }
            _ => emit(self, expr, end),
        }
        types.iter().map(|&ty| self.code.function.add_parameter(end, ty).into()).collect()
    }

    /// A discrete bit field that lies within two bytes.
    fn short_field(
        &self,
        place: Place,
        Bits { first, count }: Bits,
    ) -> Option<(rc3502_lower::Place, Format)> {
        let width =
            count.constant().filter(|count| (1..=16).contains(count) && self.modes.is_discrete(place.mode))?
                as u8;
        let format = Format::new(2, self.modes.bounds(place.mode).0 < 0, self.modes.integer(place.mode).ty());
        match first.constant() {
            Some(first) => (first + i32::from(width) <= 16)
                .then(|| (rc3502_lower::Place::bits(place.address, first, Some(width)), format)),
            None => (width <= 8).then(|| (rc3502_lower::Place::at_bit(place.address, first, width), format)),
        }
    }

    pub(super) fn load(&mut self, place: Place) -> Vec<Operand> {
        let Some(bits) = place.bits else {
            return self
                .shape(place.mode)
                .iter()
                .map(|&(offset, width)| self.code.load(width, place.address.plus(offset)))
                .collect();
        };
        if let Some((field, format)) = self.short_field(place, bits) {
            return vec![self.code.load_scalar(field, format)];
        }
        let mut parts = self.scoped(|this| {
            let copy = this.aligned(place);
            this.load(copy)
        });
        if self.modes.is_integer(place.mode) && self.modes.bounds(place.mode).0 < 0 {
            let ty = self.modes.integer(place.mode).ty();
            let used = self.code.least(bits.count, word(8 * self.size(place.mode)));
            let unused = self.code.subtract(ty.bits() as i32, used);
            let topmost = self.code.binary(BinaryOp::ShiftLeft, ty, parts[0], unused);
            parts[0] = self.code.binary(BinaryOp::ShiftRightSigned, ty, topmost, unused);
        }
        parts
    }

    pub(super) fn store_parts(&mut self, place: Place, parts: &[Operand]) {
        let Some(bits) = place.bits else {
            for (&(offset, width), &part) in self.shape(place.mode).iter().zip(parts) {
                self.code.store(
                    if width == Width::SignedByte { Width::Byte } else { width },
                    place.address.plus(offset),
                    part,
                );
            }
            return;
        };
        if let Some((field, format)) = self.short_field(place, bits) {
            return self.code.store_scalar(field, format, parts[0]);
        }
        self.scoped(|this| {
            let copy = this.temporary(place.mode, None);
            this.store_parts(copy, parts);
            this.copy_into_bits(place, copy);
        });
    }
}

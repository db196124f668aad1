//! Values that are held in the IR: loads, stores and conversions.

use rc3502_ir::{Address, Condition, Conversion, Operand, Type, Width};
use rc3502_lower::{Emit, Test};
use smallvec::smallvec;

use super::faults::Failure;
use super::places::Reach;
use super::{Lowering, Value};
use crate::syntax::Checks;
use crate::tree::{Arithmetic, Expr, ExprKind};
use crate::types::{Kind, Ordinal, Reference, TypeId};

impl Lowering<'_> {
    /// A value of one piece.
    pub(super) fn scalar(&mut self, expr: &Expr) -> Operand {
        self.value(expr)[0]
    }

    /// It is kept small, since it recurses once for each operator.
    pub(super) fn value(&mut self, expr: &Expr) -> Value {
        match &expr.kind {
            ExprKind::Binary(op, left, right) => self.binary(*op, left, right, expr),
            ExprKind::Convert(operand) => self.converted(operand, expr),
            _ => self.other_value(expr),
        }
    }

    fn other_value(&mut self, expr: &Expr) -> Value {
        match &expr.kind {
            ExprKind::Number(_) | ExprKind::Real(_) | ExprKind::Bytes(_) => self.constant_value(expr),
            ExprKind::Unary(op, operand) => self.unary(*op, operand, expr),
            ExprKind::Compare(relation, left, right) => {
                let test = self.comparison(*relation, left, right);
                smallvec![self.code.truth(test)]
            }
            ExprKind::In(..) | ExprKind::AndThen(..) | ExprKind::OrElse(..) => {
                smallvec![self.truth_of(|lowering, then, otherwise| lowering.branch(expr, then, otherwise))]
            }
            ExprKind::Retype(operand) => self.retyped(operand, expr),
            ExprKind::Address(object) => self.address_value(object, expr.ty),
            ExprKind::Routine(id) => self.routine_value(*id, expr.ty),
            ExprKind::Call(callee, arguments) => self.call(*callee, arguments, None),
            ExprKind::Intrinsic(intrinsic, operands) => self.intrinsic(*intrinsic, operands, expr),
            ExprKind::After(statements, value) => {
                let origin = self.code.origin;
                self.statements(statements);
                self.code.origin = origin;
                self.value(value)
            }
            _ => {
                let address = self.address(expr);
                let value = self.load(address, expr.ty);
                if expr.checks.has(Checks::INIT) && self.types.host(expr.ty) == TypeId::INTEGER {
                    let (mark, failure) = if self.size(expr.ty) == 1 {
                        (-0x80, Failure::UnsetByte)
                    } else {
                        (-0x8000, Failure::UnsetWord)
                    };
                    self.require(Test::word(value[0], Condition::NotEqual, mark), failure);
                }
                value
            }
        }
    }

    fn constant_value(&self, expr: &Expr) -> Value {
        let pieces = self.types.pieces(expr.ty);
        if let (ExprKind::Number(number), [(_, width)]) = (&expr.kind, &pieces[..]) {
            return smallvec![width.ty().wrap((*number).into()).into()];
        }
        let bytes = expr.bytes(self.types).unwrap_or_default();
        let bits = |offset: u16| {
            (0..4).rfold(0, |bits, byte| {
                bits << 8 | i32::from(bytes.get(usize::from(offset) + byte).copied().unwrap_or(0))
            })
        };
        pieces.iter().map(|&(offset, width)| width.narrow(bits(offset)).into()).collect()
    }

    pub(super) fn load(&mut self, address: Address, ty: TypeId) -> Value {
        self.types
            .pieces(ty)
            .iter()
            .map(|&(offset, width)| self.code.load(width, address.plus(offset.into())))
            .collect()
    }

    pub(super) fn store(&mut self, address: Address, ty: TypeId, value: &[Operand]) {
        for (&(offset, width), &piece) in self.types.pieces(ty).iter().zip(value) {
            self.code.store(width, address.plus(offset.into()), piece);
        }
    }

    fn address_value(&mut self, object: &Expr, ty: TypeId) -> Value {
        let is_far = matches!(self.types.reference(ty), Some((Reference::Ads, _)));
        let address = if object.is_variable() || object.whole().is_constant() {
            self.place(object, if is_far { Reach::Any } else { Reach::Near }).address
        } else {
            // The address may be kept beyond this statement.
            let slot = Address::slot(self.code.slot(self.types[object.ty].size.min(0xFFFF) as u16));
            self.assign(slot, object);
            slot
        };
        let segment = is_far.then(|| self.code.segment_of(address));
        segment.into_iter().chain([self.code.offset_of(address)]).collect()
    }

    fn converted(&mut self, operand: &Expr, expr: &Expr) -> Value {
        let (from, to) = (operand.ty, expr.ty);
        let value =
            if self.types.reference(from).is_some() { self.pointer(operand) } else { self.value(operand) };
        match (&self.types[from].kind, &self.types[to].kind) {
            (Kind::Ordinal(own), &Kind::Ordinal(range)) => {
                if expr.checks.has(Checks::RANGE) {
                    self.check_narrowed(value[0], *own, range);
                }
                value
            }
            (Kind::Integer4, Kind::Ordinal(_)) => {
                smallvec![self.code.convert(Conversion::Truncate, value[0])]
            }
            (_, Kind::Ordinal(_)) => value[value.len() - 1..].into(),
            (Kind::Ordinal(own), Kind::Integer4) => smallvec![self.extended(value[0], *own)],
            (_, Kind::Real) if from != to => self.convert_to_real(value, from, to),
            _ => value,
        }
    }

    pub(super) fn extended(&mut self, word: Operand, own: Ordinal) -> Operand {
        self.code.convert(if own.is_signed() { Conversion::SignExtend } else { Conversion::ZeroExtend }, word)
    }

    /// Checks that a value of one range lies in another, unless it must.
    pub(super) fn check_narrowed(&mut self, value: Operand, own: Ordinal, range: Ordinal) {
        let is_whole = range.count() >= 0xFFFF;
        let fits = range.contains(own.low) && range.contains(own.high);
        if !is_whole && !fits {
            self.check_within(value, range, None);
        }
    }

    fn retyped(&mut self, operand: &Expr, expr: &Expr) -> Value {
        let (pieces, own) = (self.types.pieces(expr.ty), self.types.pieces(operand.ty));
        let are_ordinals = self.types.ordinal(operand.ty).and(self.types.ordinal(expr.ty)).is_some();
        if pieces != own && !are_ordinals {
            let address = self.address(expr);
            return self.load(address, expr.ty);
        }
        let value = self.value(operand);
        match pieces[0].1 {
            _ if pieces == own => value,
            Width::Byte => smallvec![self.code.and(value[0], 0xFF)],
            Width::SignedByte => smallvec![self.code.convert(Conversion::SignExtendByte, value[0])],
            _ => value,
        }
    }

    /// The 16-bit operand of a widening, and whether it is signed. A constant is either, as `like_signed` asks.
    pub(super) fn narrow_operand<'e>(&self, expr: &'e Expr, like_signed: bool) -> Option<(&'e Expr, bool)> {
        match &expr.kind {
            ExprKind::Convert(operand) => Some((operand, self.types.ordinal(operand.ty)?.is_signed())),
            ExprKind::Number(-32768..=32767) if like_signed => Some((expr, true)),
            ExprKind::Number(0..=65535) if !like_signed => Some((expr, false)),
            _ => None,
        }
    }

    /// A product of two 16-bit values in 32 bits takes one instruction, and cannot overflow but for two WORDs.
    pub(super) fn wide_product(
        &mut self,
        op: Arithmetic,
        left: &Expr,
        right: &Expr,
        expr: &Expr,
    ) -> Option<Value> {
        if op != Arithmetic::Multiply || expr.ty != TypeId::INTEGER4 {
            return None;
        }
        let pair = |is_signed| {
            let operands = [self.narrow_operand(left, is_signed)?, self.narrow_operand(right, is_signed)?];
            operands.iter().all(|operand| operand.1 == is_signed).then_some((operands, is_signed))
        };
        let (operands, is_signed) =
            pair(true).or_else(|| pair(false).filter(|_| !expr.checks.has(Checks::MATH)))?;
        let [left, right] = operands.map(|(operand, _)| match self.scalar(operand) {
            Operand::Constant(constant) => Type::I16.wrap(constant.into()).into(),
            value => value,
        });
        let signedness =
            if is_signed { rc3502_ir::Signedness::Signed } else { rc3502_ir::Signedness::Unsigned };
        Some(smallvec![self.code.multiply_wide(signedness, left, right)])
    }
}

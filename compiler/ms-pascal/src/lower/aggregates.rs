//! Assignment, and the values that stay in memory: arrays, records and sets.

use rc3502_ir::{Address, Condition, Op, Operand, Type, Width};
use rc3502_lower::{BitOrder, Bits, Emit, Hull, Listed, Set, SetOperator, Test};

use super::Lowering;
use super::faults::Failure;
use super::places::Reach;
use crate::syntax::Checks;
use crate::tree::{Arithmetic, Expr, ExprKind};
use crate::types::{MAX_SET_ELEMENT, Ordinal, TypeId};

fn hull(base: Option<Ordinal>) -> Hull {
    base.map_or(Hull::EMPTY, |base| Hull::new(base.low.into(), base.high.into()))
}

impl Lowering<'_> {
    pub(super) fn assignment(&mut self, target: &Expr, value: &Expr) {
        if self.types.is_held(target.ty) {
            let (value, address) = (self.value(value), self.address(target));
            return self.store(address, target.ty, &value);
        }
        if let ExprKind::Dereference(pointer) = &target.kind
            && self.tree.has_short_records
            && self.types.pointer_target(pointer.ty).is_some()
            && self.types.record(target.ty).is_some_and(|record| record.part.tag.is_some())
        {
            // NEW may have been given tags, and then only so much is there.
            let (from, to) = (self.address(value), self.address(target));
            let offset = self.code.offset_of(to);
            let room = self.call_runtime("heap_size", vec![offset], &[Type::I16], &[Type::I16])[0];
            let bytes = self.code.least(room, Operand::word(self.types[target.ty].size as u16));
            return self.code.effect(Op::Copy { to, from, bytes });
        }
        self.assign_with(value, |lowering| lowering.address(target));
    }

    pub(super) fn assign(&mut self, to: Address, value: &Expr) {
        if self.types.is_held(value.ty) {
            let pieces = self.value(value);
            return self.store(to, value.ty, &pieces);
        }
        self.assign_with(value, |_| to);
    }

    /// Stores a value that is not held. The target is selected last.
    fn assign_with(&mut self, value: &Expr, target: impl FnOnce(&mut Self) -> Address) {
        let mut bytes = Operand::word(self.size(value.ty));
        if let Some(constant) = value.bytes(self.types) {
            let to = target(self);
            return self.code.store_constant(to, &constant);
        }
        let from = match &value.kind {
            ExprKind::Convert(_) | ExprKind::Binary(..) | ExprKind::Set(_) if self.types.is_set(value.ty) => {
                let (set, to) = (self.set(value), target(self));
                return self.code.store_set(to, bytes, set);
            }
            ExprKind::Convert(source) if self.types.is_lstring(value.ty) => {
                let [room, own] =
                    [value.ty, source.ty].map(|ty| self.types.array(ty).map_or(0, |array| array.index.high));
                let from = self.address(source);
                if value.checks.has(Checks::RANGE) && own > room {
                    let length = self.code.load(Width::Byte, from);
                    self.require(Test::word(length, Condition::LessOrEqual, room), Failure::UnsignedRange);
                }
                bytes = (self.size(value.ty).min(self.size(source.ty)) as i32).into();
                from
            }
            ExprKind::Convert(source) => self.address(source),
            _ => self.address(value),
        };
        let to = target(self);
        self.code.effect(Op::Copy { to, from, bytes });
    }

    /// The address of what is not a variable.
    pub(super) fn value_in_memory(&mut self, value: &Expr, reach: Reach) -> Address {
        let size = self.size(value.ty);
        if let Some(bytes) = value.bytes(self.types).filter(|bytes| bytes.len() + 1 >= size.into()) {
            let padded = bytes.iter().copied().chain([0]).take(size.into()).collect();
            return self.constant(if bytes.len() < size.into() { &padded } else { &bytes }, reach);
        }
        let own_size = if let ExprKind::Retype(operand) = &value.kind { self.size(operand.ty) } else { size };
        let address = self.code.temporary(Operand::word(size.max(own_size)));
        match &value.kind {
            ExprKind::Call(callee, arguments) if !self.types.is_held(value.ty) => {
                _ = self.call(*callee, arguments, Some(address))
            }
            ExprKind::Retype(operand) => {
                if own_size < size {
                    self.code.fill(address.plus(own_size.into()), 0, Operand::word(size - own_size));
                }
                self.assign(address, operand);
            }
            _ => self.assign(address, value),
        }
        address
    }

    /// It is kept small, since it recurses once for each operator.
    pub(super) fn set(&mut self, expr: &Expr) -> Set {
        let ExprKind::Binary(op, left, right) = &expr.kind else {
            return self.set_operand(expr);
        };
        let operator = match op {
            Arithmetic::Add => SetOperator::Union,
            Arithmetic::Multiply => SetOperator::Intersection,
            _ => SetOperator::Difference,
        };
        let (left, right) = (self.set(left), self.set(right));
        self.code.combine_sets(operator, left, right)
    }

    fn set_operand(&mut self, expr: &Expr) -> Set {
        match &expr.kind {
            ExprKind::Bytes(bytes) => self.code.constant_set(&BitOrder::HighFirst.arrange(bytes)),
            ExprKind::Set(elements) => {
                let listed = self.listed(elements, expr.checks, true);
                let last = |(first, last): &(Expr, Option<Expr>)| {
                    self.greatest_element(last.as_ref().unwrap_or(first))
                };
                let high = elements.iter().map(last).max().unwrap_or(0);
                self.code.listed_set(&listed, Hull::new(0, high.into()))
            }
            ExprKind::Convert(operand) => {
                let (set, wanted) = (self.set(operand), hull(self.types.set_base(expr.ty)));
                if expr.checks.has(Checks::RANGE) && !set.hull.within(wanted) {
                    let fits = match set.bits {
                        Bits::Word(word) => self.code.word_is_within(word, wanted),
                        Bits::Memory { .. } => self
                            .code
                            .set_is_within(set, [wanted.low, wanted.high].map(|end| (end as i32).into())),
                    };
                    self.require(fits, Failure::SetRange);
                }
                set
            }
            _ => {
                let (address, size) = (self.address(expr), self.size(expr.ty));
                self.code.set_at(address, Operand::word(size), hull(self.types.set_base(expr.ty)))
            }
        }
    }

    /// Unchecked variables may hold more than their types say, so only the size of one is trusted.
    fn greatest_element(&self, element: &Expr) -> i32 {
        let is_enumerated = self.types.values(self.types.host(element.ty)).is_some();
        let declared =
            self.types.ordinal(element.ty).filter(|_| is_enumerated).map(|ordinal| ordinal.high | 15);
        element.as_number().or(declared).map_or(MAX_SET_ELEMENT, |high| high.min(MAX_SET_ELEMENT))
    }

    /// With `are_stored`, elements for which a set has no room are left out, unless they are faults.
    pub(super) fn listed(
        &mut self,
        elements: &[(Expr, Option<Expr>)],
        checks: Checks,
        are_stored: bool,
    ) -> Vec<Listed> {
        let mut listed = Vec::new();
        for (first, last) in elements {
            let (greatest, low) = (self.greatest_element(last.as_ref().unwrap_or(first)), self.scalar(first));
            let high = last.as_ref().map(|last| self.scalar(last));
            let is_safe = low.constant().is_some() || self.types.host(first.ty) == TypeId::CHAR;
            listed.push(match high {
                None if !are_stored || is_safe => Listed::One(low),
                None if checks.has(Checks::RANGE) => {
                    self.require(Test::word(low, Condition::BelowOrEqual, greatest), Failure::SetElement);
                    Listed::One(low)
                }
                Some(high) if !are_stored => Listed::Interval(low, high),
                _ => self.clipped(low, high.unwrap_or(low), greatest, checks),
            });
        }
        listed
    }

    fn clipped(&mut self, low: Operand, high: Operand, greatest: i32, checks: Checks) -> Listed {
        if checks.has(Checks::RANGE) {
            self.when(Test::word(low, Condition::LessOrEqual, high), |lowering| {
                lowering.require(Test::word(low, Condition::GreaterOrEqual, 0), Failure::SetElement);
                lowering.require(Test::word(high, Condition::LessOrEqual, greatest), Failure::SetElement);
            });
        }
        let low = self.choose(Test::word(low, Condition::Less, 0), Type::I16, |_| Operand::ZERO, |_| low);
        let high = self.choose(
            Test::word(high, Condition::Greater, greatest),
            Type::I16,
            |_| greatest.into(),
            |_| high,
        );
        let is_empty = Test::word(low, Condition::Greater, high);
        let low = self.choose(is_empty, Type::I16, |_| 1.into(), |_| low);
        Listed::Interval(low, self.choose(is_empty, Type::I16, |_| Operand::ZERO, |_| high))
    }
}

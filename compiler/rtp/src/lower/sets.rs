//! Sets. One whose elements are all below 16 is a word; a larger one lies in memory.

use std::rc::Rc;

use rc3502_ir::{Address, BinaryOp, BlockId, Condition, Fault, Op, Operand, Type, Width};

use super::{Lowering, Test};
use crate::constant::set as constant_set;
use crate::syntax::ast::BinaryOperator as Operator;
use crate::tree::{Expr, ExprKind};
use crate::types::{Hull, Kind, Term, TypeId};

/// A constant set of more intervals than this is tested through its bits, not by comparisons.
const COMPARED_INTERVALS: usize = 3;
/// A constant set of at most this size is tested through a table with a byte for each element.
const TABLED_SET_BYTES: usize = 32;
const WORD_BYTES: Operand = Operand::Constant(2);

#[derive(Clone, Copy)]
struct Set {
    bits: Bits,
    /// Encloses the elements.
    hull: Hull,
}

#[derive(Clone, Copy)]
enum Bits {
    Word(Operand),
    /// `is_scratch` marks a temporary that may be changed.
    Memory {
        address: Address,
        bytes: Operand,
        is_scratch: bool,
    },
}

/// Elements of a set denotation that have been evaluated and checked. An empty interval is `1..0`.
#[derive(Clone, Copy)]
enum Listed {
    One(Operand),
    Interval(Operand, Operand),
}

fn bytes_for(last: i64) -> Operand {
    Operand::Constant((last.max(0) / 16 * 2 + 2) as i32)
}

impl Lowering<'_> {
    /// The elements that a set of type `ty` can have.
    fn element_hull(&self, ty: TypeId) -> Hull {
        let hull = match self.types[ty].kind {
            Kind::Set(Some(element)) => self.types.bounds(element).or(self.types.hull(element)),
            _ => None,
        };
        // Only ends that enclose something are sure to fit a word.
        hull.map(|hull| Hull::new(hull.low.max(0), hull.high.min(Hull::NATURAL.high)))
            .filter(|hull| hull.low <= hull.high)
            .unwrap_or(Hull::new(1, 0))
    }

    /// If there is a `limit`, an element outside it is going to be a fault anyway.
    fn set(&mut self, expr: &Expr, limit: Option<Hull>) -> Set {
        match &expr.kind {
            ExprKind::Bytes(bytes) => {
                let intervals = constant_set::intervals(bytes);
                let ends = intervals.first().zip(intervals.last());
                let hull = ends.map_or(Hull::new(1, 0), |(first, last)| Hull::new(first.0, last.1));
                let bits = match bytes.first_chunk() {
                    _ if hull.high >= 16 => Bits::Memory {
                        address: self.constant_data(bytes),
                        bytes: bytes_for(hull.high),
                        is_scratch: false,
                    },
                    word => Bits::Word(Operand::word(word.copied().map_or(0, u16::from_le_bytes))),
                };
                Set { bits, hull }
            }
            ExprKind::Set(intervals) => self.denotation(intervals, expr.ty, limit),
            ExprKind::Binary(operator, left, right) => {
                let limit = limit.filter(|_| *operator == Operator::Add);
                let (left, right) = (self.set(left, limit), self.set(right, limit));
                self.combine(*operator, left, right)
            }
            _ => {
                let (address, bytes) = (self.address(expr), self.size_of(expr.ty));
                let bits = match bytes {
                    WORD_BYTES => Bits::Word(self.code.load(Width::Word, address)),
                    _ => Bits::Memory { address, bytes, is_scratch: false },
                };
                Set { bits, hull: self.element_hull(expr.ty) }
            }
        }
    }

    fn listed(&mut self, intervals: &[(Expr, Option<Expr>)], hull: Hull) -> Vec<Listed> {
        let (least, most) = (hull.low as i32, hull.high as i32);
        let mut evaluate = |(low, high): &(Expr, Option<Expr>)| {
            let (first, low_type) = (self.scalar(low), self.value_type(low.ty));
            let Some(high) = high else {
                self.code.check_range(low_type, first, least, most, Fault::SetElement);
                return Listed::One(self.resize(first, low_type, Type::I16));
            };
            let (last, high_type) = (self.scalar(high), self.value_type(high.ty));
            let ty = if low_type == high_type { low_type } else { Type::I32 };
            let (first, last) = (self.resize(first, low_type, ty), self.resize(last, high_type, ty));
            let [low, high] = [(first, 1), (last, 0)].map(|(end, empty)| {
                let checked = |lowering: &mut Self| {
                    lowering.code.check_range(ty, end, least, most, Fault::SetElement);
                    lowering.resize(end, ty, Type::I16)
                };
                self.choose(Test::new(ty, first, Condition::LessOrEqual, last), Type::I16, checked, |_| {
                    empty.into()
                })
            });
            Listed::Interval(low, high)
        };
        intervals.iter().map(&mut evaluate).collect()
    }

    fn denotation(&mut self, intervals: &[(Expr, Option<Expr>)], ty: TypeId, limit: Option<Hull>) -> Set {
        let hull = limit.unwrap_or_else(|| self.element_hull(ty));
        let listed = self.listed(intervals, hull);
        if hull.high < 16 {
            let word = listed.into_iter().fold(Operand::ZERO, |word, listed| {
                let bits = match listed {
                    Listed::One(element) => self.shift_left(1, element),
                    Listed::Interval(low, high) => {
                        let (from_low, beyond) = (self.shift_left(-1, low), self.shift_left(-2, high));
                        let to_high = self.complement(beyond);
                        self.and(from_low, to_high)
                    }
                };
                self.or(word, bits)
            });
            return Set { bits: Bits::Word(word), hull };
        }
        // A set of integers could take 4 KiB, so it gets just the room that its elements need.
        let bytes =
            if hull.high <= Hull::BYTE.high { bytes_for(hull.high) } else { self.bytes_for_listed(&listed) };
        let address = self.temporary(bytes);
        self.fill(address, 0, bytes);
        for listed in listed {
            match listed {
                Listed::One(element) => self.change_element(address, element, true),
                Listed::Interval(low, high) => {
                    let to = self.code.offset_of(address);
                    self.call_library("set_include", vec![to, low, high]);
                }
            }
        }
        Set { bits: Bits::Memory { address, bytes, is_scratch: true }, hull }
    }

    fn bytes_for_listed(&mut self, listed: &[Listed]) -> Operand {
        let last =
            listed.iter().fold(Operand::ZERO, |most, &(Listed::One(last) | Listed::Interval(_, last))| {
                self.greatest(most, last)
            });
        let last_byte = self.shift_right(Type::I16, last, 3);
        let odd = self.or(last_byte, 1.into());
        self.add(odd, 1)
    }

    /// The byte that holds an element, and the element's bit in it.
    fn locate(&mut self, set: Address, element: Operand) -> (Address, Operand) {
        let (byte, bit) = (self.shift_right(Type::I16, element, 3), self.and(element, 7));
        (self.code.indexed(set, byte), bit)
    }

    fn change_element(&mut self, set: Address, element: Operand, include: bool) {
        let (address, bit) = self.locate(set, element);
        let (mask, old) = (self.shift_left(1, bit), self.code.load(Width::Byte, address));
        let new = if include {
            self.or(old, mask)
        } else {
            let others = self.complement(mask);
            self.and(old, others)
        };
        self.code.store(Width::Byte, address, new);
    }

    fn in_memory(&mut self, set: Set) -> (Address, Operand) {
        match set.bits {
            Bits::Memory { address, bytes, .. } => (address, bytes),
            Bits::Word(word) => {
                let address = self.temporary(WORD_BYTES);
                self.code.store(Width::Word, address, word);
                (address, WORD_BYTES)
            }
        }
    }

    fn first_word(&mut self, set: Set) -> Operand {
        match set.bits {
            Bits::Word(word) => word,
            Bits::Memory { address, .. } => self.code.load(Width::Word, address),
        }
    }

    fn combine(&mut self, operator: Operator, left: Set, right: Set) -> Set {
        let (a, b) = (left.hull, right.hull);
        let is_word = |set: Set| matches!(set.bits, Bits::Word(_));
        let (hull, fits_word) = match operator {
            Operator::Add => {
                (Hull::new(a.low.min(b.low), a.high.max(b.high)), is_word(left) && is_word(right))
            }
            Operator::Multiply => {
                (Hull::new(a.low.max(b.low), a.high.min(b.high)), is_word(left) || is_word(right))
            }
            _ => (a, is_word(left)),
        };
        if fits_word {
            let (left, right) = (self.first_word(left), self.first_word(right));
            let right = if operator == Operator::Subtract { self.complement(right) } else { right };
            let word = if operator == Operator::Add { self.or(left, right) } else { self.and(left, right) };
            return Set { bits: Bits::Word(word), hull };
        }
        let ((from, left_bytes), (other, right_bytes)) = (self.in_memory(left), self.in_memory(right));
        let bytes = match operator {
            Operator::Add => self.greatest(left_bytes, right_bytes),
            Operator::Multiply => self.least(left_bytes, right_bytes),
            _ => left_bytes,
        };
        let is_scratch = matches!(left.bits, Bits::Memory { is_scratch: true, .. });
        let address = if is_scratch && (operator != Operator::Add || bytes == left_bytes) {
            from
        } else {
            let address = self.temporary(bytes);
            self.copy_padded((address, bytes), (from, left_bytes), 0);
            address
        };
        self.combine_into(address, bytes, operator, (other, right_bytes));
        Set { bits: Bits::Memory { address, bytes, is_scratch: true }, hull }
    }

    /// `to` is near. It is as long as `other` for a union, and no longer for an intersection.
    fn combine_into(&mut self, to: Address, bytes: Operand, operator: Operator, other: (Address, Operand)) {
        let (to, [segment, from], bytes) =
            (self.code.offset_of(to), self.far(other.0), self.least(bytes, other.1));
        match operator {
            Operator::Add => self.call_library("set_unite", vec![to, segment, from, bytes]),
            Operator::Multiply => self.call_library("set_restrict", vec![to, segment, from, bytes, 0.into()]),
            _ => self.call_library("set_restrict", vec![to, segment, from, bytes, (-1).into()]),
        };
    }

    /// Gives the set of type `ty` at `to` a value, whose elements are checked if asked for.
    pub(super) fn store_set(&mut self, to: Address, ty: TypeId, value: &Expr, checked: bool) {
        let (hull, bytes) = (self.element_hull(ty), self.size_of(ty));
        let set = self.set(value, checked.then_some(hull));
        if let (Kind::Set(Some(element)), true) = (&self.types[ty].kind, checked) {
            self.check_elements(set, *element, hull);
        }
        if bytes == WORD_BYTES {
            let word = self.first_word(set);
            return self.code.store(Width::Word, to, word);
        }
        let from = self.in_memory(set);
        self.copy_padded((to, bytes), from, 0);
    }

    fn check_elements(&mut self, set: Set, element: TypeId, hull: Hull) {
        let is_static = self.types.bounds(element).is_some();
        match set.bits {
            _ if set.hull.low > set.hull.high || is_static && set.hull.within(hull) => {}
            Bits::Word(word) if is_static => {
                let outside = (0..16)
                    .filter(|&element| !hull.contains(element))
                    .fold(0, |mask, element| mask | 1 << element);
                let stray = self.and(word, Operand::word(outside));
                self.check(Test::is_set(stray).negated(), Fault::SetElement);
            }
            _ => {
                let (address, bytes) = self.in_memory(set);
                let ([segment, offset], [low, high]) = (self.far(address), self.element_bounds(element));
                let is_within = self.call_library("set_is_within", vec![segment, offset, bytes, low, high]);
                self.check(Test::is_set(is_within), Fault::SetElement);
            }
        }
    }

    /// The part of an ordinal type that lies in `0..maxint`; `1..0` if none does.
    fn element_bounds(&mut self, element: TypeId) -> [Operand; 2] {
        let (low, high) = self
            .types
            .ordinal(element)
            .map_or((Term::ZERO, Term::ZERO), |ordinal| (ordinal.low, ordinal.high));
        let ty = self.value_type(element);
        let (low, high) = (self.term(low, ty), self.term(high, ty));
        let most = Hull::NATURAL.high as i32;
        let low = self.choose(Test::new(ty, low, Condition::Less, 0), ty, |_| Operand::ZERO, |_| low);
        let high = self.choose(Test::new(ty, high, Condition::Greater, most), ty, |_| most.into(), |_| high);
        [(low, 1), (high, 0)].map(|(end, empty)| {
            let end = self.resize(end, ty, Type::I16);
            self.choose(
                Test::new(ty, low, Condition::LessOrEqual, high),
                Type::I16,
                |_| end,
                |_| empty.into(),
            )
        })
    }

    /// Runs `s := s + (. x .)` and `s := s - (. x .)` in place. Tells whether the statement is such.
    pub(super) fn update_set(&mut self, target: &Expr, value: &Expr) -> bool {
        let ExprKind::Convert { value, checked } = &value.kind else { return false };
        let ExprKind::Binary(operator @ (Operator::Add | Operator::Subtract), old, change) = &value.kind
        else {
            return false;
        };
        let Kind::Set(Some(element)) = self.types[target.ty].kind else { return false };
        let elements: Vec<(Expr, Option<Expr>)> = match &change.kind {
            ExprKind::Set(intervals) if intervals.iter().all(|(_, high)| high.is_none()) => intervals.clone(),
            ExprKind::Bytes(bytes) if bytes.iter().map(|byte| byte.count_ones()).sum::<u32>() == 1 => {
                vec![(Expr::scalar(constant_set::intervals(bytes)[0].0, TypeId::INTEGER, change.span), None)]
            }
            _ => return false,
        };
        if self.types.size(target.ty) == Some(2) || !is_same_object(target, old) {
            return false;
        }
        let (set, include) = (self.address(target), *operator == Operator::Add);
        let listed = self.listed(&elements, Hull::NATURAL);
        let elements: Vec<Operand> =
            listed.iter().map(|&(Listed::One(element) | Listed::Interval(element, _))| element).collect();
        if include && *checked {
            elements
                .iter()
                .for_each(|&value| self.check_bounds(value, Type::I16, element, Fault::SetElement));
        }
        for element in elements {
            let is_inside = if include && *checked {
                Test::is_set(1.into())
            } else {
                self.has_room_for(element, target.ty)
            };
            self.when(is_inside, |lowering| lowering.change_element(set, element, include));
        }
        true
    }

    fn has_room_for(&mut self, element: Operand, ty: TypeId) -> Test {
        let (byte, bytes) = (self.shift_right(Type::I16, element, 3), self.size_of(ty));
        Test::word(byte, Condition::Below, bytes)
    }

    /// The value as a word, or -1 if it is a `double` that no set can hold.
    fn candidate(&mut self, element: &Expr) -> Operand {
        let value = self.scalar(element);
        if self.value_type(element.ty) == Type::I16 {
            return value;
        }
        let fits = Test::new(Type::I32, value, Condition::BelowOrEqual, Hull::NATURAL.high as i32);
        self.choose(fits, Type::I16, |lowering| lowering.resize(value, Type::I32, Type::I16), |_| (-1).into())
    }

    /// `element IN set`, as 1 or 0.
    pub(super) fn membership(&mut self, element: &Expr, set: &Expr) -> Operand {
        let (element, set) = (self.candidate(element), self.set(set, None));
        self.holds(set, element)
    }

    fn holds(&mut self, set: Set, element: Operand) -> Operand {
        let is_inside = match set.bits {
            Bits::Word(_) => Test::word(element, Condition::Below, 16),
            Bits::Memory { bytes: Operand::Constant(bytes), .. } => {
                Test::word(element, Condition::BelowOrEqual, (8 * bytes - 1).min(Hull::NATURAL.high as i32))
            }
            Bits::Memory { bytes, .. } => {
                Test::word(self.shift_right(Type::I16, element, 3), Condition::Below, bytes)
            }
        };
        let bit = |lowering: &mut Self| {
            let (bits, position) = match set.bits {
                Bits::Word(word) => (word, element),
                Bits::Memory { address, .. } => {
                    let (address, bit) = lowering.locate(address, element);
                    (lowering.code.load(Width::Byte, address), bit)
                }
            };
            let shifted = lowering.code.binary(BinaryOp::ShiftRight, Type::I16, bits, position);
            lowering.and(shifted, 1)
        };
        self.choose(is_inside, Type::I16, bit, |_| Operand::ZERO)
    }

    /// Branches on `element IN set`, where the set is a constant or a denotation and need not be built.
    pub(super) fn branch_on_listed(&mut self, element: &Expr, set: &Expr, then: BlockId, otherwise: BlockId) {
        let element = self.candidate(element);
        let listed = match &set.kind {
            ExprKind::Set(intervals) => self.listed(intervals, Hull::NATURAL),
            ExprKind::Bytes(bytes) if constant_set::intervals(bytes).len() <= COMPARED_INTERVALS => {
                let listed = |(low, high): (i64, i64)| match low == high {
                    true => Listed::One((low as i32).into()),
                    false => Listed::Interval((low as i32).into(), (high as i32).into()),
                };
                constant_set::intervals(bytes).into_iter().map(listed).collect()
            }
            ExprKind::Bytes(bytes) if bytes.len() <= TABLED_SET_BYTES => {
                let table: Rc<[u8]> = (0..8 * bytes.len() as i64)
                    .map(|element| u8::from(constant_set::contains(bytes, element)))
                    .collect();
                self.unless_goto(Test::word(element, Condition::Below, table.len() as i32), otherwise);
                let table = self.constant_data(&table);
                let entry = self.code.indexed(table, element);
                let holds = self.code.load(Width::Byte, entry);
                return self.branch_on(Test::is_set(holds), then, otherwise);
            }
            _ => {
                let set = self.set(set, None);
                let holds = self.holds(set, element);
                return self.branch_on(Test::is_set(holds), then, otherwise);
            }
        };
        for listed in listed {
            let next = self.code.new_block();
            let test = match listed {
                Listed::One(value) => Test::word(element, Condition::Equal, value),
                Listed::Interval(low, high) => {
                    self.unless_goto(Test::word(element, Condition::GreaterOrEqual, low), next);
                    Test::word(element, Condition::LessOrEqual, high)
                }
            };
            self.branch_on(test, then, next);
            self.code.switch_to(next);
        }
        self.code.jump(otherwise);
    }

    pub(super) fn set_comparison(&mut self, relation: Operator, left: &Expr, right: &Expr) -> Test {
        let (left, right) = (self.set(left, None), self.set(right, None));
        let test = match relation {
            Operator::LessOrEqual => self.is_subset(left, right),
            Operator::GreaterOrEqual => self.is_subset(right, left),
            _ => self.sets_equal(left, right),
        };
        if relation == Operator::NotEqual { test.negated() } else { test }
    }

    fn sets_equal(&mut self, left: Set, right: Set) -> Test {
        match (left.bits, right.bits) {
            (Bits::Word(a), Bits::Word(b)) => Test::word(a, Condition::Equal, b),
            (
                Bits::Memory { address: left, bytes, .. },
                Bits::Memory { address: right, bytes: others, .. },
            ) if bytes == others => Test::is_set(self.code.value(Op::SameBytes { left, right, bytes })),
            _ => {
                let [one_way, other_way] = [(left, right), (right, left)].map(|(part, whole)| {
                    let test = self.is_subset(part, whole);
                    self.truth(test)
                });
                Test::is_set(self.and(one_way, other_way))
            }
        }
    }

    fn is_subset(&mut self, part: Set, whole: Set) -> Test {
        if let Bits::Word(word) = part.bits {
            let whole = self.first_word(whole);
            return Test::word(self.and(word, whole), Condition::Equal, word);
        }
        let arguments = [part, whole].map(|set| {
            let (address, bytes) = self.in_memory(set);
            let [segment, offset] = self.far(address);
            [segment, offset, bytes]
        });
        Test::is_set(self.call_library("set_is_subset", arguments.concat()))
    }
}

/// Whether two denotations are certain to mean one object, and have no effects.
fn is_same_object(left: &Expr, right: &Expr) -> bool {
    match (&left.kind, &right.kind) {
        (ExprKind::Variable { variable: a, .. }, ExprKind::Variable { variable: b, .. }) => a == b,
        (ExprKind::Scalar(a), ExprKind::Scalar(b)) => a == b,
        (ExprKind::Field(a, x), ExprKind::Field(b, y)) => x == y && is_same_object(a, b),
        (ExprKind::Target(a), ExprKind::Target(b)) => is_same_object(a, b),
        (ExprKind::Element { array: a, index: x, .. }, ExprKind::Element { array: b, index: y, .. }) => {
            is_same_object(a, b) && is_same_object(x, y)
        }
        _ => false,
    }
}

//! Identities that simplify one operation, given the definitions of its operands.

use rc3502_ir::Operand::Constant;
use rc3502_ir::{
    Address, BinaryOp, Callee, Condition, Conversion, Data, Edge, Op, Operand, Segment, Symbol, Terminator,
    Type, Value, Width,
};

use smallvec::{SmallVec, smallvec};

use crate::edit::{Definitions, wrapping};

pub enum Rewrite {
    /// The operation stays, perhaps in another form.
    Kept,
    /// It has these results, if any, and no effect.
    Results(Results),
}

pub type Results = SmallVec<[Operand; 2]>;

/// What one rule makes of an operation.
enum Step {
    Op(Op),
    Operand(Operand),
}

pub struct Algebra<'a> {
    pub definitions: Definitions,
    pub uses: Vec<u32>,
    pub data: &'a [Data],
}

impl Algebra<'_> {
    pub fn inherit_uses(&mut self, heir: Operand, replaced: Value) {
        if let Operand::Value(heir) = heir {
            self.uses[heir.index()] += self.uses[replaced.index()];
        }
    }

    pub fn simplify(&self, op: &mut Op) -> Rewrite {
        loop {
            op.rewrite_addresses(|address| self.address(address));
            let step = match op {
                Op::Binary { .. } => self.binary(op),
                &mut Op::Overflowing { op, ty, signedness, left, right } => {
                    let (result, overflowed) = match (op, left, right) {
                        (_, Constant(a), Constant(b)) => {
                            let (result, overflowed) = op.evaluate_overflowing(ty, signedness, a, b);
                            (Constant(result), overflowed)
                        }
                        (BinaryOp::Add | BinaryOp::Sub, kept, Constant(0))
                        | (BinaryOp::Add, Constant(0), kept)
                        | (BinaryOp::Mul, kept, Constant(1))
                        | (BinaryOp::Mul, Constant(1), kept) => (kept, false),
                        _ => return Rewrite::Kept,
                    };
                    return Rewrite::Results(smallvec![result, Constant(overflowed.into())]);
                }
                Op::Call { callee: Callee::Handwritten(routine), arguments } if routine.is_pure => {
                    let constants: Option<Vec<i32>> =
                        arguments.iter().map(|argument| argument.constant()).collect();
                    let results = constants.and_then(|constants| routine.fold(&constants));
                    return results.map_or(Rewrite::Kept, |results| {
                        Rewrite::Results(results.into_iter().map(Constant).collect())
                    });
                }
                Op::Convert { conversion, value } => self.conversion(*conversion, *value),
                Op::Compare { condition, ty, left, right } => self
                    .comparison(condition, ty, left, right)
                    .map(|holds| Step::Operand(Constant(holds.into()))),
                Op::Check { condition, ty, left, right, .. } => {
                    return if self.comparison(condition, ty, left, right) == Some(true) {
                        Rewrite::Results(Results::new())
                    } else {
                        Rewrite::Kept
                    };
                }
                Op::CheckRange {
                    value: Constant(value), low: Constant(low), high: Constant(high), ..
                } if (*low..=*high).contains(value) => {
                    return Rewrite::Results(Results::new());
                }
                Op::CheckRange { ty: ty @ Type::I32, value, low, high, .. } => {
                    if let [Some(a), Some(b), Some(c)] =
                        [*value, *low, *high].map(|operand| self.narrow(operand))
                    {
                        (*ty, *value, *low, *high) = (Type::I16, a, b, c);
                    }
                    None
                }
                Op::AddressOf(Address { symbol: None, index, offset, .. }) => {
                    Some(Step::Op(wrapping(BinaryOp::Add, Type::I16, *index, i32::from(*offset))))
                }
                Op::Load { width, address } => {
                    self.constant_at(*width, address).map(|value| Step::Operand(Constant(value)))
                }
                Op::Copy { bytes: Operand::ZERO, .. } | Op::Fill { count: Operand::ZERO, .. } => {
                    return Rewrite::Results(Results::new());
                }
                Op::SameBytes { bytes: Operand::ZERO, .. } => Some(Step::Operand(Constant(1))),
                &mut Op::Copy { to, from, bytes: Constant(bytes @ (1 | 2 | 4)) } => {
                    let width = [Width::Byte, Width::Word, Width::Double][bytes as usize / 2];
                    self.constant_at(width, &from)
                        .map(|value| Step::Op(Op::Store { width, address: to, value: Constant(value) }))
                }
                &mut Op::Fill { width, to, value, count: Constant(1) } => {
                    Some(Step::Op(Op::Store { width, address: to, value }))
                }
                Op::Store { width: Width::Byte | Width::SignedByte, value, .. } => {
                    if let Some(
                        &Op::Binary { op: BinaryOp::And, left: whole, right: Constant(0xFF), .. }
                        | &Op::Convert { conversion: Conversion::SignExtendByte, value: whole },
                    ) = self.used_once(*value)
                    {
                        *value = whole;
                    }
                    None
                }
                _ => None,
            };
            match step {
                Some(Step::Op(simpler)) => *op = simpler,
                Some(Step::Operand(operand)) => return Rewrite::Results(smallvec![operand]),
                None => return Rewrite::Kept,
            }
        }
    }

    /// Gives the edge that is always taken, if that is known.
    pub fn simplify_terminator(&self, terminator: &mut Terminator) -> Option<Edge> {
        match terminator {
            Terminator::Branch { condition, ty, left, right, then, otherwise } => {
                Some(if self.comparison(condition, ty, left, right)? { then } else { otherwise }.clone())
            }
            Terminator::Switch { value: Constant(value), arms, otherwise, .. } => Some(
                arms.iter()
                    .find(|arm| (arm.low..=arm.high).contains(value))
                    .map_or(&*otherwise, |arm| &arm.edge)
                    .clone(),
            ),
            _ => None,
        }
    }

    /// The definition of an operand that only the operation in hand uses. Looking through any other
    /// would keep two values alive in place of one.
    fn used_once(&self, operand: Operand) -> Option<&Op> {
        self.definitions
            .of(operand)
            .filter(|_| operand.value().is_some_and(|value| self.uses[value.index()] <= 1))
    }

    fn address(&self, address: &mut Address) {
        if let Constant(bytes) = address.index {
            *address = Address { index: Operand::ZERO, ..address.plus(bytes) };
        }
        let mut segment_of = None;
        if let Segment::Far(segment) = address.segment {
            match self.definitions.of(segment) {
                Some(Op::OwnSegment) => address.segment = Segment::Implied,
                Some(&Op::DataSegment(id)) => segment_of = Some(Symbol::Data(id)),
                Some(&Op::NodeSegment(id)) => segment_of = Some(Symbol::Node(id)),
                _ => {}
            }
        }
        if let (None, Some(&Op::AddressOf(inner))) = (address.symbol, self.definitions.of(address.index)) {
            let in_segment = match inner.symbol {
                Some(Symbol::Data(_) | Symbol::Node(_)) => inner.symbol == segment_of,
                _ => address.segment == Segment::Implied,
            };
            if in_segment {
                *address = inner.plus(address.offset.into());
            }
        }
    }

    fn constant_at(&self, width: Width, address: &Address) -> Option<i32> {
        let Address { symbol: Some(Symbol::Data(data)), index: Operand::ZERO, offset, .. } = *address else {
            return None;
        };
        let bytes = self.data[data.index()]
            .bytes
            .get(usize::from(offset as u16)..)?
            .get(..usize::from(width.bytes()))?;
        Some(width.narrow(bytes.iter().rev().fold(0, |value, &byte| value << 8 | i32::from(byte))))
    }

    fn binary(&self, operation: &Op) -> Option<Step> {
        use BinaryOp::*;
        let Op::Binary { op, ty, left, right, overflow } = *operation else { return None };
        let same_checks = |op, left, right| Some(Step::Op(Op::Binary { op, ty, left, right, overflow }));
        let wrapped = |op, left, right: i64| Some(Step::Op(wrapping(op, ty, left, ty.wrap(right))));
        let operand = |operand| Some(Step::Operand(operand));
        let power =
            right.constant().map(|constant| ty.unsigned(constant)).filter(|bits| bits.is_power_of_two());
        match (op, left, right) {
            (_, Constant(a), Constant(b)) => {
                let (result, overflowed) = op.evaluate(ty, a, b)?;
                (!overflowed || overflow.is_none()).then_some(Step::Operand(Constant(result)))
            }
            _ if op.is_commutative() && right < left => same_checks(op, right, left),
            (Add | Sub | Or | Xor | ShiftLeft | ShiftRight | ShiftRightSigned, _, Constant(0))
            | (Mul | Div | DivUnsigned, _, Constant(1))
            | (And, _, Constant(-1)) => operand(left),
            (Mul | And, _, Constant(0)) | (Or, _, Constant(-1)) => operand(right),
            (Rem, _, Constant(1 | -1)) => operand(Operand::ZERO),
            (Sub | Xor, ..) if left == right => operand(Operand::ZERO),
            (And | Or, ..) if left == right => operand(left),
            (Sub, _, Constant(constant)) if constant != ty.range().0 => {
                same_checks(Add, left, Constant(-constant))
            }
            (Mul | Div, _, Constant(-1)) => same_checks(Sub, Operand::ZERO, left),
            (Mul, _, Constant(2)) if overflow.is_some() => same_checks(Add, left, left),
            (Div, _, Constant(_)) if overflow.is_some() => Some(Step::Op(wrapping(Div, ty, left, right))),
            (DivUnsigned, ..) if power.is_some() => wrapped(ShiftRight, left, power?.trailing_zeros().into()),
            (RemUnsigned, ..) if power.is_some() => wrapped(And, left, i64::from(power?) - 1),
            _ if overflow.is_some() => None,
            (Mul, ..) if power.is_some() => wrapped(ShiftLeft, left, power?.trailing_zeros().into()),
            (Add, ..)
                if let Some(address) =
                    self.displaced(left, right).or_else(|| self.displaced(right, left)) =>
            {
                Some(Step::Op(Op::AddressOf(address)))
            }
            (_, _, Constant(outer)) => match *self.used_once(left)? {
                Op::Binary {
                    op: inner_op, left: inner_left, right: Constant(inner), overflow: None, ..
                } if inner_op == op => match op {
                    Add | Mul | And | Or | Xor => {
                        wrapped(op, inner_left, op.evaluate(ty, inner, outer)?.0.into())
                    }
                    ShiftLeft | ShiftRight
                        if (0..ty.bits() as i32).contains(&(inner + outer)) && inner >= 0 && outer >= 0 =>
                    {
                        wrapped(op, inner_left, (inner + outer).into())
                    }
                    _ => None,
                },
                Op::Compare { condition, ty, left, right } if op == Xor && outer == 1 => {
                    Some(Step::Op(Op::Compare { condition: condition.negated(), ty, left, right }))
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// The address of a symbol, some bytes further on.
    fn displaced(&self, base: Operand, bytes: Operand) -> Option<Address> {
        let &Op::AddressOf(address) = self.definitions.of(base)? else { return None };
        match bytes {
            Constant(bytes) => Some(address.plus(bytes)),
            _ => (address.index == Operand::ZERO).then_some(Address { index: bytes, ..address }),
        }
    }

    fn conversion(&self, conversion: Conversion, value: Operand) -> Option<Step> {
        use Conversion::*;
        if let Constant(constant) = value {
            return Some(Step::Operand(Constant(conversion.evaluate(constant))));
        }
        match (conversion, self.definitions.of(value)?) {
            (Truncate, &Op::Convert { conversion: SignExtend | ZeroExtend, value }) => {
                Some(Step::Operand(value))
            }
            (SignExtendByte, &Op::Convert { conversion: SignExtendByte, .. }) => Some(Step::Operand(value)),
            _ => None,
        }
    }

    /// The word that a double word is the sign extension of.
    fn narrow(&self, operand: Operand) -> Option<Operand> {
        match (operand, self.definitions.of(operand)) {
            (Constant(constant), _) => i16::try_from(constant).ok().map(|_| operand),
            (_, Some(&Op::Convert { conversion: Conversion::SignExtend, value })) => Some(value),
            _ => None,
        }
    }

    /// Simplifies a comparison in place, and gives its outcome if that is known.
    fn comparison(
        &self,
        condition: &mut Condition,
        ty: &mut Type,
        left: &mut Operand,
        right: &mut Operand,
    ) -> Option<bool> {
        loop {
            match (*left, *right) {
                (Constant(a), Constant(b)) => return Some(condition.holds(a, b)),
                (a, b) if a == b => return Some(condition.holds(0, 0)),
                (a @ Constant(_), b) => (*condition, *left, *right) = (condition.swapped(), b, a),
                _ => {}
            }
            if let (Type::I32, Some(a), Some(b)) = (*ty, self.narrow(*left), self.narrow(*right)) {
                (*ty, *left, *right) = (Type::I16, a, b);
            }
            let constant = right.constant()?;
            let is_equality = matches!(condition, Condition::Equal | Condition::NotEqual);
            match *self.definitions.of(*left)? {
                Op::Compare { condition: inner, ty: inner_ty, left: a, right: b } => {
                    let (if_false, if_true) = (condition.holds(0, constant), condition.holds(1, constant));
                    if if_false == if_true {
                        return Some(if_true);
                    }
                    self.used_once(*left)?;
                    (*condition, *ty, *left, *right) =
                        (if if_true { inner } else { inner.negated() }, inner_ty, a, b);
                }
                Op::Binary { op: BinaryOp::Xor, left: a, right: Constant(mask), .. } if is_equality => {
                    self.used_once(*left)?;
                    (*left, *right) = (a, Constant(constant ^ mask));
                }
                // No object lies at offset 0 of a process's segment: its header does.
                Op::AddressOf(Address { symbol: Some(Symbol::Slot(_) | Symbol::Global(_)), .. })
                    if is_equality && constant == 0 =>
                {
                    return Some(*condition == Condition::NotEqual);
                }
                _ => return None,
            }
        }
    }
}

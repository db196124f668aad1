//! Powersets: a bit for each value of the member mode, the least in bit 0. The bits beyond them are zero.

use rc3502_ir::{Address, BinaryOp, Condition, Conversion, Op, Operand, Type, Width};
use rc3502_lower::{Emit, Test};

use super::Lowering;
use super::places::{Place, word};
use crate::exception::Exception;
use crate::modes::{Integer, ModeId};
use crate::tree::{Expr, ExprKind, Operator};

/// Sets of at most this size are worked on without a loop.
const UNROLLED_BYTES: i32 = 8;

impl<'a> Lowering<'a> {
    /// Calls `each` with the offset and width of every piece of so many bytes.
    fn each_piece(&mut self, bytes: Operand, mut each: impl FnMut(&mut Self, Operand, Width)) {
        let Some(size) = bytes.constant() else {
            return self.repeat(bytes, |this, offset| each(this, offset, Width::Byte));
        };
        if size <= UNROLLED_BYTES {
            (0..size / 2).for_each(|number| each(self, word(2 * number), Width::Word));
        } else {
            self.repeat(word(size / 2), |this, number| {
                let offset = this.multiply(number, 2);
                each(this, offset, Width::Word);
            });
        }
        if size % 2 == 1 {
            each(self, word(size - 1), Width::Byte);
        }
    }

    fn piece(&mut self, address: Address, offset: Operand, width: Width) -> Operand {
        let address = self.code.indexed(address, offset);
        self.code.load(width, address)
    }

    /// `None` is the complement of the first operand.
    pub(super) fn bitwise(
        &mut self,
        operator: Option<Operator>,
        to: Address,
        [left, right]: [Address; 2],
        bytes: Operand,
    ) {
        self.each_piece(bytes, |this, offset, width| {
            let first = this.piece(left, offset, width);
            let second = if operator.is_some() { this.piece(right, offset, width) } else { (-1).into() };
            let (op, second) = match operator {
                Some(Operator::Or) => (BinaryOp::Or, second),
                Some(Operator::And) => (BinaryOp::And, second),
                Some(Operator::Subtract) => (BinaryOp::And, this.code.complement(second)),
                _ => (BinaryOp::Xor, second),
            };
            let (result, to) =
                (this.code.binary(op, Type::I16, first, second), this.code.indexed(to, offset));
            this.code.store(width, to, result);
        });
    }

    /// Each piece is read before it is written, so the result can go straight to an operand.
    pub(super) fn powerset_into(&mut self, to: Place, value: &'a Expr) {
        let bytes = word(self.size(to.mode));
        match &value.kind {
            ExprKind::Members(image, rest) => {
                let ranges = self.member_ranges(to.mode, rest);
                self.code.store_constant(to.address, image);
                self.change_members(to, &ranges, true);
            }
            ExprKind::Binary(operator @ (Operator::Or | Operator::Subtract), left, right)
                if let ExprKind::Members(image, rest) = &right.kind
                    && image.iter().all(|&byte| byte == 0) =>
            {
                let first = self.readable(
                    left,
                    !rest.iter().all(|(low, high)| {
                        Self::is_quiet(low, 6) && high.as_ref().is_none_or(|high| Self::is_quiet(high, 6))
                    }),
                );
                let ranges = self.member_ranges(to.mode, rest);
                if first.address != to.address {
                    self.copy(to.address, first.address, bytes);
                }
                self.change_members(to, &ranges, *operator == Operator::Or);
            }
            ExprKind::Binary(operator, left, right) => {
                let operands = [
                    self.readable(left, !Self::is_quiet(right, 6)).address,
                    self.readable(right, false).address,
                ];
                self.bitwise(Some(*operator), to.address, operands, bytes);
            }
            ExprKind::Not(operand) => {
                let (from, used) = (self.readable(operand, false).address, self.modes.count(to.mode) % 8);
                self.bitwise(None, to.address, [from; 2], bytes);
                if used != 0 {
                    let last = to.address.plus(i32::from(self.size(to.mode)) - 1);
                    let byte = self.code.load(Width::Byte, last);
                    let byte = self.code.and(byte, (1 << used) - 1);
                    self.code.store(Width::Byte, last, byte);
                }
            }
            _ => {}
        }
    }

    /// The number of a member's bit.
    fn bit_number(&mut self, set: ModeId, value: Operand, member: &Expr) -> Operand {
        let bounds = self.modes.bounds(set);
        let value = self.narrowed(value, member, bounds, Integer::Int, Exception::RANGEFAIL);
        self.code.subtract(value, word(bounds.0))
    }

    /// Evaluates and checks members, as the numbers of their first and last bits. An empty range is 1 and 0.
    fn member_ranges(
        &mut self,
        set: ModeId,
        members: &'a [(Expr, Option<Expr>)],
    ) -> Vec<(Operand, Option<Operand>)> {
        let range = |(low, high): &'a (Expr, Option<Expr>)| {
            let first = self.scalar(low);
            let Some(high) = high else { return (self.bit_number(set, first, low), None) };
            let last = self.scalar(high);
            let is_filled = self.discrete_relation(Operator::LessOrEqual, (first, low), (last, high));
            let first =
                self.choose(is_filled, Type::I16, |this| this.bit_number(set, first, low), |_| word(1));
            (
                first,
                Some(self.choose(is_filled, Type::I16, |this| this.bit_number(set, last, high), |_| word(0))),
            )
        };
        members.iter().map(range).collect()
    }

    /// The byte that holds a bit, and the bit's mask.
    fn locate_bit(&mut self, set: Address, number: Operand) -> (Address, Operand) {
        let (byte, bit) = (self.code.shift_right(Type::I16, number, 3), self.code.and(number, 7));
        (self.code.indexed(set, byte), self.code.shift_left(1, bit))
    }

    fn change_members(&mut self, set: Place, ranges: &[(Operand, Option<Operand>)], include: bool) {
        for &(first, last) in ranges {
            if let Some(last) = last {
                let [segment, offset] = self.code.far(set.address);
                self.library("set_bits", "ww w w w", &[segment, offset, first, last, word(include)]);
                continue;
            }
            let (address, mask) = self.locate_bit(set.address, first);
            let (byte, others) = (self.code.load(Width::Byte, address), self.code.complement(mask));
            let byte = if include { self.code.or(byte, mask) } else { self.code.and(byte, others) };
            self.code.store(Width::Byte, address, byte);
        }
    }

    pub(super) fn membership(&mut self, member: &'a Expr, set: &'a Expr) -> Test {
        let (value, place) = (self.scalar(member), self.readable(set, false));
        let (integer, bounds, known) =
            (self.modes.integer(member.mode), self.modes.bounds(set.mode), self.known(member));
        let look_up = |this: &mut Self| {
            let value = this.resized(value, integer, Type::I16);
            let number = this.code.subtract(value, word(bounds.0));
            let (address, mask) = this.locate_bit(place.address, number);
            let byte = this.code.load(Width::Byte, address);
            this.code.and(byte, mask)
        };
        let (low, high, ty) = (bounds.0.max(known.0), bounds.1.min(known.1), integer.ty());
        if (low, high) == known {
            return Test::is_set(look_up(self));
        } else if low > high {
            return Test::is_set(Operand::ZERO);
        }
        let distance = self.code.binary(BinaryOp::Sub, ty, value, ty.wrap(low));
        Test::is_set(self.choose(
            Test::new(ty, distance, Condition::BelowOrEqual, ty.wrap(high - low)),
            Type::I16,
            look_up,
            |_| Operand::ZERO,
        ))
    }

    pub(super) fn inclusion(&mut self, operator: Operator, left: Place, right: Place) -> Test {
        let (part, whole) = if matches!(operator, Operator::Less | Operator::LessOrEqual) {
            (left.address, right.address)
        } else {
            (right.address, left.address)
        };
        let bytes = word(self.size(left.mode));
        Test::is_set(self.truth_of(|this, then, otherwise| {
            this.each_piece(bytes, |this, offset, width| {
                let (part, whole) = (this.piece(part, offset, width), this.piece(whole, offset, width));
                let common = this.code.and(part, whole);
                this.code.unless_goto(Test::word(common, Condition::Equal, part), otherwise);
            });
            let is_proper = matches!(operator, Operator::Less | Operator::Greater);
            let same = if is_proper {
                this.code.value(Op::SameBytes { left: part, right: whole, bytes })
            } else {
                Operand::ZERO
            };
            this.code.branch_on(Test::is_set(same), otherwise, then);
        }))
    }

    /// The number of the first member's bit at or beyond `from`, as a double word; negative if there is none.
    pub(super) fn find_member(&mut self, set: Place, from: Operand, down: bool) -> Operand {
        let [segment, offset] = self.code.far(set.address);
        self.library(
            if down { "previous_member" } else { "next_member" },
            "ww w l>l",
            &[segment, offset, word(self.size(set.mode)), from],
        )[0]
    }

    /// Where [`Lowering::find_member`] starts.
    pub(super) fn first_bit(&self, set: ModeId, down: bool) -> Operand {
        (if down { self.modes.count(set) as i32 - 1 } else { 0 }).into()
    }

    /// The member that has a bit.
    pub(super) fn member(&mut self, set: ModeId, number: Operand, mode: ModeId) -> Operand {
        let ty = self.modes.integer(mode).ty();
        let number = if ty == Type::I16 { self.code.convert(Conversion::Truncate, number) } else { number };
        self.code.binary(BinaryOp::Add, ty, number, ty.wrap(self.modes.bounds(set).0))
    }
}

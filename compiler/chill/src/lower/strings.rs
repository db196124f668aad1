//! Character strings and bit strings.

use rc3502_ir::{Address, Condition, Op, Operand};
use rc3502_lower::{Emit, Test};

use super::Lowering;
use super::conditions::condition_of;
use super::places::{Place, word};
use crate::exception::Exception;
use crate::modes::ModeId;
use crate::tree::{Expr, ExprKind, Operator};

/// The places and lengths of these strings are all live together.
const MOST_JOINED_AT_ONCE: usize = 64;

/// The elements of a string, from the first bit of a byte.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub address: Address,
    pub length: Operand,
}

impl<'a> Lowering<'a> {
    /// Where the elements of a string in whole bytes start.
    pub(super) fn elements(&self, string: Place) -> Address {
        string.address.plus(2 * i32::from(self.modes.is_varying(string.mode)))
    }

    pub(super) fn run_at(&mut self, string: Place) -> Run {
        Run { address: self.elements(string), length: self.actual_length(string) }
    }

    /// A string, or a character or boolean as one.
    pub(super) fn run(&mut self, expr: &'a Expr, must_last: bool) -> Run {
        if let Some(crate::constant::Constant::String(elements)) = expr.constant() {
            let mut bytes = crate::constant::pack(elements, !self.modes.is_characters(expr.mode));
            bytes.resize(bytes.len().max(1), 0);
            return Run { address: self.code.constant_data(&bytes.into()), length: word(elements.len()) };
        }
        if self.is_scalar(expr.mode) {
            return Run { address: self.copy_of(expr, expr.mode).address, length: word(1) };
        }
        let place = self.readable(expr, must_last);
        self.run_at(place)
    }

    /// The segment, the offset and the length.
    pub(super) fn run_words(&mut self, run: Run) -> [Operand; 3] {
        let [segment, offset] = self.code.far(run.address);
        [segment, offset, run.length]
    }

    pub(super) fn assign_string(&mut self, to: Place, from: Place, may_overlap: bool) {
        let (run, varying) = (self.run_at(from), self.modes.is_varying(to.mode));
        let condition = if varying { Condition::BelowOrEqual } else { Condition::Equal };
        self.require(Test::word(run.length, condition, self.capacity(to)), Exception::RANGEFAIL);
        let length = if varying || run.length.constant().is_some() { run.length } else { self.capacity(to) };
        let is_bits = !self.modes.is_characters(to.mode);
        if let Some(bits) = to.bits {
            let count = if is_bits { length } else { self.multiply(length, 8) };
            self.copy_bits((self.elements(to), bits.first), (run.address, Operand::ZERO), count);
        } else {
            let bytes = if is_bits { self.bytes_for_bits(length) } else { length };
            self.transfer(self.elements(to), run.address, bytes, may_overlap);
        }
        if varying {
            let place = self.length_word(to);
            self.store_parts(place, &[length]);
        }
    }

    pub(super) fn string_operation(&mut self, expr: &'a Expr) -> Place {
        let (operator, left, right) = match &expr.kind {
            ExprKind::Binary(Operator::Concatenate, ..) => return self.concatenation(expr),
            ExprKind::Binary(operator, left, right) => (Some(*operator), left, Some(right)),
            ExprKind::Not(operand) => (None, operand, None),
            _ => return self.place(expr),
        };
        let first = self.run(left, right.is_some_and(|right| !Self::is_quiet(right, 6)));
        let second = right.map_or(first, |right| self.run(right, false));
        self.require(Test::word(first.length, Condition::Equal, second.length), Exception::RANGEFAIL);
        let result = self.string_of(expr.mode, first.length);
        let bytes = self.bytes(result);
        self.bitwise(operator, result.address, [first.address, second.address], bytes);
        result
    }

    fn string_of(&mut self, mode: ModeId, length: Operand) -> Place {
        // The length of an undefined string may be anything.
        self.require(
            Test::word(length, Condition::BelowOrEqual, word(self.modes.count(mode))),
            Exception::RANGEFAIL,
        );
        self.temporary(mode, self.modes[mode].dynamic.then_some(length))
    }

    fn concatenation(&mut self, whole: &'a Expr) -> Place {
        let (mut operands, mut rest) = (Vec::new(), whole);
        while operands.len() < MOST_JOINED_AT_ONCE
            && let ExprKind::Binary(Operator::Concatenate, left, right) = &rest.kind
        {
            operands.push(&**right);
            rest = left;
        }
        operands.push(rest);
        operands.reverse();
        let last_loud = operands.iter().rposition(|operand| !Self::is_quiet(operand, 6)).unwrap_or(0);
        let runs: Vec<Run> = operands
            .iter()
            .enumerate()
            .map(|(number, operand)| self.run(operand, number < last_loud))
            .collect();
        let mut starts = vec![Operand::ZERO];
        for run in &runs {
            starts.push(self.code.add(starts[starts.len() - 1], run.length));
            if self.modes.count(whole.mode) == 0x7FFF {
                self.require(
                    Test::word(starts[starts.len() - 1], Condition::GreaterOrEqual, 0),
                    Exception::RANGEFAIL,
                );
            }
        }
        let result = self.string_of(whole.mode, starts[runs.len()]);
        for (run, start) in runs.into_iter().zip(starts) {
            if self.modes.is_characters(whole.mode) {
                let to = self.code.indexed(result.address, start);
                self.copy(to, run.address, run.length);
            } else {
                self.copy_bits((result.address, start), (run.address, Operand::ZERO), run.length);
            }
        }
        result
    }

    pub(super) fn string_relation(
        &mut self,
        operator: Operator,
        mode: ModeId,
        left: Run,
        right: Run,
    ) -> Test {
        let (condition, is_characters) = (condition_of(operator, true), self.modes.is_characters(mode));
        if is_characters && matches!(operator, Operator::Equal | Operator::NotEqual) {
            let bytes = if right.length.constant().is_some() { right.length } else { left.length };
            let same = |this: &mut Self| {
                this.code.value(Op::SameBytes { left: left.address, right: right.address, bytes })
            };
            let equal = self.choose(
                Test::word(left.length, Condition::Equal, right.length),
                rc3502_ir::Type::I16,
                same,
                |_| Operand::ZERO,
            );
            return Test::word(equal, condition.negated(), 0);
        }
        let arguments = [self.run_words(left), self.run_words(right)].concat();
        Test::word(
            self.library(
                if is_characters { "compare_chars" } else { "compare_bits" },
                "www www>w",
                &arguments,
            )[0],
            condition,
            0,
        )
    }
}

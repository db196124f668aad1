//! Do actions that repeat. No counter steps beyond its last value, so none overflows.

use rc3502_ir::{Address, BinaryOp, BlockId, Condition, Operand, Type, Width};
use rc3502_lower::Test;

use super::Lowering;
use super::conditions::condition_of;
use super::places::{Place, word};
use crate::exception::Exception;
use crate::modes::Integer;
use crate::tree::{Block, Enumeration, Expr, Iteration, Operator};

/// An iteration whose expressions have been evaluated.
enum Running {
    Steps {
        start: Operand,
        step: Option<(Operand, Integer)>,
        end: Operand,
    },
    /// With the number of the bit at which the search goes on.
    Members(Place, Address),
    /// With the number of elements, and that of those that have been visited.
    Elements(Place, Operand, Address),
}

impl<'a> Lowering<'a> {
    pub(super) fn repetitive(
        &mut self,
        iterations: &'a [Iteration],
        condition: Option<&'a Expr>,
        body: &'a Block,
    ) {
        let (origin, [top, end]) = (self.code.origin, self.blocks());
        let running: Vec<Running> = iterations.iter().map(|iteration| self.evaluate(iteration)).collect();
        self.in_block(body, |this| {
            iterations
                .iter()
                .zip(&running)
                .for_each(|(iteration, running)| this.begin(iteration, running, end));
            this.code.fall_into(top);
            iterations
                .iter()
                .zip(&running)
                .for_each(|(iteration, running)| this.take_turn(iteration, running, end));
            if let Some(condition) = condition {
                let next = this.code.new_block();
                this.branch(condition, next, end);
                this.code.switch_to(next);
            }
            this.block_contents(body);
            this.code.origin = origin;
            iterations
                .iter()
                .zip(&running)
                .for_each(|(iteration, running)| this.advance(iteration, running, end));
            this.code.jump(top);
            this.code.switch_to(end);
        });
    }

    fn counter_slot(&mut self, width: Width, first: Operand) -> Address {
        let slot = Address::slot(self.code.slot(width.bytes()));
        self.code.store(width, slot, first);
        slot
    }

    fn evaluate(&mut self, iteration: &'a Iteration) -> Running {
        match &iteration.over {
            Enumeration::Steps { start, step, end } => {
                let (start, step, end) = (
                    self.scalar(start),
                    step.as_ref().map(|step| (self.scalar(step), step)),
                    self.scalar(end),
                );
                let step = step.map(|(value, step)| {
                    let integer = self.modes.integer(step.mode);
                    self.require_within(
                        value,
                        integer,
                        self.known(step),
                        (1, i64::MAX),
                        Exception::RANGEFAIL,
                    );
                    (value, integer)
                });
                Running::Steps { start, step, end }
            }
            Enumeration::Members(set) => Running::Members(
                self.readable(set, true),
                self.counter_slot(Width::Double, self.first_bit(set.mode, iteration.down)),
            ),
            Enumeration::Elements(object) => {
                let place = if object.location.is_some() {
                    self.place(object)
                } else {
                    self.copy_of(object, object.mode)
                };
                Running::Elements(
                    place,
                    self.actual_length(place),
                    self.counter_slot(Width::Word, Operand::ZERO),
                )
            }
        }
    }

    fn begin(&mut self, iteration: &Iteration, running: &Running, end: BlockId) {
        if let Running::Steps { start, end: last, .. } = *running {
            let counter = self.variable(iteration.counter);
            let integer = self.modes.integer(counter.mode);
            let condition = condition_of(
                if iteration.down { Operator::GreaterOrEqual } else { Operator::LessOrEqual },
                !matches!(integer, Integer::UInt | Integer::ULong),
            );
            self.code.unless_goto(Test::new(integer.ty(), start, condition, last), end);
            self.store_parts(counter, &[start]);
        }
    }

    fn take_turn(&mut self, iteration: &Iteration, running: &Running, end: BlockId) {
        let mode = self.checked.variables[iteration.counter.0].mode;
        match *running {
            Running::Steps { .. } => {}
            Running::Members(set, next) => {
                let from = self.code.load(Width::Double, next);
                let found = self.find_member(set, from, iteration.down);
                self.code.unless_goto(Test::new(Type::I32, found, Condition::GreaterOrEqual, 0), end);
                let beyond =
                    self.code.binary(BinaryOp::Add, Type::I32, found, if iteration.down { -1 } else { 1 });
                self.code.store(Width::Double, next, beyond);
                let (member, counter) =
                    (self.member(set.mode, found, mode), self.variable(iteration.counter));
                self.store_parts(counter, &[member]);
            }
            Running::Elements(whole, count, visited) => {
                let mut number = self.code.load(Width::Word, visited);
                self.code.unless_goto(Test::word(number, Condition::Below, count), end);
                if iteration.down {
                    let last = self.code.subtract(count, word(1));
                    number = self.code.subtract(last, number);
                }
                let element = self.element(whole, number, mode);
                self.bind(iteration.counter, element, true);
            }
        }
    }

    fn advance(&mut self, iteration: &Iteration, running: &Running, end: BlockId) {
        match *running {
            Running::Members(..) => {}
            Running::Elements(_, _, visited) => {
                let number = self.code.load(Width::Word, visited);
                let number = self.code.add(number, 1);
                self.code.store(Width::Word, visited, number);
            }
            Running::Steps { step, end: last, .. } => {
                let counter = self.variable(iteration.counter);
                let (value, ty) = (self.load(counter)[0], self.modes.integer(counter.mode).ty());
                let mut amount = 1.into();
                if let Some((step, integer)) = step {
                    let (low, high) = if iteration.down { (last, value) } else { (value, last) };
                    let (distance, wide) = (
                        self.code.binary(BinaryOp::Sub, ty, high, low),
                        if integer.ty() == Type::I32 { Type::I32 } else { ty },
                    );
                    let distance = self.resized(
                        distance,
                        if ty == Type::I16 { Integer::UInt } else { Integer::ULong },
                        wide,
                    );
                    let step = self.resized(step, integer, wide);
                    self.code.unless_goto(Test::new(wide, distance, Condition::AboveOrEqual, step), end);
                    amount = self.code.resize(step, wide, ty);
                } else {
                    self.code.unless_goto(Test::new(ty, value, Condition::NotEqual, last), end);
                }
                let next = self.code.binary(
                    if iteration.down { BinaryOp::Sub } else { BinaryOp::Add },
                    ty,
                    value,
                    amount,
                );
                self.store_parts(counter, &[next]);
            }
        }
    }
}

//! The built-in routines on values, storage and time.

use rc3502_abi::block;
use rc3502_ir::{Address, BinaryOp, Condition, Op, Operand, Service, Type};
use rc3502_lower::{Emit, Test};

use super::Lowering;
use super::places::{Place, word};
use crate::builtin::Builtin;
use crate::exception::Exception;
use crate::modes::{Integer, Kind, ModeId};
use crate::tree::{Expr, ExprKind, Operator};

impl<'a> Lowering<'a> {
    /// Gives the parts of the result, whose mode is `mode`.
    pub(super) fn builtin(&mut self, builtin: Builtin, arguments: &'a [Expr], mode: ModeId) -> Vec<Operand> {
        use Builtin::*;
        match builtin {
            Pred | Succ => {
                let (value, (low, high)) = (self.scalar(&arguments[0]), self.modes.bounds(mode));
                let (ty, (last, step)) =
                    (self.modes.integer(mode).ty(), if builtin == Succ { (high, 1) } else { (low, -1) });
                self.require(Test::new(ty, value, Condition::NotEqual, ty.wrap(last)), Exception::OVERFLOW);
                vec![self.code.binary(BinaryOp::Add, ty, value, step)]
            }
            Abs => self.magnitude(&arguments[0], mode),
            Card | Max | Min => {
                let set = self.readable(&arguments[0], false);
                if builtin == Card {
                    let [segment, offset] = self.code.far(set.address);
                    let count = self.library(
                        "count_members",
                        "ww w>l",
                        &[segment, offset, word(self.size(set.mode))],
                    )[0];
                    return vec![self.resized(count, Integer::Long, self.modes.integer(mode).ty())];
                }
                let found = self.find_member(set, self.first_bit(set.mode, builtin == Max), builtin == Max);
                self.require(Test::new(Type::I32, found, Condition::GreaterOrEqual, 0), Exception::EMPTY);
                vec![self.member(set.mode, found, mode)]
            }
            Size | Upper | Length => self.measure(builtin, arguments, mode),
            Sin | Cos | Tan | Arcsin | Arccos | Arctan | Exp | Ln | Log | Sqrt => {
                let (parts, name) = (
                    self.parts(&arguments[0]),
                    if builtin == Log { "log10".to_owned() } else { builtin.name().to_lowercase() },
                );
                self.real(&name, mode, "F>Fw", &parts)
            }
            GetStack | Allocate => self.allocation(builtin, &arguments[0], arguments.get(1)),
            Terminate => {
                let segment = self.scalar(&arguments[0]);
                self.require(Test::is_set(segment), Exception::EMPTY);
                self.service(Service::Free, &[segment]);
                Vec::new()
            }
            AbsTime if arguments.is_empty() => self.library("now", ">l", &[]),
            AbsTime => {
                // The number of parts that are given comes first, and stands in for those that are not.
                let mut parts = vec![word(arguments.len()); 7 - arguments.len()];
                parts.extend(arguments.iter().map(|part| self.scalar(part)));
                self.attempt("time_of", "w wwwwww>l", &parts, &[Exception::RANGEFAIL])
            }
            IntTime => {
                let (time, places): (_, Vec<Place>) = (
                    self.scalar(&arguments[0]),
                    arguments[1..].iter().map(|location| self.place(location)).collect(),
                );
                let parts = self.room(word(12));
                let [segment, offset] = self.code.far(parts);
                self.library("split_time", "l ww", &[time, segment, offset]);
                for (number, place) in (6 - places.len() as i32..).zip(places) {
                    let part = self.load(Place::at(parts.plus(2 * number), ModeId::INT));
                    let part = self.parts_as(&part, ModeId::INT, place.mode);
                    self.store_parts(place, &part);
                }
                Vec::new()
            }
            Wait => {
                self.wait_for_interrupt();
                Vec::new()
            }
            Expired => {
                let has_expired = self.library("has_expired", ">w", &[])[0];
                self.when(Test::is_set(has_expired), |this| this.cause(Exception::TIME_INTERRUPT));
                Vec::new()
            }
            _ => self
                .file_builtin(builtin, arguments, mode)
                .unwrap_or_else(|| self.node_builtin(builtin, arguments)),
        }
    }

    fn magnitude(&mut self, operand: &'a Expr, mode: ModeId) -> Vec<Operand> {
        let (parts, integer) = (self.parts(operand), self.modes.integer(mode));
        if self.modes.is_float(mode) {
            return self.with_sign(parts, BinaryOp::And, i32::MAX);
        } else if !integer.is_signed() {
            return parts;
        }
        let negated =
            |this: &mut Self| this.integer_operation(Operator::Subtract, integer, Operand::ZERO, parts[0]);
        vec![self.choose(
            Test::new(integer.ty(), parts[0], Condition::Less, 0),
            integer.ty(),
            negated,
            |_| parts[0],
        )]
    }

    /// `SIZE`, `UPPER` or `LENGTH` of something that is not static.
    fn measure(&mut self, builtin: Builtin, arguments: &'a [Expr], mode: ModeId) -> Vec<Operand> {
        let subject = &arguments[0];
        let count = if let ExprKind::Shape(_) = subject.kind {
            self.shaped(subject).1
        } else {
            let mut place = self.place(subject);
            if let Kind::Text { record, .. } = self.modes[place.mode].kind {
                let words = self.text_record(place);
                place = self.located(&words, record);
            }
            if let Some(length) = arguments.get(1) {
                let (length, actual, home) =
                    (self.scalar(length), self.actual_length(place), self.length_word(place));
                self.require(Test::word(length, Condition::BelowOrEqual, actual), Exception::RANGEFAIL);
                self.store_parts(home, &[length]);
                return Vec::new();
            }
            match builtin {
                Builtin::Size => self.bytes(place),
                Builtin::Upper => self.capacity(place),
                _ => self.actual_length(place),
            }
        };
        let ty = self.modes.integer(mode).ty();
        let count = self.resized(count, Integer::UInt, ty);
        vec![self.code.binary(
            BinaryOp::Add,
            ty,
            count,
            if builtin == Builtin::Upper { ty.wrap(self.modes.bounds(subject.mode).0 - 1) } else { 0 },
        )]
    }

    /// For a mode argument: a place without an address, its size, and the values of a structure's parameters.
    fn shaped(&mut self, shape: &'a Expr) -> (Place, Operand, Vec<Operand>) {
        let mut place = Place::at(Address::near(0), shape.mode);
        let ExprKind::Shape(parameters) = &shape.kind else {
            return (place, word(self.size(shape.mode)), Vec::new());
        };
        let values: Vec<Operand> = parameters.iter().map(|parameter| self.scalar(parameter)).collect();
        if let Kind::Struct(structure, _) = &self.modes[shape.mode].kind {
            place.parameter = Some(self.encoded(structure, &values));
            return (place, self.structure_bytes(shape.mode, &values), values);
        }
        let value = self.resized(values[0], self.modes.integer(parameters[0].mode), Type::I16);
        let before_first = if matches!(self.modes[shape.mode].kind, Kind::Array { .. }) {
            self.modes.bounds(shape.mode).0 - 1
        } else {
            0
        };
        place.parameter = Some(self.code.subtract(value, word(before_first)));
        (place, self.bytes(place), Vec::new())
    }

    /// Zeroed memory of the node.
    pub(super) fn allocate(&mut self, bytes: Operand, failure: Exception) -> Address {
        let segment = self.service(Service::Allocate, &[bytes])[0];
        self.require(Test::is_set(segment), failure);
        Address::far(segment, word(block::DATA))
    }

    fn allocation(&mut self, builtin: Builtin, shape: &'a Expr, initial: Option<&'a Expr>) -> Vec<Operand> {
        let (mut place, bytes, values) = self.shaped(shape);
        // The value comes first, so that an exception in it loses no memory.
        let initial = initial.map(|value| self.hold(value));
        place.address = if builtin == Builtin::Allocate {
            self.allocate(bytes, Exception::ALLOCATEFAIL)
        } else {
            self.require_stack(bytes);
            Address::near(self.code.value(Op::StackAllocate { bytes }))
        };
        if let Kind::Struct(structure, _) = &self.modes[place.mode].kind {
            if self.modes[place.mode].traits.non_value && builtin == Builtin::GetStack {
                self.code.fill(place.address, 0, bytes);
            }
            for (field, &value) in structure
                .selectors
                .iter()
                .zip(&values)
                .filter_map(|(selector, value)| Some((selector.field?, value)))
            {
                let tag = self.field(place, structure, field);
                self.store_parts(tag, &[value]);
            }
            self.initialise(place, true);
        } else {
            self.initialise(place, builtin == Builtin::Allocate);
        }
        initial.into_iter().for_each(|value| self.put(place, &value));
        self.locator(place, place.mode, true)
    }
}

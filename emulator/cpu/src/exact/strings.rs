//! The micro-steps of the string instructions. A repeated one stops at a boundary after each iteration.

use super::Model;
use crate::Width;
use crate::alu::Operation;
use crate::encoding::{Reg, Repeat, StringOperation};
use crate::state::Unfinished;

impl Model<'_> {
    pub(super) fn string(&mut self, operation: StringOperation, width: Width, start: u16) {
        if self.prefixes.repeat.is_none() {
            return self.string_element(operation, width);
        }
        self.idle(5);
        if self.state[Reg::Cx] != 0 {
            self.idle(2);
            self.repeat_string(operation, width, start);
        }
    }

    pub(super) fn repeat_string(&mut self, operation: StringOperation, width: Width, start: u16) {
        self.string_element(operation, width);
        let remaining = self.state.advance(Reg::Cx, 1u16.wrapping_neg());
        if operation.compares() {
            self.idle(1);
            if self.state.flags.zero() != (self.prefixes.repeat == Some(Repeat::WhileZero)) {
                return;
            }
        }
        self.idle(if operation == StringOperation::Load { 3 } else { 1 });
        if remaining == 0 {
            self.state.repetition_ended = self.state.clock;
        } else {
            self.state.unfinished =
                Some(Unfinished { start, prefixes: self.prefixes, repeating: Some((operation, width)) });
        }
    }

    fn string_element(&mut self, operation: StringOperation, width: Width) {
        self.idle(1 + u32::from(operation.compares()));
        let value = if operation.uses_source() {
            let value = self.read(self.segment_or(Reg::Ds), self.state[Reg::Si], width);
            self.state.pass_elements(Reg::Si, width, 1);
            value
        } else {
            self.state.get(width, Reg::Ax)
        };
        if operation == StringOperation::Load {
            self.state.set(width, Reg::Ax, value);
            return self.idle(3);
        }
        self.idle(u32::from(operation.uses_source()) + u32::from(operation.compares()));
        let (segment, offset) = (self.state[Reg::Es], self.state[Reg::Di]);
        if operation.compares() {
            let other = self.read(segment, offset, width);
            self.state.flags.operate(Operation::Cmp, width, value, other);
            self.idle(4);
        } else {
            self.write(segment, offset, width, value);
            self.idle(3);
        }
        self.state.pass_elements(Reg::Di, width, 1);
    }
}

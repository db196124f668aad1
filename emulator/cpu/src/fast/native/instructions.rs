//! Translating one instruction: the choice among all, and those that move data.

use super::block::Block;
use super::convention::{Exit, VALUE, host};
use super::operands::{Access, Address};
use super::x64::{Alu, Condition, RCX, RSI, Size};
use crate::encoding::{Reg, StringOperation};
use crate::fast::instruction::{Action, Place};
use crate::{Width, flag};

impl Block<'_> {
    pub fn instruction(&mut self) {
        let op = self.step.operands;
        match self.step.action {
            Action::Operate { operation, width, destination, source } => {
                self.operate(operation, width, destination, source)
            }
            Action::Shift { shift, width, place, by_cl } => self.shift(shift, width, place, by_cl),
            Action::Multiply { signed: false, width, place } => self.multiply_unsigned(width, place),
            Action::Multiply { signed, width, place } => self.call_for(false, signed, width, place),
            Action::Divide { signed, width, place } => self.call_for(true, signed, width, place),
            Action::ExtendSign(width) => self.extend_sign(width),
            Action::Exchange { width, place } => self.exchange(width, place),
            Action::LoadAddress => {
                self.offset(host(op.destination), self.address());
                self.note_address(host(op.destination));
            }
            Action::LoadPointer(segment) => {
                self.read_pointer(self.address());
                self.set_register(Width::Word, op.destination, RSI.into());
                self.set_segment(segment, RCX);
            }
            Action::Translate => self.translate(),
            Action::Push(place) => self.push(place),
            Action::Pop(place) => self.pop(place),
            Action::PopSegment => {
                self.read(VALUE, Address::stack(0));
                self.move_stack(2);
                self.set_segment(op.destination, VALUE);
            }
            Action::MoveToSegment(place) => {
                self.fetch(VALUE, place, Width::Word);
                self.set_segment(op.destination, VALUE);
            }
            Action::String { operation, width } => self.string(operation, width),
            Action::ChangeFlag(change) => self.change_flag(change),
            Action::CheckOverflow => {
                self.restore_flags();
                self.exit_if(Condition::OVERFLOW, Exit::Refused);
            }
            Action::JumpIf(condition) => self.jump_if(condition),
            Action::CountAndJump(kind) => self.count_and_jump(kind),
            Action::Jump { place, far } => self.jump(place, far),
            Action::Call { place, far } => self.call(place, far),
            Action::Return { far } => self.return_to_caller(far),
            Action::ReturnFromInterrupt => self.return_from_interrupt(),
            Action::PushFlags => self.push_flags(),
            Action::PopFlags => {
                self.read_flags(Address::stack(0));
                self.set_flags(2);
            }
            Action::Port { width, output } => self.transfer(width, output),
            Action::StoreAhInFlags | Action::LoadAhFromFlags | Action::RepeatString { .. } => {
                unreachable!("no trace has it")
            }
        }
    }

    fn exchange(&mut self, width: Width, place: Place) {
        let op = self.step.operands;
        if place == Place::Memory {
            let memory = self.memory(self.address(), width, Access::Write);
            self.a.load(width.into(), VALUE, memory);
            let other = self.register(width, op.destination, RSI);
            self.a.store(width.into(), memory, other);
        } else if op.source == op.destination {
            return;
        } else {
            for (register, copy) in [(op.source, VALUE), (op.destination, RSI)] {
                let value = self.register(width, register, copy);
                self.a.load(Size::Double, copy, value);
            }
            self.set_register(width, op.source, RSI.into());
        }
        self.set_register(width, op.destination, VALUE.into());
    }

    fn translate(&mut self) {
        self.borrow_flags();
        self.a.load(Size::Byte, RCX, host(Reg::Ax));
        self.a.alu(Alu::Add, Size::Word, RCX, host(Reg::Bx));
        self.note_address(RCX);
        let memory = self.in_segment(self.step.operands.segment, Width::Byte, Access::Read, false);
        self.set_register(Width::Byte, Reg::Ax, memory);
    }

    fn push(&mut self, place: Place) {
        let value = if place == Place::Memory {
            self.read(VALUE, self.address());
            VALUE
        } else {
            self.register(Width::Word, self.step.operands.source, VALUE)
        };
        let top = self.memory(Address::stack(-2), Width::Word, Access::Write);
        self.a.store(Size::Word, top, value);
        self.move_stack(-2);
    }

    fn pop(&mut self, place: Place) {
        self.read(VALUE, Address::stack(0));
        if place == Place::Memory {
            let memory = self.memory(self.address(), Width::Word, Access::Write);
            self.a.store(Size::Word, memory, VALUE);
            self.advance(Reg::Sp, 2);
        } else {
            self.move_stack(2);
            self.set_register(Width::Word, self.step.operands.destination, VALUE.into());
        }
    }

    fn string(&mut self, operation: StringOperation, width: Width) {
        self.expect_control(flag::DIRECTION);
        let (size, mut value) = (Size::from(width), host(Reg::Ax));
        if operation.uses_source() {
            let source = self.memory(Address::of(self.step.operands.segment, Reg::Si), width, Access::Read);
            self.a.load(size, VALUE, source);
            value = VALUE;
        }
        let destination = Address::of(Reg::Es, Reg::Di);
        match operation {
            StringOperation::Load => self.set_register(width, Reg::Ax, value.into()),
            StringOperation::Move | StringOperation::Store => {
                let memory = self.memory(destination, width, Access::Write);
                self.a.store(size, memory, value);
            }
            StringOperation::Compare | StringOperation::Scan => {
                let memory = self.memory(destination, width, Access::Read);
                self.a.alu_from(Alu::Cmp, size, value, memory);
                self.flags_are_in_host();
            }
        }
        for (is_used, register) in
            [(operation.uses_source(), Reg::Si), (operation.uses_destination(), Reg::Di)]
        {
            if is_used {
                self.advance(register, self.step.before.stride(width));
                self.note_address(host(register));
            }
        }
    }
}

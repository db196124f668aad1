//! Translating jumps, calls and returns. The block simply goes on where the trace did. After an indirect transfer it
//! ends, with the target's offset in ESI and, if it is far, its segment in ECX.

use super::block::Block;
use super::convention::{Exit, TARGET, VALUE, host, stored};
use super::operands::{Access, Address};
use super::x64::{Alu, Condition, RCX, RDX, RSI, SHL, Size, at};
use crate::encoding::{Loop, Reg};
use crate::fast::instruction::Place;
use crate::{MEMORY_SIZE, Width, linear};

impl Block<'_> {
    pub fn jump_if(&mut self, condition: u8) {
        if !self.is_decided {
            self.restore_flags();
            self.expect(Condition(condition), self.step.before.flags.satisfy(condition));
        }
    }

    /// LOOP and JCXZ.
    pub fn count_and_jump(&mut self, kind: Loop) {
        let last = u16::from(kind == Loop::Always);
        if !self.is_decided {
            self.borrow_flags();
            self.a.alu_immediate(Alu::Cmp, Size::Word, host(Reg::Cx), last.into());
            self.expect(Condition::EQUAL, self.step.before[Reg::Cx] == last);
        }
        if kind == Loop::Always {
            self.advance(Reg::Cx, 1u16.wrapping_neg());
        }
    }

    pub fn jump(&mut self, place: Place, far: bool) {
        self.read_target(place, far);
        self.arrive(place, far);
    }

    fn read_target(&mut self, place: Place, far: bool) {
        match place {
            Place::Immediate => {}
            Place::Memory if far => self.read_pointer(self.address()),
            Place::Memory | Place::Register => self.fetch(RSI, place, Width::Word),
        }
    }

    fn arrive(&mut self, place: Place, far: bool) {
        match place {
            _ if !far => {}
            Place::Immediate => {
                self.a.store_immediate(Size::Word, stored(Reg::Cs), self.step.after.cs.into())
            }
            Place::Memory | Place::Register => self.a.store(Size::Word, stored(Reg::Cs), RCX),
        }
    }

    pub fn return_to_caller(&mut self, far: bool) {
        if far {
            self.read_pointer(Address::stack(0))
        } else {
            self.read(RSI, Address::stack(0))
        }
        self.arrive(Place::Memory, far);
        let popped = if far { 4 } else { 2 };
        self.move_stack(popped);
        if let release @ 1.. = self.step.operands.immediate.wrapping_sub(popped as u16) {
            self.advance(Reg::Sp, release);
        }
    }

    pub fn return_from_interrupt(&mut self) {
        self.read_flags(Address::stack(4));
        self.read_pointer(Address::stack(0));
        self.arrive(Place::Memory, true);
        self.set_flags(6);
        self.a.load(Size::Word, RCX, stored(Reg::Cs));
    }

    /// As in the interpreter, the target's parity matters, and a push onto its first bytes is refused.
    pub fn call(&mut self, place: Place, far: bool) {
        let (op, after, top) =
            (self.step.operands, self.step.after, Address::stack(if far { -4 } else { -2 }));
        self.borrow_flags();
        self.read_target(place, far);
        if place == Place::Immediate {
            self.a.store_immediate(Size::Double, RSI, linear(after.cs, after.ip) as i32);
        } else {
            self.a.test(Size::Byte, RSI, 1);
            self.expect(Condition::NOT_EQUAL, after.ip & 1 != 0);
            if !far {
                self.a.store_immediate(Size::Double, RCX, op.cs.into());
            }
            self.a.store(Size::Word, TARGET[0], RSI);
            self.a.store(Size::Word, TARGET[1], RCX);
            self.a.shift(SHL, Size::Double, RCX, 4);
            self.a.alu(Alu::Add, Size::Double, RSI, RCX);
        }
        self.offset(RDX, top);
        self.a.load(Size::Word, RDX, RDX);
        self.add_base(RDX, Reg::Ss);
        self.a.alu(Alu::Sub, Size::Double, RDX, RSI);
        self.a.alu_immediate(Alu::Add, Size::Double, RDX, 1);
        self.a.alu_immediate(Alu::And, Size::Double, RDX, MEMORY_SIZE as i32 - 1);
        self.a.alu_immediate(Alu::Cmp, Size::Double, RDX, 2);
        self.exit_if(Condition::BELOW_OR_EQUAL, Exit::Refused);

        if far {
            let memory = self.memory(top.plus(2), Width::Word, Access::Write);
            self.a.address(Size::Quad, VALUE, memory);
        }
        let memory = self.memory(top, Width::Word, Access::Write);
        self.a.store_immediate(Size::Word, memory, op.next_ip().into());
        if far {
            self.a.store_immediate(Size::Word, at(VALUE, 0), op.cs.into());
        }
        self.move_stack(top.displacement as i16);
        if place != Place::Immediate {
            self.a.load(Size::Word, RSI, TARGET[0]);
            self.a.load(Size::Word, RCX, TARGET[1]);
        }
        self.arrive(place, far);
    }
}

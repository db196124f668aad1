//! Translating arithmetic. The host's own instructions do it, with care for the flags that Intel leaves undefined.

use super::block::Block;
use super::convention::{CLOCKS_SHIFT, Exit, PACE, VALUE, host, pack, stored};
use super::operands::Access;
use super::x64::{Alu, Assembler, Condition, Host, RAX, RCX, RDX, RSI, Rm, SHL, SHR, Size, Unary, fixed};
use crate::Width;
use crate::alu::{Operation, Shift, Signs};
use crate::encoding::Reg;
use crate::fast::instruction::Place;
use crate::state::Machine;

/// What an operation reads besides its destination.
#[derive(Clone, Copy)]
enum Source {
    Register(Host),
    Memory(Rm),
    Immediate(i32),
}

fn binary(a: &mut Assembler, alu: Alu, size: Size, destination: Rm, source: Source) {
    match (destination, source) {
        (_, Source::Register(source)) => a.alu(alu, size, destination, source),
        (_, Source::Immediate(value)) => a.alu_immediate(alu, size, destination, value),
        (Rm::Register(destination), Source::Memory(source)) => a.alu_from(alu, size, destination, source),
        _ => unreachable!("no instruction has two operands in memory"),
    }
}

/// After a logical operation the host's AF is undefined. A comparison with zero sets every flag as the 8086 does.
fn logical(a: &mut Assembler, alu: Alu, size: Size, destination: Rm, source: Source) {
    binary(a, alu, size, destination, source);
    a.alu_immediate(Alu::Cmp, size, destination, 0);
}

fn apply(a: &mut Assembler, operation: Operation, size: Size, destination: Rm, source: Source) {
    match operation {
        Operation::Add => binary(a, Alu::Add, size, destination, source),
        Operation::Adc => binary(a, Alu::Adc, size, destination, source),
        Operation::Sub => binary(a, Alu::Sub, size, destination, source),
        Operation::Sbb => binary(a, Alu::Sbb, size, destination, source),
        Operation::Cmp => binary(a, Alu::Cmp, size, destination, source),
        Operation::And => logical(a, Alu::And, size, destination, source),
        Operation::Or => logical(a, Alu::Or, size, destination, source),
        Operation::Xor => logical(a, Alu::Xor, size, destination, source),
        Operation::Test => {
            a.load(size, RSI, destination);
            logical(a, Alu::And, size, RSI.into(), source);
        }
        Operation::Inc => a.unary(Unary::INC, size, destination),
        Operation::Dec => a.unary(Unary::DEC, size, destination),
        Operation::Not => a.unary(Unary::NOT, size, destination),
        Operation::Neg => a.unary(Unary::NEG, size, destination),
        // A whole register is written where that is allowed, so that the host need not wait for its old value.
        Operation::Mov => match (destination, source, size) {
            (Rm::Register(to), Source::Memory(from), Size::Word) => a.load(size, to, from),
            (Rm::Register(to), Source::Memory(from), _) => a.load_low_byte(to, from),
            (Rm::Register(_), _, Size::Word) => apply(a, operation, Size::Double, destination, source),
            (_, Source::Register(from), _) => a.store(size, destination, from),
            (_, Source::Immediate(value), _) => a.store_immediate(size, destination, value),
            _ => unreachable!("no instruction has two operands in memory"),
        },
    }
}

/// The host leaves OF undefined after a shift by more than one, so the last bit is moved alone.
fn shift_by(a: &mut Assembler, shift: Shift, size: Size, register: Host, count: u8) {
    if count > 1 {
        a.shift(shift as u8, size, register, count - 1);
    }
    match shift {
        Shift::Shl => a.alu(Alu::Add, size, register, register),
        _ => a.shift(shift as u8, size, register, 1),
    }
}

/// What [`multiply_or_divide`] is to do.
mod job {
    pub const WORD: u32 = 1;
    pub const SIGNED: u32 = 2;
    pub const DIVIDE: u32 = 4;
}

/// Called by translated code, with AX and DX in the state. Gives the operand's clocks above the packed flags, or
/// zero for a divide error, which changes nothing.
extern "C" fn multiply_or_divide<const JOB: u32>(machine: &mut Machine, operand: u16) -> u32 {
    let (state, width) = (&mut machine.state, Width::new(JOB & job::WORD != 0));
    let (mut flags, signs) = (state.flags, Signs::new(JOB & job::SIGNED != 0));
    let outcome = match JOB & job::DIVIDE {
        0 => Ok(flags.multiply(width, signs, state.get(width, Reg::Ax), operand)),
        _ => flags.divide(width, signs, state.halves(width), operand),
    };
    let Ok(outcome) = outcome else { return 0 };
    state.set_halves(width, outcome.high, outcome.low);
    outcome.clocks << CLOCKS_SHIFT | u32::from(pack(flags))
}

impl Block<'_> {
    pub fn operate(&mut self, operation: Operation, width: Width, destination: Place, source: Place) {
        let (op, size) = (self.step.operands, Size::from(width));
        let access =
            if destination == Place::Memory && operation.stores() { Access::Write } else { Access::Read };
        let memory = (destination == Place::Memory || source == Place::Memory)
            .then(|| self.memory(self.address(), width, access));
        let source = match (source, memory) {
            (Place::Immediate, _) => Source::Immediate(width.sign_extend(op.immediate)),
            (Place::Memory, Some(memory)) => Source::Memory(memory),
            _ => {
                let register = self.register(width, op.source, VALUE);
                // Bringing the high byte down would move the low one away.
                let is_other_half =
                    width == Width::Byte && op.destination as u8 == op.source as u8 + Reg::AH as u8;
                if is_other_half {
                    self.a.load(Size::Double, VALUE, register);
                }
                Source::Register(if is_other_half { VALUE } else { register })
            }
        };
        if let Operation::Adc | Operation::Sbb | Operation::Inc | Operation::Dec = operation {
            self.restore_carry();
        }
        match memory.filter(|_| destination == Place::Memory) {
            Some(memory) => apply(&mut self.a, operation, size, memory, source),
            None => self.change_register(width, op.destination, |a, own| {
                apply(a, operation, size, own.into(), source)
            }),
        }
        if !matches!(operation, Operation::Mov | Operation::Not) {
            self.flags_are_in_host();
        }
    }

    /// CL is taken to be what it was, which fixes the clocks.
    pub fn shift(&mut self, shift: Shift, width: Width, place: Place, by_cl: bool) {
        let (count, size) = (if by_cl { self.step.before[Reg::Cx] as u8 } else { 1 }, Size::from(width));
        if by_cl {
            self.borrow_flags();
            self.a.alu_immediate(Alu::Cmp, Size::Byte, host(Reg::Cx), count.into());
            self.expect(Condition::EQUAL, true);
        }
        let memory = (place == Place::Memory).then(|| self.memory(self.address(), width, Access::Write));
        if count == 0 {
            return;
        }
        if let Shift::Rol | Shift::Ror | Shift::Rcl | Shift::Rcr = shift {
            self.restore_carry();
        }
        match memory {
            Some(memory) => {
                self.a.load(size, VALUE, memory);
                shift_by(&mut self.a, shift, size, VALUE, count);
                self.a.store(size, memory, VALUE);
            }
            None => self.change_register(width, self.step.operands.destination, |a, own| {
                shift_by(a, shift, size, own, count)
            }),
        }
        self.flags_are_in_host();
        if let Shift::Shr | Shift::Sar = shift {
            self.borrow_flags();
            self.a.bytes(fixed::CLEAR_AUXILIARY_IN_AH);
        }
    }

    /// MUL, as [`Flags::multiply`](crate::alu::Flags::multiply) defines it. The clocks that depend on the operands
    /// are one for each set bit of the accumulator, and one if the product fits.
    pub fn multiply_unsigned(&mut self, width: Width, place: Place) {
        self.fetch(VALUE, place, width);
        let a = &mut self.a;
        a.load(width.into(), RCX, host(Reg::Ax));
        a.count_ones(RSI, RCX);
        a.multiply(RCX, VALUE);
        a.load(Size::Double, host(Reg::Ax), RCX);
        a.shift(SHR, Size::Double, RCX, width.bits() as u8);
        if width == Width::Word {
            a.load(Size::Double, host(Reg::Dx), RCX);
        }
        a.alu_immediate(Alu::Cmp, width.into(), RCX, 0);
        a.bytes(fixed::LAHF);
        a.set_if(Condition::NOT_EQUAL, RAX);
        a.bytes(fixed::OR_AH_AL);
        // The comparison borrows if the high half is zero.
        a.alu_immediate(Alu::Cmp, Size::Double, RCX, 1);
        a.alu_immediate(Alu::Adc, Size::Double, RSI, 0);
        a.shift(SHL, Size::Double, RSI, CLOCKS_SHIFT);
        a.alu(Alu::Sub, Size::Quad, PACE, RSI);
        self.flags_are_saved();
    }

    /// IMUL, DIV and IDIV, by a call of the interpreter's arithmetic.
    pub fn call_for(&mut self, divides: bool, signed: bool, width: Width, place: Place) {
        const JOBS: [extern "C" fn(&mut Machine, u16) -> u32; 8] = [
            multiply_or_divide::<0>,
            multiply_or_divide::<1>,
            multiply_or_divide::<2>,
            multiply_or_divide::<3>,
            multiply_or_divide::<4>,
            multiply_or_divide::<5>,
            multiply_or_divide::<6>,
            multiply_or_divide::<7>,
        ];
        let wanted = [(width == Width::Word, job::WORD), (signed, job::SIGNED), (divides, job::DIVIDE)];
        let job: u32 = wanted.into_iter().filter(|&(holds, _)| holds).map(|(_, bit)| bit).sum();
        self.borrow_flags();
        self.fetch(RSI, place, width);
        let halves = [Reg::Ax, Reg::Dx];
        halves.into_iter().for_each(|register| self.a.store(Size::Word, stored(register), host(register)));
        self.call_function(JOBS[job as usize] as usize, |_| {});
        halves.into_iter().for_each(|register| self.a.load(Size::Word, host(register), stored(register)));
        self.a.alu_immediate(Alu::Cmp, Size::Double, RDX, 0);
        self.exit_if(Condition::EQUAL, Exit::Refused);
        self.a.load(Size::Word, RAX, RDX);
        self.a.alu(Alu::Sub, Size::Double, RDX, RAX);
        self.a.alu(Alu::Sub, Size::Quad, PACE, RDX);
    }

    /// CBW, and CWD, which takes a clock more for a negative number.
    pub fn extend_sign(&mut self, width: Width) {
        if width == Width::Byte {
            return self.a.load_signed_byte(host(Reg::Ax), host(Reg::Ax));
        }
        let was_negative = width.is_negative(self.step.before[Reg::Ax]);
        self.borrow_flags();
        self.a.test(Size::Double, host(Reg::Ax), 0x8000);
        self.expect(Condition::NOT_EQUAL, was_negative);
        self.a.store_immediate(Size::Double, host(Reg::Dx), -i32::from(was_negative));
    }
}

//! From an opcode to its microcode.

use super::Model;
use super::control::vector;
use crate::Width;
use crate::alu::Signs;
use crate::encoding::{Function, ModRm, Plain, Reg, WithOperand};

impl Model<'_> {
    /// Executes an instruction from its second clock on. `start` is the offset of its first prefix.
    pub(super) fn execute(&mut self, instruction: Plain, width: Width, start: u16) {
        self.idle((instruction != Plain::Halt).into());
        match instruction {
            Plain::OnAccumulator(operation) => self.operate_on_accumulator(operation, width),
            Plain::Count(operation, register) => self.count(operation, register),
            Plain::Push(register) => self.push_register(register),
            Plain::Pop(register) => self.state[register] = self.pop(),
            Plain::PopSegment(register) => {
                let value = self.pop();
                self.load_segment(register, value);
            }
            Plain::DecimalAdjust { subtraction } => self.decimal_adjust(subtraction),
            Plain::AsciiAdjust { subtraction } => self.ascii_adjust(subtraction),
            Plain::SplitDigits => self.split_digits(),
            Plain::JoinDigits => self.join_digits(),
            Plain::SetAlFromCarry => self.set_al_from_carry(),
            Plain::ExchangeWithAccumulator(register) => self.exchange_with_accumulator(register),
            Plain::ExtendSign if width == Width::Word => self.extend_to_double_word(),
            Plain::ExtendSign => self.state[Reg::Ax] = Width::Byte.sign_extend(self.state[Reg::Ax]) as u16,
            Plain::LoadAccumulator => self.load_accumulator(width),
            Plain::StoreAccumulator => self.store_accumulator(width),
            Plain::MoveImmediate(width, register) => self.move_immediate(width, register),
            Plain::Translate => self.translate(),
            Plain::String(operation) => self.string(operation, width, start),
            Plain::PushFlags => self.push_value(self.state.flags_word()),
            Plain::PopFlags => self.pop_flags(),
            Plain::StoreAhInFlags => self.store_ah_in_flags(),
            Plain::LoadAhFromFlags => self.state.set(Width::Byte, Reg::AH, self.state.flags_word()),
            Plain::ChangeFlag(change) => self.state.change_flag(change, self.state.clock),
            Plain::JumpIf(condition) => self.jump_if(self.state.flags.satisfy(condition)),
            Plain::CountAndJump(kind) => self.count_and_jump(kind),
            Plain::JumpNear(width) => {
                let target = self.relative_target(width);
                self.jump_relative(target);
            }
            Plain::JumpFar => self.jump_far_direct(),
            Plain::CallNear => {
                let target = self.relative_target(Width::Word);
                self.call_near(target);
            }
            Plain::CallFar => self.call_far_direct(),
            Plain::Return { far: false, releases } => self.return_near(releases),
            Plain::Return { far: true, releases } => self.return_far(releases),
            Plain::Breakpoint => self.interrupt_after(4, vector::BREAKPOINT),
            Plain::Interrupt => {
                let vector = self.next_byte();
                self.interrupt_after(2, vector);
            }
            Plain::InterruptOnOverflow if self.state.flags.overflow() => {
                self.interrupt_after(5, vector::OVERFLOW)
            }
            Plain::InterruptOnOverflow => self.idle(2),
            Plain::ReturnFromInterrupt => {
                self.return_far(false);
                self.pop_flags();
            }
            Plain::Port { output, in_dx } => self.input_or_output(width, output, in_dx),
            // There is no coprocessor, so TEST is always active.
            Plain::Wait => self.idle(1),
            Plain::Halt => {
                self.state.halted_at = Some(self.state.clock - 1);
                self.announce_halt();
            }
        }
    }

    pub(super) fn execute_with_operand(&mut self, instruction: WithOperand, width: Width) {
        let modrm = ModRm(self.next_byte());
        match instruction {
            WithOperand::Operate { operation, to_register } => {
                self.operate(operation, width, modrm, to_register)
            }
            WithOperand::OperateWithImmediate(immediate) => {
                self.operate_with_immediate(width, immediate, modrm)
            }
            WithOperand::Exchange => self.exchange(width, modrm),
            WithOperand::Move { to_register: false } => {
                let operand = self.locate(modrm);
                self.store(operand, width, self.state.get(width, modrm.register()), 2);
            }
            WithOperand::Move { to_register: true } => {
                let (_, value) = self.load(modrm, width);
                self.state.set(width, modrm.register(), value);
            }
            WithOperand::MoveFromSegment => {
                let operand = self.locate(modrm);
                self.store(operand, Width::Word, self.state[modrm.segment()], 1);
            }
            WithOperand::LoadAddress => {
                let operand = self.locate(modrm);
                self.state[modrm.register()] = self.address_of(operand).1;
            }
            WithOperand::MoveToSegment => {
                let (_, value) = self.load(modrm, Width::Word);
                self.load_segment(modrm.segment(), value);
            }
            WithOperand::Pop => self.pop_operand(modrm),
            WithOperand::LoadPointer(segment) => self.load_pointer(segment, modrm),
            WithOperand::MoveImmediate => {
                let operand = self.locate(modrm);
                let value = self.immediate(width);
                self.store(operand, width, value, 1);
            }
            WithOperand::Shift { by_cl } => self.shift(width, modrm, by_cl),
            // It reads its operand for the benefit of a coprocessor.
            WithOperand::Escape => _ = self.load(modrm, Width::Word),
            WithOperand::Group(functions) => {
                self.execute_function(functions[usize::from(modrm.selector())], width, modrm)
            }
        }
    }

    fn execute_function(&mut self, function: Function, width: Width, modrm: ModRm) {
        let (operand, value) = self.load(modrm, width);
        // Selecting the function takes a clock, which reading a memory operand hides.
        self.idle((!operand.is_memory()).into());
        let negate = self.prefixes.repeat.is_some();
        let signs = |signed| if signed { Signs::Signed { negate } } else { Signs::Unsigned };
        // A jump, call or push of a byte is undefined; here the missing byte reads FF.
        let word = value | !width.mask();
        match function {
            Function::TestImmediate => self.test_immediate(width, operand, value),
            Function::Modify(operation) => self.modify(operation, width, operand, value),
            Function::Multiply { signed } => self.multiply(width, signs(signed), value),
            Function::Divide { signed } => self.divide(width, signs(signed), value),
            Function::Call { far: false } => self.call_near(word),
            Function::Call { far: true } => {
                self.call_far_indirect(operand, self.pointer_offset(operand, word))
            }
            Function::Jump { far: false } => {
                self.suspend();
                self.flush(word);
            }
            Function::Jump { far: true } => {
                self.jump_far_indirect(operand, self.pointer_offset(operand, word))
            }
            Function::Push if modrm.register_operand() == Some(Reg::Sp) && width == Width::Word => {
                self.push_register(Reg::Sp)
            }
            Function::Push => self.push_value(word),
        }
    }
}

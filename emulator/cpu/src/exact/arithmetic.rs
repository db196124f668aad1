//! The micro-steps of the arithmetic, logical and shift instructions.

use super::Model;
use super::control::vector::DIVIDE_ERROR;
use super::operand::Operand;
use crate::Width;
use crate::alu::{Operation, Shift, Signs};
use crate::encoding::{ModRm, Reg};

impl Model<'_> {
    pub(super) fn operate(&mut self, operation: Operation, width: Width, modrm: ModRm, to_register: bool) {
        let register = modrm.register();
        let (operand, value) = self.load(modrm, width);
        let other = self.state.get(width, register);
        let (destination, left, right) =
            if to_register { (Operand::Register(register), other, value) } else { (operand, value, other) };
        let result = self.state.flags.operate(operation, width, left, right);
        self.idle(1);
        if operation.stores() {
            self.store(destination, width, result, 2);
        }
    }

    pub(super) fn operate_on_accumulator(&mut self, operation: Operation, width: Width) {
        let source = self.immediate(width);
        let accumulator = self.state.get(width, Reg::Ax);
        let result = self.state.flags.operate(operation, width, accumulator, source);
        if operation.stores() {
            self.state.set(width, Reg::Ax, result);
        }
    }

    pub(super) fn operate_with_immediate(&mut self, width: Width, immediate: Width, modrm: ModRm) {
        let operation = Operation::encoded_in(modrm.0);
        let (operand, value) = self.load(modrm, width);
        let source = self.signed_immediate(immediate) & width.mask();
        let result = self.state.flags.operate(operation, width, value, source);
        if operation.stores() {
            self.store(operand, width, result, 2);
        } else {
            self.idle(operand.is_memory().into());
        }
    }

    pub(super) fn test_immediate(&mut self, width: Width, operand: Operand, value: u16) {
        let source = self.immediate(width);
        self.state.flags.operate(Operation::Test, width, value, source);
        self.idle(operand.is_memory().into());
    }

    /// INC and DEC in their one-byte forms.
    pub(super) fn count(&mut self, operation: Operation, register: Reg) {
        self.modify(operation, Width::Word, Operand::Register(register), self.state[register]);
    }

    pub(super) fn modify(&mut self, operation: Operation, width: Width, operand: Operand, value: u16) {
        let result = self.state.flags.operate(operation, width, value, 0);
        self.store(operand, width, result, 2);
    }

    pub(super) fn shift(&mut self, width: Width, modrm: ModRm, by_cl: bool) {
        let (operand, value) = self.load(modrm, width);
        let count = if by_cl { self.state[Reg::Cx] as u8 } else { 1 };
        let result = self.state.flags.shift(Shift::numbered(modrm.selector()), width, value, count);
        if by_cl {
            self.idle(6 + 4 * u32::from(count));
        }
        self.store(operand, width, result, if by_cl { 1 } else { 2 });
    }

    pub(super) fn multiply(&mut self, width: Width, signs: Signs, operand: u16) {
        let accumulator = self.state.get(width, Reg::Ax);
        let product = self.state.flags.multiply(width, signs, accumulator, operand);
        self.state.set_halves(width, product.high, product.low);
        self.idle(product.clocks);
    }

    pub(super) fn divide(&mut self, width: Width, signs: Signs, divisor: u16) {
        let dividend = self.state.halves(width);
        match self.state.flags.divide(width, signs, dividend, divisor) {
            Ok(outcome) => {
                self.state.set_halves(width, outcome.high, outcome.low);
                self.idle(outcome.clocks);
            }
            Err(error) => self.interrupt_after(error.clocks, DIVIDE_ERROR),
        }
    }

    pub(super) fn split_digits(&mut self) {
        let (base, al) = (self.next_byte(), self.state.get(Width::Byte, Reg::Ax));
        match self.state.flags.split_digits(al, base.into()) {
            Ok(digits) => {
                self.state.set_halves(Width::Byte, digits.high, digits.low);
                self.idle(digits.clocks);
            }
            Err(error) => self.interrupt_after(error.clocks, DIVIDE_ERROR),
        }
    }

    pub(super) fn join_digits(&mut self) {
        let (base, ax) = (self.next_byte(), self.state[Reg::Ax]);
        let number = self.state.flags.join_digits(ax, base.into());
        self.state[Reg::Ax] = number.low;
        self.idle(number.clocks);
    }

    pub(super) fn decimal_adjust(&mut self, subtraction: bool) {
        let al = self.state.get(Width::Byte, Reg::Ax);
        let result = self.state.flags.decimal_adjust(al, subtraction);
        self.state.set(Width::Byte, Reg::Ax, result);
        self.idle(2);
    }

    pub(super) fn ascii_adjust(&mut self, subtraction: bool) {
        let ax = self.state[Reg::Ax];
        self.state[Reg::Ax] = self.state.flags.ascii_adjust(ax, subtraction);
        self.idle(if self.state.flags.carry { 6 } else { 7 });
    }

    pub(super) fn extend_to_double_word(&mut self) {
        let negative = Width::Word.is_negative(self.state[Reg::Ax]);
        self.state[Reg::Dx] = if negative { 0xFFFF } else { 0 };
        self.idle(3 + u32::from(negative));
    }

    /// The undocumented SALC.
    pub(super) fn set_al_from_carry(&mut self) {
        let carry = self.state.flags.carry;
        self.state.set(Width::Byte, Reg::Ax, if carry { 0xFF } else { 0 });
        self.idle(1 + u32::from(carry));
    }
}

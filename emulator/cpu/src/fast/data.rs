//! The operations that compute and move data.
//!
//! A word at an odd address takes a second bus cycle, so the variant of an instruction has a bit for the
//! parity of each address that it uses.

use super::instruction::Place;
use super::op::{Flow, Outcome, Refusal, Turn};
use super::timing::{FIXED, and};
use crate::alu::{Operation, Shift, Signs};
use crate::encoding::Reg;
use crate::{Memory, Width};

#[derive(Clone, Copy)]
pub(super) struct Address {
    pub segment: u16,
    pub offset: u16,
}

impl Address {
    /// 1 if an access here takes two bus cycles.
    #[inline(always)]
    pub fn split(self, width: Width) -> u8 {
        u8::from(width == Width::Word) & self.offset as u8
    }

    #[inline(always)]
    pub fn read(self, memory: &Memory, width: Width) -> Result<u16, Refusal> {
        match width {
            Width::Byte => self.bytes(memory).map(|[byte]| byte.into()),
            Width::Word => self.bytes(memory).map(u16::from_le_bytes),
        }
    }

    /// The offset and segment of a far pointer.
    #[inline(always)]
    pub fn read_pointer(self, memory: &Memory) -> Result<(u16, u16), Refusal> {
        // Read as two words, as they were probably written, so that the host can forward the stores.
        let second = Self { offset: self.offset.wrapping_add(2), ..self };
        Ok((self.read(memory, Width::Word)?, second.read(memory, Width::Word)?))
    }

    #[inline(always)]
    pub fn write(self, memory: &mut Memory, width: Width, value: u16) -> Result<(), Refusal> {
        self.modify(memory, width, |_| value)
    }

    /// Calls `change` only if its result can be stored.
    #[inline(always)]
    fn modify(
        self,
        memory: &mut Memory,
        width: Width,
        change: impl FnOnce(u16) -> u16,
    ) -> Result<(), Refusal> {
        match width {
            Width::Byte => {
                let [byte] = self.bytes_mut(memory)?;
                *byte = change((*byte).into()) as u8;
            }
            Width::Word => {
                let word = self.bytes_mut(memory)?;
                *word = change(u16::from_le_bytes(*word)).to_le_bytes();
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn bytes<const N: usize>(self, memory: &Memory) -> Result<[u8; N], Refusal> {
        Refusal::unless(memory.bytes_at(self.segment, self.offset))
    }

    #[inline(always)]
    pub fn bytes_mut<const N: usize>(self, memory: &mut Memory) -> Result<&mut [u8; N], Refusal> {
        Refusal::unless(memory.bytes_at_mut(self.segment, self.offset))
    }
}

impl Turn<'_, '_, '_> {
    /// Also notes it as the last address. If the operation refuses, the model does the same.
    #[inline(always)]
    pub fn address(&mut self) -> Address {
        let (state, op) = (&mut *self.state, self.op);
        let offset = state[op.base].wrapping_add(state[op.index]).wrapping_add(op.displacement);
        state.last_address = offset;
        Address { segment: state[op.segment], offset }
    }

    /// The address `distance` bytes above the top of the stack.
    #[inline(always)]
    pub fn stack(&self, distance: i16) -> Address {
        Address { segment: self.state[Reg::Ss], offset: self.state[Reg::Sp].wrapping_add_signed(distance) }
    }

    /// The source operand, and its bit of the variant.
    #[inline(always)]
    pub fn source(&mut self, place: Place, width: Width) -> Result<(u16, u8), Refusal> {
        Ok(match place {
            Place::Register => (self.state.get(width, self.op.source), 0),
            Place::Immediate => (self.op.immediate & width.mask(), 0),
            Place::Memory => (self.address().read(self.memory, width)?, self.address().split(width)),
        })
    }

    /// The offset and segment of a far pointer that is the source, and its bit of the variant.
    #[inline(always)]
    pub fn pointer(&mut self) -> Result<(u16, u16, u8), Refusal> {
        let address = self.address();
        let (offset, segment) = address.read_pointer(self.memory)?;
        self.state.last_address = address.offset.wrapping_add(2);
        Ok((offset, segment, address.split(Width::Word)))
    }

    #[inline(always)]
    pub fn operate(
        &mut self,
        operation: Operation,
        width: Width,
        destination: Place,
        source: Place,
    ) -> Outcome {
        let (source, variant) = self.source(source, width)?;
        if destination == Place::Register {
            let pace = self.time(variant)?;
            let value = self.state.get(width, self.op.destination);
            let result = self.state.flags.operate(operation, width, value, source);
            if operation.stores() {
                self.state.set(width, self.op.destination, result);
            }
            return Ok(Flow::Next(pace));
        }
        let address = self.address();
        let pace = self.time(address.split(width))?;
        let flags = &mut self.state.flags;
        if operation.stores() {
            address.modify(
                self.memory,
                width,
                #[inline(always)]
                |value| flags.operate(operation, width, value, source),
            )?;
        } else {
            flags.operate(operation, width, address.read(self.memory, width)?, source);
        }
        Ok(Flow::Next(pace))
    }

    #[inline(always)]
    pub fn shift(&mut self, shift: Shift, width: Width, destination: Place, by_cl: bool) -> Outcome {
        /// After this many bits the prefetcher has come to rest, and each further bit just adds clocks.
        const SETTLED_COUNT: u8 = 7;
        let count = if by_cl { self.state[Reg::Cx] as u8 } else { 1 };
        let timed_count = if by_cl { count.min(SETTLED_COUNT) } else { 0 };
        let extra = if by_cl { 4 * u32::from(count - timed_count) } else { 0 };
        if destination == Place::Register {
            let pace = self.time_with(timed_count, extra)?;
            let value = self.state.get(width, self.op.destination);
            let result = self.state.flags.shift(shift, width, value, count);
            self.state.set(width, self.op.destination, result);
            return Ok(Flow::Next(pace));
        }
        let address = self.address();
        let pace = self.time_with(and(timed_count, address.split(width)), extra)?;
        address.modify(
            self.memory,
            width,
            #[inline(always)]
            |value| self.state.flags.shift(shift, width, value, count),
        )?;
        Ok(Flow::Next(pace))
    }

    #[inline(always)]
    pub fn multiply(&mut self, signs: Signs, width: Width, source: Place) -> Outcome {
        let (operand, variant) = self.source(source, width)?;
        let mut flags = self.state.flags;
        let product = flags.multiply(width, signs, self.state.get(width, Reg::Ax), operand);
        let pace = self.time_with(variant, product.clocks)?;
        self.state.flags = flags;
        self.state.set_halves(width, product.high, product.low);
        Ok(Flow::Next(pace))
    }

    #[inline(always)]
    pub fn divide(&mut self, signs: Signs, width: Width, source: Place) -> Outcome {
        let (divisor, variant) = self.source(source, width)?;
        let mut flags = self.state.flags;
        let outcome = flags.divide(width, signs, self.state.halves(width), divisor).or(Err(Refusal))?;
        let pace = self.time_with(variant, outcome.clocks)?;
        self.state.flags = flags;
        self.state.set_halves(width, outcome.high, outcome.low);
        Ok(Flow::Next(pace))
    }

    #[inline(always)]
    pub fn exchange(&mut self, width: Width, source: Place) -> Outcome {
        let (value, variant) = self.source(source, width)?;
        let pace = self.time(variant)?;
        let other = self.state.get(width, self.op.destination);
        match source {
            Place::Memory => self.address().write(self.memory, width, other)?,
            _ => self.state.set(width, self.op.source, other),
        }
        self.state.set(width, self.op.destination, value);
        Ok(Flow::Next(pace))
    }

    #[inline(always)]
    pub fn load_address(&mut self) -> Outcome {
        let pace = self.time(FIXED)?;
        self.state[self.op.destination] = self.address().offset;
        Ok(Flow::Next(pace))
    }

    #[inline(always)]
    pub fn load_pointer(&mut self, segment: Reg) -> Outcome {
        let (offset, value, variant) = self.pointer()?;
        let pace = self.time(variant)?;
        (self.state[self.op.destination], self.state[segment]) = (offset, value);
        Ok(Flow::Next(pace))
    }

    #[inline(always)]
    pub fn translate(&mut self) -> Outcome {
        let pace = self.time(FIXED)?;
        let offset = self.state[Reg::Bx].wrapping_add(self.state.get(Width::Byte, Reg::Ax));
        let value =
            Address { segment: self.state[self.op.segment], offset }.read(self.memory, Width::Byte)?;
        self.state.set(Width::Byte, Reg::Ax, value);
        self.state.last_address = offset;
        Ok(Flow::Next(pace))
    }

    /// CBW for a byte, CWD for a word.
    #[inline(always)]
    pub fn extend_sign(&mut self, width: Width) -> Outcome {
        let value = self.state.get(width, Reg::Ax);
        let negative = width.is_negative(value);
        let pace = self.time(negative.into())?;
        self.state.set_halves(width, if negative { width.mask() } else { 0 }, value);
        Ok(Flow::Next(pace))
    }

    #[inline(always)]
    pub fn push(&mut self, source: Place) -> Outcome {
        let (value, variant) = self.source(source, Width::Word)?;
        self.push_value(value, variant)
    }

    #[inline(always)]
    pub fn push_value(&mut self, value: u16, variant: u8) -> Outcome {
        let top = self.stack(-2);
        let pace = self.time(and(variant, top.split(Width::Word)))?;
        top.write(self.memory, Width::Word, value)?;
        self.state.set_stack(top.offset);
        Ok(Flow::Next(pace))
    }

    #[inline(always)]
    pub fn pop(&mut self, destination: Place) -> Outcome {
        let (top, address) = (self.stack(0), self.address());
        let variant = if destination == Place::Memory { address.split(Width::Word) } else { 0 };
        let pace = self.time(and(variant, top.split(Width::Word)))?;
        let value = top.read(self.memory, Width::Word)?;
        if destination == Place::Memory {
            address.write(self.memory, Width::Word, value)?;
        }
        self.state[Reg::Sp] = top.offset.wrapping_add(2);
        if destination == Place::Register {
            self.state.last_address = self.state[Reg::Sp];
            self.state[self.op.destination] = value;
        }
        Ok(Flow::Next(pace))
    }
}

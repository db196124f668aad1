//! The operations that jump, call and return.

use super::instruction::Place;
use super::op::{Flow, Outcome, Refusal, Turn};
use super::timing::{NOT_TAKEN, Pace, TAKEN, and};
use crate::encoding::{Loop, Reg};
use crate::{MEMORY_SIZE, Width, linear};

impl Turn<'_, '_, '_> {
    /// Not an instruction: goes on to code that was decoded elsewhere.
    #[inline(always)]
    pub fn continue_elsewhere(&mut self) -> Outcome {
        Ok(Flow::Direct(self.pace))
    }

    #[inline(always)]
    pub fn refuse(&mut self) -> Outcome {
        Err(Refusal)
    }

    #[inline(always)]
    pub fn jump_if(&mut self, condition: u8) -> Outcome {
        Ok(if self.state.flags.satisfy(condition) {
            Flow::Direct(self.time(TAKEN)?)
        } else {
            Flow::Next(self.time(NOT_TAKEN)?)
        })
    }

    /// INTO, the compiler's check after arithmetic. The interrupt itself is the model's.
    #[inline(always)]
    pub fn check_overflow(&mut self) -> Outcome {
        Refusal::unless((!self.state.flags.overflow()).then_some(()))?;
        Ok(Flow::Next(self.time(NOT_TAKEN)?))
    }

    /// LOOPNE, LOOPE, LOOP and JCXZ.
    #[inline(always)]
    pub fn count_and_jump(&mut self, kind: Loop) -> Outcome {
        let flow = if self.state.loop_is_taken(kind) {
            Flow::Direct(self.time(TAKEN)?)
        } else {
            Flow::Next(self.time(NOT_TAKEN)?)
        };
        self.state.count_loop(kind);
        Ok(flow)
    }

    /// The segment and offset that a jump or call leads to, and the operand's bit of the variant.
    #[inline(always)]
    fn target(&mut self, place: Place, far: bool) -> Result<(u16, u16, u8), Refusal> {
        Ok(match (place, far) {
            (Place::Memory, true) => {
                let (offset, segment, variant) = self.pointer()?;
                (segment, offset, variant)
            }
            (_, true) => (self.op.displacement, self.op.immediate, 0),
            (_, false) => {
                let (offset, variant) = self.source(place, Width::Word)?;
                (self.state[Reg::Cs], offset, variant)
            }
        })
    }

    #[inline(always)]
    fn arrive(&mut self, place: Place, far: bool, (segment, offset): (u16, u16), pace: Pace) -> Outcome {
        if far {
            self.state[Reg::Cs] = segment;
        }
        Ok(if place == Place::Immediate { Flow::Direct(pace) } else { Flow::Indirect(pace, offset) })
    }

    #[inline(always)]
    pub fn jump(&mut self, place: Place, far: bool) -> Outcome {
        let (segment, offset, variant) = self.target(place, far)?;
        let pace = self.time(variant)?;
        self.arrive(place, far, (segment, offset), pace)
    }

    /// A call fetches from its target before it pushes the return address, so the target's parity matters,
    /// and a push onto those first bytes would leave the queue stale.
    #[inline(always)]
    pub fn call(&mut self, place: Place, far: bool) -> Outcome {
        let (segment, offset, variant) = self.target(place, far)?;
        let top = self.stack(if far { -4 } else { -2 });
        let odd_target = if place == Place::Immediate { 0 } else { offset as u8 & 1 };
        let pace = self.time(and(and(variant, odd_target), top.split(Width::Word)))?;
        let distance = linear(top.segment, top.offset).wrapping_sub(linear(segment, offset));
        if distance.wrapping_add(1) % MEMORY_SIZE <= 2 {
            return Err(Refusal);
        }
        if far {
            let pointer = u32::from(self.state[Reg::Cs]) << 16 | u32::from(self.op.next_ip());
            *top.bytes_mut(self.memory)? = pointer.to_le_bytes();
        } else {
            top.write(self.memory, Width::Word, self.op.next_ip())?;
        }
        self.state.set_stack(top.offset);
        self.arrive(place, far, (segment, offset), pace)
    }

    /// The immediate is the number of bytes that leave the stack, the return address included.
    #[inline(always)]
    pub fn return_to_caller(&mut self, far: bool) -> Outcome {
        let top = self.stack(0);
        let pace = self.time(top.split(Width::Word))?;
        let offset = if far {
            let (offset, segment) = top.read_pointer(self.memory)?;
            self.state[Reg::Cs] = segment;
            offset
        } else {
            top.read(self.memory, Width::Word)?
        };
        self.state[Reg::Sp] = top.offset.wrapping_add(self.op.immediate);
        self.state.last_address = top.offset.wrapping_add(if far { 4 } else { 2 });
        Ok(Flow::Indirect(pace, offset))
    }
}

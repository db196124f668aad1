//! String instructions: single ones, short repetitions done whole, and the middle of long ones in bulk.

use super::data::Address;
use super::op::{Flow, Outcome, Refusal, Turn};
use super::timing::{MOST_EXTRA_CLOCKS, and};
use crate::alu::Operation;
use crate::encoding::{Reg, Repeat, StringOperation};
use crate::memory::PAGE_SIZE;
use crate::state::{Machine, State, Unfinished};
use crate::{Clock, Memory, Width, flag, linear};

/// After this many iterations the prefetcher has come to rest, and each further one just adds its period.
const SETTLED_ITERATIONS: u16 = 3;

/// A string instruction's operands.
#[derive(Clone, Copy)]
struct Strings {
    operation: StringOperation,
    width: Width,
    source: Address,
    destination: Address,
}

impl Strings {
    #[inline(always)]
    fn new(state: &State, operation: StringOperation, width: Width, segment: Reg) -> Self {
        let source = Address { segment: state[segment], offset: state[Reg::Si] };
        let destination = Address { segment: state[Reg::Es], offset: state[Reg::Di] };
        Self { operation, width, source, destination }
    }

    /// A bit for each operand that takes two bus cycles.
    #[inline(always)]
    fn variant(self) -> u8 {
        let source = u8::from(self.operation.uses_source()) & self.source.split(self.width);
        let destination = u8::from(self.operation.uses_destination()) & self.destination.split(self.width);
        and(source, destination)
    }

    /// The clocks of one iteration with the queue full.
    #[inline(always)]
    fn period(self) -> u32 {
        let aligned = match self.operation {
            StringOperation::Move => 17,
            StringOperation::Compare => 22,
            StringOperation::Store => 10,
            StringOperation::Load => 13,
            StringOperation::Scan => 15,
        };
        aligned + 4 * self.variant().count_ones()
    }

    #[inline(always)]
    fn advance(self, state: &mut State, count: u16) {
        if self.operation.uses_source() {
            state.pass_elements(Reg::Si, self.width, count);
        }
        if self.operation.uses_destination() {
            state.pass_elements(Reg::Di, self.width, count);
        }
    }

    /// How many elements upwards lie within one page and do not wrap in their segment.
    #[inline(always)]
    fn contiguous(self) -> u16 {
        let room = |address: Address| {
            let in_page = PAGE_SIZE - linear(address.segment, address.offset) as usize % PAGE_SIZE;
            in_page.min(0x1_0000 - usize::from(address.offset)) as u16
        };
        let source = if self.operation.uses_source() { room(self.source) } else { u16::MAX };
        source.min(room(self.destination)) / self.width.bytes()
    }

    /// Does `count` iterations of MOVS or STOS upwards as one block, if nothing about it needs care.
    #[inline(never)]
    fn write_block(self, memory: &mut Memory, ax: u16, count: u16) -> bool {
        if count > self.contiguous() {
            return false;
        }
        let length = usize::from(count * self.width.bytes());
        let destination = linear(self.destination.segment, self.destination.offset);
        if self.operation == StringOperation::Move {
            return memory.copy_unmarked(
                linear(self.source.segment, self.source.offset),
                destination,
                length,
            );
        }
        let Some(block) = memory.unmarked_block(destination, length) else { return false };
        match self.width {
            Width::Byte => block.fill(ax as u8),
            Width::Word => block.as_chunks_mut().0.fill(ax.to_le_bytes()),
        }
        true
    }

    /// How many elements upwards, up to `most`, CMPS or SCAS passes before one ends it; and the last pair.
    fn compare_block(self, memory: &Memory, ax: u16, most: u16, while_equal: bool) -> (u16, (u16, u16)) {
        let rest = |address: Address| memory.rest_of_page(linear(address.segment, address.offset));
        let (source, destination) = (rest(self.source), rest(self.destination));
        let most = most.min(self.contiguous()).into();
        let element = |bytes: &[u8], index: usize| match self.width {
            Width::Byte => bytes[index].into(),
            Width::Word => u16::from_le_bytes([bytes[2 * index], bytes[2 * index + 1]]),
        };
        let scans = self.operation == StringOperation::Scan;
        let pair = |index| {
            (if scans { ax & self.width.mask() } else { element(source, index) }, element(destination, index))
        };
        let count = (0..most).map(pair).take_while(|(left, right)| (left == right) == while_equal).count();
        (count as u16, count.checked_sub(1).map_or((0, 0), pair))
    }

    /// One iteration. `repeat` refuses a comparison that would end a repetition.
    #[inline(always)]
    fn element(self, state: &mut State, memory: &mut Memory, repeat: Option<Repeat>) -> Result<(), Refusal> {
        let Self { operation, width, source, destination } = self;
        let value =
            if operation.uses_source() { source.read(memory, width)? } else { state.get(width, Reg::Ax) };
        match operation {
            StringOperation::Load => state.set(width, Reg::Ax, value),
            StringOperation::Move | StringOperation::Store => destination.write(memory, width, value)?,
            StringOperation::Compare | StringOperation::Scan => {
                let other = destination.read(memory, width)?;
                if repeat.is_some_and(|repeat| (value == other) != (repeat == Repeat::WhileZero)) {
                    return Err(Refusal);
                }
                state.flags.operate(Operation::Cmp, width, value, other);
            }
        }
        self.advance(state, 1);
        Ok(())
    }

    /// Does up to `most` iterations that do not end the repetition, and says how many.
    fn some_iterations(
        self,
        state: &mut State,
        memory: &mut Memory,
        repeat: Option<Repeat>,
        most: u16,
    ) -> u16 {
        let (ax, block) = (state[Reg::Ax], most.min(self.contiguous()));
        let done = match self.operation {
            _ if state.is_set(flag::DIRECTION) || block == 0 => 0,
            StringOperation::Load => 0,
            StringOperation::Move | StringOperation::Store => {
                block * u16::from(self.write_block(memory, ax, block))
            }
            StringOperation::Compare | StringOperation::Scan => {
                let (count, (left, right)) =
                    self.compare_block(memory, ax, block, repeat == Some(Repeat::WhileZero));
                if count > 0 {
                    state.flags.operate(Operation::Cmp, self.width, left, right);
                }
                count
            }
        };
        if done == 0 {
            return self.element(state, memory, repeat).is_ok().into();
        }
        self.advance(state, done);
        done
    }
}

impl Turn<'_, '_, '_> {
    #[inline(always)]
    pub fn string(&mut self, operation: StringOperation, width: Width) -> Outcome {
        let strings = Strings::new(self.state, operation, width, self.op.segment);
        let pace = self.time(strings.variant())?;
        strings.element(self.state, self.memory, None)?;
        Ok(Flow::Next(pace))
    }

    /// A whole REP MOVS or REP STOS, if it is one block and ends before anything could interrupt it.
    #[inline(always)]
    pub fn repeat_string(&mut self, operation: StringOperation, width: Width) -> Outcome {
        let strings = Strings::new(self.state, operation, width, self.op.segment);
        let count = self.state[Reg::Cx];
        let timed_count = count.min(SETTLED_ITERATIONS);
        let extra = u32::from(count - timed_count) * strings.period();
        if self.state.is_set(flag::DIRECTION) || count > strings.contiguous() || extra > MOST_EXTRA_CLOCKS {
            return Err(Refusal);
        }
        let pace = self.time_with((timed_count as u8) << 2 | strings.variant(), extra)?;
        if self.clock_at(pace) > self.context.signals.horizon()
            || count > 0 && !write_whole(self.state, self.memory, operation, width, self.op.segment)
        {
            return Err(Refusal);
        }
        if count > 0 {
            strings.advance(self.state, count);
            (self.state[Reg::Cx], self.state.repetition_ended) = (0, self.clock_at(pace));
        }
        Ok(Flow::Next(pace))
    }
}

/// Takes only scalars, so that its caller keeps nothing on the stack and can end in a jump.
#[inline(never)]
fn write_whole(
    state: &State,
    memory: &mut Memory,
    operation: StringOperation,
    width: Width,
    segment: Reg,
) -> bool {
    Strings::new(state, operation, width, segment).write_block(memory, state[Reg::Ax], state[Reg::Cx])
}

/// Continues a repetition whose queue is full, up to the first boundary at or after `horizon`. The last
/// iteration, and any that needs care, is left to the model. Returns whether it did anything.
pub(crate) fn repeat_in_bulk(machine: &mut Machine, horizon: Clock) -> bool {
    let Machine { state, memory } = machine;
    let Some(Unfinished { prefixes, repeating: Some((operation, width)), .. }) = state.unfinished else {
        return false;
    };
    if !state.prefetcher.is_at_rest() {
        return false;
    }
    let segment = prefixes.segment.unwrap_or(Reg::Ds);
    let period = Clock::from(Strings::new(state, operation, width, segment).period());
    let in_time = horizon.saturating_sub(state.clock).div_ceil(period);
    let most = in_time.min(state[Reg::Cx].saturating_sub(1).into()) as u16;
    let mut done = 0;
    while done < most {
        let strings = Strings::new(state, operation, width, segment);
        match strings.some_iterations(state, memory, prefixes.repeat, most - done) {
            0 => break,
            count => done += count,
        }
    }
    state[Reg::Cx] -= done;
    state.clock += Clock::from(done) * period;
    done > 0
}

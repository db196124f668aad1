//! Strength reduction: an inner loop steps pointers through its arrays instead of scaling its counter.

use rc3502_ir::{Address, BinaryOp, BlockId, Function, Op, Operand, Segment, Symbol, Type};

use super::counter::Induction;
use super::{Nest, Shape};
use crate::Context;
use crate::edit::{Definitions, Emitter};
use crate::linear::{Linear, emit_sum};

/// The 8086 has three registers that address the data segment.
const MOST_POINTERS: usize = 3;

/// The accesses whose indexes differ only by a constant.
struct Stream {
    induction: Induction,
    factor: i16,
    /// The rest of the index, which the loop does not change; its constant is 0.
    base: Linear,
    /// Block, instruction, address, and the constant in its index.
    accesses: Vec<(BlockId, usize, Address, i16)>,
}

pub(crate) fn run(function: &mut Function, _: &Context<'_>) -> bool {
    let Some(nest) = Nest::new(function) else { return false };
    let definitions = Definitions::new(function);
    let mut changed = false;
    for shape in nest.innermost() {
        let mut streams = streams(function, shape, &definitions);
        // A pointer is stepped in every turn, which a rare access does not repay unless it needs a multiplication.
        streams.retain(|stream| {
            let is_frequent = stream.accesses.iter().any(|access| shape.always_runs(access.0));
            let is_plain = stream.factor == 1 && stream.base.terms.is_empty();
            !is_plain && is_frequent || !stream.factor.unsigned_abs().is_power_of_two()
        });
        if shape.has_call(function) {
            streams.retain(|stream| !stream.factor.unsigned_abs().is_power_of_two());
        }
        streams.sort_by_key(|stream| {
            std::cmp::Reverse((stream.factor.unsigned_abs().count_ones(), stream.accesses.len()))
        });
        streams.iter().take(MOST_POINTERS).for_each(|stream| step_pointer(function, shape, stream));
        changed |= !streams.is_empty();
    }
    changed
}

fn streams(function: &Function, shape: Shape<'_>, definitions: &Definitions) -> Vec<Stream> {
    let inductions = shape.inductions(function, definitions);
    let mut streams: Vec<Stream> = Vec::new();
    for &id in shape.blocks {
        for (position, instruction) in function.block(id).instructions.iter().enumerate() {
            instruction.op.visit_addresses(|address| {
                let mut base =
                    Linear::of(address.index, definitions, &|value| !shape.is_invariant(value.into()));
                let found = inductions
                    .iter()
                    .find_map(|&induction| Some((induction, base.take(induction.parameter)?)));
                let Some((induction, factor)) = found else { return };
                if !base.terms.iter().all(|&(value, _)| shape.is_invariant(value.into())) {
                    return;
                }
                let access = (id, position, *address, std::mem::take(&mut base.constant));
                let is_same = |stream: &&mut Stream| {
                    (stream.induction.parameter, stream.factor, &stream.base)
                        == (induction.parameter, factor, &base)
                };
                match streams.iter_mut().find(is_same) {
                    Some(stream) => stream.accesses.push(access),
                    None => streams.push(Stream { induction, factor, base, accesses: vec![access] }),
                }
            });
        }
    }
    streams
}

fn step_pointer(function: &mut Function, shape: Shape<'_>, stream: &Stream) {
    let (_, _, first, first_constant) = stream.accesses[0];
    // With one object in the process's segment the pointer can be the whole address, which saves the displacement.
    let is_whole = stream.accesses.iter().all(|access| access.2.symbol == first.symbol)
        && first.symbol.is_none_or(Symbol::is_near);
    let bias = if is_whole { first.offset.wrapping_add(first_constant) } else { 0 };

    let mut emitter = Emitter::new(function, Default::default());
    emitter.origin = emitter.function.block(shape.preheader).origin;
    let mut terms: Vec<(Operand, i16)> =
        stream.base.terms.iter().map(|&(value, factor)| (value.into(), factor)).collect();
    terms.push((stream.induction.first, stream.factor));
    let index = emit_sum(&mut emitter, &terms);
    let symbol = first.symbol.filter(|_| is_whole);
    let start =
        emitter.value(Op::AddressOf(Address { segment: Segment::Implied, symbol, index, offset: bias }));
    emitter.append_to(shape.preheader);

    let pointer = function.add_parameter(shape.header, Type::I16);
    let origin = function.block(shape.latch).origin;
    let mut emitter = Emitter::new(function, origin);
    let next =
        emitter.word(BinaryOp::Add, pointer, i32::from(stream.factor.wrapping_mul(stream.induction.step)));
    emitter.append_to(shape.latch);
    shape.pass(function, shape.preheader, start);
    shape.pass(function, shape.latch, next);

    for &(block, position, old, constant) in &stream.accesses {
        let symbol = old.symbol.filter(|_| !is_whole);
        let new = Address { symbol, index: pointer.into(), ..old.plus(constant.wrapping_sub(bias).into()) };
        function.block_mut(block).instructions[position].op.rewrite_addresses(|address| {
            if *address == old {
                *address = new;
            }
        });
    }
}

//! Replaces a loop that only fills or copies an area by one block operation, and drops one that does nothing.

use rc3502_ir::{Address, BinaryOp, Function, Op, Operand, Sharing, Terminator, Width};

use super::counter::Counter;
use super::{Nest, Shape};
use crate::alias::{Aliases, Area};
use crate::edit::{self, Definitions, Emitter};
use crate::linear::{Linear, emit_sum};

pub(crate) fn run(function: &mut Function, sharing: &Sharing) -> bool {
    let Some(nest) = Nest::new(function).filter(|nest| nest.shapes().any(|shape| shape.blocks.len() == 1))
    else {
        return false;
    };
    let mut changed = false;
    let aliases = Aliases::new(function, sharing);
    let definitions = Definitions::new(function);
    let mut is_used_outside = vec![false; function.blocks.len()];
    for (id, block) in function.block_ids().zip(&function.blocks) {
        let mut mark = |operand: Operand| {
            if let Some(home) =
                operand.value().map(|value| nest.homes[value.index()]).filter(|&home| home != id)
            {
                is_used_outside[home.index()] = true;
            }
        };
        edit::code(block).for_each(|instruction| instruction.op.visit_operands(&mut mark));
        block.terminator.visit_operands(&mut mark);
    }
    for shape in
        nest.shapes().filter(|shape| shape.blocks.len() == 1 && !is_used_outside[shape.header.index()])
    {
        if let Some(counter) = shape.counter(function, &definitions)
            && counter.has_known_turns()
            && counter.exit.arguments.iter().all(|&argument| shape.is_invariant(argument))
        {
            changed |= replace(function, shape, counter, &definitions, &aliases).is_some();
        }
    }
    if changed {
        // Notes may name the values of the loops that are gone.
        edit::compact(function);
        crate::dead::run(function);
    }
    changed
}

fn replace(
    function: &mut Function,
    shape: Shape<'_>,
    counter: Counter,
    definitions: &Definitions,
    aliases: &Aliases<'_>,
) -> Option<()> {
    let body = function.block(shape.header).clone();
    let accesses: Vec<_> = edit::code(&body).filter(|instruction| !instruction.op.is_pure()).collect();
    // A block operation has an order of its own, which another process could see.
    if accesses.iter().any(|access| aliases.touches_shared(&access.op)) && counter.induction.step < 0 {
        return None;
    }
    let mut emitter = Emitter::new(function, accesses.last().map_or(body.origin, |access| access.origin));
    let turns = counter.emit_turns(&mut emitter);
    let start = |emitter: &mut Emitter<'_>, width: Width, address: Address| {
        lowest(emitter, shape, &counter, definitions, width, address)
    };
    match *accesses.iter().map(|access| &access.op).collect::<Vec<_>>() {
        [] => {}
        [&Op::Store { width, address, value }] if width != Width::Double && shape.is_invariant(value) => {
            let (to, _) = start(&mut emitter, width, address)?;
            emitter.effect(Op::Fill { width, to, value, count: turns });
        }
        [&Op::Load { width, address: from }, &Op::Store { width: stored, address: to, value }]
            if width.bytes() == stored.bytes()
                && value == accesses[0].results[0].into()
                && !aliases
                    .may_overlap(Area { address: from, bytes: None }, Area { address: to, bytes: None }) =>
        {
            let (to, to_stride) = start(&mut emitter, width, to)?;
            let (from, from_stride) = start(&mut emitter, width, from)?;
            // A loop that reads upwards and writes downwards reverses the elements.
            if to_stride != from_stride {
                return None;
            }
            let bytes = emitter.word(BinaryOp::Mul, turns, i32::from(width.bytes()));
            emitter.effect(Op::Copy { to, from, bytes });
        }
        _ => return None,
    }
    emitter.instructions.extend(edit::forget_notes(&body.instructions));
    emitter.append_to(shape.preheader);
    function.block_mut(shape.preheader).terminator = Terminator::Jump(counter.exit);
    Some(())
}

/// The lowest address of an access that steps from one element to the next, and its step in bytes.
fn lowest(
    emitter: &mut Emitter<'_>,
    shape: Shape<'_>,
    counter: &Counter,
    definitions: &Definitions,
    width: Width,
    address: Address,
) -> Option<(Address, i16)> {
    let induction = counter.induction;
    let mut linear = Linear::of(address.index, definitions, &|value| !shape.is_invariant(value.into()));
    let factor = linear.take(induction.parameter)?;
    let stride = factor.wrapping_mul(induction.step);
    let mut is_steady = stride.unsigned_abs() == width.bytes();
    Op::AddressOf(Address { index: Operand::ZERO, ..address })
        .visit_operands(|segment| is_steady &= shape.is_invariant(segment));
    if !is_steady || !linear.terms.iter().all(|&(value, _)| shape.is_invariant(value.into())) {
        return None;
    }
    let mut terms: Vec<(Operand, i16)> =
        linear.terms.iter().map(|&(value, factor)| (value.into(), factor)).collect();
    let mut constant = linear.constant;
    if stride > 0 {
        terms.push((induction.first, factor));
    } else {
        terms.push((counter.bound, factor));
        constant = constant.wrapping_sub(factor.wrapping_mul(counter.lead));
    }
    Some((Address { index: emit_sum(emitter, &terms), ..address.plus(constant.into()) }, stride))
}

//! Keeps a variable that a loop both reads and writes in a value too (scalar promotion). The stores stay, but the
//! loads go, and the other passes see a counter for what it is.

use rc3502_ir::{Address, Function, Instruction, Op, Segment, Sharing, Slot, Width};

use super::{Nest, Shape};
use crate::alias::{Aliases, Area};
use crate::{duplicate, edit};

/// More would not find registers.
const MOST_CACHED: usize = 3;
/// A loop with more stores than this is left alone, which bounds the time to compare them.
const MOST_STORES: usize = 64;

pub(crate) fn run(function: &mut Function, sharing: &Sharing) -> bool {
    let Some(nest) = Nest::new(function) else { return false };
    let aliases = Aliases::new(function, sharing);
    let slots = function.slots.len();
    let shapes: Vec<Shape<'_>> = nest.shapes().collect();
    for shape in shapes.into_iter().rev() {
        for (width, address) in candidates(function, shape, &aliases, slots) {
            cache(function, shape, width, address);
        }
    }
    let changed = function.slots.len() > slots;
    if changed {
        duplicate::repair(function, slots);
    }
    changed
}

/// The places that only their own stores change, the most often read first. Slots from `first_cache` on are caches.
fn candidates(
    function: &Function,
    shape: Shape<'_>,
    aliases: &Aliases<'_>,
    first_cache: usize,
) -> Vec<(Width, Address)> {
    let is_cache = |address: &Address| matches!(address.symbol, Some(rc3502_ir::Symbol::Slot(slot)) if slot.index() >= first_cache);
    let is_write = |op: &&Op| match op {
        Op::Store { address, .. } => !is_cache(address),
        Op::Binary { .. } | Op::Check { .. } | Op::CheckRange { .. } => false,
        // Across a call a value needs a place in the frame, and fetching it from there gains nothing.
        _ => op.has_effect() || matches!(op, Op::Call { .. }),
    };
    let writes: Vec<&Op> = shape.operations(function).filter(is_write).take(MOST_STORES + 1).collect();
    if writes.len() > MOST_STORES || writes.iter().any(|write| matches!(write, Op::Call { .. })) {
        return Vec::new();
    }
    let mut found: Vec<(usize, Width, Address)> = Vec::new();
    for write in &writes {
        let Op::Store { width, address, .. } = **write else { continue };
        let is_own =
            |op: &Op| matches!(*op, Op::Store { width: w, address: a, .. } if (w, a) == (width, address));
        let is_suitable = address.segment == Segment::Implied
            && shape.is_invariant(address.index)
            && !aliases.is_shared(address)
            && found.iter().all(|known| known.2 != address)
            && writes.iter().all(|other| is_own(other) || !aliases.changes(other, Area::of(width, address)));
        if is_suitable {
            found.push((
                shape.operations(function).filter(|op| **op == Op::Load { width, address }).count(),
                width,
                address,
            ));
        }
    }
    // One load and its store are a change in place.
    found.retain(|(loads, ..)| *loads > 1);
    found.sort_by_key(|(loads, ..)| std::cmp::Reverse(*loads));
    found.into_iter().take(MOST_CACHED).map(|(_, width, address)| (width, address)).collect()
}

fn cache(function: &mut Function, shape: Shape<'_>, width: Width, address: Address) {
    let copy = Address::slot(function.add_slot(Slot { size: width.bytes(), cells: Vec::new() }));
    let mut emitter = edit::Emitter::new(function, Default::default());
    emitter.origin = emitter.function.block(shape.preheader).origin;
    let value = emitter.value(Op::Load { width, address });
    emitter.effect(Op::Store { width, address: copy, value });
    emitter.append_to(shape.preheader);
    for &id in shape.blocks {
        let block = function.block_mut(id);
        for mut instruction in std::mem::take(&mut block.instructions) {
            match &mut instruction.op {
                Op::Load { width: w, address: a } if (*w, *a) == (width, address) => *a = copy,
                &mut Op::Store { width: w, address: a, value } if (w, a) == (width, address) => {
                    block.instructions.push(Instruction::new(
                        Op::Store { width, address: copy, value },
                        None,
                        instruction.origin,
                    ));
                }
                _ => {}
            }
            block.instructions.push(instruction);
        }
    }
}

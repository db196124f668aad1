//! Replaces calls of small routines, and of routines that are called once, by their bodies.

use rc3502_ir::graph::{Dominators, FlowGraph, Loops};
use rc3502_ir::{
    Block, BlockId, Callee, Edge, Function, FunctionId, InlineId, InlinedCall, Instruction, Item, Module, Op,
    Operand, Origin, SlotId, Symbol, Terminator, Value,
};

use crate::{calls, edit, promote};

/// A body of this size is about as large as its call.
const TINY: usize = 8;
/// The largest body that is copied to any call, and to one in a loop.
const SMALL: usize = 20;
const SMALL_IN_LOOP: usize = 60;
/// The most that all copies of one such body may come to, if each call had one. A routine that reports errors is
/// small, and called from everywhere. One that calls nothing and is called in a loop gains most, and may take more.
const MOST_GROWTH: usize = 160;
const MOST_GROWTH_OF_LEAF_IN_LOOP: usize = 600;
/// The largest body that is moved to its only call.
const LONE: usize = 400;
/// A function this large takes in only tiny ones, which bounds the time of the later passes.
const FULL: usize = 1200;
/// Even tiny bodies multiply the size of an image that is all calls. So many copied instructions fill a node.
const MOST_COPIED: usize = 250_000;
/// Inlined frames add up where called ones take turns, so large ones stay called.
const LARGEST_FRAME: u32 = 40;

#[derive(Clone, Copy)]
struct Body {
    size: usize,
    is_recursive: bool,
    is_leaf: bool,
}

pub fn run(module: &mut Module, favoured: &[bool]) {
    let mut call_counts = calls::call_counts(module);
    let mut bodies: Vec<Option<Body>> = vec![None; module.functions.len()];
    let mut copied = 0;
    for id in calls::callees_first(module) {
        let mut function = std::mem::replace(&mut module.functions[id.index()], Function::new("", &[], None));
        let (is_library, may_grow) = (function.is_library, favoured[id.index()]);
        let mut size = edit::size(&function.blocks);
        let changed = inline_calls(&mut function, |callee, in_loop| {
            let body = bodies[callee.index()].filter(|body| !body.is_recursive && !is_library)?;
            let limit = match call_counts[callee.index()] {
                _ if size > FULL => TINY,
                _ if module.function(callee).is_library && !(in_loop && may_grow) => TINY,
                count if module.function(callee).is_library => SMALL.min(MOST_GROWTH / count as usize),
                1 => LONE,
                _ if !may_grow => TINY,
                count if in_loop && body.is_leaf => {
                    SMALL_IN_LOOP.min(MOST_GROWTH_OF_LEAF_IN_LOOP / count as usize)
                }
                count if in_loop => SMALL_IN_LOOP.min(MOST_GROWTH / count as usize),
                count => SMALL.min(MOST_GROWTH / count as usize),
            };
            if body.size > limit.max(TINY) || copied > MOST_COPIED {
                return None;
            }
            size += body.size;
            if call_counts[callee.index()] > 1 {
                copied += body.size;
                module.function(callee).callees().for_each(|inner| call_counts[inner.index()] += 1);
            }
            Some(module.function(callee))
        });
        if changed {
            promote::thoroughly(&mut function, &module.data);
        }
        let is_recursive = function.callees().any(|callee| callee == id);
        // One level of a small recursion saves half of its calls.
        if is_recursive
            && may_grow
            && !is_library
            && edit::size(&function.blocks) <= SMALL
            && frame_bytes(&function) == Some(0)
        {
            let copy = function.clone();
            inline_calls(&mut function, |callee, _| (callee == id).then_some(&copy));
            promote::thoroughly(&mut function, &module.data);
        }
        let has_body = module.imports.iter().all(|import| import.item != Item::Function(id));
        let fits = has_body && frame_bytes(&function).is_some_and(|bytes| bytes <= LARGEST_FRAME);
        let calls = function.instructions().filter_map(|instruction| match &instruction.op {
            Op::Call { arguments, .. } => Some(arguments.len()),
            _ => None,
        });
        // Most arguments take an instruction of their own.
        let (is_leaf, arguments) = calls.fold((true, 0), |(_, sum), arguments| (false, sum + arguments));
        bodies[id.index()] =
            fits.then(|| Body { size: edit::size(&function.blocks) + arguments / 2, is_recursive, is_leaf });
        module.functions[id.index()] = function;
    }
    calls::prune(module);
}

/// The bytes of the slots in use; `None` if the frame's size is found at run time.
fn frame_bytes(function: &Function) -> Option<u32> {
    let mut sizes = vec![0; function.slots.len()];
    for instruction in function.instructions() {
        if matches!(instruction.op, Op::StackAllocate { .. }) {
            return None;
        }
        instruction.op.visit_addresses(|address| {
            if let Some(Symbol::Slot(slot)) = address.symbol {
                sizes[slot.index()] = u32::from(function.slots[slot.index()].size);
            }
        });
    }
    Some(sizes.iter().sum())
}

/// Inlines each call for which `choose`, told whether the call is in a loop, gives a body.
fn inline_calls<'a>(
    function: &mut Function,
    mut choose: impl FnMut(FunctionId, bool) -> Option<&'a Function>,
) -> bool {
    if function.callees().next().is_none() {
        return false;
    }
    let graph = FlowGraph::new(function);
    let loops = Loops::new(&graph, &Dominators::new(&graph));
    let mut changed = false;
    for &id in &graph.order {
        let block = function.block_mut(id);
        let instructions = std::mem::take(&mut block.instructions);
        let end = (std::mem::replace(&mut block.terminator, Terminator::Unreachable), block.origin);
        let mut current = id;
        for instruction in instructions {
            if let Op::Call { callee: Callee::Function(callee), .. } = instruction.op
                && let Some(body) = choose(callee, loops.depth(id) > 0)
            {
                current = splice(function, current, instruction, body);
                changed = true;
            } else {
                function.block_mut(current).instructions.push(instruction);
            }
        }
        let last = function.block_mut(current);
        (last.terminator, last.origin) = end;
    }
    changed
}

/// Ends block `before` with a jump to a copy of `body`, and gives the block to which that returns.
fn splice(function: &mut Function, before: BlockId, call: Instruction, body: &Function) -> BlockId {
    let Op::Call { arguments, .. } = call.op else { unreachable!("only calls are inlined") };
    let after = function.add_block(call.origin);
    function.block_mut(after).parameters = call.results.to_vec();
    let (first_block, first_value) = (function.blocks.len() as u32, function.values.len() as u32);
    let first_slot = function.slots.len() as u32;

    // A library function has no lines of its own: its code belongs to the line of the call.
    let frame = body.routine.map(|routine| {
        function.inlined.push(InlinedCall { routine, call: call.origin });
        InlineId::at(function.inlined.len() - 1)
    });
    let first_frame = function.inlined.len() as u32;
    let inner_frame = |inlined: Option<InlineId>| inlined.map(|id| InlineId(id.0 + first_frame)).or(frame);
    let place = |origin: Origin| match origin.line {
        0 => call.origin,
        _ => Origin { inlined: inner_frame(origin.inlined).or(call.origin.inlined), ..origin },
    };
    function
        .inlined
        .extend(body.inlined.iter().map(|inner| InlinedCall { call: place(inner.call), ..*inner }));
    function.values.extend(&body.values);
    for mut slot in body.slots.iter().cloned() {
        slot.cells.iter_mut().for_each(|cell| cell.inlined = inner_frame(cell.inlined));
        function.add_slot(slot);
    }

    let shift = |value: &mut Value| value.0 += first_value;
    let shift_operand = |operand: &mut Operand| {
        if let Operand::Value(value) = operand {
            shift(value);
        }
    };
    for mut block in body.blocks.iter().cloned() {
        let Block { parameters, instructions, terminator, origin } = &mut block;
        parameters.iter_mut().for_each(shift);
        for instruction in instructions {
            instruction.results.iter_mut().for_each(shift);
            instruction.origin = place(instruction.origin);
            instruction.op.rewrite_operands(shift_operand);
            instruction.op.rewrite_addresses(|address| {
                if let Some(Symbol::Slot(SlotId(slot))) = &mut address.symbol {
                    *slot += first_slot;
                }
            });
            if let Op::Note { inlined, .. } = &mut instruction.op {
                *inlined = inner_frame(*inlined);
            }
        }
        *origin = place(*origin);
        terminator.rewrite_operands(shift_operand);
        terminator.edges_mut().for_each(|edge| edge.target.0 += first_block);
        if let Terminator::Return(results) = terminator {
            *terminator = Terminator::Jump(Edge { target: after, arguments: std::mem::take(results) });
        }
        function.blocks.push(block);
    }
    let block = function.block_mut(before);
    block.terminator = Terminator::Jump(Edge { target: BlockId(first_block), arguments });
    block.origin = call.origin;
    after
}

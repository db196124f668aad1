//! Moves variables from memory into SSA values, where every access to them is in sight (mem2reg, with scalar
//! replacement of small aggregates).

use rc3502_ir::graph::{Dominators, FlowGraph, Visit};
use rc3502_ir::{
    Address, BinaryOp, BlockId, Conversion, Function, Instruction, Module, Op, Operand, Origin, Slot, SlotId,
    Symbol, TrackedCell, Type, Width,
};
use smallvec::SmallVec;

use crate::edit::{self, Substitution};
use crate::{Context, clean, dead, flow};

/// An object of more separately used parts than this stays in memory.
const MOST_PIECES: usize = 24;

/// A part of a slot that is always loaded and stored whole.
#[derive(Clone, Copy, PartialEq)]
struct Piece {
    offset: i16,
    bytes: u16,
}

struct Variable {
    ty: Type,
    cell: Option<TrackedCell>,
    stored_in: Vec<BlockId>,
    /// Whether some block reads what another stored.
    crosses_blocks: bool,
}

struct Variables {
    /// For each slot that can be promoted, the number of its first variable and its pieces.
    slots: Vec<Option<(usize, SmallVec<[Piece; 2]>)>>,
    list: Vec<Variable>,
}

pub(crate) fn slots(function: &mut Function, context: &Context<'_>) -> bool {
    thoroughly(function, context.data);
    false
}

/// Promotes and cleans, and again if a slot's address has thereby found its way to the slot's accesses.
pub fn thoroughly(function: &mut Function, data: &[rc3502_ir::Data]) {
    flow::tidy(function);
    run(function);
    clean(function, data);
    for _ in 0..3 {
        if !run(function) {
            break;
        }
        clean(function, data);
    }
    edit::renumber_values(function);
}

/// Promotes the globals that only their program's body uses.
pub fn globals(module: &mut Module) {
    let mut users: Vec<SmallVec<[usize; 2]>> = vec![SmallVec::new(); module.globals.len()];
    for (number, function) in module.functions.iter().enumerate() {
        function.visit_globals(|global| {
            let users = &mut users[global.index()];
            if users.len() < 2 && users.last() != Some(&number) {
                users.push(number);
            }
        });
    }
    let is_private: Vec<bool> = users
        .iter()
        .zip(&module.globals)
        .map(|(users, global)| users.len() == 1 && !global.is_volatile)
        .collect();
    let mut slot_of: Vec<Option<SlotId>> = vec![None; module.globals.len()];
    for program in &module.programs {
        let function = &mut module.functions[program.entry.index()];
        let mut global_of = vec![None; function.slots.len()];
        let mut slots = std::mem::take(&mut function.slots);
        rewrite_symbols(function, |symbol| match symbol {
            Symbol::Global(global) if is_private[global.index()] => {
                Symbol::Slot(*slot_of[global.index()].get_or_insert_with(|| {
                    let declared = &module.globals[global.index()];
                    slots.push(Slot { size: declared.size, cells: declared.cells.clone() });
                    global_of.push(Some(global));
                    SlotId::at(slots.len() - 1)
                }))
            }
            other => other,
        });
        function.slots = slots;
        thoroughly(function, &module.data);
        // What could not be promoted is better off at a fixed address than in the frame.
        rewrite_symbols(function, |symbol| match symbol {
            Symbol::Slot(slot) => global_of[slot.index()].map_or(symbol, Symbol::Global),
            other => other,
        });
        function.slots.truncate(global_of.iter().take_while(|global| global.is_none()).count());
    }
}

fn rewrite_symbols(function: &mut Function, mut rewrite: impl FnMut(Symbol) -> Symbol) {
    for instruction in function.blocks.iter_mut().flat_map(|block| &mut block.instructions) {
        instruction.op.rewrite_addresses(|address| address.symbol = address.symbol.map(&mut rewrite));
    }
}

/// Tells whether anything was promoted.
pub fn run(function: &mut Function) -> bool {
    if function.slots.is_empty() {
        return false;
    }
    edit::compact(function);
    let variables = Variables::find(function);
    if variables.list.is_empty() {
        return false;
    }
    let graph = FlowGraph::new(function);
    let dominators = Dominators::new(&graph);
    let merged = place_parameters(function, &variables, &graph, &dominators);
    rename(function, &variables, &merged, &dominators);
    dead::run(function);
    true
}

/// The slot and piece that a load or store touches, if that is known.
fn fixed_access(op: &Op) -> Option<(SlotId, Piece)> {
    let (Op::Load { width, address } | Op::Store { width, address, .. }) = op else { return None };
    let Address { symbol: Some(Symbol::Slot(slot)), index: Operand::ZERO, offset, .. } = *address else {
        return None;
    };
    Some((slot, Piece { offset, bytes: width.bytes() }))
}

impl Variables {
    fn find(function: &Function) -> Variables {
        let mut slots = vec![Some((0, SmallVec::<[Piece; 2]>::new())); function.slots.len()];
        for instruction in function.instructions() {
            let Some((slot, piece)) = fixed_access(&instruction.op) else {
                instruction.op.visit_addresses(|address| {
                    if let Some(Symbol::Slot(slot)) = address.symbol {
                        slots[slot.index()] = None;
                    }
                });
                continue;
            };
            if let Some((_, pieces)) = &mut slots[slot.index()]
                && !pieces.contains(&piece)
            {
                let end = |piece: &Piece| i32::from(piece.offset) + i32::from(piece.bytes);
                let overlaps = |other: &Piece| {
                    i32::from(other.offset) < end(&piece) && i32::from(piece.offset) < end(other)
                };
                if pieces.len() == MOST_PIECES || pieces.iter().any(overlaps) {
                    slots[slot.index()] = None;
                } else {
                    pieces.push(piece);
                }
            }
        }
        let mut list = Vec::new();
        for (slot, promoted) in function.slots.iter().zip(&mut slots) {
            let Some((first, pieces)) = promoted else { continue };
            *first = list.len();
            list.extend(pieces.iter().map(|piece| {
                Variable {
                    ty: if piece.bytes == 4 { Type::I32 } else { Type::I16 },
                    cell: slot
                        .cells
                        .iter()
                        .copied()
                        .find(|cell| (cell.offset as i16, cell.size) == (piece.offset, piece.bytes)),
                    stored_in: Vec::new(),
                    crosses_blocks: false,
                }
            }));
        }
        let mut variables = Variables { slots, list };
        for (id, block) in function.block_ids().zip(&function.blocks) {
            for instruction in &block.instructions {
                let Some(number) = variables.accessed_by(&instruction.op) else { continue };
                let variable = &mut variables.list[number];
                match instruction.op {
                    _ if variable.stored_in.last() == Some(&id) => {}
                    Op::Store { .. } => variable.stored_in.push(id),
                    _ => variable.crosses_blocks = true,
                }
            }
        }
        variables
    }

    fn accessed_by(&self, op: &Op) -> Option<usize> {
        let (slot, piece) = fixed_access(op)?;
        let (first, pieces) = self.slots[slot.index()].as_ref()?;
        Some(first + pieces.iter().position(|&known| known == piece)?)
    }
}

/// Dominance frontiers. Many `GOTO`s can make their total size quadratic, so the blocks whose lists are full share
/// one list for the rest. That gives some parameters that are not needed, and do no harm.
struct Frontiers {
    listed: Vec<SmallVec<[BlockId; 2]>>,
    /// For a full block, the place of a dominator such that all the blocks between the two count as full too.
    full_below: Vec<Option<usize>>,
    unlisted: Vec<BlockId>,
}

impl Frontiers {
    const LONGEST_LIST: usize = 64;

    fn new(function: &Function, graph: &FlowGraph, dominators: &Dominators) -> Frontiers {
        let mut listed: Vec<SmallVec<[BlockId; 2]>> = vec![SmallVec::new(); function.blocks.len()];
        let mut full_below: Vec<Option<usize>> = vec![None; function.blocks.len()];
        let mut unlisted = Vec::new();
        for &join in &graph.order {
            let Some(top) = dominators.parent(join) else { continue };
            let mut is_unlisted = false;
            for &predecessor in graph.predecessors(join) {
                let upwards = std::iter::successors(Some(predecessor), |&block| dominators.parent(block));
                let mut has_met_full = false;
                for block in upwards.take_while(|&block| block != top) {
                    let (list, below) = (&mut listed[block.index()], &mut full_below[block.index()]);
                    if !has_met_full && list.last() == Some(&join) {
                        break;
                    }
                    has_met_full |= below.is_some() || list.len() == Self::LONGEST_LIST;
                    if !has_met_full {
                        list.push(join);
                    } else if below.is_some_and(|place| place <= graph.position(top)) {
                        break;
                    } else {
                        *below = Some(graph.position(top));
                    }
                }
                is_unlisted |= has_met_full;
            }
            unlisted.extend(is_unlisted.then_some(join));
        }
        Frontiers { listed, full_below, unlisted }
    }
}

/// Adds a parameter wherever different stores to a variable meet, and lists them for each block.
fn place_parameters(
    function: &mut Function,
    variables: &Variables,
    graph: &FlowGraph,
    dominators: &Dominators,
) -> Vec<Vec<usize>> {
    let frontiers = Frontiers::new(function, graph, dominators);
    let mut merged: Vec<Vec<usize>> = vec![Vec::new(); function.blocks.len()];
    for (number, variable) in
        variables.list.iter().enumerate().filter(|(_, variable)| variable.crosses_blocks)
    {
        let mut pending = variable.stored_in.clone();
        let mut unlisted = &frontiers.unlisted[..];
        while let Some(block) = pending.pop() {
            let is_full = frontiers.full_below[block.index()].is_some();
            let others = if is_full { std::mem::take(&mut unlisted) } else { &[] };
            for &join in frontiers.listed[block.index()].iter().chain(others) {
                if merged[join.index()].last() != Some(&number) {
                    merged[join.index()].push(number);
                    function.add_parameter(join, variable.ty);
                    pending.push(join);
                }
            }
        }
    }
    merged
}

fn rename(function: &mut Function, variables: &Variables, merged: &[Vec<usize>], dominators: &Dominators) {
    let mut current = vec![Operand::ZERO; variables.list.len()];
    let mut undo: Vec<(usize, Operand)> = Vec::new();
    let mut marks = Vec::new();
    let mut loaded = Substitution::default();
    let note = |number: usize, value: Operand, origin: Origin| {
        let TrackedCell { cell, inlined, .. } = variables.list[number].cell?;
        Some(Instruction::new(Op::Note { cell, inlined, value: Some(value) }, None, origin))
    };
    for visit in dominators.walk() {
        let Visit::Enter(id) = visit else {
            let mark = marks.pop().expect("every block that is left was entered");
            undo.drain(mark..).rev().for_each(|(number, value)| current[number] = value);
            continue;
        };
        marks.push(undo.len());
        let block = function.block_mut(id);
        let old = std::mem::take(&mut block.instructions);
        block.instructions.reserve(old.len());
        let added = &block.parameters[block.parameters.len() - merged[id.index()].len()..];
        for (&number, &parameter) in merged[id.index()].iter().zip(added) {
            undo.push((number, std::mem::replace(&mut current[number], parameter.into())));
            block.instructions.extend(note(number, parameter.into(), block.origin));
        }
        for mut instruction in old {
            loaded.rewrite(&mut instruction.op);
            match (variables.accessed_by(&instruction.op), &instruction.op) {
                (Some(number), &Op::Store { value, .. }) => {
                    undo.push((number, std::mem::replace(&mut current[number], value)));
                    block.instructions.extend(note(number, value, instruction.origin));
                }
                (Some(number), &Op::Load { width, .. }) => match reload(width, current[number]) {
                    Some(op) => block.instructions.push(Instruction { op, ..instruction }),
                    None => loaded.insert(instruction.results[0], current[number]),
                },
                _ => block.instructions.push(instruction),
            }
        }
        block.terminator.rewrite_operands(|operand| *operand = loaded.resolve(*operand));
        for edge in block.terminator.edges_mut() {
            edge.arguments.extend(merged[edge.target.index()].iter().map(|&number| current[number]));
        }
    }
}

/// The operation that gives what a load would after `stored` was stored, unless that is `stored` itself.
pub fn reload(width: Width, stored: Operand) -> Option<Op> {
    match width {
        Width::Byte => Some(edit::wrapping(BinaryOp::And, Type::I16, stored, 0xFF)),
        Width::SignedByte => Some(Op::Convert { conversion: Conversion::SignExtendByte, value: stored }),
        Width::Word | Width::Double => None,
    }
}

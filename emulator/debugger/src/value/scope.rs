//! The names that a frame can see, and where their values are.

use std::cell::Cell;
use std::sync::Arc;

use rc3502_board::memory::{ROM_SEGMENT, linear};
use rc3502_image::{
    CellId, DebugInfo, Extent, ExtentSource, Location, ProgramInfo, Register, Routine, RoutineId,
    RoutineKind, Storage, TypeId, TypeKind, Variable,
};
use rc3502_network::{Cycles, Node, RootState};
use rc3502_trace::nucleus::{Nucleus, StackFrame};
use rc3502_view::Handle;

use super::Value;
use super::types::{Array, Field, Kind, Slot, Type};
use crate::error::{Result, error, fail};
use crate::watch::FrameId;

/// No object is larger than a segment.
const LARGEST_OBJECT: i32 = 0x1_0000;
/// How many types one type may be built from, and how deeply.
const MOST_TYPES: u32 = 20_000;
const DEEPEST_TYPE: usize = 100;

/// One frame of one process, at one instant. Without a process only registers and labels have values.
pub struct Scope<'a> {
    pub node: &'a Node,
    pub(super) now: Cycles,
    pub nucleus: Option<Nucleus<'a>>,
    pub process: Option<Handle>,
    /// The frame's routine and those around it, each with its nearest activation.
    blocks: Vec<Block<'a>>,
    program: Option<&'a ProgramInfo>,
}

struct Block<'a> {
    id: RoutineId,
    routine: &'a Routine,
    frame: Option<StackFrame<'a>>,
    /// False for what lies around the program, of which only constants can be seen.
    has_variables: bool,
}

/// Where a cell is.
enum Whereabouts {
    Memory(u16),
    Held(u32),
}

impl Scope<'_> {
    pub fn with<T>(
        node: &Node,
        now: Cycles,
        process: Option<Handle>,
        frame: usize,
        look: impl FnOnce(&Scope<'_>) -> T,
    ) -> T {
        let nucleus = Nucleus::even_booting(node);
        let mut scope = Scope { node, now, nucleus, process, blocks: Vec::new(), program: None };
        if let Some((nucleus, process)) = nucleus.zip(process) {
            scope.program = nucleus.program(process);
            scope.blocks = blocks(nucleus.debug, scope.program, nucleus.backtrace(process).skip(frame));
        }
        look(&scope)
    }

    pub fn of_running<T>(node: &Node, look: impl FnOnce(&Scope<'_>) -> T) -> T {
        let process = node.view().current().filter(|_| node.root() != RootState::NotStarted);
        Scope::with(node, node.clock(), process, 0, look)
    }
}

fn blocks<'a>(
    debug: &'a DebugInfo,
    program: Option<&ProgramInfo>,
    frames: impl Iterator<Item = StackFrame<'a>>,
) -> Vec<Block<'a>> {
    let mut frames = frames.skip_while(|frame| frame.routine.is_none()).peekable();
    let mut next = frames.peek().map_or(program.and_then(|program| program.routine), |frame| frame.routine);
    let (mut blocks, mut has_variables) = (Vec::new(), true);
    while let Some(id) = next {
        let routine = &debug.source.routines[id.index()];
        blocks.push(Block {
            id,
            routine,
            frame: frames.find(|frame| frame.routine == Some(id)),
            has_variables,
        });
        has_variables &= routine.kind != RoutineKind::Program;
        next = routine.parent;
    }
    blocks
}

impl<'a> Scope<'a> {
    pub fn process_name(&self) -> Option<String> {
        Some(self.nucleus?.process_name(self.process?))
    }

    pub(super) fn debug(&self) -> Option<&'a DebugInfo> {
        self.nucleus.map(|nucleus| nucleus.debug)
    }

    /// The routines whose names can be seen, innermost first, each with those names in order of declaration.
    pub fn variables(&self) -> Vec<(&'a Routine, Vec<&'a Variable>)> {
        let mut blocks = self.variables_and_records();
        blocks.iter_mut().for_each(|(_, variables)| variables.retain(|variable| !variable.name.is_empty()));
        blocks
    }

    /// The record of a `WITH` statement is a variable without a name.
    fn variables_and_records(&self) -> Vec<(&'a Routine, Vec<&'a Variable>)> {
        let Some(debug) = self.debug() else { return Vec::new() };
        let visible = |block: &Block<'a>| {
            let line = block.frame.as_ref().and_then(|frame| frame.origin).map(|origin| origin.line);
            let variables = block.routine.variables.iter().map(|id| &debug.source.variables[id.index()]);
            let in_scope = |variable: &&Variable| {
                variable
                    .lines
                    .is_none_or(|(first, last)| line.is_some_and(|line| (first..=last).contains(&line)))
                    && (block.has_variables || matches!(variable.storage, Storage::Constant(_)))
            };
            (block.routine, variables.filter(in_scope).collect())
        };
        self.blocks.iter().map(visible).collect()
    }

    /// The variable of this name, or the record of a `WITH` statement that has such a field.
    pub(super) fn variable(&self, name: &str) -> Option<&'a Variable> {
        let (types, name) = (&self.debug()?.source.types, name.to_lowercase());
        let named = |variable: &&Variable| match &types[variable.ty.index()].kind {
            TypeKind::Record { fields } if variable.name.is_empty() => {
                fields.iter().any(|field| field.name.to_lowercase() == name)
            }
            _ => variable.name.to_lowercase() == name,
        };
        self.variables_and_records().into_iter().find_map(|(_, variables)| variables.into_iter().rfind(named))
    }

    pub fn value_of(&self, variable: &Variable) -> Result<Value> {
        let gone = || error!("optimised out");
        let own = self.process.map_or(0, |process| process.0);
        let (segment, offset) = match variable.storage {
            Storage::Constant(ref bytes) => return Ok(Value::new(self.resolve(variable.ty)?, bytes)),
            Storage::Direct(cell) => match self.whereabouts(cell).ok_or_else(gone)? {
                Whereabouts::Memory(offset) => (own, offset),
                Whereabouts::Held(bits) => {
                    return Ok(Value::new(self.resolve(variable.ty)?, &bits.to_le_bytes()));
                }
            },
            Storage::Indirect { offset, segment } => {
                let word = |cell| self.cell(cell).map(|bits| bits as u16).ok_or_else(gone);
                match (segment.map_or(Ok(own), word)?, word(offset)?) {
                    (given, 0) if variable.is_parameter && (segment.is_none() || given == ROM_SEGMENT) => {
                        fail!("given as ?")
                    }
                    address => address,
                }
            }
        };
        Ok(Value::in_memory(self.resolve(variable.ty)?, self.node.memory(), segment, offset))
    }

    /// The result of the function that has the innermost visible frame, if it is one of those that come back in
    /// `AX` or `DX:AX`. It has its type, and is zero until [`Value::returned`] fills it in.
    pub fn result(&self) -> Option<Value> {
        let (routine, variables) = self.variables().into_iter().next()?;
        let is_result =
            |variable: &&Variable| routine.kind == RoutineKind::Function && variable.name == routine.name;
        let ty = self.resolve(variables.into_iter().find(is_result)?.ty).ok()?;
        matches!(ty.kind, Kind::Ordinal { .. } | Kind::Real | Kind::Pointer { .. })
            .then(|| Value::new(ty, &[]))
    }

    /// The activation whose variable lies at an address, unless that lasts as long as its process.
    pub fn frame_holding(&self, address: u32) -> Option<FrameId> {
        let (nucleus, process, program) = (self.nucleus?, self.process?, self.program?);
        let offset = u16::try_from(address.checked_sub(linear(process.0, 0))?).ok()?;
        let locations = |frame: &StackFrame<'a>| frame.function.cells.iter().map(|range| range.location);
        let frame = if offset >= nucleus.view.continuation(process)?.sp {
            // Parameters lie above the anchor.
            let above = |location| if let Location::Frame(distance) = location { distance + 2 } else { 0 };
            let top = |frame: &StackFrame<'a>| {
                Some(i32::from(frame.anchor?) + locations(frame).map(above).fold(0, i32::max))
            };
            nucleus.backtrace(process).find(|frame| Some(i32::from(offset)) < top(frame))?
        } else if u32::from(offset)
            < u32::from(nucleus.debug.nucleus.process.static_data) + program.variable_bytes
        {
            // Routines that are never active together share their places among the program's variables.
            let start = |location| if let Location::Static(start) = location { Some(start) } else { None };
            let nearest = |frame: &StackFrame<'a>| {
                locations(frame).filter_map(start).filter(|&start| start <= offset).max()
            };
            let global =
                program.globals.iter().map(|global| global.offset).filter(|&start| start <= offset).max();
            nucleus.backtrace(process).max_by_key(nearest).filter(|frame| nearest(frame) > global)?
        } else {
            return None;
        };
        FrameId::of(process, &frame).filter(|_| frame.function.routine != program.routine)
    }

    /// The innermost routine that declares one of `variables`, with its activation if it has one.
    pub(crate) fn owner(&self, variables: &[&Variable]) -> Option<(RoutineId, Option<FrameId>)> {
        let (all, process) = (&self.debug()?.source.variables, self.process?);
        let block = self.blocks.iter().find(|block| {
            let mut own = block.routine.variables.iter().map(|id| &all[id.index()]);
            own.any(|own| variables.iter().any(|&variable| std::ptr::eq(own, variable)))
        })?;
        Some((block.id, block.frame.as_ref().and_then(|frame| FrameId::of(process, frame))))
    }

    /// False for a variable that is ever in a register, or shares its word of memory with other values.
    pub(super) fn has_one_place(&self, variable: &Variable) -> bool {
        let Storage::Direct(cell) = variable.storage else { return true };
        self.blocks.iter().filter_map(|block| block.frame.as_ref()).all(
            |StackFrame { function, origin, .. }| {
                let inlined = origin.and_then(|origin| origin.inlined);
                let ranges =
                    function.cells.iter().filter(|range| range.cell == cell && range.inlined == inlined);
                let first = ranges.clone().next().map(|range| range.location);
                ranges.into_iter().all(|range| match range.location {
                    Location::Static(_) => (range.from, range.to) == (0, function.length),
                    Location::Frame(_) => Some(range.location) == first,
                    _ => false,
                })
            },
        )
    }

    fn whereabouts(&self, cell: CellId) -> Option<Whereabouts> {
        let frames = self.blocks.iter().filter_map(|block| block.frame.as_ref());
        for frame in frames {
            let inlined = frame.origin.and_then(|origin| origin.inlined);
            let Some(location) = frame.function.locate(cell, inlined, frame.offset) else { continue };
            let register = |register| self.register(frame, register).map(u32::from);
            return Some(match location {
                Location::Frame(distance) => Whereabouts::Memory(frame.anchor?.wrapping_add(distance as u16)),
                Location::Static(offset) => Whereabouts::Memory(offset),
                Location::Register(only) => Whereabouts::Held(register(only)?),
                Location::Pair { low, high } => Whereabouts::Held(register(low)? | register(high)? << 16),
                Location::Constant(value) => Whereabouts::Held(value as u32),
                Location::OwnSegment => Whereabouts::Held(self.process?.0.into()),
            });
        }
        let global = self.program?.globals.iter().find(|global| global.cell == cell)?;
        Some(Whereabouts::Memory(global.offset))
    }

    /// The value that a register has for a frame, unless the nucleus has put it aside. A cell is in a register during
    /// a call only if the callees save it or leave it alone.
    fn register(&self, frame: &StackFrame<'_>, register: Register) -> Option<u16> {
        if let Some(&(_, value)) = frame.restored.iter().find(|(saved, _)| *saved == register) {
            return Some(value);
        }
        let (view, process, live) = (self.nucleus?.view, self.process?, self.node.registers());
        let is_running = view.current() == Some(process);
        match register {
            Register::Bp if !is_running => view.continuation(process).map(|place| place.bp),
            _ if !is_running || view.is_in_nucleus() => None,
            Register::Bp => Some(live.bp),
            Register::Ax => Some(live.ax),
            Register::Cx => Some(live.cx),
            Register::Dx => Some(live.dx),
            Register::Bx => Some(live.bx),
            Register::Si => Some(live.si),
            Register::Di => Some(live.di),
            Register::Es => Some(live.es),
        }
    }

    fn extent(&self, extent: &Extent) -> Option<i32> {
        extent.evaluate(self)
    }

    pub(super) fn resolve(&self, id: TypeId) -> Result<Arc<Type>> {
        self.resolve_within(id, 0, &Cell::new(MOST_TYPES))
    }

    fn resolve_within(&self, id: TypeId, depth: usize, budget: &Cell<u32>) -> Result<Arc<Type>> {
        let types = self.debug().map_or(&[][..], |debug| &debug.source.types);
        let Some(ty) = types.get(id.index()).filter(|_| depth < DEEPEST_TYPE && budget.get() > 0) else {
            fail!("its type is too intricate to show");
        };
        budget.set(budget.get() - 1);
        let inner = |id| self.resolve_within(id, depth + 1, budget);
        let bound = |extent| self.extent(extent).ok_or_else(|| error!("its bounds are not known here"));
        let bytes = |extent| match bound(extent)? {
            size @ 0..=LARGEST_OBJECT => Ok(size as u32),
            _ => fail!("its bounds are not set yet"),
        };
        let kind = match &ty.kind {
            TypeKind::Ordinal { signed, notation, .. } => {
                Kind::Ordinal { signed: *signed, notation: notation.clone() }
            }
            TypeKind::Real => Kind::Real,
            TypeKind::Set { element, first, .. } => {
                Kind::Set { element: inner(*element)?, first: bound(first)? }
            }
            TypeKind::Pointer { target, .. } => Kind::Pointer { target: *target },
            TypeKind::Varying { .. } | TypeKind::Procedure | TypeKind::Opaque => {
                Kind::Description(format!("<{}>", ty.name))
            }
            TypeKind::Shielded(shielded) => Kind::Shielded(*shielded),
            TypeKind::Array { index, element, packed_bits, stride } => {
                let TypeKind::Ordinal { low, high, .. } = &types[index.index()].kind else {
                    fail!("its index type is not ordinal")
                };
                let element = inner(*element)?;
                let stride = if packed_bits.is_some() { element.size } else { bytes(stride)? };
                let array = Array {
                    index: inner(*index)?,
                    low: bound(low)?,
                    high: bound(high)?,
                    element,
                    packed_bits: *packed_bits,
                    stride,
                };
                if array.len() > 8 * LARGEST_OBJECT as usize {
                    fail!("its bounds are not set yet");
                }
                Kind::Array(array)
            }
            TypeKind::Record { fields } => {
                let field = |field: &'a rc3502_image::Field| {
                    let first_bit =
                        8 * bytes(&field.offset)? + field.bits.map_or(0, |(first, _)| first.into());
                    let slot = Slot {
                        first_bit,
                        bits: field.bits.map(|(_, width)| width).filter(|&width| width > 0),
                    };
                    Ok(Field { name: field.name.clone(), ty: inner(field.ty)?, slot })
                };
                Kind::Record(fields.iter().map(field).collect::<Result<_>>()?)
            }
        };
        let parameters =
            ty.parameters.iter().filter_map(|(name, extent)| Some((name.clone(), self.extent(extent)?)));
        Ok(Arc::new(Type {
            name: ty.name.clone(),
            size: bytes(&ty.size)?,
            kind,
            parameters: parameters.collect(),
        }))
    }
}

impl ExtentSource for Scope<'_> {
    fn cell(&self, cell: CellId) -> Option<u32> {
        match self.whereabouts(cell)? {
            Whereabouts::Held(bits) => Some(bits),
            Whereabouts::Memory(offset) => {
                let word = |offset| Some(u32::from(self.nucleus?.view.word(self.process?, offset)));
                Some(word(offset)? | word(offset.wrapping_add(2))? << 16)
            }
        }
    }
}

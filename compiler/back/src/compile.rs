//! The pipeline from the IR to lines of machine code, one function at a time, callees first.

use std::collections::BTreeMap;

use rc3502_abi::{Fault, FaultCode, process};
use rc3502_assembler::{Assembler, Label, Reg16};
use rc3502_ir::{DataId, FunctionId, GlobalId, Module, Origin, Owner, Sharing};

use crate::allocation::Allocation;
use crate::call_graph::CallGraph;
use crate::code::{CLOCK, CallTarget};
use crate::convention::{self, Convention, UNCHECKED_STACK};
use crate::frame::FrameLayout;
use crate::guarded::Guarded;
use crate::helpers::HELPER_STACK_BYTES;
use crate::machine::flatten::{self, Line, Marks};
use crate::machine::locations::{self, Snapshots};
use crate::machine::prologue;
use crate::machine::{self, islands, layout, peephole};
use crate::mir::{self, Op};
use crate::registers::{RegSet, Resources};
use crate::select::{Selection, Surroundings, select};
use crate::shape::{ENTRY_FREQUENCY, OUTERMOST};
use crate::symbols::Symbols;
use crate::{allocate, demand, emit, extra_segment, fold};

/// Static frames never give their room back, so along any chain of calls only so many bytes of slots
/// are static. The root has a whole segment.
const STATIC_SLOT_BYTES: u32 = 1024;
const STATIC_SLOT_BYTES_OF_ROOT: u32 = 16 * 1024;
/// Static slots take at most half of what the largest program's variables leave of this.
const ROOM_FOR_STATIC_DATA: u32 = 60 * 1024;
/// A larger frame could not be entered in any process.
const LARGEST_FRAME: u32 = 0xFE00;

/// The trial translations that the allocator may make in a whole image, and the most for one instruction.
const SEARCH_BUDGET: usize = 150_000;
const GREATEST_EFFORT: usize = 200;
/// Less than this is not worth starting a search for. Nested loops and recursion get it in any image.
const LEAST_EFFORT: u32 = 4;

/// What a call adds to its callee's stack: the registers that are saved, and the return address.
const BYTES_AROUND_CALL: u32 = 7 * 2 + convention::RETURN_ADDRESS_BYTES;

/// What setting up a frame and taking it down costs.
const FRAME_COST: u64 = 30 * CLOCK as u64;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Without it, registers are allocated quickly, and unused variables and needless jumps stay
    /// for the debugger.
    pub optimise: bool,
}

/// A function whose frame could not be entered in any process.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FrameTooLarge {
    pub routine: String,
    pub bytes: u32,
    pub origin: Origin,
}

/// All that can run, with labels in place of addresses.
pub struct CompiledModule {
    /// Callees before their callers.
    pub functions: Vec<Compiled>,
    /// For each function of the module.
    pub needs: Vec<Needs>,
    pub symbols: Symbols,
    /// The size of the argument area, at the start of every process's static data.
    pub argument_bytes: u16,
    /// The globals that all processes have, with their offsets.
    pub common_globals: Vec<(GlobalId, u16)>,
    /// The fault that `into` is to raise.
    pub overflow_code: FaultCode,
}

/// Compiles the functions that the module's programs can reach. Their labels are those of `assembler`.
pub fn compile(
    module: &Module,
    options: &Options,
    assembler: Assembler,
) -> Result<CompiledModule, FrameTooLarge> {
    let graph = CallGraph::new(module);
    let mut compiler = Compiler::new(module, &graph, options, Symbols::new(module, assembler));
    let overflow_code = commonest_overflow(module);
    let mut functions = Vec::new();
    for group in &graph.groups {
        functions.extend(compiler.translate_group(group)?.into_iter().map(|function| {
            let optimises = compiler.optimises(function.id);
            function.arrange(optimises, overflow_code)
        }));
    }
    let Compiler { needs, symbols, argument_bytes, common_globals, .. } = compiler;
    Ok(CompiledModule { functions, needs, symbols, argument_bytes, common_globals, overflow_code })
}

/// `into` takes one byte, but can stand for only one fault.
fn commonest_overflow(module: &Module) -> FaultCode {
    let mut counts: BTreeMap<FaultCode, usize> = BTreeMap::new();
    for instruction in module.functions.iter().flat_map(rc3502_ir::Function::instructions) {
        if let rc3502_ir::Op::Binary { overflow: Some(code), .. } = instruction.op {
            *counts.entry(code).or_default() += 1;
        }
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(Fault::Overflow.into(), |(code, _)| code)
}

struct Allocated {
    function: mir::Function,
    allocation: Allocation,
    frame: FrameLayout,
    near_data: Vec<(DataId, Label)>,
    call_room: Option<Label>,
}

/// A function whose instructions are settled, so that its callers can be compiled.
struct Translated {
    id: FunctionId,
    code: machine::Function,
    frame: FrameLayout,
    near_data: Vec<(DataId, Label)>,
    call_room: Option<Label>,
}

impl Translated {
    fn arrange(self, optimises: bool, overflow_code: FaultCode) -> Compiled {
        let Translated { id, mut code, frame, near_data, .. } = self;
        let mut snapshots = locations::locate(&mut code, &frame);
        let order = layout::lay_out(&mut code, optimises);
        let (lines, detours, mut marks) = flatten::flatten(&code, &order, overflow_code);
        let lines = islands::place(lines, detours, &mut snapshots, &mut marks);
        Compiled { id, lines, marks, snapshots, frame, near_data }
    }
}

pub struct Compiled {
    pub id: FunctionId,
    pub lines: Vec<Line>,
    pub marks: Marks,
    pub snapshots: Snapshots,
    pub frame: FrameLayout,
    pub near_data: Vec<(DataId, Label)>,
}

/// What a function and all that it calls need.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    /// The first offset above their static frames.
    pub static_end: u32,
    /// The stack of the deepest chain of calls, with each recursive function once.
    pub stack_bytes: u32,
    /// Whether recursion, or space of run-time size that `create` does not count, can need more.
    pub has_unbounded_stack: bool,
    pub uses_heap: bool,
}

struct Compiler<'a> {
    module: &'a Module,
    graph: &'a CallGraph,
    options: &'a Options,
    symbols: Symbols,
    conventions: Vec<Convention>,
    needs: Vec<Needs>,
    sharing: Sharing,
    argument_bytes: u16,
    common_globals: Vec<(GlobalId, u16)>,
    /// The first offset above the argument area and the common globals.
    static_start: u32,
    room_for_slots: u32,
    effort: u32,
}

impl<'a> Compiler<'a> {
    fn new(module: &'a Module, graph: &'a CallGraph, options: &'a Options, mut symbols: Symbols) -> Self {
        let functions = || graph.groups.iter().flatten().map(|&id| (module.function(id), graph.node(id)));
        let with_fixed_places = functions().filter(|(_, node)| !FrameLayout::can_be_static(node));
        let argument_area =
            with_fixed_places.map(|(function, _)| convention::argument_area_bytes(function)).max();
        let scratch = functions().map(|(_, node)| node.scratch_bytes.into()).max();
        let argument_bytes = argument_area.max(scratch).unwrap_or(0).next_multiple_of(2);
        let mut static_start = u32::from(process::GLOBALS) + argument_bytes;
        let mut common_globals: Vec<(GlobalId, u16)> = Vec::new();
        for (function, _) in functions() {
            function.visit_globals(|id| {
                if module.global(id).owner == Owner::EveryProcess && symbols.globals[id.index()].is_none() {
                    let label = symbols.global(id);
                    symbols.assembler.define(label, static_start as u16);
                    common_globals.push((id, static_start as u16));
                    static_start =
                        static_start.saturating_add(u32::from(module.global(id).size).next_multiple_of(2));
                }
            });
        }
        let mut variable_bytes = vec![0u32; module.programs.len()];
        for global in &module.globals {
            if let Owner::Program(program) = global.owner {
                let sum = &mut variable_bytes[program.index()];
                *sum = sum.saturating_add(global.size.into());
            }
        }
        let own = functions().filter(|(function, _)| !function.is_library);
        let instructions: usize = own.map(|(function, _)| function.instructions().count() + 1).sum();
        let effort = (SEARCH_BUDGET / instructions.max(1)).min(GREATEST_EFFORT);
        Compiler {
            module,
            graph,
            options,
            symbols,
            conventions: vec![Convention::default(); module.functions.len()],
            needs: vec![Needs::default(); module.functions.len()],
            sharing: Sharing::new(module),
            argument_bytes: argument_bytes as u16,
            common_globals,
            static_start,
            room_for_slots: ROOM_FOR_STATIC_DATA
                .saturating_sub(variable_bytes.into_iter().max().unwrap_or(0))
                .saturating_sub(static_start - u32::from(process::GLOBALS))
                / 2,
            effort: effort as u32,
        }
    }

    /// Translates functions that call each other, or one that is not recursive.
    fn translate_group(&mut self, group: &[FunctionId]) -> Result<Vec<Translated>, FrameTooLarge> {
        let graph = self.graph;
        let callees = || group.iter().flat_map(|&id| &graph.node(id).callees).map(|callee| callee.index());
        let below = callees().map(|callee| self.needs[callee]);
        let mut needs = Needs {
            static_end: below.clone().map(|needs| needs.static_end).fold(self.static_start, u32::max),
            stack_bytes: 0,
            has_unbounded_stack: below.clone().any(|needs| needs.has_unbounded_stack),
            uses_heap: below.clone().any(|needs| needs.uses_heap),
        };
        // A recursive function keeps BP for its frame, so only its callees can change that.
        let by_callees =
            callees().fold(Resources::NONE, |all, callee| all | self.conventions[callee].clobbers);
        let clobbers = by_callees | Resources::from(RegSet::ALL - Reg16::BP.into()) | Resources::ES;
        for &id in group {
            let node = graph.node(id);
            needs.has_unbounded_stack |= node.is_recursive || node.uncounted_allocations > 0;
            needs.uses_heap |= node.calls_new;
            if self.has_fixed_parameters(id) {
                let parameters = convention::fixed_parameters(self.module.function(id), node.is_entry);
                self.conventions[id.index()] =
                    Convention { parameters, clobbers, unchecked_stack: UNCHECKED_STACK };
            }
        }
        let (static_start, mut translated) = (needs.static_end, Vec::new());
        for &id in group {
            let (function, stack_bytes) = self.translate(id, static_start)?;
            needs.static_end = needs.static_end.max(function.frame.static_end());
            needs.stack_bytes = needs.stack_bytes.saturating_add(stack_bytes);
            translated.push(function);
        }
        group.iter().for_each(|id| self.needs[id.index()] = needs);
        for function in &translated {
            if let Some(label) = function.call_room {
                let deepest = graph
                    .node(function.id)
                    .callees
                    .iter()
                    .map(|callee| self.needs[callee.index()].stack_bytes)
                    .max();
                let bytes = deepest.unwrap_or(0).saturating_add(BYTES_AROUND_CALL);
                self.symbols.assembler.define(label, bytes.try_into().unwrap_or(u16::MAX));
            }
        }
        Ok(translated)
    }

    /// The library is as fast at `-O0` as at any other level.
    fn optimises(&self, id: FunctionId) -> bool {
        self.options.optimise || self.module.function(id).is_library
    }

    fn has_fixed_parameters(&self, id: FunctionId) -> bool {
        let node = self.graph.node(id);
        node.is_entry || !FrameLayout::can_be_static(node)
    }

    /// Also gives the stack that the function needs with its callees outside its group.
    fn translate(&mut self, id: FunctionId, static_start: u32) -> Result<(Translated, u32), FrameTooLarge> {
        let (source, node, graph) = (self.module.function(id), self.graph.node(id), self.graph);
        let slot_bytes = if node.runs_in_children { STATIC_SLOT_BYTES } else { STATIC_SLOT_BYTES_OF_ROOT };
        let frame = FrameLayout::new(
            source,
            node,
            static_start,
            self.static_start + slot_bytes.min(self.room_for_slots),
        );
        let Allocated { function, allocation, frame, near_data, call_room } = self.choose_frame(id, frame);
        if frame.stack_bytes() > LARGEST_FRAME {
            return Err(FrameTooLarge {
                routine: source.name.clone(),
                bytes: frame.stack_bytes(),
                origin: source.origin,
            });
        }

        let in_group =
            |target| matches!(target, CallTarget::Function(callee) if graph.node(callee).group == node.group);
        let guarded = Guarded::find(&function, &allocation, &frame, in_group);
        let mut code = emit::emit(&function, &allocation, &frame, |block| guarded.is_framed(block));
        peephole::improve(&mut code, &frame, self.optimises(id));
        let clobbers = clobbers_of(&code);
        let stack_of = |target, of_function: &dyn Fn(usize) -> u32| match target {
            CallTarget::Function(callee) => of_function(callee.index()),
            CallTarget::Helper(_) => HELPER_STACK_BYTES,
            CallTarget::Handwritten(routine) => routine.stack_bytes.into(),
            CallTarget::Service(_) => 0,
        };
        let unchecked = |target| stack_of(target, &|callee| self.conventions[callee].unchecked_stack);
        let unchecked_stack =
            prologue::add(&mut code, &guarded, &frame, node.is_recursive, source.origin, unchecked);
        let reached =
            code.blocks.iter().zip(code.stacks()).filter_map(|(block, stack)| Some((block, stack?)));
        let stack_bytes =
            prologue::stack_use(reached, |target| stack_of(target, &|callee| self.needs[callee].stack_bytes));

        let convention = &mut self.conventions[id.index()];
        convention.unchecked_stack = unchecked_stack;
        if !node.is_recursive {
            convention.clobbers = clobbers;
        }
        if let Some(Op::Enter(parameters)) = function.insts().next().map(|inst| &inst.op) {
            let place = |parameter: &Option<mir::Var>| {
                parameter.map(|var| emit::operand_of(var, &allocation, &frame))
            };
            convention.parameters = parameters.iter().map(place).collect();
        }

        Ok((Translated { id, code, frame, near_data, call_room }, stack_bytes))
    }

    /// A function that calls itself may be better off with BP as a seventh register than with a frame.
    fn choose_frame(&mut self, id: FunctionId, frame: FrameLayout) -> Allocated {
        let node = self.graph.node(id);
        let is_worth_trying =
            self.optimises(id) && node.is_recursive && self.graph.groups[node.group].len() == 1;
        let other_frame = frame.without_pointer(id, node).filter(|_| is_worth_trying);
        let usual = self.allocate(id, frame).expect("memory can keep every variable");
        let Some(other_frame) = other_frame else { return usual };
        let clobbers = self.conventions[id.index()].clobbers;
        self.conventions[id.index()].clobbers |= other_frame.usable_registers().into();
        let prologue =
            if usual.frame.stack_bytes() > 0 { FRAME_COST * u64::from(ENTRY_FREQUENCY) } else { 0 };
        let other = self.allocate(id, other_frame);
        other.filter(|other| other.allocation.cost < usual.allocation.cost + prologue).unwrap_or_else(|| {
            self.conventions[id.index()].clobbers = clobbers;
            usual
        })
    }

    fn allocate(&mut self, id: FunctionId, mut frame: FrameLayout) -> Option<Allocated> {
        let around = Surroundings {
            module: self.module,
            exposure: self.sharing.of(self.module.function(id)),
            conventions: &self.conventions,
            frame: &frame,
            fixed_parameters: self
                .has_fixed_parameters(id)
                .then(|| &*self.conventions[id.index()].parameters),
        };
        let Selection { mut function, near_data, call_room } =
            select(self.module.function(id), &around, &mut self.symbols);
        demand::trim(&mut function);
        extra_segment::drop_reloads(&mut function);
        fold::fold(&mut function);
        let effort = self.effort_for(id, &function);
        let allocation = allocate::allocate(&mut function, &mut frame, effort)?;
        Some(Allocated { function, allocation, frame, near_data, call_room })
    }

    /// Code without loops is seldom where the time goes.
    fn effort_for(&self, id: FunctionId, function: &mir::Function) -> u32 {
        let (regions, is_recursive) = (&function.regions, self.graph.node(id).is_recursive);
        if self.module.function(id).is_library {
            return if regions.count() > 1 { LEAST_EFFORT } else { 0 };
        }
        let has_nested_loops = (0..regions.count()).any(|region| regions.parent(region) != OUTERMOST);
        let effort = match regions.count() {
            _ if is_recursive || has_nested_loops => self.effort.max(LEAST_EFFORT),
            1 => self.effort / 4,
            _ => self.effort,
        };
        if self.options.optimise && effort >= LEAST_EFFORT { effort } else { 0 }
    }
}

/// The whole registers, and ES, that code without its prologue may change.
fn clobbers_of(code: &machine::Function) -> Resources {
    let changes = code.codes().fold(Resources::NONE, |all, code| all | code.effects().changes);
    Resources::from(changes.registers() & RegSet::ALL) | (changes & Resources::ES)
}

//! Turns the checked tree into IR and debug information.
//!
//! Variables stay in memory and every check is emitted: making good code of that is the
//! optimiser's job.

mod aggregates;
mod blocks;
mod calls;
mod components;
mod debug;
mod default_size;
mod exception;
mod files;
mod foreign;
mod foresight;
mod messages;
mod payloads;
mod places;
mod predefined;
mod processes;
mod scalars;
mod sets;
mod statements;
mod terms;
mod values;
mod variables;
mod write;

use rc3502_ir::{Address, BlockId, Function, FunctionId, GlobalId, Module, Operand, Origin, ProgramId};
use rc3502_lower::{Activation, BitOrder, Code, DebugTables, Emit, Frames};
use rc3502_source::{Names, SourceMap, Span};
use rustc_hash::FxHashMap;

use self::exception::Elaboration;
use self::messages::Lent;
use self::payloads::Payloads;
use self::statements::Enclosing;
use self::variables::Home;
use crate::syntax::Rules;
use crate::tree::{Body, Checked, LabelId, Routine, RoutineId, Variable, VariableId};
use crate::types::{EnumerationId, TypeId, Types};

struct Lowering<'a> {
    map: &'a SourceMap,
    names: &'a Names,
    types: Types,
    variables: &'a [Variable],
    routines: &'a [Routine],
    has_break: bool,
    is_joined: bool,
    /// Of each routine that has a block.
    functions: FxHashMap<RoutineId, FunctionId>,
    debug_routines: FxHashMap<RoutineId, rc3502_image::RoutineId>,
    programs: FxHashMap<RoutineId, ProgramId>,
    elaborations: FxHashMap<ProgramId, Elaboration>,
    globals: FxHashMap<(ProgramId, Home), GlobalId>,
    frames: Frames<RoutineId, Home>,
    /// The function that compares two objects of a type.
    comparisons: FxHashMap<TypeId, FunctionId>,
    name_tables: FxHashMap<EnumerationId, Address>,
    /// The function that tells how much a process needs for variables of dynamic size, if any does.
    sizing: Option<FunctionId>,
    /// The function that tells whether a message lies in a stack that the process holds.
    stack_search: Option<FunctionId>,
    debug: DebugTables<Home, TypeId>,
    /// The names of values that the debug information of subranges has repeated.
    repeated_names: usize,
    payloads: Payloads,
    code: Code,
    current: Current,
}

/// The state of the function that is being made.
struct Current {
    activation: Activation<RoutineId>,
    /// The program in whose segment the function runs, if it can be only one.
    program: Option<ProgramId>,
    /// The slots of variables, and whatever stands in for a variable just now.
    homes: FxHashMap<Home, Address>,
    aliases: FxHashMap<VariableId, Address>,
    labels: FxHashMap<LabelId, BlockId>,
    enclosing: Vec<Enclosing>,
    exit: BlockId,
    /// Fields of headers that are arguments of the calls under way.
    lent: Vec<Lent>,
}

impl Current {
    fn new(routine: RoutineId) -> Current {
        Current {
            activation: Activation::unlinked(routine),
            program: None,
            homes: FxHashMap::default(),
            aliases: FxHashMap::default(),
            labels: FxHashMap::default(),
            enclosing: Vec::new(),
            exit: Function::ENTRY,
            lent: Vec::new(),
        }
    }
}

pub fn lower(checked: Checked, root: Option<RoutineId>, map: &SourceMap, names: &Names) -> Module {
    let mut lowering = Lowering {
        map,
        names,
        types: checked.types,
        variables: &checked.variables,
        routines: &checked.routines,
        has_break: checked.has_break,
        is_joined: checked.is_joined,
        functions: FxHashMap::default(),
        debug_routines: FxHashMap::default(),
        programs: FxHashMap::default(),
        elaborations: FxHashMap::default(),
        globals: FxHashMap::default(),
        frames: Frames::new(static_links(&checked.routines)),
        comparisons: FxHashMap::default(),
        name_tables: FxHashMap::default(),
        sizing: None,
        stack_search: None,
        debug: DebugTables::default(),
        repeated_names: 0,
        payloads: Payloads::default(),
        code: Code::new(BitOrder::LowFirst),
        current: Current::new(RoutineId::at(0)),
    };
    let blocks = checked.routines.iter().enumerate().filter_map(|(index, routine)| match &routine.body {
        Body::Block(block) => Some((RoutineId::at(index), &**block)),
        _ => None,
    });
    let language =
        match blocks.clone().any(|(id, _)| checked.routines[id.index()].dialect.rules.machine_types) {
            true => rc3502_image::Language::EarlyRealTimePascal,
            false => rc3502_image::Language::RealTimePascal,
        };
    rc3502_lower::describe_files(map, language, &mut lowering.code.module.source);
    for (id, block) in blocks.clone() {
        let function = lowering.code.declare();
        lowering.functions.insert(id, function);
        lowering.describe_routine(id, block);
    }
    for (id, block) in blocks.clone() {
        if checked.routines[id.index()].is_program() {
            lowering.add_program(id, block);
            lowering.plan_elaboration(lowering.programs[&id], block);
        }
    }
    if checked.is_joined {
        lowering.import_routines();
        lowering.export_routines();
    }
    lowering.add_sizing(blocks.clone());
    // Inner routines come first, so that each block knows which of its variables they use.
    blocks.rev().for_each(|(id, block)| lowering.routine(id, block));
    lowering.describe_payloads();
    lowering.describe_targets();
    if let Some(root) = root {
        lowering.code.module.root = lowering.programs[&root];
        lowering.code.module.root_parameters = lowering.root_parameters(root);
    }
    lowering.code.module
}

impl<'a> Lowering<'a> {
    fn variable(&self, id: VariableId) -> &'a Variable {
        &self.variables[id.index()]
    }

    fn rules(&self) -> &'static Rules {
        &self.routines[self.current.activation.routine.index()].dialect.rules
    }

    fn origin(&self, span: Span) -> Origin {
        rc3502_lower::origin(self.map, span)
    }

    /// Gives what follows the line of `span`.
    fn at(&mut self, span: Span) {
        self.code.origin = self.origin(span);
    }

    /// Adds a function that belongs to no routine and uses no variables.
    fn free_standing(
        &mut self,
        name: &str,
        parameters: usize,
        body: impl FnOnce(&mut Self, &[Operand]) -> Option<Operand>,
    ) -> FunctionId {
        let fresh = Current::new(self.current.activation.routine);
        let current = std::mem::replace(&mut self.current, fresh);
        let function = self.helper(name, parameters, body);
        self.current = current;
        function
    }
}

impl Emit for Lowering<'_> {
    fn code(&mut self) -> &mut Code {
        &mut self.code
    }
}

/// The variables of a program are globals, so a routine directly in one needs no link.
fn static_links(routines: &[Routine]) -> impl Iterator<Item = (RoutineId, RoutineId)> {
    routines.iter().enumerate().filter_map(|(index, routine)| {
        Some((RoutineId::at(index), routine.parent.filter(|parent| !routines[parent.index()].is_program())?))
    })
}

//! Turns the checked tree into IR and debug information.
//!
//! Variables stay in memory: making good code of that is the optimiser's job.

mod aggregates;
mod arithmetic;
mod calls;
mod conditions;
mod debug;
mod faults;
mod foreign;
mod intrinsics;
mod lifetimes;
mod places;
mod program;
mod routines;
mod statements;
mod values;

use std::rc::Rc;

use rc3502_ir::{Address, BlockId, Function, FunctionId, GlobalId, Module, Operand};
use rc3502_lower::{Activation, BitOrder, Code, DebugTables, Emit, Frames};
use rc3502_source::{Names, SourceMap, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use self::debug::DebugKey;
use self::lifetimes::Visit;
use self::places::Home;
use crate::tree::{Body, Checked, LabelId, Routine, RoutineId, RoutineKind, Storage, Variable, VariableId};
use crate::types::{TypeId, Types};

/// The pieces of a value that is not kept in memory.
type Value = SmallVec<[Operand; 2]>;

struct Lowering<'a> {
    tree: &'a Checked,
    types: &'a Types,
    names: &'a Names,
    map: &'a SourceMap,
    is_library: bool,
    code: Code,
    current: Current,
    /// Of each routine that has a block.
    functions: FxHashMap<RoutineId, FunctionId>,
    /// Of each routine that is passed, the function that takes a static link whether it needs one or not.
    passed: FxHashMap<RoutineId, FunctionId>,
    frames: Frames<RoutineId, Home>,
    globals: FxHashMap<VariableId, GlobalId>,
    /// Of each `PUBLIC` variable that an `EXTERN` declares with a larger type.
    sizes: FxHashMap<VariableId, u32>,
    near_constants: FxHashMap<Rc<[u8]>, GlobalId>,
    visitors: FxHashMap<(TypeId, Visit), FunctionId>,
    /// Routines that anything calls or passes.
    used: FxHashSet<RoutineId>,
    /// Routines that may end by a `GOTO` to a label of another.
    escaping: FxHashSet<RoutineId>,
    parameters_escape: bool,
    distant_labels: FxHashMap<RoutineId, Vec<LabelId>>,
    /// Counts the distant labels of all routines from 1.
    label_numbers: FxHashMap<LabelId, Operand>,
    /// The label and the frame that such a `GOTO` is on its way to.
    jump_under_way: Option<GlobalId>,
    finish: Option<FunctionId>,
    /// Prepares the static variables of a process, the first time that it is called there.
    prepare_once: Option<FunctionId>,
    debug: DebugTables<Home, DebugKey>,
    debug_routines: FxHashMap<RoutineId, rc3502_image::RoutineId>,
    repeated_names: usize,
}

/// The state of the function that is being made.
struct Current {
    activation: Activation<RoutineId>,
    homes: FxHashMap<Home, Address>,
    labels: FxHashMap<LabelId, BlockId>,
    exit: BlockId,
    /// Where to go when a call comes back with a `GOTO` under way.
    dispatch: Option<BlockId>,
}

impl Current {
    fn new(activation: Activation<RoutineId>) -> Current {
        Current {
            activation,
            homes: FxHashMap::default(),
            labels: FxHashMap::default(),
            exit: Function::ENTRY,
            dispatch: None,
        }
    }
}

impl Emit for Lowering<'_> {
    fn code(&mut self) -> &mut Code {
        &mut self.code
    }
}

pub fn lower(tree: &Checked, names: &Names, map: &SourceMap, is_library: bool) -> Module {
    let ids = || (0..tree.routines.len()).map(RoutineId::at);
    let routine = |id: RoutineId| &tree.routines[id.index()];
    let is_routine = |id: &RoutineId| routine(*id).kind == RoutineKind::Routine;
    let has_block = |id: &RoutineId| matches!(routine(*id).body, Body::Block(_));
    // An implementation comes after the routines of its interface, but encloses them.
    let blocks: Vec<RoutineId> =
        ids().filter(|id| !is_routine(id)).chain(ids().filter(is_routine)).filter(has_block).collect();
    let mut lowering = Lowering {
        tree,
        types: &tree.types,
        names,
        map,
        is_library,
        code: Code::new(BitOrder::HighFirst),
        current: Current::new(Activation::unlinked(RoutineId::at(0))),
        functions: FxHashMap::default(),
        passed: FxHashMap::default(),
        frames: Frames::new(ids().filter_map(|id| Some((id, routine(id).parent.filter(is_routine)?)))),
        globals: FxHashMap::default(),
        sizes: FxHashMap::default(),
        near_constants: FxHashMap::default(),
        visitors: FxHashMap::default(),
        used: FxHashSet::default(),
        escaping: FxHashSet::default(),
        parameters_escape: false,
        distant_labels: FxHashMap::default(),
        label_numbers: FxHashMap::default(),
        jump_under_way: None,
        finish: None,
        prepare_once: None,
        debug: DebugTables::default(),
        debug_routines: FxHashMap::default(),
        repeated_names: 0,
    };
    lowering.study_calls();
    lowering.study_variables();
    for &id in &blocks {
        let function = lowering.code.declare();
        lowering.functions.insert(id, function);
    }
    if !is_library {
        lowering.describe_routines(&blocks);
        lowering.finish = Some(lowering.code.declare());
    }
    lowering.import_routines();
    tree.program.into_iter().for_each(|program| lowering.begin_program(program));
    // Inner routines come first, so that each routine knows which of its variables they use.
    blocks.iter().rev().for_each(|&id| lowering.function(id));
    lowering.supply_hooks();
    tree.program.into_iter().for_each(|program| lowering.end_program(program));
    if tree.is_joined {
        lowering.export_routines(&blocks);
    }
    lowering.finish_passed();
    lowering.describe_targets();
    lowering.fuse_neighbours();
    lowering.code.module
}

impl<'a> Lowering<'a> {
    fn routine(&self, id: RoutineId) -> &'a Routine {
        &self.tree.routines[id.index()]
    }

    fn variable(&self, id: VariableId) -> &'a Variable {
        &self.tree.variables[id.index()]
    }

    /// The routine that an `EXTERN` stands for.
    fn partner(&self, mut id: RoutineId) -> RoutineId {
        while let Body::Same(partner) = self.routine(id).body {
            id = partner;
        }
        id
    }

    fn size(&self, ty: TypeId) -> u16 {
        self.types[ty].size.min(0xFFFF) as u16
    }

    /// Gives what follows the line of `span`.
    fn at(&mut self, span: Span) {
        if !self.is_library {
            self.code.origin = rc3502_lower::origin(self.map, span);
        }
    }

    fn study_calls(&mut self) {
        let mut callers: FxHashMap<RoutineId, Vec<RoutineId>> = FxHashMap::default();
        let (mut found, mut indirect_callers, mut passed) = (Vec::new(), Vec::new(), FxHashSet::default());
        for (id, routine) in
            self.tree.routines.iter().enumerate().map(|(index, routine)| (RoutineId::at(index), routine))
        {
            routine
                .calls
                .iter()
                .for_each(|&callee| callers.entry(self.partner(callee)).or_default().push(id));
            found.extend(routine.jumps_out.then_some(id));
            indirect_callers.extend(routine.calls_parameter.then_some(id));
            passed.extend(routine.is_passed.then(|| self.partner(id)));
        }
        self.used = callers.keys().chain(&passed).copied().collect();
        while let Some(id) = found.pop() {
            if self.escaping.insert(id) {
                found.extend(callers.remove(&id).unwrap_or_default());
                if passed.contains(&id) {
                    self.parameters_escape = true;
                    found.append(&mut indirect_callers);
                }
            }
        }
        for (index, label) in self.tree.labels.iter().enumerate().filter(|(_, label)| label.is_distant) {
            self.distant_labels.entry(label.owner).or_default().push(LabelId::at(index));
            self.label_numbers.insert(LabelId::at(index), Operand::word(self.label_numbers.len() as u16 + 1));
        }
    }

    fn study_variables(&mut self) {
        for variable in &self.tree.variables {
            if let Storage::Same(partner) = variable.storage {
                let size = self.sizes.entry(partner).or_default();
                *size = self.types[variable.ty].size.max(*size);
            }
        }
    }
}

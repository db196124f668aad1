//! From the checked tree to IR and debug information.
//!
//! A scalar is a few operands, its *parts*; anything else is a [`places::Place`]. Handlers are found statically,
//! so a check is a branch where one is in reach and a fault elsewhere. A procedure with exceptions, or one that a
//! time interrupt can leave, also returns a status that its callers test.

mod builtins;
mod calls;
mod concurrency;
mod conditions;
mod debug;
mod equality;
mod exceptions;
mod files;
mod library;
mod loops;
mod node;
mod numbers;
mod places;
mod powersets;
mod routines;
mod statements;
mod stores;
mod strings;
mod text;
mod timing;
mod values;
mod variables;

use rc3502_ir::{Address, BlockId, FunctionId, GlobalId, Module, Operand, ProgramId};
use rc3502_lower::{Activation, BitOrder, Code, DebugTables, Emit, Frames};
use rc3502_source::{SourceMap, Span};
use rustc_hash::FxHashMap;

use self::exceptions::{Cleanup, Depth, Reach};
use self::places::Place;
use self::variables::Home;
use crate::check::Purpose;
use crate::graph;
use crate::modes::{ModeId, Modes};
use crate::tree::{Checked, LabelId, RoutineId, RoutineKind, VariableId};

struct Lowering<'a> {
    checked: &'a Checked,
    modes: &'a Modes,
    map: &'a SourceMap,
    is_library: bool,
    code: Code,
    functions: Vec<FunctionId>,
    programs: FxHashMap<RoutineId, ProgramId>,
    /// For each routine, whether a time interrupt can leave it; and the same for all procedure values.
    interruptible: Vec<bool>,
    values_are_interruptible: bool,
    frames: Frames<RoutineId, Home>,
    globals: FxHashMap<Home, GlobalId>,
    /// The offset of each addressed signal's inbox in [`Home::Inboxes`].
    inboxes: Vec<u16>,
    inbox_bytes: u16,
    comparers: FxHashMap<ModeId, FunctionId>,
    initialisers: FxHashMap<ModeId, FunctionId>,
    /// By the address of the set; null for booleans.
    name_tables: FxHashMap<*const crate::modes::Set, Address>,
    debug: DebugTables<Home, debug::Described>,
    debug_routines: Vec<rc3502_ir::RoutineId>,
    body: Body,
}

/// The state of the function that is being made.
struct Body {
    activation: Activation<RoutineId>,
    homes: FxHashMap<Home, Address>,
    /// Identities whose location is known as operands wherever they are visible.
    bound: FxHashMap<VariableId, Place>,
    labels: FxHashMap<LabelId, (BlockId, Depth)>,
    exits: FxHashMap<LabelId, (BlockId, Depth)>,
    reaches: Vec<Reach>,
    cleanups: Vec<Cleanup>,
    /// Where a return goes, and where an exception goes with its number.
    ending: Option<BlockId>,
    escape: Option<BlockId>,
    /// Whether the innermost block calls `GETSTACK`.
    takes_stack: bool,
    /// The location of the assignment that is under way.
    target: Option<Place>,
    /// What `AFTER ... DELAY` leaves to the action that waits: its duration and its handler.
    delayed: Option<(Operand, BlockId, Depth)>,
}

impl Body {
    fn new(activation: Activation<RoutineId>) -> Body {
        Body {
            activation,
            homes: FxHashMap::default(),
            bound: FxHashMap::default(),
            labels: FxHashMap::default(),
            exits: FxHashMap::default(),
            reaches: Vec::new(),
            cleanups: Vec::new(),
            ending: None,
            escape: None,
            takes_stack: false,
            target: None,
            delayed: None,
        }
    }
}

impl Emit for Lowering<'_> {
    fn code(&mut self) -> &mut Code {
        &mut self.code
    }
}

pub fn lower(checked: &Checked, purpose: Purpose, gnu: bool, map: &SourceMap) -> Module {
    let routines = &checked.routines;
    let nested = routines
        .iter()
        .enumerate()
        .filter(|(_, routine)| routines[routine.parent.0].kind == RoutineKind::Procedure);
    let mut code = Code::new(BitOrder::LowFirst);
    let functions = routines.iter().map(|_| code.declare()).collect();
    let mut interruptible = interruptible(checked);
    let values_are_interruptible = interruptible.pop().unwrap_or(false);
    let mut lowering = Lowering {
        checked,
        modes: &checked.modes,
        map,
        is_library: purpose == Purpose::Library,
        code,
        functions,
        programs: FxHashMap::default(),
        interruptible,
        values_are_interruptible,
        frames: Frames::new(nested.map(|(number, routine)| (RoutineId(number), routine.parent))),
        globals: FxHashMap::default(),
        inboxes: Vec::new(),
        inbox_bytes: 0,
        comparers: FxHashMap::default(),
        initialisers: FxHashMap::default(),
        name_tables: FxHashMap::default(),
        debug: DebugTables::default(),
        debug_routines: Vec::new(),
        body: Body::new(Activation::unlinked(RoutineId::OUTERMOST)),
    };
    if !lowering.is_library {
        lowering.describe_routines(gnu);
        lowering.declare_programs();
        lowering.place_inboxes();
    }
    // An inner routine has a greater number, and must come first.
    (usize::from(lowering.is_library)..routines.len())
        .rev()
        .for_each(|number| lowering.routine(RoutineId(number)));
    if !lowering.is_library {
        lowering.describe_variables();
    }
    lowering.code.module
}

/// Which procedures a time interrupt can leave. One more entry stands for all procedure values.
fn interruptible(checked: &Checked) -> Vec<bool> {
    let values = checked.routines.len();
    let mut callees: Vec<Vec<usize>> = vec![Vec::new(); values + 1];
    for (number, routine) in
        checked.routines.iter().enumerate().filter(|(_, routine)| routine.kind != RoutineKind::Process)
    {
        callees[number].extend(
            routine
                .callees
                .iter()
                .map(|(callee, _)| callee.0)
                .chain((routine.calls_values || routine.is_value).then_some(values)),
        );
        callees[values].extend(routine.is_value.then_some(number));
    }
    let mut marked: Vec<bool> = checked
        .routines
        .iter()
        .map(|routine| checked.has_timing && routine.waits && routine.kind != RoutineKind::Process)
        .chain([false])
        .collect();
    graph::spread(&mut marked, &graph::reversed(&callees));
    marked
}

impl Lowering<'_> {
    /// Gives what follows the line of `span`.
    fn at(&mut self, span: Span) {
        if !self.is_library && !span.is_none() {
            self.code.origin = rc3502_lower::origin(self.map, span);
        }
    }

    fn size(&self, mode: ModeId) -> u16 {
        self.modes[mode].size as u16
    }

    fn blocks<const N: usize>(&mut self) -> [BlockId; N] {
        [(); N].map(|()| self.code.new_block())
    }

    /// Emits a block on the side, and comes back.
    fn aside(&mut self, block: BlockId, emit: impl FnOnce(&mut Self)) -> BlockId {
        let (current, origin) = (self.code.current(), self.code.origin);
        self.code.switch_to(block);
        emit(self);
        self.code.switch_to(current);
        self.code.origin = origin;
        block
    }
}

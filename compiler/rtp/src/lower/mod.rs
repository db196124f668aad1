//! Turns the checked tree into IR and debug information.
//!
//! Variables stay in memory and every check is emitted: making good code of that is the
//! optimiser's job.

mod aggregates;
mod blocks;
mod calls;
mod components;
mod control;
mod debug;
mod default_size;
mod messages;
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

use std::rc::Rc;

use rc3502_ir::{
    Address, BlockId, Builder, Callee, DataId, FileId, Function, FunctionId, GlobalId, Module, Op, Operand,
    Origin, ProgramId, Service, Slot, SlotId, Terminator, Type,
};
use rc3502_source::{Names, SourceMap, Span};
use rustc_hash::FxHashMap;

use self::control::Test;
use self::messages::Lent;
use self::statements::Enclosing;
use self::variables::{Frame, Home};
use crate::syntax::Rules;
use crate::tree::{Body, Checked, LabelId, Routine, RoutineId, Variable, VariableId};
use crate::types::{EnumerationId, TypeId, Types};

struct Lowering<'a> {
    map: &'a SourceMap,
    names: &'a Names,
    types: Types,
    variables: &'a [Variable],
    routines: &'a [Routine],
    module: Module,
    /// Of each routine that has a block. Its debug information has the same number.
    functions: FxHashMap<RoutineId, FunctionId>,
    programs: FxHashMap<RoutineId, ProgramId>,
    globals: FxHashMap<(ProgramId, Home), GlobalId>,
    frames: FxHashMap<RoutineId, Frame>,
    data: FxHashMap<Rc<[u8]>, DataId>,
    /// Spares hashing a large constant at each use. Holding on to it keeps its address its own.
    data_by_address: FxHashMap<*const u8, (Rc<[u8]>, DataId)>,
    /// The function that compares two objects of a type.
    comparisons: FxHashMap<TypeId, FunctionId>,
    name_tables: FxHashMap<EnumerationId, Address>,
    library: FxHashMap<&'static str, FunctionId>,
    /// The function that tells how much a process needs for variables of dynamic size, if any does.
    sizing: Option<FunctionId>,
    debug: debug::Tables,
    code: Builder,
    current: Current,
}

/// The state of the function that is being made.
struct Current {
    routine: RoutineId,
    /// The program in whose segment the function runs, if it can be only one.
    program: Option<ProgramId>,
    /// The address of the enclosing routine's frame.
    link: Option<Operand>,
    frame: Option<SlotId>,
    /// The slots of variables, and whatever stands in for a variable just now.
    homes: FxHashMap<Home, Address>,
    aliases: FxHashMap<VariableId, Address>,
    labels: FxHashMap<LabelId, BlockId>,
    enclosing: Vec<Enclosing>,
    exit: BlockId,
    /// Fields of headers that are arguments of the calls under way.
    lent: Vec<Lent>,
    temporaries: Vec<Temporary>,
    /// By size.
    free_slots: FxHashMap<u16, Vec<SlotId>>,
}

#[derive(Clone, Copy)]
enum Temporary {
    Slot(SlotId),
    /// The stack's mark from before it was allocated.
    Stack(Operand),
}

impl Current {
    fn new(routine: RoutineId) -> Current {
        Current {
            routine,
            program: None,
            link: None,
            frame: None,
            homes: FxHashMap::default(),
            aliases: FxHashMap::default(),
            labels: FxHashMap::default(),
            enclosing: Vec::new(),
            exit: Function::ENTRY,
            lent: Vec::new(),
            temporaries: Vec::new(),
            free_slots: FxHashMap::default(),
        }
    }
}

pub fn lower(checked: Checked, root: RoutineId, map: &SourceMap, names: &Names) -> Module {
    let mut lowering = Lowering {
        map,
        names,
        types: checked.types,
        variables: &checked.variables,
        routines: &checked.routines,
        module: Module::default(),
        functions: FxHashMap::default(),
        programs: FxHashMap::default(),
        globals: FxHashMap::default(),
        frames: FxHashMap::default(),
        data: FxHashMap::default(),
        data_by_address: FxHashMap::default(),
        comparisons: FxHashMap::default(),
        name_tables: FxHashMap::default(),
        library: FxHashMap::default(),
        sizing: None,
        debug: debug::Tables::default(),
        code: Builder::new(Function::new("", &[], None)),
        current: Current::new(root),
    };
    let blocks = checked.routines.iter().enumerate().filter_map(|(index, routine)| match &routine.body {
        Body::Block(block) => Some((RoutineId::at(index), &**block)),
        _ => None,
    });
    lowering.describe_files();
    for (id, block) in blocks.clone() {
        let function = lowering.module.add_function(Function::new("", &[], None));
        lowering.functions.insert(id, function);
        lowering.describe_routine(id, block);
    }
    for (id, block) in blocks.clone() {
        if checked.routines[id.index()].is_program() {
            lowering.add_program(id, block);
        }
    }
    lowering.add_sizing(blocks.clone());
    // Inner routines come first, so that each block knows which of its variables they use.
    blocks.rev().for_each(|(id, block)| lowering.routine(id, block));
    lowering.describe_targets();
    lowering.module.root = lowering.programs[&root];
    lowering.module.root_parameters = lowering.root_parameters(root);
    lowering.module
}

impl<'a> Lowering<'a> {
    fn variable(&self, id: VariableId) -> &'a Variable {
        &self.variables[id.index()]
    }

    fn rules(&self) -> &'static Rules {
        &self.routines[self.current.routine.index()].dialect.rules
    }

    fn origin(&self, span: Span) -> Origin {
        let (file, line) = self.map.line_of(span).map_or((0, 0), |(file, line)| (file.index(), line));
        Origin { file: FileId::at(file), line, inlined: None }
    }

    /// Gives what follows the line of `span`.
    fn at(&mut self, span: Span) {
        self.code.origin = self.origin(span);
    }

    fn constant_data(&mut self, bytes: &Rc<[u8]>) -> Address {
        let by_content = || {
            (
                bytes.clone(),
                *self.data.entry(bytes.clone()).or_insert_with(|| self.module.add_data(bytes.to_vec())),
            )
        };
        Address::data(self.data_by_address.entry(bytes.as_ptr()).or_insert_with(by_content).1)
    }

    /// Adds a function that belongs to no routine and uses no variables. `body` gets its parameters,
    /// which are words, and gives its result.
    fn helper(
        &mut self,
        name: &str,
        parameters: usize,
        body: impl FnOnce(&mut Self, &[Operand]) -> Option<Operand>,
    ) -> FunctionId {
        let function = Function::new(name, &vec![Type::I16; parameters], None);
        let parameters: Vec<Operand> = function.parameters().iter().map(|&value| value.into()).collect();
        let fresh = Current::new(self.current.routine);
        let (code, current) = (
            std::mem::replace(&mut self.code, Builder::new(function)),
            std::mem::replace(&mut self.current, fresh),
        );
        let result = body(self, &parameters);
        self.code.function.result = result.map(|_| Type::I16);
        self.code.terminate(Terminator::Return(result));
        self.current = current;
        self.module.add_function(std::mem::replace(&mut self.code, code).function)
    }

    /// Calls a function of the library, and gives its result, or 0 if it has none.
    fn call_library(&mut self, name: &'static str, arguments: Vec<Operand>) -> Operand {
        if !self.library.contains_key(name) {
            let text = match name.split_once('_') {
                Some(("real", _)) => include_str!("real.ir"),
                Some(("danish", _)) => include_str!("danish.ir"),
                _ => include_str!("library.ir"),
            };
            let functions =
                rc3502_ir::text::parse_into(&mut self.module, text).expect("the library is well formed");
            self.library.extend(functions);
        }
        let function = self.library[name];
        let result = self.module.function(function).result;
        self.code
            .call(Callee::Function(function), arguments, result.as_slice())
            .first()
            .copied()
            .unwrap_or(Operand::ZERO)
    }

    /// Calls a service, and gives its result, or 0 if it has none.
    fn service(&mut self, service: Service, arguments: Vec<Operand>) -> Operand {
        let types = vec![Type::I16; service.signature().results.len()];
        match self.code.call(Callee::Service(service), arguments, &types)[..] {
            [low, high] => self.join_words(low, high),
            [word] => word,
            _ => Operand::ZERO,
        }
    }

    /// The segment and the offset.
    fn far(&mut self, address: Address) -> [Operand; 2] {
        [self.code.segment_of(address), self.code.offset_of(address)]
    }

    fn slot(&mut self, size: u16) -> SlotId {
        self.code.function.add_slot(Slot { size, cells: Vec::new() })
    }

    /// Room in the process's own segment, until the innermost [`Lowering::scoped`] ends.
    fn temporary(&mut self, bytes: Operand) -> Address {
        let Some(size) = bytes.constant().map(|size| size as u16) else {
            let mark = self.code.value(Op::StackMark);
            self.current.temporaries.push(Temporary::Stack(mark));
            return Address::near(self.code.value(Op::StackAllocate { bytes }));
        };
        let free = self.current.free_slots.get_mut(&size).and_then(Vec::pop);
        let slot = free.unwrap_or_else(|| self.slot(size));
        self.current.temporaries.push(Temporary::Slot(slot));
        Address::slot(slot)
    }

    /// The mark that frees the temporaries after the first `kept`, if any of them is on the stack.
    fn stack_mark(&self, kept: usize) -> Option<Operand> {
        self.current.temporaries[kept..].iter().find_map(|temporary| match temporary {
            Temporary::Stack(mark) => Some(*mark),
            Temporary::Slot(_) => None,
        })
    }

    /// Frees the temporaries that `emit` takes. It must take them on every path to its end.
    fn scoped<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        let kept = self.current.temporaries.len();
        let result = emit(self);
        if let Some(mark) = self.stack_mark(kept) {
            self.code.effect(Op::StackRelease { mark });
        }
        for temporary in self.current.temporaries.drain(kept..) {
            if let Temporary::Slot(slot) = temporary {
                self.current
                    .free_slots
                    .entry(self.code.function.slots[slot.index()].size)
                    .or_default()
                    .push(slot);
            }
        }
        result
    }
}

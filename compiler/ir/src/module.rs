//! A whole image, or a part that is to be joined with others: programs, their variables, constants and functions.

use rc3502_abi::Creation;
use rc3502_image::{RootParameters, RoutineId, SourceInfo, index_type};

use crate::{FaultCode, Function, Global, GlobalId, Item, Linkage, Op};

index_type!(
    /// An entry of [`Module::functions`].
    FunctionId
);
index_type!(
    /// An entry of [`Module::data`].
    DataId
);
index_type!(
    /// An entry of [`Module::programs`].
    #[derive(Default)]
    ProgramId
);

/// Functions, globals and data that nothing refers to may stay in the tables: the linker takes
/// only what it reaches from the programs.
#[derive(Clone, Debug, Default)]
pub struct Module {
    pub programs: Vec<Program>,
    pub functions: Vec<Function>,
    pub globals: Vec<Global>,
    pub data: Vec<Data>,
    pub imports: Vec<Linkage>,
    pub exports: Vec<Linkage>,
    /// The meanings of the fault codes that the nucleus does not know.
    pub faults: Vec<(FaultCode, String)>,
    /// For the debugger: the routine that each function value stands for, from 1. [`join`](crate::join) fills it.
    pub function_values: Vec<Option<RoutineId>>,
    pub root: ProgramId,
    pub root_parameters: RootParameters,
    pub source: SourceInfo,
}

/// Something of which processes are incarnations.
#[derive(Clone, Debug)]
pub struct Program {
    pub name: String,
    pub routine: Option<RoutineId>,
    /// Takes the near offset of its parameter block. The process ends when it returns.
    pub entry: FunctionId,
    /// Takes the fault code, and perhaps the parameter block. It may read and write the program's globals after any fault.
    pub exception: Option<FunctionId>,
    /// For the linker and the nucleus.
    pub creation: Creation,
}

impl Program {
    pub fn new(name: impl Into<String>, entry: FunctionId) -> Program {
        Program { name: name.into(), routine: None, entry, exception: None, creation: Creation::default() }
    }

    /// The functions that the nucleus calls.
    pub fn functions(&self) -> impl Iterator<Item = FunctionId> + use<> {
        [self.entry].into_iter().chain(self.exception)
    }
}

impl ProgramId {
    /// The word by which the nucleus knows the program.
    pub fn handle(self) -> u16 {
        (self.0 as u16).wrapping_add(1)
    }
}

/// Constant bytes in the image, outside every process's segment. Never written.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Data {
    pub bytes: Vec<u8>,
}

impl Module {
    pub fn add_program(&mut self, program: Program) -> ProgramId {
        self.programs.push(program);
        ProgramId::at(self.programs.len() - 1)
    }

    pub fn add_function(&mut self, function: Function) -> FunctionId {
        self.functions.push(function);
        FunctionId::at(self.functions.len() - 1)
    }

    pub fn add_global(&mut self, global: Global) -> GlobalId {
        self.globals.push(global);
        GlobalId::at(self.globals.len() - 1)
    }

    pub fn add_data(&mut self, bytes: Vec<u8>) -> DataId {
        self.data.push(Data { bytes });
        DataId::at(self.data.len() - 1)
    }

    pub fn function(&self, id: FunctionId) -> &Function {
        &self.functions[id.index()]
    }

    /// Gives a fault code the text that its report shows, unless it has one.
    pub fn name_fault(&mut self, code: FaultCode, meaning: impl Into<String>) {
        if self.faults.iter().all(|(known, _)| *known != code) {
            self.faults.push((code, meaning.into()));
        }
    }

    pub fn program_ids(&self) -> impl Iterator<Item = ProgramId> + use<> {
        (0..self.programs.len()).map(ProgramId::at)
    }

    pub fn interrupt_routines(&self) -> impl Iterator<Item = FunctionId> + '_ {
        (0..self.functions.len()).map(FunctionId::at).filter(|&id| self.function(id).is_interrupt)
    }

    /// Once for each place that makes one a value.
    pub(crate) fn functions_as_values(&self) -> impl Iterator<Item = FunctionId> + '_ {
        self.functions.iter().flat_map(Function::instructions).filter_map(|instruction| {
            match instruction.op {
                Op::FunctionValue(id) => Some(id),
                _ => None,
            }
        })
    }

    /// The functions whose callers are not all in sight, so that their parameters are fixed. In a joined module
    /// they are those that the nucleus or an interrupt calls.
    pub fn entry_points(&self) -> Vec<FunctionId> {
        let mut entries: Vec<FunctionId> = self.programs.iter().flat_map(Program::functions).collect();
        entries.extend(self.interrupt_routines());
        entries.extend(self.exports.iter().chain(&self.imports).filter_map(|linkage| match linkage.item {
            Item::Function(id) => Some(id),
            Item::Global(_) => None,
        }));
        if !self.exports.is_empty() {
            entries.extend(self.functions_as_values());
        }
        entries
    }

    /// These functions and all that they call or name.
    pub fn reached_from(&self, starts: impl IntoIterator<Item = FunctionId>) -> Vec<FunctionId> {
        let mut pending: Vec<FunctionId> = starts.into_iter().collect();
        let (mut reached, mut is_reached) = (Vec::new(), vec![false; self.functions.len()]);
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut is_reached[id.index()], true) {
                reached.push(id);
                pending.extend(
                    self.function(id).instructions().filter_map(|instruction| instruction.op.function()),
                );
            }
        }
        reached
    }

    /// For each global, whether code that runs in a program's segment names it. Interrupt routines run in the root's.
    pub fn globals_named_by(&self, program: ProgramId) -> Vec<bool> {
        let mut named = vec![false; self.globals.len()];
        let interrupts = self.interrupt_routines().filter(|_| program == self.root);
        for id in self.reached_from(self.programs[program.index()].functions().chain(interrupts)) {
            self.function(id).visit_globals(|global| named[global.index()] = true);
        }
        named
    }
}

//! A whole image, or a part that is to be joined with others: programs, their variables, constants and functions.

use rc3502_abi::Creation;
use rc3502_image::{RootParameters, RoutineId, SourceInfo, index_type};

use crate::{Function, Linkage, TrackedCell};

index_type!(
    /// An entry of [`Module::functions`].
    FunctionId
);
index_type!(
    /// An entry of [`Module::globals`].
    GlobalId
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
    /// Takes the fault code. It may read and write the program's globals after any fault.
    pub exception: Option<FunctionId>,
    /// For the linker and the nucleus.
    pub creation: Creation,
}

impl Program {
    pub fn new(name: impl Into<String>, entry: FunctionId) -> Program {
        Program { name: name.into(), routine: None, entry, exception: None, creation: Creation::default() }
    }
}

impl ProgramId {
    /// The word by which the nucleus knows the program.
    pub fn handle(self) -> u16 {
        (self.0 as u16).wrapping_add(1)
    }
}

/// An object at a fixed offset in the segment of every incarnation of one program. It starts undefined.
#[derive(Clone, Debug)]
pub struct Global {
    pub name: String,
    pub program: ProgramId,
    pub size: u16,
    pub cells: Vec<TrackedCell>,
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

    /// The functions that the nucleus calls, whose parameters are therefore fixed.
    pub fn entry_points(&self) -> impl Iterator<Item = FunctionId> + '_ {
        self.programs.iter().flat_map(|program| [Some(program.entry), program.exception]).flatten()
    }
}

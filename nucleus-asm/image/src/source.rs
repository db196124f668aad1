//! What the front end knows of a program: files, routines and variables.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::{CellId, DebugType, FileId, RoutineId, TypeId, VariableId};

/// The source-level half of the debug information.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SourceInfo {
    pub files: Vec<SourceFile>,
    pub routines: Vec<Routine>,
    pub types: Vec<DebugType>,
    pub variables: Vec<Variable>,
    /// Names that statements introduce, each with a cell that has a value exactly while the name is bound. Lines alone
    /// cannot tell that, where the statement shares one with others.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bindings: Vec<(VariableId, CellId)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub payloads: Vec<Payload>,
}

/// The type of the data that a line hands to the IMC to be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Payload {
    pub file: FileId,
    pub line: u32,
    pub ty: TypeId,
    /// It is that of the whole buffer, and so holds only if the message's `offset` is 0.
    pub from_buffer_start: bool,
}

/// A source file. Its text travels with the image, so an image can be debugged alone.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SourceFile {
    /// The name that fault reports and traces show.
    pub name: String,
    /// Decoded text in which every line ends with `\n`.
    pub text: String,
    #[serde(default)]
    pub language: Language,
    /// Where it was read, if `name` does not say so. It is not stored, so that an image is the same wherever it is built.
    #[serde(skip)]
    pub path: Option<PathBuf>,
}

/// Decides how the debugger reads expressions and writes values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Language {
    /// Also PASCAL80, and any of Regnecentralen's dialects in an image of version 1.
    #[default]
    RealTimePascal,
    /// The earlier edition, whose `byte` and `word` wrap.
    EarlyRealTimePascal,
    MsPascal,
    /// Z.200, in which letter case counts.
    Chill,
    GnuChill,
}

impl SourceFile {
    /// The text of a line, counted from 1.
    pub fn line(&self, number: u32) -> Option<&str> {
        self.text.lines().nth(number.checked_sub(1)? as usize)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RoutineKind {
    /// The body of a process that sees only the constants of the blocks around it.
    Program,
    Procedure,
    /// Its result is the variable that has its name.
    Function,
    /// The body of a CHILL process, which also sees the locations around it.
    Process,
    /// A module, unit or region. Its variables need no activation, and the debugger finds them from anywhere if
    /// nothing nearer has the name.
    Module,
}

/// A block that has a name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Routine {
    pub name: String,
    pub kind: RoutineKind,
    /// The enclosing block whose variables this one sees, always earlier in the table.
    pub parent: Option<RoutineId>,
    /// Tells which activation of `parent` that is. Without it, it is the nearest on the stack, which is right unless
    /// routines are passed as parameters.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub static_link: Option<StaticLink>,
    pub file: FileId,
    /// The line of the heading.
    pub first_line: u32,
    /// The line of the first statement: parameters and variables are set up before it.
    pub body_line: u32,
    /// The line of the final `END`.
    pub last_line: u32,
    /// In order of declaration; of two with one name in scope, the later hides the earlier.
    pub variables: Vec<VariableId>,
}

/// The enclosing activation is the one in which the cell `target` lies at the offset that the cell `link` holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StaticLink {
    /// A word of the inner routine.
    pub link: CellId,
    /// A cell in the enclosing routine's frame.
    pub target: CellId,
}

/// A variable, parameter, function result or named constant, or a name that a statement introduces.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Variable {
    pub name: String,
    pub ty: TypeId,
    pub storage: Storage,
    pub is_parameter: bool,
    /// First and last line of its scope, for a name introduced by `FOR`, `WITH` or a lock.
    pub lines: Option<(u32, u32)>,
}

/// How a variable is reached from its cells.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Storage {
    /// The cell is the object.
    Direct(CellId),
    /// Word cells hold the object's address; without `segment` it is in the process's own.
    Indirect { offset: CellId, segment: Option<CellId> },
    /// The bytes of a constant.
    Constant(Vec<u8>),
}

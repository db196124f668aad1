//! What the linker knows of a program: where code, lines, frames and cells are.

pub use rc3502_board::{FarAddress, Register};
use serde::{Deserialize, Serialize};

use crate::{CellId, FileId, InlineId, NucleusDescription, Probe, ProbeKind, RoutineId, SourceInfo};

/// Everything that the host knows of an image beyond its bytes. None of it is loaded into a node.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct DebugInfo {
    pub source: SourceInfo,
    pub programs: Vec<ProgramInfo>,
    /// The cells that exist once in the node.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub node_cells: Vec<NodeCell>,
    /// The routines that are used as values; `None` for one without source.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub procedure_values: Vec<Option<RoutineId>>,
    /// Compiled code, in order of linear address.
    pub functions: Vec<CodeFunction>,
    /// Labels of the nucleus's code and of the linker's tables, in order of linear address.
    pub symbols: Vec<Symbol>,
    pub probes: Vec<Probe>,
    /// Version 1 has none, and gets one as it is read.
    #[serde(default)]
    pub nucleus: NucleusDescription,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ProgramInfo {
    pub name: String,
    pub routine: Option<RoutineId>,
    /// Whether `link` can find it.
    pub is_outer: bool,
    pub is_root: bool,
    /// The word by which the nucleus knows the program.
    pub handle: u16,
    pub entry: FarAddress,
    pub variable_bytes: u32,
    /// The size of a process created with size 0.
    pub default_words: u32,
    /// The cells that stay at one offset of the process's segment.
    pub globals: Vec<GlobalCell>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct GlobalCell {
    pub cell: CellId,
    pub offset: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NodeCell {
    pub cell: CellId,
    pub address: FarAddress,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Symbol {
    pub name: String,
    pub address: FarAddress,
    pub is_code: bool,
}

/// The source line that an instruction was made for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Origin {
    pub file: FileId,
    /// From 1; 0 for code that belongs to no line.
    pub line: u32,
    /// The inlined call that the line is inside, if it is not the function's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inlined: Option<InlineId>,
}

/// A call that the optimiser replaced by the callee's body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct InlinedCall {
    pub routine: RoutineId,
    /// Where the call stood; its `inlined` is an earlier entry of the same table.
    pub call: Origin,
}

/// The code of one compiled function. Every `offset`, `from` and `to` in it counts from `start`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CodeFunction {
    pub name: String,
    /// `None` for a library function, which has no source.
    pub routine: Option<RoutineId>,
    pub start: FarAddress,
    pub length: u16,
    /// Whether its return address has a segment.
    pub returns_far: bool,
    /// In order of offset; each holds until the next.
    pub lines: Vec<LineEntry>,
    pub inlined: Vec<InlinedCall>,
    /// In order of offset; each holds until the next.
    pub frames: Vec<FrameRule>,
    /// A cell that no range covers has no known value at that place.
    pub cells: Vec<CellRange>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LineEntry {
    pub offset: u16,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FrameBase {
    Sp,
    Bp,
}

/// How to find the caller before the instruction at `offset` runs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FrameRule {
    pub offset: u16,
    /// The frame's anchor (canonical frame address), the place of the return address, is `base + anchor`.
    pub base: FrameBase,
    pub anchor: u16,
    /// Where the caller's registers are kept, from the anchor.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub saved: Vec<(Register, i16)>,
}

/// Where a cell is while the next instruction lies in `from..to`: an entry of a location list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CellRange {
    pub cell: CellId,
    /// The inlined call whose cell it is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inlined: Option<InlineId>,
    pub from: u16,
    pub to: u16,
    pub location: Location,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Location {
    /// In the stack, at this distance from the frame's anchor.
    Frame(i32),
    /// At this offset of the process's segment.
    Static(u16),
    Register(Register),
    Pair {
        low: Register,
        high: Register,
    },
    Constant(i32),
    /// The value is the process's own segment.
    OwnSegment,
}

impl DebugInfo {
    /// The compiled function that holds a linear address, and the address's offset in it.
    pub fn function_at(&self, linear: u32) -> Option<(&CodeFunction, u16)> {
        let after = self.functions.partition_point(|function| function.start.linear() <= linear);
        let function = &self.functions[after.checked_sub(1)?];
        let offset = u16::try_from(linear - function.start.linear()).ok()?;
        (offset < function.length).then_some((function, offset))
    }

    /// The source line of the instruction at a linear address.
    pub fn origin_at(&self, linear: u32) -> Option<Origin> {
        let (function, offset) = self.function_at(linear)?;
        function.origin_at(offset)
    }

    /// The last symbol at or before a linear address.
    pub fn symbol_at(&self, linear: u32) -> Option<&Symbol> {
        let after = self.symbols.partition_point(|symbol| symbol.address.linear() <= linear);
        self.symbols.get(after.checked_sub(1)?)
    }

    pub fn probes_of(&self, kind: ProbeKind) -> impl Iterator<Item = &Probe> {
        self.probes.iter().filter(move |probe| probe.kind == kind)
    }

    pub fn probes_at(&self, linear: u32) -> impl Iterator<Item = &Probe> {
        self.probes.iter().filter(move |probe| probe.address.linear() == linear)
    }

    pub fn symbol(&self, name: &str) -> Option<&Symbol> {
        self.symbols.iter().find(|symbol| symbol.name == name)
    }
}

impl CodeFunction {
    pub fn origin_at(&self, offset: u16) -> Option<Origin> {
        let after = self.lines.partition_point(|entry| entry.offset <= offset);
        Some(self.lines[after.checked_sub(1)?].origin).filter(|origin| origin.line != 0)
    }

    pub fn frame_at(&self, offset: u16) -> Option<&FrameRule> {
        let after = self.frames.partition_point(|rule| rule.offset <= offset);
        self.frames.get(after.checked_sub(1)?)
    }

    /// The source-level activations at `offset`, innermost first: inlined routines, then the
    /// function's own.
    pub fn activations_at(&self, offset: u16) -> Vec<(RoutineId, Origin)> {
        let mut activations = Vec::new();
        let Some(mut origin) = self.origin_at(offset) else { return activations };
        while let Some(call) = origin.inlined.and_then(|id| self.inlined.get(id.index())) {
            activations.push((call.routine, origin));
            origin = call.call;
        }
        activations.extend(self.routine.map(|routine| (routine, origin)));
        activations
    }

    pub fn locate(&self, cell: CellId, inlined: Option<InlineId>, offset: u16) -> Option<Location> {
        self.cells
            .iter()
            .find(|range| {
                range.cell == cell && range.inlined == inlined && (range.from..range.to).contains(&offset)
            })
            .map(|range| range.location)
    }
}

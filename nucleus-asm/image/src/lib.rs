//! The node image format and its debug information.
//!
//! An internal part of `rc3502`: its items may change in any release. The bytes that
//! [`Image::to_bytes`] writes may not: see `docs/formats.md`.

mod arguments;
mod code;
mod file;
mod formula;
mod ids;
mod nucleus;
mod source;
mod types;
mod validate;
mod version1;

pub use arguments::{ArgumentError, ParameterKind, RootParameter, RootParameters};
pub use code::{
    CellRange, CodeFunction, DebugInfo, FarAddress, FrameBase, FrameRule, GlobalCell, InlinedCall, LineEntry,
    Location, NodeCell, Origin, ProgramInfo, Register, Symbol,
};
pub use file::{FORMAT_VERSION, Image, ImageError};
pub use formula::{Formula, Machine};
pub use ids::{CellId, FileId, InlineId, RoutineId, TypeId, VariableId};
pub use nucleus::{
    BufferDescription, ContinuationDescription, List, MessageDescription, NucleusDescription,
    ObjectDescription, Probe, ProbeKind, ProcessDescription, Ring, StateKind, StateRule, Text,
};
pub use rc3502_text::CharacterSet;
pub use source::{
    Language, Payload, Routine, RoutineKind, SourceFile, SourceInfo, StaticLink, Storage, Variable,
};
pub use types::{BitOrder, DebugType, Extent, ExtentSource, Field, Notation, Shielded, TagTest, TypeKind};

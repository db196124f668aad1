//! The 8086 back end. `docs/backend.md` describes the code that it makes.
//!
//! [`compile()`] takes a whole image as IR, and shows the pipeline that each function goes through. It gives lines
//! of machine code for the linker to place, and knows of the nucleus only its ABI.
//!
//! An internal part of `rc3502`: its items may change in any release.

mod allocate;
mod allocation;
mod call_graph;
mod code;
mod compile;
mod convention;
mod demand;
mod emit;
mod extra_segment;
mod fold;
mod frame;
mod guarded;
mod helpers;
mod lists;
mod machine;
mod mir;
mod registers;
mod select;
mod shape;
mod symbols;

pub use code::CallTarget;
pub use compile::{Compiled, CompiledModule, FrameTooLarge, Needs, Options, compile};
pub use frame::{SAVED_BP_BYTES, SlotPlace};
pub use helpers::{HELPER_CODE_BYTES, Helper};
pub use machine::Stack;
pub use machine::flatten::{Line, Mark, Marks, State, Step};
pub use machine::locations::{CellKey, Snapshot};
pub use symbols::{NODE_SEGMENT_GAP, Symbols};

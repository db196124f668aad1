//! The run-time library that the languages share, as 8086 code: IEEE arithmetic, real functions, decimal
//! conversion and the near heap. `docs/runtime.md` describes the routines and their methods.
//!
//! A [`RoutineId`] says how a routine is called, and a [`Library`] writes those that one code segment uses.
//! Routines are called near. They keep BP, DS and SS, never fault and never push, so that the return address
//! is always on top of the stack. Their work space is the start of the process's argument area.
//!
//! An internal part of `rc3502`: its items may change in any release.

mod code;
mod convert;
mod decimal;
mod double;
mod evaluate;
mod functions;
mod heap;
mod routine;
mod scratch;
mod single;
mod table;
mod wide;
mod words;

pub use code::{Library, Piece};
pub use routine::{Effect, Kind, Needs, Parameter, Place, Routine, RoutineId};

/// The parts of the library that were compiled from our own languages, as optimised IR text.
pub const COMPILED: &[&str] = &[include_str!("../ms-pascal/library.ir"), include_str!("../chill/library.ir")];

/// The last result of a routine on reals that can fail. After a positive one the other results are undefined.
pub mod status {
    pub const OK: i16 = 0;
    /// The result is subnormal, or is zero although the exact one is not.
    pub const UNDERFLOW: i16 = -1;
    pub const OVERFLOW: i16 = 1;
    pub const DIVIDE_BY_ZERO: i16 = 2;
    /// The function has no value for the argument.
    pub const DOMAIN: i16 = 3;
}

/// What `heap_check` and `heap_dispose` think of a pointer.
pub mod heap_status {
    pub const OK: i16 = 0;
    pub const NIL: i16 = 1;
    /// It is odd or lies outside the heap.
    pub const INVALID: i16 = 2;
    pub const DISPOSED: i16 = 3;
    pub const WRONG_SIZE: i16 = 4;
}

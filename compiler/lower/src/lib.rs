//! What the front ends share in making IR. It knows no syntax tree and no type system.
//!
//! An internal part of `rc3502`: its items may change in any release.
//!
//! A front end keeps a [`Code`], which holds the module and the function that is being made. By implementing
//! [`Emit`] it gets branches, loops and scopes whose bodies are closures over its own state, and by
//! implementing [`Unwind`] clean-ups on every way out of a statement. Nothing here decides what is a fault:
//! a condition is given back as a [`Test`], for the language to check or to branch on.

mod arithmetic;
mod code;
pub mod constant_set;
mod control;
mod debug;
mod foreign;
mod frames;
mod hull;
mod memory;
mod places;
mod sets;
mod strings;
mod temporaries;
mod unwind;

pub use code::Code;
pub use control::{Emit, Test};
pub use debug::{DebugTables, describe_files, lines_of, origin};
pub use foreign::{Access, ForeignParameter, ForeignRoutine, Form, Word};
pub use frames::{Activation, Frames};
pub use hull::Hull;
pub use places::{Format, Packing, Place};
pub use sets::{BitOrder, Bits, Listed, Set, SetOperator};
pub use unwind::Unwind;

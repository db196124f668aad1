//! The front end for Real-Time Pascal, its earlier edition and PASCAL80.
//!
//! An internal part of `rc3502`: its items may change in any release.
//!
//! `syntax` reads each unit. `check` turns the syntax trees of all units into one checked `tree`, in which
//! every name is resolved, every constant folded and every conversion explicit. It makes all remaining
//! diagnostics. `lower` turns that tree into IR and debug information, and cannot fail. `analysis` runs
//! the three, and chooses the errors that are worth showing.

mod analysis;
mod check;
mod constant;
mod lower;
mod syntax;
mod tree;
mod types;

pub use analysis::{compile, survey};
pub use syntax::MAX_NESTING;

//! A node in the words of its source: processes, backtraces, values and expressions.
//!
//! There is one evaluator and one writer of values. What differs between languages is in the tables of `dialect`.
//! A value is either the one that the program itself would see, or is refused with the reason.
//!
//! An internal part of `rc3502`: its items may change in any release.

mod dialect;
mod error;
mod evaluate;
mod expression;
pub mod nucleus;
mod scope;
mod value;

pub use error::{Error, Result};
pub use evaluate::{REGISTERS, with_register};
pub use expression::{Expression, parse_number};
pub use scope::{FrameId, Scope};
pub use value::{Radix, Value};

//! The IR's text form, for tests, dumps and library functions.
//!
//! ```text
//! global counter 2                    ; name and size; data is `data name 48 69`, in hexadecimal
//!
//! function @sum(segment: i16, at: i16, count: i16) -> i16 {
//!     slot scratch 4
//!     check ge.i16 count, 0 ! range   ; a fault's name is its variant's, in snake case
//!     jump top(0, 0)
//! top(i: i16, total: i16):
//!     branch lt.i16 i, count, body, done
//! body:
//!     x = load.byte far segment [at + 2]
//!     store.word [&scratch + i + -2], x
//!     more = add.i16 total, x ! overflow line 7
//!     wide: i32 = call @other(more)
//!     service write_integer(x, 0)
//!     next = add.i16 i, 1
//!     jump top(next, more)
//! done:
//!     return total
//! }
//!
//! import function @other(i16) -> i32  ; `export` and `import` also go before a global
//!
//! program main @entry exception @handler
//! ```
//!
//! Each operation is spelt as `print.rs` writes it. What only the debugger needs is not read back.

mod parse;
mod print;
mod words;

pub use parse::{ParseError, parse_into, parse_module};
pub use print::function_text;
pub(crate) use print::type_list;

//! The IR's text form, for tests, dumps and library functions.
//!
//! ```text
//! global counter 2                    ; name and size; data is `data name 48 69`, in hexadecimal
//! global state 4 every_process = 01   ; or `node`; then perhaps `constant`, `volatile`, and `zero` or first bytes
//! fault 2054 signed math overflow     ; raised as `! 2054`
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
//! Several results are listed with commas, and `v{0, 9}` defines a value with its range. Each operation is spelt as `print.rs` writes it.
//! What only the debugger needs is not read back.

mod outline;
mod parse;
mod print;
mod words;

pub(crate) use outline::{Declaration, declarations};
pub use parse::{ParseError, parse_into, parse_module};
pub(crate) use print::type_list;
pub use print::{function_text, library_text};

//! From text to a syntax tree, for all three of Regnecentralen's dialects.
//!
//! `lexer` cuts text into symbols, `directives` obeys the `$` lines among them, and `parser` builds
//! the [`ast`] from the symbols that remain.

pub mod ast;
mod dialect;
mod directives;
mod lexer;
mod parser;
mod settings;
#[cfg(test)]
mod tests;
mod token;
mod unit;

pub use dialect::{Dialect, DialectId, Rules};
pub use settings::{Checks, Settings, SettingsMap};
pub use unit::{Damage, ParseOptions, is_prefix_file, parse, resolve_includes};

/// How deep statements, expressions, types and blocks may nest, all counted together. Chains of
/// operators, of selectors and of `ELSE IF` are flat in the tree and do not count.
pub const MAX_NESTING: usize = 1000;

/// The number of symbols in the largest file. It bounds the memory that a tree takes.
const MAX_SYMBOLS: usize = 3_000_000;

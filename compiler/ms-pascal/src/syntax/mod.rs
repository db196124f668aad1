//! From text to syntax trees: the lexer with its metacommands, and the parser.
//!
//! `$IF` and `$INCLUDE` may name any constant that has been declared, so a file cannot be parsed before it is
//! checked. The parser therefore hands each declaration to a [`Listener`] as soon as it has read it.

pub mod ast;
mod lexer;
mod parser;
mod token;

use std::rc::Rc;

use rc3502_source::{Diagnostic, FileId, Habits, ListingPlan, SourceMap, Span, Symbol};

pub use self::parser::{MAX_NESTING, parse};
pub use self::token::Checks;

/// What the parser reads.
#[derive(Clone, Copy)]
pub enum Text<'a> {
    /// A file, after these metacommands.
    File { file: FileId, metacommands: Option<FileId> },
    /// Declarations of the compiler's own. Their spans are all [`Span::NONE`].
    BuiltIn(&'a str),
}

/// What a name means to a metacommand.
pub enum MetaValue {
    Undeclared,
    Number(i32),
    Text(Rc<[u8]>),
    Other,
}

/// Takes the parts of a source file in order, and answers the questions of its metacommands.
pub trait Listener {
    fn take(&mut self, item: ast::Item);
    fn report(&mut self, diagnostic: Diagnostic);
    /// A name in text that was skipped after an error, which may have been its declaration.
    fn doubt(&mut self, name: Symbol);
    fn intern(&mut self, name: &str) -> Symbol;
    fn meta_value(&self, name: Symbol) -> MetaValue;
    fn map(&self) -> &SourceMap;
    fn include(&mut self, name: &str, at: Span) -> Option<FileId>;
    fn listing(&mut self, file: FileId) -> &mut ListingPlan;
    /// Whether the text is part of the library, which has the shifts and lines of any length.
    fn is_library(&self) -> bool;
}

/// How files of this language are decoded.
pub const HABITS: Habits = Habits::DOS;

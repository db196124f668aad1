//! Source text and what the compiler says about it: decoding, positions, names and diagnostics.
//!
//! An internal part of `rc3502`: its items may change in any release.
//!
//! Every front end has one entry, which gives a module unless it has reported errors to the [`Session`]:
//!
//! ```text
//! fn compile(sources: &[Source], options: &Options, session: &mut Session) -> Option<Module>
//! ```

mod danish;
mod decode;
mod diagnostic;
mod files;
mod language;
mod listing;
mod map;
mod names;
mod render;
mod session;
mod survey;

pub use danish::danish_code;
pub use decode::{Charset, DecodeError, Decoded, Habits, MAX_SOURCE_BYTES, decode, decode_source};
pub use diagnostic::{Diagnostic, Diagnostics, Label, MAX_ERRORS, Severity};
pub use files::{Files, HostFiles, NoFiles};
pub use language::{Family, Language};
pub use listing::{ListingChange, ListingPlan};
pub use map::{FileId, Location, SourceFile, SourceMap, Span};
pub use names::{Case, Names, Symbol};
pub use rc3502_text::nearest;
pub use render::Style;
pub use session::{Options, Session, Source};
pub use survey::{Declaration, DeclarationKind, Mention, Survey};

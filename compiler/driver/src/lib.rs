//! The compiler's pipeline from source files to a node image.
//!
//! An internal part of `rc3502`: its items may change in any release.

mod analysis;
mod listing;
mod pipeline;
mod report;

use rc3502_image::Image;
pub use rc3502_ir::Module;
pub use rc3502_rtp::syntax::Dialect;
pub use rc3502_source::{Charset, Style};

pub use crate::pipeline::{compile, compile_observed, lower};
pub use crate::report::Report;

/// A file as it was read. Messages and fault reports call it by `name`.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub bytes: Vec<u8>,
}

impl Source {
    pub fn new(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Source {
        Source { name: name.into(), bytes: bytes.into() }
    }
}

#[derive(Clone, Debug)]
pub struct Options {
    /// The dialect of files without `$DIALECT`. `None` goes by each file's name.
    pub dialect: Option<&'static Dialect>,
    pub charset: Charset,
    /// Files of contexts for every unit, or of prefixes for `INCLUDE`.
    pub contexts: Vec<Source>,
    /// The root program, if it is not the first.
    pub main: Option<String>,
    /// Switches that hold whatever `$SET` says.
    pub switches: Vec<(String, i16)>,
    /// Directives to obey before each unit, such as `NOINDEXCHECK`.
    pub directives: Vec<String>,
    pub optimise: bool,
    /// Verify the IR after every pass.
    pub verify: bool,
    pub listing: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            dialect: None,
            charset: Charset::Auto,
            contexts: Vec::new(),
            main: None,
            switches: Vec::new(),
            directives: Vec::new(),
            optimise: true,
            verify: false,
            listing: false,
        }
    }
}

#[derive(Debug)]
pub struct Compilation {
    /// `None` if the report has errors.
    pub image: Option<Image>,
    pub report: Report,
    /// The paged listing, if it was asked for. It shows errors too.
    pub listing: Option<String>,
}

impl Compilation {
    /// The image without any warnings, or the errors.
    pub fn into_result(self) -> Result<Image, Report> {
        self.image.ok_or(self.report)
    }
}

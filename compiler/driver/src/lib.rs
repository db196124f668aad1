//! The compiler's pipeline from source files to a node image.
//!
//! An internal part of `rc3502`: its items may change in any release.

mod failure;
mod front;
mod limits;
mod listing;
mod pipeline;
mod report;

use std::sync::Arc;

use rc3502_image::Image;
pub use rc3502_ir::Module;
pub use rc3502_source::{
    Charset, Files, HostFiles, Language, NoFiles, Options as FrontOptions, Source, Style,
};

pub use crate::pipeline::{compile, compile_observed, lower, survey};
pub use crate::report::Report;

#[derive(Clone, Debug)]
pub struct Options {
    pub front: FrontOptions,
    /// Where included files are read.
    pub files: Arc<dyn Files>,
    /// Name the files in the image without their folders, so that it is the same wherever it is built.
    pub bare_names: bool,
    pub optimise: bool,
    /// Verify the IR after every pass.
    pub verify: bool,
    pub listing: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            front: FrontOptions::default(),
            files: Arc::new(NoFiles),
            bare_names: false,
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

//! Diagnostics together with the text that they point into.

use std::fmt;

use rc3502_source::{Diagnostics, SourceMap, Style};

/// The errors and warnings of a compilation. It displays as plain text.
#[derive(Default)]
pub struct Report {
    pub map: SourceMap,
    pub diagnostics: Diagnostics,
}

impl Report {
    pub fn is_empty(&self) -> bool {
        self.diagnostics.is_empty()
    }

    pub fn render(&self, style: Style) -> String {
        self.diagnostics.render(&self.map, style)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.render(Style::Plain).trim_end())
    }
}

/// The same as `Display`, so that `unwrap` shows the errors as a user would see them.
impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl std::error::Error for Report {}

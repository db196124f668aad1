//! Diagnostics together with the text that they point into.

use std::fmt;

use rc3502_source::{Diagnostics, Session, Source, SourceMap, Style};

/// The errors and warnings of a compilation. It displays as plain text.
pub struct Report {
    pub map: SourceMap,
    pub diagnostics: Diagnostics,
}

impl Report {
    /// A message that has neither a place nor the name of a file is told which build it is about.
    pub(crate) fn of(session: Session, sources: &[Source]) -> Report {
        let names: Vec<&str> = sources.iter().map(|source| source.name.as_str()).collect();
        let diagnostics = session.diagnostics.map(|diagnostic| {
            if diagnostic.span.is_none() && !names.iter().any(|name| diagnostic.message.starts_with(name)) {
                return diagnostic.note(format!("while building {}", names.join(", ")));
            }
            diagnostic
        });
        Report { map: session.map, diagnostics }
    }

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

//! Errors and warnings as data.

use crate::Span;

/// The number of errors after which further ones are only counted.
pub const MAX_ERRORS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

/// A remark on a piece of source text other than the one at fault.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub span: Span,
    pub text: String,
}

/// One error or warning. Texts start in lower case, have no full stop and put code in backticks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    /// The text at fault, or [`Span::NONE`].
    pub span: Span,
    /// What is written under the text at fault; may be empty.
    pub label: String,
    pub related: Vec<Label>,
    pub notes: Vec<String>,
    pub hints: Vec<String>,
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            severity: Severity::Error,
            message: message.into(),
            span,
            label: String::new(),
            related: Vec::new(),
            notes: Vec::new(),
            hints: Vec::new(),
        }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(span, message) }
    }

    /// Writes `text` under the text at fault.
    pub fn label(mut self, text: impl Into<String>) -> Diagnostic {
        self.label = text.into();
        self
    }

    /// Points at another place, such as an earlier declaration. [`Span::NONE`] is ignored.
    pub fn related(mut self, span: Span, text: impl Into<String>) -> Diagnostic {
        if !span.is_none() {
            self.related.push(Label { span, text: text.into() });
        }
        self
    }

    /// States the rule or the background.
    pub fn note(mut self, text: impl Into<String>) -> Diagnostic {
        self.notes.push(text.into());
        self
    }

    /// Says what to write instead.
    pub fn hint(mut self, text: impl Into<String>) -> Diagnostic {
        self.hints.push(text.into());
        self
    }

    /// Suggests the result of [`nearest`](crate::nearest), if it found a name.
    pub fn did_you_mean(self, name: Option<&str>) -> Diagnostic {
        match name {
            Some(name) => self.hint(format!("did you mean `{name}`?")),
            None => self,
        }
    }
}

/// The diagnostics of a compilation: at most [`MAX_ERRORS`] errors and as many warnings.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics {
    kept: Vec<Diagnostic>,
    errors: usize,
    warnings: usize,
}

impl Diagnostics {
    /// Adds a diagnostic, unless the same was said of the same place before.
    pub fn push(&mut self, diagnostic: Diagnostic) {
        let count = match diagnostic.severity {
            Severity::Error => &mut self.errors,
            Severity::Warning => &mut self.warnings,
        };
        if *count >= MAX_ERRORS {
            *count += 1;
        } else if !self
            .kept
            .iter()
            .any(|old| old.span == diagnostic.span && old.message == diagnostic.message)
        {
            *count += 1;
            self.kept.push(diagnostic);
        }
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// The number of errors, those past the limit included.
    pub fn error_count(&self) -> usize {
        self.errors
    }

    /// Whether further errors are only counted, so that costly hints are wasted on them.
    pub fn is_full(&self) -> bool {
        self.errors >= MAX_ERRORS
    }

    pub fn is_empty(&self) -> bool {
        self.kept.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Diagnostic> {
        self.kept.iter()
    }

    /// Adds those of another compilation, and counts the errors that it has only counted.
    pub fn append(&mut self, other: Diagnostics) {
        let unkept = other.errors.saturating_sub(MAX_ERRORS);
        self.extend(other);
        self.errors += unkept;
    }

    /// Rewords each diagnostic.
    pub fn map(self, reword: impl FnMut(Diagnostic) -> Diagnostic) -> Diagnostics {
        Diagnostics { kept: self.kept.into_iter().map(reword).collect(), ..self }
    }

    /// Puts the diagnostics in the order of the text, those without a place last.
    pub fn sort(&mut self) {
        self.kept.sort_by_key(|diagnostic| (diagnostic.span.is_none(), diagnostic.span.start));
    }
}

impl Extend<Diagnostic> for Diagnostics {
    fn extend<I: IntoIterator<Item = Diagnostic>>(&mut self, diagnostics: I) {
        for diagnostic in diagnostics {
            self.push(diagnostic);
        }
    }
}

impl IntoIterator for Diagnostics {
    type Item = Diagnostic;
    type IntoIter = std::vec::IntoIter<Diagnostic>;

    fn into_iter(self) -> Self::IntoIter {
        self.kept.into_iter()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeats_are_dropped_and_a_flood_is_only_counted() {
        let mut diagnostics = Diagnostics::default();
        for place in [1, 1].into_iter().chain(2..=150) {
            diagnostics.push(Diagnostic::error(Span::new(place, place), "wrong"));
        }
        assert_eq!((diagnostics.iter().count(), diagnostics.error_count()), (MAX_ERRORS, 150));
    }
}

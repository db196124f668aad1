//! Why sources in which no front end finds an error give no image.

use rc3502_image::Origin;
use rc3502_ir::{Declaration, JoinError, VerifyError};
use rc3502_source::{Diagnostic, SourceMap, Span};

use crate::limits::Excess;

pub(crate) enum Failure {
    Unjoinable(Vec<JoinError>),
    /// With the name that `--main` gave.
    NoProgram(Option<String>),
    Malformed {
        pass: String,
        cause: VerifyError,
    },
    TooLarge(Excess),
    DoesNotFit(rc3502_link::Error),
}

impl Failure {
    pub(crate) fn explain(self, map: &SourceMap) -> Vec<Diagnostic> {
        let (message, origin) = match self {
            Failure::Unjoinable(errors) => {
                return errors.iter().map(|error| join_error(error, map)).collect();
            }
            Failure::NoProgram(Some(name)) => (format!("there is no outer program called `{name}`"), None),
            Failure::NoProgram(None) => ("there is no program to run".to_owned(), None),
            Failure::Malformed { pass, cause } => {
                (format!("defect in rc3502: the IR is malformed after `{pass}`: {cause}"), None)
            }
            Failure::TooLarge(excess) => (excess.to_string(), excess.origin()),
            Failure::DoesNotFit(error) => (error.to_string(), error.origin()),
        };
        vec![Diagnostic::error(origin.map_or(Span::NONE, |origin| line(map, origin)), message)]
    }
}

/// A module numbers its files as the map does.
fn line(map: &SourceMap, origin: Origin) -> Span {
    let file = map.files().nth(origin.file.index()).map(|(_, file)| file);
    let has_line =
        |file: &&rc3502_source::SourceFile| (1..=file.line_of(file.span().after())).contains(&origin.line);
    file.filter(has_line).map_or(Span::NONE, |file| file.line_span(origin.line))
}

fn join_error(error: &JoinError, map: &SourceMap) -> Diagnostic {
    let at = |side: &Declaration| line(map, side.origin);
    match error {
        JoinError::Undefined { name, import } if !at(import).is_none() => {
            Diagnostic::error(at(import), format!("no file defines `{name}`"))
                .hint("name the file that defines it, together with this one")
        }
        JoinError::Duplicate { name, first, second } if !at(second).is_none() => {
            Diagnostic::error(at(second), format!("`{name}` is defined twice"))
                .related(at(first), "first defined here")
        }
        JoinError::Mismatch { name, import, export } if !at(import).is_none() => Diagnostic::error(
            at(import),
            format!("the declaration of `{name}` does not agree with its definition"),
        )
        .related(at(export), "defined here")
        .note(format!("declared as `{}`", import.heading))
        .note(format!("defined as `{}`", export.heading)),
        _ => Diagnostic::error(Span::NONE, error.to_string()),
    }
}

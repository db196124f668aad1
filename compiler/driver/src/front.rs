//! The choice of a front end, and the joining of its modules.

use std::path::Path;

use rc3502_ir::{Declaration, JoinError, Module};
use rc3502_source::{Diagnostic, Family, Session, Span};

use crate::{Options, Source};

/// The module, unless the session has errors.
pub(crate) fn translate<'a>(sources: &[Source], options: &'a Options) -> (Option<Module>, Session<'a>) {
    let mut session = Session::new(&*options.files, options.front.charset);
    let module = match options.front.language.filter(|language| language.family() != Family::Regnecentralen) {
        None => rc3502_rtp::compile(sources, &options.front, &mut session),
        Some(language) => {
            let message = format!("there is no front end for `{}`", language.name());
            session.diagnostics.push(Diagnostic::error(Span::NONE, message));
            None
        }
    };
    let mut module = module.and_then(|module| join(vec![module], &mut session));
    for file in module.iter_mut().filter(|_| options.bare_names).flat_map(|module| &mut module.source.files) {
        file.path = Some(file.name.clone().into());
        file.name = Path::new(&file.name).file_name().unwrap_or_default().display().to_string();
    }
    (module, session)
}

/// Binds the modules to each other and to the library.
fn join(modules: Vec<Module>, session: &mut Session) -> Option<Module> {
    let errors = match rc3502_ir::join(modules, rc3502_link::library()) {
        Ok(module) => return Some(module),
        Err(errors) => errors,
    };
    let span = |declaration: &Declaration| {
        let file = session.map.files().find(|(_, file)| Some(file.name()) == declaration.file.as_deref());
        file.map_or(Span::NONE, |(_, file)| file.line_span(declaration.origin.line))
    };
    for error in errors {
        let (JoinError::Undefined { import: at, .. }
        | JoinError::Mismatch { import: at, .. }
        | JoinError::Duplicate { second: at, .. }) = &error;
        let mut diagnostic = Diagnostic::error(span(at), error.to_string());
        if let JoinError::Mismatch { export: other, .. } | JoinError::Duplicate { first: other, .. } = &error
            && other.file.is_some()
        {
            diagnostic = diagnostic.related(span(other), "defined here");
        }
        session.diagnostics.push(diagnostic);
    }
    None
}

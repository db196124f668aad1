//! The choice of a front end.

use std::path::Path;

use rc3502_ir::Module;
use rc3502_source::{Diagnostic, Family, Session, Span};

use crate::{Options, Source};

/// The module, unless the session has errors.
pub(crate) fn translate<'a>(sources: &[Source], options: &'a Options) -> (Option<Module>, Session<'a>) {
    let mut session = Session::new(&*options.files, options.front.charset);
    let mut module =
        match options.front.language.filter(|language| language.family() != Family::Regnecentralen) {
            None => rc3502_rtp::compile(sources, &options.front, &mut session),
            Some(language) => {
                let message = format!("there is no front end for `{}`", language.name());
                session.diagnostics.push(Diagnostic::error(Span::NONE, message));
                None
            }
        };
    for file in module.iter_mut().filter(|_| options.bare_names).flat_map(|module| &mut module.source.files) {
        file.path = Some(file.name.clone().into());
        file.name = Path::new(&file.name).file_name().unwrap_or_default().display().to_string();
    }
    (module, session)
}

//! The front end for CHILL, as ITU-T Z.200 (1993) defines it and as GNU CHILL read it.
//!
//! An internal part of `rc3502`: its items may change in any release.
//!
//! `syntax` reads the files and their remote pieces. `check` turns them into one checked `tree`, and makes all
//! remaining diagnostics. `lower` turns that into IR and debug information, and cannot fail. The routines that
//! the code calls for texts, files, time and IMC are written in CHILL, in `compiler/runtime/chill`.

mod builtin;
mod check;
mod constant;
mod exception;
mod format;
mod graph;
mod lower;
mod modes;
mod syntax;
mod tree;

use rc3502_ir::Module;
use rc3502_source::{Case, Language, Names, Options, Session, Source, Survey};

use crate::check::Purpose;
use crate::tree::Checked;

/// Compiles the files as one program. Gives `None` if the session has errors afterwards.
pub fn compile(sources: &[Source], options: &Options, session: &mut Session) -> Option<Module> {
    let gnu = options.language == Some(Language::GnuChill);
    let checked = analyse(sources, gnu, Purpose::Program, session, None);
    (!session.diagnostics.has_errors()).then(|| lower::lower(&checked, Purpose::Program, gnu, &session.map))
}

/// Compiles the run-time library. It is not checked at run time, its integers have `AND`, `OR` and `XOR`, a
/// procedure that it only specifies is a service or an external routine, and what it grants is exported.
pub fn compile_library(sources: &[Source], session: &mut Session) -> Option<Module> {
    let checked = analyse(sources, false, Purpose::Library, session, None);
    (!session.diagnostics.has_errors()).then(|| lower::lower(&checked, Purpose::Library, false, &session.map))
}

/// Checks the files, and tells what their names mean, as far as their errors allow.
pub fn survey(sources: &[Source], options: &Options, session: &mut Session) -> Survey {
    let mut survey = Survey::default();
    analyse(
        sources,
        options.language == Some(Language::GnuChill),
        Purpose::Program,
        session,
        Some(&mut survey),
    );
    survey
}

fn analyse(
    sources: &[Source],
    gnu: bool,
    purpose: Purpose,
    session: &mut Session,
    survey: Option<&mut Survey>,
) -> Checked {
    let mut names = Names::new(if gnu { Case::Ignored } else { Case::Significant });
    let program = syntax::parse(sources, gnu, session, &mut names);
    let checked = check::check(&program, purpose, &session.map, &mut names, &mut session.diagnostics, survey);
    session.diagnostics.sort();
    checked
}

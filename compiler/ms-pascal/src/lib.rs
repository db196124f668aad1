//! The front end for Microsoft Pascal 3.3.
//!
//! An internal part of `rc3502`: its items may change in any release.
//!
//! `syntax` hands each declaration to `check`, which builds one `tree` of all compilands and makes all remaining
//! diagnostics. `lower` turns that tree into IR and debug information, and cannot fail. `prelude` declares, in
//! Pascal, what programs may call of the library, whose text is in `compiler/runtime/ms-pascal`.

mod check;
mod lower;
mod syntax;
mod tree;
mod types;

use rc3502_ir::Module;
use rc3502_source::{Options, Session, Source, Survey};

use crate::check::Purpose;

/// Compiles one program with its modules and units. Gives `None` if `session` has errors afterwards.
pub fn compile(sources: &[Source], options: &Options, session: &mut Session) -> Option<Module> {
    translate(sources, options, session, Purpose::Program)
}

/// Compiles modules of the library. Their `PUBLIC` routines are exported, an `EXTERN` without a partner is
/// imported, or is a service of the nucleus if it is called `service_NAME`, and each process has its own variables.
pub fn compile_library(sources: &[Source], session: &mut Session) -> Option<Module> {
    translate(sources, &Options::default(), session, Purpose::Library)
}

/// Checks the sources, which need not make a whole program, and tells what their names mean.
pub fn survey(sources: &[Source], options: &Options, session: &mut Session) -> Survey {
    check::check(sources, options, session, Purpose::Survey).survey
}

fn translate(
    sources: &[Source],
    options: &Options,
    session: &mut Session,
    purpose: Purpose,
) -> Option<Module> {
    let outcome = check::check(sources, options, session, purpose);
    let is_library = purpose == Purpose::Library;
    (!session.diagnostics.has_errors())
        .then(|| lower::lower(&outcome.checked, &outcome.names, &session.map, is_library))
}

//! The front end for Real-Time Pascal, its earlier edition and PASCAL80.
//!
//! An internal part of `rc3502`: its items may change in any release.
//!
//! `syntax` reads each unit. `check` turns the syntax trees of all units into one checked `tree`, in which
//! every name is resolved, every constant folded and every conversion explicit. It makes all remaining
//! diagnostics. `lower` turns that tree into IR and debug information, and cannot fail.

mod check;
mod constant;
mod lower;
pub mod syntax;
mod tree;
mod types;

use crate::syntax::{Names, ast};
use rc3502_ir::Module;
use rc3502_source::{Diagnostic, Diagnostics, SourceMap, Span, nearest};

use crate::tree::{Body, Checked, RoutineId};

/// Checks and links the units. The root is the program called `main`, or else the first one.
///
/// Gives `None` if `diagnostics` has errors afterwards, those that it came with included.
pub fn compile(
    units: &[ast::Unit],
    main: Option<&str>,
    map: &SourceMap,
    names: &mut Names,
    diagnostics: &mut Diagnostics,
) -> Option<Module> {
    let checked = check::check(units, map, names, diagnostics);
    if diagnostics.has_errors() {
        return None;
    }
    let root = find_root(&checked, main, names).map_err(|error| diagnostics.push(*error)).ok()?;
    Some(lower::lower(checked, root, map, names))
}

fn find_root(checked: &Checked, main: Option<&str>, names: &Names) -> Result<RoutineId, Box<Diagnostic>> {
    let programs: Vec<(usize, &str)> = (checked.routines.iter().enumerate())
        .filter(|(_, routine)| routine.is_exported && routine.is_program())
        .filter(|(_, routine)| matches!(routine.body, Body::Block(_)))
        .map(|(index, routine)| (index, names.text(routine.name)))
        .collect();
    let wanted = main.map(str::to_lowercase);
    if let Some(&(index, _)) =
        programs.iter().find(|(_, name)| wanted.as_deref().is_none_or(|wanted| wanted == *name))
    {
        return Ok(RoutineId::at(index));
    }
    let known: Vec<&str> = programs.iter().map(|&(_, name)| name).collect();
    Err(Box::new(match main {
        Some(main) if !known.is_empty() => {
            Diagnostic::error(Span::NONE, format!("there is no outer program called `{main}`"))
                .note(format!("the outer programs are `{}`", known.join("`, `")))
                .did_you_mean(nearest(main, known))
        }
        _ => Diagnostic::error(Span::NONE, "there is no program to run")
            .note("an image needs at least one program at the outer level of a unit"),
    }))
}

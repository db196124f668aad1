//! Joins the modules of several front ends or compilands into the one of an image.

mod append;
mod bind;
mod error;
mod source;

pub use error::{Declaration, JoinError};

use crate::Module;

/// Binds each import to the export of its name. The root is that of the first module that has a program.
pub fn join(modules: Vec<Module>) -> Result<Module, Vec<JoinError>> {
    let mut whole = Module::default();
    let mut cell_count = 0;
    for module in modules {
        append::append(&mut whole, module, &mut cell_count);
    }
    let errors = bind::bind(&mut whole);
    if errors.is_empty() { Ok(whole) } else { Err(errors) }
}

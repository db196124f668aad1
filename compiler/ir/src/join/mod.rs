//! Makes the one module of an image: joins those of several front ends or compilands with the library, and
//! replaces what only a whole image can settle.

mod append;
mod bind;
mod error;
mod globals;
mod source;
mod values;

pub use error::{Declaration, JoinError};

use crate::{Library, Module};

/// Binds each import to the export of its name or to the library. The root is that of the first module that has a
/// program. The result has no imports, exports or calls through values, and its near globals start undefined: code
/// gives them their first contents.
pub fn join(modules: Vec<Module>, library: &Library) -> Result<Module, Vec<JoinError>> {
    let mut whole = Module::default();
    let mut cell_count = 0;
    for module in modules {
        append::append(&mut whole, module, &mut cell_count);
    }
    let errors = bind::bind(&mut whole, library);
    if !errors.is_empty() {
        return Err(errors);
    }
    values::resolve(&mut whole);
    globals::settle(&mut whole);
    Ok(whole)
}

//! The names by which modules reach each other's functions and globals.

use rc3502_image::Origin;

use crate::{Function, FunctionId, GlobalId, Module, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Item {
    Function(FunctionId),
    Global(GlobalId),
}

/// How the source declares an import or an export.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Heading {
    /// As the user wrote it, for errors.
    pub text: String,
    /// What the two sides must agree on beyond the IR's types, in words that their front ends share. An empty one
    /// agrees with any.
    pub shape: String,
    pub origin: Origin,
}

/// An import or an export. Names are compared exactly.
#[derive(Clone, Debug)]
pub struct Linkage {
    pub name: String,
    /// Of an import, a placeholder: a function without a body, or a global of the size that is expected.
    pub item: Item,
    pub heading: Heading,
}

impl Module {
    pub fn import(&mut self, name: &str, placeholder: Item, heading: Heading) {
        self.imports.push(Linkage { name: name.to_owned(), item: placeholder, heading });
    }

    pub fn export(&mut self, name: &str, item: Item, heading: Heading) {
        self.exports.push(Linkage { name: name.to_owned(), item, heading });
    }

    /// The placeholder for a function that no source declares, such as one of the library.
    pub fn import_function(&mut self, name: &str, parameters: &[Type], results: &[Type]) -> FunctionId {
        let known = self.imports.iter().find_map(|import| match import.item {
            Item::Function(id) if import.name == name && import.heading == Heading::default() => Some(id),
            _ => None,
        });
        known.unwrap_or_else(|| {
            let id = self.add_function(Function::new(name, parameters, results.iter().copied()));
            self.import(name, Item::Function(id), Heading::default());
            id
        })
    }
}

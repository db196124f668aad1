//! Why modules do not fit together.

use std::fmt;

use rc3502_image::Origin;

use crate::text::type_list;
use crate::{Handwritten, Item, Linkage, Module};

/// One side of an error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Declaration {
    /// The source's heading, or else what the IR knows of the item.
    pub heading: String,
    /// The name of the file of `origin`; `None` if no source declares it.
    pub file: Option<String>,
    /// In the joined tables.
    pub origin: Origin,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum JoinError {
    /// Code uses an import that nothing exports.
    Undefined {
        name: String,
        import: Declaration,
    },
    Duplicate {
        name: String,
        first: Declaration,
        second: Declaration,
    },
    Mismatch {
        name: String,
        import: Declaration,
        export: Declaration,
    },
}

impl Declaration {
    pub(super) fn of_handwritten(routine: &Handwritten) -> Declaration {
        let [parameters, results] =
            [&routine.parameters, &routine.results].map(|types| type_list(types.iter().copied()));
        Declaration {
            heading: format!("{}({parameters}) -> ({results})", routine.name),
            file: None,
            origin: Origin::default(),
        }
    }

    pub(super) fn of(module: &Module, linkage: &Linkage) -> Declaration {
        let (name, origin) = (&linkage.name, linkage.heading.origin);
        let heading = match linkage.item {
            _ if !linkage.heading.text.is_empty() => linkage.heading.text.clone(),
            Item::Function(id) => {
                let function = module.function(id);
                let [parameters, results] =
                    [type_list(function.parameter_types()), type_list(function.results.iter().copied())];
                format!("{name}({parameters}) -> ({results})")
            }
            Item::Global(id) => format!("{name}: {} bytes", module.globals[id.index()].size),
        };
        let file = module.source.files.get(origin.file.index()).filter(|_| origin.line != 0);
        Declaration { heading, file: file.map(|file| file.name.clone()), origin }
    }
}

impl fmt::Display for Declaration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`", self.heading)?;
        self.file.as_ref().map_or(Ok(()), |file| write!(f, " at {file}:{}", self.origin.line))
    }
}

impl fmt::Display for JoinError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            JoinError::Undefined { name, import } => {
                write!(f, "`{name}` is declared as {import}, but is defined nowhere")
            }
            JoinError::Duplicate { name, first, second } => {
                write!(f, "`{name}` is defined twice: as {first}, and as {second}")
            }
            JoinError::Mismatch { name, import, export } => {
                write!(f, "`{name}` is declared as {import}, but defined as {export}")
            }
        }
    }
}

impl std::error::Error for JoinError {}

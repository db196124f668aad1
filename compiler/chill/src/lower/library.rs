//! Calls of the run-time library.
//!
//! A heading is the types of the parameters, `>` and those of the results: `w` is a word and `l` two. A reference
//! is a segment and an offset.

use rc3502_ir::{BlockId, Callee, Operand, Type};

use super::Lowering;
use crate::exception::Exception;

/// What the names of the library's routines start with in the IR.
pub(super) const PREFIX: &str = "chill_";

fn types(letters: &str) -> Vec<Type> {
    letters
        .chars()
        .filter(|&letter| letter != ' ')
        .map(|letter| if letter == 'l' { Type::I32 } else { Type::I16 })
        .collect()
}

impl Lowering<'_> {
    /// Calls a routine of any library.
    pub(super) fn import(&mut self, name: &str, heading: &str, arguments: &[Operand]) -> Vec<Operand> {
        let (parameters, results) =
            heading.split_once('>').map_or((types(heading), Vec::new()), |(parameters, results)| {
                (types(parameters), types(results))
            });
        debug_assert_eq!(parameters.len(), arguments.len(), "{name}");
        let function = self.code.module.import_function(name, &parameters, &results);
        self.code.call(Callee::Function(function), arguments.to_vec(), &results).to_vec()
    }

    pub(super) fn library(&mut self, name: &str, heading: &str, arguments: &[Operand]) -> Vec<Operand> {
        self.import(&format!("{PREFIX}{name}"), heading, arguments)
    }

    /// Calls a routine that has exceptions. Its heading leaves the status out.
    pub(super) fn fallible(
        &mut self,
        name: &str,
        heading: &str,
        arguments: &[Operand],
        dispatcher: BlockId,
    ) -> Vec<Operand> {
        let heading = format!("{heading}{}w", if heading.contains('>') { "" } else { ">" });
        let mut results = self.library(name, &heading, arguments);
        let status = results.pop().unwrap_or(Operand::ZERO);
        self.test_status(status, dispatcher);
        results
    }

    pub(super) fn attempt(
        &mut self,
        name: &str,
        heading: &str,
        arguments: &[Operand],
        exceptions: &[Exception],
    ) -> Vec<Operand> {
        let dispatcher = self.dispatcher(exceptions);
        self.fallible(name, heading, arguments, dispatcher)
    }
}

//! The run-time library, of which an image gets only what it reaches.

use std::sync::OnceLock;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::text::{Declaration, declarations, parse_module};
use crate::{Handwritten, Module, Type};

/// Routines in assembly language, and texts of optimised IR. A text reaches another, or a handwritten routine, by
/// an import.
#[derive(Default)]
pub struct Library {
    texts: &'static [&'static str],
    handwritten: &'static [Handwritten],
    /// Made when an image first needs the library.
    index: OnceLock<Index>,
}

/// A text and a declaration in it, by their numbers.
type Position = (usize, usize);

struct Index {
    declarations: Vec<Vec<Declaration<'static>>>,
    /// By text, whether it is a function, and name.
    local: FxHashMap<(usize, bool, &'static str), usize>,
    exports: FxHashMap<&'static str, Position>,
}

impl Library {
    pub fn new(texts: &'static [&'static str], handwritten: &'static [Handwritten]) -> Library {
        Library { texts, handwritten, index: OnceLock::new() }
    }

    pub fn handwritten(&self, name: &str) -> Option<&'static Handwritten> {
        self.handwritten.iter().find(|routine| routine.name == name)
    }

    /// The types of a function's parameters and results.
    pub fn signature(&self, name: &str) -> Option<(Vec<Type>, Vec<Type>)> {
        if let Some(routine) = self.handwritten(name) {
            return Some((routine.parameters.clone(), routine.results.clone()));
        }
        let index = self.index();
        let &(text, number) = index.exports.get(name)?;
        let heading = index.declarations[text][number].text.lines().next()?;
        let function = parse_module(&format!("{heading}\n}}")).ok()?.functions.pop()?;
        Some((function.parameter_types().collect(), function.results.clone()))
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.handwritten(name).is_some() || self.index().exports.contains_key(name)
    }

    /// The parts of the texts that these exports need. Only they are parsed.
    pub(crate) fn select<'a>(&self, names: impl IntoIterator<Item = &'a str>) -> Vec<Module> {
        let index = self.index();
        let mut pending: Vec<Position> =
            names.into_iter().filter_map(|name| index.exports.get(name).copied()).collect();
        let mut chosen = FxHashSet::default();
        while let Some((text, number)) = pending.pop() {
            if chosen.insert((text, number)) {
                let declaration = &index.declarations[text][number];
                if declaration.is_import {
                    pending.extend(index.exports.get(declaration.name));
                }
                let local = |(is_function, name)| Some((text, *index.local.get(&(text, is_function, name))?));
                pending.extend(declaration.references().filter_map(local));
            }
        }
        let mut chosen: Vec<Position> = chosen.into_iter().collect();
        chosen.sort_unstable();
        let parse = |part: &[Position]| {
            let text: String =
                part.iter().map(|&(text, number)| index.declarations[text][number].text).collect();
            let mut module =
                parse_module(&text).unwrap_or_else(|error| panic!("the library is malformed: {error}"));
            module.functions.iter_mut().for_each(|function| function.is_library = true);
            module
        };
        chosen.chunk_by(|a, b| a.0 == b.0).map(parse).collect()
    }

    fn index(&self) -> &Index {
        self.index.get_or_init(|| {
            let declarations: Vec<_> = self.texts.iter().map(|text| declarations(text)).collect();
            let (mut local, mut exports) = (FxHashMap::default(), FxHashMap::default());
            for (text, declarations) in declarations.iter().enumerate() {
                for (number, declaration) in declarations.iter().enumerate() {
                    local.insert((text, declaration.is_function, declaration.name), number);
                    if declaration.is_export {
                        let earlier = exports.insert(declaration.name, (text, number));
                        assert!(earlier.is_none(), "the library exports `{}` twice", declaration.name);
                    }
                }
            }
            Index { declarations, local, exports }
        })
    }
}

//! Interned names. Letter case is insignificant, so names are kept in lower case.

use rustc_hash::FxHashMap;

/// A name, whatever its letter case. Symbols are numbered densely from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(u32);

impl Symbol {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The names of a whole compilation.
#[derive(Debug, Default)]
pub struct Names {
    symbols: FxHashMap<Box<str>, Symbol>,
    texts: Vec<Box<str>>,
}

impl Names {
    pub fn intern(&mut self, name: &str) -> Symbol {
        if let Some(&symbol) = self.symbols.get(name) {
            return symbol;
        }
        *self.symbols.entry(name.to_lowercase().into()).or_insert_with_key(|folded| {
            self.texts.push(folded.clone());
            Symbol(self.texts.len() as u32 - 1)
        })
    }

    /// The symbol of a name that has been interned.
    pub fn get(&self, name: &str) -> Option<Symbol> {
        self.symbols.get(name).or_else(|| self.symbols.get(name.to_lowercase().as_str())).copied()
    }

    /// The name in lower case. The source map has it as it was written.
    pub fn text(&self, symbol: Symbol) -> &str {
        &self.texts[symbol.index()]
    }
}

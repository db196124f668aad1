//! Interned names.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

/// A name. Symbols are numbered densely from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(u32);

impl Symbol {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Whether a language tells `n` from `N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Case {
    /// Names are kept in lower case. The source map has them as they were written.
    Ignored,
    Significant,
}

/// The names of a whole compilation.
#[derive(Debug)]
pub struct Names {
    case: Case,
    symbols: FxHashMap<Box<str>, Symbol>,
    texts: Vec<Box<str>>,
}

impl Names {
    pub fn new(case: Case) -> Names {
        Names { case, symbols: FxHashMap::default(), texts: Vec::new() }
    }

    fn spelling<'a>(&self, name: &'a str) -> Cow<'a, str> {
        match self.case {
            Case::Ignored => name.to_lowercase().into(),
            Case::Significant => name.into(),
        }
    }

    pub fn intern(&mut self, name: &str) -> Symbol {
        if let Some(&symbol) = self.symbols.get(name) {
            return symbol;
        }
        *self.symbols.entry(self.spelling(name).into()).or_insert_with_key(|text| {
            self.texts.push(text.clone());
            Symbol(self.texts.len() as u32 - 1)
        })
    }

    /// The symbol of a name that has been interned.
    pub fn get(&self, name: &str) -> Option<Symbol> {
        self.symbols.get(name).or_else(|| self.symbols.get(&*self.spelling(name))).copied()
    }

    pub fn text(&self, symbol: Symbol) -> &str {
        &self.texts[symbol.index()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_language_decides_whether_case_counts() {
        let (mut pascal, mut chill) = (Names::new(Case::Ignored), Names::new(Case::Significant));
        assert_eq!(pascal.intern("Tæller"), pascal.intern("TÆLLER"));
        assert_eq!(pascal.get("tÆller").map(|symbol| pascal.text(symbol)), Some("tæller"));
        assert_ne!(chill.intern("n"), chill.intern("N"));
        assert_eq!(chill.get("N").map(|symbol| chill.text(symbol)), Some("N"));
    }
}

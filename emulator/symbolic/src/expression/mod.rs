//! Expressions: those of each language, with registers and the spellings that gdb's users type.

mod operator;
mod parser;
mod tokens;

use std::fmt;
use std::sync::{Arc, OnceLock};

use rc3502_image::Language;

pub use self::operator::{Binary, Builtin, Symbol, Unary};
pub use self::tokens::{Literal, parse_number};
use crate::dialect::Dialect;
use crate::{Error, Result};

/// A text that is read in the language of whichever frame it is evaluated in.
#[derive(Clone, Debug)]
pub struct Expression {
    text: String,
    /// For each family of languages.
    trees: Arc<[OnceLock<Result<Tree>>; Dialect::READERS.len()]>,
}

#[derive(Debug, PartialEq)]
pub enum Tree {
    Literal(Literal),
    Name(String),
    Register(String),
    /// An element of an array, or a call of a predefined function.
    Apply(Box<Tree>, Box<Tree>),
    /// The elements from one index to another; or, if counted, so many from the first.
    Slice {
        array: Box<Tree>,
        first: Box<Tree>,
        last: Box<Tree>,
        is_counted: bool,
    },
    Field(Box<Tree>, String),
    /// A parameter of a type, or a name with its prefix.
    Parameter(Box<Tree>, String),
    Target(Box<Tree>),
    /// Members, and ranges of them.
    Set(Vec<(Tree, Option<Tree>)>),
    Unary(Unary, Box<Tree>),
    Binary(Binary, Box<Tree>, Box<Tree>),
}

impl Tree {
    /// It and all its parts.
    fn nodes(&self) -> Vec<&Tree> {
        let parts: Vec<&Tree> = match self {
            Tree::Literal(_) | Tree::Name(_) | Tree::Register(_) => Vec::new(),
            Tree::Apply(left, right) | Tree::Binary(_, left, right) => vec![left, right],
            Tree::Slice { array, first, last, .. } => vec![array, first, last],
            Tree::Field(inner, _)
            | Tree::Parameter(inner, _)
            | Tree::Target(inner)
            | Tree::Unary(_, inner) => {
                vec![inner]
            }
            Tree::Set(members) => {
                members.iter().flat_map(|(first, last)| [first].into_iter().chain(last)).collect()
            }
        };
        [self].into_iter().chain(parts.into_iter().flat_map(Tree::nodes)).collect()
    }

    /// Those that stand for objects or functions, not for fields.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.nodes()
            .into_iter()
            .filter_map(|node| if let Tree::Name(name) = node { Some(&**name) } else { None })
    }

    /// Whether it has a part that no language has. It is then about the machine, and its arithmetic is exact.
    pub fn is_about_the_machine(&self) -> bool {
        self.nodes().iter().any(|node| {
            matches!(
                node,
                Tree::Register(_) | Tree::Unary(Unary::AddressOf, _) | Tree::Literal(Literal::Address(_))
            )
        })
    }
}

impl Expression {
    /// Its mistakes are found when it is evaluated.
    pub fn new(text: &str) -> Expression {
        Expression { text: text.trim().to_owned(), trees: Arc::default() }
    }

    /// Refuses a text that is an expression in none of the languages, with the first one's complaint.
    pub fn in_one_of(text: &str, languages: impl IntoIterator<Item = Language>) -> Result<Expression> {
        let expression = Expression::new(text);
        let mut complaint = None;
        for language in languages {
            match expression.tree(Dialect::of(language)) {
                Ok(_) => return Ok(expression),
                Err(error) => complaint = complaint.or(Some(error)),
            }
        }
        complaint.map_or(Ok(expression), Err)
    }

    pub(crate) fn tree(&self, dialect: &'static Dialect) -> Result<&Tree> {
        let tree = self.trees[dialect.family as usize].get_or_init(|| parser::parse(&self.text, dialect));
        tree.as_ref().map_err(Error::clone)
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_language_has_its_own_precedence_and_spellings() {
        let [rtp, ms, chill] = Dialect::READERS;
        for (dialect, one, other) in [
            (rtp, "a + b * c = d", "(a + (b * c)) == d"),
            (rtp, "m(i, j).f^", "*m[i][j].f"),
            (rtp, "a == 1 || b > 2 && c", "(a = 1) || ((b > 2) && c)"),
            (rtp, "-a AND b", "-(a AND b)"),
            (rtp, "a IN (. 1, 3..5 .)", "a in [1,3..5]"),
            (rtp, "'''", "''''"),
            (ms, "a AND  THEN b or else c", "a and then (b or else c)"),
            (ms, "p@.x(.16#10.)", "p^.x[#10]"),
            (chill, "-a MOD b ** 2", "(-a) mod (b ** 2)"),
            (chill, "a = 1 AND b /= 2 OR c", "((a = 1) and (b <> 2)) or c"),
            (chill, "p->.x + H'1_0", "p^.x + 16"),
            (chill, "rem + up", "(rem) + (up)"),
        ] {
            assert_eq!(parser::parse(one, dialect).unwrap(), parser::parse(other, dialect).unwrap(), "{one}");
        }
    }

    #[test]
    fn nonsense_is_an_error_in_every_language() {
        let deep = "(".repeat(10_000);
        for text in
            ["", "1 +", "(1", "a.", "1 2", "\"abc", "#z", "99999999999", "a ? b", "'€'", "'", "[1", &deep]
        {
            let languages = [Language::RealTimePascal, Language::MsPascal, Language::Chill];
            assert!(Expression::in_one_of(text, languages).is_err(), "{text}");
        }
    }
}

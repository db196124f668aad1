//! Reading an expression: Real-Time Pascal's, with registers and the spellings that gdb's users type.

use std::fmt;
use std::iter::Peekable;
use std::str::FromStr;
use std::sync::Arc;

use super::operator::{Binary, Unary};
use crate::error::{Error, Result, error, fail};

/// This bounds the depth of the tree too.
const MOST_SYMBOLS: usize = 256;

#[derive(Clone, Debug)]
pub struct Expression {
    text: String,
    pub(super) tree: Arc<Tree>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Tree {
    Number(i64),
    Character(u8),
    Text(Vec<u8>),
    Name(String),
    Register(String),
    /// An element of an array, or a call of a predefined function.
    Apply(Box<Tree>, Box<Tree>),
    Field(Box<Tree>, String),
    Parameter(Box<Tree>, String),
    Target(Box<Tree>),
    Unary(Unary, Box<Tree>),
    Binary(Binary, Box<Tree>, Box<Tree>),
}

#[derive(Clone, Debug, PartialEq)]
enum Token {
    Number(i64),
    Character(u8),
    Text(Vec<u8>),
    Name(String),
    Register(String),
    Symbol(Symbol),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Symbol {
    Operator(Binary),
    Not,
    AddressOf,
    Open,
    Close,
    Comma,
    Dot,
    Bang,
    Arrow,
}

/// Each spelling with its meaning, longer ones first.
const SYMBOLS: [(&str, Symbol); 26] = [
    ("<>", Symbol::Operator(Binary::NotEqual)),
    ("<=", Symbol::Operator(Binary::AtMost)),
    (">=", Symbol::Operator(Binary::AtLeast)),
    ("==", Symbol::Operator(Binary::Equal)),
    ("!=", Symbol::Operator(Binary::NotEqual)),
    ("&&", Symbol::Operator(Binary::AndThen)),
    ("||", Symbol::Operator(Binary::OrElse)),
    ("=", Symbol::Operator(Binary::Equal)),
    ("<", Symbol::Operator(Binary::Less)),
    (">", Symbol::Operator(Binary::Greater)),
    ("+", Symbol::Operator(Binary::Add)),
    ("-", Symbol::Operator(Binary::Subtract)),
    ("*", Symbol::Operator(Binary::Multiply)),
    ("/", Symbol::Operator(Binary::Divide)),
    ("%", Symbol::Operator(Binary::Remainder)),
    ("(", Symbol::Open),
    (")", Symbol::Close),
    ("[", Symbol::Open),
    ("]", Symbol::Close),
    (",", Symbol::Comma),
    (".", Symbol::Dot),
    ("!", Symbol::Bang),
    ("^", Symbol::Arrow),
    ("↑", Symbol::Arrow),
    ("&", Symbol::AddressOf),
    ("@", Symbol::AddressOf),
];
const WORDS: [(&str, Symbol); 8] = [
    ("and", Symbol::Operator(Binary::And)),
    ("or", Symbol::Operator(Binary::Or)),
    ("xor", Symbol::Operator(Binary::Xor)),
    ("not", Symbol::Not),
    ("div", Symbol::Operator(Binary::Quotient)),
    ("mod", Symbol::Operator(Binary::Remainder)),
    ("shift", Symbol::Operator(Binary::Shift)),
    ("in", Symbol::Operator(Binary::In)),
];
const RELATIONS: &[Binary] = &[
    Binary::Equal,
    Binary::NotEqual,
    Binary::Less,
    Binary::AtMost,
    Binary::Greater,
    Binary::AtLeast,
    Binary::In,
];
/// The binary operators, loosest first. `&&` and `||` bind as in C, `AND` and `OR` as in Pascal.
const LEVELS: [&[Binary]; 5] = [
    &[Binary::OrElse],
    &[Binary::AndThen],
    RELATIONS,
    &[Binary::Add, Binary::Subtract, Binary::Or, Binary::Xor],
    &[Binary::Multiply, Binary::Divide, Binary::Quotient, Binary::Remainder, Binary::And, Binary::Shift],
];

impl Tree {
    /// Those that stand for objects or functions, not for fields.
    pub fn names(&self) -> Vec<&str> {
        match self {
            Tree::Name(name) => vec![name],
            Tree::Apply(left, right) | Tree::Binary(_, left, right) => [left.names(), right.names()].concat(),
            Tree::Field(inner, _)
            | Tree::Parameter(inner, _)
            | Tree::Target(inner)
            | Tree::Unary(_, inner) => inner.names(),
            Tree::Number(_) | Tree::Character(_) | Tree::Text(_) | Tree::Register(_) => Vec::new(),
        }
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl FromStr for Expression {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut parser = Parser { tokens: tokens(text)?.into_iter().peekable() };
        let tree = parser.binary(0)?;
        match parser.tokens.next() {
            None => Ok(Self { text: text.trim().to_owned(), tree: Arc::new(tree) }),
            Some((_, spelling)) => fail!("unexpected `{spelling}` in the expression"),
        }
    }
}

/// Reads `123`, `#HFF`, `#B101`, `#O17`, `#D9`, `0xFF` or `0FFh`.
pub fn parse_number(word: &str) -> Option<i64> {
    let word = word.to_ascii_lowercase();
    let prefixes = [("#h", 16), ("#b", 2), ("#o", 8), ("#d", 10), ("0x", 16)];
    let prefixed = prefixes.into_iter().find_map(|(prefix, radix)| Some((word.strip_prefix(prefix)?, radix)));
    let (digits, radix) =
        prefixed.or(word.strip_suffix('h').map(|digits| (digits, 16))).unwrap_or((&word, 10));
    u32::from_str_radix(digits, radix).ok().map(i64::from)
}

fn latin_1(character: char) -> Result<u8> {
    u8::try_from(character).map_err(|_| error!("the node has no character {character:?}"))
}

/// The symbols of a text, each with its spelling.
fn tokens(text: &str) -> Result<Vec<(Token, &str)>> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let (token, length) = token(first, rest)?;
        tokens.push((token, &rest[..length]));
        rest = rest[length..].trim_start();
        if tokens.len() > MOST_SYMBOLS {
            fail!("the expression has more than {MOST_SYMBOLS} symbols");
        }
    }
    Ok(tokens)
}

fn token(first: char, text: &str) -> Result<(Token, usize)> {
    let after_first = &text[first.len_utf8()..];
    let word_end =
        after_first.find(|next: char| !next.is_alphanumeric() && next != '_').unwrap_or(after_first.len());
    let word = &text[..first.len_utf8() + word_end];
    let mut characters = after_first.chars();
    Ok(match (first, characters.next(), characters.next()) {
        ('\'', Some(character), Some('\'')) => {
            (Token::Character(latin_1(character)?), 2 + character.len_utf8())
        }
        ('"' | '\'', ..) => {
            let (inside, _) =
                after_first.split_once(first).ok_or_else(|| error!("the string has no closing {first}"))?;
            (Token::Text(inside.chars().map(latin_1).collect::<Result<_>>()?), inside.len() + 2)
        }
        ('0'..='9' | '#', ..) => {
            (Token::Number(parse_number(word).ok_or_else(|| error!("`{word}` is not a number"))?), word.len())
        }
        ('$', ..) => (Token::Register(word[1..].to_lowercase()), word.len()),
        _ if first.is_alphabetic() || first == '_' => {
            let keyword = WORDS.into_iter().find(|(keyword, _)| keyword.eq_ignore_ascii_case(word));
            (
                keyword.map_or_else(|| Token::Name(word.to_owned()), |(_, symbol)| Token::Symbol(symbol)),
                word.len(),
            )
        }
        _ => {
            let symbol = SYMBOLS.into_iter().find(|(spelling, _)| text.starts_with(spelling));
            let (spelling, meaning) =
                symbol.ok_or_else(|| error!("unexpected {first:?} in the expression"))?;
            (Token::Symbol(meaning), spelling.len())
        }
    })
}

struct Parser<'a> {
    tokens: Peekable<std::vec::IntoIter<(Token, &'a str)>>,
}

impl Parser<'_> {
    fn take(&mut self, symbol: Symbol) -> bool {
        self.tokens.next_if(|(token, _)| *token == Token::Symbol(symbol)).is_some()
    }

    fn operator(&mut self, among: &[Binary]) -> Option<Binary> {
        among.iter().copied().find(|&operator| self.take(Symbol::Operator(operator)))
    }

    fn close(&mut self) -> Result<()> {
        if self.take(Symbol::Close) { Ok(()) } else { fail!("a `)` is missing") }
    }

    fn binary(&mut self, level: usize) -> Result<Tree> {
        let Some(operators) = LEVELS.get(level) else { return self.unary() };
        let mut left = self.binary(level + 1)?;
        while let Some(operator) = self.operator(operators) {
            left = Tree::Binary(operator, Box::new(left), Box::new(self.binary(level + 1)?));
            if RELATIONS.contains(&operator) && self.operator(RELATIONS).is_some() {
                fail!("comparisons need parentheses to be joined, as in `(a = 1) AND (b = 2)`");
            }
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Tree> {
        let prefixes = [
            (Symbol::Not, Unary::Not),
            (Symbol::Operator(Binary::Subtract), Unary::Minus),
            (Symbol::Operator(Binary::Add), Unary::Plus),
            (Symbol::AddressOf, Unary::AddressOf),
        ];
        if self.take(Symbol::Operator(Binary::Multiply)) {
            return Ok(Tree::Target(Box::new(self.unary()?)));
        }
        match prefixes.into_iter().find(|&(symbol, _)| self.take(symbol)) {
            Some((_, operator)) => Ok(Tree::Unary(operator, Box::new(self.unary()?))),
            None => self.object(),
        }
    }

    fn object(&mut self) -> Result<Tree> {
        let mut tree = self.primary()?;
        let selectors = [Symbol::Open, Symbol::Dot, Symbol::Bang, Symbol::Arrow];
        while let Some(selector) = selectors.into_iter().find(|&selector| self.take(selector)) {
            tree = match selector {
                Symbol::Open => self.arguments(tree)?,
                Symbol::Dot => Tree::Field(Box::new(tree), self.name(".")?),
                Symbol::Bang => Tree::Parameter(Box::new(tree), self.name("!")?),
                _ => Tree::Target(Box::new(tree)),
            };
        }
        Ok(tree)
    }

    fn arguments(&mut self, mut tree: Tree) -> Result<Tree> {
        loop {
            tree = Tree::Apply(Box::new(tree), Box::new(self.binary(0)?));
            if !self.take(Symbol::Comma) {
                return self.close().map(|()| tree);
            }
        }
    }

    fn name(&mut self, after: &str) -> Result<String> {
        match self.tokens.next() {
            Some((Token::Name(name), _)) => Ok(name),
            _ => fail!("a name must follow `{after}`"),
        }
    }

    fn primary(&mut self) -> Result<Tree> {
        let Some((token, spelling)) = self.tokens.next() else { fail!("the expression ends too soon") };
        Ok(match token {
            Token::Number(number) => Tree::Number(number),
            Token::Character(character) => Tree::Character(character),
            Token::Text(text) => Tree::Text(text),
            Token::Name(name) => Tree::Name(name),
            Token::Register(name) => Tree::Register(name),
            Token::Symbol(Symbol::Open) => self.binary(0).and_then(|tree| self.close().map(|()| tree))?,
            Token::Symbol(_) => fail!("unexpected `{spelling}` in the expression"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tree(text: &str) -> Arc<Tree> {
        text.parse::<Expression>().unwrap().tree
    }

    #[test]
    fn precedence_and_spellings_are_pascals_and_gdbs() {
        assert_eq!(tree("a + b * c = d"), tree("(a + (b * c)) == d"));
        assert_eq!(tree("m(i, j).f^"), tree("*m[i][j].f"));
        assert_eq!(tree("#HFF + #b11"), tree("0xff + 3"));
        assert_eq!(tree("a == 1 || b > 2 && c"), tree("(a = 1) || ((b > 2) && c)"));
        assert_eq!(*tree("'''"), Tree::Character(b'\''));
    }

    #[test]
    fn nonsense_is_an_error() {
        let deep = "(".repeat(10_000);
        for text in ["", "1 +", "(1", "a.", "1 2", "\"abc", "#z", "99999999999", "a ? b", "'€'", "'", &deep]
        {
            assert!(text.parse::<Expression>().is_err(), "{text}");
        }
    }
}

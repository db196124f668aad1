//! From tokens to a tree, by a dialect's levels of precedence.

use std::iter::Peekable;

use super::tokens::{Token, tokens};
use super::{Binary, Symbol, Tree, Unary};
use crate::dialect::{Dialect, Family, RELATIONS};
use crate::{Result, fail};

pub fn parse(text: &str, dialect: &'static Dialect) -> Result<Tree> {
    let mut parser = Parser { tokens: tokens(text, dialect)?.into_iter().peekable(), dialect };
    let tree = parser.expression()?;
    match parser.tokens.next() {
        None => Ok(tree),
        Some((_, spelling)) => fail!("unexpected `{spelling}` in the expression"),
    }
}

struct Parser<'a> {
    tokens: Peekable<std::vec::IntoIter<(Token, &'a str)>>,
    dialect: &'static Dialect,
}

impl Parser<'_> {
    fn take(&mut self, symbol: Symbol) -> bool {
        self.tokens.next_if(|(token, _)| *token == Token::Symbol(symbol)).is_some()
    }

    fn operator(&mut self, among: &[Binary]) -> Option<Binary> {
        among.iter().copied().find(|&operator| self.take(Symbol::Operator(operator)))
    }

    fn close(&mut self, opening: Symbol) -> Result<()> {
        let (closing, spelling) =
            if opening == Symbol::Open { (Symbol::Close, ')') } else { (Symbol::CloseSquare, ']') };
        if self.take(closing) { Ok(()) } else { fail!("a `{spelling}` is missing") }
    }

    fn expression(&mut self) -> Result<Tree> {
        self.binary(0)
    }

    fn binary(&mut self, level: usize) -> Result<Tree> {
        let Some(operators) = self.dialect.levels.get(level) else { return self.unary() };
        let is_negated = self.dialect.sign_takes_term
            && operators.contains(&Binary::Subtract)
            && self.take(Symbol::Operator(Binary::Subtract));
        let mut left = self.binary(level + 1)?;
        if is_negated {
            left = Tree::Unary(Unary::Minus, Box::new(left));
        }
        while let Some(operator) = self.operator(operators) {
            let right =
                self.binary(if self.dialect.groups_right.contains(&operator) { level } else { level + 1 })?;
            left = Tree::Binary(operator, Box::new(left), Box::new(right));
            let is_pascals_relation = RELATIONS.contains(&operator) && self.dialect.family != Family::Chill;
            if is_pascals_relation && self.operator(RELATIONS).is_some() {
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
        let reference = (self.dialect.family == Family::Chill).then_some((Symbol::Arrow, Unary::Reference));
        if self.take(Symbol::Operator(Binary::Multiply)) {
            return Ok(Tree::Target(Box::new(self.unary()?)));
        }
        match prefixes.into_iter().chain(reference).find(|&(symbol, _)| self.take(symbol)) {
            Some((_, operator)) => Ok(Tree::Unary(operator, Box::new(self.unary()?))),
            None => self.object(),
        }
    }

    fn object(&mut self) -> Result<Tree> {
        let mut tree = self.primary()?;
        let selectors = [Symbol::Open, Symbol::OpenSquare, Symbol::Dot, Symbol::Bang, Symbol::Arrow];
        while let Some(selector) = selectors.into_iter().find(|&selector| self.take(selector)) {
            tree = match selector {
                Symbol::Dot => Tree::Field(Box::new(tree), self.name('.')?),
                Symbol::Bang => Tree::Parameter(Box::new(tree), self.name('!')?),
                Symbol::Arrow => Tree::Target(Box::new(tree)),
                opening => self.arguments(tree, opening)?,
            };
        }
        Ok(tree)
    }

    fn arguments(&mut self, mut tree: Tree, opening: Symbol) -> Result<Tree> {
        loop {
            let (array, first) = (Box::new(tree), Box::new(self.expression()?));
            tree = match [Symbol::Range, Symbol::Up].into_iter().find(|&symbol| self.take(symbol)) {
                Some(symbol) => Tree::Slice {
                    array,
                    first,
                    last: Box::new(self.expression()?),
                    is_counted: symbol == Symbol::Up,
                },
                None => Tree::Apply(array, first),
            };
            if !self.take(Symbol::Comma) {
                return self.close(opening).map(|()| tree);
            }
        }
    }

    fn set(&mut self) -> Result<Tree> {
        let mut members = Vec::new();
        if !self.take(Symbol::CloseSquare) {
            while members.is_empty() || self.take(Symbol::Comma) {
                let first = self.expression()?;
                members.push((first, self.take(Symbol::Range).then(|| self.expression()).transpose()?));
            }
            self.close(Symbol::OpenSquare)?;
        }
        Ok(Tree::Set(members))
    }

    fn name(&mut self, after: char) -> Result<String> {
        match self.tokens.next() {
            Some((Token::Name(_) | Token::Symbol(_), word)) if is_word(word) => Ok(word.to_owned()),
            _ => fail!("a name must follow `{after}`"),
        }
    }

    fn primary(&mut self) -> Result<Tree> {
        let Some((token, spelling)) = self.tokens.next() else { fail!("the expression ends too soon") };
        Ok(match token {
            Token::Literal(literal) => Tree::Literal(literal),
            Token::Name(name) => Tree::Name(name),
            Token::Register(name) => Tree::Register(name),
            Token::Symbol(Symbol::Open) => {
                self.expression().and_then(|tree| self.close(Symbol::Open).map(|()| tree))?
            }
            Token::Symbol(Symbol::OpenSquare) => self.set()?,
            // CHILL reserves its words in one letter case only.
            Token::Symbol(_) if self.dialect.family == Family::Chill && is_word(spelling) => {
                Tree::Name(spelling.to_owned())
            }
            Token::Symbol(_) => fail!("unexpected `{spelling}` in the expression"),
        })
    }
}

fn is_word(spelling: &str) -> bool {
    spelling.chars().all(|character| character.is_alphanumeric() || character == '_')
}

//! Expressions.

use rc3502_source::{Diagnostic, Span};

use super::Parser;
use crate::syntax::ast::{
    Argument, Arguments, Arithmetic, BinaryOp, Element, Expr, ExprKind, Form, Name, Relation, UnaryOp,
};
use crate::syntax::token::{Kind, Literal};

/// How far to look for the end of a list in which a semicolon stands.
const LIST_LOOKAHEAD: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Rank {
    Relational,
    Adding,
    Multiplying,
}

fn operator(kind: Kind) -> Option<(Rank, BinaryOp)> {
    let relation = |relation| (Rank::Relational, BinaryOp::Relation(relation));
    let adding = |op| (Rank::Adding, BinaryOp::Arithmetic(op));
    let multiplying = |op| (Rank::Multiplying, BinaryOp::Arithmetic(op));
    Some(match kind {
        Kind::Equal => relation(Relation::Equal),
        Kind::NotEqual => relation(Relation::NotEqual),
        Kind::Less => relation(Relation::Less),
        Kind::LessOrEqual => relation(Relation::LessOrEqual),
        Kind::Greater => relation(Relation::Greater),
        Kind::GreaterOrEqual => relation(Relation::GreaterOrEqual),
        Kind::In => (Rank::Relational, BinaryOp::In),
        Kind::Plus => adding(Arithmetic::Add),
        Kind::Minus => adding(Arithmetic::Subtract),
        Kind::Or => adding(Arithmetic::Or),
        Kind::Xor => adding(Arithmetic::Xor),
        Kind::Star => multiplying(Arithmetic::Multiply),
        Kind::Slash => multiplying(Arithmetic::Divide),
        Kind::Div => multiplying(Arithmetic::Div),
        Kind::Mod => multiplying(Arithmetic::Mod),
        Kind::And => multiplying(Arithmetic::And),
        Kind::Shl => multiplying(Arithmetic::Shl),
        Kind::Shr => multiplying(Arithmetic::Shr),
        Kind::Isr => multiplying(Arithmetic::Isr),
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn node(&self, kind: ExprKind, start: Span) -> Expr {
        Expr { kind, span: self.since(start), checks: self.token.checks }
    }

    pub(super) fn at_expression(&self) -> bool {
        use Kind::*;
        matches!(self.token.kind, Name | Integer | Real | Text | Nil | Open | Not | Plus | Minus | Adr | Ads)
    }

    fn sequential_operator(&mut self) -> Option<BinaryOp> {
        let kind = self.token.kind;
        match kind {
            Kind::And if self.peek(0) == Kind::Then => Some(BinaryOp::AndThen),
            Kind::Or if self.peek(0) == Kind::Else => Some(BinaryOp::OrElse),
            _ => None,
        }
    }

    /// The expression of `IF`, `WHILE` or `UNTIL`. `AND THEN` and `OR ELSE` have one rank and group to the right.
    pub(super) fn condition(&mut self) -> Expr {
        self.operators = 0;
        let mut tests = Vec::new();
        let mut last = self.relation();
        while let Some(op) = self.sequential_operator() {
            self.count_operator();
            let start = self.advance().span;
            self.advance();
            tests.push((last, op, self.since(start)));
            last = self.relation();
        }
        tests.into_iter().rfold(last, |right, (left, op, span)| self.binary(op, span, left, right))
    }

    pub(super) fn expression(&mut self) -> Expr {
        let expression = self.relation();
        while self.sequential_operator().is_some() {
            let start = self.advance().span;
            self.advance();
            let error = Diagnostic::error(self.since(start), "this operator cannot be part of an expression");
            self.error(error.hint("it stands only after `IF`, `WHILE` or `UNTIL`, outside all parentheses"));
            self.relation();
        }
        expression
    }

    fn relation(&mut self) -> Expr {
        let first = self.simple_expression();
        self.chain(first, Rank::Relational, Self::simple_expression)
    }

    pub(super) fn simple_expression(&mut self) -> Expr {
        let start = self.token.span;
        let sign = match self.token.kind {
            Kind::Plus => Some(UnaryOp::Plus),
            Kind::Minus => Some(UnaryOp::Minus),
            _ => None,
        };
        let first = match sign {
            Some(sign) => {
                self.advance();
                let operand = self.term();
                self.node(ExprKind::Unary(sign, Box::new(operand)), start)
            }
            None => self.term(),
        };
        self.chain(first, Rank::Adding, Self::term)
    }

    fn term(&mut self) -> Expr {
        let first = self.factor();
        self.chain(first, Rank::Multiplying, Self::factor)
    }

    fn chain(&mut self, mut left: Expr, rank: Rank, operand: fn(&mut Self) -> Expr) -> Expr {
        while let Some((_, op)) = operator(self.token.kind).filter(|operator| operator.0 == rank) {
            if self.sequential_operator().is_some() {
                break;
            }
            if matches!(self.token.kind, Kind::Shl | Kind::Shr | Kind::Isr)
                && !self.lexer.listener.is_library()
            {
                let message =
                    format!("{} is reserved, but Microsoft Pascal 3.3 lacks it", self.token.kind.describe());
                self.error(
                    Diagnostic::error(self.token.span, message)
                        .hint("multiply or divide a WORD by a power of 2"),
                );
            }
            self.count_operator();
            let span = self.advance().span;
            let right = operand(self);
            left = self.binary(op, span, left, right);
        }
        left
    }

    fn binary(&self, op: BinaryOp, span: Span, left: Expr, right: Expr) -> Expr {
        let start = left.span;
        self.node(ExprKind::Binary(op, span, Box::new(left), Box::new(right)), start)
    }

    pub(super) fn factor(&mut self) -> Expr {
        let start = self.token.span;
        let kind = self.nested(Self::primary);
        let mut expression = self.node(kind, start);
        loop {
            let takes_parentheses = match expression.kind {
                ExprKind::Name(_) | ExprKind::Field(..) | ExprKind::Dereference(_) | ExprKind::Apply(..) => {
                    true
                }
                ExprKind::Text(_) | ExprKind::Parenthesised(_) => false,
                _ => return expression,
            };
            let next = self.token.kind;
            let kind = match next {
                Kind::Arrow => {
                    self.advance();
                    ExprKind::Dereference(Box::new(expression))
                }
                Kind::Dot if self.peek(0) != Kind::EndOfText => {
                    self.advance();
                    self.name().map_or(ExprKind::Error, |name| ExprKind::Field(Box::new(expression), name))
                }
                Kind::OpenBracket => ExprKind::Apply(Box::new(expression), self.nested(Self::arguments)),
                Kind::Open if takes_parentheses => {
                    ExprKind::Apply(Box::new(expression), self.nested(Self::arguments))
                }
                _ => return expression,
            };
            self.count_operator();
            expression = self.node(kind, start);
        }
    }

    fn primary(&mut self) -> ExprKind {
        let unary = |parser: &mut Self, op| {
            parser.advance();
            ExprKind::Unary(op, Box::new(parser.factor()))
        };
        match self.token.kind {
            Kind::Name | Kind::Integer | Kind::Real | Kind::Text | Kind::Nil => {
                let token = self.advance();
                match token.literal {
                    Literal::Name(symbol) => ExprKind::Name(Name { symbol, span: token.span }),
                    Literal::Integer(value) => ExprKind::Integer(value),
                    Literal::Real(value) => ExprKind::Real(value),
                    Literal::Text(text) => ExprKind::Text(text),
                    Literal::None => ExprKind::Nil,
                }
            }
            Kind::Not => unary(self, UnaryOp::Not),
            Kind::Adr => unary(self, UnaryOp::Adr),
            Kind::Ads => unary(self, UnaryOp::Ads),
            Kind::Open => {
                self.advance();
                let inner = self.expression();
                self.expect(Kind::Close);
                ExprKind::Parenthesised(Box::new(inner))
            }
            Kind::OpenBracket => {
                self.advance();
                let elements = if self.at(Kind::CloseBracket) { Vec::new() } else { self.elements() };
                self.expect(Kind::CloseBracket);
                ExprKind::Set(elements)
            }
            kind => {
                let error = self.expected("an operand");
                let hint = match kind {
                    Kind::Plus | Kind::Minus => {
                        "a sign cannot follow an operator: put it and its number in parentheses"
                    }
                    Kind::Arrow => "`ADR x` is the address of `x`, and `CHR(n)` a control character",
                    _ => {
                        self.error(error);
                        if kind.is_added_word() && kind != Kind::Otherwise {
                            self.advance();
                        }
                        return ExprKind::Error;
                    }
                };
                self.error(error.hint(hint));
                unary(self, UnaryOp::Plus);
                ExprKind::Error
            }
        }
    }

    pub(super) fn elements(&mut self) -> Vec<Element> {
        let mut elements = Vec::new();
        loop {
            let first = self.expression();
            elements.push(Element { first, last: self.eat(Kind::Range).then(|| self.expression()) });
            if !self.eat(Kind::Comma) {
                return elements;
            }
        }
    }

    fn arguments(&mut self) -> Arguments {
        let open = self.advance();
        let are_bracketed = open.kind == Kind::OpenBracket;
        let closer = if are_bracketed { Kind::CloseBracket } else { Kind::Close };
        let mut list = Vec::new();
        if self.at(Kind::Close) {
            self.error(self.expected("an argument").hint("without arguments, leave the parentheses out"));
        }
        while !self.at(closer) || !list.is_empty() {
            list.push(self.argument());
            if self.at(Kind::Semicolon) && self.list_goes_on() {
                self.substitute(Kind::Comma);
            } else if !self.eat(Kind::Comma) {
                break;
            }
        }
        if self.at_expression() {
            let error = self.expected(&format!("`,` or {}", closer.describe()));
            self.error(error.related(open.span, "the list starts here"));
        } else {
            self.expect(closer);
        }
        Arguments { list, are_bracketed, span: self.since(open.span) }
    }

    /// Whether a closing bracket comes before anything that no list can hold.
    fn list_goes_on(&mut self) -> bool {
        let mut depth = 0;
        for distance in 0..LIST_LOOKAHEAD {
            match self.peek(distance) {
                Kind::Close | Kind::CloseBracket if depth == 0 => return distance > 0,
                Kind::Close | Kind::CloseBracket => depth -= 1,
                Kind::Open | Kind::OpenBracket => depth += 1,
                Kind::Becomes | Kind::End | Kind::Until | Kind::EndOfText => return false,
                kind if kind.starts_statement() || kind.starts_declaration() => return false,
                _ => {}
            }
        }
        false
    }

    fn argument(&mut self) -> Argument {
        if self.eat(Kind::Do) {
            let count = self.expression();
            self.expect(Kind::Of);
            return Argument { value: self.expression(), form: Some(Box::new(Form::Repeated(count))) };
        }
        let value = self.expression();
        let form = if self.eat(Kind::Range) {
            Some(Form::Range(self.expression()))
        } else if self.eat(Kind::Colon) {
            let width = (!self.at(Kind::Colon)).then(|| self.expression());
            Some(Form::Format(width, self.eat(Kind::Colon).then(|| self.expression())))
        } else {
            None
        };
        Argument { value, form: form.map(Box::new) }
    }
}

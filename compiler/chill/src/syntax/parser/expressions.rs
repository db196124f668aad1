//! Values and locations.

use rc3502_source::{Diagnostic, Span};

use super::{Parse, Parser};
use crate::syntax::ast::{Case, Expr, ExprKind, Label, LabelList, Name, Operator, Piece, TupleItem};
use crate::syntax::lexer::lex;
use crate::syntax::token::{self, Keyword, Kind, Quotation};

impl Parser<'_, '_, '_> {
    pub(super) fn expression(&mut self) -> Parse<Expr> {
        self.nested(|this| this.binary(0))
    }

    /// The operator here, and how tightly it binds.
    pub(super) fn operator(&self) -> Option<(Operator, u8)> {
        Some(match self.kind() {
            Kind::Keyword(Keyword::Or) => (Operator::Or, 0),
            Kind::Keyword(Keyword::Orif) => (Operator::OrIf, 0),
            Kind::Keyword(Keyword::Xor) => (Operator::Xor, 0),
            Kind::Keyword(Keyword::And) => (Operator::And, 1),
            Kind::Keyword(Keyword::Andif) => (Operator::AndIf, 1),
            Kind::Equal => (Operator::Equal, 2),
            Kind::NotEqual => (Operator::NotEqual, 2),
            Kind::Less => (Operator::Less, 2),
            Kind::LessOrEqual => (Operator::LessOrEqual, 2),
            Kind::Greater => (Operator::Greater, 2),
            Kind::GreaterOrEqual => (Operator::GreaterOrEqual, 2),
            Kind::Keyword(Keyword::In) => (Operator::In, 2),
            Kind::Plus => (Operator::Add, 3),
            Kind::Minus => (Operator::Subtract, 3),
            Kind::Concatenate => (Operator::Concatenate, 3),
            Kind::Star => (Operator::Multiply, 4),
            Kind::Slash => (Operator::Divide, 4),
            Kind::Keyword(Keyword::Mod) => (Operator::Modulo, 4),
            Kind::Keyword(Keyword::Rem) => (Operator::Remainder, 4),
            Kind::Power => (Operator::Power, 5),
            _ => return None,
        })
    }

    fn binary(&mut self, loosest: u8) -> Parse<Expr> {
        let mut left = self.monadic()?;
        while let Some((operator, level)) = self.operator().filter(|&(_, level)| level >= loosest) {
            self.count_operator()?;
            let at = self.advance();
            let right = self.binary(level + 1)?;
            let span = left.span.to(right.span);
            left = Expr { kind: ExprKind::Binary(operator, at, Box::new(left), Box::new(right)), span };
        }
        Ok(left)
    }

    fn monadic(&mut self) -> Parse<Expr> {
        let first = self.span();
        let make = match self.kind() {
            Kind::Minus => ExprKind::Negate,
            Kind::Keyword(Keyword::Not) => ExprKind::Not,
            Kind::Arrow => ExprKind::Reference,
            Kind::Plus => {
                self.error(first, "CHILL has no monadic `+`");
                ExprKind::Parenthesised
            }
            _ => return self.primitive(),
        };
        self.advance();
        let operand = self.nested(Self::monadic)?;
        Ok(Expr { kind: make(Box::new(operand)), span: self.span_from(first) })
    }

    /// A primitive value or a location, with its selectors.
    pub(super) fn primitive(&mut self) -> Parse<Expr> {
        let first = self.span();
        let mut expr = Expr { kind: self.operand()?, span: self.span_from(first) };
        loop {
            let kind = match self.kind() {
                Kind::Open if !(self.starts_line() && self.at_labels()) => self.application(expr)?,
                Kind::Dot => {
                    self.advance();
                    ExprKind::Field(Box::new(expr), self.simple_name()?)
                }
                Kind::Arrow => {
                    self.advance();
                    ExprKind::Dereference(
                        Box::new(expr),
                        if self.at_name() { Some(self.name()?) } else { None },
                    )
                }
                _ => return Ok(expr),
            };
            self.count_operator()?;
            expr = Expr { kind, span: self.span_from(first) };
        }
    }

    pub(super) fn application(&mut self, of: Expr) -> Parse<ExprKind> {
        let of = Box::new(of);
        self.parenthesised(|this| {
            if this.at(Kind::Close) {
                return Ok(ExprKind::Apply(of, Vec::new()));
            }
            let mut arguments = this.list(Self::expression)?;
            let up = this.at(Keyword::Up);
            if arguments.len() == 1 && (up || this.at(Kind::Colon)) {
                this.advance();
                let (first, second) = (Box::new(arguments.remove(0)), Box::new(this.expression()?));
                return Ok(ExprKind::Slice { of, first, second, up });
            }
            Ok(ExprKind::Apply(of, arguments))
        })
    }

    fn operand(&mut self) -> Parse<ExprKind> {
        let simple = match self.kind() {
            Kind::Integer(value) => ExprKind::Integer(value),
            Kind::Float(value) => ExprKind::Float(value),
            Kind::Quotation(number) => self.quotation(number)?,
            Kind::Star => ExprKind::Undefined,
            Kind::Keyword(Keyword::This) => ExprKind::This,
            Kind::Name(_) => return self.named(),
            Kind::OpenTuple => return self.tuple(None),
            Kind::Open => return self.in_parentheses(),
            Kind::Keyword(Keyword::If) => return self.if_expression(),
            Kind::Keyword(Keyword::Case) => return self.case_expression(),
            Kind::Keyword(Keyword::Start) => {
                self.advance();
                return Ok(ExprKind::Start(self.name()?, self.arguments(Self::expression)?));
            }
            Kind::Keyword(Keyword::Receive) => {
                let error = Diagnostic::error(self.span(), "`RECEIVE` is an action, and gives no value");
                return Err(self.fail(error.hint("write `RECEIVE (buffer IN location);`")));
            }
            _ => return Err(self.expected("a value")),
        };
        self.advance();
        Ok(simple)
    }

    fn named(&mut self) -> Parse<ExprKind> {
        let name = self.name()?;
        if self.at(Kind::OpenTuple) {
            self.tuple(Some(name))
        } else if self.eat(Kind::Sharp) {
            Ok(ExprKind::Retype(name, Box::new(self.parenthesised(Self::expression)?)))
        } else {
            Ok(ExprKind::Name(name))
        }
    }

    fn in_parentheses(&mut self) -> Parse<ExprKind> {
        let inner = Box::new(self.parenthesised(Self::expression)?);
        let Kind::Quotation(number) = self.kind() else { return Ok(ExprKind::Parenthesised(inner)) };
        let literal = Expr { kind: self.quotation(number)?, span: self.advance() };
        Ok(ExprKind::Repeat(inner, Box::new(literal)))
    }

    fn quotation(&mut self, number: u32) -> Parse<ExprKind> {
        let (written, apostrophes) = match self.quotations[number as usize].clone() {
            Quotation::Bits(bits) => return Ok(ExprKind::Bits(bits)),
            Quotation::Characters { pieces, apostrophes } => (pieces, apostrophes),
        };
        let mut pieces = Vec::new();
        for piece in written {
            match piece {
                token::Piece::Bytes(bytes) => pieces.push(Piece::Bytes(bytes)),
                token::Piece::Codes(span) => pieces.extend(self.codes(span)?.into_iter().map(Piece::Code)),
            }
        }
        Ok(ExprKind::Characters { pieces, apostrophes })
    }

    fn codes(&mut self, span: Span) -> Parse<Vec<Expr>> {
        let (session, names) = (&mut *self.reader.session, &mut *self.reader.names);
        let (lexed, _) =
            lex(session.map.file(self.file), span, Some(self.spelling), names, &mut session.diagnostics);
        let mut inner = Parser::new(self.reader, self.file, self.spelling, lexed);
        inner.operators = self.operators;
        let codes = inner.list(Parser::expression)?;
        if !inner.at(Kind::EndOfText) {
            return Err(inner.expected("`,` or `)`"));
        }
        self.operators = inner.operators;
        Ok(codes)
    }

    fn tuple(&mut self, mode: Option<Name>) -> Parse<ExprKind> {
        let open = self.advance();
        let items = if self.at(Kind::CloseTuple) { Vec::new() } else { self.list(Self::tuple_item)? };
        if !self.eat(Kind::CloseTuple) {
            let error = self.expectation("`,` or `]`").related(open, "the tuple starts here");
            return Err(self.fail(error));
        }
        Ok(ExprKind::Tuple(mode, items))
    }

    fn tuple_item(&mut self) -> Parse<TupleItem> {
        if self.at(Kind::Dot) {
            let names = self.list(|this| this.expect(Kind::Dot).and_then(|_| this.simple_name()))?;
            self.expect(Kind::Colon)?;
            return Ok(TupleItem::Fields(names, self.expression()?));
        }
        if self.at_labels() && self.tokens[self.closers[self.position] as usize].kind == Kind::Colon {
            let labels = self.label_list()?;
            self.expect(Kind::Colon)?;
            return Ok(TupleItem::Labelled(labels, self.expression()?));
        }
        let first = self.expression()?;
        Ok(match self.after(Kind::Colon, Self::expression)? {
            Some(last) => TupleItem::Range(first, last),
            None => TupleItem::Value(first),
        })
    }

    fn label_list(&mut self) -> Parse<LabelList> {
        let first = self.span();
        let labels = self.parenthesised(|this| {
            if this.eat(Kind::Star) {
                return Ok(vec![Label::Irrelevant]);
            }
            this.list(|this| {
                if this.eat(Keyword::Else) {
                    return Ok(Label::Else);
                }
                let low = this.expression()?;
                Ok(match this.after(Kind::Colon, Self::expression)? {
                    Some(high) => Label::Range(low, high),
                    None => Label::Single(low),
                })
            })
        })?;
        Ok(LabelList { labels, span: self.span_from(first) })
    }

    /// A case label specification and its colon.
    pub(super) fn labels(&mut self) -> Parse<Vec<LabelList>> {
        let lists = self.list(Self::label_list)?;
        self.expect(Kind::Colon)?;
        Ok(lists)
    }

    fn if_expression(&mut self) -> Parse<ExprKind> {
        let mut arms = Vec::new();
        while arms.is_empty() || self.at(Keyword::Elsif) {
            self.advance();
            let condition = self.expression()?;
            self.expect(Keyword::Then)?;
            arms.push((condition, self.expression()?));
        }
        self.expect(Keyword::Else)?;
        let otherwise = self.expression()?;
        self.expect(Keyword::Fi)?;
        Ok(ExprKind::If(arms, Box::new(otherwise)))
    }

    fn case_expression(&mut self) -> Parse<ExprKind> {
        let first = self.advance();
        let selectors = self.list(Self::expression)?;
        self.expect(Keyword::Of)?;
        let (heading, mut alternatives) = (self.span_from(first), Vec::new());
        while alternatives.is_empty() || self.at(Kind::Open) {
            alternatives.push((self.labels()?, self.expression()?));
            self.expect(Kind::Semicolon)?;
        }
        let otherwise = self.after(Keyword::Else, Self::expression)?;
        self.eat(Kind::Semicolon);
        self.expect(Keyword::Esac)?;
        Ok(ExprKind::Case(Box::new(Case { heading, selectors, ranges: Vec::new(), alternatives, otherwise })))
    }
}

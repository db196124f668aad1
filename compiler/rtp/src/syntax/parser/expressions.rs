//! Expressions and object denotations.

use rc3502_source::Diagnostic;

use super::{Failed, Parse, Parser, too_large};
use crate::syntax::Dialect;
use crate::syntax::ast::{
    BinaryOperator, Expr, ExprKind, Interval, Name, NumberKind, Object, Operation, Selector, SelectorKind,
    Type, UnaryOperator,
};
use crate::syntax::token::{Keyword, Kind};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Precedence {
    Comparison,
    Addition,
    Multiplication,
}

pub(super) fn operator(kind: Kind) -> Option<(BinaryOperator, Precedence)> {
    use Precedence::{Addition, Comparison, Multiplication};
    Some(match kind {
        Kind::Equal => (BinaryOperator::Equal, Comparison),
        Kind::NotEqual => (BinaryOperator::NotEqual, Comparison),
        Kind::Less => (BinaryOperator::Less, Comparison),
        Kind::LessOrEqual => (BinaryOperator::LessOrEqual, Comparison),
        Kind::Greater => (BinaryOperator::Greater, Comparison),
        Kind::GreaterOrEqual => (BinaryOperator::GreaterOrEqual, Comparison),
        Kind::Keyword(Keyword::In) => (BinaryOperator::In, Comparison),
        Kind::Plus => (BinaryOperator::Add, Addition),
        Kind::Minus => (BinaryOperator::Subtract, Addition),
        Kind::Keyword(Keyword::Or) => (BinaryOperator::Or, Addition),
        Kind::Keyword(Keyword::Xor) => (BinaryOperator::Xor, Addition),
        Kind::Star => (BinaryOperator::Multiply, Multiplication),
        Kind::Slash => (BinaryOperator::Divide, Multiplication),
        Kind::Keyword(Keyword::Div) => (BinaryOperator::Div, Multiplication),
        Kind::Keyword(Keyword::Mod) => (BinaryOperator::Mod, Multiplication),
        Kind::Keyword(Keyword::And) => (BinaryOperator::And, Multiplication),
        Kind::Keyword(Keyword::Shift) => (BinaryOperator::Shift, Multiplication),
        _ => return None,
    })
}

/// A number in the narrower of the two integer types that holds it.
fn number(value: i32) -> ExprKind {
    ExprKind::Number {
        value,
        kind: if i16::try_from(value).is_ok() { NumberKind::Integer } else { NumberKind::Double },
    }
}

impl Parser<'_> {
    pub(super) fn at_expression(&self) -> bool {
        use self::Keyword::{GetSwitch, Not, TypeSize, VarSize};
        use Kind::*;
        matches!(
            self.kind(),
            Name(_)
                | Decimal(_)
                | Number(..)
                | Real(_)
                | Character(_)
                | String(_)
                | Plus
                | Minus
                | Open
                | OpenSet
        ) || matches!(self.keyword(), Some(GetSwitch | Not | TypeSize | VarSize))
    }

    pub(super) fn expression(&mut self) -> Parse<Expr> {
        let first = self.simple_expression()?;
        self.comparison_after(first)
    }

    pub(super) fn comparison_after(&mut self, first: Expr) -> Parse<Expr> {
        let Some(operator) = self.operator_of(Precedence::Comparison) else { return Ok(first) };
        let operation = Operation { operator, span: self.advance(), operand: self.simple_expression()? };
        if self.operator_of(Precedence::Comparison).is_some() {
            let error = Diagnostic::error(self.span(), "comparisons cannot be chained")
                .related(operation.span, "the first comparison")
                .hint("`AND` and `OR` bind tighter than comparisons: write `(0 < x) AND (x < 10)`");
            return self.fail(error);
        }
        Ok(self.chain(first, vec![operation]))
    }

    fn operator_of(&self, wanted: Precedence) -> Option<BinaryOperator> {
        operator(self.kind()).filter(|&(_, precedence)| precedence == wanted).map(|(operator, _)| operator)
    }

    fn chain(&self, first: Expr, rest: Vec<Operation>) -> Expr {
        if rest.is_empty() {
            return first;
        }
        Expr { span: self.span_from(first.span), kind: ExprKind::Chain { first: Box::new(first), rest } }
    }

    pub(super) fn simple_expression(&mut self) -> Parse<Expr> {
        let first = self.signed_term()?;
        let mut rest = Vec::new();
        while let Some(operator) = self.operator_of(Precedence::Addition) {
            rest.push(Operation { operator, span: self.advance(), operand: self.term()? });
        }
        Ok(self.chain(first, rest))
    }

    fn signed_term(&mut self) -> Parse<Expr> {
        let operator = match self.kind() {
            Kind::Plus => UnaryOperator::Plus,
            Kind::Minus => UnaryOperator::Minus,
            _ => return self.term(),
        };
        let sign = self.advance();
        let is_whole_term =
            !matches!(self::operator(self.ahead(1).kind), Some((_, Precedence::Multiplication)));
        let kind = match self.kind() {
            // The least value of a type has no positive counterpart to be negated.
            Kind::Decimal(digits) if operator == UnaryOperator::Minus && is_whole_term => {
                self.advance();
                number(digits.cast_signed().wrapping_neg())
            }
            _ => ExprKind::Unary { operator, operand: Box::new(self.term()?) },
        };
        Ok(Expr { kind, span: self.span_from(sign) })
    }

    fn term(&mut self) -> Parse<Expr> {
        let first = self.factor()?;
        let mut rest = Vec::new();
        while let Some(mut operator) = self.operator_of(Precedence::Multiplication) {
            if operator == BinaryOperator::Divide && !self.grammar.reals {
                let error =
                    Diagnostic::error(self.span(), "Real-Time Pascal has no `/`, as it has no real numbers");
                self.report(error.hint("integers are divided with `DIV`"));
                operator = BinaryOperator::Div;
            }
            rest.push(Operation { operator, span: self.advance(), operand: self.factor()? });
        }
        Ok(self.chain(first, rest))
    }

    fn factor(&mut self) -> Parse<Expr> {
        let first = self.span();
        let kind = match self.literal()? {
            Some(ExprKind::String(text)) if self.at(Kind::Ampersand) => {
                self.concatenation(Expr { kind: ExprKind::String(text), span: first })?
            }
            Some(ExprKind::Character(code))
                if self.at(Kind::Ampersand) && self.grammar.one_kind_of_quotation =>
            {
                self.concatenation(Expr { kind: ExprKind::String(vec![code]), span: first })?
            }
            Some(literal) => literal,
            None if self.at_name() => self.object_or_value()?,
            None => self.nested(1, Self::compound_factor)?,
        };
        Ok(Expr { kind, span: self.span_from(first) })
    }

    fn literal(&mut self) -> Parse<Option<ExprKind>> {
        let literal = match self.kind() {
            Kind::Decimal(digits) => match i32::try_from(digits) {
                Ok(value) => number(value),
                Err(_) => return self.fail(too_large(self.span())),
            },
            Kind::Number(value, kind) => ExprKind::Number { value, kind },
            Kind::Real(bits) => ExprKind::Real(f32::from_bits(bits)),
            Kind::Character(code) => ExprKind::Character(code),
            Kind::String(index) => ExprKind::String(self.strings[index as usize].clone()),
            _ => return Ok(None),
        };
        self.advance();
        Ok(Some(literal))
    }

    fn concatenation(&mut self, first: Expr) -> Parse<ExprKind> {
        let mut parts = vec![first];
        while self.eat(Kind::Ampersand) {
            let span = self.span();
            let literal = if matches!(self.kind(), Kind::String(_) | Kind::Character(_)) {
                self.literal()?
            } else {
                None
            };
            let kind = match literal {
                Some(literal) => literal,
                None => {
                    let name = self.name("a string, a character or the name of one")?;
                    ExprKind::Object(Object { name, selectors: Vec::new(), span })
                }
            };
            parts.push(Expr { kind, span });
        }
        Ok(ExprKind::Concatenation(parts))
    }

    fn object_or_value(&mut self) -> Parse<ExprKind> {
        let object = self.object()?;
        if !self.at(Kind::OpenValue) {
            return Ok(ExprKind::Object(object));
        }
        let ty = Type { span: object.span, kind: self.named_type(object)? };
        self.nested(1, |parser| parser.structured_value(Some(Box::new(ty))))
    }

    /// The factors that start with a mark or a keyword.
    fn compound_factor(&mut self) -> Parse<ExprKind> {
        match self.kind() {
            Kind::Open => Ok(ExprKind::Parenthesised(Box::new(self.parenthesised(Self::expression)?))),
            Kind::OpenValue => self.structured_value(None),
            Kind::OpenSet => self.set(Kind::CloseSet),
            Kind::OpenBracket => {
                let error = Diagnostic::error(self.span(), "this language has no square brackets");
                self.report(error.hint("a set is written `(. 1, 3..5 .)`"));
                self.set(Kind::CloseBracket)
            }
            Kind::Keyword(Keyword::Not) => {
                self.advance();
                Ok(ExprKind::Unary { operator: UnaryOperator::Not, operand: Box::new(self.factor()?) })
            }
            Kind::Keyword(Keyword::TypeSize) => {
                self.name_in_parentheses("the name of a type").map(ExprKind::TypeSize)
            }
            Kind::Keyword(Keyword::VarSize) => {
                self.name_in_parentheses("the name of a variable").map(ExprKind::VarSize)
            }
            Kind::Keyword(Keyword::GetSwitch) => {
                self.advance();
                self.parenthesised(|parser| {
                    let Kind::Switch(value) = parser.kind() else {
                        return parser.expected("the name of a switch");
                    };
                    parser.advance();
                    Ok(number(value.into()))
                })
            }
            Kind::Plus | Kind::Minus => {
                let error =
                    Diagnostic::error(self.span(), "a sign can stand only at the start of an expression");
                self.report(error.hint("put the operand in parentheses, as in `a * (-b)`"));
                self.signed_term().map(|term| term.kind)
            }
            _ if self.at_declared_keyword() => {
                self.keep_quiet();
                self.advance();
                Err(Failed)
            }
            _ => self.expected("an expression"),
        }
    }

    fn name_in_parentheses(&mut self, what: &str) -> Parse<Name> {
        self.advance();
        self.parenthesised(|parser| parser.name(what))
    }

    fn structured_value(&mut self, ty: Option<Box<Type>>) -> Parse<ExprKind> {
        let opener = self.ahead(0);
        self.advance();
        let values = self.separated(Kind::Comma, |parser| parser.list_element(true))?;
        self.close(opener, Kind::CloseValue)?;
        Ok(ExprKind::Structured { ty, values })
    }

    /// `?`, an expression or, if `repeats`, `count *** element`.
    fn list_element(&mut self, repeats: bool) -> Parse<Expr> {
        if self.at(Kind::Question) {
            return Ok(Expr { kind: ExprKind::Absent, span: self.advance() });
        }
        let first = self.expression()?;
        if !repeats || !self.eat(Kind::Repeat) {
            return Ok(first);
        }
        let value = Box::new(self.list_element(false)?);
        Ok(Expr {
            span: self.span_from(first.span),
            kind: ExprKind::Repeated { count: Box::new(first), value },
        })
    }

    fn set(&mut self, closer: Kind) -> Parse<ExprKind> {
        let opener = self.ahead(0);
        self.advance();
        if self.grammar.dotted_empty_set && self.ahead(1).kind == Kind::Close && self.eat(Kind::DotDot) {
            self.advance();
            return Ok(ExprKind::Set(Vec::new()));
        }
        let members = if self.at(closer) { Vec::new() } else { self.separated(Kind::Comma, Self::interval)? };
        self.close(opener, closer)?;
        Ok(ExprKind::Set(members))
    }

    pub(super) fn interval(&mut self) -> Parse<Interval> {
        let low = self.expression()?;
        Ok(Interval { low, high: self.eat(Kind::DotDot).then(|| self.expression()).transpose()? })
    }

    pub(super) fn object(&mut self) -> Parse<Object> {
        let name = self.name("a variable")?;
        let mut selectors = Vec::new();
        loop {
            let first = self.span();
            let kind = match self.kind() {
                Kind::Open if self.skip_empty_parentheses() => continue,
                Kind::Open | Kind::OpenBracket => SelectorKind::Arguments(self.nested(1, |parser| {
                    parser.parenthesised(|parser| parser.separated(Kind::Comma, Self::argument))
                })?),
                Kind::Dot if !self.ends_unit() => {
                    self.advance();
                    SelectorKind::Field(self.name("the name of a field")?)
                }
                Kind::Bang => {
                    if !self.grammar.type_extensions {
                        return self.fail(
                            self.complaint("an operator").hint(Dialect::RTP.hint("`object!parameter`")),
                        );
                    }
                    self.advance();
                    SelectorKind::Parameter(self.name("the name of a type parameter")?)
                }
                Kind::Arrow => {
                    self.advance();
                    SelectorKind::Dereference
                }
                _ => return Ok(Object { name, selectors, span: self.span_from(name.span) }),
            };
            selectors.push(Selector { kind, span: self.span_from(first) });
        }
    }

    /// Whether the present `.` ends a unit or a prefix, and selects no field.
    fn ends_unit(&self) -> bool {
        use Keyword::{Function, Include, Prefix, Procedure, Process, Program};
        matches!(
            self.ahead(1).kind,
            Kind::End | Kind::Keyword(Function | Include | Prefix | Procedure | Process | Program)
        )
    }

    pub(super) fn skip_empty_parentheses(&mut self) -> bool {
        let is_empty = self.ahead(1).kind == Kind::Close;
        if is_empty {
            let error = Diagnostic::error(
                self.span().to(self.ahead(1).span),
                "there is nothing in these parentheses",
            );
            self.report(error.hint("a routine without parameters is declared and called without them"));
            self.advance();
            self.advance();
        }
        is_empty
    }

    fn argument(&mut self) -> Parse<Expr> {
        let value = self.list_element(self.dialect.rules.values_like_calls)?;
        if !self.eat(Kind::Colon) {
            return Ok(value);
        }
        let width = Box::new(self.expression()?);
        let decimals = (self.grammar.reals && self.eat(Kind::Colon))
            .then(|| self.expression().map(Box::new))
            .transpose()?;
        Ok(Expr {
            span: self.span_from(value.span),
            kind: ExprKind::Formatted { value: Box::new(value), width, decimals },
        })
    }
}

//! The expressions of `$IF` and `$ELSEIF`, with the language's own precedence and types.

use rc3502_source::{Diagnostic, Span};

use super::parameters::Parameters;
use super::{Outcome, State, refuse};
use crate::syntax::MAX_NESTING;
use crate::syntax::token::{Keyword, Kind, Token};

const PARENTHESES_HINT: &str =
    "`AND`, `OR` and `NOT` bind tighter than comparisons: write `(a = 1) AND (b = 2)`";

#[derive(Clone, Copy)]
struct Value {
    number: i16,
    is_boolean: bool,
}

pub(super) fn evaluate(parameters: Parameters, state: &State) -> Outcome<bool> {
    let first = parameters.token.span;
    let mut evaluator = Evaluator { parameters, state, depth: 0 };
    let value = evaluator.comparison()?;
    evaluator.parameters.end()?;
    if !value.is_boolean {
        let span = Span::new(first.start, evaluator.parameters.token.span.start);
        let error = Diagnostic::error(span, "the condition is an integer, but must be boolean");
        return refuse(error.hint("compare the switch with a number, as in `$IF level > 0`"));
    }
    Ok(value.number != 0)
}

struct Evaluator<'a, 'b> {
    parameters: Parameters<'a, 'b>,
    state: &'b State,
    depth: usize,
}

impl Evaluator<'_, '_> {
    fn comparison(&mut self) -> Outcome<Value> {
        let left = self.sum()?;
        let Some(compare) = comparer(self.parameters.token.kind) else { return Ok(left) };
        let operator = self.parameters.advance();
        let right = self.sum()?;
        if comparer(self.parameters.token.kind).is_some() {
            let error = Diagnostic::error(self.parameters.token.span, "comparisons cannot be chained");
            return refuse(error.hint(PARENTHESES_HINT));
        }
        apply(operator, left, right, |left, right| compare(&left, &right).into())
            .map(|value| Value { is_boolean: true, ..value })
    }

    fn sum(&mut self) -> Outcome<Value> {
        let mut left = self.term()?;
        loop {
            let combine = match self.parameters.token.kind {
                Kind::Keyword(Keyword::Or) => |left, right| left | right,
                Kind::Keyword(Keyword::Xor) => |left, right| left ^ right,
                _ => return Ok(left),
            };
            left = apply(self.parameters.advance(), left, self.term()?, combine)?;
        }
    }

    fn term(&mut self) -> Outcome<Value> {
        let mut left = self.factor()?;
        while self.parameters.token.kind == Keyword::And.into() {
            left = apply(self.parameters.advance(), left, self.factor()?, |left, right| left & right)?;
        }
        Ok(left)
    }

    fn factor(&mut self) -> Outcome<Value> {
        let Token { kind, span } = self.parameters.token;
        if self.depth == MAX_NESTING {
            return refuse(crate::syntax::parser::too_deep(span));
        }
        self.depth += 1;
        let value = match kind {
            Kind::Decimal(_) | Kind::Minus => Value { number: self.parameters.integer()?, is_boolean: false },
            Kind::Name(switch) => {
                self.parameters.advance();
                Value { number: self.state.switch(self.parameters.lexer, switch, span)?, is_boolean: false }
            }
            Kind::Keyword(Keyword::Not) => {
                self.parameters.advance();
                let operand = self.factor()?;
                Value {
                    number: if operand.is_boolean { operand.number ^ 1 } else { !operand.number },
                    ..operand
                }
            }
            Kind::Open => {
                self.parameters.advance();
                let inner = self.comparison()?;
                self.parameters.expect(Kind::Close)?;
                inner
            }
            _ => return self.parameters.expected("a switch or a decimal number"),
        };
        self.depth -= 1;
        Ok(value)
    }
}

fn comparer(kind: Kind) -> Option<fn(&i16, &i16) -> bool> {
    Some(match kind {
        Kind::Equal => i16::eq,
        Kind::NotEqual => i16::ne,
        Kind::Less => i16::lt,
        Kind::LessOrEqual => i16::le,
        Kind::Greater => i16::gt,
        Kind::GreaterOrEqual => i16::ge,
        _ => return None,
    })
}

fn apply(operator: Token, left: Value, right: Value, combine: impl Fn(i16, i16) -> i16) -> Outcome<Value> {
    if left.is_boolean != right.is_boolean {
        let message = format!("`{}` cannot combine an integer with a boolean", operator.kind.spelling());
        return refuse(Diagnostic::error(operator.span, message).hint(PARENTHESES_HINT));
    }
    Ok(Value { number: combine(left.number, right.number), ..left })
}

//! Actions.

use rc3502_source::{Diagnostic, Span};

use super::statements::Holder;
use super::{Parse, Parser};
use crate::syntax::ast::{
    Case, Enumeration, Expr, ExprKind, Iteration, Operator, Reception, StatementKind, TimingKind,
};
use crate::syntax::token::{Keyword, Kind};

impl Parser<'_, '_, '_> {
    pub(super) fn action(&mut self) -> Parse<StatementKind> {
        use Keyword::*;
        let keyword = match self.kind() {
            Kind::Semicolon | Kind::Keyword(On) => return Ok(StatementKind::Empty),
            Kind::Name(_) | Kind::Open => return self.assignment_or_call(),
            Kind::Keyword(Start) => return self.start_action(),
            Kind::Keyword(
                keyword @ (If | Case | Do | Begin | Exit | Goto | Return | Result | Assert | Cause | Stop
                | Continue | Delay | Send | Receive | After | At | Cycle),
            ) => keyword,
            _ => return Err(self.expected("a statement")),
        };
        let first = self.advance();
        Ok(match keyword {
            If => self.if_action(first),
            Case => self.case_action(first)?,
            Do => self.do_action(first)?,
            Begin => {
                let body = self.statements(Holder::Block, &[End]);
                self.close(End, first);
                StatementKind::Block(body)
            }
            Exit => StatementKind::Exit(self.name()?),
            Goto => StatementKind::Goto(self.name()?),
            Return
                if self.at(Kind::Semicolon)
                    || self.at(On)
                    || self.keyword().is_some() && self.at_list_end() =>
            {
                StatementKind::Return(None)
            }
            Return => StatementKind::Return(Some(self.expression()?)),
            Result => StatementKind::Result(self.expression()?),
            Assert => StatementKind::Assert(self.expression()?),
            Cause => StatementKind::Cause(self.name()?),
            Stop => StatementKind::Stop,
            Continue => StatementKind::Continue(self.primitive()?),
            Delay => self.delay_action(first)?,
            Send => StatementKind::Send {
                what: self.primitive()?,
                to: self.after(To, Self::primitive)?,
                priority: self.priority()?,
            },
            Receive => self.receive_action(first)?,
            _ => self.timing_action(keyword, first)?,
        })
    }

    fn assignment_or_call(&mut self) -> Parse<StatementKind> {
        if self.at_word("CALL") && matches!(self.ahead(1), Kind::Name(_)) {
            let span = self.advance();
            self.require_gnu(span, "`CALL`");
        }
        let mut targets = self.list(Self::primitive)?;
        let mut operator = None;
        if let Some((found, level)) = self.operator().filter(|_| self.ahead(1) == Kind::Assign) {
            let span = self.advance();
            if level == 2 || matches!(found, Operator::OrIf | Operator::AndIf | Operator::Power) {
                self.error(span, "this operator cannot be combined with `:=`");
            } else if targets.len() > 1 {
                self.error(span, "an assignment with an operator has only one location");
            } else {
                operator = Some((found, span));
            }
        }
        if self.at(Kind::Equal) {
            let span = self.advance();
            self.report(Diagnostic::error(span, "`=` compares").hint("an assignment is written with `:=`"));
        } else if !self.eat(Kind::Assign) {
            return match targets[..] {
                [Expr { kind: ExprKind::Apply(..), .. }] => Ok(StatementKind::Call(targets.remove(0))),
                [Expr { kind: ExprKind::Name(_), span }] if self.at(Kind::Semicolon) => {
                    let error = Diagnostic::error(span, "a name alone is no action");
                    Err(self.fail(error.hint(format!("a call has parentheses: `{}()`", self.text(span)))))
                }
                _ => Err(self.expected("`:=`")),
            };
        }
        Ok(StatementKind::Assign { targets, operator, value: self.expression()? })
    }

    fn start_action(&mut self) -> Parse<StatementKind> {
        let (value, span) = (self.primitive()?, self.span());
        let Some(target) = self.after(Keyword::Set, Self::primitive)? else {
            return Ok(StatementKind::Call(value));
        };
        self.require_gnu(span, "`SET` after `START`");
        Ok(StatementKind::Assign { targets: vec![target], operator: None, value })
    }

    /// A condition and its `THEN`. After a mistake in it, the actions are still read.
    fn condition(&mut self) -> Expr {
        let span = self.span();
        let condition = self.expression().unwrap_or(Expr { kind: ExprKind::Broken, span });
        if self.eat(Keyword::Then) {
            return condition;
        }
        self.expected(&self.describe(Keyword::Then.into()));
        while !self.starts_line() && !self.at_list_end() && !self.eat(Keyword::Then) {
            self.advance();
        }
        self.eat(Keyword::Then);
        Expr { kind: ExprKind::Broken, span }
    }

    fn if_action(&mut self, first: Span) -> StatementKind {
        let mut arms = Vec::new();
        while arms.is_empty() || self.eat(Keyword::Elsif) {
            self.operators = 0;
            let condition = self.condition();
            arms.push((
                condition,
                self.statements(Holder::Action, &[Keyword::Elsif, Keyword::Else, Keyword::Fi]),
            ));
        }
        let otherwise = self.otherwise(Keyword::Fi);
        self.close(Keyword::Fi, first);
        StatementKind::If(arms, otherwise.unwrap_or_default())
    }

    fn case_action(&mut self, first: Span) -> Parse<StatementKind> {
        let selectors = self.list(Self::expression)?;
        self.insist(Keyword::Of);
        let (heading, mut ranges, mut alternatives) = (self.span_from(first), Vec::new(), Vec::new());
        if self.at_name() && self.ahead(1) != Kind::Colon {
            ranges = self.list(Self::mode)?;
            self.expect(Kind::Semicolon)?;
        }
        while alternatives.is_empty() || self.at(Kind::Open) {
            alternatives.push((self.labels()?, self.alternative(Keyword::Esac)));
        }
        let otherwise = self.otherwise(Keyword::Esac);
        self.close(Keyword::Esac, first);
        Ok(StatementKind::Case(Box::new(Case { heading, selectors, ranges, alternatives, otherwise })))
    }

    fn do_action(&mut self, first: Span) -> Parse<StatementKind> {
        let controls = self.after(Keyword::With, |this| this.list(Self::primitive))?;
        let mut iterations = None;
        if controls.is_none() && self.eat(Keyword::For) {
            iterations = Some(if self.eat(Keyword::Ever) { Vec::new() } else { self.list(Self::iteration)? });
        }
        let condition = if controls.is_none() { self.after(Keyword::While, Self::expression)? } else { None };
        let repeats = iterations.is_some() || condition.is_some();
        if repeats || controls.is_some() {
            self.semicolon()?;
        }
        let body = self.statements(Holder::Action, &[Keyword::Od]);
        self.close(Keyword::Od, first);
        Ok(match controls {
            Some(controls) => StatementKind::With(controls, body),
            None if repeats => {
                StatementKind::Loop { iterations: iterations.unwrap_or_default(), condition, body }
            }
            None => StatementKind::Block(body),
        })
    }

    fn iteration(&mut self) -> Parse<Iteration> {
        let counter = self.simple_name()?;
        if self.eat(Kind::Assign) {
            let (start, step) = (self.expression()?, self.after(Keyword::By, Self::expression)?);
            let down = self.eat(Keyword::Down);
            self.expect(Keyword::To)?;
            return Ok(Iteration {
                counter,
                down,
                over: Enumeration::Steps { start, step, end: self.expression()? },
            });
        }
        let down = self.eat(Keyword::Down);
        if !self.eat(Keyword::In) {
            return Err(self.expected(&format!("`:=` or {}", self.describe(Keyword::In.into()))));
        }
        Ok(Iteration { counter, down, over: Enumeration::In(self.index_mode()?) })
    }

    fn priority(&mut self) -> Parse<Option<Expr>> {
        self.after(Keyword::Priority, Self::expression)
    }

    fn delay_action(&mut self, first: Span) -> Parse<StatementKind> {
        if !self.eat(Keyword::Case) {
            let alternatives = vec![(vec![self.primitive()?], Vec::new())];
            return Ok(StatementKind::Delay {
                instance: None,
                priority: self.priority()?,
                alternatives,
                short: true,
            });
        }
        let (instance, priority) = (self.after(Keyword::Set, Self::primitive)?, self.priority()?);
        if instance.is_some() || priority.is_some() {
            self.semicolon()?;
        }
        let mut alternatives = Vec::new();
        while alternatives.is_empty() || self.at(Kind::Open) {
            let events = self.parenthesised(|this| this.list(Self::primitive))?;
            self.insist(Kind::Colon);
            alternatives.push((events, self.alternative(Keyword::Esac)));
        }
        self.close(Keyword::Esac, first);
        Ok(StatementKind::Delay { instance, priority, alternatives, short: false })
    }

    fn reception(&mut self) -> Parse<Reception> {
        self.parenthesised(|this| {
            let source = this.primitive()?;
            let targets = this.after(Keyword::In, |this| this.list(Self::primitive))?;
            Ok(Reception { source, targets: targets.unwrap_or_default(), body: Vec::new() })
        })
    }

    fn receive_action(&mut self, first: Span) -> Parse<StatementKind> {
        if !self.eat(Keyword::Case) {
            let instance = self.after(Keyword::Set, Self::short_receive_instance)?;
            return Ok(StatementKind::Receive {
                instance,
                alternatives: vec![self.reception()?],
                otherwise: None,
                short: true,
            });
        }
        let instance = self.after(Keyword::Set, Self::primitive)?;
        if instance.is_some() {
            self.semicolon()?;
        }
        let mut alternatives = Vec::new();
        while alternatives.is_empty() || self.at(Kind::Open) {
            let reception = self.reception()?;
            self.insist(Kind::Colon);
            alternatives.push(Reception { body: self.alternative(Keyword::Esac), ..reception });
        }
        let otherwise = self.otherwise(Keyword::Esac);
        self.close(Keyword::Esac, first);
        Ok(StatementKind::Receive { instance, alternatives, otherwise, short: false })
    }

    /// In `RECEIVE SET who(i) (s IN x)` the last parentheses are no index, so they are hidden meanwhile.
    fn short_receive_instance(&mut self) -> Parse<Expr> {
        let (mut at, mut last) = (self.position, None);
        loop {
            match self.tokens[at].kind {
                Kind::Open if self.closers[at] != 0 => (last, at) = (Some(at), self.closers[at] as usize),
                Kind::Name(_) | Kind::Dot | Kind::Arrow | Kind::Bang | Kind::Sharp => at += 1,
                _ => break,
            }
        }
        let Some(last) = last else { return self.primitive() };
        self.tokens[last].kind = Kind::Comma;
        let instance = self.primitive();
        self.tokens[last].kind = Kind::Open;
        instance
    }

    fn timing_action(&mut self, keyword: Keyword, first: Span) -> Parse<StatementKind> {
        let time = self.primitive()?;
        let kind = match keyword {
            Keyword::After if self.eat(Keyword::Delay) => TimingKind::AfterDelay,
            Keyword::After => TimingKind::After,
            Keyword::At => TimingKind::At,
            _ => TimingKind::Cycle,
        };
        self.insist(Keyword::In);
        let (body, mut timeout) =
            (self.statements(Holder::Action, &[Keyword::Timeout, Keyword::End]), Vec::new());
        if kind != TimingKind::Cycle {
            self.close(Keyword::Timeout, first);
            timeout = self.statements(Holder::Action, &[Keyword::End]);
        }
        self.close(Keyword::End, first);
        Ok(StatementKind::Timing { kind, time, body, timeout })
    }
}

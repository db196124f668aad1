//! Statements.

use rc3502_source::Diagnostic;

use super::{Failed, Parse, Parser};
use crate::syntax::Dialect;
use crate::syntax::ast::{Arm, Branch, Expr, For, Local, LockArea, Object, Statement, StatementKind};
use crate::syntax::token::{Keyword, Kind, Token};

const STATEMENT_KEYWORDS: [Keyword; 17] = {
    use Keyword::*;
    [
        Begin,
        Case,
        Channel,
        ContinueLoop,
        Exit,
        ExitLoop,
        For,
        Goto,
        If,
        Lock,
        LockBuf,
        LockData,
        Loop,
        Region,
        Repeat,
        While,
        With,
    ]
};

impl Parser<'_> {
    pub(super) fn at_statement(&self) -> bool {
        self.at_name() || self.keyword().is_some_and(|keyword| STATEMENT_KEYWORDS.contains(&keyword))
    }

    pub(super) fn statement(&mut self) -> Statement {
        let (start, first) = (self.position, self.span());
        if self.at_end_of_statement() {
            return Statement { kind: StatementKind::Empty, span: self.previous().after() };
        }
        let kind = self.nested(1, |parser| {
            Ok(parser.statement_kind().unwrap_or_else(|Failed| {
                parser.skip_statement(start);
                StatementKind::Error
            }))
        });
        Statement { kind: kind.unwrap_or(StatementKind::Error), span: self.span_from(first) }
    }

    fn statement_kind(&mut self) -> Parse<StatementKind> {
        let next = self.ahead(1).kind;
        if self.at_declared_keyword() && matches!(next, Kind::Becomes | Kind::Dot) {
            self.advance();
            return Err(Failed);
        }
        if matches!(next, Kind::Name(_) | Kind::Decimal(_)) || next == Keyword::Not.into() {
            let ends_line = self.file.line_of(self.span()) != self.file.line_of(self.ahead(1).span);
            let keywords: &[Keyword] =
                if ends_line { &[Keyword::Begin, Keyword::Repeat] } else { &STATEMENT_KEYWORDS };
            self.mend_keyword(keywords);
        }
        let keyword = match self.kind() {
            Kind::Name(_) | Kind::Decimal(_) if next == Kind::Colon => {
                let label = self.label()?;
                self.advance();
                return Ok(StatementKind::Labelled { label, statement: Box::new(self.statement()) });
            }
            Kind::Name(_) => return self.simple_statement(),
            Kind::Keyword(keyword) if self.at_statement() => keyword,
            _ => return self.expected("a statement"),
        };
        match keyword {
            Keyword::Begin => Ok(StatementKind::Compound(self.sequence(Keyword::End))),
            Keyword::Loop => Ok(StatementKind::Loop(self.sequence(Keyword::EndLoop))),
            Keyword::Repeat => {
                let body = self.sequence(Keyword::Until);
                Ok(StatementKind::Repeat { body, condition: self.condition()? })
            }
            _ => self.statement_after(keyword),
        }
    }

    fn statement_after(&mut self, keyword: Keyword) -> Parse<StatementKind> {
        let opener = self.ahead(0);
        self.advance();
        Ok(match keyword {
            Keyword::If => self.conditional()?,
            Keyword::Case => {
                let selector = self.expression()?;
                if self.at_expression() && self.starts_line() {
                    self.report_missing(Keyword::Of);
                } else {
                    self.expect(Keyword::Of)?;
                }
                let (arms, otherwise) = self.arms(opener);
                StatementKind::Case { selector, arms, otherwise }
            }
            Keyword::For => self.for_statement()?,
            Keyword::While => StatementKind::While { condition: self.condition()?, body: self.do_part()? },
            Keyword::With => self.with_statement()?,
            Keyword::Lock => self.lock(self.grammar.lock.1)?,
            Keyword::LockBuf => self.lock(LockArea::Buffer)?,
            Keyword::LockData => self.lock(LockArea::Data)?,
            Keyword::Region => StatementKind::Region { object: self.object()?, body: self.do_part()? },
            Keyword::Channel => StatementKind::Channel { object: self.object()?, body: self.do_part()? },
            Keyword::Goto => StatementKind::Goto(self.label()?),
            Keyword::ExitLoop => StatementKind::ExitLoop,
            Keyword::ContinueLoop => StatementKind::ContinueLoop,
            _ => StatementKind::Exit,
        })
    }

    fn simple_statement(&mut self) -> Parse<StatementKind> {
        let is_return = self.at_word(&["return"]);
        let object = self.object()?;
        if self.at(Kind::Equal) {
            self.correct(Kind::Becomes, "`=` compares; an assignment is written `:=`");
        }
        if self.eat(Kind::Becomes) {
            return Ok(StatementKind::Assign { target: object, value: self.expression()? });
        }
        if self.eat(Kind::Exchange) {
            return Ok(StatementKind::Exchange { left: object, right: self.object()? });
        }
        if matches!(self.kind(), Kind::Plus | Kind::Minus | Kind::Star) && self.ahead(1).kind == Kind::Equal {
            let (target, operator) = (self.file.slice(object.span), self.text());
            return self
                .fail(self.complaint("`:=`").hint(format!("write `{target} := {target} {operator} ...`")));
        }
        if is_return && object.selectors.is_empty() && self.at_expression() && !self.starts_line() {
            let error =
                Diagnostic::error(object.span, "`return` gives a message back; it does not end a routine");
            return self.fail(error.hint("a function's result is assigned to its name"));
        }
        Ok(StatementKind::Call(object))
    }

    fn condition(&mut self) -> Parse<Expr> {
        let first = self.simple_expression()?;
        if self.at(Kind::Becomes) {
            self.correct(Kind::Equal, "`:=` assigns; a comparison is written `=`");
        }
        self.comparison_after(first)
    }

    /// `THEN` or `DO`, and the statement that it governs.
    fn governed(&mut self, keyword: Keyword) -> Parse<Statement> {
        let other = if keyword == Keyword::Do { Keyword::Then } else { Keyword::Do };
        if self.at(other) {
            self.correct(keyword, "`THEN` goes with `IF`, and `DO` with the other statements");
        }
        self.mend_keyword(&[keyword]);
        let starts_statement = matches!(self.ahead(1).kind, Kind::Becomes | Kind::Open) || !self.at_name();
        if self.at_statement() && (starts_statement || self.starts_line()) && !self.at_word(&["shl", "shr"]) {
            self.report_missing(keyword);
        } else {
            self.expect(keyword)?;
        }
        Ok(self.statement())
    }

    fn do_part(&mut self) -> Parse<Box<Statement>> {
        self.governed(Keyword::Do).map(Box::new)
    }

    fn conditional(&mut self) -> Parse<StatementKind> {
        let mut branches = Vec::new();
        loop {
            branches.push(Branch { condition: self.condition()?, statement: self.governed(Keyword::Then)? });
            let in_arm =
                self.recovery.openers.last().is_some_and(|opener| opener.kind == Keyword::Case.into());
            if self.at(Kind::Semicolon) && self.ahead(1).kind == Keyword::Else.into() && !in_arm {
                let error = Diagnostic::error(self.span(), "`;` cannot stand before `ELSE`");
                self.report(error.label("this ends the `IF` statement").hint("remove it"));
                self.advance();
            }
            if self.at_word(&["elseif", "elsif", "elif"]) {
                self.report(self.complaint("`ELSE` or `;`").hint("write `ELSE IF`"));
                self.advance();
                continue;
            }
            if !self.eat(Keyword::Else) {
                return Ok(StatementKind::If { branches, otherwise: None });
            }
            if !self.eat(Keyword::If) {
                return Ok(StatementKind::If { branches, otherwise: Some(Box::new(self.statement())) });
            }
        }
    }

    /// What follows the `OF` of a case statement, up to and with its `END`.
    pub(super) fn arms(&mut self, opener: Token) -> (Vec<Arm>, Option<Vec<Statement>>) {
        self.recovery.openers.push(opener);
        let mut arms = Vec::new();
        loop {
            while self.eat(Kind::Semicolon) {}
            if self.at(Keyword::Else) {
                self.correct(Keyword::Otherwise, "the last branch of `CASE` starts with `OTHERWISE`");
            } else if matches!(self.ahead(1).kind, Kind::Name(_) | Kind::Keyword(Keyword::Begin)) {
                self.mend_keyword(&[Keyword::Otherwise]);
            }
            if self.at_end_of_sequence() {
                break;
            }
            let start = self.position;
            let labels = self.separated(Kind::Comma, Self::interval);
            match labels.and_then(|labels| self.colon_after_labels().map(|()| labels)) {
                Ok(labels) => {
                    let statement = self.statement();
                    arms.push(Arm { labels, statement: self.separate(statement, Self::at_expression) });
                }
                Err(Failed) => self.skip_statement(start.saturating_sub(1)),
            }
        }
        let otherwise = self.eat(Keyword::Otherwise).then(|| {
            if self.at(Kind::Colon) {
                if !self.grammar.otherwise_is_a_label {
                    self.report(
                        Diagnostic::error(self.span(), "no `:` follows `OTHERWISE`").hint("remove it"),
                    );
                }
                self.advance();
            }
            self.statements()
        });
        self.close_sequence(opener, Keyword::End);
        (arms, otherwise)
    }

    fn colon_after_labels(&mut self) -> Parse<()> {
        if self.at(Kind::Becomes) || self.at(Kind::Semicolon) || self.at(Keyword::End) {
            let hint = "several statements in one branch stand between `BEGIN` and `END`";
            self.lose_track(self.complaint("`:` after a case label").hint(hint));
            return Err(Failed);
        }
        self.expect(Kind::Colon).map(drop)
    }

    fn for_statement(&mut self) -> Parse<StatementKind> {
        let variable = if self.dialect.rules.for_declares_variable {
            let name = self.new_name("the name of the controlling variable")?;
            Object { name, selectors: Vec::new(), span: name.span }
        } else {
            self.object()?
        };
        if self.at(Kind::Equal) {
            self.correct(Kind::Becomes, "the first value is assigned with `:=`");
        }
        self.expect(Kind::Becomes)?;
        let start = self.expression()?;
        self.mend_keyword(&[Keyword::To, Keyword::Downto]);
        let downward = self.eat(Keyword::Downto);
        if !downward && !self.eat(Keyword::To) {
            return self.expected("`TO` or `DOWNTO`");
        }
        let (stop, body) = (self.expression()?, self.governed(Keyword::Do)?);
        Ok(StatementKind::For(Box::new(For { variable, start, downward, stop, body })))
    }

    fn with_statement(&mut self) -> Parse<StatementKind> {
        let mut objects = self.separated(Kind::Comma, Self::object)?;
        if self.at(Keyword::As) && !self.grammar.with_renaming {
            return self.fail(self.complaint("`DO`").hint(Dialect::RTP.hint("`WITH object AS name`")));
        }
        let local = self.eat(Keyword::As).then(|| self.local()).transpose()?;
        if local.is_some() && (objects.len() > 1 || self.at(Kind::Comma)) {
            let error =
                Diagnostic::error(self.span_from(objects[0].span), "`WITH` has one object when it has `AS`");
            return self.fail(error.hint("write one `WITH` inside another"));
        }
        let mut body = self.nested(objects.len() - 1, Self::do_part)?;
        for object in objects.drain(1..).rev() {
            let span = object.span.to(body.span);
            body = Box::new(Statement { kind: StatementKind::With { object, local: None, body }, span });
        }
        Ok(StatementKind::With { object: objects.remove(0), local, body })
    }

    fn local(&mut self) -> Parse<Local> {
        let name = self.new_name("a name for the object")?;
        Ok(Local { name, ty: self.eat(Kind::Colon).then(|| self.type_specification()).transpose()? })
    }

    fn lock(&mut self, area: LockArea) -> Parse<StatementKind> {
        let object = self.object()?;
        let introducer = self.grammar.lock.0;
        if !self.at(introducer) && (self.at(Keyword::To) || self.at(Keyword::As)) {
            let other = if self.at(Keyword::As) { &Dialect::PASCAL80 } else { &Dialect::RTP_EARLY };
            self.correct(introducer, &other.hint(&format!("`LOCK r {} name`", self.kind().spelling())));
        }
        self.expect(introducer)?;
        let local = self.local()?;
        match &local.ty {
            None if introducer == Keyword::As => {
                return self.expected("`:` and the type of the message data");
            }
            Some(ty) if !self.grammar.typed_locks => {
                let error = Diagnostic::error(ty.span, "a lock statement has no type in this edition")
                    .hint("give the type in a `WITH name AS local: type DO` inside the lock")
                    .hint(Dialect::RTP.hint("a lock with a type"));
                self.report(error);
            }
            _ => {}
        }
        Ok(StatementKind::Lock { area, object, local, body: self.do_part()? })
    }
}

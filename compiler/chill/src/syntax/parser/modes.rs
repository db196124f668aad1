//! Modes, their layout, and the headings of procedures.

use super::{Parse, Parser};
use crate::syntax::ast::{
    Expr, ExprKind, Fields, Formal, Heading, Layout, Member, Mode, ModeKind, Passing, Position,
};
use crate::syntax::token::{Keyword, Kind};

impl Parser<'_, '_, '_> {
    pub(super) fn at_mode_keyword(&self) -> bool {
        use Keyword::*;
        matches!(
            self.keyword(),
            Some(
                Read | Set
                    | Range
                    | Bin
                    | Powerset
                    | Ref
                    | Row
                    | Proc
                    | Event
                    | Buffer
                    | Access
                    | Text
                    | Chars
                    | Bools
                    | Array
                    | Struct
            )
        )
    }

    pub(super) fn mode(&mut self) -> Parse<Mode> {
        let first = self.span();
        let read = self.eat(Keyword::Read);
        let kind = self.nested(Self::mode_kind)?;
        Ok(Mode { kind, read, span: self.span_from(first) })
    }

    fn inner_mode(&mut self) -> Parse<Box<Mode>> {
        self.mode().map(Box::new)
    }

    fn length(&mut self) -> Parse<Expr> {
        self.parenthesised(Self::expression)
    }

    fn optional_length(&mut self) -> Parse<Option<Expr>> {
        if self.at(Kind::Open) { self.length().map(Some) } else { Ok(None) }
    }

    fn mode_kind(&mut self) -> Parse<ModeKind> {
        let keyword = match self.keyword() {
            Some(keyword) if keyword != Keyword::Read && self.at_mode_keyword() => keyword,
            _ if self.at_name() => return self.named_mode(),
            _ => return Err(self.expected("a mode")),
        };
        self.advance();
        Ok(match keyword {
            Keyword::Set => ModeKind::Set(self.parenthesised(|this| {
                this.list(|this| Ok((this.simple_name()?, this.after(Kind::Equal, Self::expression)?)))
            })?),
            Keyword::Range => self.parenthesised(|this| {
                let low = this.expression()?;
                this.expect(Kind::Colon)?;
                Ok(ModeKind::Range {
                    low,
                    high: this.expression()?,
                    digits: this.after(Kind::Comma, Self::expression)?,
                })
            })?,
            Keyword::Bin => ModeKind::Bin(self.length()?),
            Keyword::Powerset => ModeKind::Powerset(self.inner_mode()?),
            Keyword::Ref => ModeKind::Ref(self.inner_mode()?),
            Keyword::Row => ModeKind::Row(self.inner_mode()?),
            Keyword::Proc => ModeKind::Procedure(Box::new(self.heading(false)?)),
            Keyword::Event => ModeKind::Event(self.optional_length()?),
            Keyword::Buffer => ModeKind::Buffer(self.optional_length()?, self.inner_mode()?),
            Keyword::Access => {
                let index = if self.at(Kind::Open) {
                    Some(Box::new(self.parenthesised(Self::index_mode)?))
                } else {
                    None
                };
                let record =
                    if self.at_name() || self.at_mode_keyword() { Some(self.inner_mode()?) } else { None };
                ModeKind::Access { index, dynamic: record.is_some() && self.eat(Keyword::Dynamic), record }
            }
            Keyword::Text => {
                let length = self.length()?;
                let index = match self.kind() {
                    Kind::Open => Some(self.parenthesised(Self::index_mode)?),
                    Kind::Name(_) | Kind::Integer(_) | Kind::Quotation(_) | Kind::Minus => {
                        Some(self.index_mode()?)
                    }
                    _ if self.at_mode_keyword() => Some(self.mode()?),
                    _ => None,
                };
                ModeKind::Text { length, index: index.map(Box::new), dynamic: self.eat(Keyword::Dynamic) }
            }
            Keyword::Array => {
                let indices = self.parenthesised(|this| this.list(Self::index_mode))?;
                let (element, mut layouts) = (self.inner_mode()?, Vec::new());
                while layouts.len() < indices.len()
                    && let Some(layout) = self.layout(Keyword::Step)?
                {
                    layouts.push(layout);
                }
                ModeKind::Array { indices, element, layouts }
            }
            Keyword::Struct => ModeKind::Struct(self.parenthesised(|this| this.list(Self::member))?),
            _ => ModeKind::String {
                bits: keyword == Keyword::Bools,
                length: self.length()?,
                varying: self.eat(Keyword::Varying),
            },
        })
    }

    fn named_mode(&mut self) -> Parse<ModeKind> {
        let name = self.name()?;
        let mut denotation = Expr { kind: ExprKind::Name(name), span: name.span };
        if self.at(Kind::Open) {
            denotation = Expr { kind: self.application(denotation)?, span: self.span_from(name.span) };
        }
        Ok(ModeKind::Named { denotation, varying: self.eat(Keyword::Varying) })
    }

    /// A discrete mode or a literal range. What starts like an expression is kept as one.
    pub(super) fn index_mode(&mut self) -> Parse<Mode> {
        if self.at_mode_keyword() {
            return self.mode();
        }
        let low = self.expression()?;
        let first = low.span;
        let kind = match self.after(Kind::Colon, Self::expression)? {
            Some(high) => ModeKind::Range { low, high, digits: None },
            None => ModeKind::Named { denotation: low, varying: false },
        };
        Ok(Mode { kind, read: false, span: self.span_from(first) })
    }

    /// `mapping` is `STEP` for elements and `POS` for fields.
    fn layout(&mut self, mapping: Keyword) -> Parse<Option<Layout>> {
        Ok(if self.eat(Keyword::Pack) {
            Some(Layout::Pack)
        } else if self.eat(Keyword::Nopack) {
            Some(Layout::NoPack)
        } else if !self.at(mapping) {
            None
        } else if self.eat(Keyword::Step) {
            Some(Layout::Mapped(self.parenthesised(|this| {
                let mut position = this.position()?;
                position.step = this.after(Kind::Comma, Self::expression)?;
                Ok(position)
            })?))
        } else {
            Some(Layout::Mapped(self.position()?))
        })
    }

    fn position(&mut self) -> Parse<Box<Position>> {
        let first = self.expect(Keyword::Pos)?;
        self.parenthesised(|this| {
            let (word, start) = (this.expression()?, this.after(Kind::Comma, Self::expression)?);
            let end = if start.is_some() { this.after(Kind::Colon, Self::expression)? } else { None };
            let length = if end.is_none() { this.after(Kind::Comma, Self::expression)? } else { None };
            Ok(Box::new(Position { word, start, end, length, step: None, span: first.to(this.span()) }))
        })
    }

    fn fields(&mut self) -> Parse<Fields> {
        Ok(Fields {
            names: self.list(Self::simple_name)?,
            mode: self.mode()?,
            layout: self.layout(Keyword::Pos)?,
        })
    }

    /// The fields of one variant, up to the comma before the next variant.
    fn variant_fields(&mut self) -> Parse<Vec<Fields>> {
        let mut fields = Vec::new();
        while self.at_name() {
            fields.push(self.fields()?);
            if !matches!(self.ahead(1), Kind::Name(_)) || !self.eat(Kind::Comma) {
                break;
            }
        }
        Ok(fields)
    }

    fn member(&mut self) -> Parse<Member> {
        let first = self.span();
        if !self.eat(Keyword::Case) {
            return Ok(Member::Fixed(self.fields()?));
        }
        let tags = if self.at_name() { self.list(Self::simple_name)? } else { Vec::new() };
        self.expect(Keyword::Of)?;
        let heading = self.span_from(first);
        let variants = self.list(|this| {
            let labels = if this.eat(Kind::Colon) { Vec::new() } else { this.labels()? };
            Ok((labels, this.variant_fields()?))
        })?;
        let otherwise = self.after(Keyword::Else, Self::variant_fields)?;
        self.expect(Keyword::Esac)?;
        Ok(Member::Alternatives { heading, tags, variants, otherwise })
    }

    pub(super) fn heading(&mut self, named: bool) -> Parse<Heading> {
        let parameters = self.arguments(|this| this.formal(named, false))?;
        let result =
            self.after(Keyword::Returns, |this| this.parenthesised(|this| this.formal(false, true)))?;
        let exceptions =
            self.after(Keyword::Exceptions, |this| this.parenthesised(|this| this.list(Self::name)))?;
        if !named && self.at_word("RECURSIVE") {
            self.advance();
        }
        Ok(Heading { parameters, result, exceptions: exceptions.unwrap_or_default() })
    }

    fn formal(&mut self, named: bool, is_result: bool) -> Parse<Formal> {
        let first = self.span();
        let names = if named { self.list(Self::simple_name)? } else { Vec::new() };
        let mode = self.mode()?;
        let referable = !(is_result && self.eat(Keyword::Nonref));
        let passing = if !referable || self.at(Keyword::Loc) {
            self.expect(Keyword::Loc)?;
            Passing::Loc { dynamic: self.eat(Keyword::Dynamic), referable }
        } else if !is_result && self.eat(Keyword::Out) {
            Passing::Out
        } else if !is_result && self.eat(Keyword::Inout) {
            Passing::InOut
        } else {
            _ = !is_result && self.eat(Keyword::In);
            Passing::In
        };
        Ok(Formal { names, mode, passing, span: self.span_from(first) })
    }
}

//! Declarations, definitions and visibility statements.

use rc3502_source::{Diagnostic, Span};

use super::statements::Holder;
use super::{Parse, Parser};
use crate::syntax::ast::{
    Declaration, DeclarationKind, Generality, Name, Renaming, Routine, Signal, StatementKind, Synonym,
};
use crate::syntax::token::{Keyword, Kind};

/// What a `GRANT` or `SEIZE` names, before its prefixes are known.
struct Postfix {
    /// The name, or with `all` the prefix before `ALL`.
    name: Option<Name>,
    all: bool,
    forbid: Option<Vec<Name>>,
    span: Span,
}

impl Parser<'_, '_, '_> {
    pub(super) fn data_statement(&mut self) -> Parse<Option<StatementKind>> {
        use Keyword::*;
        let Some(keyword @ (Dcl | Synmode | Newmode | Syn | Signal | Grant | Seize)) = self.keyword() else {
            return Ok(None);
        };
        self.advance();
        Ok(Some(match keyword {
            Dcl => StatementKind::Declare(self.list(Self::declaration)?),
            Syn => StatementKind::Synonyms(self.list(Self::synonym)?),
            Signal => StatementKind::Signals(self.list(Self::signal)?),
            Grant => StatementKind::Grant(self.renamings(true)?),
            Seize => StatementKind::Seize(self.renamings(false)?),
            _ => {
                let definitions = self.list(|this| {
                    let names = this.list(Self::simple_name)?;
                    this.expect(Kind::Equal)?;
                    Ok((names, this.mode()?))
                })?;
                StatementKind::Modes { is_new: keyword == Newmode, definitions }
            }
        }))
    }

    fn declaration(&mut self) -> Parse<Declaration> {
        let first = self.span();
        let names = self.list(Self::simple_name)?;
        if self.at(Kind::Colon) {
            let span = self.advance();
            self.error(span, "no `:` stands between a name and its mode");
        }
        let (mode, is_quasi) = (self.mode()?, self.modulion.1);
        let kind = if self.eat(Keyword::Loc) {
            let referable = !(is_quasi && self.eat(Keyword::Nonref));
            DeclarationKind::Identity { dynamic: self.eat(Keyword::Dynamic), referable }
        } else if self.at_word("BASED") {
            let span = self.advance();
            self.require_gnu(span, "`BASED`");
            DeclarationKind::Based(if self.at(Kind::Open) {
                Some(self.parenthesised(Self::name)?)
            } else {
                None
            })
        } else {
            DeclarationKind::Location { is_static: self.eat(Keyword::Static), once: self.eat(Keyword::Init) }
        };
        if self.at(Kind::Equal) {
            self.report(Diagnostic::error(self.span(), "an initial value follows `:=`, not `=`"));
            self.tokens[self.position].kind = Kind::Assign;
        }
        let needs_value =
            matches!(kind, DeclarationKind::Identity { .. } | DeclarationKind::Location { once: true, .. });
        let value = match kind {
            DeclarationKind::Based(_) => None,
            _ if needs_value && !is_quasi && !self.at(Kind::Assign) => return Err(self.expected("`:=`")),
            _ => self.after(Kind::Assign, Self::expression)?,
        };
        if let (Some(value), true) = (&value, is_quasi) {
            self.error(value.span, "a declaration in a specification has no initial value");
        }
        let span = self.span_from(first);
        let handler = if value.is_some() { self.handler()? } else { None };
        if let (Some(handler), DeclarationKind::Location { once: true, .. }) = (&handler, kind) {
            self.error(handler.heading, "an initialisation with `INIT` cannot have a handler");
        }
        Ok(Declaration { names, mode, kind, value, handler, span })
    }

    fn synonym(&mut self) -> Parse<Synonym> {
        let names = self.list(Self::simple_name)?;
        let mode = if self.at(Kind::Equal) { None } else { Some(self.mode()?) };
        self.expect(Kind::Equal)?;
        let is_left_out =
            self.modulion.1 && mode.is_some() && (self.at(Kind::Comma) || self.at(Kind::Semicolon));
        Ok(Synonym { names, mode, value: if is_left_out { None } else { Some(self.expression()?) } })
    }

    fn signal(&mut self) -> Parse<Signal> {
        let name = self.simple_name()?;
        let modes = self.after(Kind::Equal, |this| this.parenthesised(|this| this.list(Self::mode)))?;
        let has_receiver = self.eat(Keyword::To);
        let receiver =
            if has_receiver && (self.at_name() || !self.modulion.1) { Some(self.name()?) } else { None };
        Ok(Signal { name, modes: modes.unwrap_or_default(), has_receiver, receiver })
    }

    pub(super) fn routine(&mut self, name: Name) -> Parse<StatementKind> {
        let is_process = self.at(Keyword::Process);
        self.advance();
        let heading = self.heading(true)?;
        let mut generality = None;
        loop {
            match self.keyword() {
                Some(Keyword::General) if generality.is_none() => generality = Some(Generality::General),
                Some(Keyword::Simple) if generality.is_none() => generality = Some(Generality::Simple),
                Some(Keyword::Inline) if generality.is_none() => generality = Some(Generality::Inline),
                _ if self.at_word("RECURSIVE")
                    && !matches!(self.ahead(1), Kind::Colon | Kind::Open | Kind::Assign) => {}
                _ => break,
            }
            self.advance();
        }
        if is_process && (generality.is_some() || heading.result.is_some() || !heading.exceptions.is_empty())
        {
            self.error(self.previous(), "the heading of a process ends with its parameters");
        }
        let (mut body, mut handler, mut end) = (Vec::new(), None, self.span());
        if self.modulion.1 {
            // `; END` ends the specification, unless it names this routine.
            let is_own_end = self.ahead(1) == Keyword::End.into()
                && (self.ahead(2) == Kind::Name(name.symbol)
                    && self.modulion.0.is_none_or(|label| label.symbol != name.symbol));
            _ = is_own_end && self.eat(Kind::Semicolon);
            if self.eat(Keyword::End) {
                self.end_label(Some(name));
            }
        } else {
            body = self.statements(Holder::Block, &[Keyword::End]);
            end = self.span();
            self.close(Keyword::End, name.span);
            handler = self.handler()?;
            self.end_label(Some(name));
        }
        Ok(StatementKind::Routine(Box::new(Routine {
            name,
            is_process,
            heading,
            generality,
            body,
            handler,
            end,
        })))
    }

    fn optional_prefix(&mut self) -> Parse<Option<Name>> {
        if self.at_name() { self.name().map(Some) } else { Ok(None) }
    }

    fn renamings(&mut self, is_grant: bool) -> Parse<Vec<Renaming>> {
        if self.at(Kind::Open) {
            let mut prefixes = (None, None);
            return self.list(|this| {
                if this.at(Kind::Open) {
                    prefixes = this.parenthesised(|this| {
                        let old = this.optional_prefix()?;
                        this.expect(Kind::Arrow)?;
                        Ok((old, this.optional_prefix()?))
                    })?;
                    this.expect(Kind::Bang)?;
                }
                let postfix = this.postfix(is_grant)?;
                this.renaming(prefixes.0, prefixes.1, postfix)
            });
        }
        let postfixes = self.list(|this| this.postfix(is_grant))?;
        let mut prefix = None;
        if self.eat(Keyword::Prefixed) {
            prefix = self.optional_prefix()?.or(self.modulion.0);
            if prefix.is_none() {
                self.error(self.previous(), "`PREFIXED` needs a prefix here, as the modulion has no name");
            }
        }
        let (old, new) = if is_grant { (None, prefix) } else { (prefix, None) };
        postfixes.into_iter().map(|postfix| self.renaming(old, new, postfix)).collect()
    }

    fn postfix(&mut self, is_grant: bool) -> Parse<Postfix> {
        let first = self.span();
        let name = if self.at(Keyword::All) { None } else { Some(self.name()?) };
        let all = name.is_none() || self.eat(Kind::Bang);
        let mut forbid = None;
        if all {
            self.expect(Keyword::All)?;
        } else if is_grant && self.eat(Keyword::Forbid) {
            forbid = Some(if self.eat(Keyword::All) {
                Vec::new()
            } else {
                self.parenthesised(|this| this.list(Self::simple_name))?
            });
        }
        Ok(Postfix { name, all, forbid, span: self.span_from(first) })
    }

    fn renaming(&mut self, old: Option<Name>, new: Option<Name>, postfix: Postfix) -> Parse<Renaming> {
        let Postfix { name, all, forbid, span } = postfix;
        let mut extended = |prefix: Option<Name>| {
            Ok(match (prefix, name.filter(|_| all)) {
                (Some(prefix), Some(more)) => Some(self.prefixed(prefix, more)?.symbol),
                (prefix, more) => prefix.or(more).map(|name| name.symbol),
            })
        };
        Ok(Renaming { old: extended(old)?, new: extended(new)?, name: name.filter(|_| !all), forbid, span })
    }
}

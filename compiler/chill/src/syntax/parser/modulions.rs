//! Modules, regions, specifications, contexts and remote pieces.

use rc3502_source::{Diagnostic, Habits, Span};

use super::statements::Holder;
use super::{Failed, Parse, Parser};
use crate::syntax::ast::{Modulion, ModulionKind, Name, Renaming, Statement, StatementKind};
use crate::syntax::token::{Keyword, Kind, Piece, Quotation};

fn plain(kind: ModulionKind, body: Vec<Statement>, heading: Span) -> Modulion {
    Modulion { kind, is_region: false, contexts: Vec::new(), body, heading }
}

impl Parser<'_, '_, '_> {
    pub(super) fn modulion(&mut self, label: Option<Name>, first: Span) -> Parse<Statement> {
        let is_simple_spec = self.eat(Keyword::Spec);
        if self.at(Keyword::Remote) {
            return self.remote(label, is_simple_spec);
        }
        let is_region = self.eat(Keyword::Region);
        if !is_region {
            self.expect(Keyword::Module)?;
        }
        let (kind, holder) = if is_simple_spec {
            (ModulionKind::SimpleSpec, Holder::Specification)
        } else if self.eat(Keyword::Spec) {
            (ModulionKind::Spec, Holder::Specification)
        } else {
            let kind = if self.eat(Keyword::Body) { ModulionKind::Body } else { ModulionKind::Plain };
            (kind, if is_region { Holder::Region } else { Holder::Module })
        };
        let heading = self.span_from(first);
        let body = self.modulion_body(label, holder, Keyword::End, heading);
        let handler = if holder == Holder::Specification { None } else { self.handler()? };
        self.end_label(label);
        self.semicolon()?;
        let modulion = Box::new(Modulion { is_region, ..plain(kind, body, heading) });
        Ok(Statement { label, kind: StatementKind::Modulion(modulion), handler, span: self.span_from(first) })
    }

    fn modulion_body(
        &mut self,
        label: Option<Name>,
        holder: Holder,
        ender: Keyword,
        heading: Span,
    ) -> Vec<Statement> {
        let outer = std::mem::replace(&mut self.modulion, (label, holder == Holder::Specification));
        let body = self.statements(holder, &[ender]);
        self.modulion = outer;
        self.close(ender, heading);
        body
    }

    /// The file that a piece designator names; `None` for an empty one.
    fn designator(&mut self) -> Parse<Option<(String, Span)>> {
        let first = self.span();
        let path = match self.kind() {
            Kind::Quotation(number) => {
                let Quotation::Characters { pieces, .. } = &self.quotations[number as usize] else {
                    return Err(self.expected("the name of a file"));
                };
                let [Piece::Bytes(_)] = pieces[..] else {
                    return Err(self.expected("the name of a file, without `^` or `\"`"));
                };
                self.advance();
                self.text(first).trim_matches(['"', '\'']).to_owned()
            }
            Kind::Name(_) if self.ahead(1) != Kind::Colon => {
                let name = self.name()?;
                self.text(name.span).split('!').map(str::trim).collect::<Vec<_>>().join("/")
            }
            _ => return Ok(None),
        };
        let has_extension = path.rsplit('/').next().is_some_and(|file| file.contains('.'));
        Ok(Some((if has_extension { path } else { path + ".ch" }, self.span_from(first))))
    }

    /// Reads a file that holds one construct.
    fn piece<T>(&mut self, path: &str, at: Span, parse: impl FnOnce(&mut Parser) -> Parse<T>) -> Parse<T> {
        let file = self.reader.session.include(path, at, Habits::PLAIN).ok_or(Failed)?;
        let parsed = self.reader.read(file, at, |parser| {
            let parsed = parse(parser)?;
            if !parser.at(Kind::EndOfText) {
                parser.expected("the end of the piece");
            }
            Ok(parsed)
        });
        parsed.ok_or(Failed)?
    }

    fn remote(&mut self, label: Option<Name>, is_spec: bool) -> Parse<Statement> {
        let word = self.advance();
        let (path, at) = match (self.designator()?, label) {
            (Some(designator), _) => designator,
            (None, Some(label)) => {
                (format!("{}{}.ch", self.text(label.span), if is_spec { ".spec" } else { "" }), word)
            }
            (None, None) => return Err(self.expected("the name of a file, as the piece has no label")),
        };
        let mut statement = self.piece(&path, at, |parser| parser.labelled_modulion())?;
        self.semicolon()?;
        let StatementKind::Modulion(modulion) = &statement.kind else { return Err(Failed) };
        if is_spec != matches!(modulion.kind, ModulionKind::Spec | ModulionKind::SimpleSpec) {
            let message = if is_spec {
                "this piece is no specification"
            } else {
                "this piece is a specification, and needs `SPEC REMOTE`"
            };
            self.report(Diagnostic::error(at, message).related(modulion.heading, "it starts here"));
        }
        if let Some(own) = statement.label.filter(|own| label.is_none_or(|label| label.symbol != own.symbol))
        {
            let name = self.reader.session.map.text(own.span);
            let error = Diagnostic::error(
                label.map_or(word, |label| label.span),
                format!("this must have the label `{name}`, as its piece has"),
            );
            self.report(error.related(own.span, "the piece's label"));
        }
        statement.label = statement.label.or(label);
        Ok(statement)
    }

    fn context(&mut self, heading: Span) -> Modulion {
        plain(
            ModulionKind::Context,
            self.modulion_body(None, Holder::Specification, Keyword::For, heading),
            heading,
        )
    }

    fn contexts(&mut self) -> Parse<Vec<Modulion>> {
        let mut contexts = Vec::new();
        while contexts.is_empty() || self.at(Keyword::Context) && self.ahead(1) != Keyword::Module.into() {
            let heading = self.expect(Keyword::Context)?;
            contexts.push(self.context(heading));
        }
        Ok(contexts)
    }

    /// The contexts that a designator names. An empty one stands for the real surroundings.
    fn remote_contexts(&mut self) -> Parse<Vec<Modulion>> {
        self.expect(Keyword::Remote)?;
        match self.designator()? {
            Some((path, at)) => self.piece(&path, at, |parser| parser.contexts()),
            None => Ok(Vec::new()),
        }
    }

    /// A modulion with contexts before it, or a context module.
    pub(super) fn in_context(&mut self) -> Parse<Statement> {
        let first = self.span();
        if self.ahead(1) == Keyword::Module.into() {
            self.position += 2;
            let contexts = self.remote_contexts()?;
            self.semicolon()?;
            let span = self.span_from(first);
            let statement = |kind| Statement { label: None, kind, handler: None, span };
            let all = Renaming { old: None, new: None, name: None, forbid: None, span };
            let module = plain(ModulionKind::Plain, vec![statement(StatementKind::Seize(vec![all]))], span);
            return Ok(statement(StatementKind::Modulion(Box::new(Modulion { contexts, ..module }))));
        }
        let contexts = if self.ahead(1) == Keyword::Remote.into() {
            self.advance();
            let mut contexts = self.remote_contexts()?;
            let more = self.context(first);
            if let Some(last) = contexts.last_mut() {
                last.body.extend(more.body);
            }
            contexts
        } else {
            self.contexts()?
        };
        let mut statement = self.labelled_modulion()?;
        if let StatementKind::Modulion(modulion) = &mut statement.kind {
            modulion.contexts.splice(0..0, contexts);
        }
        Ok(statement)
    }
}

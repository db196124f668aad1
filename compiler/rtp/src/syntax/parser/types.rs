//! Type specifications.

use rc3502_source::Diagnostic;

use super::{Parse, Parser};
use crate::syntax::Dialect;
use crate::syntax::ast::{
    Expr, ExprKind, Fields, Object, SelectorKind, Slot, Type, TypeKind, TypeParameters,
};
use crate::syntax::token::{Keyword, Kind};

impl Parser<'_> {
    pub(super) fn type_specification(&mut self) -> Parse<Type> {
        let first = self.span();
        let kind = self.nested(1, Self::type_kind)?;
        Ok(Type { kind, span: self.span_from(first) })
    }

    fn boxed_type(&mut self) -> Parse<Box<Type>> {
        self.type_specification().map(Box::new)
    }

    /// The type of a formal parameter, which in PASCAL80 may declare the parameters of its family.
    pub(super) fn formal_type(&mut self) -> Parse<Type> {
        let first = self.span();
        let kind = if self.grammar.frozen_types && self.eat(Kind::Bang) {
            TypeKind::Frozen(Box::new(self.nested(1, Self::formal_type)?))
        } else if self.grammar.frozen_types && self.at_implicit_parameters() {
            TypeKind::Implicit { family: self.name("a type")?, parameters: self.type_parameters()? }
        } else {
            return self.type_specification();
        };
        Ok(Type { kind, span: self.span_from(first) })
    }

    fn at_implicit_parameters(&self) -> bool {
        let after_names =
            (2..).find(|&distance| !matches!(self.ahead(distance).kind, Kind::Name(_) | Kind::Comma));
        self.ahead(1).kind == Kind::Open
            && after_names.is_some_and(|distance| self.ahead(distance).kind == Kind::Colon)
    }

    pub(super) fn type_parameters(&mut self) -> Parse<Vec<TypeParameters>> {
        self.parenthesised(|parser| {
            parser.separated(Kind::Semicolon, |parser| {
                parser.further_semicolons();
                let names = parser.new_names("the name of a type parameter")?;
                parser.expect(Kind::Colon)?;
                Ok(TypeParameters { names, ty: parser.type_specification()? })
            })
        })
    }

    fn type_kind(&mut self) -> Parse<TypeKind> {
        if matches!(self.ahead(1).kind, Kind::Name(_) | Kind::Keyword(Keyword::Array | Keyword::Record))
            && matches!(self.ahead(2).kind, Kind::Colon | Kind::Comma | Kind::Open | Kind::Name(_))
        {
            self.mend_keyword(&[Keyword::Packed, Keyword::Record]);
        }
        let packed = self.eat(Keyword::Packed);
        match self.kind() {
            Kind::Keyword(Keyword::Array) => self.array(packed),
            Kind::Keyword(Keyword::Record) => self.record(packed),
            Kind::Keyword(Keyword::Set) if !packed || self.grammar.packed_sets => {
                self.advance();
                self.expect(Keyword::Of)?;
                Ok(TypeKind::Set(self.boxed_type()?))
            }
            _ if packed => self.expected("`ARRAY` or `RECORD`"),
            Kind::Arrow => {
                self.advance();
                Ok(TypeKind::Pointer(self.boxed_type()?))
            }
            Kind::Bang if self.grammar.frozen_types => {
                self.advance();
                Ok(TypeKind::Frozen(self.boxed_type()?))
            }
            Kind::Bang => self.fail(self.complaint("a type").hint(Dialect::PASCAL80.hint("a frozen type"))),
            Kind::Keyword(Keyword::Pool) => {
                self.advance();
                let count = Box::new(self.expression()?);
                Ok(TypeKind::Pool {
                    count,
                    element: self.eat(Keyword::Of).then(|| self.boxed_type()).transpose()?,
                })
            }
            Kind::Keyword(Keyword::External) if self.grammar.program_types => {
                self.advance();
                self.expect(Keyword::Program)?;
                Ok(TypeKind::ExternalProgram(self.formals()?))
            }
            Kind::Keyword(Keyword::External) => {
                self.fail(self.complaint("a type").hint(Dialect::RTP.hint("the type `EXTERNAL PROGRAM`")))
            }
            Kind::Open if self.at_enumeration() => {
                self.parenthesised(|parser| parser.slots("the name of a value")).map(TypeKind::Enumeration)
            }
            _ if self.at_word(&["file"]) && self.ahead(1).kind == Keyword::Of.into() => {
                self.fail(Diagnostic::error(self.span(), "this language has no files"))
            }
            _ if self.at_expression() => self.subrange_or_name(),
            _ => self.expected("a type"),
        }
    }

    /// Only what follows tells the enumeration `(a)` from the start of the subrange `(a)..b`.
    fn at_enumeration(&self) -> bool {
        match (self.ahead(1).kind, self.ahead(2).kind) {
            (_, Kind::Comma) | (Kind::Question, _) => true,
            (Kind::Name(_), Kind::Close) => {
                self.ahead(3).kind != Kind::DotDot
                    && super::expressions::operator(self.ahead(3).kind).is_none()
            }
            _ => false,
        }
    }

    fn slots(&mut self, what: &str) -> Parse<Vec<Slot>> {
        self.separated(Kind::Comma, |parser| {
            if parser.at(Kind::Question) && parser.grammar.type_extensions {
                return Ok(Slot::Unused(parser.advance()));
            }
            if parser.keyword().is_some() && parser.ahead(1).kind == Kind::Close {
                parser.treat_as_name();
            }
            parser.new_name(what).map(Slot::Named)
        })
    }

    fn subrange_or_name(&mut self) -> Parse<TypeKind> {
        let low = self.bound()?;
        if self.eat(Kind::DotDot) {
            return Ok(TypeKind::Subrange { low: Box::new(low), high: Box::new(self.bound()?) });
        }
        let span = low.span;
        let ExprKind::Object(object) = low.kind else {
            let error = Diagnostic::error(span, "expected a type, found a value");
            return self.fail(error.hint("a subrange has two bounds, as in `1..10`"));
        };
        self.named_type(object)
    }

    /// A bound of a subrange. `=` ends it, since that is far more often a mistake for `:=`.
    fn bound(&mut self) -> Parse<Expr> {
        let first = self.simple_expression()?;
        let compares_booleans = || self.ahead(2).kind == Kind::DotDot;
        if self.at(Kind::Equal) && !compares_booleans() { Ok(first) } else { self.comparison_after(first) }
    }

    /// Takes `t` or `t(1, 2)`, read as an object, for the type that it is.
    pub(super) fn named_type(&mut self, object: Object) -> Parse<TypeKind> {
        let mut selectors = object.selectors.into_iter().map(|selector| selector.kind);
        match (selectors.next(), selectors.next()) {
            (None, _) => Ok(TypeKind::Named { name: object.name, arguments: Vec::new() }),
            (Some(SelectorKind::Arguments(arguments)), None) => {
                Ok(TypeKind::Named { name: object.name, arguments })
            }
            (Some(SelectorKind::Dereference), None) => {
                let error =
                    Diagnostic::error(object.span, "the arrow of a pointer type stands before the name");
                self.fail(error.hint(format!("write `^{}`", self.file.slice(object.name.span))))
            }
            _ => self.fail(Diagnostic::error(object.span, "expected a type, found an object")),
        }
    }

    fn array(&mut self, packed: bool) -> Parse<TypeKind> {
        self.advance();
        let mut indices = self.parenthesised(|parser| parser.separated(Kind::Comma, Self::boxed_type))?;
        self.expect(Keyword::Of)?;
        let mut element = self.nested(indices.len() - 1, Self::boxed_type)?;
        for index in indices.drain(1..).rev() {
            let span = index.span.to(element.span);
            element = Box::new(Type { kind: TypeKind::Array { packed, index, element }, span });
        }
        Ok(TypeKind::Array { packed, index: indices.remove(0), element })
    }

    fn record(&mut self, packed: bool) -> Parse<TypeKind> {
        let opener = self.ahead(0);
        self.advance();
        let mut fields = Vec::new();
        loop {
            while self.eat(Kind::Semicolon) {}
            if self.at(Keyword::Case) && !self.at_keyword_as_name() {
                let error = Diagnostic::error(self.span(), "a record has no variants in this language");
                let retyping = "lay another type over an object with `WITH object AS name: type DO`";
                return self.fail(if self.grammar.with_renaming { error.hint(retyping) } else { error });
            }
            if !self.at_name() && !self.at(Kind::Question) && !self.at_keyword_as_name() {
                break;
            }
            let slots = self.slots("the name of a field")?;
            self.expect(Kind::Colon)?;
            fields.push(Fields { slots, ty: self.type_specification()? });
            if !self.at(Kind::Semicolon) {
                if !self.at_name() || !matches!(self.ahead(1).kind, Kind::Colon | Kind::Comma) {
                    break;
                }
                self.report_missing(Kind::Semicolon);
            }
        }
        self.close(opener, Keyword::End.into())?;
        Ok(TypeKind::Record { packed, fields })
    }
}

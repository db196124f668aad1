//! Type clauses.

use rc3502_source::Diagnostic;

use super::Parser;
use crate::syntax::ast::{Expr, ExprKind, FieldName, Fields, Reference, Type, TypeKind, VariantPart};
use crate::syntax::token::Kind;

impl Parser<'_> {
    pub(super) fn type_clause(&mut self) -> Type {
        let start = self.token.span;
        let kind = self.nested(Self::type_kind);
        Type { kind, span: self.since(start) }
    }

    /// A type where only its name may stand.
    pub(super) fn type_name(&mut self) -> Type {
        if self.at(Kind::Name) && self.peek(0) != Kind::Open && self.peek(0) != Kind::Range {
            let span = self.token.span;
            return Type { kind: self.name().map_or(TypeKind::Error, TypeKind::Named), span };
        }
        let (errors, ty) = (self.errors, self.type_clause());
        if errors == self.errors {
            let error = Diagnostic::error(ty.span, "only the name of a type can stand here");
            self.error(error.hint("give this type a name in a `TYPE` section"));
        }
        Type { kind: TypeKind::Error, ..ty }
    }

    fn type_kind(&mut self) -> TypeKind {
        let is_super = self.eat(Kind::Super);
        let packed = self.eat(Kind::Packed);
        if is_super {
            return self.super_array(packed);
        }
        let kind = self.token.kind;
        match kind {
            Kind::Array => self.array(packed),
            Kind::Record => {
                let start = self.advance().span;
                let fields = self.fields(Kind::End);
                self.close(Kind::End, start);
                TypeKind::Record { packed, fields }
            }
            Kind::Set => TypeKind::Set(self.component()),
            Kind::File if self.peek(0) == Kind::Semicolon => {
                self.advance();
                self.error(
                    self.expected("`OF`").hint("a file needs a type of components, as in `FILE OF BYTE`"),
                );
                TypeKind::Error
            }
            Kind::File => TypeKind::File(self.component()),
            _ if packed => {
                self.error(self.expected("`ARRAY`, `RECORD`, `SET` or `FILE`"));
                TypeKind::Error
            }
            Kind::Adr => TypeKind::Reference(Reference::Adr, self.component()),
            Kind::Ads => TypeKind::Reference(Reference::Ads, self.component()),
            Kind::Arrow => {
                self.advance();
                TypeKind::Reference(Reference::Pointer, Box::new(self.type_clause()))
            }
            Kind::Open => TypeKind::Enumeration(self.name_list().unwrap_or_default()),
            Kind::Name | Kind::Integer | Kind::Text | Kind::Plus | Kind::Minus | Kind::Not | Kind::Real => {
                self.named_type_or_subrange()
            }
            _ => {
                self.error(self.expected("a type"));
                TypeKind::Error
            }
        }
    }

    /// The type after a reserved word and `OF`.
    fn component(&mut self) -> Box<Type> {
        self.advance();
        self.expect(Kind::Of);
        Box::new(self.type_clause())
    }

    fn named_type_or_subrange(&mut self) -> TypeKind {
        let first = self.simple_expression();
        match first.kind {
            ExprKind::Name(name) if !self.at(Kind::Range) => TypeKind::Named(name),
            ExprKind::Apply(target, arguments) if !self.at(Kind::Range) => {
                let (ExprKind::Name(name), true) =
                    (target.kind, arguments.list.iter().all(|a| a.form.is_none()))
                else {
                    self.error(Diagnostic::error(first.span, "this is not a type"));
                    return TypeKind::Error;
                };
                if arguments.are_bracketed {
                    self.warn(
                        Diagnostic::warning(arguments.span, "brackets are taken for parentheses")
                            .note("a `STRING(n)` always has n characters; an `LSTRING(n)` has up to n"),
                    );
                }
                TypeKind::Derived(name, arguments.list.into_iter().map(|argument| argument.value).collect())
            }
            _ => {
                self.expect(Kind::Range);
                if self.at(Kind::Star) {
                    self.error(
                        self.expected("an upper bound").hint("only a `SUPER ARRAY` has the bound `*`"),
                    );
                    self.advance();
                    return TypeKind::Error;
                }
                TypeKind::Subrange(first, self.simple_expression())
            }
        }
    }

    fn array(&mut self, packed: bool) -> TypeKind {
        self.advance();
        let indices = self.dimensions(Self::type_clause);
        TypeKind::Array { packed, indices, element: Box::new(self.type_clause()) }
    }

    fn super_array(&mut self, packed: bool) -> TypeKind {
        if !self.demand(Kind::Array) {
            return TypeKind::Error;
        }
        let lower_bounds = self.dimensions(|parser| -> Expr {
            let low = parser.simple_expression();
            parser.expect(Kind::Range);
            if !parser.eat(Kind::Star) {
                parser.error(parser.expected("`*`").hint("every upper bound of a super array is `*`"));
                parser.skip_to(|kind| {
                    matches!(kind, Kind::Comma | Kind::CloseBracket | Kind::Of | Kind::Semicolon)
                });
            }
            low
        });
        TypeKind::Super { packed, lower_bounds, element: Box::new(self.type_clause()) }
    }

    /// From `[` to `OF`.
    fn dimensions<T>(&mut self, dimension: impl Fn(&mut Self) -> T) -> Vec<T> {
        self.expect(Kind::OpenBracket);
        let mut dimensions = vec![dimension(self)];
        while self.eat(Kind::Comma) {
            dimensions.push(dimension(self));
        }
        self.expect(Kind::CloseBracket);
        self.expect(Kind::Of);
        dimensions
    }

    fn fields(&mut self, closer: Kind) -> Fields {
        let mut fields = Fields::default();
        while self.at(Kind::Name)
            || self.token.kind.is_added_word() && matches!(self.peek(0), Kind::Colon | Kind::Comma)
        {
            self.operators = 0;
            let mut names = Vec::from_iter(self.field_name());
            while self.comma_before_name() {
                names.extend(self.field_name());
            }
            self.expect(Kind::Colon);
            fields.fixed.push((names, self.type_clause()));
            self.end_field(closer);
        }
        if self.eat(Kind::Case) {
            fields.variant_part = Some(Box::new(self.nested(|parser| parser.variant_part(closer))));
        }
        fields
    }

    fn end_field(&mut self, closer: Kind) {
        if self.is_recovering() {
            self.skip_to(|kind| matches!(kind, Kind::Semicolon | Kind::End | Kind::Case) || kind == closer);
            self.eat(Kind::Semicolon);
        } else if matches!(
            self.token.kind,
            Kind::Semicolon | Kind::Comma | Kind::Name | Kind::Case | Kind::Integer | Kind::Text
        ) {
            self.expect(Kind::Semicolon);
        }
    }

    fn field_name(&mut self) -> Option<FieldName> {
        let name = self.name();
        let offset = self.eat(Kind::OpenBracket).then(|| {
            let offset = self.expression();
            self.expect(Kind::CloseBracket);
            offset
        });
        Some(FieldName { name: name?, offset })
    }

    fn variant_part(&mut self, closer: Kind) -> VariantPart {
        let has_tag = matches!(self.peek(0), Kind::Colon | Kind::OpenBracket);
        let tag = has_tag.then(|| {
            let tag = self.field_name();
            self.expect(Kind::Colon);
            tag
        });
        let ty = self.type_name();
        self.expect(Kind::Of);
        let mut variants = Vec::new();
        while self.at_expression() || self.at(Kind::Otherwise) {
            let labels = if self.at(Kind::Otherwise) {
                self.error(
                    self.expected("a constant").hint("a variant cannot be `OTHERWISE`: list its values"),
                );
                self.advance();
                Vec::new()
            } else {
                self.elements()
            };
            self.expect(Kind::Colon);
            self.expect(Kind::Open);
            variants.push((labels, self.fields(Kind::Close)));
            self.expect(Kind::Close);
            self.end_field(closer);
        }
        if variants.is_empty() {
            self.error(self.expected("the constant of a variant"));
        }
        VariantPart { tag: tag.flatten(), ty, variants }
    }
}

//! Compilands, declarations and headings.

use rc3502_source::{Diagnostic, Span};

use super::Parser;
use crate::syntax::Checks;
use crate::syntax::ast::{
    Attribute, AttributeKind, Body, Directive, ExprKind, Heading, Item, Mode, Name, Parameters,
};
use crate::syntax::token::Kind;

impl Parser<'_> {
    pub(super) fn source_file(&mut self) {
        let has_interface = self.at(Kind::Interface);
        while self.at(Kind::Interface) {
            self.interface();
        }
        let heading = match self.token.kind {
            Kind::EndOfText if has_interface => return,
            Kind::Program | Kind::Module | Kind::Implementation => self.advance().kind,
            kind => {
                let error = self.expected("`PROGRAM`, `MODULE`, `INTERFACE` or `IMPLEMENTATION`");
                return self.stop(match kind {
                    Kind::Unit => error.hint("a unit starts `INTERFACE; UNIT name (exported names);`"),
                    _ => error.hint("a program starts `PROGRAM name (INPUT, OUTPUT);`"),
                });
            }
        };
        if heading == Kind::Implementation {
            self.expect(Kind::Of);
        }
        let name = self.name_or_blank();
        let item = match heading {
            Kind::Program => Item::Program { name, parameters: self.name_list().unwrap_or_default() },
            Kind::Module => {
                Item::Module { name, attributes: self.at(Kind::OpenBracket).then(|| self.attributes()) }
            }
            _ => Item::Implementation(name),
        };
        self.take(item);
        self.end_declaration();
        self.declarations(false);
        let body = self.body(heading == Kind::Program);
        let is_damaged = body.is_damaged;
        self.take(Item::End(body));
        if !self.eat(Kind::Dot) && self.at(Kind::EndOfText) && !is_damaged {
            self.warn(Diagnostic::warning(self.previous.after(), "the final `.` is missing"));
        } else if !self.at(Kind::EndOfText) && !is_damaged {
            let error = self.expected("the end of the file");
            self.error(error.note(
                "only a full stop and comments may follow the last `END`: is there one `END` too many?",
            ));
        }
    }

    /// After an error a heading still opens its scope.
    fn name_or_blank(&mut self) -> Name {
        self.name().unwrap_or_else(|| Name { symbol: self.lexer.listener.intern(""), span: self.previous })
    }

    fn interface(&mut self) {
        self.advance();
        let version = self.eat(Kind::Open).then(|| {
            let version = self.expression();
            self.expect(Kind::Close);
            version
        });
        self.expect(Kind::Semicolon);
        self.demand(Kind::Unit);
        let name = self.name_or_blank();
        let constituents = self.name_list().unwrap_or_default();
        self.take(Item::Interface { version, name, constituents });
        self.end_declaration();
        let errors = self.errors;
        self.declarations(true);
        let begin = self.token.span;
        let statements = self.eat(Kind::Begin).then(Vec::new);
        if !self.at(Kind::End) {
            self.error(self.expected("`END`").note("an interface has no statements"));
            self.skip_to(|kind| kind == Kind::End);
        }
        let end = self.token.span;
        self.take(Item::End(Body { statements, begin, end, is_damaged: self.errors > errors }));
        self.eat(Kind::End);
        self.expect(Kind::Semicolon);
    }

    fn body(&mut self, is_required: bool) -> Body {
        let (begin, errors) = (self.token.span, self.errors);
        let has_statements = is_required || self.at(Kind::Begin);
        let statements = has_statements.then(|| {
            self.demand(Kind::Begin);
            self.statements(Kind::End)
        });
        let end = if self.at(Kind::End) { self.token.span } else { self.previous };
        self.close(Kind::End, if has_statements { begin } else { Span::NONE });
        Body { statements, begin, end, is_damaged: self.errors > errors || self.lexer.has_stopped }
    }

    fn declarations(&mut self, is_interface: bool) {
        loop {
            self.operators = 0;
            let kind = self.token.kind;
            match kind {
                Kind::Uses => self.uses(),
                Kind::Label => self.labels(),
                Kind::Const => self.section(Self::constant),
                Kind::Type => self.section(Self::type_declaration),
                Kind::Var => self.variables(),
                Kind::Value => self.values(),
                Kind::Procedure | Kind::Function => self.nested(|parser| parser.routine(is_interface)),
                Kind::Begin | Kind::End | Kind::EndOfText => return,
                kind if kind.starts_statement() => return,
                Kind::Name if matches!(self.peek(0), Kind::Becomes | Kind::Open) => return,
                _ => {
                    self.error(self.expected("a declaration or `BEGIN`"));
                    self.advance();
                    self.skip_to(|kind| kind.starts_declaration() || matches!(kind, Kind::Begin | Kind::End));
                }
            }
        }
    }

    /// Passes the semicolon after a declaration, or after an error all up to the next one.
    fn end_declaration(&mut self) {
        let goes_on = |kind: Kind| kind.starts_declaration() || kind == Kind::Begin;
        let kind = self.token.kind;
        let is_sound = matches!(
            kind,
            Kind::Semicolon | Kind::Comma | Kind::Name | Kind::End | Kind::Extern | Kind::Forward
        );
        if (is_sound || goes_on(kind)) && !self.is_recovering() {
            return self.expect(Kind::Semicolon);
        }
        if !self.at(Kind::Semicolon) {
            self.error(self.expected("`;`"));
            self.skip_to(|kind| goes_on(kind) || kind == Kind::Semicolon);
        }
        self.eat(Kind::Semicolon);
    }

    /// Whether a declaration follows, though perhaps with a reserved word for its name.
    fn at_declared_name(&mut self) -> bool {
        let is_misused = self.token.kind.is_added_word()
            && matches!(self.peek(0), Kind::Colon | Kind::Comma | Kind::Equal);
        self.at(Kind::Name) || is_misused
    }

    fn section(&mut self, declaration: impl Fn(&mut Self)) {
        self.advance();
        self.entries(declaration);
    }

    fn entries(&mut self, declaration: impl Fn(&mut Self)) {
        if !self.at_declared_name() {
            self.error(self.expected("a name"));
        }
        while self.at_declared_name() {
            self.operators = 0;
            declaration(self);
            self.end_declaration();
        }
        self.take(Item::SectionEnd);
    }

    fn uses(&mut self) {
        self.advance();
        loop {
            if let Some(unit) = self.name() {
                let names = self.name_list();
                self.take(Item::Uses { unit, names });
            }
            if !self.eat(Kind::Comma) {
                return self.end_declaration();
            }
        }
    }

    fn labels(&mut self) {
        self.advance();
        loop {
            if let Some(label) = self.label() {
                self.take(Item::Label(label));
            }
            if !self.eat(Kind::Comma) {
                return self.end_declaration();
            }
        }
    }

    fn constant(&mut self) {
        let name = self.name();
        let is_typed = self.at(Kind::Colon)
            && (self.peek(0).is_reserved_word() || (self.peek(0), self.peek(1)) == (Kind::Name, Kind::Equal));
        let value =
            if is_typed {
                let error = Diagnostic::error(self.token.span, "a constant is declared without a type");
                self.error(error.hint(
                    "declare a variable and set it in a `VALUE` section, or write `name = type(values)`",
                ));
                self.node(ExprKind::Error, self.token.span)
            } else {
                self.expect(Kind::Equal);
                self.expression()
            };
        if let Some(name) = name {
            self.take(Item::Constant { name, value });
        }
    }

    fn type_declaration(&mut self) {
        let name = self.name();
        self.expect(Kind::Equal);
        let ty = self.type_clause();
        if let Some(name) = name {
            self.take(Item::Type { name, ty });
        }
    }

    fn variables(&mut self) {
        self.advance();
        let common = self.attributes();
        for attribute in &common {
            if matches!(attribute.kind, AttributeKind::Origin { .. } | AttributeKind::Port(_)) {
                let error =
                    Diagnostic::error(attribute.span, "an address cannot be given to a whole section");
                self.error(error.hint("put the attribute after the name of its variable"));
            }
        }
        self.entries(|parser| {
            let mut names = Vec::new();
            loop {
                let name = parser.name();
                let attributes = [common.clone(), parser.attributes()].concat();
                names.extend(name.map(|name| (name, attributes)));
                if !parser.comma_before_name() {
                    break;
                }
            }
            parser.expect(Kind::Colon);
            let ty = parser.type_clause();
            if parser.at(Kind::Equal) {
                parser.error(
                    parser.expected("`;`").hint("a `VALUE` section gives variables their first values"),
                );
            }
            parser.take(Item::Variables { names, ty, checks: parser.token.checks });
        });
    }

    fn values(&mut self) {
        if self.token.checks.has(Checks::ROM) {
            self.warn(
                Diagnostic::warning(self.token.span, "a `VALUE` section needs initialised memory")
                    .label("`$ROM` is on"),
            );
        }
        self.section(|parser| {
            let target = parser.factor();
            parser.expect(Kind::Becomes);
            let value = parser.expression();
            parser.take(Item::Value { target, value });
        });
    }

    /// Those in the brackets that follow, if any do.
    fn attributes(&mut self) -> Vec<Attribute> {
        let mut attributes = Vec::new();
        if !self.eat(Kind::OpenBracket) || self.eat(Kind::CloseBracket) {
            return attributes;
        }
        loop {
            let start = self.token.span;
            attributes.extend(self.attribute().map(|kind| Attribute { kind, span: self.since(start) }));
            if !self.eat(Kind::Comma) {
                self.expect(Kind::CloseBracket);
                return attributes;
            }
        }
    }

    fn attribute(&mut self) -> Option<AttributeKind> {
        let word =
            (self.at(Kind::Name)).then(|| self.lexer.listener.map().text(self.token.span).to_lowercase());
        let kind = match self.token.kind {
            Kind::Static => AttributeKind::Static,
            Kind::Public => AttributeKind::Public,
            Kind::Extern => AttributeKind::Extern,
            Kind::Readonly => AttributeKind::Readonly,
            Kind::Pure => AttributeKind::Pure,
            Kind::Interrupt => AttributeKind::Interrupt,
            Kind::Fortran | Kind::Windows => AttributeKind::Convention,
            Kind::Name if word.as_deref() == Some("c") => AttributeKind::Convention,
            Kind::Name if word.as_deref() == Some("varying") => AttributeKind::Varying,
            Kind::Port => {
                self.advance();
                return Some(AttributeKind::Port(self.expression()));
            }
            Kind::Origin => {
                self.advance();
                let first = self.expression();
                return Some(match self.eat(Kind::Colon) {
                    true => AttributeKind::Origin { segment: Some(first), offset: self.expression() },
                    false => AttributeKind::Origin { segment: None, offset: first },
                });
            }
            _ => {
                self.error(self.expected("an attribute, such as `PUBLIC`"));
                self.skip_to(|kind| matches!(kind, Kind::CloseBracket | Kind::Comma | Kind::Semicolon));
                return None;
            }
        };
        self.advance();
        Some(kind)
    }

    fn routine(&mut self, is_interface: bool) {
        let heading = self.heading();
        self.end_declaration();
        let directive = match self.token.kind {
            Kind::Forward => Directive::Forward,
            Kind::Extern => Directive::Extern,
            _ if is_interface => {
                return self.take(Item::Routine { heading, directive: Directive::Constituent });
            }
            _ => Directive::Block,
        };
        self.take(Item::Routine { heading, directive });
        if directive == Directive::Block {
            self.declarations(false);
            let body = self.body(true);
            self.take(Item::End(body));
        } else {
            self.advance();
        }
        if !self.at(Kind::End) {
            self.end_declaration();
        }
    }

    fn heading(&mut self) -> Heading {
        let start = self.advance();
        let name = self.name_or_blank();
        let parameters = self.eat(Kind::Open).then(|| self.nested(Self::parameters));
        let is_function = start.kind == Kind::Function;
        let has_result =
            self.at(Kind::Colon) || is_function && parameters.is_some() && !self.at(Kind::Semicolon);
        let result = has_result.then(|| {
            if !is_function {
                self.error(
                    Diagnostic::error(self.token.span, "a procedure has no result")
                        .hint("make it a `FUNCTION`"),
                );
            }
            self.expect(Kind::Colon);
            self.type_name()
        });
        let attributes = self.attributes();
        let span = self.since(start.span);
        Heading { name, is_function, parameters, result: result.filter(|_| is_function), attributes, span }
    }

    fn parameters(&mut self) -> Vec<Parameters> {
        let mut groups = Vec::new();
        if self.at(Kind::Close) {
            self.error(self.expected("a parameter").hint("without parameters, leave the parentheses out"));
        }
        while !self.at(Kind::Close) {
            groups.push(self.parameter_group());
            if !matches!(self.token.kind, Kind::Semicolon | Kind::Comma | Kind::Var | Kind::Vars | Kind::Name)
            {
                break;
            }
            self.expect(Kind::Semicolon);
            if self.at(Kind::Close) {
                self.error(self.expected("a parameter"));
            }
        }
        self.expect(Kind::Close);
        groups
    }

    fn parameter_group(&mut self) -> Parameters {
        let mode = match self.token.kind {
            Kind::Procedure | Kind::Function => return Parameters::Routine(self.heading()),
            Kind::Var => Mode::Var,
            Kind::Vars => Mode::Vars,
            Kind::Const => Mode::Const,
            Kind::Consts => Mode::Consts,
            _ => Mode::Value,
        };
        if mode != Mode::Value {
            self.advance();
        }
        let names = self.names();
        self.expect(Kind::Colon);
        Parameters::Data { mode, names, ty: self.type_name() }
    }
}

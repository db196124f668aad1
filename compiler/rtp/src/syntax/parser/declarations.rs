//! The declaration part of a block.

use rc3502_source::Diagnostic;

use super::{Failed, Parse, Parser};
use crate::syntax::Dialect;
use crate::syntax::ast::{Declaration, Expr, ExprKind, Name, Type, TypeDeclaration, TypeKind, Variables};
use crate::syntax::token::{Keyword, Kind};

const SECTION_KEYWORDS: [Keyword; 10] = [
    Keyword::Begin,
    Keyword::Const,
    Keyword::Function,
    Keyword::Label,
    Keyword::Procedure,
    Keyword::Process,
    Keyword::Program,
    Keyword::Shared,
    Keyword::Type,
    Keyword::Var,
];

impl Parser<'_> {
    /// Reads declarations as long as there are any. Those of a context end before a program.
    pub(super) fn declarations(&mut self, in_context: bool) -> Vec<Declaration> {
        let mut declarations = Vec::new();
        loop {
            self.mend_keyword(&SECTION_KEYWORDS);
            let item: fn(&mut Self, &mut Vec<Declaration>) -> Parse<()> = match self.keyword() {
                Some(Keyword::Const) => Self::constant,
                Some(Keyword::Type) => Self::type_declaration,
                Some(Keyword::Var) => |parser, into| parser.variables(false, into),
                Some(Keyword::Shared) => |parser, into| parser.variables(true, into),
                Some(Keyword::Label) => {
                    self.advance();
                    self.declaration(Self::labels, &mut declarations);
                    continue;
                }
                Some(Keyword::Program | Keyword::Process) if in_context => return declarations,
                _ if self.at_routine_keyword() => {
                    self.inner_routine(in_context, &mut declarations);
                    continue;
                }
                _ if self.skip_foreign_section() => continue,
                _ => return declarations,
            };
            self.advance();
            while self.at_item() {
                self.declaration(item, &mut declarations);
            }
        }
    }

    fn inner_routine(&mut self, in_context: bool, into: &mut Vec<Declaration>) {
        let routine = self.routine();
        if self.at(Kind::Dot) && !in_context {
            let mut error = self.complaint("`;`");
            if let Ok(routine) = &routine {
                let name = self.file.slice(routine.name.span);
                error = error
                    .related(routine.name.span, format!("this `END` ends `{name}`, which is not outermost"));
            }
            self.lose_track(self.with_unclosed_suspect(error));
        } else if self.end_of_declaration().is_err() {
            self.damage.structural = true;
            self.recovery.lost = true;
        }
        into.extend(routine.ok().map(|routine| Declaration::Routine(Box::new(routine))));
    }

    /// Whether another constant, type or variable follows in the present section.
    fn at_item(&mut self) -> bool {
        let declares = matches!(
            self.ahead(1).kind,
            Kind::Colon | Kind::Comma | Kind::Equal | Kind::Open | Kind::Semicolon
        );
        match self.kind() {
            Kind::Name(_) if declares => true,
            Kind::Name(_) => !self.mend_keyword(&SECTION_KEYWORDS) && !self.at_foreign_section(),
            Kind::Invalid | Kind::Decimal(_) => true,
            _ => self.at_keyword_as_name(),
        }
    }

    /// Whether the text reads like the declaration of a variable: names, `:`, and no `=` before the `;`.
    pub(super) fn at_variables(&self) -> bool {
        const LONGEST_TYPE: usize = 30;
        let mut following = (2..LONGEST_TYPE).map(|distance| self.ahead(distance).kind);
        self.at_name()
            && matches!(self.ahead(1).kind, Kind::Colon | Kind::Comma)
            && following.find(|kind| matches!(kind, Kind::Equal | Kind::Semicolon)) != Some(Kind::Equal)
    }

    fn refuse_variables(&mut self) -> Parse<()> {
        if !self.at_variables() {
            return Ok(());
        }
        self.advance();
        self.lose_track(
            self.complaint("`=`").hint("if variables are declared from here on, `VAR` is missing"),
        );
        Err(Failed)
    }

    fn at_foreign_section(&self) -> bool {
        self.at_word(&["uses", "label"])
    }

    fn skip_foreign_section(&mut self) -> bool {
        if !self.at_foreign_section() {
            return false;
        }
        let error = if self.at_word(&["uses"]) {
            Diagnostic::error(self.span(), "this language has no `USES`")
                .hint("declare the routines of other units `EXTERNAL`, and build the files together")
        } else {
            Diagnostic::error(self.span(), "labels are not declared")
                .hint("just write `name:` before the statement")
                .hint(Dialect::PASCAL80.hint("`LABEL`"))
        };
        self.report(error);
        self.skip_declaration(self.position);
        self.eat(Kind::Semicolon);
        true
    }

    /// Reads one item and its `;`, or skips it.
    fn declaration(
        &mut self,
        item: fn(&mut Self, &mut Vec<Declaration>) -> Parse<()>,
        into: &mut Vec<Declaration>,
    ) {
        let (start, count) = (self.position, into.len());
        if item(self, into).and_then(|()| self.end_of_declaration()).is_ok() {
            return;
        }
        // What was read of it may be only the start of what was meant.
        let span = self.span();
        match into.get_mut(count) {
            Some(Declaration::Constant { value, .. }) => *value = Expr { kind: ExprKind::Error, span },
            Some(Declaration::Type(declaration)) => {
                declaration.definition = Some(Type { kind: TypeKind::Error, span })
            }
            Some(Declaration::Variables(variables)) => {
                (variables.ty, variables.initial) = (Type { kind: TypeKind::Error, span }, None);
            }
            _ => {}
        }
        self.skip_declaration(start);
        if !self.eat(Kind::Semicolon) && self.position == start {
            self.advance();
        }
    }

    /// In a prefix, the last declaration needs no `;` before the `.`.
    fn end_of_declaration(&mut self) -> Parse<()> {
        if self.at(Kind::Dot) && self.has(Keyword::Prefix) { Ok(()) } else { self.semicolon() }
    }

    /// Statements among the declarations mean that the block's `BEGIN` is missing.
    fn refuse_statement(&mut self) -> Parse<()> {
        if !matches!(
            self.kind(),
            Kind::Becomes | Kind::Exchange | Kind::Open | Kind::Dot | Kind::Arrow | Kind::Semicolon
        ) {
            return Ok(());
        }
        self.lose_track(self.complaint("`:`").hint("if the statements start here, `BEGIN` is missing"));
        Err(Failed)
    }

    fn constant(&mut self, into: &mut Vec<Declaration>) -> Parse<()> {
        self.refuse_variables()?;
        let name = self.new_name("the name of a constant")?;
        if self.at(Kind::Colon) {
            let hint = "a constant takes its type from its value: `n = 5`, or `v = vector(: 1, 2 :)`";
            return self.fail(self.complaint("`=`").hint(hint));
        }
        self.defining_sign()?;
        into.push(Declaration::Constant { name, value: self.expression()? });
        Ok(())
    }

    fn defining_sign(&mut self) -> Parse<()> {
        if self.at(Kind::Becomes) {
            self.correct(Kind::Equal, "constants and types are defined with `=`");
        }
        self.expect(Kind::Equal).map(drop)
    }

    fn type_declaration(&mut self, into: &mut Vec<Declaration>) -> Parse<()> {
        self.refuse_variables()?;
        let name = self.new_name("the name of a type")?;
        if self.at(Kind::Semicolon) && self.grammar.type_extensions {
            into.push(Declaration::Type(TypeDeclaration { name, parameters: Vec::new(), definition: None }));
            return Ok(());
        }
        let parameters = if self.at(Kind::Open) { self.type_parameters()? } else { Vec::new() };
        self.defining_sign()?;
        let definition = self.type_specification();
        let failed = definition.is_err();
        into.push(Declaration::Type(TypeDeclaration { name, parameters, definition: definition.ok() }));
        if failed { Err(Failed) } else { Ok(()) }
    }

    fn variables(&mut self, shared: bool, into: &mut Vec<Declaration>) -> Parse<()> {
        let names = self.new_names("the name of a variable")?;
        self.refuse_statement()?;
        self.expect(Kind::Colon)?;
        let ty = self.type_specification()?;
        if self.at(Kind::Equal) {
            self.correct(Kind::Becomes, "an initial value follows `:=`");
        }
        let initial = if self.eat(Kind::Becomes) { Some(self.expression()?) } else { None };
        into.push(Declaration::Variables(Variables { shared, names, ty, initial }));
        Ok(())
    }

    fn labels(&mut self, into: &mut Vec<Declaration>) -> Parse<()> {
        into.push(Declaration::Labels(self.separated(Kind::Comma, Self::label)?));
        Ok(())
    }

    /// A name, or a number where labels are declared.
    pub(super) fn label(&mut self) -> Parse<Name> {
        let Kind::Decimal(number) = self.kind() else { return self.new_name("a label") };
        if !self.has(Keyword::Label) {
            let error = Diagnostic::error(self.span(), "a label is a name, not a number");
            if self.is_inside(Keyword::Case) {
                self.lose_track(
                    error.hint("if this is a branch of the `CASE`, an `END` is missing before it"),
                );
            } else {
                self.report(error.hint(Dialect::PASCAL80.hint("a numeric label")));
            }
        }
        Ok(Name { symbol: self.names.intern(&number.to_string()), span: self.advance() })
    }
}

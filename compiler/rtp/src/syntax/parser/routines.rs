//! Files, contexts, prefixes, and the headings and blocks of programs and routines.

use std::hash::{DefaultHasher, Hash, Hasher};

use rc3502_source::Diagnostic;

use super::{Contents, Failed, Parse, Parser};
use crate::syntax::ast::{Block, Body, Context, Declaration, Formals, ParameterKind, Routine, RoutineKind};
use crate::syntax::token::{Keyword, Kind};

const OUTER_KEYWORDS: [Keyword; 6] = [
    Keyword::Program,
    Keyword::Process,
    Keyword::Procedure,
    Keyword::Function,
    Keyword::Prefix,
    Keyword::Include,
];

impl Parser<'_> {
    pub fn file(mut self) -> Contents {
        let mut contents = Contents::default();
        if self.outer_declarations(&mut contents).is_err() {
            self.damage.structural = true;
        }
        contents
    }

    fn outer_declarations(&mut self, contents: &mut Contents) -> Parse<()> {
        loop {
            if self.eat(Keyword::Prefix) {
                contents.prefixes.push(self.context()?);
            } else if self.at_name() && self.ahead(1).kind == Kind::Semicolon && !self.has(Keyword::Prefix) {
                contents.contexts.push(self.context()?);
            } else if !self.mend_keyword(&OUTER_KEYWORDS) {
                break;
            }
        }
        if self.at(Kind::End) {
            return Ok(());
        }
        loop {
            while self.eat(Keyword::Include) {
                contents
                    .includes
                    .extend(self.separated(Kind::Comma, |parser| parser.name("the name of a prefix"))?);
                self.semicolon()?;
            }
            self.mend_keyword(&OUTER_KEYWORDS);
            if !self.at_routine_keyword() {
                return self.fail(self.no_outer_routine(contents));
            }
            contents.routines.extend(self.routine().ok());
            let separated = self.eat(Kind::Semicolon);
            self.further_semicolons();
            if self.eat(Kind::Dot) {
                if !self.at_routine_keyword() {
                    break;
                }
                let error = Diagnostic::error(self.previous(), "this `.` ends the unit, but more follows");
                self.report(error.hint("write `;` between programs and routines, and `.` after the last"));
            } else if self.damage.structural {
                // Which `END` was the last is unknown, so only further routines are worth reading.
                while !self.at_routine_keyword() {
                    if self.at(Kind::End) {
                        return Ok(());
                    }
                    self.advance();
                }
            } else if self.at(Kind::End) {
                self.report_missing(Kind::Dot);
                return Ok(());
            } else if !separated && self.at_routine_keyword() {
                self.report_missing(Kind::Semicolon);
            } else if !separated {
                return self.expected("`.` or `;`");
            }
        }
        if !self.at(Kind::End) {
            let error = Diagnostic::error(self.span(), "text follows the end of the unit");
            self.report(error.related(self.previous(), "this `.` ends the unit"));
        }
        Ok(())
    }

    fn no_outer_routine(&self, contents: &Contents) -> Diagnostic {
        let program = if self.has(Keyword::Process) { "PROCESS" } else { "PROGRAM" };
        let error = self.complaint(&format!("`{program}`, `PROCEDURE` or `FUNCTION`"));
        match contents.routines.last().map(|routine| &routine.body) {
            _ if !error.hints.is_empty() => error,
            Some(Body::Block(block)) => {
                error.related(block.end, "the block ends here: is there an `END` too many?")
            }
            None if self.at(Keyword::Const) || self.at(Keyword::Type) => {
                let start = if self.has(Keyword::Prefix) { "PREFIX name;" } else { "name;" };
                error.hint(format!("declarations outside a program stand between `{start}` and `.`"))
            }
            _ => error.hint(format!("a program starts with `{program} name;`")),
        }
    }

    /// A context, or a prefix after its keyword.
    fn context(&mut self) -> Parse<Context> {
        let is_prefix = self.has(Keyword::Prefix);
        let what = if is_prefix { "prefix" } else { "context" };
        let name = self.name(&format!("the name of the {what}"))?;
        self.semicolon()?;
        let mut declarations = self.declarations(true);
        if self.at(Kind::End) || self.at_routine_keyword() || self.at(Keyword::Include) {
            let error = Diagnostic::error(
                self.previous().after(),
                format!("the `.` that ends the {what} is missing"),
            );
            self.report(
                error
                    .label("add `.` here")
                    .note(format!("a {what} cannot declare a program, not even an external one")),
            );
            if declarations.iter().any(|declaration| matches!(declaration, Declaration::Variables(_))) {
                return Err(Failed);
            }
        } else if !self.eat(Kind::Dot) {
            let error = self.complaint("a declaration or `.`");
            let error = error.related(name.span, format!("this starts a {what}"));
            return self.fail(if is_prefix { error } else { error.hint("a program starts with `PROGRAM`") });
        }
        declarations.retain(|declaration| {
            let (span, refused) = match declaration {
                Declaration::Variables(variables) => (variables.names[0].span, "variables"),
                Declaration::Labels(labels) => (labels[0].span, "labels"),
                Declaration::Routine(routine) if !is_prefix && !matches!(routine.body, Body::External) => {
                    (routine.heading, "a routine that is not `EXTERNAL`")
                }
                _ => return true,
            };
            let error = Diagnostic::error(span, format!("a {what} cannot declare {refused}"));
            self.diagnostics
                .push(error.note("it holds constants, types and the headings of external routines"));
            self.damage.structural = true;
            false
        });
        Ok(Context { name, declarations })
    }

    /// A program, procedure or function, from its keyword on.
    pub(super) fn routine(&mut self) -> Parse<Routine> {
        self.recovery.lost = false;
        self.nested(1, |parser| {
            let start = parser.position;
            let heading = parser.heading().and_then(|routine| parser.semicolon().map(|()| routine));
            if heading.is_err() {
                parser.damage.structural = true;
                parser.skip_declaration(start + 1);
                while parser.eat(Kind::Semicolon) && (parser.at_name() || parser.at(Keyword::Inspect)) {
                    parser.skip_declaration(parser.position);
                }
            }
            let body = parser.body();
            Ok(Routine { body: body?, ..heading? })
        })
    }

    fn heading(&mut self) -> Parse<Routine> {
        let start = self.position;
        let (kind, what) = match self.keyword() {
            Some(Keyword::Procedure) => (RoutineKind::Procedure, "the name of the procedure"),
            Some(Keyword::Function) => (RoutineKind::Function, "the name of the function"),
            _ => (RoutineKind::Program, "the name of the program"),
        };
        let keyword = self.advance();
        if self.keyword().is_some() && matches!(self.ahead(1).kind, Kind::Semicolon | Kind::Open) {
            self.treat_as_name();
        }
        let name = self.new_name(what)?;
        let formals = self.formals()?;
        let result = match (kind == RoutineKind::Function, self.at(Kind::Colon)) {
            (true, true) => {
                self.advance();
                Some(self.type_specification()?)
            }
            (true, false) => {
                let error = self.complaint("`:` and the type of the result");
                return self.fail(error.note("after `FORWARD` too, the whole heading is written again"));
            }
            (false, true) => return self.fail(self.complaint("`;`").hint("only a `FUNCTION` has a result")),
            (false, false) => None,
        };
        let mut fingerprint = DefaultHasher::new();
        self.tokens[start..self.position].iter().for_each(|token| token.kind.hash(&mut fingerprint));
        let (heading, heading_fingerprint) = (self.span_from(keyword), fingerprint.finish());
        Ok(Routine { kind, name, formals, result, heading, heading_fingerprint, body: Body::Forward })
    }

    /// The formal parameters, if there are any.
    pub(super) fn formals(&mut self) -> Parse<Vec<Formals>> {
        if !self.at(Kind::Open) || self.skip_empty_parentheses() {
            return Ok(Vec::new());
        }
        self.parenthesised(|parser| {
            let mut formals = Vec::new();
            loop {
                formals.extend(parser.formal()?);
                if parser.at(Kind::Comma) {
                    parser.correct(Kind::Semicolon, "parameters with their own types are separated by `;`");
                }
                if !parser.eat(Kind::Semicolon) {
                    return Ok(formals);
                }
                parser.further_semicolons();
            }
        })
    }

    fn formal(&mut self) -> Parse<Option<Formals>> {
        if self.at(Keyword::Const) && self.has(Keyword::Inspect) {
            self.correct(Keyword::Inspect, "a parameter that is only read is an `INSPECT` parameter");
        } else if matches!(self.ahead(1).kind, Kind::Name(_)) {
            self.mend_keyword(&[Keyword::Var, Keyword::Inspect, Keyword::Shared]);
        }
        let kind = match self.keyword().filter(|_| !self.at_keyword_as_name()) {
            Some(Keyword::Var) => ParameterKind::Var,
            Some(Keyword::Inspect) => ParameterKind::Inspect,
            Some(Keyword::Shared) => ParameterKind::Shared,
            Some(Keyword::Procedure | Keyword::Function) => {
                self.report(Diagnostic::error(self.span(), "a routine cannot be a parameter"));
                self.advance();
                return Err(Failed);
            }
            _ => ParameterKind::Value,
        };
        if kind != ParameterKind::Value {
            self.advance();
        }
        let names_files = self.at_word(&["input", "output"]);
        let names = self.new_names("the name of a parameter")?;
        if names_files && self.at(Kind::Close) {
            let error = Diagnostic::error(self.span_from(names[0].span), "a program has no file parameters");
            self.report(error.hint("leave out the list: `write` and `readln` use the console"));
            return Ok(None);
        }
        self.expect(Kind::Colon)?;
        Ok(Some(Formals { kind, names, ty: self.formal_type()? }))
    }

    fn body(&mut self) -> Parse<Body> {
        if matches!(self.ahead(1).kind, Kind::Semicolon | Kind::Dot) {
            self.mend_keyword(&[Keyword::External, Keyword::Forward]);
        }
        if self.eat(Keyword::External) {
            return Ok(Body::External);
        }
        // PASCAL80 has the word, but does not reserve it.
        if self.at(Keyword::Forward) || self.at_word(&["forward"]) {
            self.advance();
            return Ok(Body::Forward);
        }
        let mut declarations = self.declarations(false);
        while !self.at(Keyword::Begin) {
            let error = self.complaint("a declaration or `BEGIN`");
            self.lose_track(if self.at_variables() {
                error.hint("variables are declared after `VAR`")
            } else {
                error
            });
            while !self.at_declaration_keyword() {
                if self.at(Kind::End) {
                    return Err(Failed);
                }
                self.advance();
            }
            declarations.extend(self.declarations(false));
        }
        self.recovery.outdented = None;
        let begin = self.span();
        let statements = self.sequence(Keyword::End);
        let end = self.previous();
        if self.at_name() && matches!(self.ahead(1).kind, Kind::Semicolon | Kind::Dot) && !self.starts_line()
        {
            self.report(self.complaint("`;` or `.`").hint("no name follows `END`"));
            self.advance();
        }
        Ok(Body::Block(Block { declarations, statements, begin, end }))
    }
}

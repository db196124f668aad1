//! What each name means at the current place (manual chapter 8).

use rc3502_source::{Diagnostic, Span, Symbol, nearest};

use super::Checker;
use super::predefined::Predefined;
use super::vocabulary;
use crate::syntax::Dialect;
use crate::syntax::ast::{Declaration, Name, RoutineKind};
use crate::tree::{Expr, LabelId, Role, RoutineId, VariableId};
use crate::types::{FamilyId, PromiseId, Term, TypeId};

#[derive(Clone, Debug)]
pub enum Entity {
    /// Its declaration is wrong or missing, and that has been reported.
    Error,
    Constant(Expr),
    Type(TypeId),
    Family(FamilyId),
    /// A type that is announced or being defined, which only a pointer type may name.
    Promised(PromiseId),
    TypeParameter(Term, TypeId),
    Variable(VariableId),
    /// A field of the object of a `WITH` statement.
    Field(Expr, usize),
    Routine(RoutineId),
    Predefined(&'static Predefined),
    Label(LabelId),
}

#[derive(Clone, Debug)]
pub struct Binding {
    pub entity: Entity,
    pub span: Span,
    level: usize,
}

/// The open scopes, numbered from the outermost.
#[derive(Default)]
pub struct Scopes {
    /// By symbol, the innermost last.
    bindings: Vec<Vec<Binding>>,
    declared: Vec<Vec<Symbol>>,
    /// The records whose fields `WITH` has made visible, each with the level of its scope.
    records: Vec<(usize, Expr)>,
    /// Scopes below this level are contexts, or hold the predefined names.
    common: usize,
    /// The level of the innermost program, which sees nothing between it and the common scopes.
    pub barrier: usize,
}

impl Scopes {
    pub fn open(&mut self) {
        self.declared.push(Vec::new());
    }

    /// Gives the scope's names in their order.
    pub fn close(&mut self) -> Vec<(Symbol, Binding)> {
        let declared = self.declared.pop().unwrap_or_default();
        self.records.pop_if(|(level, _)| *level == self.declared.len());
        declared
            .into_iter()
            .filter_map(|symbol| Some((symbol, self.bindings[symbol.index()].pop()?)))
            .collect()
    }

    pub fn level(&self) -> usize {
        self.declared.len() - 1
    }

    /// Makes all that is open now visible in inner programs.
    pub fn share(&mut self) {
        self.common = self.declared.len();
    }

    pub fn open_record(&mut self, record: Expr) {
        self.records.push((self.level(), record));
    }

    /// The meaning that the innermost scope itself gives to a name.
    pub fn local(&self, symbol: Symbol) -> Option<&Binding> {
        self.all(symbol).last().filter(|binding| binding.level == self.level())
    }

    /// Replaces any meaning that the name has in the innermost scope.
    pub fn bind(&mut self, symbol: Symbol, entity: Entity, span: Span) {
        let level = self.level();
        if self.bindings.len() <= symbol.index() {
            self.bindings.resize(symbol.index() + 1, Vec::new());
        }
        let bindings = &mut self.bindings[symbol.index()];
        if bindings.pop_if(|binding| binding.level == level).is_none() {
            self.declared[level].push(symbol);
        }
        bindings.push(Binding { entity, span, level });
    }

    /// The innermost label of this name, even if something else hides it.
    pub fn label(&self, symbol: Symbol) -> Option<LabelId> {
        self.all(symbol).iter().rev().find_map(|binding| match binding.entity {
            Entity::Label(label) => Some(label),
            _ => None,
        })
    }

    fn all(&self, symbol: Symbol) -> &[Binding] {
        self.bindings.get(symbol.index()).map_or(&[], Vec::as_slice)
    }

    fn visible(&self, symbol: Symbol) -> Option<&Binding> {
        self.all(symbol)
            .iter()
            .rev()
            .find(|binding| binding.level >= self.barrier || binding.level < self.common)
    }
}

impl Checker<'_> {
    /// Introduces a name in the innermost scope, unless it is there already.
    pub(super) fn declare(&mut self, name: Name, entity: Entity) {
        self.sight_as(name, name.span, || entity.clone());
        let earlier = self.scopes.local(name.symbol).map(|binding| binding.span);
        let Some(earlier) = earlier.filter(|span| !span.is_none()) else {
            return self.scopes.bind(name.symbol, entity, name.span);
        };
        self.report(
            Diagnostic::error(name.span, format!("`{}` is declared twice in one block", self.spelling(name)))
                .label("declared again here")
                .related(earlier, "first declared here"),
        );
        self.scopes.bind(name.symbol, Entity::Error, earlier);
    }

    /// The meaning of a name and the place of its declaration, if it has one.
    pub(super) fn find(&self, symbol: Symbol) -> Option<(Entity, Span)> {
        let binding = self.scopes.visible(symbol);
        let records = self.scopes.records.iter().rev();
        for (_, object) in
            records.take_while(|(level, _)| binding.is_none_or(|binding| binding.level < *level))
        {
            match self.types.record(object.ty) {
                Some(record) => {
                    if let Some(&index) = record.by_name.get(&symbol) {
                        return Some((Entity::Field(object.clone(), index), record.fields[index].span));
                    }
                }
                // The object is in error, so any of these could be one of its fields.
                None if binding.is_none_or(|binding| matches!(binding.entity, Entity::Variable(_))) => {
                    return Some((Entity::Error, Span::NONE));
                }
                None => {}
            }
        }
        binding.map(|binding| (binding.entity.clone(), binding.span))
    }

    /// Like [`Checker::find`], but reports an unknown name, once in each block.
    pub(super) fn resolve(&mut self, name: Name) -> (Entity, Span) {
        self.sight(name);
        self.find(name.symbol).unwrap_or_else(|| {
            if self.block.unknown.insert(name.symbol) {
                let diagnostic = self.unknown(name);
                self.report(diagnostic);
            }
            (Entity::Error, Span::NONE)
        })
    }

    fn unknown(&self, name: Name) -> Diagnostic {
        let (spelling, text) = (self.spelling(name), self.names.text(name.symbol));
        if let Some(hidden) = self.scopes.all(name.symbol).last() {
            let hint = match hidden.entity {
                Entity::Variable(_) => "pass it to the program as a parameter",
                Entity::Routine(_) => "declare it again with `EXTERNAL`, inside the program or in a context",
                _ => self.vocabulary.sharing_hint,
            };
            return Diagnostic::error(name.span, format!("`{spelling}` is not visible inside this program"))
                .related(hidden.span, "declared here, outside the program")
                .note("a program sees only its own names, its contexts and the predefined names")
                .hint(hint);
        }
        let diagnostic =
            Diagnostic::error(name.span, format!("`{spelling}` is not declared")).label("unknown name");
        if self.diagnostics.is_full() {
            return diagnostic;
        }
        if let Some(&formal) = self.block.heading.earlier.get(&name.symbol) {
            return diagnostic
                .related(self.variable(formal).span, "this parameter is visible only after the list");
        }
        if let Some(later) = self.declared_later(name) {
            return diagnostic
                .related(later, "declared here")
                .note("a name can be used only after its declaration");
        }
        if let Some(dialect) =
            Dialect::ALL.into_iter().find(|dialect| vocabulary::is_predefined(dialect, text))
        {
            return diagnostic.hint(dialect.hint(&format!("`{text}`")));
        }
        if let Some(hint) = habit(text) {
            return diagnostic.hint(hint);
        }
        let records = self.scopes.records.iter().filter_map(|(_, object)| self.types.record(object.ty));
        let declared =
            self.scopes.declared.iter().flatten().filter(|&&symbol| self.scopes.visible(symbol).is_some());
        let candidates = declared.chain(records.flat_map(|record| record.by_name.keys()));
        diagnostic.did_you_mean(nearest(text, candidates.map(|&symbol| self.names.text(symbol))))
    }

    /// The declaration of the name further on in an open block.
    fn declared_later(&self, name: Name) -> Option<Span> {
        let declarations = self.open_declarations.iter().flat_map(|declarations| declarations.iter());
        let mut names = declarations.flat_map(|declaration| match declaration {
            Declaration::Constant { name, .. } => std::slice::from_ref(name),
            Declaration::Type(declaration) => std::slice::from_ref(&declaration.name),
            Declaration::Variables(variables) => &variables.names,
            Declaration::Routine(routine) => std::slice::from_ref(&routine.name),
            Declaration::Labels(_) => &[],
        });
        names
            .find(|later| later.symbol == name.symbol && later.span.start > name.span.start)
            .map(|later| later.span)
    }

    /// Reports that a name means something other than `wanted`.
    pub(super) fn misused(&mut self, name: Name, entity: &Entity, declared: Span, wanted: &str) {
        let what = match entity {
            Entity::Error => return,
            Entity::Constant(_) => "a constant",
            Entity::Type(_) | Entity::Promised(_) => "a type",
            Entity::Family(_) => "a family of types",
            Entity::TypeParameter(..) => "a type parameter",
            Entity::Variable(variable) if self.variable(*variable).role == Role::Program => "a program",
            Entity::Variable(_) => "a variable",
            Entity::Field(..) => "a field",
            Entity::Routine(routine) => match self.routines[routine.index()].kind {
                RoutineKind::Program => "a program",
                RoutineKind::Procedure => "a procedure",
                RoutineKind::Function => "a function",
            },
            Entity::Predefined(_) => "a predefined routine",
            Entity::Label(_) => "a label",
        };
        let message = format!("`{}` is {what}, not {wanted}", self.spelling(name));
        self.report(Diagnostic::error(name.span, message).related(declared, "declared here"));
    }
}

/// What to write for a name that other Pascals have.
fn habit(name: &str) -> Option<&'static str> {
    Some(match name {
        "longint" | "int64" | "cardinal" | "longword" => "the type of 32-bit integers is `double`",
        "shortint" | "smallint" => "write `integer`, or a subrange such as `-128..127`",
        "text" | "input" | "output" => {
            "`write` and `readln` use the console; a `file` on the disk holds bytes"
        }
        "assign" | "rewrite" => "open a file with `openfile(f, name, empty_file)`",
        "str" => "`format(text, n)` writes a number into a string",
        "read" => "`readln(line, length)` reads a line from the console",
        "length" => "the length of a string `s` is `s!length`",
        "sizeof" => "write `typesize(type)` or `varsize(variable)`",
        "odd" => "write `n MOD 2 <> 0`",
        "sqr" => "write `n * n`",
        "dispose" | "free" => "the heap is given back only when its process is removed",
        "continue" => "write `CONTINUELOOP`",
        "halt" => "`EXIT` in the body of a program ends the process",
        "result" => "assign a function's result to the function's own name",
        "null" => "test for NIL with `nil(p)`",
        _ => return None,
    })
}

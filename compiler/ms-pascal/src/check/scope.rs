//! What names mean.

use rc3502_source::{Declaration, DeclarationKind, Diagnostic, Mention, Span, Symbol, nearest};

use super::predeclared::Special;
use super::{Checker, Purpose, habits};
use crate::syntax::ast::Name;
use crate::tree::{Expr, LabelId, RoutineId, VariableId};
use crate::types::{Field, TypeId};

#[derive(Clone, Debug)]
pub enum Meaning {
    /// An error has been reported about it.
    Unknown,
    Label(LabelId),
    Constant(Expr),
    Type(TypeId),
    /// `REAL`, which `$REAL` sets.
    Real,
    Variable(VariableId),
    /// Of a record that `WITH` has opened.
    Field(Expr, Field),
    Routine(RoutineId),
    Special(Special),
}

impl Meaning {
    pub fn noun(&self) -> &'static str {
        match self {
            Meaning::Unknown => "unknown",
            Meaning::Label(_) => "a label",
            Meaning::Constant(_) => "a constant",
            Meaning::Type(_) | Meaning::Real => "a type",
            Meaning::Variable(_) => "a variable",
            Meaning::Field(..) => "a field",
            Meaning::Routine(_) | Meaning::Special(_) => "a routine",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub meaning: Meaning,
    /// Of its declaration.
    pub span: Span,
    pub depth: usize,
}

#[derive(Default)]
pub struct Scopes {
    /// By symbol; the innermost comes last.
    entries: Vec<Vec<Entry>>,
    declared: Vec<Vec<Symbol>>,
    /// The records of the enclosing `WITH` statements, each with the depth of the scope around it.
    pub records: Vec<(Expr, usize)>,
}

impl Scopes {
    pub fn depth(&self) -> usize {
        self.declared.len()
    }

    pub fn enter(&mut self) {
        self.declared.push(Vec::new());
    }

    /// Gives the names of the scopes that end.
    pub fn leave_to(&mut self, depth: usize) -> Vec<(Symbol, Entry)> {
        let symbols = self.declared.drain(depth..).flatten().collect::<Vec<_>>();
        let entry = |symbol: Symbol| Some((symbol, self.entries[symbol.index()].pop()?));
        symbols.into_iter().filter_map(entry).collect()
    }

    pub fn find(&self, symbol: Symbol) -> Option<&Entry> {
        self.entries.get(symbol.index())?.last()
    }

    /// In the innermost scope only.
    pub fn find_here(&self, symbol: Symbol) -> Option<&Entry> {
        self.find(symbol).filter(|entry| entry.depth == self.depth())
    }

    /// Replaces any meaning that the name has in the innermost scope.
    pub fn add(&mut self, symbol: Symbol, meaning: Meaning, span: Span) {
        if self.entries.len() <= symbol.index() {
            self.entries.resize(symbol.index() + 1, Vec::new());
        }
        if self.find_here(symbol).is_some() {
            self.entries[symbol.index()].pop();
        } else if let Some(declared) = self.declared.last_mut() {
            declared.push(symbol);
        }
        let depth = self.depth();
        self.entries[symbol.index()].push(Entry { meaning, span, depth });
    }

    /// The names of the innermost scope.
    pub fn here(&self) -> impl Iterator<Item = (Symbol, &Entry)> {
        self.declared.last().into_iter().flatten().filter_map(|&symbol| Some((symbol, self.find(symbol)?)))
    }
}

impl Checker<'_, '_> {
    pub(super) fn declare(&mut self, name: Name, meaning: Meaning) {
        self.outline(name, &meaning);
        self.introduce(name, meaning, name.span);
    }

    /// Gives a name the meaning that was declared at `definition`.
    pub(super) fn introduce(&mut self, name: Name, meaning: Meaning, definition: Span) {
        if let Some(old) =
            self.scopes.find_here(name.symbol).filter(|old| !matches!(old.meaning, Meaning::Unknown))
        {
            let error = Diagnostic::error(name.span, format!("`{}` is declared twice", self.spelt(name)));
            return self.error(error.related(old.span, "the first declaration"));
        }
        self.mention(name, &meaning, definition);
        self.scopes.add(name.symbol, meaning, definition);
    }

    /// The meaning of a name and the place of its declaration, if it has one.
    pub(super) fn look_up(&self, symbol: Symbol) -> Option<(Meaning, Span)> {
        let entry = self.scopes.find(symbol);
        let inner = self
            .scopes
            .records
            .iter()
            .rev()
            .take_while(|record| entry.is_none_or(|entry| entry.depth <= record.1));
        for (record, _) in inner {
            if let Some(field) = self.field_of(record.ty, symbol) {
                return Some((Meaning::Field(record.clone(), field), field.span));
            }
        }
        entry.map(|entry| match entry.meaning {
            Meaning::Real => (Meaning::Type(self.file.real), entry.span),
            _ => (entry.meaning.clone(), entry.span),
        })
    }

    /// Every use of a name comes here.
    pub(super) fn resolve(&mut self, name: Name) -> Meaning {
        if let Some((meaning, definition)) = self.look_up(name.symbol) {
            self.mention(name, &meaning, definition);
            return meaning;
        }
        let may_be_field = self.scopes.records.iter().any(|record| record.0.is_error());
        if !may_be_field && !self.file.lacks_unit && !self.doubtful.contains(&name.symbol) {
            let error = self.undeclared(name);
            self.error(error);
            self.scopes.add(name.symbol, Meaning::Unknown, name.span);
        }
        Meaning::Unknown
    }

    fn undeclared(&self, name: Name) -> Diagnostic {
        let error = Diagnostic::error(name.span, format!("`{}` is not declared", self.spelt(name)));
        let text = self.names.text(name.symbol);
        if self.session.diagnostics.is_full() {
            return error;
        }
        if let Some(hint) =
            self.where_declared(name.symbol).or_else(|| habits::instead_of(text).map(str::to_owned))
        {
            return error.hint(hint);
        }
        let records = self.scopes.records.iter().filter_map(|record| self.types().record(record.0.ty));
        let fields = records.flat_map(|record| &record.fields).map(|field| field.name);
        let is_known = |symbol: &Symbol| {
            !matches!(self.scopes.find(*symbol), Some(Entry { meaning: Meaning::Unknown, .. }))
        };
        let visible = self.scopes.declared.iter().flatten().copied().filter(is_known).chain(fields);
        error.did_you_mean(nearest(text, visible.map(|symbol| self.names.text(symbol))))
    }

    /// Says that a name is not what its place needs, unless something has been said about it.
    pub(super) fn misused(&mut self, name: Name, meaning: &Meaning, wanted: &str) -> Expr {
        if matches!(meaning, Meaning::Unknown) {
            return Expr::error(name.span);
        }
        let error = Diagnostic::error(
            name.span,
            format!("`{}` is {}, not {wanted}", self.spelt(name), meaning.noun()),
        );
        let definition = self.look_up(name.symbol).map_or(Span::NONE, |found| found.1);
        self.fail(error.related(definition, "it is declared here"))
    }

    pub(super) fn mention(&mut self, name: Name, meaning: &Meaning, definition: Span) {
        if self.purpose != Purpose::Survey || name.span.is_none() {
            return;
        }
        let text = self.spelt(name);
        let description = match meaning {
            Meaning::Unknown => return,
            Meaning::Label(_) => format!("LABEL {text}"),
            Meaning::Constant(value) => match value.as_number().filter(|_| value.ty != TypeId::NIL) {
                Some(number) => format!(
                    "CONST {text} = {}",
                    self.types().describe_value(self.types().host(value.ty), number)
                ),
                None => format!("CONST {text}: {}", self.describe(value.ty)),
            },
            Meaning::Type(ty) => format!("TYPE {}", self.describe(*ty)),
            Meaning::Real => format!("TYPE {}", self.describe(self.file.real)),
            Meaning::Variable(id) => format!("VAR {text}: {}", self.describe(self.variable(*id).ty)),
            Meaning::Field(_, field) => format!("{text}: {}", self.describe(field.ty)),
            Meaning::Routine(id) => {
                self.types().describe_heading(text, &self.routine(*id).signature, &self.names)
            }
            Meaning::Special(_) => format!("{}, predeclared", text.to_uppercase()),
        };
        self.survey.mentions.push(Mention { span: name.span, definition, description });
    }

    fn outline(&mut self, name: Name, meaning: &Meaning) {
        let kind = match meaning {
            Meaning::Label(_) => DeclarationKind::Label,
            Meaning::Constant(_) => DeclarationKind::Constant,
            Meaning::Type(_) => DeclarationKind::Type,
            Meaning::Variable(_) => DeclarationKind::Variable,
            _ => return,
        };
        self.add_to_outline(name, kind);
    }

    pub(super) fn add_to_outline(&mut self, name: Name, kind: DeclarationKind) -> Option<usize> {
        if self.purpose != Purpose::Survey || name.span.is_none() {
            return None;
        }
        self.survey.outline.push(Declaration { name: name.span, extent: name.span, kind });
        Some(self.survey.outline.len() - 1)
    }
}

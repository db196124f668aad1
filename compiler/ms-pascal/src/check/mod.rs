//! Checks each declaration as the parser hands it over, and links the compilands. It makes all diagnostics but
//! those of syntax.

mod calls;
mod compilands;
mod constants;
mod conversions;
mod declarations;
mod expressions;
mod files;
mod habits;
mod intrinsics;
mod link;
mod memory;
mod neighbours;
mod operators;
mod predeclared;
mod routines;
mod scope;
mod statements;
mod type_clauses;

use std::collections::BTreeMap;

use rc3502_source::{
    Case, Diagnostic, FileId, ListingPlan, Names, Options, Session, Severity, Source, SourceMap, Span,
    Survey, Symbol,
};
use rustc_hash::{FxHashMap, FxHashSet};

use self::compilands::{Interface, Unit};
use self::link::Links;
use self::neighbours::Neighbours;
use self::scope::{Meaning, Scopes};
use self::statements::{LabelUse, OpenLoop};
use crate::syntax::ast::{Item, Name};
use crate::syntax::{self, HABITS, Listener, MetaValue, Text};
use crate::tree::{Checked, Expr, ExprKind, LabelId, Routine, RoutineId, Variable, VariableId};
use crate::types::{TypeId, Types};

/// What a text is checked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Program,
    Library,
    Survey,
}

pub struct Outcome {
    pub checked: Checked,
    pub names: Names,
    pub survey: Survey,
}

struct Checker<'a, 's> {
    session: &'a mut Session<'s>,
    options: &'a Options,
    purpose: Purpose,
    names: Names,
    tree: Checked,
    survey: Survey,
    scopes: Scopes,
    /// The compiland and the routines whose text is being read, outermost first.
    open: Vec<Open>,
    file: FileState,
    built_in: FxHashMap<&'static str, Interface>,
    links: Links,
    neighbours: Neighbours,
    loops: Vec<OpenLoop>,
    labels: FxHashMap<LabelId, LabelUse>,
    read_only: FxHashMap<VariableId, ReadOnly>,
    /// Functions whose result has been given a value, or passed to something that may do so.
    assigned: FxHashSet<RoutineId>,
    /// The number of calls of the program's own functions so far.
    calls: usize,
    constant_bytes: usize,
    included: FxHashSet<FileId>,
    /// Lines with an error of syntax. Any other error there probably follows from it.
    faulty_lines: FxHashSet<(FileId, u32)>,
    doubtful: FxHashSet<Symbol>,
}

/// What holds for one source file.
struct FileState {
    /// The prefix of its routines in the library, if it is one of the compiler's own.
    built_in: Option<&'static str>,
    real: TypeId,
    warns: bool,
    /// What `warns` was before each change. A body is checked when the lexer is already past it.
    warned_until: BTreeMap<Span, bool>,
    interfaces: FxHashMap<Symbol, Interface>,
    unit: Unit,
    /// Reference types whose targets may be declared later in the section.
    pointers: Vec<(TypeId, Name)>,
    /// Whether a unit is missing, so that any name might be one of its.
    lacks_unit: bool,
}

impl FileState {
    fn new(built_in: Option<&'static str>) -> FileState {
        FileState {
            built_in,
            real: TypeId::REAL4,
            warns: true,
            warned_until: BTreeMap::new(),
            interfaces: FxHashMap::default(),
            unit: Unit::default(),
            pointers: Vec::new(),
            lacks_unit: false,
        }
    }
}

struct Open {
    routine: RoutineId,
    heading: Span,
    /// The number of scopes around its own.
    scopes: usize,
    outline: Option<usize>,
}

/// Why a variable cannot be changed.
#[derive(Clone, Copy)]
enum ReadOnly {
    Attribute,
    Parameter,
    Control(Span),
    Value,
}

/// The result is complete only if `session` has no errors afterwards.
pub fn check(sources: &[Source], options: &Options, session: &mut Session, purpose: Purpose) -> Outcome {
    let files: Vec<FileId> = sources.iter().filter_map(|source| session.load(source, HABITS)).collect();
    let metacommands = (!options.directives.is_empty()).then(|| {
        let lines = options.directives.iter().map(|text| format!("{{${}}}\n", text.trim_start_matches('$')));
        session.map.add("--directive", lines.collect::<String>())
    });
    let mut checker = Checker::new(session, options, purpose);
    checker.predeclare();
    let mut is_whole = files.len() == sources.len();
    for &file in &files {
        if !checker.included.contains(&file) {
            checker.listing(file);
            is_whole &= checker.read(Text::File { file, metacommands }, None);
        }
    }
    if is_whole && checker.faulty_lines.is_empty() {
        checker.link(&files);
        checker.tree.contiguous = checker.neighbours.owners();
    }
    Outcome { checked: checker.tree, names: checker.names, survey: checker.survey }
}

impl<'a, 's> Checker<'a, 's> {
    fn new(session: &'a mut Session<'s>, options: &'a Options, purpose: Purpose) -> Checker<'a, 's> {
        Checker {
            session,
            options,
            purpose,
            names: Names::new(Case::Ignored),
            tree: Checked {
                types: Types::new(),
                variables: Vec::new(),
                routines: Vec::new(),
                labels: Vec::new(),
                is_joined: options.is_joined,
                program: None,
                support: FxHashMap::default(),
                start_hook: None,
                end_hook: None,
                has_short_records: false,
                contiguous: Vec::new(),
            },
            survey: Survey::default(),
            scopes: Scopes::default(),
            open: Vec::new(),
            file: FileState::new(None),
            built_in: FxHashMap::default(),
            links: Links::default(),
            neighbours: Neighbours::default(),
            loops: Vec::new(),
            labels: FxHashMap::default(),
            read_only: FxHashMap::default(),
            assigned: FxHashSet::default(),
            calls: 0,
            constant_bytes: 0,
            included: FxHashSet::default(),
            faulty_lines: FxHashSet::default(),
            doubtful: FxHashSet::default(),
        }
    }

    fn read(&mut self, text: Text, built_in: Option<&'static str>) -> bool {
        self.file = FileState::new(built_in);
        let around = self.scopes.depth();
        self.scopes.enter();
        let is_whole = syntax::parse(text, self);
        self.scopes.leave_to(around);
        is_whole
    }

    fn error(&mut self, error: Diagnostic) {
        if !self.is_on_faulty_line(error.span) {
            self.session.diagnostics.push(error);
        }
    }

    /// Reports an error, and gives an expression about which nothing more is said.
    fn fail(&mut self, error: Diagnostic) -> Expr {
        let span = error.span;
        self.error(error);
        Expr::error(span)
    }

    fn warn(&mut self, warning: Diagnostic) {
        let map = &self.session.map;
        let change = self.file.warned_until.range(warning.span..).next();
        let change = change.filter(|change| map.file_of(*change.0) == map.file_of(warning.span));
        if change.map_or(self.file.warns, |change| *change.1) && !self.is_on_faulty_line(warning.span) {
            self.session.diagnostics.push(warning);
        }
    }

    fn is_on_faulty_line(&self, span: Span) -> bool {
        self.session.map.line_of(span).is_some_and(|line| self.faulty_lines.contains(&line))
    }

    /// A name as it was written.
    fn spelt(&self, name: Name) -> &str {
        if name.span.is_none() { self.names.text(name.symbol) } else { self.session.map.text(name.span) }
    }

    fn types(&self) -> &Types {
        &self.tree.types
    }

    fn describe(&self, ty: TypeId) -> String {
        self.tree.types.describe(ty)
    }

    fn current(&self) -> RoutineId {
        self.open.last().expect("a heading comes before all else").routine
    }

    fn routine(&self, id: RoutineId) -> &Routine {
        &self.tree.routines[id.index()]
    }

    fn routine_mut(&mut self, id: RoutineId) -> &mut Routine {
        &mut self.tree.routines[id.index()]
    }

    fn variable(&self, id: VariableId) -> &Variable {
        &self.tree.variables[id.index()]
    }

    fn variable_mut(&mut self, id: VariableId) -> &mut Variable {
        &mut self.tree.variables[id.index()]
    }
}

impl Listener for Checker<'_, '_> {
    fn take(&mut self, item: Item) {
        match item {
            Item::Interface { version, name, constituents } => {
                self.open_interface(name, version, constituents)
            }
            Item::Program { name, parameters } => self.open_program(name, parameters),
            Item::Module { name, attributes } => self.open_module(name, attributes),
            Item::Implementation(name) => self.open_implementation(name),
            Item::Uses { unit, names } => self.uses(unit, names),
            Item::Label(name) => self.label_declaration(name),
            Item::Constant { name, value } => self.constant_declaration(name, &value),
            Item::Type { name, ty } => self.type_declaration(name, &ty),
            Item::SectionEnd => self.resolve_pointers(),
            Item::Variables { names, ty, checks } => self.variable_declaration(&names, &ty, checks),
            Item::Value { target, value } => self.initial_value(&target, &value),
            Item::Routine { heading, directive } => self.routine_declaration(&heading, directive),
            Item::End(body) => self.close(body),
            Item::InputConstant(name) => self.input_constant(name),
            Item::RealSize(size) => self.file.real = if size == 8 { TypeId::REAL8 } else { TypeId::REAL4 },
            Item::Warnings(span, on) => {
                self.file.warned_until.insert(span, std::mem::replace(&mut self.file.warns, on));
            }
        }
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        if diagnostic.severity == Severity::Warning {
            return self.warn(diagnostic);
        }
        self.faulty_lines.extend(self.session.map.line_of(diagnostic.span));
        self.session.diagnostics.push(diagnostic);
    }

    fn doubt(&mut self, name: Symbol) {
        self.doubtful.insert(name);
    }

    fn intern(&mut self, name: &str) -> Symbol {
        self.names.intern(name)
    }

    fn meta_value(&self, name: Symbol) -> MetaValue {
        match self.scopes.find(name).map(|entry| &entry.meaning) {
            None => MetaValue::Undeclared,
            Some(Meaning::Constant(Expr { kind: ExprKind::Number(value), .. })) => MetaValue::Number(*value),
            Some(Meaning::Constant(value)) => self.text_of(value).map_or(MetaValue::Other, MetaValue::Text),
            Some(_) => MetaValue::Other,
        }
    }

    fn map(&self) -> &SourceMap {
        &self.session.map
    }

    fn include(&mut self, name: &str, at: Span) -> Option<FileId> {
        let file = self.session.include(name, at, HABITS)?;
        self.included.insert(file);
        self.listing(file);
        Some(file)
    }

    fn listing(&mut self, file: FileId) -> &mut ListingPlan {
        let listing = &mut self.session.listing;
        let index = listing.iter().position(|entry| entry.0 == file).unwrap_or_else(|| {
            listing.push((file, ListingPlan::default()));
            listing.len() - 1
        });
        &mut listing[index].1
    }

    fn is_library(&self) -> bool {
        self.purpose == Purpose::Library
    }
}

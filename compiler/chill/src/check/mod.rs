//! Binds names and checks the static conditions. All diagnostics beyond syntax come from here.
//!
//! Definitions come in any order. So when a block is entered, the names of all the modulions in it are made
//! visible first (`reaches`, `visibility`), and each definition is worked out when it is first needed (`names`).

mod builtins;
mod calls;
mod compatibility;
mod concurrency;
mod conversions;
mod definitions;
mod denotations;
mod expressions;
mod files;
mod labels;
mod loops;
mod names;
mod node;
mod operators;
mod predefined;
mod quasi;
mod reaches;
mod selectors;
mod statements;
mod structures;
mod tuples;
mod visibility;

use rc3502_source::{Diagnostic, Diagnostics, FileId, Names, SourceMap, Span, Survey, Symbol};
use rustc_hash::FxHashMap;

use self::reaches::{Definition, DefinitionId, Reach, ReachId, SetSite};
use crate::exception::Exception;
use crate::modes::{ModeId, Modes};
use crate::syntax::{Program, Spelling, ast};
use crate::tree::{Block, Checked, Expr, LabelId, Routine, RoutineId, RoutineKind};

const MAX_CONSTANT_BYTES: u64 = 32 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Program,
    /// A procedure that is only specified is external, and what the outer modules grant is exported.
    Library,
}

struct Checker<'a> {
    map: &'a SourceMap,
    names: &'a mut Names,
    diagnostics: &'a mut Diagnostics,
    survey: Option<&'a mut Survey>,
    spellings: &'a FxHashMap<FileId, Spelling>,
    gnu: bool,
    purpose: Purpose,
    modes: Modes,
    checked: Checked,

    reaches: Vec<Reach<'a>>,
    /// The reach of what is being checked.
    reach: ReachId,
    definitions: Vec<Definition<'a>>,
    /// The definition that the name at a place of a reach makes.
    defined: FxHashMap<(ReachId, Span), DefinitionId>,
    modulion_reaches: FxHashMap<*const ast::Modulion, ReachId>,
    /// Quasi definitions that are still to be compared with their real ones.
    counterparts: Vec<(DefinitionId, DefinitionId)>,
    /// For a newmode, the modulion that forbids fields, and those fields.
    forbidden: FxHashMap<u32, (ReachId, &'a [ast::Name])>,
    /// The latest set mode with each element, for GNU, whose elements are visible wherever they are implied.
    all_sets: FxHashMap<Symbol, SetSite<'a>>,
    links: usize,

    denoted: FxHashMap<*const ast::Mode, ModeId>,
    /// The modes behind references that are still to be worked out.
    pending: FxHashMap<ModeId, (&'a ast::Mode, ReachId)>,
    unsettled: Vec<ModeId>,
    /// What must hold of modes once none is pending.
    postponed: Vec<denotations::Condition>,
    /// The locations of identities, checked when the name was first needed.
    identities: FxHashMap<*const ast::Declaration, Expr>,
    predefined_sets: Vec<ModeId>,
    standard_text: ModeId,
    exceptions: FxHashMap<Symbol, Exception>,
    routine_definitions: Vec<Option<DefinitionId>>,

    /// The labels of the actions around this point, and whether `EXIT` can leave each.
    open_labels: Vec<(LabelId, bool)>,
    label_count: usize,
    /// Definitions that are being worked out, each for the one before.
    resolving: usize,
    depth: usize,
    needs_constant: bool,
    constant_bytes: u64,
}

pub fn check(
    program: &Program,
    purpose: Purpose,
    map: &SourceMap,
    names: &mut Names,
    diagnostics: &mut Diagnostics,
    survey: Option<&mut Survey>,
) -> Checked {
    let checked = Checked {
        modes: Modes::new(),
        routines: Vec::new(),
        variables: Vec::new(),
        signals: Vec::new(),
        modulions: Vec::new(),
        synonyms: Vec::new(),
        regions: Vec::new(),
        exceptions: Vec::new(),
        statics: Block::default(),
        has_timing: false,
        uses_console: false,
        uses_files: false,
        uses_imc: false,
        uses_arguments: false,
    };
    let mut checker = Checker {
        map,
        names,
        diagnostics,
        survey,
        spellings: &program.spellings,
        gnu: program.spellings.values().any(|&spelling| spelling == Spelling::Any),
        purpose,
        modes: Modes::new(),
        checked,
        reaches: Vec::new(),
        reach: ReachId(0),
        definitions: Vec::new(),
        defined: FxHashMap::default(),
        modulion_reaches: FxHashMap::default(),
        counterparts: Vec::new(),
        forbidden: FxHashMap::default(),
        all_sets: FxHashMap::default(),
        links: 0,
        denoted: FxHashMap::default(),
        pending: FxHashMap::default(),
        unsettled: Vec::new(),
        postponed: Vec::new(),
        identities: FxHashMap::default(),
        predefined_sets: Vec::new(),
        standard_text: ModeId::BROKEN,
        exceptions: FxHashMap::default(),
        routine_definitions: Vec::new(),
        open_labels: Vec::new(),
        label_count: 0,
        resolving: 0,
        depth: 0,
        needs_constant: false,
        constant_bytes: 0,
    };
    checker.program(&program.modulions);
    Checked { modes: checker.modes, ..checker.checked }
}

impl<'a> Checker<'a> {
    fn program(&mut self, modulions: &'a [ast::Statement]) {
        self.predefine(modulions.first().map_or(Span::NONE, |first| first.span));
        let last = modulions.last().map_or(Span::NONE, |last| last.span);
        let name = modulions.last().and_then(|last| last.label).map_or(Span::NONE, |label| label.span);
        self.add_routine(
            name,
            last,
            Span::new(last.end.saturating_sub(1), last.end),
            RoutineKind::Process,
            None,
        );
        self.reaches.push(Reach::default());
        let body = self.block_in(ReachId(0), modulions, None);
        self.checked.routines[0].body = body;
        self.settle_modes();
        self.refuse_recursion();
        if self.purpose == Purpose::Library {
            self.export_granted();
        }
    }

    fn routine_id(&self) -> RoutineId {
        self.reaches[self.reach.0].routine
    }

    fn routine(&mut self) -> &mut Routine {
        let id = self.routine_id();
        &mut self.checked.routines[id.0]
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    fn error(&mut self, span: Span, message: impl Into<String>) {
        self.report(Diagnostic::error(span, message));
    }

    /// Reports an error, and gives what stands in for the wrong expression.
    fn refuse(&mut self, diagnostic: Diagnostic) -> Expr {
        let span = diagnostic.span;
        self.report(diagnostic);
        Expr::broken(span)
    }

    fn wrong(&mut self, span: Span, message: impl Into<String>) -> Expr {
        self.refuse(Diagnostic::error(span, message))
    }

    /// Reports that an operand is not what is `wanted`, unless it is broken.
    fn unsuitable(&mut self, operand: &Expr, wanted: &str) -> Expr {
        if !self.is_broken(operand) {
            let found = self.describe_class(operand);
            self.error(operand.span, format!("expected {wanted}, found {found}"));
        }
        Expr::broken(operand.span)
    }

    /// A rule of Z.200 that GNU does not enforce.
    fn strictly(&mut self, span: Span, message: impl Into<String>) {
        if !self.gnu {
            self.report(Diagnostic::error(span, message).hint(crate::syntax::GNU_HINT));
        }
    }

    /// Reports a dynamic condition that is known to fail.
    fn failure(&mut self, span: Span, exception: Exception, message: impl Into<String>) {
        let diagnostic = if self.needs_constant {
            Diagnostic::error(span, message)
        } else {
            let name = Exception::PREDEFINED[usize::from(exception.0) - 1].1;
            Diagnostic::warning(span, message)
                .note(format!("this causes `{}`", self.spelling(span).spell(name)))
        };
        self.report(diagnostic);
    }

    fn is_broken(&self, expr: &Expr) -> bool {
        self.modes.is_broken(expr.mode)
    }

    fn text(&self, span: Span) -> &'a str {
        self.map.text(span)
    }

    fn describe(&self, mode: ModeId) -> String {
        self.modes.describe(mode, self.map)
    }

    fn spelling(&self, span: Span) -> Spelling {
        self.map.file_of(span).and_then(|file| self.spellings.get(&file)).copied().unwrap_or(Spelling::Upper)
    }

    fn within<T>(&mut self, reach: ReachId, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.reach, reach);
        let checked = check(self);
        self.reach = outer;
        checked
    }

    /// Counts the bytes of a constant that is about to be made, and tells whether there is room for it.
    fn spend(&mut self, bytes: u64, span: Span) -> bool {
        let had_room = self.constant_bytes <= MAX_CONSTANT_BYTES;
        self.constant_bytes += bytes;
        if had_room && self.constant_bytes > MAX_CONSTANT_BYTES {
            self.error(
                span,
                format!("the program's constants take more than {} MiB", MAX_CONSTANT_BYTES >> 20),
            );
        }
        self.constant_bytes <= MAX_CONSTANT_BYTES
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

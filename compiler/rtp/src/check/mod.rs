//! Checks the syntax trees against the rules of their dialects, and makes the checked tree.

mod access;
mod arguments;
mod assignment;
mod create;
mod declarations;
mod expressions;
mod formals;
mod jumps;
mod link;
mod objects;
mod operators;
mod predefined;
mod predefined_calls;
mod routines;
mod scope;
mod scoped;
mod special;
mod standard;
mod statements;
mod survey;
mod type_declarations;
mod type_specifications;
mod values;
mod vocabulary;

use std::rc::Rc;

use rc3502_source::{Diagnostic, Diagnostics, Names, SourceMap, Span, Survey, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use self::scope::{Entity, Scopes};
use self::standard::Standard;
use self::vocabulary::Vocabulary;
use crate::syntax::{Checks, Dialect, Rules, SettingsMap, ast};
use crate::tree::{Checked, Expr, Role, Routine, RoutineId, Statement, Variable, VariableId};
use crate::types::{EnumerationId, Family, TypeId, Types};

/// The most operators and selectors in one statement that are left after constants are folded.
const MAX_OPERATIONS: usize = 20_000;

struct Checker<'a> {
    map: &'a SourceMap,
    names: &'a mut Names,
    diagnostics: &'a mut Diagnostics,
    types: Types,
    variables: Vec<Variable>,
    routines: Vec<Routine>,
    links: link::Links,
    has_break: bool,
    is_joined: bool,
    /// The size of all structured and set constants so far.
    constant_bytes: usize,
    /// Of each enumeration whose values are written.
    name_table_bytes: FxHashMap<EnumerationId, i64>,

    dialect: &'static Dialect,
    danish_console: bool,
    vocabulary: &'static Vocabulary,
    settings: &'a SettingsMap,
    standard: Standard,
    scopes: Scopes,
    /// The declaration part of each open block.
    open_declarations: Vec<&'a [ast::Declaration]>,
    block: BlockState,
    establishing: Establishing,
    expression: ExpressionState,
    /// Kept only for an editor.
    sightings: Option<Vec<survey::Sighting>>,
}

/// What is known of the block, context or unit that is being checked.
#[derive(Default)]
struct BlockState {
    routine: Option<RoutineId>,
    /// Names that have been reported as unknown.
    unknown: FxHashSet<Symbol>,
    heading: formals::Heading,
    constants: Vec<(Symbol, Expr)>,
    /// The size of the static variables so far.
    bytes: i64,
    exception: Option<RoutineId>,
    forward_routines: FxHashMap<Symbol, routines::Forward>,
    forward_types: type_declarations::ForwardTypes,
    jumps: jumps::Jumps,
    /// The shared variables whose regions are open.
    regions: Vec<VariableId>,
}

/// Takes up what must be done at run time to establish the types that are being read.
#[derive(Default)]
struct Establishing {
    statements: Vec<Statement>,
    /// Who owns the hidden variables.
    owner: Option<RoutineId>,
    /// Present inside the definition of a family, where nothing is established yet.
    derived: Option<Vec<(VariableId, Rc<Expr>)>>,
}

#[derive(Default)]
struct ExpressionState {
    restriction: Restriction,
    /// Inside an operand that is known never to be evaluated.
    skipped: bool,
    /// Where a constant out of range may prove to be an error, so that a warning would be too much.
    in_structured_value: bool,
    /// Counts the calls, to tell whether an operand has any.
    calls: usize,
    /// Counts what could move a message: exchanges, and calls that can get at a reference or chain.
    moves: usize,
    operations: usize,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Restriction {
    #[default]
    None,
    /// No calls but of the pure predefined functions.
    Initialiser,
    /// Only constants, frozen value parameters and type parameters.
    FrozenBound,
}

/// The result is complete only if no errors were reported. For a `survey`, units may be missing.
pub fn check(
    units: &[ast::Unit],
    is_joined: bool,
    map: &SourceMap,
    names: &mut Names,
    diagnostics: &mut Diagnostics,
    survey: Option<&mut Survey>,
) -> Checked {
    let no_settings = SettingsMap::default();
    let mut types = Types::new();
    let standard = Standard::new(&mut types);
    let mut checker = Checker {
        map,
        names,
        diagnostics,
        types,
        variables: Vec::new(),
        routines: Vec::new(),
        links: link::Links::default(),
        has_break: false,
        is_joined,
        constant_bytes: 0,
        name_table_bytes: FxHashMap::default(),
        dialect: &Dialect::RTP,
        danish_console: false,
        vocabulary: Vocabulary::of(&Dialect::RTP),
        settings: &no_settings,
        standard,
        scopes: Scopes::default(),
        open_declarations: Vec::new(),
        block: BlockState::default(),
        establishing: Establishing::default(),
        expression: ExpressionState::default(),
        sightings: survey.is_some().then(Vec::new),
    };
    units.iter().for_each(|unit| checker.unit(unit));
    checker.link();
    checker.limit_substitution(Span::NONE);
    if let Some(survey) = survey {
        *survey = checker.survey(units);
    }
    Checked {
        types: checker.types,
        variables: checker.variables,
        routines: checker.routines,
        has_break: checker.has_break,
        is_joined,
    }
}

impl<'a> Checker<'a> {
    fn unit(&mut self, unit: &'a ast::Unit) {
        self.dialect = unit.dialect;
        self.danish_console = unit.danish_console;
        self.vocabulary = Vocabulary::of(unit.dialect);
        self.settings = &unit.settings;
        self.scopes.open();
        self.declare_standard_names();
        for context in &unit.contexts {
            self.scopes.open();
            self.scopes.share();
            self.block = BlockState::default();
            self.declarations(&context.declarations);
        }
        self.scopes.share();
        self.scopes.open();
        self.block = BlockState::default();
        for routine in &unit.routines {
            self.routine_declaration(routine, true);
            self.refuse_dynamic_types();
        }
        self.report_missing_blocks();
        for _ in 0..unit.contexts.len() + 2 {
            self.scopes.close();
        }
    }

    fn rules(&self) -> &'static Rules {
        &self.dialect.rules
    }

    fn checks(&self, span: Span) -> Checks {
        self.settings.at(span).checks
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    /// Reports an error, and gives the expression that stands for what was wrong.
    fn fail(&mut self, diagnostic: Diagnostic) -> Expr {
        let span = diagnostic.span;
        self.report(diagnostic);
        Expr::error(span)
    }

    fn fail_type(&mut self, diagnostic: Diagnostic) -> TypeId {
        self.report(diagnostic);
        TypeId::ERROR
    }

    /// A name as it was written.
    fn spelling(&self, name: ast::Name) -> &'a str {
        self.map.text(name.span)
    }

    /// A piece of source in backticks, or `otherwise` if it is too long to quote.
    fn quote(&self, span: Span, otherwise: &str) -> String {
        let text = self.map.text(span);
        if text.len() > 40 || text.contains('\n') { otherwise.to_owned() } else { format!("`{text}`") }
    }

    fn describe(&self, ty: TypeId) -> String {
        format!("`{}`", self.types.describe(ty))
    }

    fn variable(&self, id: VariableId) -> &Variable {
        &self.variables[id.index()]
    }

    fn add_variable(
        &mut self,
        name: Option<ast::Name>,
        ty: TypeId,
        owner: Option<RoutineId>,
        role: Role,
    ) -> VariableId {
        let (span, name) = (name.map_or(Span::NONE, |name| name.span), name.map(|name| name.symbol));
        self.variables.push(Variable { name, span, ty, owner, role, may_be_absent: false });
        VariableId::at(self.variables.len() - 1)
    }

    fn declare_variable(
        &mut self,
        name: ast::Name,
        ty: TypeId,
        owner: Option<RoutineId>,
        role: Role,
    ) -> VariableId {
        let variable = self.add_variable(Some(name), ty, owner, role);
        self.declare(name, Entity::Variable(variable));
        variable
    }

    /// Runs `read`, and gives the statements that establish the types which it has read.
    fn establish<T>(
        &mut self,
        owner: Option<RoutineId>,
        read: impl FnOnce(&mut Self) -> T,
    ) -> (T, Vec<Statement>) {
        let outer =
            std::mem::replace(&mut self.establishing, Establishing { owner, ..Establishing::default() });
        let result = read(self);
        (result, std::mem::replace(&mut self.establishing, outer).statements)
    }

    /// Outside all blocks nothing runs, so no type can be established.
    fn refuse_dynamic_types(&mut self) {
        if let Some(statement) = std::mem::take(&mut self.establishing.statements).first() {
            self.report(
                Diagnostic::error(statement.span, "a type outside all programs and routines must be static")
                    .label("this is not a constant expression"),
            );
        }
    }

    fn restricted<T>(&mut self, restriction: Restriction, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.expression.restriction, restriction);
        let result = check(self);
        self.expression.restriction = outer;
        result
    }

    /// Counts one more level of an expression, and gives it up if there are too many.
    fn limit_depth(&mut self, expr: Expr) -> Expr {
        if expr.is_constant() || expr.is_error() {
            return expr;
        }
        self.expression.operations += 1;
        match self.expression.operations.checked_sub(MAX_OPERATIONS + 1) {
            None => expr,
            Some(0) => self.fail(
                Diagnostic::error(
                    expr.span.after(),
                    format!("more than {MAX_OPERATIONS} operations in one statement"),
                )
                .hint("keep partial results in variables"),
            ),
            Some(_) => Expr::error(expr.span),
        }
    }
}

/// `1 argument`, `2 arguments`
fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn wrong_argument_count(routine: &str, wanted: usize, given: usize) -> String {
    format!("`{routine}` takes {}, but is given {given}", counted(wanted, "argument"))
}

fn wrong_parameter_count(family: &Family, given: usize) -> String {
    let wanted = counted(family.parameters.len(), "parameter");
    format!("the family `{}` has {wanted}, but is given {given}", family.name)
}

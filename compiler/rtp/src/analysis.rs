//! From bytes to checked IR: decoding, parsing, checking, and the choice of errors worth showing.

use rc3502_ir::Module;
use rc3502_source::{
    Case, Charset, Diagnostic, Diagnostics, FileId, Habits, ListingPlan, Names, Options, Session, Severity,
    Source, SourceMap, Span, Survey, nearest,
};
use rustc_hash::FxHashSet;

use crate::syntax::{self, Damage, Dialect, ParseOptions, ast};
use crate::tree::{Body, Checked, RoutineId};
use crate::{check, lower};

const DANISH_GUESS: &str =
    "the file was read as Danish ISO 646, where `[\\]{|}` are `ÆØÅæøå`; `--charset ascii` says otherwise";

/// The files of a build, by what each is for.
#[derive(Default)]
struct Inputs {
    units: Vec<FileId>,
    parse_options: ParseOptions,
    prefix_files: Vec<FileId>,
}

/// One try at a build, with one choice of dialects.
struct Attempt {
    module: Option<Module>,
    diagnostics: Diagnostics,
    plans: Vec<(FileId, ListingPlan)>,
    dialects: Vec<&'static Dialect>,
}

/// Compiles each source as a unit, and links them. Gives `None` if it has reported errors.
pub fn compile(sources: &[Source], options: &Options, session: &mut Session) -> Option<Module> {
    analyse(sources, options, session, None)
}

/// Checks the sources, which need not make a whole program, and tells what their names mean.
pub fn survey(sources: &[Source], options: &Options, session: &mut Session) -> Survey {
    let mut survey = Survey::default();
    analyse(sources, options, session, Some(&mut survey));
    survey
}

fn analyse(
    sources: &[Source],
    options: &Options,
    session: &mut Session,
    survey: Option<&mut Survey>,
) -> Option<Module> {
    let inputs = load(sources, options, session);
    if session.diagnostics.has_errors() {
        return None;
    }
    let (map, is_survey) = (&session.map, survey.is_some());
    let mut outcome = attempt(map, &inputs, options, &|_| inputs.parse_options.dialect, survey);
    outcome.diagnostics.sort();
    if let Some(error) = (!is_survey).then(|| blame_dialect(map, &inputs, options, &outcome)).flatten() {
        outcome.diagnostics = Diagnostics::default();
        outcome.diagnostics.push(error);
    }
    let is_guess = |file| options.charset == Charset::Auto && map.file(file).charset() == Charset::Danish;
    let mut explained = FxHashSet::default();
    session.diagnostics = outcome.diagnostics.map(|diagnostic| match map.file_of(diagnostic.span) {
        Some(file) if diagnostic.severity == Severity::Error && is_guess(file) && explained.insert(file) => {
            diagnostic.note(DANISH_GUESS)
        }
        _ => diagnostic,
    });
    session.listing.extend(outcome.plans);
    outcome.module
}

fn load(sources: &[Source], options: &Options, session: &mut Session) -> Inputs {
    let mut inputs = Inputs::default();
    let mut add = |source| session.load(source, Habits::REGNECENTRALEN);
    inputs.units = sources.iter().filter_map(&mut add).collect();
    let context_files: Vec<FileId> = options.contexts.iter().filter_map(&mut add).collect();

    let parse_options = &mut inputs.parse_options;
    parse_options.dialect = options.language.and_then(Dialect::of);
    parse_options.switches = options.switches.clone();
    (inputs.prefix_files, parse_options.contexts) = context_files
        .into_iter()
        .partition(|&file| syntax::is_prefix_file(session.map.file(file), parse_options));
    if !options.directives.is_empty() {
        let lines =
            options.directives.iter().map(|directive| format!("${}\n", directive.trim_start_matches('$')));
        parse_options.directives = Some(session.map.add("--directive", lines.collect::<String>()));
    }
    inputs
}

fn attempt(
    map: &SourceMap,
    inputs: &Inputs,
    options: &Options,
    dialect_of: &dyn Fn(FileId) -> Option<&'static Dialect>,
    survey: Option<&mut Survey>,
) -> Attempt {
    let (mut names, mut diagnostics) = (Names::new(Case::Ignored), Diagnostics::default());
    let units = inputs.units.iter().map(|&file| (file, dialect_of(file)));
    let prefixes = inputs.prefix_files.iter().map(|&file| (file, Some(&Dialect::PASCAL80)));
    let mut files: Vec<_> = (units.chain(prefixes))
        .map(|(file, dialect)| {
            let parse_options = ParseOptions { dialect, ..inputs.parse_options.clone() };
            syntax::parse(map, file, &parse_options, &mut names, &mut diagnostics)
        })
        .collect();
    syntax::resolve_includes(&mut files, map, &mut diagnostics);

    let mut damage = Damage::default();
    let (mut units, mut plans) = (Vec::new(), Vec::new());
    for parsed in files {
        damage.structural |= parsed.damage.structural;
        damage.doubtful.extend(parsed.damage.doubtful);
        plans.push((parsed.unit.file, parsed.listing));
        units.push(parsed.unit);
    }
    let mut module = None;
    if !diagnostics.has_errors() {
        module = translate(&units, options, map, &mut names, &mut diagnostics, survey);
    } else if !damage.structural || survey.is_some() {
        // As it starts with errors, the front end only checks.
        let mut further = diagnostics.clone();
        translate(&units, options, map, &mut names, &mut further, survey);
        let faulty_lines: FxHashSet<_> =
            diagnostics.iter().filter_map(|error| map.line_of(error.span)).collect();
        diagnostics.extend(further.into_iter().filter(|error| {
            let is_consequence = map.line_of(error.span).is_none_or(|line| faulty_lines.contains(&line))
                || names.get(map.text(error.span)).is_some_and(|name| damage.doubtful.contains(&name));
            error.severity == Severity::Error && !is_consequence && !damage.structural
        }));
    }
    Attempt { module, diagnostics, plans, dialects: units.iter().map(|unit| unit.dialect).collect() }
}

/// Checks and links the units. The root is the program that the options name, or else the first one.
///
/// Gives `None` if `diagnostics` has errors afterwards, those that it came with included.
fn translate(
    units: &[ast::Unit],
    options: &Options,
    map: &SourceMap,
    names: &mut Names,
    diagnostics: &mut Diagnostics,
    survey: Option<&mut Survey>,
) -> Option<Module> {
    let is_survey = survey.is_some();
    let checked = check::check(units, options.is_joined, map, names, diagnostics, survey);
    if diagnostics.has_errors() || is_survey {
        return None;
    }
    let root = match find_root(&checked, options.main.as_deref(), names) {
        Ok(root) => Some(root),
        Err(_) if options.is_joined => find_root(&checked, None, names).ok(),
        Err(error) => {
            diagnostics.push(*error);
            return None;
        }
    };
    Some(lower::lower(checked, root, map, names))
}

fn find_root(checked: &Checked, main: Option<&str>, names: &Names) -> Result<RoutineId, Box<Diagnostic>> {
    let programs: Vec<(usize, &str)> = (checked.routines.iter().enumerate())
        .filter(|(_, routine)| routine.is_exported && routine.is_program())
        .filter(|(_, routine)| matches!(routine.body, Body::Block(_)))
        .map(|(index, routine)| (index, names.text(routine.name)))
        .collect();
    let wanted = main.map(str::to_lowercase);
    if let Some(&(index, _)) =
        programs.iter().find(|(_, name)| wanted.as_deref().is_none_or(|wanted| wanted == *name))
    {
        return Ok(RoutineId::at(index));
    }
    let known: Vec<&str> = programs.iter().map(|&(_, name)| name).collect();
    Err(Box::new(match main {
        Some(main) if !known.is_empty() => {
            Diagnostic::error(Span::NONE, format!("there is no outer program called `{main}`"))
                .note(format!("the outer programs are `{}`", known.join("`, `")))
                .did_you_mean(nearest(main, known))
        }
        _ => Diagnostic::error(Span::NONE, "there is no program to run")
            .note("an image needs at least one program at the outer level of a unit"),
    }))
}

/// If the units with errors have none in another dialect, the one error that says so.
fn blame_dialect(
    map: &SourceMap,
    inputs: &Inputs,
    options: &Options,
    failed: &Attempt,
) -> Option<Diagnostic> {
    let errors = || failed.diagnostics.iter().filter(|diagnostic| diagnostic.severity == Severity::Error);
    let first = errors().next()?;
    let faulty: FxHashSet<FileId> = errors().filter_map(|error| map.file_of(error.span)).collect();
    let chosen = failed.dialects[inputs.units.iter().position(|file| faulty.contains(file))?];
    let right = Dialect::ALL.into_iter().filter(|&other| other != chosen).find(|&other| {
        let dialect_of =
            |file| if faulty.contains(&file) { Some(other) } else { inputs.parse_options.dialect };
        attempt(map, inputs, options, &dialect_of, None).module.is_some()
    })?;
    let mut error = first.clone();
    error.hints.retain(|hint| !hint.contains("--dialect"));
    Some(error.hint(format!("the file is correct in {}", right.how_to_choose())))
}

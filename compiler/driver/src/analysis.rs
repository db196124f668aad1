//! From bytes to checked IR: decoding, parsing, checking, and the choice of errors worth showing.

use rc3502_ir::Module;
use rc3502_rtp::syntax::{Damage, Dialect, ListingPlan, Names, ParseOptions};
use rc3502_source::{
    Charset, Diagnostic, Diagnostics, FileId, MAX_SOURCE_BYTES, Severity, SourceMap, Span, decode_source,
};
use rustc_hash::FxHashSet;

use crate::{Options, Report, Source};

/// The size of all the files of one build together.
const MAX_TOTAL_BYTES: usize = 2 * MAX_SOURCE_BYTES;

pub(crate) struct Analysis {
    /// `None` if the report has errors.
    pub module: Option<Module>,
    pub report: Report,
    pub plans: Vec<(FileId, ListingPlan)>,
}

/// The files of a build, by what each is for.
#[derive(Default)]
struct Inputs {
    units: Vec<FileId>,
    parse_options: ParseOptions,
    prefix_files: Vec<FileId>,
    /// Files that were taken to be in Danish ISO 646 without being told so.
    guessed_danish: Vec<FileId>,
}

/// One try at a build, with one choice of dialects.
struct Attempt {
    module: Option<Module>,
    diagnostics: Diagnostics,
    plans: Vec<(FileId, ListingPlan)>,
    dialects: Vec<&'static Dialect>,
}

pub(crate) fn analyse(sources: &[Source], options: &Options) -> Analysis {
    let mut report = Report::default();
    let inputs = load(sources, options, &mut report);
    if report.diagnostics.has_errors() {
        return Analysis { module: None, report, plans: Vec::new() };
    }
    let map = &report.map;
    let mut outcome = attempt(map, &inputs, options, &|_| options.dialect);
    outcome.diagnostics.sort();
    if let Some(error) = blame_dialect(map, &inputs, options, &outcome) {
        outcome.diagnostics = Diagnostics::default();
        outcome.diagnostics.push(error);
    }
    let mut unexplained = inputs.guessed_danish;
    report.diagnostics = outcome.diagnostics.map(|diagnostic| {
        if diagnostic.span.is_none() {
            return diagnostic.note(format!("while building {}", names_of(sources)));
        }
        let file = map.file_of(diagnostic.span);
        if diagnostic.severity == Severity::Warning || unexplained.extract_if(.., |&mut guess| Some(guess) == file).count() == 0 {
            return diagnostic;
        }
        diagnostic.note("the file was read as Danish ISO 646, where `[\\]{|}` are `ÆØÅæøå`; `--charset ascii` says otherwise")
    });
    Analysis { module: outcome.module, report, plans: outcome.plans }
}

pub(crate) fn names_of(sources: &[Source]) -> String {
    sources.iter().map(|source| source.name.as_str()).collect::<Vec<_>>().join(", ")
}

fn load(sources: &[Source], options: &Options, report: &mut Report) -> Inputs {
    let mut inputs = Inputs::default();
    let sizes = || sources.iter().chain(&options.contexts).map(|source| source.bytes.len());
    if sizes().all(|size| size <= MAX_SOURCE_BYTES) && sizes().sum::<usize>() > MAX_TOTAL_BYTES {
        let message = format!("{} are together larger than {} MiB", names_of(sources), MAX_TOTAL_BYTES >> 20);
        report.diagnostics.push(Diagnostic::error(Span::NONE, message));
        return inputs;
    }
    let mut add = |source: &Source| match decode_source(&source.bytes, options.charset) {
        Ok(decoded) => {
            let file = report.map.add(&source.name, decoded.text);
            inputs.guessed_danish.extend(
                (decoded.charset == Charset::Danish && options.charset == Charset::Auto).then_some(file),
            );
            Some(file)
        }
        Err(cause) => {
            report.diagnostics.push(Diagnostic::error(Span::NONE, format!("{}: {cause}", source.name)));
            None
        }
    };
    inputs.units = sources.iter().filter_map(&mut add).collect();
    let context_files: Vec<FileId> = options.contexts.iter().filter_map(&mut add).collect();

    let parse_options = &mut inputs.parse_options;
    parse_options.switches = options.switches.clone();
    (inputs.prefix_files, parse_options.contexts) = context_files
        .into_iter()
        .partition(|&file| rc3502_rtp::syntax::is_prefix_file(report.map.file(file), parse_options));
    if !options.directives.is_empty() {
        let lines =
            options.directives.iter().map(|directive| format!("${}\n", directive.trim_start_matches('$')));
        parse_options.directives = Some(report.map.add("--directive", lines.collect::<String>()));
    }
    inputs
}

fn attempt(
    map: &SourceMap,
    inputs: &Inputs,
    options: &Options,
    dialect_of: &dyn Fn(FileId) -> Option<&'static Dialect>,
) -> Attempt {
    let (mut names, mut diagnostics) = (Names::default(), Diagnostics::default());
    let units = inputs.units.iter().map(|&file| (file, dialect_of(file)));
    let prefixes = inputs.prefix_files.iter().map(|&file| (file, Some(&Dialect::PASCAL80)));
    let mut files: Vec<_> = (units.chain(prefixes))
        .map(|(file, dialect)| {
            let parse_options = ParseOptions { dialect, ..inputs.parse_options.clone() };
            rc3502_rtp::syntax::parse(map, file, &parse_options, &mut names, &mut diagnostics)
        })
        .collect();
    rc3502_rtp::syntax::resolve_includes(&mut files, map, &mut diagnostics);

    let mut damage = Damage::default();
    let (mut units, mut plans) = (Vec::new(), Vec::new());
    for parsed in files {
        damage.structural |= parsed.damage.structural;
        damage.doubtful.extend(parsed.damage.doubtful);
        plans.push((parsed.unit.file, parsed.listing));
        units.push(parsed.unit);
    }
    let (mut module, main) = (None, options.main.as_deref());
    if !diagnostics.has_errors() {
        module = rc3502_rtp::compile(&units, main, map, &mut names, &mut diagnostics);
    } else if !damage.structural {
        // As it starts with errors, the front end only checks.
        let mut further = diagnostics.clone();
        rc3502_rtp::compile(&units, main, map, &mut names, &mut further);
        let faulty_lines: FxHashSet<_> =
            diagnostics.iter().filter_map(|error| map.line_of(error.span)).collect();
        diagnostics.extend(further.into_iter().filter(|error| {
            let is_consequence = map.line_of(error.span).is_none_or(|line| faulty_lines.contains(&line))
                || names.get(map.text(error.span)).is_some_and(|name| damage.doubtful.contains(&name));
            error.severity == Severity::Error && !is_consequence
        }));
    }
    Attempt { module, diagnostics, plans, dialects: units.iter().map(|unit| unit.dialect).collect() }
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
        let dialect_of = |file| if faulty.contains(&file) { Some(other) } else { options.dialect };
        attempt(map, inputs, options, &dialect_of).module.is_some()
    })?;
    let mut error = first.clone();
    error.hints.retain(|hint| !hint.contains("--dialect"));
    Some(error.hint(format!("the file is correct in {}", right.how_to_choose())))
}

//! The choice of front ends: by `--dialect`, by the files' endings, or by what the text turns out to be.

use rc3502_ir::Module;
use rc3502_source::{Diagnostic, Diagnostics, Family, Language, Session, Severity, Span, Survey};
use rc3502_text::counted;

use crate::{FrontOptions, Options, Source};

/// What the front ends have made of some sources.
pub(crate) struct Translation<'a> {
    /// One for each front end that took part; `None` if the session has errors.
    pub modules: Option<Vec<Module>>,
    pub session: Session<'a>,
}

/// The sources that one front end gets. Only Regnecentralen's can do without being told the language.
struct Group {
    language: Option<Language>,
    sources: Vec<Source>,
}

impl Group {
    fn is_of_newer_family(&self) -> bool {
        family(self.language) != Family::Regnecentralen
    }
}

fn family(language: Option<Language>) -> Family {
    language.map_or(Family::Regnecentralen, Language::family)
}

fn front_end(family: Family) -> fn(&[Source], &FrontOptions, &mut Session) -> Option<Module> {
    match family {
        Family::Regnecentralen => rc3502_rtp::compile,
        Family::Microsoft => rc3502_ms_pascal::compile,
        Family::Chill => rc3502_chill::compile,
    }
}

pub(crate) fn translate<'a>(sources: &[Source], options: &'a Options) -> Translation<'a> {
    let groups = groups(sources, options.front.language);
    let as_before = (options.front.language.is_none() && groups.iter().any(Group::is_of_newer_family))
        .then(|| run(&[Group { language: None, sources: sources.to_vec() }], options));
    let errors_as_before = match as_before {
        Some(mut translation) if translation.modules.is_some() => {
            warn_of_endings(&mut translation.session);
            return translation;
        }
        failed => failed.map(|translation| translation.session.diagnostics),
    };
    let mut translation = run(&groups, options);
    if let (None, [group]) = (&translation.modules, &groups[..]) {
        blame_language(&mut translation.session.diagnostics, group, errors_as_before, options);
    }
    translation
}

pub(crate) fn survey<'a>(sources: &[Source], options: &'a Options) -> (Session<'a>, Survey) {
    let groups = groups(sources, options.front.language);
    if options.front.language.is_none() && groups.iter().any(Group::is_of_newer_family) {
        let as_before = survey_groups(&[Group { language: None, sources: sources.to_vec() }], options);
        if !as_before.0.diagnostics.has_errors() {
            return as_before;
        }
    }
    survey_groups(&groups, options)
}

fn survey_groups<'a>(groups: &[Group], options: &'a Options) -> (Session<'a>, Survey) {
    let mut session = Session::new(&*options.files, options.front.charset);
    let (mut all, mut diagnostics) = (Survey::default(), Diagnostics::default());
    for Group { language, sources } in groups {
        let survey = match family(*language) {
            Family::Regnecentralen => rc3502_rtp::survey,
            Family::Microsoft => rc3502_ms_pascal::survey,
            Family::Chill => rc3502_chill::survey,
        };
        let front = FrontOptions { language: *language, ..options.front.clone() };
        let Survey { mentions, outline } = survey(sources, &front, &mut session);
        all.mentions.extend(mentions);
        all.outline.extend(outline);
        diagnostics.append(std::mem::take(&mut session.diagnostics));
    }
    session.diagnostics = diagnostics;
    (session, all)
}

/// In the order of their first sources, so that the root comes from the first that has a program.
fn groups(sources: &[Source], chosen: Option<Language>) -> Vec<Group> {
    let ending = |source: &Source| Language::of_file(&source.name);
    let is_old =
        |source: &Source| ending(source).is_some_and(|ending| ending.family() == Family::Regnecentralen);
    let (has_old, has_others) = (sources.iter().any(is_old), !sources.iter().all(is_old));
    let language_of = |source: &Source| match chosen {
        // `--dialect ms-pascal` is not meant for the Real-Time Pascal that such files are joined with.
        Some(chosen) if chosen.family() != Family::Regnecentralen && has_others && is_old(source) => None,
        Some(chosen) => Some(chosen),
        None if is_old(source) => None,
        None => ending(source).or_else(|| sources.iter().find_map(ending).filter(|_| !has_old)),
    };
    let mut groups: Vec<Group> = Vec::new();
    for source in sources {
        let language = language_of(source);
        match groups.iter_mut().find(|group| group.language == language) {
            Some(group) => group.sources.push(source.clone()),
            None => groups.push(Group { language, sources: vec![source.clone()] }),
        }
    }
    if groups.is_empty() {
        groups.push(Group { language: chosen, sources: Vec::new() });
    }
    groups
}

fn run<'a>(groups: &[Group], options: &'a Options) -> Translation<'a> {
    let mut session = Session::new(&*options.files, options.front.charset);
    let (mut modules, mut diagnostics) = (Vec::<Module>::new(), Diagnostics::default());
    if !options.front.contexts.is_empty() && groups.iter().all(Group::is_of_newer_family) {
        diagnostics.push(Diagnostic::error(Span::NONE, "`--context` is for Regnecentralen's languages only"));
    }
    for Group { language, sources } in groups {
        let front =
            FrontOptions { language: *language, is_joined: groups.len() > 1, ..options.front.clone() };
        if let Some(mut module) = front_end(family(*language))(sources, &front, &mut session) {
            // A module lists all files of the session, but knows the language only of its own.
            let earlier = modules.last().map_or(&[][..], |earlier| &earlier.source.files);
            module.source.files.iter_mut().zip(earlier).for_each(|(file, known)| file.clone_from(known));
            modules.push(module);
        }
        diagnostics.append(std::mem::take(&mut session.diagnostics));
    }
    session.diagnostics = diagnostics;
    Translation { modules: (!session.diagnostics.has_errors()).then_some(modules), session }
}

/// Files of any ending were once read as Real-Time Pascal, so those that are correct in it stay that.
fn warn_of_endings(session: &mut Session) {
    for (_, file) in session.map.files() {
        let states_dialect =
            file.text().lines().any(|line| line.trim_start().to_ascii_uppercase().starts_with("$DIALECT"));
        let ending =
            Language::of_file(file.name()).filter(|ending| ending.family() != Family::Regnecentralen);
        if let Some(ending) = ending.filter(|_| !states_dialect) {
            let message = format!("{} is read as Real-Time Pascal, in which it is correct", file.name());
            let hint = format!(
                "`--dialect {}` reads it as {}; `--dialect rtp` or the ending `.rtp` confirms this reading",
                ending.name(),
                ending.title()
            );
            return session.diagnostics.push(Diagnostic::warning(Span::NONE, message).hint(hint));
        }
    }
}

/// Leaves one error that names the right language, if there is one in which the sources are faultless. A warning
/// disqualifies a language, since Microsoft Pascal only warns of much that is wrong.
fn blame_language(
    diagnostics: &mut Diagnostics,
    group: &Group,
    as_rtp: Option<Diagnostics>,
    options: &Options,
) {
    let Some(mut first) = first_error(diagnostics).cloned() else { return };
    if first.span.is_none() {
        return;
    }
    let is_other = |other: &Language| match other.family() {
        // That front end tries its other dialects itself.
        Family::Regnecentralen => family(group.language) != Family::Regnecentralen,
        _ => Some(*other) != group.language,
    };
    let right = Language::ALL.into_iter().filter(is_other).find(|&other| {
        let attempt = run(&[Group { language: Some(other), sources: group.sources.clone() }], options);
        attempt.modules.is_some()
            && (other.family() != Family::Microsoft || attempt.session.diagnostics.is_empty())
    });
    if let Some(right) = right {
        first.hints.retain(|hint| !hint.contains("--dialect"));
        let hint =
            format!("the file is correct in {}: choose it with `--dialect {}`", right.title(), right.name());
        *diagnostics = Diagnostics::default();
        diagnostics.push(first.hint(hint));
    } else if let Some(as_rtp) = as_rtp.filter(|_| family(group.language) == Family::Microsoft)
        && first_error(&as_rtp).is_some_and(|error| error.span > first.span)
        && let errors = as_rtp.error_count()
        && errors <= diagnostics.error_count()
    {
        let hint = format!(
            "as Real-Time Pascal the file has {}, further on: `--dialect rtp` reads it as that",
            counted(errors as u64, "error")
        );
        *diagnostics =
            std::mem::take(diagnostics).map(|error| if error == first { error.hint(&hint) } else { error });
    }
}

fn first_error(diagnostics: &Diagnostics) -> Option<&Diagnostic> {
    diagnostics.iter().find(|diagnostic| diagnostic.severity == Severity::Error)
}

//! The open documents, and the builds that they belong to.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use rc3502_driver::{Charset, Files, FrontOptions, HostFiles, Language, Options, Source};

use crate::analysis::Analysis;

/// The entries of a workspace's folders that are looked at for scenarios.
const MOST_ENTRIES: usize = 20_000;
/// How many folders above a file are looked in, if it lies outside the workspace.
const MOST_ANCESTORS: usize = 3;
/// The files beside a file that are searched for its name.
const MOST_NEIGHBOURS: usize = 200;

/// What a scenario says of one node's program.
#[derive(Clone, Debug, Default)]
pub struct Build {
    pub sources: Vec<PathBuf>,
    pub contexts: Vec<PathBuf>,
    pub language: Option<Language>,
    pub charset: Charset,
    pub switches: Vec<(String, i16)>,
}

/// Gives the builds that a file names, if it is a scenario.
pub type ReadScenario = fn(&Path) -> Vec<Build>;

pub(crate) struct Document {
    pub uri: String,
    pub text: Arc<str>,
    pub version: Option<i64>,
    /// The editor's choice, if that is not what the file's ending says.
    pub language: Option<Language>,
}

pub(crate) struct Workspace {
    pub documents: BTreeMap<PathBuf, Document>,
    pub folders: Vec<PathBuf>,
    read_scenario: ReadScenario,
    /// `None` until they are needed again.
    builds: Option<Vec<Build>>,
}

/// The open documents, and behind them the host's files.
#[derive(Debug)]
struct Overlay(BTreeMap<PathBuf, Arc<str>>);

impl Files for Overlay {
    fn list(&self, folder: &Path) -> Vec<String> {
        HostFiles.list(folder)
    }

    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.0.get(&resolved(path)).map_or_else(|| HostFiles.read(path), |text| Ok(text.as_bytes().to_vec()))
    }
}

/// One spelling for all the ways to reach a file, which need not exist yet.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    let in_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.to_owned())
}

impl Workspace {
    pub fn new(folders: Vec<PathBuf>, read_scenario: ReadScenario) -> Workspace {
        Workspace { documents: BTreeMap::new(), folders, read_scenario, builds: None }
    }

    /// Files may have come, gone or changed.
    pub fn forget_scenarios(&mut self) {
        self.builds = None;
    }

    /// Surveys an open document as a part of the first build that has it: one that a scenario names, one of a file
    /// that includes it, or else its own.
    pub fn analyse(&mut self, path: &Path) -> Option<Analysis> {
        let builds = self.builds.take().unwrap_or_else(|| self.find_builds());
        let builds = &*self.builds.insert(builds);
        let files = Arc::new(Overlay(
            self.documents.iter().map(|(path, it)| (path.clone(), it.text.clone())).collect(),
        ));
        let build_of = |path: &Path| {
            let named =
                builds.iter().find(|it| it.sources.iter().chain(&it.contexts).any(|file| file == path));
            named.cloned().ok_or_else(|| {
                let language = self.documents.get(path).and_then(|document| document.language);
                Build { sources: vec![path.to_owned()], language, ..Build::default() }
            })
        };
        let own = match build_of(path) {
            Ok(build) => return survey(&build, &files, path),
            Err(own) => own,
        };
        let mut around = includers(path, &files).map(|other| build_of(&other).unwrap_or_else(|own| own));
        around.find_map(|build| survey(&build, &files, path)).or_else(|| survey(&own, &files, path))
    }

    /// Of the scenarios near the open documents first, then of those in the workspace.
    fn find_builds(&self) -> Vec<Build> {
        let above = self.documents.keys().flat_map(|path| path.ancestors().skip(1).take(MOST_ANCESTORS));
        let mut folders: Vec<(PathBuf, bool)> = above.map(|folder| (folder.to_owned(), false)).collect();
        folders.extend(self.folders.iter().map(|folder| (resolved(folder), true)));
        let (mut seen, mut builds, mut next) = (rustc_hash::FxHashSet::default(), Vec::new(), 0);
        while let Some((folder, is_deep)) = folders.get(next).cloned().filter(|_| seen.len() < MOST_ENTRIES) {
            next += 1;
            let mut entries: Vec<_> =
                fs::read_dir(folder).into_iter().flatten().flatten().take(MOST_ENTRIES).collect();
            entries.sort_by_key(fs::DirEntry::file_name);
            for entry in entries {
                let (name, is_new) =
                    (entry.file_name().to_string_lossy().to_lowercase(), seen.insert(entry.path()));
                if name.starts_with('.') || ["target", "node_modules"].contains(&name.as_str()) {
                    continue;
                }
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    folders.extend(is_deep.then(|| (entry.path(), true)));
                } else if is_new && (name.ends_with(".json") || name.ends_with(".jsonc")) {
                    builds.extend((self.read_scenario)(&entry.path()));
                }
            }
        }
        for build in &mut builds {
            build.sources.iter_mut().chain(&mut build.contexts).for_each(|path| *path = resolved(path));
        }
        builds
    }
}

/// The sources beside a file, in a language that can include, whose text has its name.
fn includers(path: &Path, files: &Overlay) -> impl Iterator<Item = PathBuf> {
    let (folder, name) = (path.parent().unwrap_or(path), path.file_name().unwrap_or_default());
    let name = name.to_string_lossy().to_ascii_lowercase();
    // CHILL names its pieces without their ending.
    let needle = name.strip_suffix(".ch").map_or(name.clone(), |stem| format!("\"{stem}"));
    let mut neighbours = files.list(folder);
    neighbours.retain(|other| {
        matches!(Language::of_file(other), Some(Language::MsPascal | Language::Chill))
            && !other.eq_ignore_ascii_case(&name)
    });
    neighbours.sort();
    neighbours.into_iter().take(MOST_NEIGHBOURS).map(|other| folder.join(other)).filter(move |other| {
        files
            .read(other)
            .is_ok_and(|bytes| String::from_utf8_lossy(&bytes.to_ascii_lowercase()).contains(&needle))
    })
}

/// `None` if `path` turns out to be no part of the build.
fn survey(build: &Build, files: &Arc<Overlay>, path: &Path) -> Option<Analysis> {
    let read = |paths: &[PathBuf]| -> Vec<Source> {
        paths
            .iter()
            .filter_map(|path| Some(Source::new(path.to_string_lossy(), files.read(path).ok()?)))
            .collect()
    };
    let front = FrontOptions {
        language: build.language,
        // The editor has decoded its documents already, but it knows nothing of Danish letters.
        charset: if matches!(build.charset, Charset::Ascii | Charset::Danish) {
            build.charset
        } else {
            Charset::Auto
        },
        contexts: read(&build.contexts),
        switches: build.switches.clone(),
        ..FrontOptions::default()
    };
    let options = Options { front, files: files.clone(), ..Options::default() };
    let (report, survey) = rc3502_driver::survey(&read(&build.sources), &options);
    let analysis = Analysis::new(report, survey, path);
    (analysis.has_own_file() || build.sources.iter().chain(&build.contexts).any(|it| it == path))
        .then_some(analysis)
}

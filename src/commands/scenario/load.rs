//! Finding scenario files, reading them and building their programs.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rc3502_disk::{Files, Folder};
use rc3502_driver::{Charset, FrontOptions, Language, Options, Source, Style};
use rc3502_image::Image;
use rc3502_scenario::{Build, Library, Loader, MAX_FILE_BYTES, Scenario, ScenarioError, is_other_json};
use rc3502_trace::unknown_name;

use crate::failure::Failure;
use crate::output::{self, errln};
use crate::{claims, files};

pub struct Compiler {
    /// For programs whose scenario does not say.
    optimise: bool,
}

pub fn library(optimise: bool) -> Library<Compiler> {
    Library::new(Compiler { optimise })
}

/// Whether a path names a scenario rather than a source or an image.
pub fn is_scenario(path: &Path) -> bool {
    path.extension()
        .is_some_and(|found| ["json", "jsonc"].iter().any(|known| found.eq_ignore_ascii_case(known)))
}

/// Reads a scenario and builds its programs. Warnings go to stderr.
pub fn scenario(library: &mut Library<Compiler>, path: &Path) -> Result<Scenario, Failure> {
    let scenario = library.load(path, &text(path)?).map_err(|error| match error.cause {
        // The compiler's diagnostics are safe to print, and may be in colour.
        Some(_) => Failure::Rendered(format!("{}: {error}", output::red("error"))),
        None => Failure::new(error),
    })?;
    scenario.warnings().iter().for_each(warn);
    Ok(scenario)
}

/// A misspelt switch would change nothing, and the runs would seem to vouch for it.
pub fn check_switches(library: &Library<Compiler>) -> Result<(), Failure> {
    let complaint = |name| Failure::new(format!("--set: no program has a switch `{name}`"));
    library.unknown_switch().map(complaint).map_or(Ok(()), Err)
}

pub fn warn(warning: &ScenarioError) {
    errln!("warning: {}", output::printable(&warning.to_string()));
}

fn text(path: &Path) -> Result<String, Failure> {
    let bytes = files::read(path)?;
    if bytes.len() > MAX_FILE_BYTES {
        return Err(Failure::in_file(path, format!("a scenario has at most {} MiB", MAX_FILE_BYTES >> 20)));
    }
    let is_source = Language::of_file(&path.to_string_lossy()).is_some();
    if is_source || Image::is_image(&bytes) {
        return Err(Failure::in_file(
            path,
            "this is a program, not a scenario; `rc3502 run` boots it on one node",
        ));
    }
    let decoded =
        rc3502_source::decode(&bytes, Charset::Auto).map_err(|error| Failure::in_file(path, error))?;
    Ok(decoded.text)
}

/// The files that are named, and the scenarios in the folders that are named and in those below them.
pub fn find(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Failure> {
    let mut found = Vec::new();
    for path in paths {
        let before = found.len();
        if path.is_dir() {
            search(path, &mut found)?;
        } else {
            found.push(path.clone());
        }
        if found.len() == before {
            return Err(Failure::in_file(
                path,
                "this folder holds no scenario: no .json file in it has `nodes`",
            ));
        }
    }
    Ok(found)
}

fn search(folder: &Path, found: &mut Vec<PathBuf>) -> Result<(), Failure> {
    let entries = fs::read_dir(folder).and_then(|entries| entries.collect::<Result<Vec<_>, _>>());
    let mut entries = entries
        .map_err(|error| Failure::in_file(folder, format!("cannot be read: {}", files::cause(&error))))?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")) {
        let path = entry.path();
        // A link to a folder is not followed: it might lead back up.
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            search(&path, found)?;
        } else if is_scenario(&path)
            && path.is_file()
            && !json_text(&path).is_some_and(|text| is_other_json(&text))
        {
            found.push(path);
        }
    }
    Ok(())
}

/// The text of a file that may be a scenario. It is not noted as an input: it may be the `--stats` of an earlier run.
pub fn json_text(path: &Path) -> Option<String> {
    fs::metadata(path)
        .ok()
        .filter(|metadata| metadata.is_file() && metadata.len() <= MAX_FILE_BYTES as u64)?;
    Some(rc3502_source::decode(&fs::read(path).ok()?, Charset::Auto).ok()?.text)
}

pub fn message(failure: Failure) -> String {
    let (Failure::Message(text) | Failure::Rendered(text)) = failure;
    text
}

impl Loader for Compiler {
    fn compile(&mut self, build: &Build) -> Result<Image, String> {
        let read = |paths: &[PathBuf]| -> Result<Vec<Source>, String> {
            let read = |path: &PathBuf| match files::read(path).map_err(message)? {
                bytes if Image::is_image(&bytes) => {
                    Err(format!("{} is an image; name it with the key `image`", path.display()))
                }
                bytes => Ok(Source::new(path.display().to_string(), bytes)),
            };
            paths.iter().map(read).collect()
        };
        let language = |name: &str| {
            Language::named(name)
                .ok_or_else(|| unknown_name("dialect", name, Language::ALL.map(Language::name)))
        };
        let sources = read(&build.sources)?;
        let options = Options {
            front: FrontOptions {
                language: build.dialect.as_deref().map(language).transpose()?,
                charset: build.charset.as_deref().map_or(Ok(Charset::Auto), str::parse)?,
                contexts: read(&build.contexts)?,
                main: build.main.clone(),
                switches: build.switches.clone().into_iter().collect(),
                ..FrontOptions::default()
            },
            files: Arc::new(claims::Includes),
            // File names are part of the image, and a run must be the same from whichever folder it is started.
            bare_names: true,
            optimise: build.optimise.unwrap_or(self.optimise),
            ..Options::default()
        };
        let compilation = rc3502_driver::compile(&sources, &options);
        let diagnostics = compilation.report.render(Style::Coloured);
        let image = compilation.image.ok_or_else(|| format!("\n{diagnostics}"))?;
        if !compilation.report.is_empty() {
            errln!("{}", diagnostics.trim_end());
        }
        Ok(image)
    }

    fn read_image(&mut self, path: &Path) -> Result<Image, String> {
        files::read_image(path).map_err(message)
    }

    fn read_file(&mut self, path: &Path) -> Result<Vec<u8>, String> {
        files::read(path).map_err(message)
    }

    fn read_disk(&mut self, folder: &Path) -> Result<Files, String> {
        let disk = Folder::load(folder).map_err(|error| error.to_string())?;
        claims::input_folder(folder).map_err(message)?;
        Ok(disk)
    }
}

//! What a front end is given, and where it leaves all but its module.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::files::{self, Files};
use crate::{
    Charset, Diagnostic, Diagnostics, FileId, Habits, Language, ListingPlan, MAX_SOURCE_BYTES, SourceMap,
    Span, decode_source, nearest,
};

/// The size of all the files of one build together.
const MAX_TOTAL_BYTES: usize = 2 * MAX_SOURCE_BYTES;
/// The number of files that one build may include.
const MAX_INCLUDED_FILES: usize = 10_000;

/// A file as it was read. Messages and fault reports call it by `name`, which is also where its
/// included files are looked for.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub bytes: Vec<u8>,
}

impl Source {
    pub fn new(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Source {
        Source { name: name.into(), bytes: bytes.into() }
    }
}

/// What a build asks of the front end.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The language of files that do not state theirs. `None` goes by each file's name.
    pub language: Option<Language>,
    pub charset: Charset,
    /// Files of contexts for every unit, or of prefixes for `INCLUDE`.
    pub contexts: Vec<Source>,
    /// The root program, if it is not the first.
    pub main: Option<String>,
    /// Switches that hold whatever the text says.
    pub switches: Vec<(String, i16)>,
    /// Directives to obey before each unit, such as `NOINDEXCHECK`.
    pub directives: Vec<String>,
    /// Set by the driver when another front end takes part. The root and external routines may then be that one's.
    pub is_joined: bool,
}

/// The text of one compilation, and what has been said about it.
pub struct Session<'a> {
    pub map: SourceMap,
    pub diagnostics: Diagnostics,
    /// The files of the listing, in order. If a front end names none, all are listed whole.
    pub listing: Vec<(FileId, ListingPlan)>,
    files: &'a dyn Files,
    charset: Charset,
    /// By their normalised paths.
    loaded: FxHashMap<PathBuf, FileId>,
    /// What each name has led to from a folder, which spares listing the folder again.
    included: FxHashMap<(PathBuf, String), FileId>,
    total_bytes: usize,
}

impl<'a> Session<'a> {
    pub fn new(files: &'a dyn Files, charset: Charset) -> Session<'a> {
        Session {
            map: SourceMap::default(),
            diagnostics: Diagnostics::default(),
            listing: Vec::new(),
            files,
            charset,
            loaded: FxHashMap::default(),
            included: FxHashMap::default(),
            total_bytes: 0,
        }
    }

    /// Decodes a source and adds it to the map, or reports why not.
    pub fn load(&mut self, source: &Source, habits: Habits) -> Option<FileId> {
        self.add(source, habits, Span::NONE)
    }

    /// Loads the file that the text at `at` names, or reports why not. It is looked for beside the file of
    /// `at`, in any letter case and whatever drive the name has. A file is loaded only once.
    pub fn include(&mut self, name: &str, at: Span, habits: Habits) -> Option<FileId> {
        let request = (self.folder_of(at), name.to_owned());
        if let Some(&file) = self.included.get(&request) {
            return Some(file);
        }
        let Some(path) = self.locate(name, at) else {
            self.diagnostics.push(self.missing(name, at));
            return None;
        };
        let known = self.loaded.get(&files::normalised(&path)).copied();
        let file = known.or_else(|| self.read(&path, at, habits))?;
        self.included.insert(request, file);
        Some(file)
    }

    /// Whether [`Session::include`] would find a file.
    pub fn find(&self, name: &str, at: Span) -> bool {
        self.locate(name, at).is_some()
    }

    fn folder_of(&self, at: Span) -> PathBuf {
        let holder = self.map.file_of(at).map(|file| Path::new(self.map.file(file).name()));
        holder.and_then(Path::parent).unwrap_or(Path::new("")).to_owned()
    }

    /// The sources of a build count as lying in their folders, even if there are no other files.
    fn list(&self, folder: &Path) -> Vec<String> {
        let plain = files::normalised(folder);
        let loaded = self.loaded.keys().filter(|path| path.parent() == Some(&plain));
        let names = loaded.filter_map(|path| Some(path.file_name()?.to_str()?.to_owned()));
        names.chain(self.files.list(folder)).collect()
    }

    fn locate(&self, name: &str, at: Span) -> Option<PathBuf> {
        files::find(&|folder| self.list(folder), &self.folder_of(at), &files::parts_of(name))
    }

    fn missing(&self, name: &str, at: Span) -> Diagnostic {
        let error = Diagnostic::error(at, format!("there is no file `{name}`"))
            .note("it is looked for beside this file, in any letter case");
        if self.diagnostics.is_full() {
            return error;
        }
        let (wanted, neighbours) = (files::parts_of(name).pop(), self.list(&self.folder_of(at)));
        error.did_you_mean(wanted.and_then(|wanted| nearest(wanted, neighbours.iter().map(String::as_str))))
    }

    fn read(&mut self, path: &Path, at: Span, habits: Habits) -> Option<FileId> {
        let name = path.display().to_string();
        let message = match self.files.read(path) {
            _ if self.loaded.len() >= MAX_INCLUDED_FILES => {
                format!("with {name} the build has more than {MAX_INCLUDED_FILES} files")
            }
            Ok(bytes) => return self.add(&Source { name, bytes }, habits, at),
            Err(error) => format!("{name} cannot be read: {}", rc3502_text::cause(&error)),
        };
        self.diagnostics.push(Diagnostic::error(at, message));
        None
    }

    fn add(&mut self, Source { name, bytes }: &Source, habits: Habits, at: Span) -> Option<FileId> {
        let message = if bytes.len() <= MAX_SOURCE_BYTES && self.total_bytes + bytes.len() > MAX_TOTAL_BYTES {
            format!("{name} and the files before it are together larger than {} MiB", MAX_TOTAL_BYTES >> 20)
        } else {
            match decode_source(bytes, self.charset, habits) {
                Ok(decoded) => {
                    let file = self.map.add_decoded(name, decoded, habits);
                    self.loaded.entry(files::normalised(Path::new(name))).or_insert(file);
                    self.total_bytes += bytes.len();
                    return Some(file);
                }
                Err(cause) => format!("{name}: {cause}"),
            }
        };
        self.diagnostics.push(Diagnostic::error(at, message));
        None
    }
}

#[cfg(test)]
mod tests {
    use std::io;

    use super::*;

    #[derive(Debug)]
    struct Disk(&'static [&'static str]);

    impl Files for Disk {
        fn list(&self, folder: &Path) -> Vec<String> {
            let folder = files::normalised(folder);
            let first = |path: &&str| {
                Some(Path::new(path).strip_prefix(&folder).ok()?.iter().next()?.display().to_string())
            };
            self.0.iter().filter_map(first).collect()
        }

        fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
            Ok(path.display().to_string().into())
        }
    }

    const DISK: Disk = Disk(&["src/Io.Inc", "src/lib/MATH.INC", "src/a.inc", "src/A.INC", "top.inc"]);

    /// The file that `src/main.pas` gets for a name, or the error's message and hints.
    fn included(name: &str) -> String {
        let mut session = Session::new(&DISK, Charset::Auto);
        let main = session.load(&Source::new("src/main.pas", "x"), Habits::DOS).unwrap();
        match session.include(name, session.map.file(main).span(), Habits::DOS) {
            Some(file) => format!("{} {}", file.index(), session.map.file(file).name()),
            None => session
                .diagnostics
                .iter()
                .map(|error| format!("{} {:?}", error.message, error.hints))
                .collect(),
        }
    }

    #[test]
    fn a_name_written_for_dos_finds_its_file() {
        for name in ["Io.Inc", "IO.INC", "b:io.inc", r"C:\PASCAL\IO.INC", "/usr/include/io.inc", " io.inc "] {
            assert_eq!(included(name), "1 src/Io.Inc", "{name}");
        }
        assert_eq!(included(r"LIB\math.inc"), "1 src/lib/MATH.INC");
        assert_eq!(included(r"..\TOP.INC"), "1 src/../top.inc");
        assert_eq!([included("a.inc"), included("A.INC")], ["1 src/a.inc", "1 src/A.INC"]);
    }

    #[test]
    fn a_file_is_loaded_once_however_it_is_named() {
        assert_eq!(included("MAIN.PAS"), "0 src/main.pas");
        assert_eq!(included("../src/./main.pas"), "0 src/main.pas");
    }

    #[test]
    fn a_missing_file_gets_the_nearest_name() {
        assert_eq!(included("b:oi.inc"), "there is no file `b:oi.inc` [\"did you mean `Io.Inc`?\"]");
        assert_eq!(included(""), "there is no file `` []");
    }
}

//! The files that a source may include, and how a name written for another system finds one.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use crate::MAX_SOURCE_BYTES;

pub trait Files: std::fmt::Debug + Send + Sync {
    /// The names in a folder; none if it cannot be read. The empty path is the current folder.
    fn list(&self, folder: &Path) -> Vec<String>;

    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;
}

/// For a compilation that sees nothing but the sources that it is given.
#[derive(Debug)]
pub struct NoFiles;

impl Files for NoFiles {
    fn list(&self, _: &Path) -> Vec<String> {
        Vec::new()
    }

    fn read(&self, _: &Path) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }
}

#[derive(Debug)]
pub struct HostFiles;

impl Files for HostFiles {
    fn list(&self, folder: &Path) -> Vec<String> {
        let entries = fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
    }

    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        // To open a pipe could take for ever.
        if !fs::metadata(path)?.is_file() {
            return Err(io::Error::other("it is not a plain file"));
        }
        let mut bytes = Vec::new();
        File::open(path)?.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

/// The folders and the file of a name such as `B:\LIB\IO.INC`. Neither a drive nor a root means anything here.
pub(crate) fn parts_of(name: &str) -> Vec<&str> {
    let path = match name.trim().as_bytes() {
        [drive, b':', ..] if drive.is_ascii_alphabetic() => &name.trim()[2..],
        _ => name.trim(),
    };
    path.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")).collect()
}

/// The file that `parts` lead to from `folder`, in any letter case, or else the last of them in `folder` itself.
pub(crate) fn find(list: &dyn Fn(&Path) -> Vec<String>, folder: &Path, parts: &[&str]) -> Option<PathBuf> {
    let step = |path: PathBuf, part: &&str| {
        if *part == ".." {
            return Some(path.join(part));
        }
        let folded = part.to_lowercase();
        let alike = list(&path).into_iter().filter(|entry| entry.to_lowercase() == folded);
        Some(path.join(alike.min_by_key(|entry| (entry != part, entry.clone()))?))
    };
    let follow = |parts: &[&str]| parts.iter().try_fold(folder.to_owned(), step);
    let last = parts.len().checked_sub(1)?;
    follow(parts).or_else(|| follow(&parts[last..]))
}

/// One spelling for all the ways to write a path, so that a file is known when it is named again.
pub(crate) fn normalised(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => drop(plain.pop()),
            _ => plain.push(component),
        }
    }
    plain
}

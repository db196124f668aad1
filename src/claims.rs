//! The files that a command reads and writes, so that it never writes over an input or another output.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::{fs, io};

use rustc_hash::FxHashMap;

use crate::failure::Failure;
use crate::files;

/// A file, under whatever name or link it is reached.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    #[cfg(unix)]
    Inode(u64, u64),
    /// With the links of its folder resolved.
    Path(PathBuf),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Input,
    Output,
}

static CLAIMS: Mutex<Option<FxHashMap<Identity, Use>>> = Mutex::new(None);

/// `None` for a device or pipe, which loses nothing by being written.
fn identity(path: &Path) -> Option<Identity> {
    match fs::metadata(path) {
        Ok(metadata) if !metadata.is_file() => None,
        #[cfg(unix)]
        Ok(metadata) => {
            use std::os::unix::fs::MetadataExt;
            Some(Identity::Inode(metadata.dev(), metadata.ino()))
        }
        _ => {
            let in_folder = || Some(files::folder_of(path).canonicalize().ok()?.join(path.file_name()?));
            Some(Identity::Path(
                path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.to_owned()),
            ))
        }
    }
}

/// Gives the use that the file had already. Once it has been an input, it stays one.
fn claim(path: &Path, purpose: Use) -> Option<Use> {
    let identity = identity(path)?;
    let mut claims = CLAIMS.lock().unwrap_or_else(PoisonError::into_inner);
    let claims = claims.get_or_insert_default();
    claims
        .get(&identity)
        .copied()
        .filter(|&old| old == Use::Input)
        .or_else(|| claims.insert(identity, purpose))
}

/// A name that no file has, by which a folder is claimed.
const FOLDER_ITSELF: &str = "\0";
const OVERWRITTEN: &str = "is an input of this command, and would be overwritten";

/// Notes a file that the command reads.
pub fn input(path: &Path) -> Result<(), Failure> {
    input_or_error(path).map_err(|error| Failure::in_file(path, error))
}

/// Notes a folder that a node's disk is read from, and its files.
pub fn input_folder(folder: &Path) -> Result<(), Failure> {
    let mut files = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    files.try_for_each(|file| input(&file)).and_then(|()| input(&folder.join(FOLDER_ITSELF)))
}

/// Notes a folder in which any file may be replaced.
pub fn output_folder(folder: &Path) -> Result<(), Failure> {
    if claim(&folder.join(FOLDER_ITSELF), Use::Output).is_some() {
        return Err(Failure::in_file(
            folder,
            "is also another disk of this command, which would be overwritten",
        ));
    }
    fs::read_dir(folder).into_iter().flatten().flatten().try_for_each(|entry| output(&entry.path()))
}

fn input_or_error(path: &Path) -> io::Result<()> {
    match claim(path, Use::Input) {
        Some(Use::Output) => Err(io::Error::other(OVERWRITTEN)),
        _ => Ok(()),
    }
}

/// The last word before a file is written: an included file is known to be an input only after a compilation.
pub fn refuse_input(path: &Path) -> Result<(), Failure> {
    if claim(path, Use::Output) == Some(Use::Input) {
        Err(Failure::in_file(path, OVERWRITTEN))
    } else {
        Ok(())
    }
}

/// Notes the files that the command is going to write, and makes sure that it can. Call it before writing any.
pub fn outputs<P: AsRef<Path>>(paths: impl IntoIterator<Item = P>) -> Result<(), Failure> {
    paths.into_iter().try_for_each(|path| {
        output(path.as_ref())?;
        files::check_writable(path.as_ref())
    })
}

/// The same for a file whose folder may not exist yet.
pub fn output(path: &Path) -> Result<(), Failure> {
    match claim(path, Use::Output) {
        Some(Use::Input) => Err(Failure::in_file(path, OVERWRITTEN)),
        Some(Use::Output) => Err(Failure::in_file(path, "is named for two outputs")),
        None => Ok(()),
    }
}

/// The host's files for a compiler's includes, noted as inputs.
#[derive(Debug)]
pub struct Includes;

impl rc3502_source::Files for Includes {
    fn list(&self, folder: &Path) -> Vec<String> {
        rc3502_source::HostFiles.list(folder)
    }

    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        input_or_error(path)?;
        rc3502_source::HostFiles.read(path)
    }
}

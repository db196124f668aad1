//! A folder of the host as the copy of a disk.
//!
//! Only its plain files count. No link is followed, in reading or in writing, and a disk's names have no path in
//! them, so nothing outside the folder is reached.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rc3502_board::disk::{CAPACITY, MAX_FILES, Status};

use crate::bytes::Bytes;
use crate::{File, Files, name};

#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct FolderError {
    pub path: PathBuf,
    pub cause: String,
}

fn failure(path: &Path, action: &str) -> impl Fn(io::Error) -> FolderError {
    move |error| {
        let text = error.to_string().to_lowercase();
        let cause = format!("cannot be {action}: {}", text.split(" (os error").next().unwrap_or(&text));
        FolderError { path: path.to_owned(), cause }
    }
}

/// A folder that is kept equal to what is durable on a disk.
pub struct Folder {
    path: PathBuf,
    /// By [`name::key`]: each file as the folder has it.
    stored: BTreeMap<String, (Arc<str>, Bytes)>,
    /// The disk at the last update.
    last: Files,
}

impl Folder {
    /// The folder's files. Those whose names a disk cannot have are left out.
    pub fn load(path: &Path) -> Result<Files, FolderError> {
        let unreadable = failure(path, "read as a disk");
        let refused = |cause: String| FolderError { path: path.to_owned(), cause };
        let entries = fs::read_dir(path).and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let mut entries = entries.map_err(&unreadable)?;
        entries.sort_by_key(fs::DirEntry::file_name);
        let mut files = Files::default();
        for entry in entries {
            let (file_name, file_path) = (entry.file_name(), entry.path());
            let Some(name) = file_name.to_str().filter(|name| name::is_valid(name)) else { continue };
            if !entry.file_type().map_err(&unreadable)?.is_file() {
                files.bar(name);
                continue;
            }
            if let Some(other) = files.find(name).and_then(File::name) {
                return Err(refused(format!(
                    "`{other}` and `{name}` would be one file on a disk, where case does not count"
                )));
            }
            let mut bytes = Vec::new();
            fs::File::open(&file_path)
                .and_then(|file| file.take(u64::from(CAPACITY) + 1).read_to_end(&mut bytes))
                .map_err(failure(&file_path, "read"))?;
            files.add(File::stored(name.into(), Bytes::of(&bytes))).map_err(|status| {
                refused(match status {
                    Status::Full => {
                        format!("with `{name}`, its files exceed the {} MiB of a disk", CAPACITY >> 20)
                    }
                    _ => format!("it has more files than the {MAX_FILES} of a disk"),
                })
            })?;
        }
        Ok(files)
    }

    /// The folder from which `files` have just been loaded.
    pub fn holding(path: &Path, files: &Files) -> Folder {
        Folder { path: path.to_owned(), stored: durable(files), last: files.clone() }
    }

    /// Writes the files that have been flushed since the last time, and then removes those that are gone.
    pub fn update(&mut self, files: &Files) -> Result<(), FolderError> {
        if files.is_clone_of(&self.last) {
            return Ok(());
        }
        let durable = durable(files);
        for (key, (name, bytes)) in &durable {
            let (path, old) = (self.path.join(&**name), self.stored.get(key));
            // Where the host ignores case too, removing the old name would remove the new file.
            if let Some((old_name, _)) = old.filter(|(old_name, _)| old_name != name) {
                fs::rename(self.path.join(&**old_name), &path).map_err(failure(&path, "written"))?;
            }
            if !old.is_some_and(|(_, old_bytes)| old_bytes.is_clone_of(bytes)) {
                replace(&self.path, name, bytes)?;
            }
        }
        for (_, (name, _)) in self.stored.iter().filter(|(key, _)| !durable.contains_key(*key)) {
            let path = self.path.join(&**name);
            match fs::remove_file(&path) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => {
                    return Err(failure(&path, "removed")(error));
                }
                _ => {}
            }
        }
        (self.stored, self.last) = (durable, files.clone());
        Ok(())
    }

    /// Writes every named file as it is now, flushed or not, and makes the folder if it is missing. Other files
    /// that the folder has stay.
    pub fn store(path: &Path, files: &Files) -> Result<(), FolderError> {
        fs::create_dir_all(path).map_err(failure(path, "made"))?;
        files.iter().try_for_each(|file| file.name().map_or(Ok(()), |name| replace(path, name, &file.bytes)))
    }
}

fn durable(files: &Files) -> BTreeMap<String, (Arc<str>, Bytes)> {
    let both = files.iter().filter_map(|file| file.name.clone().zip(file.durable.clone()));
    both.map(|(name, bytes)| (name::key(&name), (name, bytes))).collect()
}

/// Whatever happens, the file has either its old bytes or all the new.
fn replace(folder: &Path, name: &str, bytes: &Bytes) -> Result<(), FolderError> {
    let path = folder.join(name);
    let write = || {
        let temporary =
            tempfile::Builder::new().prefix(".rc3502-").make_in(folder, |path| fs::File::create_new(path))?;
        if let Some(old) = fs::symlink_metadata(&path).ok().filter(fs::Metadata::is_file) {
            temporary.as_file().set_permissions(old.permissions())?;
        }
        let mut writer = BufWriter::with_capacity(1 << 16, temporary.as_file());
        bytes.chunks().try_for_each(|chunk| writer.write_all(chunk))?;
        writer.into_inner()?.sync_data()?;
        temporary.persist(&path).map(drop).map_err(|failure| failure.error)
    };
    write().map_err(failure(&path, "written"))
}

//! Reading files within a limit, and writing them atomically.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

use rc3502_image::Image;
pub use rc3502_text::cause;

use crate::claims;
use crate::failure::Failure;

/// The largest file that is read whole.
const LARGEST_FILE: u64 = 256 << 20;

pub fn read(path: &Path) -> Result<Vec<u8>, Failure> {
    claims::input(path)?;
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes))
        .map_err(|error| Failure::in_file(path, format!("cannot be read: {}", cause(&error))))?;
    if bytes.len() as u64 > LARGEST_FILE {
        return Err(Failure::in_file(
            path,
            format!("is larger than the limit of {} MiB", LARGEST_FILE >> 20),
        ));
    }
    Ok(bytes)
}

pub fn read_image(path: &Path) -> Result<Image, Failure> {
    Image::from_bytes(&read(path)?).map_err(|error| Failure::in_file(path, error))
}

/// Replaces a file's contents at once: whatever happens, it is never left half written.
pub fn write(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    let mut file = AtomicFile::create(path)?;
    file.write_all(bytes).map_err(|error| unwritable(path, &error))?;
    file.commit()
}

pub fn unwritable(path: &Path, error: &io::Error) -> Failure {
    Failure::in_file(path, format!("cannot be written: {}", cause(error)))
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Fails as writing the file would, without touching it.
pub fn check_writable(path: &Path) -> Result<(), Failure> {
    match fs::metadata(path) {
        // To open a pipe and close it again would end its reader.
        Ok(metadata) if !metadata.is_file() && !metadata.is_dir() => Ok(()),
        _ => AtomicFile::create(path).map(drop),
    }
}

/// A file that is written bit by bit and takes its name only on [`AtomicFile::commit`]. Until then it has none, so
/// nothing is left behind however the command ends.
pub struct AtomicFile {
    path: PathBuf,
    writer: BufWriter<File>,
    /// What it replaces; `None` for a device or pipe, which is written directly.
    target: Option<PathBuf>,
}

impl AtomicFile {
    pub fn create(path: &Path) -> Result<AtomicFile, Failure> {
        claims::refuse_input(path)?;
        AtomicFile::open(path).map_err(|error| unwritable(path, &error))
    }

    fn open(path: &Path) -> io::Result<AtomicFile> {
        let (file, target) = if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
            (File::options().write(true).open(path)?, None)
        } else {
            // A symbolic link stays one: the file behind it is replaced.
            let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
            // The message of a missing folder is plainer from this call than from the next.
            fs::metadata(folder_of(&target))?;
            (tempfile::tempfile_in(folder_of(&target))?, Some(target))
        };
        Ok(AtomicFile { path: path.to_owned(), writer: BufWriter::new(file), target })
    }

    pub fn commit(self) -> Result<(), Failure> {
        let AtomicFile { path, mut writer, target } = self;
        let finish = || {
            writer.flush()?;
            let Some(target) = target else { return Ok(()) };
            let mut builder = tempfile::Builder::new();
            let mut named =
                builder.prefix(".rc3502-").make_in(folder_of(&target), |name| File::create_new(name))?;
            if let Ok(metadata) = fs::metadata(&target) {
                named.as_file().set_permissions(metadata.permissions())?;
            }
            writer.get_mut().rewind()?;
            io::copy(writer.get_mut(), named.as_file_mut())?;
            named.as_file().sync_data()?;
            named.persist(target).map(drop).map_err(|failure| failure.error)
        };
        finish().map_err(|error| unwritable(&path, &error))
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

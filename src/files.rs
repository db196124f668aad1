//! Reading files within a limit, and writing them atomically.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use rc3502_image::Image;
pub use rc3502_text::cause;
use tempfile::TempPath;

use crate::failure::Failure;

/// The largest file that is read whole.
const LARGEST_FILE: u64 = 256 << 20;

pub fn read(path: &Path) -> Result<Vec<u8>, Failure> {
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

/// A file that is written bit by bit and takes its name only on [`AtomicFile::commit`].
pub struct AtomicFile {
    path: PathBuf,
    writer: BufWriter<File>,
    /// The temporary file and what it replaces; `None` for a device or pipe, which is written directly.
    replacement: Option<(TempPath, PathBuf)>,
}

impl AtomicFile {
    pub fn create(path: &Path) -> Result<AtomicFile, Failure> {
        AtomicFile::open(path).map_err(|error| unwritable(path, &error))
    }

    fn open(path: &Path) -> io::Result<AtomicFile> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            let writer = BufWriter::new(File::options().write(true).open(path)?);
            return Ok(AtomicFile { path: path.to_owned(), writer, replacement: None });
        }
        // A symbolic link stays one: the file behind it is replaced.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let folder =
            target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".rc3502-")
            .make_in(folder, |name| File::create_new(name))?
            .into_parts();
        if let Some(metadata) = existing {
            file.set_permissions(metadata.permissions())?;
        }
        Ok(AtomicFile {
            path: path.to_owned(),
            writer: BufWriter::new(file),
            replacement: Some((temporary, target)),
        })
    }

    pub fn commit(self) -> Result<(), Failure> {
        let AtomicFile { path, mut writer, replacement } = self;
        let finish = || {
            writer.flush()?;
            let Some((temporary, target)) = replacement else { return Ok(()) };
            writer.get_ref().sync_data()?;
            temporary.persist(target).map_err(|failure| failure.error)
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

//! The disk of `rc3502 run`, and the folder that `--disk` names.

use std::path::Path;
use std::time::{Duration, Instant};

use rc3502_disk::{Disk, File, Files, Folder, FolderError};

use crate::output::{errln, printable};

/// A program that flushes all the time would otherwise spend the host's time on whole copies of its files.
const UPDATE_INTERVAL: Duration = Duration::from_millis(200);

/// Keeps the folder, if there is one, equal to what is durable on the disk.
pub struct Mirror {
    folder: Option<Folder>,
    updated: Instant,
}

impl Mirror {
    /// `files` have just been loaded from `path`.
    pub fn new(path: Option<&Path>, files: &Files) -> Mirror {
        Mirror { folder: path.map(|path| Folder::holding(path, files)), updated: Instant::now() }
    }

    /// `is_urgent` if someone may now look at the folder: output is about to be shown, or input is awaited.
    pub fn follow(&mut self, disk: &Disk, is_urgent: bool) -> Result<(), FolderError> {
        if let Some(folder) = &mut self.folder
            && (is_urgent || self.updated.elapsed() >= UPDATE_INTERVAL)
        {
            folder.update(disk.files())?;
            self.updated = Instant::now();
        }
        Ok(())
    }

    /// Stores the last changes, and mentions the files that the program will not find on the host.
    pub fn finish(&mut self, disk: &Disk) -> Result<(), FolderError> {
        self.follow(disk, true)?;
        let is_lost = |file: &&File| self.folder.is_none() || !file.is_durable();
        let lost: Vec<&str> = disk.files().iter().filter(is_lost).filter_map(File::name).collect();
        match (&self.folder, disk.missed(), lost.is_empty()) {
            (Some(_), _, false) => {
                errln!("note: changes to {} were neither closed nor flushed, and are lost", listed(&lost))
            }
            (None, _, false) => {
                errln!(
                    "note: the program left {} on its disk; `--disk DIR` keeps its files in a folder",
                    listed(&lost)
                )
            }
            (None, Some(name), true) => errln!(
                "note: the program found no file `{}`; `--disk DIR` gives it the files of a folder",
                printable(name)
            ),
            _ => {}
        }
        Ok(())
    }
}

fn listed(names: &[&str]) -> String {
    const SHOWN: usize = 3;
    let shown: Vec<String> = names.iter().take(SHOWN).map(|name| format!("`{name}`")).collect();
    match names.len().saturating_sub(SHOWN) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

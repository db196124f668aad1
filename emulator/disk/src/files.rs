//! The files of one disk, and the rules of their names, number and sizes.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rc3502_board::disk::{CAPACITY, MAX_FILES, Mode, Status};

use crate::file::{Change, File};
use crate::name;

#[derive(Clone, Debug, Default)]
struct Directory {
    files: BTreeMap<u16, Arc<File>>,
    /// By [`name::key`].
    numbers: BTreeMap<String, u16>,
    /// The keys of what a host's folder has besides plain files. No file can have such a name.
    barred: BTreeSet<String>,
    last_number: u16,
    /// The sum of the files' room.
    used: usize,
}

/// The contents of a disk. An empty one costs nothing, and a clone next to nothing.
#[derive(Clone, Debug, Default)]
pub struct Files(Option<Arc<Directory>>);

impl Files {
    /// In order of name, and then the temporary ones.
    pub fn iter(&self) -> impl Iterator<Item = &File> {
        self.0.iter().flat_map(|directory| {
            let named = directory.numbers.values().map(|number| &*directory.files[number]);
            named.chain(directory.files.values().map(|file| &**file).filter(|file| file.name.is_none()))
        })
    }

    /// Letter case does not count.
    pub fn find(&self, name: &str) -> Option<&File> {
        self.file(self.number_of(name)?).ok()
    }

    /// The bytes of the capacity that are taken.
    pub fn used(&self) -> usize {
        self.0.as_ref().map_or(0, |directory| directory.used)
    }

    /// Whether nothing has changed since one was cloned from the other.
    pub(crate) fn is_clone_of(&self, other: &Files) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }

    fn number_of(&self, name: &str) -> Option<u16> {
        self.0.as_ref()?.numbers.get(&name::key(name)).copied()
    }

    pub(crate) fn file(&self, number: u16) -> Result<&File, Status> {
        self.0
            .as_ref()
            .and_then(|directory| directory.files.get(&number))
            .map(|file| &**file)
            .ok_or(Status::NotFound)
    }

    fn directory(&mut self) -> &mut Directory {
        Arc::make_mut(self.0.get_or_insert_default())
    }

    fn check_name(&self, name: &str) -> Result<(), Status> {
        let is_barred = self.0.as_ref().is_some_and(|directory| directory.barred.contains(&name::key(name)));
        if name::is_valid(name) && !is_barred { Ok(()) } else { Err(Status::BadName) }
    }

    pub(crate) fn bar(&mut self, name: &str) {
        self.directory().barred.insert(name::key(name));
    }

    /// No other file has its name. Numbers are used in turn, so that a stale one is not soon another file's.
    pub(crate) fn add(&mut self, file: File) -> Result<u16, Status> {
        let directory = self.directory();
        if directory.files.len() >= MAX_FILES {
            return Err(Status::TooManyFiles);
        } else if directory.used + file.room > CAPACITY as usize {
            return Err(Status::Full);
        }
        let mut number = directory.last_number.wrapping_add(1);
        while number == 0 || directory.files.contains_key(&number) {
            number = number.wrapping_add(1);
        }
        directory.last_number = number;
        directory.used += file.room;
        directory.numbers.extend(file.name().map(|name| (name::key(name), number)));
        directory.files.insert(number, Arc::new(file));
        Ok(number)
    }

    pub(crate) fn open(&mut self, name: &str, mode: Mode) -> Result<u16, Status> {
        if mode == Mode::Temporary {
            return self.add(File::empty(None));
        }
        match (self.number_of(name), mode) {
            (Some(_), Mode::New) => Err(Status::Exists),
            (Some(number), Mode::Replace) => self.change(number, Change::Resize(0)).map(|()| number),
            (Some(number), _) => Ok(number),
            (None, Mode::Existing) if name::is_valid(name) => Err(Status::NotFound),
            (None, _) => self.check_name(name).and_then(|()| self.add(File::empty(Some(name.into())))),
        }
    }

    fn edit(&mut self, number: u16, edit: impl FnOnce(&mut File)) -> Result<(), Status> {
        let directory = self.directory();
        let file = Arc::make_mut(directory.files.get_mut(&number).ok_or(Status::NotFound)?);
        directory.used -= file.room;
        edit(file);
        directory.used += file.room;
        Ok(())
    }

    pub(crate) fn change(&mut self, number: u16, change: Change) -> Result<(), Status> {
        if change.end().saturating_sub(self.file(number)?.room) > CAPACITY as usize - self.used() {
            return Err(Status::Full);
        }
        self.edit(number, |file| file.change(change))
    }

    pub(crate) fn flush(&mut self, number: u16) -> Result<(), Status> {
        if self.file(number)?.name.is_none() { Ok(()) } else { self.edit(number, File::flush) }
    }

    pub(crate) fn close(&mut self, number: u16) -> Result<(), Status> {
        if self.file(number)?.name.is_none() { self.delete(number) } else { self.flush(number) }
    }

    pub(crate) fn rename(&mut self, number: u16, name: &str, may_replace: bool) -> Result<(), Status> {
        let old_key = self.file(number)?.name().map(name::key);
        self.check_name(name)?;
        match self.number_of(name).filter(|&other| other != number) {
            Some(other) if may_replace => self.delete(other)?,
            Some(_) => return Err(Status::Exists),
            None => {}
        }
        let numbers = &mut self.directory().numbers;
        old_key.and_then(|key| numbers.remove(&key));
        numbers.insert(name::key(name), number);
        self.edit(number, |file| {
            file.name = Some(name.into());
            file.flush();
        })
    }

    pub(crate) fn delete(&mut self, number: u16) -> Result<(), Status> {
        let directory = self.directory();
        let file = directory.files.remove(&number).ok_or(Status::NotFound)?;
        directory.used -= file.room;
        file.name().and_then(|name| directory.numbers.remove(&name::key(name)));
        Ok(())
    }

    pub(crate) fn crash(&mut self, below: &mut dyn FnMut(u64) -> u64) {
        let Some(before) = self.0.clone() else { return };
        for (&number, file) in before.files.iter().filter(|(_, file)| !file.is_durable()) {
            let outcome = match file.after_crash(below) {
                Some(left) => self.edit(number, |file| *file = left),
                None => self.delete(number),
            };
            outcome.expect("the file was there");
        }
    }
}

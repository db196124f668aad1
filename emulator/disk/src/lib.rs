//! A node's disk: a flat set of named [`Files`], behind a [`Disk`] controller with an intelligence of its own.
//!
//! Both are values, and clones share their bytes. Nothing that is simulated touches the host's files: a
//! [`Folder`] loads them before a run, and stores what the guest has made durable.
//!
//! An internal part of `rc3502`: its items may change in any release.

mod bytes;
mod controller;
mod file;
mod files;
mod folder;
mod name;

pub use controller::{Disk, Record};
pub use file::File;
pub use files::Files;
pub use folder::{Folder, FolderError};

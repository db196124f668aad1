//! A request that a node's disk has carried out.

use std::fmt;

use rc3502_board::disk::Status;
use rc3502_disk::Record;
use rc3502_text::counted;
use serde::{Deserialize, Serialize};

use super::Name;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DiskRequest {
    pub call: Name,
    /// `None` for a temporary file, or one that is gone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub file: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mode: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub new_name: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub position: Option<u32>,
    /// Those that were read or to be written, or the file's size.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bytes: Option<u32>,
    /// The status, unless it is `done`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refused: Option<Name>,
}

impl From<&Record> for DiskRequest {
    fn from(record: &Record) -> DiskRequest {
        DiskRequest {
            call: record.command.name().into(),
            file: record.file.clone(),
            mode: record.mode.map(|mode| mode.name().into()),
            new_name: record.new_name.clone(),
            position: record.position,
            bytes: record.bytes,
            refused: (record.status != Status::Done).then(|| record.status.name().into()),
        }
    }
}

impl fmt::Display for DiskRequest {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "disk {}", self.call)?;
        self.file.iter().try_for_each(|file| write!(f, " \"{file}\""))?;
        self.mode.iter().try_for_each(|mode| write!(f, " ({mode})"))?;
        self.new_name.iter().try_for_each(|name| write!(f, " to \"{name}\""))?;
        self.bytes.iter().try_for_each(|&bytes| write!(f, ", {}", counted(bytes.into(), "byte")))?;
        self.position.iter().try_for_each(|position| write!(f, " at {position}"))?;
        self.refused.iter().try_for_each(|why| write!(f, ", refused: {why}"))
    }
}

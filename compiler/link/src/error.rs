//! What can go wrong in linking.

use rc3502_back::FrameTooLarge;
use rc3502_image::Origin;

/// Why a program does not fit a node.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("the variables of program `{program}` take {bytes} bytes, and a process has room for {limit}")]
    VariablesTooLarge { program: String, bytes: u32, limit: u32, origin: Origin },
    #[error("the variables of `{routine}` take {bytes} bytes, more than the stack of a process can hold")]
    FrameTooLarge { routine: String, bytes: u32, origin: Origin },
    #[error(
        "the image takes at least {bytes} bytes, and a node's memory has room for {limit} beside the root process"
    )]
    ImageTooLarge { bytes: usize, limit: usize },
}

impl Error {
    /// The heading of the program or routine that does not fit.
    pub fn origin(&self) -> Option<Origin> {
        match self {
            Error::VariablesTooLarge { origin, .. } | Error::FrameTooLarge { origin, .. } => {
                Some(*origin).filter(|origin| origin.line != 0)
            }
            Error::ImageTooLarge { .. } => None,
        }
    }
}

impl From<FrameTooLarge> for Error {
    fn from(FrameTooLarge { routine, bytes, origin }: FrameTooLarge) -> Error {
        Error::FrameTooLarge { routine, bytes, origin }
    }
}

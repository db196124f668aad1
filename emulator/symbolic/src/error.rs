//! Why something that a user has asked for cannot be done.

/// A sentence for the user. Nothing has changed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub String);

pub type Result<T> = std::result::Result<T, Error>;

const OPTIMISED_OUT: &str = "optimised out";

impl Error {
    pub(crate) fn optimised_out() -> Error {
        Error(OPTIMISED_OUT.to_owned())
    }

    /// Whether building without optimisation would help.
    pub fn is_optimised_out(&self) -> bool {
        self.0.ends_with(OPTIMISED_OUT)
    }
}

/// An [`Error`] from a format string.
#[macro_export]
macro_rules! error {
    ($($argument:tt)*) => { $crate::Error(format!($($argument)*)) };
}

/// Returns an [`Error`] from a format string.
#[macro_export]
macro_rules! fail {
    ($($argument:tt)*) => { return Err($crate::Error(format!($($argument)*))) };
}

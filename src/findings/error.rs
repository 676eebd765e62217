//! Why a job could not be done.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use super::report::Report;

/// The result of every fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job could not be done. A failed job leaves no output behind.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system failed, or an [`Observer`](crate::Observer) stopped the job.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file that was being read or written.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// The request makes no sense, such as a channel that the file lacks or an output that exists.
    #[error("{0}")]
    Usage(String),
    /// The input has errors, which the report lists.
    #[error("{}", .0.headline())]
    Invalid(Box<Report>),
    /// The input holds nothing that this job can carry.
    #[error("{0}")]
    Refused(String),
    /// Values that the format cannot hold.
    #[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("; "))]
    Unwritable(Vec<FieldError>),
}

impl Error {
    pub(crate) fn io(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Io { path: path.to_owned(), source }
    }

    pub(crate) fn unwritable(path: impl ToString, message: impl ToString) -> Self {
        Self::Unwritable(vec![FieldError::new(path, message)])
    }
}

/// One value that cannot be written.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct FieldError {
    /// Where the value is, such as `groups[0].modules[2].name`.
    pub path: String,
    /// What is wrong with it.
    pub message: String,
}

impl FieldError {
    pub(crate) fn new(path: impl ToString, message: impl ToString) -> Self {
        Self { path: path.to_string(), message: message.to_string() }
    }
}

impl fmt::Display for FieldError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.path, self.message)
    }
}

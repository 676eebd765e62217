//! The shell has expanded the wildcards, names are bytes, and a terminal knows colours.

use std::ffi::OsStr;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

pub(crate) fn enable_colour() -> bool {
    true
}

/// Closing a second handle has the same effect, and leaves standard output usable.
pub(crate) fn close_output() -> io::Result<()> {
    io::stdout().as_fd().try_clone_to_owned().map_or(Ok(()), |twin| crate::io::close(twin.into(), Path::new(".")))
}

pub(crate) fn with_path_parsers(program: clap::Command) -> clap::Command {
    program
}

pub(crate) fn expand_wildcards(paths: Vec<PathBuf>) -> Vec<PathBuf> {
    paths
}

pub(crate) fn is_unmatched_pattern(_: &Path) -> bool {
    false
}

/// The path in a line of a list. Blanks around it are dropped unless a file has them in its name.
pub(crate) fn listed_path(line: &[u8]) -> PathBuf {
    let whole = Path::new(OsStr::from_bytes(line));
    if whole.exists() { whole.into() } else { OsStr::from_bytes(line.trim_ascii()).into() }
}

//! The hidden files and folders that a job keeps beside its outputs, and that only a kill leaves there.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

use super::folder_of;
use super::identity::canonical;

const PREFIX: &str = ".xmxkit-";
const UNFINISHED_SUFFIX: &str = ".part";
const REPLACED_SUFFIX: &str = ".old";

/// A new file that is to get this name when it is whole.
pub(super) fn unfinished_output(path: &Path) -> io::Result<(File, TempPath)> {
    // Opened by hand so that it gets ordinary permissions, not a temporary file's private ones.
    let mut builder = Builder::new();
    builder.prefix(PREFIX).suffix(UNFINISHED_SUFFIX);
    Ok(builder.make_in(folder_of(&canonical(path)), |path| File::create_new(path))?.into_parts())
}

/// A new folder within this one, where old files keep their names until all new ones stand.
pub(super) fn folder_for_replaced(folder: &Path) -> io::Result<PathBuf> {
    Ok(Builder::new().prefix(PREFIX).suffix(REPLACED_SUFFIX).tempdir_in(folder)?.keep())
}

#[cfg(feature = "cli")]
fn is_hidden_with(path: &Path, suffix: &str) -> bool {
    let name = super::file_name(path);
    name.starts_with(PREFIX) && name.ends_with(suffix)
}

#[cfg(feature = "cli")]
pub(crate) fn is_unfinished_output(path: &Path) -> bool {
    is_hidden_with(path, UNFINISHED_SUFFIX)
}

#[cfg(feature = "cli")]
pub(crate) fn is_folder_for_replaced(path: &Path) -> bool {
    is_hidden_with(path, REPLACED_SUFFIX)
}

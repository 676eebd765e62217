//! Closing a written file. A share may say only then that it is full, and dropping a `File` ignores that.

use std::fs::File;
use std::io;
use std::path::Path;

/// Fails if the file's bytes were not all taken. `folder` is where it lies.
#[cfg(unix)]
pub(crate) fn close(file: File, _folder: &Path) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}

/// Only unsafe code gets the result of a close here, so a file on a share is synced instead.
#[cfg(not(unix))]
pub(crate) fn close(file: File, folder: &Path) -> io::Result<()> {
    use std::path::{Component, Prefix};

    // A drive letter that stands for a share is resolved too.
    let is_on_share = folder.canonicalize().is_ok_and(|folder| {
        matches!(folder.components().next(), Some(Component::Prefix(start)) if matches!(start.kind(), Prefix::VerbatimUNC(..)))
    });
    if is_on_share { sync(&file) } else { Ok(()) }
}

/// Waits until the bytes are on the disk, if the file system can tell.
pub(super) fn sync(file: &File) -> io::Result<()> {
    match file.sync_data() {
        Err(error) if matches!(error.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput) => Ok(()),
        result => result,
    }
}

//! Giving finished files their names, so that no moment shows old and new ones as one set.
//!
//! All old files leave before the first new one comes. A file comes after those that it cannot do without, and leaves
//! before them. So whatever a kill leaves is whole, or lacks the file by which it would be opened.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::{fs, io};

use tempfile::{PathPersistError, TempPath};

use super::folder_lock::FolderLock;
use super::hidden::folder_for_replaced;
use super::identity::canonical;
use super::{Watch, extension, file_name, folder_of};
use crate::findings::{Error, Result};

/// In the order in which files come.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum OutputRole {
    /// Without it, a file would pass for free of doubt.
    LossList,
    /// A header or a dump may stand for it.
    Content,
    Main,
}

impl OutputRole {
    fn of(path: &Path) -> Self {
        match extension(path).as_str() {
            "json" if file_name(path).to_ascii_lowercase().ends_with(".losses.json") => Self::LossList,
            "dat" | "samples" | "wav" | "gps" | "hdx" => Self::Content,
            _ => Self::Main,
        }
    }
}

/// Gives each hidden file its name and takes the `unwanted` ones away, or else leaves all as it was.
pub(super) fn place(
    mut new: Vec<(PathBuf, TempPath)>,
    unwanted: &BTreeSet<PathBuf>,
    force: bool,
    watch: &Watch,
) -> Result<()> {
    // The first that was written comes last, so that a split recording has its first part only when it has all.
    new.reverse();
    new.sort_by_cached_key(|(path, _)| OutputRole::of(path));
    let names = || new.iter().map(|(path, _)| path).chain(unwanted);
    // A set lies in one folder. A lock for each of a corpus's would use up the open files.
    let Some(folder) = names().map(|path| folder_of(path)).min() else { return Ok(()) };
    let _lock = FolderLock::take(folder, watch)?;

    let mut old: Vec<_> = names().filter(|path| exists(path)).cloned().collect();
    old.sort_by_cached_key(|path| OutputRole::of(path));
    if let Some(path) = old.iter().find(|path| !force || !path.is_file()) {
        return Err(Error::io(path)(taken_meanwhile()));
    }
    if force && new.len() == 1 && old.iter().all(|path| *path == new[0].0) {
        let (path, hidden) = new.remove(0);
        return step(&path, watch, || Ok(hidden.persist(canonical(&path))?));
    }
    let mut exchange = Exchange::default();
    match exchange.run(&old, new, watch) {
        Ok(()) => {
            exchange.remove_old();
            Ok(())
        }
        Err(error) => Err(exchange.undo_after(error)),
    }
}

fn exists(path: &Path) -> bool {
    fs::symlink_metadata(path).is_ok()
}

fn taken_meanwhile() -> io::Error {
    io::Error::new(io::ErrorKind::AlreadyExists, "something else has taken this name meanwhile")
}

fn step(path: &Path, watch: &Watch, rename: impl FnOnce() -> io::Result<()>) -> Result<()> {
    watch.before_io().and_then(|()| rename()).map_err(|error| with_likely_cause(error, path)).map_err(Error::io(path))
}

/// Windows may say only "Access is denied" of a table that is open in Excel.
fn with_likely_cause(error: io::Error, output: &Path) -> io::Error {
    const SHARING_VIOLATION: i32 = 32;
    let is_refused = error.kind() == io::ErrorKind::PermissionDenied || error.raw_os_error() == Some(SHARING_VIOLATION);
    if cfg!(windows) && is_refused && output.exists() {
        return io::Error::new(error.kind(), format!("{error}; it may be open in another program, or read-only"));
    }
    error
}

/// Some file systems, such as exFAT under FUSE, cannot rename without replacing. There the lock keeps a name free.
fn rename_if_free(refused: PathPersistError, path: &Path) -> io::Result<()> {
    if exists(path) { Err(taken_meanwhile()) } else { Ok(refused.path.persist(path)?) }
}

/// The renames that are done.
#[derive(Default)]
struct Exchange {
    /// For each folder, the hidden one that has its old files.
    hiding_places: HashMap<PathBuf, PathBuf>,
    /// Where each was, and where it is.
    moved_aside: Vec<(PathBuf, PathBuf)>,
    placed: Vec<PathBuf>,
}

impl Exchange {
    /// Both lists are in the order in which files come.
    fn run(&mut self, old: &[PathBuf], new: Vec<(PathBuf, TempPath)>, watch: &Watch) -> Result<()> {
        // Two of the names may be one file's.
        for path in old.iter().rev().filter(|path| exists(path)) {
            step(path, watch, || self.move_aside(path))?;
        }
        for (path, hidden) in new {
            let name = canonical(&path);
            step(&path, watch, || hidden.persist_noclobber(&name).or_else(|refused| rename_if_free(refused, &name)))?;
            self.placed.push(path);
        }
        Ok(())
    }

    fn move_aside(&mut self, path: &Path) -> io::Result<()> {
        let folder = folder_of(path);
        if !self.hiding_places.contains_key(folder) {
            self.hiding_places.insert(folder.to_owned(), folder_for_replaced(folder)?);
        }
        let aside = self.hiding_places[folder].join(path.file_name().unwrap_or_default());
        fs::rename(path, &aside)?;
        self.moved_aside.push((path.to_owned(), aside));
        Ok(())
    }

    fn remove_old(self) {
        for (_, aside) in &self.moved_aside {
            let _ = fs::remove_file(aside);
        }
    }

    /// Goes the same way back. It stops at a step that fails, since the next would mix the sets.
    fn undo_after(self, error: Error) -> Error {
        let undone = (self.placed.iter().rev().try_for_each(fs::remove_file))
            .and_then(|()| self.moved_aside.iter().rev().try_for_each(|(path, aside)| fs::rename(aside, path)));
        match (error, self.moved_aside.first().filter(|_| undone.is_err())) {
            (Error::Io { path, source }, Some((_, aside))) => {
                let why = format!("{source}; the old files are kept in {}", folder_of(aside).display());
                Error::io(&path)(io::Error::new(source.kind(), why))
            }
            (error, _) => error,
        }
    }
}

impl Drop for Exchange {
    /// A folder that still has a file stays.
    fn drop(&mut self) {
        for folder in self.hiding_places.values() {
            let _ = fs::remove_dir(folder);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::hidden::unfinished_output;

    #[test]
    fn without_hard_links_a_free_name_is_taken_and_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let path = canonical(&folder.path().join("a.dat"));
        let place = |text: &str| {
            let (_, hidden) = unfinished_output(&path).unwrap();
            fs::write(&hidden, text).unwrap();
            rename_if_free(PathPersistError { error: io::ErrorKind::PermissionDenied.into(), path: hidden }, &path)
        };
        place("first").unwrap();
        assert_eq!(place("second").unwrap_err().kind(), io::ErrorKind::AlreadyExists);
        assert_eq!(fs::read_to_string(&path).unwrap(), "first");
    }
}

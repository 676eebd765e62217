//! A job's output files, which appear together and whole, or not at all.

use std::collections::{BTreeSet, HashSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::PoisonError;

use tempfile::TempPath;

use super::hidden::unfinished_output;
use super::identity::{canonical, folded_name, is_same_file};
use super::neighbours::forget_listings;
use super::new_file::{NewFile, Places, SharedBytes};
use super::placing::place;
use super::{Sink, Source, Watch, file_name, find_list, list_path, windows_names};
use crate::findings::{Error, Result};
use crate::text::setting::FORCE;

enum Staged {
    /// A hidden file in the output's folder, removed when dropped.
    Disk(TempPath),
    Memory(SharedBytes),
}

/// The files that a job has written so far. Dropping it removes them.
pub(crate) struct Outputs {
    staged: Vec<(PathBuf, Staged)>,
    /// Old files that leave when the staged ones get their names.
    removed: BTreeSet<PathBuf>,
    /// After the files, so that they are gone when their folders are removed.
    new_folders: NewFolders,
    /// Of the staged files on disk, as `canonical` gives them and in one letter case.
    names: HashSet<PathBuf>,
    inputs: Vec<PathBuf>,
    /// The inputs that are open.
    sources: Vec<Source>,
    force: bool,
    in_memory: bool,
    watch: Watch,
}

impl Outputs {
    pub(crate) fn on_disk(inputs: Vec<PathBuf>, force: bool, watch: &Watch) -> Self {
        Self { inputs, force, in_memory: false, watch: watch.clone(), ..Self::in_memory() }
    }

    pub(crate) fn in_memory() -> Self {
        let (staged, removed, new_folders, names, inputs, sources, watch) = Default::default();
        Self { staged, removed, new_folders, names, inputs, sources, force: false, in_memory: true, watch }
    }

    /// A place for intermediate files, on the same kind of storage.
    pub(crate) fn scratch(&self) -> Self {
        Self { in_memory: self.in_memory, ..Self::on_disk(self.inputs.clone(), self.force, &self.watch) }
    }

    /// Guards one more input from being overwritten.
    pub(crate) fn protect(&mut self, input: &Path) {
        self.inputs.push(input.to_owned());
    }

    /// The same for one that is open. If it is rewritten or replaced before `commit`, that fails.
    pub(crate) fn protect_source(&mut self, input: &Source) {
        self.protect(input.path());
        self.sources.push(input.clone());
    }

    pub(crate) fn is_input(&self, path: &Path) -> bool {
        self.inputs.iter().any(|input| is_same_file(input, path))
    }

    pub(crate) fn is_on_disk(&self) -> bool {
        !self.in_memory
    }

    /// Whether something had this name before the job.
    pub(crate) fn is_taken(&self, path: &Path) -> bool {
        self.is_on_disk() && fs::symlink_metadata(path).is_ok()
    }

    /// Refuses a path that may not be written, before any work is spent on it.
    pub(crate) fn check(&self, path: &Path) -> Result<()> {
        let refuse = |why: &str| Err(Error::Usage(format!("{} {why}", path.display())));
        if cfg!(windows)
            && self.is_on_disk()
            && let Some(objection) = windows_names::objection(&file_name(path))
        {
            refuse(&objection)
        } else if !self.is_taken(path) {
            Ok(())
        } else if is_no_file(path) {
            refuse("exists and is not a regular file")
        } else if self.is_input(path) {
            refuse("is an input, and an input is never overwritten; choose another output name")
        } else if !self.force {
            refuse(&format!("exists; add {FORCE} to replace it"))
        } else {
            Ok(())
        }
    }

    /// Writes one file through `write`.
    pub(crate) fn with<T>(&mut self, path: &Path, write: impl FnOnce(&mut Sink<'_>) -> Result<T>) -> Result<T> {
        let mut sink = self.create(path)?;
        let result = write(&mut sink)?;
        sink.finish().map(|()| result)
    }

    /// Writes one file through `write`, which may fill it in any order.
    pub(crate) fn with_places(&mut self, path: &Path, write: impl FnOnce(&mut Places) -> Result<()>) -> Result<()> {
        let mut places = Places::new(path, self.stage(path)?);
        write(&mut places)?;
        places.finish()
    }

    pub(crate) fn create(&mut self, path: &Path) -> Result<Sink<'static>> {
        Ok(Sink::new(path, self.stage(path)?))
    }

    fn stage(&mut self, path: &Path) -> Result<NewFile> {
        self.check(path)?;
        // An older file's list would pass for this one's.
        self.remove(&find_list(path).unwrap_or_else(|| list_path(path)))?;
        self.removed.remove(path);
        if self.in_memory {
            let bytes = SharedBytes::default();
            self.staged.push((path.to_owned(), Staged::Memory(bytes.clone())));
            return Ok(NewFile::Memory(bytes));
        }
        if !self.names.insert(folded_name(&canonical(path))) {
            return Err(Error::Usage(format!("two outputs would have the name {}", path.display())));
        }
        let (file, staged) = self.watch.before_io().and_then(|()| unfinished_output(path)).map_err(Error::io(path))?;
        self.staged.push((path.to_owned(), Staged::Disk(staged)));
        Ok(NewFile::Disk { file, path: path.to_owned(), watch: self.watch.clone() })
    }

    pub(crate) fn write(&mut self, path: &Path, bytes: &[u8]) -> Result<()> {
        self.with(path, |sink| sink.put(bytes))
    }

    /// Like `write`, and makes the folders above the file. They stay only if the job succeeds.
    pub(crate) fn write_in_folder(&mut self, path: &Path, bytes: &[u8]) -> Result<()> {
        let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
        let missing: Vec<_> = path.ancestors().skip(1).take_while(is_missing).collect();
        for folder in missing.into_iter().rev().filter(is_missing) {
            self.watch.before_io().and_then(|()| fs::create_dir(folder)).map_err(Error::io(folder))?;
            self.new_folders.0.push(folder.to_owned());
        }
        self.write(path, bytes)
    }

    /// Makes `commit` take away the file of this name, if there is one. Refuses what `check` refuses.
    fn remove(&mut self, path: &Path) -> Result<()> {
        if self.is_taken(path) {
            self.check(path)?;
        }
        // Another run may yet put a file there.
        self.removed.extend(self.is_on_disk().then(|| path.to_owned()));
        Ok(())
    }

    /// Reads back what was written under this path.
    pub(crate) fn reopen(&self, path: &Path) -> Result<Option<Source>> {
        let found = self.staged.iter().rev().find(|(target, _)| target == path);
        found
            .map(|(_, staged)| match staged {
                Staged::Disk(hidden) => Ok(Source::open(hidden, &self.watch)?.renamed(path)),
                Staged::Memory(bytes) => {
                    Ok(Source::memory(path, bytes.lock().unwrap_or_else(PoisonError::into_inner).clone()))
                }
            })
            .transpose()
    }

    pub(crate) fn discard(&mut self, path: &Path) {
        self.staged.retain(|(target, _)| target != path);
        self.names.remove(&folded_name(&canonical(path)));
    }

    pub(crate) fn paths(&self) -> Vec<PathBuf> {
        self.staged.iter().map(|(path, _)| path.clone()).collect()
    }

    /// Gives every file its name. If one fails, the files that were there before come back.
    pub(crate) fn commit(mut self) -> Result<Vec<PathBuf>> {
        self.sources.iter().try_for_each(Source::require_unchanged)?;
        let paths = self.paths();
        let on_disk = std::mem::take(&mut self.staged).into_iter().filter_map(|(path, staged)| match staged {
            Staged::Disk(hidden) => Some((path, hidden)),
            Staged::Memory(_) => None,
        });
        place(on_disk.collect(), &self.removed, self.force, &self.watch)?;
        self.new_folders.0.clear();
        forget_listings();
        Ok(paths)
    }
}

/// Whether something has this name that neither is a file nor leads to one. Another run may take a file away any time.
fn is_no_file(path: &Path) -> bool {
    fs::symlink_metadata(path).is_ok_and(|found| !found.is_file() && !path.is_file())
}

/// Removed when dropped, the innermost first.
#[derive(Default)]
struct NewFolders(Vec<PathBuf>);

impl Drop for NewFolders {
    fn drop(&mut self) {
        for folder in self.0.iter().rev() {
            let _ = fs::remove_dir(folder);
        }
    }
}

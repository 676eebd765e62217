//! A job's output files, which appear together and whole, or not at all.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use positioned_io::WriteAt;
use tempfile::TempPath;

use super::identity::{folded_name, is_same_file};
use super::{Sink, Source, Watch, file_name, folder_of, windows_names};
use crate::error::{Error, Result};

const UNFINISHED_PREFIX: &str = ".xmxkit-";
const UNFINISHED_SUFFIX: &str = ".part";

type SharedBytes = Arc<Mutex<Vec<u8>>>;

enum Staged {
    /// A hidden file in the output's folder, removed when dropped.
    Disk(TempPath),
    Memory(SharedBytes),
}

/// The files that a job has written so far. Dropping it removes them.
pub(crate) struct Outputs {
    staged: Vec<(PathBuf, Staged)>,
    /// Old files that leave when the staged ones get their names.
    removed: Vec<PathBuf>,
    /// After the files, so that they are gone when their folders are removed.
    new_folders: NewFolders,
    /// Of the staged files on disk, as `canonical` gives them and in one letter case.
    names: HashSet<PathBuf>,
    inputs: Vec<PathBuf>,
    force: bool,
    in_memory: bool,
    watch: Watch,
}

impl Outputs {
    pub(crate) fn on_disk(inputs: Vec<PathBuf>, force: bool, watch: &Watch) -> Self {
        Self { inputs, force, in_memory: false, watch: watch.clone(), ..Self::in_memory() }
    }

    pub(crate) fn in_memory() -> Self {
        let (staged, removed, new_folders, names, inputs, watch) = Default::default();
        Self { staged, removed, new_folders, names, inputs, force: false, in_memory: true, watch }
    }

    /// A place for intermediate files, on the same kind of storage.
    pub(crate) fn scratch(&self) -> Self {
        Self { in_memory: self.in_memory, ..Self::on_disk(self.inputs.clone(), self.force, &self.watch) }
    }

    /// Guards one more input from being overwritten.
    pub(crate) fn protect(&mut self, input: &Path) {
        self.inputs.push(input.to_owned());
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
        } else if !path.is_file() {
            refuse("exists and is not a regular file")
        } else if self.is_input(path) {
            refuse("is an input, and an input is never overwritten; choose another output name")
        } else if !self.force {
            refuse("exists; add `Options::force` to replace it")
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
        let mut places = Places { file: self.stage(path)?, path: path.to_owned() };
        write(&mut places)?;
        places.file.flush().map_err(Error::io(path))
    }

    pub(crate) fn create(&mut self, path: &Path) -> Result<Sink<'static>> {
        Ok(Sink::new(path, self.stage(path)?))
    }

    fn stage(&mut self, path: &Path) -> Result<NewFile> {
        self.check(path)?;
        if self.in_memory {
            let bytes = SharedBytes::default();
            self.staged.push((path.to_owned(), Staged::Memory(bytes.clone())));
            return Ok(NewFile::Memory(bytes));
        }
        if !self.names.insert(folded_name(&canonical(path))) {
            return Err(Error::Usage(format!("two outputs would have the name {}", path.display())));
        }
        let (file, staged) = self.watch.before_io().and_then(|()| hidden_beside(path)).map_err(Error::io(path))?;
        self.staged.push((path.to_owned(), Staged::Disk(staged)));
        Ok(NewFile::Disk { file, watch: self.watch.clone(), replaces: path.exists() })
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
    pub(crate) fn remove(&mut self, path: &Path) -> Result<()> {
        if self.is_taken(path) {
            self.check(path)?;
            self.removed.push(path.to_owned());
        }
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
        let paths = self.paths();
        let mut undo = Undo::default();
        for path in self.removed.iter().filter(|path| path.exists()) {
            self.watch.before_io().and_then(|()| undo.move_aside(path)).map_err(Error::io(path))?;
        }
        for (index, (path, staged)) in std::mem::take(&mut self.staged).into_iter().enumerate() {
            let Staged::Disk(hidden) = staged else { continue };
            let place = || {
                self.watch.before_io()?;
                if self.force && index + 1 == paths.len() {
                    // Nothing can fail after the last file, so it replaces the old one in one step.
                    return Ok(hidden.persist(canonical(&path))?);
                }
                if self.force && path.exists() {
                    undo.move_aside(&path)?;
                    self.watch.before_io()?;
                }
                hidden.persist_noclobber(canonical(&path))?;
                undo.placed.push(path.clone());
                Ok(())
            };
            place().map_err(|error| with_likely_cause(error, &path)).map_err(Error::io(&path))?;
        }
        undo.placed.clear();
        undo.moved_aside.clear();
        self.new_folders.0.clear();
        Ok(paths)
    }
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

/// The same for all spellings of the folder. Only in this form can `tempfile` rename a long path on Windows.
fn canonical(path: &Path) -> PathBuf {
    let folder = folder_of(path).canonicalize().unwrap_or_else(|_| folder_of(path).to_owned());
    folder.join(path.file_name().unwrap_or_default())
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

#[derive(Default)]
struct Undo {
    placed: Vec<PathBuf>,
    moved_aside: Vec<(PathBuf, TempPath)>,
}

impl Undo {
    fn move_aside(&mut self, path: &Path) -> io::Result<()> {
        let (_, backup) = hidden_beside(path)?;
        fs::rename(path, &backup)?;
        self.moved_aside.push((path.to_owned(), backup));
        Ok(())
    }
}

impl Drop for Undo {
    fn drop(&mut self) {
        for path in &self.placed {
            let _ = fs::remove_file(path);
        }
        for (path, backup) in self.moved_aside.drain(..) {
            if let Err(stuck) = backup.persist(canonical(&path)) {
                // Under its hidden name the old file at least survives.
                let _ = stuck.path.keep();
            }
        }
    }
}

/// Whether it is the hidden file of a job that still runs, or that was killed.
#[cfg(feature = "cli")]
pub(crate) fn is_unfinished_output(path: &Path) -> bool {
    let name = file_name(path);
    name.starts_with(UNFINISHED_PREFIX) && name.ends_with(UNFINISHED_SUFFIX)
}

fn hidden_beside(path: &Path) -> io::Result<(File, TempPath)> {
    // Opened by hand so that it gets ordinary permissions, not a temporary file's private ones.
    let mut builder = tempfile::Builder::new();
    builder.prefix(UNFINISHED_PREFIX).suffix(UNFINISHED_SUFFIX);
    Ok(builder.make_in(folder_of(&canonical(path)), |path| File::create_new(path))?.into_parts())
}

enum NewFile {
    Disk { file: File, watch: Watch, replaces: bool },
    Memory(SharedBytes),
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Disk { file, watch, .. } => watch.before_io().and_then(|()| file.write(bytes)),
            Self::Memory(all) => all.lock().unwrap_or_else(PoisonError::into_inner).write(bytes),
        }
    }

    /// A file that replaces another is on the disk first, so that a power failure cannot take both.
    fn flush(&mut self) -> io::Result<()> {
        if let Self::Disk { file, replaces: true, .. } = self { file.sync_data() } else { Ok(()) }
    }
}

/// A new file that is written by position, so that one pass over a recording can fill a region for each channel.
pub(crate) struct Places {
    file: NewFile,
    path: PathBuf,
}

impl Places {
    pub(crate) fn put(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        match &mut self.file {
            NewFile::Disk { file, watch, .. } => watch.before_io().and_then(|()| file.write_all_at(offset, bytes)),
            NewFile::Memory(all) => all.lock().unwrap_or_else(PoisonError::into_inner).write_all_at(offset, bytes),
        }
        .map_err(Error::io(&self.path))
    }
}

//! Whether two paths mean one file.

use std::collections::HashMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use same_file::Handle;

use super::folder_of;

/// The same for paths whose last names differ only in letter case, which Windows, macOS and memory cards ignore.
pub(super) fn folded_name(path: &Path) -> PathBuf {
    let Some(name) = path.file_name() else { return path.to_owned() };
    path.with_file_name(name.to_str().map_or_else(|| name.to_ascii_lowercase(), |name| name.to_lowercase().into()))
}

/// Whether two paths lead to one regular file. Nothing else is opened, because a named pipe would wait for a writer.
pub(super) fn is_same_file(a: &Path, b: &Path) -> bool {
    a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false)
}

/// Whether a path leads to this open file.
pub(super) fn is_named(file: &File, path: &Path) -> bool {
    let handles = || Ok::<_, std::io::Error>((Handle::from_file(file.try_clone()?)?, Handle::from_path(path)?));
    path.is_file() && handles().is_ok_and(|(open, named)| open == named)
}

/// The same for all spellings of the folder. Only in this form can `tempfile` rename a long path on Windows.
pub(super) fn canonical(path: &Path) -> PathBuf {
    let folder = folder_of(path).canonicalize().unwrap_or_else(|_| folder_of(path).to_owned());
    folder.join(path.file_name().unwrap_or_default())
}

/// A set of files that knows their names in any letter case, where the disk does.
#[derive(Default)]
pub(crate) struct Files(HashMap<PathBuf, Vec<PathBuf>>);

impl Files {
    pub(crate) fn contains(&self, path: &Path) -> bool {
        let is_same = |known: &PathBuf| known == path || is_same_file(known, path);
        self.0.get(&folded_name(path)).is_some_and(|alike| alike.iter().any(is_same))
    }

    pub(crate) fn insert(&mut self, path: PathBuf) {
        self.0.entry(folded_name(&path)).or_default().push(path);
    }
}

impl FromIterator<PathBuf> for Files {
    fn from_iter<I: IntoIterator<Item = PathBuf>>(paths: I) -> Self {
        let mut files = Self::default();
        for path in paths {
            files.insert(path);
        }
        files
    }
}

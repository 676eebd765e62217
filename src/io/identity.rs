//! Whether two paths mean one file.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// The same for paths whose last names differ only in letter case, which Windows, macOS and memory cards ignore.
pub(super) fn folded_name(path: &Path) -> PathBuf {
    let Some(name) = path.file_name() else { return path.to_owned() };
    path.with_file_name(name.to_str().map_or_else(|| name.to_ascii_lowercase(), |name| name.to_lowercase().into()))
}

/// Whether two paths lead to one regular file. Nothing else is opened, because a named pipe would wait for a writer.
pub(super) fn is_same_file(a: &Path, b: &Path) -> bool {
    a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false)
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

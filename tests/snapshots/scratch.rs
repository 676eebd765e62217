//! The files that a test reads and writes.

use std::path::{MAIN_SEPARATOR, Path, PathBuf};

const PREFIX: &str = "snapshot-";

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap().to_string_lossy().into_owned()
}

/// What a folder holds, in the order of the names.
pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

/// A temporary folder.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::TempDir::with_prefix(PREFIX).unwrap())
    }

    pub fn copy_of(folder: &Path) -> Self {
        let scratch = Self::new();
        for path in entries(folder) {
            std::fs::copy(&path, scratch.path(&file_name(&path))).unwrap();
        }
        scratch
    }

    pub fn folder(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder().join(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) -> PathBuf {
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }
}

/// The text with each path in a scratch folder cut down to the file's name.
pub fn without_folders(text: &str) -> String {
    let start = std::env::temp_dir().join(PREFIX).display().to_string();
    let mut pieces = text.split(&start);
    let first = pieces.next().unwrap_or_default();
    [first]
        .into_iter()
        .chain(pieces.map(|path| path.split_once(MAIN_SEPARATOR).map_or(path, |(_, name)| name)))
        .collect()
}

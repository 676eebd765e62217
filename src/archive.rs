//! Finding every recording and setup under some paths, and checking them on all cores.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use crate::document::{Body, Document};
use crate::error::{Error, Result};
use crate::io::{extension, file_name, find_companion, in_order};
use crate::options::Options;
use crate::report::Format;
use crate::taffmat;

/// Folders that an operating system keeps for itself on any disk or card. Some hold `.dat` files of their own.
const SYSTEM_FOLDERS: [&str; 11] = [
    "System Volume Information",
    "$RECYCLE.BIN",
    "RECYCLER",
    "RECYCLED",
    ".Trashes",
    ".Spotlight-V100",
    ".fseventsd",
    ".TemporaryItems",
    "__MACOSX",
    "lost+found",
    "@eaDir",
];

/// One recording or setup, or a place that could not be listed.
pub(crate) struct Entry {
    pub(crate) path: PathBuf,
    is_from_folder: bool,
    problem: Option<std::io::Error>,
}

/// What lies under some paths.
#[derive(Default)]
pub(crate) struct Listing {
    pub(crate) entries: Vec<Entry>,
    /// The system's own folders, which are read only if they are named.
    pub(crate) system_folders: Vec<PathBuf>,
    /// The folders that the caller asked to leave unopened.
    pub(crate) unopened: Vec<PathBuf>,
    /// By their true names, so that no folder is read twice however many links lead to it.
    visited: HashSet<PathBuf>,
}

fn is_system_folder(found: &DirEntry) -> bool {
    let name = found.file_name();
    let is_trash = name.as_encoded_bytes().starts_with(b".Trash-");
    found.depth() > 0 && (is_trash || SYSTEM_FOLDERS.iter().any(|known| name.eq_ignore_ascii_case(known)))
}

fn is_recorder_file(path: &Path) -> bool {
    // macOS leaves a `._` file of its own beside each one that it copies.
    Format::from_extension(path).is_some() && !file_name(path).starts_with("._")
}

/// Whether a place that cannot be read may be, or hold, a recording. A link that leads nowhere shows only its name.
fn may_matter(path: &Path) -> bool {
    path.is_dir() || path.extension().is_none() || is_recorder_file(path)
}

impl Listing {
    /// Files as they are given, and folders in the order of their names, links followed. A pair counts once.
    pub(crate) fn of(paths: &[PathBuf]) -> Self {
        Self::leaving(paths, |_| false)
    }

    /// The same, but for the folders that `stays_unopened`.
    pub(crate) fn leaving(paths: &[PathBuf], stays_unopened: impl Fn(&Path) -> bool) -> Self {
        let mut listing = Self::default();
        for path in paths {
            if path.is_dir() {
                listing.add_folder(path, &stays_unopened);
            } else {
                listing.entries.push(Entry { path: path.clone(), is_from_folder: false, problem: None });
            }
        }
        let headers = listing.entries.iter().filter(|entry| extension(&entry.path) == "hdr");
        let paired: HashSet<_> = headers.filter_map(|entry| find_companion(&entry.path, "dat")).collect();
        let mut seen = HashSet::new();
        listing.entries.retain(|entry| !paired.contains(&entry.path) && seen.insert(entry.path.clone()));
        listing
    }

    fn add_folder(&mut self, folder: &Path, stays_unopened: impl Fn(&Path) -> bool) {
        let mut walk = WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter();
        while let Some(found) = walk.next() {
            match found {
                Ok(found) if found.file_type().is_dir() => {
                    if !self.opens(&found, &stays_unopened) {
                        walk.skip_current_dir();
                    }
                }
                Ok(found) if is_recorder_file(found.path()) => {
                    self.entries.push(Entry { path: found.into_path(), is_from_folder: true, problem: None });
                }
                Ok(_) => {}
                // A link to a folder above it leads to nothing new.
                Err(error) if error.loop_ancestor().is_some() => {}
                Err(error) => {
                    let path = error.path().unwrap_or(folder).to_owned();
                    if may_matter(&path) {
                        self.entries.push(Entry { path, is_from_folder: true, problem: error.into_io_error() });
                    }
                }
            }
        }
    }

    fn opens(&mut self, folder: &DirEntry, stays_unopened: impl Fn(&Path) -> bool) -> bool {
        let path = folder.path();
        if is_system_folder(folder) {
            self.system_folders.push(path.to_owned());
            return false;
        }
        if !self.visited.insert(path.canonicalize().unwrap_or_else(|_| path.to_owned())) {
            return false;
        }
        if stays_unopened(path) {
            self.unopened.push(path.to_owned());
            return false;
        }
        true
    }
}

impl Entry {
    pub(crate) fn open(&self, options: &Options) -> Result<Document> {
        if let Some(problem) = &self.problem {
            return Err(Error::io(&self.path)(std::io::Error::new(problem.kind(), problem.to_string())));
        }
        let mut document = Document::open(&self.path, options)?;
        let other_part = |path: &Path| match Document::open(path, &options.quickly()).ok()?.body {
            Body::Taffmat(pair) => Some(pair),
            _ => None,
        };
        let pair = document.pair().filter(|_| self.is_from_folder);
        if let Some(finding) = pair.and_then(|pair| taffmat::place_among_parts(pair, other_part)) {
            document.add_finding(finding, options);
        }
        Ok(document)
    }
}

/// Runs `job` on the entries in parallel, and hands the results to `consume` in order.
pub(crate) fn for_each<T: Send>(
    entries: &[Entry],
    job: impl Fn(&Entry) -> T + Sync,
    mut consume: impl FnMut(&Entry, T) -> Result<()> + Send,
) -> Result<()> {
    let make = |index: u64, (): &mut (), result: &mut Option<T>| {
        *result = Some(job(&entries[index as usize]));
        Ok(())
    };
    in_order(entries.len() as u64, make, |index, result| {
        result.take().map_or(Ok(()), |result| consume(&entries[index as usize], result))
    })
}

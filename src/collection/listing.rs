//! The walk through folders: which files are checked, and which are skipped.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use super::entry::{Entry, Found};
use super::misnamed;
use crate::document::{data_beside, usual_header_path};
use crate::findings::Format;
use crate::io::{Files, extension, file_name, find_companion, is_folder_for_replaced};
use crate::text::plural;

/// Folders that an operating system keeps for itself on any disk or card. Some hold `.dat` files of their own, and a
/// recycle bin holds notes under the extensions of what was thrown away.
const SYSTEM_FOLDERS: [&str; 10] = [
    "System Volume Information",
    "$RECYCLE.BIN",
    "RECYCLER",
    "RECYCLED",
    ".Trashes",
    ".Spotlight-V100",
    ".fseventsd",
    ".TemporaryItems",
    "__MACOSX",
    "@eaDir",
];

/// What lies under some paths.
#[derive(Default)]
pub(crate) struct Listing {
    pub(crate) entries: Vec<Entry>,
    pub(crate) skipped: Skipped,
    /// The folders that the caller asked to leave unopened.
    pub(crate) unopened: Vec<PathBuf>,
    /// By their true names, so that no folder is read twice however many links lead to it.
    visited: HashSet<PathBuf>,
}

/// What lies in the folders and is not checked. Any of it is checked if it is named.
#[derive(Default)]
pub(crate) struct Skipped {
    /// Neither their names nor their first bytes are a recording's.
    pub(crate) other_files: Vec<PathBuf>,
    /// Their names are not a recording's, and their first bytes cannot be read.
    pub(crate) unread_files: Vec<PathBuf>,
    /// Such as `run.hdr.bak` beside `run.hdr`, with no data of its own.
    pub(crate) spare_headers: Vec<PathBuf>,
    pub(crate) system_folders: Vec<PathBuf>,
}

fn is_system_folder(found: &DirEntry) -> bool {
    let name = found.file_name();
    let is_trash = name.as_encoded_bytes().starts_with(b".Trash-");
    let is_known = is_trash || SYSTEM_FOLDERS.iter().any(|known| name.eq_ignore_ascii_case(known));
    found.depth() > 0 && (is_known || is_folder_for_replaced(found.path()))
}

/// Whether a disk check keeps what it recovers there, and lets only an administrator in. Most are empty.
fn is_closed_recovery_folder(path: &Path, problem: &io::Error) -> bool {
    let name = file_name(path).to_ascii_lowercase();
    let is_numbered = name.strip_prefix("found.").is_some_and(|number| number.parse::<u16>().is_ok());
    problem.kind() == io::ErrorKind::PermissionDenied && (is_numbered || name == "lost+found")
}

fn is_recorder_file(path: &Path) -> bool {
    // macOS leaves a `._` file of its own beside each one that it copies.
    Format::from_extension(path).is_some() && !file_name(path).starts_with("._")
}

/// Whether a place that cannot be read may be, or hold, a recording. A link that leads nowhere shows only its name.
fn may_matter(path: &Path) -> bool {
    path.is_dir() || path.extension().is_none() || is_recorder_file(path)
}

/// Whether a header under another name has no data but that of a header under the usual one.
fn is_spare_header(path: &Path) -> bool {
    find_companion(&usual_header_path(path), "hdr")
        .is_some_and(|header| data_beside(path).is_none_or(|data| Some(data) == data_beside(&header)))
}

fn is_header_of_a_pair(path: &Path) -> bool {
    if Format::from_extension(path).is_some() {
        return extension(path) == "hdr";
    }
    matches!(misnamed::format_of(path), Ok(Some(Format::Taffmat))) && !is_spare_header(path)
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
                listing.entries.push(Entry { path: path.clone(), found: Found::Given });
            }
        }
        listing.count_each_file_once();
        listing
    }

    /// A data file is checked with its header, and a file that is checked is not skipped.
    fn count_each_file_once(&mut self) {
        let mut checked = Files::default();
        for entry in &self.entries {
            if is_header_of_a_pair(&entry.path)
                && let Some(data) = data_beside(&entry.path)
            {
                checked.insert(data);
            }
        }
        self.entries.retain(|entry| {
            let is_new = !checked.contains(&entry.path);
            checked.insert(entry.path.clone());
            is_new
        });
        let Skipped { other_files, unread_files, spare_headers, .. } = &mut self.skipped;
        for skipped in [other_files, unread_files, spare_headers] {
            skipped.retain(|path| !checked.contains(path));
        }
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
                Ok(found) => self.add_file(found.into_path()),
                // A link to a folder above it leads to nothing new.
                Err(error) if error.loop_ancestor().is_some() => {}
                Err(error) => {
                    let path = error.path().unwrap_or(folder).to_owned();
                    let is_named = path == folder;
                    match error.into_io_error() {
                        Some(problem) if !is_named && is_closed_recovery_folder(&path, &problem) => {
                            self.skipped.system_folders.push(path);
                        }
                        Some(problem) if may_matter(&path) => {
                            self.entries.push(Entry { path, found: Found::Unlistable(problem) });
                        }
                        _ => self.skipped.unread_files.push(path),
                    }
                }
            }
        }
    }

    fn add_file(&mut self, path: PathBuf) {
        if is_recorder_file(&path) {
            self.entries.push(Entry { path, found: Found::ByExtension });
            return;
        }
        match misnamed::format_of(&path) {
            Ok(Some(Format::Taffmat)) if is_spare_header(&path) => self.skipped.spare_headers.push(path),
            Ok(Some(_)) => self.entries.push(Entry { path, found: Found::ByContent }),
            Ok(None) => self.skipped.other_files.push(path),
            Err(_) => self.skipped.unread_files.push(path),
        }
    }

    fn opens(&mut self, folder: &DirEntry, stays_unopened: impl Fn(&Path) -> bool) -> bool {
        let path = folder.path();
        if is_system_folder(folder) {
            self.skipped.system_folders.push(path.to_owned());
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

impl Skipped {
    /// Such as "3 other files, 1 system folder"; `None` if nothing is skipped.
    pub(crate) fn counts(&self) -> Option<String> {
        let kinds = [
            (&self.other_files, "other file"),
            (&self.unread_files, "unread file"),
            (&self.spare_headers, "spare header"),
            (&self.system_folders, "system folder"),
        ];
        let present = kinds.into_iter().filter(|(paths, _)| !paths.is_empty());
        let counts: Vec<_> = present.map(|(paths, kind)| plural(paths.len(), kind)).collect();
        (!counts.is_empty()).then(|| counts.join(", "))
    }
}

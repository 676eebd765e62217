//! Finding the files beside a path, in any letter case, without listing its folder anew for each.

use std::collections::VecDeque;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use super::identity::is_same_file;
use super::stamp::Stamp;
use super::{companion, extension, folder_of};

/// Threads work on files that follow each other, and so in few folders at a time.
const MOST_FOLDERS: usize = 8;
/// Some file systems never move a folder's stamp, so a listing serves only this long…
const LIFETIME: Duration = Duration::from_secs(1);
/// …or, if that is longer, this many times as long as it took.
const LIFETIME_IN_LISTINGS: u32 = 10;
/// Changes within one tick of a file system's clock give the same stamp.
const TICK: Duration = Duration::from_millis(20);
/// For a clock that shows no fractions of a second, such as FAT's.
const COARSE_TICK: Duration = Duration::from_secs(2);

/// Each name in upper case and as it is, in order.
type Names = Arc<[(String, OsString)]>;

struct Listed {
    folder: PathBuf,
    stamp: Stamp,
    expires: Instant,
    names: Names,
}

fn recent() -> MutexGuard<'static, VecDeque<Listed>> {
    static RECENT: Mutex<VecDeque<Listed>> = Mutex::new(VecDeque::new());
    RECENT.lock().unwrap_or_else(PoisonError::into_inner)
}

/// For whoever has changed a folder.
pub(super) fn forget_listings() {
    recent().clear();
}

fn folded(name: &OsStr) -> String {
    name.to_string_lossy().to_uppercase()
}

/// Whether the next change will give another stamp.
fn is_settled(stamp: Stamp) -> bool {
    stamp.modified.is_some_and(|modified| {
        let is_coarse = modified.duration_since(UNIX_EPOCH).is_ok_and(|time| time.subsec_nanos() == 0);
        let distance = modified.duration_since(SystemTime::now()).unwrap_or_else(|earlier| earlier.duration());
        distance > if is_coarse { COARSE_TICK } else { TICK }
    })
}

/// `None` if the folder cannot be listed.
fn names_in(folder: &Path) -> Option<Names> {
    let (folder, stamp) = (std::path::absolute(folder).ok()?, Stamp::from(fs::metadata(folder).ok()?));
    let began = Instant::now();
    let serves = |listed: &&Listed| listed.folder == folder && listed.stamp == stamp && began < listed.expires;
    if let Some(listed) = recent().iter().find(serves) {
        return Some(listed.names.clone());
    }
    let may_be_kept = is_settled(stamp);
    let names = fs::read_dir(&folder).ok()?.flatten().map(|entry| entry.file_name());
    let mut names: Vec<_> = names.map(|name| (folded(&name), name)).collect();
    names.sort_unstable();
    let names = Names::from(names);
    if may_be_kept {
        let expires = Instant::now() + LIFETIME.max(began.elapsed() * LIFETIME_IN_LISTINGS);
        let mut recent = recent();
        recent.retain(|listed| listed.folder != folder);
        recent.truncate(MOST_FOLDERS - 1);
        recent.push_front(Listed { folder, stamp, expires, names: names.clone() });
    }
    Some(names)
}

/// The files and folders beside a path whose names start so, in any letter case, in the order of their names.
pub(crate) fn neighbours_starting_with(path: &Path, start: impl AsRef<OsStr>) -> Vec<PathBuf> {
    let (Some(names), start) = (names_in(folder_of(path)), folded(start.as_ref())) else { return Vec::new() };
    let later = &names[names.partition_point(|(name, _)| *name < start)..];
    let mut found: Vec<_> = later.iter().take_while(|(name, _)| name.starts_with(&start)).map(|(_, own)| own).collect();
    found.sort();
    found.into_iter().map(|name| path.with_file_name(name)).collect()
}

/// Every file and folder beside a path. Too slow to be asked for each file of a folder.
pub(crate) fn neighbours(path: &Path) -> Vec<PathBuf> {
    neighbours_starting_with(path, "")
}

/// What has this path's name, in any letter case.
fn spellings(path: &Path) -> impl Iterator<Item = PathBuf> {
    let name = path.file_name().unwrap_or_default();
    let is_spelling = move |found: &PathBuf| found.file_name().is_some_and(|own| own.eq_ignore_ascii_case(name));
    neighbours_starting_with(path, name).into_iter().filter(is_spelling)
}

/// The existing file with this path's stem and another extension, in any letter case.
pub(crate) fn find_companion(path: &Path, other_extension: &str) -> Option<PathBuf> {
    let likely = companion(path, other_extension);
    if likely.is_file() {
        return Some(likely);
    }
    // Where names differ only in case, a file belongs with the one that has its exact stem.
    let is_anothers = |found: &PathBuf| {
        let is_rival = |other: &PathBuf| other.file_stem() == found.file_stem() && extension(other) == extension(path);
        found.file_stem() != path.file_stem()
            && spellings(path).any(|other| is_rival(&other) && !is_same_file(&other, path))
    };
    let matching = spellings(&likely).filter(|found| found.is_file() && !is_anothers(found));
    matching.min_by_key(|found| found.file_stem() != path.file_stem())
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_found_as_soon_as_it_is_there() {
        let folder = tempfile::tempdir().unwrap();
        let header = folder.path().join("run.hdr");
        // Old enough for its listing to be kept.
        fs::File::open(folder.path()).unwrap().set_modified(UNIX_EPOCH).unwrap();
        for (extension, name) in [("dat", "RUN.Dat"), ("wav", "run.WAV"), ("gps", "Run.gps")] {
            assert_eq!(find_companion(&header, extension), None);
            fs::write(folder.path().join(name), "").unwrap();
            assert!(find_companion(&header, extension).is_some_and(|found| found.is_file()));
        }
        assert_eq!(neighbours_starting_with(&header, "rUn.").len(), 3);
        assert!(neighbours_starting_with(&header, "run-").is_empty());
    }
}

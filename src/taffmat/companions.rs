//! The files beside a pair: its voice memo, its GPS data and its index.

use std::path::{Path, PathBuf};

use super::header::{Header, LARGEST_HEADER};
use super::parts::split_part_name;
use crate::findings::Findings;
use crate::io::{Source, Watch, companion, file_name, find_companion};
use crate::recording::{Home, Note, Notes};

/// Whether a line says that a `.wav` belongs to the pair. A GX-1 has the same key for voice among its series.
pub(super) fn announces_memo(key: &str, value: &str) -> bool {
    let value = value.to_ascii_uppercase();
    key.eq_ignore_ascii_case("VOICE_MEMO") && !["", "OFF", "NONE"].contains(&value.as_str())
        || key.eq_ignore_ascii_case("GX-1_VOICE_MEMO") && value.starts_with("WAV")
}

/// The bytes that an LX's announcement gives its memo.
pub(crate) fn announced_size(announcement: &Note) -> Option<u64> {
    announcement.value.split(',').nth(1)?.trim().parse().ok()
}

/// The memo that the parts of a split recording may share, under the name of the whole.
pub(super) fn shared_memo(part: &Path) -> Option<PathBuf> {
    let (name, _) = split_part_name(part)?;
    find_companion(&part.with_file_name(format!("{name}.hdr")), "wav")
}

/// Whether a header lies beside this path that would take a file there for its voice memo.
pub(crate) fn is_announced_memo(path: &Path) -> bool {
    let bytes = find_companion(path, "hdr").and_then(|header| {
        Source::open(&header, &Watch::default()).and_then(|source| source.read(0..LARGEST_HEADER)).ok()
    });
    let header = bytes.and_then(|bytes| Header::parse(&bytes, None, &mut Findings::default()));
    header.is_some_and(|header| header.lines.iter().any(|line| announces_memo(line.key.as_str(), line.value.as_str())))
}

/// Every file that has the header's stem and a companion's extension, whether or not it belongs to the pair.
pub(crate) fn files_beside(header: &Path) -> Vec<PathBuf> {
    ["wav", "gps", "hdx"].into_iter().filter_map(|extension| find_companion(header, extension)).collect()
}

/// What lies beside the parts of a recording.
#[derive(Debug, Default)]
pub(crate) struct Companions {
    /// In order, each with the line that announces it.
    pub(crate) memos: Vec<(PathBuf, Note)>,
    pub(crate) gps: Vec<PathBuf>,
    pub(crate) indexes: Vec<PathBuf>,
    /// Of memos that are announced and missing, and of `.wav` files that are not announced.
    pub(crate) warnings: Vec<String>,
}

impl Companions {
    pub(crate) fn of(notes: &Notes) -> Self {
        let (mut found, mut missing) = (Self::default(), Vec::new());
        for Home { header, is_on_disk, memo } in &notes.homes {
            let beside = |extension| find_companion(header, extension).filter(|_| *is_on_disk);
            found.gps.extend(beside("gps"));
            found.indexes.extend(beside("hdx"));
            match (beside("wav"), memo) {
                (Some(path), Some(memo)) => found.memos.push((path, memo.clone())),
                (Some(path), None) => found.warnings.push(format!(
                    "{} is left out: the header announces no voice memo, so it is no part of the recording",
                    file_name(&path)
                )),
                (None, Some(memo)) => missing.push((header, memo)),
                (None, None) => {}
            }
        }
        if let [(header, memo), _, ..] = missing[..]
            && missing.len() == notes.homes.len()
            && let Some(shared) = shared_memo(header)
        {
            found.memos.push((shared, memo.clone()));
            missing.clear();
        }
        found.warnings.extend(missing.into_iter().map(|(header, memo)| {
            format!("{} announces a voice memo, but {} is missing", memo.key, file_name(&companion(header, "wav")))
        }));
        found
    }

    /// Every file that belongs to the recording.
    pub(crate) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.memos.iter().map(|(path, _)| path).chain(&self.gps).chain(&self.indexes)
    }
}

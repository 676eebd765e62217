//! Finding every recording and setup under some paths, and checking them on all cores.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::diagnostic::Format;
use crate::document::{Body, Document};
use crate::error::{Error, Result};
use crate::io::{extension, find_companion, in_order};
use crate::options::Options;
use crate::taffmat;

/// One recording or setup, or a place that could not be listed.
pub(crate) struct Entry {
    pub(crate) path: PathBuf,
    is_from_folder: bool,
    problem: Option<std::io::Error>,
}

/// Files as they are given, and folders in the order of their names. A pair counts once.
pub(crate) fn entries(paths: &[PathBuf]) -> Vec<Entry> {
    let mut entries = Vec::new();
    for path in paths {
        if !path.is_dir() {
            entries.push(Entry { path: path.clone(), is_from_folder: false, problem: None });
            continue;
        }
        for found in WalkDir::new(path).sort_by_file_name() {
            // macOS leaves a `._` file of its own beside each one that it copies.
            let is_ours = |found: &walkdir::DirEntry| {
                Format::from_extension(found.path()).is_some()
                    && !found.file_name().as_encoded_bytes().starts_with(b"._")
            };
            entries.extend(match found {
                Ok(found) if found.file_type().is_dir() || !is_ours(&found) => None,
                Ok(found) => Some(Entry { path: found.into_path(), is_from_folder: true, problem: None }),
                Err(error) => Some(Entry {
                    path: error.path().unwrap_or(path).to_owned(),
                    is_from_folder: true,
                    problem: Some(error.into()),
                }),
            });
        }
    }
    let headers: HashSet<_> =
        entries.iter().filter(|entry| extension(&entry.path) == "hdr").map(|entry| entry.path.clone()).collect();
    let has_its_header_here = |path: &Path| {
        extension(path) == "dat" && find_companion(path, "hdr").is_some_and(|header| headers.contains(&header))
    };
    let mut seen = HashSet::new();
    entries.retain(|entry| !has_its_header_here(&entry.path) && seen.insert(entry.path.clone()));
    entries
}

impl Entry {
    pub(crate) fn open(&self, options: &Options) -> Result<Document> {
        if let Some(problem) = &self.problem {
            return Err(Error::io(&self.path)(std::io::Error::new(problem.kind(), problem.to_string())));
        }
        let mut document = Document::open(&self.path, options)?;
        if let Body::Taffmat(pair) = &document.body
            && self.is_from_folder
            && let Some(missing) = taffmat::missing_parts(pair)?
        {
            document.add_finding(missing, options);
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

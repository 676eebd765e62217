//! One file of a listing, and what only its place in a folder shows about it.

use std::io;
use std::path::{Path, PathBuf};

use super::misnamed;
use crate::document::{Body, Document, Options};
use crate::findings::{Error, Result};
use crate::io::in_order;
use crate::taffmat;

/// One recording or setup, or a place that could not be listed.
pub(crate) struct Entry {
    pub(crate) path: PathBuf,
    pub(super) found: Found,
}

/// How an entry came into the listing.
pub(super) enum Found {
    Given,
    ByExtension,
    ByContent,
    Unlistable(io::Error),
}

impl Entry {
    /// Whether only its content shows what it is.
    pub(crate) fn is_misnamed(&self) -> bool {
        matches!(self.found, Found::ByContent)
    }

    pub(crate) fn open(&self, options: &Options) -> Result<Document> {
        if let Found::Unlistable(problem) = &self.found {
            return Err(Error::io(&self.path)(io::Error::new(problem.kind(), problem.to_string())));
        }
        let mut document = Document::open(&self.path, options)?;
        let other_part = |path: &Path| match Document::open(path, &options.quickly()).ok()?.body {
            Body::Taffmat(pair) => Some(pair),
            _ => None,
        };
        let finding = match self.found {
            Found::ByExtension => document.pair().and_then(|pair| taffmat::place_among_parts(pair, other_part)),
            Found::ByContent => misnamed::finding(&document),
            Found::Given | Found::Unlistable(_) => None,
        };
        if let Some(finding) = finding {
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

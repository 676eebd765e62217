//! Finding the files that make up one input, and telling its format.

use std::path::{Path, PathBuf};

use crate::findings::{Format, Result};
use crate::io::{Outputs, Source, Watch, companion, extension, find_companion, find_list, list_path};
use crate::{taffmat, xmx, xsu};

/// How much of a file's start is looked at to tell its format.
pub(crate) const HEAD_BYTES: u64 = 4096;

/// The files of one recording or setup.
#[derive(Debug, Clone)]
pub(crate) struct Input {
    /// The path that the user gave.
    pub(crate) path: PathBuf,
    /// The XMX file, the setup or the header; or a data file that has no header.
    pub(crate) main: Source,
    pub(crate) data: Option<Source>,
    /// `X.losses.json`.
    pub(crate) list: Option<Source>,
}

/// The format that the first bytes show.
pub(crate) fn format_by_content(head: &[u8]) -> Option<Format> {
    let tests = [
        (xmx::has_file_type as fn(&[u8]) -> bool, Format::Xmx),
        (xsu::has_identifier, Format::Xsu),
        (taffmat::looks_like_header, Format::Taffmat),
    ];
    tests.into_iter().find(|(test, _)| test(head)).map(|(_, format)| format)
}

impl Input {
    /// The file that holds the samples: a pair's data file, or else the main one.
    pub(crate) fn samples(&self) -> &Source {
        self.data.as_ref().unwrap_or(&self.main)
    }

    /// With `new` in the place of the file of that name.
    pub(crate) fn with_replaced(&self, new: &Source) -> Self {
        let replaced = |source: &Source| if source.path() == new.path() { new.clone() } else { source.clone() };
        Self { main: replaced(&self.main), data: self.data.as_ref().map(replaced), ..self.clone() }
    }

    pub(crate) fn single(main: Source) -> Self {
        Self { path: main.path().to_owned(), main, data: None, list: None }
    }

    /// A pair is found from either of its files.
    pub(crate) fn open(path: &Path, watch: &Watch) -> Result<Self> {
        let given = Source::open(path, watch)?;
        let open = |found: Option<PathBuf>| found.map(|found| Source::open(&found, watch)).transpose();
        if extension(path) == "dat"
            && let Some(main) = open(find_companion(path, "hdr"))?
        {
            let list = open(find_list(main.path()))?;
            return Ok(Self { path: path.to_owned(), main, data: Some(given), list });
        }
        let format = format_by_content(&given.read(0..HEAD_BYTES)?).or(Format::from_extension(path));
        let data = if format == Some(Format::Taffmat) { open(data_beside(path))? } else { None };
        Ok(Self { data, list: open(find_list(&header_path(path)))?, ..Self::single(given) })
    }

    /// What a job has just written under this path.
    pub(crate) fn written(outputs: &Outputs, path: &Path) -> Result<Self> {
        let main = outputs.reopen(path)?.unwrap_or_else(|| Source::memory(path, Vec::new()));
        let (data, list) = (outputs.reopen(&companion(path, "dat"))?, outputs.reopen(&list_path(path))?);
        Ok(Self { data, list, ..Self::single(main) })
    }

    /// Whether it starts as an XMX file or a setup, or is a whole pair. A table's title could pass for a header's line.
    pub(crate) fn is_plainly_a_recorders(&self) -> Result<bool> {
        let format = format_by_content(&self.main.read(0..HEAD_BYTES)?);
        Ok(self.data.is_some() || matches!(format, Some(Format::Xmx | Format::Xsu)))
    }

    pub(crate) fn sources(&self) -> impl Iterator<Item = &Source> {
        std::iter::once(&self.main).chain(&self.data)
    }
}

/// A name such as `run.hdr.bak` or `run.hdr~`, as the path of `run.hdr` and what was added to it.
fn split_backup_name(path: &Path) -> Option<(PathBuf, &str)> {
    const HEADER_ENDING: &str = ".hdr";
    let name = path.file_name()?.to_str().filter(|_| Format::from_extension(path).is_none())?;
    let (former, added) = name.split_at(name.to_ascii_lowercase().rfind(HEADER_ENDING)? + HEADER_ENDING.len());
    Some((path.with_file_name(former), added))
}

/// What a header under another name would be called: `run.hdr` for both `run.bak` and `run.hdr.bak`.
#[cfg(feature = "cli")]
pub(crate) fn usual_header_path(path: &Path) -> PathBuf {
    split_backup_name(path).map_or_else(|| companion(path, "hdr"), |(former, _)| former)
}

/// A header's data file. That of `run.hdr.bak` is `run.dat.bak`, or else `run.dat`.
pub(crate) fn data_beside(header: &Path) -> Option<PathBuf> {
    if extension(header) == "dat" {
        return None;
    }
    let backup = || {
        let (former, added) = split_backup_name(header)?;
        let mut renamed_alike = companion(&former, "dat").into_os_string();
        renamed_alike.push(added);
        Some(PathBuf::from(renamed_alike)).filter(|path| path.is_file())
    };
    backup().or_else(|| find_companion(header, "dat")).or_else(|| find_companion(&split_backup_name(header)?.0, "dat"))
}

/// Where a header goes if the user names either file of the pair.
pub(crate) fn header_path(path: &Path) -> PathBuf {
    if extension(path) == "dat" { companion(path, "hdr") } else { path.to_owned() }
}

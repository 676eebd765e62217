//! The corpus: folders with a `case.json`, and plain files. `docs/conformance.md` describes the format.

use std::path::{Path, PathBuf};

use include_dir::{Dir, include_dir};

use super::decoded::Decoded;
use crate::collection::{Entry, Listing};
use crate::document::Options;
use crate::findings::{Error, Result, rule};
use crate::io::{Outputs, Source, UserText, Watch, extension};
use crate::jobs::case_file::{CASE_FILE, CASE_FORMAT, CaseFile, CaseOptions, CaseVerdict};

/// The version of the case format. Every released one must stay readable.
const LARGEST_CASE: u64 = 64 << 20;

static BUILT_IN: [(&str, Dir<'_>); 2] = [
    ("valid", include_dir!("$CARGO_MANIFEST_DIR/conformance/valid")),
    ("invalid", include_dir!("$CARGO_MANIFEST_DIR/conformance/invalid")),
];

pub(crate) type ExpectedCase = CaseFile<Decoded>;

#[derive(Debug, Clone)]
pub(crate) struct Case {
    /// Its path within the corpus, with `/`.
    pub(crate) name: String,
    pub(crate) input: PathBuf,
    /// `None` for a plain file, which has to be valid.
    pub(crate) expectation: Option<ExpectedCase>,
}

impl Case {
    pub(super) fn options(&self) -> Result<Options, String> {
        let CaseOptions { encoding, digital, voice_format, .. } =
            self.expectation.as_ref().map(|expected| expected.options.clone()).unwrap_or_default();
        let digital = digital.iter().map(|address| address.parse()).collect::<Result<_, _>>()?;
        Ok(Options {
            encoding,
            digital,
            voice_format: voice_format.as_deref().unwrap_or("f32").parse()?,
            ..Options::default()
        })
    }

    /// The files that it names. Its others have extensions that no report may have.
    pub(crate) fn files(&self) -> impl Iterator<Item = PathBuf> {
        let original = self.expectation.iter().flat_map(|expected| &expected.original);
        original.map(|name| self.input.with_file_name(name)).chain([self.input.clone()])
    }

    /// Its sentence for people.
    pub(crate) fn about(&self) -> &str {
        match &self.expectation {
            Some(expected) if expected.about.is_empty() => "The case does not say what it is about.",
            Some(expected) => &expected.about,
            None => "A plain file, which is held to xmxkit's own reading.",
        }
    }

    pub(crate) fn is_valid(&self) -> bool {
        self.expectation.as_ref().is_none_or(|expected| expected.verdict == CaseVerdict::Valid)
    }

    /// Whether the input is a recording or a setup, and not a folder, a dump, a recipe or data to import.
    pub(crate) fn is_recorder_file(&self) -> bool {
        !self.input.is_dir() && !matches!(extension(&self.input).as_str(), "json" | "toml" | "csv" | "wav" | "npy")
    }

    pub(crate) fn stated_version(&self) -> Option<&str> {
        self.expectation.as_ref()?.decoded.as_ref()?.version.as_deref()
    }

    pub(crate) fn rules(&self) -> impl Iterator<Item = &str> {
        let findings = self.expectation.iter().flat_map(|expected| expected.findings.iter().flatten());
        findings.map(|finding| finding.rule.as_str())
    }
}

/// Writes the built-in corpus into a folder.
pub(crate) fn export(folder: &Path, outputs: &mut Outputs) -> Result<()> {
    for (verdict, cases) in &BUILT_IN {
        for file in cases.dirs().flat_map(Dir::files) {
            outputs.write_in_folder(&folder.join(verdict).join(file.path()), file.contents())?;
        }
    }
    Ok(())
}

fn read_expectation(path: &Path) -> Result<ExpectedCase> {
    let file = UserText::read(&Source::open(path, &Watch::default())?, LARGEST_CASE, rule::file::DUMP)?;
    let refuse = |why: String| Error::Usage(format!("{} is no case: {why}", path.display()));
    let expected: ExpectedCase = serde_json::from_str(&file.text).map_err(|error| refuse(error.to_string()))?;
    if expected.format != CASE_FORMAT {
        return Err(refuse(format!("it has format {}, but this xmxkit reads format {CASE_FORMAT}", expected.format)));
    }
    Ok(expected)
}

pub(crate) fn find(corpus: &Path) -> Result<Vec<Case>> {
    let name = |path: &Path| {
        let within = path.strip_prefix(corpus).ok().filter(|within| !within.as_os_str().is_empty()).unwrap_or(path);
        within.iter().map(|step| step.to_string_lossy()).collect::<Vec<_>>().join("/")
    };
    std::fs::metadata(corpus).map_err(Error::io(corpus))?;
    let listing = Listing::leaving(&[corpus.to_owned()], |folder| folder.join(CASE_FILE).is_file());
    let mut cases = Vec::new();
    for folder in listing.unopened {
        let expected = read_expectation(&folder.join(CASE_FILE))?;
        cases.push(Case { name: name(&folder), input: folder.join(&expected.input), expectation: Some(expected) });
    }
    for Entry { path, .. } in listing.entries {
        cases.push(Case { name: name(&path), input: path, expectation: None });
    }
    Ok(cases)
}

//! Small sound files in varied layouts, for damage to a field or a short stretch.

use std::path::Path;

use crate::document::{Document, Input};
use crate::findings::Result;
use crate::harness::conform::corpus::case::Case;
use crate::harness::score::{RecordedSamples, main_files};
use crate::io::{Outputs, extension};
use crate::synth::inject::DamagedFile;
use crate::synth::{self, Recipe};
use crate::{Field, Options};

/// Each adds to `COMMON`. Noise makes every sample unique, so that a misplaced one shows.
const RECIPES: [&str; 10] = [
    "[[channel]]\nsignal = 'noise'\ncount = 4",
    "events = 3\npre_history = 4\n[[channel]]\nsignal = 'noise'\ncount = 3",
    "pre_history = 5\nnumbering = 'shared'\nevents = 2\n[[channel]]\nsignal = 'noise'\ncount = 4",
    "pre_history = 2\nring = 'unfilled'\nevents = 2\n[[channel]]\nsignal = 'noise'\ncount = 2",
    "shuffle = true\npre_history = 3\nvoice_rate = 500\n[[channel]]\nsignal = 'noise'\ncount = 3\n[[channel]]\nsignal = 'noise'\nrate = 2000",
    "pre_history = 10\n[[channel]]\nsignal = 'noise'",
    "numbering = 'shared'\nvoice_rate = 1000\n[[channel]]\nsignal = 'noise'\ncount = 9",
    "events = 2\n[[channel]]\nsignal = 'noise'\ncount = 26",
    "xmx_style = 'recorder'\n[[channel]]\nsignal = 'noise'\ncount = 4",
    "xmx_style = 'recorder'\nevents = 3\npre_history = 4\n[[channel]]\nsignal = 'noise'\ncount = 3",
];
const COMMON: &str = "format = 1\nrate = 1000\nduration = 0.15\nblock_samples = 16\n";

pub(super) struct SmallFile {
    pub(super) document: Document,
    pub(super) fields: Vec<Field>,
    pub(super) truth: RecordedSamples,
}

impl SmallFile {
    fn new(document: Document) -> Result<Self> {
        Ok(Self { fields: document.fields().collect::<Result<_>>()?, truth: RecordedSamples::of(&document)?, document })
    }

    /// Its main file, ready to be damaged.
    pub(super) fn main_file(&self, seed: u64) -> DamagedFile {
        DamagedFile::new(&self.document.input.main, &self.document.input.main, seed)
    }

    /// The document with that file in the place of its own.
    pub(super) fn read_with(&self, file: &DamagedFile) -> Result<Document> {
        Document::read(self.document.input.with_replaced(&file.source()), &Options::default())
    }
}

/// Synthetic recordings in the format of this extension.
pub(super) fn recordings(extension: &str) -> Result<Vec<SmallFile>> {
    let make = |(recipe, seed): (&str, u64)| {
        let (mut outputs, path) = (Outputs::in_memory(), format!("a.{extension}"));
        let Recipe(settings) = format!("{COMMON}seed = {seed}\n{recipe}").parse()?;
        synth::stage(&settings, Path::new(&path), &mut outputs, &Options::default(), &mut Vec::new())?;
        let first = main_files(&outputs).next().unwrap_or_default();
        SmallFile::new(Document::read(Input::written(&outputs, &first)?, &Options::default())?)
    };
    RECIPES.into_iter().zip(1..).map(make).collect()
}

/// The corpus's setups that have no finding: every version, with every field filled.
pub(super) fn setups(cases: &[Case]) -> Result<Vec<SmallFile>> {
    let sound =
        cases.iter().filter(|case| extension(&case.input) == "xsu" && case.is_valid() && case.rules().next().is_none());
    let documents = sound
        .map(|case| Document::from_bytes("a.xsu", std::fs::read(&case.input).unwrap_or_default(), &Options::default()));
    documents.map(|document| SmallFile::new(document?)).collect()
}

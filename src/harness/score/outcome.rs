//! What a user is left with after `repair`: each file that it wrote, read with the list beside it.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::series::{Series, read_all};
use crate::document::{Document, Input, Options};
use crate::findings::{Error, Format, Result};
use crate::io::{Outputs, extension};
use crate::jobs::repair::repair_document;

/// Events and channels count from 1.
#[derive(Debug, Deserialize)]
struct Listed {
    event: usize,
    channel: usize,
    first: usize,
    count: usize,
}

#[derive(Debug, Default, Deserialize)]
struct LossFile {
    losses: Vec<Listed>,
    suspect: Vec<Listed>,
    assumptions: Vec<String>,
}

/// What one file passes off as recorded.
#[derive(Debug, Clone, Default)]
pub(crate) struct Claim {
    /// By event and channel. Samples that are listed as lost or suspect are NaN.
    pub(crate) events: Vec<Vec<Series>>,
    pub(crate) assumes_time_zero: bool,
    pub(crate) assumes_rate: bool,
}

impl Claim {
    /// Of a file that comes without a list.
    pub(crate) fn of(document: &Document) -> Result<Self> {
        Ok(Self { events: document.recording().map(read_all).transpose()?.unwrap_or_default(), ..Self::default() })
    }

    /// Takes back what the text of a `.losses.json` owns up to.
    pub(crate) fn qualify(&mut self, losses: &[u8]) -> Result<()> {
        let list: LossFile = serde_json::from_slice(losses).map_err(|error| Error::unwritable("loss list", error))?;
        for listed in list.losses.iter().chain(&list.suspect) {
            let event = self.events.get_mut(listed.event.wrapping_sub(1));
            let Some(series) = event.and_then(|event| event.get_mut(listed.channel.wrapping_sub(1))) else { continue };
            for value in series.values.iter_mut().skip(listed.first).take(listed.count) {
                *value = f64::NAN;
            }
        }
        let assumptions = list.assumptions.join("\n");
        self.assumes_time_zero = assumptions.contains("time zero");
        self.assumes_rate =
            assumptions.split(|letter: char| !letter.is_alphabetic()).any(|word| matches!(word, "rate" | "rates"));
        Ok(())
    }
}

#[derive(Debug, Default)]
pub(crate) struct Outcome {
    /// Each recording or setup that was written, and what it claims.
    pub(crate) documents: Vec<Document>,
    pub(crate) claims: Vec<Claim>,
    /// Why nothing was.
    pub(crate) refusal: Option<String>,
}

impl Outcome {
    pub(crate) fn of_repairing(damaged: &Document) -> Result<Self> {
        let (mut outputs, options) = (Outputs::in_memory(), Options::default());
        let name = Path::new("repaired").with_extension(damaged.report().format.map_or("xmx", Format::extension));
        if let Err(refusal) = repair_document(damaged, &name, None, &options, &mut outputs) {
            return Ok(Self { refusal: Some(refusal.to_string()), ..Self::default() });
        }
        let mut outcome = Self::default();
        for path in main_files(&outputs) {
            let document = Document::read(Input::written(&outputs, &path)?, &options.quickly())?;
            let mut claim = Claim::of(&document)?;
            if let Some(losses) = outputs.reopen(&path.with_added_extension("losses.json"))? {
                claim.qualify(&losses.read(0..u64::MAX)?)?;
            }
            outcome.documents.push(document);
            outcome.claims.push(claim);
        }
        Ok(outcome)
    }
}

/// The recordings and setups among some outputs, each pair by its header.
pub(crate) fn main_files(outputs: &Outputs) -> impl Iterator<Item = PathBuf> + use<> {
    outputs.paths().into_iter().filter(|path| matches!(extension(path).as_str(), "xmx" | "xsu" | "hdr"))
}

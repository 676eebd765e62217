//! What a user is left with after `repair`: each file that it wrote, read with the list beside it.

use std::path::{Path, PathBuf};

use super::series::{ChannelSamples, read_all};
use crate::document::{Document, Input, Options};
use crate::findings::{Error, Format, Result};
use crate::io::{Outputs, extension};
use crate::jobs::repair::{RepairError, repair_document};
use crate::losses::LossList;
use crate::recording::Assumption;

/// What one file passes off as recorded.
#[derive(Debug, Clone, Default)]
pub(crate) struct ClaimedSamples {
    /// By event and channel. Samples that are listed as lost or suspect are NaN.
    pub(crate) events: Vec<Vec<ChannelSamples>>,
    pub(crate) assumes_time_zero: bool,
    pub(crate) assumes_rate: bool,
}

impl ClaimedSamples {
    /// Of a file that comes without a list.
    pub(crate) fn of(document: &Document) -> Result<Self> {
        Ok(Self { events: document.recording().map(read_all).transpose()?.unwrap_or_default(), ..Self::default() })
    }

    /// Takes back what the text of a `.losses.json` owns up to. One of the `assumed` counts only if that lists it.
    pub(crate) fn qualify(&mut self, losses: &[u8], assumed: &[Assumption]) -> Result<()> {
        let list: LossList = serde_json::from_slice(losses).map_err(|error| Error::unwritable("loss list", error))?;
        for listed in list.losses.iter().chain(&list.suspect) {
            let event = self.events.get_mut(listed.event.wrapping_sub(1));
            let Some(series) = event.and_then(|event| event.get_mut(listed.channel.wrapping_sub(1))) else { continue };
            for value in series.values.iter_mut().skip(listed.first as usize).take(listed.count as usize) {
                *value = f64::NAN;
            }
        }
        for assumption in assumed.iter().filter(|assumption| list.assumptions.contains(&assumption.to_string())) {
            match assumption {
                Assumption::Rate { .. } | Assumption::VoiceRate(_) | Assumption::HeaderBorrowed => {
                    self.assumes_rate = true
                }
                Assumption::KeyBorrowed { sets_rate, .. } => self.assumes_rate |= sets_rate,
                Assumption::TriggerLost(_) | Assumption::StartUnknown(_) | Assumption::PartByName { .. } => {
                    self.assumes_time_zero = true
                }
                _ => {}
            }
        }
        Ok(())
    }
}

#[derive(Debug, Default)]
pub(crate) struct RepairOutcome {
    /// Each recording or setup that was written, and what it claims.
    pub(crate) documents: Vec<Document>,
    pub(crate) claims: Vec<ClaimedSamples>,
    /// Why nothing was.
    pub(crate) refusal: Option<RepairError>,
}

impl RepairOutcome {
    pub(crate) fn of_repairing(damaged: &Document) -> Result<Self> {
        let (mut outputs, options) = (Outputs::in_memory(), Options::default());
        let name = Path::new("repaired").with_extension(damaged.report().format.map_or("xmx", Format::extension));
        let repaired = match repair_document(damaged, &name, None, &options, &mut outputs) {
            Ok(repaired) => repaired,
            Err(refusal) => return Ok(Self { refusal: Some(refusal), ..Self::default() }),
        };
        let assumed: Vec<_> =
            [&repaired].into_iter().chain(&repaired.further).flat_map(|one| one.assumed.clone()).collect();
        let mut outcome = Self::default();
        for path in main_files(&outputs) {
            let document = Document::read(Input::written(&outputs, &path)?, &options.quickly())?;
            let mut claim = ClaimedSamples::of(&document)?;
            if let Some(losses) = outputs.reopen(&path.with_added_extension("losses.json"))? {
                claim.qualify(&losses.read(0..u64::MAX)?, &assumed)?;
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

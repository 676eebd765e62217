//! Repairing a TAFFmat pair, with another recording's header if its own is not enough.

use std::path::Path;

use super::losses::{Samples, Shortfall};
use crate::document::{Body, Document};
use crate::error::Result;
use crate::io::{Outputs, extension};

pub(super) fn mend(
    document: &Document,
    lender: Option<&Document>,
    output: &Path,
    outputs: &mut Outputs,
) -> Result<Shortfall> {
    let lent = match (&document.body, lender.and_then(Document::pair)) {
        (Body::Taffmat(pair), Some(lender)) => pair.borrow_from(lender)?,
        (_, Some(lender)) => {
            let data = document.input.sources().find(|source| extension(source.path()) == "dat");
            data.map(|data| lender.lend_to(data)).transpose()?
        }
        (_, None) => None,
    };
    let pair = lent.as_ref().map_or(document.pair(), |lent| lent.pair.as_ref()).ok_or_else(|| document.invalid())?;
    let lost = pair.mend(output, outputs)?.into_iter().map(|(channel, range)| Samples { event: 0, channel, range });
    let suspect = pair.recording().map(|recording| Samples::all_of(&recording, |track| &track.suspect));
    Ok(Shortfall {
        lost: lost.collect(),
        suspect: suspect.unwrap_or_default(),
        assumptions: lent.map(|lent| lent.assumptions).unwrap_or_default(),
        ..Shortfall::default()
    })
}

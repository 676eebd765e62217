//! Repairing a TAFFmat pair, with another recording's header if its own is not enough.

use std::path::Path;

use super::Doubts;
use crate::document::{Body, Document};
use crate::findings::Result;
use crate::io::{Outputs, extension};

pub(super) fn mend(
    document: &Document,
    lender: Option<&Document>,
    output: &Path,
    outputs: &mut Outputs,
) -> Result<Doubts> {
    let lent = match (&document.body, lender.and_then(Document::pair)) {
        (Body::Taffmat(pair), Some(lender)) => pair.borrow_from(lender, output)?,
        (_, Some(lender)) => {
            let data = document.input.sources().find(|source| extension(source.path()) == "dat");
            data.map(|data| lender.lend_to(data, output)).transpose()?
        }
        (_, None) => None,
    };
    let pair = lent.as_ref().map_or(document.pair(), |lent| lent.pair.as_ref()).ok_or_else(|| document.invalid())?;
    pair.mend(output, outputs)?;
    let Some(lent) = lent else { return Ok(Doubts::of_document(document)) };
    // Only the borrowed header shows the samples, and so what they and the input's list have to say.
    let mut recording = lent.pair.and_then(|pair| pair.recording()).ok_or_else(|| document.invalid())?;
    document.listed_doubts().apply_to(&mut recording);
    recording.caveats.assumptions.extend(lent.assumptions);
    Ok(Doubts::of(&recording))
}

//! What a repair would come to, without the cost of writing a recording.

use std::path::Path;

use super::{setup, xmx};
use crate::document::{Body, Document, Options};
use crate::findings::{Error, Result, rule};
use crate::io::Outputs;
use crate::recording::Caveats;
use crate::xmx::Reference;

/// What a repair that is lent nothing would list besides samples; `None` if it would be refused.
pub(crate) fn forecast(document: &Document) -> Result<Option<Caveats>> {
    let report = document.report();
    if report.diagnostics.iter().any(|found| found.rule == rule::file::LIMIT) {
        return Ok(None);
    }
    let mut known = document.caveats();
    let outcome = match &document.body {
        _ if report.is_valid() => Ok(known),
        Body::Xmx(file) if xmx::can_be_mended(document, file) => file.settle(&Reference::default()).map(|settled| {
            known.assumptions.splice(..0, settled.assumptions);
            known
        }),
        // A setup is small enough to be repaired in memory.
        Body::Xsu(file) => {
            setup::mend(document, file, Path::new("trial.xsu"), &Options::default(), &mut Outputs::in_memory())
                .map(|doubts| Caveats { assumptions: doubts.assumptions, ..known })
        }
        Body::Taffmat(pair) if pair.can_be_mended() => Ok(known),
        _ => return Ok(None),
    };
    match outcome {
        Err(error @ Error::Io { .. }) => Err(error),
        other => Ok(other.ok()),
    }
}

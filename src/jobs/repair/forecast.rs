//! What a repair would come to, without the cost of writing a recording.

use std::path::Path;

use super::{setup, xmx};
use crate::document::{Body, Document};
use crate::error::{Error, Result};
use crate::io::Outputs;
use crate::options::Options;
use crate::rule;
use crate::xmx::Loan;

/// What a repair would list besides lost and suspect samples.
#[derive(Debug, Default)]
pub(crate) struct Forecast {
    pub(crate) lost_events: Vec<usize>,
    pub(crate) assumptions: Vec<String>,
}

/// For a repair that is lent nothing; `None` if that would be refused.
pub(crate) fn forecast(document: &Document) -> Result<Option<Forecast>> {
    let report = document.report();
    if report.diagnostics.iter().any(|found| found.rule == rule::file::LIMIT) {
        return Ok(None);
    }
    let outcome = match &document.body {
        _ if report.is_valid() => Ok(Forecast::default()),
        Body::Xmx(file) if xmx::can_be_mended(document, file) => file.settle(&Loan::default()).map(|settled| {
            let assumptions = settled.assumptions.into_iter().chain(xmx::assumed_zeros(file)).collect();
            Forecast { lost_events: file.lost_events().to_vec(), assumptions }
        }),
        // A setup is small enough to be repaired in memory.
        Body::Xsu(file) => {
            setup::mend(document, file, Path::new("trial.xsu"), &Options::default(), &mut Outputs::in_memory())
                .map(|shortfall| Forecast { assumptions: shortfall.assumptions, ..Forecast::default() })
        }
        Body::Taffmat(pair) if pair.can_be_mended() => Ok(Forecast::default()),
        _ => return Ok(None),
    };
    match outcome {
        Err(error @ Error::Io { .. }) => Err(error),
        other => Ok(other.ok()),
    }
}

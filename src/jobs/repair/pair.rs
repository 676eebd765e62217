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
    let mut assumptions = Vec::new();
    let lent = match (&document.body, lender.and_then(Document::pair)) {
        (Body::Taffmat(pair), Some(lender)) => {
            let lent;
            (lent, assumptions) = pair.borrow_from(lender)?;
            lent
        }
        (_, Some(lender)) => {
            assumptions
                .push("the series, their scaling, the rate and time zero are borrowed; the date is unknown".into());
            let data = document.input.sources().find(|source| extension(source.path()) == "dat");
            data.map(|data| lender.lend_to(data)).transpose()?.flatten()
        }
        (_, None) => None,
    };
    let pair = lent.as_ref().or(document.pair().filter(|_| lender.is_none())).ok_or_else(|| document.invalid())?;
    let lost = pair.mend(output, outputs)?.into_iter().map(|(channel, range)| Samples { event: 0, channel, range });
    Ok(Shortfall { lost: lost.collect(), assumptions, ..Shortfall::default() })
}

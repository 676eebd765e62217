//! Repairing an XMX recording.

use std::path::Path;

use super::losses::{Samples, Shortfall};
use super::{nothing_left, written};
use crate::document::Document;
use crate::error::Result;
use crate::io::Outputs;
use crate::options::Options;
use crate::text::words::quoted;
use crate::xmx::XmxFile;

pub(super) fn mend(
    document: &Document,
    file: &XmxFile,
    output: &Path,
    options: &Options,
    outputs: &mut Outputs,
) -> Result<Shortfall> {
    let has_samples = document.report().remaining.iter().any(|left| left.samples > 0);
    let Some(recording) = document.recording().filter(|_| has_samples || file.is_closed()) else {
        return Err(nothing_left(document, "samples"));
    };
    outputs.with(output, |sink| file.mend(true, sink))?;
    if !written(outputs, output, options)?.report().is_valid() {
        outputs.discard(output);
        outputs.with(output, |sink| file.mend(false, sink))?;
    }
    let mut assumptions = Vec::new();
    for (index, channel) in recording.channels.iter().enumerate() {
        assumptions.extend(
            file.assumed_rate(index)
                .map(|rate| format!("the rate of {} is taken to be {rate} Hz", quoted(&channel.name))),
        );
    }
    assumptions.extend(file.uncertain_zeros().map(|event| {
        format!("event {} has lost its trigger position, so its time zero may be off by a buffer or more", event + 1)
    }));
    Ok(Shortfall { lost: Samples::all_of(recording, |track| &track.lost), assumptions, ..Shortfall::default() })
}

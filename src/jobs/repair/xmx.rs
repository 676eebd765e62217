//! Repairing an XMX recording, with another file's channel table if its own is lost.

use std::path::Path;

use super::{Doubts, nothing_left, written};
use crate::document::{Body, Document, Options};
use crate::findings::Result;
use crate::io::{Outputs, file_name};
use crate::xmx::{Address, BlockOrder, ChannelHeader, Reference, XmxFile};
use crate::xsu::Setup;

/// The channels that a setup records.
fn recorded_by(setup: &Setup) -> Vec<(ChannelHeader, Option<u32>)> {
    let entry = |(index, module, channel): (usize, &crate::xsu::Module, &crate::xsu::Channel)| {
        let header = ChannelHeader {
            title: channel.name.as_str().into(),
            units: channel.units.as_str().into(),
            module_type: module.module_type,
            slope: channel.cal_slope,
            offset: channel.cal_offset,
            direction: channel.direction.into(),
            position: channel.position,
            ..ChannelHeader::default()
        };
        (header.at(Address::nth(index)), None)
    };
    setup.recorded().map(entry).collect()
}

fn reference(lender: Option<&Document>, options: &Options) -> Reference {
    let name = lender.map(|lender| file_name(&lender.input.path)).unwrap_or_default();
    let reference = match lender.map(|lender| &lender.body) {
        Some(Body::Xmx(file)) => Reference::of_recording(name, file),
        Some(Body::Xsu(file)) => Reference {
            name,
            channels: recorded_by(&file.setup),
            encoding: file.setup.encoding,
            ..Reference::default()
        },
        _ => Reference::default(),
    };
    Reference { rates: options.rates.clone(), ..reference }
}

pub(super) fn can_be_mended(document: &Document, file: &XmxFile) -> bool {
    document.report().remaining.iter().any(|left| left.samples > 0) || file.is_empty_by_design()
}

pub(super) fn mend(
    document: &Document,
    file: &XmxFile,
    lender: Option<&Document>,
    output: &Path,
    options: &Options,
    outputs: &mut Outputs,
) -> Result<Doubts> {
    let Some(recording) = document.recording().filter(|_| can_be_mended(document, file)) else {
        return Err(nothing_left(document, "samples"));
    };
    let settled = file.settle(&reference(lender, options))?;
    outputs.with(output, |sink| file.mend(&settled, BlockOrder::AsStored, sink))?;
    if !written(outputs, output, options)?.report().is_valid() {
        outputs.discard(output);
        outputs.with(output, |sink| file.mend(&settled, BlockOrder::InTimeOrder, sink))?;
    }
    let mut doubts = Doubts::of(recording);
    doubts.assumptions.splice(..0, settled.assumptions);
    Ok(doubts)
}

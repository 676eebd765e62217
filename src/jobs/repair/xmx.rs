//! Repairing an XMX recording, with another file's channel table if its own is lost.

use std::path::Path;

use super::{nothing_left, written};
use crate::document::{Body, Document, Options};
use crate::error::Result;
use crate::io::{Outputs, file_name};
use crate::losses::LossList;
use crate::xmx::{Address, ChannelHeader, Loan, Placement, XmxFile};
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

fn loan(lender: Option<&Document>, options: &Options) -> Loan {
    let name = lender.map(|lender| file_name(&lender.input.path)).unwrap_or_default();
    let loan = match lender.map(|lender| &lender.body) {
        Some(Body::Xmx(file)) => Loan::of_recording(name, file),
        Some(Body::Xsu(file)) => {
            Loan { name, channels: recorded_by(&file.setup), encoding: file.setup.encoding, ..Loan::default() }
        }
        _ => Loan::default(),
    };
    Loan { rates: options.rates.clone(), ..loan }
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
) -> Result<LossList> {
    let Some(recording) = document.recording().filter(|_| can_be_mended(document, file)) else {
        return Err(nothing_left(document, "samples"));
    };
    let settled = file.settle(&loan(lender, options))?;
    outputs.with(output, |sink| file.mend(&settled, Placement::AsStored, sink))?;
    if !written(outputs, output, options)?.report().is_valid() {
        outputs.discard(output);
        outputs.with(output, |sink| file.mend(&settled, Placement::InTimeOrder, sink))?;
    }
    let mut list = recording.loss_list();
    list.assumptions.splice(..0, settled.assumptions);
    Ok(list)
}

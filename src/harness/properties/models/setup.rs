//! A generated setup reads back as it was written.

use std::path::Path;

use arbitrary::{Arbitrary, Unstructured};

use super::written::read;
use crate::harness::properties::verdict::{Verdict, ensure, failed};
use crate::io::Outputs;
use crate::text::Encoding;
use crate::wire::decode_texts;
use crate::xsu::{BayLayout, Channel, DspWindow, Module, Setup, Version};

/// A setup in which one record of each kind has arbitrary values.
pub(super) fn arbitrary_setup(version: Version, input: &mut Unstructured<'_>) -> arbitrary::Result<Setup> {
    let (mut setup, layout) = (Setup::new(Version::LATEST), BayLayout::arbitrary(input)?);
    setup.encoding = *input.choose(&[Encoding::Windows1252, Encoding::ShiftJis, Encoding::Utf8])?;
    (setup.globals, setup.preferences) = input.arbitrary()?;
    let module = &mut setup.groups[input.choose_index(8)?].modules[input.choose_index(6)?];
    let channel = &mut module.channels[input.choose_index(4)?];
    let Channel { group_number, module_number, channel_number, .. } = *channel;
    *channel = Channel { group_number, module_number, channel_number, ..input.arbitrary()? };
    for (window, window_number) in setup.dsp_windows.iter_mut().flatten().zip(1..) {
        *window = DspWindow { window_number, ..input.arbitrary()? };
    }
    setup.channel_groups = Some(input.arbitrary_iter()?.take(5).collect::<arbitrary::Result<_>>()?);
    setup.replay = Some(input.arbitrary()?);
    let module = &mut setup.groups[0].modules[0];
    *module = Module { group_number: 1, module_number: 1, channels: module.channels.clone(), ..input.arbitrary()? };
    setup.current_layout = input.arbitrary()?;
    setup.convert_to(version);
    setup.set_bay_layout(layout);
    let encoding = setup.encoding;
    decode_texts(&mut setup, encoding);
    Ok(setup)
}

pub(super) fn reads_back(setup: &Setup) -> Verdict {
    let (mut outputs, path) = (Outputs::in_memory(), Path::new("a.xsu"));
    setup.to_bytes().and_then(|bytes| outputs.write(path, &bytes)).map_err(failed)?;
    let document = read(&outputs, path, setup.encoding)?;
    ensure(document.setup() == Some(setup), || format!("a setup of version {} reads back differently", setup.version))
}

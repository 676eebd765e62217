//! A setup that would make a given recording.

use super::Settings;
use crate::document::ChannelInfo;
use crate::error::{Error, Result};
use crate::recording::Recording;
use crate::text::encoding::Encoding;
use crate::xmx::{Address, DIGITAL_MODULE_TYPE};
use crate::xsu::{Bool, Float, Setup, Version};

/// Enables, names and records the channels of `like`, or else those of the synthetic recording.
pub(super) fn matching(settings: &Settings, like: Option<&[ChannelInfo]>, recording: &Recording) -> Result<Setup> {
    let own = recording.channels.iter().map(|channel| {
        (None, &channel.name, &channel.units, if channel.coding.is_digital() { DIGITAL_MODULE_TYPE } else { 1 })
    });
    let channels: Vec<_> = match like {
        Some(like) => like
            .iter()
            .filter(|given| given.recorded)
            .map(|given| (given.address.as_ref(), &given.name, &given.units, given.module_type.unwrap_or(1)))
            .collect(),
        None => own.collect(),
    };
    let mut setup = Setup::new(Version::LATEST);
    setup.encoding = Encoding::fitting(channels.iter().flat_map(|(_, name, units, _)| [*name, *units]));
    setup.set_bay_layout(settings.bays);
    setup.globals.data_bits = (settings.digital_bits == 16).into();
    setup.globals.trigger_count = settings.events as i16;
    setup.preferences.enable_microphone = Some(Bool(recording.voice.is_some().into()));
    setup.groups.iter_mut().flat_map(|group| &mut group.modules).for_each(|module| module.enabled = Some(Bool::FALSE));
    for (position, (address, name, units, module_type)) in channels.into_iter().enumerate() {
        let index = address
            .map_or(Some(position), |address| address.parse::<Address>().ok()?.index())
            .filter(|&index| index < Address::COUNT);
        let index = index
            .ok_or_else(|| Error::Refused(format!("channel {} has no place in a setup's 8 × 6 × 4", position + 1)))?;
        let module = &mut setup.groups[index / 24].modules[index / 4 % 6];
        (module.enabled, module.module_type) = (Some(Bool::TRUE), module_type);
        let channel = &mut module.channels[index % 4];
        (channel.name, channel.units) = (name.as_str().into(), units.as_str().into());
        (channel.record, channel.direction, channel.cal_slope) = (Bool::TRUE, 1, Float(1.0));
    }
    setup.convert_to(settings.xsu_version);
    Ok(setup)
}

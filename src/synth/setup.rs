//! A setup that would make a given recording.

use super::Settings;
use crate::findings::{Error, Result};
use crate::recording::{Channel, Recording};
use crate::text::quoted;
use crate::xmx::{Address, ChannelHeader};
use crate::xsu::{self, Bool, Setup, Version};

/// Sets a channel up so that a recorder would give it this entry in its table.
fn set_up(slot: &mut xsu::Channel, channel: &Channel, entry: &ChannelHeader) -> Result<()> {
    slot.direction = entry.direction.try_into().map_err(|_| {
        Error::Refused(format!("a setup cannot hold the direction {} of {}", entry.direction, quoted(&channel.name)))
    })?;
    (slot.name, slot.units) = (channel.name.as_str().into(), channel.units.as_str().into());
    (slot.position, slot.cal_slope, slot.cal_offset) = (entry.position, entry.slope, entry.offset);
    (slot.range, slot.record) = (entry.range_index, Bool::TRUE);
    Ok(())
}

/// Enables, names, calibrates and records the recording's channels, and no others.
pub(super) fn matching(settings: &Settings, recording: &Recording, warnings: &mut Vec<String>) -> Result<Setup> {
    let mut setup = Setup::new(Version::LATEST);
    setup.encoding = recording.encoding;
    setup.set_bay_layout(settings.bays);
    setup.globals.data_bits = (settings.digital_bits == 16).into();
    setup.globals.trigger_count = settings.events as i16;
    let has_microphone = recording.voice.is_some() || settings.lent.as_ref().is_some_and(|lent| lent.has_microphone);
    setup.preferences.enable_microphone = Some(Bool(has_microphone.into()));
    setup.groups.iter_mut().flat_map(|group| &mut group.modules).for_each(|module| module.enabled = Some(Bool::FALSE));
    for (position, channel) in recording.channels.iter().enumerate() {
        let index = channel.address().and_then(Address::index).unwrap_or(position);
        let (module, entry) =
            (&mut setup.groups[index / 24].modules[index / 4 % 6], ChannelHeader::settings_of(channel));
        (module.enabled, module.module_type) = (Some(Bool::TRUE), entry.module_type);
        set_up(&mut module.channels[index % 4], channel, &entry)?;
    }
    if settings.lent.is_some() {
        let texts = recording.channels.iter().flat_map(|channel| [channel.name.as_str(), channel.units.as_str()]);
        warnings.extend(setup.encoding.misreading(texts));
    }
    setup.convert_to(settings.xsu_version);
    Ok(setup)
}

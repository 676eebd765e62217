//! The channel table of a new file.

use std::collections::HashMap;

use crate::findings::{Error, Result};
use crate::recording::{AnalogueInput, Channel, Coding, Origin, Place, Recording};
use crate::text::{Encoding, quoted};
use crate::wire::{FixedText, Float};
use crate::xmx::records::{Address, ChannelHeader, INPUT_RANGES, TITLE_SIZE, decimal_rate};

/// The module type that digital channels get. The vendor's codes are not public, so this is only a convention.
const DIGITAL_MODULE_TYPE: i16 = 9;
const ANALOGUE_MODULE_TYPE: i16 = 1;

impl ChannelHeader {
    /// What a conversion keeps of it.
    pub(crate) fn origin(&self, block_samples: u64) -> Origin {
        let Self { module_type, module_subtype, range_index, slope, offset, direction, position, .. } = *self;
        let (range_volts, slope, offset) = (self.range_volts(), slope.0, offset.0);
        let input =
            AnalogueInput { module_type, module_subtype, range_index, range_volts, slope, offset, block_samples };
        Origin {
            input: Some(input),
            address: Some(self.address().0),
            place: Some(Place { position, direction }),
            ..Origin::default()
        }
    }

    /// With the settings that a channel brings along.
    pub(crate) fn settings_of(channel: &Channel) -> Self {
        let module_type = if channel.coding.is_digital() { DIGITAL_MODULE_TYPE } else { ANALOGUE_MODULE_TYPE };
        let mut entry = Self { module_type, ..Self::default() };
        if let Some(AnalogueInput { module_type, module_subtype, range_index, slope, offset, .. }) =
            channel.origin.input
        {
            let (slope, offset) = (Float(slope), Float(offset));
            entry = Self { module_type, module_subtype, range_index, slope, offset, ..entry };
        }
        if let Some(Place { position, direction }) = channel.origin.place {
            entry = Self { position, direction, ..entry };
        }
        entry
    }
}

impl Address {
    /// What a recorder puts before the name of the channel with this address.
    pub(crate) fn title_prefix(self) -> String {
        format!("{self} - ")
    }
}

impl Channel {
    /// Where it is plugged in. A channel without an address gets the one of its index: 1.1.1, 1.1.2 and so on.
    #[must_use]
    pub fn with_address(mut self, address: Address) -> Self {
        self.origin.address = Some(address.0);
        self
    }

    /// Where it is plugged in; `None` in TAFFmat.
    pub fn address(&self) -> Option<Address> {
        self.origin.address.map(Address)
    }
}

/// Refuses addresses that the hardware lacks, or that two channels would share.
pub(crate) fn require_distinct_addresses(channels: &[Channel]) -> Result<()> {
    let mut owners = HashMap::new();
    for (index, channel) in channels.iter().enumerate() {
        let (address, name) = (address_of(channel, index), quoted(&channel.name));
        if channel.address().is_some() && address.index().is_none() {
            return Err(Error::Usage(format!("{name} has the address {address}, but they run from 1.1.1 to 8.6.4")));
        }
        if let Some(other) = owners.insert(address, &channel.name) {
            return Err(Error::Usage(format!("{} and {name} would both have the address {address}", quoted(other))));
        }
    }
    Ok(())
}

/// The address of a channel, which is at this index in the new file.
pub(super) fn address_of(channel: &Channel, index: usize) -> Address {
    channel.address().unwrap_or(Address::nth(index))
}

/// As much of a text as its field can hold.
pub(super) fn fitted<const N: usize>(
    text: &str,
    what: &str,
    encoding: Encoding,
    warnings: &mut Vec<String>,
) -> FixedText<N> {
    let writable = text.chars().map(|c| if c == '\0' || encoding.encode(&c.to_string()).is_none() { '?' } else { c });
    let mut kept: String = writable.take(FixedText::<N>::CAPACITY).collect();
    while encoding.encode(&kept).is_none_or(|bytes| bytes.len() > FixedText::<N>::CAPACITY) {
        kept.pop();
    }
    if kept != text {
        let capacity = FixedText::<N>::CAPACITY;
        warnings.push(format!("XMX holds {capacity} bytes of {what}, so {} becomes {}", quoted(text), quoted(&kept)));
    }
    kept.as_str().into()
}

/// A title with its address in front, as a recorder has it, if that fits.
fn addressed(title: &str, address: Address, encoding: Encoding, warnings: &mut Vec<String>) -> String {
    let prefix = address.title_prefix();
    if title.starts_with(&prefix) {
        return title.into();
    }
    let whole = format!("{prefix}{title}");
    if encoding.encode(&whole).is_some_and(|bytes| bytes.len() <= FixedText::<TITLE_SIZE>::CAPACITY) {
        return whole;
    }
    warnings.push(format!(
        "{} leaves no room for the address {address} in front, so a recorder's reader may lose that title",
        quoted(title)
    ));
    title.into()
}

/// Gives an entry the smallest input range that covers a channel with this peak.
fn cover(entry: &mut ChannelHeader, channel: &Channel, peak: f64, warnings: &mut Vec<String>) {
    let known = channel.origin.amplifier.as_ref().and_then(|amplifier| amplifier.range_volts());
    if let (Some(volts), Coding::Integer { is_wide, slope, offset }) = (known, channel.coding) {
        // A pair's range is the voltage at its full-scale word, which gives the calibration.
        let per_volt = slope * Coding::full_scale_word(is_wide) / volts;
        (entry.slope, entry.offset) = (Float(per_volt as f32), Float(offset as f32));
    }
    let volts = |entry: &ChannelHeader| (peak + f64::from(entry.offset.0.abs())) / f64::from(entry.slope.0.abs());
    let (widest_index, widest) = INPUT_RANGES[INPUT_RANGES.len() - 1];
    let has_calibration = channel.origin.input.is_some() || known.is_some();
    if !has_calibration && volts(entry) > widest {
        entry.slope = Float(10_f64.powf((volts(entry) / widest).log10().ceil()) as f32);
    }
    // A float's rounding must not tip a peak of exactly 0.1 V into the next range.
    let needed = volts(entry).max(known.unwrap_or(0.0)) * (1.0 - f64::from(f32::EPSILON));
    let range = INPUT_RANGES.into_iter().find(|(_, range)| *range >= needed);
    if range.is_none() {
        warnings.push(format!("no range index covers {}, so it gets that of {widest} V", quoted(&channel.name)));
    }
    entry.range_index = range.map_or(widest_index, |(index, _)| index);
}

/// The largest finite magnitude of each channel, in any event.
fn peaks(recording: &Recording) -> Result<Vec<f64>> {
    let mut peaks = vec![0.0_f64; recording.channels.len()];
    for (event, found) in recording.events.iter().enumerate() {
        let channels: Vec<_> =
            found.tracks.iter().map(|(channel, _)| *channel).filter(|&channel| channel < peaks.len()).collect();
        for (&channel, survey) in channels.iter().zip(recording.survey(event, &channels)?) {
            peaks[channel] = peaks[channel].max(survey.peak);
        }
    }
    Ok(peaks)
}

/// An entry for each channel. With `imitates_recorder`, it has a recorder's title and a range that is known.
pub(super) fn entries(
    recording: &Recording,
    imitates_recorder: bool,
    warnings: &mut Vec<String>,
) -> Result<Vec<ChannelHeader>> {
    let (encoding, mut entries) = (recording.encoding.narrow(), Vec::new());
    let peaks = if imitates_recorder { peaks(recording)? } else { Vec::new() };
    for (index, channel) in recording.channels.iter().enumerate() {
        let (rate, address) = (Float(channel.rate as f32), address_of(channel, index));
        if decimal_rate(rate) != channel.rate {
            warnings.push(format!("XMX stores rates as floats, so {} becomes {}", channel.rate, rate.0));
        }
        let title = if imitates_recorder {
            addressed(&channel.name, address, encoding, warnings)
        } else {
            channel.name.clone()
        };
        let title = fitted::<TITLE_SIZE>(&title, "a title", encoding, warnings);
        let units = fitted(&channel.units, "units", encoding, warnings);
        let mut entry = ChannelHeader { title, units, rate, ..ChannelHeader::settings_of(channel) }.at(address);
        if let Some(&peak) = peaks.get(index).filter(|_| entry.range_volts().is_none()) {
            cover(&mut entry, channel, peak, warnings);
        }
        entries.push(entry);
    }
    warnings.extend(encoding.misreading(entries.iter().flat_map(|entry| [entry.title.as_str(), entry.units.as_str()])));
    Ok(entries)
}

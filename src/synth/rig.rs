//! Taking the channels from a setup or a recording, as `like` asks.

use std::path::PathBuf;

use super::recipe::{ChannelSettings, Lent, Settings};
use crate::document::{Document, Options};
use crate::findings::{Error, Format, Result};
use crate::io::file_name;
use crate::recording::{AnalogueInput, Channel, Origin, Place, Recording};
use crate::text::setting::VOICE_RATE;
use crate::text::{Encoding, plural, quoted};
use crate::xmx::{Address, require_distinct_addresses};
use crate::xsu::{self, Setup};

/// What a setup or a recording tells of the rig.
struct Rig {
    /// The file's name.
    name: String,
    channels: Vec<ChannelSettings>,
    encoding: Encoding,
    /// `None` where the file does not tell, as for the microphone.
    has_16_bits: Option<bool>,
    has_microphone: Option<bool>,
    voice_rate: Option<f64>,
}

fn channel_of_setup(
    address: Address,
    module: &xsu::Module,
    channel: &xsu::Channel,
    options: &Options,
) -> ChannelSettings {
    let input = AnalogueInput {
        module_type: module.module_type,
        module_subtype: 0,
        // Both formats take their range codes from the recorder.
        range_index: channel.range,
        range_volts: None,
        slope: channel.cal_slope.0,
        offset: channel.cal_offset.0,
        block_samples: 0,
    };
    let place = Place { position: channel.position, direction: channel.direction.into() };
    ChannelSettings {
        name: Some(channel.name.before_nul().into()),
        units: Some(channel.units.before_nul().into()),
        digital: options.digital.contains(&address) || options.digital_types.contains(&module.module_type),
        origin: Origin { input: Some(input), address: Some(address.parts()), place: Some(place), ..Origin::default() },
        ..ChannelSettings::default()
    }
}

fn channel_of_recording(channel: &Channel) -> ChannelSettings {
    let Origin { input, address, place, .. } = channel.origin;
    // The address in front of a title is the recorder's doing, and no part of the channel's name.
    let bare = channel.address().and_then(|address| channel.name.strip_prefix(&address.title_prefix()));
    ChannelSettings {
        name: Some(bare.unwrap_or(&channel.name).into()),
        units: Some(channel.units.clone()),
        rate: Some(channel.rate).filter(|rate| rate.is_finite() && *rate > 0.0),
        digital: channel.coding.is_digital(),
        origin: Origin { input, address, place, ..Origin::default() },
        ..ChannelSettings::default()
    }
}

impl Rig {
    fn of_setup(name: String, setup: &Setup, options: &Options) -> Result<Self> {
        let channel = |(index, module, channel)| channel_of_setup(Address::nth(index), module, channel, options);
        let channels: Vec<_> = setup.recorded().map(channel).collect();
        if channels.is_empty() {
            return Err(Error::Refused(format!(
                "{name} records no channel: none has `record` set in a module that is enabled"
            )));
        }
        Ok(Self {
            name,
            channels,
            encoding: setup.encoding,
            has_16_bits: Some(setup.globals.data_bits == 1),
            has_microphone: setup.preferences.enable_microphone.map(xsu::Bool::is_true),
            voice_rate: None,
        })
    }

    fn of_recording(name: String, recording: &Recording) -> Result<Self> {
        let count = recording.channels.len();
        if !(1..=Address::COUNT).contains(&count) {
            let count = plural(count, "channel");
            return Err(Error::Refused(format!("{name} has {count}, but a rig has 1 to {}", Address::COUNT)));
        }
        require_distinct_addresses(&recording.channels)
            .map_err(|error| Error::Refused(format!("in {name}, {error}")))?;
        let voice_rate =
            recording.voice.as_ref().map(|voice| voice.rate).filter(|rate| rate.is_finite() && *rate > 0.0);
        Ok(Self {
            name,
            channels: recording.channels.iter().map(channel_of_recording).collect(),
            encoding: recording.encoding.narrow(),
            has_16_bits: recording.system.has_16_bits.then_some(true),
            has_microphone: voice_rate.map(|_| true),
            voice_rate,
        })
    }

    fn of(document: &Document, options: &Options) -> Result<Self> {
        let name = file_name(&document.input.path);
        match (document.setup(), document.recording()) {
            // A damaged setup has defaults in the place of what is lost, and they would pass for settings.
            (Some(setup), _) => document.require_valid().and_then(|()| Self::of_setup(name, setup, options)),
            (None, Some(recording)) => Self::of_recording(name, recording),
            (None, None) => Err(document.invalid()),
        }
    }

    /// A recipe's tables go to the rig's channels in their order, and add what the rig leaves open.
    fn channels_with_tables(&self, settings: &Settings) -> Result<Vec<ChannelSettings>> {
        let mut channels = self.channels.clone();
        if settings.stated.rate {
            channels.iter_mut().for_each(|channel| channel.rate = None);
        }
        if !settings.stated.channels {
            return Ok(channels);
        }
        let (tables, name) = (settings.each_channel().count(), &self.name);
        if tables != channels.len() {
            let (recorded, tables) = (plural(channels.len(), "channel"), plural(tables, "channel"));
            return Err(Error::Usage(format!("{name} records {recorded}, but the recipe describes {tables}")));
        }
        for ((channel, table), number) in channels.iter_mut().zip(settings.each_channel()).zip(1..) {
            for (key, own, stated) in [("name", &channel.name, &table.name), ("units", &channel.units, &table.units)] {
                if let Some((own, stated)) = own.as_ref().zip(stated.as_ref()).filter(|(own, stated)| own != stated) {
                    let (own, stated) = (quoted(own), quoted(stated));
                    return Err(Error::Usage(format!(
                        "the recipe gives channel {number} the {key} {stated}, but {name} gives it {own}"
                    )));
                }
            }
            channel.rate = table.rate.or(channel.rate);
            channel.signal = table.signal.clone();
            channel.digital |= table.digital;
        }
        Ok(channels)
    }

    fn applied_to(&self, settings: Settings, files: Vec<PathBuf>, warning: Option<String>) -> Result<Settings> {
        let name = &self.name;
        if settings.voice_rate.is_some() && self.has_microphone == Some(false) {
            return Err(Error::Usage(format!("{name} has the microphone off, but {VOICE_RATE} adds one")));
        }
        let digital_bits =
            self.has_16_bits.map_or(settings.digital_bits, |has_16_bits| if has_16_bits { 16 } else { 32 });
        if settings.stated.digital_bits && settings.digital_bits != digital_bits {
            return Err(Error::Usage(format!(
                "the recipe has `digital_bits` = {}, but {name} makes it {digital_bits}",
                settings.digital_bits
            )));
        }
        let has_microphone = self.has_microphone == Some(true);
        Ok(Settings {
            channels: self.channels_with_tables(&settings)?,
            digital_bits,
            voice_rate: settings.voice_rate.or(self.voice_rate),
            lent: Some(Lent { name: name.clone(), files, encoding: self.encoding, has_microphone, warning }),
            ..settings
        })
    }
}

impl Settings {
    /// The same with the channels of the file that `like` names, if it names one.
    ///
    /// # Errors
    /// [`Error::Usage`] if the settings contradict that file, and [`Error::Invalid`] or [`Error::Refused`] if it has no
    /// channels to give.
    pub(crate) fn with_rig(mut self, options: &Options) -> Result<Self> {
        let Some(path) = self.like.take() else { return Ok(self) };
        let document = Document::open(path, &options.quickly())?;
        let files = document.input.sources().map(|source| source.path().to_owned()).chain(document.companions());
        let report = document.report();
        let warning = (!report.is_valid())
            .then(|| format!("the channels come from a damaged file, and may be wrong: {}", report.headline()));
        Rig::of(&document, options)?.applied_to(self, files.collect(), warning)
    }
}

/// Gives a synthetic recording what the rig has besides its channels, and warns of what the output will lack.
pub(super) fn finish(settings: &Settings, format: Format, recording: &mut Recording, warnings: &mut Vec<String>) {
    let Some(Lent { name, encoding, has_microphone, warning, .. }) = &settings.lent else { return };
    recording.system.has_16_bits = settings.digital_bits == 16;
    let texts = || recording.channels.iter().flat_map(|channel| [channel.name.as_str(), channel.units.as_str()]);
    if texts().all(|text| encoding.encode(text).is_some()) && encoding.misreading(texts()).is_none() {
        recording.encoding = *encoding;
    }
    warnings.extend(warning.clone());
    if *has_microphone && settings.voice_rate.is_none() && format != Format::Xsu {
        warnings.push(format!("{name} has the microphone on but does not tell its rate; {VOICE_RATE} adds it"));
    }
    if format == Format::Taffmat && settings.channels.iter().any(|channel| channel.origin.address.is_some()) {
        warnings
            .push(format!("a pair has no place for the addresses, directions, positions and calibration in {name}"));
    }
}

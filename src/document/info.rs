//! A summary of what a document holds.

use serde::Serialize;

use super::{Body, Document};
use crate::findings::{Format, Result};
use crate::io::file_name;
use crate::losses::LossList;
use crate::recording::{Amplifier, Recording, Statistics};
use crate::taffmat;
use crate::xmx::Address;

/// What a recording or a setup holds.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Info {
    /// Its format.
    pub format: Format,
    /// The format's version, as the file gives it.
    pub version: Option<String>,
    /// The local time at which recording began, with three decimals.
    pub started: Option<String>,
    /// How its text is stored.
    pub encoding: crate::Encoding,
    /// Its channels, in file order.
    pub channels: Vec<ChannelInfo>,
    /// Its events, in file order. A setup has none.
    pub events: Vec<EventInfo>,
    /// Marks, trigger settings, companion files and the like, each as a name and a value.
    pub details: Vec<(String, String)>,
    /// What the `X.losses.json` beside it says, if it has one.
    pub loss_list: Option<LossList>,
}

/// One channel of a recording or a setup.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ChannelInfo {
    /// Its title.
    pub name: String,
    /// Its engineering units.
    pub units: String,
    /// Samples per second; `None` in a setup, and where the file gives no usable rate.
    pub rate: Option<f64>,
    /// Its group, module and channel, as in `1.2.3`; `None` in TAFFmat.
    pub address: Option<String>,
    /// Its module's type code; `None` in TAFFmat.
    pub module_type: Option<i16>,
    /// Whether it is recorded, which in a setup it need not be.
    pub recorded: bool,
    /// Its input range in volts, where an XMX range index or a TAFFmat `RANGE` tells it.
    pub range_volts: Option<f64>,
    /// Its measuring direction, where 1, 2 and 3 are X, Y and Z; `None` in TAFFmat.
    pub direction: Option<i32>,
    /// Its measuring position; `None` in TAFFmat.
    pub position: Option<i32>,
}

/// One event of a recording.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct EventInfo {
    /// The number that the file gives it.
    pub number: i32,
    /// The time of its earliest sample, in seconds from time zero.
    pub start: f64,
    /// How many samples it has of each channel.
    pub samples: Vec<u64>,
    /// How many samples it has of the microphone.
    pub voice_samples: u64,
    /// For each channel, if they were asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stats: Option<Vec<Option<Statistics>>>,
}

impl EventInfo {
    /// Without statistics. The event counts from 0.
    pub(crate) fn of(recording: &Recording, event: usize) -> Self {
        let (event, channels) = (&recording.events[event], 0..recording.channels.len());
        Self {
            number: event.number,
            start: event.earliest(channels.clone()),
            samples: channels.clone().map(|channel| event.samples(channel)).collect(),
            voice_samples: event.samples(channels.end),
            stats: None,
        }
    }
}

fn events(recording: &Recording, with_statistics: bool) -> Result<Vec<EventInfo>> {
    let describe = |event: usize| {
        let stats = with_statistics.then(|| recording.statistics(event)).transpose()?;
        Ok(EventInfo { stats, ..EventInfo::of(recording, event) })
    };
    (0..recording.events.len()).map(describe).collect()
}

impl Document {
    /// A summary, as far as the file can be read. Statistics take a pass over all samples.
    ///
    /// ```
    /// # let (folder, options) = (tempfile::tempdir()?, xmxkit::Options::default());
    /// # let path = |name| folder.path().join(name);
    /// # xmxkit::synth(&xmxkit::Recipe::default(), path("run7.xmx"), &options)?;
    /// let info = xmxkit::Document::open(path("run7.xmx"), &options)?.info(false)?;
    /// assert_eq!((info.channels[0].rate, info.events[0].samples[0]), (Some(48000.0), 48000));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if nothing can be read, and [`Error::Io`](crate::Error::Io).
    pub fn info(&self, with_statistics: bool) -> Result<Info> {
        let info = self.info_without_events()?;
        let events = self.recording().map(|recording| events(recording, with_statistics)).transpose()?;
        Ok(Info { events: events.unwrap_or_default(), ..info })
    }

    /// The part of the summary whose size does not grow with the events.
    pub(crate) fn info_without_events(&self) -> Result<Info> {
        let (format, version, encoding) = match (&self.body, self.recording()) {
            (Body::Xmx(file), _) => (Format::Xmx, Some(file.version()), file.encoding()),
            (Body::Xsu(file), _) => (Format::Xsu, Some(file.setup.version.to_string()), file.encoding),
            (Body::Taffmat(pair), Some(_)) => {
                let version = pair.settings().find(|(key, _)| key == "VERSION").map(|(_, value)| value.into());
                (Format::Taffmat, version, pair.header.encoding)
            }
            _ => return Err(self.invalid()),
        };
        let mut info = Info {
            format,
            version,
            started: None,
            encoding,
            channels: Vec::new(),
            events: Vec::new(),
            details: Vec::new(),
            loss_list: self.own_list().cloned(),
        };
        let named = |name: &str, units: &str| ChannelInfo {
            name: name.into(),
            units: units.into(),
            rate: None,
            address: None,
            module_type: None,
            recorded: true,
            range_volts: None,
            direction: None,
            position: None,
        };
        if let Some(recording) = self.recording() {
            let rate = |rate: f64| Some(rate).filter(|rate| rate.is_finite() && *rate > 0.0);
            let described = |channel: &crate::Channel| ChannelInfo {
                rate: rate(channel.rate),
                range_volts: channel.origin.amplifier.as_ref().and_then(Amplifier::range_volts),
                ..named(&channel.name, &channel.units)
            };
            info.channels = recording.channels.iter().map(described).collect();
            info.started = recording.started();
            info.details = taffmat::shown_notes(recording);
            info.details.extend(recording.voice.iter().map(|voice| ("voice".into(), format!("{} Hz", voice.rate))));
            let own = self.companions();
            for home in recording.notes.homes.iter().filter(|home| home.is_on_disk) {
                let role =
                    |path: &std::path::PathBuf| if own.contains(path) { "companion" } else { "unannounced" }.into();
                info.details
                    .extend(taffmat::files_beside(&home.header).iter().map(|path| (role(path), file_name(path))));
            }
        }
        if let Body::Xmx(file) = &self.body {
            for (index, (channel, entry)) in info.channels.iter_mut().zip(file.channel_headers()).enumerate() {
                channel.address = Some(entry.address().to_string());
                if file.is_entry_lost(index) {
                    continue;
                }
                channel.module_type = Some(entry.module_type);
                channel.range_volts = entry.range_volts();
                (channel.direction, channel.position) = (Some(entry.direction), Some(entry.position));
            }
            info.details.extend(file.details());
        }
        for module in self.setup().iter().flat_map(|setup| &setup.groups).flat_map(|group| &group.modules) {
            for channel in &module.channels {
                info.channels.push(ChannelInfo {
                    address: Some(Address::nth(info.channels.len()).to_string()),
                    module_type: Some(module.module_type),
                    recorded: module.records(channel),
                    direction: Some(channel.direction.into()),
                    position: Some(channel.position),
                    ..named(channel.name.as_str(), channel.units.as_str())
                });
            }
        }
        Ok(info)
    }
}

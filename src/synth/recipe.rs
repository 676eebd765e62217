//! What to synthesise. `docs/synth.md` describes the TOML form.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use jiff::civil::DateTime;
use serde::{Deserialize, Deserializer, de};

use super::inject::DamageName;
use super::signal::Signal;
use crate::findings::{Error, Result, rule};
use crate::io::{Source, UserText, Watch};
use crate::recording::{Clock, Origin};
use crate::taffmat::Dialect;
use crate::text::Encoding;
use crate::xmx::{Address, Numbering, Ring, XmxStyle};
use crate::xsu::{BayLayout, Version};

/// The version of the recipe format. Every released one must stay readable.
const RECIPE_FORMAT: u32 = 1;
const LARGEST_RECIPE: u64 = 1 << 20;
/// Four terabytes of samples.
const MOST_SAMPLES: f64 = 1e12;
/// So that another take still has samples where the first one ends.
const OTHER_TAKE_LONGER_BY: f64 = 1.25;
/// A prime, so that hardly any periodic signal is in phase with the first take's.
const OTHER_TAKE_HEAD_START: i64 = 1021;

/// A description of a synthetic recording or setup. The default is one second of four sines at 48 kHz.
///
/// ```
/// let recipe: xmxkit::Recipe = "format = 1\nrate = 8192\n[[channel]]\nsignal = \"noise\"".parse()?;
/// # Ok::<(), xmxkit::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Recipe(pub(crate) Settings);

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Settings {
    pub(crate) format: Option<u32>,
    /// What reading the recipe had to guess.
    #[serde(skip)]
    pub(crate) warning: Option<String>,
    pub(crate) seed: u64,
    /// How many samples the signals are ahead of their formulas. Only another take has any.
    #[serde(skip)]
    pub(crate) head_start: i64,
    pub(crate) rate: f64,
    /// Seconds after time zero.
    pub(crate) duration: f64,
    pub(crate) events: usize,
    /// In buffers.
    pub(crate) pre_history: u64,
    pub(crate) ring: Ring,
    pub(crate) block_samples: u64,
    pub(crate) numbering: Numbering,
    pub(crate) shuffle: bool,
    pub(crate) xmx_style: XmxStyle,
    pub(crate) digital_bits: u8,
    pub(crate) voice_rate: Option<f64>,
    #[serde(deserialize_with = "local_time")]
    pub(crate) started: DateTime,
    pub(crate) dialect: Option<Dialect>,
    pub(crate) bits: Option<u8>,
    #[serde(deserialize_with = "version")]
    pub(crate) xsu_version: Version,
    pub(crate) bays: BayLayout,
    pub(crate) damage: Option<DamageName>,
    /// The setup or recording that gives the channels, until `with_rig` has read it.
    pub(crate) like: Option<PathBuf>,
    #[serde(skip)]
    pub(crate) lent: Option<Lent>,
    #[serde(skip)]
    pub(crate) stated: Stated,
    #[serde(rename = "channel")]
    pub(crate) channels: Vec<ChannelSettings>,
}

/// Which settings the user gave, of those that `like` would otherwise decide.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Stated {
    pub(crate) rate: bool,
    pub(crate) channels: bool,
    pub(crate) digital_bits: bool,
}

/// What is left to know of the file that gave the channels.
#[derive(Debug, Clone)]
pub(crate) struct Lent {
    pub(crate) name: String,
    /// No output may replace these.
    pub(crate) files: Vec<PathBuf>,
    pub(crate) encoding: Encoding,
    pub(crate) has_microphone: bool,
    pub(crate) warning: Option<String>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct ChannelSettings {
    pub(crate) name: Option<String>,
    pub(crate) units: Option<String>,
    pub(crate) rate: Option<f64>,
    pub(crate) signal: Option<Signal>,
    pub(crate) digital: bool,
    /// How many channels are like this one.
    pub(crate) count: usize,
    /// Its address, place and calibration, which only `like` gives.
    #[serde(skip)]
    pub(crate) origin: Origin,
}

impl Default for ChannelSettings {
    fn default() -> Self {
        Self { name: None, units: None, rate: None, signal: None, digital: false, count: 1, origin: Origin::default() }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            format: None,
            warning: None,
            seed: 0,
            head_start: 0,
            rate: 48000.0,
            duration: 1.0,
            events: 1,
            pre_history: 0,
            ring: Ring::Wrapped,
            block_samples: 4096,
            numbering: Numbering::PerChannel,
            shuffle: false,
            xmx_style: XmxStyle::Document,
            digital_bits: 32,
            voice_rate: None,
            // Fixed, because the same seed must give the same bytes.
            started: DateTime::constant(2020, 1, 1, 12, 0, 0, 0),
            dialect: None,
            bits: None,
            xsu_version: Version::LATEST,
            bays: BayLayout::Nine,
            damage: None,
            like: None,
            lent: None,
            stated: Stated::default(),
            channels: vec![ChannelSettings { count: 4, ..ChannelSettings::default() }],
        }
    }
}

fn local_time<'de, D: Deserializer<'de>>(deserializer: D) -> Result<DateTime, D::Error> {
    let text = match toml::Value::deserialize(deserializer)? {
        toml::Value::Datetime(time) => time.to_string(),
        other => other.as_str().unwrap_or_default().to_owned(),
    };
    let time = text.parse().ok().filter(|time: &DateTime| time.year() >= Clock::FIRST_YEAR);
    time.ok_or_else(|| de::Error::custom("expected a local date and time, such as 2003-09-11T14:05:00.250"))
}

fn version<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Version, D::Error> {
    let text = match toml::Value::deserialize(deserializer)? {
        toml::Value::Float(number) => format!("{number:.2}"),
        other => other.as_str().map_or_else(|| other.to_string(), String::from),
    };
    text.parse().map_err(de::Error::custom)
}

/// A setting that is out of range: the channel table that has it, its key, and what is allowed.
pub(super) type Misfit = (Option<usize>, &'static str, String);

impl Settings {
    pub(crate) fn each_channel(&self) -> impl Iterator<Item = &ChannelSettings> {
        self.channels.iter().flat_map(|channel| std::iter::repeat_n(channel, channel.count))
    }

    /// What the same rig recorded the day before: somewhat longer, with other noise and other phases.
    pub(super) fn other_take(&self) -> Self {
        Self {
            seed: self.seed.wrapping_add(1),
            head_start: OTHER_TAKE_HEAD_START,
            duration: self.duration * OTHER_TAKE_LONGER_BY,
            started: self.started.yesterday().unwrap_or(self.started),
            ..self.clone()
        }
    }

    /// Roughly, over all channels and events.
    pub(crate) fn samples(&self) -> f64 {
        let rates = self.each_channel().map(|channel| channel.rate.unwrap_or(self.rate)).chain(self.voice_rate);
        rates.map(|rate| rate * self.duration + (self.pre_history + 3) as f64 * self.block_samples as f64).sum::<f64>()
            * self.events as f64
    }

    pub(super) fn misfit(&self) -> Option<Misfit> {
        let is_rate = |rate: f64| (1e-3..=1e9).contains(&rate);
        let rates = "from 0.001 to 1000000000 Hz";
        let mut limits = vec![
            (None, "rate", is_rate(self.rate), rates),
            (None, "duration", self.duration >= 0.0 && self.duration.is_finite(), "0 seconds or more"),
            (None, "events", self.events <= 32767, "at most 32767"),
            (None, "pre_history", self.pre_history <= 1_000_000, "at most 1000000 buffers"),
            (None, "block_samples", (2..=65536).contains(&self.block_samples), "from 2 to 65536"),
            (None, "digital_bits", matches!(self.digital_bits, 16 | 32), "16 or 32"),
            (None, "voice_rate", self.voice_rate.is_none_or(is_rate), rates),
            (
                None,
                "bits",
                self.bits
                    .is_none_or(|bits| bits == 16 || bits == 24 && self.dialect.unwrap_or_default() == Dialect::Lx1000),
                "16, or 24 in the lx1000 dialect",
            ),
            (None, "channel", !self.channels.is_empty(), "given at least once"),
        ];
        let mut total = 0_usize;
        for (index, channel) in self.channels.iter().enumerate() {
            total = total.saturating_add(channel.count);
            limits.push((Some(index), "rate", channel.rate.is_none_or(is_rate), rates));
            limits.push((
                Some(index),
                "count",
                channel.count > 0 && total <= Address::COUNT,
                "such that there are 1 to 192 channels",
            ));
        }
        let broken = limits.into_iter().find(|(.., fits, _)| !fits);
        let misfit = broken.map(|(table, key, _, allowed)| (table, key, format!("`{key}` must be {allowed}")));
        misfit.or_else(|| {
            (self.samples() > MOST_SAMPLES)
                .then(|| (None, "duration", "the recording would have over a million million samples".into()))
        })
    }
}

impl Recipe {
    /// Reads a TOML recipe.
    ///
    /// # Errors
    /// [`Error::Invalid`], with a report that points at the mistake, and [`Error::Io`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(&Source::open(path.as_ref(), &Watch::default())?)
    }

    pub(crate) fn read(source: &Source) -> Result<Self> {
        let file = UserText::read(source, LARGEST_RECIPE, rule::file::RECIPE)?;
        let mistake = |error: toml::de::Error| file.mistake(error.span().unwrap_or(0..0), error.message());
        let table = toml::de::DeTable::parse(&file.text).map_err(mistake)?.into_inner();
        let place = |(channel, key, message): Misfit| {
            let value = match channel.and_then(|index| table.get("channel")?.get_ref().get(index)) {
                Some(channel) => channel.get_ref().get(key).or(Some(channel)),
                None => table.get(key),
            };
            file.mistake(value.map_or(0..0, toml::Spanned::span), message)
        };
        // The version comes first, since a newer recipe may have keys that are unknown here.
        let format = table.get("format").and_then(|format| format.get_ref().as_integer()).map(ToString::to_string);
        if format != Some(RECIPE_FORMAT.to_string()) {
            return Err(place((
                None,
                "format",
                format!("a recipe needs the line `format = {RECIPE_FORMAT}`, the only format that this xmxkit reads"),
            )));
        }
        let mut settings = Settings { warning: file.warning.clone(), ..toml::from_str(&file.text).map_err(mistake)? };
        let has = |key: &str| table.get(key).is_some();
        settings.stated = Stated { rate: has("rate"), channels: has("channel"), digital_bits: has("digital_bits") };
        // A recipe and its setup travel together, so the one is found from the other.
        settings.like = settings.like.map(|like| source.path().with_file_name("").join(like));
        settings.misfit().map_or(Ok(Self(settings)), |misfit| Err(place(misfit)))
    }
}

impl FromStr for Recipe {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::read(&Source::memory("recipe.toml", text.into()))
    }
}

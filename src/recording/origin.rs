//! What a file says of a recording beyond its samples, which a conversion carries or warns of.

use std::path::PathBuf;
use std::sync::Arc;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time};

use super::span::Excerpt;
use crate::findings::{Error, Result};
use crate::text::quoted;

/// When recording began, as far as that is known.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Clock {
    pub(crate) date: Option<Date>,
    pub(crate) time: Option<Time>,
}

impl Clock {
    /// Neither format has earlier dates.
    pub(crate) const FIRST_YEAR: i16 = 1000;

    /// Of a setting with this name.
    pub(crate) fn given(text: &str, setting: impl std::fmt::Display) -> Result<Self> {
        let moment = text.parse().ok().filter(|moment: &DateTime| moment.year() >= Self::FIRST_YEAR);
        moment.map(|moment| Some(moment).into()).ok_or_else(|| {
            Error::Usage(format!("{setting} is {}, not a local time such as 2003-09-11T14:05:00.250", quoted(text)))
        })
    }

    pub(crate) fn whole(self) -> Option<DateTime> {
        Some(self.date?.to_datetime(self.time?))
    }

    /// To the microsecond. A date without a time stays as it is.
    pub(crate) fn later_by(self, seconds: f64) -> Self {
        let elapsed = SignedDuration::from_micros((seconds * 1e6).round() as i64);
        match self.whole() {
            Some(whole) => Some(whole.saturating_add(elapsed)).into(),
            None => Self { time: self.time.map(|time| time.wrapping_add(elapsed)), ..self },
        }
    }
}

impl From<Option<DateTime>> for Clock {
    fn from(moment: Option<DateTime>) -> Self {
        Self { date: moment.map(DateTime::date), time: moment.map(DateTime::time) }
    }
}

/// Where a channel comes from.
#[derive(Debug, Clone, Default)]
pub(crate) struct Origin {
    /// Its index among a pair's series, and that of its slot.
    pub(crate) series: Option<usize>,
    pub(crate) slot: Option<usize>,
    pub(crate) amplifier: Option<Amplifier>,
    pub(crate) input: Option<AnalogueInput>,
    /// Its group, module and channel in an XMX file.
    pub(crate) address: Option<[i32; 3]>,
    pub(crate) place: Option<Place>,
    /// Whether its doubles have digits that mean something and that a float lacks, so that rounding needs a warning.
    pub(crate) has_long_numbers: bool,
}

/// Where a sensor sits.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Place {
    pub(crate) position: i32,
    pub(crate) direction: i32,
}

/// Channels are told apart by their amplifiers' settings, and not by where they were plugged in.
impl PartialEq for Origin {
    fn eq(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|origin| origin.amplifier.iter().flat_map(|found| &found.settings));
        own.eq(others)
    }
}

/// A pair's `CHn_m` line.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Amplifier {
    /// The `n` and the `m`: its position among the series, and its channel's number on the recorder.
    pub(crate) position: usize,
    pub(crate) number: usize,
    /// The first item: the amplifier's type, or on an LX-1000 the channel's name.
    pub(crate) label: Option<String>,
    /// The other items as they are written, with or without a key.
    pub(crate) settings: Vec<String>,
}

impl Amplifier {
    pub(crate) fn key(&self) -> String {
        format!("CH{}_{}", self.position, self.number)
    }

    pub(crate) fn setting(&self, key: &str) -> Option<&str> {
        let keyed = self.settings.iter().filter_map(|item| item.split_once('='));
        keyed.into_iter().find(|(found, _)| found.trim().eq_ignore_ascii_case(key)).map(|(_, value)| value.trim())
    }

    pub(crate) fn range_volts(&self) -> Option<f64> {
        let number = self.setting("RANGE")?.strip_suffix(['V', 'v'])?;
        let (number, per_volt) = number.strip_suffix('m').map_or((number, 1.0), |number| (number, 1000.0));
        number.parse().ok().map(|number: f64| number / per_volt).filter(|volts| volts.is_normal() && *volts > 0.0)
    }
}

/// An entry of an XMX channel table, but for its title, units, rate, address and place.
#[derive(Debug, Clone, Copy)]
pub(crate) struct AnalogueInput {
    pub(crate) module_type: i16,
    pub(crate) module_subtype: i16,
    pub(crate) range_index: i16,
    pub(crate) range_volts: Option<f64>,
    pub(crate) slope: f32,
    pub(crate) offset: f32,
    /// The samples in most of its blocks.
    pub(crate) block_samples: u64,
}

/// The settings of a whole XMX file.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct System {
    pub(crate) has_recorder_style: bool,
    pub(crate) is_triggered: bool,
    pub(crate) has_16_bits: bool,
}

/// A line of a pair's header.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Note {
    pub(crate) key: String,
    pub(crate) value: String,
    /// Whether it stands before `DATA`.
    pub(crate) is_dadisp: bool,
}

impl Note {
    pub(crate) fn new(key: &str, value: impl ToString) -> Self {
        Self { key: key.into(), value: value.to_string(), is_dadisp: false }
    }

    pub(crate) fn is(&self, key: &str) -> bool {
        self.key.eq_ignore_ascii_case(key)
    }
}

/// A header, beside which a voice memo and other files may lie if it is on disk.
#[derive(Debug, Clone)]
pub(crate) struct Home {
    pub(crate) header: PathBuf,
    pub(crate) is_on_disk: bool,
    /// The line that announces a voice memo.
    pub(crate) memo: Option<Note>,
}

/// All of a pair's header that channels, times and samples do not hold. It is empty for any other source.
#[derive(Debug, Clone, Default)]
pub(crate) struct Notes {
    pub(crate) lines: Vec<Note>,
    /// A GX-1's binary settings.
    pub(crate) tail: Arc<[u8]>,
    /// How many series the lines speak of, and the rate of the scans that they count.
    pub(crate) series: usize,
    pub(crate) scan_rate: f64,
    /// What times count, if not seconds.
    pub(crate) time_unit: Option<String>,
    /// One for each part.
    pub(crate) homes: Vec<Home>,
    /// Set if samples are cut away, so that the lines speak of more than there is.
    pub(crate) excerpt: Option<Excerpt>,
}

impl Notes {
    pub(crate) fn get(&self, key: &str) -> Option<&str> {
        self.lines.iter().find(|note| note.is(key)).map(|note| note.value.as_str())
    }
}

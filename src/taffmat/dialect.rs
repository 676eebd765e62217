//! The recorders that a new header can be modelled on, and what each can have.

use std::str::FromStr;

use serde::Deserialize;

use crate::recording::{Amplifier, Notes};
use crate::text::setting::CHANNELS;
use crate::text::{plural, quoted};

/// Which recorder a new TAFFmat header is modelled on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Deserialize)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Dialect {
    /// LX-1000: 24 bits, or 16.
    #[default]
    Lx1000,
    /// GX-1: 16 bits, and rates in the ratio 1:10 in one pair.
    Gx1,
    /// LX-10: 16 bits.
    Lx10,
}

impl FromStr for Dialect {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_ascii_lowercase().replace('-', "").as_str() {
            "lx1000" => Ok(Self::Lx1000),
            "gx1" => Ok(Self::Gx1),
            "lx10" => Ok(Self::Lx10),
            _ => Err(format!("unknown dialect `{name}`; use lx1000, gx1 or lx10")),
        }
    }
}

/// What sets a recorder apart.
pub(super) struct Recorder {
    pub(super) device: &'static str,
    /// The settings after `RANGE` in a `CHn_m` line, each with its value in a synthetic recording.
    pub(super) settings: &'static [(&'static str, &'static str)],
    most_channels: usize,
    highest_rate: f64,
    longest_name: usize,
}

const LX1000: Recorder = Recorder {
    device: "LX-1000",
    settings: &[("COUPLING", "DC"), ("IEPE", "OFF"), ("WEIGHTING", "FLAT"), ("HPF", "OFF")],
    most_channels: 64,
    highest_rate: 256_000.0,
    longest_name: usize::MAX,
};
const GX1: Recorder = Recorder {
    device: "GX-1",
    settings: &[("FILTER", "OFF")],
    most_channels: 16,
    highest_rate: 200_000.0,
    longest_name: 8,
};
const LX10: Recorder = Recorder {
    device: "LX-10",
    settings: &[("FILTER", "ON")],
    most_channels: 32,
    highest_rate: 96_000.0,
    longest_name: usize::MAX,
};

impl Dialect {
    pub(super) fn recorder(self) -> &'static Recorder {
        match self {
            Self::Lx1000 => &LX1000,
            Self::Gx1 => &GX1,
            Self::Lx10 => &LX10,
        }
    }

    /// Whether these notes come from this recorder.
    pub(super) fn wrote(self, notes: &Notes) -> bool {
        Self::of(notes) == Some(self)
    }

    /// The dialect of the recorder that a header names.
    pub(crate) fn of(notes: &Notes) -> Option<Self> {
        notes.get("DEVICE")?.parse().ok()
    }

    /// The settings of a synthetic channel.
    pub(crate) fn usual_amplifier(self) -> Amplifier {
        let settings = self.recorder().settings.iter().map(|(key, value)| format!("{key}={value}")).collect();
        Amplifier { label: (self == Self::Gx1).then(|| "AR-GXDC".into()), settings, ..Amplifier::default() }
    }
}

impl Recorder {
    /// A warning if it could not have written a file with this stem.
    pub(super) fn judge_name(&self, name: &str) -> Option<String> {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '-');
        let limit = if !name.chars().all(is_plain) {
            "only letters from A to Z, digits, _ and -".into()
        } else if name.len() > self.longest_name {
            format!("at most {}", plural(self.longest_name, "character"))
        } else {
            return None;
        };
        Some(format!("the {}'s names have {limit}, so its software may refuse {}", self.device, quoted(name)))
    }

    /// Warnings if it could not have recorded this many channels, or the fastest of them.
    pub(super) fn judge_channels(&self, count: usize, rate: f64) -> impl Iterator<Item = String> {
        let Self { device, most_channels, highest_rate, .. } = *self;
        let too_many = (count > most_channels).then(|| {
            format!("one {device} has at most {most_channels} channels, so its software may refuse {count}; {CHANNELS} picks some")
        });
        let too_fast = (rate > highest_rate)
            .then(|| format!("the {device} samples at up to {highest_rate} Hz, so its software may refuse {rate} Hz"));
        too_many.into_iter().chain(too_fast)
    }
}

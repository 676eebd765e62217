//! What a conversion is asked to do, and whether that fits its output.

use std::path::Path;
use std::str::FromStr;

use super::picks;
use crate::findings::{Error, Result};
use crate::io::{MOST_PARTS, Parts, extension};
use crate::recording::{Channel, Coding, Recording, Span};
use crate::taffmat::{Dialect, LARGEST_PART};
use crate::text::plural;
use crate::text::setting::{
    BITS, DECIMAL_COMMA, DIALECT, EXCEL, FROM, FULL_SCALE, RATE, SPLIT_SIZE, STARTED, TO, XMX_STYLE, XSU_VERSION,
};
use crate::xmx::XmxStyle;
use crate::xsu::Version;

/// How to convert. Start from `Conversion::default()`, and set fields.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Conversion {
    /// Only this event, counted from 1.
    pub event: Option<usize>,
    /// Only these channels, counted from 1, in this order.
    pub channels: Vec<usize>,
    /// Channels by number, range or title, with commas between them, as in `Roof,1-3`. Numbers count from 1, and a
    /// title with a comma needs an entry of its own. They follow those of `channels`.
    pub picks: Vec<String>,
    /// Only the samples at this time or later, in seconds from time zero.
    pub from: Option<f64>,
    /// Only the samples before this time.
    pub to: Option<f64>,
    /// For a `.csv`, `.wav` or `.npy` input: its samples per second. It is needed where the file has no times.
    pub rate: Option<f64>,
    /// For such an input: the local time of its first sample, as `2003-09-11T14:05:00.250`.
    pub started: Option<String>,
    /// For CSV: begin with a byte-order mark, and warn if Excel cannot open all rows.
    pub excel: bool,
    /// For CSV: decimal commas, with semicolons between the cells.
    pub decimal_comma: bool,
    /// For TAFFmat: the recorder to imitate.
    pub dialect: Option<Dialect>,
    /// For TAFFmat: 16, or 24 in the LX-1000 dialect.
    pub bits: Option<u8>,
    /// For TAFFmat and WAV: the value at full scale, one for all channels or one for each.
    pub full_scale: Vec<f64>,
    /// For TAFFmat, WAV and MAT: the most bytes of samples in one file.
    pub split_size: Option<u64>,
    /// Read the parts of a split TAFFmat recording as one.
    pub join: bool,
    /// For XSU: the version to write.
    pub xsu_version: Option<Version>,
    /// For XMX: whose habits to follow. Without it, an XMX input keeps its style, and any other gets the document's.
    ///
    /// [`XmxStyle::Recorder`] also puts addresses into titles, gives ranges, and pads channels to whole blocks.
    pub xmx_style: Option<XmxStyle>,
    /// What becomes of suspect samples.
    pub suspect: SuspectSamples,
}

/// What a conversion does with samples that are there, but may not be the recorded ones.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SuspectSamples {
    /// They are written as they are, and listed as suspect.
    #[default]
    Keep,
    /// They are written and listed like lost ones: as NaN, or as 0 where the format has no NaN.
    Nan,
}

impl FromStr for SuspectSamples {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_ascii_lowercase().as_str() {
            "keep" => Ok(Self::Keep),
            "nan" => Ok(Self::Nan),
            _ => Err(format!("suspect samples cannot become `{name}`; use keep or nan")),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    Taffmat,
    Xmx,
    Xsu,
    Csv,
    Npy,
    Wav,
    Mat,
    Uff,
}

/// Cuts an export's frames into files of at most `largest` bytes.
pub(super) fn parts(frames: u64, frame_bytes: u64, largest: u64) -> Result<Parts> {
    Parts::new(frames, frame_bytes, largest).ok_or_else(|| {
        Error::Usage(format!(
            "{SPLIT_SIZE} is too small: a part holds whole frames, and there are at most {MOST_PARTS} parts"
        ))
    })
}

impl Conversion {
    /// The output's format. A setting that it would ignore is refused.
    pub(super) fn target(&self, path: &Path) -> Result<Target> {
        let target = match extension(path).as_str() {
            "hdr" | "dat" => Target::Taffmat,
            "xmx" => Target::Xmx,
            "xsu" => Target::Xsu,
            "csv" => Target::Csv,
            "npy" => Target::Npy,
            "wav" => Target::Wav,
            "mat" => Target::Mat,
            "uff" | "unv" => Target::Uff,
            _ => {
                return Err(Error::Usage(format!(
                    "{} must end in .hdr, .xmx, .xsu, .csv, .npy, .wav, .mat or .uff",
                    path.display()
                )));
            }
        };
        let is_scaled = matches!(target, Target::Taffmat | Target::Wav);
        let has_channels = !self.channels.is_empty() || !self.picks.is_empty();
        let misplaced = [
            (self.dialect.is_some() && target != Target::Taffmat, DIALECT, ".hdr"),
            (self.bits.is_some() && target != Target::Taffmat, BITS, ".hdr"),
            (!self.full_scale.is_empty() && !is_scaled, FULL_SCALE, ".hdr and .wav"),
            (self.split_size.is_some() && !is_scaled && target != Target::Mat, SPLIT_SIZE, ".hdr, .wav and .mat"),
            (self.excel && target != Target::Csv, EXCEL, ".csv"),
            (self.decimal_comma && target != Target::Csv, DECIMAL_COMMA, ".csv"),
            (self.xsu_version.is_some() && target != Target::Xsu, XSU_VERSION, ".xsu"),
            (self.xmx_style.is_some() && target != Target::Xmx, XMX_STYLE, ".xmx"),
        ];
        if let Some((_, setting, outputs)) = misplaced.into_iter().find(|(is_misplaced, ..)| *is_misplaced) {
            return Err(Error::Usage(format!("{setting} applies only to {outputs} output")));
        }
        let is_partial = self.event.is_some() || has_channels || self.span().is_some() || self.join;
        Err(Error::Usage(if self.from.iter().chain(&self.to).any(|time| !time.is_finite()) {
            format!("{FROM} and {TO} must be finite")
        } else if is_partial && target == Target::Xsu {
            "a setup is converted whole".into()
        } else if self.bits.is_some_and(|bits| bits != 16 && bits != 24) {
            format!("{BITS} must be 16 or 24")
        } else if self.bits == Some(24) && self.dialect.unwrap_or_default() != Dialect::Lx1000 {
            "only the lx1000 dialect has 24 bits".into()
        } else if self.full_scale.iter().any(|&value| !(value.is_normal() && value > 0.0)) {
            format!("{FULL_SCALE} values must be finite and positive")
        } else if self.split_size > Some(LARGEST_PART) {
            format!("{SPLIT_SIZE} must be below 4 GiB")
        } else {
            return Ok(target);
        }))
    }

    /// For a recording, which has its own rates and date.
    pub(crate) fn refuse_import_settings(&self) -> Result<()> {
        let given = [(self.rate.is_some(), RATE), (self.started.is_some(), STARTED)];
        match given.into_iter().find(|(is_given, _)| *is_given) {
            Some((_, name)) => Err(Error::Usage(format!("{name} applies only to .csv, .wav and .npy input"))),
            None => Ok(()),
        }
    }

    /// The times of an excerpt.
    pub(super) fn span(&self) -> Option<Span> {
        let span = Span { from: self.from.unwrap_or(f64::NEG_INFINITY), to: self.to.unwrap_or(f64::INFINITY) };
        self.from.or(self.to).map(|_| span)
    }

    /// The chosen channels, counted from 1; none for all.
    pub(super) fn positions_among(&self, channels: &[Channel]) -> Result<Vec<usize>> {
        Ok([self.channels.clone(), picks::positions(channels, &self.picks)?].concat())
    }

    /// The chosen events, channels and times.
    pub(crate) fn chosen_from(&self, recording: &Recording) -> Result<Recording> {
        let mut chosen = recording.select(self.event, &self.positions_among(&recording.channels)?)?;
        chosen.require_rates()?;
        if self.suspect == SuspectSamples::Nan {
            chosen.give_up_suspects();
        }
        match self.span() {
            Some(span) => chosen.excerpt(span),
            None => Ok(chosen),
        }
    }

    /// The dialect of a new pair, and whether its words have 32 bits. An excerpt of a pair keeps both unless told.
    pub(super) fn pair_form(&self, recording: &Recording) -> (Dialect, bool) {
        let has_16_bits = |channel: &Channel| matches!(channel.coding, Coding::Integer { is_wide: false, .. });
        let is_excerpt_of_a_pair = self.span().is_some() && !recording.notes.homes.is_empty();
        let stays_narrow = is_excerpt_of_a_pair && self.bits != Some(24) && recording.channels.iter().all(has_16_bits);
        let dialect = self.dialect.or(Dialect::of(&recording.notes).filter(|_| stays_narrow)).unwrap_or_default();
        (dialect, dialect == Dialect::Lx1000 && self.bits != Some(16) && !stays_narrow)
    }

    pub(super) fn full_scale_for(&self, channels: usize) -> Result<Vec<f64>> {
        match self.full_scale[..] {
            [value] => Ok(vec![value; channels]),
            ref values if values.is_empty() || values.len() == channels => Ok(values.to_vec()),
            ref values => Err(Error::Usage(format!(
                "{FULL_SCALE} has {} values for {}; give one, or one for each",
                values.len(),
                plural(channels, "channel")
            ))),
        }
    }
}

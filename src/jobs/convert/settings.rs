//! What a conversion is asked to do, and whether that fits its output.

use std::path::Path;

use crate::error::{Error, Result};
use crate::io::extension;
use crate::taffmat::{Dialect, LARGEST_PART};
use crate::text::words::plural;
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
    /// For TAFFmat: the recorder to imitate.
    pub dialect: Option<Dialect>,
    /// For TAFFmat: 16, or 24 in the LX-1000 dialect.
    pub bits: Option<u8>,
    /// For TAFFmat and WAV: the value at full scale, one for all channels or one for each.
    pub full_scale: Vec<f64>,
    /// For TAFFmat and WAV: the most bytes of samples in one file.
    pub split_size: Option<u64>,
    /// Read the parts of a split TAFFmat recording as one.
    pub join: bool,
    /// For XSU: the version to write.
    pub xsu_version: Option<Version>,
    /// For XMX: whose habits to follow. Without it, an XMX input keeps its style, and any other gets the document's.
    ///
    /// [`XmxStyle::Recorder`] also puts addresses into titles, gives ranges, and pads channels to whole blocks.
    pub xmx_style: Option<XmxStyle>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    Taffmat,
    Xmx,
    Xsu,
    Csv,
    Npy,
    Wav,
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
            _ => {
                return Err(Error::Usage(format!(
                    "{} must end in .hdr, .xmx, .xsu, .csv, .npy or .wav",
                    path.display()
                )));
            }
        };
        let is_scaled = matches!(target, Target::Taffmat | Target::Wav);
        let misfits = [
            (self.dialect.is_some() && target != Target::Taffmat, "--dialect applies only to .hdr output"),
            (self.bits.is_some() && target != Target::Taffmat, "--bits applies only to .hdr output"),
            (!self.full_scale.is_empty() && !is_scaled, "--full-scale applies only to .hdr and .wav output"),
            (self.split_size.is_some() && !is_scaled, "--split-size applies only to .hdr and .wav output"),
            (self.xsu_version.is_some() && target != Target::Xsu, "--xsu-version applies only to .xsu output"),
            (self.xmx_style.is_some() && target != Target::Xmx, "--xmx-style applies only to .xmx output"),
            (
                (self.event.is_some() || !self.channels.is_empty() || self.join) && target == Target::Xsu,
                "a setup is converted whole",
            ),
            (self.bits.is_some_and(|bits| bits != 16 && bits != 24), "--bits must be 16 or 24"),
            (
                self.bits == Some(24) && self.dialect.unwrap_or_default() != Dialect::Lx1000,
                "only the lx1000 dialect has 24 bits",
            ),
            (
                self.full_scale.iter().any(|&value| !(value.is_normal() && value > 0.0)),
                "--full-scale values must be finite and positive",
            ),
            (self.split_size > Some(LARGEST_PART), "--split-size must be below 4 GiB"),
        ];
        misfits.iter().find(|(applies, _)| *applies).map_or(Ok(target), |(_, why)| Err(Error::Usage((*why).into())))
    }

    pub(super) fn full_scale_for(&self, channels: usize) -> Result<Vec<f64>> {
        match self.full_scale[..] {
            [value] => Ok(vec![value; channels]),
            ref values if values.is_empty() || values.len() == channels => Ok(values.to_vec()),
            ref values => Err(Error::Usage(format!(
                "--full-scale has {} values for {}; give one, or one for each",
                values.len(),
                plural(channels, "channel")
            ))),
        }
    }
}

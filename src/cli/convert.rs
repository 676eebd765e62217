use std::path::PathBuf;

use clap::Args;

use super::flags::{Reading, Writing};
use super::{Console, Outcome};
use crate::error::Result;
use crate::xsu::Version;
use crate::{Conversion, Dialect, XmxStyle};

/// Convert to the format that the output's extension names: .hdr, .xmx, .xsu, .csv, .npy or .wav
#[derive(Args)]
#[command(
    after_help = "Examples:\n  xmxkit convert run7.xmx -o RUN7.HDR --dialect lx10\n  xmxkit convert run7.xmx -o hub.csv --event 1 --channel 1,3\n  xmxkit convert rig.xsu -o old.xsu --xsu-version 1.12"
)]
pub(super) struct Convert {
    /// A recording or a setup
    input: PathBuf,
    #[command(flatten)]
    writing: Writing,
    /// Only this event, counted from 1
    #[arg(long, value_name = "N")]
    event: Option<usize>,
    /// Only these channels, counted from 1
    #[arg(long, value_name = "K", value_delimiter = ',')]
    channel: Vec<usize>,
    /// The TAFFmat recorder to imitate: lx1000 (the default), gx1 or lx10
    #[arg(long)]
    dialect: Option<Dialect>,
    /// Bits of a TAFFmat sample: 24 (the default in lx1000) or 16
    #[arg(long)]
    bits: Option<u8>,
    /// The value at full scale, instead of each channel's peak: one for all channels, or one for each
    #[arg(long, value_name = "V", value_delimiter = ',')]
    full_scale: Vec<f64>,
    /// Split TAFFmat and WAV output into parts of at most this many bytes [default: just below 4 GiB]
    #[arg(long, value_name = "BYTES")]
    split_size: Option<u64>,
    /// Read the parts NAME-001, NAME-002, … of a TAFFmat recording as one
    #[arg(long)]
    join: bool,
    /// The XSU version to write, from 1.00 to 1.21
    #[arg(long, value_name = "VERSION")]
    xsu_version: Option<Version>,
    /// For .xmx: document, as Sony describes it, or recorder, as real files are [default: the input's, else document]
    #[arg(long, value_name = "STYLE")]
    xmx_style: Option<XmxStyle>,
    #[command(flatten)]
    reading: Reading,
}

impl Convert {
    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let Self {
            input,
            writing,
            event,
            channel: channels,
            dialect,
            bits,
            full_scale,
            split_size,
            join,
            xsu_version,
            xmx_style,
            reading,
        } = self;
        let conversion =
            Conversion { event, channels, dialect, bits, full_scale, split_size, join, xsu_version, xmx_style };
        let written = crate::convert(input, &writing.output, &conversion, &writing.options(Some(reading), console))?;
        console.written(&written.files, &written.warnings)
    }
}

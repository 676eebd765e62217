use std::path::PathBuf;

use clap::Args;

use super::flags::{Reading, Writing};
use super::{Console, Outcome};
use crate::findings::Result;
use crate::xsu::Version;
use crate::{Conversion, Dialect, SuspectSamples, XmxStyle};

/// Convert to the format that the output's extension names: .hdr, .xmx, .xsu, .csv, .npy, .wav, .mat or .uff
#[derive(Args)]
#[command(
    after_help = "Examples:\n  xmxkit convert run7.xmx -o RUN7.HDR --dialect lx10\n  xmxkit convert run7.xmx -o hub.csv --event 1 --channel 1,3\n  xmxkit convert run7.xmx -o knock.mat --from 12.5 --to 22.5\n  xmxkit convert logger.csv -o logger.xmx\n  xmxkit convert rig.xsu -o old.xsu --xsu-version 1.12"
)]
pub(super) struct Convert {
    /// A recording or a setup, or your own data as .csv, .wav or .npy
    input: PathBuf,
    #[command(flatten)]
    writing: Writing,
    /// Only this event, counted from 1
    #[arg(long, value_name = "N")]
    event: Option<usize>,
    /// Only these channels: numbers from 1, ranges and titles, as in Roof,1-3
    #[arg(long, value_name = "K")]
    channel: Vec<String>,
    /// Only the samples at this time or later, counted from time zero
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
    from: Option<f64>,
    /// Only the samples before this time
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
    to: Option<f64>,
    /// The samples per second of a .csv, .wav or .npy input; needed where it has no times
    #[arg(long, value_name = "HZ")]
    rate: Option<f64>,
    /// The local time of such an input's first sample, as 2024-05-17T09:30:00
    #[arg(long, value_name = "TIME")]
    started: Option<String>,
    /// For .csv: begin with a byte-order mark, and warn if Excel cannot open all rows
    #[arg(long)]
    excel: bool,
    /// For .csv: decimal commas, with semicolons between the cells
    #[arg(long)]
    decimal_comma: bool,
    /// The TAFFmat recorder to imitate: lx1000 (the default), gx1 or lx10
    #[arg(long)]
    dialect: Option<Dialect>,
    /// Bits of a TAFFmat sample: 24 (the default in lx1000) or 16
    #[arg(long)]
    bits: Option<u8>,
    /// The value at full scale, instead of each channel's peak: one for all channels, or one for each
    #[arg(long, value_name = "V", value_delimiter = ',')]
    full_scale: Vec<f64>,
    /// Split TAFFmat, WAV and MAT output into parts of at most this many bytes [default: just below 4 GiB, for MAT 2 GiB]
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
    /// Suspect samples: keep them, or make them nan like the lost ones
    #[arg(long, value_name = "WHAT", default_value = "keep")]
    suspect: SuspectSamples,
    #[command(flatten)]
    reading: Reading,
}

impl Convert {
    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let conversion = Conversion {
            event: self.event,
            channels: Vec::new(),
            picks: self.channel,
            from: self.from,
            to: self.to,
            rate: self.rate,
            started: self.started,
            excel: self.excel,
            decimal_comma: self.decimal_comma,
            dialect: self.dialect,
            bits: self.bits,
            full_scale: self.full_scale,
            split_size: self.split_size,
            join: self.join,
            xsu_version: self.xsu_version,
            xmx_style: self.xmx_style,
            suspect: self.suspect,
        };
        let options = self.writing.options(Some(self.reading), console);
        let written = crate::convert(self.input, &self.writing.output, &conversion, &options)?;
        console.written(&written.files, &written.warnings)
    }
}

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::flags::Writing;
use super::{Console, Outcome};
use crate::error::{Error, Result};
use crate::io::Outputs;
use crate::render::terminal::shown_path;
use crate::synth::{ChannelSettings, Kind, Settings, Signal, synth_like};
use crate::text::words::plural;
use crate::xsu::Version;
use crate::{Dialect, Document, Format, Recipe, XmxStyle};

/// Write a synthetic .xmx, .xsu or .hdr; flags override the recipe
#[derive(Args)]
#[command(
    after_help = "Examples:\n  xmxkit synth -o a.xmx\n  xmxkit synth -o b.xmx --channels 16 --pre-history 10 --signal sine:freq=1000,amp=2\n  xmxkit synth -o c.xmx --damage swapped-clusters"
)]
pub(super) struct Synth {
    #[command(flatten)]
    writing: Writing,
    /// A TOML file with these settings and more
    #[arg(long, value_name = "FILE.toml")]
    recipe: Option<PathBuf>,
    /// How many channels, up to 192 [default: 4]
    #[arg(long, value_name = "N")]
    channels: Option<usize>,
    /// Samples per second [default: 48000]
    #[arg(long, value_name = "HZ")]
    rate: Option<f64>,
    /// The length of each event after time zero [default: 1]
    #[arg(long, value_name = "SECONDS")]
    duration: Option<f64>,
    /// How many events [default: 1]
    #[arg(long, value_name = "N")]
    events: Option<usize>,
    /// Buffers before the trigger, in a ring that has wrapped
    #[arg(long, value_name = "BUFFERS")]
    pre_history: Option<u64>,
    /// Samples in a buffer [default: 4096]
    #[arg(long, value_name = "N")]
    block_samples: Option<u64>,
    /// sine, square, sweep, noise, impulse, constant or counter, with settings, or a sum as in sine+noise:amp=0.1; several are dealt to the channels in turn
    #[arg(long, value_name = "NAME[:KEY=VALUE,…]")]
    signal: Vec<Signal>,
    /// Add a microphone with this rate
    #[arg(long, value_name = "HZ")]
    voice_rate: Option<f64>,
    /// Decides the noise, where the ring wraps, and where damage falls [default: 0]
    #[arg(long)]
    seed: Option<u64>,
    /// For .xmx: document (the default), as Sony describes it, or recorder, as real files are
    #[arg(long, value_name = "STYLE")]
    xmx_style: Option<XmxStyle>,
    /// For .hdr: lx1000 (the default), gx1 or lx10
    #[arg(long)]
    dialect: Option<Dialect>,
    /// For .hdr: 24 or 16
    #[arg(long)]
    bits: Option<u8>,
    /// For .xsu: 1.00 to 1.21 [default: 1.21]
    #[arg(long, value_name = "VERSION")]
    xsu_version: Option<Version>,
    /// For .xsu: take the channels from this recording
    #[arg(long, value_name = "FILE")]
    like: Option<PathBuf>,
    /// Inject one fault, such as block-length, dead-sectors or power-cut; an unknown kind lists all
    #[arg(long, value_name = "KIND")]
    damage: Option<Kind>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Synth {
    fn settings(&self) -> Result<Settings> {
        let mut settings = self.recipe.as_ref().map(Recipe::open).transpose()?.unwrap_or_default().0;
        macro_rules! take {
            ($($field:ident)*) => { $(self.$field.into_iter().for_each(|value| settings.$field = value.into());)* };
        }
        take!(rate duration events pre_history block_samples voice_rate seed xmx_style dialect bits xsu_version damage);
        if self.channels.is_some_and(|count| !(1..=crate::Address::COUNT).contains(&count)) {
            return Err(Error::Usage("--channels must be from 1 to 192".into()));
        }
        if self.channels.is_some() || !self.signal.is_empty() {
            let given: Vec<_> = settings.each_channel().cloned().collect();
            let channel = |index: usize| {
                let like = &given[index % given.len()];
                let name = like.name.as_ref().map(|name| {
                    if like.count > 1 || index >= given.len() { format!("{name} {}", index + 1) } else { name.clone() }
                });
                ChannelSettings {
                    name,
                    count: 1,
                    signal: self.signal.iter().cycle().nth(index).or(like.signal.as_ref()).cloned(),
                    ..like.clone()
                }
            };
            settings.channels = (0..self.channels.unwrap_or(given.len())).map(channel).collect();
        }
        Ok(settings)
    }

    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let (options, format) = (self.writing.options(None, console), Format::from_extension(&self.writing.output));
        let misfits = [
            (
                (self.xsu_version.is_some() || self.like.is_some()) && format != Some(Format::Xsu),
                "--xsu-version and --like apply only to .xsu output",
            ),
            (
                (self.dialect.is_some() || self.bits.is_some()) && format != Some(Format::Taffmat),
                "--dialect and --bits apply only to .hdr output",
            ),
            (self.xmx_style.is_some() && format != Some(Format::Xmx), "--xmx-style applies only to .xmx output"),
        ];
        if let Some((_, why)) = misfits.iter().find(|(applies, _)| *applies) {
            return Err(Error::Usage((*why).into()));
        }
        let like = self.like.as_ref().map(|path| Document::open(path, &options.quickly())).transpose()?;
        if let Some(damaged) = like.as_ref().map(Document::report).filter(|report| !report.is_valid()) {
            console.warn(&format!("the channels come from a damaged file, and may be wrong: {}", damaged.headline()));
        }
        let read = like.iter().flat_map(|document| document.input.sources()).map(|source| source.path().to_owned());
        let inputs = self.recipe.iter().cloned().chain(read).collect();
        let like = like.map(|document| document.info(false)).transpose()?;
        let outputs = Outputs::on_disk(inputs, options.force, &options.watch());
        let made = synth_like(
            &self.settings()?,
            like.as_ref().map(|info| &info.channels[..]),
            &self.writing.output,
            outputs,
            &options,
        )?;
        if self.json {
            let damage = made.damage.map(|d| json!({ "rule": d.rule, "file": d.file.to_string_lossy(), "offset": d.offset, "length": d.length, "field": d.field }));
            console.json(&json!({ "files": made.files.iter().map(|file| file.to_string_lossy()).collect::<Vec<_>>(), "damage": damage }))?;
            return console.written(&[], &made.warnings);
        }
        console.written(&made.files, &made.warnings)?;
        if let Some(damage) = made.damage {
            let file = shown_path(&damage.file);
            let size = if damage.length > 0 { format!(", {}", plural(damage.length, "byte")) } else { String::new() };
            let field = if damage.field.is_empty() { String::new() } else { format!(", near {}", damage.field) };
            console.line(format_args!(
                "damaged {file} at byte {0} ({0:#x}){size}{field}: expect {1}",
                damage.offset, damage.rule
            ))?;
        }
        Ok(Outcome::Good)
    }
}

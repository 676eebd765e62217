use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::flags::{Reading, Writing};
use super::{Console, Outcome};
use crate::findings::{Error, Result};
use crate::render::terminal::shown_path;
use crate::synth::{self, ChannelSettings, DamageName, Settings, Signal};
use crate::text::plural;
use crate::xsu::Version;
use crate::{Dialect, Format, Options, Recipe, XmxStyle};

/// Write a synthetic .xmx, .xsu or .hdr; flags override the recipe
#[derive(Args)]
#[command(
    after_help = "Examples:\n  xmxkit synth -o a.xmx\n  xmxkit synth -o b.xmx --channels 16 --pre-history 10 --signal sine:freq=1000,amp=2\n  xmxkit synth -o c.xmx --damage swapped-clusters\n  xmxkit synth -o run.xmx --like rig.xsu --rate 8192"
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
    /// Take the channels, with their addresses, titles, units, places and calibration, from this setup or recording
    #[arg(long, value_name = "FILE")]
    like: Option<PathBuf>,
    /// Inject one fault, such as block-length, dead-sectors or power-cut; an unknown kind lists all
    #[arg(long, value_name = "KIND")]
    damage: Option<DamageName>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

impl Synth {
    fn settings(&self, options: &Options) -> Result<Settings> {
        let mut settings = self.recipe.as_ref().map(Recipe::open).transpose()?.unwrap_or_default().0;
        macro_rules! take {
            ($($field:ident)*) => { $(self.$field.into_iter().for_each(|value| settings.$field = value.into());)* };
        }
        take!(rate duration events pre_history block_samples voice_rate seed xmx_style dialect bits xsu_version damage);
        if self.channels.is_some_and(|count| !(1..=crate::Address::COUNT).contains(&count)) {
            return Err(Error::Usage("--channels must be from 1 to 192".into()));
        }
        settings.stated.rate |= self.rate.is_some();
        settings.like = self.like.clone().or(settings.like);
        let mut settings = settings.with_rig(options)?;
        if let Some((lent, count)) = settings.lent.as_ref().zip(self.channels)
            && count != settings.channels.len()
        {
            let (name, recorded) = (&lent.name, plural(settings.channels.len(), "channel"));
            return Err(Error::Usage(format!("{name} records {recorded}, but --channels asks for {count}")));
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
        let options = self.writing.options(Some(self.reading.clone()), console);
        let format = Format::from_extension(&self.writing.output);
        let misfits = [
            (self.xsu_version.is_some() && format != Some(Format::Xsu), "--xsu-version applies only to .xsu output"),
            (
                (self.dialect.is_some() || self.bits.is_some()) && format != Some(Format::Taffmat),
                "--dialect and --bits apply only to .hdr output",
            ),
            (self.xmx_style.is_some() && format != Some(Format::Xmx), "--xmx-style applies only to .xmx output"),
        ];
        if let Some((_, why)) = misfits.iter().find(|(applies, _)| *applies) {
            return Err(Error::Usage((*why).into()));
        }
        let settings = self.settings(&options)?;
        let says_how_to_read =
            options.encoding.is_some() || !(options.digital.is_empty() && options.digital_types.is_empty());
        if says_how_to_read && settings.lent.is_none() {
            return Err(Error::Usage(
                "--encoding, --digital and --digital-type apply only to the file of --like".into(),
            ));
        }
        let made = synth::write(&settings, Vec::from_iter(self.recipe), &self.writing.output, &options)?;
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

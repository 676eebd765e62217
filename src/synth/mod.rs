//! Synthetic recordings and setups, sound or damaged on purpose.

pub(crate) mod inject;
mod recipe;
mod rig;
mod setup;
mod signal;

use std::path::{Path, PathBuf};

#[cfg(feature = "cli")]
pub(crate) use inject::DamageName;
pub use inject::Injected;
#[cfg(feature = "cli")]
pub(crate) use recipe::ChannelSettings;
pub use recipe::Recipe;
pub(crate) use recipe::Settings;
pub(crate) use signal::Signal;

use self::signal::Generator;
use crate::document::{Options, header_path};
use crate::findings::{Error, Format, Result};
use crate::io::Outputs;
use crate::jobs::convert::{Conversion, Written, write_recording};
use crate::recording::{Channel, Coding, Event, Origin, Plane, Recording, SampleStore, Track};
use crate::text::{quoted, rounded};
use crate::xmx::{Arrangement, XmxStyle, compose};

/// What `synth` made.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Synthesised {
    /// The new files.
    pub files: Vec<PathBuf>,
    /// Whatever the format could not hold.
    pub warnings: Vec<String>,
    /// The fault, if the recipe asks for one.
    pub damage: Option<Injected>,
}

/// Writes a synthetic `.xmx`, `.xsu` or `.hdr`, in constant memory. The same recipe always gives the same bytes.
///
/// ```
/// # let (folder, options) = (tempfile::tempdir()?, xmxkit::Options::default());
/// # let path = |name| folder.path().join(name);
/// let recipe = "format = 1\n[[channel]]\nsignal = 'sine:freq=50+noise:amp=0.1'".parse()?;
/// let made = xmxkit::synth(&recipe, path("noisy.hdr"), &options)?;
/// assert_eq!(made.files, [path("noisy.dat"), path("noisy.hdr")]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::Usage`] if the recipe does not fit the output's format or contradicts the file that its `like` names;
/// [`Error::Invalid`] or [`Error::Refused`] if that file has no channels to give; and [`Error::Io`].
pub fn synth(recipe: &Recipe, output: impl AsRef<Path>, options: &Options) -> Result<Synthesised> {
    write(&recipe.0.clone().with_rig(options)?, Vec::new(), output.as_ref(), options)
}

/// No output replaces one of `inputs`, or the file that gave the channels.
pub(crate) fn write(
    settings: &Settings,
    mut inputs: Vec<PathBuf>,
    output: &Path,
    options: &Options,
) -> Result<Synthesised> {
    inputs.extend(settings.lent.iter().flat_map(|lent| lent.files.clone()));
    let mut outputs = Outputs::on_disk(inputs, options.force, &options.watch());
    let mut warnings = Vec::from_iter(settings.warning.clone());
    let damage = stage(settings, &header_path(output), &mut outputs, options, &mut warnings)?;
    Written::commit(outputs, warnings).map(|Written { files, warnings }| Synthesised { files, warnings, damage })
}

pub(crate) fn stage(
    settings: &Settings,
    output: &Path,
    outputs: &mut Outputs,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<Option<Injected>> {
    if let Some((.., message)) = settings.misfit() {
        return Err(Error::Usage(message));
    }
    let format = Format::from_extension(output)
        .ok_or_else(|| Error::Usage(format!("{} must end in .xmx, .xsu or .hdr", output.display())))?;
    if let Some(name) = settings.damage {
        let (kind, undamaged) = (name.for_format(format)?, Settings { damage: None, ..settings.clone() });
        let (mut sound, mut other_take) = (outputs.scratch(), outputs.scratch());
        stage(&undamaged, output, &mut sound, options, warnings)?;
        if kind.needs_other_take() {
            stage(&undamaged.other_take(), output, &mut other_take, options, &mut Vec::new())?;
        }
        return kind.inject(settings.seed, settings.block_samples, &sound, &other_take, outputs).map(Some);
    }
    let mut recording = Recording { watch: options.watch(), ..recording(settings, format, warnings) };
    rig::finish(settings, format, &mut recording, warnings);
    match format {
        Format::Xmx => {
            warnings.extend(outputs.with(output, |sink| compose(&recording, &arrangement(settings), sink))?.warnings);
        }
        Format::Xsu => outputs.write(output, &setup::matching(settings, &recording, warnings)?.to_bytes()?)?,
        Format::Taffmat => write_recording(
            &recording,
            output,
            &Conversion { dialect: settings.dialect, bits: settings.bits, ..Conversion::default() },
            outputs,
            warnings,
        )?,
    }
    Ok(None)
}

fn arrangement(settings: &Settings) -> Arrangement {
    let Settings { block_samples, ring, numbering, shuffle, seed, xmx_style: style, .. } = *settings;
    let imitates_recorder = style == XmxStyle::Recorder;
    Arrangement { block_samples, ring, numbering, is_shuffled: shuffle, seed, style, imitates_recorder }
}

/// For each channel and then the microphone: its generator, its coding, and the sample where its formula starts.
struct Formulas(Vec<(Generator, Coding, i64)>);

impl SampleStore for Formulas {
    fn fill(&self, event: usize, planes: &mut [Plane], _: &mut Vec<u8>) -> Result<()> {
        for plane in planes {
            let (generator, coding, zero) = &self.0[plane.channel];
            let first = plane.first as i64 - zero;
            let Coding::Digital { is_wide } = *coding else {
                generator.floats(event, first, plane.wanted());
                continue;
            };
            for (word, index) in plane.wanted().iter_mut().zip(first..) {
                let level = generator.value(event, index).round() as i64 as u32;
                *word = if is_wide { level } else { (level & 0xffff) << 8 };
            }
        }
        Ok(())
    }
}

/// A warning if a signal is too fast for its channel, whose samples then show a slower one.
fn aliasing(channel: &Channel, signal: &Signal) -> Option<String> {
    let (frequency, name) = (signal.highest_frequency(), quoted(&channel.name));
    (frequency > channel.rate / 2.0).then(|| {
        format!(
            "{name} has a signal of {} Hz, above half its rate of {} Hz, so its samples show a lower frequency",
            rounded(frequency),
            channel.rate
        )
    })
}

/// Lengthens each channel to as many whole blocks as the longest has, and the voice to whole blocks of its own.
fn round_up(tracks: &mut [(usize, Track)], blocks: &[u64], voice: usize) {
    let count = |(index, track): &(usize, Track)| track.samples.div_ceil(blocks[*index]);
    let rounds = tracks[..voice].iter().map(count).max().unwrap_or(0);
    for entry in tracks {
        entry.1.samples = blocks[entry.0] * if entry.0 == voice { count(entry) } else { rounds };
    }
}

fn recording(settings: &Settings, format: Format, warnings: &mut Vec<String>) -> Recording {
    let amplifier = (format == Format::Taffmat).then(|| settings.dialect.unwrap_or_default().usual_amplifier());
    let (mut channels, mut signals) = (Vec::new(), Vec::new());
    for (given, n) in settings.each_channel().zip(1_u32..) {
        let rate = given.rate.unwrap_or(settings.rate);
        let name = match &given.name {
            Some(name) if given.count == 1 => name.clone(),
            name => format!("{} {n}", name.as_deref().unwrap_or("Channel")),
        };
        let (coding, units) = if given.digital {
            (Coding::Digital { is_wide: settings.digital_bits == 32 }, "")
        } else {
            (Coding::FLOAT, "V")
        };
        let origin = match format {
            Format::Taffmat => Origin { amplifier: amplifier.clone(), ..Origin::default() },
            Format::Xmx | Format::Xsu => given.origin.clone(),
        };
        channels.push(Channel { coding, origin, ..Channel::new(name, given.units.as_deref().unwrap_or(units), rate) });
        // Each channel gets its own pitch, well below half the rate.
        signals.push(given.signal.clone().unwrap_or(if given.digital {
            Signal::counter()
        } else {
            Signal::sine(rate * f64::from(n) / 480.0)
        }));
    }
    let voice = settings.voice_rate.map(|rate| Channel::new("voice", "", rate));
    signals.push(Signal::sine(440.0));

    let fastest = channels.iter().map(|channel| channel.rate).fold(0.0, f64::max);
    let (mut formulas, mut tracks, mut blocks) = (Vec::new(), Vec::new(), Vec::new());
    for (index, (channel, signal)) in channels.iter().chain(&voice).zip(signals).enumerate() {
        // The trigger falls in the middle of the last pre-history buffer.
        let block = arrangement(settings).block_of(channel.rate, fastest);
        let zero =
            if index < channels.len() { (settings.pre_history * block).saturating_sub(block.div_ceil(2)) } else { 0 };
        let samples = zero + (settings.duration * channel.rate).round() as u64;
        warnings.extend(aliasing(channel, &signal).filter(|_| format != Format::Xsu));
        blocks.push(block);
        let generator = Generator::new(&signal, channel.rate, settings.seed, index);
        formulas.push((generator, channel.coding, zero as i64 - settings.head_start));
        tracks.push((index, Track { samples, start: 0.0 - zero as f64 / channel.rate, ..Track::default() }));
    }
    if format == Format::Xmx && settings.xmx_style == XmxStyle::Recorder {
        round_up(&mut tracks, &blocks, channels.len());
    }
    let events = (1..=settings.events as i32).map(|number| Event { number, tracks: tracks.clone() }).collect();
    let recording = Recording::new(channels, events, Formulas(formulas)).with_fitting_encoding();
    Recording { voice, clock: Some(settings.started).into(), ..recording }
}

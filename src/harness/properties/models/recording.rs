//! A generated recording keeps every sample through XMX, through a pair, and through a split into parts.

use std::path::Path;

use arbitrary::{Arbitrary, Unstructured};

use super::written::read;
use crate::findings::Error;
use crate::harness::properties::verdict::{Verdict, ensure, failed};
use crate::harness::score::main_files;
use crate::io::{Outputs, Source};
use crate::jobs::convert::{Conversion, write_recording};
use crate::recording::{Channel, Recording};
use crate::taffmat::{Dialect, join};
use crate::text::Encoding;
use crate::text::setting::SPLIT_SIZE;
use crate::xmx::{Arrangement, compose};

pub(super) const RATES: [f64; 4] = [100.0, 100.0, 1000.0, 204.8];
/// The word that opens a header. Samples that spell a whole, plausible header cannot be told from one.
const OPENING: u32 = 99;

#[derive(Debug, Clone)]
pub(super) struct ChannelModel {
    pub(super) name: String,
    pub(super) rate: f64,
    pub(super) samples: Vec<f32>,
}

#[derive(Debug, Clone)]
pub(super) struct RecordingModel {
    pub(super) channels: Vec<ChannelModel>,
    /// How many of each channel's samples lie before time zero.
    pub(super) pre_trigger: u64,
    pub(super) arrangement: Arrangement,
    pub(super) dialect: Dialect,
    pub(super) bits: Option<u8>,
    /// Each pair is split into about so many.
    pub(super) parts: u64,
}

impl Arbitrary<'_> for ChannelModel {
    fn arbitrary(input: &mut Unstructured<'_>) -> arbitrary::Result<Self> {
        let name: String =
            (0..input.int_in_range(0..=6)?).map(|_| char::arbitrary(input)).collect::<arbitrary::Result<_>>()?;
        let (rate, count) = (*input.choose(&RATES)?, input.int_in_range(0..=40_u8)?);
        let sample = |_| Ok(Some(f32::arbitrary(input)?).filter(|sample| sample.to_bits() != OPENING).unwrap_or(0.0));
        Ok(Self {
            name: name.replace('\0', ""),
            rate,
            samples: (0..count).map(sample).collect::<arbitrary::Result<_>>()?,
        })
    }
}

impl Arbitrary<'_> for RecordingModel {
    fn arbitrary(input: &mut Unstructured<'_>) -> arbitrary::Result<Self> {
        let (ring, numbering, is_shuffled, seed, style) = input.arbitrary()?;
        let block_samples = input.int_in_range(1..=9)?;
        let arrangement =
            Arrangement { block_samples, ring, numbering, is_shuffled, seed, style, imitates_recorder: false };
        Ok(Self {
            arrangement,
            dialect: input.arbitrary()?,
            bits: input.arbitrary::<bool>()?.then_some(16),
            pre_trigger: input.int_in_range(0..=20)?,
            parts: input.int_in_range(2..=4)?,
            channels: (0..input.int_in_range(1..=6)?).map(|_| input.arbitrary()).collect::<arbitrary::Result<_>>()?,
        })
    }
}

impl RecordingModel {
    fn recording(&self) -> Recording {
        let channel = |model: &ChannelModel| (Channel::new(&model.name, "V", model.rate), model.samples.clone());
        let mut recording = Recording::from_samples(self.channels.iter().map(channel).collect());
        recording.encoding = Encoding::Utf8;
        for (channel, track) in &mut recording.events[0].tracks {
            track.start = 0.0 - track.samples.min(self.pre_trigger) as f64 / recording.channels[*channel].rate;
        }
        recording
    }

    pub(super) fn keeps_its_samples(&self) -> Verdict {
        let conversion = Conversion { dialect: Some(self.dialect), bits: self.bits, ..Conversion::default() };
        through_taffmat(&through_xmx(&self.recording(), &self.arrangement)?, &conversion, self.parts)
    }
}

fn values(recording: &Recording, channel: usize) -> Result<Vec<f64>, String> {
    let mut values = vec![0.0; recording.events[0].samples(channel) as usize];
    recording.read(0, channel, 0, &mut values).map_err(failed)?;
    Ok(values)
}

fn has_same_samples(original: &Recording, copy: &Recording, channel: usize) -> Result<bool, String> {
    let (written, found) = (values(original, channel)?, values(copy, channel)?);
    let is_on_time = copy.events[0].start(channel) == original.events[0].start(channel);
    let is_same = |(a, b): (&f64, &f64)| a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan();
    Ok(is_on_time && written.len() == found.len() && written.iter().zip(&found).all(is_same))
}

fn through_xmx(original: &Recording, arrangement: &Arrangement) -> Result<Recording, String> {
    let (mut outputs, path) = (Outputs::in_memory(), Path::new("a.xmx"));
    outputs.with(path, |sink| compose(original, arrangement, sink)).map_err(failed)?;
    let copy = read(&outputs, path, Encoding::Utf8)?.recording().cloned().ok_or("no recording")?;
    ensure(copy.channels == original.channels, || format!("the channels read back as {:?}", copy.channels))?;
    for channel in 0..original.channels.len() {
        ensure(has_same_samples(original, &copy, channel)?, || format!("channel {channel} reads back differently"))?;
    }
    Ok(copy)
}

/// Every sample comes back within half a step, at its own time, in whichever pair holds its channel.
fn through_taffmat(original: &Recording, conversion: &Conversion, parts: u64) -> Verdict {
    let mut outputs = Outputs::in_memory();
    write_recording(original, Path::new("a.hdr"), conversion, &mut outputs, &mut Vec::new()).map_err(failed)?;
    let mut series = 0;
    for path in main_files(&outputs) {
        let pair = read(&outputs, &path, Encoding::Utf8)?;
        let copy = pair.recording().cloned().ok_or("no recording")?;
        through_parts(&copy, conversion, pair.input.data.as_ref().map_or(0, Source::len).div_ceil(parts))?;
        let sources = (0..original.channels.len())
            .filter(|&index| copy.channels.iter().any(|found| found.rate == original.channels[index].rate));
        for (index, channel) in sources.enumerate() {
            let (step, found) = (copy.channels[index].coding.step(), values(&copy, index)?);
            let lead = ((original.events[0].start(channel) - copy.events[0].start(index)) * copy.channels[index].rate)
                .round() as usize;
            for (at, value) in values(original, channel)?.into_iter().enumerate() {
                let back = found.get(lead + at).copied().unwrap_or(f64::INFINITY);
                let is_kept = (back - value).abs() <= step * 0.500_001
                    || value.is_nan() && (back.is_nan() || back == 0.0)
                    || value.is_infinite() && back.is_finite() && back * value > 0.0;
                ensure(is_kept, || {
                    format!(
                        "sample {at} of channel {channel} is {value}, and comes back as {back} with a step of {step}"
                    )
                })?;
            }
            series += 1;
        }
    }
    ensure(series == original.channels.len(), || format!("{series} series come back"))
}

/// A pair's recording is the same after it is split into parts of this size and joined.
fn through_parts(whole: &Recording, conversion: &Conversion, size: u64) -> Verdict {
    let (mut outputs, conversion) = (Outputs::in_memory(), Conversion { split_size: Some(size), ..conversion.clone() });
    match write_recording(whole, Path::new("b.hdr"), &conversion, &mut outputs, &mut Vec::new()) {
        // The size is less than one scan.
        Err(Error::Usage(why)) if why.starts_with(&SPLIT_SIZE.to_string()) => return Ok(()),
        written => written.map_err(failed)?,
    }
    let parts = main_files(&outputs).map(|path| read(&outputs, &path, Encoding::Utf8));
    let parts = parts.collect::<Result<Vec<_>, _>>()?;
    let pairs: Vec<_> = parts.iter().filter_map(|part| Some((part.pair()?, part.recording()))).collect();
    let joined = match &parts[..] {
        [whole] => whole.recording().cloned().ok_or("no recording")?,
        _ => join(&pairs, false, &mut Vec::new()).map_err(failed)?,
    };
    (0..whole.channels.len()).try_for_each(|channel| {
        let is_same = has_same_samples(whole, &joined, channel)?;
        ensure(is_same, || format!("channel {channel} differs after a split into parts of {size} bytes"))
    })
}

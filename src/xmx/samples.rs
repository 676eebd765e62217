//! An XMX file's samples: as a `Recording`, and the findings on them.

use std::ops::Range;
use std::str::FromStr;
use std::sync::Arc;

use super::ends::MissingEnds;
use super::fault::{Fault, Faults};
use super::file::XmxFile;
use super::layout::{EventLayout, Layout};
use super::records::{Address, ChannelHeader, decimal_rate};
use super::style::XmxStyle;
use super::track::BlockTrack;
use crate::damage::{InFile, Restored, is_absurd};
use crate::findings::{Error, Findings, Result};
use crate::recording::{
    self, Assumption, Caveats, Channel, Coding, Frames, LOST, Lane, MissingEnd, Plane, Recording, SampleStore, Survey,
    System,
};
use crate::text::setting::DIGITAL;

/// Pieces smaller than this are fetched with one read of the bytes around them.
const SMALL_PIECE: usize = 4096;
const LARGEST_GATHER: u64 = 4 << 20;
/// Samples from the start of each channel that are tested for looking like raw words.
const SAMPLES_TESTED: u64 = 1024;

/// How the samples of XMX voice blocks are stored. The format does not say.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum VoiceFormat {
    /// 32-bit floats.
    #[default]
    F32,
    /// Signed 16-bit integers.
    I16,
    /// Unsigned bytes.
    U8,
}

impl VoiceFormat {
    /// What a user would type for it; `None` for the default, which needs no typing.
    pub(crate) fn unusual_name(self) -> Option<&'static str> {
        match self {
            Self::F32 => None,
            Self::I16 => Some("i16"),
            Self::U8 => Some("u8"),
        }
    }

    fn size(self) -> u64 {
        match self {
            Self::F32 => 4,
            Self::I16 => 2,
            Self::U8 => 1,
        }
    }
}

impl FromStr for VoiceFormat {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_ascii_lowercase().as_str() {
            "f32" => Ok(Self::F32),
            "i16" => Ok(Self::I16),
            "u8" => Ok(Self::U8),
            _ => Err(format!("unknown voice format `{name}`; use f32, i16 or u8")),
        }
    }
}

/// What the user knows of the samples and the file does not say.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Interpretation<'a> {
    pub(crate) digital: &'a [Address],
    pub(crate) digital_types: &'a [i16],
    pub(crate) voice: VoiceFormat,
}

struct BlockStore {
    layout: Arc<Layout>,
    voice: (usize, VoiceFormat),
}

impl SampleStore for BlockStore {
    fn files(&self) -> Vec<std::path::PathBuf> {
        vec![self.layout.source.path().to_owned()]
    }

    fn fill(&self, event: usize, planes: &mut [Plane], scratch: &mut Vec<u8>) -> Result<()> {
        let event = &self.layout.events[event];
        let size_of = |plane: &Plane| if plane.channel == self.voice.0 { self.voice.1.size() } else { 4 };
        let pieces = |plane: &Plane, take: &mut dyn FnMut(usize, Option<u64>)| {
            let range = plane.first * size_of(plane)..(plane.first + plane.present.len() as u64) * size_of(plane);
            let track = event.track(plane.channel).filter(|_| !range.is_empty());
            track.into_iter().for_each(|track| track.pieces(range.clone(), &mut *take));
        };
        let (mut around, mut small_bytes, mut small_pieces) = (Range { start: u64::MAX, end: 0 }, 0, 0);
        for plane in planes.iter() {
            pieces(plane, &mut |size, offset| {
                if let Some(offset) = offset.filter(|_| size < SMALL_PIECE) {
                    around = around.start.min(offset)..around.end.max(offset + size as u64);
                    (small_bytes, small_pieces) = (small_bytes + size as u64, small_pieces + 1);
                }
            });
        }
        let span = around.end.saturating_sub(around.start);
        if small_pieces > 0 && span <= LARGEST_GATHER && span <= small_bytes + small_pieces * SMALL_PIECE as u64 {
            scratch.resize(scratch.len().max(span as usize), 0);
            self.layout.source.read_at(around.start, &mut scratch[..span as usize])?;
        } else {
            around = 0..0;
        }

        for plane in planes {
            let (mut words, size) = (std::mem::take(&mut plane.words), size_of(plane));
            let wanted = &mut words[plane.present.clone()];
            let (mut rest, mut outcome) = (bytemuck::cast_slice_mut::<u32, u8>(wanted), Ok(()));
            pieces(plane, &mut |size, offset| {
                let Some(target) = rest.split_off_mut(..size) else { return };
                match offset {
                    Some(offset) if offset >= around.start && offset + size as u64 <= around.end => {
                        target.copy_from_slice(&scratch[(offset - around.start) as usize..][..size]);
                    }
                    Some(offset) if outcome.is_ok() => outcome = self.layout.source.read_at(offset, target),
                    _ => target
                        .iter_mut()
                        .zip(LOST.to_le_bytes().into_iter().cycle())
                        .for_each(|(byte, lost)| *byte = lost),
                }
            });
            outcome?;
            widen(wanted, size);
            plane.words = words;
        }
        Ok(())
    }
}

/// Turns little-endian samples of `size` bytes, packed at the start of `words`, into one word each.
fn widen(words: &mut [u32], size: u64) {
    if size == 4 {
        words.iter_mut().for_each(|word| *word = u32::from_le(*word));
        return;
    }
    let packed: Vec<u8> = bytemuck::cast_slice(words)[..words.len() * size as usize].to_vec();
    for (word, sample) in words.iter_mut().zip(packed.chunks_exact(size as usize)) {
        *word = if let &[low, high] = sample {
            i32::from(i16::from_le_bytes([low, high]))
        } else {
            i32::from(sample[0]) - 128
        } as u32;
    }
}

impl XmxFile {
    pub(crate) fn recording(&self, interpretation: Interpretation<'_>) -> Recording {
        let channel = |(index, entry): (usize, &ChannelHeader)| {
            let is_digital = interpretation.digital.contains(&entry.address())
                || interpretation.digital_types.contains(&entry.module_type);
            let coding =
                if is_digital { Coding::Digital { is_wide: self.layout.header.bits != 16 } } else { Coding::FLOAT };
            let block_samples = u64::from(self.layout.block_length(index).unwrap_or(0)) / 4;
            let origin = entry.origin(block_samples);
            Channel {
                coding,
                origin,
                ..Channel::new(entry.title.as_str(), entry.units.as_str(), decimal_rate(entry.rate))
            }
        };
        let channels: Vec<_> = self.channel_headers().enumerate().map(channel).collect();
        let voice = channels.len();
        let size_of = |channel: usize| if channel == voice { interpretation.voice.size() } else { 4 };
        let track = |track: &BlockTrack| {
            let size = size_of(track.channel);
            let own = channels.get(track.channel).filter(|_| track.zero > 0 && track.bytes > 0);
            let start = own.map(|channel| -(track.zero as f64) / channel.rate);
            let samples = track.bytes / size;
            let survey = track.peak.filter(|_| size == 4).and_then(|peak| Survey::of_peak(peak.into()));
            let in_samples = |bytes: Range<u64>| bytes.start / size..bytes.end.div_ceil(size).min(samples);
            let (lost, suspect) = (track.lost().map(in_samples).collect(), track.suspect().map(in_samples).collect());
            let start = start.filter(|start| start.is_finite()).unwrap_or(0.0);
            (track.channel, recording::Track { samples, start, lost, suspect, missing_end: None, survey })
        };
        let event = |(event, position): (&EventLayout, i32)| recording::Event {
            number: event.header.as_ref().map_or(position, |header| header.number),
            tracks: event.tracks.iter().map(track).collect(),
        };
        let mut events: Vec<_> = self.layout.events.iter().zip(1..).map(event).collect();
        let mut ends = MissingEnds::of(&self.layout);
        for (index, event) in events.iter_mut().enumerate() {
            for (channel, bytes) in ends.missing_bytes(index) {
                event.track_mut(channel).missing_end = MissingEnd::of(bytes.map(|bytes| bytes / size_of(channel)));
            }
        }
        let coding = match interpretation.voice {
            VoiceFormat::F32 => Coding::FLOAT,
            VoiceFormat::I16 => Coding::Integer { is_wide: false, slope: 1.0 / 32768.0, offset: 0.0 },
            VoiceFormat::U8 => Coding::Integer { is_wide: false, slope: 1.0 / 128.0, offset: 0.0 },
        };
        let store = BlockStore { layout: self.layout.clone(), voice: (voice, interpretation.voice) };
        Recording {
            voice: self
                .layout
                .has_voice()
                .then(|| Channel { coding, ..Channel::new("voice", "", decimal_rate(self.layout.header.voice_rate)) }),
            clock: self.layout.header.created.civil().into(),
            system: System {
                has_recorder_style: self.layout.style == XmxStyle::Recorder,
                is_triggered: self.layout.header.triggered != 0,
                has_16_bits: self.layout.header.bits == 16,
            },
            caveats: self.caveats(),
            encoding: self.encoding(),
            watch: self.source.watch().clone(),
            ..Recording::new(channels, events, store)
        }
    }

    fn caveats(&self) -> Caveats {
        let uncertain = self
            .layout
            .events
            .iter()
            .zip(1..)
            .filter(|(event, _)| event.is_zero_uncertain || event.has_a_suspect_trigger());
        let assumption = |(_, number)| Assumption::TriggerLost(number);
        let (lost_events, assumptions) = (self.layout.lost_events.clone(), uncertain.map(assumption).collect());
        Caveats { lost_events, assumptions, ..Caveats::default() }
    }

    /// Refuses an address that the file lacks: a slip there would read logic levels as floats.
    pub(crate) fn require_addresses(&self, addresses: &[Address]) -> Result<()> {
        match addresses.iter().find(|&&address| self.channel_headers().all(|entry| entry.address() != address)) {
            Some(address) => Err(Error::Usage(format!(
                "{DIGITAL} names {address}, but {} has no such channel",
                self.source.path().display()
            ))),
            None => Ok(()),
        }
    }

    /// The event, channel and index of the sample that holds a byte.
    pub(crate) fn sample_at(&self, offset: u64) -> Option<(usize, usize, u64)> {
        let Restored(at) = self.restoration.file_to_restored(InFile(offset))?;
        let found = self.layout.samples_in(std::slice::from_ref(&(at..at + 1))).concat().pop()?;
        Some((found.event, found.channel, found.range.start))
    }

    fn offset_of_sample(&self, event: usize, channel: usize, index: u64) -> u64 {
        let mut found = None;
        if let Some(track) = self.layout.events[event].track(channel) {
            track.pieces(4 * index..4 * index + 4, |_, offset| found = found.or(offset));
        }
        found.unwrap_or(0)
    }

    /// Where a sample lies in the file.
    pub(crate) fn span_of_sample(&self, event: usize, channel: usize, index: u64) -> Range<u64> {
        let offset = self.offset_of_sample(event, channel, index);
        self.restoration.restored_to_file(Restored(offset..offset + 4)).0
    }

    /// Reports what a survey found in one event's channels.
    pub(crate) fn check_samples(&self, recording: &Recording, event: usize, findings: &mut Findings) -> Result<()> {
        let mut faults = Faults::default();
        for &(channel, ref track) in &recording.events[event].tracks {
            let (Some(survey), Some(found)) = (&track.survey, recording.channels.get(channel)) else { continue };
            if let Some(first) = survey.first_non_finite {
                let at = self.offset_of_sample(event, channel, first);
                faults.push(Fault::NonFinite { at, event, channel, first, count: survey.non_finite });
            }
            let is_first = || recording.events[..event].iter().rev().all(|earlier| earlier.samples(channel) == 0);
            if found.coding == Coding::FLOAT
                && track.samples > 0
                && is_first()
                && let Some(index) = first_raw_word(recording, event, channel, 0..track.samples)?
            {
                faults.push(Fault::RawWords { at: self.offset_of_sample(event, channel, index), channel });
            }
        }
        faults.report(&self.layout, |span| self.restoration.restored_to_file(Restored(span)), findings);
        Ok(())
    }
}

/// Logic levels read as floats are mostly absurdly small or large.
pub(super) fn first_raw_word(
    recording: &Recording,
    event: usize,
    channel: usize,
    among: Range<u64>,
) -> Result<Option<u64>> {
    let (mut frames, tested) = (Frames::default(), among.start..among.end.min(among.start + SAMPLES_TESTED));
    frames.load(recording, event, &[Lane::whole(channel)], tested)?;
    let sizes = (among.start..).zip(frames.planes[0].words.iter().map(|&word| f32::from_bits(word).abs()));
    let suspect = &recording.events[event].track(channel).suspect;
    let is_suspect = |index: u64| suspect.overlaps(&(index..index + 1));
    let counted = sizes.filter(|(index, size)| size.is_finite() && *size != 0.0 && !is_suspect(*index));
    let absurd: Vec<_> = counted.clone().filter(|(_, size)| is_absurd(*size)).collect();
    Ok(absurd.first().filter(|_| absurd.len() >= 3 && 3 * absurd.len() >= counted.count()).map(|(index, _)| *index))
}

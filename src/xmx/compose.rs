//! Writing a recording as a new XMX file.

use std::ops::Range;

use serde::Deserialize;

use super::records::{
    Address, CHANNEL_SIZE, ChannelHeader, DataHeader, EventHeader, GENERAL_SIZE, GeneralHeader, HEADER_SIZE,
    Identifier, Timestamp, is_rate,
};
use crate::encoding::Encoding;
use crate::error::{Error, Result};
use crate::io::{Sink, in_order};
use crate::recording::{Coding, Frames, Lane, Recording};
use crate::wire::{FixedText, Float, append, encode_texts};
use crate::words::{plural, quoted};

/// The module type that digital channels get. The vendor's codes are not public, so this is only a convention.
pub(crate) const DIGITAL_MODULE_TYPE: i16 = 9;
const CHUNK_BYTES: u64 = 256 << 10;

/// How the pre-history lies in the file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Deserialize)]
#[cfg_attr(feature = "fuzzing", derive(arbitrary::Arbitrary))]
#[serde(rename_all = "lowercase")]
pub(crate) enum Ring {
    /// It has gone round, so the newest buffers come first.
    #[default]
    Wrapped,
    /// The trigger came before it was full, so zeroed slots follow it.
    Unfilled,
    /// It is exactly full, and in time order.
    Full,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Deserialize)]
#[cfg_attr(feature = "fuzzing", derive(arbitrary::Arbitrary))]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Numbering {
    #[default]
    PerChannel,
    Shared,
}

/// The choices that the format leaves to its writer.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Arrangement {
    /// For the fastest channel; the others' blocks last as long.
    pub(crate) block_samples: u64,
    pub(crate) ring: Ring,
    pub(crate) numbering: Numbering,
    /// Whether the channels come in another order in each round.
    pub(crate) is_shuffled: bool,
    pub(crate) seed: u64,
}

impl Default for Arrangement {
    fn default() -> Self {
        Self { block_samples: 4096, ring: Ring::Full, numbering: Numbering::PerChannel, is_shuffled: false, seed: 0 }
    }
}

impl Arrangement {
    /// The samples in a block of a channel with this rate.
    pub(crate) fn block_of(&self, rate: f64, fastest: f64) -> u64 {
        ((self.block_samples as f64 * rate / fastest).round() as u64).clamp(1, 64 * self.block_samples)
    }
}

/// One channel's part in an event. A round holds one block of each channel.
struct Column {
    lane: Lane,
    samples: u64,
    /// The rounds in which it has a block.
    rounds: Range<u64>,
    trigger_position: Option<u64>,
}

impl Column {
    /// The samples in all rounds before this one.
    fn samples_before(&self, round: u64) -> u64 {
        (round.saturating_sub(self.rounds.start) * self.lane.per_frame).min(self.samples)
    }

    fn blocks_before(&self, round: u64) -> u64 {
        round.clamp(self.rounds.start, self.rounds.end) - self.rounds.start
    }
}

struct EventPlan<'a> {
    recording: &'a Recording,
    arrangement: &'a Arrangement,
    event: usize,
    columns: Vec<Column>,
    pre_rounds: u64,
    rounds: u64,
    /// Rounds that the ring has overwritten.
    forgotten: u64,
}

impl<'a> EventPlan<'a> {
    fn new(recording: &'a Recording, arrangement: &'a Arrangement, event: usize, warnings: &mut Vec<String>) -> Self {
        let fastest = recording.channels.iter().map(|channel| channel.rate).fold(0.0, f64::max);
        let mut columns = Vec::new();
        for (channel, track) in recording.events[event].tracks.iter().filter(|(_, track)| track.samples > 0) {
            let rate = recording.channel(*channel).rate;
            let (block, before) = (arrangement.block_of(rate, fastest), -track.start * rate);
            let zero = (before.round() as u64).min(track.samples);
            let trigger_block = (zero / block).min((track.samples - 1) / block);
            let is_triggered = zero > 0 && *channel < recording.channels.len();
            let warning = format!(
                "XMX cannot start at {} s; the first sample is now at {} s",
                track.start,
                0.0 - zero as f64 / rate
            );
            if (before - zero as f64).abs() > 1e-3 && !warnings.contains(&warning) {
                warnings.push(warning);
            }
            columns.push((
                *channel,
                block,
                track.samples,
                is_triggered.then(|| (trigger_block + 1, zero - trigger_block * block)),
            ));
        }
        let pre_rounds =
            columns.iter().filter_map(|(.., trigger)| trigger.map(|(blocks, _)| blocks)).max().unwrap_or(0);
        let column = |(channel, block, samples, trigger): (usize, u64, u64, Option<(u64, u64)>)| {
            let first = pre_rounds - trigger.map_or(0, |(blocks, _)| blocks);
            let lane = Lane { channel, lead: first * block, per_frame: block };
            Column {
                lane,
                samples,
                rounds: first..first + samples.div_ceil(block),
                trigger_position: trigger.map(|(_, position)| position),
            }
        };
        let columns: Vec<_> = columns.into_iter().map(column).collect();
        let rounds = columns.iter().map(|column| column.rounds.end).max().unwrap_or(0);
        let mut random = fastrand::Rng::with_seed(arrangement.seed ^ event as u64);
        let forgotten = match (arrangement.ring, pre_rounds) {
            (Ring::Wrapped, 2..) => pre_rounds + random.u64(1..pre_rounds),
            (Ring::Wrapped, 1) => 2,
            _ => 0,
        };
        Self { recording, arrangement, event, columns, pre_rounds, rounds, forgotten }
    }

    fn bytes_before(&self, round: u64) -> u64 {
        self.columns
            .iter()
            .map(|column| HEADER_SIZE * column.blocks_before(round) + 4 * column.samples_before(round))
            .sum()
    }

    /// The number of the first block of a round.
    fn first_number(&self, round: u64) -> u64 {
        1 + match self.arrangement.numbering {
            Numbering::PerChannel => self.forgotten + round,
            Numbering::Shared => {
                self.forgotten * self.columns.len() as u64
                    + self.columns.iter().map(|c| c.blocks_before(round)).sum::<u64>()
            }
        }
    }

    fn write(&self, sink: &mut Sink<'_>) -> Result<u64> {
        if i32::try_from(self.first_number(self.rounds)).is_err() {
            return Err(Error::Refused("the event has more blocks than XMX can number".into()));
        }
        let round_bytes: u64 = self.columns.iter().map(|column| HEADER_SIZE + 4 * column.lane.per_frame).sum();
        let unwritten =
            if self.arrangement.ring == Ring::Unfilled && self.pre_rounds > 0 { 2 * round_bytes } else { 0 };
        let start = sink.position() + HEADER_SIZE + unwritten;
        let first_data = self.first_number(self.pre_rounds) as i32;
        let mut bytes = Vec::new();
        let header = EventHeader {
            next_event: (start + self.bytes_before(self.rounds)) as i64,
            data_offset: (start + self.bytes_before(self.pre_rounds)) as i64,
            number: self.event as i32 + 1,
            pre_history_buffers: self.pre_rounds as i32,
            last_pre_history: first_data - 1,
            first_data_buffer: first_data,
            total_buffers: self.columns.iter().map(|column| column.blocks_before(self.rounds)).max().unwrap_or(0)
                as i32,
            ..EventHeader::default()
        };
        append(&header, &mut bytes)?;
        sink.put(&bytes)?;
        let oldest_at_front = self.pre_rounds - self.forgotten.checked_rem(self.pre_rounds).unwrap_or(0);
        let mut inexact = self.write_rounds(oldest_at_front..self.pre_rounds, round_bytes, sink)?;
        inexact += self.write_rounds(0..oldest_at_front, round_bytes, sink)?;
        (0..unwritten / 4).try_for_each(|_| sink.put(&[0; 4]))?;
        Ok(inexact + self.write_rounds(self.pre_rounds..self.rounds, round_bytes, sink)?)
    }

    /// Returns how many samples a float cannot hold.
    fn write_rounds(&self, rounds: Range<u64>, round_bytes: u64, sink: &mut Sink<'_>) -> Result<u64> {
        let lanes: Vec<_> = self.columns.iter().map(|column| column.lane).collect();
        let (per_step, mut inexact) = ((CHUNK_BYTES / round_bytes.max(1)).max(1), 0);
        let steps = (rounds.end - rounds.start).div_ceil(per_step);
        let make = |step: u64, frames: &mut Frames, (bytes, inexact): &mut (Vec<u8>, u64)| {
            let first = rounds.start + step * per_step;
            frames.load(self.recording, self.event, &lanes, first..rounds.end.min(first + per_step))?;
            *inexact = self.to_stored_words(frames);
            bytes.clear();
            frames.range.clone().try_for_each(|round| self.append_round(round, frames, bytes))
        };
        in_order(steps, make, |step, (bytes, more)| {
            self.recording.watch.progress("writing", step + 1, steps);
            inexact += *more;
            sink.put(bytes)
        })?;
        Ok(inexact)
    }

    fn to_stored_words(&self, frames: &mut Frames) -> u64 {
        let mut inexact = 0;
        for plane in &mut frames.planes {
            let coding = self.recording.channel(plane.channel).coding;
            if coding != Coding::FLOAT && !coding.is_digital() {
                frames.values.resize(plane.places(), 0.0);
                plane.decode(self.recording, self.event, &mut frames.values);
                let allowed = |value: f64| if coding.step() > 0.0 { coding.step() / 2.0 } else { value.abs() * 1e-7 };
                inexact += frames
                    .values
                    .iter()
                    .filter(|&&value| (f64::from(value as f32) - value).abs() > allowed(value))
                    .count() as u64;
                plane.words.iter_mut().zip(&frames.values).for_each(|(word, &value)| *word = (value as f32).to_bits());
            }
            plane.words.iter_mut().for_each(|word| *word = word.to_le());
        }
        inexact
    }

    fn append_round(&self, round: u64, frames: &Frames, bytes: &mut Vec<u8>) -> Result<()> {
        let mut present: Vec<_> =
            self.columns.iter().zip(&frames.planes).filter(|(column, _)| column.rounds.contains(&round)).collect();
        if self.arrangement.is_shuffled {
            let mut random =
                fastrand::Rng::with_seed(self.arrangement.seed ^ round.wrapping_mul(0x9e37_79b9_7f4a_7c15));
            present.sort_by_cached_key(|_| random.u64(..));
        }
        let first_number = self.first_number(round);
        for (turn, (column, plane)) in (0..).zip(present) {
            let is_voice = column.lane.channel == self.recording.channels.len();
            let samples = (column.samples_before(round + 1) - column.samples_before(round)) as usize;
            let header = DataHeader {
                identifier: if is_voice { Identifier::VOICE } else { Identifier::DATA },
                length: 4 * samples as i32,
                number: (first_number + if self.arrangement.numbering == Numbering::Shared { turn } else { 0 }) as i32,
                trigger_position: column.trigger_position.filter(|_| round + 1 == self.pre_rounds).unwrap_or(0) as i32,
                ..DataHeader::default()
            };
            append(&header.at(if is_voice { Address::default() } else { Address::nth(column.lane.channel) }), bytes)?;
            let start = ((round - frames.range.start) * column.lane.per_frame) as usize;
            bytes.extend_from_slice(bytemuck::cast_slice(&plane.words[start..start + samples]));
        }
        Ok(())
    }
}

/// As much of a text as its field can hold.
fn fitted<const N: usize>(text: &str, what: &str, encoding: Encoding, warnings: &mut Vec<String>) -> FixedText<N> {
    let writable = text.chars().map(|c| if c == '\0' || encoding.encode(&c.to_string()).is_none() { '?' } else { c });
    let mut kept: String = writable.take(FixedText::<N>::CAPACITY).collect();
    while encoding.encode(&kept).is_none_or(|bytes| bytes.len() > FixedText::<N>::CAPACITY) {
        kept.pop();
    }
    if kept != text {
        warnings.push(format!(
            "XMX holds {} bytes of {what}, so {} becomes {}",
            FixedText::<N>::CAPACITY,
            quoted(text),
            quoted(&kept)
        ));
    }
    kept.as_str().into()
}

/// Writes every event and channel, and returns warnings on what XMX cannot hold.
pub(crate) fn compose(recording: &Recording, arrangement: &Arrangement, sink: &mut Sink<'_>) -> Result<Vec<String>> {
    let (count, encoding, mut warnings) = (recording.channels.len(), recording.encoding.narrow(), Vec::new());
    if count > Address::COUNT {
        return Err(Error::Refused(format!(
            "XMX holds at most {} channels, not {count}; pick some with --channel",
            Address::COUNT
        )));
    }
    if let Some(channel) =
        recording.channels.iter().chain(&recording.voice).find(|channel| !is_rate(Float(channel.rate as f32)))
    {
        return Err(Error::Refused(format!(
            "XMX cannot hold the rate {:e} of {}",
            channel.rate,
            quoted(&channel.name)
        )));
    }
    let plans: Vec<_> =
        (0..recording.events.len()).map(|event| EventPlan::new(recording, arrangement, event, &mut warnings)).collect();
    let triggered = plans.iter().find(|plan| plan.pre_rounds > 0);
    let header = GeneralHeader {
        created: recording.started.filter(|time| time.year() >= 1000).map(Timestamp::of).unwrap_or_default(),
        channel_count: count as i32,
        table_offset: GENERAL_SIZE as i32,
        first_event_offset: (GENERAL_SIZE + CHANNEL_SIZE * count as u64) as i32,
        triggered: triggered.is_some().into(),
        history_percent: triggered.map_or(0, |plan| (100 * plan.pre_rounds / plan.rounds) as i32),
        event_count: plans.len() as i32,
        has_voice: recording.voice.is_some().into(),
        voice_rate: Float(recording.voice.as_ref().map_or(0.0, |voice| voice.rate as f32)),
        bits: if recording.channels.iter().any(|channel| channel.coding == Coding::Digital { is_wide: false }) {
            16
        } else {
            32
        },
        ..GeneralHeader::default()
    };
    let mut bytes = Vec::new();
    append(&header, &mut bytes)?;
    for (index, channel) in recording.channels.iter().enumerate() {
        let rate = Float(channel.rate as f32);
        let warning = format!("XMX stores rates as floats, so {} becomes {}", channel.rate, rate.0);
        if super::records::decimal_rate(rate) != channel.rate && !warnings.contains(&warning) {
            warnings.push(warning);
        }
        let mut entry = ChannelHeader {
            title: fitted(&channel.name, "a title", encoding, &mut warnings),
            units: fitted(&channel.units, "units", encoding, &mut warnings),
            module_type: if channel.coding.is_digital() { DIGITAL_MODULE_TYPE } else { 1 },
            rate,
            ..ChannelHeader::default()
        };
        encode_texts(&mut entry, "", encoding)?;
        append(&entry.at(Address::nth(index)), &mut bytes)?;
    }
    sink.put(&bytes)?;
    let inexact = plans.iter().map(|plan| plan.write(sink)).sum::<Result<u64>>()?;
    if inexact > 0 {
        warnings.push(format!("a 32-bit float cannot keep the resolution of {}", plural(inexact, "sample")));
    }
    bytes.clear();
    append(&EventHeader::end_marker(), &mut bytes)?;
    sink.put(&bytes).map(|()| warnings)
}

//! Writing a recording as a new XMX file.

use std::ops::Range;

use serde::Deserialize;

use super::entries::{address_of, entries};
use crate::findings::{Error, Result};
use crate::io::{Sink, in_order};
use crate::losses::LossList;
use crate::recording::{Channel, Clock, Coding, Frames, LOST, Lane, Recording};
use crate::text::setting::{CHANNELS, VOICE_FORMAT};
use crate::text::{plural, quoted};
use crate::wire::{Float, append, encode_texts};
use crate::xmx::records::{
    Address, CHANNEL_SIZE, DataHeader, EventHeader, GENERAL_SIZE, GeneralHeader, HEADER_SIZE, Identifier, Timestamp,
    is_rate,
};
use crate::xmx::style::XmxStyle;

/// A source's longer blocks are not kept, since a round of them is held in memory.
const LONGEST_KEPT_BLOCK: u64 = 1 << 16;
const CHUNK_BYTES: u64 = 256 << 10;

/// How the pre-history lies in the file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Deserialize)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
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
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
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
    /// Gives the events' identifier, and a recorder's trigger distances.
    pub(crate) style: XmxStyle,
    /// Whether titles, ranges and padding are added until a recorder's reader takes the file.
    pub(crate) imitates_recorder: bool,
}

impl Default for Arrangement {
    fn default() -> Self {
        Self {
            block_samples: 4096,
            ring: Ring::Full,
            numbering: Numbering::PerChannel,
            is_shuffled: false,
            seed: 0,
            style: XmxStyle::Document,
            imitates_recorder: false,
        }
    }
}

impl Arrangement {
    /// The samples in a block of a channel with this rate.
    pub(crate) fn block_of(&self, rate: f64, fastest: f64) -> u64 {
        ((self.block_samples as f64 * rate / fastest).round() as u64).clamp(1, 64 * self.block_samples)
    }

    /// The same for a channel of a recording. A recorder's blocks are kept, since its channels end with one.
    fn block_for(&self, recording: &Recording, channel: &Channel) -> u64 {
        let keeps_blocks = recording.system.has_recorder_style && self.style == XmxStyle::Recorder;
        let own = channel.origin.input.map(|input| input.block_samples);
        own.filter(|samples| keeps_blocks && (1..=LONGEST_KEPT_BLOCK).contains(samples)).unwrap_or_else(|| {
            self.block_of(channel.rate, recording.channels.iter().map(|channel| channel.rate).fold(0.0, f64::max))
        })
    }
}

/// One channel's part in an event. A round holds one block of each channel.
struct PlannedChannel {
    lane: Lane,
    /// Padding included.
    samples: u64,
    /// The rounds in which it has a block.
    rounds: Range<u64>,
    /// The trigger's sample in its block of the pre-history's last round.
    trigger_position: Option<u64>,
}

impl PlannedChannel {
    /// The samples in all rounds before this one.
    fn samples_before(&self, round: u64) -> u64 {
        (round.saturating_sub(self.rounds.start) * self.lane.per_frame).min(self.samples)
    }

    /// The padding before its first sample.
    fn lead(&self) -> u64 {
        self.lane.lead - self.rounds.start * self.lane.per_frame
    }

    /// The samples before time zero, padding included.
    fn zero(&self, pre_rounds: u64) -> u64 {
        self.trigger_position.map_or(0, |position| self.samples_before(pre_rounds - 1) + position)
    }

    fn blocks_before(&self, round: u64) -> u64 {
        round.clamp(self.rounds.start, self.rounds.end) - self.rounds.start
    }
}

struct EventPlan<'a> {
    recording: &'a Recording,
    arrangement: &'a Arrangement,
    event: usize,
    columns: Vec<PlannedChannel>,
    pre_rounds: u64,
    rounds: u64,
    /// Rounds that the ring has overwritten.
    forgotten: u64,
}

/// The samples that suffer by becoming floats.
#[derive(Debug, Clone, Copy, Default)]
struct Rounding {
    inexact: u64,
    infinite: u64,
}

impl Rounding {
    fn add(&mut self, more: Self) {
        self.inexact += more.inexact;
        self.infinite += more.infinite;
    }

    fn warnings(self) -> impl Iterator<Item = String> {
        let [inexact, infinite] =
            [self.inexact, self.infinite].map(|count| (count > 0).then(|| plural(count, "sample")));
        let inexact = inexact.map(|samples| format!("a 32-bit float cannot keep the resolution of {samples}"));
        inexact
            .into_iter()
            .chain(infinite.map(|samples| format!("{samples} too large for a 32-bit float: now infinite")))
    }
}

/// How many of a channel's blocks the pre-history has, and the trigger's sample in the last of them.
fn pre_history(zero: u64, samples: u64, block: u64, style: XmxStyle) -> Option<(u64, u64)> {
    let before_zero = zero.checked_sub(1)?;
    // A recorder's reader knows the trigger's block by a position that is not 0.
    let last = if style == XmxStyle::Recorder { before_zero } else { zero.min(samples - 1) } / block;
    Some((last + 1, zero - last * block))
}

/// Gives every channel a whole block in every round, and the voice whole blocks.
fn pad(columns: &mut [PlannedChannel], voice: usize, pre_rounds: u64) {
    let channels = columns.iter().filter(|column| column.lane.channel != voice);
    let rounds = channels.map(|column| column.rounds.end).max().unwrap_or(0);
    for column in columns {
        if column.lane.channel != voice {
            column.rounds = 0..rounds;
            column.trigger_position = column.trigger_position.or((pre_rounds > 0).then_some(column.lane.per_frame));
        }
        column.samples = (column.rounds.end - column.rounds.start) * column.lane.per_frame;
    }
}

impl<'a> EventPlan<'a> {
    fn new(recording: &'a Recording, arrangement: &'a Arrangement, event: usize, warnings: &mut Vec<String>) -> Self {
        let (found, voice) = (&recording.events[event], recording.channels.len());
        let mut channels: Vec<_> =
            found.tracks.iter().filter(|(_, track)| track.samples > 0).map(|(channel, _)| *channel).collect();
        if arrangement.imitates_recorder && channels.first().is_some_and(|&first| first != voice) {
            channels = (0..voice).chain(recording.voice_in(event)).collect();
        }
        let mut columns = Vec::new();
        for channel in channels {
            let (track, rate) = (found.track(channel), recording.channel(channel).rate);
            let (block, before) = (arrangement.block_for(recording, recording.channel(channel)), -track.start * rate);
            let zero = (before.round() as u64).min(track.samples);
            if (before - zero as f64).abs() > 1e-3 {
                let now = 0.0 - zero as f64 / rate;
                warnings.push(format!("XMX cannot start at {} s; the first sample is now at {now} s", track.start));
            }
            let trigger = pre_history(zero, track.samples, block, arrangement.style).filter(|_| channel != voice);
            columns.push((channel, block, track.samples, trigger));
        }
        let pre_rounds =
            columns.iter().filter_map(|(.., trigger)| trigger.map(|(blocks, _)| blocks)).max().unwrap_or(0);
        let column = |(channel, block, samples, trigger): (usize, u64, u64, Option<(u64, u64)>)| {
            let first = pre_rounds - trigger.map_or(0, |(blocks, _)| blocks);
            let lane = Lane { channel, lead: first * block, per_frame: block };
            PlannedChannel {
                lane,
                samples,
                rounds: first..first + samples.div_ceil(block),
                trigger_position: trigger.map(|(_, position)| position),
            }
        };
        let mut columns: Vec<_> = columns.into_iter().map(column).collect();
        if arrangement.imitates_recorder {
            pad(&mut columns, voice, pre_rounds);
        }
        let rounds = columns.iter().map(|column| column.rounds.end).max().unwrap_or(0);
        let mut random = fastrand::Rng::with_seed(arrangement.seed ^ event as u64);
        let forgotten = match (arrangement.ring, pre_rounds) {
            (Ring::Wrapped, 2..) => pre_rounds + random.u64(1..pre_rounds),
            (Ring::Wrapped, 1) => 2,
            _ => 0,
        };
        Self { recording, arrangement, event, columns, pre_rounds, rounds, forgotten }
    }

    fn is_voice(&self, column: &PlannedChannel) -> bool {
        column.lane.channel == self.recording.channels.len()
    }

    /// How many of a column's samples are the recording's.
    fn recorded(&self, column: &PlannedChannel) -> u64 {
        self.recording.events[self.event].samples(column.lane.channel)
    }

    fn padding(&self) -> u64 {
        self.columns.iter().map(|column| column.samples - self.recorded(column)).sum()
    }

    /// Adds the doubts of each track, at the places that its samples get. `names` are the new file's.
    fn list_doubts(&self, names: &[String], list: &mut LossList) {
        for &(channel, ref track) in
            self.recording.events[self.event].tracks.iter().filter(|(_, track)| track.has_doubts())
        {
            let rate = self.recording.channel(channel).rate;
            let column = self.columns.iter().find(|column| column.lane.channel == channel);
            let lead = column.map_or(0, PlannedChannel::lead);
            let start = 0.0 - column.map_or(0, |column| column.zero(self.pre_rounds)) as f64 / rate;
            list.add((self.event, channel), &names[channel], rate, &track.behind_padding(lead, start));
        }
    }

    fn bytes_before(&self, round: u64) -> u64 {
        let columns = self.columns.iter();
        columns.map(|column| HEADER_SIZE * column.blocks_before(round) + 4 * column.samples_before(round)).sum()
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

    fn write(&self, rounding: &mut Rounding, sink: &mut Sink<'_>) -> Result<()> {
        if i32::try_from(self.first_number(self.rounds)).is_err() {
            return Err(Error::Refused("the event has more blocks than XMX can number".into()));
        }
        let round_bytes: u64 = self.columns.iter().map(|column| HEADER_SIZE + 4 * column.lane.per_frame).sum();
        let unwritten =
            if self.arrangement.ring == Ring::Unfilled && self.pre_rounds > 0 { 2 * round_bytes } else { 0 };
        let start = sink.position() + HEADER_SIZE + unwritten;
        let first_data = self.first_number(self.pre_rounds) as i32;
        let mut bytes = Vec::new();
        // A recorder's reader multiplies the count by the channels.
        let counted =
            self.columns.iter().filter(|column| !(self.arrangement.imitates_recorder && self.is_voice(column)));
        let has_several = self.recording.events.len() > 1;
        let header = EventHeader {
            identifier: self.arrangement.style.identifier(),
            next_event: (start + self.bytes_before(self.rounds)) as i64,
            data_offset: (start + self.bytes_before(self.pre_rounds)) as i64,
            number: if has_several { self.recording.events[self.event].number } else { 1 },
            pre_history_buffers: self.pre_rounds as i32,
            last_pre_history: first_data - 1,
            first_data_buffer: first_data,
            total_buffers: counted.map(|column| column.blocks_before(self.rounds)).max().unwrap_or(0) as i32,
            ..EventHeader::default()
        };
        append(&header, &mut bytes)?;
        sink.put(&bytes)?;
        let oldest_at_front = self.pre_rounds - self.forgotten.checked_rem(self.pre_rounds).unwrap_or(0);
        self.write_rounds(oldest_at_front..self.pre_rounds, round_bytes, rounding, sink)?;
        self.write_rounds(0..oldest_at_front, round_bytes, rounding, sink)?;
        (0..unwritten / 4).try_for_each(|_| sink.put(&[0; 4]))?;
        self.write_rounds(self.pre_rounds..self.rounds, round_bytes, rounding, sink)
    }

    fn write_rounds(
        &self,
        rounds: Range<u64>,
        round_bytes: u64,
        all: &mut Rounding,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        let lanes: Vec<_> = self.columns.iter().map(|column| column.lane).collect();
        let per_step = (CHUNK_BYTES / round_bytes.max(1)).max(1);
        let steps = (rounds.end - rounds.start).div_ceil(per_step);
        let make = |step: u64, frames: &mut Frames, (bytes, rounding): &mut (Vec<u8>, Rounding)| {
            let first = rounds.start + step * per_step;
            frames.load(self.recording, self.event, &lanes, first..rounds.end.min(first + per_step))?;
            *rounding = self.to_stored_words(frames);
            bytes.clear();
            frames.range.clone().try_for_each(|round| self.append_round(round, frames, bytes))
        };
        in_order(steps, make, |step, (bytes, more)| {
            self.recording.watch.progress("writing", step + 1, steps);
            all.add(*more);
            sink.put(bytes)
        })
    }

    fn to_stored_words(&self, frames: &mut Frames) -> Rounding {
        let mut rounding = Rounding::default();
        for plane in &mut frames.planes {
            let Channel { coding, ref origin, .. } = *self.recording.channel(plane.channel);
            if coding != Coding::FLOAT && !coding.is_digital() {
                frames.values.resize(plane.places(), 0.0);
                plane.decode(self.recording, self.event, &mut frames.values);
                let share = if origin.has_long_numbers { 0.0 } else { 1e-7 };
                let allowed = |value: f64| if coding.step() > 0.0 { coding.step() / 2.0 } else { value.abs() * share };
                let changed =
                    frames.values.iter().filter(|&&value| (f64::from(value as f32) - value).abs() > allowed(value));
                for &value in changed {
                    *if (value as f32).is_infinite() { &mut rounding.infinite } else { &mut rounding.inexact } += 1;
                }
                plane.words.iter_mut().zip(&frames.values).for_each(|(word, &value)| *word = (value as f32).to_bits());
            }
            let is_voice = plane.channel == self.recording.channels.len();
            if !coding.is_digital() && !is_voice {
                let padding = [0..plane.present.start, plane.present.end..plane.places()];
                padding.into_iter().for_each(|places| plane.words[places].fill(LOST));
            }
            for places in plane.lost(self.recording, self.event) {
                plane.words[places].fill(if is_voice { 0 } else { LOST });
            }
            plane.words.iter_mut().for_each(|word| *word = word.to_le());
        }
        rounding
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
            let (is_voice, channel) = (self.is_voice(column), column.lane.channel);
            let samples = (column.samples_before(round + 1) - column.samples_before(round)) as usize;
            let trigger_position = column.trigger_position.filter(|_| round + 1 == self.pre_rounds);
            let mut header = DataHeader {
                identifier: if is_voice { Identifier::VOICE } else { Identifier::DATA },
                length: 4 * samples as i32,
                number: (first_number + if self.arrangement.numbering == Numbering::Shared { turn } else { 0 }) as i32,
                trigger_position: trigger_position.unwrap_or(0) as i32,
                ..DataHeader::default()
            };
            if trigger_position.is_some() && self.arrangement.style == XmxStyle::Recorder {
                let end = column.lead() + self.recorded(column);
                header.set_trigger_distances(column.samples_before(round), end);
            }
            let address =
                if is_voice { Address::default() } else { address_of(self.recording.channel(channel), channel) };
            append(&header.at(address), bytes)?;
            let start = ((round - frames.range.start) * column.lane.per_frame) as usize;
            bytes.extend_from_slice(bytemuck::cast_slice(&plane.words[start..start + samples]));
        }
        Ok(())
    }
}

/// XMX has a date and a time, or neither.
fn created(clock: Clock, warnings: &mut Vec<String>) -> Timestamp {
    match (clock.date, clock.time) {
        (Some(_), None) => warnings.push("the TIME of day is unknown, so the file says midnight".into()),
        (None, Some(time)) => warnings.push(format!("XMX has no place for the TIME {time} without a date")),
        _ => {}
    }
    let moment = clock.date.map(|date| date.to_datetime(clock.time.unwrap_or_default()));
    moment.filter(|moment| moment.year() >= Clock::FIRST_YEAR).map(Timestamp::of).unwrap_or_default()
}

/// Warnings for what a file in the recorder's style gains, or still has that a recorder's reader does not take.
fn unlike_a_recorder(recording: &Recording, arrangement: &Arrangement, plans: &[EventPlan<'_>]) -> Vec<String> {
    let padding: u64 = plans.iter().map(EventPlan::padding).sum();
    let padded = (padding > 0).then(|| {
        format!(
            "whole blocks take {} of padding: NaN, or 0 in a digital channel and the voice",
            plural(padding, "sample")
        )
    });
    let oddities = [
        (recording.voice.is_some(), "voice blocks"),
        (arrangement.numbering == Numbering::Shared, "a shared counter"),
        (arrangement.ring == Ring::Unfilled && plans.iter().any(|plan| plan.pre_rounds > 0), "an unfilled ring"),
    ];
    let oddities = oddities.into_iter().filter(|(applies, _)| *applies);
    let oddities = oddities.map(|(_, what)| format!("no recorder's reader is known to take {what}"));
    padded.into_iter().chain(oddities).collect()
}

/// What there is to say of a new file.
pub(crate) struct Composed {
    /// On what XMX cannot hold.
    pub(crate) warnings: Vec<String>,
    pub(crate) loss_list: LossList,
}

/// Writes every event and channel.
pub(crate) fn compose(recording: &Recording, arrangement: &Arrangement, sink: &mut Sink<'_>) -> Result<Composed> {
    let (count, encoding, mut warnings) = (recording.channels.len(), recording.encoding.narrow(), Vec::new());
    if count > Address::COUNT {
        return Err(Error::Refused(format!(
            "XMX holds at most {} channels, not {count}; pick some with {CHANNELS}",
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
    let has_16_bits = recording.channels.iter().any(|channel| channel.coding == Coding::Digital { is_wide: false });
    let header = GeneralHeader {
        created: created(recording.clock, &mut warnings),
        channel_count: count as i32,
        table_offset: GENERAL_SIZE as i32,
        first_event_offset: (GENERAL_SIZE + CHANNEL_SIZE * count as u64) as i32,
        triggered: (triggered.is_some() || recording.system.is_triggered).into(),
        history_percent: triggered.map_or(0, |plan| (100 * plan.pre_rounds / plan.rounds) as i32),
        event_count: plans.len() as i32,
        has_voice: recording.voice.is_some().into(),
        voice_rate: Float(recording.voice.as_ref().map_or(0.0, |voice| voice.rate as f32)),
        bits: if has_16_bits || recording.system.has_16_bits { 16 } else { 32 },
        ..GeneralHeader::default()
    };
    let mut bytes = Vec::new();
    append(&header, &mut bytes)?;
    let entries = entries(recording, arrangement.imitates_recorder, &mut warnings)?;
    let titles = entries.iter().map(|entry| entry.title.as_str().into());
    let names: Vec<_> = titles.chain(recording.voice.iter().map(|voice| voice.name.clone())).collect();
    for mut entry in entries {
        encode_texts(&mut entry, "", encoding)?;
        append(&entry, &mut bytes)?;
    }
    if arrangement.imitates_recorder {
        warnings.extend(unlike_a_recorder(recording, arrangement, &plans));
    }
    if recording.voice.as_ref().is_some_and(|voice| voice.coding != Coding::FLOAT) {
        warnings.push(format!("the voice is now stored as floats, so read the new file without {VOICE_FORMAT}"));
    }
    sink.put(&bytes)?;
    let (mut rounding, mut loss_list) = (Rounding::default(), LossList::of_caveats(&recording.caveats));
    for plan in &plans {
        plan.write(&mut rounding, sink)?;
        plan.list_doubts(&names, &mut loss_list);
    }
    warnings.extend(rounding.warnings());
    bytes.clear();
    append(&EventHeader::end_marker(), &mut bytes)?;
    sink.put(&bytes).map(|()| Composed { warnings, loss_list })
}

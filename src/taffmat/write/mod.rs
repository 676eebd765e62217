//! Writing some channels of one event as a TAFFmat pair, or as several parts.

mod emission;
mod lines;
mod numbers;
mod scaling;
mod scans;
mod series;
mod text;

use std::ops::Range;
use std::path::{Path, PathBuf};

pub(crate) use self::emission::Emission;
use self::lines::{Drawn, PartFacts};
use self::scaling::{Width, Words, flattening, scales};
use self::scans::{ScanChunk, ScanEncoder, WriteCounts};
use self::series::{Describer, NewSeries};
pub(crate) use self::text::cleaned;
use super::dialect::Dialect;
use super::header::{Header, Line};
use super::no_data::NoData;
use super::notes::telling_keys;
use crate::findings::{Error, Result};
use crate::io::{MOST_PARTS, Outputs, Parts, companion, file_name, stem};
use crate::losses::LossList;
use crate::recording::{Frames, Lane, Note, Recording, Rows, Survey};
use crate::text::setting::SPLIT_SIZE;
use crate::text::{Encoding, abridged, plural};

/// A file on the recorders' FAT32 media stays below 4 GiB.
pub(crate) const LARGEST_PART: u64 = u32::MAX as u64;

/// A pair whose scales and parts are settled.
pub(crate) struct Emitter<'a> {
    emission: Emission<'a>,
    path: &'a Path,
    lanes: Vec<Lane>,
    series: Vec<NewSeries>,
    /// The time of the first scan.
    start: f64,
    scans: u64,
    parts: Parts,
}

impl<'a> Emitter<'a> {
    /// Reads the samples if their scale depends on them. Adds a warning for whatever the series cannot carry.
    pub(crate) fn new(emission: Emission<'a>, path: &'a Path, warnings: &mut Vec<String>) -> Result<Self> {
        let Emission { recording, event, channels, rate, dialect, is_wide, full_scale, split_size } = emission;
        let (lanes, scans, start) = recording.align(event, channels, rate);
        let surveys = match full_scale.is_empty() {
            true => recording.survey(event, channels)?,
            false => vec![Survey::default(); channels.len()],
        };
        let (mut describer, width) = (Describer::new(recording, dialect), Width { is_wide });
        for (index, (lane, survey)) in lanes.iter().zip(&surveys).enumerate() {
            let channel = &recording.channels[lane.channel];
            for scale in scales(channel, survey, width, full_scale.get(lane.channel).copied(), warnings) {
                describer.add(channel, scale, index, lane.per_frame);
            }
        }
        warnings.extend(describer.warnings());

        let series = describer.series;
        let scan_bytes = series.iter().map(|series| series.per_scan).sum::<u64>() * width.bytes();
        let Some(parts) = Parts::new(scans, scan_bytes, split_size) else {
            let least = scans.div_ceil(MOST_PARTS).max(1) * scan_bytes;
            return Err(Error::Usage(format!(
                "{SPLIT_SIZE} must be at least {least}: a part holds whole scans, and there are at most {MOST_PARTS} parts"
            )));
        };
        Ok(Self { emission, path, lanes, series, start, scans, parts })
    }

    /// The header of a part, counted from 1. Companions go beside the first.
    pub(crate) fn header_path(&self, part: u64) -> PathBuf {
        self.parts.path(self.path, part)
    }

    /// Writes every part. `memo` is the line that announces a voice file beside the first.
    pub(crate) fn write(
        &self,
        mut memo: Option<Note>,
        outputs: &mut Outputs,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let (Emission { recording, event, .. }, count) = (self.emission, self.parts.count());
        let (scanner, mut tally, mut unlisted) =
            (ScanEncoder::new(&self.emission, &self.series), WriteCounts::default(), 0);
        for (number, (path, scans)) in (1..).zip(self.parts.each(self.path)) {
            let mut no_data = NoData::default();
            outputs.check(&path)?;
            outputs.with(&companion(&path, "dat"), |sink| {
                let work = |frames: &mut Frames, chunk: &mut ScanChunk| scanner.chunk(frames, scans.start, chunk);
                recording.for_chunks("writing", event, &self.lanes, scans.clone(), work, |chunk| {
                    no_data.absorb(&mut chunk.no_data);
                    tally.add(&chunk.tally);
                    sink.put(&chunk.bytes)
                })
            })?;
            unlisted += no_data.unlisted();
            let list = self.loss_list(&scans, &no_data);
            let (dataset, remarks) = (stem(&path), no_data.lines().collect());
            let (all_scans, start) = (self.scans, self.start);
            let part = PartFacts { number, count, dataset, scans, all_scans, start, memo: memo.take(), remarks };
            outputs.write(&path, &self.header(&part, warnings).to_bytes()?)?;
            list.deliver(&path, outputs, warnings)?;
        }

        let losses = [
            (tally.not_a_number, "NaN sample", "written as 0, and listed in REM lines"),
            (tally.clamped, "infinite or over-range sample", "clamped"),
            (tally.padded, "missing sample", "of short channels padded with 0, and listed in REM lines"),
            (unlisted, "filled sample", "beyond the ranges that the REM lines list, which only the loss list names"),
        ];
        for (count, noun, fate) in losses.into_iter().filter(|(count, ..)| *count > 0) {
            warnings.push(format!("{}: {} {fate}", file_name(self.path), plural(count, noun)));
        }
        warnings.extend(self.flattened(&tally)?);
        warnings.extend(self.beyond_the_recorder());
        if recording.events[event].number > 1 && recording.clock.date.is_some() {
            warnings.push(
                "an event has no clock time of its own, so DATE and TIME say when the whole recording began".into(),
            );
        }
        Ok(())
    }

    /// Of the part with these scans. Fill that the `REM` lines cannot all name counts as lost, or it would pass for data.
    fn loss_list(&self, scans: &Range<u64>, no_data: &NoData) -> LossList {
        let Emission { recording, event, .. } = self.emission;
        let rows = Rows { held: scans.clone(), all: self.scans, start: self.start };
        let mut fills = no_data.by_series(self.series.len()).into_iter().filter(|_| no_data.unlisted() > 0);
        let mut list = LossList::of_caveats(&recording.caveats);
        for (index, series) in self.series.iter().enumerate() {
            let lane = self.lanes[series.lane];
            let mut track = recording.in_rows(event, lane, &rows);
            track.lost.extend(fills.next().unwrap_or_default());
            list.add((0, index), &series.name, recording.channels[lane.channel].rate, &track);
        }
        list
    }

    fn header(&self, part: &PartFacts, warnings: &mut Vec<String>) -> Header {
        let Recording { notes, encoding, .. } = self.emission.recording;
        let Drawn { lines, keeps_tail, left } = lines::draw(&self.emission, &self.series, part);
        let is_ascii = |line: &Line| line.key.as_str().is_ascii() && line.value.as_str().is_ascii();
        let has_other_text = lines.iter().any(|line| !line.is("DATASET") && !is_ascii(line));
        let encoding = if has_other_text { encoding.narrow() } else { Encoding::fitting([&part.dataset].into_iter()) };

        let (mut header, mut altered) = (Header::new(encoding, Vec::new()), Vec::new());
        for line in lines {
            let [(key, in_key), (value, in_value)] =
                [&line.key, &line.value].map(|text| text::on_one_line(text.as_str(), encoding));
            altered.extend((in_key + in_value > 0).then(|| key.clone()));
            header.lines.push(Line::new(&key, &value));
        }
        if keeps_tail {
            header.tail = notes.tail.to_vec();
        }

        let lost = telling_keys(left.iter(), notes);
        let texts: Vec<_> = header.lines.iter().map(|line| format!("{} {}", line.key, line.value)).collect();
        let remarks = [
            (!lost.is_empty()).then(|| format!("these header lines are not carried over: {}", lost.join(", "))),
            (!keeps_tail && !notes.tail.is_empty())
                .then(|| "the binary settings after GX-1_SYS are not carried over".into()),
            (!altered.is_empty())
                .then(|| format!("a header cannot hold some characters of {}; they are replaced", abridged(&altered))),
            encoding.misreading(texts.iter().map(String::as_str)),
        ];
        warnings.extend(remarks.into_iter().flatten());
        header
    }

    /// Warnings for the series whose signal is lost in their steps.
    fn flattened(&self, tally: &WriteCounts) -> Result<Vec<String>> {
        let Emission { recording, event, full_scale, .. } = self.emission;
        let is_scaled_to_peak = full_scale.is_empty();
        let is_doubtful = |(series, glance): &(&NewSeries, &scaling::Glance)| {
            matches!(series.scale.words, Words::Quantised(_)) && glance.may_be_flat(is_scaled_to_peak)
        };
        let doubtful = self.series.iter().zip(&tally.glances).filter(is_doubtful);
        let (channels, steps): (Vec<_>, Vec<_>) =
            doubtful.map(|(series, _)| (self.lanes[series.lane].channel, series.scale.slope)).unzip();
        let spreads = recording.spreads(event, &channels)?;
        let warning = |((channel, step), spread): ((usize, f64), _)| {
            let warning = flattening(&recording.channels[channel], &spread, step, is_scaled_to_peak)?;
            Some(format!("{}: {warning}", file_name(self.path)))
        };
        Ok(channels.into_iter().zip(steps).zip(spreads).filter_map(warning).collect())
    }

    /// Warnings for what the dialect's recorder could not have written.
    fn beyond_the_recorder(&self) -> Vec<String> {
        let Emission { recording, rate, dialect, .. } = self.emission;
        let (recorder, inputs) = (dialect.recorder(), self.series.iter().filter(|series| !series.is_memo()));
        let mut warnings = Vec::from_iter(recorder.judge_name(&stem(&self.header_path(1))));
        let fastest = self.series.iter().map(|series| series.per_scan).max().unwrap_or(1) as f64 * rate;
        warnings.extend(recorder.judge_channels(inputs.count(), fastest));
        let lx10_limits = [
            (recording.clock.date.is_none(), "LX-10 readers need a DATE, and there is none, so the header says 1970"),
            (
                recording.clock.time.is_none(),
                "LX-10 readers need a TIME, and there is none, so the header says midnight",
            ),
            (rate.fract() != 0.0, "LX-10 readers may refuse a RATE with a fraction"),
        ];
        let reached = lx10_limits.into_iter().filter(|(applies, _)| *applies && dialect == Dialect::Lx10);
        warnings.extend(reached.map(|(_, limit)| limit.into()));
        warnings
    }
}

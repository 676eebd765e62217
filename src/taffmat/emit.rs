//! Writing some channels of one event as a TAFFmat pair, or as several parts.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::device::without_prefix;
use super::dialect::{Contents, Dialect, Entry};
use super::header::Header;
use super::no_data::NoData;
use crate::encoding::Encoding;
use crate::error::{Error, Result};
use crate::io::{Outputs, companion, stem, with_suffix};
use crate::recording::kernels::{Quantiser, interleave};
use crate::recording::{Coding, Frames, Lane, Plane, Recording, Survey};
use crate::words::{plural, quoted};

/// A file on the recorders' FAT32 media stays below 4 GiB.
pub(crate) const LARGEST_PART: u64 = u32::MAX as u64;
const MOST_PARTS: u64 = 9999;

/// One pair to write.
pub(crate) struct Emission<'a> {
    pub(crate) recording: &'a Recording,
    pub(crate) event: usize,
    /// All at `rate`, or for a GX-1 at ten times that too.
    pub(crate) channels: &'a [usize],
    pub(crate) rate: f64,
    pub(crate) dialect: Dialect,
    pub(crate) is_wide: bool,
    /// By channel; empty to scale each to its peak.
    pub(crate) full_scale: &'a [f64],
    pub(crate) split_size: u64,
    pub(crate) voice_memo: Option<String>,
}

/// How a series gets its words.
#[derive(Clone, Copy)]
enum Words {
    Quantised(Quantiser),
    Kept,
    /// Sixteen bits of a digital word, less a bias.
    Bits {
        shift: u32,
        bias: u32,
    },
}

/// What one chunk comes to.
#[derive(Default)]
struct Chunk {
    bytes: Vec<u8>,
    no_data: NoData,
    counts: Counts,
}

#[derive(Default, Clone, Copy)]
struct Counts {
    not_a_number: u64,
    clamped: u64,
    padded: u64,
}

/// The path of one of several parts.
pub(crate) fn part_path(path: &Path, part: u64) -> PathBuf {
    with_suffix(path, &format!("-{part:03}"))
}

/// The shortest decimal slope, of seven digits or more, that takes `range` to exactly `full` steps.
fn slope_for(range: f64, full: f64) -> f64 {
    let exact = (range / full).max(1e-300);
    let mut rounded = (6..17).filter_map(|decimals| format!("{exact:.decimals$e}").parse::<f64>().ok());
    rounded.find(|slope| (range / slope - full).abs() < 0.25).unwrap_or(exact)
}

/// A text that cannot add an item to a list or a line to the header, and how many characters that replaced.
fn cleaned(text: &str, encoding: Encoding) -> (String, usize) {
    let stand_in = |c: char| match c {
        ',' => Some(';'),
        _ if c.is_control() || matches!(c, '\u{2028}' | '\u{2029}') => Some('_'),
        _ => (!c.is_ascii() && encoding.encode(&c.to_string()).is_none()).then_some('?'),
    };
    (
        text.trim_matches(' ').chars().map(|c| stand_in(c).unwrap_or(c)).collect(),
        text.chars().filter_map(stand_in).count(),
    )
}

struct Emitter<'a> {
    emission: &'a Emission<'a>,
    lanes: Vec<Lane>,
    entries: Vec<Entry>,
    /// For each series, its lane and how it gets its words.
    sources: Vec<(usize, Words)>,
    slots: Vec<(usize, u64)>,
}

impl Emitter<'_> {
    fn add_series(&mut self, lane: usize, survey: &Survey, warnings: &mut Vec<String>) {
        let Emission { recording, is_wide, dialect, full_scale, .. } = *self.emission;
        let (index, encoding) = (self.lanes[lane].channel, recording.encoding.narrow());
        let channel = &recording.channels[index];
        let (full, highest) = if is_wide { (6_400_000.0, (1 << 23) - 1) } else { (25000.0, i32::from(i16::MAX)) };
        let bias = if is_wide { 0 } else { 32768 };
        let bits = |shift, suffix| (suffix, 1.0, f64::from(bias), Words::Bits { shift, bias });
        let series = match (channel.coding, full_scale.get(index)) {
            (Coding::Digital { is_wide: true }, _) => vec![bits(0, " low"), bits(16, " high")],
            (Coding::Digital { is_wide: false }, _) => vec![bits(8, "")],
            (Coding::Integer { slope, offset, .. }, None)
                if survey.words.0 >= -highest - 1 && survey.words.1 <= highest =>
            {
                vec![("", slope, offset, Words::Kept)]
            }
            (coding, given) => {
                let slope =
                    slope_for(given.copied().unwrap_or(if survey.peak > 0.0 { survey.peak } else { 1.0 }), full);
                if coding.step() > 0.0 && slope > coding.step() * 1.000_001 {
                    warnings.push(format!(
                        "{} loses resolution: its step grows from {:e} to {slope:e}",
                        quoted(&channel.name),
                        coding.step()
                    ));
                }
                vec![("", slope, 0.0, Words::Quantised(Quantiser::new(slope, highest)))]
            }
        };
        let ((name, in_name), (units, in_units)) =
            (cleaned(&channel.name, encoding), cleaned(&channel.units, encoding));
        if in_name + in_units > 0 {
            let replaced = plural(in_name + in_units, "character");
            warnings.push(format!(
                "a header cannot hold {replaced} in the name or units of {}; it is now {} in {}",
                quoted(&channel.name),
                quoted(&name),
                quoted(&units)
            ));
        }
        let has_place = |key: &str| key == "RANGE" || dialect.amplifier().iter().any(|(known, _)| *known == key);
        let dropped = channel.amplifier.iter().filter(|(key, _)| !has_place(key));
        warnings.extend(dropped.map(|(key, value)| {
            format!("this dialect has no place for the setting {}", quoted(&format!("{key}={value}")))
        }));
        for (suffix, slope, offset, words) in series {
            let needs_prefix = without_prefix(&name) == name && !(dialect == Dialect::Gx1 && name == "MEMO");
            let name = if needs_prefix {
                format!("CH{}_{name}{suffix}", self.entries.len() + 1)
            } else {
                format!("{name}{suffix}")
            };
            let range = if channel.coding.is_digital() { 65535.0 } else { slope.abs() * full };
            // The input range says what the full-scale word means, which changes with the words or their width.
            let keeps_range =
                matches!(words, Words::Kept) && channel.coding == Coding::Integer { is_wide, slope, offset };
            let amplifier =
                channel.amplifier.iter().filter(|(key, _)| keeps_range || key != "RANGE").cloned().collect();
            self.entries.push(Entry { name, units: units.clone(), slope, offset, range, amplifier });
            self.sources.push((lane, words));
            // A GX-1 slot holds two channels of one rate.
            match self
                .slots
                .last_mut()
                .filter(|(width, per_scan)| *width < 2 && *per_scan == self.lanes[lane].per_frame)
            {
                Some((width, _)) => *width += 1,
                None => self.slots.push((1, self.lanes[lane].per_frame)),
            }
        }
    }

    /// Makes one series' words, and calls `no_data` with the places that hold none.
    fn words(
        &self,
        plane: &Plane,
        how: Words,
        words: &mut [u32],
        values: &mut Vec<f64>,
        counts: &mut Counts,
        mut no_data: impl FnMut(Range<usize>),
    ) {
        let Emission { recording, event, .. } = *self.emission;
        let is_plain = recording.channels[plane.channel].coding == Coding::FLOAT;
        let mut holes: Vec<_> = plane.lost(recording, event).collect();
        match how {
            Words::Kept => words.copy_from_slice(&plane.words),
            Words::Bits { shift, bias } => words
                .iter_mut()
                .zip(&plane.words)
                .for_each(|(word, all)| *word = ((all >> shift) & 0xffff).wrapping_sub(bias)),
            Words::Quantised(quantiser) if is_plain && quantiser.floats_in_range(&plane.words, words) => {}
            Words::Quantised(quantiser) => {
                values.resize(words.len(), 0.0);
                plane.decode(recording, event, values);
                counts.clamped += quantiser.values(values, words);
                holes = plane
                    .present
                    .clone()
                    .filter(|&place| values[place].is_nan())
                    .map(|place| place..place + 1)
                    .collect();
            }
        }
        counts.not_a_number += holes.iter().map(|hole| hole.len() as u64).sum::<u64>();
        counts.padded += (words.len() - plane.present.len()) as u64;
        for places in
            std::iter::once(0..plane.present.start).chain(holes).chain(std::iter::once(plane.present.end..words.len()))
        {
            words[places.clone()].fill(0);
            no_data(places);
        }
    }

    fn chunk(&self, frames: &mut Frames, part_start: u64, chunk: &mut Chunk) {
        // Planes that lie a power of two apart would all fall into the same cache sets.
        const SKEW: usize = 16;
        let (scans, first_scan) = (frames.len(), frames.range.start - part_start);
        let per_scan = |&(lane, _): &(usize, Words)| self.lanes[lane].per_frame as usize;
        let scan_words: usize = self.sources.iter().map(per_scan).sum();
        frames.words.resize(scans * scan_words + SKEW * self.sources.len(), 0);
        let (mut rest, mut planes) = (&mut frames.words[..], Vec::with_capacity(self.sources.len()));
        chunk.counts = Counts::default();
        for (series, source) in self.sources.iter().enumerate() {
            let (length, first) = (scans * per_scan(source), first_scan * per_scan(source) as u64);
            let words = &mut rest.split_off_mut(..length + SKEW).unwrap_or_default()[..length];
            let no_data = |places: Range<usize>| {
                chunk.no_data.add(series, first + places.start as u64..first + places.end as u64)
            };
            self.words(&frames.planes[source.0], source.1, words, &mut frames.values, &mut chunk.counts, no_data);
            planes.push(&*words);
        }
        chunk.bytes.resize(scans * scan_words * if self.emission.is_wide { 4 } else { 2 }, 0);
        if scan_words > planes.len() {
            self.multi_sampled(&planes, scans, &mut chunk.bytes);
        } else if self.emission.is_wide {
            interleave::<4>(&planes, &mut chunk.bytes);
        } else {
            interleave::<2>(&planes, &mut chunk.bytes);
        }
    }

    /// Slot after slot, each with its channels interleaved as often as it is sampled in a scan.
    fn multi_sampled(&self, planes: &[&[u32]], scans: usize, bytes: &mut [u8]) {
        let mut places = bytes.as_chunks_mut::<2>().0.iter_mut();
        for scan in 0..scans {
            let mut rest = planes;
            for &(width, per_scan) in &self.slots {
                let (slot, per_scan) = (rest.split_off(..width).unwrap_or_default(), per_scan as usize);
                let words = (scan * per_scan..(scan + 1) * per_scan)
                    .flat_map(|sample| slot.iter().map(move |plane| plane[sample]));
                words.zip(&mut places).for_each(|(word, place)| *place = (word as u16).to_le_bytes());
            }
        }
    }

    fn header(
        &self,
        path: &Path,
        scans: &Range<u64>,
        start: f64,
        part: Option<(u64, bool)>,
        no_data: &NoData,
    ) -> Header {
        let Emission { recording, rate, is_wide, dialect, .. } = *self.emission;
        let is_ascii = self.entries.iter().all(|entry| entry.name.is_ascii() && entry.units.is_ascii())
            && recording.annotations.iter().all(|(_, text)| text.is_ascii());
        let encoding = if is_ascii { Encoding::fitting([stem(path)].iter()) } else { recording.encoding.narrow() };
        let is_here =
            |scan: &u64| *scan >= scans.start && (*scan < scans.end || part.is_none_or(|(_, is_last)| is_last));
        let mut lines = dialect.lines(&Contents {
            recording,
            dataset: stem(path),
            entries: &self.entries,
            is_wide,
            rate,
            slots: &self.slots,
            start: start + scans.start as f64 / rate,
            scans: scans.end - scans.start,
            elapsed: scans.start as f64 / rate,
            part: part.map(|(number, _)| number),
            marks: recording
                .marks
                .iter()
                .map(|mark| (mark * rate).round() as u64)
                .filter(is_here)
                .map(|scan| scan - scans.start)
                .collect(),
            voice_memo: self.emission.voice_memo.clone(),
            remarks: no_data.lines().collect(),
        });
        for line in &mut lines {
            let items: Vec<_> = line
                .value
                .as_str()
                .split(',')
                .map(|item| item.replace(item.trim_matches(' '), &cleaned(item, encoding).0))
                .collect();
            line.set(&items.join(","));
        }
        Header::new(encoding, lines)
    }
}

/// Writes the pair, and adds a warning for whatever it cannot carry.
pub(crate) fn emit(
    emission: &Emission<'_>,
    path: &Path,
    outputs: &mut Outputs,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let Emission { recording, event, channels, rate, dialect, split_size, .. } = *emission;
    let (lanes, scans, start) = recording.align(event, channels, rate);
    let needs_survey = channels.iter().any(|&channel| emission.full_scale.get(channel).is_none());
    let surveys =
        if needs_survey { recording.survey(event, channels)? } else { vec![Survey::default(); channels.len()] };
    let mut emitter = Emitter { emission, lanes, entries: Vec::new(), sources: Vec::new(), slots: Vec::new() };
    surveys.iter().enumerate().for_each(|(lane, survey)| emitter.add_series(lane, survey, warnings));

    let scan_bytes = emitter.slots.iter().map(|&(width, per_scan)| width as u64 * per_scan).sum::<u64>()
        * if emission.is_wide { 4 } else { 2 };
    let per_part = split_size / scan_bytes;
    if per_part == 0 || scans.div_ceil(per_part) > MOST_PARTS {
        let least = scans.div_ceil(MOST_PARTS).max(1) * scan_bytes;
        return Err(Error::Usage(format!(
            "--split-size must be at least {least}: a part holds whole scans, and there are at most {MOST_PARTS} parts"
        )));
    }
    let (parts, mut counts, mut unlisted) = (scans.div_ceil(per_part).max(1), Counts::default(), 0);
    for part in 0..parts {
        let path = if parts > 1 { part_path(path, part + 1) } else { path.to_owned() };
        let (held, mut no_data) = (part * per_part..scans.min((part + 1) * per_part), NoData::default());
        outputs.check(&path)?;
        outputs.with(&companion(&path, "dat"), |sink| {
            let work = |frames: &mut Frames, chunk: &mut Chunk| emitter.chunk(frames, held.start, chunk);
            recording.for_chunks("writing", event, &emitter.lanes, held.clone(), work, |chunk| {
                no_data.absorb(&mut chunk.no_data);
                let Counts { not_a_number, clamped, padded } = chunk.counts;
                counts = Counts {
                    not_a_number: counts.not_a_number + not_a_number,
                    clamped: counts.clamped + clamped,
                    padded: counts.padded + padded,
                };
                sink.put(&chunk.bytes)
            })
        })?;
        unlisted += no_data.unlisted;
        let header =
            emitter.header(&path, &held, start, (parts > 1).then_some((part + 1, part + 1 == parts)), &no_data);
        outputs.write(&path, &header.to_bytes()?)?;
    }

    let losses = [
        (counts.not_a_number, "NaN sample", "written as 0, and listed in REM lines"),
        (counts.clamped, "infinite or over-range sample", "clamped"),
        (counts.padded, "missing sample", "of short channels padded with 0, and listed in REM lines"),
        (unlisted, "filled sample", "beyond the ranges that the REM lines list"),
    ];
    let name = crate::io::file_name(path);
    warnings.extend(
        losses
            .iter()
            .filter(|(count, ..)| *count > 0)
            .map(|(count, noun, fate)| format!("{name}: {} {fate}", plural(count, noun))),
    );
    let lx10_limits = [
        (recording.started.is_none(), "there is no date, so the header says 1970"),
        (rate.fract() != 0.0, "LX-10 readers may refuse a RATE with a fraction"),
    ];
    warnings.extend(
        lx10_limits
            .iter()
            .filter(|(applies, _)| *applies && dialect == Dialect::Lx10)
            .map(|(_, limit)| format!("{name}: {limit}")),
    );
    Ok(())
}

//! A pair's samples: as a `Recording`, and the findings on them.

use std::ops::Range;

use super::pair::Pair;
use crate::damage::{RangeSet, Restored};
use crate::findings::rule::taffmat as rule;
use crate::findings::{Diagnostic, Findings, Result};
use crate::io::Source;
use crate::recording::{Channel, Coding, Event, MissingEnd, Plane, Recording, SampleStore, Survey, Track};
use crate::taffmat::description::{Description, SampleType, Series};
use crate::taffmat::no_data::NoData;
use crate::taffmat::recover::Extremes;
use crate::text::{plural, quoted};
use crate::wire::FieldKind;

/// Scans are read in pieces of about this size, which stay in a core's cache while each series is picked out.
const PIECE_BYTES: u64 = 128 << 10;

impl SampleType {
    pub(super) fn kind(self) -> FieldKind {
        [FieldKind::I16, FieldKind::I32, FieldKind::F32, FieldKind::F64][self as usize]
    }

    /// Fills `words` from samples that lie `stride` samples apart in `bytes`.
    fn pick(self, bytes: &[u8], stride: usize, words: &mut [u32]) {
        #[inline(always)]
        fn each<const N: usize, T>(bytes: &[u8], stride: usize, places: &mut [T], read: impl Fn([u8; N]) -> T) {
            let samples = bytes.as_chunks::<N>().0.iter().step_by(stride);
            places.iter_mut().zip(samples).for_each(|(place, sample)| *place = read(*sample));
        }
        match self {
            Self::Integer => each(bytes, stride, words, |sample| i32::from(i16::from_le_bytes(sample)) as u32),
            Self::Long | Self::Float => each(bytes, stride, words, u32::from_le_bytes),
            Self::Double => each(bytes, stride, words.as_chunks_mut().0, |sample| {
                let bits = u64::from_le_bytes(sample);
                [bits as u32, (bits >> 32) as u32]
            }),
        }
    }
}

pub(super) struct ScanStore {
    pub(super) description: Description,
    /// The data files, each with the scans that it holds. Only a joined recording has several.
    pub(super) parts: Vec<(Source, Range<u64>)>,
}

impl ScanStore {
    fn scans_of(&self, plane: &Plane) -> Range<u64> {
        let per_scan = self.description.series[plane.channel].per_scan;
        plane.first / per_scan..(plane.first + plane.present.len() as u64).div_ceil(per_scan)
    }

    /// Gives a plane those of its samples that lie in these scans.
    fn pick_from_scans(&self, bytes: &[u8], scans: &Range<u64>, plane: &mut Plane) {
        let Description { sample_type, series, .. } = &self.description;
        let (Series { first_word, stride, per_scan, .. }, size) = (series[plane.channel].clone(), sample_type.size());
        let (scan_words, width) = (bytes.len() as u64 / size / (scans.end - scans.start), size.div_ceil(4) as usize);
        let (first, end) = (plane.first, (plane.first + plane.present.len() as u64).min(scans.end * per_scan));
        let mut index = first.max(scans.start * per_scan);
        while index < end {
            let (count, stride) = if per_scan == 1 {
                (end - index, scan_words)
            } else {
                ((per_scan - index % per_scan).min(end - index), stride)
            };
            let word = (index / per_scan - scans.start) * scan_words + first_word + index % per_scan * stride;
            let words = &mut plane.wanted()[(index - first) as usize * width..][..count as usize * width];
            sample_type.pick(&bytes[(word * size) as usize..], stride as usize, words);
            index += count;
        }
    }

    fn fill_interlaced(&self, planes: &mut [Plane], scratch: &mut Vec<u8>) -> Result<()> {
        let scan_bytes = self.description.scan_bytes();
        let mut waiting: Vec<_> = planes.iter_mut().filter(|plane| !plane.present.is_empty()).collect();
        while let Some(wanted) = waiting.first().map(|plane| self.scans_of(plane)) {
            let mut group: Vec<_> = waiting.extract_if(.., |plane| self.scans_of(plane) == wanted).collect();
            for (source, held) in &self.parts {
                let (end, step) = (wanted.end.min(held.end), (PIECE_BYTES / scan_bytes).max(1));
                for start in (wanted.start.max(held.start)..end).step_by(step as usize) {
                    let scans = start..end.min(start + step);
                    scratch.resize(((scans.end - start) * scan_bytes) as usize, 0);
                    source.read_at((start - held.start) * scan_bytes, scratch)?;
                    group.iter_mut().for_each(|plane| self.pick_from_scans(scratch, &scans, plane));
                }
            }
        }
        Ok(())
    }
}

impl SampleStore for ScanStore {
    fn files(&self) -> Vec<std::path::PathBuf> {
        self.parts.iter().map(|(data, _)| data.path().to_owned()).collect()
    }

    fn fill(&self, _: usize, planes: &mut [Plane], scratch: &mut Vec<u8>) -> Result<()> {
        if !self.description.is_sequential {
            return self.fill_interlaced(planes, scratch);
        }
        let sample_type = self.description.sample_type;
        for plane in planes.iter_mut().filter(|plane| !plane.present.is_empty()) {
            scratch.resize(plane.present.len() * sample_type.size() as usize, 0);
            let offset = (self.description.samples_before(plane.channel) + plane.first) * sample_type.size();
            self.parts[0].0.read_at(offset, scratch)?;
            sample_type.pick(scratch, 1, plane.wanted());
        }
        Ok(())
    }
}

impl Pair {
    /// How many samples of a series the data file holds.
    pub(in crate::taffmat) fn samples(&self, description: &Description, series: usize) -> u64 {
        let all = description.scans * description.series[series].per_scan;
        let held = self.examined.as_ref().map_or(0, |examined| examined.restored.source.len())
            / description.sample_type.size();
        if description.is_sequential { all.min(held.saturating_sub(description.samples_before(series))) } else { all }
    }

    /// The samples of a series that went with the bytes that slips have lost.
    pub(in crate::taffmat) fn lost_to_slips(&self, description: &Description, series: usize) -> RangeSet {
        let gaps = self.examined.iter().flat_map(|examined| examined.restored.lost.iter());
        gaps.map(|bytes| description.samples_in(series, bytes)).collect()
    }

    /// What a survey of a series would find, if weighing the evidence has found it already.
    fn known_survey(&self, description: &Description, series: usize) -> Option<Survey> {
        let Series { first_word, stride, per_scan, slope, offset, .. } = description.series[series];
        let columns =
            self.examined.as_ref()?.verdict.extremes.iter().skip(first_word as usize).step_by(stride as usize);
        let Extremes { words, uses_low_byte } = columns.take(per_scan as usize).copied().reduce(Extremes::with)?;
        Survey::of_24_bit_words(words, uses_low_byte, slope, offset)
    }

    fn tracks(&self, description: &Description) -> Vec<(usize, Track)> {
        let mut listed = vec![Vec::new(); description.series.len()];
        for (series, range) in NoData::listed_in(&self.header) {
            if series < listed.len() && range.end <= self.samples(description, series) {
                listed[series].push(range);
            }
        }
        let suspect_bytes = self.examined.as_ref().map(|examined| examined.suspect()).unwrap_or_default();
        let announced_scans = self.examined.as_ref().and(self.stated_scans()).unwrap_or(0);
        let track = |(series, listed): (usize, Vec<Range<u64>>)| {
            let samples = self.samples(description, series);
            let held = |range: Range<u64>| range.start..range.end.min(samples);
            let lost = RangeSet::from_iter(listed.into_iter().chain(self.lost_to_slips(description, series)).map(held));
            let suspect =
                RangeSet::from_iter(suspect_bytes.iter().map(|bytes| held(description.samples_in(series, bytes))));
            let (suspect, survey) = (suspect.without(&lost), self.known_survey(description, series));
            let recorded = announced_scans.saturating_mul(description.series[series].per_scan);
            let missing_end = MissingEnd::of(Some(recorded.saturating_sub(samples)));
            (series, Track { samples, start: description.start.exact, lost, suspect, missing_end, survey })
        };
        listed.into_iter().enumerate().map(track).collect()
    }

    pub(crate) fn recording(&self) -> Option<Recording> {
        let description = self.description.as_ref()?;
        let channel = |(&Series { ref name, ref units, slope, offset, per_scan, .. }, origin)| {
            let coding = match description.sample_type {
                SampleType::Integer | SampleType::Long => {
                    Coding::Integer { is_wide: description.sample_type == SampleType::Long, slope, offset }
                }
                SampleType::Float => Coding::Float { slope, offset },
                SampleType::Double => Coding::Double { slope, offset },
            };
            Channel { coding, origin, ..Channel::new(name, units, description.rate * per_scan as f64) }
        };
        let tracks = self.tracks(description);
        let store = ScanStore {
            description: description.clone(),
            parts: self.restored_data().into_iter().map(|data| (data, 0..description.scans)).collect(),
        };
        let (origins, notes) = self.origins_and_notes(description);
        let channels = description.series.iter().zip(origins).map(channel).collect();
        Some(Recording {
            clock: self.clock,
            encoding: self.header.encoding.narrow(),
            notes,
            watch: self.source.watch().clone(),
            ..Recording::new(channels, vec![Event { number: 1, tracks }], store)
        })
    }

    /// The samples that a repair gives a series. Where series lie one after the other, it fills a missing end.
    pub(crate) fn repaired_length(&self, series: usize) -> Option<u64> {
        let description = self.description.as_ref()?;
        Some(description.scans * description.series.get(series)?.per_scan)
    }

    /// Where a sample lies in the data file.
    pub(crate) fn span_of_sample(&self, series: usize, index: u64) -> Option<Range<u64>> {
        let description = self.description.as_ref()?;
        let offset = *self.examined.as_ref()?.restored.in_file(Restored(description.offset_of(series, index)));
        Some(offset..offset + description.sample_type.size())
    }

    /// Words what a survey found in each series.
    pub(crate) fn check_samples(&self, recording: &Recording, findings: &mut Findings) {
        let (Some(description), Some(data)) = (&self.description, &self.data) else { return };
        let is_teac = self
            .header
            .values("DEVICE")
            .any(|device| ["LX", "GX", "WX"].iter().any(|family| device.to_ascii_uppercase().starts_with(family)));
        for (index, track) in &recording.events[0].tracks {
            let (series, Some(survey)) = (&description.series[*index], &track.survey) else { continue };
            let mut report = |rule, first: Option<u64>, what: String| {
                let Some(sample) = first else { return };
                let Some(span) = self.span_of_sample(*index, sample) else { return };
                let diagnostic =
                    Diagnostic::new(rule, span, format!("series {} {} has {what}", index + 1, quoted(&series.name)));
                findings.push(diagnostic.in_file(data.path()).label(format!("the first, sample {sample}")));
            };
            let is_scaled = series.slope.is_finite() && series.offset.is_finite();
            let what = plural(survey.non_finite, "NaN or infinite sample");
            report(rule::NON_FINITE, survey.first_non_finite.filter(|_| is_scaled), what);
            report(
                rule::LONG_RANGE,
                survey.first_over_24_bits.filter(|_| is_teac),
                plural(survey.over_24_bits, "sample") + " outside 24 bits",
            );
        }
    }
}

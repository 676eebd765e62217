//! Turning chunks of samples into the scans of a data file.

use std::ops::Range;

use super::emission::Emission;
use super::scaling::{Glance, Words};
use super::series::{NewSeries, slots};
use crate::recording::kernels::interleave;
use crate::recording::{Coding, Frames, Plane};
use crate::taffmat::no_data::NoData;

/// What one chunk comes to.
#[derive(Default)]
pub(super) struct ScanChunk {
    pub(super) bytes: Vec<u8>,
    pub(super) no_data: NoData,
    pub(super) tally: WriteCounts,
}

/// What became of the samples.
#[derive(Default)]
pub(super) struct WriteCounts {
    pub(super) not_a_number: u64,
    pub(super) clamped: u64,
    pub(super) padded: u64,
    /// By series.
    pub(super) glances: Vec<Glance>,
}

impl WriteCounts {
    pub(super) fn add(&mut self, later: &Self) {
        self.not_a_number += later.not_a_number;
        self.clamped += later.clamped;
        self.padded += later.padded;
        self.glances.resize(later.glances.len(), Glance::default());
        self.glances.iter_mut().zip(&later.glances).for_each(|(glance, later)| *glance = glance.plus(*later));
    }
}

pub(super) struct ScanEncoder<'a> {
    emission: &'a Emission<'a>,
    series: &'a [NewSeries],
    slots: Vec<(usize, u64)>,
}

impl<'a> ScanEncoder<'a> {
    pub(super) fn new(emission: &'a Emission<'a>, series: &'a [NewSeries]) -> Self {
        Self { emission, series, slots: slots(series) }
    }

    /// Makes one series' words, and calls `no_data` with the places that hold none.
    fn words(
        &self,
        plane: &Plane,
        how: Words,
        words: &mut [u32],
        values: &mut Vec<f64>,
        tally: &mut WriteCounts,
        mut no_data: impl FnMut(Range<usize>),
    ) {
        let Emission { recording, event, .. } = *self.emission;
        let is_plain = recording.channels[plane.channel].coding == Coding::FLOAT;
        let mut holes: Vec<_> = plane.lost(recording, event).collect();
        match how {
            Words::Kept { left, right } => words
                .iter_mut()
                .zip(&plane.words)
                .for_each(|(word, &old)| *word = ((old as i32) << left >> right) as u32),
            Words::Bits { shift, bias } => words
                .iter_mut()
                .zip(&plane.words)
                .for_each(|(word, all)| *word = ((all >> shift) & 0xffff).wrapping_sub(bias)),
            Words::Quantised(quantiser) if is_plain && quantiser.floats_in_range(&plane.words, words) => {}
            Words::Quantised(quantiser) => {
                values.resize(words.len(), 0.0);
                plane.decode(recording, event, values);
                tally.clamped += quantiser.values(values, words);
                let missing = plane.present.clone().filter(|&place| values[place].is_nan());
                holes = missing.map(|place| place..place + 1).collect();
            }
        }
        tally.not_a_number += holes.iter().map(|hole| hole.len() as u64).sum::<u64>();
        tally.padded += (words.len() - plane.present.len()) as u64;
        for places in
            std::iter::once(0..plane.present.start).chain(holes).chain(std::iter::once(plane.present.end..words.len()))
        {
            words[places.clone()].fill(0);
            no_data(places);
        }
    }

    pub(super) fn chunk(&self, frames: &mut Frames, part_start: u64, chunk: &mut ScanChunk) {
        // Planes that lie a power of two apart would all fall into the same cache sets.
        const SKEW: usize = 16;
        let (scans, first_scan) = (frames.len(), frames.range.start - part_start);
        let scan_words: usize = self.series.iter().map(|series| series.per_scan as usize).sum();
        frames.words.resize(scans * scan_words + SKEW * self.series.len(), 0);
        let (mut rest, mut planes) = (&mut frames.words[..], Vec::with_capacity(self.series.len()));
        chunk.tally = WriteCounts::default();
        for (index, series) in self.series.iter().enumerate() {
            let (length, first) = (scans * series.per_scan as usize, first_scan * series.per_scan);
            let words = &mut rest.split_off_mut(..length + SKEW).unwrap_or_default()[..length];
            let no_data =
                |places: Range<usize>| chunk.no_data.add(index, first + places.start as u64..first + places.end as u64);
            let plane = &frames.planes[series.lane];
            self.words(plane, series.scale.words, words, &mut frames.values, &mut chunk.tally, no_data);
            chunk.tally.glances.push(Glance::at(words));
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
}

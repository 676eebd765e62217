//! Samples that arrive once and in any order of channels, kept in a scratch file until a writer asks for them.
//!
//! Both formats need totals before the first sample: XMX its offsets, and TAFFmat each channel's peak.

use std::path::{Path, PathBuf};

use super::{Channel, Coding, Event, Plane, Recording, Sample, SampleStore, Track};
use crate::findings::Result;
use crate::io::{Scratch, Source, Watch};

/// The samples of all channels that wait in memory, and the bounds on one channel's share.
const WAITING_SAMPLES: usize = 1 << 19;
const SHORTEST_PIECE: usize = 1 << 9;
const LONGEST_PIECE: usize = 1 << 15;

/// A channel's samples in the scratch file. All but the last piece of a track are equally long.
#[derive(Clone, Copy)]
struct Piece {
    offset: u64,
    /// Doubles are stored only where a float would change one of them.
    has_doubles: bool,
}

#[derive(Clone, Default)]
struct Pieces {
    list: Vec<Piece>,
    samples: u64,
}

pub(crate) struct Spool {
    scratch: Scratch,
    piece_samples: usize,
    /// By channel.
    waiting: Vec<Vec<f64>>,
    /// By event and channel.
    tracks: Vec<Vec<Pieces>>,
    bytes: Vec<u8>,
}

impl Spool {
    /// The scratch file is made in `folder`, once the samples outgrow memory.
    pub(crate) fn new(channels: usize, folder: &Path, watch: &Watch) -> Self {
        Self {
            scratch: Scratch::new(folder, watch),
            piece_samples: (WAITING_SAMPLES / channels.max(1)).clamp(SHORTEST_PIECE, LONGEST_PIECE),
            waiting: vec![Vec::new(); channels],
            tracks: Vec::new(),
            bytes: Vec::new(),
        }
    }

    pub(crate) fn begin_event(&mut self) -> Result<()> {
        self.store_all()?;
        self.tracks.push(vec![Pieces::default(); self.waiting.len()]);
        Ok(())
    }

    /// Adds to a channel of the event that was begun last.
    pub(crate) fn push(&mut self, channel: usize, mut values: &[impl Sample]) -> Result<()> {
        while !values.is_empty() {
            let waiting = &mut self.waiting[channel];
            let taken = values.split_off(..values.len().min(self.piece_samples - waiting.len())).unwrap_or_default();
            waiting.extend(taken.iter().map(|&value| value.into()));
            if waiting.len() == self.piece_samples {
                self.store(channel)?;
            }
        }
        Ok(())
    }

    fn store_all(&mut self) -> Result<()> {
        (0..self.waiting.len()).try_for_each(|channel| self.store(channel))
    }

    fn store(&mut self, channel: usize) -> Result<()> {
        let values = &mut self.waiting[channel];
        let Some(event) = self.tracks.last_mut().filter(|_| !values.is_empty()) else { return Ok(()) };
        let has_doubles = values.iter().filter(|&&value| (f64::from(value as f32) - value).abs() > 0.0).count() > 0;
        self.bytes.clear();
        if has_doubles {
            self.bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        } else {
            self.bytes.extend(values.iter().flat_map(|&value| (value as f32).to_le_bytes()));
        }
        event[channel].list.push(Piece { offset: self.scratch.append(&self.bytes)?, has_doubles });
        event[channel].samples += values.len() as u64;
        values.clear();
        Ok(())
    }

    /// The recording, with every track starting at time zero. Each channel gets the coding that holds its samples.
    /// `origin` is the file that they came from, which no output may replace.
    pub(crate) fn finish(mut self, mut channels: Vec<Channel>, origin: Option<&Path>) -> Result<Recording> {
        self.store_all()?;
        let pieces = |channel: usize| self.tracks.iter().flat_map(move |event| &event[channel].list);
        let has_doubles: Vec<_> = (0..channels.len()).map(|index| pieces(index).any(|p| p.has_doubles)).collect();
        for (channel, &has_doubles) in channels.iter_mut().zip(&has_doubles) {
            channel.coding = if has_doubles { Coding::DOUBLE } else { Coding::FLOAT };
        }
        let event = |(tracks, number): (&Vec<Pieces>, i32)| {
            let tracks = tracks.iter().map(|pieces| Track { samples: pieces.samples, ..Track::default() });
            Event { number, tracks: tracks.enumerate().collect() }
        };
        let (events, source) = (self.tracks.iter().zip(1..).map(event).collect(), self.scratch.into_source()?);
        let watch = source.watch().clone();
        let store = Spooled {
            source,
            piece_samples: self.piece_samples as u64,
            tracks: self.tracks,
            has_doubles,
            origin: origin.map(Path::to_owned),
        };
        Ok(Recording { watch, ..Recording::new(channels, events, store) })
    }
}

struct Spooled {
    source: Source,
    piece_samples: u64,
    tracks: Vec<Vec<Pieces>>,
    /// By channel.
    has_doubles: Vec<bool>,
    origin: Option<PathBuf>,
}

impl Spooled {
    fn fill_plane(&self, event: usize, plane: &mut Plane, floats: &mut Vec<u8>) -> Result<()> {
        let (channel, mut first, end) = (plane.channel, plane.first, plane.first + plane.present.len() as u64);
        let mut rest = plane.wanted();
        while first < end {
            let piece = self.tracks[event][channel].list[(first / self.piece_samples) as usize];
            let (within, wants_doubles) = (first % self.piece_samples, self.has_doubles[channel]);
            let count = (self.piece_samples - within).min(end - first) as usize;
            let words = rest.split_off_mut(..count << usize::from(wants_doubles)).unwrap_or_default();
            let offset = piece.offset + within * if piece.has_doubles { 8 } else { 4 };
            if piece.has_doubles == wants_doubles {
                self.source.read_at(offset, bytemuck::cast_slice_mut(words))?;
                words.iter_mut().for_each(|word| *word = u32::from_le(*word));
            } else {
                floats.resize(4 * count, 0);
                self.source.read_at(offset, floats)?;
                for (pair, float) in words.as_chunks_mut().0.iter_mut().zip(floats.as_chunks().0) {
                    *pair = Coding::words_of_double(f32::from_le_bytes(*float).into());
                }
            }
            first += count as u64;
        }
        Ok(())
    }
}

impl SampleStore for Spooled {
    fn fill(&self, event: usize, planes: &mut [Plane], scratch: &mut Vec<u8>) -> Result<()> {
        planes.iter_mut().try_for_each(|plane| self.fill_plane(event, plane, scratch))
    }

    fn files(&self) -> Vec<PathBuf> {
        self.origin.iter().cloned().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_of_floats_and_of_doubles_read_back_exactly() {
        let floats: Vec<_> = (0..LONGEST_PIECE + 5).map(|index| index as f64).collect();
        let mixed = [&floats[..], &[0.1, f64::MAX, -0.0], &floats].concat();
        let mut spool = Spool::new(2, &std::env::temp_dir(), &Watch::default());
        for event in [[&floats, &floats], [&floats, &mixed]] {
            spool.begin_event().unwrap();
            for (channel, values) in event.into_iter().enumerate() {
                values.chunks(1000).for_each(|chunk| spool.push(channel, chunk).unwrap());
            }
        }
        let recording = spool.finish(vec![Channel::new("", "", 1.0); 2], None).unwrap();
        assert_eq!([0, 1].map(|channel| recording.channels[channel].coding), [Coding::FLOAT, Coding::DOUBLE]);
        for (event, channel, expected) in [(0, 1, &floats), (1, 0, &floats), (1, 1, &mixed)] {
            let chunks = recording.samples(event, channel).unwrap().chunks::<f64>(777);
            let bits = chunks.flat_map(Result::unwrap).map(f64::to_bits);
            assert!(bits.eq(expected.iter().map(|value| value.to_bits())));
        }
    }
}

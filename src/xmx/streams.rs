//! The channels' samples as the evidence sees them: a stream for each stretch of a track in which nothing is lost or suspect.

use std::ops::Range;

use super::runs::Run;
use super::track::BlockTrack;
use crate::damage::evidence::{SampleLayout, StreamPlace};
use crate::damage::{Rearranged, Restoration};
use crate::findings::Result;
use crate::io::Source;

/// So many runs are asked for the block at an offset. Only a file without any pattern has more that overlap.
const MOST_RUNS_ASKED: usize = 4096;
const WORD: u64 = 4;

struct TrustedStretch<'a> {
    track: &'a BlockTrack,
    /// Its positions in the track.
    bytes: Range<u64>,
}

/// A run of a track's blocks.
struct IndexedRun<'a> {
    run: &'a Run,
    /// Of its first sample in the track.
    position: u64,
    /// The track's streams.
    streams: Range<usize>,
    /// The last end of this run and of all that start before it.
    reach: u64,
}

/// Offsets are `Rearranged` ones, since the disk's grid lies there.
pub(super) struct TrackStreams<'a> {
    source: Source,
    restoration: &'a Restoration,
    size: u64,
    streams: Vec<TrustedStretch<'a>>,
    /// In file order.
    runs: Vec<IndexedRun<'a>>,
}

impl<'a> TrackStreams<'a> {
    /// The tracks' blocks lie in `source`, which the restoration has made of a file of this size.
    pub(super) fn new(
        source: &'a Source,
        restoration: &'a Restoration,
        size: u64,
        tracks: impl Iterator<Item = &'a BlockTrack>,
    ) -> Self {
        let (mut streams, mut runs) = (Vec::new(), Vec::new());
        for track in tracks {
            let first = streams.len();
            let kept = track.trusted().map(|bytes| bytes.start.next_multiple_of(WORD)..bytes.end / WORD * WORD);
            streams.extend(kept.filter(|bytes| !bytes.is_empty()).map(|bytes| TrustedStretch { track, bytes }));
            let stored = track.runs_with_positions().filter(|(run, _)| !run.first.is_lost());
            runs.extend(stored.map(|(run, position)| IndexedRun {
                run,
                position,
                streams: first..streams.len(),
                reach: 0,
            }));
        }
        runs.sort_by_key(|indexed| indexed.run.first.offset);
        let mut reach = 0;
        for indexed in &mut runs {
            reach = indexed.run.last().end().max(reach);
            indexed.reach = reach;
        }
        Self { source: source.cached(), restoration, size, streams, runs }
    }

    pub(super) fn count(&self) -> usize {
        self.streams.len()
    }

    pub(super) fn channel_of(&self, stream: usize) -> usize {
        self.streams[stream].track.channel
    }

    /// The run that has the block at an offset, the block's index in it, and the offset in the source.
    fn run_at(&self, offset: u64) -> Option<(&IndexedRun<'a>, u32, u64)> {
        let offset = self.restoration.rearranged_to_restored(Rearranged(offset..offset + 1)).first()?.start;
        let earlier = &self.runs[..self.runs.partition_point(|indexed| indexed.run.first.offset <= offset)];
        let mut asked = earlier.iter().rev().take(MOST_RUNS_ASKED).take_while(|indexed| indexed.reach > offset);
        asked.find_map(|indexed| {
            let index = indexed.run.count_before(offset + 1).checked_sub(1)?;
            (offset < indexed.run.block(index).end()).then_some((indexed, index, offset))
        })
    }

    /// The bytes of the block at an offset, with its header.
    pub(super) fn block_at(&self, offset: u64) -> Option<Range<u64>> {
        let (indexed, index, in_source) = self.run_at(offset)?;
        let block = indexed.run.block(index);
        Some(offset.checked_sub(in_source - block.offset)?..offset + (block.end() - in_source))
    }

    /// Where some words of a stream lie in the source.
    pub(super) fn spans_of(&self, stream: usize, words: Range<u64>) -> Vec<Range<u64>> {
        let (TrustedStretch { track, bytes }, mut spans) = (&self.streams[stream], Vec::new());
        track.pieces(bytes.start + WORD * words.start..bytes.start + WORD * words.end, |size, offset| {
            spans.extend(offset.map(|offset| offset..offset + size as u64))
        });
        spans
    }
}

impl SampleLayout for TrackStreams<'_> {
    fn size(&self) -> u64 {
        self.size
    }

    fn columns(&self) -> usize {
        1
    }

    fn word_size(&self) -> u64 {
        WORD
    }

    fn grain(&self) -> f32 {
        0.0
    }

    /// An offset in a block's header gives the block's first sample.
    fn place_of(&self, offset: u64) -> Option<StreamPlace> {
        let (IndexedRun { run, position, streams, .. }, index, offset) = self.run_at(offset)?;
        let position = position
            + u64::from(index) * u64::from(run.first.length)
            + offset.saturating_sub(run.block(index).samples_at());
        let stream = streams.start + self.streams[streams.clone()].partition_point(|own| own.bytes.end <= position);
        let within = position.checked_sub(self.streams[..streams.end].get(stream)?.bytes.start)?;
        Some(StreamPlace { stream, word: within / WORD })
    }

    fn offset_of(&self, StreamPlace { stream, word }: StreamPlace) -> u64 {
        let (TrustedStretch { track, bytes }, mut found) = (&self.streams[stream], None);
        let position = bytes.start + WORD * word;
        track.pieces(position..position + 1, |_, offset| found = found.or(offset));
        self.restoration.restored_to_rearranged(found.unwrap_or(0))
    }

    fn length_of(&self, stream: usize) -> u64 {
        (self.streams[stream].bytes.end - self.streams[stream].bytes.start) / WORD
    }

    fn words(&self, stream: usize, words: Range<u64>) -> Result<Vec<f32>> {
        let (mut bytes, mut done) = (vec![0; (WORD * (words.end - words.start)) as usize], 0);
        for span in self.spans_of(stream, words) {
            let size = (span.end - span.start) as usize;
            // Until recovery has given them room, blocks may reach past the file's end.
            let there = self.source.len().saturating_sub(span.start).min(size as u64) as usize;
            self.source.read_at(span.start.min(self.source.len()), &mut bytes[done..done + there])?;
            done += size;
        }
        Ok(bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word)).collect())
    }
}

//! Looking for damage among some of a file's samples, without reading the others.

use std::ops::Range;

use super::file::XmxFile;
use super::samples::first_raw_word;
use super::scan::{MarkCollector, SampleNotes};
use super::suspects::suspects;
use crate::damage::{Rearranged, Restoration, SECTOR};
use crate::findings::Result;
use crate::recording::{Coding, Recording, Span, samples_within};

/// Samples on each side that are read too, so that a dead cluster at an edge shows whole.
const MARGIN: u64 = 1 << 10;
/// Of a longer block, so much is examined at a time.
const LONGEST_PIECE: u64 = 1 << 20;

impl XmxFile {
    /// Whether a check of the samples would find anything in this span of the wanted events and channels. The
    /// structure must be sound.
    pub(crate) fn looks_damaged_in(
        &self,
        recording: &Recording,
        span: Span,
        is_wanted: impl Fn(usize, usize) -> bool,
    ) -> Result<bool> {
        let mut marks = MarkCollector::new(self.layout.source.len());
        for (event, found) in recording.events.iter().enumerate() {
            for &(channel, ref track) in found.tracks.iter().filter(|(channel, _)| is_wanted(event, *channel)) {
                let Some(own) = recording.channels.get(channel) else { continue };
                let kept = samples_within(span, track.start, own.rate, track.samples);
                if kept.is_empty() {
                    continue;
                }
                let range = kept.start.saturating_sub(MARGIN)..track.samples.min(kept.end + MARGIN);
                self.mark(event, channel, range, &mut marks)?;
                let has_raw_words =
                    own.coding == Coding::FLOAT && first_raw_word(recording, event, channel, kept)?.is_some();
                if has_raw_words {
                    return Ok(true);
                }
            }
        }
        // Judging walks through all events, so it is done once for all marks.

        Ok(!suspects(
            &self.layout,
            Rearranged(marks.marks()),
            self.layout.source.len(),
            false,
            &Restoration::default(),
        )?
        .is_empty())
    }

    fn mark(&self, event: usize, channel: usize, range: Range<u64>, marks: &mut MarkCollector) -> Result<()> {
        let Some(track) = self.layout.events[event].track(channel) else { return Ok(()) };
        let blocks = track.blocks_around(4 * range.start..4 * range.end, LONGEST_PIECE);
        for block in blocks.filter(|block| block.end - block.start >= SECTOR) {
            let mut notes = SampleNotes::default();
            notes.examine(channel, block.start, &self.layout.source.read(block.clone())?, self.layout.source.len());
            marks.take(&mut notes);
        }
        Ok(())
    }
}

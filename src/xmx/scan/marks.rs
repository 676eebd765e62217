//! Places among a block's samples that deserve a second look, found while its bytes are in the cache anyway.

use std::ops::Range;

use crate::damage::{CERTAIN, CONTEXT, Content, SECTOR, is_huge, jump_evidence};
use crate::findings::Result;
use crate::io::Window;
use crate::recording::LOST;
use crate::recording::kernels::largest_magnitude_in;

const SECTOR_WORDS: usize = SECTOR as usize / 4;
/// A sector may reach this many words into a header and leave the header readable.
const HEADER_OVERLAP: usize = 8;
/// A dead sector's zeros may meet this many of the signal's own.
pub(crate) const SLACK_WORDS: usize = 2;
/// One word of noise in four is huge as a float, so a sector of it has more than one in this many.
const NOISE_PER_HUGE_WORD: usize = 10;
/// The samples on each side of a place that the first, cheap test of a jump looks at.
const FLANK: usize = 5;
/// How many times larger than its neighbours a step must be.
const STANDS_OUT: f32 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sign {
    /// Whole sectors that hold no signal, between samples that do.
    Filled(Content),
    /// One byte for the length of whole sectors, but not where sectors lie. Bytes that slip move the sectors too.
    FilledOffGrid(Content),
    /// The signal jumps where a sector begins.
    JumpAtSector,
    /// The signal jumps from its channel's block before to this one.
    JumpBetweenBlocks,
}

/// For a jump, the span is the sample behind it.
#[derive(Debug, Clone)]
pub(crate) struct Mark {
    pub(crate) span: Range<u64>,
    pub(crate) sign: Sign,
}

type Word = [u8; 4];

/// A block's first and last samples.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BlockEnds {
    first: [Word; FLANK],
    last: [Word; FLANK],
}

impl BlockEnds {
    /// `None` for a block that is too short to have them.
    #[inline]
    pub(crate) fn of(samples: &[u8]) -> Option<Self> {
        let words = samples.as_chunks().0;
        Some(Self { first: *words.first_chunk()?, last: *words.last_chunk()? })
    }

    /// Reads no more of the samples than their ends.
    pub(crate) fn read(window: &mut Window<'_>, samples: Range<u64>) -> Result<Option<Self>> {
        let size = 4 * FLANK;
        let Some(last_at) = samples.end.checked_sub(size as u64).filter(|&at| at >= samples.start) else {
            return Ok(None);
        };
        let ahead = if samples.end - samples.start < SECTOR { Window::AHEAD } else { 0 };
        let first = Self::of(window.get(samples.start, size, ahead)?);
        let last = Self::of(window.get(last_at, size, ahead)?);
        Ok(first.zip(last).map(|(first, last)| Self { first: first.first, last: last.last }))
    }

    #[inline]
    pub(crate) fn may_jump_to(&self, next: &Self) -> bool {
        let words = [self.last, next.first];
        words.as_flattened().first_chunk().is_some_and(stands_out)
    }
}

/// Whether the step in the middle departs from the slope far more than the steps around it do.
#[inline]
fn stands_out(words: &[Word; 2 * FLANK]) -> bool {
    let values = words.map(f32::from_le_bytes);
    let middle = values[FLANK] - values[FLANK - 1];
    let slope = (values[2 * FLANK - 1] - values[0] - middle) / (2 * FLANK - 2) as f32;
    let limit = (middle - slope).abs() / STANDS_OUT;
    let is_small = |index: usize| (values[index + 1] - values[index] - slope).abs() < limit;
    (0..FLANK - 1).fold(true, |all, index| all & is_small(index) & is_small(FLANK + index))
}

fn jumps_at(words: &[Word], at: usize) -> bool {
    let (before, after) = (&words[at.saturating_sub(CONTEXT)..at], &words[at..words.len().min(at + CONTEXT)]);
    let step = |pair: &[Word]| (f32::from_le_bytes(pair[1]) - f32::from_le_bytes(pair[0])).abs();
    let size = step(&words[at - 1..]);
    // A signal with many edges is spared the costly test.
    if before.windows(2).chain(after.windows(2)).any(|pair| step(pair) == size) {
        return false;
    }
    let values = |words: &[Word]| words.iter().map(|&word| f32::from_le_bytes(word).into()).collect::<Vec<_>>();
    jump_evidence(&values(before), &values(after)) >= CERTAIN / 2.0
}

/// Whether a few words of a sector allow that it is fill or text.
#[inline]
fn may_be_fill_or_text(words: &[Word]) -> bool {
    let (first, last) = (words[0], words[words.len() - 1]);
    let high_bits = (u32::from_le_bytes(first) | u32::from_le_bytes(words[1]) | u32::from_le_bytes(last)) & 0x8080_8080;
    high_bits == 0 || first == last && first == [first[0]; 4]
}

/// What a sector holds, if that is no signal. Only a block with a huge peak is searched for noise.
#[inline(never)] // Few sectors get here, and it would slow the loop over all of them.
fn content(words: &[Word], may_be_noise: bool) -> Option<Content> {
    let is_foreign = |&word: &Word| u32::from_le_bytes(word) != LOST && is_huge(f32::from_le_bytes(word));
    Content::fill_or_text(words.as_flattened()).or_else(|| {
        (may_be_noise && NOISE_PER_HUGE_WORD * words.iter().filter(|word| is_foreign(word)).count() >= words.len())
            .then_some(Content::Noise)
    })
}

/// Whether a run of filled sectors ends where they do, and the block has other samples.
fn is_bounded(words: &[Word], run: &Range<usize>, content: Content) -> bool {
    let goes_on =
        |flank: &[Word]| matches!(content, Content::Fill(byte) if flank.iter().all(|word| *word == [byte; 4]));
    let before = run.start.checked_sub(SLACK_WORDS + 1).map(|start| &words[start..run.start]);
    let after = words.get(run.end..run.end + SLACK_WORDS + 1);
    run.len() + SECTOR_WORDS / 2 <= words.len() && !before.is_some_and(goes_on) && !after.is_some_and(goes_on)
}

/// The run of zeroed or erased words that holds the one at this index.
fn blank_run(words: &[Word], at: usize) -> Option<Range<usize>> {
    let word = *words.get(at).filter(|word| matches!(**word, [0, 0, 0, 0] | [0xff, 0xff, 0xff, 0xff]))?;
    let before = words[..at].iter().rev().take_while(|other| **other == word).count();
    Some(at - before..at + words[at..].iter().take_while(|other| **other == word).count())
}

/// Whether a run is as long as whole sectors, but for the words that those tear, or the header that they reach into.
fn is_sector_sized(run: &Range<usize>, words: usize) -> bool {
    let missing = if run.start == 0 || run.end == words { HEADER_OVERLAP } else { 1 };
    run.len() + missing >= SECTOR_WORDS
        && (run.len() + missing) % SECTOR_WORDS <= missing + SLACK_WORDS
        && run.len() + SECTOR_WORDS / 2 <= words
}

/// Adds the marks of the samples at `offset`, and returns their largest magnitude.
#[inline]
pub(crate) fn examine(samples: &[u8], offset: u64, marks: &mut Vec<Mark>) -> f32 {
    let (peak, words) = (largest_magnitude_in(samples), samples.as_chunks::<4>().0);
    if peak == 0.0 || words.len() < SECTOR_WORDS {
        return peak;
    }
    let span = |words: Range<usize>| offset + 4 * words.start as u64..offset + 4 * words.end as u64;
    let first = ((offset.next_multiple_of(SECTOR) - offset) / 4) as usize;
    let straddles = usize::from(!offset.is_multiple_of(4));
    let (mut runs, may_be_noise) = (Vec::<(Range<usize>, Content)>::new(), is_huge(peak));
    let mut blank_until = 0;
    for boundary in (first..words.len() + SECTOR_WORDS).step_by(SECTOR_WORDS) {
        let probe = boundary.min(words.len() - 1);
        if probe >= blank_until
            && let Some(run) = blank_run(words, probe)
        {
            blank_until = run.end;
            if is_sector_sized(&run, words.len()) {
                let torn = run.start.saturating_sub(1)..words.len().min(run.end + 1);
                marks.push(Mark { span: span(torn), sign: Sign::FilledOffGrid(Content::Fill(words[probe][0])) });
            }
        }
        let sector = (boundary + straddles).saturating_sub(SECTOR_WORDS)..boundary.min(words.len());
        if sector.len() >= SECTOR_WORDS - HEADER_OVERLAP
            && (may_be_noise || may_be_fill_or_text(&words[sector.clone()]))
            && let Some(found) = content(&words[sector.clone()], may_be_noise)
        {
            match runs.last_mut() {
                Some((run, same)) if run.end + straddles == sector.start && *same == found => run.end = sector.end,
                _ => runs.push((sector, found)),
            }
        }
        let around = boundary.checked_sub(FLANK).and_then(|start| words.get(start..)?.first_chunk());
        if around.is_some_and(stands_out) && jumps_at(words, boundary) {
            marks.push(Mark { span: span(boundary..boundary + 1), sign: Sign::JumpAtSector });
        }
    }
    for (run, content) in runs.into_iter().filter(|(run, content)| is_bounded(words, run, *content)) {
        let touched = run.start.saturating_sub(straddles)..words.len().min(run.end + straddles);
        marks.push(Mark { span: span(touched), sign: Sign::Filled(content) });
    }
    peak
}

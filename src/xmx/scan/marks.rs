//! Places among a block's samples that deserve a second look, found while its bytes are in the cache anyway.

use std::ops::Range;

use crate::damage::evidence::thresholds::LONGEST_SPILL;
use crate::damage::evidence::{JunkRun, SCREENED_ROWS, ScreenedEdges, keeps_to_its_sectors, screen, screened_grid};
use crate::damage::{Content, SECTOR, is_huge};
use crate::recording::kernels::largest_magnitude_in;
use crate::xmx::records::HEADER_SIZE;

const SECTOR_WORDS: usize = SECTOR as usize / 4;
/// A sector may reach this many words into a header and leave the header readable.
const HEADER_OVERLAP: usize = 8;
/// A dead sector's zeros may meet this many of the signal's own.
pub(crate) const SLACK_WORDS: usize = 2;
/// So many of a block's words must be something else, or fill may be the channel's own.
const FEWEST_OTHER_WORDS: usize = 16;
/// Runs of one kind past this number are dropped. Only a signal that is full of them has so many.
const MOST_RUNS: usize = 1 << 18;

/// All in file order.
#[derive(Debug, Clone, Default)]
pub(crate) struct SampleMarks {
    /// Whole sectors that hold no signal, between samples that do.
    pub(crate) junk: Vec<JunkRun>,
    /// One byte for the length of whole sectors, but not where sectors lie. Bytes that slip move the sectors too.
    pub(crate) fill_off_grid: Vec<JunkRun>,
    /// The sectors' edges that look most like breaks.
    pub(crate) edges: Vec<u64>,
    /// Where the samples start of the blocks that seem least to follow their channel's block before.
    pub(crate) joins: Vec<u64>,
}

impl SampleMarks {
    /// Adds those of samples that the scan did not come to. The lists are then in no order.
    pub(crate) fn add(&mut self, other: Self) {
        self.junk.extend(other.junk);
        self.fill_off_grid.extend(other.fill_off_grid);
        self.edges.extend(other.edges);
    }
}

type Word = [u8; 4];
type Flank = [Word; SCREENED_ROWS];

#[inline]
pub(crate) fn screen_between(before: &Flank, after: &Flank) -> f32 {
    let mut rows = [[0.0]; 2 * SCREENED_ROWS];
    for row in 0..SCREENED_ROWS {
        (rows[row], rows[SCREENED_ROWS + row]) = ([f32::from_le_bytes(before[row])], [f32::from_le_bytes(after[row])]);
    }
    screen(&rows, 0.0)
}

/// What was found among the samples of some blocks.
#[derive(Default)]
pub(crate) struct SampleNotes {
    junk: Vec<JunkRun>,
    fill_off_grid: Vec<JunkRun>,
    edges: Vec<(u64, f32)>,
    /// Each block's lane, the offset of its samples, and their first and last ones.
    ends: Vec<(usize, u64, [Flank; 2])>,
}

/// Gathers notes into marks, and adds those that need two blocks.
pub(crate) struct MarkCollector {
    marks: SampleMarks,
    edges: ScreenedEdges,
    joins: ScreenedEdges,
    grid: u64,
    /// The last samples of each lane's latest block.
    latest: Vec<Option<Flank>>,
}

impl MarkCollector {
    /// For a file of this size.
    pub(crate) fn new(size: u64) -> Self {
        let [edges, joins] = [size; 2].map(ScreenedEdges::new);
        Self { marks: SampleMarks::default(), edges, joins, grid: screened_grid(size), latest: Vec::new() }
    }

    /// Notes must come in file order.
    pub(crate) fn take(&mut self, notes: &mut SampleNotes) {
        for (lane, offset, [first, last]) in notes.ends.drain(..) {
            self.latest.resize(self.latest.len().max(lane + 1), None);
            let Some(score) = self.latest[lane].replace(last).map(|before| screen_between(&before, &first)) else {
                continue;
            };
            self.joins.add(offset, score);
            // An edge in the header or right behind it has too few of the block's own samples before it.
            let edge = offset.saturating_sub(HEADER_SIZE).next_multiple_of(self.grid);
            notes.edges.extend((edge < offset + size_of::<Flank>() as u64).then_some((edge, score)));
        }
        notes.edges.drain(..).for_each(|(offset, score)| self.edges.add_sector(offset, score));
        for (all, new) in
            [(&mut self.marks.junk, &mut notes.junk), (&mut self.marks.fill_off_grid, &mut notes.fill_off_grid)]
        {
            all.extend(new.drain(..).take(MOST_RUNS - all.len()));
        }
    }

    pub(crate) fn marks(self) -> SampleMarks {
        SampleMarks { edges: self.edges.offsets(), joins: self.joins.offsets(), ..self.marks }
    }
}

/// Whether a few words of a sector allow that it is fill or text.
#[inline]
fn may_be_fill_or_text(words: &[Word]) -> bool {
    let (first, last) = (words[0], words[words.len() - 1]);
    let high_bits = (u32::from_le_bytes(first) | u32::from_le_bytes(words[1]) | u32::from_le_bytes(last)) & 0x8080_8080;
    high_bits == 0 || first == last && first == [first[0]; 4]
}

/// Whether a block of so many words has enough besides a run of fill. One of about a sector has no room for many.
fn has_other_words(run: &Range<usize>, words: usize) -> bool {
    run.len() + if words < SECTOR_WORDS + FEWEST_OTHER_WORDS { 1 } else { FEWEST_OTHER_WORDS } <= words
}

/// Whether a run of filled sectors ends where they do, and the block has other samples. Text and noise need neither.
fn is_bounded(words: &[Word], run: &Range<usize>, content: Content) -> bool {
    const REACH: usize = LONGEST_SPILL as usize / 4;
    if !matches!(content, Content::Fill(_)) {
        return true;
    }
    let is_fill = |word: &&Word| **word == [word[0]; 4] && Content::Fill(word[0]) == content;
    let before = words[..run.start].iter().rev().take(REACH).take_while(is_fill).count();
    let spills = [before, words[run.end..].iter().take(REACH).take_while(is_fill).count()];
    has_other_words(run, words.len()) && keeps_to_its_sectors(spills.map(|words| 4 * words as u64), 4)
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
        && has_other_words(run, words)
}

impl SampleNotes {
    /// Notes the samples at `offset` in a file of this size, and returns their largest magnitude.
    #[inline]
    pub(crate) fn examine(&mut self, lane: usize, offset: u64, samples: &[u8], size: u64) -> f32 {
        let (peak, words) = (largest_magnitude_in(samples), samples.as_chunks::<4>().0);
        if words.len() < SECTOR_WORDS - HEADER_OVERLAP {
            return peak;
        }
        self.ends
            .extend(words.first_chunk().zip(words.last_chunk()).map(|(first, last)| (lane, offset, [*first, *last])));
        if peak == 0.0 {
            return peak;
        }
        let grid = screened_grid(size);
        for edge in (offset.next_multiple_of(grid)..offset + samples.len() as u64).step_by(grid as usize) {
            let (before, after) = words.split_at(((edge - offset) / 4) as usize);
            self.edges.extend(
                before
                    .last_chunk()
                    .zip(after.first_chunk())
                    .map(|(before, after)| (edge, screen_between(before, after))),
            );
        }
        self.add_runs(words, offset, is_huge(peak));
        peak
    }

    /// Only a block with a huge peak is searched for noise.
    #[inline]
    fn add_runs(&mut self, words: &[Word], offset: u64, may_be_noise: bool) {
        let span = |words: Range<usize>| offset + 4 * words.start as u64..offset + 4 * words.end as u64;
        let first = ((offset.next_multiple_of(SECTOR) - offset) / 4) as usize;
        let straddles = usize::from(!offset.is_multiple_of(4));
        let (mut runs, mut blank_until) = (Vec::<(Range<usize>, Content)>::new(), 0);
        for boundary in (first..words.len() + SECTOR_WORDS).step_by(SECTOR_WORDS) {
            let probe = boundary.min(words.len() - 1);
            if probe >= blank_until
                && let Some(run) = blank_run(words, probe)
            {
                blank_until = run.end;
                if is_sector_sized(&run, words.len()) {
                    let torn = run.start.saturating_sub(1)..words.len().min(run.end + 1);
                    self.fill_off_grid.push(JunkRun { range: span(torn), content: Content::Fill(words[probe][0]) });
                }
            }
            let sector = (boundary + straddles).saturating_sub(SECTOR_WORDS)..boundary.min(words.len());
            if sector.len() >= SECTOR_WORDS - HEADER_OVERLAP
                && (may_be_noise || may_be_fill_or_text(&words[sector.clone()]))
                && let found = Content::of_floats(words[sector.clone()].as_flattened())
                && found.is_junk()
                && (may_be_noise || found != Content::Noise)
            {
                match runs.last_mut() {
                    Some((run, same)) if run.end + straddles == sector.start && *same == found => run.end = sector.end,
                    _ => runs.push((sector, found)),
                }
            }
        }
        for (run, content) in runs.into_iter().filter(|(run, content)| is_bounded(words, run, *content)) {
            // Fill up to the block's end may be a silent channel's, behind a cluster that is gone.
            let is_fill_to_the_end =
                words[run.end..].iter().all(|word| *word == [word[0]; 4] && Content::Fill(word[0]) == content);
            let touched =
                run.start.saturating_sub(straddles)..if is_fill_to_the_end { words.len() } else { run.end + straddles };
            self.junk.push(JunkRun { range: span(touched), content });
        }
    }
}

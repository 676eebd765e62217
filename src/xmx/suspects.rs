//! Judging the scan's marks: which are the signal's own doing, and which are damage that left the headers whole.
//!
//! Damage keeps to a disk's sectors, and a signal does not. So a mark counts only if its channel does nothing like
//! it at other places nearby.

use std::collections::HashMap;
use std::ops::Range;

use super::layout::{Layout, SampleRange};
use super::runs::Run;
use super::scan::{Mark, SLACK_WORDS, Sign};
use super::track::BlockTrack;
use crate::damage::{
    CERTAIN, CONTEXT, Content, PAGE, RangeSet, Rearranged, Restoration, Restored, SECTOR, is_absurd, jump_evidence,
};
use crate::findings::Result;
use crate::io::Window;
use crate::recording::LOST;

/// The samples on each side of a mark that show what its channel does by itself.
const SURROUNDINGS: u64 = 16 << 10;
/// A channel whose first so many marks of a kind were all its own doing is not asked about more.
const MOST_HARMLESS_MARKS: u32 = 8;
/// A run of equal samples is a silence or a plateau from this length on.
const SHORTEST_PLATEAU: usize = 32;
/// The samples next to a fill that must be mostly of another value, in a channel that has plateaus.
const FLANK: usize = 16;
/// Two jumps that lie further apart are not taken for the ends of one cluster.
const FARTHEST_EDGES: u64 = 1 << 20;
/// Jumps between blocks that are weighed around one edge.
const MOST_JOINS: usize = 256;

/// A mark and its samples.
struct PlacedMark<'a> {
    mark: &'a Mark,
    span: Restored,
    samples: SampleRange,
}

/// Samples that may not be the recorded ones.
pub(super) struct SuspectBytes {
    pub(super) content: Content,
    pub(super) marked: Rearranged,
    pub(super) span: Restored,
}

/// A stretch of one channel's words.
struct ChannelWords {
    first: u64,
    words: Vec<u32>,
    /// The indexes at which a block begins, or a sector does.
    boundaries: Vec<usize>,
}

impl ChannelWords {
    fn around(samples: &SampleRange, reach: u64, track: &BlockTrack, layout: &Layout) -> Result<Self> {
        let range = samples.range.start.saturating_sub(reach)..(samples.range.end + reach).min(track.bytes / 4);
        let (mut pieces, mut bytes, mut boundaries) = (Vec::new(), Vec::new(), Vec::new());
        track.pieces(4 * range.start..4 * range.end.max(range.start), |size, offset| pieces.push((size, offset)));
        for (size, offset) in pieces {
            let start = bytes.len();
            boundaries.push(start / 4);
            bytes.extend(LOST.to_le_bytes().repeat(size.div_ceil(4)));
            if let Some(offset) = offset {
                layout.source.read_at(offset, &mut bytes[start..start + size])?;
                let first = (offset.next_multiple_of(SECTOR) - offset) as usize;
                boundaries.extend((first..size).step_by(SECTOR as usize).map(|within| (start + within) / 4));
            }
        }
        // A dead sector that the stretch cuts off must not pass for a plateau that ignores the sectors.
        boundaries.push(bytes.len() / 4);
        let words = bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect();
        Ok(Self { first: range.start, words, boundaries })
    }

    fn index(&self, sample: u64) -> usize {
        ((sample - self.first) as usize).min(self.words.len())
    }

    fn indexes(&self, samples: &SampleRange) -> Range<usize> {
        self.index(samples.range.start)..self.index(samples.range.end)
    }

    fn value(&self, index: usize) -> f32 {
        f32::from_bits(self.words[index])
    }

    fn is_at_boundary(&self, index: usize, slack: usize) -> bool {
        self.boundaries
            .get(self.boundaries.partition_point(|&boundary| boundary + slack < index))
            .is_some_and(|&boundary| boundary <= index + slack)
    }

    /// The channel's plateaus of a word, but for the one at `own`.
    fn plateaus_besides(&self, own: &Range<usize>, word: u32) -> impl Iterator<Item = Range<usize>> {
        let runs = self.words.chunk_by(|one, other| one == other);
        let places = runs.scan(0, |end, run| Some(std::mem::replace(end, *end + run.len())..*end));
        let is_own =
            |run: &Range<usize>| run.start.abs_diff(own.start).max(run.end.abs_diff(own.end)) <= SLACK_WORDS + 1;
        places.filter(move |run| self.words[run.start] == word && run.len() >= SHORTEST_PLATEAU && !is_own(run))
    }

    fn flanks(&self, own: &Range<usize>) -> [&[u32]; 2] {
        let (before, after) = (own.start.saturating_sub(FLANK), self.words.len().min(own.end + FLANK));
        [&self.words[before..own.start], &self.words[own.end..after]]
    }

    /// Whether the channel has plateaus of this word that explain the one at `own`.
    fn has_plateau_like(&self, own: Range<usize>, word: u32) -> bool {
        let is_aligned =
            |run: &Range<usize>| [run.start, run.end].iter().all(|&at| self.is_at_boundary(at, SLACK_WORDS + 1));
        let unaligned: Vec<_> = self.plateaus_besides(&own, word).filter(|run| !is_aligned(run)).collect();
        let stands_alone = self.flanks(&own).iter().all(|flank| flank.len() == FLANK && !flank.contains(&word));
        let has_twin = unaligned.iter().any(|run| run.len().abs_diff(own.len()) <= 2 * SLACK_WORDS);
        !unaligned.is_empty() && (has_twin || !stands_alone)
    }

    /// Whether a plateau that keeps to no sectors could be the channel's own: it has others that are not as long as
    /// whole sectors, or it is calm beside this one.
    fn could_pause_at(&self, own: Range<usize>, word: u32) -> bool {
        let is_sector_sized = |run: &Range<usize>| (run.len() + 1) % (SECTOR as usize / 4) <= SLACK_WORDS + 1;
        let is_cut_off = |run: &Range<usize>| self.is_at_boundary(run.start, 0) || self.is_at_boundary(run.end, 0);
        let is_calm = |flank: &[u32]| 2 * flank.windows(2).filter(|pair| pair[0] == pair[1]).count() > FLANK;
        self.flanks(&own).into_iter().any(is_calm)
            || self.plateaus_besides(&own, word).any(|run| !is_sector_sized(&run) && !is_cut_off(&run))
    }

    /// Whether the channel's words are often no measurements, as a digital channel's are.
    fn has_raw_words_besides(&self, own: Range<usize>) -> bool {
        let others = (0..own.start).chain(own.end..self.words.len()).map(|index| self.value(index));
        let telling: Vec<_> = others.filter(|&value| value != 0.0 && value.to_bits() != LOST).collect();
        !telling.is_empty() && 4 * telling.iter().filter(|&&value| is_absurd(value)).count() >= telling.len()
    }

    /// Whether the channel takes a step half as large as the one before this index, away from every boundary.
    fn has_step_like(&self, index: usize, besides: Range<usize>) -> bool {
        let step = |index: usize| (self.value(index) - self.value(index - 1)).abs();
        let size = if (1..self.words.len()).contains(&index) { step(index) } else { 0.0 };
        (1..self.words.len())
            .any(|other| 2.0 * step(other) >= size && !besides.contains(&other) && !self.is_at_boundary(other, 1))
    }
}

struct MarkJudge<'a> {
    layout: &'a Layout,
    /// For each channel and for fills or jumps, how many marks were its own doing; `None` once one was not.
    harmless_marks: HashMap<(usize, bool), Option<u32>>,
}

impl MarkJudge<'_> {
    fn stretch(&self, samples: &SampleRange, reach: u64) -> Result<Option<ChannelWords>> {
        let track = self.layout.events[samples.event].track(samples.channel);
        track.map(|track| ChannelWords::around(samples, reach, track, self.layout)).transpose()
    }

    /// Whether some samples are damage, given a test of whether their surroundings explain them.
    fn is_unexplained(
        &mut self,
        samples: &SampleRange,
        is_fill: bool,
        is_explained: impl Fn(&ChannelWords) -> bool,
    ) -> Result<bool> {
        let key = (samples.channel, is_fill);
        let so_far = self.harmless_marks.get(&key).copied().unwrap_or(Some(0));
        if so_far >= Some(MOST_HARMLESS_MARKS) {
            return Ok(false);
        }
        // Once one was damage, a short look is enough.
        let reach = if so_far.is_some() { SURROUNDINGS } else { SURROUNDINGS / 8 };
        let is_damage = self.stretch(samples, reach)?.is_some_and(|stretch| !is_explained(&stretch));
        self.harmless_marks.insert(key, so_far.filter(|_| !is_damage).map(|count| count + 1));
        Ok(is_damage)
    }

    fn is_foreign_fill(&mut self, samples: &SampleRange, content: Content) -> Result<bool> {
        self.is_unexplained(samples, true, |stretch| match content {
            Content::Fill(byte) => stretch.has_plateau_like(stretch.indexes(samples), u32::from_le_bytes([byte; 4])),
            _ => stretch.has_raw_words_besides(stretch.indexes(samples)),
        })
    }

    fn is_foreign_fill_off_grid(&mut self, samples: &SampleRange, byte: u8) -> Result<bool> {
        let word = u32::from_le_bytes([byte; 4]);
        self.is_unexplained(samples, true, |stretch| stretch.could_pause_at(stretch.indexes(samples), word))
    }

    /// Whether a channel has no other steps like those at the ends of these samples, and they are no plain pulse.
    fn has_lone_edges(&mut self, samples: &SampleRange) -> Result<bool> {
        self.is_unexplained(samples, false, |stretch| {
            let (first, last) = (stretch.index(samples.range.start), stretch.index(samples.range.end - 1));
            let is_level =
                first + 1 < last && stretch.words[first..last].iter().all(|&word| word == stretch.words[first]);
            is_level || [first, last].into_iter().any(|edge| stretch.has_step_like(edge, first..last + 1))
        })
    }

    fn jumps_from_the_block_before(&self, samples: &SampleRange) -> Result<bool> {
        let Some(stretch) = self.stretch(samples, CONTEXT as u64)? else { return Ok(false) };
        let values: Vec<f64> = stretch.words.iter().map(|&word| f32::from_bits(word).into()).collect();
        let (before, after) = values.split_at(stretch.index(samples.range.start));
        let is_plain = |side: &[f64]| {
            side.iter().all(|value| value.is_finite()) && side.iter().filter(|&&v| v == 0.0).count() < FLANK
        };
        Ok(is_plain(before) && is_plain(after) && jump_evidence(before, after) >= CERTAIN / 2.0)
    }

    /// A cluster from elsewhere whose headers happen to fit: an edge at a page, and other channels that jump nearby.
    fn cluster_around(&mut self, edge: &PlacedMark<'_>, joins: &[PlacedMark<'_>]) -> Result<Option<Range<u64>>> {
        let (at, size) =
            (edge.mark.span.start, (1 << edge.mark.span.start.trailing_zeros().min(63)).min(FARTHEST_EDGES));
        let round: u64 =
            (0..self.layout.table.voice()).filter_map(|c| self.layout.block_length(c)).map(u64::from).sum();
        let near = at.saturating_sub(size)..at + size + 2 * round;
        let (mut jumping, mut channels) = (Vec::new(), Vec::new());
        let later = &joins[joins.partition_point(|join| join.mark.span.start < near.start)..];
        for join in later.iter().take_while(|join| join.mark.span.start < near.end).take(MOST_JOINS) {
            if self.jumps_from_the_block_before(&join.samples)? {
                jumping.push(join.mark.span.start);
                channels.push(join.samples.channel);
            }
        }
        channels.retain(|&channel| channel != edge.samples.channel);
        let (Some(&first), Some(&last)) = (jumping.first(), jumping.last()) else { return Ok(None) };
        if channels.len() < 2 || !self.has_lone_edges(&edge.samples)? {
            return Ok(None);
        }
        Ok(Some(if first < at { at.saturating_sub(size) } else { at }..last.max(at).next_multiple_of(PAGE)))
    }
}

/// A dead sector that runs on into a ring's unwritten slots spares every header, and the scan sees too little of it.
pub(super) fn zeros_before_slots(layout: &Layout) -> Result<Vec<Mark>> {
    let (mut window, mut marks) = (Window::new(&layout.source), Vec::new());
    for event in &layout.events {
        let Some(end) = event.unwritten_slots.as_ref().map(|slots| slots.start) else { continue };
        let mut lasts = event.tracks.iter().flat_map(|track| &track.runs).map(Run::last);
        let Some(block) = lasts.find(|block| !block.is_lost() && block.end() == end) else { continue };
        let zeros = window.start_of_zeros(block.samples_at()..end)?;
        let (sector, slack) = (zeros.next_multiple_of(SECTOR), 4 * SLACK_WORDS as u64);
        if zeros > block.samples_at() && sector - zeros <= slack && sector + slack <= end {
            marks.push(Mark { span: sector..end, sign: Sign::Filled(Content::Fill(0)) });
        }
    }
    Ok(marks)
}

/// The marks that lie in samples which are not known to be lost, in file order.
fn placed_marks<'a>(layout: &Layout, marks: Vec<&'a Mark>, restoration: &Restoration) -> Vec<PlacedMark<'a>> {
    let place = |mark: &Mark| restoration.rearranged_to_restored(Rearranged(mark.span.clone())).first().cloned();
    let placed = marks.into_iter().filter_map(|mark| Some((mark, place(mark)?)));
    let kept = placed.filter_map(|(mark, span)| Some((mark, layout.lost.gaps_in(span).next()?)));
    let mut kept: Vec<_> = kept.collect();
    kept.sort_by_key(|(_, span)| span.start);
    kept.dedup_by(|(_, later), (_, earlier)| later.start < earlier.end);
    let spans: Vec<_> = kept.iter().map(|(_, span)| span.clone()).collect();
    let placed_mark = |((mark, span), samples): ((&'a Mark, Range<u64>), Vec<SampleRange>)| {
        // The voice need not be floats, so only fill and text tell anything there.
        let tells_of_voice =
            matches!(mark.sign, Sign::Filled(Content::Fill(_) | Content::Text) | Sign::FilledOffGrid(_));
        let samples = samples.into_iter().find(|samples| tells_of_voice || samples.channel != layout.table.voice())?;
        Some(PlacedMark { mark, span: Restored(span), samples })
    };
    kept.into_iter().zip(layout.samples_in(&spans)).filter_map(placed_mark).collect()
}

/// What the structure has shown of a file. Less evidence is asked of one that is known to be damaged.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Condition {
    Sound,
    Damaged,
    /// Bytes were gained or lost, so that its sectors need not lie where they did.
    Slipped,
}

fn widened(span: &Range<u64>, reach: u64) -> Range<u64> {
    span.start.saturating_sub(reach)..span.end.saturating_add(reach)
}

pub(super) fn suspects(
    layout: &Layout,
    marks: &Rearranged<Vec<Mark>>,
    condition: Condition,
    restoration: &Restoration,
) -> Result<Vec<SuspectBytes>> {
    let of = |is_wanted: fn(Sign) -> bool| {
        placed_marks(layout, marks.iter().filter(|m| is_wanted(m.sign)).collect(), restoration)
    };
    let (mut judge, mut found) = (MarkJudge { layout, harmless_marks: HashMap::new() }, Vec::new());
    for PlacedMark { mark, span, samples } in of(|sign| matches!(sign, Sign::Filled(_))) {
        if let Sign::Filled(content) = mark.sign
            && judge.is_foreign_fill(&samples, content)?
        {
            let may_spill = condition == Condition::Slipped && !matches!(content, Content::Fill(_));
            let span = if may_spill { Restored(widened(&span, SECTOR)) } else { span };
            found.push(SuspectBytes { content, marked: Rearranged(mark.span.clone()), span });
        }
    }
    if condition == Condition::Slipped {
        let known = found.iter().map(|fill| &*fill.span).chain(layout.lost.iter());
        let known = RangeSet::from_iter(known.map(|span| widened(span, 4 * (SLACK_WORDS as u64 + 1))));
        for PlacedMark { mark, span, samples } in of(|sign| matches!(sign, Sign::FilledOffGrid(_))) {
            if let Sign::FilledOffGrid(content @ Content::Fill(byte)) = mark.sign
                && known.gaps_in(span.0.clone()).next().is_some()
                && judge.is_foreign_fill_off_grid(&samples, byte)?
            {
                found.push(SuspectBytes { content, marked: Rearranged(mark.span.clone()), span });
            }
        }
    }
    let known = found.iter().map(|fill| &*fill.span).chain(layout.lost.iter()).map(|span| widened(span, SECTOR / 2));
    let (known, mut edges) = (RangeSet::from_iter(known), of(|sign| sign == Sign::JumpAtSector));
    edges.retain(|edge| !known.overlaps(&edge.span));
    let joins = if edges.is_empty() { Vec::new() } else { of(|sign| sign == Sign::JumpBetweenBlocks) };

    let (mut edges, mut last) = (edges.iter().peekable(), 0..0);
    while let Some(edge) = edges.next() {
        let (start, own) = (edge.mark.span.start, &edge.samples);
        let mut marked = None;
        if let Some(end) = edges.peek().filter(|end| end.mark.span.start - start <= FARTHEST_EDGES) {
            let (size, other) = (end.mark.span.start - start, &end.samples);
            let is_in_one_block =
                (own.event, own.channel, own.range.start + size / 4) == (other.event, other.channel, other.range.start);
            let is_cluster = size >= PAGE && size.is_power_of_two() && start % size < 4;
            let is_damage = match is_in_one_block {
                true => judge.has_lone_edges(&SampleRange { range: own.range.start..other.range.end, ..*own })?,
                false => is_cluster && judge.has_lone_edges(own)? && judge.has_lone_edges(other)?,
            };
            marked = is_damage.then_some(start..start + size);
        }
        if marked.is_some() {
            edges.next();
        } else if !last.is_empty() && start == 2 * last.end - last.start {
            // Two clusters side by side share an edge. A header in the second claims the samples behind it too.
            let overhang = layout.block_length(own.channel).map_or(0, u64::from);
            marked = judge.has_lone_edges(own)?.then_some(last.end..start + overhang);
        } else if start % PAGE == 0 && start > last.end {
            marked = if joins.is_empty() { None } else { judge.cluster_around(edge, &joins)? };
            // In a damaged file one edge is enough, although it does not show on which side the foreign samples lie.
            if marked.is_none() && condition != Condition::Sound && judge.has_lone_edges(own)? {
                marked = Some(widened(&(start..start), PAGE));
            }
        }
        if let Some(marked) = marked {
            last = marked.clone();
            let marked = Rearranged(marked);
            let suspect =
                |span| SuspectBytes { content: Content::Samples, marked: marked.clone(), span: Restored(span) };
            found.extend(restoration.rearranged_to_restored(marked.clone()).0.into_iter().map(suspect));
        }
    }
    Ok(found)
}

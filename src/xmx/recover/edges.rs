//! Where a block's own samples end, next to damage.
//!
//! The answer errs on the safe side: all that cannot be told from the damage is given up.

use std::ops::Range;

use crate::damage::evidence::thresholds::{SMOOTH, SMOOTHEST, SURPRISING_PEAK, SURPRISING_STEP, WILD};
use crate::damage::{CERTAIN, Join, PAGE, SECTOR, alignment_evidence, is_absurd, jump_evidence};
use crate::findings::Result;
use crate::io::Window;
use crate::xmx::runs::BlockPlace;

/// A mere surprise within this many words of fill or noise may be where the damage begins.
const NEAR: usize = 64;
/// Words before the first foreign one that are given up too, since noise looks like a sample one time in ten.
pub(super) const MARGIN: usize = 8;
/// A block with more bytes than this next to damage is given up.
pub(super) const LARGEST_EXAMINED: u64 = 8 << 20;
/// Of each block that shows a channel's usual values.
const STATS_BYTES: u32 = 32 << 10;
/// Fewer samples do not show how large a channel's steps are.
const FEWEST_FOR_STEPS: usize = 32;
/// This many equal words are fill, even if the bytes behind them do not go on that way.
const SHORTEST_FILL: usize = 4;

fn words(window: &mut Window<'_>, range: Range<u64>) -> Result<Vec<u32>> {
    let bytes = window.get(range.start, range.end.saturating_sub(range.start) as usize, 0)?;
    Ok(bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect())
}

/// What a channel's samples are like nearby.
#[derive(Debug, Clone, Copy)]
pub(super) struct ChannelStats {
    /// `None` if no other block shows it.
    peak: Option<f32>,
    step: f32,
    pub(super) has_silences: bool,
}

impl ChannelStats {
    /// The median of some blocks, since any of them may be damaged too. `None` if they hold no measurements.
    pub(super) fn of(blocks: &[BlockPlace], window: &mut Window<'_>) -> Result<Option<Self>> {
        if blocks.is_empty() {
            return Ok(Some(Self { peak: None, step: f32::INFINITY, has_silences: false }));
        }
        let (mut peaks, mut steps, mut silent) = (Vec::new(), Vec::new(), 0);
        for block in blocks.iter().filter(|block| block.length >= 4) {
            let own = words(window, block.samples_at()..block.samples_at() + u64::from(block.length.min(STATS_BYTES)))?;
            let values = || own.iter().map(|&word| f32::from_bits(word));
            peaks.push(values().map(f32::abs).fold(0.0, f32::max));
            let step = values().zip(values().skip(1)).map(|(one, other)| (other - one).abs()).fold(0.0, f32::max);
            steps.push(if own.len() < FEWEST_FOR_STEPS { f32::INFINITY } else { step });
            silent += usize::from(own.windows(SHORTEST_FILL).any(|run| run == [0; SHORTEST_FILL]));
        }
        let is_silent = peaks.iter().all(|&peak| peak == 0.0);
        let has_silences = 2 * silent > peaks.len();
        let median = |mut values: Vec<f32>| {
            values.retain(|&value| is_silent || value > 0.0);
            values.sort_by(f32::total_cmp);
            values.get(values.len().saturating_sub(1) / 2).copied()
        };
        let peak = median(peaks).filter(|&peak| !is_absurd(peak));
        Ok(peak.map(|peak| Self { peak: Some(peak), step: median(steps).unwrap_or(0.0), has_silences }))
    }

    fn is_silent(self) -> bool {
        self.peak == Some(0.0)
    }

    fn is_wild(self, word: u32) -> bool {
        let size = f32::from_bits(word).abs();
        self.peak.map_or(is_absurd(size), |peak| size != 0.0 && !WILD.contains(&(size / peak)))
    }

    /// The first word that is out of the question. A signal that crosses zero has a tiny value now and then, but not two
    /// close together, nor one before the zeros that end a header.
    fn first_ruled_out(self, words: &[u32]) -> Option<usize> {
        (0..words.len()).find(|&index| {
            let near = &words[index + 1..words.len().min(index + SHORTEST_FILL)];
            self.is_wild(words[index]) && (near.is_empty() || near.iter().any(|&word| word == 0 || self.is_wild(word)))
        })
    }

    /// Whether a word is one that this channel has had only if something struck it.
    fn is_surprised(self, words: &[u32], index: usize) -> bool {
        let value = |index: usize| f32::from_bits(words[index]);
        let is_large =
            value(index).is_nan() || self.peak.is_some_and(|peak| value(index).abs() > SURPRISING_PEAK * peak);
        is_large || index > 0 && (value(index) - value(index - 1)).abs() > SURPRISING_STEP * self.step
    }

    /// Whether these bytes are fill or noise, and so none of this channel's samples.
    pub(super) fn rejects(self, bytes: &[u8]) -> bool {
        match BeyondEdge::of(bytes, Some(self)) {
            BeyondEdge::Fill(0) => !self.has_silences,
            beyond => beyond != BeyondEdge::Unknown,
        }
    }
}

/// What lies behind the last word that could be the block's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum BeyondEdge {
    /// The start of the next header, or the end of the file.
    Intact,
    Fill(u8),
    Noise,
    /// Nothing that shows where the damage begins.
    Unknown,
}

impl BeyondEdge {
    pub(super) fn of(bytes: &[u8], stats: Option<ChannelStats>) -> Self {
        let words = bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word));
        let wild = words.clone().filter(|&word| stats.is_some_and(|stats| stats.is_wild(word))).count();
        match bytes {
            [first, rest @ ..] if words.len() > 0 && rest.iter().all(|byte| byte == first) => Self::Fill(*first),
            _ if wild > 0 && 2 * wild >= words.len() => Self::Noise,
            _ => Self::Unknown,
        }
    }
}

/// What is known of the damage next to a block.
#[derive(Debug, Clone, Copy)]
pub(super) struct EdgeHints {
    pub(super) beyond: BeyondEdge,
    /// Whether it may hold samples from elsewhere, which need not stand out.
    pub(super) may_hold_samples: bool,
    /// Whether it may be whole sectors, so that it cannot have begun just before one.
    pub(super) may_be_sectors: bool,
    /// If it surely is, and those hold samples: the likeliest size of the disk's clusters.
    pub(super) cluster: Option<u64>,
}

/// The side of the damage that a block lies on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    After,
    Before,
}

#[derive(Debug, Clone)]
pub(super) struct Edge {
    /// Where the block's own samples end, on the side of the damage.
    pub(super) at: u64,
    /// Those of them that may yet be foreign.
    pub(super) suspect: Range<u64>,
    /// Whether the samples show the place beyond doubt.
    pub(super) is_located: bool,
    /// How far the words could be this channel's at all, though something may have struck it on the way.
    pub(super) reach: u64,
}

impl Edge {
    pub(super) fn sharp(at: u64) -> Self {
        Self { at, suspect: at..at, is_located: true, reach: at }
    }

    /// Puts the samples between it and this offset in doubt too.
    pub(super) fn doubt_to(&mut self, offset: u64) {
        self.suspect = self.suspect.start.min(offset)..self.suspect.end.max(offset);
    }
}

/// A block's words, from its sound end towards the damage.
struct Approach {
    words: Vec<u32>,
    from: u64,
    side: Side,
}

impl Approach {
    /// The offset between this many words and the rest.
    fn offset(&self, count: usize) -> u64 {
        if self.side == Side::Before { self.from + 4 * count as u64 } else { self.from - 4 * count as u64 }
    }

    /// The sector boundary that lies behind this many words, or within the next one.
    fn boundary(&self, count: usize) -> Option<u64> {
        let offset = self.offset(count);
        let boundary =
            if self.side == Side::Before { offset.next_multiple_of(SECTOR) } else { offset - offset % SECTOR };
        (boundary.abs_diff(offset) < 4).then_some(boundary)
    }

    /// How many words come before the fill that ends them.
    fn before_fill(&self, stats: Option<ChannelStats>, beyond: BeyondEdge) -> Option<usize> {
        let last = self.words.last().copied().unwrap_or(1);
        let byte = if let BeyondEdge::Fill(byte) = beyond { byte } else { last as u8 };
        let run = self.words.iter().rev().take_while(|&&word| word == u32::from_le_bytes([byte; 4])).count();
        let is_own = |stats: ChannelStats| {
            byte == 0 && (stats.is_silent() || stats.has_silences && beyond == BeyondEdge::Intact)
        };
        let is_fill = (run >= SHORTEST_FILL || beyond == BeyondEdge::Fill(byte)) && !stats.is_some_and(is_own);
        let count = self.words.len() - run;
        // Fill that does not keep to sectors may have begun inside a word.
        let nearest_byte = |word: &u32| word.to_le_bytes()[if self.side == Side::Before { 3 } else { 0 }];
        let may_be_torn = |word: &&u32| self.boundary(count).is_none() || is_absurd(f32::from_bits(**word));
        let is_torn = self.words[..count].last().filter(may_be_torn).map(nearest_byte) == Some(byte);
        is_fill.then(|| count - usize::from(is_torn && (run > 0 || self.side == Side::Before)))
    }

    /// The first word that this channel would not have. Next to plain fill or noise, an impact far from it is its own.
    fn first_outlier(&self, words: &[u32], stats: ChannelStats, is_plain: bool) -> Option<usize> {
        let noise = stats.first_ruled_out(words);
        let end = noise.unwrap_or(words.len());
        let counts = |index: usize| !is_plain || index + NEAR >= end || self.boundary(index).is_some();
        (0..end).find(|&index| counts(index) && stats.is_surprised(words, index)).or(noise)
    }

    /// Whether the damage is fill or noise through and through, so that its start can be seen.
    fn is_plain(&self, stats: Option<ChannelStats>, hints: EdgeHints) -> bool {
        let tail = &self.words[self.words.len().saturating_sub(NEAR)..];
        let has_noise = || stats.is_some_and(|stats| stats.first_ruled_out(tail).is_some());
        let has_fill_from_a_sector =
            || self.before_fill(stats, hints.beyond).is_some_and(|count| self.boundary(count).is_some());
        !hints.may_hold_samples
            && match hints.beyond {
                BeyondEdge::Fill(_) => has_fill_from_a_sector(),
                BeyondEdge::Noise => has_noise(),
                BeyondEdge::Intact | BeyondEdge::Unknown => false,
            }
    }

    /// The most words that can be the block's, and the evidence that the damage begins just there.
    fn bound(
        &self,
        values: &[f32],
        stats: Option<ChannelStats>,
        hints: EdgeHints,
        is_plain: bool,
    ) -> (usize, Option<f64>) {
        let beyond = hints.beyond;
        let fill = self.before_fill(stats, beyond);
        let words = &self.words[..fill.unwrap_or(self.words.len())];
        // Other dead sectors in the block are left to the scan's marks.
        let stats = stats.filter(|_| beyond != BeyondEdge::Intact && !(is_plain && fill.is_some()));
        let outlier = stats.and_then(|stats| Some((stats, self.first_outlier(words, stats, is_plain)?)));
        match (outlier, fill) {
            (Some((stats, index)), _) => {
                let is_wild = words[index..].iter().take(MARGIN).any(|&word| stats.is_wild(word));
                let evidence = if is_wild { CERTAIN } else { jump_evidence(&values[..index], &values[index..]) };
                let is_on_a_sector = hints.may_be_sectors && self.boundary(index).is_some();
                // Samples from elsewhere come in whole sectors, so a surprise within one may be theirs, and only bounds the edge.
                let is_the_edge = is_on_a_sector || hints.cluster.is_none();
                (index.saturating_sub(if is_on_a_sector { 0 } else { MARGIN }), is_the_edge.then_some(evidence))
            }
            (None, Some(count)) => (count, Some(CERTAIN)),
            // Zeros are as good as a silent channel's own, but the dead sector itself may have held a pulse.
            (None, None) if stats.is_some_and(ChannelStats::is_silent) => {
                ((0..=words.len()).rfind(|&count| self.boundary(count).is_some()).unwrap_or(0), Some(CERTAIN))
            }
            (None, None) => (words.len(), (beyond != BeyondEdge::Unknown).then_some(CERTAIN)),
        }
    }
}

/// The edge between damage and the block on one side of it. The words in `samples` could be the block's own.
pub(super) fn find(
    samples: Range<u64>,
    side: Side,
    stats: Option<ChannelStats>,
    hints: EdgeHints,
    window: &mut Window<'_>,
) -> Result<Edge> {
    let beyond = hints.beyond;
    let length = samples.end.saturating_sub(samples.start) / 4 * 4;
    let (from, range) = match side {
        Side::Before => (samples.start, samples.start..samples.start + length),
        Side::After => (samples.end, samples.end - length..samples.end),
    };
    if length > LARGEST_EXAMINED {
        let at = if beyond == BeyondEdge::Intact && side == Side::Before { range.end } else { from };
        return Ok(Edge { is_located: at != from, ..Edge::sharp(at) });
    }
    let mut approach = Approach { words: words(window, range)?, from, side };
    if side == Side::After {
        approach.words.reverse();
    }
    let values: Vec<_> = approach.words.iter().map(|&word| f32::from_bits(word)).collect();
    let is_plain = approach.is_plain(stats, hints);
    let (bound, evidence) = approach.bound(&values, stats, hints, is_plain);

    // Foreign bytes may have begun earlier and looked like samples: at a sector, or anywhere and without a trace.
    let mut places = vec![(0, (bound.max(1) as f64).ln() + SMOOTH)];
    for count in (1..bound).filter(|_| beyond != BeyondEdge::Intact && !is_plain) {
        let score = |boundary| alignment_evidence(boundary) + jump_evidence(&values[..count], &values[count..bound]);
        places.extend(approach.boundary(count).map(|boundary| (count as u64, score(boundary))));
    }
    places.extend(
        evidence.map(|evidence| (bound as u64, evidence + approach.boundary(bound).map_or(0.0, alignment_evidence))),
    );
    let join = Join::among(&places);
    // A blow may begin with a sector by chance, so it does not outweigh the edge of a cluster at which nothing shows.
    let starts = |count: usize, size: u64| approach.boundary(count).is_some_and(|at| at.is_multiple_of(size));
    let missed = hints
        .cluster
        .zip(join.as_ref())
        .and_then(|(cluster, join)| [PAGE, cluster].into_iter().find(|&size| !starts(join.likeliest as usize, size)));
    let may_hide_it = |count: usize| jump_evidence(&values[..count], &values[count..bound]) > SMOOTHEST.into();
    let page = missed.and_then(|size| (1..bound).find(|&count| starts(count, size) && may_hide_it(count)));
    let (count, is_located) =
        join.map_or((0, false), |join| (*join.doubt.start() as usize, join.score >= CERTAIN - SMOOTH.abs()));

    let count = page.map_or(count, |page| page.min(count));
    let ends_off_sector = count == values.len() && beyond != BeyondEdge::Intact && approach.boundary(count).is_none();
    let suspect = match beyond {
        BeyondEdge::Noise if ends_off_sector => MARGIN,
        BeyondEdge::Fill(_) if ends_off_sector && side == Side::After => 1,
        _ => 0,
    };
    let (at, sure) = (approach.offset(count), approach.offset(count.saturating_sub(suspect)));
    let reach = stats.map_or(count, |stats| stats.first_ruled_out(&approach.words).unwrap_or(values.len()));
    Ok(Edge { at, suspect: at.min(sure)..at.max(sure), is_located, reach: approach.offset(reach) })
}

//! Putting back bytes that are all there but in the wrong place: clusters that changed places, and repeats.

use std::ops::Range;

use super::chain::HeaderChain;
use super::chain_break::{BreakCause, ChainBreak, MissingHeader};
use super::context::RecoveryContext;
use super::headers::ScannedHeader;
use crate::damage::{CERTAIN, CONTEXT, Edit, Join, SECTOR, alignment_evidence, jump_evidence};
use crate::findings::Result;
use crate::xmx::records::{HEADER_SIZE, Identifier};

/// Holes past this number are not tried against each other, which is quadratic.
const MOST_PAIRED: usize = 2000;
/// Nor are more pairs than this for each header, so that the work stays linear below that number too. A swap among
/// hundreds of other holes may therefore be listed and not put back.
const PAIRS_PER_HEADER: usize = 16;
/// The first headers of a hole that are tried, since a cut may go through one.
const TRIED: usize = 2;
/// The sizes that are tried for two neighbouring clusters.
const MOST_SIZES: usize = 8;
/// Sectors past this number are not weighed as a cluster's edge.
const MOST_EDGES: u64 = 4096;
/// With less evidence than this at an edge, the samples run on better as they lie.
const REFUTED: f64 = -20.0;

#[derive(Debug, Clone)]
pub(super) struct Move {
    /// A swap or a repeat.
    pub(super) edit: Edit,
    /// The samples do not show which side of a swap these bytes belong to.
    pub(super) suspect: Vec<Range<u64>>,
}

impl Move {
    /// The bytes that are out of place.
    fn spans(&self) -> Vec<&Range<u64>> {
        match &self.edit {
            Edit::Swap(first, second) => vec![first, second],
            Edit::Repeat(span) => vec![span],
            _ => Vec::new(),
        }
    }
}

/// The moves that a chain's breaks point to, none of which overlap.
pub(super) fn find(context: &RecoveryContext<'_>, chain: &HeaderChain) -> Result<Vec<Move>> {
    let repeat = |chain_break: &ChainBreak| match &chain_break.cause {
        BreakCause::Repeat(span) => Some(Move { edit: Edit::Repeat(span.clone()), suspect: Vec::new() }),
        _ => None,
    };
    let mut moves: Vec<_> = chain.breaks().filter_map(repeat).collect();
    let may_hold_strays = |chain_break: &&ChainBreak| {
        use BreakCause::{BlockResized, BlocksGone, Overwritten};
        matches!(chain_break.cause, Overwritten | BlocksGone { .. } | BlockResized(_))
            && chain_break.strays.start < context.headers.len()
    };
    let holes = chain.breaks().filter(may_hold_strays).map(|chain_break| SwapSite { context, chain_break });
    let mut holes: Vec<_> = holes.filter(SwapSite::has_a_header).take(MOST_PAIRED).collect();

    let mut tries = 0..PAIRS_PER_HEADER * context.headers.len();
    while let Some(later) = holes.pop() {
        let mut swap = None;
        for (index, earlier) in holes.iter().enumerate().take_while(|_| tries.next().is_some()) {
            swap = earlier.swap_with(&later)?;
            if swap.is_some() {
                holes.remove(index);
                break;
            }
        }
        let is_apart = |swap: &Move| {
            let taken = || moves.iter().flat_map(Move::spans);
            swap.spans().iter().all(|own| taken().all(|other| own.end <= other.start || other.end <= own.start))
        };
        let swap = if swap.is_some() { swap } else { later.swap_within()? };
        moves.extend(swap.filter(is_apart));
    }
    Ok(moves)
}

/// A break whose first headers may belong elsewhere.
struct SwapSite<'a> {
    context: &'a RecoveryContext<'a>,
    chain_break: &'a ChainBreak,
}

impl SwapSite<'_> {
    fn strays(&self) -> &[ScannedHeader<'_>] {
        &self.context.headers[self.chain_break.strays.clone()]
    }

    /// Its first headers. Where the chain had lost count, it may have taken them for its own.
    fn first_headers(&self) -> impl Iterator<Item = &ScannedHeader<'_>> {
        self.context.headers[self.chain_break.strays.start..].iter().take(TRIED)
    }

    /// Whether a header stands in it, unless it is only the one that the recording was sure to go on with.
    fn has_a_header(&self) -> bool {
        let has_lost_marker = self.chain_break.missing.iter().any(MissingHeader::is_marker);
        !self.strays().is_empty() || has_lost_marker || self.chain_break.cause != BreakCause::Overwritten
    }

    /// The offsets between which the foreign bytes begin, and those between which they end.
    fn edges(&self) -> [Range<u64>; 2] {
        let strays = &self.chain_break.strays;
        let offset = |index: usize| self.context.offset(index);
        let before = strays.start.checked_sub(1).map_or(0, offset);
        let own = self.strays().iter();
        let last = own.map(|scanned| scanned.run().map_or(scanned.offset(), |(_, run)| run.last().offset)).max();
        let first_lost = self.chain_break.first_header().min(offset(strays.start));
        [before + 1..first_lost + HEADER_SIZE, last.unwrap_or(before) + 1..offset(strays.end) + HEADER_SIZE]
    }

    /// How far from its place in this hole each of these headers lies, of those that could be its first.
    fn distances<'b>(
        &'b self,
        headers: impl Iterator<Item = &'b ScannedHeader<'b>> + 'b,
    ) -> impl Iterator<Item = i64> + 'b {
        let (cursor, profile) = (&self.chain_break.cursor, &self.context.profile);
        let first = self.chain_break.first_header();
        let behind_marker = (cursor.next_event == Some(first)).then_some(first + HEADER_SIZE);
        let foreseen = self.chain_break.missing.iter().map(MissingHeader::offset).find(|&offset| offset > first);
        // Where the channels keep to no order, the block that was due is likely as long as the one before.
        let by_length = cursor.latest.map(|(owner, _)| first + HEADER_SIZE + u64::from(profile.lengths(owner).usual));
        let second = behind_marker.or(foreseen).or(by_length);
        headers.flat_map(move |scanned| {
            let could_be_at = move |place: &u64| match scanned.run() {
                Some((owner, run)) if *place == cursor.due => cursor.expects(owner, run.first.number, profile),

                Some((owner, run)) => {
                    cursor.next_event == Some(cursor.due)
                        || cursor.can_reach(owner, &run.first, place - cursor.due, profile)
                }
                None => cursor.next_event == Some(*place),
            };
            let distances = [first].into_iter().chain(second).filter(could_be_at);
            distances
                .map(|place| scanned.offset() as i64 - place as i64)
                .filter(|distance| distance % SECTOR as i64 == 0)
        })
    }

    /// How far apart two holes are, if each one's first headers belong in the other. Where a hole's cursor has lost count,
    /// it is enough that its headers lead to the place.
    fn distance_to(&self, later: &Self) -> Option<u64> {
        let leads_to = |hole: &Self, other: &Self, distance: i64| {
            let mut firsts = other.first_headers();
            firsts.any(|scanned| scanned.offset() as i64 - hole.chain_break.first_header() as i64 == distance)
        };
        let is_returned = |distance: &i64| {
            later.distances(self.first_headers()).any(|back| back == -distance) || leads_to(later, self, -distance)
        };
        let forward = self.distances(later.first_headers()).find(is_returned);
        let backward = || {
            later.distances(self.first_headers()).map(|back| -back).find(|&distance| leads_to(self, later, distance))
        };
        forward.or_else(backward).and_then(|distance| distance.try_into().ok()).filter(|&distance| distance > 0)
    }

    fn swap_with(&self, later: &Self) -> Result<Option<Move>> {
        let Some(distance) = self.distance_to(later) else { return Ok(None) };
        let back = |range: Range<u64>| range.start.saturating_sub(distance)..range.end.saturating_sub(distance);
        let both = |own: &Range<u64>, other: &Range<u64>| own.start.max(other.start)..own.end.min(other.end);
        let edge = |range| self.edge(range, &[(0, distance), (distance, 0)], &[0, distance]);
        let ([start, end], [later_start, later_end]) = (self.edges(), later.edges().map(back));
        let starts = both(&start, &later_start);
        let mut best_end = edge(both(&end, &later_end))?;
        if best_end.is_none() {
            // One of the two has resumed too early, so the samples must show that the other has not.
            let ends = edge(end)?.into_iter().chain(edge(later_end)?).filter(|join| join.score >= CERTAIN);
            best_end = ends.max_by_key(|join| join.likeliest);
        }
        match edge(starts.clone())?.zip(best_end) {
            Some((start, end)) => self.swap(&start, &end, distance),
            None => self.swap_of_neighbours(starts, distance),
        }
    }

    /// Two neighbouring clusters leave one hole, whose later headers belong at its start.
    fn swap_within(&self) -> Result<Option<Move>> {
        let [start, end] = self.edges();
        let next = self.context.headers.get(self.chain_break.resume_index());
        let resume = next.filter(|_| self.chain_break.cause != BreakCause::Overwritten);
        let distances = self.distances(self.strays().iter().chain(resume));
        for size in distances.filter_map(|size| u64::try_from(size).ok()).take(MOST_SIZES) {
            let before_the_end =
                start.start.max(end.start.saturating_sub(2 * size))..start.end.min(end.end.saturating_sub(2 * size));
            // A hole that was taken for a gain ends with the first of the two.
            let is_gain =
                resume.is_some_and(|resume| resume.offset().saturating_sub(self.chain_break.first_header()) >= size);
            let starts = if is_gain { start.clone() } else { before_the_end };
            if let Some(swap) = self.swap_of_neighbours(starts, size)? {
                return Ok(Some(swap));
            }
        }
        Ok(None)
    }

    fn swap_of_neighbours(&self, starts: Range<u64>, size: u64) -> Result<Option<Move>> {
        let Some(start) = self.edge(starts, &[(0, size), (2 * size, 0), (size, 2 * size)], &[0, size, 2 * size])?
        else {
            return Ok(None);
        };
        let doubt = start.doubt.start() + size..=start.doubt.end() + size;
        self.swap(&start, &Join { likeliest: start.likeliest + size, doubt, ..start.clone() }, size)
    }

    fn swap(&self, start: &Join, end: &Join, distance: u64) -> Result<Option<Move>> {
        let (source, first) = (self.context.source, start.likeliest..end.likeliest);
        if first.is_empty() || first.end > first.start + distance || first.end + distance > source.len() {
            return Ok(None);
        }
        // Headers that lead on may be a ring that has wrapped, so the samples must show a cut.
        if self.chain_break.leads_on(&self.context.headers) && start.score.max(end.score) < CERTAIN {
            return Ok(None);
        }
        let later = |range: &Range<u64>| range.start + distance..range.end + distance;
        let mut suspect = Vec::new();
        for doubt in [start, end].map(|join| *join.doubt.start()..*join.doubt.end()) {
            if source.read(doubt.clone())? != source.read(later(&doubt))? {
                suspect.extend([later(&doubt), doubt]);
            }
        }
        Ok(Some(Move { edit: Edit::Swap(first.clone(), later(&first)), suspect }))
    }

    /// The sector in `range` at which the samples run on best. Counted from it, `mended` pairs what would then come
    /// before a join with what would come after, and `present` has the joins as they are.
    fn edge(&self, range: Range<u64>, mended: &[(u64, u64)], present: &[u64]) -> Result<Option<Join>> {
        let mut places = Vec::new();
        let sectors = (range.start.next_multiple_of(SECTOR)..range.end).step_by(SECTOR as usize);
        for place in sectors.take_while(|_| range.end - range.start <= MOST_EDGES * SECTOR) {
            let mut score = present.iter().map(|shift| alignment_evidence(place + shift)).fold(f64::MAX, f64::min);
            for shift in present {
                score += self.jump(place + shift, place + shift)?;
            }
            for (before, after) in mended {
                score -= self.jump(place + before, place + after)?;
            }
            places.push((place, score));
        }
        Ok(Join::among(&places).filter(|join| join.score > REFUTED))
    }

    /// The evidence that the samples from `after` on do not follow those up to `before`.
    fn jump(&self, before: u64, after: u64) -> Result<f64> {
        const HEADER_REST: usize = (HEADER_SIZE as usize - size_of::<Identifier>()) / 4;
        let (source, phase, bytes) = (self.context.source, self.chain_break.cursor.due % 4, 4 * CONTEXT as u64);
        let (before, after) = (before.saturating_sub((4 - phase) % 4), after + phase);
        let (earlier, later) = (source.read(before.saturating_sub(bytes)..before)?, source.read(after..after + bytes)?);
        let (earlier, later) = (earlier.as_rchunks::<4>().1, later.as_chunks::<4>().0);
        // A header ends the samples of one channel.
        let is_identifier = |word: &[u8; 4]| *word == Identifier::OPENING;
        let start = earlier.iter().rposition(is_identifier).map_or(0, |index| index + 1 + HEADER_REST);
        let end = later.iter().position(is_identifier).unwrap_or(later.len());
        let values = |words: &[[u8; 4]]| words.iter().map(|&word| f32::from_le_bytes(word)).collect::<Vec<_>>();
        Ok(jump_evidence(&values(&earlier[start.min(earlier.len())..]), &values(&later[..end])))
    }
}

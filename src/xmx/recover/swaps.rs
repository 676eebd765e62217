//! Clusters that have changed places. Each edge breaks a link in both, and the header that one misses follows the other.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::Range;

use super::context::RecoveryContext;
use super::links::{self, Link, LinkState, state_from};
use super::moves::Move;
use crate::damage::evidence::thresholds::{REFUTED_SWAP, RIVAL};
use crate::damage::evidence::{Candidate, Ranking};
use crate::damage::{
    CERTAIN, CONTEXT, Edit, ExtentMap, Join, PAGE, SECTOR, alignment_evidence, jump_evidence, roundness,
};
use crate::findings::Result;
use crate::xmx::records::{HEADER_SIZE, Identifier};

/// Broken links past this number are not tried against each other, which is quadratic.
const MOST_PAIRED: usize = 4000;
/// The other edge is looked for among so many broken links on each side. Other damage may lie among them.
const NEIGHBOURS: usize = 4;
/// In the other cluster, so many headers may lie across from one link, as they do from a ring's unwritten slots.
const MOST_HIDDEN_HEADERS: usize = 64;
/// Sectors past this number are not weighed as a cluster's edge.
const MOST_EDGES: u64 = 4096;

/// Two links that may be one edge of both clusters.
#[derive(Debug, Clone)]
struct EdgePair {
    links: [Link; 2],
    /// The sectors at whose start it may lie, in the earlier cluster.
    sectors: Range<u64>,
}

impl EdgePair {
    /// As the first edge of each link, and as any.
    fn all_of(links: [Link; 2], distance: u64) -> Vec<Self> {
        let within = |[own, other]: [Range<u64>; 2]| {
            let start = own.start.max(other.start.saturating_sub(distance)).next_multiple_of(SECTOR);
            let sectors = start..own.end.min(other.end.saturating_sub(distance)).next_multiple_of(SECTOR);
            (!sectors.is_empty() && sectors.end - start <= MOST_EDGES * SECTOR).then_some(Self { links, sectors })
        };
        let spans = [links.map(|link| link.first_span()), links.map(|link| link.span())];
        let mut pairs: Vec<_> = spans.into_iter().filter_map(within).collect();
        pairs.dedup_by_key(|pair| pair.sectors.clone());
        pairs
    }

    fn roundest(&self, distance: u64) -> u64 {
        let sectors = self.sectors.clone().step_by(SECTOR as usize);
        sectors.max_by_key(|&at| roundness(at | distance)).unwrap_or(self.sectors.start)
    }
}

/// Links that may be those of one swap.
struct SwapSite<'a> {
    context: &'a RecoveryContext<'a>,
    start: EdgePair,
    end: EdgePair,
    distance: u64,
}

/// Each swap's links are its own, but their clusters may still overlap.
pub(super) fn find(context: &RecoveryContext<'_>, links: &[Link]) -> Result<Vec<Move>> {
    context.renew_budget();
    let (mut open, mut index, mut swaps) = (links[..links.len().min(MOST_PAIRED)].to_vec(), 0, Vec::new());
    while index < open.len() {
        match best_swap_at(context, &open, index)? {
            Some((swap, used)) => {
                index -= open[..index].iter().filter(|link| used.contains(&link.before)).count();
                open.retain(|link| !used.contains(&link.before));
                swaps.push(swap);
            }
            None => index += 1,
        }
    }
    Ok(swaps)
}

/// The best swap that has the link at this index in its earlier cluster, and the first headers of its links.
fn best_swap_at(context: &RecoveryContext<'_>, links: &[Link], index: usize) -> Result<Option<(Move, Vec<u64>)>> {
    let near = |index: usize| &links[index.saturating_sub(NEIGHBOURS)..links.len().min(index + NEIGHBOURS + 1)];
    let (own, mut sites) = (links[index], BTreeMap::new());
    for (other_index, &other) in links.iter().enumerate().skip(index).take_while(|_| context.may_step()) {
        // An edge may go through a header, which then leads nowhere or is not seen.
        let [forward, back] = [own.distance_to(&other, context), other.distance_to(&own, context).map(|back| -back)];
        let distances = forward.into_iter().chain(back.filter(|_| back != forward));
        let distances = distances.filter_map(|distance| u64::try_from(distance).ok()).filter(|&distance| distance > 0);
        let pairs = |distance| EdgePair::all_of([own, other], distance).into_iter().map(move |pair| (pair, distance));
        for (known, distance) in distances.flat_map(pairs) {
            for second in other_edges(context, [near(index), near(other_index)], distance)? {
                let [start, end] = match second.sectors.start < known.sectors.start {
                    true => [second, known.clone()],
                    false => [known.clone(), second],
                };
                let site = SwapSite { context, start, end, distance };
                let first = site.start.roundest(distance)..site.end.roundest(distance);
                if let Entry::Vacant(entry) = sites.entry((first.start, first.end, distance))
                    && let Some(mended) = site.mended(&first)?
                {
                    entry.insert((mended, site));
                }
            }
        }
    }
    // The samples take far longer to ask than the headers.
    let (most, mut candidates) = (sites.values().map(|(mended, _)| *mended).max(), Vec::new());
    for (_, site) in sites.values().filter(|(mended, _)| Some(*mended) == most) {
        let with_its_links = |Candidate { what, score }| Candidate { what: (what, site.headers_before()), score };
        candidates.extend(site.swap()?.map(with_its_links));
    }
    Ok(Ranking::of(candidates).map(|ranking| ranking.best().what.clone()))
}

/// The edges that some broken links near the earlier and the later cluster may be. In the other cluster, a header may
/// stand just where one was due, so that its link holds.
fn other_edges(context: &RecoveryContext<'_>, [earlier, later]: [&[Link]; 2], distance: u64) -> Result<Vec<EdgePair>> {
    let places_in = |span: Range<u64>| -> Result<Vec<Link>> {
        let after = |offset: u64| context.headers.partition_point(|scanned| scanned.offset() < offset);
        let indexes = after(span.start.saturating_sub(HEADER_SIZE)).saturating_sub(1)..after(span.end);
        let indexes = indexes.take(MOST_HIDDEN_HEADERS).take_while(|_| context.may_step());
        indexes.filter_map(|index| links::behind(context, index).transpose()).collect()
    };
    let mut pairs = Vec::new();
    for &own in earlier {
        let others = places_in(own.span().start + distance..own.span().end + distance)?;
        pairs.extend(others.into_iter().flat_map(|other| EdgePair::all_of([own, other], distance)));
    }
    for &other in later {
        let owns = places_in(other.span().start.saturating_sub(distance)..other.span().end.saturating_sub(distance))?;
        let unseen = owns.into_iter().filter(|own| own.state == LinkState::Whole);
        pairs.extend(unseen.flat_map(|own| EdgePair::all_of([own, other], distance)));
    }
    Ok(pairs)
}

impl SwapSite<'_> {
    /// Each once, though it may be at two edges.
    fn links(&self) -> impl Iterator<Item = Link> {
        let all = self.start.links.into_iter().chain(self.end.links);
        all.map(|link| (link.before, link)).collect::<BTreeMap<_, _>>().into_values()
    }

    fn headers_before(&self) -> Vec<u64> {
        self.links().map(|link| link.before).collect()
    }

    fn later(&self, range: &Range<u64>) -> Range<u64> {
        range.start + self.distance..range.end + self.distance
    }

    /// How many more links hold, and how many more markers are in place, if these bytes are put back. `None` if too few
    /// links are mended, or one leads nowhere.
    fn mended(&self, first: &Range<u64>) -> Result<Option<i64>> {
        let (size, second) = (self.context.source.len(), self.later(first));
        if first.is_empty() || first.end > second.start || second.end > size || !self.context.may_step() {
            return Ok(None);
        }
        let map = ExtentMap::undoing([&Edit::Swap(first.clone(), second)], size);
        let (view, mut whole, mut leaps) = (map.view(&self.context.source), 0, 0);
        for link in self.links() {
            match state_from(map.nearest_in_view(link.before), &view, self.context)?.1 {
                LinkState::Whole => whole += i64::from(link.state != LinkState::Whole),
                LinkState::Leaps => leaps += 1,
                LinkState::Blank => {}
                LinkState::Broken => return Ok(None),
            }
        }
        Ok((whole > leaps.max(1)).then(|| whole + self.markers_put_back(first)))
    }

    /// A marker is in place where another points.
    fn markers_put_back(&self, first: &Range<u64>) -> i64 {
        let is_in_place = |offset: u64| i64::from(self.context.is_pointed_at(offset));
        let gain = |cluster: Range<u64>, shift: i64| -> i64 {
            // All headers open alike, so one that begins just before a cluster moves with it.
            let first = self.context.marker_from(cluster.start.saturating_sub(Identifier::OPENING.len() as u64));
            let markers = std::iter::successors(first, |marker| {
                self.context.marker_from(marker.offset + 1).filter(|_| self.context.may_step())
            });
            let offsets = markers.map(|marker| marker.offset).take_while(|&offset| offset < cluster.end);
            offsets.map(|offset| is_in_place(offset.saturating_add_signed(shift)) - is_in_place(offset)).sum()
        };
        gain(first.clone(), self.distance as i64) + gain(self.later(first), -(self.distance as i64))
    }

    /// The two edges, as the samples show them.
    fn edges(&self) -> Result<Option<[Join; 2]>> {
        let (size, starts, ends) = (self.distance, &self.start.sectors, &self.end.sectors);
        if self.start.roundest(size) + size < self.end.roundest(size).saturating_add(SECTOR) {
            // Neighbours have one edge in common.
            let both = starts.start.max(ends.start.saturating_sub(size))..starts.end.min(ends.end.saturating_sub(size));
            let start = self.edge(both, &[(0, size), (2 * size, 0), (size, 2 * size)], &[0, size, 2 * size])?;
            return Ok(start.map(|start| {
                let doubt = start.doubt.start() + size..=start.doubt.end() + size;
                [start.clone(), Join { likeliest: start.likeliest + size, doubt, ..start }]
            }));
        }
        let edge = |range: &Range<u64>| self.edge(range.clone(), &[(0, size), (size, 0)], &[0, size]);
        Ok(edge(starts)?.zip(edge(ends)?).map(Into::into))
    }

    fn swap(&self) -> Result<Option<Candidate<Move>>> {
        let Some([start, end]) = self.edges()? else { return Ok(None) };
        let first = start.likeliest..end.likeliest;
        // Headers that lead on may be a ring that has wrapped, so the samples must show a cut.
        let may_be_a_ring = self.links().all(|link| link.leads_on()) && start.score.max(end.score) < CERTAIN;
        // Nor does a broken link on one side alone prove an edge.
        let is_proved = |pair: &EdgePair, edge: &Join| {
            edge.score >= RIVAL || pair.links.iter().all(|link| link.state != LinkState::Whole)
        };
        let are_proved =
            is_proved(&self.start, &start) && is_proved(&self.end, &end) || self.markers_put_back(&first) > 0;
        if may_be_a_ring || !are_proved || self.mended(&first)?.is_none() {
            return Ok(None);
        }
        let mut suspect = Vec::new();
        for doubt in [&start, &end].map(|join| *join.doubt.start()..*join.doubt.end()) {
            if self.context.source.read(doubt.clone())? != self.context.source.read(self.later(&doubt))? {
                suspect.extend([self.later(&doubt), doubt]);
            }
        }
        let what = Move { edit: Edit::Swap(first.clone(), self.later(&first)), suspect };
        Ok(Some(Candidate { what, score: start.score + end.score }))
    }

    /// The sector in `range` at which the samples run on best. Counted from it, `mended` pairs what would then come
    /// before a join with what would come after, and `present` has the joins as they are.
    fn edge(&self, range: Range<u64>, mended: &[(u64, u64)], present: &[u64]) -> Result<Option<Join>> {
        let mut places = Vec::new();
        let sectors = (range.start.next_multiple_of(SECTOR)..range.end).step_by(SECTOR as usize);
        for place in sectors {
            let mut score = present.iter().map(|shift| alignment_evidence(place + shift)).fold(f64::MAX, f64::min);
            for shift in present {
                score += self.jump(place + shift, place + shift)?;
            }
            for (before, after) in mended {
                score -= self.jump(place + before, place + after)?;
            }
            places.push((place, score));
        }
        let Some(mut join) = Join::among(&places).filter(|join| join.score > REFUTED_SWAP) else { return Ok(None) };
        // A blow may begin with a sector by chance, so it does not rule out a rounder edge at which nothing shows.
        let least = PAGE.max(2 * roundness(join.likeliest));
        for &(place, _) in places.iter().filter(|&&(place, score)| roundness(place) >= least && score > 0.0) {
            join.doubt = place.min(*join.doubt.start())..=place.max(*join.doubt.end());
        }
        Ok(Some(join))
    }

    /// The evidence that the samples from `after` on do not follow those up to `before`.
    fn jump(&self, before: u64, after: u64) -> Result<f64> {
        const HEADER_REST: usize = (HEADER_SIZE as usize - size_of::<Identifier>()) / 4;
        let (source, phase, bytes) = (&self.context.source, self.start.links[0].before % 4, 4 * CONTEXT as u64);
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

//! Damage in place that only the samples show: clusters from elsewhere, and clusters that changed places.
//!
//! Such a stretch breaks exactly on the grid, at both ends. Each edge that breaks is tried with every other that could
//! be its partner, and a stretch that is found is tried in the place of every other of its size.

use std::ops::Range;

use super::layout::SampleLayout;
use super::meter::BreakMeter;
use super::ranking::{Candidate, Ranking, hull};
use super::thresholds::*;
use crate::damage::{LARGEST_CLUSTER, PAGE, SECTOR, roundness};
use crate::findings::Result;

/// Bytes that seem to come from elsewhere.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ForeignStretch {
    /// The likeliest bytes, and all that may be foreign.
    pub(crate) place: Range<u64>,
    pub(crate) reach: Range<u64>,
    /// Its clearer end, if the other one does not break. That may as well be a slip.
    pub(crate) lone_edge: Option<u64>,
    /// Whether all columns jump there, and the signal runs on at every place where the other end could be.
    pub(crate) is_open_ended: bool,
    /// Whether several columns run on there, and no more jump. A slip would move them all.
    pub(crate) spares_most_columns: bool,
    /// Whether it fits in the place of another stretch, and that one in its place.
    pub(crate) is_swapped: bool,
}

/// The sizes of a cluster that can begin at this offset.
pub(crate) fn cluster_sizes(offset: u64) -> impl Iterator<Item = u64> {
    (SECTOR.ilog2()..=LARGEST_CLUSTER.ilog2()).map(|bits| 1 << bits).take_while(move |&size| size <= roundness(offset))
}

/// The chance that a disk's unit of damage has this size.
pub(crate) fn chance_of_cluster(size: u64) -> f64 {
    if size < PAGE { SMALL_CLUSTER } else { USUAL_CLUSTER }
}

/// The chance that damage begins with a cluster at this offset, times the file's size.
pub(crate) fn chance_of_a_cluster_at(offset: u64) -> f64 {
    cluster_sizes(offset).map(|size| chance_of_cluster(size) * size as f64).sum()
}

/// The chance that damage takes just these bytes, times the file's size. It is 0 unless they are whole sectors.
pub(crate) fn chance_of_clusters(stretch: &Range<u64>) -> f64 {
    let as_clusters = |cluster: u64| {
        let count = ((stretch.end - stretch.start) / cluster) as f64;
        let of_count = if count == 1.0 { 1.0 - SEVERAL_CLUSTERS } else { SEVERAL_CLUSTERS / (count * (count - 1.0)) };
        chance_of_cluster(cluster) * of_count * cluster as f64
    };
    cluster_sizes(stretch.start | stretch.end).map(as_clusters).sum()
}

impl<Layout: SampleLayout> BreakMeter<'_, Layout> {
    /// A signal may run on into foreign samples by luck, so no edge rules a stretch out alone.
    fn edge(&mut self, offset: u64) -> Result<f64> {
        Ok(self.break_at(offset)?.nats.max(LUCKY_JOIN))
    }

    fn stretches_from(&mut self, edge: u64, strong_edges: &[u64]) -> Result<Option<Ranking<Range<u64>>>> {
        let size = self.layout.size();
        let by_cluster = cluster_sizes(edge).flat_map(|cluster| [edge - cluster, edge + cluster]);
        let by_cluster = by_cluster.filter(|other| 4 * other.abs_diff(edge) <= size);
        let near = strong_edges.iter().copied().filter(|other| other.abs_diff(edge) <= LONGEST_STRETCH.min(size / 4));
        let mut others: Vec<_> = by_cluster.chain(near).filter(|&other| other != edge).collect();
        others.sort_unstable();
        others.dedup();
        let mut candidates = Vec::new();
        for other in others {
            let prior = libm::log(chance_of_clusters(&(edge.min(other)..edge.max(other))) / size as f64);
            let what = edge.min(other)..edge.max(other).min(size);
            candidates.push(Candidate { score: prior + self.edge(edge)? + self.edge(other)?, what });
        }
        Ok(Ranking::of(candidates))
    }

    /// The evidence that two stretches have changed places, beyond what the first one's edges say.
    fn swap(&mut self, one: &Range<u64>, other: &Range<u64>) -> Result<f64> {
        let (first, second) = if one.start < other.start { (one, other) } else { (other, one) };
        let mut joins = vec![(first.start, second.start), (first.end, second.end)];
        match first.end == second.start {
            true => joins.push((second.end, first.start)),
            false => joins.extend([(second.end, first.end), (second.start, first.start)]),
        }
        let mut nats = 0.0;
        for edge in [other.start, other.end].into_iter().filter(|&edge| edge != one.start && edge != one.end) {
            nats += self.edge(edge)?;
        }
        for (end, start) in joins {
            if nats < HOPELESS_SWAP {
                break;
            }
            nats -= self.break_between(end, start)?.nats.max(LUCKY_JOIN);
        }
        Ok(nats)
    }

    /// The stretches that this one may have changed places with; `None` stands for no swap.
    fn partners_of(&mut self, own: &Range<u64>, edges: &[u64]) -> Result<Option<Ranking<Option<Range<u64>>>>> {
        let (length, size) = (own.end - own.start, self.layout.size());
        let cluster = roundness(own.start | own.end).max(SECTOR);
        let mut starts: Vec<_> = match size / cluster <= MOST_PLACES {
            true => (0..size).step_by(cluster as usize).collect(),
            false => edges.iter().flat_map(|&edge| [edge, edge.saturating_sub(length)]).collect(),
        };
        starts.retain(|&start| start % cluster == 0 && start.abs_diff(own.start) >= length && start + length <= size);
        starts.sort_unstable();
        starts.dedup();
        let mut candidates = vec![Candidate { what: None, score: 0.0 }];
        for other in starts.into_iter().map(|start| start..start + length) {
            let score = libm::log(cluster as f64 / size as f64) + self.swap(own, &other)?;
            candidates.push(Candidate { what: Some(other), score });
        }
        Ok(Ranking::of(candidates))
    }

    /// What the likeliest of these stretches is, if it is damage, with any that it may have changed places with.
    fn judge(&mut self, ranking: &Ranking<Range<u64>>, swap_edges: Option<&[u64]>) -> Result<Vec<ForeignStretch>> {
        let place = ranking.best().what.clone();
        let partners = swap_edges.map(|edges| self.partners_of(&place, edges)).transpose()?.flatten();
        let score = ranking.total() + partners.as_ref().map_or(0.0, Ranking::total);
        if score < ALARM {
            return Ok(Vec::new());
        }
        let is_swapped = partners.as_ref().is_some_and(|partners| partners.chance(Option::is_none) < RISK_IN_PLACE);
        let reach = if is_swapped { None } else { hull(ranking.plausible(RISK_IN_PLACE).cloned()) };
        let (start, end) = (self.break_at(place.start)?, self.break_at(place.end)?);
        let (edge, stronger, weaker) =
            if start.nats >= end.nats { (place.start, start, end) } else { (place.end, end, start) };
        let alone = libm::log(chance_of_a_cluster_at(edge) / self.layout.size() as f64) + stronger.nats;
        let lone_edge = Some(edge).filter(|_| score - alone < STRONG_EDGE);
        let is_open_ended = lone_edge.is_some() && stronger.is_general && weaker.nats <= LUCKY_JOIN;
        let (reach, spares_most_columns) =
            (reach.unwrap_or(place.clone()), stronger.smooth > 1 && !stronger.is_general);
        let mut found =
            vec![ForeignStretch { place, reach, lone_edge, is_open_ended, spares_most_columns, is_swapped }];
        if let Some(partners) = &partners {
            let is_likely = |other: &&Range<u64>| partners.chance(|own| own.as_ref() == Some(other)) > RISK_IN_PLACE;
            for other in partners.plausible(RISK_IN_PLACE).flatten().take(MOST_PARTNERS).filter(is_likely) {
                found.push(ForeignStretch { place: other.clone(), reach: other.clone(), ..found[0].clone() });
            }
        }
        // A lone edge is left whole for a slip, which explains it better.
        for stretch in &found[..if is_swapped { found.len() } else { usize::from(lone_edge.is_none()) }] {
            [stretch.place.start, stretch.place.end].into_iter().for_each(|edge| self.claim(edge, score));
        }
        Ok(found)
    }

    /// The stretches that have an end among these edges, the clearest first.
    pub(crate) fn foreign_stretches(&mut self, edges: &[u64]) -> Result<Vec<ForeignStretch>> {
        let (strong, mut by_score) = (self.strong_edges(edges)?, Vec::new());
        for &edge in &strong {
            by_score.extend(self.stretches_from(edge, &strong)?.map(|ranking| (edge, ranking.total())));
        }
        by_score.sort_by(|one, other| other.1.total_cmp(&one.1));
        let (mut found, mut tries) = (Vec::<ForeignStretch>::new(), 0..MOST_SWAPS_TRIED);
        for (edge, _) in by_score.into_iter().take_while(|(_, score)| *score > WORTH_A_SWAP) {
            let is_known =
                |offset: &u64| found.iter().any(|known| (known.reach.start..=known.reach.end).contains(offset));
            let unknown: Vec<_> = strong.iter().copied().filter(|other| !is_known(other)).collect();
            // Earlier stretches may have taken its partners.
            let ranking = if is_known(&edge) { None } else { self.stretches_from(edge, &unknown)? };
            if let Some(ranking) = ranking.filter(|ranking| ranking.total() > WORTH_A_SWAP) {
                let new = self.judge(&ranking, tries.next().map(|_| &strong[..]))?;
                let is_an_end = |edge: u64| new.iter().any(|own| edge == own.place.start || edge == own.place.end);
                found.retain(|known| !known.lone_edge.is_some_and(is_an_end));
                found.extend(new);
            }
        }
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::damage::evidence::fixtures::{OneChannel, shaken};

    const PAGE_WORDS: usize = PAGE as usize / 4;

    /// The reach of each stretch in pages, and whether it was swapped.
    fn found_in(signal: Vec<f32>) -> Vec<(Range<u64>, bool)> {
        let layout = OneChannel(signal);
        let edges: Vec<_> = (PAGE..layout.size()).step_by(PAGE as usize).collect();
        let mut found = BreakMeter::new(&layout).foreign_stretches(&edges).unwrap();
        found.sort_by_key(|stretch| stretch.reach.start);
        found.iter().map(|own| (own.reach.start / PAGE..own.reach.end / PAGE, own.is_swapped)).collect()
    }

    #[test]
    fn a_page_from_another_take_is_found_and_so_are_two_that_changed_places() {
        let sound = shaken(1, 0.999, 80 * PAGE_WORDS);
        let (mut foreign, mut swapped) = (sound.clone(), sound.clone());
        foreign[21 * PAGE_WORDS..][..PAGE_WORDS].copy_from_slice(&shaken(2, 0.999, 2 * PAGE_WORDS)[PAGE_WORDS..]);
        (0..PAGE_WORDS).for_each(|word| swapped.swap(21 * PAGE_WORDS + word, 50 * PAGE_WORDS + word));
        assert_eq!(
            [sound, foreign, swapped].map(found_in),
            [vec![], vec![(21..22, false)], vec![(21..22, true), (50..51, true)]]
        );
    }

    #[test]
    fn a_page_of_the_same_tone_is_found_although_both_its_ends_take_the_same_step() {
        // The page is four and a half periods long, and half a period late.
        let tone =
            |at: usize| (std::f32::consts::TAU * (9 * at % (2 * PAGE_WORDS)) as f32 / (2 * PAGE_WORDS) as f32).cos();
        let signal = (0..80 * PAGE_WORDS).map(|at| if at / PAGE_WORDS == 21 { -tone(at) } else { tone(at) });
        assert_eq!(found_in(signal.collect()), [(21..22, false)]);
    }

    #[test]
    fn a_step_on_the_grid_counts_only_in_a_signal_that_takes_few() {
        let with_steps = |count: usize| {
            let (mut signal, mut random) = (shaken(3, 0.0, 80 * PAGE_WORDS), fastrand::Rng::with_seed(3));
            let own = (0..count).map(|_| random.usize(..80 * PAGE_WORDS));
            for (index, at) in own.chain([21 * PAGE_WORDS]).enumerate() {
                signal[at..].iter_mut().for_each(|value| *value += [30.0, -30.0][index % 2]);
            }
            found_in(signal).len()
        };
        assert_eq!([0, 200].map(with_steps), [1, 0]);
    }

    #[test]
    fn a_generator_whose_period_is_whole_pages_is_no_damage() {
        let gated = shaken(4, 0.0, 80 * PAGE_WORDS).into_iter().enumerate();
        assert_eq!(found_in(gated.map(|(at, value)| [value, 1e-3 * value][at / PAGE_WORDS % 2]).collect()), []);
        assert_eq!(found_in((0..80 * PAGE_WORDS).map(|at| (at % (32 * PAGE_WORDS)) as f32).collect()), []);
    }
}

//! Telling what a signal does all the time from what a disk did to it.

use std::collections::{BTreeMap, HashSet};

use crate::damage::roundness;

/// Damage is believed at an aligned place if the signal's own events would put fewer than this many there.
pub(super) const MOST_COINCIDENCES: f64 = 0.05;
/// An event that comes this many more times on the beat is the signal's. So many others may lie between two of them.
const RECURRENCES: usize = 4;
const EVENTS_IN_A_PERIOD: usize = 6;

/// How likely an event of the signal, known to within `blur` bytes, is to fall on an offset as round as this.
pub(super) fn chance_of_alignment(offset: u64, blur: u64) -> f64 {
    (blur as f64 / roundness(offset) as f64).min(1.0)
}

/// Those of the ascending places that keep a beat through most of a file, as gates and loops do.
pub(super) fn on_a_beat(places: &[u64], size: u64, fewest_beats: usize) -> HashSet<u64> {
    let all: HashSet<_> = places.iter().copied().collect();
    // A gate has two events in each period.
    for per_period in [1, 2] {
        let mut gaps = BTreeMap::<u64, usize>::new();
        for (place, later) in places.iter().zip(places.iter().skip(per_period)) {
            *gaps.entry(later - place).or_default() += 1;
        }
        let Some((&period, _)) = gaps.iter().max_by_key(|(_, count)| **count) else { break };
        let has_neighbour = |place: &u64| all.contains(&(place + period)) || all.contains(&place.wrapping_sub(period));
        let members: HashSet<_> = places.iter().copied().filter(has_neighbour).collect();
        let beats = members.len() / per_period;
        let fills_the_file = (beats as u64 + 1).saturating_mul(period) >= size / 2;
        if beats >= fewest_beats && 2 * members.len() > places.len() && fills_the_file {
            return members;
        }
    }
    HashSet::new()
}

/// Whether one of some ascending places, each right to within `slack`, comes again and again at equal distances.
/// Only those places count whose index `is_peer` accepts.
pub(super) fn recurs(places: &[u64], index: usize, slack: u64, is_peer: impl Fn(usize) -> bool) -> bool {
    let near = |offset: u64| {
        let next = places.partition_point(|&place| place + slack < offset);
        places.get(next).copied().filter(|&place| place <= offset + slack && is_peer(next))
    };
    let own = places[index];
    let beats = |step: i64| {
        let chain = std::iter::successors(Some(own), |place| near(place.checked_add_signed(step)?));
        chain.skip(1).take(RECURRENCES).count()
    };
    let neighbours =
        &places[index.saturating_sub(EVENTS_IN_A_PERIOD)..places.len().min(index + EVENTS_IN_A_PERIOD + 1)];
    let mut periods = neighbours.iter().map(|other| other.abs_diff(own)).filter(|&period| period > 8 * slack);
    periods.any(|period| beats(period as i64) + beats(-(period as i64)) >= RECURRENCES)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gate_keeps_a_beat_and_a_swap_does_not() {
        let mut places: Vec<_> = (0..8).flat_map(|period| [period * 1000, period * 1000 + 300]).collect();
        places.insert(5, 2100);
        let beat = on_a_beat(&places, 8000, 3);
        assert_eq!([2000, 2100, 2300].map(|place| beat.contains(&place)), [true, false, true]);
        assert!(on_a_beat(&[1000, 1200, 5000, 5200], 8000, 3).is_empty());
        assert_eq!([4, 5].map(|index| recurs(&places, index, 2, |_| true)), [true, false]);
    }

    #[test]
    fn an_offset_is_as_round_as_its_largest_cluster() {
        assert_eq!([256, 512, 1536, 12_288, 1 << 20, 0].map(roundness), [0, 512, 512, 4096, 131_072, 131_072]);
        let chances = [(4096, 64), (100, 64), (512, 1024)].map(|(offset, blur)| chance_of_alignment(offset, blur));
        assert_eq!(chances, [1.0 / 64.0, 1.0, 1.0]);
    }

    #[test]
    fn a_beat_needs_enough_places_and_half_of_the_file() {
        let members = |places: &[u64], size, fewest| on_a_beat(places, size, fewest).len();
        let (beat, short_gates) = ([0, 1000, 2000], [0, 100, 1000, 1100, 2000, 2100]);
        assert_eq!([members(&beat, 8000, 3), members(&beat, 8002, 3), members(&beat, 8000, 4)], [3, 0, 0]);
        assert_eq!([members(&short_gates, 8000, 3), members(&short_gates, 8000, 4)], [6, 0]);
        let among_others = [0, 1000, 2000, 2017, 2100, 2450];
        assert_eq!([members(&among_others[..5], 8000, 3), members(&among_others, 8000, 3)], [3, 0]);
    }

    #[test]
    fn a_place_recurs_if_four_peers_keep_its_time() {
        let at = |places: &[u64], index| recurs(places, index, 2, |_| true);
        let beat = [0, 1000, 2000, 3000, 4000];
        assert_eq!([at(&beat, 0), at(&beat, 2), at(&beat, 4), at(&beat[..4], 1)], [true, true, true, false]);
        assert_eq!([1997, 1998, 2002, 2003].map(|odd| at(&[0, 1000, odd, 3000, 4000], 0)), [false, true, true, false]);
        assert_eq!([16, 17].map(|period| at(&[0, 1, 2, 3, 4].map(|n| n * period), 0)), [false, true]);
        assert!(!recurs(&beat, 0, 2, |index| index != 3));
        for (events, is_seen) in [(6, true), (7, false)] {
            let offsets = &[0, 37, 110, 229, 401, 613, 787][..events];
            let places: Vec<_> = beat.iter().flat_map(|start| offsets.iter().map(move |at| start + at)).collect();
            assert_eq!([at(&places, 0), at(&places, places.len() - 1)], [is_seen; 2], "{events}");
        }
    }
}

//! Choosing among the places of a join, where bytes meet that were not recorded side by side.

use std::f64::consts::LN_2;
use std::ops::RangeInclusive;

use super::thresholds::RIVAL;
use crate::damage::roundness;

/// How much likelier a join is at this offset than at an arbitrary word, in nats. Every cluster size is as likely.
pub(crate) fn alignment_evidence(offset: u64) -> f64 {
    roundness(offset).checked_ilog2().map_or(0.0, |bits| f64::from(bits - 2) * LN_2)
}

/// Where a join lies, as far as the evidence tells.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Join {
    pub(crate) likeliest: u64,
    pub(crate) score: f64,
    /// From the first to the last place that cannot be ruled out.
    pub(crate) doubt: RangeInclusive<u64>,
}

impl Join {
    /// From places and their scores. `None` if there is no place.
    pub(crate) fn among(places: &[(u64, f64)]) -> Option<Self> {
        let &(likeliest, score) = places.iter().max_by(|one, other| one.1.total_cmp(&other.1))?;
        let rivals = || places.iter().filter(|(_, own)| *own >= score - RIVAL).map(|(place, _)| *place);
        Some(Self { likeliest, score, doubt: rivals().min()?..=rivals().max()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::damage::{LARGEST_CLUSTER, SECTOR};

    #[test]
    fn alignment_alone_rules_no_sector_out() {
        let places: Vec<_> = (1..=600).map(|sector| (sector * SECTOR, alignment_evidence(sector * SECTOR))).collect();
        let join = Join::among(&places).unwrap();
        assert_eq!((join.likeliest % LARGEST_CLUSTER, join.doubt), (0, SECTOR..=600 * SECTOR));
    }

    #[test]
    fn two_clear_places_leave_all_between_them_in_doubt() {
        let join = Join::among(&[(10, 0.0), (20, 25.0), (30, -3.0), (40, 22.0), (50, 1.0)]).unwrap();
        assert_eq!((join.likeliest, join.doubt), (20, 20..=40));
    }
}

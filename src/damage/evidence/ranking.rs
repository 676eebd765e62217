//! Rival explanations, sorted by their chances. The runners-up are the doubt.

use std::ops::Range;

/// An explanation, with the logarithm of how likely it is: its prior and its evidence, in nats.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Candidate<T> {
    pub(crate) what: T,
    pub(crate) score: f64,
}

/// Candidates of which one is true, the likeliest first.
#[derive(Debug, Clone)]
pub(crate) struct Ranking<T> {
    candidates: Vec<Candidate<T>>,
    total: f64,
}

/// The score of "either of these".
pub(crate) fn either(one: f64, other: f64) -> f64 {
    let best = one.max(other);
    if best.is_finite() { best + libm::log1p(libm::exp(-(one - other).abs())) } else { best }
}

/// The smallest range that holds all of these. Empty ones count too.
pub(crate) fn hull(ranges: impl IntoIterator<Item = Range<u64>>) -> Option<Range<u64>> {
    ranges.into_iter().reduce(|all, range| all.start.min(range.start)..all.end.max(range.end))
}

impl<T> Ranking<T> {
    /// `None` if there is no candidate. Of equals the earlier one comes first.
    pub(crate) fn of(mut candidates: Vec<Candidate<T>>) -> Option<Self> {
        candidates.retain(|candidate| candidate.score.is_finite());
        candidates.sort_by(|one, other| other.score.total_cmp(&one.score));
        let total = candidates.iter().map(|candidate| candidate.score).reduce(either)?;
        Some(Self { candidates, total })
    }

    pub(crate) fn best(&self) -> &Candidate<T> {
        &self.candidates[0]
    }

    pub(crate) fn candidates(&self) -> &[Candidate<T>] {
        &self.candidates
    }

    /// The score of "one of them".
    pub(crate) fn total(&self) -> f64 {
        self.total
    }

    /// The chance that the true one is among those that `is_counted` accepts.
    pub(crate) fn chance(&self, is_counted: impl Fn(&T) -> bool) -> f64 {
        let counted = self.candidates.iter().filter(|candidate| is_counted(&candidate.what));
        counted.map(|candidate| libm::exp(candidate.score - self.total)).sum()
    }

    /// The best, and as many runners-up as it takes to have the true one among them, but for this risk.
    pub(crate) fn plausible(&self, risk: f64) -> impl Iterator<Item = &T> {
        let mut left = 1.0;
        self.candidates.iter().map_while(move |candidate| {
            let is_needed = left > risk;
            left -= libm::exp(candidate.score - self.total);
            is_needed.then_some(&candidate.what)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_weak_rivals_together_are_in_doubt_where_one_is_not() {
        let plausible = |rivals: u32| {
            let weak = (1..=rivals).map(|what| Candidate { what, score: 0.001_f64.ln() });
            let ranking = Ranking::of(weak.chain([Candidate { what: 0, score: 0.0 }]).collect()).unwrap();
            (ranking.best().what, ranking.plausible(0.0015).count())
        };
        assert_eq!([1, 2, 50].map(plausible), [(0, 1), (0, 2), (0, 50)]);
    }
}

//! Whether four bytes are one sample of 24 bits or two of 16. The halves of one sample change together.

use crate::taffmat::description::SampleType;

const HALF_BITS: u32 = 16;
const LOW_VALUES: i64 = 1 << HALF_BITS;
const LARGEST_LONG: i64 = 1 << 23;
/// Fewer changes of the high half say nothing.
const FEWEST_CHANGES: usize = 16;
/// A step of the low half that chance makes one time in eight.
const SMALL_STEP: i64 = LOW_VALUES / 16;
/// Shares of the words that are too large for 24 bits, and of those whose low half lies in the outer eighth of a
/// 16-bit range, where a recorder puts no sample of its own.
const TOO_LARGE: f64 = 0.1;
const OUTERMOST: f64 = 0.08;
/// Shares of the high half's changes that the low half causes, and that it ignores.
const CARRIED: f64 = 0.6;
const IGNORED: f64 = 1.0 / 3.0;

/// What one column of 32-bit words shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum WordHalves {
    OneSample,
    TwoSamples,
    /// The high half is only the low one's sign: a faint sample, or a silent series beside another.
    Faint,
    Unknown,
}

fn share<T>(all: &[T], is_counted: impl Fn(&T) -> bool) -> f64 {
    all.iter().filter(|one| is_counted(one)).count() as f64 / all.len() as f64
}

impl WordHalves {
    /// From stretches of the column.
    pub(super) fn of(stretches: impl Iterator<Item = Vec<i64>>) -> Self {
        let steps: Vec<[i64; 2]> =
            stretches.flat_map(|words| words.array_windows().copied().collect::<Vec<_>>()).collect();
        let changes: Vec<_> = steps.iter().filter(|[one, next]| one >> HALF_BITS != next >> HALF_BITS).collect();
        let low = |word: &i64| word.rem_euclid(LOW_VALUES);
        let fills_the_low_half = share(&steps, |[word, _]| (low(word) - LOW_VALUES / 2).abs() < SMALL_STEP) > OUTERMOST;
        let ignored = share(&changes, |[one, next]| (1..SMALL_STEP).contains(&(low(next) - low(one)).abs()));
        let carried = share(&changes, |[one, next]| (next - one).abs() < LOW_VALUES / 2);
        if share(&steps, |[word, _]| word.abs() > LARGEST_LONG) > TOO_LARGE {
            return Self::TwoSamples;
        } else if changes.len() < FEWEST_CHANGES {
            let is_faint = steps.iter().all(|[word, _]| word.abs() < LOW_VALUES / 2);
            return if is_faint && steps.iter().any(|[one, next]| one != next) { Self::Faint } else { Self::Unknown };
        }
        match (ignored > IGNORED, fills_the_low_half) {
            (true, false) => Self::TwoSamples,
            (false, true) => Self::OneSample,
            (false, false) if carried > CARRIED => Self::OneSample,
            _ => Self::Unknown,
        }
    }

    /// What all columns show. A tachometer's may use 32 bits, so no single one decides against the others.
    pub(super) fn sample_type(columns: &[Self]) -> Option<SampleType> {
        let count = |kind| columns.iter().filter(|&&column| column == kind).count();
        let (long, short) = (count(Self::OneSample), count(Self::TwoSamples));
        if long > 2 * short || columns.len() > 1 && count(Self::Faint) == columns.len() {
            Some(SampleType::Long)
        } else {
            (short > 2 * long).then_some(SampleType::Integer)
        }
    }
}

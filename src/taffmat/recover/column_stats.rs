//! What each column is like on one side of a place, and which shift makes the two sides alike.

use std::ops::Range;

use super::grid::Grid;
use crate::findings::Result;

/// Scans that show a column's statistics, and the fewest that do.
pub(super) const SCANS: u64 = 1024;
const FEWEST_SCANS: usize = 24;
/// A signal whose spread is this many times its roughness shows a jump; at the second figure it can hardly hide one.
const PREDICTABLE: f64 = 2.0;
const VERY_PREDICTABLE: f64 = 50.0;
/// The worst miss in noise is about five times the mean.
const SPIKY: f64 = 12.0;
/// What two stretches of one steady signal differ by, as logarithms of ratios.
const USUAL_ROUGHNESS: f64 = 0.2;
const USUAL_STEP: f64 = 0.5;
const USUAL_SPREAD: f64 = 0.9;
/// No one column counts for more.
const UTTERLY_UNLIKE: f64 = 5.0;
/// Columns that are no further apart carry the same kind of signal.
pub(super) const ALIKE: f64 = 0.7;
/// A shift must be better than another by this distance, and this many times as good, to rule it out.
const CLEARLY_BETTER: f64 = 0.8;
const TIMES_BETTER: f64 = 3.0;

/// Mean magnitudes, which one spike hardly moves.
#[derive(Debug, Clone, Copy)]
pub(super) struct ColumnStats {
    mean: f64,
    spread: f64,
    /// Of the miss in predicting a sample from the two before it.
    roughness: f64,
    /// Logarithms of the roughness, the step from sample to sample, and the spread.
    sizes: [f64; 3],
    keeps_changing: bool,
    /// Whether it has edges or blows of its own, so that one more says little.
    pub(super) is_spiky: bool,
}

impl ColumnStats {
    pub(super) fn of(grid: &Grid, values: &[f64]) -> Self {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let (mut spread, mut step, mut squares, mut products, mut changes) = (0.0, 0.0, 0.0, 0.0, 0);
        for &[first, middle, last] in values.array_windows() {
            (spread, step) = (spread + (middle - mean).abs(), step + (last - middle).abs());
            squares += (middle - mean) * (middle - mean);
            products += (middle - mean) * (first + last - 2.0 * mean);
            changes += usize::from(last != middle);
        }
        let gain = if squares > 0.0 { products / squares } else { 0.0 };
        let miss = |&[first, middle, last]: &[f64; 3]| (first + last - 2.0 * mean - gain * (middle - mean)).abs();
        let size = |sum: f64| if sum.is_finite() { sum / count + grid.grain(mean) / 2.0 } else { f64::MAX };
        let (misses, worst) =
            values.array_windows().map(miss).fold((0.0, 0.0), |(sum, worst), miss| (sum + miss, miss.max(worst)));
        let (roughness, step, spread) = (size(misses), size(step), size(spread));
        let keeps_changing = changes > values.len() / 4;
        let (sizes, is_spiky) = ([roughness, step, spread].map(f64::ln), worst > SPIKY * roughness);
        Self { mean, spread, roughness, sizes, keeps_changing, is_spiky }
    }

    pub(super) fn is_predictable(&self) -> bool {
        self.spread > PREDICTABLE * self.roughness
    }

    /// Whether a break between this and `other` means anything: one side is predictable, and does not just fall silent.
    pub(super) fn can_break_into(&self, other: &Self) -> bool {
        let is_interrupted =
            |one: &Self, by: &Self| one.is_predictable() && (by.is_predictable() || by.roughness > 2.0 * one.roughness);
        is_interrupted(self, other) || is_interrupted(other, self)
    }

    pub(super) fn is_very_predictable(&self) -> bool {
        self.spread > VERY_PREDICTABLE * self.roughness
    }

    /// 0 for two stretches of one steady signal.
    pub(super) fn distance(&self, other: &Self) -> f64 {
        let sizes = self.sizes.iter().zip(other.sizes).zip([USUAL_ROUGHNESS, USUAL_STEP, USUAL_SPREAD]);
        let in_size = sizes.map(|((own, other), usual)| (own - other).abs() - usual).fold(0.0, f64::max);
        let apart = (self.mean - other.mean).abs() / (3.0 * (self.spread + other.spread));
        // A slow signal wanders further than it spreads in a short stretch.
        let wanders = self.is_predictable() && other.is_predictable();
        let in_level = if apart > 1.0 && !wanders { apart.ln() } else { 0.0 };
        (in_size + in_level).min(UTTERLY_UNLIKE)
    }
}

/// `None` for too few scans.
fn column_stats(grid: &Grid, rows: Range<u64>) -> Result<Option<Vec<ColumnStats>>> {
    let columns = grid.columns_of(rows)?;
    Ok((columns[0].len() >= FEWEST_SCANS).then(|| columns.iter().map(|values| ColumnStats::of(grid, values)).collect()))
}

/// Whether the words from `start` on are far smoother if they are read this many bytes later.
fn are_torn(grid: &Grid, start: u64, byte: u64) -> Result<bool> {
    const FAR_SMOOTHER: f64 = 2.0;
    if byte == 0 {
        return Ok(false);
    }
    let roughness = |start: u64| -> Result<Option<f64>> {
        let columns = column_stats(grid, grid.rows_after(start, SCANS, u64::MAX))?;
        Ok(columns.map(|columns| columns.iter().map(|column| column.sizes[0]).sum::<f64>() / columns.len() as f64))
    };
    Ok(roughness(start)?.zip(roughness(start + byte)?).is_some_and(|(own, moved)| own > moved + FAR_SMOOTHER))
}

/// Whether the first words of the file are torn, so that they begin at this byte of a word. Never so for byte 0.
pub(super) fn is_torn_at_start(grid: &Grid, byte: u64) -> Result<bool> {
    // The slip itself lies in the first scans.
    are_torn(grid, 2 * FEWEST_SCANS as u64 * grid.scan_size(), byte)
}

/// The same for those at its end.
pub(super) fn is_torn_at_end(grid: &Grid, byte: u64) -> Result<bool> {
    are_torn(grid, (grid.len() / grid.scan_size()).saturating_sub(2 * FEWEST_SCANS as u64) * grid.scan_size(), byte)
}

/// How well the columns after a gap match those before it, for each number of bytes that they may have moved by.
#[derive(Debug, Clone)]
pub(super) struct ShiftFit {
    before: Vec<ColumnStats>,
    /// For each byte of a word, the columns as they read from that byte on.
    after: Vec<Vec<ColumnStats>>,
    /// By shift, up to the size of a scan.
    distances: Vec<f64>,
    scan: u64,
    is_integer: bool,
}

impl ShiftFit {
    /// The gap starts with a word, and the first column is that word's. Nothing outside `comparable` is read.
    pub(super) fn across(grid: &Grid, gap: &Range<u64>, comparable: &Range<u64>) -> Result<Option<Self>> {
        let Some(before) = column_stats(grid, grid.rows_before(gap.start, SCANS, comparable.start))? else {
            return Ok(None);
        };
        let resume = gap.start + (gap.end - gap.start).next_multiple_of(grid.scan_size());
        let (scan, is_integer) = (grid.scan_size(), grid.sample_type.is_integer());
        let mut fit = Self { before, after: Vec::new(), distances: Vec::new(), scan, is_integer };
        for byte in 0..grid.word_size() {
            let Some(after) = column_stats(grid, grid.rows_after(resume + byte, SCANS, comparable.end))? else {
                return Ok(None);
            };
            fit.after.push(after);
        }
        let distance = |shift| fit.pairs(shift).map(|(before, after)| before.distance(after)).sum();
        fit.distances = (0..grid.scan_size()).map(distance).collect();
        Ok(Some(fit))
    }

    /// Each column before the gap, and what it has become if its words lie `shift` bytes later.
    pub(super) fn pairs(&self, shift: u64) -> impl Iterator<Item = (&ColumnStats, &ColumnStats)> {
        let (words, byte) = (shift as usize / self.after.len(), shift as usize % self.after.len());
        let (wrapped, first) = self.after[byte].split_at(words);
        self.before.iter().zip(first.iter().chain(wrapped))
    }

    pub(super) fn distance(&self, shift: u64) -> f64 {
        self.distances[shift as usize]
    }

    /// The best shift, and the smallest of equals.
    pub(super) fn best(&self) -> u64 {
        let shifts = (0..).zip(&self.distances);
        shifts.min_by(|one, other| one.1.total_cmp(other.1)).map_or(0, |(shift, _)| shift)
    }

    /// Whether the data may have gained this many bytes in the gap, or lost them if it is negative.
    pub(super) fn admits(&self, gain: i64) -> bool {
        let own = self.distances[gain.rem_euclid(self.scan as i64) as usize];
        let best = self.distances[self.best() as usize];
        own < best + CLEARLY_BETTER || own < best * TIMES_BETTER
    }

    /// Whether the words have clearly moved. Flat levels alone never show that, since they may just have changed.
    pub(super) fn is_out_of_step(&self) -> bool {
        let has_moved = |((before, moved), (_, unmoved)): ((&ColumnStats, &ColumnStats), (_, &ColumnStats))| {
            before.keeps_changing && before.distance(moved) < ALIKE && before.distance(unmoved) > before.distance(moved)
        };
        // A faint signal looks like loud noise when its words are torn, so a shift must mend words, not tear them.
        let roughness = |shift: u64| self.pairs(shift).map(|(_, after)| after.sizes[0]).sum::<f64>();
        let tears = self.is_integer
            && !self.best().is_multiple_of(self.after.len() as u64)
            && roughness(self.best()) > roughness(0);
        !self.admits(0) && !tears && self.pairs(self.best()).zip(self.pairs(0)).any(has_moved)
    }

    /// The shift that the columns show; 0 unless they show it clearly.
    pub(super) fn shift(&self) -> u64 {
        if self.is_out_of_step() { self.best() } else { 0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::E;

    use crate::taffmat::recover::fixtures::{blank, fit_across_loss, integers, scans, tones, without};

    fn of(value: impl Fn(usize) -> f64) -> ColumnStats {
        ColumnStats::of(&blank(1, 0), &(0..100).map(value).collect::<Vec<_>>())
    }

    fn stats(mean: f64, sizes @ [roughness, _, spread]: [f64; 3]) -> ColumnStats {
        ColumnStats { mean, spread, roughness, sizes: sizes.map(f64::ln), keeps_changing: true, is_spiky: false }
    }

    #[track_caller]
    fn assert_near<const N: usize>(found: [f64; N], expected: [f64; N]) {
        assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-9), "{found:?}");
    }

    #[test]
    fn the_sizes_are_means_with_half_a_step_for_rounding() {
        // Of 100 samples, 98 have two neighbours.
        let zigzag = of(|n| [14.0, 6.0][n % 2]);
        assert_near([zigzag.mean, zigzag.roughness, zigzag.spread], [10.0, 0.5, 4.42]);
        assert_near(zigzag.sizes.map(f64::exp), [0.5, 8.34, 4.42]);
        let ramp = of(|n| 3.0 * n as f64);
        assert_near(ramp.sizes.map(f64::exp), [0.5, 3.44, 72.53]);
        assert_near(of(|_| 7.0).sizes.map(f64::exp), [0.5; 3]);
        assert_eq!(of(|n| if n == 9 { f64::NAN } else { 0.0 }).spread, f64::MAX);
    }

    #[test]
    fn a_blow_is_spiky_and_a_few_steps_are_not_changing() {
        let blow = |height: f64| of(|n| if n == 50 { height } else { 0.0 }).is_spiky;
        assert_eq!([blow(5.0), blow(20.0), of(|n| 900.0 * libm::sin(n as f64)).is_spiky], [false, true, false]);
        assert_eq!([26, 27].map(|top| of(|n| n.min(top) as f64).keeps_changing), [false, true]);
    }

    #[test]
    fn a_break_needs_a_side_that_can_be_predicted() {
        let with = |roughness, spread| stats(0.0, [roughness, 1.0, spread]);
        assert_eq!([6.0, 6.1].map(|spread| with(3.0, spread).is_predictable()), [false, true]);
        assert_eq!([150.0, 151.0].map(|spread| with(3.0, spread).is_very_predictable()), [false, true]);
        let tone = with(3.0, 100.0);
        for (other, can_break) in
            [(tone, true), (with(6.5, 6.5), true), (with(6.0, 6.0), false), (with(0.5, 0.5), false)]
        {
            assert_eq!([tone.can_break_into(&other), other.can_break_into(&tone)], [can_break; 2], "{other:?}");
        }
        assert!(!with(1.0, 1.0).can_break_into(&with(9.0, 9.0)));
    }

    #[test]
    fn the_distance_is_what_exceeds_the_usual_in_size_and_in_level() {
        let (hiss, tone) = (stats(5.0, [2.0; 3]), stats(5.0, [2.0, 2.0, 4.5]));
        let larger = [[2.0 * E, 2.0, 2.0], [2.0, 2.0 * E, 2.0], [2.0, 2.0, 2.0 * E], [2e9; 3]];
        assert_near(larger.map(|sizes| hiss.distance(&stats(5.0, sizes))), [0.8, 0.5, 0.1, 5.0]);
        let raised = |by: f64, sizes| stats(5.0 + by, sizes);
        assert_near([14.0, 15.0 * E].map(|by| hiss.distance(&raised(by, [2.0, 2.0, 3.0]))), [0.0, 1.0]);
        assert_near([hiss.distance(&raised(15.0 * E, [2.0 * E, 2.0, 3.0]))], [1.8]);
        assert_near([hiss, tone].map(|own| own.distance(&raised(19.5 * E, [2.0, 2.0, 4.5]))), [1.0, 0.0]);
    }

    #[test]
    fn the_shift_makes_up_a_loss_to_whole_scans() {
        for (lost, shift) in [(0, 0), (1, 3), (2, 2), (3, 1), (400, 0), (401, 3)] {
            let fit = fit_across_loss(lost);
            assert_eq!((fit.shift(), fit.is_out_of_step()), (shift, shift > 0), "{lost}");
            assert_eq!([0, 1, 2].map(|more| fit.admits(-(lost as i64) - more)), [true, false, false], "{lost}");
        }
    }

    #[test]
    fn a_shift_is_ruled_out_only_by_one_that_is_clearly_better() {
        let admits = |own, best| ShiftFit { distances: vec![own, 9.0, best, 9.0], ..fit_across_loss(0) }.admits(0);
        let actual = [admits(0.7, 0.0), admits(0.8, 0.0), admits(0.95, 0.2), admits(1.1, 0.2)];
        assert_eq!(actual, [true, false, true, false]);
        assert_eq!([admits(5.9, 2.0), admits(6.0, 2.0)], [true, false]);
    }

    #[test]
    fn levels_that_trade_places_are_no_shift() {
        let grid = integers(2, scans(2, 400, |scan, column| [100.0, 9000.0][(column + scan / 200) % 2]));
        let fit = ShiftFit::across(&grid, &(784..816), &(0..grid.len())).unwrap().unwrap();
        assert_eq!((fit.best(), fit.admits(0), fit.shift()), (2, false, 0));
    }

    #[test]
    fn each_side_needs_two_dozen_scans() {
        let grid = integers(2, tones(2, 1000));
        let fits = |comparable| ShiftFit::across(&grid, &(400..415), &comparable).unwrap().is_some();
        assert_eq!([304..513, 305..513, 304..512].map(fits), [true, false, false]);
    }

    #[test]
    fn words_that_are_torn_from_the_start_show_it() {
        let starts_late =
            |lost: usize| is_torn_at_start(&integers(2, without(&tones(2, 2000), 10..10 + lost)), 1).unwrap();
        assert_eq!([0, 1, 2, 3].map(starts_late), [false, true, false, true]);
        let early_garbage = [vec![0; 192], tones(2, 25)].concat();
        assert!(is_torn_at_start(&integers(2, without(&early_garbage, 0..1)), 1).unwrap());
    }
}

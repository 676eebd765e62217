//! The cheap filter: places where the signal is suddenly harder to predict than just before or just after.
//!
//! It sees every word, so it is written for the compiler to vectorise. It proves nothing; `discontinuity` judges its candidates.

use std::ops::Range;

use super::grid::Grid;
use super::predictor::{Predictor, TAPS};
use crate::recording::kernels::vectorised;
use crate::taffmat::description::SampleType;

/// Words that are worked on at once.
const LANES: usize = 32;
/// A window has this many scans or more, so that its extremes are a steady yardstick.
const FEWEST_SCANS: usize = 64;
const FEWEST_ROWS: usize = 16;
/// A column counts once its misses are this many times as wide as in the next window.
const SUDDEN: f32 = 1.7;
/// Gaussian noise reaches this strength in about one window of a million.
const WEAKEST: f32 = 0.4;
/// Places at which each column's predictor is fitted.
const FITTED: usize = 28;

/// Scans by which a candidate may be off.
pub(super) const BLUR: u64 = 3;

/// A place that is worth a closer look.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct JumpCandidate {
    pub(super) at: u64,
    /// Up to 1 for each column that shows it.
    pub(super) strength: f32,
}

/// The lowest and the highest of some values.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct MinMax {
    pub(super) low: f32,
    pub(super) high: f32,
}

impl MinMax {
    pub(super) const EMPTY: Self = Self { low: f32::INFINITY, high: f32::NEG_INFINITY };

    /// Leaves NaN out, by comparisons that have vector instructions.
    #[inline(always)]
    pub(super) fn with(self, other: Self) -> Self {
        Self {
            low: if other.low < self.low { other.low } else { self.low },
            high: if other.high > self.high { other.high } else { self.high },
        }
    }

    pub(super) fn width(self) -> f32 {
        self.high - self.low
    }
}

/// The words of a row: as many whole scans as fit the lanes, and at least one.
fn row_words(columns: usize) -> usize {
    columns * (LANES / columns).max(1)
}

fn window_words(columns: usize) -> usize {
    let row = row_words(columns);
    row * FEWEST_SCANS.div_ceil(row / columns).max(FEWEST_ROWS)
}

/// The stretch whose misses are compared with its neighbours'.
pub(super) fn window_bytes(grid: &Grid) -> u64 {
    window_words(grid.columns) as u64 * grid.word_size()
}

/// The span of each lane of `value` over the rows that start in `words`.
#[inline(always)]
fn lane_spans(words: Range<usize>, row: usize, value: impl Fn(usize) -> [f32; LANES]) -> [MinMax; LANES] {
    let (mut lows, mut highs) = ([f32::INFINITY; LANES], [f32::NEG_INFINITY; LANES]);
    for start in words.step_by(row) {
        let values = value(start);
        for lane in 0..LANES {
            lows[lane] = if values[lane] < lows[lane] { values[lane] } else { lows[lane] };
            highs[lane] = if values[lane] > highs[lane] { values[lane] } else { highs[lane] };
        }
    }
    std::array::from_fn(|lane| MinMax { low: lows[lane], high: highs[lane] })
}

/// Some whole scans, and the buffers that the next ones reuse.
#[derive(Default)]
pub(super) struct CandidateFilter {
    columns: usize,
    words: usize,
    /// The words, and then NaN for the lanes that reach past them.
    values: Vec<f32>,
    /// For each column.
    predictors: Vec<Predictor>,
    /// The same for the lanes: each of the three weights for each word of a row.
    weights: [Vec<f32>; 3],
    /// For each window, the span of each column's misses.
    misses: Vec<MinMax>,
}

impl CandidateFilter {
    pub(super) fn load(&mut self, grid: &Grid, bytes: &[u8]) {
        #[inline(always)]
        fn each<const N: usize>(bytes: &[u8], values: &mut [f32], read: impl Fn([u8; N]) -> f32) {
            values.iter_mut().zip(bytes.as_chunks().0).for_each(|(value, &word)| *value = read(word));
        }
        (self.columns, self.words) = (grid.columns, bytes.len() / grid.scan_size() as usize * grid.columns);
        self.values.resize(self.words + TAPS * self.columns + 2 * LANES, 0.0);
        let (values, padding) = self.values.split_at_mut(self.words);
        padding.fill(f32::NAN);
        vectorised(
            #[inline(always)]
            || match grid.sample_type {
                SampleType::Integer => each(bytes, values, |word| i16::from_le_bytes(word).into()),
                SampleType::Long => each(bytes, values, |word| i32::from_le_bytes(word) as f32),
                SampleType::Float => each(bytes, values, f32::from_le_bytes),
                SampleType::Double => each(bytes, values, |word| f64::from_le_bytes(word) as f32),
            },
        );
    }

    #[inline(always)]
    fn lanes(values: &[f32], start: usize) -> &[f32; LANES] {
        values[start..].first_chunk().unwrap_or(&[f32::NAN; LANES])
    }

    /// Widens each column's span by the lanes from word `first` of a row on.
    #[inline(always)]
    fn fold(lanes: &[MinMax; LANES], first: usize, row: usize, spans: &mut [MinMax]) {
        let used = &lanes[..LANES.min(row - first)];
        for scan in used.chunks(spans.len()) {
            spans[first..].iter_mut().zip(scan).for_each(|(span, lane)| *span = span.with(*lane));
        }
    }

    /// The span of each column's values.
    pub(super) fn extremes(&self) -> Vec<MinMax> {
        let (row, mut spans) = (row_words(self.columns), vec![MinMax::EMPTY; self.columns]);
        vectorised(
            #[inline(always)]
            || {
                for first in (0..row).step_by(LANES) {
                    let lanes = lane_spans(first..self.words, row, |start| *Self::lanes(&self.values, start));
                    Self::fold(&lanes, first, row, &mut spans);
                }
            },
        );
        spans
    }

    /// A word, and the next ones of its column.
    fn stretch(&self, word: usize) -> [f32; TAPS] {
        std::array::from_fn(|scan| self.values[word + scan * self.columns])
    }

    /// Without predictors, fast tones would hide a jump. Garbage spoils a fit, but seldom lies at both ends.
    fn fit_predictors(&mut self) {
        let (columns, scans) = (self.columns, (self.words / self.columns).saturating_sub(TAPS));
        let length = (scans / 8).max(scans.min(FEWEST_SCANS));
        // An odd step does not keep time with a period that is a power of two.
        let step = (length / FITTED) | 1;
        let best = |column: usize| {
            let fit = |scans: Range<usize>| {
                Predictor::fit(scans.step_by(step).map(|scan| self.stretch(scan * columns + column)))
            };
            let fits = [0..length, scans - length..scans].map(fit).into_iter().filter(|(_, left)| left.is_finite());
            fits.min_by(|one, other| one.1.total_cmp(&other.1)).map_or(Predictor::PLAIN, |(predictor, _)| predictor)
        };
        self.predictors = (0..columns).map(best).collect();
        for (index, weights) in self.weights.iter_mut().enumerate() {
            weights.clear();
            weights.extend(
                self.predictors.iter().map(|predictor| predictor.0[index]).cycle().take(row_words(columns) + LANES),
            );
        }
    }

    fn miss(&self, word: usize) -> f32 {
        self.predictors[word % self.columns].miss(self.stretch(word))
    }

    fn measure_windows(&mut self) {
        let (columns, row, window) = (self.columns, row_words(self.columns), window_words(self.columns));
        self.misses.clear();
        self.misses.resize(self.words.div_ceil(window) * columns, MinMax::EMPTY);
        let (values, weights, words) = (&self.values, &self.weights, self.words);
        vectorised(
            #[inline(always)]
            || {
                for (index, spans) in self.misses.chunks_mut(columns).enumerate() {
                    for first in (0..row).step_by(LANES) {
                        let [outer, inner, middle] = [0, 1, 2].map(|index| Self::lanes(&weights[index], first));
                        let starts = index * window + first..words.min((index + 1) * window);
                        let lanes = lane_spans(
                            starts,
                            row,
                            #[inline(always)]
                            |start| {
                                let scan = |index: usize| Self::lanes(values, start + index * columns);
                                let (a, b, c, d, e, f, g) =
                                    (scan(0), scan(1), scan(2), scan(3), scan(4), scan(5), scan(6));
                                let mut misses = [0.0; LANES];
                                for lane in 0..LANES {
                                    let stretch = [a[lane], b[lane], c[lane], d[lane], e[lane], f[lane], g[lane]];
                                    misses[lane] = Predictor([outer[lane], inner[lane], middle[lane]]).miss(stretch);
                                }
                                misses
                            },
                        );
                        Self::fold(&lanes, first, row, spans);
                    }
                }
            },
        );
    }

    /// Where a window first leaves the manner of a calmer neighbour, seen from that neighbour: a word, and a strength.
    fn onset(&self, grid: &Grid, window: usize, calm: usize) -> Option<(usize, f32)> {
        let (columns, size) = (self.columns, window_words(self.columns));
        let spans = |window: usize| &self.misses[window * columns..][..columns];
        let is_sudden = |(_, (own, calm)): &(usize, (&MinMax, &MinMax))| own.width() > SUDDEN * calm.width();
        let (mut strength, mut sudden) = (0.0, Vec::new());
        for (column, (own, calm)) in spans(window).iter().zip(spans(calm)).enumerate().filter(is_sudden) {
            let usual = calm.width() + 4.0 * grid.grain(self.values[window * size + column].into()) as f32;
            if own.width() > SUDDEN * usual {
                strength += (own.width() / usual / SUDDEN).ln().min(1.0);
                // Clear of the usual misses, but not so far that only the worst of some wild ones count.
                let limit = (own.width() / 4.0).min(4.0 * usual).max(usual * SUDDEN / 2.0);
                sudden.push((column, f32::midpoint(calm.low, calm.high), limit));
            }
        }
        if strength < WEAKEST {
            return None;
        }
        let scans = (window * size..self.words.min((window + 1) * size)).step_by(columns);
        let first_outside = |&(column, centre, limit): &(usize, f32, f32)| {
            let mut outside = scans.clone().filter(|scan| (self.miss(scan + column) - centre).abs() >= limit);
            // A small jump shows only once it has reached the heavier weights.
            if calm < window {
                outside.next().map(|scan| scan + (TAPS - 2) * columns)
            } else {
                outside.next_back().map(|scan| scan + 2 * columns)
            }
        };
        let mut places: Vec<_> = sudden.iter().filter_map(first_outside).collect();
        places.sort_unstable();
        // The middle one, or of two the one nearer the calm.
        let middle = places.len().checked_sub(usize::from(calm < window))? / 2;
        Some((*places.get(middle)?, strength))
    }

    /// The candidates in file order. The loaded words start at `offset`.
    pub(super) fn candidates(&mut self, grid: &Grid, offset: u64) -> Vec<JumpCandidate> {
        self.fit_predictors();
        self.measure_windows();
        let whole_windows = self.words.saturating_sub((TAPS - 1) * self.columns) / window_words(self.columns);
        let mut candidates: Vec<JumpCandidate> = Vec::new();
        for window in 0..self.misses.len() / self.columns {
            for calm in [window.wrapping_sub(1), window + 1].into_iter().filter(|&calm| calm < whole_windows) {
                let Some((word, strength)) = self.onset(grid, window, calm) else { continue };
                let at = offset + word as u64 * grid.word_size();
                match candidates.last_mut().filter(|last| last.at.abs_diff(at) <= BLUR * grid.scan_size()) {
                    Some(same) => same.strength = same.strength.max(strength),
                    None => candidates.push(JumpCandidate { at, strength }),
                }
            }
        }
        candidates
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::taffmat::recover::fixtures::{
        blank, grid_of, integers, noise, overwritten, scans, tones, widened, without,
    };

    fn loaded(grid: &Grid) -> CandidateFilter {
        let mut filter = CandidateFilter::default();
        filter.load(grid, &grid.data.read(0..grid.len()).unwrap());
        filter
    }

    /// Each candidate's scan and strength.
    fn candidates_in(grid: &Grid) -> Vec<(u64, f32)> {
        let found = loaded(grid).candidates(grid, 0);
        found.iter().map(|candidate| (candidate.at / grid.scan_size(), candidate.strength)).collect()
    }

    /// Silence, but for one sample at each of these scans and columns.
    fn clicks(columns: usize, height: f64, places: &[(usize, usize)]) -> Vec<u8> {
        scans(columns, 2560, |scan, column| if places.contains(&(scan, column)) { height } else { 0.0 })
    }

    #[test]
    fn a_window_has_sixteen_rows_and_sixty_four_scans_at_the_least() {
        assert_eq!([1, 3, 8, 16, 40].map(|columns| window_bytes(&blank(columns, 0))), [1024, 960, 1024, 2048, 5120]);
    }

    #[test]
    fn the_lanes_give_what_a_plain_loop_gives() {
        for columns in [1, 3, 17, 40, 70] {
            let grid = integers(columns, noise(2 * columns * 700));
            let mut filter = loaded(&grid);
            filter.candidates(&grid, 0);
            let span = |values: &mut dyn Iterator<Item = f32>| {
                values
                    .fold(MinMax::EMPTY, |span, value| MinMax { low: span.low.min(value), high: span.high.max(value) })
            };
            let all = grid.columns_of(0..grid.len()).unwrap();
            let extremes: Vec<_> =
                all.iter().map(|column| span(&mut column.iter().map(|&value| value as f32))).collect();
            assert_eq!(filter.extremes(), extremes, "{columns}");
            let window = window_words(columns);
            assert_eq!(filter.misses.len(), (700 * columns).div_ceil(window) * columns);
            for (index, found) in filter.misses.iter().enumerate() {
                let first = index / columns * window + index % columns;
                let words = (first..filter.words.min(first + window)).step_by(columns);
                assert_eq!(*found, span(&mut words.map(|word| filter.miss(word))), "{columns} {index}");
            }
        }
    }

    #[test]
    fn a_click_is_as_strong_as_it_stands_above_the_rounding() {
        // The misses of a click span three times its height, and those of rounding four steps.
        let strength = |height: f32| (3.0 * height / 4.0 / SUDDEN).ln();
        for (height, expected) in [(3.0, vec![]), (4.0, vec![(1049, strength(4.0))]), (900.0, vec![(1049, 1.0)])] {
            assert_eq!(candidates_in(&integers(2, clicks(2, height, &[(1050, 1)]))), expected, "{height}");
        }
        assert_eq!(candidates_in(&integers(40, clicks(40, 900.0, &[(1050, 2), (1050, 35)]))), [(1049, 2.0)]);
        for sample_type in SampleType::ALL {
            let bytes = widened(&clicks(2, 900.0, &[(1050, 0)]), sample_type);
            assert_eq!(candidates_in(&grid_of(sample_type, 2, bytes)), [(1049, 1.0)], "{sample_type:?}");
        }
    }

    #[test]
    fn of_columns_that_disagree_the_middle_one_gives_the_place() {
        let places = [(1070, 0), (1050, 1), (1090, 2)];
        assert_eq!(candidates_in(&integers(3, clicks(3, 900.0, &places))), [(1069, 3.0)]);
        assert_eq!(candidates_in(&integers(3, clicks(3, 900.0, &places[..2]))), [(1049, 2.0), (1072, 2.0)]);
    }

    #[test]
    fn only_a_whole_window_is_a_yardstick() {
        assert_eq!(candidates_in(&integers(2, clicks(2, 900.0, &[(100, 0)]))), [(102, 1.0)]);
        let late =
            scans(2, 2566, |scan, column| if [(1900, 0), (2100, 0)].contains(&(scan, column)) { 900.0 } else { 0.0 });
        assert_eq!(candidates_in(&integers(2, late.clone())), [(1899, 1.0), (2102, 1.0)]);
        assert_eq!(candidates_in(&integers(2, late[..4 * 2565].to_vec())), [(1899, 1.0)]);
    }

    #[test]
    fn a_loss_in_fast_tones_shows_whichever_end_is_garbage() {
        let sound = scans(2, 8200, |scan, column| 9000.0 * libm::sin([2.1, 0.9][column] * scan as f64));
        assert_eq!(candidates_in(&integers(2, sound.clone())), []);
        assert_eq!(candidates_in(&integers(3, tones(3, 8000))), []);
        for garbage_at in [0, 28_000] {
            let bytes = overwritten(&without(&sound, 16_800..17_600), garbage_at, &noise(4000));
            let found = candidates_in(&integers(2, bytes));
            let near: Vec<_> = found.into_iter().filter(|candidate| (2000..6000).contains(&candidate.0)).collect();
            assert!(matches!(near[..], [(4197..=4203, 2.0)]), "{near:?}");
        }
    }
}

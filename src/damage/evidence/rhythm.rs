//! Machines turn, and rigs repeat their cycle. Behind lost rows such a signal is out of step with itself some periods
//! earlier, even where the join itself shows nothing.

use std::ops::Range;

use rustfft::FftPlanner;
use rustfft::num_complex::Complex32;

use super::layout::SampleLayout;
use super::measure::{quick_ln, tamed};
use super::ranking::either;
use super::thresholds::*;
use crate::findings::Result;

/// What comes again: the steps from sample to sample, or only how large they are. No blow outweighs the rest in either.
#[derive(Debug, Clone, Copy)]
enum Trait {
    Wave,
    Loudness,
}

impl Trait {
    /// `step` is in units of the column's mean step.
    fn of(self, step: f32) -> f32 {
        match self {
            Self::Wave => step / (LARGE_STEP + step.abs()),
            Self::Loudness => quick_ln(step.abs() + 0.5),
        }
    }
}

fn mean(values: impl ExactSizeIterator<Item = f32>) -> f32 {
    let count = values.len().max(1) as f64;
    (values.map(f64::from).sum::<f64>() / count) as f32
}

/// For each of some columns, the steps from these rows to the next ones.
fn steps(layout: &impl SampleLayout, rows: Range<u64>) -> Result<Vec<Vec<f32>>> {
    // All columns are decoded, and wide scans have many.
    const ROWS_AT_ONCE: u64 = 1024;
    let columns = layout.columns();
    let asked = (0..columns).step_by(columns.div_ceil(COLUMNS_FOR_A_RHYTHM));
    let mut steps = vec![Vec::new(); asked.len()];
    for first in rows.clone().step_by(ROWS_AT_ONCE as usize) {
        let end = rows.end.min(first + ROWS_AT_ONCE) + 1;
        let words = layout.words(0, first * columns as u64..end * columns as u64)?;
        for (own, column) in steps.iter_mut().zip(asked.clone()) {
            let values = words[column..].iter().step_by(columns).map(|&value| tamed(value));
            own.extend(values.clone().zip(values.skip(1)).map(|(one, next)| next - one));
        }
    }
    Ok(steps)
}

/// Gives a column's trait a mean of 0 and a spread of 1, so that columns count alike.
struct Scaling {
    step: f32,
    mean: f32,
    spread: f32,
}

struct Outline<'a, Layout> {
    layout: &'a Layout,
    of: Trait,
    scalings: Vec<Scaling>,
}

impl<'a, Layout: SampleLayout> Outline<'a, Layout> {
    /// `sample` has some `steps`.
    fn new(layout: &'a Layout, of: Trait, sample: &[Vec<f32>]) -> Self {
        let scaling = |steps: &Vec<f32>| {
            let step = mean(steps.iter().map(|step| step.abs())).max(f32::EPSILON);
            let values = || steps.iter().map(|own| of.of(own / step));
            let usual = mean(values());
            let spread = mean(values().map(|value| (value - usual).powi(2))).sqrt();
            // A flat column says nothing.
            Scaling { step, mean: usual, spread: if spread > f32::EPSILON { spread } else { f32::INFINITY } }
        };
        Self { layout, of, scalings: sample.iter().map(scaling).collect() }
    }

    /// The trait of some `steps`.
    fn scaled(&self, mut columns: Vec<Vec<f32>>) -> Vec<Vec<f32>> {
        for (values, Scaling { step, mean, spread }) in columns.iter_mut().zip(&self.scalings) {
            values.iter_mut().for_each(|value| *value = (self.of.of(*value / step) - mean) / spread);
        }
        columns
    }

    /// How alike the rows are at each distance, in no unit.
    fn autocorrelation(&self, sample: &[Vec<f32>]) -> Vec<f32> {
        let count = sample[0].len();
        let size = (2 * count).next_power_of_two();
        let (transform, mut power) = (FftPlanner::new().plan_fft_forward(size), vec![Complex32::ZERO; size]);
        for values in self.scaled(sample.to_vec()) {
            let mut spectrum: Vec<_> = values.into_iter().map(Complex32::from).collect();
            spectrum.resize(size, Complex32::ZERO);
            transform.process(&mut spectrum);
            power.iter_mut().zip(spectrum).for_each(|(sum, own)| sum.re += own.norm_sqr());
        }
        // The power is symmetric, so the transform is its own inverse.
        transform.process(&mut power);
        power[..count].iter().map(|value| value.re).collect()
    }

    /// For each cell that has rows so far behind it, the sum of their products and both sums of squares.
    fn products(&self, cell: u64, lag: u64) -> Result<Vec<[f64; 3]>> {
        let from = |first: u64| steps(self.layout, first..first + cell).map(|steps| self.scaled(steps));
        let sums = |first: u64| {
            let (own, later) = (from(first)?, from(first + lag)?);
            let pairs = own.iter().flatten().zip(later.iter().flatten());
            Ok(added(pairs.map(|(a, b)| [a * b, a * a, b * b].map(f64::from))))
        };
        (0..(self.layout.rows_of(0) - 1).saturating_sub(lag) / cell).map(|index| sums(index * cell)).collect()
    }
}

fn added(terms: impl Iterator<Item = [f64; 3]>) -> [f64; 3] {
    terms.fold([0.0; 3], |sums, own| std::array::from_fn(|index| sums[index] + own[index]))
}

fn correlation(cells: &[[f64; 3]]) -> f64 {
    let [product, one, other] = added(cells.iter().copied());
    product / (one * other).sqrt().max(f64::MIN_POSITIVE)
}

/// The cells before a place, all of whose rows have their partners behind it.
const WINDOW: usize = CELLS_IN_A_LAG as usize - 1;

/// What the correlation of a window is like all over a stream.
#[derive(Debug, Clone, Copy)]
struct UsualCorrelation {
    median: f64,
    spread: f64,
}

impl UsualCorrelation {
    fn of(cells: &[[f64; 3]]) -> Option<Self> {
        let quantile = |mut values: Vec<f64>, share: f64| {
            values.sort_by(f64::total_cmp);
            values.get((share * values.len() as f64) as usize).copied()
        };
        let all: Vec<_> = cells.windows(WINDOW).map(correlation).collect();
        let median = quantile(all.clone(), 0.5)?;
        let (share, spreads) = MOST_WINDOWS;
        let spread = quantile(all.iter().map(|own| (own - median).abs()).collect(), share)? / spreads;
        Some(Self { median, spread: spread + LEAST_SPREAD })
    }

    /// The log-likelihood of a correlation that was taken over so many cells.
    fn likelihood(self, correlation: f64, cells: usize) -> f64 {
        let spread = self.spread * (WINDOW as f64 / cells as f64).sqrt();
        let distance = (correlation - self.median) / spread;
        -(RHYTHM_FREEDOM + 1.0) / 2.0 * libm::log1p(distance * distance / RHYTHM_FREEDOM) - libm::log(spread)
    }
}

/// For each cell of so many rows, the evidence that the loss lies in it. The last cell takes the rest too.
struct LagEvidence {
    cell: u64,
    nats: Vec<f64>,
    /// By how many spreads a loss lowers the correlation.
    clearness: f64,
}

impl LagEvidence {
    /// `None` if the lag would not show such a loss.
    fn of(outline: &Outline<'_, impl SampleLayout>, lag: u64, lost_rows: u64) -> Result<Option<Self>> {
        let cell = lag / CELLS_IN_A_LAG;
        let (products, trials) = (outline.products(cell, lag)?, outline.products(cell, lag + lost_rows)?);
        let Some((sound, slipped)) = UsualCorrelation::of(&products).zip(UsualCorrelation::of(&trials)) else {
            return Ok(None);
        };
        let clearness = (sound.median - slipped.median) / sound.spread.max(slipped.spread);
        if clearness < CLEAR_RHYTHM || 2 * trials.len() < products.len() {
            return Ok(None);
        }
        let of_cell = |index: usize| {
            let window = &products[index.saturating_sub(WINDOW).min(products.len())..index.min(products.len())];
            let own = correlation(window).clamp(slipped.median, sound.median);
            match window.len() {
                0 => 0.0,
                cells => slipped.likelihood(own, cells) - sound.likelihood(own, cells),
            }
        };
        let nats = (0..(outline.layout.rows_of(0) / cell) as usize).map(of_cell).collect();
        Ok(Some(Self { cell, nats, clearness }))
    }

    fn at(&self, row: u64) -> f64 {
        self.nats[((row / self.cell) as usize).min(self.nats.len() - 1)]
    }
}

/// Where in a stream the rhythm is out of step by some lost rows.
pub(crate) struct Rhythm {
    /// A long lag has more pairs across a place. A short one tells it more sharply, and nearer to the ends.
    lags: Vec<LagEvidence>,
    /// A machine may also fall out of step by itself, so the rhythm says much of where a loss is, and little of whether.
    /// This takes the rest off.
    excess: f64,
}

impl Rhythm {
    /// Of the first stream. `None` if it has no rhythm that would show such a loss. It reads every sample many times.
    pub(crate) fn of(layout: &impl SampleLayout, lost_rows: u64) -> Result<Option<Self>> {
        let rows = layout.rows_of(0).saturating_sub(1);
        let (shortest, longest) =
            (SHORTEST_LAG.max(rows / MOST_LAGS_IN_A_STREAM), LONGEST_LAG.min(rows / FEWEST_LAGS_IN_A_STREAM));
        if shortest >= longest {
            return Ok(None);
        }
        let (first, middle) = (rows.saturating_sub(ROWS_FOR_A_RHYTHM) / 2, shortest.max(longest / CELLS_IN_A_LAG));
        let mut short_and_long = [(shortest..middle, Vec::new()), (middle..longest, Vec::new())];
        let sample = steps(layout, first..rows - first)?;
        for of in [Trait::Wave, Trait::Loudness] {
            let outline = Outline::new(layout, of, &sample);
            let likeness = outline.autocorrelation(&sample);
            let at = |lag: u64| likeness.get(lag as usize).copied().unwrap_or(0.0);
            // Of the multiples of a period, a longer one is worth more, unless the likeness fades.
            let worth = |lag: &u64| (at(*lag) - at(lag + lost_rows).max(0.0)) * (*lag as f32).sqrt().sqrt();
            for (lags, found) in &mut short_and_long {
                let best = lags.clone().max_by(|one, other| worth(one).total_cmp(&worth(other)));
                found.extend(best.map(|lag| LagEvidence::of(&outline, lag, lost_rows)).transpose()?.flatten());
            }
        }
        let clearest =
            |found: Vec<LagEvidence>| found.into_iter().max_by(|one, other| one.clearness.total_cmp(&other.clearness));
        let lags: Vec<_> = short_and_long.into_iter().filter_map(|(_, found)| clearest(found)).collect();
        let Some(cell) = lags.first().map(|lag| lag.cell) else { return Ok(None) };
        let whole = Self { lags, excess: 0.0 };
        let of_any = whole.cells_in(0..rows).map(|cell| whole.nats_at(cell.start)).fold(f64::MIN, either);
        Ok(Some(Self { excess: (of_any + libm::log(UNIQUE_CHANGE * cell as f64 / rows as f64)).max(0.0), ..whole }))
    }

    /// The evidence that the loss lies at this row.
    pub(crate) fn nats_at(&self, row: u64) -> f64 {
        self.lags.iter().map(|lag| lag.at(row)).sum::<f64>() - self.excess
    }

    /// These rows, cut where the evidence changes.
    pub(crate) fn cells_in(&self, rows: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        // The first lag is the shortest.
        let cell = self.lags[0].cell;
        let starts = (rows.start - rows.start % cell..rows.end).step_by(cell as usize);
        starts.map(move |start| start.max(rows.start)..rows.end.min(start + cell))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::damage::evidence::fixtures::{OneChannel, shaken};

    const ROWS: usize = 100_000;

    /// Noise that swells once in so many rows, as that of a gear with a broken tooth does.
    fn turning(period: usize) -> Vec<f32> {
        let noise = shaken(1, 0.0, ROWS).into_iter().enumerate();
        noise.map(|(row, value)| if row % period < period / 4 { 4.0 * value } else { value }).collect()
    }

    fn rhythm_without(mut values: Vec<f32>, lost: Range<usize>) -> Option<Rhythm> {
        values.drain(lost.clone());
        Rhythm::of(&OneChannel(values), lost.len() as u64).unwrap()
    }

    #[test]
    fn a_loss_shows_in_noise_that_has_a_rhythm_even_near_the_ends() {
        for at in [3072, 40_960, 95_232] {
            let rhythm = rhythm_without(turning(717), at..at + 1024).unwrap();
            let far = (2000..ROWS as u64 - 3000).filter(|row| row.abs_diff(at as u64) > 7000);
            let rival = far.map(|row| rhythm.nats_at(row)).fold(f64::MIN, f64::max);
            assert!(rhythm.nats_at(at as u64) > rival + 8.0, "{at}: {} and {rival}", rhythm.nats_at(at as u64));
        }
    }

    #[test]
    fn plain_noise_silence_and_a_loss_of_whole_periods_show_nothing() {
        for values in [shaken(2, 0.0, ROWS), shaken(3, 0.9, ROWS), vec![0.0; ROWS], turning(512), vec![f32::NAN; ROWS]]
        {
            assert!(rhythm_without(values, 40_960..41_984).is_none());
        }
    }
}

//! From a column of times, which may be rounded, to a rate and a start; or to the first row that is out of step.
//!
//! Rounding can hide a missing row: 0, 1, 2, 4, 5 is also 0.8 Hz in whole seconds. So steps that differ that much pass
//! only where many do, and all times still lie on one line.

use std::ops::Range;

use super::body::Precision;
use crate::findings::Result;
use crate::recording::{Samples, is_usable_rate};
use crate::text::setting::RATE;
use crate::text::{precise, rounded};

/// The steps whose median is the usual one.
const FIRST_STEPS: usize = 101;
/// A step that is more than this many times the usual one, or less than its share, is odd. Rounding gives 2 and 3.
const ODD_RATIO: f64 = 1.51;
/// So many odd steps are a pattern.
const PATTERN: u64 = 8;
/// Two rounded steps differ by a digit, and by a little more where the digits change with the power of ten.
const STEP_SPREAD: f64 = 1.6;
/// A fitted rate is not the true one, so it is allowed this much more than the rounding.
const FIT_SLACK: f64 = 1.25;
/// Past this, steps differ by the error of sums and not by rounding.
const MOST_DIGITS_IN_A_PERIOD: f64 = 1e4;
/// The rows to which a rate is fitted.
const MOST_FITTED: u64 = 2048;
/// A rate that the times pin down less well than this gets a warning.
const SURE_RATE: f64 = 1e-4;

/// The first row that is out of step, and why.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Uneven {
    pub(super) row: u64,
    pub(super) why: String,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct TimeGrid {
    pub(super) rate: f64,
    pub(super) start: f64,
    pub(super) warning: Option<String>,
}

/// A column of at least one time.
pub(super) struct Times<'a> {
    pub(super) column: Samples<'a>,
    pub(super) precision: Precision,
    pub(super) per_second: f64,
}

/// A row's time in seconds, and how far rounding may have moved it.
#[derive(Debug, Clone, Copy)]
struct Point {
    row: u64,
    time: f64,
    rounding: f64,
}

/// What one pass over the times has seen.
struct Walk {
    first: Point,
    last: Point,
    usual_step: f64,
    shortest_step: f64,
    longest_step: f64,
    coarsest: f64,
    /// The periods that put every time so far on a line through the first.
    periods: Range<f64>,
    odd_steps: u64,
    first_odd: Option<Uneven>,
}

impl Walk {
    fn new(first: Point, usual_step: f64) -> Self {
        let (shortest_step, longest_step, periods) = (f64::INFINITY, f64::NEG_INFINITY, 0.0..f64::INFINITY);
        Self {
            first,
            last: first,
            usual_step,
            shortest_step,
            longest_step,
            coarsest: 0.0,
            periods,
            odd_steps: 0,
            first_odd: None,
        }
    }

    fn stepping(&self, point: Point, step: f64) -> Uneven {
        let why = match step {
            ..0.0 => format!("the time goes back by {} s", rounded(-step)),
            0.0 => "the time is the same as in the row before".into(),
            _ if rounded(step) == rounded(self.usual_step) => "the times drift away from even steps".into(),
            _ => format!("the time steps by {} s here, and by {} s elsewhere", rounded(step), rounded(self.usual_step)),
        };
        Uneven { row: point.row, why }
    }

    /// The error that times carry if they were kept in floats, where that is small beside a step.
    fn noise(&self, time: f64) -> f64 {
        let in_floats = f64::from(f32::EPSILON) * time.abs();
        if 4.0 * in_floats < self.usual_step { in_floats } else { 4.0 * f64::EPSILON * time.abs() }
    }

    /// Takes the next row, and returns it with its noise.
    fn step_to(&mut self, point: Point) -> Result<Point, Uneven> {
        let point = Point { rounding: point.rounding + self.noise(point.time), ..point };
        let (step, row) = (point.time - self.last.time, point.row as f64);
        let (elapsed, slack) =
            (point.time - self.first.time, point.rounding + self.first.rounding + self.noise(self.first.time));
        self.periods = self.periods.start.max((elapsed - slack) / row)..self.periods.end.min((elapsed + slack) / row);
        (self.shortest_step, self.longest_step) = (self.shortest_step.min(step), self.longest_step.max(step));
        (self.coarsest, self.last) = (self.coarsest.max(point.rounding), point);
        if step <= 0.0 || step > ODD_RATIO * self.usual_step || ODD_RATIO * step < self.usual_step {
            self.odd_steps += 1;
            if self.first_odd.is_none() {
                self.first_odd = Some(self.stepping(point, step));
            }
        }
        let spread = self.longest_step - self.shortest_step;
        if step < 0.0 || self.periods.start > self.periods.end || spread > 2.0 * STEP_SPREAD * self.coarsest {
            return Err(self.lone_odd_step().unwrap_or_else(|| self.stepping(point, step)));
        }
        Ok(point)
    }

    /// The coarsest that any time is rounded to.
    fn digit(&self) -> f64 {
        2.0 * self.coarsest
    }

    /// Whether the steps differ by a printed digit although a period is whole digits, which rounding would leave even.
    fn contradicts(&self, rate: f64) -> bool {
        let digits_in_a_period = (rate * to_digits(self.digit(), 1)).recip();
        let is_whole = digits_in_a_period < MOST_DIGITS_IN_A_PERIOD && to_digits(digits_in_a_period, 12).fract() == 0.0;
        let is_printed = self.digit() > 4.0 * self.noise(self.last.time);
        is_whole && is_printed && self.longest_step - self.shortest_step > self.digit() / 2.0
    }

    fn lone_odd_step(&self) -> Option<Uneven> {
        self.first_odd.clone().filter(|_| self.odd_steps < PATTERN || self.last.time == self.first.time)
    }
}

fn to_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// Rates near an estimate, the likeliest first: those with few digits in the rate or the period, and analysers' powers
/// of two such as 204.8 and 25600.
fn candidates(estimate: f64) -> impl Iterator<Item = f64> {
    let short = move |digits: usize| [to_digits(estimate, digits), to_digits(estimate.recip(), digits).recip()];
    let analysers = [1.0, 10.0, 100.0, 0.1, 0.01, 44100.0]
        .map(|base: f64| to_digits(base * (estimate / base).log2().round().exp2(), 15));
    let analysers = analysers.into_iter().filter(|&rate| to_digits(rate, 5) == rate);
    (1..=2).flat_map(short).chain(analysers).chain((3..=17).flat_map(short)).filter(|&rate| is_usable_rate(rate))
}

/// By least squares.
fn fitted_rate(points: &[Point]) -> f64 {
    let middle = points.iter().map(|point| point.row as f64).sum::<f64>() / points.len() as f64;
    let sum = |term: &dyn Fn(&Point) -> f64| {
        points.iter().map(|point| (point.row as f64 - middle) * term(point)).sum::<f64>()
    };
    sum(&|point| point.row as f64 - middle) / sum(&|point| point.time - points[0].time)
}

/// The first point that cannot lie on one line of this rate with those before it.
fn first_misfit(points: &[Point], rate: f64, slack: impl Fn(&Point) -> f64) -> Option<&Point> {
    let mut offsets = f64::NEG_INFINITY..f64::INFINITY;
    points.iter().find(|point| {
        let offset = point.time - points[0].time - point.row as f64 / rate;
        offsets = offsets.start.max(offset - slack(point))..offsets.end.min(offset + slack(point));
        offsets.start > offsets.end
    })
}

/// Time zero falls on a sample, if the first time allows that.
fn start_on_grid(first: Point, rate: f64, slack: f64) -> f64 {
    Some((first.time * rate).round() / rate).filter(|start| (start - first.time).abs() <= slack).unwrap_or(first.time)
        + 0.0
}

impl Times<'_> {
    fn points(&self) -> impl Iterator<Item = Result<Point>> {
        let Precision { last, significant } = self.precision;
        let (finest, mut decade) = (10_f64.powi(last), 0.0..0.0);
        (0..).zip(self.column.iter::<f64>()).map(move |(row, value)| {
            let value = value?;
            // A fixed number of significant digits gets coarser with each power of ten.
            if !decade.contains(&value.abs()) {
                let power = 10_f64.powf(value.abs().log10().floor());
                decade = power..10.0 * power;
            }
            let digit = finest.max(decade.end * 0.1_f64.powi(significant));
            Ok(Point { row, time: value / self.per_second, rounding: digit / 2.0 / self.per_second })
        })
    }

    /// Holds the times against a rate that the user gave. They may jitter, but each must stay nearest its own sample.
    pub(super) fn confirm(&self, rate: f64) -> Result<Result<TimeGrid, Uneven>> {
        let (mut first, mut jitter) = (None, 0.0_f64);
        for point in self.points() {
            let point = point?;
            let first: Point = *first.get_or_insert(point);
            let due = first.time + point.row as f64 / rate;
            let (off, rounding) = ((point.time - due).abs(), first.rounding + point.rounding);
            // A missing row is off by a whole period, which can be just the rounding.
            if off >= (0.999 * rounding).max(0.5 / rate) {
                let why = format!(
                    "at the given {rate} Hz this row is due at {} s, not {} s",
                    precise(due),
                    precise(point.time)
                );
                return Ok(Err(Uneven { row: point.row, why }));
            }
            jitter = jitter.max(if off > rounding.max(1e-3 / rate) { off } else { 0.0 });
        }
        let warning = (jitter > 0.0).then(|| {
            let jitter = rounded(jitter);
            format!("the times are up to {jitter} s off the given {rate} Hz; the samples are taken as evenly spaced")
        });
        let start = first.map_or(0.0, |first| start_on_grid(first, rate, first.rounding.max(jitter)));
        Ok(Ok(TimeGrid { rate, start, warning }))
    }

    /// Works out the rate of at least two times.
    pub(super) fn infer(&self) -> Result<Result<TimeGrid, Uneven>> {
        let early = self.points().take(FIRST_STEPS + 1).collect::<Result<Vec<_>>>()?;
        let mut steps: Vec<_> = early.windows(2).map(|pair| pair[1].time - pair[0].time).collect();
        steps.sort_by(f64::total_cmp);
        let (mut walk, mut fitted) = (Walk::new(early[0], steps[(steps.len() - 1) / 2]), Vec::new());
        fitted.push(Point { rounding: early[0].rounding + walk.noise(early[0].time), ..early[0] });
        let (rows, stride) = (self.column.len(), self.column.len().div_ceil(MOST_FITTED) | 1);
        for point in self.points().filter(|point| !matches!(point, Ok(Point { row: 0, .. }))) {
            match walk.step_to(point?) {
                Ok(point) => fitted.extend((point.row % stride == 0 || point.row + 1 == rows).then_some(point)),
                Err(uneven) => return Ok(Err(uneven)),
            }
        }
        Ok(walk.lone_odd_step().map_or_else(|| grid_through(&fitted, &walk), Err))
    }
}

fn grid_through(points: &[Point], walk: &Walk) -> Result<TimeGrid, Uneven> {
    let (estimate, first) = (fitted_rate(points), points[0]);
    let last_bits = 4.0 * f64::EPSILON * first.time.abs().max(walk.last.time.abs());
    let has_equal_steps = walk.longest_step - walk.shortest_step <= 2.0 * last_bits;
    let mut exact = candidates(estimate).filter(|&rate| first_misfit(points, rate, |_| last_bits).is_none());
    if let Some(rate) = exact.next().filter(|_| has_equal_steps) {
        return Ok(TimeGrid { rate, start: start_on_grid(first, rate, last_bits), warning: None });
    }
    let misfit = |rate: f64| first_misfit(points, rate, |point| FIT_SLACK * point.rounding);
    let Some(rate) = candidates(estimate).find(|&rate| !walk.contradicts(rate) && misfit(rate).is_none()) else {
        let row = candidates(estimate).filter_map(misfit).map(|point| point.row).max().unwrap_or(walk.last.row);
        return Err(Uneven { row, why: "the times up to this row do not lie in even steps".into() });
    };
    let hides_rows = walk.odd_steps > 0;
    let warning = (hides_rows || walk.digit() > SURE_RATE * (walk.last.time - first.time)).then(|| {
        let so_far = if hides_rows { " so far that a missing row may not show" } else { "" };
        format!("the times are rounded{so_far}, and are read as {} Hz; {RATE} gives another", precise(rate))
    });
    Ok(TimeGrid { rate, start: start_on_grid(first, rate, first.rounding), warning })
}

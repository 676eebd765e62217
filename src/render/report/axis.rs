//! Round ticks with short labels, for any range of numbers.

use std::ops::Range;

use crate::text::precise;

/// A step is at least the axis's length over this, which gives two to six ticks.
const MOST_STEPS: f64 = 5.5;
/// What `page.css` leaves room for. Longer labels lose a common offset or a power of ten to the axis's title.
const LONGEST_LABEL: usize = 6;
/// Ticks that need more than four digits are counted from an offset.
const FIVE_DIGITS: i64 = 10_000;
/// Within these, no sum or step of an axis overflows or vanishes.
const LARGEST: f64 = 1e300;
const SHORTEST: f64 = 1e-300;
/// A range that is a smaller part of its values than this is one value, but for rounding.
const FLAT: f64 = 1e-12;

pub(super) struct PlotAxis {
    range: Range<f64>,
    /// Each with its place from 0 to 1.
    pub(super) ticks: Vec<(f64, String)>,
    offset: f64,
    exponent: i32,
}

/// The float nearest to a decimal number, which prints as that number.
fn decimal(digits: i64, exponent: i32) -> f64 {
    format!("{digits}e{exponent}").parse().unwrap_or_default()
}

/// The first of 1, 2 and 5 times a power of ten that is at least `least`, as its digit and its exponent.
fn round_step(least: f64) -> (i64, i32) {
    let exponent = least.log10().floor() as i32;
    let digit = [1, 2, 5].into_iter().find(|&digit| decimal(digit, exponent) >= least);
    digit.map_or((1, exponent + 1), |digit| (digit, exponent))
}

impl PlotAxis {
    pub(super) fn over(range: Range<f64>) -> Self {
        let [low, high] =
            [range.start, range.end].map(|end| if end.is_nan() { 0.0 } else { end.clamp(-LARGEST, LARGEST) });
        let margin = if low.abs() < SHORTEST { 1.0 } else { low.abs() / 2.0 };
        let range = if high - low > SHORTEST.max(FLAT * low.abs()) { low..high } else { low - margin..low + margin };

        let (digit, power) = round_step((range.end - range.start) / MOST_STEPS);
        let in_steps = |value: f64| value / decimal(digit, power);
        // A tick at the very end is not to be lost to rounding.
        let steps = (in_steps(range.start) - 1e-6).ceil() as i64..=(in_steps(range.end) + 1e-6).floor() as i64;
        let ticks: Vec<i64> = steps.map(|step| step * digit).collect();
        let largest = |offset: i64| ticks.iter().map(|tick| (tick - offset).abs()).max().unwrap_or(0);
        let offset = if largest(0) < FIVE_DIGITS { 0 } else { ticks[0] / 100 * 100 };

        let label = |tick: i64, exponent: i32| decimal(tick - offset, power - exponent).to_string();
        let is_short = ticks.iter().all(|&tick| label(tick, 0).len() <= LONGEST_LABEL);
        let magnitude = power + largest(offset).max(1).ilog10() as i32;
        let exponent = if is_short { 0 } else { magnitude.div_euclid(3) * 3 };
        let mut axis = Self { range, ticks: Vec::new(), offset: decimal(offset, power), exponent };
        axis.ticks = ticks.iter().map(|&tick| (axis.place(decimal(tick, power)), label(tick, exponent))).collect();
        axis
    }

    /// Where a value lies, from 0 to 1. One beyond an end lies at that end.
    pub(super) fn place(&self, value: f64) -> f64 {
        let place = (value - self.range.start) / (self.range.end - self.range.start);
        if place.is_nan() { 0.0 } else { place.clamp(0.0, 1.0) }
    }

    /// The unit of the labels, as in "V" or "×1e-6 V, counted from 1000 V".
    pub(super) fn unit(&self, unit: &str) -> String {
        let with_unit = |number: String| format!("{number} {unit}").trim().to_owned();
        let scaled = with_unit(if self.exponent == 0 { String::new() } else { format!("×1e{}", self.exponent) });
        let offset = (self.offset != 0.0).then(|| format!("counted from {}", with_unit(precise(self.offset))));
        Vec::from_iter([scaled].into_iter().filter(|scaled| !scaled.is_empty()).chain(offset)).join(", ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(range: Range<f64>) -> String {
        let axis = PlotAxis::over(range);
        format!("{} [{}]", Vec::from_iter(axis.ticks.iter().map(|(_, label)| label.as_str())).join(" "), axis.unit("V"))
    }

    #[test]
    fn ticks_are_round_and_the_unit_takes_what_is_too_long() {
        assert_eq!(shown(0.0..1.0), "0 0.2 0.4 0.6 0.8 1 [V]");
        assert_eq!(shown(-0.31..0.13), "-0.3 -0.2 -0.1 0 0.1 [V]");
        assert_eq!(shown(-3e-7..3e-7), "-200 0 200 [×1e-9 V]");
        assert_eq!(shown(1000.0005..1000.0035), "0.001 0.002 0.003 [V, counted from 1000 V]");
        assert_eq!(shown(4.0..4.0), "2 3 4 5 6 [V]");
    }

    #[test]
    fn any_range_gets_a_few_short_labels() {
        let sizes = [0.0, 5e-324, 1e-300, 3e-7, 1.0, 1.0 + 1e-11, 9999.5, 10_001.0, 3.4e38, f64::MAX, f64::NAN];
        let ends = || sizes.into_iter().flat_map(|size| [size, -size]);
        for (low, high) in ends().flat_map(|low| ends().map(move |high| (low, high))) {
            let ticks = PlotAxis::over(low..high).ticks;
            assert!((2..=6).contains(&ticks.len()), "{low}..{high}: {ticks:?}");
            assert!(ticks.iter().all(|(_, label)| label.len() <= LONGEST_LABEL), "{low}..{high}: {ticks:?}");
            assert!(ticks.is_sorted_by(|one, next| one.0 < next.0), "{low}..{high}: {ticks:?}");
        }
    }
}

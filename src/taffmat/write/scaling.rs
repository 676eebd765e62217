//! How a channel's values become a series' words, and when that leaves a signal no steps.

use crate::recording::kernels::Quantiser;
use crate::recording::{Channel, Coding, Outliers, Spread, Survey};
use crate::text::setting::FULL_SCALE;
use crate::text::{plural, quoted, rounded};

/// The bits by which a 24-bit word is longer than a 16-bit one.
const WIDENING: u32 = 8;
/// A signal below this many steps has lost most of its resolution.
const FEW_STEPS: u32 = 128;
/// A signal within this many steps is a flat line.
const FLAT_STEPS: u32 = 2;

/// The words of a data file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Width {
    pub(super) is_wide: bool,
}

impl Width {
    pub(super) fn bytes(self) -> u64 {
        if self.is_wide { 4 } else { 2 }
    }

    fn full(self) -> f64 {
        Coding::full_scale_word(self.is_wide)
    }

    fn highest(self) -> i32 {
        if self.is_wide { (1 << 23) - 1 } else { i16::MAX.into() }
    }

    fn holds(self, (lowest, highest): (i32, i32)) -> bool {
        lowest >= -self.highest() - 1 && highest <= self.highest()
    }
}

/// How a series gets its words.
#[derive(Clone, Copy)]
pub(super) enum Words {
    Quantised(Quantiser),
    /// The source's own, moved left and then right by these many bits.
    Kept {
        left: u32,
        right: u32,
    },
    /// Sixteen bits of a digital word, less a bias.
    Bits {
        shift: u32,
        bias: u32,
    },
}

/// One series of a channel.
#[derive(Clone, Copy)]
pub(super) struct SeriesScale {
    /// For the name, where a channel has two.
    pub(super) suffix: &'static str,
    pub(super) slope: f64,
    pub(super) offset: f64,
    pub(super) words: Words,
    /// The value at 100%, and whether that is what it was in the source.
    pub(super) range: f64,
    pub(super) keeps_range: bool,
}

/// The shortest decimal slope, of seven digits or more, that takes `range` to exactly `full` steps.
fn slope_for(range: f64, full: f64) -> f64 {
    let exact = (range / full).max(1e-300);
    let mut rounded = (6..17).filter_map(|decimals| format!("{exact:.decimals$e}").parse::<f64>().ok());
    rounded.find(|slope| (range / slope - full).abs() < 0.25).unwrap_or(exact)
}

/// The shifts by which integers go into words of another width with no change in any value.
fn exact_shifts(from: Width, to: Width, survey: &Survey) -> Option<(u32, u32)> {
    let narrowed = (survey.words.0 >> WIDENING, survey.words.1 >> WIDENING);
    match (from.is_wide, to.is_wide) {
        (false, true) => Some((WIDENING, 0)),
        (true, false) if !survey.uses_low_byte && to.holds(narrowed) => Some((0, WIDENING)),
        (true, false) => to.holds(survey.words).then_some((0, 0)),
        _ => Some((0, 0)),
    }
}

/// A channel's series. `full_scale` is the value that the user wants at 100%.
pub(super) fn scales(
    channel: &Channel,
    survey: &Survey,
    width: Width,
    full_scale: Option<f64>,
    warnings: &mut Vec<String>,
) -> Vec<SeriesScale> {
    let scale = |slope: f64, offset, words| SeriesScale {
        suffix: "",
        slope,
        offset,
        words,
        range: slope.abs() * width.full(),
        keeps_range: false,
    };
    let bias = if width.is_wide { 0 } else { 1 << 15 };
    let bits = |shift, suffix| SeriesScale {
        suffix,
        range: u16::MAX.into(),
        ..scale(1.0, bias.into(), Words::Bits { shift, bias })
    };
    match channel.coding {
        Coding::Digital { is_wide: true } => return vec![bits(0, " low"), bits(16, " high")],
        Coding::Digital { is_wide: false } => return vec![bits(8, "")],
        Coding::Integer { is_wide, slope, offset } if full_scale.is_none() => {
            if let Some((left, right)) = exact_shifts(Width { is_wide }, width, survey) {
                let slope = slope * f64::from(1 << right) / f64::from(1 << left);
                let keeps_range = is_wide == width.is_wide || left != right;
                return vec![SeriesScale { keeps_range, ..scale(slope, offset, Words::Kept { left, right }) }];
            }
        }
        _ => {}
    }
    let slope = slope_for(full_scale.unwrap_or(if survey.peak > 0.0 { survey.peak } else { 1.0 }), width.full());
    let (name, step) = (quoted(&channel.name), channel.coding.step());
    if step > 0.0 && slope > step * 1.000_001 {
        warnings.push(format!("{name} loses resolution: its step grows from {step:e} to {slope:e}"));
    } else if channel.origin.series.is_some() && !matches!(channel.coding, Coding::Integer { .. }) {
        warnings.push("no recorder has a FILE_TYPE of floats, so the samples are rounded to integers".into());
    }
    vec![scale(slope, 0.0, Words::Quantised(Quantiser::new(slope, width.highest())))]
}

/// A glance at some of a series' words, which shows most series to be far from flat.
#[derive(Debug, Clone, Copy)]
pub(super) struct Glance {
    seen: u64,
    loud: u64,
    lowest: i32,
    highest: i32,
}

impl Default for Glance {
    fn default() -> Self {
        Self { seen: 0, loud: 0, lowest: i32::MAX, highest: i32::MIN }
    }
}

impl Glance {
    pub(super) fn at(words: &[u32]) -> Self {
        /// A prime, so that few periods fall in step with it.
        const STRIDE: usize = 61;
        let one =
            |word: i32| Self { seen: 1, loud: (word.unsigned_abs() >= FEW_STEPS).into(), lowest: word, highest: word };
        words.iter().step_by(STRIDE).map(|&word| one(word as i32)).fold(Self::default(), Self::plus)
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            seen: self.seen + other.seen,
            loud: self.loud + other.loud,
            lowest: self.lowest.min(other.lowest),
            highest: self.highest.max(other.highest),
        }
    }

    /// Whether `flattening` has to look at every sample.
    pub(super) fn may_be_flat(self, is_scaled_to_peak: bool) -> bool {
        let is_mostly_quiet = is_scaled_to_peak && 2 * self.loud <= self.seen;
        self.seen > 0 && (is_mostly_quiet || self.highest.abs_diff(self.lowest) <= FLAT_STEPS)
    }
}

/// A warning if a channel's signal is lost in steps of this size.
pub(super) fn flattening(channel: &Channel, spread: &Spread, step: f64, is_scaled_to_peak: bool) -> Option<String> {
    /// Pulses and impacts are signal. So what stands out is a spike if it is this rare, or this rare and erases the rest.
    const RARE: u64 = 1000;
    const RARE_IF_ERASING: u64 = 3;
    const ALWAYS_RARE: u64 = 4;
    let (name, units) = (quoted(&channel.name), &channel.units);
    let amount = |value: f64| format!("{} {units}", rounded(value)).trim_end().to_owned();
    if spread.width() > 0.0 && spread.width() < f64::from(FLAT_STEPS) * step {
        let remedy = if is_scaled_to_peak {
            "an .xmx or .npy file keeps it".into()
        } else {
            format!("choose a smaller {FULL_SCALE}")
        };
        return Some(format!(
            "{name} is flattened: it varies by {}, and a step is {}; {remedy}",
            amount(spread.width()),
            amount(step)
        ));
    }
    let is_spike = |found: &Outliers| {
        let most = if found.bound <= step { found.others / RARE_IF_ERASING } else { found.others / RARE };
        found.bound <= f64::from(FEW_STEPS) * step && found.count <= most.max(ALWAYS_RARE)
    };
    let spike = spread.outliers().into_iter().find(is_spike).filter(|_| is_scaled_to_peak)?;
    Some(format!(
        "{name} is flattened: a spike of {} makes a step {}, and the rest stays below {}; {FULL_SCALE} with {} for this channel keeps the signal, and clamps the spike",
        plural(spike.count, "sample"),
        amount(step),
        amount(spike.bound),
        rounded(spike.bound)
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    const NARROW: Width = Width { is_wide: false };
    const WIDE: Width = Width { is_wide: true };

    #[test]
    fn a_word_holds_one_more_step_below_zero_than_above() {
        for (width, highest) in [(NARROW, 32_767), (WIDE, 8_388_607)] {
            let ranges = [(-highest - 1, highest), (-highest - 2, 0), (0, highest + 1)];
            assert_eq!(ranges.map(|range| width.holds(range)), [true, false, false]);
        }
    }

    #[test]
    fn a_slope_has_as_few_digits_as_reach_the_full_scale() {
        assert_eq!([slope_for(2.0, 25_000.0), slope_for(1.0, 30_000.0)], [8e-5, 3.333_333e-5]);
        assert_eq!(slope_for(6.400_003, 6_400_000.0), 1.000_000_5e-6);
    }

    #[test]
    fn a_glance_spares_a_series_that_is_mostly_loud_or_not_scaled_to_its_peak() {
        let may_be_flat = |words: &[i32]| {
            let all: Vec<_> = words.iter().flat_map(|&word| [word as u32; 61]).collect();
            [true, false].map(|is_scaled_to_peak| Glance::at(&all).may_be_flat(is_scaled_to_peak))
        };
        assert_eq!(may_be_flat(&[]), [false, false]);
        assert_eq!([may_be_flat(&[500, 502]), may_be_flat(&[500, 503])], [[true, true], [false, false]]);
        assert_eq!(may_be_flat(&[0, 127, 128, -128, 900, 5]), [true, false]);
        assert_eq!(may_be_flat(&[0, 127, 128, -128, 900]), [false, false]);
    }
}

//! One channel of one event as an SVG: a band from the lowest to the highest sample of each column.

use std::fmt::Write;
use std::ops::Range;

use maud::{Markup, html};

use crate::recording::Envelope;
use crate::text::words::{printable, rounded};

/// The plot's corner and size within a picture of 460 by 118.
const LEFT: f64 = 72.0;
const TOP: f64 = 14.0;
const WIDTH: f64 = 380.0;
const HEIGHT: f64 = 84.0;

/// Whole-number steps from point to point keep a page of many channels small.
fn band(envelope: &Envelope, values: &Range<f64>) -> String {
    // Halving first keeps the span of huge values finite.
    let height = |value: f64| {
        ((values.end / 2.0 - value / 2.0) / (values.end / 2.0 - values.start / 2.0) * HEIGHT).round() as i64
    };
    let columns: Vec<_> =
        envelope.columns().map(|(range, _)| range.map(|range| (height(range.end), height(range.start)))).collect();
    let (mut path, mut x) = (String::new(), 0);
    for unbroken in columns.chunk_by(|a, b| a.is_some() == b.is_some()) {
        if let Some((first, _)) = unbroken[0] {
            let tops = unbroken.iter().flatten().map(|(top, _)| (1, *top)).skip(1);
            let bottoms = unbroken
                .iter()
                .flatten()
                .rev()
                .enumerate()
                .map(|(index, (_, bottom))| (-i64::from(index > 0), *bottom));
            let _ = write!(path, "M{x} {first}l");
            tops.chain(bottoms).fold(first, |last, (step, y)| {
                let _ = write!(
                    path,
                    "{}{step}{}{}",
                    if step < 0 { "" } else { " " },
                    if y < last { "" } else { " " },
                    y - last
                );
                y
            });
            path.push('z');
        }
        x += unbroken.len();
    }
    path
}

/// The runs of columns that are flagged.
fn flagged(flags: &[bool]) -> impl Iterator<Item = Range<usize>> {
    let runs = flags.chunk_by(|a, b| a == b).scan(0, |end, run| Some(std::mem::replace(end, *end + run.len())..*end));
    runs.filter(|run| flags[run.start])
}

/// `doubted` has a flag for each column. `time` is the event's axis, and `own` the part that this channel covers.
pub(super) fn figure(
    caption: &str,
    units: &str,
    envelope: &Envelope,
    doubted: &[bool],
    own: &Range<f64>,
    time: &Range<f64>,
) -> Markup {
    let values = envelope.statistics().map_or(-1.0..1.0, |found| match found.max - found.min {
        0.0 => found.min - found.min.abs().max(1.0)..found.max + found.max.abs().max(1.0),
        _ => found.min..found.max,
    });
    let x = |seconds: f64| LEFT + WIDTH * (seconds - time.start) / (time.end - time.start);
    let tenths = |number: f64| format!("{:.1}", if number.is_finite() { number } else { 0.0 });
    let column = (x(own.end) - x(own.start)) / envelope.columns().len().max(1) as f64;
    let gaps: Vec<_> = envelope.columns().map(|(_, has_gap)| has_gap).collect();
    let marks = flagged(doubted).map(|run| ("doubt", run)).chain(flagged(&gaps).map(|run| ("gap", run)));
    let (bottom, zero_shows) = (TOP + HEIGHT, time.start < 0.0 && time.end > 0.0);
    html! {
        figure {
            figcaption { (printable(caption)) @if !units.is_empty() { " [" (printable(units)) "]" } }
            svg viewBox="0 0 460 118" role="img" {
                rect.frame x=(LEFT) y=(TOP) width=(WIDTH) height=(HEIGHT) {}
                @for (class, run) in marks {
                    rect class=(class) x=(tenths(x(own.start) + column * run.start as f64)) y=(TOP) width=(tenths((column * run.len() as f64).max(1.5))) height=(HEIGHT) {}
                }
                @if column.is_finite() {
                    path.wave transform=(format!("matrix({column:.4} 0 0 1 {} {TOP})", tenths(x(own.start) + column / 2.0))) d=(band(envelope, &values)) {}
                }
                @if zero_shows {
                    path.zero d=(format!("M{} {TOP}v{HEIGHT}", tenths(x(0.0)))) {}
                    text x=(tenths(x(0.0))) y="10" text-anchor="middle" { "time zero" }
                }
                g text-anchor="end" {
                    text x=(LEFT - 4.0) y=(TOP + 8.0) { (rounded(values.end)) }
                    text x=(LEFT - 4.0) y=(bottom) { (rounded(values.start)) }
                    text x=(LEFT + WIDTH) y=(bottom + 14.0) { (rounded(time.end)) " s" }
                }
                text x=(LEFT) y=(bottom + 14.0) { (rounded(time.start)) " s" }
            }
        }
    }
}

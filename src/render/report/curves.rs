//! Samples as SVG paths. They step by whole numbers from point to point, which keeps a page of many channels small.

use std::fmt::Write;
use std::ops::Range;

use super::axis::PlotAxis;

/// The steps from a plot's top to its bottom. Across, each column or sample is one step.
pub(super) const HEIGHT: f64 = 200.0;

fn depth(values: &PlotAxis, value: f64) -> i64 {
    ((1.0 - values.place(value)) * HEIGHT).round() as i64
}

fn add_line(path: &mut String, points: &[(i64, i64)]) {
    let Some((x, y)) = points.first() else { return };
    // The empty step makes a dot of a single point.
    let _ = write!(path, "M{x} {y}l0 0");
    for [from, to] in points.array_windows() {
        for step in [to.0 - from.0, to.1 - from.1] {
            let _ = write!(path, "{}{step}", if step < 0 { "" } else { " " });
        }
    }
}

/// The runs of items that are there, each item with its index.
fn unbroken<T>(items: impl Iterator<Item = Option<T>>) -> Vec<Vec<(i64, T)>> {
    let (mut runs, mut run) = (Vec::new(), Vec::new());
    for (x, item) in (0..).zip(items) {
        match item {
            Some(item) => run.push((x, item)),
            None => runs.push(std::mem::take(&mut run)),
        }
    }
    runs.push(run);
    runs
}

/// The outline of each column's range.
pub(super) fn band(columns: impl Iterator<Item = Option<Range<f64>>>, values: &PlotAxis) -> String {
    let mut path = String::new();
    for run in unbroken(columns) {
        let tops = run.iter().map(|(x, range)| (*x, depth(values, range.end)));
        let bottoms = run.iter().rev().map(|(x, range)| (*x, depth(values, range.start)));
        add_line(&mut path, &Vec::from_iter(tops.chain(bottoms)));
    }
    path
}

/// A line through the finite samples.
pub(super) fn line(samples: &[f64], values: &PlotAxis) -> String {
    let mut path = String::new();
    for run in unbroken(samples.iter().map(|&value| value.is_finite().then(|| depth(values, value)))) {
        add_line(&mut path, &run);
    }
    path
}

/// A dot at each finite sample.
pub(super) fn dots(samples: &[f64], values: &PlotAxis) -> String {
    let finite = samples.iter().enumerate().filter(|(_, value)| value.is_finite());
    finite.map(|(x, &value)| format!("M{x} {}h0", depth(values, value))).collect()
}

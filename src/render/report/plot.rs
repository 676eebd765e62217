//! The frame of one picture of samples: caption, axes, grid and marks.

use std::ops::Range;

use maud::{Markup, html};

use super::axis::PlotAxis;
use super::curves::HEIGHT;
use super::marks::{Marks, percent};
use crate::text::printable;

/// The picture's own units across. It is stretched to whatever room there is.
const WIDTH: f64 = 1000.0;
/// Room above and below the samples, as a part of their range.
const HEADROOM: f64 = 0.06;
/// How far suspect values may stretch an axis on either side, in ranges of the trusted ones.
const SUSPECT_REACH: f64 = 2.0;

/// An axis for the trusted values and the others that are near them, or for all if none is trusted. Foreign bytes can
/// read as 1e38, and would flatten a signal to a line.
pub(super) fn value_axis(values: impl Iterator<Item = (Range<f64>, bool)> + Clone) -> PlotAxis {
    let union = |one: Range<f64>, other: Range<f64>| one.start.min(other.start)..one.end.max(other.end);
    let trusted = values.clone().filter(|(_, is_trusted)| *is_trusted).map(|(range, _)| range).reduce(union);
    let is_near = |range: &Range<f64>| {
        trusted.as_ref().is_none_or(|trusted| {
            let reach = SUSPECT_REACH * (trusted.end - trusted.start);
            trusted.start - reach <= range.start && range.end <= trusted.end + reach
        })
    };
    let Range { start, end } = values.map(|(range, _)| range).filter(is_near).reduce(union).unwrap_or(0.0..0.0);
    let room = HEADROOM * end - HEADROOM * start;
    PlotAxis::over(start - room..end + room)
}

pub(super) struct Plot<'a> {
    pub(super) caption: Markup,
    pub(super) units: &'a str,
    pub(super) values: &'a PlotAxis,
    pub(super) time_title: String,
    pub(super) times: &'a PlotAxis,
    /// Where time zero is shown, from 0 to 1.
    pub(super) zero: Option<f64>,
    pub(super) marks: &'a Marks,
    /// Each with its class.
    pub(super) curves: Vec<(&'static str, String)>,
    /// The place of the curves' first point, and the distance to the next, from 0 to 1.
    pub(super) first_point: f64,
    pub(super) step: f64,
}

impl Plot<'_> {
    fn grid(&self) -> String {
        let upright = self.times.ticks.iter().map(|(place, _)| format!("M{:.0} 0V{HEIGHT}", place * WIDTH));
        let level = self.values.ticks.iter().map(|(place, _)| format!("M0 {:.0}H{WIDTH}", (1.0 - place) * HEIGHT));
        upright.chain(level).collect()
    }

    pub(super) fn drawn(&self) -> Markup {
        let unit = self.values.unit(&printable(self.units));
        html! {
            figure {
                figcaption { (self.caption) }
                div.title { @if unit.is_empty() { "No unit" } @else { (unit) } }
                div.area aria-hidden="true" {
                    svg viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } preserveAspectRatio="none" {
                        path.grid d=(self.grid()) {}
                        g transform=(format!("matrix({:.5} 0 0 1 {:.1} 0)", self.step * WIDTH, self.first_point * WIDTH)) {
                            @for (class, path) in &self.curves { path class=(class) d=(path) {} }
                        }
                        @if let Some(place) = self.zero { path.zero d=(format!("M{:.1} 0V{HEIGHT}", place * WIDTH)) {} }
                    }
                    (self.marks.drawn())
                    @for (place, label) in &self.values.ticks { span.y style={ "top:" (percent(1.0 - place)) } { (label) } }
                    @for (place, label) in &self.times.ticks { span.x style={ "left:" (percent(*place)) } { (label) } }
                }
                div.title { (printable(&self.time_title)) }
            }
        }
    }
}

//! One channel of one event from end to end: its extremes, its RMS band, and its marks.

use std::ops::Range;

use maud::{Markup, html};

use super::axis::PlotAxis;
use super::curves::band;
use super::marks::Marks;
use super::overview::{DamageOverview, DoubtKind, touches};
use super::plot::{Plot, value_axis};
use super::timeline::Timeline;
use super::wording::{capitalised, channel_names};
use crate::recording::Envelope;

/// An axis goes on by this part of its length behind a channel that is cut off, so that the mark shows.
const BEYOND_A_CUT: f64 = 0.08;
/// Marks that are closer than this many columns are joined.
const MARK_DISTANCE: f64 = 2.0;

pub(super) struct Waveform {
    pub(super) figure: Markup,
    pub(super) kinds: Vec<DoubtKind>,
    pub(super) shows_zero: bool,
}

/// The times that an axis needs for a channel.
pub(super) fn extent(overview: &DamageOverview<'_>, event: usize, channel: usize) -> Range<f64> {
    let Range { start, end } =
        Timeline::of(overview.recording, event, channel).span(&(0..overview.length(event, channel)));
    let is_cut_off = overview.in_channel(event, channel).any(|stretch| stretch.kind == DoubtKind::CutOff);
    start..if is_cut_off { end + BEYOND_A_CUT * (end - start) } else { end }
}

impl Waveform {
    /// `shared` is the extent of the event's channels that have times, and `width` the most columns of any.
    pub(super) fn of(
        overview: &DamageOverview<'_>,
        (event, channel): (usize, usize),
        envelope: &Envelope,
        shared: &Range<f64>,
        width: usize,
    ) -> Self {
        let recording = overview.recording;
        let (track, timeline) = (recording.events[event].track(channel), Timeline::of(recording, event, channel));
        let columns = envelope.columns(|samples| !touches(&track.suspect, samples));
        let extent = if timeline.unit.is_some() { shared.clone() } else { extent(overview, event, channel) };
        let (shows_zero, times) = (extent.start < 0.0 && extent.end > 0.0, PlotAxis::over(extent));
        let places =
            |samples: &Range<u64>| times.place(timeline.time(samples.start))..times.place(timeline.time(samples.end));

        let mut marks = Marks::new(MARK_DISTANCE / width as f64);
        for stretch in overview.in_channel(event, channel) {
            let Range { start, end } = places(&stretch.samples);
            marks.add(stretch.kind.class(), start..if stretch.kind == DoubtKind::CutOff { 1.0 } else { end });
        }
        let unlisted = columns.iter().filter(|column| column.is_trusted && !touches(&track.lost, &column.samples));
        for column in unlisted.filter(|column| column.has_gap) {
            marks.add(DoubtKind::NoValue.class(), places(&column.samples));
        }
        let all_kinds = [DoubtKind::Lost, DoubtKind::CutOff, DoubtKind::Suspect, DoubtKind::NoValue];
        let kinds: Vec<_> = all_kinds.into_iter().filter(|kind| marks.has(kind.class())).collect();

        let values =
            value_axis(columns.iter().filter_map(|column| Some((column.extremes.clone()?, column.is_trusted))));
        let own = places(&(0..track.samples));
        let step = (own.end - own.start) / columns.len().max(1) as f64;
        let plot = Plot {
            caption: html! {
                b { (capitalised(&channel_names(recording, &[channel]))) }
                @for kind in &kinds { " · " (kind.tag()) }
            },
            units: &recording.channel(channel).units,
            values: &values,
            time_title: match timeline.unit {
                Some(unit) => format!("Time ({})", times.unit(unit)),
                None => format!("Place ({}; the rate is unknown)", times.unit("samples")),
            },
            times: &times,
            zero: shows_zero.then(|| times.place(0.0)),
            marks: &marks,
            curves: vec![
                ("wave", band(columns.iter().map(|column| column.extremes.clone()), &values)),
                ("rms", band(columns.iter().map(|column| column.rms_band.clone()), &values)),
            ],
            // A column that is one sample lies at that sample's time, and any other at its middle.
            first_point: own.start + if track.samples > columns.len() as u64 { step / 2.0 } else { 0.0 },
            step,
        };
        Self { figure: plot.drawn(), kinds, shows_zero }
    }
}

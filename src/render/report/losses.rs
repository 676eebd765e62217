//! The table of which seconds of which channels are lost or suspect.

use std::collections::{BTreeMap, BTreeSet};

use maud::{Markup, html};

use super::overview::{DamageOverview, DoubtKind, DoubtSpan};
use super::wording::{capitalised, channel_names, counted, grouped};
use crate::render::page::fold;
use crate::render::table::table;

const EVENT_COLUMN: usize = 1;
const OPEN_ROWS: usize = 12;
const MOST_ROWS: usize = 300;

/// The same samples of several channels.
pub(super) struct LossRow {
    /// That of the first channel.
    pub(super) stretch: DoubtSpan,
    pub(super) channels: Vec<usize>,
}

/// The first rows, with the worst kind in front and then by event and sample; and how many stretches they leave out.
pub(super) fn rows(overview: &DamageOverview<'_>) -> (Vec<LossRow>, u64) {
    let (mut rows, mut left_out) = (BTreeMap::new(), 0);
    for stretch in overview.all() {
        let DoubtSpan { kind, event, channel, ref samples } = stretch;
        let span = overview.timeline(&stretch).span(samples);
        let key = (kind, event, samples.start, samples.end, span.start.to_bits(), span.end.to_bits());
        rows.entry(key).or_insert(LossRow { stretch, channels: Vec::new() }).channels.push(channel);
        if rows.len() > MOST_ROWS {
            left_out += rows.pop_last().map_or(0, |(_, row)| row.channels.len() as u64);
        }
    }
    (rows.into_values().collect(), left_out)
}

fn meaning(kind: DoubtKind) -> &'static str {
    match kind {
        DoubtKind::Lost => "these samples are gone; those after them keep their times.",
        DoubtKind::CutOff => "the channel stops here, and whatever was recorded later is gone.",
        DoubtKind::Suspect => "these samples are there, but may not be the recorded ones.",
        DoubtKind::NoValue => "the header lists these samples as fill, as after an earlier repair.",
    }
}

fn table_of(rows: &[LossRow], overview: &DamageOverview<'_>) -> Markup {
    let cells = |LossRow { stretch, channels }: &LossRow| {
        let timeline = overview.timeline(stretch);
        let if_it_ends = |text: String| if stretch.samples.is_empty() { String::new() } else { text };
        vec![
            stretch.kind.name().into(),
            (stretch.event + 1).to_string(),
            capitalised(&channel_names(overview.recording, channels)),
            timeline.moment(stretch.samples.start),
            if_it_ends(timeline.moment(stretch.samples.end)),
            grouped(stretch.samples.start),
            if_it_ends(grouped(stretch.count())),
        ]
    };
    let mut headings = vec!["", "Event", "Channel", "From", "To", "First sample", "Samples each"];
    let mut rows: Vec<_> = rows.iter().map(cells).collect();
    if overview.recording.events.len() == 1 {
        headings.remove(EVENT_COLUMN);
        for row in &mut rows {
            row.remove(EVENT_COLUMN);
        }
    }
    table(&headings, &rows)
}

/// `rows` and `left_out` are what [`rows`] gives, and `whole_list` names what has the others.
pub(super) fn section(overview: &DamageOverview<'_>, rows: &[LossRow], left_out: u64, whole_list: &str) -> Markup {
    let (open, folded) = rows.split_at(rows.len().min(OPEN_ROWS));
    let kinds: BTreeSet<_> = rows.iter().map(|row| row.stretch.kind).collect();
    html! {
        @if !rows.is_empty() {
            section.printed #losses {
                h2 { "Which samples are affected" }
                (table_of(open, overview))
                @if !folded.is_empty() { (fold(&counted(folded.len() as u64, "more row"), false, &table_of(folded, overview))) }
                @if left_out > 0 {
                    p { "To keep this page small, it leaves out " (counted(left_out, "more range")) ". " (whole_list) " lists them all." }
                }
                p.small {
                    @for kind in kinds { b { (kind.name()) ":" } " " (meaning(kind)) " " }
                    "Times count from the event's time zero, and samples from 0 in each channel."
                }
            }
        }
    }
}

//! The words for damage to a stretch of a file.

use super::kinds::{DamagedPlace, StretchFault, StretchKind, Whereabouts};
use super::{costs, names};
use crate::damage::Content;
use crate::findings::{Diagnostic, Rule};
use crate::text::plural;
use crate::xmx::layout::Layout;

/// Further places of a fault are counted, not listed. The repair's list has them all.
const MOST_PLACES: usize = 200;
pub(super) const FILLS: &str = "keeps later samples at their times, and fills what is lost with NaN";
const LISTS: &str = "keeps the bytes, and lists these samples as suspect";
const CLOSES: &str = "keeps every sample that is left, and closes the file";

fn whereabouts(place: &DamagedPlace, layout: &Layout) -> String {
    match place.whereabouts {
        Whereabouts::Head => "at the head of the file".into(),
        Whereabouts::Table => "in the channel table".into(),
        Whereabouts::FirstEventHeader => "in the first event header".into(),
        Whereabouts::Event(event) => format!("at the start of event {}", event + 1),
        Whereabouts::Block { event, owner, number, is_hit } => {
            let block = names::buffer(&layout.table, owner, number);
            format!("{} {block} of event {}", if is_hit { "in" } else { "after" }, event + 1)
        }
        Whereabouts::Samples => "among the samples".into(),
    }
}

fn content(content: Content) -> String {
    match content {
        Content::Fill(0) => "zeros".into(),
        Content::Fill(byte) => format!("bytes of {byte:#04x}"),
        Content::Text => "text".into(),
        Content::Noise => "foreign bytes".into(),
        Content::Samples => "data from another place or another recording".into(),
    }
}

/// What the table has lost, and how to get it back.
fn lost_entries(layout: &Layout) -> Option<String> {
    let entries = (1..).zip(&layout.table.entries);
    let lost: Vec<_> = entries.filter(|(_, entry)| entry.offset.is_none()).map(|(number, _)| number).collect();
    let (noun, numbers) = (if lost.len() > 1 { "channels" } else { "channel" }, names::streaks(&lost));
    (!lost.is_empty()).then(|| {
        format!(
            "the table has lost {noun} {numbers}: `repair --like` borrows titles, units and rates from a recording or \
             a setup of the same rig, and `--rate` gives the rates"
        )
    })
}

fn lost_events(layout: &Layout) -> Option<String> {
    let (noun, verb) = if layout.lost_events.len() > 1 { ("events", "are") } else { ("event", "is") };
    let numbers = names::streaks(&layout.lost_events);
    (!numbers.is_empty()).then(|| format!("{noun} {numbers}, which the header counts, {verb} gone"))
}

/// The message, the label, a sentence of help, and what a repair does.
fn sentences(stretch: &StretchFault, layout: &Layout) -> (String, &'static str, Option<&'static str>, &'static str) {
    let (first, count) = (&stretch.places[0], stretch.places.len());
    let size = plural(stretch.places.iter().map(|place| place.span.end - place.span.start).sum::<u64>(), "byte");
    let place = whereabouts(first, layout);
    let copy_again = Some("copy the file again if the original exists");
    match stretch.damage {
        StretchKind::Overwritten(with) => {
            let message = match count {
                1 => format!("a stretch was overwritten with {} {place}, which spoils {size}", content(with)),
                _ => format!(
                    "{count} stretches were overwritten with {}, which spoils {size}; the first is {place}",
                    content(with)
                ),
            };
            (message, "overwritten", None, FILLS)
        }
        StretchKind::Suspected(with) => {
            let places = if count == 1 { "a stretch".into() } else { format!("{count} stretches") };
            let sign = match with {
                Content::Samples => format!("the signal breaks at the edge of {places} of whole sectors"),
                _ => format!("the signal gives way to {} in {places} of whole sectors", content(with)),
            };
            let message = format!("{sign}, so {size} of samples may not be the recorded ones");
            let help = "no header is hit, so only the samples suggest this; copy the file again if the original exists";
            (message, "suspect", Some(help), LISTS)
        }
        StretchKind::Jumped => {
            let message = "the signal jumps where the other damage does not account for it, so samples beside that may not be the recorded ones";
            (message.into(), "beside the jump", copy_again, LISTS)
        }
        StretchKind::Entangled => {
            let message =
                "blocks from another place come together with other damage, so those near them may be foreign too";
            (message.into(), "the blocks begin here", copy_again, LISTS)
        }
        StretchKind::Spliced => {
            let message = "blocks are out of their order, as after clusters have changed places, so some may end with samples of others";
            (message.into(), "such a cluster would end here", copy_again, LISTS)
        }
        StretchKind::Inserted(bytes) => (
            format!("the file has gained {} {place}", plural(bytes, "byte")),
            "they are among these",
            None,
            "leaves them out",
        ),
        StretchKind::Removed(bytes) => {
            let bytes = bytes.map_or("bytes".into(), |bytes| plural(bytes, "byte"));
            (format!("the file has lost {bytes} {place}"), "they were taken out here", None, FILLS)
        }
        StretchKind::HeaderRemoved(least) => {
            let message =
                format!("the file has lost at least {} {place}, and the next event's header", plural(least, "byte"));
            (message, "they were taken out here", None, FILLS)
        }
        StretchKind::CutShort(expected) => {
            let short = expected.and_then(|expected| expected.checked_sub(first.span.end)).filter(|&short| short > 0);
            let short = short.map(|short| format!(", at least {} early", plural(short, "byte"))).unwrap_or_default();
            (format!("the file is cut short: it ends {place}{short}"), "the last byte", copy_again, CLOSES)
        }
        StretchKind::ZeroFilled => {
            let message = format!("the last {size} are zeros, starting {place}: a copy was not finished");
            (message, "zeros from here to the end", copy_again, CLOSES)
        }
        StretchKind::NeverClosed { .. } => {
            let message = format!("the recording was never closed, as after a power failure: it stops {place}");
            (message, "no end marker follows", Some("what the recorder had not yet written is lost"), CLOSES)
        }
        StretchKind::OlderDataBehind { suspect } => {
            let message =
                format!("the recording was never closed, as after a power failure, and {size} of older data follow");
            let label = if suspect.is_some() { "the older data begins in here" } else { "the older data" };
            (message, label, Some("what the disk held before is no part of this recording"), CLOSES)
        }
    }
}

pub(super) fn word(rule: Rule, stretch: &StretchFault, layout: &Layout) -> Diagnostic {
    let (message, label, advice, repair) = sentences(stretch, layout);
    let (costs, first) = (costs::of(&stretch.places, layout), &stretch.places[0]);
    let verb = if stretch.damage.is_proved() { "it costs" } else { "it puts in doubt" };
    let cost = costs::described(costs.iter().flatten(), layout).map(|cost| format!("{verb} {cost}"));
    let is_in_front = matches!(first.whereabouts, Whereabouts::Head | Whereabouts::Table);
    let is_in_between =
        matches!(stretch.damage, StretchKind::Overwritten(_) | StretchKind::Inserted(_) | StretchKind::Removed(_));
    let ends = costs::ends(&stretch.places, layout).filter(|_| is_in_between);
    // Whole blocks may be gone from an event's start or end without a trace.
    let is_harmless = is_in_between && !stretch.places.iter().any(|place| place.takes_whole_blocks);
    let help = [
        cost.or_else(|| (is_harmless && ends.is_none()).then(|| "no samples are lost".into())),
        ends,
        matches!(first.whereabouts, Whereabouts::Head).then(|| "the date is lost".into()),
        lost_entries(layout).filter(|_| is_in_front),
        lost_events(layout)
            .filter(|_| stretch.damage.is_proved() && !matches!(stretch.damage, StretchKind::Inserted(_))),
        advice.map(String::from),
    ];
    let repair = if is_in_front && layout.is_header_lost {
        "writes a new header, and keeps every sample that is left"
    } else {
        repair
    };
    let help = help.into_iter().flatten().collect::<Vec<_>>().join("; ");
    let mut diagnostic = Diagnostic::new(rule, first.span.0.clone(), message).label(label).help(help).repair(repair);
    for (place, cost) in stretch.places.iter().zip(&costs).skip(1).take(MOST_PLACES) {
        let label = costs::described(cost.iter(), layout).unwrap_or_else(|| whereabouts(place, layout));
        diagnostic = diagnostic.related(place.span.0.clone(), label);
    }
    match stretch.damage {
        StretchKind::NeverClosed { suspect: Some(from) } => {
            diagnostic.related(from..from + 1, "the channels jump here").or_else(Some(format!(
                "it stops at byte {from}, and older data follows; those samples are listed as suspect"
            )))
        }
        StretchKind::OlderDataBehind { suspect: Some(_) } => diagnostic.or_else(Some(
            "the recording goes on further; the samples in doubt are kept, and listed as suspect".into(),
        )),
        _ => diagnostic,
    }
}

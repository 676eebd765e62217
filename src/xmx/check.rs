//! The stored fields that steer no reading, against the layout.

use std::ops::Range;

use super::fault::{BufferCount, Fault, Faults};
use super::layout::{EventLayout, Layout};
use super::records::{HEADER_SIZE, Identifier, is_rate};
use super::runs::block_count;
use super::scan::find_recording;
use super::style::XmxStyle;
use super::track::BlockTrack;
use crate::findings::Result;

/// Adds their faults, and settles the file's style. Returns where another recording begins behind the end marker.
pub(super) fn check(layout: &mut Layout, faults: &mut Faults) -> Result<Option<u64>> {
    if !layout.is_header_lost {
        general_header(layout, faults);
    }
    entries(layout, faults);
    layout.style = identifiers(layout, faults);
    for (index, event) in layout.events.iter().enumerate().filter(|(_, event)| event.is_whole && !event.is_faulty) {
        buffer_counts(index, event, layout.table.voice(), faults);
    }
    let trailing = layout.end_marker.map(|(offset, _)| offset + HEADER_SIZE..layout.source.len());
    let Some(Range { start, end }) = trailing.filter(|trailing| !trailing.is_empty()) else { return Ok(None) };
    let second = find_recording(&layout.source, start..end)?;
    faults.push(second.map_or(Fault::Trailing(start..end), Fault::SecondRecording));
    Ok(second)
}

fn general_header(layout: &Layout, faults: &mut Faults) {
    let (header, events) = (&layout.header, layout.events.len());
    if header.sub_version != 1 {
        faults.push(Fault::MinorVersion(header.sub_version));
    }
    if header.created.civil().is_none() {
        faults.push(Fault::Date(header.created.clone()));
    }
    if !matches!(header.bits, 16 | 32) {
        faults.push(Fault::Bits(header.bits));
    }
    if layout.has_voice() && !is_rate(header.voice_rate) {
        faults.push(Fault::VoiceRate(header.voice_rate.0));
    }
    let is_counted = matches!(i64::from(header.event_count) - events as i64, 0 | 1) || !layout.lost_events.is_empty();
    if layout.end_marker.is_some() && !is_counted {
        faults.push(Fault::EventCount { found: header.event_count, right: events });
    }
    let lacks_pre_history =
        |event: &EventLayout| !event.tracks.is_empty() && event.tracks.iter().all(|track| track.pre_blocks == 0);
    let delayed = layout.events.iter().position(lacks_pre_history).filter(|_| header.triggered != 0);
    faults.extend(delayed.map(Fault::DelayedStart));
}

fn entries(layout: &Layout, faults: &mut Faults) {
    for (channel, entry) in layout.table.entries.iter().enumerate() {
        let Some(at) = entry.offset else { continue };
        if entry.header.address().index().is_none() {
            faults.push(Fault::AddressRange { at, channel });
        }
        if !is_rate(entry.header.rate) {
            faults.push(Fault::Rate { at, channel });
        }
    }
}

/// The style that the events' identifiers are nearest to. Each one that departs from it is a fault.
fn identifiers(layout: &Layout, faults: &mut Faults) -> XmxStyle {
    let stored =
        || layout.events.iter().filter_map(|event| Some((event.span.start, event.header.as_ref()?.identifier)));
    let distance = |found: Identifier, style: XmxStyle| found.differences(style.identifier()).count() as i64;
    let leaning = |(_, found)| distance(found, XmxStyle::Document) - distance(found, XmxStyle::Recorder);
    let total: i64 = stored().map(leaning).sum();
    let is_recorder = if total != 0 {
        total > 0
    } else {
        // The document has neither such an end marker nor these range indexes.
        layout.end_marker.is_some_and(|(_, found)| found == Identifier::TWOS)
            || layout.table.entries.iter().any(|entry| entry.header.range_volts().is_some())
            || stored().next().is_some_and(|first| leaning(first) > 0)
    };
    let style = if is_recorder { XmxStyle::Recorder } else { XmxStyle::Document };
    let (right, is_tied) = (style.identifier(), total == 0);
    let departing = stored().filter(|(_, found)| *found != right);
    faults.extend(departing.map(|(at, found)| Fault::EventIdentifier { at, is_end: false, found, right, is_tied }));
    if let Some((at, found)) = layout.end_marker.filter(|(_, found)| !found.is_of_event()) {
        let right = found.nearest_of_event();
        faults.push(Fault::EventIdentifier { at, is_end: true, found, right, is_tied: false });
    }
    style
}

/// The counts may be per channel, over all channels, or the highest number.
fn buffer_counts(index: usize, event: &EventLayout, voice: usize, faults: &mut Faults) {
    let Some(header) = &event.header else { return };
    let readings = |count: &dyn Fn(&BlockTrack) -> u64| {
        let all: u64 = event.tracks.iter().map(count).sum();
        let each = event.tracks.iter().map(count);
        each.chain([all, all - event.track(voice).map_or(0, count)]).map(|count| count as i64).collect::<Vec<_>>()
    };
    let mut totals = readings(&|track| block_count(&track.runs));
    totals.extend(event.tracks.iter().filter_map(|track| track.runs.last()).map(|run| run.last().number));
    let in_ring = |track: &BlockTrack| event.last_pre_history.and_then(|last| track.last_up_to(last));
    let mut pre_counts = readings(&|track| in_ring(track).map_or(0, |last| last.count));
    pre_counts.extend(event.last_pre_history);
    // A ring that never filled may give its size.
    pre_counts.extend(
        Some(i64::from(header.pre_history_buffers)).filter(|&size| event.unwritten_slots.is_some() && size > 0),
    );
    for (which, found, readings) in [
        (BufferCount::PreHistory, header.pre_history_buffers, pre_counts),
        (BufferCount::Total, header.total_buffers, totals),
    ] {
        if !readings.contains(&found.into()) {
            faults.push(Fault::BufferCount { at: event.span.start, event: index, which, found, about: readings[0] });
        }
    }
}
